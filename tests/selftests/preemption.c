// SPDX-License-Identifier: GPL-2.0-only
/*
 * The warning of "encbus run" on a kernel that is not fully preemptible. The guest is booted
 * with preempt=full.
 *
 * Guest: --counted
 */
#include <sys/mount.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define MODE		"/sys/kernel/debug/sched/preempt"
#define WARNING		"the kernel is not fully preemptible"

/* Like the service: no root, and so no debugfs */
#define UNPRIVILEGED	"setpriv --reuid 65534 --regid 65534 --clear-groups " \
			"--inh-caps +net_admin --ambient-caps +net_admin "

FIXTURE(run) {
};

FIXTURE_SETUP(run)
{
}

FIXTURE_TEARDOWN(run)
{
	stop_all();
	umount("/proc/cmdline");
	write_file(MODE, "full");
}

/* All that a run of two buses prints */
static char *log_of(const char *prefix)
{
	struct line *first = line_open(0), *second = line_open(1);
	char *more = text("[profibus line2]\nport = %s\nbaud = 1.5M\n", second->port);
	char *config = plant_config(first->port, more);
	pid_t run;

	must("chmod a+rw %s %s %s", first->port, second->port, config);
	run = start("%sencbus run %s", prefix, config);
	if (!plant_logs(run, "line2: operate"))
		die("it does not start");
	sleep_ms(100);
	if (stop(run, SIGTERM))
		die("it fails: %s", output_of(run));
	line_close(first);
	line_close(second);
	return output_of(run);
}

TEST_F(run, is_quiet_on_a_fully_preemptible_kernel)
{
	EXPECT_EQ(NULL, strstr(log_of(""), "preempt"));
	EXPECT_EQ(NULL, strstr(log_of(UNPRIVILEGED), "preempt"));
}

TEST_F(run, warns_once_of_the_mode_in_force)
{
	char *log;

	ASSERT_EQ(0, write_file(MODE, "voluntary"));
	log = log_of("");
	ASSERT_TRUE(contains(log, WARNING));
	EXPECT_TRUE(contains(log, "add preempt=full"));
	EXPECT_EQ(NULL, strstr(strstr(log, WARNING) + 1, WARNING));
}

TEST_F(run, warns_without_privilege_of_the_mode_that_was_booted)
{
	char *cmdline = temp_file("quiet preempt=none\n");

	must("chmod a+r %s", cmdline);
	ASSERT_EQ(0, mount(cmdline, "/proc/cmdline", NULL, MS_BIND, NULL));
	EXPECT_TRUE(contains(log_of(UNPRIVILEGED), WARNING));
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/* What "encbus doctor" and "encbus run" make of a host's files. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysmacros.h>

#include <cmocka.h>

#include "doctor/host.h"
#include "doctor/preempt.h"
#include "util/alloc.h"

#define DYNAMIC		"#1 SMP PREEMPT_DYNAMIC Debian 6.12.22-1 (2025-04-10)"
#define DEBUGFS		"sys/kernel/debug/sched/preempt"
#define CONFIG		"boot/config-6.12.22"
#define CPUS		"sys/devices/system/cpu/"
#define UNIT		"serial-getty@ttyS1.service"

static char root[32];

static __printf(1, 2) void shell(const char *format, ...)
{
	va_list args;
	char *command;

	va_start(args, format);
	command = xvasprintf(format, args);
	va_end(args);
	assert_int_equal(system(command), 0);
	free(command);
}

static void put(const char *name, const char *content)
{
	char *path = xasprintf("%s/%s", root, name);
	FILE *file;

	shell("mkdir -p $(dirname %s)", path);
	file = fopen(path, "w");
	assert_non_null(file);
	fputs(content, file);
	fclose(file);
	free(path);
}

static void put_link(const char *folder, const char *target)
{
	shell("mkdir -p %s/%s && ln -s %s %s/%s/" UNIT, root, folder, target, root, folder);
}

static int make_root(void **state)
{
	snprintf(root, sizeof(root), "/tmp/encbus-host-XXXXXX");
	return !mkdtemp(root);
}

static int remove_root(void **state)
{
	shell("rm -r %s", root);
	return 0;
}

static struct preemption find(const char *version)
{
	struct utsname kernel = { .release = "6.12.22" };

	snprintf(kernel.version, sizeof(kernel.version), "%s", version);
	return preempt_find(root, &kernel);
}

static void a_fixed_model_ignores_the_command_line(void **state)
{
	struct preemption found;

	put("proc/cmdline", "preempt=none\n");
	assert_int_equal(find("#1 SMP PREEMPT_RT Debian 6.12.22-1").model, PREEMPT_RT);
	found = find("#1 SMP PREEMPT Debian 1:6.12.25-1+rpt1");
	assert_int_equal(found.model, PREEMPT_FULL);
	assert_null(preempt_problem(&found));

	put("proc/cmdline", "preempt=full\n");
	found = find("#1 SMP Debian 6.12.22-1");
	assert_int_equal(found.model, PREEMPT_NONE_OR_VOLUNTARY);
	assert_non_null(strstr(preempt_problem(&found), "is not fully preemptible"));
	assert_null(strstr(preempt_advice(&found), "preempt=full"));
	put(CONFIG, "CONFIG_PREEMPT_NONE=y\n");
	assert_int_equal(find("#1 SMP Debian 6.12.22-1").model, PREEMPT_NONE);
}

static void a_dynamic_model_comes_from_the_best_source(void **state)
{
	struct preemption found = find(DYNAMIC);

	assert_int_equal(found.model, PREEMPT_UNKNOWN);
	assert_non_null(strstr(preempt_problem(&found), "may not be"));

	put("proc/cmdline", "root=/dev/sda1 quiet\n");
	put(CONFIG, "CONFIG_PREEMPT_BUILD=y\n# CONFIG_PREEMPT_NONE is not set\n"
	    "CONFIG_PREEMPT_VOLUNTARY=y\n# CONFIG_PREEMPT is not set\n");
	found = find(DYNAMIC);
	assert_int_equal(found.model, PREEMPT_VOLUNTARY);
	assert_string_equal(found.source, "kernel config");
	assert_non_null(strstr(preempt_advice(&found), "preempt=full"));

	put("proc/cmdline", "quiet preempt=full\n");
	found = find(DYNAMIC);
	assert_int_equal(found.model, PREEMPT_FULL);
	assert_string_equal(found.source, "command line");

	put(DEBUGFS, "(none) voluntary full\n");
	assert_int_equal(find(DYNAMIC).model, PREEMPT_NONE);
	put(DEBUGFS, "none voluntary full (lazy) ");
	found = find(DYNAMIC);
	assert_int_equal(found.model, PREEMPT_LAZY);
	assert_null(preempt_problem(&found));
	put(DEBUGFS, "none (volunt");
	assert_int_equal(find(DYNAMIC).model, PREEMPT_FULL);
}

static void the_command_line_is_read_as_the_kernel_does(void **state)
{
	assert_int_equal(preempt_from_cmdline("preempt=full preempt=none"), PREEMPT_NONE);
	assert_int_equal(preempt_from_cmdline("preempt=full preempt=fully"), PREEMPT_FULL);
	assert_int_equal(preempt_from_cmdline("a\tpreempt=\"full\" "), PREEMPT_FULL);
	assert_int_equal(preempt_from_cmdline("rcu.preempt=full"), PREEMPT_UNKNOWN);
	assert_int_equal(preempt_from_cmdline("x=\"a preempt=full b\""), PREEMPT_UNKNOWN);
	assert_int_equal(preempt_from_cmdline("quiet -- preempt=full"), PREEMPT_UNKNOWN);
	assert_int_equal(preempt_from_config("#CONFIG_PREEMPT=y\n"), PREEMPT_UNKNOWN);
	assert_int_equal(preempt_from_config("CONFIG_PREEMPT=y"), PREEMPT_FULL);
}

static void put_idle(int cpu, int number, const char *name, const char *latency, bool disabled)
{
	shell("d=%s/" CPUS "cpu%d/cpuidle/state%d; mkdir -p $d && cd $d && "
	      "echo %s >name && echo %s >latency && echo %d >disable",
	      root, cpu, number, name, latency, disabled);
}

static void governors_and_idle_states_are_listed_once(void **state)
{
	struct host_cpus cpus;

	host_read_cpus(root, &cpus);
	assert_int_equal(cpus.governors_len + cpus.idle_states_len, 0);
	assert_null(host_deepest_idle(&cpus));

	put(CPUS "cpufreq/policy0/scaling_governor", "performance\n");
	put(CPUS "cpufreq/policy1/scaling_governor", "performance\n");
	put(CPUS "cpufreq/policy4/scaling_governor", "schedutil\n");
	for (int cpu = 0; cpu < 2; cpu++) {
		put_idle(cpu, 0, "C1", "2", false);
		put_idle(cpu, 1, "C6", "133", cpu == 0);
		put_idle(cpu, 2, "C10", "890", true);
		put_idle(cpu, 3, "broken", "soon", false);
	}
	host_read_cpus(root, &cpus);
	assert_int_equal(cpus.governors_len, 2);
	assert_string_equal(cpus.governors[0], "performance");
	assert_string_equal(cpus.governors[1], "schedutil");
	assert_int_equal(cpus.idle_states_len, 3);
	assert_false(cpus.idle_states[2].enabled);
	assert_string_equal(host_deepest_idle(&cpus)->name, "C6");
	assert_int_equal(host_deepest_idle(&cpus)->exit_us, 133);
}

static void more_idle_states_than_fit_are_left_out(void **state)
{
	struct host_cpus cpus;

	for (int i = 0; i <= HOST_MAX_IDLE_STATES; i++) {
		char latency[16];

		snprintf(latency, sizeof(latency), "%d", i);
		put_idle(0, i, "a-name-that-is-longer-than-the-kernel-allows", latency, false);
	}
	host_read_cpus(root, &cpus);
	assert_int_equal(cpus.idle_states_len, HOST_MAX_IDLE_STATES);
	assert_int_equal(strlen(cpus.idle_states[0].name), HOST_NAME_SIZE - 1);
}

static void a_console_is_known_by_its_device_number(void **state)
{
	assert_false(host_is_console(root, makedev(204, 64)));
	put("proc/consoles", "tty1                 -WU (EC p  )    4:1\n"
	    "ttyAMA0              -W- (E  p a)  204:64\nnetcon0              -W- (E     )\n");
	assert_true(host_is_console(root, makedev(204, 64)));
	assert_false(host_is_console(root, makedev(4, 64)));
	assert_false(host_is_console(root, makedev(204, 6)));
}

static void a_getty_of_systemd_counts_unless_it_is_masked(void **state)
{
	assert_int_equal(host_find_getty(root, "ttyS1"), GETTY_NONE);
	put_link("run/systemd/generator/getty.target.wants", "/nowhere");
	assert_int_equal(host_find_getty(root, "ttyS1"), GETTY_SYSTEMD);
	assert_int_equal(host_find_getty(root, "ttyS10"), GETTY_NONE);

	shell("rm -r %s/run", root);
	put_link("etc/systemd/system/getty.target.wants", "/nowhere");
	assert_int_equal(host_find_getty(root, "ttyS1"), GETTY_SYSTEMD);
	put_link("etc/systemd/system", "/dev/null");
	assert_int_equal(host_find_getty(root, "ttyS1"), GETTY_NONE);
}

static void a_getty_is_found_in_either_kind_of_inittab(void **state)
{
	put("etc/inittab", "id:2:initdefault:\nshort:line\n"
	    "T0:23:respawn:/sbin/getty -L ttyS10 9600 vt100\n"
	    "#T1:23:respawn:/sbin/getty -L ttyS1 9600 vt100\n"
	    "T2:23:off:/sbin/getty -L ttyS2 9600 vt100\n"
	    "T3:23:respawn:/sbin/agetty 115200 /dev/ttyS3 # not ttyS4\n"
	    "ttymxc0::askfirst:-/bin/sh\n");
	assert_int_equal(host_find_getty(root, "ttyS10"), GETTY_INITTAB);
	assert_int_equal(host_find_getty(root, "ttyS3"), GETTY_INITTAB);
	assert_int_equal(host_find_getty(root, "ttymxc0"), GETTY_INITTAB);
	assert_int_equal(host_find_getty(root, "ttyS1"), GETTY_NONE);
	assert_int_equal(host_find_getty(root, "ttyS2"), GETTY_NONE);
	assert_int_equal(host_find_getty(root, "ttyS4"), GETTY_NONE);
}

#define IN_ROOT(test)	cmocka_unit_test_setup_teardown(test, make_root, remove_root)

int main(void)
{
	static const struct CMUnitTest tests[] = {
		IN_ROOT(a_fixed_model_ignores_the_command_line),
		IN_ROOT(a_dynamic_model_comes_from_the_best_source),
		cmocka_unit_test(the_command_line_is_read_as_the_kernel_does),
		IN_ROOT(governors_and_idle_states_are_listed_once),
		IN_ROOT(more_idle_states_than_fit_are_left_out),
		IN_ROOT(a_console_is_known_by_its_device_number),
		IN_ROOT(a_getty_of_systemd_counts_unless_it_is_masked),
		IN_ROOT(a_getty_is_found_in_either_kind_of_inittab),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

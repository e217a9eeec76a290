// SPDX-License-Identifier: GPL-2.0-only
/*
 * A PROFIBUS bus under KASAN, lockdep and kmemleak, on two CPUs: it is taken away in every
 * way while everything uses it, and each allocation fails in turn. The guest fails on any
 * report of the kernel's.
 *
 * Guest: --kernel debug --append kmemleak=on -- -F lengthy
 * Guest-all: --kernel debug --cpus 2 --append kmemleak=on
 * Guest-all: --kernel 6.1 --cpus 2
 * Guest-all: --kernel 6.12-rt --cpus 2
 */
#include <fcntl.h>
#include <netlink/genl/ctrl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "lib/plant.h"
#include "lib/raw-bus.h"

#include "kselftest_harness.h"

#define CYCLE_US	40000
#define WAIT_MS		120000
#define TIMEOUT_S	800

#define FAIL_NTH	"/proc/thread-self/fail-nth"
#define FAILSLAB	"/sys/kernel/debug/failslab"
#define KMEMLEAK	"/sys/kernel/debug/kmemleak"

/* What kmemleak takes for too young to be lost */
#define LEAK_AGE_MS	5000

static bool is_thorough(void)
{
	return getenv("ENCBUS_TEST_ALL");
}

static u8 any_address(void)
{
	return RAW_FIRST + rand() % RAW_ENCODERS;
}

static char *any_dir(void)
{
	return text("/sys/bus/iio/devices/iio:device%d", rand() % RAW_ENCODERS);
}

/* The users. Each returns whether it got what it asked for. */

static bool read_sysfs(struct nl_sock *socket)
{
	char *dir = any_dir();

	return read_file("%s/state", dir) && read_file("%s/in_count0_raw", dir);
}

static bool preset(struct nl_sock *socket)
{
	char *dir = any_dir();

	return !write_file(text("%s/in_angl0_preset", dir), "0") ||
	       !write_file(text("%s/in_distance0_preset", dir), "0");
}

static bool read_buffer(struct nl_sock *socket)
{
	char *dir = any_dir();
	int fd = open(text("/dev/%s", basename(dir)), O_RDONLY);
	bool got;
	u32 cycle;

	write_file(text("%s/buffer/enable", dir), "0");
	write_file(text("%s/scan_elements/in_count0_en", dir), "1");
	got = !write_file(text("%s/buffer/enable", dir), "1") &&
	      read(fd, &cycle, sizeof(cycle)) > 0;
	close(fd);
	return got;
}

static bool ask(struct nl_sock *socket)
{
	struct nl_msg *message = raw_about_slave(PROFIBUS_CMD_COMMAND, RAW_FIRST + 1);

	nla_put_string(message, PROFIBUS_A_SLAVE_COMMAND, "ack");
	raw_call(socket, message);
	raw_call(socket, raw_request(RAW_FIRST + 1, PROFIBUS_SERVICE_READ_RECORD));
	raw_call(socket, raw_about_bus(PROFIBUS_CMD_STATS_RESET));
	return !raw_call(socket, raw_request(any_address(), PROFIBUS_SERVICE_SLAVE_DIAG));
}

/* Its socket ends with a dump under way, as a member of both groups. */
static bool look(struct nl_sock *socket)
{
	static const char *const groups[] = { PROFIBUS_MCGRP_EVENTS, PROFIBUS_MCGRP_TRACE };
	struct nl_sock *passing = raw_open_family(PROFIBUS_FAMILY_NAME);
	struct nl_msg *message = raw_message(PROFIBUS_CMD_SLAVE_GET);
	int ids[ARRAY_SIZE(groups)];

	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		ids[i] = genl_ctrl_resolve_grp(passing, PROFIBUS_FAMILY_NAME, groups[i]);
	nl_socket_add_memberships(passing, ids[0], ids[1], 0);
	nlmsg_hdr(message)->nlmsg_flags |= NLM_F_DUMP;
	nl_send_auto(passing, message);
	nlmsg_free(message);
	sleep_ms(CYCLE_US / USEC_PER_MSEC);
	nl_socket_free(passing);
	return !raw_call(socket, raw_about_slave(PROFIBUS_CMD_IO_GET, any_address()));
}

static bool change(struct nl_sock *socket)
{
	u8 address = any_address();
	char *driver;

	sleep_ms(500);
	switch (rand() % 4) {
	case 0:
		raw_call(socket, raw_mode_set(PROFIBUS_MODE_STOP));
		raw_call(socket, raw_bus_set(CYCLE_US));
		return !raw_call(socket, raw_mode_set(PROFIBUS_MODE_OPERATE));
	case 1:
		driver = realpath(text("/sys/bus/profibus/devices/0-%u/driver", address), NULL);
		return driver && !write_file(text("%s/unbind", driver), text("0-%u", address)) &&
		       !write_file(text("%s/bind", driver), text("0-%u", address));
	default:
		raw_call(socket, raw_about_slave(PROFIBUS_CMD_SLAVE_DEL, address));
		return !raw_call(socket, raw_encoder_add(address));
	}
}

static bool (*const users[])(struct nl_sock *socket) = {
	read_sysfs, preset, read_buffer, ask, look, change,
};

static pid_t start_user(size_t index, unsigned int *successes)
{
	struct nl_sock *socket;
	pid_t pid = fork();

	if (pid)
		return pid;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	srand(index + 1);
	socket = raw_open_family(PROFIBUS_FAMILY_NAME);
	for (;; sleep_ms(20))
		if (users[index](socket))
			__atomic_fetch_add(successes, 1, __ATOMIC_RELAXED);
}

static bool all_succeeded(const unsigned int *successes)
{
	for (size_t i = 0; i < ARRAY_SIZE(users); i++)
		if (!__atomic_load_n(&successes[i], __ATOMIC_RELAXED))
			return false;
	return true;
}

/* It may be the changer that gets there first. */
static int make_bus(struct nl_sock *socket, struct line *line)
{
	int fd = raw_port_open(line->port);

	if (raw_set_ldisc(fd, RAW_LDISC))
		die("cannot attach the line discipline: %m");
	raw_call(socket, raw_bus_set(CYCLE_US));
	for (u8 address = RAW_FIRST; address < RAW_FIRST + RAW_ENCODERS; address++)
		raw_call(socket, raw_encoder_add(address));
	raw_must(socket, raw_mode_set(PROFIBUS_MODE_OPERATE));
	return fd;
}

static int unload(const char *module)
{
	return syscall(SYS_delete_module, module, O_NONBLOCK) ? -errno : 0;
}

enum ending { BY_CLOSE, BY_DETACH, BY_HANG_UP, BY_UNPLUG, BY_UNLOAD, ENDINGS };

static void end_bus(struct line *line, int fd, enum ending ending)
{
	int error = 0;

	if (ending == BY_DETACH)
		error = raw_set_ldisc(fd, 0);
	if (ending == BY_HANG_UP)
		error = ioctl(fd, TIOCVHANGUP);
	if (ending == BY_UNPLUG)
		line_set(line, "port0/plugged", 0);
	if (ending == BY_UNLOAD)
		error = unload("encbus_profidrive") ?: unload("encbus_class");
	if (error)
		die("ending %d fails with %d", ending, error);

	close(fd);
	line_set(line, "port0/plugged", 1);
	if (ending == BY_UNLOAD)
		raw_bus_load(RAW_ENCODERS);
}

static bool is_all_gone(void)
{
	return access("/sys/bus/profibus/devices/profibus0", F_OK) && !encoder_dir("class2");
}

static struct line *open_plant(struct nl_sock **socket)
{
	struct line *line = line_open(0);

	sim(line, RAW_SIMULATED);
	*socket = access("/sys/module/encbus_class", F_OK) ?
		  raw_bus_load(RAW_ENCODERS) : raw_open_family(PROFIBUS_FAMILY_NAME);
	return line;
}

FIXTURE(lengthy) {
	struct nl_sock *socket;
	struct line *line;
};

FIXTURE_SETUP(lengthy)
{
	self->line = open_plant(&self->socket);
}

FIXTURE_TEARDOWN(lengthy)
{
	stop_all();
}

FIXTURE(bus) {
	struct nl_sock *socket;
	struct line *line;
};

FIXTURE_SETUP(bus)
{
	self->line = open_plant(&self->socket);
}

FIXTURE_TEARDOWN(bus)
{
	stop_all();
}

TEST_F_TIMEOUT(lengthy, ends_in_every_way_under_its_users, TIMEOUT_S)
{
	unsigned int *successes = mmap(NULL, ARRAY_SIZE(users) * sizeof(*successes),
				       PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t pids[ARRAY_SIZE(users)];

	for (size_t i = 0; i < ARRAY_SIZE(users); i++)
		pids[i] = start_user(i, &successes[i]);

	for (int round = 0; round < ENDINGS * (is_thorough() ? 2 : 1); round++) {
		int fd = make_bus(self->socket, self->line);

		memset(successes, 0, ARRAY_SIZE(users) * sizeof(*successes));
		ASSERT_TRUE(eventually(WAIT_MS, all_succeeded(successes))) {
			for (size_t i = 0; i < ARRAY_SIZE(users); i++)
				TH_LOG("round %d, user %zu: %u", round, i, successes[i]);
		}
		end_bus(self->line, fd, round % ENDINGS);
		ASSERT_TRUE(eventually(WAIT_MS, is_all_gone()));
	}

	/* Killed in the middle of whatever they do, they leave a bus that works. */
	make_bus(self->socket, self->line);
	memset(successes, 0, ARRAY_SIZE(users) * sizeof(*successes));
	ASSERT_TRUE(eventually(WAIT_MS, all_succeeded(successes)));
	for (size_t i = 0; i < ARRAY_SIZE(users); i++) {
		int status;

		kill(pids[i], SIGKILL);
		ASSERT_EQ(pids[i], waitpid(pids[i], &status, 0));
		EXPECT_EQ(SIGKILL, status);
	}
	raw_must(self->socket, raw_mode_set(PROFIBUS_MODE_OPERATE));
	raw_must(self->socket, raw_request(RAW_FIRST, PROFIBUS_SERVICE_GET_CFG));
}

TEST_F_TIMEOUT(bus, reader_of_a_buffer_outlives_a_kill_of_run_and_an_unload, TIMEOUT_S)
{
	char *config = plant_config(self->line->port, "cycle_us = 40000\nlatency_us = 200000\n"
				    "watchdog_ms = 0\n" PLANT_ENCODER("class2", 6));

	for (int unloading = 0; unloading < 2; unloading++) {
		pid_t run = start("encbus run %s", config), reader;
		struct buffer buffer;
		struct scan scan;
		int status;

		ASSERT_TRUE(eventually(WAIT_MS, encoder_is("class2", "ok")));
		buffer = buffer_open("class2", 16);
		ASSERT_EQ(0, buffer_read(&buffer, &scan, WAIT_MS));
		fcntl(buffer.fd, F_SETFL, 0);
		reader = fork();
		if (!reader) {
			while (!(status = buffer_read(&buffer, &scan, 0)))
				;
			_exit(status != -ENODEV);
		}

		if (unloading) {
			EXPECT_EQ(-EWOULDBLOCK, unload("profibus"));
			EXPECT_EQ(0, unload("encbus_class"));
			EXPECT_EQ(NULL, encoder_dir("class2"));
		}
		stop(run, SIGKILL);
		ASSERT_EQ(reader, waitpid(reader, &status, 0));
		EXPECT_EQ(0, status);
		EXPECT_TRUE(eventually(WAIT_MS, is_all_gone()));
		buffer_close(&buffer);
	}
}

static int fail_from(int nth)
{
	int fd = open(FAIL_NTH, O_RDWR);

	if (fd < 0 || dprintf(fd, "%d", nth) < 0)
		die(FAIL_NTH ": %m");
	return fd;
}

/* Returns whether an allocation has failed. */
static bool stop_failing(int fd)
{
	char left[16] = "";

	if (pread(fd, left, sizeof(left) - 1, 0) < 0 || pwrite(fd, "0", 1, 0) < 0)
		die(FAIL_NTH ": %m");
	close(fd);
	return !atoi(left);
}

/* The answer may be what finds no memory, so it is not waited for. */
static bool send_failing(struct nl_msg *message, int nth)
{
	struct nl_sock *socket = raw_open_family(PROFIBUS_FAMILY_NAME);
	int fd = fail_from(nth);
	bool failed;

	nl_send_auto(socket, message);
	failed = stop_failing(fd);
	nlmsg_free(message);
	nl_socket_free(socket);
	return failed;
}

TEST_F_TIMEOUT(lengthy, survives_the_failure_of_each_allocation, TIMEOUT_S)
{
	int fd, nth, failures = 0;
	bool failed = true;

	if (access(FAILSLAB, F_OK))
		SKIP(return, "this kernel injects no faults");
	ASSERT_EQ(0, write_file(FAILSLAB "/ignore-gfp-wait", "0"));
	ASSERT_EQ(0, write_file(FAILSLAB "/verbose", "0"));

	fd = raw_port_open(self->line->port);
	for (nth = 1; failed; nth++, failures += failed) {
		int failing = fail_from(nth), error = raw_set_ldisc(fd, RAW_LDISC);

		failed = stop_failing(failing);
		ASSERT_EQ(error ? -ENODEV : 0,
			  raw_call(self->socket, raw_about_bus(PROFIBUS_CMD_BUS_GET)));
		if (failed)
			ASSERT_EQ(0, raw_set_ldisc(fd, 0));
	}
	for (nth = 1; send_failing(raw_bus_set(CYCLE_US), nth); nth++)
		failures++;

	/* A slave is there with its encoder, or neither is. */
	for (u8 address = RAW_FIRST; address < RAW_FIRST + (is_thorough() ? RAW_ENCODERS : 1);
	     address++) {
		for (nth = 1; send_failing(raw_encoder_add(address), nth); nth++, failures++) {
			bool has_encoder = encoder_dir(raw_profile(address));

			ASSERT_EQ(has_encoder ? 0 : -ENODEV,
				  raw_call(self->socket,
					   raw_about_slave(PROFIBUS_CMD_SLAVE_DEL, address)));
		}
	}

	raw_must(self->socket, raw_mode_set(PROFIBUS_MODE_OPERATE));
	ASSERT_TRUE(eventually(WAIT_MS, encoder_is("class2", "ok")));
	for (nth = 1; send_failing(raw_request(RAW_FIRST, PROFIBUS_SERVICE_GET_CFG), nth); nth++)
		failures++;
	for (nth = 1; send_failing(raw_about_slave(PROFIBUS_CMD_SLAVE_GET, RAW_FIRST), nth); nth++)
		failures++;
	EXPECT_TRUE(eventually(WAIT_MS, encoder_is("class2", "ok")));
	TH_LOG("%d allocations failed", failures);
	EXPECT_GT(failures, 50);
}

/* Last, so that it finds what all the others have left */
TEST_F_TIMEOUT(bus, modules_unload_and_leave_nothing, TIMEOUT_S)
{
	close(self->line->control);
	must("modprobe -r encbus-class encbus-profidrive encbus-gefran encbus-ifm dp-test-responder");
	EXPECT_TRUE(eventually(WAIT_MS, !sh("modprobe -r profibus encbus-core vrs485")));
	EXPECT_EQ(NULL, strstr(read_file("/proc/modules"), "bus"));

	if (access(KMEMLEAK, F_OK))
		return;
	/* An object counts as lost once it is old enough, and the same in two scans. */
	ASSERT_EQ(0, write_file(KMEMLEAK, "scan"));
	sleep_ms(LEAK_AGE_MS);
	ASSERT_EQ(0, write_file(KMEMLEAK, "scan"));
	EXPECT_STREQ("", read_file(KMEMLEAK));
}

TEST_HARNESS_MAIN

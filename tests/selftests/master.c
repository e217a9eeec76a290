// SPDX-License-Identifier: GPL-2.0-only
/*
 * The master on vrs485: every rate, a full bus, and what slaves and ports do in the field.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include <asm/termbits.h>
#include <fcntl.h>
#include <sys/ioctl.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define FIRST	PLANT_ENCODER("first", 6)
#define SECOND	PLANT_ENCODER("second", 7)
#define PAIR	FIRST "\n" SECOND

FIXTURE(master) {
	struct line *line;
};

FIXTURE_SETUP(master)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(master)
{
	stop_all();
}

static s64 counter(const char *name)
{
	return json_int(json_of("encbus stats --json line1"), text("/buses/0/%s", name));
}

static s64 position(const char *label)
{
	encoder_await(label, "ok");
	return encoder_int(label, "in_angl0_raw");
}

/* Reads all waiting scans. Returns how many there were, or dies at a gap. */
static unsigned int consecutive(struct buffer *buffer)
{
	unsigned int count = 0;
	struct scan scan;

	for (u32 cycle = 0; !buffer_read(buffer, &scan, 0); cycle = scan.cycle)
		if (count++ && scan.cycle != cycle + 1)
			die("cycle %u follows %u", scan.cycle, cycle);
	return count;
}

static pid_t run_pair(struct line *line, const char *keys)
{
	pid_t run;

	sim(line, "add 6 class2 position=600\nadd 7 class2 position=700");
	run = plant_run(line, text("%s" PAIR, keys), "second: ok");
	encoder_await("first", "ok");
	return run;
}

TEST_F_TIMEOUT(master, runs_at_all_ten_rates, 120)
{
	static const u32 rates[] = { 9600, 19200, 45450, 93750, 187500, 500000, 1500000, 3000000,
				     6000000, 12000000 };

	sim(self->line, "add 6 class2 position=600\nadd 7 class2 position=700");
	for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
		pid_t run;

		sim(self->line, "set bus baud=%u\nreset", rates[i]);
		run = start("encbus run %s",
			    temp_file("[profibus line1]\nport = %s\nbaud = %u\n" PAIR,
				      self->line->port, rates[i]));
		EXPECT_EQ(600, position("first"));
		EXPECT_EQ(700, position("second"));
		EXPECT_TRUE(eventually(5000, sim_int(self->line, "get 7 exchanges") > 10));
		EXPECT_EQ(0, stop(run, SIGTERM));
		EXPECT_EQ(2, sim_int(self->line, "get 6-7 unlocks"));
		EXPECT_EQ(0, sim_int(self->line, "get 6-7 retries"));
		EXPECT_TRUE(sim_no_breach(self->line));
	}
}

TEST_F_TIMEOUT(master, runs_125_slaves_beside_a_second_bus, 120)
{
	struct line *other = line_open(1);
	char *config = "address = 0\ncycle_us = 40000\n";
	struct buffer buffer;

	for (int i = 1; i <= 125; i++) {
		sim(self->line, "add %d class2 position=%d", i, 1000 * i);
		config = text("%s[encoder e%d]\nbus = line1\naddress = %d\nprofile = class2\n"
			      "ident = 0x4711\n", config, i, i);
	}
	sim(other, "add 6 class2");
	start("encbus run %s", plant_config(self->line->port, text("%s"
	      "[profibus line2]\nport = %s\nbaud = 500k\ncycle_us = 10000\n"
	      "[encoder apart]\nbus = line2\naddress = 6\nprofile = class2\nident = 0x4711\n",
	      config, other->port)));

	encoder_await("apart", "ok");
	buffer = buffer_open("apart", 4096);
	encoder_await("e125", "ok");
	for (int i = 1; i <= 125; i += 31)
		EXPECT_EQ(1000 * i, position(text("e%d", i)));
	EXPECT_TRUE(eventually(5000, sim_int(self->line, "get all startups") == 125));
	EXPECT_EQ(0, sim_int(self->line, "get all watchdog_trips"));
	EXPECT_TRUE(sim_no_breach(self->line));

	/* One bus's ruin is nothing to the other. */
	line_set(self->line, "noise", 100000);
	encoder_await("e1", "offline");
	sleep_ms(200);
	EXPECT_GT(consecutive(&buffer), 20);
}

TEST_F(master, long_cycle_is_no_jammed_line)
{
	pid_t run;

	sim(self->line, "add 6 class2 position=600");
	run = start("encbus run %s", plant_config(self->line->port,
						  "cycle_us = 500000\n" PLANT_ENCODER("first", 6)));
	EXPECT_EQ(600, position("first"));
	EXPECT_EQ(NULL, strstr(strstr(output_of(run), "operate"), "waiting"));
}

TEST_F(master, slave_faults_end_by_themselves_and_spare_the_neighbour)
{
	static const char *const faults[] = {
		"power-cycle 6", "set 6 rs=1", "set 6 rr=1", "set 6 ue=1", "set 6 overlong=1",
		"set 6 stat_diag_polls=5 not_ready_polls=5 brownout=1",
		"set 6 sd3=no diag=4201 brownout=1", "set 6 deaf=12",
	};
	struct buffer buffer;

	run_pair(self->line, "");
	buffer = buffer_open("second", 4096);
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		s64 startups = counter("devices/0/startups");

		sim(self->line, "reset\n%s", faults[i]);
		sleep_ms(300);
		EXPECT_EQ(startups + 1, counter("devices/0/startups"))
			TH_LOG("after %s", faults[i]);
		EXPECT_LE(sim_int(self->line, "get 6 set_prms"), 1);
		EXPECT_EQ(600, position("first"));
		EXPECT_TRUE(sim_no_breach(self->line));
	}
	EXPECT_GT(consecutive(&buffer), 200);
}

TEST_F(master, output_only_slaves_run_and_a_late_acknowledge_is_nobodys)
{
	sim(self->line, "add 8-9 io cfg=21");
	plant_run(self->line, "retries = 0\n" PLANT_SLAVE("a", 8, "21") PLANT_SLAVE("b", 9, "21"),
		  "b: ok");
	must("encbus io b 12 34");
	sleep_ms(50);
	EXPECT_STREQ("1234", sim(self->line, "get 9 outputs"));
	EXPECT_EQ(0, sim_int(self->line, "get 8-9 retries"));

	/* Slave 8 answers when it is the turn of slave 9, which has gone. */
	sim(self->line, "set 8 late=1 late_us=450\nunplug 9");
	sleep_ms(50);
	EXPECT_EQ(sim_int(self->line, "get 9 exchanges"), counter("devices/1/exchanges"));
	EXPECT_EQ(1, counter("devices/1/retries"));
}

TEST_F(master, echo_is_removed_and_a_collision_counted)
{
	struct buffer buffer;

	line_set(self->line, "port0/echo", 1);
	run_pair(self->line, "");
	buffer = buffer_open("first", 4096);
	sleep_ms(200);
	EXPECT_EQ(0, counter("retries") + counter("stray_frames") + counter("collisions"));
	EXPECT_STREQ("true", json_text(json_of("encbus diag --json line1"), "/echo"));

	line_set(self->line, "port0/parity_error", 6);
	sleep_ms(50);
	EXPECT_EQ(1, counter("collisions"));
	EXPECT_GT(consecutive(&buffer), 20);
}

TEST_F(master, replies_in_pieces_or_behind_a_retry_give_no_old_position)
{
	static const struct { int hold_us, piece; } ports[] = { { 30, 2 }, { 400, 0 }, { 700, 0 } };
	struct sim_shaft shaft;
	struct buffer buffer;
	struct scan scan;

	sim(self->line, "add 6 class2 speed=1000000");
	shaft = sim_shaft(self->line, 6);
	start("encbus run %s", plant_config(self->line->port, PLANT_ENCODER("spindle", 6)));
	encoder_await("spindle", "ok");
	buffer = buffer_open("spindle", 4096);

	for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
		unsigned int scans = 0;

		line_set(self->line, "port0/piece", ports[i].piece);
		line_set(self->line, "port0/hold_us", ports[i].hold_us);
		sleep_ms(60);
		line_set(self->line, "port0/hold_us", 0);
		sleep_ms(150);
		/* A count is a microsecond, and a cycle has hundreds. */
		for (; !buffer_read(&buffer, &scan, 0); scans++)
			ASSERT_LE(llabs(scan.value[0] - sim_shaft_at(&shaft, scan.time_ns)), 10);
		EXPECT_GT(scans, 50);
	}
	EXPECT_GT(counter("late_replies"), 0);
}

TEST_F(master, usb_adapter_works_with_latency_us)
{
	line_set(self->line, "port0/hold_us", 16000);
	line_set(self->line, "port0/echo", 1);
	sim(self->line, "add 6 class2 position=600\nadd 7 class2 position=700");
	start("encbus run %s", plant_config(self->line->port, "latency_us = 20000\n" PAIR));
	EXPECT_EQ(600, position("first"));
	EXPECT_EQ(700, position("second"));
	sleep_ms(1000);
	EXPECT_EQ(0, counter("timeouts") + counter("late_replies") + counter("other_masters"));
	EXPECT_EQ(0, sim_int(self->line, "get 6-7 watchdog_trips"));
}

TEST_F(master, short_writes_leave_no_gap)
{
	line_set(self->line, "port0/write_max", 3);
	run_pair(self->line, "");
	sleep_ms(100);
	EXPECT_EQ(0, counter("write_errors") + counter("retries"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(master, slow_direction_control_needs_a_longer_min_tsdr)
{
	pid_t run;

	run = run_pair(self->line, "");
	line_set(self->line, "port0/release_us", 100);
	encoder_await("first", "offline");
	/* Garbage that only answers our requests is no reason to give up the line. */
	sleep_ms(500);
	EXPECT_EQ(NULL, strstr(strstr(output_of(run), "second: ok"), "waiting"));
	stop(run, SIGTERM);

	/* A new slave answers after 11 bits, so the master cannot hear its first diagnosis. */
	sim(self->line, "power-cycle 6-7");
	plant_run(self->line, "min_tsdr_bits = 170\n" PAIR, "second: ok");
	EXPECT_EQ(600, position("first"));
	must("encbus stats --reset line1");
	sleep_ms(100);
	EXPECT_EQ(0, counter("retries"));
}

TEST_F(master, port_that_cannot_do_the_format_or_rate_is_refused)
{
	char *run = text("encbus run %s", plant_config(self->line->port, PAIR));
	s64 sent = line_get(self->line, "port0/sent_bytes");

	line_set(self->line, "port0/no_parity", 1);
	EXPECT_TRUE(plant_fails(run, "even parity"));
	line_set(self->line, "port0/no_parity", 0);
	line_set(self->line, "port0/baud_base", 921600);
	EXPECT_TRUE(plant_fails(run, "makes 921600 baud"));
	EXPECT_EQ(sent, line_get(self->line, "port0/sent_bytes"));
}

TEST_F(master, nobody_changes_the_line_under_it)
{
	struct termios2 settings;
	int fd;

	run_pair(self->line, "");
	fd = open(self->line->port, O_RDWR | O_NOCTTY);
	ASSERT_EQ(0, ioctl(fd, TCGETS2, &settings));
	EXPECT_EQ(1500000, settings.c_ospeed);
	settings.c_cflag &= ~PARENB;
	EXPECT_EQ(-1, ioctl(fd, TCSETS2, &settings));
	EXPECT_EQ(EBUSY, errno);
	EXPECT_NE(0, sh("stty -F %s 9600", self->line->port));
	EXPECT_NE(0, sh("echo hello >%s", self->line->port));
	sleep_ms(50);
	EXPECT_EQ(0, counter("retries"));
}

TEST_F(master, tracepoints_show_cycles_frames_and_overruns)
{
	const char *tracing = "cd /sys/kernel/debug/tracing/instances";
	char *trace;

	sim(self->line, "add 6 class2 position=600");
	start("encbus run %s",
	      plant_config(self->line->port, "cycle_us = 300\n" PLANT_ENCODER("first", 6)));
	encoder_await("first", "ok");
	must("%s; mkdir bus; echo 1 >bus/events/profibus/enable", tracing);
	sim(self->line, "set 6 mute=1");
	sleep_ms(3);
	trace = must("%s; echo 0 >bus/tracing_on; cat bus/trace; rmdir bus", tracing);

	EXPECT_TRUE(contains(trace, "profibus_cycle_start: bus="));
	EXPECT_TRUE(contains(strstr(trace, "profibus_send"), " bytes=68 07 07 68 06 02 "));
	EXPECT_TRUE(contains(strstr(trace, "profibus_reply"), " 02 06 08 00 00 02 58 6a 16"));
	EXPECT_TRUE(contains(strstr(trace, "profibus_overrun"), " lost=2"));
}

TEST_HARNESS_MAIN

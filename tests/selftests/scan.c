// SPDX-License-Identifier: GPL-2.0-only
/*
 * "encbus scan" and "encbus set-address", on a free port and on a running bus.
 *
 * Guest-all: --counted
 */
#include "lib/encoder.h"
#include "lib/line.h"

#include "kselftest_harness.h"

#define GSD		"$ENCBUS_TOP/tests/gsd"
#define TERMINAL	"io ident=0x7e57 cfg=1020 prm=008111"
#define MOVABLE		"io features=set_address"
#define TIMEOUT_S	300

#define EXPECT_FAILS(words, ...) do {		\
	EXPECT_EQ(1, sh(__VA_ARGS__));		\
	EXPECT_TRUE(contains(sh_output, words));	\
} while (0)

FIXTURE(commands) {
	struct line *line;
	const char *port;
};

FIXTURE_SETUP(commands)
{
	self->line = line_open(0);
	self->port = self->line->port;
}

FIXTURE_TEARDOWN(commands)
{
	stop_all();
}

/* For the scans that take longest */
FIXTURE(lengthy) {
	struct line *line;
	const char *port;
};

FIXTURE_SETUP(lengthy)
{
	self->line = line_open(0);
	self->port = self->line->port;
}

FIXTURE_TEARDOWN(lengthy)
{
	stop_all();
}

static size_t count_stations(json_object *report)
{
	return json_object_array_length(json_at(report, "/stations"));
}

/* Returns once the class 2 encoder at address 6 gives positions. */
static pid_t run_bus(const char *port, const char *keys)
{
	pid_t pid = start("encbus run %s",
			  temp_file("[profibus plant]\nport = %s\nbaud = 1.5M\n%s\n"
				    "[encoder spindle]\nbus = plant\naddress = 6\n"
				    "profile = class2\nident = 0x4711\n", port, keys));

	encoder_await("spindle", "ok");
	return pid;
}

TEST_F_TIMEOUT(commands, lists_every_station_at_the_rate_it_finds, TIMEOUT_S)
{
	json_object *report;

	sim(self->line, "set bus baud=187500");
	sim(self->line, "add 0 class1");
	sim(self->line, "add 8 " TERMINAL " master=1");
	sim(self->line, "add 126 io");

	report = json_of("encbus scan --json --gsd " GSD " %s", self->port);
	EXPECT_EQ(187500, json_int(report, "/baud"));
	ASSERT_EQ(3, count_stations(report));
	EXPECT_EQ(0, json_int(report, "/stations/0/address"));
	EXPECT_EQ(0x4711, json_int(report, "/stations/0/ident"));
	EXPECT_STREQ("d1", json_text(report, "/stations/0/cfg"));
	EXPECT_STREQ("class1", json_text(report, "/stations/0/profile"));
	EXPECT_STREQ("waiting", json_text(report, "/stations/0/state"));
	EXPECT_EQ(1, json_int(report, "/stations/1/owner"));
	EXPECT_STREQ("Example IO terminal", json_text(report, "/stations/1/device"));
	EXPECT_STREQ("8 DO", json_text(report, "/stations/1/modules/1"));
	EXPECT_STREQ("needs-address", json_text(report, "/stations/2/state"));

	EXPECT_EQ(0, sim_int(self->line, "get all set_prms"));
	EXPECT_EQ(0, sim_int(self->line, "get all eeprom_writes"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F_TIMEOUT(commands, finds_a_slave_that_answers_only_the_tenth_request, TIMEOUT_S)
{
	sim(self->line, "add 100 io");
	sim(self->line, "set 100 deaf=9");
	must("encbus scan --baud 12M --latency-us 0 %s", self->port);
	EXPECT_TRUE(contains(sh_output, "asking every address at 12000000 baud"));
	EXPECT_TRUE(contains(sh_output, "100      0x1234  -      waiting  -        10 20"));
}

TEST_F_TIMEOUT(lengthy, finds_the_rate_of_a_slave_that_answers_only_the_tenth_request, TIMEOUT_S)
{
	sim(self->line, "add 100 io");
	sim(self->line, "set bus baud=500000");
	sim(self->line, "set 100 deaf=9");
	EXPECT_EQ(500000, json_int(json_of("encbus scan --json %s", self->port), "/baud"));
}

TEST_F_TIMEOUT(commands, writes_a_config_that_runs, TIMEOUT_S)
{
	char *config = temp_file("%s", "");

	sim(self->line, "add 2 class2 ident=0x7e58 position=200");
	sim(self->line, "add 3 class1 bits=16 position=77");
	sim(self->line, "add 8 " TERMINAL " inputs=5a");
	sim(self->line, "add 9 io ident=0x0a35 cfg=21");
	sim(self->line, "add 126 io");

	must("encbus scan --baud 1.5M --config --gsd " GSD " %s >%s", self->port, config);
	EXPECT_TRUE(contains(sh_output, "address 3 is taken for an encoder by its Cfg bytes"));
	EXPECT_TRUE(contains(sh_output, "address 9 has no GSD file"));
	EXPECT_TRUE(contains(sh_output, "encbus set-address"));
	EXPECT_EQ(NULL, strstr(read_file("%s", config), "latency_us"));

	must("encbus check %s", config);
	start("encbus run %s", config);
	encoder_await("encoder2", "ok");
	encoder_await("encoder3", "ok");
	/* The file's default scales 8192 steps to 4096. */
	EXPECT_EQ(100, encoder_int("encoder2", "in_angl0_raw"));
	EXPECT_EQ(77, encoder_int("encoder3", "in_angl0_raw"));
	EXPECT_TRUE(eventually(2000, !sh("encbus io slave8") && strstr(sh_output, "5a")));
	EXPECT_STREQ("data_exchange", sim(self->line, "get 9 state"));
}

TEST_F_TIMEOUT(lengthy, waits_longer_for_a_slow_port, TIMEOUT_S)
{
	json_object *report;

	sim(self->line, "add 5 io");
	sim(self->line, "set 5 late_us=16000 late=100000");
	report = json_of("encbus scan --json --config --baud 1.5M %s", self->port);
	ASSERT_EQ(1, count_stations(report));
	EXPECT_STREQ("10 20", json_text(report, "/stations/0/cfg"));
	EXPECT_EQ(NULL, strstr(json_text(report, "/config"), "latency_us"));

	/* This is beyond what the master waits for by itself. */
	sim(self->line, "set 5 late_us=28000");
	report = json_of("encbus scan --json --config --baud 1.5M %s", self->port);
	ASSERT_EQ(1, count_stations(report));
	EXPECT_TRUE(contains(json_text(report, "/config"), "latency_us = 32000"));
}

TEST_F_TIMEOUT(commands, says_why_it_finds_nothing, TIMEOUT_S)
{
	EXPECT_FAILS("no station answers at 12000000 baud; check the power",
		     "encbus scan --baud 12M --latency-us 0 %s", self->port);
	EXPECT_FAILS("not a serial port", "encbus scan /dev/null");

	sim(self->line, "add 5 io");
	sim(self->line, "set 5 corrupt=100000");
	must("encbus scan --baud 12M --latency-us 0 %s", self->port);
	EXPECT_TRUE(contains(sh_output, "garbled"));
	EXPECT_TRUE(contains(sh_output, "A and B are not swapped"));
}

/* The other master's pauses are far longer than Tto at the first rate that is tried. */
TEST_F_TIMEOUT(commands, never_talks_over_another_master, TIMEOUT_S)
{
	const struct vrs485_frame **frames;
	size_t count;

	sim(self->line, "add 6 class2");
	start("encbus run %s", temp_file("[profibus plc]\nport = %s\nbaud = 19200\n"
					 "cycle_us = 90000\n[encoder spindle]\nbus = plc\n"
					 "address = 6\nprofile = class2\nident = 0x4711\n",
					 line_port(self->line, 1)));
	encoder_await("spindle", "ok");

	line_record(self->line);
	EXPECT_FAILS("another master, at address 2, runs this line at 19200 baud",
		     "encbus scan %s", self->port);
	EXPECT_FAILS("another master", "encbus set-address --baud 1.5M %s 6 7", self->port);
	count = line_frames(self->line, &frames);
	EXPECT_GT(count, 0);
	for (size_t i = 0; i < count; i++)
		ASSERT_NE(0, frames[i]->sender);
}

TEST_F_TIMEOUT(commands, shares_the_token_if_asked, TIMEOUT_S)
{
	json_object *report;
	pid_t pid;

	sim(self->line, "add 6 class2");
	pid = run_bus(line_port(self->line, 1), "masters = many\nhsa = 4\ncycle_us = 20000");

	report = json_of("encbus scan --json --masters many --latency-us 0 %s", self->port);
	ASSERT_EQ(2, count_stations(report));
	EXPECT_STREQ("master", json_text(report, "/stations/0/state"));
	EXPECT_STREQ("running", json_text(report, "/stations/1/state"));
	EXPECT_EQ(2, json_int(report, "/stations/1/owner"));
	EXPECT_EQ(1, sim_int(self->line, "get 6 startups"))
		TH_LOG("%s", output_of(pid));
}

/* Every cycle of the scan's time has its sample, on time. */
static void scan_beside_a_cycle(struct __test_metadata *_metadata, struct line *line,
				const char *keys, const char *name)
{
	struct scan previous, sample;
	struct buffer buffer;
	json_object *report;
	s64 end_ns;

	sim(line, "add 6 class2");
	sim(line, "add 40 " MOVABLE);
	run_bus(line->port, keys);
	buffer = buffer_open("spindle", 16384);

	report = json_of("encbus scan --json %s", name);
	must("encbus set-address %s 40 41", name);
	end_ns = now_ns();

	ASSERT_EQ(2, count_stations(report));
	EXPECT_STREQ("spindle", json_text(report, "/stations/0/name"));
	EXPECT_STREQ("running", json_text(report, "/stations/0/state"));
	EXPECT_EQ(2, json_int(report, "/stations/0/owner"));
	EXPECT_STREQ("10 20", json_text(report, "/stations/1/cfg"));

	ASSERT_EQ(0, buffer_read(&buffer, &previous, 1000));
	for (; previous.time_ns < end_ns; previous = sample) {
		ASSERT_EQ(0, buffer_read(&buffer, &sample, 1000));
		ASSERT_EQ(previous.cycle + 1, sample.cycle);
		ASSERT_LT(llabs(sample.time_ns - previous.time_ns - 3 * NSEC_PER_MSEC), 50000);
	}
	EXPECT_EQ(1, sim_int(line, "get 6 startups"));
	EXPECT_TRUE(sim_no_breach(line));
}

TEST_F_TIMEOUT(commands, leaves_a_running_cycle_alone, TIMEOUT_S)
{
	scan_beside_a_cycle(_metadata, self->line, "cycle_us = 3000", self->port);
	EXPECT_FAILS("is running at 1500000 baud", "encbus scan --baud 500k plant");
	EXPECT_FAILS("in use as \"spindle\"", "encbus set-address plant 6 7");
	EXPECT_FAILS("the master's own", "encbus set-address plant 41 2");
}

TEST_F_TIMEOUT(lengthy, leaves_a_running_clock_alone, TIMEOUT_S)
{
	scan_beside_a_cycle(_metadata, self->line, "isochronous = yes\ncycle_us = 3000", "plant");
}

TEST_F_TIMEOUT(commands, refuses_a_cycle_with_no_room, TIMEOUT_S)
{
	sim(self->line, "add 6 class2");
	run_bus(self->port, "cycle_us = 300");
	EXPECT_FAILS("has no room for a request", "encbus scan plant");
	must("encbus scan --force plant");
}

TEST_F_TIMEOUT(commands, set_address_moves_a_slave_and_locks_only_if_told, TIMEOUT_S)
{
	sim(self->line, "set bus baud=93750");
	sim(self->line, "add 126 " MOVABLE);

	EXPECT_TRUE(contains(must("encbus set-address %s 126 0", self->port),
			     "ident 0x1234 answers at address 0, at 93750 baud"));
	EXPECT_STREQ("no", sim(self->line, "get 0 address_locked"));
	EXPECT_EQ(1, sim_int(self->line, "get 0 eeprom_writes"));

	must("encbus set-address --baud 93750 --lock-permanently %s 0 9", self->port);
	EXPECT_STREQ("yes", sim(self->line, "get 9 address_locked"));
	EXPECT_FAILS("its address is locked", "encbus set-address --baud 93750 %s 9 10",
		     self->port);
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F_TIMEOUT(commands, set_address_changes_nothing_when_in_doubt, TIMEOUT_S)
{
	const char *command = text("encbus set-address --baud 1.5M %s", self->port);

	sim(self->line, "add 5,6 " MOVABLE);
	sim(self->line, "add 7 " MOVABLE " master=1");
	sim(self->line, "add 8 io");
	sim(self->line, "set 6 deaf=9");

	EXPECT_FAILS("address 6 is taken", "%s 5 6", command);
	EXPECT_FAILS("has ident 0x1234, not 0x0f0e", "%s --ident 0x0f0e 5 20", command);
	EXPECT_FAILS("held by the master at address 1", "%s 7 20", command);
	EXPECT_FAILS("set by switches", "%s 8 20", command);
	EXPECT_FAILS("no one at address 9 answers", "%s 9 20", command);
	EXPECT_EQ(0, sim_int(self->line, "get all eeprom_writes"));
}

TEST_HARNESS_MAIN

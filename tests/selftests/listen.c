// SPDX-License-Identifier: GPL-2.0-only
/*
 * "listen = yes" and "encbus scan --listen", beside our own master on a virtual line.
 *
 * Guest: --counted -- -T scan_says_when_the_line_is_silent -F profile
 * Guest-all: --counted env CYCLES=10000
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include "lib/encoder.h"
#include "lib/side.h"

#include "kselftest_harness.h"

#define BUFFER_LEN	16384
/* The listener reads its port every eight characters. */
#define LATE_NS		(100 * NSEC_PER_USEC)

static const struct side_device one[] = { { 6, SIDE_CLASS2 }, {} };
static const struct side_device two[] = { { 6, SIDE_CLASS2 }, { 7, SIDE_CLASS2 }, {} };

FIXTURE(listen) {
	struct line *line;
	s64 sent_bytes;
};

FIXTURE_SETUP(listen)
{
	self->line = line_open(0);
	self->sent_bytes = line_get(self->line, "port2/sent_bytes");
	/* Each has its own stretch of positions, and another position in every cycle. */
	sim(self->line, "add 6 class2 position=0 speed=100000");
	sim(self->line, "add 7 class2 position=16000000 speed=100000");
}

FIXTURE_TEARDOWN(listen)
{
	stop_all();
	EXPECT_EQ(self->sent_bytes, line_get(self->line, "port2/sent_bytes"));
}

/* One encoder's buffers on both sides. The master's is on first, and so has every sample. */
struct pair {
	struct buffer master;
	struct buffer listener;
};

/**
 * struct tally - how the listener's samples compare with the master's
 * @same: those that the master has too, with the same values
 * @skipped: the master's in between, which the listener lacks
 * @foreign: the listener's that the master lacks
 * @miscounted: steps of the cycle number that differ between the two
 * @worst_ns: the largest difference of two timestamps
 */
struct tally {
	unsigned int same;
	unsigned int skipped;
	unsigned int foreign;
	unsigned int miscounted;
	s64 worst_ns;
};

static struct pair open_pair(unsigned int address)
{
	struct pair pair;

	encoder_await(text("m%u", address), "ok");
	encoder_await(text("l%u", address), "ok");
	pair.master = buffer_open(text("m%u", address), BUFFER_LEN);
	sleep_ms(10);
	pair.listener = buffer_open(text("l%u", address), BUFFER_LEN);
	return pair;
}

/* Two samples are of one exchange if their times are within @window_ns. */
static struct tally compare(struct pair *pair, unsigned int samples, s64 window_ns)
{
	struct scan ours = {}, theirs = {};
	struct tally tally = {};
	bool matched = true;
	u32 offset = 0;

	while (samples--) {
		if (buffer_read(&pair->listener, &ours, 1000))
			die("the listener's samples end after %u", tally.same + tally.foreign);
		while (theirs.time_ns < ours.time_ns - window_ns) {
			tally.skipped += !matched && tally.same;
			matched = false;
			if (buffer_read(&pair->master, &theirs, 1000))
				die("the master's samples end after %u", tally.same);
		}
		if (matched || theirs.time_ns > ours.time_ns + window_ns ||
		    memcmp(ours.value, theirs.value, sizeof(ours.value))) {
			tally.foreign++;
			continue;
		}
		matched = true;
		tally.miscounted += tally.same++ && theirs.cycle - ours.cycle != offset;
		offset = theirs.cycle - ours.cycle;
		tally.worst_ns = max(tally.worst_ns, llabs(ours.time_ns - theirs.time_ns));
	}
	printf("# %u the same, %u skipped, %u foreign, %u miscounted; times within %lld ns\n",
	       tally.same, tally.skipped, tally.foreign, tally.miscounted, tally.worst_ns);
	return tally;
}

static bool is_identical(struct pair *pair, unsigned int samples)
{
	struct tally tally = compare(pair, samples, LATE_NS);

	return tally.same == samples && !tally.skipped && !tally.miscounted;
}

static void start_in_mid_traffic(struct line *line, const char *bus_keys,
				 const struct side_device *devices)
{
	side_start_master(line, bus_keys, devices);
	for (const struct side_device *device = devices; device->address; device++)
		encoder_await(text("m%u", device->address), "ok");
	side_start_listener(line, "", devices);
}

static const char *detail_of(const char *name)
{
	return json_text(json_of("encbus diag --json %s", name), "/detail");
}

TEST_F_TIMEOUT(listen, every_cycle_is_the_masters_sample_for_sample, 120)
{
	unsigned int cycles = atoi(getenv("CYCLES") ?: "1000");
	struct pair pairs[2];

	start_in_mid_traffic(self->line, "", two);
	pairs[0] = open_pair(6);
	pairs[1] = open_pair(7);
	sleep_ms(cycles * 47 / 100);
	EXPECT_TRUE(is_identical(&pairs[0], cycles));
	EXPECT_TRUE(is_identical(&pairs[1], cycles));
	EXPECT_STREQ(encoder_attr("m6", "in_angl0_scale"), encoder_attr("l6", "in_angl0_scale"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(listen, a_retry_is_one_sample_with_the_first_attempts_time)
{
	static const char *const faults[] = { "mute", "corrupt", "double", "misaddress", NULL };
	struct pair pair;

	start_in_mid_traffic(self->line, "cycle_us = 2000", two);
	pair = open_pair(6);
	for (const char *const *fault = faults; *fault; fault++) {
		sim(self->line, "set 6 %s=1", *fault);
		sleep_ms(20);
	}
	EXPECT_TRUE(is_identical(&pair, 60));
	EXPECT_GE(json_int(json_of("encbus stats --json l6"), "/buses/0/devices/0/retries"), 3);
}

TEST_F(listen, noise_costs_samples_but_falsifies_none)
{
	struct sim_sample *sent;
	struct buffer buffers[2];
	unsigned int heard = 0;
	struct scan scan;
	struct pair pair;
	size_t count;

	start_in_mid_traffic(self->line, "cycle_us = 1000", two);
	encoder_await("l7", "ok");
	sim(self->line, "log on");
	sleep_ms(10);
	buffers[0] = buffer_open("l6", BUFFER_LEN);
	buffers[1] = buffer_open("l7", BUFFER_LEN);

	line_set(self->line, "seed", 1);
	line_set(self->line, "error_ppm", 2000);
	sim(self->line, "set 6,7 random=mute,late,truncate,double,flip,corrupt,babble random_ppm=20000");
	for (int burst = 1; burst <= 20; burst++) {
		line_set(self->line, "noise", 15 * burst);
		sleep_ms(50);
	}
	line_set(self->line, "error_ppm", 0);
	sim(self->line, "set 6,7 random_ppm=0");
	sleep_ms(100);

	/* This very slave sent each sample, at most a retry later than it seems. */
	count = sim_samples(self->line, &sent);
	for (unsigned int i = 0; i < ARRAY_SIZE(buffers); i++) {
		size_t at = 0;

		while (!buffer_read(&buffers[i], &scan, 0) &&
		       scan.time_ns < sent[count - 1].request_ns - 5 * NSEC_PER_MSEC) {
			while (at < count && (sent[at].address != 6 + i ||
					      sent[at].word != scan.value[0]))
				at++;
			ASSERT_LT(at, count)
				TH_LOG("address %u never sent %u", 6 + i, scan.value[0]);
			EXPECT_LT(llabs(scan.time_ns - sent[at].latch_ns), NSEC_PER_MSEC);
			heard++;
		}
		buffer_close(&buffers[i]);
	}
	TH_LOG("%u of %zu replies were published", heard, count);
	EXPECT_GT(heard, count / 2);
	EXPECT_GT(json_int(json_of("encbus stats --json side"), "/buses/0/parity_errors"), 20);

	pair = open_pair(7);
	EXPECT_TRUE(is_identical(&pair, 100));
}

TEST_F(listen, silence_gives_enodata_and_a_preset_is_refused)
{
	pid_t master;
	s64 value;

	side_start_listener(self->line, "", one);
	encoder_await("l6", "offline");
	EXPECT_EQ(-ENODATA, encoder_read("l6", "in_angl0_raw", &value));

	master = side_start_master(self->line, "cycle_us = 2000", one);
	encoder_await("l6", "ok");
	sleep_ms(20);
	EXPECT_EQ(-EPERM, encoder_write("l6", "in_angl0_preset", 5));
	EXPECT_EQ(1, sh("encbus preset l6 5"));
	EXPECT_TRUE(contains(sh_output, "only listens"));

	/* Three cycles */
	sim(self->line, "unplug 6");
	sleep_ms(7);
	EXPECT_EQ(-ENODATA, encoder_read("l6", "in_angl0_raw", &value));
	sim(self->line, "plug 6");
	encoder_await("l6", "ok");

	sleep_ms(20);
	stop(master, SIGKILL);
	sleep_ms(7);
	EXPECT_EQ(-ENODATA, encoder_read("l6", "in_angl0_raw", &value));
}

TEST_F(listen, an_alarm_withholds_the_position)
{
	s64 value;

	start_in_mid_traffic(self->line, "cycle_us = 2000", one);
	encoder_await("l6", "ok");
	sim(self->line, "set 6 alarms=0x10");
	encoder_await("l6", "fault");
	EXPECT_EQ(-ENODATA, encoder_read("l6", "in_angl0_raw", &value));
	EXPECT_TRUE(contains(detail_of("l6"), "memory error"));
	sim(self->line, "set 6 alarms=0");
	encoder_await("l6", "ok");
}

TEST_F(listen, a_start_up_that_differs_from_the_config_is_a_fault_that_shows_both)
{
	static const struct side_device config[] = {
		{ 6, SIDE_CLASS2 "direction = ccw" },
		{ 7, "profile = class1\nident = 0x4711\ncfg = d1\n"
		     "prm = 00 0a 00 00 10 00 01 00 00 00 00 00 00 00 00 00 00 00" },
		{}
	};
	pid_t master;
	s64 value;

	side_start_listener(self->line, "", config);
	encoder_await("l7", "starting");
	master = side_start_master(self->line, "cycle_us = 2000", two);
	encoder_await("m7", "ok");
	sleep_ms(20);

	EXPECT_TRUE(encoder_is("l6", "fault"));
	EXPECT_EQ(-ENODATA, encoder_read("l6", "in_angl0_raw", &value));
	EXPECT_TRUE(contains(detail_of("l6"), "the user parameters [00 0a 00 00 10 00"));
	EXPECT_TRUE(contains(sh_output, "the config has [00 0b 00 00 10 00"));
	EXPECT_TRUE(encoder_is("l7", "fault"));
	EXPECT_TRUE(contains(detail_of("l7"), "the Cfg bytes f1, but the config has d1"));

	stop(master, SIGTERM);
	side_start_master(self->line, "cycle_us = 2000", (struct side_device[]){ config[0], {} });
	encoder_await("l6", "ok");
}

#define RAW_CLASS2	"profile = class2\nident = 0x4711\ncfg = f1\nprm = "

TEST_F(listen, equal_settings_agree_in_whatever_bytes)
{
	static const struct side_device plc[] = {
		{ 6, RAW_CLASS2 "00 0a 00 00 10 00 01 00 00 00" },
		{ 7, SIDE_CLASS2 "commissioning_diagnosis = yes" },
		{ 8, SIDE_CLASS2 "scaling = no" },
		{ 9, "profile = ifm-2.1\nsteps_per_turn = 4096\nrange = 16777216" },
		{ 10, SIDE_CLASS2 },
		{}
	};
	static const struct side_device config[] = {
		{ 6, SIDE_CLASS2 },
		{ 7, RAW_CLASS2 "00 0a 00 00 10 00 01 00 00 00" },
		{ 8, "profile = class2\nident = 0x4711" },
		/* It has other values for the limit switches, which are off. */
		{ 9, "profile = ifm-2.1\ncfg = f1\nprm = 00 4a 00 00 10 00 01 00 00 00 0000000000000000"
		     " 80 00000001 00000002 00001000 02" },
		{ 10, "profile = class2\nident = 0x4711" },
		{}
	};

	sim(self->line, "add 8,10 class2\nadd 9 ifm");
	side_start_listener(self->line, "", config);
	encoder_await("l10", "offline");
	side_start_master(self->line, "cycle_us = 4000", plc);
	for (unsigned int address = 6; address <= 10; address++)
		encoder_await(text("m%u", address), "ok");
	sleep_ms(20);

	for (unsigned int address = 6; address <= 9; address++)
		EXPECT_STREQ("ok", encoder_attr(text("l%u", address), "state"));
	EXPECT_STREQ("fault", encoder_attr("l10", "state"));
}

static bool comes_to_say(const char *name, const char *words)
{
	return eventually(3000, (sleep_ms(100), strstr(must("encbus diag %s", name), words))) ||
	       contains(sh_output, words);
}

TEST_F(listen, the_log_has_true_causes)
{
	pid_t listener = side_start_listener(self->line, "", one), master;

	encoder_await("l6", "starting");
	master = side_start_master(self->line, "cycle_us = 20000", one);
	encoder_await("l6", "ok");
	sleep_ms(100);

	stop(master, SIGTERM);
	EXPECT_TRUE(comes_to_say("l6", "no master polls address 6"));
	master = side_start_master(self->line, "cycle_us = 20000", one);
	encoder_await("l6", "ok");
	sleep_ms(100);
	stop(master, SIGKILL);
	EXPECT_TRUE(comes_to_say("l6", "no master polls address 6"));
	EXPECT_TRUE(encoder_is("l6", "offline"));
	EXPECT_FALSE(strstr(output_of(listener), "left data exchange"));
	EXPECT_FALSE(strstr(output_of(listener), "does not answer"));

	master = side_start_master(self->line, "cycle_us = 20000", one);
	encoder_await("l6", "ok");
	sim(self->line, "unplug 6");
	EXPECT_TRUE(comes_to_say("l6", "address 6 does not answer"));
	stop(master, SIGKILL);
	EXPECT_TRUE(comes_to_say("l6", "no master polls address 6"));
}

TEST_F(listen, a_start_up_is_no_restart_until_there_was_data)
{
	pid_t listener = side_start_listener(self->line, "", one);

	/* It stays at its start-up for long enough to be logged. */
	sim(self->line, "set 6 not_ready_polls=20");
	encoder_await("l6", "starting");
	side_start_master(self->line, "cycle_us = 10000", one);
	encoder_await("l6", "ok");
	EXPECT_FALSE(strstr(output_of(listener), "left data exchange"));

	sim(self->line, "power-cycle 6");
	EXPECT_TRUE(eventually(1000, strstr(output_of(listener), "left data exchange")));
}

TEST_F(listen, another_device_or_length_is_a_fault)
{
	static const struct side_device config[] = {
		{ 6, "profile = class2\nident = 0x0024" },
		{ 7, "profile = class2\nident = 0x4711\nbits = 16" },
		{}
	};

	side_start_master(self->line, "cycle_us = 2000", two);
	encoder_await("m7", "ok");
	side_start_listener(self->line, "", config);
	encoder_await("l7", "fault");
	EXPECT_TRUE(contains(detail_of("l7"), "2 input bytes"));
	sim(self->line, "power-cycle 6");
	encoder_await("l6", "fault");
	EXPECT_TRUE(contains(detail_of("l6"), "ident 0x4711, but the master expects 0x0024"));
}

TEST_F(listen, frozen_inputs_have_the_time_of_the_freeze)
{
	struct pair pair;

	side_start_listener(self->line, "", two);
	encoder_await("l7", "starting");
	side_start_master(self->line, "cycle_us = 2000\nfreeze = yes", two);
	pair = open_pair(7);
	EXPECT_TRUE(is_identical(&pair, 100));
	EXPECT_GT(sim_int(self->line, "get 7 freezes"), 100);
}

FIXTURE(profile) {
	struct line *line;
};

FIXTURE_VARIANT(profile) {
	const char *model;
	const char *keys;
	const char *scale;	/* an attribute that the config alone gives, or NULL */
	const char *traced;	/* what a trace shows of its inputs */
};

#define IFM_SCALED	"steps_per_turn = 1000\nrange = 128000\n"
#define PROFIDRIVE	"profile = profidrive\nsteps_per_turn = 8192\nrange = 33554432\n"

FIXTURE_VARIANT_ADD(profile, class1) {
	"class1 speed=100000", "profile = class1\nident = 0x4711", NULL, "position_deg=",
};

FIXTURE_VARIANT_ADD(profile, class2_linear) {
	"class2 kind=linear speed=100000",
	"profile = class2\nident = 0x4711\nkind = linear\nresolution_um = 10\nrange = 500000",
	"in_distance0_scale", "position_mm=",
};

FIXTURE_VARIANT_ADD(profile, ifm21) {
	"ifm speed=100000", "profile = ifm-2.1\n" IFM_SCALED,
	"in_angl0_scale", "status=ready,normal_mode position=",
};

/* Ten turns a second */
FIXTURE_VARIANT_ADD(profile, ifm22) {
	"ifm speed=81920", "profile = ifm-2.2\nspeed_unit = rpm\n" IFM_SCALED,
	"in_anglvel0_scale", "speed=600 speed_deg_s=3600\n",
};

FIXTURE_VARIANT_ADD(profile, gefran) {
	"gefran speed1=100000 speed2=-50000",
	"profile = gefran\nmagnets = 2\nspeed = yes\npreset = yes\nresolution_um = 5",
	"in_distance1_scale", "speed=-40 speed_mm_s=-50}\n",
};

FIXTURE_VARIANT_ADD(profile, profidrive) {
	"posital speed=100000", PROFIDRIVE, "in_angl0_scale", "status=absolute position=",
};

FIXTURE_VARIANT_ADD(profile, publisher) {
	"posital speed=100000", PROFIDRIVE "publisher = yes",
	"in_angl0_scale", "9 > 127  Data_Exchange  DL name=l9",
};

FIXTURE_VARIANT_ADD(profile, isochronous_publisher) {
	"posital speed=100000", PROFIDRIVE "publisher = yes\nisochronous = yes",
	"in_angl0_scale", "9 > 127  Data_Exchange  DL name=l9",
};

FIXTURE_SETUP(profile)
{
	self->line = line_open(0);
	sim(self->line, "add 9 %s", variant->model);
}

FIXTURE_TEARDOWN(profile)
{
	stop_all();
}

TEST_F(profile, is_heard_in_mid_traffic_and_from_its_start_up)
{
	const struct side_device devices[] = { { 9, variant->keys }, {} };
	s64 sent_bytes = line_get(self->line, "port2/sent_bytes");
	bool clocked = strstr(variant->keys, "isochronous");
	struct pair pair;

	side_start_master(self->line, clocked ?
			  "cycle_us = 4000\nisochronous = yes\nt_i_us = 500" : "cycle_us = 2000",
			  devices);
	encoder_await("m9", "ok");
	side_start_listener(self->line, clocked ? "t_i_us = 500" : "", devices);
	pair = open_pair(9);
	EXPECT_TRUE(is_identical(&pair, 50));
	if (variant->scale)
		EXPECT_EQ(encoder_double("m9", variant->scale),
			  encoder_double("l9", variant->scale));
	buffer_close(&pair.master);
	buffer_close(&pair.listener);

	sim(self->line, "power-cycle 9");
	sleep_ms(50);
	pair = open_pair(9);
	EXPECT_TRUE(is_identical(&pair, 50));
	EXPECT_TRUE(contains(must("encbus trace side --service Data_Exchange --count 4"),
			     variant->traced));
	EXPECT_EQ(sent_bytes, line_get(self->line, "port2/sent_bytes"));
}

TEST_F(listen, a_start_up_tells_of_the_clock_and_its_latch)
{
	static const struct side_device drive[] = { { 9, PROFIDRIVE }, {} };
	struct pair pair;

	sim(self->line, "add 9 posital speed=100000");
	side_start_listener(self->line, "", drive);
	encoder_await("l9", "starting");
	side_start_master(self->line, "cycle_us = 4000\nisochronous = yes\nt_i_us = 1000", drive);
	pair = open_pair(9);
	EXPECT_TRUE(is_identical(&pair, 50));

	sim(self->line, "set 9 sign=stuck");
	encoder_await("l9", "fault");
	EXPECT_TRUE(contains(detail_of("l9"), "sign of life"));
}

TEST_F_TIMEOUT(listen, scan_finds_the_rate_the_stations_and_the_cycle, 120)
{
	static const struct side_device devices[] = { { 6, SIDE_CLASS2 },
						      { 7, "profile = class1\nident = 0x4711" },
						      { 8, SIDE_CLASS2 },
						      {} };
	const char *port = line_port(self->line, SIDE_PORT);
	char *path = temp_file("%s", "");
	json_object *found;
	pid_t scan;

	side_start_master(self->line, "baud = 187500\naddress = 3\ncycle_us = 20000", devices);
	encoder_await("m7", "ok");
	scan = start("encbus scan --listen --json --config --seconds 0.5 %s >%s", port, path);
	ASSERT_TRUE(eventually(20000, strstr(output_of(scan), "listening at")));
	sim(self->line, "power-cycle 6");
	ASSERT_EQ(0, stop(scan, 0)) TH_LOG("%s", output_of(scan));

	found = json_of("cat %s", path);
	EXPECT_EQ(187500, json_int(found, "/baud"));
	EXPECT_LT(llabs((s64)json_object_get_double(json_at(found, "/cycle_us")) - 20000), 500);
	EXPECT_EQ(1, json_object_array_length(json_at(found, "/masters")));
	EXPECT_EQ(3, json_int(found, "/masters/0"));
	EXPECT_EQ(4, json_object_array_length(json_at(found, "/stations")));
	EXPECT_EQ(0x4711, json_int(found, "/stations/1/ident"));
	EXPECT_STREQ("class2", json_text(found, "/stations/1/profile"));
	EXPECT_EQ(4, json_int(found, "/stations/1/output_bytes"));
	EXPECT_EQ(3, json_int(found, "/stations/2/owner"));
	EXPECT_EQ(4, json_int(found, "/stations/2/input_bytes"));
	EXPECT_EQ(0, json_int(found, "/stations/2/output_bytes"));
	EXPECT_EQ(NULL, json_object_object_get(json_at(found, "/stations/2"), "ident"));
	EXPECT_STREQ("silent", json_text(found, "/stations/3/state"));

	EXPECT_EQ(1, sh("encbus scan --listen --baud 19.2k --seconds 0.2 %s", port));
	EXPECT_TRUE(contains(sh_output, "check the rate"));
	EXPECT_EQ(2, sh("encbus scan --listen --master 1 %s", port));

	start("encbus run %s", temp_file("%s", json_text(found, "/config")));
	encoder_await("encoder6", "ok");
	EXPECT_TRUE(contains(must("encbus scan --listen --seconds 0.2 line1"),
			     "187500 baud, a cycle"));
}

TEST_F_TIMEOUT(listen, scan_says_when_the_line_is_silent, 120)
{
	EXPECT_EQ(1,
		  sh("encbus scan --listen --latency-us 0 %s", line_port(self->line, SIDE_PORT)));
	EXPECT_TRUE(contains(sh_output, "nothing was heard at any rate"));
}

TEST_HARNESS_MAIN

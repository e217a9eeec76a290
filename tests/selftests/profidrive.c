// SPDX-License-Identifier: GPL-2.0-only
/*
 * "profile = profidrive" against the simulated POSITAL encoder, with and without a clock.
 *
 * Second try: on a kernel that is not PREEMPT_RT, a SYNCH misses its 1 us now and then.
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1 -- -f both -f clocked
 */
#include "lib/posital.h"

#include "kselftest_harness.h"

#define FREE_1M5	"baud = 1.5M\ncycle_us = 4000\n"
#define RAW		"in_angl0_raw"
#define PRESET		"in_angl0_preset"
#define TURN		6.283185307179586

/* An encoder "axis" at address 7 on a shaft at rest, with these keys in simulator and config */
static struct line *start_axis(const char *bus, const char *device, const char *keys)
{
	struct line *line = line_open(0);

	sim(line, "set bus max_tsdr_bits=25");
	sim(line, "add 7 posital speed=0 position=74565 %s", device);
	posital_run(line->port, bus, posital_section("axis", 7, keys));
	return line;
}

static struct line *run_axis(const char *bus, const char *device, const char *keys)
{
	struct line *line = start_axis(bus, device, keys);

	encoder_await("axis", "ok");
	return line;
}

static bool has_no_position(const char *name)
{
	s64 value;

	return encoder_read(name, RAW, &value) == -ENODATA;
}

static bool has_scale(const char *name, unsigned int steps)
{
	double ratio = encoder_double(name, "in_angl0_scale") * steps / TURN;

	return ratio > 0.999999999999 && ratio < 1.000000000001;
}

FIXTURE(both) {
};

FIXTURE_VARIANT(both) {
	const char *bus;
};

FIXTURE_VARIANT_ADD(both, with_clock) { CLOCK_1M5 };
FIXTURE_VARIANT_ADD(both, without) { FREE_1M5 };

FIXTURE_SETUP(both)
{
}

FIXTURE_TEARDOWN(both)
{
	stop_all();
}

TEST_F(both, reads_xist1_with_the_shift_of_p979)
{
	struct line *line = run_axis(variant->bus, "steps=4096 shift=5 xist2_skew=9",
				     "position_word = xist1");

	EXPECT_EQ(74565, encoder_int("axis", RAW));
	EXPECT_TRUE(has_scale("axis", 4096));
	EXPECT_STREQ("profidrive", encoder_attr("axis", "name"));
	EXPECT_EQ(1, sim_int(line, "get 7 parameter_requests"));

	/* Another device in its place is asked anew. */
	sim(line, "set 7 shift=8 position=1000\npower-cycle 7");
	ASSERT_TRUE(eventually(2000, sim_int(line, "get 7 parameter_requests") == 2));
	encoder_await("axis", "ok");
	EXPECT_EQ(1000, encoder_int("axis", RAW));
	EXPECT_TRUE(sim_no_breach(line));
}

TEST_F(both, scales_and_reverses)
{
	/* 74565 steps back from 2^25 are 33479867, of which an eighth is left. */
	run_axis(variant->bus, "", "steps_per_turn = 1024\nrange = 4194304\ndirection = ccw");
	EXPECT_EQ(4184983, encoder_int("axis", RAW));
	EXPECT_TRUE(has_scale("axis", 1024));
}

TEST_F(both, presets_to_zero_alone)
{
	struct line *line = run_axis(variant->bus, "", "preset = yes");

	EXPECT_TRUE(fails("encbus preset axis 5", "presets only to 0"));
	EXPECT_TRUE(fails("encbus preset --relative axis 5", "presets only to 0"));
	EXPECT_EQ(-ERANGE, encoder_write("axis", PRESET, 1));
	EXPECT_EQ(0, sim_int(line, "get 7 eeprom_writes"));

	must("encbus preset --relative axis 0");
	EXPECT_EQ(74565, encoder_int("axis", RAW));
	EXPECT_EQ(1, sim_int(line, "get 7 eeprom_writes"));
	must("encbus preset axis 0");
	EXPECT_EQ(0, encoder_int("axis", RAW));

	sim(line, "set 7 position=80000");
	EXPECT_EQ(0, encoder_write("axis", PRESET, 0));
	EXPECT_EQ(0, encoder_int("axis", RAW));
	EXPECT_EQ(3, sim_int(line, "get 7 eeprom_writes"));
	EXPECT_EQ(0, sim_int(line, "get 7 errors"));
}

TEST_F(both, parks_until_it_is_told_otherwise)
{
	struct line *line = run_axis(variant->bus, "", "preset = yes");

	must("encbus park axis");
	EXPECT_TRUE(has_no_position("axis"));
	EXPECT_STREQ("fault: parked", posital_status("axis"));
	EXPECT_EQ(-ENODATA, encoder_write("axis", PRESET, 0));

	sim(line, "unplug 7");
	encoder_await("axis", "offline");
	sim(line, "power-cycle 7\nplug 7");
	posital_await("axis", "fault: parked");
	sleep_ms(300);
	EXPECT_STREQ("6000", sim(line, "get 7 outputs") + 4);
	EXPECT_TRUE(has_no_position("axis"));

	must("encbus park axis off");
	EXPECT_EQ(74565, encoder_int("axis", RAW));
	EXPECT_EQ(0, sim_int(line, "get 7 eeprom_writes"));
}

TEST_F(both, an_error_stays_until_it_is_acknowledged)
{
	struct line *line = run_axis(variant->bus, "", "");

	sim(line, "set 7 error=0x0f01 error_stays=yes");
	encoder_await("axis", "fault");
	EXPECT_TRUE(contains(must("encbus list"), "error 0F01, command not supported"));
	sleep_ms(300);
	EXPECT_TRUE(has_no_position("axis"));
	EXPECT_EQ(0, sim_int(line, "get 7 acknowledges"));

	EXPECT_TRUE(fails("encbus ack axis", "the error stays"));
	sim(line, "set 7 error_stays=no ack_ms=400");
	must("encbus ack axis");
	EXPECT_EQ(74565, encoder_int("axis", RAW));
	EXPECT_STREQ("ok: ", posital_status("axis"));
}

TEST_F(both, an_acknowledge_yields_no_position_and_no_error_of_its_own)
{
	struct line *line = line_open(0);
	struct buffer buffer;
	struct scan scan;
	pid_t run;

	sim(line, "add 7 posital speed=0 position=100 ack_ms=100");
	run = posital_run(line->port, variant->bus,
			  posital_section("axis", 7, "position_word = xist2"));
	encoder_await("axis", "ok");
	buffer = buffer_open("axis", 4096);

	for (int held = 0; held <= 1; held++) {
		sim(line, "set 7 ack_held=%s", held ? "yes" : "no");
		must("encbus ack axis");
		EXPECT_EQ(100, encoder_int("axis", RAW));

		sim(line, "set 7 error=0x0f01");
		encoder_await("axis", "fault");
		must("encbus ack axis");
		EXPECT_EQ(100, encoder_int("axis", RAW));
	}
	EXPECT_TRUE(contains(output_of(run), "error 0F01"));
	EXPECT_EQ(NULL, strstr(output_of(run), "error 0000"));
	ASSERT_EQ(0, buffer_read(&buffer, &scan, 0));
	do {
		ASSERT_EQ(100, scan.value[0]);
	} while (!buffer_read(&buffer, &scan, 0));
}

FIXTURE(clocked) {
};

FIXTURE_SETUP(clocked)
{
}

FIXTURE_TEARDOWN(clocked)
{
	stop_all();
}

TEST_F(clocked, a_stuck_or_skipping_sign_of_life_gives_no_position)
{
	struct line *line = run_axis(CLOCK_1M5, "", "tolerated_failures = 255");
	struct buffer buffer = buffer_open("axis", 1024);
	static const char *const faults[] = { "stuck", "skips" };
	struct scan scan;

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		s64 since_ns;

		sim(line, "set 7 sign=%s", faults[i]);
		since_ns = now_ns();
		posital_await("axis", "fault: its sign of life is stuck or skips");
		EXPECT_TRUE(has_no_position("axis"));
		while (!buffer_read(&buffer, &scan, 200))
			ASSERT_LT(scan.time_ns, since_ns);

		sim(line, "set 7 sign=counts");
		ASSERT_TRUE(eventually(3000, encoder_is("axis", "ok")));
	}
}

/* The lengths of the gaps in the buffer, after so many wrong signs of life */
static const char *gaps_after(struct line *line, unsigned int glitches)
{
	struct buffer buffer = buffer_open("axis", 1024);
	struct scan last, scan;
	char *gaps = "";

	if (buffer_read(&buffer, &last, 1000))
		die("no scan");
	sim(line, "set 7 sign_glitches=%u", glitches);
	for (int i = 0; i < 60 && !buffer_read(&buffer, &scan, 1000); i++, last = scan)
		if (scan.cycle != last.cycle + 1)
			gaps = text("%s%u ", gaps, scan.cycle - last.cycle - 1);
	buffer_close(&buffer);
	return gaps;
}

TEST_F(clocked, a_tolerated_failure_costs_one_sample)
{
	struct line *line = run_axis(CLOCK_1M5, "", "");

	EXPECT_STREQ("1 ", gaps_after(line, 1));
	/* Two wrong values, one right one to start from, and 14 steps before the one that locks */
	EXPECT_STREQ("17 ", gaps_after(line, 2));
}

TEST_F(clocked, the_masters_sign_of_life_steps_every_t_mapc)
{
	struct line *line = run_axis(CLOCK_1M5 "t_mapc = 3", "", "preset = yes");
	const struct vrs485_frame **frames;
	unsigned int sign = 0, held = 0, steps = 0;
	size_t count;

	line_record(line);
	must("encbus preset axis 0");
	sleep_ms(400);
	count = line_frames(line, &frames);
	for (size_t i = 0; i < count; i++) {
		const u8 *bytes = frames[i]->bytes;

		if (frames[i]->length != 13 || bytes[4] != 7)
			continue;
		if (bytes[7] >> 4 != sign && sign && steps++) {
			ASSERT_EQ(3, held);
			ASSERT_EQ(sign % 15 + 1, bytes[7] >> 4);
		}
		held = bytes[7] >> 4 == sign ? held + 1 : 1;
		sign = bytes[7] >> 4;
	}
	EXPECT_GT(steps, 30);
	EXPECT_EQ(0, encoder_int("axis", RAW));
	EXPECT_EQ(0, sim_int(line, "get 7 sign_failures"));
}

TEST_F(clocked, the_encoder_misses_our_sign_of_life)
{
	struct line *line = run_axis(CLOCK_1M5, "", "");

	sim(line, "set 7 fault_on=exchange empty=1");
	sleep_ms(200);
	EXPECT_EQ(1, sim_int(line, "get 7 sign_failures"));
	EXPECT_TRUE(encoder_is("axis", "ok"));

	sim(line, "set 7 empty=2");
	posital_await("axis", "fault: error 0F02, master's sign of life failed");
	sleep_ms(300);
	EXPECT_STREQ("running", sim(line, "get 7 phase"));
	EXPECT_TRUE(has_no_position("axis"));
	must("encbus ack axis");
	EXPECT_EQ(74565, encoder_int("axis", RAW));
}

TEST_F(clocked, the_config_can_ask_for_automatic_acknowledge)
{
	struct line *line = run_axis(CLOCK_1M5, "", "auto_ack = yes");

	sim(line, "set 7 fault_on=exchange empty=2");
	posital_await("axis", "ok: warning: acknowledged automatically: error 0F02");
	EXPECT_EQ(74565, encoder_int("axis", RAW));
	EXPECT_EQ(1, sim_int(line, "get 7 acknowledges"));

	sim(line, "set 7 error=1 error_stays=yes");
	posital_await("axis", "fault: error 0001, sensor fault");
	sim(line, "set 7 error_stays=no");
	encoder_await("axis", "ok");
	must("encbus ack axis");
	EXPECT_STREQ("ok: ", posital_status("axis"));
}

TEST_F(clocked, an_encoder_that_was_unplugged_reports_the_lost_clock)
{
	struct line *line = run_axis(CLOCK_1M5, "", "");

	sim(line, "unplug 7");
	encoder_await("axis", "offline");
	EXPECT_TRUE(fails("encbus ack axis", "not in data exchange"));
	sleep_ms(200);
	sim(line, "plug 7");
	posital_await("axis", "fault: error 0F04, PLL synchronization fault");
	must("encbus ack axis");
	encoder_await("axis", "ok");
}

TEST_F(clocked, there_is_no_position_in_clear)
{
	struct line *line = run_axis(CLOCK_1M5, "", "preset = yes");

	must("encbus mode line clear");
	posital_await("axis", "only in Operate");
	EXPECT_TRUE(has_no_position("axis"));
	EXPECT_STREQ("yes", sim(line, "get 7 fail_safe"));
	EXPECT_TRUE(fails("encbus park axis", "not in Operate"));
	EXPECT_EQ(-EPERM, encoder_write("axis", PRESET, 0));

	must("encbus mode line operate");
	encoder_await("axis", "ok");
	EXPECT_EQ(0, sim_int(line, "get 7 errors"));
	EXPECT_TRUE(sim_no_breach(line));
}

TEST_F(clocked, the_way_from_clear_to_operate_is_no_fault)
{
	struct line *line = line_open(0);
	size_t before;
	pid_t run;

	sim(line, "add 7 posital");
	run = posital_run(line->port, CLOCK_1M5,
			  posital_section("axis", 7, "tolerated_failures = 20"));
	encoder_await("axis", "ok");
	must("encbus mode line clear");
	ASSERT_TRUE(eventually(2000, strstr(output_of(run), "only in Operate")));

	before = strlen(output_of(run));
	must("encbus mode line operate");
	ASSERT_TRUE(eventually(2000, strstr(output_of(run) + before, "axis: ok")));
	EXPECT_EQ(NULL, strstr(output_of(run) + before, "fault"));
	EXPECT_EQ(NULL, strstr(output_of(run), "sign of life"));
}

TEST_F(clocked, a_listener_follows_with_xist2_or_a_given_shift)
{
	struct line *line = line_open(0);
	struct sim_shaft shaft;
	struct buffer buffer;
	struct scan scan;

	sim(line, "add 7-8 posital speed=100000");
	shaft = sim_shaft(line, 7);
	start("encbus run %s",
	      temp_file("[profibus tap]\nport = %s\nbaud = 1.5M\nlisten = yes\n"
			"[encoder first]\nbus = tap\naddress = 7\nprofile = profidrive\n"
			"[encoder second]\nbus = tap\naddress = 8\nprofile = profidrive\n"
			"position_word = xist1\nxist1_shift = 7\nphysical_steps = 8192\n",
			line_port(line, 1)));
	ASSERT_TRUE(eventually(5000, encoder_dir("second")));
	posital_run(line->port, CLOCK_1M5, text("%s%s", posital_section("axis", 7, ""),
						posital_section("other", 8, "")));
	encoder_await("first", "ok");
	encoder_await("second", "ok");

	EXPECT_EQ(NULL, encoder_attr("first", "in_angl0_scale"));
	EXPECT_TRUE(contains(must("encbus list"), "give physical_steps"));
	EXPECT_TRUE(has_scale("second", 8192));
	for (int i = 0; i < 2; i++) {
		/* A listener knows the end of SYNCH to some characters. */
		buffer = buffer_open(i ? "second" : "first", 64);
		ASSERT_EQ(0, buffer_read(&buffer, &scan, 1000));
		EXPECT_TRUE(posital_is_at_shaft(&scan, &shaft, 100000));
	}
	EXPECT_TRUE(fails("encbus ack first", "only listens"));
	EXPECT_TRUE(fails("encbus param first", "only listens"));

	sim(line, "set 7 sign=stuck");
	posital_await("first", "stuck or skips");
	EXPECT_TRUE(has_no_position("first"));
}

FIXTURE(plain) {
};

FIXTURE_SETUP(plain)
{
}

FIXTURE_TEARDOWN(plain)
{
	stop_all();
}

TEST_F(plain, a_direction_alone_brings_no_scaling)
{
	run_axis(FREE_1M5, "steps=4096 turns=256", "direction = ccw");
	EXPECT_EQ(4096 * 256 - 74565, encoder_int("axis", RAW));
	EXPECT_TRUE(has_scale("axis", 4096));
}

TEST_F(plain, a_scaling_beyond_the_device_is_explained)
{
	start_axis(FREE_1M5, "steps=4096", SCALED);
	posital_await("axis", "more than it physically has");
	EXPECT_TRUE(has_no_position("axis"));
}

TEST_F(plain, the_two_position_words_must_agree)
{
	struct line *line = run_axis(FREE_1M5, "", "");

	sim(line, "set 7 xist2_skew=1");
	posital_await("axis", "fault: G1_XIST1 and G1_XIST2 hold different positions");
	EXPECT_TRUE(has_no_position("axis"));
	EXPECT_TRUE(fails("encbus preset axis 0", "preset = yes"));
}

TEST_F(plain, a_status_that_disowns_the_position_is_obeyed)
{
	/* An acknowledge under way, as Siemens' encoders answer it; and a fault in ZSW2 */
	static const char *const rows[][2] = {
		{ "00002800191fffff00000000", "starting: an acknowledge is under way" },
		{ "00082000191fffff00000064", "fault: the encoder reports a fault" },
	};
	struct line *line = line_open(0);

	sim(line, "add 7 io ident=0x06df cfg=c3c1c5fd0051");
	posital_run(line->port, FREE_1M5,
		    posital_section("axis", 7, "dpv1 = no\nposition_word = xist2"));
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		sim(line, "set 7 inputs=00002000191fffff00000064");
		encoder_await("axis", "ok");
		EXPECT_EQ(100, encoder_int("axis", RAW));
		sim(line, "set 7 inputs=%s", rows[i][0]);
		posital_await("axis", rows[i][1]);
		EXPECT_TRUE(has_no_position("axis"));
	}
}

TEST_F(plain, xist2_can_be_chosen)
{
	run_axis(FREE_1M5, "xist2_skew=9", "position_word = xist2");
	EXPECT_EQ(74574, encoder_int("axis", RAW));
}

TEST_F(plain, nothing_is_guessed_while_p979_is_on_its_way)
{
	struct line *line = start_axis(FREE_1M5, "answer_ms=3000 parameter_slot=0", "");

	ASSERT_TRUE(eventually(2000, sim_int(line, "get 7 parameter_requests")));
	sleep_ms(100);
	EXPECT_TRUE(encoder_is("axis", "starting"));
	EXPECT_STREQ("starting: ", posital_status("axis"));
	EXPECT_TRUE(has_no_position("axis"));
	EXPECT_EQ(NULL, encoder_attr("axis", "in_angl0_scale"));

	encoder_await("axis", "ok");
	EXPECT_TRUE(has_scale("axis", 8192));
	EXPECT_EQ(1, sim_int(line, "get 7 startups"));
}

TEST_F(plain, without_p979_there_is_xist2_and_no_scale)
{
	run_axis(FREE_1M5, "record_error=0xb0", "");
	EXPECT_EQ(74565, encoder_int("axis", RAW));
	EXPECT_EQ(NULL, encoder_attr("axis", "in_angl0_scale"));
	EXPECT_TRUE(contains(posital_status("axis"), "warning: P979"));
}

TEST_F(plain, a_device_of_another_resolution_is_a_fault)
{
	struct line *line = run_axis(FREE_1M5, "", "");

	sim(line, "remove 7\nadd 7 posital steps=4096");
	posital_await("axis", "fault: P979 has other steps per turn");
	EXPECT_TRUE(has_no_position("axis"));
	EXPECT_TRUE(has_scale("axis", 8192));
}

TEST_F(plain, another_make_presets_to_any_value)
{
	struct line *line = run_axis(FREE_1M5, "ident=0x0aaa p65000=yes",
				     "ident = 0x0aaa\npreset = yes");

	must("encbus preset axis 1000");
	EXPECT_EQ(1000, encoder_int("axis", RAW));
	must("encbus preset --relative axis -30");
	EXPECT_EQ(970, encoder_int("axis", RAW));
	EXPECT_EQ(-ERANGE, encoder_write("axis", PRESET, POSITAL_RANGE));
	EXPECT_EQ(0, encoder_write("axis", PRESET, 0));
	EXPECT_EQ(0, encoder_int("axis", RAW));

	sim(line, "set 7 p65000=no");
	EXPECT_EQ(-ERANGE, encoder_write("axis", PRESET, 1));
	EXPECT_EQ(0, encoder_write("axis", PRESET, 0));
	EXPECT_EQ(4, sim_int(line, "get 7 eeprom_writes"));
}

TEST_F(plain, a_preset_is_not_replayed)
{
	struct line *line = run_axis(FREE_1M5, "preset_ms=1500", "preset = yes");
	pid_t preset = start("encbus preset axis 0");

	ASSERT_TRUE(eventually(5000, !strcmp(sim(line, "get 7 outputs") + 4, "3000")));
	sim(line, "power-cycle 7\nset 7 preset_ms=0");
	EXPECT_EQ(1, stop(preset, 0));
	encoder_await("axis", "ok");
	sleep_ms(200);
	EXPECT_EQ(0, sim_int(line, "get 7 eeprom_writes"));
	EXPECT_EQ(74565, encoder_int("axis", RAW));
}

TEST_F(plain, the_driver_can_go_while_it_waits_for_p979)
{
	struct line *line = start_axis(FREE_1M5, "answer_ms=9000", "");

	ASSERT_TRUE(eventually(2000, sim_int(line, "get 7 parameter_requests")));
	must("rmmod encbus-profidrive");
	EXPECT_EQ(NULL, encoder_dir("axis"));
	sim(line, "set 7 answer_ms=0");
	must("modprobe encbus-profidrive");
	encoder_await("axis", "ok");
	EXPECT_TRUE(sim_no_breach(line));
}

TEST_F(plain, the_vendors_gsd_file_serves)
{
	char *gsd = text("%s/../shared/gsd/SIEM80F9.GSE", getenv("ENCBUS_TOP"));
	struct line *line = line_open(0);

	if (access(gsd, R_OK))
		SKIP(return, "there is no %s", gsd);

	sim(line, "add 7 posital ident=0x80f9 speed=0 position=74565");
	posital_run(line->port, "baud = 12M\nisochronous = yes\ncycle_us = 500",
		    text("[encoder axis]\nbus = line\naddress = 7\ngsd = %s\nmodule = Telegram 81\n",
			 gsd));
	encoder_await("axis", "ok");
	EXPECT_EQ(74565, encoder_int("axis", RAW));
	EXPECT_STREQ("running", sim(line, "get 7 phase"));
}

TEST_HARNESS_MAIN

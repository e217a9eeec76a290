// SPDX-License-Identifier: GPL-2.0-only
/*
 * The checks that all encoders share: an old sample, a position outside the range and a speed
 * that cannot be right stay in the kernel, and "encbus list" says why.
 *
 * Guest: --counted
 */
#include "lib/feed.h"
#include "lib/plant.h"

#include "kselftest_harness.h"

#define TIMEOUT_S	120
#define CYCLES_MS	50
#define JUDGED_MS	200
#define MAX_AGE_US	50000

#define PROFILE(name, address, profile) \
	PLANT_SECTION("encoder", name, address) "profile = " profile "\n"

/* Physical steps a second of the simulator's 8192 a turn */
#define RPM(rpm)	((rpm) * 8192 / 60)

FIXTURE(withheld) {
	struct line *line;
};

FIXTURE_SETUP(withheld)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(withheld)
{
	stop_all();
}

/* An error is returned in place of the value. */
static s64 value_of(const char *name, const char *attribute)
{
	s64 value;

	return encoder_read(name, attribute, &value) ?: value;
}

/* The state and the detail that "encbus list" has for an encoder */
static const char *listed(const char *name)
{
	json_object *devices = json_at(json_of("encbus list --json"), "/devices");

	for (size_t i = 0; i < json_object_array_length(devices); i++) {
		json_object *device = json_object_array_get_idx(devices, i);

		if (strcmp(json_text(device, "/name"), name))
			continue;
		if (!json_object_object_get(device, "detail"))
			return json_text(device, "/state");
		return text("%s: %s", json_text(device, "/state"), json_text(device, "/detail"));
	}
	die("there is no %s", name);
}

static int push_aged(struct nl_sock *socket, u32 id, s64 position, s64 age_us)
{
	struct nl_msg *message = raw_push_message(id, &position, 1);

	nla_put_u64(message, ENCBUS_A_SAMPLE_TIME_NS, now_ns() - age_us * NSEC_PER_USEC);
	return raw_call(socket, message);
}

TEST_F_TIMEOUT(withheld, a_fed_sample_past_its_age_limit_enters_no_buffer, TIMEOUT_S)
{
	struct nl_sock *socket = raw_open();
	u32 id = raw_add(socket, raw_add_message("shaft", MAX_AGE_US, 1, 0));
	struct buffer buffer = buffer_open("shaft", 8);
	struct scan scan;

	ASSERT_EQ(0, push_aged(socket, id, 1, MAX_AGE_US + 1));
	EXPECT_EQ(-ETIMEDOUT, buffer_read(&buffer, &scan, 0));
	EXPECT_EQ(-ENODATA, value_of("shaft", "in_angl0_raw"));
	EXPECT_TRUE(encoder_is("shaft", "offline"));
	EXPECT_TRUE(contains(listed("shaft"), "max_age_ms"));

	ASSERT_EQ(0, push_aged(socket, id, 2, MAX_AGE_US / 2));
	ASSERT_EQ(0, buffer_read(&buffer, &scan, 0));
	EXPECT_EQ(2, scan.value[0]);
}

/* The retry comes 20 ms later, and brings the inputs of the first attempt. */
TEST_F_TIMEOUT(withheld, a_retry_that_comes_too_late_enters_no_buffer, TIMEOUT_S)
{
	struct buffer buffer;
	struct scan scan;

	sim(self->line, "add 6 class2 speed=8192");
	start("encbus run %s",
	      plant_config(self->line->port, "cycle_us = 2000\nlatency_us = 20000\n"
			   PLANT_ENCODER("spindle", 6) "max_age_ms = 6\n"));
	encoder_await("spindle", "ok");
	buffer = buffer_open("spindle", 64);
	for (int i = 0; i < 30; i++) {
		if (i == 10)
			sim(self->line, "set 6 fault_on=exchange mute=1");
		ASSERT_EQ(0, buffer_read(&buffer, &scan, 1000));
		ASSERT_LE(now_ns() - scan.time_ns, 6 * NSEC_PER_MSEC);
	}
	EXPECT_EQ(1, sim_int(self->line, "get 6 retries"));

	sim(self->line, "set 6 empty=100000");
	encoder_await("spindle", "offline");
	EXPECT_TRUE(contains(listed("spindle"), "offline: the latest sample is past its age"));
	EXPECT_TRUE(contains(listed("spindle"), "max_age_ms"));
}

#define SCALED		"steps_per_turn = 4096\nrange = 16777216\n"
#define CLASS_DIAG	"diag=0a000001000020001000"
#define GEFRAN_DIAG	"diag=0b00020014010101010fa0"

/* The model "io" sends any bytes under any ident. */
static const struct {
	const char *device, *keys, *attribute;
	const char *inside;
	s64 counts;
	const char *outside, *advice;
} ranges[] = {
	{ "ident=0x4711 cfg=f1", "profile = class2\nident = 0x4711\n" SCALED, "in_angl0_raw",
	  "00ffffff", 16777215, "060003e8", "ifm-2.1" },
	/* The diagnosis tells 8192 steps and 4096 turns. */
	{ "ident=0x4711 cfg=d1 " CLASS_DIAG, "profile = class1\nident = 0x4711\n", "in_angl0_raw",
	  "01ffffff", 33554431, "02000000", "ifm-2.1" },
	{ "ident=0x0e75 cfg=f1", "profile = ifm-2.1\nsteps_per_turn = 100\nrange = 12800\n",
	  "in_angl0_raw", "060031ff", 12799, "06003200", "range" },
	{ "ident=0x06df cfg=c3c1c5fd0051", "profile = profidrive\ndpv1 = no\n" SCALED,
	  "in_angl0_raw", "000020000000000000ffffff", 16777215, "000020000000000001000000",
	  "position_word" },
	/* The diagnosis tells a stroke of 4000 mm, which is 200000 counts. */
	{ "ident=0x0f0e cfg=93a0 " GEFRAN_DIAG, "profile = gefran\n", "in_distance0_raw",
	  "10400d03", 200000, "10e09304", "format" },
};

static const char *range_sections(const char *bus, const char *prefix)
{
	const char *config = "";

	for (size_t i = 0; i < ARRAY_SIZE(ranges); i++)
		config = text("%s[encoder %s%zu]\nbus = %s\naddress = %zu\n%s", config, prefix, i,
			      bus, 10 + i, ranges[i].keys);
	return config;
}

TEST_F_TIMEOUT(withheld, a_position_outside_the_range_is_none_to_master_and_listener, TIMEOUT_S)
{
	start("encbus run %s",
	      temp_file("[profibus tap]\nport = %s\nbaud = 1.5M\nlisten = yes\n%s",
			line_port(self->line, 1), range_sections("tap", "heard")));
	ASSERT_TRUE(eventually(PLANT_WAIT_MS, strstr(must("encbus list"), "listening")));
	for (size_t i = 0; i < ARRAY_SIZE(ranges); i++)
		sim(self->line, "add %zu io %s inputs=%s", 10 + i, ranges[i].device,
		    ranges[i].inside);
	plant_run(self->line, range_sections("line1", "own"), "own0: ok");

	for (size_t i = 0; i < 2 * ARRAY_SIZE(ranges); i++) {
		size_t row = i / 2;
		const char *name = text("%s%zu", i % 2 ? "heard" : "own", row), *reason;
		struct buffer buffer;
		struct scan scan;

		sim(self->line, "set %zu inputs=%s", 10 + row, ranges[row].inside);
		encoder_await(name, "ok");
		EXPECT_EQ(ranges[row].counts, value_of(name, ranges[row].attribute));

		buffer = buffer_open(name, 64);
		sim(self->line, "set %zu inputs=%s", 10 + row, ranges[row].outside);
		sleep_ms(CYCLES_MS);
		EXPECT_EQ(-ENODATA, value_of(name, ranges[row].attribute));
		EXPECT_TRUE(encoder_is(name, "fault"));
		while (!buffer_read(&buffer, &scan, 0))
			EXPECT_EQ(ranges[row].counts, scan.value[0]);
		reason = listed(name);
		EXPECT_TRUE(contains(reason, "fault: the position is outside"));
		EXPECT_TRUE(contains(reason, ranges[row].advice));
	}

	EXPECT_EQ(-ENODATA, encoder_write("own0", "in_angl0_preset", 5));
}

TEST_F_TIMEOUT(withheld, a_position_that_has_lost_its_top_is_none, TIMEOUT_S)
{
	pid_t run;

	/* 25 bits in a word of 16, and 25 bits that are shifted by 8 in a word of 32 */
	sim(self->line, "add 6 io ident=0x4711 cfg=d0 " CLASS_DIAG "\nadd 7 posital shift=8");
	run = plant_run(self->line, PROFILE("narrow", 6, "class1") "ident = 0x4711\nbits = 16\n"
			PROFILE("shifted", 7, "profidrive") "position_word = xist1\n", "shifted: ");
	EXPECT_TRUE(plant_logs(run, "narrow: fault; the encoder's range overflows 16 bits"));
	EXPECT_TRUE(plant_logs(run, "shifted: fault; the encoder's range overflows"));
	EXPECT_EQ(-ENODATA, value_of("narrow", "in_angl0_raw"));
	EXPECT_EQ(-ENODATA, value_of("shifted", "in_angl0_raw"));
}

TEST_F_TIMEOUT(withheld, a_scale_that_nothing_tells_has_its_reason, TIMEOUT_S)
{
	sim(self->line, "add 6 io ident=0x4711 cfg=f1");
	plant_run(self->line, PLANT_ENCODER("spindle", 6), "spindle: ok");
	EXPECT_EQ(NULL, encoder_attr("spindle", "in_angl0_scale"));
	EXPECT_TRUE(contains(listed("spindle"), "steps_per_turn"));
}

TEST_F_TIMEOUT(withheld, p979_tells_the_range_of_an_encoder_that_does_not_scale, TIMEOUT_S)
{
	sim(self->line, "add 7 posital steps=4096 turns=16 speed=0 position=65535");
	plant_run(self->line, PROFILE("axis", 7, "profidrive") "position_word = xist2\n",
		  "axis: ok");
	EXPECT_EQ(65535, value_of("axis", "in_angl0_raw"));
	sim(self->line, "set 7 xist2_skew=1");
	sleep_ms(CYCLES_MS);
	EXPECT_EQ(-ENODATA, value_of("axis", "in_angl0_raw"));
}

/* Whether there are scans, and all have @speed. The buffer is empty afterwards. */
static bool all_have_speed(struct buffer *buffer, s32 speed)
{
	unsigned int scans = 0, others = 0;
	struct scan scan;

	for (; !buffer_read(buffer, &scan, 0); scans++)
		others += (s32)scan.value[1] != speed;
	return scans && !others;
}

TEST_F_TIMEOUT(withheld, a_speed_beyond_its_16_bits_is_none_from_the_first_scan, TIMEOUT_S)
{
	static const char *const names[] = { "saturates", "wraps", "backwards" };
	struct buffer buffers[ARRAY_SIZE(names)];
	pid_t run;

	run = plant_run(self->line, PROFILE("saturates", 10, "ifm-2.2")
			PROFILE("wraps", 11, "ifm-2.2") PROFILE("backwards", 12, "ifm-2.2"),
			"backwards: address");
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		buffers[i] = buffer_open(names[i], 1024);
	sim(self->line, "add 10 ifm speed=%d\nadd 11 ifm speed=%d speed_wraps=yes\n"
	    "add 12 ifm speed=%d speed_wraps=yes", RPM(600), RPM(300), RPM(-600));

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		encoder_await(names[i], "ok");
		EXPECT_EQ(-ENODATA, value_of(names[i], "in_anglvel0_raw"));
		EXPECT_LE(0, value_of(names[i], "in_angl0_raw"));
		sleep_ms(JUDGED_MS);
		EXPECT_TRUE(all_have_speed(&buffers[i], S32_MIN));
		EXPECT_TRUE(contains(listed(names[i]), "speed_unit"));
		buffer_close(&buffers[i]);
	}
	EXPECT_TRUE(plant_logs(run, "wraps: ok; warning: the speed is more than"));
	EXPECT_EQ(0, encoder_write("wraps", "buffer/enable", 0));
	EXPECT_TRUE(contains(must("encbus watch --csv --count 1 wraps"), ",deg,,,"));

	sim(self->line, "set all speed=%d", RPM(120));
	sleep_ms(JUDGED_MS);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		EXPECT_EQ(RPM(120), value_of(names[i], "in_anglvel0_raw"));
		EXPECT_STREQ("ok", listed(names[i]));
	}
}

TEST_F_TIMEOUT(withheld, a_speed_in_other_steps_or_with_no_sign_is_none, TIMEOUT_S)
{
	sim(self->line, "add 10 ifm speed_scaled=no\nadd 11 ifm speed_signed=no");
	plant_run(self->line, PROFILE("unscaled", 10, "ifm-2.2") SCALED
		  PROFILE("unsigned", 11, "ifm-2.2"), "unsigned: ok");
	encoder_await("unscaled", "ok");
	EXPECT_EQ(0, value_of("unscaled", "in_anglvel0_raw"));

	sim(self->line, "set all speed=%d", RPM(-60));
	sleep_ms(JUDGED_MS);
	EXPECT_EQ(-ENODATA, value_of("unscaled", "in_anglvel0_raw"));
	EXPECT_EQ(-ENODATA, value_of("unsigned", "in_anglvel0_raw"));
	EXPECT_TRUE(contains(listed("unscaled"), "speed_scaled"));
	EXPECT_TRUE(contains(listed("unsigned"), "speed_signed"));
}

TEST_F_TIMEOUT(withheld, a_magnet_that_stands_has_no_speed, TIMEOUT_S)
{
	/* The manual's example of 1300 mm/s */
	sim(self->line, "add 10 io ident=0x0f0e cfg=9393a0 inputs=1010270004010000");
	plant_run(self->line, PROFILE("ram", 10, "gefran") "speed = yes\n", "ram: ok");
	sleep_ms(JUDGED_MS);
	EXPECT_EQ(10000, value_of("ram", "in_distance0_raw"));
	EXPECT_EQ(-ENODATA, value_of("ram", "in_velocity0_raw"));
	EXPECT_TRUE(contains(listed("ram"), "ok: warning: the positions contradict the speed"));
}

TEST_HARNESS_MAIN

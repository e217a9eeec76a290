// SPDX-License-Identifier: GPL-2.0-only
/*
 * The IIO device, with encoders of classes 1 and 2 behind it.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <time.h>
#include <unistd.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define CLASS1(name, address) \
	PLANT_SECTION("encoder", name, address) "profile = class1\nident = 0x4711\n"
#define SCALED	"steps_per_turn = 4096\nrange = 16777216\n"

FIXTURE(class) {
	struct line *line;
};

FIXTURE_SETUP(class)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(class)
{
	EXPECT_TRUE(sim_no_breach(self->line));
	stop_all();
}

static int read_error(const char *label, const char *attr)
{
	return encoder_attr(label, attr) ? 0 : errno;
}

static s64 raw(const char *label)
{
	encoder_await(label, "ok");
	return encoder_int(label, "in_angl0_raw");
}

TEST_F(class, every_module_gives_position_and_scale)
{
	sim(self->line, "add 3-6 class2 position=100000\nadd 7 class1 position=100000\n"
	    "add 8-9 class2 bits=16 position=5000");
	plant_run(self->line,
		  PLANT_ENCODER("scaled", 3) SCALED
		  PLANT_ENCODER("unscaled", 4) "scaling = no\n"
		  PLANT_ENCODER("backward", 5) SCALED "direction = ccw\n"
		  PLANT_ENCODER("plain", 6) "class2_functions = no\n"
		  CLASS1("one", 7)
		  CLASS1("one16", 8) "bits = 16\n"
		  PLANT_ENCODER("two16", 9) "bits = 16\nsteps_per_turn = 1024\nrange = 1024\n",
		  "two16: ok");

	EXPECT_EQ(50000, raw("scaled"));
	EXPECT_EQ(100000, raw("unscaled"));
	EXPECT_EQ(16777216 - 50000, raw("backward"));
	EXPECT_EQ(100000, raw("plain"));
	EXPECT_EQ(100000, raw("one"));
	EXPECT_EQ(5000, raw("one16"));
	EXPECT_EQ(625, raw("two16"));

	EXPECT_STREQ("class2", encoder_attr("scaled", "name"));
	EXPECT_STREQ("class1", encoder_attr("one", "name"));
	EXPECT_STREQ("0.001533980787885641", encoder_attr("scaled", "in_angl0_scale"));
	EXPECT_STREQ("0.0007669903939428206", encoder_attr("unscaled", "in_angl0_scale"));
	EXPECT_STREQ("0.0007669903939428206", encoder_attr("one", "in_angl0_scale"));
	EXPECT_EQ(ENOENT, read_error("one", "in_angl0_preset"));
	EXPECT_EQ(ENOENT, read_error("plain", "in_angl0_preset"));
	/* A class 1 encoder is never sent outputs. */
	EXPECT_STREQ("", sim(self->line, "get 7 outputs"));
}

/* Loading encbus-core registers a netlink family, which waits for every running request. */
TEST_F(class, driver_and_core_are_loaded_on_demand)
{
	must("modprobe profibus; modprobe encbus-class; rmmod encbus-class encbus-profibus encbus-core");
	sim(self->line, "add 6 class2 position=5");
	plant_run(self->line, PLANT_ENCODER("spindle", 6), "spindle: ok");
	EXPECT_EQ(5, raw("spindle"));
}

TEST_F(class, linear_encoders_are_in_metres)
{
	sim(self->line, "add 3-5 class2 kind=linear step_nm=5000 position=2000");
	plant_run(self->line,
		  CLASS1("fine", 3) "kind = linear\n"
		  PLANT_ENCODER("mistaken", 4)
		  PLANT_ENCODER("coarse", 5) "kind = linear\nresolution_um = 20\nrange = 250000\n",
		  "coarse: ok");

	encoder_await("fine", "ok");
	EXPECT_EQ(2000, encoder_int("fine", "in_distance0_raw"));
	EXPECT_STREQ("0.000005", encoder_attr("fine", "in_distance0_scale"));
	EXPECT_EQ(500, encoder_int("coarse", "in_distance0_raw"));
	EXPECT_STREQ("0.00002", encoder_attr("coarse", "in_distance0_scale"));
	EXPECT_EQ(0, encoder_write("coarse", "in_distance0_preset", 7));
	EXPECT_EQ(7, encoder_int("coarse", "in_distance0_raw"));

	encoder_await("mistaken", "fault");
	EXPECT_EQ(ENODATA, read_error("mistaken", "in_angl0_raw"));
	EXPECT_TRUE(contains(must("encbus list"), "the encoder is linear"));
}

TEST_F(class, the_top_of_32_bits_is_right_to_half_a_count)
{
	const s64 position = 65535LL * 65536 - 1;
	struct buffer buffer;
	struct scan scan;
	double turns;

	sim(self->line, "add 6 class1 steps=65536 turns=65535 position=%lld", position);
	plant_run(self->line, CLASS1("wide", 6), "wide: ok");

	EXPECT_EQ(position, raw("wide"));
	turns = position * encoder_double("wide", "in_angl0_scale") / (2 * M_PI);
	EXPECT_LT(fabs(turns * 65536 - position), 0.001);
	EXPECT_STREQ("le:u32/32>>0", encoder_attr("wide", "scan_elements/in_angl0_type"));
	buffer = buffer_open("wide", 8);
	ASSERT_EQ(0, buffer_read(&buffer, &scan, 100));
	EXPECT_EQ(position, scan.value[0]);
}

TEST_F(class, absent_encoder_has_a_device_but_no_values)
{
	plant_run(self->line, CLASS1("late", 6) PLANT_ENCODER("known", 7) SCALED, "known: address");

	EXPECT_TRUE(encoder_is("late", "offline"));
	EXPECT_EQ(ENODATA, read_error("late", "in_angl0_raw"));
	EXPECT_EQ(ENODATA, read_error("late", "in_count0_raw"));
	EXPECT_EQ(ENODATA, read_error("late", "in_angl0_scale"));
	EXPECT_EQ(0, read_error("known", "in_angl0_scale"));
	EXPECT_EQ(-ENODATA, encoder_write("known", "in_angl0_preset", 1));

	/* It finds the rate by listening, and so answers only the tenth request. */
	sim(self->line, "add 6 class1 position=77 deaf=9");
	EXPECT_EQ(77, raw("late"));
	EXPECT_EQ(0, read_error("late", "in_angl0_scale"));

	/* With another resolution it is not the device that applications know. */
	sim(self->line, "remove 6\nadd 6 class1 steps=4096");
	encoder_await("late", "fault");
	EXPECT_EQ(ENODATA, read_error("late", "in_angl0_raw"));
}

TEST_F(class, preset_is_done_once_or_refused)
{
	sim(self->line, "add 6 class2 position=100000 preset_ms=30\nadd 7 class2 bits=16\n"
	    "add 8 class2 speed=50000");
	plant_run(self->line, PLANT_ENCODER("still", 6) SCALED
		  PLANT_ENCODER("narrow", 7) "bits = 16\n" PLANT_ENCODER("turning", 8), "turning: ok");

	EXPECT_EQ(0, encoder_write("still", "in_angl0_preset", 1000));
	EXPECT_EQ(1000, raw("still"));
	EXPECT_EQ(0, encoder_write("still", "in_angl0_preset", 1000));
	EXPECT_EQ(0, encoder_write("still", "in_angl0_preset", 16777215));
	EXPECT_EQ(16777215, raw("still"));
	EXPECT_EQ(-ERANGE, encoder_write("still", "in_angl0_preset", 16777216));
	EXPECT_EQ(-ERANGE, encoder_write("still", "in_angl0_preset", -1));
	EXPECT_EQ(-EINVAL, write_file(text("%s/in_angl0_preset", encoder_dir("still")), "zero"));
	EXPECT_EQ(3, sim_int(self->line, "get 6 eeprom_writes"));

	EXPECT_EQ(0, encoder_write("narrow", "in_angl0_preset", 8000));
	EXPECT_EQ(8000, raw("narrow"));
	EXPECT_EQ(-ERANGE, encoder_write("narrow", "in_angl0_preset", 32768));

	EXPECT_EQ(0, encoder_write("turning", "in_angl0_preset", 20000000));
	EXPECT_LT(llabs(raw("turning") - 20000000), 5000);
}

TEST_F(class, preset_that_fails_is_never_replayed)
{
	pid_t writer;

	sim(self->line, "add 6 class2 position=100000 preset_ms=5000");
	plant_run(self->line, PLANT_ENCODER("spindle", 6), "spindle: ok");
	EXPECT_EQ(-ETIMEDOUT, encoder_write("spindle", "in_angl0_preset", 5));
	sleep_ms(30);
	EXPECT_STREQ("00000000", sim(self->line, "get 6 outputs"));

	writer = start("encbus preset spindle 6");
	ASSERT_TRUE(eventually(2000, !strcmp(sim(self->line, "get 6 outputs"), "80000006")));
	sim(self->line, "power-cycle 6\nset 6 preset_ms=0\nreset");
	EXPECT_EQ(1, stop(writer, 0));
	encoder_await("spindle", "ok");
	sleep_ms(200);
	EXPECT_EQ(0, sim_int(self->line, "get 6 eeprom_writes"));
	EXPECT_STREQ("00000000", sim(self->line, "get 6 outputs"));
}

TEST_F(class, alarm_invalidates_and_warning_does_not)
{
	struct buffer buffer;
	struct scan scan;
	u32 cycle;

	sim(self->line, "add 6 class2 position=9\nadd 7 class2 short_diag=yes");
	plant_run(self->line, PLANT_ENCODER("long", 6) PLANT_ENCODER("short", 7), "short: ok");
	buffer = buffer_open("long", 256);
	ASSERT_EQ(0, buffer_read(&buffer, &scan, 100));
	sim(self->line, "set 6 warnings=0x10");
	for (int i = 0; i < 20; i++) {
		cycle = scan.cycle;
		ASSERT_EQ(0, buffer_read(&buffer, &scan, 100));
		ASSERT_EQ(cycle + 1, scan.cycle);
	}
	EXPECT_TRUE(contains(must("encbus list"), "operating time"));

	/* The position that comes with the news of the alarm is already wrong. */
	sim(self->line, "set 6-7 alarms=1 position=666");
	encoder_await("long", "fault");
	encoder_await("short", "fault");
	EXPECT_EQ(ENODATA, read_error("long", "in_angl0_raw"));
	EXPECT_EQ(-ENODATA, encoder_write("long", "in_angl0_preset", 0));
	while (!buffer_read(&buffer, &scan, 100))
		ASSERT_EQ(9, scan.value[0]);

	sim(self->line, "set 6 position=10 alarms=0");
	ASSERT_EQ(0, buffer_read(&buffer, &scan, 1000));
	EXPECT_EQ(10, scan.value[0]);
}

static const char *await_change(int fd)
{
	struct pollfd change = { .fd = fd, .events = POLLPRI };
	static char state[16];

	memset(state, 0, sizeof(state));
	if (poll(&change, 1, 500) == 1)
		pread(fd, state, sizeof(state) - 1, 0);
	return state;
}

TEST_F(class, state_wakes_poll_when_it_changes_or_ages)
{
	int fd;

	sim(self->line, "add 6 class2");
	plant_run(self->line, PLANT_ENCODER("spindle", 6), "spindle: ok");
	fd = open(text("%s/state", encoder_dir("spindle")), O_RDONLY);
	EXPECT_STREQ("ok\n", await_change(fd));
	EXPECT_STREQ("", await_change(fd));

	/* It answers, but with no new inputs. */
	sim(self->line, "set 6 empty=20");
	EXPECT_STREQ("offline\n", await_change(fd));
	EXPECT_EQ(ENODATA, read_error("spindle", "in_angl0_raw"));
	EXPECT_STREQ("ok\n", await_change(fd));
	sim(self->line, "unplug 6");
	EXPECT_STREQ("offline\n", await_change(fd));
}

TEST_F(class, buffer_takes_any_channels_and_clock)
{
	struct { u32 position; u32 padding; s64 time_ns; } scan;
	struct timespec now;
	char *dir;
	int fd;

	sim(self->line, "add 6 class2 position=4660");
	plant_run(self->line, PLANT_ENCODER("spindle", 6), "spindle: ok");
	dir = encoder_dir("spindle");
	must("cd %s; echo 1 | tee scan_elements/in_angl0_en scan_elements/in_timestamp_en; "
	     "echo 1 >buffer/enable", dir);
	fd = open(text("/dev/%s", basename(dir)), O_RDONLY);
	for (int i = 0; i < 5; i++)
		ASSERT_EQ(sizeof(scan), read(fd, &scan, sizeof(scan)));
	clock_gettime(CLOCK_REALTIME, &now);

	EXPECT_EQ(4660, scan.position);
	EXPECT_EQ(0, scan.padding);
	EXPECT_LT(llabs(now.tv_sec * NSEC_PER_SEC + now.tv_nsec - scan.time_ns), NSEC_PER_MSEC);
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * ifm RM30xx and RN30xx, from the config file to IIO, and "encbus teach".
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 */
#include <fcntl.h>
#include <linux/iio/events.h>
#include <linux/iio/types.h>
#include <math.h>
#include <sys/ioctl.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define TIMEOUT_S	120
#define TOLERANCE	0.000001
#define CYCLES_MS	50
#define TURN		(2 * M_PI)
#define GSD		"../shared/gsd/IFM_0E75.gsd"

#define IFM21(name, address)	PLANT_SECTION("encoder", name, address) "profile = ifm-2.1\n"
#define IFM22(name, address)	PLANT_SECTION("encoder", name, address) "profile = ifm-2.2\n"
#define HOIST			IFM21("hoist", 10)

FIXTURE(ifm) {
	struct line *line;
};

FIXTURE_SETUP(ifm)
{
	self->line = line_open(0);
	/* The GSD file's MaxTsdr_1.5M */
	sim(self->line, "set bus max_tsdr_bits=20");
}

FIXTURE_TEARDOWN(ifm)
{
	stop_all();
}

/* An error is returned in place of the position. */
static s64 position(const char *name)
{
	s64 value;

	return encoder_read(name, "in_angl0_raw", &value) ?: value;
}

static double turns(const char *name, const char *channel)
{
	return encoder_int(name, text("in_%s0_raw", channel)) *
	       encoder_double(name, text("in_%s0_scale", channel)) / TURN;
}

static void move_to(struct line *line, s64 physical_steps)
{
	sim(line, "set all position=%lld", physical_steps);
	sleep_ms(CYCLES_MS);
}

static pid_t run_hoist(struct line *line, const char *keys)
{
	return plant_run(line, text(HOIST "%s", keys), "hoist: ok");
}

/* Runs a row's keys as encoder "eROW" at address 10 + ROW. */
#define run_rows(line, rows) ({								\
	char *_config = "";								\
	for (size_t _i = 0; _i < ARRAY_SIZE(rows); _i++) {				\
		sim(line, "add %zu ifm %s", 10 + _i, rows[_i].device);			\
		_config = text("%s[encoder e%zu]\nbus = line1\naddress = %zu\n%s\n",	\
			       _config, _i, 10 + _i, rows[_i].keys);			\
	}										\
	plant_run(line, _config, "e0: ok");						\
	for (size_t _i = 0; _i < ARRAY_SIZE(rows); _i++)				\
		encoder_await(text("e%zu", _i), "ok");					\
})

#define V21	"profile = ifm-2.1\n"
#define V22	"profile = ifm-2.2\n"
#define CLASS	"ident = 0x0e75\nprofile = class"

TEST_F_TIMEOUT(ifm, every_kind_of_scaling_has_its_scale, TIMEOUT_S)
{
	static const struct {
		const char *device, *keys;
		s64 counts;
		double turns;
	} rows[] = {
		/* The GSD file's defaults, at the top of the 25 bits */
		{ "position=33554431", V21, 33554431, 4096 - 1 / 8192.0 },
		/* Chapter 9.2.5: 128 turns count to 12799, and then it starts again. */
		{ "steps=4096 position=524287", V21 "steps_per_turn = 100\nrange = 12800", 12799,
		  127.99 },
		{ "steps=4096 position=528384", V21 "steps_per_turn = 100\nrange = 12800", 100, 1 },
		/* Chapter 10.1.7: 400 steps over 3 turns */
		{ "steps=4096 position=12288",
		  V21 "steps = 400\nper_physical_steps = 12288", 400, 3 },
		{ "turns=16384 position=67108864", V21 "total_steps = 50000", 25000, 8192 },
		{ "steps=4096 position=10240", V21 "scaling = no", 10240, 2.5 },
		{ "steps=4096 position=10240", V21 "physical_steps_per_turn = 4096", 10240, 2.5 },
		{ "steps=65536 turns=1 position=49152",
		  V21 "multiturn = no\nphysical_steps_per_turn = 65536\nscaling = no\n"
		  "upper_limit = 40000", 49152, 0.75 },
		/* The diagnosis tells what the EEPROM holds. */
		{ "saved_total=409600 position=20480", V21 "setup_mode = yes", 250, 2.5 },
		{ "position=-2048", V21 "steps_per_turn = 1000\ndirection = ccw", 250, 0.25 },
		{ "turns=1 position=10240",
		  V22 "multiturn = no\nsteps_per_turn = 3600", 900, 0.25 },
		{ "turns=1 position=4096", V21 "multiturn = no\ntotal_steps = 360", 180, 0.5 },
		{ "steps=4096 position=12288",
		  V21 "steps = 400\nper_physical_steps = 12288\nshort_diagnosis = yes", 400, 3 },
		{ "turns=1 position=2048", CLASS "1\nbits = 16", 2048, 0.25 },
		{ "position=20480", CLASS "1", 20480, 2.5 },
		{ "turns=1 position=2048",
		  CLASS "2\nbits = 16\nsteps_per_turn = 360\nrange = 360", 90, 0.25 },
		{ "position=20480", CLASS "2\nsteps_per_turn = 100\nrange = 12800", 250, 2.5 },
	};

	run_rows(self->line, rows);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		EXPECT_EQ(rows[i].counts, position(text("e%zu", i)));
		EXPECT_LT(fabs(turns(text("e%zu", i), "angl") - rows[i].turns), TOLERANCE)
			TH_LOG("row %zu", i);
	}
	EXPECT_EQ(0, sim_int(self->line, "get all eeprom_writes"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

#define SPEED	V22 "steps_per_turn = 1000\n"

TEST_F_TIMEOUT(ifm, speed_in_every_unit_is_in_radians_a_second, TIMEOUT_S)
{
	static const struct {
		const char *device, *keys;
		s64 counts;
		double turns_per_s;
	} rows[] = {
		{ "speed=16384", SPEED, 2000, 2 },
		{ "speed=-16384", SPEED "speed_unit = steps/s", -2000, -2 },
		{ "speed=16384", SPEED "speed_unit = steps/100ms", 200, 2 },
		{ "speed=16384", SPEED "speed_unit = steps/10ms", 20, 2 },
		{ "speed=16384", SPEED "speed_unit = rpm", 120, 2 },
		{ "speed=16384", SPEED "speed_unit = rpm\ndirection = ccw", -120, -2 },
		{ "speed=327680 speed_signed=no", SPEED "speed_signed = no", 40000, 40 },
		{ "speed=16384 speed_scaled=no", SPEED "speed_scaled = no", 16384, 2 },
		{ "steps=4096 speed=12288", V22 "steps = 400\nper_physical_steps = 12288", 400, 3 },
	};

	run_rows(self->line, rows);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		EXPECT_EQ(rows[i].counts, encoder_int(text("e%zu", i), "in_anglvel0_raw"));
		EXPECT_LT(fabs(turns(text("e%zu", i), "anglvel") - rows[i].turns_per_s), TOLERANCE)
			TH_LOG("row %zu", i);
	}
}

TEST_F_TIMEOUT(ifm, the_diagnosis_is_long_or_short, TIMEOUT_S)
{
	json_object *diag;
	pid_t run;

	sim(self->line, "add 10-11 ifm steps=4096");
	run = run_hoist(self->line, "steps_per_turn = 100\nrange = 12800\n"
			IFM21("brief", 11) "total_steps = 5000\nshort_diagnosis = yes\n");
	encoder_await("brief", "ok");

	diag = json_of("encbus diag --json hoist");
	EXPECT_EQ(57, (strlen(json_text(diag, "/diagnosis/raw")) + 1) / 3);
	EXPECT_EQ(100, json_int(diag, "/diagnosis/encoder/steps_per_turn"));
	EXPECT_EQ(12800, json_int(diag, "/diagnosis/encoder/range"));
	diag = json_of("encbus diag --json brief");
	EXPECT_EQ(16, (strlen(json_text(diag, "/diagnosis/raw")) + 1) / 3);
	EXPECT_EQ(4096, json_int(diag, "/diagnosis/encoder/physical_steps_per_turn"));

	sim(self->line, "set 10 warnings=0x10");
	EXPECT_TRUE(plant_logs(run, "hoist: ok; warning: operating time"));
	sim(self->line, "set 11 alarms=0x10");
	EXPECT_TRUE(plant_logs(run, "alarm: memory error"));
	EXPECT_EQ(-ENODATA, position("brief"));
	sim(self->line, "set 11 alarms=0");
	encoder_await("brief", "ok");
}

TEST_F_TIMEOUT(ifm, there_is_no_position_while_it_is_not_ready, TIMEOUT_S)
{
	json_object *status;
	pid_t run;

	sim(self->line, "add 10 ifm");
	run = run_hoist(self->line, "direction = ccw\n");
	status = json_of("encbus teach --json hoist status");
	EXPECT_STREQ("true", json_text(status, "/ready"));
	EXPECT_STREQ("normal", json_text(status, "/mode"));
	EXPECT_STREQ("ccw", json_text(status, "/direction"));

	sim(self->line, "set 10 ready=no");
	EXPECT_TRUE(plant_logs(run, "hoist: fault; the encoder is not ready for operation"));
	EXPECT_EQ(-ENODATA, position("hoist"));
	EXPECT_TRUE(encoder_is("hoist", "fault"));
	EXPECT_EQ(-ENODATA, encoder_write("hoist", "in_angl0_preset", 1));
	EXPECT_STREQ("false", json_text(json_of("encbus teach --json hoist status"), "/ready"));

	sim(self->line, "set 10 ready=yes");
	encoder_await("hoist", "ok");
	EXPECT_EQ(0, sim_int(self->line, "get 10 eeprom_writes"));
}

TEST_F_TIMEOUT(ifm, an_encoder_that_does_not_fit_gives_no_position, TIMEOUT_S)
{
	pid_t run;

	sim(self->line, "add 10 ifm steps=4096\nadd 11 ifm turns=1\nadd 12 ifm turns=16384");
	run = run_hoist(self->line, "steps = 400\nper_physical_steps = 12288\n"
			IFM21("flap", 11) IFM21("wide", 12) "scaling = no\n");
	EXPECT_TRUE(plant_logs(run, "or multiturn wrong"));
	EXPECT_TRUE(plant_logs(run, "wide: fault; the encoder's range overflows 25 bits"));
	EXPECT_EQ(-ENODATA, position("wide"));

	/* A finer spare part would halve the gear factor under a scale that has been read. */
	sim(self->line, "remove 10\nadd 10 ifm steps=8192");
	EXPECT_TRUE(plant_logs(run,
			       "hoist: fault; the encoder's physical resolution is not"));
	EXPECT_EQ(-ENODATA, position("hoist"));
}

TEST_F_TIMEOUT(ifm, the_set_up_mode_overflows_25_bits_until_it_is_taught, TIMEOUT_S)
{
	pid_t run;

	sim(self->line, "add 10-11 ifm turns=16384 position=40000000");
	run = plant_run(self->line, HOIST "setup_mode = yes\n" IFM21("brief", 11)
			"setup_mode = yes\nshort_diagnosis = yes\n", "brief: ");
	EXPECT_TRUE(plant_logs(run, "hoist: fault; the encoder's range overflows 25 bits"));
	EXPECT_EQ(-ENODATA, position("hoist"));
	EXPECT_EQ(-ENODATA, position("brief"));
	EXPECT_TRUE(encoder_is("hoist", "fault"));
	EXPECT_EQ(-ENODATA, encoder_write("hoist", "in_angl0_preset", 0));

	must("encbus teach hoist start");
	move_to(self->line, 40000000 + 8192);
	must("encbus teach hoist stop 1024");
	EXPECT_EQ(5001024, position("hoist"));
}

TEST_F_TIMEOUT(ifm, the_set_up_mode_keeps_its_scale_or_is_a_fault, TIMEOUT_S)
{
	pid_t run;

	sim(self->line, "add 10-11 ifm saved_total=409600 position=8192");
	run = run_hoist(self->line, "setup_mode = yes\n" IFM21("brief", 11)
			"setup_mode = yes\nshort_diagnosis = yes\n");
	encoder_await("brief", "ok");
	EXPECT_EQ(NULL, encoder_attr("brief", "in_angl0_scale"));
	EXPECT_TRUE(contains(must("encbus list"), "short_diagnosis = no"));

	sim(self->line, "remove 10\nadd 10 ifm position=8192");
	EXPECT_TRUE(plant_logs(run, "hoist: fault; the encoder came back with another scaling"));
	EXPECT_EQ(-ENODATA, position("hoist"));
	sim(self->line, "remove 10\nadd 10 ifm saved_total=409600 position=8192");
	encoder_await("hoist", "ok");
	EXPECT_LT(fabs(turns("hoist", "angl") - 1), TOLERANCE);
}

TEST_F_TIMEOUT(ifm, the_diagnosis_shows_what_the_config_could_not_know, TIMEOUT_S)
{
	pid_t run;

	sim(self->line, "add 10 ifm turns=16384\nadd 11-12 ifm steps=4096");
	run = run_hoist(self->line, "steps_per_turn = 100\n" IFM21("geared", 11)
			"steps = 400\nper_physical_steps = 12288\nupper_limit = 600000\n"
			IFM21("taught", 12) "setup_mode = yes\nupper_limit = 20000000\n");
	EXPECT_TRUE(plant_logs(run, "hoist: ok; warning: the range covers only 4096"));
	EXPECT_TRUE(plant_logs(run, "geared: fault; upper_limit or lower_limit is beyond"));
	EXPECT_TRUE(plant_logs(run, "taught: ok; warning: upper_limit or lower_limit is beyond"));
}

static int open_events(const char *name)
{
	int device = open(text("/dev/%s", basename(encoder_dir(name))), O_RDONLY | O_CLOEXEC), fd;

	if (ioctl(device, IIO_GET_EVENT_FD_IOCTL, &fd) || fcntl(fd, F_SETFL, O_NONBLOCK))
		die("%s has no events: %m", name);
	close(device);
	return fd;
}

/* A letter for each event so far: r for rising, f for falling */
static char *events(int fd)
{
	struct iio_event_data event;
	char *all = "";

	while (read(fd, &event, sizeof(event)) > 0) {
		if (IIO_EVENT_CODE_EXTRACT_TYPE(event.id) != IIO_EV_TYPE_THRESH ||
		    IIO_EVENT_CODE_EXTRACT_CHAN_TYPE(event.id) != IIO_ANGL)
			die("event %llx is no threshold of an angle", event.id);
		all = text("%s%c", all,
			   IIO_EVENT_CODE_EXTRACT_DIR(event.id) == IIO_EV_DIR_RISING ? 'r' : 'f');
	}
	return all;
}

TEST_F_TIMEOUT(ifm, limit_switches_are_threshold_events, TIMEOUT_S)
{
	static const struct {
		s64 position;
		const char *events;
	} moves[] = {
		{ 9000, "" }, { 9001, "r" }, { 9500, "" }, { 1000, "" }, { 999, "f" },
		{ 9001, "r" }, { 5000, "" },
	};
	int fd;

	sim(self->line, "add 10-11 ifm position=5000");
	run_hoist(self->line, "lower_limit = 1000\nupper_limit = 9000\n"
		  IFM21("top", 11) "upper_limit = 9000\n");
	EXPECT_EQ(1000, encoder_int("hoist", "events/in_angl0_thresh_falling_value"));
	EXPECT_EQ(9000, encoder_int("hoist", "events/in_angl0_thresh_rising_value"));
	EXPECT_EQ(NULL, encoder_attr("top", "events/in_angl0_thresh_falling_value"));

	fd = open_events("hoist");
	for (size_t i = 0; i < ARRAY_SIZE(moves); i++) {
		move_to(self->line, moves[i].position);
		EXPECT_EQ(moves[i].position, position("hoist"));
		EXPECT_STREQ(moves[i].events, events(fd));
	}

	EXPECT_EQ(0, encoder_write("hoist", "events/in_angl0_thresh_rising_en", 0));
	move_to(self->line, 9001);
	EXPECT_STREQ("", events(fd));
	EXPECT_STREQ("true", json_text(json_of("encbus teach --json top status"), "/beyond_limit"));
}

TEST_F_TIMEOUT(ifm, a_preset_waits_for_its_acknowledge, TIMEOUT_S)
{
	s64 begin_ns;

	sim(self->line, "add 10 ifm position=81920 preset_ms=200");
	run_hoist(self->line, "steps_per_turn = 100\nrange = 12800\n");

	begin_ns = now_ns();
	EXPECT_EQ(0, encoder_write("hoist", "in_angl0_preset", 12799));
	EXPECT_GT(now_ns() - begin_ns, 200 * NSEC_PER_MSEC);
	EXPECT_EQ(12799, position("hoist"));
	EXPECT_STREQ("00000000", sim(self->line, "get 10 outputs"));
	EXPECT_EQ(11799, json_int(json_of("encbus diag --json hoist"),
				  "/diagnosis/encoder/offset"));
	EXPECT_EQ(-ERANGE, encoder_write("hoist", "in_angl0_preset", 12800));
	EXPECT_TRUE(plant_fails("encbus preset hoist 33554432", "outside what the device"));

	sim(self->line, "set 10 position=90112\npower-cycle 10");
	ASSERT_TRUE(eventually(PLANT_WAIT_MS, sim_int(self->line, "get 10 startups") == 2));
	encoder_await("hoist", "ok");
	EXPECT_EQ(99, position("hoist"));

	/* The position is the value already, but no acknowledge comes. */
	sim(self->line, "set 10 answer_ms=100000");
	EXPECT_EQ(-ETIMEDOUT, encoder_write("hoist", "in_angl0_preset", 99));
	EXPECT_EQ(1, sim_int(self->line, "get 10 eeprom_writes"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

/*
 * Teach 400 steps over 3 turns counter-clockwise, and run the lines that this prints. The
 * shaft is only ever at 0 or 3 turns, so any other position would be an answer to a command.
 */
static void teach_and_keep(struct __test_metadata *_metadata, struct line *line, const char *head,
			   const char *setup_mode)
{
	pid_t run = plant_run(line, text("%s%s", head, setup_mode), "hoist: ok");
	struct buffer buffer = buffer_open("hoist", 4096);
	unsigned int after = 0;
	struct scan scan;
	char *lines;

	EXPECT_LT(fabs(encoder_double("hoist", "in_angl0_scale") * 4096 - TURN), TOLERANCE);
	EXPECT_TRUE(contains(must("encbus teach hoist direction ccw"), "direction: ccw"));
	must("encbus teach hoist direction ccw");
	EXPECT_EQ(1, sim_int(line, "get 10 eeprom_writes"));

	must("encbus teach hoist start");
	move_to(line, -12288);
	EXPECT_EQ(-ENODATA, position("hoist"));
	EXPECT_TRUE(encoder_is("hoist", "starting"));
	EXPECT_STREQ("starting", json_text(json_of("encbus list --json"), "/devices/0/state"));
	EXPECT_TRUE(contains(must("encbus list"), "a teach is under way"));
	EXPECT_EQ(NULL, encoder_attr("hoist", "in_angl0_scale"));

	lines = must("encbus teach hoist stop 400");
	EXPECT_TRUE(contains(lines, "546133\n"));
	encoder_await("hoist", "ok");
	EXPECT_LT(fabs(turns("hoist", "angl") - 3), 0.01);
	while (after < 3 && !buffer_read(&buffer, &scan, 1000)) {
		/* The total resolution is rounded down, and so the 400 may be. */
		after += scan.value[0] == 399 || scan.value[0] == 400;
		ASSERT_TRUE(after ? scan.value[0] == 399 || scan.value[0] == 400 : !scan.value[0])
			TH_LOG("published %u", scan.value[0]);
	}
	EXPECT_EQ(3, after);
	buffer_close(&buffer);
	EXPECT_TRUE(sim_no_breach(line));
	stop(run, SIGTERM);

	/* A spare part has nothing in its EEPROM. */
	sim(line, "remove 10\nadd 10 ifm steps=4096 position=-122881");
	plant_run(line, text("%s%s\n", head, lines), "hoist: ok");
	EXPECT_EQ(4000, position("hoist"));
	EXPECT_LT(fabs(turns("hoist", "angl") - 30), 0.001);
	EXPECT_TRUE(contains(must("encbus teach hoist status"), "mode: normal"));
}

TEST_F_TIMEOUT(ifm, teach_prints_the_lines_that_keep_its_result, TIMEOUT_S)
{
	sim(self->line, "add 10 ifm steps=4096");
	teach_and_keep(_metadata, self->line, HOIST, "setup_mode = yes\n");
}

TEST_F_TIMEOUT(ifm, teach_with_a_slow_encoder_that_drops_bit_30, TIMEOUT_S)
{
	sim(self->line, "add 10 ifm steps=4096 answer_ms=150 bit30_stays=no");
	teach_and_keep(_metadata, self->line, IFM22("hoist", 10), "setup_mode = yes\n");
}

TEST_F_TIMEOUT(ifm, teach_prints_the_settings_of_a_gsd_file, TIMEOUT_S)
{
	char *gsd = realpath(text("%s/" GSD, getenv("ENCBUS_TOP")), NULL);

	if (!gsd)
		SKIP(return, "no " GSD);
	sim(self->line, "add 10 ifm steps=4096");
	teach_and_keep(_metadata, self->line,
		       text(PLANT_SECTION("encoder", "hoist", 10)
			    "gsd = %s\nmodule = ifm 2.2 Multiturn\n", gsd),
		       "set = \"Commissioning mode\"=Enable\n");
}

TEST_F_TIMEOUT(ifm, teach_refuses_what_the_encoder_must_not_store, TIMEOUT_S)
{
	sim(self->line, "add 10-11 ifm steps=4096\nadd 12 class2");
	run_hoist(self->line, "setup_mode = yes\n" IFM21("fixed", 11) "steps_per_turn = 4096\n"
		  PLANT_ENCODER("other", 12));
	encoder_await("fixed", "ok");
	EXPECT_TRUE(plant_fails("encbus teach fixed start", "setup_mode = yes"));
	EXPECT_TRUE(plant_fails("encbus teach other start", "only the profiles ifm-2.1"));
	EXPECT_TRUE(plant_fails("encbus teach hoist stop 400", "no teach has been started"));

	must("encbus teach hoist start");
	EXPECT_TRUE(plant_fails("encbus teach hoist stop 400", "where it was at the start"));
	EXPECT_TRUE(plant_fails("encbus teach hoist direction ccw", "a teach is under way"));
	EXPECT_EQ(-ENODATA, encoder_write("hoist", "in_angl0_preset", 0));
	/* Chapter 10.4.1: 20000 steps on a quarter of a turn, and half the range */
	move_to(self->line, 1024);
	EXPECT_TRUE(plant_fails("encbus teach hoist stop 20000", "more steps than the shaft"));
	move_to(self->line, 1500 * 4096);
	move_to(self->line, 2048 * 4096);
	EXPECT_TRUE(plant_fails("encbus teach hoist stop 400", "half the encoder's range"));
	EXPECT_EQ(0, sim_int(self->line, "get all eeprom_writes"));

	move_to(self->line, 4096);
	EXPECT_EQ(409600, json_int(json_of("encbus teach --json hoist stop 100"), "/total_steps"));
	must("encbus preset hoist 7");
	EXPECT_EQ(7, position("hoist"));

	/* A restart ends a teach, and the EEPROM still has the one before. */
	must("encbus teach hoist start");
	sim(self->line, "power-cycle 10");
	encoder_await("hoist", "ok");
	EXPECT_LT(fabs(encoder_double("hoist", "in_angl0_scale") * 100 - TURN), TOLERANCE);
	EXPECT_TRUE(plant_fails("encbus teach hoist stop 100", "no teach has been started"));
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Gefran MK4-P and IK4-P, from the config file to IIO.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 */
#include <math.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define TIMEOUT_S	120
#define TOLERANCE	0.000000001
#define CYCLES_MS	50

#define GEFRAN(name, address)	PLANT_SECTION("encoder", name, address) "profile = gefran\n"
#define RAM			GEFRAN("ram", 125)

static const char *const formats[] = { "intel", "motorola", "inverse", "motorola32" };
static const char *const policies[] = { "single-zero", "single-old", "all-zero", "all-old" };

/* Where the simulator has its magnets at first */
static const s64 places_um[] = { 100000, 1000000, 2000000, 3000000 };

FIXTURE(gefran) {
	struct line *line;
};

FIXTURE_SETUP(gefran)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(gefran)
{
	stop_all();
}

/* Add one of many on a line, named after its address. */
static void add_section(char **config, unsigned int address, const char *keys)
{
	*config = text("%s[encoder g%u]\nbus = line1\naddress = %u\nprofile = gefran\n%s\n",
		       *config, address, address, keys);
}

/* Magnets count from 0 here, as in IIO. An error is returned in place of the position. */
static s64 position(const char *name, unsigned int magnet)
{
	s64 value;

	return encoder_read(name, text("in_distance%u_raw", magnet), &value) ?: value;
}

static double in_si(const char *name, const char *type, unsigned int magnet)
{
	return encoder_int(name, text("in_%s%u_raw", type, magnet)) *
	       encoder_double(name, text("in_%s%u_scale", type, magnet));
}

static int preset(const char *name, unsigned int magnet, s64 value)
{
	return encoder_write(name, text("in_distance%u_preset", magnet), value);
}

static bool has(const char *name, const char *format, unsigned int magnet)
{
	return !access(text("%s/%s", encoder_dir(name), text(format, magnet)), F_OK);
}

static pid_t run_ram(struct line *line, const char *keys)
{
	return plant_run(line, text(RAM "%s", keys), "ram: ok");
}

TEST_F_TIMEOUT(gefran, all_16_modules_have_their_channels, TIMEOUT_S)
{
	char *config = "";

	sim(self->line, "add 10-25 gefran");
	for (unsigned int i = 0; i < 16; i++)
		add_section(&config, 10 + i,
			    text("magnets = %u\npreset = %u\nspeed = %u",
				 i % 4 + 1, i / 4 % 2, i / 8));
	plant_run(self->line, config, "g25: ok");

	for (unsigned int i = 0; i < 16; i++) {
		const char *name = text("g%u", 10 + i);

		encoder_await(name, "ok");
		EXPECT_STREQ("gefran", encoder_attr(name, "name"));
		for (unsigned int m = 0; m < 4; m++) {
			bool there = m <= i % 4;

			EXPECT_EQ(there ? places_um[m] / 20 : -ENOENT, position(name, m));
			EXPECT_EQ(there && i / 4 % 2, has(name, "in_distance%u_preset", m));
			EXPECT_EQ(there && i / 8, has(name, "in_velocity%u_raw", m));
		}
	}
	/* The manual's second example of a configuration; all magnets are flagged by default. */
	EXPECT_STREQ("93939393a3", sim(self->line, "get 23 cfg"));
	EXPECT_STREQ("0000000200140223", sim(self->line, "get 23 user_prm"));
	EXPECT_EQ(0, sim_int(self->line, "get all eeprom_writes"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

/* Each format meets both directions, so speeds of both signs. */
TEST_F_TIMEOUT(gefran, every_resolution_format_and_direction_gives_si_units, TIMEOUT_S)
{
	static const int resolutions_um[] = { 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000 };
	char *config = "";

	sim(self->line, "add 10-19 gefran position1=1234000");
	for (unsigned int i = 0; i < ARRAY_SIZE(resolutions_um); i++)
		add_section(&config, 10 + i,
			    text("magnets = 2\nspeed = yes\nresolution_um = %d\nformat = %s\ndirection = %s",
				 resolutions_um[i], formats[i % 4],
				 i / 4 % 2 ? "reverse" : "forward"));
	plant_run(self->line, config, "g19: ok");

	for (unsigned int i = 0; i < ARRAY_SIZE(resolutions_um); i++) {
		const char *name = text("g%u", 10 + i);
		bool reverse = i / 4 % 2;

		encoder_await(name, "ok");
		sim(self->line, "set %u speed2=250000", 10 + i);
		sleep_ms(CYCLES_MS);
		EXPECT_LT(fabs(in_si(name, "distance", 0) - (reverse ? 2.766 : 1.234)), TOLERANCE);
		EXPECT_EQ(0, encoder_int(name, "in_velocity0_raw"));
		EXPECT_LT(fabs(in_si(name, "velocity", 1) - (reverse ? -0.25 : 0.25)), TOLERANCE);
	}
}

TEST_F_TIMEOUT(gefran, the_buffer_follows_a_moving_magnet, TIMEOUT_S)
{
	struct buffer buffer;
	struct scan scan;
	s64 origin_ns;

	sim(self->line, "add 125 gefran");
	run_ram(self->line, "magnets = 2\nspeed = yes\n");
	sim(self->line, "set 125 speed2=1300000");
	origin_ns = sim_int(self->line, "get 125 origin_ns2");
	sleep_ms(CYCLES_MS);

	buffer = buffer_open("ram", 64);
	for (int i = 0; i < 50; i++) {
		s64 um;

		ASSERT_EQ(0, buffer_read(&buffer, &scan, 1000));
		um = places_um[1] + (scan.time_ns - origin_ns) * 1300000 / NSEC_PER_SEC;
		EXPECT_EQ(places_um[0] / 20, scan.value[0]);
		EXPECT_LE(llabs(scan.value[1] - um / 20), 2);
		EXPECT_EQ(0, scan.value[2]);
		EXPECT_EQ(260, scan.value[3]);
	}
}

/* The outputs of each request to a slave since line_record(), where they changed */
static char *outputs_sent(struct line *line, u8 address)
{
	const struct vrs485_frame **frames;
	size_t count = line_frames(line, &frames);
	char *all = "";
	u32 last = 0;

	for (size_t i = 0; i < count; i++) {
		const u8 *bytes = frames[i]->bytes;

		if (frames[i]->length != 13 || bytes[4] != address ||
		    get_unaligned_be32(bytes + 7) == last)
			continue;
		last = get_unaligned_be32(bytes + 7);
		all = text("%s%08x ", all, last);
	}
	return all;
}

TEST_F_TIMEOUT(gefran, a_preset_is_one_edge_for_one_magnet, TIMEOUT_S)
{
	sim(self->line, "add 125 gefran");
	run_ram(self->line, "magnets = 3\npreset = yes\n");
	line_record(self->line);

	EXPECT_EQ(0, preset("ram", 0, 2500));
	EXPECT_EQ(2500, position("ram", 0));
	sleep_ms(CYCLES_MS);
	EXPECT_STREQ("10c40900 12c40900 10c40900 00000000 ", outputs_sent(self->line, 125));
	EXPECT_EQ(1, encoder_int("ram", "in_distance0_preset_active"));
	EXPECT_EQ(0, encoder_int("ram", "in_distance1_preset_active"));

	must("encbus preset ram --magnet 2 -4000");
	EXPECT_TRUE(contains(outputs_sent(self->line, 125), "2260f0ff 2060f0ff"));
	EXPECT_LT(fabs(in_si("ram", "distance", 1) + 0.08), TOLERANCE);
	EXPECT_EQ(1, encoder_int("ram", "in_distance1_preset_active"));

	/* "Preset ON" is set already, and the second of these changes nothing. */
	EXPECT_EQ(0, preset("ram", 0, 0));
	EXPECT_EQ(0, preset("ram", 0, 0));
	EXPECT_EQ(0, position("ram", 0));
	EXPECT_EQ(places_um[2] / 20, position("ram", 2));
	EXPECT_EQ(0, encoder_int("ram", "in_distance2_preset_active"));
	EXPECT_EQ(4, sim_int(self->line, "get 125 eeprom_writes"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F_TIMEOUT(gefran, negative_positions_in_every_format, TIMEOUT_S)
{
	char *config = "";

	sim(self->line, "add 10-13 gefran");
	for (unsigned int i = 0; i < 4; i++)
		add_section(&config, 10 + i, text("preset = yes\nformat = %s", formats[i]));
	plant_run(self->line, config, "g13: ok");

	for (unsigned int i = 0; i < 4; i++) {
		const char *name = text("g%u", 10 + i);

		encoder_await(name, "ok");
		EXPECT_EQ(0, preset(name, 0, -8388608));
		EXPECT_EQ(-8388608, position(name, 0));
		EXPECT_EQ(0, preset(name, 0, 8388607));
		EXPECT_EQ(8388607, position(name, 0));
		EXPECT_EQ(i < 3, has(name, "in_distance%u_preset_active", 0));
	}

	/* With no state byte, zero is the mark of an error even where a preset has put it. */
	EXPECT_EQ(0, preset("g13", 0, 0));
	EXPECT_EQ(-ENODATA, position("g13", 0));
	sim(self->line, "set 13 position1=99000");
	encoder_await("g13", "ok");
	EXPECT_EQ(-50, position("g13", 0));
}

TEST_F_TIMEOUT(gefran, a_preset_is_refused_or_fails_aloud, TIMEOUT_S)
{
	sim(self->line, "add 125 gefran");
	run_ram(self->line, "magnets = 2\npreset = yes\non_error = single-old\n");
	EXPECT_EQ(-ERANGE, preset("ram", 0, 8388608));
	EXPECT_EQ(-ERANGE, preset("ram", 0, -8388609));

	sim(self->line, "set 125 missing=2");
	sleep_ms(CYCLES_MS);
	line_record(self->line);
	EXPECT_EQ(-ENODATA, preset("ram", 1, 5));
	EXPECT_TRUE(plant_fails("encbus preset ram --magnet 2 5", "no valid position"));
	EXPECT_EQ(NULL, strstr(outputs_sent(self->line, 125), "22050000"));
	EXPECT_EQ(0, preset("ram", 0, 5));

	sim(self->line, "set 125 ignore_preset=yes");
	EXPECT_EQ(-ETIMEDOUT, preset("ram", 0, 6000));
	sleep_ms(CYCLES_MS);
	EXPECT_STREQ("00000000", sim(self->line, "get 125 outputs"));
	EXPECT_EQ(5, position("ram", 0));
	EXPECT_EQ(1, sim_int(self->line, "get 125 eeprom_writes"));
}

TEST_F_TIMEOUT(gefran, a_preset_lasts_and_is_never_replayed, TIMEOUT_S)
{
	pid_t run;

	sim(self->line, "add 125 gefran");
	run = run_ram(self->line, "preset = yes\n");
	EXPECT_EQ(0, preset("ram", 0, 2500));

	sim(self->line, "set 125 position1=110000\npower-cycle 125");
	ASSERT_TRUE(eventually(PLANT_WAIT_MS, sim_int(self->line, "get 125 startups") == 2));
	encoder_await("ram", "ok");
	EXPECT_EQ(3000, position("ram", 0));

	stop(run, SIGTERM);
	run_ram(self->line, "preset = yes\nresolution_um = 100\n");
	EXPECT_EQ(600, position("ram", 0));
	EXPECT_EQ(1, encoder_int("ram", "in_distance0_preset_active"));
	EXPECT_EQ(1, sim_int(self->line, "get 125 eeprom_writes"));
}

/* Every format with every policy, but for the old value in 32 bits, which shows no error */
#define VISIBLE(i)	((i) / 4 < 3 || (i) % 2 == 0)

TEST_F_TIMEOUT(gefran, a_magnet_error_is_never_a_position, TIMEOUT_S)
{
	static const struct {
		const char *fault;
		bool spares_two;
	} faults[] = {
		{ "missing=3", true }, { "position3=4100000", true }, { "too_many=yes", false },
	};
	char *config = "";

	sim(self->line, "add 10-25 gefran");
	for (unsigned int i = 0; i < 16; i++)
		add_section(&config, 10 + i,
			    text("magnets = 3\nspeed = yes\nformat = %s\non_error = %s",
				 formats[i / 4], policies[i % 4]));
	start("encbus run %s",
	      plant_config(self->line->port, text("cycle_us = 20000\n%s", config)));

	for (size_t f = 0; f < ARRAY_SIZE(faults); f++) {
		for (unsigned int i = 0; i < 16; i++)
			encoder_await(text("g%u", 10 + i), "ok");
		sim(self->line, "set all %s", faults[f].fault);
		sleep_ms(CYCLES_MS);

		for (unsigned int i = 0; i < 16; i++) {
			bool spared = faults[f].spares_two && i % 4 < 2;
			const char *name = text("g%u", 10 + i);
			s64 speed;

			if (!VISIBLE(i))
				continue;
			EXPECT_EQ(spared ? places_um[1] / 20 : -ENODATA, position(name, 1));
			EXPECT_EQ(-ENODATA, position(name, 2));
			EXPECT_EQ(-ENODATA, encoder_read(name, "in_velocity2_raw", &speed));
			EXPECT_STREQ(spared ? "ok" : "fault", encoder_attr(name, "state"));
		}
		sim(self->line, "set all missing= position3=2000000 too_many=no");
	}
	EXPECT_EQ(16, sim_int(self->line, "get all startups"));
}

TEST_F_TIMEOUT(gefran, the_buffer_marks_a_magnet_in_error, TIMEOUT_S)
{
	struct buffer single, all;
	struct scan scan;
	pid_t run;

	sim(self->line, "add 124-125 gefran");
	run = run_ram(self->line,
		      "magnets = 2\n" GEFRAN("single", 124) "magnets = 2\non_error = single-old\n");
	encoder_await("single", "ok");
	sim(self->line, "set all missing=2");
	EXPECT_TRUE(plant_logs(run, "ram: fault; magnet error: one is missing"));
	EXPECT_TRUE(plant_logs(run, "single: ok; warning: no position for magnet 2; magnet error"));

	single = buffer_open("single", 16);
	all = buffer_open("ram", 16);
	ASSERT_EQ(0, buffer_read(&single, &scan, 1000));
	EXPECT_EQ(places_um[0] / 20, scan.value[0]);
	EXPECT_EQ(INT32_MIN, (s32)scan.value[1]);
	EXPECT_EQ(-ETIMEDOUT, buffer_read(&all, &scan, 200));

	sim(self->line, "set all missing=");
	ASSERT_EQ(0, buffer_read(&all, &scan, 1000));
	EXPECT_EQ(places_um[1] / 20, scan.value[1]);
}

TEST_F_TIMEOUT(gefran, a_wrong_magnet_number_is_a_fault, TIMEOUT_S)
{
	pid_t run;

	sim(self->line, "add 125 gefran");
	run = run_ram(self->line, "magnets = 2\n");
	sim(self->line, "set 125 misnumber=yes");
	EXPECT_TRUE(plant_logs(run, "ram: fault; a state byte has the wrong magnet number"));
	EXPECT_EQ(-ENODATA, position("ram", 0));
	EXPECT_TRUE(encoder_is("ram", "fault"));
}

TEST_F_TIMEOUT(gefran, diag_shows_all_36_bytes_with_fresh_offsets, TIMEOUT_S)
{
	static const char *const fields[][2] = {
		{ "magnets", "4" }, { "speed", "true" }, { "preset", "true" },
		{ "resolution_um", "5" }, { "format", "inverse" }, { "direction", "forward" },
		{ "on_error", "all-old" }, { "hardware_revision", "1" },
		{ "firmware_revision", "1" }, { "range_mm", "3500" },
		{ "production_number", "14360123" }, { "pulse_speed_m_s", "2791" },
		/* Offset = absolute measurement - preset */
		{ "offsets", "[ 17500, 0, 0, -100000 ]" },
		{ "offsets_um", "[ 87500, 0, 0, -500000 ]" },
	};
	json_object *diag;

	sim(self->line, "add 125 gefran range_mm=3500 production_number=14360123 pulse_speed=2791");
	run_ram(self->line, "magnets = 4\nspeed = yes\npreset = yes\nresolution_um = 5\n"
		"format = inverse\non_error = all-old\n");
	EXPECT_EQ(0, preset("ram", 0, 2500));
	EXPECT_EQ(0, preset("ram", 3, 700000));

	diag = json_at(json_of("encbus diag --json ram"), "/diagnosis/encoder");
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		EXPECT_STREQ(fields[i][1], json_text(diag, text("/%s", fields[i][0])));
}

TEST_F_TIMEOUT(gefran, a_module_that_it_lacks_is_named_as_the_cause, TIMEOUT_S)
{
	pid_t run;

	sim(self->line, "add 10 gefran multi_cursor=no\nadd 11,125 gefran has_speed=no");
	run = run_ram(self->line, GEFRAN("pair", 10) "magnets = 2\n"
		      GEFRAN("fast", 11) "speed = yes\n");
	EXPECT_TRUE(plant_logs(run, "pair: address 10 refused Set_Prm"));
	EXPECT_TRUE(plant_logs(run, "the transducer lacks this module: only a multi-cursor model"));
	EXPECT_TRUE(plant_logs(run, "the transducer lacks this module: only a model with speed"));
	EXPECT_TRUE(contains(must("encbus diag fast"), "lacks this module"));
	EXPECT_TRUE(encoder_is("pair", "fault"));
	EXPECT_TRUE(encoder_is("ram", "ok"));
}

TEST_F_TIMEOUT(gefran, it_takes_an_address_only_before_its_first_parameters, TIMEOUT_S)
{
	const char *move = text("encbus set-address --baud 1.5M %s 125 20", self->line->port);

	sim(self->line, "add 125 gefran");
	ASSERT_EQ(0, stop(run_ram(self->line, ""), SIGTERM));
	ASSERT_TRUE(plant_fails(move, "switch it off and on, then repeat"));
	EXPECT_FALSE(strstr(sh_output, "locked"));
	EXPECT_EQ(0, sim_int(self->line, "get 125 eeprom_writes"));

	sim(self->line, "power-cycle 125");
	EXPECT_TRUE(contains(must("%s", move), "answers at address 20"));
}

TEST_HARNESS_MAIN

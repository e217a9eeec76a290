// SPDX-License-Identifier: GPL-2.0-only
/* The Gefran and ifm profiles: their keys beside their GSD files, their rules, a scan's keys. */
#include "config/config.h"
#include "gsd.h"
#include "profibus/diagnosis.h"
#include "profibus/setup.h"
#include "profiles/profile.h"

#define START	"[profibus line1]\nport = /dev/ttyS1\nbaud = 1.5M\n" \
		"[encoder a]\nbus = line1\naddress = 8\n"
#define GEFRAN	"profile = gefran\n"
#define IFM	"profile = ifm-2.1\n"
#define IFM22	"profile = ifm-2.2\n"
#define GEAR	"steps = 400\nper_physical_steps = 12288\n"
#define LABEL	"physical_steps_per_turn = 4096\nphysical_turns = 4096\n"
#define FINE	"multiturn = no\nphysical_steps_per_turn = 65536\n"

static char *messages;
static struct profibus_spec spec;

static bool load(const char *keys)
{
	char *text = xasprintf(START "%s", keys);
	FILE *saved = stderr;
	struct config *config;
	size_t len;

	free(messages);
	stderr = open_memstream(&messages, &len);
	config = config_parse("a.conf", text);
	fclose(stderr);
	stderr = saved;
	free(text);
	if (!config)
		return false;

	spec = ((const struct bus_setup *)config_bus(config, 0)->bus)->slaves[0].spec;
	config_free(config);
	return true;
}

static void must_take(const char *keys)
{
	if (!load(keys))
		fail_msg("%s refused with %s", keys, messages);
}

/* One choice, as a key and as the GSD file's settings */
struct choice {
	const char *keys;
	const char *settings;
};

static void assert_same_bytes(const char *file, const char *module, const char *module_keys,
			      const struct choice *choice)
{
	char *keys = xasprintf("%s%s\n", module_keys, choice->keys), *from_gsd;
	struct profibus_spec built_in;

	must_take(keys);
	built_in = spec;
	from_gsd = xasprintf("gsd = %s\nmodule = %s\n%s\n", file, module, choice->settings);
	must_take(from_gsd);

	if (spec.prm_len != built_in.prm_len || memcmp(spec.prm, built_in.prm, spec.prm_len))
		fail_msg("%sgives %s, but\n%sgives %s", keys,
			 hex_text(built_in.prm, built_in.prm_len),
			 from_gsd, hex_text(spec.prm, spec.prm_len));
	assert_string_equal(hex_text(spec.cfg, spec.cfg_len),
			    hex_text(built_in.cfg, built_in.cfg_len));
	assert_string_equal(spec.profile, built_in.profile);
	assert_int_equal(spec.ident, built_in.ident);
	free(from_gsd);
	free(keys);
}

#define SET(name, value)	"set = \"" name "\"=" value "\n"
#define POLICY(key, text)	{ "on_error = " key, SET("Error handling", "\"" text "\"") }
#define SAFE			SET("Error handling", "2")
#define FORMAT(key, text)	{ "format = " key, SAFE SET("Data format", "\"" text "\"") }
#define UM(um)			{ "resolution_um = " um, SAFE SET("Resolution", um " um") }

static void gefran_keys_give_the_bytes_of_its_file(void **state)
{
	static const struct choice choices[] = {
		{ "", SAFE },
		POLICY("single-zero", "Single position, zero value"),
		POLICY("single-old", "Single position, old value"),
		POLICY("all-zero", "All positions, zero value"),
		POLICY("all-old", "All positions, old value"),
		FORMAT("intel", "STATUS / L / M / H"), FORMAT("motorola", "STATUS / H / M / L"),
		FORMAT("inverse", "L / M / H / STATUS"), FORMAT("motorola32", "HH / H / L / LL"),
		{ "direction = reverse", SAFE SET("Measure direction", "Reverse") },
		UM("1"), UM("2"), UM("5"), UM("10"), UM("20"), UM("50"), UM("100"), UM("200"),
		UM("500"), UM("1000"),
	};
	const char *file = vendor_path("MKIK0F0E.gsd");
	struct gsd *gsd = must_load(file);

	assert_int_equal(gsd->modules.count, 16);
	gsd_for_each(module, &gsd->modules) {
		char *keys = xasprintf(GEFRAN "magnets = %c\nspeed = %d\npreset = %d\n",
				       module->name[0], !!strstr(module->name, "vel"),
				       !!strstr(module->name, "with preset"));

		for (size_t i = 0; i < ARRAY_SIZE(choices); i++)
			assert_same_bytes(file, module->name, keys, &choices[i]);
		free(keys);
	}
	gsd_free(gsd);
}

#define CCW	{ "direction = ccw", SET("Code sequence", "1") }
#define STEPS	"Desired Measuring units"
#define PER	"Desired measuring units per"
#define RANGE	"Total measuring range"
#define CLASS	"ident = 0x0e75\nprofile = class"
#define UNIT(key, text)	{ "speed_unit = " key, SET("Velocity output unit", text) }

static void ifm_keys_give_the_bytes_of_its_file(void **state)
{
	static const struct choice class1[] = { { "", "" }, CCW, {} };
	static const struct choice class2[] = {
		{ "", "" }, CCW, { "scaling = no", SET("Scaling function control", "Disable") },
		{ "scaling = no\nclass2_functions = no",
		  SET("Scaling function control", "0") SET("Class 2 functionality", "0") },
		{}
	};
	static const struct choice with_speed[] = {
		UNIT("steps/s", "Steps/1000 ms"), UNIT("steps/100ms", "Steps/100 ms"),
		UNIT("steps/10ms", "Steps/10 ms"), UNIT("rpm", "Revolutions per minute"),
		/* The rest are those of ifm 2.1. */
		{ "", "" }, CCW, { "scaling = no", SET("Scaling function control", "Disable") },
		{ "steps_per_turn = 100\nrange = 100", SET(STEPS, "100") SET(RANGE, "100") },
		{ "total_steps = 5000",
		  SET(STEPS, "5000") SET(PER, "Maximal total measuring range") SET(RANGE, "5000") },
		{ "steps = 400\nper_physical_steps = 6144",
		  SET(STEPS, "400") SET(PER, "Physical impulses")
		  SET("Physical impulses", "6144") },
		{ "lower_limit = 300",
		  SET("Lower limit switch", "Enable") SET("Lower limit switch", "300") },
		{ "upper_limit = 7000",
		  SET("Upper limit switch#1", "1") SET("Upper limit switch#2", "7000") },
		{ "setup_mode = yes", SET("Commissioning mode", "Enable") },
		{ "short_diagnosis = yes", SET("Shorter diagnostics (16 bytes)", "Yes") },
		{}
	};
	static const struct {
		const char *name, *keys;
		const struct choice *choices;
	} modules[] = {
		{ "Class 1 Singleturn", CLASS "1\nbits = 16\n", class1 },
		{ "Class 1 Multiturn", CLASS "1\n", class1 },
		{ "Class 2 Singleturn", CLASS "2\nbits = 16\nsteps_per_turn = 8192\nrange = 8192\n",
		  class2 },
		{ "Class 2 Multiturn", CLASS "2\nsteps_per_turn = 8192\nrange = 33554432\n",
		  class2 },
		{ "ifm 2.1 Singleturn", IFM "multiturn = no\n", with_speed + 4 },
		{ "ifm 2.1 Multiturn", IFM, with_speed + 4 },
		{ "ifm 2.2 Singleturn", "profile = ifm-2.2\nmultiturn = no\n", with_speed },
		{ "ifm 2.2 Multiturn", "profile = ifm-2.2\n", with_speed },
	};
	const char *file = vendor_path("IFM_0E75.gsd");

	for (size_t i = 0; i < ARRAY_SIZE(modules); i++)
		for (const struct choice *choice = modules[i].choices; choice->keys; choice++)
			assert_same_bytes(file, modules[i].name, modules[i].keys, choice);
}

static void what_a_device_would_refuse_is_refused_with_its_rule(void **state)
{
	static const char *const rows[][2] = {
		{ GEFRAN "magnets = 5", "1 to 4" },
		{ GEFRAN "resolution_um = 25", "one of: 1, 2, 5, 10, 20" },
		{ GEFRAN "format = big", "intel, motorola, inverse, motorola32" },
		{ GEFRAN "cfg = 93 a3\nprm = 00 00 00 02 00 14 01 01",
		  "those of the module 93 a0" },
		{ GEFRAN "cfg = 93 a0\nprm = 00 00 00 02 00 14 01 02",
		  "a mode of 01, 03, 21 or 23" },
		{ IFM "steps_per_turn = 8193", "must not exceed the physical resolution" },
		{ IFM "physical_steps_per_turn = 4096\nsteps_per_turn = 4097",
		  "is more than 4096" },
		{ IFM "steps_per_turn = 100\nrange = 1638401",
		  "steps per turn times the physical turns" },
		{ IFM "multiturn = no\nsteps_per_turn = 100\nrange = 101", "not within 100 x 1" },
		{ IFM "range = 33554433", "overflows the 25 bits" },
		{ IFM "total_steps = 33554433", "overflows the 25 bits" },
		{ IFM "physical_turns = 16384\nscaling = no", "overflows the 25 bits" },
		{ IFM "physical_turns = 16384\nsteps = 1\nper_physical_steps = 2",
		  "overflows the 25" },
		{ IFM "multiturn = no\ntotal_steps = 8193",
		  "must not exceed the physical resolution" },
		{ IFM "steps = 20000\nper_physical_steps = 1024", "must not exceed the physical" },
		{ IFM "multiturn = no\nsteps = 400\nper_physical_steps = 12288",
		  "within the encoder's" },
		{ IFM "steps = 400", "needs both steps and per_physical_steps" },
		{ IFM "steps_per_turn = 100\ntotal_steps = 100", "not both" },
		{ IFM "steps_per_turn = 100\nrange = 12800\nupper_limit = 12801",
		  "exceed the range" },
		{ IFM GEAR LABEL "upper_limit = 546135", "and the range 546134" },
		{ IFM GEAR "upper_limit = 20000000", "exceed the range" },
		{ IFM LABEL "scaling = no\nlower_limit = 16777217", "and the range 16777216" },
		{ IFM FINE "upper_limit = 40000", "and the range 8192" },
		{ IFM "total_steps = 5000\nrange = 2500", "only with steps_per_turn" },
		{ IFM GEAR LABEL "range = 400", "only with steps_per_turn" },
		{ IFM "upper_limit = 33554432", "overflows the 25 bits" },
		{ IFM "lower_limit = 6\nupper_limit = 5", "not be above the upper one" },
		{ IFM "physical_turns = 1", "multiturn = no" },
		{ IFM "speed_unit = rpm", "speed_unit" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		if (load(rows[i][0]))
			fail_msg("accepted:\n%s", rows[i][0]);
		assert_contains(messages, "a.conf:");
		assert_contains(messages, rows[i][1]);
	}
}

static void risky_settings_get_a_warning_and_others_none(void **state)
{
	static const char *const rows[][2] = {
		{ GEFRAN "magnets = 4\nspeed = yes\npreset = yes" },
		{ GEFRAN "magnets = 2\non_error = all-old" },
		{ GEFRAN "magnets = 2\nformat = motorola32" },
		{ GEFRAN "on_error = single-zero" },
		{ GEFRAN "magnets = 2\non_error = single-zero", "single-magnet error policy" },
		{ GEFRAN "magnets = 2\non_error = single-old", "single-magnet error policy" },
		{ GEFRAN "format = motorola32\non_error = all-old", "error cannot be seen" },
		{ GEFRAN "format = motorola32\non_error = single-old", "error cannot be seen" },
		{ GEFRAN "format = motorola32\npreset = yes",
		  "cannot be told from a position of zero" },
		/* The range may equal steps times turns, though the manual says "less than". */
		{ IFM "steps_per_turn = 100\nrange = 409600" },
		{ IFM "steps_per_turn = 100\nrange = 12800\nupper_limit = 12800" },
		{ IFM "steps_per_turn = 100\nphysical_turns = 16384" },
		{ IFM "steps_per_turn = 100\nrange = 819200", "more than 4096 turns" },
		{ IFM "steps_per_turn = 100\nrange = 300", "the position can jump" },
		{ IFM "setup_mode = yes", "the scale is unknown" },
		{ IFM "physical_steps_per_turn = 4096" },
		{ IFM GEAR LABEL "upper_limit = 546134" },
		{ IFM FINE "scaling = no\nupper_limit = 40000" },
		{ IFM FINE "steps = 3\nper_physical_steps = 4\nupper_limit = 40000" },
		{ IFM "total_steps = 5000\nrange = 5000" },
		{ IFM GEAR "range = 400", "only with steps_per_turn" },
		{ IFM22, "at most 239 rpm" },
		{ IFM22 "speed_signed = no", "at most 479 rpm" },
		{ IFM22 "speed_unit = steps/100ms", "at most 2399 rpm" },
		{ IFM22 "steps_per_turn = 100\nspeed_scaled = no", "at most 239 rpm" },
		{ IFM22 "steps_per_turn = 100" },
		{ IFM22 "speed_unit = rpm" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		must_take(rows[i][0]);
		if (rows[i][1])
			assert_contains(messages, rows[i][1]);
		else
			assert_string_equal(messages, "");
	}
}

#define GEFRAN_DIAG	"00 0c 00 01 0f 0e 1e 00 "
#define IFM_DIAG	"00 0c 00 01 0e 75 0a 00 "

static void a_scan_writes_keys_for_what_a_device_tells(void **state)
{
	static const struct {
		const char *profile, *cfg, *diag, *prm, *doubt;
	} rows[] = {
		{ "gefran", "93 93 a3", GEFRAN_DIAG "c5 0005 01 01 01 23",
		  "00 00 00 06 00 05 01 23", NULL },
		{ "gefran", "93 93 a3", GEFRAN_DIAG "00 0064 01 01 02 21",
		  "00 00 00 02 00 64 02 21", NULL },
		{ "gefran", "93 93 a0", "02 05 00 ff 0f 0e", "00 00 00 02 00 14 02 01",
		  "or else 1 with" },
		{ "gefran", "93 93 93 93 93 93 a0", GEFRAN_DIAG "00 0000 01 01 00 00",
		  "00 00 00 02 00 14 03 03", NULL },
		{ "ifm-2.2", "f1 d0", "02 05 00 ff 0e 75", "00 42", "multi-turn" },
		{ "ifm-2.2", "f1 d0", IFM_DIAG "0b 00 00010000 0001",
		  "00 4b 00 01 00 00 00 01 00 00", NULL },
		{ "ifm-2.1", "f1", IFM_DIAG "00 01 00002000 4000",
		  "00 4a 00 00 08 00 02 00 00 00", NULL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct profibus_spec found = {};
		u8 diag[PROFIBUS_MAX_DATA];
		int len = parse_hex(rows[i].diag, diag, sizeof(diag));
		char *keys, *doubt;
		size_t size;
		FILE *file = open_memstream(&keys, &size);

		found.cfg_len = parse_hex(rows[i].cfg, found.cfg, sizeof(found.cfg));
		fprintf(file, "profile = %s\n", rows[i].profile);
		doubt = profile_find(rows[i].profile)->suggest(&found, diag, len, file);
		fclose(file);

		must_take(keys);
		assert_string_equal(messages, "");
		assert_string_equal(hex_text(spec.cfg, spec.cfg_len), rows[i].cfg);
		assert_string_equal(hex_text(spec.prm, (strlen(rows[i].prm) + 1) / 3), rows[i].prm);
		assert_int_equal(!doubt, !rows[i].doubt);
		if (doubt)
			assert_contains(doubt, rows[i].doubt);
		free(doubt);
		free(keys);
	}
}

/* The manual's table has the range and the production number one way, its figure the other. */
static void the_gefran_plate_is_read_in_the_order_that_makes_sense(void **state)
{
	static const char *const rows[] = {
		GEFRAN_DIAG "00 0014 01 01 01 01 01f4 00db1dc1 0e0b00",
		GEFRAN_DIAG "00 0014 01 01 01 01 f401 c11ddb00 0e0b00",
	};

	must_take(GEFRAN);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		json_object *report = report_object(NULL, NULL), *encoder;
		u8 diag[36] = {};

		parse_hex(rows[i], diag, sizeof(diag));
		report_diagnosis(report, &spec, diag, sizeof(diag), NULL);
		encoder = json_object_object_get(report, "encoder");
		assert_string_equal(report_get(encoder, "range_mm"), "500");
		assert_string_equal(report_get(encoder, "production_number"), "14360001");
		assert_string_equal(report_get(encoder, "pulse_speed_m_s"), "2830");
		json_object_put(report);
	}
}

static int free_messages(void **state)
{
	free(messages);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(gefran_keys_give_the_bytes_of_its_file),
		cmocka_unit_test(ifm_keys_give_the_bytes_of_its_file),
		cmocka_unit_test(what_a_device_would_refuse_is_refused_with_its_rule),
		cmocka_unit_test(risky_settings_get_a_warning_and_others_none),
		cmocka_unit_test(a_scan_writes_keys_for_what_a_device_tells),
		cmocka_unit_test(the_gefran_plate_is_read_in_the_order_that_makes_sense),
	};

	return cmocka_run_group_tests(tests, NULL, free_messages);
}

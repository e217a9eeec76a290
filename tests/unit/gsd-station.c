// SPDX-License-Identifier: GPL-2.0-only
/* From modules and settings to bytes, and from bytes back to modules and texts. */
#include "gsd.h"
#include "gsd/match.h"
#include "profibus/slave-gsd.h"

#define MODULAR		HEAD "Modular_Station=1\n"
#define MODULE(name, cfg, rest)	"Module=\"" name "\" " cfg "\n" rest "\nEndModule\n"

static int load_terminal(void **state)
{
	*state = gsd_load(top_path("tests/gsd", "terminal.gsd"));
	return !*state;
}

static int free_terminal(void **state)
{
	gsd_free(*state);
	return 0;
}

static void modules_follow_the_station_in_order(void **state)
{
	assert_string_equal(outcome(*state, LIST("2 AI", "8 DO", "8 DI", "8 DI"), NULL),
			    "51 20 10 10 | 00 81 04 01 ff 9c 11 11");
}

static void a_compact_station_needs_no_module_named(void **state)
{
	struct gsd *gsd = must_load(top_path("tests/gsd", "compact.gsd"));

	assert_string_equal(outcome(gsd, NULL, NULL), "21 | 40 00 82 00");
	assert_string_equal(outcome(gsd, LIST("16 valves"), NULL), "21 | 40 00 82 00");
	assert_contains(outcome(gsd, LIST("16 valves", "16 valves"), NULL), "compact");
	gsd_free(gsd);

	gsd = must_parse(HEAD MODULE("In", "0x10", "") MODULE("Out", "0x20", ""));
	assert_string_equal(outcome(gsd, NULL, NULL), "10 20 | ");
	gsd_free(gsd);

	gsd = must_parse(HEAD "Max_Module=1\n" MODULE("A", "0x10", "") MODULE("B", "0x11", ""));
	assert_contains(outcome(gsd, NULL, NULL), "name those");
	gsd_free(gsd);

	assert_contains(outcome(*state, NULL, NULL), "has 4 modules");
}

static void defaults_are_laid_over_the_constants(void **state)
{
	struct gsd *gsd = must_load(top_path("tests/gsd", "encoder.gsd"));

	assert_string_equal(outcome(gsd, LIST("Class 2 multi-turn"), NULL),
			    "f1 | 00 0a 00 00 10 00 01 00 00 00 00 00 00 00 00 00 00 00");
	gsd_free(gsd);
}

static void a_mistyped_module_is_refused_with_the_near_names(void **state)
{
	assert_contains(outcome(*state, LIST("16 D0"), NULL),
			"no module \"16 D0\"; the nearest: \"16 DO\", ");
	assert_contains(outcome(*state, LIST("AI"), NULL), "the nearest: \"2 AI\", ");
	assert_contains(outcome(*state, LIST(""), NULL), "no module");
	assert_string_equal(outcome(*state, LIST(" 16  do ", "\" 8 DO\""), NULL), "21 20 | 00 81");
}

static void modules_of_one_name_are_told_apart(void **state)
{
	struct gsd *gsd = must_parse(MODULAR MODULE("A", "0x10", "") MODULE("A ", "0x11", "")
				     MODULE("B", "0x12", "") MODULE("B", "0x12", "")
				     MODULE("b", "0x13", "") MODULE("C#2", "0x14", ""));
	char key[GSD_KEY_SIZE];

	assert_contains(outcome(gsd, LIST("A"), NULL), "2 modules named \"A\"");
	assert_contains(outcome(gsd, LIST("A#3"), NULL), "2 modules named \"A\"");
	assert_string_equal(outcome(gsd, LIST("A#2", "A#1", "B", "b", "C#2"), NULL),
			    "11 10 12 13 14 | ");
	gsd_module_key(gsd, &gsd->modules.at[1], key);
	assert_string_equal(key, "A#2");
	gsd_free(gsd);
}

static void the_limits_of_the_station_hold(void **state)
{
	const char *many[GSD_MAX_MODULES + 2] = {};
	struct gsd *gsd = must_parse(MODULAR MODULE("A", "0x11", "") MODULE("B", "0,0", "")
				     MODULE("C", "0", "Ext_Module_Prm_Data_Len=200"));

	assert_contains(outcome(*state, LIST("8 DI", "8 DI", "8 DI", "8 DI", "8 DI"), NULL),
			"allows 4 (Max_Module)");
	assert_contains(outcome(*state, LIST("2 AI", "2 AI", "8 DI"), NULL), "Max_Input_Len");
	assert_contains(outcome(*state, LIST("16 DO", "16 DO"), NULL), "Max_Output_Len");
	assert_contains(outcome(*state, LIST("2 AI", "2 AI", "16 DO", "8 DO"), NULL),
			"Max_Data_Len");
	assert_contains(outcome(gsd, LIST("C", "C"), NULL), "400 parameter bytes");

	for (size_t i = 0; i < 123; i++)
		many[i] = "A";
	assert_contains(outcome(gsd, many, NULL), "246 input bytes");
	for (size_t i = 0; i < 123; i++)
		many[i] = "B";
	assert_contains(outcome(gsd, many, NULL), "246 Cfg bytes");
	for (size_t i = 0; i <= GSD_MAX_MODULES; i++)
		many[i] = "B";
	assert_contains(outcome(gsd, many, NULL), "at most 244 modules");

	gsd->keys.max_user_prm_data_len = 199;
	assert_contains(outcome(gsd, LIST("C"), NULL), "Max_User_Prm_Data_Len");
	gsd_free(gsd);
}

static void preset_modules_come_first_and_once(void **state)
{
	struct gsd *gsd = must_parse(MODULAR "FixPresetModules=1\n" MODULE("A", "0x10", "")
				     MODULE("P", "0x11", "Preset=1")
				     MODULE("Q", "0x12", "Preset=1"));

	assert_string_equal(outcome(gsd, NULL, NULL), "11 12 | ");
	assert_string_equal(outcome(gsd, LIST("A"), NULL), "11 12 10 | ");
	assert_string_equal(outcome(gsd, LIST("P", "Q", "A"), NULL), "11 12 10 | ");
	assert_string_equal(outcome(gsd, LIST("A", "Q"), NULL), "11 12 10 | ");
	gsd->keys.fix_preset_modules = 0;
	assert_string_equal(outcome(gsd, LIST("A", "Q"), NULL), "11 10 12 | ");
	gsd_free(gsd);
}

static void slots_take_their_own_modules_or_their_defaults(void **state)
{
	struct gsd *gsd = must_parse(MODULAR "Max_Module=2\n" MODULE("A", "0x11", "1")
				     MODULE("B", "0x12", "2") MODULE("C", "0x13", "3")
				     MODULE("D", "0x14", "4") MODULE("E", "0x15", "5")
				     "SlotDefinition\nSlot(2)=\"Second\" 3 3,4\n"
				     "Slot(1)=\"First\" 1 1-2\nEndSlotDefinition\n");

	assert_string_equal(outcome(gsd, NULL, NULL), "11 13 | ");
	assert_string_equal(outcome(gsd, LIST("B"), NULL), "12 13 | ");
	assert_string_equal(outcome(gsd, LIST("D"), NULL), "11 14 | ");
	assert_contains(outcome(gsd, LIST("A", "B"), NULL),
			"slot 2, \"Second\", does not take the module \"B\"; it takes \"C\", \"D\"");
	assert_contains(outcome(gsd, LIST("E"), NULL), "slot 1");
	gsd->keys.max_module = 3;
	assert_string_equal(outcome(gsd, LIST("E"), NULL), "11 13 15 | ");
	gsd_free(gsd);
}

static void parameters_that_cannot_be_sent_bar_only_their_module(void **state)
{
	struct gsd *gsd = must_parse(MODULAR MODULE("Safe", "0x10", "F_Ext_Module_Prm_Data_Len=14")
				     MODULE("Big", "0x10", "X_Ext_User_Prm_Data_Const(0)=1")
				     MODULE("Plain", "0x10", ""));

	assert_contains(outcome(gsd, LIST("Safe"), NULL), "t.gsd:5: \"Safe\" needs PROFIsafe");
	assert_contains(outcome(gsd, LIST("Big"), NULL), "Set_Ext_Prm");
	assert_string_equal(outcome(gsd, LIST("Plain"), NULL), "10 | ");
	gsd_free(gsd);
}

static void values_are_set_by_number_or_text(void **state)
{
	static const char *const rows[][2] = {
		{ "Channel diagnosis=0", "00 80 11 04 01 ff 9c" },
		{ " \" channel Diagnosis \" = \"OFF\" ", "00 80 11 04 01 ff 9c" },
		{ "Gain=0x8", "00 81 11 04 08 ff 9c" },
		{ "Gain=08", "00 81 11 04 08 ff 9c" },
		{ "Filter (ms)=20", "00 81 31 04 01 ff 9c" },
		{ "Filter (ms)=\"3\"", "00 81 11 04 01 ff 9c" },
		{ "Filter (ms)=0x3", "00 81 31 04 01 ff 9c" },
		{ "Limit=On", "00 81 11 04 81 ff 9c" },
		{ "Limit=-2000", "00 81 11 04 01 f8 30" },
		{ "Limit#1=1", "00 81 11 04 81 ff 9c" },
		{ "\"Limit\"#2=1", "00 81 11 04 01 00 01" },
		{ "\"2:Limit#2\"=1", "00 81 11 04 01 00 01" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		assert_string_equal(outcome(*state, LIST("8 DI", "2 AI"), LIST(rows[i][0])) +
				    strlen("10 51 | "), rows[i][1]);

	assert_string_equal(outcome(*state, LIST("2 AI", "2 AI"),
				    LIST("2:Gain=4", "1:\"Gain\"=2", "Limit#4=5")),
			    "51 51 | 00 81 04 02 ff 9c 04 04 00 05");
}

static void bad_and_doubtful_values_are_refused(void **state)
{
	static const char *const rows[][2] = {
		{ "Gain=3", "takes 1, 2, 4, 8" },
		{ "Gain=", "is no value" },
		{ "Gain=4294967297", "is no value" },
		{ "Gain", "expected \"Parameter\"=VALUE" },
		{ "Gian=1", "no parameter \"Gian\"; the nearest: \"Gain\"" },
		{ "1:Gain=1", "no parameter" },
		{ "Limit#3=1", "no parameter" },
		{ "Limit=2001", "\"Limit#2\" takes -2000 to 2000" },
		{ "Limit=1", "say which one; \"Limit#1\" takes 0 to 1 (0 \"Off\", 1 \"On\")" },
		{ "Channel diagnosis=Of", "is no value" },
		{ "Filter (ms)=3", "could mean two values" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		assert_contains(outcome(*state, LIST("8 DI", "2 AI"), LIST(rows[i][0])),
				rows[i][1]);

	assert_contains(outcome(*state, LIST("2 AI"), LIST("Gain=2", "1:gain=4")), "set twice");
	assert_contains(outcome(*state, LIST("2 AI", "2 AI"), LIST("Gain=2")), "\"2:Gain\" takes");
}

static void names_may_hold_the_signs_of_the_syntax(void **state)
{
	struct gsd *gsd = must_parse(HEAD "PrmText=1\nText(7)=\"a=b\"\nEndPrmText\n"
				     "ExtUserPrmData=1 \"1: x=0 #2\"\nUnsigned8 0 0-9\nPrm_Text_Ref=1\n"
				     "EndExtUserPrmData\n"
				     MODULE("M", "0x10", "Ext_User_Prm_Data_Ref(0)=1"));

	assert_string_equal(outcome(gsd, NULL, LIST("1: x=0 #2=a=b")), "10 | 07");
	gsd_free(gsd);
}

/* Also where a module has two of one name, as ifm's limit switches are. */
static void each_vendor_parameter_is_reached_by_its_key(void **state)
{
	static const char *const rows[][3] = {
		{ "IFM_0E75.gsd", "ifm 2.2 Multiturn" },
		{ "SI0180fd.gse" },
		{ "SIEM803C.GSE", "6ES7 144-1FB30-0XB0 2AI 10V", "6ES7 144-1FB30-0XB0 2AI 10V" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct gsd *gsd = must_load(vendor_path(rows[i][0]));
		struct gsd_station station = { .gsd = gsd };
		struct gsd_error error;

		for (size_t j = 1; j < 3 && rows[i][j]; j++)
			assert_int_equal(gsd_station_add(&station, rows[i][j], &error), 0);
		assert_int_equal(gsd_station_build(&station, &error), 0);
		assert_true(station.settings.count);
		gsd_for_each(setting, &station.settings) {
			s64 value = setting->parameter->allowed.at[0].max;
			char key[GSD_KEY_SIZE], *line;

			gsd_setting_key(&station, setting, key);
			line = xasprintf("\"%s\"=%#llx", key, value);
			if (gsd_station_set(&station, line, &error))
				fail_msg("%s: %s", line, error.text);
			assert_true(setting->is_set);
			assert_int_equal(gsd_setting_get(&station, setting), value);
			free(line);
		}
		gsd_station_release(&station);
		gsd_free(gsd);
	}
}

static void cfg_bytes_lead_back_to_modules(void **state)
{
	struct gsd *gsd = must_parse(MODULAR MODULE("A", "0x10", "") MODULE("AB", "0x10,0x11", "")
				     MODULE("BC", "0x11,0x12", "") MODULE("A2", "0x10", ""));
	struct gsd_match match;

	gsd_match_cfg(gsd, (u8[]){ 0x10, 0x11, 0x12, 0x10, 0x11 }, 5, &match);
	assert_int_equal(match.count, 3);
	assert_string_equal(match.modules[0]->name, "A");
	assert_string_equal(match.modules[1]->name, "BC");
	assert_string_equal(match.modules[2]->name, "AB");
	assert_string_equal(gsd_match_rival(gsd, &match, 0, NULL)->name, "A2");
	assert_null(gsd_match_rival(gsd, &match, 1, NULL));

	gsd_match_cfg(gsd, (u8[]){ 0x10, 0x12 }, 2, &match);
	assert_int_equal(match.count, 0);
	gsd_free(gsd);
}

static void assert_described(const struct gsd *gsd, const char *cfg, const char *prm,
			     const char *block, const char *expected)
{
	json_object *texts = report_list(NULL, NULL);
	struct profibus_spec spec = {};
	u8 bytes[64];

	spec.cfg_len = parse_hex(cfg, spec.cfg, sizeof(spec.cfg));
	spec.prm_len = parse_hex(prm, spec.prm, sizeof(spec.prm));
	slave_gsd_describe(gsd, &spec, bytes, parse_hex(block, bytes, sizeof(bytes)), texts);
	assert_string_equal(json_object_to_json_string_ext(texts, JSON_C_TO_STRING_PLAIN),
			    expected);
	json_object_put(texts);
}

static void diagnosis_gets_the_texts_of_the_file(void **state)
{
	static const char *const rows[][2] = {
		{ "02 82", "[\"Load supply missing\"]" },
		{ "03 00 fd", "[\"Backplane idle\",\"Fuse F5 blown (Replace it)\"]" },
		{ "03 80 04", "[]" },
		{ "01", "[]" },
		{ "42 0e", "[\"8 DO\",\"2 AI\"]" },
		{ "80 41 30", "[\"Sensor supply shorted\"]" },
		{ "82 41 b0", "[\"Thermocouple open\"]" },
		{ "bf 41 b0", "[\"Sensor supply shorted\"]" },
		{ "80 41 31", "[]" },
	};
	struct gsd *drive = must_load(top_path("tests/gsd", "drive.gsd"));

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		assert_described(*state, "10 20 51", "00 81 31 04 88 00 07", rows[i][0],
				 rows[i][1]);

	assert_described(drive, "f1", "80 00 08", "06 81 00 00 01 10",
			 "[\"Motor hot\",\"Brake worn\"]");
	assert_described(drive, "f1", "80 00 08", "06 82 00 00 01 10", "[]");
	assert_described(drive, "f1", "80 00 08", "42 01", "[\"Speed\"]");
	assert_described(drive, "f1", "80 00 08 05 81 01 00 07", "42 01", "[\"Speed, tuned\"]");
	gsd_free(drive);
}

/* The ifm manual puts these in octet 8, bit 4, and in octet 21, bit 4. */
static void vendor_diagnosis_bits_count_from_after_the_header(void **state)
{
	struct gsd *gsd = must_load(vendor_path("IFM_0E75.gsd"));

	assert_described(gsd, "f1", "", "0f 10 00 00 00 00 00 00 00 00 00 00 00 00 10",
			 "[\"Memory error\",\"Operating time warning\"]");
	gsd_free(gsd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(modules_follow_the_station_in_order),
		cmocka_unit_test(a_compact_station_needs_no_module_named),
		cmocka_unit_test(defaults_are_laid_over_the_constants),
		cmocka_unit_test(a_mistyped_module_is_refused_with_the_near_names),
		cmocka_unit_test(modules_of_one_name_are_told_apart),
		cmocka_unit_test(the_limits_of_the_station_hold),
		cmocka_unit_test(preset_modules_come_first_and_once),
		cmocka_unit_test(slots_take_their_own_modules_or_their_defaults),
		cmocka_unit_test(parameters_that_cannot_be_sent_bar_only_their_module),
		cmocka_unit_test(values_are_set_by_number_or_text),
		cmocka_unit_test(bad_and_doubtful_values_are_refused),
		cmocka_unit_test(names_may_hold_the_signs_of_the_syntax),
		cmocka_unit_test(each_vendor_parameter_is_reached_by_its_key),
		cmocka_unit_test(cfg_bytes_lead_back_to_modules),
		cmocka_unit_test(diagnosis_gets_the_texts_of_the_file),
		cmocka_unit_test(vendor_diagnosis_bits_count_from_after_the_header),
	};

	return cmocka_run_group_tests(tests, load_terminal, free_terminal);
}

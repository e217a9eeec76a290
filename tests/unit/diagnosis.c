// SPDX-License-Identifier: GPL-2.0-only
/* Diagnosis bytes, states and counters, in words. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "profibus/describe.h"
#include "profibus/diagnosis.h"
#include "util/alloc.h"
#include "util/parse.h"

/* Octets 7 to 17, and 40 to 47 */
#define CLASS2_START	" 33 00 0a 01 00002000 1000 00 "
#define CLASS2_SCALE	" 00001000 01000000 "

static const struct profibus_spec class2 = { .profile = "class2", .ident = 0x4711 };
static json_object *report;

static void decode(const struct profibus_spec *spec, const char *hex)
{
	u8 diag[PROFIBUS_MAX_DATA];
	int len = parse_hex(hex, diag, sizeof(diag));

	assert_true(len >= 0);
	json_object_put(report);
	report = report_object(NULL, NULL);
	report_diagnosis(report, spec, diag, len, NULL);
}

/* The JSON text at @pointer, with ' for ", or "absent" */
static const char *at(const char *pointer)
{
	static char text[4096];
	json_object *value;

	if (json_pointer_get(report, pointer, &value))
		return "absent";
	snprintf(text, sizeof(text), "%s",
		 json_object_to_json_string_ext(value, JSON_C_TO_STRING_PLAIN));
	for (char *c = text; (c = strchr(c, '"'));)
		*c = '\'';
	return text;
}

static void standard_octets_after_power_up(void **state)
{
	decode(&class2, "02 05 00 ff 47 11");
	assert_string_equal(at("/status"), "['Station_Not_Ready','Prm_Req']");
	assert_string_equal(at("/master"), "absent");
	assert_string_equal(at("/ident"), "18193");
	assert_string_equal(at("/blocks"), "[]");
	assert_string_equal(at("/encoder"), "absent");
}

static void all_57_bytes_of_class_2(void **state)
{
	static const char *const fields[][2] = {
		{ "/status", "['Ext_Diag','WD_On']" },
		{ "/master", "2" },
		{ "/encoder/type", "'absolute multi-turn'" },
		{ "/encoder/alarms", "[]" },
		{ "/encoder/direction", "'cw'" },
		{ "/encoder/class2_functions", "true" },
		{ "/encoder/commissioning_diagnosis", "false" },
		{ "/encoder/scaling", "true" },
		{ "/encoder/physical_steps_per_turn", "8192" },
		{ "/encoder/physical_turns", "4096" },
		{ "/encoder/warnings", "['operating time exceeded']" },
		{ "/encoder/supported_alarms", "['memory error']" },
		{ "/encoder/supported_warnings", "['operating time exceeded']" },
		{ "/encoder/profile_version", "'1.10'" },
		{ "/encoder/software_version", "'1.00'" },
		{ "/encoder/operating_time_h", "10" },
		{ "/encoder/offset", "-2" },
		{ "/encoder/manufacturer_offset", "7" },
		{ "/encoder/steps_per_turn", "4096" },
		{ "/encoder/range", "16777216" },
		{ "/encoder/serial_number", "''" },
	};

	decode(&class2, "08 0c 00 02 47 11" CLASS2_START
	       "0010 0010 0010 0110 0100 00000064 fffffffe 00000007" CLASS2_SCALE
	       "2a2a2a2a2a2a2a2a2a2a");
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		assert_string_equal(at(fields[i][0]), fields[i][1]);
}

static void the_short_16_bytes_of_a_linear_encoder(void **state)
{
	decode(&class2, "08 0e 00 02 47 11 0a 11 01 07 00 00 13 88 00 01");
	assert_string_equal(at("/encoder/alarms"), "['position error','memory error']");
	assert_string_equal(at("/encoder/direction"), "'reverse'");
	assert_string_equal(at("/encoder/physical_resolution_nm"), "5000");
	assert_string_equal(at("/encoder/warnings"), "absent");
}

static void a_serial_number_of_any_bytes_is_valid_utf8(void **state)
{
	decode(&class2, "00 0c 00 02 47 11" CLASS2_START
	       "0000 0000 0000 0110 0100 ffffffff 00000000 00000000" CLASS2_SCALE
	       "41 1b e4 c3 a4 ed a0 80 5a f0");
	assert_string_equal(at("/encoder/serial_number"),
			    "'A\\u001b\u00e4\u00e4\u00ed\u00a0\xc2\x80Z\u00f0'");
	assert_string_equal(at("/encoder/operating_time_h"), "absent");
}

static void another_device_is_not_read_as_an_encoder(void **state)
{
	decode(&class2, "00 0c 00 02 0e 75 0a 11 01 07 00 00 13 88 00 01");
	assert_string_equal(at("/encoder"), "absent");
	assert_string_equal(at("/blocks/0/data"), "'11 01 07 00 00 13 88 00 01'");
}

static void identifier_channel_and_alarm_blocks(void **state)
{
	struct profibus_spec spec = { .ident = 0x1234, .records = true };
	const char *diag = "08 0c 00 02 12 34 42 02 81 42 26 05 01 02 09 01 c3";

	decode(&spec, diag);
	assert_string_equal(at("/blocks/0"), "{'name':'identifier','modules':[1]}");
	assert_string_equal(at("/blocks/1"),
			    "{'name':'channel','module':1,'channel':2,'direction':'input','width':'bit','error':'wire break'}");
	assert_string_equal(at("/blocks/2"),
			    "{'name':'alarm','type':'diagnostic','slot':2,'event':'fault came','sequence':1,'add_ack':false,'data':'01'}");
	assert_string_equal(at("/blocks/3"), "{'name':'revision','revision':3}");

	spec.records = false;
	decode(&spec, diag);
	assert_string_equal(at("/blocks/2"), "{'name':'device','data':'01 02 09 01'}");
}

static void status_blocks_stay_though_ext_diag_is_clear(void **state)
{
	const struct profibus_spec spec = { .ident = 0x80e0, .records = true };

	decode(&spec, "00 0c 00 01 80 e0 06 82 00 00 0c 02 06 83 00 00 07 80");
	assert_string_equal(at("/blocks/0/type"), "'module status'");
	assert_string_equal(at("/blocks/0/slots"), "['slot 2: missing module','slot 5: wrong module']");
	assert_string_equal(at("/blocks/1/links"), "[{'publisher':7,'status':128}]");
}

static void a_broken_block_ends_the_decoding(void **state)
{
	decode(&class2, "08 0c 00 02 47 11 42 01 33 00 0a");
	assert_string_equal(at("/blocks"), "[{'name':'identifier','modules':[0]}]");
	assert_string_equal(at("/undecoded"), "'33 00 0a'");
}

/* The sanitizers see a read past the end, as each diagnosis has an allocation of its size. */
static void any_bytes_give_valid_json(void **state)
{
	struct profibus_spec spec = class2;
	unsigned int seed = 1;

	for (int round = 0; round < 2000; round++) {
		size_t len = rand_r(&seed) % 80;
		u8 *diag = xzalloc(len);
		json_tokener *tokener = json_tokener_new();
		json_object *root = report_object(NULL, NULL), *parsed;

		for (size_t i = 0; i < len; i++)
			diag[i] = i == 4 ? 0x47 : i == 5 ? 0x11 : rand_r(&seed);
		spec.records = round % 2;
		report_diagnosis(root, &spec, diag, len, NULL);

		json_tokener_set_flags(tokener, JSON_TOKENER_STRICT | JSON_TOKENER_VALIDATE_UTF8);
		parsed = json_tokener_parse_ex(tokener, json_object_to_json_string(root), -1);
		assert_non_null(parsed);
		json_object_put(parsed);
		json_object_put(root);
		json_tokener_free(tokener);
		free(diag);
	}
}

static void assert_has(char *text, const char *words)
{
	if (!text || !strstr(text, words))
		fail_msg("expected \"%s\" in \"%s\"", words, text ?: "");
	free(text);
}

static void a_refusal_shows_both_sides(void **state)
{
	struct profibus_slave_info slave = {
		.spec = {
			.address = 6, .ident = 0x4711, .cfg = { 0x21 }, .cfg_len = 1,
			.prm = { 0x00, 0x0a }, .prm_len = 2,
		},
		.state = PROFIBUS_SLAVE_STATE_FAULT,
		.cause = PROFIBUS_CAUSE_CFG,
		.diag = { { 0x06, 0x05, 0x00, 0xff, 0x47, 0x11 }, 6 },
		.actual_cfg = { { 0x11 }, 1 },
	};

	assert_has(explain_slave(&slave, 0),
		   "refused Chk_Cfg: 21 (0 bytes in, 2 out) was sent; it has ident 0x4711, and Get_Cfg gives 11 (2 bytes in, 0 out)");
	slave.cause = PROFIBUS_CAUSE_PRM;
	assert_has(explain_slave(&slave, 0), "refused Set_Prm: ident 0x4711 and the user parameters [00 0a]");
	slave.cause = PROFIBUS_CAUSE_IDENT;
	put_unaligned_be16(0x0e75, slave.diag.data + 4);
	assert_has(explain_slave(&slave, 14),
		   "address 6 answers with ident 0x0e75, but line 14 expects 0x4711; is this the right device?");
}

static void counters_give_hints(void **state)
{
	struct profibus_bus_info bus = {
		.params = { .baud = 45450, .isochronous = true, .t_pll_w_ns = 1000 },
		.garbage = { { 0xe7, 0xa7, 0xda }, 3 },
		.stats[PROFIBUS_A_BUS_STATS_JITTER_MAX_NS] = 1000,
	};

	for (enum bus_hint hint = 0; hint < BUS_HINTS; hint++)
		assert_null(explain_hint(&bus, hint));

	bus.stats[PROFIBUS_A_BUS_STATS_PARITY_ERRORS] = 5;
	assert_has(explain_hint(&bus, HINT_GARBAGE),
		   "[e7 a7 da]; check that the baud rate is 45450 everywhere, that A and B are not swapped");
	bus.stats[PROFIBUS_A_BUS_STATS_LATE_REPLIES] = 2;
	assert_has(explain_hint(&bus, HINT_LATE), "2 replies came after their time-out; raise latency_us");
	bus.stats[PROFIBUS_A_BUS_STATS_JITTER_MAX_NS] = 1001;
	assert_has(explain_hint(&bus, HINT_JITTER), "exceeds T_PLL_W, 1000 ns");
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(standard_octets_after_power_up),
		cmocka_unit_test(all_57_bytes_of_class_2),
		cmocka_unit_test(the_short_16_bytes_of_a_linear_encoder),
		cmocka_unit_test(a_serial_number_of_any_bytes_is_valid_utf8),
		cmocka_unit_test(another_device_is_not_read_as_an_encoder),
		cmocka_unit_test(identifier_channel_and_alarm_blocks),
		cmocka_unit_test(status_blocks_stay_though_ext_diag_is_clear),
		cmocka_unit_test(a_broken_block_ends_the_decoding),
		cmocka_unit_test(any_bytes_give_valid_json),
		cmocka_unit_test(a_refusal_shows_both_sides),
		cmocka_unit_test(counters_give_hints),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

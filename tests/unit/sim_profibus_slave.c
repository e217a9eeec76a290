// SPDX-License-Identifier: GPL-2.0-only
/* What a simulated slave takes and refuses, and the encoder models. */
#include "sim_profibus.h"

#define IO_PRM		"b8 0a 01 0b 12 34 02"
#define ENCODER_PRM	"90 01 01 0b 47 11 00 "

static void start_ups_are_judged_strictly(void **state)
{
	static const struct {
		const char *device, *prm, *cfg;
		unsigned int diagnosis;
	} rows[] = {
		{ "io", IO_PRM, "10 20", WATCHED },
		{ "io", IO_PRM, "20 10", CFG_FAULT },
		{ "io", IO_PRM, "c3 c1", CFG_FAULT },
		{ "io", "88 0a 01 0b 12 35 00", "10 20", PRM_FAULT },
		{ "io", "88 00 01 0b 12 34 00", "10 20", PRM_FAULT },
		{ "io", "88 0a 01 0b 12 34", "10 20", PRM_FAULT },
		{ "io features=sync", IO_PRM, "10 20", NOT_SUPPORTED },
		{ "io prm=0102", IO_PRM "01 02", "10 20", WATCHED },
		{ "io prm=0102", IO_PRM "01 03", "10 20", PRM_FAULT },
		{ "io features=dpv1", "80 01 01 0b 12 34 00 c0 00 00", "10 20", PRM_FAULT },
		{ "io features=dpv1", "80 01 01 0b 12 34 00 80 00 08", "10 20", PRM_FAULT },
		{ "io features=dpv1,structured", "80 01 01 0b 12 34 00 80 00 08 05 81 00 00 01",
		  "10 20", RUNNING },
		{ "io features=dpv1,structured", "80 01 01 0b 12 34 00 80 00 08 06 81 00 00 01",
		  "10 20", PRM_FAULT },
		{ "io features=dpv1,structured,isochronous", "80 01 01 0b 12 34 00 80 00 18",
		  "10 20", PRM_FAULT },
		{ "io features=dpv1,structured,subscriber",
		  "80 01 01 0b 12 34 00 80 00 08 09 03 00 00 01 07 0c 0a 04", "10 20", PRM_FAULT },
		{ "class1", ENCODER_PRM "00 01", "d1", RUNNING },
		{ "class1", ENCODER_PRM "00 02", "d1", PRM_FAULT },
		{ "class1", ENCODER_PRM "00 00", "f1", CFG_FAULT },
		{ "class1 bits=16", ENCODER_PRM "00 00", "d1", CFG_FAULT },
		{ "class2", ENCODER_PRM "00 00", "d1", RUNNING },
		{ "class2", ENCODER_PRM "00 0a", "f1", PRM_FAULT },
		{ "class2", ENCODER_PRM "00 0a 00002000 02000000", "f1", RUNNING },
		{ "class2", ENCODER_PRM "00 0a 00002001 00001000", "f1", PRM_FAULT },
		{ "class2", ENCODER_PRM "00 0a 00002000 02000001", "f1", PRM_FAULT },
		{ "class2", ENCODER_PRM "00 0a 00000000 00001000", "f1", PRM_FAULT },
		{ "class2 prm_bytes=18", ENCODER_PRM "00 0a 00002000 02000000", "f1", PRM_FAULT },
		{ "class2 bits=16 turns=16", ENCODER_PRM "00 0a 00001000 00010000", "f0", RUNNING },
		{ "class2 bits=16 turns=16", ENCODER_PRM "00 0a 00002000 00020000", "f0",
		  CFG_FAULT },
		{ "class2 kind=linear", ENCODER_PRM "00 0a 00001387 00001000", "f1", PRM_FAULT },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		unsigned int diagnosis;

		sim("add %zu %s", i + 3, rows[i].device);
		diagnosis = start_up(i + 3, rows[i].prm, rows[i].cfg);
		if (diagnosis != rows[i].diagnosis)
			fail_msg("%s with %s and %s: %04x", rows[i].device, rows[i].prm,
				 rows[i].cfg, diagnosis);
	}
}

static void positions_are_scaled_as_the_profile_says(void **state)
{
	static const struct {
		const char *device, *prm, *cfg, *outputs, *reply;
	} rows[] = {
		{ "class1 position=0x1234567", "00 00", "d1", "", "08: 01 23 45 67" },
		{ "class1 position=-1", "00 00", "d1", "", "08: 01 ff ff ff" },
		{ "class1 position=1", "00 01", "d1", "", "08: 01 ff ff ff" },
		{ "class1 bits=16 position=0x2123", "00 00", "d0", "", "08: 01 23" },
		{ "class1 steps=131072 turns=32768 position=-2", "00 00", "d1", "",
		  "08: ff ff ff fe" },
		/* 100 steps a turn and 12800 in all: 12799, and 0 again after 128 turns */
		{ "class2 position=1048575", "00 0a 00000064 00003200", "f1", "00000000",
		  "08: 00 00 31 ff" },
		{ "class2 position=1048576", "00 0a 00000064 00003200", "f1", "00000000",
		  "08: 00 00 00 00" },
		{ "class2 position=8192", "00 02 00000064 00003200", "f1", "00000000",
		  "08: 00 00 20 00" },
		{ "class2 position=8192", "00 08 00000064 00003200", "f1", "00000000",
		  "08: 00 00 20 00" },
		{ "class2 bits=16 position=5", "00 02 00000000 00000000", "f0", "8123",
		  "08: 01 23" },
		{ "class2 bits=16 position=5", "00 02 00000000 00000000", "f0", "a000",
		  "08: 00 05" },
		{ "class2 kind=linear position=400", "00 0a 00004e20 00001000", "f1", "00000000",
		  "08: 00 00 00 64" },
	};
	char prm[100];

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		sim("add %zu %s", i + 3, rows[i].device);
		sprintf(prm, ENCODER_PRM "%s", rows[i].prm);
		assert_int_equal(start_up(i + 3, prm, rows[i].cfg), RUNNING);
		assert_reply(i + 3, NO_SAP, rows[i].outputs, rows[i].reply);
	}
	assert_sim("get bus breaches", "0");
}

static void a_preset_acts_on_the_edge_and_outlasts_the_power(void **state)
{
	sim("add 6 class2 position=100 preset_ms=40");
	start_up(6, ENCODER_PRM "00 00", "f1");
	assert_reply(6, NO_SAP, "80000010", "08: 00 00 00 64");
	wait_ms(40);
	sim("set 6 position=101");
	assert_reply(6, NO_SAP, "80000020", "08: 00 00 00 11");
	assert_sim("get 6 eeprom_writes", "1");

	sim("power-cycle 6");
	start_up(6, ENCODER_PRM "00 00", "f1");
	assert_reply(6, NO_SAP, "00000000", "08: 00 00 00 11");
	assert_sim("get 6 offset", "-84");
}

static void the_shaft_is_a_function_of_time(void **state)
{
	char expected[100];

	sim("add 6 class1 position=1000 speed=-3");
	start_up(6, ENCODER_PRM "00 00", "d1");
	sim("log on");
	assert_reply(6, NO_SAP, "", "08: 00 00 03 e7");
	sprintf(expected, "6 %llu %llu new dl ok 000003e7", bench.request_ns, bench.request_ns);
	assert_sim("samples", expected);

	wait_ms(2000);
	global_control(0x08, 0);
	sprintf(expected, " %llu new dl ok 000003e1", bench.request_ns);
	wait_ms(1000);
	assert_reply(6, NO_SAP, "", "08: 00 00 03 e1");
	assert_non_null(strstr(sim("samples"), expected));

	sim("set 6 speed=0");
	wait_ms(1000);
	global_control(0x0c, 0);
	assert_reply(6, NO_SAP, "", "08: 00 00 03 de");
}

static void an_encoder_alarm_holds_stat_diag(void **state)
{
	sim("add 6 class1 kind=linear");
	start_up(6, ENCODER_PRM "00 01", "d1");
	sim("set 6 alarms=0x10");
	for (int i = 0; i < 2; i++) {
		assert_reply(6, NO_SAP, "", "0a: 00 00 00 00");
		assert_reply(6, SAP_DIAG, "", "08: 08 06 00 02 47 11 0a 10 01 07 00 00 13 88 00 01");
	}
	sim("set 6 alarms=0");
	assert_reply(6, SAP_DIAG, "", "08: 00 04 00 02 47 11 0a 00 01 07 00 00 13 88 00 01");
	assert_reply(6, NO_SAP, "", "08: 00 00 00 00");
}

static void outputs_follow_sync_and_clear(void **state)
{
	sim("add 8 io source=outputs");
	start_up(8, IO_PRM, "10 20");
	assert_reply(8, NO_SAP, "11", "08: 11");

	global_control(0x20, 0x01);
	assert_reply(8, NO_SAP, "22", "08: 22");
	global_control(0x20, 0x03);
	assert_reply(8, NO_SAP, "33", "08: 22");
	assert_reply(8, SAP_DIAG, "", "08: 00 2c 00 02 12 34");
	global_control(0x20, 0);
	assert_sim("get 8 outputs", "33");
	global_control(0x30, 0);
	assert_reply(8, NO_SAP, "44", "08: 44");

	global_control(0x02, 0);
	assert_reply(8, NO_SAP, "55", "08: 00");
	global_control(0x00, 0);
	assert_reply(8, NO_SAP, "55", "08: 55");

	wait_ms(99);
	assert_sim("get 8 outputs", "55");
	wait_ms(1);
	assert_sim("get 8 outputs", "00");
	assert_sim("get 8 state", "wait_prm");
}

static void a_slave_without_inputs_acknowledges(void **state)
{
	sim("add 8 io cfg=21");
	start_up(8, IO_PRM, "21");
	assert_reply(8, NO_SAP, "01 02", "e5");
	sim("set 8 short_ack=no");
	assert_reply(8, NO_SAP, "01 02", "09");
	sim("set 8 diag=4201");
	assert_reply(8, NO_SAP, "01 02", "0a: 00");
	assert_reply(8, SAP_DIAG, "", "08: 00 0c 00 02 12 34 42 01");

	assert_reply(8, NO_SAP, "", "03");
	assert_sim("get 8 state", "wait_prm");
	assert_sim("get bus breach_length", "1");
}

static void a_slave_may_take_its_time(void **state)
{
	sim("add 8 io not_ready_polls=2 stat_diag_polls=2");
	assert_int_equal(start_up(8, IO_PRM, "10 20"), 0x020c);
	assert_reply(8, NO_SAP, "00", "03");
	assert_reply(8, SAP_DIAG, "", "08: 02 0c 00 02 12 34");
	assert_reply(8, SAP_DIAG, "", "08: 00 0e 00 02 12 34");
	assert_reply(8, SAP_DIAG, "", "08: 00 0e 00 02 12 34");
	assert_reply(8, SAP_DIAG, "", "08: 00 0c 00 02 12 34");

	sim("set 8 boot_ms=50 ident=0x4321 tsdr_bits=150");
	sim("power-cycle 8");
	assert_reply(8, SAP_DIAG, "", "");
	wait_ms(50);
	assert_reply(8, SAP_DIAG, "", "08: 02 05 00 ff 43 21");
	assert_int_equal(bench.bursts[0].start_ns - bench.request_ns, 100000);
}

static void a_slave_obeys_only_its_owner(void **state)
{
	sim("add 8 io master=5 inputs=77");
	assert_int_equal(start_up(8, IO_PRM, "10 20"), RUNNING);
	assert_reply(8, SAP_PRM, "40 01 01 0b 12 34 00", "e5");
	assert_reply(8, SAP_DIAG, "", "08: 00 04 00 05 12 34");
	assert_reply(8, NO_SAP, "01", "03");
	assert_reply(8, SAP_RD_INP, "", "08: 77");
	assert_reply(8, SAP_RD_OUTP, "", "08: 00");
	global_control(0x02, 0);
	assert_sim("get 8 clear", "no");
	assert_sim("get 8 foreign_requests", "4");

	sim("set 8 master=255");
	assert_reply(8, SAP_RD_INP, "", "03");
	assert_int_equal(start_up(8, IO_PRM, "10 20"), WATCHED);
}

static void records_are_polled_for(void **state)
{
	sim("add 8 io features=dpv1 record_polls=2");
	start_up(8, "80 01 01 0b 12 34 00 00 00 00", "10 20");
	assert_reply(8, SAP_RECORD, "5e 00 00 f0", "03");
	start_up(8, "88 0a 05 0b 12 34 00 84 00 00", "10 20");
	assert_sim("get 8 watchdog_ms", "50");

	assert_reply(8, SAP_RECORD, "5f 01 02 03 aa bb cc", "e5");
	assert_reply(8, SAP_RECORD, "", "e5");
	assert_reply(8, SAP_RECORD, "", "08: 5f 01 02 03");
	assert_reply(8, SAP_RECORD, "", "e5");

	sim("set 8 record_polls=0");
	assert_reply(8, SAP_RECORD, "5e 01 02 02", "08: 5e 01 02 02 aa bb");
	assert_reply(8, SAP_RECORD, "5e 02 02 f0", "08: de 80 b2 00");
	assert_reply(8, SAP_RECORD, "5f 00 04 00", "08: df 80 b0 00");

	sim("set 8 record_delay_ms=20");
	assert_reply(8, SAP_RECORD, "5e 01 02 f0", "e5");
	assert_reply(8, SAP_RECORD, "", "e5");
	wait_ms(20);
	assert_reply(8, SAP_RECORD, "", "08: 5e 01 02 03 aa bb cc");
	assert_sim("get bus breaches", "0");

	assert_reply(8, SAP_RECORD, "5e 01 02 f0", "e5");
	assert_reply(8, SAP_RECORD, "5e 01 02 f0", "03");
	assert_sim("get bus breach_service", "1");
}

static void set_ext_prm_adds_blocks(void **state)
{
	sim("add 9 io cfg=13 source=subscribed features=dpv1,structured,subscriber");
	assert_reply(9, SAP_EXT_PRM, "0b 07 00 00 01 07 02 01 01 02 01", "03");
	assert_reply(9, SAP_PRM, "80 01 01 0b 12 34 00 80 00 08", "e5");
	assert_reply(9, SAP_EXT_PRM, "0b 07 00 00 01 07 02 01 01 02 01", "e5");
	assert_reply(9, SAP_CFG, "13", "e5");
	put("68 05 05 68 7f 07 08 11 22 c1 16");
	assert_reply(9, NO_SAP, "", "0a: 00 00 22 00");
}

static void a_bad_command_says_why_and_changes_nothing(void **state)
{
	static const char *const rows[][2] = {
		{ "frobnicate", "no command \"frobnicate\"" },
		{ "€€€€€€€€€€€€€€€", "€\"" },
		{ "set 6 position=€€€€€€€€€€€€€€€", "€\"" },
		{ "add 7", "usage: add ADDRESSES MODEL" },
		{ "add 7 class3", "class2" },
		{ "add 127 io", "0 to 126" },
		{ "add 9-7 io", "0 to 126" },
		{ "add 4-6 io", "at address 6 already" },
		{ "add 7 io cfg=c3", "whole identifiers" },
		{ "add 7 io cfg=1", "hex pairs" },
		{ "add 7 class2 steps=0x10000000", "2^32" },
		{ "set 6,7 ident=1", "no device at address 7" },
		{ "set 6 ident=1 speed=fast", "-100000000 to 100000000" },
		{ "set 6 ident=99999999999999999999999", "0 to 65535" },
		{ "set 6 ident=1 sd3=maybe", "no|yes" },
		{ "set 6 ident=1 steps=4", "only be given to \"add\"" },
		{ "set 6 ident=1 exchanges=0", "only be read" },
		{ "set 6 ident=1 random=late,later", "any of deaf|" },
		{ "set all ident=1 speed=1", "io has no key \"speed\"" },
		{ "set 6 ident", "not KEY=VALUE" },
		{ "samples", "log on" },
	};

	sim("add 6 class2\t# a comment");
	sim("  add 8 io\r");
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		if (try_command(rows[i][0]) != -EINVAL || !strstr(bench.answer, rows[i][1]))
			fail_msg("%s: %s", rows[i][0], bench.answer);
	assert_sim("get all ident", "0x4711\n0x1234");
	assert_non_null(strstr(sim("help class2"), "rotary|linear; with add only"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(start_ups_are_judged_strictly),
		TEST(positions_are_scaled_as_the_profile_says),
		TEST(a_preset_acts_on_the_edge_and_outlasts_the_power),
		TEST(the_shaft_is_a_function_of_time),
		TEST(an_encoder_alarm_holds_stat_diag),
		TEST(outputs_follow_sync_and_clear),
		TEST(a_slave_without_inputs_acknowledges),
		TEST(a_slave_may_take_its_time),
		TEST(a_slave_obeys_only_its_owner),
		TEST(records_are_polled_for),
		TEST(set_ext_prm_adds_blocks),
		TEST(a_bad_command_says_why_and_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

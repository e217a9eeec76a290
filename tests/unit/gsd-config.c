// SPDX-License-Identifier: GPL-2.0-only
/* The keys "gsd", "module" and "set": what the kernel is told, and what the file forbids. */
#include "config/config.h"
#include "gsd.h"
#include "profibus/setup.h"

/* Each has three lines. */
#define LINE(baud)	"[profibus line1]\nport = /dev/ttyS1\nbaud = " baud "\n"
#define SLAVE		"[slave a]\nbus = line1\naddress = 8\n"
#define ENCODER		"[encoder a]\nbus = line1\naddress = 8\n"

#define BUS		LINE("1.5M")
#define CLOCKED_BUS	BUS "isochronous = yes\ncycle_us = 4000\n"
#define TERMINAL	SLAVE "gsd = terminal.gsd\nmodule = 8 DI\n"
#define VALVES		SLAVE "gsd = compact.gsd\n"
#define DRIVE		SLAVE "gsd = drive.gsd\nmodule = Speed\n"
#define SHAFT		ENCODER "gsd = encoder.gsd\n"

static char *messages;
static struct profibus_spec spec;
static struct profibus_plan plan;

/* As a file beside the made-up GSD files. Leaves its first slave in @spec. */
static bool load(const char *text)
{
	const struct bus_setup *setup;
	FILE *saved = stderr;
	struct config *config;
	size_t len;

	free(messages);
	stderr = open_memstream(&messages, &len);
	config = config_parse(top_path("tests/gsd", "a.conf"), text);
	fclose(stderr);
	stderr = saved;
	if (!config)
		return false;

	setup = config_bus(config, 0)->bus;
	spec = setup->slaves[0].spec;
	plan = setup->plan;
	config_free(config);
	return true;
}

static void must_take(const char *text)
{
	if (!load(text))
		fail_msg("refused with %s", messages);
}

static void assert_bytes(const char *cfg, const char *prm)
{
	assert_string_equal(hex_text(spec.cfg, spec.cfg_len), cfg);
	assert_string_equal(hex_text(spec.prm, spec.prm_len), prm);
}

static void modules_and_settings_become_the_bytes(void **state)
{
	must_take(BUS TERMINAL "set = \"Filter (ms)\"=\"20\" ; slow\nset = Limit#2=1\n"
		  "module = \"2 AI\"\nset = “Channel diagnosis” = Off\n");
	assert_string_equal(messages, "");
	assert_int_equal(spec.ident, 0x7e57);
	assert_bytes("10 51", "00 80 31 04 01 00 01");
}

static void the_limits_reach_the_bus(void **state)
{
	must_take(BUS TERMINAL);
	assert_int_equal(plan.max_tsdr_bits, 170);
	assert_int_equal(plan.shortest_ns, 600000);
	assert_int_equal(spec.max_diag_len, 20);
	assert_int_equal(spec.flags, 0);

	must_take(LINE("500k") TERMINAL "sync = yes\nfreeze = yes\n");
	assert_int_equal(plan.max_tsdr_bits, 110);
}

static void a_compact_station_is_applied_unnamed(void **state)
{
	must_take(BUS VALVES);
	assert_bytes("21", "40 00 82 00");
	assert_int_equal(spec.flags, PROFIBUS_SLAVE_FLAGS_FAIL_SAFE);
}

static void dpv1_and_clock_keys_reach_the_spec(void **state)
{
	must_take(BUS DRIVE);
	/* The process alarm is a parameter, and so the user's to turn on. */
	assert_bytes("f1", "c0 20 08");
	assert_int_equal(spec.flags, PROFIBUS_SLAVE_FLAGS_DPV1 | PROFIBUS_SLAVE_FLAGS_FAIL_SAFE |
			 PROFIBUS_SLAVE_FLAGS_ALARM_SAP);
	assert_int_equal(spec.max_record_len, 128);
	assert_int_equal(spec.record_timeout_ms, 500);

	must_take(BUS DRIVE "dpv1 = no\nfail_safe = no\n");
	assert_int_equal(spec.prm[0], 0);

	must_take(CLOCKED_BUS DRIVE "isochronous = yes\n");
	assert_int_equal(spec.t_dp_min_ns, 2000000);
	assert_int_equal(spec.t_dp_max_ns, 8000000);
	assert_int_equal(spec.t_i_min_ns, 250000);
	assert_int_equal(spec.t_o_min_ns, 375000);
	assert_int_equal(spec.t_pll_w_max_ns, 4000);
}

static void the_profile_follows_from_the_bytes(void **state)
{
	must_take(BUS SHAFT "module = Class 1 multi-turn\n");
	assert_string_equal(spec.profile, "class1");
	must_take(BUS SHAFT "module = Class 2 multi-turn\n");
	assert_string_equal(spec.profile, "class2");
	assert_bytes("f1", "00 0a 00 00 10 00 01 00 00 00 00 00 00 00 00 00 00 00");
}

static void what_the_file_forbids_is_refused(void **state)
{
	static const char *const rows[][3] = {
		{ LINE("12M") TERMINAL, "a.conf:7: a: the bus runs at 12000000 baud",
		  "only 9600, 19200, 187500, 500000, 1500000" },
		{ BUS "cycle_us = 500\n" TERMINAL, "a.conf:4: ", "600" },
		{ BUS TERMINAL "module = 8 D0\n", "a.conf:9: ", "the nearest: \"8 D" },
		{ BUS TERMINAL "module = 16 DO\nmodule = 16 DO\n", "a.conf:8: ", "Max_Output_Len" },
		{ BUS TERMINAL "set = Gain=1\n", "a.conf:9: ", "no parameter \"Gain\"" },
		{ BUS TERMINAL "set = Filter (ms)=4\n", "a.conf:9: ", "takes 0 to 3" },
		{ BUS TERMINAL "min_interval_us = 100\n", "a.conf:9: ", "at least 600" },
		{ BUS TERMINAL "max_tsdr_bits = 150\n", "a.conf:9: ", "at least 170" },
		{ BUS TERMINAL "fail_safe = yes\n", "a.conf:9: ", "Fail_Safe" },
		{ BUS TERMINAL "dpv1 = yes\n", "a.conf:9: ", "DP-V1" },
		{ BUS SLAVE "gsd = terminal.gsd\n", "a.conf:7: ", "name those" },
		{ BUS SLAVE "gsd = none.gsd\n", "a.conf:7: ", "No such file" },
		{ BUS VALVES "sync = yes\n", "a.conf:8: ", "Sync_Mode_supp" },
		{ BUS VALVES "freeze = yes\n", "a.conf:8: ", "Freeze_Mode_supp" },
		{ BUS ENCODER "gsd = compact.gsd\n", "a.conf:4: ", "no known kind of encoder" },
		{ BUS DRIVE "publisher = yes\n", "a.conf:9: ", "Publisher_supp" },
		{ BUS DRIVE "alarms = status, diagnostic, process\n", "a.conf:9: ", "_Alarm_supp" },
		{ BUS DRIVE "alarms = none\n", "a.conf:9: ", "_Alarm_required" },
		{ BUS "isochronous = yes\ncycle_us = 1500\n" DRIVE "isochronous = yes\n", "a.conf:",
		  "2000" },
		{ CLOCKED_BUS "t_pll_w_ns = 5000\n" DRIVE "isochronous = yes\n", "a.conf:",
		  "T_PLL_W" },
		{ CLOCKED_BUS SLAVE "gsd = drive.gsd\nmodule = Speed, tuned\nisochronous = yes\n",
		  "36 parameter bytes", "Max_User_Prm_Data_Len" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		if (load(rows[i][0]))
			fail_msg("accepted:\n%s", rows[i][0]);
		assert_contains(messages, rows[i][1]);
		assert_contains(messages, rows[i][2]);
	}
}

static bool load_vendor(const char *start, const char *file, const char *rest)
{
	char *path = realpath(vendor_path(file), NULL);
	char *text = xasprintf("%sgsd = %s\n%s", start, path, rest);
	bool loaded = load(text);

	free(text);
	free(path);
	return loaded;
}

static void a_device_that_needs_the_clock_is_refused_without(void **state)
{
	assert_false(load_vendor(BUS SLAVE, "SI018133.GSE", "module = 1 DIO,PZD-1/1\n"));
	assert_contains(messages, "requires \"isochronous = yes\"");
	if (!load_vendor(CLOCKED_BUS SLAVE, "SI018133.GSE", "module = 1 DIO,PZD-1/1\n"))
		fail_msg("refused with %s", messages);
	assert_true(spec.flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS);
}

static void vendor_encoders_get_their_profile(void **state)
{
	static const char *const rows[][3] = {
		{ "PB13DPV0.gsd", "module = 16 Bit Class 1 Encoder", "class1" },
		{ "PB13DPV0.gsd", "module = 16 Bit Class 2 Encoder", "class2" },
		{ "siem0024.gse", "module = Class 1 Singleturn", "class1" },
		{ "siem0024.gse", "module = Class 2 Multiturn", "class2" },
		{ "IFM_0E75.gsd", "module = Class 1 Multiturn", "class1" },
		{ "IFM_0E75.gsd", "module = Class 2 Singleturn", "class2" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		if (!load_vendor(BUS ENCODER, rows[i][0], rows[i][1]))
			fail_msg("refused with %s", messages);
		assert_string_equal(spec.profile, rows[i][2]);
	}

	assert_false(load_vendor(BUS ENCODER, "siem0024.gse", "module = Version 1.1 Multiturn"));
	assert_contains(messages, "give \"profile\"");
}

static int free_messages(void **state)
{
	free(messages);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(modules_and_settings_become_the_bytes),
		cmocka_unit_test(the_limits_reach_the_bus),
		cmocka_unit_test(a_compact_station_is_applied_unnamed),
		cmocka_unit_test(dpv1_and_clock_keys_reach_the_spec),
		cmocka_unit_test(the_profile_follows_from_the_bytes),
		cmocka_unit_test(what_the_file_forbids_is_refused),
		cmocka_unit_test(a_device_that_needs_the_clock_is_refused_without),
		cmocka_unit_test(vendor_encoders_get_their_profile),
	};

	return cmocka_run_group_tests(tests, NULL, free_messages);
}

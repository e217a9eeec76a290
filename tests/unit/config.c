// SPDX-License-Identifier: GPL-2.0-only
/* The config file: its syntax, its refusals, and the bytes that PROFIBUS sections yield. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "config/config.h"
#include "util/alloc.h"

/* Each has three lines. */
#define LINE	"[profibus line1]\nport = /dev/ttyS1\nbaud = 1500000\n"
#define AT_6	"[encoder spindle]\nbus = line1\naddress = 6\n"
#define AT_7	"[slave axis]\nbus = line1\naddress = 7\n"
#define AT_9	"[slave drive]\nbus = line1\naddress = 9\n"

#define CLASS1	AT_6 "profile = class1\nident = 0x4711\n"
#define CLASS2	AT_6 "profile = class2\nident = 0x4711\n"
#define SCALED	CLASS2 "steps_per_turn = 4096\nrange = 16777216\n"
#define RAW	AT_7 "ident = 0x0a35\ncfg = 21\n"
#define USER_BLOCK "15 81 00 00 0a 00 00 20 00 02 00 00 00 01 00 00 00 00 00 00 00"
#define TELEGRAM_81 \
	AT_7 "ident = 0x06df\ncfg = c3 c1 c5 fd 00 51\nmax_diag_len = 6\n" \
	"prm = 00 00 08 " USER_BLOCK "\n"
#define CLOCKED	TELEGRAM_81 "dpv1 = yes\nisochronous = yes\nt_i_min_us = 375\nt_o_min_us = 125\n"
#define LINKED	TELEGRAM_81 "publisher = yes\n" AT_9 "ident = 0x1234\ncfg = 21\ndpv1 = yes\n"

/* Its Set_Prm up to T_DP */
#define CLOCKED_PRM \
	"88 0a 01 0b 06 df 00 c0 00 18 " USER_BLOCK " 1c 04 00 00 01 00 00 05 dc "

#define ZEROS_8	" 00 00 00 00 00 00 00 00"

static char *messages;
static json_object *bus;

/* Leaves what was printed in @messages, and the first bus's report in @bus. */
static bool load(const char *text)
{
	FILE *saved = stderr;
	struct config *config;
	size_t len;

	free(messages);
	json_object_put(bus);
	bus = report_object(NULL, NULL);

	stderr = open_memstream(&messages, &len);
	config = config_parse("a.conf", text);
	fclose(stderr);
	stderr = saved;

	if (!config)
		return false;
	config_bus(config, 0)->type->check(config_bus(config, 0)->bus, bus);
	config_free(config);
	return true;
}

static void must_load(const char *text)
{
	if (!load(text))
		fail_msg("refused with %s", messages);
}

static const char *at(const char *pointer)
{
	json_object *value;

	if (json_pointer_get(bus, pointer, &value))
		fail_msg("no %s in %s", pointer, json_object_to_json_string(bus));
	return json_object_get_string(value);
}

static void assert_said(const char *words)
{
	if (!strstr(messages, words))
		fail_msg("expected \"%s\" in \"%s\"", words, messages);
}

static size_t count_lines(const char *text)
{
	size_t count = 0;

	for (; *text; text++)
		count += *text == '\n';
	return count;
}

static const struct {
	const char *text;
	const char *pointer;
	const char *expected;
} results[] = {
	{ LINE SCALED, "/devices/0/set_prm",
	  "88 0a 01 0b 47 11 00 00 0a 00 00 10 00 01 00 00 00" ZEROS_8 },
	{ LINE SCALED, "/devices/0/cfg", "f1" },
	{ LINE CLASS2, "/devices/0/prm", "00 02" ZEROS_8 ZEROS_8 },
	{ LINE CLASS2 "bits = 16\n", "/devices/0/cfg", "f0" },
	{ LINE CLASS2 "class2_functions = no\ncommissioning_diagnosis = yes\ndirection = ccw\n",
	  "/devices/0/prm", "00 05" ZEROS_8 ZEROS_8 },
	{ LINE SCALED "scaling = no\n", "/devices/0/prm", "00 02 00 00 10 00 01 00 00 00" ZEROS_8 },
	{ LINE CLASS2 "kind = linear\nresolution_um = 5\nrange = 65536\ndirection = reverse\n",
	  "/devices/0/prm", "00 0b 00 00 13 88 00 01 00 00" ZEROS_8 },
	{ LINE CLASS2 "kind = linear\nresolution_nm = 50\nrange = 1000\n",
	  "/devices/0/prm", "00 0a 00 00 00 32 00 00 03 e8" ZEROS_8 },
	{ LINE CLASS1, "/devices/0/cfg", "d1" },
	{ LINE CLASS1 "bits = 16\n", "/devices/0/cfg", "d0" },
	{ LINE CLASS1 "direction = ccw\n", "/devices/0/prm", "00 01" },
	{ LINE AT_6 "ident = 1\ncfg = f1\nprm = 00 02\n", "/devices/0/profile", "class2" },
	{ LINE AT_6 "ident = 1\ncfg = d0\nprm = 00 00\n", "/devices/0/profile", "class1" },

	/* Sizes come from the Cfg bytes, and inputs go toward the master. */
	{ LINE RAW, "/devices/0/output_bytes", "2" },
	{ LINE RAW, "/devices/0/input_bytes", "0" },
	{ LINE TELEGRAM_81, "/devices/0/input_bytes", "12" },

	/* A Festo valve terminal's Set_Prm, but for min Tsdr */
	{ LINE "watchdog_ms = 300\n" RAW
	  "prm = 00 00 00 82 00 00 00\nsync = yes\nfreeze = yes\ngroups = 1\n",
	  "/devices/0/set_prm", "b8 1e 01 0b 0a 35 01 00 00 00 82 00 00 00" },
	{ LINE "watchdog_ms = 0\n" RAW "groups = 2, 8\n", "/devices/0/set_prm",
	  "80 01 01 0b 0a 35 82" },
	{ LINE "freeze = yes\n" CLASS1, "/devices/0/set_prm", "98 0a 01 0b 47 11 40 00 00" },
	{ LINE "freeze = yes\n" CLASS1 "freeze = no\n", "/devices/0/set_prm",
	  "88 0a 01 0b 47 11 00 00 00" },
	{ LINE "freeze = yes\n" RAW, "/devices/0/set_prm", "88 0a 01 0b 0a 35 00" },
	{ LINE "min_tsdr_bits = 200\n" RAW, "/devices/0/set_prm", "88 0a 01 c8 0a 35 00" },

	{ LINE RAW "dpv1 = yes\nfail_safe = yes\n", "/devices/0/prm", "c0 00 00" },
	{ LINE RAW "fail_safe = yes\n", "/devices/0/prm", "" },
	{ LINE RAW "alarms = Diagnostic, pull-plug\n", "/devices/0/prm", "80 a0 00" },
	{ LINE LINKED "subscribe = axis 4 4\n", "/devices/1/set_prm",
	  "88 0a 01 0b 12 34 00 80 00 08 09 03 00 00 01 07 0c 04 04" },
	{ LINE LINKED "subscribe = axis 4 4 1 2\nsubscribe = axis 8 4 2 0\n", "/devices/1/prm",
	  "80 00 08 11 07 00 00 01 07 0c 04 01 02 04 07 0c 08 02 00 04" },
	{ LINE "isochronous = yes\ncycle_us = 2000\n" CLOCKED, "/devices/0/set_prm",
	  CLOCKED_PRM "00 10 01 00 00 05 dc 00 03 00 05 00 00 15 10 00 0c 00 00" },
	{ LINE "isochronous = yes\ncycle_us = 4000\nt_dx_us = 500\nt_i_us = 500\nt_o_us = 1000\n"
	  "t_mapc = 2\nt_pll_w_ns = 20000\nt_pll_d_ns = 1000\n" CLOCKED, "/devices/0/set_prm",
	  CLOCKED_PRM "00 20 02 00 00 05 dc 00 04 00 08 00 00 17 70 00 f0 00 0c" },

	/* Four bytes each way take 334 bit times. */
	{ LINE SCALED, "/shortest_cycle_us", "223" },
	{ LINE RAW "min_interval_us = 2000\n", "/shortest_cycle_us", "2000" },
	{ LINE "masters = many\nhsa = 10\n", "/hsa", "10" },
	{ LINE "listen = yes\naddress = 6\n" CLASS1, "/listen", "true" },
	{ "[profibus line1]\ndevice = profibus0\n" SCALED, "/device", "profibus0" },
	{ LINE "cycle_us = 010000\n", "/cycle_us", "10000" },
};

static void keys_yield_the_bytes_of_the_standard(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(results); i++) {
		must_load(results[i].text);
		assert_string_equal(messages, "");
		assert_string_equal(at(results[i].pointer), results[i].expected);
	}
}

static const char *const refusals[][2] = {
	{ "", "a.conf: there is no bus" },
	{ "baud = 9600\n" LINE, "a.conf:1: \"baud\" comes before the first heading" },
	{ LINE "cycle_us 2000\n", "a.conf:4: \"cycle_us 2000\" is neither KEY = VALUE" },
	{ LINE "= 2000", "a.conf:4: \"= 2000\" is neither" },
	{ LINE "[encoder x\n", "a.conf:4: a heading is [KIND NAME]" },
	{ LINE "[encoder]\n", "a.conf:4: [encoder] needs a name" },
	{ LINE "[encoder ../x]\n", "a.conf:4: \"../x\" cannot be a name" },
	{ LINE "[encoder x axis]\n", "a.conf:4: \"x axis\" cannot be a name" },
	{ LINE "[encodr x]\n", "a.conf:4: x: unknown kind of section \"encodr\"; allowed: " },
	{ LINE "[encoder Line1]\n",
	  "a.conf:4: Line1: duplicate name: [profibus line1] is on line 1" },
	{ LINE "[encoder x]\n", "a.conf:4: x: the key \"bus\" is missing" },
	{ LINE "[encoder x]\nbus = line2\n", ":5: x: bus is \"line2\", but must be one of: line1" },
	{ LINE "BAUD = 9600\n", "a.conf:4: line1: duplicate key \"baud\": line 3 has it too" },
	{ LINE "colour = red\n", "a.conf:4: line1: unknown key \"colour\"; allowed here: port, " },
	{ LINE "cycle = 2000\n", ":4: line1: unknown key \"cycle\"; is it cycle_us?" },
	{ LINE "cycle_us = 2ms\n",
	  ":4: line1: cycle_us is \"2ms\", but must be a whole number from 0 to 10000000" },
	{ LINE "cycle_us = 2.000\n", ":4: line1: cycle_us is \"2.000\", but" },
	{ LINE "cycle_us = 18446744073709553616\n", ":4: line1: cycle_us is" },
	{ LINE "latency_us = 1000001\n", ":4: line1: latency_us is \"1000001\"" },
	{ LINE "rs485_rts = up\n",
	  ":4: line1: rs485_rts is \"up\", but must be one of: high, low" },
	{ LINE "rs485 = no\nrs485_rts = Low\n", ":5: line1: rs485_rts needs the RS-485 mode" },
	{ LINE "rx_trigger_bytes = 0\n", ":4: line1: rx_trigger_bytes is \"0\"" },
	{ LINE "cycle_us =\n", ":4: line1: cycle_us has no value" },
	{ LINE "freeze = maybe\n", ":4: line1: freeze is \"maybe\", but must be yes or no" },
	{ LINE "masters = 2\n", ":4: line1: masters is \"2\", but must be one of: one, many" },
	{ "[profibus a]\nport = /dev/ttyS1\nbaud = 115200\n",
	  ":3: a: baud is 115200, but must be one of: 9600, 19200, 45450, 93750, 187500, " },
	{ "[profibus a]\nport = /dev/ttyS1\n", ":1: a: the key \"baud\" is missing" },
	{ "[profibus a]\nbaud = 9600\n", ":1: a: give either" },
	{ "[profibus a]\nport = COM1\nbaud = 9600\n",
	  ":2: a: port is \"COM1\", but must be a path" },
	{ "[profibus a]\ndevice = /dev/ttyS1\n", ":2: a: device is \"/dev/ttyS1\"" },
	{ "[profibus a]\ndevice = profibus0\ncycle_us = 2000\n", ":3: a: cycle_us needs \"baud\"" },
	{ LINE "device = profibus0\n", ":4: line1: give either" },
	{ LINE "[profibus b]\nport = /dev/ttyS1\nbaud = 9600\n", "is taken by line1 (line 2)" },
	{ LINE "listen = yes\nfreeze = yes\n", ":4: line1: a listener sends nothing" },
	{ LINE "masters = many\nhsa = 1\n", ":5: line1: the highest station address" },
	{ LINE "slot_bits = 100\n" RAW, ":4: line1: the slot time is below" },
	{ LINE "cycle_us = 100000\nwatchdog_ms = 50\n", ":5: line1: the watchdog would expire" },
	{ LINE "cycle_us = 222\n" SCALED, ":4: line1: the cycle is shorter" },
	{ LINE "cycle_us = 222\n" SCALED, "the shortest that works is cycle_us = 223" },

	{ LINE "address = 6\n" SCALED, ":7: spindle: address 6 is the master's own on line1" },
	{ LINE SCALED "[slave b]\nbus = line1\naddress = 0x06\nident = 1\ncfg = 10\n",
	  ":13: b: address 6 on line1 is taken by spindle (line 6)" },
	{ LINE "[slave b]\nbus = line1\naddress = 126\nident = 1\ncfg = 10\n",
	  ":6: b: address is \"126\", but must be a whole number from 0 to 125" },
	{ LINE AT_6 "ident = 1\n", ":4: spindle: the key \"profile\" is missing" },
	{ LINE AT_6 "profile = class3\n",
	  ":7: spindle: profile is \"class3\", but must be one of: " },
	{ LINE AT_6 "profile = class2\n", ":4: spindle: the key \"ident\" is missing" },
	{ LINE CLASS2 "direction = up\n",
	  ":9: spindle: direction is \"up\", but must be one of: cw, ccw" },
	{ LINE CLASS2 "bits = 24\n", "must be one of: 16, 32" },
	{ LINE CLASS1 "range = 4096\n", ":9: spindle: unknown key \"range\"" },
	{ LINE CLASS2 "steps_per_turn = 100\n",
	  ":9: spindle: scaling needs both steps_per_turn and range" },
	{ LINE SCALED "class2_functions = no\n", ":11: spindle: scaling is a class 2 function" },
	{ LINE SCALED "bits = 16\n", ":10: spindle: a range of 16777216 does not fit 16 bits" },
	{ LINE CLASS2 "cfg = d1\nprm = 00 00\n", "the Cfg bytes are d1, but class2 has f0 or f1" },
	{ LINE CLASS2 "cfg = f1\nprm = 00 0a\n", "scaling is on, but the parameters lack" },
	{ LINE AT_6 "ident = 1\ncfg = 21\n", "is no known kind of encoder" },
	{ LINE CLASS2 "freeze = yes\n", ":9: spindle: this needs \"freeze = yes\" on line1" },
	{ LINE CLASS2 "dpv1 = yes\n", ":9: spindle: dpv1 needs a DP-V1 slave" },

	{ LINE AT_7 "ident = 1\n", ":4: axis: the key \"cfg\" is missing" },
	{ LINE AT_7 "ident = 1\ncfg = 2 1\n",
	  ":8: axis: cfg is \"2 1\", but must be up to 244 bytes" },
	{ LINE AT_7 "ident = 1\ncfg = c3 c1\n", ":8: axis: the Cfg bytes end inside" },
	{ LINE RAW "input_bytes = 2\n", ":9: axis: unknown key \"input_bytes\"" },
	{ LINE RAW "gsd = a.gsd\n", ":8: axis: the bytes come either from" },
	{ LINE RAW "groups = 9\n", ":9: axis: groups is \"9\"" },
	{ LINE "freeze = yes\n" RAW "groups = 7\n", ":10: axis: group 7 is the master's own" },
	{ LINE RAW "alarms = fire\n", ":9: axis: alarms is \"fire\"" },
	{ LINE RAW "prm = 00\ndpv1 = yes\n", ":9: axis: with dpv1, prm must start with" },
	{ LINE LINKED "subscribe = axis 10 4\n",
	  "4 bytes at offset 10 do not lie in the 12 input bytes" },
	{ LINE LINKED "subscribe = axle 0 4\n", "\"axle\" is no other device on line1" },
	{ LINE LINKED "subscribe = axis 4\n", "must be PUBLISHER OFFSET LENGTH" },
	{ LINE LINKED "subscribe = axis 0 4\nsubscribe = axis 4 4 1 0\n",
	  "either every subscribe" },
	{ LINE LINKED "prm = 00 00 00 82\nsubscribe = axis 0 4\n", "must be blocks too" },
	{ LINE TELEGRAM_81 AT_9 "ident = 1\ncfg = 21\nsubscribe = axis 0 4\n",
	  "axis needs \"publisher = yes\"" },

	{ LINE CLOCKED, ":12: axis: a slave that follows the clock needs an isochronous bus" },
	{ LINE "isochronous = yes\ncycle_us = 2010\n" CLOCKED,
	  ":5: line1: an isochronous cycle is a multiple" },
	{ LINE "isochronous = yes\ncycle_us = 2000\nt_i_us = 250\n" CLOCKED,
	  ":6: line1: T_I is below" },
	{ LINE "isochronous = yes\ncycle_us = 2000\nt_i_us = 250\n" CLOCKED,
	  "axis needs T_I >= 375 us" },
	{ LINE "isochronous = yes\ncycle_us = 2000\nt_o_us = 500\n" CLOCKED,
	  ":6: line1: T_O must be above" },
	{ LINE "isochronous = yes\ncycle_us = 2000\nt_dx_us = 400\n" CLOCKED,
	  ":6: line1: T_DX is shorter" },
	{ LINE "isochronous = yes\ncycle_us = 2000\nt_mapc = 15\n" CLOCKED, "from 1 to 14" },
};

static void each_fault_gets_one_message_with_its_line_and_cause(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(refusals); i++) {
		if (load(refusals[i][0]))
			fail_msg("accepted, in place of \"%s\"", refusals[i][1]);
		assert_said(refusals[i][1]);
		if (count_lines(messages) != 1)
			fail_msg("more than one message: %s", messages);
	}
}

static void doubtful_settings_get_a_warning(void **state)
{
	static const char *const warnings[][2] = {
		{ LINE "cycle_us = 223\n" SCALED,
		  ":4: line1: 223 us leaves no room for the worst case" },
		{ LINE CLASS2 "steps_per_turn = 100\nrange = 300\n",
		  ":10: spindle: 300 steps at 100 a turn" },
		{ LINE "hsa = 10\n", "hsa has no effect without \"masters = many\"" },
		{ LINE "t_i_us = 125\n", "t_i_us has no effect without \"isochronous = yes\"" },
		{ LINE "cycle_us = 10000\n" CLASS1 "max_age_ms = 5\n",
		  "samples expire before the next" },
		{ LINE CLASS2 "cfg = f1\nprm = 00 42\n", "functions of the vendor's" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(warnings); i++) {
		must_load(warnings[i][0]);
		assert_said("warning: a.conf:");
		assert_said(warnings[i][1]);
	}
}

static void a_misspelled_key_is_named_beside_the_missing_one(void **state)
{
	assert_false(load(LINE "[slave b]\nbus = line1\nadres = 8\nident = 1\ncfg = 10\n"));
	assert_said(":4: b: the key \"address\" is missing");
	assert_said(":6: b: unknown key \"adres\"; is it address?");
}

static bool load_clocked(unsigned int cycle_us)
{
	char *text = xasprintf(LINE "isochronous = yes\ncycle_us = %u\n" CLOCKED SCALED, cycle_us);
	bool loaded = load(text);

	free(text);
	return loaded;
}

static void the_shortest_isochronous_cycle_works_and_none_below(void **state)
{
	unsigned int shortest_us;

	assert_false(load_clocked(500));
	assert_said("the shortest that works is cycle_us = ");
	shortest_us = atoi(strrchr(messages, ' '));

	assert_false(load_clocked(shortest_us - 125));
	assert_true(load_clocked(shortest_us));
	assert_int_equal(atoi(at("/shortest_cycle_us")), shortest_us);
	assert_true(atof(at("/budget/acyclic_us")) >= atof(at("/budget/longest_request_us")));
}

static void typed_forms_equal_the_clean_one(void **state)
{
	static const char *const forms[] = {
		"[PROFIBUS line1]\nPort=/dev/ttyS1\nBAUD=1.5M\n[Slave axis]\nBus=LINE1\nAddress=7\n"
		"Ident=0X0A35\nCFG=2110\nSync=YES",
		"  [ profibus\tline1 ]  ; a\n\tport = /dev/ttyS1 # b\n\tbaud = 1500 kbit/s;c\n\n"
		"# d\n  [slave axis] #e\n    bus = line1\n    address = 07\n    ident = 2613\n"
		"    cfg = 0x21, 0x10 ; it's \"f\n    sync = on\n",
		"[profibus \"line1\"]\nport = \"/dev/ttyS1\" ; \"a\"\nbaud = '1.5 Mbit/s'\n" AT_7
		"ident: 0x0a35\ncfg = \u201c21 10\u201d\nsync\u00a0=\u00a0true\n",
	};
	char *clean;

	must_load(LINE AT_7 "ident = 0x0a35\ncfg = 21 10\nsync = yes\n");
	clean = xstrdup(json_object_to_json_string(bus));
	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		must_load(forms[i]);
		assert_string_equal(json_object_to_json_string(bus), clean);
	}
	free(clean);
}

static void quotes_keep_a_semicolon(void **state)
{
	must_load("[profibus a]\nport = \"/dev/a ;b #c\" ; d\nbaud = 9600\n");
	assert_string_equal(at("/port"), "/dev/a ;b #c");
}

static void long_lines_and_names_are_taken_whole(void **state)
{
	char prm[3 * 237], name[65], *text;

	for (size_t i = 0; i < 237; i++)
		memcpy(prm + 3 * i, i < 236 ? "5a " : "ff", 3);
	memset(name, 'n', 64);
	name[64] = '\0';

	text = xasprintf(LINE "; %9000s\n[slave %s]\nbus = line1\naddress = 1\nident = 1\ncfg = 10\nprm = %s\n",
			 "x", name + 1, prm);
	must_load(text);
	assert_string_equal(at("/devices/0/prm"), prm);
	assert_string_equal(at("/devices/0/name"), name + 1);
	free(text);

	text = xasprintf(LINE RAW "prm = %s 00\n", prm);
	assert_false(load(text));
	assert_said("up to 237 bytes");
	free(text);

	text = xasprintf(LINE "cycle_us = %5000s\n[slave %s]\n", "2000", name);
	assert_false(load(text));
	assert_said(":4: the line is longer than 4096 bytes");
	assert_said("cannot be a name: use up to 63");
	free(text);
}

/* @format has the number, from 0, twice. */
static __printf(2, 0) char *repeated(const char *first, const char *format, unsigned int count)
{
	size_t len;
	char *text;
	FILE *stream = open_memstream(&text, &len);

	fputs(first, stream);
	for (unsigned int i = 0; i < count; i++)
		fprintf(stream, format, i, i);
	fclose(stream);
	return text;
}

static void a_bus_takes_125_slaves(void **state)
{
	char *text = repeated(LINE "address = 125\n",
			      "[slave s%u]\nbus = line1\naddress = %u\nident = 1\ncfg = 10\n", 125);

	must_load(text);
	assert_string_equal(at("/devices/124/address"), "124");
	free(text);
}

static void a_flood_is_cut_short(void **state)
{
	char *text = repeated(LINE, "key%u = %u\n", 10000);

	assert_false(load(text));
	assert_said("further errors are not shown");
	assert_int_equal(count_lines(messages), 21);
	free(text);

	text = repeated(LINE, "[slave s%u_%u]\n", 5000);
	assert_false(load(text));
	assert_said("more than 4096 sections");
	free(text);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(keys_yield_the_bytes_of_the_standard),
		cmocka_unit_test(each_fault_gets_one_message_with_its_line_and_cause),
		cmocka_unit_test(doubtful_settings_get_a_warning),
		cmocka_unit_test(a_misspelled_key_is_named_beside_the_missing_one),
		cmocka_unit_test(the_shortest_isochronous_cycle_works_and_none_below),
		cmocka_unit_test(typed_forms_equal_the_clean_one),
		cmocka_unit_test(quotes_keep_a_semicolon),
		cmocka_unit_test(long_lines_and_names_are_taken_whole),
		cmocka_unit_test(a_bus_takes_125_slaves),
		cmocka_unit_test(a_flood_is_cut_short),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

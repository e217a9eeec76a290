// SPDX-License-Identifier: GPL-2.0-only
/* The simulated Temposonics transducer: its faults, its strictness and its wire. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim/can/wire.h"
#include "util/parse.h"

#include <cmocka.h>

#define POLL	(0x1e5 | CAN_RTR_FLAG)
#define STATUS	(0x200 | CAN_RTR_FLAG)

static struct rod rods[2];

static void set(struct rod *rod, const char *settings)
{
	char error[256];

	if (!rod_configure(rod, settings, error, sizeof(error)))
		fail_msg("%s: %s", settings, error);
}

static void fresh(const char *settings)
{
	rod_init(rods, 0, 1);
	set(rods, "magnets=3 motion=still position=0x010203");
	set(rods, settings);
}

/* The data of all frames that a frame causes */
static const char *answer(canid_t id, const char *hex)
{
	static char text[256];
	struct can_frame frame = { .can_id = id };
	size_t len = 0;

	frame.len = parse_hex(hex, frame.data, sizeof(frame.data));
	rod_receive(rods, &frame, 0);
	for (*text = '\0'; rod_peek(rods); rod_pop(rods)) {
		frame = rod_peek(rods)->frame;
		len += sprintf(text + len, "%s", len ? " " : "");
		for (int i = 0; i < frame.len; i++)
			len += sprintf(text + len, "%02x", frame.data[i]);
	}
	return text;
}

#define B1	"0102010203015023"
#define B2	"0202019e43a55aa5"

static void blocks_and_their_faults(void **state)
{
	static const char *const rows[][3] = {
		{ "", B1 " " B2, "00" },
		{ "fault=lose", B2, "00" },
		{ "fault=repeat block=2", B1 " " B2 " " B2, "00" },
		{ "fault=swap", B2 " " B1, "00" },
		{ "fault=cut", "01020102030150 " B2, "00" },
		{ "fault=no-positions", "", "00" },
		{ "fault=no-status", B1 " " B2, "" },
		{ "power=off", "", "" },
		{ "missing=1", "0102015023019e43 0202000000a55aa5", "01" },
		{ "extra=1 eeprom_fault=yes spare_bits=0x80", B1 " " B2, "86" },
		{ "byte_order=little total=15 short_last=yes",
		  "010f030201235001 020f439e01", "00" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		fresh(rows[i][0]);
		assert_string_equal(answer(POLL, ""), rows[i][1]);
		assert_string_equal(answer(STATUS, ""), rows[i][2]);
	}
}

static void fault_lasts_for_so_many_polls(void **state)
{
	fresh("fault=lose times=2");
	assert_string_equal(answer(POLL, ""), B2);
	assert_string_equal(answer(POLL, ""), B2);
	assert_string_equal(answer(POLL, ""), B1 " " B2);
}

static void refuses_what_the_manual_does_not_have(void **state)
{
	fresh("");
	assert_string_equal(answer(2026, "03 01 00"), "");
	assert_string_equal(answer(2026, "03 06 1f"), "");
	assert_string_equal(answer(2026, "03 02 08 00"), "");
	assert_string_equal(answer(2021, "01 97 02 02 35 00"), "");
	assert_int_equal(rods->counters.refused, 4);
	assert_string_equal(answer(2026, "04 01"), "");
	assert_string_equal(answer(0x1e5, ""), "");
	assert_string_equal(answer(POLL | CAN_EFF_FLAG, ""), "");
}

static void programmed_count_leaves_the_magnets_on_the_rod(void **state)
{
	fresh("");
	assert_string_equal(answer(2026, "03 06 04"), "030604");
	assert_string_equal(answer(STATUS, ""), "01");
}

static void bad_setting_changes_nothing(void **state)
{
	char error[256];

	fresh("");
	assert_false(rod_configure(rods, "node=9 magnets=31", error, sizeof(error)));
	assert_string_equal(error, "magnets takes 1 to 30");
	assert_int_equal(rods->set.node, 3);
}

static void wire_takes_time_and_the_lower_identifier_wins(void **state)
{
	struct can_wire wire = { .rods = rods, .count = 2, .bitrate = 1000000 };
	struct can_frame frame = { .can_id = POLL };
	s64 wake_ns;

	for (int i = 0; i < 2; i++, frame.can_id--) {
		rod_init(&rods[i], i, 1);
		can_wire_occupy(&wire, &frame, 0);
		assert_true(rod_receive(&rods[i], &frame, 0));
	}
	assert_false(can_wire_take(&wire, 244999, &frame, &wake_ns));
	assert_int_equal(wake_ns, (2 * 55 + 135) * 1000);
	assert_true(can_wire_take(&wire, wake_ns, &frame, &wake_ns));
	assert_int_equal(frame.can_id, 0x1e4);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(blocks_and_their_faults),
		cmocka_unit_test(fault_lasts_for_so_many_polls),
		cmocka_unit_test(refuses_what_the_manual_does_not_have),
		cmocka_unit_test(programmed_count_leaves_the_magnets_on_the_rod),
		cmocka_unit_test(bad_setting_changes_nothing),
		cmocka_unit_test(wire_takes_time_and_the_lower_identifier_wins),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

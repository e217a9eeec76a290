// SPDX-License-Identifier: GPL-2.0-only
/* The Temposonics frames, from the examples of its manual, and the sets of blocks. */
#include <setjmp.h>
#include <stdarg.h>

#include "can/blocks.h"
#include "util/parse.h"

#include <cmocka.h>

static struct can_frame frame_of(canid_t id, const char *hex)
{
	struct can_frame frame = { .can_id = id };

	frame.len = parse_hex(hex, frame.data, sizeof(frame.data));
	return frame;
}

static void manual_examples(void **state)
{
	static const struct {
		struct tempo_service service;
		canid_t request_id, reply_id;
		const char *request, *reply;
	} rows[] = {
		{ { TEMPO_NODE, false, 0x97020235, 3 }, 2021, 2020,
		  "01 97 02 02 35", "01 97 02 02 35 03" },
		{ { TEMPO_NODE, true, 0x97020235, 4 }, 2021, 2020,
		  "02 97 02 02 35 04", "02 97 02 02 35 04" },
		{ { TEMPO_POSITION_ID, false, 4, 0x1e5 }, 2026, 2025, "04 01", "04 01 01 e5" },
		{ { TEMPO_POSITION_ID, true, 4, 0x13f }, 2026, 2025, "04 02 01 3f", "04 02 01 3f" },
		{ { TEMPO_STATUS_ID, false, 3, 0x200 }, 2026, 2025, "03 03", "03 03 02 00" },
		{ { TEMPO_STATUS_ID, true, 3, 0x200 }, 2026, 2025, "03 04 02 00", "03 04 02 00" },
		{ { TEMPO_MAGNET_COUNT, false, 4, 10 }, 2026, 2025, "04 05", "04 05 0a" },
		{ { TEMPO_MAGNET_COUNT, true, 4, 11 }, 2026, 2025, "04 06 0b", "04 06 0b" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct can_frame expected = frame_of(rows[i].request_id, rows[i].request), frame;
		struct tempo_service reply;

		tempo_encode_request(&rows[i].service, &frame);
		assert_memory_equal(&frame, &expected, sizeof(frame));

		frame = frame_of(rows[i].reply_id, rows[i].reply);
		assert_true(tempo_decode_reply(&frame, &reply));
		assert_int_equal(reply.value, rows[i].service.value);
		for (size_t j = 0; j < ARRAY_SIZE(rows); j++)
			assert_int_equal(tempo_answers(&reply, &rows[j].service), i == j);
	}
}

static void other_traffic_is_no_reply(void **state)
{
	const struct can_frame frames[] = {
		frame_of(0x7e4, "01 97 02 02 35 03 00 00"),
		frame_of(0x7e4, "04 01 01 e5"),
		frame_of(0x7e9, "04 01 01"),
		frame_of(0x7e9, "04 07 01"),
		frame_of(0x7e9, "04 05 0a 00"),
		frame_of(0x7ea, "04 02 01 3f"),
		frame_of(0x7e9 | CAN_RTR_FLAG, "04 01 01 e5"),
		frame_of(0x7e9 | CAN_EFF_FLAG, "04 01 01 e5"),
	};
	struct tempo_service reply;

	for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
		assert_false(tempo_decode_reply(&frames[i], &reply));
}

static void serial_number_is_packed_bcd(void **state)
{
	u32 serial;

	assert_true(tempo_parse_serial("97020235", &serial));
	assert_int_equal(serial, 0x97020235);
	assert_true(tempo_parse_serial("0702 0235", &serial));
	assert_int_equal(serial, 0x07020235);
	assert_false(tempo_parse_serial("970202351", &serial));
	assert_false(tempo_parse_serial("9702023a", &serial));
	assert_false(tempo_parse_serial("", &serial));
}

/* A remote frame has 47 to 55 bits, a block 111 to 135 and a status 55 to 65. */
static void wire_time(void **state)
{
	assert_int_equal(tempo_poll_bits(30, false), 2 * 47 + 15 * 111 + 55);
	assert_int_equal(tempo_poll_bits(29, true), 2 * 55 + 15 * 135 + 65);
}

static void add(struct tempo_blocks *blocks, const char *hex)
{
	struct can_frame frame = frame_of(0, hex);

	tempo_blocks_add(blocks, frame.data, frame.len);
}

static void manual_table_of_thirty_magnets(void **state)
{
	struct tempo_blocks blocks;

	tempo_blocks_start(&blocks, 30, (struct tempo_format){});
	for (u8 k = 1; k <= 15; k++) {
		u8 data[] = { k, 0x0f, 0xf0, 0x01, 2 * k - 1, 0xf0, 0x01, 2 * k };

		assert_int_equal(tempo_blocks_flaw(&blocks), TEMPO_FLAW_LATE);
		tempo_blocks_add(&blocks, data, sizeof(data));
	}
	assert_int_equal(tempo_blocks_flaw(&blocks), TEMPO_FLAW_NONE);
	for (int magnet = 1; magnet <= 30; magnet++)
		assert_int_equal(blocks.position[magnet - 1], 0xf00100 + magnet);
}

static void byte_order_and_sign(void **state)
{
	struct tempo_blocks blocks;

	tempo_blocks_start(&blocks, 2, (struct tempo_format){ true, true });
	add(&blocks, "01 01 fe ff ff 56 34 12");
	assert_int_equal(blocks.position[0], -2);
	assert_int_equal(blocks.position[1], 0x123456);
}

#define B1	"01 03 000001 000002"
#define B2	"02 03 000003 000004"
#define B3	"03 03 000005 aaaaaa"

static void flaws_of_five_magnets(void **state)
{
	static const struct {
		enum tempo_flaw flaw;
		const char *frames[5];
	} rows[] = {
		{ TEMPO_FLAW_NONE, { B1, B2, B3 } },
		{ TEMPO_FLAW_NONE, { B1, B2, "03 03 000005" } },
		{ TEMPO_FLAW_NONE,
		  { "01 0f 000001 000002", "02 0f 000003 000004", "03 0f 000005" } },
		{ TEMPO_FLAW_GAP, { B1, B3 } },
		{ TEMPO_FLAW_GAP, { B2, B3 } },
		{ TEMPO_FLAW_REPEAT, { B1, B1, B2, B3 } },
		{ TEMPO_FLAW_REPEAT, { B1, B2, B3, B3 } },
		{ TEMPO_FLAW_ORDER, { B2, B1, B3 } },
		{ TEMPO_FLAW_ORDER, { B1, B3, B2 } },
		{ TEMPO_FLAW_LATE, { B1, B2 } },
		{ TEMPO_FLAW_LENGTH, { B1, "02 03 000003 0000", B3 } },
		{ TEMPO_FLAW_LENGTH, { B1, B2, "03 03 0000" } },
		{ TEMPO_FLAW_LENGTH, { "01", B1, B2, B3 } },
		{ TEMPO_FLAW_HEADER, { "01 04 000001 000002", B2, B3 } },
		{ TEMPO_FLAW_HEADER, { B1, "02 0f 000003 000004", B3 } },
		{ TEMPO_FLAW_HEADER, { "00 03 000001 000002", B1, B2, B3 } },
		{ TEMPO_FLAW_HEADER, { B1, B2, B3, "04 03 000007 000008" } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct tempo_blocks blocks;

		tempo_blocks_start(&blocks, 5, (struct tempo_format){});
		for (const char *const *hex = rows[i].frames; *hex; hex++)
			add(&blocks, *hex);
		if (tempo_blocks_flaw(&blocks) != rows[i].flaw)
			fail_msg("row %zu has flaw %d", i, tempo_blocks_flaw(&blocks));
		if (!rows[i].flaw)
			assert_memory_equal(blocks.position, ((s32[]){ 1, 2, 3, 4, 5, 0 }), 24);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(manual_examples),
		cmocka_unit_test(other_traffic_is_no_reply),
		cmocka_unit_test(serial_number_is_packed_bcd),
		cmocka_unit_test(wire_time),
		cmocka_unit_test(manual_table_of_thirty_magnets),
		cmocka_unit_test(byte_order_and_sign),
		cmocka_unit_test(flaws_of_five_magnets),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

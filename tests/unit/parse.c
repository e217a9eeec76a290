// SPDX-License-Identifier: GPL-2.0-only
/* Numbers and byte lists as people type them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "util/parse.h"

struct row {
	const char *text;
	int error;
	s64 value;
};

static void whole_numbers(void **state)
{
	static const struct row rows[] = {
		{ "0", 0, 0 }, { "010", 0, 10 }, { "+7", 0, 7 }, { "-0x10", 0, -16 },
		{ "0XfF", 0, 255 }, { "9223372036854775807", 0, S64_MAX },
		{ "9223372036854775808", -ERANGE, 0 }, { "-99999999999999999999", -ERANGE, 0 },
		{ "", -EINVAL, 0 }, { "-", -EINVAL, 0 }, { "0x", -EINVAL, 0 }, { "1f", -EINVAL, 0 },
		{ "0x0x1", -EINVAL, 0 }, { " 1", -EINVAL, 0 }, { "1,000", -EINVAL, 0 },
		{ "--1", -EINVAL, 0 }, { "1e3", -EINVAL, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		s64 value = 0;

		assert_int_equal(parse_int(rows[i].text, &value), rows[i].error);
		assert_int_equal(value, rows[i].value);
	}
}

static void rates(void **state)
{
	static const struct row rows[] = {
		{ "9600", 0, 9600 }, { "1.5M", 0, 1500000 }, { "45.45k", 0, 45450 },
		{ "187.5 kbit/s", 0, 187500 }, { "12 MBaud", 0, 12000000 }, { "9600 bps", 0, 9600 },
		{ "9.6000k", 0, 9600 }, { "9.6001k", -EINVAL, 0 }, { "9.600", -EINVAL, 0 },
		{ "1,5M", -EINVAL, 0 }, { "1.M", -EINVAL, 0 }, { "M", -EINVAL, 0 },
		{ "1.5G", -EINVAL, 0 }, { "0", -ERANGE, 0 }, { "-9600", -ERANGE, 0 },
		{ "4295M", -ERANGE, 0 }, { "99999999999999999999M", -ERANGE, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		u32 rate = 0;

		assert_int_equal(parse_rate(rows[i].text, &rate), rows[i].error);
		assert_int_equal(rate, rows[i].value);
	}
}

static void byte_lists(void **state)
{
	static const char *const good[] = { "0a f1 00", "0AF100", "0x0a,0xF1, 0x00", " 0a:f1:00 " };
	static const char *const bad[] = { "a f1", "0af", "0g", "0x", "0a-f1", "0ah" };
	u8 bytes[3];

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		memset(bytes, 0xff, sizeof(bytes));
		assert_int_equal(parse_hex(good[i], bytes, 3), 3);
		assert_string_equal(hex_text(bytes, 3), "0a f1 00");
		assert_int_equal(parse_hex(good[i], bytes, 2), -E2BIG);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(parse_hex(bad[i], bytes, 3), -EINVAL);
	assert_int_equal(parse_hex("", bytes, 3), 0);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(whole_numbers),
		cmocka_unit_test(rates),
		cmocka_unit_test(byte_lists),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

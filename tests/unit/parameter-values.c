// SPDX-License-Identifier: GPL-2.0-only
/* The values of PROFIdrive parameters, from their bytes and into them. */
#include <setjmp.h>
#include <stdarg.h>

#include "profibus/parameter.h"
#include "util/parse.h"

#include <cmocka.h>

static void every_type_is_decoded(void **state)
{
	/* The format, the count and the values of an answer; then a key and what it holds */
	static const char *const rows[][3] = {
		{ "03 01 ff fe", "values", "[-2]" },
		{ "43 01 ff ff ff fe", "values", "[4294967294]" },
		{ "71 02 40 00 e0 00", "type", "\"n2\"" },
		{ "71 02 40 00 e0 00", "values", "[16384,-8192]" },
		{ "71 02 40 00 e0 00", "percent", "[100,-50]" },
		{ "71 02 40 00 e0 00", "data", "\"40 00 e0 00\"" },
		{ "72 02 10 00 00 00 80 00 00 00", "percent", "[25,-200]" },
		{ "73 01 80 05", "values", "[32773]" },
		{ "73 01 80 05", "bits", "[\"1000000000000101\"]" },
		{ "37 01 ff ff ff fe 00 00 00 00", "values", "[-8589934592]" },
		{ "38 01 ff ff ff ff ff ff ff fe", "values", "[18446744073709551614]" },
		{ "0f 01 c0 04 00 00 00 00 00 00", "values", "[-2.5]" },
		{ "0f 01 3f b9 99 99 99 99 99 9a", "values", "[0.1]" },
		{ "0f 01 7f f0 00 00 00 00 00 00", "values", "[\"inf\"]" },
		{ "32 01 01 02", "data", "\"01 02\"" },
	};
	const struct profidrive_access access = { .reference = 1, .number = 2000 };

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		u8 data[32] = { 0x01, 0x01, 0x00, 0x01 };
		int len = 4 + parse_hex(rows[i][0], data + 4, sizeof(data) - 4);
		json_object *report = report_object(NULL, NULL), *value;
		struct profidrive_answer answer;

		assert_int_equal(profidrive_get_answer(&access, data, len, &answer), 0);
		parameter_report(report, &access, &answer);
		value = json_object_object_get(report, rows[i][1]);
		assert_string_equal(json_object_to_json_string_ext(value, JSON_C_TO_STRING_PLAIN),
				    rows[i][2]);
		json_object_put(report);
	}
}

static void every_type_is_written_or_refused(void **state)
{
	static const char *const rows[][3] = {
		{ "n2", "-8192", "e0 00" },
		{ "n2", "-50%", "e0 00" },
		{ "n4", "25%", "10 00 00 00" },
		{ "v2", "0x8005", "80 05" },
		{ "i64", "-8589934592", "ff ff ff fe 00 00 00 00" },
		{ "u64", "18446744073709551614", "ff ff ff ff ff ff ff fe" },
		{ "u64", "010", "00 00 00 00 00 00 00 0a" },
		{ "double", "-2.5", "c0 04 00 00 00 00 00 00" },
		{ "n2", "200%" }, { "n2", "%" }, { "n2", "nan%" }, { "n2", "32768" },
		{ "i16", "50%" }, { "u64", "-1" }, { "u64", "18446744073709551616" },
		{ "double", "1e999" }, { "float", "1e39" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		u8 type = parameter_find_type(rows[i][0]), bytes[8];

		assert_int_not_equal(type, 0);
		assert_int_equal(parameter_parse_value(type, rows[i][1], bytes), !!rows[i][2]);
		if (rows[i][2])
			assert_string_equal(hex_text(bytes, profidrive_type_size(type)),
					    rows[i][2]);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_type_is_decoded),
		cmocka_unit_test(every_type_is_written_or_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The host against TR-Electronic's manual TR-ECE-BA-DGB-0140: its sequence tables,
 * its examples, and its rules for values.
 */
#include <setjmp.h>
#include <stdarg.h>

#include "k3/handshake.h"
#include "k3/params.h"

#include <cmocka.h>

#define POLL_NS		(5 * NSEC_PER_MSEC)
#define HOLD_NS		(50 * NSEC_PER_MSEC)
#define ACTUAL		0x00123456

/* A word as the tables write it */
#define CONTROL(d31, number, data)	((u32)(d31) << 31 | (number) << 25 | (data))
#define STATUS(d30, d31, number, data)	((u32)(d31) << 31 | (d30) << 30 | (number) << 25 | (data))

static struct k3_handshake hs;
static s64 now;

static int setup(void **state)
{
	hs = (struct k3_handshake){ .hold_ns = HOLD_NS };
	return 0;
}

static enum k3_outcome poll_once(u32 status)
{
	return k3_handshake_step(&hs, status, now += POLL_NS);
}

/* While the encoder shows @status, the host keeps sending @control. */
static void waits(u32 control, u32 status)
{
	for (int i = 0; i < 40; i++) {
		assert_int_equal(hs.control, control);
		assert_int_equal(poll_once(status), K3_BUSY);
	}
}

/* Show @status until the host sends another word or ends. Returns how long that took. */
static s64 show(u32 status, enum k3_outcome *outcome)
{
	u32 control = hs.control;
	s64 start = now;

	do {
		*outcome = poll_once(status);
		assert_true(now - start < 10LL * NSEC_PER_SEC);
	} while (*outcome == K3_BUSY && hs.control == control);
	return now - start;
}

static s64 goes_on(u32 control, u32 status)
{
	enum k3_outcome outcome;
	s64 time;

	assert_int_equal(hs.control, control);
	time = show(status, &outcome);
	assert_int_equal(outcome, K3_BUSY);
	return time;
}

static s64 ends(u32 control, u32 status, enum k3_outcome expected)
{
	enum k3_outcome outcome;
	s64 time;

	assert_int_equal(hs.control, control);
	time = show(status, &outcome);
	assert_int_equal(outcome, expected);
	assert_int_equal(hs.control, control);
	return time;
}

/* The footnote to both tables puts a word with the value alone before each new number. */
static void table_1_parameter_transmission(void **state)
{
	for (unsigned int number = 1; number <= 7; number++) {
		k3_handshake_write(&hs, number, 1000);					/* 1 */
		assert_true(goes_on(CONTROL(0, 0, 1000), STATUS(0, 0, 0, ACTUAL)) >= HOLD_NS);
		waits(CONTROL(0, number, 1000), STATUS(0, 0, 0, ACTUAL));		/* 2, 3 */
		waits(CONTROL(0, number, 1000), STATUS(1, 1, 0, ACTUAL));		/* 4, 5 */
		ends(CONTROL(0, number, 1000), STATUS(1, 1, number, 0), K3_DONE);	/* 6 */
		k3_handshake_enable(&hs);
		waits(CONTROL(1, 0, 0), STATUS(1, 1, number, 0));			/* 7 */
		goes_on(CONTROL(1, 0, 0), STATUS(0, 0, 0, ACTUAL));			/* 8 */
		ends(CONTROL(0, 0, 0), STATUS(0, 0, 0, ACTUAL), K3_DONE);		/* 9 */
	}
}

static void table_2_inconsistent_parameters(void **state)
{
	k3_handshake_write(&hs, 1, 500000);
	goes_on(CONTROL(0, 0, 500000), STATUS(0, 0, 0, ACTUAL));			/* 1 */
	waits(CONTROL(0, 1, 500000), STATUS(0, 0, 0, ACTUAL));				/* 2, 3 */
	waits(CONTROL(0, 1, 500000), STATUS(1, 1, 0, ACTUAL));				/* 4, 5 */
	ends(CONTROL(0, 1, 500000), STATUS(1, 1, 1, 0), K3_DONE);			/* 6 */
	k3_handshake_write(&hs, 2, 1);
	assert_true(goes_on(CONTROL(0, 1, 1), STATUS(1, 1, 1, 0)) >= HOLD_NS);
	waits(CONTROL(0, 2, 1), STATUS(1, 1, 1, 0));					/* 7, 8 */
	ends(CONTROL(0, 2, 1), STATUS(1, 1, 2, 1), K3_DONE);				/* 9 */
	k3_handshake_enable(&hs);
	waits(CONTROL(1, 0, 0), STATUS(1, 1, 2, 1));					/* 10 */
	goes_on(CONTROL(1, 0, 0), STATUS(0, 1, 1, ACTUAL));				/* 11 */
	ends(CONTROL(0, 0, 0), STATUS(0, 1, 1, ACTUAL), K3_REFUSED);
	assert_int_equal(hs.code, K3_INVALID_PARAMETERS);
}

static void example_set_measuring_length(void **state)
{
	k3_handshake_settle(&hs);
	waits(0x00000000, 0xc2000000);
	ends(0x00000000, ACTUAL, K3_DONE);
	k3_handshake_write(&hs, K3_TURNS, k3_parameter_encode(K3_TURNS, 4096, 3));
	goes_on(0x00001000, ACTUAL);
	waits(0x04001000, ACTUAL);
	waits(0x04001000, 0xc2000000);
	ends(0x04001000, 0xc4000000, K3_DONE);
	k3_handshake_enable(&hs);
	waits(0x80000000, 0xc4000000);
	goes_on(0x80000000, ACTUAL);
	ends(0x00000000, ACTUAL, K3_DONE);
}

static void example_read_back_measuring_length(void **state)
{
	k3_handshake_read(&hs, K3_TURNS);
	waits(0x84000000, ACTUAL);
	goes_on(0x84000000, 0x84001000);
	waits(0x00000000, 0x84001000);
	ends(0x00000000, ACTUAL, K3_DONE);
	assert_int_equal(k3_parameter_decode(K3_TURNS, hs.data, 3), 4096);
}

/* We ask from operation, so the example's other reply means that the request was misread. */
static void read_back_that_starts_a_parameterization_is_aborted(void **state)
{
	k3_handshake_read(&hs, K3_TURNS);
	goes_on(0x84000000, 0xc4001000);
	waits(0x00000000, 0xc4001000);
	ends(0x00000000, ACTUAL, K3_UNANSWERED);
}

static void example_set_zero_shift(void **state)
{
	k3_handshake_settle(&hs);
	ends(0x00000000, ACTUAL, K3_DONE);
	k3_handshake_shift(&hs, 1000, 3);
	waits(0x40000000, ACTUAL);
	goes_on(0x40000000, 0xc0000000);
	waits(0x00000000, 0xc0000000);
	waits(0x00000000, 0x80000000);
	ends(0x00000000, 1000, K3_DONE);
}

static void zero_shift_need_not_show_parameterization(void **state)
{
	k3_handshake_shift(&hs, 1000, 3);
	waits(0x40000000, ACTUAL);
	assert_int_equal(poll_once(1000), K3_BUSY);
	waits(0x40000000, 1001);
	goes_on(0x40000000, 1000);
	ends(0x00000000, 1000, K3_DONE);
}

static void malfunction_is_not_taken_for_a_read_back(void **state)
{
	k3_handshake_read(&hs, K3_TURNS);
	goes_on(0x84000000, 0x84000000 | ACTUAL);
	ends(0x00000000, 0x84000000 | ACTUAL, K3_INTERRUPTED);
}

static void acknowledgment_has_a_second(void **state)
{
	k3_handshake_write(&hs, 1, 1000);
	goes_on(1000, ACTUAL);
	assert_in_range(ends(0x020003e8, ACTUAL, K3_UNANSWERED), NSEC_PER_SEC + HOLD_NS,
			NSEC_PER_SEC + 3 * HOLD_NS);
}

static void states_ignore_bit_29(void **state)
{
	for (u32 bit = 0; bit <= 0x20000000; bit += 0x20000000) {
		assert_int_equal(k3_state(0x01ffffff | bit), K3_OPERATION);
		assert_int_equal(k3_position(0x01ffffff | bit, 3), 33554431);
		assert_int_equal(k3_state(0xc4000000 | bit), K3_PARAMETERIZATION);
		assert_int_equal(k3_state(0x86000000 | bit), K3_MALFUNCTION);
		assert_int_equal(k3_state(0x80000001 | bit), K3_POSITION_JUMP);
	}
	assert_int_equal(k3_state(0x02000001), K3_MALFUNCTION);
	assert_int_equal(k3_state(0x40000001), K3_PARAMETERIZATION);
	assert_string_equal(k3_malfunction_name(3), "memory error");
	assert_string_equal(k3_malfunction_name(14), "unknown");
}

static void six_codings(void **state)
{
	for (unsigned int direction = 0; direction < 2; direction++) {
		assert_int_equal(k3_position(0x00000005, 1 + direction), 5);
		assert_int_equal(k3_position(0x01000005, 1 + direction), -5);
		assert_int_equal(k3_position(0x01ffffff, 1 + direction), -16777215);
		assert_int_equal(k3_position(0x01000005, 3 + direction), 16777221);
		assert_int_equal(k3_position(0x00000007, 5 + direction), 5);
		assert_int_equal(k3_position(0x01000000, 5 + direction), 33554431);
	}
}

static void preset_has_a_sign_only_with_a_signed_coding(void **state)
{
	assert_int_equal(k3_parameter_encode(K3_PRESET, -5, 2), 0x01000005);
	assert_int_equal(k3_parameter_encode(K3_PRESET, 5, 5), 5);
	assert_int_equal(k3_parameter_decode(K3_PRESET, 0x01000005, 3), 16777221);
	assert_int_equal(k3_parameter_encode(K3_ZERO_SHIFT, -16777215, 3), 0x01ffffff);
	assert_int_equal(k3_parameter_decode(K3_OFFSET, 0x01000005, 3), -5);
}

static const struct k3_params factory = { K3_ALL_PARAMETERS, { 0, 4096, 4096, 3, 0, 0, 0 } };

/* Up to three pairs of number and value */
static struct k3_params changes(const s32 *pairs)
{
	struct k3_params params = {};

	for (int i = 0; i < 6 && pairs[i]; i += 2)
		k3_put(&params, pairs[i], pairs[i + 1]);
	return params;
}

static void ranges_and_the_25_bit_rule(void **state)
{
	static const struct {
		s32 pairs[6];
		const char *refusal;
	} rows[] = {
		{ { K3_STEPS, 8192 }, NULL },
		{ { K3_STEPS, 8193 }, "25 bits" },
		{ { K3_STEPS, 33554431, K3_TURNS, 33554431 }, "25 bits" },
		{ { K3_STEPS, 8192, K3_OFFSET, 1, K3_PRESET, 1 }, "offset 1 +" },
		{ { K3_STEPS, 0 }, "1 to 33554431" },
		{ { K3_CODING, 7 }, "1 to 6" },
		{ { K3_ZERO_SHIFT, -16777215 }, NULL },
		{ { K3_ZERO_SHIFT, -16777216 }, "-16777215 to 16777215" },
		{ { K3_PRESET, 16777215 }, NULL },
		{ { K3_PRESET, 16777216 }, "0 to 16777215" },
		{ { K3_PRESET, -1 }, "0 to 16777215" },
		{ { K3_CODING, 1, K3_PRESET, -8388608 }, NULL },
		{ { K3_CODING, 1, K3_PRESET, 8388608 }, "-8388608 to 8388607" },
		{ { K3_CODING, 2, K3_OFFSET, 5 }, "sets the offset itself" },
		{ { K3_OFFSET, 100 }, "set preset too" },
		{ { K3_OFFSET, 100, K3_PRESET, 100 }, NULL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct k3_params params = changes(rows[i].pairs);
		char message[K3_MESSAGE_SIZE] = "";
		int ret = k3_params_check(&factory, &params, message);

		if (rows[i].refusal ? ret != -ERANGE || !strstr(message, rows[i].refusal) : ret)
			fail_msg("row %zu: %d, \"%s\"", i, ret, message);
	}
}

static void warnings(void **state)
{
	static const struct {
		s32 pairs[6];
		const char *warning;
	} rows[] = {
		{ { K3_TURNS, 4096, K3_STEPS, 3600, K3_PRESET, 7 }, NULL },
		{ { K3_TURNS, 3600 }, "512 turns" },
		{ { K3_TURNS, 8192 }, "512 turns" },
		{ { K3_ZERO_SHIFT, 1 }, "not by both" },
		{ { K3_OFFSET, -1 }, "below 0" },
		{ { K3_CODING, 1, K3_STEPS, 8192 }, "-16777216" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct k3_params params = changes(rows[i].pairs);
		const char *warning = k3_params_warning(&factory, &params, 0);

		if (rows[i].warning ? !warning || !strstr(warning, rows[i].warning) : !!warning)
			fail_msg("row %zu: \"%s\"", i, warning ?: "");
		assert_null(k3_params_warning(&factory, &params, 1));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(table_1_parameter_transmission, setup),
		cmocka_unit_test_setup(table_2_inconsistent_parameters, setup),
		cmocka_unit_test_setup(example_set_measuring_length, setup),
		cmocka_unit_test_setup(example_read_back_measuring_length, setup),
		cmocka_unit_test_setup(read_back_that_starts_a_parameterization_is_aborted, setup),
		cmocka_unit_test_setup(example_set_zero_shift, setup),
		cmocka_unit_test_setup(zero_shift_need_not_show_parameterization, setup),
		cmocka_unit_test_setup(malfunction_is_not_taken_for_a_read_back, setup),
		cmocka_unit_test_setup(acknowledgment_has_a_second, setup),
		cmocka_unit_test(states_ignore_bit_29),
		cmocka_unit_test(six_codings),
		cmocka_unit_test(preset_has_a_sign_only_with_a_signed_coding),
		cmocka_unit_test(ranges_and_the_25_bit_rule),
		cmocka_unit_test(warnings),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

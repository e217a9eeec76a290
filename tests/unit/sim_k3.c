// SPDX-License-Identifier: GPL-2.0-only
/* The simulated K3 encoder against the tables and examples of TR-ECE-BA-DGB-0140. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim/k3/ring.h"

#include <cmocka.h>

#define ACTUAL	0x00123456

static struct tr_device device;
static s64 now;

static int setup(void **state)
{
	static const struct tr_timing timing = {
		.scan_ns = 10 * NSEC_PER_MSEC,
		.ack_ns = 100 * NSEC_PER_MSEC,
		.store_ns = 50 * NSEC_PER_MSEC,
	};

	now = 0;
	tr_init(&device, &timing, now);
	tr_move_to(&device, ACTUAL);
	return 0;
}

/* Send @control for @ms, and return the status word. */
static u32 after(int ms, u32 control)
{
	for (int i = 0; i < ms; i++)
		tr_control(&device, control, now += NSEC_PER_MSEC);
	return tr_status(&device);
}

static void transfer(u32 previous, u32 control)
{
	after(20, (previous & 0x1e000000) | (control & 0x01ffffff));
	assert_int_equal(after(120, control) & 0xfe000000, 0xc0000000 | (control & 0x1e000000));
}

static void table_1_parameter_transmission(void **state)
{
	assert_int_equal(after(15, 0x000003e8), ACTUAL);	/* 1 */
	assert_int_equal(after(1, 0x080003e8), ACTUAL);		/* 2 */
	assert_int_equal(after(1, 0x080003e8), ACTUAL);		/* 3 */
	assert_int_equal(after(10, 0x080003e8), 0xc0000000);	/* 4 */
	assert_int_equal(after(80, 0x080003e8), 0xc0000000);	/* 5 */
	assert_int_equal(after(20, 0x080003e8), 0xc8000000);	/* 6 */
	assert_int_equal(tr_stored(&device, TR_PRESET), 0);
	assert_int_equal(after(20, 0x80000000), 0xc8000000);	/* 7 */
	assert_int_equal(after(50, 0x80000000), ACTUAL);	/* 8 */
	assert_int_equal(after(20, 0x00000000), ACTUAL);	/* 9 */
	assert_int_equal(tr_stored(&device, TR_PRESET), 1000);
	assert_int_equal(device.counters.breaches, 0);
}

static void table_2_inconsistent_parameters(void **state)
{
	assert_int_equal(after(15, 500000), ACTUAL);			/* 1 */
	assert_int_equal(after(2, 0x02000000 | 500000), ACTUAL);	/* 2, 3 */
	assert_int_equal(after(90, 0x02000000 | 500000), 0xc0000000);	/* 4, 5 */
	assert_int_equal(after(20, 0x02000000 | 500000), 0xc2000000);	/* 6 */
	after(20, 0x02000001);
	assert_int_equal(after(50, 0x04000001), 0xc2000000);		/* 7, 8 */
	device.quirks.echo = true;
	assert_int_equal(after(70, 0x04000001), 0xc4000001);		/* 9 */
	assert_int_equal(after(20, 0x80000000), 0xc4000001);		/* 10 */
	assert_int_equal(after(50, 0x80000000), 0x82000000 | ACTUAL);	/* 11 */
	assert_int_equal(device.counters.stores, 0);

	assert_int_equal(after(20, 0x00000000), 0x82000000 | ACTUAL);
	assert_int_equal(after(20, 0x80000000), ACTUAL);
}

static void examples_set_and_read_back_measuring_length(void **state)
{
	assert_true(tr_store(&device, TR_TURNS, 1024));
	assert_int_equal(after(20, 0x00000000), ACTUAL);
	after(20, 0x00001000);
	assert_int_equal(after(120, 0x04001000), 0xc4000000);
	assert_int_equal(after(20, 0x84000000), 0xc4001000);
	after(20, 0x04001000);
	assert_int_equal(after(70, 0x80000000), ACTUAL);
	assert_int_equal(after(20, 0x00000000), ACTUAL);
	assert_int_equal(after(20, 0x84000000), 0x84001000);
	assert_false(tr_is_measuring(&device));
}

static void example_set_zero_shift(void **state)
{
	assert_true(tr_store(&device, TR_PRESET, 1000));
	assert_int_equal(after(20, 0x00000000), ACTUAL);
	assert_int_equal(after(20, 0x40000000), 0xc0000000);
	assert_int_equal(after(60, 0x00000000), 1000);
	assert_int_equal(tr_stored(&device, TR_SHIFT), 1000 - ACTUAL);
	assert_int_equal(device.counters.shifts, 1);
}

static void zero_aborts_and_discards(void **state)
{
	transfer(0, 0x02000400);
	assert_int_equal(after(20, 0x00000000), ACTUAL);
	assert_int_equal(after(70, 0x80000000), ACTUAL);
	assert_int_equal(tr_stored(&device, TR_STEPS), 4096);
	assert_int_equal(device.counters.aborts, 1);
}

static void value_with_its_number_is_a_breach(void **state)
{
	after(20, 0x00000007);
	after(120, 0x08000009);
	after(70, 0x80000000);
	assert_int_equal(tr_stored(&device, TR_PRESET), 7);
	assert_int_equal(device.counters.breaches, 1);
}

static void unknown_number_shows_on_enabling(void **state)
{
	transfer(0, 0x10000000);
	assert_int_equal(after(70, 0x80000000), 0x84000000 | ACTUAL);
}

static void codings_and_reset(void **state)
{
	device.angle = 5.5 / 4096;
	assert_true(tr_store(&device, TR_CODING, 5));
	assert_int_equal(tr_status(&device), 7);
	assert_true(tr_store(&device, TR_CODING, 4));
	assert_int_equal(tr_status(&device), 16777216 - 6);
	assert_true(tr_store(&device, TR_CODING, 1));
	assert_int_equal(tr_status(&device), 0x01000000 | (8388608 - 5));
	assert_int_equal(after(20, 0x8c000000), 0x8d800000);

	transfer(0, 0x0e000000);
	assert_int_equal(after(70, 0x80000000), 5);
}

static void cycle_time_follows_the_ring(void **state)
{
	assert_int_equal(ibs_cycle_ns(1), 463000);
	assert_int_equal(ibs_cycle_ns(32), 3780000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(table_1_parameter_transmission, setup),
		cmocka_unit_test_setup(table_2_inconsistent_parameters, setup),
		cmocka_unit_test_setup(examples_set_and_read_back_measuring_length, setup),
		cmocka_unit_test_setup(example_set_zero_shift, setup),
		cmocka_unit_test_setup(zero_aborts_and_discards, setup),
		cmocka_unit_test_setup(value_with_its_number_is_a_breach, setup),
		cmocka_unit_test_setup(unknown_number_shows_on_enabling, setup),
		cmocka_unit_test_setup(codings_and_reset, setup),
		cmocka_unit_test(cycle_time_follows_the_ring),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

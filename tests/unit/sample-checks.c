// SPDX-License-Identifier: GPL-2.0-only
/* The checks that all encoders share, against shafts that move as real ones do. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>

#include "driver/core/check.h"

#include <cmocka.h>

#define STEPS		8192
#define REST_S		0.12
#define RUN_S		4.0

/**
 * struct device - an encoder of 8192 steps a turn, with a speed of 16 bits
 * @name: of the row
 * @rpm: the shaft's top speed
 * @ramp_s: the time from rest to that. It then slows down, and does the same backwards.
 *	With 0 it always has its top speed.
 * @cycle_us: between samples
 * @turns: in its range
 * @in_rpm: its speed is in rpm, and not in steps a second
 * @is_unsigned: its speed has no sign, and the driver knows
 * @wraps: a speed that does not fit wraps round; otherwise it saturates
 * @lag_ms: by which its filter delays the speed
 * @refresh_us: it measures a position only so often
 * @gain: by which its speed is wrong, if it is
 */
struct device {
	const char *name;
	double rpm;
	double ramp_s;
	u32 cycle_us;
	u32 turns;
	bool in_rpm;
	bool is_unsigned;
	bool wraps;
	u32 lag_ms;
	u32 refresh_us;
	double gain;
};

/* What became of the samples, by whether the device's speed was the true one */
struct outcome {
	unsigned int held;
	unsigned int right_published;
	unsigned int right_withheld;
	unsigned int wrong_published;
	unsigned int wrong_withheld;
	double last_wrong_s;
};

static double rpm_at(const struct device *device, double time_s)
{
	if (!device->ramp_s)
		return device->rpm;
	time_s -= REST_S;
	return time_s < 0 ? 0 : device->rpm * asin(sin(time_s / device->ramp_s * M_PI_2)) / M_PI_2;
}

static s32 speed_word(const struct device *device, s64 speed)
{
	if (device->is_unsigned)
		return device->wraps ? (u16)speed : min_t(s64, speed, U16_MAX);
	return device->wraps ? (s16)speed : clamp_t(s64, speed, S16_MIN, S16_MAX);
}

static struct outcome run(const struct device *device)
{
	const struct encbus_scale scales[] = { { 1, STEPS }, { 1, device->in_rpm ? 60 : STEPS } };
	const struct encbus_layout layout = {
		.axes = 1,
		.speed = true,
		.speed_unsigned = device->is_unsigned,
		.speed_limit = device->is_unsigned ? U16_MAX : S16_MAX,
	};
	const s64 range = (s64)STEPS * device->turns;
	struct outcome outcome = {};
	struct encbus_motion motion[ENCBUS_AXES];
	struct encbus_check check;
	double steps = 0, measured = 0;

	encbus_check_init(&check, &layout, motion);
	encbus_check_set_range(&check, 0, range);
	encbus_check_set_scales(&check, scales);
	for (u32 us = 0; us < RUN_S * 1e6; us += 50) {
		struct encbus_sample sample = { .time_ns = us * 1000LL, .valid = 1 };
		double rpm;
		s64 speed;

		steps += rpm_at(device, us / 1e6) / 60 * STEPS * 50 / 1e6;
		if (us % (device->refresh_us ?: 1) == 0)
			measured = steps;
		if (us % device->cycle_us)
			continue;

		rpm = rpm_at(device, us / 1e6 - device->lag_ms / 1e3);
		rpm = device->is_unsigned ? fabs(rpm) : rpm;
		speed = rpm * (device->in_rpm ? 1 : STEPS / 60.0);
		sample.speed[0] = speed_word(device, speed * (device->gain ?: 1));
		sample.position[0] = ((s64)floor(measured) % range + range) % range;
		if (encbus_check_sample(&check, &sample) == ENCBUS_UNPROVEN) {
			outcome.held++;
		} else if (sample.speed[0] == speed) {
			outcome.right_published += !sample.no_speed;
			outcome.right_withheld += sample.no_speed;
		} else if (sample.no_speed) {
			outcome.wrong_withheld++;
		} else {
			outcome.wrong_published++;
			outcome.last_wrong_s = us / 1e6;
		}
		assert_int_equal(sample.valid, 1);
	}
	return outcome;
}

static void a_right_speed_is_never_withheld(void **state)
{
	static const struct device devices[] = {
		{ "at rest", 0, 0, 1000, .turns = 4096 },
		{ "creeping", 0.05, 0, 1000, .turns = 4096 },
		{ "creeping below one rpm", 0.9, 0, 1000, 4096, .in_rpm = true },
		{ "backwards through zero", -200, 0, 1000, .turns = 4096 },
		{ "reversing in 20 ms", 230, 0.02, 4000, .turns = 4096 },
		{ "a filter of 40 ms", 230, 0.5, 1000, 4096, .lag_ms = 40 },
		{ "a filter and hard ramps", 3000, 0.2, 2000, 4096, .in_rpm = true, .lag_ms = 20 },
		{ "slower than the cycle", 230, 0.3, 250, 4096, .refresh_us = 800 },
		{ "a slow cycle", 230, 1, 500000, .turns = 4096 },
		{ "more than a turn in a cycle", 12000, 0.7, 10000, 1, .in_rpm = true },
		{ "no sign", 470, 0.3, 1000, 4096, .is_unsigned = true },
	};

	for (size_t i = 0; i < ARRAY_SIZE(devices); i++) {
		struct outcome outcome = run(&devices[i]);

		if (outcome.right_withheld || !outcome.right_published ||
		    outcome.held > 1 + 2000 / devices[i].cycle_us)
			fail_msg("%s: %u withheld, %u held", devices[i].name,
				 outcome.right_withheld, outcome.held);
	}
}

static void a_speed_that_overflows_is_never_published(void **state)
{
	static const u32 cycles_us[] = { 250, 1000, 10000 };
	static const struct device devices[] = {
		{ "saturated", .rpm = 600 },
		{ "wrapped", 300, .wraps = true },
		{ "wrapped to nearly 0", 480.5, .wraps = true },
		{ "wrapped twice", -1000, .wraps = true },
		{ "a ramp into saturation", 600, .ramp_s = 0.5 },
		{ "a ramp past the wrap", 600, 0.5, .wraps = true, .refresh_us = 400 },
		{ "no sign, saturated", 900, 0.5, .is_unsigned = true },
		{ "no sign, wrapped", 900, 0.5, .is_unsigned = true, .wraps = true },
	};

	for (size_t i = 0; i < ARRAY_SIZE(devices) * ARRAY_SIZE(cycles_us); i++) {
		struct device device = devices[i / ARRAY_SIZE(cycles_us)];
		struct outcome outcome;

		device.cycle_us = cycles_us[i % ARRAY_SIZE(cycles_us)];
		device.turns = 4096;
		outcome = run(&device);
		/* Within its limit the speed is back after a sample or two. */
		if (outcome.wrong_published || !outcome.wrong_withheld ||
		    outcome.right_withheld * 10 > outcome.right_published)
			fail_msg("%s at %u us: %u wrong ones published, %u right ones withheld",
				 device.name, device.cycle_us, outcome.wrong_published,
				 outcome.right_withheld);
	}
}

static void a_wrong_unit_or_sign_is_found_and_stays_found(void **state)
{
	static const struct {
		struct device device;
		double found_s;
	} rows[] = {
		{ { "twice too high", 100, 0, 1000, 4096, .gain = 2 }, 0.06 },
		{ { "an eighth, on a slow cycle", 100, 0, 10000, 4096, .gain = 0.125 }, 0 },
		{ { "the wrong sign", 100, 0, 4000, 4096, .gain = -1 }, 0 },
		{ { "a tenth, from rest and reversing", 200, 0.4, 1000, 4096, .gain = 0.1 },
		  REST_S + 0.2 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct outcome outcome = run(&rows[i].device);

		if (outcome.last_wrong_s > rows[i].found_s || !outcome.wrong_withheld)
			fail_msg("%s: published at %f s", rows[i].device.name,
				 outcome.last_wrong_s);
	}
}

static void a_preset_is_no_motion(void **state)
{
	const struct encbus_layout layout = { .axes = 1, .speed = true, .speed_limit = S16_MAX };
	const struct encbus_scale scales[] = { { 1, STEPS }, { 1, STEPS } };
	struct encbus_motion motion[ENCBUS_AXES];
	struct encbus_check check;

	encbus_check_init(&check, &layout, motion);
	encbus_check_set_scales(&check, scales);
	for (int ms = 0; ms < 400; ms += 4) {
		struct encbus_sample sample = {
			.time_ns = ms * NSEC_PER_MSEC,
			.valid = 1,
			.shifting = ms >= 100 && ms < 140,
			.position = { ms < 120 ? 5 : 1000000 },
		};

		assert_int_equal(encbus_check_sample(&check, &sample),
				 ms ? ENCBUS_SOUND : ENCBUS_UNPROVEN);
	}
}

static void a_range_has_two_ends_on_every_axis(void **state)
{
	const struct encbus_layout layout = { .axes = 6, .is_signed = true };
	struct encbus_sample sample = {
		.valid = 0x3f,
		.position = { -1001, -1000, 0, 64535, 64536, 33554332 },
	};
	struct encbus_motion motion[ENCBUS_AXES];
	struct encbus_check check;

	encbus_check_init(&check, &layout, motion);
	assert_int_equal(encbus_check_sample(&check, &sample), ENCBUS_SOUND);
	encbus_check_set_range(&check, 0, BIT_ULL(32));
	assert_int_equal(encbus_check_sample(&check, &sample), ENCBUS_SOUND);
	encbus_check_set_range(&check, -1000, 65536);
	assert_int_equal(encbus_check_sample(&check, &sample), ENCBUS_OUT_OF_RANGE);
	assert_int_equal(sample.valid, 0x0e);
}

/* A process may feed anything. The sanitizers see to overflows. */
static void any_scale_and_sample_leave_the_position(void **state)
{
	static const u64 factors[] = { 1, 60, 8192, 1000000, U32_MAX, U64_MAX };
	static const s32 values[] = { 0, 1, -1, S32_MAX, S32_MIN, 1 << 30 };
	const struct encbus_layout layout = { .axes = 1, .speed = true };
	struct encbus_sample sample = {};
	struct encbus_scale scales[2];
	struct encbus_motion motion[ENCBUS_AXES];
	struct encbus_check check;

	srand(1);
	encbus_check_init(&check, &layout, motion);
	for (int i = 0; i < 200000; i++) {
		for (int n = 0; n < 2 && i % 100 == 0; n++) {
			scales[n].num = factors[rand() % ARRAY_SIZE(factors)];
			scales[n].den = factors[rand() % ARRAY_SIZE(factors)];
		}
		encbus_check_set_scales(&check, scales);
		sample.time_ns += 1LL << rand() % 40;
		sample.valid = 1;
		sample.position[0] = values[rand() % ARRAY_SIZE(values)];
		sample.speed[0] = values[rand() % ARRAY_SIZE(values)];
		assert_in_range(encbus_check_sample(&check, &sample), ENCBUS_SOUND,
				ENCBUS_SPEED_OVERFLOW);
		assert_int_equal(sample.valid, 1);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_right_speed_is_never_withheld),
		cmocka_unit_test(a_speed_that_overflows_is_never_published),
		cmocka_unit_test(a_wrong_unit_or_sign_is_found_and_stays_found),
		cmocka_unit_test(a_preset_is_no_motion),
		cmocka_unit_test(a_range_has_two_ends_on_every_axis),
		cmocka_unit_test(any_scale_and_sample_leave_the_position),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-only
/* Encoder classes 1 and 2, and the printing of scales. */
#include <kunit/test.h>

#include "../../driver/core/scale.c"
#include "../../driver/profiles/class-codec.c"
#include "bench.h"

#define SCALED		"00 0A 00 00 10 00 01 00 00 00"
#define STATUS		"00 0C 00 02 47 11 "

/* Expected values are from arbitrary-precision arithmetic. */
static const struct scale_row {
	const char *name;
	struct encbus_scale scale;
	bool turns;
	const char *text;
} scale_rows[] = {
	{ "16 bits a turn", { 1, 65536 }, true, "0.00009587379924285258" },
	{ "12 bits a turn", { 1, 4096 }, true, "0.001533980787885641" },
	{ "400 steps over 3 turns", { 3, 400 }, true, "0.0471238898038469" },
	{ "a step a turn", { 1, 1 }, true, "6.283185307179586" },
	{ "rpm", { 1, 60 }, true, "0.1047197551196598" },
	{ "5 um", { 5, 1000000 }, false, "0.000005" },
	{ "1 nm", { 1, 1000000000 }, false, "0.000000001" },
	{ "thirds", { 2, 3 }, false, "0.6666666666666667" },
	{ "whole", { 1200, 1 }, false, "1200" },
	{ "carry", { U64_MAX - 1000, U64_MAX }, false, "0.9999999999999999" },
	{ "largest", { U64_MAX, 1 }, true, "115904311329234000000" },
	{ "smallest", { 1, U64_MAX }, false, "0.00000000000000000005421010862427522" },
};

KUNIT_ARRAY_PARAM_DESC(scale, scale_rows, name);

static void scale_has_16_digits(struct kunit *test)
{
	const struct scale_row *row = test->param_value;
	char text[ENCBUS_SCALE_SIZE];

	encbus_format_scale(text, row->scale, row->turns);
	KUNIT_EXPECT_STREQ(test, text, row->text);
}

static const char *set_up(struct class_setup *setup, u8 inputs, u8 outputs, const char *prm,
			  bool linear)
{
	static struct profibus_spec spec;

	spec.inputs_len = inputs;
	spec.outputs_len = outputs;
	spec.prm_len = bench_parse(prm, spec.prm);
	return class_read_setup(setup, &spec, linear);
}

static struct class_diag diag_of(const char *text)
{
	u8 bytes[64];

	return class_read_diag(bytes, bench_parse(text, bytes));
}

static const char *check(struct class_setup *setup, const char *text)
{
	struct class_diag diag = diag_of(text);

	return class_check_diag(setup, &diag);
}

static void long_diagnosis_is_read(struct kunit *test)
{
	struct class_diag diag = diag_of("08 0C 00 02 47 11 33 10 0A 01 00 00 20 00 10 00 01 00 10 "
					 "00 10 00 10 01 10 01 00 00 00 00 64 00 00 00 00 00 00 00 "
					 "00 00 00 10 00 01 00 00 00 2A 2A 2A 2A 2A 2A 2A 2A 2A 2A");

	KUNIT_EXPECT_EQ(test, diag.alarms, 0x110);
	KUNIT_EXPECT_EQ(test, diag.physical_steps, 8192);
	KUNIT_EXPECT_EQ(test, diag.physical_turns, 4096);
	KUNIT_EXPECT_EQ(test, diag.steps, 4096);
	KUNIT_EXPECT_EQ(test, diag.range, 1 << 24);
	KUNIT_EXPECT_STREQ(test, class_alarm_text(diag.alarms), "alarm: memory error");
	KUNIT_EXPECT_STREQ(test, class_warning_text(diag.warnings), "operating time limit reached");
	KUNIT_EXPECT_EQ(test, diag_of(STATUS "33 01 0A").alarms, 1);
}

static void unscaled_encoder_has_no_scale_until_its_diagnosis(struct kunit *test)
{
	struct class_setup setup;

	/* Scaling without class 2 functions is no scaling. */
	KUNIT_ASSERT_NULL(test, set_up(&setup, 4, 4, "00 08 00 00 00 64 00 00 32 00", false));
	KUNIT_EXPECT_FALSE(test, setup.has_preset);
	KUNIT_EXPECT_STREQ(test, check(&setup, "00 0C 00 02 47 11"), "");
	KUNIT_EXPECT_EQ(test, class_scale(&setup).den, 0);
	KUNIT_EXPECT_STREQ(test, check(&setup, STATUS "0A 00 00 01 00 00 20 00 10 00"), "");
	KUNIT_EXPECT_EQ(test, class_scale(&setup).den, 8192);

	KUNIT_EXPECT_STRNEQ(test, check(&setup, STATUS "0A 00 00 01 00 00 10 00 10 00"), "");
	KUNIT_EXPECT_EQ(test, class_scale(&setup).den, 8192);
}

static void linear_step_is_in_nanometres(struct kunit *test)
{
	struct class_setup setup;

	KUNIT_ASSERT_NULL(test, set_up(&setup, 4, 0, "00 00", true));
	KUNIT_EXPECT_STREQ(test, check(&setup, STATUS "0A 00 00 07 00 00 13 88 00 01"), "");
	KUNIT_EXPECT_EQ(test, class_scale(&setup).num, 5000);
	KUNIT_EXPECT_EQ(test, class_scale(&setup).den, 1000000000);
}

static void encoder_that_disagrees_is_a_fault(struct kunit *test)
{
	struct class_setup setup;

	KUNIT_ASSERT_NULL(test, set_up(&setup, 4, 4, SCALED, false));
	KUNIT_EXPECT_STREQ(test, check(&setup, STATUS "0A 00 0A 01 00 00 20 00 10 00"), "");
	KUNIT_EXPECT_EQ(test, class_scale(&setup).den, 4096);
	KUNIT_EXPECT_STRNEQ(test, check(&setup, STATUS "0A 00 0B 01 00 00 20 00 10 00"), "");
	KUNIT_EXPECT_STRNEQ(test, check(&setup, STATUS "0A 00 02 01 00 00 20 00 10 00"), "");
	KUNIT_EXPECT_STRNEQ(test, check(&setup, STATUS "0A 00 0A 07 00 00 20 00 10 00"), "");
}

static void other_bytes_are_refused(struct kunit *test)
{
	struct class_setup setup;

	KUNIT_EXPECT_NOT_NULL(test, set_up(&setup, 6, 4, SCALED, false));
	KUNIT_EXPECT_NOT_NULL(test, set_up(&setup, 4, 2, SCALED, false));
	KUNIT_EXPECT_NOT_NULL(test, set_up(&setup, 4, 4, "00 0A 00 00 10 00", false));
	KUNIT_EXPECT_NOT_NULL(test, set_up(&setup, 4, 4, "00 0A 00 00 00 00 01 00 00 00", false));
}

static void preset_must_fit_below_the_top_bit_and_the_range(struct kunit *test)
{
	struct class_setup setup;

	KUNIT_ASSERT_NULL(test, set_up(&setup, 2, 2, "00 0A 00 01 00 00 00 01 00 00", false));
	KUNIT_EXPECT_TRUE(test, class_preset_fits(&setup, 32767));
	KUNIT_EXPECT_FALSE(test, class_preset_fits(&setup, 32768));
	KUNIT_EXPECT_FALSE(test, class_preset_fits(&setup, -1));
	KUNIT_ASSERT_NULL(test, set_up(&setup, 4, 4, "00 0A 00 00 00 64 00 00 32 00", false));
	KUNIT_EXPECT_TRUE(test, class_preset_fits(&setup, 12799));
	KUNIT_EXPECT_FALSE(test, class_preset_fits(&setup, 12800));
}

/* A shaft from @start at @speed counts a cycle; it takes a preset @delay cycles after the edge. */
static const struct preset_row {
	const char *name;
	u32 start;
	s32 speed;
	int delay;
	u32 value;
	bool taken;
} preset_rows[] = {
	{ "at rest", 0x12345, 0, 0, 1000, true },
	{ "already there", 1000, 0, 0, 1000, true },
	{ "turning", 500000, 40, 1, 1000, true },
	{ "turning back through zero", 500000, -40, 1, 0, true },
	{ "slow to store", 500000, 40, 35, 1000, true },
	{ "ignored at rest", 0x12345, 0, -1, 1000, false },
	{ "ignored, two counts off", 1002, 0, -1, 1000, false },
	{ "ignored, and the shaft passes the value", 0, 10, -1, 1000, false },
};

KUNIT_ARRAY_PARAM_DESC(preset, preset_rows, name);

static void preset_is_confirmed_only_when_taken(struct kunit *test)
{
	const struct preset_row *row = test->param_value;
	struct class_preset preset = { .value = row->value };
	u32 position = row->start, word = 0;
	struct class_setup setup;
	int high = 0;
	u8 outputs[4];

	KUNIT_ASSERT_NULL(test, set_up(&setup, 4, 4, SCALED, false));
	for (u32 cycle = 1; cycle < 1000 && preset.step != CLASS_PRESET_DONE; cycle++) {
		class_put_outputs(&setup, &preset, outputs);
		word = get_unaligned_be32(outputs);
		KUNIT_ASSERT_EQ(test, word & ~BIT(31), row->value);
		if ((word & BIT(31)) && high++ == row->delay)
			position = row->value;
		position = (position + row->speed) & 0xffffff;
		class_preset_advance(&setup, &preset, position, cycle, (s64)cycle * NSEC_PER_MSEC);
	}

	KUNIT_EXPECT_EQ(test, preset.step == CLASS_PRESET_DONE, row->taken);
	if (row->taken)
		KUNIT_EXPECT_TRUE(test, high > row->delay && !(word & BIT(31)));
}

static struct kunit_case class_cases[] = {
	KUNIT_CASE_PARAM(scale_has_16_digits, scale_gen_params),
	KUNIT_CASE(long_diagnosis_is_read),
	KUNIT_CASE(unscaled_encoder_has_no_scale_until_its_diagnosis),
	KUNIT_CASE(linear_step_is_in_nanometres),
	KUNIT_CASE(encoder_that_disagrees_is_a_fault),
	KUNIT_CASE(other_bytes_are_refused),
	KUNIT_CASE(preset_must_fit_below_the_top_bit_and_the_range),
	KUNIT_CASE_PARAM(preset_is_confirmed_only_when_taken, preset_gen_params),
	{}
};

static struct kunit_suite class_suite = {
	.name = "encbus-class",
	.test_cases = class_cases,
};

kunit_test_suite(class_suite);

MODULE_DESCRIPTION("Tests of encoder classes 1 and 2");
MODULE_LICENSE("GPL");

// SPDX-License-Identifier: GPL-2.0-only
/* The Gefran codec, against the worked examples of the transducer's manual. */
#include <kunit/test.h>

#include "../../driver/profiles/gefran-codec.c"

#define CYCLE_NS	(2 * NSEC_PER_MSEC)

/* Set_Prm's octet 11 */
#define SINGLE_ZERO	0x00
#define SINGLE_OLD	0x01
#define ALL_ZERO	0x02
#define ALL_OLD		0x03
#define INTEL		0x00
#define MOTOROLA	0x40
#define INVERSE		0x80
#define MOTOROLA32	0xc0

static const struct module_row {
	const char *name;
	u8 inputs_len, outputs_len;
	u8 prm[8];
	u8 magnets;
	bool speed, preset;
} module_rows[] = {
	{ "93 a0: 1 magnet, position", 4, 1, { 0, 0, 0, 0, 0, 20, 1, 0x01 }, 1 },
	{ "93 93 93 93 a3: 2 magnets, speed, preset", 16, 4, { 0, 0, 0, 0, 0, 20, 2, 0x23 },
	  2, true, true },
	{ "4 magnets with speed have 32 bytes", 32, 1, { 0, 0, 0, 0, 0, 20, 4, 0x03 }, 4, true },
	{ "refused: no magnet", 0, 1, { 0, 0, 0, 0, 0, 20, 0, 0x01 } },
	{ "refused: 5 magnets", 20, 1, { 0, 0, 0, 0, 0, 20, 5, 0x01 } },
	{ "refused: speed alone", 8, 1, { 0, 0, 0, 0, 0, 20, 1, 0x02 } },
	{ "refused: no resolution", 4, 1, { 0, 0, 0, 0, 0, 0, 1, 0x01 } },
	{ "refused: too few inputs", 8, 1, { 0, 0, 0, 0, 0, 20, 2, 0x03 } },
	{ "refused: a preset with no room", 4, 1, { 0, 0, 0, 0, 0, 20, 1, 0x21 } },
};

KUNIT_ARRAY_PARAM_DESC(modules, module_rows, name);

static void reads_its_module(struct kunit *test)
{
	struct profibus_spec *spec = kunit_kzalloc(test, sizeof(*spec), GFP_KERNEL);
	const struct module_row *row = test->param_value;
	struct gefran_setup setup;

	KUNIT_ASSERT_NOT_NULL(test, spec);
	memcpy(spec->prm, row->prm, sizeof(row->prm));
	spec->prm_len = sizeof(row->prm);
	spec->inputs_len = row->inputs_len;
	spec->outputs_len = row->outputs_len;

	KUNIT_ASSERT_EQ(test, !gefran_read_setup(&setup, spec), !!row->magnets);
	if (!row->magnets)
		return;
	KUNIT_EXPECT_EQ(test, setup.magnets, row->magnets);
	KUNIT_EXPECT_EQ(test, setup.speed, row->speed);
	KUNIT_EXPECT_EQ(test, setup.preset, row->preset);
	KUNIT_EXPECT_EQ(test, setup.resolution_um, 20);
}

static const struct position_row {
	const char *name;
	u8 flags;
	u8 inputs[12];
	u32 valid;
	s32 position[3];
	u32 preset_active;
	bool preset;
} positions[] = {
	/* The three tables of chapter 7.1 */
	{ "motorola, zero: no error", MOTOROLA | SINGLE_ZERO,
	  { 0x10, 0x00, 0x01, 0x34, 0x20, 0x00, 0x03, 0x87, 0x30, 0x00, 0x05, 0x04 },
	  7, { 0x134, 0x387, 0x504 } },
	{ "motorola, zero: magnet missing", MOTOROLA | SINGLE_ZERO,
	  { 0x10, 0x00, 0x01, 0x34, 0x20, 0x00, 0x03, 0x87, 0x38, 0x00, 0x00, 0x00 },
	  3, { 0x134, 0x387 } },
	{ "motorola, zero: too many magnets", MOTOROLA | SINGLE_ZERO,
	  { 0x18, 0x00, 0x00, 0x00, 0x28, 0x00, 0x00, 0x00, 0x38, 0x00, 0x00, 0x00 } },
	{ "intel, old value: no error", INTEL | SINGLE_OLD,
	  { 0x10, 0x34, 0x01, 0x00, 0x20, 0x87, 0x03, 0x00, 0x30, 0x04, 0x05, 0x00 },
	  7, { 0x134, 0x387, 0x504 } },
	{ "intel, old value: magnet missing", INTEL | SINGLE_OLD,
	  { 0x10, 0x34, 0x01, 0x00, 0x20, 0x87, 0x03, 0x00, 0x38, 0x04, 0x05, 0x00 },
	  3, { 0x134, 0x387 } },
	{ "intel, old value: too many magnets", INTEL | SINGLE_OLD,
	  { 0x18, 0x34, 0x01, 0x00, 0x28, 0x87, 0x03, 0x00, 0x38, 0x04, 0x05, 0x00 } },
	{ "32 bits, zero: no error", MOTOROLA32 | SINGLE_ZERO,
	  { 0x00, 0x00, 0x01, 0x34, 0x00, 0x00, 0x03, 0x00, 0x00, 0x00, 0x05, 0x04 },
	  7, { 0x134, 0x300, 0x504 } },
	{ "32 bits, zero: magnet error", MOTOROLA32 | SINGLE_ZERO },

	{ "inverse, with Preset ON and signs", INVERSE,
	  { 0x34, 0x01, 0x00, 0x10, 0x60, 0xf0, 0xff, 0x24, 0xff, 0xff, 0x7f, 0x30 },
	  7, { 0x134, -4000, 8388607 }, 2, true },
	{ "intel, with signs and a true zero", INTEL,
	  { 0x14, 0x60, 0xf0, 0xff, 0x24, 0x00, 0x00, 0x80, 0x34, 0x00, 0x00, 0x00 },
	  7, { -4000, -8388608, 0 }, 7, true },
	{ "motorola, with a sign", MOTOROLA,
	  { 0x14, 0xff, 0xf0, 0x60, 0x20, 0x00, 0x03, 0x87, 0x30, 0x00, 0x05, 0x04 },
	  7, { -4000, 0x387, 0x504 }, 1, true },
	{ "32 bits: a preset zero spares the others", MOTOROLA32 | ALL_ZERO,
	  { 0xff, 0xff, 0xf0, 0x60, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x05, 0x04 },
	  5, { -4000, 0, 0x504 }, 0, true },
	{ "32 bits: with no preset a zero is an error of all", MOTOROLA32 | ALL_ZERO,
	  { 0x00, 0x00, 0x01, 0x34, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x05, 0x04 } },
	{ "all magnets, though one is flagged", INTEL | ALL_OLD,
	  { 0x10, 0x34, 0x01, 0x00, 0x20, 0x87, 0x03, 0x00, 0x38, 0x04, 0x05, 0x00 } },
	{ "a wrong magnet number", INTEL | SINGLE_ZERO,
	  { 0x10, 0x34, 0x01, 0x00, 0x30, 0x87, 0x03, 0x00, 0x30, 0x04, 0x05, 0x00 } },
};

KUNIT_ARRAY_PARAM_DESC(positions, positions, name);

static void decodes_positions(struct kunit *test)
{
	const struct position_row *row = test->param_value;
	const struct gefran_setup setup = { 3, false, row->preset, row->flags, 20 };
	struct encbus_sample sample = { .valid = 7, .preset_active = 7 };
	const char *why = gefran_decode(&setup, row->inputs, &sample);

	KUNIT_EXPECT_EQ(test, sample.valid, row->valid);
	KUNIT_EXPECT_EQ(test, !*why, row->valid == 7);
	KUNIT_EXPECT_EQ(test, sample.preset_active, row->preset_active);
	for (int axis = 0; axis < 3; axis++)
		if (row->valid & BIT(axis))
			KUNIT_EXPECT_EQ(test, (s32)sample.position[axis], row->position[axis]);
}

static const struct speed_row {
	const char *name;
	u8 flags;
	u16 resolution_um;
	u8 speed[4];
	s32 counts;
	s32 mm_s;
} speeds[] = {
	/* Chapter 5 */
	{ "260 at 20 um is 1300 mm/s", INTEL, 20, { 0x04, 0x01, 0x00, 0x00 }, 260, 1300 },
	{ "1540 at 5 um is 1925 mm/s", MOTOROLA, 5, { 0x00, 0x00, 0x06, 0x04 }, 1540, 1925 },

	{ "inverse, backwards", INVERSE, 20, { 0xfc, 0xfe, 0xff, 0xff }, -260, -1300 },
	{ "32 bits, backwards", MOTOROLA32, 5, { 0xff, 0xff, 0xf9, 0xfc }, -1540, -1925 },
};

KUNIT_ARRAY_PARAM_DESC(speeds, speeds, name);

/* With 4 magnets, the last one's speed is in bytes 29 to 32. */
static void decodes_speeds(struct kunit *test)
{
	const struct speed_row *row = test->param_value;
	const struct gefran_setup setup = { 4, true, false, row->flags, row->resolution_um };
	struct encbus_scale scale = gefran_scale(&setup, ENCBUS_SPEED);
	struct encbus_sample sample;
	u8 inputs[32] = {};

	memcpy(inputs + 28, row->speed, 4);
	gefran_decode(&setup, inputs, &sample);
	KUNIT_EXPECT_EQ(test, sample.speed[2], 0);
	KUNIT_EXPECT_EQ(test, sample.speed[3], row->counts);
	KUNIT_EXPECT_EQ(test, row->counts * (s64)scale.num * 1000, row->mm_s * (s64)scale.den);
}

/* A transducer with an axis that we move, and the master's side of a preset */
struct rig {
	struct gefran_setup setup;
	struct gefran_preset preset;
	struct encbus_sample sample;
	u8 outputs[4];
};

/* One cycle, whose reply has this position */
static int exchange(struct rig *rig, s32 position)
{
	gefran_put_outputs(&rig->setup, &rig->preset, rig->outputs);
	rig->sample.position[rig->preset.axis] = position;
	rig->sample.cycle++;
	rig->sample.time_ns += CYCLE_NS;
	return gefran_preset_advance(&rig->setup, &rig->preset, &rig->sample);
}

static const struct preset_row {
	const char *name;
	unsigned int magnet;
	u16 resolution_um;
	s32 um;
	s32 counts;
	u8 save[4];
	u8 reset[4];
} presets[] = {
	/* Chapter 6 */
	{ "magnet 1 to 50 mm", 1, 20, 50000, 2500,
	  { 0x12, 0xc4, 0x09, 0x00 }, { 0x10, 0xc4, 0x09, 0x00 } },
	{ "magnet 2 to -40 cm", 2, 100, -400000, -4000,
	  { 0x22, 0x60, 0xf0, 0xff }, { 0x20, 0x60, 0xf0, 0xff } },
	{ "magnet 3 to zero", 3, 20, 0, 0, { 0x32, 0x00, 0x00, 0x00 }, { 0x30, 0x00, 0x00, 0x00 } },
	{ "magnet 4 has the control byte 42", 4, 20, 0, 0, { 0x42 }, { 0x40 } },
};

KUNIT_ARRAY_PARAM_DESC(presets, presets, name);

static void presets_with_one_edge(struct kunit *test)
{
	const struct preset_row *row = test->param_value;
	/* The format has no bearing on the outputs. */
	struct rig rig = {
		.setup = { 4, false, true, MOTOROLA, row->resolution_um },
		.preset = { .axis = row->magnet - 1, .value = row->counts },
		.sample.valid = 15,
	};
	struct encbus_scale scale = gefran_scale(&rig.setup, ENCBUS_POSITION);
	int status = -EINPROGRESS, held = 0, edges = 0;
	bool saving = true;

	KUNIT_EXPECT_EQ(test, row->counts * (s64)scale.num * 1000000, row->um * (s64)scale.den);
	for (int cycle = 0; cycle < 100 && status == -EINPROGRESS; cycle++) {
		status = exchange(&rig, edges ? row->counts : 77777);
		edges += !saving && (rig.outputs[0] & 2);
		saving = rig.outputs[0] & 2;
		held += saving;
		rig.sample.preset_active = edges ? BIT(row->magnet - 1) : 0;
		KUNIT_ASSERT_EQ(test, memcmp(rig.outputs, saving ? row->save : row->reset, 4), 0);
	}
	KUNIT_EXPECT_EQ(test, status, 0);
	KUNIT_EXPECT_EQ(test, edges, 1);
	KUNIT_EXPECT_GE(test, held, 3);
	KUNIT_EXPECT_FALSE(test, saving);
}

/* A magnet that has a preset already, and is given another */
static const struct outcome_row {
	const char *name;
	u8 flags;
	s32 from, stride, value;
	int delay;	/* cycles from the edge to the jump; 0 for never */
	int error_at;	/* the cycle from which the magnet is in error; 0 for never */
	int status;
} outcomes[] = {
	{ "at rest", INTEL, 9000, 0, 100, 1 },
	{ "late", INTEL, 9000, 0, 100, 200 },
	{ "to where it is", INTEL, 100, 0, 100, 1 },
	{ "on the move", INTEL, 9000, 40, 100, 2 },
	{ "ignored", INTEL, 9000, 0, 100, 0, 0, -EINPROGRESS },
	{ "ignored, and passed by", INTEL, 9000, -40, 100, 0, 0, -EINPROGRESS },
	{ "in error before", INTEL, 9000, 0, 100, 1, 1, -ENODATA },
	{ "in error meanwhile", INTEL, 9000, 0, 100, 0, 6, -EIO },
	{ "an error's zero is not the value", INTEL, 9000, 0, 0, 1, 5, -EIO },
	{ "32 bits", MOTOROLA32, 9000, 0, -100, 1 },
	{ "32 bits, to zero", MOTOROLA32, 9000, 0, 0, 1, 5 },
};

KUNIT_ARRAY_PARAM_DESC(outcomes, outcomes, name);

static void presets_end_as_the_position_shows(struct kunit *test)
{
	const struct outcome_row *row = test->param_value;
	struct rig rig = {
		.setup = { 1, false, true, row->flags, 5 },
		.preset.value = row->value,
		.sample.preset_active = row->flags == INTEL,
	};
	int status = -EINPROGRESS, raised = 0;
	s32 position = row->from;

	for (int cycle = 1; cycle < 500 && status == -EINPROGRESS; cycle++) {
		rig.sample.valid = !row->error_at || cycle < row->error_at;
		status = exchange(&rig, position);
		if ((rig.outputs[0] & 2) && ++raised == row->delay)
			position = row->value;
		position += row->stride;
	}
	KUNIT_EXPECT_EQ(test, status, row->status);
	KUNIT_EXPECT_EQ(test, !raised, status == -ENODATA);
	if (!status)
		KUNIT_EXPECT_GE(test, raised, row->delay);
}

static void presets_have_24_bits(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, gefran_preset_fits(8388607));
	KUNIT_EXPECT_TRUE(test, gefran_preset_fits(-8388608));
	KUNIT_EXPECT_FALSE(test, gefran_preset_fits(8388608));
	KUNIT_EXPECT_FALSE(test, gefran_preset_fits(-8388609));
	KUNIT_EXPECT_FALSE(test, gefran_preset_fits(1LL << 32));
}

static void a_module_without_preset_gets_one_byte(struct kunit *test)
{
	const struct gefran_setup setup = { 1 };
	u8 outputs[] = { 0xff, 0xff };

	gefran_put_outputs(&setup, NULL, outputs);
	KUNIT_EXPECT_EQ(test, get_unaligned_be16(outputs), 0x00ff);
}

static void the_diagnosis_must_agree(struct kunit *test)
{
	const struct gefran_setup setup = { 2, false, false, MOTOROLA | ALL_ZERO, 20 };
	u8 diag[36] = { 0x00, 0x0c, 0x00, 0x02, 0x0f, 0x0e, 30, 0, 0x42, 0, 20, 1, 1, 2, 0x01 };
	static const u8 changes[][2] = {
		{ 9, 0x02 }, { 9, 0x46 }, { 9, 0x43 }, { 11, 5 }, { 14, 3 },
	};

	KUNIT_EXPECT_STREQ(test, gefran_check_diag(&setup, diag, sizeof(diag)), "");
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		u8 *octet = &diag[changes[i][0] - 1], right = *octet;

		*octet = changes[i][1];
		KUNIT_EXPECT_STRNEQ(test, gefran_check_diag(&setup, diag, sizeof(diag)), "");
		KUNIT_EXPECT_STREQ(test, gefran_check_diag(&setup, diag, 6), "");
		*octet = right;
	}
}

static struct kunit_case gefran_cases[] = {
	KUNIT_CASE_PARAM(reads_its_module, modules_gen_params),
	KUNIT_CASE_PARAM(decodes_positions, positions_gen_params),
	KUNIT_CASE_PARAM(decodes_speeds, speeds_gen_params),
	KUNIT_CASE_PARAM(presets_with_one_edge, presets_gen_params),
	KUNIT_CASE_PARAM(presets_end_as_the_position_shows, outcomes_gen_params),
	KUNIT_CASE(presets_have_24_bits),
	KUNIT_CASE(a_module_without_preset_gets_one_byte),
	KUNIT_CASE(the_diagnosis_must_agree),
	{}
};

static struct kunit_suite gefran_suite = {
	.name = "gefran",
	.test_cases = gefran_cases,
};

kunit_test_suite(gefran_suite);

MODULE_DESCRIPTION("Tests of the Gefran codec");
MODULE_LICENSE("GPL");

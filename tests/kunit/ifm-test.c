// SPDX-License-Identifier: GPL-2.0-only
/* The ifm codec, against the tables and worked examples of the encoder's manual. */
#include <kunit/test.h>

#include "../../driver/profiles/ifm-codec.c"

#define CYCLE_NS	(2 * NSEC_PER_MSEC)

/* Set_Prm's octets 9, 10-13, 14-17, 26, 35-38 and 39, and the diagnosis's 11-14 and 15-16 */
struct octets {
	u8 flags;
	u32 steps, range;
	u8 functions;
	u32 physical;
	u8 type;
	u32 physical_steps;
	u16 physical_turns;
};

static const char *read_octets(struct kunit *test, struct ifm_setup *setup,
			       const struct octets *octets)
{
	struct profibus_spec *spec = kunit_kzalloc(test, sizeof(*spec), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, spec);
	strscpy(spec->profile, "ifm-2.2", sizeof(spec->profile));
	spec->inputs_len = 6;
	spec->outputs_len = 4;
	spec->prm_len = 32;
	spec->prm[9 - 8] = octets->flags;
	put_unaligned_be32(octets->steps, &spec->prm[10 - 8]);
	put_unaligned_be32(octets->range, &spec->prm[14 - 8]);
	spec->prm[26 - 8] = octets->functions;
	put_unaligned_be32(1000, &spec->prm[27 - 8]);
	put_unaligned_be32(9000, &spec->prm[31 - 8]);
	put_unaligned_be32(octets->physical, &spec->prm[35 - 8]);
	spec->prm[39 - 8] = octets->type;
	return ifm_read_setup(setup, spec);
}

static const char *diagnose(struct ifm_setup *setup, const struct octets *octets)
{
	u8 bytes[16] = { 0x00, 0x0c, 0x00, 0x02, 0x0e, 0x75, 0x0a, 0, octets->flags & 0x0f, 1 };
	struct class_diag diag;

	put_unaligned_be32(octets->physical_steps, &bytes[11 - 1]);
	put_unaligned_be16(octets->physical_turns, &bytes[15 - 1]);
	diag = class_read_diag(bytes, sizeof(bytes));
	return ifm_check_diag(setup, &diag);
}

static void start(struct kunit *test, struct ifm_setup *setup, const struct octets *octets)
{
	KUNIT_ASSERT_NULL(test, read_octets(test, setup, octets));
	KUNIT_ASSERT_STREQ(test, diagnose(setup, octets), "");
}

static void expect_scale(struct kunit *test, struct encbus_scale scale, u64 counts, u64 turns)
{
	KUNIT_ASSERT_TRUE(test, scale.num && scale.den);
	KUNIT_EXPECT_EQ(test, counts * scale.num, turns * scale.den);
}

static const struct scale_row {
	const char *name;
	struct octets octets;
	u32 counts, turns;
	u32 range;
} scales[] = {
	{ "100 steps a turn and 12800 in all count to 12799 in 128 turns",
	  { 0x4a, 100, 12800, 0x80, 0, 0x02, 4096, 4096 }, 12800, 128, 12800 },
	{ "400 steps over 3 turns are 12288 physical ones",
	  { 0x4a, 400, 1 << 25, 0x82, 12288, 0x02, 4096, 4096 }, 400, 3, 546134 },
	{ "per total range",
	  { 0x4a, 50000, 50000, 0x81, 0, 0x02, 4096, 16384 }, 50000, 16384, 50000 },
	{ "per total range, single-turn", { 0x4a, 360, 360, 0x81, 0, 0x00, 8192, 1 }, 360, 1, 360 },
	{ "all 25 bits", { 0x4a, 8192, 1 << 25, 0x80, 0, 0x02, 8192, 4096 }, 8192, 1, 1 << 25 },
	{ "scaling off", { 0x42, 100, 12800, 0x80, 0, 0x02, 4096, 4096 }, 4096, 1, 1 << 24 },
	{ "class 2 functions off", { 0x48, 100, 12800, 0x80, 0, 0x00, 8192, 1 }, 8192, 1, 8192 },
};

KUNIT_ARRAY_PARAM_DESC(scales, scales, name);

static void scales_positions(struct kunit *test)
{
	const struct scale_row *row = test->param_value;
	const struct ifm_teach teach = {};
	struct ifm_setup setup;

	start(test, &setup, &row->octets);
	expect_scale(test, ifm_scale(&setup, &teach, ENCBUS_POSITION), row->counts, row->turns);
	KUNIT_EXPECT_EQ(test, ifm_range(&setup, &teach), row->range);
}

static void a_scale_is_never_guessed(struct kunit *test)
{
	static const struct octets unknown[] = {
		{ 0x4a, 400, 1 << 25, 0x82, 12288 }, { 0x4a, 400, 400, 0x81 }, { 0x42, 0, 0, 0x80 },
		{ 0x4a, 100, 12800, 0x84 },
	};
	const struct ifm_teach teach = {};
	struct encbus_scale scale;
	struct ifm_setup setup;

	for (size_t i = 0; i < ARRAY_SIZE(unknown); i++) {
		KUNIT_ASSERT_NULL(test, read_octets(test, &setup, &unknown[i]));
		scale = ifm_scale(&setup, &teach, ENCBUS_POSITION);
		KUNIT_EXPECT_FALSE(test, scale.num && scale.den);
	}
}

static void refuses_what_is_not_its_class(struct kunit *test)
{
	static const struct octets bad[] = {
		{ 0x0a, 100, 12800, 0x80 }, { 0x4a, 100, 12800, 0x00 }, { 0x4a, 100, 12800, 0x83 },
		{ 0x4a, 0, 12800, 0x80 }, { 0x4a, 400, 400, 0x82, 0 },
		{ 0x4a, 8192, (1 << 25) + 1, 0x80 }, { 0x4a, (1 << 25) + 1, 1, 0x81 },
	};
	struct ifm_setup setup;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		KUNIT_EXPECT_NOT_NULL(test, read_octets(test, &setup, &bad[i]));
}

static void the_diagnosis_must_agree(struct kunit *test)
{
	struct octets gear = { 0x4a, 400, 1 << 25, 0x82, 12288, 0x02, 4096, 4096 };
	struct octets turn = { 0x4a, 100, 12800, 0x80, 0, 0x02, 4096, 4096 };
	const struct octets wide = { 0x42, 0, 0, 0x80, 0, 0x02, 8192, 16384 };
	struct ifm_setup setup;

	start(test, &setup, &gear);
	gear.physical_steps = 8192;
	KUNIT_EXPECT_NOT_NULL(test, strstr(diagnose(&setup, &gear), "physical resolution"));

	/* A finer spare part gives the same steps per turn. */
	start(test, &setup, &turn);
	turn.physical_steps = 8192;
	KUNIT_EXPECT_STREQ(test, diagnose(&setup, &turn), "");
	turn.flags = 0x42;
	KUNIT_EXPECT_NOT_NULL(test, strstr(diagnose(&setup, &turn), "scaling"));

	KUNIT_ASSERT_NULL(test, read_octets(test, &setup, &wide));
	KUNIT_EXPECT_NOT_NULL(test, strstr(diagnose(&setup, &wide), "25 bits"));
}

/* Chapter 10.1.9, at 100 steps a turn of 4096 physical ones */
static const struct speed_row {
	const char *name;
	u8 type;
	bool is_unsigned, unscaled;
	u16 word;
	s32 counts;
	u32 turns_per_s;
} speeds[] = {
	{ "steps/s", 0x02, false, false, 0x07d0, 2000, 20 },
	{ "steps/100ms", 0x12, false, false, 0x00c8, 200, 20 },
	{ "steps/10ms", 0x22, false, false, 0x0014, 20, 20 },
	{ "rpm", 0x32, false, false, 0x04b0, 1200, 20 },
	{ "backwards", 0x02, false, false, 0xf830, -2000, 20 },
	{ "unsigned", 0x02, true, false, 0x9c40, 40000, 400 },
	{ "physical steps", 0x12, false, true, 0x2000, 8192, 20 },
};

KUNIT_ARRAY_PARAM_DESC(speeds, speeds, name);

static void decodes_speeds(struct kunit *test)
{
	const struct speed_row *row = test->param_value;
	const struct octets octets = { 0x4a, 100, 12800, 0x80, 0, row->type, 4096, 4096 };
	const u8 inputs[] = { 0x06, 0, 0, 0, row->word >> 8, row->word };
	const struct ifm_teach teach = {};
	struct encbus_sample sample;
	struct ifm_setup setup;
	const char *why;

	start(test, &setup, &octets);
	setup.speed_unsigned = row->is_unsigned;
	setup.speed_unscaled = row->unscaled;
	KUNIT_ASSERT_EQ(test, ifm_decode(&setup, &teach, inputs, &sample, &why), ENCBUS_OK);
	KUNIT_EXPECT_EQ(test, sample.speed[0], row->counts);
	expect_scale(test, ifm_scale(&setup, &teach, ENCBUS_SPEED), abs(row->counts),
		     row->turns_per_s);
}

/* Chapter 10.2, with the limit switches at 1000 and 9000 */
static const struct status_row {
	const char *name;
	u8 flags, functions;
	u32 word;
	enum encbus_state state;
	u32 position, beyond;
} statuses[] = {
	{ "ready, in normal mode", 0x4a, 0x80, 0x06012345, ENCBUS_OK, 0x12345 },
	{ "the 25th bit", 0x4a, 0x80, 0x07ffffff, ENCBUS_OK, 33554431 },
	{ "not ready", 0x4a, 0x80, 0x04012345, ENCBUS_FAULT },
	{ "counter-clockwise", 0x4b, 0x80, 0x16000005, ENCBUS_OK, 5 },
	{ "counter-clockwise, unasked", 0x4a, 0x80, 0x16000005, ENCBUS_FAULT },
	{ "set-up mode, in its own direction", 0x4a, 0x84, 0x12000005, ENCBUS_OK, 5 },
	{ "set-up mode, unasked", 0x4a, 0x80, 0x02000005, ENCBUS_FAULT },
	{ "normal mode, unasked", 0x4a, 0x84, 0x06000005, ENCBUS_FAULT },
	{ "between the limits", 0x4a, 0xe0, 0x06001000, ENCBUS_OK, 4096 },
	{ "below the lower limit", 0x4a, 0xe0, 0x0e0003e7, ENCBUS_OK, 999, BIT(ENCBUS_LOWER) },
	{ "above the upper limit", 0x4a, 0xe0, 0x0e002329, ENCBUS_OK, 9001, BIT(ENCBUS_UPPER) },
	{ "the only limit, lower", 0x4a, 0xa0, 0x0e002329, ENCBUS_OK, 9001, BIT(ENCBUS_LOWER) },
	{ "the only limit, upper", 0x4a, 0xc0, 0x0e000001, ENCBUS_OK, 1, BIT(ENCBUS_UPPER) },
	{ "a preset's acknowledge", 0x4a, 0x80, 0x860003e8, ENCBUS_OK, 1000 },
	{ "a teach that was started before us", 0x4a, 0x84, 0x42000005, ENCBUS_STARTING },
	{ "a total resolution", 0x4a, 0x84, 0x62085555, ENCBUS_STARTING },
	{ "a total resolution, with bit 30 off", 0x4a, 0x84, 0x22085555, ENCBUS_STARTING },
};

KUNIT_ARRAY_PARAM_DESC(statuses, statuses, name);

static void decodes_status_bits(struct kunit *test)
{
	const struct status_row *row = test->param_value;
	const struct octets octets = {
		row->flags, 8192, 1 << 25, row->functions, 0, 0x02, 8192, 4096
	};
	struct encbus_sample sample = { .valid = 1 };
	const struct ifm_teach teach = {};
	struct ifm_setup setup;
	u8 inputs[6] = {};
	const char *why;

	start(test, &setup, &octets);
	put_unaligned_be32(row->word, inputs);
	KUNIT_ASSERT_EQ(test, ifm_decode(&setup, &teach, inputs, &sample, &why), row->state);
	KUNIT_EXPECT_EQ(test, sample.valid, row->state == ENCBUS_OK);
	KUNIT_EXPECT_EQ(test, sample.position[0], row->position);
	KUNIT_EXPECT_EQ(test, sample.beyond, row->beyond);
}

/* An encoder of 4096 steps and 4096 turns in the set-up mode, and the master's side */
struct rig {
	struct ifm_setup setup;
	struct ifm_teach teach;
	s64 time_ns;
	u32 sent;
	bool published;
};

static void rig_init(struct kunit *test, struct rig *rig)
{
	const struct octets octets = { 0x4a, 4096, 1 << 24, 0x84, 0, 0x02, 4096, 4096 };

	*rig = (struct rig){};
	start(test, &rig->setup, &octets);
}

static int exchange(struct rig *rig, struct ifm_command *command, u32 reply)
{
	struct encbus_sample sample;
	u8 outputs[4], inputs[6] = {};
	const char *why;

	ifm_put_outputs(&rig->teach, command, outputs);
	rig->sent = get_unaligned_be32(outputs);
	rig->time_ns += CYCLE_NS;
	put_unaligned_be32(reply, inputs);
	ifm_follow(&rig->setup, &rig->teach, inputs, rig->time_ns);
	rig->published = ifm_decode(&rig->setup, &rig->teach, inputs, &sample, &why) == ENCBUS_OK;
	return command ? ifm_command_advance(&rig->setup, &rig->teach, command, inputs,
					     rig->time_ns) : 0;
}

/* One of the manual's tables: the word before, and the master's and the encoder's in turn */
struct dialogue {
	u32 bit, value;
	u32 before, raised, answer, after;
	int status;
};

/* Replies lag by two cycles. Returns the command's value in the end. */
static u32 converse(struct kunit *test, struct rig *rig, const struct dialogue *dialogue)
{
	struct ifm_command command = { .bit = dialogue->bit, .value = dialogue->value };
	u32 replies[] = { dialogue->before, dialogue->before }, last = 0;
	int status = -EINPROGRESS, edges = 0;

	for (int cycle = 0; cycle < 200 && status == -EINPROGRESS; cycle++) {
		status = exchange(rig, &command, replies[0]);
		KUNIT_ASSERT_TRUE(test, !rig->sent || rig->sent == dialogue->raised);
		if (edges && replies[0] == dialogue->answer && dialogue->answer != dialogue->after)
			KUNIT_ASSERT_EQ(test, rig->published, dialogue->bit == IFM_PRESET);

		edges += rig->sent && !last;
		last = rig->sent;
		replies[0] = replies[1];
		replies[1] = last ? dialogue->answer : edges ? dialogue->after : dialogue->before;
	}
	KUNIT_EXPECT_EQ(test, status, dialogue->status);
	KUNIT_EXPECT_EQ(test, edges, !!dialogue->raised);
	return command.value;
}

static const struct dialogue_row {
	const char *name;
	struct dialogue dialogue;
	bool published;
} dialogues[] = {
	{ "10.3.1: to counter-clockwise",
	  { IFM_DIRECTION, 1, 0x02000500, 0x10000000, 0x12000001, 0x12fffb00 }, true },
	{ "10.3.1: to clockwise",
	  { IFM_DIRECTION, 0, 0x12fffb00, 0x10000000, 0x02000000, 0x02000500 }, true },
	{ "10.4: start", { IFM_TEACH_START, 0, 0x02000500, 0x40000000, 0x42000500, 0x42001234 } },
	{ "10.4.2: preset", { IFM_PRESET, 1000, 0x02000500, 0x800003e8, 0x820003e8, 0x020003e8 },
	  true },

	{ "the direction that it has is not written", { IFM_DIRECTION, 1, 0x12000500 }, true },
	{ "a preset needs its acknowledge",
	  { IFM_PRESET, 1000, 0x020003e8, 0x800003e8, 0x020003e8, 0x020003e8, -EINPROGRESS },
		  true },
	{ "a preset waits for the last one's acknowledge to fall",
	  { IFM_PRESET, 1000, 0x82000500, .status = -EINPROGRESS }, true },
	{ "no preset while not ready", { IFM_PRESET, 1000, 0x00000500, .status = -ENODATA } },
	{ "no preset during a teach", { IFM_PRESET, 1000, 0x42000500, .status = -ENODATA } },
	{ "no stop without a start", { IFM_TEACH_STOP, 400, 0x02000500, .status = -EINVAL }, true },
};

KUNIT_ARRAY_PARAM_DESC(dialogues, dialogues, name);

static void follows_the_tables(struct kunit *test)
{
	const struct dialogue_row *row = test->param_value;
	struct rig rig;

	rig_init(test, &rig);
	converse(test, &rig, &row->dialogue);
	KUNIT_EXPECT_EQ(test, rig.published, row->published);
}

static void a_lingering_answer_is_no_position(struct kunit *test)
{
	struct ifm_command command = { .bit = IFM_DIRECTION, .value = 1 };
	struct rig rig;

	rig_init(test, &rig);
	exchange(&rig, &command, 0x02000500);
	for (int cycle = 0; cycle < 200; cycle++) {
		KUNIT_ASSERT_EQ(test, exchange(&rig, &command, 0x12000001), -EINPROGRESS);
		KUNIT_ASSERT_FALSE(test, rig.published);
	}
	KUNIT_EXPECT_EQ(test, exchange(&rig, &command, 0x12fffb00), 0);
	KUNIT_EXPECT_TRUE(test, rig.published);
}

/* Chapter 10.4.1 */
static const struct teach_row {
	const char *name;
	u32 from;
	s32 travel;
	u32 steps;
	u32 total;
	u32 after;
	int status;
} teaches[] = {
	{ "400 steps over 3 turns", 5000, 12288, 400, 546133, 0x42000190 },
	{ "with bit 30 off afterwards", 5000, 12288, 400, 546133, 0x02000190 },
	{ "backwards through zero", 5000, -12288, 400, 546133, 0x42000190 },
	{ "2047 turns", 5000, 2047 * 4096, 2047, 4096, 0x42000190 },
	{ "not 2048 turns", 5000, 2048 * 4096, 2048, .status = -ERANGE },
	{ "not 20000 steps on a quarter turn", 5000, 1024, 20000, .status = -ERANGE },
	{ "not without a move", 5000, 0, 400, .status = -EINVAL },
};

KUNIT_ARRAY_PARAM_DESC(teaches, teaches, name);

static void teaches_a_gear_factor(struct kunit *test)
{
	const struct teach_row *row = test->param_value;
	u32 from = 0x42000000 | row->from, to = 0x42000000 | ((row->from + row->travel) & 0xffffff);
	const struct dialogue begin = { IFM_TEACH_START, 0, 0x02000001, 0x40000000, from, from };
	const struct dialogue end = {
		IFM_TEACH_STOP, row->steps, to, row->status ? 0 : 0x20000000 | row->steps,
		0x62000000 | row->total, row->after, row->status,
	};
	struct rig rig;
	u32 total;

	rig_init(test, &rig);
	converse(test, &rig, &begin);
	exchange(&rig, NULL, 0x42000000 | ((row->from + row->travel / 2) & 0xffffff));
	KUNIT_EXPECT_FALSE(test, rig.published);

	total = converse(test, &rig, &end);
	KUNIT_EXPECT_EQ(test, rig.published, !row->status);
	if (row->status)
		return;
	KUNIT_EXPECT_EQ(test, total, row->total);
	expect_scale(test, ifm_scale(&rig.setup, &rig.teach, ENCBUS_POSITION), row->total, 4096);
}

static struct kunit_case ifm_cases[] = {
	KUNIT_CASE_PARAM(scales_positions, scales_gen_params),
	KUNIT_CASE(a_scale_is_never_guessed),
	KUNIT_CASE(refuses_what_is_not_its_class),
	KUNIT_CASE(the_diagnosis_must_agree),
	KUNIT_CASE_PARAM(decodes_speeds, speeds_gen_params),
	KUNIT_CASE_PARAM(decodes_status_bits, statuses_gen_params),
	KUNIT_CASE_PARAM(follows_the_tables, dialogues_gen_params),
	KUNIT_CASE(a_lingering_answer_is_no_position),
	KUNIT_CASE_PARAM(teaches_a_gear_factor, teaches_gen_params),
	{}
};

static struct kunit_suite ifm_suite = {
	.name = "ifm",
	.test_cases = ifm_cases,
};

kunit_test_suite(ifm_suite);

MODULE_DESCRIPTION("Tests of the ifm codec");
MODULE_LICENSE("GPL");

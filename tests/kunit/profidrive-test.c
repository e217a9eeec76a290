// SPDX-License-Identifier: GPL-2.0-only
/* The PROFIdrive codec, against POSITAL's manual and the profile's worked frames. */
#include <kunit/test.h>

#include "../../driver/profiles/profidrive-codec.c"

#define UNKNOWN		PROFIDRIVE_NO_SHIFT

/* Set_Prm from octet 8 on: 8192 steps, 2^25 in all, one tolerated failure */
static const u8 default_prm[] = {
	0x00, 0x00, 0x08, 0x15, 0x81, 0x00, 0x00, 0x08, 0x00, 0x00, 0x20, 0x00,
	0x02, 0x00, 0x00, 0x00, 0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
};

static const struct setup_row {
	const char *name;
	u8 octets[2][2];	/* of Set_Prm, each with its new value */
	bool has_preset;
	u32 steps, range;
	u8 tolerated;
	bool refused;
} setup_rows[] = {
	{ "the default scaling is gated off", {}, false, 0, 0, 1 },
	{ "bit 1 lets it through", { { 15, 0x0a } }, true, 8192, 33554432, 1 },
	{ "bit 1 with a direction alone", { { 15, 0x03 } }, true, 0, 0, 1 },
	{ "octet 24 has the tolerated failures", { { 24, 200 } }, false, 0, 0, 200 },
	{ "refused: no steps", { { 15, 0x0a }, { 18, 0 } }, .refused = true },
	{ "refused: no range", { { 15, 0x0a }, { 20, 0 } }, .refused = true },
	{ "refused: another block", { { 12, 0x04 } }, .refused = true },
	{ "refused: a shorter block", { { 11, 0x14 } }, .refused = true },
};

KUNIT_ARRAY_PARAM_DESC(setups, setup_rows, name);

static void reads_its_parameters(struct kunit *test)
{
	struct profibus_spec *spec = kunit_kzalloc(test, sizeof(*spec), GFP_KERNEL);
	struct profidrive_setup setup = { .shift = UNKNOWN };
	const struct setup_row *row = test->param_value;

	KUNIT_ASSERT_NOT_NULL(test, spec);
	spec->cfg_len = 6;
	memcpy(spec->cfg, "\xc3\xc1\xc5\xfd\x00\x51", spec->cfg_len);
	spec->prm_len = sizeof(default_prm);
	memcpy(spec->prm, default_prm, spec->prm_len);
	for (size_t i = 0; i < ARRAY_SIZE(row->octets) && row->octets[i][0]; i++)
		spec->prm[row->octets[i][0] - 8] = row->octets[i][1];

	KUNIT_ASSERT_EQ(test, !!profidrive_read_setup(&setup, spec), row->refused);
	if (row->refused)
		return;
	KUNIT_EXPECT_EQ(test, setup.has_preset, row->has_preset);
	KUNIT_EXPECT_EQ(test, setup.steps, row->steps);
	KUNIT_EXPECT_EQ(test, setup.range, row->range);
	KUNIT_EXPECT_EQ(test, setup.tolerated, row->tolerated);

	/* Telegram 82 */
	memcpy(spec->cfg, "\xc3\xc1\xc6\xfd\x00\x52", spec->cfg_len);
	KUNIT_EXPECT_NOT_NULL(test, profidrive_read_setup(&setup, spec));
}

enum reading { POSITION, NO_POSITION, CONTRADICTION };

static const struct position_row {
	const char *name;
	u8 inputs[12];
	enum profidrive_word word;
	struct profidrive_format format;
	enum reading reading;
	u32 position;
} position_rows[] = {
	{ "both words, shift 7",
	  { 0x50, 0x00, 0x20, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x01, 0x23, 0x45 },
	  PROFIDRIVE_BOTH_WORDS, { 7 }, POSITION, 0x12345 },
	{ "the last of 25 bits",
	  { 0x50, 0x00, 0x20, 0x00, 0xff, 0xff, 0xff, 0x80, 0x01, 0xff, 0xff, 0xff },
	  PROFIDRIVE_BOTH_WORDS, { 7 }, POSITION, 0x1ffffff },
	{ "32 bits",
	  { 0x50, 0x00, 0x20, 0x00, 0xfe, 0xdc, 0xba, 0x98, 0xfe, 0xdc, 0xba, 0x98 },
	  PROFIDRIVE_BOTH_WORDS, { 0 }, POSITION, 0xfedcba98 },
	{ "G1_XIST2 has a shift of its own",
	  { 0x50, 0x00, 0x20, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x12, 0x34, 0x50 },
	  PROFIDRIVE_BOTH_WORDS, { 7, 4 }, POSITION, 0x12345 },
	{ "without status bit 13 G1_XIST2 means nothing",
	  { 0x50, 0x00, 0x00, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x00, 0x00, 0x00 },
	  PROFIDRIVE_BOTH_WORDS, { 7 }, POSITION, 0x12345 },
	{ "without a shift G1_XIST1 means nothing",
	  { 0x50, 0x00, 0x20, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x01, 0x23, 0x45 },
	  PROFIDRIVE_BOTH_WORDS, { UNKNOWN }, POSITION, 0x12345 },
	{ "neither",
	  { 0x50, 0x00, 0x00, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x01, 0x23, 0x45 },
	  PROFIDRIVE_BOTH_WORDS, { UNKNOWN }, NO_POSITION },
	{ "G1_XIST1 chosen",
	  { 0x50, 0x00, 0x20, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x00, 0x00, 0x09 },
	  PROFIDRIVE_XIST1, { 7 }, POSITION, 0x12345 },
	{ "G1_XIST2 chosen",
	  { 0x50, 0x00, 0x20, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x00, 0x00, 0x09 },
	  PROFIDRIVE_XIST2, { 7 }, POSITION, 9 },
	{ "the words differ",
	  { 0x50, 0x00, 0x20, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x01, 0x23, 0x46 },
	  PROFIDRIVE_BOTH_WORDS, { 7 }, CONTRADICTION },
};

KUNIT_ARRAY_PARAM_DESC(positions, position_rows, name);

static void decodes_positions(struct kunit *test)
{
	const struct position_row *row = test->param_value;
	const struct profidrive_setup setup = { .word = row->word };
	const struct profidrive_inputs inputs = profidrive_get_inputs(row->inputs);
	u32 position;

	KUNIT_EXPECT_EQ(test, inputs.sign, 5);
	KUNIT_ASSERT_EQ(test, profidrive_has_position(&setup, &row->format, &inputs),
			row->reading != NO_POSITION);
	if (row->reading == NO_POSITION)
		return;
	KUNIT_ASSERT_EQ(test, !profidrive_position(&setup, &row->format, &inputs, &position),
			row->reading == POSITION);
	if (row->reading == POSITION)
		KUNIT_EXPECT_EQ(test, position, row->position);
}

static void an_error_is_named_and_acknowledged(struct kunit *test)
{
	static const u8 failed[] = {
		0x00, 0x00, 0x80, 0x00, 0x00, 0x91, 0xa2, 0x80, 0x00, 0x00, 0x0f, 0x02,
	};
	const struct profidrive_inputs inputs = profidrive_get_inputs(failed);
	u8 outputs[4];

	KUNIT_EXPECT_EQ(test, inputs.status, G1_ERROR);
	KUNIT_EXPECT_STREQ(test, profidrive_error_name(inputs.xist2),
			   "master's sign of life failed");
	KUNIT_EXPECT_STREQ(test, profidrive_error_name(0x0f01), "command not supported");
	KUNIT_EXPECT_NOT_NULL(test, strstr(profidrive_error_name(0x0f04), "PLL synchronization"));

	profidrive_put_outputs(outputs, 1, false, 0);
	KUNIT_EXPECT_EQ(test, get_unaligned_be32(outputs), 0x10002000);
	profidrive_put_outputs(outputs, 3, false, G1_ERROR);
	KUNIT_EXPECT_EQ(test, get_unaligned_be32(outputs), 0x3000a000);
	profidrive_put_outputs(outputs, 15, true, 0);
	KUNIT_EXPECT_EQ(test, get_unaligned_be32(outputs), 0xf4002000);
}

static const struct profidrive_access read_p979 = { .reference = 1, .number = 979, .count = 6 };

/* An absolute rotary sensor: 8192 steps, shifts 7 and 0, 4096 turns */
static const u8 p979[] = {
	0x01, 0x01, 0x00, 0x01, 0x07, 0x06, 0x00, 0x00, 0x51, 0x11, 0x80, 0x00, 0x00, 0x02, 0x00,
	0x00, 0x20, 0x00, 0x00, 0x00, 0x00, 0x07, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x10, 0x00,
};

static void builds_parameter_requests(struct kunit *test)
{
	const struct profidrive_access change = {
		.reference = 9, .axis = 1, .number = 65000, .subindex = 2, .count = 1,
		.type = PROFIDRIVE_U8, .values = (const u8 *)"\x2a",
	};
	u8 data[16];

	KUNIT_ASSERT_EQ(test, profidrive_put_request(&read_p979, data), 10);
	KUNIT_EXPECT_MEMEQ(test, data, "\x01\x01\x00\x01\x10\x06\x03\xd3\x00\x00", 10);
	KUNIT_ASSERT_EQ(test, profidrive_put_request(&change, data), 14);
	KUNIT_EXPECT_MEMEQ(test, data,
			   "\x09\x02\x01\x01\x10\x01\xfd\xe8\x00\x02\x05\x01\x2a\x00", 14);
}

static void takes_only_a_whole_answer_to_its_own_request(struct kunit *test)
{
	u8 refusal[] = { 0x01, 0x81, 0x00, 0x01, 0x44, 0x01, 0x00, 0x03 };
	struct profidrive_answer answer;

	for (size_t len = 0; len < sizeof(p979); len++)
		KUNIT_EXPECT_EQ(test, profidrive_get_answer(&read_p979, p979, len, &answer),
				-EPROTO);

	KUNIT_ASSERT_EQ(test, profidrive_get_answer(&read_p979, refusal, 8, &answer), 0);
	KUNIT_EXPECT_TRUE(test, answer.failed);
	KUNIT_EXPECT_EQ(test, answer.error, 3);
	KUNIT_EXPECT_FALSE(test, profidrive_is_sensor_format(&answer));
	refusal[0] = 2;
	KUNIT_EXPECT_EQ(test, profidrive_get_answer(&read_p979, refusal, 8, &answer), -EPROTO);
}

enum outcome { TAKEN, NOT_YET, REFUSED };

static const struct format_row {
	const char *name;
	u8 subindex;
	u32 value;
	enum outcome outcome;
	struct profidrive_setup setup;
	struct profidrive_format format;
	u32 steps;
} format_rows[] = {
	{ "left-justified", 3, 7, TAKEN, { .shift = UNKNOWN }, { 7, 0 }, 8192 },
	{ "G1_XIST2 shifted", 4, 2, TAKEN, { .shift = 7 }, { 7, 2 }, 8192 },
	{ "G1_XIST1 incremental", 1, 0x80000000, TAKEN, { .shift = UNKNOWN }, { UNKNOWN }, 8192 },
	{ "a scaling has its own steps", 2, 8192, TAKEN,
	  { .shift = UNKNOWN, .steps = 100, .range = 12800 }, { 7, 0 }, 100 },
	{ "not marked valid", 1, 0x00000002, NOT_YET },
	{ "linear", 1, 0x80000003, REFUSED, { .shift = UNKNOWN } },
	{ "no steps", 2, 0, REFUSED, { .shift = UNKNOWN } },
	{ "a shift of 32", 3, 32, REFUSED, { .shift = UNKNOWN } },
	{ "another shift than the config's", 3, 7, REFUSED, { .shift = 6 } },
	{ "other steps than before", 2, 4096, REFUSED, { .shift = UNKNOWN, .steps = 8192 } },
};

KUNIT_ARRAY_PARAM_DESC(formats, format_rows, name);

static void reads_the_sensor_format(struct kunit *test)
{
	const struct format_row *row = test->param_value;
	struct profidrive_setup setup = row->setup;
	struct profidrive_answer answer;
	struct profidrive_format format;
	u8 data[sizeof(p979)];

	memcpy(data, p979, sizeof(data));
	put_unaligned_be32(row->value, data + 6 + 4 * row->subindex);
	KUNIT_ASSERT_EQ(test, profidrive_get_answer(&read_p979, data, sizeof(data), &answer), 0);
	KUNIT_ASSERT_EQ(test, profidrive_is_sensor_format(&answer), row->outcome != NOT_YET);
	if (row->outcome == NOT_YET)
		return;

	KUNIT_ASSERT_EQ(test, !profidrive_take_format(&setup, &answer, &format),
			row->outcome == TAKEN);
	if (row->outcome != TAKEN)
		return;
	KUNIT_EXPECT_EQ(test, format.shift1, row->format.shift1);
	KUNIT_EXPECT_EQ(test, format.shift2, row->format.shift2);
	KUNIT_EXPECT_EQ(test, setup.steps, row->steps);
	KUNIT_EXPECT_EQ(test, format.range, row->setup.range ?: 8192 * 4096);
}

static void our_sign_of_life_steps_every_t_mapc(struct kunit *test)
{
	for (u32 t_mapc = 1; t_mapc <= 14; t_mapc++) {
		struct profidrive_pacer pacer = { .cycle = U32_MAX - 100 };
		const u32 first = pacer.cycle;

		/* Through the wrap of the cycle's number, with cycles that are left out */
		for (u32 n = 0; n < 500; n += n % 50 ? 1 : 3)
			KUNIT_ASSERT_EQ(test, profidrive_next_sign(&pacer, first + n, t_mapc),
					1 + n / t_mapc % 15);
	}
}

/*
 * A hex digit for each cycle's sign of life, or a blank where no reply came. Below it
 * the verdict: + alive, m missed, f failing, - unlocked.
 */
#define LOCKING		"123456789abcdef1"
#define LOCKED		"---------------+"

static const struct sign_row {
	const char *name;
	u8 tolerated;
	const char *signs;
	const char *verdicts;
} sign_rows[] = {
	{ "it locks after one clean pass", 1, "000789abcdef12345678",
					      "------------------++" },
	{ "zero never locks", 255, "00000000000000000000",
				   "--------------------" },
	{ "one failure is tolerated", 1, LOCKING "23956",
					 LOCKED  "++m++" },
	{ "none is tolerated", 0, LOCKING "23956",
				  LOCKED  "++---" },
	{ "a second within ten cycles trips", 1, LOCKING "03456789ab0de",
						 LOCKED  "m+++++++++---" },
	{ "a second after ten does not", 1, LOCKING "03456789abc0e",
					    LOCKED  "m++++++++++m+" },
	{ "stuck", 1, LOCKING "1111",
		      LOCKED  "m---" },
	{ "stuck is never alive, however much is tolerated", 255, LOCKING "11111111111111111",
								  LOCKED  "mffffffffffffffff" },
	{ "skipping is never alive, however much is tolerated", 255, LOCKING "3579bdf2468ace135",
								     LOCKED  "mffffffffffffffff" },
	{ "one cycle behind", 2, LOCKING "12345",
				 LOCKED  "mf---" },
	{ "it counts on through lost replies", 0, LOCKING "2  56",
						  LOCKED  "+  ++" },
	{ "a whole period unseen proves nothing", 1, LOCKING "              12",
						     LOCKED  "              --" },
};

KUNIT_ARRAY_PARAM_DESC(signs, sign_rows, name);

static void watches_the_slaves_sign_of_life(struct kunit *test)
{
	static const char letters[] = {
		[PROFIDRIVE_ALIVE] = '+', [PROFIDRIVE_MISSED] = 'm',
		[PROFIDRIVE_FAILING] = 'f', [PROFIDRIVE_UNLOCKED] = '-',
	};
	const struct sign_row *row = test->param_value;
	struct profidrive_monitor monitor = {};
	char verdicts[64] = "";

	for (u32 i = 0; row->signs[i]; i++)
		verdicts[i] = row->signs[i] == ' ' ? ' ' :
			      letters[profidrive_check_sign(&monitor, hex_to_bin(row->signs[i]),
							    U32_MAX - 17 + i, row->tolerated)];
	KUNIT_EXPECT_STREQ(test, verdicts, row->verdicts);
}

/* Bits 15 to 8 of G1_STW in each cycle until the pulse is done, and of the G1_ZSW that answers */
static const struct pulse_row {
	const char *name;
	enum profidrive_wish wish;
	u32 t_mapc;
	const char *control;
	const char *status;
} pulse_rows[] = {
	{ "preset", PROFIDRIVE_SET, 1, "00 00 10 10 10 00 00 00",
				       "20 20 20 20 30 30 30 20" },
	{ "a relative one has its mode before the edge", PROFIDRIVE_SHIFT, 1, "08 08 18 18 08 08",
									      "20 20 20 30 30 20" },
	{ "an old confirmation must go first", PROFIDRIVE_SET, 1, "00 00 00 00 10 10 00 00",
								  "30 30 30 20 20 30 30 20" },
	{ "each level outlasts T_MAPC", PROFIDRIVE_SET, 2, "00 00 00 10 10 10 00 00 00",
							   "20 20 20 30 30 30 20 20 20" },
	{ "acknowledge", PROFIDRIVE_ACKNOWLEDGE, 1, "00 00 80 80 80 80 00 00",
						    "80 80 80 88 88 20 20 20" },
	{ "an acknowledge ends when the device says so", PROFIDRIVE_ACKNOWLEDGE, 1,
	  "00 00 80 80 00 00 00 00",
	  "20 20 28 28 28 28 28 20" },
	{ "park", PROFIDRIVE_PARK, 1, "40 40 40",
				      "20 20 40" },
	{ "unpark", PROFIDRIVE_UNPARK, 1, "00 00 00",
					  "40 40 20" },
};

KUNIT_ARRAY_PARAM_DESC(pulses, pulse_rows, name);

static u16 high_byte(const char *hex)
{
	return hex_to_bin(hex[0]) << 12 | hex_to_bin(hex[1]) << 8;
}

static void shakes_hands(struct kunit *test)
{
	const struct pulse_row *row = test->param_value;
	struct profidrive_pulse pulse = { .wish = row->wish };

	for (size_t at = 0; at < strlen(row->control); at += 3) {
		KUNIT_ASSERT_NE(test, pulse.level, PROFIDRIVE_DONE);
		KUNIT_ASSERT_EQ(test, profidrive_pulse_bits(&pulse), high_byte(row->control + at));
		profidrive_pulse_advance(&pulse, high_byte(row->status + at), row->t_mapc);
	}
	KUNIT_EXPECT_EQ(test, pulse.level, PROFIDRIVE_DONE);
}

static unsigned int count_edges(enum profidrive_wish wish, u16 status)
{
	struct profidrive_pulse pulse = { .wish = wish };
	unsigned int edges = 0;

	for (unsigned int cycle = 0; cycle < 1000; cycle++) {
		u16 before = profidrive_pulse_bits(&pulse);

		profidrive_pulse_advance(&pulse, status, 1);
		edges += !!(profidrive_pulse_bits(&pulse) & ~before);
	}
	return edges;
}

static void only_an_ignored_acknowledge_is_repeated(struct kunit *test)
{
	KUNIT_EXPECT_GT(test, count_edges(PROFIDRIVE_ACKNOWLEDGE, 0x8000), 1);
	KUNIT_EXPECT_EQ(test, count_edges(PROFIDRIVE_ACKNOWLEDGE, 0x8800), 1);
	KUNIT_EXPECT_EQ(test, count_edges(PROFIDRIVE_SET, 0x2000), 1);
	KUNIT_EXPECT_EQ(test, count_edges(PROFIDRIVE_SHIFT, 0x2000), 1);
}

static struct kunit_case profidrive_cases[] = {
	KUNIT_CASE_PARAM(reads_its_parameters, setups_gen_params),
	KUNIT_CASE_PARAM(decodes_positions, positions_gen_params),
	KUNIT_CASE(an_error_is_named_and_acknowledged),
	KUNIT_CASE(builds_parameter_requests),
	KUNIT_CASE(takes_only_a_whole_answer_to_its_own_request),
	KUNIT_CASE_PARAM(reads_the_sensor_format, formats_gen_params),
	KUNIT_CASE(our_sign_of_life_steps_every_t_mapc),
	KUNIT_CASE_PARAM(watches_the_slaves_sign_of_life, signs_gen_params),
	KUNIT_CASE_PARAM(shakes_hands, pulses_gen_params),
	KUNIT_CASE(only_an_ignored_acknowledge_is_repeated),
	{}
};

static struct kunit_suite profidrive_suite = {
	.name = "profidrive",
	.test_cases = profidrive_cases,
};

kunit_test_suite(profidrive_suite);

MODULE_DESCRIPTION("Tests of the PROFIdrive codec");
MODULE_LICENSE("GPL");

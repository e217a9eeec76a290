// SPDX-License-Identifier: GPL-2.0-only
/* The frame codec and the receiver: worked frames, and properties of seeded random ones. */
#include <kunit/test.h>
#include <linux/prandom.h>

#include "../../driver/profibus/frame.c"
#include "../../driver/profibus/receiver.c"
#include "bench.h"

#define NONE	FDL_NO_SAP
#define ROUNDS	2000

static const struct worked {
	const char *name;
	const char *bytes;
	struct fdl_frame frame;
} worked_frames[] = {
	{ "token", "DC 03 02", { FDL_TOKEN, 3, 2, 0, NONE, NONE, 0 } },
	{ "short acknowledge", "E5", { FDL_ACK, 0, 0, 0, NONE, NONE, 0 } },
	{ "FDL status", "10 06 02 49 51 16", { FDL_REQUEST, 6, 2, 0x49, NONE, NONE, 0 } },
	{ "its reply", "10 02 03 20 25 16", { FDL_REPLY, 2, 3, 0x20, NONE, NONE, 0 } },
	{ "Sync and Freeze", "68 07 07 68 FF 82 46 3A 3E 28 01 68 16",
	  { FDL_REQUEST, 127, 2, 0x46, 58, 62, 2 } },
	{ "diagnosis as SD2", "68 0B 0B 68 82 86 08 3E 3C 02 05 00 FF 47 11 E8 16",
	  { FDL_REPLY, 2, 6, 0x08, 62, 60, 6 } },
	{ "diagnosis as SD3", "A2 82 86 08 3E 3C 02 05 00 FF 47 11 E8 16",
	  { FDL_REPLY, 2, 6, 0x08, 62, 60, 6 } },
	{ "MSRD", "68 07 07 68 07 02 57 10 00 20 00 90 16",
	  { FDL_REQUEST, 7, 2, 0x57, NONE, NONE, 4 } },
	{ "publisher", "68 0F 0F 68 7F 07 08 50 00 20 00 00 91 A2 80 00 01 23 45 1A 16",
	  { FDL_REPLY, 127, 7, 0x08, NONE, NONE, 12 } },
	{ "Set_Slave_Add", "68 09 09 68 FD 82 6D 37 3E 08 0F 0E 00 86 16",
	  { FDL_REQUEST, 125, 2, 0x6d, 55, 62, 4 } },
};

KUNIT_ARRAY_PARAM_DESC(worked, worked_frames, name);

static bool same_header(const struct fdl_frame *a, const struct fdl_frame *b)
{
	return a->kind == b->kind && a->da == b->da && a->sa == b->sa && a->fc == b->fc &&
	       a->dsap == b->dsap && a->ssap == b->ssap && a->len == b->len;
}

static void worked_frame_decodes_and_encodes(struct kunit *test)
{
	const struct worked *row = test->param_value;
	u8 bytes[FDL_MAX_FRAME], again[FDL_MAX_FRAME];
	int len = bench_parse(row->bytes, bytes);
	struct fdl_frame frame;

	KUNIT_ASSERT_EQ(test, fdl_decode(&frame, bytes, len), len);
	KUNIT_EXPECT_TRUE(test, same_header(&frame, &row->frame));
	if (frame.len)
		KUNIT_EXPECT_PTR_EQ(test, frame.data, &bytes[len - 2 - frame.len]);
	if (bytes[0] == FDL_SD3)
		return;
	KUNIT_EXPECT_EQ(test, fdl_encode(&frame, again), len);
	KUNIT_EXPECT_MEMEQ(test, again, bytes, len);
}

static void malformed_frames_are_refused(struct kunit *test)
{
	static const char *const frames[] = {
		"68 03 03 68 06 02 49 51 16",		/* LE below 4 */
		"68 FA FA 68",				/* LE above 249 */
		"10 86 02 49 D1 16",			/* a SAP with no room */
		"68 05 05 68 86 82 6D 7C 3E 2F 16",	/* a segment address */
		"10 02 7F 00 81 16",			/* from the broadcast address */
		"DC 7F 02",
		"E7 A7 DA",
	};
	struct fdl_frame frame;
	u8 bytes[16];

	for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
		KUNIT_EXPECT_EQ_MSG(test, fdl_decode(&frame, bytes, bench_parse(frames[i], bytes)),
				    -EPROTO, "%s", frames[i]);
}

struct sample {
	struct fdl_frame frame;
	u8 data[PROFIBUS_MAX_DATA];
	u8 bytes[FDL_MAX_FRAME];
	int len;
};

static u32 below(struct rnd_state *random, u32 limit)
{
	return prandom_u32_state(random) % limit;
}

static void make_sample(struct rnd_state *random, struct sample *sample)
{
	struct fdl_frame *frame = &sample->frame;

	frame->da = below(random, 128);
	frame->sa = below(random, 127);
	frame->fc = below(random, 128);
	frame->kind = frame->fc & 0x40 ? FDL_REQUEST : FDL_REPLY;
	frame->dsap = below(random, 2) ? below(random, 64) : NONE;
	frame->ssap = below(random, 2) ? below(random, 64) : NONE;
	frame->len = below(random, below(random, 4) ? 12 : PROFIBUS_MAX_DATA + 1);
	frame->data = sample->data;
	prandom_bytes_state(random, sample->data, frame->len);
	sample->len = fdl_encode(frame, sample->bytes);
}

static void random_frames_survive_and_no_part_is_a_frame(struct kunit *test)
{
	struct rnd_state random;
	struct fdl_frame frame;
	struct sample sample;

	prandom_seed_state(&random, 1);
	for (int round = 0; round < ROUNDS; round++) {
		make_sample(&random, &sample);
		KUNIT_ASSERT_EQ(test, fdl_decode(&frame, sample.bytes, sample.len), sample.len);
		KUNIT_ASSERT_TRUE(test, same_header(&frame, &sample.frame));
		KUNIT_ASSERT_MEMEQ(test, frame.data, sample.data, frame.len);
		KUNIT_ASSERT_EQ(test, fdl_decode(&frame, sample.bytes, below(&random, sample.len)),
				-EAGAIN);
	}
}

static void any_one_changed_byte_is_noticed(struct kunit *test)
{
	struct rnd_state random;
	struct fdl_frame frame;
	struct sample sample;

	prandom_seed_state(&random, 2);
	for (int round = 0; round < ROUNDS; round++) {
		make_sample(&random, &sample);
		/* A start delimiter is four bits from any other, and left to parity. */
		sample.bytes[1 + below(&random, sample.len - 1)] ^= 1 + below(&random, 255);
		KUNIT_ASSERT_LT(test, fdl_decode(&frame, sample.bytes, sample.len), 0);
	}
}

/* Returns how many intact frames came out, and checks that the last is @sample. */
static int feed(struct kunit *test, struct fdl_receiver *rx, struct rnd_state *random,
		const u8 *bytes, size_t len, const struct sample *sample)
{
	struct fdl_event event;
	int found = 0;

	while (len) {
		size_t taken = fdl_rx_put(rx, bytes, 1 + below(random, len), 0, 0);

		bytes += taken;
		len -= taken;
		while (fdl_rx_next(rx, &event)) {
			if (event.damage != FDL_INTACT)
				continue;
			KUNIT_ASSERT_EQ(test, event.len, sample->len);
			KUNIT_ASSERT_MEMEQ(test, event.bytes, sample->bytes, event.len);
			found++;
		}
	}
	return found;
}

static void receiver_takes_any_pieces_and_recovers_from_noise(struct kunit *test)
{
	struct fdl_receiver *rx = kunit_kzalloc(test, sizeof(*rx), GFP_KERNEL);
	struct rnd_state random;
	struct sample sample;
	u8 noise[20];

	KUNIT_ASSERT_NOT_NULL(test, rx);
	prandom_seed_state(&random, 3);
	for (int round = 0; round < ROUNDS / 4; round++) {
		int found;

		make_sample(&random, &sample);
		KUNIT_ASSERT_EQ(test, feed(test, rx, &random, sample.bytes, sample.len, &sample),
				1);

		/* What looks like a start may hold frames back for a while, but loses none. */
		prandom_bytes_state(&random, noise, sizeof(noise));
		noise[0] = 0;
		found = feed(test, rx, &random, noise, sizeof(noise), &sample);
		for (int i = 0; i < 5; i++)
			found += feed(test, rx, &random, sample.bytes, sample.len, &sample);
		KUNIT_ASSERT_EQ(test, found, 5);
	}
}

static struct kunit_case frame_cases[] = {
	KUNIT_CASE_PARAM(worked_frame_decodes_and_encodes, worked_gen_params),
	KUNIT_CASE(malformed_frames_are_refused),
	KUNIT_CASE(random_frames_survive_and_no_part_is_a_frame),
	KUNIT_CASE(any_one_changed_byte_is_noticed),
	KUNIT_CASE(receiver_takes_any_pieces_and_recovers_from_noise),
	{}
};

static struct kunit_suite frame_suite = {
	.name = "profibus-frame",
	.test_cases = frame_cases,
};

kunit_test_suite(frame_suite);

MODULE_DESCRIPTION("Tests of the PROFIBUS frame codec");
MODULE_LICENSE("GPL");

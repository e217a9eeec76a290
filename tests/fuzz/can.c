// SPDX-License-Identifier: GPL-2.0-only
/*
 * The reassembly of a Temposonics position message. The input has the magnet count,
 * the format, and a piece for each frame. Only a whole set, in order, may be taken.
 */
#include "can/blocks.h"
#include "tests/fuzz/fuzz.h"

static s32 expected_position(const u8 *bytes, struct tempo_format format)
{
	s32 counts = bytes[format.little_endian ? 2 : 0] * 0x10000 + bytes[1] * 0x100 +
		     bytes[format.little_endian ? 0 : 2];

	return format.is_signed && counts >= 0x800000 ? counts - 0x1000000 : counts;
}

static void check_taken(const struct tempo_blocks *blocks, struct input frames)
{
	for (unsigned int magnet = 0; magnet < blocks->magnets; magnet += 2) {
		struct input frame = take_piece(&frames, CANFD_MAX_DLEN);
		unsigned int here = min(blocks->magnets - magnet, 2u);

		require(frame.len >= 2 + 3 * here && frame.len <= CAN_MAX_DLEN);
		require(frame.data[0] == magnet / 2 + 1);
		for (unsigned int i = 0; i < here; i++)
			require(blocks->position[magnet + i] ==
				expected_position(frame.data + 2 + 3 * i, blocks->format));
	}
	require(!frames.len);
}

static void read_as_reply(struct input piece, canid_t id)
{
	struct can_frame frame = { .can_id = id, .len = min_t(size_t, piece.len, CAN_MAX_DLEN) };
	struct tempo_service reply;

	memcpy(frame.data, piece.data, frame.len);
	if (tempo_decode_reply(&frame, &reply))
		require(reply.setting < TEMPO_SETTINGS);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input input = { data, size }, frames;
	unsigned int magnets = take_byte(&input) % TEMPO_MAGNETS + 1;
	u8 format = take_byte(&input);
	struct tempo_blocks blocks;

	tempo_blocks_start(&blocks, magnets, (struct tempo_format){ format & 1, format & 2 });
	for (frames = input; input.len;) {
		struct input piece = take_piece(&input, CANFD_MAX_DLEN);
		u8 *bytes = exact_copy(piece, piece.len);

		tempo_blocks_add(&blocks, bytes, piece.len);
		free(bytes);
		read_as_reply(piece, format & 4 ? TEMPO_ID_NODE_REPLY : TEMPO_ID_SETTING_REPLY);
	}
	if (tempo_blocks_flaw(&blocks))
		require(tempo_flaw_text(tempo_blocks_flaw(&blocks)));
	else
		check_taken(&blocks, frames);
	return 0;
}

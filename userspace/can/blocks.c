// SPDX-License-Identifier: GPL-2.0-only
#include "can/blocks.h"

#define HEADER_BYTES	2
#define POSITION_BYTES	3

/* The manual shows byte 1 only for 30 magnets, so it may be a constant. */
#define MOST_BLOCKS	0x0f

static const struct {
	const char *key;
	const char *text;
} flaws[TEMPO_FLAWS] = {
	[TEMPO_FLAW_GAP] = { "gaps", "a block is missing" },
	[TEMPO_FLAW_REPEAT] = { "repeats", "a block came twice" },
	[TEMPO_FLAW_ORDER] = { "wrong_order", "the blocks came in the wrong order" },
	[TEMPO_FLAW_LATE] = { "late",
			      "the answer is late; raise poll_us, latency_us or max_age_ms" },
	[TEMPO_FLAW_LENGTH] = { "wrong_length", "a frame has the wrong length; check magnets" },
	[TEMPO_FLAW_HEADER] = { "wrong_header",
				"the block numbers do not fit the magnet count; check magnets" },
};

static unsigned int block_count(const struct tempo_blocks *blocks)
{
	return DIV_ROUND_UP(blocks->magnets, 2);
}

void tempo_blocks_start(struct tempo_blocks *blocks, unsigned int magnets,
			struct tempo_format format)
{
	*blocks = (struct tempo_blocks){ .magnets = magnets, .format = format };
}

static s32 decode_position(const u8 *bytes, struct tempo_format format)
{
	u32 counts = format.little_endian ? bytes[2] << 16 | get_unaligned_le16(bytes) :
					    bytes[0] << 16 | get_unaligned_be16(bytes + 1);

	return format.is_signed ? sign_extend32(counts, 23) : (s32)counts;
}

static enum tempo_flaw take_block(struct tempo_blocks *blocks, const u8 *data, size_t len)
{
	unsigned int number, first, here;
	u16 before = blocks->seen;

	if (len < HEADER_BYTES)
		return TEMPO_FLAW_LENGTH;
	number = data[0];
	if (number < 1 || number > block_count(blocks))
		return TEMPO_FLAW_HEADER;

	blocks->seen |= BIT(number);
	if (!before)
		blocks->total = data[1];
	if (data[1] != blocks->total || (data[1] != block_count(blocks) && data[1] != MOST_BLOCKS))
		return TEMPO_FLAW_HEADER;

	/* With an odd count, the last block may or may not have its spare half. */
	first = 2 * (number - 1);
	here = min(blocks->magnets - first, 2u);
	if (len < HEADER_BYTES + here * POSITION_BYTES || len > CAN_MAX_DLEN)
		return TEMPO_FLAW_LENGTH;

	if (before & BIT(number))
		return TEMPO_FLAW_REPEAT;
	if (before >> number)
		return TEMPO_FLAW_ORDER;
	if (blocks->seen != GENMASK(number, 1))
		return TEMPO_FLAW_GAP;

	for (unsigned int i = 0; i < here; i++)
		blocks->position[first + i] =
			decode_position(data + HEADER_BYTES + i * POSITION_BYTES, blocks->format);
	return TEMPO_FLAW_NONE;
}

void tempo_blocks_add(struct tempo_blocks *blocks, const u8 *data, size_t len)
{
	enum tempo_flaw flaw = take_block(blocks, data, len);

	if (!blocks->flaw || (blocks->flaw == TEMPO_FLAW_GAP && flaw == TEMPO_FLAW_ORDER))
		blocks->flaw = flaw;
}

bool tempo_blocks_ended(const struct tempo_blocks *blocks)
{
	return blocks->seen & BIT(block_count(blocks));
}

enum tempo_flaw tempo_blocks_flaw(const struct tempo_blocks *blocks)
{
	if (blocks->flaw)
		return blocks->flaw;
	return tempo_blocks_ended(blocks) ? TEMPO_FLAW_NONE : TEMPO_FLAW_LATE;
}

const char *tempo_flaw_key(enum tempo_flaw flaw)
{
	return flaws[flaw].key;
}

const char *tempo_flaw_text(enum tempo_flaw flaw)
{
	return flaws[flaw].text;
}

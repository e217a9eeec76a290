/* SPDX-License-Identifier: GPL-2.0-only */
/* Putting the blocks of a position message together. No I/O, and no time. */
#ifndef CAN_BLOCKS_H
#define CAN_BLOCKS_H

#include "can/protocol.h"

/* Why a set of blocks is dropped */
enum tempo_flaw {
	TEMPO_FLAW_NONE,
	TEMPO_FLAW_GAP,
	TEMPO_FLAW_REPEAT,
	TEMPO_FLAW_ORDER,
	TEMPO_FLAW_LATE,
	TEMPO_FLAW_LENGTH,
	TEMPO_FLAW_HEADER,
	TEMPO_FLAWS,
};

/* How the three bytes of a position are read; the manual does not say. */
struct tempo_format {
	bool little_endian;
	bool is_signed;
};

/**
 * struct tempo_blocks - the answer to one poll
 * @magnets: how many it must have
 * @format: of the positions
 * @seen: bit k for block k, from 1
 * @total: byte 1 of the first block that came
 * @flaw: the first that was found. A gap becomes a wrong order if the block follows.
 * @position: of each magnet, in counts
 */
struct tempo_blocks {
	unsigned int magnets;
	struct tempo_format format;
	u16 seen;
	u8 total;
	enum tempo_flaw flaw;
	s32 position[TEMPO_MAGNETS];
};

/* @magnets is 1 to TEMPO_MAGNETS. */
void tempo_blocks_start(struct tempo_blocks *blocks, unsigned int magnets,
			struct tempo_format format);

/* Take the data of one frame: any @len bytes. */
void tempo_blocks_add(struct tempo_blocks *blocks, const u8 *data, size_t len);

/* Whether the last block has come, whatever else has */
bool tempo_blocks_ended(const struct tempo_blocks *blocks);

/* What is wrong if no more comes. The positions may be used only if nothing is. */
enum tempo_flaw tempo_blocks_flaw(const struct tempo_blocks *blocks);

/* The name of its counter, and words for people */
const char *tempo_flaw_key(enum tempo_flaw flaw);
const char *tempo_flaw_text(enum tempo_flaw flaw);

#endif

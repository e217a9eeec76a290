/* SPDX-License-Identifier: GPL-2.0-only */
/* The fewest reads that fetch all of a ring's inputs, with no word split between two. */
#ifndef K3_PLAN_H
#define K3_PLAN_H

#include "k3/config.h"

struct k3_block {
	u32 address;
	u32 length;
	u8 bytes[K3_MAX_TRANSFER];
};

/**
 * struct k3_plan - the reads of one poll
 * @blocks: in order. The words that vouch for the inputs are never read after them, so inputs
 *	are at least as new as the ring cycle that those words tell of.
 * @count: of @blocks
 * @has_gaps: a block takes in words that are not ours, which a server may refuse
 */
struct k3_plan {
	struct k3_block *blocks;
	size_t count;
	bool has_gaps;
};

void k3_plan_build(struct k3_plan *plan, const struct k3_config *config, bool bridge_gaps);
void k3_plan_free(struct k3_plan *plan);

/* An encoder's four bytes */
const u8 *k3_plan_input(const struct k3_plan *plan, u32 address);

/* The two bytes of the status word, the heartbeat or an ID */
const u8 *k3_plan_word(const struct k3_plan *plan, u32 address);

#endif

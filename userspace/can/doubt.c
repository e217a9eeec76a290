// SPDX-License-Identifier: GPL-2.0-only
/*
 * Whole sets with a good status that are still no positions. The manual gives neither the
 * sign nor the byte order, and a transducer that is known only by its identifiers cannot be
 * asked for its magnet count. What the config leaves open is held against the numbers here.
 */
#include "can/transducer.h"

#define WORD_BITS	GENMASK(23, 0)
#define TOP_BIT		BIT(23)

/* Two neighbouring magnets of one rod are taken to be nearer than this. */
#define FARTHEST_UM	(20LL * 1000 * 1000)

/* A step speaks for one byte order if the other makes it this many times as long. */
#define CLEARLY		16

/* A single step of that kind may be a real leap, as between two slow polls. */
#define OBJECTIONS	2

bool tempo_count_is_open(const struct tempo_config *config)
{
	return config->serial == TEMPO_UNKNOWN && config->setting[TEMPO_NODE] == TEMPO_UNKNOWN &&
	       config->setting[TEMPO_MAGNET_COUNT] % 2 == 0;
}

/* Magnets are numbered along the rod, so the last one carries on from those before it. */
static bool last_is_spare(const struct tempo_transducer *t)
{
	const s32 *last = &t->exchange.blocks.position[t->axes - 1];
	s64 gap = last[0] - last[-1];

	if (!gap || llabs(gap) * t->config.resolution_um > FARTHEST_UM)
		return true;
	if (t->axes == 2)
		return !last[0];
	return (gap > 0) != (last[-1] > last[-2]);
}

static s32 swap_order(u32 word)
{
	return (word & 0xff) << 16 | (word & 0xff00) | word >> 16;
}

/* Take the next position of the first magnet. Returns whether the byte order is in doubt. */
static bool follow_order(struct tempo_order *order, u32 word)
{
	s32 step = abs((s32)word - (s32)order->word);
	s32 swapped_step = abs(swap_order(word) - swap_order(order->word));
	bool is_step = order->has_word && step;

	order->has_word = true;
	order->word = word;
	if (is_step && step <= U8_MAX && swapped_step > CLEARLY * step) {
		order->proven = true;
		order->objections = 0;
	} else if (is_step && !order->proven && step > CLEARLY * swapped_step) {
		order->objections = min(order->objections + 1, (unsigned int)OBJECTIONS);
		return true;
	}
	return order->objections == OBJECTIONS;
}

static bool has_top_bit(const struct tempo_transducer *t)
{
	for (unsigned int magnet = 0; magnet < t->axes; magnet++)
		if (t->exchange.blocks.position[magnet] & TOP_BIT)
			return true;
	return false;
}

/* If it does, the transducer is in fault, for a reason that names the key to settle it. */
bool tempo_doubts_set(struct tempo_poller *poller, struct tempo_transducer *t)
{
	const struct tempo_config *config = &t->config;

	if (!config->order_stated &&
	    follow_order(&t->order, t->exchange.blocks.position[0] & WORD_BITS))
		tempo_set_state(poller, t, ENCBUS_FAULT,
				"magnet 1 moves as if its low byte came first; state byte_order in the config");
	else if (tempo_count_is_open(config) && last_is_spare(t))
		tempo_set_state(poller, t, ENCBUS_FAULT,
				"magnet %u reads like the spare half of a block; check magnets, or give node or serial to have it verified",
				t->axes);
	else if (!config->sign_stated && has_top_bit(t))
		tempo_set_state(poller, t, ENCBUS_FAULT,
				"a position has its top bit set, and may be negative; state signed in the config%s",
				config->order_stated ? "" : ", and check byte_order");
	else
		return false;
	return true;
}

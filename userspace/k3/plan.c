// SPDX-License-Identifier: GPL-2.0-only
#include "k3/plan.h"
#include "util/alloc.h"

/* Other devices' inputs that are cheaper to read than to pass over with another request */
#define MAX_GAP_BYTES	32

struct span {
	u32 address;
	u32 length;
};

static int by_address(const void *a, const void *b)
{
	const struct span *left = a, *right = b;

	return (left->address > right->address) - (left->address < right->address);
}

static void add_blocks(struct k3_plan *plan, struct span *spans, size_t count, u32 max_gap)
{
	struct k3_block *block = NULL;

	qsort(spans, count, sizeof(*spans), by_address);
	for (size_t i = 0; i < count; i++) {
		u32 end = spans[i].address + spans[i].length;

		if (!block || spans[i].address > block->address + block->length + max_gap ||
		    end - block->address > K3_MAX_TRANSFER) {
			block = &plan->blocks[plan->count++];
			*block = (struct k3_block){ .address = spans[i].address };
		}
		plan->has_gaps |= spans[i].address > block->address + block->length;
		block->length = max(block->length, end - block->address);
	}
}

/* The inputs come first. Returns how many spans there are in all. */
static size_t list_spans(const struct k3_config *config, struct span *spans)
{
	size_t count = 0;

	for (size_t i = 0; i < config->count; i++)
		spans[count++] = (struct span){ config->members[i].input, K3_WORD_BYTES };
	for (size_t i = 0; i < config->count && config->id_list != K3_NOWHERE; i++)
		spans[count++] = (struct span){ k3_id_address(config, &config->members[i]), 2 };
	if (config->status != K3_NOWHERE)
		spans[count++] = (struct span){ config->status, 2 };
	if (config->heartbeat != K3_NOWHERE)
		spans[count++] = (struct span){ config->heartbeat, 2 };
	return count;
}

void k3_plan_build(struct k3_plan *plan, const struct k3_config *config, bool bridge_gaps)
{
	/* On a card, what lies between may be registers that act when they are read. */
	u32 max_gap = bridge_gaps && config->transport != &k3_image_transport ? MAX_GAP_BYTES : 0;
	size_t room = 2 * config->count + 2, count;
	struct span *spans = xreallocarray(NULL, room, sizeof(*spans));
	struct k3_block *blocks = xreallocarray(NULL, room, sizeof(*blocks));

	*plan = (struct k3_plan){ .blocks = blocks };
	add_blocks(plan, spans, list_spans(config, spans), max_gap);

	if (plan->count > 1) {
		*plan = (struct k3_plan){ .blocks = blocks };
		count = list_spans(config, spans);
		add_blocks(plan, spans + config->count, count - config->count, max_gap);
		add_blocks(plan, spans, config->count, max_gap);
	}
	free(spans);
}

void k3_plan_free(struct k3_plan *plan)
{
	free(plan->blocks);
}

static const u8 *find(const struct k3_block *block, u32 address, size_t length)
{
	if (address < block->address || address + length > block->address + block->length)
		return NULL;
	return block->bytes + (address - block->address);
}

const u8 *k3_plan_input(const struct k3_plan *plan, u32 address)
{
	const u8 *bytes = NULL;

	for (size_t i = plan->count; !bytes && i > 0; i--)
		bytes = find(&plan->blocks[i - 1], address, K3_WORD_BYTES);
	return bytes;
}

const u8 *k3_plan_word(const struct k3_plan *plan, u32 address)
{
	const u8 *bytes = NULL;

	for (size_t i = 0; !bytes && i < plan->count; i++)
		bytes = find(&plan->blocks[i], address, sizeof(u16));
	return bytes;
}

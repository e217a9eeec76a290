// SPDX-License-Identifier: GPL-2.0-only
#include "sim/can/transducer.h"

#define COB_NODE_OUT		2020
#define COB_NODE_IN		2021
#define COB_PARAMETER_OUT	2025
#define COB_PARAMETER_IN	2026

/* In counts: at 5 um, magnets are 100 mm apart and travel 20 mm in a second. */
#define SPACING		20000
#define TRAVEL		4000

void rod_init(struct rod *rod, unsigned int index, u32 seed)
{
	u32 decimal = 97020235 + index, serial = 0;

	for (int shift = 0; decimal; shift += 4, decimal /= 10)
		serial |= decimal % 10 << shift;

	*rod = (struct rod){
		.set = {
			.serial = serial,
			.node = 3 + index,
			.position_id = 0x1e5 - index,
			.status_id = 0x200 + index,
			.magnets = 10,
			.position = 10000,
			.power = true,
			.block = 1,
			.times = 1,
			.late_us = 25000,
		},
		.random = { index, seed, seed >> 16 },
	};
}

static u32 chance(struct rod *rod, u32 outcomes)
{
	return nrand48(rod->random) % outcomes;
}

const struct rod_parcel *rod_peek(const struct rod *rod)
{
	return rod->queued ? &rod->outbox[rod->head] : NULL;
}

void rod_pop(struct rod *rod)
{
	rod->head = (rod->head + 1) % ROD_OUTBOX;
	rod->queued--;
}

static void post(struct rod *rod, canid_t id, const u8 *data, u8 len, s64 due_ns)
{
	struct rod_parcel *parcel = &rod->outbox[(rod->head + rod->queued) % ROD_OUTBOX];

	if (rod->queued == ROD_OUTBOX)
		return;
	rod->queued++;
	*parcel = (struct rod_parcel){
		.frame = { .can_id = id, .len = len },
		.due_ns = due_ns + rod->set.delay_us * NSEC_PER_USEC,
	};
	memcpy(parcel->frame.data, data, len);
}

/* Programming */

static void store(struct rod *rod, s64 *cell, s64 value)
{
	rod->counters.writes++;
	if (!rod->set.eeprom_stuck)
		*cell = value;
}

static void node_service(struct rod *rod, const struct can_frame *frame, s64 now_ns)
{
	u8 reply[6];

	if (frame->len < 5 || get_unaligned_be32(frame->data + 1) != rod->set.serial)
		return;

	memcpy(reply, frame->data, sizeof(reply));
	if (frame->data[0] == 0x01 && frame->len == 5) {
		rod->counters.reads++;
		reply[5] = rod->set.node;
	} else if (frame->data[0] == 0x02 && frame->len == 6) {
		store(rod, &rod->set.node, frame->data[5]);
	} else {
		rod->counters.refused++;
		return;
	}
	post(rod, COB_NODE_OUT, reply, sizeof(reply), now_ns);
}

/* Returns the length of the reply, which starts as a copy of the request; or 0. */
static u8 parameter_service(struct rod *rod, u8 *data, u8 len)
{
	s64 *id = data[1] <= 0x02 ? &rod->set.position_id : &rod->set.status_id;

	switch (data[1] << 4 | len) {
	case 0x012:
	case 0x032:
		rod->counters.reads++;
		put_unaligned_be16(*id, data + 2);
		return 4;
	case 0x024:
	case 0x044:
		if (get_unaligned_be16(data + 2) > CAN_SFF_MASK)
			return 0;
		store(rod, id, get_unaligned_be16(data + 2));
		return 4;
	case 0x052:
		rod->counters.reads++;
		data[2] = rod->set.magnets;
		return 3;
	case 0x063:
		if (data[2] < 1 || data[2] > ROD_MAGNETS)
			return 0;
		/* The magnets on the rod stay as they are. */
		if (!rod->set.eeprom_stuck)
			rod->set.extra += rod->set.magnets - data[2];
		store(rod, &rod->set.magnets, data[2]);
		return 3;
	default:
		return 0;
	}
}

/* Measuring */

static s64 missing_magnet(const struct rod *rod)
{
	return rod->spell == ROD_SPELL_MAGNET || rod->blink == ROD_BLINK_ON ? 1 : rod->set.missing;
}

static s64 fitted(const struct rod *rod)
{
	return rod->set.magnets + rod->set.extra - !!missing_magnet(rod);
}

static u8 faults(const struct rod *rod)
{
	bool broken = rod->set.transducer_fault || rod->spell == ROD_SPELL_FAULT;

	return (fitted(rod) < rod->set.magnets ? ROD_STATUS_TOO_FEW : 0) |
	       (fitted(rod) > rod->set.magnets ? ROD_STATUS_TOO_MANY : 0) |
	       (rod->set.eeprom_fault ? ROD_STATUS_EEPROM : 0) |
	       (broken ? ROD_STATUS_TRANSDUCER : 0);
}

static u32 locate(const struct rod *rod, unsigned int magnet, s64 now_ns)
{
	s64 phase = now_ns / (NSEC_PER_SEC / TRAVEL) + magnet * TRAVEL / 5;
	s64 position = rod->set.position + magnet * SPACING;

	if (rod->set.motion == ROD_COUNT)
		position += rod->counters.position_polls;
	else if (rod->set.motion == ROD_SWEEP)
		position += llabs(phase % (2 * TRAVEL) - TRAVEL);
	return position & GENMASK(23, 0);
}

/* Magnets are told apart only by their order: those behind a missing one move up. */
static u32 measure(struct rod *rod, unsigned int place, s64 now_ns)
{
	s64 missing = missing_magnet(rod);

	if (faults(rod) & ROD_STATUS_TRANSDUCER)
		return chance(rod, BIT(24));
	if (place >= fitted(rod))
		return 0;
	return locate(rod, place + (missing && place + 1 >= missing), now_ns);
}

static unsigned int block_count(const struct rod *rod)
{
	return (rod->set.magnets + 1) / 2;
}

static void post_block(struct rod *rod, unsigned int number, bool cut, s64 now_ns, s64 due_ns)
{
	u8 data[8] = { number, rod->set.total ?: block_count(rod), [5] = 0xa5, 0x5a, 0xa5 };
	u8 len = 2;

	for (unsigned int place = 2 * number - 2; len < 8 && place < rod->set.magnets; place++) {
		u32 counts = measure(rod, place, now_ns);

		for (int byte = 0; byte < 3; byte++)
			data[len++] = counts >> 8 * (rod->set.byte_order ? byte : 2 - byte);
	}
	if (cut)
		len--;
	else if (!rod->set.short_last)
		len = 8;
	post(rod, rod->set.position_id, data, len, due_ns);
}

struct mishap {
	enum rod_mishap kind;
	unsigned int block;
	s64 late_ns;
};

static struct mishap next_mishap(struct rod *rod, s64 now_ns)
{
	struct mishap mishap = {
		.kind = rod->set.fault,
		.block = min_t(s64, rod->set.block, block_count(rod)),
		.late_ns = rod->set.late_us * NSEC_PER_USEC,
	};
	u32 pick;

	if (mishap.kind) {
		rod->counters.mishaps++;
		if (rod->set.times == 1)
			rod->set.fault = ROD_NONE;
		rod->set.times -= rod->set.times > 1;
		return mishap;
	}
	if (chance(rod, 1000) >= rod->set.noise)
		return mishap;

	rod->counters.mishaps++;
	mishap.block = 1 + chance(rod, block_count(rod));
	mishap.late_ns = chance(rod, rod->set.late_us + 1) * (s64)NSEC_PER_USEC;
	pick = 1 + chance(rod, ROD_MISHAPS - 1 + ROD_SPELLS - 1);
	if (pick < ROD_MISHAPS) {
		mishap.kind = pick;
	} else if (!rod->spell) {
		rod->spell = pick - ROD_MISHAPS + 1;
		rod->spell_end_ns = now_ns + mishap.late_ns;
		rod->spell_told = rod->spell == ROD_SPELL_POWER;
	}
	return mishap;
}

static void babble(struct rod *rod, s64 due_ns)
{
	u8 data[8] = { chance(rod, block_count(rod) + 2), block_count(rod) };

	for (size_t i = 2; i < sizeof(data); i++)
		data[i] = chance(rod, 256);
	post(rod, rod->set.position_id, data, chance(rod, 2) ? 8 : chance(rod, 8), due_ns);
}

static void post_blocks(struct rod *rod, const struct mishap *mishap, s64 now_ns)
{
	unsigned int count = block_count(rod);
	unsigned int pair = mishap->kind == ROD_SWAP ? min(mishap->block, count - 1) : 0;
	s64 due_ns = now_ns;

	for (unsigned int turn = 1; turn <= count; turn++) {
		enum rod_mishap kind = turn == mishap->block ? mishap->kind : ROD_NONE;
		unsigned int number = turn;

		if (pair && (turn == pair || turn == pair + 1))
			number = 2 * pair + 1 - turn;
		if (kind == ROD_LATE)
			due_ns += mishap->late_ns;
		if (kind == ROD_BABBLE)
			babble(rod, due_ns);
		if (kind == ROD_REPEAT)
			post_block(rod, number, false, now_ns, due_ns);
		if (kind != ROD_LOSE)
			post_block(rod, number, kind == ROD_CUT, now_ns, due_ns);
	}
}

static void poll_positions(struct rod *rod, s64 now_ns)
{
	struct mishap mishap = next_mishap(rod, now_ns);

	rod->counters.position_polls++;
	rod->truth.healthy = !faults(rod);
	for (unsigned int magnet = 0; magnet < rod->set.magnets; magnet++)
		rod->truth.position[magnet] = locate(rod, magnet, now_ns);

	rod->skip_status = mishap.kind == ROD_NO_STATUS;
	if (rod->spell == ROD_SPELL_POWER)
		rod->queued = 0;
	else if (mishap.kind != ROD_NO_POSITIONS)
		post_blocks(rod, &mishap, now_ns);

	if (rod->blink == ROD_BLINK_ON) {
		rod->blink = ROD_BLINK_NONE;
	} else if (rod->set.blinks && chance(rod, 1000) < rod->set.blinks) {
		rod->counters.mishaps++;
		rod->blink = ROD_BLINK_DUE;
	}
}

static void poll_status(struct rod *rod, s64 now_ns)
{
	u8 status = faults(rod) | rod->set.spare_bits;

	rod->counters.status_polls++;
	rod->spell_told = true;
	if (!rod->skip_status)
		post(rod, rod->set.status_id, &status, 1, now_ns);
	rod->skip_status = false;
	if (rod->blink == ROD_BLINK_DUE)
		rod->blink = ROD_BLINK_ON;
}

bool rod_receive(struct rod *rod, const struct can_frame *frame, s64 now_ns)
{
	u8 data[CAN_MAX_DLEN], len;

	if (rod->spell_told && now_ns >= rod->spell_end_ns)
		rod->spell = ROD_SPELL_NONE;
	if (!rod->set.power || rod->spell == ROD_SPELL_POWER)
		return false;

	if (frame->can_id == (rod->set.position_id | CAN_RTR_FLAG)) {
		poll_positions(rod, now_ns);
		return true;
	}

	if (frame->can_id == (rod->set.status_id | CAN_RTR_FLAG)) {
		poll_status(rod, now_ns);
	} else if (frame->can_id == COB_NODE_IN) {
		node_service(rod, frame, now_ns);
	} else if (frame->can_id == COB_PARAMETER_IN && frame->len &&
		   frame->data[0] == rod->set.node) {
		memcpy(data, frame->data, sizeof(data));
		len = parameter_service(rod, data, frame->len);
		if (len)
			post(rod, COB_PARAMETER_OUT, data, len, now_ns);
		else
			rod->counters.refused++;
	}
	return false;
}

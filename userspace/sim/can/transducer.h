/* SPDX-License-Identifier: GPL-2.0-only */
/* A simulated Temposonics multi-magnet transducer. No I/O: frames in, frames queued. */
#ifndef SIM_CAN_TRANSDUCER_H
#define SIM_CAN_TRANSDUCER_H

#include <linux/can.h>

#include "driver/portable.h"

#define ROD_MAGNETS	30
#define ROD_OUTBOX	128

/* The manual's drawing of the status byte is not legible, so these places are ours. */
#define ROD_STATUS_TOO_FEW	BIT(0)
#define ROD_STATUS_TOO_MANY	BIT(1)
#define ROD_STATUS_EEPROM	BIT(2)
#define ROD_STATUS_TRANSDUCER	BIT(3)

enum rod_motion {
	ROD_SWEEP,
	ROD_STILL,
	ROD_COUNT,
};

/* What can go wrong with the answer to one poll */
enum rod_mishap {
	ROD_NONE,
	ROD_LOSE,
	ROD_REPEAT,
	ROD_SWAP,
	ROD_LATE,
	ROD_CUT,
	ROD_BABBLE,
	ROD_NO_POSITIONS,
	ROD_NO_STATUS,
	ROD_MISHAPS,
};

/* What can go wrong for a while, by chance */
enum rod_spell {
	ROD_SPELL_NONE,
	ROD_SPELL_MAGNET,
	ROD_SPELL_FAULT,
	ROD_SPELL_POWER,
	ROD_SPELLS,
};

/*
 * A blink is the fault that is hardest to notice. A magnet goes missing right after a status
 * has been sent, and is back right after the next positions have been measured.
 */
enum rod_blink {
	ROD_BLINK_NONE,
	ROD_BLINK_DUE,
	ROD_BLINK_ON,
};

/* All that can be set by name; settings.c has the meanings. */
struct rod_settings {
	s64 serial, node, position_id, status_id, magnets;
	s64 motion, position, byte_order, total, short_last, spare_bits, delay_us;
	s64 power, missing, extra, transducer_fault, eeprom_fault, eeprom_stuck;
	s64 fault, block, times, late_us, noise, blinks;
};

struct rod_counters {
	u64 position_polls;
	u64 status_polls;
	u64 reads;
	u64 writes;
	u64 refused;
	u64 mishaps;
};

/**
 * struct rod_truth - where the magnets were at the last poll
 * @healthy: the answer was meant to show that
 * @position: of each programmed magnet
 */
struct rod_truth {
	bool healthy;
	u32 position[ROD_MAGNETS];
};

/**
 * struct rod - one transducer
 * @set: its EEPROM, its surroundings and its faults
 * @counters: since the start
 * @truth: see there
 * @random: state for nrand48()
 * @spell: lasts until @spell_end_ns, and unless it is of power until a status has told of it
 * @spell_end_ns: see @spell
 * @spell_told: see @spell
 * @blink: see there
 * @skip_status: the next poll of the status gets no answer
 * @outbox: a ring of frames that leave in order, none before its time
 * @head: the index of the first
 * @queued: how many there are
 */
struct rod {
	struct rod_settings set;
	struct rod_counters counters;
	struct rod_truth truth;
	unsigned short random[3];
	enum rod_spell spell;
	s64 spell_end_ns;
	bool spell_told;
	enum rod_blink blink;
	bool skip_status;
	struct rod_parcel {
		struct can_frame frame;
		s64 due_ns;
	} outbox[ROD_OUTBOX];
	unsigned int head;
	unsigned int queued;
};

/* Number 0 is the manual's example; each further one has the next numbers. */
void rod_init(struct rod *rod, unsigned int index, u32 seed);

/* Take a frame from the bus. Returns whether it was a poll for positions, and @truth is new. */
bool rod_receive(struct rod *rod, const struct can_frame *frame, s64 now_ns);

/* The next frame to leave, or NULL */
const struct rod_parcel *rod_peek(const struct rod *rod);
void rod_pop(struct rod *rod);

/* Apply all of "KEY=VALUE ...", parted by commas or blanks; or none, and fill @error. */
bool rod_configure(struct rod *rod, const char *text, char *error, size_t size);

/* Print its settings and counters on one line, as KEY=VALUE. */
void rod_describe(const struct rod *rod, FILE *stream);

#endif

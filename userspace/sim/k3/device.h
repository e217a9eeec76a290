/* SPDX-License-Identifier: GPL-2.0-only */
/* A TR-Electronic K3 encoder, from its manual. It does no I/O. */
#ifndef SIM_K3_DEVICE_H
#define SIM_K3_DEVICE_H

#include "driver/portable.h"

enum tr_parameter {
	TR_STEPS = 1,
	TR_TURNS,
	TR_CODING,
	TR_PRESET,
	TR_SHIFT,
	TR_OFFSET,
	TR_RESET,
};

/* The rating plate */
#define TR_MAX_STEPS	8192
#define TR_MAX_TURNS	4096

enum tr_mode {
	TR_OPERATION,
	TR_RECEIVING,		/* parameters */
	TR_PROCESSING,		/* one of them */
	TR_ENABLING,
	TR_SHIFTING,
	TR_MALFUNCTION,
};

/**
 * struct tr_timing - how long the firmware takes
 * @scan_ns: between two looks at the control word
 * @ack_ns: to process a parameter
 * @store_ns: to write the EEPROM
 */
struct tr_timing {
	s64 scan_ns;
	s64 ack_ns;
	s64 store_ns;
};

/**
 * struct tr_quirks - behaviour that the manual leaves open, and defects
 * @no_read_back: read-back is ignored
 * @echo: an acknowledgment carries the value, as in the manual's example 2
 * @quick_shift: a zero shift does not show parameterization
 * @sticky: enabling does not clear a malfunction; only a parameterization does
 * @deaf: the control word is ignored
 * @jumping: position jumps are reported
 * @worn_out: writing the EEPROM fails
 */
struct tr_quirks {
	bool no_read_back;
	bool echo;
	bool quick_shift;
	bool sticky;
	bool deaf;
	bool jumping;
	bool worn_out;
};

/**
 * struct tr_counters - what the host has made it do
 * @transfers: of parameters
 * @stores: writes to the EEPROM
 * @shifts: zero shifts that the host commanded
 * @aborts: of a parameterization
 * @read_backs: requests
 * @breaches: a value that came with its number, or a number that came twice
 */
struct tr_counters {
	u64 transfers;
	u64 stores;
	u64 shifts;
	u64 aborts;
	u64 read_backs;
	u64 breaches;
};

/**
 * struct tr_device - one encoder
 * @timing: see there
 * @quirks: likewise
 * @counters: likewise
 * @eeprom: parameters 1 to 6 by number, as they go over the bus
 * @angle: of the shaft, in turns clockwise
 * @rpm: its speed
 * @mode: of the firmware
 * @malfunction: the code, in TR_MALFUNCTION
 * @staged: parameters that are not yet enabled
 * @received: a bit for the number of each
 * @taken: the number of the latest
 * @acknowledged: the number that the status word shows
 * @control: the word at the firmware's last look
 * @scan_ns: when it looks next
 * @busy_ns: when the present mode's work is done
 * @angle_ns: the time of @angle
 */
struct tr_device {
	struct tr_timing timing;
	struct tr_quirks quirks;
	struct tr_counters counters;
	u32 eeprom[TR_RESET];
	double angle;
	double rpm;

	enum tr_mode mode;
	unsigned int malfunction;
	u32 staged[TR_RESET];
	u32 received;
	unsigned int taken;
	unsigned int acknowledged;
	u32 control;
	s64 scan_ns;
	s64 busy_ns;
	s64 angle_ns;
};

/* As it leaves the factory, at rest at position 0 */
void tr_init(struct tr_device *device, const struct tr_timing *timing, s64 now_ns);

/* The shaft turns whether or not the ring runs. */
void tr_turn(struct tr_device *device, s64 now_ns);

/* The two words of a ring cycle */
u32 tr_status(const struct tr_device *device);
void tr_control(struct tr_device *device, u32 control, s64 now_ns);

/* What the position is, and whether the status word now vouches for it */
s32 tr_position(const struct tr_device *device);
bool tr_is_measuring(const struct tr_device *device);

/* Turn the shaft to where the position is @position. */
void tr_move_to(struct tr_device *device, s32 position);

s32 tr_stored(const struct tr_device *device, enum tr_parameter number);

/* Change the EEPROM behind the host's back. Returns false if the result would be invalid. */
bool tr_store(struct tr_device *device, enum tr_parameter number, s32 value);

/* Replace the whole EEPROM, likewise. */
bool tr_load(struct tr_device *device, const u32 *eeprom);

/* Give it the factory's parameters, likewise. */
void tr_load_factory(struct tr_device *device);

void tr_press_button(struct tr_device *device, bool five_seconds);
void tr_power_up(struct tr_device *device);

/* Enter a malfunction; with code 0, leave it. */
void tr_break(struct tr_device *device, unsigned int code);

#endif

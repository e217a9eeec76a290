/* SPDX-License-Identifier: GPL-2.0-only */
/* What an encoder is and what it delivers, on any bus. */
#ifndef ENCBUS_SAMPLE_H
#define ENCBUS_SAMPLE_H

#include "../portable.h"

#define ENCBUS_AXES	30

enum encbus_state {
	ENCBUS_OK,
	ENCBUS_STARTING,
	ENCBUS_OFFLINE,
	ENCBUS_FAULT,
};

enum encbus_quantity {
	ENCBUS_POSITION,
	ENCBUS_SPEED,
	ENCBUS_QUANTITIES,
};

enum encbus_limit {
	ENCBUS_LOWER,
	ENCBUS_UPPER,
	ENCBUS_LIMITS,
};

/* Why a value is withheld. The later ones are the graver. */
enum encbus_doubt {
	ENCBUS_SOUND,
	ENCBUS_NO_SCALE,
	ENCBUS_SPEED_CONTRADICTED,
	ENCBUS_SPEED_OVERFLOW,
	ENCBUS_UNPROVEN,		/* too few positions yet to rule out that overflow */
	ENCBUS_OUT_OF_RANGE,
	ENCBUS_TOO_OLD,
	ENCBUS_DOUBTS,
};

/**
 * struct encbus_layout - an encoder's channels
 * @axes: positions, 1 to ENCBUS_AXES. More than one needs @is_signed, since a
 *	scan marks an invalid one with S32_MIN.
 * @linear: distance and velocity, not angle and angular velocity
 * @is_signed: positions are two's complement; speeds always are
 * @speed: each axis has a speed
 * @speed_unsigned: that speed is positive in both directions
 * @speed_limit: if it comes in a narrow word, the magnitude at which that is full; else 0
 * @preset: each axis has a preset attribute
 * @preset_flag: each axis has a preset_active attribute
 * @no_scale: whatever scale is set, none is given out
 * @has_limit: axis 0 has this limit switch, as a threshold event
 * @limit: where the switch is, in counts
 * @reasons: optional; for any enum encbus_doubt, a text of under 128 characters in
 *	place of the general one, which names the config key that would settle it
 */
struct encbus_layout {
	u8 axes;
	bool linear;
	bool is_signed;
	bool speed;
	bool speed_unsigned;
	u32 speed_limit;
	bool preset;
	bool preset_flag;
	bool no_scale;
	bool has_limit[ENCBUS_LIMITS];
	u32 limit[ENCBUS_LIMITS];
	const char *const *reasons;
};

/**
 * struct encbus_scale - the exact size of a count, @num / @den
 * @num: turns if rotary, metres if linear; for a speed, per second
 * @den: counts
 */
struct encbus_scale {
	u64 num;
	u64 den;
};

/**
 * struct encbus_sample - all that an encoder measured at one instant
 * @time_ns: that instant, in CLOCK_MONOTONIC
 * @cycle: the number of the bus cycle that brought it
 * @valid: a bit for each axis whose position and speed may be used
 * @no_speed: a bit for each of those whose speed may not; the core's checks set it
 * @shifting: a preset is under way, so a jump of the position is no motion
 * @preset_active: a bit for each axis that says that a preset shifts it
 * @beyond: BIT(enum encbus_limit) for each limit switch that is passed; an
 *	event is sent when one comes on
 * @position: in counts
 * @speed: in counts of its own scale
 */
struct encbus_sample {
	s64 time_ns;
	u32 cycle;
	u32 valid;
	u32 no_speed;
	bool shifting;
	u32 preset_active;
	u32 beyond;
	u32 position[ENCBUS_AXES];
	s32 speed[ENCBUS_AXES];
};

#endif

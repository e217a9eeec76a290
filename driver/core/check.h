/* SPDX-License-Identifier: GPL-2.0-only */
/* The checks that a sample must pass on any bus: the logic, with no I/O. */
#ifndef ENCBUS_CHECK_H
#define ENCBUS_CHECK_H

#include "sample.h"

/**
 * struct encbus_stretch - some time of an axis's motion
 * @ticks: how long it was, in ticks of 1024 ns
 * @counts: how far the position went
 * @claimed: how far the speeds say that it went, as speed times ticks
 */
struct encbus_stretch {
	u32 ticks;
	s64 counts;
	s64 claimed;
};

enum encbus_motion_phase {
	ENCBUS_MOTION_OPENING,		/* the first brief stretch is not over */
	ENCBUS_MOTION_FIRST,		/* the first long stretch is not over */
	ENCBUS_MOTION_FOLLOWED,
};

/**
 * struct encbus_motion - what is remembered of one axis, to hold its speed against its positions
 * @phase: how long it has been followed without a break
 * @tick: the time of its latest sample
 * @patience: a sample that comes so many ticks after that one follows a break; 0 at first
 * @speed: in that sample
 * @anchor: the position at which @brief began
 * @brief: the stretch that shows an overflow of the speed; its counts are filled in at its end
 * @whole: the longer stretch that shows any other contradiction
 * @earlier: how far the axis went in the long stretch before, as speed times ticks
 * @strained: a speed in @brief was at its limit, or jumped as an overflow does
 * @overflowed: the speed does not fit its word
 * @contradicted: the positions have contradicted the speed, and not confirmed it since
 * @resting: in the long stretch before, neither of them showed any motion
 */
struct encbus_motion {
	enum encbus_motion_phase phase;
	s64 tick;
	u32 patience;
	s32 speed;
	u32 anchor;
	struct encbus_stretch brief;
	struct encbus_stretch whole;
	s64 earlier;
	bool strained;
	bool overflowed;
	bool contradicted;
	bool resting;
};

/**
 * struct encbus_check - the checks of one encoder
 * @layout: its channels
 * @lowest: the bits of its lowest position
 * @span: its highest position less its lowest; U32_MAX while the range is unknown
 * @step: a count of the position, as speed times ticks; 0 while that is unknown
 * @full: the magnitude of a speed whose word is full
 * @half: a speed that overflows its word is wrong by at least twice this much
 * @motion: of each axis
 */
struct encbus_check {
	const struct encbus_layout *layout;
	u32 lowest;
	u32 span;
	u32 step;
	u32 full;
	u32 half;
	struct encbus_motion *motion;
};

/*
 * Start with no range and no scales. @motion has room for each axis of @layout. Both must
 * outlast @check, and @layout must not change.
 */
void encbus_check_init(struct encbus_check *check, const struct encbus_layout *layout,
		       struct encbus_motion *motion);

/* There are @count positions, from @lowest on. A @count of 0 is an unknown range. */
void encbus_check_set_range(struct encbus_check *check, s64 lowest, u64 count);

/* A speed is compared with the positions only while both scales are known. */
void encbus_check_set_scales(struct encbus_check *check,
			     const struct encbus_scale scales[ENCBUS_QUANTITIES]);

/**
 * encbus_check_sample() - take from a sample what cannot be right
 * @check: of its encoder, which must see the samples in the order of their times
 * @sample: loses the valid bit of each position outside the range, and gets its
 *	@no_speed
 *
 * Return: the gravest doubt about @sample, or ENCBUS_SOUND.
 */
enum encbus_doubt encbus_check_sample(struct encbus_check *check, struct encbus_sample *sample);

/* A doubt in words for the user; "" where there is nothing to say */
const char *encbus_doubt_text(const struct encbus_layout *layout, enum encbus_doubt doubt);

#endif

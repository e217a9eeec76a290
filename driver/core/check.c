// SPDX-License-Identifier: GPL-2.0-only
/*
 * The checks that a sample must pass on any bus. They run for every sample, so
 * they do not divide, and all that only some samples need is kept out of line.
 *
 * A speed is held against the distance that the positions cover, in two ways. A
 * speed that overflows its word is wrong by the size of that word, which shows
 * within a brief stretch of time. A wrong unit or sign takes a longer stretch
 * to tell from a device's filter and from the jitter of the timestamps.
 */
#include "check.h"

#define TICK_SHIFT		10
#define TICKS(ms)		((u32)((ms) * NSEC_PER_MSEC) >> TICK_SHIFT)

#define BRIEF_TICKS		TICKS(2)
#define WHOLE_TICKS		TICKS(50)

/* A device may have measured a position this long before its timestamp. */
#define JITTER_TICKS		TICKS(2)

/* How many counts a position and a speed may waver */
#define POSITION_NOISE		4
#define SPEED_NOISE		2

/* Within these limits, no product overflows. Below MIN_STEP, rounding spoils the comparison. */
#define MAX_TICKS		BIT(26)
#define MIN_STEP		16
#define MAX_STEP		BIT(28)
#define MANTISSA		BIT(20)

static void forget_motion(struct encbus_check *check)
{
	memset(check->motion, 0, check->layout->axes * sizeof(*check->motion));
}

void encbus_check_init(struct encbus_check *check, const struct encbus_layout *layout,
		       struct encbus_motion *motion)
{
	memset(check, 0, sizeof(*check));
	check->layout = layout;
	check->motion = motion;
	forget_motion(check);
	check->span = U32_MAX;
	check->full = layout->speed_limit ?: S32_MAX;
	check->half = layout->speed_limit >> layout->speed_unsigned ?: U32_MAX;
}

void encbus_check_set_range(struct encbus_check *check, s64 lowest, u64 count)
{
	u32 span = count && count <= U32_MAX ? count - 1 : U32_MAX;

	if (check->lowest == (u32)lowest && check->span == span)
		return;
	check->lowest = lowest;
	check->span = span;
	forget_motion(check);
}

/* Returns the 20 leading bits of a number that is not 0, and adds their place to @exponent. */
static u64 mantissa(u64 value, int *exponent)
{
	for (; value >= MANTISSA; ++*exponent)
		value >>= 1;
	for (; value < MANTISSA / 2; --*exponent)
		value <<= 1;
	return value;
}

static u32 step_of(struct encbus_scale position, struct encbus_scale speed)
{
	u64 dividend, divisor, step;
	int above = 0, below = 0;

	if (!position.num || !position.den || !speed.num || !speed.den)
		return 0;

	dividend = mantissa(position.num, &above);
	dividend *= mantissa(speed.den, &above);
	divisor = mantissa(position.den, &below);
	divisor *= mantissa(speed.num, &below);
	step = div64_u64(dividend * (NSEC_PER_SEC >> TICK_SHIFT), divisor);
	if (above >= below)
		step <<= min(above - below, 32);
	else
		step >>= min(below - above, 32);
	return step >= MIN_STEP && step <= MAX_STEP ? step : 0;
}

void encbus_check_set_scales(struct encbus_check *check,
			     const struct encbus_scale scales[ENCBUS_QUANTITIES])
{
	u32 step = step_of(scales[ENCBUS_POSITION], scales[ENCBUS_SPEED]);

	if (check->step == step)
		return;
	check->step = step;
	forget_motion(check);
}

static s64 magnitude(s64 value)
{
	return value < 0 ? -value : value;
}

/* How far the positions of a stretch went, as speed times ticks */
static s64 travel_of(const struct encbus_check *check, const struct encbus_stretch *stretch)
{
	s64 travel = clamp_t(s64, stretch->counts, S32_MIN, S32_MAX) * check->step;

	return check->layout->speed_unsigned ? magnitude(travel) : travel;
}

/*
 * The two distances may differ by a quarter. A device's filter makes its speed lag, so
 * while the axis accelerates they may also differ by the change since the stretch before.
 * That allows for a single jump of the position too.
 */
static noinline void compare(const struct encbus_check *check, struct encbus_motion *motion)
{
	const struct encbus_stretch *whole = &motion->whole;
	s64 travel = travel_of(check, whole), error = magnitude(travel - whole->claimed);
	s64 noise = (s64)POSITION_NOISE * check->step + (s64)SPEED_NOISE * whole->ticks;
	s64 size = max(magnitude(travel), magnitude(whole->claimed));
	s64 allowed = (size >> 2) + noise + magnitude(motion->speed) * JITTER_TICKS;

	if (motion->phase == ENCBUS_MOTION_FOLLOWED)
		allowed += magnitude(travel - motion->earlier);
	motion->earlier = travel;
	motion->resting = size <= noise;

	if (error > allowed)
		motion->contradicted = true;
	else if (error <= size >> 2 && !motion->resting)
		motion->contradicted = false;
}

/* Fill in the counts of the brief stretch, which ends at @position. */
static void measure(const struct encbus_check *check, struct encbus_motion *motion, u32 position)
{
	s64 counts = (s64)(position - check->lowest) - (motion->anchor - check->lowest);
	struct encbus_stretch *brief = &motion->brief;
	s64 range = (s64)check->span + 1;

	/* Two positions do not tell how often the range was passed in between. */
	if (magnitude(brief->claimed) >= (range >> 2) * check->step)
		brief->claimed = 0;
	else if (magnitude(counts) > range >> 1)
		brief->counts = counts < 0 ? counts + range : counts - range;
	else
		brief->counts = counts;
}

static noinline void end_brief_stretch(const struct encbus_check *check,
				       struct encbus_motion *motion, u32 position)
{
	struct encbus_stretch *brief = &motion->brief, *whole = &motion->whole;

	measure(check, motion, position);
	motion->overflowed = motion->strained ||
			     (check->layout->speed_limit &&
			      magnitude(travel_of(check, brief) - brief->claimed) >
			      (s64)check->half * brief->ticks + (s64)POSITION_NOISE * check->step);
	if (!motion->overflowed) {
		whole->ticks += brief->ticks;
		whole->counts += brief->counts;
		whole->claimed += brief->claimed;
	}
	*brief = (struct encbus_stretch){};
	motion->anchor = position;
	motion->strained = false;

	/* A gross contradiction shows at once, so the first stretch gets an early look. */
	if (motion->phase == ENCBUS_MOTION_OPENING) {
		compare(check, motion);
		motion->phase = ENCBUS_MOTION_FIRST;
	} else if (whole->ticks >= WHOLE_TICKS) {
		compare(check, motion);
		motion->phase = ENCBUS_MOTION_FOLLOWED;
		*whole = (struct encbus_stretch){};
	}
}

static noinline void start_over(struct encbus_motion *motion, s64 tick, u32 position, s32 speed)
{
	*motion = (struct encbus_motion){
		.tick = tick,
		.patience = MAX_TICKS,
		.speed = speed,
		.anchor = position,
		.contradicted = motion->contradicted,
	};
}

static void follow(const struct encbus_check *check, struct encbus_motion *motion,
		   const struct encbus_sample *sample, unsigned int axis, bool full)
{
	s64 tick = sample->time_ns >> TICK_SHIFT, before = motion->speed;
	u64 ticks = tick - motion->tick;
	s32 speed = sample->speed[axis];

	if (ticks >= motion->patience) {
		start_over(motion, tick, sample->position[axis], speed);
		return;
	}

	motion->tick = tick;
	motion->patience = min_t(u32, 4 * ticks + WHOLE_TICKS, MAX_TICKS);
	motion->speed = speed;
	if (full || magnitude(speed - before) > check->half) {
		motion->strained = true;
		motion->overflowed = true;
	}

	if (sample->shifting) {
		motion->brief = (struct encbus_stretch){};
		motion->anchor = sample->position[axis];
		return;
	}
	motion->brief.claimed += (before + speed) * (s64)ticks >> 1;
	motion->brief.ticks += ticks;
	if (motion->brief.ticks >= BRIEF_TICKS)
		end_brief_stretch(check, motion, sample->position[axis]);
}

static enum encbus_doubt check_speed(struct encbus_check *check, const struct encbus_sample *sample,
				     unsigned int axis)
{
	bool full = magnitude(sample->speed[axis]) >= check->full;
	struct encbus_motion *motion = &check->motion[axis];

	if (!check->step)
		return full ? ENCBUS_SPEED_OVERFLOW : ENCBUS_SOUND;

	follow(check, motion, sample, axis, full);
	if (full || motion->overflowed)
		return ENCBUS_SPEED_OVERFLOW;
	if (motion->phase == ENCBUS_MOTION_OPENING && check->layout->speed_limit)
		return ENCBUS_UNPROVEN;
	/* At rest, even a speed in a wrong unit is right. */
	if (motion->contradicted && (motion->speed || !motion->resting))
		return ENCBUS_SPEED_CONTRADICTED;
	return ENCBUS_SOUND;
}

static noinline enum encbus_doubt check_speeds(struct encbus_check *check,
					       struct encbus_sample *sample,
					       enum encbus_doubt gravest)
{
	for (u32 axis = 0, left = sample->valid; left; axis++, left >>= 1) {
		enum encbus_doubt doubt;

		doubt = left & 1 ? check_speed(check, sample, axis) : ENCBUS_SOUND;
		if (doubt) {
			sample->no_speed |= BIT(axis);
			gravest = max(gravest, doubt);
		}
	}
	return gravest;
}

enum encbus_doubt encbus_check_sample(struct encbus_check *check, struct encbus_sample *sample)
{
	const struct encbus_layout *layout = check->layout;
	enum encbus_doubt doubt = ENCBUS_SOUND;

	sample->valid &= BIT(layout->axes) - 1;
	sample->no_speed = 0;
	for (unsigned int axis = 0; axis < layout->axes; axis++) {
		if (sample->position[axis] - check->lowest > check->span &&
		    (sample->valid & BIT(axis))) {
			sample->valid &= ~BIT(axis);
			doubt = ENCBUS_OUT_OF_RANGE;
		}
	}
	return layout->speed ? check_speeds(check, sample, doubt) : doubt;
}

const char *encbus_doubt_text(const struct encbus_layout *layout, enum encbus_doubt doubt)
{
	static const char *const texts[ENCBUS_DOUBTS] = {
		[ENCBUS_SPEED_CONTRADICTED] =
			"the positions contradict the speed, so it is withheld; check both scales",
		[ENCBUS_SPEED_OVERFLOW] = "the speed is more than the encoder can send",
		[ENCBUS_OUT_OF_RANGE] =
			"the position is outside the encoder's range; check profile and range",
		[ENCBUS_TOO_OLD] =
			"the latest sample is past its age limit; if samples come late, raise max_age_ms",
	};

	if (layout->reasons && layout->reasons[doubt])
		return layout->reasons[doubt];
	return texts[doubt] ?: "";
}

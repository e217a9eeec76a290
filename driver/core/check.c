// SPDX-License-Identifier: GPL-2.0-only
/*
 * The checks that a sample must pass on any bus. They run for every sample, so
 * they do not divide.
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

void encbus_check_init(struct encbus_check *check, const struct encbus_layout *layout)
{
	memset(check, 0, sizeof(*check));
	check->layout = layout;
	check->span = U32_MAX;
}

void encbus_check_set_range(struct encbus_check *check, s64 lowest, u64 count)
{
	u32 span = count && count <= U32_MAX ? count - 1 : U32_MAX;

	if (check->lowest == (u32)lowest && check->span == span)
		return;
	check->lowest = lowest;
	check->span = span;
	memset(check->motion, 0, sizeof(check->motion));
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
	memset(check->motion, 0, sizeof(check->motion));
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

/* A speed that overflows is wrong by at least twice this much. */
static u32 half_word(const struct encbus_layout *layout)
{
	return layout->speed_limit >> layout->speed_unsigned;
}

/*
 * The two distances may differ by a quarter. A device's filter makes its speed lag, so
 * while the axis accelerates they may also differ by the change since the stretch before.
 * That allows for a single jump of the position too.
 */
static void compare(const struct encbus_check *check, struct encbus_motion *motion)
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

static void end_brief_stretch(const struct encbus_check *check, struct encbus_motion *motion)
{
	struct encbus_stretch *brief = &motion->brief, *whole = &motion->whole;
	u32 half = half_word(check->layout);

	motion->overflowed = motion->strained;
	if (half && magnitude(travel_of(check, brief) - brief->claimed) >
		    (s64)half * brief->ticks + (s64)POSITION_NOISE * check->step)
		motion->overflowed = true;

	if (!motion->overflowed) {
		whole->ticks += brief->ticks;
		whole->counts += brief->counts;
		whole->claimed += brief->claimed;
	}
	*brief = (struct encbus_stretch){};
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

/* Add the way from the latest sample to this position and speed. */
static void extend(const struct encbus_check *check, struct encbus_motion *motion, u32 ticks,
		   u32 position, s32 speed)
{
	s64 claimed = ((s64)motion->speed + speed) * ticks >> 1;
	s64 counts = (s64)position - motion->position;
	s64 range = (s64)check->span + 1;

	motion->brief.ticks += ticks;
	/* Two positions do not tell how often the range was passed in between. */
	if (magnitude(claimed) >= (range >> 2) * check->step)
		return;

	if (magnitude(counts) > range >> 1)
		counts += counts < 0 ? range : -range;
	motion->brief.counts += counts;
	motion->brief.claimed += claimed;
}

static void follow(const struct encbus_check *check, struct encbus_motion *motion,
		   const struct encbus_sample *sample, unsigned int axis)
{
	s64 tick = sample->time_ns >> TICK_SHIFT;
	u32 ticks = clamp_t(s64, tick - motion->tick, 0, MAX_TICKS);
	u32 position = sample->position[axis] - check->lowest;
	u32 half = half_word(check->layout);
	s32 speed = sample->speed[axis];

	if (motion->phase == ENCBUS_MOTION_UNSEEN || ticks > motion->patience) {
		*motion = (struct encbus_motion){
			.phase = ENCBUS_MOTION_OPENING,
			.patience = MAX_TICKS,
			.contradicted = motion->contradicted,
		};
	} else {
		motion->patience = 4 * ticks + WHOLE_TICKS;
		if (half && (magnitude(speed) >= check->layout->speed_limit ||
			     magnitude((s64)speed - motion->speed) > half)) {
			motion->strained = true;
			motion->overflowed = true;
		}
		if (!sample->shifting)
			extend(check, motion, ticks, position, speed);
	}

	motion->tick = tick;
	motion->position = position;
	motion->speed = speed;
	if (motion->brief.ticks >= BRIEF_TICKS)
		end_brief_stretch(check, motion);
}

static enum encbus_doubt check_speed(struct encbus_check *check, const struct encbus_sample *sample,
				     unsigned int axis)
{
	struct encbus_motion *motion = &check->motion[axis];
	u32 limit = check->layout->speed_limit;
	s32 speed = sample->speed[axis];

	if (check->step)
		follow(check, motion, sample, axis);

	if (magnitude(speed) >= (limit ?: S32_MAX) || motion->overflowed)
		return ENCBUS_SPEED_OVERFLOW;
	if (limit && motion->phase == ENCBUS_MOTION_OPENING)
		return ENCBUS_UNPROVEN;
	/* At rest, even a speed in a wrong unit is right. */
	if (motion->contradicted && (speed || !motion->resting))
		return ENCBUS_SPEED_CONTRADICTED;
	return ENCBUS_SOUND;
}

enum encbus_doubt encbus_check_sample(struct encbus_check *check, struct encbus_sample *sample)
{
	enum encbus_doubt gravest = ENCBUS_SOUND;

	sample->no_speed = 0;
	for (unsigned int axis = 0; axis < check->layout->axes; axis++) {
		enum encbus_doubt doubt = ENCBUS_SOUND;

		if (!(sample->valid & BIT(axis)))
			continue;
		if (sample->position[axis] - check->lowest > check->span) {
			sample->valid &= ~BIT(axis);
			doubt = ENCBUS_OUT_OF_RANGE;
		} else if (check->layout->speed) {
			doubt = check_speed(check, sample, axis);
			sample->no_speed |= doubt ? BIT(axis) : 0;
		}
		gravest = max(gravest, doubt);
	}
	return gravest;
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

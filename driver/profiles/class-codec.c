// SPDX-License-Identifier: GPL-2.0-only
#include "class-codec.h"

/* The user parameters start at Set_Prm's octet 8. */
#define PRM_OCTET(n)	((n) - 8)

/* What an encoder may take to store a preset */
#define STORE_NS	(50 * NSEC_PER_MSEC)
#define WATCH_SAMPLES	3

const char *const class_reasons[ENCBUS_DOUBTS] = {
	[ENCBUS_NO_SCALE] =
		"the scale is unknown until a diagnosis tells it; class2 takes steps_per_turn or resolution_um, with range",
	[ENCBUS_OUT_OF_RANGE] =
		"the position is outside the range; if status bits are above it, try profile = ifm-2.1 or ifm-2.2; else check range",
};

const char *class_read_setup(struct class_setup *setup, const struct profibus_spec *spec,
			     bool linear)
{
	u8 flags = spec->prm_len > PRM_OCTET(9) ? spec->prm[PRM_OCTET(9)] : 0;

	if (spec->inputs_len != sizeof(u16) && spec->inputs_len != sizeof(u32))
		return "a class 1 or class 2 encoder has 2 or 4 bytes of inputs";
	if (spec->outputs_len && spec->outputs_len != spec->inputs_len)
		return "a class 2 encoder has as many bytes of outputs as of inputs";

	*setup = (struct class_setup){
		.width = spec->inputs_len,
		.linear = linear,
		.has_preset = spec->outputs_len && (flags & CLASS_CLASS2),
		.flags = flags & CLASS_CCW,
	};
	if (!(flags & CLASS_CLASS2) || !(flags & CLASS_SCALING))
		return NULL;

	if (spec->prm_len <= PRM_OCTET(17))
		return "scaling is on, but the parameters end before the range";
	setup->flags |= CLASS_SCALING;
	setup->steps = get_unaligned_be32(spec->prm + PRM_OCTET(10));
	setup->range = get_unaligned_be32(spec->prm + PRM_OCTET(14));
	return setup->steps ? NULL : "scaling is on, with a resolution of 0";
}

void class_state_scale(struct class_setup *setup, u32 steps, u32 range)
{
	setup->stated = true;
	setup->steps = steps;
	setup->range = range ?: setup->range;
}

/* The vendor's own scaling need not show in the diagnosis, but another device still does. */
static const char *check_stated(struct class_setup *setup, const struct class_diag *diag)
{
	if (setup->physical_steps && diag->physical_steps != setup->physical_steps)
		return "the encoder came back with another resolution";
	setup->physical_steps = diag->physical_steps;
	setup->range = setup->range ?: class_physical_range(diag);
	return "";
}

const char *class_check_diag(struct class_setup *setup, const struct class_diag *diag)
{
	bool linear = diag->type >= CLASS_TYPE_FIRST_LINEAR && diag->type <= CLASS_TYPE_LAST_LINEAR;
	bool scaling = (diag->state & CLASS_CLASS2) && (diag->state & CLASS_SCALING);

	if (!diag->present)
		return "";

	if (diag->type <= CLASS_TYPE_LAST_LINEAR && linear != setup->linear)
		return linear ? "the encoder is linear, and configured as rotary" :
				"the encoder is rotary, and configured as linear";
	if ((diag->state ^ setup->flags) & CLASS_CCW)
		return "the encoder reports another counting direction than it was given";
	if (setup->stated)
		return check_stated(setup, diag);
	if (scaling != !!(setup->flags & CLASS_SCALING))
		return scaling ?
			       "the encoder reports that it scales, though it was told not to" :
			       "the encoder reports that it does not scale, though it was told to";
	if (scaling)
		return diag->steps && diag->steps != setup->steps ?
		       "the encoder reports another resolution than it was given" : "";

	/* Applications have read the scale, and would go on using it. */
	if (setup->steps && diag->physical_steps != setup->steps)
		return "the encoder came back with another resolution";
	setup->steps = diag->physical_steps;
	setup->range = class_physical_range(diag);
	if (setup->range <= BIT_ULL(8 * setup->width))
		return "";
	return setup->width == sizeof(u16) ?
	       "the encoder's range overflows 16 bits; say bits = 32" :
	       "the encoder's range overflows 32 bits; scale it with steps_per_turn and range";
}

struct encbus_scale class_scale(const struct class_setup *setup)
{
	if (setup->linear)
		return (struct encbus_scale){ .num = setup->steps, .den = NSEC_PER_SEC };
	return (struct encbus_scale){ .num = 1, .den = setup->steps };
}

u32 class_position(const struct class_setup *setup, const u8 *inputs)
{
	return setup->width == sizeof(u16) ? get_unaligned_be16(inputs) :
					     get_unaligned_be32(inputs);
}

static u32 top_bit(const struct class_setup *setup)
{
	return BIT(setup->width * 8 - 1);
}

bool class_preset_fits(const struct class_setup *setup, s64 value)
{
	return value >= 0 && value < top_bit(setup) && (!setup->range || (u64)value < setup->range);
}

void class_put_outputs(const struct class_setup *setup, const struct class_preset *preset,
		       u8 *outputs)
{
	u32 word = preset ? preset->value : 0;

	if (preset && preset->step == CLASS_PRESET_RAISE)
		word |= top_bit(setup);
	if (setup->width == sizeof(u16))
		put_unaligned_be16(word, outputs);
	else
		put_unaligned_be32(word, outputs);
}

/* The shorter way round */
static u64 distance(const struct class_setup *setup, u32 a, u32 b)
{
	u64 range = 2ULL * top_bit(setup);
	u64 apart = max(a, b) - min(a, b);

	if (setup->range > max(a, b))
		range = min(range, setup->range);
	return min(apart, range - apart);
}

/*
 * The profile has no acknowledge: the position shows the value, and that is all.
 * A shaft that turns has left it by the time we look, and may also pass it by
 * itself. So a preset is taken when the position jumps to near the value, or has
 * been near it all along for as long as storing takes.
 */
static bool is_taken(const struct class_setup *setup, struct class_preset *preset, u32 position,
		     u32 cycles, s64 time_ns)
{
	u64 moved = distance(setup, position, preset->position);
	u64 reach = preset->stride * cycles;

	if (!preset->samples)
		preset->raised_ns = time_ns;
	if (time_ns - preset->raised_ns <= STORE_NS || preset->samples < WATCH_SAMPLES)
		preset->slack += reach;

	if (distance(setup, position, preset->value) > preset->slack) {
		preset->was_near = false;
		return false;
	}
	return moved > reach + 1 || (preset->was_near && preset->samples >= WATCH_SAMPLES &&
				     time_ns - preset->raised_ns >= STORE_NS);
}

void class_preset_advance(const struct class_setup *setup, struct class_preset *preset,
			  u32 position, u32 cycle, s64 time_ns)
{
	u32 cycles = max(cycle - preset->cycle, 1U);
	bool over = true;

	if (preset->step == CLASS_PRESET_WATCH) {
		u64 moved = preset->samples ? distance(setup, position, preset->position) : 0;

		/* Twice what was seen: cycles differ in length, and shafts speed up. */
		preset->stride = max(preset->stride, DIV_ROUND_UP_ULL(2 * moved, cycles));
		preset->slack = 1;
		preset->was_near = true;
		over = preset->samples + 1 == WATCH_SAMPLES;
	} else if (preset->step == CLASS_PRESET_RAISE) {
		over = is_taken(setup, preset, position, cycles, time_ns);
	}

	preset->position = position;
	preset->cycle = cycle;
	preset->samples = over ? 0 : preset->samples + 1;
	if (over && preset->step != CLASS_PRESET_DONE)
		preset->step++;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "gefran-codec.h"

#define VALUE_LEN		sizeof(u32)
#define SIGN_BIT		23

/* A speed counts in 0.25 mm/s for each micrometre of the resolution. */
#define SPEED_COUNTS_PER_M_S	4000
#define UM_PER_M		1000000

/* "A few cycles", for which the manual holds the command bit */
#define HOLD_SAMPLES		3

/* Our own allowances: for a transducer to act on the command, and for a magnet at rest to waver */
#define REACT_NS		(50 * NSEC_PER_MSEC)
#define WAVER_UM		10

/* The longest stroke that 24 signed bits hold at 1 um */
#define MAX_STROKE_MM		8388

/* Our own allowance for a magnet that is found just outside the stroke */
#define OVERTRAVEL_MM		100
#define UM_PER_MM		1000

static const char *const gefran_reasons[ENCBUS_DOUBTS] = {
	[ENCBUS_SPEED_CONTRADICTED] =
		"the positions contradict the speed, so it is withheld; check format and resolution_um",
	[ENCBUS_OUT_OF_RANGE] =
		"the position is outside the transducer's stroke; check format and resolution_um",
};

const char *gefran_read_setup(struct gefran_setup *setup, const struct profibus_spec *spec)
{
	u8 mode = spec->prm[GEFRAN_PRM_MODE];

	if (spec->prm_len != GEFRAN_PRM_LEN)
		return "a Gefran transducer has 8 bytes of user parameters";

	*setup = (struct gefran_setup){
		.magnets = spec->prm[GEFRAN_PRM_MAGNETS],
		.speed = mode & GEFRAN_SPEED,
		.preset = mode & GEFRAN_PRESET,
		.flags = spec->prm[GEFRAN_PRM_FLAGS],
		.resolution_um = get_unaligned_be16(spec->prm + GEFRAN_PRM_RESOLUTION),
	};
	if (!setup->magnets || setup->magnets > GEFRAN_MAX_MAGNETS)
		return "a Gefran transducer has 1 to 4 magnets";
	if (!setup->resolution_um || !(mode & GEFRAN_POSITION))
		return "the parameters ask for no position, or for a resolution of 0";
	if (spec->inputs_len != setup->magnets * VALUE_LEN * (setup->speed ? 2 : 1) ||
	    spec->outputs_len != (setup->preset ? VALUE_LEN : 1))
		return "the Cfg bytes and the parameters are of different modules";
	return NULL;
}

const char *gefran_check_diag(const struct gefran_setup *setup, const u8 *diag, size_t len)
{
	if (len <= GEFRAN_DIAG_MAGNETS || !get_unaligned_be16(diag + GEFRAN_DIAG_RESOLUTION))
		return "";

	if (get_unaligned_be16(diag + GEFRAN_DIAG_RESOLUTION) != setup->resolution_um)
		return "the transducer reports another resolution than the configured one";
	if ((diag[GEFRAN_DIAG_FLAGS] ^ setup->flags) &
	    (GEFRAN_FORMAT | GEFRAN_REVERSE | GEFRAN_POLICY))
		return "the transducer reports another format, direction or error policy";
	if ((diag[GEFRAN_DIAG_MAGNETS] & GENMASK(2, 0)) != setup->magnets)
		return "the transducer reports another number of magnets than the configured one";
	return "";
}

struct encbus_layout gefran_layout(const struct gefran_setup *setup)
{
	return (struct encbus_layout){
		.axes = setup->magnets,
		.linear = true,
		.is_signed = true,
		.speed = setup->speed,
		.preset = setup->preset,
		.preset_flag = setup->preset && gefran_has_state(setup),
		.reasons = gefran_reasons,
	};
}

u32 gefran_range(const struct gefran_setup *setup, const u8 *diag, size_t len, s32 *lowest)
{
	u32 high_first, low_first, stroke_mm;

	*lowest = 0;
	if (setup->preset || len < GEFRAN_DIAG_RANGE + sizeof(u16))
		return 0;

	/* The manual gives both byte orders, so take the longer stroke that is possible. */
	high_first = get_unaligned_be16(diag + GEFRAN_DIAG_RANGE);
	low_first = get_unaligned_le16(diag + GEFRAN_DIAG_RANGE);
	stroke_mm = max(high_first, low_first);
	if (stroke_mm > MAX_STROKE_MM)
		stroke_mm = min(high_first, low_first);
	if (!stroke_mm)
		return 0;

	*lowest = -OVERTRAVEL_MM * UM_PER_MM / setup->resolution_um;
	return (stroke_mm + 2 * OVERTRAVEL_MM) * UM_PER_MM / setup->resolution_um + 1;
}

struct encbus_scale gefran_scale(const struct gefran_setup *setup, enum encbus_quantity quantity)
{
	return (struct encbus_scale){
		.num = setup->resolution_um,
		.den = quantity == ENCBUS_SPEED ? SPEED_COUNTS_PER_M_S : UM_PER_M,
	};
}

static u32 get_value(const struct gefran_setup *setup, const u8 *inputs, unsigned int index)
{
	enum gefran_format format = FIELD_GET(GEFRAN_FORMAT, setup->flags);

	inputs += index * VALUE_LEN;
	return format == GEFRAN_INTEL || format == GEFRAN_INVERSE ? get_unaligned_le32(inputs) :
								    get_unaligned_be32(inputs);
}

/* Returns the state byte; for the format that has none, the one that its value stands for. */
static u8 get_position(const struct gefran_setup *setup, const u8 *inputs, unsigned int axis,
		       u32 *position)
{
	u32 word = get_value(setup, inputs, axis);

	switch (FIELD_GET(GEFRAN_FORMAT, setup->flags)) {
	case GEFRAN_INTEL:
		*position = sign_extend32(word >> 8, SIGN_BIT);
		return word;
	case GEFRAN_MOTOROLA32:
		*position = word;
		return FIELD_PREP(GEFRAN_MAGNET, axis + 1) | (word ? 0 : GEFRAN_MAGNET_ERROR);
	default:
		*position = sign_extend32(word, SIGN_BIT);
		return word >> 24;
	}
}

const char *gefran_decode(const struct gefran_setup *setup, const u8 *inputs,
			  struct encbus_sample *sample)
{
	/* A preset can shift a true position to zero, which then says nothing of the others. */
	bool certain = gefran_has_state(setup) || !setup->preset;
	bool misnumbered = false;

	sample->valid = 0;
	sample->preset_active = 0;
	for (unsigned int axis = 0; axis < setup->magnets; axis++) {
		u8 state = get_position(setup, inputs, axis, &sample->position[axis]);

		misnumbered |= FIELD_GET(GEFRAN_MAGNET, state) != axis + 1;
		sample->valid |= state & GEFRAN_MAGNET_ERROR ? 0 : BIT(axis);
		sample->preset_active |= state & GEFRAN_PRESET_ON ? BIT(axis) : 0;
		if (setup->speed)
			sample->speed[axis] = get_value(setup, inputs, setup->magnets + axis);
	}

	/* The bytes are not in the order that we think, so a right number is luck. */
	if (misnumbered) {
		sample->valid = 0;
		return "a state byte has the wrong magnet number";
	}
	if (sample->valid == GENMASK(setup->magnets - 1, 0))
		return "";

	if (certain && (setup->flags & GEFRAN_ALL_MAGNETS))
		sample->valid = 0;
	if (!certain)
		return "a position is zero: a magnet error, or a magnet at its preset zero";
	return "magnet error: one is missing, out of the stroke, too near another, or too many";
}

bool gefran_preset_fits(s64 value)
{
	return value == sign_extend32(value, SIGN_BIT);
}

void gefran_put_outputs(const struct gefran_setup *setup, const struct gefran_preset *preset,
			u8 *outputs)
{
	u32 word = 0;

	if (preset)
		word = (u32)preset->value << 8 | FIELD_PREP(GEFRAN_MAGNET, preset->axis + 1) |
		       (preset->step == GEFRAN_PRESET_RAISE ? GEFRAN_SAVE_PRESET : 0);
	if (setup->preset)
		put_unaligned_le32(word, outputs);
	else
		outputs[0] = 0;
}

static u64 apart(s32 a, s32 b)
{
	return (s64)max(a, b) - min(a, b);
}

/*
 * "Preset ON" acknowledges a magnet's first preset only. After that the position has
 * to show the value: at once, or by a jump, and not because the magnet travels past it.
 */
static bool shows_value(const struct gefran_setup *setup, struct gefran_preset *preset,
			const struct encbus_sample *sample, u32 cycles)
{
	u32 waver = DIV_ROUND_UP(WAVER_UM, setup->resolution_um);
	s32 position = sample->position[preset->axis];
	u64 reach = preset->stride * cycles;

	if (preset->samples < HOLD_SAMPLES || sample->time_ns - preset->step_ns <= REACT_NS)
		preset->slack += reach;

	if (gefran_has_state(setup) && !(sample->preset_active & BIT(preset->axis)))
		return false;
	if (gefran_has_state(setup) && !preset->was_on)
		return true;
	if (apart(position, preset->value) > preset->slack + waver)
		return false;
	return !preset->samples || apart(position, preset->position) > reach;
}

int gefran_preset_advance(const struct gefran_setup *setup, struct gefran_preset *preset,
			  const struct encbus_sample *sample)
{
	u32 cycles = max(sample->cycle - preset->cycle, 1U);
	s32 position = sample->position[preset->axis];
	bool valid = sample->valid & BIT(preset->axis);
	bool over = true;

	if (preset->step == GEFRAN_PRESET_DROP)
		return 0;
	if (!preset->samples)
		preset->step_ns = sample->time_ns;

	if (preset->step == GEFRAN_PRESET_WATCH) {
		u64 moved = preset->samples ? apart(position, preset->position) : 0;

		if (!valid)
			return -ENODATA;
		/* Twice what was seen: cycles differ in length, and magnets speed up. */
		preset->stride = max(preset->stride, DIV_ROUND_UP_ULL(2 * moved, cycles));
		preset->was_on = sample->preset_active & BIT(preset->axis);
	} else {
		/* With no state byte, a preset to zero looks like an error when it works. */
		if (!preset->taken && !valid && (gefran_has_state(setup) || preset->value))
			return -EIO;
		preset->taken |= shows_value(setup, preset, sample, cycles);
		/* A value that was near all along proves nothing, so give the command its time. */
		over = preset->taken && sample->time_ns - preset->step_ns >= REACT_NS;
	}

	preset->position = position;
	preset->cycle = sample->cycle;
	if (++preset->samples >= HOLD_SAMPLES && over) {
		preset->step++;
		preset->samples = 0;
	}
	return -EINPROGRESS;
}

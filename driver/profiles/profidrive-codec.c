// SPDX-License-Identifier: GPL-2.0-only
#include "profidrive-codec.h"

/* STW2 and ZSW2 */
#define SIGN_OF_LIFE		GENMASK(15, 12)
#define STW2_CONTROL_BY_PLC	BIT(10)
#define ZSW2_CONTROL_REQUESTED	BIT(9)
#define ZSW2_FAULT		BIT(3)

#define MAX_SHIFT		31
#define FAILURE_WEIGHT		10

/* An acknowledge that has had no effect for so many replies gets a new edge. */
#define ACKNOWLEDGE_REPLIES	64

#define OVERFLOW_TEXT	"the encoder's range overflows the position word; set a smaller range"

const char *const profidrive_reasons[ENCBUS_DOUBTS] = {
	[ENCBUS_NO_SCALE] = "the scale is unknown without P979; give physical_steps",
	[ENCBUS_OUT_OF_RANGE] =
		"the position is outside the encoder's range; check range, position_word and xist1_shift",
};

/* With both words in use, a top that only G1_XIST1 has lost shows as a difference. */
static bool loses_top(const struct profidrive_setup *setup, const struct profidrive_format *format)
{
	u32 shift = setup->word == PROFIDRIVE_XIST1 ? format->shift1 : format->shift2;

	return shift <= MAX_SHIFT && format->range > BIT_ULL(32 - shift);
}

const char *profidrive_read_setup(struct profidrive_setup *setup, const struct profibus_spec *spec)
{
	u8 flags = spec->prm[PROFIDRIVE_PRM_FLAGS];
	struct profidrive_format given;

	if (!profidrive_is_telegram_81(spec->cfg, spec->cfg_len))
		return "the Cfg bytes are not telegram 81's, c3 c1 c5 fd 00 51";
	if (!profidrive_has_user_block(spec->prm, spec->prm_len))
		return "the parameters lack the encoder's block, 15 81 00 00 and 17 bytes";
	if (setup->word > PROFIDRIVE_XIST2)
		return "position-word is 0 for both, 1 for G1_XIST1 or 2 for G1_XIST2";
	if (setup->shift != PROFIDRIVE_NO_SHIFT && setup->shift > MAX_SHIFT)
		return "xist1-shift is at most 31";

	setup->has_preset = flags & PROFIDRIVE_FUNCTIONS;
	setup->tolerated = spec->prm[PROFIDRIVE_PRM_FAILURES];
	setup->range = 0;
	if (!setup->has_preset || !(flags & PROFIDRIVE_SCALING))
		return NULL;

	setup->steps = get_unaligned_be32(spec->prm + PROFIDRIVE_PRM_STEPS);
	setup->range = get_unaligned_be32(spec->prm + PROFIDRIVE_PRM_RANGE);
	if (!setup->steps || !setup->range)
		return "scaling is on, with no steps or no range";
	given = profidrive_given_format(setup);
	return loses_top(setup, &given) ? OVERFLOW_TEXT : NULL;
}

struct profidrive_format profidrive_given_format(const struct profidrive_setup *setup)
{
	/* G1_XIST2 is right-justified. */
	return (struct profidrive_format){ .shift1 = setup->shift, .range = setup->range };
}

static u32 sensor_entry(const struct profidrive_answer *answer, enum profidrive_sensor_entry entry)
{
	return get_unaligned_be32(answer->values + entry * sizeof(u32));
}

bool profidrive_is_sensor_format(const struct profidrive_answer *answer)
{
	return !answer->failed && profidrive_type_size(answer->type) == sizeof(u32) &&
	       answer->count >= PROFIDRIVE_SENSOR_ENTRIES &&
	       (sensor_entry(answer, PROFIDRIVE_SENSOR_TYPE) & PROFIDRIVE_SENSOR_VALID);
}

const char *profidrive_take_format(struct profidrive_setup *setup,
				   const struct profidrive_answer *answer,
				   struct profidrive_format *format)
{
	u32 type = sensor_entry(answer, PROFIDRIVE_SENSOR_TYPE);
	u32 steps = sensor_entry(answer, PROFIDRIVE_SENSOR_STEPS);
	u32 shift1 = sensor_entry(answer, PROFIDRIVE_SENSOR_SHIFT1);
	u32 shift2 = sensor_entry(answer, PROFIDRIVE_SENSOR_SHIFT2);

	if (type & PROFIDRIVE_SENSOR_LINEAR)
		return "by P979 it is a linear encoder, and this profile is for rotary ones";
	if (!steps || shift1 > MAX_SHIFT || shift2 > MAX_SHIFT)
		return "P979 has no steps per turn, or a shift of more than 31 bits";
	if (setup->shift != PROFIDRIVE_NO_SHIFT && setup->shift != shift1)
		return "P979 has another shift of G1_XIST1 than the config";
	/* With scaling, devices may name either resolution here. */
	if (!setup->range && setup->steps && setup->steps != steps)
		return "P979 has other steps per turn than the config, or than the device before";

	setup->steps = setup->steps ?: steps;
	format->shift1 = type & PROFIDRIVE_SENSOR_ABSOLUTE ? shift1 : PROFIDRIVE_NO_SHIFT;
	format->shift2 = shift2;
	format->range = setup->range ?: (u64)steps * sensor_entry(answer, PROFIDRIVE_SENSOR_TURNS);
	return loses_top(setup, format) ? OVERFLOW_TEXT : NULL;
}

struct profidrive_inputs profidrive_get_inputs(const u8 *data)
{
	u16 zsw2 = get_unaligned_be16(data);

	return (struct profidrive_inputs){
		.sign = FIELD_GET(SIGN_OF_LIFE, zsw2),
		.wants_control = zsw2 & ZSW2_CONTROL_REQUESTED,
		.faulty = zsw2 & ZSW2_FAULT,
		.status = get_unaligned_be16(data + 2),
		.xist1 = get_unaligned_be32(data + 4),
		.xist2 = get_unaligned_be32(data + 8),
	};
}

void profidrive_put_outputs(u8 *data, u8 sign, bool claims_control, u16 control)
{
	put_unaligned_be16(FIELD_PREP(SIGN_OF_LIFE, sign) |
			   (claims_control ? STW2_CONTROL_BY_PLC : 0), data);
	put_unaligned_be16(control | G1_ABSOLUTE, data + 2);
}

const char *profidrive_disowned(const struct profidrive_inputs *inputs)
{
	if (inputs->status & G1_ACKNOWLEDGING)
		return "an acknowledge is under way";
	return inputs->faulty ? "the encoder reports a fault in ZSW2; try \"encbus ack\"" : NULL;
}

static bool uses_xist1(const struct profidrive_setup *setup, const struct profidrive_format *format)
{
	return setup->word != PROFIDRIVE_XIST2 && format->shift1 != PROFIDRIVE_NO_SHIFT;
}

static bool uses_xist2(const struct profidrive_setup *setup, const struct profidrive_inputs *inputs)
{
	return setup->word != PROFIDRIVE_XIST1 && (inputs->status & G1_ABSOLUTE);
}

bool profidrive_has_position(const struct profidrive_setup *setup,
			     const struct profidrive_format *format,
			     const struct profidrive_inputs *inputs)
{
	return uses_xist1(setup, format) || uses_xist2(setup, inputs);
}

const char *profidrive_position(const struct profidrive_setup *setup,
				const struct profidrive_format *format,
				const struct profidrive_inputs *inputs, u32 *position)
{
	u32 second = inputs->xist2 >> format->shift2;

	*position = uses_xist1(setup, format) ? inputs->xist1 >> format->shift1 : second;
	if (uses_xist2(setup, inputs) && *position != second)
		return "G1_XIST1 and G1_XIST2 hold different positions; position_word chooses one";
	return NULL;
}

const char *profidrive_error_name(u32 code)
{
	switch (code) {
	case 0x0001:
		return "sensor fault";
	case 0x0003:
		return "parking aborted";
	case 0x0008:
		return "absolute value transfer aborted";
	case 0x0f01:
		return "command not supported";
	case 0x0f02:
		return "master's sign of life failed";
	case 0x0f04:
		return "PLL synchronization fault: it lost the clock";
	case 0x1001:
		return "memory fault";
	default:
		return "see the device's manual";
	}
}

u8 profidrive_next_sign(struct profidrive_pacer *pacer, u32 cycle, u32 t_mapc)
{
	u32 period = PROFIDRIVE_SIGNS * t_mapc;

	/* The cycle's number wraps at no multiple of the period. */
	pacer->phase = (pacer->phase + (cycle - pacer->cycle) % period) % period;
	pacer->cycle = cycle;
	return 1 + pacer->phase / t_mapc;
}

static enum profidrive_verdict seek_lock(struct profidrive_monitor *monitor, u8 sign, bool right)
{
	monitor->run = right ? monitor->run + 1 : 0;
	monitor->expected = sign;
	monitor->misses = 0;
	monitor->score = 0;
	return monitor->run == PROFIDRIVE_SIGNS ? PROFIDRIVE_ALIVE : PROFIDRIVE_UNLOCKED;
}

enum profidrive_verdict profidrive_check_sign(struct profidrive_monitor *monitor, u8 sign,
					      u32 cycle, u8 tolerated)
{
	u32 cycles = cycle - monitor->cycle;
	bool right, isolated;

	/* After a whole period unseen, a counter that is stuck looks like one that runs. */
	if (cycles >= PROFIDRIVE_SIGNS)
		monitor->expected = 0;
	if (monitor->expected)
		monitor->expected = 1 + (monitor->expected - 1 + cycles) % PROFIDRIVE_SIGNS;
	right = sign && sign == monitor->expected && sign != monitor->sign;
	monitor->cycle = cycle;
	monitor->sign = sign;
	if (monitor->run < PROFIDRIVE_SIGNS || !monitor->expected)
		return seek_lock(monitor, sign, right);

	/* A wrong counter meets the right one once in a period: that proves nothing. */
	isolated = monitor->misses <= right;
	if (right) {
		monitor->misses = !isolated;
		monitor->score -= !!monitor->score;
		return isolated ? PROFIDRIVE_ALIVE : PROFIDRIVE_FAILING;
	}

	monitor->misses = min(monitor->misses + 1, PROFIDRIVE_SIGNS);
	monitor->score += FAILURE_WEIGHT;
	if (monitor->score > FAILURE_WEIGHT * tolerated)
		return seek_lock(monitor, sign, false);
	return isolated ? PROFIDRIVE_MISSED : PROFIDRIVE_FAILING;
}

u16 profidrive_pulse_bits(const struct profidrive_pulse *pulse)
{
	bool raised = pulse->level == PROFIDRIVE_RAISED;

	switch (pulse->wish) {
	case PROFIDRIVE_SET:
		return raised ? G1_PRESET : 0;
	case PROFIDRIVE_SHIFT:
		return G1_RELATIVE | (raised ? G1_PRESET : 0);
	case PROFIDRIVE_ACKNOWLEDGE:
		return raised ? G1_ERROR : 0;
	case PROFIDRIVE_PARK:
		return G1_PARK;
	default:
		return 0;
	}
}

static enum profidrive_level next_level(const struct profidrive_pulse *pulse, u16 status)
{
	bool raised = pulse->level == PROFIDRIVE_RAISED;

	switch (pulse->wish) {
	case PROFIDRIVE_SET:
	case PROFIDRIVE_SHIFT:
		return pulse->level + (raised == !!(status & G1_PRESET));
	case PROFIDRIVE_ACKNOWLEDGE:
		if (pulse->level == PROFIDRIVE_AFTER && (status & G1_ACKNOWLEDGING))
			return PROFIDRIVE_AFTER;
		if (!raised || !(status & G1_ERROR))
			return pulse->level + 1;
		return pulse->replies < ACKNOWLEDGE_REPLIES || (status & G1_ACKNOWLEDGING) ?
		       PROFIDRIVE_RAISED : PROFIDRIVE_BEFORE;
	default:
		return (pulse->wish == PROFIDRIVE_PARK) == !!(status & G1_PARK) ?
		       PROFIDRIVE_DONE : pulse->level;
	}
}

void profidrive_pulse_advance(struct profidrive_pulse *pulse, u16 status, u32 t_mapc)
{
	enum profidrive_level level;

	if (pulse->level == PROFIDRIVE_DONE || ++pulse->replies < profidrive_hold(t_mapc))
		return;

	level = next_level(pulse, status);
	if (level != pulse->level)
		pulse->replies = 0;
	pulse->level = level;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "ifm-codec.h"

#define SPEED_OFFSET	sizeof(u32)
#define TEACH_COMMANDS	(IFM_DIRECTION | IFM_TEACH_START | IFM_TEACH_STOP)

/* How long an encoder may take to act on a bit: its EEPROM needs 40 ms, and replies lag. */
#define SETTLE_NS	(50 * NSEC_PER_MSEC)
#define SETTLE_SAMPLES	3
/* For how long a value that equals the answer to a change of direction is taken for it */
#define LINGER_NS	(500 * NSEC_PER_MSEC)

#define LIMIT_TEXT	"upper_limit or lower_limit is beyond the encoder's real range"

static const char *const ifm_reasons[ENCBUS_DOUBTS] = {
	[ENCBUS_NO_SCALE] =
		"the scale is unknown; give physical_steps_per_turn and physical_turns, or in the set-up mode say short_diagnosis = no",
	[ENCBUS_OUT_OF_RANGE] =
		"the position is outside the range; check range, the steps and the physical_* keys",
	[ENCBUS_SPEED_CONTRADICTED] =
		"the positions contradict the speed, so it is withheld; check speed_signed and speed_scaled",
	[ENCBUS_SPEED_OVERFLOW] =
		"the speed is more than its 16 bits hold, so it is withheld; choose a coarser speed_unit, such as rpm",
};

const char *ifm_read_setup(struct ifm_setup *setup, const struct profibus_spec *spec)
{
	u8 flags = spec->prm[IFM_PRM_FLAGS], functions = spec->prm[IFM_PRM_FUNCTIONS];
	bool speed = !strcmp(spec->profile, "ifm-2.2");

	if (spec->inputs_len != SPEED_OFFSET + (speed ? sizeof(u16) : 0) ||
	    spec->outputs_len != sizeof(u32))
		return "the Cfg bytes are f1 for ifm-2.1, and f1 d0 for ifm-2.2";
	if (spec->prm_len != IFM_PRM_LEN || !(flags & IFM_HAS_FUNCTIONS) ||
	    !(functions & IFM_HAS_REST))
		return "the ifm classes have 32 bytes of user parameters, all of them enabled";

	*setup = (struct ifm_setup){
		.ccw = flags & CLASS_CCW,
		.scaling = (flags & CLASS_CLASS2) && (flags & CLASS_SCALING),
		.reference = FIELD_GET(IFM_REFERENCE, functions),
		.steps = get_unaligned_be32(spec->prm + IFM_PRM_STEPS),
		.per_physical = get_unaligned_be32(spec->prm + IFM_PRM_PHYSICAL),
		.range = get_unaligned_be32(spec->prm + IFM_PRM_RANGE),
		.setup_mode = functions & IFM_SETUP_MODE,
		.has_limit[ENCBUS_LOWER] = functions & IFM_LOWER_LIMIT,
		.has_limit[ENCBUS_UPPER] = functions & IFM_UPPER_LIMIT,
		.limit[ENCBUS_LOWER] = get_unaligned_be32(spec->prm + IFM_PRM_LOWER_LIMIT),
		.limit[ENCBUS_UPPER] = get_unaligned_be32(spec->prm + IFM_PRM_UPPER_LIMIT),
		.speed = speed,
		.speed_unit = FIELD_GET(IFM_SPEED_UNIT, spec->prm[IFM_PRM_TYPE]),
	};
	if (!setup->scaling)
		return NULL;
	if (setup->reference > IFM_PER_PHYSICAL)
		return "the steps are per turn, per total range or per physical steps";
	if (!setup->steps || (setup->reference == IFM_PER_PHYSICAL && !setup->per_physical))
		return "scaling is on, with 0 steps";
	if (setup->steps > IFM_MAX_RANGE || setup->range > IFM_MAX_RANGE)
		return "the steps or the range overflow the 25 bits of a position";
	return NULL;
}

struct encbus_layout ifm_layout(const struct ifm_setup *setup)
{
	struct encbus_layout layout = {
		.axes = 1,
		.speed = setup->speed,
		.speed_unsigned = setup->speed_unsigned,
		.speed_limit = setup->speed_unsigned ? U16_MAX : S16_MAX,
		.preset = true,
		.reasons = ifm_reasons,
	};

	memcpy(layout.has_limit, setup->has_limit, sizeof(layout.has_limit));
	memcpy(layout.limit, setup->limit, sizeof(layout.limit));
	return layout;
}

static u64 physical_range(const struct ifm_setup *setup)
{
	return (u64)setup->physical_steps * setup->physical_turns;
}

/* The steps of the whole physical range, at a gear factor; U64_MAX for far too many */
static u64 geared_range(const struct ifm_setup *setup, u32 steps, u64 per_physical)
{
	if (physical_range(setup) > div_u64(U64_MAX - per_physical, steps))
		return U64_MAX;
	return div64_u64(physical_range(setup) * steps + per_physical - 1, per_physical);
}

/* Where the count starts again, were it wide enough; 0 if that is not known */
static u64 configured_range(const struct ifm_setup *setup)
{
	if (!setup->scaling)
		return physical_range(setup);
	if (setup->reference == IFM_PER_PHYSICAL)
		return geared_range(setup, setup->steps, setup->per_physical);
	return setup->reference == IFM_PER_TOTAL ? setup->steps : setup->range;
}

u32 ifm_total(const struct ifm_setup *setup, const struct ifm_teach *teach)
{
	return teach->phase == IFM_TEACH_NONE ? setup->saved_total : teach->total;
}

u64 ifm_range(const struct ifm_setup *setup, const struct ifm_teach *teach)
{
	u64 range = setup->setup_mode ? ifm_total(setup, teach) : configured_range(setup);

	return range && range < IFM_MAX_RANGE ? range : IFM_MAX_RANGE;
}

static bool differs(u32 known, u32 reported)
{
	return known && known != reported;
}

static bool has_limit_beyond(const struct ifm_setup *setup, u64 range)
{
	for (enum encbus_limit limit = 0; limit < ENCBUS_LIMITS; limit++)
		if (range && setup->has_limit[limit] && setup->limit[limit] > range)
			return true;
	return false;
}

const char *ifm_check_diag(struct ifm_setup *setup, const struct class_diag *diag)
{
	bool per_turn = setup->scaling && setup->reference == IFM_PER_TURN && !setup->setup_mode;
	bool scaling = (diag->state & CLASS_CLASS2) && (diag->state & CLASS_SCALING);

	setup->saved_total = setup->setup_mode ? diag->range : 0;
	if (!diag->present)
		return "";

	/* Applications have read the scale, and would go on using it. */
	if ((!per_turn || setup->speed_unscaled) &&
	    (differs(setup->physical_steps, diag->physical_steps) ||
	     differs(setup->physical_turns, diag->physical_turns)))
		return "the encoder's physical resolution is not the earlier or configured one";
	setup->physical_steps = diag->physical_steps;
	setup->physical_turns = diag->physical_turns;

	if (setup->setup_mode)
		return "";
	if (scaling != setup->scaling)
		return "the encoder reports that its scaling is not as configured";
	if (per_turn && differs(diag->steps, setup->steps))
		return "the encoder reports another resolution than the configured one";
	if (configured_range(setup) > IFM_MAX_RANGE)
		return "the encoder's range overflows 25 bits; scale it down, or use class2";
	return has_limit_beyond(setup, configured_range(setup)) ? LIMIT_TEXT : "";
}

const char *ifm_warning(const struct ifm_setup *setup, const struct ifm_teach *teach)
{
	if (setup->setup_mode)
		return has_limit_beyond(setup, ifm_total(setup, teach)) ? LIMIT_TEXT : "";
	if (setup->scaling && setup->reference == IFM_PER_TURN && !setup->turns_given &&
	    setup->physical_turns > IFM_USUAL_TURNS && setup->range < IFM_MAX_RANGE &&
	    setup->range == (u64)setup->steps * IFM_USUAL_TURNS)
		return "the range covers only 4096 of the encoder's turns; give physical_turns";
	return "";
}

static struct encbus_scale ratio(u64 turns, u64 counts)
{
	return (struct encbus_scale){ .num = turns, .den = counts };
}

static struct encbus_scale position_scale(const struct ifm_setup *setup,
					  const struct ifm_teach *teach)
{
	if (setup->setup_mode)
		return ratio(setup->physical_turns, ifm_total(setup, teach));
	if (!setup->scaling)
		return ratio(1, setup->physical_steps);
	if (setup->reference == IFM_PER_PHYSICAL)
		return ratio(setup->per_physical, (u64)setup->steps * setup->physical_steps);
	return ratio(setup->reference == IFM_PER_TOTAL ? setup->physical_turns : 1, setup->steps);
}

struct encbus_scale ifm_scale(const struct ifm_setup *setup, const struct ifm_teach *teach,
			      enum encbus_quantity quantity)
{
	static const u8 per_second[] = {
		[IFM_STEPS_PER_S] = 1, [IFM_STEPS_PER_100MS] = 10, [IFM_STEPS_PER_10MS] = 100,
	};
	struct encbus_scale step = position_scale(setup, teach);

	if (quantity == ENCBUS_POSITION)
		return step;
	if (setup->speed_unit == IFM_RPM)
		return ratio(1, 60);
	if (setup->speed_unscaled)
		step = ratio(1, setup->physical_steps);
	return ratio(step.num * per_second[setup->speed_unit], step.den);
}

void ifm_put_outputs(struct ifm_teach *teach, const struct ifm_command *command, u8 *outputs)
{
	u32 word = 0;

	if (command && command->step == IFM_COMMAND_RAISE)
		word = command->bit | (command->bit == IFM_DIRECTION ? 0 : command->value);
	put_unaligned_be32(word, outputs);

	/* Whatever becomes of the handshake, the encoder may act on this. */
	teach->sent |= word & TEACH_COMMANDS;
	if (word & IFM_TEACH_START) {
		teach->phase = IFM_TEACH_STARTED;
		teach->total = 0;
		teach->known_total = 0;
	}
}

/* The shorter way round, with its sign */
static s32 moved(const struct ifm_setup *setup, u32 from, u32 to)
{
	s32 range = min_t(u64, physical_range(setup) ?: IFM_MAX_RANGE, IFM_MAX_RANGE);
	s32 steps = to - from;

	if (steps > range / 2)
		return steps - range;
	return steps < -range / 2 ? steps + range : steps;
}

/* The answer to a change of direction has no status bit that tells it from a position. */
static void settle(struct ifm_teach *teach, u32 value, s64 time_ns)
{
	s64 wait_ns = value == teach->answer ? LINGER_NS : SETTLE_NS;

	if (teach->sent) {
		teach->answer = teach->sent & IFM_DIRECTION ? value : U32_MAX;
		teach->sent = 0;
		teach->unsettled = SETTLE_SAMPLES;
		return;
	}

	if (teach->unsettled == SETTLE_SAMPLES)
		teach->dropped_ns = time_ns;
	if (teach->unsettled > 1 || time_ns - teach->dropped_ns >= wait_ns)
		teach->unsettled -= !!teach->unsettled;
}

void ifm_follow(const struct ifm_setup *setup, struct ifm_teach *teach, const u8 *inputs,
		s64 time_ns)
{
	u32 word = get_unaligned_be32(inputs), position = FIELD_GET(IFM_VALUE, word);

	settle(teach, position, time_ns);
	if (!(word & IFM_READY))
		return;
	if ((word & IFM_TEACH_STOP) && teach->phase == IFM_TEACH_MEASURING)
		teach->phase = IFM_TEACH_DONE;
	if (teach->unsettled || (word & IFM_TEACH_STOP))
		return;

	if (teach->phase == IFM_TEACH_MEASURING) {
		teach->travel += moved(setup, teach->position, position);
	} else if (teach->phase == IFM_TEACH_STARTED && (word & IFM_TEACH_START)) {
		teach->phase = IFM_TEACH_MEASURING;
		teach->travel = 0;
	}
	teach->position = position;
}

static const char *status_fault(const struct ifm_setup *setup, u32 word)
{
	if (!(word & IFM_READY))
		return "the encoder is not ready for operation";
	if (setup->setup_mode)
		return word & IFM_NORMAL_MODE ? "the encoder is not in the set-up mode" : NULL;
	if (!(word & IFM_NORMAL_MODE))
		return "the encoder is in the set-up mode, which ignores the configured scaling";
	if (!!(word & IFM_DIRECTION) != setup->ccw)
		return "the encoder counts in another direction than the configured one";
	return NULL;
}

/* Why the EEPROM's scaling yields no position, or NULL. A teach mends either. */
static const char *saved_fault(const struct ifm_setup *setup, const struct ifm_teach *teach)
{
	u32 total = ifm_total(setup, teach);

	if (!setup->setup_mode)
		return NULL;
	if ((total ?: physical_range(setup)) > IFM_MAX_RANGE)
		return "the encoder's range overflows 25 bits; teach it, or say setup_mode = no";
	/* Applications have read the scale, and would go on using it. */
	if (total && differs(teach->known_total, total))
		return "the encoder came back with another scaling; teach it, or restart encbus";
	return NULL;
}

/* By the manual's tables, the bit that acknowledges a start stays on after the stop. */
static bool is_teaching(const struct ifm_teach *teach, u32 word)
{
	if (teach->unsettled || (word & IFM_TEACH_STOP))
		return true;
	if (teach->phase == IFM_TEACH_MEASURING)
		return true;
	return (word & IFM_TEACH_START) && teach->phase != IFM_TEACH_DONE;
}

/* One bit stands for both switches. */
static u32 passed_limit(const struct ifm_setup *setup, u32 position)
{
	u64 middle = ((u64)setup->limit[ENCBUS_LOWER] + setup->limit[ENCBUS_UPPER]) / 2;

	if (setup->has_limit[ENCBUS_UPPER] &&
	    (!setup->has_limit[ENCBUS_LOWER] || position > middle))
		return BIT(ENCBUS_UPPER);
	return setup->has_limit[ENCBUS_LOWER] ? BIT(ENCBUS_LOWER) : 0;
}

enum encbus_state ifm_decode(const struct ifm_setup *setup, const struct ifm_teach *teach,
			     const u8 *inputs, struct encbus_sample *sample, const char **why)
{
	u32 word = get_unaligned_be32(inputs);

	sample->valid = 0;
	*why = status_fault(setup, word);
	if (*why)
		return ENCBUS_FAULT;
	if (is_teaching(teach, word)) {
		*why = "a teach is under way; there is no position until it is stopped";
		return ENCBUS_STARTING;
	}
	*why = saved_fault(setup, teach);
	if (*why)
		return ENCBUS_FAULT;

	sample->valid = 1;
	sample->position[0] = FIELD_GET(IFM_VALUE, word);
	sample->beyond = word & IFM_BEYOND_LIMIT ? passed_limit(setup, sample->position[0]) : 0;
	if (setup->speed) {
		u16 speed = get_unaligned_be16(inputs + SPEED_OFFSET);

		sample->speed[0] = setup->speed_unsigned ? speed : (s16)speed;
	}
	return ENCBUS_OK;
}

static int refuse(struct ifm_command *command, int error, const char *why)
{
	command->why = why;
	return error;
}

static u64 travelled(const struct ifm_teach *teach)
{
	return teach->travel < 0 ? -teach->travel : teach->travel;
}

/* The encoder has no way to refuse a stop, and would store whatever came of it. */
static int check_stop(const struct ifm_setup *setup, const struct ifm_teach *teach,
		      struct ifm_command *command)
{
	u64 travel = travelled(teach);

	if (teach->phase != IFM_TEACH_MEASURING)
		return refuse(command, -EINVAL, "no teach has been started");
	if (!travel)
		return refuse(command, -EINVAL, "the shaft is where it was at the start");
	if (!command->value || command->value > travel)
		return refuse(command, -ERANGE,
			      "that is more steps than the shaft has physically moved");
	if (physical_range(setup) && travel >= physical_range(setup) / 2)
		return refuse(command, -ERANGE,
			      "the shaft has moved half the encoder's range, or more");
	if (geared_range(setup, command->value, travel) > IFM_MAX_RANGE)
		return refuse(command, -ERANGE, "the total resolution would overflow 25 bits");
	return 0;
}

static int check_command(const struct ifm_setup *setup, const struct ifm_teach *teach,
			 struct ifm_command *command, u32 word)
{
	const char *fault = status_fault(setup, word);

	if (fault)
		return refuse(command, -ENODATA, fault);
	if (command->bit == IFM_TEACH_STOP)
		return check_stop(setup, teach, command);
	if (command->bit == IFM_DIRECTION && teach->phase == IFM_TEACH_MEASURING)
		return refuse(command, -EBUSY, "a teach is under way; stop it first");
	if (command->bit != IFM_PRESET)
		return 0;
	if (is_teaching(teach, word) || saved_fault(setup, teach))
		return -ENODATA;
	return command->value < ifm_range(setup, teach) ? 0 : -ERANGE;
}

static bool is_acknowledged(const struct ifm_command *command, u32 word)
{
	if (command->bit == IFM_DIRECTION)
		return !!(word & IFM_DIRECTION) == !!command->value;
	return word & command->bit;
}

static int step_check(const struct ifm_setup *setup, const struct ifm_teach *teach,
		      struct ifm_command *command, u32 word)
{
	int error;

	/* What is left of an earlier command would pass for the answer to this one. */
	if (teach->unsettled || (word & (IFM_PRESET | IFM_TEACH_STOP)))
		return -EINPROGRESS;

	error = check_command(setup, teach, command, word);
	/* The bit reverses the direction, whichever that is. */
	if (error || (command->bit == IFM_DIRECTION && is_acknowledged(command, word)))
		return error;
	command->step = IFM_COMMAND_RAISE;
	return -EINPROGRESS;
}

static void step_raise(const struct ifm_setup *setup, struct ifm_teach *teach,
		       struct ifm_command *command, u32 word, s64 time_ns)
{
	if (!command->samples++)
		command->raised_ns = time_ns;
	if (!(word & IFM_READY) || !is_acknowledged(command, word))
		return;
	/* This acknowledge may be that of an earlier teach. */
	if (command->bit == IFM_TEACH_START &&
	    (command->samples < SETTLE_SAMPLES || time_ns - command->raised_ns < SETTLE_NS))
		return;

	if (command->bit == IFM_TEACH_STOP) {
		u64 expected = geared_range(setup, command->value, travelled(teach));

		/* The largest total has its only bit above the value. */
		teach->total = FIELD_GET(IFM_VALUE, word);
		if (!teach->total && expected == IFM_MAX_RANGE)
			teach->total = IFM_MAX_RANGE;
		command->value = teach->total;
	}
	command->step = IFM_COMMAND_DROP;
}

int ifm_command_advance(const struct ifm_setup *setup, struct ifm_teach *teach,
			struct ifm_command *command, const u8 *inputs, s64 time_ns)
{
	u32 word = get_unaligned_be32(inputs);

	switch (command->step) {
	case IFM_COMMAND_CHECK:
		return step_check(setup, teach, command, word);
	case IFM_COMMAND_RAISE:
		step_raise(setup, teach, command, word, time_ns);
		return -EINPROGRESS;
	default:
		if (teach->unsettled || (word & (IFM_PRESET | IFM_TEACH_STOP)))
			return -EINPROGRESS;
		if (command->bit == IFM_TEACH_STOP && !teach->total)
			return refuse(command, -EPROTO,
				      "the encoder returned a total resolution of 0");
		return 0;
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/* The classes ifm 2.1 and ifm 2.2: from keys to bytes, and what the bytes must satisfy. */
#include "driver/profiles/class-diag.h"
#include "driver/profiles/ifm-wire.h"
#include "profiles/class.h"
#include "util/alloc.h"
#include "util/parse.h"

/* The GSD file's defaults, which are those of the largest encoder that it describes */
#define GSD_STEPS		8192
#define GSD_TURNS		IFM_USUAL_TURNS
#define GSD_UPPER_MULTITURN	32767
#define GSD_UPPER_SINGLETURN	4096

/* The largest that the manual names */
#define MAX_STEPS		65536
#define MAX_TURNS		16384

#define MAX_ADDRESS		99

/* A speed that holds less than this gets a warning. */
#define FAST_SHAFT_RPM		6000

static const char *const steps_keys[] = {
	[IFM_PER_TURN] = "steps_per_turn",
	[IFM_PER_TOTAL] = "total_steps",
	[IFM_PER_PHYSICAL] = "steps",
};

static const u8 cfg_bytes[] = { IFM_CFG_POSITION, IFM_CFG_SPEED };

/**
 * struct ifm_settings - what the rules are about
 * @reference: what @steps are counted over
 * @steps: the measuring steps
 * @per_physical: the physical steps of a gear factor
 * @range: the total measuring range
 * @physical_steps: per turn, as the config gives them, or else the most that are likely
 * @physical_turns: likewise, but the most that are possible
 * @steps_known: @physical_steps is certain
 * @turns_known: @physical_turns is certain
 * @scaling: the first four are in force
 */
struct ifm_settings {
	enum ifm_reference reference;
	u32 steps;
	u32 per_physical;
	u32 range;
	u64 physical_steps;
	u64 physical_turns;
	bool steps_known;
	bool turns_known;
	bool scaling;
};

static enum ifm_reference read_reference(struct config_section *section)
{
	int found = -1;
	bool geared;

	for (size_t i = 0; i < ARRAY_SIZE(steps_keys); i++) {
		if (!config_has(section, steps_keys[i]))
			continue;
		if (found >= 0)
			config_error(section, steps_keys[i], "give %s or %s, not both",
				     steps_keys[found], steps_keys[i]);
		found = i;
	}
	geared = found == IFM_PER_PHYSICAL;
	if (geared != config_has(section, "per_physical_steps"))
		config_error(section, geared ? "steps" : "per_physical_steps",
			     "a gear factor needs both steps and per_physical_steps");
	return max(found, 0);
}

static u64 highest_limit(struct config_section *section)
{
	return max(config_int(section, "lower_limit", 0, U32_MAX, 0),
		   config_int(section, "upper_limit", 0, U32_MAX, 0));
}

static void build_scaling(struct config_section *section, bool multiturn, u8 *prm)
{
	enum ifm_reference reference = read_reference(section);
	bool scaling = config_bool(section, "scaling", true);
	u64 physical = config_int(section, "physical_steps_per_turn", 1, MAX_STEPS, GSD_STEPS);
	u64 turns = config_int(section, "physical_turns", 1, MAX_TURNS, multiturn ? GSD_TURNS : 1);
	u64 steps = config_int(section, steps_keys[reference], 1, U32_MAX,
			       scaling ? min_t(u64, physical, GSD_STEPS) : GSD_STEPS);
	u64 range = (reference == IFM_PER_TURN ? steps : GSD_STEPS) * turns;

	if (reference == IFM_PER_TOTAL)
		range = steps;
	/* Where the encoder does not count by this range, it still holds the limits against it. */
	if ((!scaling || reference == IFM_PER_PHYSICAL) && highest_limit(section) > range) {
		range = physical * turns;
		steps = scaling ? steps : physical;
	}

	range = min_t(u64, range, IFM_MAX_RANGE);
	prm[IFM_PRM_FLAGS] |= scaling ? CLASS_SCALING : 0;
	prm[IFM_PRM_FUNCTIONS] |= FIELD_PREP(IFM_REFERENCE, reference);
	put_unaligned_be32(steps, prm + IFM_PRM_STEPS);
	put_unaligned_be32(config_int(section, "range", 1, U32_MAX, range), prm + IFM_PRM_RANGE);
	put_unaligned_be32(config_int(section, "per_physical_steps", 1, U32_MAX, GSD_STEPS),
			   prm + IFM_PRM_PHYSICAL);

	if (!(prm[IFM_PRM_FLAGS] & CLASS_SCALING) &&
	    (config_has(section, steps_keys[reference]) || config_has(section, "range")))
		config_warning(section, "scaling",
			       "with scaling off, the encoder ignores the steps and the range");
}

static void ifm21_build(struct config_section *section, const struct profibus_params *bus,
			struct profibus_spec *spec)
{
	static const char *const directions[] = { "cw", "ccw" };
	bool multiturn = config_bool(section, "multiturn", true);
	u8 *prm = spec->prm, *functions = &prm[IFM_PRM_FUNCTIONS];

	prm[IFM_PRM_FLAGS] = CLASS_CLASS2 | IFM_HAS_FUNCTIONS;
	if (config_choice(section, "direction", directions, 0))
		prm[IFM_PRM_FLAGS] |= CLASS_REVERSE;
	prm[IFM_PRM_TYPE] = multiturn ? IFM_MULTITURN : 0;
	build_scaling(section, multiturn, prm);

	*functions |= IFM_HAS_REST;
	*functions |= config_bool(section, "setup_mode", false) ? IFM_SETUP_MODE : 0;
	*functions |= config_bool(section, "short_diagnosis", false) ? IFM_SHORT_DIAG : 0;
	*functions |= config_has(section, "lower_limit") ? IFM_LOWER_LIMIT : 0;
	*functions |= config_has(section, "upper_limit") ? IFM_UPPER_LIMIT : 0;
	put_unaligned_be32(config_int(section, "lower_limit", 0, U32_MAX, 0),
			   prm + IFM_PRM_LOWER_LIMIT);
	put_unaligned_be32(config_int(section, "upper_limit", 0, U32_MAX,
				      multiturn ? GSD_UPPER_MULTITURN : GSD_UPPER_SINGLETURN),
			   prm + IFM_PRM_UPPER_LIMIT);

	spec->prm_len = IFM_PRM_LEN;
	memcpy(spec->cfg, cfg_bytes, sizeof(cfg_bytes));
	spec->cfg_len = 1;
}

static void ifm22_build(struct config_section *section, const struct profibus_params *bus,
			struct profibus_spec *spec)
{
	static const char *const units[] = { "steps/s", "steps/100ms", "steps/10ms", "rpm" };

	ifm21_build(section, bus, spec);
	spec->prm[IFM_PRM_TYPE] |= FIELD_PREP(IFM_SPEED_UNIT,
					      config_choice(section, "speed_unit", units, 0));
	spec->cfg_len = 2;
}

static u32 read_option(struct config_section *section, struct profibus_spec *spec, const char *key,
		       const char *option, u32 most)
{
	u32 value = config_int(section, key, 1, most, 0);

	if (value)
		profile_set_option(spec, option, value);
	return value;
}

static struct ifm_settings read_settings(struct config_section *section, struct profibus_spec *spec)
{
	bool multiturn = spec->prm[IFM_PRM_TYPE] & IFM_MULTITURN;
	u32 steps = read_option(section, spec, "physical_steps_per_turn", IFM_OPTION_STEPS,
				MAX_STEPS);
	u32 turns = read_option(section, spec, "physical_turns", IFM_OPTION_TURNS, MAX_TURNS);

	if (multiturn ? turns == 1 : turns > 1)
		config_error(section, "physical_turns", "physical_turns is %u, but it is %s", turns,
			     multiturn ? "multi-turn; say \"multiturn = no\"" : "single-turn");
	return (struct ifm_settings){
		.reference = FIELD_GET(IFM_REFERENCE, spec->prm[IFM_PRM_FUNCTIONS]),
		.steps = get_unaligned_be32(spec->prm + IFM_PRM_STEPS),
		.per_physical = get_unaligned_be32(spec->prm + IFM_PRM_PHYSICAL),
		.range = get_unaligned_be32(spec->prm + IFM_PRM_RANGE),
		.physical_steps = steps ?: GSD_STEPS,
		.physical_turns = turns ?: multiturn ? MAX_TURNS : 1,
		.steps_known = steps,
		.turns_known = turns || !multiturn,
		.scaling = (spec->prm[IFM_PRM_FLAGS] & CLASS_CLASS2) &&
			   (spec->prm[IFM_PRM_FLAGS] & CLASS_SCALING),
	};
}

/* The physical steps in all, of the usual encoder where the config does not tell */
static u64 likely_range(const struct ifm_settings *set)
{
	return set->physical_steps * (set->turns_known ? set->physical_turns : GSD_TURNS);
}

static bool fits_25_bits(struct config_section *section, const char *key, u64 range)
{
	if (range > IFM_MAX_RANGE)
		config_error(section, key,
			     "a range of %llu steps overflows the 25 bits of a position, whose top would be lost under the status bits: at most %u, or use profile class2",
			     range, IFM_MAX_RANGE);
	return range <= IFM_MAX_RANGE;
}

static void check_per_turn(struct config_section *section, const struct ifm_settings *set)
{
	u64 most = set->steps * set->physical_turns;

	if (set->steps > set->physical_steps)
		config_error(section, "steps_per_turn",
			     "the steps per turn must not exceed the physical resolution: %u is more than %llu (physical_steps_per_turn)",
			     set->steps, set->physical_steps);
	else if (!set->range || set->range > most)
		config_error(section, "range",
			     "the range must be from 1 to the steps per turn times the physical turns: %u is not within %u x %llu = %llu",
			     set->range, set->steps, set->physical_turns, most);
	else if (!set->turns_known && set->range > (u64)set->steps * GSD_TURNS)
		config_warning(section, "range",
			       "%u steps at %u a turn are more than 4096 turns, which most encoders refuse; if this one has 16384, say so with physical_turns",
			       set->range, set->steps);
	else if (most % set->range)
		config_warning(section, "range",
			       "%u steps at %u a turn do not divide the physical turns; the position can jump if the shaft passes its physical zero while the power is off",
			       set->range, set->steps);
}

static void check_scaling(struct config_section *section, const struct ifm_settings *set)
{
	u64 physical = set->physical_steps * set->physical_turns;

	if (set->reference > IFM_PER_PHYSICAL || !set->steps) {
		config_error(section, "prm",
			     "scaling needs at least 1 step, per turn, per total range or per physical steps");
		return;
	}
	if (!fits_25_bits(section, "range", set->range))
		return;

	if (set->reference == IFM_PER_TURN) {
		check_per_turn(section, set);
	} else if (set->reference == IFM_PER_TOTAL) {
		if (fits_25_bits(section, "total_steps", set->steps) && set->steps > physical)
			config_error(section, "total_steps",
				     "the total steps must not exceed the physical resolution: %u is more than %llu x %llu",
				     set->steps, set->physical_steps, set->physical_turns);
	} else if (set->steps > set->per_physical) {
		config_error(section, "steps",
			     "a gear factor must not exceed the physical resolution: %u steps are more than the %u physical ones",
			     set->steps, set->per_physical);
	} else if (set->per_physical > min_t(u64, physical, IFM_MAX_RANGE)) {
		config_error(section, "per_physical_steps",
			     "the physical steps of a gear factor must be within the encoder's range and 25 bits: %u is more than %llu",
			     set->per_physical, min_t(u64, physical, IFM_MAX_RANGE));
	} else {
		fits_25_bits(section, "steps",
			     DIV_ROUND_UP(likely_range(set) * set->steps, set->per_physical));
	}
}

/* Where the count starts again, on an encoder with so many @physical steps in all */
static u64 real_range(const struct ifm_settings *set, u64 physical)
{
	if (!set->scaling)
		return physical;
	if (set->reference == IFM_PER_PHYSICAL)
		return DIV_ROUND_UP(physical * set->steps, set->per_physical);
	return set->reference == IFM_PER_TOTAL ? set->steps : set->range;
}

static void check_range_key(struct config_section *section, const struct ifm_settings *set)
{
	u64 range = real_range(set, likely_range(set));

	if (!set->scaling || !config_has(section, "range") || set->range == range)
		return;
	if (set->reference == IFM_PER_TOTAL || (set->steps_known && set->turns_known))
		config_error(section, "range",
			     "the encoder counts by range only with steps_per_turn: it starts again at %llu, and not at %u; leave range out",
			     range, set->range);
	else
		config_warning(section, "range",
			       "the encoder counts by range only with steps_per_turn; with a gear factor it counts over all its turns");
}

/* Returns the limit, or @fallback if it is off. */
static u32 check_limit(struct config_section *section, const struct profibus_spec *spec,
		       const struct ifm_settings *set, u8 flag, u32 fallback)
{
	const char *key = flag == IFM_LOWER_LIMIT ? "lower_limit" : "upper_limit";
	u64 range = real_range(set, set->physical_steps * set->physical_turns);
	u32 limit = get_unaligned_be32(spec->prm + (flag == IFM_LOWER_LIMIT ? IFM_PRM_LOWER_LIMIT :
									      IFM_PRM_UPPER_LIMIT));

	if (!(spec->prm[IFM_PRM_FUNCTIONS] & flag))
		return fallback;
	/* In the set-up mode, only the encoder knows its real range. */
	if (range >= set->range || (spec->prm[IFM_PRM_FUNCTIONS] & IFM_SETUP_MODE))
		range = set->range;
	if (limit > range)
		config_error(section, key,
			     "a limit switch must not exceed the range: %s is %u, and the range %llu%s",
			     key, limit, range, range == set->range || set->steps_known ? "" :
			     " at most, unless physical_steps_per_turn says more than 8192");
	else if (limit >= IFM_MAX_RANGE)
		config_error(section, key,
			     "%s overflows the 25 bits of a position: at most %u", key,
			     IFM_MAX_RANGE - 1);
	return limit;
}

static void check_limits(struct config_section *section, const struct profibus_spec *spec,
			 const struct ifm_settings *set)
{
	u32 lower = check_limit(section, spec, set, IFM_LOWER_LIMIT, 0);
	u32 upper = check_limit(section, spec, set, IFM_UPPER_LIMIT, U32_MAX);

	if (lower > upper)
		config_error(section, "lower_limit",
			     "the lower limit switch must not be above the upper one: %u is more than %u",
			     lower, upper);
}

static void warn_of_top_speed(struct config_section *section, const struct profibus_spec *spec,
			      const struct ifm_settings *set)
{
	static const u8 per_second[] = {
		[IFM_STEPS_PER_S] = 1, [IFM_STEPS_PER_100MS] = 10, [IFM_STEPS_PER_10MS] = 100,
	};
	enum ifm_speed_unit unit = FIELD_GET(IFM_SPEED_UNIT, spec->prm[IFM_PRM_TYPE]);
	u32 most = profile_get_option(spec, IFM_OPTION_UNSIGNED, 0) ? U16_MAX : S16_MAX;
	double steps_per_turn = set->physical_steps, rpm;

	if (unit == IFM_RPM)
		return;
	if (set->scaling && !profile_get_option(spec, IFM_OPTION_UNSCALED, 0))
		steps_per_turn = set->reference == IFM_PER_TURN ? set->steps :
				 steps_per_turn * real_range(set, likely_range(set)) /
				 likely_range(set);

	rpm = 60.0 * most * per_second[unit] / steps_per_turn;
	if (rpm < FAST_SHAFT_RPM)
		config_warning(section, "speed_unit",
			       "in this unit the speed's 16 bits hold at most %u rpm, which reads %u, and a faster shaft has no speed; %s holds any",
			       (unsigned int)rpm, most, config_has(section, "gsd") ?
			       "set = \"Velocity output unit\"=3" : "speed_unit = rpm");
}

/* What the GSD file would have said. Other vendors sell these classes, with other limits. */
static void fit_to_bus(struct config_section *section, const struct profibus_params *bus,
		       struct profibus_spec *spec)
{
	u16 tsdr_bits = bus->baud <= 500000 ? 15 : bus->baud <= 1500000 ? 20 :
			bus->baud <= 3000000 ? 35 : bus->baud <= 6000000 ? 50 : 95;

	spec->max_tsdr_bits = spec->max_tsdr_bits ?: tsdr_bits;
	if (bus->baud == 45450)
		config_error(section, "profile", "the encoder does not support 45.45 kbit/s");
	if (!spec->address || spec->address > MAX_ADDRESS)
		config_warning(section, "address",
			       "the encoder's switches give addresses from 1 to 99 only");
}

static bool has_cfg(const struct profibus_spec *spec, size_t len)
{
	return spec->cfg_len == len && !memcmp(spec->cfg, cfg_bytes, len);
}

static void finish(struct config_section *section, const struct profibus_params *bus,
		   struct profibus_spec *spec, size_t cfg_len)
{
	u8 flags = spec->prm[IFM_PRM_FLAGS], functions = spec->prm[IFM_PRM_FUNCTIONS];
	struct ifm_settings set = read_settings(section, spec);

	if (!has_cfg(spec, cfg_len))
		config_error(section, "profile", "the Cfg bytes are %s, but %s has %s",
			     hex_text(spec->cfg, spec->cfg_len), spec->profile,
			     hex_text(cfg_bytes, cfg_len));
	else if (spec->prm_len != IFM_PRM_LEN || !(flags & IFM_HAS_FUNCTIONS) ||
		 !(functions & IFM_HAS_REST))
		config_error(section, "profile",
			     "%s has 32 user parameter bytes, with bit 6 of the 2nd and bit 7 of the 19th set; a class 2 module needs profile class2",
			     spec->profile);
	if (config_failed(section))
		return;

	if (set.scaling)
		check_scaling(section, &set);
	else
		fits_25_bits(section, "scaling", likely_range(&set));
	if (config_failed(section))
		return;

	check_range_key(section, &set);
	check_limits(section, spec, &set);
	if (cfg_len == sizeof(cfg_bytes))
		warn_of_top_speed(section, spec, &set);
	if (functions & IFM_SETUP_MODE)
		config_warning(section, "setup_mode",
			       "in the set-up mode the encoder takes direction and scaling from its EEPROM, and the scale is unknown until its diagnosis or \"encbus teach\" has told it");

	spec->max_diag_len = functions & IFM_SHORT_DIAG ? CLASS1_DIAG_LEN : CLASS2_DIAG_LEN;
	if (spec->ident == IFM_IDENT)
		fit_to_bus(section, bus, spec);
}

static void ifm21_finish(struct config_section *section, const struct profibus_params *bus,
			 struct profibus_spec *spec)
{
	finish(section, bus, spec, 1);
}

static void ifm22_finish(struct config_section *section, const struct profibus_params *bus,
			 struct profibus_spec *spec)
{
	if (!config_bool(section, "speed_signed", true))
		profile_set_option(spec, IFM_OPTION_UNSIGNED, 1);
	if (!config_bool(section, "speed_scaled", true))
		profile_set_option(spec, IFM_OPTION_UNSCALED, 1);
	finish(section, bus, spec, 2);
}

/* Class 2 has the same Cfg byte. With no parameters to tell by, every such encoder has both. */
static bool ifm21_recognise(const struct profibus_spec *spec)
{
	return spec->ident == IFM_IDENT && has_cfg(spec, 1) &&
	       (!spec->prm_len || (spec->prm[IFM_PRM_FLAGS] & IFM_HAS_FUNCTIONS));
}

static bool ifm22_recognise(const struct profibus_spec *spec)
{
	return spec->ident == IFM_IDENT && has_cfg(spec, 2);
}

static void ifm_diagnose(const struct profibus_spec *spec, const u8 *diag, size_t len,
			 json_object *report)
{
	u8 functions = spec->prm[IFM_PRM_FUNCTIONS];

	class_diagnose(spec, diag, len, report);
	/* The manual holds this valid only for scaling per turn. */
	if (FIELD_GET(IFM_REFERENCE, functions) != IFM_PER_TURN || (functions & IFM_SETUP_MODE))
		json_object_object_del(report, "steps_per_turn");
}

static const char *ifm_advise(const struct profibus_spec *spec, enum profibus_cause cause)
{
	if (cause != PROFIBUS_CAUSE_PRM)
		return NULL;
	return "the steps or the range may be more than its type label allows, or multiturn wrong";
}

/*
 * The Cfg bytes are the same for one turn and for many. In doubt it is many: a single-turn
 * encoder refuses that, while the other mistake could pass and lose the turns.
 */
static char *ifm_suggest(const struct profibus_spec *spec, const u8 *bytes, size_t len,
			 FILE *config)
{
	struct class_diag diag = class_read_diag(bytes, len);

	if (has_cfg(spec, sizeof(cfg_bytes)))
		fputs("speed_unit = rpm\n", config);
	if (!diag.physical_steps || diag.physical_steps > MAX_STEPS || !diag.physical_turns ||
	    diag.physical_turns > MAX_TURNS) {
		fputs("multiturn = yes\nscaling = no\n", config);
		return xstrdup("is taken for a multi-turn encoder; if it has one turn, say \"multiturn = no\"");
	}

	fprintf(config, "multiturn = %s\n", diag.physical_turns > 1 ? "yes" : "no");
	fprintf(config, "physical_steps_per_turn = %u\nphysical_turns = %u\n", diag.physical_steps,
		diag.physical_turns);
	fprintf(config, "steps_per_turn = %u\n",
		min(diag.physical_steps, IFM_MAX_RANGE / diag.physical_turns));
	fprintf(config, "direction = %s\n", diag.state & CLASS_CCW ? "ccw" : "cw");
	return NULL;
}

static const struct profile ifm21 = {
	.name = "ifm-2.1",
	.ident = IFM_IDENT,
	.build = ifm21_build,
	.finish = ifm21_finish,
	.recognise = ifm21_recognise,
	.diagnose = ifm_diagnose,
	.advise = ifm_advise,
	.suggest = ifm_suggest,
};

PROFILE(ifm21);

static const struct profile ifm22 = {
	.name = "ifm-2.2",
	.ident = IFM_IDENT,
	.build = ifm22_build,
	.finish = ifm22_finish,
	.recognise = ifm22_recognise,
	.diagnose = ifm_diagnose,
	.advise = ifm_advise,
	.suggest = ifm_suggest,
};

PROFILE(ifm22);

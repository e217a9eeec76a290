// SPDX-License-Identifier: GPL-2.0-only
/* Encoder profile classes 1 and 2: from keys to bytes, and what the bytes must satisfy. */
#include "driver/profiles/prm-codec.h"
#include "profiles/class.h"
#include "util/parse.h"

#define CFG_CLASS1		0xd0
#define CFG_CLASS2		0xf0
#define CFG_32_BITS		BIT(0)
#define NM_PER_UM		1000

/* A diagnosis has 16 bits for the number of turns. */
#define MAX_TURNS		65536ULL

static bool is_linear(struct config_section *section)
{
	static const char *const kinds[] = { "rotary", "linear" };

	return config_choice(section, "kind", kinds, 0);
}

static void build_common(struct config_section *section, struct profibus_spec *spec, u8 cfg)
{
	static const char *const directions[][2] = { { "cw", "ccw" }, { "forward", "reverse" } };
	static const char *const widths[] = { "16", "32" };
	bool linear = is_linear(section);

	spec->cfg[0] = cfg | (config_choice(section, "bits", widths, 1) ? CFG_32_BITS : 0);
	spec->cfg_len = 1;
	if (config_choice(section, "direction", directions[linear], 0))
		spec->prm[CLASS_PRM_FLAGS] |= CLASS_REVERSE;
}

static void class1_build(struct config_section *section, const struct profibus_params *bus,
			 struct profibus_spec *spec)
{
	build_common(section, spec, CFG_CLASS1);
	spec->prm_len = CLASS1_PRM_LEN;
}

/* Steps per turn, or a linear encoder's step in nm. @key becomes the key that gives it. */
static u32 read_steps(struct config_section *section, const char **key)
{
	u32 step_nm;

	if (!is_linear(section)) {
		*key = "steps_per_turn";
		return config_int(section, *key, 1, U32_MAX, 0);
	}

	*key = "resolution_um";
	step_nm = config_int(section, "resolution_nm", 1, U32_MAX, 0);
	if (step_nm && config_has(section, *key))
		config_error(section, *key, "give resolution_um or resolution_nm, not both");
	return config_int(section, *key, 1, U32_MAX / NM_PER_UM, 0) * NM_PER_UM ?: step_nm;
}

static void class2_build(struct config_section *section, const struct profibus_params *bus,
			 struct profibus_spec *spec)
{
	u8 *flags = &spec->prm[CLASS_PRM_FLAGS];
	const char *steps_key;
	u32 steps, range;
	bool scaling;

	build_common(section, spec, CFG_CLASS2);
	steps = read_steps(section, &steps_key);
	range = config_int(section, "range", 1, U32_MAX, 0);
	scaling = config_bool(section, "scaling", steps || range);

	*flags |= scaling ? CLASS_SCALING : 0;
	*flags |= config_bool(section, "class2_functions", true) ? CLASS_CLASS2 : 0;
	*flags |= config_bool(section, "commissioning_diagnosis", false) ? CLASS_COMMISSIONING : 0;
	put_unaligned_be32(steps, spec->prm + CLASS_PRM_STEPS);
	put_unaligned_be32(range, spec->prm + CLASS_PRM_RANGE);
	spec->prm_len = CLASS2_PRM_LEN;

	if (!scaling || config_failed(section))
		return;
	if (!(*flags & CLASS_CLASS2))
		config_error(section, "class2_functions",
			     "scaling is a class 2 function; say \"scaling = no\", or leave class2_functions on");
	else if (!steps || !range)
		config_error(section, steps ? steps_key : range ? "range" : "scaling",
			     "scaling needs both %s and range, the total number of steps",
			     steps_key);
}

static bool has_cfg(const struct profibus_spec *spec, u8 cfg)
{
	return spec->cfg_len == 1 && (spec->cfg[0] & ~CFG_32_BITS) == cfg;
}

static bool finish_common(struct config_section *section, struct profibus_spec *spec, u8 cfg,
			  u8 diag_len)
{
	if (is_linear(section))
		profile_set_option(spec, "linear", 1);
	spec->max_diag_len = spec->max_diag_len ?: diag_len;

	if (!has_cfg(spec, cfg))
		config_error(section, "profile", "the Cfg bytes are %s, but %s has %02x or %02lx",
			     hex_text(spec->cfg, spec->cfg_len), spec->profile, cfg,
			     cfg | CFG_32_BITS);
	else if (spec->prm_len < CLASS1_PRM_LEN)
		config_error(section, "prm", "%s has at least 2 user parameter bytes, like 00 00",
			     spec->profile);
	return !config_failed(section);
}

static void class1_finish(struct config_section *section, const struct profibus_params *bus,
			  struct profibus_spec *spec)
{
	finish_common(section, spec, CFG_CLASS1, CLASS1_DIAG_LEN);
}

static void class2_finish(struct config_section *section, const struct profibus_params *bus,
			  struct profibus_spec *spec)
{
	u32 steps = get_unaligned_be32(spec->prm + CLASS_PRM_STEPS);
	u32 range = get_unaligned_be32(spec->prm + CLASS_PRM_RANGE);
	u8 flags = spec->prm[CLASS_PRM_FLAGS];

	if (!finish_common(section, spec, CFG_CLASS2, CLASS2_DIAG_LEN) ||
	    !(flags & CLASS_SCALING) || !(flags & CLASS_CLASS2))
		return;

	if (spec->prm_len < CLASS_PRM_SCALED_LEN || !steps || !range)
		config_error(section, "prm",
			     "scaling is on, but the parameters lack the steps or the range");
	else if (!(spec->cfg[0] & CFG_32_BITS) && range > BIT(16))
		config_error(section, "range", "a range of %u does not fit 16 bits: at most 65536",
			     range);
	else if (!is_linear(section) && !prm_unknown_octet(spec) && steps * MAX_TURNS % range)
		config_warning(section, "range",
			       "%u steps at %u a turn are no power of two of turns; the position can jump if the shaft passes its physical zero while the power is off",
			       range, steps);
}

static void read_stated_scale(struct config_section *section, struct profibus_spec *spec)
{
	u32 range = config_int(section, "range", 1, U32_MAX, 0);
	const char *steps_key;
	u32 steps = read_steps(section, &steps_key);

	if (steps)
		profile_set_option(spec, PRM_OPTION_STEPS, steps);
	if (range)
		profile_set_option(spec, PRM_OPTION_RANGE, range);
	if (range && !steps && !config_failed(section))
		config_error(section, "range", "beside these parameters, range needs %s",
			     steps_key);
}

static bool is_plain(const struct profibus_spec *spec)
{
	return spec->prm_len < CLASS1_PRM_LEN ||
	       (!spec->prm[0] && !(spec->prm[CLASS_PRM_FLAGS] & CLASS_VENDOR));
}

static bool class1_recognise(const struct profibus_spec *spec)
{
	return has_cfg(spec, CFG_CLASS1) && is_plain(spec);
}

static bool class2_recognise(const struct profibus_spec *spec)
{
	return has_cfg(spec, CFG_CLASS2) && is_plain(spec);
}

const char *class_advise(const struct profibus_spec *spec, enum profibus_cause cause)
{
	if (cause == PROFIBUS_CAUSE_CFG)
		return "check its class and bits";
	if (cause == PROFIBUS_CAUSE_PRM && (spec->prm[CLASS_PRM_FLAGS] & CLASS_SCALING))
		return "the steps per turn or the range may be more than it physically has";
	return NULL;
}

static const struct profile class1 = {
	.name = "class1",
	.build = class1_build,
	.finish = class1_finish,
	.state_scale = read_stated_scale,
	.recognise = class1_recognise,
	.diagnose = class_diagnose,
	.advise = class_advise,
};

PROFILE(class1);

static const struct profile class2 = {
	.name = "class2",
	.build = class2_build,
	.finish = class2_finish,
	.state_scale = read_stated_scale,
	.recognise = class2_recognise,
	.diagnose = class_diagnose,
	.advise = class_advise,
};

PROFILE(class2);

// SPDX-License-Identifier: GPL-2.0-only
/* PROFIdrive's telegram 81: from keys to bytes, and the limits of POSITAL's encoder. */
#include "driver/profibus/dp.h"
#include "driver/profiles/profidrive-param.h"
#include "profiles/profile.h"
#include "util/parse.h"

#define DEFAULT_STEPS		8192
#define DEFAULT_RANGE		(DEFAULT_STEPS * 4096)

/* The most that an encoder of this family has */
#define MAX_TURNS		65536ULL

/* T_I, and the time from T_O to the latch: with the functions off, and on */
#define PLAIN_GAP_NS		125000
#define FUNCTIONS_GAP_NS	375000

#define T_O_MIN_NS		125000
#define T_PLL_W_MIN_NS		1000
#define T_PLL_W_MAX_NS		20000

static const u16 max_tsdr_bits[PROFIBUS_RATES] = { 15, 15, 15, 15, 15, 15, 25, 50, 100, 200 };

static void profidrive_build(struct config_section *section, const struct profibus_params *bus,
			     struct profibus_spec *spec)
{
	static const u8 cfg[] = PROFIDRIVE_TELEGRAM_81;
	u8 *prm = spec->prm;

	memcpy(spec->cfg, cfg, sizeof(cfg));
	spec->cfg_len = sizeof(cfg);

	prm[DPV1_STATUS1] = DPV1_ENABLE | DPV1_FAIL_SAFE;
	prm[DPV1_STATUS3] = DPV1_PRM_STRUCTURE;
	prm[PROFIDRIVE_PRM_BLOCK] = PROFIDRIVE_BLOCK_LEN;
	prm[PROFIDRIVE_PRM_BLOCK + 1] = PROFIDRIVE_BLOCK_TYPE;
	prm[PROFIDRIVE_PRM_FLAGS] = PROFIDRIVE_SCALING;
	put_unaligned_be32(DEFAULT_STEPS, prm + PROFIDRIVE_PRM_STEPS);
	put_unaligned_be32(DEFAULT_RANGE, prm + PROFIDRIVE_PRM_RANGE);
	prm[PROFIDRIVE_PRM_FAILURES] = 1;
	spec->prm_len = PROFIDRIVE_PRM_LEN;
}

static bool has_default_scaling(const u8 *prm)
{
	return get_unaligned_be32(prm + PROFIDRIVE_PRM_STEPS) == DEFAULT_STEPS &&
	       get_unaligned_be32(prm + PROFIDRIVE_PRM_RANGE) == DEFAULT_RANGE;
}

/* Returns whether the keys ask for scaling. */
static bool read_scaling(struct config_section *section, u8 *prm)
{
	u32 steps = config_int(section, "steps_per_turn", 1, U32_MAX, 0);
	u32 range = config_int(section, "range", 1, U32_MAX, 0);

	if (!steps != !range && !config_failed(section))
		config_error(section, steps ? "steps_per_turn" : "range",
			     "scaling needs both steps_per_turn and range, the total number of steps");
	if (!steps || !range)
		return false;

	prm[PROFIDRIVE_PRM_FLAGS] |= PROFIDRIVE_SCALING;
	put_unaligned_be32(steps, prm + PROFIDRIVE_PRM_STEPS);
	put_unaligned_be32(range, prm + PROFIDRIVE_PRM_RANGE);
	return true;
}

/* The keys change the bytes, wherever those came from. */
static void read_functions(struct config_section *section, u8 *prm)
{
	static const char *const directions[] = { "cw", "ccw" };
	int direction = config_choice(section, "direction", directions, -1);
	bool scaling = read_scaling(section, prm);
	u8 *flags = &prm[PROFIDRIVE_PRM_FLAGS];
	bool was_on = *flags & PROFIDRIVE_FUNCTIONS;
	bool needed = was_on || scaling || direction >= 0;

	if (direction >= 0)
		*flags = (*flags & ~PROFIDRIVE_CCW) | (direction ? PROFIDRIVE_CCW : 0);

	if (config_bool(section, "preset", needed)) {
		*flags |= PROFIDRIVE_FUNCTIONS;
		/* The gate must not let through a scaling that nobody asked for. */
		if (!was_on && !scaling && has_default_scaling(prm))
			*flags &= ~PROFIDRIVE_SCALING;
	} else if (needed) {
		config_error(section, "preset",
			     "one bit turns on scaling, direction and preset together, so this cannot be \"no\"");
	} else if ((*flags & PROFIDRIVE_CCW) ||
		   ((*flags & PROFIDRIVE_SCALING) && !has_default_scaling(prm))) {
		config_warning(section, config_has(section, "prm") ? "prm" : "gsd",
			       "the parameters set a direction or a scaling, but not the bit that gates them, so the encoder ignores them; add \"preset = yes\"");
	}
}

static void check_scaling(struct config_section *section, const u8 *prm)
{
	u32 steps = get_unaligned_be32(prm + PROFIDRIVE_PRM_STEPS);
	u32 range = get_unaligned_be32(prm + PROFIDRIVE_PRM_RANGE);

	if (!steps || !range)
		config_error(section, "prm", "scaling is on, but the steps or the range are 0");
	else if (range > steps * MAX_TURNS)
		config_error(section, "range", "%u steps at %u a turn are more than %llu turns",
			     range, steps, MAX_TURNS);
	else if (steps * MAX_TURNS % range)
		config_warning(section, "range",
			       "%u steps at %u a turn are no power of two of turns; the position can jump if the shaft passes its physical zero while the power is off",
			       range, steps);
}

static void read_options(struct config_section *section, const struct profibus_params *bus,
			 struct profibus_spec *spec, bool scaled)
{
	static const char *const words[] = { "both", "xist1", "xist2" };
	static const char *const kinds[] = { "rotary" };
	int word = config_choice(section, "position_word", words, PROFIDRIVE_BOTH_WORDS);
	s64 shift = config_int(section, "xist1_shift", 0, 31, -1);
	u32 steps = config_int(section, "physical_steps", 1, U32_MAX, 0);
	bool reads_format = !bus->listen &&
			    config_bool(section, "dpv1", spec->prm[DPV1_STATUS1] & DPV1_ENABLE);

	config_choice(section, "kind", kinds, 0);
	if (config_bool(section, "auto_ack", false))
		profile_set_option(spec, "auto-ack", 1);
	if (word != PROFIDRIVE_BOTH_WORDS)
		profile_set_option(spec, "position-word", word);
	if (shift >= 0)
		profile_set_option(spec, "xist1-shift", shift);
	if (steps)
		profile_set_option(spec, "physical-steps", steps);

	if (config_failed(section))
		return;
	if (scaled && steps && get_unaligned_be32(spec->prm + PROFIDRIVE_PRM_STEPS) > steps)
		config_error(section, "physical_steps",
			     "the scaling asks for more steps per turn than these %u", steps);
	else if (!reads_format && word == PROFIDRIVE_XIST1 && shift < 0)
		config_error(section, "position_word",
			     "without parameter access, G1_XIST1 needs \"xist1_shift\"");
	else if (!reads_format && !scaled && !steps)
		config_warning(section, "profile",
			       "without parameter access the scale stays unknown; give \"physical_steps\"");
}

/* A GSD file's limits stand, but none has the manual's rules on the time around the latch. */
static void set_limits(const struct profibus_params *bus, struct profibus_spec *spec)
{
	const struct profibus_rate *rate = profibus_find_rate(bus->baud);
	u32 gap_ns = spec->prm[PROFIDRIVE_PRM_FLAGS] & PROFIDRIVE_FUNCTIONS ? FUNCTIONS_GAP_NS :
									      PLAIN_GAP_NS;

	if (rate && !spec->max_tsdr_bits)
		spec->max_tsdr_bits = max_tsdr_bits[rate - profibus_rates];
	spec->max_diag_len = spec->max_diag_len ?: DP_DIAG_LEN;
	spec->t_o_min_ns = spec->t_o_min_ns ?: T_O_MIN_NS;
	spec->t_pll_w_max_ns = spec->t_pll_w_max_ns ?: T_PLL_W_MAX_NS;
	spec->t_i_min_ns = max(spec->t_i_min_ns, gap_ns);
	spec->t_rest_min_ns = gap_ns;
}

static void check_clock(struct config_section *section, const struct profibus_params *bus,
			const struct profibus_spec *spec)
{
	if (!bus->isochronous || !config_bool(section, "isochronous", true))
		return;

	if (config_has(section, "t_i_min_us") &&
	    config_int(section, "t_i_min_us", S64_MIN, S64_MAX, S64_MAX) <
	    (s64)(spec->t_i_min_ns / NSEC_PER_USEC) && !config_failed(section))
		config_error(section, "t_i_min_us", "with these settings T_I is at least %lu us",
			     spec->t_i_min_ns / (unsigned long)NSEC_PER_USEC);
	if (bus->t_pll_w_ns < T_PLL_W_MIN_NS)
		config_warning(section, "profile",
			       "the encoder takes a T_PLL_W below 1000 ns as 1000 ns");
}

static void profidrive_finish(struct config_section *section, const struct profibus_params *bus,
			      struct profibus_spec *spec)
{
	const u8 scaled_flags = PROFIDRIVE_FUNCTIONS | PROFIDRIVE_SCALING;
	u8 *prm = spec->prm;
	bool scaled;

	if (!profidrive_is_telegram_81(spec->cfg, spec->cfg_len)) {
		config_error(section, "profile",
			     "the Cfg bytes are %s, but profidrive has telegram 81, c3 c1 c5 fd 00 51",
			     hex_text(spec->cfg, spec->cfg_len));
		return;
	}
	if (!profidrive_has_user_block(prm, spec->prm_len)) {
		config_error(section, "prm",
			     "profidrive has three status bytes and then a block of 21, which starts with 15 81");
		return;
	}

	spec->flags |= PROFIBUS_SLAVE_FLAGS_DPV1;
	if (prm[DPV1_STATUS1] & DPV1_FAIL_SAFE)
		spec->flags |= PROFIBUS_SLAVE_FLAGS_FAIL_SAFE;
	if (bus->isochronous)
		spec->flags |= PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS;

	read_functions(section, prm);
	prm[PROFIDRIVE_PRM_FAILURES] = config_int(section, "tolerated_failures", 0, U8_MAX,
						  prm[PROFIDRIVE_PRM_FAILURES]);
	scaled = (prm[PROFIDRIVE_PRM_FLAGS] & scaled_flags) == scaled_flags;
	if (scaled)
		check_scaling(section, prm);
	read_options(section, bus, spec, scaled);
	set_limits(bus, spec);
	check_clock(section, bus, spec);
}

static bool profidrive_recognise(const struct profibus_spec *spec)
{
	return profidrive_is_telegram_81(spec->cfg, spec->cfg_len) &&
	       (!spec->prm_len || profidrive_has_user_block(spec->prm, spec->prm_len));
}

static const char *profidrive_advise(const struct profibus_spec *spec, enum profibus_cause cause)
{
	if (cause == PROFIBUS_CAUSE_CFG)
		return "it may have no telegram 81; after another GSD file, switch it off and on";
	if (cause != PROFIBUS_CAUSE_PRM)
		return NULL;
	if (spec->prm[PROFIDRIVE_PRM_FLAGS] & PROFIDRIVE_SCALING)
		return "the steps per turn or the range may be more than it physically has";
	if (spec->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS)
		return "it may need a longer T_I or T_O";
	return NULL;
}

static const struct profile profidrive = {
	.name = "profidrive",
	.ident = PROFIDRIVE_IDENT_POSITAL,
	.clocked = true,
	.build = profidrive_build,
	.finish = profidrive_finish,
	.recognise = profidrive_recognise,
	.advise = profidrive_advise,
};

PROFILE(profidrive);

// SPDX-License-Identifier: GPL-2.0-only
/* Gefran MK4-P and IK4-P: from keys to bytes, what the bytes must satisfy, and the diagnosis. */
#include "driver/profiles/gefran-wire.h"
#include "profiles/gefran.h"
#include "profiles/profile.h"
#include "util/alloc.h"
#include "util/parse.h"

#define DEFAULT_RESOLUTION_UM	20
#define MAX_CFG_LEN		(2 * GEFRAN_MAX_MAGNETS + 1)
#define OFFSET_LEN		3

/* What the 24 signed bits of a position hold at 1 um */
#define MAX_RANGE_MM		8388

static const u16 resolutions_um[] = { 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000 };
static const char *const formats[] = { "intel", "motorola", "inverse", "motorola32" };
static const char *const directions[] = { "forward", "reverse" };
static const char *const policies[] = { "single-zero", "single-old", "all-zero", "all-old" };

static size_t make_cfg(u8 cfg[static MAX_CFG_LEN], u8 magnets, u8 mode)
{
	size_t values = mode & GEFRAN_SPEED ? 2 * magnets : magnets;

	memset(cfg, GEFRAN_CFG_VALUE, values);
	cfg[values] = mode & GEFRAN_PRESET ? GEFRAN_CFG_PRESET : GEFRAN_CFG_CONTROL;
	return values + 1;
}

static void gefran_build(struct config_section *section, const struct profibus_params *bus,
			 struct profibus_spec *spec)
{
	u8 magnets = config_int(section, "magnets", 1, GEFRAN_MAX_MAGNETS, 1);
	u8 mode = GEFRAN_POSITION, flags;

	mode |= config_bool(section, "speed", false) ? GEFRAN_SPEED : 0;
	mode |= config_bool(section, "preset", false) ? GEFRAN_PRESET : 0;
	flags = config_choice(section, "on_error", policies, GEFRAN_ALL_MAGNETS);
	flags |= config_choice(section, "direction", directions, 0) ? GEFRAN_REVERSE : 0;
	flags |= FIELD_PREP(GEFRAN_FORMAT, config_choice(section, "format", formats, GEFRAN_INTEL));

	spec->prm[GEFRAN_PRM_FLAGS] = flags;
	put_unaligned_be16(config_int(section, "resolution_um", 1, 1000, DEFAULT_RESOLUTION_UM),
			   spec->prm + GEFRAN_PRM_RESOLUTION);
	spec->prm[GEFRAN_PRM_MAGNETS] = magnets;
	spec->prm[GEFRAN_PRM_MODE] = mode;
	spec->prm_len = GEFRAN_PRM_LEN;
	spec->cfg_len = make_cfg(spec->cfg, magnets, mode);
}

static bool has_resolution(u16 resolution_um)
{
	for (size_t i = 0; i < ARRAY_SIZE(resolutions_um); i++)
		if (resolutions_um[i] == resolution_um)
			return true;
	return false;
}

static void check_bytes(struct config_section *section, const struct profibus_spec *spec)
{
	u16 resolution_um = get_unaligned_be16(spec->prm + GEFRAN_PRM_RESOLUTION);
	u8 magnets = spec->prm[GEFRAN_PRM_MAGNETS], mode = spec->prm[GEFRAN_PRM_MODE];
	u8 cfg[MAX_CFG_LEN];
	size_t len;

	if (spec->prm_len != GEFRAN_PRM_LEN || !magnets || magnets > GEFRAN_MAX_MAGNETS ||
	    (mode & ~(GEFRAN_SPEED | GEFRAN_PRESET)) != GEFRAN_POSITION) {
		config_error(section, "prm",
			     "gefran has 8 user parameter bytes, which end in 1 to 4 magnets and a mode of 01, 03, 21 or 23; these are [%s]",
			     hex_text(spec->prm, spec->prm_len));
		return;
	}
	if (!has_resolution(resolution_um))
		config_error(section, "resolution_um",
			     "the resolution is %u um, but must be one of: 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000",
			     resolution_um);
	if (spec->prm[GEFRAN_PRM_FLAGS] & ~(GEFRAN_POLICY | GEFRAN_REVERSE | GEFRAN_FORMAT))
		config_error(section, "prm", "bits 3 to 5 of the fourth parameter byte must be 0");

	len = make_cfg(cfg, magnets, mode);
	if (len != spec->cfg_len || memcmp(cfg, spec->cfg, len))
		config_error(section, "cfg",
			     "the Cfg bytes are %s, but the parameters are those of the module %s",
			     hex_text(spec->cfg, spec->cfg_len), hex_text(cfg, len));
}

static void warn_of_hidden_errors(struct config_section *section, const struct profibus_spec *spec)
{
	u8 flags = spec->prm[GEFRAN_PRM_FLAGS];
	bool stateless = FIELD_GET(GEFRAN_FORMAT, flags) == GEFRAN_MOTOROLA32;

	if (stateless && (flags & GEFRAN_OLD_VALUE))
		config_warning(section, "on_error",
			       "a magnet error cannot be seen: the 32-bit format has no state byte, and the old value passes for a position; choose all-zero, or a 24-bit format");
	else if (stateless && (spec->prm[GEFRAN_PRM_MODE] & GEFRAN_PRESET))
		config_warning(section, "format",
			       "a magnet error cannot be told from a position of zero, which a preset makes possible: the 32-bit format has no state byte, so both read as an error; choose a 24-bit format");

	/* With one magnet the two policies are the same. */
	if (!(flags & GEFRAN_ALL_MAGNETS) && spec->prm[GEFRAN_PRM_MAGNETS] > 1)
		config_warning(section, "on_error",
			       "with the single-magnet error policy, the magnets behind a missing one move up and pass for it; the safe policy flags all magnets (%s)",
			       config_has(section, "gsd") ?
			       "set = \"Error handling\"=2" : "on_error = all-zero");
}

static void gefran_finish(struct config_section *section, const struct profibus_params *bus,
			  struct profibus_spec *spec)
{
	spec->max_diag_len = spec->max_diag_len ?: GEFRAN_DIAG_LEN;
	check_bytes(section, spec);
	if (!config_failed(section))
		warn_of_hidden_errors(section, spec);
}

static bool gefran_recognise(const struct profibus_spec *spec)
{
	size_t values = 0;

	while (values < spec->cfg_len && spec->cfg[values] == GEFRAN_CFG_VALUE)
		values++;
	return spec->ident == GEFRAN_IDENT && values && values + 1 == spec->cfg_len &&
	       (spec->cfg[values] == GEFRAN_CFG_CONTROL || spec->cfg[values] == GEFRAN_CFG_PRESET);
}

static u32 get_le24(const u8 *bytes)
{
	return get_unaligned_le16(bytes) | bytes[2] << 16;
}

static void report_plate(json_object *report, const u8 *diag, bool low_first)
{
	const u8 *range = diag + GEFRAN_DIAG_RANGE, *number = diag + GEFRAN_DIAG_PRODUCTION;

	report_int(report, "range_mm",
		   low_first ? get_unaligned_le16(range) : get_unaligned_be16(range));
	report_int(report, "production_number",
		   low_first ? get_unaligned_le32(number) : get_unaligned_be32(number));
}

void gefran_report_flags(json_object *report, u8 flags)
{
	report_text(report, "format", "%s", formats[FIELD_GET(GEFRAN_FORMAT, flags)]);
	report_text(report, "direction", "%s", directions[FIELD_GET(GEFRAN_REVERSE, flags)]);
	report_text(report, "on_error", "%s", policies[flags & GEFRAN_POLICY]);
}

static void gefran_diagnose(const struct profibus_spec *spec, const u8 *diag, size_t len,
			    json_object *report)
{
	json_object *offsets, *offsets_um;
	u16 resolution_um;
	bool low_first;

	if (len < GEFRAN_DIAG_OFFSETS)
		return;

	resolution_um = get_unaligned_be16(diag + GEFRAN_DIAG_RESOLUTION);
	report_int(report, "magnets", diag[GEFRAN_DIAG_MAGNETS]);
	report_bool(report, "speed", diag[GEFRAN_DIAG_MODE] & GEFRAN_SPEED);
	report_bool(report, "preset", diag[GEFRAN_DIAG_MODE] & GEFRAN_PRESET);
	report_int(report, "resolution_um", resolution_um);
	gefran_report_flags(report, diag[GEFRAN_DIAG_FLAGS]);
	report_int(report, "hardware_revision", diag[GEFRAN_DIAG_HARDWARE]);
	report_int(report, "firmware_revision", diag[GEFRAN_DIAG_FIRMWARE]);

	/* The manual's table has these two high byte first, and its figure low byte first. */
	low_first = get_unaligned_be16(diag + GEFRAN_DIAG_RANGE) > MAX_RANGE_MM &&
		    get_unaligned_le16(diag + GEFRAN_DIAG_RANGE) <= MAX_RANGE_MM;
	report_plate(report, diag, low_first);
	report_plate(report_object(report, "in_other_byte_order"), diag, !low_first);
	report_int(report, "pulse_speed_m_s", get_le24(diag + GEFRAN_DIAG_PULSE_SPEED));

	/* The manual calls them unsigned, but defines them as a difference. */
	offsets = report_list(report, "offsets");
	offsets_um = report_list(report, "offsets_um");
	len = min_t(size_t, len, GEFRAN_DIAG_LEN);
	for (size_t at = GEFRAN_DIAG_OFFSETS; at + OFFSET_LEN <= len; at += OFFSET_LEN) {
		s64 offset = sign_extend32(get_le24(diag + at), 23);

		report_int(offsets, NULL, offset);
		report_int(offsets_um, NULL, offset * resolution_um);
	}
}

#define ONLY_ON(model, keys)	"the transducer lacks this module: only a " model \
				" has it, so see its order code, or try " keys

static const char *gefran_advise(const struct profibus_spec *spec, enum profibus_cause cause)
{
	bool several = spec->prm[GEFRAN_PRM_MAGNETS] > 1;
	bool speed = spec->prm[GEFRAN_PRM_MODE] & GEFRAN_SPEED;

	if (cause != PROFIBUS_CAUSE_PRM)
		return NULL;
	if (several && speed)
		return ONLY_ON("multi-cursor model with speed", "magnets = 1 or speed = no");
	if (several)
		return ONLY_ON("multi-cursor model", "magnets = 1");
	return speed ? ONLY_ON("model with speed", "speed = no") : NULL;
}

/* Whether the diagnosis repeats parameters that belong to these Cfg bytes */
static bool tells_settings(const struct profibus_spec *spec, const u8 *diag, size_t len)
{
	u8 cfg[MAX_CFG_LEN];

	return len > GEFRAN_DIAG_MODE && diag[GEFRAN_DIAG_MAGNETS] <= GEFRAN_MAX_MAGNETS &&
	       has_resolution(get_unaligned_be16(diag + GEFRAN_DIAG_RESOLUTION)) &&
	       make_cfg(cfg, diag[GEFRAN_DIAG_MAGNETS], diag[GEFRAN_DIAG_MODE]) == spec->cfg_len &&
	       !memcmp(cfg, spec->cfg, spec->cfg_len);
}

/* The format and the error policy are left at their defaults, which hide no error. */
static char *gefran_suggest(const struct profibus_spec *spec, const u8 *diag, size_t len,
			    FILE *config)
{
	bool told = tells_settings(spec, diag, len);
	unsigned int values = spec->cfg_len - 1;
	bool speed = told ? diag[GEFRAN_DIAG_MODE] & GEFRAN_SPEED : values > GEFRAN_MAX_MAGNETS;

	fprintf(config, "magnets = %u\nspeed = %s\npreset = %s\n", speed ? values / 2 : values,
		speed ? "yes" : "no", spec->cfg[values] == GEFRAN_CFG_PRESET ? "yes" : "no");
	if (told)
		fprintf(config, "resolution_um = %u\ndirection = %s\n",
			get_unaligned_be16(diag + GEFRAN_DIAG_RESOLUTION),
			directions[FIELD_GET(GEFRAN_REVERSE, diag[GEFRAN_DIAG_FLAGS])]);
	else if (!speed && values % 2 == 0)
		return xasprintf("has %u magnets, or else %u with \"speed = yes\"", values,
				 values / 2);
	return NULL;
}

static const struct profile gefran = {
	.name = "gefran",
	.ident = GEFRAN_IDENT,
	.build = gefran_build,
	.finish = gefran_finish,
	.recognise = gefran_recognise,
	.diagnose = gefran_diagnose,
	.advise = gefran_advise,
	.suggest = gefran_suggest,
};

PROFILE(gefran);

// SPDX-License-Identifier: GPL-2.0-only
#include "class-diag.h"
#include "gefran-wire.h"
#include "ifm-wire.h"
#include "prm-codec.h"
#include "profidrive-param.h"

#define OCTET(n)		((n) - PRM_FIRST_OCTET)
#define ALL_BITS		0xff

/* In octet 8 of a DP-V0 encoder: Fail_Safe, and the options of the usual protocol chips */
#define CHIP_OPTIONS		(DPV1_FAIL_SAFE | GENMASK(2, 0))
#define CLASS_FLAGS		(CLASS_CCW | CLASS_CLASS2 | CLASS_COMMISSIONING | CLASS_SCALING)

/* Siemens sends this in octet 39 of the same classes, and has no parameter for it. */
#define IFM_SIEMENS_MARK	BIT(7)

/* Profile 4.1 gives a meaning to all of these, and only those of POSITAL affect the scale. */
#define PROFIDRIVE_FLAGS	GENMASK(5, 0)

/* Blocks of structured parameters that are about the bus and not about the encoder */
#define BLOCK_HEADER_LEN	4
#define BLOCK_LINK_TABLE	0x03
#define BLOCK_SUBSCRIBER_TABLE	0x07

/**
 * struct prm_layout - the user parameters of one family
 * @prefix: of its profiles' names
 * @blocks: where further blocks may start; 0 if the parameters are not structured
 * @known: the bits that it understands. It knows none beyond these.
 */
struct prm_layout {
	const char *prefix;
	u8 blocks;
	u8 known[IFM_PRM_LEN];
};

/* Without the class 2 functions, the parameters of a class 1 module end at the flags. */
static const struct prm_layout class1_layout = {
	.known = { [OCTET(8)] = CHIP_OPTIONS, [OCTET(9)] = CLASS_FLAGS },
};

static const struct prm_layout prm_layouts[] = {
	{ "class", 0, {
		[OCTET(8)] = CHIP_OPTIONS,
		[OCTET(9)] = CLASS_FLAGS,
		[OCTET(10) ... OCTET(17)] = ALL_BITS,
	} },
	{ "ifm", 0, {
		[OCTET(8)] = CHIP_OPTIONS,
		[OCTET(9)] = CLASS_FLAGS | IFM_HAS_FUNCTIONS,
		[OCTET(10) ... OCTET(17)] = ALL_BITS,
		[OCTET(26)] = IFM_REFERENCE | IFM_SETUP_MODE | IFM_SHORT_DIAG | IFM_LOWER_LIMIT |
			      IFM_UPPER_LIMIT | IFM_HAS_REST,
		[OCTET(27) ... OCTET(38)] = ALL_BITS,
		[OCTET(39)] = IFM_MULTITURN | IFM_SPEED_UNIT | IFM_SIEMENS_MARK,
	} },
	{ "gefran", 0, {
		[OCTET(8) ... OCTET(10)] = ALL_BITS,
		[OCTET(11)] = GEFRAN_POLICY | GEFRAN_REVERSE | GEFRAN_FORMAT,
		[OCTET(12) ... OCTET(14)] = ALL_BITS,
		[OCTET(15)] = GEFRAN_POSITION | GEFRAN_SPEED | GEFRAN_PRESET,
	} },
	{ "profidrive", PROFIDRIVE_PRM_LEN, {
		[OCTET(8) ... OCTET(14)] = ALL_BITS,
		[OCTET(15)] = PROFIDRIVE_FLAGS,
		[OCTET(16) ... OCTET(25)] = ALL_BITS,
	} },
};

static bool is_family(const struct profibus_spec *spec, const char *prefix)
{
	return !strncmp(spec->profile, prefix, strlen(prefix));
}

/* The length of the block at @at if it is one of the bus's own, or else 0 */
static size_t bus_block_length(const struct profibus_spec *spec, size_t at)
{
	const u8 *block = spec->prm + at;

	if (block[0] < BLOCK_HEADER_LEN || block[0] > spec->prm_len - at)
		return 0;
	return block[1] == BLOCK_LINK_TABLE || block[1] == BLOCK_SUBSCRIBER_TABLE ||
	       block[1] == DP_ISOM_TYPE ? block[0] : 0;
}

static unsigned int find_unknown(const struct profibus_spec *spec, const struct prm_layout *layout)
{
	size_t at = 0;

	while (at < spec->prm_len) {
		u8 known = at < sizeof(layout->known) ? layout->known[at] : 0;
		bool in_blocks = layout->blocks && at >= layout->blocks;
		size_t skip = in_blocks ? bus_block_length(spec, at) : 0;

		if (!skip && (spec->prm[at] & ~known))
			return at + PRM_FIRST_OCTET;
		at += skip ?: 1;
	}
	return 0;
}

unsigned int prm_unknown_octet(const struct profibus_spec *spec)
{
	if (is_family(spec, "class1") && !(spec->prm[OCTET(9)] & CLASS_CLASS2))
		return find_unknown(spec, &class1_layout);

	for (size_t i = 0; i < ARRAY_SIZE(prm_layouts); i++)
		if (is_family(spec, prm_layouts[i].prefix))
			return find_unknown(spec, &prm_layouts[i]);
	return 0;
}

static void mark_word(struct profibus_spec *spec, size_t at)
{
	memset(spec->prm_idle + at, ALL_BITS, sizeof(u32));
}

/* Returns whether the encoder scales. */
static bool mark_class(struct profibus_spec *spec)
{
	u8 flags = spec->prm[OCTET(9)];

	spec->prm_idle[OCTET(8)] = CHIP_OPTIONS;
	spec->prm_idle[OCTET(9)] = CLASS_COMMISSIONING | (flags & CLASS_CLASS2 ? 0 : CLASS_SCALING);
	if ((flags & CLASS_CLASS2) && (flags & CLASS_SCALING))
		return true;
	mark_word(spec, OCTET(10));
	mark_word(spec, OCTET(14));
	return false;
}

static void mark_ifm(struct profibus_spec *spec)
{
	u8 functions = spec->prm[IFM_PRM_FUNCTIONS];

	if (!mark_class(spec) || FIELD_GET(IFM_REFERENCE, functions) != IFM_PER_PHYSICAL)
		mark_word(spec, IFM_PRM_PHYSICAL);
	if (!(functions & IFM_LOWER_LIMIT))
		mark_word(spec, IFM_PRM_LOWER_LIMIT);
	if (!(functions & IFM_UPPER_LIMIT))
		mark_word(spec, IFM_PRM_UPPER_LIMIT);
	spec->prm_idle[IFM_PRM_FUNCTIONS] = IFM_SHORT_DIAG;
	spec->prm_idle[IFM_PRM_TYPE] = IFM_SIEMENS_MARK;
}

static void mark_profidrive(struct profibus_spec *spec)
{
	u8 flags = spec->prm[PROFIDRIVE_PRM_FLAGS];

	if (!(flags & PROFIDRIVE_FUNCTIONS))
		spec->prm_idle[PROFIDRIVE_PRM_FLAGS] = PROFIDRIVE_CCW | PROFIDRIVE_SCALING;
	if ((flags & PROFIDRIVE_FUNCTIONS) && (flags & PROFIDRIVE_SCALING))
		return;
	mark_word(spec, PROFIDRIVE_PRM_STEPS);
	mark_word(spec, PROFIDRIVE_PRM_RANGE);
}

void prm_mark_idle(struct profibus_spec *spec)
{
	memset(spec->prm_idle, 0, sizeof(spec->prm_idle));

	/* A function of the vendor's may use any of the other bytes. */
	if (prm_unknown_octet(spec))
		return;
	if (is_family(spec, "class"))
		mark_class(spec);
	else if (is_family(spec, "ifm"))
		mark_ifm(spec);
	else if (is_family(spec, "profidrive"))
		mark_profidrive(spec);
}

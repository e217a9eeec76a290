/* SPDX-License-Identifier: GPL-2.0-only */
/* The diagnosis of encoder profile 3.062, which vendors' own classes use too. */
#ifndef PROFILES_CLASS_DIAG_H
#define PROFILES_CLASS_DIAG_H

#include "../profibus/dp.h"

/* Set_Prm's octet 9, which the diagnosis repeats as the operating state */
#define CLASS_CCW		BIT(0)
#define CLASS_CLASS2		BIT(1)
#define CLASS_COMMISSIONING	BIT(2)
#define CLASS_SCALING		BIT(3)

/* Manuals count octets from 1. */
#define CLASS_OCTET(n)		((n) - 1)

#define CLASS_TYPE_MULTI_TURN	1
#define CLASS_TYPE_FIRST_LINEAR	5
#define CLASS_TYPE_LAST_LINEAR	8

/**
 * struct class_diag - what a driver needs of a diagnosis; 0 where that ends too soon
 * @present: it has the profile's block, of at least the short length
 * @alarms: octet 8, and octet 17 above it
 * @state: the operating state
 * @type: of the encoder
 * @physical_steps: per turn; for a linear encoder, its step in nm
 * @physical_turns: that it can tell apart
 * @warnings: octets 20 and 21
 * @steps: as set
 * @range: as set
 */
struct class_diag {
	bool present;
	u16 alarms;
	u8 state;
	u8 type;
	u32 physical_steps;
	u16 physical_turns;
	u16 warnings;
	u32 steps;
	u32 range;
};

static inline struct class_diag class_read_diag(const u8 *diag, size_t len)
{
	size_t octets = DP_DIAG_LEN + dp_block_length(diag, len, DP_DIAG_LEN);
	struct class_diag result = {};

	if (len <= DP_DIAG_LEN || FIELD_GET(DP_BLOCK_KIND, diag[DP_DIAG_LEN]) != DP_BLOCK_DEVICE)
		return result;
	/* A block that claims more than the frame holds still has its alarms. */
	if (octets == DP_DIAG_LEN && diag[DP_DIAG_LEN])
		octets = len;

	if (octets >= 8)
		result.alarms = diag[CLASS_OCTET(8)];
	if (octets >= 16) {
		result.present = true;
		result.state = diag[CLASS_OCTET(9)];
		result.type = diag[CLASS_OCTET(10)];
		result.physical_steps = get_unaligned_be32(diag + CLASS_OCTET(11));
		result.physical_turns = get_unaligned_be16(diag + CLASS_OCTET(15));
	}
	if (octets >= 17)
		result.alarms |= diag[CLASS_OCTET(17)] << 8;
	if (octets >= 21)
		result.warnings = get_unaligned_be16(diag + CLASS_OCTET(20));
	if (octets >= 47) {
		result.steps = get_unaligned_be32(diag + CLASS_OCTET(40));
		result.range = get_unaligned_be32(diag + CLASS_OCTET(44));
	}
	return result;
}

/*
 * The steps of an absolute rotary encoder in all, or 0. Other types count past their
 * turns, and the largest number of turns may stand for more than its 16 bits hold.
 */
static inline u64 class_physical_range(const struct class_diag *diag)
{
	if (diag->type > CLASS_TYPE_MULTI_TURN || diag->physical_turns == U16_MAX)
		return 0;
	return (u64)diag->physical_steps * diag->physical_turns;
}

/* The first alarm in words, or "" */
static inline const char *class_alarm_text(u16 alarms)
{
	static const char *const texts[] = {
		"alarm: position error", "alarm: supply voltage error", "alarm: current too high",
		"alarm: commissioning diagnosis", "alarm: memory error",
	};

	for (size_t bit = 0; bit < ARRAY_SIZE(texts); bit++)
		if (alarms & BIT(bit))
			return texts[bit];
	return alarms ? "alarm: one of the vendor's own" : "";
}

/* The first warning in words, or "" */
static inline const char *class_warning_text(u16 warnings)
{
	static const char *const texts[] = {
		"frequency exceeded", "temperature exceeded", "light reserve is low",
		"CPU watchdog reset", "operating time limit reached", "battery is low",
		"reference point not reached",
	};

	for (size_t bit = 0; bit < ARRAY_SIZE(texts); bit++)
		if (warnings & BIT(bit))
			return texts[bit];
	return warnings ? "a warning of the vendor's own" : "";
}

#endif

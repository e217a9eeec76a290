/* SPDX-License-Identifier: GPL-2.0-only */
/* KEY=VALUE: members of a slave or of the bus that commands can set and show. */
#ifndef SIM_PROFIBUS_DP_SETTING_H
#define SIM_PROFIBUS_DP_SETTING_H

#include "sim.h"

#define DPS_DATA_MAX	244

struct dps_bytes {
	u8 length;
	u8 data[DPS_DATA_MAX];
};

enum dps_type {
	DPS_TYPE_NUMBER,	/* an integer of any width; signed if its minimum is negative */
	DPS_TYPE_CHOICE,	/* the index of one word */
	DPS_TYPE_MASK,		/* a bit for each of several words */
	DPS_TYPE_BYTES,		/* struct dps_bytes */
};

#define DPS_FIXED	BIT(0)	/* can be given to "add" only */
#define DPS_READ_ONLY	BIT(1)
#define DPS_COUNTS	BIT(2)	/* "reset" clears it */
#define DPS_DIAG	BIT(3)	/* setting it announces a new diagnosis */
#define DPS_HEX		BIT(4)

/**
 * struct dps_setting - one key; a table of them ends with an empty one
 * @name: as typed
 * @type: of the value
 * @offset: of the member in its object
 * @size: of the member
 * @min: of a number
 * @max: of a number, or of the length of bytes
 * @words: of a choice or mask, with '|' between them
 * @flags: DPS_FIXED and the like
 * @store: optional; stores a number in place of a plain assignment
 */
struct dps_setting {
	const char *name;
	enum dps_type type;
	size_t offset;
	size_t size;
	s64 min;
	s64 max;
	const char *words;
	unsigned int flags;
	void (*store)(void *member, s64 value, u64 now_ns);
};

/* These make the inside of an entry: { DPS_FLAG("loop", struct io, loop), .flags = DPS_FIXED } */
#define DPS_MEMBER(key, kind, object, member)				\
	.name = (key), .type = (kind), .offset = offsetof(object, member),	\
	.size = sizeof(((object *)NULL)->member)
#define DPS_NUMBER(key, object, member, low, high)			\
	DPS_MEMBER(key, DPS_TYPE_NUMBER, object, member), .min = (low), .max = (high)
#define DPS_CHOICE(key, object, member, list)				\
	DPS_MEMBER(key, DPS_TYPE_CHOICE, object, member), .words = (list)
#define DPS_MASK(key, object, member, list)				\
	DPS_MEMBER(key, DPS_TYPE_MASK, object, member), .words = (list)
#define DPS_BYTES(key, object, member, most)				\
	DPS_MEMBER(key, DPS_TYPE_BYTES, object, member), .max = (most)
#define DPS_FLAG(key, object, member)	DPS_CHOICE(key, object, member, "no|yes")
#define DPS_COUNTER(key, object, member)				\
	DPS_NUMBER(key, object, member, 0, S64_MAX), .flags = DPS_READ_ONLY | DPS_COUNTS

union dps_value {
	s64 number;
	struct dps_bytes bytes;
};

__printf(2, 3) void dps_print(struct dps_text *text, const char *format, ...);
void dps_print_hex(struct dps_text *text, const u8 *bytes, size_t length);

/* Decimal or 0x hex, in exactly @length characters */
bool dps_parse_number(const char *text, size_t length, s64 *number);

/* Hex pairs, with or without ':' or ',' between them */
bool dps_parse_bytes(const char *text, size_t most, struct dps_bytes *bytes);

/* The length of the word of this index in "one|two", or 0; and where it starts */
size_t dps_word(const char *words, unsigned int index, const char **word);

/* @tables ends with NULL. @name ends with a NUL or '='. */
const struct dps_setting *dps_find_setting(const struct dps_setting *const *tables,
					   const char *name);
bool dps_parse_value(const struct dps_setting *setting, const char *text, union dps_value *value);
void dps_store_value(const struct dps_setting *setting, void *object, const union dps_value *value,
		     u64 now_ns);
void dps_load_value(const struct dps_setting *setting, const void *object, union dps_value *value);
void dps_print_value(struct dps_text *text, const struct dps_setting *setting,
		     const union dps_value *value);
void dps_print_allowed(struct dps_text *text, const struct dps_setting *setting);

#endif

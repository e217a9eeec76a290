// SPDX-License-Identifier: GPL-2.0-only
/* A simulated transducer's settings by name, for the command line and the control channel. */
#include <strings.h>

#include "sim/can/transducer.h"
#include "util/alloc.h"
#include "util/parse.h"

static const char *const yes_no[] = { "no", "yes", NULL };
static const char *const off_on[] = { "off", "on", NULL };
static const char *const orders[] = { "big", "little", NULL };
static const char *const motions[] = {
	[ROD_SWEEP] = "sweep", [ROD_STILL] = "still", [ROD_COUNT] = "count", NULL
};

static const char *const mishaps[] = {
	[ROD_NONE] = "none",
	[ROD_LOSE] = "lose",
	[ROD_REPEAT] = "repeat",
	[ROD_SWAP] = "swap",
	[ROD_LATE] = "late",
	[ROD_CUT] = "cut",
	[ROD_BABBLE] = "babble",
	[ROD_NO_POSITIONS] = "no-positions",
	[ROD_NO_STATUS] = "no-status",
	NULL
};

#define KEY(key)	.name = #key, .offset = offsetof(struct rod_settings, key)

/* A value is one of @words; or the digits of a label, if it is @bcd; or a number. */
static const struct key {
	const char *name;
	size_t offset;
	s64 low, high;
	const char *const *words;
	bool bcd;
	bool hex;
} keys[] = {
	{ KEY(serial), .bcd = true },
	{ KEY(node), .high = 255 },
	{ KEY(position_id), .high = CAN_SFF_MASK, .hex = true },
	{ KEY(status_id), .high = CAN_SFF_MASK, .hex = true },
	{ KEY(magnets), .low = 1, .high = ROD_MAGNETS },
	{ KEY(motion), .words = motions },
	{ KEY(position), .low = -0x800000, .high = 0xffffff },
	{ KEY(byte_order), .words = orders },
	{ KEY(total), .high = 255 },
	{ KEY(short_last), .words = yes_no },
	{ KEY(spare_bits), .high = 255, .hex = true },
	{ KEY(delay_us), .high = 10 * USEC_PER_SEC },
	{ KEY(power), .words = off_on },
	{ KEY(missing), .high = ROD_MAGNETS },
	{ KEY(extra), .low = -ROD_MAGNETS, .high = ROD_MAGNETS },
	{ KEY(transducer_fault), .words = yes_no },
	{ KEY(eeprom_fault), .words = yes_no },
	{ KEY(eeprom_stuck), .words = yes_no },
	{ KEY(fault), .words = mishaps },
	{ KEY(block), .low = 1, .high = ROD_MAGNETS / 2 },
	{ KEY(times), .high = S32_MAX },
	{ KEY(late_us), .high = 10 * USEC_PER_SEC },
	{ KEY(noise), .high = 1000 },
	{ KEY(blinks), .high = 1000 },
};

static bool parse_value(const struct key *key, const char *text, s64 *value)
{
	if (key->bcd) {
		*value = strtoll(text, NULL, 16);
		return *text && strlen(text) <= 8 && !text[strspn(text, "0123456789")];
	}
	if (!key->words)
		return !parse_int(text, value) && *value >= key->low && *value <= key->high;

	for (*value = 0; key->words[*value]; ++*value)
		if (!strcasecmp(text, key->words[*value]))
			return true;
	return false;
}

static void print_allowed(const struct key *key, FILE *error)
{
	fprintf(error, "%s takes ", key->name);
	if (key->bcd)
		fputs("up to eight digits", error);
	else if (!key->words)
		fprintf(error, "%lld to %lld", key->low, key->high);
	for (size_t i = 0; key->words && key->words[i]; i++)
		fprintf(error, "%s%s", i ? ", " : "", key->words[i]);
}

static bool assign(struct rod_settings *settings, char *word, FILE *error)
{
	const char *name = strsep(&word, "=");

	for (const struct key *key = keys; key < keys + ARRAY_SIZE(keys); key++) {
		if (strcasecmp(name, key->name))
			continue;
		if (word && parse_value(key, word, (s64 *)((char *)settings + key->offset)))
			return true;
		print_allowed(key, error);
		return false;
	}
	fprintf(error, "there is no setting \"%s\"", name);
	return false;
}

bool rod_configure(struct rod *rod, const char *text, char *error, size_t size)
{
	FILE *stream = xcheck(fmemopen(error, size, "w"));
	char *copy = xstrdup(text), *rest = copy, *word;
	struct rod_settings settings = rod->set;
	bool good = true;

	while (good && (word = strsep(&rest, ", \t")))
		good = !*word || assign(&settings, word, stream);
	free(copy);
	fclose(stream);

	if (good)
		rod->set = settings;
	if (!rod->set.power)
		rod->queued = 0;
	return good;
}

void rod_describe(const struct rod *rod, FILE *stream)
{
	const struct rod_counters *counters = &rod->counters;

	for (const struct key *key = keys; key < keys + ARRAY_SIZE(keys); key++) {
		s64 value = *(const s64 *)((const char *)&rod->set + key->offset);

		fprintf(stream, "%s=", key->name);
		if (key->words)
			fprintf(stream, "%s ", key->words[value]);
		else
			fprintf(stream, key->bcd ? "%08llx " : key->hex ? "%#llx " : "%lld ",
				value);
	}
	fprintf(stream,
		"position_polls=%llu status_polls=%llu reads=%llu writes=%llu refused=%llu mishaps=%llu",
		counters->position_polls, counters->status_polls, counters->reads, counters->writes,
		counters->refused, counters->mishaps);
}

// SPDX-License-Identifier: GPL-2.0-only
/* A station's parameters: their bits, and how users name them and their values. */
#include <ctype.h>

#include "gsd/names.h"
#include "gsd/station.h"
#include "util/alloc.h"
#include "util/parse.h"

/* What a refusal lists at most */
#define MAX_LISTED	24

static u32 get_word(const struct gsd_station *station, const struct gsd_setting *setting)
{
	u32 word = 0;

	for (u32 i = 0; i < setting->parameter->size; i++)
		word = word << 8 | station->prm[setting->offset + i];
	return word;
}

s64 gsd_setting_get(const struct gsd_station *station, const struct gsd_setting *setting)
{
	const struct gsd_parameter *parameter = setting->parameter;
	u32 value = get_word(station, setting) & gsd_parameter_mask(parameter);

	value >>= parameter->first_bit;
	if (parameter->is_signed)
		return sign_extend32(value, parameter->bits - 1);
	return value;
}

void gsd_setting_put(struct gsd_station *station, const struct gsd_setting *setting, s64 value)
{
	const struct gsd_parameter *parameter = setting->parameter;
	u32 mask = gsd_parameter_mask(parameter), word = get_word(station, setting) & ~mask;

	word |= (u32)value << parameter->first_bit & mask;
	for (u32 i = parameter->size; i--; word >>= 8)
		station->prm[setting->offset + i] = word;
}

void gsd_format_ranges(const struct gsd_ranges *ranges, char *text, size_t size)
{
	size_t len = 0;

	*text = '\0';
	gsd_for_each(range, ranges) {
		len += snprintf(text + len, size - len,
				range->min == range->max ? "%s%lld" : "%s%lld to %lld",
				len ? ", " : "", range->min, range->max);
		if (len >= size) {
			memcpy(text + size - sizeof("..."), "...", sizeof("..."));
			return;
		}
	}
}

/* "[SLOT:]NAME[#N]"; @slot is GSD_ABSENT and @ordinal 0 where they are left out. */
struct key {
	u32 slot;
	const char *name;
	u32 ordinal;
};

/* The next setting that @key names. The ordinal counts within the slot, if one is given. */
static struct gsd_setting *next_match(const struct gsd_station *station, const struct key *key,
				      const struct gsd_setting *previous)
{
	u32 seen = 0;

	if (previous && key->ordinal)
		return NULL;

	for (u32 i = previous ? previous - station->settings.at + 1 : 0;
	     i < station->settings.count; i++) {
		struct gsd_setting *setting = &station->settings.at[i];

		if ((key->slot == GSD_ABSENT || key->slot == setting->slot) &&
		    gsd_names_alike(setting->parameter->name, key->name) && ++seen >= key->ordinal)
			return setting;
	}
	return NULL;
}

#define for_each_match(setting, station, key)						\
	for (struct gsd_setting *(setting) = next_match(station, key, NULL); (setting);	\
	     (setting) = next_match(station, key, setting))

void gsd_setting_key(const struct gsd_station *station, const struct gsd_setting *setting,
		     char text[GSD_KEY_SIZE])
{
	const struct key key = { GSD_ABSENT, setting->parameter->name, 0 };
	u32 elsewhere = 0, in_slot = 0, ordinal = 0;
	int len = 0;

	for_each_match(other, station, &key) {
		elsewhere += other->slot != setting->slot;
		in_slot += other->slot == setting->slot;
		if (other == setting)
			ordinal = in_slot;
	}
	if (elsewhere)
		len = snprintf(text, GSD_KEY_SIZE, "%u:", setting->slot);
	snprintf(text + len, GSD_KEY_SIZE - len, in_slot > 1 ? "%s#%u" : "%s", key.name, ordinal);
}

/* Names hold colons and number signs too, so the plainest reading that names something wins. */
static bool parse_key(const struct gsd_station *station, const char *typed, struct key *key)
{
	for (unsigned int parts = 0; parts < 4; parts++) {
		char *copy = xstrdup(typed), *name = gsd_unquote(copy), *colon = name;
		const struct gsd_setting *found;

		*key = (struct key){ .slot = GSD_ABSENT };
		if (parts & BIT(0))
			key->ordinal = gsd_cut_ordinal(name);
		if ((parts & BIT(1)) && isdigit((u8)*name)) {
			key->slot = min_t(u64, strtoul(name, &colon, 10), U16_MAX);
			colon += strspn(colon, " ");
			if (*colon == ':')
				name = colon + 1;
		}
		key->name = gsd_unquote(name);

		found = next_match(station, key, NULL);
		free(copy);
		if (found) {
			key->name = found->parameter->name;
			return true;
		}
	}
	return false;
}

/* A value as typed. In quotes it is a text first, and a number only if it is no text. */
struct value {
	const char *text;
	bool quoted;
};

enum reading {
	READ_NOTHING,
	READ_ONE,
	READ_SEVERAL,
};

static enum reading read_text(const struct gsd_parameter *parameter, const char *typed, bool exact,
			      s64 *number)
{
	enum reading reading = READ_NOTHING;

	if (!parameter->text_list)
		return READ_NOTHING;

	gsd_for_each(text, &parameter->text_list->texts) {
		if ((exact ? strcmp(text->text, typed) : !gsd_names_alike(text->text, typed)) ||
		    !gsd_in_ranges(&parameter->allowed, text->value))
			continue;
		if (reading && *number != text->value)
			return READ_SEVERAL;
		reading = READ_ONE;
		*number = text->value;
	}
	return reading;
}

static enum reading read_value(const struct gsd_parameter *parameter, const struct value *value,
			       s64 *number)
{
	enum reading reading = read_text(parameter, value->text, true, number) ?:
			       read_text(parameter, value->text, false, number);
	s64 typed;

	if (reading && value->quoted)
		return reading;
	/* Some files leave their own default out of the range. */
	if (parse_int(value->text, &typed) ||
	    (!gsd_in_ranges(&parameter->allowed, typed) && typed != parameter->initial))
		return reading;
	if (reading == READ_SEVERAL || (reading && *number != typed))
		return READ_SEVERAL;
	*number = typed;
	return READ_ONE;
}

static void tell_values(const struct gsd_parameter *parameter, struct gsd_error *error)
{
	char ranges[256];
	u32 listed = 0;

	gsd_format_ranges(&parameter->allowed, ranges, sizeof(ranges));
	gsd_fail_more(error, "%s", ranges);
	if (!parameter->text_list)
		return;

	gsd_for_each(text, &parameter->text_list->texts) {
		if (!gsd_in_ranges(&parameter->allowed, text->value))
			continue;
		if (listed == MAX_LISTED) {
			gsd_fail_more(error, ", ...");
			break;
		}
		gsd_fail_more(error, "%s%lld \"%s\"", listed++ ? ", " : " (", text->value,
			      text->text);
	}
	if (listed)
		gsd_fail_more(error, ")");
}

/* Adds each setting that @key names, with what it takes. */
static int tell_matches(const struct gsd_station *station, const struct key *key,
			struct gsd_error *error)
{
	u32 listed = 0;

	for_each_match(setting, station, key) {
		char name[GSD_KEY_SIZE];

		if (listed++ == MAX_LISTED)
			return gsd_fail_more(error, "; ...");
		gsd_setting_key(station, setting, name);
		gsd_fail_more(error, "; \"%s\" takes ", name);
		tell_values(setting->parameter, error);
	}
	return -EINVAL;
}

/* Of several parameters with one name, the value picks one if no other takes it. */
static int set_value(struct gsd_station *station, const struct key *key, char *typed,
		     struct gsd_error *error)
{
	struct value value = { .quoted = typed[strspn(typed, " \t")] == '"' };
	struct gsd_setting *chosen = NULL;
	enum reading reading = READ_NOTHING;
	s64 number = 0;

	value.text = gsd_unquote(typed);
	for_each_match(setting, station, key) {
		s64 candidate = 0;
		enum reading outcome = read_value(setting->parameter, &value, &candidate);

		if (!outcome)
			continue;
		/* Files repeat a reference by mistake. */
		if (chosen && (chosen->parameter != setting->parameter ||
			       chosen->offset != setting->offset)) {
			gsd_fail(error, "several parameters are named \"%s\", so say which one",
				 key->name);
			return tell_matches(station, key, error);
		}
		chosen = setting;
		reading = outcome;
		number = candidate;
	}

	if (reading != READ_ONE) {
		gsd_fail(error, "'%s' %s of \"%s\"%s", value.text,
			 reading ? "could mean two values" : "is no value", key->name,
			 reading ? ": write a number in hex, or a text in quotes" : "");
		return tell_matches(station, key, error);
	}
	if (chosen->is_set)
		return gsd_fail(error, "\"%s\" is set twice", key->name);

	chosen->is_set = true;
	gsd_setting_put(station, chosen, number);
	return 0;
}

static int refuse_name(const struct gsd_station *station, const char *name, struct gsd_error *error)
{
	struct gsd_near_names near = { .typed = name };
	char (*keys)[GSD_KEY_SIZE] = xreallocarray(NULL, GSD_NEAR_NAMES, sizeof(*keys));

	gsd_for_each(setting, &station->settings)
		gsd_near_add(&near, setting->parameter->name);
	for (u32 i = 0; i < near.count; i++) {
		const struct key key = { GSD_ABSENT, near.names[i], 0 };

		gsd_setting_key(station, next_match(station, &key, NULL), keys[i]);
		near.names[i] = keys[i];
	}

	gsd_fail(error, "with these modules, %s has no parameter \"%s\"", station->gsd->path, name);
	gsd_near_fail(&near, error);
	free(keys);
	return -EINVAL;
}

/* Names and texts may hold '=' themselves, so each is tried as the one that parts them. */
static int apply(struct gsd_station *station, char *assignment, struct gsd_error *error)
{
	char *first = strchr(assignment, '=');

	if (!first)
		return gsd_fail(error, "expected \"Parameter\"=VALUE, but found '%s'", assignment);

	for (char *sign = first; sign; sign = strchr(sign + 1, '=')) {
		struct key key;

		*sign = '\0';
		if (parse_key(station, assignment, &key))
			return set_value(station, &key, sign + 1, error);
		*sign = '=';
	}

	*first = '\0';
	return refuse_name(station, gsd_unquote(assignment), error);
}

int gsd_station_set(struct gsd_station *station, const char *assignment, struct gsd_error *error)
{
	char *copy = xstrdup(assignment);
	int err = apply(station, copy, error);

	free(copy);
	return err;
}

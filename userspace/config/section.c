// SPDX-License-Identifier: GPL-2.0-only
#include <libgen.h>
#include <strings.h>

#include "config/internal.h"
#include "util/alloc.h"
#include "util/excerpt.h"
#include "util/parse.h"

#define MAX_KEY_LEN	40

const char *config_kind(const struct config_section *section)
{
	return section->kind;
}

const char *config_name(const struct config_section *section)
{
	return section->name;
}

struct config_section *config_next_device(const struct config_section *bus,
					  const struct config_section *previous)
{
	struct config_section *section = previous ? previous->next : bus->config->sections;

	while (section && section->bus != bus)
		section = section->next;
	return section;
}

size_t config_count_devices(const struct config_section *bus)
{
	size_t count = 0;

	config_for_each_device(device, bus)
		count++;
	return count;
}

bool config_failed(const struct config_section *section)
{
	return section->failed;
}

void *config_alloc(struct config_section *section, size_t size)
{
	return config_take(section->config, size);
}

/* Returns the entry that has @text, which is new if @section is the first to add it. */
static struct config_name *add_name(struct config_section *section, struct config_name **list,
				    const char *text)
{
	for (; *list; list = &(*list)->next)
		if (!strcmp((*list)->text, text))
			return *list;

	*list = config_alloc(section, sizeof(**list));
	(*list)->text = config_copy(section->config, text);
	(*list)->section = section;
	return *list;
}

bool config_claim(struct config_section *section, const char *key, const char *format, ...)
{
	const struct config_section *owner;
	va_list args;
	char *what;

	va_start(args, format);
	what = xvasprintf(format, args);
	va_end(args);

	owner = add_name(section, &section->config->claims, what)->section;
	if (owner != section)
		config_error(section, key, "%s is taken by %s (line %u)", what, owner->name,
			     config_line(owner, key));
	free(what);
	return owner == section;
}

static struct config_item *find_item(const struct config_section *section, const char *key,
				     const struct config_item *previous)
{
	for (size_t i = previous ? previous - section->items + 1 : 0; i < section->items_len; i++)
		if (!strcmp(section->items[i].entry.key, key))
			return &section->items[i];
	return NULL;
}

unsigned int config_line(const struct config_section *section, const char *key)
{
	const struct config_item *item = key ? find_item(section, key, NULL) : NULL;

	return item ? item->entry.line : section->line;
}

static void make_known(struct config_section *section, const char *key)
{
	add_name(section, &section->known, key);
	for (struct config_item *item = NULL; (item = find_item(section, key, item));)
		item->used = true;
}

const struct config_entry *config_next_entry(struct config_section *section, const char *key,
					     const struct config_entry *previous)
{
	struct config_item *item;

	if (!previous)
		make_known(section, key);
	item = find_item(section, key,
			 previous ? container_of(previous, struct config_item, entry) : NULL);
	return item ? &item->entry : NULL;
}

bool config_has(struct config_section *section, const char *key)
{
	return config_next_entry(section, key, NULL);
}

bool config_require(struct config_section *section, const char *key)
{
	if (config_has(section, key))
		return true;
	config_error(section, NULL, "the key \"%s\" is missing", key);
	return false;
}

/* The item of a key that may be there once, or NULL */
static struct config_item *only_item(struct config_section *section, const char *key)
{
	struct config_item *item, *second;

	make_known(section, key);
	item = find_item(section, key, NULL);
	if (!item || item->refused)
		return NULL;

	second = find_item(section, key, item);
	if (!second)
		return item;
	config_error_at(section, second->entry.line, "duplicate key \"%s\": line %u has it too",
			key, item->entry.line);
	item->refused = true;
	return NULL;
}

static __printf(3, 4) void refuse(struct config_section *section, struct config_item *item,
				  const char *format, ...)
{
	const struct config_entry *entry = &item->entry;
	char *allowed;
	va_list args;

	va_start(args, format);
	allowed = xvasprintf(format, args);
	va_end(args);

	if (*entry->value)
		config_error_at(section, entry->line, "%s is \"%s\", but must be %s", entry->key,
				excerpt(entry->value), allowed);
	else
		config_error_at(section, entry->line, "%s has no value; it must be %s", entry->key,
				allowed);
	item->refused = true;
	free(allowed);
}

const char *config_string(struct config_section *section, const char *key, const char *fallback)
{
	struct config_item *item = only_item(section, key);

	if (item && *item->entry.value)
		return item->entry.value;
	if (item)
		refuse(section, item, "given one, or left out");
	return fallback;
}

const char *config_path(struct config_section *section, const char *key)
{
	const char *path = config_string(section, key, NULL);
	char *folder, *joined;

	if (!path || *path == '/')
		return path;

	folder = realpath(dirname(config_copy(section->config, section->config->path)), NULL);
	joined = xasprintf("%s/%s", folder ?: ".", path);
	path = config_copy(section->config, joined);
	free(joined);
	free(folder);
	return path;
}

s64 config_int(struct config_section *section, const char *key, s64 low, s64 high, s64 fallback)
{
	struct config_item *item = only_item(section, key);
	s64 value;

	if (!item)
		return fallback;
	if (!parse_int(item->entry.value, &value) && value >= low && value <= high)
		return value;
	refuse(section, item, "a whole number from %lld to %lld (decimal, or hex after 0x)", low,
	       high);
	return fallback;
}

bool config_bool(struct config_section *section, const char *key, bool fallback)
{
	struct config_item *item = only_item(section, key);
	bool value = fallback;

	if (item && parse_bool(item->entry.value, &value))
		refuse(section, item, "yes or no");
	return value;
}

u32 config_rate(struct config_section *section, const char *key, u32 fallback)
{
	struct config_item *item = only_item(section, key);
	u32 rate = fallback;

	if (item && parse_rate(item->entry.value, &rate))
		refuse(section, item, "a rate in bit/s, written like 500000, 500k or 0.5M");
	return rate;
}

static void append_word(char **list, const char *word)
{
	char *longer = xasprintf("%s%s%s", *list ?: "", *list ? ", " : "", word);

	free(*list);
	*list = longer;
}

int config_choose(struct config_section *section, const char *key, const char *const *names,
		  size_t count, int fallback)
{
	struct config_item *item = only_item(section, key);
	char *allowed = NULL;

	if (!item)
		return fallback;
	for (size_t i = 0; i < count; i++)
		if (names[i] && !strcasecmp(names[i], item->entry.value))
			return i;

	for (size_t i = 0; i < count; i++)
		if (names[i])
			append_word(&allowed, names[i]);
	refuse(section, item, "one of: %s", allowed ?: "");
	free(allowed);
	return fallback;
}

size_t config_bytes(struct config_section *section, const char *key, u8 *bytes, size_t size)
{
	struct config_item *item = only_item(section, key);
	int len = item ? parse_hex(item->entry.value, bytes, size) : 0;

	if (len >= 0)
		return len;
	refuse(section, item, "up to %zu bytes as hex pairs, like 00 0a f1", size);
	return 0;
}

/* Levenshtein's, for words of up to MAX_KEY_LEN */
static size_t edit_distance(const char *a, const char *b)
{
	size_t row[MAX_KEY_LEN + 1], len = strlen(b);

	if (len > MAX_KEY_LEN || strlen(a) > MAX_KEY_LEN)
		return MAX_KEY_LEN;
	for (size_t j = 0; j <= len; j++)
		row[j] = j;
	for (size_t i = 0; a[i]; i++) {
		size_t diagonal = row[0]++;

		for (size_t j = 1; j <= len; j++) {
			size_t replaced = diagonal + (a[i] != b[j - 1]);

			diagonal = row[j];
			row[j] = min(replaced, min(row[j], row[j - 1]) + 1);
		}
	}
	return row[len];
}

/* The known key that @key may be a misspelling of, or be short of its unit */
static const char *nearest_key(const struct config_section *section, const char *key)
{
	size_t len = strlen(key), best = len > 4 ? 3 : 2;
	const char *nearest = NULL;

	for (const struct config_name *known = section->known; known; known = known->next) {
		size_t distance = !strncmp(known->text, key, len) && known->text[len] == '_' ?
				  1 : edit_distance(key, known->text);

		if (distance < best) {
			best = distance;
			nearest = known->text;
		}
	}
	return nearest;
}

void config_refuse_unknown_keys(struct config_section *section)
{
	char *allowed = NULL;

	for (const struct config_name *known = section->known; known; known = known->next)
		append_word(&allowed, known->text);

	for (size_t i = 0; i < section->items_len && !config_has_had_enough(section->config); i++) {
		const struct config_entry *entry = &section->items[i].entry;
		const char *nearest;

		if (section->items[i].used)
			continue;
		nearest = nearest_key(section, entry->key);
		if (nearest)
			config_error_at(section, entry->line,
					"unknown key \"%s\"; is it %s? Allowed here: %s",
					entry->key, nearest, allowed);
		else if (!section->cut_short)
			config_error_at(section, entry->line,
					"unknown key \"%s\"; allowed here: %s", excerpt(entry->key),
					allowed ?: "none");
	}
	free(allowed);
}

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reading the keys of one section of the config file.
 *
 * A getter returns its @fallback if the key is absent. It does the same if the value
 * is bad or the key is there twice, after it has said so and failed the whole file.
 * So a parser reads straight on, and asks config_failed() before it relies on values.
 *
 * Asking for a key makes it known. Afterwards any other key is refused, with a list
 * of the known ones. Keys and choices match in any letter case.
 *
 * All that is returned lasts as long as the config.
 */
#ifndef CONFIG_SECTION_H
#define CONFIG_SECTION_H

#include "driver/portable.h"

struct config_section;

/* Of "[encoder spindle]": "encoder", and "spindle", which is unique and under 64 bytes */
const char *config_kind(const struct config_section *section);
const char *config_name(const struct config_section *section);

/* The [encoder] and [slave] sections that name @bus, in the file's order */
struct config_section *config_next_device(const struct config_section *bus,
					  const struct config_section *previous);
size_t config_count_devices(const struct config_section *bus);

#define config_for_each_device(device, bus)					\
	for (struct config_section *(device) = config_next_device(bus, NULL); device;	\
	     (device) = config_next_device(bus, device))

bool config_has(struct config_section *section, const char *key);

/* The same, but a missing key is an error. */
bool config_require(struct config_section *section, const char *key);

/* The line of @key, or else of the section's heading */
unsigned int config_line(const struct config_section *section, const char *key);

/* Without the quotes around it, if it has any; never empty */
const char *config_string(struct config_section *section, const char *key, const char *fallback);

/* An absolute path, or NULL. A relative one starts at the config file's folder. */
const char *config_path(struct config_section *section, const char *key);

s64 config_int(struct config_section *section, const char *key, s64 low, s64 high, s64 fallback);
bool config_bool(struct config_section *section, const char *key, bool fallback);

/* A bit rate, which may be written as 1.5M or 187.5k */
u32 config_rate(struct config_section *section, const char *key, u32 fallback);

/* Returns an index into @names, in which NULL entries are passed over. */
int config_choose(struct config_section *section, const char *key, const char *const *names,
		  size_t count, int fallback);

#define config_choice(section, key, names, fallback)	\
	config_choose(section, key, names, ARRAY_SIZE(names), fallback)

/* Hex pairs. Returns their number, which is 0 if the key is absent or empty. */
size_t config_bytes(struct config_section *section, const char *key, u8 *bytes, size_t size);

/* One use of a key that may be repeated. @value has lost quotes only if one pair held it all. */
struct config_entry {
	const char *key;
	const char *value;
	unsigned int line;
};

const struct config_entry *config_next_entry(struct config_section *section, const char *key,
					     const struct config_entry *previous);

#define config_for_each_entry(entry, section, key)					\
	for (const struct config_entry *(entry) = config_next_entry(section, key, NULL);	\
	     entry; (entry) = config_next_entry(section, key, entry))

/* Print "FILE:LINE: NAME: message", for config_line() of @key, which may be NULL. */
__printf(3, 4) void config_error(struct config_section *section, const char *key,
				 const char *format, ...);
__printf(3, 4) void config_warning(struct config_section *section, const char *key,
				   const char *format, ...);
__printf(3, 4) void config_error_at(struct config_section *section, unsigned int line,
				    const char *format, ...);

/* Whether this section has an error; for a bus, also whether one of its devices has */
bool config_failed(const struct config_section *section);

/*
 * Take something that only one section may have, such as "address 6 on line1". If
 * another has it, that is an error at @key which names the other.
 */
__printf(3, 4) bool config_claim(struct config_section *section, const char *key,
				 const char *format, ...);

/* Zeroed memory that is freed with the config */
void *config_alloc(struct config_section *section, size_t size);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of config/ share. */
#ifndef CONFIG_INTERNAL_H
#define CONFIG_INTERNAL_H

#include "config/config.h"

/* @refused: it has had its message */
struct config_item {
	struct config_entry entry;
	bool used;
	bool refused;
};

struct config_name {
	struct config_name *next;
	const char *text;
	const struct config_section *section;
};

/*
 * @bus: of a device, once it is found
 * @known: the keys that were asked for, in that order
 * @cut_short: its parser met an error, and may not have asked for all of its keys
 */
struct config_section {
	struct config *config;
	struct config_section *next;
	struct config_section *bus;
	const char *kind;
	const char *name;
	unsigned int line;
	struct config_item *items;
	size_t items_len;
	struct config_name *known;
	bool failed;
	bool cut_short;
};

struct config {
	const char *path;
	struct config_section *sections;
	struct config_bus *buses;
	size_t buses_len;
	struct config_name *claims;
	struct config_block *blocks;
	json_object *warnings;
	unsigned int errors;
};

void *config_take(struct config *config, size_t size);
char *config_copy(struct config *config, const char *text);

/* An error that belongs to no section; a @line of 0 stands for the whole file. */
__printf(3, 4) void config_file_error(struct config *config, unsigned int line,
				      const char *format, ...);

/* Whether further errors would go unprinted */
bool config_has_had_enough(const struct config *config);

/* Split @text into sections and their items. */
void config_read(struct config *config, const char *text);

void config_refuse_unknown_keys(struct config_section *section);

#endif

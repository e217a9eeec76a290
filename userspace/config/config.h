/* SPDX-License-Identifier: GPL-2.0-only */
/* The config file as a whole. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "config/bus.h"

#define CONFIG_MAX_SIZE		(1024 * 1024)
#define CONFIG_MAX_LINE		4096
#define CONFIG_MAX_SECTIONS	4096

struct config;

/* @bus is what @type's parse() returned. */
struct config_bus {
	const struct bus_type *type;
	struct config_section *section;
	void *bus;
};

/* Read and validate a file. Returns NULL after it has said all that is wrong. */
struct config *config_load(const char *path);

/* The same for UTF-8 text with \n line ends; @path is for messages and relative paths. */
struct config *config_parse(const char *path, const char *text);

void config_free(struct config *config);

size_t config_count_buses(const struct config *config);
const struct config_bus *config_bus(const struct config *config, size_t index);

/* A list of the warnings that were printed; it belongs to @config. */
json_object *config_warnings(const struct config *config);

#endif

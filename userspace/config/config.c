// SPDX-License-Identifier: GPL-2.0-only
/* A config's life: its memory, its messages, and which parser gets which section. */
#include <strings.h>

#include "config/internal.h"
#include "util/alloc.h"
#include "util/excerpt.h"
#include "util/log.h"
#include "util/text.h"

#define MAX_ERRORS	20

REGISTRY_DECLARE(bus_types, struct bus_type);

struct config_block {
	struct config_block *next;
	max_align_t data[];
};

void *config_take(struct config *config, size_t size)
{
	struct config_block *block = xzalloc(sizeof(*block) + size);

	block->next = config->blocks;
	config->blocks = block;
	return block->data;
}

char *config_copy(struct config *config, const char *text)
{
	size_t size = strlen(text) + 1;

	return memcpy(config_take(config, size), text, size);
}

static __printf(4, 0) char *locate(const struct config *config, unsigned int line,
				   const char *name, const char *format, va_list args)
{
	char *text = xvasprintf(format, args), *message;

	if (line)
		message = xasprintf("%s:%u: %s%s%s", config->path, line, name ?: "",
				    name ? ": " : "", text);
	else
		message = xasprintf("%s: %s", config->path, text);
	free(text);
	return message;
}

bool config_has_had_enough(const struct config *config)
{
	return config->errors > MAX_ERRORS;
}

static __printf(4, 0) void fail(struct config *config, unsigned int line,
				struct config_section *section, const char *format, va_list args)
{
	char *message;

	if (section) {
		section->failed = true;
		if (section->bus)
			section->bus->failed = true;
	}
	if (config->errors++ == MAX_ERRORS)
		log_error("%s: further errors are not shown", config->path);
	if (config_has_had_enough(config))
		return;

	message = locate(config, line, section ? section->name : NULL, format, args);
	log_error("%s", message);
	free(message);
}

void config_file_error(struct config *config, unsigned int line, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	fail(config, line, NULL, format, args);
	va_end(args);
}

void config_error(struct config_section *section, const char *key, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	fail(section->config, config_line(section, key), section, format, args);
	va_end(args);
}

void config_error_at(struct config_section *section, unsigned int line, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	fail(section->config, line, section, format, args);
	va_end(args);
}

void config_warning(struct config_section *section, const char *key, const char *format, ...)
{
	char *message;
	va_list args;

	va_start(args, format);
	message = locate(section->config, config_line(section, key), section->name, format, args);
	va_end(args);

	log_warning("%s", message);
	report_text(section->config->warnings, NULL, "%s", message);
	free(message);
}

static const struct bus_type *find_type(const char *kind)
{
	for (size_t i = 0; i < registry_size(bus_types); i++)
		if (!strcmp(registry_entry(bus_types, i)->kind, kind))
			return registry_entry(bus_types, i);
	return NULL;
}

static bool is_device(const struct config_section *section)
{
	return !strcmp(section->kind, "encoder") || !strcmp(section->kind, "slave");
}

static void refuse_kind(struct config_section *section)
{
	char kinds[128] = "";

	for (size_t i = 0, len = 0; i < registry_size(bus_types) && len < sizeof(kinds); i++)
		len += snprintf(kinds + len, sizeof(kinds) - len, "%s, ",
				registry_entry(bus_types, i)->kind);
	config_error(section, NULL, "unknown kind of section \"%s\"; allowed: %sencoder, slave",
		     excerpt(section->kind), kinds);
}

static void find_buses(struct config *config)
{
	for (struct config_section *section = config->sections; section; section = section->next) {
		const struct bus_type *type = find_type(section->kind);
		struct config_section *first = config->sections;

		while (strcasecmp(first->name, section->name))
			first = first->next;
		if (first != section)
			config_error(section, NULL, "duplicate name: [%s %s] is on line %u",
				     first->kind, first->name, first->line);

		if (type) {
			config->buses = xreallocarray(config->buses, config->buses_len + 1,
						      sizeof(*config->buses));
			config->buses[config->buses_len++] =
				(struct config_bus){ .type = type, .section = section };
		} else if (!is_device(section)) {
			refuse_kind(section);
		}
	}
	if (!config->buses_len && !config->errors)
		config_file_error(config, 0, "there is no bus, such as [profibus line1]");
}

static void join_bus(struct config_section *device, const char *const *bus_names)
{
	const struct config *config = device->config;
	int index = config_choose(device, "bus", bus_names, config->buses_len, -1);

	if (!config_require(device, "bus") || index < 0)
		return;
	if (!strcmp(device->kind, "slave") && !config->buses[index].type->has_slaves)
		config_error(device, "bus", "[%s %s] takes only [encoder] sections",
			     config->buses[index].type->kind, bus_names[index]);
	else
		device->bus = config->buses[index].section;
}

static void parse_buses(struct config *config)
{
	const char **names = config_take(config, config->buses_len * sizeof(*names));
	struct config_section *section;

	for (size_t i = 0; i < config->buses_len; i++)
		names[i] = config->buses[i].section->name;
	for (section = config->sections; section; section = section->next)
		if (is_device(section) && !config_has_had_enough(config))
			join_bus(section, names);

	for (size_t i = 0; i < config->buses_len && !config_has_had_enough(config); i++)
		config->buses[i].bus = config->buses[i].type->parse(config->buses[i].section);

	for (section = config->sections; section; section = section->next)
		section->cut_short = section->failed || (is_device(section) && !section->bus) ||
				     (section->bus && section->bus->failed);
	for (section = config->sections; section; section = section->next)
		config_refuse_unknown_keys(section);
}

struct config *config_parse(const char *path, const char *text)
{
	struct config *config = xzalloc(sizeof(*config));

	config->path = config_copy(config, path);
	config->warnings = report_list(NULL, NULL);

	config_read(config, text);
	if (!config->errors)
		find_buses(config);
	if (!config->errors)
		parse_buses(config);
	if (!config->errors)
		return config;

	config_free(config);
	return NULL;
}

struct config *config_load(const char *path)
{
	char *text = text_load(path, CONFIG_MAX_SIZE);
	struct config *config = text ? config_parse(path, text) : NULL;

	free(text);
	return config;
}

void config_free(struct config *config)
{
	if (!config)
		return;

	for (struct config_section *section = config->sections; section; section = section->next)
		free(section->items);
	while (config->blocks) {
		struct config_block *block = config->blocks;

		config->blocks = block->next;
		free(block);
	}
	json_object_put(config->warnings);
	free(config->buses);
	free(config);
}

size_t config_count_buses(const struct config *config)
{
	return config->buses_len;
}

const struct config_bus *config_bus(const struct config *config, size_t index)
{
	return &config->buses[index];
}

json_object *config_warnings(const struct config *config)
{
	return config->warnings;
}

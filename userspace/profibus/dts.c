// SPDX-License-Identifier: GPL-2.0-only
#include <strings.h>

#include "driver/profibus/properties.h"
#include "profibus/dts.h"
#include "profibus/setup.h"
#include "util/log.h"

#define BYTES_PER_LINE	16

/* What is as in @defaults is left out. */
static void print_properties(const char *indent, const struct profibus_property *table,
			     const void *object, const void *defaults)
{
	for (; table->name; table++) {
		u32 value = profibus_property_get(table, object);

		if (!table->required && value == profibus_property_get(table, defaults))
			continue;
		if (table->flag)
			printf("%s%s;\n", indent, table->name);
		else if (strstr(table->name, "ident"))
			printf("%s%s = <0x%04x>;\n", indent, table->name, value);
		else
			printf("%s%s = <%u>;\n", indent, table->name, value);
	}
}

static void print_bytes(const char *name, const u8 *bytes, size_t len)
{
	if (!len)
		return;

	printf("\t\t%s = [%02x", name, bytes[0]);
	for (size_t i = 1; i < len; i++)
		printf("%s%02x", i % BYTES_PER_LINE ? " " : "\n\t\t\t      ", bytes[i]);
	puts("];");
}

/* The config's names and the profiles' have no character that a string would have to escape. */
static void print_slave(const struct profibus_spec *spec)
{
	struct profibus_spec defaults = {};

	/* It has no Cfg bytes, but gets its defaults before it is refused for that. */
	profibus_spec_complete(&defaults);

	printf("\n\t%s@%x {\n", spec->profile[0] ? "encoder" : "slave", spec->address);
	if (spec->profile[0])
		printf("\t\tcompatible = \"%s%s\";\n", PROFIBUS_OF_VENDOR, spec->profile);
	else
		printf("\t\tcompatible = \"%s\";\n", PROFIBUS_OF_SLAVE);
	print_properties("\t\t", profibus_slave_properties, spec, &defaults);
	printf("\t\tlabel = \"%s\";\n", spec->label);
	print_bytes(PROFIBUS_OF_CFG, spec->cfg, spec->cfg_len);
	print_bytes(PROFIBUS_OF_PRM, spec->prm, spec->prm_len);
	for (size_t i = 0; i < spec->options_len; i++)
		printf("\t\t%s%s = <%u>;\n", PROFIBUS_OF_OPTION, spec->options[i].name,
		       spec->options[i].value);
	puts("\t};");
}

static void print_bus(const struct bus_setup *setup)
{
	printf("/* %s: a child of its UART's node */\n", setup->name);
	if (setup->rs485 != RS485_AUTO && setup->rs485 != RS485_NO)
		printf("/* That node needs linux,rs485-enabled-at-boot-time%s. */\n",
		       setup->rs485 == RS485_RTS_LOW ? " and rs485-rts-active-low" : "");
	puts("profibus {");
	printf("\tcompatible = \"%s\";\n", PROFIBUS_OF_MASTER);
	printf("\tlabel = \"%s\";\n", setup->name);
	print_properties("\t", profibus_bus_properties, &setup->params, &profibus_default_params);
	puts("\t#address-cells = <1>;\n\t#size-cells = <0>;");
	for (size_t i = 0; i < setup->slaves_len; i++)
		print_slave(&setup->slaves[i].spec);
	puts("};");
}

static bool is_wanted(const struct config_bus *bus, const char *only)
{
	return !strcmp(bus->type->kind, "profibus") &&
	       (!only || !strcasecmp(config_name(bus->section), only));
}

static bool has_node(const struct bus_setup *setup)
{
	if (!setup->params.baud) {
		config_error(setup->section, NULL, "a device tree node needs \"baud\"");
		return false;
	}
	return true;
}

int dts_print(const struct config *config, const char *only)
{
	size_t count = 0;

	for (size_t i = 0; i < config_count_buses(config); i++) {
		const struct config_bus *bus = config_bus(config, i);

		if (is_wanted(bus, only) && !has_node(bus->bus))
			return -EINVAL;
		if (is_wanted(bus, only))
			count++;
		else if (!only)
			config_warning(bus->section, NULL,
				       "this is left out: only PROFIBUS runs without \"encbus run\"");
	}
	if (!count) {
		log_error("the file has no [profibus %s] section", only ?: "NAME");
		return -EINVAL;
	}

	for (size_t i = 0; i < config_count_buses(config); i++) {
		if (!is_wanted(config_bus(config, i), only))
			continue;
		print_bus(config_bus(config, i)->bus);
		if (--count)
			putchar('\n');
	}
	return 0;
}

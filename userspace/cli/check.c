// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "config/config.h"
#include "util/command.h"

static json_object *report_config(const struct config *config)
{
	json_object *root = report_object(NULL, NULL), *buses = report_list(root, "buses");

	for (size_t i = 0; i < config_count_buses(config); i++) {
		const struct config_bus *bus = config_bus(config, i);
		json_object *report = report_object(buses, NULL);

		report_text(report, "name", "%s", config_name(bus->section));
		report_text(report, "type", "%s", bus->type->kind);
		bus->type->check(bus->bus, report);
	}
	return root;
}

static int check_main(int argc, char **argv)
{
	bool json = false;
	const struct cli_option options[] = { { "json", .flag = &json }, {} };
	struct config *config;
	json_object *root;

	if (cli_parse(argc, argv, options, 1, 1) < 0)
		return EXIT_USAGE;
	config = config_load(argv[1]);
	if (!config)
		return EXIT_FAILURE;

	root = report_config(config);
	if (json)
		json_object_object_add(root, "warnings", json_object_get(config_warnings(config)));
	report_print(root, json);
	config_free(config);
	return EXIT_SUCCESS;
}

static const struct command check = {
	.name = "check",
	.summary = "validate a config file, and show its bytes and times",
	.help = "usage: encbus check [--json] CONFIG\n"
		"\n"
		"Validate CONFIG with no hardware. Print the bytes that each device is sent, and\n"
		"each bus's time budget with its shortest cycle.\n"
		"\n"
		"  --json  print JSON\n",
	.main = check_main,
};

COMMAND(check);

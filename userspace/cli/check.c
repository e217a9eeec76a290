// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "config/config.h"
#include "profibus/dts.h"
#include "util/command.h"
#include "util/log.h"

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

static int print_report(const struct config *config, bool json)
{
	json_object *root = report_config(config);

	if (json)
		json_object_object_add(root, "warnings", json_object_get(config_warnings(config)));
	report_print(root, json);
	return 0;
}

static int check_main(int argc, char **argv)
{
	bool json = false, dts = false;
	const char *bus = NULL;
	const struct cli_option options[] = {
		{ "json", .flag = &json },
		{ "dts", .flag = &dts },
		{ "bus", .value = &bus },
		{}
	};
	struct config *config;
	int error;

	if (cli_parse(argc, argv, options, 1, 1) < 0)
		return EXIT_USAGE;
	if (dts ? json : !!bus) {
		log_error("%s", dts ? "give either --dts or --json" : "--bus needs --dts");
		return EXIT_USAGE;
	}
	config = config_load(argv[1]);
	if (!config)
		return EXIT_FAILURE;

	error = dts ? dts_print(config, bus) : print_report(config, json);
	config_free(config);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command check = {
	.name = "check",
	.summary = "validate a config file, and show its bytes and times",
	.help = "usage: encbus check [--json] CONFIG\n"
		"       encbus check --dts [--bus NAME] CONFIG\n"
		"\n"
		"Validate CONFIG with no hardware. Print the bytes that each device is sent, and\n"
		"each bus's time budget with its shortest cycle.\n"
		"\n"
		"  --json      print JSON\n"
		"  --dts       print a device tree node for each PROFIBUS line instead\n"
		"  --bus NAME  only for this line\n",
	.main = check_main,
};

COMMAND(check);

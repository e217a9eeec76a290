// SPDX-License-Identifier: GPL-2.0-only
#include <strings.h>

#include "cli/options.h"
#include "profibus/describe.h"
#include "profibus/lookup.h"
#include "util/command.h"
#include "util/log.h"

static int find_mode(const char *name)
{
	for (int mode = 0; mode < PROFIBUS_MODES; mode++)
		if (!strcasecmp(name, profibus_mode_names[mode]))
			return mode;
	log_error("the mode is \"%s\", but must be one of: stop, clear, operate", name);
	return -1;
}

static void show_mode(const struct profibus_bus_info *bus, bool json)
{
	const char *mode = bus->mode < PROFIBUS_MODES ? profibus_mode_names[bus->mode] : "unknown";
	json_object *report;

	if (!json) {
		puts(mode);
		return;
	}
	report = report_object(NULL, NULL);
	report_text(report, "name", "%s", bus->label);
	report_text(report, "mode", "%s", mode);
	report_text(report, "state", "%s", bus_state_name(bus));
	report_print(report, true);
}

static int mode_main(int argc, char **argv)
{
	bool json = false;
	const struct cli_option options[] = { { "json", .flag = &json }, {} };
	int count = cli_parse(argc, argv, options, 1, 2), error;
	int mode = count == 2 ? find_mode(argv[2]) : 0;
	struct profibus_bus_info bus;
	struct netlink *netlink;

	if (count < 0 || mode < 0)
		return EXIT_USAGE;
	netlink = profibus_connect();
	if (!netlink)
		return EXIT_FAILURE;

	error = profibus_need_bus(netlink, argv[1], &bus);
	if (!error && count == 1) {
		show_mode(&bus, json);
	} else if (!error) {
		error = profibus_mode_set(netlink, bus.id, mode);
		if (error)
			log_error("%s: cannot change the mode: %s", bus.label,
				  netlink_error(netlink));
	}
	netlink_close(netlink);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command mode = {
	.name = "mode",
	.summary = "show or change the mode of a PROFIBUS master",
	.help = "usage: encbus mode [--json] BUS [stop|clear|operate]\n"
		"\n"
		"Show the mode of BUS, or change it.\n"
		"\n"
		"  stop     the slaves are released, and there are no positions\n"
		"  clear    inputs and positions are read; outputs are zero\n"
		"  operate  full data exchange\n"
		"\n"
		"  --json   print JSON\n",
	.main = mode_main,
};

COMMAND(mode);

// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "cli/source.h"
#include "util/command.h"
#include "util/log.h"

static int diag_main(int argc, char **argv)
{
	const char *gsd = NULL;
	bool json = false;
	const struct cli_option options[] = {
		{ "json", .flag = &json }, { "gsd", .value = &gsd }, {}
	};
	int error = -ENODEV;
	json_object *report;

	if (cli_parse(argc, argv, options, 1, 1) < 0)
		return EXIT_USAGE;

	report = report_object(NULL, NULL);
	for (size_t i = 0; i < registry_size(sources) && error == -ENODEV; i++)
		error = registry_entry(sources, i)->diag(argv[1], gsd, report);
	if (error == -ENODEV)
		log_error("there is no device or bus \"%s\"; see \"encbus list\"", argv[1]);
	if (error) {
		json_object_put(report);
		return EXIT_FAILURE;
	}
	report_print(report, json);
	return EXIT_SUCCESS;
}

static const struct command diag = {
	.name = "diag",
	.summary = "show the decoded diagnosis of a device or bus",
	.help = "usage: encbus diag [--json] [--gsd FILE] NAME\n"
		"\n"
		"Show the state and the latest diagnosis of the device NAME, or the parameters of\n"
		"the bus NAME and what its errors suggest. A PROFIBUS slave is also BUS:ADDRESS.\n"
		"Its diagnosis is the last that the master read, and \"age ms\" says how long ago.\n"
		"\n"
		"  --gsd FILE  take the texts from FILE, not from the GSD file of its config\n"
		"  --json      print JSON\n",
	.main = diag_main,
};

COMMAND(diag);

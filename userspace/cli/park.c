// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "profibus/profidrive.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

static int park_main(int argc, char **argv)
{
	const struct cli_option options[] = { {} };
	int count = cli_parse(argc, argv, options, 1, 2);
	const char *command;
	bool on = true;

	if (count < 0)
		return EXIT_USAGE;
	if (count == 2 && parse_bool(argv[2], &on)) {
		log_error("\"%s\" must be on or off", argv[2]);
		return EXIT_USAGE;
	}

	command = on ? "park" : "unpark";
	return profidrive_command(argv[1], command, 0, command) ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command park = {
	.name = "park",
	.summary = "park a PROFIdrive encoder, or bring it back",
	.help = "usage: encbus park NAME [on|off]\n"
		"\n"
		"Park the encoder NAME, or with \"off\" bring it back, and wait until it confirms.\n"
		"A parked encoder has no position and reports no errors. It stays parked if it\n"
		"is taken off the bus and comes back.\n",
	.main = park_main,
};

COMMAND(park);

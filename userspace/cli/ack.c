// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "profibus/profidrive.h"
#include "util/command.h"

static int ack_main(int argc, char **argv)
{
	const struct cli_option options[] = { {} };

	if (cli_parse(argc, argv, options, 1, 1) < 0)
		return EXIT_USAGE;
	return profidrive_command(argv[1], "ack", 0, "acknowledge") ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command ack = {
	.name = "ack",
	.summary = "acknowledge a PROFIdrive encoder's error",
	.help = "usage: encbus ack NAME\n"
		"\n"
		"Acknowledge the error that \"encbus list\" shows for the encoder NAME, and wait\n"
		"until it has gone. It fails if the error's cause is still there.\n",
	.main = ack_main,
};

COMMAND(ack);

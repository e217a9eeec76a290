/* SPDX-License-Identifier: GPL-2.0-only */
/* The commands of encbus and encbus-sim: a file each. */
#ifndef UTIL_COMMAND_H
#define UTIL_COMMAND_H

#include <stdlib.h>

#include "util/registry.h"

#define EXIT_USAGE	2

/**
 * struct command - one command of a program
 * @name: as typed
 * @summary: a line for the program's help
 * @help: the whole text of "COMMAND --help", starting with "usage:"
 * @main: gets the name in argv[0]; returns EXIT_SUCCESS, EXIT_FAILURE or
 *	EXIT_USAGE. For the last it says what is wrong, and its caller points
 *	to --help.
 */
struct command {
	const char *name;
	const char *summary;
	const char *help;
	int (*main)(int argc, char **argv);
};

#define COMMAND(object)	REGISTRY_ADD(commands, object)

/* A program's main(): answers --help and --version, or runs a command. */
int command_dispatch(const char *description, int argc, char **argv);

#endif

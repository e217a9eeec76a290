/* SPDX-License-Identifier: GPL-2.0-only */
/* A command's options and operands. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "driver/portable.h"

/* --@name sets @flag, or else takes a @value. An entry with no name ends a list. */
struct cli_option {
	const char *name;
	bool *flag;
	const char **value;
};

/*
 * Take the options, wherever they stand, and move the operands to argv[1] and on. A
 * negative number is an operand. Returns how many there are; or -1, after saying why,
 * for a bad option or fewer operands than @least or more than @most.
 */
int cli_parse(int argc, char **argv, const struct cli_option *options, int least, int most);

#endif

// SPDX-License-Identifier: GPL-2.0-only
/* Not getopt, which takes the -5 of "encbus preset ram -5" for an option. */
#include <ctype.h>

#include "cli/options.h"
#include "util/log.h"

/* Returns how many arguments it took, or 0. */
static int take_option(char **argv, const struct cli_option *option)
{
	const char *arg = argv[0], *equals = strchrnul(arg, '=');
	size_t len = equals - arg;

	while (option && option->name &&
	       (strncmp(arg, "--", 2) || strlen(option->name) + 2 != len ||
		strncmp(arg + 2, option->name, len - 2)))
		option++;
	if (!option || !option->name) {
		log_error("unknown option %s", arg);
		return 0;
	}

	if (option->flag ? *equals : !*equals && !argv[1]) {
		log_error("--%s takes %s value", option->name, option->flag ? "no" : "a");
		return 0;
	}
	if (option->flag) {
		*option->flag = true;
		return 1;
	}
	*option->value = *equals ? equals + 1 : argv[1];
	return *equals ? 1 : 2;
}

int cli_parse(int argc, char **argv, const struct cli_option *options, int least, int most)
{
	bool only_operands = false;
	int count = 0, taken;

	for (int i = 1; i < argc; i += taken) {
		taken = 1;
		if (only_operands || argv[i][0] != '-' || !argv[i][1] || isdigit((u8)argv[i][1]))
			argv[++count] = argv[i];
		else if (!strcmp(argv[i], "--"))
			only_operands = true;
		else
			taken = take_option(argv + i, options);
		if (!taken)
			return -1;
	}
	argv[count + 1] = NULL;

	if (count < least)
		log_error("an argument is missing");
	else if (count > most)
		log_error("unexpected argument \"%s\"", argv[most + 1]);
	return count < least || count > most ? -1 : count;
}

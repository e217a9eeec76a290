// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <string.h>

#include "util/command.h"
#include "util/log.h"

REGISTRY_DECLARE(commands, struct command);

static void print_commands(const char *description, FILE *stream)
{
	const char *program = program_invocation_short_name;

	fprintf(stream, "usage: %s COMMAND [ARGUMENT]...\n\n%s\n\n", program, description);
	for (size_t i = 0; i < registry_size(commands); i++) {
		const struct command *command = registry_entry(commands, i);

		fprintf(stream, "  %-12s %s\n", command->name, command->summary);
	}
	fprintf(stream, "\n\"%s COMMAND --help\" describes one.\n", program);
}

static bool is_help(const char *arg)
{
	return !strcmp(arg, "--help") || !strcmp(arg, "-h");
}

static int run(const struct command *command, int argc, char **argv)
{
	int status;

	for (int i = 1; i < argc && strcmp(argv[i], "--"); i++) {
		if (is_help(argv[i])) {
			fputs(command->help, stdout);
			return EXIT_SUCCESS;
		}
	}

	status = command->main(argc, argv);
	if (status == EXIT_USAGE)
		log_info("see \"%s %s --help\"", program_invocation_short_name, command->name);
	return status;
}

static int dispatch(const char *description, int argc, char **argv)
{
	if (argc < 2) {
		print_commands(description, stderr);
		return EXIT_USAGE;
	}
	if (is_help(argv[1]) || !strcmp(argv[1], "help")) {
		print_commands(description, stdout);
		return EXIT_SUCCESS;
	}
	if (!strcmp(argv[1], "--version")) {
		printf("%s %s\n", program_invocation_short_name, ENCBUS_VERSION);
		return EXIT_SUCCESS;
	}

	for (size_t i = 0; i < registry_size(commands); i++)
		if (!strcmp(registry_entry(commands, i)->name, argv[1]))
			return run(registry_entry(commands, i), argc - 1, argv + 1);

	log_error("no command \"%s\"; see \"%s --help\"", argv[1], program_invocation_short_name);
	return EXIT_USAGE;
}

int command_dispatch(const char *description, int argc, char **argv)
{
	int status;

	/* One write per message, so that two processes' lines do not mix. */
	setvbuf(stderr, NULL, _IOLBF, 0);
	status = dispatch(description, argc, argv);
	if ((fflush(stdout) || ferror(stdout)) && status == EXIT_SUCCESS) {
		log_error("cannot write the output: %s", strerror(errno));
		return EXIT_FAILURE;
	}
	return status;
}

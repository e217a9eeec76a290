// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "cli/options.h"
#include "util/command.h"
#include "util/ending.h"
#include "util/log.h"
#include "util/parse.h"
#include "util/sysfs.h"
#include "watch/watch.h"

static bool are_known(char *const *names)
{
	struct sysfs_encoder encoder;

	for (; *names; names++) {
		if (sysfs_encoder_find(*names, &encoder)) {
			log_error("there is no encoder \"%s\"; see \"encbus list\"", *names);
			return false;
		}
	}
	return true;
}

static int watch_main(int argc, char **argv)
{
	const char *seconds = NULL, *count = NULL;
	bool csv = false;
	const struct cli_option options[] = {
		{ "csv", .flag = &csv },
		{ "count", .value = &count },
		{ "seconds", .value = &seconds },
		{}
	};
	s64 duration_ns, samples = S64_MAX;

	if (cli_parse(argc, argv, options, 0, INT_MAX) < 0 ||
	    !ending_parse_seconds(seconds, &duration_ns) ||
	    (count && !parse_argument("--count", count, 1, S64_MAX, &samples)))
		return EXIT_USAGE;
	if (!are_known(argv + 1))
		return EXIT_FAILURE;

	ending_catch();
	if (csv || count || !isatty(STDOUT_FILENO))
		return watch_as_csv(argv + 1, ending_deadline(duration_ns), samples);
	return watch_on_screen(argv + 1, ending_deadline(duration_ns));
}

static const struct command watch = {
	.name = "watch",
	.summary = "show all encoders live, or write their samples as CSV",
	.help = "usage: encbus watch [OPTION]... [NAME]...\n"
		"\n"
		"On a terminal, show the state, position, speed, errors and a plot of every encoder,\n"
		"or of those named, and each bus's cycle. That disturbs no application.\n"
		"\n"
		"Elsewhere, write every sample as CSV. That needs each encoder's buffer, which has\n"
		"room for one reader: one that is in use is left alone, and the status is then 1.\n"
		"\n"
		"  --csv        write CSV on a terminal too\n"
		"  --count N    write CSV, and end after N samples\n"
		"  --seconds S  end after that time\n",
	.main = watch_main,
};

COMMAND(watch);

// SPDX-License-Identifier: GPL-2.0-only
#include <getopt.h>

#include "gsd/show.h"
#include "util/command.h"
#include "util/log.h"

struct gsd_options {
	DECLARE_GSD_LIST(const char *, modules);
	DECLARE_GSD_LIST(const char *, settings);
	bool json;
};

static int parse_options(int argc, char **argv, struct gsd_options *options)
{
	static const struct option known[] = {
		{ "module", required_argument, NULL, 'm' },
		{ "set", required_argument, NULL, 's' },
		{ "json", no_argument, NULL, 'j' },
		{}
	};
	int option;

	while ((option = getopt_long(argc, argv, "", known, NULL)) != -1) {
		if (option == 'm')
			*gsd_append(&options->modules) = optarg;
		else if (option == 's')
			*gsd_append(&options->settings) = optarg;
		else if (option == 'j')
			options->json = true;
		else
			return EXIT_USAGE;
	}

	if (argc - optind == 1)
		return EXIT_SUCCESS;
	log_error("expected one GSD file; a name with blanks needs quotes");
	return EXIT_USAGE;
}

static int configure(struct gsd_station *station, const struct gsd_options *options,
		     struct gsd_error *error)
{
	gsd_for_each(name, &options->modules)
		if (gsd_station_add(station, *name, error))
			return -EINVAL;
	if (gsd_station_build(station, error))
		return -EINVAL;
	gsd_for_each(assignment, &options->settings)
		if (gsd_station_set(station, *assignment, error))
			return -EINVAL;
	return 0;
}

/* Whether there is nothing to choose: one module, a compact station's, or only preset ones */
static bool is_fixed(const struct gsd *gsd)
{
	u32 presets = 0;

	gsd_for_each(module, &gsd->modules)
		presets += module->preset;
	return gsd_is_compact(gsd) || (presets && presets == gsd->modules.count);
}

static int show(const struct gsd *gsd, const struct gsd_options *options)
{
	bool asked = options->modules.count || options->settings.count;
	struct gsd_station station = { .gsd = gsd };
	bool chosen = asked || is_fixed(gsd);
	struct gsd_error error;

	if (chosen && configure(&station, options, &error)) {
		(asked ? log_error : log_warning)("%s", error.text);
		chosen = false;
	}
	if (chosen || !asked)
		(options->json ? gsd_show_json : gsd_show_text)(gsd, chosen ? &station : NULL);

	gsd_station_release(&station);
	return chosen || !asked ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int gsd_main(int argc, char **argv)
{
	struct gsd_options options = {};
	int status = parse_options(argc, argv, &options);

	if (status == EXIT_SUCCESS) {
		struct gsd *gsd = gsd_load(argv[optind]);

		status = gsd ? show(gsd, &options) : EXIT_FAILURE;
		gsd_free(gsd);
	}
	free(options.modules.at);
	free(options.settings.at);
	return status;
}

static const struct command gsd_command = {
	.name = "gsd",
	.summary = "show a GSD file's modules and parameters, and the bytes they give",
	.help = "usage: encbus gsd [--json] FILE [--module NAME]... [--set KEY=VALUE]...\n"
		"\n"
		"Show the device, its modules and their parameters. With modules chosen, show only\n"
		"those, with the Cfg and Prm bytes. The keys \"module\" and \"set\" of the config file\n"
		"take the same values.\n"
		"\n"
		"  --module NAME    the module in the next slot. Preset modules, the defaults of\n"
		"                   slots and a compact station's module need no naming.\n"
		"  --set KEY=VALUE  set a parameter to a number or to one of its texts. KEY is its\n"
		"                   name; SLOT:NAME and NAME#2 tell those of one name apart.\n"
		"  --json           print JSON\n",
	.main = gsd_main,
};

COMMAND(gsd_command);

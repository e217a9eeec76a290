// SPDX-License-Identifier: GPL-2.0-only
#include "scan/listen.h"
#include "scan/survey.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/log.h"

struct scan_options {
	struct line_options line;
	const char *gsd;
	const char *seconds;
	bool listen;
	bool config;
	bool json;
};

static void print_table(json_object *root)
{
	static const char *const columns[] = {
		"address", "ident", "owner", "state", "profile", "cfg", "device", NULL
	};

	printf("%s baud\n", report_get(root, "baud"));
	report_print_table(json_object_object_get(root, "stations"), columns);
}

static int print_survey(const struct survey *survey, const struct scan_line *line,
			const struct scan_options *options)
{
	json_object *root = report_object(NULL, NULL), *stations;
	char *config = NULL;
	size_t count;

	report_text(root, "port", "%s", line->name);
	report_int(root, "baud", line->params.baud);
	stations = report_list(root, "stations");
	survey_report(survey, stations);
	count = json_object_array_length(stations);

	if (!count)
		line_report_silence(line, "no station");
	else if (line->hint)
		log_warning("%s", line->hint);
	if (count && options->config) {
		config = survey_config(survey, line);
		report_text(root, "config", "%s", config);
	}

	if (options->json)
		report_print(json_object_get(root), true);
	else if (config)
		fputs(config, stdout);
	else if (count)
		print_table(root);
	json_object_put(root);
	free(config);
	return count ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int scan_by_asking(const char *port, const struct scan_options *options,
			  const struct gsd_library *library)
{
	struct survey *survey;
	struct scan_line line;
	int status, err;

	status = line_open(&line, port, &options->line);
	if (status != EXIT_SUCCESS)
		return status;

	survey = xzalloc(sizeof(*survey));
	err = line_find_rate(&line, 0, SCAN_ADDRESSES - 1) ?: survey_line(survey, &line);
	survey_match(survey, library);
	status = !err || err == -ENXIO ? print_survey(survey, &line, options) : EXIT_FAILURE;

	free(survey);
	line_close(&line);
	return status;
}

static int scan_main(int argc, char **argv)
{
	struct scan_options options = {};
	struct cli_option list[] = {
		[LINE_OPTIONS] = { "gsd", .value = &options.gsd },
		{ "listen", .flag = &options.listen },
		{ "seconds", .value = &options.seconds },
		{ "config", .flag = &options.config },
		{ "json", .flag = &options.json },
		{}
	};
	struct gsd_library library = {};
	int status;

	line_list_options(&options.line, list);
	if (cli_parse(argc, argv, list, 1, 1) < 0)
		return EXIT_USAGE;
	if (options.seconds && !options.listen) {
		log_error("--seconds needs --listen");
		return EXIT_USAGE;
	}

	if (options.gsd && gsd_library_add(&library, options.gsd))
		status = EXIT_FAILURE;
	else if (options.listen)
		status = scan_by_listening(argv[1], &options.line, options.seconds, &library,
					   options.config, options.json);
	else
		status = scan_by_asking(argv[1], &options, &library);
	gsd_library_release(&library);
	return status;
}

static const struct command scan = {
	.name = "scan",
	.summary = "find the rate and the stations of a PROFIBUS line, and write its config",
	.help = "usage: encbus scan [OPTION]... PORT\n"
		"\n"
		"List every station with its ident number, owner, state and Cfg bytes. This changes\n"
		"nothing in any device. PORT is a serial port, or the name of a bus; one that is\n"
		"running is asked between its cycles. Progress goes to standard error. The status\n"
		"is 1 if no station answers.\n"
		"\n"
		"  --gsd FOLDER      name devices and modules from the GSD files in and below it\n"
		"  --config          print a config file for \"encbus run\" in place of the list\n"
		"  --json            print JSON\n"
		SCAN_LISTEN_HELP
		LINE_OPTIONS_HELP,
	.main = scan_main,
};

COMMAND(scan);

// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "cli/source.h"
#include "util/command.h"
#include "util/log.h"

#define BAR	"########################################"

static s64 number_at(json_object *object, const char *key)
{
	return json_object_get_int64(json_object_object_get(object, key));
}

/* Replace the bins of a bus's "jitter" by lines of text. No bin that has cycles lacks a bar. */
static void draw_histogram(json_object *bus)
{
	json_object *bins = json_object_get(json_object_object_get(bus, "jitter")), *lines;
	s64 most = 1;

	if (!json_object_is_type(bins, json_type_array))
		goto put;

	lines = report_list(bus, "jitter");
	for (size_t i = 0; i < json_object_array_length(bins); i++)
		most = max(most, number_at(json_object_array_get_idx(bins, i), "cycles"));
	for (size_t i = 0; i < json_object_array_length(bins); i++) {
		json_object *bin = json_object_array_get_idx(bins, i);
		s64 cycles = number_at(bin, "cycles"), below_ns = number_at(bin, "below_ns");

		report_text(lines, NULL, "%s %10.3f us, %10lld cycles %.*s",
			    below_ns ? "below" : "from ",
			    (double)(below_ns ?: number_at(bin, "from_ns")) / NSEC_PER_USEC, cycles,
			    (int)DIV_ROUND_UP(cycles * strlen(BAR), most), BAR);
	}
put:
	json_object_put(bins);
}

static bool is_named(json_object *object, const char *name)
{
	return !strcmp(report_get(object, "name"), name) ||
	       !strcmp(report_get(object, "device"), name);
}

static bool keep_named(json_object *list, const char *name)
{
	for (size_t i = json_object_array_length(list); i--;)
		if (!is_named(json_object_array_get_idx(list, i), name))
			json_object_array_del_idx(list, i, 1);
	return json_object_array_length(list);
}

/* Keep the bus @name, or the device @name and its bus. */
static bool narrow(json_object *buses, const char *name)
{
	for (size_t i = json_object_array_length(buses); i--;) {
		json_object *bus = json_object_array_get_idx(buses, i);
		json_object *devices = json_object_object_get(bus, "devices");

		if (!is_named(bus, name) && !(devices && keep_named(devices, name)))
			json_object_array_del_idx(buses, i, 1);
	}
	return json_object_array_length(buses);
}

static int zero_counters(const char *name)
{
	int error = -ENODEV;

	for (size_t i = 0; i < registry_size(sources) && error == -ENODEV; i++)
		if (registry_entry(sources, i)->reset_stats)
			error = registry_entry(sources, i)->reset_stats(name);
	if (error == -ENODEV)
		log_error("there is no bus \"%s\" whose counters can be reset", name);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int show(const char *name, bool json)
{
	json_object *root = report_object(NULL, NULL), *buses = report_list(root, "buses");
	int status = EXIT_SUCCESS;

	for (size_t i = 0; i < registry_size(sources); i++)
		if (registry_entry(sources, i)->stats(buses))
			status = EXIT_FAILURE;
	if (name && !narrow(buses, name)) {
		log_error("there is no device or bus \"%s\"; see \"encbus list\"", name);
		json_object_put(root);
		return EXIT_FAILURE;
	}

	for (size_t i = 0; !json && i < json_object_array_length(buses); i++)
		draw_histogram(json_object_array_get_idx(buses, i));
	report_print(root, json);
	return status;
}

static int stats_main(int argc, char **argv)
{
	bool json = false, zero = false;
	const struct cli_option options[] = {
		{ "json", .flag = &json }, { "reset", .flag = &zero }, {}
	};

	if (cli_parse(argc, argv, options, 0, 1) < 0)
		return EXIT_USAGE;
	if (zero && !argv[1]) {
		log_error("--reset needs the name of a bus");
		return EXIT_USAGE;
	}
	return zero ? zero_counters(argv[1]) : show(argv[1], json);
}

static const struct command stats = {
	.name = "stats",
	.summary = "show counters and timing",
	.help = "usage: encbus stats [--json] [NAME]\n"
		"       encbus stats --reset BUS\n"
		"\n"
		"Show the counters, cycle times and jitter of every bus and device, or of NAME.\n"
		"\n"
		"  --json   print JSON\n"
		"  --reset  zero the counters of BUS and its devices\n",
	.main = stats_main,
};

COMMAND(stats);

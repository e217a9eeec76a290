// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "cli/source.h"
#include "util/command.h"
#include "util/parse.h"
#include "util/sysfs.h"

#define SHOWN_POSITIONS	4

/* Counts, or null for an axis that has no valid position */
static void add_positions(json_object *device, const struct sysfs_encoder *encoder)
{
	json_object *positions = report_list(device, "positions");
	char attribute[64], text[64];
	const char *channel;
	unsigned int axes = sysfs_encoder_axes(encoder, &channel);
	s64 counts;

	for (unsigned int axis = 0; axis < axes; axis++) {
		snprintf(attribute, sizeof(attribute), "%s%u_raw", channel, axis);
		if (sysfs_encoder_read(encoder, attribute, text, sizeof(text)) ||
		    parse_int(text, &counts))
			json_object_array_add(positions, NULL);
		else
			report_int(positions, NULL, counts);
	}
}

/* The checks in the kernel may withhold a value that the bus has delivered. */
static void add_reason(json_object *device, const struct sysfs_encoder *encoder)
{
	const char *detail = report_get(device, "detail");
	char reason[256];

	if (!sysfs_encoder_read(encoder, "reason", reason, sizeof(reason)) &&
	    !strstr(detail, reason))
		report_text(device, "detail", "%s%s%s", detail, *detail ? "; " : "", reason);
}

static void add_encoder(json_object *device)
{
	struct sysfs_encoder encoder;
	char state[32];

	if (!*report_get(device, "profile") ||
	    sysfs_encoder_find(report_get(device, "name"), &encoder))
		return;

	/* A slave in data exchange may yet deliver no position. */
	if (!strcmp(report_get(device, "state"), "ok") &&
	    !sysfs_encoder_read(&encoder, "state", state, sizeof(state)))
		report_text(device, "state", "%s", state);
	report_text(device, "iio", "%s", encoder.id);
	add_positions(device, &encoder);
	add_reason(device, &encoder);
}

/* The table's column "position" */
static void summarise_positions(json_object *device)
{
	json_object *positions = json_object_object_get(device, "positions");
	size_t count = positions ? json_object_array_length(positions) : 0, len = 0;
	char text[SHOWN_POSITIONS * 24] = "";

	for (size_t i = 0; i < min_t(size_t, count, SHOWN_POSITIONS); i++) {
		json_object *counts = json_object_array_get_idx(positions, i);

		len += sprintf(text + len, "%s%s", i ? "," : "",
			       counts ? json_object_get_string(counts) : "-");
	}
	report_text(device, "position", "%s%s", text, count > SHOWN_POSITIONS ? ",..." : "");
}

static void print_tables(json_object *buses, json_object *devices)
{
	static const char *const bus_keys[] = { "bus", "type", "port", "state", "detail", NULL };
	static const char *const device_keys[] = {
		"name", "bus", "address", "profile", "state", "iio", "position", "detail", NULL,
	};

	if (!json_object_array_length(buses) && !json_object_array_length(devices)) {
		puts("No bus is running.");
		return;
	}

	for (size_t i = 0; i < json_object_array_length(buses); i++) {
		json_object *bus = json_object_array_get_idx(buses, i);

		report_text(bus, "bus", "%s", report_get(bus, "name"));
	}
	report_print_table(buses, bus_keys);
	putchar('\n');

	for (size_t i = 0; i < json_object_array_length(devices); i++)
		summarise_positions(json_object_array_get_idx(devices, i));
	report_print_table(devices, device_keys);
}

static int list_main(int argc, char **argv)
{
	bool json = false;
	const struct cli_option options[] = { { "json", .flag = &json }, {} };
	json_object *root, *buses, *devices;
	int status = EXIT_SUCCESS;

	if (cli_parse(argc, argv, options, 0, 0) < 0)
		return EXIT_USAGE;

	root = report_object(NULL, NULL);
	buses = report_list(root, "buses");
	devices = report_list(root, "devices");
	for (size_t i = 0; i < registry_size(sources); i++)
		if (registry_entry(sources, i)->list(buses, devices))
			status = EXIT_FAILURE;
	for (size_t i = 0; i < json_object_array_length(devices); i++)
		add_encoder(json_object_array_get_idx(devices, i));

	if (json) {
		report_print(root, true);
	} else {
		print_tables(buses, devices);
		json_object_put(root);
	}
	return status;
}

static const struct command list = {
	.name = "list",
	.summary = "show the running buses and devices, a line each",
	.help = "usage: encbus list [--json]\n"
		"\n"
		"Show each running bus, and each device with its state, its IIO device, its position\n"
		"in counts and what is wrong with it.\n"
		"\n"
		"  --json  print JSON\n",
	.main = list_main,
};

COMMAND(list);

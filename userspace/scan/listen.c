// SPDX-License-Identifier: GPL-2.0-only
#include "profibus/describe.h"
#include "scan/listen.h"
#include "trace/census.h"
#include "trace/tap.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/ending.h"
#include "util/log.h"
#include "util/parse.h"

#define DEFAULT_SECONDS	"2"

struct hearing {
	struct tap_client client;
	struct census census;
};

static int take_record(struct tap_client *client, const struct trace_record *record)
{
	census_add(&container_of(client, struct hearing, client)->census, record);
	return 0;
}

static const char *state_name(const struct census_entry *entry)
{
	if (entry->is_master)
		return "master";
	if (entry->exchanges)
		return "running";
	if (entry->answered)
		return entry->wanted ? "starting" : "idle";
	return entry->wanted ? "silent" : NULL;
}

static void report_exchange(json_object *report, const struct census_entry *entry)
{
	if (entry->polls)
		report_int(report, "owner", entry->owner);
	if (!entry->exchanges)
		return;
	report_int(report, "input_bytes", entry->inputs_len);
	report_int(report, "output_bytes", entry->outputs_len);
	report_bool(report, "publisher", entry->publisher);
	report_int(report, "exchanges", entry->exchanges);
	if (entry->intervals)
		report_us(report, "cycle_us", census_cycle_ns(entry));
}

static void report_identity(json_object *report, const struct trace_station *station,
			    const struct gsd_library *library)
{
	const struct profibus_spec *spec = &station->spec;
	struct gsd_match match;
	const struct gsd *gsd;

	if (spec->cfg_len)
		report_bytes(report, "cfg", spec->cfg, spec->cfg_len);
	if (spec->prm_len)
		report_bytes(report, "prm", spec->prm, spec->prm_len);
	if (spec->profile[0])
		report_text(report, "profile", "%s", spec->profile);
	if (!station->has_ident)
		return;

	report_hex(report, "ident", spec->ident, 4);
	gsd = gsd_library_find(library, spec->ident, spec->cfg, spec->cfg_len, &match);
	if (!gsd)
		return;
	report_text(report, "gsd", "%s", gsd->path);
	report_text(report, "device", "%s %s", gsd->vendor, gsd->model);
}

static void report_census(json_object *root, const struct census *census,
			  const struct gsd_library *library)
{
	const struct census_entry *busiest = census->entries;
	json_object *masters, *stations;

	for (u8 address = 0; address < FDL_BROADCAST; address++)
		if (census->entries[address].exchanges > busiest->exchanges)
			busiest = &census->entries[address];
	if (busiest->exchanges && busiest->intervals)
		report_us(root, "cycle_us", census_cycle_ns(busiest));
	report_int(root, "frames", census->frames);
	report_int(root, "damaged", census->damaged);
	report_int(root, "retries", census->retries);
	report_int(root, "dropped", census->lost);

	masters = report_list(root, "masters");
	stations = report_list(root, "stations");
	for (u8 address = 0; address < FDL_BROADCAST; address++) {
		const struct census_entry *entry = &census->entries[address];
		json_object *station;

		if (!state_name(entry))
			continue;
		if (entry->is_master)
			report_int(masters, NULL, address);
		station = report_object(stations, NULL);
		report_int(station, "address", address);
		report_text(station, "state", "%s", state_name(entry));
		report_exchange(station, entry);
		report_identity(station, &census->follower.stations[address], library);
	}
}

static void put_station(FILE *file, const struct census *census, u8 address)
{
	const struct trace_station *station = &census->follower.stations[address];
	const struct census_entry *entry = &census->entries[address];
	const struct profibus_spec *spec = &station->spec;
	const char *kind = spec->profile[0] ? "encoder" : "slave";

	if (!station->has_ident || !spec->cfg_len) {
		fprintf(file, "\n; Address %u has %u bytes in and %u out. Its start-up was not heard:\n",
			address, entry->inputs_len, entry->outputs_len);
		fputs("; write its section from the master's project.\n", file);
		log_warning("address %u is left out, since its start-up was not heard", address);
		return;
	}

	fprintf(file, "\n[%s %s%u]\nbus = line1\naddress = %u\n", kind, kind, address, address);
	if (spec->profile[0])
		fprintf(file, "profile = %s\n", spec->profile);
	fprintf(file, "ident = 0x%04x\ncfg = %s\n", spec->ident,
		hex_text(spec->cfg, spec->cfg_len));
	if (spec->prm_len)
		fprintf(file, "prm = %s\n", hex_text(spec->prm, spec->prm_len));
}

/* A string to free() */
static char *make_config(const struct census *census, const char *name,
			 const struct profibus_bus_info *bus)
{
	size_t size;
	char *text;
	FILE *file = xcheck(open_memstream(&text, &size));

	fputs("[profibus line1]\n", file);
	if (*name == '/')
		fprintf(file, strpbrk(name, " ;#") ? "port = \"%s\"\n" : "port = %s\n", name);
	else if (bus->tty)
		fprintf(file, "port = /dev/%s\n", bus->port);
	else
		fprintf(file, "device = profibus%u\n", bus->id);
	fprintf(file, "baud = %u\nlisten = yes\n", bus->params.baud);

	for (u8 address = 0; address <= PROFIBUS_MAX_ADDRESS; address++)
		if (census->entries[address].exchanges)
			put_station(file, census, address);
	return xcheck(fclose(file) ? NULL : text);
}

static void print_table(json_object *root)
{
	static const char *const columns[] = {
		"address", "state", "owner", "ident", "input_bytes", "output_bytes", "cycle_us",
		"profile", "cfg", "device", NULL
	};

	printf("%s baud", report_get(root, "baud"));
	if (*report_get(root, "cycle_us"))
		printf(", a cycle of %s us", report_get(root, "cycle_us"));
	printf("; %s frames, %s damaged, %s retries\n", report_get(root, "frames"),
	       report_get(root, "damaged"), report_get(root, "retries"));
	report_print_table(json_object_object_get(root, "stations"), columns);
}

static int print_census(const struct census *census, const char *name,
			const struct profibus_bus_info *bus, const struct gsd_library *library,
			bool config, bool json)
{
	json_object *root = report_object(NULL, NULL);
	char *text = NULL;
	size_t count;

	report_text(root, "port", "%s", name);
	report_int(root, "baud", bus->params.baud);
	report_census(root, census, library);
	count = json_object_array_length(json_object_object_get(root, "stations"));
	if (!count)
		log_error("%s: no station was heard at %u baud; %s", name, bus->params.baud,
			  census->damaged ?
			  "bytes come, so check the rate, and that A and B are not swapped" :
			  "check the cable, and that the master runs");
	if (count && config) {
		text = make_config(census, name, bus);
		report_text(root, "config", "%s", text);
	}

	if (json)
		report_print(json_object_get(root), true);
	else if (text)
		fputs(text, stdout);
	else if (count)
		print_table(root);
	json_object_put(root);
	free(text);
	return count ? EXIT_SUCCESS : EXIT_FAILURE;
}

static bool read_options(const struct line_options *line, struct tap_options *options)
{
	if (line->master || line->masters || line->min_tsdr_bits || line->force) {
		log_error("--listen sends nothing, and takes no --master, --masters, --min-tsdr-bits or --force");
		return false;
	}
	return line_parse_rs485(line, &options->rs485) &&
	       tap_parse_options(options, line->baud, line->latency_us);
}

int scan_by_listening(const char *port, const struct line_options *line, const char *seconds,
		      const struct gsd_library *library, bool config, bool json)
{
	struct tap_options options = {};
	int status = EXIT_FAILURE;
	struct hearing *hearing;
	s64 duration_ns;
	struct tap *tap;

	if (!read_options(line, &options) ||
	    !ending_parse_seconds(seconds ?: DEFAULT_SECONDS, &duration_ns))
		return EXIT_USAGE;

	ending_catch();
	tap = tap_open(port, &options);
	if (!tap)
		return EXIT_FAILURE;
	log_info("listening at %u baud for %s s", tap_bus(tap)->params.baud,
		 seconds ?: DEFAULT_SECONDS);

	hearing = xzalloc(sizeof(*hearing));
	hearing->client.take = take_record;
	if (!tap_run(tap, &hearing->client, ending_deadline(duration_ns)))
		status = print_census(&hearing->census, port, tap_bus(tap), library, config, json);
	free(hearing);
	tap_close(tap);
	return status;
}

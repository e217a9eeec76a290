// SPDX-License-Identifier: GPL-2.0-only
#include <sys/stat.h>
#include <unistd.h>

#include "cli/options.h"
#include "config/config.h"
#include "profibus/setup.h"
#include "trace/decode.h"
#include "trace/file.h"
#include "trace/tap.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/ending.h"
#include "util/log.h"
#include "util/parse.h"

/* As typed; NULL where absent */
struct trace_options {
	const char *source;
	const char *address;
	const char *service;
	const char *count;
	const char *seconds;
	const char *write;
	const char *config;
	const char *bus;
	const char *baud;
	const char *latency_us;
	bool user_link;
	bool quiet;
};

/**
 * struct trace - one run of the command
 * @client: of a live bus
 * @options: as typed
 * @tap: what they say of reaching the bus
 * @addresses: those that pass the filter, if there is one
 * @services: likewise, a bit each
 * @left: how many more telegrams are wanted
 * @duration_ns: of a live trace
 * @lost: frames, in all
 * @follower: sees every frame, whatever the filter
 * @printer: unless it is quiet
 * @writer: or NULL
 */
struct trace {
	struct tap_client client;
	struct trace_options options;
	struct tap_options tap;
	bool addresses[FDL_ADDRESSES];
	u32 services;
	s64 left;
	s64 duration_ns;
	u64 lost;
	struct follower follower;
	struct trace_printer printer;
	struct trace_writer *writer;
};

static bool add_address(struct trace *trace, char *word)
{
	s64 address;

	if (!parse_argument("--address", word, 0, FDL_BROADCAST, &address))
		return false;
	trace->addresses[address] = true;
	return true;
}

static bool add_service(struct trace *trace, char *word)
{
	char names[256] = "", *end = names;

	for (char *dash = word; (dash = strchr(dash, '-'));)
		*dash = '_';
	for (unsigned int service = 0; service < TRACE_SERVICES; service++) {
		if (!strcasecmp(word, trace_service_names[service])) {
			trace->services |= BIT(service);
			return true;
		}
		end = stpcpy(stpcpy(end, service ? ", " : ""), trace_service_names[service]);
	}
	log_error("--service has \"%s\", but takes %s", word, names);
	return false;
}

static bool add_each(struct trace *trace, const char *list, bool (*add)(struct trace *, char *))
{
	char *copy = list ? xstrdup(list) : NULL, *rest = copy;
	bool good = true;

	while (good && rest)
		good = add(trace, strsep(&rest, ","));
	free(copy);
	return good;
}

static bool is_wanted(const struct trace *trace, const struct telegram *telegram)
{
	u32 services = BIT(telegram->service) | (telegram->damage ? BIT(TRACE_DAMAGED) : 0);

	if (trace->services && !(trace->services & services))
		return false;
	return !trace->options.address ||
	       (telegram->from != TRACE_NOBODY &&
		(trace->addresses[telegram->from] || trace->addresses[telegram->to]));
}

static int take_record(struct tap_client *client, const struct trace_record *record)
{
	struct trace *trace = container_of(client, struct trace, client);
	struct telegram telegram;

	trace->lost += record->lost;
	if (record->lost && !trace->options.quiet)
		trace_print_loss(&trace->printer, record->lost);
	if (trace->writer)
		trace_writer_lose(trace->writer, record->lost);

	follow(&trace->follower, record, &telegram);
	if (!record->bytes.len || !is_wanted(trace, &telegram))
		return 0;
	if (!trace->options.quiet)
		trace_print(&trace->printer, &telegram);
	return (trace->writer ? trace_writer_put(trace->writer, &telegram) : 0) ?: !--trace->left;
}

static int flush(struct tap_client *client)
{
	struct trace *trace = container_of(client, struct trace, client);

	return (trace->writer ? trace_writer_flush(trace->writer) : 0) ?: ending_flush();
}

/* Only once the source is known to be good, since it replaces a file. */
static int open_writer(struct trace *trace)
{
	if (!trace->options.write)
		return 0;
	trace->writer = trace_writer_open(trace->options.write, trace->options.user_link);
	return trace->writer ? 0 : -EIO;
}

static int trace_file(struct trace *trace)
{
	struct trace_reader *reader = trace_reader_open(trace->options.source);
	struct trace_record record;
	int ret;

	if (!reader)
		return -EINVAL;
	ret = open_writer(trace);
	while (!ret) {
		ret = trace_reader_next(reader, &trace->follower, &record);
		if (ret <= 0)
			break;
		ret = take_record(&trace->client, &record);
	}
	trace_reader_close(reader);
	return min(ret, 0);
}

static int trace_live(struct trace *trace)
{
	struct tap *tap;
	int error;

	ending_catch();
	tap = tap_open(trace->options.source, &trace->tap);
	if (!tap)
		return -ENODEV;

	error = open_writer(trace);
	if (!error && tap_bus(tap)->params.baud)
		log_info("tracing %s at %u baud", tap_bus(tap)->port, tap_bus(tap)->params.baud);
	error = error ?: tap_run(tap, &trace->client, ending_deadline(trace->duration_ns));
	tap_close(tap);
	return error;
}

static int read_config(struct trace *trace)
{
	const char *path = trace->options.config, *name = trace->options.bus;
	struct config *config = config_load(path);
	const struct bus_setup *setup = NULL;
	unsigned int matches = 0;

	if (!config)
		return -EINVAL;
	for (size_t i = 0; i < config_count_buses(config); i++) {
		const struct config_bus *bus = config_bus(config, i);
		const struct bus_setup *candidate = bus->bus;

		if (!strcmp(bus->type->kind, "profibus") &&
		    (!name || !strcmp(candidate->name, name))) {
			setup = candidate;
			matches++;
		}
	}

	if (matches > 1)
		log_error("%s has %u PROFIBUS lines; choose one with --bus", path, matches);
	else if (!matches)
		log_error("%s has no section [profibus %s]", path, name ?: "NAME");
	for (size_t i = 0; matches == 1 && i < setup->slaves_len; i++)
		follow_introduce(&trace->follower, &setup->slaves[i].spec, NULL);
	config_free(config);
	return matches == 1 ? 0 : -EINVAL;
}

/* A path that is no device is a file, even if it is not there. */
static bool is_file(const char *source)
{
	struct stat status;

	if (!source || !strcmp(source, "-"))
		return source;
	if (stat(source, &status))
		return strchr(source, '/') && strncmp(source, "/dev/", 5);
	return !S_ISCHR(status.st_mode) && (!S_ISDIR(status.st_mode) || strchr(source, '/'));
}

static bool is_same_file(const char *source, const char *target)
{
	struct stat a, b;

	return !(strcmp(source, "-") ? stat(source, &a) : fstat(STDIN_FILENO, &a)) &&
	       !stat(target, &b) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static const char *find_conflict(const struct trace *trace, bool file)
{
	const struct trace_options *options = &trace->options;

	if (file && (options->seconds || options->baud || options->latency_us || trace->tap.wait))
		return "--seconds, --baud, --latency-us and --wait are not for a file";
	if (file && options->write && is_same_file(options->source, options->write))
		return "--write would overwrite the file that is being read";
	if (options->bus && !options->config)
		return "--bus needs --config";
	if (options->user_link && !options->write)
		return "--user-link needs --write";
	if (options->write && !strcmp(options->write, "-") && isatty(STDOUT_FILENO))
		return "a pcap file is not written to a terminal";
	return NULL;
}

static bool parse_options(struct trace *trace, int argc, char **argv)
{
	struct trace_options *options = &trace->options;
	const struct cli_option list[] = {
		{ "address", .value = &options->address },
		{ "service", .value = &options->service },
		{ "count", .value = &options->count },
		{ "seconds", .value = &options->seconds },
		{ "write", .value = &options->write },
		{ "user-link", .flag = &options->user_link },
		{ "config", .value = &options->config },
		{ "bus", .value = &options->bus },
		{ "baud", .value = &options->baud },
		{ "latency-us", .value = &options->latency_us },
		{ "wait", .flag = &trace->tap.wait },
		{ "quiet", .flag = &options->quiet },
		{ "raw", .flag = &trace->printer.raw },
		{ "json", .flag = &trace->printer.json },
		{}
	};
	const char *conflict;

	if (cli_parse(argc, argv, list, 0, 1) < 0)
		return false;
	options->source = argv[1];
	options->quiet |= options->write && !strcmp(options->write, "-");

	conflict = find_conflict(trace, is_file(options->source));
	if (conflict)
		log_error("%s", conflict);
	return !conflict && add_each(trace, options->address, add_address) &&
	       add_each(trace, options->service, add_service) &&
	       (!options->count ||
		parse_argument("--count", options->count, 1, S64_MAX, &trace->left)) &&
	       ending_parse_seconds(options->seconds, &trace->duration_ns) &&
	       tap_parse_options(&trace->tap, options->baud, options->latency_us);
}

static int run(struct trace *trace)
{
	int error = trace->options.config ? read_config(trace) : 0;

	error = error ?: is_file(trace->options.source) ? trace_file(trace) : trace_live(trace);
	error = error ?: ending_flush();
	if (trace->writer && trace_writer_close(trace->writer))
		error = -EIO;
	if (trace->lost)
		log_warning("%llu frames were dropped: they were not read fast enough",
			    trace->lost);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int trace_main(int argc, char **argv)
{
	struct trace *trace = xzalloc(sizeof(*trace));
	int status;

	trace->client = (struct tap_client){ &trace->follower, take_record, flush };
	trace->left = S64_MAX;
	status = parse_options(trace, argc, argv) ? run(trace) : EXIT_USAGE;
	free(trace);
	return status;
}

static const struct command trace_command = {
	.name = "trace",
	.summary = "show PROFIBUS telegrams, live or from a file",
	.help = "usage: encbus trace [OPTION]... [BUS | PORT | FILE]\n"
		"\n"
		"Decode every telegram of a running BUS, of a line that the serial PORT only listens\n"
		"to, or of a FILE: pcap, or a log of hex bytes; - is standard input. With none of\n"
		"these, trace the only PROFIBUS line that is running.\n"
		"\n"
		"  --address N,...     only what these stations send or are sent\n"
		"  --service NAME,...  only these: Data_Exchange, Slave_Diag, Set_Prm, Set_Ext_Prm,\n"
		"                      Chk_Cfg, Get_Cfg, Global_Control, Rd_Inp, Rd_Outp,\n"
		"                      Set_Slave_Add, DPV1, FDL_Status, Token, Other, Damaged\n"
		"  --count N           end after N telegrams\n"
		"  --seconds S         end after that time\n"
		"  --write FILE        also write pcap, or pcapng if FILE ends so, and FILE.notes;\n"
		"                      - is standard output\n"
		"  --user-link         write link type 147 in place of 257\n"
		"  --quiet             print no telegrams\n"
		"  --raw               print each frame's bytes too\n"
		"  --json              print a JSON object a line\n"
		"  --config FILE       take the slaves' names and profiles from a config file\n"
		"  --bus NAME          from this line of it\n"
		"  --wait              wait for BUS to appear, so as to see its start-up\n"
		"  --baud RATE         of a PORT, such as 1.5M; without it, the rate is searched\n"
		"  --latency-us N      how long a PORT may hold bytes back; 20000 by default\n",
	.main = trace_main,
};

COMMAND(trace_command);

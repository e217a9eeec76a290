// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>

#include "cli/options.h"
#include "profibus/lookup.h"
#include "profibus/parameter.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

#define MAX_ELEMENTS	234
#define TYPE_NAMES	"bool, i8, i16, i32, i64, u8, u16, u32, u64, float, double, text, octets, byte, word, dword, n2, n4, v2"

/**
 * struct job - what the user asks
 * @name: of the slave
 * @json: the option
 * @record: its index, or -1 for parameters
 * @bytes: to write to it
 * @has_parameter: there is one in @access; else all known ones are read
 * @access: its count and type are 0 unless they were given
 * @values: to write to it, ending in NULL
 * @values_len: how many
 * @channel: to the slave
 */
struct job {
	const char *name;
	bool json;
	int record;
	struct profibus_bytes bytes;
	bool has_parameter;
	struct profidrive_access access;
	char **values;
	int values_len;
	struct parameter_channel channel;
};

static json_object *new_report(const struct job *job)
{
	json_object *report = report_object(NULL, NULL);

	report_text(report, "name", "%s", job->name);
	return report;
}

static int do_record(struct job *job)
{
	struct parameter_channel *channel = &job->channel;
	int error = record_transfer(channel, job->record, job->bytes.len ? &job->bytes : NULL);
	json_object *report;

	if (error)
		log_error("%s: cannot %s the record: %s", job->name,
			  job->bytes.len ? "write" : "read", channel->why);
	if (error || job->bytes.len)
		return error;

	report = new_report(job);
	report_int(report, "slot", max(channel->slot, 0));
	report_int(report, "index", job->record);
	report_bytes(report, "data", channel->reply.data.data, channel->reply.data.len);
	report_print(report, job->json);
	return 0;
}

/* With no count, a known parameter is read whole, and of any other one element. */
static int read_parameter(struct job *job, struct profidrive_access access, bool whole,
			  json_object *report)
{
	const struct known_parameter *known = whole ? parameter_find_known(access.number) : NULL;
	struct profidrive_answer answer;
	int error;

	access.count = known ? known->most : access.count ?: 1;
	error = parameter_access(&job->channel, &access, &answer);
	if (error == -EDOM && known && known->least < known->most) {
		access.count = known->least;
		error = parameter_access(&job->channel, &access, &answer);
	}
	if (error)
		log_error("%s: cannot read P%u: %s", job->name, access.number, job->channel.why);
	else
		parameter_report(report, &access, &answer);
	return error;
}

/* A device may lack some of them, and the others are still of use. */
static int read_known(struct job *job)
{
	json_object *report = new_report(job);
	int result = 0;

	for (size_t i = 0; i < KNOWN_PARAMETERS; i++) {
		struct profidrive_access access = job->access;
		json_object *entry;
		char key[8];
		int error;

		access.number = known_parameters[i].number;
		snprintf(key, sizeof(key), "p%u", access.number);
		entry = report_object(report, key);
		error = read_parameter(job, access, true, entry);
		if (error && error != -EDOM) {
			json_object_put(report);
			return error;
		}
		if (error)
			report_text(entry, "error", "%s", job->channel.why);
		result = result ?: error;
	}
	report_print(report, job->json);
	return result;
}

static int read_one(struct job *job, bool whole)
{
	json_object *report = new_report(job);
	int error;

	report_int(report, "parameter", job->access.number);
	report_int(report, "subindex", job->access.subindex);
	error = read_parameter(job, job->access, whole, report);
	if (error)
		json_object_put(report);
	else
		report_print(report, job->json);
	return error;
}

static bool pack_values(const struct job *job, u8 type, u8 *bytes)
{
	size_t size = profidrive_type_size(type);

	if (!parameter_type_name(type)) {
		log_error("%s: P%u has the unknown type 0x%02x; give --type", job->name,
			  job->access.number, type);
		return false;
	}
	if (job->values_len * size > PARAMETER_MAX_VALUES) {
		log_error("a request has room for %zu values of the type %s",
			  PARAMETER_MAX_VALUES / size, parameter_type_name(type));
		return false;
	}
	for (int i = 0; i < job->values_len; i++) {
		if (!parameter_parse_value(type, job->values[i], bytes + i * size)) {
			log_error("\"%s\" is no value of the type %s", job->values[i],
				  parameter_type_name(type));
			return false;
		}
	}
	return true;
}

static int write_parameter(struct job *job)
{
	struct profidrive_access access = job->access;
	struct profidrive_answer answer;
	u8 bytes[PARAMETER_MAX_VALUES];
	int error = 0;

	if (!access.type) {
		access.count = 1;
		error = parameter_access(&job->channel, &access, &answer);
		access.type = error ? 0 : answer.type;
	}
	if (!error) {
		if (!pack_values(job, access.type, bytes))
			return -EINVAL;
		access.count = job->values_len;
		access.values = bytes;
		error = parameter_access(&job->channel, &access, &answer);
	}
	if (error)
		log_error("%s: cannot write P%u: %s", job->name, access.number, job->channel.why);
	return error;
}

/* 979, P979, P979[3] or 979.3. @has_subindex tells the last two from the first. */
static bool parse_parameter(const char *text, struct profidrive_access *access, bool *has_subindex)
{
	char copy[32] = "", *subindex, *last;
	s64 number, first = 0;

	if (strlen(text) < sizeof(copy))
		strcpy(copy, text + (tolower(*text) == 'p'));
	subindex = strpbrk(copy, "[.");
	if (subindex) {
		last = subindex + strlen(subindex) - 1;
		if (*subindex == '[')
			*last = *last == ']' ? '\0' : '?';
		*subindex++ = '\0';
	}

	if (parse_int(copy, &number) || number < 0 || number > U16_MAX ||
	    (subindex && (parse_int(subindex, &first) || first < 0 || first > U16_MAX))) {
		log_error("PARAMETER is \"%s\", but must be like 979, P979 or P979[3], with numbers up to 65535",
			  text);
		return false;
	}
	access->number = number;
	access->subindex = first;
	*has_subindex = subindex;
	return true;
}

static bool parse_record_bytes(char **words, struct profibus_bytes *bytes)
{
	for (; *words; words++) {
		int len = parse_hex(*words, bytes->data + bytes->len,
				    PROFIBUS_MAX_RECORD - bytes->len);

		if (len <= 0) {
			log_error("a record is up to 240 bytes as hex pairs, like 00 0a f1, and not \"%s\"",
				  *words);
			return false;
		}
		bytes->len += len;
	}
	return true;
}

static bool parse_option(const char *option, const char *text, s64 low, s64 high, s64 *value)
{
	return !text || parse_argument(option, text, low, high, value);
}

static bool parse_job(int argc, char **argv, struct job *job, bool *whole)
{
	const char *record = NULL, *slot = NULL, *length = NULL, *count = NULL, *axis = NULL;
	const char *type = NULL, *why = NULL;
	const struct cli_option options[] = {
		{ "json", .flag = &job->json },
		{ "record", .value = &record },
		{ "slot", .value = &slot },
		{ "length", .value = &length },
		{ "count", .value = &count },
		{ "axis", .value = &axis },
		{ "type", .value = &type },
		{}
	};
	s64 index = -1, slot_number = PARAMETER_ANY_SLOT, size = 0, elements = 0, axis_number = 0;
	int operands = cli_parse(argc, argv, options, 1, INT_MAX);
	bool has_subindex = false;
	u8 bytes[PARAMETER_MAX_VALUES];

	if (operands < 0 || !parse_option("--record", record, 0, U8_MAX, &index) ||
	    !parse_option("--slot", slot, 0, U8_MAX - 1, &slot_number) ||
	    !parse_option("--length", length, 1, PROFIBUS_MAX_RECORD, &size) ||
	    !parse_option("--count", count, 1, MAX_ELEMENTS, &elements) ||
	    !parse_option("--axis", axis, 0, U8_MAX, &axis_number))
		return false;

	job->name = argv[1];
	job->record = index;
	job->channel.slot = slot_number;
	job->channel.length = size;
	job->access.count = elements;
	job->access.axis = axis_number;
	job->access.type = type ? parameter_find_type(type) : 0;
	job->has_parameter = !record && operands > 1;
	job->values = argv + 3;
	job->values_len = job->has_parameter ? operands - 2 : 0;

	if (record && (count || axis || type))
		why = "--count, --axis and --type are for parameters, and not for records";
	else if (count && (!job->has_parameter || job->values_len))
		why = "--count goes with a PARAMETER that is read";
	else if (type && !job->values_len)
		why = "--type goes with values that are written";
	else if (type && !job->access.type)
		why = "--type is one of: " TYPE_NAMES;
	if (why) {
		log_error("%s", why);
		return false;
	}

	if (record)
		return parse_record_bytes(argv + 2, &job->bytes);
	if (job->has_parameter && !parse_parameter(argv[2], &job->access, &has_subindex))
		return false;
	*whole = !count && !has_subindex;
	return !type || pack_values(job, job->access.type, bytes);
}

static int run_job(struct job *job, bool whole)
{
	if (job->record >= 0)
		return do_record(job);
	if (!job->has_parameter)
		return read_known(job);
	return job->values_len ? write_parameter(job) : read_one(job, whole);
}

static int param_main(int argc, char **argv)
{
	struct profibus_slave_info slave;
	struct job job = { .channel.slave = &slave };
	bool whole = false;
	int error;

	if (!parse_job(argc, argv, &job, &whole))
		return EXIT_USAGE;
	job.channel.netlink = profibus_connect();
	if (!job.channel.netlink)
		return EXIT_FAILURE;

	error = profibus_need_slave(job.channel.netlink, job.name, &slave) ?: run_job(&job, whole);
	netlink_close(job.channel.netlink);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command param = {
	.name = "param",
	.summary = "read and write PROFIdrive parameters and DP-V1 records",
	.help = "usage: encbus param [OPTION]... NAME [PARAMETER [VALUE]...]\n"
		"       encbus param [OPTION]... NAME --record INDEX [BYTES]...\n"
		"\n"
		"Read the parameters P918, P922, P964, P965 and P979 of the slave NAME, decoded.\n"
		"Or read one PARAMETER, like 979, P979 or P979[3]; or write values to it from that\n"
		"subindex on. With --record, read a DP-V1 record, or write hex pairs to it.\n"
		"A write may go to the device's non-volatile memory.\n"
		"\n"
		"  --count N       read so many elements\n"
		"  --type TYPE     write bool, i8 to i64, u8 to u64, float, double, byte, word,\n"
		"                  dword, v2, or n2 or n4, which also take a value like 50%;\n"
		"                  by default the parameter is read first for its type\n"
		"  --axis N        the drive object; 0 by default\n"
		"  --record INDEX  a record in place of a parameter\n"
		"  --slot N        0 by default for a record; for parameters 1, or else 0\n"
		"  --length N      read at most so many bytes, up to 240\n"
		"  --json          print JSON\n",
	.main = param_main,
};

COMMAND(param);

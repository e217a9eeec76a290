// SPDX-License-Identifier: GPL-2.0-only
/* encbus can: find, read and program Temposonics transducers. */
#include "can/bus.h"
#include "can/client.h"
#include "cli/options.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

#define TIMEOUT_MS		250
#define SCAN_TIMEOUT_MS		20

/* @serial, @node and each of @new may be TEMPO_UNKNOWN. */
struct job {
	struct can_client client;
	s64 serial;
	int node;
	int new[TEMPO_SETTINGS];
	bool json;
};

static int explain(struct job *job, int err, const struct tempo_service *request)
{
	if (err == -ETIMEDOUT && request->setting == TEMPO_NODE)
		log_error("%s: serial number %08x does not answer; check the label and the bit rate",
			  job->client.interface, request->target);
	else if (err == -ETIMEDOUT)
		log_error("%s: node %u does not answer about %s; \"encbus can scan\" lists the nodes",
			  job->client.interface, request->target,
			  tempo_setting_key(request->setting));
	else if (err == -ENOTUNIQ)
		log_error("%s: more than one transducer answers; give each its own node id with --serial and --new-node",
			  job->client.interface);
	return err;
}

static struct tempo_service request_for(const struct job *job, enum tempo_setting setting)
{
	return (struct tempo_service){
		.setting = setting,
		.target = setting == TEMPO_NODE ? job->serial : job->node,
	};
}

static int read_setting(struct job *job, enum tempo_setting setting, bool sole, int *value)
{
	struct tempo_service request = request_for(job, setting);

	return explain(job, can_client_ask(&job->client, &request, sole, value), &request);
}

static int find_node(struct job *job)
{
	int given = job->node, err;

	if (job->serial == TEMPO_UNKNOWN)
		return 0;
	err = read_setting(job, TEMPO_NODE, false, &job->node);
	if (!err && given != TEMPO_UNKNOWN && given != job->node) {
		log_error("serial number %08llx has node id %d, not %d", job->serial, job->node,
			  given);
		return -EINVAL;
	}
	return err;
}

static int read_settings(struct job *job, bool sole, int *settings)
{
	int err = 0;

	settings[TEMPO_NODE] = job->node;
	for (enum tempo_setting setting = TEMPO_POSITION_ID; setting < TEMPO_SETTINGS; setting++)
		err = err ?: read_setting(job, setting, sole, &settings[setting]);
	return err;
}

static json_object *report_settings(const struct job *job, json_object *list, const int *settings)
{
	json_object *report = report_object(list, NULL);

	if (job->serial != TEMPO_UNKNOWN)
		report_text(report, "serial", "%08llx", job->serial);
	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++)
		if (settings[setting] != TEMPO_UNKNOWN)
			can_report_setting(report, setting, settings[setting]);
	return report;
}

static int show(struct job *job)
{
	int settings[TEMPO_SETTINGS];
	int err = find_node(job) ?: read_settings(job, true, settings);

	if (!err)
		report_print(report_settings(job, NULL, settings), job->json);
	return err;
}

/* scan */

static int scan_node(struct job *job, json_object *nodes)
{
	int settings[TEMPO_SETTINGS] = { job->node, TEMPO_UNKNOWN, TEMPO_UNKNOWN, TEMPO_UNKNOWN };
	const char *problem = NULL;

	for (enum tempo_setting setting = TEMPO_POSITION_ID; setting < TEMPO_SETTINGS; setting++) {
		struct tempo_service request = request_for(job, setting);
		int err = can_client_ask(&job->client, &request, true, &settings[setting]);

		if (err == -ETIMEDOUT && setting == TEMPO_POSITION_ID)
			return 0;
		if (err == -ETIMEDOUT)
			problem = "it answers only in part";
		else if (err == -ENOTUNIQ)
			problem = "several transducers have this node id";
		else if (err)
			return err;
	}

	report_settings(job, nodes, settings);
	if (problem)
		report_text(json_object_array_get_idx(nodes, json_object_array_length(nodes) - 1),
			    "problem", "%s", problem);
	return 0;
}

static bool share_an_id(json_object *a, json_object *b)
{
	for (enum tempo_setting i = TEMPO_POSITION_ID; i <= TEMPO_STATUS_ID; i++) {
		const char *id = report_get(a, tempo_setting_key(i));

		for (enum tempo_setting j = TEMPO_POSITION_ID; j <= TEMPO_STATUS_ID; j++)
			if (*id && (a != b || i != j) &&
			    !strcmp(id, report_get(b, tempo_setting_key(j))))
				return true;
	}
	return false;
}

static void mark_clashes(json_object *nodes)
{
	size_t count = json_object_array_length(nodes);

	for (size_t i = 0; i < count; i++) {
		json_object *node = json_object_array_get_idx(nodes, i);

		for (size_t j = 0; j < count && !*report_get(node, "problem"); j++) {
			json_object *other = json_object_array_get_idx(nodes, j);

			if (share_an_id(node, other))
				report_text(node, "problem", "an identifier clashes with node %s",
					    report_get(other, "node"));
		}
	}
}

static int scan(struct job *job)
{
	static const char *const columns[] = {
		"node", "position_id", "status_id", "magnets", "problem", NULL
	};
	json_object *root = report_object(NULL, NULL), *nodes = report_list(root, "nodes");
	int err = 0;

	for (job->node = 0; job->node < TEMPO_NODES && !err; job->node++)
		err = scan_node(job, nodes);
	mark_clashes(nodes);

	if (!err && job->json)
		report_print(json_object_get(root), true);
	else if (!err && json_object_array_length(nodes))
		report_print_table(nodes, columns);
	if (!err && !json_object_array_length(nodes)) {
		log_error("%s: no node answers; check power, wiring and bit rate, or raise --timeout-ms",
			  job->client.interface);
		err = -ETIMEDOUT;
	}
	json_object_put(root);
	return err;
}

/* poll */

static int check_value(enum tempo_setting setting, s64 value, const char *whose)
{
	const char *problem = tempo_value_problem(setting, value);

	if (problem)
		log_error("%s %s = %s %s", whose, tempo_setting_key(setting),
			  tempo_value_text(setting, value), problem);
	return problem ? -EINVAL : 0;
}

static int poll_once(struct job *job, const int *settings, struct tempo_blocks *blocks,
		     struct can_frame *status)
{
	int err;

	tempo_blocks_start(blocks, settings[TEMPO_MAGNET_COUNT], (struct tempo_format){});
	err = can_client_poll_blocks(&job->client, settings[TEMPO_POSITION_ID], blocks);
	if (err && err != -ETIMEDOUT)
		return err;

	err = can_client_poll(&job->client, settings[TEMPO_STATUS_ID], 1, status);
	if (err == -ETIMEDOUT)
		log_error("node %d does not answer a poll of its status", job->node);
	return err;
}

static int poll_node(struct job *job)
{
	int settings[TEMPO_SETTINGS], err;
	json_object *report, *magnets;
	struct tempo_blocks blocks;
	struct can_frame status;
	enum tempo_flaw flaw;

	err = find_node(job) ?: read_settings(job, false, settings);
	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++)
		err = err ?: check_value(setting, settings[setting], "the transducer's");
	err = err ?: poll_once(job, settings, &blocks, &status);
	if (err)
		return err;

	report = report_settings(job, NULL, settings);
	report_bytes(report, "status_frame", status.data, status.len);
	flaw = tempo_blocks_flaw(&blocks);
	magnets = report_list(report, "position_bytes");
	for (unsigned int i = 0; i < blocks.magnets && !flaw; i++) {
		u8 bytes[4];

		put_unaligned_be32(blocks.position[i], bytes);
		report_bytes(magnets, NULL, bytes + 1, 3);
	}
	report_print(report, job->json);

	if (flaw)
		log_error("node %d: no positions: %s", job->node, tempo_flaw_text(flaw));
	return flaw ? -EIO : 0;
}

/* set */

static int check_node_is_free(struct job *job, int node)
{
	struct tempo_service request = { .setting = TEMPO_POSITION_ID, .target = node };
	int value, err = can_client_ask(&job->client, &request, false, &value);

	if (!err)
		log_error("another transducer has node id %d", node);
	return err == -ETIMEDOUT ? 0 : err ?: -EEXIST;
}

static int check_id_is_free(struct job *job, enum tempo_setting setting, const int *old)
{
	struct can_frame answer;
	int id = job->new[setting], err;

	if (id == TEMPO_UNKNOWN || id == old[TEMPO_POSITION_ID] || id == old[TEMPO_STATUS_ID])
		return 0;
	err = can_client_poll(&job->client, id, setting == TEMPO_STATUS_ID ? 1 : CAN_MAX_DLEN,
			      &answer);
	if (!err)
		log_error("%s = 0x%03x clashes: another node sends with it",
			  tempo_setting_key(setting), id);
	return err == -ETIMEDOUT ? 0 : err ?: -EEXIST;
}

/* All that can be known before anything is written */
static int check_plan(struct job *job)
{
	int old[TEMPO_SETTINGS], *new = job->new, position_id, status_id, err;
	bool moves = new[TEMPO_NODE] != TEMPO_UNKNOWN && new[TEMPO_NODE] != job->node;

	err = moves ? check_node_is_free(job, new[TEMPO_NODE]) : 0;
	if (err || (new[TEMPO_POSITION_ID] == TEMPO_UNKNOWN &&
		    new[TEMPO_STATUS_ID] == TEMPO_UNKNOWN &&
		    new[TEMPO_MAGNET_COUNT] == TEMPO_UNKNOWN))
		return err;

	/* All that have the node id would be programmed, unless this one leaves it first. */
	err = read_settings(job, !moves, old);
	if (err)
		return err;

	position_id = new[TEMPO_POSITION_ID] == TEMPO_UNKNOWN ? old[TEMPO_POSITION_ID] :
								new[TEMPO_POSITION_ID];
	status_id = new[TEMPO_STATUS_ID] == TEMPO_UNKNOWN ? old[TEMPO_STATUS_ID] :
							    new[TEMPO_STATUS_ID];
	if (position_id == status_id) {
		log_error("position_id and status_id would both be 0x%03x", status_id);
		return -EINVAL;
	}
	return check_id_is_free(job, TEMPO_POSITION_ID, old) ?:
	       check_id_is_free(job, TEMPO_STATUS_ID, old);
}

/* It is written once: after a lost echo, only reading tells what the EEPROM holds. */
static int program(struct job *job, enum tempo_setting setting)
{
	struct tempo_service request = request_for(job, setting);
	int wanted = job->new[setting], value, err;
	const char *step = "the echo has";

	request.program = true;
	request.value = wanted;
	err = explain(job, can_client_ask(&job->client, &request, false, &value), &request);
	if (!err && value == wanted) {
		step = "it reads back as";
		err = read_setting(job, setting, false, &value);
	}
	if (!err && value != wanted) {
		log_error("%s = %s was sent, but %s %s", tempo_setting_key(setting),
			  tempo_value_text(setting, wanted), step,
			  tempo_value_text(setting, value));
		return -EIO;
	}

	if (!err && setting == TEMPO_NODE)
		job->node = wanted;
	return err;
}

static void say_what_is_done(const struct job *job, enum tempo_setting failed)
{
	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++) {
		const char *outcome = setting < failed ? "is programmed" : "was not sent";

		if (job->new[setting] != TEMPO_UNKNOWN)
			log_info("%s = %s %s", tempo_setting_key(setting),
				 tempo_value_text(setting, job->new[setting]),
				 setting == failed ? "is not confirmed" : outcome);
	}
}

static int set(struct job *job)
{
	int settings[TEMPO_SETTINGS];
	int err = find_node(job) ?: check_plan(job);

	if (err) {
		log_info("nothing was programmed");
		return err;
	}

	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++) {
		err = job->new[setting] == TEMPO_UNKNOWN ? 0 : program(job, setting);
		if (err) {
			say_what_is_done(job, setting);
			return err;
		}
	}

	err = read_settings(job, false, settings);
	if (err)
		say_what_is_done(job, TEMPO_SETTINGS);
	else
		report_print(report_settings(job, NULL, settings), job->json);
	return err;
}

/* Arguments */

struct arguments {
	const char *serial;
	const char *node;
	const char *new[TEMPO_SETTINGS];
	const char *bitrate;
	const char *timeout_ms;
};

static const struct action {
	const char *name;
	int (*run)(struct job *job);
} actions[] = {
	{ "scan", scan }, { "show", show }, { "poll", poll_node }, { "set", set },
};

static bool parse_setting(const char *text, enum tempo_setting setting, int *value)
{
	s64 number = TEMPO_UNKNOWN;

	if (text && (!parse_argument(tempo_setting_key(setting), text, 0, U16_MAX, &number) ||
		     check_value(setting, number, "the given")))
		return false;
	*value = number;
	return true;
}

static const char *misuse(const struct action *action, const struct arguments *args)
{
	bool named = args->serial || args->node, changes = false;

	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++)
		changes |= !!args->new[setting];

	if (action->run != set && changes)
		return "only \"set\" takes new values";
	if (action->run == set && !changes)
		return "say what to set";
	if (action->run == scan)
		return named ? "\"scan\" takes neither --node nor --serial" : NULL;
	if (args->new[TEMPO_NODE] && !args->serial)
		return "--new-node needs --serial, the number on the label";
	return named ? NULL : "name the transducer with --node or --serial";
}

static bool parse_job(const struct action *action, const struct arguments *args, struct job *job)
{
	const char *problem = misuse(action, args);
	u32 serial = 0;

	if (!problem && args->serial && !tempo_parse_serial(args->serial, &serial))
		problem = "--serial takes the label's number, of up to eight digits";
	if (problem) {
		log_error("%s", problem);
		return false;
	}

	job->serial = args->serial ? (s64)serial : TEMPO_UNKNOWN;
	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++)
		if (!parse_setting(args->new[setting], setting, &job->new[setting]))
			return false;
	return parse_setting(args->node, TEMPO_NODE, &job->node);
}

static bool parse_bitrate(const char *text, u32 *bitrate)
{
	if (!text || (!parse_rate(text, bitrate) && *bitrate >= CAN_LOWEST_RATE &&
		      *bitrate <= CAN_HIGHEST_RATE))
		return true;
	log_error("--bitrate takes a rate from 10k to 1M, not \"%s\"", text);
	return false;
}

static const struct action *find_action(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
		if (!strcmp(actions[i].name, name))
			return &actions[i];
	log_error("\"%s\" is not one of scan, show, poll and set", name);
	return NULL;
}

static int can_main(int argc, char **argv)
{
	struct arguments args = {};
	struct job job = {};
	const struct cli_option options[] = {
		{ "node", .value = &args.node },
		{ "serial", .value = &args.serial },
		{ "new-node", .value = &args.new[TEMPO_NODE] },
		{ "position-id", .value = &args.new[TEMPO_POSITION_ID] },
		{ "status-id", .value = &args.new[TEMPO_STATUS_ID] },
		{ "magnets", .value = &args.new[TEMPO_MAGNET_COUNT] },
		{ "bitrate", .value = &args.bitrate },
		{ "timeout-ms", .value = &args.timeout_ms },
		{ "json", .flag = &job.json },
		{}
	};
	const struct action *action;
	u32 bitrate = 0;
	s64 timeout_ms;
	int err;

	if (cli_parse(argc, argv, options, 2, 2) < 0)
		return EXIT_USAGE;
	action = find_action(argv[1]);
	if (!action || !parse_job(action, &args, &job) || !parse_bitrate(args.bitrate, &bitrate))
		return EXIT_USAGE;
	timeout_ms = action->run == scan ? SCAN_TIMEOUT_MS : TIMEOUT_MS;
	if (args.timeout_ms &&
	    !parse_argument("--timeout-ms", args.timeout_ms, 1, 60000, &timeout_ms))
		return EXIT_USAGE;

	if (can_client_open(&job.client, argv[2], bitrate, timeout_ms))
		return EXIT_FAILURE;
	err = action->run(&job);
	can_client_close(&job.client);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command can = {
	.name = "can",
	.summary = "find, read and program Temposonics transducers on CAN",
	.help = "usage: encbus can scan INTERFACE\n"
		"       encbus can show|poll INTERFACE --node N|--serial S\n"
		"       encbus can set INTERFACE --node N|--serial S NEW-VALUE...\n"
		"\n"
		"scan asks all 256 node ids. show reads a transducer's settings. poll prints its\n"
		"status and positions once, as bytes. set writes its EEPROM, and checks each value\n"
		"by its echo and by reading it back. These transducers have no preset.\n"
		"\n"
		"  --node N          the node id, 0 to 255\n"
		"  --serial S        the serial number on the label\n"
		"  --bitrate RATE    set the interface to this, and bring it up\n"
		"  --timeout-ms MS   for each reply (default 250; 20 for scan)\n"
		"  --json            print JSON\n"
		"\n"
		"New values:\n"
		"  --new-node N      needs --serial\n"
		"  --position-id ID  0 to 0x7ef, but not 0x7e4, 0x7e5, 0x7e9 or 0x7ea\n"
		"  --status-id ID    likewise\n"
		"  --magnets N       1 to 30\n"
		"\n"
		"Vehicle diagnosis uses the same identifiers: do not run this on a vehicle's bus.\n",
	.main = can_main,
};

COMMAND(can);

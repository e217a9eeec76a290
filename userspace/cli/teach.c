// SPDX-License-Identifier: GPL-2.0-only
/* The set-up mode of an ifm encoder. */
#include <strings.h>

#include "cli/options.h"
#include "driver/profiles/ifm-wire.h"
#include "profibus/lookup.h"
#include "profibus/record.h"
#include "profiles/class.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

struct teach {
	struct netlink *netlink;
	struct profibus_slave_info slave;
	const char *name;
	bool json;
};

/**
 * struct action - a word after the encoder's name
 * @name: that word
 * @command: of the driver, or NULL
 * @what: it does, for a message
 * @parse: its operand, if it has one; says what is wrong
 * @report: the outcome, from the encoder's input word and the command's result
 */
struct action {
	const char *name;
	const char *command;
	const char *what;
	bool (*parse)(const char *text, s64 *value);
	void (*report)(const struct teach *teach, u32 word, s64 result);
};

static const char *direction_of(u32 word)
{
	return word & IFM_DIRECTION ? "ccw" : "cw";
}

static bool parse_direction(const char *text, s64 *value)
{
	*value = !strcasecmp(text, "ccw");
	if (*value || !strcasecmp(text, "cw"))
		return true;
	log_error("the direction is \"%s\", but must be one of: cw, ccw", text);
	return false;
}

static bool parse_steps(const char *text, s64 *value)
{
	return parse_argument("STEPS", text, 1, IFM_VALUE, value);
}

static json_object *describe(const struct teach *teach, u32 word)
{
	json_object *report = report_object(NULL, NULL);

	report_text(report, "name", "%s", teach->slave.spec.label);
	report_bool(report, "ready", word & IFM_READY);
	report_text(report, "mode", "%s", word & IFM_NORMAL_MODE ? "normal" : "set-up");
	report_text(report, "direction", "%s", direction_of(word));
	report_bool(report, "beyond_limit", word & IFM_BEYOND_LIMIT);
	return report;
}

static void report_status(const struct teach *teach, u32 word, s64 result)
{
	report_print(describe(teach, word), teach->json);
}

static void report_start(const struct teach *teach, u32 word, s64 result)
{
	if (teach->json)
		report_status(teach, word, result);
	else
		printf("Move the axis to the end of the distance, then run \"encbus teach %s stop STEPS\".\n",
		       teach->slave.spec.label);
}

static void add_keys(json_object *lines, u32 word, s64 total)
{
	report_text(lines, NULL, "direction = %s", direction_of(word));
	report_text(lines, NULL, "total_steps = %lld", total);
	report_text(lines, NULL, "setup_mode = no");
}

static void add_gsd_settings(json_object *lines, u32 word, s64 total)
{
	report_text(lines, NULL, "set = \"Code sequence\"=%d", !!(word & IFM_DIRECTION));
	report_text(lines, NULL, "set = \"Scaling function control\"=1");
	report_text(lines, NULL, "set = \"Desired measuring units per\"=%d", IFM_PER_TOTAL);
	report_text(lines, NULL, "set = \"Desired Measuring units\"=%lld", total);
	report_text(lines, NULL, "set = \"Total measuring range\"=%lld", total);
	report_text(lines, NULL, "set = \"Commissioning mode\"=0");
}

static void make_prm(u8 prm[static IFM_PRM_LEN], const struct profibus_spec *spec, u32 word,
		     s64 total)
{
	memcpy(prm, spec->prm, IFM_PRM_LEN);
	prm[IFM_PRM_FLAGS] &= ~CLASS_REVERSE;
	prm[IFM_PRM_FLAGS] |= CLASS_CLASS2 | CLASS_SCALING;
	prm[IFM_PRM_FLAGS] |= word & IFM_DIRECTION ? CLASS_REVERSE : 0;
	prm[IFM_PRM_FUNCTIONS] &= ~(IFM_REFERENCE | IFM_SETUP_MODE);
	prm[IFM_PRM_FUNCTIONS] |= FIELD_PREP(IFM_REFERENCE, IFM_PER_TOTAL);
	put_unaligned_be32(total, prm + IFM_PRM_STEPS);
	put_unaligned_be32(total, prm + IFM_PRM_RANGE);
}

static void report_stop(const struct teach *teach, u32 word, s64 total)
{
	const struct profibus_spec *spec = &teach->slave.spec;
	char *gsd = recorded_gsd(teach->slave.bus, spec->address);
	json_object *report = describe(teach, word), *lines;
	u8 prm[IFM_PRM_LEN];

	make_prm(prm, spec, word, total);
	report_int(report, "total_steps", total);
	report_bytes(report, "prm", prm, sizeof(prm));
	lines = report_list(report, "config");
	(gsd ? add_gsd_settings : add_keys)(lines, word, total);

	if (teach->json) {
		report_print(report, true);
	} else {
		printf("; To make this permanent, put these lines in [encoder %s], in place of\n; %s.\n",
		       spec->label, gsd ? "any that set the same parameters" :
		       "its direction, setup_mode, scaling, range and steps of any kind");
		for (size_t i = 0; i < json_object_array_length(lines); i++)
			puts(json_object_get_string(json_object_array_get_idx(lines, i)));
		printf("; As bytes: prm = %s\n", hex_text(prm, sizeof(prm)));
		json_object_put(report);
	}
	free(gsd);
}

static const struct action actions[] = {
	{ "status", .report = report_status },
	{ "direction", IFM_COMMAND_DIRECTION, "set the direction", parse_direction, report_status },
	{ "start", IFM_COMMAND_START, "start the teach", NULL, report_start },
	{ "stop", IFM_COMMAND_STOP, "stop the teach", parse_steps, report_stop },
};

static const struct action *parse_action(int count, char **words, s64 *value)
{
	for (size_t i = 0; i < ARRAY_SIZE(actions); i++) {
		const struct action *action = &actions[i];

		if (strcasecmp(words[0], action->name))
			continue;
		if (count == (action->parse ? 2 : 1))
			return !action->parse || action->parse(words[1], value) ? action : NULL;
		log_error("\"%s\" takes %s", action->name, action->parse ? "a value" : "no value");
		return NULL;
	}
	log_error("the action is \"%s\", but must be one of: status, direction, start, stop",
		  words[0]);
	return NULL;
}

static bool read_word(const struct teach *teach, u32 *word)
{
	struct profibus_slave_info slave = teach->slave;
	struct profibus_io io;

	if (profibus_await_inputs(teach->netlink, &slave, &io)) {
		log_error("%s: %s", teach->name, netlink_error(teach->netlink));
		return false;
	}
	if (!io.valid || io.inputs.len < sizeof(*word)) {
		log_error("%s: it is not in data exchange; see \"encbus diag\"", teach->name);
		return false;
	}
	*word = get_unaligned_be32(io.inputs.data);
	return true;
}

static bool send_command(const struct teach *teach, const struct action *action, s64 *value)
{
	const struct profibus_spec *spec = &teach->slave.spec;

	if (!(spec->prm[IFM_PRM_FUNCTIONS] & IFM_SETUP_MODE))
		log_error("%s: it is not in the set-up mode; run it with \"setup_mode = yes\", or with a GSD file's \"Commissioning mode\" on",
			  teach->name);
	else if (profibus_command(teach->netlink, teach->slave.bus, spec->address, action->command,
				  value, value))
		log_error("%s: cannot %s: %s", teach->name, action->what,
			  netlink_error(teach->netlink));
	else
		return true;
	return false;
}

static bool perform(struct teach *teach, const struct action *action, s64 value)
{
	const char *profile = teach->slave.spec.profile;
	u32 word;

	if (profibus_need_slave(teach->netlink, teach->name, &teach->slave))
		return false;
	if (strcmp(profile, "ifm-2.1") && strcmp(profile, "ifm-2.2")) {
		log_error("%s: only the profiles ifm-2.1 and ifm-2.2 have a set-up mode",
			  teach->name);
		return false;
	}

	/* Read first, so that nothing can come between a stop and the showing of its result. */
	if (!read_word(teach, &word) || (action->command && !send_command(teach, action, &value)))
		return false;
	if (action->parse == parse_direction)
		word = (word & ~IFM_DIRECTION) | (value ? IFM_DIRECTION : 0);
	action->report(teach, word, value);
	return true;
}

static int teach_main(int argc, char **argv)
{
	struct teach teach = {};
	const struct cli_option options[] = { { "json", .flag = &teach.json }, {} };
	int count = cli_parse(argc, argv, options, 2, 3);
	const struct action *action;
	s64 value = 0;
	bool done;

	action = count < 0 ? NULL : parse_action(count - 1, argv + 2, &value);
	if (!action)
		return EXIT_USAGE;
	teach.name = argv[1];
	teach.netlink = profibus_connect();
	if (!teach.netlink)
		return EXIT_FAILURE;

	done = perform(&teach, action, value);
	netlink_close(teach.netlink);
	return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

static const struct command teach_command = {
	.name = "teach",
	.summary = "teach an ifm encoder its direction and gear factor",
	.help = "usage: encbus teach [--json] NAME status|direction cw|ccw|start|stop STEPS\n"
		"\n"
		"Set up the ifm encoder NAME in its machine. It must run with \"setup_mode = yes\".\n"
		"\n"
		"  status            show its ready, mode, direction and limit bits, in any mode\n"
		"  direction cw|ccw  make it count up that way, seen on the shaft\n"
		"  start             begin to measure, at one end of a known distance\n"
		"  stop STEPS        at the other end: make that distance STEPS counts, and print\n"
		"                    the config lines that make the result permanent\n"
		"\n"
		"\"direction\" and \"stop\" write the encoder's non-volatile memory. Between \"start\"\n"
		"and \"stop\" it has no position.\n"
		"\n"
		"  --json  print JSON\n",
	.main = teach_main,
};

COMMAND(teach_command);

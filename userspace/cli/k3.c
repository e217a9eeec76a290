// SPDX-License-Identifier: GPL-2.0-only
#include <strings.h>

#include "cli/options.h"
#include "k3/client.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"
#include "util/report.h"

#define NOT_GIVEN	(-1)

static const char *const actions[] = {
	[K3_ACTION_SHOW] = "show",
	[K3_ACTION_SET] = "set",
	[K3_ACTION_ZERO_SHIFT] = "zero-shift",
	[K3_ACTION_RESET] = "reset",
	[K3_ACTION_CLEAR] = "clear",
	NULL
};

/* @code and @direction are the halves of parameter 3, which may be given apart. */
struct request {
	const char *name;
	struct k3_job job;
	int code;
	int direction;
};

static int find(const char *const *names, const char *text)
{
	for (int i = 0; names[i]; i++)
		if (!strcasecmp(names[i], text))
			return i;
	return NOT_GIVEN;
}

static bool parse_value(struct k3_params *values, enum k3_parameter number, const char *text)
{
	char message[K3_MESSAGE_SIZE];
	s64 value;

	if (parse_int(text, &value)) {
		log_error("%s must be a whole number, not \"%s\"", k3_parameter_name(number), text);
		return false;
	}
	if (k3_parameter_check(number, value, message)) {
		log_error("%s", message);
		return false;
	}
	k3_put(values, number, value);
	return true;
}

static bool set_half(int *half, int value, const char *key)
{
	if (*half != NOT_GIVEN) {
		log_error("%s is given twice", key);
		return false;
	}
	*half = value;
	return true;
}

static bool parse_coding(struct request *request, const char *text)
{
	int code = find(k3_code_names, text);
	s64 coding;

	if (code != NOT_GIVEN)
		return set_half(&request->code, code, "coding");
	if (!parse_int(text, &coding) && coding >= 1 && coding <= K3_LAST_CODING)
		return set_half(&request->code, k3_code(coding), "coding") &&
		       set_half(&request->direction, k3_direction(coding), "direction");
	log_error("coding must be signed, binary, gray or 1 to 6, not \"%s\"", text);
	return false;
}

static bool parse_direction(struct request *request, const char *text)
{
	int direction = find(k3_direction_names, text);

	if (direction != NOT_GIVEN)
		return set_half(&request->direction, direction, "direction");
	log_error("direction must be cw or ccw, not \"%s\"", text);
	return false;
}

static bool parse_setting(struct request *request, char *text)
{
	char *key = strsep(&text, "=");

	if (!text) {
		log_error("expected KEY=VALUE, not \"%s\"", key);
		return false;
	}
	if (!strcasecmp(key, "coding"))
		return parse_coding(request, text);
	if (!strcasecmp(key, "direction"))
		return parse_direction(request, text);

	k3_for_each_parameter(number) {
		if (strcasecmp(key, k3_parameter_name(number)))
			continue;
		if (!k3_has(&request->job.values, number))
			return parse_value(&request->job.values, number, text);
		log_error("%s is given twice", key);
		return false;
	}
	log_error("no parameter \"%s\"; there are steps_per_turn, turns, coding, direction, preset, zero_shift and offset",
		  key);
	return false;
}

static bool parse_request(struct request *request, int count, char **operands)
{
	int action = find(actions, operands[0]);

	if (action == NOT_GIVEN) {
		log_error("no action \"%s\"; there are show, set, zero-shift, reset and clear",
			  operands[0]);
		return false;
	}
	request->job.action = action;
	request->name = operands[1];

	if (action == K3_ACTION_SET) {
		for (int i = 2; i < count; i++)
			if (!parse_setting(request, operands[i]))
				return false;
		if (count == 2)
			log_error("set needs at least one KEY=VALUE");
		return count > 2;
	}
	if (action == K3_ACTION_ZERO_SHIFT && count == 3)
		return parse_value(&request->job.values, K3_PRESET, operands[2]);
	if (count > 2)
		log_error("unexpected argument \"%s\"", operands[count - 1]);
	return count == 2;
}

/* Returns false if half of the coding is neither given nor in @current. */
static bool join_coding(struct request *request, const struct k3_params *current)
{
	int code = request->code, direction = request->direction;

	if (code == NOT_GIVEN && direction == NOT_GIVEN)
		return true;
	if (code == NOT_GIVEN || direction == NOT_GIVEN) {
		if (!k3_has(current, K3_CODING))
			return false;
		if (code == NOT_GIVEN)
			code = k3_code(current->value[K3_CODING]);
		else
			direction = k3_direction(current->value[K3_CODING]);
	}
	k3_put(&request->job.values, K3_CODING, K3_CODING_OF(code, direction));
	return true;
}

static int fail(const struct request *request, const char *message)
{
	if (*message)
		log_error("%s: %s", request->name, message);
	return EXIT_FAILURE;
}

/* The rules join the new values to those that stay, so the encoder is read first. */
static int prepare_set(struct k3_client *client, struct request *request)
{
	const struct k3_params *values = &request->job.values;
	struct k3_job show = { .action = K3_ACTION_SHOW };
	char message[K3_MESSAGE_SIZE];
	const char *warning;
	int ret;

	join_coding(request, &show.params);
	if (k3_params_check(&show.params, values, message))
		return fail(request, message);

	ret = k3_client_run(client, &show);
	if (ret == -ENOMSG || ret == -EIO)
		log_warning("%s: its present parameters cannot be read, so the new ones are checked without them",
			    request->name);
	else if (ret)
		return fail(request, show.message);

	if (!join_coding(request, &show.params))
		return fail(request, "give both coding and direction");
	if (k3_params_check(&show.params, values, message))
		return fail(request, message);
	for (int i = 0; (warning = k3_params_warning(&show.params, values, i)); i++)
		log_warning("%s: %s", request->name, warning);
	return EXIT_SUCCESS;
}

static void print_result(const struct request *request, bool json)
{
	const struct k3_params *params = &request->job.params;
	json_object *root = report_object(NULL, NULL);
	s32 coding = params->value[K3_CODING];

	report_text(root, "name", "%s", request->name);
	report_bool(root, "read_back", params->known);
	k3_for_each_parameter(number) {
		if (!k3_has(params, number))
			continue;
		if (number != K3_CODING) {
			report_int(root, k3_parameter_name(number), params->value[number]);
			continue;
		}
		if (coding >= 1 && coding <= K3_LAST_CODING) {
			report_text(root, "coding", "%s", k3_code_names[k3_code(coding)]);
			report_text(root, "direction", "%s",
				    k3_direction_names[k3_direction(coding)]);
		}
		report_int(root, "coding_number", coding);
	}
	report_print(root, json);
}

static int k3_main(int argc, char **argv)
{
	struct request request = { .code = NOT_GIVEN, .direction = NOT_GIVEN };
	const char *config_path = NULL;
	bool json = false;
	const struct cli_option options[] = {
		{ "config", .value = &config_path },
		{ "json", .flag = &json },
		{}
	};
	int count = cli_parse(argc, argv, options, 2, INT_MAX), status = EXIT_SUCCESS;
	struct k3_client *client;

	if (count < 0 || !parse_request(&request, count, argv + 1))
		return EXIT_USAGE;

	client = k3_client_open(request.name, config_path);
	if (request.job.action == K3_ACTION_SET)
		status = prepare_set(client, &request);
	if (status == EXIT_SUCCESS && k3_client_run(client, &request.job))
		status = fail(&request, request.job.message);
	k3_client_close(client);

	if (status == EXIT_SUCCESS)
		print_result(&request, json);
	return status;
}

static const struct command k3 = {
	.name = "k3",
	.summary = "read and program a K3 encoder on an INTERBUS ring",
	.help = "usage: encbus k3 show NAME\n"
		"       encbus k3 set NAME KEY=VALUE...\n"
		"       encbus k3 zero-shift NAME [VALUE]\n"
		"       encbus k3 reset NAME\n"
		"       encbus k3 clear NAME\n"
		"\n"
		"  show        read all parameters back\n"
		"  set         store parameters, all of them or none\n"
		"  zero-shift  make the position VALUE, or else the stored preset\n"
		"  reset       store the factory's parameters\n"
		"  clear       clear a malfunction\n"
		"\n"
		"The encoder gives no position meanwhile. After set, zero-shift and reset its\n"
		"position jumps: stop the axis first. Ctrl-C aborts what is not yet stored.\n"
		"\n"
		"Keys, with the numbers of the parameters:\n"
		"  steps_per_turn  1  offset + steps_per_turn x turns may be 2^25 at most\n"
		"  turns           2  best a power of two, up to 4096\n"
		"  coding          3  signed, binary or gray; or 1 to 6, with the direction\n"
		"  direction       3  cw or ccw\n"
		"  preset          4  where zero-shift and the function button set the position\n"
		"  zero_shift      5  added to the position; use either this or preset\n"
		"  offset          6  the lowest position\n"
		"\n"
		"  --config FILE  if no \"encbus run\" has NAME, reach its ring as FILE says\n"
		"  --json         print JSON\n",
	.main = k3_main,
};

COMMAND(k3);

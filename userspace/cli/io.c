// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "driver/profibus/dp.h"
#include "driver/profibus/frame.h"
#include "profibus/describe.h"
#include "profibus/lookup.h"
#include "profibus/setup.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

/* @control: the command byte of Global_Control, or 0. @outputs: a length of 0 is a read. */
struct job {
	const char *name;
	bool json;
	u8 control;
	u8 groups;
	struct profibus_bytes outputs;
};

static char *explain_no_inputs(const struct profibus_slave_info *slave)
{
	if (slave->state == PROFIBUS_SLAVE_STATE_RUNNING && !slave->problem[0])
		return xstrdup("its inputs are older than max_age_ms, or wait for its diagnosis");
	return explain_slave(slave, 0) ?: xstrdup(slave_state_name(slave));
}

static int show(struct netlink *netlink, const struct job *job, struct profibus_slave_info *slave)
{
	struct profibus_io io;
	json_object *report;
	char *why;

	if (profibus_await_inputs(netlink, slave, &io)) {
		log_error("%s: %s", job->name, netlink_error(netlink));
		return -EIO;
	}
	if (slave->spec.inputs_len ? !io.valid : slave->state != PROFIBUS_SLAVE_STATE_RUNNING) {
		why = explain_no_inputs(slave);
		log_error("%s: no valid data (%s)", job->name, why);
		free(why);
		return -ENODATA;
	}

	report = report_object(NULL, NULL);
	report_text(report, "name", "%s", job->name);
	report_bytes(report, "inputs", io.inputs.data, io.inputs.len);
	report_bytes(report, "outputs", io.outputs.data, io.outputs.len);
	if (io.valid) {
		report_int(report, "cycle", io.cycle);
		report_int(report, "time_ns", io.time_ns);
	}
	report_print(report, job->json);
	return 0;
}

static int write_outputs(struct netlink *netlink, const struct job *job,
			 const struct profibus_slave_info *slave)
{
	const struct profibus_spec *spec = &slave->spec;
	int error;

	if (job->outputs.len != spec->outputs_len) {
		log_error("%s: %u bytes were given, but by its Cfg bytes %s it takes %u as outputs; its %u input bytes go toward the master",
			  job->name, job->outputs.len, hex_text(spec->cfg, spec->cfg_len),
			  spec->outputs_len, spec->inputs_len);
		return -EINVAL;
	}
	error = profibus_io_set(netlink, slave->bus, spec->address, job->outputs.data,
				job->outputs.len);
	if (error)
		log_error("%s: cannot write the outputs: %s", job->name, netlink_error(netlink));
	return error;
}

/* A slave ignores a command for a mode that Set_Prm did not ask for. */
static int check_modes(const struct job *job, const struct profibus_spec *spec)
{
	const char *key = NULL;

	if ((job->control & (DP_GC_SYNC | DP_GC_UNSYNC)) &&
	    !(spec->flags & PROFIBUS_SLAVE_FLAGS_SYNC))
		key = "sync";
	if ((job->control & (DP_GC_FREEZE | DP_GC_UNFREEZE)) &&
	    !(spec->flags & PROFIBUS_SLAVE_FLAGS_FREEZE))
		key = "freeze";
	if (key)
		log_error("%s: this needs \"%s = yes\" in its section", job->name, key);
	return key ? -EINVAL : 0;
}

static int send_control(struct netlink *netlink, const struct job *job)
{
	struct profibus_request request = {
		.address = FDL_BROADCAST,
		.service = PROFIBUS_SERVICE_GLOBAL_CONTROL,
		.data = { { job->control, job->groups }, DP_GC_LEN },
	};
	struct profibus_slave_info slave;
	struct profibus_bus_info bus;
	int error = profibus_find_bus(netlink, job->name, &bus);

	if (error == -ENODEV) {
		error = profibus_find_slave(netlink, job->name, &slave);
		if (error == -ENODEV)
			log_error("there is no PROFIBUS bus or slave \"%s\"; see \"encbus list\"",
				  job->name);
		if (error)
			return error;
		error = check_modes(job, &slave.spec);
		request.address = slave.spec.address;
		bus.id = slave.bus;
	}
	if (error)
		return error;

	error = profibus_request(netlink, bus.id, &request, NULL);
	if (error)
		log_error("%s: cannot send Global_Control: %s", job->name, netlink_error(netlink));
	return error;
}

static bool parse_outputs(char **words, struct profibus_bytes *outputs)
{
	for (; *words; words++) {
		int len = parse_hex(*words, outputs->data + outputs->len,
				    PROFIBUS_MAX_DATA - outputs->len);

		if (len <= 0) {
			log_error("the outputs are up to 244 bytes as hex pairs, like 00 0a f1, and not \"%s\"",
				  *words);
			return false;
		}
		outputs->len += len;
	}
	return true;
}

static bool parse_job(int argc, char **argv, struct job *job)
{
	bool sync = false, unsync = false, freeze = false, unfreeze = false;
	const char *groups = NULL, *why = NULL;
	const struct cli_option options[] = {
		{ "json", .flag = &job->json },
		{ "sync", .flag = &sync },
		{ "unsync", .flag = &unsync },
		{ "freeze", .flag = &freeze },
		{ "unfreeze", .flag = &unfreeze },
		{ "groups", .value = &groups },
		{}
	};

	if (cli_parse(argc, argv, options, 1, INT_MAX) < 0 ||
	    !parse_outputs(argv + 2, &job->outputs))
		return false;
	job->name = argv[1];
	job->control = (sync ? DP_GC_SYNC : 0) | (unsync ? DP_GC_UNSYNC : 0) |
		       (freeze ? DP_GC_FREEZE : 0) | (unfreeze ? DP_GC_UNFREEZE : 0);

	if ((sync && unsync) || (freeze && unfreeze))
		why = "a command cannot go with its opposite";
	else if (job->control && job->outputs.len)
		why = "write the outputs first, and send Sync or Freeze by itself";
	else if (groups && !job->control)
		why = "--groups goes with --sync, --unsync, --freeze or --unfreeze";
	else if (groups && parse_groups(groups, &job->groups))
		why = "--groups takes numbers from 1 to 8, like 1,3";
	if (why)
		log_error("%s", why);
	return !why;
}

static int io_main(int argc, char **argv)
{
	struct profibus_slave_info slave;
	struct netlink *netlink;
	struct job job = {};
	int error;

	if (!parse_job(argc, argv, &job))
		return EXIT_USAGE;
	netlink = profibus_connect();
	if (!netlink)
		return EXIT_FAILURE;

	if (job.control)
		error = send_control(netlink, &job);
	else
		error = profibus_need_slave(netlink, job.name, &slave) ?:
			job.outputs.len ? write_outputs(netlink, &job, &slave) :
					  show(netlink, &job, &slave);
	netlink_close(netlink);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command io = {
	.name = "io",
	.summary = "read and write a PROFIBUS slave's process data",
	.help = "usage: encbus io [--json] NAME\n"
		"       encbus io NAME BYTES...\n"
		"       encbus io --sync|--unsync|--freeze|--unfreeze [--groups LIST] BUS|NAME\n"
		"\n"
		"Show the inputs and outputs of the slave NAME, or write all of its outputs as hex\n"
		"pairs. Inputs go toward the master. Outputs are zero whenever a slave starts.\n"
		"\n"
		"  --sync, --unsync      apply and hold the outputs; let them follow again\n"
		"  --freeze, --unfreeze  sample and hold the inputs; let them follow again\n"
		"  --groups LIST         only for the slaves in these groups, like 1,3\n"
		"  --json                print JSON\n",
	.main = io_main,
};

COMMAND(io);

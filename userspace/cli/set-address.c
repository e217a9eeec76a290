// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "driver/profibus/dp.h"
#include "driver/profiles/gefran-wire.h"
#include "scan/line.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"
#include "util/report.h"

/* Set_Slave_Add: the new address, the ident number, No_Add_Chg */
#define SET_ADDRESS_LEN		4
#define NO_ADD_CHG		0xff
/* A device may restart to take its address, and then search the rate again. */
#define CONFIRM_ROUNDS		25
#define CONFIRM_PAUSE_US	200000

#define POWER_CYCLE		"switch it off and on, then repeat"

/* @ident is -1 until it is known. */
struct move {
	struct scan_line line;
	u8 from;
	u8 to;
	s64 ident;
	bool lock;
};

static int read_diag(struct move *move, u8 address, struct profibus_bytes *diag)
{
	const struct profibus_request request = {
		.address = address,
		.service = PROFIBUS_SERVICE_SLAVE_DIAG,
		.attempts = SCAN_ATTEMPTS,
	};
	struct profibus_reply reply;
	int err = line_ask(&move->line, &request, &reply);

	if (err)
		return err;
	*diag = reply.data;
	return diag->len < DP_DIAG_LEN ? -EREMOTEIO : 0;
}

static int check_master(struct move *move)
{
	struct profibus_params *params = &move->line.params;
	struct profibus_slave_info slave;

	if (!move->line.running) {
		while (params->address == move->from || params->address == move->to)
			params->address = (params->address + 1) % (PROFIBUS_MAX_ADDRESS + 1);
		return 0;
	}

	if (params->address == move->from || params->address == move->to) {
		log_error("address %u is the master's own on %s", params->address, move->line.name);
		return -EINVAL;
	}
	if (!profibus_slave_get(move->line.netlink, move->line.bus.id, move->from, &slave)) {
		log_error("address %u is in use as \"%s\"; stop its config first",
			  move->from, slave.spec.label);
		return -EBUSY;
	}
	return 0;
}

static int find_slave(struct move *move)
{
	struct scan_line *line = &move->line;
	char who[32];
	u8 control;
	int err;

	err = line_find_rate(line, move->from, move->from);
	while (!err) {
		int found = line_probe(line, move->from, SCAN_ATTEMPTS, &control);

		if (found && found != -ENXIO && found != -EBADMSG)
			return found;
		err = line_adapt(line);
		if (err <= 0) {
			err = err ?: found;
			break;
		}
		err = 0;
	}

	snprintf(who, sizeof(who), "no one at address %u", move->from);
	if (err == -ENXIO)
		line_report_silence(line, who);
	if (err == -EBADMSG)
		log_error("address %u gives only garbage; if two devices have it, connect one at a time",
			  move->from);
	return err;
}

static int check_slave(struct move *move)
{
	struct profibus_bytes diag;
	int err = read_diag(move, move->from, &diag);
	u16 ident;

	if (err == -ENXIO || err == -EREMOTEIO)
		log_error("address %u gives no diagnosis, so it is no DP slave", move->from);
	if (err)
		return err;

	ident = get_unaligned_be16(diag.data + DP_DIAG_IDENT);
	if (move->ident >= 0 && move->ident != ident) {
		log_error("address %u has ident 0x%04x, not 0x%04llx; is this the right device?",
			  move->from, ident, move->ident);
		return -EINVAL;
	}
	if (diag.data[DP_DIAG_MASTER] != DP_NO_MASTER &&
	    !(diag.data[DP_DIAG2] & DP_DIAG2_PRM_REQ)) {
		log_error("address %u is held by the master at address %u; %s", move->from,
			  diag.data[DP_DIAG_MASTER], "stop that, or switch the device off and on");
		return -EBUSY;
	}
	move->ident = ident;
	return 0;
}

static int check_free(struct move *move)
{
	u8 control;
	int err;

	if (move->from == move->to)
		return 0;

	err = line_probe(&move->line, move->to, SCAN_ATTEMPTS, &control);
	if (err && err != -EBADMSG)
		return err == -ENXIO ? 0 : err;
	log_error("address %u is taken by another station; nothing was changed", move->to);
	return -EADDRINUSE;
}

/* Nothing in a diagnosis tells these causes apart, so the likeliest for the make comes first. */
static const char *explain_refusal(const struct move *move)
{
	if (move->ident == GEFRAN_IDENT)
		return "it takes an address only before its first Set_Prm, so " POWER_CYCLE
		       "; if that fails too, it was told to keep its address for good";
	return "its address is locked or set by switches, or it moves only after power-on: "
	       POWER_CYCLE;
}

/* It is sent once. If its acknowledge is lost, the search that follows still tells. */
static int send_change(struct move *move)
{
	struct profibus_request request = {
		.address = move->from,
		.service = PROFIBUS_SERVICE_SET_ADDRESS,
		.data.len = SET_ADDRESS_LEN,
		.length = 1,
	};
	int err;

	request.data.data[0] = move->to;
	put_unaligned_be16(move->ident, request.data.data + 1);
	request.data.data[3] = move->lock ? NO_ADD_CHG : 0;

	err = line_ask(&move->line, &request, NULL);
	if (err == -EREMOTEIO)
		log_error("address %u refuses Set_Slave_Add; %s", move->from,
			  explain_refusal(move));
	if (err == -ENXIO && move->from == move->to)
		log_error("address %u did not acknowledge, so it may or may not be locked",
			  move->from);
	else if (err == -ENXIO)
		return 0;
	return err;
}

static bool is_at(struct move *move, u8 address, int *err)
{
	struct profibus_bytes diag;

	*err = read_diag(move, address, &diag);
	if (!*err)
		return get_unaligned_be16(diag.data + DP_DIAG_IDENT) == move->ident;
	if (*err == -ENXIO || *err == -EREMOTEIO)
		*err = 0;
	return false;
}

static int confirm(struct move *move)
{
	int err;

	for (unsigned int round = 0; round < CONFIRM_ROUNDS; round++) {
		if (is_at(move, move->to, &err) || err)
			return err;
		usleep(CONFIRM_PAUSE_US);
	}

	if (is_at(move, move->from, &err))
		log_error("the device is still at address %u; %s", move->from,
			  explain_refusal(move));
	else if (!err)
		log_error("the device answers neither at address %u nor at %u; %s", move->from,
			  move->to, "switch it off and on, and scan");
	return err ?: -ENXIO;
}

static void print_move(const struct move *move, bool json)
{
	json_object *root;

	if (!json) {
		printf("ident 0x%04llx answers at address %u, at %u baud%s\n", move->ident,
		       move->to, move->line.params.baud,
		       move->lock ? "; it was told to keep that address for good" : "");
		return;
	}

	root = report_object(NULL, NULL);
	report_hex(root, "ident", move->ident, 4);
	report_int(root, "old_address", move->from);
	report_int(root, "address", move->to);
	report_int(root, "baud", move->line.params.baud);
	report_bool(root, "locked", move->lock);
	report_print(root, true);
}

static bool read_operands(struct move *move, char **argv, const char *ident)
{
	s64 from, to;

	move->ident = -1;
	if (!parse_argument("the old address", argv[2], 0, SCAN_ADDRESSES - 1, &from) ||
	    !parse_argument("the new address", argv[3], 0, PROFIBUS_MAX_ADDRESS, &to) ||
	    (ident && !parse_argument("--ident", ident, 0, U16_MAX, &move->ident)))
		return false;
	if (from == to && !move->lock) {
		log_error("the old and the new address are the same");
		return false;
	}
	move->from = from;
	move->to = to;
	return true;
}

static int set_address_main(int argc, char **argv)
{
	struct line_options options = {};
	const char *ident = NULL;
	struct move move = {};
	bool json = false;
	struct cli_option list[] = {
		[LINE_OPTIONS] = { "ident", .value = &ident },
		{ "lock-permanently", .flag = &move.lock },
		{ "json", .flag = &json },
		{}
	};
	int status, err;

	line_list_options(&options, list);
	if (cli_parse(argc, argv, list, 3, 3) < 0 || !read_operands(&move, argv, ident))
		return EXIT_USAGE;
	status = line_open(&move.line, argv[1], &options);
	if (status != EXIT_SUCCESS)
		return status;

	err = check_master(&move) ?: find_slave(&move) ?: check_slave(&move) ?:
	      check_free(&move) ?: send_change(&move) ?: confirm(&move);
	if (!err)
		print_move(&move, json);
	line_close(&move.line);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command set_address = {
	.name = "set-address",
	.summary = "give a PROFIBUS slave another address",
	.help = "usage: encbus set-address [OPTION]... PORT OLD NEW\n"
		"\n"
		"Move the slave at address OLD to NEW, which must be free, and confirm that it\n"
		"answers there. The device stores its address. No master may be running it. PORT is\n"
		"a serial port, or the name of a bus.\n"
		"\n"
		"  --ident NUMBER    only if the device has this ident number\n"
		"  --lock-permanently\n"
		"                    also forbid any further change. No command undoes this.\n"
		"  --json            print JSON\n"
		LINE_OPTIONS_HELP,
	.main = set_address_main,
};

COMMAND(set_address);

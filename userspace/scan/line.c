// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "driver/profibus/frame.h"
#include "profibus/describe.h"
#include "profibus/lookup.h"
#include "scan/line.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

/* Address 0 is by custom that of a commissioning tool. */
#define TOOL_ADDRESS		0
#define RING_LATENCY_US		2000
#define SLOW_LATENCY_US		32000
#define LAST_LATENCY_US		128000
/* For a late reply to arrive: a USB adapter holds bytes for 16 ms, and DMA for 128 characters. */
#define SETTLE_US		50000
#define SETTLE_CHARS		128
#define POLL_US			2000
#define LISTEN_STEP_US		20000
#define SHORT_LISTEN_US		100000
#define LONG_LISTEN_US		1000000
#define STATUS_FRAME_LEN	6
#define SHORT_REPLY_LEN		16

#define STAT(bus, name)		((bus)->stats[PROFIBUS_A_BUS_STATS_##name])

/* The usual rates first, and those at which silence takes longest last */
static const u32 search_order[PROFIBUS_RATES] = {
	1500000, 500000, 187500, 12000000, 6000000, 3000000, 93750, 19200, 9600, 45450,
};

/* The percentage on the terminal, or -1 */
static int progress_shown = -1;

static bool can_redraw(void)
{
	return isatty(STDERR_FILENO) && strcmp(getenv("TERM") ?: "", "dumb");
}

void scan_progress(const char *task, unsigned int done, unsigned int total)
{
	int percent = 100 * done / total;

	if (!done && !can_redraw()) {
		log_info("%s", task);
	} else if (!done || (progress_shown != percent && can_redraw())) {
		fprintf(stderr, "\r%s: %d %%\033[K", task, percent);
		fflush(stderr);
		progress_shown = percent;
	}
}

void scan_progress_end(void)
{
	if (progress_shown >= 0)
		fputs("\r\033[K", stderr);
	fflush(stderr);
	progress_shown = -1;
}

/* Says what the kernel has against the latest call. */
static int refused(const struct scan_line *line, int err)
{
	scan_progress_end();
	log_error("%s: %s", line->name, netlink_error(line->netlink));
	return err;
}

static u64 count_damaged(const struct profibus_bus_info *bus)
{
	return STAT(bus, PARITY_ERRORS) + STAT(bus, FRAMING_ERRORS) + STAT(bus, CHECKSUM_ERRORS) +
	       STAT(bus, FORMAT_ERRORS) + STAT(bus, CLIPPED_REPLIES);
}

static int look(struct scan_line *line, struct profibus_bus_info *bus)
{
	int err = profibus_bus_get(line->netlink, line->bus.id, bus);

	if (err)
		return refused(line, err);
	line->damaged = count_damaged(bus);
	return 0;
}

static void note_garbage(struct scan_line *line, const struct profibus_bus_info *bus)
{
	line->hint = line->hint ?: explain_hint(bus, HINT_GARBAGE) ?:
		     explain_hint(bus, HINT_CLIPPING);
}

static bool hears_master(const struct profibus_bus_info *bus)
{
	return bus->state == PROFIBUS_BUS_STATE_YIELDED ||
	       bus->state == PROFIBUS_BUS_STATE_DUPLICATE;
}

/* Returns -EBUSY, having said so, if the master is silent because of another. */
static int check_alone(struct scan_line *line, const struct profibus_bus_info *bus)
{
	if (!hears_master(bus))
		return 0;

	scan_progress_end();
	if (bus->state == PROFIBUS_BUS_STATE_DUPLICATE)
		log_error("%s: another master has address %u at %u baud; %s", line->name,
			  bus->params.address, bus->params.baud,
			  "take it off the line, or give another --master with --masters many");
	else
		log_error("%s: another master, at address %u, runs this line at %u baud; %s",
			  line->name, bus->other_master, bus->params.baud,
			  "take it off, share the line with --masters many, or scan with --listen");
	return -EBUSY;
}

/* The master sends once the line has been silent for Tto, or once it is given the token. */
static int await_turn(struct scan_line *line)
{
	struct profibus_bus_info bus;

	for (u64 waited_us = 0;; waited_us += POLL_US) {
		int err = look(line, &bus) ?: check_alone(line, &bus);
		u64 slot_us, limit_us;

		if (err || bus.state == PROFIBUS_BUS_STATE_ACTIVE)
			return err;

		slot_us = (u64)bus.params.slot_bits * USEC_PER_SEC / bus.params.baud;
		limit_us = USEC_PER_SEC + 2 * (6 + 2 * bus.params.address) *
					  (slot_us + bus.params.latency_us);
		/* Another master looks for us only now and then. It is worth waiting for. */
		if (bus.params.many_masters && !count_damaged(&bus))
			limit_us += 2 * SCAN_ADDRESSES * (slot_us + bus.params.latency_us) +
				    30 * USEC_PER_SEC;
		if (waited_us > limit_us) {
			note_garbage(line, &bus);
			return -ENXIO;
		}
		usleep(POLL_US);
	}
}

/* Returns -EOPNOTSUPP silently, if @quiet, where the port will not take the parameters. */
static int tune(struct scan_line *line, bool quiet)
{
	int err = profibus_bus_set(line->netlink, line->bus.id, NULL, &line->params);

	if (err)
		return quiet && err != -EPERM && err != -ENODEV ? -EOPNOTSUPP : refused(line, err);

	err = profibus_stats_reset(line->netlink, line->bus.id);
	if (err)
		return refused(line, err);
	line->late = 0;
	line->surveys = 0;
	return await_turn(line);
}

int line_move_master(struct scan_line *line, u8 address)
{
	line->params.address = address;
	return tune(line, false);
}

int line_ask(struct scan_line *line, const struct profibus_request *request,
	     struct profibus_reply *reply)
{
	int err = profibus_request(line->netlink, line->bus.id, request, reply);

	/* The master listens anew after it has heard something that it cannot place. */
	if (err == -EBUSY) {
		err = await_turn(line);
		if (err)
			return err;
		err = profibus_request(line->netlink, line->bus.id, request, reply);
	}
	if (err == -EPROTO)
		return -EREMOTEIO;
	if (err == -EMSGSIZE && line->force && request->length != SHORT_REPLY_LEN) {
		struct profibus_request shorter = *request;

		shorter.length = SHORT_REPLY_LEN;
		return line_ask(line, &shorter, reply);
	}
	if (err == -EMSGSIZE && request->service != PROFIBUS_SERVICE_FDL_STATUS) {
		scan_progress_end();
		log_warning("address %u is not asked: %s; --force takes that risk",
			    request->address, "a long reply would run into the clock");
		return -EREMOTEIO;
	}
	return !err || err == -ENXIO || err == -EREMOTEIO ? err : refused(line, err);
}

int line_probe(struct scan_line *line, u8 address, u8 attempts, u8 *control)
{
	const struct profibus_request request = {
		.address = address,
		.service = PROFIBUS_SERVICE_FDL_STATUS,
		.length = 1,
		.attempts = attempts,
	};
	u64 before = line->damaged;
	struct profibus_bus_info after;
	struct profibus_reply reply;
	int err;

	err = line_ask(line, &request, &reply);
	*control = err ? 0 : reply.data.data[0];
	if (err != -ENXIO)
		return err == -EREMOTEIO ? 0 : err;

	err = look(line, &after) ?: check_alone(line, &after);
	if (err)
		return err;
	if (line->damaged <= before)
		return -ENXIO;
	note_garbage(line, &after);
	return line->damaged - before >= attempts ? -EBADMSG : -ENXIO;
}

int line_adapt(struct scan_line *line)
{
	struct profibus_bus_info bus;
	u64 before = line->late;
	int err;

	if (line->running)
		return 0;

	usleep(SETTLE_US + (u64)SETTLE_CHARS * FDL_CHAR_BITS * USEC_PER_SEC / line->params.baud);
	err = look(line, &bus);
	if (err)
		return err;
	line->late = STAT(&bus, LATE_REPLIES) + STAT(&bus, STRAY_FRAMES);
	if (line->late == before || line->params.many_masters)
		return 0;

	/* A late reply makes the master measure its port, ahead of our next request. */
	if (line->params.latency_us == PROFIBUS_AUTO && !line->surveys++)
		return 1;

	scan_progress_end();
	if (line->fixed_latency || line->params.latency_us == LAST_LATENCY_US) {
		log_warning("replies came too late, so stations may be missed; raise --latency-us from %u",
			    line->params.latency_us);
		return 0;
	}
	/* That did not help, so the port is slower than any that the master waits for. */
	line->params.latency_us = line->params.latency_us == PROFIBUS_AUTO ? SLOW_LATENCY_US :
									     LAST_LATENCY_US;
	log_info("replies come late; waiting %u us longer for each", line->params.latency_us);
	return tune(line, false) ?: 1;
}

/* Returns 0 at the first station that answers. */
static int find_any(struct scan_line *line, u8 first, u8 last, u8 attempts)
{
	char task[64];
	int err;

	snprintf(task, sizeof(task), "trying %u baud%s", line->params.baud,
		 attempts > 1 ? ", with patience" : "");
	do {
		for (unsigned int address = first; address <= last; address++) {
			u8 control;

			scan_progress(task, address - first, last - first + 1);
			if (address == line->params.address)
				continue;
			err = line_probe(line, address, attempts, &control);
			if (err != -ENXIO && err != -EBADMSG)
				return err;
		}
		err = line_adapt(line);
	} while (err > 0);
	return err ?: -ENXIO;
}

/* The master's own address is the one that it cannot ask. */
static int try_rate(struct scan_line *line, u8 first, u8 last, u8 attempts)
{
	u8 own = line->params.address;
	int err = tune(line, true) ?: find_any(line, first, last, attempts);

	if (err != -ENXIO || own < first || own > last || line->params.many_masters)
		return err;

	line->params.address = own ^ 1;
	err = tune(line, false) ?: find_any(line, own, own, attempts);
	if (err)
		line->params.address = own;
	return err;
}

/* Sends nothing. Returns -EBUSY, silently, if it has heard a master. */
static int listen_at(struct scan_line *line, u32 baud, u32 time_us, struct profibus_bus_info *bus)
{
	struct profibus_params params = line->params;
	int err;

	params.baud = baud;
	params.many_masters = false;
	if (profibus_bus_set(line->netlink, line->bus.id, NULL, &params) ||
	    profibus_stats_reset(line->netlink, line->bus.id))
		return 0;

	for (u32 waited_us = 0; waited_us < time_us; waited_us += LISTEN_STEP_US) {
		usleep(LISTEN_STEP_US);
		err = look(line, bus);
		if (err)
			return err;
		if (hears_master(bus))
			return -EBUSY;
	}
	note_garbage(line, bus);
	return 0;
}

/*
 * At a wrong rate another master is only noise, and its pauses can outlast our Tto. So every
 * rate is listened to before the first byte is sent, and a line that is not silent once more.
 */
int line_listen(struct scan_line *line, struct profibus_bus_info *bus)
{
	int err = 0;

	for (size_t i = 0; !err && i < PROFIBUS_RATES; i++)
		err = listen_at(line, search_order[i], SHORT_LISTEN_US, bus);
	for (size_t i = 0; !err && line->hint && i < PROFIBUS_RATES; i++)
		err = listen_at(line, search_order[i], LONG_LISTEN_US, bus);
	return err;
}

static int listen_first(struct scan_line *line)
{
	struct profibus_bus_info bus;
	int err = line_listen(line, &bus);

	if (err == -EBUSY) {
		free(line->hint);
		line->hint = NULL;
		if (!line->params.many_masters || bus.state == PROFIBUS_BUS_STATE_DUPLICATE)
			return check_alone(line, &bus);
		if (line->params.baud && line->params.baud != bus.params.baud) {
			log_error("%s: another master runs this line at %u baud", line->name,
				  bus.params.baud);
			return err;
		}
		line->params.baud = bus.params.baud;
		return 0;
	}
	if (err || !line->hint || line->force)
		return err;

	log_error("%s is not silent, so nothing was sent (--force would): %s", line->name,
		  line->hint);
	return -EBUSY;
}

static int search_rate(struct scan_line *line, u8 first, u8 last)
{
	bool usable = false;

	/* A quick round finds most lines. The second is for slaves that search the rate too. */
	for (u8 attempts = 1; attempts <= SCAN_ATTEMPTS; attempts += SCAN_ATTEMPTS - 1) {
		for (size_t i = 0; i < ARRAY_SIZE(search_order); i++) {
			int err;

			line->params.baud = search_order[i];
			err = try_rate(line, first, last, attempts);
			scan_progress_end();
			if (err != -ENXIO && err != -EOPNOTSUPP)
				return err;
			if (err == -EOPNOTSUPP && attempts == 1)
				log_info("not trying %u baud: %s", search_order[i],
					 netlink_error(line->netlink));
			usable |= err == -ENXIO;
		}
		if (!usable) {
			log_error("%s takes none of the rates", line->name);
			return -EOPNOTSUPP;
		}
	}
	line->params.baud = 0;
	return -ENXIO;
}

int line_find_rate(struct scan_line *line, u8 first, u8 last)
{
	if (line->running)
		return await_turn(line);

	return listen_first(line) ?:
	       line->params.baud ? tune(line, false) : search_rate(line, first, last);
}

void line_report_silence(const struct scan_line *line, const char *who)
{
	char rate[32] = "any rate";

	if (line->params.baud)
		snprintf(rate, sizeof(rate), "%u baud", line->params.baud);
	scan_progress_end();
	log_error("%s: %s answers at %s; %s", line->name, who, rate, line->hint ?:
		  "check the power, the cable, the termination, and that A and B are not swapped; if RTS turns the transceiver round, try --rs485-rts low or --min-tsdr-bits 255");
}

void line_list_options(struct line_options *values, struct cli_option list[LINE_OPTIONS])
{
	const struct cli_option options[LINE_OPTIONS] = {
		{ "baud", .value = &values->baud },
		{ "master", .value = &values->master },
		{ "masters", .value = &values->masters },
		{ "latency-us", .value = &values->latency_us },
		{ "min-tsdr-bits", .value = &values->min_tsdr_bits },
		{ "rs485", .value = &values->rs485 },
		{ "rs485-rts", .value = &values->rs485_rts },
		{ "force", .flag = &values->force },
	};

	memcpy(list, options, sizeof(options));
}

bool line_parse_rs485(const struct line_options *options, enum port_rs485 *rs485)
{
	const char *level = options->rs485_rts;
	bool on = true;

	if (options->rs485 && parse_bool(options->rs485, &on)) {
		log_error("--rs485 is \"%s\", but must be yes or no", options->rs485);
		return false;
	}
	if (level && strcasecmp(level, "high") && strcasecmp(level, "low")) {
		log_error("--rs485-rts is \"%s\", but must be high or low", level);
		return false;
	}
	if (level && !on) {
		log_error("--rs485-rts needs the RS-485 mode, which \"--rs485 no\" turns off");
		return false;
	}

	if (level)
		*rs485 = strcasecmp(level, "low") ? RS485_RTS_HIGH : RS485_RTS_LOW;
	else if (options->rs485)
		*rs485 = on ? RS485_YES : RS485_NO;
	else
		*rs485 = RS485_AUTO;
	return true;
}

static bool read_options(struct scan_line *line, const struct line_options *options)
{
	s64 address = TOOL_ADDRESS, latency_us = PROFIBUS_AUTO, tsdr_bits = PROFIBUS_AUTO;
	struct profibus_params *params = &line->params;

	*params = profibus_default_params;
	if (options->baud &&
	    (parse_rate(options->baud, &params->baud) || !profibus_find_rate(params->baud))) {
		log_error("--baud is \"%s\", but must be one of %s", options->baud,
			  "9.6k, 19.2k, 45.45k, 93.75k, 187.5k, 500k, 1.5M, 3M, 6M and 12M");
		return false;
	}
	if (options->master &&
	    !parse_argument("--master", options->master, 0, PROFIBUS_MAX_ADDRESS, &address))
		return false;
	if (options->latency_us && !parse_argument("--latency-us", options->latency_us, 0,
						   PROFIBUS_MAX_LATENCY_US, &latency_us))
		return false;
	if (options->min_tsdr_bits && !parse_argument("--min-tsdr-bits", options->min_tsdr_bits,
						      PROFIBUS_MIN_TSDR_BITS, U8_MAX, &tsdr_bits))
		return false;
	params->many_masters = options->masters && !strcasecmp(options->masters, "many");
	if (options->masters && !params->many_masters && strcasecmp(options->masters, "one")) {
		log_error("--masters is \"%s\", but must be one or many", options->masters);
		return false;
	}

	/* In a token ring the master does not measure its port. */
	if (params->many_masters && !options->latency_us)
		latency_us = RING_LATENCY_US;
	params->address = address;
	params->latency_us = latency_us;
	params->min_tsdr_bits = tsdr_bits;
	line->force = options->force;
	line->fixed_latency = options->latency_us;
	return line_parse_rs485(options, &line->rs485);
}

/* An isochronous master waits for room by itself; any other sends, and overruns. */
static bool has_room(const struct profibus_bus_info *bus, u64 extra_ns)
{
	const struct profibus_params *p = &bus->params;
	u64 probe_bits = 2 * STATUS_FRAME_LEN * FDL_CHAR_BITS + p->slot_bits;

	return !p->cycle_us || p->isochronous || bus->mode == PROFIBUS_MODE_STOP ||
	       bus->shortest_cycle_ns + probe_bits * NSEC_PER_SEC / p->baud + extra_ns <=
	       (u64)p->cycle_us * NSEC_PER_USEC;
}

static int join_running(struct scan_line *line, const struct line_options *options)
{
	const struct profibus_params *actual = &line->bus.params;

	if (actual->listen) {
		log_error("%s only listens, and may not send", line->name);
		return -EPERM;
	}
	if ((options->baud && line->params.baud != actual->baud) ||
	    (options->master && line->params.address != actual->address)) {
		log_error("%s is running at %u baud, with its master at address %u; %s", line->name,
			  actual->baud, actual->address, "leave --baud and --master out");
		return -EBUSY;
	}
	if (!has_room(&line->bus, 0) && !line->force) {
		log_error("%s: the cycle of %u us has no room for a request; %s", line->name,
			  actual->cycle_us, "lengthen it, or accept overruns with --force");
		return -ENOSPC;
	}
	if (!has_room(&line->bus, (u64)actual->latency_us * NSEC_PER_USEC))
		log_warning("%s: cycles will overrun while it waits at silent addresses",
			    line->name);

	line->params = profibus_unlearnt_params(&line->bus);
	line->running = true;
	return 0;
}

/* A bus in Stop with no slaves, as from the device tree or ldattach, is no one's. */
static int join(struct scan_line *line, const struct line_options *options)
{
	struct profibus_slave_info *slaves;
	int count = profibus_slave_dump(line->netlink, line->bus.id, &slaves);

	if (count < 0)
		return refused(line, count);
	free(slaves);
	if (count || line->bus.mode != PROFIBUS_MODE_STOP || line->bus.params.listen)
		return join_running(line, options);
	return 0;
}

static int take_port(struct scan_line *line)
{
	int err = profibus_port_open(&line->port, line->netlink, line->name, line->rs485);

	if (err)
		log_error("%s", line->port.error);
	else if (line->port.remark[0])
		log_warning("%s: %s", line->name, line->port.remark);
	line->bus.id = line->port.bus;
	return err;
}

int line_open(struct scan_line *line, const char *name, const struct line_options *options)
{
	int err;

	*line = (struct scan_line){ .name = name, .port.fd = -1 };
	if (!read_options(line, options))
		return EXIT_USAGE;
	line->netlink = profibus_connect();
	if (!line->netlink)
		return EXIT_FAILURE;

	err = profibus_find_bus(line->netlink, name, &line->bus);
	if (err == -ENODEV)
		err = take_port(line);
	else if (!err)
		err = join(line, options);
	if (err)
		netlink_close(line->netlink);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}

void line_close(struct scan_line *line)
{
	struct profibus_params found = profibus_unlearnt_params(&line->bus);

	scan_progress_end();
	if (line->port.fd < 0 && !line->running && line->bus.params.baud)
		profibus_bus_set(line->netlink, line->bus.id, line->bus.label, &found);
	profibus_port_close(&line->port);
	netlink_close(line->netlink);
	free(line->hint);
}

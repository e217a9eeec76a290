// SPDX-License-Identifier: GPL-2.0-only
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "profibus/lookup.h"
#include "trace/tap.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/ending.h"
#include "util/log.h"
#include "util/parse.h"

#define POLL_MS			100
#define WAIT_US			10000
/* The kernel gathers frames for 5 ms, and a timer tick. */
#define LAST_FRAMES_US		30000
#define MAX_LAST_NS		(5LL * NSEC_PER_SEC)
/* A USB adapter holds bytes for 16 ms, and that must not cut a frame in two. */
#define USB_LATENCY_US		20000

/* So many frames with a checksum do not come out of bytes read at the wrong rate. */
#define PROOF_FRAMES		2
#define FIRST_DWELL_MS		60
#define LAST_DWELL_MS		960

/**
 * struct tap - an open line
 * @control: for requests
 * @stream: for frames and events, in their order
 * @port: its fd is -1 if the bus was there already
 * @bus: as it is now
 * @since_ns: earlier frames were read at another rate
 * @last_ns: later ones come after the end
 * @offset_ns: from CLOCK_MONOTONIC to CLOCK_REALTIME. It is fixed, so that time never jumps.
 * @sequence: of the frame that is due
 * @counting: that is known
 * @overflowed: the socket has lost something, and no gap has shown it yet
 * @gone: the bus is
 * @specs: as the client was last told
 * @client: while it runs
 */
struct tap {
	struct netlink *control;
	struct netlink *stream;
	struct profibus_port port;
	struct profibus_bus_info bus;
	s64 since_ns;
	s64 last_ns;
	s64 offset_ns;
	u64 sequence;
	bool counting;
	bool overflowed;
	bool gone;
	struct profibus_spec specs[FDL_ADDRESSES];
	struct tap_client *client;
};

bool tap_parse_options(struct tap_options *options, const char *baud, const char *latency_us)
{
	s64 latency = USB_LATENCY_US;

	if (baud && (parse_rate(baud, &options->baud) || !profibus_find_rate(options->baud))) {
		log_error("--baud is \"%s\", but must be a PROFIBUS rate such as 19.2k, 500k or 1.5M",
			  baud);
		return false;
	}
	if (latency_us &&
	    !parse_argument("--latency-us", latency_us, 0, PROFIBUS_MAX_LATENCY_US, &latency))
		return false;
	options->latency_us = latency;
	return true;
}

static int take_frame(const struct profibus_traced *traced, void *context)
{
	struct tap *tap = context;
	struct trace_record record = {
		.time_ns = traced->time_ns + tap->offset_ns,
		.bytes = traced->frame,
	};

	if (traced->bus != tap->bus.id || tap->gone)
		return 0;
	if (tap->counting && traced->sequence > tap->sequence) {
		record.lost = traced->sequence - tap->sequence;
		tap->overflowed = false;
	}
	tap->sequence = traced->sequence + 1;
	tap->counting = true;
	if ((s64)traced->time_ns < tap->since_ns)
		return 0;
	if ((s64)traced->time_ns > tap->last_ns) {
		record.bytes.len = 0;
		tap->client->take(tap->client, &record);
		return 1;
	}

	if (traced->flags & PROFIBUS_FRAME_FLAGS_DAMAGED)
		record.damage = traced->flags & PROFIBUS_FRAME_FLAGS_PARITY ? TRACE_BAD_CHARACTER :
									      TRACE_NO_FRAME;
	if (traced->flags & PROFIBUS_FRAME_FLAGS_SENT)
		record.retry = traced->flags & PROFIBUS_FRAME_FLAGS_RETRY ? TRACE_RETRY_YES :
									    TRACE_RETRY_NO;
	return tap->client->take(tap->client, &record);
}

/* Only a slave that is new to us: of the others, the line has told more than their config. */
static void take_slave(struct tap *tap, const struct profibus_slave_info *slave)
{
	struct profibus_spec *told = &tap->specs[slave->spec.address % FDL_ADDRESSES];

	if (slave->bus != tap->bus.id || !tap->client->follower ||
	    !memcmp(told, &slave->spec, sizeof(*told)))
		return;
	memcpy(told, &slave->spec, sizeof(*told));
	follow_introduce(tap->client->follower, told, &slave->diag);
}

static int take_message(struct nlmsghdr *message, void *context)
{
	struct profibus_slave_info slave;
	struct profibus_bus_info bus;
	struct tap *tap = context;

	if (!tap->client)
		return 0;

	switch (netlink_command(message)) {
	case PROFIBUS_CMD_TRACE_NTF:
		return profibus_parse_trace(message, take_frame, tap);
	case PROFIBUS_CMD_SLAVE_CHANGE_NTF:
		if (!profibus_parse_slave(message, &slave))
			take_slave(tap, &slave);
		break;
	case PROFIBUS_CMD_BUS_DEL_NTF:
		tap->gone |= !profibus_parse_bus(message, &bus) && bus.id == tap->bus.id;
		break;
	}
	return 0;
}

/* Returns false if the bus has gone. */
static bool take_slaves(struct tap *tap)
{
	struct profibus_slave_info *slaves;
	int count = profibus_slave_dump(tap->control, tap->bus.id, &slaves);

	for (int i = 0; i < count; i++)
		take_slave(tap, &slaves[i]);
	free(slaves);
	return count != -ENODEV;
}

static bool is_readable(struct tap *tap, int timeout_ms)
{
	struct pollfd stream = { .fd = netlink_fd(tap->stream), .events = POLLIN };

	return poll(&stream, 1, timeout_ms) > 0;
}

static int receive(struct tap *tap)
{
	int ret = netlink_receive(tap->stream);

	if (ret != -ENOBUFS)
		return ret;
	tap->overflowed = true;
	return 0;
}

static int follow_until(struct tap *tap, s64 until_ns)
{
	struct tap_client *client = tap->client;
	int ret = 0;

	while (!ret && !tap->gone && !ending_is_asked()) {
		s64 left_ms = (until_ns - clock_now_ns()) / NSEC_PER_MSEC;

		if (left_ms <= 0)
			break;
		if (is_readable(tap, min_t(s64, left_ms, POLL_MS)))
			ret = receive(tap);
		else if (tap->overflowed)
			tap->gone = !take_slaves(tap);
		if (!ret && client->idle)
			ret = client->idle(client);
	}
	return ret;
}

/* What was on the line before the end still belongs to the trace. */
static int take_last_frames(struct tap *tap)
{
	int ret = 0;

	tap->last_ns = clock_now_ns();
	usleep(LAST_FRAMES_US);
	while (!ret && clock_now_ns() - tap->last_ns < MAX_LAST_NS && is_readable(tap, 0))
		ret = receive(tap);
	return ret;
}

int tap_run(struct tap *tap, struct tap_client *client, s64 until_ns)
{
	int ret;

	tap->client = client;
	take_slaves(tap);
	ret = follow_until(tap, until_ns);
	if (!ret && !tap->gone)
		ret = take_last_frames(tap);
	tap->client = NULL;

	if (!ret && tap->overflowed)
		log_warning("the last frames may have been dropped: they were read too slowly");
	if (tap->gone)
		log_info("%s has gone", tap->bus.label);
	return min(ret, 0);
}

struct proof {
	struct tap_client client;
	unsigned int frames;
	bool garbage;
};

static int take_proof(struct tap_client *client, const struct trace_record *record)
{
	struct proof *proof = container_of(client, struct proof, client);
	struct fdl_frame frame;

	if (record->damage || trace_judge(&record->bytes, &frame))
		proof->garbage = true;
	else if (frame.kind == FDL_REQUEST || frame.kind == FDL_REPLY)
		proof->frames++;
	return proof->frames >= PROOF_FRAMES;
}

static int tune(struct tap *tap, u32 baud, u32 latency_us)
{
	struct profibus_params params = profibus_default_params;
	int error;

	params.baud = baud;
	params.latency_us = latency_us;
	params.listen = true;
	error = profibus_bus_set(tap->control, tap->bus.id, NULL, &params);
	tap->since_ns = clock_now_ns();
	return error ?: profibus_bus_get(tap->control, tap->bus.id, &tap->bus);
}

/* Quick rounds find a busy line; the later ones wait longer, for a slow cycle. */
static int find_rate(struct tap *tap, const char *name, u32 latency_us)
{
	struct proof proof = { .client.take = take_proof };
	bool usable = false;
	int ret = 0;

	tap->client = &proof.client;
	for (s64 dwell_ms = FIRST_DWELL_MS; dwell_ms <= LAST_DWELL_MS && !ret; dwell_ms *= 4) {
		for (size_t i = 0; i < PROFIBUS_RATES && !ret && !tap->gone; i++) {
			if (ending_is_asked() || tune(tap, profibus_rates[i].baud, latency_us))
				continue;
			usable = true;
			proof.frames = 0;
			ret = follow_until(tap, tap->since_ns + dwell_ms * NSEC_PER_MSEC +
					   (s64)latency_us * NSEC_PER_USEC);
		}
	}
	tap->client = NULL;
	/* The rest of the last message was passed over, which is no loss. */
	tap->counting = false;
	if (ret > 0)
		return 0;

	if (ending_is_asked())
		log_error("%s: interrupted before the rate was found", name);
	else if (!usable || ret)
		log_error("%s: %s", name, netlink_error(ret ? tap->stream : tap->control));
	else if (proof.garbage)
		log_error("%s: bytes come, but make no frames at any rate that the port has; check that A and B are not swapped",
			  name);
	else
		log_error("%s: nothing was heard at any rate; check the cable, and that the master runs",
			  name);
	return -ENXIO;
}

static int start_listening(struct tap *tap, const char *name, const struct tap_options *options)
{
	int error;

	if (!options->baud)
		return find_rate(tap, name, options->latency_us);
	error = tune(tap, options->baud, options->latency_us);
	if (error)
		log_error("%s: %s", name, netlink_error(tap->control));
	return error;
}

static int find_only_bus(struct tap *tap, bool quiet)
{
	struct profibus_bus_info *buses;
	int count = profibus_bus_dump(tap->control, &buses);

	if (count == 1)
		tap->bus = buses[0];
	else if (count > 1)
		log_error("there are %d PROFIBUS lines; name one, such as %s", count,
			  buses[0].label);
	else if (count < 0)
		log_error("cannot list the buses: %s", netlink_error(tap->control));
	else if (!quiet)
		log_error("no PROFIBUS line is running; name a serial port to listen on, or a file");
	free(buses);
	return count == 1 ? 0 : !count && quiet ? -ENODEV : -EINVAL;
}

static int find_bus(struct tap *tap, const char *name, bool wait)
{
	for (;;) {
		int error = name ? profibus_find_bus(tap->control, name, &tap->bus) :
				   find_only_bus(tap, wait);

		if (error != -ENODEV || !wait)
			return error;
		if (ending_is_asked())
			return -EINTR;
		netlink_receive(tap->stream);
		usleep(WAIT_US);
	}
}

static int open_port(struct tap *tap, const char *name, const struct tap_options *options)
{
	struct stat status;
	int error;

	if (stat(name, &status)) {
		log_error("\"%s\" is no running bus, serial port or file; see \"encbus list\"",
			  name);
		return -ENODEV;
	}
	error = profibus_port_open(&tap->port, tap->control, name, options->rs485);
	if (error) {
		log_error("%s", tap->port.error);
		return error;
	}
	tap->bus.id = tap->port.bus;
	return start_listening(tap, name, options);
}

/* A bus that has never been given a rate, as after ldattach, is no one's. */
static int join_bus(struct tap *tap, const struct tap_options *options)
{
	if (!tap->bus.params.baud && !options->wait)
		return start_listening(tap, tap->bus.label, options);
	if (!options->baud || options->baud == tap->bus.params.baud || options->wait)
		return 0;
	log_error("%s is running at %u baud; leave --baud out", tap->bus.label,
		  tap->bus.params.baud);
	return -EBUSY;
}

static int connect_sockets(struct tap *tap)
{
	tap->control = profibus_connect();
	tap->stream = tap->control ? profibus_connect() : NULL;
	if (!tap->stream)
		return -ENOENT;

	netlink_set_listener(tap->stream, take_message, tap);
	if (!netlink_join(tap->stream, PROFIBUS_MCGRP_EVENTS) &&
	    !netlink_join(tap->stream, PROFIBUS_MCGRP_TRACE))
		return 0;
	log_error("cannot trace: %s", netlink_error(tap->stream));
	return -EPERM;
}

struct tap *tap_open(const char *name, const struct tap_options *options)
{
	struct tap *tap = xzalloc(sizeof(*tap));
	struct timespec now;
	int error;

	clock_gettime(CLOCK_REALTIME, &now);
	tap->offset_ns = timespec_to_ns(&now) - clock_now_ns();
	tap->port.fd = -1;
	tap->last_ns = S64_MAX;

	error = connect_sockets(tap) ?: find_bus(tap, name, options->wait);
	if (error == -ENODEV)
		error = open_port(tap, name, options);
	else if (!error)
		error = join_bus(tap, options);
	if (!error)
		return tap;
	tap_close(tap);
	return NULL;
}

const struct profibus_bus_info *tap_bus(const struct tap *tap)
{
	return &tap->bus;
}

void tap_close(struct tap *tap)
{
	profibus_port_close(&tap->port);
	netlink_close(tap->stream);
	netlink_close(tap->control);
	free(tap);
}

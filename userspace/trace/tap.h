/* SPDX-License-Identifier: GPL-2.0-only */
/* The frames of a bus as they come. Functions return 0, or -errno after saying why. */
#ifndef TRACE_TAP_H
#define TRACE_TAP_H

#include "profibus/port.h"
#include "trace/follow.h"

/**
 * struct tap_options - how to reach a line
 * @baud: 0 to take the bus's, or else to search
 * @latency_us: how long a port that we open may hold bytes back
 * @rs485: its mode
 * @wait: for a bus of that name to appear; no port is opened
 */
struct tap_options {
	u32 baud;
	u32 latency_us;
	enum port_rs485 rs485;
	bool wait;
};

/**
 * struct tap_client - who takes the frames
 * @follower: is told of the bus's slaves; may be NULL
 * @take: gets a record with no bytes for a loss at the very end; returns 0 to go on,
 *	1 for enough, or -errno
 * @idle: optional, and returns likewise: nothing is waiting at present
 */
struct tap_client {
	struct follower *follower;
	int (*take)(struct tap_client *client, const struct trace_record *record);
	int (*idle)(struct tap_client *client);
};

struct tap;

/* The options --baud and --latency-us, each NULL if absent. Says so if they are bad. */
bool tap_parse_options(struct tap_options *options, const char *baud, const char *latency_us);

/*
 * @name is a bus that runs, which is left as it is; or a serial port or an idle bus, which is
 * made to listen; or NULL for the only bus. Returns NULL after saying why it cannot.
 */
struct tap *tap_open(const char *name, const struct tap_options *options);

/* Go on until that time in CLOCK_MONOTONIC, a signal that ending.h has caught, or the bus's end. */
int tap_run(struct tap *tap, struct tap_client *client, s64 until_ns);

/* The bus as it was when its rate was settled */
const struct profibus_bus_info *tap_bus(const struct tap *tap);

void tap_close(struct tap *tap);

#endif

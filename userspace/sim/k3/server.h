/* SPDX-License-Identifier: GPL-2.0-only */
/* A PLC that serves its ring's image over Modbus/TCP, and can do so badly. */
#ifndef SIM_K3_SERVER_H
#define SIM_K3_SERVER_H

#include <poll.h>

#include "sim/k3/ring.h"

/* Last, since it brings another roundup(). */
#include <modbus.h>

#define PLC_CLIENTS	8
#define PLC_POLL_FDS	(1 + PLC_CLIENTS)

enum plc_damage {
	PLC_DROP,		/* the request is carried out, but not answered */
	PLC_LATE,
	PLC_TRUNCATE,
	PLC_DOUBLE,
	PLC_WRONG_ID,		/* the transaction identifier is another's, and so are the data */
	PLC_BABBLE,
	PLC_BUSY,		/* exception 6, and the request is not carried out */
	PLC_DAMAGES,
};

/* A connection, if @fd is not -1, with the reply that it is owed at @due_ns */
struct plc_client {
	int fd;
	u8 reply[2 * MODBUS_TCP_MAX_ADU_LENGTH];
	size_t length;
	s64 due_ns;
};

/**
 * struct plc - the server
 * @port: where it listens
 * @unit: the only one that it answers for; or -1
 * @down: connections are closed as they come
 * @delay_ns: how long every reply takes
 * @damage: what happens to the next replies
 * @damaged: to how many of them
 * @late_ns: for PLC_LATE
 * @connections: so far
 * @reads: requests so far
 * @writes: likewise
 * @split_requests: those that moved half of an encoder's word
 * @stray_writes: those that touched anything but the encoders' outputs
 * @ring: whose image it serves
 * @modbus: the library's context
 * @registers: and its copy of the image
 * @listener: the socket
 * @loop: a pair of sockets that brings the library's reply back to us
 * @clients: the connections
 */
struct plc {
	unsigned int port;
	int unit;
	bool down;
	s64 delay_ns;
	enum plc_damage damage;
	u64 damaged;
	s64 late_ns;
	u64 connections;
	u64 reads;
	u64 writes;
	u64 split_requests;
	u64 stray_writes;

	struct ibs_ring *ring;
	modbus_t *modbus;
	modbus_mapping_t *registers;
	int listener;
	int loop[2];
	struct plc_client clients[PLC_CLIENTS];
};

/* @host is an IPv4 address; a @port of 0 takes a free one. Returns NULL after saying why. */
struct plc *plc_open(struct ibs_ring *ring, const char *host, unsigned int port, int unit);
void plc_close(struct plc *plc);

/* Fill PLC_POLL_FDS entries for poll(), and afterwards act on them. */
void plc_prepare(const struct plc *plc, struct pollfd *fds);
void plc_serve(struct plc *plc, const struct pollfd *fds, s64 now_ns);

/* When the next reply is to be sent; S64_MAX if none is owed */
s64 plc_due_ns(const struct plc *plc);

void plc_disconnect(struct plc *plc);

#endif

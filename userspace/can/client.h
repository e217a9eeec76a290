/* SPDX-License-Identifier: GPL-2.0-only */
/* One request at a time to the transducers of a bus, for commands that wait. */
#ifndef CAN_CLIENT_H
#define CAN_CLIENT_H

#include "can/blocks.h"

struct can_client {
	const char *interface;
	int socket;
	s64 timeout_ns;
};

/*
 * These return 0 or -errno, and say why they failed. The exceptions are -ETIMEDOUT,
 * for no answer, and -ENOTUNIQ, for more than one: those are the caller's to explain.
 */

/* With a @bitrate, the interface is set to it and brought up. */
int can_client_open(struct can_client *client, const char *interface, u32 bitrate,
		    unsigned int timeout_ms);
void can_client_close(struct can_client *client);

/* @value is the reply's. With @sole it waits out the time-out, for a second reply. */
int can_client_ask(struct can_client *client, const struct tempo_service *request, bool sole,
		   int *value);

/* Send a remote frame, and take the first answer. */
int can_client_poll(struct can_client *client, u16 id, u8 dlc, struct can_frame *answer);

/* Poll for positions, and add to @blocks until the last has come or the time is up. */
int can_client_poll_blocks(struct can_client *client, u16 id, struct tempo_blocks *blocks);

#endif

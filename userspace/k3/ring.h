/* SPDX-License-Identifier: GPL-2.0-only */
/* A ring's encoders, polled through a transport. */
#ifndef K3_RING_H
#define K3_RING_H

#include "k3/watch.h"

enum k3_ring_state {
	K3_RING_STARTING,
	K3_RING_RUNNING,
	K3_RING_DISCONNECTED,
	K3_RING_STOPPED,
	K3_RING_WRONG_DEVICES,
};

/**
 * struct k3_member - an encoder on a ring
 * @config: its part of the config
 * @encoder: its state
 * @fresh: the last poll gave @encoder a new status word
 * @fresh_ns: when a poll last did
 * @zeros: how many status words in a row were a doubtful 0, up to the number that is believed
 * @in_sync: the image has @sent
 * @sent: the control word last written
 * @dirty: the image may hold a control word of ours other than 0
 */
struct k3_member {
	const struct k3_member_config *config;
	struct k3_encoder encoder;
	bool fresh;
	s64 fresh_ns;
	unsigned int zeros;
	bool in_sync;
	u32 sent;
	bool dirty;
};

/**
 * struct k3_ring - a ring
 * @config: must outlast it
 * @members: in the config's order
 * @state: as of the last poll
 * @problem: why it is neither starting nor running; else empty
 * @watch: over the image
 * @reads: requests so far
 * @writes: likewise
 * @errors: requests and connection attempts that failed
 * @connections: those that were made
 * @by_output: @members, by the address of their outputs
 * @plan: the reads
 * @link: the transport's, or NULL
 * @retry_ns: no attempt to connect comes before this
 * @refresh_ns: when unchanged outputs are next written
 */
struct k3_ring {
	const struct k3_config *config;
	struct k3_member *members;
	enum k3_ring_state state;
	char problem[K3_MESSAGE_SIZE];
	struct k3_watch watch;
	u64 reads;
	u64 writes;
	u64 errors;
	u64 connections;

	struct k3_member **by_output;
	struct k3_plan plan;
	void *link;
	s64 retry_ns;
	s64 refresh_ns;
};

void k3_ring_init(struct k3_ring *ring, const struct k3_config *config);

/* Fail any job, since no more polls will come. */
void k3_ring_halt(struct k3_ring *ring);

/* Halt, leave the control words at 0, and free the ring. */
void k3_ring_close(struct k3_ring *ring);

/* Connect; or read the inputs, step the encoders and write the outputs. Blocks. */
void k3_ring_poll(struct k3_ring *ring, s64 now_ns);

#endif

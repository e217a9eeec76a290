/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether a process image comes from a running ring with the expected devices. */
#ifndef K3_WATCH_H
#define K3_WATCH_H

#include "k3/plan.h"

enum k3_verdict {
	K3_FRESH,		/* the inputs may be used */
	K3_NOTHING_NEW,		/* there is no proof that they are new, nor yet of a stop */
	K3_STOPPED,
	K3_WRONG_DEVICES,
};

/**
 * struct k3_watch - what the last polls have shown
 * @cycle_ns: how often fresh inputs come: the poll time, or a slower heartbeat's
 * @status: the status word
 * @has_status: @status has been read on this connection
 * @reason: for K3_STOPPED and K3_WRONG_DEVICES
 * @has_beat: @beat has been read on this connection
 * @beat: the heartbeat
 * @beat_ns: when it was first seen at that value
 * @interval_ns: how long it had the value before
 * @pace_ns: the usual time between its changes, which a longer one can only double
 * @stood: a poll since @beat_ns has found it unchanged
 */
struct k3_watch {
	s64 cycle_ns;
	u16 status;
	bool has_status;
	char reason[K3_MESSAGE_SIZE];

	bool has_beat;
	u16 beat;
	s64 beat_ns;
	s64 interval_ns;
	s64 pace_ns;
	bool stood;
};

/* For each new connection */
void k3_watch_init(struct k3_watch *watch, const struct k3_config *config);

/* Judge the blocks of @plan, which were read at @now_ns. */
enum k3_verdict k3_watch_judge(struct k3_watch *watch, const struct k3_config *config,
			       const struct k3_plan *plan, s64 now_ns);

/* Judge the two bytes of the status word alone. */
enum k3_verdict k3_watch_judge_status(struct k3_watch *watch, const struct k3_config *config,
				      const u8 *bytes);

/* Whether the ring runs without some of its devices */
bool k3_watch_lacks_segment(const struct k3_watch *watch, const struct k3_config *config);

#endif

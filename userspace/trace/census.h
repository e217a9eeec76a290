/* SPDX-License-Identifier: GPL-2.0-only */
/* What a stretch of traffic tells of a line's stations. No I/O. */
#ifndef TRACE_CENSUS_H
#define TRACE_CENSUS_H

#include "trace/follow.h"

/* The cycle time is the median of so many of the latest. */
#define CENSUS_INTERVALS	255

/**
 * struct census_entry - one address
 * @is_master: it has sent a request, or tokens
 * @answered: it has replied
 * @wanted: a master has asked it for a service of DP
 * @publisher: it broadcasts its inputs
 * @owner: the master that exchanges data with it, once there are @polls
 * @inputs_len: the most that was seen
 * @outputs_len: likewise
 * @tokens: that it sent
 * @polls: Data_Exchange requests to it, without retries
 * @exchanges: those that it took
 * @polled_ns: the latest poll; 0 if there is none to measure from
 * @intervals: how many were measured
 * @intervals_ns: a ring
 */
struct census_entry {
	bool is_master;
	bool answered;
	bool wanted;
	bool publisher;
	u8 owner;
	u8 inputs_len;
	u8 outputs_len;
	u64 tokens;
	u64 polls;
	u64 exchanges;
	s64 polled_ns;
	u64 intervals;
	s64 intervals_ns[CENSUS_INTERVALS];
};

/* Start with all zero. */
struct census {
	struct follower follower;
	struct census_entry entries[FDL_ADDRESSES];
	u64 frames;
	u64 damaged;
	u64 retries;
	u64 lost;
};

void census_add(struct census *census, const struct trace_record *record);

/* From one poll of it to the next; 0 if it was not polled twice */
s64 census_cycle_ns(const struct census_entry *entry);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the kernel and the log are told of a ring: samples, states and reports. */
#ifndef K3_PUBLISH_H
#define K3_PUBLISH_H

#include "k3/ring.h"
#include "netlink/feed.h"

/**
 * struct k3_outlet - what has been published of one encoder
 * @id: the kernel's for it
 * @state: of its IIO device
 * @steps: behind its scale, or 0
 * @range: as read back; all zero while it is not
 * @max_age_us: its age limit
 * @problem: the line last logged
 * @report_ns: when its next report is due
 * @is_late: the last poll took longer than its age limit
 * @samples: published so far
 * @late: polls that did
 * @faults: times that it went into ENCBUS_FAULT
 * @failed_presets: writes to its preset attribute that the helper has failed
 * @preset_failure: why the last of them failed
 */
struct k3_outlet {
	u32 id;
	enum encbus_state state;
	s32 steps;
	struct k3_range range;
	u32 max_age_us;
	char problem[K3_MESSAGE_SIZE];
	s64 report_ns;
	bool is_late;
	u64 samples;
	u64 late;
	u64 faults;
	u64 failed_presets;
	char preset_failure[K3_MESSAGE_SIZE];
};

/**
 * struct k3_publisher - the same for a ring
 * @feed: owns the encoders
 * @outlets: one for each of the ring's members
 * @overruns: cycles that passed with no poll; the caller counts them
 * @latest_start_ns: of a poll, after the instant that it was due; also the caller's
 * @longest_poll_ns: likewise
 * @bus: the kernel's id for the ring
 * @problem: the line last logged
 * @alerts: the bits of the status word that were last warned of
 * @warned_late: a poll that took longer than an age limit has been warned of
 * @polls: so far
 * @first_poll_ns: when they began
 * @report_ns: when the ring's next report is due
 */
struct k3_publisher {
	struct feed *feed;
	struct k3_outlet *outlets;
	u64 overruns;
	s64 latest_start_ns;
	s64 longest_poll_ns;

	u32 bus;
	char problem[K3_MESSAGE_SIZE];
	u16 alerts;
	bool warned_late;
	u64 polls;
	s64 first_poll_ns;
	s64 report_ns;
};

/* Create the IIO devices. Returns 0, or -errno after it has said why. */
int k3_publisher_open(struct k3_publisher *publisher, const struct k3_config *config);
void k3_publisher_close(struct k3_publisher *publisher);

/* Publish the outcome of the poll that began at @time_ns. */
void k3_publish(struct k3_publisher *publisher, struct k3_ring *ring, u32 cycle, s64 time_ns);

/* The writer of a preset gets only an errno, so this puts the cause where it can look it up. */
void k3_publish_failed_preset(struct k3_publisher *publisher, struct k3_ring *ring, size_t index,
			      const char *cause);

#endif

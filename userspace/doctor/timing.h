/* SPDX-License-Identifier: GPL-2.0-only */
/* What the times of many frames on a raw path say. Functions return as those of raw.h do. */
#ifndef DOCTOR_TIMING_H
#define DOCTOR_TIMING_H

#include "doctor/raw.h"

/**
 * struct lag - how much longer than its time on the wire a frame takes from write() to read()
 * @least_ns: the shortest that was seen
 * @median_ns: the usual
 * @worst_ns: the longest
 * @first_len: how much of the longest frame the receiver delivered first
 */
struct lag {
	s64 least_ns;
	s64 median_ns;
	s64 worst_ns;
	size_t first_len;
};

/*
 * Frames are timed in groups of lengths. The short ones fit any FIFO, and so have no gaps.
 * The next are as long as an encoder's Set_Prm.
 */
enum frame_group {
	GROUP_SHORT,
	GROUP_SET_PRM,
	GROUP_MIDDLE,
	GROUP_LONGEST,
	GROUPS
};

/* The longest frame of each group, in characters */
extern const u8 group_chars[GROUPS];

/**
 * struct stretch - how much longer a group's frames take than the short ones, beyond what
 *	the characters between them should take
 * @ns: that time; it comes from gaps, or from a rate other than was thought
 * @error_ns: a stretch below this may be chance
 * @span_ns: what those characters should take
 * @lost: frames did not get through, so the group was not timed
 */
struct stretch {
	s64 ns;
	s64 error_ns;
	s64 span_ns;
	bool lost;
};

/* The time from our last stop bit until a reply gets through. With @bound it is at most @ns. */
struct release {
	s64 ns;
	s64 error_ns;
	bool bound;
};

/* These two return -ENXIO or -EBADMSG if short frames do not get through. */
int timing_lag(const struct raw_path *path, struct lag *lag);
int timing_stretch(const struct raw_path *path, struct stretch stretches[GROUPS]);

/* The same for a stream of 0.4 s, in which even the scatter of USB is a small error */
int timing_stream(const struct raw_path *path, const struct lag *lag, struct stretch *stretch);

/* @out goes from the port to its peer, and @back the other way. -ERANGE means far too long. */
int timing_release(const struct raw_path *out, const struct lag *out_lag,
		   const struct raw_path *back, const struct lag *back_lag,
		   struct release *release);

#endif

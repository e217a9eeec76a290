/* SPDX-License-Identifier: GPL-2.0-only */
/* Real-time priority for the measurements, and how punctually the host wakes a thread with it. */
#ifndef DOCTOR_REALTIME_H
#define DOCTOR_REALTIME_H

#include "driver/portable.h"

/* @priority is 0 if SCHED_FIFO was not allowed. The times say how late the thread ran. */
struct wakeups {
	int priority;
	unsigned int count;
	s64 median_ns;
	s64 worst_ns;
};

/* Give the calling thread SCHED_FIFO. Returns whether that was allowed. */
bool realtime_enter(int priority);

void realtime_sleep_until(s64 time_ns);

/* This takes two seconds, and leaves the thread at @priority. */
void realtime_measure(int priority, struct wakeups *wakeups);

/* From the shortest to the longest */
void sort_times(s64 *times_ns, size_t count);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* Times as nanoseconds of CLOCK_MONOTONIC. */
#ifndef UTIL_CLOCK_H
#define UTIL_CLOCK_H

#include <time.h>

#include "driver/portable.h"

static inline s64 timespec_to_ns(const struct timespec *time)
{
	return (s64)time->tv_sec * NSEC_PER_SEC + time->tv_nsec;
}

static inline struct timespec ns_to_timespec(s64 ns)
{
	return (struct timespec){ .tv_sec = ns / NSEC_PER_SEC, .tv_nsec = ns % NSEC_PER_SEC };
}

static inline s64 clock_now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return timespec_to_ns(&now);
}

#endif

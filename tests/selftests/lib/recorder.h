/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A thread that takes the scans of several encoders as they enter their buffers. It runs
 * ahead of every bus and simulator, so it knows how old each scan was on arrival.
 */
#ifndef SELFTESTS_RECORDER_H
#define SELFTESTS_RECORDER_H

#include <stdatomic.h>

#include "encoder.h"

#define RECORDED_AXES	12

/* The most that passes from the kernel's judgment of a scan's age until the thread has it */
#define RECORDER_LAG_NS	(100 * NSEC_PER_USEC)

struct arrival {
	s64 time_ns;
	s64 arrived_ns;
	u32 cycle;
	s32 position[RECORDED_AXES];
};

/* @scans never moves, and the first @count of them are complete. */
struct recording {
	struct buffer buffer;
	struct arrival *scans;
	atomic_size_t count;
};

struct recorder;

/* Start recording these encoders, each into its element of @recordings. */
struct recorder *recorder_start(char *const *labels, struct recording *recordings, size_t count);

/* End the thread and close the buffers. The scans stay until recording_free(). */
void recorder_stop(struct recorder *recorder);
void recording_free(struct recording *recording);

#endif

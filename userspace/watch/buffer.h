/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An encoder's IIO buffer, which has room for one reader. libiio's own buffers are not used:
 * it turns a buffer off before it finds out that another program has it.
 */
#ifndef WATCH_BUFFER_H
#define WATCH_BUFFER_H

#include "watch/roster.h"

struct watch_buffer;

/* @counts has S32_MIN for an axis that is invalid, if the encoder has several. */
struct watch_scan {
	s64 time_ns;
	u32 cycle;
	s64 counts[ENCBUS_QUANTITIES][ENCBUS_AXES];
};

/*
 * Returns NULL with errno set; EBUSY if another program has it open, which is then left alone.
 * One that is on with no reader is taken over, and its old scans are dropped.
 */
struct watch_buffer *watch_buffer_open(const struct watched *encoder);

/* Its settings are put back as they were. */
void watch_buffer_close(struct watch_buffer *buffer);

/* Fetch what is waiting, and return how many scans. @full says that later ones were lost. */
size_t watch_buffer_fetch(struct watch_buffer *buffer, bool *full);
void watch_buffer_get(const struct watch_buffer *buffer, size_t index, struct watch_scan *scan);

/* If another program has turned it off, set it up again and return true. */
bool watch_buffer_revive(struct watch_buffer *buffer);

#endif

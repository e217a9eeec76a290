/* SPDX-License-Identifier: GPL-2.0-only */
/* What the screen shows. It reads attributes and counters alone, and so disturbs no one. */
#ifndef WATCH_BOARD_H
#define WATCH_BOARD_H

#include "util/report.h"
#include "watch/plot.h"
#include "watch/roster.h"

#define BOARD_SAMPLE_NS		(50 * NSEC_PER_MSEC)

/* An encoder's @user. @speeds are in counts, or HISTORY_NONE. */
struct readings {
	char state[16];
	s64 speeds[ENCBUS_AXES];
	struct history histories[];
};

/**
 * struct board - all that is known
 * @roster: the encoders
 * @buses: as "encbus list" has them, and in each its "stats" and its "cycle_ns"
 * @devices: likewise, with "stats"
 * @counted_ns: when these two were read
 */
struct board {
	struct roster roster;
	json_object *buses;
	json_object *devices;
	s64 counted_ns;
};

void board_init(struct board *board, char *const *names);
void board_release(struct board *board);

/* Read each position once, and now and then all else. Returns false if an error was printed. */
bool board_sample(struct board *board);

/* The object with this "name", or NULL */
json_object *board_find(json_object *list, const char *name);

/* A counter of a bus or a device, or -1 if it has none such */
s64 board_counter(json_object *object, const char *key);

/* The sum of its counters of errors; those that are not 0 are named in @words. */
s64 board_errors(json_object *object, char *words, size_t size);

#endif

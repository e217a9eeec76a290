/* SPDX-License-Identifier: GPL-2.0-only */
/* A bus called "line" with simulated POSITAL encoders, and the checks on its clock. */
#ifndef SELFTESTS_POSITAL_H
#define SELFTESTS_POSITAL_H

#include "encoder.h"
#include "line.h"

#define POSITAL_RANGE	(8192LL * 4096)

#define CLOCK_1M5	"baud = 1.5M\nisochronous = yes\ncycle_us = 4000\n"
#define SCALED		"steps_per_turn = 8192\nrange = 33554432\n"

/* The config's section for an encoder, or for a raw slave that the model "io" plays */
char *posital_section(const char *name, unsigned int address, const char *keys);
char *terminal_section(const char *name, unsigned int address, const char *keys);

/* Start "encbus run" on a port, with these keys of the bus and these sections. */
pid_t posital_run(const char *port, const char *bus_keys, const char *sections);

/* What "encbus diag" gives as a device's state and detail, on one line */
const char *posital_status(const char *name);

/* Wait until that has these words, or die. */
void posital_await(const char *name, const char *words);

/* Whether a command ends with status 1, and says these words */
bool fails(const char *command, const char *words);

/* A counter of the bus, by "encbus stats" */
s64 posital_bus_counter(const char *name);

/* Whether a position is the shaft's at some time within @slack_ns of the scan's */
bool posital_is_at_shaft(const struct scan *scan, const struct sim_shaft *shaft, s64 slack_ns);

/**
 * struct synch_watch - SYNCH frames on the wire, against their grid
 * @grid_ns: where the end of one of them belongs
 * @period_ns: T_DP
 * @frames: seen so far
 * @missing: grid points between them that had none
 * @earliest_ns: the least of their ends less the nearest grid point
 * @latest_ns: and the greatest
 * @last: the grid point of the latest
 */
struct synch_watch {
	s64 grid_ns;
	s64 period_ns;
	s64 frames;
	s64 missing;
	s64 earliest_ns;
	s64 latest_ns;
	s64 last;
};

bool is_synch(const struct vrs485_frame *frame);

/* Take the frames that the line has recorded since the last call. */
void synch_watch_update(struct synch_watch *watch, struct line *line);

/* Call it last: the console waits for the host with interrupts off, and so moves the clock. */
void synch_watch_print(const struct synch_watch *watch);

/* Whether there were some, none was missing, and all were within 1 us; else says so. */
bool synch_is_steady(const struct synch_watch *watch);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* A master on port 0 of a vrs485 line, and a listener beside it on port 2. */
#ifndef SELFTESTS_SIDE_H
#define SELFTESTS_SIDE_H

#include "line.h"

#define SIDE_PORT	2

/* A class 2 encoder's keys, for a simulated one with its defaults */
#define SIDE_CLASS2	"profile = class2\nident = 0x4711\nsteps_per_turn = 4096\nrange = 16777216\n"

/*
 * Each starts "encbus run" on a bus called "plc" or "side". @bus_keys come after the port, and
 * have the rate if it is not 1.5 Mbit/s. @devices has an address and the keys for each encoder,
 * ended by an address of 0. They are called m6 or l6, by their addresses.
 */
struct side_device {
	unsigned int address;
	const char *keys;
};

pid_t side_start_master(struct line *line, const char *bus_keys, const struct side_device *devices);
pid_t side_start_listener(struct line *line, const char *bus_keys,
			  const struct side_device *devices);

#endif

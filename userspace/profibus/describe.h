/* SPDX-License-Identifier: GPL-2.0-only */
/* Buses and slaves in words, for the log and for reports. */
#ifndef PROFIBUS_DESCRIBE_H
#define PROFIBUS_DESCRIBE_H

#include "netlink/profibus.h"
#include "util/report.h"

#define PROFIBUS_MODES	(PROFIBUS_MODE_OPERATE + 1)
extern const char *const profibus_mode_names[PROFIBUS_MODES];

/* Its mode, or why it does not send: one word */
const char *bus_state_name(const struct profibus_bus_info *bus);

/* ok, starting, offline, fault or stopped */
const char *slave_state_name(const struct profibus_slave_info *slave);

/*
 * These return a sentence to free(), or NULL if all is well. @ident_line is the line of
 * the config file that gave the ident number, or 0.
 */
char *explain_bus(const struct profibus_bus_info *bus);
char *explain_slave(const struct profibus_slave_info *slave, unsigned int ident_line);

/* What a bus's counters and its port suggest */
enum bus_hint {
	HINT_GARBAGE,
	HINT_LATE,
	HINT_COLLISIONS,
	HINT_JITTER,
	HINT_CLIPPING,
	HINT_PARITY,
	HINT_RATE,
	HINT_SHORT_CYCLE,
	HINT_SCATTER,
	BUS_HINTS,
};

/* Likewise a sentence, or NULL if the counters give no reason for it */
char *explain_hint(const struct profibus_bus_info *bus, enum bus_hint hint);

/* A time in microseconds, to a thousandth */
void report_us(json_object *report, const char *key, u64 ns);

/* A bus's parameters in force, under the names of their keys */
void report_params(json_object *report, const struct profibus_params *params);

/* A slave's ident, bytes and sizes */
void report_spec(json_object *report, const struct profibus_spec *spec);

/* The list "hints" */
void report_hints(json_object *report, const struct profibus_bus_info *bus);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* What "encbus run" logs of one bus: each piece of news once. */
#ifndef PROFIBUS_JOURNAL_H
#define PROFIBUS_JOURNAL_H

#include "profibus/setup.h"

/**
 * struct journal - what was said last
 * @setup: the bus
 * @bus: the line about it
 * @learnt: the latest line on what the master has learnt of its port
 * @slaves: the line about each of @setup's slaves
 * @alarms: how many of each one's alarms were logged
 * @hints: a bit for each &enum bus_hint that was given
 * @postponed: a slave's news is not logged yet
 */
struct journal {
	const struct bus_setup *setup;
	char *bus;
	char *learnt;
	char *slaves[PROFIBUS_MAX_ADDRESS + 1];
	u64 alarms[PROFIBUS_MAX_ADDRESS + 1];
	u32 hints;
	bool postponed;
};

void journal_bus(struct journal *journal, const struct profibus_bus_info *bus);

/* Unless it is @overdue, a refusal is postponed until the slave has answered Get_Cfg. */
void journal_slave(struct journal *journal, const struct profibus_slave_info *slave, bool overdue);

/* Log one line about the bus, unless it was the last. */
__printf(2, 3) void journal_say(struct journal *journal, const char *format, ...);

/* Forget all, and free it. */
void journal_clear(struct journal *journal);

#endif

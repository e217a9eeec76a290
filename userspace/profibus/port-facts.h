/* SPDX-License-Identifier: GPL-2.0-only */
/* What the master knows of its port, in words. Sentences are to free(), or NULL if all is well. */
#ifndef PROFIBUS_PORT_FACTS_H
#define PROFIBUS_PORT_FACTS_H

#include "netlink/profibus.h"
#include "util/report.h"

/* unknown, flagged, counted or lost */
const char *parity_name(enum profibus_parity parity);

char *explain_parity(const struct profibus_bus_info *bus);
char *explain_rate(const struct profibus_bus_info *bus);
char *explain_short_cycle(const struct profibus_bus_info *bus);
char *explain_scatter(const struct profibus_bus_info *bus);
char *explain_clipping(const struct profibus_bus_info *bus);

/* Why a slave gives no usable reply; never NULL */
char *explain_failure(const struct profibus_slave_info *slave);

/* What has been learnt, for the log; NULL if that is nothing, or as on an ideal port */
char *explain_learnt(const struct profibus_bus_info *bus);

/* The object "port_facts": the driver's facts, and why latency and min Tsdr are what they are */
void report_port_facts(json_object *report, const struct profibus_bus_info *bus);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* From the names that users type to running buses and slaves. */
#ifndef PROFIBUS_LOOKUP_H
#define PROFIBUS_LOOKUP_H

#include "netlink/profibus.h"

/* A socket to the kernel's master, or NULL after saying why there is none */
struct netlink *profibus_connect(void);

/*
 * A bus is named by its label, as profibusN, or by the path of its tty; a slave by its
 * label or as BUS:ADDRESS. These return 0, -ENODEV silently if there is no such
 * thing, or another -errno after saying why.
 */
int profibus_find_bus(struct netlink *netlink, const char *name, struct profibus_bus_info *info);
int profibus_find_slave(struct netlink *netlink, const char *name,
			struct profibus_slave_info *info);

/* The same, but these say so if there is no such thing. */
int profibus_need_bus(struct netlink *netlink, const char *name, struct profibus_bus_info *info);
int profibus_need_slave(struct netlink *netlink, const char *name,
			struct profibus_slave_info *info);

/*
 * As profibus_io_get(), but wait for as long as the age limit, since inputs are withheld
 * until a diagnosis is read. If there are none at once, @slave is brought up to date.
 */
int profibus_await_inputs(struct netlink *netlink, struct profibus_slave_info *slave,
			  struct profibus_io *io);

#endif

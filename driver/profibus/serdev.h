/* SPDX-License-Identifier: GPL-2.0-only */
/* Buses from the device tree */
#ifndef PROFIBUS_SERDEV_H
#define PROFIBUS_SERDEV_H

#include "bus.h"

#ifdef CONFIG_PROFIBUS_SERDEV

int profibus_serdev_init(void);
void profibus_serdev_exit(void);

/* The place of @master among the tree's buses; for any other node, how many there are */
unsigned int profibus_of_number(const struct device_node *master);

/* Give a new bus the parameters of its parent's node. Needs its config lock. */
int profibus_of_configure(struct profibus_bus *bus, struct netlink_ext_ack *extack);

/* Add that node's children, likewise. A bad one is logged and left out. */
void profibus_of_add_slaves(struct profibus_bus *bus);

#else

static inline int profibus_serdev_init(void)
{
	return 0;
}

static inline void profibus_serdev_exit(void)
{
}

static inline unsigned int profibus_of_number(const struct device_node *master)
{
	return 0;
}

#endif

#endif

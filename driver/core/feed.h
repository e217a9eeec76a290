/* SPDX-License-Identifier: GPL-2.0-only */
/* The "encbus" netlink family: encoders that a process creates and feeds. */
#ifndef ENCBUS_FEED_H
#define ENCBUS_FEED_H

int encbus_feed_init(void);
void encbus_feed_exit(void);

#endif

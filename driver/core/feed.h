/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef ENCBUS_FEED_H
#define ENCBUS_FEED_H

static inline int encbus_feed_init(void)
{
	return 0;
}

static inline void encbus_feed_exit(void)
{
}

#endif

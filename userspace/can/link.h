/* SPDX-License-Identifier: GPL-2.0-only */
/* The state and settings of a CAN interface, over rtnetlink. Nothing here prints. */
#ifndef CAN_LINK_H
#define CAN_LINK_H

#include "driver/portable.h"

#define CAN_LOWEST_RATE		10000
#define CAN_HIGHEST_RATE	1000000

enum can_link_state {
	CAN_LINK_UP,
	CAN_LINK_ABSENT,
	CAN_LINK_NOT_CAN,
	CAN_LINK_DOWN,
	CAN_LINK_NO_CARRIER,
	CAN_LINK_BUS_OFF,
	CAN_LINK_LISTEN_ONLY,
};

/**
 * struct can_link - an interface at one moment
 * @state: whether it can be used
 * @ifindex: 0 if it is absent
 * @has_controller: it has bit timing, unlike vcan
 * @bitrate: 0 if that is not known
 * @restarts_itself: restart-ms is set
 */
struct can_link {
	enum can_link_state state;
	int ifindex;
	bool has_controller;
	u32 bitrate;
	bool restarts_itself;
};

static inline bool can_link_exists(const struct can_link *link)
{
	return link->state != CAN_LINK_ABSENT && link->state != CAN_LINK_NOT_CAN;
}

/* These return NULL, or else why they failed. */
const char *can_link_query(const char *name, struct can_link *link);

/* Set the bit rate where there is a controller and it has another, and bring the link up. */
const char *can_link_configure(const struct can_link *link, u32 bitrate);

/* Leave bus-off. */
const char *can_link_restart(const struct can_link *link);

/* Words to follow the interface's name */
const char *can_link_state_text(enum can_link_state state);

struct nl_sock;

/* A socket that hears of all links. Returns NULL with errno set; nl_socket_free() it. */
struct nl_sock *can_link_watch(void);

/* Empty it. Returns whether the news may be about @ifindex; with 0, all is. */
bool can_link_changed(struct nl_sock *watch, int ifindex);

#endif

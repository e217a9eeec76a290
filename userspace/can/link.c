// SPDX-License-Identifier: GPL-2.0-only
#include <netlink/msg.h>
#include <netlink/netlink.h>
#include <netlink/route/link.h>
#include <netlink/route/link/can.h>

#include <linux/can/netlink.h>
#include <linux/if.h>
#include <linux/if_arp.h>

#include "can/link.h"
#include "util/alloc.h"

static const char *const state_texts[] = {
	[CAN_LINK_UP] = "is up",
	[CAN_LINK_ABSENT] = "does not exist",
	[CAN_LINK_NOT_CAN] = "is not a CAN interface",
	[CAN_LINK_DOWN] = "is down",
	[CAN_LINK_NO_CARRIER] = "has no carrier",
	[CAN_LINK_BUS_OFF] = "is bus-off; check the bit rate, wiring and termination",
	[CAN_LINK_LISTEN_ONLY] = "is listen-only, and cannot poll",
};

const char *can_link_state_text(enum can_link_state state)
{
	return state_texts[state];
}

static const char *error_text(int err)
{
	if (err == -NLE_PERM)
		return "it needs root, or CAP_NET_ADMIN";
	return err < 0 ? nl_geterror(err) : NULL;
}

static enum can_link_state state_of(struct rtnl_link *object)
{
	unsigned int flags = rtnl_link_get_flags(object);
	u32 state = CAN_STATE_ERROR_ACTIVE, mode = 0;

	if (rtnl_link_get_arptype(object) != ARPHRD_CAN)
		return CAN_LINK_NOT_CAN;
	if (!(flags & IFF_UP))
		return CAN_LINK_DOWN;

	if (rtnl_link_is_can(object)) {
		rtnl_link_can_state(object, &state);
		rtnl_link_can_get_ctrlmode(object, &mode);
	}
	if (state == CAN_STATE_BUS_OFF)
		return CAN_LINK_BUS_OFF;
	if (mode & CAN_CTRLMODE_LISTENONLY)
		return CAN_LINK_LISTEN_ONLY;
	return flags & IFF_LOWER_UP ? CAN_LINK_UP : CAN_LINK_NO_CARRIER;
}

const char *can_link_query(const char *name, struct can_link *link)
{
	struct nl_sock *socket = xcheck(nl_socket_alloc());
	struct rtnl_link *object = NULL;
	u32 restart_ms = 0;
	int err;

	*link = (struct can_link){ .state = CAN_LINK_ABSENT };
	if (strlen(name) < IFNAMSIZ)
		err = nl_connect(socket, NETLINK_ROUTE) ?:
		      rtnl_link_get_kernel(socket, 0, name, &object);
	else
		err = -NLE_NODEV;
	nl_socket_free(socket);
	if (err)
		return err == -NLE_NODEV || err == -NLE_OBJ_NOTFOUND ? NULL : error_text(err);

	link->ifindex = rtnl_link_get_ifindex(object);
	link->state = state_of(object);
	link->has_controller = rtnl_link_is_can(object);
	if (link->has_controller) {
		rtnl_link_can_get_bitrate(object, &link->bitrate);
		rtnl_link_can_get_restart_ms(object, &restart_ms);
		link->restarts_itself = restart_ms;
	}
	rtnl_link_put(object);
	return NULL;
}

/* Takes @changes. */
static int change(const struct can_link *link, struct rtnl_link *changes)
{
	struct rtnl_link *which = xcheck(rtnl_link_alloc());
	struct nl_sock *socket = xcheck(nl_socket_alloc());
	int err;

	rtnl_link_set_ifindex(which, link->ifindex);
	err = nl_connect(socket, NETLINK_ROUTE) ?: rtnl_link_change(socket, which, changes, 0);
	nl_socket_free(socket);
	rtnl_link_put(which);
	rtnl_link_put(changes);
	return err;
}

static int set_up(const struct can_link *link, bool up)
{
	struct rtnl_link *changes = xcheck(rtnl_link_alloc());

	if (up)
		rtnl_link_set_flags(changes, IFF_UP);
	else
		rtnl_link_unset_flags(changes, IFF_UP);
	return change(link, changes);
}

static int set_bitrate(const struct can_link *link, u32 bitrate)
{
	struct rtnl_link *changes = xcheck(rtnl_link_alloc());

	xcheck(rtnl_link_set_type(changes, "can") ? NULL : changes);
	rtnl_link_can_set_bitrate(changes, bitrate);
	return change(link, changes);
}

const char *can_link_configure(const struct can_link *link, u32 bitrate)
{
	bool was_up = link->state != CAN_LINK_DOWN;
	int err;

	if (!link->has_controller || link->bitrate == bitrate)
		return was_up ? NULL : error_text(set_up(link, true));

	err = was_up ? set_up(link, false) : 0;
	if (err)
		return error_text(err);

	err = set_bitrate(link, bitrate);
	if (!err)
		return error_text(set_up(link, true));
	if (was_up)
		set_up(link, true);
	return err == -NLE_PERM ? error_text(err) : "its controller refuses that rate";
}

/* With libnl 3.7, rtnl_link_can_restart() puts nothing in the message, and so succeeds in vain. */
static struct nl_msg *restart_request(int ifindex)
{
	struct nl_msg *message = xcheck(nlmsg_alloc_simple(RTM_NEWLINK, 0));
	struct ifinfomsg header = { .ifi_index = ifindex };
	struct nlattr *info, *data;

	nlmsg_append(message, &header, sizeof(header), NLMSG_ALIGNTO);
	info = nla_nest_start(message, IFLA_LINKINFO);
	nla_put_string(message, IFLA_INFO_KIND, "can");
	data = nla_nest_start(message, IFLA_INFO_DATA);
	nla_put_u32(message, IFLA_CAN_RESTART, 1);
	nla_nest_end(message, data);
	nla_nest_end(message, info);
	return message;
}

const char *can_link_restart(const struct can_link *link)
{
	struct nl_sock *socket = xcheck(nl_socket_alloc());
	int err = nl_connect(socket, NETLINK_ROUTE) ?:
		  nl_send_sync(socket, restart_request(link->ifindex));

	nl_socket_free(socket);
	return error_text(err);
}

struct nl_sock *can_link_watch(void)
{
	struct nl_sock *watch = xcheck(nl_socket_alloc());
	int error;

	if (!nl_connect(watch, NETLINK_ROUTE) && !nl_socket_add_membership(watch, RTNLGRP_LINK))
		return watch;

	error = errno;
	nl_socket_free(watch);
	errno = error;
	return NULL;
}

/* Each event is a datagram, of which the start is enough. */
bool can_link_changed(struct nl_sock *watch, int ifindex)
{
	struct {
		struct nlmsghdr header;
		struct ifinfomsg link;
	} event;
	bool changed = false;
	ssize_t len;

	while ((len = recv(nl_socket_get_fd(watch), &event, sizeof(event), MSG_DONTWAIT)) > 0)
		changed |= !ifindex || (len == sizeof(event) && event.link.ifi_index == ifindex);
	return changed || (len < 0 && errno == ENOBUFS);
}

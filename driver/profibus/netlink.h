/* SPDX-License-Identifier: GPL-2.0-only */
/* The "profibus" generic netlink family; Documentation/netlink/specs/profibus.yaml has its spec. */
#ifndef PROFIBUS_NETLINK_H
#define PROFIBUS_NETLINK_H

#include <net/genetlink.h>

#include "bus.h"

enum profibus_group {
	PROFIBUS_GROUP_EVENTS,
	PROFIBUS_GROUP_TRACE,
};

/* Puts an object's attributes into a message, under the bus's lock. Returns 0 or -EMSGSIZE. */
typedef int (*profibus_fill_t)(struct sk_buff *skb, const void *object);

/* netlink.c: the family, its policies, and what its operations share */

extern struct genl_family profibus_family;

int profibus_netlink_init(void);
void profibus_netlink_exit(void);

/* Add a whole message to a dump, send it as a reply, or send it as an event. */
int profibus_nl_dump(struct sk_buff *skb, struct netlink_callback *cb, struct profibus_bus *bus,
		     profibus_fill_t fill, const void *object);
int profibus_nl_reply(struct genl_info *info, struct profibus_bus *bus, profibus_fill_t fill,
		      const void *object);
void profibus_nl_event(u8 cmd, struct profibus_bus *bus, profibus_fill_t fill, const void *object);

/* Put counters that are indexed by attribute, from the one after the pad on. */
int profibus_nl_put_counters(struct sk_buff *skb, const u64 *counters, int pad, int last);

/* Returns 0, or -EINVAL with a message that calls the attribute @name. */
int profibus_nl_require(struct genl_info *info, int attr, const char *name);

/* Copy a label or a name, which is printable text; refuse any other. */
int profibus_nl_get_text(struct genl_info *info, const struct nlattr *attr, char *text,
			 size_t size);

/* An attribute of 8, 16 or 32 bits */
u32 profibus_nl_get_number(const struct nlattr *attr, u32 fallback);

/* The bus that a request names; its operation holds a reference. */
static inline struct profibus_bus *profibus_nl_bus(const struct genl_info *info)
{
	return info->user_ptr[0];
}

/* netlink-bus.c */

int profibus_nl_bus_get(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_bus_dump(struct sk_buff *skb, struct netlink_callback *cb);
int profibus_nl_bus_set(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_mode_set(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_stats_reset(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_request(struct sk_buff *skb, struct genl_info *info);
void profibus_notify_bus(struct profibus_bus *bus, u8 cmd);

/* netlink-slave.c. The slave that a request names is in user_ptr[1]. */

extern const struct nla_policy profibus_option_policy[PROFIBUS_A_OPTION_MAX + 1];

int profibus_nl_slave_get(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_slave_dump(struct sk_buff *skb, struct netlink_callback *cb);
int profibus_nl_slave_add(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_slave_del(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_io_get(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_io_set(struct sk_buff *skb, struct genl_info *info);
int profibus_nl_command(struct sk_buff *skb, struct genl_info *info);
void profibus_notify_slave(struct profibus_device *pdev, u8 cmd);

/* A socket has closed: remove the slaves that it owned. */
void profibus_nl_disown(u32 portid);

/* loader.c. Returns 0 if the driver is there or cannot be had, else -EAGAIN. */
int profibus_load_driver(char *profile, struct netlink_ext_ack *extack);
void profibus_loader_exit(void);

#endif

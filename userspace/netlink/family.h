/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A socket to one generic netlink family, for one thread at a time. Nothing here
 * prints: functions return 0 or -errno, and netlink_error() has the words.
 */
#ifndef NETLINK_FAMILY_H
#define NETLINK_FAMILY_H

#include <netlink/attr.h>
#include <netlink/genl/genl.h>
#include <netlink/msg.h>

#include "driver/portable.h"

struct netlink;

/* Takes one message. What it returns, 0 or -errno, becomes the caller's result. */
typedef int netlink_handler(struct nlmsghdr *message, void *context);

/* Returns NULL with errno set; ENOENT means that the family's module is not there. */
struct netlink *netlink_open(const char *family);
void netlink_close(struct netlink *netlink);

/* A request with room for 16 KiB of nla_put(). @flags is 0 or NLM_F_DUMP. */
struct nl_msg *netlink_message(struct netlink *netlink, u8 command, int flags);

/* Send and free @message, give each reply to @handler, if any, and wait for the end. */
int netlink_call(struct netlink *netlink, struct nl_msg *message, netlink_handler *handler,
		 void *context);

/*
 * Send @message with no ack, wait or allocation. It stays the caller's,
 * to change and send again. A refusal is the result of a later netlink_receive().
 */
int netlink_send(struct netlink *netlink, struct nl_msg *message);

/* Why the latest call failed: the kernel's extended ack, or else the error's name */
const char *netlink_error(const struct netlink *netlink);

/* Who gets the messages that answer no call, be it in netlink_receive() or during a call */
void netlink_set_listener(struct netlink *netlink, netlink_handler *handler, void *context);
int netlink_join(struct netlink *netlink, const char *group);

/* For poll() */
int netlink_fd(const struct netlink *netlink);

/* Give the listener what has come, without waiting. -ENOBUFS means that some were lost. */
int netlink_receive(struct netlink *netlink);

static inline u8 netlink_command(struct nlmsghdr *message)
{
	return genlmsg_hdr(message)->cmd;
}

/* Fill @attrs, which has @max + 1 entries. */
static inline int netlink_parse(struct nlmsghdr *message, struct nlattr **attrs, int max)
{
	return genlmsg_parse(message, 0, attrs, max, NULL) ? -EBADMSG : 0;
}

#define netlink_for_each_attr(attr, message, left)	\
	nlmsg_for_each_attr(attr, message, GENL_HDRLEN, left)

/* An unsigned attribute of any width, or @fallback if it is NULL */
u64 netlink_get_uint(const struct nlattr *attr, u64 fallback);

/* Copy at most @size bytes of an attribute, which may be NULL, and return how many. */
size_t netlink_get_bytes(const struct nlattr *attr, void *bytes, size_t size);

/* Likewise a string, which is always terminated. */
void netlink_get_string(const struct nlattr *attr, char *text, size_t size);

#endif

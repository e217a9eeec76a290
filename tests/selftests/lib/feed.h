/* SPDX-License-Identifier: GPL-2.0-only */
/* The "encbus" family by hand, so that a test can also send what the tools never would. */
#ifndef SELFTESTS_FEED_H
#define SELFTESTS_FEED_H

#include <linux/encbus.h>
#include <netlink/attr.h>
#include <netlink/genl/genl.h>
#include <netlink/msg.h>

#include "process.h"

/* A socket. Opening it loads the module. */
struct nl_sock *raw_open(void);

/* The same for another family, which all messages are for from then on */
struct nl_sock *raw_open_family(const char *name);

/* With room for 64 KiB */
struct nl_msg *raw_message(u8 command);

/*
 * Send and free a message, and return the kernel's verdict. Its reply and its
 * extended ack are then in raw_reply, or that is NULL, and in raw_refusal.
 */
int raw_call(struct nl_sock *socket, struct nl_msg *message);
extern struct nlmsghdr *raw_reply;
extern const char *raw_refusal;

/* The next message that answers no call, or NULL */
struct nlmsghdr *raw_event(struct nl_sock *socket, int timeout_ms);

struct nlattr *raw_attr(struct nlmsghdr *message, int type);

/* An encoder-add with all that it needs; with 0 @axes it has no layout. */
struct nl_msg *raw_add_message(const char *label, u32 max_age_us, u8 axes, u32 flags);
void raw_put_layout(struct nl_msg *message, u8 axes, u32 flags);

/* Send that, and return the id or die. */
u32 raw_add(struct nl_sock *socket, struct nl_msg *message);

/* A message that starts with an encoder's or a request's id */
struct nl_msg *raw_about_encoder(u8 command, u32 encoder);
struct nl_msg *raw_about_request(u8 command, u64 request);

struct nl_msg *raw_push_message(u32 encoder, const s64 *positions, size_t count);

#endif

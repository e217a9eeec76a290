/* SPDX-License-Identifier: GPL-2.0-only */
/* What the parts of the data link call of each other. */
#ifndef PROFIBUS_LINK_PARTS_H
#define PROFIBUS_LINK_PARTS_H

#include "link.h"

static inline s64 fdl_chars_ns(const struct fdl_link *link, size_t chars)
{
	return (s64)chars * link->char_ns;
}

/* FNV-1a; never 0, which marks a free place in a history */
static inline u32 fdl_hash(const u8 *bytes, size_t len)
{
	u32 hash = 2166136261U;

	while (len--)
		hash = (hash ^ *bytes++) * 16777619U;
	return hash ?: 1;
}

/* own.c: what the port makes of our own frames */

/* The latest that the frame which was written between these two times can have ended */
s64 fdl_own_end_ns(struct fdl_link *link, s64 before_ns, s64 after_ns);

/* Returns whether this intact frame is the echo of one of ours. */
bool fdl_own_take_echo(struct fdl_link *link, const struct fdl_event *event);

/* Takes the receiver's first byte, and returns true, if our turn-round has made it. */
bool fdl_own_take_glitch(struct fdl_link *link);

/* The reply has come, so whatever the request was going to bring with it has come too. */
void fdl_own_answered(struct fdl_link *link);

/* look.c: when to look for a reply */

void fdl_look_plan(struct fdl_link *link, s64 now_ns, struct fdl_action *action);

/* The receiver holds a part of a frame. */
void fdl_look_part(struct fdl_link *link);

/* That part has turned out not to be the reply's. */
void fdl_look_forget(struct fdl_link *link);

/* Learn from the reply. Returns the latest that it can have ended on the wire. */
s64 fdl_look_found(struct fdl_link *link, const struct fdl_event *event);

/* debris.c: bytes that are no frame */

void fdl_debris_add(struct fdl_link *link, const struct fdl_event *event);

/* Count the errors of an attempt that ends without being judged. */
void fdl_debris_count(struct fdl_link *link);

/* What they say of the attempt that has failed */
enum profibus_failure fdl_debris_judge(struct fdl_link *link);

#endif

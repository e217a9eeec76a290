/* SPDX-License-Identifier: GPL-2.0-only */
/* What the parts of the "encbus" netlink family share. */
#ifndef ENCBUS_FEED_INTERNAL_H
#define ENCBUS_FEED_INTERNAL_H

#include <linux/encbus.h>
#include <linux/mutex.h>
#include <linux/spinlock.h>
#include <net/genetlink.h>

#include "encbus.h"

#define FEED_IDS	XA_LIMIT(1, INT_MAX)

/**
 * struct feed_encoder - an encoder that a socket owns
 * @id: its number in the family
 * @owner: the socket's port id
 * @bus: the id of its bus, or 0
 * @label: the user's name for it
 * @profile: the kind of device
 * @address: its place on the bus
 * @max_age_us: the age limit of its samples
 * @timeout_ms: how long a preset waits to be claimed
 * @layout: the channels of @iio
 * @scale: kept for readers, and for an @iio that comes later
 * @lowest: the first position of its range, kept likewise
 * @count: how many positions that range has; 0 if it is unknown
 * @state: the state while there is no @iio
 * @iio: the IIO device, or NULL
 * @report: a copy of the owner's attribute, or NULL
 * @time_ns: of the last sample
 * @cycle: of the last sample
 * @gone: it is being removed, and takes no more requests
 *
 * The first five never change. The others are under encbus_feed_lock.
 */
struct feed_encoder {
	u32 id;
	u32 owner;
	u32 bus;
	char label[ENCBUS_FEED_LABEL_SIZE];
	char profile[ENCBUS_FEED_NAME_SIZE];
	char address[ENCBUS_FEED_LABEL_SIZE];
	u32 max_age_us;
	u32 timeout_ms;
	struct encbus_layout layout;
	struct encbus_scale scale[ENCBUS_QUANTITIES];
	s64 lowest;
	u64 count;
	enum encbus_state state;
	struct encbus_encoder *iio;
	struct nlattr *report;
	s64 time_ns;
	u32 cycle;
	bool gone;
};

/* Held to add or remove a bus, an encoder or an IIO device. A cycle never needs it. */
extern struct mutex encbus_feed_mutex;

/* Guards what changes in buses, encoders and requests, and keeps those found in place. */
extern spinlock_t encbus_feed_lock;

extern struct genl_family encbus_feed_family;

#define feed_refuse(info, err, message) ({		\
	GENL_SET_ERR_MSG(info, message);		\
	err;						\
})

/* feed.c */
bool encbus_feed_missing(struct genl_info *info, int type);
int encbus_feed_check_name(struct genl_info *info, int type);
struct nlattr *encbus_feed_copy_report(struct genl_info *info, const struct nlattr *report);
bool encbus_feed_same_status(const struct nlattr *a, const struct nlattr *b);
int encbus_feed_put_report(struct sk_buff *skb, int type, const struct nlattr *report);
struct sk_buff *encbus_feed_id_reply(struct genl_info *info, int type, u32 id);

/* feed-bus.c */
bool encbus_feed_owns_bus(u32 owner, u32 id);
void encbus_feed_release_buses(u32 owner);
int encbus_feed_bus_get(struct sk_buff *skb, struct genl_info *info);
int encbus_feed_bus_dump(struct sk_buff *skb, struct netlink_callback *cb);
int encbus_feed_bus_add(struct sk_buff *skb, struct genl_info *info);
int encbus_feed_bus_set(struct sk_buff *skb, struct genl_info *info);

/* feed-encoder.c */
struct feed_encoder *encbus_feed_find(struct genl_info *info, int type);
struct feed_encoder *encbus_feed_find_own(struct genl_info *info, int type);
void encbus_feed_release_encoders(u32 owner);
int encbus_feed_encoder_get(struct sk_buff *skb, struct genl_info *info);
int encbus_feed_encoder_dump(struct sk_buff *skb, struct netlink_callback *cb);
int encbus_feed_encoder_add(struct sk_buff *skb, struct genl_info *info);
int encbus_feed_encoder_set(struct sk_buff *skb, struct genl_info *info);
int encbus_feed_encoder_del(struct sk_buff *skb, struct genl_info *info);

/* feed-sample.c */
int encbus_feed_push(struct sk_buff *skb, struct genl_info *info);

/* feed-request.c */
int encbus_feed_preset(void *context, unsigned int axis, s64 value);
void encbus_feed_fail_requests(struct feed_encoder *encoder);
void encbus_feed_release_requests(u32 caller);
int encbus_feed_request(struct sk_buff *skb, struct genl_info *info);
int encbus_feed_claim(struct sk_buff *skb, struct genl_info *info);
int encbus_feed_answer(struct sk_buff *skb, struct genl_info *info);

#endif

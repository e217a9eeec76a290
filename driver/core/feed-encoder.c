// SPDX-License-Identifier: GPL-2.0-only
/* The encoders of the "encbus" family. */
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "feed-internal.h"

#define DEFAULT_TIMEOUT_MS	1000

#define SAME_STATE(name)	static_assert(ENCBUS_##name == (int)ENCBUS_FEED_STATE_##name)

SAME_STATE(OK);
SAME_STATE(STARTING);
SAME_STATE(OFFLINE);
SAME_STATE(FAULT);

static const int scale_attr[ENCBUS_QUANTITIES] = {
	[ENCBUS_POSITION] = ENCBUS_A_ENCODER_POSITION_SCALE,
	[ENCBUS_SPEED] = ENCBUS_A_ENCODER_SPEED_SCALE,
};

static const struct encbus_ops feed_ops = {
	.preset = encbus_feed_preset,
};

static DEFINE_XARRAY_ALLOC1(encoders);
static u32 next_id;

/* The encoder whose id is in attribute @type. The caller holds either lock. */
struct feed_encoder *encbus_feed_find(struct genl_info *info, int type)
{
	struct feed_encoder *encoder;

	if (encbus_feed_missing(info, type))
		return ERR_PTR(-EINVAL);
	encoder = xa_load(&encoders, nla_get_u32(info->attrs[type]));
	return encoder ?: ERR_PTR(feed_refuse(info, -ENODEV, "there is no such encoder"));
}

/* Likewise, if the sender owns it */
struct feed_encoder *encbus_feed_find_own(struct genl_info *info, int type)
{
	struct feed_encoder *encoder = encbus_feed_find(info, type);

	if (!IS_ERR(encoder) && encoder->owner != info->snd_portid)
		return ERR_PTR(feed_refuse(info, -EPERM, "another socket owns this encoder"));
	return encoder;
}

/* Reading */

static int put_layout(struct sk_buff *skb, const struct encbus_layout *layout)
{
	struct nlattr *nest = nla_nest_start(skb, ENCBUS_A_ENCODER_LAYOUT);
	u32 flags = (layout->linear ? ENCBUS_FEED_FLAGS_LINEAR : 0) |
		    (layout->is_signed ? ENCBUS_FEED_FLAGS_SIGNED : 0) |
		    (layout->speed ? ENCBUS_FEED_FLAGS_SPEED : 0) |
		    (layout->preset ? ENCBUS_FEED_FLAGS_PRESET : 0);

	if (!nest || nla_put_u8(skb, ENCBUS_A_LAYOUT_AXES, layout->axes) ||
	    nla_put_u32(skb, ENCBUS_A_LAYOUT_FLAGS, flags))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int put_scale(struct sk_buff *skb, const struct feed_encoder *encoder,
		     enum encbus_quantity quantity)
{
	const struct encbus_scale *scale = &encoder->scale[quantity];
	struct nlattr *nest;

	if (!scale->num || !scale->den)
		return 0;
	nest = nla_nest_start(skb, scale_attr[quantity]);
	if (!nest || nla_put_u64_64bit(skb, ENCBUS_A_SCALE_NUM, scale->num, ENCBUS_A_SCALE_PAD) ||
	    nla_put_u64_64bit(skb, ENCBUS_A_SCALE_DEN, scale->den, ENCBUS_A_SCALE_PAD))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int put_range(struct sk_buff *skb, const struct feed_encoder *encoder)
{
	struct nlattr *nest;

	if (!encoder->count)
		return 0;
	nest = nla_nest_start(skb, ENCBUS_A_ENCODER_RANGE);
	if (!nest || nla_put_s64(skb, ENCBUS_A_RANGE_LOWEST, encoder->lowest, ENCBUS_A_RANGE_PAD) ||
	    nla_put_u64_64bit(skb, ENCBUS_A_RANGE_COUNT, encoder->count, ENCBUS_A_RANGE_PAD))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int put_encoder(struct sk_buff *skb, const struct feed_encoder *encoder, u32 portid,
		       u32 seq, int flags, u8 command)
{
	void *header = genlmsg_put(skb, portid, seq, &encbus_feed_family, flags, command);
	struct encbus_encoder *iio = encoder->iio;

	if (!header)
		return -EMSGSIZE;
	if (nla_put_u32(skb, ENCBUS_A_ENCODER_ID, encoder->id) ||
	    nla_put_string(skb, ENCBUS_A_ENCODER_LABEL, encoder->label) ||
	    nla_put_string(skb, ENCBUS_A_ENCODER_PROFILE, encoder->profile) ||
	    (encoder->bus && nla_put_u32(skb, ENCBUS_A_ENCODER_BUS, encoder->bus)) ||
	    (*encoder->address &&
	     nla_put_string(skb, ENCBUS_A_ENCODER_ADDRESS, encoder->address)) ||
	    nla_put_u32(skb, ENCBUS_A_ENCODER_MAX_AGE_US, encoder->max_age_us) ||
	    nla_put_u32(skb, ENCBUS_A_ENCODER_TIMEOUT_MS, encoder->timeout_ms) ||
	    (iio && put_layout(skb, &encoder->layout)) ||
	    put_scale(skb, encoder, ENCBUS_POSITION) || put_scale(skb, encoder, ENCBUS_SPEED) ||
	    put_range(skb, encoder) ||
	    nla_put_u8(skb, ENCBUS_A_ENCODER_STATE, iio ? encbus_get_state(iio) : encoder->state) ||
	    (iio &&
	     nla_put_string(skb, ENCBUS_A_ENCODER_DEVICE, encbus_encoder_device_name(iio))) ||
	    encbus_feed_put_report(skb, ENCBUS_A_ENCODER_REPORT, encoder->report)) {
		genlmsg_cancel(skb, header);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, header);
	return 0;
}

/* Returns 0 if there is none. The search may be long, so samples do not wait for it. */
static u32 id_of_label(const struct nlattr *label)
{
	const struct feed_encoder *encoder;
	unsigned long id;

	lockdep_assert_held(&encbus_feed_mutex);
	xa_for_each(&encoders, id, encoder)
		if (!strcmp(encoder->label, nla_data(label)))
			return id;
	return 0;
}

int encbus_feed_encoder_get(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *label = info->attrs[ENCBUS_A_ENCODER_LABEL];
	const struct feed_encoder *encoder;
	struct sk_buff *reply;
	int err;
	u32 id;

	if (!label == !info->attrs[ENCBUS_A_ENCODER_ID])
		return feed_refuse(info, -EINVAL, "give either an id or a label");
	if (label) {
		mutex_lock(&encbus_feed_mutex);
		id = id_of_label(label);
		mutex_unlock(&encbus_feed_mutex);
	} else {
		id = nla_get_u32(info->attrs[ENCBUS_A_ENCODER_ID]);
	}

	reply = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	if (!reply)
		return -ENOMEM;

	spin_lock(&encbus_feed_lock);
	encoder = xa_load(&encoders, id);
	if (encoder)
		err = put_encoder(reply, encoder, info->snd_portid, info->snd_seq, 0,
				  ENCBUS_CMD_ENCODER_GET);
	else
		err = feed_refuse(info, -ENODEV, "there is no such encoder");
	spin_unlock(&encbus_feed_lock);
	if (err) {
		nlmsg_free(reply);
		return err;
	}
	return genlmsg_reply(reply, info);
}

int encbus_feed_encoder_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct feed_encoder *encoder;
	unsigned long id = cb->args[0];
	int err = 0;

	do {
		spin_lock(&encbus_feed_lock);
		encoder = xa_find(&encoders, &id, ULONG_MAX, XA_PRESENT);
		if (encoder)
			err = put_encoder(skb, encoder, NETLINK_CB(cb->skb).portid,
					  cb->nlh->nlmsg_seq, NLM_F_MULTI, ENCBUS_CMD_ENCODER_GET);
		spin_unlock(&encbus_feed_lock);
		if (encoder && !err)
			cb->args[0] = ++id;
	} while (encoder && !err);

	return skb->len ?: err;
}

static void notify(u32 id, u8 command)
{
	const struct feed_encoder *encoder;
	struct sk_buff *event;
	bool made;

	if (!genl_has_listeners(&encbus_feed_family, &init_net, 0))
		return;
	event = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	if (!event) {
		genl_set_err(&encbus_feed_family, &init_net, 0, 0, -ENOBUFS);
		return;
	}

	spin_lock(&encbus_feed_lock);
	encoder = xa_load(&encoders, id);
	made = encoder && !put_encoder(event, encoder, 0, 0, 0, command);
	spin_unlock(&encbus_feed_lock);
	if (made)
		genlmsg_multicast(&encbus_feed_family, event, 0, 0, GFP_KERNEL);
	else
		nlmsg_free(event);
}

/* Changing */

/* What a request changes, of the things that can fail: all is at hand before any is applied. */
struct change {
	struct nlattr *report;
	struct encbus_layout layout;
	struct encbus_encoder *iio;
};

static int parse_layout(struct genl_info *info, struct encbus_layout *layout)
{
	const struct nlattr *nest = info->attrs[ENCBUS_A_ENCODER_LAYOUT];
	const struct nlattr *axes = nla_find_nested(nest, ENCBUS_A_LAYOUT_AXES);
	const struct nlattr *attr = nla_find_nested(nest, ENCBUS_A_LAYOUT_FLAGS);
	u32 flags = attr ? nla_get_u32(attr) : 0;

	if (!axes)
		return feed_refuse(info, -EINVAL, "the layout lacks its number of axes");

	layout->axes = nla_get_u8(axes);
	layout->linear = flags & ENCBUS_FEED_FLAGS_LINEAR;
	layout->is_signed = flags & ENCBUS_FEED_FLAGS_SIGNED;
	layout->speed = flags & ENCBUS_FEED_FLAGS_SPEED;
	layout->preset = flags & ENCBUS_FEED_FLAGS_PRESET;
	if (layout->axes > 1 && !layout->is_signed)
		return feed_refuse(info, -EINVAL, "more than one axis needs the signed flag");
	return 0;
}

static int create_iio(struct genl_info *info, struct feed_encoder *encoder, struct change *change)
{
	struct encbus_encoder *iio;
	int err;

	lockdep_assert_held(&encbus_feed_mutex);
	if (encoder->iio)
		return feed_refuse(info, -EEXIST, "the encoder has its layout already");
	err = parse_layout(info, &change->layout);
	if (err)
		return err;

	iio = encbus_encoder_create(NULL, encoder->profile, encoder->label, &change->layout,
				    &feed_ops, encoder);
	if (iio == ERR_PTR(-EEXIST))
		return feed_refuse(info, -EEXIST, "an encoder of that name is running already");
	if (IS_ERR(iio))
		return feed_refuse(info, PTR_ERR(iio), "the IIO device cannot be registered");
	change->iio = iio;
	return 0;
}

static u64 nested_u64(const struct nlattr *nest, int type)
{
	const struct nlattr *attr = nla_find_nested(nest, type);

	return attr ? nla_get_u64(attr) : 0;
}

static int check_range(struct genl_info *info)
{
	const struct nlattr *nest = info->attrs[ENCBUS_A_ENCODER_RANGE];
	s64 lowest, highest;

	if (!nest)
		return 0;
	lowest = nested_u64(nest, ENCBUS_A_RANGE_LOWEST);
	highest = lowest < 0 ? S32_MAX : (s64)U32_MAX;
	if (lowest < S32_MIN || lowest > highest ||
	    nested_u64(nest, ENCBUS_A_RANGE_COUNT) > highest - lowest + 1)
		return feed_refuse(info, -ERANGE, "the range does not fit 32 bits");
	return 0;
}

/* Leaves the old report in @change. Returns whether listeners are to be told. */
static bool apply(struct feed_encoder *encoder, struct nlattr **attrs, struct change *change)
{
	const struct nlattr *range = attrs[ENCBUS_A_ENCODER_RANGE];
	bool news = change->iio;

	lockdep_assert_held(&encbus_feed_lock);
	if (change->iio) {
		encoder->iio = change->iio;
		encoder->layout = change->layout;
	}
	if (attrs[ENCBUS_A_ENCODER_ADDRESS])
		nla_strscpy(encoder->address, attrs[ENCBUS_A_ENCODER_ADDRESS],
			    sizeof(encoder->address));
	if (attrs[ENCBUS_A_ENCODER_MAX_AGE_US])
		encoder->max_age_us = nla_get_u32(attrs[ENCBUS_A_ENCODER_MAX_AGE_US]);
	if (attrs[ENCBUS_A_ENCODER_TIMEOUT_MS])
		encoder->timeout_ms = nla_get_u32(attrs[ENCBUS_A_ENCODER_TIMEOUT_MS]);

	/* The state first, so that a withdrawn sample is never read with a new scale */
	if (attrs[ENCBUS_A_ENCODER_STATE])
		encoder->state = nla_get_u8(attrs[ENCBUS_A_ENCODER_STATE]);
	if (encoder->iio && (attrs[ENCBUS_A_ENCODER_STATE] || change->iio))
		encbus_invalidate(encoder->iio, encoder->state);

	for (int quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++) {
		const struct nlattr *nest = attrs[scale_attr[quantity]];

		if (nest) {
			encoder->scale[quantity].num = nested_u64(nest, ENCBUS_A_SCALE_NUM);
			encoder->scale[quantity].den = nested_u64(nest, ENCBUS_A_SCALE_DEN);
		}
		if (encoder->iio && (nest || change->iio))
			encbus_set_scale(encoder->iio, quantity, encoder->scale[quantity]);
	}

	if (range) {
		encoder->lowest = nested_u64(range, ENCBUS_A_RANGE_LOWEST);
		encoder->count = nested_u64(range, ENCBUS_A_RANGE_COUNT);
	}
	if (encoder->iio && (range || change->iio))
		encbus_set_range(encoder->iio, encoder->lowest, encoder->count);

	if (change->report) {
		news |= !encbus_feed_same_status(encoder->report, change->report);
		swap(encoder->report, change->report);
	}
	return news;
}

static void destroy(struct feed_encoder *encoder)
{
	spin_lock(&encbus_feed_lock);
	/* A new encoder that has no id yet has 0, which no other has. */
	xa_erase(&encoders, encoder->id);
	encoder->gone = true;
	spin_unlock(&encbus_feed_lock);

	encbus_feed_fail_requests(encoder);
	if (encoder->iio)
		encbus_encoder_destroy(encoder->iio);
	kfree(encoder->report);
	kfree(encoder);
	module_put(THIS_MODULE);
}

static int check_room(struct genl_info *info, const struct feed_encoder *encoder)
{
	const struct feed_encoder *other;
	unsigned int count = 0;
	unsigned long id;

	if (encoder->bus && !encbus_feed_owns_bus(encoder->owner, encoder->bus))
		return feed_refuse(info, -ENODEV, "this socket has no such bus");

	xa_for_each(&encoders, id, other) {
		if (!strcmp(other->label, encoder->label))
			return feed_refuse(info, -EEXIST,
					   "an encoder of that name is running already");
		if (++count == ENCBUS_FEED_MAX_OBJECTS)
			return feed_refuse(info, -ENOSPC, "there are too many encoders");
	}
	return 0;
}

static int insert(struct genl_info *info, struct feed_encoder *encoder, struct change *change)
{
	struct sk_buff *reply;
	int err;

	err = check_room(info, encoder);
	if (err)
		return err;
	err = xa_alloc_cyclic(&encoders, &encoder->id, NULL, FEED_IDS, &next_id, GFP_KERNEL);
	if (err < 0)
		return err;
	if (info->attrs[ENCBUS_A_ENCODER_LAYOUT]) {
		err = create_iio(info, encoder, change);
		if (err)
			return err;
	}

	spin_lock(&encbus_feed_lock);
	apply(encoder, info->attrs, change);
	spin_unlock(&encbus_feed_lock);
	xa_store(&encoders, encoder->id, encoder, GFP_KERNEL);

	reply = encbus_feed_id_reply(info, ENCBUS_A_ENCODER_ID, encoder->id);
	return reply ? genlmsg_reply(reply, info) : -ENOMEM;
}

static struct feed_encoder *new_encoder(struct genl_info *info)
{
	struct feed_encoder *encoder = kzalloc(sizeof(*encoder), GFP_KERNEL);
	struct nlattr **attrs = info->attrs;

	if (!encoder)
		return ERR_PTR(-ENOMEM);
	if (!try_module_get(THIS_MODULE)) {
		kfree(encoder);
		return ERR_PTR(feed_refuse(info, -ENODEV, "the module is being unloaded"));
	}

	encoder->owner = info->snd_portid;
	encoder->timeout_ms = DEFAULT_TIMEOUT_MS;
	encoder->state = ENCBUS_STARTING;
	if (attrs[ENCBUS_A_ENCODER_BUS])
		encoder->bus = nla_get_u32(attrs[ENCBUS_A_ENCODER_BUS]);
	nla_strscpy(encoder->label, attrs[ENCBUS_A_ENCODER_LABEL], sizeof(encoder->label));
	nla_strscpy(encoder->profile, attrs[ENCBUS_A_ENCODER_PROFILE], sizeof(encoder->profile));
	return encoder;
}

int encbus_feed_encoder_add(struct sk_buff *skb, struct genl_info *info)
{
	struct feed_encoder *encoder;
	struct change change = {};
	int err;

	err = encbus_feed_check_name(info, ENCBUS_A_ENCODER_LABEL) ?:
	      encbus_feed_check_name(info, ENCBUS_A_ENCODER_PROFILE) ?: check_range(info);
	if (err)
		return err;
	if (encbus_feed_missing(info, ENCBUS_A_ENCODER_MAX_AGE_US))
		return -EINVAL;

	change.report = encbus_feed_copy_report(info, info->attrs[ENCBUS_A_ENCODER_REPORT]);
	if (IS_ERR(change.report))
		return PTR_ERR(change.report);
	encoder = new_encoder(info);
	if (IS_ERR(encoder)) {
		err = PTR_ERR(encoder);
		goto free_report;
	}

	mutex_lock(&encbus_feed_mutex);
	err = insert(info, encoder, &change);
	if (err)
		destroy(encoder);
	else
		notify(encoder->id, ENCBUS_CMD_ENCODER_CHANGE_NTF);
	mutex_unlock(&encbus_feed_mutex);
free_report:
	kfree(change.report);
	return err;
}

static int set(struct genl_info *info, struct change *change)
{
	struct feed_encoder *encoder;
	bool news;

	spin_lock(&encbus_feed_lock);
	encoder = encbus_feed_find_own(info, ENCBUS_A_ENCODER_ID);
	news = !IS_ERR(encoder) && apply(encoder, info->attrs, change);
	spin_unlock(&encbus_feed_lock);

	if (news)
		notify(nla_get_u32(info->attrs[ENCBUS_A_ENCODER_ID]),
		       ENCBUS_CMD_ENCODER_CHANGE_NTF);
	return PTR_ERR_OR_ZERO(encoder);
}

int encbus_feed_encoder_set(struct sk_buff *skb, struct genl_info *info)
{
	struct feed_encoder *encoder;
	struct change change = {};
	int err;

	err = check_range(info);
	if (err)
		return err;
	change.report = encbus_feed_copy_report(info, info->attrs[ENCBUS_A_ENCODER_REPORT]);
	if (IS_ERR(change.report))
		return PTR_ERR(change.report);

	if (info->attrs[ENCBUS_A_ENCODER_LAYOUT]) {
		mutex_lock(&encbus_feed_mutex);
		encoder = encbus_feed_find_own(info, ENCBUS_A_ENCODER_ID);
		err = PTR_ERR_OR_ZERO(encoder) ?: create_iio(info, encoder, &change) ?:
		      set(info, &change);
		mutex_unlock(&encbus_feed_mutex);
	} else {
		err = set(info, &change);
	}
	kfree(change.report);
	return err;
}

static void remove_encoder(struct feed_encoder *encoder)
{
	lockdep_assert_held(&encbus_feed_mutex);
	notify(encoder->id, ENCBUS_CMD_ENCODER_DEL_NTF);
	destroy(encoder);
}

int encbus_feed_encoder_del(struct sk_buff *skb, struct genl_info *info)
{
	struct feed_encoder *encoder;

	mutex_lock(&encbus_feed_mutex);
	encoder = encbus_feed_find_own(info, ENCBUS_A_ENCODER_ID);
	if (!IS_ERR(encoder))
		remove_encoder(encoder);
	mutex_unlock(&encbus_feed_mutex);
	return PTR_ERR_OR_ZERO(encoder);
}

void encbus_feed_release_encoders(u32 owner)
{
	struct feed_encoder *encoder;
	unsigned long id;

	xa_for_each(&encoders, id, encoder)
		if (encoder->owner == owner)
			remove_encoder(encoder);
}

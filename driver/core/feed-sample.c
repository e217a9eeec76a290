// SPDX-License-Identifier: GPL-2.0-only
/* The samples that an owner pushes through the "encbus" family. */
#include "feed-internal.h"

static int parse_axes(struct genl_info *info, const struct encbus_layout *layout,
		      struct encbus_sample *sample)
{
	s64 lowest = layout->is_signed ? S32_MIN : 0;
	s64 highest = layout->is_signed ? S32_MAX : (s64)U32_MAX;
	unsigned int positions = 0, speeds = 0;
	const struct nlattr *attr;
	int rest;

	/* In a scan of several axes, this value marks an invalid one. */
	if (layout->axes > 1)
		lowest++;

	nlmsg_for_each_attr(attr, info->nlhdr, GENL_HDRLEN, rest) {
		if (nla_type(attr) == ENCBUS_A_SAMPLE_SPEED && speeds++ < layout->axes) {
			sample->speed[speeds - 1] = nla_get_s32(attr);
		} else if (nla_type(attr) == ENCBUS_A_SAMPLE_POSITION &&
			   positions++ < layout->axes) {
			s64 position = nla_get_s64(attr);

			if ((sample->valid & BIT(positions - 1)) &&
			    (position < lowest || position > highest)) {
				NL_SET_ERR_MSG_ATTR(info->extack, attr,
						    "the position does not fit the channel");
				return -ERANGE;
			}
			sample->position[positions - 1] = position;
		}
	}

	if (positions != layout->axes)
		return feed_refuse(info, -EINVAL, "a sample needs one position for each axis");
	if (speeds != (layout->speed ? layout->axes : 0))
		return feed_refuse(info, -EINVAL, "the speeds do not match the layout");
	return 0;
}

static int push(struct genl_info *info, struct feed_encoder *encoder)
{
	struct nlattr **attrs = info->attrs;
	u64 now = ktime_get_ns(), time = now;
	struct encbus_sample sample = {};
	int err;

	if (!encoder->iio)
		return feed_refuse(info, -ENXIO, "the encoder has no layout yet");

	if (attrs[ENCBUS_A_SAMPLE_TIME_NS])
		time = nla_get_u64(attrs[ENCBUS_A_SAMPLE_TIME_NS]);
	if (time > now)
		return feed_refuse(info, -ERANGE, "the time is in the future of CLOCK_MONOTONIC");
	sample.time_ns = time;
	if (sample.time_ns < encoder->time_ns)
		return feed_refuse(info, -ERANGE, "the sample is older than the last one");

	sample.cycle = encoder->cycle + 1;
	if (attrs[ENCBUS_A_SAMPLE_CYCLE])
		sample.cycle = nla_get_u32(attrs[ENCBUS_A_SAMPLE_CYCLE]);

	sample.valid = GENMASK(encoder->layout.axes - 1, 0);
	if (attrs[ENCBUS_A_SAMPLE_VALID]) {
		if (nla_get_u32(attrs[ENCBUS_A_SAMPLE_VALID]) & ~sample.valid)
			return feed_refuse(info, -EINVAL, "valid names an axis that is not there");
		sample.valid = nla_get_u32(attrs[ENCBUS_A_SAMPLE_VALID]);
	}

	err = parse_axes(info, &encoder->layout, &sample);
	if (err)
		return err;

	encoder->time_ns = sample.time_ns;
	encoder->cycle = sample.cycle;
	encbus_push(encoder->iio, &sample, (u64)encoder->max_age_us * NSEC_PER_USEC);
	return 0;
}

int encbus_feed_push(struct sk_buff *skb, struct genl_info *info)
{
	struct feed_encoder *encoder;
	int err;

	spin_lock(&encbus_feed_lock);
	encoder = encbus_feed_find_own(info, ENCBUS_A_SAMPLE_ENCODER);
	err = PTR_ERR_OR_ZERO(encoder) ?: push(info, encoder);
	spin_unlock(&encbus_feed_lock);
	return err;
}

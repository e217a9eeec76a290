// SPDX-License-Identifier: GPL-2.0-only
/* What an encoder shows in sysfs. */
#include <linux/iio/events.h>
#include <linux/iio/iio.h>
#include <linux/iio/sysfs.h>

#include "encoder.h"
#include "scale.h"

static int encbus_read_raw(struct iio_dev *iio, const struct iio_chan_spec *channel, int *low,
			   int *high, long mask)
{
	struct encbus_sample sample;
	u32 value;

	if (encbus_latest(iio_priv(iio), &sample) != ENCBUS_OK ||
	    !encbus_channel_value(channel, &sample, &value))
		return -ENODATA;

	*low = value;
	*high = 0;
	return channel->scan_type.sign == 's' ? IIO_VAL_INT : IIO_VAL_INT_64;
}

static ssize_t encbus_read_scale(struct iio_dev *iio, uintptr_t private,
				 const struct iio_chan_spec *channel, char *buf)
{
	struct encbus_encoder *encoder = iio_priv(iio);
	char text[ENCBUS_SCALE_SIZE];
	struct encbus_scale scale;
	unsigned int seq;

	do {
		seq = read_seqcount_begin(&encoder->seq);
		scale = encoder->scale[channel->address];
	} while (read_seqcount_retry(&encoder->seq, seq));

	if (!scale.num || !scale.den)
		return -ENODATA;
	encbus_format_scale(text, scale, !encoder->layout.linear);
	return sysfs_emit(buf, "%s\n", text);
}

static ssize_t encbus_write_preset(struct iio_dev *iio, uintptr_t private,
				   const struct iio_chan_spec *channel, const char *buf, size_t len)
{
	struct encbus_encoder *encoder = iio_priv(iio);
	s64 value;
	int ret;

	ret = kstrtos64(buf, 10, &value);
	if (ret)
		return ret;
	if (encoder->layout.is_signed ? value != (s32)value : value != (u32)value)
		return -ERANGE;

	/* Not -ERESTARTSYS: a preset is done when it is asked for, or never. */
	if (mutex_lock_interruptible(&encoder->preset_lock))
		return -EINTR;
	ret = encoder->ops->preset(encoder->context, channel->channel, value);
	mutex_unlock(&encoder->preset_lock);
	if (ret == -ERESTARTSYS)
		return -EINTR;
	return ret ?: len;
}

static ssize_t encbus_read_preset_active(struct iio_dev *iio, uintptr_t private,
					 const struct iio_chan_spec *channel, char *buf)
{
	struct encbus_sample sample;

	if (encbus_latest(iio_priv(iio), &sample) != ENCBUS_OK ||
	    !(sample.valid & BIT(channel->channel)))
		return -ENODATA;
	return sysfs_emit(buf, "%d\n", !!(sample.preset_active & BIT(channel->channel)));
}

static enum encbus_limit encbus_limit_of(enum iio_event_direction direction)
{
	return direction == IIO_EV_DIR_RISING ? ENCBUS_UPPER : ENCBUS_LOWER;
}

static int encbus_read_event_config(struct iio_dev *iio, const struct iio_chan_spec *channel,
				    enum iio_event_type type, enum iio_event_direction direction)
{
	struct encbus_encoder *encoder = iio_priv(iio);

	return test_bit(encbus_limit_of(direction), &encoder->limits_enabled);
}

static int encbus_write_event_config(struct iio_dev *iio, const struct iio_chan_spec *channel,
				     enum iio_event_type type, enum iio_event_direction direction,
				     compat_event_state enable)
{
	struct encbus_encoder *encoder = iio_priv(iio);

	assign_bit(encbus_limit_of(direction), &encoder->limits_enabled, enable);
	return 0;
}

static int encbus_read_event_value(struct iio_dev *iio, const struct iio_chan_spec *channel,
				   enum iio_event_type type, enum iio_event_direction direction,
				   enum iio_event_info info, int *low, int *high)
{
	struct encbus_encoder *encoder = iio_priv(iio);

	*low = encoder->layout.limit[encbus_limit_of(direction)];
	*high = 0;
	return encoder->layout.is_signed ? IIO_VAL_INT : IIO_VAL_INT_64;
}

static ssize_t state_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	static const char *const names[] = {
		[ENCBUS_OK] = "ok",
		[ENCBUS_STARTING] = "starting",
		[ENCBUS_OFFLINE] = "offline",
		[ENCBUS_FAULT] = "fault",
	};

	return sysfs_emit(buf, "%s\n", names[encbus_get_state(iio_priv(dev_to_iio_dev(dev)))]);
}
static IIO_DEVICE_ATTR_RO(state, 0);

static ssize_t reason_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct encbus_encoder *encoder = iio_priv(dev_to_iio_dev(dev));

	return sysfs_emit(buf, "%s\n", encbus_explain(encoder, encbus_present_doubt(encoder)));
}
static IIO_DEVICE_ATTR_RO(reason, 0);

static struct attribute *encbus_attrs[] = {
	&iio_dev_attr_state.dev_attr.attr,
	&iio_dev_attr_reason.dev_attr.attr,
	NULL
};

static const struct attribute_group encbus_group = {
	.attrs = encbus_attrs,
};

static const struct iio_info encbus_info = {
	.attrs = &encbus_group,
	.read_raw = encbus_read_raw,
	.read_event_config = encbus_read_event_config,
	.write_event_config = encbus_write_event_config,
	.read_event_value = encbus_read_event_value,
};

static const struct iio_chan_spec_ext_info encbus_scale_info[] = {
	{ .name = "scale", .shared = IIO_SEPARATE, .read = encbus_read_scale },
	{ }
};

static const struct iio_chan_spec_ext_info encbus_preset_info = {
	.name = "preset", .shared = IIO_SEPARATE, .write = encbus_write_preset,
};

static const struct iio_chan_spec_ext_info encbus_preset_active_info = {
	.name = "preset_active", .shared = IIO_SEPARATE, .read = encbus_read_preset_active,
};

static struct iio_chan_spec *encbus_add_channel(struct encbus_encoder *encoder,
						enum iio_chan_type type, unsigned int number,
						unsigned long address, bool is_signed)
{
	int index = encoder->iio->num_channels++;

	encoder->channels[index] = (struct iio_chan_spec){
		.type = type,
		.indexed = 1,
		.channel = number,
		.address = address,
		.info_mask_separate = BIT(IIO_CHAN_INFO_RAW),
		.scan_index = index,
		.scan_type = {
			.sign = is_signed ? 's' : 'u',
			.realbits = 32,
			.storagebits = 32,
			.endianness = IIO_CPU,
		},
	};
	return &encoder->channels[index];
}

static void encbus_add_limits(struct encbus_encoder *encoder, struct iio_chan_spec *channel)
{
	for (enum encbus_limit limit = 0; limit < ENCBUS_LIMITS; limit++) {
		if (!encoder->layout.has_limit[limit])
			continue;
		encoder->events[channel->num_event_specs++] = (struct iio_event_spec){
			.type = IIO_EV_TYPE_THRESH,
			.dir = encbus_limit_direction(limit),
			.mask_separate = BIT(IIO_EV_INFO_ENABLE) | BIT(IIO_EV_INFO_VALUE),
		};
		channel->event_spec = encoder->events;
		encoder->limits_enabled |= BIT(limit);
	}
}

void encbus_init_channels(struct encbus_encoder *encoder)
{
	const struct encbus_layout *layout = &encoder->layout;
	struct iio_chan_spec_ext_info *info = encoder->ext_info;
	struct iio_dev *iio = encoder->iio;
	struct iio_chan_spec *channel;

	*info++ = encbus_scale_info[0];
	if (layout->preset)
		*info++ = encbus_preset_info;
	if (layout->preset_flag)
		*info++ = encbus_preset_active_info;

	for (unsigned int axis = 0; axis < layout->axes; axis++) {
		channel = encbus_add_channel(encoder, layout->linear ? IIO_DISTANCE : IIO_ANGL,
					     axis, ENCBUS_POSITION, layout->is_signed);
		channel->ext_info = encoder->ext_info;
	}
	for (unsigned int axis = 0; layout->speed && axis < layout->axes; axis++) {
		channel = encbus_add_channel(encoder, layout->linear ? IIO_VELOCITY : IIO_ANGL_VEL,
					     axis, ENCBUS_SPEED, true);
		channel->ext_info = encbus_scale_info;
	}
	encbus_add_channel(encoder, IIO_COUNT, 0, ENCBUS_CYCLE, false);
	encoder->channels[iio->num_channels] =
		(struct iio_chan_spec)IIO_CHAN_SOFT_TIMESTAMP(iio->num_channels);
	iio->num_channels++;
	encbus_add_limits(encoder, &encoder->channels[0]);

	iio->channels = encoder->channels;
	iio->info = &encbus_info;
}

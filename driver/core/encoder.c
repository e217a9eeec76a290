// SPDX-License-Identifier: GPL-2.0-only
/* An encoder's life, and the way of its samples into IIO. */
#include <linux/iio/buffer.h>
#include <linux/iio/events.h>
#include <linux/iio/kfifo_buf.h>
#include <linux/module.h>
#include <linux/sysfs.h>

#include "encoder.h"
#include "feed.h"

static LIST_HEAD(encbus_encoders);
static DEFINE_MUTEX(encbus_encoders_lock);

static enum encbus_state encbus_state_at(const struct encbus_encoder *encoder, s64 now_ns)
{
	if (encoder->state == ENCBUS_OK && now_ns > encoder->expires_ns)
		return ENCBUS_OFFLINE;
	return encoder->state;
}

enum encbus_state encbus_latest(struct encbus_encoder *encoder, struct encbus_sample *sample)
{
	enum encbus_state state;
	unsigned int seq;

	do {
		seq = read_seqcount_begin(&encoder->seq);
		*sample = encoder->sample;
		state = encbus_state_at(encoder, ktime_get_boottime_ns());
	} while (read_seqcount_retry(&encoder->seq, seq));
	return state;
}

enum encbus_state encbus_get_state(struct encbus_encoder *encoder)
{
	struct encbus_sample sample;

	return encbus_latest(encoder, &sample);
}
EXPORT_SYMBOL_GPL(encbus_get_state);

/* A layout that is to have no scale has its own reason, which the bus reports. */
static bool encbus_lacks_scale(const struct encbus_encoder *encoder)
{
	const struct encbus_scale *scale = &encoder->scale[ENCBUS_POSITION];

	return !encoder->layout.no_scale && !(scale->num && scale->den);
}

enum encbus_doubt encbus_present_doubt(struct encbus_encoder *encoder)
{
	enum encbus_doubt doubt;
	unsigned int seq;

	do {
		seq = read_seqcount_begin(&encoder->seq);
		doubt = encoder->doubt;
		if (encbus_state_at(encoder, ktime_get_boottime_ns()) != encoder->state)
			doubt = ENCBUS_TOO_OLD;
		else if (!doubt && encoder->state == ENCBUS_OK && encbus_lacks_scale(encoder))
			doubt = ENCBUS_NO_SCALE;
	} while (read_seqcount_retry(&encoder->seq, seq));
	return doubt;
}

const char *encbus_explain(const struct encbus_encoder *encoder, enum encbus_doubt doubt)
{
	return encbus_doubt_text(&encoder->layout, doubt);
}
EXPORT_SYMBOL_GPL(encbus_explain);

static void encbus_notify(struct encbus_encoder *encoder)
{
	struct kernfs_node *node = READ_ONCE(encoder->state_node);

	if (node)
		sysfs_notify_dirent(node);
}

/* Readers judge the age by the clock, so nothing but a wake-up hangs on this timer. */
static void encbus_aged(struct timer_list *timer)
{
	encbus_notify(container_of(timer, struct encbus_encoder, age_timer));
}

static s64 encbus_iio_time(const struct iio_dev *iio, s64 monotonic_ns)
{
	switch (iio_device_get_clock(iio)) {
	case CLOCK_REALTIME:
	case CLOCK_REALTIME_COARSE:
		return ktime_mono_to_real(monotonic_ns);
	case CLOCK_BOOTTIME:
		return ktime_mono_to_any(monotonic_ns, TK_OFFS_BOOT);
	case CLOCK_TAI:
		return ktime_mono_to_any(monotonic_ns, TK_OFFS_TAI);
	case CLOCK_MONOTONIC_RAW:
		return monotonic_ns + ktime_get_raw_ns() - ktime_get_ns();
	default:
		return monotonic_ns;
	}
}

static void encbus_push_scan(struct encbus_encoder *encoder, const struct encbus_sample *sample)
{
	struct iio_dev *iio = encoder->iio;
	unsigned int index, words = 0;
	u32 value;

	for_each_set_bit(index, iio->active_scan_mask, iio->num_channels - 1) {
		if (!encbus_channel_value(&encoder->channels[index], sample, &value))
			value = S32_MIN;
		encoder->scan[words++] = value;
	}
	/* The padding before the timestamp, if there is any */
	encoder->scan[words] = 0;
	iio_push_to_buffers_with_timestamp(iio, encoder->scan,
					   encbus_iio_time(iio, sample->time_ns));
}

static void encbus_push_events(struct encbus_encoder *encoder, unsigned long limits, s64 time_ns)
{
	unsigned int limit;

	for_each_set_bit(limit, &limits, ENCBUS_LIMITS)
		iio_push_event(encoder->iio,
			       IIO_UNMOD_EVENT_CODE(encoder->channels[0].type, 0,
						    IIO_EV_TYPE_THRESH,
						    encbus_limit_direction(limit)),
			       encbus_iio_time(encoder->iio, time_ns));
}

static void encbus_withdraw(struct encbus_encoder *encoder, enum encbus_state state,
			    enum encbus_doubt doubt)
{
	if (encoder->state == state && encoder->doubt == doubt)
		return;

	write_seqcount_begin(&encoder->seq);
	encoder->state = state;
	encoder->doubt = doubt;
	write_seqcount_end(&encoder->seq);
	timer_delete(&encoder->age_timer);
	encbus_notify(encoder);
}

static void encbus_publish(struct encbus_encoder *encoder, const struct encbus_sample *sample,
			   enum encbus_doubt doubt, s64 now_ns, s64 expires_ns)
{
	enum encbus_state before = encbus_state_at(encoder, now_ns);
	unsigned long passed;

	passed = sample->beyond & ~encoder->sample.beyond & READ_ONCE(encoder->limits_enabled);

	write_seqcount_begin(&encoder->seq);
	encoder->sample = *sample;
	encoder->expires_ns = expires_ns;
	encoder->state = ENCBUS_OK;
	encoder->doubt = doubt;
	write_seqcount_end(&encoder->seq);

	if (encoder->buffered)
		encbus_push_scan(encoder, sample);
	if (passed)
		encbus_push_events(encoder, passed, sample->time_ns);
	/* Two ticks more: the present one is partly gone, and the conversion rounds down. */
	mod_timer(&encoder->age_timer, jiffies + nsecs_to_jiffies(expires_ns - now_ns) + 2);
	if (before != ENCBUS_OK)
		encbus_notify(encoder);
}

enum encbus_doubt encbus_push(struct encbus_encoder *encoder, struct encbus_sample *sample,
			      u64 max_age_ns)
{
	s64 expires_ns = ktime_mono_to_any(sample->time_ns, TK_OFFS_BOOT) + max_age_ns, now_ns;
	enum encbus_doubt doubt;

	spin_lock(&encoder->lock);
	doubt = encbus_check_sample(&encoder->check, sample);
	/* The clock is read last, so that no wait for the lock can age a sample unseen. */
	now_ns = ktime_get_boottime_ns();

	if (!sample->valid) {
		encbus_withdraw(encoder, ENCBUS_FAULT, doubt);
	} else if (now_ns > expires_ns) {
		doubt = ENCBUS_TOO_OLD;
		encbus_withdraw(encoder, ENCBUS_OFFLINE, doubt);
	} else if (doubt != ENCBUS_UNPROVEN) {
		encbus_publish(encoder, sample, doubt, now_ns, expires_ns);
	}
	spin_unlock(&encoder->lock);
	return doubt;
}
EXPORT_SYMBOL_GPL(encbus_push);

void encbus_invalidate(struct encbus_encoder *encoder, enum encbus_state state)
{
	if (WARN_ON_ONCE(state == ENCBUS_OK))
		return;

	spin_lock(&encoder->lock);
	encbus_withdraw(encoder, state, ENCBUS_SOUND);
	spin_unlock(&encoder->lock);
}
EXPORT_SYMBOL_GPL(encbus_invalidate);

void encbus_set_scale(struct encbus_encoder *encoder, enum encbus_quantity quantity,
		      struct encbus_scale scale)
{
	struct encbus_scale *present = &encoder->scale[quantity];

	if (encoder->layout.no_scale)
		return;

	spin_lock(&encoder->lock);
	if (present->num != scale.num || present->den != scale.den) {
		write_seqcount_begin(&encoder->seq);
		*present = scale;
		write_seqcount_end(&encoder->seq);
		encbus_check_set_scales(&encoder->check, encoder->scale);
	}
	spin_unlock(&encoder->lock);
}
EXPORT_SYMBOL_GPL(encbus_set_scale);

void encbus_set_range(struct encbus_encoder *encoder, s64 lowest, u64 count)
{
	spin_lock(&encoder->lock);
	encbus_check_set_range(&encoder->check, lowest, count);
	spin_unlock(&encoder->lock);
}
EXPORT_SYMBOL_GPL(encbus_set_range);

static int encbus_set_buffered(struct iio_dev *iio, bool buffered)
{
	struct encbus_encoder *encoder = iio_priv(iio);

	spin_lock(&encoder->lock);
	encoder->buffered = buffered;
	spin_unlock(&encoder->lock);
	return 0;
}

static int encbus_buffer_postenable(struct iio_dev *iio)
{
	return encbus_set_buffered(iio, true);
}

static int encbus_buffer_predisable(struct iio_dev *iio)
{
	return encbus_set_buffered(iio, false);
}

static const struct iio_buffer_setup_ops encbus_buffer_ops = {
	.postenable = encbus_buffer_postenable,
	.predisable = encbus_buffer_predisable,
};

static int encbus_attach_buffer(struct iio_dev *iio)
{
	struct iio_buffer *buffer = iio_kfifo_allocate();
	int ret;

	if (!buffer)
		return -ENOMEM;

	iio->modes = INDIO_DIRECT_MODE | INDIO_BUFFER_SOFTWARE;
	iio->setup_ops = &encbus_buffer_ops;
	ret = iio_device_attach_buffer(iio, buffer);
	/* The device has its own reference. */
	iio_kfifo_free(buffer);
	return ret;
}

static int encbus_register(struct encbus_encoder *encoder)
{
	struct encbus_encoder *other;
	struct kernfs_node *node;
	int ret;

	lockdep_assert_held(&encbus_encoders_lock);
	list_for_each_entry(other, &encbus_encoders, node)
		if (!strcmp(other->label, encoder->label))
			return -EEXIST;

	ret = iio_device_register(encoder->iio);
	if (ret)
		return ret;

	node = sysfs_get_dirent(encoder->iio->dev.kobj.sd, "state");
	if (!node) {
		iio_device_unregister(encoder->iio);
		return -ENOENT;
	}
	WRITE_ONCE(encoder->state_node, node);
	list_add_tail(&encoder->node, &encbus_encoders);
	return 0;
}

struct encbus_encoder *encbus_encoder_create(struct device *parent, const char *name,
					     const char *label,
					     const struct encbus_layout *layout,
					     const struct encbus_ops *ops, void *context)
{
	struct encbus_encoder *encoder;
	struct iio_dev *iio;
	size_t size;
	int ret;

	if (!layout->axes || layout->axes > ENCBUS_AXES ||
	    (layout->axes > 1 && !layout->is_signed) || (layout->preset && !(ops && ops->preset)))
		return ERR_PTR(-EINVAL);

	/* What the checks remember of each axis lies behind the channels. */
	size = ALIGN(struct_size(encoder, channels, encbus_channel_count(layout)),
		     __alignof__(struct encbus_motion));
	iio = iio_device_alloc(parent, size + layout->axes * sizeof(struct encbus_motion));
	if (!iio)
		return ERR_PTR(-ENOMEM);

	encoder = iio_priv(iio);
	encoder->iio = iio;
	encoder->layout = *layout;
	encoder->ops = ops;
	encoder->context = context;
	encoder->state = ENCBUS_STARTING;
	encbus_check_init(&encoder->check, &encoder->layout, (void *)encoder + size);
	mutex_init(&encoder->preset_lock);
	spin_lock_init(&encoder->lock);
	seqcount_spinlock_init(&encoder->seq, &encoder->lock);
	timer_setup(&encoder->age_timer, encbus_aged, 0);

	if (strscpy(encoder->name, name, sizeof(encoder->name)) < 0 ||
	    strscpy(encoder->label, label, sizeof(encoder->label)) < 0) {
		ret = -ENAMETOOLONG;
		goto err_free;
	}
	iio->name = encoder->name;
	iio->label = encoder->label;
	encbus_init_channels(encoder);

	ret = encbus_attach_buffer(iio);
	if (ret)
		goto err_free;

	mutex_lock(&encbus_encoders_lock);
	ret = encbus_register(encoder);
	mutex_unlock(&encbus_encoders_lock);
	if (ret)
		goto err_free;
	return encoder;

err_free:
	iio_device_free(iio);
	return ERR_PTR(ret);
}
EXPORT_SYMBOL_GPL(encbus_encoder_create);

void encbus_encoder_destroy(struct encbus_encoder *encoder)
{
	encbus_invalidate(encoder, ENCBUS_OFFLINE);
	timer_delete_sync(&encoder->age_timer);
	iio_device_unregister(encoder->iio);

	mutex_lock(&encbus_encoders_lock);
	list_del(&encoder->node);
	mutex_unlock(&encbus_encoders_lock);

	sysfs_put(encoder->state_node);
	iio_device_free(encoder->iio);
}
EXPORT_SYMBOL_GPL(encbus_encoder_destroy);

const char *encbus_encoder_device_name(const struct encbus_encoder *encoder)
{
	return dev_name(&encoder->iio->dev);
}
EXPORT_SYMBOL_GPL(encbus_encoder_device_name);

static int __init encbus_init(void)
{
	return encbus_feed_init();
}
module_init(encbus_init);

static void __exit encbus_exit(void)
{
	encbus_feed_exit();
}
module_exit(encbus_exit);

MODULE_DESCRIPTION("Fieldbus position encoders as IIO devices");
MODULE_LICENSE("GPL");

/* SPDX-License-Identifier: GPL-2.0-only */
/* The inside of an encoder, shared by the files of encbus-core. */
#ifndef ENCBUS_ENCODER_H
#define ENCBUS_ENCODER_H

#include <linux/iio/iio.h>
#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/seqlock.h>
#include <linux/spinlock.h>
#include <linux/timer.h>

#include "encbus.h"

#define ENCBUS_NAME_LEN		64

/* Positions, speeds and the cycle number */
#define ENCBUS_WORDS		(ENCBUS_QUANTITIES * ENCBUS_AXES + 1)

/* What a channel's address holds, beside enum encbus_quantity */
#define ENCBUS_CYCLE		ENCBUS_QUANTITIES

/**
 * struct encbus_encoder - an encoder; the private part of its IIO device
 * @iio: that device
 * @node: in the list of all encoders
 * @name: the profile
 * @label: the user's name
 * @layout: fixed
 * @ops: of the bus driver
 * @context: for @ops
 * @preset_lock: held for the length of a preset
 * @limits_enabled: bits of enum encbus_limit whose events are wanted
 * @lock: serialises the writers of all below. Readers of attributes never take
 *	it, so that none of them can hold up a bus.
 * @seq: gives those readers all from @state to @scale in one piece
 * @state: as last set; ENCBUS_OK holds only until @expires_ns
 * @doubt: why the checks withheld all or a part of the latest sample
 * @sample: the latest, while @state is ENCBUS_OK
 * @expires_ns: the end of its age limit, in CLOCK_BOOTTIME: axes move while the host sleeps
 * @scale: of positions and of speeds
 * @check: what every sample must pass
 * @state_node: the "state" attribute, once it exists
 * @age_timer: wakes those who poll that attribute when the sample expires
 * @buffered: the buffer is enabled. IIO's own test needs a mutex.
 * @scan: where a scan is put together
 * @ext_info: the attributes of position channels
 * @events: their limit switches
 * @channels: positions, speeds, cycle number and timestamp, in scan order
 */
struct encbus_encoder {
	struct iio_dev *iio;
	struct list_head node;
	char name[ENCBUS_NAME_LEN];
	char label[ENCBUS_NAME_LEN];
	struct encbus_layout layout;
	const struct encbus_ops *ops;
	void *context;
	struct mutex preset_lock;	/* one preset at a time */
	unsigned long limits_enabled;

	spinlock_t lock;		/* the writers of what follows */
	seqcount_spinlock_t seq;
	enum encbus_state state;
	enum encbus_doubt doubt;
	struct encbus_sample sample;
	s64 expires_ns;
	struct encbus_scale scale[ENCBUS_QUANTITIES];
	struct encbus_check check;
	struct kernfs_node *state_node;
	struct timer_list age_timer;
	bool buffered;
	u32 scan[ALIGN(ENCBUS_WORDS, 2) + 2] __aligned(8);

	struct iio_chan_spec_ext_info ext_info[4];
	struct iio_event_spec events[ENCBUS_LIMITS];
	struct iio_chan_spec channels[];
};

static inline unsigned int encbus_channel_count(const struct encbus_layout *layout)
{
	return layout->axes * (layout->speed ? 2 : 1) + 2;
}

static inline enum iio_event_direction encbus_limit_direction(enum encbus_limit limit)
{
	return limit == ENCBUS_UPPER ? IIO_EV_DIR_RISING : IIO_EV_DIR_FALLING;
}

/* What a channel reads in a sample. Returns whether it is valid. */
static inline bool encbus_channel_value(const struct iio_chan_spec *channel,
					const struct encbus_sample *sample, u32 *value)
{
	if (channel->address == ENCBUS_CYCLE) {
		*value = sample->cycle;
		return true;
	}
	if (channel->address == ENCBUS_POSITION) {
		*value = sample->position[channel->channel];
		return sample->valid & BIT(channel->channel);
	}
	*value = sample->speed[channel->channel];
	return sample->valid & ~sample->no_speed & BIT(channel->channel);
}

/* Returns the state. Only if that is ENCBUS_OK may @sample be used. */
enum encbus_state encbus_latest(struct encbus_encoder *encoder, struct encbus_sample *sample);

/* Why the core itself withholds a value now */
enum encbus_doubt encbus_present_doubt(struct encbus_encoder *encoder);

/* Give the IIO device its channels and attributes. */
void encbus_init_channels(struct encbus_encoder *encoder);

#endif

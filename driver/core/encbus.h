/* SPDX-License-Identifier: GPL-2.0-only */
/* An encoder as an IIO device: what a bus driver sees of encbus-core. */
#ifndef ENCBUS_CORE_H
#define ENCBUS_CORE_H

#include <linux/ktime.h>
#include <linux/types.h>

#include "check.h"

struct device;
struct encbus_encoder;

/**
 * struct encbus_ops - what the core asks of an encoder's driver
 * @preset: make an axis read @value counts here; sleeps until the device has
 *	taken it. Calls do not overlap. Only for a layout with @preset.
 */
struct encbus_ops {
	int (*preset)(void *context, unsigned int axis, s64 value);
};

/**
 * encbus_encoder_create() - register an encoder's IIO device
 * @parent: its parent device, or NULL
 * @name: the profile
 * @label: the user's name for it; a second encoder with the same gets -EEXIST
 * @layout: its channels, for good
 * @ops: may be called before this returns
 * @context: for @ops
 *
 * The strings and @layout are copied. The encoder is in ENCBUS_STARTING, with no
 * scale and no range.
 *
 * Return: the encoder, or an ERR_PTR().
 */
struct encbus_encoder *encbus_encoder_create(struct device *parent, const char *name,
					     const char *label,
					     const struct encbus_layout *layout,
					     const struct encbus_ops *ops, void *context);

/**
 * encbus_encoder_destroy() - remove an encoder
 * @encoder: no other call on it may be running or follow
 *
 * Waits for a preset under way, so make that fail first.
 */
void encbus_encoder_destroy(struct encbus_encoder *encoder);

/* The name of its IIO device, such as "iio:device0" */
const char *encbus_encoder_device_name(const struct encbus_encoder *encoder);

/* What its "state" attribute reads now */
enum encbus_state encbus_get_state(struct encbus_encoder *encoder);

/*
 * The calls below neither sleep nor allocate, and wait for no reader. They are
 * for process context, where a spinlock may be held.
 */

/**
 * encbus_push() - check a sample, and publish what passes
 * @encoder: the encoder
 * @sample: loses the valid bit of each position outside the range. With no valid
 *	axis left, the state becomes ENCBUS_FAULT and the buffer gets no scan;
 *	otherwise the state becomes ENCBUS_OK.
 * @max_age_ns: that long after its time, with no newer one, the sample reads
 *	ENODATA and the state becomes ENCBUS_OFFLINE. A sample that is so old
 *	already is not published at all.
 *
 * Return: ENCBUS_SOUND, or why all or a part of the sample was withheld. With
 * ENCBUS_UNPROVEN nothing was published, and the state is as it was.
 */
enum encbus_doubt encbus_push(struct encbus_encoder *encoder, struct encbus_sample *sample,
			      u64 max_age_ns);

/* Withdraw the sample. @state says why, and is not ENCBUS_OK. */
void encbus_invalidate(struct encbus_encoder *encoder, enum encbus_state state);

/* Set the scale of all positions, or of all speeds. One with a zero in it is unknown. */
void encbus_set_scale(struct encbus_encoder *encoder, enum encbus_quantity quantity,
		      struct encbus_scale scale);

/* Each axis has @count positions, from @lowest on. A @count of 0 is an unknown range. */
void encbus_set_range(struct encbus_encoder *encoder, s64 lowest, u64 count);

/* A doubt that encbus_push() has returned, in words for the user */
const char *encbus_explain(const struct encbus_encoder *encoder, enum encbus_doubt doubt);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* What all profiles share: a PROFIBUS slave as an encbus encoder. */
#ifndef PROFILES_ENCODER_H
#define PROFILES_ENCODER_H

#include <linux/completion.h>
#include <linux/mutex.h>

#include "../core/encbus.h"
#include "../profibus/device.h"

/**
 * struct dp_handshake - a wish that takes some cycles, such as a preset
 * @kind: the profile's own number for it; 0 while there is none
 * @axis: that it is about
 * @value: its argument, and its result
 * @step: for the profile to count with; 0 at the start
 */
struct dp_handshake {
	unsigned int kind;
	unsigned int axis;
	s64 value;
	unsigned int step;
};

/**
 * struct dp_encoder - part of each profile's own state, and the slave's driver data
 * @pdev: the slave
 * @core: its IIO device
 * @scale_stated: set before it is registered, if its scale does not come from its parameters
 * @sample: for the profile to fill in
 * @handshake: under way. It and all above belong to the bus's lock. The profile
 *	makes its outputs from it in every cycle, so that one which has ended, in
 *	whatever way, leaves nothing to be sent again.
 * @max_age_ns: of the latest inputs
 * @speed_warning: the text with which a withheld speed was last reported, or NULL
 * @handshake_lock: held by the one who waits for it
 * @done: wakes that one
 * @status: with this
 */
struct dp_encoder {
	struct profibus_device *pdev;
	struct encbus_encoder *core;
	bool scale_stated;
	struct encbus_sample sample;
	struct dp_handshake handshake;
	u64 max_age_ns;
	const char *speed_warning;

	struct mutex handshake_lock;	/* one at a time */
	struct completion done;
	int status;
};

static inline struct dp_encoder *dp_encoder_of(const struct profibus_device *pdev)
{
	return dev_get_drvdata(&pdev->dev);
}

/* Fail a probe for a spec that the profile cannot serve. */
static inline int dp_encoder_refuse(struct profibus_device *pdev, const char *why)
{
	pdev->refusal = why;
	return -EINVAL;
}

/* Whether the parameters have bits that the profile does not know. It then gets no scale. */
bool dp_encoder_prm_in_doubt(struct profibus_device *pdev);

/**
 * devm_dp_encoder_register() - give a slave its IIO device, from a probe
 * @encoder: zeroed, in device-managed memory; it is the context of @ops
 * @pdev: the slave
 * @layout: the channels
 * @ops: may be called before this returns
 *
 * Return: 0 or an error, for the probe to return.
 */
int devm_dp_encoder_register(struct dp_encoder *encoder, struct profibus_device *pdev,
			     const struct encbus_layout *layout, const struct encbus_ops *ops);

/**
 * dp_encoder_handshake() - start a handshake and sleep until it ends
 * @encoder: the encoder
 * @kind: not 0
 * @axis: for the profile
 * @value: the argument, and on success the result
 * @timeout_ms: what the device may take; some cycles are added
 *
 * Return: what the profile passes to dp_encoder_finish(); -EPERM if outputs are
 * not being sent, -ENODATA if the slave is not running, -EIO if either comes
 * about meanwhile, -ETIMEDOUT or -EINTR.
 */
int dp_encoder_handshake(struct dp_encoder *encoder, unsigned int kind, unsigned int axis,
			 s64 *value, unsigned int timeout_ms);

/* The rest is for a driver's callbacks, under the bus's lock. */

/* The changed() callback, or part of it: follows the slave out of data exchange. */
void dp_encoder_changed(struct profibus_device *pdev);

/*
 * Publish @encoder->sample with these inputs' time and cycle, unless they are suspect. A
 * position outside the range loses its valid bit.
 */
void dp_encoder_publish(struct dp_encoder *encoder, const struct dp_inputs *inputs);

/* Publish nothing, withdraw what was, and say why. */
void dp_encoder_withhold(struct dp_encoder *encoder, enum encbus_state state, const char *why);

/* End the handshake, if there is one. */
void dp_encoder_finish(struct dp_encoder *encoder, int status);

#endif

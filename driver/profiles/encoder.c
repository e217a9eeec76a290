// SPDX-License-Identifier: GPL-2.0-only
#include "encoder.h"
#include "prm-codec.h"

/* The time-out of a handshake grows by so many age limits, of three cycles each. */
#define HANDSHAKE_AGES	4

static void dp_encoder_unregister(void *core)
{
	encbus_encoder_destroy(core);
}

bool dp_encoder_prm_in_doubt(struct profibus_device *pdev)
{
	return !profibus_option(pdev, PRM_OPTION_TRUST, 0) && prm_unknown_octet(&pdev->slave.spec);
}
EXPORT_SYMBOL_GPL(dp_encoder_prm_in_doubt);

int devm_dp_encoder_register(struct dp_encoder *encoder, struct profibus_device *pdev,
			     const struct encbus_layout *layout, const struct encbus_ops *ops)
{
	const struct profibus_spec *spec = &pdev->slave.spec;
	struct encbus_layout offered = *layout;
	struct encbus_encoder *core;

	offered.no_scale = dp_encoder_prm_in_doubt(pdev) && !encoder->scale_stated;
	profibus_lock(pdev);
	prm_mark_idle(&pdev->slave.spec);
	profibus_unlock(pdev);

	encoder->pdev = pdev;
	mutex_init(&encoder->handshake_lock);
	init_completion(&encoder->done);
	dev_set_drvdata(&pdev->dev, encoder);

	core = encbus_encoder_create(&pdev->dev, spec->profile, spec->label, &offered, ops,
				     encoder);
	if (PTR_ERR_OR_ZERO(core) == -EEXIST)
		pdev->refusal = "another encoder has that name";
	if (IS_ERR(core))
		return PTR_ERR(core);

	encoder->core = core;
	return devm_add_action_or_reset(&pdev->dev, dp_encoder_unregister, core);
}
EXPORT_SYMBOL_GPL(devm_dp_encoder_register);

void dp_encoder_finish(struct dp_encoder *encoder, int status)
{
	if (!encoder->handshake.kind)
		return;
	encoder->handshake.kind = 0;
	encoder->status = status;
	complete(&encoder->done);
}
EXPORT_SYMBOL_GPL(dp_encoder_finish);

static int dp_encoder_begin(struct dp_encoder *encoder, const struct dp_handshake *handshake,
			    unsigned long *timeout)
{
	struct profibus_device *pdev = encoder->pdev;
	int ret = 0;

	profibus_lock(pdev);
	if (!profibus_has_outputs(pdev)) {
		ret = -EPERM;
	} else if (profibus_state(pdev) != PROFIBUS_SLAVE_STATE_RUNNING) {
		ret = -ENODATA;
	} else {
		reinit_completion(&encoder->done);
		encoder->handshake = *handshake;
		*timeout += nsecs_to_jiffies(HANDSHAKE_AGES * encoder->max_age_ns);
	}
	profibus_unlock(pdev);
	return ret;
}

int dp_encoder_handshake(struct dp_encoder *encoder, unsigned int kind, unsigned int axis,
			 s64 *value, unsigned int timeout_ms)
{
	const struct dp_handshake handshake = { .kind = kind, .axis = axis, .value = *value };
	unsigned long timeout = msecs_to_jiffies(timeout_ms);
	long left;
	int ret;

	if (mutex_lock_interruptible(&encoder->handshake_lock))
		return -EINTR;

	ret = dp_encoder_begin(encoder, &handshake, &timeout);
	if (!ret) {
		left = wait_for_completion_interruptible_timeout(&encoder->done, timeout);

		profibus_lock(encoder->pdev);
		dp_encoder_finish(encoder, left ? -EINTR : -ETIMEDOUT);
		ret = encoder->status;
		*value = encoder->handshake.value;
		profibus_unlock(encoder->pdev);
	}

	mutex_unlock(&encoder->handshake_lock);
	return ret;
}
EXPORT_SYMBOL_GPL(dp_encoder_handshake);

void dp_encoder_changed(struct profibus_device *pdev)
{
	static const enum encbus_state states[] = {
		[PROFIBUS_SLAVE_STATE_STOPPED] = ENCBUS_OFFLINE,
		[PROFIBUS_SLAVE_STATE_OFFLINE] = ENCBUS_OFFLINE,
		[PROFIBUS_SLAVE_STATE_STARTING] = ENCBUS_STARTING,
		[PROFIBUS_SLAVE_STATE_FAULT] = ENCBUS_FAULT,
	};
	enum profibus_slave_state state = profibus_state(pdev);
	struct dp_encoder *encoder = dp_encoder_of(pdev);

	if (state != PROFIBUS_SLAVE_STATE_RUNNING || !profibus_has_outputs(pdev))
		dp_encoder_finish(encoder, -EIO);
	if (state == PROFIBUS_SLAVE_STATE_RUNNING)
		return;

	encbus_invalidate(encoder->core, states[state]);
	/* What a device that has gone last said of itself is no longer news. */
	if (states[state] == ENCBUS_OFFLINE) {
		profibus_set_problem(pdev, "");
		profibus_set_warning(pdev, "");
	}
}
EXPORT_SYMBOL_GPL(dp_encoder_changed);

/* The slave has room for one warning, and what the device itself warns of comes first. */
static void dp_encoder_warn_of_speed(struct dp_encoder *encoder, const char *text)
{
	struct profibus_device *pdev = encoder->pdev;

	if (pdev->warning[0] && strcmp(pdev->warning, encoder->speed_warning ?: ""))
		return;
	profibus_set_warning(pdev, text ?: "");
	encoder->speed_warning = text;
}

void dp_encoder_publish(struct dp_encoder *encoder, const struct dp_inputs *inputs)
{
	struct encbus_sample *sample = &encoder->sample;
	struct profibus_device *pdev = encoder->pdev;
	enum encbus_doubt doubt;

	encoder->max_age_ns = inputs->max_age_ns;
	if (inputs->suspect)
		return;

	sample->time_ns = inputs->time_ns;
	sample->cycle = inputs->cycle;
	sample->shifting = encoder->handshake.kind;
	doubt = encbus_push(encoder->core, sample, inputs->max_age_ns);

	if (pdev->starting || doubt == ENCBUS_UNPROVEN)
		profibus_set_starting(pdev, doubt == ENCBUS_UNPROVEN);
	if (!sample->valid)
		profibus_set_problem(pdev, encbus_explain(encoder->core, doubt));
	else if (pdev->problem[0])
		profibus_set_problem(pdev, "");

	if (doubt == ENCBUS_SPEED_OVERFLOW || doubt == ENCBUS_SPEED_CONTRADICTED)
		dp_encoder_warn_of_speed(encoder, encbus_explain(encoder->core, doubt));
	else if (encoder->speed_warning)
		dp_encoder_warn_of_speed(encoder, NULL);
}
EXPORT_SYMBOL_GPL(dp_encoder_publish);

void dp_encoder_withhold(struct dp_encoder *encoder, enum encbus_state state, const char *why)
{
	encoder->sample.valid = 0;
	encbus_invalidate(encoder->core, state);
	profibus_set_starting(encoder->pdev, state == ENCBUS_STARTING);
	profibus_set_problem(encoder->pdev, why);
}
EXPORT_SYMBOL_GPL(dp_encoder_withhold);

MODULE_DESCRIPTION("What the PROFIBUS encoder profiles share");
MODULE_LICENSE("GPL");

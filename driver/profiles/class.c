// SPDX-License-Identifier: GPL-2.0-only
/* Any vendor's encoder of profile 3.062, class 1 or class 2. */
#include "class-codec.h"
#include "encoder.h"
#include "prm-codec.h"

#define CLASS_PRESET		1
#define PRESET_TIMEOUT_MS	1000

/**
 * struct class_encoder - an encoder; all of it belongs to the bus's lock
 * @encoder: the shared part
 * @setup: what it is
 * @preset: valid once the handshake's step is not 0
 * @problem: why the latest diagnosis forbids a position, or ""
 */
struct class_encoder {
	struct dp_encoder encoder;
	struct class_setup setup;
	struct class_preset preset;
	const char *problem;
};

static struct class_encoder *class_of(struct dp_encoder *encoder)
{
	return container_of(encoder, struct class_encoder, encoder);
}

static void class_describe(struct class_encoder *class)
{
	encbus_set_scale(class->encoder.core, ENCBUS_POSITION, class_scale(&class->setup));
	encbus_set_range(class->encoder.core, 0, class->setup.range);
}

static void class_diagnosis(struct profibus_device *pdev, const u8 *bytes, size_t len)
{
	struct class_encoder *class = class_of(dp_encoder_of(pdev));
	struct class_diag diag = class_read_diag(bytes, len);

	class->problem = class_alarm_text(diag.alarms);
	if (!diag.alarms && profibus_diag_is_configured(bytes)) {
		class->problem = class_check_diag(&class->setup, &diag);
		class_describe(class);
	}

	profibus_set_alarmed(pdev, diag.alarms);
	profibus_set_warning(pdev, class_warning_text(diag.warnings));
	if (*class->problem)
		dp_encoder_withhold(&class->encoder, ENCBUS_FAULT, class->problem);
	else if (profibus_state(pdev) != PROFIBUS_SLAVE_STATE_RUNNING)
		profibus_set_problem(pdev, "");
}

static void class_outputs(struct profibus_device *pdev, u8 *outputs, u32 cycle)
{
	struct class_encoder *class = class_of(dp_encoder_of(pdev));
	struct dp_handshake *handshake = &class->encoder.handshake;

	if (handshake->kind && !handshake->step) {
		class->preset = (struct class_preset){ .value = handshake->value };
		handshake->step = 1;
	}
	if (class->setup.has_preset)
		class_put_outputs(&class->setup, handshake->kind ? &class->preset : NULL, outputs);
}

static void class_inputs(struct profibus_device *pdev, const struct dp_inputs *inputs)
{
	struct dp_encoder *encoder = dp_encoder_of(pdev);
	struct class_encoder *class = class_of(encoder);
	u32 position = class_position(&class->setup, inputs->data);

	if (*class->problem) {
		dp_encoder_withhold(encoder, ENCBUS_FAULT, class->problem);
	} else {
		encoder->sample.position[0] = position;
		encoder->sample.valid = 1;
		dp_encoder_publish(encoder, inputs);
	}
	if (!encoder->sample.valid) {
		dp_encoder_finish(encoder,
				  class->preset.step == CLASS_PRESET_WATCH ? -ENODATA : -EIO);
		return;
	}

	if (!encoder->handshake.kind || !encoder->handshake.step || inputs->suspect)
		return;
	class_preset_advance(&class->setup, &class->preset, position, inputs->cycle,
			     inputs->time_ns);
	/* The diagnosis has the new offset, and the encoder does not announce that. */
	if (class->preset.step == CLASS_PRESET_DROP)
		profibus_refresh_diag(pdev);
	if (class->preset.step == CLASS_PRESET_DONE)
		dp_encoder_finish(encoder, 0);
}

static int class_preset(void *context, unsigned int axis, s64 value)
{
	struct class_encoder *class = class_of(context);
	bool fits;

	profibus_lock(class->encoder.pdev);
	fits = class_preset_fits(&class->setup, value);
	profibus_unlock(class->encoder.pdev);
	if (!fits)
		return -ERANGE;
	return dp_encoder_handshake(&class->encoder, CLASS_PRESET, axis, &value, PRESET_TIMEOUT_MS);
}

static const struct encbus_ops class_ops = {
	.preset = class_preset,
};

static void class_settle_doubt(struct class_encoder *class, struct profibus_device *pdev)
{
	u32 steps = profibus_option(pdev, PRM_OPTION_STEPS, 0);
	u32 range = profibus_option(pdev, PRM_OPTION_RANGE, 0);

	if (!dp_encoder_prm_in_doubt(pdev) && !steps)
		return;
	class_state_scale(&class->setup, steps, range);
	class->encoder.scale_stated = steps;
}

static int class_probe(struct profibus_device *pdev)
{
	struct encbus_layout layout = { .axes = 1, .linear = profibus_option(pdev, "linear", 0) };
	struct class_encoder *class;
	const char *why;
	int ret;

	class = devm_kzalloc(&pdev->dev, sizeof(*class), GFP_KERNEL);
	if (!class)
		return -ENOMEM;

	why = class_read_setup(&class->setup, &pdev->slave.spec, layout.linear);
	if (why)
		return dp_encoder_refuse(pdev, why);
	class_settle_doubt(class, pdev);
	class->problem = "";
	layout.preset = class->setup.has_preset;
	layout.reasons = class_reasons;

	ret = devm_dp_encoder_register(&class->encoder, pdev, &layout, &class_ops);
	if (ret)
		return ret;
	class_describe(class);
	return 0;
}

static const char *const class_profiles[] = { "class1", "class2", NULL };

static struct profibus_driver class_driver = {
	.driver.name = "encbus-class",
	.profiles = class_profiles,
	.probe = class_probe,
	.changed = dp_encoder_changed,
	.diagnosis = class_diagnosis,
	.inputs = class_inputs,
	.outputs = class_outputs,
};
module_profibus_driver(class_driver);

MODULE_ALIAS_PROFIBUS("class1");
MODULE_ALIAS_PROFIBUS("class2");
MODULE_DESCRIPTION("PROFIBUS encoders of class 1 and class 2");
MODULE_LICENSE("GPL");

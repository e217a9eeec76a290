// SPDX-License-Identifier: GPL-2.0-only
/* Gefran MK4-P and IK4-P magnetostrictive transducers. */
#include "encoder.h"
#include "gefran-codec.h"

#define HANDSHAKE_PRESET	1
#define PRESET_TIMEOUT_MS	1000

/**
 * struct gefran_encoder - a transducer; all of it belongs to the bus's lock
 * @encoder: the shared part
 * @setup: what it is
 * @preset: valid once the handshake's step is not 0
 * @problem: why the latest diagnosis forbids a position, or ""
 * @warned: the slave's warning is about a magnet
 */
struct gefran_encoder {
	struct dp_encoder encoder;
	struct gefran_setup setup;
	struct gefran_preset preset;
	const char *problem;
	bool warned;
};

static struct gefran_encoder *gefran_of(const struct profibus_device *pdev)
{
	return container_of(dp_encoder_of(pdev), struct gefran_encoder, encoder);
}

static void gefran_diagnosis(struct profibus_device *pdev, const u8 *diag, size_t len)
{
	struct gefran_encoder *gefran = gefran_of(pdev);
	s32 lowest;
	u32 count = gefran_range(&gefran->setup, diag, len, &lowest);

	encbus_set_range(gefran->encoder.core, lowest, count);
	gefran->problem = profibus_diag_is_configured(diag) ?
			  gefran_check_diag(&gefran->setup, diag, len) : "";
	if (*gefran->problem)
		dp_encoder_withhold(&gefran->encoder, ENCBUS_FAULT, gefran->problem);
}

static void gefran_outputs(struct profibus_device *pdev, u8 *outputs, u32 cycle)
{
	struct gefran_encoder *gefran = gefran_of(pdev);
	struct dp_handshake *handshake = &gefran->encoder.handshake;

	if (handshake->kind && !handshake->step++)
		gefran->preset = (struct gefran_preset){
			.axis = handshake->axis,
			.value = handshake->value,
		};
	gefran_put_outputs(&gefran->setup, handshake->kind ? &gefran->preset : NULL, outputs);
}

/* Under the single-magnet policy the others go on, and this is all that tells of it. */
static void gefran_warn(struct gefran_encoder *gefran, const char *why)
{
	u32 valid = gefran->encoder.sample.valid;
	char text[PROFIBUS_NOTE_SIZE];
	int len;

	if (!*why || !valid) {
		if (gefran->warned)
			profibus_set_warning(gefran->encoder.pdev, "");
		gefran->warned = false;
		return;
	}
	gefran->warned = true;
	len = scnprintf(text, sizeof(text), "no position for magnet");
	for (unsigned int axis = 0; axis < gefran->setup.magnets; axis++)
		if (!(valid & BIT(axis)))
			len += scnprintf(text + len, sizeof(text) - len, " %u,", axis + 1);
	scnprintf(text + len - 1, sizeof(text) - len + 1, "; %s", why);
	profibus_set_warning(gefran->encoder.pdev, text);
}

static void gefran_inputs(struct profibus_device *pdev, const struct dp_inputs *inputs)
{
	struct gefran_encoder *gefran = gefran_of(pdev);
	struct dp_encoder *encoder = &gefran->encoder;
	const char *why = gefran_decode(&gefran->setup, inputs->data, &encoder->sample);
	int status;

	if (*gefran->problem || !encoder->sample.valid)
		dp_encoder_withhold(encoder, ENCBUS_FAULT,
				    *gefran->problem ? gefran->problem : why);
	else
		dp_encoder_publish(encoder, inputs);
	gefran_warn(gefran, why);

	if (!encoder->handshake.kind || !encoder->handshake.step || inputs->suspect)
		return;
	/* A sample that was withheld has not been given these. */
	encoder->sample.time_ns = inputs->time_ns;
	encoder->sample.cycle = inputs->cycle;
	status = gefran_preset_advance(&gefran->setup, &gefran->preset, &encoder->sample);
	if (status != -EINPROGRESS)
		dp_encoder_finish(encoder, status);
	else if (gefran->preset.step == GEFRAN_PRESET_DROP)
		/* It has the new offset. */
		profibus_refresh_diag(pdev);
}

static int gefran_preset(void *context, unsigned int axis, s64 value)
{
	if (!gefran_preset_fits(value))
		return -ERANGE;
	return dp_encoder_handshake(context, HANDSHAKE_PRESET, axis, &value, PRESET_TIMEOUT_MS);
}

static const struct encbus_ops gefran_ops = {
	.preset = gefran_preset,
};

static int gefran_probe(struct profibus_device *pdev)
{
	struct gefran_encoder *gefran;
	struct encbus_layout layout;
	const char *why;
	int ret;

	gefran = devm_kzalloc(&pdev->dev, sizeof(*gefran), GFP_KERNEL);
	if (!gefran)
		return -ENOMEM;

	why = gefran_read_setup(&gefran->setup, &pdev->slave.spec);
	if (why)
		return dp_encoder_refuse(pdev, why);
	gefran->problem = "";
	layout = gefran_layout(&gefran->setup);

	ret = devm_dp_encoder_register(&gefran->encoder, pdev, &layout, &gefran_ops);
	if (ret)
		return ret;
	for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++)
		encbus_set_scale(gefran->encoder.core, quantity,
				 gefran_scale(&gefran->setup, quantity));
	return 0;
}

static const char *const gefran_profiles[] = { "gefran", NULL };

static struct profibus_driver gefran_driver = {
	.driver.name = "encbus-gefran",
	.profiles = gefran_profiles,
	.probe = gefran_probe,
	.changed = dp_encoder_changed,
	.diagnosis = gefran_diagnosis,
	.inputs = gefran_inputs,
	.outputs = gefran_outputs,
};
module_profibus_driver(gefran_driver);

MODULE_ALIAS_PROFIBUS("gefran");
MODULE_DESCRIPTION("Gefran MK4-P and IK4-P transducers on PROFIBUS");
MODULE_LICENSE("GPL");

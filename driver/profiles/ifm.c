// SPDX-License-Identifier: GPL-2.0-only
/* ifm RM30xx and RN30xx encoders in the vendor's classes, ifm 2.1 and ifm 2.2. */
#include "encoder.h"
#include "ifm-codec.h"

#define COMMAND_TIMEOUT_MS	1000

/**
 * struct ifm_encoder - an encoder; all of it belongs to the bus's lock
 * @encoder: the shared part; a handshake's kind is its command's bit
 * @setup: what it is
 * @teach: what the set-up mode has done to it
 * @command: valid once the handshake's step is not 0
 * @refusal: why the latest teach command failed, or NULL
 * @problem: why the latest diagnosis forbids a position, or ""
 */
struct ifm_encoder {
	struct dp_encoder encoder;
	struct ifm_setup setup;
	struct ifm_teach teach;
	struct ifm_command command;
	const char *refusal;
	const char *problem;
};

static struct ifm_encoder *ifm_of(struct dp_encoder *encoder)
{
	return container_of(encoder, struct ifm_encoder, encoder);
}

static void ifm_describe(struct ifm_encoder *ifm)
{
	for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++)
		encbus_set_scale(ifm->encoder.core, quantity,
				 ifm_scale(&ifm->setup, &ifm->teach, quantity));
	encbus_set_range(ifm->encoder.core, 0, ifm_range(&ifm->setup, &ifm->teach));
}

static void ifm_changed(struct profibus_device *pdev)
{
	struct ifm_encoder *ifm = ifm_of(dp_encoder_of(pdev));

	dp_encoder_changed(pdev);
	if (profibus_state(pdev) == PROFIBUS_SLAVE_STATE_RUNNING || !ifm->setup.setup_mode)
		return;

	/* Another encoder may come back, or this one with the answer to a command still in it. */
	ifm->teach = (struct ifm_teach){
		.sent = ifm->teach.unsettled ? IFM_DIRECTION : ifm->teach.sent,
		.known_total = ifm->teach.known_total,
	};
	ifm_describe(ifm);
}

static void ifm_diagnosis(struct profibus_device *pdev, const u8 *bytes, size_t len)
{
	struct ifm_encoder *ifm = ifm_of(dp_encoder_of(pdev));
	struct class_diag diag = class_read_diag(bytes, len);

	ifm->problem = class_alarm_text(diag.alarms);
	if (!diag.alarms && profibus_diag_is_configured(bytes)) {
		ifm->problem = ifm_check_diag(&ifm->setup, &diag);
		ifm_describe(ifm);
	}

	profibus_set_alarmed(pdev, diag.alarms);
	profibus_set_warning(pdev, diag.warnings ? class_warning_text(diag.warnings) :
						   ifm_warning(&ifm->setup, &ifm->teach));
	if (*ifm->problem)
		dp_encoder_withhold(&ifm->encoder, ENCBUS_FAULT, ifm->problem);
	else if (profibus_state(pdev) != PROFIBUS_SLAVE_STATE_RUNNING)
		profibus_set_problem(pdev, "");
}

static void ifm_outputs(struct profibus_device *pdev, u8 *outputs, u32 cycle)
{
	struct ifm_encoder *ifm = ifm_of(dp_encoder_of(pdev));
	struct dp_handshake *handshake = &ifm->encoder.handshake;

	if (handshake->kind && !handshake->step++)
		ifm->command = (struct ifm_command){
			.bit = handshake->kind,
			.value = handshake->value,
		};
	ifm_put_outputs(&ifm->teach, handshake->kind ? &ifm->command : NULL, outputs);
}

static void ifm_finish(struct ifm_encoder *ifm, int status, const char *why)
{
	if (!ifm->encoder.handshake.kind)
		return;
	if (ifm->encoder.handshake.kind != IFM_PRESET)
		ifm->refusal = why;
	ifm->encoder.handshake.value = ifm->command.value;
	dp_encoder_finish(&ifm->encoder, status);
}

static void ifm_inputs(struct profibus_device *pdev, const struct dp_inputs *inputs)
{
	struct dp_encoder *encoder = dp_encoder_of(pdev);
	struct ifm_encoder *ifm = ifm_of(encoder);
	const char *why = ifm->problem;
	enum encbus_state state;
	int status;

	/* Only the outputs tell the answer to a change of direction from a position. */
	if (!*why && ifm->setup.setup_mode && profibus_params(pdev)->listen)
		why = "in the set-up mode, a listener cannot tell positions from answers";
	if (*why) {
		dp_encoder_withhold(encoder, ENCBUS_FAULT, why);
		ifm_finish(ifm, encoder->handshake.step && ifm->command.step ? -EIO : -ENODATA,
			   "the encoder has a fault");
		return;
	}

	encoder->max_age_ns = inputs->max_age_ns;
	if (inputs->suspect)
		return;

	ifm_follow(&ifm->setup, &ifm->teach, inputs->data, inputs->time_ns);
	state = ifm_decode(&ifm->setup, &ifm->teach, inputs->data, &encoder->sample, &why);
	if (state == ENCBUS_OK) {
		dp_encoder_publish(encoder, inputs);
		if (ifm->setup.setup_mode)
			ifm->teach.known_total = ifm_total(&ifm->setup, &ifm->teach) ?:
						 ifm->teach.known_total;
	} else {
		dp_encoder_withhold(encoder, state, why);
	}

	if (encoder->handshake.kind && encoder->handshake.step) {
		enum ifm_command_step before = ifm->command.step;

		status = ifm_command_advance(&ifm->setup, &ifm->teach, &ifm->command, inputs->data,
					     inputs->time_ns);
		if (status != -EINPROGRESS)
			ifm_finish(ifm, status, ifm->command.why);
		else if (before == IFM_COMMAND_RAISE && ifm->command.step == IFM_COMMAND_DROP)
			/* It has the new offset, direction or range. */
			profibus_refresh_diag(pdev);
	}

	/* A teach changes the scale only between positions. */
	if (state != ENCBUS_OK)
		ifm_describe(ifm);
}

static int ifm_preset(void *context, unsigned int axis, s64 value)
{
	if (value < 0 || value >= IFM_MAX_RANGE)
		return -ERANGE;
	return dp_encoder_handshake(context, IFM_PRESET, axis, &value, COMMAND_TIMEOUT_MS);
}

static const struct encbus_ops ifm_ops = {
	.preset = ifm_preset,
};

static const char *ifm_explain(int error)
{
	switch (error) {
	case -EPERM:
		return "its bus is not in Operate, or only listens";
	case -ENODATA:
		return "the encoder is not in data exchange";
	case -EIO:
		return "the encoder was lost meanwhile, and may have taken the command";
	case -ETIMEDOUT:
		return "the encoder did not acknowledge the command in time";
	default:
		return NULL;
	}
}

static int ifm_teach(struct ifm_encoder *ifm, u32 bit, s64 *value, const char **why)
{
	struct profibus_device *pdev = ifm->encoder.pdev;
	unsigned int timeout_ms;
	int ret;

	/* On a slow bus this takes more cycles than a preset: the bit is held, then it settles. */
	profibus_lock(pdev);
	timeout_ms = COMMAND_TIMEOUT_MS + div_u64(ifm->encoder.max_age_ns, NSEC_PER_MSEC);
	ifm->refusal = NULL;
	profibus_unlock(pdev);

	ret = dp_encoder_handshake(&ifm->encoder, bit, 0, value, timeout_ms);

	profibus_lock(pdev);
	*why = ifm->refusal ?: ifm_explain(ret);
	profibus_unlock(pdev);
	return ret;
}

static int ifm_command(struct profibus_device *pdev, const char *name, s64 *value, const char **why)
{
	static const struct {
		const char *name;
		u32 bit;
		u32 least;
		u32 most;
	} commands[] = {
		{ IFM_COMMAND_DIRECTION, IFM_DIRECTION, 0, 1 },
		{ IFM_COMMAND_START, IFM_TEACH_START, 0, 0 },
		{ IFM_COMMAND_STOP, IFM_TEACH_STOP, 1, IFM_VALUE },
	};
	struct ifm_encoder *ifm = ifm_of(dp_encoder_of(pdev));

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (strcmp(name, commands[i].name))
			continue;
		if (!ifm->setup.setup_mode) {
			*why = "the encoder is not configured for the set-up mode";
			return -EINVAL;
		}
		if (*value < commands[i].least || *value > commands[i].most) {
			*why = "the value is out of range";
			return -ERANGE;
		}
		return ifm_teach(ifm, commands[i].bit, value, why);
	}
	return -EOPNOTSUPP;
}

static int ifm_probe(struct profibus_device *pdev)
{
	struct encbus_layout layout;
	struct ifm_encoder *ifm;
	struct ifm_setup *setup;
	const char *why;
	int ret;

	ifm = devm_kzalloc(&pdev->dev, sizeof(*ifm), GFP_KERNEL);
	if (!ifm)
		return -ENOMEM;

	setup = &ifm->setup;
	why = ifm_read_setup(setup, &pdev->slave.spec);
	if (why)
		return dp_encoder_refuse(pdev, why);
	setup->speed_unsigned = profibus_option(pdev, IFM_OPTION_UNSIGNED, 0);
	setup->speed_unscaled = profibus_option(pdev, IFM_OPTION_UNSCALED, 0);
	setup->physical_steps = profibus_option(pdev, IFM_OPTION_STEPS, 0);
	setup->physical_turns = profibus_option(pdev, IFM_OPTION_TURNS, 0);
	setup->turns_given = setup->physical_turns;
	ifm->problem = "";

	layout = ifm_layout(setup);
	ret = devm_dp_encoder_register(&ifm->encoder, pdev, &layout, &ifm_ops);
	if (ret)
		return ret;
	ifm_describe(ifm);
	return 0;
}

static const char *const ifm_profiles[] = { "ifm-2.1", "ifm-2.2", NULL };

static struct profibus_driver ifm_driver = {
	.driver.name = "encbus-ifm",
	.profiles = ifm_profiles,
	.probe = ifm_probe,
	.command = ifm_command,
	.changed = ifm_changed,
	.diagnosis = ifm_diagnosis,
	.inputs = ifm_inputs,
	.outputs = ifm_outputs,
};
module_profibus_driver(ifm_driver);

MODULE_ALIAS_PROFIBUS("ifm-2.1");
MODULE_ALIAS_PROFIBUS("ifm-2.2");
MODULE_DESCRIPTION("ifm RM30xx and RN30xx encoders on PROFIBUS");
MODULE_LICENSE("GPL");

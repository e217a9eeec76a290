// SPDX-License-Identifier: GPL-2.0-only
/* Rotary encoders with PROFIdrive's telegram 81, such as POSITAL's, with or without a clock. */
#include <linux/devm-helpers.h>

#include "encoder.h"
#include "profidrive-codec.h"

#define P_PRESET_VALUE		65000

#define HANDSHAKE_TIMEOUT_MS	2000

/* How long after its start an encoder may lack a position, before that is a fault */
#define GRACE_MS		2000
#define GRACE_PASSES		4

#define FORMAT_RETRY_MS		100
#define FORMAT_TRIES		10

#define RECORD_SIZE		32

/**
 * struct profidrive_run - what is forgotten when the slave leaves data exchange
 * @active: it is in data exchange
 * @has_format: @format may be used
 * @format: of its position words
 * @format_tries: that have brought no valid P979
 * @clocked: it follows a clock, so its sign of life counts
 * @t_mapc: 1 without a clock
 * @pacer: our sign of life
 * @monitor: its own
 * @exchanges: stand in for the cycles, without a clock
 * @claims_control: it has asked us to
 * @operating: it gets our outputs
 * @grace_ns: until when it is starting; 0 before its first inputs, or its first in Operate
 * @was_valid: it has had a position since then
 * @error: the code that @error_text is for
 * @error_text: "" before the first
 * @automatic: the acknowledge that the option "auto-ack" makes
 */
struct profidrive_run {
	bool active;
	bool has_format;
	struct profidrive_format format;
	unsigned int format_tries;
	bool clocked;
	u32 t_mapc;
	struct profidrive_pacer pacer;
	struct profidrive_monitor monitor;
	u32 exchanges;
	bool claims_control;
	bool operating;
	s64 grace_ns;
	bool was_valid;
	u32 error;
	char error_text[PROFIBUS_NOTE_SIZE];
	struct profidrive_pulse automatic;
};

/**
 * struct profidrive - an encoder
 * @encoder: the shared part
 * @setup: what it is
 * @run: of this time in data exchange
 * @starts: tells one such time from the next
 * @format_problem: why P979 gives no format, or NULL
 * @pulse: valid once the handshake's step is not 0
 * @parked: by the user. It outlasts a loss, since a parked encoder may be taken off.
 *	This and all above belong to the bus's lock.
 * @auto_ack: the option
 * @reference: of the latest parameter request
 * @format_work: reads P979
 * @preset_lock: held from the write of a preset's value to the end of its handshake
 */
struct profidrive {
	struct dp_encoder encoder;
	struct profidrive_setup setup;
	struct profidrive_run run;
	unsigned int starts;
	const char *format_problem;
	struct profidrive_pulse pulse;
	bool parked;

	bool auto_ack;
	atomic_t reference;
	struct delayed_work format_work;
	struct mutex preset_lock;	/* see above */
};

static struct profidrive *profidrive_of(struct dp_encoder *encoder)
{
	return container_of(encoder, struct profidrive, encoder);
}

static void profidrive_describe(struct profidrive *drive)
{
	encbus_set_scale(drive->encoder.core, ENCBUS_POSITION,
			 (struct encbus_scale){ .num = 1, .den = drive->setup.steps });
	encbus_set_range(drive->encoder.core, 0, drive->run.format.range);
}

/* @answer points into @data. Returns -EOPNOTSUPP if the device has no parameter access. */
static int profidrive_access(struct profidrive *drive, struct profidrive_access *access,
			     u8 data[RECORD_SIZE], struct profidrive_answer *answer)
{
	size_t size = profidrive_answer_size(access->values ? 0 : access->count * sizeof(u32));
	u8 code;
	int ret;

	access->reference = 1 + (unsigned int)atomic_inc_return(&drive->reference) % U8_MAX;
	for (int slot = PROFIDRIVE_USUAL_SLOT; slot >= 0; slot--) {
		ret = profibus_call_record(drive->encoder.pdev, slot, PROFIDRIVE_RECORD, data,
					   profidrive_put_request(access, data), size, &code);
		if (ret >= 0)
			return profidrive_get_answer(access, data, ret, answer);
		if (code != DPV1_INVALID_SLOT && code != DPV1_INVALID_INDEX &&
		    code != DPV1_NOT_SUPPORTED)
			return ret;
	}
	return -EOPNOTSUPP;
}

static void profidrive_use_given_format(struct profidrive *drive)
{
	drive->run.format = profidrive_given_format(&drive->setup);
	drive->run.has_format = true;
	drive->format_problem = NULL;
	profidrive_describe(drive);
}

static void profidrive_take_sensor(struct profidrive *drive, int status,
				   const struct profidrive_answer *answer)
{
	struct profidrive_run *run = &drive->run;

	if (!status && profidrive_is_sensor_format(answer)) {
		drive->format_problem = profidrive_take_format(&drive->setup, answer, &run->format);
		run->has_format = !drive->format_problem;
		profidrive_describe(drive);
	} else if (status == -EOPNOTSUPP || status == -EMSGSIZE ||
		   ((!status || status == -EREMOTEIO) && ++run->format_tries == FORMAT_TRIES)) {
		profidrive_use_given_format(drive);
		profibus_set_warning(drive->encoder.pdev, "P979, the sensor format, cannot be read");
	} else {
		queue_delayed_work(system_unbound_wq, &drive->format_work,
				   msecs_to_jiffies(FORMAT_RETRY_MS));
	}
}

/* At every start, since the device may have been replaced */
static void profidrive_read_format(struct work_struct *work)
{
	struct profidrive *drive = container_of(work, struct profidrive, format_work.work);
	struct profidrive_access access = {
		.number = PROFIDRIVE_P_SENSOR,
		.count = PROFIDRIVE_SENSOR_ENTRIES,
	};
	struct profibus_device *pdev = drive->encoder.pdev;
	struct profidrive_answer answer;
	u8 data[RECORD_SIZE];
	unsigned int starts;
	int ret;

	profibus_lock(pdev);
	starts = drive->starts;
	profibus_unlock(pdev);

	ret = profidrive_access(drive, &access, data, &answer);

	profibus_lock(pdev);
	if (ret == -ETIMEDOUT || ret == -EPROTO || ret == -EBUSY)
		drive->format_problem = "it gives no proper answer for P979, the sensor format";
	if (drive->run.active && !drive->run.has_format && starts == drive->starts)
		profidrive_take_sensor(drive, ret, &answer);
	profibus_unlock(pdev);
}

static void profidrive_start(struct profidrive *drive)
{
	struct profibus_device *pdev = drive->encoder.pdev;
	const struct profibus_params *params = profibus_params(pdev);
	struct profidrive_run *run = &drive->run;

	run->active = true;
	run->clocked = (pdev->slave.spec.flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS) ||
		       (params->listen && pdev->slave.t_i_ns);
	run->t_mapc = run->clocked && params->isochronous ? params->t_mapc : 1;
	drive->starts++;
	profibus_set_starting(pdev, true);

	if (pdev->slave.spec.records && !params->listen)
		mod_delayed_work(system_unbound_wq, &drive->format_work, 0);
	else
		profidrive_use_given_format(drive);
}

/* An encoder follows the clock only in Operate, so it starts afresh when that begins. */
static void profidrive_follow_mode(struct profidrive *drive)
{
	bool operating = profibus_has_outputs(drive->encoder.pdev);
	struct profidrive_run *run = &drive->run;

	if (run->clocked && operating && !run->operating) {
		run->monitor = (struct profidrive_monitor){};
		run->grace_ns = 0;
		run->was_valid = false;
		dp_encoder_withhold(&drive->encoder, ENCBUS_STARTING, "");
	}
	run->operating = operating;
}

static void profidrive_changed(struct profibus_device *pdev)
{
	struct profidrive *drive = profidrive_of(dp_encoder_of(pdev));
	enum profibus_slave_state state = profibus_state(pdev);

	dp_encoder_changed(pdev);
	if (state != PROFIBUS_SLAVE_STATE_RUNNING)
		drive->run = (struct profidrive_run){};
	else if (!drive->run.active)
		profidrive_start(drive);
	profidrive_follow_mode(drive);
	if (state == PROFIBUS_SLAVE_STATE_OFFLINE || state == PROFIBUS_SLAVE_STATE_STOPPED)
		drive->format_problem = NULL;
}

static void profidrive_outputs(struct profibus_device *pdev, u8 *outputs, u32 cycle)
{
	struct profidrive *drive = profidrive_of(dp_encoder_of(pdev));
	struct dp_handshake *handshake = &drive->encoder.handshake;
	struct profidrive_run *run = &drive->run;
	u16 control = drive->parked ? G1_PARK : 0;
	u8 sign = 0;

	if (handshake->kind && !handshake->step) {
		drive->pulse = (struct profidrive_pulse){ .wish = handshake->kind };
		run->automatic = (struct profidrive_pulse){};
		handshake->step = 1;
	}
	control |= profidrive_pulse_bits(handshake->kind ? &drive->pulse : &run->automatic);

	if (run->active)
		sign = profidrive_next_sign(&run->pacer, run->clocked ? cycle : run->exchanges++,
					    run->t_mapc);
	profidrive_put_outputs(outputs, sign, run->claims_control, control);
}

static const char *profidrive_error_text(struct profidrive_run *run, u32 code)
{
	if (!run->error_text[0] || run->error != code)
		snprintf(run->error_text, sizeof(run->error_text), "error %04X, %s", code,
			 profidrive_error_name(code));
	run->error = code;
	return run->error_text;
}

/* What an encoder that is on its way up may still lack, or NULL */
static const char *profidrive_lack(struct profidrive *drive, const struct profidrive_inputs *in,
				   enum profidrive_verdict verdict)
{
	struct profibus_device *pdev = drive->encoder.pdev;

	if (verdict != PROFIDRIVE_ALIVE && !profibus_has_outputs(pdev) &&
	    !profibus_params(pdev)->listen)
		return "it synchronises only in Operate";
	if (verdict == PROFIDRIVE_UNLOCKED && !in->sign)
		return "no sign of life: it is not locked to the clock; is T_PLL_W too narrow?";
	if (verdict != PROFIDRIVE_ALIVE)
		return "its sign of life is stuck or skips";
	if (drive->run.has_format &&
	    !profidrive_has_position(&drive->setup, &drive->run.format, in))
		return "G1_XIST2 is not marked as a position, or the shift of G1_XIST1 is unknown";
	return NULL;
}

/* Publish the inputs' position, or say why there is none. Returns whether there is one. */
static bool profidrive_judge(struct profidrive *drive, const struct dp_inputs *inputs,
			     const struct profidrive_inputs *in, enum profidrive_verdict verdict)
{
	struct dp_encoder *encoder = &drive->encoder;
	struct profidrive_run *run = &drive->run;
	const char *why = drive->format_problem;

	if (drive->parked || (in->status & G1_PARK)) {
		why = "parked";
	} else if (profidrive_has_code(in)) {
		why = profidrive_error_text(run, in->xist2);
	} else if (in->status & G1_ERROR) {
		why = run->error_text[0] ? run->error_text : profidrive_disowned(in);
	} else if (profidrive_disowned(in)) {
		dp_encoder_withhold(encoder, in->faulty ? ENCBUS_FAULT : ENCBUS_STARTING,
				    profidrive_disowned(in));
		return false;
	} else if (!why && verdict == PROFIDRIVE_MISSED) {
		return false;
	}

	if (!why) {
		why = profidrive_lack(drive, in, verdict);
		if (why ? !run->was_valid && inputs->time_ns < run->grace_ns : !run->has_format) {
			dp_encoder_withhold(encoder, ENCBUS_STARTING, "");
			return false;
		}
	}

	why = why ?: profidrive_position(&drive->setup, &run->format, in, encoder->sample.position);
	if (why) {
		dp_encoder_withhold(encoder, ENCBUS_FAULT, why);
		return false;
	}

	run->was_valid = true;
	encoder->sample.valid = 1;
	dp_encoder_publish(encoder, inputs);
	return encoder->sample.valid;
}

static void profidrive_advance_handshake(struct profidrive *drive, u16 status, bool valid)
{
	struct profidrive_pulse *pulse = &drive->pulse;
	bool presets = pulse->wish == PROFIDRIVE_SET || pulse->wish == PROFIDRIVE_SHIFT;

	if (presets && !valid) {
		if (pulse->level == PROFIDRIVE_BEFORE && !drive->encoder.sample.valid)
			dp_encoder_finish(&drive->encoder, -ENODATA);
		else if (status & G1_ERROR)
			dp_encoder_finish(&drive->encoder, -EIO);
		if (pulse->level != PROFIDRIVE_RAISED)
			return;
	}

	profidrive_pulse_advance(pulse, status, drive->run.t_mapc);
	if (pulse->level != PROFIDRIVE_DONE)
		return;
	drive->parked |= pulse->wish == PROFIDRIVE_PARK;
	dp_encoder_finish(&drive->encoder, 0);
}

static void profidrive_acknowledge_automatically(struct profidrive *drive, u16 status)
{
	struct profidrive_pulse *pulse = &drive->run.automatic;
	char text[PROFIBUS_NOTE_SIZE];

	if (!pulse->wish) {
		if (status & G1_ERROR)
			*pulse = (struct profidrive_pulse){ .wish = PROFIDRIVE_ACKNOWLEDGE };
		return;
	}

	profidrive_pulse_advance(pulse, status, drive->run.t_mapc);
	if (pulse->level != PROFIDRIVE_DONE)
		return;
	pulse->wish = PROFIDRIVE_NO_WISH;
	snprintf(text, sizeof(text), "acknowledged automatically: %.90s", drive->run.error_text);
	profibus_set_warning(drive->encoder.pdev, text);
}

static void profidrive_inputs(struct profibus_device *pdev, const struct dp_inputs *inputs)
{
	struct profidrive *drive = profidrive_of(dp_encoder_of(pdev));
	const struct profibus_params *params = profibus_params(pdev);
	struct profidrive_inputs in = profidrive_get_inputs(inputs->data);
	enum profidrive_verdict verdict = PROFIDRIVE_ALIVE;
	struct profidrive_run *run = &drive->run;
	bool valid;

	drive->encoder.max_age_ns = inputs->max_age_ns;
	if (inputs->suspect || !run->active)
		return;

	if (!run->grace_ns)
		run->grace_ns = inputs->time_ns + (s64)GRACE_MS * NSEC_PER_MSEC +
				(s64)params->cycle_us * NSEC_PER_USEC * GRACE_PASSES *
				PROFIDRIVE_SIGNS * run->t_mapc;
	run->claims_control |= in.wants_control;
	/* A listener that has missed the start-up learns of the clock by this. */
	run->clocked |= params->listen && in.sign;
	if (run->clocked)
		verdict = profidrive_check_sign(&run->monitor, in.sign, inputs->cycle,
						drive->setup.tolerated);
	valid = profidrive_judge(drive, inputs, &in, verdict);

	if (drive->encoder.handshake.kind && drive->encoder.handshake.step)
		profidrive_advance_handshake(drive, in.status, valid);
	else if (drive->auto_ack && !drive->parked && profibus_has_outputs(pdev))
		profidrive_acknowledge_automatically(drive, in.status);
}

static int profidrive_handshake(struct profidrive *drive, enum profidrive_wish wish)
{
	struct profibus_device *pdev = drive->encoder.pdev;
	unsigned int levels_ms;
	s64 unused = 0;

	profibus_lock(pdev);
	levels_ms = PROFIDRIVE_DONE * profidrive_hold(drive->run.t_mapc) *
		    DIV_ROUND_UP(profibus_params(pdev)->cycle_us, USEC_PER_MSEC);
	profibus_unlock(pdev);
	return dp_encoder_handshake(&drive->encoder, wish, 0, &unused,
				    HANDSHAKE_TIMEOUT_MS + levels_ms);
}

/* Returns -ERANGE for a value that the device does not take. */
static int profidrive_set_preset_value(struct profidrive *drive, s32 value)
{
	const struct profibus_spec *spec = &drive->encoder.pdev->slave.spec;
	u8 bytes[sizeof(value)], data[RECORD_SIZE];
	struct profidrive_access access = {
		.number = P_PRESET_VALUE,
		.count = 1,
		.type = PROFIDRIVE_S32,
		.values = bytes,
	};
	struct profidrive_answer answer;
	int ret;

	/* POSITAL's has no parameter for the value, which is always 0. */
	if (spec->ident == PROFIDRIVE_IDENT_POSITAL || spec->ident == PROFIDRIVE_IDENT_SIMODRIVE)
		return value ? -ERANGE : 0;
	/* Another's may hold any value, so it has to be asked. */
	if (!spec->records)
		return -EOPNOTSUPP;

	put_unaligned_be32(value, bytes);
	ret = profidrive_access(drive, &access, data, &answer);
	if (ret == -EOPNOTSUPP ||
	    (!ret && answer.failed && answer.error == PROFIDRIVE_NO_SUCH_PARAMETER))
		return value ? -ERANGE : 0;
	if (ret)
		return ret == -EIO ? -ENODATA : ret;
	return answer.failed ? -ERANGE : 0;
}

static int profidrive_run_preset(struct profidrive *drive, enum profidrive_wish wish, s64 value)
{
	u32 range = drive->setup.range;
	int ret;

	if (!drive->setup.has_preset)
		return -EOPNOTSUPP;
	if (value != (s32)value || (range && abs(value) >= range))
		return -ERANGE;

	if (mutex_lock_interruptible(&drive->preset_lock))
		return -EINTR;
	ret = profidrive_set_preset_value(drive, value) ?: profidrive_handshake(drive, wish);
	mutex_unlock(&drive->preset_lock);
	return ret;
}

static int profidrive_preset(void *context, unsigned int axis, s64 value)
{
	return profidrive_run_preset(profidrive_of(context), PROFIDRIVE_SET, value);
}

static const struct encbus_ops profidrive_ops = {
	.preset = profidrive_preset,
};

static int profidrive_unpark(struct profidrive *drive)
{
	int ret;

	profibus_lock(drive->encoder.pdev);
	drive->parked = false;
	ret = profibus_params(drive->encoder.pdev)->listen ? -EPERM : 0;
	profibus_unlock(drive->encoder.pdev);
	if (ret)
		return ret;

	/* A device that gets no outputs is not parked either. */
	ret = profidrive_handshake(drive, PROFIDRIVE_UNPARK);
	return ret == -ENODATA || ret == -EPERM ? 0 : ret;
}

static int profidrive_acknowledge(struct profidrive *drive, const char **why)
{
	struct profibus_device *pdev = drive->encoder.pdev;
	int ret = profidrive_handshake(drive, PROFIDRIVE_ACKNOWLEDGE);

	if (ret == -ETIMEDOUT)
		*why = "the error stays, since its cause does";
	if (ret)
		return ret;

	profibus_lock(pdev);
	if (drive->auto_ack)
		profibus_set_warning(pdev, "");
	profibus_unlock(pdev);
	return 0;
}

static const char *profidrive_reason(int error)
{
	switch (error) {
	case -EPERM:
		return "its bus is not in Operate, or only listens";
	case -ENODATA:
		return "it is not in data exchange";
	case -EIO:
		return "it was lost meanwhile";
	case -ETIMEDOUT:
		return "it did not confirm in time";
	default:
		return NULL;
	}
}

static int profidrive_command(struct profibus_device *pdev, const char *name, s64 *value,
			      const char **why)
{
	struct profidrive *drive = profidrive_of(dp_encoder_of(pdev));
	int ret = -EOPNOTSUPP;

	if (!strcmp(name, "ack"))
		ret = profidrive_acknowledge(drive, why);
	else if (!strcmp(name, "park"))
		ret = profidrive_handshake(drive, PROFIDRIVE_PARK);
	else if (!strcmp(name, "unpark"))
		ret = profidrive_unpark(drive);
	else if (!strcmp(name, "shift"))
		ret = profidrive_run_preset(drive, PROFIDRIVE_SHIFT, *value);

	*why = *why ?: profidrive_reason(ret);
	return ret;
}

static int profidrive_probe(struct profibus_device *pdev)
{
	struct encbus_layout layout = { .axes = 1, .reasons = profidrive_reasons };
	struct profidrive *drive;
	const char *why;
	int ret;

	drive = devm_kzalloc(&pdev->dev, sizeof(*drive), GFP_KERNEL);
	if (!drive)
		return -ENOMEM;

	drive->auto_ack = profibus_option(pdev, "auto-ack", 0);
	drive->setup.word = profibus_option(pdev, "position-word", PROFIDRIVE_BOTH_WORDS);
	drive->setup.shift = profibus_option(pdev, "xist1-shift", PROFIDRIVE_NO_SHIFT);
	drive->setup.steps = profibus_option(pdev, "physical-steps", 0);
	why = profidrive_read_setup(&drive->setup, &pdev->slave.spec);
	if (why)
		return dp_encoder_refuse(pdev, why);
	mutex_init(&drive->preset_lock);
	layout.preset = drive->setup.has_preset;

	ret = devm_dp_encoder_register(&drive->encoder, pdev, &layout, &profidrive_ops);
	if (ret)
		return ret;
	profidrive_describe(drive);
	return devm_delayed_work_autocancel(&pdev->dev, &drive->format_work,
					    profidrive_read_format);
}

static const char *const profidrive_profiles[] = { "profidrive", NULL };

static struct profibus_driver profidrive_driver = {
	.driver.name = "encbus-profidrive",
	.profiles = profidrive_profiles,
	.probe = profidrive_probe,
	.command = profidrive_command,
	.changed = profidrive_changed,
	.inputs = profidrive_inputs,
	.outputs = profidrive_outputs,
};
module_profibus_driver(profidrive_driver);

MODULE_ALIAS_PROFIBUS("profidrive");
MODULE_DESCRIPTION("PROFIBUS encoders with PROFIdrive telegram 81");
MODULE_LICENSE("GPL");

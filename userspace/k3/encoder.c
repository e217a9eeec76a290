// SPDX-License-Identifier: GPL-2.0-only
/* When an encoder's word is a position, and how it is to be decoded. */
#include "k3/script.h"

/* How often an encoder that differs from the config is asked again */
#define MISMATCH_RETRY_NS	(2 * K3_ACK_NS)

/* Someone else's parameterization counts as a fault after this time. */
#define STUCK_NS		(5 * K3_ACK_NS)

#define say(buffer, ...)	snprintf(buffer, K3_MESSAGE_SIZE, __VA_ARGS__)

void k3_encoder_init(struct k3_encoder *encoder, const struct k3_settings *settings)
{
	*encoder = (struct k3_encoder){
		.settings = *settings,
		.condition = K3_UNREACHABLE,
		.hs.hold_ns = settings->hold_ns,
	};
}

static struct k3_params configured(const struct k3_settings *settings)
{
	struct k3_params params = {};

	if (settings->steps)
		k3_put(&params, K3_STEPS, settings->steps);
	if (settings->turns)
		k3_put(&params, K3_TURNS, settings->turns);
	k3_put(&params, K3_CODING,
	       K3_CODING_OF(settings->code == K3_UNSTATED ? K3_BINARY : settings->code,
			    settings->direction == K3_UNSTATED ? K3_CW : settings->direction));
	return params;
}

static void compare_with_config(struct k3_encoder *encoder)
{
	const struct k3_settings *settings = &encoder->settings;
	const struct k3_params *params = &encoder->params;
	struct k3_params stated = configured(settings);
	unsigned int coding = params->value[K3_CODING];
	char *mismatch = encoder->mismatch;

	*mismatch = '\0';
	for (enum k3_parameter number = K3_STEPS; number <= K3_CODING; number++) {
		s32 value = params->value[number];
		char unused[K3_MESSAGE_SIZE];

		if (!k3_has(params, number))
			continue;
		if (k3_parameter_check(number, value, unused)) {
			say(mismatch, "%s reads back as %d, which is impossible; check word_order and byte_order",
			    k3_parameter_name(number), value);
			encoder->params.known = 0;
			return;
		}
		if (number != K3_CODING && k3_has(&stated, number) &&
		    value != stated.value[number]) {
			say(mismatch, "the encoder has %s = %d, but the config says %d",
			    k3_parameter_name(number), value, stated.value[number]);
			return;
		}
	}

	if (settings->code != K3_UNSTATED && settings->code != (int)k3_code(coding))
		say(mismatch, "the encoder has coding = %s, but the config says %s",
		    k3_code_names[k3_code(coding)], k3_code_names[settings->code]);
	else if (settings->direction != K3_UNSTATED &&
		 settings->direction != (int)k3_direction(coding))
		say(mismatch, "the encoder has direction = %s, but the config says %s",
		    k3_direction_names[k3_direction(coding)],
		    k3_direction_names[settings->direction]);
}

static void notice_changes(struct k3_encoder *encoder, const struct k3_params *read)
{
	k3_for_each_parameter(number) {
		if (!k3_has(read, number) || !k3_has(&encoder->params, number) ||
		    read->value[number] == encoder->params.value[number])
			continue;
		say(encoder->notice, "%s has changed from %d to %d%s", k3_parameter_name(number),
		    encoder->params.value[number], read->value[number],
		    number == K3_CODING || number == K3_ZERO_SHIFT ?
		    "; was the function button pressed?" : "");
		return;
	}
}

static void fall_back_on_config(struct k3_encoder *encoder)
{
	unsigned int coding;

	encoder->params = configured(&encoder->settings);
	k3_params_merge(&encoder->params, &encoder->written);
	coding = encoder->params.value[K3_CODING];

	if (!encoder->silent && encoder->settings.read_back)
		say(encoder->notice, "no answer to read-back; taking the coding to be %s%s",
		    k3_code_names[k3_code(coding)],
		    k3_has(&encoder->params, K3_STEPS) ? ", and the config's steps_per_turn" :
		    "; there is no scale without steps_per_turn in the config");
	encoder->silent = true;
}

void k3_encoder_adopt(struct k3_encoder *encoder)
{
	const struct k3_script *script = &encoder->script;

	encoder->trusted = false;
	encoder->mute = false;
	if (script->read_outcome == K3_INTERRUPTED)
		return;

	encoder->mute = encoder->answers && !k3_has(&script->read, K3_CODING);
	if (encoder->mute)
		return;

	if (k3_has(&script->read, K3_CODING)) {
		if (encoder->answers && !script->past_undo && !script->recovering)
			notice_changes(encoder, &script->read);
		if (!encoder->answers)
			encoder->params.known = 0;
		k3_params_merge(&encoder->params, &script->read);
		encoder->answers = true;
	} else {
		fall_back_on_config(encoder);
	}
	compare_with_config(encoder);
	encoder->trusted = true;
}

/* Returns whether the status word shows a fault, which @text then describes. */
static bool describe_fault(u32 status, char *text)
{
	switch (k3_state(status)) {
	case K3_MALFUNCTION:
		say(text, "malfunction %u: %s", k3_number(status),
		    k3_malfunction_name(k3_number(status)));
		return true;
	case K3_POSITION_JUMP:
		say(text, "position invalid: the encoder has detected position jumps");
		return true;
	default:
		return false;
	}
}

static void finish_job(struct k3_encoder *encoder)
{
	encoder->job->done = true;
	encoder->job = NULL;
	encoder->job_started = false;
	encoder->cancelled = false;
}

static void conclude_job(struct k3_encoder *encoder)
{
	struct k3_job *job = encoder->job;

	job->params = encoder->script.read;
	if (job->action == K3_ACTION_SHOW && encoder->script.read_outcome == K3_INTERRUPTED)
		k3_job_fail(job, -EIO, "the encoder left operation during the read-back");
	else if (job->action == K3_ACTION_SHOW && !job->params.known)
		k3_job_fail(job, -ENOMSG, encoder->settings.read_back ?
			    "the encoder does not answer read-back" : "read_back is off in the config");
	finish_job(encoder);
}

/* Writing parameters is a remedy for a malfunction, and so is allowed in one. */
static void check_job(struct k3_encoder *encoder, struct k3_job *job)
{
	bool needs_operation = job->action == K3_ACTION_SHOW || job->action == K3_ACTION_ZERO_SHIFT;
	struct k3_params current = encoder->params;
	char text[K3_MESSAGE_SIZE];

	/* The stored preset is not among those that are kept up to date. */
	current.known &= ~BIT(K3_PRESET);

	if (encoder->cancelled)
		k3_job_fail(job, -ECANCELED, "interrupted; nothing was sent");
	else if (k3_state(encoder->status) == K3_PARAMETERIZATION)
		k3_job_fail(job, -EBUSY, "something else is parameterizing the encoder");
	else if (needs_operation && describe_fault(encoder->status, text))
		k3_job_fail(job, -EIO, "%s; clear that first", text);
	else if (job->action == K3_ACTION_ZERO_SHIFT && *encoder->mismatch)
		k3_job_fail(job, -EIO, "%s", encoder->mismatch);
	else if (job->action == K3_ACTION_ZERO_SHIFT && !encoder->trusted)
		k3_job_fail(job, -EIO, "the encoder's coding could not be read back");
	else if (k3_has(&job->values, K3_PRESET) && !k3_has(&job->values, K3_CODING) &&
		 !k3_has(&current, K3_CODING))
		k3_job_fail(job, -EINVAL, "the form of preset depends on the coding, which is not known; set coding too");
	else if (job->values.known && k3_params_check(&current, &job->values, text))
		k3_job_fail(job, -ERANGE, "%s", text);
}

static void start_job(struct k3_encoder *encoder)
{
	check_job(encoder, encoder->job);
	if (encoder->job->error) {
		finish_job(encoder);
		return;
	}
	if (encoder->job->action == K3_ACTION_SHOW)
		encoder->silent = false;
	encoder->job_started = true;
	k3_script_job(encoder);
}

/* Between scripts the control word is 0, so the status word means what it says. */
static void choose_script(struct k3_encoder *encoder, s64 now_ns)
{
	enum k3_state state = k3_state(encoder->status);
	s64 period_ns = *encoder->mismatch ? MISMATCH_RETRY_NS : encoder->settings.read_back_ns;
	bool due = encoder->answers && period_ns && now_ns - encoder->read_ns >= period_ns;

	if (state == K3_PARAMETERIZATION || state == K3_MALFUNCTION)
		encoder->trusted = false;

	/* An image of zeros may have been a ring that had not started. */
	if (encoder->status && !encoder->alive && encoder->silent && encoder->settings.read_back) {
		encoder->silent = false;
		encoder->trusted = false;
	}

	if (encoder->job)
		start_job(encoder);
	else if (state != K3_OPERATION)
		return;
	else if (!encoder->trusted || (due && *encoder->mismatch))
		k3_script_survey(encoder, false);
	else if (due)
		k3_script_recheck(encoder);
}

static enum k3_condition judge(struct k3_encoder *encoder, s64 now_ns)
{
	bool busy = encoder->script.length;
	char *problem = encoder->problem;

	*problem = '\0';
	if (busy || k3_state(encoder->status) != K3_PARAMETERIZATION)
		encoder->operation_ns = now_ns;

	if (!busy && describe_fault(encoder->status, problem))
		return K3_FAULTY;
	if (now_ns - encoder->operation_ns > STUCK_NS) {
		say(problem, "held in parameterization; does something else write its outputs?");
		return K3_FAULTY;
	}
	if (encoder->mute) {
		say(problem, "no longer answers read-back; is the ring running, and do the outputs reach it?");
		return K3_MUTE;
	}
	if (*encoder->mismatch) {
		say(problem, "%s", encoder->mismatch);
		return K3_FAULTY;
	}
	if (busy || !encoder->trusted || k3_state(encoder->status) != K3_OPERATION)
		return K3_OCCUPIED;

	encoder->position = k3_position(encoder->status, encoder->params.value[K3_CODING]);
	return K3_MEASURING;
}

static void run_script(struct k3_encoder *encoder, s64 now_ns)
{
	if (!encoder->script.length || !k3_script_step(encoder, now_ns))
		return;
	encoder->read_ns = now_ns;
	if (encoder->job_started)
		conclude_job(encoder);
}

void k3_encoder_step(struct k3_encoder *encoder, u32 status, s64 now_ns)
{
	encoder->status = status;
	if (encoder->condition == K3_UNREACHABLE)
		k3_script_survey(encoder, true);
	else if (!encoder->script.length)
		choose_script(encoder, now_ns);

	run_script(encoder, now_ns);
	encoder->alive |= status != 0;
	encoder->condition = judge(encoder, now_ns);
}

void k3_encoder_lost(struct k3_encoder *encoder, const char *reason)
{
	bool may_be_stored = encoder->job_started && encoder->script.past_undo;

	if (encoder->job) {
		k3_job_fail(encoder->job, -ENOTCONN, "%s; %s", reason,
			    may_be_stored ? "the change may or may not have been made" :
			    "nothing was changed");
		finish_job(encoder);
	}
	encoder->hs = (struct k3_handshake){ .hold_ns = encoder->settings.hold_ns };
	encoder->script.length = 0;
	encoder->condition = K3_UNREACHABLE;
	encoder->trusted = false;
	encoder->silent = false;
	encoder->mute = false;
	*encoder->problem = '\0';
}

void k3_encoder_submit(struct k3_encoder *encoder, struct k3_job *job)
{
	u32 allowed = job->action == K3_ACTION_SET ? K3_ALL_PARAMETERS :
		      job->action == K3_ACTION_ZERO_SHIFT ? BIT(K3_PRESET) : 0;

	if (job->action >= K3_ACTIONS || job->values.known & ~allowed ||
	    (job->action == K3_ACTION_SET && !job->values.known))
		k3_job_fail(job, -EINVAL, "the request is malformed");
	else if (encoder->condition == K3_UNREACHABLE)
		k3_job_fail(job, -ENOTCONN, "the encoder is offline");
	else if (encoder->job)
		k3_job_fail(job, -EBUSY, "the encoder is busy with another request");
	else
		encoder->job = job;
	job->done = job->error;
}

void k3_encoder_cancel(struct k3_encoder *encoder)
{
	encoder->cancelled = encoder->job;
}

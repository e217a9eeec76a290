// SPDX-License-Identifier: GPL-2.0-only
/* When an encoder's word is a position, and how it is to be decoded. */
#include "k3/script.h"

/* How often an encoder that differs from the config is asked again */
#define MISMATCH_RETRY_NS	(2 * K3_ACK_NS)

/* The pause between two requests to one that has not answered, while the config stands in */
#define PROBE_PAUSE_NS		K3_ACK_NS

/* Someone else's parameterization counts as a fault after this time. */
#define STUCK_NS		(5 * K3_ACK_NS)

void k3_encoder_init(struct k3_encoder *encoder, const struct k3_settings *settings)
{
	*encoder = (struct k3_encoder){
		.settings = *settings,
		.condition = K3_UNREACHABLE,
		.hs.hold_ns = settings->hold_ns,
	};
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

/* Returns whether the config has to stand in for read-back, and cannot. @text says why. */
static bool describe_ignorance(const struct k3_encoder *encoder, char *text)
{
	const char *cause = encoder->settings.read_back ?
			    "it does not answer read-back (do the outputs reach it?)" :
			    "read_back is off";

	if (!encoder->silent || *encoder->mismatch)
		return false;

	if (encoder->unsure & BIT(K3_CODING))
		say(text, "%s, and a change of its coding may or may not have been stored; repeat \"encbus k3 set\"",
		    cause);
	else if (!k3_has(&encoder->params, K3_CODING))
		say(text, "%s, so its coding is not known; state coding in the config", cause);
	else if (encoder->may_be_cut_off)
		say(text, "%s, so it may be in the segment that the master has switched off; if it is not, state status_mask = 0x00fc",
		    cause);
	else
		return false;
	return true;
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
	else if (job->action == K3_ACTION_ZERO_SHIFT && describe_ignorance(encoder, text))
		k3_job_fail(job, -EIO, "%s", text);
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

/* Outputs that did not arrive at first may do so later. One that misreads is left in peace. */
static bool is_probe_due(const struct k3_encoder *encoder, s64 now_ns)
{
	return encoder->silent && encoder->settings.read_back && !encoder->hs.misread &&
	       (encoder->condition != K3_MEASURING || now_ns - encoder->read_ns >= PROBE_PAUSE_NS);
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

	if (encoder->suspect && state == K3_OPERATION) {
		encoder->suspect = false;
		k3_script_survey(encoder, false);
	} else if (encoder->job) {
		start_job(encoder);
	} else if (state != K3_OPERATION) {
		return;
	} else if (!encoder->trusted || (due && *encoder->mismatch)) {
		k3_script_survey(encoder, false);
	} else if (due) {
		k3_script_recheck(encoder);
	} else if (is_probe_due(encoder, now_ns)) {
		k3_script_probe(encoder);
	}
}

static void describe_stray(const struct k3_params *params, char *text)
{
	struct k3_range range = k3_params_range(params);
	const char *advice = "check coding, word_order and byte_order";

	if (k3_code(params->value[K3_CODING]) == K3_SIGNED)
		advice = "check word_order and byte_order, or lower turns with \"encbus k3 set\"";
	else if (k3_has(params, K3_OFFSET) && params->value[K3_OFFSET] < 0)
		advice = "its offset is negative; set coding=signed or offset=0 with \"encbus k3\"";
	say(text, "its position is outside the measuring range, %d to %d; %s", range.lowest,
	    range.highest, advice);
}

/* Returns whether the status word has a position that the encoder can be at. */
static bool decode(struct k3_encoder *encoder)
{
	unsigned int coding = encoder->params.value[K3_CODING];
	struct k3_range range = k3_params_range(&encoder->params);

	/* In the widest signed range, minus zero is all that is left of the lowest position. */
	if (range.lowest == -(s32)K3_MAGNITUDE && FIELD_GET(K3_DATA, encoder->status) == K3_SIGN)
		return false;
	encoder->position = k3_position(encoder->status, coding);
	return encoder->position >= range.lowest && encoder->position <= range.highest;
}

static enum k3_condition judge_position(struct k3_encoder *encoder)
{
	bool was_stray = encoder->stray;

	encoder->stray = !decode(encoder);
	if (!encoder->stray)
		return K3_MEASURING;

	/* Parameters that have changed unseen would explain it too. */
	encoder->suspect |= !was_stray;
	describe_stray(&encoder->params, encoder->problem);
	return K3_FAULTY;
}

static enum k3_condition judge(struct k3_encoder *encoder, s64 now_ns)
{
	bool busy = encoder->script.length && !encoder->script.probing;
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
		say(problem, "no longer answers read-back; is the ring running, and do the outputs reach it? If it cannot answer, state read_back = no and coding");
		return K3_MUTE;
	}
	if (*encoder->mismatch) {
		say(problem, "%s", encoder->mismatch);
		return K3_FAULTY;
	}
	if (!encoder->job_started && describe_ignorance(encoder, problem))
		return K3_FAULTY;
	if (!busy && encoder->trusted && !encoder->suspect &&
	    k3_state(encoder->status) == K3_OPERATION)
		return judge_position(encoder);

	if (!encoder->stray || encoder->job_started || !k3_has(&encoder->params, K3_CODING))
		return K3_OCCUPIED;
	describe_stray(&encoder->params, problem);
	return K3_FAULTY;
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

	/* Once anything like an answer comes, a probe is a read-back like any other. */
	if (encoder->script.length && encoder->script.probing &&
	    status & (K3_NUMBER | K3_PARAMETERIZING)) {
		encoder->script.probing = false;
		encoder->silent = false;
	}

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
	encoder->suspect = false;
	encoder->stray = false;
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

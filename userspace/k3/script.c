// SPDX-License-Identifier: GPL-2.0-only
/* Jobs and read-backs, as sequences of handshakes. */
#include <assert.h>
#include <stdarg.h>

#include "k3/script.h"

#define DECODING	(BIT(K3_STEPS) | BIT(K3_CODING))
#define UNCHANGED	"; the old parameters stay"

static __printf(3, 0) void set_error(struct k3_job *job, int error, const char *format,
				     va_list args)
{
	if (job->error)
		return;
	job->error = error;
	vsnprintf(job->message, sizeof(job->message), format, args);
}

void k3_job_fail(struct k3_job *job, int error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	set_error(job, error, format, args);
	va_end(args);
}

static void begin(struct k3_script *script)
{
	*script = (struct k3_script){ .read_outcome = K3_DONE };
}

static void add(struct k3_script *script, enum k3_operation operation, enum k3_parameter number)
{
	assert(script->length < ARRAY_SIZE(script->steps));
	script->steps[script->length++] = (struct k3_step){ operation, number };
}

/* Reading stops at the first that goes unanswered, so the needed ones come first. */
static void add_reads(struct k3_script *script, u32 numbers)
{
	static const enum k3_parameter order[] = {
		K3_STEPS, K3_CODING, K3_TURNS, K3_PRESET, K3_ZERO_SHIFT, K3_OFFSET,
	};

	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		if (numbers & BIT(order[i]))
			add(script, K3_OP_READ, order[i]);
}

static void add_survey(struct k3_script *script, u32 numbers)
{
	add_reads(script, DECODING | numbers);
	add(script, K3_OP_ADOPT, 0);
}

/* Turns and offset bound a preset; the zero shift is what a recheck compares. */
static u32 usual_numbers(const struct k3_encoder *encoder)
{
	return BIT(K3_TURNS) | BIT(K3_OFFSET) |
	       (encoder->settings.read_back_ns ? BIT(K3_ZERO_SHIFT) : 0);
}

void k3_script_survey(struct k3_encoder *encoder, bool settle)
{
	begin(&encoder->script);
	if (settle)
		add(&encoder->script, K3_OP_SETTLE, 0);
	add_survey(&encoder->script, usual_numbers(encoder));
}

void k3_script_probe(struct k3_encoder *encoder)
{
	k3_script_survey(encoder, false);
	encoder->script.probing = true;
}

void k3_script_recheck(struct k3_encoder *encoder)
{
	begin(&encoder->script);
	add_survey(&encoder->script, BIT(K3_ZERO_SHIFT));
}

static void add_transaction(struct k3_script *script, const struct k3_params *values)
{
	k3_for_each_parameter(number)
		if (k3_has(values, number))
			add(script, K3_OP_WRITE, number);
	add(script, K3_OP_ENABLE, 0);
}

/* Where enabling does not delete a malfunction code, an aborted parameterization does. */
static void add_clearing(struct k3_script *script)
{
	add(script, K3_OP_CLEAR, 0);
	add(script, K3_OP_DUMMY_WRITE, K3_PRESET);
	add(script, K3_OP_SETTLE, 0);
}

void k3_script_job(struct k3_encoder *encoder)
{
	struct k3_script *script = &encoder->script;
	const struct k3_job *job = encoder->job;

	begin(script);
	switch (job->action) {
	case K3_ACTION_SET:
		add_transaction(script, &job->values);
		add_survey(script, K3_ALL_PARAMETERS);
		add(script, K3_OP_VERIFY, 0);
		break;
	case K3_ACTION_ZERO_SHIFT:
		if (job->values.known)
			add_transaction(script, &job->values);
		add_reads(script, BIT(K3_PRESET) | BIT(K3_ZERO_SHIFT));
		add(script, K3_OP_VERIFY, 0);
		add(script, K3_OP_SHIFT, 0);
		add_survey(script, BIT(K3_ZERO_SHIFT));
		add(script, K3_OP_CONFIRM_SHIFT, 0);
		break;
	case K3_ACTION_RESET:
		add(script, K3_OP_WRITE, K3_RESET);
		add(script, K3_OP_ENABLE, 0);
		add_survey(script, K3_ALL_PARAMETERS);
		add(script, K3_OP_VERIFY, 0);
		break;
	case K3_ACTION_CLEAR:
		add_clearing(script);
		add(script, K3_OP_EXPECT_OPERATION, 0);
		add_survey(script, usual_numbers(encoder));
		break;
	default:
		add_survey(script, K3_ALL_PARAMETERS);
		break;
	}
}

/* The job has failed: take the encoder back to operation, and see what it has now. */
static void recover(struct k3_encoder *encoder, bool clear)
{
	struct k3_script *script = &encoder->script;

	if (script->recovering)
		return;

	begin(script);
	script->recovering = true;
	if (clear)
		add_clearing(script);
	else
		add(script, K3_OP_SETTLE, 0);
	add_survey(script, usual_numbers(encoder));
}

static __printf(3, 4) void fail(struct k3_encoder *encoder, int error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	set_error(encoder->job, error, format, args);
	va_end(args);
	recover(encoder, false);
}

/* What the parameters must be once the job's transaction has taken effect */
static struct k3_params expected(const struct k3_job *job)
{
	struct k3_params params = job->values;

	if (job->action == K3_ACTION_RESET) {
		k3_put(&params, K3_CODING, K3_DEFAULT_CODING);
		k3_put(&params, K3_PRESET, 0);
		k3_put(&params, K3_ZERO_SHIFT, 0);
		k3_put(&params, K3_OFFSET, 0);
	}
	return params;
}

/* The coding in @newer, or else the one in force */
static unsigned int coding(const struct k3_encoder *encoder, const struct k3_params *newer)
{
	if (k3_has(newer, K3_CODING))
		return newer->value[K3_CODING];
	if (k3_has(&encoder->params, K3_CODING))
		return encoder->params.value[K3_CODING];
	return K3_DEFAULT_CODING;
}

static void forget_reads(struct k3_script *script)
{
	script->read.known = 0;
	script->read_outcome = K3_DONE;
}

/*
 * Each operation has a function that starts it, and returns whether a handshake is
 * to be waited for; and may have one that takes that handshake's outcome.
 */

static bool start_settle(struct k3_encoder *encoder, enum k3_parameter number)
{
	k3_handshake_settle(&encoder->hs);
	return true;
}

static bool start_read(struct k3_encoder *encoder, enum k3_parameter number)
{
	struct k3_script *script = &encoder->script;

	if (script->read_outcome != K3_DONE)
		return false;

	/* Outside operation, a reply could not be told from the state. */
	if (k3_state(encoder->status) != K3_OPERATION)
		script->read_outcome = K3_INTERRUPTED;
	else if ((encoder->silent && !script->probing) || !encoder->settings.read_back)
		script->read_outcome = K3_UNANSWERED;
	else
		k3_handshake_read(&encoder->hs, number);
	return script->read_outcome == K3_DONE;
}

static void end_read(struct k3_encoder *encoder, enum k3_parameter number,
		     enum k3_outcome outcome)
{
	struct k3_script *script = &encoder->script;

	script->read_outcome = outcome;
	if (outcome == K3_DONE)
		k3_put(&script->read, number,
		       k3_parameter_decode(number, encoder->hs.data,
					   coding(encoder, &script->read)));
}

static bool start_adopt(struct k3_encoder *encoder, enum k3_parameter number)
{
	k3_encoder_adopt(encoder);
	return false;
}

static bool start_write(struct k3_encoder *encoder, enum k3_parameter number)
{
	const struct k3_params *values = &encoder->job->values;
	s32 value = number == K3_RESET ? 0 : values->value[number];

	k3_handshake_write(&encoder->hs, number,
			   k3_parameter_encode(number, value, coding(encoder, values)));
	return true;
}

static void end_write(struct k3_encoder *encoder, enum k3_parameter number,
		      enum k3_outcome outcome)
{
	if (outcome == K3_UNANSWERED)
		fail(encoder, -ETIMEDOUT,
		     "parameter %u, %s, was not acknowledged within a second (do the outputs reach the ring?)%s",
		     number, k3_parameter_name(number), UNCHANGED);
	else if (outcome != K3_DONE)
		fail(encoder, -EIO,
		     "the encoder left parameterization before parameter %u, %s (did a watchdog zero the outputs?)%s",
		     number, k3_parameter_name(number), UNCHANGED);
}

static bool start_enable(struct k3_encoder *encoder, enum k3_parameter number)
{
	const struct k3_job *job = encoder->job;

	encoder->script.was_unsure = encoder->unsure;
	encoder->unsure |= job->action == K3_ACTION_RESET ? K3_ALL_PARAMETERS : job->values.known;
	encoder->script.past_undo = true;
	encoder->trusted = false;
	k3_handshake_enable(&encoder->hs);
	return true;
}

static void end_enable(struct k3_encoder *encoder, enum k3_parameter number,
		       enum k3_outcome outcome)
{
	struct k3_params params = expected(encoder->job);
	unsigned int code = encoder->hs.code;

	if (outcome == K3_REFUSED) {
		bool our_fault = code == K3_INVALID_PARAMETERS || code == K3_UNKNOWN_PARAMETER;

		k3_job_fail(encoder->job, our_fault ? -EINVAL : -EIO,
			    "the encoder refused with malfunction %u, %s%s", code,
			    k3_malfunction_name(code),
			    our_fault ? " (see its rating plate)" UNCHANGED : "");
		if (our_fault)
			encoder->unsure = encoder->script.was_unsure;
		recover(encoder, our_fault);
	} else if (outcome != K3_DONE) {
		fail(encoder, -ETIMEDOUT,
		     "the encoder did not return to operation; the new parameters may or may not be stored");
	} else {
		if (encoder->job->action == K3_ACTION_RESET)
			encoder->written.known = 0;
		k3_params_merge(&encoder->written, &params);
		encoder->unsure &= ~params.known;
		encoder->params.known &= ~(BIT(K3_PRESET) | BIT(K3_ZERO_SHIFT));
	}
}

/* A transaction that zeroed outputs abort at the last moment looks just like a good one. */
static bool start_verify(struct k3_encoder *encoder, enum k3_parameter unused)
{
	const struct k3_params *read = &encoder->script.read;
	struct k3_params params = expected(encoder->job);

	k3_for_each_parameter(number) {
		if (!k3_has(&params, number) || !encoder->answers)
			continue;
		if (!k3_has(read, number)) {
			fail(encoder, -EIO, "%s was written, but could not be read back",
			     k3_parameter_name(number));
			break;
		}
		if (read->value[number] != params.value[number]) {
			fail(encoder, -EIO, "%s should now be %d, but reads back as %d",
			     k3_parameter_name(number), params.value[number], read->value[number]);
			break;
		}
	}
	return false;
}

static bool start_shift(struct k3_encoder *encoder, enum k3_parameter number)
{
	struct k3_script *script = &encoder->script;
	struct k3_params params = encoder->job->values;

	if (encoder->cancelled) {
		fail(encoder, -ECANCELED, "interrupted; the position was not shifted");
		return false;
	}
	if (k3_state(encoder->status) != K3_OPERATION) {
		fail(encoder, -EIO, "the encoder left operation; the position was not shifted");
		return false;
	}

	k3_params_merge(&params, &script->read);
	script->old_shift = script->read;
	script->past_undo = true;
	forget_reads(script);
	encoder->trusted = false;
	encoder->params.known &= ~BIT(K3_ZERO_SHIFT);
	k3_handshake_shift(&encoder->hs, params.value[K3_PRESET],
			   k3_has(&params, K3_PRESET) ? coding(encoder, &params) : 0);
	return true;
}

static void end_shift(struct k3_encoder *encoder, enum k3_parameter number,
		      enum k3_outcome outcome)
{
	encoder->script.shift_seen = outcome == K3_DONE;
	if (outcome == K3_REFUSED)
		fail(encoder, -EIO, "the zero shift ended in malfunction %u, %s", encoder->hs.code,
		     k3_malfunction_name(encoder->hs.code));
	else if (outcome == K3_INTERRUPTED)
		fail(encoder, -ETIMEDOUT, "the encoder did not return to operation after the zero shift");
}

static bool start_confirm_shift(struct k3_encoder *encoder, enum k3_parameter number)
{
	const struct k3_params *before = &encoder->script.old_shift, *after = &encoder->script.read;
	bool moved = k3_has(before, K3_ZERO_SHIFT) && k3_has(after, K3_ZERO_SHIFT) &&
		     before->value[K3_ZERO_SHIFT] != after->value[K3_ZERO_SHIFT];

	if (!encoder->script.shift_seen && !moved)
		fail(encoder, -ETIMEDOUT,
		     "the encoder gave no sign of a zero shift; do the outputs reach the ring?");
	return false;
}

static bool start_clear(struct k3_encoder *encoder, enum k3_parameter number)
{
	if (k3_state(encoder->status) == K3_OPERATION)
		return false;
	k3_handshake_clear(&encoder->hs);
	return true;
}

static bool start_dummy_write(struct k3_encoder *encoder, enum k3_parameter number)
{
	if (k3_state(encoder->status) != K3_MALFUNCTION)
		return false;
	k3_handshake_write(&encoder->hs, number, 0);
	return true;
}

static bool start_expect_operation(struct k3_encoder *encoder, enum k3_parameter number)
{
	unsigned int code = k3_number(encoder->status);

	if (k3_state(encoder->status) == K3_MALFUNCTION)
		k3_job_fail(encoder->job, -EIO, "malfunction %u, %s, stays", code,
			    k3_malfunction_name(code));
	else if (k3_state(encoder->status) != K3_OPERATION)
		k3_job_fail(encoder->job, -EIO, "the position stays invalid");
	return false;
}

static const struct {
	bool (*start)(struct k3_encoder *encoder, enum k3_parameter number);
	void (*end)(struct k3_encoder *encoder, enum k3_parameter number, enum k3_outcome outcome);
} operations[] = {
	[K3_OP_SETTLE]		 = { start_settle, NULL },
	[K3_OP_READ]		 = { start_read, end_read },
	[K3_OP_ADOPT]		 = { start_adopt, NULL },
	[K3_OP_WRITE]		 = { start_write, end_write },
	[K3_OP_ENABLE]		 = { start_enable, end_enable },
	[K3_OP_VERIFY]		 = { start_verify, NULL },
	[K3_OP_SHIFT]		 = { start_shift, end_shift },
	[K3_OP_CONFIRM_SHIFT]	 = { start_confirm_shift, NULL },
	[K3_OP_CLEAR]		 = { start_clear, NULL },
	[K3_OP_DUMMY_WRITE]	 = { start_dummy_write, NULL },
	[K3_OP_EXPECT_OPERATION] = { start_expect_operation, NULL },
};

bool k3_script_step(struct k3_encoder *encoder, s64 now_ns)
{
	struct k3_script *script = &encoder->script;
	struct k3_step step;

	if (encoder->job_started && encoder->cancelled && !script->past_undo)
		fail(encoder, -ECANCELED, "interrupted" UNCHANGED);

	/* An operation may replace the script, so @next moves on before it is called. */
	if (script->waiting) {
		enum k3_outcome outcome = k3_handshake_step(&encoder->hs, encoder->status, now_ns);

		if (outcome == K3_BUSY)
			return false;
		script->waiting = false;
		step = script->steps[script->next - 1];
		if (operations[step.operation].end)
			operations[step.operation].end(encoder, step.number, outcome);
	}

	while (script->next < script->length) {
		step = script->steps[script->next++];
		if (operations[step.operation].start(encoder, step.number)) {
			script->waiting = true;
			return false;
		}
	}
	script->length = 0;
	return true;
}

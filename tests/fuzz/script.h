/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The whole master, with the input as a script of what the line and the user do to it.
 * Whatever happens, it sends only good frames, lets time pass, ends every job, and
 * publishes only what came from that slave in a good frame.
 */
#ifndef TESTS_FUZZ_SCRIPT_H
#define TESTS_FUZZ_SCRIPT_H

#include "tests/fuzz/fuzz.h"
#include "tests/kunit/bench.h"

#define SCRIPT_JOBS	3

enum script_step {
	STEP_COMPLY,
	STEP_ANSWER,
	STEP_FRAME,
	STEP_BYTES,
	STEP_PARITY,
	STEP_WAIT,
	STEP_JOB,
	STEP_MODE,
	SCRIPT_STEPS,
};

struct script {
	struct bench bench;
	struct dp_ops ops;
	struct dp_job jobs[SCRIPT_JOBS];
	u8 heard[FDL_ADDRESSES][FDL_MAX_FRAME];
	u8 heard_len[FDL_ADDRESSES];
};

static struct script script;

static void script_on_trace(struct dp_master *master, const u8 *bytes, size_t len, u32 flags,
			    s64 time_ns)
{
	struct fdl_frame frame;

	if (flags & PROFIBUS_FRAME_FLAGS_DAMAGED)
		return;
	require(fdl_decode(&frame, bytes, len) == (int)len);
	if (frame.kind != FDL_REPLY || frame.dsap != FDL_NO_SAP || frame.ssap != FDL_NO_SAP)
		return;
	script.heard_len[frame.sa] = frame.len;
	memcpy(script.heard[frame.sa], frame.data, frame.len);
}

static void script_on_inputs(struct dp_master *master, struct dp_slave *slave,
			     const struct dp_inputs *inputs)
{
	const struct profibus_spec *spec = &slave->spec;

	require(slave->state == PROFIBUS_SLAVE_STATE_RUNNING);
	/* Inputs that waited for a diagnosis are older than the latest frame. */
	if (inputs->suspect || !spec->inputs_len || inputs->time_ns < script.bench.sent_ns)
		return;
	require(script.heard_len[spec->address] == spec->inputs_len);
	require(!memcmp(script.heard[spec->address], inputs->data, spec->inputs_len));
}

static void script_on_job(struct dp_master *master, struct dp_job *job)
{
	require(job->status <= 0 && job->status != -EINPROGRESS);
	if (!job->status && !job->refused && job->reading)
		require(job->len <= job->max_len);
}

/* Returns the bench, for its parameters and slaves to be set. */
static struct bench *script_init(void)
{
	memset(&script, 0, sizeof(script));
	bench_init(&script.bench);
	script.ops = *script.bench.master.ops;
	script.ops.trace = script_on_trace;
	script.ops.inputs = script_on_inputs;
	script.ops.job_done = script_on_job;
	script.bench.master.ops = &script.ops;
	return &script.bench;
}

static bool script_wait(s64 ns)
{
	const char *sent = bench_frame_within(&script.bench, ns);

	require(*sent != 't');
	return *sent;
}

static void script_comply(struct bench *b)
{
	if (script_wait(NSEC_PER_MSEC) && b->frame.kind == FDL_REQUEST &&
	    b->master.by_address[b->frame.da])
		bench_comply(b);
}

/* A good frame: the answer to the next request, or with @header one between any stations */
static void script_frame(struct bench *b, struct input *input, bool header)
{
	struct fdl_frame frame = { .kind = FDL_REPLY };
	u8 bytes[FDL_MAX_FRAME];
	struct input data;

	if (header) {
		frame.da = take_byte(input) % FDL_ADDRESSES;
		frame.sa = take_byte(input) % FDL_ADDRESSES;
		frame.dsap = take_byte(input);
		frame.ssap = take_byte(input);
	} else if (script_wait(NSEC_PER_MSEC)) {
		frame.da = b->frame.sa;
		frame.sa = b->frame.da;
		frame.dsap = b->frame.ssap;
		frame.ssap = b->frame.dsap;
	}
	frame.fc = take_byte(input);
	data = take_piece(input, PROFIBUS_MAX_DATA);
	frame.data = data.data;
	frame.len = data.len;
	bench_receive(b, 11, bytes, fdl_encode(&frame, bytes));
}

/* Only what the netlink policy lets through */
static void script_job(struct bench *b, struct input *input)
{
	struct dp_job *job = &script.jobs[take_byte(input) % SCRIPT_JOBS];
	struct input data;

	if (job->status == -EINPROGRESS) {
		dp_job_withdraw(&b->master, job);
		return;
	}
	*job = (struct dp_job){ .attempts = 1 };
	job->service = take_byte(input) % (PROFIBUS_SERVICE_CALL_RECORD + 1);
	job->address = take_byte(input) % FDL_ADDRESSES;
	job->slot = take_byte(input);
	job->index = take_byte(input);
	job->max_len = take_byte(input) % PROFIBUS_MAX_DATA + 1;
	data = take_piece(input, PROFIBUS_MAX_DATA);
	job->len = data.len;
	memcpy(job->data, data.data, data.len);
	dp_job_submit(&b->master, job);
}

static void script_step(struct bench *b, struct input *input)
{
	enum script_step step = take_byte(input) % SCRIPT_STEPS;
	struct input piece;

	switch (step) {
	case STEP_COMPLY:
		script_comply(b);
		break;
	case STEP_ANSWER:
	case STEP_FRAME:
		script_frame(b, input, step == STEP_FRAME);
		break;
	case STEP_BYTES:
		piece = take_piece(input, U8_MAX);
		bench_receive(b, 0, piece.data, piece.len);
		break;
	case STEP_PARITY:
		dp_master_receive_bad(&b->master, take_byte(input), FDL_BAD_PARITY, b->now_ns);
		break;
	case STEP_WAIT:
		b->now_ns += NSEC_PER_USEC << take_byte(input) % 24;
		script_wait(100 * NSEC_PER_USEC);
		break;
	case STEP_JOB:
		script_job(b, input);
		break;
	default:
		dp_master_set_mode(&b->master, take_byte(input) % (PROFIBUS_MODE_OPERATE + 1));
	}
}

/* With @running, the script begins when the slaves are in data exchange. */
static void script_run(struct input *input, bool running)
{
	struct bench *b = &script.bench;

	if (bench_start(b))
		return;
	b->now_ns += NSEC_PER_SEC;
	for (unsigned int i = 0; running && i < 6 * b->master.count; i++)
		script_comply(b);
	while (input->len)
		script_step(b, input);

	dp_master_shutdown(&b->master);
	require(!b->master.jobs);
	for (unsigned int i = 0; i < SCRIPT_JOBS; i++)
		require(script.jobs[i].status != -EINPROGRESS);
}

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* The master's logic on a scripted line, in a time of its own. Frames are hex text. */
#ifndef TESTS_BENCH_H
#define TESTS_BENCH_H

#include "../../driver/profibus/master.h"

#define BENCH_SLAVES		4
#define BENCH_PATIENCE_NS	(40LL * NSEC_PER_SEC)
#define BENCH_MAX_STEPS		1000000

struct bench {
	struct dp_master master;
	struct profibus_params params;
	struct dp_slave slaves[BENCH_SLAVES];
	const struct profibus_spec *specs[BENCH_SLAVES];
	s64 now_ns;

	/* The master's latest frame */
	u8 sent[FDL_MAX_FRAME];
	char sent_text[3 * FDL_MAX_FRAME + 1];
	struct fdl_frame frame;
	s64 sent_ns;
	s64 sent_end_ns;
	s64 reply_end_ns;

	/* What a driver would have published */
	unsigned int samples;
	struct dp_inputs inputs;
	u8 inputs_address;
};

static inline unsigned int bench_digit(char c)
{
	return c <= '9' ? c - '0' : (c | 0x20) - 'a' + 10;
}

static inline size_t bench_parse(const char *text, u8 *bytes)
{
	size_t len = 0;

	for (; *text; text += text[2] ? 3 : 2)
		bytes[len++] = bench_digit(text[0]) << 4 | bench_digit(text[1]);
	return len;
}

static inline const char *bench_format(const u8 *bytes, size_t len, char *text)
{
	text[0] = '\0';
	for (size_t i = 0; i < len; i++)
		snprintf(text + 3 * i, 4, i + 1 < len ? "%02X " : "%02X", bytes[i]);
	return text;
}

static inline s64 bench_bits(const struct bench *b, u32 bits)
{
	return div_u64((u64)bits * NSEC_PER_SEC, b->params.baud);
}

static inline void bench_on_bus(struct dp_master *master)
{
}

static inline void bench_on_slave(struct dp_master *master, struct dp_slave *slave)
{
}

static inline void bench_on_job(struct dp_master *master, struct dp_job *job)
{
}

static inline void bench_on_trace(struct dp_master *master, const u8 *bytes, size_t len, u32 flags,
				  s64 time_ns)
{
}

static inline void bench_on_inputs(struct dp_master *master, struct dp_slave *slave,
				   const struct dp_inputs *inputs)
{
	struct bench *b = container_of(master, struct bench, master);

	if (inputs->suspect)
		return;
	b->samples++;
	b->inputs = *inputs;
	b->inputs_address = slave->spec.address;
}

/*
 * Set up a zeroed bench: master 2 at 1.5 Mbit/s, with nothing to learn.
 * Change its params before bench_start().
 */
static inline void bench_init(struct bench *b)
{
	static const struct dp_ops ops = {
		.bus_changed = bench_on_bus,
		.slave_changed = bench_on_slave,
		.diagnosis = bench_on_slave,
		.inputs = bench_on_inputs,
		.outputs = bench_on_slave,
		.job_done = bench_on_job,
		.trace = bench_on_trace,
	};

	dp_master_init(&b->master, &ops);
	b->params = profibus_default_params;
	b->params.baud = 1500000;
	b->params.watchdog_ms = 100;
	b->params.latency_us = 0;
	b->params.min_tsdr_bits = PROFIBUS_MIN_TSDR_BITS;
	b->now_ns = NSEC_PER_SEC;
}

/* Describe a slave, before bench_start() */
static inline struct dp_slave *bench_slave(struct bench *b, unsigned int index, u8 address,
					   u16 ident, const char *cfg, const char *prm)
{
	struct profibus_spec *spec = &b->slaves[index].spec;

	spec->address = address;
	spec->ident = ident;
	spec->cfg_len = bench_parse(cfg, spec->cfg);
	spec->prm_len = bench_parse(prm, spec->prm);
	spec->max_diag_len = 57;
	b->specs[index] = spec;
	return &b->slaves[index];
}

/* Go to Operate. Returns NULL, or why not. */
static inline const char *bench_start(struct bench *b)
{
	struct profibus_plan plan;
	const char *why = NULL;
	unsigned int count;

	for (count = 0; count < BENCH_SLAVES && b->specs[count]; count++)
		why = why ?: profibus_spec_complete(&b->slaves[count].spec);
	why = why ?: profibus_make_plan(&plan, &b->params, b->specs, count);
	if (why)
		return why;

	dp_master_configure(&b->master, &plan, b->now_ns);
	for (unsigned int i = 0; i < count; i++)
		dp_master_add(&b->master, &b->slaves[i]);
	dp_master_set_mode(&b->master, PROFIBUS_MODE_OPERATE);
	return NULL;
}

/* Let time pass until the master has sent a frame, and return it; "" if none comes in time. */
static inline const char *bench_frame_within(struct bench *b, s64 ns)
{
	s64 until_ns = b->now_ns + ns;
	struct fdl_action action;

	for (unsigned int steps = 0; steps < BENCH_MAX_STEPS; steps++) {
		dp_master_step(&b->master, b->now_ns, &action);
		if (action.at_ns > until_ns) {
			b->now_ns = until_ns;
			return "";
		}
		b->now_ns = max(b->now_ns, action.at_ns);
		if (action.kind != FDL_SEND)
			continue;

		memcpy(b->sent, action.bytes, action.len);
		fdl_decode(&b->frame, b->sent, action.len);
		fdl_link_sending(&b->master.link);
		dp_master_sent(&b->master, b->now_ns, b->now_ns, true);
		b->sent_ns = b->now_ns;
		b->sent_end_ns = b->now_ns + bench_bits(b, 11 * action.len);
		return bench_format(b->sent, action.len, b->sent_text);
	}
	return "the master does not let time pass";
}

static inline const char *bench_frame(struct bench *b)
{
	return bench_frame_within(b, BENCH_PATIENCE_NS);
}

/* The next frame that is no broadcast */
static inline const char *bench_request(struct bench *b)
{
	s64 until_ns = b->now_ns + BENCH_PATIENCE_NS;
	const char *text;

	do
		text = bench_frame_within(b, until_ns - b->now_ns);
	while (*text && b->frame.da == FDL_BROADCAST);
	return text;
}

/* Bytes come in, starting @gap_bits after whatever was last on the line. */
static inline void bench_receive(struct bench *b, u32 gap_bits, const u8 *bytes, size_t len)
{
	b->now_ns = max(b->now_ns, b->sent_end_ns) + bench_bits(b, gap_bits + 11 * len);
	b->reply_end_ns = b->now_ns;
	dp_master_receive(&b->master, bytes, len, b->now_ns);
}

static inline void bench_reply(struct bench *b, const char *text)
{
	u8 bytes[FDL_MAX_FRAME];

	bench_receive(b, 11, bytes, bench_parse(text, bytes));
}

/* Answer the latest request with this function code and data, as SD2. */
static inline void bench_answer(struct bench *b, u8 fc, const char *data)
{
	u8 saps = b->frame.dsap == FDL_NO_SAP ? 0 : 0x80;
	u8 bytes[FDL_MAX_FRAME] = { 0x68, 0, 0, 0x68, b->frame.sa | saps, b->frame.da | saps, fc,
				    b->frame.ssap, b->frame.dsap };
	size_t len = saps ? 9 : 7;
	u8 sum = 0;

	len += bench_parse(data, bytes + len);
	bytes[1] = len - 4;
	bytes[2] = len - 4;
	for (size_t i = 4; i < len; i++)
		sum += bytes[i];
	bytes[len++] = sum;
	bytes[len++] = 0x16;
	bench_receive(b, 11, bytes, len);
}

/* Answer Slave_Diag with its first four octets and the slave's own ident. */
static inline void bench_diagnose(struct bench *b, const char *status)
{
	u16 ident = b->master.by_address[b->frame.da]->spec.ident;
	char text[32];

	snprintf(text, sizeof(text), "%s %02X %02X", status, ident >> 8, ident & 0xff);
	bench_answer(b, FDL_DL, text);
}

/* Answer the latest request as a healthy slave would, with inputs of zero. */
static inline void bench_comply(struct bench *b)
{
	static const char zeros[] = "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00";
	const struct dp_slave *slave = b->master.by_address[b->frame.da];

	if (b->frame.dsap == DP_SAP_SLAVE_DIAG)
		bench_diagnose(b, slave->step == DP_AT_DIAG1 ? "02 05 00 FF" : "00 0C 00 02");
	else if (b->frame.dsap != FDL_NO_SAP || !slave->spec.inputs_len)
		bench_reply(b, "E5");
	else
		bench_answer(b, FDL_DL, zeros + sizeof(zeros) - 3 * slave->spec.inputs_len);
}

/* Comply until all slaves run and the last has had its turn. Returns whether they do. */
static inline bool bench_run_all(struct bench *b)
{
	for (unsigned int i = 0; i < 100 && *bench_request(b); i++) {
		unsigned int running = 0;

		bench_comply(b);
		for (unsigned int n = 0; n < b->master.count; n++)
			running += b->slaves[n].state == PROFIBUS_SLAVE_STATE_RUNNING;
		if (running == b->master.count &&
		    b->frame.da == b->slaves[running - 1].spec.address)
			return true;
	}
	return false;
}

#endif

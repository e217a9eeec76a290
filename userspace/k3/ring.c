// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>

#include "k3/ring.h"
#include "util/alloc.h"
#include "util/log.h"

#define RETRY_NS	(100 * NSEC_PER_MSEC)

/* Nobody replaces or reprograms an encoder in less time. */
#define SWAP_NS		(2 * (s64)NSEC_PER_SEC)

static int by_output(const void *a, const void *b)
{
	u32 left = (*(struct k3_member *const *)a)->config->output;
	u32 right = (*(struct k3_member *const *)b)->config->output;

	return (left > right) - (left < right);
}

void k3_ring_init(struct k3_ring *ring, const struct k3_config *config)
{
	*ring = (struct k3_ring){
		.config = config,
		.members = xzalloc((config->count + 1) * sizeof(*ring->members)),
		.by_output = xzalloc((config->count + 1) * sizeof(*ring->by_output)),
	};
	for (size_t i = 0; i < config->count; i++) {
		ring->members[i].config = &config->members[i];
		k3_encoder_init(&ring->members[i].encoder, &config->members[i].settings);
		ring->by_output[i] = &ring->members[i];
	}
	qsort(ring->by_output, config->count, sizeof(*ring->by_output), by_output);
	k3_plan_build(&ring->plan, config, true);
	k3_watch_init(&ring->watch, config);
}

/* Between a word's value and its image's bytes taken as big-endian, in either direction */
static u32 reorder(const struct k3_config *config, u32 word)
{
	if (config->low_word_first)
		word = word << 16 | word >> 16;
	if (config->low_byte_first)
		word = (word & 0x00ff00ff) << 8 | (word >> 8 & 0x00ff00ff);
	return word;
}

static __printf(3, 4) void go_down(struct k3_ring *ring, enum k3_ring_state state,
				   const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(ring->problem, sizeof(ring->problem), format, args);
	va_end(args);
	ring->state = state;

	for (size_t i = 0; i < ring->config->count; i++) {
		struct k3_member *member = &ring->members[i];

		if (member->encoder.condition != K3_UNREACHABLE)
			member->in_sync = false;
		member->fresh = false;
		member->zeros = 0;
		k3_encoder_lost(&member->encoder, ring->problem);
	}
}

static void connect_link(struct k3_ring *ring, s64 now_ns)
{
	const struct k3_config *config = ring->config;

	if (now_ns < ring->retry_ns)
		return;
	ring->retry_ns = now_ns + RETRY_NS;

	ring->link = config->transport->open(&config->port);
	if (!ring->link) {
		ring->errors++;
		go_down(ring, K3_RING_DISCONNECTED, "cannot reach %s: %s", config->port.name,
			config->transport->strerror(errno));
		return;
	}
	ring->connections++;
	k3_watch_init(&ring->watch, config);
	for (size_t i = 0; i < config->count; i++)
		ring->members[i].in_sync = false;
}

/* After any error a late reply could be taken for the next one's, so start afresh. */
static int drop_link(struct k3_ring *ring, int error, const char *verb, u32 address, u32 length)
{
	const struct k3_config *config = ring->config;

	ring->errors++;
	config->transport->close(ring->link);
	ring->link = NULL;
	go_down(ring, K3_RING_DISCONNECTED, "cannot %s %ss %u to %u of %s: %s", verb,
		config->transport->unit_name, k3_units(config, address),
		k3_units(config, address + length) - 1, config->port.name,
		config->transport->strerror(-error));
	return error;
}

static int read_inputs(struct k3_ring *ring)
{
	for (size_t i = 0; i < ring->plan.count; i++) {
		struct k3_block *block = &ring->plan.blocks[i];
		int ret;

		ring->reads++;
		ret = ring->config->transport->read(ring->link, block->address, block->bytes,
						    block->length);
		if (ret == -EFAULT && ring->plan.has_gaps) {
			k3_plan_free(&ring->plan);
			k3_plan_build(&ring->plan, ring->config, false);
			return ret;
		}
		if (ret)
			return drop_link(ring, ret, "read", block->address, block->length);
	}
	return 0;
}

static u32 input_of(const struct k3_ring *ring, size_t index)
{
	const u8 *bytes = k3_plan_input(&ring->plan, ring->config->members[index].input);

	return reorder(ring->config, get_unaligned_be32(bytes));
}

static bool has_status_apart(const struct k3_ring *ring)
{
	return ring->config->status != K3_NOWHERE && ring->plan.count > 1;
}

/*
 * The ring may stop after the status word has been read. Inputs that it freezes are still
 * as new as that word, but inputs that it clears read as position 0. So a zero needs the
 * status word once more, after it.
 */
static bool needs_second_status(const struct k3_ring *ring)
{
	for (size_t i = 0; has_status_apart(ring) && i < ring->config->count; i++)
		if (!input_of(ring, i))
			return true;
	return false;
}

static int read_status_again(struct k3_ring *ring, enum k3_verdict *verdict)
{
	const struct k3_config *config = ring->config;
	u8 bytes[sizeof(u16)];
	int ret;

	ring->reads++;
	ret = config->transport->read(ring->link, config->status, bytes, sizeof(bytes));
	if (ret)
		return drop_link(ring, ret, "read", config->status, sizeof(bytes));
	*verdict = k3_watch_judge_status(&ring->watch, config, bytes);
	return 0;
}

/*
 * How many polls in a row must find a word of 0 before it is believed. A stop may be short
 * enough to fit between two reads of the status word, and a heartbeat may have moved for the
 * last time just before the inputs were cleared.
 */
static unsigned int zeros_needed(const struct k3_ring *ring)
{
	if (ring->config->status != K3_NOWHERE)
		return has_status_apart(ring) ? 2 : 1;
	return ring->config->heartbeat != K3_NOWHERE ? 3 : 1;
}

/* A stop clears all inputs, so one that is not 0 vouches for the others of the same read. */
static bool has_witness(const struct k3_ring *ring)
{
	if (!has_status_apart(ring) || ring->plan.count > 2)
		return false;
	for (size_t i = 0; i < ring->config->count; i++)
		if (input_of(ring, i))
			return true;
	return false;
}

static void step_encoder(struct k3_ring *ring, size_t index, bool witnessed, s64 now_ns)
{
	struct k3_member *member = &ring->members[index];
	struct k3_encoder *encoder = &member->encoder;
	s64 max_age_us = k3_max_age_us(ring->config, member->config, ring->watch.cycle_ns);
	u32 status = input_of(ring, index);

	member->zeros = status || witnessed ? 0 : min(member->zeros + 1, zeros_needed(ring));
	member->fresh = !member->zeros || member->zeros == zeros_needed(ring);
	if (!member->fresh)
		return;

	if (encoder->condition != K3_UNREACHABLE &&
	    now_ns - member->fresh_ns > max_age_us * NSEC_PER_USEC + SWAP_NS)
		encoder->suspect = true;
	member->fresh_ns = now_ns;
	encoder->may_be_cut_off = k3_watch_lacks_segment(&ring->watch, ring->config);
	k3_encoder_step(encoder, status, now_ns);
}

static void step_encoders(struct k3_ring *ring, s64 now_ns)
{
	bool witnessed = has_witness(ring);

	for (size_t i = 0; i < ring->config->count; i++)
		step_encoder(ring, i, witnessed, now_ns);
}

/**
 * is_due() - whether to write an encoder's control word
 * @member: the encoder
 * @identified: its address is known to be its own. Otherwise we only take back
 *	what we have left there.
 * @refresh: unchanged words are written too, for the sake of a gateway's watchdog
 *
 * Return: whether to
 */
static bool is_due(const struct k3_member *member, bool identified, bool refresh)
{
	u32 control = k3_encoder_control(&member->encoder);

	if (!identified && !member->dirty)
		return false;
	if (!member->in_sync || control != member->sent)
		return true;

	/* Had the outputs been zeroed meanwhile, this would be a second edge. */
	return refresh && !(control & K3_SET_ZERO_SHIFT);
}

/* Write the control words of @count neighbours. */
static int write_run(struct k3_ring *ring, struct k3_member **run, size_t count)
{
	u32 address = run[0]->config->output, length = count * K3_WORD_BYTES;
	u8 bytes[K3_MAX_TRANSFER];
	int ret;

	for (size_t i = 0; i < count; i++) {
		run[i]->sent = k3_encoder_control(&run[i]->encoder);
		run[i]->dirty |= run[i]->sent != 0;
		put_unaligned_be32(reorder(ring->config, run[i]->sent), bytes + i * K3_WORD_BYTES);
	}

	ring->writes++;
	ret = ring->config->transport->write(ring->link, address, bytes, length);
	if (ret)
		return drop_link(ring, ret, "write", address, length);

	for (size_t i = 0; i < count; i++) {
		run[i]->in_sync = true;
		run[i]->dirty = run[i]->sent;
	}
	return 0;
}

static int write_outputs(struct k3_ring *ring, bool identified, bool refresh)
{
	size_t total = ring->config->count;

	for (size_t first = 0, count; first < total; first += count ?: 1) {
		struct k3_member **run = ring->by_output + first;
		u32 address = run[0]->config->output;
		int ret;

		for (count = 0; first + count < total; count++)
			if (!is_due(run[count], identified, refresh) ||
			    (count + 1) * K3_WORD_BYTES > K3_MAX_TRANSFER ||
			    run[count]->config->output != address + count * K3_WORD_BYTES)
				break;

		ret = count ? write_run(ring, run, count) : 0;
		if (ret)
			return ret;
	}
	return 0;
}

void k3_ring_poll(struct k3_ring *ring, s64 now_ns)
{
	const struct k3_config *config = ring->config;
	bool refresh = config->refresh_ns && now_ns >= ring->refresh_ns, identified;
	enum k3_verdict verdict;

	for (size_t i = 0; i < config->count; i++)
		ring->members[i].fresh = false;

	/* Connecting takes time, so @now_ns would not do for a read that followed. */
	if (!ring->link) {
		connect_link(ring, now_ns);
		return;
	}
	if (read_inputs(ring))
		return;

	verdict = k3_watch_judge(&ring->watch, config, &ring->plan, now_ns);
	if (verdict == K3_FRESH && needs_second_status(ring) && read_status_again(ring, &verdict))
		return;

	if (verdict == K3_FRESH)
		step_encoders(ring, now_ns);
	else if (verdict != K3_NOTHING_NEW)
		go_down(ring, verdict == K3_STOPPED ? K3_RING_STOPPED : K3_RING_WRONG_DEVICES, "%s",
			ring->watch.reason);

	identified = config->id_list == K3_NOWHERE || verdict == K3_FRESH;
	if (write_outputs(ring, identified, refresh))
		return;
	if (refresh && identified)
		ring->refresh_ns = now_ns + config->refresh_ns;

	if (verdict == K3_FRESH) {
		ring->state = K3_RING_RUNNING;
		*ring->problem = '\0';
	}
}

void k3_ring_halt(struct k3_ring *ring)
{
	go_down(ring, K3_RING_DISCONNECTED, "the ring's helper was stopped");
}

void k3_ring_close(struct k3_ring *ring)
{
	k3_ring_halt(ring);
	if (ring->link && !write_outputs(ring, false, false))
		ring->config->transport->close(ring->link);

	for (size_t i = 0; i < ring->config->count; i++)
		if (ring->members[i].dirty)
			log_warning("%s: its control word could not be set back to 0; \"encbus run\" or \"encbus k3\" will do so",
				    ring->config->members[i].name);

	k3_plan_free(&ring->plan);
	free(ring->by_output);
	free(ring->members);
}

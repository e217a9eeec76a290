// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>

#include "k3/ring.h"
#include "util/alloc.h"
#include "util/log.h"

#define RETRY_NS	(100 * NSEC_PER_MSEC)
#define BELIEVED_ZEROS	3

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

/*
 * A master may zero its inputs as it stops, which reads as position 0 beside a
 * heartbeat that has just moved for the last time.
 */
static bool is_believable(const struct k3_config *config, struct k3_member *member, u32 status)
{
	member->zeros = status ? 0 : min(member->zeros + 1, (unsigned int)BELIEVED_ZEROS);
	return status || member->zeros == BELIEVED_ZEROS || config->heartbeat == K3_NOWHERE ||
	       config->status != K3_NOWHERE;
}

static void step_encoders(struct k3_ring *ring, s64 now_ns)
{
	for (size_t i = 0; i < ring->config->count; i++) {
		struct k3_member *member = &ring->members[i];
		const u8 *bytes = k3_plan_input(&ring->plan, member->config->input);
		u32 status = reorder(ring->config, get_unaligned_be32(bytes));

		member->fresh = is_believable(ring->config, member, status);
		if (member->fresh)
			k3_encoder_step(&member->encoder, status, now_ns);
	}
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
	if (k3_watch_wakes(&ring->watch, config, &ring->plan) && read_inputs(ring))
		return;

	verdict = k3_watch_judge(&ring->watch, config, &ring->plan, now_ns);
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

void k3_ring_close(struct k3_ring *ring)
{
	go_down(ring, K3_RING_DISCONNECTED, "the ring's helper was stopped");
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

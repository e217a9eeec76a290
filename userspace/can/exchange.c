// SPDX-License-Identifier: GPL-2.0-only
/*
 * Polling one transducer: its status, its positions, and after their last block its status.
 *
 * A block does not say which poll it answers, and the status is not part of the set.
 * So a set is published only between two good statuses, and only if the exchange before
 * it did not time out. After a time-out only the status is asked for, until it comes:
 * blocks that were held up have then been sent. And should positions always come some
 * cycles late, that hole in the polls causes the next time-out.
 *
 * Where there is no room for the first status, the last one of the cycle before stands in
 * for it. A fault that lasts less than a period can then pass between the two.
 */
#include "can/transducer.h"

/* Exchanges in a row before the state says so */
#define PATIENCE	3

/* A transducer that gives no sample for this long, and 8 cycles, may have other settings. */
#define RECHECK_NS	NSEC_PER_SEC

/* While this process stands for so long, a transducer may be replaced with no silence seen. */
#define SWAP_NS		(2 * (s64)NSEC_PER_SEC)

static const struct {
	const char *key;
	const char *text;
} status_bits[TEMPO_STATUS_BITS] = {
	[TEMPO_TRANSDUCER_FAULT] = { "transducer_fault", "transducer fault" },
	[TEMPO_EEPROM_FAULT] = { "eeprom_fault", "EEPROM checksum fault" },
	[TEMPO_TOO_FEW_MAGNETS] = { "too_few_magnets", "fewer magnets than programmed" },
	[TEMPO_TOO_MANY_MAGNETS] = { "too_many_magnets", "more magnets than programmed" },
};

const char *tempo_status_bit_key(enum tempo_status_bit bit)
{
	return status_bits[bit].key;
}

static s64 grid_start(const struct tempo_poller *poller, const struct tempo_transducer *t)
{
	s64 index = t - poller->transducers;

	return poller->epoch_ns + poller->period_ns * index / (s64)poller->count;
}

/* How many of its grid points have passed, which is the number of the current cycle */
static s64 cycles_until(const struct tempo_poller *poller, const struct tempo_transducer *t,
			s64 now_ns)
{
	return (now_ns + poller->period_ns - grid_start(poller, t)) / poller->period_ns;
}

static void sleep_to_grid(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	t->wake_ns = grid_start(poller, t) + cycles_until(poller, t, now_ns) * poller->period_ns;
}

void tempo_start_polling(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	t->phase = TEMPO_IDLE;
	t->trusted = false;
	t->owes = false;
	t->silences = 0;
	t->failures = 0;
	t->checked_ns = now_ns;
	t->quickest_ns = S64_MAX;
	sleep_to_grid(poller, t, now_ns);
}

static int send_poll(struct tempo_poller *poller, struct tempo_transducer *t,
		     enum tempo_setting id)
{
	u8 dlc = id == TEMPO_POSITION_ID ? t->config.position_dlc : t->config.status_dlc;
	struct can_frame frame;

	tempo_encode_poll(t->setting[id], dlc, &frame);
	return poller->ops->send(poller, &frame);
}

static bool has_fault(const struct tempo_transducer *t)
{
	return t->status_len && (t->status[0] & t->config.status_mask);
}

static void report_fault(struct tempo_poller *poller, struct tempo_transducer *t)
{
	char names[128] = "";
	size_t len = 0;

	for (enum tempo_status_bit bit = 0; bit < TEMPO_STATUS_BITS; bit++)
		if (t->status[0] & t->config.status_bit[bit])
			len += snprintf(names + len, sizeof(names) - len, "%s%s", len ? ", " : "",
					status_bits[bit].text);
	tempo_set_state(poller, t, ENCBUS_FAULT, "status 0x%02x: %s", t->status[0],
			len ? names : "a transducer or EEPROM fault, or a wrong number of magnets");
}

static void publish(struct tempo_poller *poller, struct tempo_transducer *t)
{
	const struct tempo_exchange *exchange = &t->exchange;
	struct encbus_sample sample = {
		.time_ns = exchange->time_ns,
		.cycle = exchange->cycle,
		.valid = GENMASK(t->axes - 1, 0),
	};

	memcpy(sample.position, exchange->blocks.position, t->axes * sizeof(*sample.position));
	t->counters.scans++;
	t->checked_ns = exchange->sent_ns;
	if (t->state != ENCBUS_OK)
		tempo_set_state(poller, t, ENCBUS_OK, "%s", "");
	poller->ops->publish(poller, t, &sample);
}

static void fail(struct tempo_poller *poller, struct tempo_transducer *t, const char *why)
{
	t->failures = min(t->failures + 1, (unsigned int)PATIENCE);
	if (t->failures == PATIENCE && !t->silences && !has_fault(t))
		tempo_set_state(poller, t, ENCBUS_FAULT, "its positions are dropped: %s", why);
}

/* End an exchange, and decide on its set. */
static void conclude(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	const struct tempo_exchange *exchange = &t->exchange;
	enum tempo_flaw flaw = tempo_blocks_flaw(&exchange->blocks) ?: exchange->flaw;

	t->phase = TEMPO_IDLE;
	if (exchange->status_only) {
		t->counters.skipped_cycles++;
		return;
	}

	/* Frames that came in time may have waited in the socket while this process stood. */
	if (!flaw && now_ns - exchange->time_ns > (s64)t->config.max_age_us * NSEC_PER_USEC)
		flaw = TEMPO_FLAW_LATE;

	if (!exchange->heard) {
		t->counters.unanswered++;
		/* It is the status request before this one that shows it to be there. */
		fail(poller, t, "it answers for its status only");
	} else if (exchange->faulty) {
		t->counters.faulty++;
	} else if (flaw) {
		t->counters.dropped[flaw]++;
		fail(poller, t, tempo_flaw_text(flaw));
	} else if (!t->trusted) {
		t->counters.held_back++;
		t->trusted = true;
	} else if (tempo_doubts_set(poller, t)) {
		t->counters.faulty++;
	} else {
		t->failures = 0;
		publish(poller, t);
	}
}

static void count_silence(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns,
			  const char *why)
{
	t->trusted = false;
	t->silences = min(t->silences + 1, (unsigned int)PATIENCE);
	if (t->silences < PATIENCE)
		return;

	tempo_forget(t);
	if (tempo_can_ask(t))
		tempo_rediscover(t, now_ns);
	tempo_set_state(poller, t, ENCBUS_OFFLINE, "%s", why);
}

static void expire(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	struct tempo_exchange *exchange = &t->exchange;

	exchange->flaw = exchange->flaw ?: TEMPO_FLAW_LATE;
	t->owes = true;
	t->trusted = false;
	conclude(poller, t, now_ns);
	if (!exchange->heard)
		count_silence(poller, t, now_ns,
			      "it does not answer its polls; check power, wiring and bit rate");
}

/* Send the request that starts @phase. */
static void request(struct tempo_poller *poller, struct tempo_transducer *t,
		    enum tempo_phase phase, s64 now_ns)
{
	bool positions = phase == TEMPO_BLOCKS;

	if (send_poll(poller, t, positions ? TEMPO_POSITION_ID : TEMPO_STATUS_ID)) {
		t->phase = TEMPO_IDLE;
		t->counters.skipped_cycles++;
		count_silence(poller, t, now_ns,
			      "its polls cannot be sent; does any node acknowledge them?");
		return;
	}
	t->phase = phase;
	t->owes = false;
	t->counters.polls += positions;
	t->exchange.status_only = !positions;
	t->exchange.heard = false;
}

/* Behind a slow adapter, a third request would not fit in the period. */
bool tempo_has_status_first(const struct tempo_poller *poller, const struct tempo_transducer *t)
{
	return poller->status_first && t->quickest_ns < poller->period_ns / 2;
}

static void begin(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	bool status_is_old = now_ns - t->status_ns > poller->period_ns * 3 / 2;

	t->exchange = (struct tempo_exchange){
		.cycle = cycles_until(poller, t, now_ns),
		.sent_ns = now_ns,
	};
	tempo_blocks_start(&t->exchange.blocks, t->axes, t->config.format);

	if (t->owes)
		request(poller, t, TEMPO_STATUS, now_ns);
	else if (t->trusted && (status_is_old || tempo_has_status_first(poller, t)))
		request(poller, t, TEMPO_FIRST_STATUS, now_ns);
	else
		request(poller, t, TEMPO_BLOCKS, now_ns);
}

static bool is_recheck_due(const struct tempo_poller *poller, const struct tempo_transducer *t,
			   s64 now_ns)
{
	return t->state != ENCBUS_OK && !t->owes &&
	       now_ns - t->checked_ns > RECHECK_NS + 8 * (poller->period_ns + poller->latency_ns);
}

void tempo_tick(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	s64 late_ns = now_ns - t->wake_ns;

	poller->jitter_max_ns = max(poller->jitter_max_ns, late_ns);
	poller->overruns += late_ns / poller->period_ns;
	t->counters.skipped_cycles += late_ns / poller->period_ns;
	sleep_to_grid(poller, t, now_ns);

	if (t->phase != TEMPO_IDLE) {
		/* A poll that went out late has not had its period yet. */
		if (now_ns - t->exchange.sent_ns < poller->period_ns * 7 / 8 + poller->latency_ns) {
			t->counters.skipped_cycles++;
			return;
		}
		expire(poller, t, now_ns);
		if (t->phase != TEMPO_IDLE)
			return;
	}

	if (tempo_can_ask(t) && (late_ns > SWAP_NS || is_recheck_due(poller, t, now_ns)))
		tempo_rediscover(t, now_ns);
	else
		begin(poller, t, now_ns);
}

/* The lower bound also holds where the wall clock, which stamps frames, was set. */
static void note_time(struct tempo_exchange *exchange, s64 time_ns)
{
	if (!exchange->time_ns)
		exchange->time_ns = max(time_ns, exchange->sent_ns);
}

static void note_answer(struct tempo_poller *poller, struct tempo_transducer *t, s64 time_ns)
{
	t->exchange.heard = true;
	t->silences = 0;
	if (time_ns - t->exchange.sent_ns > poller->period_ns + poller->latency_ns)
		t->exchange.flaw = TEMPO_FLAW_LATE;
}

static void take_block(struct tempo_poller *poller, struct tempo_transducer *t,
		       const struct can_frame *frame, s64 time_ns)
{
	if (t->phase == TEMPO_IDLE || t->exchange.status_only) {
		t->counters.stray_blocks++;
		return;
	}

	note_time(&t->exchange, time_ns);
	note_answer(poller, t, time_ns);
	tempo_blocks_add(&t->exchange.blocks, frame->data, frame->len);

	/* A request that cannot be sent times out like any other. */
	if (t->phase == TEMPO_BLOCKS && tempo_blocks_ended(&t->exchange.blocks)) {
		t->phase = TEMPO_STATUS;
		send_poll(poller, t, TEMPO_STATUS_ID);
	}
}

/* A fault counts whenever it comes; a good status only as the answer to our request. */
static void take_status(struct tempo_poller *poller, struct tempo_transducer *t,
			const struct can_frame *frame, s64 time_ns, s64 now_ns)
{
	struct tempo_exchange *exchange = &t->exchange;

	if (frame->len) {
		memcpy(t->status, frame->data, frame->len);
		t->status_len = frame->len;
	} else {
		exchange->flaw = TEMPO_FLAW_LENGTH;
		t->trusted = false;
	}

	if (frame->len && has_fault(t)) {
		exchange->faulty = true;
		t->trusted = false;
		report_fault(poller, t);
	}

	if (t->phase != TEMPO_FIRST_STATUS && t->phase != TEMPO_STATUS)
		return;
	note_answer(poller, t, time_ns);
	t->status_ns = max(time_ns, exchange->sent_ns);

	if (t->phase == TEMPO_FIRST_STATUS) {
		exchange->sent_ns = t->status_ns;
		request(poller, t, TEMPO_BLOCKS, now_ns);
		return;
	}
	if (!exchange->status_only)
		t->quickest_ns = min(t->quickest_ns, t->status_ns - exchange->sent_ns);
	conclude(poller, t, now_ns);
}

void tempo_take_frame(struct tempo_poller *poller, struct tempo_transducer *t,
		      const struct can_frame *frame, bool own, s64 time_ns, s64 now_ns)
{
	canid_t position_id = t->setting[TEMPO_POSITION_ID];

	if (frame->can_id == position_id) {
		take_block(poller, t, frame, time_ns);
	} else if (frame->can_id == (canid_t)t->setting[TEMPO_STATUS_ID]) {
		take_status(poller, t, frame, time_ns, now_ns);
	} else if (frame->can_id == (position_id | CAN_RTR_FLAG)) {
		if (!own)
			t->counters.foreign_polls++;
		else if (!t->exchange.status_only)
			note_time(&t->exchange, time_ns);
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/* One transaction: its attempts, its time-outs, and which reply is believed. */
#include "link-parts.h"

/* Garbage has ended when so many characters, or a deep FIFO's, have not followed it. */
#define FIFO_BURST_CHARS	16
#define DEEP_BURST_CHARS	128

#define OWED_NS			(100 * NSEC_PER_MSEC)

/* A port that has not been measured may be a USB adapter, which starts a frame so late. */
#define LATEST_START_NS		(3 * NSEC_PER_MSEC / 2)

void fdl_link_configure(struct fdl_link *link, const struct profibus_plan *plan)
{
	/* No frame is to a listener or from it. */
	link->address = plan->params.listen ? FDL_ADDRESSES : plan->params.address;
	link->char_ns = profibus_bits_ns(plan, FDL_CHAR_BITS);
	link->own_char_ns = plan->port.actual_baud ?
			    div_u64((u64)FDL_CHAR_BITS * NSEC_PER_SEC, plan->port.actual_baud) :
			    link->char_ns;
	link->min_tsdr_ns = profibus_bits_ns(plan, plan->params.min_tsdr_bits);
	link->max_tsdr_ns = profibus_bits_ns(plan, plan->max_tsdr_bits);
	link->slowest_ns = profibus_bits_ns(plan, plan->slowest_bits);
	link->tid1_ns = profibus_bits_ns(plan, plan->tid1_bits);
	link->tid2_ns = profibus_bits_ns(plan, plan->tid2_bits);
	if (profibus_learns_latency(&plan->given) &&
	    !(plan->port.flags & PROFIBUS_PORT_FLAGS_MEASURED))
		link->tid2_ns += LATEST_START_NS;
	link->slot_ns = profibus_bits_ns(plan, plan->params.slot_bits);
	link->latency_ns = (s64)plan->params.latency_us * NSEC_PER_USEC;
	link->deep = profibus_learns_latency(&plan->given) && !plan->port.shallow;
}

void fdl_link_reset(struct fdl_link *link)
{
	link->state = FDL_IDLE;
	link->rx.start = link->rx.end;
	link->rx.hunting = false;
	link->owed_acks = 0;
	link->held_until_ns = 0;
	link->garbage_len = 0;
	link->own.glitch_run = 0;
	link->own.waits = 0;
	memset(link->owed_replies, 0, sizeof(link->owed_replies));
	memset(link->stations, 0, sizeof(link->stations));
}

static bool has_fcb(const struct fdl_frame *frame)
{
	u8 function = fdl_function(frame);

	return frame->kind == FDL_REQUEST &&
	       (function == FDL_SRD_HIGH || function == FDL_SRD_LOW || function == FDL_MSRD);
}

static bool is_receiving(const struct fdl_link *link)
{
	return link->rx.hunting || fdl_rx_waiting(&link->rx);
}

/* How many of so many characters the port may hold back */
static size_t unseen_chars(const struct fdl_link *link, size_t chars)
{
	return link->deep ? chars : min_t(size_t, chars, FDL_FIFO_CHARS);
}

/* When a frame under way, or garbage, is known to have ended if no more comes */
static s64 gap_end_ns(const struct fdl_link *link)
{
	size_t waiting = fdl_rx_waiting(&link->rx), burst = FIFO_BURST_CHARS;
	s64 from_ns = link->last_rx_ns + link->latency_ns;

	if (waiting)
		return from_ns + link->slot_ns +
		       fdl_chars_ns(link, unseen_chars(link, fdl_rx_expected(&link->rx) - waiting));
	if (link->deep)
		burst = clamp_t(size_t, link->request.max_reply_len, burst, DEEP_BURST_CHARS);
	return from_ns + fdl_chars_ns(link, burst + FDL_FIFO_IDLE_CHARS);
}

s64 fdl_link_ready_ns(const struct fdl_link *link)
{
	return is_receiving(link) ? max(link->idle_ns, gap_end_ns(link)) : link->idle_ns;
}

static s64 pause_ns(const struct fdl_link *link, const struct fdl_frame *frame)
{
	return frame->kind == FDL_REQUEST ? link->tid2_ns : link->tid1_ns;
}

s64 fdl_link_attempt_ns(const struct fdl_link *link, const struct fdl_request *request)
{
	const struct fdl_frame *frame = &request->frame;
	size_t data_len = frame->len + (frame->dsap != FDL_NO_SAP) + (frame->ssap != FDL_NO_SAP);
	s64 request_ns = fdl_chars_ns(link, fdl_length(data_len));

	if (request->expect == FDL_EXPECT_NOTHING)
		return request_ns + pause_ns(link, frame);
	return request_ns + max(link->slowest_ns + fdl_chars_ns(link, request->max_reply_len) +
				link->tid1_ns, link->slot_ns + link->char_ns);
}

void fdl_link_start(struct fdl_link *link, const struct fdl_request *request)
{
	struct fdl_frame *frame = &link->request.frame;

	link->request = *request;
	link->outcome = (struct fdl_outcome){ .habit = request->habit };
	link->doubted_hash = 0;
	frame->sa = link->address;
	if (frame->kind == FDL_REQUEST)
		frame->fc |= FDL_FC_REQUEST;
	if (has_fcb(frame)) {
		u8 fcb = link->stations[frame->da].fcb;

		frame->fc |= fcb ?: FDL_FC_FCB;
		if (!fcb)
			link->request.retries = 0;
	}
	link->tx_len = fdl_encode(frame, link->tx);
	frame->data = NULL;
	link->state = FDL_PENDING;
}

/* What an ended transaction leaves behind: the next FCB, and replies that may yet come */
static void settle(struct fdl_link *link, bool answered, s64 now_ns)
{
	const struct fdl_frame *frame = &link->request.frame;
	const struct fdl_outcome *outcome = &link->outcome;

	link->state = FDL_IDLE;
	if (!outcome->attempts)
		return;

	if (link->debris.len)
		fdl_debris_count(link);
	if (has_fcb(frame))
		link->stations[frame->da].fcb =
			answered ? FDL_FC_FCV | (~frame->fc & FDL_FC_FCB) : 0;
	if (!outcome->silent || link->request.expect != FDL_EXPECT_REPLY)
		return;

	/* A short acknowledge names no sender, so the next few may be this station's. */
	if (link->request.wants_ack) {
		link->owed_acks = min(link->owed_acks + outcome->silent, PROFIBUS_MAX_RETRIES + 1);
		link->owed_address = frame->da;
		link->owed_until_ns = now_ns + OWED_NS + link->latency_ns;
	}
	/*
	 * The reply may have been the first attempt's, with the retry's as far
	 * behind. That one must not pass for the answer to a new request.
	 */
	if (answered) {
		link->held_address = frame->da;
		link->held_until_ns = now_ns + 2 * (link->sent_ns - outcome->end_ns);
	}
}

void fdl_link_abort(struct fdl_link *link)
{
	if (link->state == FDL_WAITING) {
		link->idle_ns = max(link->idle_ns, link->sent_ns + link->slot_ns);
		link->outcome.silent++;
	}
	if (link->state != FDL_IDLE)
		settle(link, false, link->sent_ns);
}

static void end_transaction(struct fdl_link *link, bool ok, const struct fdl_frame *reply,
			    s64 now_ns)
{
	struct fdl_outcome outcome;

	settle(link, ok, now_ns);
	outcome = link->outcome;
	outcome.ok = ok;
	outcome.reply = reply;
	link->ops->done(link, &outcome);
}

void fdl_link_sent(struct fdl_link *link, s64 before_ns, s64 after_ns, bool whole)
{
	const struct fdl_request *request = &link->request;
	struct fdl_outcome *outcome = &link->outcome;
	s64 wire_ns = (s64)link->tx_len * link->own_char_ns;
	u32 flags = PROFIBUS_FRAME_FLAGS_SENT;

	/* It was dropped while it was being written: let its reply pass. */
	if (link->state != FDL_PENDING) {
		link->stations[request->frame.da].fcb = 0;
		link->idle_ns = after_ns + fdl_link_attempt_ns(link, request);
		return;
	}

	if (outcome->attempts++) {
		flags |= PROFIBUS_FRAME_FLAGS_RETRY;
		fdl_count(link, RETRIES);
	} else {
		outcome->start_ns = before_ns;
		outcome->end_ns = before_ns + wire_ns;
		if (request->frame.kind == FDL_REQUEST)
			fdl_count(link, REQUESTS);
	}
	if (!whole) {
		flags |= PROFIBUS_FRAME_FLAGS_DAMAGED;
		fdl_count(link, WRITE_ERRORS);
	}
	link->ops->trace(link, link->tx, link->tx_len, flags, before_ns + wire_ns);

	link->sent_ns = fdl_own_end_ns(link, before_ns, after_ns);
	link->idle_ns = link->sent_ns + link->tid1_ns;
	if (request->expect == FDL_EXPECT_NOTHING) {
		link->idle_ns = link->sent_ns + pause_ns(link, &request->frame);
		end_transaction(link, whole, NULL, after_ns);
		return;
	}

	link->state = FDL_WAITING;
	link->looks = (struct fdl_looks){};
	link->debris = (struct fdl_debris){};
	link->spoiled = !whole;
	link->doubted = false;
}

static bool is_awaited(const struct fdl_link *link, const struct fdl_frame *reply)
{
	const struct fdl_frame *request = &link->request.frame;
	bool bare = reply->dsap == FDL_NO_SAP && reply->ssap == FDL_NO_SAP && !reply->len;

	if (link->state != FDL_WAITING || link->request.expect != FDL_EXPECT_REPLY)
		return false;
	if (reply->kind == FDL_ACK)
		return fdl_function(request) != FDL_STATUS;
	if (reply->kind != FDL_REPLY || reply->sa != request->da)
		return false;
	if (reply->da != link->address &&
	    !(reply->da == FDL_BROADCAST && fdl_function(request) == FDL_MSRD))
		return false;
	return bare || (fdl_function(request) != FDL_STATUS &&
			reply->dsap == request->ssap && reply->ssap == request->dsap);
}

/* @idle_ns is what the line was owed before this reply. */
static void accept_reply(struct fdl_link *link, const struct fdl_event *event, s64 idle_ns)
{
	/* A port with no wire, such as a pty, is paced as if it had one. */
	s64 end_ns = max(fdl_look_found(link, event),
			 link->sent_ns + fdl_chars_ns(link, event->len));

	link->idle_ns = max(idle_ns, end_ns + link->tid1_ns);
	link->busy_since_ns = event->time_ns;
	link->stations[link->request.frame.da].overdue = false;
	fdl_own_answered(link);
	end_transaction(link, true, &event->frame, event->time_ns);
}

static void count_late(struct fdl_link *link, u8 address)
{
	link->stations[address].overdue = false;
	fdl_count(link, LATE_REPLIES);
	link->ops->late(link, address);
}

static bool take_owed_ack(struct fdl_link *link, const struct fdl_event *event)
{
	if (event->frame.kind != FDL_ACK || !link->owed_acks)
		return false;
	if (event->time_ns > link->owed_until_ns) {
		link->owed_acks = 0;
		return false;
	}

	link->owed_acks--;
	/* If it was the awaited one after all, a retry will bring it again. */
	if (is_awaited(link, &event->frame))
		link->doubted = true;
	else
		count_late(link, link->owed_address);
	return true;
}

void fdl_link_owe(struct fdl_link *link, const struct fdl_frame *reply, bool changed, s64 now_ns)
{
	u32 hash = fdl_hash(reply->data, reply->len);

	/* The attempt before had this answer after all. */
	if (hash == link->doubted_hash)
		return;

	link->owed_index = (link->owed_index + 1) % FDL_OWED_REPLIES;
	link->owed_replies[link->owed_index] = (struct fdl_owed_reply){
		.until_ns = now_ns + OWED_NS + link->latency_ns,
		.hash = hash,
		.address = reply->sa,
		.outdated = changed,
	};
}

/*
 * A reply has no sequence number, so one that is cycles late can take the place of one
 * that is missing. But a retry has shown what it holds. Inputs that go back to that are
 * not believed until a retry brings them again.
 */
static bool take_owed_reply(struct fdl_link *link, const struct fdl_event *event)
{
	const struct fdl_frame *reply = &event->frame;

	if (event->time_ns >= link->owed_replies[link->owed_index].until_ns ||
	    reply->kind != FDL_REPLY || reply->dsap != FDL_NO_SAP || !reply->len)
		return false;

	for (unsigned int i = 0; i < FDL_OWED_REPLIES; i++) {
		struct fdl_owed_reply *owed = &link->owed_replies[i];

		if (owed->address != reply->sa || event->time_ns >= owed->until_ns)
			continue;
		if (owed->hash != fdl_hash(reply->data, reply->len)) {
			owed->outdated = true;
		} else if (owed->outdated) {
			/* Once is enough: a shaft that trembles must not be doubted each time. */
			owed->address = FDL_BROADCAST;
			link->doubted_hash = owed->hash;
			link->doubted = true;
			return true;
		}
	}
	return false;
}

static void note_stray(struct fdl_link *link, const struct fdl_frame *frame, s64 time_ns)
{
	if (frame->kind != FDL_REPLY || frame->da != link->address)
		return;

	if (frame->sa == link->held_address && time_ns < link->held_until_ns) {
		link->held_until_ns = 0;
		count_late(link, frame->sa);
	} else if (link->stations[frame->sa].overdue) {
		count_late(link, frame->sa);
	} else {
		fdl_count(link, STRAY_FRAMES);
	}
}

static void take_event(struct fdl_link *link, const struct fdl_event *event)
{
	bool intact = event->damage == FDL_INTACT;
	u32 flags = intact ? 0 : PROFIBUS_FRAME_FLAGS_DAMAGED;
	s64 idle_ns = link->idle_ns;

	if (intact && fdl_own_take_echo(link, event)) {
		fdl_look_forget(link);
		return;
	}

	if (event->damage == FDL_BAD_PARITY || event->damage == FDL_BAD_FRAMING)
		flags |= PROFIBUS_FRAME_FLAGS_PARITY;
	link->ops->trace(link, event->bytes, event->len, flags, event->time_ns);
	link->idle_ns = max(idle_ns, event->time_ns + link->tid1_ns);
	link->own.glitches_due = 0;

	if (!intact) {
		fdl_debris_add(link, event);
		link->spoiled = true;
	} else if (take_owed_ack(link, event)) {
		return;
	} else if (!is_awaited(link, &event->frame)) {
		note_stray(link, &event->frame, event->time_ns);
	} else if (link->spoiled) {
		link->debris.before_reply = true;
	} else {
		if (!take_owed_reply(link, event))
			accept_reply(link, event, idle_ns);
		return;
	}

	fdl_look_forget(link);
	if (link->state == FDL_WAITING && link->request.expect == FDL_EXPECT_ACTIVITY)
		end_transaction(link, true, NULL, event->time_ns);
	link->ops->heard(link, event);
}

static void note_arrival(struct fdl_link *link, s64 now_ns)
{
	/* Nothing came for a while, though we were silent; or for longer than any request takes. */
	if (now_ns >= fdl_link_ready_ns(link) + fdl_chars_ns(link, FDL_FIFO_CHARS) ||
	    now_ns - link->last_rx_ns > link->slot_ns + link->latency_ns +
					fdl_chars_ns(link, FDL_MAX_FRAME + FDL_FIFO_CHARS))
		link->busy_since_ns = now_ns;
	link->last_rx_ns = now_ns;
}

/* Each run of damage replaces the garbage that is kept for the user to see. */
static void take_next(struct fdl_link *link, const struct fdl_event *event, bool was_hunting)
{
	if (event->damage != FDL_INTACT && !was_hunting)
		link->garbage_len = 0;
	take_event(link, event);
}

static void abandon(struct fdl_link *link, enum fdl_damage damage)
{
	bool was_hunting = link->rx.hunting;
	struct fdl_event event;

	if (fdl_rx_abandon(&link->rx, damage, &event))
		take_next(link, &event, was_hunting);
}

/* What is left of a clipped reply may begin with the byte of an acknowledge, and go on. */
static bool is_false_ack(const struct fdl_link *link, const struct fdl_event *event)
{
	const struct fdl_receiver *rx = &link->rx;

	return event->damage == FDL_INTACT && event->frame.kind == FDL_ACK &&
	       link->state == FDL_WAITING && !link->request.wants_ack && fdl_rx_waiting(rx) > 1 &&
	       fdl_expected_length(rx->bytes + rx->start, fdl_rx_waiting(rx)) < 0;
}

static void take_events(struct fdl_link *link)
{
	struct fdl_event event;

	while (fdl_rx_waiting(&link->rx)) {
		bool was_hunting = link->rx.hunting;

		if (fdl_own_take_glitch(link))
			continue;
		if (!fdl_rx_next(&link->rx, &event)) {
			fdl_look_part(link);
			return;
		}
		if (is_false_ack(link, &event)) {
			event.damage = FDL_BAD_FORMAT;
			link->rx.hunting = true;
		}
		take_next(link, &event, was_hunting);
	}
}

void fdl_link_receive(struct fdl_link *link, const u8 *bytes, size_t len, s64 now_ns)
{
	note_arrival(link, now_ns);
	while (len) {
		size_t taken = fdl_rx_put(&link->rx, bytes, len, now_ns, link->char_ns);

		bytes += taken;
		len -= taken;
		take_events(link);
	}
}

void fdl_link_receive_bad(struct fdl_link *link, u8 byte, enum fdl_damage damage, s64 now_ns)
{
	note_arrival(link, now_ns);
	fdl_rx_put(&link->rx, &byte, 1, now_ns, link->char_ns);
	if (fdl_rx_waiting(&link->rx) > 1 || !fdl_own_take_glitch(link))
		abandon(link, damage);
}

void fdl_link_receive_tainted(struct fdl_link *link, const u8 *bytes, size_t len, s64 now_ns)
{
	/* A zero stands in for what the driver has dropped. */
	static const u8 dropped;

	if (!len) {
		bytes = &dropped;
		len = 1;
	}
	note_arrival(link, now_ns);
	while (len) {
		size_t taken = fdl_rx_put(&link->rx, bytes, len, now_ns, link->char_ns);

		bytes += taken;
		len -= taken;
		abandon(link, FDL_BAD_PARITY);
	}
}

static s64 deadline_ns(const struct fdl_link *link)
{
	size_t unseen = unseen_chars(link, link->request.max_reply_len) + FDL_FIFO_IDLE_CHARS;
	s64 deadline = link->sent_ns + link->latency_ns +
		       max(link->slot_ns + link->char_ns,
			   link->max_tsdr_ns + fdl_chars_ns(link, unseen));

	/* Bytes that keep coming put it off, but not for longer than an echo and a reply. */
	if (is_receiving(link))
		deadline = clamp(gap_end_ns(link), deadline, deadline + 8 * link->latency_ns +
				 fdl_chars_ns(link, 2 * FDL_MAX_FRAME));
	return min(deadline, link->request.limit_ns);
}

static void attempt_failed(struct fdl_link *link, s64 now_ns)
{
	struct fdl_request *request = &link->request;

	link->outcome.failure = fdl_debris_judge(link);
	link->outcome.clipped += link->outcome.failure == PROFIBUS_FAILURE_CLIPPED;
	if (link->doubted) {
		request->retries++;
	} else if (!link->spoiled) {
		link->outcome.silent++;
		if (request->expect == FDL_EXPECT_REPLY) {
			link->stations[request->frame.da].overdue = true;
			if (fdl_function(&request->frame) != FDL_STATUS)
				fdl_count(link, TIMEOUTS);
		}
	}

	if (link->outcome.attempts > request->retries)
		end_transaction(link, false, NULL, now_ns);
	else
		link->state = FDL_PENDING;
}

static s64 send_time_ns(const struct fdl_link *link)
{
	const struct fdl_request *request = &link->request;
	s64 at_ns = request->not_before_ns;

	if (request->exact)
		return at_ns;
	if (request->frame.kind == FDL_REPLY)
		return at_ns + link->min_tsdr_ns;
	if (request->frame.da == link->held_address)
		at_ns = max(at_ns, link->held_until_ns);
	return max(at_ns, fdl_link_ready_ns(link));
}

void fdl_link_poll(struct fdl_link *link, s64 now_ns)
{
	const struct fdl_request *request = &link->request;
	s64 limit_ns;

	if (is_receiving(link) && now_ns >= gap_end_ns(link)) {
		abandon(link, FDL_BAD_FORMAT);
		link->rx.hunting = false;
	}

	if (link->state == FDL_WAITING && now_ns >= deadline_ns(link))
		attempt_failed(link, now_ns);

	if (link->state != FDL_PENDING)
		return;
	limit_ns = link->outcome.attempts ? request->retry_limit_ns : request->limit_ns;
	if (limit_ns != FDL_NEVER &&
	    max(now_ns, send_time_ns(link)) + fdl_link_attempt_ns(link, request) > limit_ns)
		end_transaction(link, false, NULL, now_ns);
}

void fdl_link_action(struct fdl_link *link, s64 now_ns, struct fdl_action *action)
{
	if (link->state == FDL_WAITING) {
		fdl_look_plan(link, now_ns, action);
		action->at_ns = min(action->at_ns, deadline_ns(link));
		return;
	}

	action->kind = FDL_SEND;
	action->at_ns = send_time_ns(link);
	action->exact = link->request.exact;
	action->bytes = link->tx;
	action->len = link->tx_len;

	/* Whether the line has gone idle takes another look. */
	if (!action->exact && is_receiving(link)) {
		action->kind = FDL_WAKE;
		action->at_ns = min(gap_end_ns(link), link->request.limit_ns);
	}
}

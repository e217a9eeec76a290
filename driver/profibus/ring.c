// SPDX-License-Identifier: GPL-2.0-only
/* The token ring, by which several masters share a line. */
#include "engine.h"

#define STABLE_ROTATIONS	2
#define TOKEN_RETRIES		2
#define CLAIM_TOKENS		2
#define MIN_RING_WATCH_NS	20000

/* The nearest master in one direction; ourselves if there is no other. */
static u8 neighbour(const struct dp_master *master, int direction)
{
	u8 address = master->link.address;

	do
		address = (address + direction) & (FDL_ADDRESSES - 1);
	while (address != master->link.address && !master->ring.masters[address]);
	return address;
}

static u8 successor(const struct dp_master *master)
{
	return neighbour(master, 1);
}

static u8 predecessor(const struct dp_master *master)
{
	return neighbour(master, -1);
}

static void set_member(struct dp_master *master, u8 address, bool member)
{
	if (master->ring.masters[address] == member)
		return;
	master->ring.masters[address] = member;
	master->ring.changed = true;
}

/* A token went from one master to another, so there is none between them. */
static void learn(struct dp_master *master, u8 from, u8 to)
{
	set_member(master, from, true);
	for (u8 at = (from + 1) % FDL_ADDRESSES; at != to; at = (at + 1) % FDL_ADDRESSES)
		set_member(master, at, false);
}

void dp_ring_reset(struct dp_master *master)
{
	master->ring = (struct dp_ring){
		.state = DP_RING_LISTEN,
		.refused = FDL_BROADCAST,
		.asker = FDL_BROADCAST,
		.gap = master->link.address,
	};
}

static void take_token(struct dp_master *master)
{
	s64 ttr_ns = profibus_bits_ns(&master->plan, master->plan.params.ttr_bits);
	struct dp_ring *ring = &master->ring;

	ring->state = DP_RING_USE;
	ring->refused = FDL_BROADCAST;
	ring->duplicates = 0;
	ring->used = false;
	ring->round = master->cycle.round;
	/* What is left of the target rotation time since the visit before */
	ring->hold_until_ns = ring->token_ns + ttr_ns;
	ring->token_ns = master->now_ns;
	ring->gap_due_ns = ring->gap_due_ns ?: master->now_ns;
	set_member(master, master->link.address, true);
	dp_set_state(master, PROFIBUS_BUS_STATE_ACTIVE);
}

static void lose_token(struct dp_master *master)
{
	struct dp_ring *ring = &master->ring;

	if (ring->state == DP_RING_LISTEN || ring->state == DP_RING_IDLE)
		return;
	ring->state = DP_RING_IDLE;
	ring->sweeping = false;
	fdl_link_abort(&master->link);
	master->client = DP_FOR_NOBODY;
}

static void heard_token(struct dp_master *master, const struct fdl_frame *token)
{
	struct dp_ring *ring = &master->ring;
	u8 us = master->link.address;

	/* One claim is no sign that the ring has shrunk: a member then passes the token on. */
	ring->claims_heard = token->da == token->sa ? min(ring->claims_heard + 1, U8_MAX) : 0;
	if (ring->masters[us] && ring->claims_heard && ring->claims_heard <= CLAIM_TOKENS)
		return;

	if (token->da == us && ring->state == DP_RING_IDLE) {
		/* From anyone but our predecessor it may be damaged: wait for its repetition. */
		if (token->sa != predecessor(master) && token->sa != ring->refused) {
			ring->refused = token->sa;
			return;
		}
		learn(master, token->sa, us);
		take_token(master);
		return;
	}

	ring->refused = FDL_BROADCAST;
	learn(master, token->sa, token->da);
	/* Left out of the ring, we wait for our predecessor to poll its GAP. */
	if (!ring->masters[us] && master->state == PROFIBUS_BUS_STATE_ACTIVE)
		dp_set_state(master, PROFIBUS_BUS_STATE_WAITING);

	if (ring->state != DP_RING_LISTEN || token->da > token->sa)
		return;
	ring->rotations = ring->changed ? 0 : ring->rotations + 1;
	ring->changed = false;
	if (ring->rotations >= STABLE_ROTATIONS && master->state != PROFIBUS_BUS_STATE_DUPLICATE)
		ring->state = DP_RING_IDLE;
}

void dp_ring_heard(struct dp_master *master, const struct fdl_event *event)
{
	const struct fdl_frame *frame = &event->frame;
	struct dp_ring *ring = &master->ring;

	/* Whatever follows a request for our status, it is too late to answer. */
	ring->asker = FDL_BROADCAST;
	if (master->link.state == FDL_PENDING && master->link.request.frame.kind == FDL_REPLY)
		fdl_link_abort(&master->link);

	if (event->damage != FDL_INTACT || (frame->kind != FDL_TOKEN && frame->kind != FDL_REQUEST))
		return;

	lose_token(master);
	if (frame->sa == master->link.address) {
		if (ring->duplicates++ || master->state == PROFIBUS_BUS_STATE_DUPLICATE) {
			dp_ring_reset(master);
			dp_yield(master, frame->sa);
		}
	} else if (frame->kind == FDL_TOKEN) {
		heard_token(master, frame);
	} else if (frame->da == master->link.address && fdl_function(frame) == FDL_STATUS &&
		   master->state != PROFIBUS_BUS_STATE_DUPLICATE) {
		ring->asker = frame->sa;
		ring->asked_ns = event->time_ns;
	}
}

static void send_status(struct dp_master *master)
{
	enum fdl_station_type type = FDL_MASTER_NOT_READY;
	struct dp_ring *ring = &master->ring;
	struct fdl_request request;

	if (ring->masters[master->link.address])
		type = FDL_MASTER_IN_RING;
	else if (ring->state == DP_RING_IDLE && ring->asker == predecessor(master))
		type = FDL_MASTER_READY;

	dp_init_request(master, &request, ring->asker, 0);
	request.frame.kind = FDL_REPLY;
	request.frame.fc = FIELD_PREP(FDL_FC_STATION, type) | FDL_OK;
	request.not_before_ns = ring->asked_ns;
	ring->asker = FDL_BROADCAST;
	dp_start(master, DP_FOR_RING, &request);
}

static void send_token(struct dp_master *master, u8 to)
{
	struct fdl_request request;

	dp_init_request(master, &request, to, 0);
	request.frame.kind = FDL_TOKEN;
	if (to != master->link.address) {
		request.expect = FDL_EXPECT_ACTIVITY;
		request.retries = TOKEN_RETRIES;
		request.tsdr_ns = master->link.tid1_ns;
		request.reply_len = 3;
		request.max_reply_len = fdl_length(DP_SAPS_LEN + DP_GC_LEN);
	}
	dp_start(master, DP_FOR_RING, &request);
}

static s64 gap_update_ns(const struct dp_master *master)
{
	const struct profibus_params *params = &master->plan.params;

	return params->gap_factor * profibus_bits_ns(&master->plan, params->ttr_bits);
}

/* Poll the next address between us and our successor, unless the sweep is over. */
static bool poll_gap(struct dp_master *master)
{
	const struct profibus_params *params = &master->plan.params;
	struct dp_ring *ring = &master->ring;
	struct fdl_request request;
	u8 next = successor(master);

	do
		ring->gap = (ring->gap + 1) % FDL_ADDRESSES;
	while (ring->gap != next && ring->gap != params->address && ring->gap > params->hsa);

	/* The distances from us, round the ring; a lone master's GAP is all of it. */
	if ((u8)(ring->gap - params->address - 1) % FDL_ADDRESSES >=
	    (u8)(next - params->address - 1) % FDL_ADDRESSES) {
		ring->gap = params->address;
		ring->gap_due_ns = master->now_ns + gap_update_ns(master);
		ring->sweeping = false;
		return false;
	}

	dp_init_status(master, &request, ring->gap);
	dp_start(master, DP_FOR_RING, &request);
	return true;
}

static s64 use_token(struct dp_master *master)
{
	struct dp_ring *ring = &master->ring;
	bool in_time = master->now_ns < ring->hold_until_ns;
	s64 wake_ns = master->now_ns;

	if (ring->sweeping && poll_gap(master))
		return FDL_NEVER;

	/* One request is allowed however late the token is, and one cycle may begin. */
	if (in_time || !ring->used) {
		wake_ns = dp_cycle_next(master, ring->round == master->cycle.round);
		if (master->link.state != FDL_IDLE) {
			ring->used = true;
			return FDL_NEVER;
		}
	}

	/* A lone master need not hurry its token, as long as no listener's Tto runs out. */
	if (successor(master) == master->link.address && !ring->used) {
		wake_ns = min(wake_ns, master->link.idle_ns + 2 * master->link.slot_ns);
		if (master->now_ns < wake_ns)
			return wake_ns;
	}

	ring->state = DP_RING_PASS;
	/* One that never has time left must still let others join, if half as often. */
	if (master->now_ns < ring->gap_due_ns + (in_time ? 0 : gap_update_ns(master)) ||
	    !poll_gap(master))
		send_token(master, successor(master));
	return FDL_NEVER;
}

static void claim(struct dp_master *master)
{
	struct dp_ring *ring = &master->ring;

	fdl_count(&master->link, TOKENS_CLAIMED);
	/* A member knows the ring. Anyone else starts a new one, and looks for others. */
	if (!ring->masters[master->link.address]) {
		dp_ring_reset(master);
		ring->sweeping = true;
	}
	ring->state = DP_RING_CLAIM;
	ring->claims = CLAIM_TOKENS;
	send_token(master, master->link.address);
}

static s64 await_token(struct dp_master *master)
{
	const struct fdl_link *link = &master->link;
	s64 lost_ns = max(link->last_rx_ns, link->sent_ns) + dp_token_timeout_ns(master);

	if (master->state == PROFIBUS_BUS_STATE_DUPLICATE) {
		if (master->now_ns < master->listen_until_ns)
			return master->listen_until_ns;
		dp_ring_reset(master);
		dp_set_state(master, PROFIBUS_BUS_STATE_WAITING);
	}

	if (master->ring.asker != FDL_BROADCAST)
		send_status(master);
	else if (master->now_ns >= max(lost_ns, master->listen_until_ns))
		claim(master);

	/* A token or a poll must be answered within the slot time, whatever the load. */
	return master->now_ns + max_t(s64, link->slot_ns >> 2, MIN_RING_WATCH_NS);
}

s64 dp_ring_next(struct dp_master *master)
{
	switch (master->ring.state) {
	case DP_RING_CLAIM:
		send_token(master, master->link.address);
		return FDL_NEVER;
	case DP_RING_USE:
		return use_token(master);
	case DP_RING_PASS:
		send_token(master, successor(master));
		return FDL_NEVER;
	default:
		return await_token(master);
	}
}

static void passed(struct dp_master *master, u8 to, bool taken)
{
	if (to == master->link.address)
		take_token(master);
	else if (taken)
		master->ring.state = DP_RING_IDLE;
	else
		set_member(master, to, false);
}

void dp_ring_done(struct dp_master *master, const struct fdl_outcome *outcome)
{
	const struct fdl_frame *sent = &master->link.request.frame;
	struct dp_ring *ring = &master->ring;

	if (sent->kind == FDL_REQUEST) {
		if (outcome->reply &&
		    FIELD_GET(FDL_FC_STATION, outcome->reply->fc) >= FDL_MASTER_READY)
			set_member(master, sent->da, true);
	} else if (ring->state == DP_RING_CLAIM) {
		if (!--ring->claims)
			take_token(master);
	} else if (ring->state == DP_RING_PASS) {
		passed(master, sent->da, outcome->ok);
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/* The master as a whole: its slaves, its mode, and its right to a line of its own. */
#include "engine.h"

/*
 * A lone master passes no token, so between its cycles the line is silent for
 * longer than Tto. These are added to Tto, at the start and after hearing one.
 */
#define FIRST_LISTEN_NS		(100 * NSEC_PER_MSEC)
#define YIELD_NS		(500 * NSEC_PER_MSEC)

/* A line that is never idle for so long, and two longest frames, is given up. */
#define JAMMED_NS		(100 * NSEC_PER_MSEC)

/* How often a master that nobody answers tosses a coin for a pause */
#define TOSS_NS			(250 * NSEC_PER_MSEC)

static struct dp_master *master_of(struct fdl_link *link)
{
	return container_of(link, struct dp_master, link);
}

void dp_init_request(const struct dp_master *master, struct fdl_request *request, u8 address,
		     enum fdl_request_function function)
{
	*request = (struct fdl_request){
		.frame = {
			.kind = FDL_REQUEST,
			.da = address,
			.fc = function,
			.dsap = FDL_NO_SAP,
			.ssap = FDL_NO_SAP,
		},
		.tsdr_ns = master->link.min_tsdr_ns,
		.limit_ns = FDL_NEVER,
		.retry_limit_ns = FDL_NEVER,
	};
}

void dp_init_service(const struct dp_master *master, struct fdl_request *request, u8 address,
		     enum dp_sap sap, size_t max_reply)
{
	dp_init_request(master, request, address, FDL_SRD_HIGH);
	request->frame.dsap = sap;
	request->frame.ssap = DP_SAP_MASTER;
	request->frame.data = master->data;
	request->expect = FDL_EXPECT_REPLY;
	request->retries = master->plan.params.retries;
	request->wants_ack = !max_reply;
	request->reply_len = max_reply ? fdl_length(DP_SAPS_LEN) : 1;
	request->max_reply_len = fdl_length(max_reply ? DP_SAPS_LEN + max_reply : 0);
}

void dp_init_status(const struct dp_master *master, struct fdl_request *request, u8 address)
{
	dp_init_request(master, request, address, FDL_STATUS);
	request->expect = FDL_EXPECT_REPLY;
	request->reply_len = fdl_length(0);
	request->max_reply_len = fdl_length(0);
}

void dp_init_control(struct dp_master *master, struct fdl_request *request, u8 address, u8 command,
		     u8 groups)
{
	dp_init_request(master, request, address, FDL_SDN_HIGH);
	master->data[0] = command & ~DP_GC_CLEAR_DATA;
	if (master->mode != PROFIBUS_MODE_OPERATE)
		master->data[0] |= DP_GC_CLEAR_DATA;
	master->data[1] = groups;
	request->frame.dsap = DP_SAP_GLOBAL_CONTROL;
	request->frame.ssap = DP_SAP_MASTER;
	request->frame.data = master->data;
	request->frame.len = DP_GC_LEN;
}

void dp_start(struct dp_master *master, enum dp_client client, const struct fdl_request *request)
{
	master->client = client;
	master->link.latency_ns = dp_latency_ns(master, client);
	fdl_link_start(&master->link, request);
}

static void reset_slaves(struct dp_master *master)
{
	for (unsigned int i = 0; i < master->count; i++)
		dp_slave_reset(master, master->slaves[i]);
	dp_cycle_reset(master);
}

static void finish_stopping(struct dp_master *master)
{
	for (unsigned int i = 0; i < master->count; i++)
		if (master->slaves[i]->step != DP_AT_IDLE)
			return;

	master->stopping = false;
	master->mode = PROFIBUS_MODE_STOP;
	master->ops->bus_changed(master);
}

void dp_set_state(struct dp_master *master, enum profibus_bus_state state)
{
	if (master->state == state)
		return;

	master->state = state;
	master->toss_ns = master->now_ns + TOSS_NS;
	master->survey.active = false;
	if (state != PROFIBUS_BUS_STATE_ACTIVE) {
		fdl_link_abort(&master->link);
		master->client = DP_FOR_NOBODY;
		dp_job_fail_all(master, NULL, state == PROFIBUS_BUS_STATE_DOWN ? -ENODEV : -EBUSY);
	}
	/* Whoever else had the line may have changed any slave. */
	memset(master->link.stations, 0, sizeof(master->link.stations));
	reset_slaves(master);
	if (master->stopping)
		finish_stopping(master);
	master->ops->bus_changed(master);
}

void dp_yield(struct dp_master *master, u8 address)
{
	enum profibus_bus_state state = PROFIBUS_BUS_STATE_YIELDED;

	if (master->state != PROFIBUS_BUS_STATE_YIELDED &&
	    master->state != PROFIBUS_BUS_STATE_DUPLICATE) {
		fdl_count(&master->link, OTHER_MASTERS);
		master->other_master = address;
	}
	/* Of several masters, name one that has our address, or else the first. */
	if (address == master->link.address)
		master->other_master = address;
	if (master->other_master == master->link.address)
		state = PROFIBUS_BUS_STATE_DUPLICATE;

	master->listen_until_ns = master->now_ns + YIELD_NS + dp_token_timeout_ns(master);
	dp_set_state(master, state);
}

s64 dp_token_timeout_ns(const struct dp_master *master)
{
	const struct fdl_link *link = &master->link;

	/* Our FIFO may hide the start of a frame. */
	return (6 + 2 * link->address) * link->slot_ns + 16 * link->char_ns + link->latency_ns;
}

/*
 * Two masters that start in step collide in every frame, and so never hear each other.
 * One of them has to leave out a cycle's probes. They may have the same address and
 * config, so the coin that picks it is the time.
 */
static void break_step(struct dp_master *master)
{
	s64 pause_ns = max_t(s64, (s64)master->plan.params.cycle_us * NSEC_PER_USEC,
			     2 * fdl_link_attempt_ns(&master->link, &master->link.request));

	master->toss_ns = master->now_ns + TOSS_NS;
	/* The hash is linear: of two times a fixed step apart, only the squares fall unlike. */
	if (hash_64((u64)master->now_ns * master->now_ns, 1))
		return;
	for (unsigned int i = 0; i < master->count; i++)
		if (master->slaves[i]->cause == PROFIBUS_CAUSE_NO_REPLY)
			master->slaves[i]->pause_until_ns = master->now_ns + pause_ns;
}

static void on_done(struct fdl_link *link, const struct fdl_outcome *outcome)
{
	struct dp_master *master = master_of(link);
	enum dp_client client = master->client;

	master->client = DP_FOR_NOBODY;
	if (outcome->reply) {
		master->tokens_heard = 0;
		master->toss_ns = master->now_ns + TOSS_NS;
	} else if (client == DP_FOR_SERVICE && master->now_ns >= master->toss_ns) {
		break_step(master);
	}

	if (client == DP_FOR_RING) {
		dp_ring_done(master, outcome);
	} else if (client == DP_FOR_SURVEY) {
		dp_survey_done(master, outcome);
	} else {
		dp_learn_from_outcome(master, client, outcome);
		dp_cycle_done(master, client, outcome);
	}
}

static void on_heard(struct fdl_link *link, const struct fdl_event *event)
{
	struct dp_master *master = master_of(link);
	const struct fdl_frame *frame = &event->frame;

	dp_cycle_heard(master);
	if (master->plan.params.listen) {
		dp_monitor_heard(master, event);
	} else if (master->plan.params.many_masters) {
		dp_ring_heard(master, event);
	} else if (event->damage == FDL_INTACT) {
		if (frame->kind == FDL_TOKEN && !master->tokens_heard)
			master->tokens_heard++;
		else if (frame->kind == FDL_TOKEN || frame->kind == FDL_REQUEST)
			dp_yield(master, frame->sa);
	}
}

static void on_late(struct fdl_link *link, u8 address)
{
	struct dp_master *master = master_of(link);
	struct dp_slave *slave = master->by_address[address];

	if (slave) {
		dp_count(slave, LATE_REPLIES);
		slave->was_late = true;
	} else {
		dp_learn_from_failure(master, address, PROFIBUS_FAILURE_LATE);
	}
}

static void on_trace(struct fdl_link *link, const u8 *bytes, size_t len, u32 flags, s64 time_ns)
{
	struct dp_master *master = master_of(link);

	master->ops->trace(master, bytes, len, flags, time_ns);
}

static const struct fdl_link_ops dp_link_ops = {
	.done = on_done,
	.heard = on_heard,
	.late = on_late,
	.trace = on_trace,
};

void dp_master_init(struct dp_master *master, const struct dp_ops *ops)
{
	master->ops = ops;
	master->link.ops = &dp_link_ops;
	master->plan.given = profibus_default_params;
	master->plan.params = profibus_default_params;
}

void dp_plan_for_port(struct dp_master *master, const struct profibus_port_facts *port,
		      struct profibus_plan *plan)
{
	for (unsigned int i = 0; i < master->count; i++)
		master->specs[i] = &master->slaves[i]->spec;
	profibus_adapt_plan(plan, &master->plan.given, port, master->specs, master->count);
}

void dp_take_plan(struct dp_master *master, const struct profibus_plan *plan)
{
	master->plan = *plan;
	master->plan.culprit = NULL;
	fdl_link_configure(&master->link, plan);
	master->link.latency_ns = dp_latency_ns(master, master->client);

	for (unsigned int i = 0; i < master->count; i++) {
		struct dp_slave *slave = master->slaves[i];

		dp_exchange_plan(master, slave);
		/* The cycle has outgrown the watchdog time that this slave was given. */
		if (slave->step == DP_AT_DATA && 2 * slave->watchdog_ms < plan->params.watchdog_ms)
			dp_master_restart(master, slave);
	}
}

void dp_master_replan(struct dp_master *master, const struct profibus_plan *plan)
{
	struct profibus_plan newer;

	if (memcmp(&plan->port, &master->plan.port, sizeof(plan->port))) {
		dp_plan_for_port(master, &master->plan.port, &newer);
		plan = &newer;
	}
	dp_take_plan(master, plan);
}

void dp_master_configure(struct dp_master *master, const struct profibus_plan *plan, s64 now_ns)
{
	master->now_ns = now_ns;
	dp_set_state(master, PROFIBUS_BUS_STATE_DOWN);
	dp_take_plan(master, plan);
	dp_learn_reset(master);
	fdl_link_reset(&master->link);
	master->link.last_rx_ns = now_ns;
	master->listen_until_ns = now_ns + FIRST_LISTEN_NS;
	master->tokens_heard = 0;
	master->monitor = (struct dp_monitor){};
	dp_ring_reset(master);
	dp_set_state(master, plan->params.listen ? PROFIBUS_BUS_STATE_LISTENING :
						   PROFIBUS_BUS_STATE_WAITING);
}

void dp_master_shutdown(struct dp_master *master)
{
	dp_set_state(master, PROFIBUS_BUS_STATE_DOWN);
}

void dp_master_set_mode(struct dp_master *master, enum profibus_mode mode)
{
	bool was_stopped = master->mode == PROFIBUS_MODE_STOP || master->stopping;

	if (mode == PROFIBUS_MODE_STOP ? was_stopped : mode == master->mode && !was_stopped)
		return;

	master->stopping = mode == PROFIBUS_MODE_STOP;
	master->mode = master->stopping ? PROFIBUS_MODE_CLEAR : mode;
	if (was_stopped)
		reset_slaves(master);
	master->cycle.announce_ns = 0;

	for (unsigned int i = 0; i < master->count; i++) {
		if (master->stopping)
			dp_slave_release(master, master->slaves[i]);
		/* A profile must know that its outputs no longer reach the device. */
		master->ops->slave_changed(master, master->slaves[i]);
	}
	master->ops->bus_changed(master);
	if (master->stopping)
		finish_stopping(master);
}

void dp_master_add(struct dp_master *master, struct dp_slave *slave)
{
	master->slaves[master->count++] = slave;
	master->by_address[slave->spec.address] = slave;
	dp_exchange_plan(master, slave);
	dp_slave_reset(master, slave);
}

void dp_master_release(struct dp_master *master, struct dp_slave *slave)
{
	slave->leaving = true;
	dp_slave_release(master, slave);
}

void dp_master_remove(struct dp_master *master, struct dp_slave *slave)
{
	unsigned int index = 0;

	slave->leaving = true;
	dp_slave_reset(master, slave);

	while (master->slaves[index] != slave)
		index++;
	master->count--;
	memmove(&master->slaves[index], &master->slaves[index + 1],
		(master->count - index) * sizeof(*master->slaves));
	master->by_address[slave->spec.address] = NULL;
	if (master->cycle.index > index)
		master->cycle.index--;
}

void dp_master_restart(struct dp_master *master, struct dp_slave *slave)
{
	if (slave->step != DP_AT_IDLE && slave->step != DP_AT_RELEASE)
		dp_slave_reset(master, slave);
}

void dp_master_reset_stats(struct dp_master *master)
{
	memset(master->link.stats, 0, sizeof(master->link.stats));
	master->link.garbage_len = 0;
	memset(master->cycle.jitter, 0, sizeof(master->cycle.jitter));
	master->cycle.total_ns = 0;
	master->cycle.measured = 0;
	for (unsigned int i = 0; i < master->count; i++)
		memset(master->slaves[i]->stats, 0, sizeof(master->slaves[i]->stats));
}

void dp_master_receive(struct dp_master *master, const u8 *bytes, size_t len, s64 now_ns)
{
	master->now_ns = now_ns;
	if (master->state != PROFIBUS_BUS_STATE_DOWN)
		fdl_link_receive(&master->link, bytes, len, now_ns);
}

void dp_master_receive_tainted(struct dp_master *master, const u8 *bytes, size_t len, s64 now_ns)
{
	master->now_ns = now_ns;
	if (master->state != PROFIBUS_BUS_STATE_DOWN)
		fdl_link_receive_tainted(&master->link, bytes, len, now_ns);
}

void dp_master_receive_bad(struct dp_master *master, u8 byte, enum fdl_damage damage, s64 now_ns)
{
	master->now_ns = now_ns;
	if (master->state != PROFIBUS_BUS_STATE_DOWN)
		fdl_link_receive_bad(&master->link, byte, damage, now_ns);
}

static bool is_busy_for(const struct dp_master *master, s64 time_ns)
{
	const struct fdl_link *link = &master->link;

	return link->last_rx_ns - link->busy_since_ns >
	       time_ns + 2 * (FDL_MAX_FRAME * (s64)link->char_ns + link->latency_ns);
}

static s64 next_alone(struct dp_master *master)
{
	/* A pause shows whether the garbage answers our own requests, or is somebody's traffic. */
	if (master->state != PROFIBUS_BUS_STATE_ACTIVE || is_busy_for(master, JAMMED_NS / 2)) {
		s64 free_ns = max(master->listen_until_ns,
				  master->link.last_rx_ns + dp_token_timeout_ns(master));

		if (master->now_ns < free_ns)
			return free_ns;
		master->tokens_heard = 0;
		master->link.busy_since_ns = master->now_ns;
		dp_set_state(master, PROFIBUS_BUS_STATE_ACTIVE);
	}
	return dp_learn_next(master) ?: dp_cycle_next(master, true);
}

void dp_master_step(struct dp_master *master, s64 now_ns, struct fdl_action *action)
{
	const struct profibus_params *params = &master->plan.params;
	struct fdl_link *link = &master->link;

	*action = (struct fdl_action){ .kind = FDL_WAKE, .at_ns = FDL_NEVER };
	if (master->state == PROFIBUS_BUS_STATE_DOWN)
		return;

	master->now_ns = max(master->now_ns, now_ns);
	fdl_link_poll(link, now_ns);
	if (master->state == PROFIBUS_BUS_STATE_ACTIVE && !params->many_masters &&
	    is_busy_for(master, JAMMED_NS))
		dp_set_state(master, PROFIBUS_BUS_STATE_WAITING);

	if (link->state == FDL_IDLE) {
		if (master->stopping)
			finish_stopping(master);

		if (params->listen)
			action->at_ns = dp_monitor_next(master);
		else if (params->many_masters)
			action->at_ns = dp_ring_next(master);
		else
			action->at_ns = next_alone(master);
	}
	if (link->state != FDL_IDLE)
		fdl_link_action(link, now_ns, action);
}

void dp_master_sent(struct dp_master *master, s64 before_ns, s64 after_ns, bool whole)
{
	master->now_ns = max(master->now_ns, after_ns);
	if (master->link.state == FDL_PENDING && master->client != DP_FOR_RING &&
	    master->client != DP_FOR_SURVEY)
		dp_cycle_sent(master, before_ns);
	fdl_link_sent(&master->link, before_ns, after_ns, whole);
}

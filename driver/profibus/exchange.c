// SPDX-License-Identifier: GPL-2.0-only
/* Data_Exchange with one slave, and what its inputs are worth. */
#include "engine.h"

#define AGE_CYCLES	3

static void init_request(struct dp_master *master, struct dp_slave *slave,
			 struct fdl_request *request)
{
	const struct profibus_spec *spec = &slave->spec;

	dp_init_request(master, request, spec->address, spec->publisher ? FDL_MSRD : FDL_SRD_HIGH);
	request->frame.data = slave->outputs;
	request->frame.len = spec->outputs_len;
	request->expect = FDL_EXPECT_REPLY;
	request->retries = master->plan.data_retries;
	request->wants_ack = !spec->inputs_len;
	request->reply_len = spec->inputs_len ? fdl_length(spec->inputs_len) : 1;
	request->max_reply_len = request->reply_len;
	/* Eight bytes may come as SD3, which is three characters shorter. */
	if (spec->inputs_len == 8)
		request->reply_len -= 3;
	request->tsdr_ns = slave->min_tsdr_ns;
	request->habit = slave->habit;
	request->not_before_ns = slave->next_poll_ns;
}

void dp_exchange_plan(struct dp_master *master, struct dp_slave *slave)
{
	struct fdl_request request;

	slave->min_tsdr_ns = profibus_bits_ns(&master->plan,
					      profibus_min_tsdr_bits(&master->plan, &slave->spec));
	init_request(master, slave, &request);
	slave->worst_ns = fdl_link_attempt_ns(&master->link, &request);
}

void dp_exchange_request(struct dp_master *master, struct dp_slave *slave,
			 struct fdl_request *request)
{
	const struct profibus_spec *spec = &slave->spec;

	/* The diagnosis found no room since the last exchange. */
	if (slave->held) {
		slave->held = false;
		slave->latest.suspect = true;
		master->ops->inputs(master, slave, &slave->latest);
	}

	init_request(master, slave, request);
	if (master->mode == PROFIBUS_MODE_OPERATE) {
		master->ops->outputs(master, slave);
	} else if (spec->flags & (PROFIBUS_SLAVE_FLAGS_FAIL_SAFE |
				  PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS)) {
		request->frame.len = 0;
	} else {
		memset(master->data, 0, spec->outputs_len);
		request->frame.data = master->data;
	}
}

u64 dp_slave_max_age_ns(const struct dp_master *master, const struct dp_slave *slave)
{
	const struct profibus_plan *plan = &master->plan;
	u64 cycle_ns = (u64)plan->params.cycle_us * NSEC_PER_USEC;
	u64 age_ns = AGE_CYCLES * (plan->short_cycle ? plan->shortest_ns : cycle_ns);

	if (slave->spec.max_age_ms)
		return (u64)slave->spec.max_age_ms * NSEC_PER_MSEC;

	/*
	 * A free-running cycle swells when another slave fails or starts, which must
	 * not make this one stale.
	 */
	if (!cycle_ns) {
		cycle_ns = dp_pace_ns(plan->params.listen ? &slave->heard.pace :
							    &master->cycle.pace);
		age_ns = max(AGE_CYCLES * cycle_ns, cycle_ns + plan->worst_ns);
	}
	return age_ns + (u64)plan->params.latency_us * NSEC_PER_USEC;
}

bool dp_exchange_is_valid(const struct dp_slave *slave, const struct fdl_frame *reply)
{
	if (dp_is_ack(reply))
		return true;
	/* A short acknowledge cannot announce a diagnosis, so a dummy byte may come. */
	return dp_is_data(reply) && (reply->len == slave->spec.inputs_len ||
				     (!slave->spec.inputs_len && reply->len == 1));
}

static bool is_new(const struct dp_slave *slave, const struct fdl_frame *reply)
{
	return memcmp(slave->inputs, reply->data, slave->spec.inputs_len);
}

/*
 * A short acknowledge names no sender. If it was another's, and this slave did not hear the
 * request, it takes the next for a retry: inputs that were changing then seem to stop.
 */
static bool is_repetition(struct dp_slave *slave, const struct fdl_frame *reply)
{
	bool feared = slave->may_repeat && slave->changing;

	slave->may_repeat = false;
	slave->changing = is_new(slave, reply);
	return feared && !slave->changing;
}

void dp_exchange_take(struct dp_master *master, struct dp_slave *slave,
		      const struct fdl_frame *reply, s64 time_ns)
{
	bool has_data = dp_is_data(reply);

	slave->misses = 0;
	if (has_data && fdl_function(reply) == FDL_DH)
		slave->diag_pending = true;
	/* From a slave with inputs, an acknowledge means that it has no new ones. */
	if (!has_data && slave->spec.inputs_len) {
		slave->may_repeat |= reply->kind == FDL_ACK;
		return;
	}
	if (has_data && is_repetition(slave, reply))
		return;

	dp_count(slave, EXCHANGES);
	slave->failures = 0;
	dp_slave_report(master, slave, PROFIBUS_SLAVE_STATE_RUNNING, PROFIBUS_CAUSE_NONE);

	if (has_data)
		memcpy(slave->inputs, reply->data, slave->spec.inputs_len);
	slave->latest = (struct dp_inputs){
		.data = slave->inputs,
		.time_ns = time_ns,
		.max_age_ns = dp_slave_max_age_ns(master, slave),
		.cycle = master->cycle.number,
		.suspect = slave->doubtful || !time_ns,
	};

	/* The diagnosis may say that these very inputs are wrong, so they wait for it. */
	slave->held = slave->diag_pending && !slave->latest.suspect;
	if (!slave->held)
		master->ops->inputs(master, slave, &slave->latest);
}

void dp_exchange_resume(struct dp_master *master, struct dp_slave *slave)
{
	dp_job_take_alarms(master, slave, slave->held);
	slave->diag_pending = false;
	slave->doubtful = false;
	slave->misses = 0;
	if (slave->held) {
		slave->held = false;
		master->ops->inputs(master, slave, &slave->latest);
	}
}

static s64 sample_time_ns(const struct dp_master *master, const struct dp_slave *slave,
			  const struct fdl_outcome *outcome)
{
	s64 latch_ns = master->cycle.latch_ns;

	if (slave->spec.flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS)
		return latch_ns ? latch_ns - slave->t_i_ns : 0;
	if (profibus_is_frozen(&master->plan, &slave->spec))
		return latch_ns;
	/* On a port with no wire, the reply may be here before the request could have ended. */
	return min(outcome->end_ns, master->now_ns);
}

void dp_exchange_done(struct dp_master *master, struct dp_slave *slave,
		      const struct fdl_outcome *outcome)
{
	const struct fdl_frame *reply = outcome->reply;

	if (!reply) {
		dp_slave_unanswered(master, slave, outcome);
	} else if (dp_exchange_is_valid(slave, reply)) {
		if (outcome->attempts > 1 && slave->spec.inputs_len && reply->len)
			fdl_link_owe(&master->link, reply, is_new(slave, reply), master->now_ns);
		slave->habit = outcome->habit;
		dp_exchange_take(master, slave, reply, sample_time_ns(master, slave, outcome));
	} else if (fdl_function(reply) == FDL_RS) {
		dp_slave_enter(master, slave, DP_AT_DIAG2, PROFIBUS_CAUSE_RESTARTED);
	} else {
		dp_count(slave, INVALID_REPLIES);
		slave->diag[DP_DIAG1] |= DP_DIAG1_INVALID_REPLY;
		dp_slave_enter(master, slave, DP_AT_DIAG2, PROFIBUS_CAUSE_INVALID_REPLY);
	}
}

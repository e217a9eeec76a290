// SPDX-License-Identifier: GPL-2.0-only
/*
 * Learning the port: how late its replies come, and how long it takes to turn round.
 *
 * A time-out that is too short lets a late reply pass for the answer to the next request.
 * So no cycle runs on a port that has not been measured. The master asks for its slaves with
 * all the patience that any port needs, and surveys the port on the first that answers.
 * After that the latency changes only by a new survey, and there is none while a slave runs.
 */
#include "engine.h"

/* The slowest ports: a USB adapter's timer of 16 ms, and DMA that waits for a long idle line */
#define PATIENCE_NS		(20 * NSEC_PER_MSEC)
#define PATIENCE_CHARS		128

/* A scan asks many absent stations, so it waits less, and asks again if replies were late. */
#define JOB_PATIENCE_NS		(2 * NSEC_PER_MSEC)

/* Between two surveys that a failure has caused */
#define REST_NS			NSEC_PER_SEC

/* Of so many silent requests in a row, one is followed by a try at the longest min Tsdr. */
#define SILENCES_PER_TRY	8

/*
 * Each clipped reply of a slave that knows min Tsdr adds to a score, and each good one takes
 * 1 off. A slave that restarts forgets min Tsdr and is clipped twice, which must not be enough.
 */
#define CLIP_SCORE		128
#define RAISING_SCORE		(2 * CLIP_SCORE + 1)
#define MAX_RAISES		2

s64 dp_patience_ns(const struct dp_master *master)
{
	return PATIENCE_NS + PATIENCE_CHARS * (s64)master->link.char_ns;
}

static bool is_measured(const struct dp_master *master)
{
	return master->plan.port.flags & PROFIBUS_PORT_FLAGS_MEASURED;
}

/* No survey has shown that the port can do what the bus needs. */
static bool is_unproven(const struct dp_master *master)
{
	const struct profibus_plan *plan = &master->plan;

	return profibus_learns_latency(&plan->given) &&
	       (!is_measured(master) || (plan->short_cycle && plan->params.isochronous));
}

bool dp_is_exploring(const struct dp_master *master)
{
	return is_unproven(master) && master->count;
}

s64 dp_latency_ns(const struct dp_master *master, enum dp_client client)
{
	s64 latency_ns = (s64)master->plan.params.latency_us * NSEC_PER_USEC;
	s64 slack_ns = (s64)master->plan.port.slack_us * NSEC_PER_USEC;

	if (client == DP_FOR_SURVEY || (client == DP_FOR_SERVICE && is_unproven(master)))
		return max(latency_ns, dp_patience_ns(master));
	if (is_unproven(master))
		return max_t(s64, latency_ns, JOB_PATIENCE_NS);
	/* Nor does a scan wait for the host's rare delays. */
	if (!master->count && profibus_learns_latency(&master->plan.given))
		return latency_ns - slack_ns + min_t(s64, slack_ns, JOB_PATIENCE_NS);
	return latency_ns;
}

void dp_learn_reset(struct dp_master *master)
{
	u32 bits = DIV_ROUND_UP_ULL(master->plan.port.release_ns * 1000ULL, master->plan.bit_ps);

	master->learning = (struct dp_learning){
		.least_tsdr_bits = clamp_t(u32, bits, PROFIBUS_MIN_TSDR_BITS,
					   dp_most_tsdr_bits(master)),
	};
	master->survey.active = false;
}

u8 dp_most_tsdr_bits(const struct dp_master *master)
{
	u32 slot_bits = master->plan.given.slot_bits;

	return clamp_t(u32, slot_bits - PROFIBUS_SLOT_MARGIN_BITS, PROFIBUS_MIN_TSDR_BITS, U8_MAX);
}

u8 dp_next_tsdr_bits(const struct dp_master *master, u8 bits)
{
	return min_t(u32, bits + max(bits / 4, FDL_CHAR_BITS), dp_most_tsdr_bits(master));
}

void dp_init_tsdr(struct dp_master *master, struct fdl_request *request, u8 address, u8 bits)
{
	const struct dp_slave *slave = master->by_address[address];
	u8 *data = master->data;

	dp_init_service(master, request, address, DP_SAP_SET_PRM, 0);
	if (slave) {
		request->frame.len = profibus_build_prm(&master->plan, &slave->spec, data);
	} else {
		request->frame.len = DP_PRM_LEN;
		memset(data, 0, DP_PRM_LEN);
		data[DP_PRM_WD_FACT_1] = 1;
		data[DP_PRM_WD_FACT_2] = 1;
	}
	/* With neither lock nor unlock, a slave takes nothing but min Tsdr. */
	data[DP_PRM_STATUS] = 0;
	data[DP_PRM_MIN_TSDR] = bits;
	/* An absent slave must not cast doubt on the others' acknowledges. */
	request->wants_ack = false;
	request->may_clip = true;
}

static bool has_running_slave(const struct dp_master *master)
{
	for (unsigned int i = 0; i < master->count; i++)
		if (master->slaves[i]->step == DP_AT_DATA)
			return true;
	return false;
}

void dp_learn_from_failure(struct dp_master *master, u8 address, enum profibus_failure failure)
{
	const struct profibus_params *given = &master->plan.given;
	bool blind = failure == PROFIBUS_FAILURE_GARBAGE;
	bool curable = (failure == PROFIBUS_FAILURE_CLIPPED || blind) ?
		       profibus_learns_min_tsdr(given) :
		       failure == PROFIBUS_FAILURE_LATE && profibus_learns_latency(given);

	if (!curable || master->survey.active || master->now_ns < master->learning.rest_until_ns ||
	    master->state != PROFIBUS_BUS_STATE_ACTIVE || has_running_slave(master))
		return;
	master->learning.rest_until_ns = master->now_ns + REST_NS;
	dp_survey_start(master, address, blind);
}

/* A rare clipped reply shows that the survey's margin was too thin. */
static void raise_tsdr(struct dp_master *master)
{
	struct profibus_port_facts port = master->plan.port;
	struct dp_learning *learning = &master->learning;
	struct profibus_plan plan;

	learning->clip_score = 0;
	if (learning->raises == MAX_RAISES)
		return;
	learning->raises++;

	port.min_tsdr_bits = dp_next_tsdr_bits(master, master->plan.params.min_tsdr_bits);
	port.flags |= PROFIBUS_PORT_FLAGS_CLIPS;
	dp_plan_for_port(master, &port, &plan);
	/* A retry now and then is better than a cycle that can no longer be kept. */
	if (plan.short_cycle && !master->plan.short_cycle)
		return;

	learning->least_tsdr_bits = port.min_tsdr_bits;
	dp_take_plan(master, &plan);
	for (unsigned int i = 0; i < master->count; i++)
		master->slaves[i]->tsdr_outdated = true;
	master->ops->bus_changed(master);
}

static void score_clips(struct dp_master *master, const struct fdl_outcome *outcome)
{
	struct dp_learning *learning = &master->learning;

	if (outcome->reply && learning->clip_score)
		learning->clip_score--;
	if (!outcome->clipped || !profibus_learns_min_tsdr(&master->plan.given) ||
	    master->slave->tsdr_outdated || master->slave->step == DP_AT_DIAG1)
		return;

	learning->clip_score += outcome->clipped * CLIP_SCORE;
}

s64 dp_learn_next(struct dp_master *master)
{
	/* A new plan may restart a slave, so it is made between two transactions. */
	if (master->learning.clip_score >= RAISING_SCORE)
		raise_tsdr(master);
	return master->survey.active ? dp_survey_next(master) : 0;
}

/* A transmitter that lets go very late hides the whole reply, and that looks like silence. */
static void count_silence(struct dp_master *master, u8 address)
{
	if (profibus_learns_min_tsdr(&master->plan.given) &&
	    ++master->learning.silences == SILENCES_PER_TRY) {
		master->learning.silences = 0;
		dp_survey_start(master, address, true);
	}
}

void dp_learn_from_outcome(struct dp_master *master, enum dp_client client,
			   const struct fdl_outcome *outcome)
{
	u8 address = master->link.request.frame.da;

	if (client == DP_FOR_DATA || client == DP_FOR_SERVICE)
		score_clips(master, outcome);
	if ((client != DP_FOR_SERVICE && client != DP_FOR_JOB) || !outcome->attempts ||
	    master->link.request.expect != FDL_EXPECT_REPLY || master->survey.active ||
	    (is_measured(master) && !is_unproven(master)))
		return;

	if (!outcome->reply)
		dp_learn_from_failure(master, address, outcome->failure);
	if (!is_unproven(master) || master->survey.active)
		return;
	if (outcome->reply) {
		dp_survey_start(master, address, false);
		/* Slaves are asked with full patience, so no reply is still on its way. */
		if (client == DP_FOR_SERVICE)
			master->survey.next_ns = master->now_ns;
	} else if (client == DP_FOR_SERVICE && !is_measured(master) &&
		   outcome->failure == PROFIBUS_FAILURE_SILENCE) {
		count_silence(master, address);
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The cycle: SYNCH or Freeze, Data_Exchange with the healthy slaves, and then as
 * much service work as fits: start-ups, diagnosis, lost slaves, jobs.
 */
#include "engine.h"

/* How long before an ordinary cycle's start its first frame is prepared */
#define PREPARE_NS		2000

/* Urgent work may keep the rest waiting for so many cycles. */
#define MAX_UNFAIR_ROUNDS	4

#define ANNOUNCE_WATCHDOGS	3
#define MIN_ANNOUNCE_MS		300

/*
 * Every usual timer tick is a multiple of 1 ms, and so of a step that T_DP has in
 * common with that. A SYNCH sent this far into such a step meets no tick, nor the
 * soft interrupts that follow one.
 */
#define TICK_BASES		8
#define SYNCH_PHASE_PERCENT	72

static s64 period_ns(const struct dp_master *master)
{
	return (s64)master->plan.params.cycle_us * NSEC_PER_USEC;
}

static bool is_started(const struct dp_master *master)
{
	return master->mode != PROFIBUS_MODE_STOP && !master->stopping;
}

static bool is_cycling(const struct dp_master *master)
{
	return is_started(master) && !dp_is_exploring(master);
}

static bool is_clocked(const struct dp_master *master)
{
	return master->plan.params.isochronous && is_cycling(master);
}

/* The earliest start of the next frame */
static s64 earliest_ns(const struct dp_master *master)
{
	return max(master->now_ns, fdl_link_ready_ns(&master->link));
}

/* By when this cycle's work is to be over */
static s64 closing_ns(const struct dp_master *master)
{
	return master->cycle.next_ns - (is_clocked(master) ? DP_LEAD_NS : 0);
}

void dp_cycle_reset(struct dp_master *master)
{
	struct dp_cycle *cycle = &master->cycle;

	cycle->phase = DP_PHASE_SERVICE;
	cycle->next_ns = 0;
	cycle->end_ns = 0;
	cycle->opening = false;
	cycle->may_overrun = false;
	cycle->announce_ns = 0;
	cycle->pace = (struct dp_pace){};
}

static void start(struct dp_master *master, enum dp_client client, struct fdl_request *request)
{
	if (master->cycle.opening)
		request->not_before_ns = max(request->not_before_ns, master->cycle.start_ns);
	if (is_clocked(master) && !request->exact) {
		request->limit_ns = closing_ns(master);
		/* One slave's retries must leave room for the slaves after it. */
		request->retry_limit_ns = min(request->retry_limit_ns,
					      request->limit_ns - master->cycle.data_left_ns);
	}
	dp_start(master, client, request);
}

static void start_latch(struct dp_master *master)
{
	const struct profibus_params *params = &master->plan.params;
	struct fdl_request request;

	if (params->isochronous)
		dp_init_control(master, &request, FDL_BROADCAST, 0, PROFIBUS_CLOCK_GROUP);
	else
		dp_init_control(master, &request, FDL_BROADCAST, DP_GC_FREEZE,
				PROFIBUS_FREEZE_GROUP);
	request.exact = params->isochronous;
	start(master, DP_FOR_LATCH, &request);
}

static void begin(struct dp_master *master, s64 start_ns)
{
	const struct profibus_params *params = &master->plan.params;
	struct dp_cycle *cycle = &master->cycle;

	cycle->number++;
	cycle->round++;
	cycle->start_ns = start_ns;
	/* Free-running, slaves that are not up may use the time that they will have. */
	cycle->next_ns = start_ns + (period_ns(master) ?: (s64)master->plan.data_ns);
	cycle->phase = DP_PHASE_DATA;
	cycle->index = 0;
	cycle->followers = params->isochronous;
	cycle->opening = true;
	cycle->may_overrun = !params->isochronous;
	cycle->latch_ns = 0;

	cycle->data_left_ns = 0;
	for (unsigned int i = 0; params->isochronous && i < master->count; i++)
		if (master->slaves[i]->step == DP_AT_DATA)
			cycle->data_left_ns += master->slaves[i]->worst_ns;

	if (params->isochronous || (params->freeze && master->count))
		start_latch(master);
}

static void skip(struct dp_master *master, u64 cycles)
{
	master->cycle.number += cycles;
	master->cycle.next_ns += cycles * period_ns(master);
	master->link.stats[PROFIBUS_A_BUS_STATS_LOST_CYCLES] += cycles;
}

static s64 first_start_ns(const struct dp_master *master)
{
	u32 bases = master->plan.params.cycle_us / (PROFIBUS_T_BASE_NS / NSEC_PER_USEC);
	u32 step_ns = min_t(u32, bases & -bases, TICK_BASES) * PROFIBUS_T_BASE_NS;
	s64 start_ns = earliest_ns(master) + DP_LEAD_NS;

	if (!is_clocked(master))
		return start_ns;
	return DIV_ROUND_UP_ULL(start_ns, step_ns) * step_ns + step_ns / 100 * SYNCH_PHASE_PERCENT;
}

/* Begin the next cycle of the grid and return 0, or return when to try again. */
static s64 begin_on_grid(struct dp_master *master)
{
	s64 lead_ns = is_clocked(master) ? DP_GUARD_NS : PREPARE_NS;
	struct dp_cycle *cycle = &master->cycle;
	s64 period = period_ns(master), late_ns;

	if (!cycle->next_ns)
		cycle->next_ns = first_start_ns(master);

	late_ns = max(master->now_ns, is_clocked(master) ? 0 : cycle->end_ns) - cycle->next_ns;
	if (is_clocked(master)) {
		/* A SYNCH far off the grid is worse than none. */
		if (late_ns > min_t(s64, period >> 2, period - master->plan.data_worst_ns)) {
			fdl_count(&master->link, OVERRUNS);
			skip(master, div64_u64(late_ns, period) + 1);
		}
	} else if (late_ns > 0) {
		if (cycle->end_ns > cycle->next_ns || late_ns >= period)
			fdl_count(&master->link, OVERRUNS);
		skip(master, div64_u64(late_ns, period));
	}

	if (late_ns < 0 || is_clocked(master))
		if (master->now_ns < cycle->next_ns - lead_ns)
			return cycle->next_ns - lead_ns;
	begin(master, cycle->next_ns);
	return 0;
}

static bool follows_clock(const struct dp_slave *slave)
{
	return slave->spec.flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS;
}

/* Those that follow the clock come first: no other slave can then make their outputs late. */
static struct dp_slave *next_in_data(struct dp_master *master)
{
	struct dp_cycle *cycle = &master->cycle;

	for (;;) {
		while (cycle->index < master->count) {
			struct dp_slave *slave = master->slaves[cycle->index++];

			if (slave->step == DP_AT_DATA && follows_clock(slave) == cycle->followers)
				return slave;
		}
		if (!cycle->followers)
			return NULL;
		cycle->followers = false;
		cycle->index = 0;
	}
}

/* By when this slave must be done, for the followers after it to get their outputs in time */
static s64 followers_limit_ns(const struct dp_master *master)
{
	const struct dp_cycle *cycle = &master->cycle;
	s64 t_o_ns = cycle->latch_ns + master->plan.params.t_o_ns, limit_ns = FDL_NEVER;

	for (unsigned int i = master->count; i > cycle->index; i--) {
		const struct dp_slave *slave = master->slaves[i - 1];

		if (slave->step == DP_AT_DATA && follows_clock(slave))
			limit_ns = min(limit_ns, t_o_ns - slave->spec.t_o_min_ns) - slave->worst_ns;
	}
	return limit_ns;
}

static bool start_data(struct dp_master *master)
{
	struct dp_cycle *cycle = &master->cycle;
	struct fdl_request request;
	struct dp_slave *slave;

	while ((slave = next_in_data(master))) {
		master->slave = slave;
		if (is_clocked(master)) {
			cycle->data_left_ns = max_t(s64, cycle->data_left_ns - slave->worst_ns, 0);
			if (earliest_ns(master) + slave->worst_ns > closing_ns(master))
				continue;
		} else if (slave->diag_pending) {
			/* There was no room for it, so it takes the place of this exchange. */
			dp_service_request(master, slave, &request);
			start(master, DP_FOR_SERVICE, &request);
			return true;
		}
		dp_exchange_request(master, slave, &request);
		if (cycle->followers && request.retries)
			request.retry_limit_ns = followers_limit_ns(master);
		start(master, DP_FOR_DATA, &request);
		return true;
	}

	cycle->data_left_ns = 0;
	cycle->phase = DP_PHASE_SERVICE;
	return false;
}

/* Start a service request if it fits, or if it is this cycle's one that need not. */
static bool offer(struct dp_master *master, enum dp_client client, struct fdl_request *request)
{
	s64 attempt_ns = fdl_link_attempt_ns(&master->link, request);
	struct dp_cycle *cycle = &master->cycle;
	s64 start_ns = earliest_ns(master);
	bool forced = cycle->may_overrun && request->not_before_ns <= start_ns + attempt_ns;

	if (is_cycling(master) && !forced &&
	    max(start_ns, request->not_before_ns) + attempt_ns > closing_ns(master))
		return false;

	cycle->may_overrun = false;
	start(master, client, request);
	return true;
}

static bool offer_announcement(struct dp_master *master)
{
	struct fdl_request request;

	if (master->mode == PROFIBUS_MODE_STOP || master->now_ns < master->cycle.announce_ns)
		return false;
	dp_init_control(master, &request, FDL_BROADCAST, 0, 0);
	master->cycle.announced = master->mode;
	return offer(master, DP_FOR_ANNOUNCEMENT, &request);
}

static bool needs_service(const struct dp_slave *slave)
{
	if (slave->step == DP_AT_DATA)
		return slave->diag_pending || slave->tsdr_outdated;
	return slave->step != DP_AT_IDLE;
}

/* Inputs wait for this request, or the slave's watchdog is running. */
static bool is_urgent(const struct dp_master *master, const struct dp_slave *slave)
{
	/* One that stays unready for longer must not hold up the others. */
	if (slave->step == DP_AT_DIAG2)
		return master->now_ns - slave->step_ns < (s64)slave->watchdog_ms * NSEC_PER_MSEC;
	return slave->step == DP_AT_DATA || slave->step == DP_AT_PRM || slave->step == DP_AT_CFG ||
	       slave->step == DP_AT_RELEASE;
}

static bool offer_slave(struct dp_master *master, struct dp_slave *slave)
{
	struct fdl_request request;

	if (master->now_ns < slave->pause_until_ns ||
	    (slave->round == master->cycle.round && slave->step != DP_AT_RELEASE))
		return false;

	dp_service_request(master, slave, &request);
	if (!offer(master, DP_FOR_SERVICE, &request))
		return false;
	master->slave = slave;
	slave->round = master->cycle.round;
	return true;
}

static bool offer_job(struct dp_master *master)
{
	struct dp_job *job = dp_job_due(master);
	struct fdl_request request;

	if (!job)
		return false;
	dp_job_request(master, job, &request);
	if (!offer(master, DP_FOR_JOB, &request))
		return false;
	dp_job_started(master, job);
	return true;
}

/* Slaves take turns, and the jobs together are one more. */
static bool offer_in_turn(struct dp_master *master, bool urgent)
{
	struct dp_cycle *cycle = &master->cycle;
	unsigned int turn = min(cycle->turn, master->count);

	for (unsigned int left = master->count + 1; left; left--) {
		struct dp_slave *slave = turn < master->count ? master->slaves[turn] : NULL;

		turn = slave ? turn + 1 : 0;
		if (slave && (!needs_service(slave) || is_urgent(master, slave) != urgent))
			continue;
		if (slave ? offer_slave(master, slave) : !urgent && offer_job(master)) {
			if (!urgent)
				cycle->turn = turn;
			return true;
		}
	}
	return false;
}

static bool start_service(struct dp_master *master)
{
	struct dp_cycle *cycle = &master->cycle;
	bool starved = cycle->round - cycle->fair_round > MAX_UNFAIR_ROUNDS;

	if (is_cycling(master) && !cycle->may_overrun && earliest_ns(master) >= closing_ns(master))
		return false;

	/* A change of mode goes first; its repetition waits behind urgent work. */
	if (!cycle->announce_ns && offer_announcement(master))
		return true;
	if (!starved && offer_in_turn(master, true))
		return true;

	cycle->fair_round = cycle->round;
	if (offer_announcement(master) || offer_in_turn(master, false) ||
	    (starved && offer_in_turn(master, true)))
		return true;

	/* Work that turns up later in this cycle has to fit. */
	cycle->may_overrun = false;
	return false;
}

/* When a free-running bus with nothing to do may have something */
static s64 next_work_ns(const struct dp_master *master)
{
	s64 next_ns = master->cycle.announce_ns;

	for (unsigned int i = 0; i < master->count; i++) {
		const struct dp_slave *slave = master->slaves[i];

		if (needs_service(slave))
			next_ns = min(next_ns, max(slave->pause_until_ns, slave->next_poll_ns));
	}
	return next_ns;
}

s64 dp_cycle_next(struct dp_master *master, bool may_begin)
{
	struct dp_cycle *cycle = &master->cycle;
	s64 wake_ns;

	if (!is_cycling(master)) {
		cycle->round++;
		cycle->opening = false;
		cycle->phase = DP_PHASE_SERVICE;
		cycle->next_ns = 0;
		if (start_service(master) || !is_started(master))
			return FDL_NEVER;
		return next_work_ns(master);
	}

	for (bool begun = false; master->link.state == FDL_IDLE; begun = true) {
		if (cycle->phase == DP_PHASE_DATA && start_data(master))
			break;
		if (start_service(master))
			break;

		/* A frame that comes later than this is not the cycle's opening. */
		cycle->opening = false;
		if (!may_begin)
			return period_ns(master) ? cycle->next_ns : master->now_ns;

		if (period_ns(master)) {
			wake_ns = begin_on_grid(master);
			if (wake_ns)
				return wake_ns;
			continue;
		}
		if (begun)
			return next_work_ns(master);
		begin(master, earliest_ns(master));
	}
	return FDL_NEVER;
}

static void count_jitter(struct dp_master *master, s64 late_ns)
{
	u64 *stats = master->link.stats;
	u32 steps = clamp_t(s64, late_ns, 0, U32_MAX) & U32_MAX;

	master->cycle.jitter[min(fls(steps / 125), PROFIBUS_JITTER_BINS - 1)]++;
	if (late_ns > (s64)stats[PROFIBUS_A_BUS_STATS_JITTER_MAX_NS])
		stats[PROFIBUS_A_BUS_STATS_JITTER_MAX_NS] = late_ns;
	if (is_clocked(master) && late_ns > master->plan.params.t_pll_w_ns)
		fdl_count(&master->link, OUTSIDE_WINDOW);
}

void dp_cycle_sent(struct dp_master *master, s64 time_ns)
{
	struct dp_cycle *cycle = &master->cycle;
	u64 interval_ns = time_ns - cycle->pace.last_ns;
	u64 *stats = master->link.stats;

	if (!cycle->opening)
		return;
	cycle->opening = false;

	fdl_count(&master->link, CYCLES);
	if (period_ns(master) && !master->plan.params.listen)
		count_jitter(master, time_ns - cycle->start_ns);
	if (cycle->pace.last_ns) {
		if (!cycle->measured++ || interval_ns < stats[PROFIBUS_A_BUS_STATS_CYCLE_MIN_NS])
			stats[PROFIBUS_A_BUS_STATS_CYCLE_MIN_NS] = interval_ns;
		if (interval_ns > stats[PROFIBUS_A_BUS_STATS_CYCLE_MAX_NS])
			stats[PROFIBUS_A_BUS_STATS_CYCLE_MAX_NS] = interval_ns;
		cycle->total_ns += interval_ns;
	}
	dp_pace_add(&cycle->pace, time_ns);
}

/*
 * Nobody acknowledges a Freeze, and a slave that misses one answers with the inputs of the
 * one before. So it does not count if anything else was on the line with it.
 */
void dp_cycle_heard(struct dp_master *master)
{
	struct dp_cycle *cycle = &master->cycle;

	if (master->plan.params.freeze && master->link.sent_ns == cycle->latch_sent_ns)
		cycle->latch_ns = 0;
}

static void slave_done(struct dp_master *master, enum dp_client client,
		       const struct fdl_outcome *outcome)
{
	struct dp_slave *slave = master->slave;

	slave->stats[PROFIBUS_A_SLAVE_STATS_RETRIES] += outcome->attempts - 1;
	/* Min_Slave_Intervall spaces the slave's turns; a diagnosis on demand is none. */
	if (slave->spec.min_interval_us && (client == DP_FOR_DATA || slave->step != DP_AT_DATA))
		slave->next_poll_ns = master->link.sent_ns - (outcome->end_ns - outcome->start_ns) +
				      (s64)slave->spec.min_interval_us * NSEC_PER_USEC;

	if (outcome->reply)
		slave->was_late = false;
	if (client == DP_FOR_DATA)
		dp_exchange_done(master, slave, outcome);
	else
		dp_service_done(master, slave, outcome);
}

void dp_cycle_done(struct dp_master *master, enum dp_client client,
		   const struct fdl_outcome *outcome)
{
	const struct profibus_params *params = &master->plan.params;
	struct dp_cycle *cycle = &master->cycle;

	if (!outcome->attempts)
		return;
	cycle->end_ns = max(master->now_ns, master->link.idle_ns);

	switch (client) {
	case DP_FOR_LATCH:
		cycle->latch_sent_ns = master->link.sent_ns;
		/* Slaves that follow the clock keep to the grid, however late this SYNCH was. */
		if (outcome->ok)
			cycle->latch_ns = outcome->end_ns - (params->isochronous ?
					  outcome->start_ns - cycle->start_ns : 0);
		break;
	case DP_FOR_ANNOUNCEMENT:
		/* If the mode changed while this waited for the line, it is still to be told. */
		if (cycle->announced == master->mode)
			cycle->announce_ns = master->now_ns + NSEC_PER_MSEC *
				max_t(s64, ANNOUNCE_WATCHDOGS * params->watchdog_ms,
				      MIN_ANNOUNCE_MS);
		break;
	case DP_FOR_DATA:
	case DP_FOR_SERVICE:
		slave_done(master, client, outcome);
		break;
	case DP_FOR_JOB:
		dp_job_done(master, master->job, outcome);
		break;
	default:
		break;
	}
}

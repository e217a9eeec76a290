// SPDX-License-Identifier: GPL-2.0-only
/* One slave's way into data exchange, and out of it. */
#include "engine.h"

#define REFUSED_PAUSE_NS	(500 * NSEC_PER_MSEC)
#define SETTLE_STEP_MS		5
#define MAX_SETTLE_MS		100
#define MAX_PRM_REQUESTS	4
#define MAX_NOT_READY_NS	(30LL * NSEC_PER_SEC)

/*
 * A short acknowledge has no checksum, and a slave that missed Chk_Cfg looks like a slow
 * one. So one that is not ready after both of these gets Chk_Cfg a second time.
 */
#define REPEAT_CFG_NS		(400 * NSEC_PER_MSEC)
#define REPEAT_CFG_POLLS	16

/* Many slaves show Stat_Diag for a moment after Chk_Cfg; only a longer one is a fault. */
#define STAT_DIAG_GRACE_NS	NSEC_PER_SEC

/* A 16550A refills its FIFO only when that is empty, so a longer frame may have a gap. */
#define GAPLESS_CHARS		16

/* A slave that is lost already shows another way of failing after so many in a row. */
#define FAILURES_TO_BELIEVE	3

/* Between two surveys of a port that is too slow for the clock */
#define SHORT_CYCLE_PAUSE_NS	(2 * NSEC_PER_SEC)

void dp_slave_report(struct dp_master *master, struct dp_slave *slave,
		     enum profibus_slave_state state, enum profibus_cause cause)
{
	if (slave->state == state && slave->cause == cause)
		return;

	if (state == PROFIBUS_SLAVE_STATE_RUNNING) {
		dp_count(slave, STARTUPS);
		slave->failure_run = 0;
	} else if (slave->state == PROFIBUS_SLAVE_STATE_RUNNING && cause != PROFIBUS_CAUSE_NONE) {
		dp_count(slave, LOSSES);
	}
	slave->state = state;
	slave->cause = cause;
	master->ops->slave_changed(master, slave);
}

static enum profibus_slave_state state_of(enum dp_step step, enum profibus_cause cause)
{
	if (step == DP_AT_IDLE || step == DP_AT_RELEASE)
		return PROFIBUS_SLAVE_STATE_STOPPED;
	if (cause == PROFIBUS_CAUSE_NO_REPLY || cause == PROFIBUS_CAUSE_NOT_POLLED)
		return PROFIBUS_SLAVE_STATE_OFFLINE;
	if (cause == PROFIBUS_CAUSE_NONE || cause == PROFIBUS_CAUSE_RESTARTED)
		return PROFIBUS_SLAVE_STATE_STARTING;
	return PROFIBUS_SLAVE_STATE_FAULT;
}

void dp_slave_enter(struct dp_master *master, struct dp_slave *slave, enum dp_step step,
		    enum profibus_cause cause)
{
	bool had_data = slave->step == DP_AT_DATA;

	if (slave->step != step)
		slave->step_ns = master->now_ns;
	slave->step = step;

	/* Nothing from before a break is used after it: no input, no output, no request. */
	if (had_data) {
		slave->latest.data = NULL;
		slave->held = false;
		slave->diag_pending = false;
		slave->doubtful = false;
		slave->changing = false;
		slave->misses = 0;
		slave->open_alarms_len = 0;
		memset(slave->outputs, 0, sizeof(slave->outputs));
		dp_job_fail_all(master, slave, -EIO);
	}
	dp_slave_report(master, slave, state_of(step, cause), cause);
}

static void go_on(struct dp_master *master, struct dp_slave *slave, enum dp_step step)
{
	dp_slave_enter(master, slave, step, slave->cause);
}

/* The answer to a request that is under way would be taken for that of the next step. */
static void disown(struct dp_master *master, struct dp_slave *slave)
{
	if (master->slave != slave ||
	    (master->client != DP_FOR_DATA && master->client != DP_FOR_SERVICE))
		return;
	if (master->link.state == FDL_PENDING)
		fdl_link_abort(&master->link);
	master->client = DP_FOR_NOBODY;
	master->slave = NULL;
}

void dp_slave_reset(struct dp_master *master, struct dp_slave *slave)
{
	bool runs = !slave->leaving && !master->stopping && master->mode != PROFIBUS_MODE_STOP &&
		    (master->state == PROFIBUS_BUS_STATE_ACTIVE ||
		     master->state == PROFIBUS_BUS_STATE_LISTENING);

	disown(master, slave);
	slave->failures = 0;
	slave->pause_until_ns = 0;
	slave->step_ns = master->now_ns;
	slave->heard = (struct dp_heard){
		.groups = slave->spec.groups,
		.can_freeze = slave->spec.flags & PROFIBUS_SLAVE_FLAGS_FREEZE,
	};
	dp_slave_enter(master, slave, runs ? DP_AT_DIAG1 : DP_AT_IDLE, PROFIBUS_CAUSE_NONE);
}

void dp_slave_release(struct dp_master *master, struct dp_slave *slave)
{
	bool ours = slave->step != DP_AT_IDLE && slave->step != DP_AT_DIAG1 &&
		    slave->step != DP_AT_TSDR && master->state == PROFIBUS_BUS_STATE_ACTIVE;

	if (slave->step == DP_AT_RELEASE)
		return;
	disown(master, slave);
	slave->pause_until_ns = 0;
	dp_slave_enter(master, slave, ours ? DP_AT_RELEASE : DP_AT_IDLE, PROFIBUS_CAUSE_NONE);
}

static void set_diag_flag(struct dp_slave *slave, u8 flag)
{
	if (!slave->diag_len) {
		slave->diag_len = DP_DIAG_LEN;
		slave->diag[DP_DIAG_MASTER] = DP_NO_MASTER;
	}
	slave->diag[DP_DIAG1] |= flag;
}

static enum profibus_failure failure_of(const struct dp_master *master,
					const struct dp_slave *slave,
					const struct fdl_outcome *outcome)
{
	if (outcome->failure != PROFIBUS_FAILURE_SILENCE)
		return outcome->failure;
	if (slave->was_late)
		return PROFIBUS_FAILURE_LATE;
	/* It has just answered a short request, and no long one since. */
	if (master->link.tx_len > GAPLESS_CHARS && slave->state != PROFIBUS_SLAVE_STATE_RUNNING)
		return PROFIBUS_FAILURE_GAP;
	return PROFIBUS_FAILURE_SILENCE;
}

static void note_failure(struct dp_master *master, struct dp_slave *slave,
			 enum profibus_failure failure)
{
	slave->failure_run = failure == slave->last_failure ?
			     min(slave->failure_run + 1, FAILURES_TO_BELIEVE) : 1;
	slave->last_failure = failure;
	slave->was_late = false;

	if (slave->cause != PROFIBUS_CAUSE_NO_REPLY) {
		slave->failure = failure;
	} else if (slave->failure != failure && slave->failure_run == FAILURES_TO_BELIEVE) {
		slave->failure = failure;
		master->ops->slave_changed(master, slave);
	}
}

void dp_slave_unanswered(struct dp_master *master, struct dp_slave *slave,
			 const struct fdl_outcome *outcome)
{
	bool tell_tsdr = slave->step == DP_AT_DIAG1 &&
			 master->plan.params.min_tsdr_bits > PROFIBUS_MIN_TSDR_BITS;
	enum profibus_failure failure = failure_of(master, slave, outcome);

	dp_count(slave, NO_REPLIES);

	/* A survey, or a word on min Tsdr, may be about to cure this: it is no news yet. */
	if (failure != PROFIBUS_FAILURE_SILENCE && slave->step == DP_AT_DIAG1 &&
	    (master->survey.active || (tell_tsdr && !slave->failure_run))) {
		note_failure(master, slave, failure);
		go_on(master, slave, tell_tsdr ? DP_AT_TSDR : DP_AT_DIAG1);
		return;
	}

	/* The clock leaves no time for retries, so the following cycles stand in for them. */
	if (slave->step == DP_AT_DATA && master->plan.params.isochronous) {
		slave->misses += outcome->attempts;
		if (slave->misses <= master->plan.params.retries) {
			/* A diagnosis that comes in time shows that no older reply is behind. */
			slave->doubtful |= outcome->silent > 0;
			slave->diag_pending |= slave->doubtful;
			return;
		}
	}

	set_diag_flag(slave, DP_DIAG1_NON_EXISTENT);
	slave->failures = 0;
	note_failure(master, slave, failure);
	dp_slave_enter(master, slave, tell_tsdr ? DP_AT_TSDR : DP_AT_DIAG1,
		       PROFIBUS_CAUSE_NO_REPLY);
	if (slave->failure_run == FAILURES_TO_BELIEVE || failure == PROFIBUS_FAILURE_LATE)
		dp_learn_from_failure(master, slave->spec.address, failure);
}

void dp_slave_port_changed(struct dp_master *master, struct dp_slave *slave)
{
	bool raised = master->plan.params.min_tsdr_bits > PROFIBUS_MIN_TSDR_BITS;

	slave->habit = (struct fdl_habit){};
	slave->failure_run = 0;
	slave->was_late = false;
	if (slave->step == DP_AT_IDLE || slave->step == DP_AT_RELEASE)
		return;

	/* One that is on its way has been given the old times, and the rest may know none. */
	go_on(master, slave, raised && slave->spec.address != master->survey.address ? DP_AT_TSDR :
										       DP_AT_DIAG1);
	if (dp_is_exploring(master)) {
		slave->pause_until_ns = master->now_ns + SHORT_CYCLE_PAUSE_NS;
		dp_slave_enter(master, slave, DP_AT_DIAG1, PROFIBUS_CAUSE_SHORT_CYCLE);
	}
}

static void give_up(struct dp_master *master, struct dp_slave *slave, enum dp_step step,
		    enum profibus_cause cause)
{
	slave->failures = min(slave->failures + 1, 255);
	if (step == DP_AT_DIAG1)
		slave->pause_until_ns = master->now_ns + REFUSED_PAUSE_NS;
	dp_slave_enter(master, slave, step, cause);
}

/* One odd reply may be an accident; only a second in a row earns a pause. */
static void invalid_reply(struct dp_master *master, struct dp_slave *slave)
{
	bool first = !slave->failures;

	dp_count(slave, INVALID_REPLIES);
	set_diag_flag(slave, DP_DIAG1_INVALID_REPLY);
	give_up(master, slave, DP_AT_DIAG1, PROFIBUS_CAUSE_INVALID_REPLY);
	if (first)
		slave->pause_until_ns = 0;
}

bool dp_slave_store_diag(struct dp_master *master, struct dp_slave *slave,
			 const struct fdl_frame *reply)
{
	u8 status = reply->data[DP_DIAG1] & ~(DP_DIAG1_NON_EXISTENT | DP_DIAG1_INVALID_REPLY |
					      DP_DIAG1_MASTER_LOCK);
	bool expected = get_unaligned_be16(reply->data + DP_DIAG_IDENT) == slave->spec.ident;
	u8 owner = reply->data[DP_DIAG_MASTER];
	bool changed;

	if (owner != DP_NO_MASTER && owner != master->link.address && !master->plan.params.listen)
		status |= DP_DIAG1_MASTER_LOCK;
	changed = slave->diag_len != reply->len || slave->diag[DP_DIAG1] != status ||
		  memcmp(slave->diag + 1, reply->data + 1, reply->len - 1);

	dp_count(slave, DIAGNOSES);
	memcpy(slave->diag, reply->data, reply->len);
	slave->diag[DP_DIAG1] = status;
	slave->diag_len = reply->len;
	slave->diag_ns = master->now_ns;
	if (expected)
		master->ops->diagnosis(master, slave);
	if (changed)
		master->ops->slave_changed(master, slave);
	return expected;
}

/* Whether the diagnosis is that of the right device, and no other master has it */
static bool take_diag(struct dp_master *master, struct dp_slave *slave,
		      const struct fdl_frame *reply)
{
	bool expected;

	if (!dp_is_diagnosis(reply)) {
		invalid_reply(master, slave);
		return false;
	}

	expected = dp_slave_store_diag(master, slave, reply);
	if (slave->diag[DP_DIAG1] & DP_DIAG1_MASTER_LOCK)
		give_up(master, slave, DP_AT_DIAG1, PROFIBUS_CAUSE_LOCKED);
	else if (!expected)
		give_up(master, slave, DP_AT_DIAG1, PROFIBUS_CAUSE_IDENT);
	else
		return true;
	return false;
}

static void diag1_done(struct dp_master *master, struct dp_slave *slave,
		       const struct fdl_frame *reply)
{
	enum profibus_cause cause = slave->cause;
	bool ours;

	/* Set_Prm has times in it that follow from the survey. */
	if (!take_diag(master, slave, reply) || dp_is_exploring(master))
		return;

	/* A refusal of our bytes, or a gap in them, stands until they are taken; these are over. */
	if ((cause == PROFIBUS_CAUSE_NO_REPLY && slave->failure != PROFIBUS_FAILURE_GAP) ||
	    cause == PROFIBUS_CAUSE_LOCKED || cause == PROFIBUS_CAUSE_IDENT ||
	    cause == PROFIBUS_CAUSE_SHORT_CYCLE) {
		cause = PROFIBUS_CAUSE_NONE;
		slave->failures = 0;
	}
	ours = slave->diag[DP_DIAG_MASTER] == master->link.address;
	dp_slave_enter(master, slave, ours && slave->spec.records ? DP_AT_UNLOCK : DP_AT_PRM,
		       cause);
}

static void cfg_done(struct dp_master *master, struct dp_slave *slave)
{
	u32 settle_ms = min(slave->failures * SETTLE_STEP_MS, MAX_SETTLE_MS);

	/* A slow slave shows its old diagnosis at first. After a failure, give it more time. */
	if (slave->watchdog_ms)
		settle_ms = min(settle_ms, slave->watchdog_ms / 4);
	slave->pause_until_ns = master->now_ns + (s64)settle_ms * NSEC_PER_MSEC;
	go_on(master, slave, DP_AT_DIAG2);
}

static void prm_requested(struct dp_master *master, struct dp_slave *slave)
{
	if (slave->failures >= MAX_PRM_REQUESTS)
		give_up(master, slave, DP_AT_GET_CFG, PROFIBUS_CAUSE_PRM);
	else if (slave->step == DP_AT_DATA)
		give_up(master, slave, DP_AT_PRM, PROFIBUS_CAUSE_RESTARTED);
	else
		give_up(master, slave, DP_AT_PRM, slave->cause);
}

static void not_ready(struct dp_master *master, struct dp_slave *slave)
{
	s64 waited_ns = master->now_ns - slave->step_ns;

	slave->unready = min(slave->unready + 1, REPEAT_CFG_POLLS);
	if (slave->step == DP_AT_DATA) {
		dp_slave_enter(master, slave, DP_AT_DIAG2, PROFIBUS_CAUSE_RESTARTED);
	} else if (waited_ns > MAX_NOT_READY_NS) {
		give_up(master, slave, DP_AT_DIAG1, PROFIBUS_CAUSE_NOT_READY);
	} else if (waited_ns > REPEAT_CFG_NS && slave->unready == REPEAT_CFG_POLLS &&
		   !slave->cfg_repeated) {
		slave->cfg_repeated = true;
		go_on(master, slave, DP_AT_CFG);
	}
}

static void static_diag(struct dp_master *master, struct dp_slave *slave)
{
	if (slave->step == DP_AT_DATA || (slave->diag[DP_DIAG1] & DP_DIAG1_EXT_DIAG) ||
	    master->now_ns - slave->step_ns > STAT_DIAG_GRACE_NS)
		dp_slave_enter(master, slave, DP_AT_DIAG2, PROFIBUS_CAUSE_STATIC_DIAG);
}

static void ready(struct dp_master *master, struct dp_slave *slave)
{
	if (slave->step == DP_AT_DATA) {
		dp_exchange_resume(master, slave);
		return;
	}

	/* It counts as running from its first good reply, and has yet to learn the mode. */
	slave->actual_cfg_len = 0;
	master->cycle.announce_ns = min(master->cycle.announce_ns, master->now_ns);
	go_on(master, slave, DP_AT_DATA);
	dp_job_take_alarms(master, slave, true);
}

void dp_slave_judge_diag(struct dp_master *master, struct dp_slave *slave,
			 const struct fdl_frame *reply)
{
	u8 status1, status2;

	if (!take_diag(master, slave, reply))
		return;

	status1 = slave->diag[DP_DIAG1];
	status2 = slave->diag[DP_DIAG2];
	if (status1 & DP_DIAG1_PRM_FAULT)
		give_up(master, slave, DP_AT_GET_CFG, PROFIBUS_CAUSE_PRM);
	else if (status1 & DP_DIAG1_CFG_FAULT)
		give_up(master, slave, DP_AT_GET_CFG, PROFIBUS_CAUSE_CFG);
	else if ((status1 & DP_DIAG1_NOT_SUPPORTED) && (status2 & DP_DIAG2_PRM_REQ))
		give_up(master, slave, DP_AT_GET_CFG, PROFIBUS_CAUSE_NOT_SUPPORTED);
	else if (status2 & DP_DIAG2_PRM_REQ)
		prm_requested(master, slave);
	else if (status1 & DP_DIAG1_NOT_READY)
		not_ready(master, slave);
	else if (status2 & DP_DIAG2_STAT_DIAG)
		static_diag(master, slave);
	else
		ready(master, slave);
}

static void get_cfg_done(struct dp_master *master, struct dp_slave *slave,
			 const struct fdl_frame *reply)
{
	u8 len = reply && dp_is_data(reply) && reply->len <= PROFIBUS_MAX_DATA ? reply->len : 0;

	if (len != slave->actual_cfg_len || (len && memcmp(slave->actual_cfg, reply->data, len))) {
		slave->actual_cfg_len = len;
		if (len)
			memcpy(slave->actual_cfg, reply->data, len);
		master->ops->slave_changed(master, slave);
	}
	slave->pause_until_ns = master->now_ns + REFUSED_PAUSE_NS;
	go_on(master, slave, DP_AT_DIAG1);
}

/* A running slave is told a new min Tsdr between its exchanges, after any diagnosis. */
static bool must_tell_tsdr(const struct dp_slave *slave)
{
	return slave->step == DP_AT_DATA && slave->tsdr_outdated && !slave->diag_pending;
}

void dp_service_request(struct dp_master *master, struct dp_slave *slave,
			struct fdl_request *request)
{
	const struct profibus_spec *spec = &slave->spec;

	switch (must_tell_tsdr(slave) ? DP_AT_TSDR : slave->step) {
	case DP_AT_PRM:
		dp_init_service(master, request, spec->address, DP_SAP_SET_PRM, 0);
		request->frame.len = profibus_build_prm(&master->plan, spec, master->data);
		slave->watchdog_ms = master->plan.params.watchdog_ms;
		slave->t_i_ns = master->plan.params.t_i_ns;
		slave->tsdr_outdated = false;
		break;
	case DP_AT_TSDR:
		dp_init_tsdr(master, request, spec->address,
			     profibus_min_tsdr_bits(&master->plan, spec));
		break;
	case DP_AT_UNLOCK:
	case DP_AT_RELEASE:
		dp_init_service(master, request, spec->address, DP_SAP_SET_PRM, 0);
		request->frame.len = profibus_build_prm(&master->plan, spec, master->data);
		master->data[DP_PRM_STATUS] = DP_PRM_UNLOCK_REQ;
		master->data[DP_PRM_WD_FACT_1] = 1;
		master->data[DP_PRM_WD_FACT_2] = 1;
		break;
	case DP_AT_CFG:
		dp_init_service(master, request, spec->address, DP_SAP_CHK_CFG, 0);
		request->frame.data = spec->cfg;
		request->frame.len = spec->cfg_len;
		break;
	case DP_AT_GET_CFG:
		/* Its length is unknown, and budgeted like the diagnosis. */
		dp_init_service(master, request, spec->address, DP_SAP_GET_CFG, spec->max_diag_len);
		break;
	default:
		dp_init_service(master, request, spec->address, DP_SAP_SLAVE_DIAG,
				spec->max_diag_len);
	}
	if (slave->step != DP_AT_DATA)
		request->not_before_ns = slave->next_poll_ns;
}

void dp_service_done(struct dp_master *master, struct dp_slave *slave,
		     const struct fdl_outcome *outcome)
{
	const struct fdl_frame *reply = outcome->reply;

	if (slave->step == DP_AT_RELEASE) {
		dp_slave_enter(master, slave, DP_AT_IDLE, PROFIBUS_CAUSE_NONE);
	} else if (slave->step == DP_AT_TSDR) {
		go_on(master, slave, DP_AT_DIAG1);
	} else if (slave->step == DP_AT_DATA && master->link.request.frame.dsap == DP_SAP_SET_PRM) {
		slave->tsdr_outdated = false;
		/* The acknowledge may have been another's. */
		slave->may_repeat = true;
	} else if (slave->step == DP_AT_GET_CFG) {
		get_cfg_done(master, slave, reply);
	} else if (!reply) {
		dp_slave_unanswered(master, slave, outcome);
	} else if (slave->step == DP_AT_DIAG1) {
		diag1_done(master, slave, reply);
	} else if (slave->step == DP_AT_DIAG2 || slave->step == DP_AT_DATA) {
		dp_slave_judge_diag(master, slave, reply);
	} else if (!dp_is_ack(reply)) {
		/* A slave that has refused Set_Prm may close the SAP of Chk_Cfg: ask it why. */
		if (slave->step == DP_AT_CFG && fdl_function(reply) == FDL_RS)
			cfg_done(master, slave);
		else
			invalid_reply(master, slave);
	} else if (slave->step == DP_AT_CFG) {
		cfg_done(master, slave);
	} else {
		slave->unready = 0;
		slave->cfg_repeated = false;
		go_on(master, slave, slave->step == DP_AT_UNLOCK ? DP_AT_PRM : DP_AT_CFG);
	}
}

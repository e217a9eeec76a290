// SPDX-License-Identifier: GPL-2.0-only
/* Follows another master's traffic with our slaves, and sends nothing. */
#include "engine.h"

/* The port is read this often, which bounds the error of a timestamp under load. */
#define WATCH_CHARS		8
#define MIN_WATCH_NS		50000

#define CHECK_NS		(10 * NSEC_PER_MSEC)
#define FIRST_CONTACT_NS	NSEC_PER_SEC
#define DEAD_LINE_NS		NSEC_PER_SEC

#define ISOM_T_BASE_IO		12
#define ISOM_T_I		16

static enum profibus_cause mismatch(const struct dp_slave *slave)
{
	if (slave->heard.wrong_prm)
		return PROFIBUS_CAUSE_OTHER_PRM;
	if (slave->heard.wrong_cfg)
		return PROFIBUS_CAUSE_OTHER_CFG;
	if (slave->cause == PROFIBUS_CAUSE_IDENT)
		return PROFIBUS_CAUSE_IDENT;
	return PROFIBUS_CAUSE_NONE;
}

/* A difference from the config outranks all else, until a start-up is heard without it. */
static void leave_data(struct dp_master *master, struct dp_slave *slave, enum profibus_cause cause)
{
	dp_slave_enter(master, slave, DP_AT_DIAG1, mismatch(slave) ?: cause);
}

/* A slave that waits for parameters has restarted only if it was heard to exchange data. */
static enum profibus_cause cause_of_start_up(const struct dp_slave *slave)
{
	return slave->step == DP_AT_DATA || slave->cause == PROFIBUS_CAUSE_RESTARTED ?
	       PROFIBUS_CAUSE_RESTARTED : PROFIBUS_CAUSE_NONE;
}

static void heard_prm(struct dp_master *master, struct dp_slave *slave,
		      const struct fdl_frame *request)
{
	const struct profibus_spec *spec = &slave->spec;
	bool dpv1 = spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1;
	size_t len = request->len - DP_PRM_LEN;
	const u8 *user = request->data + DP_PRM_LEN;
	const u8 *isom = user + spec->prm_len;
	u8 status = request->data[DP_PRM_STATUS];

	if (status & DP_PRM_UNLOCK_REQ)
		leave_data(master, slave, slave->step == DP_AT_DATA ? PROFIBUS_CAUSE_NOT_POLLED :
								      PROFIBUS_CAUSE_NONE);
	if ((status & (DP_PRM_LOCK_REQ | DP_PRM_UNLOCK_REQ)) != DP_PRM_LOCK_REQ)
		return;

	/* The IsoM block is that master's business too, but it tells when inputs are latched. */
	slave->t_i_ns = 0;
	if (dpv1 && len == (size_t)spec->prm_len + DP_ISOM_LEN && isom[1] == DP_ISOM_TYPE) {
		u64 twelfths = (u64)get_unaligned_be32(isom + ISOM_T_BASE_IO) *
			       get_unaligned_be16(isom + ISOM_T_I);

		slave->t_i_ns = min_t(u64, div_u64(twelfths * NSEC_PER_USEC, 12), NSEC_PER_SEC);
		len = spec->prm_len;
	}

	slave->heard.groups = request->data[DP_PRM_GROUPS];
	slave->heard.can_freeze = status & DP_PRM_FREEZE_REQ;
	slave->heard.frozen = false;
	slave->heard.wrong_prm = profibus_prm_differs(spec, user, len);
	slave->actual_prm_len = slave->heard.wrong_prm ? len : 0;
	memcpy(slave->actual_prm, user, slave->actual_prm_len);

	if (get_unaligned_be16(request->data + DP_PRM_IDENT) != spec->ident)
		dp_slave_enter(master, slave, DP_AT_DIAG1, PROFIBUS_CAUSE_IDENT);
	else
		leave_data(master, slave, PROFIBUS_CAUSE_NONE);
	master->ops->slave_changed(master, slave);
}

static void heard_cfg(struct dp_master *master, struct dp_slave *slave,
		      const struct fdl_frame *request)
{
	slave->heard.wrong_cfg = request->len != slave->spec.cfg_len ||
				 memcmp(request->data, slave->spec.cfg, request->len);
	slave->actual_cfg_len = slave->heard.wrong_cfg ? request->len : 0;
	memcpy(slave->actual_cfg, request->data, slave->actual_cfg_len);
	leave_data(master, slave, PROFIBUS_CAUSE_NONE);
	master->ops->slave_changed(master, slave);
}

static void heard_control(struct dp_master *master, const struct fdl_event *event)
{
	u8 command = event->frame.data[0], groups = event->frame.data[1];

	if (!(command & ~DP_GC_CLEAR_DATA) && groups == PROFIBUS_CLOCK_GROUP)
		master->monitor.synch_ns = event->time_ns;
	if (!(command & (DP_GC_FREEZE | DP_GC_UNFREEZE)))
		return;

	for (unsigned int i = 0; i < master->count; i++) {
		struct dp_slave *slave = master->slaves[i];
		struct dp_heard *heard = &slave->heard;

		if ((event->frame.da != FDL_BROADCAST && event->frame.da != slave->spec.address) ||
		    (groups && !(groups & heard->groups)) || !heard->can_freeze)
			continue;
		heard->frozen = !(command & DP_GC_UNFREEZE);
		heard->frozen_ns = event->time_ns;
	}
}

static bool is_exchange(const struct fdl_frame *request)
{
	return request->dsap == FDL_NO_SAP && request->ssap == FDL_NO_SAP;
}

/* Whether there was more damage since the latest request to a slave than its reply explains */
static bool may_have_missed(const struct dp_slave *slave)
{
	return slave->heard.garbled > (slave->heard.answered ? 0 :
				       fdl_length(slave->spec.inputs_len));
}

/* A cycle has begun when a slave is polled that already had its turn. */
static void heard_turn(struct dp_master *master, struct dp_slave *slave, s64 time_ns)
{
	struct dp_cycle *cycle = &master->cycle;
	struct dp_heard *heard = &slave->heard;
	s64 pace_ns = dp_pace_ns(&heard->pace);
	u32 turns = 1;

	/* Cycles that went by in the noise must show as a gap. */
	if (may_have_missed(slave) && pace_ns > 0)
		turns = clamp_t(s64, div64_s64(time_ns - heard->pace.last_ns + (pace_ns >> 1),
					       pace_ns), 1, S32_MAX);
	if (cycle->number - heard->cycle < turns) {
		cycle->number = heard->cycle + turns;
		cycle->opening = true;
		dp_cycle_sent(master, time_ns);
	}
	heard->cycle = cycle->number;
	dp_pace_add(&heard->pace, time_ns);
}

/* From the latest Set_Prm, or else from the config */
static u32 heard_t_i_ns(const struct dp_master *master, const struct dp_slave *slave)
{
	u32 given_ns = master->plan.params.t_i_ns;

	return slave->t_i_ns ?: given_ns == PROFIBUS_AUTO ? 0 : given_ns;
}

/* When the inputs were sampled that a new Data_Exchange asks for; 0 if that is unknown */
static s64 heard_time_ns(const struct dp_master *master, const struct dp_slave *slave,
			 s64 request_ns)
{
	const struct dp_heard *heard = &slave->heard;
	s64 synch_ns = master->monitor.synch_ns;
	bool clocked = slave->t_i_ns ||
		       (synch_ns && (slave->spec.flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS));
	s64 latch_ns = clocked ? synch_ns : heard->frozen_ns;

	if (!clocked && !heard->frozen)
		return request_ns;
	/* This cycle's SYNCH or Freeze may have been among the damage. */
	if (!latch_ns || (heard->garbled && latch_ns < heard->pace.last_ns))
		return 0;
	return clocked ? latch_ns - heard_t_i_ns(master, slave) : latch_ns;
}

static void heard_poll(struct dp_master *master, struct dp_slave *slave, s64 time_ns, bool repeats)
{
	/* It is either a retry that is answered with old inputs, or a later request. */
	bool doubtful = repeats && !slave->heard.answered;

	slave->heard.sample_ns = doubtful ? 0 : heard_time_ns(master, slave, time_ns);
	heard_turn(master, slave, time_ns);
}

static void heard_request(struct dp_master *master, const struct fdl_event *event)
{
	const struct fdl_frame *request = &event->frame;
	struct dp_slave *slave = master->by_address[request->da];
	u8 fcb = request->fc & (FDL_FC_FCV | FDL_FC_FCB);
	u8 function = fdl_function(request);
	struct dp_heard *heard;
	bool repeats;

	if (request->dsap == DP_SAP_GLOBAL_CONTROL && request->len == DP_GC_LEN)
		heard_control(master, event);
	if (!slave || slave->step == DP_AT_IDLE ||
	    (function != FDL_SRD_HIGH && function != FDL_SRD_LOW && function != FDL_MSRD))
		return;

	master->monitor.open = true;
	master->monitor.request = *request;
	master->monitor.request.data = NULL;

	heard = &slave->heard;
	heard->unanswered = min(heard->unanswered + 1, 2);

	/* A retry is answered with the data of the first attempt. */
	repeats = fcb == heard->fcb && (fcb & FDL_FC_FCV) && request->sa == heard->asker;
	if (repeats && !may_have_missed(slave)) {
		dp_count(slave, RETRIES);
		heard->garbled = 0;
		return;
	}

	if (is_exchange(request))
		heard_poll(master, slave, event->time_ns, repeats);
	else if (request->dsap == DP_SAP_SET_PRM && request->len >= DP_PRM_LEN &&
		 request->len <= PROFIBUS_MAX_DATA)
		heard_prm(master, slave, request);
	else if (request->dsap == DP_SAP_CHK_CFG && request->len <= PROFIBUS_MAX_DATA)
		heard_cfg(master, slave, request);

	heard->fcb = fcb | FDL_FC_FCV;
	heard->asker = request->sa;
	heard->answered = false;
	heard->garbled = 0;
}

static void heard_damage(struct dp_master *master, size_t len)
{
	for (unsigned int i = 0; i < master->count; i++) {
		struct dp_heard *heard = &master->slaves[i]->heard;

		heard->garbled = min_t(size_t, heard->garbled + len, U16_MAX);
	}
}

static void heard_diag(struct dp_master *master, struct dp_slave *slave,
		       const struct fdl_frame *reply)
{
	const u8 *diag = slave->diag;

	if (!dp_slave_store_diag(master, slave, reply)) {
		dp_slave_enter(master, slave, DP_AT_DIAG1, PROFIBUS_CAUSE_IDENT);
		return;
	}
	if (slave->cause == PROFIBUS_CAUSE_IDENT)
		dp_slave_enter(master, slave, DP_AT_DIAG1, PROFIBUS_CAUSE_NONE);

	if (diag[DP_DIAG1] & DP_DIAG1_PRM_FAULT)
		leave_data(master, slave, PROFIBUS_CAUSE_PRM);
	else if (diag[DP_DIAG1] & DP_DIAG1_CFG_FAULT)
		leave_data(master, slave, PROFIBUS_CAUSE_CFG);
	else if ((diag[DP_DIAG1] & DP_DIAG1_NOT_READY) || (diag[DP_DIAG2] & DP_DIAG2_PRM_REQ))
		leave_data(master, slave, cause_of_start_up(slave));
	else if (diag[DP_DIAG2] & DP_DIAG2_STAT_DIAG)
		leave_data(master, slave, diag[DP_DIAG1] & DP_DIAG1_EXT_DIAG ?
			   PROFIBUS_CAUSE_STATIC_DIAG : PROFIBUS_CAUSE_NONE);
	else if (slave->step == DP_AT_DATA)
		dp_exchange_resume(master, slave);
}

static void heard_inputs(struct dp_master *master, struct dp_slave *slave,
			 const struct fdl_frame *reply)
{
	if (!dp_exchange_is_valid(slave, reply)) {
		leave_data(master, slave, fdl_function(reply) == FDL_RS ?
			   PROFIBUS_CAUSE_RESTARTED : PROFIBUS_CAUSE_INVALID_REPLY);
		return;
	}
	if (mismatch(slave))
		return;

	/* If the diagnosis escaped us, the inputs that waited for it are lost. */
	slave->step = DP_AT_DATA;
	slave->diag_pending = false;
	slave->latest.suspect |= slave->held;
	slave->held = false;
	dp_exchange_take(master, slave, reply, slave->heard.sample_ns);
}

static bool answers(const struct fdl_frame *request, const struct fdl_frame *reply)
{
	if (reply->kind == FDL_ACK)
		return true;
	if (reply->kind != FDL_REPLY || reply->sa != request->da)
		return false;
	if (reply->da != (fdl_function(request) == FDL_MSRD ? FDL_BROADCAST : request->sa) &&
	    reply->da != request->sa)
		return false;
	return !reply->len || (reply->dsap == request->ssap && reply->ssap == request->dsap);
}

void dp_monitor_heard(struct dp_master *master, const struct fdl_event *event)
{
	const struct fdl_frame *request = &master->monitor.request;
	const struct fdl_frame *frame = &event->frame;
	bool open = master->monitor.open;
	struct dp_slave *slave;

	/* A reply counts only straight after its request. */
	master->monitor.open = false;
	if (event->damage != FDL_INTACT) {
		heard_damage(master, event->len);
		return;
	}
	if (frame->kind == FDL_REQUEST) {
		heard_request(master, event);
		return;
	}

	slave = master->by_address[request->da];
	if (!open || !slave || slave->step == DP_AT_IDLE || !answers(request, frame))
		return;
	slave->heard.unanswered = 0;
	if (slave->heard.answered)
		return;

	slave->heard.answered = true;
	slave->step_ns = event->time_ns;
	if (is_exchange(request))
		heard_inputs(master, slave, frame);
	else if (request->dsap == DP_SAP_SLAVE_DIAG && dp_is_diagnosis(frame))
		heard_diag(master, slave, frame);
}

/* A slave is blamed for its silence only while a master is heard to ask for it. */
static enum profibus_cause cause_of_silence(const struct dp_master *master,
					    const struct dp_slave *slave, s64 limit_ns)
{
	/* After a pause, the reply to the first request may still be on its way. */
	u8 needed = slave->step == DP_AT_DATA || slave->cause == PROFIBUS_CAUSE_NO_REPLY ? 1 : 2;

	if (slave->heard.unanswered < needed || master->now_ns - master->link.last_rx_ns > limit_ns)
		return PROFIBUS_CAUSE_NOT_POLLED;
	return PROFIBUS_CAUSE_NO_REPLY;
}

static void check_silence(struct dp_master *master, struct dp_slave *slave)
{
	s64 limit_ns = dp_slave_max_age_ns(master, slave);

	/* Until its pace is known, or while it is being started, its polls may be far apart. */
	if (slave->step != DP_AT_DATA || !dp_pace_ns(&slave->heard.pace))
		limit_ns = max_t(s64, limit_ns, FIRST_CONTACT_NS);
	if (slave->step != DP_AT_IDLE && master->now_ns - slave->step_ns > limit_ns)
		leave_data(master, slave, cause_of_silence(master, slave, limit_ns));
}

s64 dp_monitor_next(struct dp_master *master)
{
	if (master->now_ns >= master->monitor.check_ns) {
		master->monitor.check_ns = master->now_ns + CHECK_NS;
		for (unsigned int i = 0; i < master->count; i++)
			check_silence(master, master->slaves[i]);
	}
	/* The port's own wake-up will do for the first frame on a line that has been dead. */
	if (master->now_ns - master->link.last_rx_ns > DEAD_LINE_NS)
		return master->monitor.check_ns;
	return master->now_ns + max_t(s64, WATCH_CHARS * master->link.char_ns, MIN_WATCH_NS);
}

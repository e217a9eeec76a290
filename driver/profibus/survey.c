// SPDX-License-Identifier: GPL-2.0-only
/*
 * The survey of a port: a burst of harmless requests to one station, with the line to itself.
 * While the replies are clipped, it tells the station a longer min Tsdr. Then it times them.
 */
#include "engine.h"

#define SURVEY_PROBES		16
#define MAX_MISSES		4

/* At a low rate, fewer must do. */
#define LEAST_PROBES		4
#define SURVEY_NS		(500 * NSEC_PER_MSEC)

/*
 * Each round is a Slave_Diag, which is long, and then requests for the FDL status. Their pauses
 * grow to 1 ms, so that they meet every phase of a USB adapter's frames.
 */
#define ROUND_PROBES		8
#define PAUSE_STEP_NS		(NSEC_PER_MSEC / (ROUND_PROBES - 1))

/* What even an ideal port lags by */
#define HOST_LAG_NS		10000

/* Less than this is what interrupts and slaves scatter by on any port. */
#define MIN_SCATTER_NS		200000

/* Forget what was measured, and go on with this min Tsdr. */
static void try_tsdr(struct dp_master *master, u8 bits)
{
	struct dp_survey *survey = &master->survey;

	survey->must_tell = bits != survey->tsdr_bits;
	survey->tsdr_bits = bits;
	survey->misses = 0;
	survey->times = (struct dp_survey_times){ .least_lag_ns = FDL_NEVER, .shallow = true };
}

/*
 * A station that is not ours gets no Set_Prm unless its replies need that, since some take a
 * new address only before their first.
 */
static u8 first_tsdr_bits(const struct dp_master *master)
{
	if (!profibus_learns_min_tsdr(&master->plan.given))
		return master->plan.params.min_tsdr_bits;
	return master->by_address[master->survey.address] ? master->learning.least_tsdr_bits :
							    PROFIBUS_MIN_TSDR_BITS;
}

void dp_survey_start(struct dp_master *master, u8 address, bool blind)
{
	master->survey = (struct dp_survey){
		.active = true,
		.blind = blind,
		.address = address,
		/* If a longer one is in force, the station may have been told that. */
		.tsdr_bits = master->plan.params.min_tsdr_bits == PROFIBUS_MIN_TSDR_BITS ?
			     PROFIBUS_MIN_TSDR_BITS : 0,
		/* Replies to earlier requests may still be on their way. */
		.next_ns = master->now_ns + dp_patience_ns(master),
	};
	try_tsdr(master, blind ? dp_most_tsdr_bits(master) : first_tsdr_bits(master));
}

static void end_survey(struct dp_master *master)
{
	master->survey.active = false;
	dp_cycle_reset(master);
}

s64 dp_survey_next(struct dp_master *master)
{
	const struct dp_slave *slave = master->by_address[master->survey.address];
	struct dp_survey *survey = &master->survey;
	struct fdl_request request;

	if (master->stopping) {
		end_survey(master);
		return master->now_ns;
	}
	if (master->now_ns < survey->next_ns)
		return survey->next_ns;

	if (survey->must_tell)
		dp_init_tsdr(master, &request, survey->address, survey->tsdr_bits);
	else if (survey->times.probes % ROUND_PROBES)
		dp_init_status(master, &request, survey->address);
	else
		dp_init_service(master, &request, survey->address, DP_SAP_SLAVE_DIAG,
				slave ? slave->spec.max_diag_len : PROFIBUS_MAX_DATA);
	request.retries = 0;
	request.timed = true;
	request.tsdr_ns = profibus_bits_ns(&master->plan, survey->tsdr_bits);
	dp_start(master, DP_FOR_SURVEY, &request);
	return FDL_NEVER;
}

static void take_time(struct dp_master *master, const struct fdl_outcome *outcome)
{
	struct dp_survey_times *times = &master->survey.times;
	s64 lag_ns = max_t(s64, outcome->lag_ns, 0);

	times->begun_ns = times->begun_ns ?: master->now_ns;
	times->lag_ns = clamp(lag_ns, times->lag_ns, times->worst_lag_ns);
	times->worst_lag_ns = max(times->worst_lag_ns, lag_ns);

	/* Only frames of one length are compared, since a FIFO treats each length differently. */
	if (times->probes++ % ROUND_PROBES) {
		times->least_lag_ns = min(times->least_lag_ns, lag_ns);
		times->sure_lag_ns = max(times->sure_lag_ns, outcome->least_lag_ns);
	} else if (!outcome->first_len || outcome->first_len > FDL_FIFO_CHARS) {
		times->shallow = false;
	}
}

/* What time-outs need on top of the few characters that they allow any FIFO */
static u32 needed_latency_us(const struct dp_master *master, s64 scatter_ns)
{
	s64 lag_ns = master->survey.times.worst_lag_ns;
	s64 needed_ns = lag_ns + (lag_ns >> 1) + scatter_ns -
			FDL_FIFO_IDLE_CHARS * (s64)master->link.char_ns;

	needed_ns = clamp_t(s64, needed_ns, 0, 2 * dp_patience_ns(master));
	return DIV_ROUND_UP_ULL(needed_ns, NSEC_PER_USEC) + master->plan.port.slack_us;
}

static void conclude(struct dp_master *master)
{
	const struct dp_survey *survey = &master->survey;
	const struct dp_survey_times *times = &survey->times;
	struct profibus_port_facts port = master->plan.port;
	s64 scatter_ns = times->sure_lag_ns - times->least_lag_ns;
	struct profibus_plan plan;

	port.flags = PROFIBUS_PORT_FLAGS_MEASURED;
	port.measured_on = survey->address;
	port.lag_ns = min_t(s64, times->lag_ns, S32_MAX);
	port.scatter_ns = scatter_ns < MIN_SCATTER_NS ? 0 : min_t(s64, scatter_ns, S32_MAX);
	port.latency_us = needed_latency_us(master, port.scatter_ns);
	/* A port that hands over a frame's end at once does not wait for an idle line. */
	port.shallow = times->shallow || times->lag_ns < master->link.char_ns / 2;

	port.min_tsdr_bits = max(survey->tsdr_bits, master->learning.least_tsdr_bits);
	if (survey->raised || master->learning.raises)
		port.flags |= PROFIBUS_PORT_FLAGS_CLIPS;

	/* What was damaged on first contact is explained now, and no sign of a bad cable. */
	if (survey->raised && !(master->plan.port.flags & PROFIBUS_PORT_FLAGS_MEASURED))
		fdl_link_forget_errors(&master->link);

	end_survey(master);
	dp_plan_for_port(master, &port, &plan);
	dp_take_plan(master, &plan);
	for (unsigned int i = 0; i < master->count; i++)
		dp_slave_port_changed(master, master->slaves[i]);
	master->ops->bus_changed(master);
}

/* A min Tsdr that is only the step before the margin needs half the proof. */
static bool has_enough(const struct dp_master *master)
{
	const struct dp_survey *survey = &master->survey;
	unsigned int shift = survey->raised && !survey->margin;

	if (survey->times.probes < LEAST_PROBES >> shift)
		return false;
	return survey->times.probes == SURVEY_PROBES >> shift ||
	       master->now_ns - survey->times.begun_ns > SURVEY_NS >> shift;
}

static void probe_answered(struct dp_master *master, const struct fdl_outcome *outcome)
{
	struct dp_survey *survey = &master->survey;

	/* The station is there. Now find the least min Tsdr at which it is heard. */
	if (survey->blind) {
		survey->blind = false;
		survey->hidden = true;
		try_tsdr(master, first_tsdr_bits(master));
		return;
	}

	/* Our slave may have a longer min Tsdr from an earlier run, which would pass for lag. */
	if (!survey->told && master->by_address[survey->address] &&
	    outcome->least_lag_ns > max_t(s64, master->link.char_ns / 2, HOST_LAG_NS)) {
		try_tsdr(master, survey->tsdr_bits);
		survey->must_tell = true;
		return;
	}

	survey->misses = 0;
	take_time(master, outcome);
	if (!has_enough(master))
		return;

	if (survey->raised && !survey->margin) {
		survey->margin = true;
		try_tsdr(master, dp_next_tsdr_bits(master, survey->tsdr_bits));
	} else {
		conclude(master);
	}
}

/*
 * A clipped reply does not always look so. It may be missing whole, and some drivers throw
 * away all that came with a bad character.
 */
static bool may_be_clipped(struct dp_survey *survey, enum profibus_failure failure)
{
	if (failure == PROFIBUS_FAILURE_CLIPPED || survey->raised || survey->hidden)
		return true;
	return failure == PROFIBUS_FAILURE_GARBAGE && survey->garbled++;
}

static void probe_failed(struct dp_master *master, enum profibus_failure failure)
{
	struct dp_survey *survey = &master->survey;
	u8 next_bits = dp_next_tsdr_bits(master, survey->tsdr_bits);

	if (survey->blind) {
		end_survey(master);
	} else if (profibus_learns_min_tsdr(&master->plan.given) && next_bits > survey->tsdr_bits &&
		   may_be_clipped(survey, failure)) {
		survey->raised = true;
		survey->margin = false;
		try_tsdr(master, next_bits);
	} else if (++survey->misses == MAX_MISSES) {
		end_survey(master);
	}
}

void dp_survey_done(struct dp_master *master, const struct fdl_outcome *outcome)
{
	const struct dp_slave *slave = master->by_address[master->survey.address];
	struct dp_survey *survey = &master->survey;

	/* The acknowledge of a new min Tsdr may still come at the old one, and be lost. */
	if (survey->must_tell) {
		survey->must_tell = false;
		survey->told = true;
	} else if (outcome->reply) {
		probe_answered(master, outcome);
	} else {
		probe_failed(master, outcome->failure);
	}

	survey->next_ns = master->now_ns + survey->times.probes % ROUND_PROBES * PAUSE_STEP_NS +
			  (slave ? (s64)slave->spec.min_interval_us * NSEC_PER_USEC : 0);
}

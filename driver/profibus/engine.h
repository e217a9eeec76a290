/* SPDX-License-Identifier: GPL-2.0-only */
/* What the parts of the master call of each other. */
#ifndef PROFIBUS_ENGINE_H
#define PROFIBUS_ENGINE_H

#include "master.h"

/* master.c */

void dp_set_state(struct dp_master *master, enum profibus_bus_state state);

/* Fall silent for another master. */
void dp_yield(struct dp_master *master, u8 address);

/* Tto: a line that has been silent for so long has no token on it. */
s64 dp_token_timeout_ns(const struct dp_master *master);

/* A request with no data, no SAPs, no reply, no retry and no limits, to be filled in */
void dp_init_request(const struct dp_master *master, struct fdl_request *request, u8 address,
		     enum fdl_request_function function);

/* An SRD to one of DP's SAPs. With a @max_reply of 0 a short acknowledge is expected. */
void dp_init_service(const struct dp_master *master, struct fdl_request *request, u8 address,
		     enum dp_sap sap, size_t max_reply);

/* A request for a station's FDL status */
void dp_init_status(const struct dp_master *master, struct fdl_request *request, u8 address);

/* A Global_Control that also carries the mode */
void dp_init_control(struct dp_master *master, struct fdl_request *request, u8 address, u8 command,
		     u8 groups);

void dp_start(struct dp_master *master, enum dp_client client, const struct fdl_request *request);

/* Plan for the present slaves on such a port; and put a plan in force. */
void dp_plan_for_port(struct dp_master *master, const struct profibus_port_facts *port,
		      struct profibus_plan *plan);
void dp_take_plan(struct dp_master *master, const struct profibus_plan *plan);

/* Taken, with nothing to return */
static inline bool dp_is_ack(const struct fdl_frame *reply)
{
	return reply->kind == FDL_ACK ||
	       (!reply->len && (fdl_function(reply) == FDL_OK || fdl_function(reply) == FDL_NR));
}

static inline bool dp_is_data(const struct fdl_frame *reply)
{
	return reply->kind == FDL_REPLY &&
	       (fdl_function(reply) == FDL_DL || fdl_function(reply) == FDL_DH);
}

static inline bool dp_is_diagnosis(const struct fdl_frame *reply)
{
	return dp_is_data(reply) && reply->len >= DP_DIAG_LEN && reply->len <= PROFIBUS_MAX_DATA;
}

static inline void dp_pace_add(struct dp_pace *pace, s64 time_ns)
{
	if (pace->last_ns) {
		pace->intervals_ns[2] = pace->intervals_ns[1];
		pace->intervals_ns[1] = pace->intervals_ns[0];
		pace->intervals_ns[0] = time_ns - pace->last_ns;
	}
	pace->last_ns = time_ns;
}

static inline s64 dp_pace_ns(const struct dp_pace *pace)
{
	s64 low = min(pace->intervals_ns[0], pace->intervals_ns[1]);
	s64 high = max(pace->intervals_ns[0], pace->intervals_ns[1]);

	return clamp(pace->intervals_ns[2], low, high);
}

/* slave.c: the start-up, and the way back to it */

/* Drop all that was known, and begin as the master's state and mode allow. */
void dp_slave_reset(struct dp_master *master, struct dp_slave *slave);
void dp_slave_release(struct dp_master *master, struct dp_slave *slave);
void dp_slave_enter(struct dp_master *master, struct dp_slave *slave, enum dp_step step,
		    enum profibus_cause cause);
void dp_slave_report(struct dp_master *master, struct dp_slave *slave,
		     enum profibus_slave_state state, enum profibus_cause cause);
void dp_slave_unanswered(struct dp_master *master, struct dp_slave *slave,
			 const struct fdl_outcome *outcome);

/* A survey has ended with new times. */
void dp_slave_port_changed(struct dp_master *master, struct dp_slave *slave);

/* Keep a diagnosis. Returns whether it has the expected ident. */
bool dp_slave_store_diag(struct dp_master *master, struct dp_slave *slave,
			 const struct fdl_frame *reply);

/* Act on the reply to a Slave_Diag, for a slave at DP_AT_DIAG2 or DP_AT_DATA. */
void dp_slave_judge_diag(struct dp_master *master, struct dp_slave *slave,
			 const struct fdl_frame *reply);

void dp_service_request(struct dp_master *master, struct dp_slave *slave,
			struct fdl_request *request);
void dp_service_done(struct dp_master *master, struct dp_slave *slave,
		     const struct fdl_outcome *outcome);

/* exchange.c: Data_Exchange */

/* Work out the slave's times from the plan. */
void dp_exchange_plan(struct dp_master *master, struct dp_slave *slave);
void dp_exchange_request(struct dp_master *master, struct dp_slave *slave,
			 struct fdl_request *request);
void dp_exchange_done(struct dp_master *master, struct dp_slave *slave,
		      const struct fdl_outcome *outcome);

/* Whether a reply is a good answer to this slave's Data_Exchange */
bool dp_exchange_is_valid(const struct dp_slave *slave, const struct fdl_frame *reply);

/* Take a good answer, whose inputs were sampled at @time_ns; 0 if that is unknown. */
void dp_exchange_take(struct dp_master *master, struct dp_slave *slave,
		      const struct fdl_frame *reply, s64 time_ns);

/* The pending diagnosis has been read, and the slave goes on. */
void dp_exchange_resume(struct dp_master *master, struct dp_slave *slave);

/* cycle.c: what goes on the line when */

void dp_cycle_reset(struct dp_master *master);

/* Start the next transaction, or return when to ask again. */
s64 dp_cycle_next(struct dp_master *master, bool may_begin);
void dp_cycle_sent(struct dp_master *master, s64 time_ns);

/* Something came that answers no request. */
void dp_cycle_heard(struct dp_master *master);
void dp_cycle_done(struct dp_master *master, enum dp_client client,
		   const struct fdl_outcome *outcome);

/* job.c: requests from outside the cycle, DP-V1 records and alarms */

/* The first job that may have a turn, or NULL */
struct dp_job *dp_job_due(struct dp_master *master);
void dp_job_request(struct dp_master *master, const struct dp_job *job,
		    struct fdl_request *request);
void dp_job_started(struct dp_master *master, struct dp_job *job);
void dp_job_done(struct dp_master *master, struct dp_job *job, const struct fdl_outcome *outcome);

/* Fail the jobs that need this slave's DP-V1 channel; with NULL, all jobs. */
void dp_job_fail_all(struct dp_master *master, struct dp_slave *slave, int error);

/* Acknowledge the alarms in a slave's diagnosis; @fresh if the slave announced it. */
void dp_job_take_alarms(struct dp_master *master, struct dp_slave *slave, bool fresh);

/* learn.c: when the port is measured, and what holds until then */

void dp_learn_reset(struct dp_master *master);

/* There are slaves to start, but no cycle may run until a survey allows it. */
bool dp_is_exploring(const struct dp_master *master);

/* The most that any port may add to a time-out, and what this client's requests add now */
s64 dp_patience_ns(const struct dp_master *master);
s64 dp_latency_ns(const struct dp_master *master, enum dp_client client);

/* The longest min Tsdr that the bus allows, and the next to try after @bits */
u8 dp_most_tsdr_bits(const struct dp_master *master);
u8 dp_next_tsdr_bits(const struct dp_master *master, u8 bits);

/* A Set_Prm that tells any station min Tsdr, and nothing else */
void dp_init_tsdr(struct dp_master *master, struct fdl_request *request, u8 address, u8 bits);

/* Returns 0 if the cycle may have the line, and else like dp_survey_next(). */
s64 dp_learn_next(struct dp_master *master);

/* See a transaction's end before its client does. */
void dp_learn_from_outcome(struct dp_master *master, enum dp_client client,
			   const struct fdl_outcome *outcome);

/* Start a survey if other times could cure this station's failure, and no slave runs. */
void dp_learn_from_failure(struct dp_master *master, u8 address, enum profibus_failure failure);

/* survey.c: measuring the port */

/* With @blind the station may not be there at all. */
void dp_survey_start(struct dp_master *master, u8 address, bool blind);

/* Start the next transaction, or return when to ask again. */
s64 dp_survey_next(struct dp_master *master);
void dp_survey_done(struct dp_master *master, const struct fdl_outcome *outcome);

/* ring.c: sharing the line with other masters */

void dp_ring_reset(struct dp_master *master);
s64 dp_ring_next(struct dp_master *master);
void dp_ring_done(struct dp_master *master, const struct fdl_outcome *outcome);
void dp_ring_heard(struct dp_master *master, const struct fdl_event *event);

/* monitor.c: following another master */

s64 dp_monitor_next(struct dp_master *master);
void dp_monitor_heard(struct dp_master *master, const struct fdl_event *event);

#endif

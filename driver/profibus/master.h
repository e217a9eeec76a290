/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A DP class 1 master, as pure logic above the link: no I/O, no clock, no lock
 * and no allocation. Its owner serialises all calls.
 */
#ifndef PROFIBUS_MASTER_H
#define PROFIBUS_MASTER_H

#include "dp.h"
#include "link.h"

#define DP_MAX_SLAVES		(PROFIBUS_MAX_ADDRESS + 1)
#define DP_MAX_ALARMS		32

/* How long before its instant a frame may be prepared, and the port's owner may spin */
#define DP_LEAD_NS		25000

/* SYNCH is prepared this early, if the cycle has nothing more to do. */
#define DP_GUARD_NS		150000

#define dp_count(slave, name)	((slave)->stats[PROFIBUS_A_SLAVE_STATS_##name]++)

/* A service of the master's own, after those of enum profibus_service */
#define DP_SERVICE_ALARM_ACK	0x80

/**
 * struct dp_job - a request from outside the cycle
 * @next: in the master's queue
 * @service: enum profibus_service
 * @address: of the station
 * @slot: of a record
 * @index: of a record
 * @attempts: turns that a silent station has left
 * @max_len: the most data that the reply may hold
 * @len: of @data
 * @data: to send, and then what came back
 * @refused: the record was refused, and @data has the three error bytes
 * @polling: the slave has taken the request, and is asked for its answer
 * @unsure: a reply was lost, so there may be no answer to ask for
 * @reading: the record's read is under way; for a call, after its write
 * @telling: the station is being told min Tsdr, before the next attempt
 * @told: that has been done once
 * @withdrawn: its caller has gone, so no further step is begun
 * @round: in which it last had a turn
 * @poll_until_ns: the slave's time for that answer
 * @deadline_ns: after which a call repeats no step; 0 until the slave has first replied
 * @status: -EINPROGRESS, then 0 or an error
 */
struct dp_job {
	struct dp_job *next;
	u8 service;
	u8 address;
	u8 slot;
	u8 index;
	u8 attempts;
	u8 max_len;
	u8 len;
	u8 data[PROFIBUS_MAX_DATA];
	bool refused;
	bool polling;
	bool unsure;
	bool reading;
	bool telling;
	bool told;
	bool withdrawn;
	u32 round;
	s64 poll_until_ns;
	s64 deadline_ns;
	int status;
};

/**
 * struct dp_inputs - what one Data_Exchange brought
 * @data: as many bytes as the Cfg bytes say
 * @time_ns: when they were sampled
 * @max_age_ns: how long after that they may be used
 * @cycle: the cycle's number
 * @suspect: they must not be published. The slave has a diagnosis that could
 *	not be read in time, or they may answer an earlier request.
 */
struct dp_inputs {
	const u8 *data;
	s64 time_ns;
	u64 max_age_ns;
	u32 cycle;
	bool suspect;
};

/* The request that a slave gets next */
enum dp_step {
	DP_AT_IDLE,
	DP_AT_DIAG1,	/* is it there, free, and the right device? */
	DP_AT_TSDR,	/* its answer may have come before our transmitter let go */
	DP_AT_UNLOCK,	/* close the DP-V1 connection of our former life */
	DP_AT_PRM,
	DP_AT_CFG,
	DP_AT_DIAG2,	/* has it taken both, and is it ready? */
	DP_AT_GET_CFG,	/* it has refused: what would it take? */
	DP_AT_DATA,
	DP_AT_RELEASE,
};

/* Three intervals, whose median is a cycle time that no single stall can stretch */
struct dp_pace {
	s64 last_ns;
	s64 intervals_ns[3];
};

/* What a listener has gathered of one slave */
struct dp_heard {
	u8 fcb;			/* FCV and FCB of the latest request to it */
	u8 asker;		/* who sent that request */
	bool answered;		/* its reply was heard */
	u8 unanswered;		/* requests to it since its latest reply, up to 2 */
	bool wrong_prm;
	bool wrong_cfg;
	bool can_freeze;
	bool frozen;
	u8 groups;
	s64 frozen_ns;
	s64 sample_ns;		/* of the inputs that answer that request; 0 if unknown */
	u16 garbled;		/* damaged characters on the line since that request */
	u32 cycle;		/* in which it was last polled */
	struct dp_pace pace;
};

struct dp_slave {
	struct profibus_spec spec;

	enum dp_step step;
	enum profibus_slave_state state;
	enum profibus_cause cause;
	enum profibus_failure failure;	/* with the cause "no reply" */
	enum profibus_failure last_failure;
	u8 failure_run;		/* requests in a row that failed in that way */
	bool was_late;		/* a late reply has come since the latest of them */
	bool tsdr_outdated;	/* min Tsdr has been raised since its Set_Prm */
	bool leaving;		/* it stays idle once it is released */
	bool diag_pending;
	bool held;		/* @latest waits for that diagnosis */
	bool doubtful;		/* a reply of its may still be on the way */
	bool changing;		/* its latest inputs differ from those before */
	bool may_repeat;	/* an acknowledge since then may not have been its own */
	u8 failures;		/* start-ups that failed in a row */
	u8 unready;		/* diagnoses with Station_Not_Ready since Set_Prm */
	bool cfg_repeated;	/* since then too */
	u8 misses;		/* unanswered requests in a row, on an isochronous bus */
	u32 round;		/* in which it last had a turn for start-up or diagnosis */
	s64 step_ns;		/* since when it is at this step */
	s64 pause_until_ns;
	s64 next_poll_ns;	/* by Min_Slave_Intervall */

	s64 min_tsdr_ns;
	struct fdl_habit habit;	/* of its replies to Data_Exchange */
	s64 worst_ns;		/* one attempt at Data_Exchange */
	u32 watchdog_ms;	/* these two as its Set_Prm had them */
	u32 t_i_ns;

	struct dp_inputs latest;
	u8 inputs[PROFIBUS_MAX_DATA];
	u8 outputs[PROFIBUS_MAX_DATA];
	u8 diag[PROFIBUS_MAX_DATA];
	u8 actual_cfg[PROFIBUS_MAX_DATA];
	u8 actual_prm[PROFIBUS_MAX_PRM];
	s64 diag_ns;		/* when @diag came; 0 if none has */
	u8 diag_len;
	u8 actual_cfg_len;
	u8 actual_prm_len;

	struct dp_job *record;	/* the job that has its DP-V1 channel */
	struct dp_job alarm_job;
	u8 alarm[DP_BLOCK_LEN];	/* the latest block */
	u8 alarm_len;
	u8 open_alarms[DP_MAX_ALARMS][3];
	u8 open_alarms_len;

	struct dp_heard heard;
	u64 stats[__PROFIBUS_A_SLAVE_STATS_MAX];
};

enum dp_phase {
	DP_PHASE_DATA,		/* Data_Exchange with the healthy slaves */
	DP_PHASE_SERVICE,	/* all else, until the next cycle */
};

struct dp_cycle {
	enum dp_phase phase;
	u32 number;
	u32 round;		/* like @number, but it also counts in Stop */
	s64 start_ns;
	s64 next_ns;		/* the next start; on a free-running bus, an estimate */
	s64 end_ns;		/* of the latest transaction and its pause */
	bool opening;		/* none of its frames has been sent */
	s64 latch_ns;		/* the end of its SYNCH or Freeze; 0 if that failed */
	s64 latch_sent_ns;	/* the link's sent_ns, until another frame follows that */
	unsigned int index;	/* the next slave of the data phase */
	bool followers;		/* that phase is at the slaves that follow the clock */
	s64 data_left_ns;	/* the worst case of the slaves from there on */
	bool may_overrun;	/* one service request goes out whether it fits or not */
	unsigned int turn;	/* where the search for service work starts */
	u32 fair_round;		/* the last in which work that is not urgent had its turn */
	s64 announce_ns;	/* when the mode is next announced; 0 after a change */
	enum profibus_mode announced;
	struct dp_pace pace;
	u64 total_ns;		/* for the mean cycle time */
	u64 measured;
	u64 jitter[PROFIBUS_JITTER_BINS];
};

enum dp_ring_state {
	DP_RING_LISTEN,		/* learning who is in the ring */
	DP_RING_IDLE,		/* another master has the token */
	DP_RING_CLAIM,
	DP_RING_USE,
	DP_RING_PASS,
};

struct dp_ring {
	enum dp_ring_state state;
	bool masters[FDL_ADDRESSES];	/* LAS */
	bool changed;		/* in this rotation */
	u8 rotations;		/* in a row with no change */
	u8 refused;		/* the sender of a token that was not from our predecessor */
	u8 duplicates;
	u8 claims;		/* tokens yet to be sent to ourselves */
	u8 claims_heard;	/* tokens in a row that another master sent to itself */
	bool sweeping;		/* after a claim the whole GAP is polled at once */
	bool used;		/* a request went out during this visit of the token */
	u32 round;		/* the cycle's, when that visit began */
	u8 gap;			/* the address polled last */
	s64 gap_due_ns;
	s64 token_ns;		/* when the visit began */
	s64 hold_until_ns;
	u8 asker;		/* wants our status; FDL_BROADCAST if nobody does */
	s64 asked_ns;
};

/* The request that a listener heard last, while its reply may follow */
struct dp_monitor {
	bool open;
	struct fdl_frame request;
	s64 synch_ns;
	s64 check_ns;
};

/**
 * struct dp_survey_times - what a survey has measured at one min Tsdr
 * @probes: how many replies
 * @shallow: the start of each diagnosis was in hand early
 * @begun_ns: when the first came
 * @worst_lag_ns: the largest lag
 * @lag_ns: the second largest, which no single hiccup decides
 * @least_lag_ns: a status reply has had no more lag than this
 * @sure_lag_ns: and another no less than this
 */
struct dp_survey_times {
	u8 probes;
	bool shallow;
	s64 begun_ns;
	s64 worst_lag_ns;
	s64 lag_ns;
	s64 least_lag_ns;
	s64 sure_lag_ns;
};

struct dp_survey {
	bool active;
	bool blind;		/* the station has not been heard yet */
	bool hidden;		/* it was first heard at the longest min Tsdr */
	bool raised;		/* its replies were clipped at a shorter one than @tsdr_bits */
	bool margin;		/* @tsdr_bits is one step above the first that was clean */
	bool must_tell;		/* it does not know @tsdr_bits yet */
	bool told;		/* it has been told some min Tsdr in this survey */
	u8 address;
	u8 tsdr_bits;
	u8 misses;		/* probes in a row that failed */
	u8 garbled;		/* probes that brought garbage */
	s64 next_ns;
	struct dp_survey_times times;
};

struct dp_learning {
	u8 least_tsdr_bits;	/* below which min Tsdr does not go */
	u8 raises;		/* of min Tsdr, outside a survey */
	u8 silences;
	u16 clip_score;
	s64 rest_until_ns;
};

/* Whom the link's transaction is for */
enum dp_client {
	DP_FOR_NOBODY,
	DP_FOR_LATCH,
	DP_FOR_ANNOUNCEMENT,
	DP_FOR_DATA,
	DP_FOR_SERVICE,
	DP_FOR_JOB,
	DP_FOR_RING,
	DP_FOR_SURVEY,
};

struct dp_master;

/**
 * struct dp_ops - what the master tells its owner
 * @bus_changed: its state, its mode, or what it has learnt of its port
 * @slave_changed: a slave's state, cause or diagnosis
 * @diagnosis: a diagnosis with the expected ident has come, and is in the slave
 * @inputs: a running slave's inputs have come
 * @outputs: its outputs are about to be sent, and may be changed
 * @job_done: a job has its status, and has left the queue
 * @trace: as in struct fdl_link_ops
 */
struct dp_ops {
	void (*bus_changed)(struct dp_master *master);
	void (*slave_changed)(struct dp_master *master, struct dp_slave *slave);
	void (*diagnosis)(struct dp_master *master, struct dp_slave *slave);
	void (*inputs)(struct dp_master *master, struct dp_slave *slave,
		       const struct dp_inputs *inputs);
	void (*outputs)(struct dp_master *master, struct dp_slave *slave);
	void (*job_done)(struct dp_master *master, struct dp_job *job);
	void (*trace)(struct dp_master *master, const u8 *bytes, size_t len, u32 flags,
		      s64 time_ns);
};

struct dp_master {
	const struct dp_ops *ops;
	struct profibus_plan plan;
	struct fdl_link link;
	s64 now_ns;

	enum profibus_bus_state state;
	enum profibus_mode mode;
	bool stopping;		/* in Clear, releasing the slaves on the way to Stop */
	u8 other_master;
	u8 tokens_heard;	/* since the last reply: a token has no checksum */
	s64 toss_ns;		/* if nobody answers until then, the probes may pause */
	s64 listen_until_ns;	/* the earliest that a silent line may be taken */

	struct dp_slave *slaves[DP_MAX_SLAVES];		/* in the order of their coming */
	const struct profibus_spec *specs[DP_MAX_SLAVES];	/* scratch space for a plan */
	struct dp_slave *by_address[FDL_ADDRESSES];
	unsigned int count;
	struct dp_job *jobs;

	enum dp_client client;
	struct dp_slave *slave;
	struct dp_job *job;
	u8 data[PROFIBUS_MAX_DATA];	/* where a request's data is put together */

	struct dp_cycle cycle;
	struct dp_ring ring;
	struct dp_monitor monitor;
	struct dp_learning learning;
	struct dp_survey survey;
};

/* Set up a zeroed master. It is down until it is configured. */
void dp_master_init(struct dp_master *master, const struct dp_ops *ops);

/* Start afresh with new bus parameters; for a master in Stop. */
void dp_master_configure(struct dp_master *master, const struct profibus_plan *plan, s64 now_ns);

/* Take the plan for the slaves that it has now. If it has learnt more meanwhile, that counts. */
void dp_master_replan(struct dp_master *master, const struct profibus_plan *plan);

/* The port is gone: go down, and fail all jobs. */
void dp_master_shutdown(struct dp_master *master);

/* Stop takes effect once the slaves are released, the other modes at once. */
void dp_master_set_mode(struct dp_master *master, enum profibus_mode mode);

/* Add a slave that is zeroed but for a complete spec. Then give it a plan that covers it. */
void dp_master_add(struct dp_master *master, struct dp_slave *slave);

/* Unlock a slave for good. That is done when its step is DP_AT_IDLE. */
void dp_master_release(struct dp_master *master, struct dp_slave *slave);

/* Forget a slave at once, released or not. */
void dp_master_remove(struct dp_master *master, struct dp_slave *slave);

/* Take a slave through its start-up again. */
void dp_master_restart(struct dp_master *master, struct dp_slave *slave);

void dp_master_reset_stats(struct dp_master *master);

/* Received bytes, those of which the port has counted an error, and one that it has flagged */
void dp_master_receive(struct dp_master *master, const u8 *bytes, size_t len, s64 now_ns);
void dp_master_receive_tainted(struct dp_master *master, const u8 *bytes, size_t len, s64 now_ns);
void dp_master_receive_bad(struct dp_master *master, u8 byte, enum fdl_damage damage, s64 now_ns);

/**
 * dp_master_step() - decide what comes next
 * @master: the master
 * @now_ns: all bytes that the port had by then must have been passed in
 * @action: the decision. It may be put off and asked for again; to carry out
 *	an FDL_SEND, call fdl_link_sending(), write, and call dp_master_sent().
 */
void dp_master_step(struct dp_master *master, s64 now_ns, struct fdl_action *action);
void dp_master_sent(struct dp_master *master, s64 before_ns, s64 after_ns, bool whole);

/* Queue a job. Returns NULL, or why not; the job's status is then the error. */
const char *dp_job_submit(struct dp_master *master, struct dp_job *job);

/* End a job now, unless a station is working on it. */
void dp_job_withdraw(struct dp_master *master, struct dp_job *job);

/* How long a slave's inputs may be used */
u64 dp_slave_max_age_ns(const struct dp_master *master, const struct dp_slave *slave);

#endif

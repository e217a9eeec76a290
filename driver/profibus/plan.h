/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The description of a bus and its slaves, and the time budget that follows from
 * it. "encbus check" runs the same code as the kernel, so the two cannot disagree.
 */
#ifndef PROFIBUS_PLAN_H
#define PROFIBUS_PLAN_H

#include <linux/profibus.h>

#include "../portable.h"

#define PROFIBUS_MAX_ADDRESS	125
#define PROFIBUS_MAX_PRM	(PROFIBUS_MAX_DATA - 7)
#define PROFIBUS_MAX_RECORD	240
#define PROFIBUS_MAX_RETRIES	8
#define PROFIBUS_MAX_CYCLE_US	10000000
#define PROFIBUS_MAX_LATENCY_US	1000000
#define PROFIBUS_MAX_WATCHDOG_MS 650250
#define PROFIBUS_MAX_AGE_MS	3600000
#define PROFIBUS_AUTO		U32_MAX

/* A slave answers after so many bit times until it is told otherwise. */
#define PROFIBUS_MIN_TSDR_BITS	11

/* The slot time is at least so much above max Tsdr. */
#define PROFIBUS_SLOT_MARGIN_BITS 15

/* Group 7 is the master's on a bus with freeze, and group 8 on an isochronous one. */
#define PROFIBUS_FREEZE_GROUP	BIT(6)
#define PROFIBUS_CLOCK_GROUP	BIT(7)

/* The time base of T_DP, T_I and T_O, which every isochronous slave supports */
#define PROFIBUS_T_BASE_NS	125000

/* A standard rate and its default bus parameters, in bit times */
struct profibus_rate {
	u32 baud;
	u16 slot_bits;
	u16 max_tsdr_bits;
	u8 tqui_bits;
	u8 tset_bits;
	u8 retries;
};

#define PROFIBUS_RATES	10
extern const struct profibus_rate profibus_rates[PROFIBUS_RATES];

/*
 * What the user says of a bus; the netlink spec describes each field. Start from
 * profibus_default_params. The plan works out those that are PROFIBUS_AUTO, and
 * takes the latency and min Tsdr from what the master has learnt.
 */
struct profibus_params {
	u32 baud;
	u32 address;
	u32 cycle_us;
	u32 latency_us;
	u32 watchdog_ms;
	u32 retries;
	u32 min_tsdr_bits;
	u32 slot_bits;
	u32 priority;
	u32 cpu;
	u32 hsa;
	u32 ttr_bits;
	u32 gap_factor;
	u32 t_dx_ns;
	u32 t_i_ns;
	u32 t_o_ns;
	u32 t_mapc;
	u32 t_pll_w_ns;
	u32 t_pll_d_ns;
	bool freeze;
	bool listen;
	bool many_masters;
	bool isochronous;
};

extern const struct profibus_params profibus_default_params;

/**
 * struct profibus_port_facts - what is known of a bus's port; all zero for an ideal one
 * @actual_baud: the rate that it makes, or 0 if that is unknown
 * @parity: enum profibus_parity
 * @slack_us: its driver has rare delays of this length, which no short survey meets
 * @release_ns: its driver may let go of the line this late, if too seldom for a survey to see
 * @flags: enum profibus_port_flags. The master keeps "measured" and "clips" here.
 * @measured_on: the address of the station that the rest was learnt from
 * @shallow: it hands over the start of a long reply before its end
 * @lag_ns: by how much a reply is later in hand than the wire allows
 * @scatter_ns: by how much that varies
 * @latency_us: what time-outs need to cover both
 * @min_tsdr_bits: the least at which no reply is clipped, with a margin
 */
struct profibus_port_facts {
	u32 actual_baud;
	u32 parity;
	u32 slack_us;
	u32 release_ns;
	u32 flags;
	u32 measured_on;
	u32 shallow;
	u32 lag_ns;
	u32 scatter_ns;
	u32 latency_us;
	u32 min_tsdr_bits;
};

struct profibus_option {
	char name[PROFIBUS_NAME_SIZE];
	u32 value;
};

/*
 * What the user says of a slave; the netlink spec describes each field. Zero
 * stands for the default. profibus_spec_complete() fills in the last group.
 */
struct profibus_spec {
	char label[PROFIBUS_LABEL_SIZE];
	char profile[PROFIBUS_NAME_SIZE];
	struct profibus_option options[PROFIBUS_MAX_OPTIONS];
	u8 options_len;
	u8 address;
	u16 ident;
	u8 cfg[PROFIBUS_MAX_DATA];
	u8 prm[PROFIBUS_MAX_PRM];
	u8 cfg_len;
	u8 prm_len;
	u8 groups;
	u8 max_diag_len;
	u8 max_record_len;
	u16 max_tsdr_bits;
	u32 flags;
	u32 min_interval_us;
	u32 record_timeout_ms;
	u32 max_age_ms;
	u32 t_i_min_ns;
	u32 t_o_min_ns;
	u32 t_rest_min_ns;
	u32 t_dp_min_ns;
	u32 t_dp_max_ns;
	u32 t_pll_w_max_ns;

	u8 inputs_len;
	u8 outputs_len;
	bool records;		/* DPV1_Enable is set */
	bool publisher;		/* Publisher_Enable is set */

	/* From the profile: bits of @prm in which a listener's master may differ to no effect */
	u8 prm_idle[32];
};

/**
 * struct profibus_plan - a bus's parameters in force, and its time budget
 * @given: as the user gave them
 * @port: what it takes into account of the port
 * @params: as given, with every PROFIBUS_AUTO but the CPU worked out
 * @short_cycle: the port is too slow for the cycle that was given
 * @bit_ps: a bit time
 * @max_tsdr_bits: the largest of the slaves'
 * @lag_bits: what the port adds to each exchange
 * @slowest_bits: the larger of @max_tsdr_bits, and min Tsdr with @lag_bits
 * @late_start_bits: a frame may start so much later than the one before it did
 * @publisher_tsdr_bits: the min Tsdr that publishers are given
 * @tid1_bits: the pause after a reply
 * @tid2_bits: the pause after a request that has none
 * @data_retries: for Data_Exchange
 * @broadcast_ns: one Global_Control, SYNCH or Freeze, with its pause
 * @data_ns: Data_Exchange with every slave at min Tsdr, with SYNCH or Freeze
 * @data_worst_ns: the same with every slave as slow as it may be, or silent once
 * @service_ns: the longest start-up or diagnosis request
 * @shortest_ns: the shortest cycle that is accepted
 * @worst_ns: a cycle with @data_worst_ns, one slave's retries, @service_ns and
 *	the announcement of the mode. A shorter cycle may overrun.
 * @culprit: the slave that a refusal is about, or NULL
 */
struct profibus_plan {
	struct profibus_params given;
	struct profibus_port_facts port;
	struct profibus_params params;
	bool short_cycle;
	u32 bit_ps;
	u32 max_tsdr_bits;
	u32 lag_bits;
	u32 slowest_bits;
	u32 late_start_bits;
	u32 publisher_tsdr_bits;
	u32 tid1_bits;
	u32 tid2_bits;
	u32 data_retries;
	u64 broadcast_ns;
	u64 data_ns;
	u64 data_worst_ns;
	u64 service_ns;
	u64 shortest_ns;
	u64 worst_ns;
	const struct profibus_spec *culprit;
};

/* Functions that return a string return NULL, or why they refuse. */

const struct profibus_rate *profibus_find_rate(u32 baud);

/* The sizes of the process data that Cfg bytes describe. Inputs go to the master. */
const char *profibus_cfg_sizes(const u8 *cfg, size_t len, u8 *inputs_len, u8 *outputs_len);

/* Check one slave by itself, and fill in its defaults and derived fields. */
const char *profibus_spec_complete(struct profibus_spec *spec);

/* Whether the user parameters look like status bytes with DPV1_Enable */
bool profibus_prm_enables_dpv1(const struct profibus_spec *spec);

/* Whether the bit for a watchdog base of 1 ms is set, though the slave is not known as DP-V1 */
bool profibus_watchdog_in_doubt(const struct profibus_spec *spec);

/* Whether the user parameters that another master sends are other settings than @spec's */
bool profibus_prm_differs(const struct profibus_spec *spec, const u8 *user, size_t len);

/**
 * profibus_make_plan() - check a bus as a whole and work out its times
 * @plan: the result. If the cycle alone is at fault, the budget is filled in.
 * @params: the bus
 * @specs: its slaves, each through profibus_spec_complete()
 * @count: how many
 *
 * Return: NULL, or why this bus cannot run.
 */
const char *profibus_make_plan(struct profibus_plan *plan, const struct profibus_params *params,
			       const struct profibus_spec *const *specs, unsigned int count);

/**
 * profibus_adapt_plan() - work out a bus's times on a port that is not ideal
 * @plan: the result. If the cycle cannot be kept, it has @short_cycle and the one that can.
 * @params: which profibus_make_plan() has accepted; not a part of @plan
 * @port: likewise
 * @specs: the slaves
 * @count: how many
 */
void profibus_adapt_plan(struct profibus_plan *plan, const struct profibus_params *params,
			 const struct profibus_port_facts *port,
			 const struct profibus_spec *const *specs, unsigned int count);

/*
 * These two are left to the master. In a token ring all stations must have the same
 * times, and a listener has no replies of its own to measure.
 */
static inline bool profibus_learns_latency(const struct profibus_params *given)
{
	return given->latency_us == PROFIBUS_AUTO && !given->many_masters && !given->listen;
}

static inline bool profibus_learns_min_tsdr(const struct profibus_params *given)
{
	return given->min_tsdr_bits == PROFIBUS_AUTO && !given->many_masters && !given->listen;
}

/**
 * profibus_build_prm() - the data of a slave's Set_Prm
 * @plan: the bus
 * @spec: the slave
 * @data: room for PROFIBUS_MAX_DATA bytes
 *
 * Return: its length.
 */
size_t profibus_build_prm(const struct profibus_plan *plan, const struct profibus_spec *spec,
			  u8 *data);

/* The min Tsdr that Set_Prm gives this slave */
u32 profibus_min_tsdr_bits(const struct profibus_plan *plan, const struct profibus_spec *spec);

/* Whether the Freeze that starts each cycle latches this slave */
bool profibus_is_frozen(const struct profibus_plan *plan, const struct profibus_spec *spec);

/* The longest that one attempt and its pause can take, for frames of so many characters */
u64 profibus_attempt_ns(const struct profibus_plan *plan, size_t request_len, size_t reply_len);

/* Rounded up */
static inline u64 profibus_bits_ns(const struct profibus_plan *plan, u32 bits)
{
	return DIV_ROUND_UP_ULL((u64)bits * plan->bit_ps, 1000);
}

#endif

// SPDX-License-Identifier: GPL-2.0-only
#include "dp.h"
#include "frame.h"
#include "plan.h"

#define TSYN_BITS		33
#define MAX_SLOT_BITS		16383
#define MIN_TTR_BITS		256
#define MAX_TTR_BITS		BIT(24)
#define MIN_WATCHDOG_MS		100
#define WATCHDOG_CYCLES		4
#define MIN_T_DP_US		500
#define MAX_T_DP_US		32000
#define MAX_T_MAPC		14
#define MAX_T_PLL_NS		5461000

/* What the host is allowed, per isochronous request, to act on a timer or a reply */
#define HOST_MARGIN_NS		10000

/* The same for the end of the cycle: a wake-up, and the spin before SYNCH */
#define SYNCH_MARGIN_NS		35000

/* By how much the interrupt that starts a frame may vary */
#define INTERRUPT_NS		20000

const struct profibus_rate profibus_rates[PROFIBUS_RATES] = {
	/*   baud   Tsl  max Tsdr Tqui Tset retries */
	{     9600,  100,  60, 0,  1, 1 },
	{    19200,  100,  60, 0,  1, 1 },
	{    45450,  640, 400, 0, 95, 1 },
	{    93750,  100,  60, 0,  1, 1 },
	{   187500,  100,  60, 0,  1, 1 },
	{   500000,  200, 100, 0,  1, 1 },
	{  1500000,  300, 150, 0,  1, 1 },
	{  3000000,  400, 250, 3,  4, 2 },
	{  6000000,  600, 450, 6,  8, 3 },
	{ 12000000, 1000, 800, 9, 16, 4 },
};

const struct profibus_params profibus_default_params = {
	.address = 2,
	.watchdog_ms = PROFIBUS_AUTO,
	.retries = PROFIBUS_AUTO,
	.latency_us = PROFIBUS_AUTO,
	.min_tsdr_bits = PROFIBUS_AUTO,
	.slot_bits = PROFIBUS_AUTO,
	.priority = 50,
	.cpu = PROFIBUS_AUTO,
	.hsa = 126,
	.ttr_bits = PROFIBUS_AUTO,
	.gap_factor = 10,
	.t_dx_ns = PROFIBUS_AUTO,
	.t_i_ns = PROFIBUS_AUTO,
	.t_o_ns = PROFIBUS_AUTO,
	.t_mapc = 1,
	.t_pll_w_ns = 1000,
};

const struct profibus_rate *profibus_find_rate(u32 baud)
{
	for (unsigned int i = 0; i < PROFIBUS_RATES; i++)
		if (profibus_rates[i].baud == baud)
			return &profibus_rates[i];
	return NULL;
}

u32 profibus_min_tsdr_bits(const struct profibus_plan *plan, const struct profibus_spec *spec)
{
	return spec->publisher ? plan->publisher_tsdr_bits : plan->params.min_tsdr_bits;
}

static u64 attempt_ns(const struct profibus_plan *plan, u32 tsdr_bits, size_t request_len,
		      size_t reply_len)
{
	u32 answered = tsdr_bits + reply_len * FDL_CHAR_BITS + plan->tid1_bits;
	u32 silent = plan->params.slot_bits + FDL_CHAR_BITS;

	return profibus_bits_ns(plan, request_len * FDL_CHAR_BITS + max(answered, silent)) +
	       (plan->params.isochronous ? HOST_MARGIN_NS : 0);
}

u64 profibus_attempt_ns(const struct profibus_plan *plan, size_t request_len, size_t reply_len)
{
	return attempt_ns(plan, plan->slowest_bits, request_len, reply_len);
}

static bool is_within(u32 value, u32 low, u32 high)
{
	return value >= low && value <= high;
}

static bool is_auto_or_within(u32 value, u32 low, u32 high)
{
	return value == PROFIBUS_AUTO || is_within(value, low, high);
}

static const char *check_clock_params(const struct profibus_params *p)
{
	if (!is_within(p->cycle_us, MIN_T_DP_US, MAX_T_DP_US) ||
	    p->cycle_us * NSEC_PER_USEC % PROFIBUS_T_BASE_NS)
		return "an isochronous cycle is a multiple of 125 us, from 500 us to 32 ms";
	if (p->many_masters)
		return "an isochronous bus has one master only";
	if (p->freeze)
		return "an isochronous bus latches by its clock, and cannot also use freeze";
	if (!is_within(p->t_mapc, 1, MAX_T_MAPC))
		return "T_MAPC is 1 to 14 cycles";
	if (!is_within(p->t_pll_w_ns, 84, MAX_T_PLL_NS) || p->t_pll_d_ns > MAX_T_PLL_NS)
		return "T_PLL_W is 84 ns to 5461 us, and T_PLL_D at most 5461 us";
	if (!is_auto_or_within(p->t_dx_ns, 1, p->cycle_us * NSEC_PER_USEC) ||
	    !is_auto_or_within(p->t_i_ns, 1, p->cycle_us * NSEC_PER_USEC) ||
	    !is_auto_or_within(p->t_o_ns, 1, p->cycle_us * NSEC_PER_USEC))
		return "T_DX, T_I and T_O are above 0 and at most the cycle";
	if ((p->t_i_ns != PROFIBUS_AUTO && p->t_i_ns % PROFIBUS_T_BASE_NS) ||
	    (p->t_o_ns != PROFIBUS_AUTO && p->t_o_ns % PROFIBUS_T_BASE_NS))
		return "T_I and T_O are multiples of 125 us";
	return NULL;
}

static const char *check_params(const struct profibus_params *p)
{
	const struct profibus_rate *rate = profibus_find_rate(p->baud);

	if (!rate)
		return "the baud rate is none of the ten that PROFIBUS has";
	if (p->address > PROFIBUS_MAX_ADDRESS)
		return "the master's address is 0 to 125";
	if (p->cycle_us > PROFIBUS_MAX_CYCLE_US)
		return "the cycle is at most 10 s";
	if (!is_auto_or_within(p->latency_us, 0, PROFIBUS_MAX_LATENCY_US))
		return "the latency is at most 1 s";
	if (!is_auto_or_within(p->watchdog_ms, 0, PROFIBUS_MAX_WATCHDOG_MS))
		return "the watchdog time is at most 650 s";
	if (!is_auto_or_within(p->retries, 0, PROFIBUS_MAX_RETRIES))
		return "there are at most 8 retries";
	if (!is_auto_or_within(p->min_tsdr_bits, PROFIBUS_MIN_TSDR_BITS, U8_MAX))
		return "min Tsdr is 11 to 255 bit times";
	if (!is_auto_or_within(p->slot_bits, 1, MAX_SLOT_BITS))
		return "the slot time is at most 16383 bit times";
	if (!is_within(p->priority, 1, 99))
		return "the priority is 1 to 99";
	if (!is_within(p->hsa, p->many_masters ? p->address : 0, 126))
		return "the highest station address lies between the master's own and 126";
	if (!is_auto_or_within(p->ttr_bits, MIN_TTR_BITS, MAX_TTR_BITS))
		return "the target rotation time is 256 to 16777216 bit times";
	if (!is_within(p->gap_factor, 1, 100))
		return "the gap factor is 1 to 100";
	if (p->listen && (p->many_masters || p->isochronous || p->freeze))
		return "a listener sends nothing: no token, no clock and no freeze";
	return p->isochronous ? check_clock_params(p) : NULL;
}

static const char *check_slave(const struct profibus_params *p, const struct profibus_spec *spec)
{
	if (spec->address == p->address && !p->listen)
		return "a slave has the master's address";
	if (p->freeze && (spec->groups & PROFIBUS_FREEZE_GROUP))
		return "group 7 is the master's own on a bus with freeze";
	if ((spec->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS) && !p->isochronous && !p->listen)
		return "a slave that follows the clock needs an isochronous bus";
	return NULL;
}

static u32 ns_to_bits(const struct profibus_plan *plan, u64 ns)
{
	return DIV_ROUND_UP_ULL(ns * 1000, plan->bit_ps);
}

/* Take what has been learnt of the port, where the user has left that to the master. */
static void plan_port(struct profibus_plan *plan)
{
	const struct profibus_port_facts *port = &plan->port;
	struct profibus_params *p = &plan->params;
	u64 lag_ns = (u64)port->lag_ns + port->scatter_ns;
	u64 late_ns = max_t(u64, port->scatter_ns + port->scatter_ns / 2ULL, INTERRUPT_NS);

	/* On a port that is a little slow, our frames last longer than they should. */
	plan->bit_ps = DIV_ROUND_UP_ULL(1000ULL * NSEC_PER_SEC,
					min(p->baud, port->actual_baud ?: p->baud));
	if (p->min_tsdr_bits == PROFIBUS_AUTO)
		p->min_tsdr_bits = max_t(u32, port->min_tsdr_bits, PROFIBUS_MIN_TSDR_BITS);
	if (p->latency_us != PROFIBUS_AUTO)
		return;

	p->latency_us = port->latency_us;
	/* A lag within the host's margin is the host's, and an ideal port has it too. */
	if (lag_ns <= HOST_MARGIN_NS)
		return;
	plan->lag_bits = ns_to_bits(plan, lag_ns - HOST_MARGIN_NS);
	plan->late_start_bits = ns_to_bits(plan, min_t(u64, port->lag_ns, late_ns));
}

static const char *plan_bit_times(struct profibus_plan *plan,
				  const struct profibus_spec *const *specs, unsigned int count)
{
	const struct profibus_rate *rate = profibus_find_rate(plan->params.baud);
	u32 idle_bits = TSYN_BITS + 2 + 2 * rate->tset_bits + rate->tqui_bits;
	struct profibus_params *p = &plan->params;
	u32 least_slot_bits;

	plan_port(plan);
	plan->tid1_bits = max(idle_bits, p->min_tsdr_bits);
	/* Subscribers need an idle line before a publisher's reply; chip makers add 2 bits. */
	plan->publisher_tsdr_bits = max(idle_bits + 2, p->min_tsdr_bits);

	/* With other masters there are slaves that we know nothing of. */
	plan->max_tsdr_bits = count && !p->many_masters ? 0 : rate->max_tsdr_bits;
	for (unsigned int i = 0; i < count; i++)
		plan->max_tsdr_bits = max3(plan->max_tsdr_bits,
					   profibus_min_tsdr_bits(plan, specs[i]),
					   (u32)(specs[i]->max_tsdr_bits ?: rate->max_tsdr_bits));
	plan->slowest_bits = max(plan->max_tsdr_bits, p->min_tsdr_bits + plan->lag_bits);
	plan->tid2_bits = max(idle_bits, plan->max_tsdr_bits) + plan->late_start_bits;

	plan->data_retries = p->retries;
	if (p->retries == PROFIBUS_AUTO) {
		p->retries = rate->retries;
		plan->data_retries = p->isochronous ? 0 : rate->retries;
	}

	least_slot_bits = plan->max_tsdr_bits + PROFIBUS_SLOT_MARGIN_BITS;
	if (p->slot_bits == PROFIBUS_AUTO)
		p->slot_bits = max_t(u32, rate->slot_bits, least_slot_bits);
	if (p->slot_bits < least_slot_bits)
		return "the slot time is below the slowest slave's max Tsdr + 15 bit times";
	return NULL;
}

/* The longest of Set_Prm, Chk_Cfg and Slave_Diag */
static u64 service_ns(const struct profibus_plan *plan, const struct profibus_spec *spec)
{
	size_t prm_len = DP_PRM_LEN + spec->prm_len +
			 (spec->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS ? DP_ISOM_LEN : 0);
	size_t longest = fdl_length(DP_SAPS_LEN + max_t(size_t, prm_len, spec->cfg_len));

	return max(profibus_attempt_ns(plan, longest, fdl_length(0)),
		   profibus_attempt_ns(plan, fdl_length(DP_SAPS_LEN),
				       fdl_length(DP_SAPS_LEN + spec->max_diag_len)));
}

static size_t reply_length(const struct profibus_spec *spec)
{
	return spec->inputs_len ? fdl_length(spec->inputs_len) : 1;
}

/* Returns the bits from the end of SYNCH to the end of the last reply, at max Tsdr. */
static u32 plan_budget(struct profibus_plan *plan, const struct profibus_spec *const *specs,
		       unsigned int count)
{
	const struct profibus_params *p = &plan->params;
	u32 broadcast_bits = fdl_length(DP_SAPS_LEN + DP_GC_LEN) * FDL_CHAR_BITS + plan->tid2_bits;
	u32 data_bits = p->isochronous || p->freeze ? broadcast_bits : 0;
	u32 t_dx_bits = plan->tid2_bits;
	u64 retry_ns = 0, interval_ns = 0;

	plan->broadcast_ns = profibus_bits_ns(plan, broadcast_bits);
	plan->data_worst_ns = profibus_bits_ns(plan, data_bits);

	for (unsigned int i = 0; i < count; i++) {
		const struct profibus_spec *spec = specs[i];
		size_t request_len = fdl_length(spec->outputs_len);
		size_t reply_len = reply_length(spec);
		u32 frame_bits = (request_len + reply_len) * FDL_CHAR_BITS;
		u64 worst_ns = profibus_attempt_ns(plan, request_len, reply_len);

		data_bits += frame_bits + profibus_min_tsdr_bits(plan, spec) + plan->lag_bits +
			     plan->tid1_bits;
		t_dx_bits += frame_bits + plan->slowest_bits + (i ? plan->tid1_bits : 0);
		plan->data_worst_ns += worst_ns;
		retry_ns = max(retry_ns, worst_ns * plan->data_retries);
		interval_ns = max_t(u64, interval_ns, (u64)spec->min_interval_us * NSEC_PER_USEC);
		plan->service_ns = max(plan->service_ns, service_ns(plan, spec));
	}

	plan->data_ns = profibus_bits_ns(plan, data_bits);
	plan->shortest_ns = max(plan->data_ns, interval_ns);
	plan->worst_ns = max(plan->data_worst_ns + retry_ns + plan->service_ns + plan->broadcast_ns,
			     interval_ns);
	return t_dx_bits;
}

static u64 round_to_base(u64 ns)
{
	return DIV_ROUND_UP_ULL(ns, PROFIBUS_T_BASE_NS) * PROFIBUS_T_BASE_NS;
}

static u32 saturate(u64 ns)
{
	return min_t(u64, ns, S32_MAX);
}

/* The T_I and T_O rules, for one slave that follows the clock */
static const char *check_clock_slave(const struct profibus_params *p,
				     const struct profibus_spec *spec)
{
	u64 t_dp_ns = (u64)p->cycle_us * NSEC_PER_USEC;

	if (p->t_i_ns < spec->t_i_min_ns)
		return "T_I is below the slave's least";
	if (p->t_o_ns <= (u64)p->t_dx_ns + spec->t_o_min_ns)
		return "T_O must be above T_DX + the slave's T_O_MIN";
	if (spec->t_pll_w_max_ns && p->t_pll_w_ns > spec->t_pll_w_max_ns)
		return "T_PLL_W is above the slave's T_PLL_W_MAX";
	if (t_dp_ns < (u64)p->t_i_ns + p->t_o_ns + spec->t_rest_min_ns)
		return "T_DP - T_I - T_O is below what the slave needs";
	if (t_dp_ns < spec->t_dp_min_ns || (spec->t_dp_max_ns && t_dp_ns > spec->t_dp_max_ns))
		return "the cycle is outside the slave's range of T_DP";
	return NULL;
}

/* The T_O that outputs are in time for, even if every follower before them is silent */
static u64 safe_t_o_ns(const struct profibus_plan *plan, const struct profibus_spec *const *specs,
		       unsigned int count)
{
	u64 start_ns = profibus_bits_ns(plan, plan->tid2_bits) + HOST_MARGIN_NS, t_o_ns = 0;

	for (unsigned int i = 0; i < count; i++) {
		size_t request_len = fdl_length(specs[i]->outputs_len);

		if (!(specs[i]->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS))
			continue;
		t_o_ns = max(t_o_ns, start_ns + specs[i]->t_o_min_ns +
				     profibus_bits_ns(plan, request_len * FDL_CHAR_BITS));
		start_ns += profibus_attempt_ns(plan, request_len, reply_length(specs[i]));
	}
	return round_to_base(t_o_ns);
}

static const char *plan_clock(struct profibus_plan *plan, u64 least_t_dx_ns,
			      const struct profibus_spec *const *specs, unsigned int count)
{
	u64 t_i_ns = 1, t_o_min_ns = 0, rest_ns = 0, shortest_ns = MIN_T_DP_US * NSEC_PER_USEC;
	struct profibus_params *p = &plan->params;
	bool followed = false, t_o_given = p->t_o_ns != PROFIBUS_AUTO;
	u64 room_ns;
	const char *why;

	for (unsigned int i = 0; i < count; i++) {
		if (!(specs[i]->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS))
			continue;
		followed = true;
		t_i_ns = max_t(u64, t_i_ns, specs[i]->t_i_min_ns);
		t_o_min_ns = max_t(u64, t_o_min_ns, specs[i]->t_o_min_ns);
		rest_ns = max_t(u64, rest_ns, specs[i]->t_rest_min_ns);
		shortest_ns = max_t(u64, shortest_ns, specs[i]->t_dp_min_ns);
	}
	if (p->t_dx_ns == PROFIBUS_AUTO)
		p->t_dx_ns = saturate(least_t_dx_ns);
	if (p->t_i_ns == PROFIBUS_AUTO)
		p->t_i_ns = saturate(round_to_base(t_i_ns));
	if (!t_o_given)
		p->t_o_ns = saturate(round_to_base(p->t_dx_ns + t_o_min_ns + 1));

	/* Nothing may move the clock, so the worst case must fit, with one service request. */
	shortest_ns = max3(shortest_ns, plan->shortest_ns, plan->data_worst_ns + SYNCH_MARGIN_NS +
			   max(plan->service_ns, plan->broadcast_ns));
	if (followed)
		shortest_ns = max(shortest_ns, rest_ns + p->t_i_ns + p->t_o_ns);
	plan->shortest_ns = round_to_base(shortest_ns);

	if (p->t_dx_ns < least_t_dx_ns)
		return "T_DX is shorter than the data exchange at max Tsdr";
	for (unsigned int i = 0; i < count; i++) {
		if (!(specs[i]->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS))
			continue;
		why = check_clock_slave(p, specs[i]);
		if (why) {
			plan->culprit = specs[i];
			return why;
		}
	}
	if ((u64)p->cycle_us * NSEC_PER_USEC < plan->shortest_ns)
		return "the cycle has no room for the data exchange and one start-up request";

	if (followed && !t_o_given) {
		room_ns = (u64)p->cycle_us * NSEC_PER_USEC - p->t_i_ns - round_to_base(rest_ns);
		p->t_o_ns = clamp_t(u64, safe_t_o_ns(plan, specs, count), p->t_o_ns, room_ns);
	}
	return NULL;
}

static const char *plan_watchdog(struct profibus_plan *plan, unsigned int count)
{
	struct profibus_params *p = &plan->params;
	u64 cycle_ns = (u64)p->cycle_us * NSEC_PER_USEC;
	u64 worst_ns;

	/* Room for four masters like this one, unless the user knows better. */
	if (p->ttr_bits == PROFIBUS_AUTO)
		p->ttr_bits = clamp_t(u64, div_u64(4000 * plan->worst_ns, plan->bit_ps),
				      20 * p->slot_bits, MAX_TTR_BITS);

	if (p->watchdog_ms != PROFIBUS_AUTO) {
		if (p->watchdog_ms && !p->listen &&
		    (u64)p->watchdog_ms * NSEC_PER_MSEC <= max(cycle_ns, plan->shortest_ns))
			return "the watchdog would expire between two cycles";
		return NULL;
	}

	/* On a slow port each reply, and each attempt of one lost slave, may take the latency. */
	worst_ns = plan->worst_ns + (u64)p->latency_us * NSEC_PER_USEC * (count + p->retries + 1);
	worst_ns = max(worst_ns, cycle_ns);
	/* A ring stalls for the token's time-out when a master dies. */
	if (p->many_masters)
		worst_ns += profibus_bits_ns(plan, p->ttr_bits) +
			    profibus_bits_ns(plan, (6 + 2 * p->address) * p->slot_bits);
	p->watchdog_ms = clamp_t(u64, 10 * DIV_ROUND_UP_ULL(WATCHDOG_CYCLES * worst_ns,
							    10 * NSEC_PER_MSEC),
				 MIN_WATCHDOG_MS, PROFIBUS_MAX_WATCHDOG_MS);
	return NULL;
}

static const char *plan_cycle(struct profibus_plan *plan, const struct profibus_spec *const *specs,
			      unsigned int count)
{
	const struct profibus_params *p = &plan->params;
	u32 t_dx_bits = plan_budget(plan, specs, count);

	if (p->isochronous)
		return plan_clock(plan, profibus_bits_ns(plan, t_dx_bits), specs, count);
	if (p->cycle_us && !p->listen && (u64)p->cycle_us * NSEC_PER_USEC < plan->shortest_ns)
		return "the cycle is shorter than the data exchange with all slaves";
	return NULL;
}

const char *profibus_make_plan(struct profibus_plan *plan, const struct profibus_params *params,
			       const struct profibus_spec *const *specs, unsigned int count)
{
	bool taken[FDL_ADDRESSES] = {};
	const char *why;

	*plan = (struct profibus_plan){ .given = *params, .params = *params };
	why = check_params(params);
	if (why)
		return why;

	for (unsigned int i = 0; i < count; i++) {
		why = taken[specs[i]->address] ? "two slaves have the same address" :
						 check_slave(params, specs[i]);
		if (why) {
			plan->culprit = specs[i];
			return why;
		}
		taken[specs[i]->address] = true;
	}

	return plan_bit_times(plan, specs, count) ?: plan_cycle(plan, specs, count) ?:
	       plan_watchdog(plan, count);
}

/* A slot time or a watchdog that the user gave stays in force, even if the port outgrows it. */
void profibus_adapt_plan(struct profibus_plan *plan, const struct profibus_params *params,
			 const struct profibus_port_facts *port,
			 const struct profibus_spec *const *specs, unsigned int count)
{
	*plan = (struct profibus_plan){ .given = *params, .port = *port, .params = *params };
	plan_bit_times(plan, specs, count);
	plan->short_cycle = plan_cycle(plan, specs, count);
	plan_watchdog(plan, count);
}

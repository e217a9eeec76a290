// SPDX-License-Identifier: GPL-2.0-only
/* Netlink operations on a bus. */
#include "netlink.h"

/* A u32 of struct profibus_params, and the attribute that carries it */
struct param_attr {
	u8 attr;
	u8 size;
	u8 offset;
	bool clock;		/* only on an isochronous bus */
};

#define PARAM(name, type, field, is_clock) \
	{ PROFIBUS_A_BUS_##name, sizeof(type), offsetof(struct profibus_params, field), is_clock }

static const struct param_attr param_attrs[] = {
	PARAM(BAUD, u32, baud, false),
	PARAM(ADDRESS, u8, address, false),
	PARAM(CYCLE_US, u32, cycle_us, false),
	PARAM(LATENCY_US, u32, latency_us, false),
	PARAM(WATCHDOG_MS, u32, watchdog_ms, false),
	PARAM(RETRIES, u8, retries, false),
	PARAM(MIN_TSDR_BITS, u8, min_tsdr_bits, false),
	PARAM(SLOT_BITS, u16, slot_bits, false),
	PARAM(PRIORITY, u8, priority, false),
	PARAM(CPU, u32, cpu, false),
	PARAM(HSA, u8, hsa, false),
	PARAM(TTR_BITS, u32, ttr_bits, false),
	PARAM(GAP_FACTOR, u8, gap_factor, false),
	PARAM(T_DX_NS, u32, t_dx_ns, true),
	PARAM(T_I_NS, u32, t_i_ns, true),
	PARAM(T_O_NS, u32, t_o_ns, true),
	PARAM(T_MAPC, u8, t_mapc, true),
	PARAM(T_PLL_W_NS, u32, t_pll_w_ns, true),
	PARAM(T_PLL_D_NS, u32, t_pll_d_ns, true),
};

static int put_param(struct sk_buff *skb, const struct param_attr *param,
		     const struct profibus_params *params)
{
	u32 value = *(const u32 *)((const char *)params + param->offset);

	if (value == PROFIBUS_AUTO || (param->clock && !params->isochronous))
		return 0;
	if (param->size == sizeof(u8))
		return nla_put_u8(skb, param->attr, value);
	if (param->size == sizeof(u16))
		return nla_put_u16(skb, param->attr, value);
	return nla_put_u32(skb, param->attr, value);
}

static int put_plan(struct sk_buff *skb, const struct profibus_plan *plan)
{
	const struct profibus_params *params = &plan->params;

	for (size_t i = 0; i < ARRAY_SIZE(param_attrs); i++)
		if (put_param(skb, &param_attrs[i], params))
			return -EMSGSIZE;

	return nla_put_u8(skb, PROFIBUS_A_BUS_FREEZE, params->freeze) ?:
	       nla_put_u8(skb, PROFIBUS_A_BUS_LISTEN, params->listen) ?:
	       nla_put_u8(skb, PROFIBUS_A_BUS_MANY_MASTERS, params->many_masters) ?:
	       nla_put_u8(skb, PROFIBUS_A_BUS_ISOCHRONOUS, params->isochronous) ?:
	       nla_put_u64_64bit(skb, PROFIBUS_A_BUS_SHORTEST_CYCLE_NS, plan->shortest_ns,
				 PROFIBUS_A_BUS_PAD) ?:
	       nla_put_u64_64bit(skb, PROFIBUS_A_BUS_WORST_CYCLE_NS, plan->worst_ns,
				 PROFIBUS_A_BUS_PAD);
}

static u32 port_flags(const struct dp_master *master)
{
	const struct profibus_plan *plan = &master->plan;
	u32 flags = plan->port.flags;

	if (profibus_learns_latency(&plan->given))
		flags |= PROFIBUS_PORT_FLAGS_LEARNS_LATENCY;
	if (profibus_learns_min_tsdr(&plan->given))
		flags |= PROFIBUS_PORT_FLAGS_LEARNS_MIN_TSDR;
	if (plan->short_cycle)
		flags |= PROFIBUS_PORT_FLAGS_SHORT_CYCLE;
	if (fdl_link_blocks(&master->link))
		flags |= PROFIBUS_PORT_FLAGS_BLOCKS;
	if (fdl_link_glitches(&master->link))
		flags |= PROFIBUS_PORT_FLAGS_STRAY_BYTE;
	return flags;
}

static int put_port(struct sk_buff *skb, const struct profibus_bus *bus)
{
	const struct profibus_port_facts *port = &bus->master.plan.port;

	if (nla_put_string(skb, PROFIBUS_A_BUS_DRIVER, bus->port.uart.driver) ||
	    nla_put_u8(skb, PROFIBUS_A_BUS_PARITY, bus->port.uart.parity) ||
	    nla_put_u32(skb, PROFIBUS_A_BUS_PORT_FLAGS, port_flags(&bus->master)) ||
	    (port->actual_baud && nla_put_u32(skb, PROFIBUS_A_BUS_ACTUAL_BAUD, port->actual_baud)))
		return -EMSGSIZE;
	if (!(port->flags & PROFIBUS_PORT_FLAGS_MEASURED))
		return 0;

	if (nla_put_u32(skb, PROFIBUS_A_BUS_PORT_LAG_NS, port->lag_ns) ||
	    nla_put_u32(skb, PROFIBUS_A_BUS_PORT_SCATTER_NS, port->scatter_ns) ||
	    nla_put_u8(skb, PROFIBUS_A_BUS_MEASURED_ON, port->measured_on))
		return -EMSGSIZE;
	return 0;
}

static int put_masters(struct sk_buff *skb, const struct dp_master *master)
{
	u8 ring[FDL_ADDRESSES];
	size_t len = 0;

	if (master->state == PROFIBUS_BUS_STATE_YIELDED ||
	    master->state == PROFIBUS_BUS_STATE_DUPLICATE)
		return nla_put_u8(skb, PROFIBUS_A_BUS_OTHER_MASTER, master->other_master);
	if (!master->plan.params.many_masters)
		return 0;

	for (u8 address = 0; address < FDL_ADDRESSES; address++)
		if (master->ring.masters[address])
			ring[len++] = address;
	return nla_put(skb, PROFIBUS_A_BUS_RING, len, ring);
}

static int put_stats(struct sk_buff *skb, const struct dp_master *master)
{
	struct nlattr *nest = nla_nest_start(skb, PROFIBUS_A_BUS_STATS);
	const struct dp_cycle *cycle = &master->cycle;
	u64 stats[ARRAY_SIZE(master->link.stats)];

	memcpy(stats, master->link.stats, sizeof(stats));
	stats[PROFIBUS_A_BUS_STATS_CYCLE_MEAN_NS] =
		div64_u64(cycle->total_ns, cycle->measured ?: 1);
	if (!nest || profibus_nl_put_counters(skb, stats, PROFIBUS_A_BUS_STATS_PAD,
					      PROFIBUS_A_BUS_STATS_MAX))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);

	for (unsigned int i = 0; i < PROFIBUS_JITTER_BINS; i++)
		if (nla_put_u64_64bit(skb, PROFIBUS_A_BUS_JITTER, cycle->jitter[i],
				      PROFIBUS_A_BUS_PAD))
			return -EMSGSIZE;
	return 0;
}

static int fill_bus(struct sk_buff *skb, const void *object)
{
	const struct profibus_bus *bus = object;
	const struct dp_master *master = &bus->master;
	const struct fdl_link *link = &master->link;

	if (nla_put_u32(skb, PROFIBUS_A_BUS_ID, bus->id) ||
	    nla_put_string(skb, PROFIBUS_A_BUS_LABEL, bus->label) ||
	    nla_put_string(skb, PROFIBUS_A_BUS_PORT, bus->port_name) ||
	    (bus->tty && nla_put_u32(skb, PROFIBUS_A_BUS_TTY, new_encode_dev(bus->tty))) ||
	    nla_put_u8(skb, PROFIBUS_A_BUS_MODE, master->mode) ||
	    nla_put_u8(skb, PROFIBUS_A_BUS_STATE, master->state) ||
	    nla_put_u8(skb, PROFIBUS_A_BUS_ECHO, link->own.echoes) ||
	    (link->garbage_len &&
	     nla_put(skb, PROFIBUS_A_BUS_GARBAGE, link->garbage_len, link->garbage)) ||
	    (master->plan.params.baud && put_plan(skb, &master->plan)) || put_port(skb, bus))
		return -EMSGSIZE;
	return put_masters(skb, master) ?: put_stats(skb, master);
}

void profibus_notify_bus(struct profibus_bus *bus, u8 cmd)
{
	profibus_nl_event(cmd, bus, fill_bus, bus);
}

int profibus_nl_bus_get(struct sk_buff *skb, struct genl_info *info)
{
	return profibus_nl_reply(info, profibus_nl_bus(info), fill_bus, profibus_nl_bus(info));
}

int profibus_nl_bus_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct profibus_bus *bus;
	u32 id = cb->args[0];
	int ret = 0;

	while (!ret && (bus = profibus_bus_next(&id))) {
		ret = profibus_nl_dump(skb, cb, bus, fill_bus, bus);
		profibus_bus_put(bus);
		cb->args[0] = ret ? id : ++id;
	}
	return skb->len ?: ret;
}

int profibus_nl_bus_set(struct sk_buff *skb, struct genl_info *info)
{
	struct profibus_params params = profibus_default_params;
	struct profibus_bus *bus = profibus_nl_bus(info);
	struct nlattr **attrs = info->attrs;
	char label[PROFIBUS_LABEL_SIZE];
	int ret;

	for (size_t i = 0; i < ARRAY_SIZE(param_attrs); i++) {
		u32 *field = (u32 *)((char *)&params + param_attrs[i].offset);

		*field = profibus_nl_get_number(attrs[param_attrs[i].attr], *field);
	}
	params.freeze = profibus_nl_get_number(attrs[PROFIBUS_A_BUS_FREEZE], false);
	params.listen = profibus_nl_get_number(attrs[PROFIBUS_A_BUS_LISTEN], false);
	params.many_masters = profibus_nl_get_number(attrs[PROFIBUS_A_BUS_MANY_MASTERS], false);
	params.isochronous = profibus_nl_get_number(attrs[PROFIBUS_A_BUS_ISOCHRONOUS], false);

	ret = profibus_nl_require(info, PROFIBUS_A_BUS_BAUD, "baud") ?:
	      profibus_nl_get_text(info, attrs[PROFIBUS_A_BUS_LABEL], label, sizeof(label)) ?:
	      profibus_bus_enter(bus, info->extack);
	if (ret)
		return ret;
	ret = profibus_bus_configure(bus, attrs[PROFIBUS_A_BUS_LABEL] ? label : NULL, &params,
				     info->extack);
	profibus_bus_leave(bus);
	return ret;
}

int profibus_nl_mode_set(struct sk_buff *skb, struct genl_info *info)
{
	struct profibus_bus *bus = profibus_nl_bus(info);
	int ret;

	ret = profibus_nl_require(info, PROFIBUS_A_BUS_MODE, "mode") ?:
	      profibus_bus_enter(bus, info->extack);
	if (ret)
		return ret;
	ret = profibus_bus_set_mode(bus, nla_get_u8(info->attrs[PROFIBUS_A_BUS_MODE]),
				    info->extack);
	profibus_bus_leave(bus);
	return ret;
}

int profibus_nl_stats_reset(struct sk_buff *skb, struct genl_info *info)
{
	struct profibus_bus *bus = profibus_nl_bus(info);

	spin_lock(&bus->lock);
	dp_master_reset_stats(&bus->master);
	spin_unlock(&bus->lock);
	return 0;
}

static int fill_job(struct sk_buff *skb, const void *object)
{
	const struct dp_job *job = object;

	return nla_put(skb, job->refused ? PROFIBUS_A_REQUEST_ERROR : PROFIBUS_A_REQUEST_DATA,
		       job->len, job->data);
}

int profibus_nl_request(struct sk_buff *skb, struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;
	struct dp_job job = {
		.service = profibus_nl_get_number(attrs[PROFIBUS_A_REQUEST_SERVICE], 0),
		.address = profibus_nl_get_number(attrs[PROFIBUS_A_REQUEST_ADDRESS], 0),
		.slot = profibus_nl_get_number(attrs[PROFIBUS_A_REQUEST_SLOT], 0),
		.index = profibus_nl_get_number(attrs[PROFIBUS_A_REQUEST_INDEX], 0),
		.attempts = profibus_nl_get_number(attrs[PROFIBUS_A_REQUEST_ATTEMPTS], 1),
		.max_len = profibus_nl_get_number(attrs[PROFIBUS_A_REQUEST_LENGTH],
						  PROFIBUS_MAX_DATA),
	};

	if (attrs[PROFIBUS_A_REQUEST_DATA])
		job.len = nla_memcpy(job.data, attrs[PROFIBUS_A_REQUEST_DATA], sizeof(job.data));

	return profibus_nl_require(info, PROFIBUS_A_REQUEST_ADDRESS, "address") ?:
	       profibus_nl_require(info, PROFIBUS_A_REQUEST_SERVICE, "service") ?:
	       profibus_run_job(profibus_nl_bus(info), &job, info->extack) ?:
	       profibus_nl_reply(info, profibus_nl_bus(info), fill_job, &job);
}

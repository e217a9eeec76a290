// SPDX-License-Identifier: GPL-2.0-only
/* Netlink operations on a slave. */

#include "netlink.h"

static int put_bytes(struct sk_buff *skb, int attr, const u8 *bytes, size_t len)
{
	return len ? nla_put(skb, attr, len, bytes) : 0;
}

static int put_text(struct sk_buff *skb, int attr, const char *text)
{
	return *text ? nla_put_string(skb, attr, text) : 0;
}

static int put_place(struct sk_buff *skb, const struct profibus_device *pdev)
{
	return nla_put_u32(skb, PROFIBUS_A_SLAVE_BUS, pdev->bus->id) ?:
	       nla_put_u8(skb, PROFIBUS_A_SLAVE_ADDRESS, pdev->slave.spec.address);
}

static int put_spec(struct sk_buff *skb, const struct profibus_spec *spec)
{
	for (unsigned int i = 0; i < spec->options_len; i++) {
		struct nlattr *nest = nla_nest_start(skb, PROFIBUS_A_SLAVE_OPTION);

		if (!nest || nla_put_string(skb, PROFIBUS_A_OPTION_NAME, spec->options[i].name) ||
		    nla_put_u32(skb, PROFIBUS_A_OPTION_VALUE, spec->options[i].value))
			return -EMSGSIZE;
		nla_nest_end(skb, nest);
	}

	return put_text(skb, PROFIBUS_A_SLAVE_LABEL, spec->label) ?:
	       put_text(skb, PROFIBUS_A_SLAVE_PROFILE, spec->profile) ?:
	       nla_put_u16(skb, PROFIBUS_A_SLAVE_IDENT, spec->ident) ?:
	       put_bytes(skb, PROFIBUS_A_SLAVE_CFG, spec->cfg, spec->cfg_len) ?:
	       put_bytes(skb, PROFIBUS_A_SLAVE_PRM, spec->prm, spec->prm_len) ?:
	       nla_put_u32(skb, PROFIBUS_A_SLAVE_FLAGS, spec->flags) ?:
	       nla_put_u8(skb, PROFIBUS_A_SLAVE_GROUPS, spec->groups) ?:
	       nla_put_u16(skb, PROFIBUS_A_SLAVE_MAX_TSDR_BITS, spec->max_tsdr_bits) ?:
	       nla_put_u32(skb, PROFIBUS_A_SLAVE_MIN_INTERVAL_US, spec->min_interval_us) ?:
	       nla_put_u8(skb, PROFIBUS_A_SLAVE_MAX_DIAG_LEN, spec->max_diag_len) ?:
	       nla_put_u8(skb, PROFIBUS_A_SLAVE_MAX_RECORD_LEN, spec->max_record_len) ?:
	       nla_put_u32(skb, PROFIBUS_A_SLAVE_RECORD_TIMEOUT_MS, spec->record_timeout_ms);
}

static enum profibus_slave_state shown_state(const struct profibus_device *pdev)
{
	if (pdev->slave.state == PROFIBUS_SLAVE_STATE_RUNNING && pdev->starting)
		return PROFIBUS_SLAVE_STATE_STARTING;
	return pdev->slave.state;
}

static int fill_slave(struct sk_buff *skb, const void *object)
{
	const struct profibus_device *pdev = object;
	const struct dp_slave *slave = &pdev->slave;
	u64 age_ns = dp_slave_max_age_ns(&pdev->bus->master, slave);
	struct nlattr *nest;

	if (put_place(skb, pdev) || put_spec(skb, &slave->spec) ||
	    nla_put_u32(skb, PROFIBUS_A_SLAVE_MAX_AGE_MS,
			DIV_ROUND_UP_ULL(age_ns, NSEC_PER_MSEC)) ||
	    nla_put_u8(skb, PROFIBUS_A_SLAVE_STATE, shown_state(pdev)) ||
	    nla_put_u8(skb, PROFIBUS_A_SLAVE_CAUSE, slave->cause) ||
	    put_text(skb, PROFIBUS_A_SLAVE_PROBLEM, pdev->problem) ||
	    put_text(skb, PROFIBUS_A_SLAVE_WARNING, pdev->warning) ||
	    put_bytes(skb, PROFIBUS_A_SLAVE_DIAG, slave->diag, slave->diag_len) ||
	    put_bytes(skb, PROFIBUS_A_SLAVE_ACTUAL_CFG, slave->actual_cfg, slave->actual_cfg_len) ||
	    put_bytes(skb, PROFIBUS_A_SLAVE_ACTUAL_PRM, slave->actual_prm, slave->actual_prm_len) ||
	    put_bytes(skb, PROFIBUS_A_SLAVE_ALARM, slave->alarm, slave->alarm_len))
		return -EMSGSIZE;
	if (slave->cause == PROFIBUS_CAUSE_NO_REPLY &&
	    nla_put_u8(skb, PROFIBUS_A_SLAVE_FAILURE, slave->failure))
		return -EMSGSIZE;
	if (slave->diag_ns && nla_put_u64_64bit(skb, PROFIBUS_A_SLAVE_DIAG_TIME_NS, slave->diag_ns,
						PROFIBUS_A_SLAVE_PAD))
		return -EMSGSIZE;

	nest = nla_nest_start(skb, PROFIBUS_A_SLAVE_STATS);
	if (!nest || profibus_nl_put_counters(skb, slave->stats, PROFIBUS_A_SLAVE_STATS_PAD,
					      PROFIBUS_A_SLAVE_STATS_MAX))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

void profibus_notify_slave(struct profibus_device *pdev, u8 cmd)
{
	profibus_nl_event(cmd, pdev->bus, fill_slave, pdev);
}

int profibus_nl_slave_get(struct sk_buff *skb, struct genl_info *info)
{
	return profibus_nl_reply(info, profibus_nl_bus(info), fill_slave, info->user_ptr[1]);
}

static int dump_slaves(struct sk_buff *skb, struct netlink_callback *cb, struct profibus_bus *bus)
{
	for (long *address = &cb->args[1]; *address <= PROFIBUS_MAX_ADDRESS; ++*address) {
		struct profibus_device *pdev = profibus_device_get(bus, *address);
		int ret;

		if (!pdev)
			continue;
		ret = profibus_nl_dump(skb, cb, bus, fill_slave, pdev);
		put_device(&pdev->dev);
		if (ret)
			return ret;
	}
	return 0;
}

/* args[0] is the bus to go on with, and args[1] the address on it. */
int profibus_nl_slave_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct nlattr *only = nlmsg_find_attr(cb->nlh, GENL_HDRLEN, PROFIBUS_A_SLAVE_BUS);
	struct profibus_bus *bus;
	u32 id = cb->args[0];
	int ret = 0;

	while (!ret && (bus = profibus_bus_next(&id))) {
		if (id != cb->args[0])
			cb->args[1] = 0;
		if (!only || nla_get_u32(only) == id)
			ret = dump_slaves(skb, cb, bus);
		profibus_bus_put(bus);
		if (!ret) {
			id++;
			cb->args[1] = 0;
		}
		cb->args[0] = id;
	}
	return skb->len ?: ret;
}

static int get_option_list(struct genl_info *info, struct profibus_spec *spec)
{
	struct nlattr *attrs[PROFIBUS_A_OPTION_MAX + 1];
	const struct nlattr *nest;
	int left, ret;

	nlmsg_for_each_attr(nest, info->nlhdr, GENL_HDRLEN, left) {
		struct profibus_option *option = &spec->options[spec->options_len];

		if (nla_type(nest) != PROFIBUS_A_SLAVE_OPTION)
			continue;
		if (spec->options_len == PROFIBUS_MAX_OPTIONS)
			return profibus_refuse(info->extack, -E2BIG,
					       "a slave has at most 8 options");
		ret = nla_parse_nested(attrs, PROFIBUS_A_OPTION_MAX, nest, profibus_option_policy,
				       info->extack);
		if (ret)
			return ret;
		if (!attrs[PROFIBUS_A_OPTION_NAME] || !attrs[PROFIBUS_A_OPTION_VALUE])
			return profibus_refuse(info->extack, -EINVAL,
					       "an option has a name and a value");
		ret = profibus_nl_get_text(info, attrs[PROFIBUS_A_OPTION_NAME], option->name,
					   sizeof(option->name));
		if (ret)
			return ret;
		option->value = nla_get_u32(attrs[PROFIBUS_A_OPTION_VALUE]);
		spec->options_len++;
	}
	return 0;
}

#define NUMBER(name)	profibus_nl_get_number(attrs[PROFIBUS_A_SLAVE_##name], 0)

static int get_spec(struct genl_info *info, struct profibus_spec *spec)
{
	struct nlattr **attrs = info->attrs;
	int ret;

	ret = profibus_nl_require(info, PROFIBUS_A_SLAVE_ADDRESS, "address") ?:
	      profibus_nl_require(info, PROFIBUS_A_SLAVE_IDENT, "ident") ?:
	      profibus_nl_require(info, PROFIBUS_A_SLAVE_CFG, "cfg");
	if (ret)
		return ret;

	spec->address = NUMBER(ADDRESS);
	spec->ident = NUMBER(IDENT);
	spec->flags = NUMBER(FLAGS);
	spec->groups = NUMBER(GROUPS);
	spec->max_tsdr_bits = NUMBER(MAX_TSDR_BITS);
	spec->min_interval_us = NUMBER(MIN_INTERVAL_US);
	spec->max_diag_len = NUMBER(MAX_DIAG_LEN);
	spec->max_record_len = NUMBER(MAX_RECORD_LEN);
	spec->record_timeout_ms = NUMBER(RECORD_TIMEOUT_MS);
	spec->t_i_min_ns = NUMBER(T_I_MIN_NS);
	spec->t_o_min_ns = NUMBER(T_O_MIN_NS);
	spec->t_rest_min_ns = NUMBER(T_REST_MIN_NS);
	spec->t_dp_min_ns = NUMBER(T_DP_MIN_NS);
	spec->t_dp_max_ns = NUMBER(T_DP_MAX_NS);
	spec->t_pll_w_max_ns = NUMBER(T_PLL_W_MAX_NS);
	spec->max_age_ms = NUMBER(MAX_AGE_MS);
	spec->cfg_len = nla_memcpy(spec->cfg, attrs[PROFIBUS_A_SLAVE_CFG], sizeof(spec->cfg));
	if (attrs[PROFIBUS_A_SLAVE_PRM])
		spec->prm_len = nla_memcpy(spec->prm, attrs[PROFIBUS_A_SLAVE_PRM],
					   sizeof(spec->prm));

	return profibus_nl_get_text(info, attrs[PROFIBUS_A_SLAVE_LABEL], spec->label,
				    sizeof(spec->label)) ?:
	       profibus_nl_get_text(info, attrs[PROFIBUS_A_SLAVE_PROFILE], spec->profile,
				    sizeof(spec->profile)) ?:
	       get_option_list(info, spec);
}

int profibus_nl_slave_add(struct sk_buff *skb, struct genl_info *info)
{
	struct profibus_bus *bus = profibus_nl_bus(info);
	struct profibus_device *pdev = profibus_device_alloc(bus);
	struct profibus_spec *spec;
	int ret;

	if (!pdev)
		return profibus_refuse(info->extack, -ENOMEM, "out of memory");

	spec = &pdev->slave.spec;
	ret = get_spec(info, spec);
	if (ret)
		goto out;
	if (spec->flags & PROFIBUS_SLAVE_FLAGS_OWNED)
		pdev->owner = info->snd_portid;
	ret = profibus_load_driver(spec->profile, info->extack);
	if (ret)
		goto out;

	ret = profibus_bus_enter(bus, info->extack);
	if (ret)
		goto out;
	ret = profibus_device_add(pdev, true, info->extack);
	profibus_bus_leave(bus);
out:
	put_device(&pdev->dev);
	return ret;
}

static bool has_address(const struct profibus_device *pdev, u32 address)
{
	return pdev->slave.spec.address == address;
}

int profibus_nl_slave_del(struct sk_buff *skb, struct genl_info *info)
{
	struct profibus_device *pdev = info->user_ptr[1];
	int ret = profibus_bus_enter(pdev->bus, info->extack);

	if (ret)
		return ret;
	if (pdev->attached)
		profibus_remove_devices(pdev->bus, has_address, pdev->slave.spec.address);
	profibus_bus_leave(pdev->bus);
	return 0;
}

static bool has_owner(const struct profibus_device *pdev, u32 portid)
{
	return pdev->owner == portid;
}

/* Every generic netlink socket of the system comes by here, and few may wait for a bus. */
static bool owns_any(struct profibus_bus *bus, u32 portid)
{
	bool found = false;

	spin_lock(&bus->lock);
	for (unsigned int i = 0; !found && i < bus->master.count; i++)
		found = has_owner(to_profibus_device(bus->master.slaves[i]), portid);
	spin_unlock(&bus->lock);
	return found;
}

void profibus_nl_disown(u32 portid)
{
	struct netlink_ext_ack ignored;
	struct profibus_bus *bus;

	for (u32 id = 0; portid && (bus = profibus_bus_next(&id)); id++) {
		if (owns_any(bus, portid) && !profibus_bus_enter(bus, &ignored)) {
			profibus_remove_devices(bus, has_owner, portid);
			profibus_bus_leave(bus);
		}
		profibus_bus_put(bus);
	}
}

static int fill_io(struct sk_buff *skb, const void *object)
{
	const struct profibus_device *pdev = object;
	const struct dp_slave *slave = &pdev->slave;
	const struct dp_inputs *inputs = &slave->latest;

	if (put_place(skb, pdev) ||
	    nla_put(skb, PROFIBUS_A_SLAVE_OUTPUTS, slave->spec.outputs_len, slave->outputs))
		return -EMSGSIZE;
	if (!inputs->data || inputs->suspect || slave->held || pdev->alarmed ||
	    (s64)ktime_get_ns() > inputs->time_ns + (s64)inputs->max_age_ns)
		return 0;

	return nla_put(skb, PROFIBUS_A_SLAVE_INPUTS, slave->spec.inputs_len, inputs->data) ?:
	       nla_put_u32(skb, PROFIBUS_A_SLAVE_CYCLE, inputs->cycle) ?:
	       nla_put_u64_64bit(skb, PROFIBUS_A_SLAVE_TIME_NS, inputs->time_ns,
				 PROFIBUS_A_SLAVE_PAD);
}

int profibus_nl_io_get(struct sk_buff *skb, struct genl_info *info)
{
	return profibus_nl_reply(info, profibus_nl_bus(info), fill_io, info->user_ptr[1]);
}

int profibus_nl_io_set(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *outputs = info->attrs[PROFIBUS_A_SLAVE_OUTPUTS];
	struct profibus_device *pdev = info->user_ptr[1];
	struct dp_slave *slave = &pdev->slave;
	int ret;

	ret = profibus_nl_require(info, PROFIBUS_A_SLAVE_OUTPUTS, "outputs");
	if (ret)
		return ret;
	if (slave->spec.profile[0])
		return profibus_refuse(info->extack, -EBUSY,
				       "the slave's profile owns its outputs");
	if (nla_len(outputs) != slave->spec.outputs_len) {
		NL_SET_ERR_MSG_FMT(info->extack, "the slave has %u bytes of outputs, not %d",
				   slave->spec.outputs_len, nla_len(outputs));
		return -EINVAL;
	}

	profibus_lock(pdev);
	if (profibus_params(pdev)->listen)
		ret = profibus_refuse(info->extack, -EPERM, "this bus only listens");
	else if (slave->state != PROFIBUS_SLAVE_STATE_RUNNING)
		ret = profibus_refuse(info->extack, -EIO, "the slave is not in data exchange");
	else
		memcpy(slave->outputs, nla_data(outputs), nla_len(outputs));
	profibus_unlock(pdev);
	return ret;
}

static int fill_value(struct sk_buff *skb, const void *value)
{
	return nla_put_s64(skb, PROFIBUS_A_SLAVE_VALUE, *(const s64 *)value, PROFIBUS_A_SLAVE_PAD);
}

int profibus_nl_command(struct sk_buff *skb, struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;
	s64 value = attrs[PROFIBUS_A_SLAVE_VALUE] ? nla_get_s64(attrs[PROFIBUS_A_SLAVE_VALUE]) : 0;

	return profibus_nl_require(info, PROFIBUS_A_SLAVE_COMMAND, "command") ?:
	       profibus_device_command(info->user_ptr[1], nla_data(attrs[PROFIBUS_A_SLAVE_COMMAND]),
				       &value, info->extack) ?:
	       profibus_nl_reply(info, profibus_nl_bus(info), fill_value, &value);
}

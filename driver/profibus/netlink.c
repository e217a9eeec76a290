// SPDX-License-Identifier: GPL-2.0-only
#include <linux/ctype.h>
#include <linux/notifier.h>

#include "netlink.h"

#define NEEDS_SLAVE	BIT(0)

#define POLICY_BOOL		NLA_POLICY_MAX(NLA_U8, 1)
#define POLICY_ADDRESS		NLA_POLICY_MAX(NLA_U8, PROFIBUS_MAX_ADDRESS)
#define POLICY_TEXT(size)	{ .type = NLA_NUL_STRING, .len = (size) - 1 }
#define POLICY_BYTES(most)	{ .type = NLA_BINARY, .len = (most) }
#define POLICY_U8		{ .type = NLA_U8 }
#define POLICY_U16		{ .type = NLA_U16 }
#define POLICY_U32		{ .type = NLA_U32 }

/* Every attribute set has the bus first. */
static_assert((int)PROFIBUS_A_BUS_ID == (int)PROFIBUS_A_SLAVE_BUS &&
	      (int)PROFIBUS_A_BUS_ID == (int)PROFIBUS_A_REQUEST_BUS);

static const struct nla_policy bus_policy[] = {
	[PROFIBUS_A_BUS_ID] = POLICY_U32,
};

/* Ranges are left to the plan, whose refusals name the rule. */
static const struct nla_policy bus_set_policy[] = {
	[PROFIBUS_A_BUS_ID] = POLICY_U32,
	[PROFIBUS_A_BUS_LABEL] = POLICY_TEXT(PROFIBUS_LABEL_SIZE),
	[PROFIBUS_A_BUS_BAUD] = POLICY_U32,
	[PROFIBUS_A_BUS_ADDRESS] = POLICY_U8,
	[PROFIBUS_A_BUS_CYCLE_US] = POLICY_U32,
	[PROFIBUS_A_BUS_LATENCY_US] = POLICY_U32,
	[PROFIBUS_A_BUS_WATCHDOG_MS] = POLICY_U32,
	[PROFIBUS_A_BUS_RETRIES] = POLICY_U8,
	[PROFIBUS_A_BUS_MIN_TSDR_BITS] = POLICY_U8,
	[PROFIBUS_A_BUS_SLOT_BITS] = POLICY_U16,
	[PROFIBUS_A_BUS_PRIORITY] = POLICY_U8,
	[PROFIBUS_A_BUS_CPU] = POLICY_U32,
	[PROFIBUS_A_BUS_FREEZE] = POLICY_BOOL,
	[PROFIBUS_A_BUS_LISTEN] = POLICY_BOOL,
	[PROFIBUS_A_BUS_MANY_MASTERS] = POLICY_BOOL,
	[PROFIBUS_A_BUS_HSA] = POLICY_U8,
	[PROFIBUS_A_BUS_TTR_BITS] = POLICY_U32,
	[PROFIBUS_A_BUS_GAP_FACTOR] = POLICY_U8,
	[PROFIBUS_A_BUS_ISOCHRONOUS] = POLICY_BOOL,
	[PROFIBUS_A_BUS_T_DX_NS] = POLICY_U32,
	[PROFIBUS_A_BUS_T_I_NS] = POLICY_U32,
	[PROFIBUS_A_BUS_T_O_NS] = POLICY_U32,
	[PROFIBUS_A_BUS_T_MAPC] = POLICY_U8,
	[PROFIBUS_A_BUS_T_PLL_W_NS] = POLICY_U32,
	[PROFIBUS_A_BUS_T_PLL_D_NS] = POLICY_U32,
};

static const struct nla_policy mode_policy[] = {
	[PROFIBUS_A_BUS_ID] = POLICY_U32,
	[PROFIBUS_A_BUS_MODE] = NLA_POLICY_MAX(NLA_U8, PROFIBUS_MODE_OPERATE),
};

static const struct nla_policy slave_policy[] = {
	[PROFIBUS_A_SLAVE_BUS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_ADDRESS] = POLICY_ADDRESS,
};

const struct nla_policy profibus_option_policy[PROFIBUS_A_OPTION_MAX + 1] = {
	[PROFIBUS_A_OPTION_NAME] = POLICY_TEXT(PROFIBUS_NAME_SIZE),
	[PROFIBUS_A_OPTION_VALUE] = POLICY_U32,
};

static const struct nla_policy slave_add_policy[] = {
	[PROFIBUS_A_SLAVE_BUS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_ADDRESS] = POLICY_ADDRESS,
	[PROFIBUS_A_SLAVE_LABEL] = POLICY_TEXT(PROFIBUS_LABEL_SIZE),
	[PROFIBUS_A_SLAVE_PROFILE] = POLICY_TEXT(PROFIBUS_NAME_SIZE),
	[PROFIBUS_A_SLAVE_OPTION] = NLA_POLICY_NESTED(profibus_option_policy),
	[PROFIBUS_A_SLAVE_IDENT] = POLICY_U16,
	[PROFIBUS_A_SLAVE_CFG] = POLICY_BYTES(PROFIBUS_MAX_DATA),
	[PROFIBUS_A_SLAVE_PRM] = POLICY_BYTES(PROFIBUS_MAX_PRM),
	[PROFIBUS_A_SLAVE_FLAGS] = NLA_POLICY_MASK(NLA_U32, 2 * PROFIBUS_SLAVE_FLAGS_DPV0 - 1),
	[PROFIBUS_A_SLAVE_GROUPS] = POLICY_U8,
	[PROFIBUS_A_SLAVE_MAX_TSDR_BITS] = POLICY_U16,
	[PROFIBUS_A_SLAVE_MIN_INTERVAL_US] = POLICY_U32,
	[PROFIBUS_A_SLAVE_MAX_DIAG_LEN] = POLICY_U8,
	[PROFIBUS_A_SLAVE_MAX_RECORD_LEN] = POLICY_U8,
	[PROFIBUS_A_SLAVE_RECORD_TIMEOUT_MS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_T_I_MIN_NS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_T_O_MIN_NS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_T_REST_MIN_NS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_T_DP_MIN_NS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_T_DP_MAX_NS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_T_PLL_W_MAX_NS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_MAX_AGE_MS] = POLICY_U32,
};

static const struct nla_policy io_set_policy[] = {
	[PROFIBUS_A_SLAVE_BUS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_ADDRESS] = POLICY_ADDRESS,
	[PROFIBUS_A_SLAVE_OUTPUTS] = POLICY_BYTES(PROFIBUS_MAX_DATA),
};

static const struct nla_policy command_policy[] = {
	[PROFIBUS_A_SLAVE_BUS] = POLICY_U32,
	[PROFIBUS_A_SLAVE_ADDRESS] = POLICY_ADDRESS,
	[PROFIBUS_A_SLAVE_COMMAND] = POLICY_TEXT(PROFIBUS_NAME_SIZE),
	[PROFIBUS_A_SLAVE_VALUE] = { .type = NLA_S64 },
};

static const struct nla_policy request_policy[] = {
	[PROFIBUS_A_REQUEST_BUS] = POLICY_U32,
	[PROFIBUS_A_REQUEST_ADDRESS] = NLA_POLICY_MAX(NLA_U8, FDL_BROADCAST),
	[PROFIBUS_A_REQUEST_SERVICE] = NLA_POLICY_MAX(NLA_U8, PROFIBUS_SERVICE_CALL_RECORD),
	[PROFIBUS_A_REQUEST_DATA] = POLICY_BYTES(PROFIBUS_MAX_DATA),
	[PROFIBUS_A_REQUEST_SLOT] = POLICY_U8,
	[PROFIBUS_A_REQUEST_INDEX] = POLICY_U8,
	[PROFIBUS_A_REQUEST_LENGTH] = NLA_POLICY_RANGE(NLA_U8, 1, PROFIBUS_MAX_DATA),
	[PROFIBUS_A_REQUEST_ATTEMPTS] = NLA_POLICY_MIN(NLA_U8, 1),
};

#define OP(name, handler, its_policy)					\
	.cmd = PROFIBUS_CMD_##name, .doit = profibus_nl_##handler,	\
	.policy = (its_policy), .maxattr = ARRAY_SIZE(its_policy) - 1

static const struct genl_ops profibus_ops[] = {
	{ OP(BUS_GET, bus_get, bus_policy), .dumpit = profibus_nl_bus_dump },
	{ OP(BUS_SET, bus_set, bus_set_policy), .flags = GENL_ADMIN_PERM },
	{ OP(MODE_SET, mode_set, mode_policy), .flags = GENL_ADMIN_PERM },
	{ OP(STATS_RESET, stats_reset, bus_policy), .flags = GENL_ADMIN_PERM },
	{ OP(SLAVE_GET, slave_get, slave_policy), .dumpit = profibus_nl_slave_dump,
	  .internal_flags = NEEDS_SLAVE },
	{ OP(SLAVE_ADD, slave_add, slave_add_policy), .flags = GENL_ADMIN_PERM },
	{ OP(SLAVE_DEL, slave_del, slave_policy), .flags = GENL_ADMIN_PERM,
	  .internal_flags = NEEDS_SLAVE },
	{ OP(IO_GET, io_get, slave_policy), .internal_flags = NEEDS_SLAVE },
	{ OP(IO_SET, io_set, io_set_policy), .flags = GENL_ADMIN_PERM,
	  .internal_flags = NEEDS_SLAVE },
	{ OP(COMMAND, command, command_policy), .flags = GENL_ADMIN_PERM,
	  .internal_flags = NEEDS_SLAVE },
	{ OP(REQUEST, request, request_policy), .flags = GENL_ADMIN_PERM },
};

static const struct genl_multicast_group profibus_groups[] = {
	[PROFIBUS_GROUP_EVENTS] = { .name = PROFIBUS_MCGRP_EVENTS },
	[PROFIBUS_GROUP_TRACE] = { .name = PROFIBUS_MCGRP_TRACE,
				   .flags = GENL_MCAST_CAP_NET_ADMIN },
};

int profibus_nl_require(struct genl_info *info, int attr, const char *name)
{
	if (info->attrs[attr])
		return 0;
	NL_SET_ERR_ATTR_MISS(info->extack, NULL, attr);
	NL_SET_ERR_MSG_FMT(info->extack, "the request lacks the attribute \"%s\"", name);
	return -EINVAL;
}

int profibus_nl_get_text(struct genl_info *info, const struct nlattr *attr, char *text, size_t size)
{
	if (!attr)
		return 0;

	nla_strscpy(text, attr, size);
	for (const u8 *c = (const u8 *)text; *c || c == (const u8 *)text; c++) {
		if (isascii(*c) && !isprint(*c)) {
			NL_SET_ERR_MSG_ATTR(info->extack, attr,
					    "a name is not empty and has no control character");
			return -EINVAL;
		}
	}
	return 0;
}

u32 profibus_nl_get_number(const struct nlattr *attr, u32 fallback)
{
	if (!attr)
		return fallback;
	if (nla_len(attr) == sizeof(u8))
		return nla_get_u8(attr);
	return nla_len(attr) == sizeof(u16) ? nla_get_u16(attr) : nla_get_u32(attr);
}

static int profibus_find_slave(struct genl_info *info)
{
	int ret = profibus_nl_require(info, PROFIBUS_A_SLAVE_ADDRESS, "address");

	if (ret)
		return ret;
	info->user_ptr[1] = profibus_device_get(profibus_nl_bus(info),
						nla_get_u8(info->attrs[PROFIBUS_A_SLAVE_ADDRESS]));
	if (!info->user_ptr[1])
		return profibus_refuse(info->extack, -ENODEV,
				       "the bus has no slave at that address");
	return 0;
}

static int profibus_pre_doit(const struct compat_genl_op *op, struct sk_buff *skb,
			     struct genl_info *info)
{
	struct profibus_bus *bus;
	int ret;
	u32 id;

	ret = profibus_nl_require(info, PROFIBUS_A_BUS_ID, "bus");
	if (ret)
		return ret;

	id = nla_get_u32(info->attrs[PROFIBUS_A_BUS_ID]);
	bus = profibus_bus_next(&id);
	info->user_ptr[0] = bus;
	if (!bus || id != nla_get_u32(info->attrs[PROFIBUS_A_BUS_ID]))
		ret = profibus_refuse(info->extack, -ENODEV, "there is no such bus");
	else if (op->internal_flags & NEEDS_SLAVE)
		ret = profibus_find_slave(info);

	if (ret && bus)
		profibus_bus_put(bus);
	return ret;
}

static void profibus_post_doit(const struct compat_genl_op *op, struct sk_buff *skb,
			       struct genl_info *info)
{
	struct profibus_device *pdev = info->user_ptr[1];

	if (op->internal_flags & NEEDS_SLAVE)
		put_device(&pdev->dev);
	profibus_bus_put(profibus_nl_bus(info));
}

struct genl_family profibus_family __ro_after_init = {
	.name = PROFIBUS_FAMILY_NAME,
	.version = PROFIBUS_FAMILY_VERSION,
	.module = THIS_MODULE,
	/* A request may wait for its slave for seconds. */
	.parallel_ops = true,
	.pre_doit = profibus_pre_doit,
	.post_doit = profibus_post_doit,
	.ops = profibus_ops,
	.n_ops = ARRAY_SIZE(profibus_ops),
	.mcgrps = profibus_groups,
	.n_mcgrps = ARRAY_SIZE(profibus_groups),
};

int profibus_nl_put_counters(struct sk_buff *skb, const u64 *counters, int pad, int last)
{
	for (int attr = pad + 1; attr <= last; attr++)
		if (nla_put_u64_64bit(skb, attr, counters[attr], pad))
			return -EMSGSIZE;
	return 0;
}

static int profibus_nl_fill(struct sk_buff *skb, void *header, struct profibus_bus *bus,
			    profibus_fill_t fill, const void *object)
{
	int ret;

	if (!header)
		return -EMSGSIZE;

	spin_lock(&bus->lock);
	ret = fill(skb, object);
	spin_unlock(&bus->lock);

	if (ret)
		genlmsg_cancel(skb, header);
	else
		genlmsg_end(skb, header);
	return ret;
}

int profibus_nl_dump(struct sk_buff *skb, struct netlink_callback *cb, struct profibus_bus *bus,
		     profibus_fill_t fill, const void *object)
{
	const struct genlmsghdr *request = nlmsg_data(cb->nlh);
	void *header = genlmsg_put(skb, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq,
				   &profibus_family, NLM_F_MULTI, request->cmd);

	return profibus_nl_fill(skb, header, bus, fill, object);
}

int profibus_nl_reply(struct genl_info *info, struct profibus_bus *bus, profibus_fill_t fill,
		      const void *object)
{
	struct sk_buff *skb = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	int ret;

	if (!skb)
		return profibus_refuse(info->extack, -ENOMEM, "out of memory");

	ret = profibus_nl_fill(skb, genlmsg_put_reply(skb, info, &profibus_family, 0,
						      info->genlhdr->cmd), bus, fill, object);
	if (ret) {
		nlmsg_free(skb);
		return profibus_refuse(info->extack, ret, "the reply is too long");
	}
	return genlmsg_reply(skb, info);
}

void profibus_nl_event(u8 cmd, struct profibus_bus *bus, profibus_fill_t fill, const void *object)
{
	struct sk_buff *skb;

	if (!genl_has_listeners(&profibus_family, &init_net, PROFIBUS_GROUP_EVENTS))
		return;

	skb = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	if (skb && !profibus_nl_fill(skb, genlmsg_put(skb, 0, 0, &profibus_family, 0, cmd), bus,
				     fill, object)) {
		genlmsg_multicast(&profibus_family, skb, 0, PROFIBUS_GROUP_EVENTS, GFP_KERNEL);
		return;
	}
	nlmsg_free(skb);
	/* Listeners learn that they have missed something. */
	genl_set_err(&profibus_family, &init_net, 0, PROFIBUS_GROUP_EVENTS, -ENOBUFS);
}

static int profibus_socket_event(struct notifier_block *block, unsigned long event, void *data)
{
	const struct netlink_notify *notify = data;

	if (event == NETLINK_URELEASE && notify->protocol == NETLINK_GENERIC &&
	    net_eq(notify->net, &init_net))
		profibus_nl_disown(notify->portid);
	return NOTIFY_DONE;
}

static struct notifier_block profibus_socket_notifier = {
	.notifier_call = profibus_socket_event,
};

int __init profibus_netlink_init(void)
{
	int ret;

	ret = netlink_register_notifier(&profibus_socket_notifier);
	if (ret)
		return ret;
	ret = genl_register_family(&profibus_family);
	if (ret)
		netlink_unregister_notifier(&profibus_socket_notifier);
	return ret;
}

void profibus_netlink_exit(void)
{
	genl_unregister_family(&profibus_family);
	netlink_unregister_notifier(&profibus_socket_notifier);
	profibus_loader_exit();
}

MODULE_ALIAS_GENL_FAMILY(PROFIBUS_FAMILY_NAME);

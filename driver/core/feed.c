// SPDX-License-Identifier: GPL-2.0-only
/* The "encbus" netlink family: its policies and operations, and the end of a socket. */
#include <linux/ctype.h>
#include <linux/module.h>
#include <linux/notifier.h>
#include <linux/slab.h>

#include "feed.h"
#include "feed-internal.h"

/* feed-internal.h says what these guard. */
DEFINE_MUTEX(encbus_feed_mutex);
DEFINE_SPINLOCK(encbus_feed_lock);

bool encbus_feed_missing(struct genl_info *info, int type)
{
	if (!GENL_REQ_ATTR_CHECK(info, type))
		return false;
	GENL_SET_ERR_MSG(info, "a required attribute is missing");
	return true;
}

/* For the names that are required, and that may end up in sysfs */
int encbus_feed_check_name(struct genl_info *info, int type)
{
	const char *name;

	if (encbus_feed_missing(info, type))
		return -EINVAL;

	name = nla_data(info->attrs[type]);
	do {
		if (isascii(*name) && iscntrl(*name)) {
			NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[type],
					    "a name is empty or has a control character");
			return -EINVAL;
		}
	} while (*++name);
	return 0;
}

static bool item_is_whole(const struct nlattr *item)
{
	unsigned int names = 0, values = 0;
	const struct nlattr *attr;
	int rest;

	nla_for_each_nested(attr, item, rest) {
		if (nla_type(attr) == ENCBUS_A_ITEM_NAME)
			names++;
		else
			values++;
	}
	return names == 1 && values == 1;
}

/* Returns a copy to kfree(), NULL for NULL, or an ERR_PTR(). */
struct nlattr *encbus_feed_copy_report(struct genl_info *info, const struct nlattr *report)
{
	const struct nlattr *attr;
	struct nlattr *copy;
	int rest;

	if (!report)
		return NULL;
	if (nla_len(report) > ENCBUS_FEED_MAX_REPORT) {
		NL_SET_ERR_MSG_ATTR(info->extack, report, "the report is longer than "
				    __stringify(ENCBUS_FEED_MAX_REPORT) " bytes");
		return ERR_PTR(-E2BIG);
	}
	nla_for_each_nested(attr, report, rest) {
		if (nla_type(attr) != ENCBUS_A_REPORT_STATUS && !item_is_whole(attr)) {
			NL_SET_ERR_MSG_ATTR(info->extack, attr,
					    "an item needs a name and one value");
			return ERR_PTR(-EINVAL);
		}
	}

	copy = kmemdup(report, report->nla_len, GFP_KERNEL);
	return copy ?: ERR_PTR(-ENOMEM);
}

static const char *status_of(const struct nlattr *report)
{
	const struct nlattr *status;

	status = report ? nla_find_nested(report, ENCBUS_A_REPORT_STATUS) : NULL;
	return status ? nla_data(status) : "";
}

bool encbus_feed_same_status(const struct nlattr *a, const struct nlattr *b)
{
	return !strcmp(status_of(a), status_of(b));
}

int encbus_feed_put_report(struct sk_buff *skb, int type, const struct nlattr *report)
{
	return report ? nla_put(skb, type | NLA_F_NESTED, nla_len(report), nla_data(report)) : 0;
}

/* The reply to an add, made first so that no lack of memory can follow the change */
struct sk_buff *encbus_feed_id_reply(struct genl_info *info, int type, u32 id)
{
	struct sk_buff *reply = genlmsg_new(nla_total_size(sizeof(id)), GFP_KERNEL);
	void *header;

	if (!reply)
		return NULL;
	header = genlmsg_put_reply(reply, info, &encbus_feed_family, 0, info->genlhdr->cmd);
	if (!header || nla_put_u32(reply, type, id)) {
		nlmsg_free(reply);
		return NULL;
	}
	genlmsg_end(reply, header);
	return reply;
}

#define STRING_POLICY(size)	{ .type = NLA_NUL_STRING, .len = (size) - 1 }
#define LABEL_POLICY		STRING_POLICY(ENCBUS_FEED_LABEL_SIZE)
#define NAME_POLICY		STRING_POLICY(ENCBUS_FEED_NAME_SIZE)
#define TEXT_POLICY		STRING_POLICY(ENCBUS_FEED_TEXT_SIZE)
#define DATA_POLICY		NLA_POLICY_MAX(NLA_BINARY, ENCBUS_FEED_MAX_DATA)

static const struct nla_policy item_policy[] = {
	[ENCBUS_A_ITEM_NAME] = LABEL_POLICY,
	[ENCBUS_A_ITEM_TEXT] = TEXT_POLICY,
	[ENCBUS_A_ITEM_NUMBER] = { .type = NLA_S64 },
	[ENCBUS_A_ITEM_YES_NO] = NLA_POLICY_MAX(NLA_U8, 1),
};

static const struct nla_policy report_policy[] = {
	[ENCBUS_A_REPORT_STATUS] = TEXT_POLICY,
	[ENCBUS_A_REPORT_DIAG] = NLA_POLICY_NESTED(item_policy),
	[ENCBUS_A_REPORT_COUNTER] = NLA_POLICY_NESTED(item_policy),
};

static const struct nla_policy layout_policy[] = {
	[ENCBUS_A_LAYOUT_AXES] = NLA_POLICY_RANGE(NLA_U8, 1, ENCBUS_AXES),
	[ENCBUS_A_LAYOUT_FLAGS] = NLA_POLICY_MASK(NLA_U32, ENCBUS_FEED_FLAGS_LINEAR |
						  ENCBUS_FEED_FLAGS_SIGNED |
						  ENCBUS_FEED_FLAGS_SPEED |
						  ENCBUS_FEED_FLAGS_PRESET),
};

static const struct nla_policy range_policy[] = {
	[ENCBUS_A_RANGE_LOWEST] = { .type = NLA_S64 },
	[ENCBUS_A_RANGE_COUNT] = { .type = NLA_U64 },
};

static const struct nla_policy scale_policy[] = {
	[ENCBUS_A_SCALE_NUM] = { .type = NLA_U64 },
	[ENCBUS_A_SCALE_DEN] = { .type = NLA_U64 },
};

static const struct nla_policy bus_get_policy[] = {
	[ENCBUS_A_BUS_ID] = { .type = NLA_U32 },
};

static const struct nla_policy bus_add_policy[] = {
	[ENCBUS_A_BUS_LABEL] = LABEL_POLICY,
	[ENCBUS_A_BUS_TYPE] = NAME_POLICY,
	[ENCBUS_A_BUS_PORT] = TEXT_POLICY,
	[ENCBUS_A_BUS_REPORT] = NLA_POLICY_NESTED(report_policy),
};

static const struct nla_policy bus_set_policy[] = {
	[ENCBUS_A_BUS_ID] = { .type = NLA_U32 },
	[ENCBUS_A_BUS_REPORT] = NLA_POLICY_NESTED(report_policy),
};

static const struct nla_policy encoder_get_policy[] = {
	[ENCBUS_A_ENCODER_ID] = { .type = NLA_U32 },
	[ENCBUS_A_ENCODER_LABEL] = LABEL_POLICY,
};

/* Not const, which the policies of Linux 6.1 do not allow */
static struct netlink_range_validation timeout_range __ro_after_init = {
	.min = 1,
	.max = 60 * MSEC_PER_SEC,
};

#define ENCODER_SETTINGS								\
	[ENCBUS_A_ENCODER_ADDRESS] = LABEL_POLICY,					\
	[ENCBUS_A_ENCODER_MAX_AGE_US] = NLA_POLICY_MIN(NLA_U32, 1),			\
	[ENCBUS_A_ENCODER_TIMEOUT_MS] = NLA_POLICY_FULL_RANGE(NLA_U32, &timeout_range),	\
	[ENCBUS_A_ENCODER_LAYOUT] = NLA_POLICY_NESTED(layout_policy),			\
	[ENCBUS_A_ENCODER_POSITION_SCALE] = NLA_POLICY_NESTED(scale_policy),		\
	[ENCBUS_A_ENCODER_SPEED_SCALE] = NLA_POLICY_NESTED(scale_policy),		\
	[ENCBUS_A_ENCODER_RANGE] = NLA_POLICY_NESTED(range_policy),			\
	[ENCBUS_A_ENCODER_STATE] = NLA_POLICY_RANGE(NLA_U8, ENCBUS_FEED_STATE_STARTING,	\
						    ENCBUS_FEED_STATE_FAULT),		\
	[ENCBUS_A_ENCODER_REPORT] = NLA_POLICY_NESTED(report_policy)

static const struct nla_policy encoder_add_policy[] = {
	[ENCBUS_A_ENCODER_LABEL] = LABEL_POLICY,
	[ENCBUS_A_ENCODER_PROFILE] = NAME_POLICY,
	[ENCBUS_A_ENCODER_BUS] = { .type = NLA_U32 },
	ENCODER_SETTINGS
};

static const struct nla_policy encoder_set_policy[] = {
	[ENCBUS_A_ENCODER_ID] = { .type = NLA_U32 },
	ENCODER_SETTINGS
};

static const struct nla_policy encoder_del_policy[] = {
	[ENCBUS_A_ENCODER_ID] = { .type = NLA_U32 },
};

static const struct nla_policy push_policy[] = {
	[ENCBUS_A_SAMPLE_ENCODER] = { .type = NLA_U32 },
	[ENCBUS_A_SAMPLE_TIME_NS] = { .type = NLA_U64 },
	[ENCBUS_A_SAMPLE_CYCLE] = { .type = NLA_U32 },
	[ENCBUS_A_SAMPLE_VALID] = { .type = NLA_U32 },
	[ENCBUS_A_SAMPLE_POSITION] = { .type = NLA_S64 },
	[ENCBUS_A_SAMPLE_SPEED] = { .type = NLA_S32 },
};

static const struct nla_policy request_policy[] = {
	[ENCBUS_A_REQUEST_ENCODER] = { .type = NLA_U32 },
	[ENCBUS_A_REQUEST_DATA] = DATA_POLICY,
};

static const struct nla_policy claim_policy[] = {
	[ENCBUS_A_REQUEST_ID] = { .type = NLA_U64 },
};

static const struct nla_policy answer_policy[] = {
	[ENCBUS_A_REQUEST_ID] = { .type = NLA_U64 },
	[ENCBUS_A_REQUEST_DATA] = DATA_POLICY,
	/* From here on they are the kernel's own, and would restart the write. */
	[ENCBUS_A_REQUEST_ERROR] = NLA_POLICY_MAX(NLA_U32, ERESTARTSYS - 1),
	[ENCBUS_A_REQUEST_MESSAGE] = TEXT_POLICY,
};

#define OPERATION(command, name)						\
	.cmd = ENCBUS_CMD_##command, .doit = encbus_feed_##name,		\
	.policy = name##_policy, .maxattr = ARRAY_SIZE(name##_policy) - 1

static const struct genl_ops operations[] = {
	{ OPERATION(BUS_GET, bus_get), .dumpit = encbus_feed_bus_dump },
	{ OPERATION(BUS_ADD, bus_add), .flags = GENL_ADMIN_PERM },
	{ OPERATION(BUS_SET, bus_set), .flags = GENL_ADMIN_PERM },
	{ OPERATION(ENCODER_GET, encoder_get), .dumpit = encbus_feed_encoder_dump },
	{ OPERATION(ENCODER_ADD, encoder_add), .flags = GENL_ADMIN_PERM },
	{ OPERATION(ENCODER_SET, encoder_set), .flags = GENL_ADMIN_PERM },
	{ OPERATION(ENCODER_DEL, encoder_del), .flags = GENL_ADMIN_PERM },
	{ OPERATION(PUSH, push), .flags = GENL_ADMIN_PERM },
	{ OPERATION(REQUEST, request), .flags = GENL_ADMIN_PERM },
	{ OPERATION(CLAIM, claim), .flags = GENL_ADMIN_PERM },
	{ OPERATION(ANSWER, answer), .flags = GENL_ADMIN_PERM },
};

static const struct genl_multicast_group groups[] = {
	{ .name = ENCBUS_MCGRP_EVENTS },
};

struct genl_family encbus_feed_family __ro_after_init = {
	.name = ENCBUS_FAMILY_NAME,
	.version = ENCBUS_FAMILY_VERSION,
	.module = THIS_MODULE,
	/* Samples must not queue for the lock that all other families share. */
	.parallel_ops = true,
	.ops = operations,
	.n_ops = ARRAY_SIZE(operations),
	.mcgrps = groups,
	.n_mcgrps = ARRAY_SIZE(groups),
};

static int socket_event(struct notifier_block *block, unsigned long event, void *data)
{
	const struct netlink_notify *socket = data;

	if (event != NETLINK_URELEASE || socket->protocol != NETLINK_GENERIC ||
	    !net_eq(socket->net, &init_net))
		return NOTIFY_DONE;

	encbus_feed_release_requests(socket->portid);
	mutex_lock(&encbus_feed_mutex);
	encbus_feed_release_encoders(socket->portid);
	encbus_feed_release_buses(socket->portid);
	mutex_unlock(&encbus_feed_mutex);
	return NOTIFY_OK;
}

static struct notifier_block socket_notifier = {
	.notifier_call = socket_event,
};

int __init encbus_feed_init(void)
{
	int err;

	err = netlink_register_notifier(&socket_notifier);
	if (err)
		return err;

	err = genl_register_family(&encbus_feed_family);
	if (err)
		netlink_unregister_notifier(&socket_notifier);
	return err;
}

/* Each bus and encoder holds the module, so there is none left. */
void encbus_feed_exit(void)
{
	genl_unregister_family(&encbus_feed_family);
	netlink_unregister_notifier(&socket_notifier);
}

MODULE_ALIAS_GENL_FAMILY(ENCBUS_FAMILY_NAME);

// SPDX-License-Identifier: GPL-2.0-only
/* The buses of the "encbus" family: a name and a report, kept for readers. */
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "feed-internal.h"

/* Only the report changes, under encbus_feed_lock. */
struct feed_bus {
	u32 id;
	u32 owner;
	char label[ENCBUS_FEED_LABEL_SIZE];
	char type[ENCBUS_FEED_NAME_SIZE];
	char port[ENCBUS_FEED_TEXT_SIZE];
	struct nlattr *report;
};

static DEFINE_XARRAY_ALLOC1(buses);
static u32 next_id;

bool encbus_feed_owns_bus(u32 owner, u32 id)
{
	const struct feed_bus *bus = xa_load(&buses, id);

	lockdep_assert_held(&encbus_feed_mutex);
	return bus && bus->owner == owner;
}

static struct feed_bus *find_bus(struct genl_info *info)
{
	struct feed_bus *bus;

	if (encbus_feed_missing(info, ENCBUS_A_BUS_ID))
		return ERR_PTR(-EINVAL);
	bus = xa_load(&buses, nla_get_u32(info->attrs[ENCBUS_A_BUS_ID]));
	return bus ?: ERR_PTR(feed_refuse(info, -ENODEV, "there is no such bus"));
}

static int put_bus(struct sk_buff *skb, const struct feed_bus *bus, u32 portid, u32 seq, int flags)
{
	void *header = genlmsg_put(skb, portid, seq, &encbus_feed_family, flags,
				   ENCBUS_CMD_BUS_GET);

	if (!header)
		return -EMSGSIZE;
	if (nla_put_u32(skb, ENCBUS_A_BUS_ID, bus->id) ||
	    nla_put_string(skb, ENCBUS_A_BUS_LABEL, bus->label) ||
	    nla_put_string(skb, ENCBUS_A_BUS_TYPE, bus->type) ||
	    (*bus->port && nla_put_string(skb, ENCBUS_A_BUS_PORT, bus->port)) ||
	    encbus_feed_put_report(skb, ENCBUS_A_BUS_REPORT, bus->report)) {
		genlmsg_cancel(skb, header);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, header);
	return 0;
}

int encbus_feed_bus_get(struct sk_buff *skb, struct genl_info *info)
{
	struct sk_buff *reply = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	const struct feed_bus *bus;
	int err;

	if (!reply)
		return -ENOMEM;

	spin_lock(&encbus_feed_lock);
	bus = find_bus(info);
	err = IS_ERR(bus) ? PTR_ERR(bus) : put_bus(reply, bus, info->snd_portid, info->snd_seq, 0);
	spin_unlock(&encbus_feed_lock);
	if (err) {
		nlmsg_free(reply);
		return err;
	}
	return genlmsg_reply(reply, info);
}

int encbus_feed_bus_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	unsigned long id = cb->args[0];
	const struct feed_bus *bus;
	int err = 0;

	do {
		spin_lock(&encbus_feed_lock);
		bus = xa_find(&buses, &id, ULONG_MAX, XA_PRESENT);
		if (bus)
			err = put_bus(skb, bus, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq,
				      NLM_F_MULTI);
		spin_unlock(&encbus_feed_lock);
		if (bus && !err)
			cb->args[0] = ++id;
	} while (bus && !err);

	return skb->len ?: err;
}

static int insert_bus(struct genl_info *info, struct feed_bus *bus)
{
	const struct feed_bus *other;
	unsigned int count = 0;
	struct sk_buff *reply;
	unsigned long id;
	int err;

	xa_for_each(&buses, id, other) {
		if (!strcmp(other->label, bus->label))
			return feed_refuse(info, -EEXIST, "a bus of that name is running already");
		if (++count == ENCBUS_FEED_MAX_OBJECTS)
			return feed_refuse(info, -ENOSPC, "there are too many buses");
	}

	err = xa_alloc_cyclic(&buses, &bus->id, NULL, FEED_IDS, &next_id, GFP_KERNEL);
	if (err < 0)
		return err;

	reply = encbus_feed_id_reply(info, ENCBUS_A_BUS_ID, bus->id);
	err = reply ? genlmsg_reply(reply, info) : -ENOMEM;
	if (err) {
		xa_erase(&buses, bus->id);
		return err;
	}
	xa_store(&buses, bus->id, bus, GFP_KERNEL);
	return 0;
}

static void free_bus(struct feed_bus *bus)
{
	kfree(bus->report);
	kfree(bus);
}

int encbus_feed_bus_add(struct sk_buff *skb, struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;
	struct nlattr *report;
	struct feed_bus *bus;
	int err;

	err = encbus_feed_check_name(info, ENCBUS_A_BUS_LABEL) ?:
	      encbus_feed_check_name(info, ENCBUS_A_BUS_TYPE);
	if (err)
		return err;

	report = encbus_feed_copy_report(info, attrs[ENCBUS_A_BUS_REPORT]);
	if (IS_ERR(report))
		return PTR_ERR(report);
	bus = kzalloc(sizeof(*bus), GFP_KERNEL);
	if (!bus) {
		kfree(report);
		return -ENOMEM;
	}
	bus->owner = info->snd_portid;
	bus->report = report;
	nla_strscpy(bus->label, attrs[ENCBUS_A_BUS_LABEL], sizeof(bus->label));
	nla_strscpy(bus->type, attrs[ENCBUS_A_BUS_TYPE], sizeof(bus->type));
	if (attrs[ENCBUS_A_BUS_PORT])
		nla_strscpy(bus->port, attrs[ENCBUS_A_BUS_PORT], sizeof(bus->port));

	if (!try_module_get(THIS_MODULE)) {
		free_bus(bus);
		return feed_refuse(info, -ENODEV, "the module is being unloaded");
	}
	mutex_lock(&encbus_feed_mutex);
	err = insert_bus(info, bus);
	mutex_unlock(&encbus_feed_mutex);
	if (err) {
		free_bus(bus);
		module_put(THIS_MODULE);
	}
	return err;
}

int encbus_feed_bus_set(struct sk_buff *skb, struct genl_info *info)
{
	struct nlattr *report;
	struct feed_bus *bus;
	int err = 0;

	report = encbus_feed_copy_report(info, info->attrs[ENCBUS_A_BUS_REPORT]);
	if (IS_ERR(report))
		return PTR_ERR(report);

	spin_lock(&encbus_feed_lock);
	bus = find_bus(info);
	if (IS_ERR(bus))
		err = PTR_ERR(bus);
	else if (bus->owner != info->snd_portid)
		err = feed_refuse(info, -EPERM, "another socket owns this bus");
	else if (report)
		swap(bus->report, report);
	spin_unlock(&encbus_feed_lock);

	kfree(report);
	return err;
}

void encbus_feed_release_buses(u32 owner)
{
	struct feed_bus *bus;
	unsigned long id;

	lockdep_assert_held(&encbus_feed_mutex);
	xa_for_each(&buses, id, bus) {
		if (bus->owner != owner)
			continue;
		spin_lock(&encbus_feed_lock);
		xa_erase(&buses, id);
		spin_unlock(&encbus_feed_lock);
		free_bus(bus);
		module_put(THIS_MODULE);
	}
}

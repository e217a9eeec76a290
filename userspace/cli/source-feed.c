// SPDX-License-Identifier: GPL-2.0-only
/* What "encbus list", "diag" and "stats" show of the buses that a process runs. */
#include <assert.h>
#include <linux/encbus.h>

#include "cli/source.h"
#include "netlink/family.h"
#include "util/alloc.h"
#include "util/log.h"
#include "util/parse.h"

static const char *const state_names[] = {
	[ENCBUS_FEED_STATE_OK] = "ok",
	[ENCBUS_FEED_STATE_STARTING] = "starting",
	[ENCBUS_FEED_STATE_OFFLINE] = "offline",
	[ENCBUS_FEED_STATE_FAULT] = "fault",
};

/* The messages of one dump */
struct dump {
	struct nlmsghdr **messages;
	size_t count;
};

struct snapshot {
	struct dump buses;
	struct dump encoders;
};

#define dump_for_each(message, dump)							\
	for (struct nlmsghdr **_at = (dump)->messages, *(message);			\
	     _at && _at < (dump)->messages + (dump)->count && ((message) = *_at); _at++)

static int keep_message(struct nlmsghdr *message, void *context)
{
	struct dump *dump = context;

	dump->messages = xreallocarray(dump->messages, dump->count + 1, sizeof(*dump->messages));
	dump->messages[dump->count++] = memcpy(xzalloc(message->nlmsg_len), message,
					       message->nlmsg_len);
	return 0;
}

static void free_dump(struct dump *dump)
{
	dump_for_each(message, dump)
		free(message);
	free(dump->messages);
}

static void free_snapshot(struct snapshot *snapshot)
{
	free_dump(&snapshot->buses);
	free_dump(&snapshot->encoders);
}

static int take_dump(struct netlink *netlink, u8 command, struct dump *dump)
{
	return netlink_call(netlink, netlink_message(netlink, command, NLM_F_DUMP), keep_message,
			    dump);
}

/* After a failure it is empty. */
static int take_snapshot(struct snapshot *snapshot)
{
	struct netlink *netlink = netlink_open(ENCBUS_FAMILY_NAME);
	int err = -errno;

	*snapshot = (struct snapshot){};
	if (!netlink) {
		if (err == -ENOENT)
			return 0;
		log_error("cannot open a netlink socket: %s", strerror(-err));
		return err;
	}

	err = take_dump(netlink, ENCBUS_CMD_ENCODER_GET, &snapshot->encoders) ?:
	      take_dump(netlink, ENCBUS_CMD_BUS_GET, &snapshot->buses);
	if (err) {
		log_error("cannot list the encoders: %s", netlink_error(netlink));
		free_snapshot(snapshot);
		*snapshot = (struct snapshot){};
	}
	netlink_close(netlink);
	return err;
}

static struct nlattr *attr_of(struct nlmsghdr *message, int type)
{
	return nlmsg_find_attr(message, GENL_HDRLEN, type);
}

static struct nlattr *nested(const struct nlattr *nest, int type)
{
	return nest ? nla_find(nla_data(nest), nla_len(nest), type) : NULL;
}

/* The kernel's policies have seen to the end of every string. */
static const char *text_of(const struct nlattr *attr)
{
	return attr ? nla_get_string(attr) : "";
}

static u32 bus_id_of(struct nlmsghdr *encoder)
{
	return netlink_get_uint(attr_of(encoder, ENCBUS_A_ENCODER_BUS), 0);
}

static u32 id_of_bus(struct nlmsghdr *bus)
{
	return netlink_get_uint(attr_of(bus, ENCBUS_A_BUS_ID), 0);
}

static struct nlmsghdr *find_label(const struct dump *dump, const char *name)
{
	static_assert((int)ENCBUS_A_BUS_LABEL == ENCBUS_A_ENCODER_LABEL);

	dump_for_each(message, dump)
		if (!strcmp(text_of(attr_of(message, ENCBUS_A_ENCODER_LABEL)), name))
			return message;
	return NULL;
}

/* An owner's item never replaces what the kernel says. */
static void add_items(json_object *object, const struct nlattr *report, int list)
{
	struct nlattr *item, *value;
	int left;

	if (!report)
		return;
	nla_for_each_nested(item, report, left) {
		const char *name;

		if (nla_type(item) != list)
			continue;
		name = text_of(nested(item, ENCBUS_A_ITEM_NAME));
		if (json_object_object_get_ex(object, name, NULL))
			continue;

		value = nested(item, ENCBUS_A_ITEM_NUMBER);
		if (value)
			report_int(object, name, nla_get_s64(value));
		value = nested(item, ENCBUS_A_ITEM_YES_NO);
		if (value)
			report_bool(object, name, nla_get_u8(value));
		value = nested(item, ENCBUS_A_ITEM_TEXT);
		if (value)
			report_text(object, name, "%s", text_of(value));
	}
}

static void name_bus(json_object *object, struct nlmsghdr *bus)
{
	report_text(object, "name", "%s", text_of(attr_of(bus, ENCBUS_A_BUS_LABEL)));
	report_text(object, "type", "%s", text_of(attr_of(bus, ENCBUS_A_BUS_TYPE)));
}

static void describe_bus(json_object *object, struct nlmsghdr *bus)
{
	const char *status = text_of(nested(attr_of(bus, ENCBUS_A_BUS_REPORT),
					    ENCBUS_A_REPORT_STATUS));

	name_bus(object, bus);
	report_text(object, "port", "%s", text_of(attr_of(bus, ENCBUS_A_BUS_PORT)));
	report_text(object, "state", "%s", *status ? "fault" : "ok");
	if (*status)
		report_text(object, "detail", "%s", status);
}

static void describe_encoder(json_object *object, struct nlmsghdr *encoder,
			     const struct snapshot *snapshot)
{
	const char *address = text_of(attr_of(encoder, ENCBUS_A_ENCODER_ADDRESS));
	u8 state = netlink_get_uint(attr_of(encoder, ENCBUS_A_ENCODER_STATE), 0);
	const char *status = text_of(nested(attr_of(encoder, ENCBUS_A_ENCODER_REPORT),
					    ENCBUS_A_REPORT_STATUS));
	s64 number;

	report_text(object, "name", "%s", text_of(attr_of(encoder, ENCBUS_A_ENCODER_LABEL)));
	dump_for_each(bus, &snapshot->buses)
		if (id_of_bus(bus) == bus_id_of(encoder))
			report_text(object, "bus", "%s", text_of(attr_of(bus, ENCBUS_A_BUS_LABEL)));
	if (!parse_int(address, &number))
		report_int(object, "address", number);
	else if (*address)
		report_text(object, "address", "%s", address);
	report_text(object, "profile", "%s", text_of(attr_of(encoder, ENCBUS_A_ENCODER_PROFILE)));
	report_text(object, "state", "%s",
		    state < ARRAY_SIZE(state_names) ? state_names[state] : "unknown");

	if (!*status && state == ENCBUS_FEED_STATE_OFFLINE)
		status = "no sample came within the age limit";
	if (*status)
		report_text(object, "detail", "%s", status);
}

static int feed_list(json_object *buses, json_object *devices)
{
	struct snapshot snapshot;
	int err = take_snapshot(&snapshot);

	dump_for_each(bus, &snapshot.buses)
		describe_bus(report_object(buses, NULL), bus);
	dump_for_each(encoder, &snapshot.encoders)
		describe_encoder(report_object(devices, NULL), encoder, &snapshot);
	free_snapshot(&snapshot);
	return err;
}

static int feed_diag(const char *name, const char *gsd, json_object *report)
{
	struct nlmsghdr *encoder, *bus;
	struct snapshot snapshot;
	int err;

	err = take_snapshot(&snapshot);
	if (err)
		return err;

	encoder = find_label(&snapshot.encoders, name);
	bus = find_label(&snapshot.buses, name);
	if (encoder) {
		describe_encoder(report, encoder, &snapshot);
		report_int(report, "max_age_us",
			   netlink_get_uint(attr_of(encoder, ENCBUS_A_ENCODER_MAX_AGE_US), 0));
		add_items(report, attr_of(encoder, ENCBUS_A_ENCODER_REPORT), ENCBUS_A_REPORT_DIAG);
	} else if (bus) {
		describe_bus(report, bus);
		add_items(report, attr_of(bus, ENCBUS_A_BUS_REPORT), ENCBUS_A_REPORT_DIAG);
	} else {
		err = -ENODEV;
	}
	free_snapshot(&snapshot);
	return err;
}

static void add_device_stats(json_object *bus, u32 id, const struct snapshot *snapshot)
{
	json_object *devices = report_list(bus, "devices");

	dump_for_each(encoder, &snapshot->encoders) {
		json_object *object;

		if (bus_id_of(encoder) != id)
			continue;
		object = report_object(devices, NULL);
		report_text(object, "name", "%s",
			    text_of(attr_of(encoder, ENCBUS_A_ENCODER_LABEL)));
		add_items(object, attr_of(encoder, ENCBUS_A_ENCODER_REPORT),
			  ENCBUS_A_REPORT_COUNTER);
	}
}

static int feed_stats(json_object *buses)
{
	struct snapshot snapshot;
	int err = take_snapshot(&snapshot);

	dump_for_each(bus, &snapshot.buses) {
		json_object *object = report_object(buses, NULL);

		name_bus(object, bus);
		add_items(object, attr_of(bus, ENCBUS_A_BUS_REPORT), ENCBUS_A_REPORT_COUNTER);
		add_device_stats(object, id_of_bus(bus), &snapshot);
	}
	free_snapshot(&snapshot);
	return err;
}

static int feed_reset_stats(const char *name)
{
	struct snapshot snapshot;
	int err;

	err = take_snapshot(&snapshot);
	if (err)
		return err;

	err = find_label(&snapshot.buses, name) ? -EOPNOTSUPP : -ENODEV;
	if (err == -EOPNOTSUPP)
		log_error("%s: its counters run from the start of its process, and cannot be reset",
			  name);
	free_snapshot(&snapshot);
	return err;
}

static const struct source feed_source = {
	.list = feed_list,
	.diag = feed_diag,
	.stats = feed_stats,
	.reset_stats = feed_reset_stats,
};

SOURCE(feed_source);

// SPDX-License-Identifier: GPL-2.0-only
/* The owner's side of the "encbus" family. */
#include <assert.h>

#include "netlink/family.h"
#include "netlink/feed.h"
#include "util/alloc.h"
#include "util/log.h"

/**
 * struct feed - a socket that owns encoders
 * @netlink: the socket
 * @message: used again for all that is sent in a cycle, and not acknowledged
 * @requests: taken off the socket and not yet asked for, oldest first
 * @count: of @requests
 */
struct feed {
	struct netlink *netlink;
	struct nl_msg *message;
	struct feed_request *requests;
	size_t count;
};

static int queue_request(struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[ENCBUS_A_REQUEST_MAX + 1];
	struct feed_request *request;
	struct feed *feed = context;

	if (netlink_command(message) != ENCBUS_CMD_REQUEST_NTF ||
	    netlink_parse(message, attrs, ENCBUS_A_REQUEST_MAX))
		return 0;

	feed->requests = xreallocarray(feed->requests, feed->count + 1, sizeof(*request));
	request = &feed->requests[feed->count++];
	*request = (struct feed_request){
		.id = netlink_get_uint(attrs[ENCBUS_A_REQUEST_ID], 0),
		.encoder = netlink_get_uint(attrs[ENCBUS_A_REQUEST_ENCODER], 0),
		.is_preset = attrs[ENCBUS_A_REQUEST_VALUE],
		.axis = netlink_get_uint(attrs[ENCBUS_A_REQUEST_AXIS], 0),
		.value = netlink_get_uint(attrs[ENCBUS_A_REQUEST_VALUE], 0),
	};
	request->length = netlink_get_bytes(attrs[ENCBUS_A_REQUEST_DATA], request->data,
					    sizeof(request->data));
	return 0;
}

struct feed *feed_open(void)
{
	struct netlink *netlink = netlink_open(ENCBUS_FAMILY_NAME);
	struct feed *feed;

	if (!netlink) {
		if (errno == ENOENT)
			log_error("the kernel lacks the module encbus-core; is it installed?");
		else
			log_error("cannot open a netlink socket: %s", strerror(errno));
		return NULL;
	}

	feed = xzalloc(sizeof(*feed));
	feed->netlink = netlink;
	feed->message = netlink_message(netlink, ENCBUS_CMD_PUSH, 0);
	netlink_set_listener(netlink, queue_request, feed);
	return feed;
}

void feed_close(struct feed *feed)
{
	if (!feed)
		return;
	nlmsg_free(feed->message);
	netlink_close(feed->netlink);
	free(feed->requests);
	free(feed);
}

static int complain(struct feed *feed, int err, const char *what)
{
	if (err)
		log_error("cannot %s: %s", what, netlink_error(feed->netlink));
	return err;
}

static int take_id(struct nlmsghdr *message, void *context)
{
	static_assert((int)ENCBUS_A_BUS_ID == ENCBUS_A_ENCODER_ID);
	u32 *id = context;

	*id = netlink_get_uint(nlmsg_find_attr(message, GENL_HDRLEN, ENCBUS_A_ENCODER_ID), 0);
	return 0;
}

static int add(struct feed *feed, struct nl_msg *message, const char *label, u32 *id)
{
	int err = netlink_call(feed->netlink, message, take_id, id);

	if (err)
		log_error("%s: cannot start: %s", label, netlink_error(feed->netlink));
	return err;
}

int feed_add_bus(struct feed *feed, const char *label, const char *type, const char *port,
		 u32 *bus)
{
	struct nl_msg *message = netlink_message(feed->netlink, ENCBUS_CMD_BUS_ADD, 0);
	char shown[ENCBUS_FEED_TEXT_SIZE];

	snprintf(shown, sizeof(shown), "%s", port);
	nla_put_string(message, ENCBUS_A_BUS_LABEL, label);
	nla_put_string(message, ENCBUS_A_BUS_TYPE, type);
	nla_put_string(message, ENCBUS_A_BUS_PORT, shown);
	return add(feed, message, label, bus);
}

static void put_layout(struct nl_msg *message, const struct encbus_layout *layout)
{
	struct nlattr *nest = nla_nest_start(message, ENCBUS_A_ENCODER_LAYOUT | NLA_F_NESTED);

	nla_put_u8(message, ENCBUS_A_LAYOUT_AXES, layout->axes);
	nla_put_u32(message, ENCBUS_A_LAYOUT_FLAGS,
		    (layout->linear ? ENCBUS_FEED_FLAGS_LINEAR : 0) |
		    (layout->is_signed ? ENCBUS_FEED_FLAGS_SIGNED : 0) |
		    (layout->speed ? ENCBUS_FEED_FLAGS_SPEED : 0) |
		    (layout->preset ? ENCBUS_FEED_FLAGS_PRESET : 0));
	nla_nest_end(message, nest);
}

int feed_add_encoder(struct feed *feed, const struct feed_encoder *new, u32 *encoder)
{
	struct nl_msg *message = netlink_message(feed->netlink, ENCBUS_CMD_ENCODER_ADD, 0);

	nla_put_string(message, ENCBUS_A_ENCODER_LABEL, new->label);
	nla_put_string(message, ENCBUS_A_ENCODER_PROFILE, new->profile);
	nla_put_u32(message, ENCBUS_A_ENCODER_MAX_AGE_US, new->max_age_us);
	if (new->bus)
		nla_put_u32(message, ENCBUS_A_ENCODER_BUS, new->bus);
	if (new->address)
		nla_put_string(message, ENCBUS_A_ENCODER_ADDRESS, new->address);
	if (new->timeout_ms)
		nla_put_u32(message, ENCBUS_A_ENCODER_TIMEOUT_MS, new->timeout_ms);
	if (new->layout)
		put_layout(message, new->layout);
	return add(feed, message, new->label, encoder);
}

static struct nl_msg *set_message(struct feed *feed, u32 encoder)
{
	struct nl_msg *message = netlink_message(feed->netlink, ENCBUS_CMD_ENCODER_SET, 0);

	nla_put_u32(message, ENCBUS_A_ENCODER_ID, encoder);
	return message;
}

static int set(struct feed *feed, struct nl_msg *message, const char *what)
{
	return complain(feed, netlink_call(feed->netlink, message, NULL, NULL), what);
}

int feed_set_layout(struct feed *feed, u32 encoder, const struct encbus_layout *layout)
{
	struct nl_msg *message = set_message(feed, encoder);

	put_layout(message, layout);
	return set(feed, message, "create an IIO device");
}

int feed_set_address(struct feed *feed, u32 encoder, const char *address)
{
	struct nl_msg *message = set_message(feed, encoder);

	nla_put_string(message, ENCBUS_A_ENCODER_ADDRESS, address);
	return set(feed, message, "set an address");
}

int feed_set_max_age(struct feed *feed, u32 encoder, u32 max_age_us)
{
	struct nl_msg *message = set_message(feed, encoder);

	nla_put_u32(message, ENCBUS_A_ENCODER_MAX_AGE_US, max_age_us);
	return set(feed, message, "set an age limit");
}

int feed_set_scale(struct feed *feed, u32 encoder, enum encbus_quantity quantity,
		   struct encbus_scale scale)
{
	int type = quantity == ENCBUS_SPEED ? ENCBUS_A_ENCODER_SPEED_SCALE :
					      ENCBUS_A_ENCODER_POSITION_SCALE;
	struct nl_msg *message = set_message(feed, encoder);
	struct nlattr *nest = nla_nest_start(message, type | NLA_F_NESTED);

	nla_put_u64(message, ENCBUS_A_SCALE_NUM, scale.num);
	nla_put_u64(message, ENCBUS_A_SCALE_DEN, scale.den);
	nla_nest_end(message, nest);
	return set(feed, message, "set a scale");
}

int feed_set_range(struct feed *feed, u32 encoder, s64 lowest, u64 count)
{
	struct nl_msg *message = set_message(feed, encoder);
	struct nlattr *nest = nla_nest_start(message, ENCBUS_A_ENCODER_RANGE | NLA_F_NESTED);

	nla_put_s64(message, ENCBUS_A_RANGE_LOWEST, lowest);
	nla_put_u64(message, ENCBUS_A_RANGE_COUNT, count);
	nla_nest_end(message, nest);
	return set(feed, message, "set a range");
}

/* What a cycle sends */

static struct nl_msg *reuse_message(struct feed *feed, u8 command, int id_type, u32 id)
{
	struct nlmsghdr *header = nlmsg_hdr(feed->message);

	header->nlmsg_len = NLMSG_LENGTH(GENL_HDRLEN);
	genlmsg_hdr(header)->cmd = command;
	nla_put_u32(feed->message, id_type, id);
	return feed->message;
}

static int send_reused(struct feed *feed)
{
	return complain(feed, netlink_send(feed->netlink, feed->message), "feed an encoder");
}

int feed_push(struct feed *feed, u32 encoder, const struct encbus_layout *layout,
	      const struct encbus_sample *sample)
{
	struct nl_msg *message = reuse_message(feed, ENCBUS_CMD_PUSH, ENCBUS_A_SAMPLE_ENCODER,
					       encoder);

	nla_put_u64(message, ENCBUS_A_SAMPLE_TIME_NS, sample->time_ns);
	nla_put_u32(message, ENCBUS_A_SAMPLE_CYCLE, sample->cycle);
	nla_put_u32(message, ENCBUS_A_SAMPLE_VALID, sample->valid);
	for (unsigned int axis = 0; axis < layout->axes; axis++) {
		u32 position = sample->position[axis];

		nla_put_s64(message, ENCBUS_A_SAMPLE_POSITION,
			    layout->is_signed ? (s64)(s32)position : (s64)position);
		if (layout->speed)
			nla_put_s32(message, ENCBUS_A_SAMPLE_SPEED, sample->speed[axis]);
	}
	return send_reused(feed);
}

int feed_invalidate(struct feed *feed, u32 encoder, enum encbus_state state)
{
	nla_put_u8(reuse_message(feed, ENCBUS_CMD_ENCODER_SET, ENCBUS_A_ENCODER_ID, encoder),
		   ENCBUS_A_ENCODER_STATE, state);
	return send_reused(feed);
}

static int send_report(struct feed *feed, int type, const struct feed_report *report)
{
	if (report->overflow) {
		log_error("a report is longer than %d bytes", ENCBUS_FEED_MAX_REPORT);
		return -E2BIG;
	}
	nla_put(feed->message, type | NLA_F_NESTED, report->length, report->data);
	return send_reused(feed);
}

int feed_set_bus_report(struct feed *feed, u32 bus, const struct feed_report *report)
{
	reuse_message(feed, ENCBUS_CMD_BUS_SET, ENCBUS_A_BUS_ID, bus);
	return send_report(feed, ENCBUS_A_BUS_REPORT, report);
}

int feed_set_report(struct feed *feed, u32 encoder, const struct feed_report *report)
{
	reuse_message(feed, ENCBUS_CMD_ENCODER_SET, ENCBUS_A_ENCODER_ID, encoder);
	return send_report(feed, ENCBUS_A_ENCODER_REPORT, report);
}

/* Requests */

int feed_fd(const struct feed *feed)
{
	return netlink_fd(feed->netlink);
}

bool feed_receive(struct feed *feed, struct feed_request *request)
{
	if (!feed->count)
		complain(feed, netlink_receive(feed->netlink), "feed an encoder");
	if (!feed->count)
		return false;

	*request = feed->requests[0];
	memmove(feed->requests, feed->requests + 1, --feed->count * sizeof(*request));
	return true;
}

static int call_about_request(struct feed *feed, struct nl_msg *message, u64 id, const char *what)
{
	int err;

	nla_put_u64(message, ENCBUS_A_REQUEST_ID, id);
	err = netlink_call(feed->netlink, message, NULL, NULL);
	return err == -ESRCH ? err : complain(feed, err, what);
}

int feed_claim(struct feed *feed, u64 id)
{
	return call_about_request(feed, netlink_message(feed->netlink, ENCBUS_CMD_CLAIM, 0), id,
				  "claim a request");
}

int feed_answer(struct feed *feed, u64 id, int error, const char *message, const void *data,
		size_t length)
{
	struct nl_msg *answer = netlink_message(feed->netlink, ENCBUS_CMD_ANSWER, 0);
	char text[ENCBUS_FEED_TEXT_SIZE];

	nla_put_u32(answer, ENCBUS_A_REQUEST_ERROR, -error);
	if (message) {
		snprintf(text, sizeof(text), "%s", message);
		nla_put_string(answer, ENCBUS_A_REQUEST_MESSAGE, text);
	}
	if (data)
		nla_put(answer, ENCBUS_A_REQUEST_DATA, length, data);
	return call_about_request(feed, answer, id, "answer a request");
}

// SPDX-License-Identifier: GPL-2.0-only
/* The caller's side of a request to an encoder's owner. */
#include <poll.h>

#include "netlink/family.h"
#include "netlink/feed.h"
#include "util/clock.h"
#include "util/log.h"

struct call {
	u32 encoder;
	char profile[ENCBUS_FEED_NAME_SIZE];
	struct feed_answer *answer;
	bool answered;
};

static int take_encoder(struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[ENCBUS_A_ENCODER_MAX + 1];
	struct call *call = context;
	int err;

	err = netlink_parse(message, attrs, ENCBUS_A_ENCODER_MAX);
	if (err)
		return err;
	call->encoder = netlink_get_uint(attrs[ENCBUS_A_ENCODER_ID], 0);
	netlink_get_string(attrs[ENCBUS_A_ENCODER_PROFILE], call->profile, sizeof(call->profile));
	return 0;
}

/* The socket makes one request, so any answer is to that. */
static int take_answer(struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[ENCBUS_A_REQUEST_MAX + 1];
	struct call *call = context;
	struct feed_answer *answer = call->answer;

	if (netlink_command(message) != ENCBUS_CMD_ANSWER_NTF ||
	    netlink_parse(message, attrs, ENCBUS_A_REQUEST_MAX))
		return 0;

	answer->error = -(int)netlink_get_uint(attrs[ENCBUS_A_REQUEST_ERROR], 0);
	netlink_get_string(attrs[ENCBUS_A_REQUEST_MESSAGE], answer->message,
			   sizeof(answer->message));
	answer->length = netlink_get_bytes(attrs[ENCBUS_A_REQUEST_DATA], answer->data,
					   sizeof(answer->data));
	call->answered = true;
	return 0;
}

static int find_encoder(struct netlink *netlink, const char *label, const char *profile,
			struct call *call)
{
	struct nl_msg *message;
	int err;

	if (strlen(label) >= ENCBUS_FEED_LABEL_SIZE)
		return -ENOENT;

	message = netlink_message(netlink, ENCBUS_CMD_ENCODER_GET, 0);
	nla_put_string(message, ENCBUS_A_ENCODER_LABEL, label);
	err = netlink_call(netlink, message, take_encoder, call);
	if (err == -ENODEV)
		return -ENOENT;
	if (err) {
		log_error("%s: %s", label, netlink_error(netlink));
		return err;
	}
	if (strcmp(call->profile, profile)) {
		log_error("%s: its profile is %s, not %s", label, call->profile, profile);
		return -EOPNOTSUPP;
	}
	return 0;
}

static int await_answer(struct netlink *netlink, struct call *call, unsigned int timeout_ms)
{
	struct pollfd socket = { .fd = netlink_fd(netlink), .events = POLLIN };
	s64 end_ns = clock_now_ns() + (s64)timeout_ms * NSEC_PER_MSEC;
	int err = 0;

	while (!err && !call->answered) {
		s64 left_ms = DIV_ROUND_UP(end_ns - clock_now_ns(), NSEC_PER_MSEC);

		if (left_ms <= 0)
			return -ETIMEDOUT;
		if (poll(&socket, 1, min_t(s64, left_ms, INT_MAX)) < 0)
			return -errno;
		err = netlink_receive(netlink);
	}
	return err;
}

int feed_call(const char *label, const char *profile, const void *data, size_t length,
	      unsigned int timeout_ms, struct feed_answer *answer)
{
	struct netlink *netlink = netlink_open(ENCBUS_FAMILY_NAME);
	struct call call = { .answer = answer };
	struct nl_msg *message;
	int err;

	if (!netlink) {
		err = -errno;
		if (err != -ENOENT)
			log_error("cannot open a netlink socket: %s", strerror(-err));
		return err;
	}

	err = find_encoder(netlink, label, profile, &call);
	if (err)
		goto close;

	netlink_set_listener(netlink, take_answer, &call);
	message = netlink_message(netlink, ENCBUS_CMD_REQUEST, 0);
	nla_put_u32(message, ENCBUS_A_REQUEST_ENCODER, call.encoder);
	nla_put(message, ENCBUS_A_REQUEST_DATA, length, data);
	err = netlink_call(netlink, message, NULL, NULL);
	if (err) {
		log_error("%s: %s", label, netlink_error(netlink));
		goto close;
	}

	err = await_answer(netlink, &call, timeout_ms);
	if (err)
		log_error("%s: no answer from the process that runs it: %s", label, strerror(-err));
close:
	netlink_close(netlink);
	return err;
}

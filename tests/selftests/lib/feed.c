// SPDX-License-Identifier: GPL-2.0-only
#include <netlink/genl/ctrl.h>
#include <poll.h>

#include "feed.h"

#define MESSAGE_SIZE	65536

struct nlmsghdr *raw_reply;
const char *raw_refusal;
static int family;

struct nl_sock *raw_open(void)
{
	return raw_open_family(ENCBUS_FAMILY_NAME);
}

struct nl_sock *raw_open_family(const char *name)
{
	struct nl_sock *socket = nl_socket_alloc();
	int on = 1;

	if (genl_connect(socket))
		die("no netlink socket");
	family = genl_ctrl_resolve(socket, name);
	if (family < 0)
		die("no %s family", name);
	setsockopt(nl_socket_get_fd(socket), SOL_NETLINK, NETLINK_EXT_ACK, &on, sizeof(on));
	setsockopt(nl_socket_get_fd(socket), SOL_NETLINK, NETLINK_CAP_ACK, &on, sizeof(on));
	nl_socket_set_buffer_size(socket, 2 * MESSAGE_SIZE, 2 * MESSAGE_SIZE);
	return socket;
}

struct nl_msg *raw_message(u8 command)
{
	struct nl_msg *message = nlmsg_alloc_size(MESSAGE_SIZE);

	genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, 0, command, 1);
	return message;
}

struct nlmsghdr *raw_event(struct nl_sock *socket, int timeout_ms)
{
	struct pollfd fd = { .fd = nl_socket_get_fd(socket), .events = POLLIN };
	struct nlmsghdr *message;
	ssize_t len;

	if (poll(&fd, 1, timeout_ms) != 1)
		return NULL;
	len = recv(fd.fd, NULL, 0, MSG_PEEK | MSG_TRUNC);
	if (len < 0)
		die("netlink: %m");
	message = malloc(len);
	recv(fd.fd, message, len, 0);
	return message;
}

int raw_call(struct nl_sock *socket, struct nl_msg *message)
{
	struct nlmsghdr *answer;
	struct nlattr *words;

	if (nl_send_auto(socket, message) < 0)
		die("cannot send: %m");
	nlmsg_free(message);

	raw_reply = NULL;
	while ((answer = raw_event(socket, 0)) && answer->nlmsg_type != NLMSG_ERROR) {
		if (!answer->nlmsg_seq)
			die("an event came that the test did not take");
		raw_reply = answer;
	}
	if (!answer)
		die("no acknowledgment");

	words = nlmsg_find_attr(answer, sizeof(struct nlmsgerr), NLMSGERR_ATTR_MSG);
	raw_refusal = words ? nla_get_string(words) : "";
	return ((struct nlmsgerr *)nlmsg_data(answer))->error;
}

struct nlattr *raw_attr(struct nlmsghdr *message, int type)
{
	return nlmsg_find_attr(message, GENL_HDRLEN, type);
}

void raw_put_layout(struct nl_msg *message, u8 axes, u32 flags)
{
	struct nlattr *nest = nla_nest_start(message, ENCBUS_A_ENCODER_LAYOUT | NLA_F_NESTED);

	nla_put_u8(message, ENCBUS_A_LAYOUT_AXES, axes);
	nla_put_u32(message, ENCBUS_A_LAYOUT_FLAGS, flags);
	nla_nest_end(message, nest);
}

struct nl_msg *raw_add_message(const char *label, u32 max_age_us, u8 axes, u32 flags)
{
	struct nl_msg *message = raw_message(ENCBUS_CMD_ENCODER_ADD);

	nla_put_string(message, ENCBUS_A_ENCODER_LABEL, label);
	nla_put_string(message, ENCBUS_A_ENCODER_PROFILE, "own");
	nla_put_u32(message, ENCBUS_A_ENCODER_MAX_AGE_US, max_age_us);
	if (axes)
		raw_put_layout(message, axes, flags);
	return message;
}

u32 raw_add(struct nl_sock *socket, struct nl_msg *message)
{
	int err = raw_call(socket, message);

	if (err)
		die("cannot add: %s: %s", strerror(-err), raw_refusal);
	return nla_get_u32(raw_attr(raw_reply, ENCBUS_A_ENCODER_ID));
}

struct nl_msg *raw_about_encoder(u8 command, u32 encoder)
{
	struct nl_msg *message = raw_message(command);
	int type = ENCBUS_A_ENCODER_ID;

	if (command == ENCBUS_CMD_PUSH)
		type = ENCBUS_A_SAMPLE_ENCODER;
	else if (command == ENCBUS_CMD_REQUEST)
		type = ENCBUS_A_REQUEST_ENCODER;
	nla_put_u32(message, type, encoder);
	return message;
}

struct nl_msg *raw_about_request(u8 command, u64 request)
{
	struct nl_msg *message = raw_message(command);

	nla_put_u64(message, ENCBUS_A_REQUEST_ID, request);
	return message;
}

struct nl_msg *raw_push_message(u32 encoder, const s64 *positions, size_t count)
{
	struct nl_msg *message = raw_about_encoder(ENCBUS_CMD_PUSH, encoder);

	for (size_t i = 0; i < count; i++)
		nla_put_s64(message, ENCBUS_A_SAMPLE_POSITION, positions[i]);
	return message;
}

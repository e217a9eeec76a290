// SPDX-License-Identifier: GPL-2.0-only
/*
 * libnl builds and parses the messages. They are received here, because libnl
 * folds error numbers into fewer of its own and drops the extended ack.
 */
#include <netlink/genl/ctrl.h>
#include <netlink/socket.h>
#include <sys/socket.h>

#include "netlink/family.h"
#include "util/alloc.h"

#define MESSAGE_SIZE		16384
#define RECEIVE_SIZE		65536
#define SOCKET_BUFFER_SIZE	(4 << 20)
#define RECEIVE_BATCH		64

/* @overflowed: messages were lost during a call, which netlink_receive() has yet to say */
struct netlink {
	struct nl_sock *socket;
	char family_name[GENL_NAMSIZ];
	int family;
	netlink_handler *listener;
	void *context;
	bool overflowed;
	char error[512];
	u32 buffer[RECEIVE_SIZE / sizeof(u32)];
};

/* One request's wait for its end */
struct call {
	u32 sequence;
	netlink_handler *handler;
	void *context;
	int result;
	bool done;
};

static void set_option(struct netlink *netlink, int level, int option, int value)
{
	setsockopt(netlink_fd(netlink), level, option, &value, sizeof(value));
}

struct netlink *netlink_open(const char *family)
{
	struct netlink *netlink = xzalloc(sizeof(*netlink));
	int error;

	snprintf(netlink->family_name, sizeof(netlink->family_name), "%s", family);
	netlink->socket = xcheck(nl_socket_alloc());
	errno = 0;
	if (genl_connect(netlink->socket)) {
		error = errno ?: EIO;
		goto close;
	}
	netlink->family = genl_ctrl_resolve(netlink->socket, family);
	if (netlink->family < 0) {
		error = netlink->family == -NLE_OBJ_NOTFOUND ? ENOENT : errno ?: EIO;
		goto close;
	}

	nl_socket_disable_auto_ack(netlink->socket);
	set_option(netlink, SOL_NETLINK, NETLINK_EXT_ACK, 1);
	set_option(netlink, SOL_NETLINK, NETLINK_CAP_ACK, 1);
	/* The second passes the system's limit, and needs privilege. */
	set_option(netlink, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_SIZE);
	set_option(netlink, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER_SIZE);
	return netlink;

close:
	netlink_close(netlink);
	errno = error;
	return NULL;
}

void netlink_close(struct netlink *netlink)
{
	if (netlink)
		nl_socket_free(netlink->socket);
	free(netlink);
}

int netlink_fd(const struct netlink *netlink)
{
	return nl_socket_get_fd(netlink->socket);
}

const char *netlink_error(const struct netlink *netlink)
{
	return netlink->error;
}

static int explain(struct netlink *netlink, int error)
{
	if (error < 0 && !netlink->error[0])
		snprintf(netlink->error, sizeof(netlink->error), "%s%s", strerror(-error),
			 error == -EPERM ? " (it needs root, or CAP_NET_ADMIN)" : "");
	return error;
}

void netlink_set_listener(struct netlink *netlink, netlink_handler *handler, void *context)
{
	netlink->listener = handler;
	netlink->context = context;
}

int netlink_join(struct netlink *netlink, const char *group)
{
	struct nl_sock *lookup = xcheck(nl_socket_alloc());
	int id = -1;

	/* On a socket of its own: libnl would take a notification for the answer. */
	if (!genl_connect(lookup))
		id = genl_ctrl_resolve_grp(lookup, netlink->family_name, group);
	nl_socket_free(lookup);

	netlink->error[0] = '\0';
	if (id < 0)
		return explain(netlink, -ENOENT);
	return nl_socket_add_membership(netlink->socket, id) ? explain(netlink, -errno) : 0;
}

struct nl_msg *netlink_message(struct netlink *netlink, u8 command, int flags)
{
	struct nl_msg *message = xcheck(nlmsg_alloc_size(MESSAGE_SIZE));

	xcheck(genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, netlink->family, 0, flags, command,
			   1));
	return message;
}

int netlink_send(struct netlink *netlink, struct nl_msg *message)
{
	netlink->error[0] = '\0';
	nlmsg_hdr(message)->nlmsg_seq = NL_AUTO_SEQ;
	errno = 0;
	return nl_send_auto(netlink->socket, message) < 0 ? explain(netlink, -(errno ?: EIO)) : 0;
}

/* The error number of NLMSG_ERROR or NLMSG_DONE; its extended ack is kept. */
static int take_status(struct netlink *netlink, struct nlmsghdr *message)
{
	int len = message->nlmsg_type == NLMSG_ERROR ? sizeof(struct nlmsgerr) : sizeof(int);
	int error = nlmsg_datalen(message) >= len ? *(int *)nlmsg_data(message) : 0;

	if (error < 0 && (message->nlmsg_flags & NLM_F_ACK_TLVS))
		netlink_get_string(nlmsg_find_attr(message, len, NLMSGERR_ATTR_MSG), netlink->error,
				   sizeof(netlink->error));
	return min(error, 0);
}

static int dispatch(struct netlink *netlink, struct nlmsghdr *message, struct call *call)
{
	bool status = message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE;
	bool data = message->nlmsg_type == netlink->family && genlmsg_valid_hdr(message, 0);

	if (!call || message->nlmsg_seq != call->sequence ||
	    message->nlmsg_pid != nl_socket_get_local_port(netlink->socket)) {
		if (status)
			return call ? 0 : take_status(netlink, message);
		return data && netlink->listener ? netlink->listener(message, netlink->context) : 0;
	}

	if (status) {
		call->result = call->result ?: take_status(netlink, message);
		call->done = true;
	} else if (data && call->handler && !call->result) {
		call->result = call->handler(message, call->context);
	}
	return 0;
}

/* Read one datagram. Returns 0, or the error of the socket; @result is the listener's. */
static int receive(struct netlink *netlink, struct call *call, int flags, int *result)
{
	struct nlmsghdr *message = (struct nlmsghdr *)netlink->buffer;
	struct sockaddr_nl sender = {};
	socklen_t sender_len = sizeof(sender);
	int len;

	len = recvfrom(netlink_fd(netlink), netlink->buffer, sizeof(netlink->buffer),
		       flags | MSG_TRUNC, (struct sockaddr *)&sender, &sender_len);
	if (len < 0)
		return errno == EINTR ? 0 : -errno;
	if (len > RECEIVE_SIZE)
		return -EMSGSIZE;

	for (; !sender.nl_pid && nlmsg_ok(message, len); message = nlmsg_next(message, &len)) {
		int error = dispatch(netlink, message, call);

		*result = *result ?: error;
	}
	return 0;
}

int netlink_call(struct netlink *netlink, struct nl_msg *message, netlink_handler *handler,
		 void *context)
{
	struct call call = { .handler = handler, .context = context };
	struct nlmsghdr *header = nlmsg_hdr(message);
	int error, flags = 0, ignored = 0;

	if ((header->nlmsg_flags & NLM_F_DUMP) != NLM_F_DUMP)
		header->nlmsg_flags |= NLM_F_ACK;
	error = netlink_send(netlink, message);
	call.sequence = header->nlmsg_seq;
	nlmsg_free(message);

	while (!error && !call.done) {
		error = receive(netlink, &call, flags, &ignored);
		/* The answer was queued during the send, or else it is among the lost. */
		if (error == -ENOBUFS) {
			netlink->overflowed = true;
			flags = MSG_DONTWAIT;
			error = 0;
		}
	}
	return explain(netlink, error == -EAGAIN ? -ENOBUFS : error ?: call.result);
}

int netlink_receive(struct netlink *netlink)
{
	int error = netlink->overflowed ? -ENOBUFS : 0, result = 0;

	netlink->overflowed = false;
	netlink->error[0] = '\0';
	for (int i = 0; i < RECEIVE_BATCH && !error && !result; i++)
		error = receive(netlink, NULL, MSG_DONTWAIT, &result);
	return explain(netlink, error && error != -EAGAIN ? error : result);
}

u64 netlink_get_uint(const struct nlattr *attr, u64 fallback)
{
	switch (attr ? nla_len(attr) : 0) {
	case sizeof(u8):
		return nla_get_u8(attr);
	case sizeof(u16):
		return nla_get_u16(attr);
	case sizeof(u32):
		return nla_get_u32(attr);
	case sizeof(u64):
		return nla_get_u64(attr);
	default:
		return fallback;
	}
}

size_t netlink_get_bytes(const struct nlattr *attr, void *bytes, size_t size)
{
	return attr ? nla_memcpy(bytes, attr, size) : 0;
}

void netlink_get_string(const struct nlattr *attr, char *text, size_t size)
{
	text[netlink_get_bytes(attr, text, size - 1)] = '\0';
}

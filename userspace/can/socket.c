// SPDX-License-Identifier: GPL-2.0-only
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <sys/socket.h>
#include <unistd.h>

#include "can/socket.h"
#include "util/clock.h"

/* Lost arbitration is normal, and is left out. */
#define ERROR_CLASSES	(CAN_ERR_MASK & ~CAN_ERR_LOSTARB)

union control {
	struct cmsghdr header;
	char room[CMSG_SPACE(sizeof(struct timespec)) + CMSG_SPACE(sizeof(u32))];
};

static int set_option(int fd, int level, int option, int value)
{
	return setsockopt(fd, level, option, &value, sizeof(value));
}

int can_socket_open(int ifindex)
{
	struct sockaddr_can address = { .can_family = AF_CAN, .can_ifindex = ifindex };
	int fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
	int err;

	if (fd < 0)
		return -errno;
	if (!can_socket_set_filters(fd, NULL, 0) &&
	    !set_option(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, ERROR_CLASSES) &&
	    !set_option(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, 1) &&
	    !set_option(fd, SOL_SOCKET, SO_TIMESTAMPNS, 1) &&
	    !set_option(fd, SOL_SOCKET, SO_RXQ_OVFL, 1) &&
	    !bind(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;

	err = -errno;
	close(fd);
	return err;
}

struct can_filter can_socket_filter(u16 id, bool remote_too)
{
	return (struct can_filter){
		.can_id = id,
		.can_mask = CAN_SFF_MASK | CAN_EFF_FLAG | (remote_too ? 0 : CAN_RTR_FLAG),
	};
}

int can_socket_set_filters(int fd, const struct can_filter *filters, size_t count)
{
	return setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, count * sizeof(*filters)) ?
	       -errno : 0;
}

int can_socket_send(int fd, const struct can_frame *frame)
{
	return send(fd, frame, sizeof(*frame), 0) < 0 ? -errno : 0;
}

/* The kernel stamps with the wall clock, which is @offset_ns ahead. */
static void take_control(struct msghdr *message, struct can_received *received, s64 now_ns,
			 s64 offset_ns)
{
	struct timespec stamp;

	received->own = message->msg_flags & MSG_CONFIRM;
	received->time_ns = now_ns;
	received->overflows = 0;

	for (struct cmsghdr *c = CMSG_FIRSTHDR(message); c; c = CMSG_NXTHDR(message, c)) {
		if (c->cmsg_level != SOL_SOCKET)
			continue;
		if (c->cmsg_type == SCM_TIMESTAMPNS) {
			memcpy(&stamp, CMSG_DATA(c), sizeof(stamp));
			received->time_ns = min(timespec_to_ns(&stamp) - offset_ns, now_ns);
		} else if (c->cmsg_type == SO_RXQ_OVFL) {
			memcpy(&received->overflows, CMSG_DATA(c), sizeof(received->overflows));
		}
	}
}

int can_socket_receive(int fd, struct can_received *frames, unsigned int most)
{
	struct mmsghdr messages[CAN_BATCH];
	union control control[CAN_BATCH];
	struct iovec data[CAN_BATCH];
	struct timespec wall;
	s64 now_ns;
	int count;

	most = min_t(unsigned int, most, CAN_BATCH);
	for (unsigned int i = 0; i < most; i++) {
		data[i] = (struct iovec){ &frames[i].frame, sizeof(frames[i].frame) };
		messages[i].msg_hdr = (struct msghdr){
			.msg_iov = &data[i],
			.msg_iovlen = 1,
			.msg_control = &control[i],
			.msg_controllen = sizeof(control[i]),
		};
	}

	count = recvmmsg(fd, messages, most, 0, NULL);
	if (count < 0)
		return errno == EAGAIN || errno == EINTR ? 0 : -errno;

	/* In this order, being preempted in between makes a frame older and never younger. */
	now_ns = clock_now_ns();
	clock_gettime(CLOCK_REALTIME, &wall);
	for (int i = 0; i < count; i++)
		take_control(&messages[i].msg_hdr, &frames[i], now_ns,
			     timespec_to_ns(&wall) - now_ns);
	return count;
}

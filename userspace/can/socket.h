/* SPDX-License-Identifier: GPL-2.0-only */
/* A raw CAN socket that never blocks. Nothing here prints. */
#ifndef CAN_SOCKET_H
#define CAN_SOCKET_H

#include <linux/can.h>

#include "driver/portable.h"

#define CAN_BATCH	32

/**
 * struct can_received - a frame from the socket
 * @frame: maybe an error frame
 * @own: it is the echo of one that this socket sent
 * @time_ns: when the kernel got it, in CLOCK_MONOTONIC
 * @overflows: how many the socket has had no room for so far
 */
struct can_received {
	struct can_frame frame;
	bool own;
	s64 time_ns;
	u32 overflows;
};

/* It receives error frames, and the others once it has filters. Returns it, or -errno. */
int can_socket_open(int ifindex);

/* A filter for the 11-bit identifier @id: its data frames, and maybe its remote frames */
struct can_filter can_socket_filter(u16 id, bool remote_too);

/* These return 0 or -errno. */
int can_socket_set_filters(int fd, const struct can_filter *filters, size_t count);
int can_socket_send(int fd, const struct can_frame *frame);

/* Returns how many frames there were, which may be 0, or -errno. */
int can_socket_receive(int fd, struct can_received *frames, unsigned int most);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* What went over a virtual line, as its device side and the readers of its log see it. */
#ifndef VRS485_FRAME_H
#define VRS485_FRAME_H

#include "../portable.h"

#define VRS485_FRAME_MAX	256

/* Senders that are no port */
#define VRS485_FROM_DEVICE	0xfe
#define VRS485_FROM_NOISE	0xff

#define VRS485_8E1		BIT(0)	/* eight data bits, even parity, one stop bit */
#define VRS485_DAMAGED		BIT(1)	/* a character has a parity or framing error */
#define VRS485_COLLIDED		BIT(2)

/**
 * struct vrs485_frame - characters of one sender with no idle time between them
 * @start_ns: CLOCK_MONOTONIC at the start of the first bit
 * @end_ns: and at the end of the last
 * @baud: bits per second
 * @length: of @bytes
 * @sender: a port's number, or VRS485_FROM_*
 * @flags: VRS485_8E1, VRS485_DAMAGED, VRS485_COLLIDED
 * @bytes: as they arrived. In the log, the next frame follows the last byte in use.
 */
struct vrs485_frame {
	u64 start_ns;
	u64 end_ns;
	u32 baud;
	u16 length;
	u8 sender;
	u8 flags;
	u8 bytes[VRS485_FRAME_MAX];
};

#define VRS485_FRAME_HEADER	offsetof(struct vrs485_frame, bytes)

#endif

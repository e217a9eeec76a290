/* SPDX-License-Identifier: GPL-2.0-only */
/* The device side of a virtual line: stations in the kernel, which no load can delay. */
#ifndef VRS485_DEVICE_H
#define VRS485_DEVICE_H

#include "frame.h"

#define VRS485_LINES_MAX	16

struct vrs485_line;

/**
 * struct vrs485_device - all the stations that a module plays on one line
 * @receive: gets every other sender's frame at its last bit, in hard interrupt
 *	context and with the line's raw spinlock held
 * @line: set by vrs485_attach()
 */
struct vrs485_device {
	void (*receive)(struct vrs485_device *device, const struct vrs485_frame *frame);
	struct vrs485_line *line;
};

/* Returns 0, -ENODEV if there is no such line, or -EBUSY if it has a device. */
int vrs485_attach(struct vrs485_device *device, unsigned int number);
void vrs485_detach(struct vrs485_device *device);

/* Keep @receive from running. For process context, and for microseconds. */
void vrs485_lock(struct vrs485_device *device);
void vrs485_unlock(struct vrs485_device *device);

/**
 * vrs485_send() - put 8E1 characters on the line; call it from @receive only
 * @device: the sender
 * @start_ns: when, from the end of the received frame on. It holds even if it has passed.
 * @baud: bits per second
 * @bytes: what to send
 * @length: 1 to VRS485_FRAME_MAX
 * @bad_parity: the number, from 1, of a byte to send with the wrong parity; or 0
 *
 * Return: 0, or -ENOBUFS if too many frames are waiting.
 */
int vrs485_send(struct vrs485_device *device, u64 start_ns, u32 baud, const u8 *bytes,
		size_t length, size_t bad_parity);

#endif

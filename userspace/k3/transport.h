/* SPDX-License-Identifier: GPL-2.0-only */
/* A way to the process image of an INTERBUS master. */
#ifndef K3_TRANSPORT_H
#define K3_TRANSPORT_H

#include "driver/portable.h"

/* The most that one call moves: Modbus writes 123 registers at a time. */
#define K3_MAX_TRANSFER	244

/**
 * struct k3_port - where the image is
 * @name: for messages
 * @host: of a Modbus/TCP server
 * @tcp_port: likewise
 * @unit: its unit identifier
 * @read_function: 3 or 4
 * @timeout_ms: for a connection or a reply
 * @path: of a UIO device, another device or a file
 * @map: which of a UIO device's memory maps
 */
struct k3_port {
	const char *name;
	const char *host;
	u16 tcp_port;
	u8 unit;
	u8 read_function;
	u32 timeout_ms;
	const char *path;
	u8 map;
};

/**
 * struct k3_transport - one kind of port
 * @unit_bytes: the size of what the user's addresses count
 * @unit_name: and its name
 * @open: returns a link, or NULL with errno set
 * @close: takes the link; nothing that is still unsent goes out afterwards
 * @read: returns 0 or -errno; -EFAULT if there is no such address
 * @write: likewise
 * @strerror: the text for one of those errors, given without its sign
 *
 * Addresses and lengths are in bytes. A Modbus register has its high byte first.
 */
struct k3_transport {
	unsigned int unit_bytes;
	const char *unit_name;
	void *(*open)(const struct k3_port *port);
	void (*close)(void *link);
	int (*read)(void *link, u32 address, u8 *bytes, size_t length);
	int (*write)(void *link, u32 address, const u8 *bytes, size_t length);
	const char *(*strerror)(int error);
};

extern const struct k3_transport k3_modbus_transport;
extern const struct k3_transport k3_image_transport;

#endif

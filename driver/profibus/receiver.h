/* SPDX-License-Identifier: GPL-2.0-only */
/* Cuts received bytes into frames, by their length: a port delivers them in any pieces. */
#ifndef PROFIBUS_RECEIVER_H
#define PROFIBUS_RECEIVER_H

#include "frame.h"

#define FDL_RX_SIZE	(FDL_MAX_FRAME + 65)

enum fdl_damage {
	FDL_INTACT,
	FDL_BAD_PARITY,
	FDL_BAD_FRAMING,
	FDL_BAD_CHECKSUM,
	FDL_BAD_FORMAT,
	FDL_BAD_SEQUEL,		/* more bytes after damage that was already reported */
};

/**
 * struct fdl_event - a frame, or bytes that are none
 * @bytes: valid until more are put into the receiver
 * @len: how many
 * @time_ns: the latest that the last of them can have ended on the wire
 * @damage: what is wrong with them
 * @frame: their content, if nothing is
 */
struct fdl_event {
	const u8 *bytes;
	size_t len;
	s64 time_ns;
	enum fdl_damage damage;
	struct fdl_frame frame;
};

/**
 * struct fdl_receiver - bytes on their way to becoming frames
 * @start: of those not yet reported
 * @end: of those
 * @hunting: there was damage, and no frame or idle line since. Only a frame
 *	with a checksum is believed now, since any data byte may look like a
 *	short acknowledge or a token.
 * @bytes: the buffer
 * @times_ns: of each byte
 */
struct fdl_receiver {
	size_t start;
	size_t end;
	bool hunting;
	u8 bytes[FDL_RX_SIZE];
	s64 times_ns[FDL_RX_SIZE];
};

/**
 * fdl_rx_put() - add bytes
 * @rx: with all of its events taken
 * @bytes: received
 * @len: how many
 * @now_ns: by when the last had ended
 * @char_ns: a character time, by which each ended at least before the next
 *
 * Return: how many were taken; at least one.
 */
size_t fdl_rx_put(struct fdl_receiver *rx, const u8 *bytes, size_t len, s64 now_ns, u32 char_ns);

/* Take the next event. Returns false if more bytes are needed. */
bool fdl_rx_next(struct fdl_receiver *rx, struct fdl_event *event);

/* Give up the bytes that are waiting, as damaged. Returns false if there are none. */
bool fdl_rx_abandon(struct fdl_receiver *rx, enum fdl_damage damage, struct fdl_event *event);

/* Give up only the first of them, which must be there. */
void fdl_rx_skip(struct fdl_receiver *rx, struct fdl_event *event);

/* The length of the frame that is under way, as far as it is known; 0 if none is. */
size_t fdl_rx_expected(const struct fdl_receiver *rx);

static inline size_t fdl_rx_waiting(const struct fdl_receiver *rx)
{
	return rx->end - rx->start;
}

#endif

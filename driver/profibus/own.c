// SPDX-License-Identifier: GPL-2.0-only
/* What a port makes of our own frames: a write that waits, an echo, a byte at turn-round. */
#include "link-parts.h"

/* One long write may have been preempted. So many in a row are the driver's habit. */
#define WAITS_TO_BELIEVE	3

/* A driver that waits does so only for a frame that fits into its FIFO. */
#define LEAST_FIFO_CHARS	16

#define GLITCHES_TO_BELIEVE	3

/* On a slow port, the glitch after a broadcast comes when the next request has gone out. */
#define MAX_GLITCHES_DUE	2

bool fdl_link_blocks(const struct fdl_link *link)
{
	return link->own.waits == WAITS_TO_BELIEVE;
}

bool fdl_link_glitches(const struct fdl_link *link)
{
	return link->own.glitch_run == GLITCHES_TO_BELIEVE;
}

s64 fdl_own_end_ns(struct fdl_link *link, s64 before_ns, s64 after_ns)
{
	s64 wire_ns = fdl_chars_ns(link, link->tx_len);
	struct fdl_own *own = &link->own;

	if (after_ns - before_ns >= wire_ns) {
		own->waits = min(own->waits + 1, WAITS_TO_BELIEVE);
		if (fdl_link_blocks(link))
			return after_ns;
	} else if (link->tx_len <= LEAST_FIFO_CHARS) {
		own->waits = 0;
	}
	return after_ns + wire_ns;
}

void fdl_link_sending(struct fdl_link *link)
{
	struct fdl_own *own = &link->own;

	own->echo_index = (own->echo_index + 1) % FDL_ECHO_HISTORY;
	own->echo_hashes[own->echo_index] = fdl_hash(link->tx, link->tx_len);
	own->echo_due = true;
	own->glitches_due = min(own->glitches_due + 1, MAX_GLITCHES_DUE);
	own->glitched = false;
}

/* A slow port may hand back an echo several frames late, hence the history. */
bool fdl_own_take_echo(struct fdl_link *link, const struct fdl_event *event)
{
	struct fdl_own *own = &link->own;
	u32 hash;

	if (event->frame.kind == FDL_ACK || event->frame.sa != link->address)
		return false;

	if (own->echo_due && event->len == link->tx_len &&
	    !memcmp(event->bytes, link->tx, event->len)) {
		own->echo_hashes[own->echo_index] = 0;
		own->echo_due = false;
		own->echoes = true;
		return true;
	}

	hash = fdl_hash(event->bytes, event->len);
	for (unsigned int i = 0; i < FDL_ECHO_HISTORY; i++) {
		if (own->echo_hashes[i] == hash) {
			own->echo_hashes[i] = 0;
			return true;
		}
	}
	return false;
}

/*
 * A line with weak bias dips when its driver lets go. A UART reads one low pulse as some
 * zeros and then ones, from the lowest bit up: 0xff for the shortest, 0x00 or a break for
 * the longest. No frame starts with such a byte.
 */
static bool is_one_pulse(u8 byte)
{
	u8 low = ~byte;

	return !(low & (low + 1));
}

bool fdl_own_take_glitch(struct fdl_link *link)
{
	struct fdl_receiver *rx = &link->rx;
	struct fdl_own *own = &link->own;
	struct fdl_event event;

	if (!own->glitches_due || !is_one_pulse(rx->bytes[rx->start]))
		return false;

	own->glitches_due--;
	own->glitched = true;
	fdl_count(link, STRAY_BYTES);
	fdl_rx_skip(rx, &event);

	/*
	 * The receiver now believes only a frame with a checksum. An acknowledge has none, so
	 * it counts only where this byte comes with every reply.
	 */
	if (fdl_link_glitches(link)) {
		rx->hunting = false;
	} else {
		link->ops->trace(link, event.bytes, event.len, PROFIBUS_FRAME_FLAGS_DAMAGED,
				 event.time_ns);
		link->ops->heard(link, &event);
	}
	return true;
}

void fdl_own_answered(struct fdl_link *link)
{
	struct fdl_own *own = &link->own;

	if (own->echo_due)
		own->echoes = false;
	own->glitch_run = own->glitched ? min(own->glitch_run + 1, GLITCHES_TO_BELIEVE) : 0;
}

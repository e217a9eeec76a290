// SPDX-License-Identifier: GPL-2.0-only
#include "receiver.h"

size_t fdl_rx_put(struct fdl_receiver *rx, const u8 *bytes, size_t len, s64 now_ns, u32 char_ns)
{
	s64 time_ns = now_ns - (s64)(len - 1) * char_ns;
	size_t waiting = fdl_rx_waiting(rx);

	if (rx->start && waiting) {
		memmove(rx->bytes, rx->bytes + rx->start, waiting);
		memmove(rx->times_ns, rx->times_ns + rx->start, waiting * sizeof(*rx->times_ns));
	}
	rx->start = 0;
	rx->end = waiting;

	len = min_t(size_t, len, FDL_RX_SIZE - waiting);
	for (size_t i = 0; i < len; i++, time_ns += char_ns) {
		rx->bytes[rx->end] = bytes[i];
		rx->times_ns[rx->end++] = time_ns;
	}
	return len;
}

static bool fdl_rx_take(struct fdl_receiver *rx, size_t len, enum fdl_damage damage,
			struct fdl_event *event)
{
	if (!len)
		return false;

	event->bytes = rx->bytes + rx->start;
	event->len = len;
	event->damage = damage;
	rx->start += len;
	event->time_ns = rx->times_ns[rx->start - 1];
	rx->hunting = damage != FDL_INTACT;
	return true;
}

static int fdl_rx_decode(const struct fdl_receiver *rx, size_t skip, struct fdl_frame *frame)
{
	const u8 *bytes = rx->bytes + rx->start + skip;
	size_t len = fdl_rx_waiting(rx) - skip;

	if (len && (rx->hunting || skip) && (*bytes == FDL_SC || *bytes == FDL_SD4))
		return -EPROTO;
	return fdl_decode(frame, bytes, len);
}

bool fdl_rx_next(struct fdl_receiver *rx, struct fdl_event *event)
{
	int ret = fdl_rx_decode(rx, 0, &event->frame);
	enum fdl_damage damage;
	size_t skip = 0;

	if (ret == -EAGAIN)
		return false;
	if (ret > 0)
		return fdl_rx_take(rx, ret, FDL_INTACT, event);

	if (rx->hunting)
		damage = FDL_BAD_SEQUEL;
	else
		damage = ret == -EBADMSG ? FDL_BAD_CHECKSUM : FDL_BAD_FORMAT;

	/* A frame that was cut short has the next one inside what seemed its length. */
	while (ret < 0 && ret != -EAGAIN)
		ret = fdl_rx_decode(rx, ++skip, &event->frame);
	return fdl_rx_take(rx, skip, damage, event);
}

bool fdl_rx_abandon(struct fdl_receiver *rx, enum fdl_damage damage, struct fdl_event *event)
{
	if (rx->hunting && damage == FDL_BAD_FORMAT)
		damage = FDL_BAD_SEQUEL;
	return fdl_rx_take(rx, fdl_rx_waiting(rx), damage, event);
}

void fdl_rx_skip(struct fdl_receiver *rx, struct fdl_event *event)
{
	fdl_rx_take(rx, 1, FDL_BAD_FORMAT, event);
}

size_t fdl_rx_expected(const struct fdl_receiver *rx)
{
	size_t waiting = fdl_rx_waiting(rx);

	return waiting ? max(fdl_expected_length(rx->bytes + rx->start, waiting), 0) : 0;
}

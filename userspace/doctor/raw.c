// SPDX-License-Identifier: GPL-2.0-only
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "doctor/raw.h"
#include "doctor/realtime.h"
#include "doctor/tty.h"
#include "driver/profibus/plan.h"
#include "util/clock.h"
#include "util/ending.h"

/* A DMA receiver waits for up to 128 idle characters, and a USB adapter for 16 ms. */
#define PATIENCE_CHARS	160
#define PATIENCE_NS	(40 * NSEC_PER_MSEC)

/* Frames start at random within this time, so that they meet every phase of a USB host. */
#define DITHER_NS	NSEC_PER_MSEC

/* A change of rate may leave a character or two. */
#define STRAY_CHARS	2

/* Masters talk to each other on this SAP. No slave serves it, so none acts on the data. */
#define MASTERS_SAP	54
#define FILLER		0x55
#define SERIAL_BITS	6

/* As much as a DMA receiver holds back */
#define STREAM_PIECE	2048

static s64 patience_ns(const struct raw_path *path)
{
	return PATIENCE_CHARS * path->char_ns + PATIENCE_NS + path->delay_ns;
}

static bool has_frame(const struct raw_path *path, const struct raw_bytes *got,
		      bool (*matches)(const struct raw_path *path, const struct fdl_frame *frame))
{
	struct fdl_frame frame;

	for (size_t at = 0; at < got->len; at++)
		if (fdl_decode(&frame, got->data + at, got->len - at) > 0 && matches(path, &frame))
			return true;
	return false;
}

static bool is_foreign(const struct raw_path *path, const struct fdl_frame *frame)
{
	return frame->kind == FDL_REQUEST && frame->sa != path->address;
}

static bool is_answer(const struct raw_path *path, const struct fdl_frame *frame)
{
	return frame->kind == FDL_REPLY && frame->sa == path->station;
}

static int read_more(int fd, struct raw_bytes *got)
{
	ssize_t len = read(fd, got->data + got->len, sizeof(got->data) - got->len);

	if (len < 0)
		return errno == EAGAIN ? 0 : -errno;
	/* The tty has been hung up. */
	if (!len)
		return -ENODEV;
	got->len += len;
	return got->len == sizeof(got->data) ? -EBUSY : 0;
}

int raw_read(const struct raw_path *path, int fd, struct raw_bytes *got)
{
	return read_more(fd, got) ?: has_frame(path, got, is_foreign) ? -EBUSY : 0;
}

/* Returns -ETIMEDOUT if nothing comes. */
static int await(const struct raw_path *path, int fd, s64 timeout_ns, struct raw_bytes *got)
{
	struct timespec timeout = ns_to_timespec(timeout_ns);
	int ready = ppoll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, &timeout, NULL);

	if (ready < 0)
		return -errno;
	if (clock_now_ns() > path->deadline_ns)
		return -ETIME;
	return ready ? read_more(fd, got) : -ETIMEDOUT;
}

int raw_read_all(const struct raw_path *path, int fd, struct raw_bytes *got)
{
	int err;

	do {
		err = await(path, fd, patience_ns(path), got);
	} while (!err);
	return err == -ETIMEDOUT ? raw_read(path, fd, got) : err;
}

int raw_tune(const struct raw_path *path)
{
	struct raw_path old = *path;
	struct raw_bytes got = {};
	int err;

	/* The last frame at the old rate may still be on its way to us. */
	old.char_ns = (double)FDL_CHAR_BITS * NSEC_PER_SEC / (tty_baud(path->from) ?: path->baud);
	err = raw_read_all(&old, path->from, &got) ?:
	      tty_set_format(path->from, path->baud, TTY_EVEN) ?:
	      tty_set_format(path->to, path->baud, TTY_EVEN);
	if (err)
		return err;
	got.len = 0;
	return raw_read_all(path, path->from, &got) ?: got.len > STRAY_CHARS ? -EBUSY : 0;
}

void raw_frame(const struct raw_path *path, size_t len, struct raw_bytes *frame)
{
	static u8 serial;
	bool request = path->station != RAW_NO_STATION;
	u8 data[FDL_MAX_FRAME];
	const struct fdl_frame content = {
		.kind = request ? FDL_REQUEST : FDL_REPLY,
		.da = request ? path->station : path->address,
		.sa = path->address,
		.fc = request ? FDL_FC_REQUEST | FDL_FC_FCB | path->function : FDL_DL,
		.dsap = MASTERS_SAP,
		.ssap = MASTERS_SAP,
		.len = len - RAW_MIN_FRAME,
		.data = data,
	};

	memset(data, FILLER, sizeof(data));
	data[0] = serial++ % BIT(SERIAL_BITS);
	frame->len = fdl_encode(&content, frame->data);
}

int raw_pause(const struct raw_path *path)
{
	s64 slot_ns = (s64)profibus_find_rate(path->baud)->slot_bits * NSEC_PER_SEC / path->baud;
	struct raw_bytes echo = {}, late = {};

	realtime_sleep_until(clock_now_ns() + slot_ns + path->delay_ns + random() % DITHER_NS);
	if (ending_is_asked())
		return -EINTR;
	if (clock_now_ns() > path->deadline_ns)
		return -ETIME;
	return raw_read(path, path->from, &echo) ?: raw_read(path, path->to, &late);
}

int raw_write(int fd, const struct raw_bytes *frame)
{
	struct pollfd room = { .fd = fd, .events = POLLOUT };

	for (size_t done = 0; done < frame->len;) {
		ssize_t len = write(fd, frame->data + done, frame->len - done);

		if (len < 0 && errno != EAGAIN)
			return -errno;
		if (len > 0)
			done += len;
		else if (poll(&room, 1, MSEC_PER_SEC) < 1)
			return -EIO;
	}
	return 0;
}

bool raw_contains(const struct raw_bytes *got, const struct raw_bytes *frame)
{
	return memmem(got->data, got->len, frame->data, frame->len);
}

int raw_trip(const struct raw_path *path, size_t len, struct raw_trip *trip)
{
	s64 timeout_ns = len * path->char_ns + patience_ns(path), start_ns;
	bool request = path->station != RAW_NO_STATION;
	struct raw_bytes frame, got;
	int err;

	raw_frame(path, len, &frame);
	got.len = 0;
	*trip = (struct raw_trip){};
	err = raw_pause(path);
	if (err)
		return err;

	start_ns = clock_now_ns();
	err = raw_write(path->from, &frame);
	trip->written_ns = clock_now_ns() - start_ns;
	while (!err) {
		err = await(path, path->to, timeout_ns, &got);
		trip->arrived_ns = clock_now_ns() - start_ns;
		trip->first_len = trip->first_len ?: got.len;
		if (err)
			break;
		if (request ? has_frame(path, &got, is_answer) : raw_contains(&got, &frame))
			return 0;
	}
	if (err != -ETIMEDOUT)
		return err;
	if (has_frame(path, &got, is_foreign))
		return -EBUSY;
	return got.len > STRAY_CHARS + (raw_contains(&got, &frame) ? len : 0) ? -EBADMSG : -ENXIO;
}

int raw_stream(const struct raw_path *path, size_t len, s64 *time_ns)
{
	struct pollfd fds[] = { { path->to, POLLIN, 0 }, { path->from, POLLOUT, 0 } };
	int timeout_ms = (patience_ns(path) + STREAM_PIECE * path->char_ns) / NSEC_PER_MSEC;
	int err = raw_pause(path);
	s64 start_ns = clock_now_ns();
	size_t sent = 0, arrived = 0;
	u8 filler[STREAM_PIECE];

	memset(filler, FILLER, sizeof(filler));
	while (!err && arrived < len) {
		u8 bytes[STREAM_PIECE];
		ssize_t count;

		if (poll(fds, sent < len ? 2 : 1, timeout_ms) < 1)
			return ending_is_asked() ? -EINTR : -ENXIO;
		if (clock_now_ns() > path->deadline_ns)
			return -ETIME;
		if ((fds[0].revents | fds[1].revents) & (POLLERR | POLLHUP))
			return -ENODEV;

		count = read(path->to, bytes, sizeof(bytes));
		*time_ns = clock_now_ns() - start_ns;
		arrived += max(count, 0);
		if (count > 0 && memcmp(bytes, filler, count))
			return -EBUSY;
		if (sent < len)
			sent += max(write(path->from, filler, min(len - sent, sizeof(bytes))), 0);
	}
	return err;
}

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Frames on ttys with no bus on them. Beside the errors of a port, functions here return -EBUSY
 * if someone else is sending, -ETIME after the deadline, and -EINTR after a signal to end.
 */
#ifndef DOCTOR_RAW_H
#define DOCTOR_RAW_H

#include "driver/profibus/frame.h"

#define RAW_NO_STATION	(-1)

/* The shortest frame that raw_frame() makes */
#define RAW_MIN_FRAME	11

/**
 * struct raw_path - a way for frames to go
 * @from: the tty that sends
 * @to: the tty that listens, which may be the same
 * @station: a slave whose reply is awaited, or RAW_NO_STATION to await the frame itself
 * @function: of the requests to @station
 * @address: our own
 * @baud: the rate that both ttys are set to
 * @char_ns: a character, at the rate that @from is thought to make
 * @delay_ns: the sum of both ttys' RS-485 delays
 * @deadline_ns: nothing is sent after this
 */
struct raw_path {
	int from;
	int to;
	int station;
	u8 function;
	u8 address;
	u32 baud;
	double char_ns;
	s64 delay_ns;
	s64 deadline_ns;
};

struct raw_bytes {
	u8 data[4 * FDL_MAX_FRAME];
	size_t len;
};

/* The times count from the call of write(). @first_len is what the first read() brought. */
struct raw_trip {
	s64 written_ns;
	s64 arrived_ns;
	size_t first_len;
};

/* Set both ttys to the path's rate, and listen for a moment. */
int raw_tune(const struct raw_path *path);

/* A frame of @len characters that differs from the last ones, and that no station acts on */
void raw_frame(const struct raw_path *path, size_t len, struct raw_bytes *frame);

/* Wait until the next frame may be sent, and throw away what has come meanwhile. */
int raw_pause(const struct raw_path *path);

int raw_write(int fd, const struct raw_bytes *frame);

/* Add to @got what has come. */
int raw_read(const struct raw_path *path, int fd, struct raw_bytes *got);

/* The same until nothing has come for as long as any port holds bytes back */
int raw_read_all(const struct raw_path *path, int fd, struct raw_bytes *got);

bool raw_contains(const struct raw_bytes *got, const struct raw_bytes *frame);

/* Time one frame. Returns -ENXIO if nothing but an echo came, and -EBADMSG for garbage. */
int raw_trip(const struct raw_path *path, size_t len, struct raw_trip *trip);

/* Time @len characters in a row, which are no frame. Returns -ENXIO unless all of them arrive. */
int raw_stream(const struct raw_path *path, size_t len, s64 *time_ns);

/* Whether @err only says that one frame did not get through */
static inline bool raw_is_loss(int err)
{
	return err == -ENXIO || err == -EBADMSG;
}

#endif

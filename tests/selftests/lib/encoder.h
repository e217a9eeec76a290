/* SPDX-License-Identifier: GPL-2.0-only */
/* An encoder's IIO device, found by its label and used as an application would. */
#ifndef SELFTESTS_ENCODER_H
#define SELFTESTS_ENCODER_H

#include "process.h"

/* Its folder in sysfs, or NULL */
char *encoder_dir(const char *label);

/* An attribute's text, or NULL with errno set */
char *encoder_attr(const char *label, const char *attr);

/* These return 0 or -errno. */
int encoder_read(const char *label, const char *attr, s64 *value);
int encoder_write(const char *label, const char *attr, s64 value);

/* These die if the attribute cannot be read. */
s64 encoder_int(const char *label, const char *attr);
double encoder_double(const char *label, const char *attr);

bool encoder_is(const char *label, const char *state);

/* Wait until the device exists and is in this state, or die. */
void encoder_await(const char *label, const char *state);

/*
 * An enabled buffer with all channels on, stamped by CLOCK_MONOTONIC. A scan has
 * 32-bit words (positions, speeds, the cycle number) and then the timestamp.
 */
struct buffer {
	int fd;
	size_t words;
	size_t scan_size;
};

struct scan {
	u32 value[64];
	u32 cycle;
	s64 time_ns;
};

struct buffer buffer_open(const char *label, unsigned int length);

/* Returns 0, -ETIMEDOUT, or the error of read(). */
int buffer_read(struct buffer *buffer, struct scan *scan, int timeout_ms);
void buffer_close(struct buffer *buffer);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The "encbus" netlink family, for a process that runs a bus and feeds its encoders.
 *
 * A feed is for one thread at a time. Functions that return an int give 0 or -errno
 * unless they say otherwise, and log why they failed. None waits for anything but
 * the kernel. Samples, states and reports go without allocating memory and without an
 * acknowledgment: if the kernel refuses one, feed_receive() logs that.
 */
#ifndef NETLINK_FEED_H
#define NETLINK_FEED_H

#include <linux/encbus.h>

#include "driver/core/sample.h"

struct feed;

/* Returns NULL after logging why. */
struct feed *feed_open(void);

/* Its buses and encoders go with it. Takes NULL. */
void feed_close(struct feed *feed);

/* @type is the kind of config section, @port what the bus is reached through. */
int feed_add_bus(struct feed *feed, const char *label, const char *type, const char *port,
		 u32 *bus);

/**
 * struct feed_encoder - a new encoder
 * @label: the user's name for it
 * @profile: the kind of device
 * @bus: from feed_add_bus(), or 0
 * @address: its place on the bus, for "encbus list", best a number; or NULL
 * @max_age_us: the age limit of its samples
 * @timeout_ms: how long a preset waits for feed_claim(); 0 for a second
 * @layout: of which @axes, @linear, @is_signed, @speed and @preset count. With
 *	NULL the encoder is listed, but has no IIO device until feed_set_layout().
 */
struct feed_encoder {
	const char *label;
	const char *profile;
	u32 bus;
	const char *address;
	u32 max_age_us;
	u32 timeout_ms;
	const struct encbus_layout *layout;
};

/* The encoder is in ENCBUS_STARTING, with no scale. */
int feed_add_encoder(struct feed *feed, const struct feed_encoder *new, u32 *encoder);
int feed_set_layout(struct feed *feed, u32 encoder, const struct encbus_layout *layout);
int feed_set_address(struct feed *feed, u32 encoder, const char *address);
int feed_set_max_age(struct feed *feed, u32 encoder, u32 max_age_us);

/* A scale with a zero in it is unknown. */
int feed_set_scale(struct feed *feed, u32 encoder, enum encbus_quantity quantity,
		   struct encbus_scale scale);

/* The kernel withholds any position but the @count from @lowest on; with 0, none. */
int feed_set_range(struct feed *feed, u32 encoder, s64 lowest, u64 count);

/* Publish a sample. Its time may be neither in the future nor before the last one's. */
int feed_push(struct feed *feed, u32 encoder, const struct encbus_layout *layout,
	      const struct encbus_sample *sample);

/* Withdraw the sample. @state says why, and is not ENCBUS_OK. */
int feed_invalidate(struct feed *feed, u32 encoder, enum encbus_state state);

/**
 * struct feed_report - what "encbus list", "diag" and "stats" show of a bus or encoder
 * @length: of @data
 * @overflow: something did not fit, and sending fails
 * @data: netlink attributes
 *
 * Start with a zeroed one. Send it when the status changes, and a few times a second
 * for the counters. Names become JSON keys: lower case, with underscores and units.
 */
struct feed_report {
	size_t length;
	bool overflow;
	u32 data[ENCBUS_FEED_MAX_REPORT / sizeof(u32)];
};

/* The line that says what is wrong; leave it out, or empty, if nothing is. */
__printf(2, 3) void feed_report_status(struct feed_report *report, const char *format, ...);

/* Items of the diagnosis */
__printf(3, 4) void feed_report_text(struct feed_report *report, const char *name,
				     const char *format, ...);
void feed_report_number(struct feed_report *report, const char *name, s64 number);
void feed_report_bool(struct feed_report *report, const char *name, bool yes);

/* A line of the statistics */
void feed_report_counter(struct feed_report *report, const char *name, u64 count);

int feed_set_bus_report(struct feed *feed, u32 bus, const struct feed_report *report);
int feed_set_report(struct feed *feed, u32 encoder, const struct feed_report *report);

/**
 * struct feed_request - what someone asks of an encoder's owner
 * @id: for feed_claim() and feed_answer()
 * @encoder: which one
 * @is_preset: a preset attribute was written; otherwise this is from feed_call()
 * @axis: of the preset
 * @value: of the preset, in counts
 * @length: of @data
 * @data: of the call
 */
struct feed_request {
	u64 id;
	u32 encoder;
	bool is_preset;
	unsigned int axis;
	s64 value;
	size_t length;
	u8 data[ENCBUS_FEED_MAX_DATA];
};

/* Other calls may take a request off the socket: empty feed_receive() before poll(). */
int feed_fd(const struct feed *feed);

/* Take the next request, if there is one. */
bool feed_receive(struct feed *feed, struct feed_request *request);

/**
 * feed_claim() - ask whether a request is still wanted
 * @feed: the owner
 * @id: the request
 *
 * Call it right before the step that changes the device, and as often as is useful
 * before that. The writer of a claimed preset no longer times out, so it must get an
 * answer. A call can be withdrawn at any time.
 *
 * Return: 0; or -ESRCH, which is not logged: drop the request, it needs no answer.
 */
int feed_claim(struct feed *feed, u64 id);

/**
 * feed_answer() - end a request
 * @feed: the owner
 * @id: the request, which must have been claimed unless it failed
 * @error: 0 or -errno
 * @message: why it failed, or NULL; the writer of a preset gets only @error
 * @data: for the caller, or NULL
 * @length: of @data
 *
 * Return: as feed_claim()
 */
int feed_answer(struct feed *feed, u64 id, int error, const char *message, const void *data,
		size_t length);

/* What feed_answer() was given */
struct feed_answer {
	int error;
	char message[ENCBUS_FEED_TEXT_SIZE];
	size_t length;
	u8 data[ENCBUS_FEED_MAX_DATA];
};

/**
 * feed_call() - send a request to the process that owns an encoder, and wait
 * @label: the encoder
 * @profile: which it must have
 * @data: the request
 * @length: of @data
 * @timeout_ms: for the answer
 * @answer: the owner's
 *
 * The request is withdrawn when this fails, or the process ends.
 *
 * Return: 0 if there is an answer, which may be an error. -ENOENT, which is not
 * logged, if no process feeds such an encoder; -EINTR if a signal was handled;
 * -ETIMEDOUT; or another error.
 */
int feed_call(const char *label, const char *profile, const void *data, size_t length,
	      unsigned int timeout_ms, struct feed_answer *answer);

#endif

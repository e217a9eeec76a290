/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A simulator's control channel: a Unix stream socket. Each line that comes is a command,
 * and gets one line back: "ok" or "error", and after a blank what there is to say.
 * "encbus-sim tell" is a client.
 */
#ifndef SIM_CHANNEL_H
#define SIM_CHANNEL_H

#include "driver/portable.h"

#define CHANNEL_MAX_LINE	1024

struct channel;

/* Carry out @line, which may be changed. Prints to @reply, with no newline; false is an error. */
typedef bool channel_handler(char *line, FILE *reply, void *context);

/* Only its user may connect. Returns NULL after saying why. */
struct channel *channel_open(const char *path, channel_handler *handler, void *context);

/* Removes the socket. Takes NULL. */
void channel_close(struct channel *channel);

/* For poll(); -1 for NULL. When it is readable, call channel_serve(), which does not wait. */
int channel_fd(const struct channel *channel);
void channel_serve(struct channel *channel);

#endif

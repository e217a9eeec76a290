/* SPDX-License-Identifier: GPL-2.0-only */
/* The tty on which the simulator plays: a serial port, or a pty of its own. */
#ifndef SIM_PROFIBUS_TTY_H
#define SIM_PROFIBUS_TTY_H

#include "dp/sim.h"

#define SIM_TTY_QUEUE	32

struct sim_tty_reply {
	u64 due_ns;
	size_t length;
	u8 bytes[DPS_BURST_MAX];
};

/* @peer keeps a pty alive between masters, and is -1 on a serial port. */
struct sim_tty {
	const char *path;
	int fd;
	int peer;
	u32 baud;
	unsigned int marks;
	struct sim_tty_reply queue[SIM_TTY_QUEUE];
	size_t queued;
};

/* These return false after saying why. With @pty, @path becomes a link to a new pty. */
bool sim_tty_open(struct sim_tty *tty, const char *path, bool pty, u32 baud);
bool sim_tty_receive(struct sim_tty *tty, struct dps_bus *bus);

void sim_tty_close(struct sim_tty *tty);

/* Keep a reply until its time. */
void sim_tty_queue(struct sim_tty *tty, const struct dps_burst *burst);

/* Send the replies that are due. Returns when the next one is, or 0 if there is none. */
u64 sim_tty_send(struct sim_tty *tty);

#endif

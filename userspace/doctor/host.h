/* SPDX-License-Identifier: GPL-2.0-only */
/* What the host's files say of its CPUs, and of who else has a claim on a tty. */
#ifndef DOCTOR_HOST_H
#define DOCTOR_HOST_H

#include <sys/types.h>

#include "driver/portable.h"

#define HOST_NAME_SIZE		32
#define HOST_MAX_GOVERNORS	8
#define HOST_MAX_IDLE_STATES	16

/* A state of several CPUs is listed once, and is @enabled if it is on any of them. */
struct idle_state {
	char name[HOST_NAME_SIZE];
	u32 exit_us;
	bool enabled;
};

/* Each governor that some CPU has is listed once. */
struct host_cpus {
	char governors[HOST_MAX_GOVERNORS][HOST_NAME_SIZE];
	size_t governors_len;
	struct idle_state idle_states[HOST_MAX_IDLE_STATES];
	size_t idle_states_len;
};

enum host_getty {
	GETTY_NONE,
	GETTY_SYSTEMD,
	GETTY_INITTAB,
};

/* @root goes before each path, and is "" for this machine. @tty is such as "ttyS1". */
void host_read_cpus(const char *root, struct host_cpus *cpus);
bool host_is_console(const char *root, dev_t device);

/* Who is set up to start a login prompt on the tty, whether or not one runs now */
enum host_getty host_find_getty(const char *root, const char *tty);

/* The enabled state that takes longest to leave, or NULL */
const struct idle_state *host_deepest_idle(const struct host_cpus *cpus);

/* These parse /proc/consoles and /etc/inittab, and cut @text up as they go. */
bool consoles_have(char *text, dev_t device);
bool inittab_has_getty(char *text, const char *tty);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* A simulated INTERBUS ring, whose encoders are shaft1, shaft2 and so on. */
#ifndef SELFTESTS_K3_H
#define SELFTESTS_K3_H

#include "encoder.h"

/* The simulator writes a config for its ring here. */
#define RING_CONFIG	"/run/k3.conf"
#define RING_CONTROL	"/run/k3.control"

/* Start "encbus-sim k3", and wait until it is ready. */
pid_t ring_start(const char *arguments);

/* Start "encbus run" with that config, as changed by a sed script. */
pid_t ring_run(const char *sed_script);

/* Give the simulator a command, or die. Returns the answer. */
__printf(1, 2) char *ring_tell(const char *format, ...);

/* A value from its answer to @who, which is an encoder's number or "ring" */
s64 ring_value(const char *who, const char *key);

#endif

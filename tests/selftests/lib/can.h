/* SPDX-License-Identifier: GPL-2.0-only */
/* A vcan interface with simulated Temposonics transducers. */
#ifndef SELFTESTS_CAN_H
#define SELFTESTS_CAN_H

#include "process.h"

/* Create it and bring it up. */
void vcan_add(const char *interface);

/* End all that was started, and delete the vcan interfaces; for fixtures' teardown. */
void vcan_clean_up(void);

/* Start "encbus-sim can" with a control channel, and wait until it is ready. */
pid_t can_sim_start(const char *interface, const char *arguments);

/* Give it a command, or die. Returns the answer. */
char *can_tell(const char *interface, const char *command);

/* One of a transducer's settings or counters, as the simulator has it */
s64 can_sim_value(const char *interface, int node, const char *key);

/* Start "encbus run" with this config. */
pid_t can_run(const char *config);

/* A counter of a bus or an encoder, once "encbus stats" has caught up */
s64 can_counter(const char *name, const char *key);

#endif

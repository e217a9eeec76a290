/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A simulator's control channel. This does not go through "encbus-sim tell", whose start
 * would take longer than some faults are to last.
 */
#ifndef SELFTESTS_TELL_H
#define SELFTESTS_TELL_H

#include "process.h"

/* Send a command to the socket at @path and return the answer, or die. */
char *tell(const char *path, const char *command);

/* The number in an answer's KEY=VALUE. Dies if there is none. */
s64 told_value(const char *answer, const char *key);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* Commands of the kernel's profidrive driver. */
#ifndef PROFIBUS_PROFIDRIVE_H
#define PROFIBUS_PROFIDRIVE_H

#include "driver/portable.h"

/*
 * Give the encoder @name a command and wait for its end. Returns 0, or -errno after
 * saying that it cannot @action, and why. With no @action, the driver's refusal of the
 * command is left to the caller to explain, and all else gives -ECANCELED.
 */
int profidrive_command(const char *name, const char *command, s64 value, const char *action);

#endif

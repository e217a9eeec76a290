/* SPDX-License-Identifier: GPL-2.0-only */
/* A UART's receive trigger: how many bytes it gathers before it interrupts. */
#ifndef PROFIBUS_TRIGGER_H
#define PROFIBUS_TRIGGER_H

#include "driver/portable.h"

/* @tty is a device number as TIOCGDEV gives it. Returns 0 if its driver does not tell. */
u32 trigger_get(u32 tty);

/* The driver takes the nearest lower level that the UART has. Returns 0 or -errno. */
int trigger_set(u32 tty, u32 bytes);

/*
 * Set the lowest level at which this rate makes a bearable number of interrupts. With @hurry
 * the cycle has no time to spare, which makes more of them bearable.
 */
int trigger_choose(u32 tty, u32 baud, u32 fifo_bytes, bool hurry);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* The two forms of "encbus watch". They end on a signal too, and return an exit status. */
#ifndef WATCH_WATCH_H
#define WATCH_WATCH_H

#include "driver/portable.h"

/* @names ends in NULL, and is empty for all encoders. @until_ns is in CLOCK_MONOTONIC. */
int watch_on_screen(char *const *names, s64 until_ns);
int watch_as_csv(char *const *names, s64 until_ns, s64 samples);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* Which GSD file a running slave was set up from: "encbus run" tells "encbus diag". */
#ifndef PROFIBUS_RECORD_H
#define PROFIBUS_RECORD_H

#include "driver/portable.h"

/* A @gsd of NULL takes the record away. */
void record_gsd(u32 bus, u8 address, const char *gsd);

/* A path to free(), or NULL */
char *recorded_gsd(u32 bus, u8 address);

#endif

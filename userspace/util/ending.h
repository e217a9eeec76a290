/* SPDX-License-Identifier: GPL-2.0-only */
/* For a command that prints until it is told to end, and must tidy up then. */
#ifndef UTIL_ENDING_H
#define UTIL_ENDING_H

#include "driver/portable.h"

/* From now on SIGINT, SIGTERM, SIGHUP and SIGPIPE only interrupt calls and are noted. */
void ending_catch(void);
bool ending_is_asked(void);

/* Flush standard output. Returns 0, or -EIO after saying why; a reader that left is no error. */
int ending_flush(void);

/* The option --seconds, or S64_MAX for NULL. If it is bad, says so and returns false. */
bool ending_parse_seconds(const char *text, s64 *duration_ns);

/* @duration_ns from now, in CLOCK_MONOTONIC; S64_MAX stays so. */
s64 ending_deadline(s64 duration_ns);

#endif

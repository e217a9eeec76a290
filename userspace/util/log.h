/* SPDX-License-Identifier: GPL-2.0-only */
/* Messages for people, a line each on standard error. */
#ifndef UTIL_LOG_H
#define UTIL_LOG_H

#include <stdio.h>

#include "driver/portable.h"

__printf(1, 2) void log_error(const char *format, ...);
__printf(1, 2) void log_warning(const char *format, ...);
__printf(1, 2) void log_info(const char *format, ...);

/**
 * fputs_escaped() - write text that came from a file or a device
 * @text: any bytes
 * @stream: where to
 *
 * Control characters and invalid UTF-8 are written as \xNN, so that the text
 * cannot command a terminal. The log functions do this to their whole line.
 */
void fputs_escaped(const char *text, FILE *stream);

#endif

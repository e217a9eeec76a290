/* SPDX-License-Identifier: GPL-2.0-only */
/* The host's small text files, any of which may be missing. */
#ifndef DOCTOR_FILES_H
#define DOCTOR_FILES_H

#include "driver/portable.h"

/* The text without its last newline, for the caller to free; NULL if it cannot be read. */
__printf(1, 2) char *file_text(const char *path_format, ...);

/* The whole number that a file holds, or -1 */
__printf(1, 2) s64 file_number(const char *path_format, ...);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* Numbers and byte lists as people type them, and back. */
#ifndef UTIL_PARSE_H
#define UTIL_PARSE_H

#include "driver/portable.h"

/* Decimal or 0x hex, with a sign; a leading zero is not octal. Returns 0, -EINVAL or -ERANGE. */
int parse_int(const char *text, s64 *value);

/* A bit rate such as 1500000, 1.5M or "187.5 kbit/s". Returns 0, -EINVAL or -ERANGE. */
int parse_rate(const char *text, u32 *rate);

/* yes, true, on or 1, and their opposites, in any case. Returns 0 or -EINVAL. */
int parse_bool(const char *text, bool *value);

/*
 * Hex pairs, each with or without 0x, run together or parted by blanks, commas or
 * colons. Returns their number, -EINVAL, or -E2BIG if that is above @size.
 */
int parse_hex(const char *text, u8 *bytes, size_t size);

/* A command's numeric argument. If it is bad, says so, calling it @what, and returns false. */
bool parse_argument(const char *what, const char *text, s64 low, s64 high, s64 *value);

#define HEX_MAX_BYTES	256

/* "0a 35", for the first HEX_MAX_BYTES. It lasts until the end of the caller's block. */
#define hex_text(bytes, len)	hex_format((char [3 * HEX_MAX_BYTES]) { 0 }, bytes, len)
char *hex_format(char text[static 3 * HEX_MAX_BYTES], const u8 *bytes, size_t len);

#endif

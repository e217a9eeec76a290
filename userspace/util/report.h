/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a command reports: a json-c tree, built once and printed as JSON or as
 * indented text. Keys are lower case with underscores, and end in their unit.
 *
 * Each function adds to @parent: to an object under @key, or to a list with a
 * @key of NULL. None fails.
 */
#ifndef UTIL_REPORT_H
#define UTIL_REPORT_H

#include <json.h>

#include "driver/portable.h"

/* With a @parent of NULL these make a root, for report_print() or json_object_put(). */
json_object *report_object(json_object *parent, const char *key);
json_object *report_list(json_object *parent, const char *key);

/* Bytes that are not UTF-8 are taken as Latin-1. */
__printf(3, 4) void report_text(json_object *parent, const char *key, const char *format, ...);
void report_int(json_object *parent, const char *key, s64 value);
void report_bool(json_object *parent, const char *key, bool value);
void report_double(json_object *parent, const char *key, double value);

/* A number in JSON, and 0x with so many @digits in text */
void report_hex(json_object *parent, const char *key, u32 value, int digits);

/* A string of hex pairs */
void report_bytes(json_object *parent, const char *key, const u8 *bytes, size_t len);

/* A list with the name of each set bit, or "bit N" where @names has none */
json_object *report_flags(json_object *parent, const char *key, u32 bits,
			  const char *const *names, size_t count);

/* The value at @key as text, or "" */
const char *report_get(json_object *object, const char *key);

/*
 * Print a report on standard output, and free it. In text, an object in a list
 * is headed by its "name".
 */
void report_print(json_object *root, bool json);

/* Print a list of objects as a table, with a column for each of @keys, which ends in NULL. */
void report_print_table(json_object *list, const char *const *keys);

#endif

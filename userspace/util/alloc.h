/* SPDX-License-Identifier: GPL-2.0-only */
/* Allocation that ends the program, with a message, if there is no memory. */
#ifndef UTIL_ALLOC_H
#define UTIL_ALLOC_H

#include <stdarg.h>

#include "driver/portable.h"

/* Returns @pointer, the result of some other allocator, unless it is NULL. */
void *xcheck(void *pointer);

void *xzalloc(size_t size);
void *xreallocarray(void *array, size_t count, size_t size);
char *xstrdup(const char *text);
__printf(1, 2) char *xasprintf(const char *format, ...);
__printf(1, 0) char *xvasprintf(const char *format, va_list args);

#endif

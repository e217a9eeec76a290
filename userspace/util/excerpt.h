/* SPDX-License-Identifier: GPL-2.0-only */
/* Text that is too long for its message, cut between two UTF-8 characters. */
#ifndef UTIL_EXCERPT_H
#define UTIL_EXCERPT_H

#include <stddef.h>

#define EXCERPT_SIZE	84

/* @text, or its start and "...". It lasts until the end of the caller's block. */
#define excerpt(text)	excerpt_copy((char [EXCERPT_SIZE]) { 0 }, EXCERPT_SIZE, text)
char *excerpt_copy(char *buffer, size_t size, const char *text);

/* End @buffer with "..." after snprintf() has run out of its @size bytes. */
void excerpt_mark_cut(char *buffer, size_t size);

#endif

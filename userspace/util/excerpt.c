// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <string.h>

#include "util/excerpt.h"

#define ELLIPSIS	"..."

void excerpt_mark_cut(char *buffer, size_t size)
{
	size_t len = size - sizeof(ELLIPSIS);

	/* The bytes of a character after its first are 10xxxxxx. */
	while (len && (buffer[len] & 0xc0) == 0x80)
		len--;
	memcpy(buffer + len, ELLIPSIS, sizeof(ELLIPSIS));
}

char *excerpt_copy(char *buffer, size_t size, const char *text)
{
	if ((size_t)snprintf(buffer, size, "%s", text) >= size)
		excerpt_mark_cut(buffer, size);
	return buffer;
}

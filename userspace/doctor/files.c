// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <stdlib.h>

#include "doctor/files.h"
#include "util/alloc.h"
#include "util/parse.h"

/* A kernel's config is the largest, at about 300 KiB. */
#define MAX_SIZE	(1024 * 1024)

static __printf(1, 0) char *load(const char *path_format, va_list args)
{
	char *path = xvasprintf(path_format, args), *text;
	FILE *file = fopen(path, "re");
	bool failed;
	size_t len;

	free(path);
	if (!file)
		return NULL;
	text = xcheck(malloc(MAX_SIZE + 1));
	len = fread(text, 1, MAX_SIZE, file);
	failed = ferror(file);
	fclose(file);
	if (failed) {
		free(text);
		return NULL;
	}
	text[len && text[len - 1] == '\n' ? len - 1 : len] = '\0';
	return xreallocarray(text, len + 1, 1);
}

char *file_text(const char *path_format, ...)
{
	va_list args;
	char *text;

	va_start(args, path_format);
	text = load(path_format, args);
	va_end(args);
	return text;
}

s64 file_number(const char *path_format, ...)
{
	va_list args;
	char *text;
	s64 value;

	va_start(args, path_format);
	text = load(path_format, args);
	va_end(args);
	if (!text || parse_int(text, &value) || value < 0)
		value = -1;
	free(text);
	return value;
}

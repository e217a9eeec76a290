// SPDX-License-Identifier: GPL-2.0-only
#include "util/alloc.h"
#include "util/log.h"

void *xcheck(void *pointer)
{
	if (!pointer) {
		log_error("out of memory");
		exit(EXIT_FAILURE);
	}
	return pointer;
}

void *xzalloc(size_t size)
{
	return xcheck(calloc(1, size ?: 1));
}

void *xreallocarray(void *array, size_t count, size_t size)
{
	return xcheck(reallocarray(array, count ?: 1, size));
}

char *xstrdup(const char *text)
{
	return xcheck(strdup(text));
}

char *xvasprintf(const char *format, va_list args)
{
	char *text;

	return xcheck(vasprintf(&text, format, args) < 0 ? NULL : text);
}

char *xasprintf(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = xvasprintf(format, args);
	va_end(args);
	return text;
}

// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <stdarg.h>

#include "util/excerpt.h"
#include "util/log.h"

/* The length of the printable UTF-8 character at @s, or 0. */
static size_t printable_length(const unsigned char *s)
{
	static const u32 lowest[] = { [2] = 0xa0, [3] = 0x800, [4] = 0x10000 };
	size_t len = *s >= 0xf0 ? 4 : *s >= 0xe0 ? 3 : 2;
	u32 code = *s & (0x7f >> len);

	if (*s < 0xc0 || *s > 0xf4)
		return *s >= ' ' && *s <= '~';

	for (size_t i = 1; i < len; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (s[i] & 0x3f);
	}
	if (code < lowest[len] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return len;
}

void fputs_escaped(const char *text, FILE *stream)
{
	const unsigned char *s = (const unsigned char *)text;

	while (*s) {
		size_t len = printable_length(s);

		if (len)
			s += fwrite(s, 1, len, stream) ?: len;
		else
			fprintf(stream, "\\x%02x", *s++);
	}
}

static __printf(2, 0) void log_line(const char *level, const char *format, va_list args)
{
	int saved_errno = errno;
	char line[4096];

	if (vsnprintf(line, sizeof(line), format, args) >= (int)sizeof(line))
		excerpt_mark_cut(line, sizeof(line));
	flockfile(stderr);
	fprintf(stderr, "%s: %s", program_invocation_short_name, level);
	fputs_escaped(line, stderr);
	fputc('\n', stderr);
	funlockfile(stderr);
	errno = saved_errno;
}

void log_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line("", format, args);
	va_end(args);
}

void log_warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line("warning: ", format, args);
	va_end(args);
}

void log_info(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line("", format, args);
	va_end(args);
}

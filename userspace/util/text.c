// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/log.h"
#include "util/text.h"

#define CTRL_Z			0x1a
#define BYTE_ORDER_MARK		0xfeff
#define REPLACEMENT		0xfffd
#define HIGH_SURROGATE		0xd800
#define LOW_SURROGATE		0xdc00
#define SURROGATE_BITS		GENMASK(9, 0)
#define UTF16_PROBE_SIZE	512

enum encoding {
	EIGHT_BIT,
	UTF16_LE,
	UTF16_BE,
};

/* Where Windows-1252 differs from Latin-1: 0x80 to 0x9f */
static const u16 cp1252[32] = {
	0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021,
	0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd,
	0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
	0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178,
};

static char *put_utf8(char *out, u32 code)
{
	unsigned int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);

	/* Files that were joined together have marks in the middle too. */
	if (code == BYTE_ORDER_MARK)
		return out;

	*out++ = more ? (0xff80 >> more | code >> 6 * more) : code;
	while (more--)
		*out++ = 0x80 | (code >> 6 * more & 0x3f);
	return out;
}

/* The length of the well-formed UTF-8 character at @s, or 0. */
static size_t get_utf8(const u8 *s, size_t size, u32 *code)
{
	static const u32 lowest[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	size_t len = *s >= 0xf0 ? 4 : *s >= 0xe0 ? 3 : 2;

	*code = *s;
	if (*s < 0x80)
		return 1;
	if (*s < 0xc0 || *s > 0xf4 || len > size)
		return 0;

	*code &= 0x7f >> len;
	for (size_t i = 1; i < len; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (s[i] & 0x3f);
	}
	if (*code < lowest[len] || *code > 0x10ffff || (*code & ~0x7ff) == HIGH_SURROGATE)
		return 0;
	return len;
}

/* Decides line by line, since a file that two editors have saved holds both encodings. */
static char *from_eight_bit(char *out, const u8 *in, size_t size)
{
	const u8 *end = in + size;

	if (size >= 3 && !memcmp(in, "\xef\xbb\xbf", 3))
		in += 3;

	while (in < end) {
		const u8 *line = in, *newline = memchr(in, '\n', end - in);
		const u8 *next = newline ? newline + 1 : end;
		char *start = out;
		size_t len;
		u32 code;

		for (; in < next && (len = get_utf8(in, next - in, &code)); in += len)
			out = put_utf8(out, code);
		if (in == next)
			continue;

		for (out = start, in = line; in < next; in++)
			out = put_utf8(out, (*in & 0xe0) == 0x80 ? cp1252[*in & 0x1f] : *in);
	}
	return out;
}

static char *from_utf16(char *out, const u8 *in, size_t size, u16 (*get)(const void *))
{
	size_t i;

	for (i = 0; i + 1 < size; i += 2) {
		u32 code = get(in + i), next = i + 3 < size ? get(in + i + 2) : 0;

		if ((code & ~SURROGATE_BITS) == HIGH_SURROGATE &&
		    (next & ~SURROGATE_BITS) == LOW_SURROGATE) {
			code = 0x10000 + ((code & SURROGATE_BITS) << 10 | (next & SURROGATE_BITS));
			i += 2;
		} else if ((code & ~0x7ff) == HIGH_SURROGATE) {
			code = REPLACEMENT;
		}
		out = put_utf8(out, code);
	}
	/* An odd byte is half a character, unless an 8-bit tool has closed the file. */
	if (i < size && in[i] != CTRL_Z && in[i] != '\n')
		out = put_utf8(out, REPLACEMENT);
	return out;
}

/* With no mark, UTF-16 shows in the zero half of every Latin character. */
static enum encoding detect_encoding(const u8 *data, size_t size)
{
	size_t pairs = min_t(size_t, size, UTF16_PROBE_SIZE) / 2, little = 0, big = 0;

	if (pairs && get_unaligned_le16(data) == BYTE_ORDER_MARK)
		return UTF16_LE;
	if (pairs && get_unaligned_be16(data) == BYTE_ORDER_MARK)
		return UTF16_BE;

	for (size_t i = 0; i < pairs; i++) {
		little += data[2 * i] && !data[2 * i + 1];
		big += !data[2 * i] && data[2 * i + 1];
	}
	if (max(little, big) <= pairs / 4)
		return EIGHT_BIT;
	return little > big ? UTF16_LE : UTF16_BE;
}

/* Drops a closing Ctrl-Z, and the padding to a whole block that may come with it. */
static char *drop_padding(const char *text, char *end)
{
	for (char *p = end; p > text && strchr("\x1a\r\n", p[-1]); p--)
		if (!p[-1] || p[-1] == CTRL_Z)
			end = p - 1;
	return end;
}

/* A CR ends a line, unless it stands beside an LF, which then does. */
static void unify_line_ends(char *text)
{
	const char *in = text;
	bool after_lf = false;

	while (*in) {
		size_t run;

		if (*in != '\r') {
			after_lf = *in == '\n';
			*text++ = *in++;
			continue;
		}
		run = strspn(in, "\r");
		in += run;
		if (!after_lf && *in != '\n') {
			memset(text, '\n', run);
			text += run;
		}
	}
	*text = '\0';
}

char *text_decode(const char *name, const void *data, size_t size)
{
	enum encoding encoding = detect_encoding(data, size);
	char *text = reallocarray(NULL, size + 1, 3), *end;

	if (!text) {
		log_error("%s: %m", name);
		return NULL;
	}

	if (encoding == EIGHT_BIT)
		end = from_eight_bit(text, data, size);
	else
		end = from_utf16(text, data, size,
				 encoding == UTF16_LE ? get_unaligned_le16 : get_unaligned_be16);
	end = drop_padding(text, end);

	if (memchr(text, '\0', end - text)) {
		log_error("%s: %s", name, !strncmp(text, "PK\3\4", 4) ?
			  "is a zip archive, not a text file; unpack it first" :
			  "holds binary data, not text in UTF-8, UTF-16 or Latin-1");
		free(text);
		return NULL;
	}
	*end = '\0';
	unify_line_ends(text);
	return realloc(text, strlen(text) + 1) ?: text;
}

/* Returns the number of bytes at *@data, which the caller frees, or a negative errno. */
static ssize_t read_all(int fd, size_t max_size, u8 **data)
{
	size_t size = 0, room = 0;
	struct stat st;
	ssize_t len;

	if (fstat(fd, &st))
		return -errno;
	if (S_ISREG(st.st_mode) && (u64)st.st_size > max_size)
		return -EFBIG;

	do {
		if (size == room) {
			u8 *more;

			room = min_t(u64, max_t(u64, 2 * room + 4096, st.st_size), max_size) + 1;
			more = realloc(*data, room);
			if (!more)
				return -ENOMEM;
			*data = more;
		}
		len = TEMP_FAILURE_RETRY(read(fd, *data + size, room - size));
		if (len < 0)
			return -errno;
		size += len;
		if (size > max_size)
			return -EFBIG;
	} while (len);

	return size;
}

char *text_load(const char *path, size_t max_size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	bool whole_mib = max_size % BIT(20) == 0;
	char *text = NULL;
	u8 *data = NULL;
	ssize_t size;

	if (fd < 0) {
		log_error("%s: %m", path);
		return NULL;
	}
	size = read_all(fd, max_size, &data);
	close(fd);

	if (size == -EFBIG)
		log_error("%s: is larger than the limit of %zu %s", path,
			  whole_mib ? max_size >> 20 : max_size, whole_mib ? "MiB" : "bytes");
	else if (size < 0)
		log_error("%s: %s", path, strerror(-size));
	else
		text = text_decode(path, data, size);
	free(data);
	return text;
}

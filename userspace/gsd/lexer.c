// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>

#include "gsd/lexer.h"

#define HEADER		"#Profibus_DP"
#define BLANKS		" \t\f\v"
/* More than any type holds. Longer numbers stop here, and fail their range check. */
#define NUMBER_LIMIT	BIT_ULL(48)

/* What word processors and PDF readers make of the syntax */
static const struct {
	const char *utf8;
	char plain;
} lookalikes[] = {
	{ "\u201c", '"' }, { "\u201d", '"' }, { "\u201e", '"' }, { "\u201f", '"' },
	{ "\u00a0", ' ' }, { "\u2009", ' ' }, { "\u202f", ' ' }, { "\u00ad", '-' },
	{ "\u2010", '-' }, { "\u2011", '-' }, { "\u2013", '-' }, { "\u2212", '-' },
};

/* The ASCII character that the one at @s stands for, or else its first byte */
static char plain_char(const char *s, size_t *len)
{
	*len = 1;
	if (!(*s & 0x80))
		return *s && strchr(BLANKS, *s) ? ' ' : *s;

	for (size_t i = 0; i < ARRAY_SIZE(lookalikes); i++) {
		if (!strncmp(s, lookalikes[i].utf8, strlen(lookalikes[i].utf8))) {
			*len = strlen(lookalikes[i].utf8);
			return lookalikes[i].plain;
		}
	}
	return *s;
}

static char *skip_blanks(char *s)
{
	size_t len;

	while (plain_char(s, &len) == ' ')
		s += len;
	return s;
}

/* Skips blanks, comments and line ends, and counts the last. */
static char *skip_space(char *s, u32 *line)
{
	for (;; s++, ++*line) {
		s = skip_blanks(s);
		if (*s == ';')
			s = strchrnul(s, '\n');
		if (*s != '\n')
			return s;
	}
}

bool gsd_lexer_start(struct gsd_lexer *lexer, char *text)
{
	*lexer = (struct gsd_lexer){ .rest_line = 1, .line = 1 };

	while (*text) {
		char *mark = text + strcspn(text, "#;\n");

		text = strchrnul(mark, '\n');
		if (!strncasecmp(mark, HEADER, strlen(HEADER))) {
			lexer->rest = text;
			return true;
		}
		text += !!*text;
		lexer->rest_line++;
	}
	return false;
}

/* The statement that is being put together, over the text that it came from */
struct statement {
	char *out;
	char last;		/* the latest character that is no blank */
	bool in_string;
	bool plain_quote_ahead;	/* the string is known to end at a plain quote in this line */
};

static bool starts_with_hex_byte(const char *s)
{
	return !strncasecmp(s, "0x", 2) && strspn(s + 2, "0123456789abcdefABCDEF") <= 2;
}

/* After a line's end at @s, returns where the statement goes on, or NULL. */
static char *find_continuation(struct gsd_lexer *lexer, const struct statement *st, char *s,
			       bool backslash)
{
	u32 line = lexer->rest_line;
	char *next;
	bool joined;

	if (!*s)
		return NULL;
	if (st->in_string) {
		lexer->rest_line += backslash;
		return backslash ? s + 1 : NULL;
	}

	next = skip_space(s, &line);
	if (!backslash)
		/* A PDF breaks lines at a column of "=", and long lists where the page ends. */
		joined = *next == '=' ? st->last != '=' :
			 st->last == ',' && starts_with_hex_byte(next);
	else if (isalnum((u8)st->out[-1]) && next == s + 1)
		joined = true;
	else
		/* A needless backslash must not swallow the keyword after it. */
		joined = !isalpha((u8)*next);
	if (!joined)
		return NULL;

	lexer->rest_line = line;
	/* One character of the space stays, to part two numbers. */
	if (next > s + 1)
		*--next = ' ';
	return next;
}

/* The end of the line if @s is a backslash that continues it, or NULL. */
static char *continued_line_end(const struct statement *st, char *s)
{
	if (*s != '\\' || (st->in_string && st->plain_quote_ahead))
		return NULL;

	s = skip_blanks(s + 1);
	if (*s == ';')
		s = strchrnul(s, '\n');
	return *s == '\n' || !*s ? s : NULL;
}

static bool has_plain_quote(const char *s)
{
	return s[strcspn(s, "\"\n")] == '"';
}

/* Copies one character. Typographic quotes inside plain ones are part of the string. */
static char *copy_char(struct statement *st, char *s)
{
	size_t len;
	char c = plain_char(s, &len);

	if (st->in_string && len > 1 && (c == '-' || (c == '"' && st->plain_quote_ahead))) {
		c = *s;
		len = 1;
	}
	if (c == '"') {
		st->in_string = !st->in_string;
		st->plain_quote_ahead = st->in_string && len == 1 && has_plain_quote(s + 1);
	}
	if (c != ' ')
		st->last = c;
	*st->out++ = c;
	return s + len;
}

bool gsd_lexer_next(struct gsd_lexer *lexer)
{
	char *s = skip_space(lexer->rest, &lexer->rest_line);
	struct statement st = { .out = s };

	if (!*s)
		return false;
	lexer->at = s;
	lexer->line = lexer->rest_line;

	for (s = copy_char(&st, s);;) {
		char *end = continued_line_end(&st, s), *next;
		bool backslash = end;

		if (!end && (!*s || *s == '\n' || (*s == ';' && !st.in_string)))
			end = strchrnul(s, '\n');
		if (!end) {
			s = copy_char(&st, s);
			continue;
		}

		next = find_continuation(lexer, &st, end, backslash);
		if (!next) {
			lexer->rest = end + !!*end;
			lexer->rest_line++;
			*st.out = '\0';
			return true;
		}
		s = next;
		st.plain_quote_ahead = st.in_string && has_plain_quote(s);
	}
}

bool gsd_at_end(struct gsd_lexer *lexer)
{
	lexer->at += strspn(lexer->at, " ");
	return !*lexer->at;
}

bool gsd_take_char(struct gsd_lexer *lexer, char c)
{
	if (gsd_at_end(lexer) || *lexer->at != c)
		return false;
	lexer->at++;
	return true;
}

/* A leading zero is not octal. */
bool gsd_take_number(struct gsd_lexer *lexer, s64 *value)
{
	char *s = lexer->at + strspn(lexer->at, " "), *end;
	bool negative = *s == '-', hex;
	u64 magnitude;

	if (negative || *s == '+')
		s += 1 + strspn(s + 1, " ");
	if (!isdigit((u8)*s))
		return false;

	hex = !strncasecmp(s, "0x", 2);
	magnitude = min(strtoull(s, &end, hex ? 16 : 10), NUMBER_LIMIT);
	if (isalnum((u8)*end) || *end == '.' || *end == '_')
		return false;

	*value = negative ? -(s64)magnitude : (s64)magnitude;
	lexer->at = end;
	return true;
}

void gsd_take_keyword(struct gsd_lexer *lexer, char *keyword, size_t size)
{
	size_t len = strcspn(lexer->at, " =(\"");

	*(char *)mempcpy(keyword, lexer->at, min(len, size - 1)) = '\0';
	lexer->at += len;
}

static char *trim(char *start, char *end)
{
	while (end > start && end[-1] == ' ')
		end--;
	*end = '\0';
	return start + strspn(start, " ");
}

char *gsd_take_string(struct gsd_lexer *lexer)
{
	char *start, *end;

	if (gsd_at_end(lexer) || *lexer->at != '"')
		return NULL;
	start = lexer->at + 1;
	end = strrchr(start, '"');
	if (!end)
		return NULL;

	lexer->at = end + 1;
	return trim(start, end);
}

char *gsd_take_text(struct gsd_lexer *lexer)
{
	char *text = gsd_take_string(lexer);

	if (text)
		return text;

	gsd_take_char(lexer, '"');
	text = lexer->at;
	lexer->at = strchr(text, '\0');
	return trim(text, lexer->at);
}

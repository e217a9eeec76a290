// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>

#include "gsd/names.h"
#include "util/parse.h"

/* GSD names have 32 characters. Judging by twice that keeps a refusal quick. */
#define NEAR_LENGTH	64

static char *trim(char *text)
{
	size_t len = strlen(text);

	while (len && isblank((u8)text[len - 1]))
		len--;
	text[len] = '\0';
	return text + strspn(text, " \t");
}

char *gsd_unquote(char *text)
{
	size_t len;

	text = trim(text);
	len = strlen(text);
	if (len < 2 || text[0] != '"' || text[len - 1] != '"')
		return text;
	text[len - 1] = '\0';
	return trim(text + 1);
}

/* The next byte in lower case, Latin-1's letters included; a gap is one blank. */
static u8 next_folded(const char **s, u8 before)
{
	u8 c = *(*s)++;

	if (isblank(c)) {
		*s += strspn(*s, " \t");
		return ' ';
	}
	if ((c >= 'A' && c <= 'Z') || (before == 0xc3 && c >= 0x80 && c <= 0x9e && c != 0x97))
		return c + 0x20;
	return c;
}

bool gsd_names_alike(const char *a, const char *b)
{
	u8 before = 0;

	do {
		u8 c = next_folded(&a, before);

		if (c != next_folded(&b, before))
			return false;
		before = c;
	} while (before);
	return true;
}

u32 gsd_cut_ordinal(char *name)
{
	char *mark = strrchr(name, '#');
	s64 ordinal;

	if (!mark || parse_int(mark + 1, &ordinal) || ordinal < 1 || ordinal > U32_MAX)
		return 0;
	*mark = '\0';
	return ordinal;
}

static size_t fold(const char *name, u8 folded[NEAR_LENGTH])
{
	size_t len;

	for (len = 0; *name && len < NEAR_LENGTH; len++)
		folded[len] = next_folded(&name, len ? folded[len - 1] : 0);
	return len;
}

/*
 * The edits that make @typed of @name. Leaving out a character is cheap, because
 * people type a part of a long name, such as its order number.
 */
static u32 distance(const char *typed, const char *name)
{
	const u32 left_out = 1, wrong = 4;
	u8 a[NEAR_LENGTH], b[NEAR_LENGTH];
	size_t a_len = fold(typed, a), b_len = fold(name, b);
	u32 row[NEAR_LENGTH + 1];

	for (size_t j = 0; j <= b_len; j++)
		row[j] = j * left_out;
	for (size_t i = 0; i < a_len; i++) {
		u32 diagonal = row[0];

		row[0] += wrong;
		for (size_t j = 1; j <= b_len; j++) {
			u32 replaced = diagonal + (a[i] == b[j - 1] ? 0 : wrong);

			diagonal = row[j];
			row[j] = min(replaced, min(row[j] + wrong, row[j - 1] + left_out));
		}
	}
	return row[b_len] + (memmem(b, b_len, a, a_len) ? 0 : NEAR_LENGTH);
}

void gsd_near_add(struct gsd_near_names *near, const char *name)
{
	u32 edits = distance(near->typed, name), place = near->count;

	for (u32 i = 0; i < near->count; i++)
		if (!strcmp(near->names[i], name))
			return;

	near->count += near->count < GSD_NEAR_NAMES;
	for (; place && edits < near->distances[place - 1]; place--) {
		if (place < GSD_NEAR_NAMES) {
			near->names[place] = near->names[place - 1];
			near->distances[place] = near->distances[place - 1];
		}
	}
	if (place < GSD_NEAR_NAMES) {
		near->names[place] = name;
		near->distances[place] = edits;
	}
}

int gsd_near_fail(const struct gsd_near_names *near, struct gsd_error *error)
{
	if (!near->count)
		return gsd_fail_more(error, "; there are none");

	for (u32 i = 0; i < near->count; i++)
		gsd_fail_more(error, "%s\"%s\"", i ? ", " : "; the nearest: ", near->names[i]);
	return -EINVAL;
}

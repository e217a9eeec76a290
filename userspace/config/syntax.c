// SPDX-License-Identifier: GPL-2.0-only
/*
 * From text to sections and items. inih is given one tidy line at a time, because
 * by itself it takes an indented key for a continuation, sees comments inside quotes,
 * cuts long lines and headings short, and does not report an empty section.
 */
#include <ctype.h>
#include <ini.h>
#include <linux/profibus.h>

#include "config/internal.h"
#include "util/alloc.h"
#include "util/excerpt.h"

#define BLANKS	" \t\f\v"

/* @line: the tidy line, of which inih has the start in @lent */
struct reader {
	struct config *config;
	const char *text;
	unsigned int number;
	char line[CONFIG_MAX_LINE + 1];
	const char *lent;
	struct config_section **tail;
	struct config_section *section;
	size_t sections;
};

static char *trim(char *text)
{
	size_t len;

	text += strspn(text, BLANKS);
	for (len = strlen(text); len && strchr(BLANKS, text[len - 1]); len--)
		;
	text[len] = '\0';
	return text;
}

static char *unquote(char *text)
{
	size_t len = strlen(text);

	if (len < 2 || !strchr("\"'", text[0]) || strchr(text + 1, text[0]) != text + len - 1)
		return text;
	text[len - 1] = '\0';
	return text + 1;
}

/* What word processors and web pages make of blanks, quotes and the minus sign */
static void copy_plain(char *line, const char *text, size_t len)
{
	static const char *const typographic[][2] = {
		{ "\u00a0", " " }, { "\u202f", " " }, { "\u200b", "" }, { "\ufeff", "" },
		{ "\u201c", "\"" }, { "\u201d", "\"" }, { "\u201e", "\"" },
		{ "\u2018", "'" }, { "\u2019", "'" }, { "\u2212", "-" },
	};
	const char *end = text + len;

	while (text < end) {
		size_t i = *text & 0x80 ? 0 : ARRAY_SIZE(typographic);

		while (i < ARRAY_SIZE(typographic) &&
		       strncmp(text, typographic[i][0], strlen(typographic[i][0])))
			i++;
		if (i < ARRAY_SIZE(typographic)) {
			line = stpcpy(line, typographic[i][1]);
			text += strlen(typographic[i][0]);
		} else {
			*line++ = *text++;
		}
	}
	*line = '\0';
}

/* A quote opens only a value or a name: elsewhere it is an apostrophe or an inch. */
static char *find_comment(char *line)
{
	char last = '\0';

	for (char *c = line; *c; c++) {
		if (*c == ';' || (*c == '#' && (c == line || strchr(BLANKS, c[-1]))))
			return c;
		if (strchr("\"'", *c) && last && strchr("=:", last))
			c = strchr(c + 1, *c) ?: c;
		if (!strchr(BLANKS, *c))
			last = *c;
	}
	return NULL;
}

static char *lower(char *text)
{
	for (char *c = text; *c; c++)
		*c = tolower((u8)*c);
	return text;
}

/* Names become file names, labels in sysfs and arguments of commands. */
static bool is_valid_name(const char *name)
{
	for (const char *c = name; *c; c++)
		if (!isalnum((u8)*c) && !(*c & 0x80) && *c != '_' &&
		    (c == name || !strchr("-.+", *c)))
			return false;
	return strlen(name) < PROFIBUS_LABEL_SIZE;
}

static void read_heading(struct reader *reader, char *heading)
{
	struct config *config = reader->config;
	struct config_section *section = config_take(config, sizeof(*section));
	char *end = strchr(heading, ']'), *kind, *name;

	*section = (struct config_section){ .config = config, .line = reader->number };
	*reader->tail = section;
	reader->tail = &section->next;
	reader->section = section;

	if (!end || end[1]) {
		config_file_error(config, section->line,
				  "a heading is [KIND NAME], on a line of its own");
		return;
	}
	*end = '\0';
	kind = trim(heading + 1);
	name = kind + strcspn(kind, BLANKS);
	if (*name)
		*name++ = '\0';
	name = unquote(trim(name));
	section->kind = lower(config_copy(config, kind));
	section->name = config_copy(config, name);

	if (!*name)
		config_file_error(config, section->line, "[%s] needs a name, as in [%s one]",
				  excerpt(kind), excerpt(*kind ? kind : "encoder"));
	else if (!is_valid_name(name))
		config_file_error(config, section->line,
				  "\"%s\" cannot be a name: use up to %d letters, digits and _, and after the first also - . +",
				  excerpt(name), PROFIBUS_LABEL_SIZE - 1);
}

/* Leaves the line empty unless it is for inih. */
static void tidy_line(struct reader *reader, size_t len)
{
	char *line = reader->line, *comment;

	copy_plain(line, reader->text, min_t(size_t, len, CONFIG_MAX_LINE));
	comment = find_comment(line);
	if (comment)
		*comment = '\0';
	line = trim(line);

	if (len > CONFIG_MAX_LINE && !comment) {
		config_file_error(reader->config, reader->number,
				  "the line is longer than %d bytes", CONFIG_MAX_LINE);
		*line = '\0';
	} else if (*line == '[') {
		reader->sections++;
		read_heading(reader, line);
		*line = '\0';
	}
	memmove(reader->line, line, strlen(line) + 1);
}

static char *next_line(char *buffer, int size, void *context)
{
	struct reader *reader = context;
	size_t len = strcspn(reader->text, "\n");

	/* take_item() empties the line, so inih found none in this one. */
	if (reader->line[0])
		config_file_error(reader->config, reader->number,
				  "\"%s\" is neither KEY = VALUE nor [KIND NAME]; a comment starts with ; or #",
				  excerpt(reader->line));
	if (reader->sections > CONFIG_MAX_SECTIONS) {
		config_file_error(reader->config, reader->number,
				  "there are more than %d sections", CONFIG_MAX_SECTIONS);
		return NULL;
	}
	if (!*reader->text)
		return NULL;

	reader->number++;
	tidy_line(reader, len);
	reader->text += len + (reader->text[len] == '\n');
	reader->lent = buffer;
	snprintf(buffer, size, "%.*s\n", size - 3, reader->line);
	return buffer;
}

static int take_item(void *context, const char *heading, const char *key, const char *start)
{
	struct reader *reader = context;
	struct config_section *section = reader->section;
	struct config *config = reader->config;
	char *value;

	if (!*key)
		return 0;
	value = unquote(trim(reader->line + (start - reader->lent)));

	if (section) {
		/* The array doubles whenever its length is a power of two. */
		if (!(section->items_len & (section->items_len - 1)))
			section->items = xreallocarray(section->items, 2 * section->items_len,
						       sizeof(*section->items));
		section->items[section->items_len++] = (struct config_item){ .entry = {
			.key = lower(config_copy(config, key)),
			.value = config_copy(config, value),
			.line = reader->number,
		} };
	} else {
		config_file_error(config, reader->number,
				  "\"%s\" comes before the first heading, such as [profibus line1]",
				  excerpt(key));
	}
	reader->line[0] = '\0';
	return 1;
}

void config_read(struct config *config, const char *text)
{
	struct reader reader = { .config = config, .text = text, .tail = &config->sections };

	if (ini_parse_stream(next_line, &reader, take_item, &reader) < 0)
		xcheck(NULL);
}

// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>

#include "util/alloc.h"
#include "util/log.h"
#include "util/parse.h"
#include "util/report.h"

#define INDENT		2
#define MAX_COLUMNS	16

static json_object *add(json_object *parent, const char *key, json_object *value)
{
	xcheck(value);
	if (parent && (key ? json_object_object_add(parent, key, value) :
			     json_object_array_add(parent, value)))
		xcheck(NULL);
	return value;
}

json_object *report_object(json_object *parent, const char *key)
{
	return add(parent, key, json_object_new_object());
}

json_object *report_list(json_object *parent, const char *key)
{
	return add(parent, key, json_object_new_array());
}

/* The length of the UTF-8 character at @s, or 0 if it is none */
static size_t utf8_length(const u8 *s)
{
	size_t len = *s >= 0xf0 ? 4 : *s >= 0xe0 ? 3 : 2;
	u8 low = *s == 0xe0 ? 0xa0 : *s == 0xf0 ? 0x90 : 0x80;
	u8 high = *s == 0xed ? 0x9f : *s == 0xf4 ? 0x8f : 0xbf;

	if (*s < 0xc2 || *s > 0xf4)
		return *s < 0x80;
	for (size_t i = 1; i < len; i++, low = 0x80, high = 0xbf)
		if (s[i] < low || s[i] > high)
			return 0;
	return len;
}

void report_text(json_object *parent, const char *key, const char *format, ...)
{
	char *text, *utf8, *end;
	va_list args;

	va_start(args, format);
	text = xvasprintf(format, args);
	va_end(args);

	utf8 = xzalloc(2 * strlen(text) + 1);
	end = utf8;
	for (const u8 *s = (const u8 *)text; *s;) {
		size_t len = utf8_length(s);

		if (len) {
			end = mempcpy(end, s, len);
			s += len;
		} else {
			*end++ = 0xc0 | *s >> 6;
			*end++ = 0x80 | (*s++ & 0x3f);
		}
	}
	add(parent, key, json_object_new_string(utf8));
	free(utf8);
	free(text);
}

void report_int(json_object *parent, const char *key, s64 value)
{
	add(parent, key, json_object_new_int64(value));
}

void report_bool(json_object *parent, const char *key, bool value)
{
	add(parent, key, json_object_new_boolean(value));
}

void report_double(json_object *parent, const char *key, double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.15g", value);
	add(parent, key, __builtin_isfinite(value) ? json_object_new_double_s(value, text) :
						     json_object_new_string(text));
}

/* A number's user data is its form in text. */
void report_hex(json_object *parent, const char *key, u32 value, int digits)
{
	json_object_set_userdata(add(parent, key, json_object_new_int64(value)),
				 xasprintf("0x%0*x", digits, value), json_object_free_userdata);
}

void report_bytes(json_object *parent, const char *key, const u8 *bytes, size_t len)
{
	report_text(parent, key, "%s", hex_text(bytes, len));
}

json_object *report_flags(json_object *parent, const char *key, u32 bits,
			  const char *const *names, size_t count)
{
	json_object *list = report_list(parent, key);

	for (unsigned int bit = 0; bit < 32; bit++) {
		if (!(bits & BIT(bit)))
			continue;
		if (bit < count && names[bit])
			report_text(list, NULL, "%s", names[bit]);
		else
			report_text(list, NULL, "bit %u", bit);
	}
	return list;
}

static const char *as_text(json_object *value)
{
	switch (json_object_get_type(value)) {
	case json_type_null:
		return "";
	case json_type_boolean:
		return json_object_get_boolean(value) ? "yes" : "no";
	case json_type_int:
		return json_object_get_userdata(value) ?: json_object_get_string(value);
	default:
		return json_object_get_string(value);
	}
}

const char *report_get(json_object *object, const char *key)
{
	return as_text(json_object_object_get(object, key));
}

static bool is_object(json_object *value)
{
	return json_object_is_type(value, json_type_object);
}

static bool is_list(json_object *value)
{
	return json_object_is_type(value, json_type_array);
}

static void print_object(json_object *object, int indent, const char *skip);

/* Short values share the key's line. */
static bool fits_a_line(json_object *list)
{
	size_t count = json_object_array_length(list), width = 0;

	for (size_t i = 0; i < count; i++) {
		json_object *item = json_object_array_get_idx(list, i);

		if (is_object(item) || is_list(item) || strchr(as_text(item), ','))
			return false;
		width += strlen(as_text(item)) + 2;
	}
	return width <= 70;
}

static void print_list(json_object *list, int indent)
{
	size_t count = json_object_array_length(list);
	bool one_line = fits_a_line(list);

	fputs(!count ? " none" : one_line ? " " : "\n", stdout);
	for (size_t i = 0; i < count; i++) {
		json_object *item = json_object_array_get_idx(list, i);

		if (one_line) {
			fputs(i ? ", " : "", stdout);
			fputs_escaped(as_text(item), stdout);
			continue;
		}
		printf("%*s", indent, "");
		fputs_escaped(is_object(item) ? *report_get(item, "name") ?
			      report_get(item, "name") : "-" : as_text(item), stdout);
		putchar('\n');
		if (is_object(item))
			print_object(item, indent + INDENT, "name");
	}
	if (one_line)
		putchar('\n');
}

static void print_object(json_object *object, int indent, const char *skip)
{
	json_object_object_foreach(object, key, value) {
		char *words;

		if (skip && !strcmp(key, skip))
			continue;

		words = xstrdup(key);
		for (char *c = words; (c = strchr(c, '_'));)
			*c = ' ';
		printf("%*s", indent, "");
		fputs_escaped(words, stdout);
		putchar(':');
		free(words);

		if (is_list(value)) {
			print_list(value, indent + INDENT);
		} else if (is_object(value)) {
			putchar('\n');
			print_object(value, indent + INDENT, NULL);
		} else {
			putchar(' ');
			fputs_escaped(*as_text(value) ? as_text(value) : "none", stdout);
			putchar('\n');
		}
	}
}

void report_print(json_object *root, bool json)
{
	int flags = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
		    JSON_C_TO_STRING_NOSLASHESCAPE;

	if (json)
		puts(xcheck((char *)json_object_to_json_string_ext(root, flags)));
	else if (is_list(root))
		print_list(root, 0);
	else
		print_object(root, 0, NULL);
	json_object_put(root);
}

static int characters(const char *text)
{
	int count = 0;

	for (; *text; text++)
		count += (*text & 0xc0) != 0x80;
	return count;
}

/* Row 0 is the heading. */
static const char *cell(json_object *list, size_t row, const char *key)
{
	return row ? report_get(json_object_array_get_idx(list, row - 1), key) : key;
}

void report_print_table(json_object *list, const char *const *keys)
{
	size_t rows = json_object_array_length(list) + 1, columns;
	int widths[MAX_COLUMNS] = {};

	for (columns = 0; columns < MAX_COLUMNS && keys[columns]; columns++)
		for (size_t row = 0; row < rows; row++)
			widths[columns] = max(widths[columns],
					      characters(cell(list, row, keys[columns])));

	for (size_t row = 0; row < rows; row++) {
		int pad = 0;

		for (size_t i = 0; i < columns; i++) {
			const char *text = cell(list, row, keys[i]);

			if (!*text && i + 1 == columns)
				break;
			text = *text ? text : "-";
			printf("%*s", pad, "");
			if (row)
				fputs_escaped(text, stdout);
			for (const char *c = text; !row && *c; c++)
				putchar(toupper((u8)*c));
			pad = widths[i] - characters(text) + 2;
		}
		putchar('\n');
	}
}

// SPDX-License-Identifier: GPL-2.0-only
#include "setting.h"

#ifndef __KERNEL__
#include <stdarg.h>
#endif

void dps_print(struct dps_text *text, const char *format, ...)
{
	size_t room = text->size - text->length;
	va_list arguments;
	size_t wanted;

	va_start(arguments, format);
	wanted = vsnprintf(text->buffer + text->length, room, format, arguments);
	va_end(arguments);
	text->length += min_t(size_t, wanted, room - 1);
}

void dps_print_hex(struct dps_text *text, const u8 *bytes, size_t length)
{
	static const char digits[] = "0123456789abcdef";

	for (size_t i = 0; i < length && text->length + 2 < text->size; i++) {
		text->buffer[text->length++] = digits[bytes[i] >> 4];
		text->buffer[text->length++] = digits[bytes[i] & 0xf];
	}
	text->buffer[text->length] = '\0';
}

/* 16 for anything that is no hex digit */
static unsigned int digit_value(char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 'a' - 'A';
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : 16;
}

bool dps_parse_number(const char *text, size_t length, s64 *number)
{
	const char *end = text + length;
	bool negative = length && *text == '-';
	unsigned int base = 10;
	u64 value = 0;

	text += negative;
	if (end - text > 2 && text[0] == '0' && (text[1] == 'x' || text[1] == 'X')) {
		base = 16;
		text += 2;
	}
	if (text == end)
		return false;

	for (; text < end; text++) {
		unsigned int digit = digit_value(*text);

		if (digit >= base || value > div_u64(S64_MAX - digit, base))
			return false;
		value = value * base + digit;
	}
	*number = negative ? -(s64)value : (s64)value;
	return true;
}

bool dps_parse_bytes(const char *text, size_t most, struct dps_bytes *bytes)
{
	for (bytes->length = 0; *text; text += 2) {
		if (bytes->length && (*text == ':' || *text == ','))
			text++;
		if (bytes->length == most || digit_value(text[0]) > 15 || digit_value(text[1]) > 15)
			return false;
		bytes->data[bytes->length++] = digit_value(text[0]) << 4 | digit_value(text[1]);
	}
	return true;
}

size_t dps_word(const char *words, unsigned int index, const char **word)
{
	for (; index && *words; words++)
		index -= *words == '|';
	*word = words;
	return strcspn(words, "|");
}

static int find_word(const char *words, const char *text, size_t length)
{
	const char *word;
	size_t word_length;

	for (unsigned int i = 0; (word_length = dps_word(words, i, &word)); i++)
		if (word_length == length && !strncmp(word, text, length))
			return i;
	return -1;
}

static bool parse_mask(const char *words, const char *text, s64 *mask)
{
	const char *word;

	*mask = 0;
	if (!strcmp(text, "all")) {
		while (dps_word(words, fls(*mask), &word))
			*mask = *mask << 1 | 1;
		return true;
	}

	for (; *text; text += *text == ',') {
		size_t length = strcspn(text, ",");
		int index = find_word(words, text, length);

		if (index < 0)
			return false;
		*mask |= BIT_ULL(index);
		text += length;
	}
	return true;
}

const struct dps_setting *dps_find_setting(const struct dps_setting *const *tables,
					   const char *name)
{
	size_t length = strcspn(name, "=");

	for (; *tables; tables++)
		for (const struct dps_setting *setting = *tables; setting->name; setting++)
			if (!strncmp(setting->name, name, length) && !setting->name[length])
				return setting;
	return NULL;
}

bool dps_parse_value(const struct dps_setting *setting, const char *text, union dps_value *value)
{
	switch (setting->type) {
	case DPS_TYPE_NUMBER:
		return dps_parse_number(text, strlen(text), &value->number) &&
		       value->number >= setting->min && value->number <= setting->max;
	case DPS_TYPE_CHOICE:
		value->number = find_word(setting->words, text, strlen(text));
		return value->number >= 0;
	case DPS_TYPE_MASK:
		return parse_mask(setting->words, text, &value->number);
	case DPS_TYPE_BYTES:
		return dps_parse_bytes(text, setting->max, &value->bytes);
	}
	return false;
}

void dps_store_value(const struct dps_setting *setting, void *object, const union dps_value *value,
		     u64 now_ns)
{
	void *member = (char *)object + setting->offset;

	if (setting->store)
		setting->store(member, value->number, now_ns);
	else if (setting->type == DPS_TYPE_BYTES)
		*(struct dps_bytes *)member = value->bytes;
	else if (setting->size == sizeof(u8))
		*(u8 *)member = value->number;
	else if (setting->size == sizeof(u16))
		*(u16 *)member = value->number;
	else if (setting->size == sizeof(u32))
		*(u32 *)member = value->number;
	else
		*(u64 *)member = value->number;
}

void dps_load_value(const struct dps_setting *setting, const void *object, union dps_value *value)
{
	const void *member = (const char *)object + setting->offset;

	if (setting->type == DPS_TYPE_BYTES) {
		value->bytes = *(const struct dps_bytes *)member;
		return;
	}

	if (setting->size == sizeof(u8))
		value->number = *(const u8 *)member;
	else if (setting->size == sizeof(u16))
		value->number = *(const u16 *)member;
	else if (setting->size == sizeof(u32))
		value->number = *(const u32 *)member;
	else
		value->number = *(const u64 *)member;
	if (setting->min < 0 && setting->size < sizeof(u64))
		value->number = sign_extend32(value->number, setting->size * 8 - 1);
}

void dps_print_value(struct dps_text *text, const struct dps_setting *setting,
		     const union dps_value *value)
{
	const char *word, *comma = "";
	int length;
	u64 chosen;

	if (setting->type == DPS_TYPE_BYTES) {
		dps_print_hex(text, value->bytes.data, value->bytes.length);
		return;
	}
	if (setting->type == DPS_TYPE_NUMBER) {
		dps_print(text, setting->flags & DPS_HEX ? "0x%llx" : "%lld", value->number);
		return;
	}

	chosen = setting->type == DPS_TYPE_MASK ? (u64)value->number : BIT_ULL(value->number);
	for (unsigned int i = 0; (length = dps_word(setting->words, i, &word)); i++) {
		if (chosen & BIT_ULL(i)) {
			dps_print(text, "%s%.*s", comma, length, word);
			comma = ",";
		}
	}
}

void dps_print_allowed(struct dps_text *text, const struct dps_setting *setting)
{
	switch (setting->type) {
	case DPS_TYPE_NUMBER:
		dps_print(text, "%lld to %lld", setting->min, setting->max);
		break;
	case DPS_TYPE_CHOICE:
		dps_print(text, "%s", setting->words);
		break;
	case DPS_TYPE_MASK:
		dps_print(text, "any of %s, with commas; or all", setting->words);
		break;
	case DPS_TYPE_BYTES:
		dps_print(text, "up to %lld hex pairs", setting->max);
		break;
	}
}

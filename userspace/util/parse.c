// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <strings.h>

#include "util/log.h"
#include "util/parse.h"

#define DIGITS		"0123456789"
#define HEX_DIGITS	DIGITS "abcdefABCDEF"
#define HEX_SEPARATORS	" \t,:"

static bool skip_hex_prefix(const char **text)
{
	if (strncasecmp(*text, "0x", 2))
		return false;
	*text += 2;
	return true;
}

int parse_int(const char *text, s64 *value)
{
	bool negative = *text == '-', hex;
	u64 magnitude;

	text += negative || *text == '+';
	hex = skip_hex_prefix(&text);
	if (!*text || text[strspn(text, hex ? HEX_DIGITS : DIGITS)])
		return -EINVAL;

	magnitude = strtoull(text, NULL, hex ? 16 : 10);
	if (magnitude > S64_MAX)
		return -ERANGE;
	*value = negative ? -(s64)magnitude : (s64)magnitude;
	return 0;
}

static bool is_one_of(const char *text, const char *const *words, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!strcasecmp(text, words[i]))
			return true;
	return false;
}

int parse_rate(const char *text, u32 *rate)
{
	static const char *const units[] = { "", "bit", "bit/s", "b/s", "bps", "baud", "bd" };
	size_t whole = strspn(text, DIGITS);
	size_t decimals = text[whole] == '.' ? strspn(text + whole + 1, DIGITS) : 0;
	const char *unit = text + whole + (decimals ? decimals + 1 : 0);
	u32 factor = 1;
	s64 value;

	if (parse_int(text, &value)) {
		unit += strspn(unit, " ");
		if (tolower((u8)*unit) == 'k' || tolower((u8)*unit) == 'm')
			factor = tolower((u8)*unit++) == 'k' ? 1000 : 1000000;
		/* With no prefix, the point of "9.600" may well part the thousands. */
		if (!whole || (decimals && factor == 1) ||
		    !is_one_of(unit, units, ARRAY_SIZE(units)))
			return -EINVAL;

		value = min_t(u64, strtoull(text, NULL, 10), U32_MAX + 1ULL) * factor;
		for (size_t i = 1; i <= decimals; i++) {
			factor /= 10;
			if (!factor && text[whole + i] != '0')
				return -EINVAL;
			value += (text[whole + i] - '0') * factor;
		}
	}
	if (value < 1 || value > U32_MAX)
		return -ERANGE;
	*rate = value;
	return 0;
}

int parse_bool(const char *text, bool *value)
{
	static const char *const yes[] = { "yes", "true", "on", "1" };
	static const char *const no[] = { "no", "false", "off", "0" };

	if (is_one_of(text, yes, ARRAY_SIZE(yes)))
		*value = true;
	else if (is_one_of(text, no, ARRAY_SIZE(no)))
		*value = false;
	else
		return -EINVAL;
	return 0;
}

int parse_hex(const char *text, u8 *bytes, size_t size)
{
	size_t len = 0;

	while (*(text += strspn(text, HEX_SEPARATORS))) {
		size_t digits;

		skip_hex_prefix(&text);
		digits = strspn(text, HEX_DIGITS);
		if (!digits || digits % 2 ||
		    (text[digits] && !strchr(HEX_SEPARATORS, text[digits])))
			return -EINVAL;
		if (digits / 2 > size - len)
			return -E2BIG;
		for (; digits; digits -= 2, text += 2)
			bytes[len++] = strtoul((char []){ text[0], text[1], 0 }, NULL, 16);
	}
	return len;
}

bool parse_argument(const char *what, const char *text, s64 low, s64 high, s64 *value)
{
	if (!parse_int(text, value) && *value >= low && *value <= high)
		return true;
	log_error("%s is \"%s\", but must be a whole number from %lld to %lld", what, text, low,
		  high);
	return false;
}

char *hex_format(char text[static 3 * HEX_MAX_BYTES], const u8 *bytes, size_t len)
{
	char *end = text;

	*end = '\0';
	for (size_t i = 0; i < min_t(size_t, len, HEX_MAX_BYTES); i++)
		end += sprintf(end, i ? " %02x" : "%02x", bytes[i]);
	return text;
}

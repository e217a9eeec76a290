// SPDX-License-Identifier: GPL-2.0-only
#include "scale.h"

#define TWO_PI		0xc90fdaa22168c235ULL
#define TWO_PI_SHIFT	61
#define E16		10000000000000000ULL
#define E17		(10 * E16)
#define E18		(10 * E17)

/* Long division, to a mantissa of 18 digits and its power of ten */
static u64 divide(struct encbus_scale scale, int *exponent)
{
	u64 mantissa, rest;

	*exponent = 0;
	/* Ten times the rest must fit. This drops a digit that is far beyond the 16th. */
	if (scale.den > U64_MAX / 10) {
		scale.den = div_u64(scale.den, 10);
		--*exponent;
	}

	mantissa = div64_u64_rem(scale.num, scale.den, &rest);
	for (; mantissa >= E18; ++*exponent)
		mantissa = div_u64(mantissa, 10);
	for (; mantissa < E17; --*exponent)
		mantissa = mantissa * 10 + div64_u64_rem(rest * 10, scale.den, &rest);
	return mantissa;
}

void encbus_format_scale(char *text, struct encbus_scale scale, bool turns)
{
	int exponent, len, whole;
	u64 mantissa = divide(scale, &exponent);
	char digits[24];

	if (turns)
		mantissa = mul_u64_u64_shr(mantissa, TWO_PI, TWO_PI_SHIFT);
	for (; mantissa >= E17; exponent++)
		mantissa = div_u64(mantissa, 10);
	len = snprintf(digits, sizeof(digits), "%llu", div_u64(mantissa + 5, 10));
	whole = len + exponent + 1;
	while (digits[len - 1] == '0')
		len--;

	for (int i = min(whole - 1, 0); i < max(len, whole); i++) {
		if (i == whole)
			*text++ = '.';
		*text++ = i >= 0 && i < len ? digits[i] : '0';
	}
	*text = '\0';
}

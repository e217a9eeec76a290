// SPDX-License-Identifier: GPL-2.0-only
/* The values of PROFIdrive parameters: from text, and into reports. */
#include <math.h>
#include <strings.h>

#include "profibus/parameter.h"
#include "util/parse.h"

/**
 * struct type - of a parameter
 * @code: in a request or an answer
 * @name: for the user
 * @low: its least value
 * @high: its greatest. A type that only gives a size takes both signed and unsigned values.
 * @whole: if it is a share, the value that stands for 100 %
 * @with_bytes: a report also has its bytes, as for an unknown type
 */
static const struct type {
	u8 code;
	const char *name;
	s64 low;
	u64 high;
	u32 whole;
	bool with_bytes;
} types[] = {
	{ PROFIDRIVE_BOOLEAN, "bool", .high = 1 },
	{ PROFIDRIVE_S8, "i8", INT8_MIN, .high = INT8_MAX },
	{ PROFIDRIVE_S16, "i16", S16_MIN, .high = S16_MAX },
	{ PROFIDRIVE_S32, "i32", S32_MIN, .high = S32_MAX },
	{ PROFIDRIVE_S64, "i64", S64_MIN, .high = S64_MAX, .with_bytes = true },
	{ PROFIDRIVE_U8, "u8", .high = U8_MAX },
	{ PROFIDRIVE_U16, "u16", .high = U16_MAX },
	{ PROFIDRIVE_U32, "u32", .high = U32_MAX },
	{ PROFIDRIVE_U64, "u64", .high = U64_MAX, .with_bytes = true },
	{ PROFIDRIVE_FLOAT, .name = "float" },
	{ PROFIDRIVE_DOUBLE, "double", .with_bytes = true },
	{ PROFIDRIVE_TEXT, "text", .high = U8_MAX },
	{ PROFIDRIVE_OCTETS, "octets", .high = U8_MAX },
	{ PROFIDRIVE_BYTE, "byte", INT8_MIN, .high = U8_MAX },
	{ PROFIDRIVE_WORD, "word", S16_MIN, .high = U16_MAX },
	{ PROFIDRIVE_DWORD, "dword", S32_MIN, .high = U32_MAX },
	{ PROFIDRIVE_N2, "n2", S16_MIN, .high = S16_MAX, .whole = BIT(14), .with_bytes = true },
	{ PROFIDRIVE_N4, "n4", S32_MIN, .high = S32_MAX, .whole = BIT(30), .with_bytes = true },
	{ PROFIDRIVE_V2, "v2", .high = U16_MAX, .with_bytes = true },
};

union real32 {
	float value;
	u32 bits;
};

union real64 {
	double value;
	u64 bits;
};

static const struct type *find_type(u8 code)
{
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (types[i].code == code)
			return &types[i];
	return NULL;
}

const char *parameter_type_name(u8 type)
{
	return find_type(type) ? find_type(type)->name : NULL;
}

u8 parameter_find_type(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (!strcasecmp(types[i].name, name))
			return types[i].code;
	return 0;
}

/* A finite number, followed by @unit and nothing else */
static bool parse_real(const char *text, const char *unit, double *value)
{
	char *end;

	*value = strtod(text, &end);
	return end != text && !strcmp(end, unit) && isfinite(*value);
}

/* What is too large for parse_int() can only be a u64. */
static bool parse_huge(const char *text, u64 *bits)
{
	errno = 0;
	*bits = strtoull(text, NULL, strpbrk(text, "xX") ? 16 : 10);
	return !errno && *text != '-';
}

static bool parse_bits(const struct type *type, const char *text, u64 *bits)
{
	union real64 real;
	s64 value = 0;
	int error;

	if (type->code == PROFIDRIVE_FLOAT || type->code == PROFIDRIVE_DOUBLE) {
		union real32 single = { .value = strtof(text, NULL) };

		if (!parse_real(text, "", &real.value))
			return false;
		*bits = type->code == PROFIDRIVE_FLOAT ? single.bits : real.bits;
		return type->code == PROFIDRIVE_DOUBLE || isfinite(single.value);
	}

	error = parse_int(text, &value);
	if (error == -ERANGE && type->code == PROFIDRIVE_U64)
		return parse_huge(text, bits);
	if (error && type->whole && parse_real(text, "%", &real.value) && fabs(real.value) <= 200)
		value = llround(real.value / 100 * type->whole);
	else if (error)
		return false;
	*bits = value;
	return value < 0 ? value >= type->low : *bits <= type->high;
}

bool parameter_parse_value(u8 code, const char *text, u8 *bytes)
{
	const struct type *type = find_type(code);
	u64 bits;

	if (!type || !parse_bits(type, text, &bits))
		return false;
	for (size_t size = profidrive_type_size(code); size; bits >>= 8)
		bytes[--size] = bits;
	return true;
}

/* The bits of a value of a known type */
static u64 element(const struct profidrive_answer *answer, size_t index)
{
	size_t size = profidrive_type_size(answer->type);
	u64 value = 0;

	for (size_t i = 0; i < size; i++)
		value = value << 8 | answer->values[index * size + i];
	return value;
}

static void decode_address(json_object *report, const struct profidrive_answer *answer)
{
	report_int(report, "address", element(answer, 0));
}

static void decode_telegram(json_object *report, const struct profidrive_answer *answer)
{
	report_int(report, "telegram", element(answer, 0));
}

static void decode_identification(json_object *report, const struct profidrive_answer *answer)
{
	u32 version = element(answer, 2), day = element(answer, 4) / 100;
	u32 month = element(answer, 4) % 100;

	report_hex(report, "manufacturer", element(answer, 0), 4);
	report_int(report, "device_type", element(answer, 1));
	report_text(report, "firmware_version", "%u.%u", version / 100, version % 100);
	/* Some makers code the day in another way. */
	if (day >= 1 && day <= 31 && month >= 1 && month <= 12)
		report_text(report, "firmware_date", "%04llu-%02u-%02u", element(answer, 3),
			    month, day);
	if (answer->count > 5)
		report_int(report, "drive_objects", element(answer, 5));
}

/* It may come as two bytes or as one word. */
static void decode_profile(json_object *report, const struct profidrive_answer *answer)
{
	if (answer->len != 2)
		return;
	report_int(report, "profile", answer->values[0]);
	report_int(report, "profile_version", answer->values[1]);
}

static void decode_sensor(json_object *report, const struct profidrive_answer *answer)
{
	u32 type = element(answer, PROFIDRIVE_SENSOR_TYPE);
	bool linear = type & PROFIDRIVE_SENSOR_LINEAR;

	report_bool(report, "valid", type & PROFIDRIVE_SENSOR_VALID);
	report_text(report, "kind", linear ? "linear" : "rotary");
	report_bool(report, "xist1_absolute", type & PROFIDRIVE_SENSOR_ABSOLUTE);
	report_int(report, linear ? "resolution_nm" : "steps_per_turn",
		   element(answer, PROFIDRIVE_SENSOR_STEPS));
	report_int(report, "xist1_shift", element(answer, PROFIDRIVE_SENSOR_SHIFT1));
	report_int(report, "xist2_shift", element(answer, PROFIDRIVE_SENSOR_SHIFT2));
	report_int(report, "turns", element(answer, PROFIDRIVE_SENSOR_TURNS));
}

const struct known_parameter known_parameters[KNOWN_PARAMETERS] = {
	{ 918, 1, 1, decode_address },
	{ 922, 1, 1, decode_telegram },
	{ 964, 5, 6, decode_identification },
	{ 965, 1, 2, decode_profile },
	{ PROFIDRIVE_P_SENSOR, PROFIDRIVE_SENSOR_ENTRIES, PROFIDRIVE_SENSOR_ENTRIES,
	  decode_sensor },
};

const struct known_parameter *parameter_find_known(u16 number)
{
	for (size_t i = 0; i < KNOWN_PARAMETERS; i++)
		if (known_parameters[i].number == number)
			return &known_parameters[i];
	return NULL;
}

/* JSON has no number for infinity. */
static void report_real(json_object *list, double value)
{
	if (isfinite(value))
		report_double(list, NULL, value);
	else
		report_text(list, NULL, "%f", value);
}

static s64 signed_value(const struct type *type, u64 bits)
{
	return bits > type->high ? bits + 2 * (u64)type->low : bits;
}

static void report_value(json_object *list, const struct type *type, u64 bits)
{
	union real32 single = { .bits = bits };
	union real64 real = { .bits = bits };

	if (type->code == PROFIDRIVE_FLOAT)
		report_real(list, single.value);
	else if (type->code == PROFIDRIVE_DOUBLE)
		report_real(list, real.value);
	else if (type->code == PROFIDRIVE_U64)
		json_object_array_add(list, json_object_new_uint64(bits));
	else
		report_int(list, NULL, signed_value(type, bits));
}

static void report_shares(json_object *list, const struct type *type,
			  const struct profidrive_answer *answer)
{
	for (size_t i = 0; i < answer->count; i++)
		report_double(list, NULL,
			      100.0 * signed_value(type, element(answer, i)) / type->whole);
}

/* Each word in binary, from bit 15 down */
static void report_words(json_object *list, const struct profidrive_answer *answer)
{
	for (size_t i = 0; i < answer->count; i++) {
		char digits[17] = "";

		for (unsigned int bit = 0; bit < 16; bit++)
			digits[15 - bit] = element(answer, i) & BIT(bit) ? '1' : '0';
		report_text(list, NULL, "%s", digits);
	}
}

void parameter_report(json_object *report, const struct profidrive_access *access,
		      const struct profidrive_answer *answer)
{
	const struct known_parameter *known = parameter_find_known(access->number);
	const struct type *type = find_type(answer->type);
	json_object *values;

	if (!type) {
		report_text(report, "type", "0x%02x", answer->type);
		report_bytes(report, "data", answer->values, answer->len);
		return;
	}

	report_text(report, "type", "%s", type->name);
	values = report_list(report, "values");
	for (size_t i = 0; i < answer->count; i++)
		report_value(values, type, element(answer, i));
	if (type->whole)
		report_shares(report_list(report, "percent"), type, answer);
	if (type->code == PROFIDRIVE_V2)
		report_words(report_list(report, "bits"), answer);
	if (type->with_bytes)
		report_bytes(report, "data", answer->values, answer->len);
	if (type->code == PROFIDRIVE_TEXT)
		report_text(report, "text", "%.*s", (int)answer->len, answer->values);
	if (known && !access->subindex && answer->count >= known->least)
		known->decode(report, answer);
}

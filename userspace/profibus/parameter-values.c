// SPDX-License-Identifier: GPL-2.0-only
/* The values of PROFIdrive parameters: from text, and into reports. */
#include <math.h>
#include <strings.h>

#include "profibus/parameter.h"
#include "util/parse.h"

/* A type that only gives a size takes both signed and unsigned values. */
static const struct type {
	u8 code;
	const char *name;
	s64 low;
	s64 high;
} types[] = {
	{ PROFIDRIVE_BOOLEAN, "bool", 0, 1 },
	{ PROFIDRIVE_S8, "i8", INT8_MIN, INT8_MAX },
	{ PROFIDRIVE_S16, "i16", S16_MIN, S16_MAX },
	{ PROFIDRIVE_S32, "i32", S32_MIN, S32_MAX },
	{ PROFIDRIVE_U8, "u8", 0, U8_MAX },
	{ PROFIDRIVE_U16, "u16", 0, U16_MAX },
	{ PROFIDRIVE_U32, "u32", 0, U32_MAX },
	{ PROFIDRIVE_FLOAT, "float", 0, 0 },
	{ PROFIDRIVE_TEXT, "text", 0, U8_MAX },
	{ PROFIDRIVE_OCTETS, "octets", 0, U8_MAX },
	{ PROFIDRIVE_BYTE, "byte", INT8_MIN, U8_MAX },
	{ PROFIDRIVE_WORD, "word", S16_MIN, U16_MAX },
	{ PROFIDRIVE_DWORD, "dword", S32_MIN, U32_MAX },
};

union single {
	float value;
	u32 bits;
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

bool parameter_parse_value(u8 code, const char *text, u8 *bytes)
{
	const struct type *type = find_type(code);
	size_t size = profidrive_type_size(code);
	s64 value;

	if (code == PROFIDRIVE_FLOAT) {
		char *end;
		union single single = { .value = strtof(text, &end) };

		if (end == text || *end || !isfinite(single.value))
			return false;
		value = single.bits;
	} else if (!type || parse_int(text, &value) || value < type->low || value > type->high) {
		return false;
	}

	for (; size; value >>= 8)
		bytes[--size] = value;
	return true;
}

/* The bits of a value of a known type */
static u32 element(const struct profidrive_answer *answer, size_t index)
{
	size_t size = profidrive_type_size(answer->type);
	u32 value = 0;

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
		report_text(report, "firmware_date", "%04u-%02u-%02u", element(answer, 3), month,
			    day);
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
	{ 965, 1, 1, decode_profile },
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

static void report_value(json_object *list, const struct type *type, u32 bits)
{
	union single single = { .bits = bits };

	if (type->code == PROFIDRIVE_FLOAT && isfinite(single.value))
		report_double(list, NULL, single.value);
	else if (type->code == PROFIDRIVE_FLOAT)
		report_text(list, NULL, "%f", single.value);
	else if (bits > type->high && type->low < 0)
		report_int(list, NULL, bits + 2 * type->low);
	else
		report_int(list, NULL, bits);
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
	if (type->code == PROFIDRIVE_TEXT)
		report_text(report, "text", "%.*s", (int)answer->len, answer->values);
	if (known && !access->subindex && answer->count >= known->least)
		known->decode(report, answer);
}

// SPDX-License-Identifier: GPL-2.0-only
/* The diagnosis of a class 1 or 2 encoder. */
#include "driver/profibus/dp.h"
#include "profiles/class.h"

/* Manuals count octets from 1. */
#define OCTET(n)		((n) - 1)

#define DIAG_ALARMS		OCTET(8)
#define DIAG_STATUS		OCTET(9)
#define DIAG_TYPE		OCTET(10)
#define DIAG_PHYSICAL_STEPS	OCTET(11)
#define DIAG_PHYSICAL_TURNS	OCTET(15)
#define DIAG_MORE_ALARMS	OCTET(17)
#define DIAG_SUPPORTED_ALARMS	OCTET(18)
#define DIAG_WARNINGS		OCTET(20)
#define DIAG_SUPPORTED_WARNINGS	OCTET(22)
#define DIAG_PROFILE_VERSION	OCTET(24)
#define DIAG_SOFTWARE_VERSION	OCTET(26)
#define DIAG_OPERATING_TIME	OCTET(28)
#define DIAG_OFFSET		OCTET(32)
#define DIAG_VENDOR_OFFSET	OCTET(36)
#define DIAG_STEPS		OCTET(40)
#define DIAG_RANGE		OCTET(44)
#define DIAG_SERIAL		OCTET(48)

#define SERIAL_LEN		10
#define NO_SERIAL		"**********"
#define FIRST_LINEAR_TYPE	5

static const char *const alarms[] = {
	"position error", "supply voltage", "current too high", "commissioning diagnosis",
	"memory error",
};

static const char *const warnings[] = {
	"frequency exceeded", "temperature exceeded", "light reserve", "CPU watchdog",
	"operating time exceeded", "battery low", "reference point not reached",
};

static const char *const types[] = {
	"absolute single-turn", "absolute multi-turn", "single-turn with a turn counter",
	"incremental rotary", "incremental rotary with a battery", "incremental linear",
	"incremental linear with a battery", "absolute linear",
	"absolute linear with a periodic code",
};

static void report_class1(const u8 *diag, u16 alarm_bits, bool linear, json_object *report)
{
	u8 status = diag[DIAG_STATUS], type = diag[DIAG_TYPE];

	if (type < ARRAY_SIZE(types))
		report_text(report, "type", "%s", types[type]);
	else
		report_text(report, "type", "type %u", type);
	report_flags(report, "alarms", alarm_bits, alarms, ARRAY_SIZE(alarms));
	report_text(report, "direction", "%s", status & CLASS_REVERSE ?
		    linear ? "reverse" : "ccw" : linear ? "forward" : "cw");
	report_bool(report, "class2_functions", status & CLASS_CLASS2);
	report_bool(report, "commissioning_diagnosis", status & CLASS_COMMISSIONING);
	report_bool(report, "scaling", status & CLASS_SCALING);
	report_int(report, linear ? "physical_resolution_nm" : "physical_steps_per_turn",
		   get_unaligned_be32(diag + DIAG_PHYSICAL_STEPS));
	report_int(report, "physical_turns", get_unaligned_be16(diag + DIAG_PHYSICAL_TURNS));
}

static void report_version(json_object *report, const char *key, const u8 *bytes)
{
	report_text(report, key, "%x.%02x", bytes[0], bytes[1]);
}

static void report_class2(const u8 *diag, bool linear, json_object *report)
{
	u32 tenths = get_unaligned_be32(diag + DIAG_OPERATING_TIME);
	const char *serial = (const char *)diag + DIAG_SERIAL;

	report_flags(report, "warnings", get_unaligned_be16(diag + DIAG_WARNINGS), warnings,
		     ARRAY_SIZE(warnings));
	report_flags(report, "supported_alarms", get_unaligned_be16(diag + DIAG_SUPPORTED_ALARMS),
		     alarms, ARRAY_SIZE(alarms));
	report_flags(report, "supported_warnings",
		     get_unaligned_be16(diag + DIAG_SUPPORTED_WARNINGS), warnings,
		     ARRAY_SIZE(warnings));
	report_version(report, "profile_version", diag + DIAG_PROFILE_VERSION);
	report_version(report, "software_version", diag + DIAG_SOFTWARE_VERSION);
	if (tenths != U32_MAX)
		report_double(report, "operating_time_h", tenths / 10.0);
	report_int(report, "offset", (s32)get_unaligned_be32(diag + DIAG_OFFSET));
	report_int(report, "manufacturer_offset",
		   (s32)get_unaligned_be32(diag + DIAG_VENDOR_OFFSET));
	report_int(report, linear ? "resolution_nm" : "steps_per_turn",
		   get_unaligned_be32(diag + DIAG_STEPS));
	report_int(report, "range", get_unaligned_be32(diag + DIAG_RANGE));
	report_text(report, "serial_number", "%.*s",
		    memcmp(serial, NO_SERIAL, SERIAL_LEN) ? SERIAL_LEN : 0, serial);
}

void class_diagnose(const struct profibus_spec *spec, const u8 *diag, size_t len,
		    json_object *report)
{
	size_t end = DP_DIAG_LEN + dp_block_length(diag, len, DP_DIAG_LEN);
	u16 alarm_bits;
	bool linear;

	if (end < CLASS1_DIAG_LEN || FIELD_GET(DP_BLOCK_KIND, diag[DP_DIAG_LEN]) != DP_BLOCK_DEVICE)
		return;

	linear = diag[DIAG_TYPE] < ARRAY_SIZE(types) ? diag[DIAG_TYPE] >= FIRST_LINEAR_TYPE :
						       profile_get_option(spec, "linear", 0);
	alarm_bits = diag[DIAG_ALARMS] | (end > DIAG_MORE_ALARMS ? diag[DIAG_MORE_ALARMS] << 8 : 0);
	report_class1(diag, alarm_bits, linear, report);
	if (end >= CLASS2_DIAG_LEN)
		report_class2(diag, linear, report);
}

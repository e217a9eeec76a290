// SPDX-License-Identifier: GPL-2.0-only
#include "driver/profibus/dp.h"
#include "profibus/diagnosis.h"
#include "profiles/profile.h"

#define DIAG2_ALWAYS_SET	BIT(2)

#define CHANNEL_DIRECTION	GENMASK(7, 6)
#define CHANNEL_NUMBER		GENMASK(5, 0)
#define CHANNEL_WIDTH		GENMASK(7, 5)
#define CHANNEL_ERROR		GENMASK(4, 0)
#define FIRST_VENDOR_ERROR	16

#define ALARM_CODE		GENMASK(6, 0)
#define FIRST_VENDOR_CODE	32
#define STATUS_MODULES		2
#define STATUS_LINKS		3
#define SPECIFIER_EVENT		GENMASK(1, 0)
#define SPECIFIER_ADD_ACK	BIT(2)
#define SPECIFIER_SEQUENCE	GENMASK(7, 3)

/* The three status octets, the first in the low bits */
static const char *const status_names[] = {
	"Station_Non_Existent", "Station_Not_Ready", "Cfg_Fault", "Ext_Diag", "Not_Supported",
	"Invalid_Slave_Response", "Prm_Fault", "Master_Lock",
	"Prm_Req", "Stat_Diag", NULL, "WD_On", "Freeze_Mode", "Sync_Mode", NULL, "Deactivated",
	[23] = "Ext_Diag_Overflow",
};

#define report_name(report, key, names, code, vendor_from) \
	report_code(report, key, names, ARRAY_SIZE(names), code, vendor_from)

static void report_code(json_object *report, const char *key, const char *const *names,
			size_t count, unsigned int code, unsigned int vendor_from)
{
	if (code < count && names[code])
		report_text(report, key, "%s", names[code]);
	else
		report_text(report, key, "%s %u", code >= vendor_from ? "vendor's" : "reserved",
			    code);
}

static void report_modules(json_object *report, const u8 *map, size_t len)
{
	json_object *modules = report_list(report, "modules");

	for (size_t i = 0; i < 8 * len; i++)
		if (map[i / 8] & BIT(i % 8))
			report_int(modules, NULL, i);
}

static void report_channel(json_object *report, const u8 *block)
{
	static const char *const directions[] = { NULL, "input", "output", "input and output" };
	static const char *const widths[] = {
		NULL, "bit", "2 bits", "4 bits", "byte", "word", "double word",
	};
	static const char *const errors[] = {
		NULL, "short circuit", "undervoltage", "overvoltage", "overload", "overtemperature",
		"wire break", "above the upper limit", "below the lower limit", "error",
	};

	report_int(report, "module", FIELD_GET(DP_BLOCK_LEN, block[0]));
	report_int(report, "channel", FIELD_GET(CHANNEL_NUMBER, block[1]));
	report_name(report, "direction", directions, FIELD_GET(CHANNEL_DIRECTION, block[1]),
		    U8_MAX);
	report_name(report, "width", widths, FIELD_GET(CHANNEL_WIDTH, block[2]), U8_MAX);
	report_name(report, "error", errors, FIELD_GET(CHANNEL_ERROR, block[2]),
		    FIRST_VENDOR_ERROR);
}

/* Two bits a slot, from slot 1 on */
static void report_module_status(json_object *report, const u8 *data, size_t len)
{
	static const char *const states[] = { NULL, "faulty", "wrong", "missing" };
	json_object *list = report_list(report, "slots");

	for (size_t i = 0; i < 4 * len; i++) {
		const char *state = states[data[i / 4] >> (i % 4 * 2) & 3];

		if (state)
			report_text(list, NULL, "slot %zu: %s module", i + 1, state);
	}
}

static void report_links(json_object *report, const u8 *data, size_t len)
{
	json_object *list = report_list(report, "links");

	for (size_t i = 0; i + 1 < len; i += 2) {
		json_object *link = report_object(list, NULL);

		report_int(link, "publisher", data[i]);
		report_hex(link, "status", data[i + 1], 2);
	}
}

void report_dpv1_block(json_object *report, const u8 *block, size_t len)
{
	static const char *const alarms[] = {
		NULL, "diagnostic", "process", "pull", "plug", "status", "update",
	};
	static const char *const statuses[] = {
		NULL, "message", "module status", "link status",
		[30] = "PrmCmd acknowledge", "redundancy state",
	};
	static const char *const events[] = {
		"unspecified", "fault came", "fault went", "fault went, others remain",
	};
	unsigned int code = FIELD_GET(ALARM_CODE, block[DP_ALARM_TYPE]);
	bool status = block[DP_ALARM_TYPE] & DP_ALARM_IS_STATUS;
	u8 specifier = block[DP_ALARM_SPECIFIER];
	const u8 *data = block + DP_ALARM_LEN;

	report_text(report, "name", status ? "status" : "alarm");
	if (status)
		report_name(report, "type", statuses, code, FIRST_VENDOR_CODE);
	else
		report_name(report, "type", alarms, code, FIRST_VENDOR_CODE);
	report_int(report, "slot", block[DP_ALARM_SLOT]);
	report_text(report, "event", "%s", events[FIELD_GET(SPECIFIER_EVENT, specifier)]);
	if (!status) {
		report_int(report, "sequence", FIELD_GET(SPECIFIER_SEQUENCE, specifier));
		report_bool(report, "add_ack", specifier & SPECIFIER_ADD_ACK);
	}

	len -= DP_ALARM_LEN;
	report_bytes(report, "data", data, len);
	if (status && code == STATUS_MODULES)
		report_module_status(report, data, len);
	if (status && code == STATUS_LINKS)
		report_links(report, data, len);
}

static void report_block(json_object *report, const struct profibus_spec *spec, const u8 *block,
			 size_t len)
{
	switch (FIELD_GET(DP_BLOCK_KIND, block[0])) {
	case DP_BLOCK_DEVICE:
		if (spec->records && len >= DP_ALARM_LEN) {
			report_dpv1_block(report, block, len);
			break;
		}
		report_text(report, "name", "device");
		report_bytes(report, "data", block + 1, len - 1);
		break;
	case DP_BLOCK_IDENTIFIER:
		report_text(report, "name", "identifier");
		report_modules(report, block + 1, len - 1);
		break;
	case DP_BLOCK_CHANNEL:
		report_text(report, "name", "channel");
		report_channel(report, block);
		break;
	case DP_BLOCK_REVISION:
		report_text(report, "name", "revision");
		report_int(report, "revision", FIELD_GET(DP_BLOCK_LEN, block[0]));
		break;
	}
}

static void report_blocks(json_object *report, const struct profibus_spec *spec, const u8 *diag,
			  size_t len, const struct gsd *gsd)
{
	json_object *blocks = report_list(report, "blocks");
	size_t offset, size;

	for (offset = DP_DIAG_LEN; (size = dp_block_length(diag, len, offset)); offset += size) {
		json_object *block = report_object(blocks, NULL);

		report_block(block, spec, diag + offset, size);
		if (gsd)
			slave_gsd_describe(gsd, spec, diag + offset, size,
					   report_list(block, "texts"));
	}
	if (offset < len)
		report_bytes(report, "undecoded", diag + offset, len - offset);
}

void report_diagnosis(json_object *report, const struct profibus_spec *spec, const u8 *diag,
		      size_t len, const struct gsd *gsd)
{
	const struct profile *profile = profile_find(spec->profile);
	json_object *encoder;
	bool expected;

	report_bytes(report, "raw", diag, len);
	if (len < DP_DIAG_LEN)
		return;

	report_flags(report, "status", diag[DP_DIAG1] | (diag[DP_DIAG2] & ~DIAG2_ALWAYS_SET) << 8 |
		     diag[DP_DIAG3] << 16, status_names, ARRAY_SIZE(status_names));
	if (diag[DP_DIAG_MASTER] != DP_NO_MASTER)
		report_int(report, "master", diag[DP_DIAG_MASTER]);
	report_hex(report, "ident", get_unaligned_be16(diag + DP_DIAG_IDENT), 4);

	/* What the profile and the GSD file say is not true of another device. */
	expected = get_unaligned_be16(diag + DP_DIAG_IDENT) == spec->ident;
	report_blocks(report, spec, diag, len, expected ? gsd : NULL);
	if (!expected || !profile || !profile->diagnose)
		return;

	encoder = report_object(report, "encoder");
	profile->diagnose(spec, diag, len, encoder);
	if (!json_object_object_length(encoder))
		json_object_object_del(report, "encoder");
}

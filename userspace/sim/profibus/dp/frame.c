// SPDX-License-Identifier: GPL-2.0-only
/* Frames to bytes and back. */
#include "bus.h"

#define ADDRESS_HAS_SAP	BIT(7)
#define SD3_DATA	8
#define LE_MIN		4
#define LE_MAX		249

static u8 checksum(const u8 *bytes, size_t length)
{
	u8 sum = 0;

	while (length--)
		sum += *bytes++;
	return sum;
}

/* The length of the frame that starts here; 0 if it is too early to say, -1 if it is none. */
int dps_frame_length(const u8 *bytes, size_t length)
{
	switch (bytes[0]) {
	case DPS_SC:
		return 1;
	case DPS_SD4:
		return 3;
	case DPS_SD1:
		return 6;
	case DPS_SD3:
		return 6 + SD3_DATA;
	case DPS_SD2:
		if (length < 4)
			return 0;
		if (bytes[1] != bytes[2] || bytes[3] != DPS_SD2 ||
		    bytes[1] < LE_MIN || bytes[1] > LE_MAX)
			return -1;
		return bytes[1] + 6;
	default:
		return -1;
	}
}

static bool take_sap(struct dps_frame *frame, u8 *address, u8 *sap)
{
	if (!(*address & ADDRESS_HAS_SAP))
		return true;
	if (!frame->length || *frame->data > 63)
		return false;
	*address &= ~ADDRESS_HAS_SAP;
	*sap = *frame->data++;
	frame->length--;
	return true;
}

/* @length is what dps_frame_length() said. Tokens and SC come out with a function code of 0. */
bool dps_frame_parse(const u8 *bytes, size_t length, struct dps_frame *frame)
{
	const u8 *body = bytes + (bytes[0] == DPS_SD2 ? 4 : 1);
	size_t body_length;

	*frame = (struct dps_frame){
		.raw = bytes, .raw_length = length, .dsap = DPS_NO_SAP, .ssap = DPS_NO_SAP,
	};
	if (bytes[0] == DPS_SC)
		return true;

	frame->da = body[0];
	frame->sa = body[1];
	if (bytes[0] == DPS_SD4)
		return frame->da < DPS_BROADCAST && frame->sa < DPS_BROADCAST;

	body_length = bytes + length - 2 - body;
	if (bytes[length - 1] != DPS_ED || bytes[length - 2] != checksum(body, body_length))
		return false;

	frame->fc = body[2];
	frame->data = body + 3;
	frame->length = body_length - 3;
	return take_sap(frame, &frame->da, &frame->dsap) &&
	       take_sap(frame, &frame->sa, &frame->ssap) &&
	       frame->sa != DPS_BROADCAST && frame->length <= DPS_DATA_MAX;
}

size_t dps_frame_build(u8 *bytes, const struct dps_frame *frame, bool sd3)
{
	bool has_dsap = frame->dsap != DPS_NO_SAP, has_ssap = frame->ssap != DPS_NO_SAP;
	size_t data_length = has_dsap + has_ssap + frame->length;
	u8 *at = bytes, *body;

	if (!data_length) {
		*at++ = DPS_SD1;
	} else if (sd3 && data_length == SD3_DATA) {
		*at++ = DPS_SD3;
	} else {
		*at++ = DPS_SD2;
		*at++ = data_length + 3;
		*at++ = data_length + 3;
		*at++ = DPS_SD2;
	}

	body = at;
	*at++ = frame->da | (has_dsap ? ADDRESS_HAS_SAP : 0);
	*at++ = frame->sa | (has_ssap ? ADDRESS_HAS_SAP : 0);
	*at++ = frame->fc;
	if (has_dsap)
		*at++ = frame->dsap;
	if (has_ssap)
		*at++ = frame->ssap;
	if (frame->length)
		memcpy(at, frame->data, frame->length);
	at += frame->length;

	at[0] = checksum(body, at - body);
	at[1] = DPS_ED;
	return at + 2 - bytes;
}

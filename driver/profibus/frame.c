// SPDX-License-Identifier: GPL-2.0-only
#include "frame.h"

#define FDL_ADDRESS		GENMASK(6, 0)
#define FDL_HAS_SAP		BIT(7)
#define FDL_SAP_NUMBER		GENMASK(5, 0)

#define FDL_HEADER_LEN		3	/* DA, SA, FC */
#define FDL_TRAILER_LEN		2	/* FCS, ED */
#define FDL_SD2_START_LEN	4	/* SD2, LE, LE, SD2 */
#define FDL_MIN_LE		4
#define FDL_MAX_LE		249

static u8 fdl_checksum(const u8 *bytes, size_t len)
{
	u8 sum = 0;

	while (len--)
		sum += *bytes++;
	return sum;
}

size_t fdl_encode(const struct fdl_frame *frame, u8 *bytes)
{
	bool has_dsap = frame->dsap != FDL_NO_SAP;
	bool has_ssap = frame->ssap != FDL_NO_SAP;
	size_t le = FDL_HEADER_LEN + has_dsap + has_ssap + frame->len;
	u8 *p = bytes, *body;

	if (frame->kind == FDL_ACK) {
		*p++ = FDL_SC;
		return p - bytes;
	}
	if (frame->kind == FDL_TOKEN) {
		*p++ = FDL_SD4;
		*p++ = frame->da;
		*p++ = frame->sa;
		return p - bytes;
	}

	if (le == FDL_HEADER_LEN) {
		*p++ = FDL_SD1;
	} else {
		*p++ = FDL_SD2;
		*p++ = le;
		*p++ = le;
		*p++ = FDL_SD2;
	}
	body = p;
	*p++ = frame->da | (has_dsap ? FDL_HAS_SAP : 0);
	*p++ = frame->sa | (has_ssap ? FDL_HAS_SAP : 0);
	*p++ = frame->fc;
	if (has_dsap)
		*p++ = frame->dsap;
	if (has_ssap)
		*p++ = frame->ssap;
	if (frame->len)
		memcpy(p, frame->data, frame->len);
	p += frame->len;
	*p++ = fdl_checksum(body, le);
	*p++ = FDL_ED;
	return p - bytes;
}

int fdl_expected_length(const u8 *bytes, size_t len)
{
	switch (bytes[0]) {
	case FDL_SC:
		return 1;
	case FDL_SD4:
		return 3;
	case FDL_SD1:
		return 1 + FDL_HEADER_LEN + FDL_TRAILER_LEN;
	case FDL_SD3:
		return 1 + FDL_HEADER_LEN + 8 + FDL_TRAILER_LEN;
	case FDL_SD2:
		if (len < 2)
			return FDL_SD2_START_LEN + FDL_MIN_LE + FDL_TRAILER_LEN;
		if (bytes[1] < FDL_MIN_LE || bytes[1] > FDL_MAX_LE ||
		    (len > 2 && bytes[2] != bytes[1]) || (len > 3 && bytes[3] != FDL_SD2))
			return -EPROTO;
		return FDL_SD2_START_LEN + bytes[1] + FDL_TRAILER_LEN;
	default:
		return -EPROTO;
	}
}

/* Segment addresses and further extension bytes are not part of DP. */
static bool fdl_take_sap(struct fdl_frame *frame, u8 address, u8 *sap)
{
	if (!(address & FDL_HAS_SAP))
		return true;
	if (!frame->len || *frame->data > FDL_SAP_NUMBER)
		return false;
	*sap = *frame->data++;
	frame->len--;
	return true;
}

int fdl_decode(struct fdl_frame *frame, const u8 *bytes, size_t len)
{
	const u8 *body, *trailer;
	int total;

	if (!len)
		return -EAGAIN;
	total = fdl_expected_length(bytes, len);
	if (total < 0)
		return total;
	if (len < (size_t)total)
		return -EAGAIN;

	*frame = (struct fdl_frame){ .kind = FDL_ACK, .dsap = FDL_NO_SAP, .ssap = FDL_NO_SAP };
	if (bytes[0] == FDL_SC)
		return total;
	if (bytes[0] == FDL_SD4) {
		frame->kind = FDL_TOKEN;
		frame->da = bytes[1];
		frame->sa = bytes[2];
		return max(frame->da, frame->sa) < FDL_BROADCAST ? total : -EPROTO;
	}

	body = bytes + (bytes[0] == FDL_SD2 ? FDL_SD2_START_LEN : 1);
	trailer = bytes + total - FDL_TRAILER_LEN;
	if (trailer[1] != FDL_ED)
		return -EPROTO;
	if (trailer[0] != fdl_checksum(body, trailer - body))
		return -EBADMSG;

	frame->da = body[0] & FDL_ADDRESS;
	frame->sa = body[1] & FDL_ADDRESS;
	frame->fc = body[2];
	frame->kind = frame->fc & FDL_FC_REQUEST ? FDL_REQUEST : FDL_REPLY;
	frame->data = body + FDL_HEADER_LEN;
	frame->len = trailer - frame->data;
	if (frame->sa == FDL_BROADCAST || !fdl_take_sap(frame, body[0], &frame->dsap) ||
	    !fdl_take_sap(frame, body[1], &frame->ssap))
		return -EPROTO;
	return total;
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* FDL frames: to bytes and back. */
#ifndef PROFIBUS_FRAME_H
#define PROFIBUS_FRAME_H

#include "../portable.h"

#define FDL_CHAR_BITS		11
#define FDL_MAX_FRAME		255
#define FDL_ADDRESSES		128
#define FDL_BROADCAST		127
#define FDL_NO_SAP		0xff

#define FDL_SD1			0x10
#define FDL_SD2			0x68
#define FDL_SD3			0xa2
#define FDL_SD4			0xdc
#define FDL_SC			0xe5
#define FDL_ED			0x16

#define FDL_FC_REQUEST		BIT(6)
#define FDL_FC_FCB		BIT(5)
#define FDL_FC_FCV		BIT(4)
#define FDL_FC_STATION		GENMASK(5, 4)
#define FDL_FC_FUNCTION		GENMASK(3, 0)

enum fdl_request_function {
	FDL_TIME_EVENT	= 0x0,
	FDL_SDA_LOW	= 0x3,
	FDL_SDN_LOW	= 0x4,
	FDL_SDA_HIGH	= 0x5,
	FDL_SDN_HIGH	= 0x6,
	FDL_MSRD	= 0x7,
	FDL_STATUS	= 0x9,
	FDL_SRD_LOW	= 0xc,
	FDL_SRD_HIGH	= 0xd,
};

enum fdl_reply_function {
	FDL_OK		= 0x0,
	FDL_UE		= 0x1,
	FDL_RR		= 0x2,
	FDL_RS		= 0x3,
	FDL_DL		= 0x8,
	FDL_NR		= 0x9,
	FDL_DH		= 0xa,
	FDL_RDL		= 0xc,
	FDL_RDH		= 0xd,
};

enum fdl_station_type {
	FDL_SLAVE,
	FDL_MASTER_NOT_READY,
	FDL_MASTER_READY,
	FDL_MASTER_IN_RING,
};

enum fdl_kind {
	FDL_REQUEST,
	FDL_REPLY,
	FDL_ACK,		/* SC: it has no other field */
	FDL_TOKEN,		/* it has the addresses alone */
};

/**
 * struct fdl_frame - a frame's content
 * @kind: for a request or a reply it agrees with @fc
 * @da: destination address
 * @sa: source address
 * @fc: function code
 * @dsap: destination SAP, or FDL_NO_SAP
 * @ssap: source SAP, or FDL_NO_SAP
 * @len: of @data
 * @data: what follows the SAPs; it is not copied
 */
struct fdl_frame {
	enum fdl_kind kind;
	u8 da;
	u8 sa;
	u8 fc;
	u8 dsap;
	u8 ssap;
	u8 len;
	const u8 *data;
};

static inline u8 fdl_function(const struct fdl_frame *frame)
{
	return FIELD_GET(FDL_FC_FUNCTION, frame->fc);
}

/* The characters of a frame with so many data bytes, SAPs included. Eight may take less. */
static inline size_t fdl_length(size_t data_len)
{
	return data_len ? data_len + 9 : 6;
}

/**
 * fdl_encode() - write a frame
 * @frame: with at most 246 bytes of SAPs and data
 * @bytes: room for FDL_MAX_FRAME
 *
 * Eight data bytes go out as SD2, which every slave takes.
 *
 * Return: the length.
 */
size_t fdl_encode(const struct fdl_frame *frame, u8 *bytes);

/**
 * fdl_expected_length() - how long the frame is that starts with these bytes
 * @bytes: its start
 * @len: at least 1
 *
 * Return: the length, or a lower bound above @len while the header is
 * incomplete; -EPROTO if no frame starts so.
 */
int fdl_expected_length(const u8 *bytes, size_t len);

/**
 * fdl_decode() - read the frame at the start of some bytes
 * @frame: the result, which points into @bytes
 * @bytes: may go on after the frame
 * @len: how many
 *
 * Return: the frame's length; -EAGAIN if it is incomplete, -EBADMSG for a wrong
 * checksum, -EPROTO for any other damage.
 */
int fdl_decode(struct fdl_frame *frame, const u8 *bytes, size_t len);

#endif

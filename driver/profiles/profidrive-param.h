/* SPDX-License-Identifier: GPL-2.0-only */
/* A PROFIdrive encoder's Cfg and Prm bytes, and parameter access; for kernel and tools. */
#ifndef PROFILES_PROFIDRIVE_PARAM_H
#define PROFILES_PROFIDRIVE_PARAM_H

#include "../portable.h"

#define PROFIDRIVE_IDENT_POSITAL	0x06df
#define PROFIDRIVE_IDENT_SIMODRIVE	0x80f9	/* the same parameters and limits */

#define PROFIDRIVE_TELEGRAM_81		{ 0xc3, 0xc1, 0xc5, 0xfd, 0x00, 0x51 }

/* The user parameters: offset 0 is octet 8 of Set_Prm. */
#define PROFIDRIVE_PRM_BLOCK		3
#define PROFIDRIVE_BLOCK_LEN		21
#define PROFIDRIVE_BLOCK_TYPE		0x81
#define PROFIDRIVE_PRM_FLAGS		7
#define PROFIDRIVE_CCW			BIT(0)
#define PROFIDRIVE_FUNCTIONS		BIT(1)	/* gates direction, scaling and preset */
#define PROFIDRIVE_SCALING		BIT(3)
#define PROFIDRIVE_PRM_STEPS		8
#define PROFIDRIVE_PRM_RANGE		12
#define PROFIDRIVE_PRM_FAILURES		16
#define PROFIDRIVE_PRM_LEN		(PROFIDRIVE_PRM_BLOCK + PROFIDRIVE_BLOCK_LEN)

/* The option "position-word" */
enum profidrive_word {
	PROFIDRIVE_BOTH_WORDS,
	PROFIDRIVE_XIST1,
	PROFIDRIVE_XIST2,
};

static inline bool profidrive_is_telegram_81(const u8 *cfg, size_t len)
{
	const u8 telegram[] = PROFIDRIVE_TELEGRAM_81;

	return len == sizeof(telegram) && !memcmp(cfg, telegram, len);
}

static inline bool profidrive_has_user_block(const u8 *prm, size_t len)
{
	return len >= PROFIDRIVE_PRM_LEN && prm[PROFIDRIVE_PRM_BLOCK] >= PROFIDRIVE_BLOCK_LEN &&
	       prm[PROFIDRIVE_PRM_BLOCK + 1] == PROFIDRIVE_BLOCK_TYPE;
}

/* Base mode parameter access is a call of this record. Most encoders have it in slot 1. */
#define PROFIDRIVE_RECORD		47
#define PROFIDRIVE_USUAL_SLOT		1

#define PROFIDRIVE_READ			0x01
#define PROFIDRIVE_CHANGE		0x02
#define PROFIDRIVE_FAILED		BIT(7)
#define PROFIDRIVE_VALUE		0x10

#define PROFIDRIVE_HEADER_LEN		4	/* reference, request, axis, parameters */
#define PROFIDRIVE_ADDRESS_LEN		6	/* attribute, elements, number, subindex */
#define PROFIDRIVE_FORMAT_LEN		2	/* format, values */
#define PROFIDRIVE_ERROR_LEN		4	/* number, subindex */

#define PROFIDRIVE_NO_SUCH_PARAMETER	0x00
#define PROFIDRIVE_NO_SUCH_SUBINDEX	0x03

enum profidrive_type {
	PROFIDRIVE_BOOLEAN	= 0x01,
	PROFIDRIVE_S8		= 0x02,
	PROFIDRIVE_S16		= 0x03,
	PROFIDRIVE_S32		= 0x04,
	PROFIDRIVE_U8		= 0x05,
	PROFIDRIVE_U16		= 0x06,
	PROFIDRIVE_U32		= 0x07,
	PROFIDRIVE_FLOAT	= 0x08,
	PROFIDRIVE_TEXT		= 0x09,
	PROFIDRIVE_OCTETS	= 0x0a,
	PROFIDRIVE_DOUBLE	= 0x0f,
	PROFIDRIVE_S64		= 0x37,
	PROFIDRIVE_U64		= 0x38,
	PROFIDRIVE_BYTE		= 0x41,
	PROFIDRIVE_WORD		= 0x42,
	PROFIDRIVE_DWORD	= 0x43,
	PROFIDRIVE_ERROR	= 0x44,
	PROFIDRIVE_N2		= 0x71,		/* 2^14 is 100 % */
	PROFIDRIVE_N4		= 0x72,		/* 2^30 is 100 % */
	PROFIDRIVE_V2		= 0x73,		/* 16 flags */
};

/* P979, the sensor format */
#define PROFIDRIVE_P_SENSOR		979

enum profidrive_sensor_entry {
	PROFIDRIVE_SENSOR_HEADER,
	PROFIDRIVE_SENSOR_TYPE,
	PROFIDRIVE_SENSOR_STEPS,
	PROFIDRIVE_SENSOR_SHIFT1,
	PROFIDRIVE_SENSOR_SHIFT2,
	PROFIDRIVE_SENSOR_TURNS,
	PROFIDRIVE_SENSOR_ENTRIES,
};

#define PROFIDRIVE_SENSOR_LINEAR	BIT(0)
#define PROFIDRIVE_SENSOR_ABSOLUTE	BIT(1)
#define PROFIDRIVE_SENSOR_VALID		BIT(31)

/**
 * struct profidrive_access - a request for one parameter
 * @reference: 1 to 255; the answer repeats it
 * @axis: the drive object
 * @number: of the parameter
 * @subindex: of its first element
 * @count: of elements
 * @type: for a change, that of @values
 * @values: for a change, big-endian; NULL to read
 */
struct profidrive_access {
	u8 reference;
	u8 axis;
	u16 number;
	u16 subindex;
	u8 count;
	u8 type;
	const u8 *values;
};

/**
 * struct profidrive_answer - to such a request
 * @failed: the device refuses
 * @error: with this number
 * @type: of @values, after a read
 * @count: how many
 * @len: their bytes; for an unknown @type, all that are left
 * @values: big-endian
 */
struct profidrive_answer {
	bool failed;
	u16 error;
	u8 type;
	u8 count;
	size_t len;
	const u8 *values;
};

/* The bytes of one value, or 0 for an unknown type */
static inline size_t profidrive_type_size(u8 type)
{
	switch (type) {
	case PROFIDRIVE_BOOLEAN:
	case PROFIDRIVE_S8:
	case PROFIDRIVE_U8:
	case PROFIDRIVE_TEXT:
	case PROFIDRIVE_OCTETS:
	case PROFIDRIVE_BYTE:
		return 1;
	case PROFIDRIVE_S16:
	case PROFIDRIVE_U16:
	case PROFIDRIVE_WORD:
	case PROFIDRIVE_ERROR:
	case PROFIDRIVE_N2:
	case PROFIDRIVE_V2:
		return 2;
	case PROFIDRIVE_S32:
	case PROFIDRIVE_U32:
	case PROFIDRIVE_FLOAT:
	case PROFIDRIVE_DWORD:
	case PROFIDRIVE_N4:
		return 4;
	case PROFIDRIVE_DOUBLE:
	case PROFIDRIVE_S64:
	case PROFIDRIVE_U64:
		return 8;
	default:
		return 0;
	}
}

/* The room for an answer with so many bytes of values, or with an error in their place */
static inline size_t profidrive_answer_size(size_t values_len)
{
	return PROFIDRIVE_HEADER_LEN + PROFIDRIVE_FORMAT_LEN +
	       max_t(size_t, values_len + (values_len & 1), PROFIDRIVE_ERROR_LEN);
}

/* Returns the length. @data needs room for 13 bytes and the values. */
static inline size_t profidrive_put_request(const struct profidrive_access *access, u8 *data)
{
	size_t len = PROFIDRIVE_HEADER_LEN + PROFIDRIVE_ADDRESS_LEN;
	size_t values_len = access->count * profidrive_type_size(access->type);

	data[0] = access->reference;
	data[1] = access->values ? PROFIDRIVE_CHANGE : PROFIDRIVE_READ;
	data[2] = access->axis;
	data[3] = 1;
	data[4] = PROFIDRIVE_VALUE;
	data[5] = access->count;
	put_unaligned_be16(access->number, data + 6);
	put_unaligned_be16(access->subindex, data + 8);
	if (!access->values)
		return len;

	data[len++] = access->type;
	data[len++] = access->count;
	memcpy(data + len, access->values, values_len);
	len += values_len;
	if (len & 1)
		data[len++] = 0;
	return len;
}

/* Returns 0, or -EPROTO if these bytes are not the whole answer to @access. */
static inline int profidrive_get_answer(const struct profidrive_access *access, const u8 *data,
					size_t len, struct profidrive_answer *answer)
{
	const size_t start = PROFIDRIVE_HEADER_LEN + PROFIDRIVE_FORMAT_LEN;
	u8 request = access->values ? PROFIDRIVE_CHANGE : PROFIDRIVE_READ;
	size_t size;

	*answer = (struct profidrive_answer){};
	if (len < PROFIDRIVE_HEADER_LEN || data[0] != access->reference ||
	    (data[1] & ~PROFIDRIVE_FAILED) != request)
		return -EPROTO;
	answer->failed = data[1] & PROFIDRIVE_FAILED;
	if (access->values && !answer->failed)
		return 0;
	if (len < start || data[3] != 1)
		return -EPROTO;

	answer->type = data[PROFIDRIVE_HEADER_LEN];
	answer->count = data[PROFIDRIVE_HEADER_LEN + 1];
	answer->values = data + start;
	size = profidrive_type_size(answer->type);
	answer->len = size ? size * answer->count : len - start;
	if (answer->len > len - start ||
	    (answer->type == PROFIDRIVE_ERROR ? !answer->failed || !answer->count : answer->failed))
		return -EPROTO;
	if (answer->failed)
		answer->error = get_unaligned_be16(answer->values);
	return 0;
}

#endif

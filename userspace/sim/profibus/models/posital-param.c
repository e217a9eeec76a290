// SPDX-License-Identifier: GPL-2.0-only
/* POSITAL's DP-V2 encoder: its parameter channel, which takes its time. */
#include "posital.h"

#define CHANNEL_INDEX		47

enum {
	REFERENCE, REQUEST_ID, AXIS, PARAMETERS, ATTRIBUTE, ELEMENTS, NUMBER, SUBINDEX = 8,
	FORMAT = 10, VALUE_COUNT, VALUES
};

#define ID_READ			0x01
#define ID_CHANGE		0x02
#define ID_NEGATIVE		0x80
#define ATTRIBUTE_VALUE		0x10
#define ANSWER_HEADER		4

#define FORMAT_INTEGER32	0x04
#define FORMAT_UNSIGNED16	0x06
#define FORMAT_UNSIGNED32	0x07
#define FORMAT_OCTETS		0x0a
#define FORMAT_DOUBLE_WORD	0x43
#define FORMAT_ERROR		0x44

enum error {
	NO_ERROR = -1,
	ERROR_NUMBER = 0x00,
	ERROR_READ_ONLY = 0x01,
	ERROR_LIMITS = 0x02,
	ERROR_SUBINDEX = 0x03,
	ERROR_NO_ARRAY = 0x04,
	ERROR_TYPE = 0x05,
	ERROR_ADDRESS = 0x16,
	ERROR_VALUE_COUNT = 0x18,
	ERROR_AXIS = 0x19,
};

/* @count is 0 if there is no such parameter. */
struct parameter {
	u8 format;
	u8 count;
	u32 values[11];
};

static struct parameter look_up(const struct posital *encoder, u16 number)
{
	switch (number) {
	case 918:
		return (struct parameter){ FORMAT_UNSIGNED16, 1, { encoder->slave.address } };
	case 922:
		return (struct parameter){ FORMAT_UNSIGNED16, 1, { 81 } };
	case 964:
		/* Made up: manufacturer, type, version 4.2, and 15 January 2007 */
		return (struct parameter){ FORMAT_UNSIGNED16, 5, { 0x0110, 1, 402, 2007, 1501 } };
	case 965:
		if (encoder->channel.profile_is_word)
			return (struct parameter){ FORMAT_UNSIGNED16, 1, { 0x0303 } };
		/* The elements of a string are its bytes. */
		return (struct parameter){ FORMAT_OCTETS, 2, { 3, 3 } };
	case 979:
		return (struct parameter){ FORMAT_UNSIGNED32, 11, {
			0x5111, 0x80000002, encoder->units, posital_shift(encoder), 0,
			DIV_ROUND_UP_ULL(encoder->range, encoder->units),
		} };
	case 65000:
		return (struct parameter){ FORMAT_INTEGER32, encoder->channel.has_preset_value,
					   { encoder->preset_value } };
	default:
		return (struct parameter){};
	}
}

static void add_word(struct dps_bytes *answer, u16 word)
{
	put_unaligned_be16(word, answer->data + answer->length);
	answer->length += 2;
}

static void add_values(struct dps_bytes *answer, const struct parameter *parameter, u16 first,
		       u8 count)
{
	bool wide = parameter->format == FORMAT_UNSIGNED32 || parameter->format == FORMAT_INTEGER32;

	add_word(answer, parameter->format << 8 | count);
	for (unsigned int i = first; i < first + count; i++) {
		if (wide)
			add_word(answer, parameter->values[i] >> 16);
		if (parameter->format == FORMAT_OCTETS)
			answer->data[answer->length++] = parameter->values[i];
		else
			add_word(answer, parameter->values[i]);
	}
	if (answer->length % 2)
		answer->data[answer->length++] = 0;
}

static enum error change(struct posital *encoder, const u8 *request, size_t length)
{
	s32 value;

	if (get_unaligned_be16(request + NUMBER) != 65000)
		return ERROR_READ_ONLY;
	if (request[FORMAT] != FORMAT_INTEGER32 && request[FORMAT] != FORMAT_DOUBLE_WORD)
		return ERROR_TYPE;
	if (request[VALUE_COUNT] != 1 || length != VALUES + sizeof(value))
		return ERROR_VALUE_COUNT;

	value = get_unaligned_be32(request + VALUES);
	if (value >= (s64)encoder->range || value <= -(s64)encoder->range)
		return ERROR_LIMITS;
	encoder->preset_value = value;
	return NO_ERROR;
}

static enum error carry_out(struct posital *encoder, const u8 *request, size_t length)
{
	const struct parameter parameter = look_up(encoder, get_unaligned_be16(request + NUMBER));
	u16 first = get_unaligned_be16(request + SUBINDEX);
	u8 count = request[ELEMENTS] ?: 1;

	if (request[AXIS] > 1)
		return ERROR_AXIS;
	if (request[ATTRIBUTE] != ATTRIBUTE_VALUE)
		return ERROR_ADDRESS;
	if (!parameter.count)
		return ERROR_NUMBER;
	if (first + count > parameter.count)
		return parameter.count == 1 ? ERROR_NO_ARRAY : ERROR_SUBINDEX;
	if (request[REQUEST_ID] == ID_CHANGE)
		return change(encoder, request, length);
	add_values(&encoder->channel.answer, &parameter, first, count);
	return NO_ERROR;
}

static u8 check_place(const struct posital_channel *channel, u8 slot, u8 index)
{
	if (slot != channel->slot)
		return DPS_ERROR_SLOT;
	return index == CHANNEL_INDEX ? 0 : DPS_ERROR_INDEX;
}

static bool is_well_formed(const u8 *request, size_t length)
{
	if (length < FORMAT || !request[REFERENCE] || request[PARAMETERS] != 1)
		return false;
	if (request[REQUEST_ID] == ID_READ)
		return length == FORMAT;
	return request[REQUEST_ID] == ID_CHANGE && length > VALUES;
}

/* A new request is refused while one is at work, and replaces an answer that nobody has read. */
u8 posital_write_record(struct dps_slave *slave, u8 slot, u8 index, const u8 *data, size_t length,
			u64 now_ns)
{
	struct posital *encoder = to_posital(slave);
	struct posital_channel *channel = &encoder->channel;
	u8 refusal = check_place(channel, slot, index);
	enum error error;

	if (refusal)
		return refusal;
	if (channel->answer.length && now_ns < channel->ready_ns)
		return DPS_ERROR_STATE;
	if (!is_well_formed(data, length))
		return DPS_ERROR_RANGE;

	channel->requests++;
	channel->ready_ns = now_ns + (u64)channel->answer_ms * NSEC_PER_MSEC;
	memcpy(channel->answer.data, data, ANSWER_HEADER);
	channel->answer.length = ANSWER_HEADER;
	error = carry_out(encoder, data, length);
	if (error != NO_ERROR) {
		channel->answer.data[REQUEST_ID] |= ID_NEGATIVE;
		add_word(&channel->answer, FORMAT_ERROR << 8 | 1);
		add_word(&channel->answer, error);
	}
	return 0;
}

u8 posital_read_record(struct dps_slave *slave, u8 slot, u8 index, struct dps_bytes *data,
		       u64 now_ns)
{
	struct posital_channel *channel = &to_posital(slave)->channel;
	u8 refusal = check_place(channel, slot, index);

	if (refusal)
		return refusal;
	if (!channel->answer.length || now_ns < channel->ready_ns)
		return DPS_ERROR_STATE;

	memcpy(data->data, channel->answer.data, channel->answer.length);
	data->length = channel->answer.length;
	channel->answer.length = 0;
	return 0;
}

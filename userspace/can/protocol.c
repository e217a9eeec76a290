// SPDX-License-Identifier: GPL-2.0-only
#include "can/protocol.h"

/* Seven recessive bits in a row may not start an identifier. */
#define HIGHEST_ID	0x7ef
#define SERIAL_DIGITS	8

/* The command that programs a setting is the next after the one that reads it. */
static const struct {
	const char *key;
	u8 read;
	u8 size;
} settings[TEMPO_SETTINGS] = {
	[TEMPO_NODE] = { "node", 0x01, 1 },
	[TEMPO_POSITION_ID] = { "position_id", 0x01, 2 },
	[TEMPO_STATUS_ID] = { "status_id", 0x03, 2 },
	[TEMPO_MAGNET_COUNT] = { "magnets", 0x05, 1 },
};

void tempo_encode_request(const struct tempo_service *request, struct can_frame *frame)
{
	u8 command = settings[request->setting].read + request->program;

	if (request->setting == TEMPO_NODE) {
		*frame = (struct can_frame){ .can_id = TEMPO_ID_NODE_REQUEST, .len = 5 };
		frame->data[0] = command;
		put_unaligned_be32(request->target, &frame->data[1]);
	} else {
		*frame = (struct can_frame){ .can_id = TEMPO_ID_SETTING_REQUEST, .len = 2 };
		frame->data[0] = request->target;
		frame->data[1] = command;
	}

	if (!request->program)
		return;
	if (settings[request->setting].size == 2)
		frame->data[frame->len++] = request->value >> 8;
	frame->data[frame->len++] = request->value;
}

bool tempo_decode_reply(const struct can_frame *frame, struct tempo_service *reply)
{
	bool by_serial = frame->can_id == TEMPO_ID_NODE_REPLY;
	unsigned int header = by_serial ? 5 : 2;
	u8 command = frame->data[by_serial ? 0 : 1];
	const u8 *value = &frame->data[header];

	if (!by_serial && frame->can_id != TEMPO_ID_SETTING_REPLY)
		return false;

	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++) {
		u8 read = settings[setting].read, size = settings[setting].size;
		bool is_node = setting == TEMPO_NODE;

		if (by_serial != is_node || frame->len != header + size ||
		    (command != read && command != read + 1))
			continue;
		reply->setting = setting;
		reply->program = command != read;
		reply->target = by_serial ? get_unaligned_be32(&frame->data[1]) : frame->data[0];
		reply->value = size == 2 ? get_unaligned_be16(value) : *value;
		return true;
	}
	return false;
}

bool tempo_answers(const struct tempo_service *reply, const struct tempo_service *request)
{
	return reply->setting == request->setting && reply->program == request->program &&
	       reply->target == request->target;
}

void tempo_encode_poll(u16 id, u8 dlc, struct can_frame *frame)
{
	*frame = (struct can_frame){ .can_id = id | CAN_RTR_FLAG, .len = dlc };
}

const char *tempo_setting_key(enum tempo_setting setting)
{
	return settings[setting].key;
}

char *tempo_format_value(char text[static 16], enum tempo_setting setting, int value)
{
	snprintf(text, 16, settings[setting].size == 2 ? "0x%03x" : "%d", value);
	return text;
}

const char *tempo_value_problem(enum tempo_setting setting, s64 value)
{
	if (setting == TEMPO_NODE)
		return value >= 0 && value < TEMPO_NODES ? NULL : "is not from 0 to 255";
	if (setting == TEMPO_MAGNET_COUNT)
		return value >= 1 && value <= TEMPO_MAGNETS ? NULL : "is not from 1 to 30";

	if (value < 0 || value > HIGHEST_ID)
		return "is not from 0 to 0x7ef";
	if (value == TEMPO_ID_NODE_REPLY || value == TEMPO_ID_NODE_REQUEST ||
	    value == TEMPO_ID_SETTING_REPLY || value == TEMPO_ID_SETTING_REQUEST)
		return "clashes with the identifiers for programming: 0x7e4, 0x7e5, 0x7e9, 0x7ea";
	return NULL;
}

bool tempo_parse_serial(const char *text, u32 *serial)
{
	unsigned int digits = 0;

	for (*serial = 0; *text; text++) {
		if (*text == ' ')
			continue;
		if (*text < '0' || *text > '9' || ++digits > SERIAL_DIGITS)
			return false;
		*serial = *serial << 4 | (*text - '0');
	}
	return digits;
}

/* Of the 47 bits around the data, the gap between frames included, 34 are subject to stuffing. */
static unsigned int frame_bits(unsigned int bytes, bool stuffed)
{
	return 47 + 8 * bytes + (stuffed ? (34 + 8 * bytes - 1) / 4 : 0);
}

unsigned int tempo_status_bits(bool stuffed)
{
	return frame_bits(0, stuffed) + frame_bits(1, stuffed);
}

unsigned int tempo_poll_bits(unsigned int magnets, bool stuffed)
{
	return frame_bits(0, stuffed) + DIV_ROUND_UP(magnets, 2) * frame_bits(8, stuffed) +
	       tempo_status_bits(stuffed);
}

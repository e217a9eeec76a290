/* SPDX-License-Identifier: GPL-2.0-only */
/* The frames of the Temposonics "CANbus Multi-Magnet" protocol (order code C207). */
#ifndef CAN_PROTOCOL_H
#define CAN_PROTOCOL_H

#include <linux/can.h>

#include "driver/portable.h"

#define TEMPO_MAGNETS		30
#define TEMPO_NODES		256

#define TEMPO_ID_NODE_REPLY	0x7e4
#define TEMPO_ID_NODE_REQUEST	0x7e5
#define TEMPO_ID_SETTING_REPLY	0x7e9
#define TEMPO_ID_SETTING_REQUEST 0x7ea

/* What a transducer keeps in its EEPROM, in the order in which it can be asked for */
enum tempo_setting {
	TEMPO_NODE,
	TEMPO_POSITION_ID,
	TEMPO_STATUS_ID,
	TEMPO_MAGNET_COUNT,
	TEMPO_SETTINGS,
};

/* The value of a setting, or a serial number, that is not known */
#define TEMPO_UNKNOWN		(-1)

/**
 * struct tempo_service - a request about a setting, or its reply
 * @setting: which
 * @program: it is written, not read
 * @target: the serial number for TEMPO_NODE, and otherwise the node id
 * @value: of the setting; not in a request to read
 */
struct tempo_service {
	enum tempo_setting setting;
	bool program;
	u32 target;
	u16 value;
};

void tempo_encode_request(const struct tempo_service *request, struct can_frame *frame);

/* False unless identifier, command and length are exactly those of a reply */
bool tempo_decode_reply(const struct can_frame *frame, struct tempo_service *reply);

bool tempo_answers(const struct tempo_service *reply, const struct tempo_service *request);

void tempo_encode_poll(u16 id, u8 dlc, struct can_frame *frame);

/* Its key in the config file and in JSON */
const char *tempo_setting_key(enum tempo_setting setting);

/* "0x13f" for an identifier, otherwise decimal. It lasts until the end of the caller's block. */
#define tempo_value_text(setting, value)	tempo_format_value((char [16]) {}, setting, value)
char *tempo_format_value(char text[static 16], enum tempo_setting setting, int value);

/* What is wrong with a value, to follow it in a sentence; or NULL */
const char *tempo_value_problem(enum tempo_setting setting, s64 value);

/* The label's digits as packed BCD, so that "%08x" prints them. Blanks may part them. */
bool tempo_parse_serial(const char *text, u32 *serial);

/* Bits on the wire for one poll of positions and status, with no stuff bits or with the most */
unsigned int tempo_poll_bits(unsigned int magnets, bool stuffed);

/* Likewise for one poll of the status alone */
unsigned int tempo_status_bits(bool stuffed);

#endif

// SPDX-License-Identifier: GPL-2.0-only
#include "k3/word.h"

const char *const k3_code_names[] = { "signed", "binary", "gray", NULL };
const char *const k3_direction_names[] = { "cw", "ccw", NULL };

enum k3_state k3_state(u32 status)
{
	if (status & K3_PARAMETERIZING)
		return K3_PARAMETERIZATION;
	if (status & K3_NUMBER)
		return K3_MALFUNCTION;
	return status & K3_INVALID ? K3_POSITION_JUMP : K3_OPERATION;
}

const char *k3_malfunction_name(unsigned int code)
{
	switch (code) {
	case K3_INVALID_PARAMETERS:
		return "invalid parameters from the host";
	case K3_UNKNOWN_PARAMETER:
		return "unknown parameter number";
	case K3_MEMORY_ERROR:
		return "memory error";
	default:
		return "unknown";
	}
}

s32 k3_from_sign_magnitude(u32 word)
{
	s32 magnitude = FIELD_GET(K3_MAGNITUDE, word);

	return word & K3_SIGN ? -magnitude : magnitude;
}

u32 k3_to_sign_magnitude(s32 value)
{
	return (value < 0 ? K3_SIGN : 0) | FIELD_PREP(K3_MAGNITUDE, abs(value));
}

s32 k3_position(u32 status, unsigned int coding)
{
	u32 data = FIELD_GET(K3_DATA, status);

	switch (k3_code(coding)) {
	case K3_SIGNED:
		return k3_from_sign_magnitude(data);
	case K3_GRAY:
		for (unsigned int shift = 1; shift < 32; shift *= 2)
			data ^= data >> shift;
		return data;
	default:
		return data;
	}
}

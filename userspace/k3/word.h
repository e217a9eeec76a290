/* SPDX-License-Identifier: GPL-2.0-only */
/* The 32 bits that a K3 encoder exchanges in each direction. */
#ifndef K3_WORD_H
#define K3_WORD_H

#include "driver/portable.h"

#define K3_WORD_BYTES		4
#define K3_ID			0x0237

/* Both directions */
#define K3_DATA			GENMASK(24, 0)
#define K3_NUMBER		GENMASK(28, 25)

/* The control word */
#define K3_SET_ZERO_SHIFT	BIT(30)
#define K3_ENABLE		BIT(31)

/* The status word */
#define K3_PARAMETERIZING	BIT(30)
#define K3_INVALID		BIT(31)

/* K3_DATA, where it has a sign */
#define K3_SIGN			BIT(24)
#define K3_MAGNITUDE		GENMASK(23, 0)

enum k3_state {
	K3_OPERATION,
	K3_PARAMETERIZATION,
	K3_MALFUNCTION,
	K3_POSITION_JUMP,
};

enum k3_malfunction {
	K3_INVALID_PARAMETERS = 1,
	K3_UNKNOWN_PARAMETER,
	K3_MEMORY_ERROR,
};

/* A coding, 1 to 6, is a code and a direction. */
enum k3_code {
	K3_SIGNED,
	K3_BINARY,
	K3_GRAY,
};

enum k3_direction {
	K3_CW,
	K3_CCW,
};

#define K3_CODING_OF(code, direction)	(1 + 2 * (code) + (direction))
#define K3_DEFAULT_CODING		K3_CODING_OF(K3_BINARY, K3_CW)
#define K3_LAST_CODING			K3_CODING_OF(K3_GRAY, K3_CCW)

/* Both end with NULL. */
extern const char *const k3_code_names[];
extern const char *const k3_direction_names[];

static inline enum k3_code k3_code(unsigned int coding)
{
	return (coding - 1) / 2;
}

static inline enum k3_direction k3_direction(unsigned int coding)
{
	return (coding - 1) % 2;
}

static inline unsigned int k3_number(u32 word)
{
	return FIELD_GET(K3_NUMBER, word);
}

/*
 * The state that a status word shows. A read-back reply has the bits of a
 * malfunction: only what was sent tells them apart.
 */
enum k3_state k3_state(u32 status);

/* "unknown" for a code that the manual does not list */
const char *k3_malfunction_name(unsigned int code);

s32 k3_from_sign_magnitude(u32 word);
u32 k3_to_sign_magnitude(s32 value);

/* The position in a status word that shows K3_OPERATION */
s32 k3_position(u32 status, unsigned int coding);

#endif

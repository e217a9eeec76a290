/* SPDX-License-Identifier: GPL-2.0-only */
/* What the libFuzzer targets share: an input that is read piece by piece. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "util/alloc.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* A trap, because the targets run with their standard error closed */
#define require(condition)	((condition) ? (void)0 : __builtin_trap())

struct input {
	const u8 *data;
	size_t len;
};

/* Zero once the input is used up */
static inline u8 take_byte(struct input *input)
{
	if (!input->len)
		return 0;
	input->len--;
	return *input->data++;
}

/* A length byte and so many bytes, at most @most */
static inline struct input take_piece(struct input *input, size_t most)
{
	size_t len = take_byte(input);
	struct input piece = { input->data, min(min(len, most), input->len) };

	input->data += piece.len;
	input->len -= piece.len;
	return piece;
}

/* A copy of exactly this size, padded with zeros, so that a read past its end is caught */
static inline u8 *exact_copy(struct input piece, size_t size)
{
	return memcpy(xzalloc(size), piece.data, min(size, piece.len));
}

#endif

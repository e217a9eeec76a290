// SPDX-License-Identifier: GPL-2.0-only
/*
 * The frame codec, the receiver, and the master behind them: alone, learning its port, in a
 * ring and listening.
 */
#include "tests/fuzz/script.h"

static void round_trip(struct input input)
{
	struct fdl_frame frame, again;
	u8 bytes[FDL_MAX_FRAME];
	int len = fdl_decode(&frame, input.data, input.len);

	if (len < 0)
		return;
	require(len && (size_t)len <= input.len);
	require(fdl_decode(&again, input.data, len - 1) == -EAGAIN);
	if (*input.data == FDL_SD3)
		return;
	require(fdl_encode(&frame, bytes) == (size_t)len && !memcmp(bytes, input.data, len));
}

/* A digest of where the good frames end. Every byte must be in exactly one event. */
static u64 cut(struct input input, size_t piece)
{
	static struct fdl_receiver rx;
	struct fdl_event event;
	size_t put = 0, seen = 0;
	u64 digest = 0;

	rx.start = rx.end;
	rx.hunting = false;
	while (put < input.len) {
		put += fdl_rx_put(&rx, input.data + put, min(piece, input.len - put), 0, 1);
		while (fdl_rx_next(&rx, &event)) {
			require(!memcmp(event.bytes, input.data + seen, event.len));
			seen += event.len;
			if (event.damage == FDL_INTACT)
				digest = digest * 65599 + seen;
		}
	}
	require(seen + fdl_rx_waiting(&rx) == input.len);
	return digest;
}

static void drive_master(struct input *input, u8 options)
{
	struct bench *b = script_init();

	b->params.many_masters = options & BIT(0);
	b->params.listen = options & BIT(1);
	b->params.freeze = options & BIT(2);
	b->params.isochronous = options & BIT(3);
	b->params.cycle_us = options & (BIT(3) | BIT(4)) ? 2000 : 0;
	b->params.hsa = 4;
	if (options & BIT(6)) {
		b->params.latency_us = PROFIBUS_AUTO;
		b->params.min_tsdr_bits = PROFIBUS_AUTO;
	}
	bench_slave(b, 0, 6, 0x4711, "F1", "00 02");
	bench_slave(b, 1, 8, 0x0a35, "21", "");
	bench_slave(b, 2, 9, 0x1234, "17", "80 00 00")->spec.flags = PROFIBUS_SLAVE_FLAGS_DPV1;
	script_run(input, options & BIT(5));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input input = { data, size };
	u8 options = take_byte(&input);

	if (options & BIT(7)) {
		round_trip(input);
		require(cut(input, input.len) == cut(input, options % 32 + 1));
	} else {
		drive_master(&input, options);
	}
	return 0;
}

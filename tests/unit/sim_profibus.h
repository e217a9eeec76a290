/* SPDX-License-Identifier: GPL-2.0-only */
/* A master of the simplest kind, at address 2, for tests of the simulated DP slaves. */
#ifndef UNIT_SIM_PROFIBUS_H
#define UNIT_SIM_PROFIBUS_H

#include <setjmp.h>
#include <stdarg.h>

#include "sim/profibus/dp/sim.h"
#include "util/parse.h"

#include <cmocka.h>

#define NO_SAP		(-1)
#define SAP_ALARM	50
#define SAP_RECORD	51
#define SAP_EXT_PRM	53
#define SAP_ADDRESS	55
#define SAP_RD_INP	56
#define SAP_RD_OUTP	57
#define SAP_CONTROL	58
#define SAP_GET_CFG	59
#define SAP_DIAG	60
#define SAP_PRM		61
#define SAP_CFG		62

#define TEST(name)	cmocka_unit_test_setup_teardown(name, open_bench, close_bench)

static struct bench {
	struct dps_bus *bus;
	u64 now_ns;		/* the end of the last frame */
	u32 baud;
	u32 pause_bits;		/* before each frame of the master */
	u8 master;
	u8 function;
	u8 fcb[128];
	u64 request_ns;
	struct dps_burst bursts[16];
	size_t burst_count;
	u8 heard[4096];
	size_t heard_length;
	char answer[DPS_ANSWER_MAX];
} bench;

static inline void *bench_alloc(size_t size)
{
	return calloc(1, size);
}

static inline void bench_hear(void *context, const struct dps_burst *burst)
{
	assert_in_range(burst->length, 1, DPS_BURST_MAX);
	bench.bursts[bench.burst_count++] = *burst;
	memcpy(bench.heard + bench.heard_length, burst->bytes, burst->length);
	bench.heard_length += burst->length;
	bench.now_ns = burst->end_ns;
}

static inline void open_bench_with(bool wire_times)
{
	static struct dps_host host = { .alloc = bench_alloc, .free = free, .send = bench_hear };

	if (bench.bus)
		dps_destroy(bench.bus);
	host.wire_times = wire_times;
	memset(&bench, 0, sizeof(bench));
	bench.bus = dps_create(&host, NULL);
	bench.now_ns = NSEC_PER_SEC;
	bench.baud = 1500000;
	bench.pause_bits = 300;
	bench.master = 2;
	bench.function = 0x0d;
}

static inline int open_bench(void **state)
{
	open_bench_with(true);
	return 0;
}

static inline int close_bench(void **state)
{
	dps_destroy(bench.bus);
	bench.bus = NULL;
	return 0;
}

static inline u64 bits_ns(u64 bits)
{
	return DIV_ROUND_UP(bits * NSEC_PER_SEC, bench.baud);
}

static inline void wait_ms(unsigned int ms)
{
	bench.now_ns += (u64)ms * NSEC_PER_MSEC;
}

static inline int try_command(const char *command)
{
	struct dps_text answer = { bench.answer, sizeof(bench.answer), 0 };
	char *line = strdup(command);
	int ret = dps_command(bench.bus, line, bench.now_ns, &answer);

	if (answer.length)
		bench.answer[answer.length - 1] = '\0';
	free(line);
	return ret;
}

static inline __printf(1, 2) char *sim(const char *format, ...)
{
	char command[DPS_COMMAND_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(command, sizeof(command), format, arguments);
	va_end(arguments);
	if (try_command(command))
		fail_msg("%s: %s", command, bench.answer);
	return bench.answer;
}

#define assert_sim(command, expected)	assert_string_equal(sim(command), expected)

/* Put bytes on the line. Returns all that the slaves send in reply, as "0a 35". */
static inline char *put_bytes(const u8 *bytes, size_t length)
{
	static char hex[3 * HEX_MAX_BYTES];
	struct dps_burst burst = { .bytes = bytes, .length = length, .baud = bench.baud };

	burst.start_ns = bench.now_ns + bits_ns(bench.pause_bits);
	burst.end_ns = burst.start_ns + bits_ns(11 * length);
	bench.now_ns = burst.end_ns;
	bench.request_ns = burst.end_ns;
	bench.burst_count = 0;
	bench.heard_length = 0;
	dps_receive(bench.bus, &burst);
	hex[0] = '\0';
	return hex_format(hex, bench.heard, bench.heard_length);
}

static inline char *put(const char *hex)
{
	u8 bytes[DPS_BURST_MAX];
	int length = parse_hex(hex, bytes, sizeof(bytes));

	assert_true(length > 0);
	return put_bytes(bytes, length);
}

static inline char *put_frame(u8 address, u8 fc, int sap, const u8 *data, size_t length)
{
	u8 frame[DPS_BURST_MAX] = { 0x68, 0, 0, 0x68, address, bench.master, fc }, sum = 0;
	size_t end = 7;

	if (sap != NO_SAP) {
		frame[4] |= 0x80;
		frame[5] |= 0x80;
		frame[end++] = sap;
		frame[end++] = sap == SAP_ALARM || sap == SAP_RECORD ? SAP_RECORD : 62;
	}
	memcpy(frame + end, data, length);
	end += length;
	frame[1] = end - 4;
	frame[2] = end - 4;
	for (size_t i = 4; i < end; i++)
		sum += frame[i];
	frame[end++] = sum;
	frame[end++] = 0x16;

	if (frame[1] > 3)
		return put_bytes(frame, end);
	frame[3] = 0x10;
	return put_bytes(frame + 3, 6);
}

/* The reply in short: "" for none, "e5", or its function code and then its data */
static inline char *gist(int sap)
{
	static char text[4 + 3 * HEX_MAX_BYTES];
	size_t fc = bench.heard[0] == 0x68 ? 6 : 3, data = fc + (sap == NO_SAP ? 1 : 3);

	if (bench.heard_length < 6)
		return bench.heard_length ? "e5" : "";
	if (bench.heard[0] == 0x10)
		sprintf(text, "%02x", bench.heard[fc]);
	else
		sprintf(text, "%02x: %s", bench.heard[fc],
			hex_text(bench.heard + data, bench.heard_length - 2 - data));
	return text;
}

static inline char *ask_again(u8 address, int sap, const char *hex)
{
	u8 data[DPS_BURST_MAX];
	int length = *hex ? parse_hex(hex, data, sizeof(data)) : 0;

	assert_true(length >= 0);
	put_frame(address, 0x40 | bench.fcb[address] | bench.function, sap, data, length);
	return gist(sap);
}

/* A new request, with the right frame count bit */
static inline char *ask(u8 address, int sap, const char *hex)
{
	bench.fcb[address] = bench.fcb[address] ? (bench.fcb[address] ^ 0x20) | 0x10 : 0x20;
	return ask_again(address, sap, hex);
}

#define assert_reply(address, sap, hex, expected) \
	assert_string_equal(ask(address, sap, hex), expected)

static inline void global_control(u8 command, u8 groups)
{
	assert_string_equal(put_frame(127, 0x46, SAP_CONTROL, (u8[]){ command, groups }, 2), "");
}

/* Returns the first two octets of the diagnosis that follows. */
static inline unsigned int start_up(u8 address, const char *prm, const char *cfg)
{
	assert_reply(address, SAP_PRM, prm, "e5");
	assert_reply(address, SAP_CFG, cfg, "e5");
	ask(address, SAP_DIAG, "");
	return get_unaligned_be16(bench.heard + (bench.heard[0] == 0x68 ? 9 : 6));
}

#define RUNNING		0x0004
#define WATCHED		0x000c
#define PRM_FAULT	0x4205
#define CFG_FAULT	0x0605
#define NOT_SUPPORTED	0x1205

#endif

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The simulated slaves on a line: in the kernel, and in encbus-sim.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.12-rt
 * Guest-all: --counted --kernel 6.1
 */
#include <poll.h>
#include <sched.h>
#include <unistd.h>

#include "lib/line.h"

#include "kselftest_harness.h"

#define BAUD		1500000
#define BITS_NS(bits)	DIV_ROUND_UP((bits) * (u64)NSEC_PER_SEC, BAUD)

#define FIRST_DIAG	"68 05 05 68 86 82 6D 3C 3E EF 16"
#define WANTS_PRM	"A2 82 86 08 3E 3C 02 05 00 FF 47 11 E8 16"
#define EXCHANGE_1	"68 07 07 68 06 02 7D 00 00 00 00 85 16"
#define EXCHANGE_0	"68 07 07 68 06 02 5D 00 00 00 00 65 16"
#define AT_0X12345	"68 07 07 68 02 06 08 00 01 23 45 79 16"

#define SET_PRM \
	"68 1E 1E 68 86 82 5D 3D 3E 88 0A 01 0B 47 11 00 00 0A 00 00 10 00 01 00 00 00 00 00 " \
	"00 00 00 00 00 00 F1 16"

static void put(int fd, const char *hex)
{
	u8 bytes[256];
	size_t length = 0;

	for (char *end; *hex; hex = end)
		bytes[length++] = strtoul(hex, &end, 16);
	if (write(fd, bytes, length) != (ssize_t)length)
		die("write: %m");
}

/* What comes until the line has been silent for 2 ms */
static char *ask(int fd, const char *request)
{
	struct pollfd readable = { .fd = fd, .events = POLLIN };
	char *hex = "";
	u8 byte;

	put(fd, request);
	while (poll(&readable, 1, *hex ? 2 : 20) == 1 && read(fd, &byte, 1) == 1)
		hex = text("%s%s%02X", hex, *hex ? " " : "", byte);
	return hex;
}

/* 4096 steps a turn, of the 8192 that it has, and a watchdog of 100 ms */
static void start_up(struct __test_metadata *_metadata, int fd)
{
	ASSERT_STREQ(WANTS_PRM, ask(fd, FIRST_DIAG));
	ASSERT_STREQ("E5", ask(fd, SET_PRM));
	ASSERT_STREQ("E5", ask(fd, "68 06 06 68 86 82 7D 3E 3E F1 F2 16"));
	ASSERT_TRUE(contains(ask(fd, "68 05 05 68 86 82 5D 3C 3E DF 16"),
			     "68 3E 3E 68 82 86 08 3E 3C 00 0C 00 02 47 11 33"));
}

FIXTURE(slaves) {
	struct line *line;
	int fd;
};

FIXTURE_VARIANT(slaves) {
	enum { KERNEL, PTY, PORT } host;
};

FIXTURE_VARIANT_ADD(slaves, in_the_kernel) { KERNEL };
FIXTURE_VARIANT_ADD(slaves, on_a_pty) { PTY };
FIXTURE_VARIANT_ADD(slaves, on_a_port) { PORT };

FIXTURE_SETUP(slaves)
{
	self->line = variant->host == PTY ? line_open_pty() : line_open(0);
	if (variant->host == PORT)
		self->line = line_open_tty(self->line->port, line_port(self->line, 1), BAUD);
	self->fd = tty_open_8e1(self->line->port, BAUD, false);
	sim(self->line, "add 6 class2 position=0x2468a");
}

FIXTURE_TEARDOWN(slaves)
{
	stop_all();
}

TEST_F(slaves, answer_and_obey)
{
	struct sim_sample *samples;

	sim(self->line, "log on");
	start_up(_metadata, self->fd);
	EXPECT_STREQ(AT_0X12345, ask(self->fd, EXCHANGE_1));
	EXPECT_STREQ("6 class2 data_exchange", sim(self->line, "list"));

	/* A broadcast has an FF, which a serial port's error marks must not spoil. */
	EXPECT_STREQ("", ask(self->fd, "68 07 07 68 FF 82 46 3A 3E 02 00 41 16"));
	EXPECT_STREQ("yes", sim(self->line, "get 6 clear"));

	sim(self->line, "set 6 double=1");
	EXPECT_STREQ(AT_0X12345 " " AT_0X12345, ask(self->fd, EXCHANGE_0));
	sim(self->line, "unplug 6");
	EXPECT_STREQ("", ask(self->fd, EXCHANGE_1));

	ASSERT_EQ(2, sim_samples(self->line, &samples));
	EXPECT_EQ(0x12345, samples[0].word);
	EXPECT_STREQ("ok", samples[0].fault);
	EXPECT_STREQ("double", samples[1].fault);
	EXPECT_TRUE(contains(sim_refused(self->line, "plug 7"), "no device at address 7"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(slaves, hear_only_their_rate)
{
	sim(self->line, "set bus baud=1500000");
	EXPECT_STREQ("", ask(tty_open_8e1(self->line->port, 500000, false), FIRST_DIAG));
	EXPECT_STREQ(WANTS_PRM, ask(tty_open_8e1(self->line->port, BAUD, false), FIRST_DIAG));
}

FIXTURE(timed) {
	struct line *line;
	int fd;
};

FIXTURE_SETUP(timed)
{
	self->line = line_open(0);
	self->fd = tty_open_8e1(self->line->port, BAUD, false);
	sim(self->line, "add 6 class2 speed=1000000");
	start_up(_metadata, self->fd);
}

FIXTURE_TEARDOWN(timed)
{
	stop_all();
}

TEST_F(timed, replies_start_at_min_tsdr_under_load)
{
	const struct sched_param above_the_load = { .sched_priority = 50 };
	struct sim_shaft shaft = sim_shaft(self->line, 6);
	const struct vrs485_frame **frames;
	struct sim_sample *samples;

	sim(self->line, "log 100");
	line_record(self->line);
	ASSERT_EQ(0, sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &above_the_load));
	start_load();
	for (int i = 0; i < 20; i++) {
		put(self->fd, i % 2 ? EXCHANGE_0 : EXCHANGE_1);
		sleep_ms(1);
	}

	ASSERT_EQ(40, line_frames(self->line, &frames));
	ASSERT_EQ(20, sim_samples(self->line, &samples));
	for (int i = 0; i < 20; i++) {
		const struct vrs485_frame *request = frames[2 * i], *reply = frames[2 * i + 1];

		EXPECT_EQ(BITS_NS(11), reply->start_ns - request->end_ns);
		EXPECT_EQ(request->end_ns, samples[i].latch_ns);
		EXPECT_EQ(sim_shaft_at(&shaft, request->end_ns) / 2, samples[i].word);
		EXPECT_EQ(samples[i].word, get_unaligned_be32(reply->bytes + 7));
	}
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(timed, faults_of_the_wire_reach_the_slaves)
{
	line_set(self->line, "port0/gap_bits", 2);
	line_set(self->line, "port0/gap_after", 8);
	EXPECT_STREQ("", ask(self->fd, EXCHANGE_1));
	EXPECT_EQ(1, sim_int(self->line, "get bus breach_gap"));

	line_set(self->line, "port0/parity_error", 8);
	EXPECT_STREQ("", ask(self->fd, EXCHANGE_1));
	EXPECT_EQ(0, sim_int(self->line, "get 6 exchanges"));
}

TEST_F(timed, a_flipped_bit_is_a_parity_error)
{
	int fd = tty_open_8e1(self->line->port, BAUD, true);

	sim(self->line, "set 6 flip=1 position=0 speed=0");
	EXPECT_TRUE(contains(ask(fd, EXCHANGE_1), "FF 00"));
}

static s64 wire_ns_of_100_exchanges(struct line *line, int fd)
{
	s64 before = line_get(line, "wire_ns");

	for (int i = 0; i < 100; i++) {
		put(fd, i % 2 ? EXCHANGE_0 : EXCHANGE_1);
		sleep_ms(1);
	}
	return line_get(line, "wire_ns") - before;
}

/* In counted time this compares instructions. */
TEST_F(timed, many_slaves_cost_no_more_than_one)
{
	s64 interrupts = line_get(self->line, "interrupts");
	s64 one = wire_ns_of_100_exchanges(self->line, self->fd), many;

	EXPECT_EQ(200, line_get(self->line, "interrupts") - interrupts);
	sim(self->line, "add 0-1,3-5,7-125 class2");
	many = wire_ns_of_100_exchanges(self->line, self->fd);
	TH_LOG("an exchange takes %lld ns with 1 slave, %lld ns with 125", one / 100, many / 100);
	EXPECT_EQ(200, sim_int(self->line, "get all exchanges"));
	EXPECT_GT(one, 0);
	EXPECT_LT(many, one + one / 20);
}

TEST_HARNESS_MAIN

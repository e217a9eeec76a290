// SPDX-License-Identifier: GPL-2.0-only
/*
 * The virtual line, as programs on its ttys see it.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.12-rt
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --kernel debug --cpus 2 -- -f lifetimes
 */
#include <asm/termbits.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/line.h"

#include "kselftest_harness.h"

#define BAUD		19200
#define BITS_NS(bits)	DIV_ROUND_UP((bits) * (u64)NSEC_PER_SEC, BAUD)
#define CHAR_NS		BITS_NS(11)
#define WAKE_NS		(100 * NSEC_PER_USEC)
#define LETTERS		"abcdefghijklmnopqrstuvwxyz"

static void put(int fd, const char *bytes, size_t length)
{
	if (write(fd, bytes, length) != (ssize_t)length)
		die("write: %m");
}

/* One read; returns 0 after 30 ms of silence. */
static size_t get(int fd, char *bytes, size_t size)
{
	struct pollfd readable = { .fd = fd, .events = POLLIN };

	return poll(&readable, 1, 30) == 1 ? max(read(fd, bytes, size), 0) : 0;
}

/* All that comes, with a '?' for each character that is marked as damaged */
static char *heard(int fd)
{
	char *bytes = calloc(1, 16384), *to = bytes;
	size_t length = 0, got;

	while ((got = get(fd, bytes + length, 16383 - length)))
		length += got;
	for (size_t i = 0; i < length; i++) {
		if (bytes[i] == '\xff' && !bytes[++i])
			bytes[++i] = '?';
		*to++ = bytes[i] ?: '0';
	}
	*to = '\0';
	return bytes;
}

static size_t marks_in(const char *text)
{
	size_t count = 0;

	for (; *text; text++)
		count += *text == '?';
	return count;
}

static struct termios2 termios_of(int fd)
{
	struct termios2 termios;

	if (ioctl(fd, TCGETS2, &termios))
		die("TCGETS2: %m");
	return termios;
}

static void toggle(int fd, tcflag_t iflag, tcflag_t cflag)
{
	struct termios2 termios = termios_of(fd);

	termios.c_iflag ^= iflag;
	termios.c_cflag ^= cflag;
	if (ioctl(fd, TCSETS2, &termios))
		die("TCSETS2: %m");
}

FIXTURE(wire) {
	struct line *line;
	int a, b, c;
	const struct vrs485_frame **frames;
};

FIXTURE_SETUP(wire)
{
	self->line = line_open(0);
	self->a = tty_open_8e1(line_port(self->line, 0), BAUD, true);
	self->b = tty_open_8e1(line_port(self->line, 1), BAUD, true);
	self->c = tty_open_8e1(line_port(self->line, 2), BAUD, true);
	line_record(self->line);
}

FIXTURE_TEARDOWN(wire)
{
	stop_all();
}

TEST_F(wire, all_other_ports_of_the_line_hear)
{
	int elsewhere = tty_open_8e1(line_open(1)->port, BAUD, true);

	put(self->a, LETTERS, 26);
	EXPECT_STREQ(LETTERS, heard(self->b));
	EXPECT_STREQ(LETTERS, heard(self->c));
	EXPECT_STREQ("", heard(self->a));
	EXPECT_STREQ("", heard(elsewhere));

	line_set(self->line, "port0/echo", 1);
	put(self->a, LETTERS, 26);
	EXPECT_STREQ(LETTERS, heard(self->a));
}

TEST_F(wire, bytes_come_at_their_last_bit)
{
	static const struct { int fifo, reads[4]; } rows[] = {
		{ 16, { 16, 4 } }, { 8, { 8, 8, 4 } }, { 1, { 1, 1, 1 } },
	};
	s64 written_ns, read_ns[4];
	char bytes[32];

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		int total = 0;

		line_set(self->line, "fifo", rows[i].fifo);
		written_ns = now_ns();
		put(self->a, LETTERS, 20);
		for (int j = 0; rows[i].reads[j]; j++) {
			ASSERT_EQ(rows[i].reads[j], get(self->b, bytes, sizeof(bytes)));
			read_ns[j] = now_ns();
		}
		heard(self->b);

		ASSERT_EQ(1, line_frames(self->line, &self->frames));
		EXPECT_LT(self->frames[0]->start_ns - written_ns, WAKE_NS);
		for (int j = 0; rows[i].reads[j]; j++) {
			total += rows[i].reads[j];
			/* Unsigned, so an early byte fails too. */
			EXPECT_LT(read_ns[j] - self->frames[0]->start_ns - BITS_NS(11 * total),
				  WAKE_NS);
		}
	}
}

TEST_F(wire, a_frame_takes_the_time_of_its_rate_and_format)
{
	static const struct { u32 baud; tcflag_t toggled; u64 ns; } rows[] = {
		{ 12000000, 0, 11000 }, { 45450, 0, 2904291 }, { 187500, 0, 704000 },
		{ 1000000, PARENB, 120000 }, { 1000000, CSTOPB, 144000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		int fd = tty_open_8e1(line_port(self->line, 3), rows[i].baud, false);

		toggle(fd, 0, rows[i].toggled);
		EXPECT_EQ(rows[i].baud, termios_of(fd).c_ospeed);
		put(fd, LETTERS, 12);
		ASSERT_EQ(0, ioctl(fd, TCSBRK, 1));

		ASSERT_EQ(1, line_frames(self->line, &self->frames));
		EXPECT_EQ(rows[i].ns, self->frames[0]->end_ns - self->frames[0]->start_ns);
		EXPECT_EQ(3, self->frames[0]->sender);
		close(fd);
	}
}

TEST_F(wire, a_long_write_has_no_gaps)
{
	int from = tty_open_8e1(line_port(self->line, 0), 1000000, false);
	int to = tty_open_8e1(line_port(self->line, 1), 1000000, false);
	char *bytes = calloc(1, 10001);
	size_t count;

	for (int i = 0; i < 10000; i++)
		bytes[i] = LETTERS[i % 26];
	put(from, bytes, 10000);
	EXPECT_STREQ(bytes, heard(to));
	count = line_frames(self->line, &self->frames);
	EXPECT_EQ(10000 * 11000, self->frames[count - 1]->end_ns - self->frames[0]->start_ns);
}

TEST_F(wire, another_rate_or_parity_is_garbage)
{
	int fast = tty_open_8e1(line_port(self->line, 3), 2 * BAUD, true);
	char *garbage;

	toggle(self->b, 0, PARODD);
	toggle(self->c, INPCK, PARODD);
	put(self->a, LETTERS, 26);
	EXPECT_EQ(26, marks_in(heard(self->b)));
	EXPECT_STREQ(LETTERS, heard(self->c));

	garbage = heard(fast);
	ASSERT_EQ(26, strlen(garbage));
	EXPECT_GT(marks_in(garbage), 13);
	for (int i = 0; i < 26; i++)
		EXPECT_NE(LETTERS[i], garbage[i]);
}

TEST_F(wire, a_collision_ruins_what_overlaps)
{
	char *echo;

	line_set(self->line, "port0/echo", 1);
	put(self->a, LETTERS, 12);
	usleep((4 * CHAR_NS + CHAR_NS / 3) / NSEC_PER_USEC);
	put(self->b, "XY", 2);

	echo = heard(self->a);
	EXPECT_STREQ("abcd???hijkl", echo);
	EXPECT_STREQ("abcdhijkl", heard(self->b));
	EXPECT_EQ(5, marks_in(heard(self->c)));
	ASSERT_EQ(2, line_frames(self->line, &self->frames));
	EXPECT_TRUE(self->frames[0]->flags & self->frames[1]->flags & VRS485_COLLIDED);
	EXPECT_NE('X', self->frames[0]->bytes[0]);
}

TEST_F(wire, a_late_release_ruins_the_start_of_the_reply)
{
	char bytes[8];

	line_set(self->line, "port0/release_us", 800);
	put(self->a, "ask", 3);
	ASSERT_EQ(3, get(self->b, bytes, sizeof(bytes)));
	put(self->b, "reply", 5);
	EXPECT_STREQ("ask??ply", heard(self->c));
	EXPECT_STREQ("ply", heard(self->a));
}

TEST_F(wire, errors_gaps_and_noise_can_be_injected)
{
	line_set(self->line, "port0/parity_error", 2);
	line_set(self->line, "port0/gap_after", 3);
	line_set(self->line, "port0/gap_bits", 40);
	put(self->a, "abcde", 5);
	EXPECT_STREQ("a?cde", heard(self->b));
	put(self->a, "abcde", 5);
	EXPECT_STREQ("abcde", heard(self->b));
	ASSERT_EQ(3, line_frames(self->line, &self->frames));
	EXPECT_EQ(BITS_NS(40), self->frames[1]->start_ns - self->frames[0]->end_ns);

	line_set(self->line, "noise", 40);
	EXPECT_EQ(40, strlen(heard(self->b)));

	line_set(self->line, "error_ppm", 1000000);
	put(self->a, "abcde", 5);
	EXPECT_STREQ("?????", heard(self->b));
}

TEST_F(wire, a_port_holds_bytes_and_gives_them_in_pieces)
{
	s64 read_ns[3];
	char bytes[8];

	line_set(self->line, "port1/hold_us", 16000);
	line_set(self->line, "port1/piece", 2);
	put(self->a, "abcde", 5);
	for (int i = 0; i < 3; i++) {
		ASSERT_EQ(i < 2 ? 2 : 1, get(self->b, bytes, sizeof(bytes)));
		read_ns[i] = now_ns();
	}
	ASSERT_EQ(1, line_frames(self->line, &self->frames));
	for (int i = 0; i < 3; i++)
		EXPECT_LT(read_ns[i] - self->frames[0]->end_ns - (i + 1) * 16 * NSEC_PER_MSEC,
			  WAKE_NS);
}

TEST_F(wire, short_writes_join_into_one_frame)
{
	line_set(self->line, "port0/write_max", 3);
	put(self->a, LETTERS, 26);
	EXPECT_STREQ(LETTERS, heard(self->b));
	ASSERT_EQ(1, line_frames(self->line, &self->frames));
	EXPECT_EQ(26, self->frames[0]->length);
}

TEST_F(wire, a_poor_uart_shows_in_its_settings)
{
	struct serial_rs485 rs485 = { .flags = SER_RS485_ENABLED };
	struct serial_struct serial;
	int fd;

	line_set(self->line, "port3/no_parity", 1);
	line_set(self->line, "port3/baud_base", 115200);
	fd = tty_open_8e1(line_port(self->line, 3), 45450, false);
	EXPECT_FALSE(termios_of(fd).c_cflag & PARENB);
	EXPECT_EQ(38400, termios_of(fd).c_ospeed);

	line_set(self->line, "port3/hide_rate", 1);
	fd = tty_open_8e1(line_port(self->line, 3), 187500, false);
	EXPECT_EQ(187500, termios_of(fd).c_ospeed);
	EXPECT_EQ(115200, line_get(self->line, "port3/baud"));

	ASSERT_EQ(0, ioctl(fd, TIOCGSERIAL, &serial));
	EXPECT_EQ(115200, serial.baud_base);
	serial.flags |= ASYNC_LOW_LATENCY;
	ASSERT_EQ(0, ioctl(fd, TIOCSSERIAL, &serial));
	ASSERT_EQ(0, ioctl(fd, TIOCSRS485, &rs485));
	EXPECT_EQ(1, line_get(self->line, "port3/low_latency"));
	EXPECT_EQ(SER_RS485_ENABLED, line_get(self->line, "port3/rs485_flags"));
}

TEST_F(wire, a_port_is_unplugged_and_plugged)
{
	line_set(self->line, "port1/plugged", 0);
	EXPECT_EQ(-1, write(self->b, "x", 1));
	EXPECT_EQ(-1, access(line_port(self->line, 1), F_OK));

	line_set(self->line, "port1/plugged", 1);
	self->b = tty_open_8e1(line_port(self->line, 1), BAUD, true);
	put(self->a, "back", 4);
	EXPECT_STREQ("back", heard(self->b));
}

TEST_F(wire, the_trace_is_text)
{
	char row[100] = "";
	int fd;

	close(self->line->log);
	fd = open("/sys/kernel/debug/vrs485/line0/trace", O_RDONLY);
	put(self->b, "\x10\x06", 2);
	ASSERT_GT(read(fd, row, sizeof(row) - 1), 0);
	EXPECT_TRUE(contains(row, " port1 10 06\n"));
}

FIXTURE(lifetimes) {
};

FIXTURE_SETUP(lifetimes)
{
}

FIXTURE_TEARDOWN(lifetimes)
{
	stop_all();
}

/* The kernel's log is the judge of most of this. */
TEST_F(lifetimes, ports_slaves_and_modules_go_in_mid_traffic)
{
	struct line *line = line_open(0);
	int master = tty_open_8e1(line->port, 1500000, false);
	s64 requests = 0;

	line_record(line);
	for (int i = 0; i < 30; i++) {
		int fd = tty_open_8e1(line_port(line, 1), 1500000, false);

		sim(line, "add 6 class2 babble=1");
		put(master, "\x10\x06\x02\x49\x51\x16", 6);
		eventually(1000, sim_int(line, "get 6 requests"));
		requests += sim_int(line, "get 6 requests");
		sim(line, "remove 6");
		line_set(line, "port1/plugged", 0);
		line_set(line, "port1/plugged", 1);
		close(fd);
		heard(master);
	}
	EXPECT_EQ(30, requests);

	line_set(line, "noise", 100000000);
	close(line->control);
	close(line->log);
	EXPECT_NE(0, sh("rmmod dp-test-responder && rmmod vrs485"));
	close(master);
	EXPECT_TRUE(eventually(5000, !sh("rmmod vrs485")));
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The port models and the 16550A, as a program on their tty sees them. Port 1 is an ideal
 * peer. These tests keep the test bed from becoming kinder than the hardware.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.12-rt
 * Guest-all: --counted --kernel 6.1
 */
#include <asm/termbits.h>
#include <linux/serial.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/line.h"

#include "kselftest_harness.h"

#define BAUD		19200
#define BITS_NS(bits)	((s64)(bits) * NSEC_PER_SEC / BAUD)
#define CHARS_NS(chars)	BITS_NS(11 * (chars))

/* Less than half a character: an interrupt, the tty's workqueue and the reader's wake-up */
#define WAKE_NS		(250 * NSEC_PER_USEC)

static struct line *line;
static int port, peer;

static int set_rs485(u32 flags, u32 before_ms, u32 after_ms)
{
	struct serial_rs485 rs485 = {
		.flags = flags,
		.delay_rts_before_send = before_ms,
		.delay_rts_after_send = after_ms,
	};

	return ioctl(port, TIOCSRS485, &rs485);
}

static void open_as(const char *model, u32 baud)
{
	if (line) {
		close(port);
		close(peer);
		line_close(line);
	}
	line = line_open_as(model);
	port = tty_open_8e1(line->port, baud, true);
	peer = tty_open_8e1(line_port(line, 1), baud, true);
	set_rs485(SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND, 0, 0);
	line_record(line);
}

/* Returns the time before the write. */
static s64 put(int fd, size_t length)
{
	char bytes[256];
	s64 before_ns;

	memset(bytes, 'x', sizeof(bytes));
	before_ns = now_ns();
	if (write(fd, bytes, length) != (ssize_t)length)
		die("write: %m");
	return before_ns;
}

/* One read; returns 0 after 200 ms of silence. A flagged character takes three bytes. */
static size_t get(int fd)
{
	struct pollfd readable = { .fd = fd, .events = POLLIN };
	char bytes[1024];

	if (poll(&readable, 1, 200) != 1)
		return 0;
	return max(read(fd, bytes, sizeof(bytes)), 0);
}

static size_t get_all(int fd)
{
	size_t total = 0;

	for (size_t got = get(fd); got; got = get(fd))
		total += got;
	return total;
}

static const struct vrs485_frame **await_frames(size_t count)
{
	const struct vrs485_frame **frames;
	size_t found;

	sleep_ms(200);
	found = line_frames(line, &frames);
	if (found != count)
		die("the wire had %zu frames, not %zu", found, count);
	return frames;
}

FIXTURE(receiver) {
};

/* Of 200 characters, @first come first. Three by themselves come @tail_bits after their end. */
FIXTURE_VARIANT(receiver) {
	const char *model;
	size_t first;
	int tail_bits;
};

FIXTURE_VARIANT_ADD(receiver, uart_16550a) { "16550a", 8, 44 };
FIXTURE_VARIANT_ADD(receiver, pl011) { "pl011", 16, 32 };
FIXTURE_VARIANT_ADD(receiver, am335x) { "am335x", 48, 44 };
FIXTURE_VARIANT_ADD(receiver, imx) { "imx", 8, 88 };
FIXTURE_VARIANT_ADD(receiver, imx_dma) { "imx-dma", 200, 88 };
FIXTURE_VARIANT_ADD(receiver, lpuart_dma) { "lpuart-dma", 200, 1408 };
FIXTURE_VARIANT_ADD(receiver, stm32) { "stm32", 200, 11 };
FIXTURE_VARIANT_ADD(receiver, exar) { "exar", 128, 56 };

FIXTURE_SETUP(receiver)
{
	open_as(variant->model, BAUD);
}

FIXTURE_TEARDOWN(receiver)
{
}

TEST_F(receiver, delivers_at_its_level_and_the_tail_after_a_time_out)
{
	s64 late_ns = put(peer, 3);

	ASSERT_EQ(3, get(port));
	late_ns = now_ns() - late_ns - CHARS_NS(3) - BITS_NS(variant->tail_bits);
	/* The clock of a UART may make a rate that is 0.2 % too fast. */
	EXPECT_GT(late_ns, -BITS_NS(1));
	EXPECT_LT(late_ns, WAKE_NS);

	put(peer, 200);
	EXPECT_EQ(variant->first, get(port));
	EXPECT_EQ(200 - variant->first, get_all(port));
}

TEST(uart_16550a_follows_its_receive_trigger)
{
	open_as("16550a", BAUD);
	must("echo 14 >/sys/class/tty/%s/rx_trig_bytes", basename(line->port));
	put(peer, 20);
	EXPECT_EQ(14, get(port));
	EXPECT_EQ(6, get(port));
}

TEST(ftdi_holds_bytes_until_its_timer_which_low_latency_shortens)
{
	struct serial_struct serial;
	s64 first_ns;

	open_as("ftdi", 1500000);
	put(peer, 3);
	get(port);
	first_ns = put(peer, 3);
	get(port);
	EXPECT_GT(now_ns() - first_ns, 14 * NSEC_PER_MSEC);

	ASSERT_EQ(0, ioctl(port, TIOCGSERIAL, &serial));
	serial.flags |= ASYNC_LOW_LATENCY;
	ASSERT_EQ(0, ioctl(port, TIOCSSERIAL, &serial));
	first_ns = put(peer, 3);
	get(port);
	EXPECT_LT(now_ns() - first_ns, 2 * NSEC_PER_MSEC + WAKE_NS);
}

TEST(usb_starts_with_its_frame_merges_two_writes_and_echoes)
{
	const struct vrs485_frame **frames;
	s64 before_ns;

	open_as("ch341", 1500000);
	put(peer, 1);
	get(port);
	before_ns = put(port, 4);
	sleep_until(before_ns + 300 * NSEC_PER_USEC);
	put(port, 4);
	frames = await_frames(2);
	EXPECT_EQ(8, frames[1]->length);
	EXPECT_GT(frames[1]->start_ns - before_ns, 500 * NSEC_PER_USEC);
	EXPECT_EQ(8, get_all(port));
	EXPECT_EQ(-1, set_rs485(SER_RS485_ENABLED, 0, 0));
}

TEST(pl011_waits_in_write_only_before_6_14)
{
	s64 before_ns;

	open_as("pl011", BAUD);
	before_ns = put(port, 10);
	EXPECT_GE(now_ns() - before_ns, CHARS_NS(10));

	open_as("pl011-6.14", BAUD);
	before_ns = put(port, 10);
	EXPECT_LT(now_ns() - before_ns, WAKE_NS);
}

TEST(frames_have_gaps_where_the_fifo_runs_dry)
{
	const struct vrs485_frame **frames;

	open_as("am62", 1500000);
	put(port, 100);
	frames = await_frames(2);
	EXPECT_EQ(64, frames[0]->length);
	EXPECT_GT(frames[1]->start_ns, frames[0]->end_ns + NSEC_PER_USEC);

	open_as("16550a clock_hz=192000000", 12000000);
	put(port, 40);
	sleep_ms(10);
	EXPECT_GT(line_frames(line, &frames), 1);

	open_as("16550a", 187500);
	put(port, 40);
	EXPECT_EQ(40, await_frames(1)[0]->length);
}

FIXTURE(direction) {
};

FIXTURE_VARIANT(direction) {
	const char *model;
};

FIXTURE_VARIANT_ADD(direction, uart_16550a) { "16550a rts=1" };
FIXTURE_VARIANT_ADD(direction, am335x) { "am335x" };

FIXTURE_SETUP(direction)
{
	open_as(variant->model, BAUD);
}

FIXTURE_TEARDOWN(direction)
{
}

TEST_F(direction, needs_rs485_mode_with_the_right_polarity)
{
	put(port, 5);
	EXPECT_EQ(5, get_all(peer));
	ASSERT_EQ(0, set_rs485(SER_RS485_ENABLED | SER_RS485_RTS_AFTER_SEND, 0, 0));
	put(port, 5);
	EXPECT_EQ(0, get_all(peer));
	line_set(line, "port0/rts_inverted", 1);
	put(port, 5);
	EXPECT_EQ(5, get_all(peer));
}

TEST_F(direction, delays_start_the_frame_late_and_clip_the_reply)
{
	s64 before_ns;
	size_t heard;

	ASSERT_EQ(0, set_rs485(SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND, 2, 5));
	before_ns = put(port, 3);
	sleep_until(before_ns + 2 * NSEC_PER_MSEC + CHARS_NS(3) + WAKE_NS);
	put(peer, 20);
	/* In 5 ms, eight characters and a part of the ninth are lost. */
	heard = get_all(port);
	EXPECT_GE(heard, 11);
	EXPECT_LE(heard, 14);
	EXPECT_GE(await_frames(2)[0]->start_ns - before_ns, 2 * NSEC_PER_MSEC);
}

TEST(am335x_throws_away_what_it_holds_when_it_sends)
{
	open_as("am335x", BAUD);
	sleep_until(put(peer, 5) + CHARS_NS(6));
	put(port, 1);
	EXPECT_EQ(0, get_all(port));
}

TEST(a_break_or_a_zero_comes_at_each_turn_round)
{
	open_as("16550a rts=1", BAUD);
	line_set(line, "port0/glitch", 1);
	put(port, 3);
	EXPECT_EQ(3, get_all(port));
	line_set(line, "port0/glitch", 2);
	put(port, 3);
	EXPECT_EQ(1, get_all(port));
}

FIXTURE(parity) {
};

/* Of @length characters, one has a flipped bit. */
FIXTURE_VARIANT(parity) {
	const char *model;
	size_t length;
	size_t read;
	int counted;
};

FIXTURE_VARIANT_ADD(parity, uart_16550a_flags_it) { "16550a", 5, 7, 1 };
FIXTURE_VARIANT_ADD(parity, lpuart_dma_counts_it) { "lpuart-dma", 5, 5, 1 };
FIXTURE_VARIANT_ADD(parity, imx_dma_drops_all) { "imx-dma", 5, 0, 1 };
FIXTURE_VARIANT_ADD(parity, ftdi_flags_all) { "ftdi", 2, 6, 1 };
FIXTURE_VARIANT_ADD(parity, ch341_loses_it) { "ch341", 5, 5, 0 };
FIXTURE_VARIANT_ADD(parity, am335x_flags_it_in_the_tail) { "am335x", 5, 7, 1 };
FIXTURE_VARIANT_ADD(parity, am335x_loses_it_in_a_block) { "am335x", 50, 50, 0 };

FIXTURE_SETUP(parity)
{
	open_as(variant->model, 1500000);
}

FIXTURE_TEARDOWN(parity)
{
}

TEST_F(parity, error)
{
	struct serial_icounter_struct before, after;

	ASSERT_EQ(0, ioctl(port, TIOCGICOUNT, &before));
	line_set(line, "port1/parity_error", 2);
	put(peer, variant->length);
	EXPECT_EQ(variant->read, get_all(port));
	ASSERT_EQ(0, ioctl(port, TIOCGICOUNT, &after));
	EXPECT_EQ(variant->counted, after.parity - before.parity);
}

TEST(clocks_make_other_rates_than_termios_shows)
{
	static const struct { const char *model; u32 asked, made; } rows[] = {
		{ "exar", 1500000, 1506024 },
		{ "stm32", 1500000, 1488372 },
		{ "sc16is7xx", 187500, 230400 },
		{ "16550a clock_hz=14745600", 500000, 460800 },
	};
	struct termios2 termios;

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		open_as(rows[i].model, rows[i].asked);
		ASSERT_EQ(0, ioctl(port, TCGETS2, &termios));
		EXPECT_EQ(rows[i].asked, termios.c_ospeed);
		EXPECT_EQ(rows[i].made, line_get(line, "port0/baud"));
	}
}

TEST_HARNESS_MAIN

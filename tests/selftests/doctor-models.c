// SPDX-License-Identifier: GPL-2.0-only
/*
 * On each port model, each way of measuring gives a config that runs.
 *
 * Guest-all: --counted --timeout 3000
 * Guest-all: --counted --kernel 6.12-rt -- -v uart_16550a
 */
#include "lib/doctor.h"
#include "lib/raw-bus.h"

#include "kselftest_harness.h"

#define PLUG		"plug or transceiver"
#define BY_RTS		"transceiver"
#define LONG_S		300

FIXTURE(port) {
	struct line *line;
};

/* The doctor must trust @baud or more. */
FIXTURE_VARIANT(port) {
	const char *model;
	u32 baud;
	const char *parity;
	const char *echo;
};

FIXTURE_VARIANT_ADD(port, uart_16550a) { "16550a", 1500000, "flagged", PLUG };
FIXTURE_VARIANT_ADD(port, pl011) { "pl011", 1500000, "flagged", BY_RTS };
FIXTURE_VARIANT_ADD(port, pl011_6_14) { "pl011-6.14", 1500000, "flagged", BY_RTS };
FIXTURE_VARIANT_ADD(port, am335x) { "am335x", 1500000, "lost", BY_RTS };
FIXTURE_VARIANT_ADD(port, imx_dma) { "imx-dma", 1500000, "counted", BY_RTS };
FIXTURE_VARIANT_ADD(port, lpuart_dma) { "lpuart-dma", 1500000, "counted", BY_RTS };
FIXTURE_VARIANT_ADD(port, stm32) { "stm32", 1500000, "flagged", BY_RTS };
FIXTURE_VARIANT_ADD(port, exar) { "exar", 1500000, "flagged", BY_RTS };
FIXTURE_VARIANT_ADD(port, sc16is7xx) { "sc16is7xx", 19200, "flagged", BY_RTS };
FIXTURE_VARIANT_ADD(port, ftdi) { "ftdi", 1500000, "flagged", PLUG };
FIXTURE_VARIANT_ADD(port, ch341) { "ch341", 1500000, "lost", PLUG };

FIXTURE_SETUP(port)
{
	self->line = line_open_as(variant->model);
}

FIXTURE_TEARDOWN(port)
{
	stop_all();
}

static json_object *examine_and_log(struct line *line, const char *options)
{
	s64 start_ns = now_ns();
	json_object *report = examine(0, line->port, options);

	printf("# %lld baud and %lld us, found in %lld s\n", json_int(report, "/verdict/baud"),
	       json_int(report, "/verdict/cycle_us"), (now_ns() - start_ns) / NSEC_PER_SEC);
	return report;
}

TEST_F_TIMEOUT(port, with_a_slave, LONG_S)
{
	json_object *report;

	sim(self->line, "add 6 class2");
	report = examine_and_log(self->line, "");
	EXPECT_STREQ("slave", json_text(report, "/measured_with"));
	EXPECT_GE(json_int(report, "/verdict/baud"), variant->baud);
	run_as_advised(report);
}

TEST_F_TIMEOUT(port, with_a_peer, LONG_S)
{
	json_object *report = examine_and_log(self->line,
					      text("--peer %s", line_port(self->line, 1)));

	EXPECT_GE(json_int(report, "/verdict/baud"), variant->baud);
	EXPECT_STREQ(variant->parity, json_text(report, "/port/parity_errors"));
	EXPECT_TRUE(json_is_true(report, "/port/parity_errors_tested"));
	sim(self->line, "add 6 class2");
	run_as_advised(report);
}

/* Whether the wire had a frame with a gap in its first 40 characters */
static bool has_cut_frames(struct line *line, u32 baud)
{
	const struct vrs485_frame **frames;
	size_t count = line_frames(line, &frames);

	for (size_t i = 0; i < count; i++) {
		const struct vrs485_frame *frame = frames[i];

		if (frame->baud == baud && frame->length >= 4 && frame->length < 40 &&
		    frame->bytes[0] == 0x68 && frame->length < frame->bytes[1] + 6)
			return true;
	}
	return false;
}

TEST_F_TIMEOUT(port, with_a_loopback, LONG_S)
{
	s64 echo = line_get(self->line, "port0/echo");
	json_object *report;
	bool has_gaps;

	line_set(self->line, "port0/echo", 1);
	line_record(self->line);
	report = examine_and_log(self->line, "");
	/* A driver that is busy with its echo may refill the FIFO too late. The wire knows. */
	has_gaps = has_cut_frames(self->line, 1500000);
	EXPECT_EQ(has_gaps, !strcmp(remark_at(report, AT_1M5), "gaps"));
	if (!has_gaps)
		EXPECT_GE(json_int(report, "/verdict/baud"), variant->baud);
	EXPECT_STREQ(variant->echo, json_text(report, "/port/echo"));
	line_set(self->line, "port0/echo", echo);
	sim(self->line, "add 6 class2");
	run_as_advised(report);
}

FIXTURE(special) {
};

FIXTURE_SETUP(special)
{
}

FIXTURE_TEARDOWN(special)
{
	stop_all();
}

/* This is the longest search, and the slowest receiver. */
TEST_F_TIMEOUT(special, a_slave_that_has_only_the_slowest_rate_is_found_in_time, LONG_S)
{
	struct line *line = line_open_as("lpuart-dma");
	json_object *report;

	sim(line, "add 2 class2\nset bus baud=9600");
	report = examine_and_log(line, "");
	EXPECT_EQ(2, json_int(report, "/slave_address"));
	EXPECT_EQ(9600, json_int(report, "/verdict/baud"));
	EXPECT_TRUE(contains(json_text(report, "/verdict/config"), "address = 1\n"));
	EXPECT_STREQ("no answer", remark_at(report, AT_12M));
}

TEST_F_TIMEOUT(special, a_bus_that_is_there_already_is_measured_by_the_master_alone, LONG_S)
{
	struct line *line = line_open_as("ch341");
	json_object *report;

	raw_bus_load(0);
	ASSERT_EQ(0, raw_set_ldisc(raw_port_open(line->port), RAW_LDISC));
	sim(line, "add 6 class2");
	report = examine(0, "profibus0", "");
	EXPECT_STREQ("[ \"rate\", \"gaps\" ]", unmeasured(report));
	EXPECT_EQ(1500000, json_int(report, "/verdict/baud"));
	run_as_advised(report);
}

/* The model drops the bytes that it holds when it starts to send. */
TEST_F_TIMEOUT(special, a_peer_that_empties_its_receiver_gives_a_bound_for_the_release, LONG_S)
{
	struct line *line = line_open_as("atmel");
	json_object *report;

	line_set_model(line, 1, "am335x");
	line_set(line, "port0/release_us", 40);
	report = examine_and_log(line, text("--peer %s", line_port(line, 1)));
	EXPECT_TRUE(is_within(report, AT_187K, "release_at_most_us", 40, 150));
	EXPECT_STREQ("the peer cannot make it", remark_at(report, AT_6M));
}

TEST_HARNESS_MAIN

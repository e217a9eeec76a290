// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a port cannot do: each way of failing has its own message, and no damage passes.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 */
#include "lib/ports.h"

#include "kselftest_harness.h"

#define CYCLE	"cycle_us = 10000\n"

FIXTURE(failure) {
};

/* The port's @file gets @value; the slave gets @settings, or with NULL is not there. */
FIXTURE_VARIANT(failure) {
	const char *model;
	const char *file;
	int value;
	const char *settings;
	const char *baud;
	const char *keys;
	const char *words;
};

FIXTURE_VARIANT_ADD(failure, silence) {
	"imx", "port0/echo", 0, NULL, "1.5M", "", "does not answer; check its power"
};

FIXTURE_VARIANT_ADD(failure, clipped_at_a_given_min_tsdr) {
	"16550a rts=1", "port0/release_us", 35, "", "1.5M", "min_tsdr_bits = 11\n",
	"answers, but the start of its replies is clipped"
};

FIXTURE_VARIANT_ADD(failure, clipped_at_every_min_tsdr) {
	"am335x", "port0/release_us", 175, "ident=0x4711", "1.5M", "",
	"answers, but the start of its replies is clipped"
};

FIXTURE_VARIANT_ADD(failure, late) {
	"ideal", "port0/hold_us", 3000, "", "1.5M", "latency_us = 0\n",
	"answers, but only after its time-out"
};

FIXTURE_VARIANT_ADD(failure, gap) {
	"16550a clock_hz=192000000", "port0/echo", 0, "", "12M", "",
	"answers short requests but not long ones, so our own frames have a gap"
};

FIXTURE_VARIANT_ADD(failure, garbage) {
	"exar", "port0/echo", 0, "flip=1000000", "1.5M", "",
	"answers only with garbage; check that it has our baud rate"
};

FIXTURE_VARIANT_ADD(failure, stray_byte) {
	"ideal", "port0/glitch", 3, "", "1.5M", "", "answers, but stray bytes come before"
};

FIXTURE_SETUP(failure)
{
}

FIXTURE_TEARDOWN(failure)
{
	stop_all();
}

TEST_F(failure, is_named)
{
	struct line *line = line_open_as(variant->model);
	char *words = text("address 6 %s", variant->words);
	pid_t run;

	line_set(line, variant->file, variant->value);
	if (variant->settings)
		sim(line, "add 6 class2 %s", variant->settings);
	run = run_spindle(line, variant->baud, text(CYCLE "%s", variant->keys));
	EXPECT_TRUE(plant_logs(run, words));

	/* It stays the last word, and nothing else is blamed. */
	sleep_ms(2500);
	EXPECT_TRUE(contains(must("encbus list"), words));
	EXPECT_EQ(NULL, strstr(strstr(output_of(run), words) + 1, "address 6 "))
		TH_LOG("%s", output_of(run));
	if (!strstr(words, "garbage") && !strstr(words, "stray"))
		EXPECT_EQ(NULL, strstr(output_of(run), "garbage"))
			TH_LOG("%s", output_of(run));
}

FIXTURE(faults) {
};

FIXTURE_SETUP(faults)
{
}

FIXTURE_TEARDOWN(faults)
{
	stop_all();
}

TEST_F(faults, a_rate_that_the_clock_cannot_make_is_refused_before_anything_is_sent)
{
	static const struct { const char *model, *baud, *words; } rows[] = {
		{ "16550a clock_hz=14745600", "500k", "makes 460800 baud when it is asked" },
		{ "16550a clock_hz=14745600", "187.5k", "makes 184320 baud" },
		{ "sc16is7xx", "187.5k", "makes 230400 baud" },
		{ "sc16is7xx", "500k", "makes 921600 baud" },
		{ "exar", "12M", "when it is asked for 12000000" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct line *line = line_open_as(rows[i].model);
		s64 frames = line_get(line, "frames");

		EXPECT_TRUE(spindle_is_refused(line, rows[i].baud, "", rows[i].words));
		EXPECT_EQ(frames, line_get(line, "frames"));
	}
}

TEST_F(faults, a_rate_that_is_a_little_off_gets_a_warning)
{
	struct line *line = line_open_as("stm32");
	pid_t run = run_spindle(line, "1.5M", CYCLE);

	EXPECT_TRUE(plant_logs(run, "the port makes 1488372 baud for 1500000, which is -0.8 %"));
	EXPECT_EQ(line_get(line, "port0/baud"), json_int(bus_diag(), "/port_facts/actual_baud"));
}

TEST_F(faults, only_a_port_that_loses_parity_errors_gets_a_warning)
{
	static const struct { const char *model, *parity; } rows[] = {
		{ "ch341", "lost" }, { "am335x", "lost" }, { "lpuart-dma", "counted" },
		{ "imx-dma", "counted" }, { "stm32", "flagged" }, { "16550a", "flagged" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		pid_t run = run_spindle(line_open_as(rows[i].model), "187.5k", CYCLE);

		ASSERT_TRUE(plant_logs(run, "does not answer"));
		EXPECT_STREQ(rows[i].parity, json_text(bus_diag(), "/port_facts/parity_errors"));
		EXPECT_EQ(!strcmp(rows[i].parity, "lost"),
			  !!strstr(output_of(run), "can make a wrong position"));
		stop(run, SIGTERM);
	}
}

/* Of so many flipped bits, some pairs cancel in the checksum. */
TEST_F_TIMEOUT(faults, counted_parity_errors_keep_a_wrong_position_out, 120)
{
	static const char *const models[] = { "lpuart-dma", "imx-dma" };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		struct line *line = line_open_as(models[i]);
		unsigned int scans = 0;
		struct buffer buffer;
		struct scan scan;
		pid_t run;

		sim(line, "add 6 class2 position=5592405");
		run = run_spindle(line, "1.5M", "retries = 8\n");
		encoder_await("spindle", "ok");
		buffer = buffer_open("spindle", 16384);
		line_set(line, "error_ppm", 30000);
		while (bus_counter("requests") + bus_counter("retries") < 12000)
			sleep_ms(1000);
		line_set(line, "error_ppm", 0);

		for (; !buffer_read(&buffer, &scan, 0); scans++)
			ASSERT_EQ(5592405, scan.value[0]);
		EXPECT_GT(scans, 1000);
		EXPECT_GT(bus_counter("parity_errors"), 1000);
		buffer_close(&buffer);
		stop(run, SIGTERM);
	}
}

TEST_F(faults, the_clock_on_a_usb_adapter_gets_a_warning)
{
	struct line *line = line_open_as("ftdi");
	pid_t run;

	sim(line, "add 6 class2");
	run = run_spindle(line, "1.5M", "cycle_us = 16000\nisochronous = yes\n");
	EXPECT_TRUE(plant_logs(run, "SYNCH can be that far off on the wire"));
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The README's encoder on every port model at three rates, with no key but the cycle.
 *
 * Guest: --counted
 * Guest: --counted --kernel 6.12-rt -- -v uart_16550a -v uart_16550a_rts
 * Guest-all: --counted --kernel 6.12-rt -- -V uart_16550a -V uart_16550a_rts
 * Guest-all: --counted --kernel 6.1
 */
#include "lib/plant.h"

#include "kselftest_harness.h"

#define CYCLES		1000

/* A count of the shaft is a microsecond. A USB adapter may start a request 1 ms late. */
#define SPEED		1000000
#define EARLY_US	2
#define INTERRUPT_US	20

static s64 counter(json_object *stats, const char *name)
{
	return json_int(stats, text("/buses/0/%s", name));
}

/* Dies unless each cycle brings the position that the shaft had at most @late_us after its time. */
static void follow(struct line *line, u32 cycle_us, int late_us)
{
	struct sim_shaft shaft = sim_shaft(line, 6);
	struct buffer buffer = buffer_open("spindle", 2 * CYCLES);
	struct scan scan;
	u32 cycle = 0;

	sleep_ms((CYCLES + 2) * (s64)cycle_us / USEC_PER_MSEC);
	for (int i = 0; i < CYCLES; i++, cycle = scan.cycle) {
		s32 off;

		if (buffer_read(&buffer, &scan, 0) || (i && scan.cycle != cycle + 1))
			die("scan %d is missing\n%s", i, must("encbus stats; encbus diag line1"));
		off = (s32)((scan.value[0] - (u32)sim_shaft_at(&shaft, scan.time_ns)) << 7) >> 7;
		if (off < -EARLY_US || off > late_us)
			die("scan %d is %d us off its time", i, off);
	}
}

static s64 retries(struct line *line)
{
	return counter(json_of("encbus stats --json"), "retries") + sim_int(line, "get 6 retries");
}

/*
 * A 16550A asks for more when its FIFO is empty, and Set_Prm is longer than the FIFO. At
 * 1.5 Mbit/s a tick at that moment makes a gap, which no master can prevent.
 */
static s64 gaps_at_refill(struct line *line, const char *model, u32 baud)
{
	return strstr(model, "16550a") && baud == 1500000 ? sim_int(line, "get bus breach_gap") : 0;
}

static void contact(struct __test_metadata *_metadata, const char *model, u32 baud, u32 cycle_us)
{
	struct line *line = line_open_as(model);
	int late_us = line_get(line, "port0/frame_us") + INTERRUPT_US;
	json_object *stats, *diag;
	s64 gaps, excused;
	pid_t run;

	sim(line, "add 6 class2 speed=%d", SPEED);
	run = start("encbus run %s", temp_file("[profibus line1]\nport = %s\nbaud = %u\n"
					       "cycle_us = %u\n" PLANT_ENCODER("spindle", 6),
					       line->port, baud, cycle_us));
	ASSERT_TRUE(plant_logs(run, "spindle: ok"));
	gaps = gaps_at_refill(line, model, baud);
	excused = gaps ? retries(line) : 0;
	follow(line, cycle_us, late_us);

	stats = json_of("encbus stats --json");
	EXPECT_EQ(excused, retries(line));
	EXPECT_EQ(1, counter(stats, "devices/0/startups"));
	EXPECT_EQ(gaps, sim_int(line, "get bus breaches"))
		TH_LOG("%s", sim(line, "show bus"));
	EXPECT_EQ(NULL, strstr(output_of(run), "does not answer"));
	EXPECT_EQ(NULL, strstr(output_of(run), "garbage"));
	EXPECT_EQ(NULL, strstr(output_of(run), "cannot keep"));
	diag = json_of("encbus diag --json line1");
	printf("# %s at %u: lag %s us, latency %s us, min Tsdr %s bits, exchange %s us\n", model,
	       baud, json_text(diag, "/port_facts/lag_us"), json_text(diag, "/latency_us"),
	       json_text(diag, "/min_tsdr_bits"), json_text(diag, "/shortest_cycle_us"));
	if (!__test_passed(_metadata))
		TH_LOG("%s%s", output_of(run), must("encbus diag line1"));
	EXPECT_EQ(0, stop(run, SIGTERM));
	EXPECT_STREQ("wait_prm", sim(line, "get 6 state"));
}

FIXTURE(port) {
};

/* The cycles are for 19.2 kbit/s, 187.5 kbit/s and 1.5 Mbit/s. */
FIXTURE_VARIANT(port) {
	const char *model;
	u32 cycle_us[3];
};

FIXTURE_VARIANT_ADD(port, uart_16550a) { "16550a", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, uart_16550a_rts) { "16550a rts=1", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, pl011) { "pl011", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, pl011_6_14) { "pl011-6.14", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, am335x) { "am335x", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, am62) { "am62", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, imx) { "imx", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, imx_dma) { "imx-dma", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, lpuart_dma) { "lpuart-dma", { 120000, 12000, 2000 } };
FIXTURE_VARIANT_ADD(port, stm32) { "stm32", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, exar) { "exar", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, atmel) { "atmel", { 40000, 5000, 2000 } };
FIXTURE_VARIANT_ADD(port, ftdi) { "ftdi", { 40000, 8000, 5000 } };
FIXTURE_VARIANT_ADD(port, ch341) { "ch341", { 40000, 8000, 5000 } };

FIXTURE_SETUP(port)
{
}

FIXTURE_TEARDOWN(port)
{
	stop_all();
}

TEST_F_TIMEOUT(port, at_19200, 600)
{
	contact(_metadata, variant->model, 19200, variant->cycle_us[0]);
}

TEST_F(port, at_187500)
{
	contact(_metadata, variant->model, 187500, variant->cycle_us[1]);
}

TEST_F(port, at_1500000)
{
	contact(_metadata, variant->model, 1500000, variant->cycle_us[2]);
}

TEST_HARNESS_MAIN

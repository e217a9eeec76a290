// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bus on serdev bears load and noise as one on the line discipline does. This prints
 * the figures of Documentation/device-tree.rst.
 *
 * Guest-all: --counted --kernel 6.12-arm64 --dts tests/dt/load.dts
 */
#include "lib/plant.h"

#include "kselftest_harness.h"

#define DRIVER		"/sys/bus/serial/drivers/profibus"
#define LOAD_CYCLES	2000
#define NOISE_CYCLES	30000
#define NOISE_PPM	20000

/* A position may be this much older than its timestamp, or after retries this much newer. */
#define OLDER_NS	(30 * NSEC_PER_USEC)
#define NEWER_NS	(10 * NSEC_PER_MSEC)

struct tally {
	unsigned int samples;
	unsigned int wrong;
	s64 longest_gap_ns;
	s64 restarts;
};

FIXTURE(port) {
	struct line *line;
	char *device;
};

/* @uart is a node of the device tree; without one, the line discipline runs with @keys. */
FIXTURE_VARIANT(port) {
	const char *uart;
	const char *keys;
	bool load;
	bool noise;
};

FIXTURE_VARIANT_ADD(port, ldisc_load) { .keys = "", .load = true };
FIXTURE_VARIANT_ADD(port, serdev_load) { .uart = "plain", .load = true };

/* The checksum alone would let about nine wrong positions through. */
FIXTURE_VARIANT_ADD(port, ldisc_noise) { .keys = "retries = 8", .noise = true };
FIXTURE_VARIANT_ADD(port, serdev_noise) { .uart = "persistent", .noise = true };

FIXTURE_SETUP(port)
{
	self->line = line_open(0);
	sim(self->line, "add 6 class2 position=5921370 speed=%d", variant->noise ? 0 : 100000);
	ASSERT_EQ(0, write_file("/sys/bus/serial/drivers_autoprobe", "0"));
	must("modprobe -a serdev-test-uart encbus-class");

	if (variant->uart) {
		self->device = must("cd /sys/devices/platform/%s/serial* && printf %%s serial*-0",
				    variant->uart);
		ASSERT_EQ(0, write_file(DRIVER "/bind", self->device));
	} else {
		start("encbus run %s",
		      temp_file("%s\n", must("sed '/^cycle_us/s/$/\\n%s/' tests/dt/fast.conf",
					     variant->keys)));
	}
	encoder_await("spindle", "ok");
}

FIXTURE_TEARDOWN(port)
{
	stop_all();
	if (self->device)
		write_file(DRIVER "/unbind", self->device);
}

static struct tally watch(struct line *line, unsigned int cycles)
{
	struct buffer buffer = buffer_open("spindle", 2 * cycles);
	struct tally tally = { .restarts = -sim_int(line, "get 6 startups") };
	struct sim_shaft shaft = sim_shaft(line, 6);
	s64 start_ns = now_ns(), last_ns = start_ns, end_ns = start_ns + cycles * NSEC_PER_MSEC;
	struct scan scan;

	sleep_ms(cycles + 10);
	tally.restarts += sim_int(line, "get 6 startups");

	while (!buffer_read(&buffer, &scan, 0) && scan.time_ns < end_ns) {
		if (scan.time_ns < start_ns)
			continue;
		tally.samples++;
		tally.wrong += scan.value[0] < sim_shaft_at(&shaft, scan.time_ns - OLDER_NS) ||
			       scan.value[0] > sim_shaft_at(&shaft, scan.time_ns + NEWER_NS);
		tally.longest_gap_ns = max(tally.longest_gap_ns, scan.time_ns - last_ns);
		last_ns = scan.time_ns;
	}
	tally.longest_gap_ns = max(tally.longest_gap_ns, end_ns - last_ns);
	buffer_close(&buffer);
	return tally;
}

TEST_F_TIMEOUT(port, yields_positions, 600)
{
	unsigned int cycles = variant->noise ? NOISE_CYCLES : LOAD_CYCLES;
	struct tally tally;

	if (variant->load)
		start_load();
	if (variant->noise)
		line_set(self->line, "error_ppm", NOISE_PPM);
	tally = watch(self->line, cycles);
	line_set(self->line, "error_ppm", 0);
	TH_LOG("%u positions in %u cycles, %u wrong, longest gap %lld us, %lld restarts",
	       tally.samples, cycles, tally.wrong, tally.longest_gap_ns / NSEC_PER_USEC,
	       tally.restarts);

	EXPECT_GE(tally.samples, variant->noise ? cycles / 2 : cycles - 1);
	EXPECT_EQ(0, tally.wrong);
	EXPECT_TRUE(variant->noise || !tally.restarts);
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Four transducers of 30 magnets every 10 ms, which takes 88 % of 1 Mbit/s in the
 * simulator: 300 scans each, or 10000 under "make test-all".
 *
 * Guest-all: --counted env SCANS=10000
 */
#include "lib/can.h"
#include "lib/encoder.h"

#include "kselftest_harness.h"

#define ROD		"magnets=30,motion=count "
#define RODS		4
#define MAGNETS		30
#define SPACING		20000
#define PERIOD_NS	(10 * NSEC_PER_MSEC)

static const char *label(int rod)
{
	return text("rod%d", rod);
}

/* glibc's libmemusage prints how often each allocator was called, when the program ends. */
static pid_t start_counting_allocations(void)
{
	char *config = "[can press]\ninterface = vcan0\nbitrate = 1M\npoll_us = 10000\n";
	pid_t run;

	for (int rod = 0; rod < RODS; rod++)
		config = text("%s[encoder %s]\nbus = press\nprofile = temposonics\nresolution_um = 5\nnode = %d\n",
			      config, label(rod), 3 + rod);
	run = start("env LD_PRELOAD=libmemusage.so encbus run %s", temp_file("%s", config));
	for (int rod = 0; rod < RODS; rod++)
		encoder_await(label(rod), "ok");
	sleep_ms(200);
	return run;
}

static long end_counting_allocations(pid_t run)
{
	static const char *const rows[] = { " malloc|", "realloc|", " calloc|" };
	long calls = 0;

	if (stop(run, SIGTERM))
		die("%s", output_of(run));
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		const char *row = strstr(output_of(run), rows[i]);

		if (!row)
			die("no row %s in:\n%s", rows[i], output_of(run));
		/* The number follows the end of a colour code. */
		calls += atol(strchr(strchr(row, '|'), 'm') + 1);
	}
	return calls;
}

FIXTURE(load) {
};

FIXTURE_SETUP(load)
{
	vcan_add("vcan0");
}

FIXTURE_TEARDOWN(load)
{
	vcan_clean_up();
}

TEST_F_TIMEOUT(load, nothing_is_lost_torn_or_allocated, 300)
{
	unsigned int scans = atoi(getenv("SCANS") ?: "300");
	struct scan first[RODS], scan;
	struct buffer buffers[RODS];
	long idle_calls, calls;
	s64 grid_ns, worst_ns = 0;
	pid_t run;

	can_sim_start("vcan0", "--bitrate 1M " ROD ROD ROD ROD);
	idle_calls = end_counting_allocations(start_counting_allocations());
	run = start_counting_allocations();
	for (int rod = 0; rod < RODS; rod++)
		buffers[rod] = buffer_open(label(rod), 1024);

	for (unsigned int n = 0; n < scans; n++) {
		if (n % 50 == 0)
			sleep_ms(500);
		for (int rod = 0; rod < RODS; rod++) {
			ASSERT_EQ(0, buffer_read(&buffers[rod], &scan, 1000));
			if (!n)
				first[rod] = scan;
			ASSERT_EQ(first[rod].cycle + n, scan.cycle);
			for (int magnet = 0; magnet < MAGNETS; magnet++)
				ASSERT_EQ(first[rod].value[0] + n + magnet * SPACING,
					  scan.value[magnet]);
			grid_ns = first[rod].time_ns + (s64)n * PERIOD_NS;
			worst_ns = max(worst_ns, llabs(scan.time_ns - grid_ns));
		}
	}

	calls = end_counting_allocations(run);
	TH_LOG("%u scans each; stamps at most %lld us off the grid; %ld allocations, %ld without them",
	       scans, worst_ns / NSEC_PER_USEC, calls, idle_calls);
	EXPECT_GT(idle_calls, 0);
	EXPECT_EQ(idle_calls, calls);
	EXPECT_LT(worst_ns, PERIOD_NS / 2);
}

TEST_HARNESS_MAIN

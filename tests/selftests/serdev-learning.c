// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bus from the device tree measures its port, with no program running.
 *
 * Guest: --counted --kernel debug --dts tests/dt/learning.dts
 */
#include "lib/ports.h"

#include "kselftest_harness.h"

/* The port delivers only after 128 idle characters, 7.5 ms, and lets go 56 bits late. */
TEST(a_slow_port_that_clips_is_learnt_and_its_cycle_named)
{
	struct line *line = line_open(0);

	line_set(line, "port0/level", 1024);
	line_set(line, "port0/tail_bits", 1408);
	line_set(line, "port0/release_us", 300);
	sim(line, "add 6 class2 position=600");
	must("modprobe serdev-test-uart && modprobe profibus");

	encoder_await("spindle", "ok");
	EXPECT_EQ(600, encoder_int("spindle", "in_angl0_raw"));
	EXPECT_GT(json_int(bus_diag(), "/latency_us"), 7500);
	EXPECT_GT(sim_int(line, "get 6 min_tsdr_bits"), 56);
	EXPECT_EQ(0, bus_counter("retries") + bus_counter("late_replies"));
	EXPECT_TRUE(contains(must("dmesg"), "the port cannot keep the cycle; it needs at least"));
}

TEST_HARNESS_MAIN

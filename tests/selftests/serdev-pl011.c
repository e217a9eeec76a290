// SPDX-License-Identifier: GPL-2.0-only
/*
 * Debian's arm64 kernel, a bus on the board's PL011, and the simulator at its other end.
 *
 * Guest-all: --kernel 6.12-arm64 --uarts --dts tests/dt/pl011.dts
 */
#include <unistd.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

/* This guest runs in the host's time. */
#define WAIT_MS		120000

static bool reads(const char *label, s64 position)
{
	s64 value;

	return encoder_dir(label) && !encoder_read(label, "in_angl0_raw", &value) &&
	       value == position;
}

FIXTURE(pl011) {
	struct line *line;
};

FIXTURE_SETUP(pl011)
{
	self->line = line_open_tty(NULL, "/dev/ttyS0", 19200);
	sim(self->line, "add 6 class2 position=2000");
	sim(self->line, "add 9 class2 position=99");
}

FIXTURE_TEARDOWN(pl011)
{
	stop_all();
}

TEST_F_TIMEOUT(pl011, runs_from_the_device_tree, 600)
{
	pid_t run;

	EXPECT_NE(0, access("/dev/ttyAMA0", F_OK));
	must("modprobe $(cat /sys/bus/serial/devices/serial0-0/modalias)");
	ASSERT_TRUE(eventually(WAIT_MS, reads("spindle", 1000)));

	sim(self->line, "set 6 position=3000");
	EXPECT_TRUE(eventually(WAIT_MS, reads("spindle", 1500)));
	must("encbus preset spindle 77");
	EXPECT_TRUE(reads("spindle", 77));
	EXPECT_TRUE(contains(must("encbus list"), "serial0-0"));

	run = start("encbus run %s",
		    temp_file("[profibus line1]\ndevice = profibus0\n" PLANT_ENCODER("guest", 9)));
	EXPECT_TRUE(eventually(WAIT_MS, reads("guest", 99)));
	EXPECT_EQ(0, stop(run, SIGTERM));

	sim(self->line, "unplug 6");
	EXPECT_TRUE(eventually(WAIT_MS, encoder_is("spindle", "offline")));
	EXPECT_FALSE(reads("spindle", 77));
	sim(self->line, "plug 6");
	EXPECT_TRUE(eventually(WAIT_MS, reads("spindle", 77)));
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The master on ports with no wire, against encbus-sim: a pty and QEMU's 16550.
 *
 * Guest: --uarts
 * Guest-all: --uarts --kernel 6.1
 * Guest-all: --uarts --kernel 6.12-rt
 */
#include <fcntl.h>
#include <sys/ioctl.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

/* These run in the host's time, and the host may be busy. */
#define PATIENT	"cycle_us = 50000\nlatency_us = 1000000\nwatchdog_ms = 0\n"

FIXTURE(ports) {
	struct line *line;
};

FIXTURE_VARIANT(ports) {
	bool uart;
};

FIXTURE_VARIANT_ADD(ports, pty) { false };
FIXTURE_VARIANT_ADD(ports, uart) { true };

FIXTURE_SETUP(ports)
{
	self->line = variant->uart ? line_open_tty("/dev/ttyS1", "/dev/ttyS2", 19200) :
				     line_open_pty();
}

FIXTURE_TEARDOWN(ports)
{
	stop_all();
}

static char *run_command(const struct line *line, u32 baud)
{
	return text("encbus run %s", temp_file("[profibus line1]\nport = %s\nbaud = %u\n" PATIENT
					       PLANT_ENCODER("spindle", 6), line->port, baud));
}

TEST_F_TIMEOUT(ports, runs_and_releases_an_encoder, 180)
{
	struct sim_sample *samples;
	struct buffer buffer;
	struct scan scan;
	size_t count, at = 0;
	pid_t run;

	sim(self->line, "add 6 class2 speed=8192");
	sim(self->line, "log on");
	run = start("%s", run_command(self->line, 19200));
	encoder_await("spindle", "ok");
	buffer = buffer_open("spindle", 64);
	ASSERT_TRUE(eventually(60000, sim_int(self->line, "get 6 exchanges") > 40));

	count = sim_samples(self->line, &samples);
	for (int i = 0; i < 10; i++, at++) {
		ASSERT_EQ(0, buffer_read(&buffer, &scan, 0));
		while (at < count && samples[at].word != scan.value[0])
			at++;
		ASSERT_LT(at, count);
	}

	sim(self->line, "set 6 speed=0");
	EXPECT_EQ(0, encoder_write("spindle", "in_angl0_preset", 12345));
	EXPECT_EQ(12345, encoder_int("spindle", "in_angl0_raw"));
	EXPECT_EQ(0, stop(run, SIGTERM));
	EXPECT_STREQ("wait_prm", sim(self->line, "get 6 state"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

/* As when a terminal program has the port open while its adapter is pulled */
TEST_F_TIMEOUT(ports, comes_back_after_a_hang_up_that_another_holder_sits_out, 180)
{
	pid_t run;
	int fd;

	sim(self->line, "add 6 class2");
	run = start("%s", run_command(self->line, 19200));
	encoder_await("spindle", "ok");

	fd = open(self->line->port, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	ASSERT_EQ(0, ioctl(fd, TIOCVHANGUP));
	EXPECT_TRUE(plant_logs(run, "has gone"));
	encoder_await("spindle", "ok");
	EXPECT_EQ(2, sim_int(self->line, "get 6 startups"));
	close(fd);
}

TEST(uart_is_refused_a_rate_that_its_divisor_cannot_make)
{
	const struct line line = { .port = "/dev/ttyS1" };

	EXPECT_TRUE(plant_fails(run_command(&line, 45450), "makes 38400 baud"));
	EXPECT_TRUE(plant_fails(run_command(&line, 187500), "when it is asked for 187500"));
}

TEST_HARNESS_MAIN

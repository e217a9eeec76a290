// SPDX-License-Identifier: GPL-2.0-only
/*
 * Eight class 2 encoders at 1.5 Mbit/s on a 3 ms cycle lose nothing, idle and under load.
 *
 * Guest: --counted -- -v loaded
 * Guest-all: --counted -- -v idle
 * Guest-all: --counted --kernel 6.1 -- -v loaded
 * Guest-all: --counted --kernel 6.12-rt -- -v loaded
 */
#include "lib/plant.h"

#include "kselftest_harness.h"

#define ENCODERS	8
#define FIRST		3
#define SCANS		10000
#define CYCLE_NS	3000000

/* The master stamps a request just before the port is given it. */
#define STAMP_NS	5000

FIXTURE(timing) {
	struct line *line;
	struct buffer buffers[ENCODERS];
};

FIXTURE_VARIANT(timing) {
	bool loaded;
};

FIXTURE_VARIANT_ADD(timing, idle) { false };
FIXTURE_VARIANT_ADD(timing, loaded) { true };

FIXTURE_SETUP(timing)
{
	char *config = "cycle_us = 3000\n";

	self->line = line_open(0);
	for (int i = 0; i < ENCODERS; i++) {
		sim(self->line, "add %d class2 speed=%d", FIRST + i, (i - 3) * 70001 + 5000);
		config = text("%s[encoder e%d]\nbus = line1\naddress = %d\nprofile = class2\n"
			      "ident = 0x4711\nsteps_per_turn = 4096\nrange = 16777216\n",
			      config, i, FIRST + i);
	}
	start("encbus run %s", plant_config(self->line->port, config));
	for (int i = 0; i < ENCODERS; i++)
		encoder_await(text("e%d", i), "ok");

	sim(self->line, "log on");
	if (variant->loaded)
		start_load();
	for (int i = 0; i < ENCODERS; i++)
		self->buffers[i] = buffer_open(text("e%d", i), 16384);
}

FIXTURE_TEARDOWN(timing)
{
	stop_all();
}

/* Dies unless the next @scans are consecutive, and the samples that the slave sent. */
static void compare(struct buffer *buffer, u8 address, const struct sim_sample *sample,
		    const struct sim_sample *end, unsigned int scans)
{
	struct scan scan;
	u32 cycle = 0;

	for (unsigned int i = 0; i < scans; i++, sample++) {
		if (buffer_read(buffer, &scan, 0))
			die("%u: scan %u is missing", address, i);
		if (i && scan.cycle != cycle + 1)
			die("%u: cycle %u follows %u", address, scan.cycle, cycle);
		cycle = scan.cycle;

		/* The log starts before the buffer does. */
		while (sample < end && (sample->address != address ||
					(!i && sample->request_ns < scan.time_ns)))
			sample++;
		if (sample == end || sample->word != scan.value[0] ||
		    llabs(sample->request_ns - scan.time_ns) > STAMP_NS)
			die("%u: scan %u is %u at %lld, which was not sent", address, i,
			    scan.value[0], scan.time_ns);
	}
}

TEST_F_TIMEOUT(timing, ten_thousand_scans_are_what_was_sent, 120)
{
	struct sim_sample *samples;
	json_object *stats;
	size_t count;

	sleep_ms((SCANS + 10) * (CYCLE_NS / NSEC_PER_MSEC));
	EXPECT_TRUE(sim_no_breach(self->line));
	stats = json_of("encbus stats --json line1");
	EXPECT_EQ(0, json_int(stats, "/buses/0/retries"));
	EXPECT_EQ(0, json_int(stats, "/buses/0/lost_cycles"));
	must("encbus mode line1 stop");

	count = sim_samples(self->line, &samples);
	for (int i = 0; i < ENCODERS; i++)
		compare(&self->buffers[i], FIRST + i, samples, samples + count, SCANS);
}

TEST_F(timing, unplugged_encoder_goes_stale_and_returns_alone)
{
	char *attribute = text("%s/in_angl0_raw", encoder_dir("e2"));
	struct scan scan, last = {};
	struct sim_sample *samples;
	s64 asked_ns, valid_ns = 0;
	size_t count;

	sleep_ms(100);
	sim(self->line, "unplug 5");
	for (asked_ns = now_ns(); read_file("%s", attribute); asked_ns = now_ns())
		valid_ns = asked_ns;
	EXPECT_EQ(ENODATA, errno);
	while (!buffer_read(&self->buffers[2], &scan, 0))
		last = scan;
	EXPECT_LE(valid_ns, last.time_ns + 3 * CYCLE_NS);
	EXPECT_TRUE(encoder_is("e2", "offline"));

	/* For longer than its watchdog time; its buffer stays open meanwhile. */
	sleep_ms(500);
	EXPECT_EQ(-ETIMEDOUT, buffer_read(&self->buffers[2], &scan, 0));
	sim(self->line, "plug 5");
	ASSERT_EQ(0, buffer_read(&self->buffers[2], &scan, 100));
	EXPECT_GT(scan.cycle, last.cycle + 160);

	sleep_ms(500);
	EXPECT_TRUE(sim_no_breach(self->line));
	must("encbus mode line1 stop");
	count = sim_samples(self->line, &samples);
	for (int i = 0; i < ENCODERS; i++)
		if (i != 2)
			compare(&self->buffers[i], FIRST + i, samples, samples + count, 360);
}

TEST_HARNESS_MAIN

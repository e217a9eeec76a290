// SPDX-License-Identifier: GPL-2.0-only
/*
 * Encoders stay locked to the clock with a window of 1 us, under the reference load,
 * while parameters are read and another slave comes and goes.
 *
 * Second try: on a kernel that is not PREEMPT_RT, a SYNCH misses its 1 us now and then.
 * Guest: --counted -- -v short_slow -v short_fast -v short_fastest
 * Guest-all: --counted -- -v slow -v fast -v fastest
 */
#include "lib/posital.h"

#include "kselftest_harness.h"

#define MAX_ENCODERS	4
#define FIRST_ADDRESS	3
#define FIFTH_ADDRESS	9
#define TURN_MS		150

/* A step lasts 1 us on the slowest shaft, so a position is checked to about that. */
#define SPEED		1000000
#define SLACK_NS	1000

FIXTURE(lock) {
	struct line *line;
	struct buffer buffers[MAX_ENCODERS];
	struct sim_shaft shafts[MAX_ENCODERS];
	struct scan last;
	s64 scans;
};

FIXTURE_VARIANT(lock) {
	const char *baud;
	unsigned int max_tsdr_bits;
	unsigned int cycle_us;
	unsigned int encoders;
	unsigned int cycles;
	unsigned int answer_ms;
};

#define SLOW	.baud = "1.5M", .max_tsdr_bits = 150, .cycle_us = 4000, .encoders = 4
#define FAST	.baud = "12M", .max_tsdr_bits = 800, .cycle_us = 1500, .encoders = 4
#define FASTEST	.baud = "12M", .max_tsdr_bits = 200, .cycle_us = 500, .encoders = 1

FIXTURE_VARIANT_ADD(lock, short_slow) { SLOW, .cycles = 500, .answer_ms = 60 };
FIXTURE_VARIANT_ADD(lock, short_fast) { FAST, .cycles = 1000, .answer_ms = 60 };
FIXTURE_VARIANT_ADD(lock, short_fastest) { FASTEST, .cycles = 2000, .answer_ms = 60 };
FIXTURE_VARIANT_ADD(lock, slow) { SLOW, .cycles = 20000, .answer_ms = 300 };
FIXTURE_VARIANT_ADD(lock, fast) { FAST, .cycles = 20000, .answer_ms = 300 };
FIXTURE_VARIANT_ADD(lock, fastest) { FASTEST, .cycles = 20000, .answer_ms = 300 };

static char *name_of(unsigned int number)
{
	return text("axis%u", number);
}

FIXTURE_SETUP(lock)
{
	char *sections = "";

	self->line = line_open(0);
	sim(self->line, "set bus max_tsdr_bits=%u", variant->max_tsdr_bits);
	for (unsigned int i = 0; i < variant->encoders; i++) {
		sim(self->line, "add %u posital speed=%d", FIRST_ADDRESS + i,
		    (int)(i + 1) * (i % 2 ? -SPEED : SPEED));
		self->shafts[i] = sim_shaft(self->line, FIRST_ADDRESS + i);
		sections = text("%s%s", sections,
				posital_section(name_of(i), FIRST_ADDRESS + i,
						variant->encoders > 1 ? SCALED : ""));
	}

	/* Beside a single encoder, 500 us leave room for a slave that is as quick as it is. */
	sim(self->line, "add %u class2", FIFTH_ADDRESS);
	sections = text("%s[encoder fifth]\nbus = line\naddress = %u\nprofile = class2\n"
			"ident = 0x4711\nmax_tsdr_bits = %u\n", sections, FIFTH_ADDRESS,
			variant->max_tsdr_bits);
	posital_run(self->line->port, text("baud = %s\nisochronous = yes\ncycle_us = %u",
					   variant->baud, variant->cycle_us), sections);
	for (unsigned int i = 0; i < variant->encoders; i++)
		encoder_await(name_of(i), "ok");
	encoder_await("fifth", "ok");
}

FIXTURE_TEARDOWN(lock)
{
	stop_all();
}

static void next_scan(struct buffer *buffer, struct scan *scan)
{
	if (buffer_read(buffer, scan, 1000))
		die("an encoder has no position: %s", must("encbus list"));
}

/* Take one cycle from all encoders. The first may begin with a later one for some. */
static void take_cycle(FIXTURE_DATA(lock) * self, const FIXTURE_VARIANT(lock) * variant)
{
	s64 period_ns = variant->cycle_us * NSEC_PER_USEC;
	struct scan first = {}, scan;

	for (unsigned int i = variant->encoders; i--;) {
		do
			next_scan(&self->buffers[i], &scan);
		while (!self->scans && (s32)(scan.cycle - first.cycle) < 0 && first.time_ns);

		if (!first.time_ns)
			first = scan;
		if (scan.cycle != first.cycle || scan.time_ns != first.time_ns)
			die("axis%u has cycle %u at %lld ns, and another %u at %lld ns", i,
			    scan.cycle, scan.time_ns, first.cycle, first.time_ns);
		if (!posital_is_at_shaft(&scan, &self->shafts[i], SLACK_NS))
			die("axis%u reads %u in cycle %u, but its shaft was at %lld", i,
			    scan.value[0], scan.cycle,
			    sim_shaft_at(&self->shafts[i], scan.time_ns));
	}

	if (self->scans++ && (first.cycle != self->last.cycle + 1 ||
			      first.time_ns != self->last.time_ns + period_ns))
		die("cycle %u at %lld ns follows %u at %lld ns", first.cycle, first.time_ns,
		    self->last.cycle, self->last.time_ns);
	self->last = first;
}

static pid_t read_parameters(unsigned int encoders)
{
	char *commands = "";

	for (unsigned int i = 0; i < encoders; i++)
		commands = text("%sencbus param %s >/dev/null; ", commands, name_of(i));
	return start("sh -ec 'while :; do %s done'", commands);
}

TEST_F_TIMEOUT(lock, holds, 600)
{
	struct synch_watch watch = { .period_ns = variant->cycle_us * NSEC_PER_USEC };
	unsigned int turn = TURN_MS * USEC_PER_MSEC / variant->cycle_us, plugs = 0;
	char *all = text("%u-%u", FIRST_ADDRESS, FIRST_ADDRESS + variant->encoders - 1);
	struct line *line = self->line;
	s64 t_i_ns = sim_int(line, "get %u t_i_ns", FIRST_ADDRESS);
	pid_t load, reader;

	ASSERT_EQ(1000, sim_int(line, "get %u t_pll_w_ns", FIRST_ADDRESS));
	ASSERT_TRUE(sim_no_breach(line));
	sim(line, "reset\nset %s answer_ms=%u", all, variant->answer_ms);
	line_record(line);
	load = start_load();
	reader = read_parameters(variant->encoders);
	for (unsigned int i = 0; i < variant->encoders; i++)
		self->buffers[i] = buffer_open(name_of(i), 8192);

	while (self->scans < variant->cycles) {
		take_cycle(self, variant);
		watch.grid_ns = watch.grid_ns ?: self->last.time_ns + t_i_ns;
		if (self->scans % turn)
			continue;
		synch_watch_update(&watch, line);
		if (self->scans / turn % 2) {
			sim(line, "unplug %u", FIFTH_ADDRESS);
		} else {
			sim(line, "plug %u", FIFTH_ADDRESS);
			plugs++;
		}
		sleep_ms(max(TURN_MS - (now_ns() - self->last.time_ns) / NSEC_PER_MSEC, 0));
	}
	synch_watch_update(&watch, line);

	EXPECT_TRUE(synch_is_steady(&watch));
	EXPECT_GE(watch.frames, variant->cycles - 1);
	/* Parameters were on their way for a third of the time at least. */
	EXPECT_GE(3 * sim_int(line, "get %s parameter_requests", all) * variant->answer_ms,
		  variant->cycles * variant->cycle_us / USEC_PER_MSEC);
	EXPECT_GE(sim_int(line, "get %u startups", FIFTH_ADDRESS), plugs - 1);
	EXPECT_EQ(0, sim_int(line, "get %s missed_pulses", all));
	EXPECT_EQ(0, sim_int(line, "get %s sign_failures", all));
	EXPECT_EQ(0, sim_int(line, "get %s late_exchanges", all));
	EXPECT_EQ(0, sim_int(line, "get %s errors", all));
	EXPECT_EQ(0, sim_int(line, "get %s locks", all));
	EXPECT_EQ(0, posital_bus_counter("overruns"));
	EXPECT_EQ(0, posital_bus_counter("outside_window"));
	EXPECT_TRUE(sim_no_breach(line));
	stop(load, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, stop(reader, SIGKILL))
		TH_LOG("%s", output_of(reader));

	TH_LOG("%lld cycles; %lld parameter requests; %u plugs, %lld start-ups", self->scans,
	       sim_int(line, "get %s parameter_requests", all), plugs,
	       sim_int(line, "get %u startups", FIFTH_ADDRESS));
	synch_watch_print(&watch);
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The isochronous cycle: its parameters, its order, and that nothing moves its clock.
 *
 * Second try: on a kernel that is not PREEMPT_RT, a SYNCH misses its 1 us now and then.
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 */
#include <sched.h>
#include <time.h>

#include "lib/posital.h"

#include "kselftest_harness.h"

FIXTURE(clock) {
	struct line *line;
};

FIXTURE_SETUP(clock)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(clock)
{
	stop_all();
}

/* The encoder "axis" at 7, with the DP-V0 slaves "first" at 3 and "last" at 9 around it */
static void run_three(struct line *line, const char *bus)
{
	sim(line, "add 7 posital speed=1000000\nadd 3,9 io cfg=1320");
	posital_run(line->port, bus, text("%s%s%s", terminal_section("first", 3, ""),
					  posital_section("axis", 7, ""),
					  terminal_section("last", 9, "")));
	encoder_await("axis", "ok");
}

/* The grid is the one that the timestamps claim. */
static struct synch_watch start_watch(struct line *line, struct buffer *buffer, struct scan *scan)
{
	*buffer = buffer_open("axis", 8192);
	if (buffer_read(buffer, scan, 1000))
		die("no scan");
	line_record(line);
	return (struct synch_watch){
		.grid_ns = scan->time_ns + sim_int(line, "get 7 t_i_ns"),
		.period_ns = sim_int(line, "get 7 t_dp_ns"),
	};
}

/* The cycles missing from the scans so far, each of which must be the shaft's position */
static unsigned int count_gaps(struct line *line, struct buffer *buffer, struct scan *last)
{
	struct sim_shaft shaft = sim_shaft(line, 7);
	s64 period_ns = sim_int(line, "get 7 t_dp_ns");
	unsigned int gaps = 0;
	struct scan scan;

	for (; !buffer_read(buffer, &scan, 0); *last = scan) {
		if (!posital_is_at_shaft(&scan, &shaft, 1000) ||
		    scan.time_ns - last->time_ns != (scan.cycle - last->cycle) * period_ns)
			die("cycle %u has %u at %lld ns", scan.cycle, scan.value[0], scan.time_ns);
		gaps += scan.cycle - last->cycle - 1;
	}
	return gaps;
}

/* Keep the CPU from the bus's thread, from and for so long after a SYNCH. */
static void hog(const struct synch_watch *watch, s64 after_ns, s64 length_ns)
{
	struct sched_param param = { .sched_priority = 99 };
	s64 from_ns;

	if (sched_setscheduler(0, SCHED_FIFO, &param))
		die("cannot become real-time: %m");
	from_ns = watch->grid_ns + after_ns +
		  ((now_ns() - watch->grid_ns) / watch->period_ns + 1) * watch->period_ns;
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ from_ns / NSEC_PER_SEC, from_ns % NSEC_PER_SEC }, NULL);
	while (now_ns() < from_ns + length_ns)
		;
	param.sched_priority = 0;
	sched_setscheduler(0, SCHED_OTHER, &param);
}

TEST_F(clock, given_times_reach_the_slave)
{
	struct line *line = self->line;
	struct buffer buffer;
	struct scan scan;

	run_three(line, "baud = 1.5M\nisochronous = yes\ncycle_us = 5000\nt_dx_us = 2000\n"
			"t_i_us = 1000\nt_o_us = 2500\nt_mapc = 2\nt_pll_w_ns = 5000\nt_pll_d_ns = 500");
	EXPECT_STREQ(text("c00018%s%s", "158100000800002000020000000100000000000000",
			  "1c04000001000005dc002802000005dc0008001400005dc0003c0006"),
		     sim(line, "get 7 user_prm"));
	EXPECT_STREQ("", sim(line, "get 9 user_prm"));

	start_watch(line, &buffer, &scan);
	sleep_ms(100);
	EXPECT_EQ(0, count_gaps(line, &buffer, &scan));
}

TEST_F(clock, the_longest_cycle_locks)
{
	run_three(self->line, "baud = 187500\nisochronous = yes\ncycle_us = 32000");
	EXPECT_EQ(32000000, sim_int(self->line, "get 7 t_dp_ns"));
	EXPECT_EQ(0, sim_int(self->line, "get 7 missed_pulses"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(clock, synch_comes_first_then_its_followers_then_other_data_then_the_rest)
{
	const struct vrs485_frame **frames;
	unsigned int cycles = 0, services = 0, since = 0;
	size_t count;

	run_three(self->line, CLOCK_1M5);
	line_record(self->line);
	must("encbus param axis");
	count = line_frames(self->line, &frames);

	for (size_t i = 0; i < count; i++) {
		const u8 *bytes = frames[i]->bytes;

		if (is_synch(frames[i])) {
			ASSERT_TRUE(!cycles++ || since >= 3);
			since = 0;
		} else if (cycles && frames[i]->sender != VRS485_FROM_DEVICE) {
			ASSERT_TRUE(since < 3 ? bytes[4] == "\7\3\11"[since] : bytes[4] & 0x80);
			services += since++ >= 3;
		}
	}
	EXPECT_GT(cycles, 20);
	EXPECT_GT(services, 20);
}

TEST_F(clock, no_fault_of_other_slaves_moves_it)
{
	static const char *const faults[] = {
		"set 3 mute=1", "set 9 deaf=3", "set 3 rs=1", "set 9 corrupt=2", "set 3 truncate=1",
		"set 3,9 diag=0a010203040506070809", "power-cycle 3", "unplug 3,9", "plug 3,9",
		"set 9 ident=1\npower-cycle 9", "set 3 tsdr_bits=150", "set 3 overlong=1",
	};
	struct line *line = self->line;
	struct synch_watch watch;
	struct buffer buffer;
	struct scan scan;

	run_three(line, CLOCK_1M5 "retries = 3");
	watch = start_watch(line, &buffer, &scan);
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		sim(line, "%s", faults[i]);
		sleep_ms(150);
	}
	must("encbus list; encbus stats; encbus io first 01; encbus diag first");

	synch_watch_update(&watch, line);
	EXPECT_TRUE(synch_is_steady(&watch));
	EXPECT_EQ(0, count_gaps(line, &buffer, &scan));
	EXPECT_GT(posital_bus_counter("retries"), 0);
	EXPECT_GT(sim_int(line, "get 3 startups"), 3);
	EXPECT_EQ(0, sim_int(line, "get 7 missed_pulses"));
	EXPECT_EQ(0, sim_int(line, "get 7 sign_failures"));
}

TEST_F(clock, silent_followers_do_not_make_the_last_one_late)
{
	struct line *line = self->line;
	char *sections = "";

	sim(line, "set bus max_tsdr_bits=200\nadd 3-7 posital");
	for (unsigned int address = 3; address < 7; address++)
		sections = text("%s%s", sections,
				posital_section(text("a%u", address), address, ""));
	posital_run(line->port, "baud = 12M\nisochronous = yes\ncycle_us = 1500\nretries = 4",
		    text("%s%s", sections, posital_section("axis", 7, "")));
	encoder_await("axis", "ok");

	sim(line, "unplug 3-6");
	encoder_await("a6", "offline");
	sleep_ms(50);
	EXPECT_EQ(0, sim_int(line, "get 7 sign_failures"));
	EXPECT_EQ(0, sim_int(line, "get 7 missed_pulses"));
	EXPECT_TRUE(encoder_is("axis", "ok"));
}

TEST_F(clock, data_exchange_is_not_retried)
{
	struct line *line = self->line;
	struct buffer buffer;
	struct scan scan;

	run_three(line, CLOCK_1M5);
	start_watch(line, &buffer, &scan);
	sim(line, "set 7 fault_on=exchange corrupt=1");
	sleep_ms(100);
	sim(line, "set 7 mute=1");
	sleep_ms(100);

	EXPECT_EQ(2, sim_int(line, "get 7 faults"));
	EXPECT_EQ(0, sim_int(line, "get 7 retries"));
	EXPECT_EQ(1, sim_int(line, "get 7 startups"));
	EXPECT_EQ(2, count_gaps(line, &buffer, &scan));
	EXPECT_TRUE(sim_no_breach(line));
}

TEST_F(clock, an_overrun_skips_to_the_grid_and_is_counted)
{
	struct line *line = self->line;
	struct synch_watch watch;
	struct buffer buffer;
	struct scan scan;

	run_three(line, CLOCK_1M5);
	watch = start_watch(line, &buffer, &scan);
	sleep_ms(20);
	hog(&watch, 3000000, 3000000);
	sleep_ms(100);

	synch_watch_update(&watch, line);
	EXPECT_EQ(1, watch.missing);
	watch.missing = 0;
	EXPECT_TRUE(synch_is_steady(&watch));
	EXPECT_EQ(1, posital_bus_counter("overruns"));
	EXPECT_EQ(1, posital_bus_counter("lost_cycles"));
	EXPECT_EQ(1, count_gaps(line, &buffer, &scan));
	EXPECT_EQ(1, sim_int(line, "get 7 missed_pulses"));
	EXPECT_TRUE(encoder_is("axis", "ok"));
}

TEST_F(clock, jitter_is_shown_and_trips_the_encoder)
{
	struct line *line = self->line;
	struct synch_watch watch;
	struct buffer buffer;
	json_object *bins;
	struct scan scan;
	s64 late = 0;

	run_three(line, CLOCK_1M5);
	watch = start_watch(line, &buffer, &scan);
	EXPECT_FALSE(strstr(must("encbus stats"), "exceeds"));

	/* SYNCH takes 95 us, so this ends 20 us after it should have begun. */
	hog(&watch, 3500000, 425000);
	hog(&watch, 3500000, 425000);
	posital_await("axis", "error 0F04");
	count_gaps(line, &buffer, &scan);

	EXPECT_TRUE(contains(must("encbus stats"), "jitter exceeds T_PLL_W"));
	EXPECT_EQ(2, posital_bus_counter("outside_window"));
	EXPECT_EQ(0, posital_bus_counter("overruns"));
	bins = json_at(json_of("encbus stats --json line"), "/buses/0/jitter");
	for (size_t i = 0; i < json_object_array_length(bins); i++)
		if (json_int(bins, text("/%zu/from_ns", i)) >= 1000)
			late += json_int(bins, text("/%zu/cycles", i));
	EXPECT_EQ(2, late);
	EXPECT_GT(json_int(bins, "/0/cycles"), 0);

	must("encbus ack axis");
	encoder_await("axis", "ok");
}

TEST_F(clock, an_encoder_can_stay_off_it)
{
	sim(self->line, "add 7 posital");
	posital_run(self->line->port, CLOCK_1M5, posital_section("axis", 7, "isochronous = no"));
	encoder_await("axis", "ok");
	EXPECT_EQ(0, sim_int(self->line, "get 7 t_dp_ns"));
	EXPECT_EQ(0, sim_int(self->line, "get 7 clock_pulses"));
}

TEST_HARNESS_MAIN

/* SPDX-License-Identifier: GPL-2.0-only */
/* Part of master-test.c: other masters, shunned or joined. */

#define NEXT(text)	KUNIT_ASSERT_STREQ(test, bench_frame(b), text)
#define SILENT(ns)	KUNIT_ASSERT_STREQ(test, bench_frame_within(b, ns), "")

static void lone_master_yields_and_resumes_after_silence(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	RUN();
	/* One token may be noise: it has no checksum. */
	bench_reply(b, "DC 01 01");
	POLLS(6);
	bench_comply(b);

	for (int i = 0; i < 20; i++) {
		bench_reply(b, "10 08 01 49 52 16");
		SILENT(100 * NSEC_PER_MSEC);
	}
	KUNIT_EXPECT_EQ(test, b->master.state, PROFIBUS_BUS_STATE_YIELDED);
	KUNIT_EXPECT_EQ(test, b->master.other_master, 1);
	KUNIT_EXPECT_EQ(test, COUNTER(OTHER_MASTERS), 1);
	IS(&b->slaves[0], STOPPED, NONE);
	SENDS(FIRST_DIAG);
}

static void lone_master_never_starts_on_a_busy_line(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	START();
	for (int i = 0; i < 1000; i++) {
		bench_reply(b, "DC 02 02");
		SILENT(NSEC_PER_MSEC);
	}
	KUNIT_EXPECT_EQ(test, b->master.state, PROFIBUS_BUS_STATE_DUPLICATE);
}

/* Which of its first cycles a master that nobody answers sends in */
static void run_unanswered(struct kunit *test, s64 offset_ns, unsigned long *used, u32 cycles)
{
	struct bench *b = memset(test->priv, 0, sizeof(*b));
	s64 first_ns;

	bench_init(b);
	b->now_ns += offset_ns;
	b->params.cycle_us = 10000;
	add_encoder(b, 0);
	START();
	bench_frame(b);
	first_ns = b->master.cycle.start_ns;
	bitmap_zero(used, cycles);
	for (u64 first = b->master.cycle.number, n = 0; n < cycles;
	     n = b->master.cycle.number - first) {
		KUNIT_ASSERT_EQ(test, b->master.cycle.start_ns, first_ns + n * 10 * NSEC_PER_MSEC);
		__set_bit(n, used);
		KUNIT_ASSERT_STRNEQ(test, bench_frame(b), "");
	}
}

static void twins_that_start_in_step_do_not_stay_so(struct kunit *test)
{
	enum { CYCLES = 400 };
	DECLARE_BITMAP(one, CYCLES);
	DECLARE_BITMAP(other, CYCLES);

	run_unanswered(test, 0, one, CYCLES);
	KUNIT_EXPECT_GE(test, bitmap_weight(one, CYCLES), CYCLES - CYCLES / 25);
	for (s64 offset_ns = 1; offset_ns < 100000; offset_ns *= 7) {
		run_unanswered(test, offset_ns, other, CYCLES);
		KUNIT_EXPECT_FALSE(test, bitmap_equal(one, other, CYCLES));
	}
}

static void start_in_stop(struct kunit *test)
{
	struct bench *b = test->priv;

	b->params.many_masters = true;
	b->params.hsa = 5;
	START();
	dp_master_set_mode(&b->master, PROFIBUS_MODE_STOP);
}

/* Ends with the token passed to master 3, which has not stirred yet. */
static void claim_and_find_3(struct kunit *test)
{
	struct bench *b = test->priv;

	start_in_stop(test);
	NEXT("DC 02 02");
	NEXT("DC 02 02");
	NEXT("10 03 02 49 4E 16");
	bench_reply(b, "10 02 03 20 25 16");
	NEXT("DC 03 02");
}

static void claim_sweeps_the_gap_up_to_hsa_and_round(struct kunit *test)
{
	static const u8 gap[] = { 3, 4, 5, 0, 1 };
	struct bench *b = test->priv;

	start_in_stop(test);
	NEXT("DC 02 02");
	NEXT("DC 02 02");
	for (size_t i = 0; i < ARRAY_SIZE(gap); i++) {
		POLLS(gap[i]);
		KUNIT_EXPECT_EQ(test, b->frame.fc, 0x49);
		/* Neither a slave nor a master that is not ready gets the token. */
		if (gap[i] == 4)
			bench_reply(b, "10 02 04 00 06 16");
		if (gap[i] == 5)
			bench_reply(b, "10 02 05 10 17 16");
	}

	/* The next sweep comes G x Ttr later, an address to a visit. */
	for (s64 swept_ns = b->now_ns; !strcmp(bench_frame(b), "DC 02 02");)
		KUNIT_ASSERT_LT(test, b->now_ns - swept_ns, bench_bits(b, 11 * 6000));
	KUNIT_EXPECT_STREQ(test, b->sent_text, "10 03 02 49 4E 16");
	NEXT("DC 02 02");
	NEXT("10 04 02 49 4F 16");
}

static void silent_successor_is_dropped_after_three_attempts(struct kunit *test)
{
	struct bench *b = test->priv;

	claim_and_find_3(test);
	bench_reply(b, "DC 02 03");
	NEXT("DC 03 02");
	NEXT("DC 03 02");
	NEXT("DC 03 02");
	NEXT("DC 02 02");
	KUNIT_EXPECT_FALSE(test, b->master.ring.masters[3]);
}

static void lost_token_is_claimed_after_tto(struct kunit *test)
{
	struct bench *b = test->priv;

	claim_and_find_3(test);
	bench_reply(b, "10 04 03 49 50 16");
	SILENT(bench_bits(b, 10 * 300));
	NEXT("DC 02 02");
	KUNIT_EXPECT_LT(test, b->sent_ns - b->reply_end_ns, bench_bits(b, 12 * 300));
	NEXT("DC 02 02");
	NEXT("DC 03 02");
}

static void second_token_is_given_up(struct kunit *test)
{
	struct bench *b = test->priv;

	start_in_stop(test);
	NEXT("DC 02 02");
	NEXT("DC 02 02");
	bench_reply(b, "10 04 01 49 4E 16");
	SILENT(bench_bits(b, 10 * 300));
}

static void rotate(struct kunit *test, unsigned int times)
{
	struct bench *b = test->priv;

	while (times--) {
		bench_reply(b, "DC 05 01");
		SILENT(0);
		bench_reply(b, "DC 01 05");
		SILENT(0);
	}
}

static void joins_when_its_predecessor_asks(struct kunit *test)
{
	struct bench *b = test->priv;

	start_in_stop(test);
	rotate(test, 1);
	bench_reply(b, "10 02 01 49 4C 16");
	NEXT("10 01 02 10 13 16");
	PAUSED(b->reply_end_ns, 11);
	rotate(test, 2);
	bench_reply(b, "10 02 01 49 4C 16");
	NEXT("10 01 02 20 23 16");
	bench_reply(b, "DC 02 01");
	NEXT("DC 05 02");
	KUNIT_EXPECT_EQ(test, b->master.state, PROFIBUS_BUS_STATE_ACTIVE);

	/* From another than the predecessor, a token counts when it is repeated. */
	bench_reply(b, "DC 01 05");
	bench_reply(b, "DC 02 05");
	SILENT(bench_bits(b, 300));
	bench_reply(b, "DC 02 05");
	KUNIT_EXPECT_STRNEQ(test, bench_frame_within(b, bench_bits(b, 300)), "");
	KUNIT_EXPECT_FALSE(test, b->master.ring.masters[1]);
}

static void passed_over_it_is_out_of_the_ring(struct kunit *test)
{
	struct bench *b = test->priv;

	claim_and_find_3(test);
	/* Two are a claim. */
	for (int i = 0; i < 3; i++) {
		KUNIT_EXPECT_EQ(test, b->master.state, PROFIBUS_BUS_STATE_ACTIVE);
		bench_reply(b, "DC 03 03");
	}
	KUNIT_EXPECT_EQ(test, b->master.state, PROFIBUS_BUS_STATE_WAITING);
	bench_reply(b, "10 02 03 49 4E 16");
	NEXT("10 03 02 20 25 16");
}

static void duplicate_address_keeps_it_offline(struct kunit *test)
{
	struct bench *b = test->priv;

	start_in_stop(test);
	for (int i = 0; i < 700; i++) {
		bench_reply(b, i % 2 ? "DC 02 01" : "DC 01 02");
		SILENT(NSEC_PER_MSEC);
	}
	KUNIT_EXPECT_EQ(test, b->master.state, PROFIBUS_BUS_STATE_DUPLICATE);
	NEXT("DC 02 02");
}

static void late_token_allows_one_request(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int requests = 0;

	add_encoder(b, 0);
	add_encoder(b, 1);
	b->params.ttr_bits = 256;
	claim_and_find_3(test);
	dp_master_set_mode(&b->master, PROFIBUS_MODE_OPERATE);

	for (int visit = 0; visit < 30; visit++) {
		b->now_ns += bench_bits(b, 256);
		bench_reply(b, "DC 02 03");
		for (requests = 0; strcmp(bench_frame(b), "DC 03 02"); requests++) {
			KUNIT_ASSERT_EQ(test, requests, 0);
			if (b->frame.da != FDL_BROADCAST)
				bench_comply(b);
		}
	}
	KUNIT_EXPECT_EQ(test, requests, 1);
	IS(&b->slaves[0], RUNNING, NONE);
	IS(&b->slaves[1], RUNNING, NONE);
}

static void master_with_no_time_left_still_polls_its_gap(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int visits = 0;

	b->params.ttr_bits = 256;
	claim_and_find_3(test);

	/* Master 3 has gone, and 1 passes the token late. */
	b->master.ring.masters[3] = false;
	b->master.ring.masters[1] = true;
	do {
		KUNIT_ASSERT_LT(test, visits++, 30);
		b->now_ns += bench_bits(b, 256);
		bench_reply(b, "DC 02 01");
	} while (!strcmp(bench_frame(b), "DC 01 02"));
	KUNIT_EXPECT_STREQ(test, b->sent_text, "10 03 02 49 4E 16");
	KUNIT_EXPECT_GT(test, visits, 10);
}

static struct kunit_case ring_cases[] = {
	KUNIT_CASE(lone_master_yields_and_resumes_after_silence),
	KUNIT_CASE(lone_master_never_starts_on_a_busy_line),
	KUNIT_CASE(twins_that_start_in_step_do_not_stay_so),
	KUNIT_CASE(claim_sweeps_the_gap_up_to_hsa_and_round),
	KUNIT_CASE(silent_successor_is_dropped_after_three_attempts),
	KUNIT_CASE(lost_token_is_claimed_after_tto),
	KUNIT_CASE(second_token_is_given_up),
	KUNIT_CASE(joins_when_its_predecessor_asks),
	KUNIT_CASE(passed_over_it_is_out_of_the_ring),
	KUNIT_CASE(duplicate_address_keeps_it_offline),
	KUNIT_CASE(late_token_allows_one_request),
	KUNIT_CASE(master_with_no_time_left_still_polls_its_gap),
	{}
};

static struct kunit_suite ring_suite = {
	.name = "profibus-ring",
	.init = bench_test_init,
	.test_cases = ring_cases,
};

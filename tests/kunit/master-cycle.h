/* SPDX-License-Identifier: GPL-2.0-only */
/* Part of master-test.c: the cycle and the modes. */

#define SYNCH	"68 07 07 68 FF 82 46 3A 3E 00 80 BF 16"

static void fixed_cycle_keeps_its_grid_beside_a_lost_slave(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int probes = 0;
	s64 start_ns;
	u32 number;

	add_encoder(b, 0);
	add_encoder(b, 1);
	b->params.cycle_us = 2000;
	RUN();
	POLLS(6);
	start_ns = b->sent_ns;
	bench_comply(b);
	number = b->inputs.cycle;

	for (u32 i = 1; i <= 500; i++) {
		for (bench_request(b); b->frame.da == 7; bench_request(b))
			probes++;
		KUNIT_ASSERT_EQ(test, b->sent_ns, start_ns + i * 2000000LL);
		bench_comply(b);
		KUNIT_ASSERT_EQ(test, b->inputs.cycle, number + i);
	}
	KUNIT_EXPECT_GE(test, probes, 499);
	KUNIT_EXPECT_EQ(test, b->inputs.max_age_ns, 6 * NSEC_PER_MSEC);
	KUNIT_EXPECT_EQ(test, COUNTER(OVERRUNS), 0);
}

static void stall_shows_as_a_gap_in_the_cycle_number(struct kunit *test)
{
	struct bench *b = test->priv;
	s64 start_ns;
	u32 number;

	add_encoder(b, 0);
	b->params.cycle_us = 2000;
	RUN();
	start_ns = b->sent_ns;
	number = b->inputs.cycle;

	b->now_ns = start_ns + 6500000;
	POLLS(6);
	bench_comply(b);
	KUNIT_EXPECT_EQ(test, b->inputs.cycle, number + 3);
	KUNIT_EXPECT_EQ(test, COUNTER(LOST_CYCLES), 2);
	KUNIT_EXPECT_EQ(test, COUNTER(OVERRUNS), 1);
	POLLS(6);
	KUNIT_EXPECT_EQ(test, b->sent_ns, start_ns + 8000000);
}

static void tightest_cycle_still_starts_its_slaves(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	add_encoder(b, 1);
	b->params.cycle_us = 445;
	KUNIT_EXPECT_NOT_NULL(test, bench_start(b));
	b->params.cycle_us = 446;
	RUN();
	KUNIT_EXPECT_GT(test, COUNTER(OVERRUNS), 0);
}

static void min_slave_intervall_holds_when_running_free(struct kunit *test)
{
	struct bench *b = test->priv;
	s64 before_ns;

	add_encoder(b, 0)->spec.min_interval_us = 2000;
	RUN();
	before_ns = b->sent_ns;
	POLLS(6);
	KUNIT_EXPECT_EQ(test, b->sent_ns - before_ns, 2000000);
}

static void clear_sends_zeros_or_nothing_and_reads_on(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	add_encoder(b, 1)->spec.flags = PROFIBUS_SLAVE_FLAGS_FAIL_SAFE;
	b->params.cycle_us = 5000;
	RUN();
	b->slaves[0].outputs[3] = 0x55;
	dp_master_set_mode(&b->master, PROFIBUS_MODE_CLEAR);
	KUNIT_EXPECT_STREQ(test, bench_frame(b), CLEAR);
	POLLS(6);
	KUNIT_EXPECT_TRUE(test, b->frame.len == 4 && !get_unaligned_be32(b->frame.data));
	bench_answer(b, FDL_DL, "00 00 00 09");
	KUNIT_EXPECT_EQ(test, latest_position(b), 9);
	POLLS(7);
	KUNIT_EXPECT_EQ(test, b->sent[0], 0x10);
	bench_comply(b);

	dp_master_set_mode(&b->master, PROFIBUS_MODE_OPERATE);
	KUNIT_EXPECT_STREQ(test, bench_frame(b), OPERATE);
	POLLS(6);
	KUNIT_EXPECT_EQ(test, get_unaligned_be32(b->frame.data), 0x55);
}

static void mode_is_repeated_every_three_watchdog_times(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int announcements = 0;
	s64 until_ns;

	add_encoder(b, 0);
	b->params.cycle_us = 10000;
	RUN();
	for (until_ns = b->now_ns + 3 * (s64)NSEC_PER_SEC; b->now_ns < until_ns;) {
		if (strcmp(bench_frame(b), OPERATE))
			bench_comply(b);
		else
			announcements++;
	}
	KUNIT_EXPECT_TRUE(test, announcements == 9 || announcements == 10);
}

static void start_frozen(struct kunit *test)
{
	struct bench *b = test->priv;

	for (int i = 0; i < 2; i++) {
		add_encoder(b, i)->spec.flags = PROFIBUS_SLAVE_FLAGS_FREEZE;
		strscpy(b->slaves[i].spec.profile, "class2", PROFIBUS_NAME_SIZE);
	}
	b->params.freeze = true;
	b->params.cycle_us = 5000;
	RUN();
	KUNIT_ASSERT_STREQ(test, bench_frame(b), "68 07 07 68 FF 82 46 3A 3E 08 40 87 16");
}

static void freeze_that_met_noise_gives_no_sample(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int samples;

	start_frozen(test);
	samples = b->samples;
	bench_reply(b, "E7 A7");
	for (int i = 0; i < 4; i++) {
		POLLS(6 + i % 2);
		bench_comply(b);
		KUNIT_EXPECT_EQ(test, b->samples, samples + max(i - 1, 0));
	}
}

static void freeze_is_the_time_of_all_encoders(struct kunit *test)
{
	struct bench *b = test->priv;
	s64 frozen_ns;

	start_frozen(test);
	frozen_ns = b->sent_end_ns;
	for (int i = 0; i < 2; i++) {
		POLLS(6 + i);
		bench_comply(b);
		KUNIT_EXPECT_LE(test, abs(b->inputs.time_ns - frozen_ns), 20);
	}
}

static void start_isochronous(struct kunit *test)
{
	struct bench *b = test->priv;
	struct profibus_spec *spec = &bench_slave(b, 0, 7, 0x06df, "C3 C1 C5 FD 00 51",
		"80 00 08 15 81 00 00 0A 00 00 20 00 02 00 00 00 01 00 00 00 00 00 00 00")->spec;

	spec->flags = PROFIBUS_SLAVE_FLAGS_DPV1 | PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS;
	spec->max_diag_len = 6;
	spec->t_i_min_ns = 375000;
	spec->t_o_min_ns = 125000;
	b->params.isochronous = true;
	b->params.cycle_us = 2000;
	START();
}

static void worked_frames_of_an_isochronous_start(struct kunit *test)
{
	struct bench *b = test->priv;
	s64 synch_ns;

	start_isochronous(test);
	KUNIT_ASSERT_STREQ(test, bench_frame(b), SYNCH);
	SENDS("68 05 05 68 87 82 6D 3C 3E F0 16");
	bench_reply(b, "A2 82 87 08 3E 3C 02 05 00 FF 06 DF 76 16");
	SENDS("68 40 40 68 87 82 5D 3D 3E 88 0A 01 0B 06 DF 00 C0 00 18 15 81 00 00 0A 00 00 20 00 "
	      "02 00 00 00 01 00 00 00 00 00 00 00 1C 04 00 00 01 00 00 05 DC 00 10 01 00 00 05 DC "
	      "00 03 00 05 00 00 15 10 00 0C 00 00 2C 16");
	bench_reply(b, "E5");
	SENDS("68 0B 0B 68 87 82 7D 3E 3E C3 C1 C5 FD 00 51 99 16");
	bench_reply(b, "E5");
	SENDS("68 05 05 68 87 82 5D 3C 3E E0 16");
	bench_reply(b, "A2 82 87 08 3E 3C 00 0C 00 02 06 DF 7E 16");

	KUNIT_ASSERT_STREQ(test, bench_frame(b), OPERATE);
	KUNIT_ASSERT_STREQ(test, bench_frame(b), SYNCH);
	synch_ns = b->sent_end_ns;
	bench_parse("10 00 20 00", b->slaves[0].outputs);
	SENDS("68 07 07 68 07 02 7D 10 00 20 00 B6 16");
	bench_reply(b, "68 0F 0F 68 02 07 08 50 00 20 00 00 91 A2 80 00 01 23 45 9D 16");
	KUNIT_EXPECT_LE(test, abs(b->inputs.time_ns - (synch_ns - 375000)), 20);
}

static void nothing_moves_the_clock(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int synchs = 0;
	s64 first_ns;

	b->params.latency_us = 5000;
	start_isochronous(test);
	KUNIT_ASSERT_STREQ(test, bench_frame(b), SYNCH);
	first_ns = b->sent_ns;

	/* The slave comes and goes, and sometimes answers with half a frame. */
	for (unsigned int i = 0; i < 2000; i++) {
		if (!strcmp(bench_frame(b), SYNCH))
			KUNIT_ASSERT_EQ(test, b->sent_ns, first_ns + ++synchs * 2000000LL);
		else if (b->frame.da != FDL_BROADCAST && i % 200 < 150)
			bench_comply(b);
		else if (b->frame.da != FDL_BROADCAST && i % 200 == 151)
			bench_reply(b, "68 0F 0F 68 02");
	}
	KUNIT_EXPECT_GT(test, synchs, 800);
	KUNIT_EXPECT_GT(test, b->slaves[0].stats[PROFIBUS_A_SLAVE_STATS_STARTUPS], 5);
}

static void isochronous_overrun_skips_to_the_grid(struct kunit *test)
{
	struct bench *b = test->priv;
	s64 first_ns;

	start_isochronous(test);
	KUNIT_ASSERT_STREQ(test, bench_frame(b), SYNCH);
	first_ns = b->sent_ns;
	b->now_ns += 3 * NSEC_PER_MSEC;
	while (strcmp(bench_frame(b), SYNCH))
		KUNIT_ASSERT_LT(test, b->now_ns, first_ns + NSEC_PER_SEC);
	KUNIT_EXPECT_EQ(test, b->sent_ns, first_ns + 4000000);
	KUNIT_EXPECT_EQ(test, COUNTER(OVERRUNS), 1);
	KUNIT_EXPECT_EQ(test, COUNTER(LOST_CYCLES), 1);
}

static struct kunit_case cycle_cases[] = {
	KUNIT_CASE(fixed_cycle_keeps_its_grid_beside_a_lost_slave),
	KUNIT_CASE(stall_shows_as_a_gap_in_the_cycle_number),
	KUNIT_CASE(tightest_cycle_still_starts_its_slaves),
	KUNIT_CASE(min_slave_intervall_holds_when_running_free),
	KUNIT_CASE(clear_sends_zeros_or_nothing_and_reads_on),
	KUNIT_CASE(mode_is_repeated_every_three_watchdog_times),
	KUNIT_CASE(freeze_that_met_noise_gives_no_sample),
	KUNIT_CASE(freeze_is_the_time_of_all_encoders),
	KUNIT_CASE(worked_frames_of_an_isochronous_start),
	KUNIT_CASE(nothing_moves_the_clock),
	KUNIT_CASE(isochronous_overrun_skips_to_the_grid),
	{}
};

static struct kunit_suite cycle_suite = {
	.name = "profibus-cycle",
	.init = bench_test_init,
	.test_cases = cycle_cases,
};

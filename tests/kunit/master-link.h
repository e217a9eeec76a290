/* SPDX-License-Identifier: GPL-2.0-only */
/* Part of master-test.c: idle times, retries, and replies that are not what they seem. */

static const struct rate_row {
	const char *name;
	u32 baud;
	u32 tid1;
	u32 tid2;
	u32 slot;
	u32 retries;
} rate_rows[] = {
	{ "9.6k", 9600, 37, 60, 100, 1 },
	{ "19.2k", 19200, 37, 60, 100, 1 },
	{ "45.45k", 45450, 225, 400, 640, 1 },
	{ "93.75k", 93750, 37, 60, 100, 1 },
	{ "187.5k", 187500, 37, 60, 100, 1 },
	{ "500k", 500000, 37, 100, 200, 1 },
	{ "1.5M", 1500000, 37, 150, 300, 1 },
	{ "3M", 3000000, 46, 250, 400, 2 },
	{ "6M", 6000000, 57, 450, 600, 3 },
	{ "12M", 12000000, 76, 800, 1000, 4 },
};

KUNIT_ARRAY_PARAM_DESC(rate, rate_rows, name);

#define PAUSED(since_ns, bits) do {							\
	KUNIT_EXPECT_GE(test, b->sent_ns - (since_ns), bench_bits(b, bits));		\
	KUNIT_EXPECT_LE(test, b->sent_ns - (since_ns), bench_bits(b, (bits) + 1));	\
} while (0)

static void idle_times_and_retries_follow_the_rate(struct kunit *test)
{
	const struct rate_row *row = test->param_value;
	struct bench *b = test->priv;
	s64 end_ns;
	u8 fc;

	b->params.baud = row->baud;
	b->params.watchdog_ms = PROFIBUS_AUTO;
	add_encoder(b, 0);
	START();
	KUNIT_ASSERT_STREQ(test, bench_frame(b), OPERATE);
	KUNIT_EXPECT_GE(test, b->sent_ns - NSEC_PER_SEC, bench_bits(b, 10 * row->slot));
	end_ns = b->sent_end_ns;
	SENDS(FIRST_DIAG);
	PAUSED(end_ns, row->tid2);
	bench_comply(b);
	bench_frame(b);
	PAUSED(b->reply_end_ns, row->tid1);

	fc = b->frame.fc;
	for (u32 i = 0; i < row->retries; i++) {
		end_ns = b->sent_end_ns;
		ASKS(6, DP_SAP_SET_PRM);
		KUNIT_EXPECT_EQ(test, b->frame.fc, fc);
		KUNIT_EXPECT_GE(test, b->sent_ns - end_ns, bench_bits(b, row->slot));
	}
	SENDS(FIRST_DIAG);
}

static void reply_in_pieces_is_put_together(struct kunit *test)
{
	struct bench *b = test->priv;
	u8 bytes[13];

	add_encoder(b, 0);
	RUN();
	POLLS(6);
	bench_parse("68 07 07 68 02 06 08 00 E5 23 45 5D 16", bytes);
	/* In all, far longer than the slot time */
	for (size_t i = 0; i < sizeof(bytes); i++) {
		KUNIT_ASSERT_STREQ(test, bench_frame_within(b, bench_bits(b, 150)), "");
		bench_receive(b, 0, bytes + i, 1);
	}
	KUNIT_EXPECT_EQ(test, latest_position(b), 0xe52345);
	KUNIT_EXPECT_EQ(test, COUNTER(RETRIES), 0);
}

static const struct damage_row {
	const char *name;
	const char *reply;
	unsigned int counter;
} damage_rows[] = {
	{ "checksum", "68 07 07 68 02 06 08 00 01 23 44 79 16",
	  PROFIBUS_A_BUS_STATS_CHECKSUM_ERRORS },
	{ "end", "68 07 07 68 02 06 08 00 01 23 45 79 17", PROFIBUS_A_BUS_STATS_FORMAT_ERRORS },
	{ "lengths", "68 07 06 68 02 06 08 00 E5 23 45 5D 16", PROFIBUS_A_BUS_STATS_FORMAT_ERRORS },
	{ "cut short", "68 07 07 68 02 06 08 00 01", PROFIBUS_A_BUS_STATS_FORMAT_ERRORS },
	{ "garbage", "E7 A7 DA", PROFIBUS_A_BUS_STATS_FORMAT_ERRORS },
	{ "noise first", "55 68 07 07 68 02 06 08 00 01 23 45 79 16",
	  PROFIBUS_A_BUS_STATS_FORMAT_ERRORS },
	{ "another sender", "68 07 07 68 02 07 08 00 01 23 45 7A 16",
	  PROFIBUS_A_BUS_STATS_STRAY_FRAMES },
	{ "another service", "68 09 09 68 82 86 08 3E 38 00 00 03 E8 71 16",
	  PROFIBUS_A_BUS_STATS_STRAY_FRAMES },
};

KUNIT_ARRAY_PARAM_DESC(damage, damage_rows, name);

static void bad_reply_counts_as_none(struct kunit *test)
{
	const struct damage_row *row = test->param_value;
	struct bench *b = test->priv;
	s64 first_end_ns;

	add_encoder(b, 0);
	RUN();
	SENDS("68 07 07 68 06 02 5D 00 00 00 00 65 16");
	first_end_ns = b->sent_end_ns;
	bench_reply(b, row->reply);
	SENDS("68 07 07 68 06 02 5D 00 00 00 00 65 16");
	KUNIT_EXPECT_GE(test, b->sent_ns - b->reply_end_ns, bench_bits(b, 37));
	KUNIT_EXPECT_EQ(test, b->samples, 1);
	KUNIT_EXPECT_EQ(test, b->master.link.stats[row->counter], 1);

	/* The slave repeats what it sampled for the first attempt. */
	bench_answer(b, FDL_DL, "00 01 23 45");
	KUNIT_EXPECT_EQ(test, b->samples, 2);
	KUNIT_EXPECT_LE(test, abs(b->inputs.time_ns - first_end_ns), 20);
}

static void parity_error_spoils_a_reply_with_a_good_checksum(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	RUN();
	POLLS(6);
	bench_reply(b, "68 07 07 68 02 06 08 00 01");
	dp_master_receive_bad(&b->master, 0x23, FDL_BAD_PARITY, b->now_ns);
	bench_reply(b, "45 79 16");
	POLLS(6);
	KUNIT_EXPECT_EQ(test, b->samples, 1);
	KUNIT_EXPECT_EQ(test, COUNTER(PARITY_ERRORS), 1);
	KUNIT_EXPECT_EQ(test, b->master.link.garbage_len, 13);
}

static void late_acknowledge_is_not_the_next_slaves(struct kunit *test)
{
	struct bench *b = test->priv;
	u64 exchanges;
	u8 fc;

	bench_slave(b, 0, 8, 0x0a35, "21", "");
	bench_slave(b, 1, 9, 0x0a35, "21", "");
	b->params.retries = 0;
	RUN();
	exchanges = b->slaves[1].stats[PROFIBUS_A_SLAVE_STATS_EXCHANGES];
	POLLS(8);
	POLLS(9);
	fc = b->frame.fc;
	bench_reply(b, "E5");
	KUNIT_EXPECT_EQ(test, b->slaves[1].stats[PROFIBUS_A_SLAVE_STATS_EXCHANGES], exchanges);

	/* It may have been its own after all, so it is asked again, even with no retries. */
	POLLS(9);
	KUNIT_EXPECT_EQ(test, b->frame.fc, fc);
	bench_reply(b, "E5");
	KUNIT_EXPECT_EQ(test, b->slaves[1].stats[PROFIBUS_A_SLAVE_STATS_EXCHANGES], exchanges + 1);
	IS(&b->slaves[1], RUNNING, NONE);
}

static void second_answer_to_a_retry_is_not_a_new_position(struct kunit *test)
{
	struct bench *b = test->priv;
	s64 first_ns, apart_ns;

	add_encoder(b, 0);
	RUN();
	POLLS(6);
	first_ns = b->sent_ns;
	POLLS(6);
	apart_ns = b->sent_ns - first_ns;

	/* The port has held back both answers by the same time. */
	bench_answer(b, FDL_DL, "00 00 00 01");
	KUNIT_ASSERT_STREQ(test, bench_frame_within(b, apart_ns - bench_bits(b, 154)), "");
	bench_answer(b, FDL_DL, "00 00 00 01");
	KUNIT_EXPECT_EQ(test, b->samples, 2);
	KUNIT_EXPECT_EQ(test, COUNTER(LATE_REPLIES), 1);

	POLLS(6);
	bench_answer(b, FDL_DL, "00 00 00 02");
	KUNIT_EXPECT_EQ(test, latest_position(b), 2);
}

static void exchange(struct kunit *test, const char *inputs)
{
	struct bench *b = test->priv;

	POLLS(6);
	bench_answer(b, FDL_DL, inputs);
}

/* The answer to the first attempt stays out. */
static void exchange_by_retry(struct kunit *test, const char *inputs)
{
	struct bench *b = test->priv;

	POLLS(6);
	exchange(test, inputs);
}

static void reply_that_is_cycles_late_does_not_replace_a_missing_one(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int samples;
	u8 fc;

	add_encoder(b, 0);
	RUN();
	exchange_by_retry(test, "00 00 00 01");
	exchange_by_retry(test, "00 00 00 02");
	samples = b->samples;

	/* In the very next cycle; the slave is asked again, and then has the real one. */
	exchange(test, "00 00 00 02");
	fc = b->frame.fc;
	KUNIT_EXPECT_EQ(test, b->samples, samples);
	exchange(test, "00 00 00 03");
	KUNIT_EXPECT_EQ(test, b->frame.fc, fc);

	exchange(test, "00 00 00 04");
	exchange(test, "00 00 00 01");
	KUNIT_EXPECT_EQ(test, latest_position(b), 4);
	exchange(test, "00 00 00 05");
	KUNIT_EXPECT_EQ(test, latest_position(b), 5);

	/* The one whose place it took may be late in its turn. */
	exchange(test, "00 00 00 05");
	KUNIT_EXPECT_EQ(test, b->samples, samples + 3);
}

static void lost_reply_costs_a_trembling_shaft_one_more_retry(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	RUN();
	exchange_by_retry(test, "00 00 00 00");
	for (int i = 0; i < 5; i++)
		exchange(test, "00 00 00 00");
	KUNIT_EXPECT_EQ(test, COUNTER(RETRIES), 1);

	for (int i = 0; i < 5; i++) {
		exchange(test, "00 00 00 01");
		exchange(test, "00 00 00 00");
		if (!i)
			exchange(test, "00 00 00 00");
		KUNIT_EXPECT_EQ(test, latest_position(b), 0);
	}
	KUNIT_EXPECT_EQ(test, COUNTER(RETRIES), 2);
	KUNIT_EXPECT_EQ(test, COUNTER(TIMEOUTS), 1);
	KUNIT_EXPECT_EQ(test, COUNTER(LATE_REPLIES), 0);
}

static void inputs_that_stop_after_an_acknowledge_may_be_a_repetition(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int samples;

	add_encoder(b, 0);
	RUN();
	exchange(test, "00 00 00 01");
	samples = b->samples;

	/* If they go on like that, the shaft has come to rest. */
	for (int i = 0; i < 3; i++) {
		POLLS(6);
		bench_reply(b, "E5");
		exchange(test, "00 00 00 01");
		KUNIT_EXPECT_EQ(test, b->samples, samples + i);
	}

	exchange(test, "00 00 00 02");
	POLLS(6);
	bench_reply(b, "E5");
	exchange(test, "00 00 00 03");
	KUNIT_EXPECT_EQ(test, latest_position(b), 3);
}

static void echo(struct bench *b, const char *text)
{
	u8 bytes[FDL_MAX_FRAME];

	b->now_ns = b->sent_end_ns;
	dp_master_receive(&b->master, bytes, bench_parse(text, bytes), b->now_ns);
}

static void echo_is_removed_and_a_different_one_is_a_collision(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	START();
	for (int i = 0; i < 10; i++) {
		echo(b, bench_frame(b));
		if (b->frame.da != FDL_BROADCAST)
			bench_comply(b);
	}
	IS(&b->slaves[0], RUNNING, NONE);
	KUNIT_EXPECT_TRUE(test, b->master.link.own.echoes);
	KUNIT_EXPECT_EQ(test, COUNTER(RETRIES) + COUNTER(STRAY_FRAMES) + COUNTER(COLLISIONS), 0);

	POLLS(6);
	b->sent_text[22] = '4';
	echo(b, b->sent_text);
	bench_answer(b, FDL_DL, "DE AD BE EF");
	KUNIT_EXPECT_EQ(test, COUNTER(COLLISIONS), 1);
	KUNIT_EXPECT_EQ(test, latest_position(b), 0);
}

static void latency_lengthens_the_time_out_alone(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	b->params.latency_us = 16000;
	RUN();
	KUNIT_EXPECT_EQ(test, b->master.plan.shortest_ns, 222667);
	POLLS(6);
	KUNIT_EXPECT_STREQ(test, bench_frame_within(b, 16 * NSEC_PER_MSEC), "");
	bench_answer(b, FDL_DL, "00 00 00 07");
	KUNIT_EXPECT_EQ(test, latest_position(b), 7);
	bench_frame(b);
	PAUSED(b->reply_end_ns, 37);
}

static void babbling_stops_the_master_until_it_ends(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	RUN();
	for (int i = 0; i < 3000; i++) {
		bench_reply(b, "55 AA 55 AA 55 AA 55 AA");
		KUNIT_ASSERT_STREQ(test, bench_frame_within(b, 0), "");
	}
	KUNIT_EXPECT_EQ(test, b->master.state, PROFIBUS_BUS_STATE_WAITING);
	KUNIT_EXPECT_NULL(test, b->slaves[0].latest.data);
	KUNIT_EXPECT_TRUE(test, bench_run_all(b));
}

static struct kunit_case link_cases[] = {
	KUNIT_CASE_PARAM(idle_times_and_retries_follow_the_rate, rate_gen_params),
	KUNIT_CASE(reply_in_pieces_is_put_together),
	KUNIT_CASE_PARAM(bad_reply_counts_as_none, damage_gen_params),
	KUNIT_CASE(parity_error_spoils_a_reply_with_a_good_checksum),
	KUNIT_CASE(late_acknowledge_is_not_the_next_slaves),
	KUNIT_CASE(second_answer_to_a_retry_is_not_a_new_position),
	KUNIT_CASE(reply_that_is_cycles_late_does_not_replace_a_missing_one),
	KUNIT_CASE(lost_reply_costs_a_trembling_shaft_one_more_retry),
	KUNIT_CASE(inputs_that_stop_after_an_acknowledge_may_be_a_repetition),
	KUNIT_CASE(echo_is_removed_and_a_different_one_is_a_collision),
	KUNIT_CASE(latency_lengthens_the_time_out_alone),
	KUNIT_CASE(babbling_stops_the_master_until_it_ends),
	{}
};

static struct kunit_suite link_suite = {
	.name = "profibus-link",
	.init = bench_test_init,
	.test_cases = link_cases,
};

/* SPDX-License-Identifier: GPL-2.0-only */
/* Part of master-test.c: ports that are late, that clip, that glitch and that hide errors. */

#define POSITION_REPLY	"68 07 07 68 02 06 08 00 01 23 45 79 16"
#define FRESH_DIAG	"68 0B 0B 68 82 86 08 3E 3C 02 05 00 FF 47 11 E8 16"
#define STATUS_REPLY	"10 02 06 00 08 16"

static void leave_to_master(struct bench *b)
{
	b->params.latency_us = PROFIBUS_AUTO;
	b->params.min_tsdr_bits = PROFIBUS_AUTO;
	b->params.watchdog_ms = PROFIBUS_AUTO;
}

/* Let the master look until @time_ns, and then give it these bytes. It must not send meanwhile. */
static void deliver(struct kunit *test, s64 time_ns, const u8 *bytes, size_t len)
{
	struct bench *b = test->priv;

	KUNIT_ASSERT_STREQ(test, bench_frame_within(b, time_ns - 1 - b->now_ns), "");
	b->now_ns = time_ns;
	dp_master_receive(&b->master, bytes, len, time_ns);
}

/*
 * Play a new slave behind a port with this lag, whose transmitter lets go after @release_bits,
 * until the master locks it. Returns how many requests the survey took.
 */
static unsigned int serve_until_locked(struct kunit *test, s64 lag_ns, u32 release_bits)
{
	u32 tsdr_bits = PROFIBUS_MIN_TSDR_BITS;
	struct bench *b = test->priv;

	for (unsigned int count = 0; count < 200; count++) {
		size_t len, lost = DIV_ROUND_UP(release_bits - min(release_bits, tsdr_bits), 11);
		u8 bytes[FDL_MAX_FRAME];

		KUNIT_ASSERT_STRNEQ(test, bench_request(b), "");
		KUNIT_ASSERT_EQ(test, COUNTER(CYCLES), 0);
		if (b->frame.dsap == DP_SAP_SET_PRM)
			KUNIT_ASSERT_EQ(test, b->frame.data[DP_PRM_STATUS], 0);

		if (b->frame.dsap == DP_SAP_SET_PRM)
			len = bench_parse("E5", bytes);
		else
			len = bench_parse(b->frame.dsap == FDL_NO_SAP ? STATUS_REPLY : FRESH_DIAG,
					  bytes);
		if (lost < len)
			deliver(test, b->sent_end_ns + bench_bits(b, tsdr_bits + 11 * len) + lag_ns,
				bytes + lost, len - lost);
		if (b->frame.dsap == DP_SAP_SET_PRM)
			tsdr_bits = b->frame.data[DP_PRM_MIN_TSDR];
		if (b->master.plan.port.flags & PROFIBUS_PORT_FLAGS_MEASURED) {
			ASKS(6, DP_SAP_SLAVE_DIAG);
			bench_comply(b);
			ASKS(6, DP_SAP_SET_PRM);
			return count;
		}
	}
	KUNIT_FAIL(test, "the slave is never locked");
	return 0;
}

static void no_slave_is_locked_before_the_port_is_measured(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	leave_to_master(b);
	START();
	KUNIT_EXPECT_EQ(test, serve_until_locked(test, 16 * NSEC_PER_MSEC, 0), 2 + 16);
	KUNIT_EXPECT_GT(test, b->master.plan.params.latency_us, 16000);
	KUNIT_EXPECT_LT(test, b->master.plan.params.latency_us, 32000);
	KUNIT_EXPECT_EQ(test, b->frame.data[DP_PRM_MIN_TSDR], 11);
	KUNIT_EXPECT_GT(test, b->slaves[0].watchdog_ms, 4 * 3 * 16);
	KUNIT_EXPECT_EQ(test, COUNTER(TIMEOUTS) + COUNTER(RETRIES), 0);
}

static void patience_has_a_bound(struct kunit *test)
{
	struct bench *b = test->priv;
	s64 end_ns;

	add_encoder(b, 0);
	leave_to_master(b);
	START();
	ASKS(6, DP_SAP_SLAVE_DIAG);
	end_ns = b->sent_end_ns;
	ASKS(6, DP_SAP_SLAVE_DIAG);
	KUNIT_EXPECT_GT(test, b->sent_ns - end_ns, 20 * NSEC_PER_MSEC);
	KUNIT_EXPECT_LT(test, b->sent_ns - end_ns, 22 * NSEC_PER_MSEC);
	IS(&b->slaves[0], OFFLINE, NO_REPLY);
	KUNIT_EXPECT_EQ(test, b->slaves[0].failure, PROFIBUS_FAILURE_SILENCE);
}

static void min_tsdr_ends_one_step_above_the_first_that_is_not_clipped(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	leave_to_master(b);
	START();
	serve_until_locked(test, 0, 52);
	KUNIT_EXPECT_EQ(test, b->frame.data[DP_PRM_MIN_TSDR], 68);
	KUNIT_EXPECT_EQ(test, b->master.plan.params.latency_us, 0);
	KUNIT_EXPECT_EQ(test, COUNTER(FORMAT_ERRORS), 0);
	KUNIT_EXPECT_GT(test, COUNTER(CLIPPED_REPLIES), 0);
}

static const struct failure_row {
	const char *name;
	const char *reply;
	enum profibus_failure failure;
} failure_rows[] = {
	{ "only a glitch", "00", PROFIBUS_FAILURE_SILENCE },
	{ "wrong rate", "E7 A7 DA", PROFIBUS_FAILURE_GARBAGE },
	{ "first bit flipped", "69 07 07 68 02 06 08 00 01 23 45 79 16", PROFIBUS_FAILURE_GARBAGE },
	{ "length flipped", "68 05 07 68 02 06 08 00 01 23 45 79 16", PROFIBUS_FAILURE_GARBAGE },
	{ "end missing", "68 07 07 68 02 06 08 00", PROFIBUS_FAILURE_GARBAGE },
	{ "junk first", "5A " POSITION_REPLY, PROFIBUS_FAILURE_STRAY_BYTE },
	{ "three glitches", "00 00 00 " POSITION_REPLY, PROFIBUS_FAILURE_STRAY_BYTE },
	{ "first garbled", "B7 07 07 68 02 06 08 00 01 23 45 79 16", PROFIBUS_FAILURE_CLIPPED },
	{ "three missing", "68 02 06 08 00 01 23 45 79 16", PROFIBUS_FAILURE_CLIPPED },
	{ "first garbled to an acknowledge", "E5 02 06 08 00 01 23 45 79 16",
	  PROFIBUS_FAILURE_CLIPPED },
	{ "all but the end missing", "16", PROFIBUS_FAILURE_CLIPPED },
};

KUNIT_ARRAY_PARAM_DESC(failure, failure_rows, name);

static void failure_is_told_from_what_came(struct kunit *test)
{
	const struct failure_row *row = test->param_value;
	struct bench *b = test->priv;

	add_encoder(b, 0);
	b->params.retries = 0;
	RUN();
	POLLS(6);
	bench_reply(b, row->reply);
	ASKS(6, DP_SAP_SLAVE_DIAG);
	IS(&b->slaves[0], OFFLINE, NO_REPLY);
	KUNIT_EXPECT_EQ(test, b->slaves[0].failure, row->failure);
	KUNIT_EXPECT_EQ(test, b->samples, 1);
}

static void glitch_spoils_an_acknowledge_unless_every_reply_has_one(struct kunit *test)
{
	struct bench *b = test->priv;
	const u64 *exchanges = &b->slaves[1].stats[PROFIBUS_A_SLAVE_STATS_EXCHANGES];

	add_encoder(b, 0);
	bench_slave(b, 1, 8, 0x0a35, "21", "");
	RUN();

	for (unsigned int cycle = 0; cycle < 2; cycle++) {
		unsigned int samples = b->samples;

		POLLS(6);
		dp_master_receive_bad(&b->master, 0, FDL_BAD_FRAMING, b->sent_end_ns);
		bench_reply(b, POSITION_REPLY);
		KUNIT_EXPECT_EQ(test, b->samples, samples + 1);
		POLLS(8);
		bench_reply(b, "00 E5");
		KUNIT_EXPECT_EQ(test, *exchanges, 1 + cycle);
		POLLS(8);
		bench_reply(b, "E5");
	}

	/* With the other slave gone, the glitch comes with each reply. */
	dp_master_remove(&b->master, &b->slaves[1]);
	for (unsigned int i = 0; i < 3; i++) {
		KUNIT_EXPECT_FALSE(test, fdl_link_glitches(&b->master.link));
		POLLS(6);
		bench_reply(b, "FF " POSITION_REPLY);
	}
	POLLS(6);
	bench_reply(b, "00 E5");
	POLLS(6);
	KUNIT_EXPECT_EQ(test, COUNTER(RETRIES), 2);
}

static void counted_error_spoils_the_attempt_whichever_bytes_it_was_in(struct kunit *test)
{
	struct bench *b = test->priv;
	u8 bytes[FDL_MAX_FRAME];

	add_encoder(b, 0);
	b->params.retries = 2;
	RUN();
	POLLS(6);
	dp_master_receive_tainted(&b->master, bytes, bench_parse(POSITION_REPLY, bytes),
				  b->sent_end_ns + bench_bits(b, 154));

	/* The count may run ahead of the bytes. */
	POLLS(6);
	dp_master_receive_tainted(&b->master, NULL, 0, b->sent_end_ns);
	bench_reply(b, POSITION_REPLY);
	KUNIT_EXPECT_EQ(test, b->samples, 1);

	POLLS(6);
	KUNIT_EXPECT_EQ(test, COUNTER(PARITY_ERRORS), 2);
	bench_reply(b, POSITION_REPLY);
	KUNIT_EXPECT_EQ(test, b->samples, 2);
}

/* A 16550A with a trigger of 8. Returns the pause on the wire before the next request, in bits. */
static s64 exchange_in_two_pieces(struct kunit *test, u32 gap_bits)
{
	struct bench *b = test->priv;
	s64 end_ns = b->sent_end_ns + bench_bits(b, 11 + 13 * 11 + gap_bits);
	u8 bytes[FDL_MAX_FRAME];

	bench_parse(POSITION_REPLY, bytes);
	deliver(test, b->sent_end_ns + bench_bits(b, 11 + 8 * 11), bytes, 8);
	deliver(test, end_ns + bench_bits(b, 44), bytes + 8, 5);
	POLLS(6);
	return div64_s64(b->sent_ns - end_ns + 100, bench_bits(b, 1));
}

static void pause_runs_from_the_end_that_a_replys_first_piece_shows(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	RUN();
	POLLS(6);
	KUNIT_EXPECT_EQ(test, exchange_in_two_pieces(test, 0), 44 + 37);
	for (int i = 0; i < 10; i++)
		KUNIT_EXPECT_GE(test, exchange_in_two_pieces(test, 0), 44);
	KUNIT_EXPECT_EQ(test, exchange_in_two_pieces(test, 0), 44);
	KUNIT_EXPECT_GE(test, exchange_in_two_pieces(test, 60), 37);
}

static struct kunit_case port_cases[] = {
	KUNIT_CASE(no_slave_is_locked_before_the_port_is_measured),
	KUNIT_CASE(patience_has_a_bound),
	KUNIT_CASE(min_tsdr_ends_one_step_above_the_first_that_is_not_clipped),
	KUNIT_CASE_PARAM(failure_is_told_from_what_came, failure_gen_params),
	KUNIT_CASE(glitch_spoils_an_acknowledge_unless_every_reply_has_one),
	KUNIT_CASE(counted_error_spoils_the_attempt_whichever_bytes_it_was_in),
	KUNIT_CASE(pause_runs_from_the_end_that_a_replys_first_piece_shows),
	{}
};

static struct kunit_suite port_suite = {
	.name = "profibus-port",
	.init = bench_test_init,
	.test_cases = port_cases,
};

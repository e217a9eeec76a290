/* SPDX-License-Identifier: GPL-2.0-only */
/* Part of master-test.c: a listener beside another master. */

static void overhear(struct bench *b, const char *request, const char *reply)
{
	u8 bytes[FDL_MAX_FRAME];

	bench_receive(b, 40, bytes, bench_parse(request, bytes));
	bench_reply(b, reply);
}

static void inputs_whose_diagnosis_was_missed_stay_withheld(struct kunit *test)
{
	struct bench *b = test->priv;
	struct dp_slave *slave = add_encoder(b, 0);

	b->params.listen = true;
	START();
	overhear(b, "68 07 07 68 06 02 7D 00 00 00 00 85 16",
		 "68 07 07 68 02 06 08 00 01 23 45 79 16");
	KUNIT_ASSERT_EQ(test, b->samples, 1);

	/* These announce a diagnosis. It is not heard, and the next reply has no inputs. */
	overhear(b, "68 07 07 68 06 02 5D 00 00 00 00 65 16",
		 "68 07 07 68 02 06 0A 00 00 03 E8 FD 16");
	KUNIT_ASSERT_TRUE(test, slave->held);
	overhear(b, "68 07 07 68 06 02 7D 00 00 00 00 85 16", "E5");

	KUNIT_EXPECT_EQ(test, b->samples, 1);
	KUNIT_EXPECT_TRUE(test, slave->held || slave->latest.suspect);
}

static struct kunit_case listen_cases[] = {
	KUNIT_CASE(inputs_whose_diagnosis_was_missed_stay_withheld),
	{}
};

static struct kunit_suite listen_suite = {
	.name = "profibus-listen",
	.init = bench_test_init,
	.test_cases = listen_cases,
};

/* SPDX-License-Identifier: GPL-2.0-only */
/* Part of master-test.c: one slave's states. */

#define DIAG57_HEAD	"68 3E 3E 68 82 86 08 3E 3C "
#define DIAG57_TAIL	"01 10 01 00 00 00 00 64 00 00 00 00 00 00 00 00 00 00 10 00 01 00 00 00 " \
			"2A 2A 2A 2A 2A 2A 2A 2A 2A 2A "

static void run_job(struct kunit *test, struct dp_job *job, enum profibus_service service)
{
	struct bench *b = test->priv;

	*job = (struct dp_job){ .service = service, .address = 6, .attempts = 1, .max_len = 8 };
	KUNIT_ASSERT_NULL(test, dp_job_submit(&b->master, job));
}

static void worked_frames_of_a_class_2_encoder(struct kunit *test)
{
	struct bench *b = test->priv;
	struct dp_slave *slave = add_encoder(b, 0);
	struct dp_job job;

	b->params.cycle_us = 10000;
	START();
	KUNIT_ASSERT_STREQ(test, bench_frame(b), OPERATE);
	SENDS(FIRST_DIAG);
	bench_reply(b, "A2 82 86 08 3E 3C 02 05 00 FF 47 11 E8 16");
	SENDS("68 1E 1E 68 86 82 5D 3D 3E 88 0A 01 0B 47 11 00 " CLASS2_PRM " F1 16");
	bench_reply(b, "E5");
	SENDS("68 06 06 68 86 82 7D 3E 3E F1 F2 16");
	bench_reply(b, "E5");
	SENDS("68 05 05 68 86 82 5D 3C 3E DF 16");
	bench_reply(b, DIAG57_HEAD "00 0C 00 02 47 11 33 00 0A 01 00 00 20 00 10 00 00 00 10 00 00 "
		    "00 10 " DIAG57_TAIL "A9 16");
	IS(slave, STARTING, NONE);

	SENDS("68 07 07 68 06 02 7D 00 00 00 00 85 16");
	SENDS("68 07 07 68 06 02 7D 00 00 00 00 85 16");
	bench_reply(b, "68 07 07 68 02 06 08 00 01 23 45 79 16");
	IS(slave, RUNNING, NONE);
	KUNIT_EXPECT_EQ(test, latest_position(b), 0x12345);

	bench_parse("80 00 03 E8", slave->outputs);
	SENDS("68 07 07 68 06 02 5D 80 00 03 E8 D0 16");
	bench_reply(b, "68 07 07 68 02 06 08 00 00 03 E8 FB 16");

	run_job(test, &job, PROFIBUS_SERVICE_GET_CFG);
	SENDS("68 05 05 68 86 82 7D 3B 3E FE 16");
	bench_reply(b, "68 06 06 68 82 86 08 3E 3B F1 7A 16");
	KUNIT_EXPECT_TRUE(test, !job.status && job.len == 1 && job.data[0] == 0xf1);
	run_job(test, &job, PROFIBUS_SERVICE_READ_INPUTS);
	SENDS("68 05 05 68 86 82 5D 38 3E DB 16");
	bench_reply(b, "68 09 09 68 82 86 08 3E 38 00 00 03 E8 71 16");
	KUNIT_EXPECT_EQ(test, get_unaligned_be32(job.data), 1000);
	run_job(test, &job, PROFIBUS_SERVICE_READ_OUTPUTS);
	SENDS("68 05 05 68 86 82 7D 39 3E FC 16");
	bench_reply(b, "68 09 09 68 82 86 08 3E 39 80 00 03 E8 F2 16");
	KUNIT_EXPECT_EQ(test, get_unaligned_be32(job.data), 0x800003e8);

	slave->outputs[0] = 0;
	SENDS("68 07 07 68 06 02 5D 00 00 03 E8 50 16");
	bench_reply(b, "68 07 07 68 02 06 0A 00 00 03 E8 FD 16");
	KUNIT_EXPECT_EQ(test, b->samples, 2);
	SENDS("68 05 05 68 86 82 7D 3C 3E FF 16");
	bench_reply(b, DIAG57_HEAD "08 0C 00 02 47 11 33 00 0A 01 00 00 20 00 10 00 00 00 10 00 10 "
		    "00 10 " DIAG57_TAIL "C1 16");
	KUNIT_EXPECT_EQ(test, b->samples, 3);
	KUNIT_EXPECT_EQ(test, slave->diag_len, 57);

	memset(slave->outputs, 0, 4);
	SENDS("68 07 07 68 06 02 5D 00 00 00 00 65 16");
	bench_reply(b, "10 02 06 03 0B 16");
	IS(slave, STARTING, RESTARTED);

	dp_master_set_mode(&b->master, PROFIBUS_MODE_STOP);
	KUNIT_ASSERT_STREQ(test, bench_frame(b), CLEAR);
	SENDS("68 1E 1E 68 86 82 7D 3D 3E 40 01 01 0B 47 11 00 " CLASS2_PRM " C0 16");
	bench_reply(b, "E5");
	KUNIT_EXPECT_STREQ(test, bench_frame(b), "");
	KUNIT_EXPECT_EQ(test, b->master.mode, PROFIBUS_MODE_STOP);
}

static void output_only_slave_toggles_on_short_acknowledge(struct kunit *test)
{
	struct bench *b = test->priv;

	bench_slave(b, 0, 8, 0x0a35, "21", "");
	RUN();
	SENDS("68 05 05 68 08 02 5D 00 00 67 16");
	bench_reply(b, "E5");
	SENDS("68 05 05 68 08 02 7D 00 00 87 16");
	bench_answer(b, FDL_DH, "00");
	ASKS(8, DP_SAP_SLAVE_DIAG);
	IS(&b->slaves[0], RUNNING, NONE);
}

static void input_only_slave_is_polled_with_sd1(struct kunit *test)
{
	struct bench *b = test->priv;

	bench_slave(b, 0, 6, 0x4711, "D1", "00 00");
	RUN();
	SENDS("10 06 02 5D 65 16");
	/* No new data: the slave runs on, and nothing is published. */
	bench_reply(b, "E5");
	SENDS("10 06 02 7D 85 16");
	KUNIT_EXPECT_EQ(test, b->samples, 1);
}

static void lost_slave_is_taken_back_with_no_old_outputs(struct kunit *test)
{
	struct bench *b = test->priv;
	struct dp_slave *slave = add_encoder(b, 0);

	RUN();
	slave->outputs[0] = 0x80;
	POLLS(6);
	POLLS(6);
	/* One retry at this rate; a lost station then has none, however long it takes. */
	for (int i = 0; i < 10; i++)
		SENDS(FIRST_DIAG);
	IS(slave, OFFLINE, NO_REPLY);
	KUNIT_EXPECT_NULL(test, slave->latest.data);
	KUNIT_EXPECT_TRUE(test, slave->diag[0] & DP_DIAG1_NON_EXISTENT);

	bench_diagnose(b, "02 05 00 FF");
	IS(slave, STARTING, NONE);
	KUNIT_ASSERT_TRUE(test, bench_run_all(b));
	KUNIT_EXPECT_EQ(test, get_unaligned_be32(b->frame.data), 0);
}

static const struct refusal {
	const char *name;
	const char *reply;
	enum profibus_cause cause;
} refusals[] = {
	{ "RS", "10 02 06 03 0B 16", PROFIBUS_CAUSE_RESTARTED },
	{ "RR", "10 02 06 02 0A 16", PROFIBUS_CAUSE_INVALID_REPLY },
	{ "UE", "10 02 06 01 09 16", PROFIBUS_CAUSE_INVALID_REPLY },
	{ "RDL", "68 07 07 68 02 06 0C 00 00 00 01 15 16", PROFIBUS_CAUSE_INVALID_REPLY },
	{ "RDH", "68 07 07 68 02 06 0D 00 00 00 01 16 16", PROFIBUS_CAUSE_INVALID_REPLY },
	{ "wrong length", "68 05 05 68 02 06 08 00 01 11 16", PROFIBUS_CAUSE_INVALID_REPLY },
};

KUNIT_ARRAY_PARAM_DESC(refusal, refusals, name);

static void refusal_in_data_exchange_restarts_that_slave_alone(struct kunit *test)
{
	const struct refusal *row = test->param_value;
	struct bench *b = test->priv;
	unsigned int samples;

	add_encoder(b, 0);
	add_encoder(b, 1);
	b->params.cycle_us = 5000;
	RUN();
	samples = b->samples;
	POLLS(6);
	bench_reply(b, row->reply);
	KUNIT_EXPECT_EQ(test, b->samples, samples);
	KUNIT_EXPECT_EQ(test, b->slaves[0].cause, row->cause);
	KUNIT_EXPECT_NULL(test, b->slaves[0].latest.data);

	POLLS(7);
	bench_comply(b);
	ASKS(6, DP_SAP_SLAVE_DIAG);
	bench_diagnose(b, "02 05 00 FF");
	POLLS(7);
	bench_comply(b);
	ASKS(6, DP_SAP_SET_PRM);
	bench_comply(b);
	KUNIT_EXPECT_TRUE(test, bench_run_all(b));
}

static void go_to_second_diag(struct kunit *test)
{
	struct bench *b = test->priv;

	add_encoder(b, 0);
	START();
	for (int i = 0; i < 3; i++) {
		bench_request(b);
		bench_comply(b);
	}
	ASKS(6, DP_SAP_SLAVE_DIAG);
}

/* A reply to the diagnosis after Chk_Cfg, and what follows from it */
static const struct verdict {
	const char *name;
	const char *diag;
	u8 next_sap;
	enum profibus_cause cause;
} verdicts[] = {
	{ "ready", "00 0C 00 02 47 11", FDL_NO_SAP, PROFIBUS_CAUSE_NONE },
	{ "Ext_Diag alone", "08 0C 00 02 47 11 02 55", FDL_NO_SAP, PROFIBUS_CAUSE_NONE },
	{ "Not_Supported alone", "10 0C 00 02 47 11", FDL_NO_SAP, PROFIBUS_CAUSE_NONE },
	{ "Not_Ready", "02 0C 00 02 47 11", DP_SAP_SLAVE_DIAG, PROFIBUS_CAUSE_NONE },
	{ "Stat_Diag", "00 0E 00 02 47 11", DP_SAP_SLAVE_DIAG, PROFIBUS_CAUSE_NONE },
	{ "alarm", "08 0E 00 02 47 11", DP_SAP_SLAVE_DIAG, PROFIBUS_CAUSE_STATIC_DIAG },
	{ "Prm_Req", "02 05 00 FF 47 11", DP_SAP_SET_PRM, PROFIBUS_CAUSE_NONE },
	{ "Prm_Fault", "42 05 00 FF 47 11", DP_SAP_GET_CFG, PROFIBUS_CAUSE_PRM },
	{ "Cfg_Fault", "06 05 00 FF 47 11", DP_SAP_GET_CFG, PROFIBUS_CAUSE_CFG },
	{ "Not_Supported", "12 05 00 FF 47 11", DP_SAP_GET_CFG, PROFIBUS_CAUSE_NOT_SUPPORTED },
	{ "another master's", "00 0C 00 01 47 11", DP_SAP_SLAVE_DIAG, PROFIBUS_CAUSE_LOCKED },
	{ "another device", "00 0C 00 02 0E 75", DP_SAP_SLAVE_DIAG, PROFIBUS_CAUSE_IDENT },
	{ "too short", "00 0C 00", DP_SAP_SLAVE_DIAG, PROFIBUS_CAUSE_INVALID_REPLY },
};

KUNIT_ARRAY_PARAM_DESC(verdict, verdicts, name);

static void second_diagnosis_decides(struct kunit *test)
{
	const struct verdict *row = test->param_value;
	struct bench *b = test->priv;

	go_to_second_diag(test);
	bench_answer(b, FDL_DL, row->diag);
	KUNIT_EXPECT_EQ(test, b->slaves[0].cause, row->cause);
	ASKS(6, row->next_sap);
}

static void slow_slave_is_waited_for_but_not_for_ever(struct kunit *test)
{
	struct bench *b = test->priv;

	go_to_second_diag(test);
	for (int i = 0; i < 40; i++) {
		bench_diagnose(b, i % 2 ? "02 0C 00 02" : "00 0E 00 02");
		ASKS(6, DP_SAP_SLAVE_DIAG);
	}
	IS(&b->slaves[0], STARTING, NONE);

	/* It may have missed Chk_Cfg, and gets that once more. */
	for (int i = 0; i < 20; i++) {
		b->now_ns += NSEC_PER_SEC / 2;
		bench_diagnose(b, "02 0C 00 02");
		if (i == 0) {
			ASKS(6, DP_SAP_CHK_CFG);
			bench_reply(b, "E5");
		}
		ASKS(6, DP_SAP_SLAVE_DIAG);
	}

	b->now_ns += 31LL * NSEC_PER_SEC;
	bench_diagnose(b, "02 0C 00 02");
	IS(&b->slaves[0], FAULT, NOT_READY);
}

static void blocks_are_kept_though_ext_diag_is_clear(struct kunit *test)
{
	struct bench *b = test->priv;

	go_to_second_diag(test);
	bench_answer(b, FDL_DL, "00 0C 00 02 47 11 42 01");
	POLLS(6);
	KUNIT_EXPECT_EQ(test, b->slaves[0].diag_len, 8);
	KUNIT_EXPECT_EQ(test, b->slaves[0].diag[6], 0x42);
}

static void refused_cfg_is_asked_back_and_tried_after_a_pause(struct kunit *test)
{
	struct bench *b = test->priv;
	s64 refused_ns;

	go_to_second_diag(test);
	bench_diagnose(b, "06 05 00 FF");
	ASKS(6, DP_SAP_GET_CFG);
	bench_answer(b, FDL_DL, "D1");
	refused_ns = b->now_ns;
	KUNIT_EXPECT_TRUE(test,
			  b->slaves[0].actual_cfg_len == 1 && *b->slaves[0].actual_cfg == 0xd1);

	ASKS(6, DP_SAP_SLAVE_DIAG);
	KUNIT_EXPECT_GE(test, b->sent_ns - refused_ns, 400 * NSEC_PER_MSEC);
	/* The old fault bit does not hold up the next try, and the fault stands until it works. */
	bench_diagnose(b, "06 05 00 FF");
	IS(&b->slaves[0], FAULT, CFG);
	KUNIT_EXPECT_TRUE(test, bench_run_all(b));
}

static void strangers_get_no_parameters(struct kunit *test)
{
	struct bench *b = test->priv;
	struct dp_slave *slave = add_encoder(b, 0);

	START();
	ASKS(6, DP_SAP_SLAVE_DIAG);
	bench_diagnose(b, "00 0C 00 01");
	IS(slave, FAULT, LOCKED);
	KUNIT_EXPECT_TRUE(test, slave->diag[0] & DP_DIAG1_MASTER_LOCK);
	ASKS(6, DP_SAP_SLAVE_DIAG);
	bench_answer(b, FDL_DL, "02 05 00 FF 0E 75");
	IS(slave, FAULT, IDENT);
	ASKS(6, DP_SAP_SLAVE_DIAG);
	bench_reply(b, "10 02 06 03 0B 16");
	IS(slave, FAULT, INVALID_REPLY);

	/* Our own former life is no stranger. */
	ASKS(6, DP_SAP_SLAVE_DIAG);
	bench_diagnose(b, "00 0C 00 02");
	ASKS(6, DP_SAP_SET_PRM);
	KUNIT_EXPECT_EQ(test, b->frame.data[0], 0x88);
	bench_reply(b, "10 02 06 02 0A 16");
	ASKS(6, DP_SAP_SLAVE_DIAG);
}

static void dpv1_slave_of_our_former_life_is_unlocked_first(struct kunit *test)
{
	struct bench *b = test->priv;

	bench_slave(b, 0, 6, 0x1234, "F1", "80 00 00")->spec.flags = PROFIBUS_SLAVE_FLAGS_DPV1;
	START();
	ASKS(6, DP_SAP_SLAVE_DIAG);
	bench_diagnose(b, "00 0C 00 02");
	ASKS(6, DP_SAP_SET_PRM);
	KUNIT_EXPECT_EQ(test, b->frame.data[0], 0x40);
	bench_reply(b, "E5");
	ASKS(6, DP_SAP_SET_PRM);
	KUNIT_EXPECT_EQ(test, b->frame.data[0], 0x88);
}

static void inputs_that_announce_an_alarm_are_never_published(struct kunit *test)
{
	struct bench *b = test->priv;
	struct dp_slave *slave = add_encoder(b, 0);

	RUN();
	POLLS(6);
	bench_answer(b, FDL_DH, "DE AD BE EF");
	for (int i = 0; i < 5; i++) {
		ASKS(6, DP_SAP_SLAVE_DIAG);
		bench_diagnose(b, "08 0E 00 02");
		IS(slave, FAULT, STATIC_DIAG);
	}
	ASKS(6, DP_SAP_SLAVE_DIAG);
	bench_diagnose(b, "00 0C 00 02");
	POLLS(6);
	KUNIT_EXPECT_EQ(test, b->samples, 1);
}

static struct kunit_case slave_cases[] = {
	KUNIT_CASE(worked_frames_of_a_class_2_encoder),
	KUNIT_CASE(output_only_slave_toggles_on_short_acknowledge),
	KUNIT_CASE(input_only_slave_is_polled_with_sd1),
	KUNIT_CASE(lost_slave_is_taken_back_with_no_old_outputs),
	KUNIT_CASE_PARAM(refusal_in_data_exchange_restarts_that_slave_alone, refusal_gen_params),
	KUNIT_CASE_PARAM(second_diagnosis_decides, verdict_gen_params),
	KUNIT_CASE(slow_slave_is_waited_for_but_not_for_ever),
	KUNIT_CASE(blocks_are_kept_though_ext_diag_is_clear),
	KUNIT_CASE(refused_cfg_is_asked_back_and_tried_after_a_pause),
	KUNIT_CASE(strangers_get_no_parameters),
	KUNIT_CASE(dpv1_slave_of_our_former_life_is_unlocked_first),
	KUNIT_CASE(inputs_that_announce_an_alarm_are_never_published),
	{}
};

static struct kunit_suite slave_suite = {
	.name = "profibus-slave",
	.init = bench_test_init,
	.test_cases = slave_cases,
};

// SPDX-License-Identifier: GPL-2.0-only
/* The master's protocol logic, frame by frame. */
#include <kunit/test.h>

#include "../../driver/profibus/cycle.c"
#include "../../driver/profibus/debris.c"
#include "../../driver/profibus/exchange.c"
#include "../../driver/profibus/frame.c"
#include "../../driver/profibus/job.c"
#include "../../driver/profibus/learn.c"
#include "../../driver/profibus/link.c"
#include "../../driver/profibus/look.c"
#include "../../driver/profibus/master.c"
#include "../../driver/profibus/monitor.c"
#include "../../driver/profibus/own.c"
#include "../../driver/profibus/plan.c"
#include "../../driver/profibus/receiver.c"
#include "../../driver/profibus/ring.c"
#include "../../driver/profibus/slave.c"
#include "../../driver/profibus/spec.c"
#include "../../driver/profibus/survey.c"
#include "bench.h"

#define CLASS2_PRM	"00 0A 00 00 10 00 01 00 00 00 00 00 00 00 00 00 00 00"
#define FIRST_DIAG	"68 05 05 68 86 82 6D 3C 3E EF 16"
#define OPERATE		"68 07 07 68 FF 82 46 3A 3E 00 00 3F 16"
#define CLEAR		"68 07 07 68 FF 82 46 3A 3E 02 00 41 16"

#define SENDS(text)	KUNIT_ASSERT_STREQ(test, bench_request(b), text)
#define START()		KUNIT_ASSERT_NULL(test, bench_start(b))
#define RUN()		KUNIT_ASSERT_TRUE(test, !bench_start(b) && bench_run_all(b))
#define COUNTER(name)	(b->master.link.stats[PROFIBUS_A_BUS_STATS_##name])

#define ASKS(address, sap) do {						\
	KUNIT_ASSERT_STRNEQ(test, bench_request(b), "");		\
	KUNIT_ASSERT_EQ(test, b->frame.da, address);			\
	KUNIT_ASSERT_EQ(test, b->frame.dsap, sap);			\
} while (0)

#define POLLS(address)	ASKS(address, FDL_NO_SAP)

#define IS(slave, its_state, its_cause) do {						\
	KUNIT_EXPECT_EQ(test, (slave)->state, PROFIBUS_SLAVE_STATE_##its_state);	\
	KUNIT_EXPECT_EQ(test, (slave)->cause, PROFIBUS_CAUSE_##its_cause);		\
} while (0)

static int bench_test_init(struct kunit *test)
{
	test->priv = kunit_kzalloc(test, sizeof(struct bench), GFP_KERNEL);
	if (!test->priv)
		return -ENOMEM;
	bench_init(test->priv);
	return 0;
}

static struct dp_slave *add_encoder(struct bench *b, unsigned int index)
{
	return bench_slave(b, index, 6 + index, 0x4711, "F1", CLASS2_PRM);
}

static u32 latest_position(const struct bench *b)
{
	return get_unaligned_be32(b->inputs.data);
}

#include "master-cycle.h"
#include "master-link.h"
#include "master-listen.h"
#include "master-port.h"
#include "master-ring.h"
#include "master-slave.h"

kunit_test_suites(&link_suite, &port_suite, &slave_suite, &cycle_suite, &ring_suite,
		  &listen_suite);

MODULE_DESCRIPTION("Tests of the PROFIBUS master's logic");
MODULE_LICENSE("GPL");

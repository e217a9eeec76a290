// SPDX-License-Identifier: GPL-2.0-only
/*
 * Other projects' programs on our devices, and the examples.
 *
 * Guest: --counted env IIOD=$(tests/vm/root.sh iiod) SOURCE=$(tests/vm/kernel.sh source)
 */
#include <math.h>
#include <unistd.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define SPINDLE		PLANT_ENCODER("spindle", 6)
#define SCANS		32

/* A quarter of the simulator's 8192 steps */
#define POSITION	2048

/* Python takes a while to start. */
#define SLOW_S		300

/* Its own fixture, and the first: ldattach must load the master by the discipline's number. */
FIXTURE(attached) {
	struct line *line;
};

FIXTURE_SETUP(attached)
{
	self->line = line_open(0);
	sim(self->line, "add 6 class2 position=%d", POSITION);
	start("ldattach --debug 10 %s", self->line->port);
	ASSERT_TRUE(eventually(20000, !access("/sys/bus/profibus/devices/profibus0", F_OK)));
}

FIXTURE_TEARDOWN(attached)
{
	stop_all();
}

TEST_F(attached, ldattach_makes_a_bus_for_a_config)
{
	start("encbus run %s",
	      temp_file("[profibus line1]\ndevice = profibus0\nbaud = 1.5M\ncycle_us = 10000\n"
			SPINDLE));
	encoder_await("spindle", "ok");
	EXPECT_EQ(POSITION, encoder_int("spindle", "in_angl0_raw"));
}

#define YNL(family) \
	"$SOURCE/tools/net/ynl/cli.py --no-schema --spec Documentation/netlink/specs/" family ".yaml "

TEST_F_TIMEOUT(attached, ynl_works_by_the_specs_alone, SLOW_S)
{
	char *dump;

	must(YNL("profibus")
	     "--multi bus-set '{\"id\": 0, \"baud\": 1500000, \"cycle-us\": 10000}' "
	     "--multi slave-add '{\"bus\": 0, \"address\": 6, \"label\": \"spindle\", "
	     "\"profile\": \"class1\", \"ident\": 18193, \"cfg\": \"d1\", \"prm\": \"0000\"}' "
	     "--multi mode-set '{\"id\": 0, \"mode\": \"operate\"}'");
	encoder_await("spindle", "ok");
	EXPECT_EQ(POSITION, encoder_int("spindle", "in_angl0_raw"));

	dump = must(YNL("profibus") "--dump slave-get");
	EXPECT_TRUE(contains(dump, "'label': 'spindle'"));
	EXPECT_TRUE(contains(dump, "'state': 'running'"));

	/* A fed encoder lasts only as long as its socket. */
	dump = must(YNL("encbus")
		    "--multi encoder-add '{\"label\": \"shaft\", \"profile\": \"made-up\", "
		    "\"max-age-us\": 1000, \"layout\": {\"axes\": 1}}' "
		    "--multi encoder-get '{\"label\": \"shaft\"}'");
	EXPECT_TRUE(contains(dump, "'profile': 'made-up'"));
	EXPECT_TRUE(contains(dump, "'device': 'iio:device1'"));
}

FIXTURE(running) {
	struct line *line;
};

FIXTURE_SETUP(running)
{
	self->line = line_open(0);
	sim(self->line, "add 6 class2 position=%d", POSITION);
	plant_run(self->line, SPINDLE, "spindle: ok");
}

FIXTURE_TEARDOWN(running)
{
	stop_all();
}

static void read_with_iio_tools(struct __test_metadata *_metadata, const char *uri)
{
	struct {
		u32 position;
		u32 cycle;
		s64 time_ns;
	} scans[SCANS];
	char *path = temp_file("%s", ""), *info = must("iio_info -u %s", uri);
	FILE *file;

	EXPECT_TRUE(contains(info, "class2 (label: spindle) (buffer capable)"));
	EXPECT_TRUE(contains(info, "state value: ok"));
	EXPECT_EQ(POSITION, atoi(must("iio_attr -u %s -c spindle angl0 raw", uri)));
	EXPECT_LT(fabs(atof(must("iio_attr -u %s -c spindle angl0 scale", uri)) * POSITION -
		       M_PI_2), 0.000000001);

	/* It reads the attribute back, which a preset does not allow. */
	sh("iio_attr -u %s -c spindle angl0 preset 4242", uri);
	must("iio_readdev -u %s -b %d -s %d spindle >%s", uri, SCANS, SCANS, path);
	file = fopen(path, "re");
	ASSERT_EQ(SCANS, fread(scans, sizeof(*scans), SCANS, file));
	for (int i = 0; i < SCANS; i++) {
		EXPECT_EQ(4242, scans[i].position);
		EXPECT_EQ(scans[0].cycle + i, scans[i].cycle);
		EXPECT_LT(llabs(scans[i].time_ns - scans[0].time_ns - i * 10 * NSEC_PER_MSEC),
			  NSEC_PER_MSEC);
	}
}

TEST_F(running, iio_tools_read_and_preset)
{
	read_with_iio_tools(_metadata, "local:");
}

/* The guest has no interface but its loopback. */
TEST_F_TIMEOUT(running, iiod_serves_them_and_the_csv_example, SLOW_S)
{
	unsigned int first = 0, cycle, rows = 0;
	pid_t iiod = start("$IIOD/usr/sbin/iiod");
	char *csv, *row;
	double angle;

	ASSERT_TRUE(eventually(20000, !sh("iio_attr -u ip:127.0.0.1 -d spindle state")));
	read_with_iio_tools(_metadata, "ip:127.0.0.1");

	csv = must("examples/log-csv.py --uri ip:127.0.0.1 spindle 20");
	EXPECT_STREQ("angl0,count0,timestamp", strsep(&csv, "\n"));
	for (; (row = strsep(&csv, "\n")) && *row; rows++) {
		ASSERT_EQ(2, sscanf(row, "%lf,%u,", &angle, &cycle));
		first = rows ? first : cycle;
		EXPECT_LT(fabs(angle - 4242 * M_PI_2 / POSITION), 0.000000001);
		EXPECT_GE(cycle, first + rows);
	}
	EXPECT_EQ(20, rows);

	/* In a guest with no network it does not heed SIGTERM in time. */
	stop(iiod, SIGKILL);
}

TEST_F(running, the_control_example_steers_and_stops)
{
	pid_t loop = start("stdbuf -oL build/examples/control-loop spindle 2 100000");

	/* Its gain of 2, times the way from a quarter turn to 2 rad */
	EXPECT_TRUE(plant_logs(loop, "0.858407\n0.858407\n0.858407\n"));
	sim(self->line, "unplug 6");
	EXPECT_EQ(1, stop(loop, 0));
	EXPECT_TRUE(contains(output_of(loop), "0.858407\n0.000000\nspindle: its position is lost"));
	EXPECT_TRUE(plant_fails("build/examples/control-loop nobody 2 1", "no such encoder"));
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * "encbus can", can-utils against the simulator, and the settings of a real controller's
 * link. QEMU's controller garbles frames after a remote frame, so it carries no polls.
 *
 * Guest: --counted --qemu '-object can-bus,id=bus -device kvaser_pci,canbus=bus'
 */
#include "can/link.h"
#include "lib/can.h"
#include "lib/encoder.h"

#include "kselftest_harness.h"

#define ENCODER	"[encoder knives]\nbus = press\nprofile = temposonics\nresolution_um = 5\nnode = 4\n"

FIXTURE(tools) {
};

FIXTURE_SETUP(tools)
{
	vcan_add("vcan0");
}

FIXTURE_TEARDOWN(tools)
{
	vcan_clean_up();
}

static unsigned int count_receivers(void)
{
	const char *list = read_file("/proc/net/can/rcvlist_all");
	unsigned int count = 0;

	while ((list = strstr(list + 1, " raw")))
		count++;
	return count;
}

static pid_t start_dump(void)
{
	unsigned int before = count_receivers();
	pid_t pid = start("candump -L vcan0");

	if (!eventually(10000, count_receivers() > before))
		die("candump does not start");
	return pid;
}

/* What it saw, as ID#DATA parted by blanks */
static char *end_dump(pid_t pid)
{
	char *frames = "", *lines, *line;

	sleep_ms(50);
	stop(pid, SIGINT);
	lines = output_of(pid);
	while ((line = strsep(&lines, "\n")))
		if (strchr(line, '#'))
			frames = text("%s%s%s", frames, *frames ? " " : "", strrchr(line, ' ') + 1);
	return frames;
}

static char *join(const char *const *rows, size_t count)
{
	char *all = text("%s", rows[0]);

	for (size_t i = 1; i < count; i++)
		all = text("%s %s", all, rows[i]);
	return all;
}

TEST_F(tools, cansend_and_candump_show_the_manuals_examples)
{
	/* A request, and then what answers it */
	static const char *const rows[] = {
		"7E5#0197020235 7E4#019702023503",
		"7EA#0303 7E9#03030200",
		"7EA#03040200 7E9#03040200",
		"7E5#029702023504 7E4#029702023504",
		"7EA#0401 7E9#040101E5",
		"7EA#0402013F 7E9#0402013F",
		"7EA#0405 7E9#04050A",
		"7EA#04060B 7E9#04060B",
		"7EA#040604 7E9#040604",
		"13F#R8 13F#0102010203015023 13F#0202019E4301EC63",
		"200#R1 200#02",
	};
	pid_t dump;

	can_sim_start("vcan0", "motion=still,position=0x010203");
	dump = start_dump();
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		must("cansend vcan0 %.*s", (int)strcspn(rows[i], " "), rows[i]);
	EXPECT_STREQ(join(rows, ARRAY_SIZE(rows)), end_dump(dump));
}

TEST_F(tools, set_sends_the_manuals_frames_once_and_reads_back)
{
	static const char *const rows[] = {
		"7E5#029702023504 7E4#029702023504", "7E5#0197020235 7E4#019702023504",
		"7EA#0402013F 7E9#0402013F", "7EA#0401 7E9#0401013F",
		"7EA#04040200 7E9#04040200", "7EA#0403 7E9#04030200",
		"7EA#04060B 7E9#04060B", "7EA#0405 7E9#04050B",
	};
	json_object *report;
	pid_t dump;

	can_sim_start("vcan0", "");
	dump = start_dump();
	report = json_of("encbus can set vcan0 --json --serial 97020235 %s",
			 "--new-node 4 --position-id 0x13f --status-id 0x200 --magnets 11");

	EXPECT_TRUE(contains(end_dump(dump), join(rows, ARRAY_SIZE(rows))));
	EXPECT_EQ(4, json_int(report, "/node"));
	EXPECT_STREQ("0x13f", json_text(report, "/position_id"));
	EXPECT_EQ(4, can_sim_value("vcan0", 4, "writes"));
}

TEST_F(tools, show_and_poll_only_read)
{
	json_object *report;

	can_sim_start("vcan0", "magnets=3,motion=still,position=0x010203,eeprom_fault=yes");
	report = json_of("encbus can show vcan0 --json --serial 97020235");
	EXPECT_EQ(3, json_int(report, "/node"));
	EXPECT_STREQ("0x200", json_text(report, "/status_id"));

	report = json_of("encbus can poll vcan0 --json --node 3");
	EXPECT_STREQ("04", json_text(report, "/status_frame"));
	EXPECT_STREQ("01 9e 43", json_text(report, "/position_bytes/2"));

	EXPECT_EQ(1, sh("encbus can show vcan0 --node 4"));
	EXPECT_TRUE(contains(sh_output, "node 4 does not answer"));
	EXPECT_EQ(0, can_sim_value("vcan0", 3, "writes"));
}

TEST_F(tools, scan_finds_nodes_and_their_clashes)
{
	json_object *report;

	can_sim_start("vcan0", "node=0,magnets=2 node=7 node=7 node=255,status_id=0x1e5");
	report = json_of("encbus can scan vcan0 --json");
	ASSERT_EQ(3, json_object_array_length(json_at(report, "/nodes")));
	EXPECT_EQ(2, json_int(report, "/nodes/0/magnets"));
	EXPECT_TRUE(contains(json_text(report, "/nodes/0/problem"), "clashes with node 255"));
	EXPECT_TRUE(contains(json_text(report, "/nodes/1/problem"), "several"));
}

TEST_F(tools, set_writes_nothing_that_would_clash)
{
	static const char *const rows[][2] = {
		{ "--node 3 --magnets 4", "more than one transducer" },
		{ "--serial 97020235 --new-node 5", "another transducer has node id 5" },
		{ "--node 5 --magnets 4 --position-id 0x1e5", "another node sends with it" },
		{ "--node 5 --position-id 0x202", "both be 0x202" },
	};

	can_sim_start("vcan0", "node=3 node=3,position_id=0x1e5,status_id=0x200 node=5");
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		EXPECT_EQ(1, sh("encbus can set vcan0 %s", rows[i][0]));
		EXPECT_TRUE(contains(sh_output, rows[i][1]));
	}
	EXPECT_EQ(0, can_sim_value("vcan0", 3, "writes") + can_sim_value("vcan0", 5, "writes"));

	/* Two that are alike from the factory are parted by their serial numbers. */
	must("encbus can set vcan0 --serial 97020236 --new-node 4 --position-id 0x13f");
	EXPECT_EQ(0x1e5, can_sim_value("vcan0", 3, "position_id"));
	EXPECT_EQ(0x13f, can_sim_value("vcan0", 4, "position_id"));
}

TEST_F(tools, value_that_does_not_stick_is_a_failure)
{
	can_sim_start("vcan0", "eeprom_stuck=yes");
	EXPECT_EQ(1, sh("encbus can set vcan0 --node 3 --position-id 0x13f --magnets 4"));
	EXPECT_TRUE(contains(sh_output, "0x13f was sent, but it reads back as 0x1e5"));
	EXPECT_TRUE(contains(sh_output, "magnets = 4 was not sent"));
	EXPECT_EQ(1, can_sim_value("vcan0", 3, "writes"));
}

static s64 bitrate_of_can0(void)
{
	return json_int(json_of("ip -j -d link show can0"),
			"/0/linkinfo/info_data/bittiming/bitrate");
}

TEST_F(tools, controller_gets_its_bit_rate_and_limits_the_polls)
{
	pid_t run;

	must("modprobe kvaser_pci");
	run = can_run("[can press]\ninterface = can0\nbitrate = 250k\n" ENCODER);
	ASSERT_TRUE(eventually(10000, strstr(output_of(run), "does not answer")));
	EXPECT_EQ(250000, bitrate_of_can0());
	EXPECT_EQ(0, stop(run, SIGTERM));

	EXPECT_EQ(1, sh("encbus can show can0 --bitrate 125k --node 4"));
	EXPECT_EQ(125000, bitrate_of_can0());

	EXPECT_EQ(1, sh("encbus run %s",
			temp_file("[can press]\ninterface = can0\n" ENCODER "magnets = 30\n")));
	EXPECT_TRUE(contains(sh_output, "125000 bit/s cannot carry poll_us = 10000"));

	must("ip link set can0 down && ip link set can0 up type can listen-only on");
	EXPECT_EQ(1, sh("encbus can scan can0"));
	EXPECT_TRUE(contains(sh_output, "can0 is listen-only"));
}

/* QEMU's controller never goes bus-off, so the kernel's refusal shows that it was asked. */
TEST_F(tools, restart_reaches_the_controller)
{
	struct can_link link;

	must("modprobe kvaser_pci && ip link set can0 down");
	must("ip link set can0 up type can bitrate 250000 listen-only off");
	ASSERT_EQ(NULL, can_link_query("can0", &link));
	EXPECT_EQ(CAN_LINK_UP, link.state);
	EXPECT_TRUE(contains(can_link_restart(&link), "busy"));
}

TEST_HARNESS_MAIN

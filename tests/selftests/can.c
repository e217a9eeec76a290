// SPDX-License-Identifier: GPL-2.0-only
/*
 * Temposonics transducers on vcan, from the simulator to IIO.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include "lib/can.h"
#include "lib/encoder.h"

#include "kselftest_harness.h"

/* With motion=count, a set has the number of its poll added to every position. */
#define FIRST		10000
#define SPACING		20000

#define PRESS		"[can press]\ninterface = vcan0\npoll_us = 10000\n"
#define ENCODER(name)	"[encoder " name "]\nbus = press\nprofile = temposonics\nresolution_um = 5\n"

FIXTURE(can) {
};

FIXTURE_SETUP(can)
{
	vcan_add("vcan0");
}

FIXTURE_TEARDOWN(can)
{
	vcan_clean_up();
}

static pid_t start_both(void)
{
	pid_t run;

	can_sim_start("vcan0", "--bitrate 1M node=4,magnets=5,motion=count node=5,magnets=1");
	run = can_run(PRESS ENCODER("knives") "node = 4\ntoo_few_magnets_mask = 1\n"
		      ENCODER("ram") "serial = 97020236\n");
	encoder_await("knives", "ok");
	encoder_await("ram", "ok");
	return run;
}

static const char *detail_of(const char *name)
{
	return json_text(json_of("encbus diag --json %s", name), "/detail");
}

static bool has_no_data(const char *name)
{
	s64 value;

	return encoder_read(name, "in_distance0_raw", &value) == -ENODATA;
}

/* Empty the buffer. Returns how many cycles are missing between its scans. */
static unsigned int lost_cycles(struct buffer *buffer, unsigned int magnets)
{
	unsigned int scans = 0, first = 0;
	struct scan scan;

	while (!buffer_read(buffer, &scan, 0)) {
		first = scans++ ? first : scan.cycle;
		for (unsigned int i = 1; i < magnets; i++)
			if (scan.value[i] != scan.value[0] + i * SPACING)
				die("cycle %u is torn at magnet %u", scan.cycle, i + 1);
	}
	if (!scans)
		die("the buffer is empty");
	return scan.cycle - first + 1 - scans;
}

TEST_F(can, positions_are_iio_channels_in_metres)
{
	pid_t run = start_both();
	json_object *list = json_of("encbus list --json");

	can_tell("vcan0", "4 motion=still");
	sleep_ms(30);
	EXPECT_STREQ("temposonics", encoder_attr("knives", "name"));
	for (int i = 0; i < 5; i++)
		EXPECT_EQ(FIRST + i * SPACING, encoder_int("knives", text("in_distance%d_raw", i)));
	EXPECT_EQ(NULL, encoder_attr("knives", "in_distance5_raw"));
	EXPECT_TRUE(encoder_double("knives", "in_distance4_scale") == 0.000005);

	EXPECT_STREQ("can", json_text(list, "/buses/0/type"));
	EXPECT_STREQ("press", json_text(list, "/devices/1/bus"));
	EXPECT_EQ(5, json_int(list, "/devices/1/address"));
	EXPECT_STREQ("0x1e4", json_text(json_of("encbus diag --json ram"), "/position_id"));

	EXPECT_EQ(1, sh("encbus preset knives 0"));
	EXPECT_TRUE(contains(sh_output, "no preset"));

	EXPECT_EQ(0, stop(run, SIGTERM));
	EXPECT_EQ(NULL, encoder_dir("knives"));
	EXPECT_EQ(0, can_sim_value("vcan0", 4, "writes") + can_sim_value("vcan0", 5, "writes"));
	EXPECT_EQ(0, can_sim_value("vcan0", 4, "refused") + can_sim_value("vcan0", 5, "refused"));
}

TEST_F(can, what_the_manual_leaves_open_can_be_set)
{
	pid_t dump;

	can_sim_start("vcan0", "magnets=3,motion=still,position=-7,byte_order=little,total=15,short_last=yes,spare_bits=0xf0");
	dump = start("candump -L -n 2 vcan0,40000000:40000000");
	sleep_ms(200);
	can_run(PRESS ENCODER("knives") "position_id = 0x1e5\nstatus_id = 0x200\nmagnets = 3\n"
		"byte_order = little\nsigned = yes\nstatus_mask = 0x0f\n"
		"position_dlc = 7\nstatus_dlc = 2\n");
	encoder_await("knives", "ok");

	EXPECT_EQ(-7, encoder_int("knives", "in_distance0_raw"));
	EXPECT_EQ(2 * SPACING - 7, encoder_int("knives", "in_distance2_raw"));
	EXPECT_EQ(0, can_sim_value("vcan0", 3, "reads"));
	EXPECT_EQ(0, stop(dump, 0));
	EXPECT_TRUE(contains(output_of(dump), "1E5#R7"));
	EXPECT_TRUE(contains(output_of(dump), "200#R2"));
}

TEST_F(can, spare_half_of_a_block_is_no_magnet)
{
	pid_t run;

	can_sim_start("vcan0", "magnets=3");
	run = can_run(PRESS ENCODER("knives") "position_id = 0x1e5\nstatus_id = 0x200\nmagnets = 4\n");
	encoder_await("knives", "fault");
	EXPECT_TRUE(has_no_data("knives"));
	EXPECT_TRUE(contains(must("encbus list"), "check magnets"));
	EXPECT_TRUE(contains(output_of(run), "magnets = 4 cannot be verified"));
}

TEST_F(can, flawed_sets_are_dropped_and_counted)
{
	static const struct {
		const char *command, *counter;
		unsigned int lost;
	} rows[] = {
		{ "4 fault=lose block=2", "gaps", 1 },
		{ "4 fault=repeat block=3", "repeats", 1 },
		{ "4 fault=swap block=1", "wrong_order", 1 },
		{ "4 fault=cut block=3", "wrong_length", 1 },
		{ "4 fault=late block=3 late_us=12000", "late", 3 },
		{ "4 fault=no-positions", "unanswered", 3 },
	};
	struct buffer knives, ram;

	start_both();
	knives = buffer_open("knives", 1024);
	ram = buffer_open("ram", 4096);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		sleep_ms(30);
		can_tell("vcan0", rows[i].command);
		EXPECT_EQ(1, can_counter("knives", rows[i].counter)) TH_LOG("%s", rows[i].command);
		EXPECT_EQ(rows[i].lost, lost_cycles(&knives, 5)) TH_LOG("%s", rows[i].command);
	}
	EXPECT_EQ(0, lost_cycles(&ram, 1));
}

TEST_F(can, status_fault_makes_every_position_invalid)
{
	struct buffer buffer;
	struct scan scan;
	json_object *diag;
	s64 value;

	start_both();
	buffer = buffer_open("knives", 1024);
	sleep_ms(30);
	can_tell("vcan0", "4 missing=4");
	encoder_await("knives", "fault");
	for (int i = 0; i < 5; i++)
		EXPECT_EQ(-ENODATA, encoder_read("knives", text("in_distance%d_raw", i), &value));
	EXPECT_EQ(0, lost_cycles(&buffer, 5));
	EXPECT_EQ(-ETIMEDOUT, buffer_read(&buffer, &scan, 1500));

	diag = json_of("setpriv --reuid 65534 encbus diag --json knives");
	EXPECT_EQ(1, json_int(diag, "/status"));
	EXPECT_STREQ("true", json_text(diag, "/too_few_magnets"));
	EXPECT_STREQ("status 0x01: fewer magnets than programmed", json_text(diag, "/detail"));
	EXPECT_TRUE(encoder_is("ram", "ok"));

	can_tell("vcan0", "4 missing=0");
	EXPECT_EQ(0, buffer_read(&buffer, &scan, 50));
}

TEST_F(can, device_appears_at_first_contact_and_then_stays)
{
	struct buffer buffer;
	struct scan scan;
	pid_t run;

	can_sim_start("vcan0", "node=4,power=off");
	run = can_run(PRESS ENCODER("knives") "node = 4\n");
	ASSERT_TRUE(eventually(5000, strstr(output_of(run), "node 4 does not answer")));
	EXPECT_STREQ("offline", json_text(json_of("encbus list --json"), "/devices/0/state"));
	EXPECT_EQ(NULL, encoder_dir("knives"));

	can_tell("vcan0", "4 power=on");
	encoder_await("knives", "ok");
	buffer = buffer_open("knives", 1024);
	can_tell("vcan0", "4 power=off");
	encoder_await("knives", "offline");
	EXPECT_TRUE(has_no_data("knives"));

	sleep_ms(50);
	can_tell("vcan0", "4 power=on magnets=9");
	encoder_await("knives", "fault");
	EXPECT_TRUE(contains(detail_of("knives"), "now has 9 magnets"));

	while (!buffer_read(&buffer, &scan, 0))
		;
	can_tell("vcan0", "4 magnets=10 position_id=0x13f");
	EXPECT_EQ(0, buffer_read(&buffer, &scan, 500));
}

TEST_F(can, programming_beside_the_poller_is_followed)
{
	start_both();
	must("encbus can set vcan0 --serial 97020236 --new-node 9 --position-id 0x13f");
	encoder_await("ram", "ok");
	EXPECT_EQ(9, json_int(json_of("encbus diag --json ram"), "/address"));

	must("encbus can set vcan0 --node 4 --magnets 6");
	EXPECT_TRUE(has_no_data("knives"));
}

TEST_F(can, hung_poller_gives_no_data)
{
	pid_t run = start_both();

	kill(run, SIGSTOP);
	sleep_ms(31);
	EXPECT_TRUE(has_no_data("knives"));
	EXPECT_TRUE(contains(detail_of("knives"), "age limit"));
	kill(run, SIGCONT);
	encoder_await("knives", "ok");

	stop(run, SIGKILL);
	EXPECT_EQ(NULL, encoder_dir("knives"));
}

TEST_F(can, interface_goes_down_or_away_and_spares_the_other)
{
	struct buffer other;

	vcan_add("vcan1");
	can_sim_start("vcan0", "");
	can_sim_start("vcan1", "magnets=1");
	can_run(PRESS ENCODER("knives") "node = 3\n"
		"[can saw]\ninterface = vcan1\n"
		"[encoder fence]\nbus = saw\nprofile = temposonics\nresolution_um = 2\nnode = 3\n");
	encoder_await("knives", "ok");
	encoder_await("fence", "ok");
	other = buffer_open("fence", 4096);

	must("ip link set vcan0 down");
	encoder_await("knives", "offline");
	EXPECT_STREQ("vcan0 is down", detail_of("knives"));
	must("ip link set vcan0 up");
	encoder_await("knives", "ok");

	must("ip link del vcan0");
	EXPECT_TRUE(eventually(1000, !strcmp(detail_of("press"), "vcan0 does not exist")));
	EXPECT_TRUE(has_no_data("knives"));
	vcan_add("vcan0");
	encoder_await("knives", "ok");

	EXPECT_EQ(2, can_counter("press", "link_losses"));
	EXPECT_EQ(0, lost_cycles(&other, 1));
}

TEST_F(can, full_transmit_queue_is_counted_and_outlasted)
{
	start_both();
	must("tc qdisc add dev vcan0 root pfifo limit 0");
	encoder_await("knives", "offline");
	sleep_ms(1000);
	EXPECT_GT(can_counter("press", "queue_full"), 5);
	EXPECT_LT(can_counter("press", "queue_full"), 50);

	must("tc qdisc del dev vcan0 root");
	encoder_await("knives", "ok");
	encoder_await("ram", "ok");
}

TEST_F(can, error_frames_are_shown_and_bus_off_stops_the_polls)
{
	pid_t run = start_both();

	must("cansend vcan0 20000024#0020000000000000");
	EXPECT_EQ(1, can_counter("press", "error_frames"));
	EXPECT_TRUE(contains(must("encbus diag press"), "error-passive"));
	EXPECT_TRUE(contains(sh_output, "no node acknowledged"));
	EXPECT_TRUE(encoder_is("knives", "ok"));

	must("cansend vcan0 20000040#0000000000000000");
	EXPECT_TRUE(has_no_data("knives"));
	EXPECT_TRUE(contains(output_of(run), "vcan0 is bus-off"));
	encoder_await("knives", "ok");
	EXPECT_EQ(1, can_counter("press", "bus_offs"));
}

TEST_F(can, other_traffic_stays_in_the_kernel)
{
	start_both();
	must("cangen vcan0 -I 123 -g 0.2 -n 500 && cangen vcan0 -e -I 1e5 -L 8 -g 0.2 -n 500");
	must("cangen vcan0 -R -I 7e9 -g 0.2 -n 500");
	EXPECT_EQ(0, can_counter("knives", "dropped") + can_counter("knives", "stray_blocks"));

	/* Four blocks and four statuses come in each cycle. */
	EXPECT_LT(can_counter("press", "frames_received"), 8 * can_counter("press", "cycles") + 10);
}

TEST_F(can, mean_cycle_grows_with_the_polls_that_are_missed)
{
	pid_t run = start_both();
	s64 cycles;

	EXPECT_LT(llabs(can_counter("press", "cycle_mean_ns") - 10000000), 100000);
	cycles = can_counter("press", "cycles");
	kill(run, SIGSTOP);
	sleep_ms(10 * (cycles + 100));
	kill(run, SIGCONT);
	encoder_await("knives", "ok");
	EXPECT_GT(can_counter("press", "cycle_mean_ns"), 12000000);
}

TEST_F(can, run_names_what_keeps_it_from_starting)
{
	const char *config = temp_file(PRESS ENCODER("knives") "node = 4\n");

	EXPECT_EQ(1, sh("encbus run %s", temp_file("[can a]\ninterface = can9\n")));
	EXPECT_TRUE(contains(sh_output, "can9 does not exist"));
	EXPECT_EQ(1, sh("encbus run %s", temp_file("[can a]\ninterface = lo\n")));
	EXPECT_TRUE(contains(sh_output, "lo is not a CAN interface"));
	EXPECT_EQ(1, sh("chmod a+r %s; setpriv --reuid 65534 encbus run %s", config, config));
	EXPECT_TRUE(contains(sh_output, "CAP_NET_ADMIN"));

	start_both();
	EXPECT_EQ(1, sh("encbus run %s", config));
	EXPECT_TRUE(contains(sh_output, "running already"));
	EXPECT_TRUE(encoder_is("knives", "ok"));
}

TEST_HARNESS_MAIN

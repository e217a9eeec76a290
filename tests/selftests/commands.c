// SPDX-License-Identifier: GPL-2.0-only
/*
 * "encbus list", "diag", "stats", "preset", "mode" and "io" on a running bus.
 *
 * Guest: --counted
 */
#include "lib/plant.h"
#include "lib/raw-bus.h"

#include "kselftest_harness.h"

#define AS_NOBODY	"setpriv --reuid 65534 --regid 65534 --clear-groups "
#define CYCLES_MS	50

#define sim_is(line, command, answer) \
	eventually(PLANT_WAIT_MS, !strcmp(sim(line, command), answer))

FIXTURE(plant) {
	struct line *line;
};

FIXTURE_SETUP(plant)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(plant)
{
	stop_all();
}

static const char *inputs_of(const char *name)
{
	sleep_ms(CYCLES_MS);
	return json_text(json_of("encbus io --json %s", name), "/inputs");
}

TEST_F(plant, list_has_a_line_for_each_device)
{
	json_object *list;

	EXPECT_TRUE(contains(must("encbus list"), "No bus is running."));
	sim(self->line, "add 6 class2 position=4660 speed=0\nadd 8 io");
	plant_run(self->line, PLANT_ENCODER("spindle", 6) PLANT_ENCODER("absent", 7)
		  PLANT_SLAVE("valves", 8, "10 20"), "valves: ok");
	encoder_await("spindle", "ok");

	list = json_of(AS_NOBODY "encbus list --json");
	EXPECT_STREQ("line1", json_text(list, "/buses/0/name"));
	EXPECT_STREQ("operate", json_text(list, "/buses/0/state"));
	EXPECT_STREQ("spindle", json_text(list, "/devices/0/name"));
	EXPECT_STREQ("ok", json_text(list, "/devices/0/state"));
	EXPECT_EQ(4660, json_int(list, "/devices/0/positions/0"));
	EXPECT_TRUE(contains(encoder_dir("spindle"), json_text(list, "/devices/0/iio")));
	EXPECT_STREQ("offline", json_text(list, "/devices/1/state"));
	EXPECT_STREQ("[ null ]", json_text(list, "/devices/1/positions"));
	EXPECT_EQ(8, json_int(list, "/devices/2/address"));

	must("encbus list | tr -s ' ' | sed 's/iio:device[0-9]*/IIO/'");
	EXPECT_TRUE(contains(sh_output, "\nspindle line1 6 class2 ok IIO 4660\n"));
	EXPECT_TRUE(contains(sh_output, "\nabsent line1 7 class2 offline IIO - address 7 does"));
	EXPECT_TRUE(contains(sh_output, "\nvalves line1 8 - ok - -"));
}

TEST_F(plant, diag_decodes_an_encoder)
{
	json_object *diag;
	pid_t run;

	sim(self->line, "add 6 class2 steps=8192 turns=4096 operating_time=105");
	run = plant_run(self->line, PLANT_ENCODER("spindle", 6)
			"steps_per_turn = 100\nrange = 12800\ndirection = ccw\n", "spindle: ok");

	diag = json_of(AS_NOBODY "encbus diag --json spindle");
	EXPECT_EQ(2, json_int(diag, "/diagnosis/master"));
	EXPECT_EQ(8192, json_int(diag, "/diagnosis/encoder/physical_steps_per_turn"));
	EXPECT_EQ(12800, json_int(diag, "/diagnosis/encoder/range"));
	EXPECT_STREQ("ccw", json_text(diag, "/diagnosis/encoder/direction"));
	EXPECT_TRUE(contains(must("encbus diag line1:6"), "operating time h: 10.5\n"));

	sim(self->line, "set 6 warnings=0x10");
	EXPECT_TRUE(plant_logs(run, "spindle: ok; warning: "));
	EXPECT_TRUE(contains(must("encbus diag spindle"), " warnings: operating time exceeded\n"));

	sim(self->line, "set 6 alarms=0x10");
	EXPECT_TRUE(plant_logs(run, "spindle: address 6 says that it has no valid data; "));
	diag = json_of("encbus diag --json spindle");
	EXPECT_STREQ("fault", json_text(diag, "/state"));
	EXPECT_STREQ("memory error", json_text(diag, "/diagnosis/encoder/alarms/0"));

	EXPECT_EQ(10000, json_int(json_of("encbus diag --json profibus0"), "/cycle_us"));
	EXPECT_TRUE(plant_fails("encbus diag nothing", "no device or bus \"nothing\""));
}

static s64 diag_age_ms(const char *name)
{
	return json_int(json_of("encbus diag --json %s", name), "/diagnosis/age_ms");
}

TEST_F(plant, diag_has_its_age_and_the_offset_of_a_preset)
{
	sim(self->line, "add 6 class2 position=1000 preset_ms=30");
	plant_run(self->line, PLANT_ENCODER("spindle", 6), "spindle: ok");
	sleep_ms(1000);
	must("encbus preset spindle 1500");
	EXPECT_EQ(500,
		  json_int(json_of("encbus diag --json spindle"), "/diagnosis/encoder/offset"));
	EXPECT_LT(diag_age_ms("spindle"), 1000);
	sleep_ms(1000);
	EXPECT_GE(diag_age_ms("spindle"), 1000);
}

/* The inputs of io-get as a number, or -1 while there are none */
static s64 io_get(struct nl_sock *socket, u8 address)
{
	struct nlattr *inputs;

	raw_must(socket, raw_about_slave(PROFIBUS_CMD_IO_GET, address));
	inputs = raw_attr(raw_reply, PROFIBUS_A_SLAVE_INPUTS);
	return inputs ? (s64)get_unaligned_be32(nla_data(inputs)) : -1;
}

/* At this rate the diagnosis takes some 40 ms to read. */
static void run_slowly(struct line *line, const char *section)
{
	sim(line, "add 6 class2 position=9");
	if (!plant_logs(start("encbus run %s",
			      temp_file("[profibus line1]\nport = %s\nbaud = 19200\n%s", line->port,
					section)), "slow: ok"))
		die("the plant does not start");
}

TEST_F(plant, io_withholds_inputs_that_wait_for_a_diagnosis)
{
	struct nl_sock *socket;
	s64 end_ns, inputs;

	run_slowly(self->line, PLANT_SECTION("slave", "slow", 6)
		   "ident = 0x4711\ncfg = f1\nprm = 00 02 00 00 00 00 00 00 00 00\n");
	socket = raw_open_family(PROFIBUS_FAMILY_NAME);
	ASSERT_EQ(9, io_get(socket, 6));

	/* A harmless diagnosis makes the command wait, and not fail. */
	sim(self->line, "set 6 warnings=0x10");
	EXPECT_TRUE(eventually(500, io_get(socket, 6) < 0));
	EXPECT_STREQ("00 00 00 09", json_text(json_of("encbus io --json slow"), "/inputs"));

	sim(self->line, "set 6 alarms=1 position=666");
	for (end_ns = now_ns() + 200 * NSEC_PER_MSEC; now_ns() < end_ns; sleep_ms(1)) {
		inputs = io_get(socket, 6);
		ASSERT_NE(666, inputs);
	}
	EXPECT_EQ(-1, inputs);
}

TEST_F(plant, io_withholds_the_inputs_of_an_encoder_with_an_alarm)
{
	/* It reports a position error, and goes on exchanging data. */
	sim(self->line, "add 6 io ident=0x4711 cfg=f1 inputs=0000029a diag=0a010201000020001000");
	plant_run(self->line, PLANT_ENCODER("spindle", 6), "position error");
	sleep_ms(CYCLES_MS);
	EXPECT_TRUE(plant_fails("encbus io spindle", "position error"));
}

static char *gsd_with_text(const char *words)
{
	return temp_file("#Profibus_DP\nIdent_Number=0x1234\n1.5M_supp=1\nMaxTsdr_1.5M=150\n%s%s\"\n%s",
			 "Max_Diag_Data_Len=32\nUnit_Diag_Bit(1)=\"", words,
			 "Module=\"1 in, 1 out\" 0x10,0x20\nEndModule\n");
}

TEST_F(plant, diag_has_the_texts_of_the_gsd_file)
{
	json_object *diag;
	pid_t run;

	sim(self->line, "add 8 io");
	run = plant_run(self->line, text(PLANT_SECTION("slave", "valves", 8) "gsd = %s\n",
					 gsd_with_text("Coil supply low")), "valves: ok");
	sim(self->line, "set 8 ext_diag=yes diag=02024202814226");
	EXPECT_TRUE(plant_logs(run, "valves: ok; it reports a fault of its own"));

	diag = json_of("encbus diag --json valves");
	EXPECT_STREQ("Ext_Diag", json_text(diag, "/diagnosis/status/0"));
	EXPECT_STREQ("02", json_text(diag, "/diagnosis/blocks/0/data"));
	EXPECT_EQ(1, json_int(diag, "/diagnosis/blocks/1/modules/0"));
	EXPECT_STREQ("wire break", json_text(diag, "/diagnosis/blocks/2/error"));
	EXPECT_TRUE(contains(must("encbus diag valves"), "texts: Coil supply low"));
	EXPECT_TRUE(contains(must("encbus diag valves --gsd %s", gsd_with_text("Spule")), "Spule"));
	EXPECT_TRUE(plant_fails("encbus diag valves --gsd /none", "/none"));

	EXPECT_EQ(0, stop(run, SIGTERM));
	EXPECT_STREQ("", must("ls /run/encbus"));
}

TEST_F(plant, an_alarm_is_logged_and_shown)
{
	pid_t run;

	sim(self->line, "add 8 io features=dpv1");
	run = plant_run(self->line, PLANT_SLAVE("valves", 8, "10 20") "alarms = process\n",
			"valves: ok");
	sim(self->line, "alarm 8 2 3 abcd");
	EXPECT_TRUE(plant_logs(run, "valves: process alarm in slot 3"));
	EXPECT_STREQ("ab cd", json_text(json_of("encbus diag --json valves"), "/last_alarm/data"));
	EXPECT_TRUE(sim_is(self->line, "get 8 alarms_acknowledged", "1"));
}

TEST_F(plant, stats_count_and_reset)
{
	json_object *stats, *bins;
	s64 in_bins = 0;

	sim(self->line, "add 6-7 class2");
	plant_run(self->line, PLANT_ENCODER("spindle", 6) PLANT_ENCODER("table", 7), "table: ok");
	sleep_ms(2000);
	must("encbus stats --reset line1");
	sim(self->line, "set 7 mute=1");
	sleep_ms(1000);

	stats = json_of(AS_NOBODY "encbus stats --json");
	EXPECT_GE(json_int(stats, "/buses/0/cycles"), 100);
	EXPECT_LT(json_int(stats, "/buses/0/cycles"), 150);
	EXPECT_LT(llabs(json_int(stats, "/buses/0/cycle_mean_ns") - 10000000), 10000);
	EXPECT_EQ(1, json_int(stats, "/buses/0/timeouts"));
	EXPECT_EQ(0, json_int(stats, "/buses/0/devices/0/retries"));
	EXPECT_EQ(1, json_int(stats, "/buses/0/devices/1/retries"));

	bins = json_at(stats, "/buses/0/jitter");
	for (size_t i = 0; i < json_object_array_length(bins); i++)
		in_bins += json_int(json_object_array_get_idx(bins, i), "/cycles");
	EXPECT_LE(llabs(in_bins - json_int(stats, "/buses/0/cycles")), 1);

	EXPECT_TRUE(contains(must("encbus stats line1"), " cycles ################"));
	EXPECT_STREQ("table", json_text(json_of("encbus stats --json table"),
					"/buses/0/devices/0/name"));
	EXPECT_TRUE(plant_fails("encbus stats nothing", "no device or bus"));
	EXPECT_TRUE(plant_fails(AS_NOBODY "encbus stats --reset line1", "CAP_NET_ADMIN"));
}

TEST_F(plant, preset_sets_the_position_or_says_why_not)
{
	sim(self->line, "add 6 class2 position=777 speed=0\nadd 7 class1");
	plant_run(self->line, PLANT_ENCODER("spindle", 6) PLANT_SECTION("encoder", "plain", 7)
		  "profile = class1\nident = 0x4711\n", "plain: ok");
	encoder_await("spindle", "ok");

	must("encbus preset spindle 1000");
	EXPECT_EQ(1000, encoder_int("spindle", "in_angl0_raw"));

	EXPECT_TRUE(plant_fails("encbus preset spindle 0x80000000", "outside what the device"));
	EXPECT_TRUE(plant_fails("encbus preset spindle -1", "outside what the device"));
	EXPECT_TRUE(plant_fails("encbus preset spindle 1 --magnet 2", "no magnet 2; it has 1"));
	EXPECT_TRUE(plant_fails("encbus preset plain 1", "has no preset"));
	EXPECT_TRUE(plant_fails(AS_NOBODY "encbus preset spindle 1", "permission denied"));
	must("encbus mode line1 clear");
	EXPECT_TRUE(plant_fails("encbus preset spindle 1", "not in Operate"));
	must("encbus mode line1 operate");
	sim(self->line, "unplug 6");
	encoder_await("spindle", "offline");
	EXPECT_TRUE(plant_fails("encbus preset spindle 1", "no valid position"));
	EXPECT_EQ(1, sim_int(self->line, "get 6 eeprom_writes"));
}

TEST_F(plant, mode_clears_and_stops)
{
	pid_t run;

	sim(self->line, "add 8 io inputs=5a");
	run = plant_run(self->line, PLANT_SLAVE("valves", 8, "10 20"), "valves: ok");
	must("encbus io valves ff");
	EXPECT_TRUE(sim_is(self->line, "get 8 outputs", "ff"));
	EXPECT_TRUE(contains(must(AS_NOBODY "encbus mode line1"), "operate"));
	EXPECT_TRUE(plant_fails(AS_NOBODY "encbus mode line1 stop", "CAP_NET_ADMIN"));

	must("encbus mode %s clear", self->line->port);
	EXPECT_TRUE(sim_is(self->line, "get 8 outputs", "00"));
	EXPECT_STREQ("5a", inputs_of("valves"));
	EXPECT_STREQ("clear", json_text(json_of("encbus mode line1 --json"), "/mode"));

	must("encbus mode line1 stop");
	EXPECT_STREQ("wait_prm", sim(self->line, "get 8 state"));
	EXPECT_TRUE(plant_logs(run, "line1: stop"));
	EXPECT_TRUE(plant_fails("encbus io valves", "no valid data (stopped)"));

	must("encbus mode line1 operate");
	EXPECT_TRUE(sim_is(self->line, "get 8 state", "data_exchange"));
	EXPECT_STREQ("5a", inputs_of("valves"));
	EXPECT_STREQ("00", sim(self->line, "get 8 outputs"));
	EXPECT_TRUE(plant_fails("encbus mode line2", "no PROFIBUS bus \"line2\""));
}

TEST_F(plant, io_moves_whole_process_data)
{
	pid_t run;

	sim(self->line, "add 6 class2\nadd 8 io cfg=1221 inputs=010203\nadd 9 io cfg=20");
	run = plant_run(self->line, PLANT_ENCODER("spindle", 6) PLANT_SLAVE("valves", 8, "12 21")
			PLANT_SLAVE("lamp", 9, "20"), "lamp: ok");
	EXPECT_STREQ("01 02 03", inputs_of("valves"));
	EXPECT_STREQ("00 00", json_text(json_of("encbus io --json valves"), "/outputs"));
	EXPECT_TRUE(contains(must("encbus io lamp"), "inputs: none\noutputs: 00"));

	must("encbus io valves 0x01 80");
	EXPECT_TRUE(sim_is(self->line, "get 8 outputs", "0180"));
	EXPECT_TRUE(plant_fails("encbus io valves 01 02 03", "it takes 2 as outputs"));
	EXPECT_TRUE(plant_fails("encbus io spindle 80000000", "profile owns its outputs"));
	EXPECT_TRUE(plant_fails(AS_NOBODY "encbus io valves 0000", "CAP_NET_ADMIN"));
	EXPECT_TRUE(plant_fails("encbus io valves --sync", "needs \"sync = yes\""));
	EXPECT_STREQ("0180", sim(self->line, "get 8 outputs"));

	sim(self->line, "unplug 8");
	EXPECT_TRUE(plant_logs(run, "valves: address 8 does not answer"));
	EXPECT_TRUE(plant_fails("encbus io valves", "no valid data (address 8 does not answer"));
	EXPECT_TRUE(plant_fails("encbus io valves 0101", "not in data exchange"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(plant, sync_and_freeze_reach_their_groups)
{
	sim(self->line, "add 8-9 io inputs=01");
	plant_run(self->line,
		  PLANT_SLAVE("left", 8, "10 20") "sync = yes\nfreeze = yes\ngroups = 1\n"
		  PLANT_SLAVE("right", 9, "10 20") "sync = yes\nfreeze = yes\ngroups = 2, 3\n",
		  "right: ok");

	must("encbus io line1 --sync --groups 3");
	must("encbus io left 11 && encbus io right 22");
	sleep_ms(CYCLES_MS);
	EXPECT_STREQ("11\n00", sim(self->line, "get 8-9 outputs"));
	must("encbus io line1 --sync --groups 2,4");
	EXPECT_TRUE(sim_is(self->line, "get 9 outputs", "22"));
	must("encbus io line1 --unsync");
	EXPECT_TRUE(sim_is(self->line, "get 9 synced", "no"));

	must("encbus io left --freeze");
	sim(self->line, "set 8-9 inputs=02");
	EXPECT_STREQ("01", inputs_of("left"));
	EXPECT_STREQ("02", inputs_of("right"));
	must("encbus io line1 --unfreeze --groups 1");
	EXPECT_STREQ("02", inputs_of("left"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(plant, freeze_gives_all_encoders_one_instant)
{
	struct buffer buffers[2];
	struct scan scans[2];

	sim(self->line, "add 6-7 class2 speed=1000000");
	plant_run(self->line, "freeze = yes\n" PLANT_ENCODER("a", 6) PLANT_ENCODER("b", 7),
		  "b: ok");
	encoder_await("a", "ok");
	encoder_await("b", "ok");
	buffers[0] = buffer_open("a", 64);
	buffers[1] = buffer_open("b", 64);

	ASSERT_EQ(0, buffer_read(&buffers[1], &scans[1], 1000));
	do {
		ASSERT_EQ(0, buffer_read(&buffers[0], &scans[0], 1000));
	} while (scans[0].cycle < scans[1].cycle);
	EXPECT_EQ(scans[0].cycle, scans[1].cycle);
	EXPECT_EQ(scans[0].time_ns, scans[1].time_ns);
	EXPECT_EQ(scans[0].value[0], scans[1].value[0]);
	EXPECT_NE(0, scans[0].value[0]);
}

TEST_F(plant, a_subscriber_takes_a_publishers_inputs_on_the_clock)
{
	json_object *stats;

	sim(self->line, "add 7 io cfg=13 inputs=a1a2a3a4 features=dpv1,publisher");
	sim(self->line, "add 9 io cfg=11 source=subscribed features=dpv1,structured,subscriber");
	plant_run(self->line, "isochronous = yes\nt_pll_w_ns = 20000\n"
		  PLANT_SLAVE("axis", 7, "13") "publisher = yes\n"
		  PLANT_SLAVE("drive", 9, "11") "subscribe = axis 1 2\n", "drive: ok");
	EXPECT_STREQ("a1 a2 a3 a4", inputs_of("axis"));
	EXPECT_STREQ("a2 a3", inputs_of("drive"));

	stats = json_of("encbus stats --json");
	EXPECT_GT(json_int(stats, "/buses/0/jitter/0/cycles"), 0);
	EXPECT_EQ(0, json_object_array_length(json_at(stats, "/buses/0/hints")));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_HARNESS_MAIN

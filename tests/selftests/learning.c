// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the master learns of its port, what follows from that, and what a key pins.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include <fcntl.h>
#include <linux/serial.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/ports.h"

#include "kselftest_harness.h"

#define ISOCHRONOUS	"isochronous = yes\nt_pll_w_ns = 20000\n"

FIXTURE(learning) {
};

FIXTURE_SETUP(learning)
{
}

FIXTURE_TEARDOWN(learning)
{
	stop_all();
}

static char *encoders(unsigned int count)
{
	char *sections = "";

	for (unsigned int i = 0; i < count; i++)
		sections = text("%s[encoder e%u]\nbus = line1\naddress = %u\nprofile = class2\n"
				"ident = 0x4711\n", sections, i, 10 + i);
	return sections;
}

/* A number with a fraction, cut to a whole one */
static s64 real_at(json_object *root, const char *pointer)
{
	return json_object_get_double(json_at(root, pointer));
}

/* The number that follows @words in a log */
static int number_after(pid_t run, const char *words)
{
	if (!plant_logs(run, words))
		die("the log lacks a number");
	return atoi(strstr(output_of(run), words) + strlen(words));
}

/* Whether the bus runs for a while with no retry, no lost cycle and no breach of the rules */
static bool runs_cleanly(struct line *line, unsigned int ms)
{
	s64 faults;

	must("encbus stats --reset line1");
	sim(line, "reset");
	sleep_ms(ms);
	faults = bus_counter("retries") + bus_counter("timeouts") + bus_counter("lost_cycles");
	if (faults || !bus_counter("devices/0/exchanges"))
		return contains(must("encbus stats; encbus diag line1"), "no fault");
	return sim_no_breach(line);
}

/* From the first request on the wire to the first Set_Prm that locks the slave */
TEST_F_TIMEOUT(learning, the_slowest_port_at_the_lowest_rate_is_measured_within_two_seconds, 120)
{
	struct line *line = line_open_as("lpuart-dma");
	s64 start_ns = now_ns();

	sim(line, "add 6 class2");
	run_spindle(line, "9600", "");
	ASSERT_TRUE(eventually(10000, sim_int(line, "get 6 set_prms")));
	EXPECT_LT(now_ns() - start_ns, 2 * NSEC_PER_SEC);
	encoder_await("spindle", "ok");
}

TEST_F(learning, diag_shows_what_is_in_force_and_why)
{
	struct line *line = line_open_as("imx");
	json_object *diag;
	pid_t run;

	run = run_spindle(line, "1.5M", "cycle_us = 2000\n");
	EXPECT_TRUE(plant_logs(run, "does not answer"));
	EXPECT_TRUE(contains(must("encbus diag line1"), "not measured yet"));

	sim(line, "add 6 class2");
	EXPECT_TRUE(plant_logs(run, "the port has been measured: latency_us = "));
	diag = bus_diag();
	/* Its tail comes after 8 characters, and each way has an interrupt of 5 to 15 us. */
	EXPECT_GE(real_at(diag, "/port_facts/lag_us"), 58 + 10);
	EXPECT_LE(real_at(diag, "/port_facts/lag_us"), 59 + 30 + 20);
	EXPECT_GT(json_int(diag, "/latency_us"), 50);
	EXPECT_GE(json_int(diag, "/min_tsdr_bits"), 23);
	EXPECT_STREQ("imx-uart", json_text(diag, "/port_facts/driver"));
	EXPECT_TRUE(contains(json_text(diag, "/port_facts/latency"), "replies of address 6"));
	EXPECT_TRUE(contains(json_text(diag, "/port_facts/min_tsdr"), "clipped"));
	encoder_await("spindle", "ok");
	EXPECT_EQ(json_int(diag, "/min_tsdr_bits"), sim_int(line, "get 6 min_tsdr_bits"));
}

TEST_F(learning, a_min_tsdr_from_an_earlier_run_does_not_hide_the_clipping)
{
	struct line *line = line_open_as("am335x");
	pid_t run;

	sim(line, "add 6 class2");
	run = run_spindle(line, "1.5M", "cycle_us = 2000\nmin_tsdr_bits = 200\n");
	encoder_await("spindle", "ok");
	stop(run, SIGTERM);

	run = run_spindle(line, "1.5M", "cycle_us = 2000\n");
	encoder_await("spindle", "ok");
	EXPECT_LT(real_at(bus_diag(), "/port_facts/lag_us"), 100);
	EXPECT_EQ(0, bus_counter("retries"));
	EXPECT_EQ(NULL, strstr(output_of(run), "address 6"));
}

TEST_F(learning, an_ideal_port_is_given_nothing)
{
	struct line *line = line_open(0);

	sim(line, "add 6 class2");
	run_spindle(line, "1.5M", "cycle_us = 2000\n");
	encoder_await("spindle", "ok");
	EXPECT_EQ(0, json_int(bus_diag(), "/latency_us"));
	EXPECT_EQ(11, json_int(bus_diag(), "/min_tsdr_bits"));
	EXPECT_EQ(1, sim_int(line, "get 6 set_prms"));
}

TEST_F(learning, given_values_are_kept)
{
	struct line *line = line_open_as("ftdi");
	json_object *diag;

	sim(line, "add 6 class2");
	run_spindle(line, "1.5M", "latency_us = 30000\nmin_tsdr_bits = 20\n");
	encoder_await("spindle", "ok");
	diag = bus_diag();
	EXPECT_EQ(30000, json_int(diag, "/latency_us"));
	EXPECT_EQ(20, sim_int(line, "get 6 min_tsdr_bits"));
	EXPECT_STREQ("given", json_text(diag, "/port_facts/latency"));
	EXPECT_STREQ("given", json_text(diag, "/port_facts/min_tsdr"));
}

TEST_F(learning, a_port_that_is_plugged_in_again_is_measured_again)
{
	struct line *line = line_open_as("ftdi");
	pid_t run;

	sim(line, "add 6 class2");
	run = run_spindle(line, "1.5M", "cycle_us = 10000\n");
	encoder_await("spindle", "ok");
	EXPECT_GT(json_int(bus_diag(), "/latency_us"), 2000);

	line_set_model(line, 0, "am335x");
	EXPECT_TRUE(plant_logs(run, "has gone"));
	encoder_await("spindle", "ok");
	EXPECT_LT(json_int(bus_diag(), "/latency_us"), 200);
	EXPECT_GT(json_int(bus_diag(), "/min_tsdr_bits"), 11);
	EXPECT_TRUE(runs_cleanly(line, 200));
}

TEST_F(learning, a_port_that_changes_under_the_bus_is_measured_again)
{
	struct line *line = line_open(0);

	sim(line, "add 6 class2 position=600");
	run_spindle(line, "1.5M", "cycle_us = 40000\n");
	encoder_await("spindle", "ok");

	line_set(line, "port0/hold_us", 16000);
	EXPECT_TRUE(eventually(3000, json_int(bus_diag(), "/latency_us") > 16000));
	encoder_await("spindle", "ok");

	line_set(line, "port0/hold_us", 0);
	line_set(line, "port0/release_us", 60);
	EXPECT_TRUE(eventually(3000, json_int(bus_diag(), "/min_tsdr_bits") > 90));
	encoder_await("spindle", "ok");
	EXPECT_TRUE(runs_cleanly(line, 400));
}

TEST_F(learning, a_late_slave_does_not_stretch_the_times_of_a_running_bus)
{
	struct line *line = line_open_as("imx");
	s64 latency_us;
	pid_t run;

	sim(line, "add 10-11 class2");
	run = start("encbus run %s", plant_config(line->port, text("cycle_us = 10000\n%s",
								   encoders(2))));
	encoder_await("e1", "ok");
	latency_us = json_int(bus_diag(), "/latency_us");

	sim(line, "set 11 late=1000000 late_us=5000");
	EXPECT_TRUE(plant_logs(run, "e1: address 11 answers, but only after its time-out"));
	sleep_ms(1500);
	EXPECT_EQ(latency_us, json_int(bus_diag(), "/latency_us"));
	EXPECT_EQ(0, bus_counter("devices/0/losses"));
}

TEST_F(learning, min_tsdr_is_raised_under_a_running_slave_that_is_clipped_now_and_then)
{
	struct line *line = line_open_as("am335x");
	struct buffer buffer;
	s64 bits;

	sim(line, "add 6 class2");
	run_spindle(line, "1.5M", "cycle_us = 2000\nretries = 4\n");
	encoder_await("spindle", "ok");
	bits = json_int(bus_diag(), "/min_tsdr_bits");
	buffer = buffer_open("spindle", 16);

	/* Its interrupt takes up to 15 us, so a fifth of the replies now come too soon. */
	line_set(line, "port0/release_us", bits * 2 / 3 - 13);
	EXPECT_TRUE(eventually(2000, sim_int(line, "get 6 min_tsdr_bits") > bits));
	EXPECT_EQ(1, bus_counter("devices/0/startups"));
	EXPECT_TRUE(runs_cleanly(line, 500));
	buffer_close(&buffer);
}

/* At 11 bits, a transmitter that is 255 bits late leaves nothing of a short diagnosis. */
TEST_F(learning, a_slave_whose_whole_reply_is_clipped_is_found)
{
	struct line *line = line_open(0);

	line_set(line, "port0/release_us", 135);
	sim(line, "add 8 io cfg=21");
	plant_run(line, PLANT_SLAVE("valve", 8, "21"), "valve: ok");
	EXPECT_GT(sim_int(line, "get 8 min_tsdr_bits"), 202);
}

TEST_F(learning, watchdog_age_and_advice_follow_a_port_that_cannot_keep_the_cycle)
{
	struct line *line = line_open_as("ftdi");
	int cycle_us;
	pid_t run;

	sim(line, "add 10-25 class2");
	run = start("encbus run %s", plant_config(line->port, text("cycle_us = 5000\n%s",
								   encoders(16))));
	EXPECT_TRUE(plant_logs(run, "the port cannot keep a cycle of 5000 us"));
	cycle_us = number_after(run, "it can keep cycle_us = ");
	encoder_await("e15", "ok");
	EXPECT_GT(sim_int(line, "get 25 watchdog_ms"), 4 * 32);
	/* A cycle takes 32 ms, and no position may expire in that time. */
	encoder_await("e0", "ok");
	EXPECT_FALSE(eventually(500, !encoder_is("e0", "ok")));
	EXPECT_EQ(0, sim_int(line, "get all watchdog_trips"));
	stop(run, SIGTERM);

	EXPECT_LT(cycle_us, 2 * 32000);
	run = start("encbus run %s", plant_config(line->port, text("cycle_us = %d\n%s", cycle_us,
								   encoders(16))));
	encoder_await("e15", "ok");
	EXPECT_TRUE(runs_cleanly(line, 1000));
	EXPECT_EQ(NULL, strstr(output_of(run), "cannot keep"));
}

TEST_F(learning, an_isochronous_cycle_that_the_port_cannot_keep_starts_no_slave)
{
	struct line *line = line_open_as("lpuart-dma");
	int cycle_us;
	pid_t run;

	sim(line, "add 6 class2");
	run = run_spindle(line, "1.5M", "cycle_us = 2000\n" ISOCHRONOUS);
	EXPECT_TRUE(plant_logs(run, "the port cannot keep an isochronous cycle of 2000 us"));
	EXPECT_TRUE(plant_logs(run, "spindle: address 6 is not started"));
	cycle_us = number_after(run, "the shortest that it can is cycle_us = ");
	sleep_ms(3000);
	EXPECT_STREQ("wait_prm", sim(line, "get 6 state"));
	EXPECT_EQ(0, sim_int(line, "get 6 startups"));
	stop(run, SIGTERM);

	run_spindle(line, "1.5M", text("cycle_us = %d\n" ISOCHRONOUS, cycle_us + 125));
	encoder_await("spindle", "ok");
	EXPECT_TRUE(runs_cleanly(line, 500));
}

TEST_F(learning, a_write_that_waits_for_the_frame_costs_no_more_than_the_budget_says)
{
	struct line *line = line_open_as("pl011");
	json_object *diag;

	sim(line, "add 6 class2");
	run_spindle(line, "187.5k", "");
	encoder_await("spindle", "ok");
	EXPECT_TRUE(runs_cleanly(line, 500));
	diag = bus_diag();
	EXPECT_STREQ("true", json_text(diag, "/port_facts/write_blocks"));
	EXPECT_LT(bus_counter("cycle_mean_ns"), real_at(diag, "/shortest_cycle_us") * 1050);
}

TEST_F(learning, a_break_or_a_zero_at_each_turn_round_is_ignored)
{
	for (int glitch = 1; glitch <= 2; glitch++) {
		struct line *line = line_open_as(glitch == 1 ? "16550a rts=1" : "lpuart-dma");
		pid_t run;

		line_set(line, "port0/glitch", glitch);
		sim(line, "add 6 class2\nadd 8 io cfg=21");
		run = plant_run(line, "freeze = yes\n" PLANT_ENCODER("spindle", 6)
				PLANT_SLAVE("valve", 8, "21"), "valve: ok");
		encoder_await("spindle", "ok");
		EXPECT_TRUE(runs_cleanly(line, 300));
		EXPECT_GT(bus_counter("stray_bytes"), 60);
		EXPECT_STREQ("true", json_text(bus_diag(), "/port_facts/byte_at_turn_round"));
		EXPECT_EQ(NULL, strstr(output_of(run), "garbage"));
		stop(run, SIGTERM);
	}
}

TEST_F(learning, a_usb_adapter_does_not_merge_a_broadcast_with_the_next_request)
{
	struct line *line = line_open_as("ftdi");

	sim(line, "add 6 class2");
	run_spindle(line, "1.5M", "cycle_us = 7300\nfreeze = yes\n");
	encoder_await("spindle", "ok");
	EXPECT_TRUE(runs_cleanly(line, 1000));
	EXPECT_GT(sim_int(line, "get bus global_controls"), 100);
}

TEST_F(learning, the_clock_is_written_from_an_interrupt_only_where_the_driver_bears_it)
{
	bool realtime = !access("/sys/kernel/realtime", F_OK);

	for (int safe = 0; safe <= 1; safe++) {
		struct line *line = line_open_as(safe ? "stm32" : "atmel");
		s64 writes = line_get(line, "port0/irq_writes");
		pid_t run;

		sim(line, "add 6 class2");
		run = run_spindle(line, "1.5M", "cycle_us = 2000\n" ISOCHRONOUS);
		encoder_await("spindle", "ok");
		EXPECT_TRUE(runs_cleanly(line, 100));
		EXPECT_EQ(safe && !realtime, line_get(line, "port0/irq_writes") > writes);
		stop(run, SIGTERM);
	}
}

/* The serial core would suspend the port after 500 ms, and resume it from a workqueue. */
TEST_F(learning, a_long_cycle_does_not_wait_for_the_port_to_wake_up)
{
	struct line *line = line_open_as("16550a");

	sim(line, "add 6 class2");
	run_spindle(line, "1.5M", "cycle_us = 701000\n");
	ASSERT_TRUE(eventually(10000, sim_int(line, "get 6 exchanges")));
	start_load();
	EXPECT_TRUE(runs_cleanly(line, 6 * 701));
}

TEST_F(learning, the_receive_trigger_suits_the_rate_and_is_put_back)
{
	static const struct { const char *baud, *keys; int bytes; } rows[] = {
		{ "187.5k", "cycle_us = 10000\n", 1 },
		{ "500k", "cycle_us = 10000\n", 4 },
		{ "1.5M", "cycle_us = 2000\n", 8 },
		{ "1.5M", "cycle_us = 240\n", 1 },
		{ "1.5M", "", 1 },
		{ "1.5M", "rx_trigger_bytes = 8\n", 8 },
	};
	struct line *line = line_open_as("16550a");
	char *file = text("/sys/class/tty/%s/rx_trig_bytes", basename(line->port));

	sim(line, "add 6 class2");
	write_file(file, "14");
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		pid_t run = run_spindle(line, rows[i].baud, rows[i].keys);

		encoder_await("spindle", "ok");
		EXPECT_EQ(rows[i].bytes, json_int(bus_diag(), "/port_facts/rx_trigger_bytes"));
		stop(run, SIGTERM);
		EXPECT_STREQ("14", read_file("%s", file));
	}
	EXPECT_TRUE(spindle_is_refused(line, "1.5M", "rx_trigger_bytes = 5\n",
				       "no receive trigger of 5 bytes; it has 4"));
	EXPECT_STREQ("14", read_file("%s", file));
	EXPECT_TRUE(spindle_is_refused(line_open_as("imx"), "1.5M", "rx_trigger_bytes = 4\n",
				       "its driver has no receive trigger"));
}

TEST_F(learning, a_key_sets_the_polarity_of_rts)
{
	struct line *line = line_open_as("16550a rts=1");
	pid_t run;

	line_set(line, "port0/rts_inverted", 1);
	sim(line, "add 6 class2");
	run = run_spindle(line, "1.5M", "cycle_us = 2000\n");
	EXPECT_TRUE(plant_logs(run, "does not answer"));
	EXPECT_TRUE(plant_logs(run, "rs485_rts"));
	stop(run, SIGTERM);

	run = run_spindle(line, "1.5M", "cycle_us = 2000\nrs485_rts = low\n");
	encoder_await("spindle", "ok");
	stop(run, SIGTERM);
	EXPECT_TRUE(spindle_is_refused(line_open_as("ftdi"), "1.5M", "rs485_rts = low\n",
				       "its driver has no RS-485 mode"));
}

TEST_F(learning, the_firmwares_delays_are_named_and_the_one_after_sending_is_lifted)
{
	struct serial_rs485 rs485 = {
		.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		.delay_rts_before_send = 1,
		.delay_rts_after_send = 2,
	};
	struct line *line = line_open_as("16550a rts=1");
	int fd = open(line->port, O_RDWR | O_NOCTTY | O_CLOEXEC);
	pid_t run;

	ASSERT_EQ(0, ioctl(fd, TIOCSRS485, &rs485));
	close(fd);
	sim(line, "add 6 class2");
	run = run_spindle(line, "1.5M", "cycle_us = 5000\n");
	EXPECT_TRUE(plant_logs(run, "drive the line for 2 ms after each frame"));
	EXPECT_TRUE(plant_logs(run, "waits 1 ms before each frame"));
	encoder_await("spindle", "ok");
	EXPECT_TRUE(runs_cleanly(line, 1000));
	stop(run, SIGTERM);

	fd = open(line->port, O_RDWR | O_NOCTTY | O_CLOEXEC);
	ASSERT_EQ(0, ioctl(fd, TIOCGRS485, &rs485));
	EXPECT_EQ(2, rs485.delay_rts_after_send);
	close(fd);
}

TEST_F_TIMEOUT(learning, scan_and_set_address_learn_the_port, 300)
{
	static const char *const models[] = { "am335x", "imx-dma", "lpuart-dma", "ftdi" };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		struct line *line = line_open_as(models[i]);
		char *config = temp_file("%s", "");
		pid_t run;

		line_set(line, "port0/release_us", i < 2 ? 20 : 0);
		sim(line, "add 9 class2\nadd 126 class2 features=sync,freeze,set_address");
		must("encbus set-address --baud 1.5M %s 126 7", line->port);
		sim(line, "power-cycle all");
		must("encbus scan --baud 1.5M --config %s >%s", line->port, config);
		EXPECT_EQ(NULL, strstr(read_file("%s", config), "latency_us"));
		EXPECT_EQ(NULL, strstr(read_file("%s", config), "min_tsdr_bits"));

		run = start("encbus run %s", config);
		EXPECT_TRUE(plant_logs(run, "encoder7: ok"));
		EXPECT_TRUE(plant_logs(run, "encoder9: ok"));
		stop(run, SIGTERM);
	}
}

TEST_HARNESS_MAIN

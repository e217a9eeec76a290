// SPDX-License-Identifier: GPL-2.0-only
/*
 * "encbus doctor" against the truth of the port models, with each way of measuring.
 *
 * Guest: --counted
 */
#include <asm/termbits.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/doctor.h"

#include "kselftest_harness.h"

#define BITS_US(bits, baud)	((bits) * 1e6 / (baud))

/* A model's interrupt takes 5 to 15 us. The host's share is a write, a work item and a read. */
#define IRQ_US		10
#define IRQ_MOST_US	15
#define HOST_US		30

#define LONG_S		300

FIXTURE(doctor) {
};

FIXTURE_SETUP(doctor)
{
}

FIXTURE_TEARDOWN(doctor)
{
	stop_all();
}

static char *with_peer(struct line *line)
{
	return text("--peer %s", line_port(line, 1));
}

static void set_rs485(const char *port, u32 flags, u32 after_ms)
{
	struct serial_rs485 rs485 = { .flags = flags, .delay_rts_after_send = after_ms };
	int fd = open(port, O_RDWR | O_NOCTTY | O_NONBLOCK);

	if (ioctl(fd, TIOCSRS485, &rs485))
		die("TIOCSRS485: %m");
	close(fd);
}

static s64 rate_made(struct line *line, u32 baud)
{
	close(tty_open_8e1(line->port, baud, false));
	return line_get(line, "port0/baud");
}

static char *settings_of(const char *port)
{
	int fd = open(port, O_RDWR | O_NOCTTY | O_NONBLOCK), ldisc;
	struct serial_rs485 rs485 = {};
	struct serial_struct serial;
	struct termios2 t;

	if (ioctl(fd, TCGETS2, &t) || ioctl(fd, TIOCGSERIAL, &serial) ||
	    ioctl(fd, TIOCGETD, &ldisc))
		die("%s: %m", port);
	/* With the mode off, a driver may show the default polarity or none. */
	ioctl(fd, TIOCGRS485, &rs485);
	if (rs485.flags == SER_RS485_RTS_ON_SEND)
		rs485.flags = 0;
	close(fd);
	return text("termios %x %x %x %x %u, rs485 %x %u %u, flags %x, ldisc %d, trigger %s",
		    t.c_iflag, t.c_oflag, t.c_cflag, t.c_lflag, t.c_ospeed, rs485.flags,
		    rs485.delay_rts_before_send, rs485.delay_rts_after_send, serial.flags, ldisc,
		    read_file("/sys/class/tty/%s/rx_trig_bytes", basename(port)) ?: "none");
}

/* The models' tail is 88 bits, and both its start and its release take an interrupt. */
TEST_F_TIMEOUT(doctor, a_slave_shows_latency_and_release_and_stays_as_it_was, LONG_S)
{
	struct line *line = line_open_as("imx");
	json_object *report;
	char *before;

	/* Another master has left it a min Tsdr that would hide the release. */
	sim(line, "add 6-9 class2");
	stop(plant_run(line, "min_tsdr_bits = 200\n" PLANT_ENCODER("old", 6), "old: ok"), SIGTERM);
	ASSERT_EQ(200, sim_int(line, "get 6 min_tsdr_bits"));
	sim(line, "reset");
	line_set(line, "port0/release_us", 30);
	set_rs485(line->port, SER_RS485_ENABLED | SER_RS485_RTS_AFTER_SEND, 2);
	before = settings_of(line->port);

	report = examine(0, line->port, "--encoders 4");
	EXPECT_STREQ(before, settings_of(line->port));
	EXPECT_STREQ("on", json_text(report, "/port/rs485/mode"));
	EXPECT_STREQ("low", json_text(report, "/port/rs485/rts_on_send"));
	EXPECT_EQ(2, json_int(report, "/port/rs485/delay_after_ms"));
	EXPECT_TRUE(finds(report, "keeps the line for 2 ms", "rs485-rts-delay"));
	EXPECT_TRUE(finds(report, "other RTS polarity", "rs485_rts"));
	EXPECT_TRUE(contains(json_text(report, "/verdict/config"), "rs485_rts = high\n"));

	EXPECT_STREQ("slave", json_text(report, "/measured_with"));
	EXPECT_EQ(6, json_int(report, "/slave_address"));
	EXPECT_STREQ("imx-uart", json_text(report, "/port/driver"));
	EXPECT_STREQ("[ ]", unmeasured(report));
	for (int rate = AT_9K6; rate <= AT_3M; rate++) {
		double baud = figure(report, rate, "baud"), tail_us = BITS_US(88, baud);
		double release_us = fmax(30 + IRQ_MOST_US, BITS_US(11, baud));

		EXPECT_STREQ("trusted", remark_at(report, rate));
		EXPECT_TRUE(measures_baud(report, rate, baud));
		EXPECT_TRUE(is_within(report, rate, "latency_us", tail_us,
				      tail_us + 2 * IRQ_MOST_US + HOST_US));
		EXPECT_TRUE(is_within(report, rate, "release_at_most_us", release_us - 0.1,
				      2 * release_us));
	}
	/* 45 us are more than 255 bit times. */
	EXPECT_STREQ("the release is too late", remark_at(report, AT_6M));
	EXPECT_TRUE(finds(report, "at 6000000 baud", "slower rate"));
	EXPECT_EQ(3000000, json_int(report, "/verdict/baud"));

	EXPECT_EQ(0, sim_int(line, "get all eeprom_writes") + sim_int(line, "get all startups") +
		     sim_int(line, "get all prm_faults") + sim_int(line, "get all records"));
	EXPECT_EQ(11, sim_int(line, "get 6 min_tsdr_bits"));
	EXPECT_STREQ("255", sim(line, "get 6 master"));
	run_as_advised(report);
}

TEST_F_TIMEOUT(doctor, a_slave_shows_the_gaps_of_a_16550a_whose_settings_come_back, LONG_S)
{
	struct line *line = line_open_as("16550a clock_hz=192000000");
	json_object *report;
	char *before;

	sim(line, "add 6 class2");
	must("stty -F %s 4800 echo cstopb", line->port);
	must("echo 14 >/sys/class/tty/%s/rx_trig_bytes", basename(line->port));
	before = settings_of(line->port);

	report = examine(0, line->port, "");
	EXPECT_STREQ(before, settings_of(line->port));
	EXPECT_EQ(14, json_int(report, "/port/receive_trigger_bytes"));
	EXPECT_EQ(255, figure(report, AT_187K, "no_gap_up_to_chars"));
	EXPECT_STREQ("gaps", remark_at(report, AT_12M));
	EXPECT_TRUE(finds(report, "has gaps", "deeper FIFO"));
	EXPECT_GT(sim_int(line, "get bus breach_gap"), 0);
	run_as_advised(report);
}

/* The model lets go 3 bits after the end, has a tail of 44 bits, and a gap after 64 bytes. */
TEST_F_TIMEOUT(doctor, a_peer_shows_rate_release_latency_and_gaps, LONG_S)
{
	struct line *line = line_open_as("am62");
	json_object *report;

	line_set(line, "port0/release_us", 40);
	report = examine(0, line->port, with_peer(line));
	EXPECT_STREQ("peer", json_text(report, "/measured_with"));
	EXPECT_STREQ("off", json_text(report, "/port/rs485/mode"));
	EXPECT_STREQ("flagged", json_text(report, "/port/parity_errors"));
	EXPECT_TRUE(json_is_true(report, "/port/parity_errors_tested"));
	EXPECT_EQ(48, json_int(report, "/port/first_delivery_bytes"));
	EXPECT_EQ(rate_made(line, 19200), figure(report, AT_19K2, "true_baud"));
	EXPECT_TRUE(contains(remark_at(report, AT_6M), "when it is asked for 6000000"));

	for (int rate = AT_9K6; rate <= AT_3M; rate++) {
		double baud = rate_made(line, figure(report, rate, "baud")), mean_baud = baud;
		double tail_us = BITS_US(44, baud), long_us = BITS_US(11 * 237.5, baud);

		/* Three gaps that are too short to matter lower the longest frames' rate. */
		if (figure(report, rate, "no_gap_up_to_chars") == 255)
			mean_baud *= long_us / (long_us + 3 * IRQ_US);
		if (rate < AT_3M)
			EXPECT_TRUE(measures_baud(report, rate, mean_baud));
		EXPECT_TRUE(agrees(report, rate, "release_us", "release_error_us",
				   40 + BITS_US(3, baud)));
		EXPECT_TRUE(is_within(report, rate, "release_error_us", 0, 8 + BITS_US(3, baud)));
		EXPECT_TRUE(is_within(report, rate, "latency_us", tail_us,
				      tail_us + IRQ_MOST_US + HOST_US));
	}
	EXPECT_TRUE(is_within(report, AT_187K, "measured_error_baud", 0, 187500 / 100));
	EXPECT_TRUE(agrees(report, AT_1M5, "frames/2/stretch_us", "frames/2/stretch_error_us",
			   3 * IRQ_US));
	EXPECT_EQ(64, figure(report, AT_1M5, "no_gap_up_to_chars"));
	EXPECT_STREQ("not proven", remark_at(report, AT_3M));
	EXPECT_TRUE(finds(report, "more than 64 characters", "use a rate"));

	sim(line, "add 6 class2");
	run_as_advised(report);
}

/* No driver tells that this clock, of 14.7456 MHz, makes 460800 for 500000. */
TEST_F_TIMEOUT(doctor, a_loopback_shows_a_wrong_rate_that_the_driver_hides, LONG_S)
{
	struct line *line = line_open_as("ch341");
	json_object *report;

	/* Of the model, only the echo and a driver whose divisor is not known stay. */
	line_set(line, "port0/frame_us", 0);
	line_set(line, "port0/level", 0);
	line_set(line, "port0/baud_base", 921600);
	line_set(line, "port0/hide_rate", 1);
	line_set(line, "port0/hold_us", 300);
	report = examine(0, line->port, "");

	EXPECT_STREQ("loop-back", json_text(report, "/measured_with"));
	EXPECT_STREQ("plug or transceiver", json_text(report, "/port/echo"));
	EXPECT_STREQ("[ \"release time\" ]", unmeasured(report));
	EXPECT_TRUE(finds(report, "an echo does not show", "--peer"));
	EXPECT_TRUE(is_within(report, AT_19K2, "latency_us", 300, 300 + HOST_US));
	EXPECT_TRUE(measures_baud(report, AT_19K2, 19200));
	EXPECT_TRUE(measures_baud(report, AT_45K, 46080));
	EXPECT_STREQ("the rate is wrong", remark_at(report, AT_45K));
	EXPECT_STREQ("too slow, or gaps", remark_at(report, AT_500K));
	EXPECT_TRUE(measures_baud(report, AT_500K, 460800));
	EXPECT_TRUE(is_within(report, AT_500K, "measured_error_baud", 0, 460800 / 100));
	EXPECT_EQ(19200, json_int(report, "/verdict/baud"));

	sim(line, "add 6 class2");
	run_as_advised(report);
}

TEST_F_TIMEOUT(doctor, with_nothing_the_text_says_what_was_not_measured, LONG_S)
{
	struct line *line = line_open_as("lpuart-dma");
	s64 start_ns = now_ns();
	char *output = must("encbus doctor %s", line->port);
	json_object *report = json_tokener_parse("{ \"verdict\": { \"encoders\": 1 } }");
	json_object *verdict = json_at(report, "/verdict");

	EXPECT_LT(now_ns() - start_ns, 60 * NSEC_PER_SEC);
	EXPECT_TRUE(contains(output, "preemption: "));
	EXPECT_TRUE(contains(output, "driver: fsl-lpuart"));
	EXPECT_TRUE(contains(output, "parity errors: counted"));
	EXPECT_TRUE(contains(output, "warning: nothing answers and nothing echoes"));
	EXPECT_TRUE(contains(output, "what to do: connect a slave"));
	EXPECT_TRUE(contains(output, "Not measured: rate, release time, receive latency, gaps."));
	ASSERT_TRUE(contains(output, "Fit as far as could be seen: up to 1500000 baud"));

	/* The lines at the end suit even this, the slowest receiver. */
	output = strstr(output, "[profibus line1]");
	json_object_object_add(verdict, "config", json_object_new_string(output));
	json_object_object_add(verdict, "cycle_us",
			       json_object_new_int(atoi(strrchr(output, '=') + 1)));
	sim(line, "add 6 class2");
	run_as_advised(report);
}

/* The doctor's port cannot make the rate of the second master, and hears only garbage. */
TEST_F_TIMEOUT(doctor, nothing_is_sent_where_a_master_is_heard, LONG_S)
{
	struct line *line = line_open_as("16550a"), *quiet = line_open(1);
	const char *format = "[profibus line1]\nport = %s\nbaud = %s\ncycle_us = 100000\n"
			     PLANT_ENCODER("spindle", 6);
	s64 sent = line_get(line, "port0/sent_bytes") + line_get(quiet, "port0/sent_bytes");
	char *before = settings_of(line->port);
	pid_t run;

	sim(line, "add 6 class2");
	run = start("encbus run %s", temp_file(format, line_port(line, 1), "19200"));
	ASSERT_TRUE(plant_logs(run, "spindle: ok"));
	EXPECT_TRUE(finds(examine(1, line->port, ""), "hears a master at 19200", "scan --listen"));
	EXPECT_TRUE(finds(examine(1, quiet->port, text("--peer %s", line->port)), "hears a master",
			  "off the line"));
	EXPECT_TRUE(finds(examine(1, line_port(line, 1), ""), "running as the bus line1", "stop"));
	EXPECT_EQ(0, json_int(json_of("encbus stats --json"), "/buses/0/retries"));
	stop(run, SIGTERM);

	run = start("encbus run %s", temp_file(format, line_port(line, 1), "12M"));
	ASSERT_TRUE(plant_logs(run, "spindle: ok"));
	EXPECT_TRUE(finds(examine(1, line->port, ""), "is not silent", "stop whoever sends"));

	EXPECT_EQ(sent, line_get(line, "port0/sent_bytes") + line_get(quiet, "port0/sent_bytes"));
	EXPECT_STREQ(before, settings_of(line->port));
}

TEST_F_TIMEOUT(doctor, a_console_and_a_getty_are_faults, LONG_S)
{
	struct line *line = line_open(0);
	json_object *report = examine(1, "/dev/ttyS0", "");
	char *getty = text("%s.d/agetty", temp_file("%s", ""));

	EXPECT_TRUE(json_is_true(report, "/port/console"));
	EXPECT_TRUE(finds(report, "the kernel's console", "console="));
	EXPECT_FALSE(json_has(report, "/verdict/config"));

	must("install -D /bin/sleep %s", getty);
	start("%s 100 <%s", getty, line->port);
	report = examine(1, line->port, "");
	EXPECT_TRUE(json_is_true(report, "/port/getty"));
	EXPECT_TRUE(finds(report, "in use by agetty", "mask --now serial-getty@ttyVRS0p0"));
}

TEST_F_TIMEOUT(doctor, the_host_is_measured_even_if_the_port_is_of_no_use, LONG_S)
{
	struct line *line = line_open(0);
	json_object *report = examine(1, "/dev/null", "");

	EXPECT_TRUE(finds(report, "not a serial port", "/dev/ttyS1"));
	EXPECT_STREQ("full", json_text(report, "/host/preemption"));
	EXPECT_EQ(50, json_int(report, "/host/wakeup/priority"));
	EXPECT_LT(json_object_get_double(json_at(report, "/host/wakeup/median_us")), HOST_US);

	line_set(line, "port0/no_parity", 1);
	start_periodic(60, 500 * NSEC_PER_MSEC, 3 * NSEC_PER_MSEC);
	report = examine(1, line->port, "");
	EXPECT_TRUE(finds(report, "takes none of the rates", "another UART"));
	EXPECT_TRUE(contains(remark_at(report, AT_1M5), "even parity"));
	EXPECT_TRUE(finds(report, "woke up to", "PREEMPT_RT"));
	/* It sleeps for 2 ms at a time, so a load of 3 ms holds it up for 1 to 3 ms. */
	EXPECT_GT(json_object_get_double(json_at(report, "/host/wakeup/worst_us")), 1000);
	EXPECT_LT(json_object_get_double(json_at(report, "/host/wakeup/worst_us")), 3000 + HOST_US);
}

TEST_F_TIMEOUT(doctor, bad_arguments_and_a_peer_on_another_line, LONG_S)
{
	struct line *line = line_open(0), *other = line_open(1);

	EXPECT_EQ(2, sh("encbus doctor"));
	EXPECT_EQ(2, sh("encbus doctor --encoders 0 %s", line->port));
	EXPECT_TRUE(contains(sh_output, "--encoders"));
	EXPECT_EQ(2, sh("encbus doctor %s --peer /dev/../%s", line->port, line->port));
	EXPECT_TRUE(contains(sh_output, "must be another port"));
	EXPECT_TRUE(finds(examine(1, line->port, text("--peer %s", other->port)),
			  "do not pass between the port and its peer", "A to A"));
}

TEST_F_TIMEOUT(doctor, a_signal_or_a_master_that_starts_ends_the_measurement, LONG_S)
{
	struct line *line = line_open_as("16550a rts=1");
	char *before = settings_of(line->port);
	s64 sent = line_get(line, "port0/sent_bytes");
	const u8 request[] = { 0x10, 0x06, 0x02, 0x49, 0x51, 0x16 };
	pid_t pid = start("encbus doctor %s %s", line->port, with_peer(line));
	int master;

	ASSERT_TRUE(eventually(10000, line_get(line, "port0/sent_bytes") > sent));
	EXPECT_EQ(1, stop(pid, SIGINT));
	EXPECT_TRUE(contains(output_of(pid), "interrupted"));
	EXPECT_STREQ(before, settings_of(line->port));

	sent = line_get(line, "port0/sent_bytes");
	master = tty_open_8e1(line_port(line, 2), 3000000, false);
	pid = start("encbus doctor %s %s", line->port, with_peer(line));
	ASSERT_TRUE(eventually(10000, line_get(line, "port0/sent_bytes") > sent));
	for (int i = 0; i < 100; i++, sleep_ms(5)) {
		ASSERT_EQ(sizeof(request), write(master, request, sizeof(request)));
		if (i == 20)
			sent = line_get(line, "port0/sent_bytes");
	}
	EXPECT_EQ(1, stop(pid, 0));
	EXPECT_TRUE(contains(output_of(pid), "someone else began to send"));
	EXPECT_EQ(sent, line_get(line, "port0/sent_bytes"));
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * "encbus run": its ports, its log, and its end.
 *
 * Guest: --counted --uarts
 * Guest-all: --counted --uarts --kernel 6.1
 */
#include <fcntl.h>
#include <linux/serial.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define SPINDLE		PLANT_ENCODER("spindle", 6)

FIXTURE(run) {
	struct line *line;
};

FIXTURE_SETUP(run)
{
	self->line = line_open(0);
	sim(self->line, "add 6 class2");
}

FIXTURE_TEARDOWN(run)
{
	stop_all();
}

static size_t times_logged(pid_t pid, const char *words)
{
	size_t count = 0;

	for (const char *log = output_of(pid); (log = strstr(log, words)); log++)
		count++;
	return count;
}

static bool is_refused(const char *port, const char *rest, const char *words)
{
	return plant_fails(text("timeout 10 encbus run %s", plant_config(port, rest)), words);
}

TEST_F(run, reports_readiness_and_releases_the_slaves)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX, .sun_path = "/run/notify" };
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	char message[64] = "";
	pid_t run;

	ASSERT_EQ(0, bind(fd, (struct sockaddr *)&address, sizeof(address)));
	run = start("env NOTIFY_SOCKET=/run/notify encbus run %s",
		    plant_config(self->line->port, "cycle_us = 10000\n" SPINDLE));
	ASSERT_GT(recv(fd, message, sizeof(message) - 1, 0), 0);
	EXPECT_STREQ("READY=1", message);
	ASSERT_NE(NULL, encoder_dir("spindle"));

	EXPECT_TRUE(plant_logs(run, "spindle: ok"));
	EXPECT_TRUE(plant_logs(run, "line1: operate, on ttyVRS0p0 at 1500000 bit/s"));
	EXPECT_EQ(0, stop(run, SIGTERM));
	EXPECT_EQ(1, sim_int(self->line, "get 6 unlocks"));
	EXPECT_EQ(NULL, encoder_dir("spindle"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(run, sends_nothing_unless_every_bus_starts)
{
	EXPECT_TRUE(is_refused(self->line->port,
			       SPINDLE "[profibus line2]\nport = /dev/none\nbaud = 9600\n",
			       "line2: /dev/none: No such file"));
	EXPECT_EQ(0, sim_int(self->line, "get bus frames"));
	EXPECT_EQ(NULL, encoder_dir("spindle"));
}

TEST_F(run, logs_each_refusal_once_with_both_sides)
{
	pid_t run;

	sim(self->line, "add 7 class2 ident=0x0e75\nadd 8 io cfg=11\nadd 9 class2 steps=8192");
	sim(self->line, "add 10 class2 master=1");
	run = plant_run(self->line, PLANT_ENCODER("other", 7) PLANT_SLAVE("swapped", 8, "21")
			PLANT_ENCODER("fine", 9) "steps_per_turn = 16384\nrange = 16384\n"
			PLANT_ENCODER("taken", 10) SPINDLE, "spindle: ok");
	sleep_ms(3000);

	EXPECT_TRUE(plant_logs(run, "other: address 7 answers with ident 0x0e75, "
			       "but line 9 expects 0x4711"));
	EXPECT_TRUE(plant_logs(run, "swapped: address 8 refused Chk_Cfg: "
			       "21 (0 bytes in, 2 out) was sent; it has ident 0x1234, "
			       "and Get_Cfg gives 11 (2 bytes in, 0 out)"));
	EXPECT_TRUE(plant_logs(run, "fine: address 9 refused Set_Prm: ident 0x4711 "
			       "and the user parameters [00 0a 00 00 40 00"));
	EXPECT_TRUE(plant_logs(run, "taken: address 10 belongs to the master at address 1"));
	EXPECT_GT(sim_int(self->line, "get 8 cfg_faults"), 2);
	EXPECT_EQ(4, times_logged(run, ": address "));
	EXPECT_STREQ("11", json_text(json_of("encbus diag --json swapped"), "/actual_cfg"));

	sim(self->line, "set 7 ident=0x4711");
	EXPECT_TRUE(plant_logs(run, "other: ok"));
}

TEST_F(run, garbage_suggests_the_rate_and_the_wires)
{
	pid_t run = plant_run(self->line, SPINDLE, "spindle: ok");

	sim(self->line, "set 6 flip=1000000");
	EXPECT_TRUE(plant_logs(run, "line1: garbage on the line"));
	EXPECT_TRUE(plant_logs(run, "that A and B are not swapped"));
	EXPECT_GT(json_int(json_of("encbus stats --json"), "/buses/0/parity_errors"), 0);
	EXPECT_STRNE("", json_text(json_of("encbus diag --json line1"), "/garbage"));
	EXPECT_TRUE(contains(must("encbus diag spindle"), "garbage on the line"));
	sleep_ms(2000);
	EXPECT_EQ(1, times_logged(run, "garbage on the line"));
}

TEST_F(run, late_replies_suggest_latency_us)
{
	pid_t run;

	line_set(self->line, "port0/hold_us", 16000);
	run = start("encbus run %s", plant_config(self->line->port,
						  "cycle_us = 100000\nlatency_us = 0\n" SPINDLE));
	EXPECT_TRUE(plant_logs(run, "replies came after their time-out; raise latency_us"));
	stop(run, SIGTERM);

	run = start("encbus run %s",
		    plant_config(self->line->port,
				 "cycle_us = 100000\nlatency_us = 20000\n" SPINDLE));
	EXPECT_TRUE(plant_logs(run, "spindle: ok"));
	EXPECT_EQ(0, json_int(json_of("encbus stats --json"), "/buses/0/late_replies"));
}

TEST_F(run, sets_rs485_mode_and_low_latency)
{
	pid_t run = plant_run(self->line, SPINDLE, "spindle: ok");
	int fd = open(self->line->port, O_RDWR | O_NOCTTY | O_CLOEXEC);
	struct serial_struct serial;
	struct serial_rs485 rs485;

	ASSERT_EQ(0, ioctl(fd, TIOCGSERIAL, &serial));
	EXPECT_TRUE(serial.flags & ASYNC_LOW_LATENCY);
	ASSERT_EQ(0, ioctl(fd, TIOCGRS485, &rs485));
	EXPECT_EQ(SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND, rs485.flags);
	close(fd);
	stop(run, SIGTERM);

	plant_run(self->line, "rs485 = no\n" SPINDLE, "spindle: ok");
	fd = open(self->line->port, O_RDWR | O_NOCTTY | O_CLOEXEC);
	ASSERT_EQ(0, ioctl(fd, TIOCGRS485, &rs485));
	EXPECT_FALSE(rs485.flags & SER_RS485_ENABLED);
	close(fd);

	EXPECT_TRUE(is_refused("/dev/ttyS1", "rs485 = yes\n", "its driver has no RS-485 mode"));
}

TEST_F(run, refuses_a_port_that_is_not_free)
{
	const char *port = self->line->port;
	pid_t other;

	EXPECT_TRUE(is_refused("/dev/ttyS0", "", "it is the kernel's console"));
	EXPECT_TRUE(is_refused("/dev/console", "", "it is the kernel's console"));
	EXPECT_TRUE(is_refused("/dev/null", "", "it is not a serial port"));

	other = start("sleep 100 <%s", port);
	ASSERT_TRUE(eventually(PLANT_WAIT_MS, !strcmp(read_file("/proc/%d/comm", other), "sleep")));
	EXPECT_TRUE(is_refused(port, "", text("it is in use by sleep (process %d)", other)));
	stop(other, SIGTERM);

	plant_run(self->line, SPINDLE, "spindle: ok");
	EXPECT_TRUE(is_refused(port, "", "it is in use as the bus line1"));
	EXPECT_TRUE(is_refused(line_port(self->line, 1), "", "another bus has that name"));
	EXPECT_TRUE(encoder_is("spindle", "ok"));
	EXPECT_EQ(1, sim_int(self->line, "get 6 startups"));
}

TEST_F(run, takes_a_port_back_in_the_mode_that_it_had)
{
	pid_t run = plant_run(self->line, SPINDLE, "spindle: ok");

	for (int round = 1; round <= 2; round++) {
		line_set(self->line, "port0/plugged", 0);
		EXPECT_TRUE(eventually(PLANT_WAIT_MS, times_logged(run, "has gone") == round));
		EXPECT_EQ(NULL, encoder_dir("spindle"));
		sleep_ms(1500);

		line_set(self->line, "port0/plugged", 1);
		encoder_await("spindle", "ok");
		EXPECT_TRUE(contains(must("encbus mode line1"), round == 1 ? "operate" : "clear"));
		must("encbus mode line1 clear");
	}

	line_set(self->line, "port0/plugged", 0);
	EXPECT_TRUE(eventually(PLANT_WAIT_MS, times_logged(run, "has gone") == 3));
	EXPECT_EQ(0, stop(run, SIGTERM));
	line_set(self->line, "port0/plugged", 1);
}

TEST_F(run, takes_a_port_back_after_a_hang_up)
{
	pid_t run = plant_run(self->line, SPINDLE, "spindle: ok");
	int fd = open(self->line->port, O_RDWR | O_NOCTTY | O_CLOEXEC);

	ASSERT_EQ(0, ioctl(fd, TIOCVHANGUP));
	EXPECT_TRUE(plant_logs(run, "has gone"));
	EXPECT_TRUE(eventually(PLANT_WAIT_MS, times_logged(run, "spindle: ok") == 2));
	close(fd);
}

TEST_F(run, starts_again_on_a_pty_after_a_kill)
{
	struct line *pty = line_open_pty();

	sim(pty, "add 6 class2");
	for (int round = 0; round < 2; round++) {
		stop(plant_run(pty, "latency_us = 5000\n" SPINDLE, "spindle: ok"), SIGKILL);
		EXPECT_TRUE(eventually(PLANT_WAIT_MS, !encoder_dir("spindle")));
	}
}

static char *device_config(const char *rest)
{
	return temp_file("[profibus line1]\ndevice = profibus0\n%s", rest);
}

TEST_F(run, adds_slaves_to_a_bus_of_ldattach)
{
	pid_t first, second;

	sim(self->line, "add 7 class2");
	EXPECT_TRUE(plant_fails(text("encbus run %s", device_config(SPINDLE)), "no bus profibus0"));
	start("ldattach --debug 10 %s", self->line->port);
	ASSERT_TRUE(eventually(PLANT_WAIT_MS,
			       read_file("/sys/bus/profibus/devices/profibus0/port")));
	EXPECT_TRUE(plant_fails(text("encbus run %s", device_config(SPINDLE)), "needs \"baud\""));
	EXPECT_TRUE(is_refused(self->line->port, "", "say \"device = profibus0\""));

	first = start("encbus run %s", device_config("baud = 1.5M\ncycle_us = 10000\n" SPINDLE));
	EXPECT_TRUE(plant_logs(first, "spindle: ok"));
	EXPECT_TRUE(plant_fails(text("encbus run %s", device_config("baud = 500k\n")),
				"its baud (1500000) is not that of line 3"));
	EXPECT_TRUE(plant_fails(text("encbus run %s", device_config(PLANT_ENCODER("twin", 6))),
				"cannot add twin (line 3)"));

	second = start("encbus run %s", device_config(PLANT_ENCODER("table", 7)));
	EXPECT_TRUE(plant_logs(second, "table: ok"));
	EXPECT_EQ(1, sim_int(self->line, "get 6 startups"));

	EXPECT_EQ(0, stop(first, SIGTERM));
	EXPECT_EQ(NULL, encoder_dir("spindle"));
	EXPECT_EQ(1, sim_int(self->line, "get 6 unlocks"));
	EXPECT_TRUE(encoder_is("table", "ok"));

	stop(second, SIGKILL);
	EXPECT_TRUE(eventually(PLANT_WAIT_MS, !encoder_dir("table")));
	EXPECT_STREQ("profibus0", json_text(json_of("encbus list --json"), "/buses/0/device"));
}

/* A bus of ldattach that has these parameters and a slave, so that it keeps them */
static void set_up_device(struct line *line, const char *keys)
{
	char *config = device_config(text("baud = 1.5M\ncycle_us = 10000\n%s" SPINDLE, keys));

	start("ldattach --debug 10 %s", line->port);
	if (!eventually(PLANT_WAIT_MS, read_file("/sys/bus/profibus/devices/profibus0/port")) ||
	    !plant_logs(start("encbus run %s", config), "spindle: ok"))
		die("the bus does not start");
}

TEST_F(run, an_added_encoder_follows_the_freeze_of_the_bus)
{
	sim(self->line, "add 7,8 class2\nadd 9 io");
	set_up_device(self->line, "freeze = yes\n");
	start("encbus run %s", device_config(PLANT_ENCODER("joins", 7)
					     PLANT_ENCODER("apart", 8) "freeze = no\n"
					     PLANT_SLAVE("valve", 9, "10 20")));
	encoder_await("joins", "ok");
	encoder_await("apart", "ok");
	sleep_ms(100);
	EXPECT_GT(sim_int(self->line, "get 7 freezes"), 5);
	EXPECT_EQ(0, sim_int(self->line, "get 8,9 freezes"));

	/* By its GSD file this one has no Freeze. */
	EXPECT_TRUE(plant_fails(text("timeout 5 encbus run %s",
				     device_config(text("baud = 1.5M\n%sgsd = %s/tests/gsd/speed.gsd\n%s",
							PLANT_SECTION("encoder", "unfit", 10),
							getenv("ENCBUS_TOP"),
							"module = position 32\n"))),
				"say \"freeze = no\""));
}

TEST_F(run, an_added_encoder_follows_the_clock_of_the_bus)
{
	sim(self->line, "add 7,8 posital");
	set_up_device(self->line, "isochronous = yes\nt_i_us = 500\nt_dx_us = 3000\nt_o_us = 4000\n");
	start("encbus run %s",
	      device_config(PLANT_SECTION("encoder", "joins", 7) "profile = profidrive\n"
			    PLANT_SECTION("encoder", "apart", 8) "profile = profidrive\n"
			    "isochronous = no\n"));
	encoder_await("joins", "ok");
	encoder_await("apart", "ok");
	EXPECT_TRUE(contains(sim(self->line, "get 7 user_prm"), "1c04"));
	EXPECT_FALSE(strstr(sim(self->line, "get 8 user_prm"), "1c04"));
}

/* A second bus on the same wire, as line2 with the device "beside" */
static pid_t run_beside(struct line *line, const char *keys, unsigned int address)
{
	return start("encbus run %s",
		     temp_file("[profibus line2]\nport = %s\nbaud = 1.5M\n%s%s%u\n",
			       line_port(line, 1), keys,
			       "[encoder beside]\nbus = line2\nprofile = class2\nident = 0x4711\naddress = ",
			       address));
}

TEST_F(run, names_the_master_that_it_yields_to)
{
	plant_run(self->line, SPINDLE, "spindle: ok");
	EXPECT_TRUE(plant_logs(run_beside(self->line, "address = 3\n", 7),
			       "line2: another master, at address 2, is on the line"));
	EXPECT_STREQ("yielded", json_text(json_of("encbus diag --json line2"), "/state"));
}

TEST_F(run, shares_the_line_with_many_masters)
{
	pid_t second;

	sim(self->line, "add 7 class2");
	plant_run(self->line, "masters = many\nhsa = 4\n" SPINDLE, "spindle: ok");
	second = run_beside(self->line, "address = 3\nmasters = many\nhsa = 4\ncycle_us = 10000\n",
			    7);
	EXPECT_TRUE(plant_logs(second, "beside: ok"));
	EXPECT_TRUE(contains(must("encbus diag line1"), "ring: 2, 3\n"));
	EXPECT_TRUE(encoder_is("spindle", "ok"));
}

TEST_F(run, listens_to_another_master)
{
	pid_t listener;

	sim(self->line, "set 6 position=4660 speed=0");
	listener = run_beside(self->line, "listen = yes\n", 6);
	EXPECT_TRUE(plant_logs(listener, "line2: listening"));
	plant_run(self->line, SPINDLE, "spindle: ok");
	encoder_await("beside", "ok");
	EXPECT_EQ(4660, encoder_int("beside", "in_angl0_raw"));
	EXPECT_TRUE(plant_fails("encbus preset beside 0", "only listens"));
}

TEST_HARNESS_MAIN

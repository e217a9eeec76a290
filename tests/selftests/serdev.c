// SPDX-License-Identifier: GPL-2.0-only
/*
 * Buses from the device tree, on serdev. The good one is what "encbus check --dts" printed.
 *
 * Guest-all: --counted --kernel debug --dts tests/dt/plant.dts
 */
#include <unistd.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define DRIVER		"/sys/bus/serial/drivers/profibus"

FIXTURE(serdev) {
	struct line *line;
	char *device;
};

/* The master's module is loaded as udev would, and must fetch the profiles' by itself. */
FIXTURE_SETUP(serdev)
{
	self->line = line_open(0);
	sim(self->line, "add 6 class2 position=2000\nadd 7 class1 kind=linear position=77\n"
	    "add 8 io source=outputs\nadd 10 ifm\nadd 125 gefran\n"
	    "add 9,38 class2\nadd 40 class1 position=40");
	self->device = must("dmesg -C && modprobe serdev-test-uart && "
			    "cd /sys/devices/platform/uart/serial*/serial*-0 && "
			    "modprobe $(cat modalias) && printf %%s ${PWD##*/}");
	encoder_await("spindle", "ok");
}

FIXTURE_TEARDOWN(serdev)
{
	stop_all();
	must("rmmod serdev-test-uart");
}

TEST_F(serdev, comes_up_with_no_program)
{
	encoder_await("rod", "ok");
	encoder_await("hoist", "ok");
	encoder_await("ram", "ok");
	encoder_await("profibus0-40", "ok");
	EXPECT_EQ(1000, encoder_int("spindle", "in_angl0_raw"));
	EXPECT_EQ(77, encoder_int("rod", "in_distance0_raw"));
	EXPECT_EQ(40, encoder_int("profibus0-40", "in_angl0_raw"));
	EXPECT_NE(NULL, encoder_attr("ram", "in_distance1_raw"));
	EXPECT_EQ(1, sim_int(self->line, "get 6 master"));

	EXPECT_EQ(0, encoder_write("spindle", "in_angl0_preset", 4242));
	EXPECT_EQ(4242, encoder_int("spindle", "in_angl0_raw"));
	must("encbus io valves 5a");
	EXPECT_TRUE(eventually(PLANT_WAIT_MS, !strcmp(sim(self->line, "get 8 outputs"), "5a")));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(serdev, bad_nodes_say_why)
{
	static const char *const messages[] = {
		"/no-rate/profibus: current-speed is missing",
		"/odd-rate/profibus: the baud rate is none of the ten",
		"/misspelt/profibus: unknown property encbus,cycle_us",
		"/flag-with-value/profibus: encbus,listen takes no value",
		"no-ident@20 is left out: encbus,ident is missing",
		"no-cfg@21 is left out: encbus,cfg is missing",
		"wraps@109 is left out: reg is 265, which is too large",
		"twin@6 is left out: the bus has a slave at that address",
		"master@1 is left out: a slave has the master's address",
		"two-cells@22 is left out: encbus,ident must be one cell",
		"foreign@23 is left out: compatible must be",
		"escape@24 is left out: label has a control character",
		": a class 1 or class 2 encoder has 2 or 4 bytes of inputs",
	};
	char *log, *list;

	EXPECT_TRUE(eventually(PLANT_WAIT_MS, strstr(must("dmesg"), "0-37: error")));
	log = must("dmesg");
	for (size_t i = 0; i < ARRAY_SIZE(messages); i++)
		EXPECT_TRUE(contains(log, messages[i]));
	EXPECT_NE(0, access("/sys/bus/profibus/devices/profibus1", F_OK));
	EXPECT_EQ(0, sim_int(self->line, "get 9 requests"));
	EXPECT_EQ(NULL, encoder_dir("wrong-cfg"));

	list = must("encbus list");
	EXPECT_TRUE(contains(list, "line1"));
	EXPECT_TRUE(contains(list, "no-driver"));
	EXPECT_EQ(NULL, strstr(list, "disabled"));
	EXPECT_TRUE(contains(must("encbus diag no-driver"), "driver is not loaded"));
}

TEST_F(serdev, a_config_adds_slaves_and_leaves_the_rest_running)
{
	const char *section = "[profibus line1]\ndevice = profibus0\n";
	pid_t run = start("encbus run %s", temp_file("%s" PLANT_ENCODER("guest", 9), section));

	encoder_await("guest", "ok");
	EXPECT_EQ(0, stop(run, SIGTERM));
	EXPECT_EQ(NULL, encoder_dir("guest"));
	EXPECT_TRUE(plant_fails(text("encbus run %s", temp_file("%sbaud = 500k\n", section)),
				"its baud (1500000)"));

	EXPECT_TRUE(encoder_is("spindle", "ok"));
	EXPECT_EQ(1, sim_int(self->line, "get 6 startups"));
}

TEST_F(serdev, unbinding_releases_the_slaves_and_a_port_needs_parity)
{
	s64 unlocks = sim_int(self->line, "get 6 unlocks");

	EXPECT_EQ(0, write_file(DRIVER "/unbind", self->device));
	EXPECT_EQ(NULL, encoder_dir("spindle"));
	EXPECT_EQ(unlocks + 1, sim_int(self->line, "get 6 unlocks"));

	line_set(self->line, "port0/no_parity", 1);
	EXPECT_EQ(-EINVAL, write_file(DRIVER "/bind", self->device));
	EXPECT_TRUE(contains(must("dmesg"),
			     "/uart/profibus: the port cannot do 8 data bits, even parity"));

	line_set(self->line, "port0/no_parity", 0);
	EXPECT_EQ(0, write_file(DRIVER "/bind", self->device));
	encoder_await("spindle", "ok");
	must("rmmod encbus-class encbus-ifm encbus-gefran encbus-profibus profibus");
	EXPECT_EQ(unlocks + 2, sim_int(self->line, "get 6 unlocks"));
}

TEST_HARNESS_MAIN

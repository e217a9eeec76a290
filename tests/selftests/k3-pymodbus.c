// SPDX-License-Identifier: GPL-2.0-only
/*
 * The K3 helper against a Modbus server that is not ours.
 *
 * Guest: --counted
 */
#include <math.h>

#include "lib/encoder.h"

#include "kselftest_harness.h"

/* Counted time leaps while the host reads Python's many files. */
#define START_LIMIT_S	3600

FIXTURE(pymodbus) {
};

FIXTURE_SETUP(pymodbus)
{
}

FIXTURE_TEARDOWN(pymodbus)
{
	stop_all();
}

TEST_F_TIMEOUT(pymodbus, position_scale_and_preset, START_LIMIT_S)
{
	pid_t server = start("%s/tests/selftests/lib/k3-pymodbus.py", getenv("ENCBUS_TOP"));

	ASSERT_TRUE(eventually(START_LIMIT_S * MSEC_PER_SEC, *output_of(server)));
	start("encbus run %s",
	      temp_file("[interbus plc]\nmodbus = 127.0.0.1:%s\nunit = 7\nread_function = 4\npoll_us = 20000\n[encoder shaft]\nbus = plc\nprofile = k3\ninput = 10\noutput = 20\n",
			output_of(server)));

	encoder_await("shaft", "ok");
	EXPECT_EQ(123456, encoder_int("shaft", "in_angl0_raw"));
	EXPECT_EQ(1000, lround(2 * M_PI / encoder_double("shaft", "in_angl0_scale")));
	ASSERT_EQ(0, encoder_write("shaft", "in_angl0_preset", 70000));
	EXPECT_EQ(70000, encoder_int("shaft", "in_angl0_raw"));

	stop(server, SIGKILL);
	encoder_await("shaft", "offline");
}

TEST_HARNESS_MAIN

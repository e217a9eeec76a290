// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the master makes of parameter bytes and options, from a config and over netlink.
 *
 * Guest: --counted
 */
#include <math.h>

#include "lib/plant.h"
#include "lib/raw-bus.h"

#include "kselftest_harness.h"

#define TOLERANCE	0.000001

/* 3600 steps to the turn, at a quarter turn. The diagnosis has the physical 8192 steps. */
#define GEARED_MODEL	"io ident=0x7e02 cfg=f1 inputs=00000384 diag=0a000001000020001000"
#define GEARED_KEYS	"module = vendor gearing\nset = Range=3600\nset = \"Turns numerator\"=1\n"

/* 4096 steps over 4 turns, at a quarter turn */
#define BY_TURNS_MODEL	"io ident=0x7e01 cfg=f1 inputs=00000100"
#define BY_TURNS_KEYS	"profile = class2\nmodule = position 32\nset = \"Scale by turns\"=1\n" \
			"set = \"Steps or turns\"=4\nset = Range=4096\n"

#define ZEROS_8		" 00 00 00 00 00 00 00 00"

FIXTURE(prm) {
	struct line *line;
};

FIXTURE_SETUP(prm)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(prm)
{
	stop_all();
}

static char *from_gsd(const char *name, unsigned int address, const char *file, const char *keys)
{
	return text("[encoder %s]\nbus = line1\naddress = %u\ngsd = %s/tests/gsd/%s\n%s", name,
		    address, getenv("ENCBUS_TOP"), file, keys);
}

static bool lacks(const char *name, const char *attr)
{
	encoder_await(name, "ok");
	return !encoder_attr(name, attr) && errno == ENODATA;
}

static double radians(const char *name)
{
	encoder_await(name, "ok");
	return encoder_int(name, "in_angl0_raw") * encoder_double(name, "in_angl0_scale");
}

static const char *detail(unsigned int device)
{
	return json_text(json_of("encbus list --json"), text("/devices/%u/detail", device));
}

TEST_F(prm, vendor_bytes_leave_no_scale_until_it_is_stated)
{
	sim(self->line, "add 3,4 " GEARED_MODEL "\nadd 5,6 " BY_TURNS_MODEL);
	plant_run(self->line, text("%s%s", from_gsd("geared", 3, "gearing.gsd", GEARED_KEYS),
				   from_gsd("turns", 5, "speed.gsd", BY_TURNS_KEYS)), "turns: ok");

	ASSERT_TRUE(lacks("geared", "in_angl0_scale"));
	ASSERT_TRUE(lacks("turns", "in_angl0_scale"));
	EXPECT_EQ(900, encoder_int("geared", "in_angl0_raw"));
	EXPECT_EQ(256, encoder_int("turns", "in_angl0_raw"));
	EXPECT_TRUE(contains(detail(0), "octet 18"));
	EXPECT_TRUE(contains(detail(0), "steps_per_turn"));
	EXPECT_TRUE(contains(detail(1), "octet 9"));
	EXPECT_FALSE(strstr(must("encbus trace line1 --service Data_Exchange --count 4"), "_deg"));
	stop_all();

	plant_run(self->line,
		  text("%s%s", from_gsd("geared", 4, "gearing.gsd",
					GEARED_KEYS "steps_per_turn = 3600\n"),
		       from_gsd("turns", 6, "speed.gsd", BY_TURNS_KEYS "steps_per_turn = 1024\n")),
		  "turns: ok");
	EXPECT_LT(fabs(radians("geared") - M_PI / 2), TOLERANCE);
	EXPECT_LT(fabs(radians("turns") - M_PI / 2), TOLERANCE);
	EXPECT_FALSE(strstr(must("encbus list"), "no scale"));
	must("encbus trace line1 --service Data_Exchange --count 4");
	EXPECT_TRUE(contains(sh_output, "position=900 position_deg=90\n"));
	EXPECT_TRUE(contains(sh_output, "position=256 position_deg=90"));
}

/* Octet 39 has bit 0 set, which the manual calls reserved. */
#define IFM_RESERVED	"profile = ifm-2.2\ncfg = f1 d0\nprm = 00 4a 00 00 10 00 01 00 00 00" \
			ZEROS_8 " 80" ZEROS_8 " 00 00 10 00 03\n"
#define IFM_MODEL	"io ident=0x0e75 cfg=f1d0 inputs=060004000000"

TEST_F(prm, reserved_bits_of_any_profile_leave_no_scale_until_they_are_trusted)
{
	sim(self->line, "add 3,4 " IFM_MODEL);
	plant_run(self->line, PLANT_SECTION("encoder", "doubted", 3) IFM_RESERVED, "doubted: ok");
	ASSERT_TRUE(lacks("doubted", "in_angl0_scale"));
	EXPECT_TRUE(lacks("doubted", "in_anglvel0_scale"));
	EXPECT_TRUE(contains(detail(0), "trust_prm = yes"));
	stop_all();

	plant_run(self->line, PLANT_SECTION("encoder", "trusted", 4) IFM_RESERVED
		  "trust_prm = yes\n", "trusted: ok");
	EXPECT_LT(fabs(radians("trusted") - M_PI / 2), TOLERANCE);
}

static struct nl_msg *slave_add(u8 address, u16 ident, const char *cfg, const void *prm, size_t len)
{
	struct nl_msg *message = raw_about_slave(PROFIBUS_CMD_SLAVE_ADD, address);

	nla_put_u16(message, PROFIBUS_A_SLAVE_IDENT, ident);
	nla_put(message, PROFIBUS_A_SLAVE_CFG, strlen(cfg), cfg);
	nla_put(message, PROFIBUS_A_SLAVE_PRM, len, prm);
	return message;
}

TEST_F(prm, netlink_gets_no_scale_from_bytes_that_a_config_would_refuse)
{
	struct nl_sock *socket = raw_bus_load(RAW_ENCODERS);
	struct nl_msg *message;

	sim(self->line, "add 8 io ident=0x0f0e cfg=93a0 inputs=10341200");
	raw_bus_start(socket, self->line->port, 10000, 0);
	message = slave_add(8, 0x0f0e, "\x93\xa0", "\0\0\0\x10\0\x14\x01\x01", 8);
	nla_put_string(message, PROFIBUS_A_SLAVE_PROFILE, "gefran");
	raw_must(socket, message);

	EXPECT_TRUE(lacks("profibus0-8", "in_distance0_scale"));
	EXPECT_EQ(0x1234, encoder_int("profibus0-8", "in_distance0_raw"));
}

static struct nl_msg *with_option(struct nl_msg *message, const char *name)
{
	struct nlattr *nest = nla_nest_start(message, PROFIBUS_A_SLAVE_OPTION | NLA_F_NESTED);

	nla_put_string(message, PROFIBUS_A_OPTION_NAME, name);
	nla_put_u32(message, PROFIBUS_A_OPTION_VALUE, 1);
	nla_nest_end(message, nest);
	return message;
}

TEST_F(prm, a_misspelt_option_is_refused_by_every_profile)
{
	struct nl_sock *socket = raw_bus_load(RAW_ENCODERS);

	raw_bus_start(socket, self->line->port, 10000, 0);
	for (u8 address = RAW_FIRST; address < RAW_FIRST + RAW_ENCODERS; address++) {
		EXPECT_EQ(-EINVAL,
			  raw_call(socket, with_option(raw_encoder_add(address), "liner")));
		EXPECT_TRUE(contains(raw_refusal, "has no option \"liner\""));
		EXPECT_EQ(NULL, encoder_dir(raw_profile(address)));
	}
	EXPECT_EQ(-EINVAL,
		  raw_call(socket, with_option(slave_add(20, 1, "\x10", "", 0), "linear")));
	EXPECT_EQ(0, raw_call(socket, with_option(raw_encoder_add(RAW_FIRST), "linear")));
}

TEST_F(prm, the_dpv1_bit_in_raw_bytes_gives_the_watchdog_its_base)
{
	struct nl_sock *socket = raw_bus_load(0);
	struct nl_msg *message = raw_about_bus(PROFIBUS_CMD_BUS_SET);

	sim(self->line, "add 6,7 io features=dpv1,fail_safe");
	ASSERT_EQ(0, raw_set_ldisc(raw_port_open(self->line->port), RAW_LDISC));
	nla_put_u32(message, PROFIBUS_A_BUS_BAUD, 1500000);
	nla_put_u32(message, PROFIBUS_A_BUS_CYCLE_US, 10000);
	nla_put_u32(message, PROFIBUS_A_BUS_WATCHDOG_MS, 200);
	raw_must(socket, message);
	raw_must(socket, slave_add(6, 0x1234, "\x10\x20", "\xc4\0\0", 3));
	raw_must(socket, slave_add(7, 0x1234, "\x10\x20", "\x04\0\0", 3));
	raw_must(socket, raw_mode_set(PROFIBUS_MODE_OPERATE));

	ASSERT_TRUE(eventually(PLANT_WAIT_MS, sim_int(self->line, "get 6 exchanges")));
	EXPECT_EQ(200, sim_int(self->line, "get 6 watchdog_ms"));
	EXPECT_TRUE(contains(must("dmesg | grep 'tenth'"), "0-7: "));
	EXPECT_FALSE(strstr(sh_output, "0-6: "));
}

TEST_F(prm, a_dpv0_slave_keeps_the_first_byte_for_itself)
{
	sim(self->line, "add 6 io prm=840000");
	plant_run(self->line, "watchdog_ms = 200\n" PLANT_SLAVE("old", 6, "10 20")
		  "prm = 84 00 00\ndpv1 = no\n", "old: ok");
	EXPECT_EQ(200, sim_int(self->line, "get 6 watchdog_ms"));
}

TEST_HARNESS_MAIN

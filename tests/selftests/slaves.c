// SPDX-License-Identifier: GPL-2.0-only
/*
 * I/O terminals beside encoders: their process data, Freeze, and what their GSD files decide.
 *
 * Guest: --counted
 */
#include "lib/plant.h"

#include "kselftest_harness.h"

#define TIMEOUT_S	120
#define TERMINAL	"io ident=0x7e57"

FIXTURE(slaves) {
	struct line *line;
};

FIXTURE_SETUP(slaves)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(slaves)
{
	stop_all();
}

/* The section of the slave "rack" at address 8, with one of the made-up GSD files */
static char *from_gsd(const char *file, const char *keys)
{
	return text(PLANT_SECTION("slave", "rack", 8) "gsd = %s/tests/gsd/%s\n%s",
		    getenv("ENCBUS_TOP"), file, keys);
}

/* Whether a list such as "07 07 07" has @count equal bytes */
static bool is_uniform(const char *bytes, size_t count)
{
	return strlen(bytes) == 3 * count - 1 && !strncmp(bytes, bytes + 3, strlen(bytes) - 3);
}

/* 244 bytes each way. Every exchange has one value in all of them, and so has every write. */
TEST_F_TIMEOUT(slaves, the_largest_process_data_is_never_torn, TIMEOUT_S)
{
	struct sim_sample *samples;
	const char *last = "";
	size_t count, changes = 0;

	sim(self->line, "add 8 io cfg=c0fcfcc0fcfc source=counter");
	sim(self->line, "add 9 io cfg=c0fcfcc0fcfc source=outputs\nlog on");
	plant_run(self->line, PLANT_SLAVE("counter", 8, "c0 fc fc c0 fc fc")
		  PLANT_SLAVE("mirror", 9, "c0 fc fc c0 fc fc"), "mirror: ok");
	EXPECT_TRUE(contains(must("encbus io mirror"), "inputs: 00 00 00"));
	start("sh -c 'while :; do for b in 55 aa; do %s; done; done'",
	      "encbus io mirror $(printf $b%.0s $(seq 244))");

	for (int i = 0; i < 8; i++) {
		const char *inputs = json_text(json_of("encbus io --json counter"), "/inputs");

		EXPECT_TRUE(is_uniform(inputs, 244));
		EXPECT_STRNE(last, inputs);
		last = inputs;
		inputs = json_text(json_of("encbus io --json mirror"), "/inputs");
		EXPECT_TRUE(is_uniform(inputs, 244));
		sleep_ms(10);
	}

	count = sim_samples(self->line, &samples);
	for (size_t i = 0, value = 0; i < count; i++) {
		if (samples[i].address != 9)
			continue;
		ASSERT_EQ(0, memcmp(samples[i].data, samples[i].data + 1, samples[i].length - 1));
		changes += samples[i].data[0] != value;
		value = samples[i].data[0];
	}
	EXPECT_GE(changes, 2);
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F_TIMEOUT(slaves, outputs_are_zero_again_after_a_power_cycle, TIMEOUT_S)
{
	sim(self->line, "add 8 io");
	plant_run(self->line, PLANT_SLAVE("rack", 8, "10 20"), "rack: ok");
	must("encbus io rack ff");
	ASSERT_TRUE(eventually(PLANT_WAIT_MS, !strcmp(sim(self->line, "get 8 outputs"), "ff")));

	sim(self->line, "power-cycle 8");
	ASSERT_TRUE(eventually(PLANT_WAIT_MS, sim_int(self->line, "get 8 startups") == 2));
	sleep_ms(50);
	EXPECT_STREQ("00", sim(self->line, "get 8 outputs"));
	EXPECT_STREQ("00", json_text(json_of("encbus io --json rack"), "/outputs"));
}

/* Each moves a count a microsecond, and they are polled hundreds of microseconds apart. */
TEST_F_TIMEOUT(slaves, freeze_stamps_every_make_with_the_instant_of_its_latch, TIMEOUT_S)
{
	static const char *const names[] = { "class", "ifm", "gefran", "free" };
	static const char *const origins[] = { "6 origin_ns", "7 origin_ns", "9 origin_ns1",
					       "10 origin_ns" };
	struct buffer buffers[4];
	struct scan scans[4] = {};

	sim(self->line, "add 6,10 class2\nadd 7 ifm\nadd 8 io\nadd 9 gefran");
	plant_run(self->line, "freeze = yes\n" PLANT_ENCODER("class", 6)
		  PLANT_SLAVE("rack", 8, "10 20")
		  PLANT_SECTION("encoder", "ifm", 7) "profile = ifm-2.2\n"
		  PLANT_SECTION("encoder", "gefran", 9) "profile = gefran\nresolution_um = 1\n"
		  PLANT_ENCODER("free", 10) "freeze = no\n", "free: ok");
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		encoder_await(names[i], "ok");
	sim(self->line, "set 6,7,10 speed=1000000\nset 9 position1=0 speed1=1000000");
	sleep_ms(50);

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		buffers[i] = buffer_open(names[i], 256);
	for (int cycle = 0; cycle < 20; cycle++) {
		ASSERT_EQ(0, buffer_read(&buffers[3], &scans[3], 1000));
		for (size_t i = 0; i < 3 && cycle; i++) {
			while (scans[i].cycle < scans[3].cycle)
				ASSERT_EQ(0, buffer_read(&buffers[i], &scans[i], 1000));
			EXPECT_EQ(scans[0].time_ns, scans[i].time_ns);
		}
		for (size_t i = 0; i < ARRAY_SIZE(names) && cycle; i++) {
			s64 moved_ns = scans[i].time_ns - sim_int(self->line, "get %s", origins[i]);

			EXPECT_LE(llabs(scans[i].value[0] - moved_ns / 1000), 10);
		}
	}
	EXPECT_GT(scans[3].time_ns - scans[0].time_ns, 500000);
	EXPECT_EQ(0, sim_int(self->line, "get 8,10 freezes"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F_TIMEOUT(slaves, a_compact_station_starts_with_no_module_named, TIMEOUT_S)
{
	sim(self->line, "add 8 io ident=0x7e59 cfg=21 prm=40008200 features=fail_safe");
	plant_run(self->line, from_gsd("compact.gsd", ""), "rack: ok");
	EXPECT_TRUE(contains(must("encbus io rack"), "inputs: none\noutputs: 00 00"));
}

/* The file asks for 600 us between polls, and 170 bit times where the standard has 150. */
TEST_F_TIMEOUT(slaves, a_free_running_bus_keeps_the_limits_of_the_file, TIMEOUT_S)
{
	pid_t run;

	sim(self->line, "add 8 " TERMINAL " cfg=20 prm=0081 min_interval_us=600 tsdr_bits=170");
	sim(self->line, "set bus max_tsdr_bits=170");
	run = start("encbus run %s",
		    plant_config(self->line->port, from_gsd("terminal.gsd", "module = 8 DO\n")));
	ASSERT_TRUE(plant_logs(run, "rack: ok"));
	sleep_ms(200);
	EXPECT_GT(sim_int(self->line, "get 8 exchanges"), 250);
	EXPECT_EQ(0, sim_int(self->line, "get 8 retries"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F_TIMEOUT(slaves, diag_has_the_texts_of_every_kind_of_block, TIMEOUT_S)
{
	json_object *blocks;
	pid_t run;

	sim(self->line, "add 8 " TERMINAL " cfg=1051");
	run = plant_run(self->line, from_gsd("terminal.gsd", "module = 8 DI\nmodule = 2 AI\n"),
			"rack: ok");
	/* Bit 1 and the value 5 in bits 8 to 10; module 1; error 16 in each module */
	sim(self->line, "set 8 ext_diag=yes diag=03820542028043308141b0");
	ASSERT_TRUE(plant_logs(run, "it reports a fault of its own"));

	blocks = json_at(json_of("encbus diag --json rack"), "/diagnosis/blocks");
	EXPECT_TRUE(contains(json_text(blocks, "/0/texts"), "Load supply missing"));
	EXPECT_TRUE(contains(json_text(blocks, "/0/texts"), "Fuse F5 blown"));
	EXPECT_EQ(NULL, strstr(json_text(blocks, "/0/texts"), "Backplane idle"));
	EXPECT_TRUE(contains(json_text(blocks, "/1/texts"), "2 AI"));
	EXPECT_EQ(3, json_int(blocks, "/2/channel"));
	EXPECT_TRUE(contains(json_text(blocks, "/2/texts"), "Sensor supply shorted"));
	EXPECT_TRUE(contains(json_text(blocks, "/3/texts"), "Thermocouple open"));
}

TEST_HARNESS_MAIN

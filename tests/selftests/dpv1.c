// SPDX-License-Identifier: GPL-2.0-only
/*
 * DP-V1 records and alarms, PROFIdrive parameters, and slave-to-slave traffic.
 *
 * Second try: on a kernel that is not PREEMPT_RT, a SYNCH misses its 1 us now and then.
 * Guest: --counted
 */
#include "lib/posital.h"

#include "kselftest_harness.h"

#define TERMINAL	"add 9 io cfg=1320 features=dpv1,structured,subscriber"

FIXTURE(dpv1) {
	struct line *line;
};

FIXTURE_SETUP(dpv1)
{
	self->line = line_open(0);
}

FIXTURE_TEARDOWN(dpv1)
{
	stop_all();
}

static pid_t run_terminal(struct line *line, const char *bus, const char *device, const char *keys)
{
	pid_t pid;

	sim(line, TERMINAL " %s", device);
	pid = posital_run(line->port, bus, terminal_section("rack", 9, keys));
	posital_await("rack", "ok");
	return pid;
}

static void run_axis(struct line *line, const char *device)
{
	sim(line, "set bus max_tsdr_bits=25");
	sim(line, "add 7 posital %s", device);
	posital_run(line->port, CLOCK_1M5, posital_section("axis", 7, ""));
	encoder_await("axis", "ok");
}

static bool has_line(const char *output, const char *line)
{
	return contains(text("\n%s\n", output), text("\n%s\n", line));
}

/* The recorded frames as hex, a line each */
static char *wire(struct line *line)
{
	const struct vrs485_frame **frames;
	size_t count = line_frames(line, &frames), size;
	char *hex;
	FILE *stream = open_memstream(&hex, &size);

	for (size_t i = 0; i < count; i++)
		for (size_t j = 0; j < frames[i]->length; j++)
			fprintf(stream, "%02X%c", frames[i]->bytes[j],
				j + 1 < frames[i]->length ? ' ' : '\n');
	fclose(stream);
	free(frames);
	return hex;
}

TEST_F(dpv1, records_are_written_and_read_at_once_or_by_polling)
{
	static const unsigned int polls[] = { 0, 1, 25 };
	char *longest = text("%0480x", 0xa5);
	json_object *report;

	run_terminal(self->line, "baud = 1.5M\ncycle_us = 3000", "", "dpv1 = yes");
	for (size_t i = 0; i < ARRAY_SIZE(polls); i++) {
		sim(self->line, "set 9 record_polls=%u", polls[i]);
		must("encbus param rack --record 0 c0ffee %02x", polls[i]);
		EXPECT_STREQ(text("c0ffee%02x", polls[i]), sim(self->line, "get 9 record"));
		EXPECT_STREQ(text("c0 ff ee %02x", polls[i]),
			     json_text(json_of("encbus param --json rack --record 0"), "/data"));
	}

	must("encbus param rack --slot 1 --record 3 %s", longest);
	report = json_of("encbus param --json line:9 --slot 1 --record 3");
	EXPECT_EQ(3 * 240 - 1, strlen(json_text(report, "/data")));
	EXPECT_TRUE(has_line(must("encbus param rack --record 0 --length 2"), "data: c0 ff"));
	EXPECT_EQ(1, sim_int(self->line, "get 9 startups"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(dpv1, refusals_are_decoded)
{
	run_terminal(self->line, "baud = 1.5M\ncycle_us = 3000", "", "dpv1 = yes");
	EXPECT_TRUE(fails("encbus param rack --record 4", "invalid index (error 80 B0 00)"));
	EXPECT_TRUE(fails("encbus param rack --slot 2 --record 0 01", "invalid slot"));
	EXPECT_TRUE(fails("encbus param rack 918", "index 47 is refused: invalid index"));
	sim(self->line, "set 9 record_error=0xb6");
	EXPECT_TRUE(fails("encbus param rack --record 0", "access denied"));
	EXPECT_TRUE(fails("encbus ack rack", "profile = profidrive"));
	sim(self->line, "unplug 9");
	posital_await("rack", "offline");
	EXPECT_TRUE(fails("encbus param rack --record 0", "not in data exchange"));
}

TEST_F(dpv1, records_need_dpv1_enable)
{
	run_terminal(self->line, "baud = 1.5M\ncycle_us = 3000", "", "");
	EXPECT_TRUE(fails("encbus param rack --record 0", "dpv1 = yes"));
	EXPECT_EQ(0, sim_int(self->line, "get 9 records"));
}

TEST_F(dpv1, a_channel_that_is_stuck_times_out_and_is_freed)
{
	run_terminal(self->line, "baud = 1.5M\ncycle_us = 3000", "record=2a record_delay_ms=60000",
		     "dpv1 = yes\nrecord_timeout_ms = 300");
	sim(self->line, "reset");
	EXPECT_TRUE(fails("encbus param rack --record 0", "in time"));
	EXPECT_GE(sim_int(self->line, "get 9 exchanges"), 99);

	sim(self->line, "set 9 record_delay_ms=0");
	posital_await("rack", "ok");
	EXPECT_EQ(1, sim_int(self->line, "get 9 startups"));
	EXPECT_TRUE(has_line(must("encbus param rack --record 0"), "data: 2a"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(dpv1, a_lost_poll_is_retried)
{
	run_terminal(self->line, "baud = 1.5M\ncycle_us = 3000", "record=2a", "dpv1 = yes");
	sim(self->line, "set 9 fault_on=record corrupt=1");
	EXPECT_TRUE(has_line(must("encbus param rack --record 0"), "data: 2a"));
	EXPECT_EQ(1, sim_int(self->line, "get 9 records"));
	EXPECT_EQ(1, sim_int(self->line, "get 9 retries"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(dpv1, a_record_must_fit_the_isochronous_cycle)
{
	run_terminal(self->line, "baud = 1.5M\nisochronous = yes\ncycle_us = 1500", "record=2a",
		     "dpv1 = yes");
	EXPECT_TRUE(fails("encbus param rack --record 0", "ask for less with --length"));
	EXPECT_TRUE(fails(text("encbus param rack --record 0 %0480d", 0), "no room"));
	EXPECT_TRUE(has_line(must("encbus param rack --record 0 --length 64"), "data: 2a"));
	EXPECT_EQ(0, posital_bus_counter("outside_window"));
}

TEST_F(dpv1, a_lost_frame_with_no_time_for_a_retry_restarts_nobody)
{
	const char *read = "encbus param rack --record 0 --length 64";

	run_terminal(self->line, "baud = 1.5M\nisochronous = yes\ncycle_us = 1500",
		     "record=2a record_polls=5", "dpv1 = yes\nrecord_timeout_ms = 200");
	sim(self->line, "set 9 fault_on=record mute=1");
	EXPECT_TRUE(has_line(must("%s", read), "data: 2a"));
	sim(self->line, "set 9 deaf=1");
	EXPECT_TRUE(fails(read, "broke off"));
	EXPECT_TRUE(has_line(must("%s", read), "data: 2a"));

	EXPECT_EQ(2, sim_int(self->line, "get 9 faults"));
	EXPECT_EQ(0, sim_int(self->line, "get 9 retries"));
	EXPECT_EQ(1, sim_int(self->line, "get 9 startups"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(dpv1, alarms_are_logged_and_acknowledged_once)
{
	pid_t run = run_terminal(self->line, CLOCK_1M5, "", "alarms = diagnostic, process");

	line_record(self->line);
	sim(self->line, "alarm 9 1 2 01");
	ASSERT_TRUE(eventually(1000, sim_int(self->line, "get 9 alarms_acknowledged") == 1));
	EXPECT_TRUE(contains(wire(self->line), " 33 33 5C 02 01 09 "));
	EXPECT_TRUE(eventually(2000, strstr(output_of(run), "rack: diagnostic alarm in slot 2")));

	/* These wait in the slave, one behind the other, while its channel is busy. */
	sim(self->line, "set 9 record_polls=20");
	start("encbus param rack --record 0");
	ASSERT_TRUE(eventually(5000, sim_int(self->line, "get 9 records")));
	sim(self->line, "alarm 9 2 1 aa\nalarm 9 2 1 aa\nalarm 9 2 3 bb");
	ASSERT_TRUE(eventually(2000, sim_int(self->line, "get 9 alarms_acknowledged") == 4));
	sleep_ms(200);

	EXPECT_EQ(4, posital_bus_counter("devices/0/alarms"));
	EXPECT_EQ(3, json_int(json_of("encbus diag --json rack"), "/last_alarm/slot"));
	EXPECT_EQ(1, sim_int(self->line, "get 9 startups"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(dpv1, alarms_can_have_a_sap_of_their_own)
{
	run_terminal(self->line, "baud = 1.5M\ncycle_us = 3000", "",
		     "alarms = status\nalarm_sap = 50");
	line_record(self->line);
	sim(self->line, "alarm 9 5 1");
	ASSERT_TRUE(eventually(1000, sim_int(self->line, "get 9 alarms_acknowledged") == 1));
	EXPECT_TRUE(contains(wire(self->line), " 32 33 5C 01 05 09 "));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(dpv1, the_standard_parameters_are_decoded)
{
	json_object *report;

	run_axis(self->line, "");
	report = json_of("encbus param --json axis");
	EXPECT_EQ(7, json_int(report, "/p918/address"));
	EXPECT_EQ(81, json_int(report, "/p922/telegram"));
	EXPECT_EQ(0x0110, json_int(report, "/p964/manufacturer"));
	EXPECT_STREQ("4.2", json_text(report, "/p964/firmware_version"));
	EXPECT_STREQ("2007-01-15", json_text(report, "/p964/firmware_date"));
	EXPECT_EQ(3, json_int(report, "/p965/profile"));
	EXPECT_EQ(8192, json_int(report, "/p979/steps_per_turn"));
	EXPECT_EQ(7, json_int(report, "/p979/xist1_shift"));
	EXPECT_EQ(4096, json_int(report, "/p979/turns"));

	line_record(self->line);
	EXPECT_TRUE(has_line(must("encbus param axis P979"), "xist1 shift: 7"));
	EXPECT_TRUE(contains(wire(self->line), " 01 00 01 10 06 03 D3 00 00 "));
	report = json_of("encbus param --json axis 'P979[2]' --count 2");
	EXPECT_STREQ("[ 8192, 7 ]", json_text(report, "/values"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(dpv1, the_profile_number_is_two_bytes_or_one_word)
{
	run_axis(self->line, "");
	line_record(self->line);
	EXPECT_TRUE(has_line(must("encbus param axis 965"), "profile version: 3"));
	EXPECT_TRUE(contains(wire(self->line), " 01 00 01 10 02 03 C5 00 00 "));
	sim(self->line, "set 7 p965_word=yes");
	EXPECT_TRUE(has_line(must("encbus param axis 965"), "profile version: 3"));
}

TEST_F(dpv1, any_parameter_is_read_and_written)
{
	run_axis(self->line, "p65000=yes parameter_slot=0");
	must("encbus param axis 65000 -1234");
	EXPECT_EQ(-1234, json_int(json_of("encbus param --json axis 65000"), "/values/0"));
	must("encbus param axis 65000 --type dword 0x100");
	EXPECT_EQ(256, json_int(json_of("encbus param --json axis 65000"), "/values/0"));

	EXPECT_TRUE(fails("encbus param axis 65000 --type u16 1", "wrong data type"));
	EXPECT_TRUE(fails("encbus param axis 65000 0x7fffffff", "outside its limits"));
	EXPECT_TRUE(fails("encbus param axis 918 70000", "no value of the type u16"));
	EXPECT_TRUE(fails("encbus param axis 918 8", "cannot write P918: it is read-only"));
	EXPECT_TRUE(fails("encbus param axis 1234", "cannot read P1234: no such parameter"));
	EXPECT_TRUE(fails("encbus param axis 979.11", "no such subindex"));
	EXPECT_TRUE(fails("encbus param axis 979 --length 12", "cut short"));
	EXPECT_TRUE(fails("encbus param axis 918 --slot 1", "invalid slot"));
}

TEST_F(dpv1, users_of_the_parameter_channel_get_their_own_answers)
{
	static const char *const asked[][2] = {
		{ "918", "address: 7" }, { "922", "telegram: 81" }, { "965", "profile: 3" },
	};
	pid_t users[ARRAY_SIZE(asked)];

	/* They all come while the driver waits for P979. */
	sim(self->line, "add 7 posital answer_ms=1500");
	posital_run(self->line->port, CLOCK_1M5, posital_section("axis", 7, ""));
	ASSERT_TRUE(eventually(2000, sim_int(self->line, "get 7 parameter_requests")));
	sim(self->line, "set 7 answer_ms=100");
	for (size_t i = 0; i < ARRAY_SIZE(asked); i++)
		users[i] = start("encbus param axis %s", asked[i][0]);

	for (size_t i = 0; i < ARRAY_SIZE(asked); i++) {
		EXPECT_EQ(0, stop(users[i], 0));
		EXPECT_TRUE(has_line(output_of(users[i]), asked[i][1]));
	}
	encoder_await("axis", "ok");
	EXPECT_EQ(1 + ARRAY_SIZE(asked), sim_int(self->line, "get 7 parameter_requests"));
	EXPECT_EQ(0, sim_int(self->line, "get bus breach_service"));
}

TEST_F(dpv1, the_answer_to_a_user_who_left_goes_to_nobody)
{
	pid_t user;

	run_axis(self->line, "");
	sim(self->line, "reset\nset 7 answer_ms=1000");
	user = start("encbus param axis 922");
	ASSERT_TRUE(eventually(5000, sim_int(self->line, "get 7 parameter_requests")));
	stop(user, SIGKILL);
	sim(self->line, "set 7 answer_ms=20");
	EXPECT_TRUE(has_line(must("encbus param axis 918"), "address: 7"));
	EXPECT_TRUE(encoder_is("axis", "ok"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

TEST_F(dpv1, a_parameter_that_is_never_ready_times_out_and_the_position_stays)
{
	sim(self->line, "add 7 posital");
	posital_run(self->line->port, CLOCK_1M5,
		    posital_section("axis", 7, "record_timeout_ms = 300"));
	encoder_await("axis", "ok");
	sim(self->line, "set 7 answer_ms=60000");
	EXPECT_TRUE(fails("encbus param axis 918", "in time"));
	EXPECT_TRUE(encoder_is("axis", "ok"));
	EXPECT_EQ(1, sim_int(self->line, "get 7 startups"));
}

FIXTURE(publisher) {
};

FIXTURE_VARIANT(publisher) {
	const char *bus;
	const char *links;
	const char *table;
	const char *inputs;
};

/* G1_XIST1 is at offset 4, and G1_XIST2 at 8. */
FIXTURE_VARIANT_ADD(publisher, link_table) {
	CLOCK_1M5, "subscribe = axis 4 4", "0000080903000001070c0404", "00 91 a2 80",
};

FIXTURE_VARIANT_ADD(publisher, subscriber_table) {
	"baud = 12M\ncycle_us = 2000", "subscribe = axis 10 2 1 0\nsubscribe = axis 9 1 1 3",
	"0000081107000001070c0a010002070c09010301", "23 45 00 01",
};

FIXTURE_SETUP(publisher)
{
}

FIXTURE_TEARDOWN(publisher)
{
	stop_all();
}

TEST_F(publisher, is_heard_by_its_subscriber)
{
	struct line *line = line_open(0);

	sim(line, "add 7 posital speed=0 position=0x12345");
	sim(line, TERMINAL " source=subscribed");
	posital_run(line->port, variant->bus,
		    text("%s%s", posital_section("axis", 7, "publisher = yes"),
			 terminal_section("rack", 9, variant->links)));
	encoder_await("axis", "ok");
	posital_await("rack", "ok");

	EXPECT_EQ(0x12345, encoder_int("axis", "in_angl0_raw"));
	EXPECT_STREQ(variant->table, sim(line, "get 9 user_prm"));
	EXPECT_STREQ(variant->inputs, json_text(json_of("encbus io --json rack"), "/inputs"));
	line_record(line);
	sleep_ms(20);
	EXPECT_TRUE(contains(wire(line), "\n68 0F 0F 68 7F 07 08 "));
	EXPECT_EQ(0, posital_bus_counter("other_masters"));
	EXPECT_TRUE(sim_no_breach(line));
}

TEST_HARNESS_MAIN

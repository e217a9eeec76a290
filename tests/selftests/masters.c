// SPDX-License-Identifier: GPL-2.0-only
/*
 * Other masters on the line: shunned with "masters = one", and joined with "masters = many".
 *
 * Guest: --counted -- -V fast
 * Guest-all: --counted -- -v fast
 * Guest-all: --counted --kernel 6.12-rt -- -V fast
 */
#include "lib/plant.h"

#include "kselftest_harness.h"

#define MASTERS		3
#define FOREIGN_PORT	3
#define FIRST_SLAVE	20
#define SLOW_BAUD	187500
#define CYCLE_MS	30
#define TIMEOUT_S	120

#define TOKEN		0xdc

/* Master 9 asks for the status of station 8. */
static const u8 foreign_request[] = { 0x10, 0x08, 0x09, 0x49, 0x5a, 0x16 };

/* Master N is on port N. It has the encoder "eN", whose position is its address. */
static pid_t start_master(struct line *line, u32 baud, int n, u8 address, const char *keys)
{
	return start("encbus run %s",
		     temp_file("[profibus m%d]\nport = %s\nbaud = %u\naddress = %u\ncycle_us = %d\n%s"
			       "[encoder e%d]\nbus = m%d\naddress = %d\nprofile = class2\n"
			       "ident = 0x4711\n", n, line_port(line, n), baud, address,
			       CYCLE_MS * 1000, keys, n, n, FIRST_SLAVE + n));
}

static void await_encoder(int n)
{
	encoder_await(text("e%d", n), "ok");
	if (encoder_int(text("e%d", n), "in_angl0_raw") != FIRST_SLAVE + n)
		die("e%d has the position of another", n);
}

static struct line *open_plant(void)
{
	struct line *line = line_open(0);

	for (int address = FIRST_SLAVE; address < FIRST_SLAVE + MASTERS; address++)
		sim(line, "add %d class2 position=%d", address, address);
	return line;
}

static s64 bytes_from(struct line *line, int n)
{
	return line_get(line, text("port%d/sent_bytes", n));
}

static void inject(int fd, const u8 *bytes, size_t len)
{
	if (write(fd, bytes, len) != len)
		die("cannot send: %m");
}

FIXTURE(one) {
	struct line *line;
	int foreign;
};

FIXTURE_SETUP(one)
{
	self->line = open_plant();
	self->foreign = tty_open_8e1(line_port(self->line, FOREIGN_PORT), SLOW_BAUD, false);
}

FIXTURE_TEARDOWN(one)
{
	stop_all();
}

/* Be another master until ours says so, and for a second more. Returns what ours sent in that. */
static s64 talk(struct line *line, int fd, pid_t run)
{
	s64 before;

	for (int i = 0; !strstr(output_of(run), "another master, at address 9"); i++) {
		if (i == 1000)
			die("it does not notice the other master");
		inject(fd, foreign_request, sizeof(foreign_request));
		sleep_ms(13);
	}
	before = bytes_from(line, 0);
	for (int i = 0; i < 10; i++) {
		inject(fd, foreign_request, sizeof(foreign_request));
		sleep_ms(100);
	}
	return bytes_from(line, 0) - before;
}

TEST_F_TIMEOUT(one, listens_first_and_starts_after_silence, TIMEOUT_S)
{
	s64 before = bytes_from(self->line, 0);

	talk(self->line, self->foreign, start_master(self->line, SLOW_BAUD, 0, 2, ""));
	EXPECT_EQ(before, bytes_from(self->line, 0));
	await_encoder(0);
}

TEST_F_TIMEOUT(one, falls_silent_withdraws_its_positions_and_resumes, TIMEOUT_S)
{
	pid_t run = start_master(self->line, SLOW_BAUD, 0, 2, "");
	s64 value;

	await_encoder(0);
	EXPECT_EQ(0, talk(self->line, self->foreign, run));
	EXPECT_EQ(-ENODATA, encoder_read("e0", "in_angl0_raw", &value));
	await_encoder(0);
}

TEST_F_TIMEOUT(one, leaves_a_slave_of_another_master_alone, TIMEOUT_S)
{
	sim(self->line, "set 20 master=9");
	EXPECT_TRUE(plant_logs(start_master(self->line, SLOW_BAUD, 0, 2, ""),
			       "address 20 belongs to the master at address 9"));
	sleep_ms(1500);
	EXPECT_TRUE(encoder_is("e0", "fault"));
	EXPECT_EQ(0, sim_int(self->line, "get 20 set_prms"));
	EXPECT_EQ(0, sim_int(self->line, "get 20 foreign_requests"));

	sim(self->line, "power-cycle 20");
	await_encoder(0);
}

TEST_F_TIMEOUT(one, of_two_that_start_together_one_runs_and_the_other_takes_over, TIMEOUT_S)
{
	pid_t runs[] = { start_master(self->line, SLOW_BAUD, 0, 2, ""),
			 start_master(self->line, SLOW_BAUD, 1, 3, "") };
	int winner;
	s64 before;

	ASSERT_TRUE(eventually(10000, encoder_is("e0", "ok") || encoder_is("e1", "ok")));
	sleep_ms(1000);
	winner = encoder_is("e1", "ok");
	before = bytes_from(self->line, !winner);
	sleep_ms(1500);
	EXPECT_EQ(before, bytes_from(self->line, !winner));
	await_encoder(winner);

	stop(runs[winner], SIGKILL);
	await_encoder(!winner);
}

static const u8 addresses[MASTERS] = { 1, 2, 4 };

FIXTURE(many) {
	struct line *line;
	pid_t runs[MASTERS];
};

FIXTURE_VARIANT(many) {
	u32 baud;
};

FIXTURE_VARIANT_ADD(many, slow) { SLOW_BAUD };
FIXTURE_VARIANT_ADD(many, fast) { 1500000 };

static pid_t join(struct line *line, u32 baud, int n, const char *keys)
{
	return start_master(line, baud, n, addresses[n], text("masters = many\nhsa = 5\n%s", keys));
}

FIXTURE_SETUP(many)
{
	self->line = open_plant();
	for (int n = 0; n < MASTERS; n++)
		self->runs[n] = join(self->line, variant->baud, n, "");
	for (int n = 0; n < MASTERS; n++)
		await_encoder(n);
	sim(self->line, "reset");
}

FIXTURE_TEARDOWN(many)
{
	stop_all();
}

/* Whether for some cycles one token goes round all but @absent in order, and nothing collides */
static bool goes_round(struct line *line, int absent)
{
	const struct vrs485_frame **frames;
	int holder = -1, tokens = 0;
	size_t count;

	line_record(line);
	sleep_ms(3 * CYCLE_MS);
	count = line_frames(line, &frames);
	for (size_t i = 0; i < count; i++) {
		const struct vrs485_frame *frame = frames[i];
		int next = (frame->sender + 1) % MASTERS;

		if (frame->flags & VRS485_DAMAGED)
			return false;
		if (frame->sender == VRS485_FROM_DEVICE)
			continue;
		if (holder >= 0 && frame->sender != holder)
			return false;
		if (frame->bytes[0] != TOKEN)
			continue;
		holder = next == absent ? (next + 1) % MASTERS : next;
		if (frame->bytes[1] != addresses[holder])
			return false;
		tokens++;
	}
	free(frames);
	return tokens > 3 * MASTERS;
}

static bool keeps_going_round(struct line *line, int absent)
{
	if (goes_round(line, absent))
		return true;
	line_record(line);
	sleep_ms(CYCLE_MS);
	line_print_frames(line, 60);
	return false;
}

/* The most cycles from one waiting scan to the next */
static u32 widest_step(struct buffer *buffer)
{
	struct scan scan, last = {};
	u32 widest = 0;

	for (; !buffer_read(buffer, &scan, 0); last = scan)
		if (last.time_ns)
			widest = max(widest, scan.cycle - last.cycle);
	buffer_close(buffer);
	return widest;
}

TEST_F_TIMEOUT(many, each_is_killed_and_restarted_while_the_others_go_on, TIMEOUT_S)
{
	EXPECT_TRUE(keeps_going_round(self->line, -1));
	EXPECT_TRUE(sim_no_breach(self->line));

	for (int n = 0; n < MASTERS; n++) {
		struct buffer next = buffer_open(text("e%d", (n + 1) % MASTERS), 1024);
		struct buffer other = buffer_open(text("e%d", (n + 2) % MASTERS), 1024);

		stop(self->runs[n], SIGKILL);
		sleep_ms(2 * CYCLE_MS);
		EXPECT_TRUE(keeps_going_round(self->line, n));

		self->runs[n] = join(self->line, variant->baud, n, "");
		await_encoder(n);
		EXPECT_TRUE(keeps_going_round(self->line, -1));
		EXPECT_EQ(1, widest_step(&next));
		EXPECT_EQ(1, widest_step(&other));
	}
	EXPECT_EQ(MASTERS, sim_int(self->line, "get all startups"));
	EXPECT_EQ(0, sim_int(self->line, "get all foreign_requests"));
	EXPECT_TRUE(contains(must("encbus diag m1"), "ring: 1, 2, 4\n"));
}

static s64 claims(void)
{
	json_object *stats = json_of("encbus stats --json");
	s64 sum = 0;

	for (int n = 0; n < MASTERS; n++)
		sum += json_int(stats, text("/buses/%d/tokens_claimed", n));
	return sum;
}

static void await_ring(struct line *line)
{
	if (!eventually(10000, goes_round(line, -1)) && !keeps_going_round(line, -1))
		die("the ring does not form again");
	for (int n = 0; n < MASTERS; n++)
		await_encoder(n);
}

TEST_F_TIMEOUT(many, lost_and_doubled_tokens_become_one_again, TIMEOUT_S)
{
	int foreign = tty_open_8e1(line_port(self->line, FOREIGN_PORT), variant->baud, false);
	s64 before = claims();

	/* Whoever gives the token away takes noise for its successor. */
	for (int i = 0; i < 6; i++) {
		line_set(self->line, "noise", 1 + 7 * i);
		sleep_ms(CYCLE_MS);
		await_ring(self->line);
	}
	EXPECT_GT(claims(), before);
	EXPECT_EQ(0, sim_int(self->line, "get all startups"));

	for (int i = 0; i < 2 * MASTERS; i++) {
		const u8 token[] = { TOKEN, addresses[(i + 1) % MASTERS], addresses[i % MASTERS] };

		for (int repeat = 0; repeat <= i; repeat++)
			inject(foreign, token, sizeof(token));
		sleep_ms(CYCLE_MS);
		await_ring(self->line);
	}
}

TEST_F_TIMEOUT(many, newcomer_with_an_address_in_use_stays_silent_until_that_is_free, TIMEOUT_S)
{
	s64 before;
	pid_t twin;

	stop(self->runs[2], SIGTERM);
	before = bytes_from(self->line, 2);
	twin = start_master(self->line, variant->baud, 2, addresses[1], "masters = many\nhsa = 5\n");
	EXPECT_TRUE(plant_logs(twin, "another master has the same address, 2"));
	sleep_ms(700);
	EXPECT_EQ(before, bytes_from(self->line, 2));
	EXPECT_EQ(0, sim_int(self->line, "get all startups"));

	stop(self->runs[1], SIGTERM);
	await_encoder(2);
}

/* Its slaves would keep the token for 20 requests. */
TEST_F_TIMEOUT(many, busy_master_keeps_to_the_target_rotation_time, TIMEOUT_S)
{
	const s64 ttr_bits = 1500, exchange_bits = 400, gap_poll_bits = 400;
	const char *keys = text("masters = many\nhsa = 5\nttr_bits = %lld\nwatchdog_ms = 1000\n",
				ttr_bits);
	const struct vrs485_frame **frames;
	s64 last_ns = 0, longest_ns = 0;
	size_t count;

	stop(self->runs[2], SIGTERM);
	sim(self->line, "add 30-49 io");
	for (int address = 30; address < 50; address++)
		keys = text("%s[slave s%d]\nbus = m2\naddress = %d\nident = 0x1234\ncfg = 10 20\n",
			    keys, address, address);
	start("encbus run %s", temp_file("[profibus m2]\nport = %s\nbaud = %u\naddress = 4\n%s",
					 line_port(self->line, 2), variant->baud, keys));
	ASSERT_TRUE(eventually(20000, sim_int(self->line, "get 30-49 exchanges") > 200 &&
			       sim_int(self->line, "get 30-49 startups") == 20));

	line_record(self->line);
	sleep_ms(10 * CYCLE_MS);
	count = line_frames(self->line, &frames);
	for (size_t i = 0; i < count; i++) {
		if (frames[i]->bytes[0] != TOKEN || frames[i]->sender != 2)
			continue;
		if (last_ns)
			longest_ns = max_t(s64, longest_ns, frames[i]->end_ns - last_ns);
		last_ns = frames[i]->end_ns;
	}
	EXPECT_GT(longest_ns * variant->baud / NSEC_PER_SEC, ttr_bits / 2);
	EXPECT_LT(longest_ns * variant->baud / NSEC_PER_SEC,
		  ttr_bits + MASTERS * (exchange_bits + gap_poll_bits));
	await_encoder(0);
	await_encoder(1);
	EXPECT_EQ(0, sim_int(self->line, "get 20-21 startups"));
	/* Last, as a write to the console can stall all three masters for longer than Tto. */
	TH_LOG("the longest rotation took %lld bit times",
	       longest_ns * variant->baud / NSEC_PER_SEC);
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * "encbus watch": CSV, and the screen as tmux shows it.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 */
#include <fcntl.h>
#include <linux/iio/buffer.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/encoder.h"
#include "lib/feed.h"
#include "lib/line.h"

#include "kselftest_harness.h"

#define HEADER		"timestamp_ns,name,cycle,axis,position_raw,position,position_unit,speed_raw,speed,speed_unit"
#define MAX_AGE_US	60000000
#define MAGNETS		30
#define LINEAR		(ENCBUS_FEED_FLAGS_LINEAR | ENCBUS_FEED_FLAGS_SIGNED)
#define TMUX		"tmux -u -f /dev/null -S $TMPDIR/watch.tmux "

FIXTURE(watch) {
	struct nl_sock *owner;
	u32 shaft;
	bool has_screen;
};

static void put_scale(struct nl_msg *message, int type, u64 num, u64 den)
{
	struct nlattr *nest = nla_nest_start(message, type | NLA_F_NESTED);

	nla_put_u64(message, ENCBUS_A_SCALE_NUM, num);
	nla_put_u64(message, ENCBUS_A_SCALE_DEN, den);
	nla_nest_end(message, nest);
}

/* 4096 counts a turn; or 5 um a count, and speeds in mm/s */
static u32 add(struct nl_sock *owner, const char *name, u8 axes, u32 flags)
{
	struct nl_msg *message = raw_add_message(name, MAX_AGE_US, axes, flags);

	put_scale(message, ENCBUS_A_ENCODER_POSITION_SCALE, 1, flags & LINEAR ? 200000 : 4096);
	if (flags & ENCBUS_FEED_FLAGS_SPEED)
		put_scale(message, ENCBUS_A_ENCODER_SPEED_SCALE, 1, 1000);
	return raw_add(owner, message);
}

static void call(struct nl_sock *owner, struct nl_msg *message)
{
	if (raw_call(owner, message))
		die("refused: %s", raw_refusal);
}

static void push(struct nl_sock *owner, u32 id, s64 position)
{
	call(owner, raw_push_message(id, &position, 1));
}

/* Magnet N is at N * 10 mm and moves at N mm/s, but the third is lost. */
static void push_magnets(struct nl_sock *owner, u32 id)
{
	struct nl_msg *message = raw_about_encoder(ENCBUS_CMD_PUSH, id);

	for (int magnet = 1; magnet <= MAGNETS; magnet++) {
		nla_put_s64(message, ENCBUS_A_SAMPLE_POSITION, 2000 * magnet);
		nla_put_s32(message, ENCBUS_A_SAMPLE_SPEED, -magnet);
	}
	nla_put_u32(message, ENCBUS_A_SAMPLE_VALID, GENMASK(MAGNETS - 1, 0) & ~BIT(2));
	call(owner, message);
}

FIXTURE_SETUP(watch)
{
	self->owner = raw_open();
	self->shaft = add(self->owner, "shaft", 1, 0);
}

FIXTURE_TEARDOWN(watch)
{
	if (self->has_screen)
		sh(TMUX "kill-server");
	stop_all();
}

static void await_buffer(const char *name)
{
	if (!eventually(5000, !strcmp(encoder_attr(name, "buffer/enable") ?: "", "1")))
		die("the buffer of %s is not on", name);
}

TEST_F(watch, csv_has_every_sample_with_its_timestamp)
{
	char *path = temp_file("%s", ""), *rows;
	s64 first_ns = now_ns();
	pid_t watch;

	ASSERT_EQ(0, write_file(text("%s/current_timestamp_clock", encoder_dir("shaft")),
				"monotonic\n"));
	watch = start("encbus watch --count 3000 >%s", path);
	await_buffer("shaft");
	for (s64 i = 0; i < 3000; i++) {
		s64 position = 0xfffff000LL + i;
		struct nl_msg *message = raw_push_message(self->shaft, &position, 1);

		nla_put_u64(message, ENCBUS_A_SAMPLE_TIME_NS, first_ns + i);
		nla_put_u32(message, ENCBUS_A_SAMPLE_CYCLE, i);
		call(self->owner, message);
	}
	ASSERT_EQ(0, stop(watch, 0));

	rows = read_file("%s", path);
	ASSERT_STREQ(HEADER, strsep(&rows, "\n"));
	for (s64 i = 0; i < 3000; i++) {
		char *row = strsep(&rows, "\n"), *rest;
		char *expected = text("%lld,shaft,%lld,0,%lld,", first_ns + i, i, 0xfffff000LL + i);
		double error;

		ASSERT_EQ(0, strncmp(row, expected, strlen(expected))) TH_LOG("%s", row);
		error = strtod(row + strlen(expected), &rest) - (0xfffff000LL + i) * 360.0 / 4096;
		ASSERT_TRUE(error > -0.001 && error < 0.001) TH_LOG("%s", row);
		ASSERT_STREQ(",deg,,,", rest);
	}
	EXPECT_EQ(NULL, rows);
}

TEST_F(watch, csv_follows_encoders_that_come_and_go)
{
	pid_t watch = start("encbus watch");
	u32 knives;

	await_buffer("shaft");
	knives = add(self->owner, "knives", MAGNETS, LINEAR | ENCBUS_FEED_FLAGS_SPEED);
	await_buffer("knives");
	push_magnets(self->owner, knives);
	ASSERT_TRUE(eventually(2000, strstr(output_of(watch), ",29,")));
	EXPECT_TRUE(contains(output_of(watch), ",0,2000,10.00000,mm,-1,-1.00,mm/s\n"));
	EXPECT_TRUE(contains(output_of(watch), ",2,,,,,,\n"));
	EXPECT_TRUE(contains(output_of(watch), ",29,60000,300.00000,mm,-30,-30.00,mm/s"));

	/* The next one gets the same IIO device number. */
	call(self->owner, raw_about_encoder(ENCBUS_CMD_ENCODER_DEL, knives));
	knives = add(self->owner, "=a,\"b\"", 1, LINEAR);
	await_buffer("=a,\"b\"");
	push(self->owner, knives, -200);
	push(self->owner, self->shaft, 1024);
	EXPECT_EQ(0, stop(watch, SIGTERM));
	EXPECT_TRUE(contains(output_of(watch), "knives has gone"));
	EXPECT_TRUE(contains(output_of(watch), ",\"'=a,\"\"b\"\"\","));
	EXPECT_TRUE(contains(output_of(watch), ",0,-200,-1.00000,mm,,,"));
	EXPECT_TRUE(contains(output_of(watch), ",0,1024,90.0000,deg,,,"));
}

TEST_F(watch, csv_leaves_an_application_its_buffer)
{
	struct buffer buffer = buffer_open("shaft", 16);
	u32 other = add(self->owner, "other", 1, 0);
	struct scan scan;
	pid_t watch;

	push(self->owner, self->shaft, 5);
	EXPECT_EQ(1, sh("encbus watch shaft"));
	EXPECT_TRUE(contains(sh_output, "shaft is left out: another program has its buffer"));

	watch = start("encbus watch --count 1");
	await_buffer("other");
	push(self->owner, self->shaft, 6);
	push(self->owner, other, 7);
	EXPECT_EQ(1, stop(watch, 0));
	EXPECT_TRUE(contains(output_of(watch), ",other,"));

	for (u32 position = 5; position <= 6; position++) {
		ASSERT_EQ(0, buffer_read(&buffer, &scan, 0));
		EXPECT_EQ(position, scan.value[0]);
	}
	EXPECT_EQ(16, encoder_int("shaft", "buffer/length"));
}

TEST_F(watch, csv_leaves_an_application_its_own_descriptor)
{
	struct buffer buffer = buffer_open("shaft", 16);
	struct scan scan;
	int fd = 0;

	ASSERT_EQ(0, ioctl(buffer.fd, IIO_BUFFER_GET_FD_IOCTL, &fd));
	close(buffer.fd);
	buffer.fd = fd;
	push(self->owner, self->shaft, 5);
	EXPECT_EQ(1, sh("encbus watch --seconds 0.1 shaft"));
	EXPECT_TRUE(contains(sh_output, "another program has its buffer"));
	push(self->owner, self->shaft, 6);
	for (u32 position = 5; position <= 6; position++) {
		ASSERT_EQ(0, buffer_read(&buffer, &scan, 0));
		EXPECT_EQ(position, scan.value[0]);
	}
}

TEST_F(watch, csv_takes_over_the_buffer_of_one_that_was_killed)
{
	pid_t watch = start("encbus watch");

	await_buffer("shaft");
	stop(watch, SIGKILL);
	push(self->owner, self->shaft, 1111);

	watch = start("encbus watch --count 1");
	ASSERT_TRUE(eventually(5000, strstr(output_of(watch), HEADER)));
	push(self->owner, self->shaft, 2222);
	EXPECT_EQ(0, stop(watch, 0));
	EXPECT_TRUE(contains(output_of(watch), ",0,2222,"));
	EXPECT_EQ(0, encoder_int("shaft", "buffer/enable"));
}

TEST_F(watch, csv_gives_old_scans_no_new_scale)
{
	struct nl_msg *message = raw_about_encoder(ENCBUS_CMD_ENCODER_SET, self->shaft);
	pid_t watch = start("encbus watch --count 2");

	await_buffer("shaft");
	kill(watch, SIGSTOP);
	push(self->owner, self->shaft, 1024);
	put_scale(message, ENCBUS_A_ENCODER_POSITION_SCALE, 1, 360);
	call(self->owner, message);
	kill(watch, SIGCONT);
	EXPECT_TRUE(eventually(2000, strstr(output_of(watch), ",0,1024,,,")));

	push(self->owner, self->shaft, 45);
	EXPECT_EQ(0, stop(watch, 0));
	EXPECT_TRUE(contains(output_of(watch), ",0,45,45.00,deg"));
}

TEST_F(watch, csv_puts_the_buffer_back_when_its_reader_leaves)
{
	s64 length = encoder_int("shaft", "buffer/length");
	pid_t watch = start("sh -c 'encbus watch | head -n 2'");

	await_buffer("shaft");
	ASSERT_TRUE(eventually(5000, (push(self->owner, self->shaft, 1),
				      !encoder_int("shaft", "buffer/enable"))));
	EXPECT_EQ(0, stop(watch, 0));
	EXPECT_EQ(length, encoder_int("shaft", "buffer/length"));
	EXPECT_EQ(0, encoder_int("shaft", "scan_elements/in_angl0_en"));
}

TEST_F(watch, csv_says_when_samples_are_lost)
{
	u32 knives = add(self->owner, "knives", MAGNETS, LINEAR | ENCBUS_FEED_FLAGS_SPEED);
	pid_t watch = start("encbus watch >/dev/null");

	await_buffer("shaft");
	await_buffer("knives");
	kill(watch, SIGSTOP);
	for (s64 i = encoder_int("knives", "buffer/length"); i >= 0; i--)
		push_magnets(self->owner, knives);
	ASSERT_EQ(0, encoder_write("shaft", "buffer/enable", 0));
	kill(watch, SIGCONT);
	await_buffer("shaft");
	EXPECT_EQ(1, stop(watch, SIGINT));
	EXPECT_TRUE(contains(output_of(watch), "knives: samples after cycle"));
	EXPECT_TRUE(contains(output_of(watch), "shaft: samples are lost: another program"));
}

TEST_F(watch, bad_use_is_refused)
{
	EXPECT_EQ(1, sh("encbus watch nobody"));
	EXPECT_TRUE(contains(sh_output, "there is no encoder \"nobody\""));
	EXPECT_EQ(2, sh("encbus watch --seconds 0"));
	EXPECT_EQ(1, sh("encbus watch --seconds 0.1 >/dev/full"));
	EXPECT_TRUE(contains(sh_output, "No space left"));
	EXPECT_EQ(0, encoder_int("shaft", "buffer/enable"));
}

static void open_screen(const char *environment)
{
	must(TMUX "new-session -d -x 110 -y 30 '%s encbus watch; echo ended with $?; sleep 100'",
	     environment);
}

/* Whether the screen comes to have a line that matches an extended regular expression */
static bool shows(const char *pattern)
{
	for (int i = 0; i < 20; i++) {
		sleep_ms(150);
		if (!sh(TMUX "capture-pane -p | grep -qE '%s'", pattern))
			return true;
	}
	printf("# no line matches %s:\n%s\n", pattern, must(TMUX "capture-pane -p"));
	return false;
}

TEST_F(watch, screen_copes_with_magnets_sizes_and_changes)
{
	static const char *const sizes[] = { "-x 1 -y 1", "-x 20 -y 5", "-x 700 -y 100" };
	struct buffer buffer = buffer_open("shaft", 16);
	struct scan scan;
	u32 knives;

	self->has_screen = true;
	open_screen("");
	EXPECT_TRUE(shows("^shaft +starting +own +- "));
	push(self->owner, self->shaft, 1024);
	EXPECT_TRUE(shows("^shaft +ok +own +90.00 deg +~0 deg/s"));
	EXPECT_EQ(0, buffer_read(&buffer, &scan, 0));

	knives = add(self->owner, "knives", MAGNETS, LINEAR | ENCBUS_FEED_FLAGS_SPEED);
	push_magnets(self->owner, knives);
	EXPECT_TRUE(shows("^knives/30 +ok +own +300.000 mm +-30.0 mm/s"));
	EXPECT_TRUE(shows("^shaft, the last"));
	must(TMUX "send-keys Home Down");
	EXPECT_TRUE(shows("^knives/2, the last"));
	/* The selected row does not take the colour of the plot above it. */
	EXPECT_TRUE(contains(must(TMUX "capture-pane -ep | grep 'knives/1 '"), "[36m"));
	EXPECT_EQ(NULL, strstr(must(TMUX "capture-pane -ep | grep 'knives/2 '"), "[36m"));
	EXPECT_TRUE(shows("^knives/3 +invalid +own +- +- "));
	EXPECT_TRUE(shows("1-[0-9]+ of 31"));

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		must(TMUX "resize-window %s", sizes[i]);
		sleep_ms(300);
	}
	EXPECT_TRUE(shows("^shaft +ok"));
	/* A number that does not fit is left out, not cut. */
	must(TMUX "resize-window -x 30 -y 12");
	EXPECT_TRUE(shows("^knives/2 +ok$"));
	must(TMUX "resize-window -x 80 -y 24");
	EXPECT_TRUE(shows("^knives/2 +ok +20.000 mm +-2.0 mm/s"));

	call(self->owner, raw_about_encoder(ENCBUS_CMD_ENCODER_DEL, knives));
	EXPECT_TRUE(shows("^shaft, the last"));
	call(self->owner, raw_about_encoder(ENCBUS_CMD_ENCODER_DEL, self->shaft));
	EXPECT_TRUE(shows("There is no encoder yet"));
	must(TMUX "send-keys q");
	EXPECT_TRUE(shows("ended with 0"));
}

TEST_F(watch, screen_shows_a_bus_its_errors_and_a_plot)
{
	struct line *line = line_open(0);

	/* A turn in 4 s */
	sim(line, "add 6 class2 speed=2048");
	start("encbus run %s", temp_file("[profibus line1]\nport = %s\nbaud = 1500000\ncycle_us = 10000\n[encoder axis]\nbus = line1\naddress = 6\nprofile = class2\nident = 0x4711\n",
					 line->port));
	encoder_await("axis", "ok");
	self->has_screen = true;
	open_screen("LC_ALL=C");
	EXPECT_TRUE(shows("^line1 +operate +profibus +10.00 ms +[0-9.]+ us +0 +0$"));
	EXPECT_TRUE(shows("^axis +ok +line1 +class2 +[0-9.]+ deg +~(8[0-9]|9[0-9]) deg/s +0 "));
	/* The latest position is the highest, at the right edge. */
	EXPECT_TRUE(shows("^ +[0-9.]+ deg \\| .{80,}[^ ]$"));

	sim(line, "set 6 corrupt=1");
	EXPECT_TRUE(shows("^line1 .* 2 +retries 1, (checksum|format)_errors 1"));
	sim(line, "unplug 6");
	EXPECT_TRUE(shows("^axis +offline +line1 +class2 +- +- +[1-9]"));
	EXPECT_TRUE(shows("address 6 does not answer"));
}

TEST_HARNESS_MAIN

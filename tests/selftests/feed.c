// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "encbus" netlink family: samples, owners, presets and calls.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include <netlink/genl/ctrl.h>

#include "lib/encoder.h"
#include "lib/feed.h"

#include "kselftest_harness.h"

#define MAX_AGE_US	200000
#define TIMEOUT_MS	300

FIXTURE(feed) {
	struct nl_sock *owner;
	struct nl_sock *other;
	u32 id;
};

FIXTURE_SETUP(feed)
{
	struct nl_msg *message;

	self->owner = raw_open();
	self->other = raw_open();
	message = raw_add_message("shaft", MAX_AGE_US, 1, ENCBUS_FEED_FLAGS_PRESET);
	nla_put_u32(message, ENCBUS_A_ENCODER_TIMEOUT_MS, TIMEOUT_MS);
	self->id = raw_add(self->owner, message);
}

FIXTURE_TEARDOWN(feed)
{
	stop_all();
}

static int push(struct nl_sock *socket, u32 id, s64 position)
{
	return raw_call(socket, raw_push_message(id, &position, 1));
}

static int claim(struct nl_sock *socket, u64 request)
{
	return raw_call(socket, raw_about_request(ENCBUS_CMD_CLAIM, request));
}

static int answer(struct nl_sock *socket, u64 request, int error)
{
	struct nl_msg *message = raw_about_request(ENCBUS_CMD_ANSWER, request);

	nla_put_u32(message, ENCBUS_A_REQUEST_ERROR, error);
	return raw_call(socket, message);
}

static int call(struct nl_sock *socket, u32 id, const char *data)
{
	struct nl_msg *message = raw_about_encoder(ENCBUS_CMD_REQUEST, id);

	nla_put_string(message, ENCBUS_A_REQUEST_DATA, data);
	return raw_call(socket, message);
}

static struct nlmsghdr *await_event(struct nl_sock *socket, u8 command)
{
	struct nlmsghdr *event = raw_event(socket, 5000);

	if (!event || genlmsg_hdr(event)->cmd != command)
		die("no event %u came", command);
	return event;
}

static u64 await_request(struct nl_sock *socket)
{
	return nla_get_u64(raw_attr(await_event(socket, ENCBUS_CMD_REQUEST_NTF),
				    ENCBUS_A_REQUEST_ID));
}

static void on_signal(int number)
{
}

/* A process that writes a preset, survives SIGUSR1, and exits with the errno */
static pid_t start_preset(s64 value)
{
	struct sigaction action = { .sa_handler = on_signal, .sa_flags = SA_RESTART };
	pid_t pid = fork();

	if (pid)
		return pid;
	closefrom(3);
	sigaction(SIGUSR1, &action, NULL);
	_exit(-encoder_write("shaft", "in_angl0_preset", value));
}

static int result_of(pid_t pid)
{
	int status;

	waitpid(pid, &status, 0);
	return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

static bool is_waiting(pid_t pid)
{
	return !waitpid(pid, NULL, WNOHANG);
}

TEST_F(feed, sample_is_read_until_its_age_limit)
{
	s64 value;

	EXPECT_STREQ("own", encoder_attr("shaft", "name"));
	EXPECT_TRUE(encoder_is("shaft", "starting"));
	EXPECT_EQ(-ENODATA, encoder_read("shaft", "in_angl0_raw", &value));

	ASSERT_EQ(0, push(self->owner, self->id, 0xfffffff0));
	EXPECT_EQ(0xfffffff0, encoder_int("shaft", "in_angl0_raw"));
	EXPECT_EQ(1, encoder_int("shaft", "in_count0_raw"));
	EXPECT_TRUE(encoder_is("shaft", "ok"));

	sleep_ms(MAX_AGE_US / 1000);
	EXPECT_EQ(-ENODATA, encoder_read("shaft", "in_angl0_raw", &value));
	EXPECT_TRUE(encoder_is("shaft", "offline"));
}

TEST_F(feed, age_counts_from_the_time_of_the_sample)
{
	struct nl_msg *message = raw_push_message(self->id, (s64[]){ 7 }, 1);
	s64 value;

	nla_put_u64(message, ENCBUS_A_SAMPLE_TIME_NS, now_ns() - MAX_AGE_US * 1000LL);
	ASSERT_EQ(0, raw_call(self->owner, message));
	EXPECT_EQ(-ENODATA, encoder_read("shaft", "in_angl0_raw", &value));
}

TEST_F(feed, scan_has_time_cycle_speeds_and_invalid_axes)
{
	u32 flags = ENCBUS_FEED_FLAGS_LINEAR | ENCBUS_FEED_FLAGS_SIGNED | ENCBUS_FEED_FLAGS_SPEED;
	u32 id = raw_add(self->owner, raw_add_message("rod", MAX_AGE_US, 2, flags));
	struct nl_msg *message = raw_push_message(id, (s64[]){ -5, 6 }, 2);
	struct buffer buffer = buffer_open("rod", 8);
	s64 time_ns = now_ns() - 1234567;
	struct scan scan;

	nla_put_s32(message, ENCBUS_A_SAMPLE_SPEED, -70);
	nla_put_s32(message, ENCBUS_A_SAMPLE_SPEED, 80);
	nla_put_u64(message, ENCBUS_A_SAMPLE_TIME_NS, time_ns);
	nla_put_u32(message, ENCBUS_A_SAMPLE_CYCLE, 99);
	nla_put_u32(message, ENCBUS_A_SAMPLE_VALID, 1);
	ASSERT_EQ(0, raw_call(self->owner, message));

	ASSERT_EQ(0, buffer_read(&buffer, &scan, 1000));
	EXPECT_EQ(-5, (s32)scan.value[0]);
	EXPECT_EQ(S32_MIN, (s32)scan.value[1]);
	EXPECT_EQ(-70, (s32)scan.value[2]);
	EXPECT_EQ(99, scan.cycle);
	EXPECT_EQ(time_ns, scan.time_ns);
}

static int set_range(struct nl_sock *socket, u32 id, s64 lowest, u64 count)
{
	struct nl_msg *message = raw_about_encoder(ENCBUS_CMD_ENCODER_SET, id);
	struct nlattr *nest = nla_nest_start(message, ENCBUS_A_ENCODER_RANGE | NLA_F_NESTED);

	nla_put_s64(message, ENCBUS_A_RANGE_LOWEST, lowest);
	nla_put_u64(message, ENCBUS_A_RANGE_COUNT, count);
	nla_nest_end(message, nest);
	return raw_call(socket, message);
}

TEST_F(feed, position_outside_the_range_is_withheld)
{
	static const struct {
		s64 position;
		const char *state;
	} rows[] = { { 99, "fault" }, { 100, "ok" }, { 1099, "ok" }, { 1100, "fault" } };

	ASSERT_EQ(0, set_range(self->owner, self->id, 100, 1000));
	EXPECT_EQ(-ERANGE, set_range(self->owner, self->id, 1, 1ULL << 32));
	EXPECT_EQ(-ERANGE, set_range(self->owner, self->id, -1, (1ULL << 31) + 2));
	EXPECT_EQ(-ERANGE, set_range(self->owner, self->id, S64_MIN, 1));
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		ASSERT_EQ(0, push(self->owner, self->id, rows[i].position));
		EXPECT_STREQ(rows[i].state, encoder_attr("shaft", "state"));
	}

	ASSERT_EQ(0, set_range(self->owner, self->id, 0, 0));
	ASSERT_EQ(0, push(self->owner, self->id, 1100));
	EXPECT_EQ(1100, encoder_int("shaft", "in_angl0_raw"));
}

TEST_F(feed, late_layout_gets_the_earlier_scale_and_state)
{
	struct nl_msg *message = raw_add_message("rod", MAX_AGE_US, 0, 0);
	struct nlattr *nest;
	u32 id;

	nest = nla_nest_start(message, ENCBUS_A_ENCODER_POSITION_SCALE | NLA_F_NESTED);
	nla_put_u64(message, ENCBUS_A_SCALE_NUM, 5);
	nla_put_u64(message, ENCBUS_A_SCALE_DEN, 1000000);
	nla_nest_end(message, nest);
	nla_put_u8(message, ENCBUS_A_ENCODER_STATE, ENCBUS_FEED_STATE_FAULT);
	id = raw_add(self->owner, message);
	EXPECT_EQ(NULL, encoder_dir("rod"));
	EXPECT_EQ(-ENXIO, push(self->owner, id, 1));

	message = raw_about_encoder(ENCBUS_CMD_ENCODER_SET, id);
	raw_put_layout(message, 1, ENCBUS_FEED_FLAGS_LINEAR);
	ASSERT_EQ(0, raw_call(self->owner, message));
	EXPECT_TRUE(encoder_double("rod", "in_distance0_scale") == 0.000005);
	EXPECT_TRUE(encoder_is("rod", "fault"));
}

TEST_F(feed, only_the_owner_changes_an_encoder)
{
	struct nl_msg *message = raw_about_encoder(ENCBUS_CMD_ENCODER_SET, self->id);

	ASSERT_EQ(0, push(self->owner, self->id, 1));
	EXPECT_EQ(-EPERM, push(self->other, self->id, 2));
	EXPECT_STREQ("another socket owns this encoder", raw_refusal);
	nla_put_u8(message, ENCBUS_A_ENCODER_STATE, ENCBUS_FEED_STATE_FAULT);
	EXPECT_EQ(-EPERM, raw_call(self->other, message));
	message = raw_about_encoder(ENCBUS_CMD_ENCODER_DEL, self->id);
	EXPECT_EQ(-EPERM, raw_call(self->other, message));
	EXPECT_EQ(-EEXIST, raw_call(self->other, raw_add_message("shaft", 1, 0, 0)));
	EXPECT_EQ(1, encoder_int("shaft", "in_angl0_raw"));
}

TEST_F(feed, closing_the_socket_removes_its_encoders_and_frees_the_module)
{
	struct buffer buffer = buffer_open("shaft", 8);
	struct scan scan;

	raw_add(self->other, raw_add_message("rod", 1, 1, 0));
	nl_socket_free(self->owner);
	EXPECT_EQ(NULL, encoder_dir("shaft"));
	EXPECT_NE(NULL, encoder_dir("rod"));
	EXPECT_GT(0, buffer_read(&buffer, &scan, 0));
	close(buffer.fd);

	EXPECT_NE(0, sh("rmmod encbus-core"));
	nl_socket_free(self->other);
	EXPECT_EQ(0, sh("rmmod encbus-core"));
}

TEST_F(feed, listeners_hear_of_a_new_status_and_of_removal)
{
	int group = genl_ctrl_resolve_grp(self->other, ENCBUS_FAMILY_NAME, ENCBUS_MCGRP_EVENTS);
	struct nlmsghdr *event;

	ASSERT_EQ(0, nl_socket_add_membership(self->other, group));
	for (int i = 0; i < 2; i++) {
		struct nl_msg *message = raw_about_encoder(ENCBUS_CMD_ENCODER_SET, self->id);
		struct nlattr *nest;

		nest = nla_nest_start(message, ENCBUS_A_ENCODER_REPORT | NLA_F_NESTED);
		nla_put_string(message, ENCBUS_A_REPORT_STATUS, "too hot");
		nla_nest_end(message, nest);
		ASSERT_EQ(0, raw_call(self->owner, message));
	}
	ASSERT_EQ(0, raw_call(self->owner, raw_about_encoder(ENCBUS_CMD_ENCODER_DEL, self->id)));

	event = await_event(self->other, ENCBUS_CMD_ENCODER_CHANGE_NTF);
	EXPECT_STREQ("too hot", nla_get_string(nla_data(raw_attr(event, ENCBUS_A_ENCODER_REPORT))));
	event = await_event(self->other, ENCBUS_CMD_ENCODER_DEL_NTF);
	EXPECT_STREQ("shaft", nla_get_string(raw_attr(event, ENCBUS_A_ENCODER_LABEL)));
	EXPECT_EQ(NULL, encoder_dir("shaft"));
}

TEST_F(feed, preset_returns_the_owners_answer)
{
	pid_t writer = start_preset(4000000000);
	struct nlmsghdr *event = await_event(self->owner, ENCBUS_CMD_REQUEST_NTF);
	u64 request = nla_get_u64(raw_attr(event, ENCBUS_A_REQUEST_ID));

	EXPECT_EQ(self->id, nla_get_u32(raw_attr(event, ENCBUS_A_REQUEST_ENCODER)));
	EXPECT_EQ(4000000000, nla_get_s64(raw_attr(event, ENCBUS_A_REQUEST_VALUE)));
	EXPECT_EQ(-EPERM, claim(self->other, request));
	EXPECT_EQ(-EINVAL, answer(self->owner, request, 0));
	ASSERT_EQ(0, claim(self->owner, request));
	ASSERT_EQ(0, answer(self->owner, request, 0));
	EXPECT_EQ(0, result_of(writer));
	EXPECT_EQ(-ESRCH, claim(self->owner, request));

	writer = start_preset(1);
	ASSERT_EQ(0, answer(self->owner, await_request(self->owner), ERANGE));
	EXPECT_EQ(ERANGE, result_of(writer));
}

TEST_F(feed, preset_that_timed_out_cannot_be_claimed)
{
	EXPECT_EQ(ETIMEDOUT, result_of(start_preset(1)));
	EXPECT_EQ(-ESRCH, claim(self->owner, await_request(self->owner)));
}

TEST_F(feed, interrupted_preset_is_neither_claimed_nor_restarted)
{
	pid_t writer = start_preset(1);
	u64 request = await_request(self->owner);

	kill(writer, SIGUSR1);
	EXPECT_EQ(EINTR, result_of(writer));
	EXPECT_EQ(-ESRCH, claim(self->owner, request));
	EXPECT_EQ(NULL, raw_event(self->owner, 0));
}

TEST_F(feed, claimed_preset_outlasts_time_limit_and_signal)
{
	pid_t writer = start_preset(1);
	u64 request = await_request(self->owner);

	ASSERT_EQ(0, claim(self->owner, request));
	kill(writer, SIGUSR1);
	sleep_ms(5 * TIMEOUT_MS);
	ASSERT_TRUE(is_waiting(writer));
	ASSERT_EQ(0, answer(self->owner, request, 0));
	EXPECT_EQ(0, result_of(writer));
}

TEST_F(feed, writer_can_be_killed_when_the_owner_hangs)
{
	pid_t writer = start_preset(1);
	u64 request = await_request(self->owner);

	ASSERT_EQ(0, claim(self->owner, request));
	kill(writer, SIGKILL);
	sleep_ms(TIMEOUT_MS / 2);
	EXPECT_TRUE(is_waiting(writer));
	EXPECT_EQ(-SIGKILL, result_of(writer));
	EXPECT_EQ(-ESRCH, claim(self->owner, request));
}

TEST_F(feed, requests_fail_when_the_owner_goes)
{
	pid_t writer = start_preset(1);
	struct nlmsghdr *event;

	ASSERT_EQ(0, claim(self->owner, await_request(self->owner)));
	ASSERT_EQ(0, call(self->other, self->id, "ping"));
	nl_socket_free(self->owner);
	EXPECT_EQ(ENODEV, result_of(writer));
	event = await_event(self->other, ENCBUS_CMD_ANSWER_NTF);
	EXPECT_EQ(ENODEV, nla_get_u32(raw_attr(event, ENCBUS_A_REQUEST_ERROR)));
}

TEST_F(feed, call_reaches_the_owner_and_its_answer_the_caller)
{
	struct nlmsghdr *event;
	struct nl_msg *message;
	u64 request;

	ASSERT_EQ(0, call(self->other, self->id, "ping"));
	request = nla_get_u64(raw_attr(raw_reply, ENCBUS_A_REQUEST_ID));
	event = await_event(self->owner, ENCBUS_CMD_REQUEST_NTF);
	EXPECT_STREQ("ping", nla_data(raw_attr(event, ENCBUS_A_REQUEST_DATA)));

	ASSERT_EQ(0, claim(self->owner, request));
	message = raw_about_request(ENCBUS_CMD_ANSWER, request);
	nla_put_string(message, ENCBUS_A_REQUEST_DATA, "pong");
	ASSERT_EQ(0, raw_call(self->owner, message));

	event = await_event(self->other, ENCBUS_CMD_ANSWER_NTF);
	EXPECT_EQ(request, nla_get_u64(raw_attr(event, ENCBUS_A_REQUEST_ID)));
	EXPECT_EQ(0, nla_get_u32(raw_attr(event, ENCBUS_A_REQUEST_ERROR)));
	EXPECT_STREQ("pong", nla_data(raw_attr(event, ENCBUS_A_REQUEST_DATA)));
}

TEST_F(feed, calls_are_limited_and_go_with_their_socket)
{
	u64 request = 0;

	for (int i = 0; i < ENCBUS_FEED_MAX_REQUESTS; i++) {
		ASSERT_EQ(0, call(self->other, self->id, "ping"));
		request = await_request(self->owner);
	}
	EXPECT_EQ(-EBUSY, call(self->other, self->id, "ping"));

	ASSERT_EQ(0, claim(self->owner, request));
	nl_socket_free(self->other);
	EXPECT_EQ(-ESRCH, claim(self->owner, request));
	EXPECT_EQ(0, call(raw_open(), self->id, "ping"));
}

TEST_HARNESS_MAIN

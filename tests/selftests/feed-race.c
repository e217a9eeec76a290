// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "encbus" family under the kernel's sanitizers: everything at once on two CPUs, and
 * each allocation failing in turn.
 *
 * Guest-all: --kernel debug --cpus 2 --append kmemleak=on
 */
#include <fcntl.h>
#include <glob.h>

#include "lib/encoder.h"
#include "lib/feed.h"

#include "kselftest_harness.h"

#define OWNERS		60
#define FAIL_NTH	"/proc/thread-self/fail-nth"

/* Send with no regard for the answer, which may come between events. */
static void shout(struct nl_sock *socket, struct nl_msg *message)
{
	nl_send_auto(socket, message);
	nlmsg_free(message);
}

static void use_sysfs(void)
{
	glob_t found;

	if (glob("/sys/bus/iio/devices/iio:device*", 0, NULL, &found))
		return;
	free(read_file("%s/in_angl0_raw", found.gl_pathv[0]));
	write_file(text("%s/in_angl0_preset", found.gl_pathv[0]), "5");
	globfree(&found);
}

static void use_netlink(void)
{
	struct nl_msg *message = raw_message(ENCBUS_CMD_ENCODER_GET);
	struct nl_sock *socket = raw_open();

	nla_put_string(message, ENCBUS_A_ENCODER_LABEL, "shaft");
	if (!raw_call(socket, message)) {
		message = raw_about_encoder(ENCBUS_CMD_REQUEST,
					    nla_get_u32(raw_attr(raw_reply, ENCBUS_A_ENCODER_ID)));
		nla_put_string(message, ENCBUS_A_REQUEST_DATA, "ping");
		shout(socket, message);
	}
	message = raw_message(ENCBUS_CMD_ENCODER_GET);
	nlmsg_hdr(message)->nlmsg_flags |= NLM_F_DUMP;
	shout(socket, message);
	nl_socket_free(socket);
}

static pid_t repeat(void (*use)(void))
{
	pid_t pid = fork();

	while (!pid)
		use();
	return pid;
}

/* Claims every request, and leaves every third for the socket's end. Returns their number. */
static unsigned int own_for_a_while(void)
{
	struct nl_sock *socket = raw_open();
	struct nl_msg *message = raw_add_message("shaft", 10000, 1, ENCBUS_FEED_FLAGS_PRESET);
	unsigned int requests = 0;
	struct nlmsghdr *event;
	u32 id;

	shout(socket, message);
	while ((event = raw_event(socket, 10000)) && !event->nlmsg_seq)
		;
	if (!event || event->nlmsg_type == NLMSG_ERROR)
		die("cannot add the encoder");
	id = nla_get_u32(raw_attr(event, ENCBUS_A_ENCODER_ID));

	for (int i = 0; i < 40; i++) {
		u64 request;

		shout(socket, raw_push_message(id, (s64[]){ i }, 1));
		while ((event = raw_event(socket, 1))) {
			if (event->nlmsg_seq)
				continue;
			request = nla_get_u64(raw_attr(event, ENCBUS_A_REQUEST_ID));
			shout(socket, raw_about_request(ENCBUS_CMD_CLAIM, request));
			if (++requests % 3)
				shout(socket, raw_about_request(ENCBUS_CMD_ANSWER, request));
		}
	}
	nl_socket_free(socket);
	return requests;
}

FIXTURE(race) {
};

FIXTURE_SETUP(race)
{
	nl_socket_free(raw_open());
}

/* The guest fails on the kernel's reports. */
FIXTURE_TEARDOWN(race)
{
	EXPECT_EQ(0, sh("rmmod encbus-core"));
	EXPECT_EQ(0, write_file("/sys/kernel/debug/kmemleak", "scan"));
	sleep_ms(5000);
	EXPECT_EQ(0, write_file("/sys/kernel/debug/kmemleak", "scan"));
	EXPECT_STREQ("", read_file("/sys/kernel/debug/kmemleak"));
}

TEST_F_TIMEOUT(race, owners_come_and_go_under_their_users, 600)
{
	pid_t users[] = { repeat(use_sysfs), repeat(use_sysfs), repeat(use_netlink) };
	unsigned int requests = 0;

	for (int i = 0; i < OWNERS; i++)
		requests += own_for_a_while();
	EXPECT_GT(requests, OWNERS);

	for (size_t i = 0; i < ARRAY_SIZE(users); i++) {
		EXPECT_EQ(0, waitpid(users[i], NULL, WNOHANG));
		kill(users[i], SIGKILL);
		waitpid(users[i], NULL, 0);
	}
}

TEST_F_TIMEOUT(race, each_allocation_of_an_add_fails_in_turn, 600)
{
	bool failed = true;
	int nth;

	ASSERT_EQ(0, write_file("/sys/kernel/debug/failslab/ignore-gfp-wait", "0"));
	ASSERT_EQ(0, write_file("/sys/kernel/debug/failslab/verbose", "0"));
	for (nth = 1; failed; nth++) {
		struct nl_sock *socket = raw_open();
		struct nl_msg *message = raw_add_message("shaft", 1, 1, ENCBUS_FEED_FLAGS_PRESET);
		int fd = open(FAIL_NTH, O_RDWR);
		char left[16] = "";

		nla_put(message, ENCBUS_A_ENCODER_REPORT | NLA_F_NESTED, 0, "");
		ASSERT_LT(0, dprintf(fd, "%d", nth));
		shout(socket, message);
		pread(fd, left, sizeof(left) - 1, 0);
		pwrite(fd, "0", 1, 0);
		failed = !atoi(left);
		close(fd);

		nl_socket_free(socket);
		ASSERT_EQ(NULL, encoder_dir("shaft"));
	}
	TH_LOG("%d allocations", nth - 2);
	EXPECT_GT(nth, 10);
}

TEST_HARNESS_MAIN

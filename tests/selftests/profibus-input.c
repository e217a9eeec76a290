// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "profibus" netlink family and the line discipline: what they refuse, and to whom.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 */
#include <netlink/genl/ctrl.h>
#include <sched.h>

#include "lib/encoder.h"
#include "lib/raw-bus.h"

#include "kselftest_harness.h"

#define NOBODY		65534
#define AS_NOBODY	"setpriv --reuid 65534 --regid 65534 --clear-groups "
#define POSITION	4660

#define EXPECT_REFUSED(error, words, message) do {		\
	EXPECT_EQ(-(error), raw_call(self->socket, message));	\
	EXPECT_TRUE(contains(raw_refusal, words));		\
} while (0)

static const u8 changes[] = {
	PROFIBUS_CMD_BUS_SET, PROFIBUS_CMD_MODE_SET, PROFIBUS_CMD_STATS_RESET,
	PROFIBUS_CMD_SLAVE_ADD, PROFIBUS_CMD_SLAVE_DEL, PROFIBUS_CMD_IO_SET, PROFIBUS_CMD_COMMAND,
	PROFIBUS_CMD_REQUEST,
};

static const u8 zeros[60000];

FIXTURE(input) {
	struct nl_sock *socket;
	struct line *line;
};

FIXTURE_SETUP(input)
{
	self->line = line_open(0);
	sim(self->line, "add 6 class2 position=%d", POSITION);
	self->socket = raw_bus_load(1);
	raw_bus_start(self->socket, self->line->port, 10000, 1);
	encoder_await("class2", "ok");
}

/* Whatever was refused has not touched the encoder that runs. */
FIXTURE_TEARDOWN(input)
{
	encoder_await("class2", "ok");
	EXPECT_EQ(POSITION, encoder_int("class2", "in_angl0_raw"));
	EXPECT_EQ(1, sim_int(self->line, "get 6 startups"));
}

static struct nl_msg *with(struct nl_msg *message, int type, const void *data, size_t len)
{
	if (nla_put(message, type, len, data))
		die("the attribute does not fit");
	return message;
}

static struct nl_msg *new_slave(u8 address)
{
	struct nl_msg *message = raw_about_slave(PROFIBUS_CMD_SLAVE_ADD, address);

	nla_put_u16(message, PROFIBUS_A_SLAVE_IDENT, 0x1234);
	return with(message, PROFIBUS_A_SLAVE_CFG, "\x10", 1);
}

/* Of two attributes of one type, the later counts. */
#define slave_with(name, data, len)	with(new_slave(20), PROFIBUS_A_SLAVE_##name, data, len)

static struct nl_msg *with_options(struct nl_msg *message, unsigned int count, bool valued)
{
	while (count--) {
		struct nlattr *nest = nla_nest_start(message,
						     PROFIBUS_A_SLAVE_OPTION | NLA_F_NESTED);

		nla_put_string(message, PROFIBUS_A_OPTION_NAME, "linear");
		if (valued)
			nla_put_u32(message, PROFIBUS_A_OPTION_VALUE, 1);
		nla_nest_end(message, nest);
	}
	return message;
}

TEST_F(input, every_operation_needs_its_attributes)
{
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		EXPECT_REFUSED(EINVAL, "lacks the attribute \"bus\"", raw_message(changes[i]));
		EXPECT_REFUSED(EINVAL, "Unknown attribute",
			       with(raw_about_bus(changes[i]), 99, zeros, 4));
		EXPECT_REFUSED(ENODEV, "no such bus",
			       with(raw_message(changes[i]), PROFIBUS_A_BUS_ID, &(u32){ ~0U }, 4));
		if (changes[i] != PROFIBUS_CMD_STATS_RESET)
			EXPECT_REFUSED(EINVAL, "lacks the attribute", raw_about_bus(changes[i]));
	}
	EXPECT_REFUSED(ENODEV, "no slave", raw_about_slave(PROFIBUS_CMD_SLAVE_GET, 7));
	EXPECT_REFUSED(EINVAL, "\"ident\"", raw_about_slave(PROFIBUS_CMD_SLAVE_ADD, 7));
	EXPECT_REFUSED(EINVAL, "\"command\"", raw_about_slave(PROFIBUS_CMD_COMMAND, 6));
	EXPECT_EQ(-EOPNOTSUPP, raw_call(self->socket, raw_about_bus(PROFIBUS_CMD_TRACE_NTF)));
}

TEST_F(input, malformed_attributes)
{
	struct nl_msg *message = new_slave(20);

	nla_reserve(message, PROFIBUS_A_SLAVE_PRM, 4)->nla_len = 400;
	EXPECT_REFUSED(EINVAL, "leftover", message);
	EXPECT_REFUSED(EINVAL, "policy", slave_with(LABEL, "abcd", 4));
	EXPECT_REFUSED(EINVAL, "length", slave_with(IDENT, zeros, 4));
	EXPECT_REFUSED(EINVAL, "NLA_F_NESTED", slave_with(OPTION, "", 0));
	EXPECT_REFUSED(EINVAL, "a name and a value", with_options(new_slave(20), 1, false));
	EXPECT_REFUSED(EINVAL, "Unknown attribute", slave_with(STATE, zeros, 1));

	message = with(raw_message(PROFIBUS_CMD_SLAVE_GET), PROFIBUS_A_SLAVE_BUS, "", 0);
	nlmsg_hdr(message)->nlmsg_flags |= NLM_F_DUMP;
	EXPECT_REFUSED(EINVAL, "length", message);
}

TEST_F(input, oversized_attributes)
{
	EXPECT_REFUSED(EINVAL, "policy", slave_with(LABEL, text("%064d", 0), 65));
	EXPECT_REFUSED(ERANGE, "policy", slave_with(CFG, zeros, PROFIBUS_MAX_DATA + 1));
	EXPECT_REFUSED(ERANGE, "policy", slave_with(PRM, zeros, 238));
	EXPECT_REFUSED(ERANGE, "policy", slave_with(PRM, zeros, sizeof(zeros)));
	EXPECT_REFUSED(E2BIG, "8 options", with_options(new_slave(20), 2000, true));
	EXPECT_REFUSED(ERANGE, "policy", with(raw_request(6, PROFIBUS_SERVICE_WRITE_RECORD),
					      PROFIBUS_A_REQUEST_DATA, zeros, 245));
}

TEST_F(input, impossible_wishes)
{
	EXPECT_REFUSED(ERANGE, "range", new_slave(126));
	EXPECT_REFUSED(EINVAL, "master", new_slave(2));
	EXPECT_REFUSED(EEXIST, "has a slave", new_slave(6));
	EXPECT_REFUSED(EINVAL, "control character", slave_with(LABEL, "a\nb", 4));
	EXPECT_REFUSED(EINVAL, "not empty", slave_with(LABEL, "", 1));
	EXPECT_REFUSED(EINVAL, "1 to 244", slave_with(CFG, "", 0));
	EXPECT_REFUSED(EINVAL, "end inside", slave_with(CFG, "\xc3", 1));
	EXPECT_REFUSED(EINVAL, "reserved", slave_with(FLAGS, &(u32){ BIT(20) }, 4));
	EXPECT_REFUSED(EINVAL, "2 or 4 bytes", slave_with(PROFILE, "class2", 7));
	EXPECT_REFUSED(EEXIST, "that name",
		       with(raw_encoder_add(6), PROFIBUS_A_SLAVE_ADDRESS, &(u8){ 20 }, 1));
	EXPECT_REFUSED(ENODEV, "no slave", raw_about_slave(PROFIBUS_CMD_SLAVE_GET, 20));

	EXPECT_REFUSED(EBUSY, "stop it first", raw_bus_set(5000));
	EXPECT_REFUSED(ERANGE, "range", raw_mode_set(3));
	EXPECT_REFUSED(ERANGE, "range", raw_request(128, PROFIBUS_SERVICE_FDL_STATUS));
	EXPECT_REFUSED(ERANGE, "range", raw_request(6, 200));
	EXPECT_REFUSED(EINVAL, "broadcast", raw_request(127, PROFIBUS_SERVICE_SLAVE_DIAG));
	EXPECT_REFUSED(EOPNOTSUPP, "DPV1_Enable", raw_request(6, PROFIBUS_SERVICE_READ_RECORD));
	EXPECT_REFUSED(EBUSY, "owns its outputs", with(raw_about_slave(PROFIBUS_CMD_IO_SET, 6),
						       PROFIBUS_A_SLAVE_OUTPUTS, "\x80\0\0", 4));
}

static struct nl_msg *damaged(struct nl_msg *message)
{
	struct genlmsghdr *header = genlmsg_hdr(nlmsg_hdr(message));
	u8 *attrs = genlmsg_data(header);

	for (int flips = 1 + rand() % 3; flips; flips--)
		attrs[rand() % genlmsg_len(header)] ^= BIT(rand() % 8);
	return message;
}

/* On a second bus, in Stop, so that what is taken changes nothing on the first */
TEST_F(input, damaged_messages_are_taken_or_refused_with_words)
{
	int fd = raw_port_open(line_open(1)->port);
	unsigned int refused = 0;

	ASSERT_EQ(0, raw_set_ldisc(fd, RAW_LDISC));
	srand(1);
	for (int i = 0; i < 2000; i++) {
		struct nl_msg *message = i % 2 ? with_options(new_slave(20), 1, true) :
						 raw_bus_set(0);

		if (!raw_call(self->socket,
			      with(damaged(message), PROFIBUS_A_BUS_ID, &(u32){ 1 }, 4)))
			continue;
		ASSERT_STRNE("", raw_refusal);
		refused++;
	}
	EXPECT_GT(refused, 1000);
	EXPECT_LT(refused, 2000);
	json_of("encbus list --json");
}

TEST_F(input, unprivileged_user_reads_and_changes_nothing)
{
	int trace = genl_ctrl_resolve_grp(raw_open_family(PROFIBUS_FAMILY_NAME),
					  PROFIBUS_FAMILY_NAME, PROFIBUS_MCGRP_TRACE);
	int fd = raw_port_open(line_port(self->line, 1));
	struct nl_sock *socket;

	ASSERT_LT(0, trace);
	ASSERT_EQ(0, seteuid(NOBODY));
	socket = raw_open_family(PROFIBUS_FAMILY_NAME);
	EXPECT_EQ(0, raw_call(socket, raw_about_bus(PROFIBUS_CMD_BUS_GET)));
	EXPECT_EQ(0, raw_call(socket, raw_about_slave(PROFIBUS_CMD_SLAVE_GET, 6)));
	EXPECT_EQ(0, raw_call(socket, raw_about_slave(PROFIBUS_CMD_IO_GET, 6)));
	EXPECT_EQ(POSITION, encoder_int("class2", "in_angl0_raw"));

	EXPECT_EQ(-EPERM, raw_set_ldisc(fd, RAW_LDISC));
	EXPECT_EQ(-EACCES, encoder_write("class2", "in_angl0_preset", 1));
	EXPECT_EQ(-NLE_PERM, nl_socket_add_membership(socket, trace));
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		EXPECT_EQ(-EPERM, raw_call(socket, raw_about_bus(changes[i])));
		EXPECT_EQ(-EPERM, raw_call(self->socket, raw_about_bus(changes[i])));
	}
	ASSERT_EQ(0, seteuid(0));

	EXPECT_STREQ("ok", json_text(json_of(AS_NOBODY "encbus list --json"), "/devices/0/state"));
	EXPECT_EQ(1, sh(AS_NOBODY "encbus mode profibus0 stop"));
	EXPECT_TRUE(contains(sh_output, "CAP_NET_ADMIN"));
}

/* Root of a user namespace has every capability there, and none on the machine's ports. */
TEST_F(input, root_of_a_user_namespace_changes_nothing)
{
	int fd = raw_port_open(line_port(self->line, 1)), status;
	pid_t pid = fork();

	if (!pid)
		_exit(unshare(CLONE_NEWUSER) || raw_set_ldisc(fd, RAW_LDISC) != -EPERM ||
		      raw_call(self->socket, raw_mode_set(PROFIBUS_MODE_STOP)) != -EPERM);
	ASSERT_EQ(pid, waitpid(pid, &status, 0));
	EXPECT_EQ(0, status);
}

TEST_HARNESS_MAIN

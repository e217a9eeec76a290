// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "encbus" netlink family: what it refuses, and to whom.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 */
#include "lib/encoder.h"
#include "lib/feed.h"

#include "kselftest_harness.h"

#define NOBODY		65534
#define AS_NOBODY	"setpriv --reuid 65534 --regid 65534 --clear-groups "

#define EXPECT_REFUSED(error, words, message) do {		\
	EXPECT_EQ(-(error), raw_call(self->owner, message));	\
	EXPECT_TRUE(contains(raw_refusal, words));		\
} while (0)

FIXTURE(input) {
	struct nl_sock *owner;
	u32 id;
};

FIXTURE_SETUP(input)
{
	self->owner = raw_open();
	self->id = raw_add(self->owner, raw_add_message("rod", 100 * USEC_PER_SEC, 2,
							ENCBUS_FEED_FLAGS_SIGNED |
							ENCBUS_FEED_FLAGS_PRESET));
	ASSERT_EQ(0, raw_call(self->owner, raw_push_message(self->id, (s64[]){ 11, 22 }, 2)));
}

/* Whatever was refused has changed nothing. */
FIXTURE_TEARDOWN(input)
{
	EXPECT_EQ(11, encoder_int("rod", "in_angl0_raw"));
	EXPECT_EQ(22, encoder_int("rod", "in_angl1_raw"));
	EXPECT_EQ(NULL, encoder_dir("new"));
}

static struct nl_msg *with(struct nl_msg *message, int type, const void *data, size_t len)
{
	if (nla_put(message, type, len, data))
		die("the attribute does not fit");
	return message;
}

#define with_value(message, type, c_type, value) ({	\
	c_type _value = value;				\
	with(message, type, &_value, sizeof(_value));	\
})

static char *letters(size_t count)
{
	return memset(calloc(1, count + 1), 'x', count);
}

static struct nl_msg *new_encoder(void)
{
	return raw_add_message("new", 1000, 1, 0);
}

static struct nl_msg *good_push(u32 id)
{
	return raw_push_message(id, (s64[]){ 1, 2 }, 2);
}

/* Each item takes 272 bytes if it has its text. */
static struct nl_msg *with_report(struct nl_msg *message, unsigned int items, bool valued)
{
	struct nlattr *report = nla_nest_start(message, ENCBUS_A_ENCODER_REPORT | NLA_F_NESTED);

	for (unsigned int i = 0; i < items; i++) {
		struct nlattr *item = nla_nest_start(message, ENCBUS_A_REPORT_DIAG | NLA_F_NESTED);

		nla_put_string(message, ENCBUS_A_ITEM_NAME, text("n%u", i));
		if (valued)
			nla_put_string(message, ENCBUS_A_ITEM_TEXT, letters(255));
		nla_nest_end(message, item);
	}
	nla_nest_end(message, report);
	return message;
}

TEST_F(input, every_operation_needs_its_attributes)
{
	static const u8 commands[] = {
		ENCBUS_CMD_BUS_GET, ENCBUS_CMD_BUS_ADD, ENCBUS_CMD_BUS_SET, ENCBUS_CMD_ENCODER_GET,
		ENCBUS_CMD_ENCODER_ADD, ENCBUS_CMD_ENCODER_SET, ENCBUS_CMD_ENCODER_DEL,
		ENCBUS_CMD_PUSH, ENCBUS_CMD_REQUEST, ENCBUS_CMD_CLAIM, ENCBUS_CMD_ANSWER,
	};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		EXPECT_REFUSED(EINVAL, commands[i] == ENCBUS_CMD_ENCODER_GET ? "either" : "missing",
			       raw_message(commands[i]));
		EXPECT_REFUSED(EINVAL, "Unknown attribute",
			       with_value(raw_message(commands[i]), 99, u32, 1));
	}
	EXPECT_EQ(-EOPNOTSUPP, raw_call(self->owner, raw_message(ENCBUS_CMD_REQUEST_NTF)));
}

TEST_F(input, malformed_attributes)
{
	struct nl_msg *message = new_encoder();
	struct nlattr *attr = nla_reserve(message, ENCBUS_A_ENCODER_ADDRESS, 4);

	attr->nla_len = 400;
	EXPECT_REFUSED(EINVAL, "leftover", message);
	EXPECT_REFUSED(EINVAL, "policy", with(new_encoder(), ENCBUS_A_ENCODER_ADDRESS, "abcd", 4));
	EXPECT_REFUSED(EINVAL, "length", with_value(new_encoder(), ENCBUS_A_ENCODER_BUS, u8, 1));
	EXPECT_REFUSED(EINVAL, "NLA_F_NESTED", with(new_encoder(), ENCBUS_A_ENCODER_REPORT, "", 0));
	EXPECT_REFUSED(EINVAL, "one value", with_report(new_encoder(), 1, false));
	EXPECT_REFUSED(EINVAL, "Unsupported",
		       with(new_encoder(), ENCBUS_A_ENCODER_DEVICE, "x", 2));
}

TEST_F(input, oversized_attributes)
{
	static const s64 many[4000];

	EXPECT_REFUSED(EINVAL, "policy", raw_add_message(letters(64), 1000, 1, 0));
	EXPECT_REFUSED(EINVAL, "policy", raw_add_message(letters(60000), 1000, 1, 0));
	EXPECT_REFUSED(E2BIG, "3072", with_report(new_encoder(), 12, true));
	EXPECT_REFUSED(EINVAL, "each axis", raw_push_message(self->id, many, ARRAY_SIZE(many)));
	EXPECT_REFUSED(ERANGE, "out of range",
		       with(raw_about_encoder(ENCBUS_CMD_REQUEST, self->id), ENCBUS_A_REQUEST_DATA,
			    many, ENCBUS_FEED_MAX_DATA + 1));
}

TEST_F(input, impossible_encoders)
{
	EXPECT_REFUSED(EINVAL, "empty", raw_add_message("", 1000, 1, 0));
	EXPECT_REFUSED(EINVAL, "control", raw_add_message("two\nlines", 1000, 1, 0));
	EXPECT_REFUSED(ERANGE, "range", raw_add_message("new", 0, 1, 0));
	EXPECT_REFUSED(ERANGE, "range", raw_add_message("new", 1000, 31, ENCBUS_FEED_FLAGS_SIGNED));
	EXPECT_REFUSED(EINVAL, "reserved", raw_add_message("new", 1000, 1, BIT(4)));
	EXPECT_REFUSED(EINVAL, "signed", raw_add_message("new", 1000, 2, 0));
	EXPECT_REFUSED(ENODEV, "bus", with_value(new_encoder(), ENCBUS_A_ENCODER_BUS, u32, 77));
	EXPECT_REFUSED(ERANGE, "range",
		       with_value(new_encoder(), ENCBUS_A_ENCODER_TIMEOUT_MS, u32, 60001));
	EXPECT_REFUSED(ERANGE, "range", with_value(new_encoder(), ENCBUS_A_ENCODER_STATE, u8,
						   ENCBUS_FEED_STATE_OK));
}

TEST_F(input, refused_change_is_not_half_applied)
{
	struct nl_msg *message = raw_about_encoder(ENCBUS_CMD_ENCODER_SET, self->id);

	nla_put_u8(message, ENCBUS_A_ENCODER_STATE, ENCBUS_FEED_STATE_FAULT);
	raw_put_layout(message, 1, 0);
	EXPECT_REFUSED(EEXIST, "already", message);
}

TEST_F(input, impossible_samples)
{
	u32 id = self->id;

	EXPECT_REFUSED(ENODEV, "no such", good_push(id + 1));
	EXPECT_REFUSED(EINVAL, "each axis", raw_push_message(id, (s64[]){ 1 }, 1));
	EXPECT_REFUSED(ERANGE, "fit", raw_push_message(id, (s64[]){ 1, 1LL << 31 }, 2));
	EXPECT_REFUSED(ERANGE, "fit", raw_push_message(id, (s64[]){ 1, S32_MIN }, 2));
	EXPECT_REFUSED(EINVAL, "speeds", with_value(good_push(id), ENCBUS_A_SAMPLE_SPEED, s32, 1));
	EXPECT_REFUSED(EINVAL, "axis", with_value(good_push(id), ENCBUS_A_SAMPLE_VALID, u32, 4));
	EXPECT_REFUSED(ERANGE, "future", with_value(good_push(id), ENCBUS_A_SAMPLE_TIME_NS, u64,
						    now_ns() + 10 * NSEC_PER_SEC));
	EXPECT_REFUSED(ERANGE, "older", with_value(good_push(id), ENCBUS_A_SAMPLE_TIME_NS, u64, 1));
	EXPECT_REFUSED(ERANGE, "range", with_value(raw_about_request(ENCBUS_CMD_ANSWER, 1),
						   ENCBUS_A_REQUEST_ERROR, u32, 512));
}

TEST_F(input, damaged_messages_are_taken_or_refused_with_words)
{
	struct nl_sock *socket = raw_open();
	unsigned int refused = 0;

	srand(1);
	for (int i = 0; i < 2000; i++) {
		struct nl_msg *message = with_report(new_encoder(), i % 2, true);
		struct nlmsghdr *header = nlmsg_hdr(message);
		u8 *attrs = genlmsg_data(genlmsg_hdr(header));
		int len = genlmsg_len(genlmsg_hdr(header));

		for (int flips = 1 + rand() % 3; flips; flips--)
			attrs[rand() % min(len, 72)] ^= BIT(rand() % 8);
		if (raw_call(socket, message)) {
			ASSERT_STRNE("", raw_refusal);
			refused++;
		} else {
			u32 id = nla_get_u32(raw_attr(raw_reply, ENCBUS_A_ENCODER_ID));

			message = raw_about_encoder(ENCBUS_CMD_ENCODER_GET, id);
			ASSERT_EQ(0, raw_call(socket, message));
			message = raw_about_encoder(ENCBUS_CMD_ENCODER_DEL, id);
			ASSERT_EQ(0, raw_call(socket, message));
		}
	}
	EXPECT_GT(refused, 1000);
	EXPECT_LT(refused, 2000);
}

TEST_F(input, fullest_reports_are_listed_and_stay_text)
{
	struct nl_msg *message;
	json_object *report;

	for (int i = 0; i < 40; i++) {
		message = raw_add_message(text("%02d%s", i, letters(61)), 1000, 1, 0);
		raw_add(self->owner, with_report(message, 11, true));
	}
	message = raw_add_message("odd\"\xff", 1000, 0, 0);
	raw_add(self->owner, with(message, ENCBUS_A_ENCODER_ADDRESS, "\033[2J", 5));

	report = json_of("encbus list --json");
	EXPECT_EQ(42, json_object_array_length(json_at(report, "/devices")));
	EXPECT_EQ(NULL, strchr(must("encbus list"), '\033'));
	report = json_of("encbus diag --json 39%s", letters(61));
	EXPECT_STREQ(letters(255), json_text(report, "/n10"));
}

TEST_F(input, unprivileged_user_reads_and_changes_nothing)
{
	static const u8 commands[] = {
		ENCBUS_CMD_BUS_ADD, ENCBUS_CMD_BUS_SET, ENCBUS_CMD_ENCODER_SET,
		ENCBUS_CMD_ENCODER_DEL, ENCBUS_CMD_REQUEST, ENCBUS_CMD_CLAIM, ENCBUS_CMD_ANSWER,
	};
	struct nl_sock *socket;

	ASSERT_EQ(0, seteuid(NOBODY));
	socket = raw_open();
	EXPECT_EQ(0, raw_call(socket, raw_about_encoder(ENCBUS_CMD_ENCODER_GET, self->id)));
	EXPECT_EQ(11, encoder_int("rod", "in_angl0_raw"));

	EXPECT_EQ(-EACCES, encoder_write("rod", "in_angl0_preset", 1));
	EXPECT_EQ(-EPERM, raw_call(socket, new_encoder()));
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		EXPECT_EQ(-EPERM, raw_call(socket, raw_message(commands[i])));
	EXPECT_EQ(-EPERM, raw_call(socket, good_push(self->id)));
	EXPECT_EQ(-EPERM, raw_call(self->owner, good_push(self->id)));
	ASSERT_EQ(0, seteuid(0));

	EXPECT_STREQ("ok", json_text(json_of(AS_NOBODY "encbus list --json"), "/devices/0/state"));
}

TEST_HARNESS_MAIN

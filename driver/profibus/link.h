/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The data link: one transaction at a time, with its frame count bit, idle
 * times, time-out and retries. It does no I/O: it is told of bytes and of the
 * time, and says what to send and when to look again.
 */
#ifndef PROFIBUS_LINK_H
#define PROFIBUS_LINK_H

#include "plan.h"
#include "receiver.h"

#define FDL_NEVER		S64_MAX
#define FDL_ECHO_HISTORY	32
#define FDL_GARBAGE_LEN		32
#define FDL_OWED_REPLIES	32

/* A UART shows a frame's end when the line has been idle for about so many characters. */
#define FDL_FIFO_IDLE_CHARS	5

/* Most show a long frame's start within so many. */
#define FDL_FIFO_CHARS		32

/* Counters are indexed by their netlink attribute. */
#define fdl_count(link, name)	((link)->stats[PROFIBUS_A_BUS_STATS_##name]++)

enum fdl_expect {
	FDL_EXPECT_NOTHING,
	FDL_EXPECT_REPLY,
	FDL_EXPECT_ACTIVITY,	/* from whoever was given the token */
};

/* A delay that is learnt. @run counts the looks in a row that were not too early; or is -1. */
struct fdl_guess {
	s64 ns;
	s8 run;
};

/**
 * struct fdl_habit - how one station's replies come through the port; zero at first
 * @first: by how much the reply, or its first @piece, is later than the wire allows
 * @rest: how long after the reply's end the bytes behind @piece come
 * @piece: how many bytes the port's FIFO hands over ahead of the rest, or 0
 * @whole: a look for a piece has proved useless
 */
struct fdl_habit {
	struct fdl_guess first;
	struct fdl_guess rest;
	u8 piece;
	bool whole;
};

/**
 * struct fdl_request - a transaction
 * @frame: the link adds the source address, and to a request's function its flags
 * @expect: what ends it
 * @retries: further attempts. A station's first request, or a lost one's, has none.
 * @wants_ack: the usual reply is a short acknowledge
 * @exact: send at @not_before_ns, whatever is on the line
 * @timed: look for the reply often, because its time is being measured
 * @may_clip: the reply is likely to come before our transmitter has let go
 * @reply_len: of the usual reply, in characters
 * @max_reply_len: of the longest
 * @tsdr_ns: the earliest that the reply starts, after the request's end
 * @habit: from the outcome of the station's previous request of this kind
 * @not_before_ns: the earliest start
 * @limit_ns: no attempt starts that could end after this, and no wait goes past it
 * @retry_limit_ns: the same for attempts after the first
 */
struct fdl_request {
	struct fdl_frame frame;
	enum fdl_expect expect;
	u8 retries;
	bool wants_ack;
	bool exact;
	bool timed;
	bool may_clip;
	u8 reply_len;
	u8 max_reply_len;
	s64 tsdr_ns;
	struct fdl_habit habit;
	s64 not_before_ns;
	s64 limit_ns;
	s64 retry_limit_ns;
};

/**
 * struct fdl_outcome - how a transaction ended
 * @ok: what was expected happened
 * @reply: the reply, if one was expected and came
 * @attempts: 0 if there was no time for one
 * @silent: how many of them met silence, and may yet be answered
 * @clipped: how many of them had a clipped reply
 * @failure: how the latest that failed did so
 * @start_ns: of the first attempt
 * @end_ns: its end on the wire. A retry may be answered with data as old as this.
 * @lag_ns: by how much the reply was later in hand than the wire allows, at most
 * @least_lag_ns: and at least
 * @first_len: how many of its bytes were in hand before the rest, or 0
 * @habit: the request's, with what this reply has taught
 */
struct fdl_outcome {
	bool ok;
	const struct fdl_frame *reply;
	u8 attempts;
	u8 silent;
	u8 clipped;
	enum profibus_failure failure;
	s64 start_ns;
	s64 end_ns;
	s64 lag_ns;
	s64 least_lag_ns;
	u8 first_len;
	struct fdl_habit habit;
};

enum fdl_action_kind {
	FDL_SEND,	/* write the bytes at that time, and call fdl_link_sent() */
	FDL_LOOK,	/* a reply is due: fetch the port's bytes at that time, and no sooner */
	FDL_WAKE,	/* come back at that time, or when bytes arrive */
	FDL_ACTION_KINDS
};

/**
 * struct fdl_action - what the port's owner is to do next
 * @kind: what
 * @at_ns: when
 * @exact: this instant matters enough to wait for it with interrupts off
 * @bytes: to send
 * @len: how many
 */
struct fdl_action {
	enum fdl_action_kind kind;
	s64 at_ns;
	bool exact;
	const u8 *bytes;
	size_t len;
};

struct fdl_link;

/**
 * struct fdl_link_ops - what the link tells the layer above
 * @done: the transaction has ended, and the link is idle
 * @heard: something came that is neither the awaited reply nor our own echo
 * @late: a station answered after its time-out
 * @trace: any bytes were sent or received; enum profibus_frame_flags says which
 */
struct fdl_link_ops {
	void (*done)(struct fdl_link *link, const struct fdl_outcome *outcome);
	void (*heard)(struct fdl_link *link, const struct fdl_event *event);
	void (*late)(struct fdl_link *link, u8 address);
	void (*trace)(struct fdl_link *link, const u8 *bytes, size_t len, u32 flags, s64 time_ns);
};

enum fdl_link_state {
	FDL_IDLE,
	FDL_PENDING,	/* an attempt waits for its time and an idle line */
	FDL_WAITING,	/* it has been sent */
};

/* What is remembered of each address */
struct fdl_station {
	u8 fcb;		/* FDL_FC_FCV and the FCB of the next request; 0 before the first */
	bool overdue;	/* its latest time-out has not been followed by a frame from it */
};

/* Inputs that answered a retry. The same may yet come as the answer to the attempt before. */
struct fdl_owed_reply {
	s64 until_ns;
	u32 hash;
	u8 address;
	bool outdated;	/* the station's inputs are changing */
};

/* What the looks for one attempt's reply have found */
struct fdl_looks {
	s64 empty_ns;		/* the latest look that came too early */
	s64 piece_ns;		/* by when the habit's piece was in hand, or 0 */
	u8 first_len;		/* of the first part that was seen */
	u8 part_len;		/* of the latest part that a look found in place of the whole */
	bool missed_first;
	bool missed_rest;
};

/* What came in one attempt and was no frame */
struct fdl_debris {
	u16 len;
	u8 head[3];
	u8 last;
	bool before_reply;	/* a good reply followed it */
	u16 errors[FDL_BAD_SEQUEL];	/* that are not counted yet, by enum fdl_damage */
};

/* What the port makes of our own frames */
struct fdl_own {
	bool echoes;
	bool echo_due;
	unsigned int echo_index;
	u32 echo_hashes[FDL_ECHO_HISTORY];
	u8 glitches_due;	/* frames whose turn-round may yet be heard as a byte */
	u8 glitch_run;		/* replies in a row that came behind such a byte */
	bool glitched;		/* one has come in this attempt */
	u8 waits;		/* writes in a row that lasted as long as their frame */
};

struct fdl_link {
	const struct fdl_link_ops *ops;
	u8 address;

	/* The bus parameters, as times */
	u32 char_ns;
	u32 own_char_ns;	/* of our own frames, by the port's true rate */
	s64 min_tsdr_ns;
	s64 max_tsdr_ns;
	s64 slowest_ns;
	s64 tid1_ns;
	s64 tid2_ns;
	s64 slot_ns;
	s64 latency_ns;
	bool deep;		/* the port may hold back a whole frame, however long */

	/* The line */
	struct fdl_receiver rx;
	s64 last_rx_ns;
	s64 idle_ns;		/* the end of the idle time that is owed */
	s64 busy_since_ns;	/* bytes that answer nothing have kept coming since then */

	/* The transaction */
	enum fdl_link_state state;
	struct fdl_request request;
	struct fdl_outcome outcome;
	u8 tx[FDL_MAX_FRAME];
	size_t tx_len;

	/* Its latest attempt */
	s64 sent_ns;		/* the latest that its last bit can have gone */
	struct fdl_looks looks;
	struct fdl_debris debris;
	bool spoiled;		/* something was damaged: no reply is believed */
	bool doubted;		/* an answer was put down to an earlier request */

	/* Replies that may still come */
	u8 owed_acks;
	u8 owed_address;
	s64 owed_until_ns;
	u8 held_address;
	s64 held_until_ns;
	u32 doubted_hash;		/* of inputs that this transaction did not believe, or 0 */
	unsigned int owed_index;	/* of the latest */
	struct fdl_owed_reply owed_replies[FDL_OWED_REPLIES];

	struct fdl_own own;
	struct fdl_station stations[FDL_ADDRESSES];
	u8 garbage[FDL_GARBAGE_LEN];
	size_t garbage_len;
	u64 stats[__PROFIBUS_A_BUS_STATS_MAX];
};

void fdl_link_configure(struct fdl_link *link, const struct profibus_plan *plan);

/* Forget all stations and what has been received, as after a change of rate. */
void fdl_link_reset(struct fdl_link *link);

/* Begin a transaction on an idle link. The request's data is copied. */
void fdl_link_start(struct fdl_link *link, const struct fdl_request *request);

/* Drop the transaction, with no call of done(). */
void fdl_link_abort(struct fdl_link *link);

/* @reply answered a retry of Data_Exchange, and has @changed or not since the one before. */
void fdl_link_owe(struct fdl_link *link, const struct fdl_frame *reply, bool changed, s64 now_ns);

/* Bytes have come, the last of them by @now_ns. */
void fdl_link_receive(struct fdl_link *link, const u8 *bytes, size_t len, s64 now_ns);

/* The port flagged a character. */
void fdl_link_receive_bad(struct fdl_link *link, u8 byte, enum fdl_damage damage, s64 now_ns);

/* The port has counted an error, which may be in any of these bytes, or in some that it dropped. */
void fdl_link_receive_tainted(struct fdl_link *link, const u8 *bytes, size_t len, s64 now_ns);

/* Run the time-outs. All bytes that the port had at @now_ns must have been passed in. */
void fdl_link_poll(struct fdl_link *link, s64 now_ns);

/* What a link that is not idle needs next */
void fdl_link_action(struct fdl_link *link, s64 now_ns, struct fdl_action *action);

/* The frame is about to be written: its echo may come from now on. */
void fdl_link_sending(struct fdl_link *link);

/* It was written between these two times, @whole or not. */
void fdl_link_sent(struct fdl_link *link, s64 before_ns, s64 after_ns, bool whole);

/* The earliest start of a request, as far as the line is concerned */
s64 fdl_link_ready_ns(const struct fdl_link *link);

/* The longest that one attempt and its pause can take, latency aside */
s64 fdl_link_attempt_ns(const struct fdl_link *link, const struct fdl_request *request);

/* Zero the counters of damage, and drop the garbage that was kept. */
void fdl_link_forget_errors(struct fdl_link *link);

/* Whether the port's writes wait for the frame's end, and whether each turn-round makes a byte */
bool fdl_link_blocks(const struct fdl_link *link);
bool fdl_link_glitches(const struct fdl_link *link);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One K3 encoder as the host sees it: status words and the time go in, control
 * words and positions come out.
 */
#ifndef K3_ENCODER_H
#define K3_ENCODER_H

#include "k3/handshake.h"
#include "k3/job.h"

/* In place of a code or a direction that the config leaves to the encoder */
#define K3_UNSTATED	(-1)

/**
 * struct k3_settings - what the config says of an encoder
 * @steps: per turn, or 0
 * @turns: or 0
 * @code: an enum k3_code, or K3_UNSTATED
 * @direction: an enum k3_direction, or K3_UNSTATED
 * @read_back: ask the encoder for its parameters
 * @read_back_ns: and again this often; 0 for never
 * @hold_ns: see struct k3_handshake
 */
struct k3_settings {
	s32 steps;
	s32 turns;
	int code;
	int direction;
	bool read_back;
	s64 read_back_ns;
	s64 hold_ns;
};

/* Only K3_MEASURING has a position. */
enum k3_condition {
	K3_MEASURING,
	K3_UNREACHABLE,		/* its words do not arrive */
	K3_OCCUPIED,		/* by a read-back or a parameterization */
	K3_MUTE,		/* it has answered read-back, and does not now */
	K3_FAULTY,
};

enum k3_operation {
	K3_OP_SETTLE,
	K3_OP_READ,
	K3_OP_ADOPT,
	K3_OP_WRITE,
	K3_OP_ENABLE,
	K3_OP_VERIFY,
	K3_OP_SHIFT,
	K3_OP_CONFIRM_SHIFT,
	K3_OP_CLEAR,
	K3_OP_DUMMY_WRITE,
	K3_OP_EXPECT_OPERATION,
};

struct k3_step {
	enum k3_operation operation;
	enum k3_parameter number;
};

/**
 * struct k3_script - a job or a read-back, as a sequence of steps
 * @steps: in order
 * @length: of @steps
 * @next: the first step that has not been started
 * @waiting: for the handshake of the one before
 * @recovering: it tidies up after a failure, and cannot fail itself
 * @probing: it asks an encoder that has been silent, and holds no position back as yet
 * @past_undo: a command has gone out that the encoder stores
 * @was_unsure: the encoder's @unsure before that
 * @shift_seen: the status word has shown the zero shift
 * @old_shift: parameter 5 before that, if known
 * @read: what the encoder has told since the last change
 * @read_outcome: K3_DONE, or why reading has stopped
 */
struct k3_script {
	struct k3_step steps[24];
	unsigned int length;
	unsigned int next;
	bool waiting;
	bool recovering;
	bool probing;
	bool past_undo;
	u32 was_unsure;
	bool shift_seen;
	struct k3_params old_shift;
	struct k3_params read;
	enum k3_outcome read_outcome;
};

/**
 * struct k3_encoder - all that is known of an encoder
 * @settings: from the config
 * @condition: as of the last status word
 * @position: in K3_MEASURING
 * @problem: in K3_MUTE and K3_FAULTY, a line for people; else empty
 * @notice: something to warn of once; the caller empties it
 * @params: those in force, as read back, or else as written or configured
 * @status: the last status word
 * @suspect: @params may have changed unseen, and are to be read again; the caller may set it
 * @may_be_cut_off: the master runs the ring without some segment; the caller sets it
 * @hs: has the control word
 * @script: running unless its @length is 0
 * @job: the one in hand, or NULL
 * @job_started: @script belongs to it
 * @cancelled: it is no longer wanted
 * @written: what we wrote, to stand in for read-back
 * @unsure: BIT(number) for each parameter that we may have changed to we know not what
 * @trusted: @params have been settled since the encoder last could change them
 * @answers: it has answered a read-back, so the config can no longer stand in
 * @silent: it has been found not to
 * @mute: see K3_MUTE
 * @alive: a status word other than 0 has been seen
 * @stray: its last position was outside the measuring range
 * @mismatch: how it differs from the config, or empty
 * @read_ns: when the last script ended
 * @operation_ns: when the encoder was last seen outside parameterization
 */
struct k3_encoder {
	struct k3_settings settings;
	enum k3_condition condition;
	s32 position;
	char problem[K3_MESSAGE_SIZE];
	char notice[K3_MESSAGE_SIZE];
	struct k3_params params;
	u32 status;
	bool suspect;
	bool may_be_cut_off;

	struct k3_handshake hs;
	struct k3_script script;
	struct k3_job *job;
	bool job_started;
	bool cancelled;
	struct k3_params written;
	u32 unsure;
	bool trusted;
	bool answers;
	bool silent;
	bool mute;
	bool alive;
	bool stray;
	char mismatch[K3_MESSAGE_SIZE];
	s64 read_ns;
	s64 operation_ns;
};

/* It starts out as K3_UNREACHABLE. */
void k3_encoder_init(struct k3_encoder *encoder, const struct k3_settings *settings);

/* Take a status word from a running ring. Afterwards send k3_encoder_control(). */
void k3_encoder_step(struct k3_encoder *encoder, u32 status, s64 now_ns);

/* Its words no longer arrive, for @reason. A job fails, and is never resumed. */
void k3_encoder_lost(struct k3_encoder *encoder, const char *reason);

/* Start a job, which must last until it is done. That may be at once. */
void k3_encoder_submit(struct k3_encoder *encoder, struct k3_job *job);

/* Abort the job, unless the encoder has been told to store. It still has to get done. */
void k3_encoder_cancel(struct k3_encoder *encoder);

static inline u32 k3_encoder_control(const struct k3_encoder *encoder)
{
	return encoder->hs.control;
}

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The exchanges of control and status words that the K3 profile knows, one at a
 * time. Start one, then send @control and pass each fresh status word to
 * k3_handshake_step() until it ends.
 */
#ifndef K3_HANDSHAKE_H
#define K3_HANDSHAKE_H

#include "k3/word.h"

/* The encoder acknowledges within this time. */
#define K3_ACK_NS	((s64)NSEC_PER_SEC)

enum k3_outcome {
	K3_BUSY,
	K3_DONE,
	K3_UNANSWERED,		/* the encoder did not react */
	K3_INTERRUPTED,		/* it was, or went, in a state that does not fit */
	K3_REFUSED,		/* it reports the malfunction in @code */
};

enum k3_phase {
	K3_PHASE_IDLE,
	K3_PHASE_SETTLE,
	K3_PHASE_READ,
	K3_PHASE_READ_RELEASE,
	K3_PHASE_VALUE,
	K3_PHASE_NUMBER,
	K3_PHASE_ENABLE,
	K3_PHASE_CLEAR,
	K3_PHASE_ENABLE_RELEASE,
	K3_PHASE_SHIFT,
	K3_PHASE_SHIFT_RELEASE,
};

/**
 * struct k3_handshake - the exchange under way with one encoder
 * @hold_ns: how long a control word takes to reach the encoder for certain
 * @control: the word to send
 * @data: the value read back
 * @code: the malfunction behind K3_REFUSED
 * @misread: the last read-back request was taken for a parameter
 * @phase: what is being waited for
 * @outcome: what the exchange will end with, once the request is released
 * @number: the parameter
 * @entered: the encoder has shown parameterization in this transaction
 * @preset: where a zero shift is to end
 * @coding: to recognize @preset by
 * @status: the status word before the present one
 * @polls: status words seen in this phase
 * @since_ns: when the first of them was, by which time @control had gone out
 * @steady_ns: since when the status word has not changed
 */
struct k3_handshake {
	s64 hold_ns;
	u32 control;
	u32 data;
	unsigned int code;
	bool misread;

	enum k3_phase phase;
	enum k3_outcome outcome;
	unsigned int number;
	bool entered;
	s32 preset;
	unsigned int coding;
	u32 status;
	unsigned int polls;
	s64 since_ns;
	s64 steady_ns;
};

/* Send 0, which aborts a parameterization, and wait for operation. */
void k3_handshake_settle(struct k3_handshake *hs);

/* Read a parameter back. Only from operation. */
void k3_handshake_read(struct k3_handshake *hs, unsigned int number);

/* Transfer a parameter. Another, enable or settle must follow. */
void k3_handshake_write(struct k3_handshake *hs, unsigned int number, u32 data);

/* Make the transferred parameters take effect. */
void k3_handshake_enable(struct k3_handshake *hs);

/* Enable operation after a malfunction. */
void k3_handshake_clear(struct k3_handshake *hs);

/**
 * k3_handshake_shift() - set the position to the preselected value
 * @hs: the handshake
 * @preset: that value
 * @coding: the encoder's; 0 if @preset is unknown
 *
 * An encoder that is quick need not show parameterization. If its position does
 * not rest at @preset either, the outcome is K3_UNANSWERED though it may have
 * shifted.
 */
void k3_handshake_shift(struct k3_handshake *hs, s32 preset, unsigned int coding);

enum k3_outcome k3_handshake_step(struct k3_handshake *hs, u32 status, s64 now_ns);

#endif

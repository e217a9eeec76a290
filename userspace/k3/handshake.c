// SPDX-License-Identifier: GPL-2.0-only
#include "k3/handshake.h"

/* The manual gives no time for storing in the EEPROM. */
#define STORE_NS	(3 * K3_ACK_NS)

/* However slow the polling, a wait sees this many status words. */
#define MIN_POLLS	3

static enum k3_outcome enter(struct k3_handshake *hs, enum k3_phase phase, u32 control)
{
	hs->phase = phase;
	hs->control = control;
	hs->polls = 0;
	return K3_BUSY;
}

static enum k3_outcome release(struct k3_handshake *hs, enum k3_phase phase,
			       enum k3_outcome outcome)
{
	hs->outcome = outcome;
	return enter(hs, phase, 0);
}

static bool held(const struct k3_handshake *hs, s64 now_ns)
{
	return hs->polls >= MIN_POLLS && now_ns - hs->since_ns >= hs->hold_ns;
}

/* The encoder's own time, and the way there and back */
static bool expired(const struct k3_handshake *hs, s64 now_ns, s64 limit_ns)
{
	return hs->polls >= MIN_POLLS && now_ns - hs->since_ns > limit_ns + 2 * hs->hold_ns;
}

/* Twice running, so that a word with half of the last reply in it has passed. */
static bool operating(const struct k3_handshake *hs, u32 status)
{
	return k3_state(status) == K3_OPERATION && k3_state(hs->status) == K3_OPERATION;
}

static enum k3_outcome refused(struct k3_handshake *hs, u32 status)
{
	hs->code = k3_number(status);
	return K3_REFUSED;
}

void k3_handshake_settle(struct k3_handshake *hs)
{
	enter(hs, K3_PHASE_SETTLE, 0);
}

static enum k3_outcome settle(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (held(hs, now_ns) && operating(hs, status))
		return K3_DONE;
	return expired(hs, now_ns, K3_ACK_NS) ? K3_INTERRUPTED : K3_BUSY;
}

void k3_handshake_read(struct k3_handshake *hs, unsigned int number)
{
	hs->number = number;
	hs->misread = false;
	enter(hs, K3_PHASE_READ, K3_ENABLE | FIELD_PREP(K3_NUMBER, number));
}

static enum k3_outcome read_back(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	bool parameterizing = k3_state(status) == K3_PARAMETERIZATION;

	if (status & K3_INVALID && k3_number(status) == hs->number && status == hs->status) {
		/* An encoder with no read-back takes this for a parameter, which 0 discards. */
		hs->misread = parameterizing;
		if (parameterizing)
			return release(hs, K3_PHASE_READ_RELEASE, K3_UNANSWERED);
		hs->data = FIELD_GET(K3_DATA, status);
		return release(hs, K3_PHASE_READ_RELEASE, K3_DONE);
	}
	if (!expired(hs, now_ns, K3_ACK_NS))
		return K3_BUSY;
	return release(hs, K3_PHASE_READ_RELEASE, parameterizing ? K3_INTERRUPTED : K3_UNANSWERED);
}

/* A reply goes away with the request. What stays was a malfunction of the same number. */
static enum k3_outcome read_release(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (operating(hs, status) && (hs->outcome == K3_DONE || held(hs, now_ns)))
		return hs->outcome;
	return expired(hs, now_ns, K3_ACK_NS) ? K3_INTERRUPTED : K3_BUSY;
}

/* The encoder latches the value when the number changes, so the value goes first. */
void k3_handshake_write(struct k3_handshake *hs, unsigned int number, u32 data)
{
	hs->number = number;
	hs->entered = hs->control & K3_NUMBER;
	enter(hs, K3_PHASE_VALUE, (hs->control & K3_NUMBER) | FIELD_PREP(K3_DATA, data));
}

/* Zeroed outputs or a power cut have made the encoder drop what it was sent. */
static bool dropped(const struct k3_handshake *hs, u32 status)
{
	return hs->entered && k3_state(status) != K3_PARAMETERIZATION;
}

static enum k3_outcome send_value(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (dropped(hs, status))
		return K3_INTERRUPTED;
	if (!held(hs, now_ns))
		return K3_BUSY;
	return enter(hs, K3_PHASE_NUMBER,
		     FIELD_PREP(K3_NUMBER, hs->number) | (hs->control & K3_DATA));
}

/* The data bits of an acknowledgment are 0 or an echo, by firmware. */
static enum k3_outcome send_number(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (dropped(hs, status))
		return K3_INTERRUPTED;
	if (k3_state(status) == K3_PARAMETERIZATION && k3_number(status) == hs->number)
		return K3_DONE;
	hs->entered = k3_state(status) == K3_PARAMETERIZATION;
	return expired(hs, now_ns, K3_ACK_NS) ? K3_UNANSWERED : K3_BUSY;
}

void k3_handshake_enable(struct k3_handshake *hs)
{
	enter(hs, K3_PHASE_ENABLE, K3_ENABLE);
}

static enum k3_outcome enable(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (k3_state(status) == K3_MALFUNCTION)
		return release(hs, K3_PHASE_ENABLE_RELEASE, refused(hs, status));
	if (k3_state(status) != K3_PARAMETERIZATION)
		return release(hs, K3_PHASE_ENABLE_RELEASE, K3_DONE);
	if (expired(hs, now_ns, STORE_NS))
		return release(hs, K3_PHASE_ENABLE_RELEASE, K3_UNANSWERED);
	return K3_BUSY;
}

void k3_handshake_clear(struct k3_handshake *hs)
{
	enter(hs, K3_PHASE_CLEAR, K3_ENABLE);
}

static enum k3_outcome clear(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (operating(hs, status))
		return release(hs, K3_PHASE_ENABLE_RELEASE, K3_DONE);
	if (expired(hs, now_ns, K3_ACK_NS))
		return release(hs, K3_PHASE_ENABLE_RELEASE, K3_UNANSWERED);
	return K3_BUSY;
}

/* Nothing shows that the 0 has arrived, and the next request may need an edge. */
static enum k3_outcome enable_release(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (!held(hs, now_ns))
		return K3_BUSY;
	return k3_state(status) == K3_MALFUNCTION ? refused(hs, status) : hs->outcome;
}

void k3_handshake_shift(struct k3_handshake *hs, s32 preset, unsigned int coding)
{
	hs->preset = preset;
	hs->coding = coding;
	enter(hs, K3_PHASE_SHIFT, K3_SET_ZERO_SHIFT);
}

/* A turning shaft may pass the preset by chance. */
static bool rests_at_preset(const struct k3_handshake *hs, u32 status, s64 now_ns)
{
	return hs->coding && k3_state(status) == K3_OPERATION &&
	       k3_position(status, hs->coding) == hs->preset &&
	       held(hs, now_ns) && now_ns - hs->steady_ns >= 2 * hs->hold_ns;
}

static enum k3_outcome shift(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (k3_state(status) == K3_MALFUNCTION)
		return release(hs, K3_PHASE_SHIFT_RELEASE, refused(hs, status));
	if (k3_state(status) == K3_PARAMETERIZATION || rests_at_preset(hs, status, now_ns))
		return release(hs, K3_PHASE_SHIFT_RELEASE, K3_DONE);
	if (expired(hs, now_ns, K3_ACK_NS))
		return release(hs, K3_PHASE_SHIFT_RELEASE, K3_UNANSWERED);
	return K3_BUSY;
}

static enum k3_outcome shift_release(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	if (!held(hs, now_ns))
		return K3_BUSY;
	if (k3_state(status) == K3_MALFUNCTION)
		return refused(hs, status);
	if (operating(hs, status))
		return hs->outcome;
	return expired(hs, now_ns, STORE_NS) ? K3_INTERRUPTED : K3_BUSY;
}

static enum k3_outcome idle(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	return K3_DONE;
}

enum k3_outcome k3_handshake_step(struct k3_handshake *hs, u32 status, s64 now_ns)
{
	static enum k3_outcome (*const phases[])(struct k3_handshake *, u32, s64) = {
		[K3_PHASE_IDLE]			= idle,
		[K3_PHASE_SETTLE]		= settle,
		[K3_PHASE_READ]			= read_back,
		[K3_PHASE_READ_RELEASE]		= read_release,
		[K3_PHASE_VALUE]		= send_value,
		[K3_PHASE_NUMBER]		= send_number,
		[K3_PHASE_ENABLE]		= enable,
		[K3_PHASE_CLEAR]		= clear,
		[K3_PHASE_ENABLE_RELEASE]	= enable_release,
		[K3_PHASE_SHIFT]		= shift,
		[K3_PHASE_SHIFT_RELEASE]	= shift_release,
	};
	enum k3_outcome outcome;

	if (!hs->polls || status != hs->status)
		hs->steady_ns = now_ns;
	if (!hs->polls++)
		hs->since_ns = now_ns;

	outcome = phases[hs->phase](hs, status, now_ns);
	hs->status = status;
	if (outcome != K3_BUSY)
		hs->phase = K3_PHASE_IDLE;
	return outcome;
}

// SPDX-License-Identifier: GPL-2.0-only
/* Bytes that are no frame: counting them, and telling from them how an attempt has failed. */
#include "link-parts.h"

/* What SD2's length byte does not count, and the length of an SD3 */
#define SD2_FRAMING_LEN	6
#define SD3_LEN		14

static const u8 error_counters[FDL_BAD_SEQUEL] = {
	[FDL_BAD_PARITY] = PROFIBUS_A_BUS_STATS_PARITY_ERRORS,
	[FDL_BAD_FRAMING] = PROFIBUS_A_BUS_STATS_FRAMING_ERRORS,
	[FDL_BAD_CHECKSUM] = PROFIBUS_A_BUS_STATS_CHECKSUM_ERRORS,
	[FDL_BAD_FORMAT] = PROFIBUS_A_BUS_STATS_FORMAT_ERRORS,
};

void fdl_debris_count(struct fdl_link *link)
{
	for (unsigned int i = FDL_BAD_PARITY; i < FDL_BAD_SEQUEL; i++)
		link->stats[error_counters[i]] += link->debris.errors[i];
	memset(link->debris.errors, 0, sizeof(link->debris.errors));
}

void fdl_debris_add(struct fdl_link *link, const struct fdl_event *event)
{
	struct fdl_debris *debris = &link->debris;
	enum fdl_damage damage = event->damage;
	size_t len = min_t(size_t, event->len, FDL_GARBAGE_LEN - link->garbage_len);

	memcpy(link->garbage + link->garbage_len, event->bytes, len);
	link->garbage_len += len;

	/* The glitch before these bytes was not counted as an error. */
	if (damage == FDL_BAD_SEQUEL && link->own.glitched && !link->spoiled)
		damage = FDL_BAD_FORMAT;
	if (damage != FDL_BAD_SEQUEL)
		debris->errors[damage]++;
	/* In an attempt they are counted at its end, when it is known what they were. */
	if (link->state != FDL_WAITING)
		fdl_debris_count(link);

	for (size_t i = 0; i < event->len && debris->len + i < sizeof(debris->head); i++)
		debris->head[debris->len + i] = event->bytes[i];
	debris->len = min_t(size_t, debris->len + event->len, U16_MAX);
	debris->last = event->bytes[event->len - 1];

	if (link->own.echo_due && link->own.echoes) {
		link->own.echo_due = false;
		fdl_count(link, COLLISIONS);
	}
}

void fdl_link_forget_errors(struct fdl_link *link)
{
	for (unsigned int i = FDL_BAD_PARITY; i < FDL_BAD_SEQUEL; i++)
		link->stats[error_counters[i]] = 0;
	link->garbage_len = 0;
}

static bool is_within_a_bit(u8 byte, u8 wanted)
{
	u8 wrong = byte ^ wanted;

	return !(wrong & (wrong - 1));
}

/* Noise flips a bit here and there, and leaves a frame its length. */
static bool has_its_start(const struct fdl_debris *debris)
{
	const u8 *head = debris->head;

	if (is_within_a_bit(head[0], FDL_SD2))
		return debris->len == head[1] + SD2_FRAMING_LEN ||
		       debris->len == head[2] + SD2_FRAMING_LEN;
	if (is_within_a_bit(head[0], FDL_SD3))
		return debris->len == SD3_LEN;
	return is_within_a_bit(head[0], FDL_SD1) && debris->len == fdl_length(0);
}

/* Whether all that came is the end of one reply */
static bool is_clipped(const struct fdl_link *link)
{
	const struct fdl_debris *debris = &link->debris;

	/* Nothing else tells what is left of an acknowledge from garbage. */
	if (link->request.may_clip && debris->len == 1)
		return true;
	return debris->last == FDL_ED && debris->len <= link->request.max_reply_len &&
	       !has_its_start(debris);
}

static enum profibus_failure failure_shown(const struct fdl_link *link)
{
	const struct fdl_debris *debris = &link->debris;

	if (!debris->len)
		return PROFIBUS_FAILURE_SILENCE;
	if (debris->before_reply || (link->request.wants_ack && debris->last == FDL_SC))
		return PROFIBUS_FAILURE_STRAY_BYTE;
	return is_clipped(link) ? PROFIBUS_FAILURE_CLIPPED : PROFIBUS_FAILURE_GARBAGE;
}

enum profibus_failure fdl_debris_judge(struct fdl_link *link)
{
	enum profibus_failure failure = failure_shown(link);

	/* The cause is known, so these errors must not pass for a bad cable. */
	if (failure == PROFIBUS_FAILURE_CLIPPED) {
		memset(link->debris.errors, 0, sizeof(link->debris.errors));
		fdl_count(link, CLIPPED_REPLIES);
	}
	fdl_debris_count(link);
	return failure;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * When to look for a reply. Each look costs a wake-up, so the link learns when a station's
 * replies are in hand, and looks just then.
 *
 * Many UARTs hand over a FIFO's worth at once, and the rest only when the line has been idle
 * for longer than the pause before the next request. A frame has no gaps, so the time of
 * that first piece tells when the frame ended, and the pause need not be waited twice.
 */
#include "link-parts.h"

#define MIN_LOOK_NS		3000

/* Looks for a reply that is late come at this share of its lateness; for a timed one, closer. */
#define BACKOFF_SHIFT		1
#define TIMED_BACKOFF_SHIFT	5

/* A guess creeps down, and the faster the longer it has not been too early. */
#define CREEP_NS		8
#define CREEP_SHIFT		17
#define MAX_RUN			64

/* A reply must come this late for a look at its first piece to be worth it. */
#define MIN_TAIL_CHARS		2

/* The earliest that so many characters of the reply can have been on the wire */
static s64 earliest_end_ns(const struct fdl_link *link, size_t chars)
{
	return link->sent_ns + link->request.tsdr_ns + fdl_chars_ns(link, chars);
}

/* When a reply of this length ends, by the time of its first piece */
static s64 end_by_piece_ns(const struct fdl_link *link, size_t len)
{
	size_t piece = link->request.habit.piece;

	return link->looks.piece_ns + fdl_chars_ns(link, len - min(len, piece));
}

static s64 reply_due_ns(const struct fdl_link *link)
{
	const struct fdl_habit *habit = &link->request.habit;
	size_t expected = fdl_rx_expected(&link->rx);

	if (link->looks.piece_ns)
		return end_by_piece_ns(link, expected) + habit->rest.ns;
	expected = max_t(size_t, expected, link->request.reply_len);
	return earliest_end_ns(link, habit->piece ?: expected) + habit->first.ns;
}

void fdl_look_plan(struct fdl_link *link, s64 now_ns, struct fdl_action *action)
{
	struct fdl_looks *looks = &link->looks;
	s64 late_ns;

	action->kind = FDL_LOOK;
	action->at_ns = reply_due_ns(link);
	late_ns = now_ns - action->at_ns;
	if (late_ns < 0)
		return;

	looks->empty_ns = now_ns;
	looks->part_len = fdl_rx_waiting(&link->rx);
	if (looks->piece_ns)
		looks->missed_rest = true;
	else
		looks->missed_first = true;

	/* The later it is, the less often: a silent station costs a few wake-ups. */
	action->kind = FDL_WAKE;
	if (link->request.timed)
		late_ns >>= TIMED_BACKOFF_SHIFT;
	else
		late_ns = max_t(s64, late_ns >> BACKOFF_SHIFT, link->char_ns);
	action->at_ns = now_ns + max_t(s64, late_ns, MIN_LOOK_NS);
}

void fdl_look_part(struct fdl_link *link)
{
	size_t waiting = fdl_rx_waiting(&link->rx), piece = link->request.habit.piece;
	struct fdl_looks *looks = &link->looks;

	looks->first_len = looks->first_len ?: waiting;
	if (piece && waiting >= piece && !looks->piece_ns)
		looks->piece_ns = link->rx.times_ns[link->rx.start + piece - 1];
}

void fdl_look_forget(struct fdl_link *link)
{
	link->looks.piece_ns = 0;
	link->looks.first_len = 0;
	link->looks.part_len = 0;
}

/* One late reply moves a guess only a little. A second in a row is believed. */
static void improve(const struct fdl_link *link, struct fdl_guess *guess, bool missed, s64 seen_ns)
{
	s64 step_ns = min(seen_ns, link->slot_ns + link->latency_ns) - guess->ns;

	if (missed) {
		if (guess->run >= 0)
			step_ns = min_t(s64, step_ns, link->char_ns) >> 2;
		guess->ns += max_t(s64, step_ns, 0);
		guess->run = -1;
	} else {
		guess->run = clamp(guess->run + 1, 1, MAX_RUN);
		step_ns = CREEP_NS + (guess->ns * guess->run * guess->run >> CREEP_SHIFT);
		guess->ns -= min(guess->ns, step_ns);
	}
}

static s64 found_after_piece(struct fdl_link *link, const struct fdl_event *event)
{
	struct fdl_habit *habit = &link->outcome.habit;
	const struct fdl_looks *looks = &link->looks;
	s64 end_ns = min(end_by_piece_ns(link, event->len), event->time_ns);
	/* A frame that did have a gap is later than its habit, and earns no more than that. */
	s64 safe_end_ns = max(end_ns, event->time_ns - habit->rest.ns);

	improve(link, &habit->first, looks->missed_first,
		looks->piece_ns - earliest_end_ns(link, habit->piece));
	improve(link, &habit->rest, looks->missed_rest, event->time_ns - end_ns);

	/* The port has no tail after all: it was the station that was slow. */
	if (habit->rest.run == MAX_RUN && habit->rest.ns < link->char_ns)
		*habit = (struct fdl_habit){ .first = habit->first, .whole = true };
	return safe_end_ns;
}

s64 fdl_look_found(struct fdl_link *link, const struct fdl_event *event)
{
	struct fdl_outcome *outcome = &link->outcome;
	const struct fdl_looks *looks = &link->looks;
	struct fdl_habit *habit = &outcome->habit;
	s64 end_ns = earliest_end_ns(link, event->len);

	outcome->lag_ns = event->time_ns - end_ns;
	outcome->least_lag_ns = max(looks->empty_ns, end_ns) - end_ns;
	outcome->first_len = looks->first_len;
	if (looks->piece_ns)
		return found_after_piece(link, event);

	if (looks->missed_first && habit->piece)
		*habit = (struct fdl_habit){};
	else if (looks->part_len && !habit->whole &&
		 outcome->least_lag_ns >= fdl_chars_ns(link, MIN_TAIL_CHARS))
		*habit = (struct fdl_habit){ .piece = looks->part_len };
	else
		improve(link, &habit->first, looks->missed_first,
			event->time_ns - earliest_end_ns(link, link->request.reply_len));
	return event->time_ns;
}

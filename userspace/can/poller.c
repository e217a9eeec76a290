// SPDX-License-Identifier: GPL-2.0-only
/* Which transducer gets a frame, and whose turn it is. */
#include <stdarg.h>

#include "can/transducer.h"

void tempo_set_state(struct tempo_poller *poller, struct tempo_transducer *t,
		     enum encbus_state state, const char *format, ...)
{
	char problem[TEMPO_PROBLEM_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(problem, sizeof(problem), format, args);
	va_end(args);
	if (state == t->state && !strcmp(problem, t->problem))
		return;

	t->state = state;
	strcpy(t->problem, problem);
	poller->ops->changed(poller, t);
}

void tempo_poller_init(struct tempo_poller *poller, s64 now_ns)
{
	poller->epoch_ns = now_ns;
	tempo_for_each(t, poller) {
		t->state = ENCBUS_STARTING;
		t->phase = TEMPO_HALTED;
		t->axes = max(t->config.setting[TEMPO_MAGNET_COUNT], 0);
		tempo_forget(t);
	}
}

void tempo_poller_halt(struct tempo_poller *poller, const char *why)
{
	tempo_for_each(t, poller) {
		t->phase = TEMPO_HALTED;
		tempo_forget(t);
		tempo_set_state(poller, t, ENCBUS_OFFLINE, "%s", why);
	}
}

void tempo_poller_resume(struct tempo_poller *poller, s64 now_ns)
{
	tempo_for_each(t, poller) {
		tempo_rediscover(t, now_ns);
		tempo_set_state(poller, t, ENCBUS_STARTING, "%s", "");
	}
}

void tempo_poller_receive(struct tempo_poller *poller, const struct can_frame *frame, bool own,
			  s64 time_ns, s64 now_ns)
{
	struct tempo_service reply;
	bool is_reply = tempo_decode_reply(frame, &reply);

	if (frame->len > CAN_MAX_DLEN)
		return;

	tempo_for_each(t, poller) {
		if (is_reply)
			tempo_take_reply(poller, t, &reply, now_ns);
		else if (tempo_is_polled(t))
			tempo_take_frame(poller, t, frame, own, time_ns, now_ns);
	}
}

/* All replies share two identifiers, on which they would collide: one is asked at a time. */
static bool is_asking(struct tempo_poller *poller)
{
	tempo_for_each(t, poller)
		if (t->phase == TEMPO_ASKING)
			return true;
	return false;
}

static struct tempo_transducer *longest_waiting(struct tempo_poller *poller, s64 now_ns)
{
	struct tempo_transducer *first = NULL;

	tempo_for_each(t, poller)
		if (t->phase == TEMPO_WAITING && t->wake_ns <= now_ns &&
		    (!first || t->wake_ns < first->wake_ns))
			first = t;
	return first;
}

s64 tempo_poller_run(struct tempo_poller *poller, s64 now_ns)
{
	struct tempo_transducer *next;
	s64 wake_ns = S64_MAX;
	bool asking;

	tempo_for_each(t, poller) {
		if (t->wake_ns > now_ns)
			continue;
		if (tempo_is_polled(t))
			tempo_tick(poller, t, now_ns);
		else if (t->phase == TEMPO_ASKING)
			tempo_ask_expired(poller, t, now_ns);
		else if (t->phase == TEMPO_WAITING && !tempo_can_ask(t))
			tempo_discover(poller, t, now_ns);
	}

	next = is_asking(poller) ? NULL : longest_waiting(poller, now_ns);
	if (next)
		tempo_discover(poller, next, now_ns);

	asking = is_asking(poller);
	tempo_for_each(t, poller) {
		bool queues = t->phase == TEMPO_WAITING && tempo_can_ask(t) && asking;

		if (t->phase != TEMPO_HALTED && !queues)
			wake_ns = min(wake_ns, t->wake_ns);
	}
	return wake_ns;
}

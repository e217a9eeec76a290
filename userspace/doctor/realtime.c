// SPDX-License-Identifier: GPL-2.0-only
#include <pthread.h>
#include <stdlib.h>

#include "doctor/realtime.h"
#include "util/clock.h"

#define WAKEUPS		1000

/* Long enough for a CPU to go idle, and no multiple of a timer tick, so that it meets some */
#define PERIOD_NS	1997000

bool realtime_enter(int priority)
{
	const struct sched_param param = { .sched_priority = priority };

	return !pthread_setschedparam(pthread_self(), SCHED_FIFO, &param);
}

void realtime_sleep_until(s64 time_ns)
{
	const struct timespec until = ns_to_timespec(time_ns);

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
		;
}

static int compare_times(const void *a, const void *b)
{
	return (*(const s64 *)a > *(const s64 *)b) - (*(const s64 *)a < *(const s64 *)b);
}

void sort_times(s64 *times_ns, size_t count)
{
	qsort(times_ns, count, sizeof(*times_ns), compare_times);
}

void realtime_measure(int priority, struct wakeups *wakeups)
{
	s64 late_ns[WAKEUPS] = {}, due_ns;

	wakeups->priority = realtime_enter(priority) ? priority : 0;
	due_ns = clock_now_ns();
	for (size_t i = 0; i < WAKEUPS; i++) {
		due_ns += PERIOD_NS;
		realtime_sleep_until(due_ns);
		late_ns[i] = clock_now_ns() - due_ns;
	}

	sort_times(late_ns, WAKEUPS);
	wakeups->count = WAKEUPS;
	wakeups->median_ns = late_ns[WAKEUPS / 2];
	wakeups->worst_ns = late_ns[WAKEUPS - 1];
}

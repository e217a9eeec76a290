// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sched.h>

#include "bench.h"

static pid_t load;
static bool on_8250;

void set_8250(bool on)
{
	on_8250 = on;
}

bool is_8250(void)
{
	return on_8250;
}

void set_load(bool loaded)
{
	if (loaded && !load) {
		load = start_load();
	} else if (!loaded && load) {
		stop(load, SIGKILL);
		load = 0;
	}
}

void emit(const char *figure, const char *master, double value, const char *more)
{
	printf("{\"figure\": \"%s\", \"master\": \"%s\", \"port\": \"%s\", \"loaded\": %s, \"value\": %.7g%s}\n",
	       figure, master, on_8250 ? "8250" : "vrs485", load ? "true" : "false", value, more);
	fflush(stdout);
}

static int compare_times(const void *a, const void *b)
{
	return (*(const s64 *)a > *(const s64 *)b) - (*(const s64 *)a < *(const s64 *)b);
}

void sort_times(s64 *times_ns, size_t count)
{
	qsort(times_ns, count, sizeof(*times_ns), compare_times);
}

void emit_quantile(const char *figure, const char *master, s64 *times_ns, size_t count,
		   double share)
{
	char *tail = "[0, 1]";

	if (!count)
		die("%s of %s: no samples", figure, master);
	sort_times(times_ns, count);
	for (size_t left = count; left; left = left * 3 / 4)
		tail = text("%s, [%lld, %.3g]", tail, times_ns[count - left], (double)left / count);
	emit(figure, master, times_ns[(size_t)(share * (count - 1))],
	     text(", \"samples\": %zu, \"tail\": [%s]", count, tail));
}

/* In counted time a round takes a fixed time, whatever the host does. */
static double rounds_per_ns(s64 window_ns, s64 *shortest_ns)
{
	s64 begin_ns = now_ns(), last_ns = begin_ns, rounds = 0;

	for (; last_ns < begin_ns + window_ns; rounds++) {
		s64 before_ns = last_ns;

		for (int i = 0; i < 200; i++)
			asm volatile(".rept 64; nop; .endr");
		last_ns = now_ns();
		*shortest_ns = min(*shortest_ns, last_ns - before_ns);
	}
	return (double)rounds / window_ns;
}

double cpu_left(unsigned int ms)
{
	static s64 round_ns = S64_MAX;
	double rate = rounds_per_ns(ms * NSEC_PER_MSEC, &round_ns);

	return rate * round_ns;
}

void read_scans(const char *label, struct scan *scans, s64 *woken_ns, size_t count)
{
	struct buffer buffer = buffer_open(label, 256);

	/* No page fault is to be counted. */
	memset(scans, 0xff, count * sizeof(*scans));
	memset(woken_ns, 0xff, count * sizeof(*woken_ns));
	fcntl(buffer.fd, F_SETFL, 0);
	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ READER_PRIORITY }))
		die("the reader cannot be real-time: %m");

	/* The first ones were there before the reader was. */
	for (int i = 0; i < 20; i++)
		buffer_read(&buffer, scans, 0);
	for (size_t i = 0; i < count; i++) {
		if (buffer_read(&buffer, &scans[i], 0))
			die("%s has no scan", label);
		woken_ns[i] = now_ns();
	}

	sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){});
	buffer_close(&buffer);
}

s64 missing_scans(const struct scan *scans, size_t count)
{
	return scans[count - 1].cycle - scans[0].cycle + 1 - (s64)count;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * In counted time an idle guest leaps to its next timer, also while it waits for the
 * host's files, so that a busy host would run the tests into their time-outs. This
 * process keeps the guest from idling while a 9P request is open.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define TRACING		"/sys/kernel/debug/tracing/"

/* A request that a signal cut short has no response. */
#define MAX_LOOKS	100000

static bool set(const char *path, const char *value)
{
	int fd = open(path, O_WRONLY);
	bool done = fd >= 0 && write(fd, value, strlen(value)) > 0;

	close(fd);
	return done;
}

static int count(const char *text, const char *word)
{
	int found = 0;

	for (; (text = strstr(text, word)); text++)
		found++;
	return found;
}

static void follow_requests(int fd)
{
	struct pollfd readable = { .fd = fd, .events = POLLIN };
	int open_requests = 0, looks = 0;
	char text[8192];

	for (;;) {
		ssize_t got = read(fd, text, sizeof(text) - 1);

		if (got > 0) {
			text[got] = '\0';
			open_requests += count(text, " request ") - count(text, " response ");
			looks = 0;
		} else if (open_requests <= 0 || ++looks > MAX_LOOKS) {
			open_requests = 0;
			poll(&readable, 1, -1);
		}
	}
}

int main(void)
{
	const struct timespec step = { .tv_nsec = 200000 };

	if (set(TRACING "buffer_percent", "0") && set(TRACING "options/context-info", "0") &&
	    set(TRACING "events/9p/9p_client_req/enable", "1") &&
	    set(TRACING "events/9p/9p_client_res/enable", "1")) {
		if (fork())
			return 0;
		sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){});
		follow_requests(open(TRACING "trace_pipe", O_RDONLY | O_NONBLOCK));
	}

	/* A kernel with no tracing at least makes short leaps. */
	if (fork())
		return 0;
	for (;;)
		nanosleep(&step, NULL);
}

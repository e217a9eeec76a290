// SPDX-License-Identifier: GPL-2.0-only
#include <signal.h>

#include "util/clock.h"
#include "util/ending.h"
#include "util/log.h"

#define MAX_SECONDS	1e9

static sig_atomic_t asked;

static void note_signal(int number)
{
	__atomic_store_n(&asked, 1, __ATOMIC_RELAXED);
}

void ending_catch(void)
{
	const struct sigaction action = { .sa_handler = note_signal };
	struct sigaction hangup;

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	sigaction(SIGPIPE, &action, NULL);
	/* nohup has had it ignored. */
	if (!sigaction(SIGHUP, NULL, &hangup) && hangup.sa_handler != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
}

bool ending_is_asked(void)
{
	return __atomic_load_n(&asked, __ATOMIC_RELAXED);
}

int ending_flush(void)
{
	if ((!fflush(stdout) && !ferror(stdout)) || ending_is_asked())
		return 0;
	log_error("cannot write the output: %s", strerror(errno));
	return -EIO;
}

bool ending_parse_seconds(const char *text, s64 *duration_ns)
{
	double seconds;
	char *end;

	*duration_ns = S64_MAX;
	if (!text)
		return true;

	seconds = strtod(text, &end);
	if (*end || !(seconds > 0 && seconds <= MAX_SECONDS)) {
		log_error("--seconds is \"%s\", but must be a number above 0, such as 2 or 0.5",
			  text);
		return false;
	}
	*duration_ns = seconds * NSEC_PER_SEC;
	return true;
}

s64 ending_deadline(s64 duration_ns)
{
	return duration_ns == S64_MAX ? S64_MAX : clock_now_ns() + duration_ns;
}

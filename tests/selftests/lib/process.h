/* SPDX-License-Identifier: GPL-2.0-only */
/* Commands, files and time, for the selftests. */
#ifndef SELFTESTS_PROCESS_H
#define SELFTESTS_PROCESS_H

#include <json.h>
#include <signal.h>
#include <sys/types.h>

#include "driver/portable.h"

/* Fail the test from anywhere, with a message. */
__noreturn __printf(1, 2) void die(const char *format, ...);

/* A formatted string. Like all strings returned here, it lasts as long as the test. */
__printf(1, 2) char *text(const char *format, ...);

s64 now_ns(void);
void sleep_ms(unsigned int ms);
void sleep_until(s64 ns);

/* True as soon as @condition is; false if it is not within @timeout_ms. */
#define eventually(timeout_ms, condition) ({					\
	s64 _end = now_ns() + (s64)(timeout_ms) * NSEC_PER_MSEC;		\
	bool _met;								\
	while (!(_met = (condition)) && now_ns() < _end)			\
		sleep_ms(5);							\
	_met;									\
})

/* Run a shell command and return its status. sh_output has its stdout and stderr. */
__printf(1, 2) int sh(const char *format, ...);
extern char *sh_output;

/* The same, but die unless it succeeds. Returns sh_output. */
__printf(1, 2) char *must(const char *format, ...);

/* Whether @haystack has @needle; if not, both are logged. */
bool contains(const char *haystack, const char *needle);

/* Parse the standard output of a command, which must succeed. */
__printf(1, 2) json_object *json_of(const char *format, ...);

/* The value at a JSON pointer such as "/devices/0/state". Dies if there is none. */
json_object *json_at(json_object *root, const char *pointer);
s64 json_int(json_object *root, const char *pointer);
const char *json_text(json_object *root, const char *pointer);

/* Start a command in the background. */
__printf(1, 2) pid_t start(const char *format, ...);

/* All that a started command has printed so far */
char *output_of(pid_t pid);

/* Signal a started command, unless @signal is 0, and return its status as a shell would. */
int stop(pid_t pid, int signal);

/* End every started command, the latest first; for fixtures' teardown. */
void stop_all(void);

/* Return the content without a last newline, or NULL with errno set. */
__printf(1, 2) char *read_file(const char *path_format, ...);

/* Create or replace a file with one write. Returns 0 or -errno. */
int write_file(const char *path, const char *content);

/* The path of a new temporary file with this content */
__printf(1, 2) char *temp_file(const char *format, ...);

/* A SCHED_FIFO process that is busy at the start of each period */
pid_t start_periodic(int priority, s64 period_ns, s64 busy_ns);

/* The reference load */
static inline pid_t start_load(void)
{
	return start_periodic(10, 6 * NSEC_PER_MSEC, 3 * NSEC_PER_MSEC);
}

#endif

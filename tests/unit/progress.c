// SPDX-License-Identifier: GPL-2.0-only
/* The progress line of "encbus scan", as a terminal gets it. */
#include <fcntl.h>
#include <poll.h>
#include <setjmp.h>
#include <stdarg.h>
#include <unistd.h>

#include "scan/line.h"

#include <cmocka.h>

static void read_screen(int terminal, char *text, size_t size)
{
	struct pollfd ready = { .fd = terminal, .events = POLLIN };
	ssize_t len = poll(&ready, 1, 5000) == 1 ? read(terminal, text, size - 1) : 0;

	text[len > 0 ? len : 0] = '\0';
}

static void it_shows_without_waiting_for_a_newline(void **state)
{
	int terminal = posix_openpt(O_RDWR | O_NOCTTY);
	char shown[64], wiped[64];
	FILE *saved = stderr;
	int saved_fd = dup(STDERR_FILENO), fd;

	assert_int_equal(unlockpt(terminal), 0);
	fd = open(ptsname(terminal), O_WRONLY | O_NOCTTY);
	assert_true(fd >= 0);
	setenv("TERM", "xterm", 1);

	/* The program buffers its standard error by lines. */
	dup2(fd, STDERR_FILENO);
	stderr = fdopen(fd, "w");
	setvbuf(stderr, NULL, _IOLBF, 0);
	scan_progress("asking", 1, 4);
	read_screen(terminal, shown, sizeof(shown));
	scan_progress_end();
	read_screen(terminal, wiped, sizeof(wiped));
	fclose(stderr);
	stderr = saved;
	dup2(saved_fd, STDERR_FILENO);

	assert_string_equal(shown, "\rasking: 25 %\033[K");
	assert_string_equal(wiped, "\r\033[K");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(it_shows_without_waiting_for_a_newline),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

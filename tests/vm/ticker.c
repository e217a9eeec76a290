// SPDX-License-Identifier: GPL-2.0-only
/*
 * In counted time an idle guest leaps to its next timer, also while it waits for
 * the host's files. With no other timer near, that is a test's time-out. This
 * process keeps one near.
 */
#include <time.h>

int main(void)
{
	const struct timespec step = { .tv_nsec = 1000000 };

	for (;;)
		nanosleep(&step, NULL);
}

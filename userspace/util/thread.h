/* SPDX-License-Identifier: GPL-2.0-only */
/* The thread that runs a bus. */
#ifndef UTIL_THREAD_H
#define UTIL_THREAD_H

#include <pthread.h>

/**
 * thread_start() - start a real-time thread
 * @thread: for pthread_join()
 * @name: of the bus, for messages and ps
 * @priority: SCHED_FIFO, or 0 for none. If it is not allowed, that is only a warning.
 * @cpu: to bind it to, or -1
 * @function: what it runs
 * @argument: for @function
 *
 * Return: 0, or -errno after saying why.
 */
int thread_start(pthread_t *thread, const char *name, int priority, int cpu,
		 void *(*function)(void *), void *argument);

#endif

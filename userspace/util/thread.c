// SPDX-License-Identifier: GPL-2.0-only
#include <sched.h>

#include "util/log.h"
#include "util/thread.h"

int thread_start(pthread_t *thread, const char *name, int priority, int cpu,
		 void *(*function)(void *), void *argument)
{
	struct sched_param param = { .sched_priority = priority };
	pthread_attr_t attr;
	char short_name[16];
	cpu_set_t cpus;
	int err;

	pthread_attr_init(&attr);
	if (cpu >= 0) {
		CPU_ZERO(&cpus);
		CPU_SET(cpu, &cpus);
		pthread_attr_setaffinity_np(&attr, sizeof(cpus), &cpus);
	}
	err = pthread_create(thread, &attr, function, argument);
	pthread_attr_destroy(&attr);
	if (err) {
		if (err == EINVAL && cpu >= 0)
			log_error("%s: CPU %d is not there, or not allowed", name, cpu);
		else
			log_error("%s: cannot start a thread: %s", name, strerror(err));
		return -err;
	}

	snprintf(short_name, sizeof(short_name), "%s", name);
	pthread_setname_np(*thread, short_name);
	err = priority ? pthread_setschedparam(*thread, SCHED_FIFO, &param) : 0;
	if (err)
		log_warning("%s: runs without real-time priority: %s", name, strerror(err));
	return 0;
}

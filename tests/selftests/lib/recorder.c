// SPDX-License-Identifier: GPL-2.0-only
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "recorder.h"

/* A bus's thread has 50, and a simulator 60. */
#define PRIORITY	70

/* For each encoder. Only the pages that are written take memory. */
#define MOST_SCANS	200000

struct recorder {
	struct recording *recordings;
	size_t count;
	int epoll;
	int stop;
	pthread_t thread;
};

static void take_scan(struct recording *recording)
{
	struct arrival *arrival = &recording->scans[recording->count];
	s64 arrived_ns = now_ns();
	struct scan scan = {};

	if (recording->count == MOST_SCANS)
		die("the recording is full");
	if (buffer_read(&recording->buffer, &scan, 0))
		die("a buffer that woke its reader has no scan");
	*arrival = (struct arrival){ scan.time_ns, arrived_ns, scan.cycle, {} };
	memcpy(arrival->position, scan.value, sizeof(arrival->position));
	recording->count++;
}

static void *record(void *context)
{
	struct recorder *recorder = context;
	struct epoll_event event;

	for (;;) {
		if (epoll_wait(recorder->epoll, &event, 1, -1) != 1)
			continue;
		if (!event.data.ptr)
			return NULL;
		take_scan(event.data.ptr);
	}
}

static void wait_for(struct recorder *recorder, int fd, struct recording *recording)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = recording };

	if (epoll_ctl(recorder->epoll, EPOLL_CTL_ADD, fd, &event))
		die("cannot wait for a buffer: %m");
}

struct recorder *recorder_start(char *const *labels, struct recording *recordings, size_t count)
{
	struct recorder *recorder = malloc(sizeof(*recorder));
	struct sched_param param = { .sched_priority = PRIORITY };

	*recorder = (struct recorder){
		.recordings = recordings,
		.count = count,
		.epoll = epoll_create1(EPOLL_CLOEXEC),
		.stop = eventfd(0, EFD_CLOEXEC),
	};
	wait_for(recorder, recorder->stop, NULL);
	if (pthread_create(&recorder->thread, NULL, record, recorder) ||
	    pthread_setschedparam(recorder->thread, SCHED_FIFO, &param))
		die("cannot start the recorder's thread");

	for (size_t i = 0; i < count; i++) {
		struct recording *recording = &recordings[i];
		struct scan scan;

		recording->scans = calloc(MOST_SCANS, sizeof(*recording->scans));
		recording->count = 0;
		recording->buffer = buffer_open(labels[i], 64);

		/* Nobody has seen these arrive. */
		while (!buffer_read(&recording->buffer, &scan, 0))
			;
		wait_for(recorder, recording->buffer.fd, recording);
	}
	return recorder;
}

void recorder_stop(struct recorder *recorder)
{
	eventfd_write(recorder->stop, 1);
	pthread_join(recorder->thread, NULL);
	for (size_t i = 0; i < recorder->count; i++)
		buffer_close(&recorder->recordings[i].buffer);
	close(recorder->epoll);
	close(recorder->stop);
	free(recorder);
}

void recording_free(struct recording *recording)
{
	free(recording->scans);
}

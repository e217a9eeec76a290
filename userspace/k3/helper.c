// SPDX-License-Identifier: GPL-2.0-only
/* [interbus] in "encbus run": a thread that polls the ring and serves requests. */
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "k3/publish.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/thread.h"

/* The request that an encoder is working on, while @active */
struct errand {
	bool active;
	u64 id;
	bool is_preset;
	struct k3_job job;
};

/* Between operate() and stop(), all but @stop_fd belongs to the thread. */
struct helper {
	struct k3_config config;
	struct k3_ring ring;
	struct k3_publisher publisher;
	struct errand *errands;
	int stop_fd;
	pthread_t thread;
	bool has_thread;
};

static void answer(struct helper *helper, size_t index, struct errand *errand)
{
	const char *name = helper->config.members[index].name;
	const struct k3_job *job = &errand->job;
	struct k3_call result = { K3_CALL_VERSION, job->action, job->params };

	if (errand->is_preset && job->error) {
		log_error("%s: preset failed: %s", name, job->message);
		k3_publish_failed_preset(&helper->publisher, &helper->ring, index, job->message);
	} else if (errand->is_preset) {
		log_info("%s: preset to %d", name, job->values.value[K3_PRESET]);
	}

	feed_answer(helper->publisher.feed, errand->id, job->error,
		    job->error ? job->message : NULL, errand->is_preset ? NULL : &result,
		    errand->is_preset ? 0 : sizeof(result));
	errand->active = false;
}

static void read_request(const struct feed_request *request, struct k3_job *job)
{
	struct k3_call call;

	if (request->is_preset) {
		job->action = K3_ACTION_ZERO_SHIFT;
		job->error = k3_parameter_check(K3_PRESET, request->value, job->message);
		k3_put(&job->values, K3_PRESET, request->value);
		return;
	}

	memcpy(&call, request->data, sizeof(call));
	if (request->length != sizeof(call) || call.version != K3_CALL_VERSION) {
		job->error = -EPROTO;
		strcpy(job->message, "the running \"encbus run\" is of another version");
		return;
	}
	job->action = call.action;
	job->values = call.params;
}

static void take_request(struct helper *helper, size_t index, const struct feed_request *request)
{
	struct errand spare, *errand = &helper->errands[index];

	if (feed_claim(helper->publisher.feed, request->id))
		return;

	/* The encoder turns a second job down at once. */
	if (errand->active)
		errand = &spare;
	*errand = (struct errand){ true, request->id, request->is_preset, {} };

	read_request(request, &errand->job);
	if (*helper->ring.problem)
		k3_job_fail(&errand->job, -ENOTCONN, "the encoder is offline: %s",
			    helper->ring.problem);
	if (!errand->job.error)
		k3_encoder_submit(&helper->ring.members[index].encoder, &errand->job);
	if (errand->job.error)
		answer(helper, index, errand);
}

static void take_requests(struct helper *helper)
{
	struct feed_request request;

	while (feed_receive(helper->publisher.feed, &request))
		for (size_t i = 0; i < helper->config.count; i++)
			if (helper->publisher.outlets[i].id == request.encoder)
				take_request(helper, i, &request);
}

static void cancel_unwanted(struct helper *helper)
{
	for (size_t i = 0; i < helper->config.count; i++)
		if (helper->errands[i].active &&
		    feed_claim(helper->publisher.feed, helper->errands[i].id))
			k3_encoder_cancel(&helper->ring.members[i].encoder);
}

static void answer_finished(struct helper *helper)
{
	for (size_t i = 0; i < helper->config.count; i++)
		if (helper->errands[i].active && helper->errands[i].job.done)
			answer(helper, i, &helper->errands[i]);
}

/* Serve requests until @deadline_ns. Returns false if the thread is to end. */
static bool wait_until(struct helper *helper, s64 deadline_ns)
{
	struct pollfd fds[] = {
		{ .fd = helper->stop_fd, .events = POLLIN },
		{ .fd = feed_fd(helper->publisher.feed), .events = POLLIN },
	};
	struct timespec left;

	do {
		take_requests(helper);
		left = ns_to_timespec(max(deadline_ns - clock_now_ns(), 0));
		if (ppoll(fds, ARRAY_SIZE(fds), &left, NULL) > 0 && fds[0].revents)
			return false;
	} while (clock_now_ns() < deadline_ns);
	return true;
}

/* Polls lie on a fixed grid, whose index is the cycle number: one that is missed leaves a gap. */
static void *run(void *context)
{
	struct helper *helper = context;
	struct k3_publisher *publisher = &helper->publisher;
	s64 poll_ns = helper->config.poll_ns, start_ns = clock_now_ns(), next = 0;

	while (wait_until(helper, start_ns + next * poll_ns)) {
		s64 now_ns, end_ns, cycle;

		cancel_unwanted(helper);
		now_ns = clock_now_ns();
		cycle = (now_ns - start_ns) / poll_ns;
		k3_ring_poll(&helper->ring, now_ns);

		/* The new position is there by the time that a preset returns. */
		k3_publish(publisher, &helper->ring, cycle, now_ns);
		answer_finished(helper);

		end_ns = clock_now_ns();
		publisher->latest_start_ns = max(publisher->latest_start_ns,
						 now_ns - start_ns - next * poll_ns);
		publisher->longest_poll_ns = max(publisher->longest_poll_ns, end_ns - now_ns);
		publisher->overruns += (end_ns - start_ns) / poll_ns - next;
		next = (end_ns - start_ns) / poll_ns + 1;
	}
	return NULL;
}

const struct k3_config *k3_config_of(const void *bus)
{
	return &((const struct helper *)bus)->config;
}

static void *interbus_parse(struct config_section *section)
{
	struct helper *helper = config_alloc(section, sizeof(*helper));

	k3_config_parse(section, &helper->config);
	return helper;
}

static void interbus_check(const void *bus, json_object *report)
{
	k3_config_report(k3_config_of(bus), report);
}

/* A master that is not there yet is no reason to fail: it is tried until it is. */
static int interbus_start(void *bus)
{
	struct helper *helper = bus;
	int ret;

	helper->stop_fd = eventfd(0, EFD_CLOEXEC);
	if (helper->stop_fd < 0) {
		log_error("%s: cannot create an eventfd: %m", helper->config.name);
		return -errno;
	}
	ret = k3_publisher_open(&helper->publisher, &helper->config);
	if (ret) {
		close(helper->stop_fd);
		return ret;
	}
	helper->errands = xzalloc((helper->config.count + 1) * sizeof(*helper->errands));
	k3_ring_init(&helper->ring, &helper->config);
	return 0;
}

static int interbus_operate(void *bus)
{
	struct helper *helper = bus;
	const struct k3_config *config = &helper->config;
	int ret;

	ret = thread_start(&helper->thread, config->name, config->priority, config->cpu, run,
			   helper);
	helper->has_thread = !ret;
	return ret;
}

static void interbus_stop(void *bus)
{
	struct helper *helper = bus;

	if (helper->has_thread) {
		eventfd_write(helper->stop_fd, 1);
		pthread_join(helper->thread, NULL);
	}
	k3_ring_halt(&helper->ring);
	answer_finished(helper);
	k3_ring_close(&helper->ring);
	k3_publisher_close(&helper->publisher);
	free(helper->errands);
	close(helper->stop_fd);
}

static const struct bus_type interbus = {
	.kind = K3_BUS_KIND,
	.parse = interbus_parse,
	.check = interbus_check,
	.start = interbus_start,
	.operate = interbus_operate,
	.stop = interbus_stop,
};

BUS_TYPE(interbus);

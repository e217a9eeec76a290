// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <unistd.h>

#include "config/config.h"
#include "k3/client.h"
#include "k3/ring.h"
#include "netlink/feed.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/log.h"

/* A helper ends every job by itself; this is for one that hangs. */
#define CALL_TIMEOUT_MS	(60 * MSEC_PER_SEC)
#define ABORT_WAIT_NS	(15 * (s64)NSEC_PER_SEC)
#define RECONNECT_NS	(3 * (s64)NSEC_PER_SEC)

/* @ring is open if @config is; it has the one encoder, so that no other's words are written. */
struct k3_client {
	const char *name;
	const char *config_path;
	struct config *config;
	int lock_fd;
	struct k3_config alone;
	struct k3_ring ring;
};

static volatile sig_atomic_t interrupted;

static void interrupt(int number)
{
	interrupted = true;
}

struct k3_client *k3_client_open(const char *name, const char *config_path)
{
	static const int signals[] = { SIGINT, SIGTERM, SIGHUP };
	struct k3_client *client = xzalloc(sizeof(*client));
	struct sigaction action = { .sa_handler = interrupt };

	client->name = name;
	client->config_path = config_path;
	client->lock_fd = -1;
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaction(signals[i], &action, NULL);
	return client;
}

void k3_client_close(struct k3_client *client)
{
	if (client->config) {
		k3_ring_close(&client->ring);
		config_free(client->config);
	}
	if (client->lock_fd >= 0)
		close(client->lock_fd);
	free(client);
}

static bool find_encoder(const struct config *config, const char *name, struct k3_config *alone)
{
	for (size_t i = 0; i < config_count_buses(config); i++) {
		const struct config_bus *bus = config_bus(config, i);

		if (strcmp(bus->type->kind, K3_BUS_KIND))
			continue;
		*alone = *k3_config_of(bus->bus);
		for (; alone->count; alone->count--, alone->members++) {
			if (!strcmp(alone->members->name, name)) {
				alone->count = 1;
				return true;
			}
		}
	}
	return false;
}

static void open_ring(struct k3_client *client, struct k3_job *job)
{
	struct config *config;

	if (!client->config_path) {
		k3_job_fail(job, -ENOENT, "no K3 encoder of this name is running; to work without \"encbus run\", give --config FILE");
		return;
	}
	config = config_load(client->config_path);
	if (!config) {
		job->error = -EINVAL;
		return;
	}

	/* Two transactions at once would mix their control words. */
	client->lock_fd = open(client->config_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	if (flock(client->lock_fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		k3_job_fail(job, -EBUSY, "another \"encbus k3\" is working with %s",
			    client->config_path);
	else if (!find_encoder(config, client->name, &client->alone))
		k3_job_fail(job, -ENOENT, "%s has no K3 encoder of this name", client->config_path);

	if (job->error) {
		config_free(config);
		return;
	}
	client->config = config;
	k3_ring_init(&client->ring, &client->alone);
}

static void poll_ring(struct k3_client *client)
{
	struct timespec pause = ns_to_timespec(client->alone.poll_ns);

	k3_ring_poll(&client->ring, clock_now_ns());
	nanosleep(&pause, NULL);
}

static void run_alone(struct k3_client *client, struct k3_job *job)
{
	struct k3_encoder *encoder = &client->ring.members[0].encoder;
	s64 deadline_ns;

	while (encoder->condition == K3_UNREACHABLE && !*client->ring.problem && !interrupted)
		poll_ring(client);

	if (interrupted)
		k3_job_fail(job, -ECANCELED, "interrupted; nothing was changed");
	else if (encoder->condition == K3_UNREACHABLE)
		k3_job_fail(job, -ENOTCONN, "%s", client->ring.problem);
	if (job->error)
		return;

	k3_encoder_submit(encoder, job);
	while (!job->done) {
		if (interrupted)
			k3_encoder_cancel(encoder);
		poll_ring(client);
	}

	/* After a lost connection, the encoder waits in parameterization for its 0. */
	deadline_ns = clock_now_ns() + RECONNECT_NS;
	while (client->ring.members[0].dirty && clock_now_ns() < deadline_ns)
		poll_ring(client);
}

/* Returns as feed_call(); with 0, @job has the helper's result. */
static int call_helper(const char *name, struct k3_job *job)
{
	struct k3_call call = { K3_CALL_VERSION, job->action, job->values };
	struct feed_answer answer;
	int ret;

	ret = feed_call(name, K3_PROFILE, &call, sizeof(call), CALL_TIMEOUT_MS, &answer);
	if (ret)
		return ret;

	if (answer.error) {
		k3_job_fail(job, answer.error, "%s",
			    *answer.message ? answer.message : strerror(-answer.error));
	} else if (answer.length != sizeof(call)) {
		k3_job_fail(job, -EPROTO, "the running \"encbus run\" is of another version");
	} else {
		memcpy(&call, answer.data, sizeof(call));
		job->params = call.params;
	}
	return 0;
}

/* The helper aborts a withdrawn job if it still can. Whether it could shows in the parameters. */
static void learn_outcome(const char *name, struct k3_job *job)
{
	s64 deadline_ns = clock_now_ns() + ABORT_WAIT_NS;
	struct k3_job show;
	bool changed = true;
	int ret;

	do {
		usleep(50 * USEC_PER_MSEC);
		show = (struct k3_job){ .action = K3_ACTION_SHOW };
		ret = call_helper(name, &show) ?: show.error;
	} while (ret == -EBUSY && clock_now_ns() < deadline_ns);

	if (ret) {
		k3_job_fail(job, -ECANCELED, "interrupted; the change was aborted, unless the encoder was already storing it");
		return;
	}
	k3_for_each_parameter(number)
		if (k3_has(&job->values, number) &&
		    job->values.value[number] != show.params.value[number])
			changed = false;
	if (changed)
		job->params = show.params;
	else
		k3_job_fail(job, -ECANCELED, "interrupted; the old parameters stay");
}

int k3_client_run(struct k3_client *client, struct k3_job *job)
{
	int ret = -ENOENT;

	if (interrupted) {
		k3_job_fail(job, -ECANCELED, "interrupted; nothing was changed");
		return job->error;
	}
	if (!client->config)
		ret = call_helper(client->name, job);

	if (ret == -ENOENT) {
		if (!client->config)
			open_ring(client, job);
		if (client->config)
			run_alone(client, job);
	} else if (ret == -EINTR && job->action == K3_ACTION_SET) {
		learn_outcome(client->name, job);
	} else if (ret == -EINTR) {
		k3_job_fail(job, -ECANCELED, "interrupted%s", job->action == K3_ACTION_SHOW ? "" :
			    "; the change was aborted, unless the encoder was already storing it");
	} else if (ret) {
		job->error = ret;
	}
	return job->error;
}

// SPDX-License-Identifier: GPL-2.0-only
/* Jobs for the master, with a caller who sleeps until they are done. */
#include <linux/completion.h>
#include <linux/slab.h>

#include "bus.h"

/* How long a job may wait for room on the bus, beside the time that it takes itself */
#define QUEUE_TIMEOUT_MS	5000

/**
 * struct profibus_request - a job and its caller
 * @job: a copy of the caller's, which may have to outlive it
 * @done: wakes the caller
 * @orphan: the caller has gone. A record that a slave has begun is seen to its
 *	end, or its answer would be taken for that of the next.
 */
struct profibus_request {
	struct dp_job job;
	struct completion done;
	bool orphan;
};

void profibus_job_done(struct dp_master *master, struct dp_job *job)
{
	struct profibus_request *request = container_of(job, struct profibus_request, job);

	if (request->orphan)
		kfree(request);
	else
		complete(&request->done);
}

static unsigned long profibus_job_timeout(const struct dp_master *master, const struct dp_job *job)
{
	const struct dp_slave *slave = master->by_address[job->address];
	const struct profibus_plan *plan = &master->plan;
	u64 turn_ns = (u64)plan->params.cycle_us * NSEC_PER_USEC + plan->worst_ns +
		      (plan->params.retries + 1) * master->link.latency_ns +
		      profibus_attempt_ns(plan, FDL_MAX_FRAME, FDL_MAX_FRAME);

	/* The record before it may use up a time-out of its own. */
	return msecs_to_jiffies(QUEUE_TIMEOUT_MS) +
	       nsecs_to_jiffies(turn_ns * (job->attempts + 2)) +
	       msecs_to_jiffies(slave && slave->spec.records ?
				2 * slave->spec.record_timeout_ms : 0);
}

static const char *profibus_job_reason(int status)
{
	switch (status) {
	case -ENXIO:
		return "the station does not answer";
	case -EREMOTEIO:
		return "the station refuses the service";
	case -EPROTO:
		return "the station's reply has the wrong form";
	case -EIO:
		return "the exchange with the slave broke off";
	case -ETIMEDOUT:
		return "the slave did not come up with an answer in time";
	case -ENODEV:
		return "the bus went down";
	case -EINTR:
		return "interrupted";
	default:
		return "the request found no free line";
	}
}

int profibus_run_job(struct profibus_bus *bus, struct dp_job *job, struct netlink_ext_ack *extack)
{
	struct profibus_request *request = kzalloc(sizeof(*request), GFP_KERNEL);
	unsigned long timeout;
	const char *why;
	long left = 0;
	int status;

	if (!request)
		return profibus_refuse(extack, -ENOMEM, "out of memory");
	request->job = *job;
	init_completion(&request->done);

	spin_lock(&bus->lock);
	timeout = profibus_job_timeout(&bus->master, job);
	why = dp_job_submit(&bus->master, &request->job);
	profibus_thread_kick(bus);
	spin_unlock(&bus->lock);

	if (!why)
		left = wait_for_completion_interruptible_timeout(&request->done, timeout);

	spin_lock(&bus->lock);
	status = request->job.status;
	if (status == -EINPROGRESS) {
		status = left ? -EINTR : -EBUSY;
		request->orphan = true;
		/* Either way it is freed by profibus_job_done(). */
		dp_job_withdraw(&bus->master, &request->job);
		request = NULL;
	}
	spin_unlock(&bus->lock);

	if (request)
		*job = request->job;
	kfree(request);
	return status ? profibus_refuse(extack, status, why ?: profibus_job_reason(status)) : 0;
}

static int profibus_run_record(struct profibus_device *pdev, struct dp_job *job, u8 *code)
{
	struct netlink_ext_ack ignored;
	int ret;

	*code = 0;
	job->address = pdev->slave.spec.address;
	if (!READ_ONCE(pdev->driver) || !READ_ONCE(pdev->attached))
		return -EIO;
	ret = profibus_run_job(pdev->bus, job, &ignored);
	if (ret)
		return ret;
	if (job->refused) {
		*code = job->data[1];
		return -EREMOTEIO;
	}
	return job->len;
}

int profibus_read_record(struct profibus_device *pdev, u8 slot, u8 index, u8 *data, size_t size,
			 u8 *code)
{
	struct dp_job job = {
		.service = PROFIBUS_SERVICE_READ_RECORD,
		.slot = slot,
		.index = index,
		.max_len = min_t(size_t, size, PROFIBUS_MAX_RECORD),
	};
	int ret = profibus_run_record(pdev, &job, code);

	if (ret > 0)
		memcpy(data, job.data, ret);
	return ret;
}
EXPORT_SYMBOL_GPL(profibus_read_record);

int profibus_write_record(struct profibus_device *pdev, u8 slot, u8 index, const u8 *data,
			  size_t len, u8 *code)
{
	struct dp_job job = {
		.service = PROFIBUS_SERVICE_WRITE_RECORD,
		.slot = slot,
		.index = index,
		.len = len,
	};

	*code = 0;
	if (len > PROFIBUS_MAX_RECORD)
		return -EMSGSIZE;
	memcpy(job.data, data, len);
	return profibus_run_record(pdev, &job, code);
}
EXPORT_SYMBOL_GPL(profibus_write_record);

int profibus_call_record(struct profibus_device *pdev, u8 slot, u8 index, u8 *data, size_t len,
			 size_t size, u8 *code)
{
	struct dp_job job = {
		.service = PROFIBUS_SERVICE_CALL_RECORD,
		.slot = slot,
		.index = index,
		.len = len,
		.max_len = min_t(size_t, size, PROFIBUS_MAX_RECORD),
	};
	int ret;

	*code = 0;
	if (len > PROFIBUS_MAX_RECORD)
		return -EMSGSIZE;
	memcpy(job.data, data, len);
	ret = profibus_run_record(pdev, &job, code);
	if (ret > 0)
		memcpy(data, job.data, ret);
	return ret;
}
EXPORT_SYMBOL_GPL(profibus_call_record);

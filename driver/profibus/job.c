// SPDX-License-Identifier: GPL-2.0-only
/* Requests from outside the cycle, DP-V1 records among them, and DP-V1 alarms. */
#include "engine.h"

#define SET_ADDRESS_LEN		4
#define ALARM_ID_LEN		3	/* slot, type, specifier */

static bool uses_channel(const struct dp_job *job)
{
	return job->service == PROFIBUS_SERVICE_READ_RECORD ||
	       job->service == PROFIBUS_SERVICE_WRITE_RECORD ||
	       job->service == PROFIBUS_SERVICE_CALL_RECORD ||
	       job->service == DP_SERVICE_ALARM_ACK;
}

static u8 record_function(const struct dp_job *job)
{
	if (job->service == DP_SERVICE_ALARM_ACK)
		return DPV1_ALARM_ACK;
	return job->reading ? DPV1_READ : DPV1_WRITE;
}

static void record_request(struct dp_master *master, const struct dp_job *job,
			   struct fdl_request *request)
{
	const struct dp_slave *slave = master->by_address[job->address];
	bool reads = job->reading;
	bool acks = job->service == DP_SERVICE_ALARM_ACK;
	u8 *data = master->data;

	dp_init_service(master, request, job->address,
			acks && (slave->spec.flags & PROFIBUS_SLAVE_FLAGS_ALARM_SAP) ?
			DP_SAP_ALARM : DP_SAP_DPV1, DPV1_HEADER_LEN + (reads ? job->max_len : 0));
	request->frame.fc = FDL_SRD_LOW;
	request->frame.ssap = DP_SAP_DPV1;
	request->wants_ack = true;
	request->reply_len = 1;
	if (job->polling)
		return;

	request->frame.len = DPV1_HEADER_LEN;
	data[0] = record_function(job);
	if (acks) {
		memcpy(data + 1, job->data, ALARM_ID_LEN);
		return;
	}
	data[1] = job->slot;
	data[2] = job->index;
	data[3] = reads ? job->max_len : job->len;
	if (!reads) {
		memcpy(data + DPV1_HEADER_LEN, job->data, job->len);
		request->frame.len += job->len;
	}
}

void dp_job_request(struct dp_master *master, const struct dp_job *job,
		    struct fdl_request *request)
{
	static const u8 read_saps[] = {
		[PROFIBUS_SERVICE_SLAVE_DIAG] = DP_SAP_SLAVE_DIAG,
		[PROFIBUS_SERVICE_GET_CFG] = DP_SAP_GET_CFG,
		[PROFIBUS_SERVICE_READ_INPUTS] = DP_SAP_RD_INP,
		[PROFIBUS_SERVICE_READ_OUTPUTS] = DP_SAP_RD_OUTP,
	};

	if (job->telling) {
		dp_init_tsdr(master, request, job->address, master->plan.params.min_tsdr_bits);
	} else if (uses_channel(job)) {
		record_request(master, job, request);
	} else if (job->service == PROFIBUS_SERVICE_FDL_STATUS) {
		dp_init_status(master, request, job->address);
	} else if (job->service == PROFIBUS_SERVICE_GLOBAL_CONTROL) {
		dp_init_control(master, request, job->address, job->data[0], job->data[1]);
	} else if (job->service == PROFIBUS_SERVICE_SET_ADDRESS) {
		dp_init_service(master, request, job->address, DP_SAP_SET_SLAVE_ADD, 0);
		request->frame.data = job->data;
		request->frame.len = job->len;
	} else {
		dp_init_service(master, request, job->address, read_saps[job->service],
				job->max_len);
	}
}

static void append(struct dp_master *master, struct dp_job *job)
{
	struct dp_job **place = &master->jobs;

	while (*place)
		place = &(*place)->next;
	*place = job;
	job->next = NULL;
}

static void detach(struct dp_master *master, struct dp_job *job)
{
	struct dp_job **place = &master->jobs;

	while (*place != job)
		place = &(*place)->next;
	*place = job->next;
}

static void enqueue(struct dp_master *master, struct dp_job *job)
{
	job->status = -EINPROGRESS;
	job->refused = false;
	job->polling = false;
	job->unsure = false;
	job->telling = false;
	job->told = false;
	job->reading = job->service == PROFIBUS_SERVICE_READ_RECORD;
	job->deadline_ns = 0;
	job->round = master->cycle.round - 1;
	append(master, job);
}

static void acknowledge_next_alarm(struct dp_master *master, struct dp_slave *slave)
{
	struct dp_job *job = &slave->alarm_job;

	if (!slave->open_alarms_len || job->status == -EINPROGRESS || slave->step != DP_AT_DATA)
		return;
	job->service = DP_SERVICE_ALARM_ACK;
	job->address = slave->spec.address;
	memcpy(job->data, slave->open_alarms[0], ALARM_ID_LEN);
	enqueue(master, job);
}

static void end_job(struct dp_master *master, struct dp_job *job, int status)
{
	struct dp_slave *slave = uses_channel(job) ? master->by_address[job->address] : NULL;

	detach(master, job);
	job->status = status;
	if (master->client == DP_FOR_JOB && master->job == job) {
		/* A write that has not gone out yet must not go out after it has failed. */
		if (master->link.state == FDL_PENDING)
			fdl_link_abort(&master->link);
		master->client = DP_FOR_NOBODY;
	}
	if (slave && slave->record == job)
		slave->record = NULL;

	if (job->service != DP_SERVICE_ALARM_ACK) {
		master->ops->job_done(master, job);
	} else if (slave && slave->open_alarms_len) {
		/* One that got no answer is acknowledged again, as long as the slave runs. */
		if (status != -EIO)
			memmove(slave->open_alarms[0], slave->open_alarms[1],
				--slave->open_alarms_len * ALARM_ID_LEN);
		if (master->state == PROFIBUS_BUS_STATE_ACTIVE)
			acknowledge_next_alarm(master, slave);
	}
}

void dp_job_fail_all(struct dp_master *master, struct dp_slave *slave, int error)
{
	for (struct dp_job *job = master->jobs, *next; job; job = next) {
		next = job->next;
		if (!slave || (uses_channel(job) && job->address == slave->spec.address))
			end_job(master, job, error);
	}
}

static const char *refuse(struct dp_job *job, int error, const char *why)
{
	job->status = error;
	return why;
}

static const char *check_record(const struct dp_slave *slave, struct dp_job *job)
{
	if (!slave || !slave->spec.records)
		return refuse(job, -EOPNOTSUPP, "records need a slave with DPV1_Enable");
	if (slave->step != DP_AT_DATA)
		return refuse(job, -EIO, "the slave is not in data exchange");
	if (job->len > slave->spec.max_record_len)
		return refuse(job, -EMSGSIZE, "the record is longer than the slave takes");
	job->max_len = min(job->max_len, slave->spec.max_record_len);
	return NULL;
}

static const char *check_job(const struct dp_master *master, struct dp_job *job)
{
	const struct dp_slave *slave = master->by_address[job->address];

	if (job->service == PROFIBUS_SERVICE_GLOBAL_CONTROL) {
		if (job->len != DP_GC_LEN)
			return refuse(job, -EINVAL, "Global_Control has two bytes");
		if (master->plan.params.isochronous && (job->data[1] & PROFIBUS_CLOCK_GROUP))
			return refuse(job, -EINVAL, "group 8 is the clock's on this bus");
		/* A frozen encoder would pass an old position off as new. */
		for (unsigned int i = 0; i < master->count; i++) {
			const struct profibus_spec *spec = &master->slaves[i]->spec;

			if (spec->profile[0] && (spec->flags & PROFIBUS_SLAVE_FLAGS_FREEZE) &&
			    (job->data[0] & (DP_GC_FREEZE | DP_GC_UNFREEZE)) &&
			    (job->address == FDL_BROADCAST || job->address == spec->address) &&
			    (!job->data[1] ||
			     (job->data[1] & (spec->groups | PROFIBUS_FREEZE_GROUP))))
				return refuse(job, -EINVAL,
					      "this would reach an encoder; name other groups");
		}
		return NULL;
	}

	if (job->address == FDL_BROADCAST || job->address == master->link.address)
		return refuse(job, -EINVAL, "the address is the master's own, or the broadcast");
	if (job->service == PROFIBUS_SERVICE_SET_ADDRESS) {
		if (job->len < SET_ADDRESS_LEN || job->data[0] > PROFIBUS_MAX_ADDRESS)
			return refuse(job, -EINVAL,
				      "Set_Slave_Add has an address up to 125, an ident and a flag");
		if (slave && slave->step != DP_AT_IDLE)
			return refuse(job, -EBUSY, "this bus is running that slave");
	}
	if (job->service == PROFIBUS_SERVICE_SLAVE_DIAG && slave)
		job->max_len = min(job->max_len, slave->spec.max_diag_len);
	return uses_channel(job) ? check_record(slave, job) : NULL;
}

/* Whether an isochronous cycle can hold the job's request; of a record, its write or its read */
static bool fits(struct dp_master *master, struct dp_job *job, bool reading)
{
	const struct profibus_plan *plan = &master->plan;
	struct fdl_request request;

	if (!plan->params.isochronous || master->mode == PROFIBUS_MODE_STOP)
		return true;

	job->polling = false;
	job->reading = reading;
	dp_job_request(master, job, &request);
	return plan->data_ns + fdl_link_attempt_ns(&master->link, &request) + DP_LEAD_NS <=
	       (u64)plan->params.cycle_us * NSEC_PER_USEC;
}

const char *dp_job_submit(struct dp_master *master, struct dp_job *job)
{
	const char *why;

	if (master->state == PROFIBUS_BUS_STATE_DOWN)
		return refuse(job, -ENETDOWN, "the bus has no parameters");
	if (master->state == PROFIBUS_BUS_STATE_LISTENING)
		return refuse(job, -EPERM, "this bus only listens");
	if (master->state == PROFIBUS_BUS_STATE_YIELDED ||
	    master->state == PROFIBUS_BUS_STATE_DUPLICATE)
		return refuse(job, -EBUSY, "another master has the line");
	why = check_job(master, job);
	if (why)
		return why;

	if (!fits(master, job, job->service == PROFIBUS_SERVICE_READ_RECORD) ||
	    (job->service == PROFIBUS_SERVICE_CALL_RECORD && !fits(master, job, true)))
		return refuse(job, -EMSGSIZE, "the isochronous cycle has no room for so much data");

	enqueue(master, job);
	return NULL;
}

void dp_job_withdraw(struct dp_master *master, struct dp_job *job)
{
	job->attempts = 1;
	job->withdrawn = true;
	if (!job->polling && !(master->client == DP_FOR_JOB && master->job == job))
		end_job(master, job, -ECANCELED);
}

struct dp_job *dp_job_due(struct dp_master *master)
{
	for (struct dp_job *job = master->jobs; job; job = job->next) {
		struct dp_job *owner;

		if (job->round == master->cycle.round)
			continue;
		/* A slave works on one record at a time. */
		owner = uses_channel(job) ? master->by_address[job->address]->record : NULL;
		if (owner && owner != job)
			continue;

		/* It goes to the back even if it finds no room, so that shorter ones get past. */
		detach(master, job);
		append(master, job);
		return job;
	}
	return NULL;
}

void dp_job_started(struct dp_master *master, struct dp_job *job)
{
	master->job = job;
	job->round = master->cycle.round;
	if (uses_channel(job))
		master->by_address[job->address]->record = job;
}

static void keep(struct dp_job *job, const u8 *data, size_t len)
{
	job->len = len;
	memcpy(job->data, data, len);
}

static int take_record(struct dp_job *job, const struct fdl_frame *reply)
{
	const u8 *data = reply->data;

	if (!dp_is_data(reply))
		return -EREMOTEIO;
	if (reply->len < DPV1_HEADER_LEN)
		return -EPROTO;
	if (data[0] == (record_function(job) | DPV1_ERROR)) {
		job->refused = true;
		keep(job, data + 1, DPV1_HEADER_LEN - 1);
		return 0;
	}
	if (data[0] != record_function(job))
		return -EPROTO;
	if (job->service == DP_SERVICE_ALARM_ACK)
		return 0;

	if (data[1] != job->slot || data[2] != job->index)
		return -EPROTO;
	if (!job->reading) {
		job->len = 0;
		return 0;
	}
	if (data[3] > job->max_len || data[3] > reply->len - DPV1_HEADER_LEN)
		return -EPROTO;
	keep(job, data + DPV1_HEADER_LEN, data[3]);
	return 0;
}

static bool is_not_ready(const struct dp_job *job, const struct fdl_frame *reply)
{
	const u8 *data = reply->data;

	return dp_is_data(reply) && reply->len >= DPV1_HEADER_LEN &&
	       data[0] == (record_function(job) | DPV1_ERROR) && data[1] == DPV1_STANDARD_CODES &&
	       (data[2] == DPV1_STATE_CONFLICT || data[2] == DPV1_BUSY);
}

/* A call keeps the slave's channel from its write to the end of its read. */
static void call_answered(struct dp_master *master, struct dp_job *job,
			  const struct fdl_frame *reply)
{
	job->polling = false;
	job->unsure = false;
	if (!is_not_ready(job, reply)) {
		int status = take_record(job, reply);

		if (status || job->refused || job->reading) {
			end_job(master, job, status);
			return;
		}
		job->reading = true;
	}

	if (job->withdrawn)
		end_job(master, job, -ECANCELED);
	else if (master->now_ns > job->deadline_ns)
		end_job(master, job, -ETIMEDOUT);
}

static void await_answer(struct dp_master *master, struct dp_job *job, struct dp_slave *slave,
			 s64 timeout_ns)
{
	if (!job->polling) {
		job->polling = true;
		job->poll_until_ns = master->now_ns + timeout_ns;
	} else if (master->now_ns > job->poll_until_ns && job->unsure) {
		end_job(master, job, -EIO);
	} else if (master->now_ns > job->poll_until_ns) {
		/* Only a new start-up frees a channel that is stuck. */
		end_job(master, job, -ETIMEDOUT);
		dp_master_restart(master, slave);
	}
}

static void record_done(struct dp_master *master, struct dp_job *job,
			const struct fdl_outcome *outcome)
{
	struct dp_slave *slave = master->by_address[job->address];
	const struct fdl_frame *reply = outcome->reply;
	s64 timeout_ns = (s64)slave->spec.record_timeout_ms * NSEC_PER_MSEC;

	job->deadline_ns = job->deadline_ns ?: master->now_ns + timeout_ns;
	if (!reply) {
		/*
		 * A slave may outlive this where the clock leaves no time for a retry. It
		 * may then be at work on the request, and a new one would make it restart.
		 */
		job->unsure = true;
		await_answer(master, job, slave, timeout_ns);
		dp_slave_unanswered(master, slave, outcome);
	} else if (dp_is_ack(reply)) {
		await_answer(master, job, slave, timeout_ns);
	} else if (job->service == PROFIBUS_SERVICE_CALL_RECORD) {
		call_answered(master, job, reply);
	} else {
		end_job(master, job, take_record(job, reply));
	}
}

static int take_reply(struct dp_master *master, struct dp_job *job, const struct fdl_frame *reply)
{
	struct dp_slave *slave = master->by_address[job->address];

	job->len = 0;
	if (job->service == PROFIBUS_SERVICE_FDL_STATUS) {
		keep(job, &reply->fc, 1);
		return 0;
	}
	if (dp_is_ack(reply))
		return job->service == PROFIBUS_SERVICE_SLAVE_DIAG ? -EPROTO : 0;
	if (!dp_is_data(reply))
		return -EREMOTEIO;
	if (reply->len > PROFIBUS_MAX_DATA)
		return -EPROTO;
	keep(job, reply->data, reply->len);
	if (job->service != PROFIBUS_SERVICE_SLAVE_DIAG)
		return 0;
	if (!dp_is_diagnosis(reply))
		return -EPROTO;

	/* The slave now counts its diagnosis as read, so this one must be acted on. */
	if (slave && slave->step == DP_AT_DATA)
		dp_slave_judge_diag(master, slave, reply);
	return 0;
}

/*
 * A station that is not ours answers after 11 bit times until it is told otherwise, and a
 * port that needs longer clips that reply. A short one may vanish whole.
 */
static bool needs_telling(const struct dp_master *master, const struct dp_job *job,
			  const struct fdl_outcome *outcome)
{
	u32 bits = master->plan.params.min_tsdr_bits;

	if (job->told || job->withdrawn || bits == PROFIBUS_MIN_TSDR_BITS ||
	    master->plan.params.many_masters)
		return false;
	return outcome->failure != PROFIBUS_FAILURE_SILENCE || bits > fdl_length(0) * FDL_CHAR_BITS;
}

static void job_unanswered(struct dp_master *master, struct dp_job *job,
			   const struct fdl_outcome *outcome)
{
	/* An address is stored in the device, so that request is never sent anew. */
	bool repeatable = job->service != PROFIBUS_SERVICE_SET_ADDRESS;

	if (repeatable && master->survey.active && !job->withdrawn)
		return;
	if (repeatable && needs_telling(master, job, outcome))
		job->telling = true;
	else if (job->attempts > 1)
		job->attempts--;
	else
		end_job(master, job, -ENXIO);
}

void dp_job_done(struct dp_master *master, struct dp_job *job, const struct fdl_outcome *outcome)
{
	struct dp_slave *slave = master->by_address[master->link.request.frame.da];

	/* Acknowledges are the rule here, and in doubt only while another one is missing. */
	if (slave && outcome->reply && outcome->reply->kind == FDL_ACK &&
	    master->now_ns < master->link.owed_until_ns)
		slave->may_repeat = true;

	if (job->telling) {
		job->telling = false;
		job->told = true;
	} else if (uses_channel(job)) {
		record_done(master, job, outcome);
	} else if (outcome->reply) {
		end_job(master, job, take_reply(master, job, outcome->reply));
	} else if (job->service == PROFIBUS_SERVICE_GLOBAL_CONTROL) {
		job->len = 0;
		end_job(master, job, outcome->ok ? 0 : -EIO);
	} else {
		job_unanswered(master, job, outcome);
	}
}

static bool is_open_alarm(const struct dp_slave *slave, const u8 *id)
{
	for (unsigned int i = 0; i < slave->open_alarms_len; i++)
		if (!memcmp(slave->open_alarms[i], id, ALARM_ID_LEN))
			return true;
	return false;
}

static void take_alarm(struct dp_master *master, struct dp_slave *slave, const u8 *block,
		       size_t len, bool fresh)
{
	u8 id[] = { block[DP_ALARM_SLOT], block[DP_ALARM_TYPE], block[DP_ALARM_SPECIFIER] };

	/* An alarm stays in the diagnosis until the slave has something else to say. */
	if (!fresh && len == slave->alarm_len && !memcmp(block, slave->alarm, len))
		return;
	if (is_open_alarm(slave, id) || slave->open_alarms_len == DP_MAX_ALARMS)
		return;

	memcpy(slave->open_alarms[slave->open_alarms_len++], id, ALARM_ID_LEN);
	memcpy(slave->alarm, block, len);
	slave->alarm_len = len;
	dp_count(slave, ALARMS);
	master->ops->slave_changed(master, slave);
}

void dp_job_take_alarms(struct dp_master *master, struct dp_slave *slave, bool fresh)
{
	size_t len;

	/* With no alarm enabled, a block that looks like one is the vendor's own. */
	if (!slave->spec.records || !(slave->spec.prm[DPV1_STATUS2] & DPV1_ALARM_ENABLES) ||
	    master->plan.params.listen)
		return;

	for (size_t at = DP_DIAG_LEN; (len = dp_block_length(slave->diag, slave->diag_len, at));
	     at += len) {
		const u8 *block = slave->diag + at;

		if (FIELD_GET(DP_BLOCK_KIND, *block) == DP_BLOCK_DEVICE && len >= DP_ALARM_LEN &&
		    !(block[DP_ALARM_TYPE] & DP_ALARM_IS_STATUS))
			take_alarm(master, slave, block, len, fresh);
	}
	acknowledge_next_alarm(master, slave);
}

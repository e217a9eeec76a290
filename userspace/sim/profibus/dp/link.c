// SPDX-License-Identifier: GPL-2.0-only
/* One slave's link layer: the frame count bit, repeated replies, and when a reply starts. */
#include "bus.h"

static bool is_exchange(const struct dps_frame *request)
{
	return request->dsap == DPS_NO_SAP && request->ssap == DPS_NO_SAP;
}

static bool is_retry(struct dps_slave *slave, const struct dps_frame *request)
{
	const struct dps_last_exchange *last = &slave->last;
	bool fcb = request->fc & DPS_FC_FCB;
	struct dps_bus *bus = slave->bus;

	if (!(request->fc & DPS_FC_FCV)) {
		slave->count.first_requests++;
		if (!fcb)
			dps_breach(bus, DPS_BREACH_FCB, request);
		return false;
	}
	if (last->master != request->sa || last->fcb != fcb)
		return false;

	/* A retry is the same frame, straight away. Anything else gets a stale reply. */
	if (bus->addressed != request->da || last->request_length != request->raw_length ||
	    memcmp(last->request, request->raw, request->raw_length))
		dps_breach(bus, DPS_BREACH_FCB, request);
	slave->count.retries++;
	return true;
}

static void check_interval(struct dps_slave *slave, const struct dps_frame *request)
{
	u64 allowed_ns = slave->polled_ns + (u64)slave->min_interval_us * NSEC_PER_USEC;

	if (slave->bus->host->wire_times && slave->polled_ns && request->start_ns < allowed_ns)
		dps_breach(slave->bus, DPS_BREACH_INTERVAL, request);
	slave->polled_ns = request->start_ns;
}

static void remember(struct dps_slave *slave, const struct dps_frame *request,
		     const struct dps_reply *reply)
{
	struct dps_last_exchange *last = &slave->last;
	struct dps_frame frame = {
		.da = request->sa,
		.sa = request->da,
		.fc = reply->code,
		.dsap = DPS_NO_SAP,
		.ssap = DPS_NO_SAP,
		.data = reply->payload.data,
		.length = reply->payload.length,
	};

	if (frame.length) {
		frame.dsap = request->ssap;
		frame.ssap = request->dsap;
		if ((request->fc & DPS_FC_FUNCTION) == DPS_MSRD)
			frame.da = DPS_BROADCAST;
	}
	if (reply->code == DPS_NR && slave->short_ack) {
		last->reply[0] = DPS_SC;
		last->reply_length = 1;
	} else {
		last->reply_length = dps_frame_build(last->reply, &frame, slave->sd3);
	}
	last->data_length = frame.length;
	last->data_offset = frame.length ? last->reply_length - 2 - frame.length : 0;
	last->latch_ns = reply->latch_ns;

	last->master = request->sa;
	last->fcb = request->fc & DPS_FC_FCB;
	last->request_length = request->raw_length;
	memcpy(last->request, request->raw, request->raw_length);
}

static void carry_out(struct dps_slave *slave, const struct dps_frame *request,
		      enum dps_fault fault)
{
	struct dps_reply *reply = &slave->bus->reply;

	reply->payload.length = 0;
	if (is_exchange(request))
		check_interval(slave, request);

	switch (fault) {
	case DPS_FAULT_RS:
		dps_restart(slave, request->end_ns);
		reply->code = DPS_RS;
		break;
	case DPS_FAULT_RR:
		reply->code = DPS_RR;
		break;
	case DPS_FAULT_UE:
		reply->code = DPS_UE;
		break;
	case DPS_FAULT_EMPTY:
		reply->code = DPS_NR;
		break;
	default:
		dps_serve(slave, request, reply);
	}
	remember(slave, request, reply);
}

static void log_sample(struct dps_slave *slave, const struct dps_frame *request,
		       enum dps_fault fault, bool repeated)
{
	const struct dps_last_exchange *last = &slave->last;
	const u8 *data = last->reply + last->data_offset;
	struct dps_log *log = &slave->bus->log;
	struct dps_sample *sample;

	if (log->count == log->size) {
		log->lost++;
		return;
	}
	sample = &log->samples[(log->first + log->count++) % log->size];
	sample->request_ns = request->end_ns;
	sample->latch_ns = last->latch_ns;
	sample->address = request->da;
	sample->fault = fault;
	sample->repeated = repeated;
	sample->diag_pending = data[-1] == DPS_DH;
	sample->length = min_t(size_t, last->data_length, DPS_SAMPLE_MAX);
	memcpy(sample->data, data, sample->length);
}

/* Returns the reply's end. */
static u64 answer(struct dps_slave *slave, const u8 *bytes, size_t length, u64 start_ns,
		  enum dps_fault fault)
{
	struct dps_bus *bus = slave->bus;

	if (fault == DPS_FAULT_MUTE)
		return start_ns;
	if (fault > DPS_FAULT_MUTE && fault < DPS_FAULT_NONE) {
		bus->activity = DPS_AFTER_TROUBLE;
		return dps_send_faulty(slave, fault, bytes, length, start_ns);
	}
	bus->activity = DPS_AFTER_REPLY;
	bus->activity_ns = dps_send(bus, bytes, length, start_ns, 0);
	return bus->activity_ns;
}

static void answer_status(struct dps_slave *slave, const struct dps_frame *request, u64 start_ns,
			  enum dps_fault fault)
{
	bool status = (request->fc & DPS_FC_FUNCTION) == DPS_FDL_STATUS;
	const struct dps_frame frame = {
		.da = request->sa,
		.sa = request->da,
		.fc = status ? DPS_OK : DPS_RS,
		.dsap = DPS_NO_SAP,
		.ssap = DPS_NO_SAP,
	};
	u8 bytes[6];

	if (status && (request->fc & (DPS_FC_FCB | DPS_FC_FCV)))
		dps_breach(slave->bus, DPS_BREACH_FCB, request);
	if (status && request->raw[0] != DPS_SD1)
		dps_breach(slave->bus, DPS_BREACH_LENGTH, request);
	answer(slave, bytes, dps_frame_build(bytes, &frame, false), start_ns, fault);
}

/* Without @may_answer the line is busy again, and a reply would only collide. */
void dps_link_request(struct dps_slave *slave, const struct dps_frame *request, bool may_answer)
{
	const struct dps_last_exchange *last = &slave->last;
	u8 function = request->fc & DPS_FC_FUNCTION;
	enum dps_fault fault = DPS_FAULT_NONE;
	u64 start_ns, end_ns;
	bool retry;

	if (!dps_advance(slave, request->end_ns))
		return;
	if (function == DPS_MSRD &&
	    (!(slave->dpv1_status[0] & DPS_V1_PUBLISHER) || !is_exchange(request)))
		return;

	if (slave->faults.armed)
		fault = dps_pick_fault(slave, request);
	if (fault == DPS_FAULT_BROWNOUT)
		dps_power_up(slave, request->end_ns);
	if (fault == DPS_FAULT_DEAF || fault == DPS_FAULT_BROWNOUT)
		return;

	slave->count.requests++;
	if (request->sa == slave->master)
		slave->watchdog_ns = request->end_ns + (u64)slave->watchdog_ms * NSEC_PER_MSEC;
	start_ns = request->end_ns +
		   dps_bits_ns(slave->bus, max_t(u32, slave->min_tsdr_bits, slave->tsdr_bits));

	if (function != DPS_SRD_LOW && function != DPS_SRD_HIGH && function != DPS_MSRD) {
		answer_status(slave, request, start_ns, may_answer ? fault : DPS_FAULT_MUTE);
		return;
	}

	retry = is_retry(slave, request);
	if (!retry)
		carry_out(slave, request, fault);
	else if (fault < DPS_FAULT_MUTE)
		fault = DPS_FAULT_NONE;
	if (!may_answer)
		fault = DPS_FAULT_MUTE;
	end_ns = answer(slave, last->reply, last->reply_length, start_ns, fault);

	if (!is_exchange(request) || !last->data_length || !slave->input_length)
		return;
	if (slave->bus->log.size)
		log_sample(slave, request, fault, retry);
	if (function == DPS_MSRD && fault == DPS_FAULT_NONE) {
		slave->count.published++;
		dps_publish(slave->bus, slave->address, last->reply + last->data_offset,
			    last->data_length, end_ns);
	}
}

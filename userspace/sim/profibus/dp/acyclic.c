// SPDX-License-Identifier: GPL-2.0-only
/* DP-V1 class 1: records and alarms. */
#include "bus.h"

#define FUNCTION_ACKNOWLEDGE	0x5c
#define FUNCTION_READ		0x5e
#define FUNCTION_WRITE		0x5f
#define FUNCTION_FAILED		0x80
#define ERRORS_OF_DPV1		0x80
#define HEADER			4

#define ALARM_CAME		1
#define ALARM_SEQUENCE_SHIFT	3
#define ALARM_VENDOR		32

/* Its bit in DPV1_Status_2 */
static u8 alarm_enable(u8 type)
{
	static const u8 bits[] = { 0, BIT(5), BIT(6), BIT(7), BIT(7), BIT(3), BIT(2) };

	if (type < ARRAY_SIZE(bits))
		return bits[type];
	return type >= ALARM_VENDOR && type < 127 ? BIT(4) : 0;
}

const char *dps_raise_alarm(struct dps_slave *slave, u8 type, u8 slot, const u8 *data,
			    size_t length)
{
	struct dps_alarm *alarm = slave->alarms + slave->alarm_count;

	if (slave->state != DPS_DATA_EXCHANGE || !(slave->dpv1_status[0] & DPS_V1_ENABLE) ||
	    !(slave->dpv1_status[1] & alarm_enable(type)))
		return "its master has not enabled alarms of this type";
	if (slave->alarm_count == DPS_ALARMS_MAX)
		return "too many alarms wait for their acknowledge";
	if (length > sizeof(alarm->block) - HEADER)
		return "an alarm has at most 16 bytes of data";

	alarm->length = HEADER + length;
	alarm->block[0] = alarm->length;
	alarm->block[1] = type;
	alarm->block[2] = slot;
	alarm->block[3] = ++slave->alarm_sequence << ALARM_SEQUENCE_SHIFT | ALARM_CAME;
	memcpy(alarm->block + HEADER, data, length);
	if (!slave->alarm_count++)
		slave->diag_pending = true;
	return NULL;
}

static u8 acknowledge(struct dps_slave *slave, const struct dps_frame *request)
{
	const u8 *block = slave->alarms[0].block;

	if (!slave->alarm_count)
		return DPS_ERROR_STATE;
	if (request->data[1] != block[2] || request->data[2] != block[1] ||
	    request->data[3] != block[3])
		return DPS_ERROR_PARAMETER;

	slave->count.alarms_acknowledged++;
	slave->alarm_count--;
	memmove(slave->alarms, slave->alarms + 1, slave->alarm_count * sizeof(*slave->alarms));
	if (slave->alarm_count)
		slave->diag_pending = true;
	return 0;
}

static u8 read_record(struct dps_slave *slave, const struct dps_frame *request)
{
	struct dps_bytes *response = &slave->job.response, *record = &slave->bus->reply.payload;
	const u8 *header = request->data;
	u8 error;

	if (!slave->model->read_record)
		return DPS_ERROR_NOT_SUPPORTED;

	error = slave->model->read_record(slave, header[1], header[2], record, request->end_ns);
	if (!error) {
		response->data[3] = min_t(u8, record->length, header[3]);
		memcpy(response->data + HEADER, record->data, response->data[3]);
		response->length += response->data[3];
	}
	record->length = 0;
	return error;
}

static u8 write_record(struct dps_slave *slave, const struct dps_frame *request)
{
	const u8 *header = request->data;

	if (!slave->model->write_record)
		return DPS_ERROR_NOT_SUPPORTED;
	return slave->model->write_record(slave, header[1], header[2], header + HEADER, header[3],
					  request->end_ns);
}

static bool well_formed(const struct dps_frame *request)
{
	const u8 *header = request->data;

	if (request->length < HEADER)
		return false;
	if (header[0] == FUNCTION_ACKNOWLEDGE)
		return request->length == HEADER;
	return header[3] <= DPS_RECORD_MAX &&
	       request->length - HEADER == (header[0] == FUNCTION_WRITE ? header[3] : 0U);
}

static u8 run_job(struct dps_slave *slave, const struct dps_frame *request)
{
	u8 function = request->data[0];

	if (!well_formed(request)) {
		dps_breach(slave->bus, DPS_BREACH_LENGTH, request);
		return DPS_ERROR_LENGTH;
	}
	memcpy(slave->job.response.data, request->data, HEADER);

	if (function == FUNCTION_ACKNOWLEDGE)
		return acknowledge(slave, request);
	if (request->dsap != DPS_SAP_RECORD ||
	    (function != FUNCTION_READ && function != FUNCTION_WRITE)) {
		dps_breach(slave->bus, DPS_BREACH_SERVICE, request);
		return DPS_ERROR_NOT_SUPPORTED;
	}

	slave->count.records++;
	if (slave->record_error)
		return slave->record_error;
	if (function == FUNCTION_READ)
		return read_record(slave, request);
	return write_record(slave, request);
}

static void start_job(struct dps_slave *slave, const struct dps_frame *request)
{
	struct dps_job *job = &slave->job;
	u8 error;

	job->response.length = HEADER;
	error = run_job(slave, request);
	if (error) {
		job->response.data[0] = request->data[0] | FUNCTION_FAILED;
		job->response.data[1] = ERRORS_OF_DPV1;
		job->response.data[2] = error;
		job->response.data[3] = 0;
	}
	job->open = true;
	job->polls_left = slave->record_polls;
	job->ready_ns = request->end_ns + (u64)slave->record_delay_ms * NSEC_PER_MSEC;
}

u8 dps_serve_acyclic(struct dps_slave *slave, const struct dps_frame *request,
		     struct dps_bytes *payload)
{
	struct dps_job *job = &slave->job;

	if (slave->state != DPS_DATA_EXCHANGE || slave->master != request->sa ||
	    !(slave->dpv1_status[0] & DPS_V1_ENABLE))
		return DPS_RS;

	if (request->length && job->open) {
		dps_breach(slave->bus, DPS_BREACH_SERVICE, request);
		dps_restart(slave, request->end_ns);
		return DPS_RS;
	}
	if (request->length)
		start_job(slave, request);
	else if (job->polls_left)
		job->polls_left--;

	if (!job->open || job->polls_left || request->end_ns < job->ready_ns)
		return DPS_NR;
	job->open = false;
	*payload = job->response;
	return DPS_DL;
}

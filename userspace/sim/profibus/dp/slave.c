// SPDX-License-Identifier: GPL-2.0-only
/* A slave at work: data exchange, diagnosis, Global_Control and the watchdog. */
#include "bus.h"

#define CONTROL_CLEAR		BIT(1)
#define CONTROL_UNFREEZE	BIT(2)
#define CONTROL_FREEZE		BIT(3)
#define CONTROL_UNSYNC		BIT(4)
#define CONTROL_SYNC		BIT(5)
#define CONTROL_RESERVED	(BIT(7) | BIT(6) | BIT(0))
#define GROUP_CLOCK		0x80

static void apply_outputs(struct dps_slave *slave, const u8 *outputs, u64 now_ns)
{
	slave->outputs.length = slave->output_length;
	if (outputs)
		memcpy(slave->outputs.data, outputs, slave->output_length);
	else
		memset(slave->outputs.data, 0, slave->output_length);
	if (slave->model->outputs && slave->output_length)
		slave->model->outputs(slave, now_ns);
}

void dps_restart(struct dps_slave *slave, u64 now_ns)
{
	if (slave->state == DPS_DATA_EXCHANGE)
		apply_outputs(slave, NULL, now_ns);
	memset(slave->held_outputs, 0, slave->output_length);
	memset(slave->dpv1_status, 0, sizeof(slave->dpv1_status));

	slave->state = DPS_WAIT_PRM;
	slave->master = DPS_NO_MASTER;
	slave->prm_flags = 0;
	slave->watchdog_ms = 0;
	slave->not_ready_left = 0;
	slave->stat_diag_left = 0;
	slave->clear = false;
	slave->fail_safe = false;
	slave->synced = false;
	slave->frozen = false;
	slave->job.open = false;
	slave->alarm_count = 0;
	slave->link_count = 0;
	slave->subscribed.length = 0;
	if (slave->model->stop)
		slave->model->stop(slave, now_ns);
}

void dps_power_up(struct dps_slave *slave, u64 now_ns)
{
	dps_restart(slave, now_ns);
	slave->booted_ns = slave->boot_ms ? now_ns + (u64)slave->boot_ms * NSEC_PER_MSEC : 0;
	slave->diag_faults = 0;
	slave->min_tsdr_bits = DPS_MIN_TSDR_BITS;
	slave->had_prm = false;
	slave->user_prm.length = 0;
	slave->last.master = DPS_NO_MASTER;
	slave->polled_ns = 0;
	if (slave->model->power_up)
		slave->model->power_up(slave, now_ns);
}

/* Catch up with the time, for slaves have no timers. Returns whether it hears the bus. */
bool dps_advance(struct dps_slave *slave, u64 now_ns)
{
	if (slave->watchdog_ms && now_ns > slave->watchdog_ns) {
		slave->count.watchdog_trips++;
		dps_restart(slave, slave->watchdog_ns);
	}
	if (slave->link_count)
		dps_watch_links(slave, now_ns);
	if (slave->model->advance)
		slave->model->advance(slave, now_ns);
	return slave->plugged && now_ns >= slave->booted_ns;
}

static void read_inputs(struct dps_slave *slave, struct dps_reply *reply, u64 now_ns)
{
	reply->payload.length = slave->input_length;
	if (slave->frozen) {
		memcpy(reply->payload.data, slave->frozen_inputs, slave->input_length);
		reply->latch_ns = slave->frozen_ns;
	} else {
		reply->latch_ns = slave->model->inputs(slave, reply->payload.data, now_ns);
	}
}

static bool takes_no_outputs(const struct dps_slave *slave)
{
	return dps_has(slave, DPS_FAIL_SAFE) &&
	       (!dps_has(slave, DPS_DPV1) || (slave->dpv1_status[0] & DPS_V1_FAIL_SAFE));
}

static u8 data_exchange(struct dps_slave *slave, const struct dps_frame *request,
			struct dps_reply *reply)
{
	if (slave->master != DPS_NO_MASTER && slave->master != request->sa) {
		slave->count.foreign_requests++;
		return DPS_RS;
	}
	if (slave->state != DPS_DATA_EXCHANGE || slave->not_ready_left)
		return DPS_RS;
	if (request->length != slave->output_length &&
	    (request->length || !takes_no_outputs(slave))) {
		dps_breach(slave->bus, DPS_BREACH_LENGTH, request);
		dps_restart(slave, request->end_ns);
		return DPS_RS;
	}

	slave->count.exchanges++;
	slave->fail_safe = request->length != slave->output_length;
	if (slave->fail_safe || slave->clear) {
		memset(slave->held_outputs, 0, slave->output_length);
		apply_outputs(slave, NULL, request->end_ns);
	} else {
		memcpy(slave->held_outputs, request->data, request->length);
		if (!slave->synced)
			apply_outputs(slave, slave->held_outputs, request->end_ns);
	}

	read_inputs(slave, reply, request->end_ns);
	if (!slave->diag_pending)
		return DPS_DL;
	if (!slave->input_length)
		reply->payload.data[reply->payload.length++] = 0;
	return DPS_DH;
}

void dps_add_diag(struct dps_bytes *diag, const u8 *bytes, size_t length)
{
	if (diag->length + length > DPS_DATA_MAX) {
		diag->data[2] |= DPS_DIAG3_OVERFLOW;
		return;
	}
	memcpy(diag->data + diag->length, bytes, length);
	diag->length += length;
}

static void slave_diag(struct dps_slave *slave, const struct dps_frame *request,
		       struct dps_bytes *diag)
{
	bool ready = slave->state == DPS_DATA_EXCHANGE && !slave->not_ready_left;
	u8 *octets = diag->data;

	octets[0] = slave->diag_faults | (ready ? 0 : DPS_DIAG1_NOT_READY) |
		    (slave->ext_diag ? DPS_DIAG1_EXT_DIAG : 0);
	octets[1] = DPS_DIAG2_ALWAYS | (slave->state == DPS_WAIT_PRM ? DPS_DIAG2_PRM_REQ : 0) |
		    (ready && slave->stat_diag_left ? DPS_DIAG2_STAT_DIAG : 0) |
		    (slave->watchdog_ms ? DPS_DIAG2_WD_ON : 0) |
		    (slave->frozen ? DPS_DIAG2_FREEZE : 0) | (slave->synced ? DPS_DIAG2_SYNC : 0);
	octets[2] = 0;
	octets[3] = slave->master;
	put_unaligned_be16(slave->ident, octets + 4);
	diag->length = 6;

	if (slave->model->diagnosis)
		slave->model->diagnosis(slave, diag, request->end_ns);
	dps_add_diag(diag, slave->extra_diag.data, slave->extra_diag.length);
	if (slave->link_count)
		dps_diagnose_links(slave, diag);
	if (slave->alarm_count)
		dps_add_diag(diag, slave->alarms[0].block, slave->alarms[0].length);

	slave->count.diagnoses++;
	if (request->sa != slave->master)
		return;
	slave->diag_pending = !ready || (octets[1] & DPS_DIAG2_STAT_DIAG);
	if (slave->not_ready_left)
		slave->not_ready_left--;
	else if (slave->stat_diag_left)
		slave->stat_diag_left--;
}

/* The services that any master may use, and that take no data */
static u8 serve_read(struct dps_slave *slave, const struct dps_frame *request,
		     struct dps_reply *reply)
{
	if (request->length)
		dps_breach(slave->bus, DPS_BREACH_LENGTH, request);

	if (request->dsap == DPS_SAP_DIAG)
		slave_diag(slave, request, &reply->payload);
	else if (request->dsap == DPS_SAP_GET_CFG)
		reply->payload = slave->cfg;
	else if (slave->state != DPS_DATA_EXCHANGE)
		return DPS_RS;
	else if (request->dsap == DPS_SAP_RD_INP)
		read_inputs(slave, reply, request->end_ns);
	else
		reply->payload = slave->outputs;
	return DPS_DL;
}

static u8 serve(struct dps_slave *slave, const struct dps_frame *request, struct dps_reply *reply)
{
	bool acyclic = request->dsap == DPS_SAP_RECORD || request->dsap == DPS_SAP_ALARM;

	if (request->dsap == DPS_NO_SAP && request->ssap == DPS_NO_SAP)
		return data_exchange(slave, request, reply);

	if (request->ssap == (acyclic ? DPS_SAP_RECORD : DPS_SAP_MASTER)) {
		switch (request->dsap) {
		case DPS_SAP_ALARM:
		case DPS_SAP_RECORD:
			return dps_serve_acyclic(slave, request, &reply->payload);
		case DPS_SAP_EXT_PRM:
			return dps_set_ext_prm(slave, request);
		case DPS_SAP_SET_ADDRESS:
			return dps_set_address(slave, request);
		case DPS_SAP_RD_INP:
		case DPS_SAP_RD_OUTP:
		case DPS_SAP_GET_CFG:
		case DPS_SAP_DIAG:
			return serve_read(slave, request, reply);
		case DPS_SAP_SET_PRM:
			return dps_set_prm(slave, request);
		case DPS_SAP_CHK_CFG:
			return dps_chk_cfg(slave, request);
		}
	}
	dps_breach(slave->bus, DPS_BREACH_SERVICE, request);
	return DPS_RS;
}

void dps_serve(struct dps_slave *slave, const struct dps_frame *request, struct dps_reply *reply)
{
	reply->code = serve(slave, request, reply);
	if (reply->code == DPS_DL && !reply->payload.length)
		reply->code = DPS_NR;
}

static void sync_and_freeze(struct dps_slave *slave, u8 command, u64 now_ns)
{
	u8 modes = slave->prm_flags;

	if ((modes & DPS_PRM_SYNC) && (command & (CONTROL_SYNC | CONTROL_UNSYNC))) {
		slave->synced = !(command & CONTROL_UNSYNC);
		slave->count.syncs += slave->synced;
		apply_outputs(slave, slave->held_outputs, now_ns);
	}
	if ((modes & DPS_PRM_FREEZE) && (command & (CONTROL_FREEZE | CONTROL_UNFREEZE))) {
		slave->frozen = !(command & CONTROL_UNFREEZE);
		slave->count.freezes += slave->frozen;
		if (slave->frozen)
			slave->frozen_ns = slave->model->inputs(slave, slave->frozen_inputs,
								now_ns);
	}
}

void dps_global_control(struct dps_slave *slave, const struct dps_frame *request)
{
	u8 command = request->data[0], groups = request->data[1];
	u64 now_ns = request->end_ns;
	bool clock;

	if (!dps_advance(slave, now_ns) || slave->master != request->sa ||
	    slave->state != DPS_DATA_EXCHANGE)
		return;

	clock = groups == GROUP_CLOCK && (slave->dpv1_status[2] & DPS_V3_ISOCHRONOUS);
	if (groups && !(groups & slave->groups) && !clock)
		return;
	if (command & CONTROL_RESERVED) {
		dps_breach(slave->bus, DPS_BREACH_SERVICE, request);
		dps_restart(slave, now_ns);
		slave->diag_faults = DPS_DIAG1_NOT_SUPPORTED;
		return;
	}

	slave->clear = command & CONTROL_CLEAR;
	if (slave->clear) {
		memset(slave->held_outputs, 0, slave->output_length);
		apply_outputs(slave, NULL, now_ns);
	}
	sync_and_freeze(slave, command, now_ns);

	if (clock && !(command & ~CONTROL_CLEAR)) {
		slave->count.clock_pulses++;
		if (slave->model->synch)
			slave->model->synch(slave, now_ns);
	}
}

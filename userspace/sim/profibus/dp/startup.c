// SPDX-License-Identifier: GPL-2.0-only
/* A slave's start-up: its address, parameters and configuration. */
#include "bus.h"

#define PRM_RESERVED		GENMASK(2, 0)
#define V1_RESERVED		(BIT(4) | BIT(3))
#define V2_RESERVED		BIT(1)
#define V3_RESERVED		(BIT(7) | BIT(6) | BIT(5))
#define STATUS_BYTES		3
#define BLOCK_HEADER		4

#define CFG_WORDS		BIT(6)
#define CFG_OUTPUT		BIT(5)
#define CFG_INPUT		BIT(4)
#define CFG_COUNT		0x0f
#define SPECIAL_OUTPUT		BIT(7)
#define SPECIAL_INPUT		BIT(6)
#define SPECIAL_COUNT		0x3f

const u8 *dps_find_block(const struct dps_slave *slave, u8 type)
{
	const struct dps_bytes *prm = &slave->user_prm;

	if (!(slave->dpv1_status[2] & DPS_V3_STRUCTURED))
		return NULL;
	for (size_t at = STATUS_BYTES; at < prm->length; at += prm->data[at])
		if (prm->data[at + 1] == type)
			return prm->data + at;
	return NULL;
}

static bool check_blocks(struct dps_slave *slave)
{
	const struct dps_bytes *prm = &slave->user_prm;

	for (size_t at = STATUS_BYTES; at < prm->length; at += prm->data[at]) {
		const u8 *block = prm->data + at;

		if (block[0] < BLOCK_HEADER || at + block[0] > prm->length || block[3])
			return false;

		switch (block[1]) {
		case DPS_BLOCK_LINKS:
		case DPS_BLOCK_SUBSCRIBER:
			if (!dps_has(slave, DPS_SUBSCRIBER) || !dps_take_links(slave, block))
				return false;
			break;
		case DPS_BLOCK_ISOCHRONOUS:
			if (!dps_has(slave, DPS_ISOCHRONOUS))
				return false;
			break;
		case DPS_BLOCK_USER:
			break;
		default:
			return false;
		}
	}
	return true;
}

static bool check_dpv1(struct dps_slave *slave)
{
	const u8 *status = slave->user_prm.data;
	bool structured = status[2] & DPS_V3_STRUCTURED;

	if ((status[0] & V1_RESERVED) || (status[1] & V2_RESERVED) || (status[2] & V3_RESERVED))
		return false;
	if (((status[0] & DPS_V1_FAIL_SAFE) && !dps_has(slave, DPS_FAIL_SAFE)) ||
	    ((status[0] & DPS_V1_PUBLISHER) && !dps_has(slave, DPS_PUBLISHER)) ||
	    (structured && !dps_has(slave, DPS_STRUCTURED)))
		return false;
	if (structured && !check_blocks(slave))
		return false;

	memcpy(slave->dpv1_status, status, STATUS_BYTES);
	return !(status[2] & DPS_V3_ISOCHRONOUS) || dps_find_block(slave, DPS_BLOCK_ISOCHRONOUS);
}

static bool check_user_prm(struct dps_slave *slave, u64 now_ns)
{
	slave->link_count = 0;
	slave->subscribed.length = 0;
	if (dps_has(slave, DPS_DPV1) && slave->user_prm.length >= STATUS_BYTES &&
	    !check_dpv1(slave))
		return false;
	return !slave->model->set_prm || slave->model->set_prm(slave, now_ns);
}

static u8 refuse(struct dps_slave *slave, u8 diag_fault, u64 now_ns)
{
	if (diag_fault == DPS_DIAG1_CFG_FAULT)
		slave->count.cfg_faults++;
	else
		slave->count.prm_faults++;
	dps_restart(slave, now_ns);
	slave->diag_faults = diag_fault;
	return DPS_NR;
}

static bool is_foreign(struct dps_slave *slave, const struct dps_frame *request)
{
	bool foreign = slave->master != DPS_NO_MASTER && slave->master != request->sa;

	slave->count.foreign_requests += foreign;
	return foreign;
}

static void set_min_tsdr(struct dps_slave *slave, u8 bits)
{
	if (bits)
		slave->min_tsdr_bits = max_t(u8, bits, DPS_MIN_TSDR_BITS);
}

static u8 lock(struct dps_slave *slave, const struct dps_frame *request)
{
	const u8 *prm = request->data;
	u64 now_ns = request->end_ns;

	dps_restart(slave, now_ns);
	slave->user_prm.length = request->length - DPS_PRM_STANDARD;
	memcpy(slave->user_prm.data, prm + DPS_PRM_STANDARD, slave->user_prm.length);

	if (get_unaligned_be16(prm + 4) != slave->ident ||
	    ((prm[0] & DPS_PRM_WD_ON) && (!prm[1] || !prm[2])))
		return refuse(slave, DPS_DIAG1_PRM_FAULT, now_ns);
	if ((prm[0] & PRM_RESERVED) || ((prm[0] & DPS_PRM_SYNC) && !dps_has(slave, DPS_SYNC)) ||
	    ((prm[0] & DPS_PRM_FREEZE) && !dps_has(slave, DPS_FREEZE)))
		return refuse(slave, DPS_DIAG1_NOT_SUPPORTED, now_ns);

	slave->prm_flags = prm[0];
	slave->groups = prm[6];
	if (!check_user_prm(slave, now_ns))
		return refuse(slave, DPS_DIAG1_PRM_FAULT, now_ns);

	if (prm[0] & DPS_PRM_WD_ON)
		slave->watchdog_ms = prm[1] * prm[2];
	if (!(slave->dpv1_status[0] & DPS_V1_WD_1MS))
		slave->watchdog_ms *= 10;
	slave->watchdog_ns = now_ns + (u64)slave->watchdog_ms * NSEC_PER_MSEC;
	set_min_tsdr(slave, prm[3]);
	slave->master = request->sa;
	slave->diag_faults = 0;
	slave->state = DPS_WAIT_CFG;
	return DPS_NR;
}

u8 dps_set_prm(struct dps_slave *slave, const struct dps_frame *request)
{
	slave->count.set_prms++;
	slave->had_prm = true;
	if (is_foreign(slave, request))
		return DPS_NR;
	if (request->length < DPS_PRM_STANDARD) {
		dps_breach(slave->bus, DPS_BREACH_LENGTH, request);
		return refuse(slave, DPS_DIAG1_PRM_FAULT, request->end_ns);
	}

	switch (request->data[0] & (DPS_PRM_LOCK | DPS_PRM_UNLOCK)) {
	case DPS_PRM_LOCK:
		return lock(slave, request);
	case 0:
		set_min_tsdr(slave, request->data[3]);
		break;
	default:
		slave->count.unlocks++;
		dps_restart(slave, request->end_ns);
	}
	return DPS_NR;
}

u8 dps_set_ext_prm(struct dps_slave *slave, const struct dps_frame *request)
{
	struct dps_bytes *prm = &slave->user_prm;

	if (is_foreign(slave, request) || slave->state != DPS_WAIT_CFG ||
	    !(slave->dpv1_status[2] & DPS_V3_STRUCTURED))
		return DPS_RS;
	if (prm->length + request->length > DPS_DATA_MAX)
		return refuse(slave, DPS_DIAG1_PRM_FAULT, request->end_ns);

	memcpy(prm->data + prm->length, request->data, request->length);
	prm->length += request->length;
	if (!check_user_prm(slave, request->end_ns))
		return refuse(slave, DPS_DIAG1_PRM_FAULT, request->end_ns);
	return DPS_NR;
}

static size_t data_length(u8 identifier, u8 count_mask)
{
	return ((identifier & count_mask) + 1) * (identifier & CFG_WORDS ? 2 : 1);
}

bool dps_cfg_lengths(const u8 *cfg, size_t length, u8 *inputs, u8 *outputs)
{
	size_t in = 0, out = 0, at = 0;

	while (at < length) {
		u8 identifier = cfg[at++];
		size_t vendor = identifier & CFG_COUNT;

		if (identifier & (CFG_INPUT | CFG_OUTPUT)) {
			in += identifier & CFG_INPUT ? data_length(identifier, CFG_COUNT) : 0;
			out += identifier & CFG_OUTPUT ? data_length(identifier, CFG_COUNT) : 0;
			continue;
		}
		if (at + !!(identifier & SPECIAL_OUTPUT) + !!(identifier & SPECIAL_INPUT) > length)
			return false;
		if (identifier & SPECIAL_OUTPUT)
			out += data_length(cfg[at++], SPECIAL_COUNT);
		if (identifier & SPECIAL_INPUT)
			in += data_length(cfg[at++], SPECIAL_COUNT);
		at += vendor == CFG_COUNT ? 0 : vendor;
	}

	if (!length || at > length || in > DPS_DATA_MAX || out > DPS_DATA_MAX)
		return false;
	*inputs = in;
	*outputs = out;
	return true;
}

static bool accepts_cfg(struct dps_slave *slave, const u8 *cfg, size_t length)
{
	if (slave->model->chk_cfg)
		return slave->model->chk_cfg(slave, cfg, length);
	return length == slave->cfg.length && !memcmp(cfg, slave->cfg.data, length);
}

u8 dps_chk_cfg(struct dps_slave *slave, const struct dps_frame *request)
{
	u8 inputs, outputs;

	if (is_foreign(slave, request) || slave->state == DPS_WAIT_PRM)
		return DPS_NR;
	if (!dps_cfg_lengths(request->data, request->length, &inputs, &outputs) ||
	    !accepts_cfg(slave, request->data, request->length))
		return refuse(slave, DPS_DIAG1_CFG_FAULT, request->end_ns);

	memcpy(slave->cfg.data, request->data, request->length);
	slave->cfg.length = request->length;
	slave->input_length = inputs;
	slave->output_length = outputs;
	slave->outputs.length = outputs;
	memset(slave->outputs.data, 0, outputs);
	memset(slave->held_outputs, 0, outputs);

	slave->state = DPS_DATA_EXCHANGE;
	slave->not_ready_left = slave->not_ready_polls;
	slave->stat_diag_left = slave->stat_diag_polls;
	slave->diag_pending = true;
	slave->count.startups++;
	return DPS_NR;
}

u8 dps_set_address(struct dps_slave *slave, const struct dps_frame *request)
{
	struct dps_slave **at_address = slave->bus->at_address;
	const u8 *data = request->data;

	if (!dps_has(slave, DPS_SET_ADDRESS) || slave->state != DPS_WAIT_PRM ||
	    (slave->address_before_prm && slave->had_prm))
		return DPS_RS;
	if (request->length < 4) {
		dps_breach(slave->bus, DPS_BREACH_LENGTH, request);
		return DPS_NR;
	}
	if (slave->address_locked || data[0] > 125 || get_unaligned_be16(data + 1) != slave->ident)
		return DPS_NR;
	if (at_address[data[0]] && at_address[data[0]] != slave) {
		dps_breach(slave->bus, DPS_BREACH_SERVICE, request);
		return DPS_NR;
	}

	at_address[slave->address] = NULL;
	slave->address = data[0];
	at_address[slave->address] = slave;
	slave->address_locked = data[3];
	slave->count.eeprom_writes++;
	return DPS_NR;
}

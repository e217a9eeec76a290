// SPDX-License-Identifier: GPL-2.0-only
#include "driver/profibus/dp.h"
#include "profiles/doubt.h"
#include "trace/follow.h"

const char *const trace_service_names[TRACE_SERVICES] = {
	[TRACE_DATA_EXCHANGE]	= "Data_Exchange",
	[TRACE_SLAVE_DIAG]	= "Slave_Diag",
	[TRACE_SET_PRM]		= "Set_Prm",
	[TRACE_SET_EXT_PRM]	= "Set_Ext_Prm",
	[TRACE_CHK_CFG]		= "Chk_Cfg",
	[TRACE_GET_CFG]		= "Get_Cfg",
	[TRACE_GLOBAL_CONTROL]	= "Global_Control",
	[TRACE_RD_INP]		= "Rd_Inp",
	[TRACE_RD_OUTP]		= "Rd_Outp",
	[TRACE_SET_SLAVE_ADD]	= "Set_Slave_Add",
	[TRACE_DPV1]		= "DPV1",
	[TRACE_FDL_STATUS]	= "FDL_Status",
	[TRACE_TOKEN]		= "Token",
	[TRACE_OTHER]		= "Other",
	[TRACE_DAMAGED]		= "Damaged",
};

const char *const trace_damage_names[TRACE_DAMAGES] = {
	[TRACE_INTACT]		= "none",
	[TRACE_BAD_CHARACTER]	= "parity",
	[TRACE_BAD_CHECKSUM]	= "checksum",
	[TRACE_CUT_SHORT]	= "short",
	[TRACE_NO_FRAME]	= "format",
};

enum trace_damage trace_judge(const struct profibus_bytes *bytes, struct fdl_frame *frame)
{
	int len = fdl_decode(frame, bytes->data, bytes->len);

	if (len == -EBADMSG)
		return TRACE_BAD_CHECKSUM;
	if (len == -EAGAIN)
		return TRACE_CUT_SHORT;
	return len == bytes->len ? TRACE_INTACT : TRACE_NO_FRAME;
}

/* Returns whether they differed. What lies behind them is zeroed. */
static bool replace(u8 *bytes, u8 *len, const u8 *with, size_t with_len)
{
	bool differ = *len != with_len || memcmp(bytes, with, with_len);

	memset(bytes, 0, *len);
	memcpy(bytes, with, with_len);
	*len = with_len;
	return differ;
}

static void derive(struct profibus_spec *spec)
{
	spec->inputs_len = 0;
	spec->outputs_len = 0;
	profibus_spec_complete(spec);
}

static void keep_diag(struct trace_station *station, const u8 *diag, size_t len)
{
	if (len >= DP_DIAG_LEN && !(diag[DP_DIAG2] & DP_DIAG2_PRM_REQ))
		replace(station->diag.data, &station->diag.len, diag, len);
}

void follow_introduce(struct follower *follower, const struct profibus_spec *spec,
		      const struct profibus_bytes *diag)
{
	struct trace_station *station = &follower->stations[spec->address];
	struct profibus_spec *known = &station->spec;

	memset(station, 0, sizeof(*station));
	station->has_ident = true;
	known->address = spec->address;
	known->ident = spec->ident;
	known->flags = spec->flags & (PROFIBUS_SLAVE_FLAGS_DPV0 | PROFIBUS_SLAVE_FLAGS_DPV1);
	strcpy(known->label, spec->label);
	strcpy(known->profile, spec->profile);
	for (unsigned int i = 0; i < spec->options_len; i++)
		profile_set_option(known, spec->options[i].name, spec->options[i].value);
	replace(known->cfg, &known->cfg_len, spec->cfg, spec->cfg_len);
	replace(known->prm, &known->prm_len, spec->prm, spec->prm_len);
	derive(known);
	if (diag)
		keep_diag(station, diag->data, diag->len);
}

static void recognise(struct profibus_spec *spec)
{
	const struct profile *profile;

	derive(spec);
	profile = spec->cfg_len ? profile_recognise(spec) : NULL;
	memset(spec->profile, 0, sizeof(spec->profile));
	strcpy(spec->profile, profile ? profile->name : "");
}

/* Another ident is another device, of which nothing is known. */
static void learn_ident(struct trace_station *station, const u8 *ident)
{
	bool news = !station->has_ident;

	if (station->has_ident && station->spec.ident != get_unaligned_be16(ident)) {
		u8 address = station->spec.address;

		memset(station, 0, sizeof(*station));
		station->spec.address = address;
	}
	station->has_ident = true;
	station->spec.ident = get_unaligned_be16(ident);
	if (news)
		recognise(&station->spec);
}

/* Nothing on the line says that a slave is DP-V1, but a DP-V0 one has no use for these bits. */
static bool looks_like_dpv1(const u8 *prm, size_t len)
{
	return len >= DPV1_STATUS_LEN &&
	       ((prm[DPV1_STATUS1] & (DPV1_ENABLE | DPV1_PUBLISHER)) ||
		((prm[DPV1_STATUS3] & DPV1_PRM_STRUCTURE) && len > DPV1_STATUS_LEN &&
		 prm[DPV1_STATUS_LEN] >= 4 && prm[DPV1_STATUS_LEN] <= len - DPV1_STATUS_LEN));
}

/* A master appends the IsoM block by itself, so it is no part of a config's bytes. */
static size_t length_before_isom(const struct profibus_spec *spec, const u8 *user, size_t len)
{
	bool appended = len == (size_t)spec->prm_len + DP_ISOM_LEN &&
			user[spec->prm_len + 1] == DP_ISOM_TYPE;

	return appended && (spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1) ? spec->prm_len : len;
}

static void learn_prm(struct trace_station *station, const u8 *data, size_t len)
{
	struct profibus_spec *spec = &station->spec;
	const u8 *user = data + DP_PRM_LEN;

	if (len < DP_PRM_LEN || len > PROFIBUS_MAX_DATA ||
	    (data[DP_PRM_STATUS] & (DP_PRM_LOCK_REQ | DP_PRM_UNLOCK_REQ)) != DP_PRM_LOCK_REQ)
		return;

	learn_ident(station, data + DP_PRM_IDENT);
	memset(&station->diag, 0, sizeof(station->diag));
	len -= DP_PRM_LEN;
	if (profibus_prm_differs(spec, user, length_before_isom(spec, user, len)))
		revive_doubt(spec);
	if (!replace(spec->prm, &spec->prm_len, user, len))
		return;
	if (!(spec->flags & PROFIBUS_SLAVE_FLAGS_DPV0) && looks_like_dpv1(spec->prm, spec->prm_len))
		spec->flags |= PROFIBUS_SLAVE_FLAGS_DPV1;
	derive(spec);
	/* A slave with a name is what its config says, for as long as its Cfg bytes are. */
	if (!spec->label[0])
		recognise(spec);
}

static void learn_cfg(struct trace_station *station, const u8 *data, size_t len)
{
	struct profibus_spec *spec = &station->spec;

	if (len && len <= PROFIBUS_MAX_DATA && replace(spec->cfg, &spec->cfg_len, data, len))
		recognise(spec);
}

static void learn(struct trace_station *station, const struct telegram *telegram)
{
	const struct fdl_frame *frame = &telegram->frame;
	bool request = frame->kind == FDL_REQUEST;

	if (request && telegram->service == TRACE_SET_PRM) {
		learn_prm(station, frame->data, frame->len);
	} else if (request ? telegram->service == TRACE_CHK_CFG :
			     telegram->service == TRACE_GET_CFG && !station->spec.cfg_len) {
		learn_cfg(station, frame->data, frame->len);
	} else if (!request && telegram->service == TRACE_SLAVE_DIAG && frame->len >= DP_DIAG_LEN) {
		learn_ident(station, frame->data + DP_DIAG_IDENT);
		keep_diag(station, frame->data, frame->len);
	}
}

static enum trace_service service_of_sap(u8 sap)
{
	switch (sap) {
	case DP_SAP_ALARM:
	case DP_SAP_DPV1:
		return TRACE_DPV1;
	case DP_SAP_SET_EXT_PRM:
		return TRACE_SET_EXT_PRM;
	case DP_SAP_SET_SLAVE_ADD:
		return TRACE_SET_SLAVE_ADD;
	case DP_SAP_RD_INP:
		return TRACE_RD_INP;
	case DP_SAP_RD_OUTP:
		return TRACE_RD_OUTP;
	case DP_SAP_GLOBAL_CONTROL:
		return TRACE_GLOBAL_CONTROL;
	case DP_SAP_GET_CFG:
		return TRACE_GET_CFG;
	case DP_SAP_SLAVE_DIAG:
		return TRACE_SLAVE_DIAG;
	case DP_SAP_SET_PRM:
		return TRACE_SET_PRM;
	case DP_SAP_CHK_CFG:
		return TRACE_CHK_CFG;
	default:
		return TRACE_OTHER;
	}
}

static bool is_srd(const struct fdl_frame *request)
{
	u8 function = fdl_function(request);

	return function == FDL_SRD_HIGH || function == FDL_SRD_LOW || function == FDL_MSRD;
}

static enum trace_service service_of_request(const struct fdl_frame *request)
{
	if (fdl_function(request) == FDL_STATUS)
		return TRACE_FDL_STATUS;
	if (request->dsap == FDL_NO_SAP && request->ssap == FDL_NO_SAP && is_srd(request))
		return TRACE_DATA_EXCHANGE;
	return service_of_sap(request->dsap);
}

static bool wants_reply(const struct fdl_frame *request)
{
	u8 function = fdl_function(request);

	return request->da != request->sa && function != FDL_SDN_LOW &&
	       function != FDL_SDN_HIGH && function != FDL_TIME_EVENT;
}

static void take_request(struct follower *follower, struct telegram *telegram)
{
	const struct trace_record *record = telegram->record;
	const struct fdl_frame *request = &telegram->frame;
	bool differs = replace(follower->asked.data, &follower->asked.len, record->bytes.data,
			       record->bytes.len);

	/* A new request would have the other frame count bit. */
	telegram->retry = !differs && (request->fc & FDL_FC_FCV);
	telegram->service = service_of_request(request);
	follower->open = wants_reply(request);
}

/* @request is the one just before, or NULL. */
static void take_reply(const struct fdl_frame *request, struct telegram *telegram)
{
	const struct fdl_frame *reply = &telegram->frame;
	bool anonymous = telegram->damage || reply->kind == FDL_ACK;

	if (request && anonymous) {
		telegram->from = request->da;
		telegram->to = request->sa;
		telegram->service = service_of_request(request);
	} else if (anonymous) {
		telegram->service = telegram->damage ? TRACE_DAMAGED : TRACE_OTHER;
	} else if (reply->ssap != FDL_NO_SAP) {
		telegram->service = service_of_sap(reply->ssap);
	} else if (reply->len) {
		telegram->service = TRACE_DATA_EXCHANGE;
	} else if (request && request->da == reply->sa) {
		telegram->service = service_of_request(request);
	}
}

void follow(struct follower *follower, const struct trace_record *record,
	    struct telegram *telegram)
{
	struct fdl_frame *frame = &telegram->frame, request;
	bool open = follower->open && !record->lost && !trace_judge(&follower->asked, &request);
	int address;

	*telegram = (struct telegram){
		.record = record,
		.service = TRACE_OTHER,
		.from = TRACE_NOBODY,
		.to = TRACE_NOBODY,
	};
	telegram->damage = trace_judge(&record->bytes, frame);
	if (record->damage == TRACE_BAD_CHARACTER || !telegram->damage)
		telegram->damage = record->damage;

	/* The request that was missed may have had the other frame count bit. */
	if (record->lost || (!open && (telegram->damage || frame->kind != FDL_REQUEST)))
		follower->asked.len = 0;
	follower->open = false;

	if (!telegram->damage && frame->kind != FDL_ACK) {
		telegram->from = frame->sa;
		telegram->to = frame->da;
	}
	if (telegram->damage || frame->kind == FDL_ACK || frame->kind == FDL_REPLY)
		take_reply(open ? &request : NULL, telegram);
	else if (frame->kind == FDL_REQUEST)
		take_request(follower, telegram);
	else
		telegram->service = TRACE_TOKEN;
	if (record->retry)
		telegram->retry = record->retry == TRACE_RETRY_YES;

	address = frame->kind == FDL_REQUEST ? telegram->to : telegram->from;
	if (telegram->damage || frame->kind == FDL_TOKEN || address == TRACE_NOBODY ||
	    address == FDL_BROADCAST)
		return;
	follower->stations[address].spec.address = address;
	telegram->station = &follower->stations[address];
	learn(&follower->stations[address], telegram);
}

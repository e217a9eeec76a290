// SPDX-License-Identifier: GPL-2.0-only
/* The data of DP's services. Any bytes will do. */
#include "driver/profibus/dp.h"
#include "profibus/describe.h"
#include "profibus/diagnosis.h"
#include "profiles/doubt.h"
#include "trace/decode.h"

#define BLOCK_HEADER_LEN	4
#define SET_ADDRESS_LEN		4

REGISTRY_DECLARE(trace_profiles, struct trace_profile);

static const struct trace_profile *profile_of(const struct trace_station *station)
{
	for (size_t i = 0; station && i < registry_size(trace_profiles); i++) {
		const struct trace_profile *profile = registry_entry(trace_profiles, i);

		if (!strncmp(station->spec.profile, profile->prefix, strlen(profile->prefix)))
			return profile;
	}
	return NULL;
}

static void decode_measure(json_object *report, enum encbus_quantity quantity, s64 counts,
			   struct encbus_scale scale, bool linear)
{
	static const char *const keys[ENCBUS_QUANTITIES][2] = {
		[ENCBUS_POSITION] = { "position_deg", "position_mm" },
		[ENCBUS_SPEED] = { "speed_deg_s", "speed_mm_s" },
	};

	report_int(report, quantity == ENCBUS_SPEED ? "speed" : "position", counts);
	if (scale.num && scale.den)
		report_double(report, keys[quantity][linear],
			      __builtin_round(1e6 * counts * (linear ? 1000 : 360) * scale.num /
					      scale.den) / 1e6);
}

void decode_problem(json_object *report, const char *problem)
{
	if (*problem)
		report_text(report, "problem", "%s", problem);
}

static bool is_same_kind(const struct encbus_layout *a, const struct encbus_layout *b)
{
	return a->axes == b->axes && a->speed == b->speed && a->speed_limit == b->speed_limit;
}

const char *decode_check(struct trace_checker *checker, struct trace_reading *reading)
{
	static const struct encbus_scale unknown[ENCBUS_QUANTITIES];
	enum encbus_doubt doubt;

	/* A new start-up may have made the station another kind of encoder. */
	if (!is_same_kind(&checker->layout, &reading->layout)) {
		checker->layout = reading->layout;
		encbus_check_init(&checker->check, &checker->layout, checker->motion);
	}
	if (checker->no_scale)
		memset(reading->scales, 0, sizeof(reading->scales));
	encbus_check_set_range(&checker->check, reading->lowest, reading->count);
	/* Without times, no speed can be compared with the positions. */
	encbus_check_set_scales(&checker->check, checker->time_ns ? reading->scales : unknown);

	reading->sample.time_ns = checker->time_ns;
	doubt = encbus_check_sample(&checker->check, &reading->sample);
	/* A capture may have no more than these inputs, and nothing speaks against them. */
	if (doubt == ENCBUS_UNPROVEN)
		reading->sample.no_speed = 0;
	return encbus_doubt_text(&reading->layout, doubt);
}

void decode_axis(json_object *report, const struct trace_reading *reading, unsigned int axis)
{
	const struct encbus_layout *layout = &reading->layout;
	const struct encbus_sample *sample = &reading->sample;
	s64 position = sample->position[axis];

	if (!(sample->valid & BIT(axis)))
		return;
	decode_measure(report, ENCBUS_POSITION, layout->is_signed ? (s32)position : position,
		       reading->scales[ENCBUS_POSITION], layout->linear);
	if (layout->speed && !(sample->no_speed & BIT(axis)))
		decode_measure(report, ENCBUS_SPEED, sample->speed[axis],
			       reading->scales[ENCBUS_SPEED], layout->linear);
}

void decode_reading(json_object *report, struct trace_checker *checker,
		    struct trace_reading *reading)
{
	const char *problem = decode_check(checker, reading);

	decode_axis(report, reading, 0);
	decode_problem(report, problem);
}

/* Outputs have no @checker. */
static void decode_process_data(const struct telegram *telegram, struct trace_checker *checker,
				json_object *report)
{
	const struct trace_profile *profile = profile_of(telegram->station);
	const struct trace_station *station = telegram->station;
	const struct fdl_frame *frame = &telegram->frame;

	report_bytes(report, checker ? "inputs" : "outputs", frame->data, frame->len);
	if (profile && checker && frame->len == station->spec.inputs_len) {
		checker->time_ns = telegram->record->time_ns;
		checker->no_scale = scale_in_doubt(&station->spec);
		profile->inputs(station, frame->data, checker, report);
	}
	if (profile && !checker && frame->len == station->spec.outputs_len)
		profile->outputs(station, frame->data, report);
}

static void decode_profile(const struct trace_station *station, json_object *report)
{
	const struct trace_profile *profile = profile_of(station);

	if (!profile)
		return;
	report_text(report, "profile", "%s", station->spec.profile);
	if (station->spec.prm_len)
		profile->parameters(station, report_object(report, "encoder"));
}

static void decode_groups(u8 groups, json_object *report)
{
	json_object *list = report_list(report, "groups");

	for (unsigned int bit = 0; bit < 8; bit++)
		if (groups & BIT(bit))
			report_int(list, NULL, bit + 1);
}

static void report_twelfths(json_object *report, const char *key, u64 twelfths)
{
	report_us(report, key, twelfths * NSEC_PER_USEC / 12);
}

static void decode_isom(const u8 *block, json_object *report)
{
	u64 base_dp = get_unaligned_be32(block + 5), base_io = get_unaligned_be32(block + 12);

	report_twelfths(report, "t_dp_us", base_dp * get_unaligned_be16(block + 9));
	report_int(report, "t_mapc", block[11]);
	report_twelfths(report, "t_i_us", base_io * get_unaligned_be16(block + 16));
	report_twelfths(report, "t_o_us", base_io * get_unaligned_be16(block + 18));
	report_twelfths(report, "t_dx_us", get_unaligned_be32(block + 20));
	report_twelfths(report, "t_pll_w_us", get_unaligned_be16(block + 24));
	report_twelfths(report, "t_pll_d_us", get_unaligned_be16(block + 26));
}

static void decode_dpv1_prm(const u8 *prm, size_t len, json_object *report)
{
	static const char *const names[] = {
		[2] = "WD_Base_1ms", [5] = "Publisher_Enable", "Fail_Safe", "DPV1_Enable",
		"Chk_Cfg_Mode", [10] = "Update_Alarm", "Status_Alarm", "Manufacturer_Alarm",
		"Diagnostic_Alarm", "Process_Alarm", "Pull_Plug_Alarm",
		[19] = "Prm_Structure", "IsoM_Req", [23] = "PrmCmd",
	};

	decode_bits(report, "dpv1", prm[DPV1_STATUS1] | prm[DPV1_STATUS2] << 8 |
		    prm[DPV1_STATUS3] << 16, names);
	if (!(prm[DPV1_STATUS3] & DPV1_PRM_STRUCTURE))
		return;

	for (size_t at = DPV1_STATUS_LEN;
	     at < len && prm[at] >= BLOCK_HEADER_LEN && prm[at] <= len - at; at += prm[at])
		if (prm[at] == DP_ISOM_LEN && prm[at + 1] == DP_ISOM_TYPE)
			decode_isom(prm + at, report_object(report, "isochronous"));
}

static void decode_prm(const struct telegram *telegram, json_object *report)
{
	static const char *const names[] = {
		[3] = "WD_On", "Freeze_Req", "Sync_Req", "Unlock_Req", "Lock_Req",
	};
	const u8 *data = telegram->frame.data, *prm = data + DP_PRM_LEN;
	size_t len = telegram->frame.len - DP_PRM_LEN;
	bool dpv1 = len >= DPV1_STATUS_LEN && telegram->station &&
		    (telegram->station->spec.flags & PROFIBUS_SLAVE_FLAGS_DPV1);
	u8 status = data[DP_PRM_STATUS];

	decode_bits(report, "flags", status, names);
	if (status & DP_PRM_WD_ON)
		report_int(report, "watchdog_ms", data[DP_PRM_WD_FACT_1] * data[DP_PRM_WD_FACT_2] *
			   (dpv1 && (prm[DPV1_STATUS1] & DPV1_WD_BASE_1MS) ? 1 : 10));
	report_int(report, "min_tsdr_bits", data[DP_PRM_MIN_TSDR]);
	report_hex(report, "ident", get_unaligned_be16(data + DP_PRM_IDENT), 4);
	decode_groups(data[DP_PRM_GROUPS], report);
	report_bytes(report, "prm", prm, len);
	if (dpv1)
		decode_dpv1_prm(prm, len, report);
	if ((status & (DP_PRM_LOCK_REQ | DP_PRM_UNLOCK_REQ)) == DP_PRM_LOCK_REQ)
		decode_profile(telegram->station, report);
}

static void decode_cfg(const struct fdl_frame *frame, json_object *report)
{
	u8 inputs, outputs;

	report_bytes(report, "cfg", frame->data, frame->len);
	if (profibus_cfg_sizes(frame->data, frame->len, &inputs, &outputs))
		return;
	report_int(report, "input_bytes", inputs);
	report_int(report, "output_bytes", outputs);
}

static void decode_control(const u8 *data, json_object *report)
{
	static const char *const names[] = {
		[1] = "Clear_Data", "Unfreeze", "Freeze", "Unsync", "Sync",
	};
	json_object *flags;

	report_text(report, "mode", "%s", data[0] & DP_GC_CLEAR_DATA ? "clear" : "operate");
	flags = decode_bits(report, "flags", data[0], names);
	if (!(data[0] & ~DP_GC_CLEAR_DATA) && data[1] == PROFIBUS_CLOCK_GROUP)
		report_text(flags, NULL, "SYNCH");
	decode_groups(data[1], report);
}

static void decode_set_address(const struct fdl_frame *frame, json_object *report)
{
	report_int(report, "new_address", frame->data[0]);
	report_hex(report, "ident", get_unaligned_be16(frame->data + 1), 4);
	report_bool(report, "no_add_chg", frame->data[3]);
	report_bytes(report, "data", frame->data + SET_ADDRESS_LEN, frame->len - SET_ADDRESS_LEN);
}

static bool decode_dpv1(const struct telegram *telegram, json_object *report)
{
	const struct trace_profile *profile = profile_of(telegram->station);
	const struct fdl_frame *frame = &telegram->frame;
	const u8 *data = frame->data;
	u8 function = data[0] & ~DPV1_ERROR;

	if (frame->len < DPV1_HEADER_LEN ||
	    (function != DPV1_READ && function != DPV1_WRITE && function != DPV1_ALARM_ACK))
		return false;

	report_text(report, "operation", "%s", function == DPV1_READ ? "read" :
		    function == DPV1_WRITE ? "write" : "alarm_ack");
	if (data[0] & DPV1_ERROR) {
		report_bytes(report, "error", data + 1, DPV1_HEADER_LEN - 1);
		return true;
	}
	report_int(report, "slot", data[1]);
	report_int(report, function == DPV1_ALARM_ACK ? "type" : "index", data[2]);
	report_int(report, function == DPV1_ALARM_ACK ? "specifier" : "length", data[3]);
	report_bytes(report, "data", data + DPV1_HEADER_LEN, frame->len - DPV1_HEADER_LEN);
	if (profile && profile->record && function != DPV1_ALARM_ACK)
		profile->record(data[2], frame->kind == FDL_REQUEST, data + DPV1_HEADER_LEN,
				frame->len - DPV1_HEADER_LEN, report);
	return true;
}

static bool decode_request(const struct telegram *telegram, json_object *report)
{
	const struct fdl_frame *frame = &telegram->frame;
	enum trace_service service = telegram->service;

	if (service == TRACE_DATA_EXCHANGE) {
		decode_process_data(telegram, NULL, report);
	} else if (service == TRACE_SET_PRM && frame->len >= DP_PRM_LEN) {
		decode_prm(telegram, report);
	} else if (service == TRACE_CHK_CFG) {
		decode_cfg(frame, report);
		decode_profile(telegram->station, report);
	} else if (service == TRACE_GLOBAL_CONTROL && frame->len == DP_GC_LEN) {
		decode_control(frame->data, report);
	} else if (service == TRACE_SET_SLAVE_ADD && frame->len >= SET_ADDRESS_LEN) {
		decode_set_address(frame, report);
	} else {
		return false;
	}
	return true;
}

static bool decode_reply(const struct telegram *telegram, struct trace_checker *checkers,
			 json_object *report)
{
	const struct fdl_frame *frame = &telegram->frame;
	enum trace_service service = telegram->service;

	if (service == TRACE_DATA_EXCHANGE || service == TRACE_RD_INP || service == TRACE_RD_OUTP) {
		decode_process_data(telegram,
				    service == TRACE_RD_OUTP ? NULL : &checkers[frame->sa], report);
	} else if (service == TRACE_SLAVE_DIAG && frame->len >= DP_DIAG_LEN) {
		report_diagnosis(report, &telegram->station->spec, frame->data, frame->len, NULL);
		json_object_object_del(report, "raw");
	} else if (service == TRACE_GET_CFG) {
		decode_cfg(frame, report);
	} else {
		return false;
	}
	return true;
}

void decode_data(const struct telegram *telegram, struct trace_checker *checkers,
		 json_object *report)
{
	static const char *const types[] = {
		"slave", "master, not ready", "master, ready", "master in the ring",
	};
	const struct fdl_frame *frame = &telegram->frame;
	bool request = frame->kind == FDL_REQUEST;

	if (telegram->service == TRACE_FDL_STATUS && frame->kind == FDL_REPLY)
		report_text(report, "station", "%s", types[FIELD_GET(FDL_FC_STATION, frame->fc)]);
	if (telegram->service == TRACE_DPV1 && request && !frame->len)
		report_text(report, "operation", "poll");
	if (telegram->service == TRACE_OTHER && frame->dsap != FDL_NO_SAP)
		report_int(report, "dsap", frame->dsap);
	if (telegram->service == TRACE_OTHER && frame->ssap != FDL_NO_SAP)
		report_int(report, "ssap", frame->ssap);

	if (!frame->len || (telegram->service == TRACE_DPV1 && decode_dpv1(telegram, report)) ||
	    (request ? decode_request(telegram, report) : decode_reply(telegram, checkers, report)))
		return;
	report_bytes(report, "data", frame->data, frame->len);
}

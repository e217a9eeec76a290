// SPDX-License-Identifier: GPL-2.0-only
/* One slave's bytes: what its Cfg identifiers mean, and its Set_Prm. */
#include "dp.h"
#include "plan.h"

#define RECORD_TIMEOUT_MS	10000
#define MAX_RECORD_TIMEOUT_MS	(U16_MAX * 10)
#define MAX_INTERVAL_US		(U16_MAX * 100)
#define MAX_TSDR_BITS		16368
#define NO_VENDOR_BYTES		15
#define T_BASE_TWELFTHS		1500
#define ISOM_VERSION		1

static unsigned int cfg_bytes(u8 identifier, unsigned int count)
{
	return (count + 1) * (identifier & DP_CFG_WORDS ? 2 : 1);
}

const char *profibus_cfg_sizes(const u8 *cfg, size_t len, u8 *inputs_len, u8 *outputs_len)
{
	unsigned int inputs = 0, outputs = 0;
	size_t i = 0;

	if (!len || len > PROFIBUS_MAX_DATA)
		return "a slave has 1 to 244 Cfg bytes";

	while (i < len) {
		u8 header = cfg[i++];
		size_t count = FIELD_GET(DP_CFG_COUNT, header);
		bool has_output = header & DP_CFG_SPECIAL_OUTPUT;
		bool has_input = header & DP_CFG_SPECIAL_INPUT;

		if (header & (DP_CFG_INPUT | DP_CFG_OUTPUT)) {
			inputs += header & DP_CFG_INPUT ? cfg_bytes(header, count) : 0;
			outputs += header & DP_CFG_OUTPUT ? cfg_bytes(header, count) : 0;
			continue;
		}

		if (count == NO_VENDOR_BYTES)
			count = 0;
		if (has_output + has_input + count > len - i)
			return "the Cfg bytes end inside an identifier of the special format";
		if (has_output)
			outputs += cfg_bytes(cfg[i], FIELD_GET(DP_CFG_SPECIAL_COUNT, cfg[i]));
		i += has_output;
		if (has_input)
			inputs += cfg_bytes(cfg[i], FIELD_GET(DP_CFG_SPECIAL_COUNT, cfg[i]));
		i += has_input + count;
	}

	if (inputs > PROFIBUS_MAX_DATA || outputs > PROFIBUS_MAX_DATA)
		return "the Cfg bytes describe more than 244 bytes of inputs or outputs";
	*inputs_len = inputs;
	*outputs_len = outputs;
	return NULL;
}

bool profibus_prm_enables_dpv1(const struct profibus_spec *spec)
{
	return spec->prm_len >= DPV1_STATUS_LEN && (spec->prm[DPV1_STATUS1] & DPV1_ENABLE);
}

bool profibus_watchdog_in_doubt(const struct profibus_spec *spec)
{
	return !(spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1) && spec->prm_len &&
	       (spec->prm[DPV1_STATUS1] & DPV1_WD_BASE_1MS);
}

const char *profibus_spec_complete(struct profibus_spec *spec)
{
	bool clocked = spec->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS;
	bool dpv0 = spec->flags & PROFIBUS_SLAVE_FLAGS_DPV0;
	bool dpv1;

	/* The slave goes by its bytes, and takes the base of its watchdog from them. */
	if (!dpv0 && profibus_prm_enables_dpv1(spec))
		spec->flags |= PROFIBUS_SLAVE_FLAGS_DPV1;
	dpv1 = spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1;

	spec->max_diag_len = spec->max_diag_len ?: PROFIBUS_MAX_DATA;
	spec->max_record_len = spec->max_record_len ?: PROFIBUS_MAX_RECORD;
	spec->record_timeout_ms = spec->record_timeout_ms ?: RECORD_TIMEOUT_MS;

	if (spec->address > PROFIBUS_MAX_ADDRESS)
		return "a slave's address is 0 to 125";
	if (spec->prm_len > PROFIBUS_MAX_PRM - (clocked ? DP_ISOM_LEN : 0))
		return "there are at most 237 user parameter bytes, the IsoM block included";
	if (spec->max_diag_len < DP_DIAG_LEN || spec->max_diag_len > PROFIBUS_MAX_DATA)
		return "a diagnosis has 6 to 244 bytes";
	if (spec->max_record_len > PROFIBUS_MAX_RECORD)
		return "a record has at most 240 bytes";
	if (spec->record_timeout_ms > MAX_RECORD_TIMEOUT_MS)
		return "the record time-out is at most 655 s";
	if (spec->max_tsdr_bits > MAX_TSDR_BITS)
		return "max Tsdr is at most 16368 bit times";
	if (spec->min_interval_us > MAX_INTERVAL_US)
		return "Min_Slave_Intervall is at most 6.5535 s";
	if (spec->max_age_ms > PROFIBUS_MAX_AGE_MS)
		return "the age limit is at most an hour";
	if (dpv1 && dpv0)
		return "a slave is either dpv0 or dpv1";
	if (dpv1 && spec->prm_len < DPV1_STATUS_LEN)
		return "a DP-V1 slave's user parameters start with three status bytes";
	if (clocked && !dpv1)
		return "only a DP-V1 slave can follow the clock";

	spec->records = dpv1 && (spec->prm[DPV1_STATUS1] & DPV1_ENABLE);
	spec->publisher = dpv1 && (spec->prm[DPV1_STATUS1] & DPV1_PUBLISHER);
	return profibus_cfg_sizes(spec->cfg, spec->cfg_len, &spec->inputs_len, &spec->outputs_len);
}

/* Masters differ in how many reserved zeros they send, and in the values of unused fields. */
bool profibus_prm_differs(const struct profibus_spec *spec, const u8 *user, size_t len)
{
	bool dpv1 = spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1;

	/* The status bytes are the other master's own business. */
	for (size_t i = dpv1 ? DPV1_STATUS_LEN : 0; i < max_t(size_t, len, spec->prm_len); i++) {
		u8 idle = i < sizeof(spec->prm_idle) ? spec->prm_idle[i] : 0;
		u8 ours = i < spec->prm_len ? spec->prm[i] : 0;
		u8 theirs = i < len ? user[i] : 0;

		if ((ours ^ theirs) & ~idle)
			return true;
	}
	return false;
}

bool profibus_is_frozen(const struct profibus_plan *plan, const struct profibus_spec *spec)
{
	return plan->params.freeze && spec->profile[0] &&
	       (spec->flags & PROFIBUS_SLAVE_FLAGS_FREEZE);
}

/* The nearest time that is not shorter. Some chips refuse two factors of 1. */
static void put_watchdog(u8 *data, u32 watchdog_ms, u32 base_ms)
{
	u32 ticks = clamp_t(u32, DIV_ROUND_UP(watchdog_ms, base_ms), 2, U8_MAX * U8_MAX);

	data[DP_PRM_WD_FACT_2] = DIV_ROUND_UP(ticks, U8_MAX);
	data[DP_PRM_WD_FACT_1] = DIV_ROUND_UP(ticks, data[DP_PRM_WD_FACT_2]);
	data[DP_PRM_STATUS] |= DP_PRM_WD_ON;
}

static u32 twelfths(u32 ns)
{
	return div_u64(12ULL * ns + NSEC_PER_USEC / 2, NSEC_PER_USEC);
}

static void put_isom_block(u8 *block, const struct profibus_params *p)
{
	block[0] = DP_ISOM_LEN;
	block[1] = DP_ISOM_TYPE;
	block[2] = 0;
	block[3] = 0;
	block[4] = ISOM_VERSION;
	put_unaligned_be32(T_BASE_TWELFTHS, block + 5);
	put_unaligned_be16(p->cycle_us * NSEC_PER_USEC / PROFIBUS_T_BASE_NS, block + 9);
	block[11] = p->t_mapc;
	put_unaligned_be32(T_BASE_TWELFTHS, block + 12);
	put_unaligned_be16(p->t_i_ns / PROFIBUS_T_BASE_NS, block + 16);
	put_unaligned_be16(p->t_o_ns / PROFIBUS_T_BASE_NS, block + 18);
	put_unaligned_be32(twelfths(p->t_dx_ns), block + 20);
	put_unaligned_be16(twelfths(p->t_pll_w_ns), block + 24);
	put_unaligned_be16(twelfths(p->t_pll_d_ns), block + 26);
}

size_t profibus_build_prm(const struct profibus_plan *plan, const struct profibus_spec *spec,
			  u8 *data)
{
	bool fine_watchdog = (spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1) &&
			     (spec->prm[DPV1_STATUS1] & DPV1_WD_BASE_1MS);
	u8 *user = data + DP_PRM_LEN;

	data[DP_PRM_STATUS] = DP_PRM_LOCK_REQ;
	if (spec->flags & PROFIBUS_SLAVE_FLAGS_SYNC)
		data[DP_PRM_STATUS] |= DP_PRM_SYNC_REQ;
	if (spec->flags & PROFIBUS_SLAVE_FLAGS_FREEZE)
		data[DP_PRM_STATUS] |= DP_PRM_FREEZE_REQ;
	data[DP_PRM_WD_FACT_1] = 1;
	data[DP_PRM_WD_FACT_2] = 1;
	if (plan->params.watchdog_ms)
		put_watchdog(data, plan->params.watchdog_ms, fine_watchdog ? 1 : 10);
	data[DP_PRM_MIN_TSDR] = profibus_min_tsdr_bits(plan, spec);
	put_unaligned_be16(spec->ident, data + DP_PRM_IDENT);
	data[DP_PRM_GROUPS] = spec->groups |
			      (profibus_is_frozen(plan, spec) ? PROFIBUS_FREEZE_GROUP : 0);
	memcpy(user, spec->prm, spec->prm_len);

	if (!(spec->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS) || !plan->params.isochronous)
		return DP_PRM_LEN + spec->prm_len;

	user[DPV1_STATUS1] |= DPV1_FAIL_SAFE;
	user[DPV1_STATUS3] |= DPV1_ISOM_REQ | DPV1_PRM_STRUCTURE;
	put_isom_block(user + spec->prm_len, &plan->params);
	return DP_PRM_LEN + spec->prm_len + DP_ISOM_LEN;
}

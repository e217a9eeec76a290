// SPDX-License-Identifier: GPL-2.0-only
/* Encoders of profile 3.062, classes 1 and 2. */
#include "class.h"

#define CFG_CLASS1		0xd0
#define CFG_CLASS2		0xf0

#define PRM_CLASS1		2
#define PRM_SCALING		10
#define PRM_CLASS2		18
#define PRM_RESERVED		(BIT(5) | BIT(4))

#define DIAG_CLASS1		16
#define DIAG_CLASS2		57
#define TYPE_SINGLE_TURN	0x00
#define TYPE_MULTI_TURN		0x01
#define TYPE_LINEAR		0x07
#define PROFILE_VERSION		0x0110
#define SOFTWARE_VERSION	0x0100

u64 dps_class_physical_range(const struct dps_class *encoder)
{
	return encoder->linear ? encoder->length : (u64)encoder->steps * encoder->turns;
}

static s64 scaled_position(const struct dps_class *encoder, u64 now_ns)
{
	s64 steps = dps_shaft_at(&encoder->shaft, now_ns);
	u64 physical = dps_wrap(encoder->mode & DPS_CLASS_CCW ? -steps : steps,
				dps_class_physical_range(encoder));

	return div_u64(physical * encoder->scale_steps, encoder->scale_per);
}

u32 dps_class_position(const struct dps_class *encoder, u64 now_ns)
{
	return dps_wrap(scaled_position(encoder, now_ns) + encoder->offset, encoder->range);
}

void dps_class_advance(struct dps_slave *slave, u64 now_ns)
{
	struct dps_class *encoder = to_dps_class(slave);

	if (encoder->preset_due && now_ns >= encoder->preset_ns) {
		encoder->offset = encoder->preset_offset;
		encoder->preset_due = false;
	}
}

bool dps_class_preset(struct dps_class *encoder, u32 value, u64 now_ns)
{
	if (value >= encoder->range)
		return false;

	encoder->slave.count.eeprom_writes++;
	encoder->preset_offset = (s64)value -
				 (s64)dps_wrap(scaled_position(encoder, now_ns), encoder->range);
	encoder->preset_ns = now_ns + (u64)encoder->preset_ms * NSEC_PER_MSEC;
	encoder->preset_due = true;
	dps_class_advance(&encoder->slave, now_ns);
	return true;
}

void dps_class_outputs(struct dps_slave *slave, u64 now_ns)
{
	struct dps_class *encoder = to_dps_class(slave);
	const u8 *outputs = slave->outputs.data;
	bool bit = outputs[0] & BIT(7);

	if (bit && !encoder->preset_bit)
		dps_class_preset(encoder, slave->output_length == 2 ?
				 get_unaligned_be16(outputs) & S16_MAX :
				 get_unaligned_be32(outputs) & S32_MAX, now_ns);
	encoder->preset_bit = bit;
}

u64 dps_class_inputs(struct dps_slave *slave, u8 *inputs, u64 now_ns)
{
	u32 position = dps_class_position(to_dps_class(slave), now_ns);

	if (slave->input_length == 2)
		put_unaligned_be16(position, inputs);
	else
		put_unaligned_be32(position, inputs);
	return now_ns;
}

static void unscale(struct dps_class *encoder)
{
	encoder->set_steps = encoder->linear ? encoder->step_nm : encoder->steps;
	encoder->scale_steps = 1;
	encoder->scale_per = 1;
	encoder->range = dps_class_physical_range(encoder);
}

static bool scale(struct dps_class *encoder, u32 steps, u32 range)
{
	u32 scale_steps = encoder->linear ? encoder->step_nm : steps;
	u32 scale_per = encoder->linear ? steps : encoder->steps;

	if (!steps || !range || scale_steps > scale_per ||
	    range > div_u64(dps_class_physical_range(encoder) * scale_steps, scale_per))
		return false;

	encoder->set_steps = steps;
	encoder->scale_steps = scale_steps;
	encoder->scale_per = scale_per;
	encoder->range = range;
	return true;
}

bool dps_class_take_prm(struct dps_class *encoder)
{
	const struct dps_bytes *prm = &encoder->slave.user_prm;

	if (prm->length < PRM_CLASS1 || prm->data[0] || (prm->data[1] & PRM_RESERVED))
		return false;

	unscale(encoder);
	encoder->mode = prm->data[1] & (prm->data[1] & DPS_CLASS_2 ? GENMASK(3, 0) : DPS_CLASS_CCW);
	if (!(encoder->mode & DPS_CLASS_2))
		return true;
	if (prm->length < PRM_SCALING)
		return false;
	for (size_t i = PRM_SCALING; i < min_t(size_t, prm->length, PRM_CLASS2); i++)
		if (prm->data[i])
			return false;

	return !(encoder->mode & DPS_CLASS_SCALING) ||
	       scale(encoder, get_unaligned_be32(prm->data + 2), get_unaligned_be32(prm->data + 6));
}

static bool class2_set_prm(struct dps_slave *slave, u64 now_ns)
{
	struct dps_class *encoder = to_dps_class(slave);
	size_t length = slave->user_prm.length;

	if (encoder->prm_bytes ? length != encoder->prm_bytes :
	    length != PRM_CLASS1 && length != PRM_SCALING && length != PRM_CLASS2)
		return false;
	return dps_class_take_prm(encoder);
}

static bool class1_set_prm(struct dps_slave *slave, u64 now_ns)
{
	struct dps_class *encoder = to_dps_class(slave);

	return slave->user_prm.length == (encoder->prm_bytes ?: PRM_CLASS1) &&
	       !(slave->user_prm.data[1] & DPS_CLASS_2) && dps_class_take_prm(encoder);
}

static bool has_identifier(struct dps_slave *slave, const u8 *cfg, size_t length, u8 identifier)
{
	struct dps_class *encoder = to_dps_class(slave);

	return length == 1 && cfg[0] == (identifier | encoder->wide) &&
	       (encoder->wide || encoder->range <= U16_MAX + 1);
}

static bool class1_chk_cfg(struct dps_slave *slave, const u8 *cfg, size_t length)
{
	return has_identifier(slave, cfg, length, CFG_CLASS1);
}

static bool class2_chk_cfg(struct dps_slave *slave, const u8 *cfg, size_t length)
{
	return has_identifier(slave, cfg, length, CFG_CLASS2) || class1_chk_cfg(slave, cfg, length);
}

static void put_serial(u32 serial, u8 *text)
{
	memset(text, serial ? '0' : '*', 10);
	for (int i = 9; serial; serial /= 10)
		text[i--] = '0' + serial % 10;
}

/* @octet is indexed as the profile's table is, from 1. */
void dps_class_diagnosis(struct dps_slave *slave, struct dps_bytes *diag, u64 now_ns)
{
	const struct dps_class *encoder = to_dps_class(slave);
	bool whole = (encoder->mode & DPS_CLASS_2) && !encoder->short_diag;
	size_t length = whole ? DIAG_CLASS2 : DIAG_CLASS1;
	u8 octet[1 + DIAG_CLASS2] = {};

	if (slave->state == DPS_WAIT_PRM)
		return;

	if (encoder->alarms || encoder->warnings)
		diag->data[0] |= DPS_DIAG1_EXT_DIAG;
	if (encoder->alarms)
		diag->data[1] |= DPS_DIAG2_STAT_DIAG;

	octet[7] = length - 6;
	octet[8] = encoder->alarms;
	octet[9] = encoder->mode;
	if (encoder->linear)
		octet[10] = TYPE_LINEAR;
	else
		octet[10] = encoder->turns > 1 ? TYPE_MULTI_TURN : TYPE_SINGLE_TURN;
	put_unaligned_be32(encoder->linear ? encoder->step_nm : encoder->steps, octet + 11);
	put_unaligned_be16(encoder->turns, octet + 15);

	octet[17] = encoder->alarms >> 8;
	put_unaligned_be16(encoder->supported_alarms | encoder->alarms, octet + 18);
	put_unaligned_be16(encoder->warnings, octet + 20);
	put_unaligned_be16(encoder->supported_warnings | encoder->warnings, octet + 22);
	put_unaligned_be16(PROFILE_VERSION, octet + 24);
	put_unaligned_be16(SOFTWARE_VERSION, octet + 26);
	put_unaligned_be32(encoder->operating_time, octet + 28);
	put_unaligned_be32(encoder->offset, octet + 32);
	put_unaligned_be32(encoder->set_steps, octet + 40);
	put_unaligned_be32(encoder->range, octet + 44);
	put_serial(encoder->serial, octet + 48);

	dps_add_diag(diag, octet + 7, length - 6);
}

void dps_class_power_up(struct dps_slave *slave, u64 now_ns)
{
	struct dps_class *encoder = to_dps_class(slave);

	encoder->mode = 0;
	encoder->preset_bit = false;
	unscale(encoder);
}

const char *dps_class_init(struct dps_slave *slave, u64 now_ns)
{
	struct dps_class *encoder = to_dps_class(slave);

	if (encoder->linear && encoder->turns > 1)
		return "a linear encoder has no turns";
	if (!encoder->turns)
		encoder->turns = encoder->wide && !encoder->linear ? 4096 : 1;
	if (dps_class_physical_range(encoder) > BIT_ULL(32))
		return "steps times turns must not exceed 2^32";

	slave->cfg.data[0] = CFG_CLASS2 | encoder->wide;
	slave->cfg.length = 1;
	return NULL;
}

static const char *class1_init(struct dps_slave *slave, u64 now_ns)
{
	const char *problem = dps_class_init(slave, now_ns);

	slave->cfg.data[0] = CFG_CLASS1 | to_dps_class(slave)->wide;
	return problem;
}

#define NUMBER(member, low, high)	DPS_NUMBER(#member, struct dps_class, member, low, high)

const struct dps_setting dps_class_settings[] = {
	DPS_SHAFT_SETTINGS("", struct dps_class, shaft),
	{ DPS_CHOICE("kind", struct dps_class, linear, "rotary|linear"), .flags = DPS_FIXED },
	{ DPS_CHOICE("bits", struct dps_class, wide, "16|32"), .flags = DPS_FIXED },
	{ NUMBER(steps, 1, U32_MAX), .flags = DPS_FIXED },
	{ NUMBER(turns, 1, U16_MAX), .flags = DPS_FIXED },
	{ NUMBER(step_nm, 1, U32_MAX), .flags = DPS_FIXED },
	{ NUMBER(length, 1, U32_MAX), .flags = DPS_FIXED },
	{ NUMBER(prm_bytes, 0, DPS_DATA_MAX - DPS_PRM_STANDARD) },
	{ DPS_FLAG("short_diag", struct dps_class, short_diag) },
	{ NUMBER(preset_ms, 0, U32_MAX) },
	{ NUMBER(offset, -(s64)U32_MAX, U32_MAX) },
	{ NUMBER(alarms, 0, U16_MAX), .flags = DPS_HEX | DPS_DIAG },
	{ NUMBER(warnings, 0, U16_MAX), .flags = DPS_HEX | DPS_DIAG },
	{ NUMBER(supported_alarms, 0, U16_MAX), .flags = DPS_HEX },
	{ NUMBER(supported_warnings, 0, U16_MAX), .flags = DPS_HEX },
	{ NUMBER(operating_time, 0, U32_MAX) },
	{ NUMBER(serial, 0, U32_MAX) },
	{}
};

static const struct dps_model class1 = {
	.name = "class1",
	.summary = "encoder of profile class 1",
	.size = sizeof(struct dps_class),
	.settings = { dps_class_settings },
	.defaults = "ident=0x4711 " DPS_CLASS_DEFAULTS,
	.init = class1_init,
	.power_up = dps_class_power_up,
	.set_prm = class1_set_prm,
	.chk_cfg = class1_chk_cfg,
	.inputs = dps_class_inputs,
	.diagnosis = dps_class_diagnosis,
};

DPS_MODEL(class1);

static const struct dps_model class2 = {
	.name = "class2",
	.summary = "encoder of profile class 2, with scaling and preset",
	.size = sizeof(struct dps_class),
	.settings = { dps_class_settings },
	.defaults = "ident=0x4711 " DPS_CLASS_DEFAULTS,
	.init = dps_class_init,
	.power_up = dps_class_power_up,
	.advance = dps_class_advance,
	.set_prm = class2_set_prm,
	.chk_cfg = class2_chk_cfg,
	.outputs = dps_class_outputs,
	.inputs = dps_class_inputs,
	.diagnosis = dps_class_diagnosis,
};

DPS_MODEL(class2);

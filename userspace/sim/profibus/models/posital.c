// SPDX-License-Identifier: GPL-2.0-only
/* POSITAL's DP-V2 encoder: its parameters and telegram 81. */
#include "posital.h"

/* The user block, from octet 11 of Set_Prm */
#define USER_LENGTH		21
#define USER_OCTET(number)	((number) - 11)
#define FLAG_CCW		BIT(0)
#define FLAG_FUNCTIONS		BIT(1)
#define FLAG_SCALING		BIT(3)

#define STW_RESERVED		GENMASK(10, 0)
#define STW_SHIFT		BIT(11)
#define STW_PRESET		BIT(12)
#define STW_ABSOLUTE		BIT(13)
#define STW_PARK		BIT(14)
#define STW_ACKNOWLEDGE		BIT(15)

#define ZSW_ACKNOWLEDGING	BIT(11)
#define ZSW_PRESET_DONE		BIT(12)
#define ZSW_ABSOLUTE		BIT(13)
#define ZSW_PARKED		BIT(14)
#define ZSW_ERROR		BIT(15)

static u64 physical_range(const struct posital *encoder)
{
	return (u64)encoder->steps * encoder->turns;
}

static u32 position_at(const struct posital *encoder, u64 time_ns)
{
	s64 shaft = dps_shaft_at(&encoder->shaft, time_ns);
	u64 physical = dps_wrap(encoder->ccw ? -shaft : shaft, physical_range(encoder));
	s64 scaled = div_u64(physical * encoder->units, encoder->steps);

	return dps_wrap(scaled + (encoder->functions ? encoder->offset : 0), encoder->range);
}

u32 posital_shift(const struct posital *encoder)
{
	if (encoder->shift >= 0)
		return encoder->shift;
	return 32 - max(fls(encoder->range - 1), 1);
}

void posital_raise(struct posital *encoder, u16 error)
{
	if (encoder->error || (encoder->control & STW_PARK))
		return;
	encoder->error = error;
	encoder->errors++;
}

static void finish_commands(struct posital *encoder, u64 now_ns)
{
	if (encoder->preset_ns && now_ns >= encoder->preset_ns) {
		s64 from = encoder->control & STW_SHIFT ? 0 :
							  position_at(encoder, encoder->preset_ns);

		encoder->offset = dps_wrap(encoder->offset + encoder->preset_value - from,
					   encoder->range);
		encoder->slave.count.eeprom_writes++;
		encoder->preset_done = encoder->control & STW_PRESET;
		encoder->preset_ns = 0;
	}
	if (encoder->ack_ns && now_ns >= encoder->ack_ns) {
		if (!encoder->error_stays)
			encoder->error = 0;
		encoder->ack_ns = 0;
	}
}

/* Siemens' encoders work on an acknowledge, and say so, for as long as its bit is set. */
static bool holds_acknowledge(const struct posital *encoder)
{
	return encoder->ack_held && (encoder->control & STW_ACKNOWLEDGE);
}

void posital_obey(struct posital *encoder, u16 control, u64 now_ns)
{
	u16 rising = control & ~encoder->control;

	finish_commands(encoder, now_ns);
	encoder->control = control;
	if (!(control & STW_PRESET))
		encoder->preset_done = false;

	if ((control & STW_RESERVED) || ((rising & STW_PRESET) && !encoder->functions))
		posital_raise(encoder, POSITAL_ERROR_COMMAND);
	else if (rising & STW_PRESET)
		encoder->preset_ns = now_ns + (u64)encoder->preset_ms * NSEC_PER_MSEC;

	if ((rising & STW_ACKNOWLEDGE) ||
	    (holds_acknowledge(encoder) && encoder->error && !encoder->ack_ns)) {
		encoder->ack_ns = now_ns + (u64)encoder->ack_ms * NSEC_PER_MSEC;
		encoder->acknowledges++;
	}
}

void posital_latch(struct posital *encoder, u8 sign, u64 now_ns)
{
	u32 position, second;
	u16 status;

	finish_commands(encoder, now_ns);
	position = encoder->control & STW_PARK ? 0 : position_at(encoder, now_ns);
	second = position + encoder->xist2_skew;
	status = (encoder->ack_ns || holds_acknowledge(encoder) ? ZSW_ACKNOWLEDGING : 0) |
		 (encoder->preset_done ? ZSW_PRESET_DONE : 0);

	if (encoder->control & STW_PARK) {
		status |= ZSW_PARKED;
	} else if (encoder->error) {
		status |= ZSW_ERROR;
		second = encoder->error;
	} else if (encoder->control & STW_ABSOLUTE) {
		status |= ZSW_ABSOLUTE;
	}

	/* The manual promises nothing of G1_XIST2 meanwhile, and Siemens' encoders clear it. */
	if (status & ZSW_ACKNOWLEDGING)
		second = 0;

	put_unaligned_be16(sign << 12, encoder->telegram);
	put_unaligned_be16(status, encoder->telegram + 2);
	put_unaligned_be32(position << posital_shift(encoder), encoder->telegram + 4);
	put_unaligned_be32(second, encoder->telegram + 8);
	encoder->latch_ns = now_ns;
}

static u64 posital_inputs(struct dps_slave *slave, u8 *inputs, u64 now_ns)
{
	struct posital *encoder = to_posital(slave);

	if (encoder->clock.phase < POSITAL_FINDING_MASTER)
		posital_latch(encoder, 0, now_ns);
	memcpy(inputs, encoder->telegram, sizeof(encoder->telegram));
	return encoder->latch_ns;
}

static void unscale(struct posital *encoder)
{
	encoder->functions = false;
	encoder->ccw = false;
	encoder->units = encoder->steps;
	encoder->range = physical_range(encoder);
}

static bool take_user_block(struct posital *encoder, const u8 *block)
{
	u32 units, range;
	u8 flags;

	if (!block || block[0] != USER_LENGTH || block[2])
		return false;
	flags = block[USER_OCTET(15)];
	units = get_unaligned_be32(block + USER_OCTET(16));
	range = get_unaligned_be32(block + USER_OCTET(20));
	if (flags & ~(FLAG_CCW | FLAG_FUNCTIONS | FLAG_SCALING))
		return false;
	for (unsigned int octet = 25; octet <= 31; octet++)
		if (block[USER_OCTET(octet)])
			return false;

	unscale(encoder);
	encoder->tolerated_signs = block[USER_OCTET(24)];
	encoder->functions = flags & FLAG_FUNCTIONS;
	encoder->ccw = encoder->functions && (flags & FLAG_CCW);
	if (!encoder->functions || !(flags & FLAG_SCALING))
		return true;
	if (!units || units > encoder->steps || !range || range > (u64)units * encoder->turns)
		return false;
	encoder->units = units;
	encoder->range = range;
	return true;
}

static bool posital_set_prm(struct dps_slave *slave, u64 now_ns)
{
	const u8 *timing = dps_find_block(slave, DPS_BLOCK_ISOCHRONOUS);
	struct posital *encoder = to_posital(slave);

	encoder->timing = (struct posital_timing){};
	if (!take_user_block(encoder, dps_find_block(slave, DPS_BLOCK_USER)))
		return false;
	if (!(slave->dpv1_status[2] & DPS_V3_ISOCHRONOUS))
		return !timing;
	return (slave->dpv1_status[0] & DPS_V1_FAIL_SAFE) && posital_take_timing(encoder, timing);
}

static void posital_stop(struct dps_slave *slave, u64 now_ns)
{
	struct posital *encoder = to_posital(slave);

	posital_advance(slave, now_ns);
	encoder->clock.phase = POSITAL_IDLE;
	encoder->control = 0;
	encoder->preset_done = false;
	encoder->channel.answer.length = 0;
}

static void posital_power_up(struct dps_slave *slave, u64 now_ns)
{
	struct posital *encoder = to_posital(slave);

	if (!encoder->error_stays)
		encoder->error = 0;
	encoder->preset_ns = 0;
	encoder->ack_ns = 0;
	unscale(encoder);
}

static const char *posital_init(struct dps_slave *slave, u64 now_ns)
{
	if (physical_range(to_posital(slave)) > BIT_ULL(32))
		return "steps times turns must not exceed 2^32";
	return NULL;
}

#define NUMBER(key, member, low, high)	DPS_NUMBER(key, struct posital, member, low, high)
#define SHOWN(key, member)		NUMBER(key, member, 0, U32_MAX), .flags = DPS_READ_ONLY
#define COUNTER(key, member)		DPS_COUNTER(key, struct posital, member)

static const struct dps_setting posital_settings[] = {
	DPS_SHAFT_SETTINGS("", struct posital, shaft),
	{ NUMBER("steps", steps, 1, 65536), .flags = DPS_FIXED },
	{ NUMBER("turns", turns, 1, 65536), .flags = DPS_FIXED },
	{ NUMBER("shift", shift, -1, 31) },
	{ NUMBER("xist2_skew", xist2_skew, 0, U32_MAX) },
	{ NUMBER("offset", offset, 0, U32_MAX) },
	{ NUMBER("preset_ms", preset_ms, 0, U32_MAX) },
	{ NUMBER("error", error, 0, U16_MAX), .flags = DPS_HEX },
	{ DPS_FLAG("error_stays", struct posital, error_stays) },
	{ NUMBER("ack_ms", ack_ms, 0, U32_MAX) },
	{ DPS_FLAG("ack_held", struct posital, ack_held) },
	{ NUMBER("window_us", clock.window_us, 0, 16000) },
	{ NUMBER("tolerated_pulses", clock.tolerated_pulses, 0, U8_MAX) },
	{ DPS_CHOICE("sign", struct posital, clock.sign_fault, "counts|stuck|skips") },
	{ NUMBER("sign_glitches", clock.sign_glitches, 0, U32_MAX) },
	{ NUMBER("parameter_slot", channel.slot, 0, U8_MAX) },
	{ NUMBER("answer_ms", channel.answer_ms, 0, U32_MAX) },
	{ DPS_FLAG("p965_word", struct posital, channel.profile_is_word) },
	{ DPS_FLAG("p65000", struct posital, channel.has_preset_value) },

	{ DPS_CHOICE("phase", struct posital, clock.phase,
		     "idle|finding_clock|finding_master|running"), .flags = DPS_READ_ONLY },
	{ SHOWN("t_dp_ns", timing.t_dp_ns) },
	{ SHOWN("t_mapc", timing.t_mapc) },
	{ SHOWN("t_i_ns", timing.t_i_ns) },
	{ SHOWN("t_o_ns", timing.t_o_ns) },
	{ SHOWN("t_dx_ns", timing.t_dx_ns) },
	{ SHOWN("t_pll_w_ns", timing.t_pll_w_ns) },
	{ SHOWN("t_pll_d_ns", timing.t_pll_d_ns) },
	{ COUNTER("locks", clock.locks) },
	{ COUNTER("missed_pulses", clock.missed_pulses) },
	{ COUNTER("jitter_ns", clock.jitter_ns) },
	{ COUNTER("sign_failures", clock.sign_failures) },
	{ COUNTER("late_exchanges", clock.late_exchanges) },
	{ COUNTER("errors", errors) },
	{ COUNTER("acknowledges", acknowledges) },
	{ COUNTER("parameter_requests", channel.requests) },
	{}
};

#define FEATURES	"features=sync,freeze,fail_safe,dpv1,structured,isochronous,publisher "
#define BEHAVIOUR	"preset_ms=10 ack_ms=10 tolerated_pulses=1 parameter_slot=1 answer_ms=20"

static const struct dps_model posital = {
	.name = "posital",
	.summary = "POSITAL DP-V2 encoder with PROFIdrive telegram 81",
	.size = sizeof(struct posital),
	.settings = { posital_settings },
	.defaults = "ident=0x06df cfg=c3c1c5fd0051 steps=8192 turns=4096 speed=8192 shift=-1 "
		    FEATURES BEHAVIOUR,
	.init = posital_init,
	.power_up = posital_power_up,
	.stop = posital_stop,
	.advance = posital_advance,
	.set_prm = posital_set_prm,
	.outputs = posital_outputs,
	.inputs = posital_inputs,
	.synch = posital_synch,
	.read_record = posital_read_record,
	.write_record = posital_write_record,
};

DPS_MODEL(posital);

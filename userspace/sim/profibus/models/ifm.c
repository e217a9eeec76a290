// SPDX-License-Identifier: GPL-2.0-only
/* ifm RM30xx and RN30xx, in all four classes. Octets and bits are numbered as in its manual. */
#include "class.h"

#define PRM(octet)	((octet) - 8)
#define DATA_BITS	0x01ffffffU

struct ifm {
	struct dps_class class;

	bool ready;
	u32 answer_ms;
	bool bit30_stays;
	bool speed_signed;
	bool speed_scaled;
	bool speed_wraps;

	/* In the EEPROM, for the set-up mode; a total of 0 is the physical one. */
	bool saved_ccw;
	u32 saved_total;

	bool vendor_class;
	u8 octet26;
	u8 octet39;
	u32 lower;
	u32 upper;

	u32 received;		/* the output word */
	u64 received_ns;
	u32 control;		/* that which it has acted on */
	bool preset_taken;
	bool teaching;
	bool started;
	s64 start_steps;
	u32 result;
};

static struct ifm *to_ifm(struct dps_slave *slave)
{
	return container_of(slave, struct ifm, class.slave);
}

static bool in_setup_mode(const struct ifm *ifm)
{
	return ifm->octet26 & BIT(2);
}

static bool set_gear(struct dps_class *encoder, u32 steps, u64 physical_steps)
{
	u64 all = dps_class_physical_range(encoder);

	if (!steps || steps > physical_steps || physical_steps > all)
		return false;
	encoder->scale_steps = steps;
	encoder->scale_per = physical_steps;
	encoder->range = div_u64(all * steps + physical_steps - 1, physical_steps);
	return true;
}

static void load_eeprom(struct ifm *ifm)
{
	u64 all = dps_class_physical_range(&ifm->class);

	ifm->class.mode = (ifm->class.mode & ~DPS_CLASS_CCW) | (ifm->saved_ccw ? DPS_CLASS_CCW : 0);
	set_gear(&ifm->class, ifm->teaching ? all : ifm->saved_total ?: all, all);
}

static void stop_teach(struct ifm *ifm, u32 steps, u64 now_ns)
{
	u64 all = dps_class_physical_range(&ifm->class);
	s64 travel = dps_shaft_at(&ifm->class.shaft, now_ns) - ifm->start_steps;
	u64 length = travel < 0 ? -travel : travel;

	/* The manual forbids the rest, and does not say what comes of it. */
	ifm->result = 0;
	if (ifm->teaching && steps && steps <= length && length <= all / 2) {
		ifm->result = div64_u64(all * steps, length);
		ifm->saved_total = ifm->result;
	}
	ifm->teaching = false;
	ifm->started = ifm->bit30_stays;
	ifm->class.slave.count.eeprom_writes++;
}

static void act(struct ifm *ifm, u32 word, u64 now_ns)
{
	u32 risen = word & ~ifm->control;

	ifm->control = word;
	if (risen & BIT(31))
		ifm->preset_taken = dps_class_preset(&ifm->class, word & DATA_BITS, now_ns);
	if (!in_setup_mode(ifm))
		return;

	if (risen & BIT(28)) {
		ifm->saved_ccw = !ifm->saved_ccw;
		ifm->class.slave.count.eeprom_writes++;
	}
	if (risen & BIT(30)) {
		ifm->teaching = true;
		ifm->started = true;
		ifm->start_steps = dps_shaft_at(&ifm->class.shaft, now_ns);
	}
	if (risen & BIT(29))
		stop_teach(ifm, word & DATA_BITS, now_ns);
	load_eeprom(ifm);
}

static void ifm_advance(struct dps_slave *slave, u64 now_ns)
{
	struct ifm *ifm = to_ifm(slave);

	if (ifm->received != ifm->control &&
	    now_ns >= ifm->received_ns + (u64)ifm->answer_ms * NSEC_PER_MSEC)
		act(ifm, ifm->received, now_ns);
	dps_class_advance(slave, now_ns);
}

static void ifm_outputs(struct dps_slave *slave, u64 now_ns)
{
	u32 word = get_unaligned_be32(slave->outputs.data);
	struct ifm *ifm = to_ifm(slave);

	if (!ifm->vendor_class) {
		dps_class_outputs(slave, now_ns);
		return;
	}
	if (word != ifm->received)
		ifm->received_ns = now_ns;
	ifm->received = word;
	ifm_advance(slave, now_ns);
}

static u16 speed_word(const struct ifm *ifm)
{
	static const u8 parts_of_a_second[] = { 1, 10, 100 };
	const struct dps_class *encoder = &ifm->class;
	s64 speed = encoder->mode & DPS_CLASS_CCW ? -encoder->shaft.speed : encoder->shaft.speed;
	unsigned int unit = (ifm->octet39 >> 4) & 3;

	if (unit == 3)
		speed = div_s64(speed * 60, encoder->steps);
	else if (ifm->speed_scaled)
		speed = div64_s64(speed * encoder->scale_steps,
				  (s64)encoder->scale_per * parts_of_a_second[unit]);
	else
		speed = div_s64(speed, parts_of_a_second[unit]);

	if (!ifm->speed_signed && speed < 0)
		speed = -speed;
	/* The manual does not say what becomes of a speed that does not fit. */
	if (ifm->speed_wraps)
		return speed;
	return ifm->speed_signed ? clamp_t(s64, speed, S16_MIN, S16_MAX) :
				   min_t(s64, speed, U16_MAX);
}

static u32 data_bits(const struct ifm *ifm, u32 position)
{
	if (in_setup_mode(ifm) && (ifm->control & BIT(29)))
		return BIT(30) | BIT(29) | (ifm->result & DATA_BITS);
	if (in_setup_mode(ifm) && (ifm->control & BIT(28)))
		return ifm->saved_ccw;
	return position & DATA_BITS;
}

static u64 ifm_inputs(struct dps_slave *slave, u8 *inputs, u64 now_ns)
{
	const struct ifm *ifm = to_ifm(slave);
	const struct dps_class *encoder = &ifm->class;
	u32 position = dps_class_position(encoder, now_ns), word;

	if (!ifm->vendor_class)
		return dps_class_inputs(slave, inputs, now_ns);

	if (ifm->teaching)
		position = dps_wrap(position - encoder->offset, encoder->range);
	word = data_bits(ifm, position);
	word |= ifm->ready ? BIT(25) : 0;
	word |= in_setup_mode(ifm) ? 0 : BIT(26);
	word |= position < ifm->lower || position > ifm->upper ? BIT(27) : 0;
	word |= encoder->mode & DPS_CLASS_CCW ? BIT(28) : 0;
	word |= ifm->started ? BIT(30) : 0;
	word |= (ifm->control & BIT(31)) && ifm->preset_taken && !encoder->preset_due ? BIT(31) : 0;

	put_unaligned_be32(word, inputs);
	if (slave->input_length > 4)
		put_unaligned_be16(speed_word(ifm), inputs + 4);
	return now_ns;
}

/* The class's code takes the steps as per turn, so it is kept from seeing any others. */
static bool take_scaling(struct ifm *ifm, u8 *prm)
{
	struct dps_class *encoder = &ifm->class;
	u32 steps = get_unaligned_be32(prm + PRM(10));
	unsigned int reference = ifm->octet26 & 3;
	u8 octet9 = prm[PRM(9)];
	bool taken;

	if (reference || in_setup_mode(ifm))
		prm[PRM(9)] &= ~DPS_CLASS_SCALING;
	taken = dps_class_take_prm(encoder);
	prm[PRM(9)] = octet9;
	if (!taken || reference == 3)
		return false;

	if (encoder->mode & DPS_CLASS_2)
		encoder->mode |= octet9 & DPS_CLASS_SCALING;
	if (in_setup_mode(ifm))
		load_eeprom(ifm);
	else if (reference && (encoder->mode & DPS_CLASS_SCALING))
		return set_gear(encoder, steps, reference == 1 ? dps_class_physical_range(encoder) :
				get_unaligned_be32(prm + PRM(35)));
	return true;
}

static bool take_vendor_prm(struct ifm *ifm, u8 *prm)
{
	u32 range = get_unaligned_be32(prm + PRM(14));

	ifm->octet26 = prm[PRM(26)];
	ifm->class.short_diag = ifm->octet26 & BIT(3);
	if (ifm->octet26 & BIT(7)) {
		ifm->octet39 = prm[PRM(39)];
		if (ifm->octet39 & BIT(1) ? ifm->class.turns == 1 : ifm->class.turns > 1)
			return false;
		if (ifm->octet26 & BIT(5))
			ifm->lower = get_unaligned_be32(prm + PRM(27));
		if (ifm->octet26 & BIT(6))
			ifm->upper = get_unaligned_be32(prm + PRM(31));
	}
	if (ifm->lower > range || ((ifm->octet26 & BIT(6)) && ifm->upper > range))
		return false;
	return take_scaling(ifm, prm);
}

static void ifm_stop(struct dps_slave *slave, u64 now_ns)
{
	struct ifm *ifm = to_ifm(slave);

	ifm->received = 0;
	ifm->control = 0;
	ifm->teaching = false;
	ifm->started = false;
}

static bool ifm_set_prm(struct dps_slave *slave, u64 now_ns)
{
	struct dps_bytes *prm = &slave->user_prm;
	struct ifm *ifm = to_ifm(slave);

	ifm_stop(slave, now_ns);
	ifm->vendor_class = prm->length == PRM(40) && (prm->data[PRM(9)] & BIT(6));
	ifm->class.short_diag = false;
	ifm->octet26 = 0;
	ifm->octet39 = 0;
	ifm->lower = 0;
	ifm->upper = U32_MAX;

	if (ifm->vendor_class)
		return take_vendor_prm(ifm, prm->data);
	return (prm->length == PRM(10) || prm->length == PRM(26)) &&
	       dps_class_take_prm(&ifm->class);
}

static bool ifm_chk_cfg(struct dps_slave *slave, const u8 *cfg, size_t length)
{
	const struct ifm *ifm = to_ifm(slave);

	if (ifm->vendor_class)
		return (length == 1 || (length == 2 && cfg[1] == 0xd0)) && cfg[0] == 0xf1;
	if (length != 1 || (cfg[0] & ~0x21) != 0xd0)
		return false;
	return (cfg[0] & 0x01) || ifm->class.turns == 1;
}

static void ifm_power_up(struct dps_slave *slave, u64 now_ns)
{
	dps_class_power_up(slave, now_ns);
	ifm_stop(slave, now_ns);
	to_ifm(slave)->vendor_class = false;
}

static const char *ifm_init(struct dps_slave *slave, u64 now_ns)
{
	const struct dps_class *encoder = to_dps_class(slave);
	const char *problem = dps_class_init(slave, now_ns);

	if (encoder->linear || encoder->steps > 65536 || encoder->turns > 16384)
		return "an ifm encoder is rotary, with at most 65536 steps and 16384 turns";
	slave->cfg = (struct dps_bytes){ .length = 2, .data = { 0xf1, 0xd0 } };
	return problem;
}

#define FLAG(member)	DPS_FLAG(#member, struct ifm, member)

static const struct dps_setting ifm_settings[] = {
	{ FLAG(ready) },
	{ DPS_NUMBER("answer_ms", struct ifm, answer_ms, 0, U32_MAX) },
	{ FLAG(bit30_stays) },
	{ FLAG(speed_signed) },
	{ FLAG(speed_scaled) },
	{ FLAG(speed_wraps) },
	{ FLAG(saved_ccw), .flags = DPS_FIXED },
	{ DPS_NUMBER("saved_total", struct ifm, saved_total, 0, BIT(25)), .flags = DPS_FIXED },
	{}
};

#define BEHAVIOUR	"ready=yes answer_ms=5 bit30_stays=yes speed_signed=yes speed_scaled=yes "

static const struct dps_model ifm_model = {
	.name = "ifm",
	.summary = "ifm RM30xx or RN30xx encoder: classes 1, 2, ifm 2.1 and ifm 2.2",
	.size = sizeof(struct ifm),
	.settings = { dps_class_settings, ifm_settings },
	.defaults = "ident=0x0e75 features=sync,freeze,fail_safe " BEHAVIOUR DPS_CLASS_DEFAULTS,
	.init = ifm_init,
	.power_up = ifm_power_up,
	.stop = ifm_stop,
	.advance = ifm_advance,
	.set_prm = ifm_set_prm,
	.chk_cfg = ifm_chk_cfg,
	.outputs = ifm_outputs,
	.inputs = ifm_inputs,
	.diagnosis = dps_class_diagnosis,
};

DPS_MODEL(ifm_model);

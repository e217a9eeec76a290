// SPDX-License-Identifier: GPL-2.0-only
/* Gefran MK4-P and IK4-P. Octets are numbered as in its manual. */
#include "../dp/slave.h"

#define MAGNETS		4
#define SPEED_UM_S	250

#define PRM(octet)	((octet) - 8)
#define KEEP_OLD	0x01
#define FLAG_ALL	0x02
#define REVERSE		0x04
#define WITH_SPEED	0x02
#define WITH_PRESET	0x20

#define SAVE_PRESET	0x02
#define PRESET_ON	0x04
#define MAGNET_ERROR	0x08

/* A preset is kept in micrometres, so that it outlasts a change of resolution or direction. */
struct preset {
	bool saved;
	s64 place_um;
	s64 value_um;
};

struct gefran {
	struct dps_slave slave;
	struct dps_shaft magnet[MAGNETS];

	bool multi_cursor;
	bool has_speed;
	u16 range_mm;
	u32 production_number;
	u32 pulse_speed;
	bool low_byte_first;
	u8 missing;
	bool too_many;
	bool misnumber;
	bool ignore_preset;

	u8 handling;		/* octet 11 */
	u16 resolution_um;
	u8 count;
	u8 measured;		/* octet 15 */

	bool save_bit;
	struct preset presets[MAGNETS];
	s32 old_position[MAGNETS];
	s32 old_speed[MAGNETS];
};

static struct gefran *to_gefran(struct dps_slave *slave)
{
	return container_of(slave, struct gefran, slave);
}

/* The magnets that the pulse finds, in their order: behind a missing one, they move up. */
static unsigned int find_magnets(const struct gefran *gefran, const struct dps_shaft **found,
				 u64 now_ns)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < gefran->count && !gefran->too_many; i++) {
		s64 place_um = dps_shaft_at(&gefran->magnet[i], now_ns);

		if (!(gefran->missing & BIT(i)) && place_um > 0 &&
		    place_um < gefran->range_mm * 1000)
			found[count++] = &gefran->magnet[i];
	}
	return count < gefran->count && (gefran->handling & FLAG_ALL) ? 0 : count;
}

static s32 absolute(const struct gefran *gefran, s64 place_um)
{
	return dps_floor_div(gefran->handling & REVERSE ? gefran->range_mm * 1000 - place_um :
			     place_um, gefran->resolution_um);
}

static bool is_shifted(const struct gefran *gefran, unsigned int i)
{
	return (gefran->measured & WITH_PRESET) && gefran->presets[i].saved;
}

static s32 offset(const struct gefran *gefran, unsigned int i)
{
	if (!is_shifted(gefran, i))
		return 0;
	return absolute(gefran, gefran->presets[i].place_um) -
	       dps_floor_div(gefran->presets[i].value_um, gefran->resolution_um);
}

static void put_low_first(u8 *bytes, u32 value, size_t length)
{
	for (size_t i = 0; i < length; i++)
		bytes[i] = value >> 8 * i;
}

static void put_high_first(u8 *bytes, u32 value, size_t length)
{
	for (size_t i = 0; i < length; i++)
		bytes[length - 1 - i] = value >> 8 * i;
}

static void put_magnet(const struct gefran *gefran, u8 *inputs, unsigned int i, u8 state,
		       s32 position, s32 speed)
{
	unsigned int format = gefran->handling >> 6;
	u8 *bytes = inputs + 4 * i;

	if (format == 0) {
		bytes[0] = state;
		put_low_first(bytes + 1, position, 3);
	} else if (format == 1) {
		bytes[0] = state;
		put_high_first(bytes + 1, position, 3);
	} else if (format == 2) {
		put_low_first(bytes, position, 3);
		bytes[3] = state;
	} else {
		put_high_first(bytes, position, 4);
	}

	if (gefran->measured & WITH_SPEED)
		(format % 2 ? put_high_first : put_low_first)(bytes + 4 * gefran->count, speed, 4);
}

static u64 gefran_inputs(struct dps_slave *slave, u8 *inputs, u64 now_ns)
{
	struct gefran *gefran = to_gefran(slave);
	const struct dps_shaft *found[MAGNETS];
	unsigned int count = find_magnets(gefran, found, now_ns);

	for (unsigned int i = 0; i < gefran->count; i++) {
		u8 state = (i + 1 + gefran->misnumber) << 4;
		bool shown = i < count || (gefran->handling & KEEP_OLD);

		state |= is_shifted(gefran, i) ? PRESET_ON : 0;
		if (i < count) {
			s32 speed = div_s64(found[i]->speed, SPEED_UM_S * gefran->resolution_um);

			gefran->old_position[i] = absolute(gefran, dps_shaft_at(found[i], now_ns)) -
						  offset(gefran, i);
			gefran->old_speed[i] = gefran->handling & REVERSE ? -speed : speed;
		} else {
			state |= MAGNET_ERROR;
		}
		put_magnet(gefran, inputs, i, state, shown ? gefran->old_position[i] : 0,
			   shown ? gefran->old_speed[i] : 0);
	}
	return now_ns;
}

static void gefran_outputs(struct dps_slave *slave, u64 now_ns)
{
	struct gefran *gefran = to_gefran(slave);
	const struct dps_shaft *found[MAGNETS];
	const u8 *outputs = slave->outputs.data;
	bool edge = (outputs[0] & SAVE_PRESET) && !gefran->save_bit;
	unsigned int number = outputs[0] >> 4;
	s32 value;

	gefran->save_bit = outputs[0] & SAVE_PRESET;
	if (!edge || !(gefran->measured & WITH_PRESET) || gefran->ignore_preset || !number ||
	    number > find_magnets(gefran, found, now_ns))
		return;

	value = outputs[1] + 256 * outputs[2] + 65536 * (s8)outputs[3];
	gefran->presets[number - 1] = (struct preset){
		.saved = true,
		.place_um = dps_shaft_at(found[number - 1], now_ns),
		.value_um = (s64)value * gefran->resolution_um,
	};
	slave->count.eeprom_writes++;
}

static bool is_resolution(u16 um)
{
	for (u16 decade = 1; decade <= 100; decade *= 10)
		if (um == decade || um == 2 * decade || um == 5 * decade)
			return true;
	return um == 1000;
}

static bool gefran_set_prm(struct dps_slave *slave, u64 now_ns)
{
	struct gefran *gefran = to_gefran(slave);
	const u8 *prm = slave->user_prm.data;
	u8 count = prm[PRM(14)], measured = prm[PRM(15)];

	if (slave->user_prm.length != PRM(16) || (prm[PRM(11)] & 0x38) ||
	    !is_resolution(get_unaligned_be16(prm + PRM(12))))
		return false;
	if (!count || count > (gefran->multi_cursor ? MAGNETS : 1) ||
	    (measured & ~(WITH_PRESET | (gefran->has_speed ? WITH_SPEED : 0))) != 0x01)
		return false;

	gefran->handling = prm[PRM(11)];
	gefran->resolution_um = get_unaligned_be16(prm + PRM(12));
	gefran->count = count;
	gefran->measured = measured;
	return true;
}

static bool gefran_chk_cfg(struct dps_slave *slave, const u8 *cfg, size_t length)
{
	const struct gefran *gefran = to_gefran(slave);
	size_t values = gefran->measured & WITH_SPEED ? 2 * gefran->count : gefran->count;

	if (length != values + 1)
		return false;
	for (size_t i = 0; i < values; i++)
		if (cfg[i] != 0x93)
			return false;
	return cfg[values] == (gefran->measured & WITH_PRESET ? 0xa3 : 0xa0);
}

static void gefran_diagnosis(struct dps_slave *slave, struct dps_bytes *diag, u64 now_ns)
{
	const struct gefran *gefran = to_gefran(slave);
	void (*put)(u8 *bytes, u32 value, size_t length) =
		gefran->low_byte_first ? put_low_first : put_high_first;
	u8 octet[1 + 36] = { [7] = 30, [12] = 1, [13] = 1 };

	octet[9] = gefran->handling;
	put_high_first(octet + 10, gefran->resolution_um, 2);
	octet[14] = gefran->count;
	octet[15] = gefran->measured;
	put(octet + 16, gefran->range_mm, 2);
	put(octet + 18, gefran->production_number, 4);
	put_low_first(octet + 22, gefran->pulse_speed, 3);
	for (size_t i = 0; i < gefran->count; i++)
		put_low_first(octet + 25 + 3 * i, offset(gefran, i), 3);
	dps_add_diag(diag, octet + 7, octet[7]);
}

static void gefran_power_up(struct dps_slave *slave, u64 now_ns)
{
	struct gefran *gefran = to_gefran(slave);

	gefran->handling = 0;
	gefran->resolution_um = 20;
	gefran->count = 1;
	gefran->measured = 0x01;
	gefran->save_bit = false;
	memset(gefran->old_position, 0, sizeof(gefran->old_position));
	memset(gefran->old_speed, 0, sizeof(gefran->old_speed));
}

static const char *gefran_init(struct dps_slave *slave, u64 now_ns)
{
	slave->cfg = (struct dps_bytes){ .length = 2, .data = { 0x93, 0xa0 } };
	slave->address_before_prm = true;
	return NULL;
}

#define FLAG(member)	DPS_FLAG(#member, struct gefran, member)

static const struct dps_setting gefran_settings[] = {
	DPS_SHAFT_SETTINGS("1", struct gefran, magnet[0]),
	DPS_SHAFT_SETTINGS("2", struct gefran, magnet[1]),
	DPS_SHAFT_SETTINGS("3", struct gefran, magnet[2]),
	DPS_SHAFT_SETTINGS("4", struct gefran, magnet[3]),
	{ FLAG(multi_cursor) },
	{ FLAG(has_speed) },
	{ DPS_NUMBER("range_mm", struct gefran, range_mm, 1, 8000) },
	{ DPS_NUMBER("production_number", struct gefran, production_number, 0, U32_MAX) },
	{ DPS_NUMBER("pulse_speed", struct gefran, pulse_speed, 0, 0xffffff) },
	{ FLAG(low_byte_first) },
	{ DPS_MASK("missing", struct gefran, missing, "1|2|3|4") },
	{ FLAG(too_many) },
	{ FLAG(misnumber) },
	{ FLAG(ignore_preset) },
	{}
};

#define ORDER_CODE	"multi_cursor=yes has_speed=yes range_mm=4000 "
#define PLATE		"production_number=14360001 pulse_speed=2830 "
#define PLACES		"position1=100000 position2=1000000 position3=2000000 position4=3000000"

static const struct dps_model gefran_model = {
	.name = "gefran",
	.summary = "Gefran MK4-P or IK4-P transducer, with up to 4 magnets",
	.size = sizeof(struct gefran),
	.settings = { gefran_settings },
	.defaults = "ident=0x0f0e features=sync,freeze,set_address " ORDER_CODE PLATE PLACES,
	.init = gefran_init,
	.power_up = gefran_power_up,
	.set_prm = gefran_set_prm,
	.chk_cfg = gefran_chk_cfg,
	.outputs = gefran_outputs,
	.inputs = gefran_inputs,
	.diagnosis = gefran_diagnosis,
};

DPS_MODEL(gefran_model);

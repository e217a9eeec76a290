/* SPDX-License-Identifier: GPL-2.0-only */
/* An encoder of profile class 1 or 2, for models that add a vendor's functions to it. */
#ifndef SIM_PROFIBUS_MODELS_CLASS_H
#define SIM_PROFIBUS_MODELS_CLASS_H

#include "../dp/slave.h"

/* Set_Prm octet 9, and diagnosis octet 9 */
#define DPS_CLASS_CCW		BIT(0)
#define DPS_CLASS_2		BIT(1)
#define DPS_CLASS_COMMISSIONING	BIT(2)
#define DPS_CLASS_SCALING	BIT(3)

/*
 * The position is the shaft's, wrapped to the physical range and counted in the set
 * direction, times @scale_steps / @scale_per, plus @offset, wrapped to @range.
 */
struct dps_class {
	struct dps_slave slave;
	struct dps_shaft shaft;

	bool linear;
	u8 wide;
	u32 steps;
	u16 turns;
	u32 step_nm;
	u32 length;
	u8 prm_bytes;
	bool short_diag;
	u32 preset_ms;
	u16 alarms;
	u16 warnings;
	u16 supported_alarms;
	u16 supported_warnings;
	u32 operating_time;
	u32 serial;

	u8 mode;
	u32 set_steps;
	u32 scale_steps;
	u32 scale_per;
	u64 range;
	s64 offset;
	bool preset_bit;
	bool preset_due;
	u64 preset_ns;
	s64 preset_offset;
};

#define DPS_CLASS_DEFAULTS \
	"bits=32 steps=8192 step_nm=5000 length=1000000 operating_time=100 " \
	"supported_alarms=0x10 supported_warnings=0x10"

extern const struct dps_setting dps_class_settings[];

static inline struct dps_class *to_dps_class(struct dps_slave *slave)
{
	return container_of(slave, struct dps_class, slave);
}

/* Physical steps in all */
u64 dps_class_physical_range(const struct dps_class *encoder);
u32 dps_class_position(const struct dps_class *encoder, u64 now_ns);

/* Store an offset that makes the position @value. False if that is out of range. */
bool dps_class_preset(struct dps_class *encoder, u32 value, u64 now_ns);

/* Take Set_Prm octets 9 to 17. False if the profile forbids them. */
bool dps_class_take_prm(struct dps_class *encoder);

/* The hooks of the class 2 model */
const char *dps_class_init(struct dps_slave *slave, u64 now_ns);
void dps_class_power_up(struct dps_slave *slave, u64 now_ns);
void dps_class_advance(struct dps_slave *slave, u64 now_ns);
void dps_class_outputs(struct dps_slave *slave, u64 now_ns);
u64 dps_class_inputs(struct dps_slave *slave, u8 *inputs, u64 now_ns);
void dps_class_diagnosis(struct dps_slave *slave, struct dps_bytes *diag, u64 now_ns);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The device tree's names for the members of a bus's parameters and a slave's spec.
 * The kernel reads nodes by these tables, and "encbus check --dts" writes them.
 */
#ifndef PROFIBUS_PROPERTIES_H
#define PROFIBUS_PROPERTIES_H

#include "plan.h"

/* A profile's name follows it in a slave's "compatible". */
#define PROFIBUS_OF_VENDOR	"encbus,"
#define PROFIBUS_OF_MASTER	PROFIBUS_OF_VENDOR "profibus-master"
#define PROFIBUS_OF_SLAVE	PROFIBUS_OF_VENDOR "profibus-slave"
#define PROFIBUS_OF_CFG		PROFIBUS_OF_VENDOR "cfg"
#define PROFIBUS_OF_PRM		PROFIBUS_OF_VENDOR "prm"

/* An option's name follows it. */
#define PROFIBUS_OF_OPTION	PROFIBUS_OF_VENDOR "option-"

/**
 * struct profibus_property - a property of one cell, or of none
 * @name: NULL ends a table
 * @offset: of its member
 * @size: of that member
 * @flag: what a property with no value sets in the member; 0 for a number
 * @required: it has no default
 */
struct profibus_property {
	const char *name;
	u16 offset;
	u8 size;
	u8 flag;
	bool required;
};

#define PROPERTY(type, its_name, member)					\
	.name = (its_name), .offset = offsetof(struct type, member),		\
	.size = sizeof(((struct type *)NULL)->member)
#define BUS_PROPERTY(name, member)   PROPERTY(profibus_params, PROFIBUS_OF_VENDOR name, member)
#define SLAVE_PROPERTY(name, member) PROPERTY(profibus_spec, PROFIBUS_OF_VENDOR name, member)

static const struct profibus_property profibus_bus_properties[] __maybe_unused = {
	{ PROPERTY(profibus_params, "current-speed", baud), .required = true },
	{ BUS_PROPERTY("address", address) },
	{ BUS_PROPERTY("cycle-us", cycle_us) },
	{ BUS_PROPERTY("latency-us", latency_us) },
	{ BUS_PROPERTY("watchdog-ms", watchdog_ms) },
	{ BUS_PROPERTY("retries", retries) },
	{ BUS_PROPERTY("min-tsdr-bits", min_tsdr_bits) },
	{ BUS_PROPERTY("slot-bits", slot_bits) },
	{ BUS_PROPERTY("priority", priority) },
	{ BUS_PROPERTY("cpu", cpu) },
	{ BUS_PROPERTY("freeze", freeze), .flag = true },
	{ BUS_PROPERTY("listen", listen), .flag = true },
	{ BUS_PROPERTY("many-masters", many_masters), .flag = true },
	{ BUS_PROPERTY("hsa", hsa) },
	{ BUS_PROPERTY("ttr-bits", ttr_bits) },
	{ BUS_PROPERTY("gap-factor", gap_factor) },
	{ BUS_PROPERTY("isochronous", isochronous), .flag = true },
	{ BUS_PROPERTY("t-dx-ns", t_dx_ns) },
	{ BUS_PROPERTY("t-i-ns", t_i_ns) },
	{ BUS_PROPERTY("t-o-ns", t_o_ns) },
	{ BUS_PROPERTY("t-mapc", t_mapc) },
	{ BUS_PROPERTY("t-pll-w-ns", t_pll_w_ns) },
	{ BUS_PROPERTY("t-pll-d-ns", t_pll_d_ns) },
	{ }
};

static const struct profibus_property profibus_slave_properties[] __maybe_unused = {
	{ PROPERTY(profibus_spec, "reg", address), .required = true },
	{ SLAVE_PROPERTY("ident", ident), .required = true },
	{ SLAVE_PROPERTY("sync", flags), .flag = PROFIBUS_SLAVE_FLAGS_SYNC },
	{ SLAVE_PROPERTY("freeze", flags), .flag = PROFIBUS_SLAVE_FLAGS_FREEZE },
	{ SLAVE_PROPERTY("fail-safe", flags), .flag = PROFIBUS_SLAVE_FLAGS_FAIL_SAFE },
	{ SLAVE_PROPERTY("dpv1", flags), .flag = PROFIBUS_SLAVE_FLAGS_DPV1 },
	{ SLAVE_PROPERTY("dpv0", flags), .flag = PROFIBUS_SLAVE_FLAGS_DPV0 },
	{ SLAVE_PROPERTY("isochronous", flags), .flag = PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS },
	{ SLAVE_PROPERTY("alarm-sap", flags), .flag = PROFIBUS_SLAVE_FLAGS_ALARM_SAP },
	{ SLAVE_PROPERTY("groups", groups) },
	{ SLAVE_PROPERTY("max-age-ms", max_age_ms) },
	{ SLAVE_PROPERTY("max-tsdr-bits", max_tsdr_bits) },
	{ SLAVE_PROPERTY("min-interval-us", min_interval_us) },
	{ SLAVE_PROPERTY("max-diag-len", max_diag_len) },
	{ SLAVE_PROPERTY("max-record-len", max_record_len) },
	{ SLAVE_PROPERTY("record-timeout-ms", record_timeout_ms) },
	{ SLAVE_PROPERTY("t-i-min-ns", t_i_min_ns) },
	{ SLAVE_PROPERTY("t-o-min-ns", t_o_min_ns) },
	{ SLAVE_PROPERTY("t-rest-min-ns", t_rest_min_ns) },
	{ SLAVE_PROPERTY("t-dp-min-ns", t_dp_min_ns) },
	{ SLAVE_PROPERTY("t-dp-max-ns", t_dp_max_ns) },
	{ SLAVE_PROPERTY("t-pll-w-max-ns", t_pll_w_max_ns) },
	{ }
};

/* The member of @object that @property stands for; of a flag, only its bit */
static inline u32 profibus_property_get(const struct profibus_property *property,
					const void *object)
{
	const void *member = object + property->offset;
	u32 mask = property->flag ?: U32_MAX;

	if (property->size == sizeof(u8))
		return *(const u8 *)member & mask;
	if (property->size == sizeof(u16))
		return *(const u16 *)member & mask;
	return *(const u32 *)member & mask;
}

/* Set a number, or add a flag. */
static inline void profibus_property_set(const struct profibus_property *property, void *object,
					 u32 value)
{
	void *member = object + property->offset;
	u32 kept = property->flag ? U32_MAX : 0;

	if (property->size == sizeof(u8))
		*(u8 *)member = (*(u8 *)member & kept) | value;
	else if (property->size == sizeof(u16))
		*(u16 *)member = (*(u16 *)member & kept) | value;
	else
		*(u32 *)member = (*(u32 *)member & kept) | value;
}

#endif

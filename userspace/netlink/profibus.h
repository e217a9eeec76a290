/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The operations of the netlink family "profibus", whose spec describes every field.
 * They take a socket from netlink_open(PROFIBUS_FAMILY_NAME), print nothing, and
 * return 0 or -errno with the reason in netlink_error().
 */
#ifndef NETLINK_PROFIBUS_H
#define NETLINK_PROFIBUS_H

#include "driver/profibus/plan.h"
#include "netlink/family.h"

#define PROFIBUS_ALL_BUSES	U32_MAX

/* Frames are the longest that any attribute carries. */
struct profibus_bytes {
	u8 data[255];
	u8 len;
};

/*
 * @stats is indexed by PROFIBUS_A_BUS_STATS_*; @tty is 0 for serdev. @port_facts has what the
 * kernel tells: all flags, and all else but what it takes from its table of drivers.
 */
struct profibus_bus_info {
	u32 id;
	char label[PROFIBUS_LABEL_SIZE];
	char port[PROFIBUS_LABEL_SIZE];
	char driver[PROFIBUS_NAME_SIZE];
	u32 tty;
	struct profibus_port_facts port_facts;
	struct profibus_params params;
	enum profibus_mode mode;
	enum profibus_bus_state state;
	u8 other_master;
	bool echo;
	struct profibus_bytes ring;
	struct profibus_bytes garbage;
	u64 shortest_cycle_ns;
	u64 worst_cycle_ns;
	u64 stats[PROFIBUS_A_BUS_STATS_MAX + 1];
	u64 jitter[PROFIBUS_JITTER_BINS];
};

/* @stats is indexed by PROFIBUS_A_SLAVE_STATS_*; @spec has its derived fields. */
struct profibus_slave_info {
	u32 bus;
	struct profibus_spec spec;
	enum profibus_slave_state state;
	enum profibus_cause cause;
	enum profibus_failure failure;
	char problem[256];
	char warning[256];
	struct profibus_bytes diag;
	u64 diag_time_ns;
	struct profibus_bytes actual_cfg;
	struct profibus_bytes actual_prm;
	struct profibus_bytes alarm;
	u64 stats[PROFIBUS_A_SLAVE_STATS_MAX + 1];
};

/* Without @valid there are no inputs, cycle and time. */
struct profibus_io {
	bool valid;
	struct profibus_bytes inputs;
	struct profibus_bytes outputs;
	u32 cycle;
	u64 time_ns;
};

/* A @length or @attempts of 0 takes the default. */
struct profibus_request {
	u8 address;
	enum profibus_service service;
	struct profibus_bytes data;
	u8 slot;
	u8 index;
	u8 length;
	u8 attempts;
};

/* @error has the three bytes of a DP-V1 refusal, or none. */
struct profibus_reply {
	struct profibus_bytes data;
	struct profibus_bytes error;
};

int profibus_bus_get(struct netlink *netlink, u32 bus, struct profibus_bus_info *info);

/* These two return the number of entries, in an array that the caller frees. */
int profibus_bus_dump(struct netlink *netlink, struct profibus_bus_info **infos);
int profibus_slave_dump(struct netlink *netlink, u32 bus, struct profibus_slave_info **infos);

/* A bus's parameters in force, but with those that it learns left to it again */
struct profibus_params profibus_unlearnt_params(const struct profibus_bus_info *info);

/* @label may be NULL. */
int profibus_bus_set(struct netlink *netlink, u32 bus, const char *label,
		     const struct profibus_params *params);
int profibus_mode_set(struct netlink *netlink, u32 bus, enum profibus_mode mode);
int profibus_stats_reset(struct netlink *netlink, u32 bus);

int profibus_slave_get(struct netlink *netlink, u32 bus, u8 address,
		       struct profibus_slave_info *info);
int profibus_slave_add(struct netlink *netlink, u32 bus, const struct profibus_spec *spec);
int profibus_slave_del(struct netlink *netlink, u32 bus, u8 address);

int profibus_io_get(struct netlink *netlink, u32 bus, u8 address, struct profibus_io *io);
int profibus_io_set(struct netlink *netlink, u32 bus, u8 address, const u8 *outputs, size_t len);

/* @argument and @result may be NULL. */
int profibus_command(struct netlink *netlink, u32 bus, u8 address, const char *command,
		     const s64 *argument, s64 *result);

/* @reply may be NULL. */
int profibus_request(struct netlink *netlink, u32 bus, const struct profibus_request *request,
		     struct profibus_reply *reply);

/* For a listener on the events group: decode a bus's or a slave's notification. */
int profibus_parse_bus(struct nlmsghdr *message, struct profibus_bus_info *info);
int profibus_parse_slave(struct nlmsghdr *message, struct profibus_slave_info *info);

/* @sequence counts a bus's frames; a gap in it is frames that were lost. */
struct profibus_traced {
	u32 bus;
	u64 sequence;
	u64 time_ns;
	u32 flags;
	struct profibus_bytes frame;
};

/* For a listener on the trace group: call @handler for each frame, until one fails. */
int profibus_parse_trace(struct nlmsghdr *message,
			 int (*handler)(const struct profibus_traced *traced, void *context),
			 void *context);

#endif

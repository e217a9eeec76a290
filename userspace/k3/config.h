/* SPDX-License-Identifier: GPL-2.0-only */
/* An [interbus] section and its encoders. Addresses are in bytes, on either transport. */
#ifndef K3_CONFIG_H
#define K3_CONFIG_H

#include "config/bus.h"
#include "k3/encoder.h"
#include "k3/transport.h"

#define K3_BUS_KIND	"interbus"
#define K3_PROFILE	"k3"
#define K3_MAX_DEVICES	512

/* The address of a word that the config does not name */
#define K3_NOWHERE	U32_MAX

/* Phoenix Contact's diagnostic status register: ready, active and running, with no bus error */
#define K3_PHOENIX_MASK		0x00fc
#define K3_PHOENIX_RUNNING	0x00e0

/* Two more of its bits, which leave the ring running */
#define K3_PERIPHERAL_FAULT	BIT(1)
#define K3_SEGMENT_OFF		BIT(8)

/**
 * struct k3_member_config - an encoder on a ring
 * @name: its section's
 * @input: where its status word is
 * @output: where its control word goes
 * @place: its place in the ID list, from 1; or 0
 * @max_age_us: or 0 to follow the cycle
 * @settings: the rest
 */
struct k3_member_config {
	const char *name;
	u32 input;
	u32 output;
	unsigned int place;
	u32 max_age_us;
	struct k3_settings settings;
};

/**
 * struct k3_config - a ring
 * @name: its section's
 * @transport: how its image is reached
 * @port: and where
 * @poll_ns: the cycle
 * @latency_us: added to the age limit
 * @refresh_ns: how often unchanged outputs are written; 0 for never
 * @priority: SCHED_FIFO; 0 for none
 * @cpu: or -1
 * @low_word_first: the order of an encoder's two words
 * @low_byte_first: the order within every word
 * @status: where the master's status word is
 * @status_mask: the bits of it that count
 * @status_value: what they are while the ring runs
 * @heeds_segments: both are the defaults, so nobody has said that K3_SEGMENT_OFF is harmless
 * @heartbeat: where a word is that changes while the ring runs
 * @heartbeat_timeout_ns: the longest that it may stand still
 * @id_list: where the first device's ID word is
 * @count: of @members
 * @members: in the file's order
 */
struct k3_config {
	const char *name;
	const struct k3_transport *transport;
	struct k3_port port;
	s64 poll_ns;
	u32 latency_us;
	s64 refresh_ns;
	int priority;
	int cpu;
	bool low_word_first;
	bool low_byte_first;
	u32 status;
	u16 status_mask;
	u16 status_value;
	bool heeds_segments;
	u32 heartbeat;
	s64 heartbeat_timeout_ns;
	u32 id_list;
	size_t count;
	struct k3_member_config *members;
};

/* As &bus_type.parse and &bus_type.check */
void k3_config_parse(struct config_section *section, struct k3_config *config);
void k3_config_report(const struct k3_config *config, json_object *report);

/* The config of a bus whose kind is K3_BUS_KIND */
const struct k3_config *k3_config_of(const void *bus);

/* The age limit of an encoder's samples, if a new one comes every @cycle_ns */
u32 k3_max_age_us(const struct k3_config *config, const struct k3_member_config *member,
		  s64 cycle_ns);

static inline u32 k3_id_address(const struct k3_config *config,
				const struct k3_member_config *member)
{
	return config->id_list + sizeof(u16) * (member->place - 1);
}

/* An address as the user counts */
static inline u32 k3_units(const struct k3_config *config, u32 address)
{
	return address / config->transport->unit_bytes;
}

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* A simulated DP slave, and the device models that make it an encoder or a terminal. */
#ifndef SIM_PROFIBUS_DP_SLAVE_H
#define SIM_PROFIBUS_DP_SLAVE_H

#include "setting.h"
#include "shaft.h"

#define DPS_NO_MASTER		0xff
#define DPS_RECORD_MAX		240
#define DPS_ALARMS_MAX		4
#define DPS_LINKS_MAX		8

/* Set_Prm: octet 1, the DP-V1 status bytes in octets 8 to 10, and structured blocks */
#define DPS_PRM_LOCK		BIT(7)
#define DPS_PRM_UNLOCK		BIT(6)
#define DPS_PRM_SYNC		BIT(5)
#define DPS_PRM_FREEZE		BIT(4)
#define DPS_PRM_WD_ON		BIT(3)
#define DPS_PRM_STANDARD	7

#define DPS_V1_ENABLE		BIT(7)
#define DPS_V1_FAIL_SAFE	BIT(6)
#define DPS_V1_PUBLISHER	BIT(5)
#define DPS_V1_WD_1MS		BIT(2)
#define DPS_V3_ISOCHRONOUS	BIT(4)
#define DPS_V3_STRUCTURED	BIT(3)

#define DPS_BLOCK_LINKS		0x03
#define DPS_BLOCK_ISOCHRONOUS	0x04
#define DPS_BLOCK_SUBSCRIBER	0x07
#define DPS_BLOCK_USER		0x81

/* Slave_Diag: octets 1 to 3 */
#define DPS_DIAG1_NOT_READY	BIT(1)
#define DPS_DIAG1_CFG_FAULT	BIT(2)
#define DPS_DIAG1_EXT_DIAG	BIT(3)
#define DPS_DIAG1_NOT_SUPPORTED	BIT(4)
#define DPS_DIAG1_PRM_FAULT	BIT(6)
#define DPS_DIAG2_PRM_REQ	BIT(0)
#define DPS_DIAG2_STAT_DIAG	BIT(1)
#define DPS_DIAG2_ALWAYS	BIT(2)
#define DPS_DIAG2_WD_ON		BIT(3)
#define DPS_DIAG2_FREEZE	BIT(4)
#define DPS_DIAG2_SYNC		BIT(5)
#define DPS_DIAG3_OVERFLOW	BIT(7)

/* DP-V1 errors */
#define DPS_ERROR_NOT_SUPPORTED	0xa9
#define DPS_ERROR_INDEX		0xb0
#define DPS_ERROR_LENGTH	0xb1
#define DPS_ERROR_SLOT		0xb2
#define DPS_ERROR_STATE		0xb5
#define DPS_ERROR_RANGE		0xb7
#define DPS_ERROR_PARAMETER	0xb8

enum dps_state {
	DPS_WAIT_PRM,
	DPS_WAIT_CFG,
	DPS_DATA_EXCHANGE,
};

/* Bit numbers of &dps_slave.features */
enum dps_feature {
	DPS_SYNC,
	DPS_FREEZE,
	DPS_FAIL_SAFE,
	DPS_SET_ADDRESS,
	DPS_DPV1,
	DPS_STRUCTURED,
	DPS_ISOCHRONOUS,
	DPS_PUBLISHER,
	DPS_SUBSCRIBER,
};

/* Those before DPS_FAULT_MUTE keep the request from being carried out. */
enum dps_fault {
	DPS_FAULT_DEAF,
	DPS_FAULT_BROWNOUT,
	DPS_FAULT_RS,
	DPS_FAULT_RR,
	DPS_FAULT_UE,
	DPS_FAULT_EMPTY,
	DPS_FAULT_MUTE,
	DPS_FAULT_LATE,
	DPS_FAULT_SPLIT,
	DPS_FAULT_TRUNCATE,
	DPS_FAULT_DOUBLE,
	DPS_FAULT_MISADDRESS,
	DPS_FAULT_OVERLONG,
	DPS_FAULT_FLIP,
	DPS_FAULT_CORRUPT,
	DPS_FAULT_BABBLE,
	DPS_FAULT_NONE,
};

struct dps_faults {
	u32 pending[DPS_FAULT_NONE];
	bool armed;		/* a short cut: false if none is pending or random */
	u32 services;
	u32 random_ppm;
	u32 random_kinds;
	u32 late_us;
	u32 split_us;
	u32 babble_bytes;
	u64 count;
};

/* What a retry needs. @reply is the whole frame; @data is the payload within it. */
struct dps_last_exchange {
	u8 master;
	bool fcb;
	u8 request_length;
	u8 request[DPS_BURST_MAX];
	u8 reply_length;
	u8 reply[DPS_BURST_MAX];
	u8 data_offset;
	u8 data_length;
	u64 latch_ns;
};

/* The one DP-V1 job: it is carried out at once, and its response is held back. */
struct dps_job {
	bool open;
	u32 polls_left;
	u64 ready_ns;
	struct dps_bytes response;
};

struct dps_alarm {
	u8 length;
	u8 block[20];
};

struct dps_link {
	u8 publisher;
	u8 total;
	u8 offset;
	u8 length;
	u8 destination;
	u8 state;
	u64 heard_ns;
};

struct dps_counters {
	u64 requests;
	u64 first_requests;
	u64 retries;
	u64 exchanges;
	u64 diagnoses;
	u64 set_prms;
	u64 startups;
	u64 unlocks;
	u64 prm_faults;
	u64 cfg_faults;
	u64 watchdog_trips;
	u64 foreign_requests;
	u64 freezes;
	u64 syncs;
	u64 clock_pulses;
	u64 records;
	u64 alarms_acknowledged;
	u64 published;
	u64 samples_heard;
	u64 eeprom_writes;
};

/* Documentation/simulator.rst describes the members that are keys. */
struct dps_slave {
	const struct dps_model *model;
	struct dps_bus *bus;
	struct dps_slave *next_subscriber;

	/* The device */
	u8 address;
	bool address_locked;
	bool address_before_prm;	/* Set_Slave_Add works only until the first Set_Prm */
	u16 ident;
	u32 features;
	struct dps_bytes cfg;
	u32 tsdr_bits;
	u32 min_interval_us;
	u32 boot_ms;
	bool sd3;
	bool short_ack;
	u32 not_ready_polls;
	u32 stat_diag_polls;
	struct dps_bytes extra_diag;
	bool ext_diag;
	u32 record_polls;
	u32 record_delay_ms;
	u8 record_error;
	bool plugged;
	u64 booted_ns;

	/* From Set_Prm and Chk_Cfg. @user_prm starts at octet 8. */
	u8 master;
	u8 prm_flags;
	u8 groups;
	u8 min_tsdr_bits;
	u8 dpv1_status[3];
	u32 watchdog_ms;
	struct dps_bytes user_prm;
	u8 input_length;
	u8 output_length;

	u8 state;
	u8 diag_faults;
	bool had_prm;		/* since power-on */
	bool diag_pending;	/* a model sets it to have the master read the diagnosis */
	u32 not_ready_left;
	u32 stat_diag_left;
	u64 watchdog_ns;	/* when it runs out */
	u64 polled_ns;
	bool clear;		/* the master announced Clear */
	bool fail_safe;		/* its last Data_Exchange had no outputs, in place of some */
	bool synced;
	bool frozen;
	u64 frozen_ns;
	struct dps_bytes outputs;
	u8 held_outputs[DPS_DATA_MAX];
	u8 frozen_inputs[DPS_DATA_MAX];

	struct dps_job job;
	struct dps_alarm alarms[DPS_ALARMS_MAX];
	u8 alarm_count;
	u8 alarm_sequence;
	struct dps_link links[DPS_LINKS_MAX];
	u8 link_count;
	struct dps_bytes subscribed;

	struct dps_last_exchange last;
	struct dps_faults faults;
	struct dps_counters count;
};

/**
 * struct dps_model - a kind of device: a file in ../models that ends with DPS_MODEL()
 * @name: as given to "add"
 * @summary: a line for "help"
 * @size: of its own structure, whose first member is the struct dps_slave
 * @settings: up to two tables of its own keys
 * @defaults: "KEY=VALUE ...", for its own keys and those of all slaves
 * @init: after the settings of "add"; fills in &dps_slave.cfg, or says what is wrong
 * @power_up: the supply came back: forget what is not in EEPROM
 * @stop: the slave went back to waiting for parameters
 * @advance: time has passed; runs before each request to the slave and each command
 * @set_prm: whether &dps_slave.user_prm is good; the standard's part has been checked
 * @chk_cfg: whether these identifiers are good. Without it they must equal &dps_slave.cfg.
 * @outputs: &dps_slave.outputs was written, be it with the same values
 * @inputs: fill in &dps_slave.input_length bytes; returns when they were sampled
 * @diagnosis: @diag has the six standard octets: add blocks, set Ext_Diag or Stat_Diag
 * @synch: the owning master's SYNCH ended at this time
 * @read_record: fill in @data; returns 0 or a DP-V1 error. It is cut to what was asked.
 * @write_record: returns 0 or a DP-V1 error
 *
 * Only @inputs is required. In the kernel the hooks run with interrupts off: they
 * must be short, and use no floating point and no 64-bit "/" or "%".
 */
struct dps_model {
	const char *name;
	const char *summary;
	size_t size;
	const struct dps_setting *settings[2];
	const char *defaults;

	const char *(*init)(struct dps_slave *slave, u64 now_ns);
	void (*power_up)(struct dps_slave *slave, u64 now_ns);
	void (*stop)(struct dps_slave *slave, u64 now_ns);
	void (*advance)(struct dps_slave *slave, u64 now_ns);
	bool (*set_prm)(struct dps_slave *slave, u64 now_ns);
	bool (*chk_cfg)(struct dps_slave *slave, const u8 *cfg, size_t length);
	void (*outputs)(struct dps_slave *slave, u64 now_ns);
	u64 (*inputs)(struct dps_slave *slave, u8 *inputs, u64 now_ns);
	void (*diagnosis)(struct dps_slave *slave, struct dps_bytes *diag, u64 now_ns);
	void (*synch)(struct dps_slave *slave, u64 now_ns);
	u8 (*read_record)(struct dps_slave *slave, u8 slot, u8 index, struct dps_bytes *data,
			  u64 now_ns);
	u8 (*write_record)(struct dps_slave *slave, u8 slot, u8 index, const u8 *data,
			   size_t length, u64 now_ns);
};

/* The linker gathers the models, in the program and in the module alike. */
#define DPS_MODEL(model) \
	static const struct dps_model *const model##_entry __used __section("dps_models") = &(model)

/* The structured block of this type in the user parameters, from its length byte on; or NULL */
const u8 *dps_find_block(const struct dps_slave *slave, u8 type);

/* Add up the data that identifiers describe. False if they are malformed or ask too much. */
bool dps_cfg_lengths(const u8 *cfg, size_t length, u8 *inputs, u8 *outputs);

/* Add to a diagnosis, or set its Ext_Diag_Overflow. */
void dps_add_diag(struct dps_bytes *diag, const u8 *bytes, size_t length);

/* Queue a DP-V1 alarm. Returns NULL, or why that cannot be done. */
const char *dps_raise_alarm(struct dps_slave *slave, u8 type, u8 slot, const u8 *data,
			    size_t length);

/* Leave data exchange, release the master and wait for parameters. */
void dps_restart(struct dps_slave *slave, u64 now_ns);

#endif

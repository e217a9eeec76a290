// SPDX-License-Identifier: GPL-2.0-only
/* The keys of the bus, and those that every slave has. */
#include "bus.h"

#define BUS_COUNTER(member)	DPS_COUNTER(#member, struct dps_bus, member)
#define BREACHES(key, breach)	DPS_COUNTER(key, struct dps_bus, breaches_of[breach])

const struct dps_setting dps_bus_settings[] = {
	{ DPS_NUMBER("baud", struct dps_bus, fixed_baud, 0, 12000000) },
	{ DPS_NUMBER("max_tsdr_bits", struct dps_bus, max_tsdr_bits, 0, U16_MAX) },
	{ DPS_NUMBER("seed", struct dps_bus, random, 1, U32_MAX) },
	{ BUS_COUNTER(frames) },
	{ BUS_COUNTER(bad_frames) },
	{ BUS_COUNTER(tokens) },
	{ BUS_COUNTER(global_controls) },
	{ DPS_COUNTER("log_lost", struct dps_bus, log.lost) },
	{ BUS_COUNTER(breaches) },
	{ BREACHES("breach_tsyn", DPS_BREACH_TSYN) },
	{ BREACHES("breach_tid1", DPS_BREACH_TID1) },
	{ BREACHES("breach_tid2", DPS_BREACH_TID2) },
	{ BREACHES("breach_slot", DPS_BREACH_SLOT) },
	{ BREACHES("breach_gap", DPS_BREACH_GAP) },
	{ BREACHES("breach_interval", DPS_BREACH_INTERVAL) },
	{ BREACHES("breach_fcb", DPS_BREACH_FCB) },
	{ BREACHES("breach_length", DPS_BREACH_LENGTH) },
	{ BREACHES("breach_service", DPS_BREACH_SERVICE) },
	{ DPS_CHOICE("last_breach", struct dps_bus, last_breach,
		     "tsyn|tid1|tid2|slot|gap|interval|fcb|length|service|none"),
	  .flags = DPS_READ_ONLY },
	{ BUS_COUNTER(last_breach_address) },
	{ BUS_COUNTER(last_breach_ns) },
	{}
};

/* Another master has the slave in data exchange, with no watchdog; or has let it go. */
static void store_master(void *member, s64 master, u64 now_ns)
{
	struct dps_slave *slave = container_of(member, struct dps_slave, master);

	dps_restart(slave, now_ns);
	if (master == DPS_NO_MASTER)
		return;
	slave->master = master;
	slave->diag_faults = 0;
	slave->state = DPS_DATA_EXCHANGE;
	dps_cfg_lengths(slave->cfg.data, slave->cfg.length, &slave->input_length,
			&slave->output_length);
}

#define NUMBER(member, low, high)	DPS_NUMBER(#member, struct dps_slave, member, low, high)
#define FLAG(member)			DPS_FLAG(#member, struct dps_slave, member)
#define COUNTER(member)			DPS_COUNTER(#member, struct dps_slave, count.member)

#define FEATURE_WORDS \
	"sync|freeze|fail_safe|set_address|dpv1|structured|isochronous|publisher|subscriber"

#define DEFAULTS \
	"features=sync,freeze min_interval_us=100 sd3=yes short_ack=yes record_polls=1 " \
	"plugged=yes fault_on=all random=all late_us=1000 split_us=100 babble_bytes=300"

const char dps_slave_defaults[] = DEFAULTS;

const struct dps_setting dps_slave_settings[] = {
	{ NUMBER(ident, 0, U16_MAX), .flags = DPS_HEX },
	{ DPS_MASK("features", struct dps_slave, features, FEATURE_WORDS), .flags = DPS_FIXED },
	{ DPS_BYTES("cfg", struct dps_slave, cfg, DPS_DATA_MAX), .flags = DPS_FIXED },
	{ FLAG(address_locked) },
	{ NUMBER(tsdr_bits, 0, U16_MAX) },
	{ NUMBER(min_interval_us, 0, 10 * USEC_PER_SEC) },
	{ NUMBER(boot_ms, 0, 600 * MSEC_PER_SEC) },
	{ FLAG(sd3) },
	{ FLAG(short_ack) },
	{ NUMBER(not_ready_polls, 0, U32_MAX) },
	{ NUMBER(stat_diag_polls, 0, U32_MAX) },
	{ DPS_BYTES("diag", struct dps_slave, extra_diag, DPS_DATA_MAX - 6), .flags = DPS_DIAG },
	{ FLAG(ext_diag), .flags = DPS_DIAG },
	{ NUMBER(record_polls, 0, U32_MAX) },
	{ NUMBER(record_delay_ms, 0, U32_MAX) },
	{ NUMBER(record_error, 0, U8_MAX), .flags = DPS_HEX },
	{ FLAG(plugged) },
	{ NUMBER(master, 0, DPS_NO_MASTER), .store = store_master },

	{ DPS_CHOICE("state", struct dps_slave, state, "wait_prm|wait_cfg|data_exchange"),
	  .flags = DPS_READ_ONLY },
	{ NUMBER(prm_flags, 0, U8_MAX), .flags = DPS_READ_ONLY | DPS_HEX },
	{ NUMBER(watchdog_ms, 0, U32_MAX), .flags = DPS_READ_ONLY },
	{ NUMBER(min_tsdr_bits, 0, U8_MAX), .flags = DPS_READ_ONLY },
	{ NUMBER(groups, 0, U8_MAX), .flags = DPS_READ_ONLY | DPS_HEX },
	{ DPS_BYTES("user_prm", struct dps_slave, user_prm, DPS_DATA_MAX), .flags = DPS_READ_ONLY },
	{ DPS_BYTES("outputs", struct dps_slave, outputs, DPS_DATA_MAX), .flags = DPS_READ_ONLY },
	{ DPS_BYTES("subscribed", struct dps_slave, subscribed, DPS_DATA_MAX),
	  .flags = DPS_READ_ONLY },
	{ FLAG(clear), .flags = DPS_READ_ONLY },
	{ FLAG(fail_safe), .flags = DPS_READ_ONLY },
	{ FLAG(synced), .flags = DPS_READ_ONLY },
	{ FLAG(frozen), .flags = DPS_READ_ONLY },

	{ COUNTER(requests) },
	{ COUNTER(first_requests) },
	{ COUNTER(retries) },
	{ COUNTER(exchanges) },
	{ COUNTER(diagnoses) },
	{ COUNTER(set_prms) },
	{ COUNTER(startups) },
	{ COUNTER(unlocks) },
	{ COUNTER(prm_faults) },
	{ COUNTER(cfg_faults) },
	{ COUNTER(watchdog_trips) },
	{ COUNTER(foreign_requests) },
	{ COUNTER(freezes) },
	{ COUNTER(syncs) },
	{ COUNTER(clock_pulses) },
	{ COUNTER(records) },
	{ COUNTER(alarms_acknowledged) },
	{ COUNTER(published) },
	{ COUNTER(samples_heard) },
	{ COUNTER(eeprom_writes) },
	{}
};

// SPDX-License-Identifier: GPL-2.0-only
/* An I/O terminal with any configuration. */
#include "../dp/slave.h"

#define RECORD_SLOTS	2
#define RECORD_INDEXES	4

enum source { SOURCE_FIXED, SOURCE_OUTPUTS, SOURCE_COUNTER, SOURCE_SUBSCRIBED };

struct terminal {
	struct dps_slave slave;
	struct dps_bytes prm;
	struct dps_bytes inputs;
	u8 source;
	u8 counter;
	struct dps_bytes records[RECORD_SLOTS][RECORD_INDEXES];
};

static struct terminal *to_terminal(struct dps_slave *slave)
{
	return container_of(slave, struct terminal, slave);
}

static bool terminal_set_prm(struct dps_slave *slave, u64 now_ns)
{
	const struct dps_bytes *wanted = &to_terminal(slave)->prm;

	return !wanted->length || (slave->user_prm.length == wanted->length &&
				   !memcmp(slave->user_prm.data, wanted->data, wanted->length));
}

static u64 terminal_inputs(struct dps_slave *slave, u8 *inputs, u64 now_ns)
{
	struct terminal *terminal = to_terminal(slave);
	const struct dps_bytes *source = &terminal->inputs;

	if (terminal->source == SOURCE_COUNTER) {
		memset(inputs, ++terminal->counter, slave->input_length);
		return now_ns;
	}

	if (terminal->source == SOURCE_OUTPUTS)
		source = &slave->outputs;
	else if (terminal->source == SOURCE_SUBSCRIBED)
		source = &slave->subscribed;
	memset(inputs, 0, slave->input_length);
	memcpy(inputs, source->data, min(source->length, slave->input_length));
	return now_ns;
}

static u8 check_record(u8 slot, u8 index)
{
	if (slot >= RECORD_SLOTS)
		return DPS_ERROR_SLOT;
	return index >= RECORD_INDEXES ? DPS_ERROR_INDEX : 0;
}

static u8 terminal_read_record(struct dps_slave *slave, u8 slot, u8 index, struct dps_bytes *data,
			       u64 now_ns)
{
	u8 error = check_record(slot, index);

	if (!error)
		*data = to_terminal(slave)->records[slot][index];
	return error;
}

static u8 terminal_write_record(struct dps_slave *slave, u8 slot, u8 index, const u8 *data,
				size_t length, u64 now_ns)
{
	u8 error = check_record(slot, index);

	if (!error) {
		struct dps_bytes *record = &to_terminal(slave)->records[slot][index];

		memcpy(record->data, data, length);
		record->length = length;
	}
	return error;
}

static const struct dps_setting terminal_settings[] = {
	{ DPS_BYTES("prm", struct terminal, prm, DPS_DATA_MAX - DPS_PRM_STANDARD) },
	{ DPS_BYTES("inputs", struct terminal, inputs, DPS_DATA_MAX) },
	{ DPS_CHOICE("source", struct terminal, source, "inputs|outputs|counter|subscribed") },
	{ DPS_BYTES("record", struct terminal, records[0][0], DPS_RECORD_MAX) },
	{}
};

static const struct dps_model terminal_model = {
	.name = "io",
	.summary = "I/O terminal with any configuration",
	.size = sizeof(struct terminal),
	.settings = { terminal_settings },
	.defaults = "ident=0x1234 cfg=1020",
	.set_prm = terminal_set_prm,
	.inputs = terminal_inputs,
	.read_record = terminal_read_record,
	.write_record = terminal_write_record,
};

DPS_MODEL(terminal_model);

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of the commands share */
#ifndef SIM_PROFIBUS_DP_COMMAND_H
#define SIM_PROFIBUS_DP_COMMAND_H

#include "bus.h"

#define WORDS_MAX		48
#define TABLES_MAX		5

extern const struct dps_model *const __start_dps_models[];
extern const struct dps_model *const __stop_dps_models[];

/* The bus or a slave, with its keys */
struct dps_target {
	void *object;
	struct dps_slave *slave;
	const struct dps_setting *tables[TABLES_MAX];
};

struct dps_assignment {
	const struct dps_setting *setting;
	union dps_value value;
};

/* One command being run. @words are those after its name and addresses. */
struct dps_call {
	struct dps_bus *bus;
	u64 now_ns;
	struct dps_text *answer;
	char *word_list[WORDS_MAX];
	char **words;
	size_t word_count;
	bool addresses[DPS_ADDRESSES];
	struct dps_target targets[DPS_ADDRESSES];
	size_t target_count;
	struct dps_assignment assignments[WORDS_MAX];
	char defaults[DPS_COMMAND_MAX];
};

#define refuse(call, ...)	(dps_print((call)->answer, __VA_ARGS__), -EINVAL)

static inline void dps_lock(struct dps_bus *bus)
{
	if (bus->host->lock)
		bus->host->lock(bus->context);
}

static inline void dps_unlock(struct dps_bus *bus)
{
	if (bus->host->unlock)
		bus->host->unlock(bus->context);
}

/* command.c; those that fail say why in the call's answer. */
struct dps_target dps_slave_target(const struct dps_model *model, struct dps_slave *slave);
int dps_find_targets(struct dps_call *call, const char *list, bool bus_too);
const struct dps_setting *dps_find_key(struct dps_call *call, const struct dps_target *target,
				       const char *word);
const struct dps_model *dps_find_model(struct dps_call *call, const char *name);

/* query.c */
int dps_do_get(struct dps_call *call);
int dps_do_show(struct dps_call *call);
int dps_do_list(struct dps_call *call);
int dps_do_reset(struct dps_call *call);
int dps_do_log(struct dps_call *call);
int dps_do_samples(struct dps_call *call);
int dps_help_keys(struct dps_call *call, const char *name);

#endif

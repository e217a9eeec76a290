// SPDX-License-Identifier: GPL-2.0-only
/* The commands that report: keys, counters and the log. */
#include "command.h"

#define LOG_DEFAULT		262144
#define LOG_MAX			4194304
#define LOG_LINE_MAX		(80 + 2 * DPS_SAMPLE_MAX)

static void print_key(struct dps_call *call, const struct dps_target *target,
		      const struct dps_setting *setting)
{
	union dps_value *value = &call->assignments[0].value;

	dps_lock(call->bus);
	dps_load_value(setting, target->object, value);
	dps_unlock(call->bus);
	dps_print_value(call->answer, setting, value);
	dps_print(call->answer, "\n");
}

int dps_do_get(struct dps_call *call)
{
	for (size_t i = 0; i < call->target_count; i++)
		if (!dps_find_key(call, &call->targets[i], call->words[0]))
			return -EINVAL;
	for (size_t i = 0; i < call->target_count; i++) {
		const struct dps_target *target = &call->targets[i];

		print_key(call, target, dps_find_key(call, target, call->words[0]));
	}
	return 0;
}

/* The key after @setting, or with NULL the first; NULL after the last. */
static const struct dps_setting *next_key(const struct dps_target *target,
					  const struct dps_setting *setting, size_t *table)
{
	if (setting && setting[1].name)
		return setting + 1;
	*table = setting ? *table + 1 : 0;
	return target->tables[*table];
}

int dps_do_show(struct dps_call *call)
{
	const struct dps_setting *setting = NULL;
	size_t table;

	if (call->target_count != 1)
		return refuse(call, "show is for one device, or for the bus");
	while ((setting = next_key(call->targets, setting, &table))) {
		dps_print(call->answer, "%s=", setting->name);
		print_key(call, call->targets, setting);
	}
	return 0;
}

int dps_do_list(struct dps_call *call)
{
	dps_find_targets(call, "all", false);
	for (size_t i = 0; i < call->target_count; i++) {
		const struct dps_target *target = &call->targets[i];

		dps_print(call->answer, "%u %s ", target->slave->address,
			  target->slave->model->name);
		print_key(call, target, dps_find_key(call, target, "state"));
	}
	return 0;
}

static void reset_counters(struct dps_call *call, const char *list)
{
	const struct dps_setting *setting = NULL;
	size_t table;

	call->target_count = 0;
	dps_find_targets(call, list, true);
	for (size_t i = 0; i < call->target_count; i++) {
		while ((setting = next_key(&call->targets[i], setting, &table))) {
			if (!(setting->flags & DPS_COUNTS))
				continue;
			dps_lock(call->bus);
			memset((char *)call->targets[i].object + setting->offset, 0, setting->size);
			dps_unlock(call->bus);
		}
	}
}

int dps_do_reset(struct dps_call *call)
{
	reset_counters(call, "all");
	reset_counters(call, "bus");
	dps_lock(call->bus);
	call->bus->last_breach = DPS_BREACH_NONE;
	dps_unlock(call->bus);
	return 0;
}

int dps_do_log(struct dps_call *call)
{
	struct dps_log *log = &call->bus->log, fresh = {};
	struct dps_sample *old = log->samples;
	const char *word = call->words[0];
	s64 size = strcmp(word, "on") ? 0 : LOG_DEFAULT;

	if (!size && strcmp(word, "off") &&
	    (!dps_parse_number(word, strlen(word), &size) || size < 1 || size > LOG_MAX))
		return refuse(call, "log takes on, off, or a size of 1 to %d samples", LOG_MAX);
	if (size) {
		fresh.size = size;
		fresh.samples = call->bus->host->alloc(size * sizeof(*fresh.samples));
		if (!fresh.samples)
			return -ENOMEM;
	}

	dps_lock(call->bus);
	*log = fresh;
	dps_unlock(call->bus);
	call->bus->host->free(old);
	return 0;
}

static bool take_sample(struct dps_bus *bus, struct dps_sample *sample)
{
	struct dps_log *log = &bus->log;
	bool found;

	dps_lock(bus);
	found = log->count;
	if (found) {
		*sample = log->samples[log->first];
		log->first = (log->first + 1) % log->size;
		log->count--;
	}
	dps_unlock(bus);
	return found;
}

int dps_do_samples(struct dps_call *call)
{
	struct dps_text *text = call->answer;
	struct dps_sample sample;

	if (!call->bus->log.size)
		return refuse(call, "the log is off; \"log on\" starts it");

	while (text->length + LOG_LINE_MAX < text->size && take_sample(call->bus, &sample)) {
		const char *fault = "ok";
		int length = 2;

		if (sample.fault != DPS_FAULT_NONE)
			length = dps_word(DPS_FAULT_WORDS, sample.fault, &fault);
		dps_print(text, "%u %llu %llu %s %s %.*s ", sample.address, sample.request_ns,
			  sample.latch_ns, sample.repeated ? "repeat" : "new",
			  sample.diag_pending ? "dh" : "dl", length, fault);
		dps_print_hex(text, sample.data, sample.length);
		dps_print(text, "\n");
	}
	return 0;
}

int dps_help_keys(struct dps_call *call, const char *name)
{
	struct dps_target target = { .tables = { dps_bus_settings } };
	const struct dps_setting *setting = NULL;
	size_t table;

	if (strcmp(name, "bus")) {
		const struct dps_model *model = dps_find_model(call, name);

		if (!model)
			return -EINVAL;
		target = dps_slave_target(model, NULL);
	}

	while ((setting = next_key(&target, setting, &table))) {
		dps_print(call->answer, "%-20s ", setting->name);
		if (setting->flags & DPS_COUNTS)
			dps_print(call->answer, "counter");
		else if (setting->flags & DPS_READ_ONLY)
			dps_print(call->answer, "read only");
		else
			dps_print_allowed(call->answer, setting);
		dps_print(call->answer, setting->flags & DPS_FIXED ? "; with add only\n" : "\n");
	}
	return 0;
}

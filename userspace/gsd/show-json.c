// SPDX-License-Identifier: GPL-2.0-only
#include "gsd/show.h"
#include "util/alloc.h"
#include "util/report.h"

static void report_given(json_object *parent, const char *key, const char *text)
{
	if (text && *text)
		report_text(parent, key, "%s", text);
}

static void report_limit(json_object *parent, const char *key, u32 value)
{
	if (value != GSD_ABSENT)
		report_int(parent, key, value);
}

static void report_features(json_object *root, const struct gsd_keys *keys)
{
	const struct {
		const char *name;
		bool offered;
	} features[] = {
		{ "auto_baud", keys->auto_baud_supp },
		{ "set_address", keys->set_slave_add_supp },
		{ "sync", keys->sync_mode_supp },
		{ "freeze", keys->freeze_mode_supp },
		{ "fail_safe", keys->fail_safe || keys->fail_safe_required },
		{ "dpv1", keys->dpv1_slave },
		{ "records", keys->c1_read_write_supp },
		{ "watchdog_1ms", keys->wd_base_1ms_supp },
		{ "prm_blocks", keys->prm_block_structure_supp },
		{ "publisher", keys->publisher_supp },
		{ "subscriber", keys->subscriber_supp },
		{ "isochronous", keys->isochron_mode_supp },
		{ "isochronous_only", keys->isochron_mode_required },
	};
	json_object *list = report_list(root, "features");

	for (size_t i = 0; i < ARRAY_SIZE(features); i++)
		if (features[i].offered)
			report_text(list, NULL, "%s", features[i].name);
}

json_object *gsd_report_device(const struct gsd *gsd)
{
	json_object *root = report_object(NULL, NULL);
	const struct gsd_keys *keys = &gsd->keys;

	report_hex(root, "ident", keys->ident_number, 4);
	report_text(root, "vendor", "%s", gsd->vendor);
	report_text(root, "model", "%s", gsd->model);
	report_given(root, "revision", gsd->revision);
	report_given(root, "order_number", gsd->order_number);
	report_given(root, "info", gsd->info);
	report_text(root, "station", "%s", keys->station_type ? "master" :
		    gsd_is_compact(gsd) && !keys->modular_station ? "compact" : "modular");

	report_int(root, "min_interval_us", 100 * keys->min_slave_intervall);
	report_limit(root, "max_modules", keys->max_module);
	report_limit(root, "max_input_bytes", keys->max_input_len);
	report_limit(root, "max_output_bytes", keys->max_output_len);
	report_limit(root, "max_data_bytes", keys->max_data_len);
	report_limit(root, "max_prm_bytes", keys->max_user_prm_data_len);
	report_limit(root, "max_diag_bytes", keys->max_diag_data_len);
	report_features(root, keys);
	return root;
}

static void report_rates(json_object *root, const struct gsd_keys *keys)
{
	json_object *rates = report_list(root, "rates");

	for (size_t i = 0; i < PROFIBUS_RATES; i++) {
		json_object *rate;

		if (!keys->rate_supp[i])
			continue;
		rate = report_object(rates, NULL);
		report_int(rate, "baud", profibus_rates[i].baud);
		report_limit(rate, "max_tsdr_bits", keys->max_tsdr[i] ?: GSD_ABSENT);
	}
}

/* A list whose items exist one at a time, while it is printed: a tree of them all is huge. */
struct lazy_list {
	const void *items;
	size_t count;
	size_t size;
	json_object *(*report)(const void *item);
};

static int print_lazy_list(json_object *object, struct printbuf *out, int level, int flags)
{
	const struct lazy_list *list = json_object_get_userdata(object);
	int item_flags = flags & ~JSON_C_TO_STRING_PRETTY;
	bool lines = flags & JSON_C_TO_STRING_PRETTY;
	int failed = printbuf_strappend(out, "[") < 0;

	for (size_t i = 0; i < list->count; i++) {
		json_object *item = list->report(list->items + i * list->size);
		const char *text;
		size_t len;

		text = json_object_to_json_string_length(item, item_flags, &len);
		failed |= sprintbuf(out, "%s%s", i ? "," : "", lines ? "\n    " : " ") < 0 ||
			  !text || printbuf_memappend(out, text, len) < 0;
		json_object_put(item);
	}
	return failed ? -1 : sprintbuf(out, "%s]", lines && list->count ? "\n  " : " ");
}

static void add_lazy_list(json_object *parent, const char *key, struct lazy_list list)
{
	json_object_set_serializer(report_list(parent, key), print_lazy_list,
				   memcpy(xzalloc(sizeof(list)), &list, sizeof(list)),
				   json_object_free_userdata);
}

#define report_each(parent, key, list, function)					\
	add_lazy_list(parent, key, (struct lazy_list){ (list)->at, (list)->count,	\
						       sizeof(*(list)->at), function })

static json_object *report_range(const void *item)
{
	const struct gsd_range *range = item;
	json_object *object = report_object(NULL, NULL);

	report_int(object, "min", range->min);
	report_int(object, "max", range->max);
	return object;
}

static json_object *report_ref(const void *item)
{
	const struct gsd_ref *ref = item;

	return xcheck(json_object_new_int(ref->number));
}

static json_object *report_module(const void *item)
{
	const struct gsd_module *module = item;
	json_object *object = report_object(NULL, NULL);

	report_text(object, "name", "%s", module->name);
	report_limit(object, "number", module->number);
	report_bytes(object, "cfg", module->cfg, module->cfg_len);
	report_int(object, "input_bytes", module->inputs_len);
	report_int(object, "output_bytes", module->outputs_len);
	report_int(object, "prm_bytes", module->block.len);
	report_bool(object, "preset", module->preset);
	report_each(object, "parameters", &module->block.refs, report_ref);
	report_given(object, "info", module->info);
	report_given(object, "unsupported", module->unsupported);
	return object;
}

static json_object *report_slot(const void *item)
{
	const struct gsd_slot *slot = item;
	json_object *object = report_object(NULL, NULL);

	report_text(object, "name", "%s", slot->name);
	report_int(object, "number", slot->number);
	report_int(object, "default", slot->initial);
	report_each(object, "allowed", &slot->allowed, report_range);
	return object;
}

static json_object *report_parameter(const void *item)
{
	const struct gsd_parameter *parameter = item;
	json_object *object = report_object(NULL, NULL);

	report_text(object, "name", "%s", parameter->name);
	report_int(object, "number", parameter->number);
	report_int(object, "bits", parameter->bits);
	report_int(object, "default", parameter->initial);
	report_each(object, "allowed", &parameter->allowed, report_range);
	if (parameter->text_list)
		report_int(object, "text_list", parameter->text_ref);
	return object;
}

static json_object *report_value(const void *item)
{
	const struct gsd_text *text = item;
	json_object *object = report_object(NULL, NULL);

	report_int(object, "value", text->value);
	report_text(object, "text", "%s", text->text);
	return object;
}

static json_object *report_text_list(const void *item)
{
	const struct gsd_text_list *list = item;
	json_object *object = report_object(NULL, NULL);

	report_int(object, "number", list->number);
	report_each(object, "texts", &list->texts, report_value);
	return object;
}

static void report_station(json_object *root, const struct gsd_station *station)
{
	json_object *chosen = report_list(root, "chosen"), *settings;

	for (u32 i = 0; i < station->module_count; i++)
		report_text(chosen, NULL, "%s", station->modules[i]->name);
	report_bytes(root, "cfg", station->cfg, station->cfg_len);
	report_bytes(root, "prm", station->prm, station->prm_len);
	report_int(root, "input_bytes", station->inputs_len);
	report_int(root, "output_bytes", station->outputs_len);

	settings = report_list(root, "settings");
	gsd_for_each(setting, &station->settings) {
		json_object *object = report_object(settings, NULL);
		s64 value = gsd_setting_get(station, setting);
		char key[GSD_KEY_SIZE];

		gsd_setting_key(station, setting, key);
		report_text(object, "name", "%s", key);
		report_int(object, "slot", setting->slot);
		report_int(object, "parameter", setting->parameter->number);
		report_int(object, "value", value);
		report_given(object, "text", gsd_value_text(setting->parameter, value));
	}
}

void gsd_show_json(const struct gsd *gsd, const struct gsd_station *station)
{
	json_object *root = gsd_report_device(gsd);

	report_rates(root, &gsd->keys);
	if (station)
		report_station(root, station);
	report_each(root, "station_parameters", &gsd->block.refs, report_ref);
	report_each(root, "modules", &gsd->modules, report_module);
	report_each(root, "slots", &gsd->slots, report_slot);
	report_each(root, "parameters", &gsd->parameters, report_parameter);
	report_each(root, "text_lists", &gsd->text_lists, report_text_list);
	report_print(root, true);
}

// SPDX-License-Identifier: GPL-2.0-only
/* Which modules a slave has, and the bytes that they give. */
#include "gsd/names.h"
#include "gsd/station.h"
#include "util/alloc.h"

static bool same_block(const struct gsd_block *a, const struct gsd_block *b)
{
	if (a->len != b->len || a->consts.count != b->consts.count ||
	    a->refs.count != b->refs.count)
		return false;

	for (u32 i = 0; i < a->consts.count; i++) {
		const struct gsd_const *x = &a->consts.at[i], *y = &b->consts.at[i];

		if (x->offset != y->offset || x->len != y->len || memcmp(x->data, y->data, x->len))
			return false;
	}
	for (u32 i = 0; i < a->refs.count; i++)
		if (a->refs.at[i].offset != b->refs.at[i].offset ||
		    a->refs.at[i].parameter != b->refs.at[i].parameter)
			return false;
	return true;
}

static bool same_module(const struct gsd_module *a, const struct gsd_module *b)
{
	return a->cfg_len == b->cfg_len && !memcmp(a->cfg, b->cfg, a->cfg_len) &&
	       same_block(&a->block, &b->block);
}

/**
 * struct namesakes - the modules of one name
 * @first: in the file's order
 * @wanted: the one that an ordinal asks for
 * @count: how many
 * @differ: it matters which one is taken
 */
struct namesakes {
	const struct gsd_module *first;
	const struct gsd_module *wanted;
	u32 count;
	bool differ;
};

static struct namesakes find_namesakes(const struct gsd *gsd, const char *name, bool exact,
				       u32 ordinal)
{
	struct namesakes found = {};

	gsd_for_each(module, &gsd->modules) {
		if (exact ? strcmp(module->name, name) : !gsd_names_alike(module->name, name))
			continue;
		found.first = found.first ?: module;
		found.differ |= !same_module(found.first, module);
		if (++found.count == ordinal)
			found.wanted = module;
	}
	return found;
}

static struct namesakes find_module(const struct gsd *gsd, const char *name, u32 ordinal)
{
	struct namesakes found = find_namesakes(gsd, name, true, ordinal);

	return found.count ? found : find_namesakes(gsd, name, false, ordinal);
}

void gsd_module_key(const struct gsd *gsd, const struct gsd_module *module, char key[GSD_KEY_SIZE])
{
	u32 ordinal = 1;

	for (const struct gsd_module *other = gsd->modules.at; other < module; other++)
		ordinal += !strcmp(other->name, module->name);
	snprintf(key, GSD_KEY_SIZE,
		 find_namesakes(gsd, module->name, true, 0).differ ? "%s#%u" : "%s", module->name,
		 ordinal);
}

static int add_named(struct gsd_station *station, char *name, struct gsd_error *error)
{
	const struct gsd *gsd = station->gsd;
	struct namesakes found = find_module(gsd, name, 0);
	u32 ordinal = found.count ? 0 : gsd_cut_ordinal(name);

	if (ordinal) {
		name = gsd_unquote(name);
		found = find_module(gsd, name, ordinal);
	}

	if (!found.count) {
		struct gsd_near_names near = { .typed = name };

		gsd_for_each(module, &gsd->modules)
			gsd_near_add(&near, module->name);
		gsd_fail(error, "%s has no module \"%s\"", gsd->path, name);
		return gsd_near_fail(&near, error);
	}
	if (ordinal ? !found.wanted : found.differ)
		return gsd_fail(error, "%s has %u module%s named \"%s\", from line %u on; %s %s#1",
				gsd->path, found.count, found.count > 1 ? "s" : "", name,
				found.first->line, "say which one, as in", name);
	if (station->module_count == GSD_MAX_MODULES)
		return gsd_fail(error, "a slave has at most %u modules", GSD_MAX_MODULES);

	station->modules[station->module_count++] = found.wanted ?: found.first;
	return 0;
}

int gsd_station_add(struct gsd_station *station, const char *name, struct gsd_error *error)
{
	char *copy = xstrdup(name);
	int err = add_named(station, gsd_unquote(copy), error);

	free(copy);
	return err;
}

/* Some files deny being modular, yet give Max_Module and several to choose from. */
bool gsd_is_compact(const struct gsd *gsd)
{
	return gsd->modules.count == 1 || (gsd->modules.count && !gsd->keys.modular_station &&
					   gsd->keys.max_module == GSD_ABSENT);
}

static int insert_module(struct gsd_station *station, u32 place, const struct gsd_module *module,
			 struct gsd_error *error)
{
	if (station->module_count == GSD_MAX_MODULES)
		return gsd_fail(error, "a slave has at most %u modules", GSD_MAX_MODULES);

	memmove(station->modules + place + 1, station->modules + place,
		(station->module_count++ - place) * sizeof(*station->modules));
	station->modules[place] = module;
	return 0;
}

/* The place of @module, or of one that a user could not tell from it, from @start on */
static u32 find_place(const struct gsd_station *station, u32 start, const struct gsd_module *module)
{
	while (start < station->module_count &&
	       (strcmp(station->modules[start]->name, module->name) ||
		!same_module(station->modules[start], module)))
		start++;
	return start;
}

/* They come first. One that was named is not doubled, and may be moved unless they are fixed. */
static int add_presets(struct gsd_station *station, struct gsd_error *error)
{
	u32 front = 0;

	gsd_for_each(module, &station->gsd->modules) {
		u32 place;

		if (!module->preset)
			continue;

		place = find_place(station, front, module);
		if (place < station->module_count) {
			if (place > front && !station->gsd->keys.fix_preset_modules)
				continue;
			memmove(station->modules + place, station->modules + place + 1,
				(--station->module_count - place) * sizeof(*station->modules));
		}
		if (insert_module(station, front++, module, error))
			return -EINVAL;
	}
	return 0;
}

bool gsd_slot_takes(const struct gsd_slot *slot, const struct gsd_module *module)
{
	return module->number == slot->initial || gsd_in_ranges(&slot->allowed, module->number);
}

static const struct gsd_module *slot_default(const struct gsd *gsd, const struct gsd_slot *slot)
{
	gsd_for_each(module, &gsd->modules)
		if (module->number == slot->initial)
			return module;
	return NULL;
}

/* Files count their slots from 0, from 1 or from Modul_Offset. */
static u32 slot_place(const struct gsd *gsd, const struct gsd_slot *slot)
{
	return slot->number - min(gsd->slots.at[0].number, max(gsd->keys.modul_offset, 1U));
}

const struct gsd_slot *gsd_slot_at(const struct gsd *gsd, u32 place)
{
	gsd_for_each(slot, &gsd->slots)
		if (slot_place(gsd, slot) == place)
			return slot;
	return NULL;
}

/* Whether a place after @slot could take @module */
static bool fits_later(const struct gsd *gsd, const struct gsd_slot *slot,
		       const struct gsd_module *module)
{
	const struct gsd_slot *last = &gsd->slots.at[gsd->slots.count - 1];

	for (; slot < last; slot++)
		if (slot[1].number > slot->number + 1 || gsd_slot_takes(slot + 1, module))
			return true;
	return slot_place(gsd, last) + 1 < gsd->keys.max_module;
}

static int refuse_slot(const struct gsd *gsd, const struct gsd_slot *slot,
		       const struct gsd_module *refused, struct gsd_error *error)
{
	const char *separator = "; it takes ";

	gsd_fail(error, "%s:%u: slot %u, \"%s\", does not take the module \"%s\"", gsd->path,
		 slot->line, slot->number, slot->name, refused->name);
	gsd_for_each(module, &gsd->modules) {
		if (strlen(error->text) > sizeof(error->text) / 2)
			return gsd_fail_more(error, " and more");
		if (gsd_slot_takes(slot, module)) {
			gsd_fail_more(error, "%s\"%s\"", separator, module->name);
			separator = ", ";
		}
	}
	return -EINVAL;
}

/* A slot that does not take the next module gets its default, and the module moves on. */
static int fill_slots(struct gsd_station *station, struct gsd_error *error)
{
	const struct gsd *gsd = station->gsd;

	gsd_for_each(slot, &gsd->slots) {
		u32 place = slot_place(gsd, slot);
		const struct gsd_module *next, *initial;

		if (place > station->module_count)
			break;
		next = place < station->module_count ? station->modules[place] : NULL;
		if (next && gsd_slot_takes(slot, next))
			continue;

		initial = slot_default(gsd, slot);
		if (next && (!initial || !fits_later(gsd, slot, next)))
			return refuse_slot(gsd, slot, next, error);
		if (!initial || (!next && place >= gsd->keys.max_module))
			break;
		if (insert_module(station, place, initial, error))
			return -EINVAL;
	}
	return 0;
}

static int choose_modules(struct gsd_station *station, struct gsd_error *error)
{
	const struct gsd *gsd = station->gsd;

	if (!station->module_count && gsd_is_compact(gsd)) {
		gsd_for_each(module, &gsd->modules)
			if (insert_module(station, station->module_count, module, error))
				return -EINVAL;
	}
	if (add_presets(station, error) || fill_slots(station, error))
		return -EINVAL;
	if (station->module_count)
		return 0;

	if (!gsd->modules.count)
		return gsd_fail(error, "%s has no modules%s", gsd->path,
				gsd->keys.station_type ? ": it describes a master" : "");
	return gsd_fail(error, "%s has %u modules, such as \"%s\"; name those that the device has",
			gsd->path, gsd->modules.count, gsd->modules.at[0].name);
}

static int check_limits(const struct gsd_station *station, u32 cfg_len, u32 prm_len,
			struct gsd_error *error)
{
	const struct gsd *gsd = station->gsd;
	const struct gsd_keys *keys = &gsd->keys;
	/* The limits are for modular stations. A compact one is as it is. */
	bool modular = keys->modular_station || !gsd_is_compact(gsd);
	bool bounded = modular || station->module_count > gsd->modules.count;
	const struct {
		const char *what;
		u32 count;
		const char *keyword;
		u32 stated;
		u32 standard;
	} limits[] = {
		{ "modules", station->module_count, modular ? "Max_Module" : "a compact station",
		  modular ? keys->max_module : gsd->modules.count, GSD_MAX_MODULES },
		{ "input bytes", station->inputs_len, "Max_Input_Len", keys->max_input_len,
		  PROFIBUS_MAX_DATA },
		{ "output bytes", station->outputs_len, "Max_Output_Len", keys->max_output_len,
		  PROFIBUS_MAX_DATA },
		{ "bytes of inputs and outputs", station->inputs_len + station->outputs_len,
		  "Max_Data_Len", keys->max_data_len, 2 * PROFIBUS_MAX_DATA },
		{ "parameter bytes", prm_len, "Max_User_Prm_Data_Len", keys->max_user_prm_data_len,
		  PROFIBUS_MAX_PRM },
		{ "Cfg bytes", cfg_len, NULL, GSD_ABSENT, PROFIBUS_MAX_DATA },
	};

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		if (bounded && limits[i].count > limits[i].stated)
			return gsd_fail(error, "that makes %u %s, but %s allows %u (%s)",
					limits[i].count, limits[i].what, gsd->path,
					limits[i].stated, limits[i].keyword);
		if (limits[i].count > limits[i].standard)
			return gsd_fail(error, "that makes %u %s, but PROFIBUS allows %u",
					limits[i].count, limits[i].what, limits[i].standard);
	}
	return 0;
}

static int check_modules(struct gsd_station *station, struct gsd_error *error)
{
	const struct gsd *gsd = station->gsd;
	u32 cfg_len = 0, prm_len = gsd->block.len, settings = gsd->block.refs.count;

	if (gsd->unsupported)
		return gsd_fail(error, "%s:%u: the station needs %s, which encbus cannot send",
				gsd->path, gsd->unsupported_line, gsd->unsupported);

	for (u32 i = 0; i < station->module_count; i++) {
		const struct gsd_module *module = station->modules[i];

		if (module->unsupported)
			return gsd_fail(error, "%s:%u: \"%s\" needs %s, which encbus cannot send",
					gsd->path, module->unsupported_line, module->name,
					module->unsupported);
		cfg_len += module->cfg_len;
		prm_len += module->block.len;
		settings += module->block.refs.count;
		station->inputs_len += module->inputs_len;
		station->outputs_len += module->outputs_len;
	}
	if (check_limits(station, cfg_len, prm_len, error))
		return -EINVAL;
	if (settings > GSD_MAX_SETTINGS)
		return gsd_fail(error, "these modules have more parameters than bits for them");
	return 0;
}

/* The constants, then over them the default of every parameter, whatever the file's order */
static void add_block(struct gsd_station *station, const struct gsd_block *block, u32 slot)
{
	gsd_for_each(data, &block->consts)
		memcpy(station->prm + station->prm_len + data->offset, data->data, data->len);

	gsd_for_each(ref, &block->refs) {
		struct gsd_setting *setting = gsd_append(&station->settings);

		setting->parameter = ref->parameter;
		setting->slot = slot;
		setting->offset = station->prm_len + ref->offset;
		gsd_setting_put(station, setting, ref->parameter->initial);
	}
	station->prm_len += block->len;
}

int gsd_station_build(struct gsd_station *station, struct gsd_error *error)
{
	if (choose_modules(station, error) || check_modules(station, error))
		return -EINVAL;

	add_block(station, &station->gsd->block, 0);
	for (u32 i = 0; i < station->module_count; i++) {
		const struct gsd_module *module = station->modules[i];

		memcpy(station->cfg + station->cfg_len, module->cfg, module->cfg_len);
		station->cfg_len += module->cfg_len;
		add_block(station, &module->block, i + 1);
	}
	return 0;
}

void gsd_station_release(struct gsd_station *station)
{
	free(station->settings.at);
}

// SPDX-License-Identifier: GPL-2.0-only
/* A block of extended diagnosis, in the words of the slave's GSD file. */
#include "driver/profibus/dp.h"
#include "gsd/match.h"
#include "profibus/slave-gsd.h"

#define CHANNEL_LEN		3
#define CHANNEL_ERROR_TYPE	GENMASK(4, 0)

static void add_text(json_object *texts, const char *text, const char *help)
{
	if (*text)
		report_text(texts, NULL, help ? "%s (%s)" : "%s", text, help);
}

static u32 get_bits(const u8 *data, u32 first, u32 last)
{
	u32 value = 0;

	for (u32 bit = last + 1; bit-- > first;)
		value = value << 1 | (data[bit / 8] >> bit % 8 & 1);
	return value;
}

static bool has_type(const struct gsd *gsd, u32 type)
{
	gsd_for_each(entry, &gsd->diag_texts)
		if (entry->type == type)
			return true;
	return false;
}

/* Texts of no type are also how older files describe their DP-V1 blocks. */
static void describe_device(const struct gsd *gsd, const u8 *block, size_t len, json_object *texts)
{
	bool typed = gsd->keys.dpv1_slave && len >= DP_ALARM_LEN &&
		     has_type(gsd, block[DP_ALARM_TYPE]);
	u32 type = typed ? block[DP_ALARM_TYPE] : GSD_ABSENT;

	gsd_for_each(entry, &gsd->diag_texts)
		if (entry->type == type && entry->last_bit / 8U < len - 1 &&
		    get_bits(block + 1, entry->first_bit, entry->last_bit) == entry->value)
			add_text(texts, entry->text, entry->help);
}

/* How many identifiers some Cfg bytes hold */
static u32 count_identifiers(const u8 *cfg, size_t len)
{
	u8 inputs_len, outputs_len;
	u32 count = 0;

	for (size_t end = 1; end <= len; end++)
		count += !profibus_cfg_sizes(cfg, end, &inputs_len, &outputs_len);
	return count;
}

/* The place of the module that has the Nth identifier, or the number of modules */
static u32 find_identifier(const struct gsd_match *match, u32 number)
{
	u32 place = 0;

	for (u32 seen = 0; place < match->count; place++) {
		seen += count_identifiers(match->modules[place]->cfg,
					  match->modules[place]->cfg_len);
		if (seen > number)
			break;
	}
	return place;
}

static const struct gsd_channel_text *find_channel_text(const struct gsd *gsd,
							const struct gsd_module *module, u32 type)
{
	const struct gsd_channel_text *common = NULL;

	gsd_for_each(entry, &gsd->channel_texts) {
		if (entry->error_type != type)
			continue;
		if (entry->module == GSD_ABSENT)
			common = entry;
		else if (&gsd->modules.at[entry->module] == module)
			return entry;
	}
	return common;
}

/* Whether the Prm bytes at @prm could be @module's: they agree wherever nothing can be set. */
static bool prm_agrees(const struct gsd_module *module, const u8 *prm, size_t len)
{
	u8 expected[PROFIBUS_MAX_PRM] = {}, settable[PROFIBUS_MAX_PRM] = {};

	if (module->block.len > len)
		return false;

	gsd_for_each(data, &module->block.consts)
		memcpy(expected + data->offset, data->data, data->len);
	gsd_for_each(ref, &module->block.refs)
		for (u32 i = 0; i < ref->parameter->size; i++)
			settable[ref->offset + i] |= gsd_parameter_mask(ref->parameter);
	for (u32 i = 0; i < module->block.len; i++)
		if ((prm[i] ^ expected[i]) & ~settable[i])
			return false;
	return true;
}

/*
 * The kernel has a slave's bytes, not the names of its modules. Returns the module of an
 * identifier, or NULL where the Cfg and Prm bytes leave a doubt.
 */
static const struct gsd_module *find_module(const struct gsd *gsd, const struct profibus_spec *spec,
					    u32 identifier)
{
	const struct gsd_module *found = NULL;
	u32 offset = gsd->block.len, wanted, agreeing = 0;
	struct gsd_match match;

	gsd_match_cfg(gsd, spec->cfg, spec->cfg_len, &match);
	wanted = find_identifier(&match, identifier);
	if (wanted == match.count)
		return NULL;

	for (u32 place = 0; place <= wanted; place++) {
		const struct gsd_module *module = match.modules[place], *rival = NULL;

		found = NULL;
		agreeing = 0;
		for (; module; module = rival = gsd_match_rival(gsd, &match, place, rival)) {
			if (offset > spec->prm_len ||
			    !prm_agrees(module, spec->prm + offset, spec->prm_len - offset))
				continue;
			/* One with no parameters agrees with anything, so it is the last resort. */
			if (!found || module->block.len > found->block.len) {
				found = module;
				agreeing = 0;
			}
			agreeing += module->block.len == found->block.len;
		}
		if (!found)
			return NULL;
		offset += found->block.len;
	}
	return agreeing == 1 ? found : NULL;
}

static void describe_identifiers(const struct gsd *gsd, const struct profibus_spec *spec,
				 const u8 *block, size_t len, json_object *texts)
{
	const struct gsd_module *previous = NULL;

	for (u32 bit = 0; bit < 8 * (len - 1) && bit < spec->cfg_len; bit++) {
		const struct gsd_module *module = get_bits(block + 1, bit, bit) ?
						  find_module(gsd, spec, bit) : NULL;

		if (module && module != previous)
			add_text(texts, module->name, NULL);
		previous = module;
	}
}

static void describe_channel(const struct gsd *gsd, const struct profibus_spec *spec,
			     const u8 *block, json_object *texts)
{
	const struct gsd_module *module = find_module(gsd, spec, FIELD_GET(DP_BLOCK_LEN, block[0]));
	const struct gsd_channel_text *entry;

	entry = find_channel_text(gsd, module, FIELD_GET(CHANNEL_ERROR_TYPE, block[2]));
	if (entry)
		add_text(texts, entry->text, entry->help);
}

void slave_gsd_describe(const struct gsd *gsd, const struct profibus_spec *spec, const u8 *block,
			size_t len, json_object *texts)
{
	if (!len)
		return;

	switch (FIELD_GET(DP_BLOCK_KIND, block[0])) {
	case DP_BLOCK_DEVICE:
		describe_device(gsd, block, len, texts);
		break;
	case DP_BLOCK_IDENTIFIER:
		describe_identifiers(gsd, spec, block, len, texts);
		break;
	case DP_BLOCK_CHANNEL:
		if (len >= CHANNEL_LEN)
			describe_channel(gsd, spec, block, texts);
		break;
	}
}

// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <fts.h>

#include "gsd/match.h"
#include "util/log.h"

static bool may_stand_at(const struct gsd *gsd, const struct gsd_module *module, u32 place)
{
	const struct gsd_slot *slot = gsd_slot_at(gsd, place);

	return !module->unsupported && (!slot || gsd_slot_takes(slot, module));
}

/* The preset module that has each place, or NULL. Returns how many there are. */
static u32 find_presets(const struct gsd *gsd, const struct gsd_module **presets)
{
	u32 count = 0;

	gsd_for_each(module, &gsd->modules)
		if (module->preset && count < GSD_MAX_MODULES)
			presets[count++] = module;
	return count;
}

static bool gives(const struct gsd_module *module, const u8 *cfg, size_t len)
{
	return module->cfg_len <= len && !memcmp(module->cfg, cfg, module->cfg_len);
}

void gsd_match_cfg(const struct gsd *gsd, const u8 *cfg, size_t len, struct gsd_match *match)
{
	/* For each length of the bytes: the fewest modules that give it, and the last of them */
	struct {
		const struct gsd_module *last;
		u32 count;
	} best[PROFIBUS_MAX_DATA + 1] = {};
	const struct gsd_module *presets[GSD_MAX_MODULES];
	u32 preset_count = find_presets(gsd, presets);

	match->count = 0;
	if (len > PROFIBUS_MAX_DATA)
		return;

	for (size_t done = 0; done < len; done++) {
		u32 place = best[done].count;

		if (done && !best[done].last)
			continue;
		gsd_for_each(module, &gsd->modules) {
			size_t next = done + module->cfg_len;

			if ((place < preset_count ? module != presets[place] : module->preset) ||
			    !gives(module, cfg + done, len - done) ||
			    !may_stand_at(gsd, module, place) ||
			    (best[next].last && best[next].count <= place + 1))
				continue;
			best[next].last = module;
			best[next].count = place + 1;
		}
	}

	if (best[len].count < preset_count ||
	    (gsd->keys.modular_station && best[len].count > gsd->keys.max_module))
		return;
	match->count = best[len].count;
	for (u32 i = match->count; i--; len -= best[len].last->cfg_len)
		match->modules[i] = best[len].last;
}

const struct gsd_module *gsd_match_rival(const struct gsd *gsd, const struct gsd_match *match,
					 u32 index, const struct gsd_module *previous)
{
	const struct gsd_module *chosen = match->modules[index];
	const struct gsd_module *module = previous ? previous + 1 : gsd->modules.at;

	for (; !chosen->preset && module < gsd->modules.at + gsd->modules.count; module++)
		if (module != chosen && !module->preset && module->cfg_len == chosen->cfg_len &&
		    gives(module, chosen->cfg, chosen->cfg_len) && may_stand_at(gsd, module, index))
			return module;
	return NULL;
}

/* The last letter of ".gsd" gives the language: d is the default, e is English. 0 for no GSD. */
static char language(const char *path)
{
	const char *dot = strrchr(path, '.');

	return dot && strlen(dot) == 4 && !strncasecmp(dot, ".gs", 3) ? tolower((u8)dot[3]) : 0;
}

static int compare_entries(const FTSENT **a, const FTSENT **b)
{
	return strcmp((*a)->fts_name, (*b)->fts_name);
}

int gsd_library_add(struct gsd_library *library, const char *path)
{
	char *const paths[] = { (char *)path, NULL };
	FTS *tree = fts_open(paths, FTS_LOGICAL | FTS_NOCHDIR, compare_entries);
	u32 before = library->count;
	const FTSENT *entry;
	int err = 0;

	if (!tree) {
		log_error("%s: %m", path);
		return -errno;
	}

	while ((entry = fts_read(tree))) {
		bool named = entry->fts_level == FTS_ROOTLEVEL;
		struct gsd *gsd;

		if (entry->fts_errno) {
			log_error("%s: %s", entry->fts_path, strerror(entry->fts_errno));
			err = named ? -entry->fts_errno : err;
		} else if (entry->fts_info == FTS_F && (named || language(entry->fts_name))) {
			gsd = gsd_load(entry->fts_path);
			if (gsd)
				*gsd_append(library) = gsd;
			else if (named)
				err = -EINVAL;
		}
	}
	fts_close(tree);

	if (!err && library->count == before)
		log_warning("%s has no usable GSD file; their names end in .gsd, .gse and the like",
			    path);
	return err;
}

const struct gsd *gsd_library_find(const struct gsd_library *library, u16 ident, const u8 *cfg,
				   size_t len, struct gsd_match *match)
{
	const struct gsd *best = NULL;
	int best_rank = -1;

	match->count = 0;
	gsd_for_each(entry, library) {
		const struct gsd *gsd = *entry;
		struct gsd_match candidate;
		int rank;

		if (gsd->keys.ident_number != ident)
			continue;

		gsd_match_cfg(gsd, cfg, len, &candidate);
		rank = 4 * !!candidate.count + 2 * (language(gsd->path) == 'e') +
		       (language(gsd->path) == 'd');
		if (rank > best_rank) {
			best = gsd;
			best_rank = rank;
			*match = candidate;
		}
	}
	return best;
}

void gsd_library_release(struct gsd_library *library)
{
	gsd_for_each(entry, library)
		gsd_free(*entry);
	free(library->at);
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* One slave made from a GSD file: its modules, its settings and so its bytes. */
#ifndef GSD_STATION_H
#define GSD_STATION_H

#include "gsd/gsd.h"

#define GSD_MAX_MODULES	PROFIBUS_MAX_DATA
/* A name with its slot and its ordinal */
#define GSD_KEY_SIZE	(GSD_MAX_NAME + 32)

/**
 * struct gsd_setting - a parameter in its place
 * @parameter: its definition
 * @slot: 0 for the station's own, else its module's place, from 1
 * @offset: in the station's Prm bytes
 * @is_set: the user has given it a value
 */
struct gsd_setting {
	const struct gsd_parameter *parameter;
	u8 slot;
	u8 offset;
	bool is_set;
};

/**
 * struct gsd_station - a slave. Start with all zero but @gsd.
 * @gsd: its file
 * @modules: those that were named, and after gsd_station_build() all that it has
 * @module_count: how many
 * @cfg: from gsd_station_build(), like all below
 * @cfg_len: how many bytes
 * @prm: the user parameters
 * @prm_len: how many bytes
 * @inputs_len: what @cfg describes
 * @outputs_len: likewise
 * @settings: in the order of slots
 */
struct gsd_station {
	const struct gsd *gsd;
	const struct gsd_module *modules[GSD_MAX_MODULES];
	u32 module_count;
	u8 cfg[PROFIBUS_MAX_DATA];
	u32 cfg_len;
	u8 prm[PROFIBUS_MAX_PRM];
	u32 prm_len;
	u32 inputs_len;
	u32 outputs_len;
	DECLARE_GSD_LIST(struct gsd_setting, settings);
};

/* Functions that return an int return 0, or -EINVAL with @error filled in. */

/* Names the next module, as NAME, or as NAME#N for the Nth of that name. */
int gsd_station_add(struct gsd_station *station, const char *name, struct gsd_error *error);

/*
 * Adds the modules that need no naming: a compact station's, the preset ones and the
 * defaults of slots. Checks the whole against the file, and makes the default bytes.
 */
int gsd_station_build(struct gsd_station *station, struct gsd_error *error);

/* Applies "[SLOT:]NAME[#N]=VALUE" to a station that is built. */
int gsd_station_set(struct gsd_station *station, const char *assignment, struct gsd_error *error);

void gsd_station_release(struct gsd_station *station);

/* Whether the file leaves no choice of modules */
bool gsd_is_compact(const struct gsd *gsd);

/* The Slot that rules the module in @place, counted from 0, or NULL if any may stand there */
const struct gsd_slot *gsd_slot_at(const struct gsd *gsd, u32 place);
bool gsd_slot_takes(const struct gsd_slot *slot, const struct gsd_module *module);

/* The shortest text by which gsd_station_add() finds @module */
void gsd_module_key(const struct gsd *gsd, const struct gsd_module *module,
		    char key[GSD_KEY_SIZE]);

/* The shortest text by which gsd_station_set() finds @setting, whatever the value */
void gsd_setting_key(const struct gsd_station *station, const struct gsd_setting *setting,
		     char key[GSD_KEY_SIZE]);

s64 gsd_setting_get(const struct gsd_station *station, const struct gsd_setting *setting);
void gsd_setting_put(struct gsd_station *station, const struct gsd_setting *setting, s64 value);

/* "1 to 1000" or "1, 2, 4", cut short with "..." where it does not fit */
void gsd_format_ranges(const struct gsd_ranges *ranges, char *text, size_t size);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* From what a slave tells of itself to its GSD file and modules. */
#ifndef GSD_MATCH_H
#define GSD_MATCH_H

#include "gsd/station.h"

/**
 * struct gsd_match - the modules that some Cfg bytes stand for
 * @modules: the fewest that give the bytes; of equals, the earliest in the file
 * @count: how many, or 0 if the file's modules cannot give the bytes
 */
struct gsd_match {
	const struct gsd_module *modules[GSD_MAX_MODULES];
	u32 count;
};

void gsd_match_cfg(const struct gsd *gsd, const u8 *cfg, size_t len, struct gsd_match *match);

/* The next module after @previous, or the first, that could take @match's place @index too */
const struct gsd_module *gsd_match_rival(const struct gsd *gsd, const struct gsd_match *match,
					 u32 index, const struct gsd_module *previous);

struct gsd_library {
	struct gsd **at;
	u32 count;
};

/*
 * Adds the GSD files in and below the folder @path, or the one file that it names. One that
 * cannot be read is reported and left out. Returns 0, or -errno after saying why.
 */
int gsd_library_add(struct gsd_library *library, const char *path);

/* The best file for @ident, or NULL: one whose modules give @cfg, and then an English one. */
const struct gsd *gsd_library_find(const struct gsd_library *library, u16 ident, const u8 *cfg,
				   size_t len, struct gsd_match *match);

void gsd_library_release(struct gsd_library *library);

#endif

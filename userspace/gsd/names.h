/* SPDX-License-Identifier: GPL-2.0-only */
/* The names in a GSD file, as users type them. */
#ifndef GSD_NAMES_H
#define GSD_NAMES_H

#include "gsd/gsd.h"

#define GSD_NEAR_NAMES	5

/* Drops, in place, the blanks around @text and then one pair of quotes with their blanks. */
char *gsd_unquote(char *text);

/* Whether two names differ in no more than letter case and the length of their gaps */
bool gsd_names_alike(const char *a, const char *b);

/* Cuts "#N", which picks the Nth of several of one name, off @name. Returns N, or 0. */
u32 gsd_cut_ordinal(char *name);

/* The names that are nearest to a mistyped one. Start with all zero but @typed. */
struct gsd_near_names {
	const char *typed;
	const char *names[GSD_NEAR_NAMES];
	u32 distances[GSD_NEAR_NAMES];
	u32 count;
};

void gsd_near_add(struct gsd_near_names *near, const char *name);

/* Adds the names to the text of a refusal. Returns -EINVAL. */
int gsd_near_fail(const struct gsd_near_names *near, struct gsd_error *error);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the tests of the GSD reader share. */
#ifndef TESTS_UNIT_GSD_H
#define TESTS_UNIT_GSD_H

#include <setjmp.h>
#include <stdarg.h>
#include <unistd.h>

#include "gsd/station.h"
#include "util/alloc.h"
#include "util/parse.h"

#include <cmocka.h>

/* Lines 1 and 2 of a file */
#define HEAD		"#Profibus_DP\nIdent_Number=0x1234\n"
#define LIST(...)	((const char *const []){ __VA_ARGS__, NULL })

static inline void assert_contains(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("\"%s\" is not in \"%s\"", part, text);
}

/* From the top of the tree; it lasts until the next call. */
static inline const char *top_path(const char *folder, const char *name)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s/%s", getenv("ENCBUS_TOP") ?: ".", folder, name);
	return path;
}

/* Skips the test if the vendors' files are not there. */
static inline const char *vendor_path(const char *name)
{
	if (access(top_path("../shared/gsd", "index.tsv"), R_OK))
		skip();
	return top_path("../shared/gsd", name);
}

static inline struct gsd *must_load(const char *path)
{
	struct gsd *gsd = gsd_load(path);

	assert_non_null(gsd);
	return gsd;
}

static inline struct gsd *must_parse(const char *text)
{
	struct gsd_error error;
	struct gsd *gsd = gsd_parse("t.gsd", xstrdup(text), &error);

	if (!gsd)
		fail_msg("%s in:\n%s", error.text, text);
	return gsd;
}

/* "CFG | PRM", or the refusal; it lasts until the next call. The lists may be NULL. */
static inline const char *outcome(const struct gsd *gsd, const char *const *modules,
				  const char *const *settings)
{
	struct gsd_station station = { .gsd = gsd };
	static struct gsd_error result;
	int err = 0;

	for (; !err && modules && *modules; modules++)
		err = gsd_station_add(&station, *modules, &result);
	err = err ?: gsd_station_build(&station, &result);
	for (; !err && settings && *settings; settings++)
		err = gsd_station_set(&station, *settings, &result);
	if (!err)
		gsd_fail(&result, "%s | %s", hex_text(station.cfg, station.cfg_len),
			 hex_text(station.prm, station.prm_len));
	gsd_station_release(&station);
	return result.text;
}

#endif

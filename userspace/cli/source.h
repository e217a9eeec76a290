/* SPDX-License-Identifier: GPL-2.0-only */
/* Where "encbus list", "diag" and "stats" learn of running buses and devices. */
#ifndef CLI_SOURCE_H
#define CLI_SOURCE_H

#include "util/registry.h"
#include "util/report.h"

/**
 * struct source - one kernel interface that has devices
 * @list: append an object to @buses for each bus, with "name", "type", "port",
 *	"state" and, where there is something to say, "detail". Append one to
 *	@devices for each device, with "name", "bus", "address" (a number, where it has one),
 *	"profile", "state" (ok, starting, offline or fault) and likewise "detail".
 *	The caller adds an encoder's IIO device and position.
 * @diag: fill @report for the device or bus @name, starting with what @list
 *	gives. @gsd is the file that the user named, or NULL. Returns -ENODEV,
 *	silently, if there is no such name here.
 * @stats: append an object to @buses for each bus, with "name", "type", its
 *	counters, and a list "devices" of objects with "name" and their counters
 * @reset_stats: optional; zero the counters of the bus @name. Returns -ENODEV
 *	as @diag does.
 *
 * All return 0, or -errno after they have said why. A module that is not loaded
 * has no devices, which is no error.
 */
struct source {
	int (*list)(json_object *buses, json_object *devices);
	int (*diag)(const char *name, const char *gsd, json_object *report);
	int (*stats)(json_object *buses);
	int (*reset_stats)(const char *name);
};

#define SOURCE(object)	REGISTRY_ADD(sources, object)

REGISTRY_DECLARE(sources, struct source);

#endif

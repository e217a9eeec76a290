/* SPDX-License-Identifier: GPL-2.0-only */
/* What "encbus gsd" prints. Output and time are linear in the size of the file. */
#ifndef GSD_SHOW_H
#define GSD_SHOW_H

#include "gsd/station.h"

/* @station is NULL if no modules are chosen. */
void gsd_show_text(const struct gsd *gsd, const struct gsd_station *station);
void gsd_show_json(const struct gsd *gsd, const struct gsd_station *station);

struct json_object;

/* The part that both share: who made the device, and its limits */
struct json_object *gsd_report_device(const struct gsd *gsd);

#endif

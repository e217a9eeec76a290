/* SPDX-License-Identifier: GPL-2.0-only */
/* What the config file and "encbus diag" ask of a slave's GSD file. */
#ifndef PROFIBUS_SLAVE_GSD_H
#define PROFIBUS_SLAVE_GSD_H

#include "config/section.h"
#include "driver/profibus/plan.h"
#include "util/report.h"

struct gsd;

/* Returns NULL after it has said why. */
struct gsd *slave_gsd_open(const char *path);
void slave_gsd_close(struct gsd *gsd);

/*
 * Read the keys "module" and "set", and give @spec its ident, Cfg and Prm bytes,
 * its limits at this bus's rate, and the flags fail-safe, dpv1 and alarm-sap.
 * Faults are reported with config_error().
 */
void slave_gsd_apply(const struct gsd *gsd, struct config_section *section,
		     const struct profibus_params *bus, struct profibus_spec *spec);

/*
 * Refuse what the finished @spec asks and the file does not offer: Sync, Freeze,
 * the clock, DP-V1, publishing, subscribing (the key "subscribe"), and lengths.
 */
void slave_gsd_verify(const struct gsd *gsd, struct config_section *section,
		      const struct profibus_params *bus, const struct profibus_spec *spec);

/* Those of the flags freeze and isochronous that the file does not offer */
u32 slave_gsd_lacks(const struct gsd *gsd);

/* Whether bit 2 of the first user parameter chooses the base of the slave's watchdog */
bool slave_gsd_has_fine_watchdog(const struct gsd *gsd);

/* Append to the list @texts what the file says of one whole block of extended diagnosis. */
void slave_gsd_describe(const struct gsd *gsd, const struct profibus_spec *spec,
			const u8 *block, size_t len, json_object *texts);

#endif

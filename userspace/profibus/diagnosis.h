/* SPDX-License-Identifier: GPL-2.0-only */
/* The meaning of a slave's diagnosis. */
#ifndef PROFIBUS_DIAGNOSIS_H
#define PROFIBUS_DIAGNOSIS_H

#include "profibus/slave-gsd.h"

/*
 * Add "raw", "status", "master", "ident", "blocks", and "encoder" for a slave with a
 * profile. Any bytes will do. @gsd supplies texts, and may be NULL.
 */
void report_diagnosis(json_object *report, const struct profibus_spec *spec, const u8 *diag,
		      size_t len, const struct gsd *gsd);

/* The fields of one DP-V1 alarm or status block, of at least DP_ALARM_LEN bytes */
void report_dpv1_block(json_object *report, const u8 *block, size_t len);

#endif

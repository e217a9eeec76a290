/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef PROFILES_GEFRAN_H
#define PROFILES_GEFRAN_H

#include "util/report.h"

/* The flags of the parameters or of a diagnosis, as the config's keys */
void gefran_report_flags(json_object *report, u8 flags);

#endif

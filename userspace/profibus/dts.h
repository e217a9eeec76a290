/* SPDX-License-Identifier: GPL-2.0-only */
/* A config's PROFIBUS lines as device tree source */
#ifndef PROFIBUS_DTS_H
#define PROFIBUS_DTS_H

#include "config/config.h"

/*
 * Print a node for the line called @only, or with NULL for each. Returns 0; or -EINVAL
 * after it has said why, and printed no node.
 */
int dts_print(const struct config *config, const char *only);

#endif

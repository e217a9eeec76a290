/* SPDX-License-Identifier: GPL-2.0-only */
/* "encbus scan --listen": who is on another master's line, from its traffic alone. */
#ifndef SCAN_LISTEN_H
#define SCAN_LISTEN_H

#include "gsd/match.h"
#include "scan/line.h"

#define SCAN_LISTEN_HELP									\
	"  --listen          send nothing: list what another master's traffic shows\n"		\
	"  --seconds S       for so long, once the rate is found; 2 by default\n"

/* @seconds is as typed, or NULL. Returns an exit status. */
int scan_by_listening(const char *port, const struct line_options *line, const char *seconds,
		      const struct gsd_library *library, bool config, bool json);

#endif

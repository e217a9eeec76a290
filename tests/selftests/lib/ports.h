/* SPDX-License-Identifier: GPL-2.0-only */
/* The README's encoder on line1, for the tests of ports. */
#ifndef SELFTESTS_PORTS_H
#define SELFTESTS_PORTS_H

#include "plant.h"

static inline char *spindle_command(const struct line *line, const char *baud, const char *keys)
{
	return text("encbus run %s",
		    temp_file("[profibus line1]\nport = %s\nbaud = %s\n%s"
			      PLANT_ENCODER("spindle", 6), line->port, baud, keys));
}

static inline pid_t run_spindle(const struct line *line, const char *baud, const char *keys)
{
	return start("%s", spindle_command(line, baud, keys));
}

static inline bool spindle_is_refused(const struct line *line, const char *baud, const char *keys,
				      const char *words)
{
	return plant_fails(spindle_command(line, baud, keys), words);
}

/* Such as "retries" or "devices/0/startups" */
static inline s64 bus_counter(const char *name)
{
	return json_int(json_of("encbus stats --json line1"), text("/buses/0/%s", name));
}

static inline json_object *bus_diag(void)
{
	return json_of("encbus diag --json line1");
}

#endif

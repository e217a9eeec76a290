// SPDX-License-Identifier: GPL-2.0-only
#include <sys/stat.h>
#include <unistd.h>

#include "profibus/record.h"
#include "util/alloc.h"
#include "util/log.h"

#define RECORDS	"/run/encbus"

static char *link_path(u32 bus, u8 address)
{
	return xasprintf(RECORDS "/profibus%u-%u.gsd", bus, address);
}

void record_gsd(u32 bus, u8 address, const char *gsd)
{
	char *link = link_path(bus, address);

	unlink(link);
	if (gsd && ((mkdir(RECORDS, 0755) && errno != EEXIST) || symlink(gsd, link)))
		log_warning("%s: %s; \"encbus diag\" will need --gsd for its texts", link,
			    strerror(errno));
	free(link);
}

char *recorded_gsd(u32 bus, u8 address)
{
	char *link = link_path(bus, address), *gsd = realpath(link, NULL);

	free(link);
	return gsd;
}

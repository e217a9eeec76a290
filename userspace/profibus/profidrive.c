// SPDX-License-Identifier: GPL-2.0-only
#include "profibus/lookup.h"
#include "profibus/profidrive.h"
#include "util/log.h"

int profidrive_command(const char *name, const char *command, s64 value, const char *action)
{
	struct netlink *netlink = profibus_connect();
	struct profibus_slave_info slave;
	int error = -ECANCELED;

	if (!netlink)
		return error;
	if (profibus_need_slave(netlink, name, &slave))
		goto out;
	if (strcmp(slave.spec.profile, "profidrive")) {
		log_error("%s: only an encoder with \"profile = profidrive\" can do that", name);
		goto out;
	}

	error = profibus_command(netlink, slave.bus, slave.spec.address, command, &value, NULL);
	if (error && action)
		log_error("%s: cannot %s: %s", name, action, netlink_error(netlink));
out:
	netlink_close(netlink);
	return error;
}

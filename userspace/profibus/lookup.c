// SPDX-License-Identifier: GPL-2.0-only
#include <sys/stat.h>
#include <unistd.h>

#include "profibus/lookup.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/parse.h"

#define RETRY_US	1000
#define MAX_WAIT_MS	1000U

struct netlink *profibus_connect(void)
{
	struct netlink *netlink = netlink_open(PROFIBUS_FAMILY_NAME);

	if (!netlink && errno == ENOENT)
		log_error("the kernel has no PROFIBUS master; install the modules, then \"modprobe profibus\"");
	else if (!netlink)
		log_error("cannot reach the kernel's PROFIBUS master: %s", strerror(errno));
	return netlink;
}

static bool is_alias(const struct profibus_bus_info *bus, const char *name)
{
	char device[PROFIBUS_NAME_SIZE];
	struct stat tty;

	snprintf(device, sizeof(device), "profibus%u", bus->id);
	return !strcmp(device, name) ||
	       (strchr(name, '/') && !stat(name, &tty) && S_ISCHR(tty.st_mode) &&
		tty.st_rdev == bus->tty);
}

int profibus_find_bus(struct netlink *netlink, const char *name, struct profibus_bus_info *info)
{
	struct profibus_bus_info *buses, *found = NULL;
	int count = profibus_bus_dump(netlink, &buses);

	if (count < 0) {
		log_error("cannot list the buses: %s", netlink_error(netlink));
		return count;
	}
	for (int i = 0; i < count; i++)
		if (!strcmp(buses[i].label, name) || (!found && is_alias(&buses[i], name)))
			found = &buses[i];
	if (found)
		*info = *found;
	free(buses);
	return found ? 0 : -ENODEV;
}

static int find_by_address(struct netlink *netlink, const char *name,
			   struct profibus_slave_info *info)
{
	const char *colon = strrchr(name, ':');
	struct profibus_bus_info bus;
	char bus_name[PATH_MAX];
	s64 address;
	int error;

	if (!colon || parse_int(colon + 1, &address) || address < 0 ||
	    address > PROFIBUS_MAX_ADDRESS)
		return -ENODEV;
	snprintf(bus_name, sizeof(bus_name), "%.*s", (int)(colon - name), name);
	error = profibus_find_bus(netlink, bus_name, &bus);
	if (error)
		return error;
	return profibus_slave_get(netlink, bus.id, address, info) ? -ENODEV : 0;
}

int profibus_find_slave(struct netlink *netlink, const char *name, struct profibus_slave_info *info)
{
	struct profibus_slave_info *slaves;
	int count = profibus_slave_dump(netlink, PROFIBUS_ALL_BUSES, &slaves), matches = 0;

	if (count < 0) {
		log_error("cannot list the slaves: %s", netlink_error(netlink));
		return count;
	}
	for (int i = 0; i < count; i++) {
		if (*name && !strcmp(slaves[i].spec.label, name)) {
			*info = slaves[i];
			matches++;
		}
	}
	free(slaves);

	if (matches > 1) {
		log_error("%d slaves are called \"%s\"; name one as BUS:ADDRESS", matches, name);
		return -ENOTUNIQ;
	}
	return matches ? 0 : find_by_address(netlink, name, info);
}

int profibus_need_bus(struct netlink *netlink, const char *name, struct profibus_bus_info *info)
{
	int error = profibus_find_bus(netlink, name, info);

	if (error == -ENODEV)
		log_error("there is no PROFIBUS bus \"%s\"; see \"encbus list\"", name);
	return error;
}

int profibus_need_slave(struct netlink *netlink, const char *name, struct profibus_slave_info *info)
{
	int error = profibus_find_slave(netlink, name, info);

	if (error == -ENODEV)
		log_error("there is no PROFIBUS slave \"%s\"; see \"encbus list\"", name);
	return error;
}

int profibus_await_inputs(struct netlink *netlink, struct profibus_slave_info *slave,
			  struct profibus_io *io)
{
	s64 wait_ms = min(slave->spec.max_age_ms, MAX_WAIT_MS);
	s64 end_ns = clock_now_ns() + wait_ms * NSEC_PER_MSEC;
	u8 address = slave->spec.address;
	u32 bus = slave->bus;
	int error;

	while (!(error = profibus_io_get(netlink, bus, address, io)) && !io->valid) {
		error = profibus_slave_get(netlink, bus, address, slave);
		if (error || slave->state != PROFIBUS_SLAVE_STATE_RUNNING ||
		    !slave->spec.inputs_len || clock_now_ns() > end_ns)
			break;
		usleep(RETRY_US);
	}
	return error;
}

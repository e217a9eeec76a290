// SPDX-License-Identifier: GPL-2.0-only
#include "side.h"

static pid_t start_bus(const char *bus, char prefix, const char *port, const char *bus_keys,
		       const struct side_device *device)
{
	char *config = text("[profibus %s]\nport = %s\n%s%s\n", bus, port,
			    strstr(bus_keys, "baud") ? "" : "baud = 1500000\n", bus_keys);

	for (; device->address; device++)
		config = text("%s[encoder %c%u]\nbus = %s\naddress = %u\n%s\n", config, prefix,
			      device->address, bus, device->address, device->keys);
	config = temp_file("%s", config);
	must("encbus check %s", config);
	return start("encbus run %s", config);
}

pid_t side_start_master(struct line *line, const char *bus_keys, const struct side_device *devices)
{
	return start_bus("plc", 'm', line->port, bus_keys, devices);
}

pid_t side_start_listener(struct line *line, const char *bus_keys,
			  const struct side_device *devices)
{
	return start_bus("side", 'l', line_port(line, SIDE_PORT),
			 text("listen = yes\n%s", bus_keys), devices);
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* A kind of bus, as "encbus check" and "encbus run" see it. */
#ifndef CONFIG_BUS_H
#define CONFIG_BUS_H

#include "config/section.h"
#include "util/registry.h"
#include "util/report.h"

/**
 * struct bus_type - one kind of bus section
 * @kind: the first word of its heading
 * @has_slaves: it takes [slave] sections beside [encoder] ones
 * @parse: read the section and those of its devices, whose "bus" key is already
 *	taken, and touch no hardware. Returns the bus, from config_alloc(). After
 *	any config_error() nothing else is called, and the result does not matter.
 * @check: add to @report, which has "name" and "type", what follows from the
 *	config. Devices go in a list "devices", each with "name" first.
 * @start: take the port and create the devices, but send nothing. Returns 0, or
 *	-errno after it has said why and undone its work. Signals are blocked, so
 *	threads inherit that.
 * @operate: optional; begin to send. Called once every bus has started. Returns
 *	like @start, but leaves the undoing to @stop.
 * @stop: end in order and release everything. Called for each bus that started,
 *	whether or not it came to operate.
 */
struct bus_type {
	const char *kind;
	bool has_slaves;
	void *(*parse)(struct config_section *section);
	void (*check)(const void *bus, json_object *report);
	int (*start)(void *bus);
	int (*operate)(void *bus);
	void (*stop)(void *bus);
};

#define BUS_TYPE(object)	REGISTRY_ADD(bus_types, object)

#endif

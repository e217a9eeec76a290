/* SPDX-License-Identifier: GPL-2.0-only */
/* A [profibus] section with its devices, as "encbus check" and "encbus run" use it. */
#ifndef PROFIBUS_SETUP_H
#define PROFIBUS_SETUP_H

#include "config/bus.h"
#include "profibus/port.h"

/*
 * @gsd is open only while the config is read. @follows has the flags freeze and isochronous
 * where no key gives them and the bus decides, and @lacks those that the GSD file does not offer.
 */
struct slave_setup {
	struct config_section *section;
	struct profibus_spec spec;
	const char *gsd_path;
	struct gsd *gsd;
	u32 follows;
	u32 lacks;
};

/**
 * struct bus_setup - one bus of the config file
 * @section: where it is described
 * @name: its label
 * @port: the tty to make a bus of, or NULL
 * @device: or else the bus that is there already, such as "profibus0"
 * @rs485: for @port
 * @rx_trigger_bytes: likewise; 0 leaves the choice to us
 * @params: as given. With a @device, the baud rate may be 0: all is left as it is.
 * @plan: what follows from them, if there is a baud rate
 * @slaves: in the file's order
 * @slaves_len: how many
 * @runner: while it runs
 */
struct bus_setup {
	struct config_section *section;
	const char *name;
	const char *port;
	const char *device;
	enum port_rs485 rs485;
	u32 rx_trigger_bytes;
	struct profibus_params params;
	struct profibus_plan plan;
	struct slave_setup *slaves;
	size_t slaves_len;
	struct runner *runner;
};

/* The members of &struct bus_type */
void *bus_setup_parse(struct config_section *section);
void bus_setup_check(const void *bus, json_object *report);
int bus_setup_start(void *bus);
int bus_setup_operate(void *bus);
void bus_setup_stop(void *bus);

/* Read the sections of its devices into @setup's slaves. */
void bus_setup_parse_slaves(struct bus_setup *setup);

/* Make @spec for a bus that runs with these parameters. Returns NULL, or why there is none. */
const char *slave_setup_join(const struct slave_setup *slave,
			     const struct profibus_params *in_force, struct profibus_spec *spec);

/* Make @setup's plan, or say in the config's terms why there is none. */
void bus_setup_plan(struct bus_setup *setup);

/* The first key of the section that a running bus has another value for, or NULL */
const char *bus_setup_difference(const struct bus_setup *setup,
				 const struct profibus_params *in_force, u32 *value);

/* The DP-V1 keys of one slave; then, once all slaves are read, its link table */
void slave_setup_parse_dpv1(struct slave_setup *slave);
void slave_setup_subscribe(struct slave_setup *slave, const struct bus_setup *setup);

/* Warn if the slave's status bytes may give it another watchdog time than the bus has. */
void slave_setup_check_watchdog(const struct slave_setup *slave, const struct bus_setup *setup);

/* Groups such as "1, 3" as a mask. Returns 0 or -EINVAL. */
int parse_groups(const char *text, u8 *mask);

#endif

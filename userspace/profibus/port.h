/* SPDX-License-Identifier: GPL-2.0-only */
/* A serial port as a bus, for as long as this process holds it open. */
#ifndef PROFIBUS_PORT_H
#define PROFIBUS_PORT_H

#include "netlink/profibus.h"

/* With RS485_AUTO the mode is set where the port has it. */
enum port_rs485 {
	RS485_AUTO,
	RS485_YES,
	RS485_NO,
};

/**
 * struct profibus_port - an open port
 * @fd: the tty
 * @bus: the id of its bus
 * @error: why it could not be opened, starting with its path
 */
struct profibus_port {
	int fd;
	u32 bus;
	char error[512];
};

/*
 * Make a new bus, with no parameters yet, of the tty at @path. The console, and a
 * port that is a bus or otherwise in use, are refused with -EBUSY. Prints nothing.
 */
int profibus_port_open(struct profibus_port *port, struct netlink *netlink, const char *path,
		       enum port_rs485 rs485);

/* The same after a hang-up. What others have open from before it is dead, and no hindrance. */
int profibus_port_reopen(struct profibus_port *port, struct netlink *netlink, const char *path,
			 enum port_rs485 rs485);

/* The bus goes with it. */
void profibus_port_close(struct profibus_port *port);

#endif

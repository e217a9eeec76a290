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
	RS485_RTS_HIGH,		/* yes, with RTS at this level while sending */
	RS485_RTS_LOW,
};

/**
 * struct profibus_port - an open port
 * @fd: the tty
 * @tty: its device number
 * @bus: the id of its bus
 * @found_trigger: its receive trigger, if that has been changed and is to be put back; or 0
 * @found_delay_ms: likewise its delay of RTS after sending
 * @hurry: its user sets this if the cycle has no time to spare; see trigger_choose()
 * @error: why it could not be opened, starting with its path
 * @remark: what its user should know of its RS-485 delays, or ""
 */
struct profibus_port {
	int fd;
	u32 tty;
	u32 bus;
	u32 found_trigger;
	u32 found_delay_ms;
	bool hurry;
	char error[512];
	char remark[512];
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

/*
 * Set the receive trigger to @bytes, or with 0 to what suits @baud, until the port is closed.
 * Returns 0, or -errno with the reason in @port's error; -EOPNOTSUPP if it has no such setting.
 */
int profibus_port_set_trigger(struct profibus_port *port, const char *path, u32 baud, u32 bytes);

/* The bus goes with it. */
void profibus_port_close(struct profibus_port *port);

#endif

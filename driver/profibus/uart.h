/* SPDX-License-Identifier: GPL-2.0-only */
/* What a port's driver does that no call tells and no reply can show. */
#ifndef PROFIBUS_UART_H
#define PROFIBUS_UART_H

#include "plan.h"

struct device;
struct tty_struct;
struct profibus_uart_kind;

/**
 * struct profibus_uart - a port's driver
 * @driver: its name
 * @kind: its row in the table of known drivers
 * @parity: what it tells of bad characters on this port
 * @irq_safe: its write() may be called from a hard interrupt, except on PREEMPT_RT
 * @in_core: it is known to be a driver of the serial core
 * @threaded: a thread handles its interrupt, by default at the priority of the bus
 */
struct profibus_uart {
	char driver[PROFIBUS_NAME_SIZE];
	const struct profibus_uart_kind *kind;
	enum profibus_parity parity;
	bool irq_safe;
	bool in_core;
	bool threaded;
};

/* @dev is the tty's device or a serdev device, or NULL. The tty must not have hung up. */
void profibus_uart_identify(struct profibus_uart *uart, struct tty_struct *tty, struct device *dev);

/* The serial core's own device for the port above @dev, or NULL */
struct device *profibus_uart_core_device(struct device *dev);

/* Start @facts afresh, with what is known of the driver before anything is measured. */
void profibus_uart_facts(const struct profibus_uart *uart, struct tty_struct *tty, u32 baud,
			 struct profibus_port_facts *facts);

/* Whether a tty that was set to @baud makes it well enough. *@actual is 0 if that is unknown. */
bool profibus_uart_makes(const struct profibus_uart *uart, struct tty_struct *tty, u32 baud,
			 u32 *actual);

#endif

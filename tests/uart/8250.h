/* SPDX-License-Identifier: GPL-2.0-only */
/* What the 8250 driver exports, but declares only in a header that no headers package has. */
#ifndef TESTS_UART_8250_H
#define TESTS_UART_8250_H

#include <linux/serial_8250.h>

#define UART_CAP_FIFO	BIT(8)

/* The UART has no interrupt for an empty shift register, so the driver sets a timer. */
#define UART_CAP_NOTEMT	BIT(18)

int serial8250_em485_config(struct uart_port *port, struct ktermios *termios,
			    struct serial_rs485 *rs485);
void serial8250_em485_start_tx(struct uart_8250_port *up);
void serial8250_em485_stop_tx(struct uart_8250_port *up);
extern struct serial_rs485 serial8250_em485_supported;

#endif

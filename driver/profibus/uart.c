// SPDX-License-Identifier: GPL-2.0-only
/* The serial drivers that the master knows: their true rates, their parity and their habits. */
#include <linux/device.h>
#include <linux/property.h>
#include <linux/serial_core.h>
#include <linux/tty.h>

#include "frame.h"
#include "uart.h"

/*
 * The standard allows 0.3 % of error in the rate. Some good UARTs miss that by a little, and
 * a receiver bears far more. So a rate that is worked out here is refused only beyond 1 %.
 */
#define STANDARD_PERMILLE	3
#define BEARABLE_PERMILLE	10

/* The PCIe UARTs of Oxford Semiconductor, which have a prescaler, are known by this. */
#define OXFORD_BAUD_BASE	3906250

/* How long the host may hold up a USB transfer, and the process at the far end of a pty */
#define USB_SLACK_US		4000
#define PTY_SLACK_US		20000

/* A driver that turns the line round needs so long, and a character more if it polls. */
#define RELEASE_BITS		2
#define RELEASE_NS		16000

/* The same where that takes a thread, which may have to wait for the tick's work */
#define THREADED_RELEASE_NS	32000

/* What turns the line round in RS-485 mode, where there is no pin of the UART's to do it */
enum uart_release {
	RELEASE_BY_UART,
	RELEASE_BY_INTERRUPT,
	RELEASE_BY_POLLING,
};

/* How a driver gets a rate from its clock. Most report the rate that was asked for. */
enum uart_divisor {
	DIVISOR_UNKNOWN,
	DIVISOR_REPORTED,	/* termios has the true rate */
	DIVISOR_8250,		/* whole, or in sixteenths on Exar's PCIe chips */
	DIVISOR_WHOLE,
	DIVISOR_CUT_OFF,	/* whole, and rounded down */
	DIVISOR_16THS,
	DIVISOR_64THS,
	DIVISOR_OMAP,		/* whole, with 13 or 16 clocks to a bit */
};

/**
 * struct profibus_uart_kind - a driver, as its source in Linux 6.12 has it
 * @driver: the name of the device's driver, or else of the tty driver
 * @divisor: how it makes a rate
 * @parity: what it tells of bad characters
 * @dma_parity: the same when it receives by DMA
 * @irq_safe: it takes its locks with interrupts off, and starts a frame without a thread
 * @release: how it turns the line round
 * @slack_us: as in struct profibus_port_facts
 */
struct profibus_uart_kind {
	const char *driver;
	enum uart_divisor divisor;
	enum profibus_parity parity;
	enum profibus_parity dma_parity;
	bool irq_safe;
	enum uart_release release;
	u16 slack_us;
};

#define UNKNOWN	PROFIBUS_PARITY_UNKNOWN
#define FLAGGED	PROFIBUS_PARITY_FLAGGED
#define COUNTED	PROFIBUS_PARITY_COUNTED
#define LOST	PROFIBUS_PARITY_LOST

static const struct profibus_uart_kind uart_kinds[] = {
	/* The 8250 family. The first is its tty driver, and stands for all that are not named. */
	{ "serial",		DIVISOR_8250,	  FLAGGED, LOST,    true, RELEASE_BY_INTERRUPT },
	{ "omap8250",		DIVISOR_OMAP,	  FLAGGED, LOST,    true, RELEASE_BY_INTERRUPT },
	{ "dw-apb-uart",	DIVISOR_UNKNOWN,  FLAGGED, LOST,    true, RELEASE_BY_INTERRUPT },
	{ "mt6577-uart",	DIVISOR_UNKNOWN,  FLAGGED, LOST,    true },
	{ "bcm7271-uart",	DIVISOR_UNKNOWN,  UNKNOWN, UNKNOWN, true },
	{ "8250_lpss",		DIVISOR_UNKNOWN,  UNKNOWN, UNKNOWN, true },
	{ "8250_mid",		DIVISOR_UNKNOWN,  UNKNOWN, UNKNOWN, true },
	{ "8250_pericom",	DIVISOR_UNKNOWN,  FLAGGED, FLAGGED, true },
	{ "pci1xxxx serial",	DIVISOR_UNKNOWN,  UNKNOWN, UNKNOWN, true },
	{ "exar_serial",	DIVISOR_8250,	  FLAGGED, FLAGGED, true },

	{ "uart-pl011",		DIVISOR_64THS,	  FLAGGED, LOST,    true, RELEASE_BY_POLLING },
	{ "imx-uart",		DIVISOR_REPORTED, FLAGGED, COUNTED, true, RELEASE_BY_INTERRUPT },
	{ "fsl-lpuart",		DIVISOR_UNKNOWN,  FLAGGED, COUNTED, true },
	{ "stm32-usart",	DIVISOR_16THS,	  FLAGGED, FLAGGED, true },
	/* Its tasklets hold the port's lock with interrupts on. */
	{ "atmel_usart_serial",	DIVISOR_UNKNOWN,  FLAGGED, LOST,    false },
	{ "sc16is7xx",		DIVISOR_CUT_OFF,  FLAGGED, FLAGGED },
	{ "max310x",		DIVISOR_UNKNOWN,  FLAGGED, FLAGGED },

	{ "ftdi_sio",		DIVISOR_UNKNOWN,  FLAGGED, .slack_us = USB_SLACK_US },
	{ "cp210x",		DIVISOR_REPORTED, UNKNOWN, .slack_us = USB_SLACK_US },
	{ "ch341-uart",		DIVISOR_UNKNOWN,  LOST,	   .slack_us = USB_SLACK_US },
	/* It counts errors, but the news may come after the bytes. */
	{ "cdc_acm",		DIVISOR_UNKNOWN,  LOST,	   .slack_us = USB_SLACK_US },
	{ "usbserial",		DIVISOR_UNKNOWN,  UNKNOWN, .slack_us = USB_SLACK_US },

	{ "pty_slave",		DIVISOR_UNKNOWN,  UNKNOWN, .slack_us = PTY_SLACK_US },
	{ "pty_master",		DIVISOR_UNKNOWN,  UNKNOWN, .slack_us = PTY_SLACK_US },
	{ "vrs485",		DIVISOR_WHOLE,	  FLAGGED, FLAGGED, true },
};

static const struct profibus_uart_kind *profibus_uart_find(const char *driver)
{
	for (size_t i = 0; driver && i < ARRAY_SIZE(uart_kinds); i++)
		if (!strcmp(uart_kinds[i].driver, driver))
			return &uart_kinds[i];
	return NULL;
}

static bool is_on_bus(const struct device *dev, const char *name)
{
	return dev->bus && !strcmp(dev->bus->name, name);
}

struct device *profibus_uart_core_device(struct device *dev)
{
	while (dev && (!dev->bus || is_on_bus(dev, "serial")))
		dev = dev->parent;
	return dev && is_on_bus(dev, "serial-base") ? dev : NULL;
}

/* The tty class, serdev and the serial core each put devices of their own below the UART's. */
static struct device *profibus_uart_hardware(struct device *dev)
{
	while (dev && (!dev->bus || is_on_bus(dev, "serial") || is_on_bus(dev, "serial-base")))
		dev = dev->parent;
	return dev;
}

void profibus_uart_identify(struct profibus_uart *uart, struct tty_struct *tty, struct device *dev)
{
	static const struct profibus_uart_kind unknown;
	struct device *hardware = profibus_uart_hardware(dev);
	const struct device_driver *driver = hardware ? READ_ONCE(hardware->driver) : NULL;
	const char *family = tty->driver->driver_name, *name = driver ? driver->name : family;
	bool dma = hardware && device_property_match_string(hardware, "dma-names", "rx") >= 0;

	strscpy(uart->driver, name ?: "unknown", sizeof(uart->driver));
	uart->kind = profibus_uart_find(name) ?: profibus_uart_find(family) ?: &unknown;
	uart->parity = dma ? uart->kind->dma_parity : uart->kind->parity;
	uart->irq_safe = uart->kind->irq_safe;
	uart->in_core = profibus_uart_core_device(dev);
	uart->threaded = IS_ENABLED(CONFIG_PREEMPT_RT) && uart->in_core;
}

/* The only call for this copies to a user's memory, so the serial core's state is read. */
static bool has_rs485_mode_on(struct tty_struct *tty)
{
	struct uart_state *state = tty->driver_data;
	bool on;

	mutex_lock(&state->port.mutex);
	on = state->uart_port && (state->uart_port->rs485.flags & SER_RS485_ENABLED);
	mutex_unlock(&state->port.mutex);
	return on;
}

void profibus_uart_facts(const struct profibus_uart *uart, struct tty_struct *tty, u32 baud,
			 struct profibus_port_facts *facts)
{
	u32 release_ns = uart->threaded ? THREADED_RELEASE_NS : RELEASE_NS;
	bool polls = uart->kind->release == RELEASE_BY_POLLING;

	*facts = (struct profibus_port_facts){
		.parity = uart->parity,
		.slack_us = uart->kind->slack_us,
	};
	/* Where the mode cannot be seen, only the delay that a survey would miss is allowed for. */
	if (uart->kind->release && (uart->in_core ? has_rs485_mode_on(tty) : polls))
		facts->release_ns = release_ns + (RELEASE_BITS + (polls ? FDL_CHAR_BITS : 0)) *
						 (NSEC_PER_SEC / baud);
}

static u32 distance(u32 a, u32 b)
{
	return max(a, b) - min(a, b);
}

/* The nearest rate to @baud that a whole divisor makes of @clock */
static u32 nearest_rate(u64 clock, u32 baud)
{
	return div64_u64(clock, max(DIV_ROUND_CLOSEST_ULL(clock, baud), 1ULL));
}

static bool is_plain_8250(const struct serial_struct *serial)
{
	return serial->type >= PORT_8250 && serial->type <= PORT_RSA &&
	       serial->baud_base != OXFORD_BAUD_BASE && !(serial->flags & ASYNC_MAGIC_MULTIPLIER);
}

/* Returns 0 if it cannot be known. The serial core gives the clock as a sixteenth. */
static u32 divided_rate(enum uart_divisor divisor, const struct serial_struct *serial, u32 baud)
{
	u64 base = serial->baud_base;
	u32 by_16 = nearest_rate(base, baud), by_13;

	switch (divisor) {
	case DIVISOR_8250:
		if (serial->type == PORT_XR17V35X)
			return nearest_rate(16 * base, baud);
		return is_plain_8250(serial) ? by_16 : 0;
	case DIVISOR_WHOLE:
		return by_16;
	case DIVISOR_CUT_OFF:
		return div64_u64(base, max(div_u64(base, baud), 1ULL));
	case DIVISOR_16THS:
		return nearest_rate(16 * base, baud);
	case DIVISOR_64THS:
		return nearest_rate(64 * base, baud);
	case DIVISOR_OMAP:
		by_13 = nearest_rate(div_u64(16 * base, 13), baud);
		return distance(by_13, baud) < distance(by_16, baud) ? by_13 : by_16;
	default:
		return 0;
	}
}

bool profibus_uart_makes(const struct profibus_uart *uart, struct tty_struct *tty, u32 baud,
			 u32 *actual)
{
	u32 reported = tty_get_baud_rate(tty), permille = BEARABLE_PERMILLE;
	struct serial_struct serial = {};

	*actual = 0;
	if (reported != baud || uart->kind->divisor == DIVISOR_REPORTED) {
		*actual = reported;
		if (distance(reported, baud) > baud / 1000 * STANDARD_PERMILLE)
			return false;
	}
	if (!tty->ops->get_serial || tty->ops->get_serial(tty, &serial) || serial.baud_base <= 0)
		return true;

	*actual = divided_rate(uart->kind->divisor, &serial, baud) ?: *actual;
	/* The PC's own UARTs, at their I/O ports, are held to the standard. */
	if (serial.io_type == SERIAL_IO_PORT && serial.port && serial.type <= PORT_16550A)
		permille = STANDARD_PERMILLE;
	return !*actual || distance(*actual, baud) <= baud / 1000 * permille;
}

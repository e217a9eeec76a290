// SPDX-License-Identifier: GPL-2.0-only
/* The tty under a bus, whether the line discipline or serdev has opened it. */
#include <linux/serial.h>
#include <linux/tty.h>

#include "bus.h"

/* The most that one fetch takes, so that a flood cannot keep the thread in it */
#define FETCH_LIMIT	4096

/*
 * The tty core passes received bytes on from an ordinary workqueue, which any
 * real-time load keeps waiting: replies would miss their time-outs while lying in
 * the flip buffer. So the bus thread runs the flush function itself, when a reply
 * is due.
 *
 * That function takes a mutex with no priority inheritance, and a worker that
 * was preempted while holding it would stall the thread just the same. So for
 * as long as the bus has the port, the work item only drops a hint.
 *
 * These five functions are all that reaches into the flip buffer.
 */
static void profibus_port_swap_work(struct profibus_port *port, work_func_t func)
{
	/* The worker that sees the new function must also see what leads it to the bus. */
	smp_store_release(&port->work->func, func);
	flush_work(port->work);
}

void profibus_port_take(struct profibus_bus *bus, struct tty_port *tty_port, work_func_t hint)
{
	struct profibus_port *port = &bus->port;

	port->work = &tty_port->buf.work;
	port->flush = port->work->func;
	profibus_port_swap_work(port, hint);
}

void profibus_port_give_back(struct profibus_bus *bus)
{
	profibus_port_swap_work(&bus->port, bus->port.flush);
}

void profibus_port_fetch(struct profibus_bus *bus)
{
	struct profibus_port *port = &bus->port;

	/* A hint of what is being fetched now would wake the thread for nothing. */
	if (work_pending(port->work))
		cancel_work(port->work);
	port->room = FETCH_LIMIT;
	port->flush(port->work);
	if (!port->room)
		profibus_thread_hint(bus);
}

void profibus_port_mute(struct profibus_bus *bus, bool muted)
{
	if (muted)
		disable_work(bus->port.work);
	else
		enable_work(bus->port.work);
}

size_t profibus_port_receive(struct profibus_bus *bus, const u8 *bytes, const u8 *flags,
			     size_t count)
{
	size_t len = min(count, bus->port.room), good;
	s64 now_ns = ktime_get_ns();

	bus->port.room -= len;
	spin_lock(&bus->lock);
	for (size_t at = 0; at < len; at += good ?: 1) {
		good = flags ? 0 : len;
		while (at + good < len && flags[at + good] == TTY_NORMAL)
			good++;
		if (good)
			dp_master_receive(&bus->master, bytes + at, good, now_ns);
		else
			dp_master_receive_bad(&bus->master, bytes[at], flags[at] == TTY_PARITY ?
					      FDL_BAD_PARITY : FDL_BAD_FRAMING, now_ns);
	}
	spin_unlock(&bus->lock);
	return len;
}

int profibus_port_write(struct profibus_bus *bus, const u8 *bytes, size_t len)
{
	return bus->port.tty->ops->write(bus->port.tty, bytes, len);
}

void profibus_port_discard(struct profibus_bus *bus)
{
	tty_driver_flush_buffer(bus->port.tty);
}

static bool is_pty(const struct tty_struct *tty)
{
	return tty->driver->type == TTY_DRIVER_TYPE_PTY;
}

/* The PC's own UARTs report the rate that was asked for, not what their divisor gives. */
static u32 profibus_tty_rate(struct tty_struct *tty)
{
	struct serial_struct serial = {};
	u32 baud = tty_get_baud_rate(tty);

	if (!baud || !tty->ops->get_serial || tty->ops->get_serial(tty, &serial) ||
	    serial.io_type != SERIAL_IO_PORT || !serial.port || serial.baud_base <= 0 ||
	    serial.type < PORT_8250 || serial.type > PORT_16550A)
		return baud;
	return serial.baud_base / max(DIV_ROUND_CLOSEST((u32)serial.baud_base, baud), 1U);
}

/* A port must make the rate within the 0.3 % that the standard allows. */
static int profibus_check_rate(u32 baud, u32 actual, struct netlink_ext_ack *extack)
{
	if (max(actual, baud) - min(actual, baud) <= baud / 1000 * 3)
		return 0;
	NL_SET_ERR_MSG_FMT(extack, "the port makes %u baud when it is asked for %u", actual, baud);
	return -EINVAL;
}

int profibus_port_setup(struct profibus_bus *bus, u32 baud, struct netlink_ext_ack *extack)
{
	const tcflag_t format = CSIZE | CSTOPB | PARENB | PARODD | CMSPAR;
	struct tty_struct *tty = bus->port.tty;
	struct ktermios termios;

	/* The master side of a pty has no settings of its own. */
	if (is_pty(tty) && tty->driver->subtype == PTY_TYPE_MASTER)
		return 0;

	down_read(&tty->termios_rwsem);
	termios = tty->termios;
	up_read(&tty->termios_rwsem);

	/* Without INPCK and PARMRK a driver would not flag bad characters and breaks. */
	termios.c_iflag = INPCK | PARMRK;
	termios.c_oflag = 0;
	termios.c_lflag = 0;
	termios.c_cflag = CS8 | PARENB | CREAD | CLOCAL | BOTHER | (termios.c_cflag & HUPCL);
	termios.c_ispeed = baud;
	termios.c_ospeed = baud;
	tty_set_termios(tty, &termios);
	/* Under the line discipline before, any byte of the line may have passed for XOFF. */
	start_tty(tty);
	if (is_pty(tty))
		return 0;

	if ((tty->termios.c_cflag & format) != (CS8 | PARENB))
		return profibus_refuse(extack, -EINVAL,
				       "the port cannot do 8 data bits, even parity and 1 stop bit");
	return profibus_check_rate(baud, profibus_tty_rate(tty), extack);
}

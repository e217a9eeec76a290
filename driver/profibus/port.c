// SPDX-License-Identifier: GPL-2.0-only
/* The tty under a bus, whether the line discipline or serdev has opened it. */
#include <linux/pm_runtime.h>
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

/*
 * Most receivers that use DMA flag no character, but some count their errors before they
 * pass the bytes on. Returns whether that count has changed.
 */
static bool profibus_port_has_counted(struct profibus_port *port)
{
	struct serial_icounter_struct counts;
	u32 before = port->errors;

	if (port->uart.parity == PROFIBUS_PARITY_FLAGGED || tty_get_icount(port->tty, &counts))
		return false;
	port->errors = (u32)counts.parity + counts.frame + counts.overrun;
	return port->errors != before;
}

void profibus_port_fetch(struct profibus_bus *bus)
{
	struct profibus_port *port = &bus->port;

	/* A hint of what is being fetched now would wake the thread for nothing. */
	if (work_pending(port->work))
		cancel_work(port->work);
	port->room = FETCH_LIMIT;
	port->tainted = false;
	port->flush(port->work);
	if (!port->room)
		profibus_thread_hint(bus);

	/* The driver has dropped the bad bytes, or is about to pass them on. */
	if (port->room == FETCH_LIMIT && profibus_port_has_counted(port)) {
		spin_lock(&bus->lock);
		dp_master_receive_tainted(&bus->master, NULL, 0, ktime_get_ns());
		spin_unlock(&bus->lock);
	}
}

void profibus_port_mute(struct profibus_bus *bus, bool muted)
{
	if (muted)
		disable_work(bus->port.work);
	else
		enable_work(bus->port.work);
}

static void profibus_port_pass_flagged(struct dp_master *master, const u8 *bytes, const u8 *flags,
				       size_t len, s64 now_ns)
{
	size_t good;

	for (size_t at = 0; at < len; at += good ?: 1) {
		for (good = 0; at + good < len && flags[at + good] == TTY_NORMAL;)
			good++;
		if (good)
			dp_master_receive(master, bytes + at, good, now_ns);
		else
			dp_master_receive_bad(master, bytes[at], flags[at] == TTY_PARITY ?
					      FDL_BAD_PARITY : FDL_BAD_FRAMING, now_ns);
	}
}

size_t profibus_port_receive(struct profibus_bus *bus, const u8 *bytes, const u8 *flags,
			     size_t count)
{
	struct profibus_port *port = &bus->port;
	size_t len = min(count, port->room);
	bool flagged = flags && memchr_inv(flags, TTY_NORMAL, len);
	s64 now_ns = ktime_get_ns();

	if (!len)
		return 0;
	port->room -= len;
	if (profibus_port_has_counted(port) && !flagged)
		port->tainted = true;

	spin_lock(&bus->lock);
	if (port->tainted)
		dp_master_receive_tainted(&bus->master, bytes, len, now_ns);
	else if (flagged)
		profibus_port_pass_flagged(&bus->master, bytes, flags, len, now_ns);
	else
		dp_master_receive(&bus->master, bytes, len, now_ns);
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

/*
 * The serial core suspends a port that has not sent for half a second, and then starts the
 * next frame from a workqueue, which any real-time load keeps waiting.
 */
void profibus_port_hold(struct profibus_bus *bus)
{
	struct profibus_port *port = &bus->port;
	struct device *dev = bus->dev.parent ?: port->tty->dev;

	profibus_uart_identify(&port->uart, port->tty, dev);
	profibus_port_has_counted(port);

	port->awake = get_device(profibus_uart_core_device(dev));
	if (port->awake)
		pm_runtime_get_sync(port->awake);
}

void profibus_port_let_go(struct profibus_bus *bus)
{
	if (bus->port.awake)
		pm_runtime_put(bus->port.awake);
	put_device(bus->port.awake);
}

int profibus_port_setup(struct profibus_bus *bus, u32 baud, struct profibus_port_facts *facts,
			struct netlink_ext_ack *extack)
{
	const tcflag_t format = CSIZE | CSTOPB | PARENB | PARODD | CMSPAR;
	struct tty_struct *tty = bus->port.tty;
	struct ktermios termios;

	profibus_uart_facts(&bus->port.uart, tty, baud, facts);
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
	if (profibus_uart_makes(&bus->port.uart, tty, baud, &facts->actual_baud))
		return 0;
	NL_SET_ERR_MSG_FMT(extack, "the port makes %u baud when it is asked for %u",
			   facts->actual_baud, baud);
	return -EINVAL;
}

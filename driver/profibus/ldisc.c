// SPDX-License-Identifier: GPL-2.0-only
/* A bus on any tty, as a line discipline. */
#include <linux/capability.h>
#include <linux/serial.h>
#include <linux/slab.h>
#include <linux/tty.h>
#include <linux/tty_ldisc.h>

#include "bus.h"

/* The most that one fetch takes, so that a flood cannot keep the thread in it */
#define FETCH_LIMIT	4096

static int ldisc = N_PROFIBUS_FDL;
module_param(ldisc, int, 0444);
MODULE_PARM_DESC(ldisc, "Number of the line discipline (default 10)");

/**
 * struct profibus_tty - a tty as a port
 * @tty: the tty
 * @bus: on it
 * @flush: the tty core's function that empties the flip buffer into the line discipline
 * @room: what is left of FETCH_LIMIT
 */
struct profibus_tty {
	struct tty_struct *tty;
	struct profibus_bus *bus;
	work_func_t flush;
	size_t room;
};

/*
 * The tty core hands received bytes to a line discipline from an ordinary
 * workqueue, which any real-time load keeps waiting: replies would miss their
 * time-outs while lying in the flip buffer. So the bus thread runs the flush
 * function itself, when a reply is due.
 *
 * That function takes a mutex with no priority inheritance, and a worker that
 * was preempted while holding it would stall the thread just the same. So for
 * as long as the line discipline is open, the work item only drops a hint.
 *
 * These five functions are all that reaches into the tty core.
 */
static void profibus_tty_hint(struct work_struct *work)
{
	struct tty_port *tty_port = container_of(work, struct tty_port, buf.work);
	struct profibus_tty *port = tty_port->itty->disc_data;

	profibus_thread_hint(port->bus);
}

static void profibus_tty_fetch(void *data)
{
	struct profibus_tty *port = data;
	struct work_struct *work = &port->tty->port->buf.work;

	/* A hint of what is being fetched now would wake the thread for nothing. */
	if (work_pending(work))
		cancel_work(work);
	port->room = FETCH_LIMIT;
	port->flush(work);
	if (!port->room)
		profibus_thread_hint(port->bus);
}

static void profibus_tty_mute(void *data, bool muted)
{
	struct profibus_tty *port = data;

	if (muted)
		disable_work(&port->tty->port->buf.work);
	else
		enable_work(&port->tty->port->buf.work);
}

static void profibus_tty_swap_work(struct profibus_tty *port, work_func_t func)
{
	struct work_struct *work = &port->tty->port->buf.work;

	/* The worker that sees the new function must also see disc_data. */
	smp_store_release(&work->func, func);
	flush_work(work);
}

static void profibus_tty_take_over(struct profibus_tty *port)
{
	port->flush = port->tty->port->buf.work.func;
	profibus_tty_swap_work(port, profibus_tty_hint);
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

static int profibus_tty_setup(void *data, u32 baud, struct netlink_ext_ack *extack)
{
	const tcflag_t format = CSIZE | CSTOPB | PARENB | PARODD | CMSPAR;
	struct profibus_tty *port = data;
	struct tty_struct *tty = port->tty;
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

static int profibus_tty_write(void *data, const u8 *bytes, size_t len)
{
	struct profibus_tty *port = data;

	return port->tty->ops->write(port->tty, bytes, len);
}

static void profibus_tty_discard(void *data)
{
	struct profibus_tty *port = data;

	tty_driver_flush_buffer(port->tty);
}

static const struct profibus_port_ops profibus_tty_ops = {
	.setup = profibus_tty_setup,
	.write = profibus_tty_write,
	.discard = profibus_tty_discard,
	.fetch = profibus_tty_fetch,
	.mute = profibus_tty_mute,
};

static int profibus_ldisc_open(struct tty_struct *tty)
{
	struct profibus_tty *port;
	int ret;

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	if (!tty->ops->write || !tty->port || tty->port->itty != tty)
		return -EOPNOTSUPP;

	port = kzalloc(sizeof(*port), GFP_KERNEL);
	if (!port)
		return -ENOMEM;
	port->tty = tty;
	/* No parent: a tty's device may be deleted before its line discipline is closed. */
	port->bus = profibus_bus_alloc(NULL, tty_name(tty), tty_devnum(tty), &profibus_tty_ops,
				       port);
	if (!port->bus) {
		ret = -ENOMEM;
		goto err_free;
	}

	tty->disc_data = port;
	profibus_tty_take_over(port);
	ret = profibus_bus_publish(port->bus);
	if (ret)
		goto err_give_back;
	return 0;

err_give_back:
	profibus_tty_swap_work(port, port->flush);
	tty->disc_data = NULL;
	profibus_bus_put(port->bus);
err_free:
	kfree(port);
	return ret;
}

/* Also after a hang-up. The port may be shut down by now, so no slave can be released. */
static void profibus_ldisc_close(struct tty_struct *tty)
{
	struct profibus_tty *port = tty->disc_data;

	profibus_bus_remove(port->bus);
	profibus_tty_swap_work(port, port->flush);
	tty->disc_data = NULL;
	profibus_bus_put(port->bus);
	kfree(port);

	/* Or else the next open() of a tty that has hung up would make a bus of it again. */
	down_write(&tty->termios_rwsem);
	tty->termios.c_line = N_TTY;
	up_write(&tty->termios_rwsem);
}

static compat_tty_count profibus_ldisc_receive(struct tty_struct *tty, const u8 *bytes,
					       const compat_tty_flag *flags,
					       compat_tty_count count)
{
	struct profibus_tty *port = tty->disc_data;
	size_t len = min_t(size_t, count, port->room);

	port->room -= len;
	profibus_bus_receive(port->bus, bytes, (const u8 *)flags, len);
	return len;
}

/* Once the bus has parameters, the line's settings can be read but not changed. */
static int profibus_ldisc_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long arg)
{
	struct profibus_tty *port = tty->disc_data;

	switch (cmd) {
	case TCSETS:
	case TCSETSW:
	case TCSETSF:
	case TCSETA:
	case TCSETAW:
	case TCSETAF:
#ifdef TCGETS2
	case TCSETS2:
	case TCSETSW2:
	case TCSETSF2:
#endif
	case TIOCSSOFTCAR:
		if (READ_ONCE(port->bus->params.baud))
			return -EBUSY;
	}
	return tty_mode_ioctl(tty, cmd, arg);
}

static struct tty_ldisc_ops profibus_ldisc = {
	.owner = THIS_MODULE,
	.name = "profibus",
	.open = profibus_ldisc_open,
	.close = profibus_ldisc_close,
	.ioctl = profibus_ldisc_ioctl,
	.receive_buf2 = profibus_ldisc_receive,
};

int profibus_ldisc_init(void)
{
	if (ldisc <= N_TTY || ldisc >= NR_LDISCS) {
		pr_err("profibus: ldisc must be from 1 to %d\n", NR_LDISCS - 1);
		return -EINVAL;
	}
	profibus_ldisc.num = ldisc;
	return tty_register_ldisc(&profibus_ldisc);
}

void profibus_ldisc_exit(void)
{
	tty_unregister_ldisc(&profibus_ldisc);
}

MODULE_ALIAS_LDISC(N_PROFIBUS_FDL);

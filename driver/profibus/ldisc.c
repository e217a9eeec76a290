// SPDX-License-Identifier: GPL-2.0-only
/* A bus on any tty, as a line discipline. */
#include <linux/capability.h>
#include <linux/tty.h>
#include <linux/tty_ldisc.h>

#include "bus.h"

static int ldisc = N_PROFIBUS_FDL;
module_param(ldisc, int, 0444);
MODULE_PARM_DESC(ldisc, "Number of the line discipline (default 10)");

static void profibus_ldisc_hint(struct work_struct *work)
{
	profibus_thread_hint(container_of(work, struct tty_port, buf.work)->itty->disc_data);
}

static int profibus_ldisc_open(struct tty_struct *tty)
{
	struct profibus_bus *bus;
	int ret;

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	if (!tty->ops->write || !tty->port || tty->port->itty != tty)
		return -EOPNOTSUPP;

	/* No parent: a tty's device may be deleted before its line discipline is closed. */
	bus = profibus_bus_alloc(NULL, tty_name(tty), tty_devnum(tty));
	if (!bus)
		return -ENOMEM;

	bus->port.tty = tty;
	tty->disc_data = bus;
	profibus_port_take(bus, tty->port, profibus_ldisc_hint);
	ret = profibus_bus_publish(bus);
	if (ret) {
		profibus_port_give_back(bus);
		tty->disc_data = NULL;
		profibus_bus_put(bus);
	}
	return ret;
}

/* Also after a hang-up. The port may be shut down by now, so no slave can be released. */
static void profibus_ldisc_close(struct tty_struct *tty)
{
	struct profibus_bus *bus = tty->disc_data;

	profibus_bus_remove(bus);
	profibus_port_give_back(bus);
	tty->disc_data = NULL;
	profibus_bus_put(bus);

	/* Or else the next open() of a tty that has hung up would make a bus of it again. */
	down_write(&tty->termios_rwsem);
	tty->termios.c_line = N_TTY;
	up_write(&tty->termios_rwsem);
}

static compat_tty_count profibus_ldisc_receive(struct tty_struct *tty, const u8 *bytes,
					       const compat_tty_flag *flags,
					       compat_tty_count count)
{
	return profibus_port_receive(tty->disc_data, bytes, (const u8 *)flags, count);
}

/* Once the bus has parameters, the line's settings can be read but not changed. */
static int profibus_ldisc_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long arg)
{
	struct profibus_bus *bus = tty->disc_data;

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
		if (READ_ONCE(bus->params.baud))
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

// SPDX-License-Identifier: GPL-2.0-only
/* A tty on a virtual line: its settings, and its coming and going. */
#include <linux/device.h>
#include <linux/tty_driver.h>
#include <linux/uaccess.h>

#include "line.h"

#define FORMAT_FLAGS	(CSIZE | CSTOPB | PARENB | PARODD | CMSPAR)
#define BAUD_MAX	100000000

static struct vrs485_port *to_port(struct tty_port *tty_port)
{
	return container_of(tty_port, struct vrs485_port, tty);
}

static unsigned int port_write_room(struct tty_struct *tty)
{
	struct vrs485_port *port = to_port(tty->port);
	unsigned long irq_flags;
	unsigned int room;

	raw_spin_lock_irqsave(&port->line->lock, irq_flags);
	room = (VRS485_SENDER_BURSTS - port->sender.bursts) * VRS485_FRAME_MAX;
	port->writer_waits |= !room;
	raw_spin_unlock_irqrestore(&port->line->lock, irq_flags);
	return room;
}

static unsigned int port_chars_in_buffer(struct tty_struct *tty)
{
	struct vrs485_port *port = to_port(tty->port);
	struct vrs485_burst *burst;
	unsigned long irq_flags;
	unsigned int count = 0;

	raw_spin_lock_irqsave(&port->line->lock, irq_flags);
	list_for_each_entry(burst, &port->line->active, node)
		if (burst->sender == &port->sender)
			count += burst->frame.length - burst->delivered;
	port->writer_waits |= count != 0;
	raw_spin_unlock_irqrestore(&port->line->lock, irq_flags);
	return count;
}

static u32 true_rate(const struct vrs485_quirks *quirks, u32 baud)
{
	u32 base = min_t(u32, READ_ONCE(quirks->baud_base), BAUD_MAX);
	u64 clock = (u64)base * clamp(READ_ONCE(quirks->fraction), 1U, 64U);
	u64 divisor = div_u64(clock + (quirks->round_down ? 0 : baud / 2), baud);

	return base ? min_t(u64, div64_u64(clock, max(divisor, 1ULL)), base) ?: 1 : baud;
}

static void port_set_termios(struct tty_struct *tty, const struct ktermios *old)
{
	struct vrs485_port *port = to_port(tty->port);
	struct ktermios *termios = &tty->termios;
	u32 baud = min_t(u32, tty_termios_baud_rate(termios) ?: 9600, BAUD_MAX);

	baud = true_rate(&port->quirks, baud);
	if (!port->quirks.hide_rate && tty_termios_baud_rate(termios))
		tty_termios_encode_baud_rate(termios, baud, baud);
	if (port->quirks.no_parity)
		termios->c_cflag &= ~(PARENB | PARODD | CMSPAR);

	raw_spin_lock_irq(&port->line->lock);
	port->format.baud = baud;
	port->format.cflag = termios->c_cflag & FORMAT_FLAGS;
	if (!(termios->c_cflag & PARENB))
		port->format.cflag &= ~(PARODD | CMSPAR);
	port->format.char_bits = tty_get_frame_size(termios->c_cflag);
	port->iflag = termios->c_iflag;
	raw_spin_unlock_irq(&port->line->lock);
}

static int port_ioctl(struct tty_struct *tty, unsigned int command, unsigned long argument)
{
	struct vrs485_port *port = to_port(tty->port);
	void __user *user = (void __user *)argument;
	struct serial_rs485 rs485;

	if (command != TIOCSRS485 && command != TIOCGRS485)
		return -ENOIOCTLCMD;
	/* A USB adapter turns round by itself, and its driver has no such mode. */
	if (port->quirks.frame_us)
		return -ENOTTY;
	if (command == TIOCSRS485 && copy_from_user(&rs485, user, sizeof(rs485)))
		return -EFAULT;

	mutex_lock(&port->setup_lock);
	raw_spin_lock_irq(&port->line->lock);
	if (command == TIOCSRS485)
		port->rs485 = rs485;
	raw_spin_unlock_irq(&port->line->lock);
	rs485 = port->rs485;
	mutex_unlock(&port->setup_lock);

	return copy_to_user(user, &rs485, sizeof(rs485)) ? -EFAULT : 0;
}

static int port_get_serial(struct tty_struct *tty, struct serial_struct *serial)
{
	struct vrs485_port *port = to_port(tty->port);

	mutex_lock(&port->setup_lock);
	serial->line = tty->index;
	serial->type = port->model->type;
	serial->baud_base = port->quirks.baud_base;
	serial->flags = port->low_latency ? ASYNC_LOW_LATENCY : 0;
	mutex_unlock(&port->setup_lock);
	return 0;
}

static int port_set_serial(struct tty_struct *tty, struct serial_struct *serial)
{
	struct vrs485_port *port = to_port(tty->port);

	mutex_lock(&port->setup_lock);
	WRITE_ONCE(port->low_latency, serial->flags & ASYNC_LOW_LATENCY);
	mutex_unlock(&port->setup_lock);
	return 0;
}

static int port_get_icount(struct tty_struct *tty, struct serial_icounter_struct *icount)
{
	const struct serial_icounter_struct *counts = &to_port(tty->port)->icount;

	icount->parity = READ_ONCE(counts->parity);
	icount->frame = READ_ONCE(counts->frame);
	icount->brk = READ_ONCE(counts->brk);
	return 0;
}

static int port_open(struct tty_struct *tty, struct file *file)
{
	return tty_port_open(tty->port, tty, file);
}

static void port_close(struct tty_struct *tty, struct file *file)
{
	tty_port_close(tty->port, tty, file);
}

static void port_hangup(struct tty_struct *tty)
{
	tty_port_hangup(tty->port);
}

static const struct tty_operations port_tty_ops = {
	.open = port_open,
	.close = port_close,
	.hangup = port_hangup,
	.write = vrs485_port_write,
	.write_room = port_write_room,
	.chars_in_buffer = port_chars_in_buffer,
	.set_termios = port_set_termios,
	.ioctl = port_ioctl,
	.get_serial = port_get_serial,
	.set_serial = port_set_serial,
	.get_icount = port_get_icount,
};

static int port_activate(struct tty_port *tty_port, struct tty_struct *tty)
{
	struct vrs485_port *port = to_port(tty_port);

	if (!READ_ONCE(port->plugged))
		return -ENODEV;

	port_set_termios(tty, NULL);
	raw_spin_lock_irq(&port->line->lock);
	port->line->open |= BIT(port->sender.id);
	raw_spin_unlock_irq(&port->line->lock);
	return 0;
}

static void port_shutdown(struct tty_port *tty_port)
{
	struct vrs485_port *port = to_port(tty_port);

	raw_spin_lock_irq(&port->line->lock);
	port->line->open &= ~BIT(port->sender.id);
	port->rx.head = port->rx.released;
	port->rx.raised = false;
	raw_spin_unlock_irq(&port->line->lock);
}

static const struct tty_port_operations port_ops = {
	.activate = port_activate,
	.shutdown = port_shutdown,
};

static int add_device(struct vrs485_port *port)
{
	struct device *parent = vrs485_add_parent(port);
	int ret;

	if (IS_ERR(parent))
		return PTR_ERR(parent);
	WRITE_ONCE(port->plugged, true);
	ret = PTR_ERR_OR_ZERO(tty_register_device(port->line->driver, port->sender.id, parent));
	WRITE_ONCE(port->plugged, !ret);
	if (!ret)
		port->parent = parent;
	else if (parent)
		device_unregister(parent);
	return ret;
}

/* Add or remove the device, as when a USB adapter is plugged or pulled. */
int vrs485_port_plug(struct vrs485_port *port, bool plugged)
{
	struct device *parent = NULL;
	struct tty_struct *tty = NULL;
	int ret = 0;

	mutex_lock(&port->setup_lock);
	if (port->chip) {
		ret = -EBUSY;
	} else if (plugged && !port->plugged) {
		ret = add_device(port);
	} else if (!plugged && port->plugged) {
		WRITE_ONCE(port->plugged, false);
		tty_unregister_device(port->line->driver, port->sender.id);
		parent = port->parent;
		port->parent = NULL;
		raw_spin_lock_irq(&port->line->lock);
		memset(&port->rs485, 0, sizeof(port->rs485));
		raw_spin_unlock_irq(&port->line->lock);
		WRITE_ONCE(port->low_latency, false);
		tty = tty_port_tty_get(&port->tty);
	}
	mutex_unlock(&port->setup_lock);

	if (tty) {
		tty_vhangup(tty);
		tty_kref_put(tty);
	}
	/* As with real drivers, the hardware's device outlasts the hang-up. */
	if (parent)
		device_unregister(parent);
	return ret;
}
EXPORT_SYMBOL_GPL(vrs485_port_plug);

int vrs485_port_remodel(struct vrs485_port *port, const struct vrs485_model *model)
{
	int ret = vrs485_port_plug(port, false);

	if (ret)
		return ret;
	mutex_lock(&port->setup_lock);
	port->model = model;
	raw_spin_lock_irq(&port->line->lock);
	port->quirks = model->quirks;
	raw_spin_unlock_irq(&port->line->lock);
	mutex_unlock(&port->setup_lock);
	return vrs485_port_plug(port, true);
}

static void destroy_ports(struct vrs485_line *line)
{
	for (unsigned int i = 0; i < line->port_count; i++)
		tty_port_destroy(&line->ports[i].tty);
	tty_driver_kref_put(line->driver);
}

void vrs485_ports_exit(struct vrs485_line *line)
{
	for (unsigned int i = 0; i < line->port_count; i++)
		vrs485_port_plug(&line->ports[i], false);
	tty_unregister_driver(line->driver);
	destroy_ports(line);
}

/* The ports stay unplugged. */
int vrs485_ports_init(struct vrs485_line *line)
{
	struct tty_driver *driver;
	int ret;

	driver = tty_alloc_driver(line->port_count, TTY_DRIVER_REAL_RAW | TTY_DRIVER_DYNAMIC_DEV |
				  TTY_DRIVER_RESET_TERMIOS);
	if (IS_ERR(driver))
		return PTR_ERR(driver);

	snprintf(line->tty_name, sizeof(line->tty_name), "ttyVRS%up", line->number);
	driver->driver_name = KBUILD_MODNAME;
	driver->name = line->tty_name;
	driver->type = TTY_DRIVER_TYPE_SERIAL;
	driver->subtype = SERIAL_TYPE_NORMAL;
	/* Raw from the start: two ports that echo would answer each other for ever. */
	driver->init_termios = tty_std_termios;
	driver->init_termios.c_iflag = 0;
	driver->init_termios.c_oflag = 0;
	driver->init_termios.c_lflag = 0;
	driver->init_termios.c_cflag = B9600 | CS8 | CREAD | CLOCAL;
	tty_termios_encode_baud_rate(&driver->init_termios, 9600, 9600);
	tty_set_operations(driver, &port_tty_ops);
	line->driver = driver;

	for (unsigned int i = 0; i < line->port_count; i++) {
		struct vrs485_port *port = &line->ports[i];

		port->line = line;
		port->sender.id = i;
		port->model = vrs485_find_model("ideal");
		mutex_init(&port->setup_lock);
		tty_port_init(&port->tty);
		port->tty.ops = &port_ops;
		tty_port_link_device(&port->tty, driver, i);
	}

	ret = tty_register_driver(driver);
	if (ret)
		destroy_ports(line);
	return ret;
}

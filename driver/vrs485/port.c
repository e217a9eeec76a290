// SPDX-License-Identifier: GPL-2.0-only
/* A tty on a virtual line: a UART and its transceiver. */
#include <linux/tty_driver.h>
#include <linux/tty_flip.h>
#include <linux/uaccess.h>

#include "line.h"

#define FORMAT_FLAGS	(CSIZE | CSTOPB | PARENB | PARODD | CMSPAR)
#define BAUD_MAX	100000000

static struct vrs485_port *to_port(struct tty_port *tty_port)
{
	return container_of(tty_port, struct vrs485_port, tty);
}

/* A receiver samples in the middle of each bit, and so bears about 2 % of difference. */
static bool same_rate(u32 a, u32 b)
{
	return a == b || max(a, b) - min(a, b) <= a / 50;
}

/* What a receiver that is set up otherwise than the sender makes of a character */
static u8 mishear(struct vrs485_port *port, const struct vrs485_format *sent, u8 *byte)
{
	u32 random;

	if (same_rate(sent->baud, port->format.baud) &&
	    (sent->cflag ^ port->format.cflag) == PARODD)
		return TTY_PARITY;

	random = prandom_u32_state(&port->line->random);
	*byte ^= 1 + (random >> 8) % U8_MAX;
	if (random & BIT(0))
		return TTY_FRAME;
	return (random & BIT(1)) ? TTY_PARITY : TTY_NORMAL;
}

/* Take the characters that are due. Called with the line's lock held. */
void vrs485_port_hear(struct vrs485_port *port, const struct vrs485_burst *burst)
{
	bool in_tune = same_rate(burst->format.baud, port->format.baud) &&
		       !((burst->format.cflag ^ port->format.cflag) & ~CSTOPB);
	unsigned long mask = BIT(port->sender.id);
	struct vrs485_rx *rx = &port->rx;
	unsigned int head = rx->head;

	/* Pairs with receive(), which is done with all before the tail. */
	if (head - smp_load_acquire(&rx->tail) + burst->due - burst->delivered > VRS485_RX_SIZE) {
		port->overruns++;
		return;
	}

	for (unsigned int i = burst->delivered; i < burst->due; i++) {
		u8 byte = burst->frame.bytes[i], flag = burst->errors[i];

		if (unlikely(flag || !in_tune)) {
			if (flag == TTY_FRAME && (burst->colliders & mask))
				continue;
			if (!in_tune)
				flag = mishear(port, &burst->format, &byte);
			/* As in serial drivers, termios says what becomes of errors. */
			if (!(port->iflag & INPCK) ||
			    (flag == TTY_PARITY && !(port->format.cflag & PARENB)))
				flag = TTY_NORMAL;
			if (flag && (port->iflag & IGNPAR))
				continue;
		}
		rx->chars[head % VRS485_RX_SIZE] = byte;
		rx->flags[head++ % VRS485_RX_SIZE] = flag;
	}
	rx->head = head;

	if (!(port->line->holding & mask)) {
		port->line->holding |= mask;
		rx->due_ns = burst->due_ns + (u64)port->quirks.hold_us * NSEC_PER_USEC;
	}
}

static void receive(struct vrs485_port *port)
{
	struct vrs485_rx *rx = &port->rx;
	/* Pairs with release_held() in wire.c. */
	unsigned int released = smp_load_acquire(&rx->released);

	while (rx->tail != released) {
		unsigned int at = rx->tail % VRS485_RX_SIZE;
		unsigned int count = min(released - rx->tail, VRS485_RX_SIZE - at);

		tty_insert_flip_string_flags(&port->tty, rx->chars + at, rx->flags + at, count);
		/* Gives the room back to vrs485_port_hear(). */
		smp_store_release(&rx->tail, rx->tail + count);
	}
	tty_flip_buffer_push(&port->tty);
}

/* Runs without the line's lock, and never twice at a time for one line. */
void vrs485_ports_interrupt(struct vrs485_line *line, unsigned long to_receive, unsigned long wake)
{
	for (; to_receive; to_receive &= to_receive - 1)
		receive(&line->ports[__ffs(to_receive)]);
	for (; wake; wake &= wake - 1)
		tty_port_tty_wakeup(&line->ports[__ffs(wake)].tty);
}

static compat_tty_written port_write(struct tty_struct *tty, const u8 *bytes,
				     compat_tty_count length)
{
	u64 now_ns = ktime_get_ns();
	struct vrs485_port *port = to_port(tty->port);
	struct vrs485_line *line = port->line;
	size_t allowed = min_t(size_t, length, READ_ONCE(port->quirks.write_max) ?: length);
	unsigned long irq_flags;
	size_t sent = 0;

	raw_spin_lock_irqsave(&line->lock, irq_flags);
	if (line->open & BIT(port->sender.id))
		sent = vrs485_wire_write(port, bytes, allowed, now_ns);
	port->sent_bytes += sent;
	if (sent < allowed)
		port->writer_waits = true;
	else if (sent < length)
		vrs485_wire_wake_writer(port, now_ns);
	raw_spin_unlock_irqrestore(&line->lock, irq_flags);

	atomic64_add(ktime_get_ns() - now_ns, &line->port_ns);
	return sent;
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

static void port_set_termios(struct tty_struct *tty, const struct ktermios *old)
{
	struct vrs485_port *port = to_port(tty->port);
	struct ktermios *termios = &tty->termios;
	u32 baud = min_t(u32, tty_termios_baud_rate(termios) ?: 9600, BAUD_MAX);
	u32 base = min_t(u32, READ_ONCE(port->quirks.baud_base), BAUD_MAX);

	if (base)
		baud = base / max(DIV_ROUND_CLOSEST(base, baud), 1U);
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
	if (command == TIOCSRS485 && copy_from_user(&rs485, user, sizeof(rs485)))
		return -EFAULT;

	mutex_lock(&port->setup_lock);
	if (command == TIOCSRS485)
		port->rs485 = rs485;
	rs485 = port->rs485;
	mutex_unlock(&port->setup_lock);

	return copy_to_user(user, &rs485, sizeof(rs485)) ? -EFAULT : 0;
}

static int port_get_serial(struct tty_struct *tty, struct serial_struct *serial)
{
	struct vrs485_port *port = to_port(tty->port);

	mutex_lock(&port->setup_lock);
	serial->line = tty->index;
	serial->baud_base = port->quirks.baud_base;
	serial->flags = port->low_latency ? ASYNC_LOW_LATENCY : 0;
	mutex_unlock(&port->setup_lock);
	return 0;
}

static int port_set_serial(struct tty_struct *tty, struct serial_struct *serial)
{
	struct vrs485_port *port = to_port(tty->port);

	mutex_lock(&port->setup_lock);
	port->low_latency = serial->flags & ASYNC_LOW_LATENCY;
	mutex_unlock(&port->setup_lock);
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
	.write = port_write,
	.write_room = port_write_room,
	.chars_in_buffer = port_chars_in_buffer,
	.set_termios = port_set_termios,
	.ioctl = port_ioctl,
	.get_serial = port_get_serial,
	.set_serial = port_set_serial,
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
	raw_spin_unlock_irq(&port->line->lock);
}

static const struct tty_port_operations port_ops = {
	.activate = port_activate,
	.shutdown = port_shutdown,
};

/* Add or remove the device, as when a USB adapter is plugged or pulled. */
int vrs485_port_plug(struct vrs485_port *port, bool plugged)
{
	struct tty_driver *driver = port->line->driver;
	struct tty_struct *tty = NULL;
	int ret = 0;

	mutex_lock(&port->setup_lock);
	if (plugged && !port->plugged) {
		WRITE_ONCE(port->plugged, true);
		ret = PTR_ERR_OR_ZERO(tty_register_device(driver, port->sender.id, NULL));
		WRITE_ONCE(port->plugged, !ret);
	} else if (!plugged && port->plugged) {
		WRITE_ONCE(port->plugged, false);
		tty_unregister_device(driver, port->sender.id);
		memset(&port->rs485, 0, sizeof(port->rs485));
		port->low_latency = false;
		tty = tty_port_tty_get(&port->tty);
	}
	mutex_unlock(&port->setup_lock);

	if (tty) {
		tty_vhangup(tty);
		tty_kref_put(tty);
	}
	return ret;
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

// SPDX-License-Identifier: GPL-2.0-only
/* A port's transmitter: when a frame starts, where it pauses, and when the line is let go. */
#include <linux/sched.h>

#include "line.h"

/* A blocking write spins for this last part of its wait. */
#define SPIN_NS		30000

/* What one look at the UART's status takes a driver that polls */
#define POLL_COST_NS	50

static u64 char_ns(const struct vrs485_port *port)
{
	return vrs485_bits_ns(port->format.char_bits, port->format.baud);
}

/* Whether the transceiver's transmitter is on while the UART sends */
static bool reaches_line(const struct vrs485_port *port)
{
	u32 flags = port->rs485.flags;

	return !port->quirks.direction ||
	       ((flags & SER_RS485_ENABLED) &&
		!(flags & SER_RS485_RTS_ON_SEND) == port->quirks.rts_inverted);
}

static u64 start_ns(struct vrs485_port *port, u64 now_ns)
{
	const struct vrs485_quirks *quirks = &port->quirks;

	now_ns += (u64)quirks->start_us * NSEC_PER_USEC;
	if (quirks->start_by_irq)
		now_ns += vrs485_irq_ns(port);
	if (quirks->direction)
		now_ns += (u64)port->rs485.delay_rts_before_send * NSEC_PER_MSEC;
	return vrs485_frame_end_ns(port, now_ns);
}

/* When the transmitter lets go after a frame that began at @begin_ns */
static u64 free_ns(struct vrs485_port *port, u64 begin_ns)
{
	const struct vrs485_quirks *quirks = &port->quirks;
	u64 end_ns = port->sender.end_ns, poll_ns;

	switch (quirks->direction) {
	case VRS485_BY_UART:
		end_ns += vrs485_bits_ns(quirks->release_bits, port->format.baud);
		break;
	case VRS485_BY_INTERRUPT:
		end_ns += vrs485_irq_ns(port);
		break;
	case VRS485_BY_POLLING:
		poll_ns = DIV_ROUND_UP_ULL(char_ns(port), NSEC_PER_USEC) * NSEC_PER_USEC +
			  POLL_COST_NS;
		end_ns = begin_ns + DIV64_U64_ROUND_UP(end_ns - begin_ns, poll_ns) * poll_ns;
		/* A driver that does not wait in write() polls from a timer. */
		if (!quirks->blocking)
			end_ns += vrs485_irq_ns(port);
		break;
	}
	if (quirks->direction)
		end_ns += (u64)port->rs485.delay_rts_after_send * NSEC_PER_MSEC;
	return end_ns + (u64)quirks->release_us * NSEC_PER_USEC;
}

/* The FIFO takes so much at a time, and runs dry if its interrupt is later than what is left. */
static size_t transmit(struct vrs485_port *port, const u8 *bytes, size_t length, u64 begin_ns)
{
	size_t refill = READ_ONCE(port->quirks.refill) ?: length, sent = 0;

	for (;;) {
		size_t count = min(length - sent, refill);
		size_t taken = vrs485_wire_write(port, bytes + sent, count, begin_ns);

		sent += taken;
		if (sent == length || taken < count)
			return sent;
		begin_ns = port->sender.end_ns + vrs485_irq_ns(port);
		begin_ns -= min(begin_ns, port->quirks.refill_spare * char_ns(port));
	}
}

static size_t send(struct vrs485_port *port, const u8 *bytes, size_t length, u64 now_ns)
{
	u64 begin_ns;

	if (!length || !reaches_line(port))
		return length;

	if (port->quirks.flush) {
		vrs485_wire_catch_up(port->line, now_ns);
		port->rx.head = port->rx.released;
	}
	begin_ns = start_ns(port, now_ns);
	length = transmit(port, bytes, length, begin_ns);
	if (length)
		vrs485_wire_release(port, free_ns(port, begin_ns));
	return length;
}

/* The real driver spins all the time. Sleeping where that is allowed spares the emulator. */
static void block_until(u64 until_ns)
{
	ktime_t wake = ns_to_ktime(until_ns - SPIN_NS);

	if (preemptible() && ktime_get() < wake) {
		set_current_state(TASK_UNINTERRUPTIBLE);
		schedule_hrtimeout(&wake, HRTIMER_MODE_ABS_HARD);
	}
	while (ktime_get_ns() < until_ns)
		cpu_relax();
}

compat_tty_written vrs485_port_write(struct tty_struct *tty, const u8 *bytes,
				     compat_tty_count length)
{
	u64 now_ns = ktime_get_ns(), until_ns = 0;
	struct vrs485_port *port = container_of(tty->port, struct vrs485_port, tty);
	struct vrs485_line *line = port->line;
	size_t allowed = min_t(size_t, length, READ_ONCE(port->quirks.write_max) ?: length);
	unsigned long irq_flags;
	size_t sent = 0;

	raw_spin_lock_irqsave(&line->lock, irq_flags);
	if (line->open & BIT(port->sender.id))
		sent = send(port, bytes, allowed, now_ns);
	port->sent_bytes += sent;
	port->irq_writes += !!in_hardirq();
	if (sent < allowed) {
		port->writer_waits = true;
	} else if (sent < length) {
		line->to_wake |= BIT(port->sender.id);
		vrs485_wire_arm(line, now_ns);
	}
	/* The end of a frame that needs a refill is awaited in the interrupt. */
	if (port->quirks.blocking && sent <= port->quirks.refill)
		until_ns = port->free_ns;
	raw_spin_unlock_irqrestore(&line->lock, irq_flags);

	if (until_ns > now_ns)
		block_until(until_ns);
	atomic64_add(ktime_get_ns() - now_ns, &line->port_ns);
	return sent;
}

// SPDX-License-Identifier: GPL-2.0-only
/* A port's receiver: what it hears, when it hands that on, and what it tells of errors. */
#include <linux/tty_flip.h>

#include "line.h"

/* The latency timer of a USB adapter that has been asked for low latency */
#define LOW_LATENCY_US	1000

#define JUNK		0x5a

/* A receiver samples in the middle of each bit, and so bears about 2 % of difference. */
static bool same_rate(u32 a, u32 b)
{
	return a == b || max(a, b) - min(a, b) <= a / 50;
}

/* A character that the receiver has not framed as it was sent. Returns its flag. */
static u8 garble(struct vrs485_port *port, u8 *byte)
{
	u32 random = prandom_u32_state(&port->line->random);

	*byte ^= 1 + (random >> 8) % U8_MAX;
	if (random & BIT(0))
		return TTY_FRAME;
	return (random & BIT(1)) ? TTY_PARITY : TTY_NORMAL;
}

/* What a receiver that is set up otherwise than the sender makes of a character */
static u8 mishear(struct vrs485_port *port, const struct vrs485_format *sent, u8 *byte)
{
	if (same_rate(sent->baud, port->format.baud) &&
	    (sent->cflag ^ port->format.cflag) == PARODD)
		return TTY_PARITY;
	return garble(port, byte);
}

/* Whether the port's receiver came on in the middle of this character */
static bool is_cut(const struct vrs485_port *port, const struct vrs485_burst *burst, unsigned int i)
{
	return (port->chip || port->quirks.direction) && burst->sender != &port->sender &&
	       vrs485_chars_end(burst, i) < port->free_ns &&
	       vrs485_chars_end(burst, i + 1) > port->free_ns;
}

/* When a port with a level interrupts for what it holds now */
static void plan_interrupt(struct vrs485_port *port)
{
	const struct vrs485_quirks *quirks = &port->quirks;
	u64 due_ns = port->rx.last_ns;
	struct vrs485_rx *rx = &port->rx;
	bool full = rx->head - rx->released >= quirks->level;

	if (!full && quirks->timer_us) {
		u32 timer_us = READ_ONCE(port->low_latency) ? LOW_LATENCY_US : quirks->timer_us;
		u64 timer_ns = (u64)timer_us * NSEC_PER_USEC;

		due_ns = (div64_u64(due_ns, timer_ns) + 1) * timer_ns;
	} else if (!full) {
		due_ns += vrs485_bits_ns(quirks->tail_bits, port->format.baud);
	}
	due_ns = vrs485_frame_end_ns(port, due_ns) + vrs485_irq_ns(port) +
		 (u64)quirks->hold_us * NSEC_PER_USEC;

	rx->due_ns = rx->raised ? min(rx->due_ns, due_ns) : due_ns;
	rx->raised |= full || quirks->timer_us;
}

/* The ring has new characters, of which the last ended at @end_ns. */
static void hold(struct vrs485_port *port, u64 end_ns)
{
	unsigned long mask = BIT(port->sender.id);

	port->rx.last_ns = end_ns;
	if (port->chip)
		return;

	if (port->quirks.level)
		plan_interrupt(port);
	else if (!(port->line->holding & mask))
		port->rx.due_ns = end_ns + (u64)port->quirks.hold_us * NSEC_PER_USEC;
	port->line->holding |= mask;
	vrs485_wire_arm(port->line, port->rx.due_ns);
}

static bool has_room(struct vrs485_port *port, unsigned int count)
{
	/* Pairs with receive(), which is done with all before the tail. */
	if (port->rx.head - smp_load_acquire(&port->rx.tail) + count <= VRS485_RX_SIZE)
		return true;
	port->overruns++;
	return false;
}

void vrs485_port_hear(struct vrs485_port *port, const struct vrs485_burst *burst)
{
	bool in_tune = same_rate(burst->format.baud, port->format.baud) &&
		       !((burst->format.cflag ^ port->format.cflag) & ~CSTOPB);
	unsigned long mask = BIT(port->sender.id);
	struct vrs485_rx *rx = &port->rx;
	unsigned int head = rx->head;

	if (port->deaf || !has_room(port, burst->due - burst->delivered))
		return;

	for (unsigned int i = burst->delivered; i < burst->due; i++) {
		u8 byte = burst->frame.bytes[i], flag = burst->errors[i];

		if (unlikely(flag || !in_tune)) {
			if (flag == TTY_FRAME && (burst->colliders & mask)) {
				if (!is_cut(port, burst, i))
					continue;
				flag = garble(port, &byte);
			}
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
	hold(port, burst->due_ns);
}

void vrs485_port_turn(struct vrs485_port *port)
{
	struct vrs485_rx *rx = &port->rx;
	u32 glitch = READ_ONCE(port->quirks.glitch);

	if (!glitch || port->deaf || !(port->line->open & BIT(port->sender.id)) ||
	    !has_room(port, 1))
		return;
	rx->chars[rx->head % VRS485_RX_SIZE] = glitch == VRS485_JUNK ? JUNK : 0;
	rx->flags[rx->head++ % VRS485_RX_SIZE] = glitch == VRS485_BREAK ? TTY_BREAK : TTY_NORMAL;
	hold(port, max(port->sender.end_ns, port->chip ? port->free_ns : 0));
}
EXPORT_SYMBOL_GPL(vrs485_port_turn);

static void release(struct vrs485_port *port, u64 now_ns)
{
	u32 piece = READ_ONCE(port->quirks.piece) ?: VRS485_RX_SIZE;
	struct vrs485_rx *rx = &port->rx;

	/* Publishes the characters to receive(). */
	smp_store_release(&rx->released, rx->released + min(rx->head - rx->released, piece));
	port->line->to_receive |= BIT(port->sender.id);
	rx->due_ns = now_ns + (u64)port->quirks.hold_us * NSEC_PER_USEC;
	rx->raised = false;
}

u64 vrs485_ports_release(struct vrs485_line *line, u64 now_ns)
{
	u64 next_ns = U64_MAX;

	for (unsigned long ports = line->holding; ports; ports &= ports - 1) {
		struct vrs485_port *port = &line->ports[__ffs(ports)];
		struct vrs485_rx *rx = &port->rx;

		/* Characters that have come meanwhile put off a time-out, or go with the rest. */
		if (rx->due_ns <= now_ns && port->quirks.level)
			vrs485_wire_catch_up(line, now_ns);
		if (rx->due_ns <= now_ns && rx->head != rx->released) {
			release(port, now_ns);
			if (port->quirks.level)
				vrs485_wire_catch_up(line, now_ns);
		}

		if (rx->head == rx->released) {
			line->holding &= ~BIT(port->sender.id);
			rx->raised = false;
		} else {
			next_ns = min(next_ns, rx->due_ns);
		}
	}
	return next_ns;
}

static void count_errors(struct vrs485_port *port, unsigned int end)
{
	struct serial_icounter_struct *icount = &port->icount;

	for (unsigned int i = port->rx.tail; i != end; i++) {
		compat_tty_flag flag = port->rx.flags[i % VRS485_RX_SIZE];

		WRITE_ONCE(icount->parity, icount->parity + (flag == TTY_PARITY));
		WRITE_ONCE(icount->frame, icount->frame + (flag == TTY_FRAME));
		WRITE_ONCE(icount->brk, icount->brk + (flag == TTY_BREAK));
	}
}

/* Do to the characters up to @end what the driver does when one of them has an error. */
static void take_errors(struct vrs485_port *port, unsigned int end)
{
	enum vrs485_errors errors = READ_ONCE(port->quirks.errors);
	struct vrs485_rx *rx = &port->rx;

	if (errors == VRS485_LOST_AT_LEVEL)
		errors = end - rx->tail >= port->quirks.level ? VRS485_LOST : VRS485_FLAGGED;
	if (errors != VRS485_LOST)
		count_errors(port, end);

	if (errors == VRS485_DROPPED) {
		/* Gives the room back to has_room(). */
		smp_store_release(&rx->tail, end);
	} else if (errors != VRS485_FLAGGED) {
		for (unsigned int i = rx->tail; i != end; i++)
			rx->flags[i % VRS485_RX_SIZE] =
				errors == VRS485_ALL_FLAGGED ? TTY_PARITY : TTY_NORMAL;
	}
}

static void receive(struct vrs485_port *port)
{
	struct vrs485_rx *rx = &port->rx;
	/* Pairs with release(). */
	unsigned int released = smp_load_acquire(&rx->released);
	compat_tty_flag any = TTY_NORMAL;

	for (unsigned int i = rx->tail; i != released; i++)
		any |= rx->flags[i % VRS485_RX_SIZE];
	if (any)
		take_errors(port, released);

	while (rx->tail != released) {
		unsigned int at = rx->tail % VRS485_RX_SIZE;
		unsigned int count = min(released - rx->tail, VRS485_RX_SIZE - at);

		tty_insert_flip_string_flags(&port->tty, rx->chars + at, rx->flags + at, count);
		/* Gives the room back to has_room(). */
		smp_store_release(&rx->tail, rx->tail + count);
	}
	tty_flip_buffer_push(&port->tty);
}

void vrs485_ports_interrupt(struct vrs485_line *line, unsigned long to_receive, unsigned long wake)
{
	for (; to_receive; to_receive &= to_receive - 1)
		receive(&line->ports[__ffs(to_receive)]);
	for (; wake; wake &= wake - 1)
		tty_port_tty_wakeup(&line->ports[__ffs(wake)].tty);
}

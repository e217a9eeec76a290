// SPDX-License-Identifier: GPL-2.0-only
/*
 * The wire. Frames wait in a list, and one timer for the line hands their characters
 * to the receivers once the last bit is over. Whatever can damage a character has
 * started by then, so collisions are worked out when a frame is added.
 */
#include <linux/export.h>
#include <linux/slab.h>

#include "line.h"

#define FORMAT_8E1	(CS8 | PARENB)
#define DEFAULT_FIFO	16
#define NOISE_BURST	16
#define PPM		1000000

/* Elsewhere the ordinary mode is hard too, and lets the handler use the flip buffer. */
#define TIMER_MODE	(IS_ENABLED(CONFIG_PREEMPT_RT) ? HRTIMER_MODE_ABS_HARD : HRTIMER_MODE_ABS)

void vrs485_wire_arm(struct vrs485_line *line, u64 due_ns)
{
	if (due_ns >= line->timer_ns)
		return;
	line->timer_ns = due_ns;
	hrtimer_start(&line->timer, ns_to_ktime(due_ns), TIMER_MODE);
}
EXPORT_SYMBOL_GPL(vrs485_wire_arm);

static unsigned long sender_mask(const struct vrs485_sender *sender)
{
	return sender->id < VRS485_PORTS_MAX ? BIT(sender->id) : 0;
}

static unsigned long listeners(struct vrs485_line *line, const struct vrs485_burst *burst)
{
	unsigned long own = sender_mask(burst->sender);

	if (own && !line->ports[burst->sender->id].quirks.echo)
		return line->open & ~own;
	return line->open;
}

/* How many more characters make this port act */
static u32 chars_wanted(const struct vrs485_port *port)
{
	u32 level = READ_ONCE(port->quirks.level), held = port->rx.head - port->rx.released;

	if (!level)
		return max(READ_ONCE(port->line->fifo), 1U);
	if (port->quirks.timer_us && !held)
		return 1;
	return held < level ? level - held : level;
}

/* Ports get a FIFO's worth at a time. The device side needs no more than the frame's end. */
static void plan_delivery(struct vrs485_line *line, struct vrs485_burst *burst)
{
	u32 left = burst->frame.length - burst->delivered, count = left;

	for (unsigned long ports = listeners(line, burst); ports; ports &= ports - 1)
		count = min(count, chars_wanted(&line->ports[__ffs(ports)]));

	if (count < left) {
		burst->due = burst->delivered + count;
		burst->due_ns = vrs485_chars_end(burst, burst->due);
	} else {
		burst->due = burst->frame.length;
		burst->due_ns = burst->frame.end_ns;
	}
}

static void flip_bit(struct vrs485_line *line, struct vrs485_burst *burst, unsigned int i)
{
	burst->frame.bytes[i] ^= BIT(prandom_u32_state(&line->random) % 8);
	burst->frame.flags |= VRS485_DAMAGED;
	burst->errors[i] = TTY_PARITY;
}

/* Ruin the characters that are on the wire while @other drives it. */
static void collide(struct vrs485_line *line, struct vrs485_burst *burst,
		    const struct vrs485_sender *other, u64 from_ns, u64 to_ns)
{
	if (from_ns >= burst->frame.end_ns || to_ns <= burst->frame.start_ns)
		return;

	burst->frame.flags |= VRS485_DAMAGED | VRS485_COLLIDED;
	burst->colliders |= sender_mask(other);
	for (unsigned int i = burst->delivered; i < burst->frame.length; i++) {
		if (vrs485_chars_end(burst, i) >= to_ns)
			break;
		if (vrs485_chars_end(burst, i + 1) <= from_ns || burst->errors[i] == TTY_FRAME)
			continue;
		burst->frame.bytes[i] ^= 1 + prandom_u32_state(&line->random) % U8_MAX;
		burst->errors[i] = TTY_FRAME;
	}
}

static void find_collisions(struct vrs485_line *line, struct vrs485_burst *burst)
{
	struct vrs485_burst *other;

	list_for_each_entry(other, &line->active, node) {
		if (other == burst)
			continue;
		collide(line, burst, other->sender, other->frame.start_ns, other->frame.end_ns);
		collide(line, other, burst->sender, burst->frame.start_ns, burst->frame.end_ns);
	}

	for (unsigned long ports = line->open; ports; ports &= ports - 1) {
		struct vrs485_port *port = &line->ports[__ffs(ports)];

		if (port->free_ns > port->sender.end_ns && &port->sender != burst->sender)
			collide(line, burst, &port->sender, port->sender.end_ns, port->free_ns);
	}
}

static struct vrs485_burst *new_burst(struct vrs485_line *line, struct vrs485_sender *sender,
				      const struct vrs485_format *format, u64 start_ns)
{
	struct vrs485_burst *burst;

	if (sender->bursts == VRS485_SENDER_BURSTS)
		return NULL;

	burst = list_first_entry(&line->spare, struct vrs485_burst, node);
	list_move_tail(&burst->node, &line->active);
	sender->bursts++;
	sender->last = burst;

	burst->sender = sender;
	burst->format = *format;
	burst->delivered = 0;
	burst->colliders = 0;
	burst->frame.start_ns = start_ns;
	burst->frame.baud = format->baud;
	burst->frame.length = 0;
	burst->frame.sender = sender->id;
	burst->frame.flags = format->cflag == FORMAT_8E1 ? VRS485_8E1 : 0;
	return burst;
}

static void append(struct vrs485_line *line, struct vrs485_burst *burst, const u8 *bytes,
		   size_t length)
{
	struct vrs485_sender *sender = burst->sender;
	struct vrs485_frame *frame = &burst->frame;
	u32 error_ppm = READ_ONCE(line->error_ppm);
	u32 spoil = READ_ONCE(sender->parity_error);
	unsigned int first = frame->length;

	memcpy(frame->bytes + first, bytes, length);
	memset(burst->errors + first, TTY_NORMAL, length);
	frame->length += length;
	frame->end_ns = vrs485_chars_end(burst, frame->length);
	sender->end_ns = frame->end_ns;

	if (spoil > first && spoil <= frame->length) {
		flip_bit(line, burst, spoil - 1);
		sender->parity_error = 0;
	}
	for (unsigned int i = first; error_ppm && i < frame->length; i++)
		if (prandom_u32_state(&line->random) % PPM < error_ppm && !burst->errors[i])
			flip_bit(line, burst, i);

	find_collisions(line, burst);
	plan_delivery(line, burst);
	vrs485_wire_arm(line, burst->due_ns);
}

/* Returns how many bytes found room. */
static size_t transmit(struct vrs485_line *line, struct vrs485_sender *sender,
		       const struct vrs485_format *format, u64 start_ns, const u8 *bytes,
		       size_t length)
{
	size_t sent = 0;

	while (sent < length) {
		struct vrs485_burst *burst = new_burst(line, sender, format, start_ns);
		size_t count = min_t(size_t, length - sent, VRS485_FRAME_MAX);
		u32 gap_after = READ_ONCE(sender->gap_after);
		u64 gap_ns = 0;

		if (!burst)
			break;
		if (gap_after && gap_after < count) {
			count = gap_after;
			gap_ns = vrs485_bits_ns(sender->gap_bits, format->baud);
			sender->gap_after = 0;
		}
		append(line, burst, bytes + sent, count);
		start_ns = burst->frame.end_ns + gap_ns;
		sent += count;
	}
	return sent;
}

size_t vrs485_wire_write(struct vrs485_port *port, const u8 *bytes, size_t length, u64 start_ns)
{
	struct vrs485_sender *sender = &port->sender;
	struct vrs485_burst *last = sender->last;
	size_t joined = 0;

	if (last && start_ns <= last->frame.end_ns && last->format.baud == port->format.baud &&
	    last->format.cflag == port->format.cflag) {
		joined = min_t(size_t, length, VRS485_FRAME_MAX - last->frame.length);
		append(port->line, last, bytes, joined);
	}
	port->line->last_format = port->format;
	return joined + transmit(port->line, sender, &port->format, max(start_ns, sender->end_ns),
				 bytes + joined, length - joined);
}
EXPORT_SYMBOL_GPL(vrs485_wire_write);

void vrs485_wire_release(struct vrs485_port *port, u64 free_ns)
{
	struct vrs485_sender *sender = &port->sender;
	struct vrs485_burst *burst;

	port->free_ns = free_ns;
	list_for_each_entry(burst, &port->line->active, node) {
		if (burst->sender == sender && free_ns < sender->end_ns)
			collide(port->line, burst, sender, free_ns, sender->end_ns);
		else if (burst->sender != sender && free_ns > sender->end_ns)
			collide(port->line, burst, sender, sender->end_ns, free_ns);
	}
}
EXPORT_SYMBOL_GPL(vrs485_wire_release);

static void send_noise(struct vrs485_line *line, u64 start_ns)
{
	struct vrs485_sender *sender = &line->noise_sender;
	size_t length = min_t(u64, line->noise_bytes, NOISE_BURST);
	u8 bytes[NOISE_BURST];

	prandom_bytes_state(&line->random, bytes, length);
	sender->parity_error = 1;
	line->noise_bytes -= transmit(line, sender, &line->last_format, start_ns, bytes, length);
}

void vrs485_wire_noise(struct vrs485_line *line, u64 bytes)
{
	raw_spin_lock_irq(&line->lock);
	line->noise_bytes = bytes;
	if (!line->noise_sender.bursts)
		send_noise(line, ktime_get_ns());
	raw_spin_unlock_irq(&line->lock);
}

static void log_frame(struct vrs485_line *line, const struct vrs485_frame *frame)
{
	size_t size = VRS485_FRAME_HEADER + frame->length;

	if (kfifo_avail(&line->log) < size)
		line->lost_frames++;
	else
		kfifo_in(&line->log, frame, size);
}

static void finish(struct vrs485_line *line, struct vrs485_burst *burst)
{
	struct vrs485_sender *sender = burst->sender;

	line->frames++;
	if (burst->frame.flags & VRS485_COLLIDED)
		line->collisions++;
	if (line->logging)
		log_frame(line, &burst->frame);
	if (line->device && sender != &line->device_sender)
		line->device->receive(line->device, &burst->frame);

	list_move(&burst->node, &line->spare);
	sender->bursts--;
	if (sender->last == burst)
		sender->last = NULL;
	if (sender_mask(sender) && !sender->bursts)
		vrs485_port_turn(&line->ports[sender->id]);

	if (sender == &line->noise_sender) {
		send_noise(line, sender->end_ns);
	} else if (sender_mask(sender) && line->ports[sender->id].writer_waits) {
		line->ports[sender->id].writer_waits = false;
		line->to_wake |= sender_mask(sender);
	}
}

static void deliver(struct vrs485_line *line, struct vrs485_burst *burst)
{
	for (unsigned long ports = listeners(line, burst); ports; ports &= ports - 1)
		vrs485_port_hear(&line->ports[__ffs(ports)], burst);

	burst->delivered = burst->due;
	if (burst->delivered == burst->frame.length)
		finish(line, burst);
	else
		plan_delivery(line, burst);
}

/* Deliver what is due, in the order of its times. Returns when there is more. */
static u64 run_wire(struct vrs485_line *line, u64 now_ns)
{
	/* Endless noise at a high rate must not keep the CPU in here. */
	for (unsigned int budget = 256; !list_empty(&line->active); budget--) {
		struct vrs485_burst *burst, *first = NULL;

		list_for_each_entry(burst, &line->active, node)
			if (!first || burst->due_ns < first->due_ns)
				first = burst;
		if (first->due_ns > now_ns)
			return first->due_ns;
		if (!budget)
			return ktime_get_ns() + 100 * NSEC_PER_USEC;
		deliver(line, first);
	}
	return U64_MAX;
}

void vrs485_wire_catch_up(struct vrs485_line *line, u64 now_ns)
{
	struct vrs485_burst *burst;

	vrs485_wire_arm(line, run_wire(line, now_ns));
	list_for_each_entry(burst, &line->active, node) {
		unsigned int count = burst->delivered;

		while (count + 1 < burst->due && vrs485_chars_end(burst, count + 1) <= now_ns)
			count++;
		if (count == burst->delivered)
			continue;
		burst->due = count;
		burst->due_ns = vrs485_chars_end(burst, count);
		deliver(line, burst);
		vrs485_wire_arm(line, burst->due_ns);
	}
}
EXPORT_SYMBOL_GPL(vrs485_wire_catch_up);

/* When the wire has characters to deliver next */
static u64 next_delivery_ns(struct vrs485_line *line)
{
	struct vrs485_burst *burst;
	u64 next_ns = U64_MAX;

	list_for_each_entry(burst, &line->active, node)
		next_ns = min(next_ns, burst->due_ns);
	return next_ns;
}

/* Returns the chips that want their interrupt. */
static unsigned long update_chips(struct vrs485_line *line, u64 now_ns, u64 *next_ns)
{
	unsigned long raised = 0;

	for (unsigned long ports = line->chips; ports; ports &= ports - 1) {
		struct vrs485_chip *chip = line->ports[__ffs(ports)].chip;

		if (chip->update(chip, now_ns, next_ns))
			raised |= BIT(__ffs(ports));
	}
	return raised;
}

/* The ports' share of the interrupt. Called with the lock held, which it drops. */
static void serve_ports(struct vrs485_line *line, unsigned long irq_flags)
	__releases(&line->lock)
{
	unsigned long receive = line->to_receive, wake = line->to_wake;

	line->to_receive = 0;
	line->to_wake = 0;
	raw_spin_unlock_irqrestore(&line->lock, irq_flags);
	vrs485_ports_interrupt(line, receive, wake);
}

/* On PREEMPT_RT the flip buffer may sleep, so this stands for a UART's interrupt thread. */
static void port_work(struct kthread_work *work)
{
	struct vrs485_line *line = container_of(work, struct vrs485_line, work);
	u64 begin_ns = ktime_get_ns();
	unsigned long irq_flags;

	raw_spin_lock_irqsave(&line->lock, irq_flags);
	serve_ports(line, irq_flags);
	atomic64_add(ktime_get_ns() - begin_ns, &line->port_ns);
}

static enum hrtimer_restart wire_timer(struct hrtimer *timer)
{
	struct vrs485_line *line = container_of(timer, struct vrs485_line, timer);
	u64 now_ns = ktime_get_ns(), busy_ns, next_ns, done_ns;
	unsigned long irq_flags, raised;

	raw_spin_lock_irqsave(&line->lock, irq_flags);
	line->timer_ns = 0;
	busy_ns = run_wire(line, now_ns);
	next_ns = vrs485_ports_release(line, now_ns);
	raised = update_chips(line, now_ns, &next_ns);
	/* Those two may have changed the plan. A wire that has fallen behind keeps its pause. */
	next_ns = min(next_ns, next_delivery_ns(line) > now_ns ? next_delivery_ns(line) : busy_ns);
	line->timer_ns = U64_MAX;
	vrs485_wire_arm(line, next_ns);

	done_ns = ktime_get_ns();
	line->wire_ns += done_ns - now_ns;
	line->interrupts++;
	line->port_interrupts += raised || line->to_receive || line->to_wake;

	if (!line->to_receive && !line->to_wake) {
		raw_spin_unlock_irqrestore(&line->lock, irq_flags);
	} else if (IS_ENABLED(CONFIG_PREEMPT_RT)) {
		raw_spin_unlock_irqrestore(&line->lock, irq_flags);
		kthread_queue_work(line->worker, &line->work);
	} else {
		serve_ports(line, irq_flags);
		atomic64_add(ktime_get_ns() - done_ns, &line->port_ns);
	}

	/* A chip stays until a grace period after it has left the mask. */
	for (; raised; raised &= raised - 1)
		line->ports[__ffs(raised)].chip->interrupt(line->ports[__ffs(raised)].chip);
	return HRTIMER_NORESTART;
}

int vrs485_send(struct vrs485_device *device, u64 start_ns, u32 baud, const u8 *bytes,
		size_t length, size_t bad_parity)
{
	const struct vrs485_format format = { baud, FORMAT_8E1, 11 };
	struct vrs485_line *line = device->line;
	struct vrs485_sender *sender = &line->device_sender;

	lockdep_assert_held(&line->lock);
	if (transmit(line, sender, &format, start_ns, bytes, length) < length)
		return -ENOBUFS;

	if (bad_parity && bad_parity <= sender->last->frame.length) {
		sender->last->errors[bad_parity - 1] = TTY_PARITY;
		sender->last->frame.flags |= VRS485_DAMAGED;
	}
	return 0;
}
EXPORT_SYMBOL_GPL(vrs485_send);

void vrs485_lock(struct vrs485_device *device) __acquires(&device->line->lock)
{
	raw_spin_lock_irq(&device->line->lock);
}
EXPORT_SYMBOL_GPL(vrs485_lock);

void vrs485_unlock(struct vrs485_device *device) __releases(&device->line->lock)
{
	raw_spin_unlock_irq(&device->line->lock);
}
EXPORT_SYMBOL_GPL(vrs485_unlock);

int vrs485_attach(struct vrs485_device *device, unsigned int number)
{
	struct vrs485_line *line = vrs485_find_line(number);
	int ret = 0;

	if (!line)
		return -ENODEV;

	device->line = line;
	vrs485_lock(device);
	if (line->device)
		ret = -EBUSY;
	else
		line->device = device;
	vrs485_unlock(device);
	return ret;
}
EXPORT_SYMBOL_GPL(vrs485_attach);

void vrs485_detach(struct vrs485_device *device)
{
	vrs485_lock(device);
	device->line->device = NULL;
	vrs485_unlock(device);
}
EXPORT_SYMBOL_GPL(vrs485_detach);

int vrs485_wire_init(struct vrs485_line *line)
{
	unsigned int bursts = (line->port_count + 2) * VRS485_SENDER_BURSTS;

	line->pool = kvcalloc(bursts, sizeof(*line->pool), GFP_KERNEL);
	if (!line->pool)
		return -ENOMEM;

	INIT_LIST_HEAD(&line->active);
	INIT_LIST_HEAD(&line->spare);
	for (unsigned int i = 0; i < bursts; i++)
		list_add(&line->pool[i].node, &line->spare);

	raw_spin_lock_init(&line->lock);
	kthread_init_work(&line->work, port_work);
	hrtimer_setup(&line->timer, wire_timer, CLOCK_MONOTONIC, TIMER_MODE);
	line->timer_ns = U64_MAX;
	line->device_sender.id = VRS485_FROM_DEVICE;
	line->noise_sender.id = VRS485_FROM_NOISE;
	line->last_format = (struct vrs485_format){ 9600, FORMAT_8E1, 11 };
	line->fifo = DEFAULT_FIFO;
	prandom_seed_state(&line->random, line->number);
	return 0;
}

/* The ports are closed and the device is gone, so only the timer itself can arm the timer. */
void vrs485_wire_exit(struct vrs485_line *line)
{
	hrtimer_cancel(&line->timer);
	kthread_flush_work(&line->work);
	kvfree(line->pool);
}

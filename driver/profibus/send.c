// SPDX-License-Identifier: GPL-2.0-only
/* Handing a frame to the port at its instant. */
#include <linux/delay.h>
#include <linux/sched.h>

#include "bus.h"
#include "tracepoints.h"

/* The clock and cpu_relax() can trap to a hypervisor, so only a spin's end uses them freely. */
#define FINE_SPIN_NS		3000
#define COARSE_SPIN_LOOPS	128

#define WRITE_TRIES		8

/* What a port's interrupt needs to start a frame */
#define START_NS		8000

/*
 * Without PREEMPT_RT this timer expires in the interrupt anyway. Marking it hard would
 * tell lockdep that it takes raw locks only, and a port's lock is none.
 */
#define TIMER_MODE		HRTIMER_MODE_ABS_PINNED

s64 profibus_spin(s64 until_ns)
{
	s64 now_ns;

	while ((now_ns = ktime_get_ns()) < until_ns) {
		if (until_ns - now_ns < FINE_SPIN_NS) {
			cpu_relax();
			continue;
		}
		for (unsigned int i = 0; i < COARSE_SPIN_LOOPS; i++)
			barrier();
	}
	return now_ns;
}

static void profibus_write(struct profibus_bus *bus)
{
	struct profibus_sender *sender = &bus->sender;
	const struct fdl_action *action = sender->action;

	sender->before_ns = profibus_spin(action->at_ns);
	sender->written = profibus_port_write(bus, action->bytes, action->len);
	/* Most drivers start a frame in their interrupt, whose thread cannot preempt an equal. */
	if (bus->port.uart.threaded)
		yield();
	sender->after_ns = ktime_get_ns();
}

/*
 * Most drivers start a frame in their own interrupt, which has to wait for the end of this one.
 * So the timer expires a second time to wake the thread. Until then it also stands in the queue
 * before the timers with slack, which would otherwise run along with it.
 */
static enum hrtimer_restart profibus_write_timed(struct hrtimer *timer)
{
	struct profibus_bus *bus = container_of(timer, struct profibus_bus, sender.timer);
	struct profibus_sender *sender = &bus->sender;

	if (sender->after_ns) {
		complete(&sender->done);
		return HRTIMER_NORESTART;
	}
	profibus_write(bus);
	hrtimer_set_expires(timer, ns_to_ktime(sender->after_ns + START_NS));
	return HRTIMER_RESTART;
}

/* A frame has no gaps, so its rest must follow while its start is still on the wire. */
static bool profibus_write_rest(struct profibus_bus *bus, const u8 *bytes, size_t len, int written)
{
	unsigned long char_us = bus->master.link.char_ns / NSEC_PER_USEC + 1;
	unsigned int refusals = 0;
	size_t done = 0;

	while (written >= 0 && refusals < WRITE_TRIES) {
		done += written;
		if (done == len)
			return true;
		refusals = written ? 0 : refusals + 1;
		if (refusals)
			usleep_range(char_us, char_us);
		written = profibus_port_write(bus, bytes + done, len - done);
	}
	profibus_port_discard(bus);
	return false;
}

void profibus_send(struct profibus_bus *bus, const struct fdl_action *action)
{
	const struct dp_cycle *cycle = &bus->master.cycle;
	struct profibus_sender *sender = &bus->sender;
	bool whole;

	sender->action = action;
	if (profibus_is_timed(bus, action)) {
		sender->after_ns = 0;
		hrtimer_start(&sender->timer, ns_to_ktime(action->at_ns - DP_LEAD_NS), TIMER_MODE);
		wait_for_completion_state(&sender->done, TASK_IDLE);
	} else {
		profibus_write(bus);
	}

	whole = sender->written == (int)action->len;
	if (!whole) {
		whole = profibus_write_rest(bus, action->bytes, action->len, sender->written);
		sender->after_ns = ktime_get_ns();
	}

	spin_lock(&bus->lock);
	if (cycle->opening && bus->master.client != DP_FOR_RING)
		trace_profibus_cycle_start(bus->id, cycle->number,
					   sender->before_ns - cycle->start_ns);
	trace_profibus_send(bus->id, action->bytes, action->len, sender->before_ns);
	dp_master_sent(&bus->master, sender->before_ns, sender->after_ns, whole);
	spin_unlock(&bus->lock);
}

void profibus_sender_init(struct profibus_sender *sender)
{
	hrtimer_setup(&sender->timer, profibus_write_timed, CLOCK_MONOTONIC, TIMER_MODE);
	init_completion(&sender->done);
}

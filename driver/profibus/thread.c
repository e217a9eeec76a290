// SPDX-License-Identifier: GPL-2.0-only
/* The bus's real-time thread: it carries out the master's decisions, on time. */
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/sched.h>
#include <uapi/linux/sched/types.h>

#include "bus.h"

#define CREATE_TRACE_POINTS
#include "tracepoints.h"

/* Fetching bytes and deciding, between a wake-up and a frame */
#define STEP_NS			400
#define MAX_WAKE_NS		(DP_LEAD_NS / 2 - STEP_NS)

#define LEAST_SLEEP_NS		3000

/* What a fixed cycle must have to spare for each slave, to do without early wake-ups */
#define SLACK_NS		20000

/*
 * In each window the thread leaves a share of its CPU to others, however fast the
 * bus or slow the machine. That keeps it clear of real-time throttling.
 */
#define DUTY_WINDOW_NS		(4 * NSEC_PER_MSEC)
#define DUTY_FREE_SHIFT		2

/**
 * struct profibus_pace - what the thread knows of its own timing
 * @wake_ns: how long a timer usually takes to get it running, by the kind of action.
 *	Before a look that includes the port's interrupt.
 * @window_ns: the start of the duty window
 * @slept_ns: in that window
 * @lead_ns: how long before the present action's time the timer is set
 */
struct profibus_pace {
	s64 wake_ns[FDL_ACTION_KINDS];
	s64 window_ns;
	s64 slept_ns;
	s64 lead_ns;
};

/* Returns false if it was cut short. */
static bool profibus_sleep(struct profibus_bus *bus, struct profibus_pace *pace, s64 now_ns,
			   s64 until_ns, enum fdl_action_kind kind)
{
	ktime_t until = ns_to_ktime(until_ns);
	s64 *wake_ns = &pace->wake_ns[kind];
	bool attentive = kind == FDL_WAKE;
	bool expired = false;
	s64 woken_ns;

	WRITE_ONCE(bus->attentive, attentive);
	/* Its barrier pairs with the one in wake_up_process(). */
	set_current_state(TASK_INTERRUPTIBLE);
	if (!READ_ONCE(bus->kicked) && !(attentive && READ_ONCE(bus->hinted)) &&
	    !kthread_should_stop())
		expired = !schedule_hrtimeout(until_ns == FDL_NEVER ? NULL : &until,
					      HRTIMER_MODE_ABS_HARD);
	__set_current_state(TASK_RUNNING);
	WRITE_ONCE(bus->attentive, false);

	woken_ns = ktime_get_ns();
	if (expired)
		*wake_ns += (clamp_t(s64, woken_ns - until_ns, 0, MAX_WAKE_NS) - *wake_ns) >> 3;
	/* Going to sleep costs about as much as waking. */
	pace->slept_ns += max_t(s64, woken_ns - now_ns - 2 * *wake_ns, 0);
	return expired;
}

static void profibus_share_cpu(struct profibus_pace *pace, s64 now_ns)
{
	s64 window_ns = now_ns - pace->window_ns;
	s64 owed_ns = (window_ns >> DUTY_FREE_SHIFT) - pace->slept_ns;

	if (window_ns < DUTY_WINDOW_NS)
		return;

	if (owed_ns > 0) {
		ktime_t pause = ns_to_ktime(min_t(s64, owed_ns, DUTY_WINDOW_NS));

		set_current_state(TASK_UNINTERRUPTIBLE);
		schedule_hrtimeout(&pause, HRTIMER_MODE_REL_HARD);
	}
	pace->window_ns = ktime_get_ns();
	pace->slept_ns = 0;
}

/* Whether the cycle has room for every wake-up but its first to be late */
static bool profibus_has_slack(const struct dp_master *master)
{
	const struct profibus_params *params = &master->plan.params;

	return !params->isochronous && !params->many_masters && !master->cycle.opening &&
	       (u64)params->cycle_us * NSEC_PER_USEC >=
	       master->plan.data_ns + (u64)master->count * SLACK_NS;
}

/* Waking early and spinning saves wire time, and costs CPU time. */
static s64 profibus_lead_ns(const struct dp_master *master, const struct profibus_pace *pace,
			    const struct fdl_action *action)
{
	if (action->at_ns == FDL_NEVER || (action->kind != FDL_WAKE && profibus_has_slack(master)))
		return 0;
	if (action->kind != FDL_SEND)
		return pace->wake_ns[action->kind];
	return action->exact ? DP_LEAD_NS : pace->wake_ns[FDL_SEND] + STEP_NS;
}

/* A spin would keep the thread of the port's interrupt from bringing the very bytes it awaits. */
static bool profibus_may_spin(const struct profibus_bus *bus)
{
	return bus->master.link.state != FDL_WAITING || !bus->port.uart.threaded;
}

/* Ask the master. Returns whether the action's time is too near to sleep for. */
static bool profibus_decide(struct profibus_bus *bus, struct profibus_pace *pace,
			    s64 fetched_ns, s64 *now_ns, struct fdl_action *action)
{
	const u64 *stats = bus->master.link.stats;
	u64 overruns, lost;
	s64 near_ns;
	bool near;

	spin_lock(&bus->lock);
	WRITE_ONCE(bus->kicked, false);
	overruns = stats[PROFIBUS_A_BUS_STATS_OVERRUNS];
	lost = stats[PROFIBUS_A_BUS_STATS_LOST_CYCLES];
	dp_master_step(&bus->master, fetched_ns, action);
	if (stats[PROFIBUS_A_BUS_STATS_OVERRUNS] != overruns)
		trace_profibus_overrun(bus->id, bus->master.cycle.number,
				       stats[PROFIBUS_A_BUS_STATS_LOST_CYCLES] - lost);

	*now_ns = ktime_get_ns();
	pace->lead_ns = profibus_lead_ns(&bus->master, pace, action);
	near_ns = min_t(s64, pace->lead_ns + pace->wake_ns[action->kind], DP_LEAD_NS);
	if (profibus_is_timed(bus, action))
		near_ns = DP_GUARD_NS;
	near = action->at_ns - *now_ns <= near_ns;
	if (!profibus_may_spin(bus)) {
		/* A timer that expires before the thread is asleep would let nobody run. */
		pace->lead_ns = min_t(s64, action->at_ns - *now_ns - LEAST_SLEEP_NS, 0);
		near = false;
	}
	if (near && action->kind == FDL_SEND)
		fdl_link_sending(&bus->master.link);
	spin_unlock(&bus->lock);
	return near;
}

/*
 * While the thread knows when to look, a port's hints only cost two task switches.
 * Returns whether this changed anything.
 */
static bool profibus_want_hints(struct profibus_bus *bus, bool wanted)
{
	if (bus->muted != wanted)
		return false;
	bus->muted = !wanted;
	profibus_port_mute(bus, bus->muted);
	return true;
}

static int profibus_thread(void *data)
{
	struct profibus_pace pace = { .window_ns = ktime_get_ns() };
	struct profibus_bus *bus = data;
	struct fdl_action action;
	s64 fetched_ns = 0, now_ns;
	bool fetch = true;

	while (!kthread_should_stop()) {
		/* The time comes first: only what was missing after it has timed out. */
		if (fetch) {
			fetched_ns = ktime_get_ns();
			smp_store_mb(bus->hinted, false);	/* before the port is read */
			profibus_port_fetch(bus);
		}

		fetch = true;
		if (!profibus_decide(bus, &pace, fetched_ns, &now_ns, &action)) {
			s64 until_ns = action.at_ns - pace.lead_ns;
			bool attentive = action.kind == FDL_WAKE;

			/* Bytes that came while the port was mute need another fetch. */
			if (profibus_want_hints(bus, attentive) && attentive)
				continue;
			if (profibus_sleep(bus, &pace, now_ns, until_ns, action.kind) &&
			    action.kind != FDL_SEND)
				profibus_spin(action.at_ns);
		} else if (action.kind == FDL_SEND) {
			profibus_send(bus, &action);
			pace.slept_ns += max_t(s64, action.at_ns - DP_LEAD_NS - now_ns, 0);
			/* Nothing can have come yet. */
			fetch = false;
		} else {
			profibus_spin(action.at_ns);
		}

		if (!fetch || action.kind != FDL_SEND)
			profibus_share_cpu(&pace, now_ns);
	}
	profibus_want_hints(bus, true);
	return 0;
}

void profibus_thread_kick(struct profibus_bus *bus)
{
	lockdep_assert_held(&bus->lock);
	if (!bus->thread)
		return;
	WRITE_ONCE(bus->kicked, true);
	wake_up_process(bus->thread);
}

void profibus_thread_hint(struct profibus_bus *bus)
{
	smp_store_mb(bus->hinted, true);	/* pairs with profibus_sleep() */
	if (!READ_ONCE(bus->attentive))
		return;

	spin_lock(&bus->lock);
	profibus_thread_kick(bus);
	spin_unlock(&bus->lock);
}

int profibus_thread_place(struct profibus_bus *bus, u32 priority, u32 cpu)
{
	struct sched_attr attr = {
		.size = sizeof(attr),
		.sched_policy = SCHED_FIFO,
		.sched_priority = priority,
	};
	int ret;

	ret = set_cpus_allowed_ptr(bus->thread,
				   cpu == PROFIBUS_AUTO ? cpu_possible_mask : cpumask_of(cpu));
	return ret ?: sched_setattr_nocheck(bus->thread, &attr);
}

int profibus_thread_start(struct profibus_bus *bus)
{
	struct task_struct *thread;

	profibus_sender_init(&bus->sender);
	thread = kthread_create(profibus_thread, bus, "%s", dev_name(&bus->dev));
	if (IS_ERR(thread))
		return PTR_ERR(thread);

	spin_lock(&bus->lock);
	bus->thread = thread;
	spin_unlock(&bus->lock);
	wake_up_process(thread);
	return 0;
}

void profibus_thread_stop(struct profibus_bus *bus)
{
	struct task_struct *thread = bus->thread;

	spin_lock(&bus->lock);
	bus->thread = NULL;
	spin_unlock(&bus->lock);
	kthread_stop(thread);
	hrtimer_cancel(&bus->sender.timer);
}

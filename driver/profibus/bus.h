/* SPDX-License-Identifier: GPL-2.0-only */
/* A master on a port: what the files of profibus.ko share. */
#ifndef PROFIBUS_BUS_H
#define PROFIBUS_BUS_H

#include <linux/completion.h>
#include <linux/hrtimer.h>
#include <linux/kfifo.h>
#include <linux/mutex.h>
#include <linux/netlink.h>
#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "device.h"
#include "uart.h"

struct tty_port;
struct tty_struct;

/**
 * struct profibus_port - the way to the wire
 * @tty: open for as long as the bus is published
 * @work: of its flip buffer
 * @flush: the tty core's function for @work, which empties that buffer
 * @room: how many more bytes the present fetch takes
 * @uart: what is known of its driver
 * @awake: the device that is kept from runtime suspend, or NULL
 * @errors: the driver's count of bad characters, as it was last read
 * @tainted: that count has changed during the present fetch
 */
struct profibus_port {
	struct tty_struct *tty;
	struct work_struct *work;
	work_func_t flush;
	size_t room;
	struct profibus_uart uart;
	struct device *awake;
	u32 errors;
	bool tainted;
};

/**
 * struct profibus_sender - the frame that is being written; it belongs to the thread
 * @action: what to write, and when
 * @timer: writes it, if it is timed
 * @done: that has happened
 * @before_ns: when the write began
 * @after_ns: when it ended, or 0 while the timer has yet to write
 * @written: its result
 */
struct profibus_sender {
	const struct fdl_action *action;
	struct hrtimer timer;
	struct completion done;
	s64 before_ns;
	s64 after_ns;
	int written;
};

/**
 * struct profibus_trace - frames on their way to netlink
 * @fifo: filled under the bus's lock and emptied by @work
 * @buffer: its memory, or NULL
 * @frames: how many whole ones it holds
 * @sequence: the number of the next frame, whether it finds room or not
 * @work: sends them
 */
struct profibus_trace {
	struct kfifo fifo;
	void *buffer;
	unsigned int frames;
	u64 sequence;
	struct delayed_work work;
};

/**
 * struct profibus_bus - a master, its port and its thread
 * @dev: profibusN
 * @id: N
 * @port_name: for people
 * @tty: the port's device number, or 0
 * @port: its tty
 * @config_lock: serialises changes of parameters, mode and slaves, and guards
 *	@params, @specs and the use of @port and @thread from outside the thread
 * @params: as the user gave them
 * @specs: scratch space for making a plan
 * @lock: guards @master, the rest of its slaves and what follows. The thread
 *	takes it between frames, so nobody holds it for more than a short copy.
 * @master: the protocol
 * @label: the user's name for the bus
 * @dead: the port is gone
 * @warned: the kernel's log has said that the cycle cannot be kept
 * @changed: an event is owed for the bus
 * @changed_slaves: and for the slaves at these addresses
 * @event_work: sends those
 * @waiters: woken with every change of state
 * @trace: for netlink's trace group
 * @thread: the real-time thread
 * @sender: its frame
 * @muted: it has muted the port
 * @kicked: there is news for it
 * @hinted: the port has received since the thread last fetched
 * @attentive: the thread wants to be woken for that
 */
struct profibus_bus {
	struct device dev;
	u32 id;
	char port_name[PROFIBUS_LABEL_SIZE];
	dev_t tty;
	struct profibus_port port;

	struct mutex config_lock;	/* changes from outside */
	struct profibus_params params;
	const struct profibus_spec *specs[DP_MAX_SLAVES + 1];

	spinlock_t lock;		/* all that the cycle touches */
	struct dp_master master;
	char label[PROFIBUS_LABEL_SIZE];
	bool dead;
	bool warned;
	bool changed;
	DECLARE_BITMAP(changed_slaves, FDL_ADDRESSES);
	struct work_struct event_work;
	wait_queue_head_t waiters;
	struct profibus_trace trace;

	struct task_struct *thread;
	struct profibus_sender sender;
	bool muted;
	bool kicked;
	bool hinted;
	bool attentive;
};

static inline struct profibus_bus *to_profibus_bus(struct dp_master *master)
{
	return container_of(master, struct profibus_bus, master);
}

static inline struct profibus_device *to_profibus_device(struct dp_slave *slave)
{
	return container_of(slave, struct profibus_device, slave);
}

/* Refuse with a constant text of this module. */
static inline int profibus_refuse(struct netlink_ext_ack *extack, int error, const char *why)
{
	extack->_msg = why;
	return error;
}

/* bus.c */

/* Make a bus. It is down, and does not use its port, until it is published. */
struct profibus_bus *profibus_bus_alloc(struct device *parent, const char *port_name, dev_t tty);
int profibus_bus_publish(struct profibus_bus *bus);

/* The port is going: remove the slaves and stop the thread. Then put the bus. */
void profibus_bus_remove(struct profibus_bus *bus);
void profibus_bus_put(struct profibus_bus *bus);

/* A reference to the bus with the lowest id from *@id on, or NULL */
struct profibus_bus *profibus_bus_next(u32 *id);

/* Take @config_lock, unless the bus is gone. */
int profibus_bus_enter(struct profibus_bus *bus, struct netlink_ext_ack *extack);
void profibus_bus_leave(struct profibus_bus *bus);

/* These four need @config_lock. */
int profibus_bus_configure(struct profibus_bus *bus, const char *label,
			   const struct profibus_params *params, struct netlink_ext_ack *extack);
int profibus_bus_set_mode(struct profibus_bus *bus, enum profibus_mode mode,
			  struct netlink_ext_ack *extack);

/* Plan for the bus's slaves and @extra, if that is not NULL. Returns NULL, or why not. */
const char *profibus_bus_plan(struct profibus_bus *bus, const struct profibus_spec *extra,
			      struct profibus_plan *plan);

/* Wait until the master has released the slaves that it was told to, or cannot. */
void profibus_bus_await_release(struct profibus_bus *bus);

/* Owe an event for a slave, or for the bus if that is NULL. Needs @lock. */
void profibus_bus_changed(struct profibus_bus *bus, const struct dp_slave *slave);

/* port.c */

/* Until the port is given back, @hint is its work function. It calls profibus_thread_hint(). */
void profibus_port_take(struct profibus_bus *bus, struct tty_port *tty_port, work_func_t hint);
void profibus_port_give_back(struct profibus_bus *bus);

/* Find out what the open tty is, and keep it awake until it is let go. */
void profibus_port_hold(struct profibus_bus *bus);
void profibus_port_let_go(struct profibus_bus *bus);

/* Set 8E1 at this rate, make sure of it, and fill in what the driver tells; may sleep. */
int profibus_port_setup(struct profibus_bus *bus, u32 baud, struct profibus_port_facts *facts,
			struct netlink_ext_ack *extack);

/* Start sending, and return how much was taken. For a timed action, from an interrupt. */
int profibus_port_write(struct profibus_bus *bus, const u8 *bytes, size_t len);

/* Drop what has not been sent yet. */
void profibus_port_discard(struct profibus_bus *bus);

/* Have the tty core pass what has come to profibus_port_receive(), now; may sleep. */
void profibus_port_fetch(struct profibus_bus *bus);

/* Returns how many bytes it took. @flags are the tty layer's, or NULL. */
size_t profibus_port_receive(struct profibus_bus *bus, const u8 *bytes, const u8 *flags,
			     size_t count);

/* Stop the hints, or start them again. */
void profibus_port_mute(struct profibus_bus *bus, bool muted);

/* device.c */

extern compat_bus_const struct bus_type profibus_bus_type;
extern const struct dp_ops profibus_dp_ops;

/* A slave with an empty spec to fill in. Put its device when done with it. */
struct profibus_device *profibus_device_alloc(struct profibus_bus *bus);

/* These two need @config_lock. With @must_bind, a profile with no driver is an error. */
int profibus_device_add(struct profibus_device *pdev, bool must_bind,
			struct netlink_ext_ack *extack);

/* Release and remove the slaves that @match picks, or with NULL all. */
void profibus_remove_devices(struct profibus_bus *bus,
			     bool (*match)(const struct profibus_device *pdev, u32 key), u32 key);

/* A reference to the slave at an address, or NULL */
struct profibus_device *profibus_device_get(struct profibus_bus *bus, u8 address);

int profibus_device_command(struct profibus_device *pdev, const char *name, s64 *value,
			    struct netlink_ext_ack *extack);

/* request.c */

/* Have a job done, and wait for it. Returns its status, with a reason in @extack. */
int profibus_run_job(struct profibus_bus *bus, struct dp_job *job, struct netlink_ext_ack *extack);
void profibus_job_done(struct dp_master *master, struct dp_job *job);

/* send.c */

/*
 * A process that starts or ends can hold off preemption for longer than DP_LEAD_NS, so an
 * exact frame is written by a timer interrupt. On PREEMPT_RT it cannot be, since a driver's
 * write() takes sleeping locks there, and need not be. Some drivers never bear it.
 */
static inline bool profibus_is_timed(const struct profibus_bus *bus,
				     const struct fdl_action *action)
{
	return action->exact && !IS_ENABLED(CONFIG_PREEMPT_RT) && bus->port.uart.irq_safe;
}

void profibus_sender_init(struct profibus_sender *sender);

/* Carry out an FDL_SEND, and tell the master. */
void profibus_send(struct profibus_bus *bus, const struct fdl_action *action);

/* Returns the time. Never use it for longer than DP_LEAD_NS. */
s64 profibus_spin(s64 until_ns);

/* thread.c */

int profibus_thread_start(struct profibus_bus *bus);
void profibus_thread_stop(struct profibus_bus *bus);
int profibus_thread_place(struct profibus_bus *bus, u32 priority, u32 cpu);

/* Make the thread think again. Needs @lock. */
void profibus_thread_kick(struct profibus_bus *bus);

/* The port has received something. */
void profibus_thread_hint(struct profibus_bus *bus);

/* trace.c */

void profibus_trace_init(struct profibus_bus *bus);

/* If somebody traces already, be ready for the first frame of a new bus. */
void profibus_trace_start(struct profibus_bus *bus);
void profibus_trace_exit(struct profibus_bus *bus);
void profibus_trace_frame(struct dp_master *master, const u8 *bytes, size_t len, u32 flags,
			  s64 time_ns);

/* ldisc.c */

int profibus_ldisc_init(void);
void profibus_ldisc_exit(void);

#endif

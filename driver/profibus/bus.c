// SPDX-License-Identifier: GPL-2.0-only
/* A bus from its port's coming to its going, and the module around it. */
#include <linux/cpumask.h>
#include <linux/idr.h>
#include <linux/slab.h>

#include "bus.h"
#include "netlink.h"
#include "serdev.h"

#define RELEASE_TIMEOUT_MS	1000

/* The buses by id, with NULL for one that is not published. The lock also guards labels. */
static DEFINE_IDR(profibus_buses);
static DEFINE_MUTEX(profibus_buses_lock);

static ssize_t port_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", container_of(dev, struct profibus_bus, dev)->port_name);
}
static DEVICE_ATTR_RO(port);

static struct attribute *profibus_bus_attrs[] = {
	&dev_attr_port.attr,
	NULL
};
ATTRIBUTE_GROUPS(profibus_bus);

static void profibus_bus_release(struct device *dev)
{
	kfree(container_of(dev, struct profibus_bus, dev));
}

static const struct device_type profibus_master_type = {
	.name = "master",
	.groups = profibus_bus_groups,
	.release = profibus_bus_release,
};

void profibus_bus_changed(struct profibus_bus *bus, const struct dp_slave *slave)
{
	lockdep_assert_held(&bus->lock);
	if (bus->dead)
		return;

	if (slave)
		__set_bit(slave->spec.address, bus->changed_slaves);
	else
		bus->changed = true;
	schedule_work(&bus->event_work);
	wake_up(&bus->waiters);
}

static void profibus_bus_send_events(struct work_struct *work)
{
	struct profibus_bus *bus = container_of(work, struct profibus_bus, event_work);
	DECLARE_BITMAP(slaves, FDL_ADDRESSES);
	unsigned int address;
	u64 needed_ns = 0;
	bool changed;

	spin_lock(&bus->lock);
	if (bus->master.plan.short_cycle && !bus->warned)
		needed_ns = bus->master.plan.shortest_ns;
	bus->warned = bus->master.plan.short_cycle;
	changed = bus->changed;
	bitmap_copy(slaves, bus->changed_slaves, FDL_ADDRESSES);
	bus->changed = false;
	bitmap_zero(bus->changed_slaves, FDL_ADDRESSES);
	spin_unlock(&bus->lock);

	/* A bus from the device tree has no program that would log this. */
	if (needed_ns && !bus->tty)
		dev_warn(&bus->dev, "the port cannot keep the cycle; it needs at least %llu us\n",
			 DIV_ROUND_UP_ULL(needed_ns, NSEC_PER_USEC));
	if (changed)
		profibus_notify_bus(bus, PROFIBUS_CMD_BUS_CHANGE_NTF);
	for_each_set_bit(address, slaves, FDL_ADDRESSES) {
		struct profibus_device *pdev = profibus_device_get(bus, address);

		if (!pdev)
			continue;
		profibus_notify_slave(pdev, PROFIBUS_CMD_SLAVE_CHANGE_NTF);
		put_device(&pdev->dev);
	}
}

struct profibus_bus *profibus_bus_alloc(struct device *parent, const char *port_name, dev_t tty)
{
	struct profibus_bus *bus = kzalloc(sizeof(*bus), GFP_KERNEL);

	if (!bus)
		return NULL;

	device_initialize(&bus->dev);
	bus->dev.parent = parent;
	bus->dev.bus = &profibus_bus_type;
	bus->dev.type = &profibus_master_type;
	strscpy(bus->port_name, port_name, sizeof(bus->port_name));
	bus->tty = tty;
	mutex_init(&bus->config_lock);
	spin_lock_init(&bus->lock);
	INIT_WORK(&bus->event_work, profibus_bus_send_events);
	init_waitqueue_head(&bus->waiters);
	profibus_trace_init(bus);
	dp_master_init(&bus->master, &profibus_dp_ops);
	return bus;
}

static void profibus_bus_withdraw(struct profibus_bus *bus)
{
	mutex_lock(&profibus_buses_lock);
	idr_remove(&profibus_buses, bus->id);
	mutex_unlock(&profibus_buses_lock);
}

int profibus_bus_publish(struct profibus_bus *bus)
{
	unsigned int lowest = profibus_of_number(dev_of_node(bus->dev.parent));
	int ret;

	mutex_lock(&profibus_buses_lock);
	ret = idr_alloc(&profibus_buses, NULL, lowest, 0, GFP_KERNEL);
	mutex_unlock(&profibus_buses_lock);
	if (ret < 0)
		return ret;

	bus->id = ret;
	snprintf(bus->label, sizeof(bus->label), "profibus%u", bus->id);
	ret = dev_set_name(&bus->dev, "%s", bus->label);
	if (ret)
		goto err_withdraw;
	profibus_port_hold(bus);
	ret = profibus_thread_start(bus);
	if (ret)
		goto err_let_go;
	ret = device_add(&bus->dev);
	if (ret)
		goto err_stop;

	profibus_trace_start(bus);
	mutex_lock(&profibus_buses_lock);
	idr_replace(&profibus_buses, bus, bus->id);
	mutex_unlock(&profibus_buses_lock);
	profibus_notify_bus(bus, PROFIBUS_CMD_BUS_CHANGE_NTF);
	return 0;

err_stop:
	profibus_thread_stop(bus);
err_let_go:
	profibus_port_let_go(bus);
err_withdraw:
	profibus_bus_withdraw(bus);
	return ret;
}

void profibus_bus_remove(struct profibus_bus *bus)
{
	/* First end all waiting, some of which is done under the config lock. */
	spin_lock(&bus->lock);
	bus->dead = true;
	dp_master_shutdown(&bus->master);
	spin_unlock(&bus->lock);
	wake_up(&bus->waiters);

	mutex_lock(&bus->config_lock);
	profibus_thread_stop(bus);
	profibus_remove_devices(bus, NULL, 0);
	mutex_unlock(&bus->config_lock);

	profibus_port_let_go(bus);
	cancel_work_sync(&bus->event_work);
	profibus_trace_exit(bus);
	device_del(&bus->dev);
	profibus_notify_bus(bus, PROFIBUS_CMD_BUS_DEL_NTF);
	profibus_bus_withdraw(bus);
}

void profibus_bus_put(struct profibus_bus *bus)
{
	put_device(&bus->dev);
}

struct profibus_bus *profibus_bus_next(u32 *id)
{
	struct profibus_bus *bus;
	unsigned long next = *id;

	mutex_lock(&profibus_buses_lock);
	bus = idr_get_next_ul(&profibus_buses, &next);
	if (bus)
		get_device(&bus->dev);
	mutex_unlock(&profibus_buses_lock);
	*id = next;
	return bus;
}

int profibus_bus_enter(struct profibus_bus *bus, struct netlink_ext_ack *extack)
{
	mutex_lock(&bus->config_lock);
	if (!READ_ONCE(bus->dead))
		return 0;
	mutex_unlock(&bus->config_lock);
	return profibus_refuse(extack, -ENODEV, "the bus's port has gone");
}

void profibus_bus_leave(struct profibus_bus *bus)
{
	mutex_unlock(&bus->config_lock);
}

/* Put the specs of the bus's slaves, and @extra, into its scratch space. Returns how many. */
static unsigned int profibus_bus_gather(struct profibus_bus *bus, const struct profibus_spec *extra)
{
	unsigned int count;

	lockdep_assert_held(&bus->config_lock);
	for (count = 0; count < bus->master.count; count++)
		bus->specs[count] = &bus->master.slaves[count]->spec;
	if (extra)
		bus->specs[count++] = extra;
	return count;
}

const char *profibus_bus_plan(struct profibus_bus *bus, const struct profibus_spec *extra,
			      struct profibus_plan *plan)
{
	unsigned int count = profibus_bus_gather(bus, extra);
	const char *why = profibus_make_plan(plan, &bus->params, bus->specs, count);
	struct profibus_port_facts facts;
	bool was_short;

	if (why)
		return why;

	spin_lock(&bus->lock);
	facts = bus->master.plan.port;
	was_short = bus->master.plan.short_cycle;
	spin_unlock(&bus->lock);
	profibus_adapt_plan(plan, &bus->params, &facts, bus->specs, count);

	/* One more slave must not stop the clock for the others. */
	if (extra && bus->params.isochronous && plan->short_cycle && !was_short)
		return "on this port the isochronous cycle has no room for another slave";
	return NULL;
}

static bool profibus_label_is_taken(const struct profibus_bus *bus, const char *label)
{
	struct profibus_bus *other;
	int id;

	idr_for_each_entry(&profibus_buses, other, id)
		if (other != bus && !READ_ONCE(other->dead) && !strcmp(other->label, label))
			return true;
	return false;
}

static int profibus_bus_set_label(struct profibus_bus *bus, const char *label)
{
	int ret = -EEXIST;

	mutex_lock(&profibus_buses_lock);
	if (!profibus_label_is_taken(bus, label)) {
		spin_lock(&bus->lock);
		strscpy(bus->label, label, sizeof(bus->label));
		spin_unlock(&bus->lock);
		ret = 0;
	}
	mutex_unlock(&profibus_buses_lock);
	return ret;
}

static int profibus_bus_set_up_port(struct profibus_bus *bus, const struct profibus_params *params,
				    struct profibus_port_facts *facts,
				    struct netlink_ext_ack *extack)
{
	int ret = profibus_port_setup(bus, params->baud, facts, extack);

	if (ret)
		return ret;
	ret = profibus_thread_place(bus, params->priority, params->cpu);
	if (ret)
		return profibus_refuse(extack, ret, "the thread cannot have that priority and CPU");
	return 0;
}

int profibus_bus_configure(struct profibus_bus *bus, const char *label,
			   const struct profibus_params *params, struct netlink_ext_ack *extack)
{
	unsigned int count = profibus_bus_gather(bus, NULL);
	char old_label[PROFIBUS_LABEL_SIZE];
	struct profibus_port_facts facts;
	struct netlink_ext_ack ignored;
	struct profibus_plan plan;
	const char *why;
	int ret;

	if (READ_ONCE(bus->master.mode) != PROFIBUS_MODE_STOP)
		return profibus_refuse(extack, -EBUSY, "the bus is running; stop it first");
	why = profibus_make_plan(&plan, params, bus->specs, count);
	if (why)
		return profibus_refuse(extack, -EINVAL, why);
	if (params->cpu != PROFIBUS_AUTO && (params->cpu >= nr_cpu_ids || !cpu_online(params->cpu)))
		return profibus_refuse(extack, -EINVAL, "no such CPU is online");

	strscpy(old_label, bus->label, sizeof(old_label));
	ret = profibus_bus_set_label(bus, label ?: dev_name(&bus->dev));
	if (ret)
		return profibus_refuse(extack, ret, "another bus has that name");

	ret = profibus_bus_set_up_port(bus, params, &facts, extack);
	if (ret) {
		if (bus->params.baud)
			profibus_bus_set_up_port(bus, &bus->params, &facts, &ignored);
		profibus_bus_set_label(bus, old_label);
		return ret;
	}

	bus->params = *params;
	profibus_adapt_plan(&plan, params, &facts, bus->specs, count);
	spin_lock(&bus->lock);
	if (!bus->dead) {
		dp_master_configure(&bus->master, &plan, ktime_get_ns());
		profibus_thread_kick(bus);
	}
	spin_unlock(&bus->lock);
	return 0;
}

static bool profibus_bus_has_released(struct profibus_bus *bus)
{
	const struct dp_master *master = &bus->master;
	bool done;

	spin_lock(&bus->lock);
	done = !master->stopping;
	for (unsigned int i = 0; done && i < master->count; i++)
		done = master->slaves[i]->step != DP_AT_RELEASE;
	spin_unlock(&bus->lock);
	return done;
}

void profibus_bus_await_release(struct profibus_bus *bus)
{
	const struct dp_master *master = &bus->master;
	const struct profibus_plan *plan = &master->plan;
	u64 turn_ns = (plan->params.retries + 1) * (plan->service_ns + master->link.latency_ns);

	/* At worst each slave is silent, and has one turn in each cycle. */
	if (!READ_ONCE(master->stopping))
		turn_ns += max_t(u64, plan->worst_ns, (u64)plan->params.cycle_us * NSEC_PER_USEC);
	wait_event_killable_timeout(bus->waiters, profibus_bus_has_released(bus),
				    msecs_to_jiffies(RELEASE_TIMEOUT_MS) +
				    nsecs_to_jiffies(turn_ns * master->count));
}

int profibus_bus_set_mode(struct profibus_bus *bus, enum profibus_mode mode,
			  struct netlink_ext_ack *extack)
{
	if (!bus->params.baud)
		return profibus_refuse(extack, -ENETDOWN, "the bus has no parameters");

	spin_lock(&bus->lock);
	dp_master_set_mode(&bus->master, mode);
	profibus_thread_kick(bus);
	spin_unlock(&bus->lock);
	if (mode != PROFIBUS_MODE_STOP)
		return 0;

	profibus_bus_await_release(bus);
	if (READ_ONCE(bus->master.stopping))
		return profibus_refuse(extack, -ETIMEDOUT, "the slaves are not all released yet");
	return 0;
}

static int __init profibus_init(void)
{
	int ret;

	ret = bus_register(&profibus_bus_type);
	if (ret)
		return ret;
	ret = profibus_netlink_init();
	if (ret)
		goto err_bus;
	ret = profibus_ldisc_init();
	if (ret)
		goto err_netlink;
	ret = profibus_serdev_init();
	if (ret)
		goto err_ldisc;
	return 0;

err_ldisc:
	profibus_ldisc_exit();
err_netlink:
	profibus_netlink_exit();
err_bus:
	bus_unregister(&profibus_bus_type);
	return ret;
}

/* Built in, the bus type must be there before the profile drivers. */
subsys_initcall_sync(profibus_init);

static void __exit profibus_exit(void)
{
	profibus_serdev_exit();
	profibus_ldisc_exit();
	profibus_netlink_exit();
	bus_unregister(&profibus_bus_type);
	idr_destroy(&profibus_buses);
}
module_exit(profibus_exit);

MODULE_DESCRIPTION("PROFIBUS DP master on a UART");
MODULE_LICENSE("GPL");

// SPDX-License-Identifier: GPL-2.0-only
/* Slaves in the driver model, and the way from the master to their drivers. */
#include <linux/property.h>
#include <linux/slab.h>

#include "bus.h"
#include "netlink.h"

static struct profibus_device *pdev_of(const struct device *dev)
{
	return container_of((struct device *)dev, struct profibus_device, dev);
}

static const struct profibus_driver *driver_of(const struct device_driver *driver)
{
	return container_of((struct device_driver *)driver, struct profibus_driver, driver);
}

static void profibus_on_bus_changed(struct dp_master *master)
{
	profibus_bus_changed(to_profibus_bus(master), NULL);
}

static void profibus_on_slave_changed(struct dp_master *master, struct dp_slave *slave)
{
	struct profibus_device *pdev = to_profibus_device(slave);

	if (pdev->driver)
		pdev->driver->changed(pdev);
	profibus_bus_changed(pdev->bus, slave);
}

static void profibus_on_diagnosis(struct dp_master *master, struct dp_slave *slave)
{
	struct profibus_device *pdev = to_profibus_device(slave);

	if (pdev->driver && pdev->driver->diagnosis)
		pdev->driver->diagnosis(pdev, slave->diag, slave->diag_len);
}

static void profibus_on_inputs(struct dp_master *master, struct dp_slave *slave,
			       const struct dp_inputs *inputs)
{
	struct profibus_device *pdev = to_profibus_device(slave);

	if (pdev->driver)
		pdev->driver->inputs(pdev, inputs);
}

static void profibus_on_outputs(struct dp_master *master, struct dp_slave *slave)
{
	struct profibus_device *pdev = to_profibus_device(slave);

	if (pdev->driver && pdev->driver->outputs)
		pdev->driver->outputs(pdev, slave->outputs, master->cycle.number);
}

const struct dp_ops profibus_dp_ops = {
	.bus_changed = profibus_on_bus_changed,
	.slave_changed = profibus_on_slave_changed,
	.diagnosis = profibus_on_diagnosis,
	.inputs = profibus_on_inputs,
	.outputs = profibus_on_outputs,
	.job_done = profibus_job_done,
	.trace = profibus_trace_frame,
};

static ssize_t modalias_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "profibus:%s\n", pdev_of(dev)->slave.spec.profile);
}
static DEVICE_ATTR_RO(modalias);

static struct attribute *profibus_slave_attrs[] = {
	&dev_attr_modalias.attr,
	NULL
};
ATTRIBUTE_GROUPS(profibus_slave);

static int profibus_slave_uevent(compat_uevent_const struct device *dev,
				 struct kobj_uevent_env *env)
{
	return add_uevent_var(env, "MODALIAS=profibus:%s", pdev_of(dev)->slave.spec.profile);
}

static void profibus_slave_release(struct device *dev)
{
	struct profibus_device *pdev = pdev_of(dev);

	fwnode_handle_put(dev_fwnode(dev));
	profibus_bus_put(pdev->bus);
	kfree(pdev);
}

static const struct device_type profibus_slave_type = {
	.name = "slave",
	.groups = profibus_slave_groups,
	.uevent = profibus_slave_uevent,
	.release = profibus_slave_release,
};

static int profibus_match(struct device *dev, compat_match_const struct device_driver *driver)
{
	return dev->type == &profibus_slave_type &&
	       match_string(driver_of(driver)->profiles, -1, pdev_of(dev)->slave.spec.profile) >= 0;
}

/* A misspelt option would leave its default in force without a word. */
static int profibus_check_options(struct profibus_device *pdev, char *why, size_t size)
{
	const struct profibus_spec *spec = &pdev->slave.spec;

	for (unsigned int i = 0; i < spec->options_len; i++) {
		if (pdev->options_read & BIT(i))
			continue;
		snprintf(why, size, "%s has no option \"%s\"", spec->profile,
			 spec->options[i].name);
		pdev->refusal = why;
		return -EINVAL;
	}
	return 0;
}

static int profibus_probe(struct device *dev)
{
	const struct profibus_driver *driver = driver_of(dev->driver);
	struct profibus_device *pdev = pdev_of(dev);
	char why[PROFIBUS_NOTE_SIZE];
	int ret;

	ret = driver->probe(pdev);
	if (!ret)
		ret = profibus_check_options(pdev, why, sizeof(why));
	if (ret) {
		/* Its text may go with the driver's module. */
		profibus_lock(pdev);
		profibus_set_problem(pdev, pdev->refusal ?: "the profile's driver could not start");
		profibus_unlock(pdev);
		pdev->refusal = NULL;
		pdev->probe_error = ret;
		return dev_err_probe(dev, ret, "%s\n", pdev->problem);
	}

	profibus_lock(pdev);
	pdev->driver = driver;
	profibus_set_problem(pdev, "");
	/* A driver that comes late has missed the diagnosis. */
	profibus_restart(pdev);
	if (pdev->attached)
		driver->changed(pdev);
	profibus_unlock(pdev);
	return 0;
}

static void profibus_remove(struct device *dev)
{
	struct profibus_device *pdev = pdev_of(dev);

	profibus_lock(pdev);
	pdev->driver = NULL;
	driver_of(dev->driver)->changed(pdev);
	memset(pdev->slave.outputs, 0, sizeof(pdev->slave.outputs));
	profibus_set_problem(pdev, "the profile's driver is not loaded");
	profibus_set_warning(pdev, "");
	profibus_set_alarmed(pdev, false);
	/* This fails the records that the driver may be waiting for. */
	if (pdev->slave.spec.records)
		profibus_restart(pdev);
	profibus_unlock(pdev);
}

compat_bus_const struct bus_type profibus_bus_type = {
	.name = "profibus",
	.match = profibus_match,
	.probe = profibus_probe,
	.remove = profibus_remove,
};

int __profibus_driver_register(struct profibus_driver *driver, struct module *owner)
{
	driver->driver.bus = &profibus_bus_type;
	driver->driver.owner = owner;
	driver->driver.probe_type = PROBE_FORCE_SYNCHRONOUS;
	return driver_register(&driver->driver);
}
EXPORT_SYMBOL_GPL(__profibus_driver_register);

void profibus_driver_unregister(struct profibus_driver *driver)
{
	driver_unregister(&driver->driver);
}
EXPORT_SYMBOL_GPL(profibus_driver_unregister);

struct profibus_device *profibus_device_alloc(struct profibus_bus *bus)
{
	struct profibus_device *pdev = kzalloc(sizeof(*pdev), GFP_KERNEL);

	if (!pdev)
		return NULL;
	device_initialize(&pdev->dev);
	pdev->dev.parent = get_device(&bus->dev);
	pdev->dev.bus = &profibus_bus_type;
	pdev->dev.type = &profibus_slave_type;
	pdev->bus = bus;
	return pdev;
}

/* Returns 0 if a driver has the slave. */
static int profibus_check_bound(struct profibus_device *pdev, struct netlink_ext_ack *extack)
{
	int ret = 0;

	device_lock(&pdev->dev);
	if (!pdev->dev.driver && pdev->probe_error) {
		NL_SET_ERR_MSG_FMT(extack, "%.79s", pdev->problem);
		ret = pdev->probe_error;
	} else if (!pdev->dev.driver) {
		NL_SET_ERR_MSG_FMT(extack, "no module for profile \"%s\" is installed",
				   pdev->slave.spec.profile);
		ret = -ENOENT;
	}
	device_unlock(&pdev->dev);
	return ret;
}

int profibus_device_add(struct profibus_device *pdev, bool must_bind,
			struct netlink_ext_ack *extack)
{
	struct profibus_spec *spec = &pdev->slave.spec;
	struct profibus_bus *bus = pdev->bus;
	struct profibus_plan plan;
	const char *why;
	int ret;

	if (!bus->params.baud)
		return profibus_refuse(extack, -ENETDOWN, "the bus has no parameters");
	why = profibus_spec_complete(spec);
	if (why)
		return profibus_refuse(extack, -EINVAL, why);
	if (spec->options_len && !spec->profile[0])
		return profibus_refuse(extack, -EINVAL, "only a slave with a profile has options");
	if (bus->master.by_address[spec->address])
		return profibus_refuse(extack, -EEXIST, "the bus has a slave at that address");
	why = profibus_bus_plan(bus, spec, &plan);
	if (why)
		return profibus_refuse(extack, -EINVAL, why);

	if (!spec->label[0])
		snprintf(spec->label, sizeof(spec->label), "profibus%u-%u", bus->id, spec->address);
	ret = dev_set_name(&pdev->dev, "%u-%u", bus->id, spec->address) ?: device_add(&pdev->dev);
	if (ret)
		return profibus_refuse(extack, ret, "the slave's device could not be made");

	if (must_bind && spec->profile[0]) {
		ret = profibus_check_bound(pdev, extack);
		if (ret) {
			device_del(&pdev->dev);
			return ret;
		}
	}

	if (plan.params.watchdog_ms && !plan.params.listen && profibus_watchdog_in_doubt(spec) &&
	    !(spec->flags & PROFIBUS_SLAVE_FLAGS_DPV0))
		dev_notice(&pdev->dev,
			   "bit 2 of the first user parameter may cut the watchdog to a tenth; if it is the 1 ms base, give the flag dpv1\n");

	get_device(&pdev->dev);
	spin_lock(&bus->lock);
	dp_master_add(&bus->master, &pdev->slave);
	dp_master_replan(&bus->master, &plan);
	pdev->attached = true;
	profibus_bus_changed(bus, &pdev->slave);
	profibus_thread_kick(bus);
	spin_unlock(&bus->lock);
	return 0;
}

static void profibus_device_del(struct profibus_device *pdev)
{
	struct profibus_bus *bus = pdev->bus;

	spin_lock(&bus->lock);
	dp_master_remove(&bus->master, &pdev->slave);
	pdev->attached = false;
	profibus_thread_kick(bus);
	spin_unlock(&bus->lock);

	device_del(&pdev->dev);
	profibus_notify_slave(pdev, PROFIBUS_CMD_SLAVE_DEL_NTF);
	put_device(&pdev->dev);
}

void profibus_remove_devices(struct profibus_bus *bus,
			     bool (*match)(const struct profibus_device *pdev, u32 key), u32 key)
{
	struct dp_master *master = &bus->master;
	struct profibus_plan plan;
	bool found = false;

	lockdep_assert_held(&bus->config_lock);
	for (unsigned int i = 0; i < master->count; i++) {
		if (match && !match(to_profibus_device(master->slaves[i]), key))
			continue;
		found = true;
		spin_lock(&bus->lock);
		dp_master_release(master, master->slaves[i]);
		profibus_thread_kick(bus);
		spin_unlock(&bus->lock);
	}
	if (!found)
		return;

	profibus_bus_await_release(bus);
	for (unsigned int i = master->count; i--;)
		if (master->slaves[i]->leaving)
			profibus_device_del(to_profibus_device(master->slaves[i]));

	/* Should the smaller bus break a rule, the plan of the larger one still serves. */
	if (!profibus_bus_plan(bus, NULL, &plan)) {
		spin_lock(&bus->lock);
		dp_master_replan(master, &plan);
		spin_unlock(&bus->lock);
	}
}

struct profibus_device *profibus_device_get(struct profibus_bus *bus, u8 address)
{
	struct profibus_device *pdev = NULL;

	spin_lock(&bus->lock);
	if (bus->master.by_address[address]) {
		pdev = to_profibus_device(bus->master.by_address[address]);
		get_device(&pdev->dev);
	}
	spin_unlock(&bus->lock);
	return pdev;
}

int profibus_device_command(struct profibus_device *pdev, const char *name, s64 *value,
			    struct netlink_ext_ack *extack)
{
	const char *why = NULL;
	int ret = -EOPNOTSUPP;

	/* The lock keeps the driver bound. Removal stops the slave first, which ends a command. */
	if (device_lock_interruptible(&pdev->dev))
		return profibus_refuse(extack, -EINTR, "interrupted");
	if (pdev->driver && pdev->driver->command)
		ret = pdev->driver->command(pdev, name, value, &why);
	if (ret && !why)
		why = ret == -EOPNOTSUPP ? "the slave's profile has no such command" :
					   "the command failed";
	if (ret)
		NL_SET_ERR_MSG_FMT(extack, "%.79s", why);
	device_unlock(&pdev->dev);
	return ret;
}

u32 profibus_option(struct profibus_device *pdev, const char *name, u32 fallback)
{
	const struct profibus_spec *spec = &pdev->slave.spec;
	u32 value = fallback;

	/* Of two with one name, the first counts. */
	for (unsigned int i = spec->options_len; i--;) {
		if (strcmp(spec->options[i].name, name))
			continue;
		pdev->options_read |= BIT(i);
		value = spec->options[i].value;
	}
	return value;
}
EXPORT_SYMBOL_GPL(profibus_option);

void profibus_lock(struct profibus_device *pdev) __acquires(&pdev->bus->lock)
{
	spin_lock(&pdev->bus->lock);
}
EXPORT_SYMBOL_GPL(profibus_lock);

void profibus_unlock(struct profibus_device *pdev) __releases(&pdev->bus->lock)
{
	spin_unlock(&pdev->bus->lock);
}
EXPORT_SYMBOL_GPL(profibus_unlock);

const struct profibus_params *profibus_params(const struct profibus_device *pdev)
{
	return &pdev->bus->master.plan.params;
}
EXPORT_SYMBOL_GPL(profibus_params);

enum profibus_slave_state profibus_state(const struct profibus_device *pdev)
{
	return pdev->driver ? pdev->slave.state : PROFIBUS_SLAVE_STATE_STOPPED;
}
EXPORT_SYMBOL_GPL(profibus_state);

bool profibus_has_outputs(const struct profibus_device *pdev)
{
	const struct dp_master *master = &pdev->bus->master;

	return master->mode == PROFIBUS_MODE_OPERATE && !master->plan.params.listen;
}
EXPORT_SYMBOL_GPL(profibus_has_outputs);

static void profibus_set_note(struct profibus_device *pdev, char *note, const char *text)
{
	lockdep_assert_held(&pdev->bus->lock);
	if (!strncmp(note, text, PROFIBUS_NOTE_SIZE - 1))
		return;
	strscpy(note, text, PROFIBUS_NOTE_SIZE);
	if (pdev->attached)
		profibus_bus_changed(pdev->bus, &pdev->slave);
}

void profibus_set_problem(struct profibus_device *pdev, const char *text)
{
	profibus_set_note(pdev, pdev->problem, text);
}
EXPORT_SYMBOL_GPL(profibus_set_problem);

void profibus_set_warning(struct profibus_device *pdev, const char *text)
{
	profibus_set_note(pdev, pdev->warning, text);
}
EXPORT_SYMBOL_GPL(profibus_set_warning);

void profibus_set_starting(struct profibus_device *pdev, bool starting)
{
	lockdep_assert_held(&pdev->bus->lock);
	if (pdev->starting == starting)
		return;
	pdev->starting = starting;
	if (pdev->attached)
		profibus_bus_changed(pdev->bus, &pdev->slave);
}
EXPORT_SYMBOL_GPL(profibus_set_starting);

void profibus_restart(struct profibus_device *pdev)
{
	lockdep_assert_held(&pdev->bus->lock);
	if (!pdev->attached)
		return;
	dp_master_restart(&pdev->bus->master, &pdev->slave);
	profibus_thread_kick(pdev->bus);
}
EXPORT_SYMBOL_GPL(profibus_restart);

// SPDX-License-Identifier: GPL-2.0-only
/*
 * One bus under "encbus run". The kernel does the work; this sets it up, logs its
 * news, and sets it up again when its port comes back.
 */
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "profibus/journal.h"
#include "profibus/lookup.h"
#include "profibus/record.h"
#include "util/alloc.h"
#include "util/log.h"

/* How often counters are looked at, and a lost port is looked for */
#define TICK_MS		500

/* What an exchange loses when the end of its reply comes by the FIFO's time-out */
#define TAIL_COST_NS	26000

/**
 * struct runner - a running bus; once @thread exists, all is that thread's
 * @setup: what to run
 * @control: for requests; the slaves that it added go when it closes
 * @events: in the events group
 * @port: unless the bus was there already
 * @bus: its id, while @attached
 * @attached: the bus exists
 * @was_lost: it has gone at least once
 * @added: how many of @setup's slaves it has
 * @driving: we took it out of Stop, and put it back
 * @mode: the mode to be in after attaching: the last one, whoever set it
 * @journal: the log
 * @error: why attaching failed
 * @thread: watches the bus, if @wake_fd is valid
 * @wake_fd: an eventfd that ends it
 */
struct runner {
	const struct bus_setup *setup;
	struct netlink *control;
	struct netlink *events;
	struct profibus_port port;
	u32 bus;
	bool attached;
	bool was_lost;
	size_t added;
	bool driving;
	enum profibus_mode mode;
	struct journal journal;
	char error[1024];
	pthread_t thread;
	int wake_fd;
};

static __printf(3, 4) int fail(struct runner *runner, int error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(runner->error, sizeof(runner->error), format, args);
	va_end(args);
	return error;
}

static int count_slaves(struct runner *runner)
{
	struct profibus_slave_info *slaves;
	int count = profibus_slave_dump(runner->control, runner->bus, &slaves);

	free(slaves);
	return count;
}

static int set_params(struct runner *runner)
{
	const struct bus_setup *setup = runner->setup;
	int error = profibus_bus_set(runner->control, runner->bus, setup->name, &setup->params);

	runner->driving = !error;
	return error ? fail(runner, error, "%s: %s", setup->port ?: setup->device,
			    netlink_error(runner->control)) : 0;
}

/* Whether the cycle runs free, or would not fit with the tails of its replies coming late */
static bool is_in_a_hurry(const struct bus_setup *setup)
{
	return !setup->params.listen && (u64)setup->params.cycle_us * NSEC_PER_USEC <
					setup->plan.data_ns + setup->slaves_len * TAIL_COST_NS;
}

static int attach_port(struct runner *runner)
{
	const struct bus_setup *setup = runner->setup;
	int error;

	if (runner->was_lost)
		error = profibus_port_reopen(&runner->port, runner->control, setup->port,
					     setup->rs485);
	else
		error = profibus_port_open(&runner->port, runner->control, setup->port,
					   setup->rs485);
	if (error)
		return fail(runner, error, "%s", runner->port.error);
	runner->bus = runner->port.bus;
	runner->attached = true;
	if (runner->port.remark[0])
		log_warning("%s: %s", setup->name, runner->port.remark);

	runner->port.hurry = is_in_a_hurry(setup);
	/* The driver's own trigger works too, so only one that the user gave must be had. */
	error = profibus_port_set_trigger(&runner->port, setup->port, setup->params.baud,
					  setup->rx_trigger_bytes);
	if (error && setup->rx_trigger_bytes)
		return fail(runner, error, "%s", runner->port.error);
	if (error && error != -EOPNOTSUPP)
		log_info("%s: %s", setup->name, runner->port.error);
	return set_params(runner);
}

/* An unused bus of ldattach's takes our parameters. Any other keeps its own. */
static int attach_device(struct runner *runner)
{
	const struct bus_setup *setup = runner->setup;
	struct profibus_bus_info bus;
	const char *key;
	u32 value;

	if (profibus_find_bus(runner->control, setup->device, &bus))
		return fail(runner, -ENODEV,
			    "there is no bus %s; one is made by the device tree, or by \"ldattach 10 PORT\"",
			    setup->device);
	runner->bus = bus.id;
	runner->attached = true;

	if (bus.state == PROFIBUS_BUS_STATE_DOWN && !setup->params.baud)
		return fail(runner, -EINVAL, "%s has no parameters yet, so this section needs \"baud\"",
			    setup->device);
	if (bus.state == PROFIBUS_BUS_STATE_DOWN)
		return set_params(runner);
	if (bus.tty && setup->params.baud && !count_slaves(runner)) {
		profibus_mode_set(runner->control, runner->bus, PROFIBUS_MODE_STOP);
		return set_params(runner);
	}

	key = bus_setup_difference(setup, &bus.params, &value);
	if (key)
		return fail(runner, -EBUSY,
			    "%s is set up already, and its %s (%u) is not that of line %u; make them agree, or leave the key out",
			    setup->device, key, value, config_line(setup->section, key));
	/* Whoever stopped a bus that has slaves meant them to stay so. */
	runner->driving = bus.mode == PROFIBUS_MODE_STOP && !count_slaves(runner);
	return 0;
}

static int add_slaves(struct runner *runner)
{
	const struct bus_setup *setup = runner->setup;
	struct profibus_bus_info bus;
	int error = profibus_bus_get(runner->control, runner->bus, &bus);

	if (error)
		return fail(runner, error, "%s", netlink_error(runner->control));

	for (; runner->added < setup->slaves_len; runner->added++) {
		const struct slave_setup *slave = &setup->slaves[runner->added];
		struct profibus_spec spec;
		const char *why = slave_setup_join(slave, &bus.params, &spec);

		/* Even a bus of our own outlives us if its tty is open elsewhere. */
		spec.flags |= PROFIBUS_SLAVE_FLAGS_OWNED;
		error = why ? -EINVAL : profibus_slave_add(runner->control, runner->bus, &spec);
		if (error)
			return fail(runner, error, "cannot add %s (line %u): %s", spec.label,
				    config_line(slave->section, NULL),
				    why ?: netlink_error(runner->control));
		record_gsd(runner->bus, spec.address, slave->gsd_path);
	}
	return 0;
}

/* Let go of a bus that has gone, or that has nothing of ours left. */
static void forget(struct runner *runner)
{
	while (runner->added)
		record_gsd(runner->bus, runner->setup->slaves[--runner->added].spec.address, NULL);
	profibus_port_close(&runner->port);
	runner->attached = false;
	runner->driving = false;
}

static void detach(struct runner *runner)
{
	const struct bus_setup *setup = runner->setup;

	if (!runner->attached)
		return;

	if (runner->driving && (setup->port || count_slaves(runner) == (int)runner->added))
		profibus_mode_set(runner->control, runner->bus, PROFIBUS_MODE_STOP);
	for (size_t i = 0; setup->device && i < runner->added; i++)
		profibus_slave_del(runner->control, runner->bus, setup->slaves[i].spec.address);
	forget(runner);
}

static int attach(struct runner *runner)
{
	int error = runner->setup->port ? attach_port(runner) : attach_device(runner);

	error = error ?: add_slaves(runner);
	if (error)
		detach(runner);
	return error;
}

static int enter_mode(struct runner *runner)
{
	int error;

	if (!runner->driving || runner->mode == PROFIBUS_MODE_STOP)
		return 0;
	error = profibus_mode_set(runner->control, runner->bus, runner->mode);
	return error ? fail(runner, error, "cannot start: %s", netlink_error(runner->control)) : 0;
}

static void lose(struct runner *runner)
{
	const struct bus_setup *setup = runner->setup;

	forget(runner);
	runner->was_lost = true;
	journal_clear(&runner->journal);
	journal_say(&runner->journal, "%s has gone; waiting for it to come back",
		    setup->port ?: setup->device);
}

static void see_bus(struct runner *runner, const struct profibus_bus_info *bus)
{
	/* Ours has parameters, so it is down only on its way out. */
	if (bus->state == PROFIBUS_BUS_STATE_DOWN)
		return;
	runner->mode = bus->mode;
	journal_bus(&runner->journal, bus);
}

static int take_event(struct nlmsghdr *message, void *context)
{
	struct runner *runner = context;
	struct profibus_slave_info slave;
	struct profibus_bus_info bus;

	if (!runner->attached)
		return 0;

	switch (netlink_command(message)) {
	case PROFIBUS_CMD_BUS_CHANGE_NTF:
		if (!profibus_parse_bus(message, &bus) && bus.id == runner->bus)
			see_bus(runner, &bus);
		break;
	case PROFIBUS_CMD_BUS_DEL_NTF:
		if (!profibus_parse_bus(message, &bus) && bus.id == runner->bus)
			lose(runner);
		break;
	case PROFIBUS_CMD_SLAVE_CHANGE_NTF:
		if (!profibus_parse_slave(message, &slave) && slave.bus == runner->bus)
			journal_slave(&runner->journal, &slave, false);
		break;
	}
	return 0;
}

/* Read the bus afresh, for its counters and in case events were lost. */
static void look_at_bus(struct runner *runner)
{
	const struct bus_setup *setup = runner->setup;
	struct profibus_bus_info bus;
	int error = profibus_bus_get(runner->control, runner->bus, &bus);

	/* The id of a bus that has gone is given to the next. */
	if (error == -ENODEV || (!error && setup->port && strcmp(bus.label, setup->name)))
		lose(runner);
	else if (!error)
		see_bus(runner, &bus);
}

static void look_at_slaves(struct runner *runner, bool overdue)
{
	struct profibus_slave_info *slaves = NULL;
	int count = 0;

	if (runner->attached)
		count = profibus_slave_dump(runner->control, runner->bus, &slaves);
	runner->journal.postponed = false;
	for (int i = 0; i < count; i++)
		journal_slave(&runner->journal, &slaves[i], overdue);
	free(slaves);
}

/* Drop the events so far, which tell of setting up or of an earlier bus of the same id. */
static void catch_up(struct runner *runner)
{
	struct pollfd events = { .fd = netlink_fd(runner->events), .events = POLLIN };

	netlink_set_listener(runner->events, NULL, NULL);
	while (poll(&events, 1, 0) > 0)
		netlink_receive(runner->events);
	netlink_set_listener(runner->events, take_event, runner);
	look_at_bus(runner);
	look_at_slaves(runner, false);
}

static void reattach(struct runner *runner)
{
	int error = attach(runner) ?: enter_mode(runner);

	if (!error) {
		catch_up(runner);
		return;
	}
	detach(runner);
	if (error != -ENOENT && error != -ENODEV && error != -ENXIO)
		journal_say(&runner->journal, "%s; trying again", runner->error);
}

static s64 now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (s64)now.tv_sec * MSEC_PER_SEC + now.tv_nsec / NSEC_PER_MSEC;
}

static void *watch(void *context)
{
	struct runner *runner = context;
	struct pollfd fds[] = {
		{ .fd = runner->wake_fd, .events = POLLIN },
		{ .fd = netlink_fd(runner->events), .events = POLLIN },
	};
	s64 tick_ms = now_ms() + TICK_MS;

	catch_up(runner);
	while (!fds[0].revents) {
		if (now_ms() >= tick_ms) {
			if (runner->attached)
				look_at_bus(runner);
			else
				reattach(runner);
			if (runner->journal.postponed)
				look_at_slaves(runner, true);
			tick_ms = now_ms() + TICK_MS;
		}
		poll(fds, ARRAY_SIZE(fds), max(tick_ms - now_ms(), 0LL));
		if (fds[1].revents && netlink_receive(runner->events) == -ENOBUFS &&
		    runner->attached)
			catch_up(runner);
	}
	return NULL;
}

void bus_setup_stop(void *bus)
{
	struct bus_setup *setup = bus;
	struct runner *runner = setup->runner;

	if (runner->wake_fd >= 0) {
		eventfd_write(runner->wake_fd, 1);
		pthread_join(runner->thread, NULL);
		close(runner->wake_fd);
	}
	detach(runner);
	journal_clear(&runner->journal);
	netlink_close(runner->events);
	netlink_close(runner->control);
	free(runner);
	setup->runner = NULL;
}

int bus_setup_start(void *bus)
{
	struct runner *runner = xzalloc(sizeof(*runner));
	struct bus_setup *setup = bus;
	int error = -EIO;

	*runner = (struct runner){
		.setup = setup,
		.port.fd = -1,
		.mode = PROFIBUS_MODE_OPERATE,
		.journal.setup = setup,
		.wake_fd = -1,
	};
	setup->runner = runner;

	runner->control = profibus_connect();
	runner->events = runner->control ? profibus_connect() : NULL;
	if (!runner->events)
		goto stop;

	error = netlink_join(runner->events, PROFIBUS_MCGRP_EVENTS);
	error = error ? fail(runner, error, "no events: %s", netlink_error(runner->events)) :
			attach(runner);
	if (!error)
		return 0;
	log_error("%s: %s", setup->name, runner->error);
stop:
	bus_setup_stop(setup);
	return error;
}

int bus_setup_operate(void *bus)
{
	struct bus_setup *setup = bus;
	struct runner *runner = setup->runner;
	int error = enter_mode(runner);

	if (error) {
		log_error("%s: %s", setup->name, runner->error);
		return error;
	}

	runner->wake_fd = eventfd(0, EFD_CLOEXEC);
	error = runner->wake_fd < 0 ? errno : pthread_create(&runner->thread, NULL, watch, runner);
	if (error) {
		log_error("%s: cannot start a thread: %s", setup->name, strerror(error));
		if (runner->wake_fd >= 0)
			close(runner->wake_fd);
		runner->wake_fd = -1;
	}
	return -error;
}

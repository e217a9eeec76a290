// SPDX-License-Identifier: GPL-2.0-only
/* PROFIBUS lines and their slaves, for "encbus list", "diag" and "stats". */
#include "cli/source.h"
#include "driver/profibus/dp.h"
#include "profibus/describe.h"
#include "profibus/diagnosis.h"
#include "profibus/lookup.h"
#include "profibus/port-facts.h"
#include "profibus/record.h"
#include "util/clock.h"
#include "util/log.h"

#define FIRST_JITTER_BIN_NS	125ULL

static const char *const bus_counters[PROFIBUS_A_BUS_STATS_MAX + 1] = {
	[PROFIBUS_A_BUS_STATS_CYCLES]		= "cycles",
	[PROFIBUS_A_BUS_STATS_OVERRUNS]		= "overruns",
	[PROFIBUS_A_BUS_STATS_LOST_CYCLES]	= "lost_cycles",
	[PROFIBUS_A_BUS_STATS_REQUESTS]		= "requests",
	[PROFIBUS_A_BUS_STATS_RETRIES]		= "retries",
	[PROFIBUS_A_BUS_STATS_TIMEOUTS]		= "timeouts",
	[PROFIBUS_A_BUS_STATS_LATE_REPLIES]	= "late_replies",
	[PROFIBUS_A_BUS_STATS_STRAY_FRAMES]	= "stray_frames",
	[PROFIBUS_A_BUS_STATS_PARITY_ERRORS]	= "parity_errors",
	[PROFIBUS_A_BUS_STATS_FRAMING_ERRORS]	= "framing_errors",
	[PROFIBUS_A_BUS_STATS_CHECKSUM_ERRORS]	= "checksum_errors",
	[PROFIBUS_A_BUS_STATS_FORMAT_ERRORS]	= "format_errors",
	[PROFIBUS_A_BUS_STATS_COLLISIONS]	= "collisions",
	[PROFIBUS_A_BUS_STATS_WRITE_ERRORS]	= "write_errors",
	[PROFIBUS_A_BUS_STATS_OTHER_MASTERS]	= "other_masters",
	[PROFIBUS_A_BUS_STATS_TOKENS_CLAIMED]	= "tokens_claimed",
	[PROFIBUS_A_BUS_STATS_CYCLE_MIN_NS]	= "cycle_min_ns",
	[PROFIBUS_A_BUS_STATS_CYCLE_MEAN_NS]	= "cycle_mean_ns",
	[PROFIBUS_A_BUS_STATS_CYCLE_MAX_NS]	= "cycle_max_ns",
	[PROFIBUS_A_BUS_STATS_JITTER_MAX_NS]	= "jitter_max_ns",
	[PROFIBUS_A_BUS_STATS_OUTSIDE_WINDOW]	= "outside_window",
	[PROFIBUS_A_BUS_STATS_TRACE_DROPPED]	= "trace_dropped",
	[PROFIBUS_A_BUS_STATS_CLIPPED_REPLIES]	= "clipped_replies",
	[PROFIBUS_A_BUS_STATS_STRAY_BYTES]	= "stray_bytes",
};

static const char *const slave_counters[PROFIBUS_A_SLAVE_STATS_MAX + 1] = {
	[PROFIBUS_A_SLAVE_STATS_EXCHANGES]	 = "exchanges",
	[PROFIBUS_A_SLAVE_STATS_RETRIES]	 = "retries",
	[PROFIBUS_A_SLAVE_STATS_NO_REPLIES]	 = "no_replies",
	[PROFIBUS_A_SLAVE_STATS_LATE_REPLIES]	 = "late_replies",
	[PROFIBUS_A_SLAVE_STATS_INVALID_REPLIES] = "invalid_replies",
	[PROFIBUS_A_SLAVE_STATS_DIAGNOSES]	 = "diagnoses",
	[PROFIBUS_A_SLAVE_STATS_STARTUPS]	 = "startups",
	[PROFIBUS_A_SLAVE_STATS_LOSSES]		 = "losses",
	[PROFIBUS_A_SLAVE_STATS_ALARMS]		 = "alarms",
};

/* Returns 0, or -ENODEV silently if the module is not there. */
static int connect_if_loaded(struct netlink **netlink)
{
	*netlink = netlink_open(PROFIBUS_FAMILY_NAME);
	if (*netlink || errno == ENOENT)
		return *netlink ? 0 : -ENODEV;
	log_error("cannot reach the kernel's PROFIBUS master: %s", strerror(errno));
	return -EIO;
}

/* One bus and its slaves, as they were at about one instant */
struct snapshot {
	const struct profibus_bus_info *bus;
	struct profibus_slave_info *slaves;
	int slaves_len;
};

static int visit_buses(void (*visit)(const struct snapshot *snapshot, json_object *report,
				     json_object *devices),
		       json_object *buses, json_object *devices)
{
	struct profibus_bus_info *infos;
	struct netlink *netlink;
	int error = connect_if_loaded(&netlink), count;

	if (error)
		return error == -ENODEV ? 0 : error;

	count = profibus_bus_dump(netlink, &infos);
	error = min(count, 0);
	for (int i = 0; i < count && !error; i++) {
		struct snapshot snapshot = { .bus = &infos[i] };

		snapshot.slaves_len = profibus_slave_dump(netlink, infos[i].id, &snapshot.slaves);
		if (snapshot.slaves_len >= 0)
			visit(&snapshot, report_object(buses, NULL), devices);
		else if (snapshot.slaves_len != -ENODEV)
			error = snapshot.slaves_len;
		free(snapshot.slaves);
	}
	if (error)
		log_error("cannot list the PROFIBUS lines: %s", netlink_error(netlink));
	free(infos);
	netlink_close(netlink);
	return error;
}

static void report_detail(json_object *report, char *detail)
{
	if (detail)
		report_text(report, "detail", "%s", detail);
	free(detail);
}

static void report_bus(json_object *report, const struct profibus_bus_info *bus)
{
	report_text(report, "name", "%s", bus->label);
	report_text(report, "type", "profibus");
	report_text(report, "device", "profibus%u", bus->id);
	report_text(report, "port", "%s", bus->port);
	report_text(report, "state", "%s", bus_state_name(bus));
	report_detail(report, explain_bus(bus));
}

static void report_slave_name(json_object *report, const struct profibus_bus_info *bus,
			      const struct profibus_spec *spec)
{
	if (spec->label[0])
		report_text(report, "name", "%s", spec->label);
	else
		report_text(report, "name", "%s:%u", bus->label, spec->address);
}

static void report_slave(json_object *report, const struct profibus_bus_info *bus,
			 const struct profibus_slave_info *slave)
{
	report_slave_name(report, bus, &slave->spec);
	report_text(report, "bus", "%s", bus->label);
	report_int(report, "address", slave->spec.address);
	report_text(report, "profile", "%s", slave->spec.profile);
	report_text(report, "state", "%s", slave_state_name(slave));
	report_detail(report, explain_slave(slave, 0));
}

static void list_bus(const struct snapshot *snapshot, json_object *report, json_object *devices)
{
	report_bus(report, snapshot->bus);
	for (int i = 0; i < snapshot->slaves_len; i++)
		report_slave(report_object(devices, NULL), snapshot->bus, &snapshot->slaves[i]);
}

static int profibus_list(json_object *buses, json_object *devices)
{
	return visit_buses(list_bus, buses, devices);
}

static void report_counters(json_object *report, const char *const *names, const u64 *counters,
			    size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (names[i])
			report_int(report, names[i], counters[i]);
}

/* The bins from the first to the last that is not empty */
static void report_jitter(json_object *report, const u64 *bins)
{
	json_object *list = report_list(report, "jitter");
	unsigned int first = 0, end = PROFIBUS_JITTER_BINS;

	while (first < end && !bins[first])
		first++;
	while (first < end && !bins[end - 1])
		end--;
	for (unsigned int i = first; i < end; i++) {
		json_object *bin = report_object(list, NULL);

		report_int(bin, "from_ns", i ? FIRST_JITTER_BIN_NS << (i - 1) : 0);
		if (i < PROFIBUS_JITTER_BINS - 1)
			report_int(bin, "below_ns", FIRST_JITTER_BIN_NS << i);
		report_int(bin, "cycles", bins[i]);
	}
}

static void count_bus(const struct snapshot *snapshot, json_object *report, json_object *unused)
{
	const struct profibus_bus_info *bus = snapshot->bus;
	json_object *devices;

	report_text(report, "name", "%s", bus->label);
	report_text(report, "type", "profibus");
	report_text(report, "device", "profibus%u", bus->id);
	report_counters(report, bus_counters, bus->stats, ARRAY_SIZE(bus_counters));
	report_bytes(report, "garbage", bus->garbage.data, bus->garbage.len);
	report_jitter(report, bus->jitter);
	report_hints(report, bus);

	devices = report_list(report, "devices");
	for (int i = 0; i < snapshot->slaves_len; i++) {
		const struct profibus_slave_info *slave = &snapshot->slaves[i];
		json_object *device = report_object(devices, NULL);

		report_slave_name(device, bus, &slave->spec);
		report_counters(device, slave_counters, slave->stats, ARRAY_SIZE(slave_counters));
	}
}

static int profibus_stats(json_object *buses)
{
	return visit_buses(count_bus, buses, NULL);
}

static int profibus_reset_stats(const char *name)
{
	struct profibus_bus_info bus;
	struct netlink *netlink;
	int error = connect_if_loaded(&netlink) ?: profibus_find_bus(netlink, name, &bus);

	if (!error && profibus_stats_reset(netlink, bus.id)) {
		log_error("%s: cannot reset the counters: %s", name, netlink_error(netlink));
		error = -EIO;
	}
	netlink_close(netlink);
	return error;
}

static void diag_bus(json_object *report, const struct profibus_bus_info *bus)
{
	report_bus(report, bus);
	if (bus->state == PROFIBUS_BUS_STATE_DOWN)
		return;

	report_params(report, &bus->params);
	report_us(report, "shortest_cycle_us", bus->shortest_cycle_ns);
	report_us(report, "worst_cycle_us", bus->worst_cycle_ns);
	report_bool(report, "echo", bus->echo);
	report_port_facts(report, bus);
	if (bus->params.many_masters || bus->ring.len) {
		json_object *ring = report_list(report, "ring");

		for (unsigned int i = 0; i < bus->ring.len; i++)
			report_int(ring, NULL, bus->ring.data[i]);
	}
	report_bytes(report, "garbage", bus->garbage.data, bus->garbage.len);
	report_hints(report, bus);
}

/* A slave is asked only when it announces news, so values such as its operating time grow old. */
static void report_latest_diagnosis(json_object *report, const struct profibus_slave_info *slave,
				    const struct gsd *gsd)
{
	if (slave->diag_time_ns)
		report_int(report, "age_ms",
			   max(clock_now_ns() - (s64)slave->diag_time_ns, 0LL) / NSEC_PER_MSEC);
	report_diagnosis(report, &slave->spec, slave->diag.data, slave->diag.len, gsd);
}

static void diag_slave(json_object *report, const struct profibus_bus_info *bus,
		       const struct profibus_slave_info *slave, const struct gsd *gsd)
{
	report_slave(report, bus, slave);
	report_spec(report, &slave->spec);
	if (slave->actual_cfg.len)
		report_bytes(report, "actual_cfg", slave->actual_cfg.data, slave->actual_cfg.len);
	if (slave->actual_prm.len)
		report_bytes(report, "actual_prm", slave->actual_prm.data, slave->actual_prm.len);
	if (slave->state == PROFIBUS_SLAVE_STATE_OFFLINE)
		report_hints(report, bus);
	if (slave->diag.len)
		report_latest_diagnosis(report_object(report, "diagnosis"), slave, gsd);
	if (slave->alarm.len >= DP_ALARM_LEN)
		report_dpv1_block(report_object(report, "last_alarm"), slave->alarm.data,
				  slave->alarm.len);
}

/* Only a file that the user named must be readable. */
static int diag_with_gsd(json_object *report, const struct profibus_bus_info *bus,
			 const struct profibus_slave_info *slave, const char *named)
{
	char *recorded = named ? NULL : recorded_gsd(slave->bus, slave->spec.address);
	struct gsd *gsd = named || recorded ? slave_gsd_open(named ?: recorded) : NULL;

	free(recorded);
	if (named && !gsd)
		return -EINVAL;
	diag_slave(report, bus, slave, gsd);
	if (gsd)
		slave_gsd_close(gsd);
	return 0;
}

static int profibus_diag(const char *name, const char *gsd, json_object *report)
{
	struct profibus_slave_info slave;
	struct profibus_bus_info bus;
	struct netlink *netlink;
	int error = connect_if_loaded(&netlink);

	if (error)
		return error;

	error = profibus_find_slave(netlink, name, &slave);
	if (!error) {
		error = profibus_bus_get(netlink, slave.bus, &bus) ? -ENODEV :
			diag_with_gsd(report, &bus, &slave, gsd);
	} else if (error == -ENODEV) {
		error = profibus_find_bus(netlink, name, &bus);
		if (!error)
			diag_bus(report, &bus);
	}
	netlink_close(netlink);
	return error;
}

static const struct source profibus = {
	.list = profibus_list,
	.diag = profibus_diag,
	.stats = profibus_stats,
	.reset_stats = profibus_reset_stats,
};

SOURCE(profibus);

// SPDX-License-Identifier: GPL-2.0-only
/* A configured bus's plan: why there is none, and what "encbus check" shows of it. */
#include "profibus/describe.h"
#include "profibus/setup.h"

#define T_BASE_US	(PROFIBUS_T_BASE_NS / NSEC_PER_USEC)
#define MAX_T_DP_US	32000

static u64 whole_us(u64 ns)
{
	return DIV_ROUND_UP(ns, NSEC_PER_USEC);
}

static const char *try_cycle(const struct bus_setup *setup, u32 cycle_us,
			     struct profibus_plan *plan)
{
	const struct profibus_spec *specs[PROFIBUS_MAX_ADDRESS + 1];
	struct profibus_params params = setup->params;

	for (size_t i = 0; i < setup->slaves_len; i++)
		specs[i] = &setup->slaves[i].spec;
	params.cycle_us = cycle_us;
	return profibus_make_plan(plan, &params, specs, setup->slaves_len);
}

/* The shortest cycle_us that the other settings work with, and its plan; 0 if there is none */
static u32 find_shortest(const struct bus_setup *setup, struct profibus_plan *plan)
{
	if (!setup->params.isochronous)
		return try_cycle(setup, 0, plan) ? 0 : whole_us(plan->shortest_ns);

	for (u32 cycle_us = T_BASE_US; cycle_us <= MAX_T_DP_US; cycle_us += T_BASE_US)
		if (!try_cycle(setup, cycle_us, plan))
			return cycle_us;
	return 0;
}

/* The plan speaks in the standard's words; this is the key to look at. */
static const char *key_of(struct config_section *section, const char *why)
{
	static const char *const keys[][2] = {
		{ "watchdog", "watchdog_ms" }, { "slot time", "slot_bits" },
		{ "highest station", "hsa" }, { "listener", "listen" }, { "one master", "masters" },
		{ "freeze", "freeze" }, { "T_PLL_W", "t_pll_w_ns" }, { "T_O must", "t_o_us" },
		{ "T_DP", "cycle_us" }, { "T_I", "t_i_us" }, { "T_O", "t_o_us" },
		{ "T_DX", "t_dx_us" }, { "cycle", "cycle_us" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (strstr(why, keys[i][0]) && config_has(section, keys[i][1]))
			return keys[i][1];
	return NULL;
}

static void describe_budget(const struct profibus_plan *plan, const struct profibus_spec *culprit,
			    char *text, size_t size)
{
	const struct profibus_params *p = &plan->params;
	int len;

	if (!p->isochronous) {
		snprintf(text, size, "the data exchange takes %llu us", whole_us(plan->data_ns));
		return;
	}
	len = snprintf(text, size,
		       "the data exchange takes up to %llu us and a start-up request %llu us; T_DX %llu us, T_I %llu us, T_O %llu us",
		       whole_us(plan->data_worst_ns), whole_us(plan->service_ns),
		       whole_us(p->t_dx_ns), whole_us(p->t_i_ns), whole_us(p->t_o_ns));
	if (culprit)
		len += snprintf(text + len, size - len,
				"; %s needs T_I >= %llu us, T_O_MIN %llu us, T_DP - T_I - T_O >= %llu us",
				culprit->label, whole_us(culprit->t_i_min_ns),
				whole_us(culprit->t_o_min_ns), whole_us(culprit->t_rest_min_ns));
	if (culprit && culprit->t_pll_w_max_ns)
		snprintf(text + len, size - len, ", T_PLL_W <= %u ns", culprit->t_pll_w_max_ns);
}

static void refuse(struct bus_setup *setup, const char *why)
{
	const struct profibus_spec *culprit = setup->plan.culprit;
	struct config_section *section = setup->section;
	const char *key = key_of(section, why);
	struct profibus_plan other;
	u32 shortest_us = find_shortest(setup, &other);
	char budget[512];

	if (shortest_us && !strstr(why, "watchdog")) {
		describe_budget(&other, culprit, budget, sizeof(budget));
		config_error(section, key, "%s (%s); the shortest that works is cycle_us = %u", why,
			     budget, shortest_us);
	} else if (setup->plan.shortest_ns) {
		describe_budget(&setup->plan, culprit, budget, sizeof(budget));
		config_error(section, key, "%s (%s)", why, budget);
	} else if (culprit) {
		section = container_of(culprit, struct slave_setup, spec)->section;
		config_error(section, "isochronous", "%s", why);
	} else {
		config_error(section, key, "%s", why);
	}
}

void bus_setup_plan(struct bus_setup *setup)
{
	const struct profibus_params *p = &setup->params;
	const char *why = try_cycle(setup, p->cycle_us, &setup->plan);
	u64 worst_us = whole_us(setup->plan.worst_ns);

	if (why) {
		refuse(setup, why);
		return;
	}
	if (p->listen || p->isochronous || !setup->slaves_len)
		return;

	if (p->cycle_us && p->cycle_us < worst_us)
		config_warning(setup->section, "cycle_us",
			       "%u us leaves no room for the worst case, %llu us with slow replies, retries and a start-up request; such cycles overrun",
			       p->cycle_us, worst_us);
	if (p->watchdog_ms && (u64)p->watchdog_ms * USEC_PER_MSEC <= worst_us)
		config_warning(setup->section, "watchdog_ms",
			       "%u ms is within the worst cycle, %llu us; one slave's fault can then stop others",
			       p->watchdog_ms, worst_us);
}

static void report_budget(const struct bus_setup *setup, json_object *report)
{
	json_object *budget = report_object(report, "budget");
	const struct profibus_plan *plan = &setup->plan;
	u64 cycle_ns = (u64)plan->params.cycle_us * NSEC_PER_USEC;
	struct profibus_plan other;

	report_us(budget, "broadcast_us", plan->broadcast_ns);
	report_us(budget, "data_exchange_us", plan->data_ns);
	report_us(budget, "slowest_data_exchange_us", plan->data_worst_ns);
	report_us(budget, "longest_request_us", plan->service_ns);
	if (plan->params.isochronous)
		report_us(budget, "acyclic_us", cycle_ns - plan->data_worst_ns);
	else
		report_us(budget, "worst_cycle_us", plan->worst_ns);
	report_int(report, "shortest_cycle_us", find_shortest(setup, &other));
}

static void report_slave(const struct bus_setup *setup, const struct slave_setup *slave,
			 json_object *report)
{
	u8 set_prm[PROFIBUS_MAX_DATA];

	report_text(report, "name", "%s", slave->spec.label);
	report_int(report, "address", slave->spec.address);
	if (slave->spec.profile[0])
		report_text(report, "profile", "%s", slave->spec.profile);
	if (slave->gsd_path)
		report_text(report, "gsd", "%s", slave->gsd_path);
	report_spec(report, &slave->spec);
	if (setup->params.baud && !setup->params.listen)
		report_bytes(report, "set_prm", set_prm,
			     profibus_build_prm(&setup->plan, &slave->spec, set_prm));
}

void bus_setup_check(const void *bus, json_object *report)
{
	const struct bus_setup *setup = bus;
	json_object *devices;

	report_text(report, setup->port ? "port" : "device", "%s", setup->port ?: setup->device);
	if (setup->params.baud)
		report_params(report, &setup->plan.params);
	if (setup->params.baud && !setup->params.listen)
		report_budget(setup, report);

	devices = report_list(report, "devices");
	for (size_t i = 0; i < setup->slaves_len; i++)
		report_slave(setup, &setup->slaves[i], report_object(devices, NULL));
}

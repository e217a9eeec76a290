// SPDX-License-Identifier: GPL-2.0-only
/* The [can] section of the config file, and its encoders. */
#include <net/if.h>
#include <sched.h>

#include "can/bus.h"

#define DEFAULT_POLL_US		10000
#define DEFAULT_TIMEOUT_MS	100
#define DEFAULT_PRIORITY	50
#define DEFAULT_AGE_CYCLES	3

static u32 period_us(const struct can_bus *bus)
{
	return bus->poller.period_ns / NSEC_PER_USEC;
}

static void parse_settings(struct config_section *section, const struct can_bus *bus,
			   struct tempo_config *config)
{
	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++) {
		const char *key = tempo_setting_key(setting), *problem;
		s64 value = config_int(section, key, S64_MIN + 1, S64_MAX, S64_MIN);

		config->setting[setting] = TEMPO_UNKNOWN;
		if (value == S64_MIN)
			continue;

		problem = tempo_value_problem(setting, value);
		if (problem) {
			config_error(section, key, "%s = %s %s", key,
				     config_string(section, key, ""), problem);
			continue;
		}
		config->setting[setting] = value;
		if (setting != TEMPO_MAGNET_COUNT)
			config_claim(section, key, "%s %s on %s",
				     setting == TEMPO_NODE ? "node" : "identifier",
				     tempo_value_text(setting, value), bus->name);
	}

	if (config->setting[TEMPO_STATUS_ID] != TEMPO_UNKNOWN &&
	    config->setting[TEMPO_STATUS_ID] == config->setting[TEMPO_POSITION_ID])
		config_error(section, "status_id", "position_id has identifier 0x%03x already",
			     config->setting[TEMPO_STATUS_ID]);
}

static void parse_identity(struct config_section *section, const struct can_bus *bus,
			   struct tempo_config *config)
{
	const char *text = config_string(section, "serial", NULL);
	int magnets;
	u32 serial;

	config->serial = TEMPO_UNKNOWN;
	if (text && !tempo_parse_serial(text, &serial))
		config_error(section, "serial",
			     "serial = %s is not the label's number of up to eight digits", text);
	else if (text && config_claim(section, "serial", "serial number %08x", serial))
		config->serial = serial;

	parse_settings(section, bus, config);
	magnets = config->setting[TEMPO_MAGNET_COUNT];
	if (!config_has(section, "serial") && !config_has(section, "node") &&
	    !(config_has(section, "position_id") && config_has(section, "status_id") &&
	      config_has(section, "magnets")))
		config_error(section, NULL,
			     "it needs node or serial, or else position_id, status_id and magnets");
	else if (!config_failed(section) && tempo_count_is_open(config))
		config_warning(section, "magnets",
			       "magnets = %d cannot be verified without node or serial: a transducer with %d sends the same blocks, and their spare half could pass for magnet %d",
			       magnets, magnets - 1, magnets);
}

static void parse_status(struct config_section *section, struct tempo_config *config)
{
	u8 named = 0;

	config->status_dlc = config_int(section, "status_dlc", 0, CAN_MAX_DLEN, 1);
	config->status_mask = config_int(section, "status_mask", 0, U8_MAX, U8_MAX);
	if (!config->status_mask)
		config_warning(section, "status_mask",
			       "with status_mask = 0, a missing magnet gives wrong positions");

	for (enum tempo_status_bit bit = 0; bit < TEMPO_STATUS_BITS; bit++) {
		size_t size = strlen(tempo_status_bit_key(bit)) + sizeof("_mask");
		char *key = config_alloc(section, size);
		u8 mask;

		snprintf(key, size, "%s_mask", tempo_status_bit_key(bit));
		mask = config_int(section, key, 1, U8_MAX, 0);
		if (mask & ~config->status_mask)
			config_error(section, key, "%s = 0x%02x has a bit outside status_mask", key,
				     mask);
		else if (mask & named)
			config_error(section, key, "%s = 0x%02x has a bit of another mask", key,
				     mask);
		named |= mask;
		config->status_bit[bit] = mask;
	}
}

static void parse_age(struct config_section *section, const struct can_bus *bus,
		      struct tempo_config *config)
{
	u32 max_age_ms = config_int(section, "max_age_ms", 1, 3600 * MSEC_PER_SEC, 0);

	config->max_age_us = max_age_ms * (u32)USEC_PER_MSEC ?:
			     DEFAULT_AGE_CYCLES * period_us(bus) +
			     (u32)(bus->poller.latency_ns / NSEC_PER_USEC);
	if (config->max_age_us <= period_us(bus))
		config_error(section, "max_age_ms",
			     "max_age_ms = %u would end each sample before the next: poll_us is %u",
			     max_age_ms, period_us(bus));
}

static void parse_encoder(struct config_section *section, const struct can_bus *bus,
			  struct tempo_config *config)
{
	static const char *const profiles[] = { "temposonics" };
	static const char *const orders[] = { "big", "little" };

	config->name = config_name(section);
	if (config_require(section, "profile"))
		config_choice(section, "profile", profiles, 0);
	parse_identity(section, bus, config);

	config->resolution_um = config_int(section, "resolution_um", 1, 1000, 0);
	if (!config_has(section, "resolution_um"))
		config_error(section, NULL,
			     "resolution_um is missing: the transducer cannot be asked; see its label");
	if (config_bool(section, "preset", false))
		config_error(section, "preset", "a Temposonics transducer has no preset");

	config->format.little_endian = config_choice(section, "byte_order", orders, 0);
	config->format.is_signed = config_bool(section, "signed", false);
	config->order_stated = config_has(section, "byte_order");
	config->sign_stated = config_has(section, "signed");
	config->position_dlc = config_int(section, "position_dlc", 0, CAN_MAX_DLEN, CAN_MAX_DLEN);
	parse_status(section, config);
	parse_age(section, bus, config);
}

static void parse_interface(struct config_section *section, struct can_bus *bus)
{
	if (!config_require(section, "interface"))
		return;
	bus->interface = config_string(section, "interface", NULL);
	if (!bus->interface)
		return;

	if (strlen(bus->interface) >= IF_NAMESIZE || strpbrk(bus->interface, "/: \t"))
		config_error(section, "interface",
			     "interface = %s is not the name of a network interface, such as can0",
			     bus->interface);
	else
		config_claim(section, "interface", "interface %s", bus->interface);
}

static void check_load(struct config_section *section, const struct can_bus *bus)
{
	u32 shortest_us = can_bus_cycle_us(bus, bus->bitrate, false);
	u32 worst_us = can_bus_cycle_us(bus, bus->bitrate, true);
	u32 full_us = can_bus_full_cycle_us(bus, bus->bitrate);

	if (period_us(bus) < shortest_us)
		config_error(section, "poll_us",
			     "poll_us = %u is too short: at %u bit/s the polls take %u to %u us",
			     period_us(bus), bus->bitrate, shortest_us, worst_us);
	else if (period_us(bus) < worst_us)
		config_warning(section, "poll_us",
			       "poll_us = %u has no room for stuff bits: the polls take up to %u us",
			       period_us(bus), worst_us);
	else if (bus->status_first && period_us(bus) < full_us)
		config_warning(section, "poll_us",
			       "poll_us = %u is below the %u us that status_first needs, so a fault shorter than a period can pass unseen",
			       period_us(bus), full_us);
}

static void *parse_bus(struct config_section *section)
{
	struct can_bus *bus = config_alloc(section, sizeof(*bus));
	struct tempo_poller *poller = &bus->poller;
	size_t count = config_count_devices(section);

	bus->name = config_name(section);
	parse_interface(section, bus);
	bus->bitrate = config_rate(section, "bitrate", 0);
	if (bus->bitrate && (bus->bitrate < CAN_LOWEST_RATE || bus->bitrate > CAN_HIGHEST_RATE))
		config_error(section, "bitrate", "bitrate = %u is not from %u to %u", bus->bitrate,
			     CAN_LOWEST_RATE, CAN_HIGHEST_RATE);
	poller->period_ns = NSEC_PER_USEC * config_int(section, "poll_us", 100, 10 * USEC_PER_SEC,
						       DEFAULT_POLL_US);
	poller->latency_ns = NSEC_PER_USEC * config_int(section, "latency_us", 0, USEC_PER_SEC, 0);
	poller->timeout_ns = NSEC_PER_MSEC * config_int(section, "timeout_ms", 1, 10 * MSEC_PER_SEC,
							DEFAULT_TIMEOUT_MS);
	bus->status_first = config_bool(section, "status_first", true);
	bus->priority = config_int(section, "priority", 0, 99, DEFAULT_PRIORITY);
	bus->cpu = config_int(section, "cpu", 0, CPU_SETSIZE - 1, -1);

	if (count > CAN_MAX_TRANSDUCERS)
		config_error(section, NULL, "it has %zu encoders, and a CAN bus takes at most %d",
			     count, CAN_MAX_TRANSDUCERS);
	poller->transducers = config_alloc(section, count * sizeof(*poller->transducers));
	bus->encoders = config_alloc(section, count * sizeof(*bus->encoders));
	config_for_each_device(device, section)
		parse_encoder(device, bus, &poller->transducers[poller->count++].config);

	if (bus->bitrate && !config_failed(section))
		check_load(section, bus);
	return bus;
}

static void check_encoder(const struct tempo_config *config, json_object *report)
{
	report_text(report, "name", "%s", config->name);
	report_text(report, "profile", "temposonics");
	if (config->serial != TEMPO_UNKNOWN)
		report_text(report, "serial", "%08llx", config->serial);
	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++)
		if (config->setting[setting] != TEMPO_UNKNOWN)
			can_report_setting(report, setting, config->setting[setting]);
	report_int(report, "resolution_um", config->resolution_um);
	report_int(report, "max_age_us", config->max_age_us);
	report_bool(report, "has_preset", false);
}

static void check_bus(const void *context, json_object *report)
{
	const struct can_bus *bus = context;
	bool magnets_known = true;
	json_object *devices;

	tempo_for_each(t, &bus->poller)
		magnets_known &= t->config.setting[TEMPO_MAGNET_COUNT] != TEMPO_UNKNOWN;

	report_text(report, "port", "%s", bus->interface);
	report_int(report, "poll_us", period_us(bus));
	if (bus->bitrate) {
		report_int(report, "bitrate", bus->bitrate);
		report_int(report, "shortest_cycle_us", can_bus_cycle_us(bus, bus->bitrate, false));
	}
	if (bus->bitrate && magnets_known)
		report_int(report, "worst_cycle_us", can_bus_cycle_us(bus, bus->bitrate, true));
	else
		report_text(report, "note", "the bus load is fully known only with %s",
			    bus->bitrate ? "each encoder's magnets" : "bitrate");

	devices = report_list(report, "devices");
	tempo_for_each(t, &bus->poller)
		check_encoder(&t->config, report_object(devices, NULL));
}

static const struct bus_type can_bus_type = {
	.kind = "can",
	.parse = parse_bus,
	.check = check_bus,
	.start = can_bus_start,
	.operate = can_bus_operate,
	.stop = can_bus_stop,
};

BUS_TYPE(can_bus_type);

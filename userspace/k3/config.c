// SPDX-License-Identifier: GPL-2.0-only
#include <sched.h>

#include "k3/config.h"
#include "k3/plan.h"
#include "util/parse.h"

/* Last, since it brings another roundup(). */
#include <modbus.h>

#define AGE_CYCLES	3
#define MAX_OFFSET	(BIT(30) - 1)
#define HOUR_MS		(3600 * MSEC_PER_SEC)

static bool is_modbus(const struct k3_config *config)
{
	return config->transport == &k3_modbus_transport;
}

static s64 duration_ms(struct config_section *section, const char *key, s64 low, s64 high,
		       s64 fallback)
{
	return config_int(section, key, low, high, fallback) * NSEC_PER_MSEC;
}

/* The byte address of @length bytes, which the user gives in the transport's unit */
static u32 address(struct config_section *section, const char *key, const struct k3_config *config,
		   size_t length, u32 base)
{
	s64 last = is_modbus(config) ? U16_MAX + 1 - (s64)length / 2 : (s64)MAX_OFFSET;
	s64 units = config_int(section, key, 0, last, -1);

	return units < 0 ? K3_NOWHERE : base + units * config->transport->unit_bytes;
}

/* HOST, HOST:PORT, [IPV6] or [IPV6]:PORT */
static void parse_server(struct config_section *section, const char *text, struct k3_port *port)
{
	bool bracketed = *text == '[';
	size_t length = strcspn(text + bracketed, bracketed ? "]" : ":");
	const char *rest = text + bracketed + length;
	s64 number = MODBUS_TCP_DEFAULT_PORT;
	bool valid = length && length < 256 && !strpbrk(text, " \t/");

	if (bracketed && *rest == ']')
		rest++;
	else if (bracketed)
		valid = false;
	if (*rest && (*rest != ':' || parse_int(rest + 1, &number)))
		valid = false;
	if (!valid || number < 1 || number > U16_MAX)
		config_error(section, "modbus",
			     "modbus = %s: expected HOST, HOST:PORT or [IPV6]:PORT, with a port of 1 to 65535",
			     text);

	port->host = memcpy(config_alloc(section, length + 1), text + bracketed, length);
	port->tcp_port = number;
}

static void parse_modbus(struct config_section *section, struct k3_config *config)
{
	struct k3_port *port = &config->port;

	config->transport = &k3_modbus_transport;
	port->name = config_string(section, "modbus", NULL);
	if (port->name)
		parse_server(section, port->name, port);
	port->unit = config_int(section, "unit", 0, U8_MAX, 1);
	if (port->unit > 247 && port->unit != MODBUS_TCP_SLAVE)
		config_error(section, "unit", "unit = %u is reserved; allowed are 0 to 247, and 255",
			     port->unit);
	port->read_function = config_int(section, "read_function", MODBUS_FC_READ_HOLDING_REGISTERS,
					 MODBUS_FC_READ_INPUT_REGISTERS,
					 MODBUS_FC_READ_HOLDING_REGISTERS);
	port->timeout_ms = config_int(section, "timeout_ms", 1, 10 * MSEC_PER_SEC, 500);
}

static void parse_image(struct config_section *section, struct k3_config *config)
{
	config->transport = &k3_image_transport;
	config->port.path = config_path(section, "image");
	config->port.name = config->port.path;
	config->port.map = config_int(section, "image_map", 0, 4, 0);
}

static void parse_supervision(struct config_section *section, struct k3_config *config)
{
	s64 patience_ms = max_t(s64, 500, AGE_CYCLES * config->poll_ns / NSEC_PER_MSEC);
	bool own_mask = config_has(section, "status_mask");

	config->status = address(section, "status_register", config, sizeof(u16), 0);
	config->status_mask = config_int(section, "status_mask", 1, U16_MAX, K3_PHOENIX_MASK);
	config->status_value = config_int(section, "status_value", 0, U16_MAX, K3_PHOENIX_RUNNING);
	config->heeds_segments = !own_mask && !config_has(section, "status_value");
	if (!config->heeds_segments && !config_has(section, "status_register"))
		config_error(section, own_mask ? "status_mask" : "status_value",
			     "status_mask and status_value need status_register");
	else if (config->status_value & ~config->status_mask)
		config_error(section, own_mask ? "status_mask" : "status_value",
			     "status_value = 0x%04x has bits outside status_mask = 0x%04x, so the ring could never count as running",
			     config->status_value, config->status_mask);

	config->heartbeat = address(section, "heartbeat_register", config, sizeof(u16), 0);
	config->heartbeat_timeout_ns = duration_ms(section, "heartbeat_timeout_ms",
						   DIV_ROUND_UP(config->poll_ns, NSEC_PER_MSEC),
						   60 * MSEC_PER_SEC, patience_ms);
	if (config_has(section, "heartbeat_timeout_ms") &&
	    !config_has(section, "heartbeat_register"))
		config_error(section, "heartbeat_timeout_ms",
			     "heartbeat_timeout_ms needs heartbeat_register");

	config->id_list = address(section, "id_register", config, sizeof(u16), 0);
}

static void parse_coding(struct config_section *section, struct k3_settings *settings)
{
	static const char *const codings[] = {
		"signed", "binary", "gray", "1", "2", "3", "4", "5", "6",
	};
	int choice = config_choice(section, "coding", codings, K3_UNSTATED);
	int number = choice - K3_GRAY;

	settings->code = choice;
	settings->direction = config_choose(section, "direction", k3_direction_names, K3_CCW + 1,
					    K3_UNSTATED);
	if (number < 1)
		return;

	if (settings->direction != K3_UNSTATED && settings->direction != (int)k3_direction(number))
		config_error(section, "direction", "coding = %d means direction = %s", number,
			     k3_direction_names[k3_direction(number)]);
	settings->code = k3_code(number);
	settings->direction = k3_direction(number);
}

static void parse_length(struct config_section *section, struct k3_settings *settings)
{
	s32 range = config_int(section, "range", 1, FIELD_MAX(K3_DATA) + 1, 0);
	struct k3_params none = {}, stated = {};
	char message[K3_MESSAGE_SIZE];

	settings->steps = config_int(section, "steps_per_turn", 1, FIELD_MAX(K3_DATA), 0);
	settings->turns = config_int(section, "turns", 1, FIELD_MAX(K3_DATA), 0);
	if (range && settings->turns)
		config_error(section, "range", "give either range or turns, not both");
	else if (range && (!settings->steps || range % settings->steps))
		config_error(section, "range", "range needs steps_per_turn, and must be a multiple of it");
	else if (range)
		settings->turns = range / settings->steps;

	if (!settings->steps || !settings->turns)
		return;
	k3_put(&stated, K3_STEPS, settings->steps);
	k3_put(&stated, K3_TURNS, settings->turns);
	if (k3_params_check(&none, &stated, message))
		config_error(section, "turns", "%s", message);
}

static void parse_place(struct config_section *section, const struct k3_config *config,
			struct k3_member_config *member)
{
	member->place = config_int(section, "ring_position", 1, K3_MAX_DEVICES, 0);
	if (config->id_list == K3_NOWHERE) {
		if (member->place)
			config_error(section, "ring_position", "ring_position needs id_register in [%s %s]",
				     K3_BUS_KIND, config->name);
		return;
	}
	if (!config_require(section, "ring_position") || !member->place)
		return;

	config_claim(section, "ring_position", "position %u on %s", member->place, config->name);
	if (is_modbus(config) && k3_units(config, k3_id_address(config, member)) > U16_MAX)
		config_error(section, "ring_position", "its ID would lie beyond register 65535");
}

static void parse_member(struct config_section *section, const struct k3_config *config,
			 struct k3_member_config *member, u32 input_base, u32 output_base)
{
	static const char *const profiles[] = { K3_PROFILE };
	static const char *const kinds[] = { "rotary" };
	struct k3_settings *settings = &member->settings;

	member->name = config_name(section);
	config_require(section, "profile");
	config_choice(section, "profile", profiles, 0);
	config_choice(section, "kind", kinds, 0);
	config_require(section, "input");
	config_require(section, "output");
	member->input = address(section, "input", config, K3_WORD_BYTES, input_base);
	member->output = address(section, "output", config, K3_WORD_BYTES, output_base);
	parse_place(section, config, member);

	member->max_age_us = config_int(section, "max_age_ms", 1, HOUR_MS, 0) * USEC_PER_MSEC;
	if (member->max_age_us && (s64)member->max_age_us * NSEC_PER_USEC <= config->poll_ns)
		config_error(section, "max_age_ms",
			     "max_age_ms must be longer than the ring's poll_us, %lld",
			     config->poll_ns / NSEC_PER_USEC);

	parse_length(section, settings);
	parse_coding(section, settings);
	settings->read_back = config_bool(section, "read_back", true);
	settings->read_back_ns = duration_ms(section, "read_back_ms", 0, 24 * HOUR_MS, 0);
	if (settings->read_back_ns && !settings->read_back)
		config_error(section, "read_back_ms", "read_back_ms needs read_back = yes");
	else if (!settings->read_back && !config_has(section, "coding"))
		config_warning(section, "read_back",
			       "with read_back = no, there is no position unless coding is stated");
}

static bool overlap(u32 a, size_t a_length, u32 b, size_t b_length)
{
	return a != K3_NOWHERE && b != K3_NOWHERE && a < b + b_length && b < a + a_length;
}

static bool words_overlap(u32 a, u32 b)
{
	return overlap(a, K3_WORD_BYTES, b, K3_WORD_BYTES);
}

/* Which of the ring's own words an encoder's word at @at would cover, or NULL */
static const char *covered_word(const struct k3_config *config, u32 at)
{
	if (overlap(at, K3_WORD_BYTES, config->status, sizeof(u16)))
		return "status_register";
	if (overlap(at, K3_WORD_BYTES, config->heartbeat, sizeof(u16)))
		return "heartbeat_register";
	for (size_t i = 0; i < config->count; i++)
		if (config->members[i].place &&
		    overlap(at, K3_WORD_BYTES, k3_id_address(config, &config->members[i]),
			    sizeof(u16)))
			return "the ID list";
	return NULL;
}

/* Input registers are apart from the holding registers that outputs go to. */
static void check_overlaps(struct config_section *section, const struct k3_config *config,
			   const struct k3_member_config *member)
{
	bool one_space = config->port.read_function != MODBUS_FC_READ_INPUT_REGISTERS;
	const char *word;

	for (size_t i = 0; i < config->count; i++) {
		const struct k3_member_config *other = &config->members[i];
		const char *key = "output", *what = "input";

		if (other < member && words_overlap(member->input, other->input))
			key = "input";
		else if (other < member && words_overlap(member->output, other->output))
			what = "output";
		else if (!one_space || !words_overlap(member->output, other->input))
			continue;
		config_error(section, key, "%s overlaps the %s of %s; each takes %u %ss", key, what,
			     other->name, k3_units(config, K3_WORD_BYTES),
			     config->transport->unit_name);
		return;
	}

	word = covered_word(config, member->input);
	if (word)
		config_error(section, "input", "input overlaps %s", word);
	word = covered_word(config, member->output);
	if (word && one_space)
		config_error(section, "output", "output overlaps %s", word);
}

static void parse_members(struct config_section *section, struct k3_config *config)
{
	s64 hold_ns = duration_ms(section, "hold_ms", 1, MSEC_PER_SEC, 50);
	u32 input_base = 0, output_base = 0;
	struct k3_member_config *member;

	if (!is_modbus(config)) {
		input_base = config_int(section, "input_offset", 0, MAX_OFFSET, 0);
		output_base = config_int(section, "output_offset", 0, MAX_OFFSET, 0);
	}

	config->count = config_count_devices(section);
	if (config->count > K3_MAX_DEVICES)
		config_error(section, NULL, "%zu encoders, but a ring takes %d devices",
			     config->count, K3_MAX_DEVICES);
	config->members = config_alloc(section, (config->count + 1) * sizeof(*member));

	member = config->members;
	config_for_each_device(device, section) {
		member->settings.hold_ns = hold_ns;
		parse_member(device, config, member++, input_base, output_base);
	}
	if (config_failed(section))
		return;

	member = config->members;
	config_for_each_device(device, section) {
		check_overlaps(device, config, member);
		if (config_failed(device))
			return;

		/* Two sections may name one image. */
		if (is_modbus(config))
			config_claim(device, "output", "output %u of unit %u at %s:%u",
				     k3_units(config, member->output), config->port.unit,
				     config->port.host, config->port.tcp_port);
		else
			config_claim(device, "output", "output %u of map %u in %s", member->output,
				     config->port.map, config->port.path);
		member++;
	}
}

void k3_config_parse(struct config_section *section, struct k3_config *config)
{
	static const char *const orders[] = { "high-first", "low-first" };
	bool modbus = config_has(section, "modbus"), image = config_has(section, "image");

	config->name = config_name(section);
	if (modbus == image)
		config_error(section, "image", "give either modbus = HOST:PORT or image = PATH");
	if (image)
		parse_image(section, config);
	if (modbus || !image)
		parse_modbus(section, config);

	config->poll_ns = config_int(section, "poll_us", 200, 10 * USEC_PER_SEC, 5000) *
			  NSEC_PER_USEC;
	config->latency_us = config_int(section, "latency_us", 0, USEC_PER_SEC, 0);
	config->refresh_ns = duration_ms(section, "refresh_ms", 0, 60 * MSEC_PER_SEC, 100);
	config->priority = config_int(section, "priority", 0, 99, 50);
	config->cpu = config_int(section, "cpu", 0, CPU_SETSIZE - 1, -1);
	config->low_word_first = config_choice(section, "word_order", orders, 0);
	config->low_byte_first = config_choice(section, "byte_order", orders, 0);
	parse_supervision(section, config);
	parse_members(section, config);

	if (!config_failed(section) && config->status == K3_NOWHERE &&
	    config->heartbeat == K3_NOWHERE)
		config_warning(section, NULL,
			       "with neither status_register nor heartbeat_register, a stopped ring looks like a shaft at rest");
}

u32 k3_max_age_us(const struct k3_config *config, const struct k3_member_config *member,
		  s64 cycle_ns)
{
	return member->max_age_us ?: AGE_CYCLES * cycle_ns / NSEC_PER_USEC + config->latency_us;
}

void k3_config_report(const struct k3_config *config, json_object *report)
{
	json_object *reads, *devices;
	struct k3_plan plan;

	report_text(report, "port", "%s", config->port.name);
	report_int(report, "poll_us", config->poll_ns / NSEC_PER_USEC);
	report_text(report, "address_unit", "%s", config->transport->unit_name);
	report_bool(report, "supervised",
		    config->status != K3_NOWHERE || config->heartbeat != K3_NOWHERE);

	k3_plan_build(&plan, config, true);
	reads = report_list(report, "reads");
	for (size_t i = 0; i < plan.count; i++) {
		json_object *read = report_object(reads, NULL);

		report_int(read, "address", k3_units(config, plan.blocks[i].address));
		report_int(read, "length", k3_units(config, plan.blocks[i].length));
	}
	k3_plan_free(&plan);

	devices = report_list(report, "devices");
	for (size_t i = 0; i < config->count; i++) {
		const struct k3_member_config *member = &config->members[i];
		json_object *device = report_object(devices, NULL);

		report_text(device, "name", "%s", member->name);
		report_text(device, "profile", K3_PROFILE);
		report_int(device, "input", k3_units(config, member->input));
		report_int(device, "output", k3_units(config, member->output));
		report_int(device, "max_age_us", k3_max_age_us(config, member, config->poll_ns));
	}
}

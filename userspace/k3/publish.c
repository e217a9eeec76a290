// SPDX-License-Identifier: GPL-2.0-only
#include "k3/publish.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/log.h"

#define REPORT_NS	(250 * NSEC_PER_MSEC)

#define LATE_TEXT	"the poll took longer than the age limit; raise latency_us or max_age_ms"

static const struct encbus_layout layout = { .axes = 1, .is_signed = true, .preset = true };

static int add_encoder(struct k3_publisher *publisher, const struct k3_config *config, size_t index)
{
	const struct k3_member_config *member = &config->members[index];
	struct k3_outlet *outlet = &publisher->outlets[index];
	char address[16];
	struct feed_encoder new = {
		.label = member->name,
		.profile = K3_PROFILE,
		.bus = publisher->bus,
		.address = address,
		.max_age_us = k3_max_age_us(config, member, config->poll_ns),
		.timeout_ms = MSEC_PER_SEC + config->port.timeout_ms,
		.layout = &layout,
	};

	snprintf(address, sizeof(address), "%u", k3_units(config, member->input));
	outlet->state = ENCBUS_STARTING;
	outlet->max_age_us = new.max_age_us;
	return feed_add_encoder(publisher->feed, &new, &outlet->id);
}

int k3_publisher_open(struct k3_publisher *publisher, const struct k3_config *config)
{
	int ret;

	*publisher = (struct k3_publisher){ .feed = feed_open() };
	if (!publisher->feed)
		return -ENODEV;
	publisher->outlets = xzalloc((config->count + 1) * sizeof(*publisher->outlets));

	ret = feed_add_bus(publisher->feed, config->name, K3_BUS_KIND, config->port.name,
			   &publisher->bus);
	for (size_t i = 0; !ret && i < config->count; i++)
		ret = add_encoder(publisher, config, i);
	if (ret)
		k3_publisher_close(publisher);
	return ret;
}

void k3_publisher_close(struct k3_publisher *publisher)
{
	feed_close(publisher->feed);
	free(publisher->outlets);
}

static enum encbus_state state_of(const struct k3_ring *ring, const struct k3_encoder *encoder)
{
	switch (encoder->condition) {
	case K3_MEASURING:
		return ENCBUS_OK;
	case K3_OCCUPIED:
		return ENCBUS_STARTING;
	case K3_FAULTY:
		return ENCBUS_FAULT;
	case K3_MUTE:
		return ENCBUS_OFFLINE;
	default:
		if (ring->state == K3_RING_WRONG_DEVICES)
			return ENCBUS_FAULT;
		return *ring->problem ? ENCBUS_OFFLINE : ENCBUS_STARTING;
	}
}

static void publish_range(struct k3_publisher *publisher, struct k3_outlet *outlet,
			  const struct k3_encoder *encoder)
{
	struct k3_range range = k3_params_range(&encoder->params);

	/* Without read-back, the helper knows only a wide bound, and not the encoder's range. */
	if (!encoder->answers || !memcmp(&range, &outlet->range, sizeof(range)))
		return;
	feed_set_range(publisher->feed, outlet->id, range.lowest, range.highest - range.lowest + 1);
	outlet->range = range;
}

/* The scale, the range and the age limit go before the first sample that they apply to. */
static void publish_sample(struct k3_publisher *publisher, const struct k3_ring *ring, size_t index,
			   struct encbus_sample *sample, s64 age_ns)
{
	const struct k3_member *member = &ring->members[index];
	const struct k3_params *params = &member->encoder.params;
	u32 max_age_us = k3_max_age_us(ring->config, member->config, ring->watch.cycle_ns);
	s32 steps = k3_has(params, K3_STEPS) ? params->value[K3_STEPS] : 0;
	enum encbus_state state = state_of(ring, &member->encoder);
	struct k3_outlet *outlet = &publisher->outlets[index];

	outlet->is_late = ring->state == K3_RING_RUNNING && !*member->encoder.problem &&
			  age_ns > (s64)max_age_us * NSEC_PER_USEC;
	outlet->late += outlet->is_late;
	if (outlet->is_late)
		state = ENCBUS_OFFLINE;

	if (state != ENCBUS_OK && state != outlet->state)
		feed_invalidate(publisher->feed, outlet->id, state);
	if (steps != outlet->steps)
		feed_set_scale(publisher->feed, outlet->id, ENCBUS_POSITION,
			       (struct encbus_scale){ 1, steps });
	if (max_age_us != outlet->max_age_us)
		feed_set_max_age(publisher->feed, outlet->id, max_age_us);

	if (state == ENCBUS_OK && member->fresh) {
		publish_range(publisher, outlet, &member->encoder);
		sample->position[0] = member->encoder.position;
		feed_push(publisher->feed, outlet->id, &layout, sample);
		outlet->samples++;
	}

	if (state != outlet->state) {
		outlet->report_ns = 0;
		outlet->faults += state == ENCBUS_FAULT;
	}
	outlet->state = state;
	outlet->steps = steps;
	outlet->max_age_us = max_age_us;
}

/* Returns whether @problem differs from the one in @logged, which it then replaces. */
static bool log_problem(const char *name, char *logged, const char *problem, const char *relief)
{
	if (!strcmp(logged, problem))
		return false;
	if (*problem)
		log_error("%s: %s", name, problem);
	else if (relief)
		log_info("%s: %s", name, relief);
	strcpy(logged, problem);
	return true;
}

static void report_word(struct feed_report *report, const struct k3_encoder *encoder)
{
	enum k3_state state = k3_state(encoder->status);
	unsigned int code = k3_number(encoder->status);

	feed_report_text(report, "status_word", "0x%08x", encoder->status);
	feed_report_text(report, "control_word", "0x%08x", k3_encoder_control(encoder));

	/* A read-back reply would pass for a malfunction. */
	if (encoder->script.length && !encoder->script.probing && state != K3_PARAMETERIZATION) {
		feed_report_text(report, "device_state", "handshake");
		return;
	}
	feed_report_text(report, "device_state", "%s",
			 state == K3_PARAMETERIZATION ? "parameterization" :
			 state == K3_MALFUNCTION ? "malfunction" : "operation");
	feed_report_bool(report, "position_jump", state == K3_POSITION_JUMP);
	if (state == K3_MALFUNCTION) {
		feed_report_number(report, "malfunction_code", code);
		feed_report_text(report, "malfunction", "%s", k3_malfunction_name(code));
	}
}

static void report_params(struct feed_report *report, const struct k3_encoder *encoder)
{
	const struct k3_params *params = &encoder->params;
	unsigned int coding = params->value[K3_CODING];

	if (!k3_has(params, K3_CODING))
		return;
	feed_report_bool(report, "read_back", encoder->answers);
	for (enum k3_parameter number = K3_STEPS; number <= K3_TURNS; number++)
		if (k3_has(params, number))
			feed_report_number(report, k3_parameter_name(number),
					   params->value[number]);
	feed_report_text(report, "coding", "%s", k3_code_names[k3_code(coding)]);
	if (encoder->answers || encoder->settings.direction != K3_UNSTATED ||
	    k3_has(&encoder->written, K3_CODING))
		feed_report_text(report, "direction", "%s",
				 k3_direction_names[k3_direction(coding)]);
}

/* Why a position or the scale is withheld; empty if neither is */
static const char *reason_of(const struct k3_outlet *outlet, const struct k3_encoder *encoder)
{
	if (outlet->is_late)
		return LATE_TEXT;
	if (encoder->condition != K3_MEASURING || outlet->steps)
		return encoder->problem;
	if (encoder->unsure & BIT(K3_STEPS))
		return "no scale: steps_per_turn may have changed; set it again with encbus k3";
	return "no scale: it cannot be read back; state steps_per_turn in the config";
}

static void report_encoder(struct k3_publisher *publisher, struct k3_ring *ring, size_t index,
			   s64 now_ns)
{
	struct k3_outlet *outlet = &publisher->outlets[index];
	struct k3_encoder *encoder = &ring->members[index].encoder;
	const char *name = ring->config->members[index].name;
	struct feed_report report;

	if (*encoder->notice)
		log_warning("%s: %s", name, encoder->notice);
	*encoder->notice = '\0';
	if (outlet->is_late && !publisher->warned_late)
		log_warning("%s: " LATE_TEXT "; further ones are counted in late_replies", name);
	publisher->warned_late |= outlet->is_late;
	if ((*encoder->problem || encoder->condition == K3_MEASURING) &&
	    log_problem(name, outlet->problem, encoder->problem, "in operation again"))
		outlet->report_ns = 0;

	if (now_ns < outlet->report_ns)
		return;
	/* Each has its own slot in the period, so that no poll is followed by them all. */
	outlet->report_ns = (now_ns / REPORT_NS + 1) * REPORT_NS +
			    (s64)index * REPORT_NS / (s64)ring->config->count;

	report = (struct feed_report){};
	if (encoder->condition == K3_UNREACHABLE) {
		feed_report_status(&report, "%s", ring->problem);
	} else {
		feed_report_status(&report, "%s", reason_of(outlet, encoder));
		report_word(&report, encoder);
	}
	report_params(&report, encoder);
	if (outlet->failed_presets) {
		feed_report_number(&report, "failed_presets", outlet->failed_presets);
		feed_report_text(&report, "preset_failure", "%s", outlet->preset_failure);
	}
	feed_report_counter(&report, "samples", outlet->samples);
	feed_report_counter(&report, "late_replies", outlet->late);
	feed_report_counter(&report, "faults", outlet->faults);
	feed_set_report(publisher->feed, outlet->id, &report);
}

void k3_publish_failed_preset(struct k3_publisher *publisher, struct k3_ring *ring, size_t index,
			      const char *cause)
{
	struct k3_outlet *outlet = &publisher->outlets[index];

	outlet->failed_presets++;
	snprintf(outlet->preset_failure, sizeof(outlet->preset_failure), "%s", cause);
	outlet->report_ns = 0;
	report_encoder(publisher, ring, index, clock_now_ns());
}

static bool has_phoenix_status(const struct k3_config *config)
{
	return config->status != K3_NOWHERE && config->status_value == K3_PHOENIX_RUNNING;
}

static void warn_of_status(struct k3_publisher *publisher, const struct k3_ring *ring)
{
	u16 raised = ring->watch.status & ~publisher->alerts;

	if (!has_phoenix_status(ring->config) || ring->state != K3_RING_RUNNING)
		return;
	if (raised & K3_PERIPHERAL_FAULT)
		log_warning("%s: the master reports a peripheral fault", ring->config->name);
	if (raised & K3_SEGMENT_OFF)
		log_warning("%s: the master has switched off a segment; encoders in it give no true position",
			    ring->config->name);
	publisher->alerts = ring->watch.status;
}

static void report_ring(struct k3_publisher *publisher, const struct k3_ring *ring, s64 time_ns)
{
	u64 intervals = publisher->polls - 1;
	const struct k3_config *config = ring->config;
	struct feed_report report = {};
	u16 status = ring->watch.status;

	feed_report_status(&report, "%s", ring->problem);
	feed_report_bool(&report, "connected", ring->state != K3_RING_DISCONNECTED && ring->link);
	feed_report_bool(&report, "supervised",
			 config->status != K3_NOWHERE || config->heartbeat != K3_NOWHERE);
	feed_report_number(&report, "poll_us", config->poll_ns / NSEC_PER_USEC);
	if (config->status != K3_NOWHERE && ring->link)
		feed_report_text(&report, "status_word", "0x%04x", status);
	if (has_phoenix_status(config) && ring->link) {
		feed_report_bool(&report, "peripheral_fault", status & K3_PERIPHERAL_FAULT);
		feed_report_bool(&report, "segment_off", status & K3_SEGMENT_OFF);
	}

	feed_report_counter(&report, "cycles", publisher->polls);
	feed_report_counter(&report, "cycle_mean_ns",
			    intervals ? (time_ns - publisher->first_poll_ns) / intervals : 0);
	feed_report_counter(&report, "overruns", publisher->overruns);
	feed_report_counter(&report, "jitter_max_ns", publisher->latest_start_ns);
	feed_report_counter(&report, "poll_max_ns", publisher->longest_poll_ns);
	feed_report_counter(&report, "reads", ring->reads);
	feed_report_counter(&report, "writes", ring->writes);
	feed_report_counter(&report, "errors", ring->errors);
	feed_report_counter(&report, "connections", ring->connections);
	feed_set_bus_report(publisher->feed, publisher->bus, &report);
}

void k3_publish(struct k3_publisher *publisher, struct k3_ring *ring, u32 cycle, s64 time_ns)
{
	struct encbus_sample sample = { .time_ns = time_ns, .cycle = cycle, .valid = BIT(0) };
	const struct k3_config *config = ring->config;
	s64 age_ns = clock_now_ns() - time_ns;

	for (size_t i = 0; i < config->count; i++)
		publish_sample(publisher, ring, i, &sample, age_ns);
	for (size_t i = 0; i < config->count; i++)
		report_encoder(publisher, ring, i, time_ns);

	if (!publisher->polls++)
		publisher->first_poll_ns = time_ns;
	warn_of_status(publisher, ring);
	if (log_problem(config->name, publisher->problem, ring->problem, "the ring is back") ||
	    time_ns >= publisher->report_ns) {
		report_ring(publisher, ring, time_ns);
		publisher->report_ns = time_ns + REPORT_NS;
	}
}

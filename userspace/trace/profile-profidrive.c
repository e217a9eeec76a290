// SPDX-License-Identifier: GPL-2.0-only
/* PROFIdrive's telegram 81 and its parameter access in a trace. */
#include "driver/profiles/profidrive-codec.h"
#include "profibus/parameter.h"
#include "profiles/profile.h"
#include "trace/decode.h"

static bool read_setup(const struct trace_station *station, struct profidrive_setup *setup)
{
	const struct profibus_spec *spec = &station->spec;

	*setup = (struct profidrive_setup){
		.word = profile_get_option(spec, "position-word", PROFIDRIVE_BOTH_WORDS),
		.shift = profile_get_option(spec, "xist1-shift", PROFIDRIVE_NO_SHIFT),
		.steps = profile_get_option(spec, "physical-steps", 0),
	};
	return !profidrive_read_setup(setup, spec);
}

static void profidrive_parameters(const struct trace_station *station, json_object *report)
{
	struct profidrive_setup setup;

	if (!read_setup(station, &setup))
		return;
	report_bool(report, "preset", setup.has_preset);
	report_bool(report, "reversed",
		    setup.has_preset && (station->spec.prm[PROFIDRIVE_PRM_FLAGS] & PROFIDRIVE_CCW));
	report_bool(report, "scaling", setup.range);
	if (setup.range) {
		report_int(report, "steps_per_turn", setup.steps);
		report_int(report, "range", setup.range);
	}
	report_int(report, "tolerated_failures", setup.tolerated);
}

static void report_position(json_object *report, const struct profidrive_setup *setup,
			    const struct profidrive_inputs *inputs, struct trace_checker *checker)
{
	struct profidrive_format format = profidrive_given_format(setup);
	struct trace_reading reading = {
		.layout = { .axes = 1, .reasons = profidrive_reasons },
		.scales = { { .num = 1, .den = setup->steps } },
		.count = format.range,
		.sample.valid = 1,
	};
	const char *problem;

	if ((inputs->status & G1_PARK) || !profidrive_has_position(setup, &format, inputs))
		return;
	problem = profidrive_position(setup, &format, inputs, reading.sample.position);
	if (problem)
		decode_problem(report, problem);
	else
		decode_reading(report, checker, &reading);
}

static void profidrive_inputs(const struct trace_station *station, const u8 *data,
			      struct trace_checker *checker, json_object *report)
{
	static const char *const names[] = {
		[11] = "acknowledging", "preset_done", "absolute", "parked", "error",
	};
	struct profidrive_inputs inputs;
	struct profidrive_setup setup;

	if (!read_setup(station, &setup))
		return;
	inputs = profidrive_get_inputs(data);
	report_int(report, "sign_of_life", inputs.sign);
	decode_bits(report, "status", inputs.status, names);
	if (profidrive_has_code(&inputs)) {
		report_hex(report, "error", inputs.xist2, 4);
		decode_problem(report, profidrive_error_name(inputs.xist2));
	} else if (profidrive_disowned(&inputs)) {
		decode_problem(report, profidrive_disowned(&inputs));
	} else {
		report_position(report, &setup, &inputs, checker);
	}
}

static void profidrive_outputs(const struct trace_station *station, const u8 *data,
			       json_object *report)
{
	static const char *const names[] = {
		[11] = "relative", "preset", "absolute", "park", "acknowledge",
	};
	struct profidrive_setup setup;

	if (!read_setup(station, &setup))
		return;
	report_int(report, "sign_of_life", data[0] >> 4);
	decode_bits(report, "control", get_unaligned_be16(data + 2), names);
}

/* The format, and the values behind it */
static void report_values(json_object *report, const u8 *data, size_t len)
{
	if (len < PROFIDRIVE_FORMAT_LEN)
		return;
	if (data[0] == PROFIDRIVE_ERROR && len >= PROFIDRIVE_FORMAT_LEN + sizeof(u16)) {
		report_hex(report, "error", get_unaligned_be16(data + PROFIDRIVE_FORMAT_LEN), 2);
		return;
	}
	report_text(report, "type", "%s", parameter_type_name(data[0]) ?: "unknown");
	report_bytes(report, "values", data + PROFIDRIVE_FORMAT_LEN, len - PROFIDRIVE_FORMAT_LEN);
}

/* A call for several parameters is left as bytes. */
static void profidrive_record(u8 index, bool request, const u8 *data, size_t len,
			      json_object *report)
{
	size_t values = PROFIDRIVE_HEADER_LEN + (request ? PROFIDRIVE_ADDRESS_LEN : 0);
	u8 call;

	if (index != PROFIDRIVE_RECORD || len < values || data[3] != 1)
		return;
	call = data[1] & ~PROFIDRIVE_FAILED;
	if (call != PROFIDRIVE_READ && call != PROFIDRIVE_CHANGE)
		return;

	report = report_object(report, "parameter");
	report_int(report, "reference", data[0]);
	report_text(report, "access", "%s", call == PROFIDRIVE_READ ? "read" : "change");
	if (request) {
		report_int(report, "number", get_unaligned_be16(data + 6));
		report_int(report, "subindex", get_unaligned_be16(data + 8));
		report_int(report, "elements", data[5]);
	}
	report_values(report, data + values, len - values);
}

static const struct trace_profile profidrive = {
	.prefix = "profidrive",
	.parameters = profidrive_parameters,
	.inputs = profidrive_inputs,
	.outputs = profidrive_outputs,
	.record = profidrive_record,
};

TRACE_PROFILE(profidrive);

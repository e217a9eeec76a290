// SPDX-License-Identifier: GPL-2.0-only
/* The classes ifm 2.1 and ifm 2.2 in a trace. */
#include "driver/profiles/ifm-codec.h"
#include "profiles/profile.h"
#include "trace/decode.h"

static bool read_setup(const struct trace_station *station, struct ifm_setup *setup)
{
	const struct profibus_spec *spec = &station->spec;

	if (ifm_read_setup(setup, spec))
		return false;
	setup->speed_unsigned = profile_get_option(spec, IFM_OPTION_UNSIGNED, 0);
	setup->speed_unscaled = profile_get_option(spec, IFM_OPTION_UNSCALED, 0);
	setup->physical_steps = profile_get_option(spec, IFM_OPTION_STEPS, 0);
	setup->physical_turns = profile_get_option(spec, IFM_OPTION_TURNS, 0);
	return true;
}

static void report_scaling(json_object *report, const struct ifm_setup *setup)
{
	static const char *const keys[] = {
		[IFM_PER_TURN] = "steps_per_turn",
		[IFM_PER_TOTAL] = "total_steps",
		[IFM_PER_PHYSICAL] = "steps",
	};

	report_int(report, keys[setup->reference], setup->steps);
	if (setup->reference == IFM_PER_PHYSICAL)
		report_int(report, "per_physical_steps", setup->per_physical);
	report_int(report, "range", setup->range);
}

static void ifm_parameters(const struct trace_station *station, json_object *report)
{
	static const char *const units[] = { "steps/s", "steps/100ms", "steps/10ms", "rpm" };
	struct ifm_setup setup;

	if (!read_setup(station, &setup))
		return;
	report_bool(report, "reversed", setup.ccw);
	report_bool(report, "scaling", setup.scaling);
	if (setup.scaling)
		report_scaling(report, &setup);
	if (setup.has_limit[ENCBUS_LOWER])
		report_int(report, "lower_limit", setup.limit[ENCBUS_LOWER]);
	if (setup.has_limit[ENCBUS_UPPER])
		report_int(report, "upper_limit", setup.limit[ENCBUS_UPPER]);
	if (setup.speed)
		report_text(report, "speed_unit", "%s", units[setup.speed_unit]);
	if (setup.setup_mode)
		report_bool(report, "setup_mode", true);
}

static void report_sample(json_object *report, const struct ifm_setup *setup, const u8 *data,
			  struct trace_checker *checker)
{
	static const struct ifm_teach teach;
	struct trace_reading reading = {
		.layout = ifm_layout(setup),
		.count = ifm_range(setup, &teach),
		.sample.shifting = get_unaligned_be32(data) & IFM_PRESET,
	};
	const char *problem;

	for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++)
		reading.scales[quantity] = ifm_scale(setup, &teach, quantity);
	if (ifm_decode(setup, &teach, data, &reading.sample, &problem) == ENCBUS_OK)
		decode_reading(report, checker, &reading);
	else
		decode_problem(report, problem);
}

static void ifm_inputs(const struct trace_station *station, const u8 *data,
		       struct trace_checker *checker, json_object *report)
{
	static const char *const names[] = {
		[25] = "ready", "normal_mode", "limit_switch", "ccw", "teach_stop", "teach_start",
		"preset",
	};
	struct class_diag diag = class_read_diag(station->diag.data, station->diag.len);
	u32 word = get_unaligned_be32(data);
	struct ifm_setup setup;
	const char *problem;

	if (!read_setup(station, &setup))
		return;
	problem = ifm_check_diag(&setup, &diag);
	decode_bits(report, "status", word & ~IFM_VALUE, names);
	/* There the value may be a position, or the answer to a command. */
	if (setup.setup_mode)
		report_int(report, "value", FIELD_GET(IFM_VALUE, word));
	else if (*problem)
		decode_problem(report, problem);
	else
		report_sample(report, &setup, data, checker);
}

static void ifm_outputs(const struct trace_station *station, const u8 *data, json_object *report)
{
	static const char *const names[] = { [28] = "reverse", "teach_stop", "teach_start" };
	struct ifm_setup setup;
	u32 word;

	if (!read_setup(station, &setup))
		return;
	word = get_unaligned_be32(data);
	decode_bits(report, "control", word & (IFM_DIRECTION | IFM_TEACH_STOP | IFM_TEACH_START),
		    names);
	if (word & (IFM_PRESET | IFM_TEACH_STOP))
		report_int(report, word & IFM_PRESET ? "preset" : "steps",
			   FIELD_GET(IFM_VALUE, word));
}

static const struct trace_profile ifm = {
	.prefix = "ifm-",
	.parameters = ifm_parameters,
	.inputs = ifm_inputs,
	.outputs = ifm_outputs,
};

TRACE_PROFILE(ifm);

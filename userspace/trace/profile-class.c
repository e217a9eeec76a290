// SPDX-License-Identifier: GPL-2.0-only
/* Encoders of class 1 and class 2 in a trace. */
#include "driver/profiles/class-codec.h"
#include "driver/profiles/prm-codec.h"
#include "profiles/doubt.h"
#include "trace/decode.h"

/*
 * The diagnosis, where one was seen, tells the kind and the unscaled resolution. @problem
 * becomes why it forbids a position, or "".
 */
static bool read_setup(const struct trace_station *station, struct class_setup *setup,
		       const char **problem)
{
	struct class_diag diag = class_read_diag(station->diag.data, station->diag.len);
	bool linear = profile_get_option(&station->spec, "linear", 0);

	if (diag.present && diag.type <= CLASS_TYPE_LAST_LINEAR)
		linear = diag.type >= CLASS_TYPE_FIRST_LINEAR;
	if (class_read_setup(setup, &station->spec, linear))
		return false;
	if (prm_in_doubt(&station->spec) || profile_get_option(&station->spec, PRM_OPTION_STEPS, 0))
		class_state_scale(setup, profile_get_option(&station->spec, PRM_OPTION_STEPS, 0),
				  profile_get_option(&station->spec, PRM_OPTION_RANGE, 0));
	*problem = class_check_diag(setup, &diag);
	/* With neither a config nor a diagnosis, the steps may be a turn's or nanometres. */
	if (!diag.present && !station->spec.label[0])
		setup->steps = 0;
	return true;
}

static void class_parameters(const struct trace_station *station, json_object *report)
{
	struct class_setup setup;

	if (class_read_setup(&setup, &station->spec, false))
		return;
	report_bool(report, "reversed", setup.flags & CLASS_CCW);
	report_bool(report, "scaling", setup.flags & CLASS_SCALING);
	if (!(setup.flags & CLASS_SCALING) || prm_in_doubt(&station->spec))
		return;
	report_int(report, profile_get_option(&station->spec, "linear", 0) ? "resolution_nm" :
		   "steps_per_turn", setup.steps);
	report_int(report, "range", setup.range);
}

static void class_inputs(const struct trace_station *station, const u8 *data,
			 struct trace_checker *checker, json_object *report)
{
	struct trace_reading reading;
	struct class_setup setup;
	const char *problem;

	if (!read_setup(station, &setup, &problem))
		return;
	if (*problem) {
		decode_problem(report, problem);
		return;
	}
	reading = (struct trace_reading){
		.layout = { .axes = 1, .linear = setup.linear, .reasons = class_reasons },
		.scales = { class_scale(&setup) },
		.count = setup.range,
		.sample = { .valid = 1, .position = { class_position(&setup, data) } },
	};
	decode_reading(report, checker, &reading);
}

static void class_outputs(const struct trace_station *station, const u8 *data, json_object *report)
{
	struct class_setup setup;
	const char *problem;

	if (read_setup(station, &setup, &problem) && (data[0] & BIT(7)))
		report_int(report, "preset",
			   class_position(&setup, data) & GENMASK(8 * setup.width - 2, 0));
}

static const struct trace_profile class = {
	.prefix = "class",
	.parameters = class_parameters,
	.inputs = class_inputs,
	.outputs = class_outputs,
};

TRACE_PROFILE(class);

// SPDX-License-Identifier: GPL-2.0-only
/* Gefran MK4-P and IK4-P in a trace. */
#include "driver/profiles/gefran-codec.h"
#include "profiles/gefran.h"
#include "trace/decode.h"

static void gefran_parameters(const struct trace_station *station, json_object *report)
{
	struct gefran_setup setup;

	if (gefran_read_setup(&setup, &station->spec))
		return;
	report_int(report, "magnets", setup.magnets);
	report_bool(report, "speed", setup.speed);
	report_bool(report, "preset", setup.preset);
	report_int(report, "resolution_um", setup.resolution_um);
	gefran_report_flags(report, setup.flags);
}

static void report_magnet(json_object *report, const struct trace_reading *reading,
			  unsigned int axis)
{
	decode_axis(report, reading, axis);
	if (!(reading->sample.valid & BIT(axis)))
		report_bool(report, "valid", false);
	else if (reading->sample.preset_active & BIT(axis))
		report_bool(report, "preset_on", true);
}

static void gefran_inputs(const struct trace_station *station, const u8 *data,
			  struct trace_checker *checker, json_object *report)
{
	struct trace_reading reading = {};
	const char *problem, *doubt;
	struct gefran_setup setup;
	json_object *magnets;

	if (gefran_read_setup(&setup, &station->spec))
		return;
	reading.layout = gefran_layout(&setup);
	reading.count = gefran_range(&setup, station->diag.data, station->diag.len,
				     &reading.lowest);
	for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++)
		reading.scales[quantity] = gefran_scale(&setup, quantity);

	problem = gefran_decode(&setup, data, &reading.sample);
	doubt = decode_check(checker, &reading);
	magnets = report_list(report, "magnets");
	for (unsigned int axis = 0; axis < setup.magnets; axis++)
		report_magnet(report_object(magnets, NULL), &reading, axis);
	decode_problem(report, *problem ? problem : doubt);
}

static void gefran_outputs(const struct trace_station *station, const u8 *data, json_object *report)
{
	struct gefran_setup setup;

	if (gefran_read_setup(&setup, &station->spec) || !setup.preset ||
	    !(data[0] & GEFRAN_SAVE_PRESET))
		return;
	report_int(report, "magnet", FIELD_GET(GEFRAN_MAGNET, data[0]));
	report_int(report, "preset", (s32)get_unaligned_le32(data) >> 8);
}

static const struct trace_profile gefran = {
	.prefix = "gefran",
	.parameters = gefran_parameters,
	.inputs = gefran_inputs,
	.outputs = gefran_outputs,
};

TRACE_PROFILE(gefran);

// SPDX-License-Identifier: GPL-2.0-only
/* DP-V1: the master's records and alarms, and the parameter answers inside a record. */
#include "driver/profiles/profidrive-codec.h"
#include "profibus/parameter.h"
#include "tests/fuzz/script.h"

static void read_position(const struct profidrive_answer *answer, struct input *input)
{
	struct profidrive_setup setup = { .shift = PROFIDRIVE_NO_SHIFT };
	u8 *telegram = exact_copy(take_piece(input, 12), 12);
	struct profidrive_inputs inputs = profidrive_get_inputs(telegram);
	struct profidrive_format format;
	u32 position;

	setup.word = take_byte(input) % (PROFIDRIVE_XIST2 + 1);
	if (profidrive_is_sensor_format(answer) &&
	    !profidrive_take_format(&setup, answer, &format) &&
	    profidrive_has_position(&setup, &format, &inputs))
		profidrive_position(&setup, &format, &inputs, &position);
	free(telegram);
}

static void read_answer(struct input *input)
{
	struct profidrive_access access = { .reference = 1 };
	struct profidrive_answer answer;
	u8 choice = take_byte(input);
	struct input record = take_piece(input, PROFIBUS_MAX_RECORD);
	u8 *bytes = exact_copy(record, record.len);

	access.number = known_parameters[choice % KNOWN_PARAMETERS].number;
	access.values = choice & BIT(7) ? bytes : NULL;
	if (!profidrive_get_answer(&access, bytes, record.len, &answer) && !answer.failed &&
	    !access.values) {
		json_object *report = report_object(NULL, NULL);

		require(answer.values + answer.len <= bytes + record.len);
		parameter_report(report, &access, &answer);
		json_object_put(report);
		read_position(&answer, input);
	}
	free(bytes);
}

static void drive_master(struct input *input, u8 options)
{
	struct bench *b = script_init();
	struct profibus_spec *spec = &bench_slave(b, 0, 6, 0x06df, "F1", "80 FC 00")->spec;

	spec->flags = PROFIBUS_SLAVE_FLAGS_DPV1;
	spec->record_timeout_ms = 10;
	if (options & BIT(0))
		spec->flags |= PROFIBUS_SLAVE_FLAGS_ALARM_SAP;
	b->params.isochronous = options & BIT(1);
	b->params.cycle_us = options & BIT(1) ? 2000 : 0;
	script_run(input, true);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input input = { data, size };
	u8 options = take_byte(&input);

	if (options & BIT(7))
		read_answer(&input);
	else
		drive_master(&input, options);
	return 0;
}

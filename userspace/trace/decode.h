/* SPDX-License-Identifier: GPL-2.0-only */
/* What a telegram means, down to the encoder's profile. */
#ifndef TRACE_DECODE_H
#define TRACE_DECODE_H

#include "driver/core/sample.h"
#include "trace/follow.h"
#include "util/registry.h"
#include "util/report.h"

/**
 * struct trace_profile - the bytes of one family of encoders
 * @prefix: of the names of its profiles
 * @parameters: what the station's Cfg and Prm bytes set
 * @inputs: @data is as long as its Cfg bytes say
 * @outputs: likewise
 * @record: optional; the data of a DP-V1 write, or of the reply to a read
 *
 * Each adds to @report, or adds nothing if the station's bytes make no sense.
 */
struct trace_profile {
	const char *prefix;
	void (*parameters)(const struct trace_station *station, json_object *report);
	void (*inputs)(const struct trace_station *station, const u8 *data, json_object *report);
	void (*outputs)(const struct trace_station *station, const u8 *data, json_object *report);
	void (*record)(u8 index, bool request, const u8 *data, size_t len, json_object *report);
};

#define TRACE_PROFILE(object)	REGISTRY_ADD(trace_profiles, object)

/* Add "position" or "speed" in counts, and in millimetres or degrees if the scale is known. */
void decode_measure(json_object *report, enum encbus_quantity quantity, s64 counts,
		    struct encbus_scale scale, bool linear);

#define decode_bits(report, key, bits, names) \
	report_flags(report, key, bits, names, ARRAY_SIZE(names))

/* Add why the inputs hold no position, unless @problem is empty. */
void decode_problem(json_object *report, const char *problem);

/* Add what the data of an intact telegram says. */
void decode_data(const struct telegram *telegram, json_object *report);

/**
 * struct trace_printer - writes telegrams on standard output, a line each
 * @json: as JSON objects
 * @raw: in text, with all their bytes
 * @first_ns: the time that text counts from; 0 until there is one
 */
struct trace_printer {
	bool json;
	bool raw;
	s64 first_ns;
};

void trace_print(struct trace_printer *printer, const struct telegram *telegram);
void trace_print_loss(struct trace_printer *printer, u64 frames);

#endif

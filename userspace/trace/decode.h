/* SPDX-License-Identifier: GPL-2.0-only */
/* What a telegram means, down to the encoder's profile. */
#ifndef TRACE_DECODE_H
#define TRACE_DECODE_H

#include "driver/core/check.h"
#include "trace/follow.h"
#include "util/registry.h"
#include "util/report.h"

/**
 * struct trace_checker - the kernel's checks, as they run on one station's inputs; zero at first
 * @time_ns: of the inputs at hand; 0 if it is not known
 * @no_scale: the station's parameters leave its scale in doubt
 * @layout: what the station was last taken for
 * @check: their state
 */
struct trace_checker {
	s64 time_ns;
	bool no_scale;
	struct encbus_layout layout;
	struct encbus_check check;
	struct encbus_motion motion[ENCBUS_AXES];
};

/**
 * struct trace_reading - what a profile makes of some inputs
 * @layout: the encoder's channels
 * @scales: of positions and speeds; zero where one is unknown
 * @lowest: its lowest position
 * @count: of its positions; 0 if that is unknown
 * @sample: the values
 */
struct trace_reading {
	struct encbus_layout layout;
	struct encbus_scale scales[ENCBUS_QUANTITIES];
	s32 lowest;
	u64 count;
	struct encbus_sample sample;
};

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
	void (*inputs)(const struct trace_station *station, const u8 *data,
		       struct trace_checker *checker, json_object *report);
	void (*outputs)(const struct trace_station *station, const u8 *data, json_object *report);
	void (*record)(u8 index, bool request, const u8 *data, size_t len, json_object *report);
};

#define TRACE_PROFILE(object)	REGISTRY_ADD(trace_profiles, object)

/* Take from a reading what the kernel would withhold. Returns why, or "". */
const char *decode_check(struct trace_checker *checker, struct trace_reading *reading);

/* Add what is left of an axis: in counts, and in millimetres or degrees if the scale is known. */
void decode_axis(json_object *report, const struct trace_reading *reading, unsigned int axis);

/* Both of those, for an encoder with one axis */
void decode_reading(json_object *report, struct trace_checker *checker,
		    struct trace_reading *reading);

#define decode_bits(report, key, bits, names) \
	report_flags(report, key, bits, names, ARRAY_SIZE(names))

/* Add why the inputs hold no position, unless @problem is empty. */
void decode_problem(json_object *report, const char *problem);

/* Add what the data of an intact telegram says. @checkers has one for each address. */
void decode_data(const struct telegram *telegram, struct trace_checker *checkers,
		 json_object *report);

/**
 * struct trace_printer - writes telegrams on standard output, a line each
 * @json: as JSON objects
 * @raw: in text, with all their bytes
 * @first_ns: the time that text counts from; 0 until there is one
 * @checkers: of each station
 */
struct trace_printer {
	bool json;
	bool raw;
	s64 first_ns;
	struct trace_checker checkers[FDL_ADDRESSES];
};

void trace_print(struct trace_printer *printer, const struct telegram *telegram);
void trace_print_loss(struct trace_printer *printer, u64 frames);

#endif

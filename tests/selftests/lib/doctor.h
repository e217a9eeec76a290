/* SPDX-License-Identifier: GPL-2.0-only */
/* Running "encbus doctor", reading its report, and running the config that it prints. */
#ifndef SELFTESTS_DOCTOR_H
#define SELFTESTS_DOCTOR_H

#include <math.h>

#include "plant.h"

/* The rates, as they are indexed in the report */
enum { AT_9K6, AT_19K2, AT_45K, AT_93K, AT_187K, AT_500K, AT_1M5, AT_3M, AT_6M, AT_12M, RATES };

#define DOCTOR_CYCLES	300

static inline bool json_has(json_object *root, const char *pointer)
{
	return !json_pointer_get(root, pointer, &(json_object *){ NULL });
}

static inline bool json_is_true(json_object *root, const char *pointer)
{
	return json_object_get_boolean(json_at(root, pointer));
}

/* Dies unless it ends within a minute, with @status, and with advice on each problem. */
static inline json_object *examine(int status, const char *port, const char *options)
{
	s64 start_ns = now_ns();
	int ended = sh("encbus doctor --json %s %s 2>/dev/null", port, options);
	json_object *report = json_tokener_parse(sh_output);

	if (ended != status || !report || json_is_true(report, "/verdict/fit") != !status)
		die("the doctor ends with %d, and says:\n%s", ended, sh_output);
	if (now_ns() - start_ns >= 60 * NSEC_PER_SEC)
		die("the doctor takes %lld s", (now_ns() - start_ns) / NSEC_PER_SEC);
	for (int i = 0; json_has(report, text("/problems/%d", i)); i++)
		if (!*json_text(report, text("/problems/%d/advice", i)))
			die("problem %d has no advice", i);
	return report;
}

/* Whether one problem says @words and advises @advice; if none does, all are logged. */
static inline bool finds(json_object *report, const char *words, const char *advice)
{
	for (int i = 0; json_has(report, text("/problems/%d", i)); i++)
		if (strstr(json_text(report, text("/problems/%d/problem", i)), words))
			return contains(json_text(report, text("/problems/%d/advice", i)), advice);
	return contains(json_object_to_json_string(json_at(report, "/problems")), words);
}

static inline double figure(json_object *report, int rate, const char *key)
{
	return json_object_get_double(json_at(report, text("/rates/%d/%s", rate, key)));
}

static inline const char *remark_at(json_object *report, int rate)
{
	return json_text(report, text("/rates/%d/remark", rate));
}

/* Whether a figure is from @low to @high; if not, its rate is logged. */
static inline bool is_within(json_object *report, int rate, const char *key, double low,
			     double high)
{
	if (figure(report, rate, key) >= low && figure(report, rate, key) <= high)
		return true;
	printf("# %s is not from %g to %g in %s\n", key, low, high,
	       json_object_to_json_string(json_at(report, text("/rates/%d", rate))));
	return false;
}

/* Whether @truth lies within the error that the doctor gives */
static inline bool agrees(json_object *report, int rate, const char *key, const char *error_key,
			  double truth)
{
	double error = figure(report, rate, error_key);

	return is_within(report, rate, key, truth - error, truth + error);
}

static inline bool measures_baud(json_object *report, int rate, double baud)
{
	return agrees(report, rate, "measured_baud", "measured_error_baud", baud);
}

static inline char *unmeasured(json_object *report)
{
	return text("%s", json_object_to_json_string(json_at(report, "/verdict/not_measured")));
}

/*
 * Dies unless the config, with its encoders from address 6 on, passes "encbus check" with no
 * warning, and runs with no retry and no lost cycle. The encoders must be on the line.
 */
static inline void run_as_advised(json_object *report)
{
	s64 encoders = json_int(report, "/verdict/encoders");
	char *content = text("%s", json_text(report, "/verdict/config")), *config;
	json_object *stats;
	pid_t run;

	for (int i = 0; i < encoders; i++)
		content = text("%s\n[encoder e%d]\nbus = line1\naddress = %d\n%s", content, i,
			       6 + i, "profile = class2\nident = 0x4711\n");
	config = temp_file("%s", content);
	if (strstr(must("encbus check %s", config), "warning:"))
		die("%s", sh_output);

	run = start("encbus run %s", config);
	for (int i = 0; i < encoders; i++)
		if (!plant_logs(run, text("e%d: ok", i)))
			die("this does not start:\n%s", content);
	sleep_ms(DOCTOR_CYCLES * json_int(report, "/verdict/cycle_us") / USEC_PER_MSEC + 1);

	stats = json_of("encbus stats --json");
	if (json_int(stats, "/buses/0/cycles") < DOCTOR_CYCLES ||
	    json_int(stats, "/buses/0/retries") || json_int(stats, "/buses/0/lost_cycles") ||
	    json_int(stats, "/buses/0/overruns"))
		die("this does not run cleanly:\n%s%s%s", content, output_of(run),
		    must("encbus stats"));
	stop(run, SIGTERM);
}

#endif

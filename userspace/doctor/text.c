// SPDX-License-Identifier: GPL-2.0-only
/* The report as a person reads it: facts, a table of rates, problems, and the verdict last. */
#include "doctor/doctor.h"
#include "util/log.h"

static json_object *member(json_object *object, const char *key)
{
	return json_object_object_get(object, key);
}

static void print_facts(json_object *report)
{
	static const char *const keys[] = { "host", "port", "measured_with", "slave_address" };
	json_object *facts = report_object(NULL, NULL);

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (member(report, keys[i]))
			json_object_object_add(facts, keys[i],
					       json_object_get(member(report, keys[i])));
	report_print(facts, false);
}

static void add_cell(json_object *row, const char *column, json_object *rate, const char *key,
		     const char *error_key)
{
	if (error_key && member(rate, error_key))
		report_text(row, column, "%s±%s", report_get(rate, key),
			    report_get(rate, error_key));
	else
		report_text(row, column, "%s", report_get(rate, key));
}

static void print_rates(json_object *rates)
{
	static const char *const columns[] = {
		"baud", "true", "measured", "latency_us", "release_us", "no_gap_to", "cycle_us",
		"remark", NULL
	};
	json_object *rows = report_list(NULL, NULL);

	for (size_t i = 0; i < json_object_array_length(rates); i++) {
		json_object *rate = json_object_array_get_idx(rates, i);
		json_object *row = report_object(rows, NULL);

		add_cell(row, "baud", rate, "baud", NULL);
		add_cell(row, "true", rate, "true_baud", NULL);
		add_cell(row, "measured", rate, "measured_baud", "measured_error_baud");
		add_cell(row, "latency_us", rate, "latency_us", NULL);
		if (member(rate, "release_at_most_us"))
			report_text(row, "release_us", "<%s",
				    report_get(rate, "release_at_most_us"));
		else
			add_cell(row, "release_us", rate, "release_us", "release_error_us");
		add_cell(row, "no_gap_to", rate, "no_gap_up_to_chars", NULL);
		add_cell(row, "cycle_us", rate, "cycle_us", NULL);
		add_cell(row, "remark", rate, "remark", NULL);
	}
	putchar('\n');
	report_print_table(rows, columns);
	json_object_put(rows);
}

static void print_problem(json_object *problem)
{
	printf("%s: ", report_get(problem, "severity"));
	fputs_escaped(report_get(problem, "problem"), stdout);
	fputs("\n  what to do: ", stdout);
	fputs_escaped(report_get(problem, "advice"), stdout);
	putchar('\n');
}

static void print_verdict(json_object *verdict)
{
	json_object *missing = member(verdict, "not_measured");
	size_t count = missing ? json_object_array_length(missing) : 0;
	int encoders = json_object_get_int(member(verdict, "encoders"));

	if (!json_object_get_boolean(member(verdict, "fit")))
		puts("Not fit: see the faults above.");
	else
		printf("Fit%s: up to %s baud, with a cycle of %s us for %d class 2 encoder%s.\nThat cycle is %s.\n",
		       count ? " as far as could be seen" : "", report_get(verdict, "baud"),
		       report_get(verdict, "cycle_us"), encoders, encoders == 1 ? "" : "s",
		       report_get(verdict, "rule"));

	for (size_t i = 0; i < count; i++)
		printf("%s%s%s", i ? ", " : "Not measured: ",
		       json_object_get_string(json_object_array_get_idx(missing, i)),
		       i + 1 == count ? ".\n" : "");
	if (member(verdict, "config"))
		printf("\n%s", report_get(verdict, "config"));
}

void findings_print(json_object *report)
{
	json_object *rates = member(report, "rates"), *problems = member(report, "problems");

	print_facts(report);
	if (json_object_array_length(rates))
		print_rates(rates);
	if (json_object_array_length(problems))
		putchar('\n');
	for (size_t i = 0; i < json_object_array_length(problems); i++)
		print_problem(json_object_array_get_idx(problems, i));
	putchar('\n');
	print_verdict(member(report, "verdict"));
}

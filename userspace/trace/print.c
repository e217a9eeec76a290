// SPDX-License-Identifier: GPL-2.0-only
/* A telegram as a line of text or of JSON. */
#include "trace/decode.h"
#include "util/alloc.h"
#include "util/log.h"
#include "util/parse.h"

#define TIME_WIDTH	13

static const char *function_name(const struct fdl_frame *frame)
{
	static const char *const requests[FDL_FC_FUNCTION + 1] = {
		[FDL_TIME_EVENT] = "time", [FDL_SDA_LOW] = "SDA_low", [FDL_SDN_LOW] = "SDN_low",
		[FDL_SDA_HIGH] = "SDA", [FDL_SDN_HIGH] = "SDN", [FDL_MSRD] = "MSRD",
		[FDL_STATUS] = "status", [FDL_SRD_LOW] = "SRD_low", [FDL_SRD_HIGH] = "SRD",
	};
	static const char *const replies[FDL_FC_FUNCTION + 1] = {
		[FDL_OK] = "OK", [FDL_UE] = "UE", [FDL_RR] = "RR", [FDL_RS] = "RS", [FDL_DL] = "DL",
		[FDL_NR] = "NR", [FDL_DH] = "DH", [FDL_RDL] = "RDL", [FDL_RDH] = "RDH",
	};

	if (frame->kind == FDL_ACK || frame->kind == FDL_TOKEN)
		return frame->kind == FDL_ACK ? "SC" : "SD4";
	return (frame->kind == FDL_REQUEST ? requests : replies)[fdl_function(frame)] ?: "unknown";
}

static void report_flags_and_data(struct trace_printer *printer, const struct telegram *telegram,
				  json_object *report)
{
	const struct fdl_frame *frame = &telegram->frame;

	if (telegram->retry)
		report_bool(report, "retry", true);
	if (telegram->damage) {
		report_text(report, "damage", "%s", trace_damage_names[telegram->damage]);
		return;
	}

	if (telegram->station && telegram->station->spec.label[0])
		report_text(report, "name", "%s", telegram->station->spec.label);
	if (frame->kind == FDL_REQUEST && (frame->fc & (FDL_FC_FCB | FDL_FC_FCV))) {
		report_int(report, "fcb", !!(frame->fc & FDL_FC_FCB));
		report_int(report, "fcv", !!(frame->fc & FDL_FC_FCV));
	}
	decode_data(telegram, printer->checkers, report);
}

static void print_json(json_object *report)
{
	int flags = JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE;

	puts(xcheck((char *)json_object_to_json_string_ext(report, flags)));
}

static void report_header(const struct telegram *telegram, json_object *report)
{
	static const char *const kinds[] = {
		[FDL_REQUEST] = "request", [FDL_REPLY] = "reply", [FDL_ACK] = "reply",
		[FDL_TOKEN] = "token",
	};

	if (telegram->record->time_ns)
		report_int(report, "time_ns", telegram->record->time_ns);
	report_text(report, "kind", "%s",
		    telegram->damage ? "damaged" : kinds[telegram->frame.kind]);
	if (telegram->damage)
		return;

	if (telegram->from != TRACE_NOBODY) {
		report_int(report, "from", telegram->from);
		report_int(report, "to", telegram->to);
	}
	report_text(report, "service", "%s", trace_service_names[telegram->service]);
	report_text(report, "function", "%s", function_name(&telegram->frame));
}

static bool is_empty(json_object *value)
{
	switch (json_object_get_type(value)) {
	case json_type_array:
		return !json_object_array_length(value);
	case json_type_object:
		return !json_object_object_length(value);
	case json_type_string:
		return !json_object_get_string_len(value);
	default:
		return false;
	}
}

static void print_members(json_object *object, const char *separator);

static void print_value(json_object *value)
{
	const char *text, *quote;

	switch (json_object_get_type(value)) {
	case json_type_array:
		for (size_t i = 0; i < json_object_array_length(value); i++) {
			fputs(i ? "," : "", stdout);
			print_value(json_object_array_get_idx(value, i));
		}
		break;
	case json_type_object:
		putchar('{');
		print_members(value, "");
		putchar('}');
		break;
	case json_type_boolean:
		fputs(json_object_get_boolean(value) ? "yes" : "no", stdout);
		break;
	case json_type_int:
		fputs(json_object_get_userdata(value) ?: json_object_get_string(value), stdout);
		break;
	default:
		text = json_object_get_string(value) ?: "-";
		quote = strpbrk(text, " ,={}") ? "\"" : "";
		fputs(quote, stdout);
		fputs_escaped(text, stdout);
		fputs(quote, stdout);
	}
}

static void print_members(json_object *object, const char *separator)
{
	json_object_object_foreach(object, key, value) {
		if (is_empty(value))
			continue;
		printf("%s%s=", separator, key);
		print_value(value);
		separator = " ";
	}
}

static void print_time(struct trace_printer *printer, s64 time_ns)
{
	char text[32] = "-";

	if (time_ns) {
		printer->first_ns = printer->first_ns ?: time_ns;
		time_ns -= printer->first_ns;
		snprintf(text, sizeof(text), "%s%lld.%09lld", time_ns < 0 ? "-" : "",
			 llabs(time_ns) / NSEC_PER_SEC, llabs(time_ns) % NSEC_PER_SEC);
	}
	printf("%*s  ", TIME_WIDTH, text);
}

static void print_header(struct trace_printer *printer, const struct telegram *telegram)
{
	print_time(printer, telegram->record->time_ns);
	if (telegram->damage || telegram->from == TRACE_NOBODY)
		printf("%3s > %-3s", "?", "?");
	else
		printf("%3d > %-3d", telegram->from, telegram->to);

	if (telegram->damage)
		printf("  %-14s", trace_service_names[TRACE_DAMAGED]);
	else
		printf("  %-14s %s", trace_service_names[telegram->service],
		       function_name(&telegram->frame));
}

void trace_print(struct trace_printer *printer, const struct telegram *telegram)
{
	const struct profibus_bytes *bytes = &telegram->record->bytes;
	json_object *report = report_object(NULL, NULL);

	if (printer->json)
		report_header(telegram, report);
	report_flags_and_data(printer, telegram, report);
	if (printer->json || printer->raw || telegram->damage)
		report_bytes(report, "raw", bytes->data, bytes->len);

	if (printer->json) {
		print_json(report);
	} else {
		print_header(printer, telegram);
		print_members(report, " ");
		putchar('\n');
	}
	json_object_put(report);
}

void trace_print_loss(struct trace_printer *printer, u64 frames)
{
	if (printer->json)
		printf("{\"kind\":\"dropped\",\"frames\":%llu}\n", frames);
	else
		printf("%*s  dropped %llu frames\n", TIME_WIDTH, "-", frames);
}

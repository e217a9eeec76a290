// SPDX-License-Identifier: GPL-2.0-only
/* The report of an examination. What was not found out has no key. */
#include <math.h>

#include "doctor/doctor.h"
#include "util/alloc.h"

static const char *const remarks[RATE_STATES] = {
	[RATE_UNTRIED] = "not measured",
	[RATE_PEER_REFUSES] = "the peer cannot make it",
	[RATE_SILENT] = "no answer",
	[RATE_GARBAGE] = "garbage",
	[RATE_CLIPPED] = "the release is too late",
	[RATE_WRONG] = "the rate is wrong",
	[RATE_SLOW_OR_GAPS] = "too slow, or gaps",
	[RATE_GAPS] = "gaps",
	[RATE_UNPROVEN] = "not proven",
	[RATE_NO_CYCLE] = "the cycle is too long",
	[RATE_TRUSTED] = "trusted",
};

static void report_tenths(json_object *parent, const char *key, s64 ns)
{
	report_double(parent, key, round(ns / 100.0) / 10);
}

static void report_host(const struct doctor *doctor, json_object *host)
{
	const struct host_cpus *cpus = &doctor->cpus;
	json_object *part;

	report_text(host, "preemption", "%s", preempt_name(doctor->preemption.model));
	report_text(host, "preemption_from", "%s", doctor->preemption.source);

	part = report_object(host, "wakeup");
	report_int(part, "priority", doctor->wakeups.priority);
	report_int(part, "count", doctor->wakeups.count);
	report_tenths(part, "median_us", doctor->wakeups.median_ns);
	report_tenths(part, "worst_us", doctor->wakeups.worst_ns);

	part = report_list(host, "governors");
	for (size_t i = 0; i < cpus->governors_len; i++)
		report_text(part, NULL, "%s", cpus->governors[i]);

	part = report_list(host, "idle_states");
	for (size_t i = 0; i < cpus->idle_states_len; i++) {
		json_object *state = report_object(part, NULL);

		report_text(state, "name", "%s", cpus->idle_states[i].name);
		report_int(state, "exit_us", cpus->idle_states[i].exit_us);
		report_bool(state, "enabled", cpus->idle_states[i].enabled);
	}
}

static void report_rs485(const struct serial_rs485 *rs485, json_object *part)
{
	report_text(part, "mode", !rs485 ? "absent" : rs485->flags & SER_RS485_ENABLED ? "on" : "off");
	if (!rs485)
		return;
	report_text(part, "rts_on_send", tty_sends_with_rts_low(rs485) ? "low" : "high");
	report_int(part, "delay_before_ms", rs485->delay_rts_before_send);
	report_int(part, "delay_after_ms", rs485->delay_rts_after_send);
}

static void report_port(const struct doctor *doctor, json_object *part)
{
	static const char *const parities[] = {
		[PROFIBUS_PARITY_UNKNOWN] = "unknown",
		[PROFIBUS_PARITY_FLAGGED] = "flagged",
		[PROFIBUS_PARITY_COUNTED] = "counted",
		[PROFIBUS_PARITY_LOST] = "lost",
	};
	static const char *const echoes[] = {
		[ECHO_NONE] = "none",
		[ECHO_TRANSCEIVER] = "transceiver",
		[ECHO_PLUG_OR_TRANSCEIVER] = "plug or transceiver",
	};
	const struct doctor_port *port = &doctor->port;

	report_text(part, "path", "%s", port->path);
	if (*port->name) {
		report_bool(part, "console", port->console);
		report_bool(part, "getty", port->getty || strstr(port->line.port.error, "getty ("));
	}
	if (*port->driver) {
		report_text(part, "driver", "%s", port->driver);
		report_text(part, "parity_errors", "%s", parities[doctor->parity ?: port->parity]);
		report_bool(part, "parity_errors_tested", doctor->parity);
	}
	if (port->trigger >= 0)
		report_int(part, "receive_trigger_bytes", port->trigger);
	if (doctor->first_len)
		report_int(part, "first_delivery_bytes", doctor->first_len);
	if (doctor->echo)
		report_text(part, "echo", "%s", echoes[doctor->echo]);
	if (port->settings)
		report_rs485(tty_saved_rs485(port->settings), report_object(part, "rs485"));
}

static void report_frames(const struct doctor_rate *rate, json_object *part)
{
	json_object *list = report_list(part, "frames");

	for (int group = GROUP_SET_PRM; group < GROUPS; group++) {
		const struct stretch *stretch = &rate->stretches[group];
		json_object *frames = report_object(list, NULL);

		report_int(frames, "chars", group_chars[group]);
		report_bool(frames, "lost", stretch->lost);
		if (stretch->lost)
			continue;
		report_tenths(frames, "stretch_us", stretch->ns);
		report_tenths(frames, "stretch_error_us", stretch->error_ns);
	}
}

static void report_rate(const struct doctor *doctor, int index, json_object *part)
{
	const struct doctor_rate *rate = &doctor->rates[index];

	report_int(part, "baud", rate->baud);
	report_bool(part, "trusted", rate->state == RATE_TRUSTED);
	report_text(part, "remark", "%s", doctor->port.refusals[index] ?: remarks[rate->state]);
	if (doctor->port.true_bauds[index])
		report_int(part, "true_baud", doctor->port.true_bauds[index]);
	if (rate->trigger)
		report_int(part, "receive_trigger_bytes", rate->trigger);
	if (rate->measured_baud) {
		report_int(part, "measured_baud", llround(rate->measured_baud));
		report_int(part, "measured_error_baud",
			   ceil(rate->measured_baud * rate->baud_error));
	}
	if (doctor->way != WAY_NONE && rate->lag_ns)
		report_tenths(part, "latency_us", rate->receive_ns);
	if (rate->has_release && rate->release.bound) {
		report_tenths(part, "release_at_most_us", rate->release.ns);
	} else if (rate->has_release) {
		report_tenths(part, "release_us", rate->release.ns);
		report_tenths(part, "release_error_us", rate->release.error_ns);
	}
	if (rate->whole_chars) {
		report_int(part, "no_gap_up_to_chars", rate->whole_chars);
		report_frames(rate, part);
	}
	if (rate->cycle_us)
		report_int(part, "cycle_us", rate->cycle_us);
}

static void report_unmeasured(const struct doctor *doctor, const struct doctor_rate *best,
			      json_object *list)
{
	if (!best || !best->measured_baud)
		report_text(list, NULL, "rate");
	if (!best || !best->has_release)
		report_text(list, NULL, "release time");
	if (!best || doctor->way == WAY_NONE)
		report_text(list, NULL, "receive latency");
	if (!best || !best->whole_chars)
		report_text(list, NULL, "gaps");
}

static void report_verdict(const struct doctor *doctor, const struct doctor_rate *best,
			   json_object *verdict)
{
	char *text;

	report_bool(verdict, "fit", !doctor->unfit);
	if (best || doctor->way == WAY_NONE)
		report_unmeasured(doctor, best, report_list(verdict, "not_measured"));
	if (!best)
		return;

	report_int(verdict, "baud", best->baud);
	report_int(verdict, "cycle_us", best->cycle_us);
	report_int(verdict, "encoders", doctor->encoders);
	text = cycle_rule(doctor, best);
	report_text(verdict, "rule", "%s", text);
	free(text);
	text = cycle_config(doctor, best);
	report_text(verdict, "config", "%s", text);
	free(text);
}

json_object *findings_report(const struct doctor *doctor, const struct doctor_rate *best)
{
	static const char *const ways[] = {
		[WAY_NONE] = "nothing",
		[WAY_LOOPBACK] = "loop-back",
		[WAY_PEER] = "peer",
		[WAY_SLAVE] = "slave",
	};
	json_object *root = report_object(NULL, NULL), *rates;

	report_host(doctor, report_object(root, "host"));
	report_port(doctor, report_object(root, "port"));
	report_text(root, "measured_with", "%s", ways[doctor->way]);
	if (doctor->way == WAY_SLAVE)
		report_int(root, "slave_address", doctor->slave);

	rates = report_list(root, "rates");
	for (int i = 0; i < PROFIBUS_RATES; i++)
		if (*doctor->port.driver || doctor->port.refusals[i])
			report_rate(doctor, i, report_object(rates, NULL));

	json_object_object_add(root, "problems", json_object_get(doctor->problems));
	report_verdict(doctor, best, report_object(root, "verdict"));
	return root;
}

// SPDX-License-Identifier: GPL-2.0-only
/* What is wrong with the host, the port and the rates, each with what to do about it. */
#include <math.h>

#include "doctor/doctor.h"
#include "util/alloc.h"

#define SLOW_WAKEUP_US		200
#define SLOW_IDLE_US		50
#define USUAL_BAUD		1500000
#define STANDARD_TOLERANCE	0.003
#define NO_DELAYS		"take rs485-rts-delay out of the port's node"

/* A 16550A's time-out is four characters. A latency beyond both of these costs much of a cycle. */
#define SLOW_RECEIVER_CHARS	32
#define SLOW_RECEIVER_NS	(500 * NSEC_PER_USEC)

static __printf(4, 0) void add(struct doctor *doctor, const char *severity, const char *advice,
			       const char *format, va_list args)
{
	json_object *problem = report_object(doctor->problems, NULL);
	char *text = xvasprintf(format, args);

	report_text(problem, "severity", "%s", severity);
	report_text(problem, "problem", "%s", text);
	report_text(problem, "advice", "%s", advice);
	free(text);
}

void doctor_fault(struct doctor *doctor, const char *advice, const char *format, ...)
{
	va_list args;

	doctor->unfit = true;
	va_start(args, format);
	add(doctor, "fault", advice, format, args);
	va_end(args);
}

void doctor_warn(struct doctor *doctor, const char *advice, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	add(doctor, "warning", advice, format, args);
	va_end(args);
}

void problems_of_host(struct doctor *doctor)
{
	const struct idle_state *idle = host_deepest_idle(&doctor->cpus);
	const struct wakeups *wakeups = &doctor->wakeups;

	if (preempt_problem(&doctor->preemption))
		doctor_warn(doctor, preempt_advice(&doctor->preemption), "%s",
			    preempt_problem(&doctor->preemption));
	if (!wakeups->priority)
		doctor_warn(doctor, "run the doctor as root, outside any container",
			    "real-time priority is not allowed, so the times are worse than the master's");
	else if (wakeups->worst_ns > SLOW_WAKEUP_US * NSEC_PER_USEC)
		doctor_warn(doctor,
			    "use a PREEMPT_RT kernel on bare metal, and give the bus a CPU of its own with isolcpus= and the key cpu",
			    "a real-time thread woke up to %lld us late",
			    wakeups->worst_ns / NSEC_PER_USEC);

	for (size_t i = 0; i < doctor->cpus.governors_len; i++)
		if (strcmp(doctor->cpus.governors[i], "performance"))
			doctor_warn(doctor,
				    "run \"cpupower frequency-set -g performance\" at each boot",
				    "the governor \"%s\" lets a CPU run slowly, which delays the bus",
				    doctor->cpus.governors[i]);
	if (idle && idle->exit_us > SLOW_IDLE_US)
		doctor_warn(doctor, "run \"cpupower idle-set -D 50\" at each boot",
			    "a CPU takes %u us to leave the idle state \"%s\"",
			    idle->exit_us, idle->name);
}

void problems_of_port(struct doctor *doctor)
{
	const struct serial_rs485 *rs485 = tty_saved_rs485(doctor->port.settings);

	if ((doctor->parity ?: doctor->port.parity) == PROFIBUS_PARITY_LOST)
		doctor_warn(doctor,
			    "where a wrong position does harm, take another port, or switch this one's receive DMA off",
			    "the port does not report every parity error, so two flipped bits can pass for a good position");
	if (rs485 && rs485->delay_rts_before_send)
		doctor_warn(doctor, "unless the transceiver needs that, " NO_DELAYS,
			    "the port waits %u ms before each frame, which slows every exchange",
			    rs485->delay_rts_before_send);
	if (rs485 && rs485->delay_rts_after_send)
		doctor_warn(doctor,
			    "encbus switches that off on a tty; for a device-tree bus, "
			    NO_DELAYS,
			    "the port keeps the line for %u ms after each frame, which clips replies",
			    rs485->delay_rts_after_send);
	if (doctor->flipped)
		doctor_warn(doctor,
			    "keep the key rs485_rts in the config, or mend rs485-rts-active-low in the device tree",
			    "frames reach the line only with the other RTS polarity than the port has");
}

/* Each of these is told once, at the slowest rate that has it. */
static const struct {
	const char *problem;
	const char *advice;
} troubles[RATE_STATES] = {
	[RATE_PEER_REFUSES] = {
		"the peer cannot make the rate, so it was not measured",
		"to have that rate judged, measure with a slave or another peer",
	},
	[RATE_SILENT] = {
		"nothing comes back",
		"use a rate that works, or check that the cable, the transceivers and the other end are made for this one",
	},
	[RATE_GARBAGE] = {
		"frames arrive damaged",
		"check the termination and the cable's length, and that both ends have the clock that their drivers assume",
	},
	[RATE_CLIPPED] = {
		"the transmitter lets go of the line too late, and a slave cannot be made to wait so long",
		"use a slower rate, or take a UART that turns round in hardware",
	},
	[RATE_WRONG] = {
		"the port sends more than 1 % off the rate",
		"use a rate that is trusted, or correct the UART's clock in the device tree or with setserial",
	},
	[RATE_SLOW_OR_GAPS] = {
		"frames take too long, because the port's rate is too low or they have gaps",
		"use a rate that is trusted, or take a UART with a fitting clock and a deeper FIFO",
	},
	[RATE_GAPS] = {
		"a frame as long as an encoder's Set_Prm has gaps, so a slave would ignore it",
		"use a slower rate, or take a UART with a deeper FIFO or with DMA",
	},
	[RATE_UNPROVEN] = {
		"a late release or a small gap would do harm, and could not be ruled out",
		"to have that rate judged, measure with a slave on a tty",
	},
	[RATE_NO_CYCLE] = {
		"the cycle would be longer than the master allows",
		"use a faster rate, or fewer encoders",
	},
};

static void tell_troubles(struct doctor *doctor)
{
	static const char *const more[] = { "", " and at a faster rate", " and at faster rates" };
	bool told[RATE_STATES] = {};

	for (int i = 0; i < PROFIBUS_RATES; i++) {
		enum rate_state state = doctor->rates[i].state;
		unsigned int others = 0;

		if (!troubles[state].problem || told[state])
			continue;
		told[state] = true;
		for (int j = i + 1; j < PROFIBUS_RATES; j++)
			others += doctor->rates[j].state == state;
		doctor_warn(doctor, troubles[state].advice, "at %u baud%s, %s",
			    doctor->rates[i].baud, more[min(others, 2U)], troubles[state].problem);
	}
}

static void tell_of_best(struct doctor *doctor, int index)
{
	const struct doctor_rate *rate = &doctor->rates[index];
	double made = doctor->port.true_bauds[index], error = 0;

	if (!made && rate->measured_baud) {
		made = rate->measured_baud;
		error = rate->baud_error;
	}
	if (made && fabs(made / rate->baud - 1) > STANDARD_TOLERANCE + error)
		doctor_warn(doctor,
			    "if a slave loses frames, use a rate that the port makes exactly",
			    "the port makes %.0f baud for %u, which is beyond the standard's 0.3 %%",
			    made, rate->baud);
	if (rate->whole_chars && rate->whole_chars < group_chars[GROUP_LONGEST])
		doctor_warn(doctor,
			    "for a slave with longer parameters or outputs, use a rate at which the table shows no gaps",
			    "at %u baud, frames of more than %u characters can have gaps",
			    rate->baud,
			    rate->whole_chars);
	if (rate->receive_ns > SLOW_RECEIVER_NS &&
	    rate->receive_ns > SLOW_RECEIVER_CHARS * FDL_CHAR_BITS * (s64)NSEC_PER_SEC / rate->baud)
		doctor_warn(doctor,
			    "for a shorter cycle, take a UART that is not on USB, or switch its receive DMA off",
			    "each reply is in hand %lld us after its end",
			    rate->receive_ns / NSEC_PER_USEC);
}

/* Faster rates have more retries, and on a slow port each costs more than the rate gains. */
static void tell_of_shorter(struct doctor *doctor, int best)
{
	const struct doctor_rate *shortest = &doctor->rates[best];

	for (int i = 0; i < best; i++)
		if (doctor->rates[i].cycle_us && doctor->rates[i].cycle_us < shortest->cycle_us)
			shortest = &doctor->rates[i];
	if (shortest != &doctor->rates[best])
		doctor_warn(doctor, "put that rate and cycle in the config lines",
			    "the fastest rate gains nothing here: at %u baud the cycle is %u us",
			    shortest->baud, shortest->cycle_us);
}

void problems_of_rates(struct doctor *doctor)
{
	int best = PROFIBUS_RATES - 1, accepted = PROFIBUS_RATES - 1;

	while (best >= 0 && doctor->rates[best].state != RATE_TRUSTED)
		best--;
	while (doctor->port.refusals[accepted])
		accepted--;

	if (profibus_rates[accepted].baud < USUAL_BAUD)
		doctor_warn(doctor,
			    "for faster rates, give the UART a clock of 24 or 48 MHz, or take another",
			    "the port makes no PROFIBUS rate above %u baud",
			    profibus_rates[accepted].baud);
	tell_troubles(doctor);
	if (best < 0) {
		doctor_fault(doctor, "see to the warnings above, and run the doctor again",
			     "no rate can be trusted");
		return;
	}
	tell_of_best(doctor, best);
	tell_of_shorter(doctor, best);
}

// SPDX-License-Identifier: GPL-2.0-only
/* Measuring on the port's own echo. Nothing answers, so the release cannot be seen. */
#include "doctor/doctor.h"

#define FINE_ENOUGH	0.01

static int measure_rate(struct doctor *doctor, int index)
{
	struct raw_path path = port_path(doctor, &doctor->port, &doctor->port, index);
	struct doctor_rate *rate = &doctor->rates[index];
	const struct stretch *longest = &rate->stretches[GROUP_LONGEST];
	struct lag lag;
	int err;

	err = raw_tune(&path) ?: timing_lag(&path, &lag) ?: timing_stretch(&path, rate->stretches);
	if (err)
		return err;
	rates_note_receiver(doctor, index, &lag);
	rate->lag_ns = lag.worst_ns;
	rate->scatter_ns = lag.worst_ns - lag.least_ns;
	rate->has_stretches = true;

	/* No other station checks the rate here, so frames that scatter too much will not do. */
	if (doctor->port.true_bauds[index] || rate->baud > DOCTOR_UNPROVEN_BAUD || longest->lost ||
	    longest->error_ns < FINE_ENOUGH * longest->span_ns)
		return 0;
	return timing_stream(&path, &lag, &rate->stream);
}

/*
 * A plug between TX and RX echoes whatever RTS does, and so does a transceiver that turns round
 * by itself. One that RTS turns round echoes with the right polarity alone.
 */
static int find_echo(struct doctor *doctor)
{
	struct doctor_port *port = &doctor->port;
	int fd = port->line.port.fd, as_found, flipped;

	as_found = rates_reach(doctor, port, port);
	if (as_found && as_found != -ENXIO)
		return as_found;
	doctor->echo = as_found ? ECHO_NONE : ECHO_PLUG_OR_TRANSCEIVER;
	if (tty_flip_rts(fd))
		return as_found;

	flipped = rates_reach(doctor, port, port);
	if (flipped && flipped != -ENXIO)
		return flipped;
	if (flipped != as_found)
		doctor->echo = ECHO_TRANSCEIVER;
	doctor->flipped = as_found && !flipped;
	return doctor->flipped ? 0 : tty_flip_rts(fd) ?: as_found;
}

int measure_with_loopback(struct doctor *doctor)
{
	int fd = doctor->port.line.port.fd, err;

	if (!doctor->port.is_tty)
		return -ENXIO;
	/* In RS-485 mode most drivers switch the receiver off while they send. */
	tty_hear_itself(fd);
	err = port_detach(&doctor->port) ?: find_echo(doctor);
	if (err)
		return err;
	doctor->way = WAY_LOOPBACK;
	return rates_measure(doctor, PROFIBUS_RATES - 1, measure_rate);
}

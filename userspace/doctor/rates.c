// SPDX-License-Identifier: GPL-2.0-only
/* Going through the rates, for each way of measuring. */
#include "doctor/doctor.h"
#include "profibus/trigger.h"

#define REACH_CHARS	13

static int measure_one(struct doctor *doctor, int index,
		       int (*measure)(struct doctor *doctor, int rate))
{
	struct profibus_port *port = &doctor->port.line.port;
	struct doctor_rate *rate = &doctor->rates[index];
	int err;

	if (rate->state != RATE_UNTRIED)
		return 0;
	/* The trigger is the one that "encbus run" chooses for this rate. */
	if (port->fd >= 0 && !profibus_port_set_trigger(port, doctor->port.path, rate->baud, 0))
		rate->trigger = trigger_get(port->tty);

	err = measure(doctor, index);
	if (err == -ENXIO)
		rate->state = RATE_SILENT;
	else if (err == -EBADMSG)
		rate->state = RATE_GARBAGE;
	else if (err == -ERANGE)
		rate->state = RATE_CLIPPED;
	else if (!err)
		rate->state = RATE_MEASURED;
	else
		return err;
	return 0;
}

int rates_measure(struct doctor *doctor, int first, int (*measure)(struct doctor *doctor, int rate))
{
	int err = measure_one(doctor, first, measure);

	for (int i = PROFIBUS_RATES - 1; !err && i >= 0; i--)
		err = measure_one(doctor, i, measure);
	return err == -ETIME ? 0 : err;
}

int rates_reach(struct doctor *doctor, const struct doctor_port *from, const struct doctor_port *to)
{
	for (int i = PROFIBUS_RATES - 1; i >= 0; i--) {
		struct raw_path path = port_path(doctor, from, to, i);
		struct raw_trip trip;
		int err;

		if (doctor->rates[i].state != RATE_UNTRIED)
			continue;
		err = raw_tune(&path) ?: raw_trip(&path, REACH_CHARS, &trip);
		if (!raw_is_loss(err))
			return err;
	}
	return -ENXIO;
}

void rates_note_receiver(struct doctor *doctor, int rate, const struct lag *lag)
{
	doctor->rates[rate].receive_ns = lag->median_ns;
	if (lag->first_len)
		doctor->first_len = min(doctor->first_len ?: lag->first_len, lag->first_len);
}

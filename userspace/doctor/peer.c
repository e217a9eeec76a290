// SPDX-License-Identifier: GPL-2.0-only
/* Measuring against a second port of this machine, which is on the same line. */
#include "doctor/doctor.h"
#include "util/clock.h"

/* Some drivers flag an error only in the bytes that DMA has left over. */
#define SHORT_CHARS	13
#define LONG_CHARS	100

/* With PARMRK, these two bytes go before a character that had an error. */
static const u8 error_mark[] = { 0xff, 0x00 };

static int measure_rate(struct doctor *doctor, int index)
{
	struct raw_path out = port_path(doctor, &doctor->port, &doctor->peer, index);
	struct raw_path back = port_path(doctor, &doctor->peer, &doctor->port, index);
	struct doctor_rate *rate = &doctor->rates[index];
	struct lag out_lag, back_lag;
	int err;

	/* Tuning again lets a port that is slow to release the line do so. */
	err = raw_tune(&out) ?: timing_lag(&out, &out_lag) ?:
	      timing_stretch(&out, rate->stretches) ?: raw_tune(&back) ?:
	      timing_lag(&back, &back_lag);
	if (err)
		return err;

	/* Our start is in one lag and our receiver in the other. The peer's share stays in. */
	rates_note_receiver(doctor, index, &back_lag);
	rate->lag_ns = out_lag.worst_ns + back_lag.worst_ns;
	rate->scatter_ns = rate->lag_ns - out_lag.least_ns - back_lag.least_ns;
	rate->has_stretches = true;

	err = timing_release(&out, &out_lag, &back, &back_lag, &rate->release);
	rate->has_release = !err;
	return err;
}

/* Every character of the frame has the wrong parity, and so each should be marked. */
static int send_bad_frame(const struct raw_path *back, size_t len, enum profibus_parity *parity)
{
	int before = tty_parity_errors(back->to), err;
	struct raw_bytes frame, got = {};
	size_t marks = 0;

	raw_frame(back, len, &frame);
	err = raw_pause(back) ?: raw_write(back->from, &frame);
	/* A DMA receiver's time-out starts only at the frame's end. */
	realtime_sleep_until(clock_now_ns() + len * back->char_ns);
	err = err ?: raw_read_all(back, back->to, &got);
	for (size_t at = 0; at + sizeof(error_mark) <= got.len; at++)
		marks += !memcmp(got.data + at, error_mark, sizeof(error_mark));

	if (marks >= len)
		*parity = PROFIBUS_PARITY_FLAGGED;
	else if (!marks && tty_parity_errors(back->to) != before)
		*parity = PROFIBUS_PARITY_COUNTED;
	else
		*parity = got.len ? PROFIBUS_PARITY_LOST : PROFIBUS_PARITY_UNKNOWN;
	return err;
}

static int test_parity(struct doctor *doctor, int index)
{
	struct raw_path back = port_path(doctor, &doctor->peer, &doctor->port, index);
	enum profibus_parity in_short, in_long;
	int err;

	err = raw_tune(&back) ?: tty_set_format(back.from, back.baud, TTY_ODD) ?:
	      tty_set_format(back.to, back.baud, TTY_EVEN_MARKED) ?:
	      send_bad_frame(&back, SHORT_CHARS, &in_short) ?:
	      send_bad_frame(&back, LONG_CHARS, &in_long);
	if (!err && in_short && in_long)
		doctor->parity = max(in_short, in_long);
	return err == -ETIME ? 0 : err;
}

/* Returns 1 if frames get through only with the other RTS polarity, which then stays. */
static int reach(struct doctor *doctor, const struct doctor_port *from,
		 const struct doctor_port *to)
{
	int err = rates_reach(doctor, from, to);

	if (err != -ENXIO || tty_flip_rts(from->line.port.fd))
		return err;
	err = rates_reach(doctor, from, to);
	if (err)
		tty_flip_rts(from->line.port.fd);
	return err ?: 1;
}

int measure_with_peer(struct doctor *doctor)
{
	struct doctor_port *port = &doctor->port, *peer = &doctor->peer;
	int err;

	if (!port->is_tty || !peer->is_tty)
		return -ENOTTY;
	for (int i = 0; i < PROFIBUS_RATES; i++)
		if (doctor->rates[i].state == RATE_UNTRIED && peer->refusals[i])
			doctor->rates[i].state = RATE_PEER_REFUSES;

	err = port_detach(port) ?: port_detach(peer) ?: reach(doctor, port, peer);
	if (err < 0)
		return err;
	doctor->flipped = err;
	err = reach(doctor, peer, port);
	if (err < 0)
		return err;

	doctor->way = WAY_PEER;
	err = rates_measure(doctor, PROFIBUS_RATES - 1, measure_rate);
	for (int i = 0; !err && i < PROFIBUS_RATES; i++)
		if (doctor->rates[i].state == RATE_MEASURED)
			return test_parity(doctor, i);
	return err;
}

// SPDX-License-Identifier: GPL-2.0-only
/* From what was measured at each rate to whether it is trusted. */
#include <math.h>

#include "doctor/doctor.h"

/* The master refuses a rate that is further off than this. */
#define RATE_TOLERANCE		0.01

/* A time with a greater share of error than this says nothing of the rate or of gaps. */
#define COARSEST		0.1

/* Up to this rate, gaps are too small a part of a frame's time to pass for a slow clock. */
#define CLOCK_CHECK_BAUD	93750

/* This is as much as min Tsdr can cover at DOCTOR_UNPROVEN_BAUD. */
#define ASSUMED_RELEASE_NS	(170 * NSEC_PER_USEC)

/* The slowest DMA receiver, and a USB frame each way */
#define ASSUMED_LAG_CHARS	128
#define ASSUMED_LAG_NS		(3 * NSEC_PER_MSEC)

/* By what fraction the UART's clock is slower than its driver thinks, give or take @error */
struct drift {
	double slower;
	double error;
	bool known;
};

static int longest_timed(const struct doctor_rate *rate)
{
	int group = GROUP_LONGEST;

	while (rate->stretches[group].lost)
		group--;
	return group;
}

/* A wrong clock shows at every rate, so the least that any shows is taken. */
static struct drift find_drift(const struct doctor *doctor)
{
	struct drift drift = {};

	for (int i = 0; profibus_rates[i].baud <= CLOCK_CHECK_BAUD; i++) {
		const struct stretch *stretch = &doctor->rates[i].stretches[GROUP_LONGEST];
		struct drift found = { .known = true };

		if (!doctor->rates[i].has_stretches || stretch->lost || !doctor->port.true_bauds[i])
			continue;
		found.slower = (double)stretch->ns / stretch->span_ns;
		found.error = (double)stretch->error_ns / stretch->span_ns;
		if (!drift.known ||
		    fabs(found.slower) + found.error < fabs(drift.slower) + drift.error)
			drift = found;
	}
	return drift;
}

static bool is_coarse(const struct stretch *stretch)
{
	return stretch->error_ns > COARSEST * stretch->span_ns;
}

/* Where the true rate is not known, a frame may be as slow as any rate that is accepted. */
static bool is_stretched(const struct doctor_rate *rate, int group, const struct drift *drift)
{
	const struct stretch *stretch = &rate->stretches[group];
	double slower = drift->known ? drift->slower + drift->error : RATE_TOLERANCE;

	return stretch->lost || stretch->ns > stretch->error_ns + slower * stretch->span_ns +
					       (double)NSEC_PER_SEC / rate->baud;
}

static void note_rate(struct doctor_rate *rate, u32 true_baud, const struct stretch *stretch)
{
	double time_ns = stretch->span_ns + stretch->ns;

	if (time_ns <= 0 || stretch->error_ns > COARSEST * time_ns)
		return;
	rate->measured_baud = (true_baud ?: rate->baud) * (stretch->span_ns / time_ns);
	rate->baud_error = stretch->error_ns / time_ns;
}

static bool is_off(const struct doctor_rate *rate)
{
	return rate->measured_baud &&
	       fabs(rate->baud / rate->measured_baud - 1) > RATE_TOLERANCE + rate->baud_error;
}

/* Something was not ruled out, which can be borne only at the lower rates. */
static enum rate_state unless_fast(const struct doctor_rate *rate)
{
	return rate->baud > DOCTOR_UNPROVEN_BAUD ? RATE_UNPROVEN : RATE_MEASURED;
}

/* A slave's answer proves a frame whole, and then all of its time is the rate's. */
static enum rate_state judge_answers(struct doctor_rate *rate, u32 true_baud)
{
	int whole = longest_timed(rate);

	rate->whole_chars = group_chars[whole];
	note_rate(rate, true_baud, &rate->stretches[whole]);
	return whole == GROUP_SHORT ? RATE_GAPS : is_off(rate) ? RATE_WRONG : RATE_MEASURED;
}

static enum rate_state judge_times(struct doctor_rate *rate, u32 true_baud, u32 fifo_chars,
				   struct drift drift)
{
	int longest = longest_timed(rate), whole = GROUP_SHORT;

	if (longest == GROUP_SHORT)
		return RATE_GARBAGE;
	drift.known &= !!true_baud;
	while (whole < longest && !is_stretched(rate, whole + 1, &drift))
		whole++;

	/* If the divisor is not known, a low rate and gaps look alike. */
	if (!drift.known && whole < longest) {
		note_rate(rate, true_baud, &rate->stretches[longest]);
		if (is_off(rate))
			return RATE_SLOW_OR_GAPS;
	}
	if (whole == GROUP_LONGEST && is_coarse(&rate->stretches[whole])) {
		note_rate(rate, true_baud, &rate->stretches[whole]);
		return is_off(rate) ? RATE_WRONG : unless_fast(rate);
	}

	/* Gaps that are too small to see in a few refills of the FIFO add up in many. */
	while (whole > GROUP_SHORT && whole < GROUP_LONGEST && fifo_chars > 1 &&
	       fifo_chars < group_chars[whole])
		whole--;
	rate->whole_chars = group_chars[whole];
	note_rate(rate, true_baud, &rate->stretches[whole]);

	if (is_off(rate))
		return RATE_WRONG;
	if (whole == GROUP_SHORT)
		return RATE_GAPS;
	/* Where a bit is this short, one such gap could hide in a Set_Prm. */
	return whole < GROUP_LONGEST ? unless_fast(rate) : RATE_MEASURED;
}

static enum rate_state judge_frames(const struct doctor *doctor, struct doctor_rate *rate)
{
	u32 true_baud = doctor->port.true_bauds[rate - doctor->rates];
	enum rate_state state;

	if (!rate->has_stretches)
		return unless_fast(rate);
	if (doctor->way == WAY_SLAVE)
		return judge_answers(rate, true_baud);

	state = judge_times(rate, true_baud, tty_saved_fifo(doctor->port.settings),
			    find_drift(doctor));
	note_rate(rate, true_baud, &rate->stream);
	if (!rate->stream.span_ns || !is_off(rate))
		return state;
	return rate->measured_baud < rate->baud ? RATE_SLOW_OR_GAPS : RATE_WRONG;
}

static double to_bits(const struct doctor_rate *rate, s64 ns)
{
	return ceil((double)ns * rate->baud / NSEC_PER_SEC);
}

/* A peer shows the mean release. The slowest is taken to be half as long again. */
static enum rate_state judge_release(struct doctor_rate *rate)
{
	const struct release *release = &rate->release;
	s64 slowest_ns = release->bound ? release->ns : release->ns * 3 / 2;
	double bits = to_bits(rate, slowest_ns + release->error_ns);

	if (rate->min_tsdr_bits)
		return RATE_MEASURED;
	if (!rate->has_release)
		bits = to_bits(rate, ASSUMED_RELEASE_NS);
	else if (!release->bound && to_bits(rate, slowest_ns) > U8_MAX)
		return RATE_CLIPPED;

	/* The master raises min Tsdr in steps, and so may go beyond what is needed. */
	rate->min_tsdr_bits = fmin(2 * bits + PROFIBUS_MIN_TSDR_BITS, U8_MAX);
	return bits > U8_MAX ? unless_fast(rate) : RATE_MEASURED;
}

static void assume_lag(const struct doctor *doctor, struct doctor_rate *rate)
{
	const struct serial_rs485 *rs485 = tty_saved_rs485(doctor->port.settings);

	rate->scatter_ns = ASSUMED_LAG_NS;
	rate->lag_ns = (s64)ASSUMED_LAG_CHARS * FDL_CHAR_BITS * NSEC_PER_SEC / rate->baud +
		       ASSUMED_LAG_NS;
	if (rs485)
		rate->lag_ns += (s64)rs485->delay_rts_before_send * NSEC_PER_MSEC;
	rate->state = RATE_MEASURED;
}

const struct doctor_rate *judge_rates(struct doctor *doctor)
{
	const struct doctor_rate *best = NULL;

	for (int i = 0; i < PROFIBUS_RATES; i++) {
		struct doctor_rate *rate = &doctor->rates[i];

		if (doctor->way == WAY_NONE && rate->state == RATE_UNTRIED)
			assume_lag(doctor, rate);
		if (rate->state == RATE_MEASURED)
			rate->state = judge_frames(doctor, rate);
		if (rate->state == RATE_MEASURED)
			rate->state = judge_release(rate);
		if (rate->state != RATE_MEASURED)
			continue;

		rate->cycle_us = cycle_shortest_us(doctor, rate);
		rate->state = rate->cycle_us ? RATE_TRUSTED : RATE_NO_CYCLE;
		if (rate->cycle_us)
			best = rate;
	}
	return best;
}

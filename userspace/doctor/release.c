// SPDX-License-Identifier: GPL-2.0-only
/*
 * How long a port keeps the line after its last stop bit.
 *
 * The peer answers a frame after a delay that grows from trial to trial. If it is too early it
 * spoils the frame itself. A little later the frame gets through, but our transmitter is still
 * on and spoils the answer. Later still both get through. The width of that middle stretch is
 * the release time, however late either port starts to send.
 */
#include <math.h>
#include <pthread.h>

#include "doctor/realtime.h"
#include "doctor/timing.h"
#include "util/clock.h"

#define FRAME_CHARS	13

/* For the answering thread to start, and to go to sleep */
#define LEAD_NS		(500 * NSEC_PER_USEC)

/* The sweeps that narrow the range down have few trials, and the last has more. */
#define NARROWINGS	3
#define FEW_TRIALS	8
#define SLOW_TRIALS	16
#define FAST_TRIALS	192
#define FAST_CHAR_NS	60000

/* An answer of the peer's, and when it is written */
struct answer {
	int fd;
	s64 time_ns;
	struct raw_bytes frame;
	int err;
};

/* @lag_ns is for both frames to be in hand. Delays from @low_ns to @high_ns are tried. */
struct sweep {
	const struct raw_path *out;
	const struct raw_path *back;
	s64 lag_ns;
	s64 low_ns;
	s64 high_ns;
	unsigned int trials;
	bool frame_whole[FAST_TRIALS];
	bool answer_whole[FAST_TRIALS];
};

/* It is a thread with a higher priority, since our own write() may wait for the release. */
static void *send_answer(void *argument)
{
	struct answer *answer = argument;
	struct sched_param param;
	int policy;

	if (!pthread_getschedparam(pthread_self(), &policy, &param) && policy == SCHED_FIFO)
		realtime_enter(param.sched_priority + 1);
	realtime_sleep_until(answer->time_ns);
	answer->err = raw_write(answer->fd, &answer->frame);
	return NULL;
}

static s64 step_ns(const struct sweep *sweep)
{
	return (sweep->high_ns - sweep->low_ns) / (sweep->trials - 1);
}

static s64 delay_ns(const struct sweep *sweep, int trial)
{
	return sweep->low_ns + trial * step_ns(sweep);
}

static int try_delay(struct sweep *sweep, unsigned int trial)
{
	s64 wire_ns = FRAME_CHARS * sweep->out->char_ns, start_ns;
	struct raw_bytes frame, at_peer = {}, at_port = {};
	struct answer answer = { .fd = sweep->back->from };
	pthread_t thread;
	int err;

	raw_frame(sweep->out, FRAME_CHARS, &frame);
	raw_frame(sweep->back, FRAME_CHARS, &answer.frame);
	err = raw_pause(sweep->out);
	if (err)
		return err;

	start_ns = clock_now_ns() + LEAD_NS + max(-wire_ns - delay_ns(sweep, trial), 0);
	answer.time_ns = start_ns + wire_ns + delay_ns(sweep, trial);
	err = -pthread_create(&thread, NULL, send_answer, &answer);
	if (err)
		return err;
	realtime_sleep_until(start_ns);
	err = raw_write(sweep->out->from, &frame);
	/* Joining only now keeps the end of that thread away from the turn-round. */
	realtime_sleep_until(max(start_ns, answer.time_ns) + wire_ns + sweep->lag_ns);
	pthread_join(thread, NULL);

	err = err ?: answer.err ?: raw_read(sweep->out, sweep->out->to, &at_peer) ?:
	      raw_read(sweep->back, sweep->back->to, &at_port);
	sweep->frame_whole[trial] = raw_contains(&at_peer, &frame);
	sweep->answer_whole[trial] = raw_contains(&at_port, &answer.frame);
	return err;
}

static int run_sweep(struct sweep *sweep, unsigned int trials)
{
	int err = 0;

	sweep->trials = trials;
	for (unsigned int trial = 0; !err && trial < trials; trial++)
		err = try_delay(sweep, trial);
	return err;
}

/* The last trial in which something was spoilt, or -1 */
static int last_spoilt(const struct sweep *sweep)
{
	int trial = sweep->trials - 1;

	while (trial >= 0 && sweep->frame_whole[trial] && sweep->answer_whole[trial])
		trial--;
	return trial;
}

/* The first trial after which the frame or the answer is spoilt no longer, or -1 */
static int first_edge(const struct sweep *sweep)
{
	for (unsigned int trial = 0; trial + 1 < sweep->trials; trial++)
		if ((!sweep->frame_whole[trial] && sweep->frame_whole[trial + 1]) ||
		    (!sweep->answer_whole[trial] && sweep->answer_whole[trial + 1]))
			return trial;
	return -1;
}

/* Keep what lies between the two edges, and @scatter_ns on either side. */
static void narrow(struct sweep *sweep, s64 scatter_ns)
{
	int first = first_edge(sweep), last = last_spoilt(sweep);
	s64 low_ns = sweep->low_ns, high_ns = sweep->high_ns;

	if (first >= 0)
		low_ns = max(low_ns, delay_ns(sweep, first) - scatter_ns);
	high_ns = min(high_ns, delay_ns(sweep, last + 1) + scatter_ns);
	if (last >= 0 && high_ns - low_ns >= FAST_TRIALS) {
		sweep->low_ns = low_ns;
		sweep->high_ns = high_ns;
	}
}

static void conclude(const struct sweep *sweep, const struct lag *back_lag, s64 scatter_ns,
		     struct release *release)
{
	unsigned int clipped = 0, dropped = 0;
	double variance;
	int last = -1;

	for (unsigned int trial = 0; trial < sweep->trials; trial++) {
		clipped += sweep->frame_whole[trial] && !sweep->answer_whole[trial];
		dropped += !sweep->frame_whole[trial] && sweep->answer_whole[trial];
		if (!sweep->answer_whole[trial])
			last = trial;
	}

	/*
	 * A peer that empties its receiver when it sends hides the first edge. The second still
	 * gives a bound, since the peer starts to send within the lag of the way back.
	 */
	release->bound = dropped > sweep->trials / FEW_TRIALS;
	if (release->bound) {
		release->ns = max(delay_ns(sweep, last + 1) + back_lag->worst_ns, 0);
		release->error_ns = 0;
		return;
	}
	/*
	 * Within the ports' scatter of either edge, a trial goes by chance. Each adds a sixth to
	 * the variance of the count, which can never exceed the count. The error is three sigmas.
	 */
	variance = fmin(2.0 * scatter_ns / step_ns(sweep) / 6, clipped + 1);
	release->ns = clipped * step_ns(sweep);
	release->error_ns = (1 + 3 * sqrt(variance)) * step_ns(sweep);
}

int timing_release(const struct raw_path *out, const struct lag *out_lag,
		   const struct raw_path *back, const struct lag *back_lag,
		   struct release *release)
{
	s64 scatter_ns = out_lag->worst_ns - out_lag->least_ns +
			 back_lag->worst_ns - back_lag->least_ns;
	/* Beyond the greatest min Tsdr it is of no use to know the time. */
	s64 longest_ns = 2 * U8_MAX * out->char_ns / FDL_CHAR_BITS + out->delay_ns;
	struct sweep sweep = {
		.out = out,
		.back = back,
		.lag_ns = max(out_lag->worst_ns, back_lag->worst_ns) * 5 / 4 + scatter_ns + LEAD_NS,
		.low_ns = -min(back_lag->worst_ns, scatter_ns + out->delay_ns + 2 * LEAD_NS) -
			  out->char_ns,
		.high_ns = min(out_lag->worst_ns, scatter_ns + 2 * LEAD_NS) + longest_ns,
	};
	int err;

	for (unsigned int i = 0; i < NARROWINGS; i++) {
		err = run_sweep(&sweep, FEW_TRIALS);
		if (err)
			return err;
		if (!i && !sweep.answer_whole[FEW_TRIALS - 1])
			return -ERANGE;
		narrow(&sweep, scatter_ns);
	}

	err = run_sweep(&sweep, out->char_ns < FAST_CHAR_NS ? FAST_TRIALS : SLOW_TRIALS);
	if (!err)
		conclude(&sweep, back_lag, scatter_ns, release);
	return err;
}

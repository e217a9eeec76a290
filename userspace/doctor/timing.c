// SPDX-License-Identifier: GPL-2.0-only
/*
 * A program cannot see a pause of a few bit times. But it can see that a long frame takes more
 * time than its length explains: the delays of sender and receiver are the same for a short
 * frame, and drop out of the difference.
 */
#include <math.h>

#include "doctor/realtime.h"
#include "doctor/timing.h"

/* As long as an encoder's reply */
#define LAG_CHARS	13

/* Where a character is short, the host's scatter matters more, and frames cost less time. */
#define FAST_CHAR_NS	60000
#define FAST_ROUNDS	32
#define SLOW_ROUNDS	8

/* The short group has the lengths from 12 to 16, and each other group has eight. */
#define SHORT_LENGTHS	5
#define LENGTHS		8

#define LEAST_ERROR_NS	1000

/*
 * Times that spread so much have passed USB. It moves both the start and the delivery to the
 * end of one of its frames, by an amount that depends on the length and does not average out.
 */
#define USB_SPREAD_NS	(100 * NSEC_PER_USEC)
#define USB_ERROR_NS	(2 * NSEC_PER_MSEC)

#define STREAM_NS	(400 * NSEC_PER_MSEC)

const u8 group_chars[GROUPS] = { 16, 40, 64, FDL_MAX_FRAME };

static unsigned int count_rounds(const struct raw_path *path)
{
	return path->char_ns < FAST_CHAR_NS ? FAST_ROUNDS : SLOW_ROUNDS;
}

int timing_lag(const struct raw_path *path, struct lag *lag)
{
	unsigned int rounds = count_rounds(path);
	s64 lags_ns[FAST_ROUNDS];
	struct raw_trip trip;
	int err;

	for (unsigned int i = 0; i < rounds; i++) {
		err = raw_trip(path, LAG_CHARS, &trip);
		if (err)
			return err;
		lags_ns[i] = trip.arrived_ns - LAG_CHARS * path->char_ns;
	}
	sort_times(lags_ns, rounds);
	lag->least_ns = max(lags_ns[0], 0);
	lag->median_ns = max(lags_ns[rounds / 2], 0);
	lag->worst_ns = max(lags_ns[rounds - 1], 0);

	err = raw_trip(path, FDL_MAX_FRAME, &trip);
	lag->first_len = err ? 0 : trip.first_len;
	return raw_is_loss(err) ? 0 : err;
}

/*
 * A frame whose last character fills the receiver to its trigger is delivered with no
 * time-out, and so sooner than most. A few are late because of the host. Between these lie
 * the times from the median to the seventh eighth. Returns their mean.
 */
static s64 usual_ns(s64 *times_ns, unsigned int count, s64 *spread_ns)
{
	unsigned int first = count / 2, end = count - count / 8;
	s64 sum_ns = 0;

	sort_times(times_ns, count);
	for (unsigned int i = first; i < end; i++)
		sum_ns += times_ns[i];
	*spread_ns = times_ns[end - 1] - times_ns[first];
	return sum_ns / (end - first);
}

static size_t length_of(enum frame_group group, unsigned int round)
{
	return group_chars[group] - round % (group == GROUP_SHORT ? SHORT_LENGTHS : LENGTHS);
}

static void compare(const struct raw_path *path, s64 lags_ns[GROUPS][FAST_ROUNDS],
		    unsigned int groups, s64 error_ns, struct stretch stretches[GROUPS])
{
	/* The error of a mean falls with the root of the number of times. */
	double doubt = sqrt((double)FAST_ROUNDS / count_rounds(path));
	s64 usual[GROUPS], spreads[GROUPS], widest_ns = 0;

	for (unsigned int group = 0; group < groups; group++) {
		usual[group] = usual_ns(lags_ns[group], count_rounds(path), &spreads[group]);
		widest_ns = max(widest_ns, spreads[group]);
	}
	error_ns += LEAST_ERROR_NS + (widest_ns > USB_SPREAD_NS ? USB_ERROR_NS : 0);

	for (unsigned int group = GROUP_SET_PRM; group < groups; group++) {
		struct stretch *stretch = &stretches[group];
		s64 spread_ns = max(spreads[group], spreads[GROUP_SHORT]);

		stretch->ns = usual[group] - usual[GROUP_SHORT];
		stretch->error_ns = error_ns + doubt * (widest_ns + spread_ns);
		/* A group's usual time stands for its middle length. */
		stretch->span_ns = (group_chars[group] - group_chars[GROUP_SHORT] -
				    (LENGTHS - SHORT_LENGTHS) / 2.0) * path->char_ns;
	}
}

int timing_stretch(const struct raw_path *path, struct stretch stretches[GROUPS])
{
	s64 lags_ns[GROUPS][FAST_ROUNDS], blocked_ns = S64_MAX;
	unsigned int groups = GROUPS;
	struct raw_trip trip;

	memset(stretches, 0, GROUPS * sizeof(*stretches));
	for (unsigned int round = 0; round < count_rounds(path); round++) {
		for (unsigned int group = 0; group < groups; group++) {
			size_t len = length_of(group, round);
			s64 wire_ns = len * path->char_ns;
			int err = raw_trip(path, len, &trip);

			/* A damaged reply shows that the request was heard, but gives no time. */
			if (err == -EBADMSG && path->station != RAW_NO_STATION)
				err = raw_trip(path, len, &trip);
			if (err && (group == GROUP_SHORT || !raw_is_loss(err)))
				return err;
			while (err && groups > group)
				stretches[--groups].lost = true;
			lags_ns[group][round] = trip.arrived_ns - wire_ns;
			/* A write() that waits for the line hides when a short frame arrived. */
			if (group == GROUP_SHORT)
				blocked_ns = min(blocked_ns, trip.written_ns - wire_ns);
		}
	}
	compare(path, lags_ns, groups, max(blocked_ns, 0), stretches);
	return 0;
}

int timing_stream(const struct raw_path *path, const struct lag *lag, struct stretch *stretch)
{
	size_t len = STREAM_NS / path->char_ns;
	s64 time_ns;
	int err = raw_stream(path, len, &time_ns);

	if (err)
		return err;
	stretch->span_ns = len * path->char_ns;
	stretch->ns = time_ns - stretch->span_ns - lag->median_ns;
	stretch->error_ns = USB_ERROR_NS + lag->worst_ns - lag->least_ns;
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include <math.h>

#include "watch/plot.h"

#define BRAILLE		0x2800
#define SPEED_STRIDE	3
#define SPEED_SLOPES	3

void history_add(struct history *history, s64 counts, s64 time_ns)
{
	history->counts[history->count % HISTORY_LEN] = counts;
	history->times_ns[history->count++ % HISTORY_LEN] = time_ns;
}

static size_t place_of(const struct history *history, size_t age)
{
	return (history->count - 1 - age) % HISTORY_LEN;
}

s64 history_at(const struct history *history, size_t age)
{
	return age < min_t(u64, history->count, HISTORY_LEN) ?
	       history->counts[place_of(history, age)] : HISTORY_NONE;
}

bool history_speed(const struct history *history, double *speed)
{
	double slopes[SPEED_SLOPES];

	for (size_t i = 0; i < SPEED_SLOPES; i++) {
		size_t age = i * SPEED_STRIDE, older = age + SPEED_STRIDE;

		if (history_at(history, age) == HISTORY_NONE ||
		    history_at(history, older) == HISTORY_NONE)
			return false;
		slopes[i] = (double)(history_at(history, age) - history_at(history, older)) *
			    NSEC_PER_SEC / (history->times_ns[place_of(history, age)] -
					    history->times_ns[place_of(history, older)]);
	}
	*speed = clamp(slopes[2], fmin(slopes[0], slopes[1]), fmax(slopes[0], slopes[1]));
	return true;
}

static void set_dot(struct plot *plot, int x, int y)
{
	static const u8 dots[PLOT_DOTS_Y][PLOT_DOTS_X] = {
		{ 0x01, 0x08 }, { 0x02, 0x10 }, { 0x04, 0x20 }, { 0x40, 0x80 },
	};
	wchar_t *cell = &plot->cells[y / PLOT_DOTS_Y * plot->columns + x / PLOT_DOTS_X];

	if (plot->ascii)
		*cell = "'--."[y % PLOT_DOTS_Y];
	else
		*cell = (*cell == ' ' ? BRAILLE : *cell) | dots[y % PLOT_DOTS_Y][x % PLOT_DOTS_X];
}

static int height_of(const struct plot *plot, s64 counts)
{
	int most = plot->rows * PLOT_DOTS_Y - 1;

	if (plot->high == plot->low)
		return (most + 1) / 2;
	return lround((double)(plot->high - counts) * most / (plot->high - plot->low));
}

bool plot_draw(struct plot *plot, const struct history *history)
{
	int width = plot->columns * PLOT_DOTS_X;

	wmemset(plot->cells, ' ', plot->rows * plot->columns);
	plot->low = S64_MAX;
	plot->high = S64_MIN;
	for (int age = 0; age < width; age++) {
		if (history_at(history, age) == HISTORY_NONE)
			continue;
		plot->low = min(plot->low, history_at(history, age));
		plot->high = max(plot->high, history_at(history, age));
	}

	for (int age = 0; age < width; age++) {
		s64 counts = history_at(history, age), before = history_at(history, age + 1);
		int y, from;

		if (counts == HISTORY_NONE)
			continue;
		y = height_of(plot, counts);
		from = before == HISTORY_NONE ? y :
		       height_of(plot, clamp(before, plot->low, plot->high));
		/* A steep stretch is joined up; the dot before has its own end of it. */
		from += (from < y) - (from > y);
		for (int dot = min(from, y); dot <= max(from, y); dot++)
			set_dot(plot, width - 1 - age, dot);
	}
	return plot->low <= plot->high;
}

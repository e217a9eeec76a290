/* SPDX-License-Identifier: GPL-2.0-only */
/* One axis's recent positions, and pictures of them in characters. No I/O. */
#ifndef WATCH_PLOT_H
#define WATCH_PLOT_H

#include <wchar.h>

#include "driver/portable.h"

#define HISTORY_LEN	1024
#define HISTORY_NONE	S64_MIN

/* A braille character has so many dots across and down. */
#define PLOT_DOTS_X	2
#define PLOT_DOTS_Y	4

/* Start with all zero. */
struct history {
	u64 count;
	s64 counts[HISTORY_LEN];
	s64 times_ns[HISTORY_LEN];
};

/* @counts is HISTORY_NONE while there is no valid position. */
void history_add(struct history *history, s64 counts, s64 time_ns);

/* An @age of 0 is the latest. */
s64 history_at(const struct history *history, size_t age);

/* Counts a second, from the latest positions; a wrap or a preset does not show in it. */
bool history_speed(const struct history *history, double *speed);

/**
 * struct plot - a picture of the latest positions, the newest at the right
 * @columns: of characters; at most HISTORY_LEN / PLOT_DOTS_X
 * @rows: likewise
 * @ascii: the terminal has no braille
 * @cells: @rows times @columns, from the top
 * @low: the counts at its bottom
 * @high: and at its top
 */
struct plot {
	int columns;
	int rows;
	bool ascii;
	wchar_t *cells;
	s64 low;
	s64 high;
};

/* Fill in the last three members. Returns false, with blank cells, if nothing is valid. */
bool plot_draw(struct plot *plot, const struct history *history);

#endif

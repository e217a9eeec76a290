/* SPDX-License-Identifier: GPL-2.0-only */
/* The board on a screen of any size. */
#ifndef WATCH_VIEW_H
#define WATCH_VIEW_H

#include "watch/board.h"

/**
 * struct view - what the user has chosen
 * @ascii: the terminal has no other characters
 * @name: of the selected encoder
 * @axis: and its axis
 * @row: the place of that in the table, which is kept if it goes
 * @top: the first row that is shown
 * @page: how many are
 */
struct view {
	bool ascii;
	char name[128];
	unsigned int axis;
	int row;
	int top;
	int page;
};

/* Once curses is running */
void view_init(struct view *view);

/* Move the selection down by so many rows, as far as there are any. */
void view_move(struct view *view, const struct board *board, int rows);

void view_draw(struct view *view, const struct board *board);

#endif

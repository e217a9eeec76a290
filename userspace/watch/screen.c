// SPDX-License-Identifier: GPL-2.0-only
/* The terminal's session: its keys and its pace. */
#include <curses.h>
#include <locale.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/ending.h"
#include "util/log.h"
#include "watch/view.h"
#include "watch/watch.h"

#define CTRL_L		'\f'

/* Returns false to end. */
static bool take_key(struct view *view, const struct board *board, int key)
{
	switch (key) {
	case 'q':
	case 'Q':
		return false;
	case KEY_UP:
	case 'k':
		view_move(view, board, -1);
		break;
	case KEY_DOWN:
	case 'j':
		view_move(view, board, 1);
		break;
	case KEY_PPAGE:
	case KEY_NPAGE:
		view_move(view, board, key == KEY_PPAGE ? -view->page : view->page);
		break;
	case KEY_HOME:
	case KEY_END:
		view_move(view, board, key == KEY_HOME ? INT_MIN : INT_MAX);
		break;
	case CTRL_L:
		clearok(curscr, true);
		break;
	}
	return true;
}

/* Standard input may be a file at its end, or a terminal that has gone: no key waits there. */
static int wait_for_key(s64 until_ns)
{
	int left_ms = DIV_ROUND_UP(max(until_ns - clock_now_ns(), 0), NSEC_PER_MSEC), key;

	timeout(left_ms);
	key = getch();
	if (key == ERR && !ending_is_asked())
		usleep(max(until_ns - clock_now_ns(), 0) / NSEC_PER_USEC);
	return key;
}

static void show(struct board *board, s64 until_ns)
{
	struct view view;
	s64 sample_ns = 0;

	view_init(&view);
	do {
		s64 now_ns = clock_now_ns();

		if (now_ns >= sample_ns) {
			sample_ns = max(sample_ns + BOARD_SAMPLE_NS, now_ns + BOARD_SAMPLE_NS / 2);
			if (!board_sample(board))
				clearok(curscr, true);
		}
		view_draw(&view, board);
	} while (take_key(&view, board, wait_for_key(sample_ns)) && !ending_is_asked() &&
		 clock_now_ns() < until_ns);
}

int watch_on_screen(char *const *names, s64 until_ns)
{
	struct board board;
	SCREEN *screen;
	const char *addressing;

	setlocale(LC_CTYPE, "");
	screen = newterm(NULL, stdout, stdin);
	addressing = screen ? tigetstr("cup") : NULL;
	if (!addressing) {
		if (screen)
			endwin();
		log_error("the terminal \"%s\" cannot show the view; set TERM, or use --csv",
			  getenv("TERM") ?: "");
		return EXIT_FAILURE;
	}
	cbreak();
	noecho();
	keypad(stdscr, true);
	curs_set(0);

	board_init(&board, names);
	show(&board, until_ns);
	board_release(&board);
	endwin();
	delscreen(screen);
	return EXIT_SUCCESS;
}

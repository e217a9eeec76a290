// SPDX-License-Identifier: GPL-2.0-only
#include <curses.h>
#include <langinfo.h>
#include <math.h>
#include <stdarg.h>
#include <wctype.h>

#include "util/alloc.h"
#include "watch/view.h"

#define MAX_TEXT	512
#define MAX_PLOT_WIDTH	(HISTORY_LEN / PLOT_DOTS_X)
#define MIN_PLOT_ROWS	5
#define MIN_TREND_WIDTH	6
#define GAP		2

/* Widths of columns; a negative one is aligned to the right. */
#define MIN_NAME_WIDTH	8
#define MAX_NAME_WIDTH	24
#define STATE_WIDTH	9
#define BUS_WIDTH	8
#define PROFILE_WIDTH	11
#define POSITION_WIDTH	(-15)
#define SPEED_WIDTH	(-14)
#define TIME_WIDTH	(-9)
#define COUNT_WIDTH	(-8)
#define ERRORS_WIDTH	(-6)
/* On a narrower screen the table has no columns for the bus and the profile. */
#define WIDE_SCREEN	100

enum colour {
	PLAIN,
	GOOD,
	DOUBTFUL,
	BAD,
	CURVE,
};

/* Where the next column of a line goes */
struct pen {
	int y;
	int x;
	attr_t attributes;
};

struct table_row {
	const struct watched *encoder;
	unsigned int axis;
};

void view_init(struct view *view)
{
	static const short colours[] = {
		[GOOD] = COLOR_GREEN, [DOUBTFUL] = COLOR_YELLOW, [BAD] = COLOR_RED,
		[CURVE] = COLOR_CYAN,
	};

	*view = (struct view){ .ascii = strcmp(nl_langinfo(CODESET), "UTF-8") };
	if (!has_colors() || *(getenv("NO_COLOR") ?: "") || start_color() == ERR)
		return;
	use_default_colors();
	for (size_t pair = GOOD; pair < ARRAY_SIZE(colours); pair++)
		init_pair(pair, colours[pair], -1);
}

/* What the terminal cannot show, or might obey, becomes a question mark. */
static void widen(wchar_t *wide, const char *text)
{
	while (*text) {
		int len = mbtowc(wide, text, strlen(text));

		if (len <= 0 || !iswprint(*wide) || wcwidth(*wide) < 0)
			*wide = '?';
		text += max(len, 1);
		wide++;
	}
	*wide = '\0';
}

/*
 * A column; with a @width of 0, the rest of the line. Text is cut to fit. A number never is,
 * since it would be another: it takes more room, or at the screen's edge is left out.
 */
static __printf(4, 5) void put(struct pen *pen, int width, enum colour colour, const char *format,
			       ...)
{
	wchar_t wide[MAX_TEXT];
	char text[MAX_TEXT];
	int room = COLS - pen->x, needed;
	size_t len;
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	widen(wide, text);
	len = wcslen(wide);
	needed = wcswidth(wide, len);

	if (width < 0) {
		width = max(-width, needed);
		len = width <= room ? len : 0;
	} else {
		width = width ?: max(room, 0);
		while (len && wcswidth(wide, len) > min(width, room))
			len--;
		needed = width;
	}
	attrset(pen->attributes | COLOR_PAIR(pen->attributes & A_REVERSE ? PLAIN : colour));
	if (len)
		mvaddnwstr(pen->y, pen->x + width - needed, wide, len);
	pen->x += width + GAP;
}

static struct pen start_line(int y, attr_t attributes)
{
	attrset(attributes);
	if (attributes & A_REVERSE)
		mvhline(y, 0, ' ' | attributes, COLS);
	return (struct pen){ .y = y, .attributes = attributes };
}

static enum colour colour_of(const char *state)
{
	if (!strcmp(state, "ok") || !strcmp(state, "operate") || !strcmp(state, "listening"))
		return GOOD;
	if (!strcmp(state, "starting") || !strcmp(state, "clear") || !strcmp(state, "waiting"))
		return DOUBTFUL;
	return BAD;
}

static void put_count(struct pen *pen, int width, s64 count)
{
	if (count < 0)
		put(pen, width, PLAIN, "-");
	else
		put(pen, width, count ? DOUBTFUL : PLAIN, "%lld", count);
}

static void put_time(struct pen *pen, s64 ns)
{
	if (ns < 0)
		put(pen, TIME_WIDTH, PLAIN, "-");
	else if (ns < NSEC_PER_MSEC)
		put(pen, TIME_WIDTH, PLAIN, "%.1f us", (double)ns / NSEC_PER_USEC);
	else
		put(pen, TIME_WIDTH, PLAIN, "%.2f ms", (double)ns / NSEC_PER_MSEC);
}

/* With no grid to be late for, it is how far the cycle's length varies. */
static s64 jitter_ns(json_object *bus)
{
	s64 late_ns = board_counter(bus, "jitter_max_ns");

	if (late_ns > 0 || board_counter(bus, "cycle_max_ns") <= 0)
		return late_ns;
	return board_counter(bus, "cycle_max_ns") - board_counter(bus, "cycle_min_ns");
}

static void draw_bus(int y, json_object *bus, int name_width)
{
	json_object *cycle_ns = json_object_object_get(bus, "cycle_ns");
	struct pen pen = start_line(y, A_NORMAL);
	char errors[MAX_TEXT];

	put(&pen, name_width, PLAIN, "%s", report_get(bus, "name"));
	put(&pen, STATE_WIDTH, colour_of(report_get(bus, "state")), "%s", report_get(bus, "state"));
	put(&pen, BUS_WIDTH, PLAIN, "%s", report_get(bus, "type"));
	put_time(&pen, cycle_ns ? json_object_get_int64(cycle_ns) : -1);
	put_time(&pen, jitter_ns(bus));
	put_count(&pen, COUNT_WIDTH, board_counter(bus, "overruns"));
	put_count(&pen, ERRORS_WIDTH, board_errors(bus, errors, sizeof(errors)));
	put(&pen, 0, DOUBTFUL, "%s",
	    *report_get(bus, "detail") ? report_get(bus, "detail") : errors);
}

/* Returns the next free line. They take at most a third of the screen. */
static int draw_buses(int y, const struct board *board, int name_width)
{
	int count = json_object_array_length(board->buses), room = LINES / 3 - 2;
	struct pen pen;

	if (!count || room <= 0)
		return y;
	pen = start_line(y++, A_BOLD);
	put(&pen, name_width, PLAIN, "BUS");
	put(&pen, STATE_WIDTH, PLAIN, "STATE");
	put(&pen, BUS_WIDTH, PLAIN, "TYPE");
	put(&pen, TIME_WIDTH, PLAIN, "CYCLE");
	put(&pen, TIME_WIDTH, PLAIN, "JITTER");
	put(&pen, COUNT_WIDTH, PLAIN, "OVERRUNS");
	put(&pen, ERRORS_WIDTH, PLAIN, "ERRORS");
	if (count > room)
		put(&pen, 0, PLAIN, "%d of %d", room, count);

	for (int i = 0; i < min(count, room); i++)
		draw_bus(y++, json_object_array_get_idx(board->buses, i), name_width);
	return y + 1;
}

static const struct history *history_of(struct table_row row)
{
	return &((const struct readings *)row.encoder->user)->histories[row.axis];
}

static void put_position(struct pen *pen, const struct watched *encoder, s64 counts)
{
	double scale = encoder->scale[ENCBUS_POSITION];

	if (counts == HISTORY_NONE)
		put(pen, POSITION_WIDTH, BAD, "-    ");
	else if (!scale)
		put(pen, POSITION_WIDTH, PLAIN, "%lld cnt", counts);
	else
		put(pen, POSITION_WIDTH, PLAIN, "%.*f %-3s",
		    watched_decimals(encoder, ENCBUS_POSITION), counts * scale,
		    encoder->linear ? "mm" : "deg");
}

/* A speed that the device does not send is worked out from its positions, and has a ~. */
static void put_speed(struct pen *pen, struct table_row row)
{
	const struct readings *readings = row.encoder->user;
	bool sent = row.encoder->channels[ENCBUS_SPEED][row.axis];
	double scale = row.encoder->scale[sent ? ENCBUS_SPEED : ENCBUS_POSITION];
	double speed = readings->speeds[row.axis];

	if (sent ? readings->speeds[row.axis] == HISTORY_NONE :
		   !history_speed(history_of(row), &speed))
		put(pen, SPEED_WIDTH, PLAIN, "-      ");
	else
		put(pen, SPEED_WIDTH, PLAIN, "%s%.*f %-5s", sent ? "" : "~", sent,
		    sent ? speed * (scale ?: 1) : llround(speed * (scale ?: 1)),
		    scale ? row.encoder->linear ? "mm/s" : "deg/s" : sent ? "cnt" : "cnt/s");
}

/* From the pen to the right edge. Returns false if there is nothing to show. */
static bool put_plot(const struct pen *pen, struct plot *plot, const struct history *history)
{
	bool drawn;

	plot->columns = min(COLS - pen->x, MAX_PLOT_WIDTH);
	if (plot->columns < MIN_TREND_WIDTH)
		return false;

	plot->cells = xreallocarray(NULL, plot->rows * plot->columns, sizeof(*plot->cells));
	drawn = plot_draw(plot, history);
	attrset(pen->attributes & A_REVERSE ? pen->attributes : COLOR_PAIR(CURVE));
	for (int row = 0; row < plot->rows; row++)
		mvaddnwstr(pen->y + row, pen->x, plot->cells + row * plot->columns, plot->columns);
	free(plot->cells);
	return drawn;
}

/* Magnets count from 1, as on the device. */
static const char *row_name(struct table_row row, char name[MAX_TEXT])
{
	snprintf(name, MAX_TEXT, row.encoder->axes > 1 ? "%s/%u" : "%s", row.encoder->name,
		 row.axis + 1);
	return name;
}

static void draw_heading(int y, int name_width)
{
	struct pen pen = start_line(y, A_BOLD);

	put(&pen, name_width, PLAIN, "ENCODER");
	put(&pen, STATE_WIDTH, PLAIN, "STATE");
	if (COLS >= WIDE_SCREEN) {
		put(&pen, BUS_WIDTH, PLAIN, "BUS");
		put(&pen, PROFILE_WIDTH, PLAIN, "PROFILE");
	}
	put(&pen, POSITION_WIDTH, PLAIN, "POSITION    ");
	put(&pen, SPEED_WIDTH, PLAIN, "SPEED      ");
	put(&pen, ERRORS_WIDTH, PLAIN, "ERRORS");
}

static void draw_row(struct pen pen, const struct view *view, const struct board *board,
		     struct table_row row, int name_width)
{
	json_object *device = board_find(board->devices, row.encoder->name);
	const char *state = ((const struct readings *)row.encoder->user)->state;
	struct plot trend = { .rows = 1, .ascii = view->ascii };
	s64 counts = history_at(history_of(row), 0);
	char text[MAX_TEXT];

	if (counts == HISTORY_NONE && !strcmp(state, "ok"))
		state = "invalid";
	put(&pen, name_width, PLAIN, "%s", row_name(row, text));
	put(&pen, STATE_WIDTH, colour_of(state), "%s", state);
	if (COLS >= WIDE_SCREEN) {
		put(&pen, BUS_WIDTH, PLAIN, "%s", report_get(device, "bus"));
		put(&pen, PROFILE_WIDTH, PLAIN, "%s", iio_device_get_name(row.encoder->device) ?: "");
	}
	put_position(&pen, row.encoder, counts);
	put_speed(&pen, row);
	put_count(&pen, ERRORS_WIDTH, board_errors(device, text, sizeof(text)));
	put_plot(&pen, &trend, history_of(row));
}

/* The selected axis, on all lines from @y on */
static void draw_detail(int y, const struct view *view, const struct board *board,
			struct table_row row)
{
	json_object *device = board_find(board->devices, row.encoder->name);
	struct plot plot = { .rows = LINES - y - 1, .ascii = view->ascii };
	struct pen pen = start_line(y, A_BOLD), curve = { .y = y + 1, .x = GAP - POSITION_WIDTH };
	const char *detail = report_get(device, "detail");
	int columns = clamp(COLS - curve.x, 0, MAX_PLOT_WIDTH);
	char text[MAX_TEXT], name[MAX_TEXT];

	put(&pen, -1, PLAIN, "%s, the last %.1f s", row_name(row, name),
	    (double)columns * PLOT_DOTS_X * BOARD_SAMPLE_NS / NSEC_PER_SEC);
	pen.attributes = A_NORMAL;
	board_errors(device, text, sizeof(text));
	put(&pen, 0, DOUBTFUL, "%s%s%s", detail, *detail && *text ? "; " : "", text);

	attrset(A_NORMAL);
	mvvline(curve.y, curve.x - 1, view->ascii ? '|' : ACS_VLINE, plot.rows);
	if (!put_plot(&curve, &plot, history_of(row)))
		return;
	pen = start_line(curve.y, A_NORMAL);
	put_position(&pen, row.encoder, plot.high);
	pen = start_line(LINES - 1, A_NORMAL);
	put_position(&pen, row.encoder, plot.low);
}

static int count_rows(const struct board *board)
{
	int rows = 0;

	roster_for_each(encoder, &board->roster)
		rows += encoder->axes;
	return rows;
}

/* @index is below count_rows(). */
static struct table_row row_at(const struct board *board, unsigned int index)
{
	const struct watched *encoder = board->roster.first;

	for (; index >= encoder->axes; encoder = encoder->next)
		index -= encoder->axes;
	return (struct table_row){ encoder, index };
}

void view_move(struct view *view, const struct board *board, int rows)
{
	int count = count_rows(board), index = 0;
	struct table_row row;

	/* The selection stays on its axis while others come and go. */
	roster_for_each(encoder, &board->roster) {
		if (!strcmp(encoder->name, view->name) && view->axis < encoder->axes)
			view->row = index + view->axis;
		index += encoder->axes;
	}
	if (!count)
		return;

	view->row = clamp((s64)view->row + rows, 0, count - 1);
	row = row_at(board, view->row);
	strcpy(view->name, row.encoder->name);
	view->axis = row.axis;
}

static int measure_names(const struct board *board)
{
	char name[MAX_TEXT];
	size_t width = 0;

	roster_for_each(encoder, &board->roster) {
		struct table_row last = { encoder, encoder->axes - 1 };

		width = max(width, strlen(row_name(last, name)));
	}
	for (size_t i = 0; i < json_object_array_length(board->buses); i++)
		width = max(width,
			    strlen(report_get(json_object_array_get_idx(board->buses, i), "name")));
	return clamp_t(int, width, MIN_NAME_WIDTH, MAX_NAME_WIDTH);
}

static void draw_title(const struct view *view, int rows)
{
	struct pen pen = start_line(0, A_REVERSE | A_BOLD);

	put(&pen, -1, PLAIN, "encbus watch");
	pen.attributes = A_REVERSE;
	if (view->page < rows)
		put(&pen, -1, PLAIN, "%d-%d of %d", view->top + 1, view->top + view->page, rows);
	put(&pen, 0, PLAIN, "up, down: select   q: quit");
}

void view_draw(struct view *view, const struct board *board)
{
	int rows = count_rows(board), name_width = measure_names(board), y, room;

	erase();
	view_move(view, board, 0);
	y = draw_buses(LINES > 3 * MIN_PLOT_ROWS ? 2 : 1, board, name_width);
	draw_heading(y++, name_width);

	/* The plot gets what the table leaves, but a quarter if the screen is high enough. */
	room = LINES - y;
	if (room > 2 * MIN_PLOT_ROWS || rows + MIN_PLOT_ROWS < room)
		room -= max(MIN_PLOT_ROWS, room / 4) + 1;
	view->page = clamp(room, min(rows, 1), rows);
	view->top = clamp(view->top, view->row - view->page + 1, view->row);
	view->top = clamp(view->top, 0, rows - view->page);
	draw_title(view, rows);

	for (int i = view->top; i < view->top + view->page; i++)
		draw_row(start_line(y++, i == view->row ? A_REVERSE : A_NORMAL), view, board,
			 row_at(board, i), name_width);
	if (!rows) {
		struct pen pen = start_line(y, A_NORMAL);

		put(&pen, 0, DOUBTFUL, "There is no encoder yet; see \"encbus run\".");
	} else if (LINES - y > MIN_PLOT_ROWS) {
		draw_detail(y + 1, view, board, row_at(board, view->row));
	}
	refresh();
}

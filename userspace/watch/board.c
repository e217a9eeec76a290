// SPDX-License-Identifier: GPL-2.0-only
#include "cli/source.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "watch/board.h"

#define COUNT_NS	(500 * NSEC_PER_MSEC)

static void readings_came(struct roster *roster, struct watched *encoder)
{
	encoder->user = xzalloc(sizeof(struct readings) + encoder->axes * sizeof(struct history));
}

static void readings_go(struct roster *roster, struct watched *encoder)
{
	free(encoder->user);
}

void board_init(struct board *board, char *const *names)
{
	*board = (struct board){
		.roster = { .names = names, .came = readings_came, .goes = readings_go },
		.buses = report_list(NULL, NULL),
		.devices = report_list(NULL, NULL),
	};
}

void board_release(struct board *board)
{
	roster_release(&board->roster);
	json_object_put(board->buses);
	json_object_put(board->devices);
}

json_object *board_find(json_object *list, const char *name)
{
	for (size_t i = 0; list && i < json_object_array_length(list); i++)
		if (!strcmp(report_get(json_object_array_get_idx(list, i), "name"), name))
			return json_object_array_get_idx(list, i);
	return NULL;
}

s64 board_counter(json_object *object, const char *key)
{
	json_object *counter = json_object_object_get(json_object_object_get(object, "stats"), key);

	return counter ? json_object_get_int64(counter) : -1;
}

static bool is_error(const char *key)
{
	static const char *const endings[] = {
		"errors", "timeouts", "retries", "faults", "_replies", "losses", "collisions",
	};

	for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
		if (strlen(key) >= strlen(endings[i]) &&
		    !strcmp(key + strlen(key) - strlen(endings[i]), endings[i]))
			return true;
	return false;
}

s64 board_errors(json_object *object, char *words, size_t size)
{
	json_object *stats = json_object_object_get(object, "stats");
	s64 sum = 0;

	*words = '\0';
	if (!stats)
		return -1;
	json_object_object_foreach(stats, key, value) {
		size_t len = strlen(words);

		if (!is_error(key) || !json_object_get_int64(value))
			continue;
		sum += json_object_get_int64(value);
		snprintf(words + len, size - len, "%s%s %s", len ? ", " : "", key,
			 json_object_get_string(value));
	}
	return sum;
}

static void attach_stats(json_object *list, json_object *stats)
{
	for (size_t i = 0; stats && i < json_object_array_length(stats); i++) {
		json_object *counters = json_object_array_get_idx(stats, i);
		json_object *object = board_find(list, report_get(counters, "name"));

		if (object)
			json_object_object_add(object, "stats", json_object_get(counters));
	}
}

/* A bus that does not time its cycles at least counts them. */
static void add_cycle(json_object *bus, json_object *before, s64 elapsed_ns)
{
	s64 cycles = board_counter(bus, "cycles") - board_counter(before, "cycles");

	if (board_counter(bus, "cycle_mean_ns") > 0)
		report_int(bus, "cycle_ns", board_counter(bus, "cycle_mean_ns"));
	else if (board_counter(before, "cycles") >= 0 && cycles > 0)
		report_int(bus, "cycle_ns", elapsed_ns / cycles);
}

static bool read_counters(struct board *board, s64 now_ns)
{
	json_object *buses = report_list(NULL, NULL), *devices = report_list(NULL, NULL);
	json_object *stats = report_list(NULL, NULL);
	bool quiet = true;

	for (size_t i = 0; i < registry_size(sources); i++)
		if (registry_entry(sources, i)->list(buses, devices) ||
		    registry_entry(sources, i)->stats(stats))
			quiet = false;

	attach_stats(buses, stats);
	for (size_t i = 0; i < json_object_array_length(stats); i++)
		attach_stats(devices, json_object_object_get(json_object_array_get_idx(stats, i),
							     "devices"));
	for (size_t i = 0; i < json_object_array_length(buses); i++) {
		json_object *bus = json_object_array_get_idx(buses, i);

		add_cycle(bus, board_find(board->buses, report_get(bus, "name")),
			  now_ns - board->counted_ns);
	}

	json_object_put(stats);
	json_object_put(board->buses);
	json_object_put(board->devices);
	board->buses = buses;
	board->devices = devices;
	board->counted_ns = now_ns;
	return quiet;
}

static s64 read_raw(const struct iio_channel *channel)
{
	long long counts;

	return channel && !iio_channel_attr_read_longlong(channel, "raw", &counts) ? counts :
										     HISTORY_NONE;
}

static void read_encoder(struct watched *encoder)
{
	struct readings *readings = encoder->user;

	if (iio_device_attr_read(encoder->device, "state", readings->state,
				 sizeof(readings->state)) <= 0)
		strcpy(readings->state, "gone");
	watched_read_scales(encoder);
	for (unsigned int axis = 0; axis < encoder->axes; axis++) {
		s64 counts = read_raw(encoder->channels[ENCBUS_POSITION][axis]);

		history_add(&readings->histories[axis], counts, clock_now_ns());
		readings->speeds[axis] = read_raw(encoder->channels[ENCBUS_SPEED][axis]);
	}
}

bool board_sample(struct board *board)
{
	u64 digest = board->roster.digest;
	s64 now_ns = clock_now_ns();

	roster_update(&board->roster);
	roster_for_each(encoder, &board->roster)
		read_encoder(encoder);
	if (board->counted_ns && now_ns - board->counted_ns < COUNT_NS &&
	    digest == board->roster.digest)
		return true;
	return read_counters(board, now_ns);
}

// SPDX-License-Identifier: GPL-2.0-only
/* Every sample of every encoder, a row for each axis. */
#include <unistd.h>

#include "util/alloc.h"
#include "util/clock.h"
#include "util/ending.h"
#include "util/log.h"
#include "watch/buffer.h"
#include "watch/watch.h"

#define FETCH_US	20000
#define LOOK_NS		(100 * NSEC_PER_MSEC)
/* udev gives a new device its node and its rights a moment after it has appeared. */
#define NODE_WAIT_NS	NSEC_PER_SEC

/**
 * struct stream - one encoder's part
 * @buffer: NULL if it cannot be had
 * @retry_until_ns: how long that is tried; 0 once it is settled
 * @field: its name, ready for a row
 * @state: at the latest look
 * @scale: of each quantity, at the latest fetch
 */
struct stream {
	struct watch_buffer *buffer;
	s64 retry_until_ns;
	char *field;
	char state[16];
	double scale[ENCBUS_QUANTITIES];
};

/* @left counts the samples that are still wanted. @failed: some are missing. */
struct table {
	struct roster roster;
	s64 left;
	bool started;
	bool failed;
};

/* A spreadsheet would run a name that starts like a formula. */
static char *make_field(const char *name)
{
	char *plain, *field, *end;
	size_t size;
	FILE *file = xcheck(open_memstream(&plain, &size));
	bool quoted = strpbrk(name, "\",; ");

	fputs(strchr("=+-@", *name) ? "'" : "", file);
	fputs_escaped(name, file);
	xcheck(fclose(file) ? NULL : plain);

	field = xzalloc(2 * size + 3);
	end = stpcpy(field, quoted ? "\"" : "");
	for (const char *c = plain; *c; c++)
		end = mempcpy(stpcpy(end, *c == '"' ? "\"" : ""), c, 1);
	strcpy(end, quoted ? "\"" : "");
	free(plain);
	return field;
}

static void open_stream(struct table *table, struct watched *encoder)
{
	struct stream *stream = encoder->user;
	int error;

	stream->buffer = watch_buffer_open(encoder);
	error = stream->buffer ? 0 : errno;
	if (error && error != EBUSY && clock_now_ns() < stream->retry_until_ns)
		return;

	stream->retry_until_ns = 0;
	if (!error || !watched_is_present(encoder))
		return;
	table->failed = true;
	if (error == EBUSY)
		log_error("%s is left out: another program has its buffer, /dev/%s, open",
			  encoder->name, encoder->sysfs.id);
	else
		log_error("%s is left out: cannot use the buffer of /dev/%s: %s", encoder->name,
			  encoder->sysfs.id, strerror(error));
}

static void stream_came(struct roster *roster, struct watched *encoder)
{
	struct table *table = container_of(roster, struct table, roster);
	struct stream *stream = xzalloc(sizeof(*stream));

	encoder->user = stream;
	stream->field = make_field(encoder->name);
	stream->retry_until_ns = table->started ? clock_now_ns() + NODE_WAIT_NS : 0;
	strcpy(stream->state, "ok");
	memcpy(stream->scale, encoder->scale, sizeof(stream->scale));
	open_stream(table, encoder);
}

static void stream_goes(struct roster *roster, struct watched *encoder)
{
	struct stream *stream = encoder->user;

	if (!watched_is_present(encoder))
		log_info("%s has gone", encoder->name);
	if (stream->buffer)
		watch_buffer_close(stream->buffer);
	free(stream->field);
	free(stream);
}

/* The counts, the value and its unit; empty where they are not known */
static void print_quantity(const struct watched *encoder, enum encbus_quantity quantity, bool valid,
			   s64 counts)
{
	/* Two more, so that the rounding is a hundredth of a count */
	int decimals = watched_decimals(encoder, quantity) + 2;

	if (!valid)
		fputs(",,,", stdout);
	else if (!encoder->scale[quantity])
		printf(",%lld,,", counts);
	else
		printf(",%lld,%.*f,%s%s", counts, decimals, counts * encoder->scale[quantity],
		       encoder->linear ? "mm" : "deg", quantity == ENCBUS_SPEED ? "/s" : "");
}

static void print_scan(const struct watched *encoder, const struct watch_scan *scan)
{
	const struct stream *stream = encoder->user;

	for (unsigned int axis = 0; axis < encoder->axes; axis++) {
		bool valid = encoder->axes == 1 || scan->counts[ENCBUS_POSITION][axis] != S32_MIN;

		printf("%lld,%s,%u,%u", scan->time_ns, stream->field, scan->cycle, axis);
		for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++)
			print_quantity(encoder, quantity,
				       valid && encoder->channels[quantity][axis] &&
				       (quantity == ENCBUS_POSITION ||
					scan->counts[quantity][axis] != S32_MIN),
				       scan->counts[quantity][axis]);
		putchar('\n');
	}
}

/* If a scale has changed since the last fetch, nothing tells which one these scans have. */
static void update_scales(struct watched *encoder, double known[ENCBUS_QUANTITIES])
{
	watched_read_scales(encoder);
	for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++) {
		double scale = encoder->scale[quantity];

		if (known[quantity] && known[quantity] != scale)
			encoder->scale[quantity] = 0;
		known[quantity] = scale;
	}
}

static void drain(struct table *table, struct watched *encoder)
{
	struct stream *stream = encoder->user;
	struct watch_scan scan = {};
	bool full = false;
	size_t count = stream->buffer ? watch_buffer_fetch(stream->buffer, &full) : 0;

	if (count)
		update_scales(encoder, stream->scale);
	for (size_t i = 0; i < count && table->left; i++, table->left--) {
		watch_buffer_get(stream->buffer, i, &scan);
		print_scan(encoder, &scan);
	}
	if (!full || !table->left)
		return;
	log_error("%s: samples after cycle %u are lost: the output is too slow", encoder->name,
		  scan.cycle);
	table->failed = true;
}

static void look_after(struct table *table, struct watched *encoder)
{
	struct stream *stream = encoder->user;
	char state[sizeof(stream->state)];

	if (stream->retry_until_ns)
		open_stream(table, encoder);
	if (!stream->buffer)
		return;

	if (watch_buffer_revive(stream->buffer)) {
		log_error("%s: samples are lost: another program turned its buffer off",
			  encoder->name);
		table->failed = true;
	}
	if (iio_device_attr_read(encoder->device, "state", state, sizeof(state)) > 0 &&
	    strcmp(state, stream->state)) {
		log_info("%s: %s", encoder->name, state);
		strcpy(stream->state, state);
	}
}

/* Whether there are encoders, and none of them can be read */
static bool is_hopeless(const struct table *table)
{
	roster_for_each(encoder, &table->roster)
		if (((const struct stream *)encoder->user)->buffer)
			return false;
	return table->roster.first;
}

static void record(struct table *table, s64 until_ns)
{
	s64 look_ns = 0;
	bool last = false;

	puts("timestamp_ns,name,cycle,axis,position_raw,position,position_unit,speed_raw,speed,speed_unit");
	while (!last && table->left) {
		last = ending_is_asked() || clock_now_ns() >= until_ns;
		roster_for_each(encoder, &table->roster)
			drain(table, encoder);
		if (ending_flush()) {
			table->failed = true;
			return;
		}

		if (clock_now_ns() >= look_ns) {
			look_ns = clock_now_ns() + LOOK_NS;
			roster_update(&table->roster);
			roster_for_each(encoder, &table->roster)
				look_after(table, encoder);
		}
		usleep(FETCH_US);
	}
}

int watch_as_csv(char *const *names, s64 until_ns, s64 samples)
{
	struct table table = {
		.roster = { .names = names, .came = stream_came, .goes = stream_goes },
		.left = samples,
	};

	roster_update(&table.roster);
	table.started = true;
	if (!table.roster.first)
		log_info("there is no encoder yet; waiting for one");
	if (!is_hopeless(&table))
		record(&table, until_ns);
	roster_release(&table.roster);
	return table.failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

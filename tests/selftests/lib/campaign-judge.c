// SPDX-License-Identifier: GPL-2.0-only
/*
 * The judge of the PROFIBUS campaign. It knows the simulated shafts, the instants at which the
 * slaves sampled them, and the frames on the wire. It asks the master nothing.
 */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/epoll.h>

#include "campaign.h"

/* The master stamps a request just before the port is given it. */
#define STAMP_NS		5000

/* The reader runs below the bus's thread, and may have to wait for that and for other scans. */
#define READER_PRIORITY		40
#define READER_NS		200000

#define ARRIVALS		16384
#define MAX_VALUES		4
#define RETRIES			1024

struct arrival {
	int n;
	s32 value[MAX_VALUES];
	u32 cycle;
	s64 time_ns;
	s64 arrived_ns;
};

/* A request that went out again: the ends of the attempt before it, and of itself */
struct retry {
	s64 before_ns;
	s64 end_ns;
};

/**
 * struct watch - what is known of a device
 * @buffer: its scans
 * @dir: its folder in sysfs
 * @latches: the instants at which it sampled, and that can still be a scan's
 * @count: of those
 * @first: the earliest that is left of them
 * @shift: of its first axis, by presets
 * @preset_ns: since when a preset has been under way; 0 if none is
 * @shifted: that preset has shown
 */
struct watch {
	struct buffer buffer;
	const char *dir;
	s64 *latches;
	size_t count;
	size_t first;
	s64 shift;
	s64 preset_ns;
	bool shifted;
};

struct campaign_tally campaign_tallies[CAMPAIGN_DEVICES];
size_t campaign_exchanges;

static struct line *judged_line;
static pthread_t reader;
static s64 port_delay_ns;
static struct watch watches[CAMPAIGN_DEVICES];
static struct arrival arrivals[ARRIVALS];
static atomic_size_t arrived, judged;
static struct retry retries[RETRIES];
static size_t retry_count;

/* What went over the wire between the last two calls of judge_scans() */
static const struct vrs485_frame **frames;
static size_t frame_count;

/*
 * Whether a timestamp may stand for an instant on the wire: the end of a request, of a Freeze,
 * or the latch of a clock. This is all the tolerance that there is between a position and its
 * timestamp. The master cannot know how long the port waits before it sends.
 */
static bool is_stamp_of(s64 stamp_ns, s64 instant_ns, s64 start_delay_ns)
{
	return instant_ns >= stamp_ns - STAMP_NS &&
	       instant_ns <= stamp_ns + STAMP_NS + start_delay_ns;
}

s64 judge_max_age_ms(int n, s64 start_delay_ns)
{
	if (n == CAMPAIGN_HASTY)
		return 1 + DIV_ROUND_UP(2 * start_delay_ns, NSEC_PER_MSEC);
	return 3 * CAMPAIGN_CYCLE_MS;
}

static s64 max_age_ns(int n)
{
	return judge_max_age_ms(n, port_delay_ns) * NSEC_PER_MSEC;
}

static int axes_of(int n)
{
	return max(campaign_devices[n].magnets, 1);
}

static void take_arrival(int n)
{
	struct arrival *arrival = &arrivals[arrived % ARRIVALS];
	struct scan scan;

	if (arrived - judged == ARRIVALS || buffer_read(&watches[n].buffer, &scan, 0))
		die("e%d: cannot take a scan", n);
	*arrival = (struct arrival){ n, .cycle = scan.cycle, scan.time_ns, now_ns() };
	memcpy(arrival->value, scan.value, sizeof(arrival->value));
	arrived++;
}

static void *read_buffers(void *unused)
{
	int epoll = epoll_create1(EPOLL_CLOEXEC);
	struct epoll_event event;

	for (int n = 0; n < CAMPAIGN_DEVICES; n++) {
		event = (struct epoll_event){ .events = EPOLLIN, .data.u32 = n };
		if (epoll_ctl(epoll, EPOLL_CTL_ADD, watches[n].buffer.fd, &event))
			die("cannot wait for the buffer of e%d: %m", n);
	}
	for (;;)
		if (epoll_wait(epoll, &event, 1, -1) == 1)
			take_arrival(event.data.u32);
}

void judge_start(struct line *line, s64 start_delay_ns)
{
	const struct sched_param priority = { .sched_priority = READER_PRIORITY };
	struct scan scan;

	judged_line = line;
	port_delay_ns = start_delay_ns;
	sim(line, "log on");
	line_record(line);
	for (int n = 0; n < CAMPAIGN_DEVICES; n++) {
		watches[n].buffer = buffer_open(text("e%d", n), 256);
		watches[n].dir = encoder_dir(text("e%d", n));
	}

	/* Scans that came meanwhile have waited for their reader, which is no fault of theirs. */
	sleep_ms(2 * CAMPAIGN_CYCLE_MS);
	for (int n = 0; n < CAMPAIGN_DEVICES; n++)
		while (!buffer_read(&watches[n].buffer, &scan, 0))
			;
	if (pthread_create(&reader, NULL, read_buffers, NULL) ||
	    pthread_setschedparam(reader, SCHED_FIFO, &priority))
		die("cannot start the reader");
}

void judge_stop(void)
{
	if (!judged_line)
		return;
	pthread_cancel(reader);
	pthread_join(reader, NULL);
}

const char *judge_dir(int n)
{
	return watches[n].dir;
}

static void take_latches(void)
{
	struct sim_sample *samples;
	size_t count = sim_samples(judged_line, &samples);

	for (int n = 0; n < CAMPAIGN_DEVICES; n++) {
		struct watch *watch = &watches[n];

		watch->count -= watch->first;
		memmove(watch->latches, watch->latches + watch->first, watch->count * sizeof(s64));
		watch->first = 0;
		watch->latches = reallocarray(watch->latches, watch->count + count + 1,
					      sizeof(s64));
	}
	for (size_t i = 0; i < count; i++) {
		struct watch *watch = &watches[samples[i].address - CAMPAIGN_ADDRESS(0)];

		watch->latches[watch->count++] = samples[i].latch_ns;
	}
	campaign_exchanges += count;
	free(samples);
}

/* The log has a frame as it arrived, so of a damaged one only the length can be compared. */
static bool is_same_request(const struct vrs485_frame *a, const struct vrs485_frame *b)
{
	return a->length == b->length &&
	       (((a->flags | b->flags) & (VRS485_DAMAGED | VRS485_COLLIDED)) ||
		!memcmp(a->bytes, b->bytes, a->length));
}

static void take_retries(void)
{
	static struct vrs485_frame last;

	free(frames);
	frame_count = line_frames(judged_line, &frames);
	for (size_t i = 0; i < frame_count; i++) {
		const struct vrs485_frame *frame = frames[i];

		if (frame->sender == VRS485_FROM_DEVICE || frame->sender == VRS485_FROM_NOISE)
			continue;
		if (is_same_request(frame, &last))
			retries[retry_count++ % RETRIES] =
				(struct retry){ last.end_ns, frame->end_ns };
		memcpy(&last, frame, VRS485_FRAME_HEADER + frame->length);
	}
}

/* The end of the attempt before the one that ended at this instant; 0 if that was the first */
static s64 attempt_before(s64 end_ns)
{
	for (size_t i = 0; i < RETRIES; i++)
		if (retries[i].end_ns == end_ns)
			return retries[i].before_ns;
	return 0;
}

/*
 * A slave samples at the first attempt that it hears, and the master cannot tell which that was.
 * So a scan has the time of the first, and its slave may have sampled at a retry of that very
 * request. Returns the instant that the timestamp stands for, or 0 if there is none.
 */
static s64 stamped_instant(s64 stamp_ns, s64 latch_ns)
{
	while (latch_ns > stamp_ns && !is_stamp_of(stamp_ns, latch_ns, port_delay_ns))
		latch_ns = attempt_before(latch_ns);
	return is_stamp_of(stamp_ns, latch_ns, port_delay_ns) ? latch_ns : 0;
}

static bool shows(const struct arrival *scan, s64 latch_ns, s64 shift)
{
	for (int axis = 0; axis < axes_of(scan->n); axis++)
		if (scan->value[axis] != campaign_truth(scan->n, axis, latch_ns, axis ? 0 : shift))
			return false;
	return true;
}

static bool is_between(int n, s64 from, s64 position, s64 to)
{
	return campaign_distance(n, from, position) + campaign_distance(n, position, to) ==
	       campaign_distance(n, from, to);
}

/* Whether a shift gave the preset value at some instant since the preset was asked for */
static bool is_preset_shift(int n, s64 shift, s64 latch_ns)
{
	const struct campaign_device *device = &campaign_devices[n];
	s64 value = atoll(device->preset);

	for (s64 ns = watches[n].preset_ns; ns < latch_ns; ns += NSEC_PER_MSEC) {
		s64 from = campaign_truth(n, 0, ns, shift);
		s64 to = campaign_truth(n, 0, min(ns + NSEC_PER_MSEC, latch_ns), shift);

		if (is_between(n, from, value, to))
			return true;
	}
	return false;
}

static bool shows_preset(const struct arrival *scan, s64 latch_ns)
{
	struct watch *watch = &watches[scan->n];
	s64 shift = scan->value[0] - campaign_truth(scan->n, 0, latch_ns, 0);

	if (!watch->preset_ns || watch->shifted || !shows(scan, latch_ns, shift) ||
	    !is_preset_shift(scan->n, shift, latch_ns))
		return false;
	watch->shift = shift;
	watch->shifted = true;
	campaign_tallies[scan->n].presets++;
	return true;
}

/* The wire from shortly before a scan's timestamp until its arrival, in ns after that timestamp */
static void print_frames_around(const struct arrival *scan)
{
	for (size_t i = 0; i < frame_count; i++) {
		const struct vrs485_frame *frame = frames[i];
		s64 end_ns = frame->end_ns;

		if (end_ns < scan->time_ns - NSEC_PER_MSEC || end_ns > scan->arrived_ns)
			continue;
		printf("# %lld to %lld, from %u:", (s64)frame->start_ns - scan->time_ns,
		       end_ns - scan->time_ns, frame->sender);
		for (size_t j = 0; j < frame->length; j++)
			printf(" %02x", frame->bytes[j]);
		puts(frame->flags & (VRS485_DAMAGED | VRS485_COLLIDED) ? " damaged" : "");
	}
	fflush(stdout);
}

static void judge_positions(const struct arrival *scan)
{
	struct campaign_tally *tally = &campaign_tallies[scan->n];
	struct watch *watch = &watches[scan->n];

	while (watch->first < watch->count &&
	       watch->latches[watch->first] < scan->time_ns - STAMP_NS)
		watch->first++;
	for (size_t i = watch->first; i < watch->count; i++) {
		s64 latch_ns = watch->latches[i], instant_ns;

		if (latch_ns > scan->arrived_ns)
			break;
		instant_ns = stamped_instant(scan->time_ns, latch_ns);
		if (instant_ns &&
		    (shows(scan, latch_ns, watch->shift) || shows_preset(scan, latch_ns))) {
			tally->resent += instant_ns != latch_ns;
			tally->off_ns = max(tally->off_ns, llabs(instant_ns - scan->time_ns));
			return;
		}
	}
	print_frames_around(scan);
	die("e%d: WRONG: %d at %lld, where the truth is %lld; its slave next sampled %lld ns later",
	    scan->n, scan->value[0], scan->time_ns,
	    campaign_truth(scan->n, 0, scan->time_ns, watch->shift),
	    watch->first < watch->count ? watch->latches[watch->first] - scan->time_ns : -1);
}

static void judge_speed(int n, s64 speed)
{
	if (speed != CAMPAIGN_NO_SPEED && speed != campaign_devices[n].reported_speed)
		die("e%d: WRONG: a speed of %lld", n, speed);
}

static void judge_scan(const struct arrival *scan)
{
	struct campaign_tally *tally = &campaign_tallies[scan->n];
	s64 age_ns = scan->arrived_ns - scan->time_ns;
	int n = scan->n, axes = axes_of(n);

	if (age_ns > max_age_ns(n) + READER_NS)
		die("e%d: STALE: a scan arrived %lld ns old, with an age limit of %lld ns", n,
		    age_ns, max_age_ns(n));
	tally->oldest_ns = max(tally->oldest_ns, age_ns);

	judge_positions(scan);
	if (campaign_devices[n].reported_speed) {
		for (int axis = 0; axis < axes; axis++)
			judge_speed(n, scan->value[axes + axis]);
		tally->speedless += scan->value[axes] == CAMPAIGN_NO_SPEED;
	}

	if (tally->scans++ && (s32)(scan->cycle - tally->last_cycle) <= 0)
		die("e%d: cycle %u follows %u", n, scan->cycle, tally->last_cycle);
	tally->run = scan->cycle == tally->last_cycle + 1 ? tally->run + 1 : 1;
	if (tally->run == 1)
		tally->run_ns = scan->time_ns;
	tally->last_ns = scan->time_ns;
	tally->last_cycle = scan->cycle;
}

void judge_scans(void)
{
	/* The logs are read afterwards, so they cover all of these. */
	size_t end = arrived;

	take_latches();
	take_retries();
	for (; judged < end; judged++)
		judge_scan(&arrivals[judged % ARRIVALS]);
}

/* Returns whether the attribute has a value now. */
static bool read_value(int n, bool speed, const char *info, double *value)
{
	static const char *const channels[2][2] = {
		{ "angl", "anglvel" }, { "distance", "velocity" },
	};
	const char *channel = channels[campaign_devices[n].linear][speed];
	char *content = read_file("%s/in_%s0_%s", watches[n].dir, channel, info);

	if (!content && errno != ENODATA)
		die("e%d: in_%s0_%s: %m", n, channel, info);
	if (!content)
		return false;
	*value = strtod(content, NULL);
	free(content);
	return true;
}

/* An impostor has no position, and the scale is then nobody's. */
static void judge_scale(int n, bool speed, double truth)
{
	double scale, position;

	if (!read_value(n, speed, "scale", &scale))
		scale = 0;
	if (fabs(scale / truth - 1) > 1 / 1e12 && read_value(n, false, "raw", &position))
		die("e%d: WRONG: a scale of %g, where the truth is %g", n, scale, truth);
}

/* Whatever sysfs gives is a position of the shaft that is no older than the age limit. */
static void judge_raw(int n)
{
	s64 from_ns = now_ns() - max_age_ns(n) - STAMP_NS, old, new;
	double position;

	if (watches[n].preset_ns || !read_value(n, false, "raw", &position))
		return;
	old = campaign_truth(n, 0, from_ns, watches[n].shift);
	new = campaign_truth(n, 0, now_ns(), watches[n].shift);
	if (!is_between(n, old, position, new))
		die("e%d: STALE: %.0f is not between %lld and %lld", n, position, old, new);
	campaign_tallies[n].reads++;
}

void judge_attributes(void)
{
	for (int n = 0; n < CAMPAIGN_DEVICES; n++) {
		const struct campaign_device *device = &campaign_devices[n];
		double speed;

		judge_raw(n);
		judge_scale(n, false, device->scale);
		if (!device->reported_speed)
			continue;
		judge_scale(n, true, device->speed_scale);
		if (read_value(n, true, "raw", &speed))
			judge_speed(n, speed);
	}
}

void judge_preset_begins(int n)
{
	watches[n].preset_ns = now_ns();
	watches[n].shifted = false;
}

bool judge_preset_ends(int n)
{
	watches[n].preset_ns = 0;
	return watches[n].shifted;
}

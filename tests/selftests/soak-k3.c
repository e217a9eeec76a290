// SPDX-License-Identifier: GPL-2.0-only
/*
 * A campaign of random faults on a K3 ring. Every sample that is published must be a
 * position that its encoder had at that time, and must enter its buffer within its age
 * limit. It is long with ENCBUS_SOAK=1, and ENCBUS_SEED chooses another sequence.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include <math.h>
#include <unistd.h>

#include "lib/k3.h"
#include "lib/recorder.h"

#include "kselftest_harness.h"

#define LONG_ENCODERS	16
#define SHORT_ENCODERS	4
#define RING_CYCLE_US	2500
#define TRUTH		"/run/k3.truth"

/* In polls */
#define AGE_LIMIT	3
#define TIME_OUT	8

/* Longer than the helper waits for a read-back */
#define DEAF_MS		1400

/* The simulator may begin a ring cycle this late. */
#define CYCLE_JITTER_US	200

/* The last encoder of each ring is never read back, and is what the config says. */
#define STATED_KEYS	"coding = gray\\nsteps_per_turn = 3600\\nturns = 16"
#define STATED_SETUP	"steps_per_turn=3600 turns=16 coding=5 rpm=-700"

enum fault {
	/* Commands, which need an encoder that has recovered */
	PRESET, ACKNOWLEDGE, NEW_MODE,
	STOP, STOP_AND_CLEAR, POWER_CYCLE, SWAP, SWAP_FOR_DEAF, SWAP_FOR_NEGATIVE, FOREIGN_DEVICE,
	MALFUNCTION, JUMP, BUTTON, ZERO_OUTPUTS, HANG, SEGMENT_OFF,
	/* Of the Modbus server */
	SERVER_DOWN, BLINK, BLINK_AND_CLEAR, SLOW_SPELL, BAD_REPLY, FAULTS = BAD_REPLY + 7,
};

struct record {
	s64 time_ns;
	s32 position;
};

struct history {
	struct record *records;
	size_t count;
};

FIXTURE(campaign) {
	pid_t helper;
	int count;
	s64 poll_ms;
	char *labels[LONG_ENCODERS];
	char *dirs[LONG_ENCODERS];
	struct recording recordings[LONG_ENCODERS];
	s64 oldest_ns;
};

/*
 * @edit is a sed script for the simulator's config. @silent says that the last encoder is
 * asked and does not answer; otherwise it has read_back = no. @recovery is the most polls
 * from the end of a fault until every encoder has a position again.
 */
FIXTURE_VARIANT(campaign) {
	const char *arguments;
	const char *edit;
	enum fault faults;
	bool has_status;
	bool silent;
	unsigned int poll_ms;
	unsigned int delay_us;
	unsigned int recovery;
	size_t long_samples;
};

FIXTURE_VARIANT_ADD(campaign, modbus_with_status) {
	"--modbus 1502", "/^heartbeat/d", FAULTS, .has_status = true,
	.poll_ms = 5, .recovery = 100, .long_samples = 250000,
};

FIXTURE_VARIANT_ADD(campaign, modbus_with_heartbeat) {
	"--modbus 1502 --low-word-first", "s/^status.*/heartbeat_timeout_ms = 40/", FAULTS,
	.poll_ms = 5, .recovery = 100, .long_samples = 250000,
};

/* An encoder that does not answer is given a second, twice over if a fault interrupts. */
FIXTURE_VARIANT_ADD(campaign, modbus_in_one_read) {
	"--modbus 1502 --status 32 --low-byte-first", "s/^unit.*/read_function = 4/", FAULTS,
	.has_status = true, .silent = true, .poll_ms = 5, .recovery = 500, .long_samples = 250000,
};

FIXTURE_VARIANT_ADD(campaign, slow_gateway) {
	"--modbus 1502", "/^unit/d", FAULTS, .has_status = true,
	.poll_ms = 20, .delay_us = 4000, .recovery = 100, .long_samples = 50000,
};

FIXTURE_VARIANT_ADD(campaign, image_with_both) {
	"--image /run/image", "/^image_map/d", SERVER_DOWN, .has_status = true,
	.poll_ms = 5, .recovery = 100, .long_samples = 200000,
};

FIXTURE_SETUP(campaign)
{
	self->poll_ms = variant->poll_ms;
}

FIXTURE_TEARDOWN(campaign)
{
	stop_all();
	unlink(TRUTH);
}

static int pick(int count)
{
	return random() % count;
}

static void sleep_polls(const FIXTURE_DATA(campaign) * self, int least, int most)
{
	sleep_ms(least * self->poll_ms + pick((most - least) * self->poll_ms + 1));
}

/* Any coding, from one turn to the most, some with an offset; turning, or at rest at 0 */
static void choose_encoder(int place)
{
	int coding = 1 + pick(6), offset = coding > 2 && pick(2) ? pick(1000) : 0;
	int steps = 1000 + pick(7000), turns = 1 << pick(13);
	int rpm = pick(8) ? 100 + pick(3000) : 0;

	ring_tell("%d eeprom=factory steps_per_turn=%d turns=%d preset=%d offset=%d coding=%d rpm=%d position=%d",
		  place, steps, turns, offset, offset, coding, pick(2) ? rpm : -rpm, offset);
}

static int read_position(const FIXTURE_DATA(campaign) * self, int place)
{
	return read_file("%s/in_angl0_raw", self->dirs[place - 1]) ? 0 : -errno;
}

/* Long enough for the heartbeat's time-out, and then for the age limit */
static void endure(const FIXTURE_DATA(campaign) * self, int place)
{
	sleep_polls(self, TIME_OUT + AGE_LIMIT + 1, 2 * (TIME_OUT + AGE_LIMIT + 1));
	if (read_position(self, place) != -ENODATA)
		die("shaft%d has a position during a fault", place);
}

static void switch_off(const FIXTURE_DATA(campaign) * self, int place)
{
	ring_tell("%d power=off", place);
	endure(self, place);
}

static void command(const FIXTURE_DATA(campaign) * self, enum fault fault, int place)
{
	const char *label = self->labels[place - 1], *who = text("%d", place);
	s64 length = ring_value(who, "steps_per_turn") * ring_value(who, "turns");
	s64 preset = ring_value(who, "offset") + pick(length);
	int coding = 1 + pick(6), steps = 1000 + pick(7000), turns = 1 << pick(13);

	if (fault == PRESET) {
		if (encoder_write(label, "in_angl0_preset", preset))
			die("the preset of %s failed", label);
	} else if (fault == ACKNOWLEDGE) {
		ring_tell("%d sticky=%s malfunction=%d", place, pick(4) ? "no" : "yes",
			  1 + pick(3));
		endure(self, place);
		must("encbus k3 clear %s", label);
	} else {
		must("encbus k3 set %s steps_per_turn=%d turns=%d coding=%d preset=0 %s", label,
		     steps, turns, coding, coding > 2 ? "offset=0" : "");
	}
}

static void replace(const FIXTURE_DATA(campaign) * self, enum fault fault, int place)
{
	switch_off(self, place);
	choose_encoder(place);
	if (fault == SWAP_FOR_DEAF) {
		ring_tell("%d deaf=yes power=on", place);
		sleep_ms(pick(DEAF_MS));
		endure(self, place);
	} else if (fault == SWAP_FOR_NEGATIVE) {
		ring_tell("%d eeprom=factory turns=16 offset=-1000 coding=%d rpm=0 position=-100 power=on",
			  place, 3 + pick(4));
		sleep_polls(self, 60, 60);
		endure(self, place);
		ring_tell("%d position=100", place);
	}
	ring_tell("%d deaf=no power=on", place);
}

static void upset_server(const FIXTURE_DATA(campaign) * self,
			 const FIXTURE_VARIANT(campaign) * variant, enum fault fault)
{
	static const char *const replies[FAULTS - BAD_REPLY] = {
		"drop", "late", "truncate", "double", "wrong-id", "babble", "busy",
	};

	switch (fault) {
	case SERVER_DOWN:
		ring_tell("ring server=down");
		endure(self, 1);
		ring_tell("ring server=up");
		break;
	case BLINK:
	case BLINK_AND_CLEAR:
		for (int i = 0; i < 4; i++) {
			ring_tell("ring clear_inputs=%s blinks=1", fault == BLINK ? "no" : "yes");
			sleep_polls(self, 4, 8);
		}
		break;
	case SLOW_SPELL:
		/* Polls that take from under to far over the age limit, with no time-out */
		for (int polls = 1; polls < TIME_OUT - 2; polls++) {
			ring_tell("ring delay_us=%lld",
				  (polls * 1000 - pick(1000)) * self->poll_ms);
			sleep_polls(self, 3 * polls, 4 * polls);
		}
		ring_tell("ring delay_us=%u", variant->delay_us);
		break;
	default:
		ring_tell("ring fault=%s times=%d late_ms=%d", replies[fault - BAD_REPLY],
			  1 + pick(3), pick(2 * TIME_OUT * self->poll_ms));
		sleep_polls(self, 10, 50);
		ring_tell("ring times=0");
		break;
	}
}

static void inflict(const FIXTURE_DATA(campaign) * self, const FIXTURE_VARIANT(campaign) * variant,
		    enum fault fault)
{
	int place = 1 + pick(self->count), asked_place = 1 + pick(self->count - 1);

	switch (fault) {
	case PRESET:
	case ACKNOWLEDGE:
		command(self, fault, place);
		break;
	case NEW_MODE:
		command(self, fault, asked_place);
		break;
	case STOP:
	case STOP_AND_CLEAR:
		ring_tell("ring clear_inputs=%s run=no", fault == STOP ? "no" : "yes");
		sleep_polls(self, 0, pick(2) ? 2 : 2 * TIME_OUT);
		ring_tell("ring run=yes");
		break;
	case POWER_CYCLE:
		switch_off(self, place);
		ring_tell("%d power=on", place);
		break;
	case SWAP:
	case SWAP_FOR_DEAF:
	case SWAP_FOR_NEGATIVE:
		replace(self, fault, asked_place);
		break;
	case FOREIGN_DEVICE:
		ring_tell("%d id=0x0233", asked_place);
		endure(self, asked_place);
		choose_encoder(asked_place);
		ring_tell("%d id=0x0237", asked_place);
		break;
	case MALFUNCTION:
	case JUMP:
		/* One that ends by itself on a shaft at rest has every bit of a read-back reply. */
		ring_tell("%d rpm=500 %s", place,
			  fault == JUMP ? "jump=yes" : text("malfunction=%d", 1 + pick(15)));
		endure(self, place);
		ring_tell("%d jump=no malfunction=0", place);
		break;
	case BUTTON:
		ring_tell("%d button=%s", place, pick(2) ? "short" : "long");
		break;
	case ZERO_OUTPUTS:
		ring_tell("ring outputs=zero");
		break;
	case HANG:
		kill(self->helper, SIGSTOP);
		endure(self, place);
		kill(self->helper, SIGCONT);
		break;
	case SEGMENT_OFF:
		/* Only the status word tells of it. */
		if (!variant->has_status)
			break;
		ring_tell("%d bypassed=yes", place);
		sleep_polls(self, 0, 60);
		endure(self, place);
		ring_tell("%d bypassed=no", place);
		break;
	default:
		upset_server(self, variant, fault);
		break;
	}
}

static void check_scale(const FIXTURE_DATA(campaign) * self, int index)
{
	double scale = strtod(read_file("%s/in_angl0_scale", self->dirs[index]) ?: "0", NULL);
	s64 steps = ring_value(text("%d", index + 1), "steps_per_turn");

	if (fabs(scale * steps / (2 * M_PI) - 1) > 0.000001)
		die("%s has a scale of %g with %lld steps", self->labels[index], scale, steps);
}

/* Wait for a new sample of each encoder, whose scale must be right then. Returns the polls. */
static s64 recover(const FIXTURE_DATA(campaign) * self)
{
	u32 waiting = GENMASK(self->count - 1, 0);
	s64 begin_ns = now_ns(), polls;

	for (polls = 0; waiting; polls++) {
		if (polls == 1000)
			die("no recovery:\n%s", must("encbus list"));
		sleep_until(begin_ns + (polls + 1) * self->poll_ms * NSEC_PER_MSEC);

		for (int i = 0; i < self->count; i++) {
			const struct recording *recording = &self->recordings[i];
			size_t count = recording->count;

			if (!(waiting & BIT(i)) || !count ||
			    recording->scans[count - 1].time_ns < begin_ns)
				continue;
			check_scale(self, i);
			waiting &= ~BIT(i);
		}
	}
	return polls;
}

static size_t count_samples(const FIXTURE_DATA(campaign) * self)
{
	size_t samples = 0;

	for (int i = 0; i < self->count; i++)
		samples += self->recordings[i].count;
	return samples;
}

static void note(struct history *history, s64 time_ns, s32 position)
{
	if (!(history->count & (history->count - 1)))
		history->records = realloc(history->records,
					   (2 * history->count + 1) * sizeof(*history->records));
	history->records[history->count++] = (struct record){ time_ns, position };
}

static void read_truth(struct history *truth)
{
	FILE *file = fopen(TRUTH, "r");
	char line[64], *at;

	while (file && fgets(line, sizeof(line), file)) {
		s64 time_ns = strtoll(line, &at, 10);
		long place = strtol(at, &at, 10);

		note(&truth[place - 1], time_ns, strtol(at, NULL, 10));
	}
	if (!file || fclose(file))
		die("cannot read " TRUTH);
}

/*
 * The earliest that a sample's position may have been measured. A status word vouches for
 * the last ring cycle, and a heartbeat only for some cycle since the poll before.
 */
static s64 earliest_ns(const FIXTURE_VARIANT(campaign) * variant,
		       const struct recording *recording, size_t index)
{
	s64 time_ns = recording->scans[index].time_ns;
	s64 limit_ns = time_ns - AGE_LIMIT * variant->poll_ms * NSEC_PER_MSEC;

	if (variant->has_status)
		return time_ns - (RING_CYCLE_US + CYCLE_JITTER_US) * NSEC_PER_USEC;
	return index ? max(recording->scans[index - 1].time_ns, limit_ns) : limit_ns;
}

static size_t count_wrong(FIXTURE_DATA(campaign) * self, const FIXTURE_VARIANT(campaign) * variant,
			  int index, const struct history *truth)
{
	const struct record *from = truth->records, *end = from + truth->count, *at;
	const struct recording *recording = &self->recordings[index];
	size_t wrong = 0;

	for (size_t i = 0; i < recording->count; i++) {
		const struct arrival *scan = &recording->scans[i];
		s64 age_ns = scan->arrived_ns - scan->time_ns;
		bool found = false;

		while (from < end && from->time_ns < earliest_ns(variant, recording, i))
			from++;
		for (at = from; at < end && at->time_ns <= scan->arrived_ns; at++)
			found |= at->position == scan->position[0];

		self->oldest_ns = max(self->oldest_ns, age_ns);
		if (found && age_ns <= AGE_LIMIT * self->poll_ms * NSEC_PER_MSEC + RECORDER_LAG_NS)
			continue;
		if (wrong++ < 3)
			printf("# %s: %s %d at %lld ns, %lld ns old on arrival\n",
			       self->labels[index], found ? "stale" : "wrong", scan->position[0],
			       scan->time_ns, age_ns);
	}
	return wrong;
}

/* The first encoder has Gray code, and at first its outputs do not arrive. */
static pid_t start_ring(FIXTURE_DATA(campaign) * self, const FIXTURE_VARIANT(campaign) * variant)
{
	pid_t sim = ring_start(text("%s --encoders %d --cycle-us %d --truth " TRUTH " 'all ack_ms=30 store_ms=20'",
				    variant->arguments, self->count, RING_CYCLE_US));
	const char *edit;

	for (int place = 1; place < self->count; place++)
		choose_encoder(place);
	ring_tell("1 eeprom=factory coding=5 position=100000 deaf=yes");
	ring_tell("%d " STATED_SETUP " read_back=no", self->count);
	if (variant->delay_us)
		ring_tell("ring delay_us=%u", variant->delay_us);

	edit = text("%s\n/^.interbus/a poll_us = %u\n/^modbus/a timeout_ms = %u\n$a %s%s",
		    variant->edit, variant->poll_ms * 1000, TIME_OUT * variant->poll_ms,
		    STATED_KEYS, variant->silent ? "" : "\\nread_back = no");
	self->helper = ring_run(edit);
	for (int i = 0; i < self->count; i++) {
		self->labels[i] = text("shaft%d", i + 1);
		if (!eventually(20000, encoder_dir(self->labels[i])))
			die("there is no %s", self->labels[i]);
		self->dirs[i] = encoder_dir(self->labels[i]);
	}
	return sim;
}

TEST_F_TIMEOUT(campaign, no_wrong_sample, 3600)
{
	bool is_long = !strcmp(getenv("ENCBUS_SOAK") ?: "", "1");
	unsigned int seed = strtoul(getenv("ENCBUS_SEED") ?: "1", NULL, 0), faults = 0;
	size_t wanted = is_long ? variant->long_samples : 0, wrong = 0;
	struct history truth[LONG_ENCODERS] = {};
	struct recorder *recorder;
	s64 slowest = 0;
	pid_t sim;

	srandom(seed);
	self->count = is_long ? LONG_ENCODERS : SHORT_ENCODERS;
	sim = start_ring(self, variant);
	recorder = recorder_start(self->labels, self->recordings, self->count);
	sleep_ms(DEAF_MS);
	ring_tell("1 deaf=no");
	recover(self);

	/* Each kind once; then any, and some before the ring has recovered from the last. */
	for (int round = 0; round < variant->faults || count_samples(self) < wanted; round++) {
		inflict(self, variant, round < variant->faults ? round : pick(variant->faults));
		faults++;
		if (!pick(3)) {
			sleep_polls(self, 0, 40);
			inflict(self, variant, STOP + pick(variant->faults - STOP));
			faults++;
		}
		slowest = max(slowest, recover(self));
		sleep_polls(self, 0, 10);
	}

	recorder_stop(recorder);
	ASSERT_EQ(0, stop(sim, SIGTERM));
	read_truth(truth);
	for (int i = 0; i < self->count; i++)
		wrong += count_wrong(self, variant, i, &truth[i]);

	TH_LOG("seed %u: %u faults, %zu samples, %zu wrong, at most %lld us old; recovery within %lld polls",
	       seed, faults, count_samples(self), wrong, self->oldest_ns / NSEC_PER_USEC, slowest);
	EXPECT_EQ(0, wrong);
	EXPECT_LE(slowest, variant->recovery);
}

TEST_HARNESS_MAIN

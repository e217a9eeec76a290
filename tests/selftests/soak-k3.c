// SPDX-License-Identifier: GPL-2.0-only
/*
 * A campaign of random faults on a K3 ring. Every sample that is published must be a
 * position that its encoder had at that time. It is long with ENCBUS_SOAK=1, and
 * ENCBUS_SEED chooses another sequence.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include <math.h>
#include <unistd.h>

#include "lib/k3.h"

#include "kselftest_harness.h"

#define ENCODERS	16
#define POLL_NS		(5 * NSEC_PER_MSEC)
#define RING_CYCLE_NS	(2500 * NSEC_PER_USEC)
#define TRUTH		"/run/k3.truth"

/* For each variant of a long campaign */
#define LONG_SAMPLES	334000

/* From the end of a fault until every encoder has a position again */
#define RECOVERY_CYCLES	100

enum fault {
	STOP, STOP_AND_CLEAR, POWER_CYCLE, SWAP, FOREIGN_DEVICE, MALFUNCTION, JUMP, BUTTON,
	ZERO_OUTPUTS, PRESET, HANG,
	/* Of the Modbus server */
	SERVER_DOWN, BAD_REPLY, FAULTS = BAD_REPLY + 7,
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
	char *labels[ENCODERS];
	struct buffer buffers[ENCODERS];
	struct history published[ENCODERS];
	size_t samples;
};

FIXTURE_VARIANT(campaign) {
	const char *transport;
	const char *edit;
	enum fault faults;
};

#define TIMEOUT	"/^modbus/a timeout_ms = 40"

FIXTURE_VARIANT_ADD(campaign, modbus_with_status) {
	"--modbus 1502", "/^heartbeat/d; " TIMEOUT, FAULTS,
};

FIXTURE_VARIANT_ADD(campaign, modbus_with_heartbeat) {
	"--modbus 1502 --low-word-first", "s/^status.*/heartbeat_timeout_ms = 40/; " TIMEOUT,
	FAULTS,
};

FIXTURE_VARIANT_ADD(campaign, image_with_both) {
	"--image /run/image", "", SERVER_DOWN,
};

FIXTURE_SETUP(campaign)
{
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

static void note(struct history *history, s64 time_ns, s32 position)
{
	if (!(history->count & (history->count - 1)))
		history->records = realloc(history->records,
					   (2 * history->count + 1) * sizeof(*history->records));
	history->records[history->count++] = (struct record){ time_ns, position };
}

static void collect(FIXTURE_DATA(campaign) * self)
{
	struct scan scan;

	for (int i = 0; i < ENCODERS; i++)
		for (; !buffer_read(&self->buffers[i], &scan, 0); self->samples++)
			note(&self->published[i], scan.time_ns, scan.value[0]);
}

static void choose_encoder(int place)
{
	ring_tell("%d coding=3 preset=0 offset=0 steps_per_turn=%d coding=%d rpm=%d", place,
		  1000 + pick(7000), 1 + pick(6), (pick(2) ? 1 : -1) * (100 + pick(3000)));
}

/* Long enough for the heartbeat's time-out, and then for the age limit */
static void endure(const char *label)
{
	s64 value;

	sleep_ms(60 + pick(60));
	if (encoder_read(label, "in_angl0_raw", &value) != -ENODATA)
		die("%s has a position during a fault", label);
}

static void inflict(FIXTURE_DATA(campaign) * self, enum fault fault)
{
	static const char *const replies[FAULTS - BAD_REPLY] = {
		"drop", "late", "truncate", "double", "wrong-id", "babble", "busy",
	};
	int place = 1 + pick(ENCODERS);
	const char *label = self->labels[place - 1];

	switch (fault) {
	case STOP:
	case STOP_AND_CLEAR:
		ring_tell("ring clear_inputs=%s run=no", fault == STOP ? "no" : "yes");
		sleep_ms(1 + pick(80));
		ring_tell("ring run=yes");
		break;
	case POWER_CYCLE:
	case SWAP:
		ring_tell("%d power=off", place);
		endure(label);
		if (fault == SWAP)
			choose_encoder(place);
		ring_tell("%d power=on", place);
		break;
	case FOREIGN_DEVICE:
		ring_tell("%d id=0x0233", place);
		endure(label);
		choose_encoder(place);
		ring_tell("%d id=0x0237", place);
		break;
	case MALFUNCTION:
	case JUMP:
		ring_tell("%d %s", place,
			  fault == JUMP ? "jump=yes" : text("malfunction=%d", 1 + pick(15)));
		endure(label);
		ring_tell("%d jump=no malfunction=0", place);
		break;
	case BUTTON:
		ring_tell("%d button=%s", place, pick(2) ? "short" : "long");
		break;
	case ZERO_OUTPUTS:
		ring_tell("ring outputs=zero");
		break;
	case PRESET:
		if (encoder_write(label, "in_angl0_preset", pick(100000)))
			die("the preset of %s failed", label);
		break;
	case HANG:
		kill(self->helper, SIGSTOP);
		endure(label);
		kill(self->helper, SIGCONT);
		break;
	case SERVER_DOWN:
		ring_tell("ring server=down");
		endure(label);
		ring_tell("ring server=up");
		break;
	default:
		ring_tell("ring fault=%s times=%d late_ms=%d", replies[fault - BAD_REPLY],
			  1 + pick(3), pick(80));
		sleep_ms(50 + pick(200));
		ring_tell("ring times=0");
		break;
	}
}

static bool all_sampled_since(FIXTURE_DATA(campaign) * self, s64 time_ns)
{
	collect(self);
	for (int i = 0; i < ENCODERS; i++) {
		const struct history *history = &self->published[i];

		if (!history->count || history->records[history->count - 1].time_ns < time_ns)
			return false;
	}
	return true;
}

/* Returns the cycles that it took. */
static s64 recover(FIXTURE_DATA(campaign) * self)
{
	s64 begin_ns = now_ns(), end_ns = begin_ns;

	if (!eventually(5000, all_sampled_since(self, begin_ns)))
		die("no recovery");

	for (int i = 0; i < ENCODERS; i++) {
		const struct history *history = &self->published[i];
		double scale = encoder_double(self->labels[i], "in_angl0_scale");
		size_t first = history->count - 1;

		while (first && history->records[first - 1].time_ns >= begin_ns)
			first--;
		end_ns = max(end_ns, history->records[first].time_ns);
		if (lround(2 * M_PI / scale) != ring_value(text("%d", i + 1), "steps_per_turn"))
			die("%s has the scale of another encoder", self->labels[i]);
	}
	return DIV_ROUND_UP(end_ns - begin_ns, POLL_NS);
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

/* A heartbeat proves a ring cycle since the last poll, and a request takes time to arrive. */
static size_t count_wrong(const struct history *published, const struct history *truth)
{
	const struct record *from = truth->records, *end = from + truth->count, *at;
	size_t wrong = 0;

	for (size_t i = 0; i < published->count; i++) {
		const struct record *sample = &published->records[i];

		while (from < end && from->time_ns < sample->time_ns - POLL_NS - RING_CYCLE_NS)
			from++;
		for (at = from; at < end && at->time_ns <= sample->time_ns + POLL_NS; at++)
			if (at->position == sample->position)
				break;
		if (at == end || at->time_ns > sample->time_ns + POLL_NS) {
			printf("# wrong: %d at %lld ns\n", sample->position, sample->time_ns);
			wrong++;
		}
	}
	return wrong;
}

TEST_F_TIMEOUT(campaign, no_wrong_sample, 3600)
{
	size_t wanted = getenv("ENCBUS_SOAK") && atoi(getenv("ENCBUS_SOAK")) ? LONG_SAMPLES : 0;
	unsigned int seed = strtoul(getenv("ENCBUS_SEED") ?: "1", NULL, 0), faults = 0;
	struct history truth[ENCODERS] = {};
	size_t wrong = 0;
	s64 slowest = 0;
	pid_t sim;

	srandom(seed);
	sim = ring_start(text("%s --encoders %d --cycle-us %ld --truth " TRUTH " 'all ack_ms=30 store_ms=20'",
			      variant->transport, ENCODERS, RING_CYCLE_NS / NSEC_PER_USEC));
	for (int i = 0; i < ENCODERS; i++)
		choose_encoder(i + 1);
	self->helper = ring_run(variant->edit);
	for (int i = 0; i < ENCODERS; i++) {
		self->labels[i] = text("shaft%d", i + 1);
		encoder_await(self->labels[i], "ok");
		self->buffers[i] = buffer_open(self->labels[i], 2048);
	}

	/* Each kind once; then any, and some before the ring has recovered from the last. */
	for (int round = 0; round < variant->faults || self->samples < wanted; round++, faults++) {
		enum fault second = pick(variant->faults);

		inflict(self, round < variant->faults ? round : pick(variant->faults));
		if (!pick(3) && second != PRESET) {
			sleep_ms(pick(200));
			inflict(self, second);
			faults++;
		}
		slowest = max(slowest, recover(self));
		sleep_ms(pick(50));
	}

	ASSERT_EQ(0, stop(sim, SIGTERM));
	read_truth(truth);
	for (int i = 0; i < ENCODERS; i++)
		wrong += count_wrong(&self->published[i], &truth[i]);

	TH_LOG("seed %u: %u faults, %zu samples, %zu wrong, recovery within %lld cycles", seed,
	       faults, self->samples, wrong, slowest);
	EXPECT_EQ(0, wrong);
	EXPECT_LE(slowest, RECOVERY_CYCLES);
}

TEST_HARNESS_MAIN

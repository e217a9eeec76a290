// SPDX-License-Identifier: GPL-2.0-only
/*
 * A seeded fault campaign on CAN. Every scan must have what the simulator wrote down when
 * it was polled, and must enter its buffer within its age limit. ENCBUS_SOAK=1 makes it a
 * million scans; ENCBUS_SEED picks another campaign.
 *
 * Guest: --counted
 */
#include <math.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/can.h"
#include "lib/recorder.h"

#include "kselftest_harness.h"

#define FIRST_NODE	3
#define RODS		6

/* Of one simulator and one poller: the simulator's notes have to fit the guest's memory. */
#define ROUND_CYCLES	16000
#define SHORT_CYCLES	200

/* The time from one upset of the whole bus to the next, in a long campaign */
#define UPSET_CYCLES	400

/*
 * After the last fault: its rest, three silent cycles, the time-out of each transducer
 * that is asked before this one and its own, and a set held back.
 */
#define TIMEOUT_MS	10
#define RECOVERY_CYCLES	20

/* A transducer whose settings did not fit is asked again after this time. */
#define REFUSAL_MS	250

/**
 * struct rod - a transducer of a campaign
 * @magnets: as the config has them, or finds them
 * @resolution_um: in the config
 * @settings: more for the simulator
 * @keys: more for the config
 * @is_signed: what @keys say
 * @misconfigured: it must never give a scan
 *
 * The first of a campaign has no faults of its own, and must not notice those of the others.
 * The last is known by its node id, and is the one that gets swapped.
 */
struct rod {
	unsigned int magnets;
	unsigned int resolution_um;
	const char *settings;
	const char *keys;
	bool is_signed;
	bool misconfigured;
};

static const struct rod plain_rods[RODS] = {
	{ 4, 5, "position=0", .keys = "node = 3" },
	{ 1, 2, "position=0x100000", .keys = "node = 4" },
	{ 2, 5, "position=0x200000", .keys = "serial = 97020237" },
	{ 7, 10, "position=0x300000", .keys = "node = 6" },
	{ 3, 5, "position=0x400000",
	  .keys = "position_id = 0x1e1\nstatus_id = 0x204\nmagnets = 3" },
	{ 12, 1, "position=0x500000", .keys = "node = 8" },
};

/* Each has one of the things that the manual leaves open. */
static const struct rod odd_rods[RODS] = {
	{ 1, 5, "position=-100", .keys = "node = 3\nsigned = yes", .is_signed = true },
	{ 2, 2, "byte_order=little", .keys = "node = 4\nbyte_order = little" },
	{ 1, 1, "position=0x7fff00,short_last=yes", .keys = "serial = 97020237\nsigned = no" },
	{ 3, 20, "total=15", .keys = "node = 6" },
	{ 2, 5, "position=0x400000",
	  .keys = "position_id = 0x1e1\nstatus_id = 0x204\nmagnets = 2" },
	{ 4, 5, "spare_bits=0xf0", .keys = "node = 8\nstatus_mask = 0x0f" },
};

static const struct rod doubtful_rods[RODS] = {
	{ 2, 5, "position=0", .keys = "node = 3" },
	{ 1, 2, "position=0x100000", .keys = "serial = 97020236" },
	{ 1, 5, "position=-0x400000", .keys = "node = 5", .misconfigured = true },
	{ 4, 5, "magnets=3", .keys = "position_id = 0x1e2\nstatus_id = 0x203\nmagnets = 4",
	  .misconfigured = true },
	{ 3, 5, "position=0x400000",
	  .keys = "position_id = 0x1e1\nstatus_id = 0x204\nmagnets = 3" },
	{ 4, 5, "position=0x500000", .keys = "node = 8" },
};

enum upset { HANG, LINK_DOWN, SWAP, SWAP_FOR_FEWER_MAGNETS, UPSETS };

struct span {
	s64 begin_ns;
	s64 end_ns;
};

struct totals {
	u64 polls;
	u64 mishaps;
	u64 upsets;
	u64 scans;
	s64 oldest_ns;
	unsigned int slowest_recovery;
};

/* @checked counts the scans that have been compared, and @upsets is as long as @upset_count. */
FIXTURE(soak) {
	pid_t sim;
	pid_t poller;
	char *labels[RODS];
	struct recording recordings[RODS];
	size_t checked[RODS];
	struct span upsets[ROUND_CYCLES / UPSET_CYCLES];
	size_t upset_count;
	struct totals totals;
};

/*
 * @blinks are faults that only a status before the positions can show, for which a slow
 * adapter has no time. Time on the wire makes a poll take the emulator twice as long, so
 * most of the @long_scans are made without it.
 */
FIXTURE_VARIANT(soak) {
	const struct rod *rods;
	const char *wire;
	unsigned int period_us;
	unsigned int delay_us;
	unsigned int latency_us;
	unsigned int blinks;
	unsigned int long_scans;
};

FIXTURE_VARIANT_ADD(soak, at_1_mbit) {
	plain_rods, "--bitrate 1M", .period_us = 5000, .blinks = 20, .long_scans = 130000,
};

FIXTURE_VARIANT_ADD(soak, slow_adapter) {
	doubtful_rods, "", .period_us = 10000, .delay_us = 4000, .latency_us = 3000,
	.long_scans = 20000,
};

FIXTURE_VARIANT_ADD(soak, open_points) {
	odd_rods, "", .period_us = 2000, .blinks = 10, .long_scans = 850000,
};

FIXTURE_SETUP(soak)
{
	vcan_add("vcan0");
}

FIXTURE_TEARDOWN(soak)
{
	vcan_clean_up();
}

static s64 cycles_ns(const FIXTURE_VARIANT(soak) * variant, s64 cycles)
{
	return cycles * variant->period_us * NSEC_PER_USEC;
}

static void start_round(FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant,
			unsigned int seed, const char *truth)
{
	char *arguments = text("%s --seed %u --truth %s", variant->wire, seed, truth);
	char *config = text("[can press]\ninterface = vcan0\npoll_us = %u\nlatency_us = %u\ntimeout_ms = %d\n",
			    variant->period_us, variant->latency_us, TIMEOUT_MS);

	/* Each fault of a transducer is over within 3.4 cycles. */
	for (size_t i = 0; i < RODS; i++) {
		const struct rod *rod = &variant->rods[i];

		self->labels[i] = text("rod%zu", i);
		arguments = text("%s magnets=%u,motion=count,late_us=%u,delay_us=%u,%s", arguments,
				 rod->magnets, variant->period_us * 34 / 10, variant->delay_us,
				 rod->settings);
		config = text("%s[encoder %s]\nbus = press\nprofile = temposonics\nresolution_um = %u\n%s\n",
			      config, self->labels[i], rod->resolution_um, rod->keys);
	}
	self->sim = can_sim_start("vcan0", arguments);
	self->poller = can_run(config);
	for (size_t i = 0; i < RODS; i++)
		encoder_await(self->labels[i], variant->rods[i].misconfigured ? "fault" : "ok");
}

static void set_link(bool up)
{
	struct ifreq request = { .ifr_name = "vcan0", .ifr_flags = IFF_NOARP | (up ? IFF_UP : 0) };
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (ioctl(fd, SIOCSIFFLAGS, &request))
		die("cannot switch vcan0: %m");
	close(fd);
}

/* A while without power, after which the last transducer has these settings */
static void swap_last(const FIXTURE_VARIANT(soak) * variant, unsigned int magnets)
{
	can_tell("vcan0", text("%d power=off", FIRST_NODE + RODS - 1));
	sleep_until(now_ns() + cycles_ns(variant, 10));
	can_tell("vcan0", text("%d power=on magnets=%u position_id=%ld position=%ld",
			       FIRST_NODE + RODS - 1, magnets, 0x100 + random() % 16,
			       random() % 0x700000));
}

static void upset(FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant,
		  enum upset kind)
{
	unsigned int magnets = variant->rods[RODS - 1].magnets;
	s64 begin_ns = now_ns();

	switch (kind) {
	case HANG:
		/* Several, so that one falls between an answer and its publication. */
		for (int i = 0; i < 6; i++) {
			sleep_until(now_ns() + cycles_ns(variant, 4) +
				    random() % cycles_ns(variant, 1));
			kill(self->poller, SIGSTOP);
			sleep_until(now_ns() + random() % cycles_ns(variant, 12));
			kill(self->poller, SIGCONT);
		}
		break;
	case LINK_DOWN:
		set_link(false);
		sleep_until(now_ns() + random() % cycles_ns(variant, 5));
		set_link(true);
		break;
	case SWAP_FOR_FEWER_MAGNETS:
		swap_last(variant, magnets - 1);
		sleep_until(now_ns() + cycles_ns(variant, RECOVERY_CYCLES));
		swap_last(variant, magnets);
		sleep_ms(REFUSAL_MS);
		break;
	default:
		swap_last(variant, magnets);
		break;
	}

	self->totals.upsets++;
	if (kind == HANG || kind == LINK_DOWN)
		self->upsets[self->upset_count++] = (struct span){ begin_ns, now_ns() };
}

/* A scan is stamped when its poll is on the bus, and the simulator notes that poll next. */
static void compare_line(FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant,
			 char *line)
{
	size_t index = strtol(line, &line, 10) - FIRST_NODE;
	s64 polled_ns = strtoll(line, &line, 10);
	bool healthy = strtol(line, &line, 10);
	const struct recording *recording = &self->recordings[index];
	const struct arrival *scan = &recording->scans[self->checked[index]];
	const struct rod *rod = &variant->rods[index];
	s64 age_ns, limit_ns = cycles_ns(variant, 3) + variant->latency_us * NSEC_PER_USEC;

	self->totals.polls++;
	if (self->checked[index] == recording->count || scan->time_ns > polled_ns)
		return;
	if (polled_ns - scan->time_ns > cycles_ns(variant, 1) / 2)
		die("rod%zu: cycle %u has a time at which there was no poll", index, scan->cycle);
	if (!healthy)
		die("rod%zu: cycle %u was measured during a fault", index, scan->cycle);

	age_ns = scan->arrived_ns - scan->time_ns;
	if (age_ns > limit_ns + RECORDER_LAG_NS)
		die("rod%zu: cycle %u was %lld ns old on arrival", index, scan->cycle, age_ns);
	self->totals.oldest_ns = max(self->totals.oldest_ns, age_ns);

	for (unsigned int magnet = 0; magnet < rod->magnets; magnet++) {
		s32 truth = strtoul(line, &line, 10);

		if (rod->is_signed && truth >= 0x800000)
			truth -= 0x1000000;
		if (scan->position[magnet] != truth)
			die("rod%zu: cycle %u has magnet %u at %d, but it was at %d", index,
			    scan->cycle, magnet + 1, scan->position[magnet], truth);
	}
	self->checked[index]++;
	self->totals.scans++;
}

static void compare(FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant,
		    const char *truth)
{
	FILE *stream = fopen(truth, "r");
	char line[512];

	memset(self->checked, 0, sizeof(self->checked));
	while (fgets(line, sizeof(line), stream))
		compare_line(self, variant, line);
	fclose(stream);
	unlink(truth);

	for (size_t i = 0; i < RODS; i++) {
		size_t count = self->recordings[i].count;

		if (self->checked[i] != count || !count != variant->rods[i].misconfigured)
			die("rod%zu has %zu scans, of which %zu have a poll", i, count,
			    self->checked[i]);
	}
}

/* Whether an upset of the whole bus explains the gap between @scan and the next one */
static bool is_excused(const FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant,
		       const struct arrival *scan)
{
	for (size_t i = 0; i < self->upset_count; i++)
		if (scan[0].time_ns > self->upsets[i].begin_ns - cycles_ns(variant, 2) &&
		    scan[1].time_ns < self->upsets[i].end_ns + cycles_ns(variant, RECOVERY_CYCLES))
			return true;
	return false;
}

/* Each gap must be over RECOVERY_CYCLES after @calm_ns, from when there was no new fault. */
static void check_gaps(FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant,
		       size_t index, s64 calm_ns)
{
	const struct recording *recording = &self->recordings[index];
	const struct arrival *last = &recording->scans[recording->count - 1];
	s64 cycle_ns = cycles_ns(variant, 1);

	for (const struct arrival *scan = recording->scans; scan < last; scan++) {
		s64 after = (scan[1].time_ns - calm_ns) / cycle_ns;

		if (scan[1].cycle == scan->cycle + 1)
			continue;
		if (!index && !is_excused(self, variant, scan))
			die("the healthy transducer lost cycles %u to %u", scan->cycle + 1,
			    scan[1].cycle - 1);
		self->totals.slowest_recovery = max_t(s64, self->totals.slowest_recovery, after);
	}
	if (last->time_ns < calm_ns + cycles_ns(variant, 3 * RECOVERY_CYCLES / 2))
		die("rod%zu did not recover", index);
}

static void check_scales(FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant)
{
	for (size_t i = 0; i < RODS; i++) {
		const struct rod *rod = &variant->rods[i];
		double metres = encoder_double(self->labels[i],
					       text("in_distance%u_scale", rod->magnets - 1));

		if (fabs(metres * 1000000 - rod->resolution_um) > 0.000000001)
			die("rod%zu has a scale of %g m", i, metres);
	}
}

static void play_round(FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant,
		       unsigned int seed, unsigned int cycles)
{
	unsigned int upsets = max_t(unsigned int, cycles / UPSET_CYCLES, UPSETS);
	const char *truth = temp_file("%s", "");
	struct recorder *recorder;
	s64 calm_ns;

	start_round(self, variant, seed, truth);
	recorder = recorder_start(self->labels, self->recordings, RODS);
	for (size_t i = 1; i < RODS; i++)
		can_tell("vcan0", text("%zu noise=%d blinks=%u", FIRST_NODE + i,
				       seed % 2 ? 200 : 50, variant->blinks));

	/* Each kind once, and then any */
	srandom(seed);
	self->upset_count = 0;
	for (unsigned int i = 0; i < upsets; i++) {
		upset(self, variant, i < UPSETS ? i : random() % UPSETS);
		sleep_until(now_ns() + cycles_ns(variant, cycles / upsets));
	}
	can_tell("vcan0", "all noise=0 blinks=0");
	calm_ns = now_ns();
	sleep_until(calm_ns + cycles_ns(variant, 2 * RECOVERY_CYCLES));

	recorder_stop(recorder);
	check_scales(self, variant);
	for (size_t i = 0; i < RODS; i++)
		self->totals.mishaps += can_sim_value("vcan0", FIRST_NODE + i, "mishaps");
	if (stop(self->sim, SIGTERM))
		die("%s", output_of(self->sim));
	stop_all();

	compare(self, variant, truth);
	for (size_t i = 0; i < RODS; i++) {
		if (!variant->rods[i].misconfigured)
			check_gaps(self, variant, i, calm_ns);
		recording_free(&self->recordings[i]);
	}
}

TEST_F_TIMEOUT(soak, every_scan_is_true, 7200)
{
	bool is_long = !strcmp(getenv("ENCBUS_SOAK") ?: "", "1");
	unsigned int seed = atoi(getenv("ENCBUS_SEED") ?: "1");
	u64 wanted = is_long ? variant->long_scans : 0;
	struct totals *totals = &self->totals;

	do {
		/* A cycle brings four scans or so. */
		play_round(self, variant, seed++,
			   clamp_t(u64, (wanted - totals->scans) / 4, SHORT_CYCLES, ROUND_CYCLES));
		TH_LOG("%llu polls, %llu with a fault, %llu upsets; %llu scans, all true, at most %lld us old; slowest recovery %u cycles",
		       totals->polls, totals->mishaps, totals->upsets, totals->scans,
		       totals->oldest_ns / NSEC_PER_USEC, totals->slowest_recovery);
	} while (totals->scans < wanted);

	EXPECT_GT(totals->mishaps, totals->polls / 50);
	EXPECT_GT(totals->scans, totals->polls / (variant->rods == doubtful_rods ? 3 : 2));
	EXPECT_LE(totals->slowest_recovery, RECOVERY_CYCLES);
}

TEST_HARNESS_MAIN

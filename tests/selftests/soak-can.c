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

/* A table has so many transducers. A long campaign may put several sets of them on its bus. */
#define RODS		6
#define MOST_RODS	(4 * RODS)

/* Of one simulator and one poller: the simulator's notes have to fit the guest's memory. */
#define ROUND_CYCLES	6000
#define SHORT_CYCLES	200

/* The time from one upset of the whole bus to the next, in a long campaign */
#define UPSET_CYCLES	200

/*
 * After the last fault: its rest, three silent cycles, the time-out of each transducer
 * that is asked before this one and its own, and a set held back.
 */
#define TIMEOUT_MS	10
#define RECOVERY_CYCLES	20

/* A transducer whose settings did not fit is asked again after this time. */
#define REFUSAL_MS	250

enum naming { BY_NODE, BY_SERIAL, BY_IDENTIFIERS };

/**
 * struct rod - a transducer of a campaign
 * @magnets: as the config has them, or finds them
 * @resolution_um: in the config
 * @naming: how the config names it
 * @settings: more for the simulator
 * @keys: more for the config, or NULL
 * @is_signed: what @keys say
 * @misconfigured: it must never give a scan
 *
 * The first of a campaign has no faults of its own, and must not notice those of the others.
 * The sixth is known by its node id, and is the one that gets swapped.
 */
struct rod {
	unsigned int magnets;
	unsigned int resolution_um;
	enum naming naming;
	const char *settings;
	const char *keys;
	bool is_signed;
	bool misconfigured;
};

static const struct rod plain_rods[RODS] = {
	{ 4, 5, BY_NODE, .settings = "position=0" },
	{ 1, 2, BY_NODE, .settings = "position=0x100000" },
	{ 2, 5, BY_SERIAL, .settings = "position=0x200000" },
	{ 7, 10, BY_NODE, .settings = "position=0x300000" },
	{ 3, 5, BY_IDENTIFIERS, .settings = "position=0x400000" },
	{ 12, 1, BY_NODE, .settings = "position=0x500000" },
};

/* Each has one of the things that the manual leaves open. */
static const struct rod odd_rods[RODS] = {
	{ 1, 5, BY_NODE, "position=-100", "signed = yes", .is_signed = true },
	{ 2, 2, BY_NODE, "byte_order=little", .keys = "byte_order = little" },
	{ 1, 1, BY_SERIAL, "position=0x7fff00,short_last=yes", .keys = "signed = no" },
	{ 3, 20, BY_NODE, .settings = "total=15" },
	{ 2, 5, BY_IDENTIFIERS, .settings = "position=0x400000" },
	{ 4, 5, BY_NODE, "spare_bits=0xf0", .keys = "status_mask = 0x0f" },
};

static const struct rod doubtful_rods[RODS] = {
	{ 2, 5, BY_NODE, .settings = "position=0" },
	{ 1, 2, BY_SERIAL, .settings = "position=0x100000" },
	{ 1, 5, BY_NODE, "position=-0x400000", .misconfigured = true },
	{ 4, 5, BY_IDENTIFIERS, "magnets=3", .misconfigured = true },
	{ 3, 5, BY_IDENTIFIERS, .settings = "position=0x400000" },
	{ 4, 5, BY_NODE, .settings = "position=0x500000" },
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
	size_t count;
	char *labels[MOST_RODS];
	struct recording recordings[MOST_RODS];
	size_t checked[MOST_RODS];
	struct span upsets[ROUND_CYCLES / UPSET_CYCLES];
	size_t upset_count;
	struct totals totals;
};

/*
 * @blinks are faults that only a status before the positions can show, for which a slow
 * adapter has no time. The emulator is slow at switching between processes, so most of
 * the @long_scans come from @long_rods transducers whose frames move in batches.
 */
FIXTURE_VARIANT(soak) {
	const struct rod *rods;
	const char *wire;
	unsigned int period_us;
	unsigned int delay_us;
	unsigned int latency_us;
	unsigned int blinks;
	unsigned int long_rods;
	unsigned int long_scans;
};

FIXTURE_VARIANT_ADD(soak, at_1_mbit) {
	plain_rods, "--bitrate 1M", .period_us = 5000, .blinks = 20,
	.long_rods = RODS, .long_scans = 50000,
};

FIXTURE_VARIANT_ADD(soak, slow_adapter) {
	doubtful_rods, "", .period_us = 10000, .delay_us = 4000, .latency_us = 3000,
	.long_rods = RODS, .long_scans = 15000,
};

FIXTURE_VARIANT_ADD(soak, usb_adapter) {
	odd_rods, "--batch-us 1300", .period_us = 6000, .blinks = 10,
	.long_rods = MOST_RODS, .long_scans = 935000,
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

/* The simulator numbers its transducers' settings in turn. */
static char *name_in_config(const struct rod *rod, size_t index)
{
	if (rod->naming == BY_NODE)
		return text("node = %zu", FIRST_NODE + index);
	if (rod->naming == BY_SERIAL)
		return text("serial = %zu", 97020235 + index);
	return text("position_id = %zu\nstatus_id = %zu\nmagnets = %u", 0x1e5 - index,
		    0x200 + index, rod->magnets);
}

static void start_round(FIXTURE_DATA(soak) * self, const FIXTURE_VARIANT(soak) * variant,
			unsigned int seed, const char *truth)
{
	char *arguments = text("%s --seed %u --truth %s", variant->wire, seed, truth);
	char *config = text("[can press]\ninterface = vcan0\npoll_us = %u\nlatency_us = %u\ntimeout_ms = %d\n",
			    variant->period_us, variant->latency_us, TIMEOUT_MS);

	/* Each fault of a transducer is over within 3.4 cycles. */
	for (size_t i = 0; i < self->count; i++) {
		const struct rod *rod = &variant->rods[i % RODS];

		self->labels[i] = text("rod%zu", i);
		arguments = text("%s magnets=%u,motion=count,late_us=%u,delay_us=%u,%s", arguments,
				 rod->magnets, variant->period_us * 34 / 10, variant->delay_us,
				 rod->settings);
		config = text("%s[encoder %s]\nbus = press\nprofile = temposonics\nresolution_um = %u\n%s\n%s\n",
			      config, self->labels[i], rod->resolution_um, name_in_config(rod, i),
			      rod->keys ?: "");
	}
	self->sim = can_sim_start("vcan0", arguments);
	self->poller = can_run(config);
	for (size_t i = 0; i < self->count; i++)
		encoder_await(self->labels[i],
			      variant->rods[i % RODS].misconfigured ? "fault" : "ok");
}

static void set_link(bool up)
{
	struct ifreq request = { .ifr_name = "vcan0", .ifr_flags = IFF_NOARP | (up ? IFF_UP : 0) };
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (ioctl(fd, SIOCSIFFLAGS, &request))
		die("cannot switch vcan0: %m");
	close(fd);
}

/* A while without power, after which the sixth transducer has these settings */
static void swap_sixth(const FIXTURE_VARIANT(soak) * variant, unsigned int magnets)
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
		swap_sixth(variant, magnets - 1);
		sleep_until(now_ns() + cycles_ns(variant, RECOVERY_CYCLES));
		swap_sixth(variant, magnets);
		sleep_ms(REFUSAL_MS);
		break;
	default:
		swap_sixth(variant, magnets);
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
	const struct rod *rod = &variant->rods[index % RODS];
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

	for (size_t i = 0; i < self->count; i++) {
		size_t count = self->recordings[i].count;

		if (self->checked[i] != count || !count != variant->rods[i % RODS].misconfigured)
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
	for (size_t i = 0; i < self->count; i++) {
		const struct rod *rod = &variant->rods[i % RODS];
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
	recorder = recorder_start(self->labels, self->recordings, self->count);
	for (size_t i = 1; i < self->count; i++)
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
	for (size_t i = 0; i < self->count; i++)
		self->totals.mishaps += can_sim_value("vcan0", FIRST_NODE + i, "mishaps");
	if (stop(self->sim, SIGTERM))
		die("%s", output_of(self->sim));
	stop_all();

	compare(self, variant, truth);
	for (size_t i = 0; i < self->count; i++) {
		if (!variant->rods[i % RODS].misconfigured)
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

	self->count = is_long ? variant->long_rods : RODS;
	do {
		/* About three polls in four bring a scan. */
		u64 cycles = (wanted - totals->scans) / self->count * 4 / 3;

		play_round(self, variant, seed++, clamp_t(u64, cycles, SHORT_CYCLES, ROUND_CYCLES));
		TH_LOG("%llu polls, %llu with a fault, %llu upsets; %llu scans, all true, at most %lld us old; slowest recovery %u cycles",
		       totals->polls, totals->mishaps, totals->upsets, totals->scans,
		       totals->oldest_ns / NSEC_PER_USEC, totals->slowest_recovery);
	} while (totals->scans < wanted);

	EXPECT_GT(totals->mishaps, totals->polls / 50);
	EXPECT_GT(totals->scans, totals->polls / (variant->rods == doubtful_rods ? 3 : 2));
	EXPECT_LE(totals->slowest_recovery, RECOVERY_CYCLES);
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
/*
 * A seeded fault campaign on PROFIBUS, over all profiles. Storms of faults take turns with
 * calm. Every scan must be where its shaft was at an instant at which its slave sampled it,
 * and that must not be before the scan's timestamp.
 *
 * ENCBUS_SOAK=1 makes it a million exchanges; ENCBUS_SEED picks another campaign.
 *
 * Guest: --counted -- -V free_running
 * Guest-all: --counted -- -v free_running
 */
#include "lib/plant.h"

#include "kselftest_harness.h"

#define SHORT_EXCHANGES		10000
#define LONG_EXCHANGES		340000

/* In fewer, chance can keep one encoder out of them all. */
#define LEAST_STORMS		5

#define CYCLE_MS		8
#define MAX_AGE_NS		(3 * CYCLE_MS * NSEC_PER_MSEC)
#define STORM_STEPS		12
#define STEP_MS			(10 * CYCLE_MS)
#define FAULT_PPM		30000

/* A refused slave rests for 500 ms, and a PROFIdrive encoder then has to find the clock. */
#define RECOVERY_CYCLES		150
#define STEADY_SCANS		10

/* The master stamps a request just before the port is given it. */
#define STAMP_NS		5000

/* A request that its slave did not hear is stamped as if it had been, and not as its retry. */
#define RETRY_NS		(20 * NSEC_PER_MSEC)

#define PHYSICAL_RANGE		(8192LL * 4096)
#define CLASS2			"profile = class2\nident = 0x4711\n"
#define SCALED			"steps_per_turn = 4096\nrange = 16777216\n"
#define FIRST			10

/**
 * struct device - an encoder, at address FIRST and up
 * @model: the simulator's
 * @keys: of its section
 * @impostor: what is put in its place
 * @divisor: physical steps to a count
 * @speed: of its shaft, in physical steps a second
 * @magnets: 0 if it is rotary
 * @reported_speed: in the scan, if that has one
 */
static const struct device {
	const char *model;
	const char *keys;
	const char *impostor;
	int divisor;
	s64 speed;
	int magnets;
	s32 reported_speed;
} devices[] = {
	{ "class1", "profile = class1\nident = 0x4711\n", "class1 steps=4096", 1, .speed = 70001 },
	{ "class2", CLASS2 SCALED, "class2 kind=linear", 2, .speed = -90001 },
	{ "ifm", "profile = ifm-2.1\n" SCALED, "class2", 2, .speed = 110001 },
	{ "ifm", "profile = ifm-2.2\nspeed_unit = rpm\n" SCALED, "gefran", 2,
	  .speed = 81920, .reported_speed = 600 },
	{ "gefran", "profile = gefran\nmagnets = 2\nspeed = yes\nresolution_um = 1\n",
	  "gefran multi_cursor=no", 1, .speed = 1500, .magnets = 2, .reported_speed = 6 },
	/* A request for P979 that it acknowledges and drops looks slow until its time-out. */
	{ "posital", "profile = profidrive\nauto_ack = yes\nmax_diag_len = 32\n"
	  "record_timeout_ms = 300\n" SCALED, "io", 2, .speed = 130001 },
	/* The bystander, which has no faults of its own */
	{ "class2", CLASS2, NULL, 1, .speed = 50001 },
};

#define DEVICES		((int)ARRAY_SIZE(devices))
#define BYSTANDER	(DEVICES - 1)

/**
 * struct watch - what is known of a device
 * @buffer: its scans
 * @attribute: its position in sysfs
 * @latches: every instant at which it sampled
 * @count: of those
 * @first: that can still be a scan's
 * @last: scan
 * @run: how many scans have come with no gap, up to that
 * @run_ns: the time of the first of them
 * @scans: in all
 * @swapped: the impostor is in its place
 */
struct watch {
	struct buffer buffer;
	char *attribute;
	s64 *latches;
	size_t count;
	size_t first;
	struct scan last;
	size_t run;
	s64 run_ns;
	size_t scans;
	bool swapped;
};

FIXTURE(soak) {
};

FIXTURE_VARIANT(soak) {
	const char *keys;
};

FIXTURE_VARIANT_ADD(soak, cyclic) { "cycle_us = 8000\n" };
FIXTURE_VARIANT_ADD(soak, free_running) { "" };
FIXTURE_VARIANT_ADD(soak, isochronous) { "cycle_us = 8000\nisochronous = yes\n" };

static struct line *line;
static struct watch watches[DEVICES];
static size_t exchanges, faults, reads, upsets;

static struct sim_shaft shaft_of(int n, int magnet)
{
	return (struct sim_shaft){
		.position = 100000 + 1000000 * (devices[n].magnets ? magnet : 2 * n),
		.speed = devices[n].speed,
	};
}

static u32 truth(int n, int magnet, s64 time_ns)
{
	struct sim_shaft shaft = shaft_of(n, magnet);

	return (u64)sim_shaft_at(&shaft, time_ns) % PHYSICAL_RANGE / devices[n].divisor;
}

static void install(int n)
{
	const char *keys = devices[n].magnets ? "range_mm=8000" : "";

	for (int magnet = 0; magnet < max(devices[n].magnets, 1); magnet++) {
		const char *suffix = devices[n].magnets ? text("%d", magnet + 1) : "";

		keys = text("%s speed%s=%lld position%s=%lld origin_ns%s=0", keys, suffix,
			    devices[n].speed, suffix, shaft_of(n, magnet).position, suffix);
	}
	sim(line, "add %d %s %s", FIRST + n, devices[n].model, keys);
}

static void swap_device(int n)
{
	faults += sim_int(line, "get %d faults", FIRST + n);
	sim(line, "remove %d", FIRST + n);
	if (watches[n].swapped)
		install(n);
	else
		sim(line, "add %d %s", FIRST + n, devices[n].impostor);
	watches[n].swapped = !watches[n].swapped;
}

static bool is_true(int n, const struct scan *scan, s64 latch_ns)
{
	int axes = max(devices[n].magnets, 1);

	for (int axis = 0; axis < axes; axis++)
		if (scan->value[axis] != truth(n, axis, latch_ns) ||
		    (devices[n].reported_speed &&
		     scan->value[axes + axis] != devices[n].reported_speed))
			return false;
	return true;
}

static void take_latches(void)
{
	struct sim_sample *samples;
	size_t count = sim_samples(line, &samples);

	for (size_t i = 0; i < count; i++) {
		struct watch *watch = &watches[samples[i].address - FIRST];

		if (watch->count % 4096 == 0)
			watch->latches = reallocarray(watch->latches, watch->count + 4096,
						      sizeof(*watch->latches));
		watch->latches[watch->count++] = samples[i].latch_ns;
	}
	exchanges += count;
	free(samples);
}

static bool was_sampled(int n, const struct scan *scan)
{
	struct watch *watch = &watches[n];

	while (watch->first < watch->count &&
	       watch->latches[watch->first] < scan->time_ns - STAMP_NS)
		watch->first++;
	for (size_t i = watch->first; i < watch->count; i++) {
		if (watch->latches[i] > scan->time_ns + RETRY_NS)
			break;
		if (watch->latches[i] >= scan->time_ns - STAMP_NS &&
		    is_true(n, scan, watch->latches[i]))
			return true;
	}
	return false;
}

static void check_scans(void)
{
	struct scan scan;

	for (int n = 0; n < DEVICES; n++) {
		struct watch *watch = &watches[n];

		for (; !buffer_read(&watch->buffer, &scan, 0); watch->last = scan) {
			if (!was_sampled(n, &scan)) {
				take_latches();
				if (!was_sampled(n, &scan))
					die("e%d: WRONG: %u at %lld, where the truth is %u", n,
					    scan.value[0], scan.time_ns, truth(n, 0, scan.time_ns));
			}
			if (watch->scans++ && (s32)(scan.cycle - watch->last.cycle) <= 0)
				die("e%d: cycle %u follows %u", n, scan.cycle, watch->last.cycle);
			watch->run = scan.cycle == watch->last.cycle + 1 ? watch->run + 1 : 1;
			if (watch->run == 1)
				watch->run_ns = scan.time_ns;
		}
	}
}

/* Whatever sysfs gives is no older than the age limit. */
static void check_attributes(void)
{
	for (int n = 0; n < DEVICES; n++) {
		s64 from_ns = now_ns() - MAX_AGE_NS - STAMP_NS, range;
		char *content = read_file("%s", watches[n].attribute);
		u32 old = truth(n, 0, from_ns), new = truth(n, 0, now_ns());
		u32 low = devices[n].speed > 0 ? old : new, high = old ^ new ^ low;

		if (!content && errno != ENODATA)
			die("%s: %m", watches[n].attribute);
		if (!content)
			continue;
		range = PHYSICAL_RANGE / devices[n].divisor;
		if ((u32)(atoll(content) - low) % range > (high - low) % range)
			die("e%d: STALE: %s is not between %u and %u", n, content, low, high);
		reads++;
		free(content);
	}
}

static void upset(void)
{
	int n = rand() % BYSTANDER;

	switch (rand() % 8) {
	case 0:
		line_set(line, "noise", 1 + rand() % 600);
		break;
	case 1:
		sim(line, "power-cycle %d", FIRST + n);
		break;
	case 2:
		sim(line, "unplug %d", FIRST + n);
		break;
	case 3:
		swap_device(n);
		break;
	default:
		return;
	}
	upsets++;
}

static void storm(void)
{
	bool bad_line = rand() % 2;

	line_set(line, "error_ppm", bad_line ? 1000 : 0);
	for (int step = 0; step < STORM_STEPS; step++) {
		int late_us = 50 << rand() % 9, split_us = 10 << rand() % 8;

		sim(line, "set %d-%d random_ppm=%d late_us=%d split_us=%d babble_bytes=%d", FIRST,
		    FIRST + BYSTANDER - 1, FAULT_PPM, late_us + rand() % late_us, split_us,
		    1 + rand() % 600);
		upset();
		sleep_ms(STEP_MS - CYCLE_MS + rand() % (2 * CYCLE_MS));
		check_attributes();
	}

	for (int n = 0; n < DEVICES; n++)
		if (watches[n].swapped)
			swap_device(n);
	sim(line, "plug all\nset all random_ppm=0");
	line_set(line, "error_ppm", 0);
}

static bool is_steady(const struct watch *watch, s64 calm_ns)
{
	return watch->run >= STEADY_SCANS && watch->last.time_ns > now_ns() - MAX_AGE_NS &&
	       watch->last.time_ns > calm_ns + STEP_MS * NSEC_PER_MSEC;
}

/* Returns how long it took until no encoder lost a cycle any more. */
static s64 calm(void)
{
	const s64 calm_ns = now_ns(), most_ns = RECOVERY_CYCLES * CYCLE_MS * NSEC_PER_MSEC;
	s64 recovered_ns = calm_ns;
	int n;

	do {
		sleep_ms(STEP_MS);
		check_scans();
		for (n = 0; n < DEVICES && is_steady(&watches[n], calm_ns); n++)
			;
	} while (n < DEVICES && now_ns() < calm_ns + 2 * most_ns);

	for (n = 0; n < DEVICES; n++) {
		if (!is_steady(&watches[n], calm_ns) || watches[n].run_ns > calm_ns + most_ns)
			die("e%d has not recovered in time; its last %zu scans began after %lld ms\n%s",
			    n, watches[n].run, (watches[n].run_ns - calm_ns) / NSEC_PER_MSEC,
			    must("encbus list"));
		recovered_ns = max(recovered_ns, watches[n].run_ns);
	}
	return recovered_ns - calm_ns;
}

FIXTURE_SETUP(soak)
{
	const char *config = variant->keys;

	line = line_open(0);
	for (int n = 0; n < DEVICES; n++) {
		install(n);
		/* That of a free-running bus would follow its pace. */
		config = text("%s[encoder e%d]\nbus = line1\naddress = %d\n%s%s", config, n,
			      FIRST + n, devices[n].keys, *variant->keys ? "" : "max_age_ms = 24\n");
	}
	start("encbus run %s", plant_config(line->port, config));
	for (int n = 0; n < DEVICES; n++)
		encoder_await(text("e%d", n), "ok");

	sim(line, "log on");
	sleep_ms(2 * CYCLE_MS);
	for (int n = 0; n < DEVICES; n++) {
		watches[n].buffer = buffer_open(text("e%d", n), 4096);
		watches[n].attribute = text("%s/in_%s0_raw", encoder_dir(text("e%d", n)),
					    devices[n].magnets ? "distance" : "angl");
	}
}

FIXTURE_TEARDOWN(soak)
{
	stop_all();
}

TEST_F_TIMEOUT(soak, nothing_wrong_is_published_and_all_recover, 100000)
{
	size_t wanted = atoi(getenv("ENCBUS_SOAK") ?: "0") ? LONG_EXCHANGES : SHORT_EXCHANGES;
	unsigned int seed = atoi(getenv("ENCBUS_SEED") ?: "1"), storms;
	s64 longest_ns = 0, total_ns = 0;
	size_t scans = 0;
	u32 first_cycle;

	srand(seed);
	sim(line, "set bus seed=%u", seed);
	line_set(line, "seed", seed);
	calm();
	first_cycle = watches[BYSTANDER].last.cycle - watches[BYSTANDER].scans;

	for (storms = 0; exchanges < wanted || storms < LEAST_STORMS; storms++) {
		s64 recovery_ns;

		storm();
		recovery_ns = calm();
		longest_ns = max(longest_ns, recovery_ns);
		total_ns += recovery_ns;
	}

	/* Free-running, faults come so often that a slow starter is out for most of a storm. */
	for (int n = 0; n < DEVICES; n++) {
		EXPECT_GT(watches[n].scans, exchanges / DEVICES / (*variant->keys ? 4 : 8));
		scans += watches[n].scans;
	}
	faults += sim_int(line, "get all faults");
	EXPECT_GT(faults, exchanges / 200);
	EXPECT_GT(reads, storms * STORM_STEPS);
	EXPECT_EQ(0, sim_int(line, "get all eeprom_writes"));
	EXPECT_GT(watches[BYSTANDER].scans, (watches[BYSTANDER].last.cycle - first_cycle) * 0.9);

	TH_LOG("seed %u: %zu exchanges, %zu faults of slaves and %zu upsets in %u storms", seed,
	       exchanges, faults, upsets, storms);
	TH_LOG("%zu scans and %zu reads, none wrong; recovery in %lld ms on average, %lld ms at most",
	       scans, reads, total_ns / storms / NSEC_PER_MSEC, longest_ns / NSEC_PER_MSEC);
	TH_LOG("the bystander was there in %zu of %u cycles", watches[BYSTANDER].scans,
	       watches[BYSTANDER].last.cycle - first_cycle);
}

TEST_HARNESS_MAIN

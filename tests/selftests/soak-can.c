// SPDX-License-Identifier: GPL-2.0-only
/*
 * A seeded fault campaign on CAN. Every scan is compared with what the simulator wrote
 * down when it was polled. ENCBUS_SOAK=1 makes it 300,000 polls; ENCBUS_SEED picks
 * another campaign.
 *
 * Guest: --counted
 */
#include "lib/can.h"
#include "lib/encoder.h"

#include "kselftest_harness.h"

#define PERIOD_US	5000
#define FIRST_NODE	3
#define SHORT_POLLS	4000
#define LONG_POLLS	300000

/* Of one simulator and one poller: the simulator's notes have to fit the guest's memory. */
#define ROUND_POLLS	50000

/* Each fault is over within this time, which is 3.4 cycles. */
#define LATE_US		17000

/*
 * After the last fault: its rest, three silent cycles, the time-out of each transducer
 * that is asked before this one and its own, and a set held back.
 */
#define TIMEOUT_MS	10
#define RECOVERY_CYCLES	20

/* The first has no faults, and must not notice those of the others. */
static const struct {
	unsigned int magnets;
	const char *keys;
} rods[] = {
	{ 4, "node = 3" },
	{ 1, "node = 4" },
	{ 2, "serial = 97020237" },
	{ 7, "node = 6" },
	{ 3, "position_id = 0x1e1\nstatus_id = 0x204\nmagnets = 3" },
	{ 12, "node = 8" },
};

#define RODS	ARRAY_SIZE(rods)

struct record {
	struct buffer buffer;
	struct scan *scans;
	size_t count;
	size_t checked;
};

struct totals {
	u64 polls;
	u64 mishaps;
	u64 scans;
	unsigned int longest_outage;
	unsigned int slowest_recovery;
};

static pid_t start_round(unsigned int seed, const char *truth)
{
	char *config = text("[can press]\ninterface = vcan0\npoll_us = %d\ntimeout_ms = %d\n",
			    PERIOD_US, TIMEOUT_MS);
	char *arguments = text("--bitrate 1M --seed %u --truth %s", seed, truth);
	pid_t sim;

	for (size_t i = 0; i < RODS; i++) {
		arguments = text("%s magnets=%u,motion=count,late_us=%d,position=%zu", arguments,
				 rods[i].magnets, LATE_US, i << 20);
		config = text("%s[encoder rod%zu]\nbus = press\nprofile = temposonics\nresolution_um = 5\n%s\n",
			      config, i, rods[i].keys);
	}
	sim = can_sim_start("vcan0", arguments);
	can_run(config);
	for (size_t i = 0; i < RODS; i++)
		encoder_await(text("rod%zu", i), "ok");
	return sim;
}

static void collect(struct record *records, unsigned int ms)
{
	sleep_ms(ms);
	for (struct record *record = records; record < records + RODS; record++) {
		struct scan scan;

		while (!buffer_read(&record->buffer, &scan, 0)) {
			if (record->count % 1024 == 0)
				record->scans = reallocarray(record->scans, record->count + 1024,
							     sizeof(scan));
			record->scans[record->count++] = scan;
		}
	}
}

/* A scan is stamped when its poll is on the bus, and the simulator notes that poll next. */
static void compare_line(struct record *records, char *line, struct totals *totals)
{
	size_t rod = strtol(line, &line, 10) - FIRST_NODE;
	s64 polled_ns = strtoll(line, &line, 10);
	bool healthy = strtol(line, &line, 10);
	struct record *record = &records[rod];
	const struct scan *scan = &record->scans[record->checked];

	totals->polls++;
	if (record->checked == record->count || scan->time_ns > polled_ns)
		return;
	if (polled_ns - scan->time_ns > PERIOD_US * NSEC_PER_USEC / 2)
		die("rod%zu: cycle %u has a time at which there was no poll", rod, scan->cycle);
	if (!healthy)
		die("rod%zu: cycle %u was measured during a fault", rod, scan->cycle);

	for (unsigned int magnet = 0; magnet < rods[rod].magnets; magnet++) {
		u32 truth = strtoul(line, &line, 10);

		if (scan->value[magnet] != truth)
			die("rod%zu: cycle %u has magnet %u at %u, but it was at %u", rod,
			    scan->cycle, magnet + 1, scan->value[magnet], truth);
	}
	record->checked++;
	totals->scans++;
}

static void compare(struct record *records, const char *truth, struct totals *totals)
{
	FILE *stream = fopen(truth, "r");
	char line[512];

	while (fgets(line, sizeof(line), stream))
		compare_line(records, line, totals);
	fclose(stream);
	unlink(truth);

	for (size_t rod = 0; rod < RODS; rod++)
		if (!records[rod].count || records[rod].checked != records[rod].count)
			die("rod%zu: %zu of %zu scans have a poll", rod, records[rod].checked,
			    records[rod].count);
}

/* Each gap must be over RECOVERY_CYCLES after @calm_ns, from when there was no new fault. */
static void check_gaps(const struct record *record, size_t rod, s64 calm_ns, struct totals *totals)
{
	const struct scan *last = &record->scans[record->count - 1];

	for (const struct scan *scan = record->scans; scan < last; scan++) {
		unsigned int gap = scan[1].cycle - scan->cycle - 1;
		s64 after_ns = scan[1].time_ns - calm_ns;

		if (gap && !rod)
			die("the healthy transducer lost cycle %u", scan->cycle + 1);
		totals->longest_outage = max(totals->longest_outage, gap);
		if (gap && after_ns > 0)
			totals->slowest_recovery = max_t(s64, totals->slowest_recovery,
							 after_ns / (PERIOD_US * NSEC_PER_USEC));
	}
	if (last->time_ns < calm_ns + 2LL * RECOVERY_CYCLES * PERIOD_US * NSEC_PER_USEC)
		die("rod%zu did not recover", rod);
}

static void play_round(unsigned int seed, unsigned int polls, struct totals *totals)
{
	const char *truth = temp_file("%s", "");
	pid_t sim = start_round(seed, truth);
	struct record records[RODS] = {};
	s64 calm_ns;

	for (size_t i = 0; i < RODS; i++)
		records[i].buffer = buffer_open(text("rod%zu", i), 4096);
	for (size_t i = 1; i < RODS; i++)
		can_tell("vcan0", text("%zu noise=%d", FIRST_NODE + i, seed % 2 ? 200 : 50));

	for (unsigned int ms = 0; ms < polls / RODS * PERIOD_US / 1000; ms += 1000)
		collect(records, 1000);
	can_tell("vcan0", "all noise=0");
	calm_ns = now_ns();
	collect(records, 3 * RECOVERY_CYCLES * PERIOD_US / 1000);

	for (size_t i = 0; i < RODS; i++) {
		totals->mishaps += can_sim_value("vcan0", FIRST_NODE + i, "mishaps");
		buffer_close(&records[i].buffer);
	}
	if (stop(sim, SIGTERM))
		die("%s", output_of(sim));
	stop_all();

	compare(records, truth, totals);
	for (size_t i = 0; i < RODS; i++) {
		check_gaps(&records[i], i, calm_ns, totals);
		free(records[i].scans);
	}
}

FIXTURE(soak) {
};

FIXTURE_SETUP(soak)
{
	vcan_add("vcan0");
}

FIXTURE_TEARDOWN(soak)
{
	vcan_clean_up();
}

TEST_F_TIMEOUT(soak, every_scan_is_true, 7200)
{
	bool is_long = !strcmp(getenv("ENCBUS_SOAK") ?: "", "1");
	unsigned int seed = atoi(getenv("ENCBUS_SEED") ?: "1");
	struct totals totals = {};

	do {
		play_round(seed++, is_long ? ROUND_POLLS : SHORT_POLLS, &totals);
		TH_LOG("%llu polls, %llu with a fault; %llu scans, all true; longest outage %u cycles, slowest recovery %u",
		       totals.polls, totals.mishaps, totals.scans, totals.longest_outage,
		       totals.slowest_recovery);
	} while (is_long && totals.polls < LONG_POLLS);

	EXPECT_GT(totals.mishaps, totals.polls / 50);
	EXPECT_GT(totals.scans, totals.polls / 2);
	EXPECT_LE(totals.slowest_recovery, RECOVERY_CYCLES);
}

TEST_HARNESS_MAIN

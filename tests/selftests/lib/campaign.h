/* SPDX-License-Identifier: GPL-2.0-only */
/* The PROFIBUS fault campaign: its encoders, and the judge of all that they publish. */
#ifndef SELFTESTS_CAMPAIGN_H
#define SELFTESTS_CAMPAIGN_H

#include "encoder.h"
#include "line.h"

#define CAMPAIGN_CYCLE_MS	12
#define CAMPAIGN_DEVICES	22

/* The first has an age limit far below the cycle, and the last has no faults of its own. */
#define CAMPAIGN_HASTY		0
#define CAMPAIGN_BYSTANDER	(CAMPAIGN_DEVICES - 1)

/* Device N is the encoder "eN", at this address. */
#define CAMPAIGN_ADDRESS(n)	(10 + (n))

/* In a scan, a speed that is withheld */
#define CAMPAIGN_NO_SPEED	S32_MIN

/**
 * struct campaign_device - an encoder, and what it must read
 * @model: the simulator's, with its keys
 * @keys: of its section
 * @speed: of its shaft or its magnets, in physical steps a second
 * @physical: its physical steps in all
 * @counts: so many counts
 * @steps: are so many physical steps
 * @range: after which the counts start again; 0 if they never do
 * @scale: radians or metres per count
 * @reversed: it counts against @speed
 * @linear: it measures a distance
 * @magnets: if it is a Gefran transducer
 * @reported_speed: in its scans, if they have one
 * @speed_scale: of that
 * @impostor: what may be put in its place; else NULL
 * @preset: a value that it takes, if it is one that gets presets; else NULL
 * @has_errors: it reports PROFIdrive errors, and takes acknowledges
 */
struct campaign_device {
	const char *model;
	const char *keys;
	s64 speed;
	s64 physical;
	s64 counts;
	s64 steps;
	s64 range;
	double scale;
	bool reversed;
	bool linear;
	int magnets;
	s32 reported_speed;
	double speed_scale;
	const char *impostor;
	const char *preset;
	bool has_errors;
};

extern const struct campaign_device campaign_devices[CAMPAIGN_DEVICES];

/* Put a device on the line. Its shaft is where it would be had it turned since the first call. */
void campaign_install(struct line *line, int n);

/* What one of its axes reads at a time, when presets have shifted it by so many counts */
s64 campaign_truth(int n, int axis, s64 time_ns, s64 shift);

/* How many counts lie between two of its positions, the shorter way round */
s64 campaign_distance(int n, s64 from, s64 to);

/**
 * struct campaign_tally - what a device has published; nothing of it was wrong
 * @scans: in all
 * @last_ns: the time of the latest
 * @last_cycle: and its cycle
 * @run: how many scans have come with no gap, up to that
 * @run_ns: the time of the first of them
 * @resent: scans whose slave heard only a retry, and sampled then
 * @speedless: scans whose speed was withheld
 * @reads: of a position in sysfs
 * @presets: that its positions have shown
 * @off_ns: the furthest that a timestamp was from the end of the request, or from the latch
 * @oldest_ns: the greatest age of a scan on its arrival
 */
struct campaign_tally {
	size_t scans;
	s64 last_ns;
	u32 last_cycle;
	size_t run;
	s64 run_ns;
	size_t resent;
	size_t speedless;
	size_t reads;
	size_t presets;
	s64 off_ns;
	s64 oldest_ns;
};

extern struct campaign_tally campaign_tallies[CAMPAIGN_DEVICES];

/* The replies with inputs that the slaves have sent */
extern size_t campaign_exchanges;

/* The age limit that the config is to give a device, on a port with this start delay */
s64 judge_max_age_ms(int n, s64 start_delay_ns);

/*
 * Open all buffers, and from now on take each scan as it arrives. A request may start on the
 * wire up to @start_delay_ns after the master wrote it.
 */
void judge_start(struct line *line, s64 start_delay_ns);
void judge_stop(void);

/* A device's folder in sysfs, from then on */
const char *judge_dir(int n);

/* Judge the scans that have arrived, or what sysfs has now. Both die of anything wrong. */
void judge_scans(void);
void judge_attributes(void);

/* From now on a device's first axis may jump to its preset value, once. */
void judge_preset_begins(int n);

/* It may no longer. Returns whether it did. */
bool judge_preset_ends(int n);

#endif

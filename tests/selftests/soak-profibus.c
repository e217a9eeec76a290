// SPDX-License-Identifier: GPL-2.0-only
/*
 * A seeded fault campaign on PROFIBUS, over all profiles. Storms of faults, acknowledges,
 * presets and changes of mode take turns with calm. lib/campaign-plant.c has the encoders, and
 * lib/campaign-judge.c holds all that they publish against the truth.
 *
 * ENCBUS_SOAK=1 makes it a million samples; ENCBUS_SEED picks another campaign.
 *
 * Guest: --counted -- -v cyclic -v isochronous
 * Guest: --counted -- -v uart_16550a -v am335x -v imx_dma
 * Guest-all: --counted -- -v free_running -v frozen
 */
#include <fcntl.h>

#include "lib/campaign.h"
#include "lib/plant.h"

#include "kselftest_harness.h"

/* Of each of the four variants on an ideal port, and of each on a real one */
#define LONG_SCANS		250000
#define LONG_PORT_SCANS		100000

/* In fewer, chance can keep one encoder out of them all. */
#define LEAST_STORMS		6

#define STORM_STEPS		12
#define STEP_MS			(7 * CAMPAIGN_CYCLE_MS)
#define UPSETS_PER_STEP		2
#define FAULT_PPM		30000
#define ERROR_PPM		1000

/* A refused slave rests for 500 ms, and a PROFIdrive encoder then has to find the clock. */
#define RECOVERY_CYCLES		150
#define STEADY_SCANS		10

#define OPERATING_TIME_WARNING	0x10

/**
 * struct meddling - what is being done to a device in this storm
 * @swapped: the impostor is in its place
 * @preset: the process that presets it, or 0
 * @acknowledge: likewise
 * @presets: that were asked of it in all storms
 */
struct meddling {
	bool swapped;
	pid_t preset;
	pid_t acknowledge;
	s64 presets;
};

FIXTURE(soak) {
};

/**
 * struct _fixture_variant_soak - a kind of bus
 * @keys: of its section
 * @model: of its port, if that is not ideal
 * @echo: the master hears its own frames
 * @start_delay_ns: a request may start on the wire so long after the master wrote it
 */
FIXTURE_VARIANT(soak) {
	const char *keys;
	const char *model;
	bool echo;
	s64 start_delay_ns;
};

#define CYCLE	"cycle_us = 12000\n"

FIXTURE_VARIANT_ADD(soak, cyclic) { .keys = CYCLE };
FIXTURE_VARIANT_ADD(soak, free_running) { .keys = "" };
FIXTURE_VARIANT_ADD(soak, isochronous) { .keys = CYCLE "isochronous = yes\n" };
/* Without an echo, damage to a Freeze cannot be detected, as the manual says. */
FIXTURE_VARIANT_ADD(soak, frozen) { .keys = CYCLE "freeze = yes\n", .echo = true };

/* Real ports, whose times the master has to learn. An interrupt starts each frame. */
#define ON_PORT(name)	.keys = CYCLE, .model = name, .start_delay_ns = 15000

FIXTURE_VARIANT_ADD(soak, uart_16550a) { ON_PORT("16550a rts=1") };
FIXTURE_VARIANT_ADD(soak, am335x) { ON_PORT("am335x") };
FIXTURE_VARIANT_ADD(soak, imx_dma) { ON_PORT("imx-dma") };

static struct line *line;
static struct meddling meddlings[CAMPAIGN_DEVICES];
static size_t faults, upsets, acknowledges, mode_changes;

static void swap_device(int n)
{
	faults += sim_int(line, "get %d faults", CAMPAIGN_ADDRESS(n));
	if (sim_int(line, "get %d eeprom_writes", CAMPAIGN_ADDRESS(n)))
		die("e%d: its EEPROM was written", n);
	sim(line, "remove %d", CAMPAIGN_ADDRESS(n));
	if (meddlings[n].swapped)
		campaign_install(line, n);
	else
		sim(line, "add %d %s", CAMPAIGN_ADDRESS(n), campaign_devices[n].impostor);
	meddlings[n].swapped = !meddlings[n].swapped;
}

static void upset(void)
{
	int n = rand() % CAMPAIGN_BYSTANDER, kind = rand() % 8;

	if (kind == 0)
		line_set(line, "noise", 1 + rand() % 600);
	else if (kind == 1)
		sim(line, "power-cycle %d", CAMPAIGN_ADDRESS(n));
	else if (kind == 2)
		sim(line, "unplug %d", CAMPAIGN_ADDRESS(n));
	else if (kind == 3 && campaign_devices[n].impostor)
		swap_device(n);
	else if (kind == 4 && campaign_devices[n].has_errors && !meddlings[n].swapped)
		sim(line, "set %d error=1", CAMPAIGN_ADDRESS(n));
	else
		return;
	upsets++;
}

/* These run beside the storm, which may well make them fail. */
static pid_t begin_preset(int n)
{
	const struct campaign_device *device = &campaign_devices[n];
	pid_t pid = fork();

	if (!pid)
		_exit(-write_file(text("%s/in_%s0_preset", judge_dir(n),
				       device->linear ? "distance" : "angl"), device->preset));
	return pid;
}

static pid_t begin_acknowledge(int n)
{
	pid_t pid = fork();

	if (!pid) {
		dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
		_exit(execlp("encbus", "encbus", "ack", text("e%d", n), NULL));
	}
	return pid;
}

static bool has_succeeded(pid_t pid)
{
	int status;

	return pid > 0 && waitpid(pid, &status, 0) == pid && !status;
}

/* In each storm, a device gets one preset or one acknowledge at most. */
static void command(int n)
{
	const struct campaign_device *device = &campaign_devices[n];
	struct meddling *meddling = &meddlings[n];

	if (meddling->preset || meddling->acknowledge)
		return;
	if (device->preset && !(device->has_errors && rand() % 2)) {
		judge_preset_begins(n);
		meddling->preset = begin_preset(n);
		meddling->presets++;
	} else if (device->has_errors) {
		meddling->acknowledge = begin_acknowledge(n);
	}
}

/* Every third storm has a while in Clear, or in Stop. */
static void change_mode(unsigned int number, int step)
{
	if (number % 3 != 2 || (step != STORM_STEPS / 2 && step != STORM_STEPS / 2 + 2))
		return;
	must("encbus mode line1 %s",
	     step > STORM_STEPS / 2 ? "operate" : number % 6 == 2 ? "clear" : "stop");
	mode_changes++;
}

static void storm(unsigned int number)
{
	line_set(line, "error_ppm", rand() % 2 ? ERROR_PPM : 0);
	for (int step = 0; step < STORM_STEPS; step++) {
		int late_us = 50 << rand() % 9, split_us = 10 << rand() % 8;

		sim(line, "set %d-%d random_ppm=%d late_us=%d split_us=%d babble_bytes=%d",
		    CAMPAIGN_ADDRESS(0), CAMPAIGN_ADDRESS(CAMPAIGN_BYSTANDER - 1), FAULT_PPM,
		    late_us + rand() % late_us, split_us, 1 + rand() % 600);
		/* Its inputs wait for the new diagnosis until they are past their age limit. */
		sim(line, "set %d warnings=%d", CAMPAIGN_ADDRESS(CAMPAIGN_HASTY),
		    step % 2 ? 0 : OPERATING_TIME_WARNING);
		for (int i = 0; i < UPSETS_PER_STEP; i++)
			upset();
		command(rand() % CAMPAIGN_BYSTANDER);
		change_mode(number, step);

		sleep_ms(STEP_MS - CAMPAIGN_CYCLE_MS + rand() % (2 * CAMPAIGN_CYCLE_MS));
		judge_attributes();
	}

	for (int n = 0; n < CAMPAIGN_DEVICES; n++)
		if (meddlings[n].swapped)
			swap_device(n);
	sim(line, "plug all\nset all random_ppm=0");
	line_set(line, "error_ppm", 0);
}

/* Wait for the commands of a storm. One that reports success must have had its effect. */
static void end_commands(void)
{
	bool succeeded[CAMPAIGN_DEVICES];

	for (int n = 0; n < CAMPAIGN_DEVICES; n++) {
		succeeded[n] = has_succeeded(meddlings[n].preset);
		acknowledges += has_succeeded(meddlings[n].acknowledge);
		meddlings[n].preset = 0;
		meddlings[n].acknowledge = 0;
	}

	sleep_ms(STEP_MS);
	judge_scans();
	for (int n = 0; n < CAMPAIGN_DEVICES; n++)
		if (!judge_preset_ends(n) && succeeded[n])
			die("e%d: a preset was confirmed, and the positions do not show it", n);
}

static bool is_steady(const struct campaign_tally *tally, s64 calm_ns)
{
	return tally->run >= STEADY_SCANS && tally->last_ns > now_ns() - STEP_MS * NSEC_PER_MSEC &&
	       tally->last_ns > calm_ns + STEP_MS * NSEC_PER_MSEC;
}

/* Returns how long it took until no encoder lost a cycle any more. */
static s64 calm(void)
{
	const s64 calm_ns = now_ns(), most_ns = RECOVERY_CYCLES * CAMPAIGN_CYCLE_MS * NSEC_PER_MSEC;
	const struct campaign_tally *tallies = campaign_tallies;
	s64 recovered_ns = calm_ns;
	int n;

	do {
		sleep_ms(STEP_MS);
		judge_scans();
		for (n = 0; n < CAMPAIGN_DEVICES && is_steady(&tallies[n], calm_ns); n++)
			;
	} while (n < CAMPAIGN_DEVICES && now_ns() < calm_ns + 2 * most_ns);

	for (n = 0; n < CAMPAIGN_DEVICES; n++) {
		if (!is_steady(&tallies[n], calm_ns) || tallies[n].run_ns > calm_ns + most_ns)
			die("e%d has not recovered in time; its last %zu scans began after %lld ms\n%s",
			    n, tallies[n].run, (tallies[n].run_ns - calm_ns) / NSEC_PER_MSEC,
			    must("encbus list"));
		recovered_ns = max(recovered_ns, tallies[n].run_ns);
	}
	return recovered_ns - calm_ns;
}

static struct campaign_tally total(void)
{
	struct campaign_tally sum = {};

	for (int n = 0; n < CAMPAIGN_DEVICES; n++) {
		const struct campaign_tally *tally = &campaign_tallies[n];

		sum.scans += tally->scans;
		sum.resent += tally->resent;
		sum.reads += tally->reads;
		sum.presets += tally->presets;
		sum.off_ns = max(sum.off_ns, tally->off_ns);
		if (campaign_devices[n].reported_speed != CAMPAIGN_NO_SPEED)
			sum.speedless += tally->speedless;
	}
	return sum;
}

FIXTURE_SETUP(soak)
{
	const char *config = variant->keys;
	pid_t run;

	line = variant->model ? line_open_as(variant->model) : line_open(0);
	line_set(line, "port0/echo", variant->echo);
	for (int n = 0; n < CAMPAIGN_DEVICES; n++) {
		campaign_install(line, n);
		config = text("%s[encoder e%d]\nbus = line1\naddress = %d\nmax_age_ms = %lld\n%s",
			      config, n, CAMPAIGN_ADDRESS(n),
			      judge_max_age_ms(n, variant->start_delay_ns),
			      campaign_devices[n].keys);
	}
	run = start("encbus run %s", plant_config(line->port, config));
	for (int n = 0; n < CAMPAIGN_DEVICES; n++)
		if (!plant_logs(run, text("e%d: ok", n)))
			die("the plant does not start");
	judge_start(line, variant->start_delay_ns);
}

FIXTURE_TEARDOWN(soak)
{
	judge_stop();
	stop_all();
}

TEST_F_TIMEOUT(soak, nothing_wrong_is_published_and_all_recover, 100000)
{
	const struct campaign_tally *bystander = &campaign_tallies[CAMPAIGN_BYSTANDER];
	size_t most = variant->model ? LONG_PORT_SCANS : LONG_SCANS;
	size_t wanted = atoi(getenv("ENCBUS_SOAK") ?: "0") ? most : 0;
	unsigned int seed = atoi(getenv("ENCBUS_SEED") ?: "1"), storms;
	s64 longest_ns = 0, total_ns = 0;
	struct campaign_tally sum;
	u32 cycles;

	srand(seed);
	sim(line, "set bus seed=%u", seed);
	line_set(line, "seed", seed);
	calm();
	cycles = bystander->last_cycle - bystander->scans;

	for (storms = 0; total().scans < wanted || storms < LEAST_STORMS; storms++) {
		s64 recovery_ns;

		storm(storms);
		recovery_ns = calm();
		longest_ns = max(longest_ns, recovery_ns);
		total_ns += recovery_ns;
		end_commands();
	}
	sum = total();
	cycles = bystander->last_cycle - cycles;

	/* Free-running, faults come so often that a slow starter is out for most of a storm. */
	for (int n = 0; n < CAMPAIGN_DEVICES; n++) {
		const struct campaign_tally *tally = &campaign_tallies[n];

		EXPECT_GT(tally->scans, cycles / (*variant->keys ? 4 : 8));
		EXPECT_LE(sim_int(line, "get %d eeprom_writes", CAMPAIGN_ADDRESS(n)),
			  meddlings[n].presets);
	}
	faults += sim_int(line, "get all faults");
	EXPECT_GT(faults, campaign_exchanges / 200);
	EXPECT_GT(sum.reads, storms * STORM_STEPS);
	/* A jump by a preset that has failed, or a late retry, may cost a few right speeds. */
	EXPECT_LT(sum.speedless, sum.scans / 500);
	EXPECT_GT(sum.presets, 0);
	EXPECT_GT(acknowledges, 0);
	EXPECT_GT(bystander->scans, cycles * 0.9);

	TH_LOG("seed %u: %zu exchanges, %zu faults of slaves and %zu upsets in %u storms", seed,
	       campaign_exchanges, faults, upsets, storms);
	TH_LOG("%zu presets taken, %zu acknowledges confirmed, %zu changes of mode", sum.presets,
	       acknowledges, mode_changes);
	TH_LOG("%zu scans and %zu reads, none wrong; %zu right speeds withheld", sum.scans,
	       sum.reads, sum.speedless);
	TH_LOG("timestamps off by %lld ns at most; %zu scans were sampled at a retry", sum.off_ns,
	       sum.resent);
	TH_LOG("with an age limit of %lld ms, the oldest scan arrived after %lld ns",
	       judge_max_age_ms(CAMPAIGN_HASTY, variant->start_delay_ns),
	       campaign_tallies[CAMPAIGN_HASTY].oldest_ns);
	TH_LOG("recovery in %lld ms on average, %lld ms at most", total_ns / storms / NSEC_PER_MSEC,
	       longest_ns / NSEC_PER_MSEC);
	TH_LOG("the bystander was there in %zu of %u cycles", bystander->scans, cycles);
}

TEST_HARNESS_MAIN

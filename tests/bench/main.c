// SPDX-License-Identifier: GPL-2.0-only
/* bench [PART]...: the benchmark's side in the guest. bench.sh runs it. */
#include "bench.h"

static char **parts;

static bool is_named(const char *name)
{
	for (char **part = parts; *part; part++)
		if (!strcmp(*part, name))
			return true;
	return false;
}

static bool is_port(const char *name)
{
	return !strcmp(name, "8250") || !strcmp(name, "vrs485");
}

/* Ports and figures are chosen apart: where none of a kind is named, all of it are meant. */
static bool wants(const char *name)
{
	for (char **part = parts; *part; part++)
		if (is_port(*part) == is_port(name))
			return is_named(name);
	return true;
}

static void bench_master(const char *master, const char *command)
{
	static const u32 rates[] = { 187500, 1500000, 12000000 };
	static const unsigned int counts[] = { 1, 8, 32, 125 };
	struct run run = { master, command, .baud = 1500000, .slaves = 2, .cycle_us = 1000 };

	if (wants("lost"))
		bench_lost_cycles(run, getenv("ENCBUS_BENCH_LONG") ? 100000 : 10000);

	run.cycle_us = 2000;
	run.synch = true;
	if (wants("synch"))
		bench_synch(run);

	for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(counts); j++) {
			/* At 12 Mbit/s a 16550A cannot send Set_Prm without a gap. */
			if (is_8250() && (counts[j] != 8 || rates[i] > 1500000))
				continue;
			if (wants("free") || wants(text("%ux%u", rates[i], counts[j])))
				bench_free_running((struct run){
					master, command, rates[i], counts[j], 0, false
				});
		}
	}
}

static void bench_port(bool on_8250)
{
	const char *other = getenv("ENCBUS_BENCH_MASTER");

	set_8250(on_8250);
	if (wants("cpu"))
		bench_cpu();
	bench_master("encbus", NULL);
	if (wants("baseline"))
		bench_master("baseline", "$ENCBUS_TOP/build/bench/baseline");
	if (other && *other)
		bench_master("other", other);
	set_8250(false);
}

int main(int argc, char **argv)
{
	parts = argv + 1;
	if (wants("vrs485") && wants("memory"))
		bench_memory();
	if (wants("8250"))
		bench_port(true);
	if (!wants("vrs485"))
		return 0;

	bench_port(false);
	if (wants("can"))
		bench_can();
	if (wants("k3"))
		bench_k3();
	return 0;
}

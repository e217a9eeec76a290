// SPDX-License-Identifier: GPL-2.0-only
/* bench [PART]...: the benchmark's side in the guest. bench.sh runs it. */
#include "bench.h"

static char **parts;

static bool wants(const char *name)
{
	for (char **part = parts; *part; part++)
		if (!strcmp(*part, name))
			return true;
	return !*parts;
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

	for (size_t i = 0; i < ARRAY_SIZE(rates); i++)
		for (size_t j = 0; j < ARRAY_SIZE(counts); j++)
			if (wants("free") || wants(text("%ux%u", rates[i], counts[j])))
				bench_free_running((struct run){
					master, command, rates[i], counts[j], 0, false
				});
}

int main(int argc, char **argv)
{
	const char *other = getenv("ENCBUS_BENCH_MASTER");

	parts = argv + 1;
	if (wants("memory"))
		bench_memory();
	if (wants("cpu"))
		bench_cpu();
	bench_master("encbus", NULL);
	if (wants("baseline"))
		bench_master("baseline", "$ENCBUS_TOP/build/bench/baseline");
	if (other && *other)
		bench_master("other", other);
	if (wants("can"))
		bench_can();
	if (wants("k3"))
		bench_k3();
	return 0;
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the parts of the benchmark share. They print a line of JSON for each figure. */
#ifndef BENCH_H
#define BENCH_H

#include "tests/selftests/lib/encoder.h"
#include "tests/selftests/lib/line.h"

/* Between the load and the buses */
#define READER_PRIORITY	40

/**
 * struct run - a master with class 2 encoders from address 1 on
 * @master: its name; "encbus" is ours
 * @command: that starts any other
 * @baud: bits per second
 * @slaves: how many
 * @cycle_us: 0 runs free
 * @synch: the cycle is isochronous
 */
struct run {
	const char *master;
	const char *command;
	u32 baud;
	unsigned int slaves;
	unsigned int cycle_us;
	bool synch;
};

/* measure.c */

/* Start or end the reference load. Figures say which they were taken under. */
void set_load(bool loaded);

/* Go on with the kernel's 8250 driver, or with vrs485's ideal port. Figures say which. */
void set_8250(bool on);
bool is_8250(void);

/* @more is "" or further members, each with a comma before it. */
void emit(const char *figure, const char *master, double value, const char *more);

/* The same with the @share quantile of some times, and their tail for a plot */
void emit_quantile(const char *figure, const char *master, s64 *times_ns, size_t count,
		   double share);

void sort_times(s64 *times_ns, size_t count);

/* The share of the CPU that an ordinary busy process gets in the next @ms */
double cpu_left(unsigned int ms);

/* Block in read() at READER_PRIORITY for @count scans, and note when each woke us. */
void read_scans(const char *label, struct scan *scans, s64 *woken_ns, size_t count);

/* The scans that are missing between these, by their cycle numbers */
s64 missing_scans(const struct scan *scans, size_t count);

/* profibus.c */
void bench_memory(void);
void bench_free_running(struct run run);
void bench_lost_cycles(struct run run, unsigned int cycles);
void bench_synch(struct run run);
void bench_cpu(void);

/* helpers.c */
void bench_can(void);
void bench_k3(void);

#endif

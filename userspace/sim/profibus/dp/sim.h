/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Simulated PROFIBUS DP slaves, as a program or a kernel module hosts them. The files
 * of this folder and of ../models do no I/O and read no clock.
 */
#ifndef SIM_PROFIBUS_DP_SIM_H
#define SIM_PROFIBUS_DP_SIM_H

#include "driver/portable.h"

#define DPS_BURST_MAX		256
#define DPS_COMMAND_MAX		2048
#define DPS_ANSWER_MAX		65536

struct dps_bus;

/**
 * struct dps_burst - characters with no idle time between them
 * @bytes: the characters
 * @length: their number, at most DPS_BURST_MAX
 * @baud: bits per second
 * @start_ns: the start of the first bit
 * @end_ns: the end of the last
 * @bad_byte: the number, from 1, of a character with a parity or framing error; or 0
 *
 * A host that has no wire times gives the time of its read() as both.
 */
struct dps_burst {
	const u8 *bytes;
	size_t length;
	u32 baud;
	u64 start_ns;
	u64 end_ns;
	size_t bad_byte;
};

/**
 * struct dps_host - what the slaves need of their surroundings
 * @wire_times: received bursts have exact times, so the master's timing can be judged
 * @alloc: returns zeroed memory or NULL; only called by dps_create() and dps_command()
 * @free: its opposite
 * @lock: optional; keeps dps_receive() from running while a command touches a slave
 * @unlock: its opposite
 * @send: is to put a burst on the line at its start time; only called by dps_receive()
 */
struct dps_host {
	bool wire_times;
	void *(*alloc)(size_t size);
	void (*free)(void *memory);
	void (*lock)(void *context);
	void (*unlock)(void *context);
	void (*send)(void *context, const struct dps_burst *burst);
};

/* Text that is cut off at @size, and always ends in a NUL */
struct dps_text {
	char *buffer;
	size_t size;
	size_t length;
};

/* An empty bus, or NULL */
struct dps_bus *dps_create(const struct dps_host *host, void *context);
void dps_destroy(struct dps_bus *bus);

/* Take what another station sent. */
void dps_receive(struct dps_bus *bus, const struct dps_burst *burst);

/**
 * dps_command() - run one command of Documentation/simulator.rst; one at a time
 * @bus: the slaves
 * @line: the command, which is cut into words in place
 * @now_ns: the time, on the clock of the bursts
 * @answer: gets lines of text added, or the reason for a refusal
 *
 * Return: 0, or -EINVAL or -ENOMEM with nothing changed.
 */
int dps_command(struct dps_bus *bus, char *line, u64 now_ns, struct dps_text *answer);

#endif

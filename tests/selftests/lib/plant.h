/* SPDX-License-Identifier: GPL-2.0-only */
/* A small PROFIBUS plant under "encbus run", for the tests of its commands. */
#ifndef SELFTESTS_PLANT_H
#define SELFTESTS_PLANT_H

#include "encoder.h"
#include "line.h"

#define PLANT_WAIT_MS	5000

/* The start of a device's section on line1; more keys may follow. */
#define PLANT_SECTION(kind, name, address) \
	"[" kind " " name "]\nbus = line1\naddress = " #address "\n"

/* For the simulator's models with their defaults */
#define PLANT_ENCODER(name, address) \
	PLANT_SECTION("encoder", name, address) "profile = class2\nident = 0x4711\n"
#define PLANT_SLAVE(name, address, cfg) \
	PLANT_SECTION("slave", name, address) "ident = 0x1234\ncfg = " cfg "\n"

/* A config file: three lines for line1 on @port at 1.5 Mbit/s, and then @rest */
static inline char *plant_config(const char *port, const char *rest)
{
	return temp_file("[profibus line1]\nport = %s\nbaud = 1.5M\n%s", port, rest);
}

/* Whether a started command prints @words in time; if not, its output is logged. */
static inline bool plant_logs(pid_t pid, const char *words)
{
	return eventually(PLANT_WAIT_MS, strstr(output_of(pid), words)) ||
	       contains(output_of(pid), words);
}

/* Run plant_config() on a 10 ms cycle, until the log has @words, or die. */
static inline pid_t plant_run(struct line *line, const char *rest, const char *words)
{
	pid_t pid = start("encbus run %s",
			  plant_config(line->port, text("cycle_us = 10000\n%s", rest)));

	if (!plant_logs(pid, words))
		die("the plant does not start");
	return pid;
}

/* Whether @command exits with status 1 and says @words */
static inline bool plant_fails(const char *command, const char *words)
{
	int status = sh("%s", command);

	return contains(sh_output, words) && status == 1;
}

#endif

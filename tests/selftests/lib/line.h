/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A PROFIBUS line with simulated slaves. Documentation/simulator.rst has their commands,
 * and Documentation/vrs485.rst the line's files.
 *
 *	struct line *line = line_open(0);
 *
 *	sim(line, "add 3-10 class2 speed=8192");
 *	... run a master on line->port ...
 *	sim(line, "unplug 5");
 *	EXPECT_GT(sim_int(line, "get 3 exchanges"), 0);
 *	EXPECT_TRUE(sim_no_breach(line));
 */
#ifndef SELFTESTS_LINE_H
#define SELFTESTS_LINE_H

#include "driver/vrs485/frame.h"
#include "process.h"

struct line {
	const char *port;	/* for the master */
	int number;		/* of the vrs485 line, or -1 */
	pid_t simulator;	/* encbus-sim, which stop_all() ends; or 0 */
	int control;
	int log;
};

/* vrs485 line 0 or 1, as new, whose slaves are in the kernel and answer on time */
struct line *line_open(unsigned int number);

/*
 * Line 0, whose port for the master is one of vrs485's models, such as "imx". With "16550a"
 * it is the kernel's 8250 driver; parameters of test-16550a may follow, as in "16550a rts=1".
 */
struct line *line_open_as(const char *model);
void line_close(struct line *line);

/* A pty, with encbus-sim at its far end */
struct line *line_open_pty(void);

/* encbus-sim on one tty, and the master on another that is joined to it */
struct line *line_open_tty(const char *port, const char *simulator_port, u32 baud);

/* Give the slaves a command and return the answer, without its last newline; or die. */
__printf(2, 3) char *sim(struct line *line, const char *format, ...);

/* The same for a command that must be refused: returns the reason. */
__printf(2, 3) char *sim_refused(struct line *line, const char *format, ...);

/* The number that a "get" answers; for several slaves, their sum */
__printf(2, 3) s64 sim_int(struct line *line, const char *format, ...);

/* Whether the master has broken no rule. If it has, the counters are logged. */
bool sim_no_breach(struct line *line);

/* A shaft as it is now set, and where it is at a time, in physical steps and not wrapped */
struct sim_shaft {
	s64 position;
	s64 speed;
	s64 origin_ns;
};

struct sim_shaft sim_shaft(struct line *line, unsigned int address);
s64 sim_shaft_at(const struct sim_shaft *shaft, s64 time_ns);

/* Inputs that a slave sent. @word is the first four bytes or fewer, high byte first. */
struct sim_sample {
	u8 address;
	s64 request_ns;		/* the end of the request */
	s64 latch_ns;
	bool repeated;		/* the answer to a retry */
	bool diag_pending;
	char fault[12];		/* "ok", or what was done to the reply */
	u32 word;
	u8 length;
	u8 data[36];
};

/* After "log on": all samples since the last call, oldest first. Dies if any were lost. */
size_t sim_samples(struct line *line, struct sim_sample **samples);

/* The rest is for lines from line_open(). Port 0 is line->port; there are four. */
char *line_port(struct line *line, unsigned int port);

/* Pull a port, and plug it in again as one of vrs485's models. */
void line_set_model(struct line *line, unsigned int port, const char *model);

/* A file of the line, such as "port0/echo" or "wire_ns" */
void line_set(struct line *line, const char *file, s64 value);
s64 line_get(struct line *line, const char *file);

/* Start to record the frames on the wire. */
void line_record(struct line *line);

/* All frames since the last call, by their ends; the caller may free the array. */
size_t line_frames(struct line *line, const struct vrs485_frame ***frames);

/* Log the last @count of them. */
void line_print_frames(struct line *line, size_t count);

/* Open a tty raw, 8E1, with errors marked as PARMRK does if @mark_errors. */
int tty_open_8e1(const char *path, u32 baud, bool mark_errors);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A PROFIBUS line to ask questions on: a bus that is running, as it is, or a port that
 * is ours for the time. Functions that fail say why, unless they are said not to.
 */
#ifndef SCAN_LINE_H
#define SCAN_LINE_H

#include "cli/options.h"
#include "profibus/port.h"

#define SCAN_ADDRESSES		127
/* A slave that finds the rate by listening may answer only the tenth request. */
#define SCAN_ATTEMPTS		12

/* The options that "scan" and "set-address" share, as typed; NULL where absent */
struct line_options {
	const char *baud;
	const char *master;
	const char *masters;
	const char *latency_us;
	const char *min_tsdr_bits;
	const char *rs485;
	const char *rs485_rts;
	bool force;
};

/* Their entries in a list for cli_parse(), and their part of the help */
#define LINE_OPTIONS	8
void line_list_options(struct line_options *values, struct cli_option list[LINE_OPTIONS]);

#define LINE_OPTIONS_HELP								\
	"  --baud RATE       the rate, such as 1.5M; without it, all are tried\n"	\
	"  --master ADDRESS  our own address; 0 by default\n"				\
	"  --masters many    share the line with another master, by the token\n"	\
	"  --latency-us N    extra wait for a reply; by default it is measured\n"	\
	"  --min-tsdr-bits N bit times before a reply; by default as few as work\n"	\
	"  --rs485 yes|no    the port's RS-485 mode; by default on where it has one\n"	\
	"  --rs485-rts high|low\n"							\
	"                    the level of RTS while sending; by default the board's\n"	\
	"  --force           send even if the line is noisy, or a cycle has no room\n"

/**
 * struct scan_line - an open line
 * @name: the port or bus, as typed
 * @netlink: to the kernel's master
 * @port: its fd is -1 if the bus was there already
 * @rs485: as asked for
 * @bus: as it was found
 * @params: in force, or asked for
 * @running: the bus is someone else's, and its parameters are left alone
 * @fixed_latency: the user has given it
 * @force: likewise
 * @surveys: how often late replies have made the master measure its port
 * @late: how many replies had come too late at the latest look
 * @damaged: likewise, how many were garbage
 * @hint: what garbage on the line suggests, or NULL
 */
struct scan_line {
	const char *name;
	struct netlink *netlink;
	struct profibus_port port;
	enum port_rs485 rs485;
	struct profibus_bus_info bus;
	struct profibus_params params;
	bool running;
	bool fixed_latency;
	bool force;
	unsigned int surveys;
	u64 late;
	u64 damaged;
	char *hint;
};

/* The options --rs485 and --rs485-rts together. Says so if they are bad. */
bool line_parse_rs485(const struct line_options *options, enum port_rs485 *rs485);

/* Returns an exit status. After EXIT_SUCCESS the line must be closed. */
int line_open(struct scan_line *line, const char *name, const struct line_options *options);
void line_close(struct scan_line *line);

/* Takes another address for the master, on a line that is not running. Returns 0 or -errno. */
int line_move_master(struct scan_line *line, u8 address);

/*
 * Listens at every rate, and sends nothing. Returns 0, and then @line has a hint if it was not
 * silent; silently -EBUSY if it has heard a master, at the rate of @bus; or another -errno.
 */
int line_listen(struct scan_line *line, struct profibus_bus_info *bus);

/*
 * Settles the rate: the running bus's, the one given, or the first at which one of the addresses
 * @first to @last answers. Returns 0, silently -ENXIO if none does, or another -errno.
 */
int line_find_rate(struct scan_line *line, u8 first, u8 last);

/* Returns 0; silently -ENXIO for silence or -EREMOTEIO for a refusal; or another -errno. */
int line_ask(struct scan_line *line, const struct profibus_request *request,
	     struct profibus_reply *reply);

/*
 * Looks for a station with FDL status, and gives its function code to @control. Returns like
 * line_ask(), and silently -EBADMSG if each of the @attempts brought garbage.
 */
int line_probe(struct scan_line *line, u8 address, u8 attempts, u8 *control);

/*
 * If replies have come too late since the last call, waits longer from now on and returns 1:
 * what was asked must be asked again. Otherwise returns 0, or -errno.
 */
int line_adapt(struct scan_line *line);

/* Says that @who does not answer, and what to try. */
void line_report_silence(const struct scan_line *line, const char *who);

/* Shows how far @task has come: on a terminal in place, elsewhere in a line at its start. */
void scan_progress(const char *task, unsigned int done, unsigned int total);

/* Wipes that, before anything else is printed. */
void scan_progress_end(void);

#endif

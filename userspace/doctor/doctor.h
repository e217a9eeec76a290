/* SPDX-License-Identifier: GPL-2.0-only */
/* One examination by "encbus doctor": what is found out, and the steps that find it. */
#ifndef DOCTOR_DOCTOR_H
#define DOCTOR_DOCTOR_H

#include "doctor/host.h"
#include "doctor/preempt.h"
#include "doctor/realtime.h"
#include "doctor/timing.h"
#include "doctor/tty.h"
#include "scan/line.h"
#include "util/report.h"

#define DOCTOR_MAX_ENCODERS	120

/* A faster rate is trusted only if release and gaps were measured. */
#define DOCTOR_UNPROVEN_BAUD	1500000

/* What is at the other end of the port */
enum doctor_way {
	WAY_NONE,
	WAY_LOOPBACK,
	WAY_PEER,
	WAY_SLAVE,
};

/* Where the port's own frames come back from */
enum doctor_echo {
	ECHO_UNTRIED,
	ECHO_NONE,
	ECHO_TRANSCEIVER,
	ECHO_PLUG_OR_TRANSCEIVER,
};

/* What has become of a rate. Measuring leaves it at RATE_MEASURED, and judging goes on. */
enum rate_state {
	RATE_UNTRIED,
	RATE_REFUSED,
	RATE_PEER_REFUSES,
	RATE_SILENT,
	RATE_GARBAGE,
	RATE_CLIPPED,
	RATE_MEASURED,
	RATE_WRONG,
	RATE_SLOW_OR_GAPS,
	RATE_GAPS,
	RATE_UNPROVEN,
	RATE_NO_CYCLE,
	RATE_TRUSTED,
	RATE_STATES
};

/**
 * struct doctor_port - the port, or its peer
 * @path: as typed
 * @name: the kernel's, such as "ttyS1"
 * @console: it is the kernel's console
 * @getty: what starts a login prompt on it
 * @settings: as they were found; NULL if it is no tty
 * @trigger: its receive trigger in bytes, as it was found; -1 if sysfs has none
 * @line: valid if @open
 * @open: it is ours
 * @is_tty: it was a tty, and not a bus that was there already
 * @ldisc: the line discipline that it does not have just now
 * @driver: its driver's name
 * @parity: what the kernel knows of that driver
 * @refusals: for each of profibus_rates, why the port does not take it, or NULL
 * @true_bauds: likewise, what its divisor gives, or 0 if that is not known
 */
struct doctor_port {
	const char *path;
	char name[PROFIBUS_LABEL_SIZE];
	bool console;
	enum host_getty getty;
	struct tty_settings *settings;
	s64 trigger;
	struct scan_line line;
	bool open;
	bool is_tty;
	int ldisc;
	char driver[PROFIBUS_LABEL_SIZE];
	enum profibus_parity parity;
	char *refusals[PROFIBUS_RATES];
	u32 true_bauds[PROFIBUS_RATES];
};

/**
 * struct doctor_rate - the findings at one rate
 * @baud: the standard's
 * @state: see &enum rate_state
 * @trigger: the receive trigger that it was measured with, or 0 if that cannot be set
 * @receive_ns: the usual latency; 0 if it was not measured
 * @lag_ns: the most by which a reply is later in hand than the wire allows
 * @scatter_ns: by how much that varies
 * @has_release: @release holds
 * @release: of the line
 * @min_tsdr_bits: what the master has learnt, or is expected to
 * @has_stretches: @stretches holds
 * @stretches: of our frames
 * @stream: of a long stream, if its span is not 0
 * @measured_baud: from these, or 0
 * @baud_error: how far off that may be, as a fraction
 * @whole_chars: the longest frame in which no gap was found, or 0 if none was looked for
 * @cycle_us: the shortest that is trusted
 */
struct doctor_rate {
	u32 baud;
	enum rate_state state;
	u32 trigger;
	s64 receive_ns;
	s64 lag_ns;
	s64 scatter_ns;
	bool has_release;
	struct release release;
	u32 min_tsdr_bits;
	bool has_stretches;
	struct stretch stretches[GROUPS];
	struct stretch stream;
	double measured_baud;
	double baud_error;
	u32 whole_chars;
	u32 cycle_us;
};

/**
 * struct doctor - one examination
 * @encoders: how many the cycle is for
 * @deadline_ns: nothing is sent after this
 * @preemption: of the kernel
 * @wakeups: of a real-time thread
 * @cpus: their governors and idle states
 * @port: the one that is examined
 * @peer: its path is NULL if there is none
 * @way: of measuring
 * @slave: its address, with WAY_SLAVE
 * @flipped: frames reach the line only with the other RTS polarity than the port had
 * @echo: whether the port hears itself
 * @parity: what became of a parity error that the peer sent
 * @first_len: the least that the port delivered first of the longest frame, or 0
 * @rates: in the order of profibus_rates
 * @problems: a list for the report
 * @unfit: one of them is a fault
 */
struct doctor {
	unsigned int encoders;
	s64 deadline_ns;
	struct preemption preemption;
	struct wakeups wakeups;
	struct host_cpus cpus;
	struct doctor_port port;
	struct doctor_port peer;
	enum doctor_way way;
	u8 slave;
	bool flipped;
	enum doctor_echo echo;
	enum profibus_parity parity;
	size_t first_len;
	struct doctor_rate rates[PROFIBUS_RATES];
	json_object *problems;
	bool unfit;
};

/* problems.c: a fault makes the board unfit, and a warning does not. @advice says what to do. */
__printf(3, 4)
void doctor_fault(struct doctor *doctor, const char *advice, const char *format, ...);
__printf(3, 4)
void doctor_warn(struct doctor *doctor, const char *advice, const char *format, ...);
void problems_of_host(struct doctor *doctor);
void problems_of_port(struct doctor *doctor);
void problems_of_rates(struct doctor *doctor);

/* port.c: these return whether the examination can go on, and note a fault if not. */
bool port_open(struct doctor *doctor, struct doctor_port *port);
bool port_is_alone(struct doctor *doctor, struct doctor_port *port);
void port_close(struct doctor *doctor, struct doctor_port *port);

/* Take the bus off the tty, so that frames can be sent on it; and put a new bus on it. */
int port_detach(struct doctor_port *port);
int port_attach(struct doctor_port *port);

/* The way from one port to another or the same, at the rate with this index */
struct raw_path port_path(const struct doctor *doctor, const struct doctor_port *from,
			  const struct doctor_port *to, int rate);

/*
 * The ways of measuring, a file each. They return 0, -ENXIO if there is nothing at the other
 * end, or an error that ends the examination.
 */
int measure_with_slave(struct doctor *doctor);
int measure_with_loopback(struct doctor *doctor);
int measure_with_peer(struct doctor *doctor);

/* rates.c: call @measure for each untried rate: for @first, and then from the fastest down. */
int rates_measure(struct doctor *doctor, int first,
		  int (*measure)(struct doctor *doctor, int rate));

/* Whether one frame gets through @from's transmitter at any rate: returns 0, -ENXIO or an error. */
int rates_reach(struct doctor *doctor, const struct doctor_port *from,
		const struct doctor_port *to);

/* Take @lag as that of the port's receiver. */
void rates_note_receiver(struct doctor *doctor, int rate, const struct lag *lag);

/* judge.c: decide which rates are trusted. Returns the fastest of them, or NULL. */
const struct doctor_rate *judge_rates(struct doctor *doctor);

/* cycle.c: the shortest cycle that is trusted at a rate, or 0; how it comes about; its config */
u32 cycle_shortest_us(const struct doctor *doctor, const struct doctor_rate *rate);
char *cycle_rule(const struct doctor *doctor, const struct doctor_rate *rate);
char *cycle_config(const struct doctor *doctor, const struct doctor_rate *rate);

/* findings.c: the whole report. @best may be NULL. */
json_object *findings_report(const struct doctor *doctor, const struct doctor_rate *best);

/* text.c: print that report for a person. */
void findings_print(json_object *report);

#endif

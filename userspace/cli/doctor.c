// SPDX-License-Identifier: GPL-2.0-only
#include <sys/stat.h>

#include "doctor/doctor.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/ending.h"
#include "util/log.h"
#include "util/parse.h"

/* The rest of the minute is for the measurement that is under way then. */
#define TIME_LIMIT_NS		(52 * NSEC_PER_SEC)

/* With the peer's thread one higher, both stay below the interrupt threads of PREEMPT_RT. */
#define MEASURING_PRIORITY	48

#define HOW_TO_MEASURE		"connect a slave, or a second port and name it with --peer"

static void examine_host(struct doctor *doctor)
{
	doctor->preemption = preempt_find_here();
	host_read_cpus("", &doctor->cpus);
	realtime_measure(profibus_default_params.priority, &doctor->wakeups);
	realtime_enter(MEASURING_PRIORITY);
	problems_of_host(doctor);
}

static bool take_ports(struct doctor *doctor)
{
	struct doctor_port *port = &doctor->port, *peer = &doctor->peer;
	bool taken = port_open(doctor, port);

	for (int i = 0; i < PROFIBUS_RATES; i++) {
		doctor->rates[i].baud = profibus_rates[i].baud;
		doctor->rates[i].state = port->refusals[i] ? RATE_REFUSED : RATE_UNTRIED;
	}
	return taken && (!peer->path || port_open(doctor, peer)) && port_is_alone(doctor, port) &&
	       (!peer->path || port_is_alone(doctor, peer));
}

static int measure(struct doctor *doctor)
{
	int err;

	if (doctor->peer.path)
		return measure_with_peer(doctor);
	err = measure_with_slave(doctor);
	return err == -ENXIO ? measure_with_loopback(doctor) : err;
}

static void explain_outcome(struct doctor *doctor, int err)
{
	if (err == -ENXIO && doctor->peer.path)
		doctor_fault(doctor,
			     "join A to A and B to B, and check that both transceivers have power",
			     "frames do not pass between the port and its peer both ways, at any rate");
	else if (err == -ENXIO && doctor->port.line.hint)
		doctor_fault(doctor,
			     "check that A and B are not swapped, the termination, and any RS-485 delay",
			     "only garbage comes back: %s", doctor->port.line.hint);
	else if (err == -ENXIO)
		doctor_warn(doctor, HOW_TO_MEASURE "; if a slave is there, check its power and wires",
			    "nothing answers and nothing echoes, so the port is assumed to be a slow one");
	else if (err == -EBUSY)
		doctor_fault(doctor, "take this port off the line, or stop whoever sends",
			     "someone else began to send, so the doctor stopped");
	else if (err == -ENOTTY)
		doctor_fault(doctor, "leave --peer out, and connect a slave",
			     "--peer needs two ttys that are no buses");
	else if (err && err != -EALREADY)
		doctor_fault(doctor, "check that the port is still there, and try again",
			     "the measurement broke off: %s", strerror(-err));
	else if (!err && doctor->way == WAY_LOOPBACK)
		doctor_warn(doctor, HOW_TO_MEASURE,
			    "an echo does not show when the line is let go, nor whether frames reach it");
}

/* Returns the fastest rate that is trusted, or NULL. */
static const struct doctor_rate *examine(struct doctor *doctor)
{
	const struct doctor_rate *best;

	log_info("examining the host and %s; this takes up to a minute", doctor->port.path);
	examine_host(doctor);
	if (take_ports(doctor) && !ending_is_asked())
		explain_outcome(doctor, measure(doctor));
	port_close(doctor, &doctor->peer);
	port_close(doctor, &doctor->port);
	problems_of_port(doctor);

	/* Without a measurement, a fault leaves nothing to go by. */
	if (doctor->unfit && doctor->way == WAY_NONE)
		return NULL;
	best = judge_rates(doctor);
	problems_of_rates(doctor);
	return doctor->unfit ? NULL : best;
}

static bool is_same_port(const char *path, const char *other)
{
	struct stat first, second;

	return !strcmp(path, other) || (!stat(path, &first) && !stat(other, &second) &&
					S_ISCHR(first.st_mode) && first.st_rdev == second.st_rdev);
}

static void free_port(struct doctor_port *port)
{
	for (int i = 0; i < PROFIBUS_RATES; i++)
		free(port->refusals[i]);
	free(port->settings);
}

static int doctor_main(int argc, char **argv)
{
	const char *peer = NULL, *encoders = "1";
	bool json = false;
	const struct cli_option options[] = {
		{ "peer", .value = &peer },
		{ "encoders", .value = &encoders },
		{ "json", .flag = &json },
		{}
	};
	struct doctor doctor = { .deadline_ns = clock_now_ns() + TIME_LIMIT_NS };
	json_object *report;
	s64 count;

	if (cli_parse(argc, argv, options, 1, 1) < 0 ||
	    !parse_argument("--encoders", encoders, 1, DOCTOR_MAX_ENCODERS, &count))
		return EXIT_USAGE;
	if (peer && is_same_port(argv[1], peer)) {
		log_error("--peer must be another port; a loop-back plug needs no option");
		return EXIT_USAGE;
	}
	doctor.encoders = count;
	doctor.port.path = argv[1];
	doctor.peer.path = peer;
	doctor.problems = report_list(NULL, NULL);

	ending_catch();
	report = findings_report(&doctor, examine(&doctor));
	if (ending_is_asked())
		log_error("interrupted; the port has its settings back");
	else if (json)
		report_print(json_object_get(report), true);
	else
		findings_print(report);

	json_object_put(report);
	json_object_put(doctor.problems);
	free_port(&doctor.peer);
	free_port(&doctor.port);
	return ending_flush() || doctor.unfit || ending_is_asked() ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command command = {
	.name = "doctor",
	.summary = "say whether this board and a serial port are fit for PROFIBUS",
	.help = "usage: encbus doctor [OPTION]... PORT\n"
		"\n"
		"Examine the kernel, the CPUs and the port, in under a minute. With a slave on the\n"
		"line, a peer or a loop-back plug, measure the rate, the release time, the receive\n"
		"latency and gaps. End with the fastest rate and the shortest cycle that can be\n"
		"trusted, and their config lines. Nothing is sent on a line where a master is\n"
		"heard. The status is 1 if the board is not fit.\n"
		"\n"
		"  --peer PORT       measure against this second port, which is on the same line\n"
		"  --encoders N      work the cycle out for so many encoders; 1 by default\n"
		"  --json            print JSON\n",
	.main = doctor_main,
};

COMMAND(command);

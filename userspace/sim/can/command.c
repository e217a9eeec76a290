// SPDX-License-Identifier: GPL-2.0-only
/* encbus-sim can: simulated transducers on a SocketCAN interface. */
#include <getopt.h>
#include <linux/can.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "sim/can/wire.h"
#include "sim/channel.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

#define MOST_RODS	250

/* Between attempts on an interface that is gone, or whose queue is full */
#define REOPEN_NS	(50 * NSEC_PER_MSEC)
#define RESEND_NS	(200 * NSEC_PER_USEC)

/*
 * @unsent is a frame that has had its time on @wire, and found the transmit queue full.
 * With a @batch_ns, frames cross the socket only at its multiples.
 */
struct simulator {
	const char *interface;
	struct can_wire wire;
	struct channel *channel;
	FILE *truth;
	int socket;
	s64 batch_ns;
	struct can_frame unsent;
	bool has_unsent;
};

static int open_socket(const char *interface)
{
	struct sockaddr_can address = { .can_family = AF_CAN };
	int fd, err;

	address.can_ifindex = if_nametoindex(interface);
	if (!address.can_ifindex)
		return -ENODEV;
	fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
	if (fd < 0)
		return -errno;
	if (!bind(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;
	err = -errno;
	close(fd);
	return err;
}

static void write_truth(FILE *stream, const struct rod *rod, s64 now_ns)
{
	fprintf(stream, "%lld %lld %d", rod->set.node, now_ns, rod->truth.healthy);
	for (unsigned int magnet = 0; magnet < rod->set.magnets; magnet++)
		fprintf(stream, " %u", rod->truth.position[magnet]);
	fputc('\n', stream);
}

/* Returns whether there was a frame. */
static bool receive(struct simulator *sim)
{
	struct can_wire *wire = &sim->wire;
	s64 now_ns = clock_now_ns();
	struct can_frame frame;

	if (recv(sim->socket, &frame, sizeof(frame), 0) != sizeof(frame)) {
		if (errno == ENODEV) {
			close(sim->socket);
			sim->socket = -1;
		}
		return false;
	}

	can_wire_occupy(wire, &frame, now_ns);
	for (struct rod *rod = wire->rods; rod < wire->rods + wire->count; rod++)
		if (rod_receive(rod, &frame, now_ns) && sim->truth)
			write_truth(sim->truth, rod, now_ns);
	return true;
}

/* Returns when there is more to send. On an interface that is down, frames are lost. */
static s64 transmit(struct simulator *sim)
{
	s64 now_ns = clock_now_ns(), wake_ns;

	while (sim->has_unsent || can_wire_take(&sim->wire, now_ns, &sim->unsent, &wake_ns)) {
		sim->has_unsent = send(sim->socket, &sim->unsent, sizeof(sim->unsent), 0) < 0 &&
				  (errno == ENOBUFS || errno == EAGAIN);
		if (sim->has_unsent)
			return now_ns + RESEND_NS;
	}
	return wake_ns;
}

/* Returns when the next batch is due. */
static s64 exchange_batch(struct simulator *sim)
{
	while (receive(sim))
		;
	transmit(sim);
	return (clock_now_ns() / sim->batch_ns + 1) * sim->batch_ns;
}

static bool obey_one(struct rod *rod, const char *settings, FILE *reply)
{
	char error[256];

	if (!settings || !*settings) {
		rod_describe(rod, reply);
		return true;
	}
	if (rod_configure(rod, settings, error, sizeof(error)))
		return true;
	fputs(error, reply);
	return false;
}

/* "NODE" describes a transducer; "NODE KEY=VALUE..." and "all KEY=VALUE..." change them. */
static bool obey(char *line, FILE *reply, void *context)
{
	struct can_wire *wire = context;
	const char *who = strsep(&line, " ");
	bool all = !strcmp(who, "all") && line && *line;
	s64 node = -1;

	if (!all && parse_int(who, &node)) {
		fputs("a command is NODE, or NODE or \"all\" and then KEY=VALUE...", reply);
		return false;
	}

	for (struct rod *rod = wire->rods; rod < wire->rods + wire->count; rod++) {
		if (all && !obey_one(rod, line, reply))
			return false;
		if (!all && rod->set.node == node)
			return obey_one(rod, line, reply);
	}
	if (!all)
		fprintf(reply, "no transducer has node id %lld", node);
	return all;
}

static void serve(struct simulator *sim, int signals)
{
	enum { SIGNALS, CHANNEL, SOCKET, FDS };
	struct pollfd fds[FDS] = {
		[SIGNALS] = { signals, POLLIN, 0 },
		[CHANNEL] = { channel_fd(sim->channel), POLLIN, 0 },
		[SOCKET] = { -1, POLLIN, 0 },
	};
	s64 wake_ns = 0;

	while (!fds[SIGNALS].revents) {
		struct timespec wait;
		s64 wait_ns;

		if (!sim->batch_ns)
			wake_ns = transmit(sim);
		else if (clock_now_ns() >= wake_ns)
			wake_ns = exchange_batch(sim);
		wait_ns = wake_ns - clock_now_ns();

		if (sim->socket < 0)
			sim->socket = open_socket(sim->interface);
		wait = ns_to_timespec(clamp_t(s64, wait_ns, 0,
					      sim->socket < 0 ? REOPEN_NS : NSEC_PER_SEC));
		fds[SOCKET].fd = sim->batch_ns ? -1 : sim->socket;
		ppoll(fds, FDS, &wait, NULL);

		if (fds[SOCKET].revents)
			receive(sim);
		if (fds[CHANNEL].revents)
			channel_serve(sim->channel);
	}
}

static int run(struct simulator *sim, const char *control, const char *truth)
{
	struct sched_param param = { .sched_priority = 60 };
	int status = EXIT_FAILURE, signals;
	sigset_t ending;

	sim->socket = open_socket(sim->interface);
	if (sim->socket < 0) {
		log_error("cannot open %s as a CAN interface: %s", sim->interface,
			  strerror(-sim->socket));
		return EXIT_FAILURE;
	}

	sigemptyset(&ending);
	sigaddset(&ending, SIGTERM);
	sigaddset(&ending, SIGINT);
	sigprocmask(SIG_BLOCK, &ending, NULL);
	signals = signalfd(-1, &ending, SFD_CLOEXEC);

	sim->channel = control ? channel_open(control, obey, &sim->wire) : NULL;
	if (control && !sim->channel)
		goto close;
	sim->truth = truth ? fopen(truth, "we") : NULL;
	if (truth && !sim->truth) {
		log_error("cannot write %s: %s", truth, strerror(errno));
		goto close;
	}

	/* A device does not wait for the processor. Without the privilege, this one may. */
	sched_setscheduler(0, SCHED_FIFO, &param);
	prctl(PR_SET_TIMERSLACK, 1);
	log_info("ready on %s", sim->interface);
	serve(sim, signals);

	if (sim->truth && (ferror(sim->truth) | fclose(sim->truth)))
		log_error("cannot write %s: %s", truth, strerror(errno));
	else
		status = EXIT_SUCCESS;
close:
	channel_close(sim->channel);
	close(signals);
	close(sim->socket);
	return status;
}

static bool make_rods(struct can_wire *wire, int count, char **settings, u32 seed)
{
	char error[256];

	if (count > MOST_RODS) {
		log_error("there is room for %d transducers", MOST_RODS);
		return false;
	}

	wire->count = max(count, 1);
	wire->rods = xzalloc(wire->count * sizeof(*wire->rods));
	for (unsigned int i = 0; i < wire->count; i++) {
		rod_init(&wire->rods[i], i, seed);
		if (count && !rod_configure(&wire->rods[i], settings[i], error, sizeof(error))) {
			log_error("%s: %s", settings[i], error);
			return false;
		}
	}
	return true;
}

static int can_main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "batch-us", required_argument, NULL, 'u' },
		{ "bitrate", required_argument, NULL, 'b' },
		{ "control", required_argument, NULL, 'c' },
		{ "seed", required_argument, NULL, 's' },
		{ "truth", required_argument, NULL, 't' },
		{}
	};
	const char *control = NULL, *truth = NULL;
	struct simulator sim = {};
	int option, status;
	s64 seed = 1, batch_us = 0;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (option == 'c') {
			control = optarg;
		} else if (option == 't') {
			truth = optarg;
		} else if (option == 'u') {
			if (!parse_argument("--batch-us", optarg, 0, USEC_PER_SEC, &batch_us))
				return EXIT_USAGE;
		} else if (option == 'b') {
			if (!parse_rate(optarg, &sim.wire.bitrate))
				continue;
			log_error("--bitrate takes a rate such as 500k, not \"%s\"", optarg);
			return EXIT_USAGE;
		} else if (option != 's' || !parse_argument("--seed", optarg, 0, U32_MAX, &seed)) {
			return EXIT_USAGE;
		}
	}
	if (optind == argc) {
		log_error("name a CAN interface, such as vcan0");
		return EXIT_USAGE;
	}

	sim.batch_ns = batch_us * NSEC_PER_USEC;
	sim.interface = argv[optind++];
	status = make_rods(&sim.wire, argc - optind, argv + optind, seed) ?
		 run(&sim, control, truth) : EXIT_USAGE;
	free(sim.wire.rods);
	return status;
}

static const struct command can = {
	.name = "can",
	.summary = "play Temposonics transducers on a CAN interface",
	.help = "usage: encbus-sim can [OPTION]... INTERFACE [KEY=VALUE,...]...\n"
		"\n"
		"Play a Temposonics multi-magnet transducer for each list of settings. The first has\n"
		"serial=97020235,node=3,position_id=0x1e5,status_id=0x200,magnets=10 by default; each\n"
		"further one has the next numbers, with position_id counting down.\n"
		"\n"
		"  --batch-us N      pass frames on only every N us, as a USB adapter does\n"
		"  --bitrate RATE    give frames their time on the wire, which vcan does not\n"
		"  --control SOCKET  take commands from \"encbus-sim tell SOCKET\": NODE shows settings\n"
		"                    and counters; NODE or \"all\", then KEY=VALUE..., changes them\n"
		"  --truth FILE      write a line for each poll: node, time in ns, health, positions\n"
		"  --seed N          for noise\n"
		"\n"
		"  motion=sweep|still|count  count adds one for each poll\n"
		"  position=COUNTS           of the first magnet; the others follow every 20000\n"
		"  delay_us=N                before each answer\n"
		"  power=on|off\n"
		"  missing=N                 take magnet N off the rod; 0 puts it back\n"
		"  extra=N                   magnets on the rod beyond those programmed\n"
		"  transducer_fault=yes|no, eeprom_fault=yes|no\n"
		"  eeprom_stuck=yes|no       programming is echoed, but not stored\n"
		"  fault=lose|repeat|swap|late|cut|babble|no-positions|no-status|none\n"
		"                            at block=N (1), by late_us=N (25000), for times=N polls\n"
		"                            (1; 0 for ever)\n"
		"  noise=N                   a random fault in N of 1000 polls\n"
		"  blinks=N                  in N of 1000 polls, a magnet is missing from after the\n"
		"                            status until the next positions have been measured\n"
		"\n"
		"What the device's manual leaves open:\n"
		"  byte_order=big|little\n"
		"  total=N                   byte 1 of a block; 0 for the number of blocks\n"
		"  short_last=yes|no         leave out the spare half of the last block\n"
		"  spare_bits=MASK           status bits that always read 1. Faults are 0x01 too few\n"
		"                            magnets, 0x02 too many, 0x04 EEPROM, 0x08 transducer\n",
	.main = can_main,
};

COMMAND(can);

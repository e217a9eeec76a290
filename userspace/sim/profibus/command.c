// SPDX-License-Identifier: GPL-2.0-only
/* encbus-sim profibus: the simulated slaves on a tty. */
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "sim/channel.h"
#include "tty.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

#define DEFAULT_BAUD	1500000
#define DEFAULT_DEVICE	"add 6 class2 speed=2048"

struct simulator {
	const char *port;
	const char *control;
	bool pty;
	u32 baud;
	struct sim_tty tty;
	struct dps_bus *bus;
	char answer[DPS_ANSWER_MAX];
};

static void *host_alloc(size_t size)
{
	return calloc(1, size);
}

static void host_send(void *tty, const struct dps_burst *burst)
{
	sim_tty_queue(tty, burst);
}

static const struct dps_host host = { .alloc = host_alloc, .free = free, .send = host_send };

/* Leaves the answer without its last newline. */
static bool obey(struct simulator *sim, char *line)
{
	struct dps_text answer = { sim->answer, sizeof(sim->answer), 0 };
	int ret = dps_command(sim->bus, line, clock_now_ns(), &answer);

	if (answer.length)
		sim->answer[answer.length - 1] = '\0';
	return !ret;
}

static bool obey_argument(struct simulator *sim, const char *command)
{
	char *line = xstrdup(command);
	bool good = obey(sim, line);

	if (!good)
		log_error("%s: %s", command, sim->answer);
	else if (*sim->answer)
		puts(sim->answer);
	free(line);
	return good;
}

/* The channel has one line for an answer, so tabs stand for newlines. */
static bool obey_channel(char *line, FILE *reply, void *context)
{
	struct simulator *sim = context;
	bool good = obey(sim, line);

	for (char *at = sim->answer; (at = strchr(at, '\n'));)
		*at = '\t';
	fputs(sim->answer, reply);
	return good;
}

static bool serve(struct simulator *sim, struct channel *channel, int signals)
{
	struct pollfd fds[] = {
		{ .fd = signals, .events = POLLIN },
		{ .fd = sim->tty.fd, .events = POLLIN },
		{ .fd = channel_fd(channel), .events = POLLIN },
	};

	prctl(PR_SET_TIMERSLACK, 1);
	while (!fds[0].revents) {
		s64 due_ns = sim_tty_send(&sim->tty);
		struct timespec wait = ns_to_timespec(max(due_ns - clock_now_ns(), 0));

		if (ppoll(fds, ARRAY_SIZE(fds), due_ns ? &wait : NULL, NULL) <= 0)
			continue;
		if (fds[1].revents && !sim_tty_receive(&sim->tty, sim->bus))
			return false;
		if (fds[2].revents)
			channel_serve(channel);
	}
	return true;
}

static int catch_signals(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGHUP);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigprocmask(SIG_BLOCK, &set, NULL);
	return signalfd(-1, &set, SFD_CLOEXEC);
}

/* The control socket comes last, so that whoever finds it finds the port too. */
static bool play(struct simulator *sim)
{
	int signals = catch_signals();
	struct channel *channel = NULL;
	bool good = false;

	if (!sim_tty_open(&sim->tty, sim->port, sim->pty, sim->baud))
		goto out;
	if (sim->control)
		channel = channel_open(sim->control, obey_channel, sim);
	if (channel || !sim->control) {
		log_info("playing on %s", sim->port);
		obey_argument(sim, "list");
		fflush(stdout);
		good = serve(sim, channel, signals);
	}
	channel_close(channel);
	sim_tty_close(&sim->tty);
out:
	close(signals);
	return good;
}

static bool parse_options(struct simulator *sim, int argc, char **argv, bool *keys)
{
	static const struct option options[] = {
		{ "baud", required_argument, NULL, 'b' },
		{ "control", required_argument, NULL, 'c' },
		{ "keys", no_argument, NULL, 'k' },
		{ "pty", no_argument, NULL, 'p' },
		{}
	};
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		switch (option) {
		case 'b':
			if (!parse_rate(optarg, &sim->baud) && sim->baud)
				break;
			log_error("--baud takes a rate such as 187500 or 1.5M, not \"%s\"", optarg);
			return false;
		case 'c':
			sim->control = optarg;
			break;
		case 'k':
			*keys = true;
			break;
		case 'p':
			sim->pty = true;
			break;
		default:
			return false;
		}
	}
	if (!*keys && optind == argc) {
		log_error("give a port");
		return false;
	}
	return true;
}

static int run(struct simulator *sim, int argc, char **argv)
{
	bool keys = false, good;
	char *command;

	if (!parse_options(sim, argc, argv, &keys))
		return EXIT_USAGE;
	if (keys) {
		command = xasprintf("help %s", argv[optind] ?: "");
		good = obey_argument(sim, command);
		free(command);
		return good ? EXIT_SUCCESS : EXIT_USAGE;
	}

	sim->port = argv[optind++];
	if (optind == argc && !sim->control)
		obey_argument(sim, DEFAULT_DEVICE);
	for (; optind < argc; optind++)
		if (!obey_argument(sim, argv[optind]))
			return EXIT_USAGE;
	return play(sim) ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int profibus_main(int argc, char **argv)
{
	struct simulator *sim = xzalloc(sizeof(*sim));
	int status;

	sim->baud = DEFAULT_BAUD;
	sim->bus = xcheck(dps_create(&host, &sim->tty));
	status = run(sim, argc, argv);
	dps_destroy(sim->bus);
	free(sim);
	return status;
}

static const struct command profibus = {
	.name = "profibus",
	.summary = "play PROFIBUS DP encoders and terminals on a tty",
	.help = "usage: encbus-sim profibus [--pty] [--baud RATE] [--control SOCKET] PORT [COMMAND]...\n"
		"       encbus-sim profibus --keys [MODEL]\n"
		"\n"
		"Play DP slaves on a serial port until a signal comes. Each COMMAND is one argument.\n"
		"With neither a COMMAND nor --control, it is '" DEFAULT_DEVICE "'.\n"
		"\n"
		"  --pty             make a pty, and PORT a link to it for the master\n"
		"  --baud RATE       of a serial port (default 1500000); a pty follows the master\n"
		"  --control SOCKET  take commands while running: encbus-sim tell SOCKET COMMAND\n"
		"  --keys            list all commands and models, or the keys of one model\n"
		"\n"
		"The usual commands:\n"
		"  add ADDRESSES MODEL [KEY=VALUE]...   as in 'add 3-6 class2 speed=8192'\n"
		"  set ADDRESSES KEY=VALUE...           as in 'set 3 alarms=0x10' or 'set 4 late=1'\n"
		"  unplug, plug or power-cycle ADDRESSES\n"
		"  list, show ADDRESS, show bus\n",
	.main = profibus_main,
};

COMMAND(profibus);

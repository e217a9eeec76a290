// SPDX-License-Identifier: GPL-2.0-only
#include <signal.h>
#include <systemd/sd-daemon.h>

#include "cli/options.h"
#include "config/config.h"
#include "doctor/preempt.h"
#include "util/command.h"
#include "util/log.h"

/* No bus sends until every one has its port and its devices. */
static int bring_up(const struct config *config, size_t *started)
{
	const struct config_bus *bus;

	for (*started = 0; *started < config_count_buses(config); ++*started) {
		bus = config_bus(config, *started);
		if (bus->type->start(bus->bus))
			return EXIT_FAILURE;
	}
	for (size_t i = 0; i < *started; i++) {
		bus = config_bus(config, i);
		if (bus->type->operate && bus->type->operate(bus->bus))
			return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}

static void check_kernel(void)
{
	struct preemption preemption = preempt_find_here();

	if (preempt_problem(&preemption))
		log_warning("%s; %s", preempt_problem(&preemption), preempt_advice(&preemption));
}

static bool is_ignored(int number)
{
	struct sigaction action;

	return !sigaction(number, NULL, &action) && action.sa_handler == SIG_IGN;
}

static int run_main(int argc, char **argv)
{
	struct config *config;
	int status, number;
	sigset_t ending;
	size_t started;

	if (cli_parse(argc, argv, NULL, 1, 1) < 0)
		return EXIT_USAGE;
	config = config_load(argv[1]);
	if (!config)
		return EXIT_FAILURE;

	sigemptyset(&ending);
	sigaddset(&ending, SIGTERM);
	sigaddset(&ending, SIGINT);
	/* A blocked signal arrives even if it is ignored, which would defeat nohup. */
	if (!is_ignored(SIGHUP))
		sigaddset(&ending, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &ending, NULL);
	/* The buses outlive whoever reads the log. */
	signal(SIGPIPE, SIG_IGN);

	status = bring_up(config, &started);
	if (status == EXIT_SUCCESS) {
		check_kernel();
		sd_notify(0, "READY=1");
		sigwait(&ending, &number);
		sd_notify(0, "STOPPING=1");
	}

	while (started--) {
		const struct config_bus *bus = config_bus(config, started);

		bus->type->stop(bus->bus);
	}
	config_free(config);
	return status;
}

static const struct command run = {
	.name = "run",
	.summary = "bring up the buses of a config file",
	.help = "usage: encbus run CONFIG\n"
		"\n"
		"Bring up every bus and device of CONFIG, and log their changes of state. It stays\n"
		"in the foreground; SIGTERM, SIGINT or SIGHUP takes all down in order.\n",
	.main = run_main,
};

COMMAND(run);

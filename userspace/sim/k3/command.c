// SPDX-License-Identifier: GPL-2.0-only
/* encbus-sim k3: a ring of simulated encoders, behind a Modbus/TCP port or in an image. */
#include <arpa/inet.h>
#include <getopt.h>
#include <sched.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "sim/channel.h"
#include "sim/k3/control.h"
#include "sim/k3/files.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"

#define DEFAULT_RPM	6

/* The options with a number come first. */
enum option_id {
	ENCODERS, INPUT, OUTPUT, STATUS, UNIT, IMAGE_MAP, CYCLE_US, NUMBERS,
	MODBUS = NUMBERS, IMAGE, CONTROL, CONFIG, EEPROM, TRUTH, LOW_WORD_FIRST, LOW_BYTE_FIRST,
	OPTIONS,
};

static const struct option options[OPTIONS + 1] = {
	[ENCODERS]	 = { "encoders", required_argument, NULL, ENCODERS },
	[INPUT]		 = { "input", required_argument, NULL, INPUT },
	[OUTPUT]	 = { "output", required_argument, NULL, OUTPUT },
	[STATUS]	 = { "status", required_argument, NULL, STATUS },
	[UNIT]		 = { "unit", required_argument, NULL, UNIT },
	[IMAGE_MAP]	 = { "image-map", required_argument, NULL, IMAGE_MAP },
	[CYCLE_US]	 = { "cycle-us", required_argument, NULL, CYCLE_US },
	[MODBUS]	 = { "modbus", required_argument, NULL, MODBUS },
	[IMAGE]		 = { "image", required_argument, NULL, IMAGE },
	[CONTROL]	 = { "control", required_argument, NULL, CONTROL },
	[CONFIG]	 = { "write-config", required_argument, NULL, CONFIG },
	[EEPROM]	 = { "eeprom", required_argument, NULL, EEPROM },
	[TRUTH]		 = { "truth", required_argument, NULL, TRUTH },
	[LOW_WORD_FIRST] = { "low-word-first", no_argument, NULL, LOW_WORD_FIRST },
	[LOW_BYTE_FIRST] = { "low-byte-first", no_argument, NULL, LOW_BYTE_FIRST },
};

static const struct {
	s64 low, high;
} limits[NUMBERS] = {
	[ENCODERS] = { 1, IBS_MAX_DEVICES },
	[INPUT] = { 0, U16_MAX },
	[OUTPUT] = { 0, U16_MAX },
	[STATUS] = { 0, U16_MAX },
	[UNIT] = { 0, U8_MAX },
	[IMAGE_MAP] = { 0, 4 },
	[CYCLE_US] = { 100, USEC_PER_SEC },
};

/* @given has each option's text, or NULL; @saved what the EEPROM file holds. */
struct simulator {
	const char *given[OPTIONS];
	s64 number[NUMBERS];
	char host[INET_ADDRSTRLEN];
	s64 tcp_port;
	struct ibs_plant plant;
	struct channel *channel;
	u32 saved[IBS_MAX_DEVICES][TR_RESET];
};

static s64 number_or(const struct simulator *sim, enum option_id id, s64 fallback)
{
	return sim->given[id] ? sim->number[id] : fallback;
}

static bool parse_listen(struct simulator *sim, const char *text)
{
	const char *colon = strchr(text, ':');
	struct in_addr address;

	strcpy(sim->host, "127.0.0.1");
	if (colon && (snprintf(sim->host, sizeof(sim->host), "%.*s", (int)(colon - text), text) >=
		      (int)sizeof(sim->host) || inet_pton(AF_INET, sim->host, &address) != 1)) {
		log_error("--modbus takes PORT or IPV4-ADDRESS:PORT, not \"%s\"", text);
		return false;
	}
	return parse_argument("the port", colon ? colon + 1 : text, 0, U16_MAX, &sim->tcp_port);
}

static bool apart(unsigned int a, unsigned int a_count, unsigned int b, unsigned int b_count)
{
	return a + a_count <= b || b + b_count <= a;
}

static bool lay_out(struct simulator *sim)
{
	struct ibs_ring *ring = &sim->plant.ring;
	struct ibs_layout *layout = &ring->layout;
	unsigned int count = number_or(sim, ENCODERS, 1), room = roundup(2 * count, 100);

	ring->count = count;
	layout->input = number_or(sim, INPUT, 0);
	layout->output = number_or(sim, OUTPUT, layout->input + room);
	layout->status = number_or(sim, STATUS, max(layout->input, layout->output) + room);
	layout->low_word_first = sim->given[LOW_WORD_FIRST];
	layout->low_byte_first = sim->given[LOW_BYTE_FIRST];

	if (layout->input % 2 || layout->output % 2)
		log_error("--input and --output must be even");
	else if (ibs_image_size(layout, count) / 2 > U16_MAX + 1)
		log_error("the image would reach beyond register 65535");
	else if (!apart(layout->input, 2 * count, layout->output, 2 * count) ||
		 !apart(layout->input, 2 * count, layout->status, 2 + count) ||
		 !apart(layout->output, 2 * count, layout->status, 2 + count))
		log_error("inputs, outputs and status overlap; they take %u, %u and %u registers",
			  2 * count, 2 * count, 2 + count);
	else
		return true;
	return false;
}

static bool parse_options(struct simulator *sim, int argc, char **argv)
{
	int id;

	while ((id = getopt_long(argc, argv, "", options, NULL)) != -1) {
		char name[32];

		if (id >= OPTIONS)
			return false;
		sim->given[id] = optarg ?: "";
		snprintf(name, sizeof(name), "--%s", options[id].name);
		if (id < NUMBERS && !parse_argument(name, optarg, limits[id].low, limits[id].high,
						    &sim->number[id]))
			return false;
	}
	if (!sim->given[MODBUS] == !sim->given[IMAGE]) {
		log_error("give either --modbus or --image");
		return false;
	}
	return (!sim->given[MODBUS] || parse_listen(sim, sim->given[MODBUS])) && lay_out(sim);
}

static bool obey_operands(struct simulator *sim, char **lines)
{
	for (bool good = true; *lines; lines++) {
		size_t size;
		char *text;
		FILE *reply = xcheck(open_memstream(&text, &size));

		good = ibs_obey(*lines, reply, &sim->plant);
		fclose(reply);
		if (!good)
			log_error("%s", text);
		free(text);
		if (!good)
			return false;
	}
	return true;
}

static void keep_eeproms(struct simulator *sim)
{
	const struct ibs_ring *ring = &sim->plant.ring;
	bool changed = false;

	for (unsigned int i = 0; i < ring->count; i++) {
		const u32 *eeprom = ring->stations[i].device.eeprom;

		changed |= memcmp(sim->saved[i], eeprom, sizeof(*sim->saved)) != 0;
		memcpy(sim->saved[i], eeprom, sizeof(*sim->saved));
	}
	if (changed)
		ibs_save_eeproms(ring, sim->given[EEPROM]);
}

static bool write_config(const struct simulator *sim)
{
	const struct plc *plc = sim->plant.plc;
	char *port, *path;
	bool good;

	if (plc) {
		port = xasprintf("modbus = %s:%u\nunit = %lld\n", sim->host, plc->port,
				 number_or(sim, UNIT, 1));
	} else {
		path = realpath(sim->given[IMAGE], NULL);
		port = xasprintf("image = %s\nimage_map = %lld\n", path ?: sim->given[IMAGE],
				 sim->number[IMAGE_MAP]);
		free(path);
	}
	good = ibs_write_config(&sim->plant.ring, sim->given[CONFIG], port, plc ? 2 : 1);
	free(port);
	return good;
}

static bool open_plant(struct simulator *sim)
{
	static const struct tr_timing timing = {
		.scan_ns = 10 * NSEC_PER_MSEC,
		.ack_ns = 300 * NSEC_PER_MSEC,
		.store_ns = 100 * NSEC_PER_MSEC,
	};
	struct ibs_ring *ring = &sim->plant.ring;

	ibs_populate(ring, &timing, clock_now_ns());
	for (unsigned int i = 0; i < ring->count; i++)
		ring->stations[i].device.rpm = DEFAULT_RPM + i;
	if (sim->given[EEPROM] && !ibs_load_eeproms(ring, sim->given[EEPROM]))
		return false;

	if (sim->given[TRUTH]) {
		ring->truth = fopen(sim->given[TRUTH], "we");
		if (!ring->truth) {
			log_error("cannot write %s: %m", sim->given[TRUTH]);
			return false;
		}
	}
	if (sim->given[IMAGE])
		return ibs_map_image(ring, sim->given[IMAGE], sim->number[IMAGE_MAP]);

	ring->image = xzalloc(ibs_image_size(&ring->layout, ring->count));
	sim->plant.plc = plc_open(ring, sim->host, sim->tcp_port, number_or(sim, UNIT, -1));
	return sim->plant.plc;
}

/* Returns whether all of the truth was written. */
static bool close_plant(struct simulator *sim)
{
	struct ibs_ring *ring = &sim->plant.ring;

	if (sim->plant.plc)
		plc_close(sim->plant.plc);
	if (sim->given[IMAGE])
		ibs_unmap_image(ring);
	else
		free(ring->image);
	free(ring->stations);

	if (!ring->truth || !(ferror(ring->truth) | fclose(ring->truth)))
		return true;
	log_error("cannot write %s: %m", sim->given[TRUTH]);
	return false;
}

static void serve(struct simulator *sim, int signals)
{
	enum { SIGNALS, CHANNEL, PLC };
	struct pollfd fds[PLC + PLC_POLL_FDS] = {
		[SIGNALS] = { signals, POLLIN, 0 },
		[CHANNEL] = { channel_fd(sim->channel), POLLIN, 0 },
	};
	struct ibs_ring *ring = &sim->plant.ring;
	s64 cycle_ns = sim->number[CYCLE_US] * NSEC_PER_USEC ?: ibs_cycle_ns(ring->count);
	struct plc *plc = sim->plant.plc;
	s64 next_ns = clock_now_ns();

	while (!fds[SIGNALS].revents) {
		s64 now_ns = clock_now_ns(), wake_ns;
		struct timespec wait;

		if (now_ns >= next_ns) {
			ibs_cycle(ring, now_ns);
			if (sim->given[EEPROM])
				keep_eeproms(sim);
			now_ns = clock_now_ns();
			next_ns += ((now_ns - next_ns) / cycle_ns + 1) * cycle_ns;
		}

		wake_ns = plc ? min(next_ns, plc_due_ns(plc)) : next_ns;
		wait = ns_to_timespec(max(wake_ns - now_ns, 0));
		if (plc)
			plc_prepare(plc, fds + PLC);
		if (ppoll(fds, plc ? ARRAY_SIZE(fds) : PLC, &wait, NULL) < 0)
			continue;
		if (plc)
			plc_serve(plc, fds + PLC, clock_now_ns());
		if (fds[CHANNEL].revents)
			channel_serve(sim->channel);
	}
}

static int run(struct simulator *sim, char **operands)
{
	struct sched_param param = { .sched_priority = 60 };
	sigset_t ending;
	int signals;

	if (!obey_operands(sim, operands))
		return EXIT_USAGE;
	if (sim->given[CONFIG] && !write_config(sim))
		return EXIT_FAILURE;

	sigemptyset(&ending);
	sigaddset(&ending, SIGTERM);
	sigaddset(&ending, SIGINT);
	sigprocmask(SIG_BLOCK, &ending, NULL);
	if (sim->given[CONTROL]) {
		sim->channel = channel_open(sim->given[CONTROL], ibs_obey, &sim->plant);
		if (!sim->channel)
			return EXIT_FAILURE;
	}

	/* A PLC does not wait for our processor. Without the privilege, this one may. */
	sched_setscheduler(0, SCHED_FIFO, &param);
	if (sim->plant.plc)
		log_info("ready on %s:%u", sim->host, sim->plant.plc->port);
	else
		log_info("ready in %s", sim->given[IMAGE]);

	signals = signalfd(-1, &ending, SFD_CLOEXEC);
	serve(sim, signals);
	close(signals);
	channel_close(sim->channel);
	return EXIT_SUCCESS;
}

static int k3_main(int argc, char **argv)
{
	struct simulator *sim = xzalloc(sizeof(*sim));
	int status = EXIT_USAGE;

	if (parse_options(sim, argc, argv)) {
		status = open_plant(sim) ? run(sim, argv + optind) : EXIT_FAILURE;
		if (!close_plant(sim))
			status = EXIT_FAILURE;
	}
	free(sim);
	return status;
}

static const struct command k3 = {
	.name = "k3",
	.summary = "play an INTERBUS ring of K3 encoders, with its master",
	.help = "usage: encbus-sim k3 --modbus [ADDRESS:]PORT [OPTION]... [COMMAND]...\n"
		"       encbus-sim k3 --image PATH [OPTION]... [COMMAND]...\n"
		"\n"
		"Play a ring of TR-Electronic K3 encoders, and serve its process image over Modbus/TCP\n"
		"(on 127.0.0.1 by default; port 0 takes a free one) or keep it in a file or UIO device.\n"
		"In an image, register N is at byte 2N.\n"
		"\n"
		"  --encoders N         1 by default\n"
		"  --input REGISTER     of the first encoder (0); each takes two\n"
		"  --output REGISTER    likewise (100, for up to 50 encoders)\n"
		"  --status REGISTER    the master's status word (200); the heartbeat and IDs follow\n"
		"  --low-word-first, --low-byte-first\n"
		"  --unit N             answer for this Modbus unit only\n"
		"  --image-map N        which memory map of a UIO device\n"
		"  --cycle-us N         of the ring; by default what it takes at 500 kbit/s\n"
		"  --write-config FILE  write a config for \"encbus run\", with encoders shaft1, ...\n"
		"  --eeprom FILE        keep the encoders' parameters from run to run\n"
		"  --truth FILE         write a line for each position: time in ns, encoder, position\n"
		"  --control SOCKET     take commands from \"encbus-sim tell SOCKET\"\n"
		"\n"
		"A command is an encoder's number, \"all\" or \"ring\", and then KEY=VALUE... to change\n"
		"something, or nothing to see state and counters.\n"
		"\n"
		"For encoders:\n"
		"  rpm=N, position=N     turn the shaft\n"
		"  steps_per_turn, turns, coding (1 to 6), preset, zero_shift, offset: the EEPROM\n"
		"  eeprom=factory        all six as they leave the factory\n"
		"  button=short|long     preset, or reverse\n"
		"  power=off|on          the ring stands while one is off\n"
		"  bypassed=yes|no       the master switches its segment off, and the ring runs on\n"
		"  id=N                  as if another device were there\n"
		"  malfunction=CODE      0 ends it\n"
		"  jump, worn_out, deaf  yes|no: position jumps, EEPROM failure, no reaction\n"
		"  scan_ms, ack_ms, store_ms: to notice (10), acknowledge (300) and store (100)\n"
		"  read_back, echo, quick_shift, sticky  yes|no: answer read-back; echo a value; shift\n"
		"                        without showing it; keep a malfunction through enabling\n"
		"For the ring:\n"
		"  run=no|yes            with clear_inputs=yes, a stop zeroes the inputs\n"
		"  alerts=BITS           more bits in the status word\n"
		"  beat_cycles=N         slow the heartbeat\n"
		"  outputs=zero          once\n"
		"For the ring, with --modbus:\n"
		"  watchdog_ms=N         zero the outputs if they are not written\n"
		"  server=down|up\n"
		"  delay_us=N            a slow gateway: every reply takes so long\n"
		"  blinks=N              N stops, each from a read of the status word or heartbeat\n"
		"                        to the next read of the inputs\n"
		"  fault=drop|late|truncate|double|wrong-id|babble|busy\n"
		"                        for the next reply, or then times=N; late by late_ms=N\n",
	.main = k3_main,
};

COMMAND(k3);

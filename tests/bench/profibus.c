// SPDX-License-Identifier: GPL-2.0-only
/* The figures of a PROFIBUS master, taken from the wire's log and at the IIO reader. */
#include <unistd.h>

#include "bench.h"

#define MIN_INTERVAL_NS	100000
#define WINDOW_MS	120	/* twenty periods of the load */
#define MIN_CYCLES	6
#define SYNCH_CYCLES	2000

/* Starting the log or the load keeps the tty's workqueue busy, which is not what is measured. */
#define SETTLE_MS	50

struct bus {
	struct run run;
	struct line *line;
	pid_t master;
	s64 from_ns;	/* the frames between these two times count */
	s64 until_ns;
};

/* Frames of the wire's log, and the times of some of them */
struct capture {
	const struct vrs485_frame **frames;
	size_t frame_count;
	s64 *times_ns;
	size_t count;
};

/* Four bytes each way are 13 characters; then Tsdr and Tid1 */
static double wire_limit_ns(const struct run *run)
{
	double bits = 2 * 13 * 11 + 11 + (run->baud > 1500000 ? 76 : 37);

	return max(run->slaves * bits * NSEC_PER_SEC / run->baud, (double)MIN_INTERVAL_NS);
}

static pid_t start_encbus(const struct run *run, const char *port)
{
	char *config = text("[profibus line]\nport = %s\naddress = 0\nbaud = %u\ncycle_us = %u\n"
			    "isochronous = %d\n", port, run->baud, run->cycle_us, run->synch);

	for (unsigned int i = 1; i <= run->slaves; i++)
		config = text("%s[encoder e%u]\nbus = line\naddress = %u\nprofile = class2\n"
			      "ident = 0x4711\n", config, i, i);
	return start("encbus run %s", temp_file("%s", config));
}

static bool all_exchange(const struct bus *bus)
{
	const char *counts = sim(bus->line, "get all exchanges");

	/* This wait is the benchmark's longest, so it looks seldom. */
	sleep_ms(20 + wire_limit_ns(&bus->run) / NSEC_PER_MSEC);
	return *counts != '0' && !strstr(counts, "\n0");
}

static struct bus bus_start(struct run run)
{
	struct bus bus = { .run = run, .line = is_8250() ? line_open_as("16550a") : line_open(0) };

	/* Another master gets the receive trigger that encbus chooses for itself. */
	if (is_8250() && run.command)
		must("echo %d >/sys/class/tty/%s/rx_trig_bytes", run.cycle_us ? 8 : 1,
		     basename(bus.line->port));
	sim(bus.line, "add 1-%u class2 speed=100000", run.slaves);
	if (run.command)
		bus.master = start("env PORT=%s BAUD=%u SLAVES=%u CYCLE_US=%u SYNCH=%d sh %s",
				   bus.line->port, run.baud, run.slaves, run.cycle_us, run.synch,
				   temp_file("exec %s\n", run.command));
	else
		bus.master = start_encbus(&run, bus.line->port);
	if (!eventually(60000, all_exchange(&bus)))
		die("%s does not start %u slaves at %u bit/s", run.master, run.slaves, run.baud);
	return bus;
}

static void bus_stop(struct bus *bus)
{
	emit("breaches", bus->run.master, sim_int(bus->line, "get bus breaches"),
	     text(", \"last\": \"%s\"", sim(bus->line, "get bus last_breach")));
	stop(bus->master, SIGKILL);
	line_close(bus->line);
}

static void start_recording(struct bus *bus)
{
	line_record(bus->line);
	sleep_ms(SETTLE_MS);
	bus->from_ns = now_ns();
	bus->until_ns = S64_MAX;
}

static void record_for(struct bus *bus, unsigned int ms)
{
	start_recording(bus);
	bus->until_ns = bus->from_ns + (s64)ms * NSEC_PER_MSEC;
	sleep_ms(ms + 1);
}

/* The ends of the frames of 13 characters from @sender that have @value in byte @field */
static struct capture capture(struct bus *bus, u8 sender, unsigned int field, u8 value)
{
	struct capture result = {};

	result.frame_count = line_frames(bus->line, &result.frames);
	result.times_ns = calloc(result.frame_count + 1, sizeof(s64));
	for (size_t i = 0; i < result.frame_count; i++) {
		const struct vrs485_frame *frame = result.frames[i];

		if (frame->sender == sender && frame->length == 13 &&
		    frame->bytes[field] == value && (s64)frame->end_ns >= bus->from_ns &&
		    (s64)frame->end_ns < bus->until_ns)
			result.times_ns[result.count++] = frame->end_ns;
	}
	if (result.count < 2)
		die("%s has no cycle on the wire", bus->run.master);
	return result;
}

static struct capture replies_of(struct bus *bus, u8 address)
{
	return capture(bus, VRS485_FROM_DEVICE, 5, address);
}

static void capture_free(struct capture *result)
{
	free(result->frames);
	free(result->times_ns);
}

static s64 kernel_bytes(void)
{
	static const char *const rows[] = { "SUnreclaim:", "VmallocUsed:", "Percpu:" };
	char *info;
	s64 kib = 0;

	sleep_ms(1100);
	info = read_file("/proc/meminfo");
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		kib += atoll(strstr(info, rows[i]) + strlen(rows[i]));
	return kib * 1024;
}

static s64 bytes_with(unsigned int slaves)
{
	struct run run = { "encbus", .baud = 1500000, .slaves = slaves, .cycle_us = 200000 };
	struct line *line = line_open(0);
	pid_t master;
	s64 bytes;

	sim(line, "add 1-125 class2");
	master = start_encbus(&run, line->port);
	if (!eventually(60000, sim_int(line, "get %u exchanges", slaves)))
		die("the bus does not start");
	bytes = kernel_bytes();
	stop(master, SIGTERM);
	line_close(line);
	return bytes;
}

/* This comes first, while no freed memory lies in the slab caches. */
void bench_memory(void)
{
	s64 one = bytes_with(1);

	emit("memory_kib", "encbus", (bytes_with(125) - one) / 124.0 / 1024, "");
}

/* What the simulated wire and slaves have cost: their time, and the interrupts that no port has */
static double simulator_ns(struct line *line, double interrupt_ns)
{
	return line_get(line, "wire_ns") +
	       (line_get(line, "interrupts") - line_get(line, "port_interrupts")) * interrupt_ns;
}

/* The kernel's cost of a timer interrupt, from noise on a line with no open port */
static double interrupt_cost_ns(double free_share)
{
	struct line *line = line_open(1);
	int fd = tty_open_8e1(line->port, 1500000, false);
	s64 interrupts, wire_ns;
	double taken_ns;

	/* Noise has the rate of the latest frame. */
	if (write(fd, "", 1) != 1 || close(fd))
		die("cannot send on %s: %m", line->port);
	line_set(line, "noise", S32_MAX);
	interrupts = line_get(line, "interrupts");
	wire_ns = line_get(line, "wire_ns");
	taken_ns = (free_share - cpu_left(WINDOW_MS)) * WINDOW_MS * NSEC_PER_MSEC;
	interrupts = line_get(line, "interrupts") - interrupts;
	wire_ns = line_get(line, "wire_ns") - wire_ns;
	line_set(line, "noise", 0);
	line_close(line);
	return (taken_ns - wire_ns) / interrupts;
}

/* What is known of the machine with no bus, idle and under load */
static struct {
	double free_share[2];
	double interrupt_ns;
} machine;

static void calibrate(void)
{
	if (machine.interrupt_ns)
		return;
	for (int loaded = 1; loaded >= 0; loaded--) {
		set_load(loaded);
		sleep_ms(10);
		machine.free_share[loaded] = cpu_left(4 * WINDOW_MS);
	}
	machine.interrupt_ns = interrupt_cost_ns(machine.free_share[0]);
	emit("interrupt_ns", "simulator", machine.interrupt_ns, "");
}

/**
 * struct usage - where the CPU went
 * @left: the share that a busy process kept of what it has with no bus
 * @master: the share that the master took
 * @exchange_ns: that, for each Data_Exchange
 */
struct usage {
	double left;
	double master;
	double exchange_ns;
};

static struct usage measure_cpu(struct bus *bus, bool loaded, unsigned int ms)
{
	double simulated_ns = simulator_ns(bus->line, machine.interrupt_ns);
	s64 frames = line_get(bus->line, "frames"), begin_ns = now_ns(), window_ns;
	struct usage usage = { .left = cpu_left(ms) / machine.free_share[loaded] };

	simulated_ns = simulator_ns(bus->line, machine.interrupt_ns) - simulated_ns;
	frames = line_get(bus->line, "frames") - frames;
	window_ns = now_ns() - begin_ns;
	usage.master = 1 - usage.left - simulated_ns / window_ns;
	usage.exchange_ns = usage.master * window_ns / (frames / 2);
	return usage;
}

static void measure_cycle(struct bus *bus, const char *which)
{
	double limit_ns = wire_limit_ns(&bus->run);
	struct capture cycles;
	s64 worst_ns = 0;

	record_for(bus, max(WINDOW_MS, (int)((MIN_CYCLES + 1) * limit_ns / NSEC_PER_MSEC)) *
			(bus->run.command ? 3 : 1));
	cycles = replies_of(bus, 1);
	for (size_t i = 1; i < cycles.count; i++)
		worst_ns = max(worst_ns, cycles.times_ns[i] - cycles.times_ns[i - 1]);
	emit("cycle_ratio", bus->run.master,
	     (cycles.times_ns[cycles.count - 1] - cycles.times_ns[0]) / limit_ns /
		     (cycles.count - 1),
	     text("%s, \"limit_ns\": %.0f, \"worst_ns\": %lld, \"cycles\": %zu", which, limit_ns,
		  worst_ns, cycles.count - 1));
	capture_free(&cycles);
}

void bench_free_running(struct run run)
{
	char *which = text(", \"baud\": %u, \"slaves\": %u", run.baud, run.slaves);
	struct usage usage;
	struct bus bus;

	calibrate();
	bus = bus_start(run);
	for (int loaded = 0; loaded < 2; loaded++) {
		set_load(loaded);
		measure_cycle(&bus, which);
		if (run.baud < 1500000 || (run.slaves != 8 && run.slaves != 125) || run.command)
			continue;
		usage = measure_cpu(&bus, loaded, 2 * WINDOW_MS);
		emit("exchange_ns", run.master, usage.exchange_ns, which);
		emit("cpu_left_percent", run.master, 100 * usage.left, which);
	}
	set_load(false);
	bus_stop(&bus);
}

/* The least that a thread's sleep costs: here with a system call, in a process of its own */
static double wake_up_cost_ns(void)
{
	const s64 period_ns = 250000;
	pid_t sleeper = start_periodic(READER_PRIORITY, period_ns, 0);
	double taken;

	sleep_ms(10);
	taken = machine.free_share[0] - cpu_left(WINDOW_MS);
	stop(sleeper, SIGKILL);
	return taken * period_ns;
}

/* The load's period is a multiple of the cycle, so its phase matters: take them in turn. */
static double mean_share(struct bus *bus, bool loaded)
{
	const s64 cycle_ns = bus->run.cycle_us * NSEC_PER_USEC, phases = 8;
	double sum = 0;

	for (s64 i = 0; i < phases; i++) {
		set_load(false);
		sleep_until(roundup(now_ns(), cycle_ns) + i * cycle_ns / phases);
		set_load(loaded);
		sleep_ms(10);
		sum += measure_cpu(bus, loaded, WINDOW_MS).master;
	}
	return sum / phases;
}

static s64 uart_interrupts(const struct bus *bus)
{
	return atoll(must("awk '$NF == \"%s\" { print $2 }' /proc/interrupts",
			  basename(bus->line->port)));
}

void bench_cpu(void)
{
	struct run run = { "encbus", .baud = 1500000, .slaves = 8, .cycle_us = 2000 };
	s64 port_ns, interrupts, frames;
	struct bus bus;

	calibrate();
	emit("wake_up_ns", run.master, wake_up_cost_ns(), "");
	bus = bus_start(run);
	interrupts = uart_interrupts(&bus);
	port_ns = line_get(bus.line, "port_ns");
	frames = line_get(bus.line, "frames");
	for (int loaded = 0; loaded < 2; loaded++)
		emit("cpu_percent", run.master, 100 * mean_share(&bus, loaded), "");
	set_load(false);
	interrupts = uart_interrupts(&bus) - interrupts;
	port_ns = line_get(bus.line, "port_ns") - port_ns;
	frames = line_get(bus.line, "frames") - frames;
	if (is_8250())
		emit("interrupts", run.master, 2.0 * interrupts / frames, "");
	else
		emit("port_ns", run.master, machine.interrupt_ns + 2.0 * port_ns / frames, "");
	bus_stop(&bus);
}

/* Where in the period most of some times lie. They are sorted by that. */
static s64 sort_by_phase(s64 *times_ns, size_t count, s64 period_ns)
{
	s64 origin_ns = times_ns[0] - period_ns / 2;

	for (size_t i = 0; i < count; i++)
		times_ns[i] = (times_ns[i] - origin_ns) % period_ns;
	sort_times(times_ns, count);
	return origin_ns + times_ns[count / 2];
}

/* The points of the grid that fits most of some times, to which none of them is nearest */
static s64 missing_periods(const struct capture *cycles, s64 period_ns)
{
	size_t size = cycles->count * sizeof(s64);
	s64 *phases_ns = memcpy(malloc(size), cycles->times_ns, size);
	s64 origin_ns = sort_by_phase(phases_ns, cycles->count, period_ns) - 3 * period_ns / 2;
	s64 missing = 0;

	for (size_t i = 1; i < cycles->count; i++)
		missing += max((cycles->times_ns[i] - origin_ns) / period_ns -
			       (cycles->times_ns[i - 1] - origin_ns) / period_ns - 1, 0LL);
	free(phases_ns);
	return missing;
}

/* The reader takes the first encoder, after which the bus thread has more to do. */
static s64 read_first_encoder(struct bus *bus, size_t count, s64 *delays_ns)
{
	struct scan *scans = calloc(count, sizeof(*scans));
	struct capture replies;
	size_t at = 0;
	s64 missing;

	read_scans("e1", scans, delays_ns, count);
	replies = replies_of(bus, 1);
	for (size_t i = 0; i < count; i++) {
		while (at < replies.count && replies.times_ns[at] < scans[i].time_ns)
			at++;
		if (at == replies.count)
			die("a scan has no reply on the wire");
		delays_ns[i] -= replies.times_ns[at];
	}
	missing = max(missing_scans(scans, count), missing_periods(&replies, NSEC_PER_MSEC));
	capture_free(&replies);
	free(scans);
	return missing;
}

void bench_lost_cycles(struct run run, unsigned int cycles)
{
	s64 *delays_ns = calloc(cycles, sizeof(s64)), lost;
	struct bus bus = bus_start(run);
	struct capture replies;

	for (int loaded = 0; loaded < 2; loaded++) {
		set_load(loaded);
		if (run.command) {
			record_for(&bus, cycles);
			replies = replies_of(&bus, run.slaves);
			lost = missing_periods(&replies, NSEC_PER_MSEC);
			capture_free(&replies);
		} else {
			start_recording(&bus);
			lost = read_first_encoder(&bus, cycles, delays_ns);
			emit_quantile("reader_ns", run.master, delays_ns, cycles, 0.999);
		}
		emit("lost_cycles", run.master, lost, text(", \"cycles\": %u", cycles));
	}
	set_load(false);
	bus_stop(&bus);
	free(delays_ns);
}

/* Turn times into their distances from the grid that fits most of them. */
static void take_off_grid(s64 *times_ns, size_t count, s64 period_ns)
{
	s64 median_ns;

	sort_by_phase(times_ns, count, period_ns);
	median_ns = times_ns[count / 2];
	for (size_t i = 0; i < count; i++) {
		s64 off_ns = llabs(times_ns[i] - median_ns);

		times_ns[i] = min(off_ns, period_ns - off_ns);
	}
}

void bench_synch(struct run run)
{
	s64 period_ns = run.cycle_us * NSEC_PER_USEC;
	struct bus bus = bus_start(run);
	struct capture synchs;

	for (int loaded = 0; loaded < 2; loaded++) {
		set_load(loaded);
		record_for(&bus, SYNCH_CYCLES * run.cycle_us / USEC_PER_MSEC);
		/* Global_Control for group 8 */
		synchs = capture(&bus, 0, 10, 0x80);
		emit("missing_synchs", run.master, missing_periods(&synchs, period_ns), "");
		take_off_grid(synchs.times_ns, synchs.count, period_ns);
		emit_quantile("synch_ns", run.master, synchs.times_ns, synchs.count, 1);
		capture_free(&synchs);
	}
	set_load(false);
	bus_stop(&bus);
}

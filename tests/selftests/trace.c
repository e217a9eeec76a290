// SPDX-License-Identifier: GPL-2.0-only
/*
 * "encbus trace" on a running bus, a listening one and a bare port.
 *
 * Guest: --counted
 * Guest-all: --counted --kernel 6.1
 * Guest-all: --counted --kernel 6.12-rt
 */
#include <sched.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lib/encoder.h"
#include "lib/side.h"

#include "kselftest_harness.h"

static const struct side_device two[] = { { 6, SIDE_CLASS2 }, { 7, SIDE_CLASS2 }, {} };

FIXTURE(trace) {
	struct line *line;
	char *text;
	char *pcap;
};

FIXTURE_SETUP(trace)
{
	self->line = line_open(0);
	self->text = temp_file("%s", "");
	self->pcap = text("%s.pcapng", self->text);
	sim(self->line, "add 6,7 class2 position=2048");
}

FIXTURE_TEARDOWN(trace)
{
	stop_all();
}

static pid_t start_trace(const char *arguments, const char *pcap, const char *path)
{
	pid_t pid = start("encbus trace --write %s %s >%s", pcap, arguments, path);

	if (!eventually(20000, strstr(output_of(pid), "tracing")))
		die("the trace does not start: %s", output_of(pid));
	return pid;
}

static bool reads_back_the_same(const char *arguments, const char *pcap, const char *path)
{
	if (!sh("encbus trace %s %s 2>/dev/null | diff %s - | head -n 20 | grep .", arguments, pcap,
		path))
		printf("# %s\n", sh_output);
	return !*sh_output && !sh("test -s %s", path);
}

static s64 bus_counter(const char *name)
{
	return json_int(json_of("encbus stats --json plc"), text("/buses/0/%s", name));
}

static char *hex_of(const struct vrs485_frame *frame)
{
	char *hex = text("%02x", frame->bytes[0]);

	for (unsigned int i = 1; i < frame->length; i++)
		hex = text("%s %02x", hex, frame->bytes[i]);
	return hex;
}

TEST_F(trace, has_every_frame_from_start_up_to_the_end)
{
	const struct vrs485_frame **frames;
	s64 offset_ns = 0;
	pid_t trace, master;
	size_t count;
	char *lines;

	line_record(self->line);
	trace = start("encbus trace --wait --json plc --write %s >%s", self->pcap, self->text);
	sleep_ms(200);
	master = side_start_master(self->line, "cycle_us = 2000", two);
	encoder_await("m7", "ok");
	sleep_ms(100);
	stop(master, SIGTERM);
	ASSERT_EQ(0, stop(trace, 0));
	EXPECT_TRUE(contains(output_of(trace), "has gone"));

	count = line_frames(self->line, &frames);
	lines = read_file("%s", self->text);
	ASSERT_GT(count, 200);
	for (size_t i = 0; i < count; i++) {
		json_object *telegram;
		s64 late_ns;

		ASSERT_NE(NULL, lines) TH_LOG("%zu of %zu frames", i, count);
		telegram = json_tokener_parse(strsep(&lines, "\n"));
		ASSERT_STREQ(hex_of(frames[i]), json_text(telegram, "/raw"));
		late_ns = json_int(telegram, "/time_ns") - frames[i]->end_ns;
		offset_ns = offset_ns ?: late_ns;
		EXPECT_LT(llabs(late_ns - offset_ns), 200 * NSEC_PER_USEC);
	}
	EXPECT_EQ(NULL, lines);
	EXPECT_TRUE(contains(must("grep -m1 -i set_prm %s", self->text),
			     "\"steps_per_turn\":4096"));
	EXPECT_TRUE(reads_back_the_same("--json", self->pcap, self->text));
}

TEST_F(trace, shows_damage_and_retries_on_both_sides_and_reads_back_the_same)
{
	static const char *const faults[] = {
		"set 6 corrupt=1", "set 6 mute=1", "set 7 truncate=1", "set 6 warnings=0x10",
	};
	static const char *const shown[] = {
		"name=m6 inputs=\"00 00 04 00\" position=1024 position_deg=90\n", "retry=yes name=m6",
		"damage=short", "damage=parity", "warnings=\"operating time exceeded\"",
	};
	char *side_text = temp_file("%s", ""), *side_pcap = temp_file("%s", "");
	pid_t traces[2];

	side_start_master(self->line, "cycle_us = 10000", two);
	encoder_await("m7", "ok");
	side_start_listener(self->line, "", two);
	encoder_await("l7", "ok");
	EXPECT_EQ(1, sh("encbus trace"));
	EXPECT_TRUE(contains(sh_output, "there are 2 PROFIBUS lines"));

	traces[0] = start_trace("plc", self->pcap, self->text);
	traces[1] = start_trace("side --address 6", side_pcap, side_text);
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		sim(self->line, "%s", faults[i]);
		sleep_ms(30);
	}
	line_set(self->line, "device/parity_error", 13);
	sleep_ms(30);
	EXPECT_EQ(0, stop(traces[0], SIGINT));
	EXPECT_EQ(0, stop(traces[1], SIGTERM));

	for (size_t i = 0; i < ARRAY_SIZE(shown); i++)
		EXPECT_TRUE(contains(read_file("%s", self->text), shown[i]));
	EXPECT_TRUE(contains(read_file("%s", side_text), "retry=yes name=l6"));
	EXPECT_TRUE(contains(read_file("%s", side_text), "Damaged"));
	EXPECT_EQ(NULL, strstr(read_file("%s", side_text), "name=l7"));
	EXPECT_TRUE(reads_back_the_same("", self->pcap, self->text));
	EXPECT_TRUE(reads_back_the_same("", side_pcap, side_text));
}

TEST_F(trace, listens_on_a_bare_port_and_finds_its_rate)
{
	s64 sent_bytes = line_get(self->line, "port2/sent_bytes");

	side_start_master(self->line, "baud = 93750\ncycle_us = 20000", two);
	encoder_await("m7", "ok");
	must("encbus trace %s --count 8", line_port(self->line, SIDE_PORT));
	EXPECT_TRUE(contains(sh_output, "at 93750 baud"));
	EXPECT_TRUE(contains(sh_output, "7 > 2    Data_Exchange  DL inputs=\"00 00 04 00\"\n"));
	EXPECT_EQ(sent_bytes, line_get(self->line, "port2/sent_bytes"));

	EXPECT_EQ(1, sh("encbus trace plc --baud 1.5M"));
	EXPECT_TRUE(contains(sh_output, "running at 93750 baud"));
	EXPECT_EQ(1, sh("encbus trace nothing"));
	EXPECT_TRUE(contains(sh_output, "no running bus, serial port or file"));
	EXPECT_EQ(1, sh("setpriv --reuid 65534 encbus trace plc"));
	EXPECT_TRUE(contains(sh_output, "CAP_NET_ADMIN"));
}

/* The workqueue that empties the kernel's FIFO gets no time under this. */
static void hog_the_cpu(unsigned int ms)
{
	struct sched_param param = { .sched_priority = 10 };
	s64 end_ns = now_ns() + ms * NSEC_PER_MSEC;

	if (sched_setscheduler(0, SCHED_FIFO, &param))
		die("cannot become real-time: %m");
	while (now_ns() < end_ns)
		;
	param.sched_priority = 0;
	sched_setscheduler(0, SCHED_OTHER, &param);
}

/* Frames of 253 bytes, at 12 Mbit/s */
static void start_flood(struct line *line)
{
	static const char cfg[] = "7f7f7f7f7f7f7f79";

	sim(line, "add 8 io cfg=%s", cfg);
	start("encbus run %s", temp_file("[profibus plc]\nport = %s\nbaud = 12000000\ncycle_us = 1000\n[slave big]\nbus = plc\naddress = 8\nident = 0x1234\ncfg = %s\n",
					 line->port, cfg));
	if (!eventually(20000, sim_int(line, "get 8 exchanges") > 10))
		die("the slave does not run");
}

/* Each gap is told once, in its place, and has as many frames as its time holds. */
static unsigned int count_true_gaps(const char *pcap)
{
	char *lines = must("encbus trace %s --service Data_Exchange 2>/dev/null | grep -C1 dropped | cut -c1-40",
			   pcap);
	unsigned int gaps = 0, frames = 0;
	double before = 0;

	for (char *line; (line = strsep(&lines, "\n"));) {
		double missed = (strtod(line, NULL) - before) * 2000;

		if (sscanf(line, " - dropped %u", &frames) == 1)
			continue;
		if (frames && (frames < 0.98 * missed - 3 || frames > 1.02 * missed + 3))
			die("%u frames are said to be missing, and %.0f are", frames, missed);
		gaps += frames > 0;
		frames = 0;
		before = strtod(line, NULL);
	}
	return gaps;
}

TEST_F_TIMEOUT(trace, drops_frames_and_says_so_rather_than_delay_the_cycle, 120)
{
	s64 idle_jitter_ns;
	pid_t trace;

	start_flood(self->line);
	must("encbus stats --reset plc");
	hog_the_cpu(100);
	idle_jitter_ns = bus_counter("jitter_max_ns");
	EXPECT_EQ(0, bus_counter("trace_dropped"));

	trace = start_trace("--quiet", self->pcap, self->text);
	sleep_ms(30);
	hog_the_cpu(650);
	sleep_ms(30);
	EXPECT_EQ(0, stop(trace, SIGINT));

	ASSERT_GT(bus_counter("trace_dropped"), 0);
	EXPECT_TRUE(contains(output_of(trace),
			     text(" %lld frames were dropped", bus_counter("trace_dropped"))));
	EXPECT_EQ(1, count_true_gaps(self->pcap));
	EXPECT_EQ(0, bus_counter("overruns"));
	EXPECT_EQ(0, bus_counter("lost_cycles"));
	EXPECT_EQ(0, bus_counter("timeouts"));
	TH_LOG("worst jitter %lld ns without a trace, %lld ns with one", idle_jitter_ns,
	       bus_counter("jitter_max_ns"));
}

/* The reader's own buffer would take a quarter of a minute to fill. */
static void shrink_sockets(pid_t pid)
{
	int process = syscall(SYS_pidfd_open, pid, 0), size = 65536;

	for (int number = 0; number < 16; number++) {
		int fd = syscall(SYS_pidfd_getfd, process, number, 0);

		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
		close(fd);
	}
	close(process);
}

TEST_F(trace, counts_what_a_stopped_reader_loses)
{
	pid_t trace;

	start_flood(self->line);
	trace = start_trace("--quiet", self->pcap, self->text);
	shrink_sockets(trace);
	sleep_ms(30);
	kill(trace, SIGSTOP);
	sleep_ms(400);
	kill(trace, SIGCONT);
	sleep_ms(100);
	EXPECT_EQ(0, stop(trace, SIGINT));

	EXPECT_TRUE(contains(output_of(trace), "frames were dropped: they were not read"));
	EXPECT_EQ(1, count_true_gaps(self->pcap));
	EXPECT_EQ(0, bus_counter("trace_dropped"));
	EXPECT_EQ(0, bus_counter("lost_cycles"));
}

TEST_HARNESS_MAIN

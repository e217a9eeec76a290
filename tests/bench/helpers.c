// SPDX-License-Identifier: GPL-2.0-only
/* The figures of the CAN poller and the K3 helper, taken at the IIO reader. */
#include <linux/can.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "bench.h"
#include "tests/selftests/lib/can.h"
#include "tests/selftests/lib/k3.h"

#define SCANS		1000
#define K3_SCANS	500

static struct scan scans[SCANS];
static s64 times_ns[SCANS];

/* A socket that keeps all frames, with the times at which they went on the bus */
static int open_witness(const char *interface)
{
	struct sockaddr_can address = { AF_CAN, .can_ifindex = if_nametoindex(interface) };
	int fd = socket(AF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);

	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){ 64 << 20 }, sizeof(int)) ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address)))
		die("cannot listen on %s: %m", interface);
	/* Asking for a time is what turns the stamps on. */
	ioctl(fd, SIOCGSTAMPNS, &(struct timespec){});
	return fd;
}

/* Subtract from each wake-up the time of the latest position block before it. */
static void subtract_last_blocks(int witness, s64 *woken_ns, size_t count)
{
	struct can_frame frame;
	struct timespec stamp;
	canid_t previous = CAN_RTR_FLAG;
	s64 offset_ns, block_ns = 0;

	clock_gettime(CLOCK_REALTIME, &stamp);
	offset_ns = stamp.tv_sec * NSEC_PER_SEC + stamp.tv_nsec - now_ns();
	for (size_t i = 0; i < count; previous = frame.can_id) {
		s64 time_ns;

		if (read(witness, &frame, sizeof(frame)) < 0 ||
		    ioctl(witness, SIOCGSTAMPNS, &stamp))
			die("the frames on the CAN bus end early");
		time_ns = stamp.tv_sec * NSEC_PER_SEC + stamp.tv_nsec - offset_ns;
		for (; i < count && woken_ns[i] < time_ns; i++)
			woken_ns[i] -= block_ns;
		/* Only position blocks come in runs. */
		if (frame.can_id == previous && !(frame.can_id & CAN_RTR_FLAG))
			block_ns = time_ns;
	}
}

static void measure_can(const char *figure, const char *pacing)
{
	vcan_add("vcan0");
	can_sim_start("vcan0", text("%s node=3,magnets=8", pacing));
	can_run("[can press]\ninterface = vcan0\npoll_us = 2000\n"
		"[encoder rod]\nbus = press\nprofile = temposonics\nnode = 3\nresolution_um = 5\n");
	encoder_await("rod", "ok");

	for (int loaded = 0; loaded < 2; loaded++) {
		int witness = open_witness("vcan0");

		set_load(loaded);
		read_scans("rod", scans, times_ns, SCANS);
		sleep_ms(10);
		subtract_last_blocks(witness, times_ns, SCANS);
		close(witness);
		emit_quantile(figure, "encbus", times_ns, SCANS, 0.999);
		if (*pacing)
			emit("can_lost_cycles", "encbus", missing_scans(scans, SCANS), "");
	}
	set_load(false);
	vcan_clean_up();
}

/* A set is published after the status request that follows it, whose wire time is none of ours. */
void bench_can(void)
{
	measure_can("can_reader_ns", "");
	measure_can("can_paced_reader_ns", "--bitrate 1M");
}

void bench_k3(void)
{
	ring_start("--modbus 1502 --encoders 32");
	ring_run("");
	encoder_await("shaft32", "ok");

	for (int loaded = 0; loaded < 2; loaded++) {
		set_load(loaded);
		read_scans("shaft32", scans, times_ns, K3_SCANS);
		for (int i = 0; i < K3_SCANS; i++)
			times_ns[i] -= scans[i].time_ns;
		emit_quantile("k3_reader_ns", "encbus", times_ns, K3_SCANS, 1);
		emit("k3_lost_cycles", "encbus", missing_scans(scans, K3_SCANS), "");
	}
	set_load(false);
	stop_all();
}

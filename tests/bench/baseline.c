// SPDX-License-Identifier: GPL-2.0-only
/*
 * The benchmark's baseline: as fast as a master in userspace can be. It checks nothing,
 * and trusts every slave to answer after exactly 11 bits. bench.sh lists its environment.
 */
#include <asm/termbits.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "util/clock.h"

#define SPIN_NS		20000
#define MASTER		0

static const char set_prm[27] = "\x3d\x3e\x80\x01\x01\x0b\x47\x11\x00\x00\x02";
static s64 baud, idle_ns, polled_ns[128];
static u8 fcb[128];
static int fd;

static s64 setting(const char *name)
{
	return atoll(getenv(name) ?: "0");
}

/* Send after the idle time and not before @at_ns. Returns when it did. */
static s64 transact(u8 da, u8 fc, const char *data, u8 len, int reply_len, s64 at_ns)
{
	u8 sap = data[0] ? 0x80 : 0, sum = 0, reply[256];
	u8 frame[64] = { 0x68, len + 3, len + 3, 0x68, da | sap, MASTER | sap, fc };
	int pause_bits = reply_len ? 11 + (baud > 1500000 ? 76 : 37) : 150;
	struct timespec wake;
	s64 sent_ns;

	memcpy(frame + 7, data, len);
	for (int i = 4; i < 7 + len; i++)
		sum += frame[i];
	frame[7 + len] = sum;
	frame[8 + len] = 0x16;

	at_ns = max(at_ns, idle_ns);
	wake = ns_to_timespec(at_ns - SPIN_NS);
	if (at_ns - clock_now_ns() > SPIN_NS)
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL);
	while (clock_now_ns() < at_ns)
		;
	if (write(fd, frame, len + 9) < 0)
		exit(1);
	sent_ns = clock_now_ns();
	idle_ns = sent_ns + (11 * (len + 9 + reply_len) + pause_bits) * NSEC_PER_SEC / baud;

	while (reply_len > 0 && poll(&(struct pollfd){ fd, POLLIN, 0 }, 1, 20) > 0)
		reply_len -= read(fd, reply, sizeof(reply));
	return sent_ns;
}

static s64 ask(u8 da, const char *data, u8 len, int reply_len, s64 at_ns)
{
	u8 fc = 0x4d | (fcb[da] ?: 0x20);

	fcb[da] = 0x10 | (~fc & 0x20);
	return transact(da, fc, data, len, reply_len, at_ns);
}

int main(void)
{
	s64 slaves = setting("SLAVES"), cycle_ns = setting("CYCLE_US") * NSEC_PER_USEC, next_ns;
	struct termios2 termios = { .c_cflag = BOTHER | CS8 | PARENB | CREAD | CLOCAL };
	bool synch = setting("SYNCH");

	baud = setting("BAUD");
	termios.c_ispeed = baud;
	termios.c_ospeed = baud;
	fd = open(getenv("PORT") ?: "", O_RDWR | O_NOCTTY);
	if (ioctl(fd, TCSETSF2, &termios) || mlockall(MCL_CURRENT | MCL_FUTURE) ||
	    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 50 })) {
		perror("baseline");
		return 1;
	}

	for (int da = 1; da <= slaves; da++) {
		ask(da, set_prm, sizeof(set_prm), 1, 0);
		ask(da, "\x3e\x3e\xf1", 3, 1, 0);	/* Chk_Cfg */
		ask(da, "\x3c\x3e", 2, 68, 0);		/* Slave_Diag */
	}
	for (next_ns = clock_now_ns() + NSEC_PER_MSEC;; next_ns += cycle_ns) {
		while (cycle_ns && next_ns + cycle_ns < clock_now_ns())
			next_ns += cycle_ns;
		if (synch)
			transact(0x7f, 0x46, "\x3a\x3e\x00\x80", 4, 0, next_ns);
		for (int da = 1; da <= slaves; da++)
			polled_ns[da] =
				ask(da, "\0\0\0", 4, 13, max(next_ns, polled_ns[da] + 100000));
	}
}

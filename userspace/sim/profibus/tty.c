// SPDX-License-Identifier: GPL-2.0-only
#include <asm/termbits.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tty.h"
#include "util/clock.h"
#include "util/log.h"

/* With PARMRK a damaged character comes as FF 00 and itself, and a good FF comes twice. */
#define MARK	0xff

static bool set_raw(int fd, u32 baud, bool mark_errors)
{
	struct termios2 termios;

	if (ioctl(fd, TCGETS2, &termios))
		return false;
	termios.c_iflag = mark_errors ? INPCK | PARMRK : 0;
	termios.c_oflag = 0;
	termios.c_lflag = 0;
	termios.c_cflag = BOTHER | CS8 | PARENB | CREAD | CLOCAL;
	termios.c_ispeed = baud;
	termios.c_ospeed = baud;
	termios.c_cc[VMIN] = 1;
	termios.c_cc[VTIME] = 0;
	return !ioctl(fd, TCSETSF2, &termios);
}

/* A link to a pty that is gone is what a killed simulator leaves. Nothing else is replaced. */
static void remove_stale_link(const char *path)
{
	char target[64] = "";

	if (readlink(path, target, sizeof(target) - 1) > 0 && !strncmp(target, "/dev/pts/", 9) &&
	    access(target, F_OK))
		unlink(path);
}

static bool open_pty(struct sim_tty *tty)
{
	remove_stale_link(tty->path);
	tty->fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (tty->fd < 0 || unlockpt(tty->fd))
		return false;
	tty->peer = open(ptsname(tty->fd), O_RDWR | O_NOCTTY | O_CLOEXEC);
	return tty->peer >= 0 && set_raw(tty->peer, tty->baud, false) &&
	       !symlink(ptsname(tty->fd), tty->path);
}

static bool open_port(struct sim_tty *tty)
{
	struct termios2 termios;

	tty->fd = open(tty->path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (tty->fd < 0 || !set_raw(tty->fd, tty->baud, true) || ioctl(tty->fd, TCGETS2, &termios))
		return false;
	if (termios.c_ospeed != tty->baud)
		log_warning("%s runs at %u baud, not at %u", tty->path, termios.c_ospeed,
			    tty->baud);
	return true;
}

static void close_fds(struct sim_tty *tty)
{
	if (tty->peer >= 0)
		close(tty->peer);
	if (tty->fd >= 0)
		close(tty->fd);
}

bool sim_tty_open(struct sim_tty *tty, const char *path, bool pty, u32 baud)
{
	*tty = (struct sim_tty){ .path = path, .fd = -1, .peer = -1, .baud = baud };
	if (pty ? open_pty(tty) : open_port(tty))
		return true;

	if (pty)
		log_error("cannot make a pty at %s: %s", path, strerror(errno));
	else
		log_error("cannot use %s as a serial port: %s%s", path, strerror(errno),
			  errno == ENOENT ? "; --pty makes one" : "");
	close_fds(tty);
	return false;
}

void sim_tty_close(struct sim_tty *tty)
{
	if (tty->peer >= 0)
		unlink(tty->path);
	close_fds(tty);
}

/* Take the marks out of what a serial port read. */
static void unmark(struct sim_tty *tty, u8 *bytes, struct dps_burst *burst)
{
	size_t length = 0;

	for (size_t i = 0; i < burst->length; i++) {
		if ((tty->marks == 0 && bytes[i] == MARK) || (tty->marks == 1 && !bytes[i])) {
			tty->marks++;
			continue;
		}
		bytes[length++] = bytes[i];
		if (tty->marks == 2)
			burst->bad_byte = length;
		tty->marks = 0;
	}
	burst->length = length;
}

bool sim_tty_receive(struct sim_tty *tty, struct dps_bus *bus)
{
	u8 bytes[DPS_BURST_MAX];
	ssize_t got = read(tty->fd, bytes, sizeof(bytes));
	struct dps_burst burst = { .bytes = bytes, .length = got, .baud = tty->baud };
	struct termios2 termios;

	if (got < 0 && (errno == EAGAIN || errno == EINTR))
		return true;
	if (got <= 0) {
		log_error("%s: %s", tty->path, got ? strerror(errno) : "hung up");
		return false;
	}

	/* A pty has no rate but the one that the master asked for. */
	if (tty->peer < 0)
		unmark(tty, bytes, &burst);
	else if (!ioctl(tty->fd, TCGETS2, &termios))
		burst.baud = termios.c_ospeed;

	burst.start_ns = clock_now_ns();
	burst.end_ns = burst.start_ns;
	if (burst.length)
		dps_receive(bus, &burst);
	return true;
}

void sim_tty_queue(struct sim_tty *tty, const struct dps_burst *burst)
{
	size_t at = tty->queued;

	if (tty->queued == SIM_TTY_QUEUE)
		return;
	for (; at && tty->queue[at - 1].due_ns > burst->start_ns; at--)
		tty->queue[at] = tty->queue[at - 1];
	tty->queue[at].due_ns = burst->start_ns;
	tty->queue[at].length = burst->length;
	memcpy(tty->queue[at].bytes, burst->bytes, burst->length);
	tty->queued++;
}

/* What the tty has no room for is lost, as on a line that nobody listens to. */
u64 sim_tty_send(struct sim_tty *tty)
{
	while (tty->queued && tty->queue[0].due_ns <= (u64)clock_now_ns()) {
		if (write(tty->fd, tty->queue->bytes, tty->queue->length) < 0 && errno != EAGAIN)
			log_warning("cannot write to %s: %s", tty->path, strerror(errno));
		memmove(tty->queue, tty->queue + 1, --tty->queued * sizeof(*tty->queue));
	}
	return tty->queued ? tty->queue[0].due_ns : 0;
}

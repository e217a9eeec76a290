// SPDX-License-Identifier: GPL-2.0-only
#include <asm/termbits.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "doctor/tty.h"
#include "util/alloc.h"

#define RTS_LEVELS	(SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND)

struct tty_settings {
	struct termios2 termios;
	struct serial_rs485 rs485;
	struct serial_struct serial;
	bool has_rs485;
	bool has_serial;
};

struct tty_settings *tty_save(const char *path)
{
	struct tty_settings found = {};
	int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	bool is_tty;

	if (fd < 0)
		return NULL;
	is_tty = !ioctl(fd, TCGETS2, &found.termios);
	found.has_rs485 = is_tty && !ioctl(fd, TIOCGRS485, &found.rs485);
	found.has_serial = is_tty && !ioctl(fd, TIOCGSERIAL, &found.serial);
	close(fd);
	return is_tty ? memcpy(xzalloc(sizeof(found)), &found, sizeof(found)) : NULL;
}

/*
 * When the mode is switched off, the serial core forgets the polarity and the delays that the
 * firmware gave. Those matter more than the mode, so then it stays on, and this returns false.
 */
static bool restore_rs485(int fd, const struct serial_rs485 *found)
{
	struct serial_rs485 rs485;

	if (ioctl(fd, TIOCGRS485, &rs485) || !memcmp(&rs485, found, sizeof(rs485)))
		return true;
	rs485 = *found;
	ioctl(fd, TIOCSRS485, &rs485);
	if (tty_sends_with_rts_low(&rs485) == tty_sends_with_rts_low(found) &&
	    rs485.delay_rts_before_send == found->delay_rts_before_send &&
	    rs485.delay_rts_after_send == found->delay_rts_after_send)
		return true;

	rs485 = *found;
	rs485.flags |= SER_RS485_ENABLED;
	ioctl(fd, TIOCSRS485, &rs485);
	return false;
}

bool tty_restore(int fd, const struct tty_settings *settings)
{
	struct serial_struct serial;
	bool whole;

	tty_swap_ldisc(fd, &(int){ TTY_LDISC });
	whole = !settings->has_rs485 || restore_rs485(fd, &settings->rs485);
	if (settings->has_serial && !ioctl(fd, TIOCGSERIAL, &serial) &&
	    ((serial.flags ^ settings->serial.flags) & ASYNC_LOW_LATENCY)) {
		serial.flags ^= ASYNC_LOW_LATENCY;
		ioctl(fd, TIOCSSERIAL, &serial);
	}

	/*
	 * With its echo back on, the port would answer a live line. Stopped, it sends nothing
	 * until it is closed. A pty, which has no serial settings, would stay stopped.
	 */
	if (settings->has_serial && (settings->termios.c_lflag & ECHO))
		ioctl(fd, TCXONC, TCOOFF);
	ioctl(fd, TCSETS2, &settings->termios);
	return whole;
}

const struct serial_rs485 *tty_saved_rs485(const struct tty_settings *settings)
{
	return settings && settings->has_rs485 ? &settings->rs485 : NULL;
}

bool tty_sends_with_rts_low(const struct serial_rs485 *rs485)
{
	return (rs485->flags & RTS_LEVELS) == SER_RS485_RTS_AFTER_SEND;
}

u32 tty_saved_fifo(const struct tty_settings *settings)
{
	return settings && settings->has_serial ? max(settings->serial.xmit_fifo_size, 0) : 0;
}

int tty_swap_ldisc(int fd, int *ldisc)
{
	int wanted = *ldisc;

	return ioctl(fd, TIOCGETD, ldisc) || ioctl(fd, TIOCSETD, &wanted) ? -errno : 0;
}

int tty_set_format(int fd, u32 baud, enum tty_format format)
{
	struct termios2 termios;

	if (ioctl(fd, TCGETS2, &termios))
		return -errno;
	termios.c_iflag = format == TTY_EVEN_MARKED ? INPCK | PARMRK : 0;
	termios.c_oflag = 0;
	termios.c_lflag = 0;
	termios.c_cflag = CS8 | PARENB | CREAD | CLOCAL | BOTHER | (termios.c_cflag & HUPCL) |
			  (format == TTY_ODD ? PARODD : 0);
	termios.c_cc[VMIN] = 1;
	termios.c_cc[VTIME] = 0;
	termios.c_ispeed = baud;
	termios.c_ospeed = baud;
	return ioctl(fd, TCSETS2, &termios) || ioctl(fd, TCFLSH, TCIFLUSH) ? -errno : 0;
}

u32 tty_baud(int fd)
{
	struct termios2 termios;

	return ioctl(fd, TCGETS2, &termios) ? 0 : termios.c_ospeed;
}

static bool get_rs485(int fd, struct serial_rs485 *rs485)
{
	return !ioctl(fd, TIOCGRS485, rs485) && (rs485->flags & SER_RS485_ENABLED);
}

static int change_rs485(int fd, u32 flip, u32 set)
{
	struct serial_rs485 rs485;
	u32 wanted;

	if (!get_rs485(fd, &rs485))
		return -EOPNOTSUPP;
	wanted = (rs485.flags ^ flip) | set;
	rs485.flags = wanted;
	if (ioctl(fd, TIOCSRS485, &rs485) || ((rs485.flags ^ wanted) & (flip | set)))
		return -EOPNOTSUPP;
	return 0;
}

int tty_flip_rts(int fd)
{
	return change_rs485(fd, RTS_LEVELS, 0);
}

int tty_hear_itself(int fd)
{
	return change_rs485(fd, 0, SER_RS485_RX_DURING_TX);
}

s64 tty_delays_ns(int fd)
{
	struct serial_rs485 rs485;

	if (!get_rs485(fd, &rs485))
		return 0;
	return ((s64)rs485.delay_rts_before_send + rs485.delay_rts_after_send) * NSEC_PER_MSEC;
}

int tty_parity_errors(int fd)
{
	struct serial_icounter_struct counts;

	return ioctl(fd, TIOCGICOUNT, &counts) ? 0 : counts.parity;
}

// SPDX-License-Identifier: GPL-2.0-only
#include <dirent.h>
#include <fcntl.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

#include "profibus/port.h"
#include "profibus/trigger.h"
#include "util/excerpt.h"

#define LDISC_PARAMETER	"/sys/module/profibus/parameters/ldisc"
#define LDISC_TTY	0
#define LDISC_PROFIBUS	10

static __printf(4, 5) int refuse(struct profibus_port *port, const char *path, int error,
				 const char *format, ...)
{
	char shown[200];
	int len = snprintf(port->error, sizeof(port->error), "%s: ",
			   excerpt_copy(shown, sizeof(shown), path));
	va_list args;

	va_start(args, format);
	vsnprintf(port->error + len, sizeof(port->error) - len, format, args);
	va_end(args);
	return -error;
}

/* A short file's first line, or "" */
static void read_line(const char *path, char *line, size_t size)
{
	FILE *file = fopen(path, "re");

	if (!file || !fgets(line, size, file))
		*line = '\0';
	line[strcspn(line, "\n")] = '\0';
	if (file)
		fclose(file);
}

static int ldisc_number(void)
{
	char line[16];

	read_line(LDISC_PARAMETER, line, sizeof(line));
	return atoi(line) ?: LDISC_PROFIBUS;
}

/* Each line of /proc/consoles ends in its device's MAJOR:MINOR. */
static bool is_console(dev_t device)
{
	FILE *file = fopen("/proc/consoles", "re");
	char line[128], number[32];
	bool found = false;

	if (!file)
		return false;
	snprintf(number, sizeof(number), " %u:%u\n", major(device), minor(device));
	while (!found && fgets(line, sizeof(line), file))
		found = strstr(line, number);
	fclose(file);
	return found;
}

static bool has_open(pid_t pid, const struct stat *tty)
{
	struct dirent *entry;
	bool found = false;
	struct stat file;
	char path[32];
	DIR *dir;

	snprintf(path, sizeof(path), "/proc/%d/fd", pid);
	dir = opendir(path);
	if (!dir)
		return false;
	while (!found && (entry = readdir(dir)))
		found = !fstatat(dirfd(dir), entry->d_name, &file, 0) && S_ISCHR(file.st_mode) &&
			file.st_rdev == tty->st_rdev && file.st_dev == tty->st_dev;
	closedir(dir);
	return found;
}

/* Another process that has the tty open, as far as we may see, or 0. A getty takes no lock. */
static pid_t find_user(const struct stat *tty)
{
	DIR *dir = opendir("/proc");
	struct dirent *entry;
	pid_t user = 0;

	if (!dir)
		return 0;
	while (!user && (entry = readdir(dir))) {
		pid_t pid = atoi(entry->d_name);

		if (pid > 0 && pid != getpid() && has_open(pid, tty))
			user = pid;
	}
	closedir(dir);
	return user;
}

/* Whoever makes a pty keeps its other end open, so that it does not hang up. */
static bool is_pty(dev_t device)
{
	return major(device) >= UNIX98_PTY_SLAVE_MAJOR &&
	       major(device) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

/* Returns 0, -ENODEV, or the error of the dump. */
static int find_bus(struct netlink *netlink, u32 device, struct profibus_bus_info *info)
{
	struct profibus_bus_info *buses;
	int count = profibus_bus_dump(netlink, &buses), error = count < 0 ? count : -ENODEV;

	for (int i = 0; i < count; i++) {
		if (buses[i].tty == device) {
			*info = buses[i];
			error = 0;
		}
	}
	free(buses);
	return error;
}

/*
 * A killed "encbus run" leaves its bus behind, named and empty, if the tty stays open:
 * a pty does for as long as its other end does.
 */
static bool is_abandoned(struct netlink *netlink, const struct profibus_bus_info *bus)
{
	struct profibus_slave_info *slaves;
	int count = profibus_slave_dump(netlink, bus->id, &slaves);
	char unnamed[PROFIBUS_LABEL_SIZE];

	free(slaves);
	snprintf(unnamed, sizeof(unnamed), "profibus%u", bus->id);
	return !count && strcmp(bus->label, unnamed);
}

static int check_unused(struct profibus_port *port, struct netlink *netlink, const char *path,
			u32 device, pid_t user)
{
	bool locked = flock(port->fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK;
	int ldisc = LDISC_TTY, exclusive = 0;
	char comm_path[32], comm[32];
	struct profibus_bus_info bus;

	if (is_console(device))
		return refuse(port, path, EBUSY,
			      "it is the kernel's console; use another port, or take console= off the kernel's command line");

	if (!find_bus(netlink, device, &bus)) {
		if (locked || user || !is_abandoned(netlink, &bus))
			return refuse(port, path, EBUSY,
				      "it is in use as the bus %s; to add slaves to that, say \"device = profibus%u\"",
				      bus.label, bus.id);
		ioctl(port->fd, TIOCSETD, &ldisc);
	}

	if (user) {
		snprintf(comm_path, sizeof(comm_path), "/proc/%d/comm", user);
		read_line(comm_path, comm, sizeof(comm));
		return refuse(port, path, EBUSY, "it is in use by %s (process %d)", comm, user);
	}
	/* Root may open a tty that is marked exclusive. */
	if (locked || (!ioctl(port->fd, TIOCGEXCL, &exclusive) && exclusive))
		return refuse(port, path, EBUSY, "it is in use: another program has locked it");
	if (!ioctl(port->fd, TIOCGETD, &ldisc) && ldisc != LDISC_TTY)
		return refuse(port, path, EBUSY, "it is in use, with line discipline %d", ldisc);
	return 0;
}

/* The polarity that the board's firmware gave the port is kept, unless the user names one. */
static u32 rs485_flags(u32 flags, enum port_rs485 wish)
{
	const u32 polarity = SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND;

	if (wish == RS485_NO)
		return flags & ~SER_RS485_ENABLED;
	if (wish == RS485_RTS_LOW)
		flags = (flags & ~polarity) | SER_RS485_RTS_AFTER_SEND;
	else if (wish == RS485_RTS_HIGH || !(flags & polarity))
		flags = (flags & ~polarity) | SER_RS485_RTS_ON_SEND;
	return flags | SER_RS485_ENABLED;
}

/* The delays are whole milliseconds, and a slave answers within microseconds. */
static void remark_on_delays(struct profibus_port *port, const struct serial_rs485 *found)
{
	size_t len = 0;

	if (found->delay_rts_after_send)
		len = snprintf(port->remark, sizeof(port->remark),
			       "the port was set to drive the line for %u ms after each frame, which would clip every reply; that delay is off while we have the port%s",
			       found->delay_rts_after_send, found->delay_rts_before_send ? "; " : "");
	if (found->delay_rts_before_send)
		snprintf(port->remark + len, sizeof(port->remark) - len,
			 "the port waits %u ms before each frame, which slows every exchange; unless the transceiver needs that, take rs485-rts-delay out of the device tree",
			 found->delay_rts_before_send);
}

static int set_rs485(struct profibus_port *port, const char *path, enum port_rs485 wish)
{
	struct serial_rs485 found = {}, rs485;
	int error = ioctl(port->fd, TIOCGRS485, &found) ? errno : 0;
	u32 flags = rs485_flags(found.flags, wish);

	rs485 = found;
	rs485.flags = flags;
	if (wish != RS485_NO)
		rs485.delay_rts_after_send = 0;
	if (!error && memcmp(&rs485, &found, sizeof(found)) && ioctl(port->fd, TIOCSRS485, &rs485))
		error = errno;
	if (!error && wish != RS485_NO) {
		port->found_delay_ms = found.delay_rts_after_send;
		remark_on_delays(port, &found);
	}

	if (wish == RS485_AUTO || wish == RS485_NO)
		return 0;
	if (error || !(rs485.flags & SER_RS485_ENABLED))
		return refuse(port, path, EOPNOTSUPP,
			      "its driver has no RS-485 mode (%s); leave \"rs485\" and \"rs485_rts\" out if the transceiver turns round by itself",
			      strerror(error ?: EOPNOTSUPP));
	if (wish != RS485_YES && ((rs485.flags ^ flags) & SER_RS485_RTS_ON_SEND))
		return refuse(port, path, EOPNOTSUPP,
			      "its driver cannot hold RTS %s while it sends; the board needs an inverter",
			      wish == RS485_RTS_LOW ? "low" : "high");
	return 0;
}

static void put_delay_back(struct profibus_port *port)
{
	struct serial_rs485 rs485;

	if (!port->found_delay_ms || ioctl(port->fd, TIOCGRS485, &rs485))
		return;
	rs485.delay_rts_after_send = port->found_delay_ms;
	ioctl(port->fd, TIOCSRS485, &rs485);
}

/* This takes the latency timer of FTDI's USB adapters from 16 ms to 1 ms. */
static void ask_for_low_latency(int fd)
{
	struct serial_struct serial;

	if (ioctl(fd, TIOCGSERIAL, &serial) || (serial.flags & ASYNC_LOW_LATENCY))
		return;
	serial.flags |= ASYNC_LOW_LATENCY;
	ioctl(fd, TIOCSSERIAL, &serial);
}

/* A tty starts out with echo, which would send the line's traffic back to it. */
static void stop_echo(int fd)
{
	struct termios termios;

	if (tcgetattr(fd, &termios))
		return;
	cfmakeraw(&termios);
	tcsetattr(fd, TCSANOW, &termios);
	tcflush(fd, TCOFLUSH);
}

static int make_bus(struct profibus_port *port, struct netlink *netlink, const char *path,
		    enum port_rs485 rs485, pid_t user)
{
	int error, ldisc = ldisc_number();
	struct profibus_bus_info bus;
	unsigned int device;

	if (ioctl(port->fd, TIOCGDEV, &device))
		return refuse(port, path, ENOTTY, "it is not a serial port");
	error = check_unused(port, netlink, path, device, user);
	if (error)
		return error;

	stop_echo(port->fd);
	error = set_rs485(port, path, rs485);
	if (error)
		return error;
	ask_for_low_latency(port->fd);

	if (ioctl(port->fd, TIOCSETD, &ldisc))
		return refuse(port, path, errno, "cannot attach line discipline %d: %s%s", ldisc,
			      strerror(errno),
			      errno == EPERM ? " (it needs root, or CAP_NET_ADMIN)" : "");
	error = find_bus(netlink, device, &bus);
	if (error) {
		ioctl(port->fd, TIOCSETD, &(int){ LDISC_TTY });
		return refuse(port, path, -error, "line discipline %d made no bus of it: %s", ldisc,
			      strerror(-error));
	}
	port->tty = device;
	port->bus = bus.id;
	return 0;
}

static int open_port(struct profibus_port *port, struct netlink *netlink, const char *path,
		     enum port_rs485 rs485, bool again)
{
	struct stat tty;
	pid_t user = 0;
	int error;

	/* The search is slow, and from open() to stop_echo() the tty answers a live line. */
	if (!again && !stat(path, &tty) && S_ISCHR(tty.st_mode) && !is_pty(tty.st_rdev))
		user = find_user(&tty);

	*port = (struct profibus_port){};
	port->fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (port->fd < 0)
		return refuse(port, path, errno, "%s",
			      errno == EBUSY ? "it is in use by another program" : strerror(errno));

	error = make_bus(port, netlink, path, rs485, user);
	if (error) {
		put_delay_back(port);
		close(port->fd);
		port->fd = -1;
	}
	return error;
}

int profibus_port_open(struct profibus_port *port, struct netlink *netlink, const char *path,
		       enum port_rs485 rs485)
{
	return open_port(port, netlink, path, rs485, false);
}

int profibus_port_reopen(struct profibus_port *port, struct netlink *netlink, const char *path,
			 enum port_rs485 rs485)
{
	return open_port(port, netlink, path, rs485, true);
}

int profibus_port_set_trigger(struct profibus_port *port, const char *path, u32 baud, u32 bytes)
{
	u32 found = trigger_get(port->tty);
	struct serial_struct serial;
	int error;

	if (!found || ioctl(port->fd, TIOCGSERIAL, &serial))
		return refuse(port, path, EOPNOTSUPP,
			      "its driver has no receive trigger to set; leave \"rx_trigger_bytes\" out");

	error = bytes ? trigger_set(port->tty, bytes) :
			trigger_choose(port->tty, baud, serial.xmit_fifo_size, port->hurry);
	if (error)
		return refuse(port, path, -error, "its receive trigger stays at %u bytes: %s",
			      found, strerror(-error));
	port->found_trigger = port->found_trigger ?: found;
	if (bytes && trigger_get(port->tty) != bytes)
		return refuse(port, path, EINVAL, "its UART has no receive trigger of %u bytes; it has %u",
			      bytes, trigger_get(port->tty));
	return 0;
}

void profibus_port_close(struct profibus_port *port)
{
	if (port->fd < 0)
		return;
	/* Closing alone would leave the bus there while anyone else has the tty open. */
	ioctl(port->fd, TIOCSETD, &(int){ LDISC_TTY });
	if (port->found_trigger)
		trigger_set(port->tty, port->found_trigger);
	put_delay_back(port);
	close(port->fd);
	port->fd = -1;
}

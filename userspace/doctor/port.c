// SPDX-License-Identifier: GPL-2.0-only
/* Taking a port, asking the kernel about it, and giving it back as it was. */
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "doctor/doctor.h"
#include "doctor/files.h"
#include "profibus/lookup.h"
#include "util/alloc.h"

static void read_files(struct doctor_port *port, dev_t device)
{
	char *folder = xasprintf("/sys/dev/char/%u:%u", major(device), minor(device));
	char *target = realpath(folder, NULL);

	snprintf(port->name, sizeof(port->name), "%s", basename(target ?: port->path));
	port->console = host_is_console("", device);
	port->getty = target ? host_find_getty("", port->name) : GETTY_NONE;
	port->trigger = file_number("%s/rx_trig_bytes", folder);
	free(target);
	free(folder);
}

static void advise_on_getty(struct doctor *doctor, const struct doctor_port *port, const char *what)
{
	char *advice = port->getty == GETTY_INITTAB ?
		xasprintf("take its line out of /etc/inittab, and run \"kill -HUP 1\"") :
		xasprintf("run \"systemctl mask --now serial-getty@%s\"", port->name);

	doctor_fault(doctor, advice, "%s", what);
	free(advice);
}

/* A port that has a login prompt is not opened at all. */
static bool check_logins(struct doctor *doctor, const struct doctor_port *port)
{
	char *what = xasprintf("a login prompt is set up on %s, and would send on the line",
			       port->path);

	if (port->console)
		doctor_fault(doctor,
			     "use another port, or take its console= off the kernel's command line and reboot",
			     "%s is the kernel's console", port->path);
	if (port->getty)
		advise_on_getty(doctor, port, what);
	free(what);
	return !port->console && !port->getty;
}

static void explain_refusal(struct doctor *doctor, const struct doctor_port *port)
{
	const char *error = port->line.port.error;

	if (!*error)
		doctor_fault(doctor, "install the modules, and run \"modprobe profibus\"",
			     "the kernel's PROFIBUS master cannot be reached");
	else if (strstr(error, "getty (process"))
		advise_on_getty(doctor, port, error);
	else if (strstr(error, "in use"))
		doctor_fault(doctor, "end that use, or take another port", "%s", error);
	else if (strstr(error, strerror(EACCES)) || strstr(error, strerror(EPERM)))
		doctor_fault(doctor, "run the doctor as root", "%s", error);
	else
		doctor_fault(doctor, "name a serial port, such as /dev/ttyS1 or /dev/ttyUSB0", "%s",
			     error);
}

/* Setting a rate sends nothing. */
static bool try_rates(struct doctor *doctor, struct doctor_port *port)
{
	struct profibus_params params = port->line.params;
	struct netlink *netlink = port->line.netlink;
	struct profibus_bus_info bus;
	bool any = false;

	for (int i = 0; i < PROFIBUS_RATES; i++) {
		int err;

		params.baud = profibus_rates[i].baud;
		err = profibus_bus_set(netlink, port->line.bus.id, NULL, &params) ?:
		      profibus_bus_get(netlink, port->line.bus.id, &bus);
		if (err == -EPERM) {
			doctor_fault(doctor, "run the doctor as root", "%s: %s", port->path,
				     netlink_error(netlink));
			return false;
		}
		if (err) {
			port->refusals[i] = xstrdup(netlink_error(netlink));
			continue;
		}
		any = true;
		port->true_bauds[i] = bus.port_facts.actual_baud;
		port->parity = bus.port_facts.parity;
		snprintf(port->driver, sizeof(port->driver), "%s", bus.driver);
	}
	if (!any)
		doctor_fault(doctor,
			     "take another UART; on a Raspberry Pi, a PL011 in place of the mini UART",
			     "%s takes none of the rates: %s", port->path, port->refusals[0]);
	return any;
}

bool port_open(struct doctor *doctor, struct doctor_port *port)
{
	struct stat tty;

	port->trigger = -1;
	if (!stat(port->path, &tty) && S_ISCHR(tty.st_mode)) {
		read_files(port, tty.st_rdev);
		if (!check_logins(doctor, port))
			return false;
		port->settings = tty_save(port->path);
	}

	if (line_open(&port->line, port->path, &(struct line_options){}) != EXIT_SUCCESS) {
		explain_refusal(doctor, port);
		return false;
	}
	port->open = true;
	port->is_tty = port->line.port.fd >= 0;
	if (!port->line.running)
		return try_rates(doctor, port);

	doctor_fault(doctor, "stop that bus first; \"encbus diag\" shows what it has learnt of its port",
		     "%s is running as the bus %s", port->path, port->line.bus.label);
	return false;
}

bool port_is_alone(struct doctor *doctor, struct doctor_port *port)
{
	struct profibus_bus_info bus;
	int err = line_listen(&port->line, &bus);

	if (err == -EBUSY)
		doctor_fault(doctor,
			     "take this port off the line, or stop that master; \"encbus scan --listen\" only listens",
			     "%s hears a master at %u baud, so nothing is sent", port->path,
			     bus.params.baud);
	else if (err)
		doctor_fault(doctor, "check that the port is still there, and try again",
			     "%s: cannot listen: %s", port->path, strerror(-err));
	else if (port->line.hint)
		doctor_fault(doctor,
			     "stop whoever sends, or take this port off the line; if no one does, switch the bias resistors on",
			     "%s is not silent, so nothing is sent: %s", port->path,
			     port->line.hint);
	return !err && !port->line.hint;
}

void port_close(struct doctor *doctor, struct doctor_port *port)
{
	bool whole;

	if (!port->open)
		return;
	whole = !port->settings || !port->is_tty || tty_restore(port->line.port.fd, port->settings);
	line_close(&port->line);
	port->open = false;
	if (!whole)
		doctor_warn(doctor, "add linux,rs485-enabled-at-boot-time to the port's node",
			    "%s stays in RS-485 mode, since its driver would forget the polarity and delays without it",
			    port->path);
}

int port_detach(struct doctor_port *port)
{
	port->ldisc = TTY_LDISC;
	return tty_swap_ldisc(port->line.port.fd, &port->ldisc);
}

int port_attach(struct doctor_port *port)
{
	char *node = xasprintf("/proc/self/fd/%d", port->line.port.fd);
	int err = tty_swap_ldisc(port->line.port.fd, &port->ldisc) ?:
		  profibus_find_bus(port->line.netlink, node, &port->line.bus);

	port->line.port.bus = port->line.bus.id;
	free(node);
	return err;
}

struct raw_path port_path(const struct doctor *doctor, const struct doctor_port *from,
			  const struct doctor_port *to, int rate)
{
	u32 baud = profibus_rates[rate].baud;

	return (struct raw_path){
		.from = from->line.port.fd,
		.to = to->line.port.fd,
		.station = RAW_NO_STATION,
		.address = doctor->port.line.params.address,
		.baud = baud,
		.char_ns = (double)FDL_CHAR_BITS * NSEC_PER_SEC / (from->true_bauds[rate] ?: baud),
		.delay_ns = tty_delays_ns(from->line.port.fd) +
			    (from == to ? 0 : tty_delays_ns(to->line.port.fd)),
		.deadline_ns = doctor->deadline_ns,
	};
}

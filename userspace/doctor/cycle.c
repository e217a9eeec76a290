// SPDX-License-Identifier: GPL-2.0-only
/* The shortest cycle that is trusted, by the master's own time budget, and the config for it. */
#include <unistd.h>

#include "config/config.h"
#include "doctor/doctor.h"
#include "profibus/setup.h"
#include "util/alloc.h"
#include "util/log.h"

/* Two seconds do not show the worst that a host does, least of all one that cannot preempt. */
#define WAKEUP_FACTOR		2
#define UNPREEMPTED_NS		(5 * NSEC_PER_MSEC)

/* A port that scatters so much is on USB, whose rare delays a short measurement does not meet. */
#define USB_SCATTER_NS		(200 * NSEC_PER_USEC)
#define USB_ALLOWANCE_NS	(4 * NSEC_PER_MSEC)

#define FIRST_ADDRESS		3

static const char one_encoder[] =
	"[profibus line1]\nport = /dev/ttyS1\nbaud = 1.5M\n"
	"[encoder one]\nbus = line1\naddress = 3\nprofile = class2\nident = 0x4711\n";

static s64 host_allowance_ns(const struct doctor *doctor)
{
	return max(WAKEUP_FACTOR * doctor->wakeups.worst_ns,
		   preempt_problem(&doctor->preemption) ? UNPREEMPTED_NS : 0);
}

static s64 port_allowance_ns(const struct doctor_rate *rate)
{
	return rate->scatter_ns >= USB_SCATTER_NS ? USB_ALLOWANCE_NS : 0;
}

/* Up, to two digits */
static u64 round_cycle(u64 us)
{
	u64 step = 1;

	while (us > 100 * step)
		step *= 10;
	return roundup(us, step);
}

u32 cycle_shortest_us(const struct doctor *doctor, const struct doctor_rate *rate)
{
	struct config *config = xcheck(config_parse("doctor", one_encoder));
	const struct bus_setup *setup = config_bus(config, 0)->bus;
	struct profibus_spec *specs = xzalloc(doctor->encoders * sizeof(*specs));
	const struct profibus_spec *list[DOCTOR_MAX_ENCODERS];
	struct profibus_params params = setup->params;
	const struct profibus_port_facts facts = {
		.actual_baud = doctor->port.true_bauds[rate - doctor->rates],
		.lag_ns = min_t(s64, rate->lag_ns, S32_MAX),
		.scatter_ns = min_t(s64, rate->scatter_ns, S32_MAX),
		.min_tsdr_bits = rate->min_tsdr_bits,
	};
	struct profibus_plan plan;
	u64 cycle_ns, cycle_us;

	for (unsigned int i = 0; i < doctor->encoders; i++) {
		specs[i] = setup->slaves[0].spec;
		specs[i].address = FIRST_ADDRESS + i;
		list[i] = &specs[i];
	}
	params.baud = rate->baud;
	profibus_adapt_plan(&plan, &params, &facts, list, doctor->encoders);
	cycle_ns = plan.worst_ns + host_allowance_ns(doctor) + port_allowance_ns(rate);
	cycle_us = round_cycle(DIV_ROUND_UP(cycle_ns, NSEC_PER_USEC));
	free(specs);
	config_free(config);
	return cycle_us <= PROFIBUS_MAX_CYCLE_US ? cycle_us : 0;
}

char *cycle_rule(const struct doctor *doctor, const struct doctor_rate *rate)
{
	s64 host_ns = host_allowance_ns(doctor);
	bool measured = host_ns == WAKEUP_FACTOR * doctor->wakeups.worst_ns;

	return xasprintf("the master's worst case on this port, with slow replies, one encoder's retries and a start-up request, plus %lld us (%s)%s, rounded up",
			 DIV_ROUND_UP(host_ns, NSEC_PER_USEC),
			 measured ? "twice the worst wake-up" : "for a kernel that may not preempt",
			 port_allowance_ns(rate) ? " and 4 ms for a port that may scatter" : "");
}

/* Links are kept: a name in /dev/serial/by-id is worth more than what it points to. */
static void put_port(FILE *file, const char *path)
{
	char *folder = *path == '/' ? NULL : xcheck(get_current_dir_name());
	char *whole = xasprintf("%s%s%s", folder ?: "", folder ? "/" : "", path);
	const char *quote = strpbrk(whole, " ;#") ? "\"" : "";

	fprintf(file, "port = %s", quote);
	fputs_escaped(whole, file);
	fprintf(file, "%s\n", quote);
	free(whole);
	free(folder);
}

char *cycle_config(const struct doctor *doctor, const struct doctor_rate *rate)
{
	const struct serial_rs485 *rs485 = tty_saved_rs485(doctor->port.settings);
	size_t size;
	char *text;
	FILE *file = xcheck(open_memstream(&text, &size));

	fputs("[profibus line1]\n", file);
	if (doctor->port.is_tty)
		put_port(file, doctor->port.path);
	else
		fprintf(file, "device = profibus%u\n", doctor->port.line.bus.id);
	fprintf(file, "baud = %u\ncycle_us = %u\n", rate->baud, rate->cycle_us);
	if (doctor->way == WAY_SLAVE && doctor->slave == profibus_default_params.address)
		fputs("address = 1\n", file);
	if (doctor->flipped)
		fprintf(file, "rs485_rts = %s\n", tty_sends_with_rts_low(rs485) ? "high" : "low");
	fclose(file);
	return text;
}

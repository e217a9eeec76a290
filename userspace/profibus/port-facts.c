// SPDX-License-Identifier: GPL-2.0-only
#include "profibus/describe.h"
#include "profibus/port-facts.h"
#include "profibus/trigger.h"
#include "util/alloc.h"

/* The error in the rate that the standard allows, in percent */
#define RATE_TOLERANCE		0.3

/* Fewer are what a slave makes that has restarted. */
#define MIN_CLIPPED		3

/* An advised cycle leaves a tenth to the host, and is a round number. */
#define CYCLE_MARGIN		1.1
#define CYCLE_STEP_US		100

#define HAS(bus, flag)		((bus)->port_facts.flags & PROFIBUS_PORT_FLAGS_##flag)
#define STAT(bus, name)		((bus)->stats[PROFIBUS_A_BUS_STATS_##name])

static u64 whole_us(u64 ns)
{
	return DIV_ROUND_UP(ns, NSEC_PER_USEC);
}

const char *parity_name(enum profibus_parity parity)
{
	static const char *const names[] = {
		[PROFIBUS_PARITY_UNKNOWN] = "unknown",
		[PROFIBUS_PARITY_FLAGGED] = "flagged",
		[PROFIBUS_PARITY_COUNTED] = "counted",
		[PROFIBUS_PARITY_LOST] = "lost",
	};

	return names[parity < ARRAY_SIZE(names) ? parity : PROFIBUS_PARITY_UNKNOWN];
}

char *explain_parity(const struct profibus_bus_info *bus)
{
	bool usb = strstr(bus->port, "USB") || strstr(bus->port, "ACM") ||
		   !strcmp(bus->driver, "ch341-uart");

	if (bus->port_facts.parity != PROFIBUS_PARITY_LOST)
		return NULL;
	return xasprintf("the driver %s does not report every parity error on this port, so only the checksum guards a reply, and two flipped bits in one can make a wrong position; %s",
			 bus->driver,
			 usb ? "for a machine, use an adapter that does, such as FTDI's" :
			 "take the UART's receive DMA away in the device tree");
}

char *explain_rate(const struct profibus_bus_info *bus)
{
	u32 actual = bus->port_facts.actual_baud, baud = bus->params.baud;
	double percent = actual ? 100.0 * actual / baud - 100 : 0;

	if (percent >= -RATE_TOLERANCE && percent <= RATE_TOLERANCE)
		return NULL;
	return xasprintf("the port makes %u baud for %u, which is %+.1f %% where the standard allows %.1f %%; if a device stays silent, take another rate or give the UART another clock",
			 actual, baud, percent, RATE_TOLERANCE);
}

char *explain_short_cycle(const struct profibus_bus_info *bus)
{
	const struct profibus_params *p = &bus->params;
	u64 lag_us = whole_us((u64)bus->port_facts.lag_ns + bus->port_facts.scatter_ns);
	u64 needed_us = whole_us(bus->shortest_cycle_ns);

	if (!HAS(bus, SHORT_CYCLE))
		return NULL;

	if (p->isochronous && needed_us <= p->cycle_us)
		return xasprintf("the port cannot keep the isochronous times, since it adds %llu us to each exchange, so no slave is started; leave t_dx_us and t_o_us out, or raise them",
				 lag_us);
	if (p->isochronous)
		return xasprintf("the port cannot keep an isochronous cycle of %u us, since it adds %llu us to each exchange and needs a min Tsdr of %u bits, so no slave is started; the shortest that it can is cycle_us = %llu",
				 p->cycle_us, lag_us, p->min_tsdr_bits, needed_us);

	/* The budget takes each exchange at its worst, so the counters have the last word. */
	if (STAT(bus, OVERRUNS) <= STAT(bus, CYCLES) / 100)
		return NULL;
	needed_us = CYCLE_MARGIN * max(needed_us, whole_us(STAT(bus, CYCLE_MEAN_NS)));
	return xasprintf("the port cannot keep a cycle of %u us, since it adds %llu us to each exchange and needs a min Tsdr of %u bits, so cycles are lost; it can keep cycle_us = %llu",
			 p->cycle_us, lag_us, p->min_tsdr_bits, roundup(needed_us, CYCLE_STEP_US));
}

char *explain_scatter(const struct profibus_bus_info *bus)
{
	const struct profibus_params *p = &bus->params;

	if (!p->isochronous || bus->port_facts.scatter_ns <= p->t_pll_w_ns)
		return NULL;
	return xasprintf("the port's timing scatters by %llu us, as a USB adapter's does; SYNCH can be that far off on the wire, which is beyond T_PLL_W and not in the jitter figures; use a UART on the board",
			 whole_us(bus->port_facts.scatter_ns));
}

char *explain_clipping(const struct profibus_bus_info *bus)
{
	if (HAS(bus, LEARNS_MIN_TSDR) || STAT(bus, CLIPPED_REPLIES) < MIN_CLIPPED ||
	    STAT(bus, CLIPPED_REPLIES) <= STAT(bus, REQUESTS) / 100)
		return NULL;
	return xasprintf("%llu replies were clipped, because our transmitter lets go of the line later than min Tsdr, %u bits; raise min_tsdr_bits%s",
			 STAT(bus, CLIPPED_REPLIES), bus->params.min_tsdr_bits,
			 bus->params.many_masters ? "" : ", or leave it out");
}

char *explain_failure(const struct profibus_slave_info *slave)
{
	unsigned int address = slave->spec.address;

	switch (slave->failure) {
	case PROFIBUS_FAILURE_GARBAGE:
		return xasprintf("address %u answers only with garbage; check that it has our baud rate, that A and B are not swapped, and that no other device has its address",
				 address);
	case PROFIBUS_FAILURE_STRAY_BYTE:
		return xasprintf("address %u answers, but stray bytes come before its replies; the line floats when nobody drives it, so check that both terminators have power",
				 address);
	case PROFIBUS_FAILURE_CLIPPED:
		return xasprintf("address %u answers, but the start of its replies is clipped, because our transmitter lets go of the line too late; leave min_tsdr_bits out, lower the baud rate, or use a port that turns round in hardware",
				 address);
	case PROFIBUS_FAILURE_GAP:
		return xasprintf("address %u answers short requests but not long ones, so our own frames have a gap: the UART's FIFO runs dry before its interrupt refills it; lower the baud rate, or use a UART with a deeper FIFO",
				 address);
	case PROFIBUS_FAILURE_LATE:
		return xasprintf("address %u answers, but only after its time-out; the port or the device is slow, so raise latency_us, or leave it out",
				 address);
	case PROFIBUS_FAILURE_SILENCE:
		break;
	}
	return xasprintf("address %u does not answer; check its power, its address and the cable, and if no device answers, the baud rate and the keys rs485 and rs485_rts",
			 address);
}

char *explain_learnt(const struct profibus_bus_info *bus)
{
	const struct profibus_params *p = &bus->params;
	bool latency = HAS(bus, LEARNS_LATENCY) && p->latency_us;
	bool tsdr = HAS(bus, LEARNS_MIN_TSDR) && p->min_tsdr_bits > PROFIBUS_MIN_TSDR_BITS;

	if (!HAS(bus, MEASURED) || (!latency && !tsdr))
		return NULL;
	return xasprintf("the port has been measured: latency_us = %u, min_tsdr_bits = %u",
			 p->latency_us, p->min_tsdr_bits);
}

static void report_latency(json_object *report, const struct profibus_bus_info *bus)
{
	const struct profibus_port_facts *port = &bus->port_facts;

	if (bus->params.listen || bus->params.many_masters)
		report_text(report, "latency", "given, or 0: nothing is measured beside other masters");
	else if (!HAS(bus, LEARNS_LATENCY))
		report_text(report, "latency", "given");
	else if (!HAS(bus, MEASURED))
		report_text(report, "latency", "not measured yet: no station has answered");
	else
		report_text(report, "latency",
			    "measured: the replies of address %u were in hand up to %llu us later than the wire allows",
			    port->measured_on, whole_us(port->lag_ns));
}

static const char *tsdr_reason(const struct profibus_bus_info *bus)
{
	if (bus->params.many_masters)
		return "given, or 11: nothing is measured beside other masters";
	if (!HAS(bus, LEARNS_MIN_TSDR))
		return "given";
	if (HAS(bus, CLIPS))
		return "raised, because the port clipped replies at a shorter one";
	if (bus->params.min_tsdr_bits > PROFIBUS_MIN_TSDR_BITS)
		return "raised, because this driver turns the line round in software";
	return "the standard's least, at which no reply has been clipped";
}

void report_port_facts(json_object *report, const struct profibus_bus_info *bus)
{
	const struct profibus_port_facts *port = &bus->port_facts;
	u32 trigger = bus->tty ? trigger_get(bus->tty) : 0;

	report = report_object(report, "port_facts");
	report_text(report, "driver", "%s", bus->driver);
	if (port->actual_baud)
		report_int(report, "actual_baud", port->actual_baud);
	report_text(report, "parity_errors", "%s", parity_name(port->parity));
	if (trigger)
		report_int(report, "rx_trigger_bytes", trigger);
	report_latency(report, bus);
	if (bus->params.listen)
		return;

	report_text(report, "min_tsdr", "%s", tsdr_reason(bus));
	if (HAS(bus, MEASURED)) {
		report_us(report, "lag_us", port->lag_ns);
		report_us(report, "scatter_us", port->scatter_ns);
	}
	report_bool(report, "write_blocks", HAS(bus, BLOCKS));
	report_bool(report, "byte_at_turn_round", HAS(bus, STRAY_BYTE));
}

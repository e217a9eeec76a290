// SPDX-License-Identifier: GPL-2.0-only
#include "driver/profibus/dp.h"
#include "profibus/describe.h"
#include "profibus/port-facts.h"
#include "profiles/doubt.h"
#include "util/alloc.h"
#include "util/parse.h"

/* Fewer are what plugging a cable in makes. */
#define MIN_DAMAGED		3
#define MIN_LATENCY_US		2000

const char *const profibus_mode_names[PROFIBUS_MODES] = {
	[PROFIBUS_MODE_STOP]	= "stop",
	[PROFIBUS_MODE_CLEAR]	= "clear",
	[PROFIBUS_MODE_OPERATE]	= "operate",
};

const char *bus_state_name(const struct profibus_bus_info *bus)
{
	switch (bus->state) {
	case PROFIBUS_BUS_STATE_DOWN:
		return "down";
	case PROFIBUS_BUS_STATE_WAITING:
		return bus->mode == PROFIBUS_MODE_STOP ? "stop" : "waiting";
	case PROFIBUS_BUS_STATE_YIELDED:
		return "yielded";
	case PROFIBUS_BUS_STATE_DUPLICATE:
		return "duplicate";
	case PROFIBUS_BUS_STATE_LISTENING:
		return bus->mode == PROFIBUS_MODE_STOP ? "stop" : "listening";
	case PROFIBUS_BUS_STATE_ACTIVE:
		break;
	}
	return bus->mode < PROFIBUS_MODES ? profibus_mode_names[bus->mode] : "unknown";
}

const char *slave_state_name(const struct profibus_slave_info *slave)
{
	switch (slave->state) {
	case PROFIBUS_SLAVE_STATE_STOPPED:
		return "stopped";
	case PROFIBUS_SLAVE_STATE_OFFLINE:
		return "offline";
	case PROFIBUS_SLAVE_STATE_STARTING:
		return "starting";
	case PROFIBUS_SLAVE_STATE_RUNNING:
		return slave->problem[0] ? "fault" : "ok";
	case PROFIBUS_SLAVE_STATE_FAULT:
		break;
	}
	return "fault";
}

char *explain_bus(const struct profibus_bus_info *bus)
{
	switch (bus->state) {
	case PROFIBUS_BUS_STATE_DOWN:
		return xasprintf("it has no parameters; run a config with \"device = profibus%u\"",
				 bus->id);
	case PROFIBUS_BUS_STATE_YIELDED:
		return xasprintf("another master, at address %u, is on the line, so this one is silent; take it off, or say \"masters = many\" or \"listen = yes\"",
				 bus->other_master);
	case PROFIBUS_BUS_STATE_DUPLICATE:
		return xasprintf("another master has the same address, %u, so this one is silent; change one of the two",
				 bus->params.address);
	default:
		return NULL;
	}
}

static u16 heard_ident(const struct profibus_slave_info *slave)
{
	return slave->diag.len >= DP_DIAG_LEN ?
	       get_unaligned_be16(slave->diag.data + DP_DIAG_IDENT) : slave->spec.ident;
}

static char *explain_ident(const struct profibus_slave_info *slave, unsigned int line)
{
	char who[32] = "the master";

	if (line)
		snprintf(who, sizeof(who), "line %u", line);
	return xasprintf("address %u answers with ident 0x%04x, but %s expects 0x%04x; is this the right device?",
			 slave->spec.address, heard_ident(slave), who, slave->spec.ident);
}

static char *describe_cfg(const u8 *cfg, size_t len)
{
	u8 inputs, outputs;

	if (profibus_cfg_sizes(cfg, len, &inputs, &outputs))
		return xstrdup(len ? hex_text(cfg, len) : "nothing");
	return xasprintf("%s (%u bytes in, %u out)", hex_text(cfg, len), inputs, outputs);
}

static const char *advice(const struct profibus_slave_info *slave, const char *fallback)
{
	const struct profile *profile = profile_find(slave->spec.profile);

	return (profile && profile->advise ? profile->advise(&slave->spec, slave->cause) : NULL) ?:
	       fallback;
}

static char *explain_refusal(const struct profibus_slave_info *slave)
{
	const struct profibus_spec *spec = &slave->spec;
	char *actual = describe_cfg(slave->actual_cfg.data, slave->actual_cfg.len);
	char *sent = describe_cfg(spec->cfg, spec->cfg_len), *text;

	if (slave->cause == PROFIBUS_CAUSE_PRM)
		text = xasprintf("address %u refused Set_Prm: ident 0x%04x and the user parameters [%s] were sent, for the Cfg bytes %s; it has ident 0x%04x, and Get_Cfg gives %s; %s",
				 spec->address, spec->ident, hex_text(spec->prm, spec->prm_len),
				 sent, heard_ident(slave), actual,
				 advice(slave, "compare the parameters with its GSD file"));
	else
		text = xasprintf("address %u refused Chk_Cfg: %s was sent; it has ident 0x%04x, and Get_Cfg gives %s; %s",
				 spec->address, sent, heard_ident(slave), actual,
				 advice(slave, "check the modules and their order"));
	free(sent);
	free(actual);
	return text;
}

static char *explain_cause(const struct profibus_slave_info *slave, unsigned int ident_line)
{
	const struct profibus_spec *spec = &slave->spec;
	unsigned int address = spec->address;

	switch (slave->cause) {
	case PROFIBUS_CAUSE_NONE:
		return NULL;
	case PROFIBUS_CAUSE_NO_REPLY:
		return explain_failure(slave);
	case PROFIBUS_CAUSE_SHORT_CYCLE:
		return xasprintf("address %u is not started, because the port is too slow for the isochronous cycle; \"encbus diag\" of the bus has the cycle that it can keep",
				 address);
	case PROFIBUS_CAUSE_NOT_POLLED:
		return xasprintf("no master polls address %u; its master has stopped or released it, or this port does not hear the line",
				 address);
	case PROFIBUS_CAUSE_INVALID_REPLY:
		return xasprintf("address %u refused a request, or did not answer with the %u input bytes of its Cfg bytes",
				 address, spec->inputs_len);
	case PROFIBUS_CAUSE_LOCKED:
		return xasprintf("address %u belongs to the master at address %u, and is left alone",
				 address, slave->diag.data[DP_DIAG_MASTER]);
	case PROFIBUS_CAUSE_IDENT:
		return explain_ident(slave, ident_line);
	case PROFIBUS_CAUSE_PRM:
	case PROFIBUS_CAUSE_CFG:
		return explain_refusal(slave);
	case PROFIBUS_CAUSE_NOT_SUPPORTED:
		return xasprintf("address %u lacks a function that Set_Prm asked for; try it without sync, freeze or the DP-V1 keys",
				 address);
	case PROFIBUS_CAUSE_NOT_READY:
		return xasprintf("address %u took its parameters, but does not become ready",
				 address);
	case PROFIBUS_CAUSE_STATIC_DIAG:
		return xasprintf("address %u says that it has no valid data", address);
	case PROFIBUS_CAUSE_RESTARTED:
		return xasprintf("address %u left data exchange, as after a reset or when its watchdog expires",
				 address);
	case PROFIBUS_CAUSE_OTHER_PRM:
		return xasprintf("its master sends address %u the user parameters [%s], but the config has [%s]",
				 address, hex_text(slave->actual_prm.data, slave->actual_prm.len),
				 hex_text(spec->prm, spec->prm_len));
	case PROFIBUS_CAUSE_OTHER_CFG:
		return xasprintf("its master sends address %u the Cfg bytes %s, but the config has %s",
				 address, hex_text(slave->actual_cfg.data, slave->actual_cfg.len),
				 hex_text(spec->cfg, spec->cfg_len));
	}
	return xasprintf("address %u does not run, for cause %u", address, slave->cause);
}

/* Takes both strings, of which either may be NULL. */
static char *join(char *first, char *second)
{
	char *both;

	if (!first || !second)
		return first ?: second;
	both = xasprintf("%s; %s", first, second);
	free(first);
	free(second);
	return both;
}

char *explain_slave(const struct profibus_slave_info *slave, unsigned int ident_line)
{
	bool running = slave->state == PROFIBUS_SLAVE_STATE_RUNNING;
	char *text;

	if (slave->state == PROFIBUS_SLAVE_STATE_STOPPED)
		return NULL;
	text = running ? NULL : explain_cause(slave, ident_line);
	if (slave->state == PROFIBUS_SLAVE_STATE_OFFLINE)
		return text;

	if (slave->problem[0])
		text = join(text, xstrdup(slave->problem));
	if (slave->warning[0])
		text = join(text, xasprintf("warning: %s", slave->warning));
	if (!text && running && (slave->diag.data[DP_DIAG1] & DP_DIAG1_EXT_DIAG))
		text = xasprintf("it reports a fault of its own; see \"encbus diag %s\"",
				 slave->spec.label);
	return join(text, explain_doubt(&slave->spec));
}

#define STAT(bus, name)	((bus)->stats[PROFIBUS_A_BUS_STATS_##name])

static char *explain_garbage(const struct profibus_bus_info *bus)
{
	u64 damaged = STAT(bus, PARITY_ERRORS) + STAT(bus, FRAMING_ERRORS) +
		      STAT(bus, CHECKSUM_ERRORS) + STAT(bus, FORMAT_ERRORS);

	/* Now and then a clipped reply is too mangled to be known for one. */
	if (damaged < MIN_DAMAGED + STAT(bus, CLIPPED_REPLIES))
		return NULL;
	return xasprintf("garbage on the line (%llu parity, %llu framing, %llu checksum and %llu format errors), last [%s]; check that the baud rate is %u everywhere, that A and B are not swapped, and the termination",
			 STAT(bus, PARITY_ERRORS), STAT(bus, FRAMING_ERRORS),
			 STAT(bus, CHECKSUM_ERRORS), STAT(bus, FORMAT_ERRORS),
			 hex_text(bus->garbage.data, bus->garbage.len), bus->params.baud);
}

static char *explain_late(const struct profibus_bus_info *bus)
{
	const struct profibus_params *p = &bus->params;
	u32 advised_us = clamp_t(u32, 2 * p->latency_us, MIN_LATENCY_US, PROFIBUS_MAX_LATENCY_US);

	if (!STAT(bus, LATE_REPLIES))
		return NULL;
	if (bus->port_facts.flags & PROFIBUS_PORT_FLAGS_LEARNS_LATENCY)
		return xasprintf("%llu replies came after their time-out, later than the port was measured to be; if that goes on, give latency_us = %u or more",
				 STAT(bus, LATE_REPLIES), advised_us);
	return xasprintf("%llu replies came after their time-out; raise latency_us from %u, to %u or more (a USB adapter can need 20000)%s",
			 STAT(bus, LATE_REPLIES), p->latency_us, advised_us,
			 p->many_masters ? "" : ", or leave it out to have it measured");
}

static char *explain_collisions(const struct profibus_bus_info *bus)
{
	if (STAT(bus, COLLISIONS) < MIN_DAMAGED)
		return NULL;
	return xasprintf("%llu frames collided with others; look for another master or two stations at one address",
			 STAT(bus, COLLISIONS));
}

static char *explain_jitter(const struct profibus_bus_info *bus)
{
	const struct profibus_params *p = &bus->params;

	if (!p->isochronous ||
	    (!STAT(bus, OUTSIDE_WINDOW) && STAT(bus, JITTER_MAX_NS) <= p->t_pll_w_ns))
		return NULL;
	return xasprintf("the clock's jitter exceeds T_PLL_W, %u ns: %llu SYNCH frames were later, by up to %llu ns; tune the host, or raise t_pll_w_ns",
			 p->t_pll_w_ns, STAT(bus, OUTSIDE_WINDOW), STAT(bus, JITTER_MAX_NS));
}

char *explain_hint(const struct profibus_bus_info *bus, enum bus_hint hint)
{
	static char *(*const explainers[BUS_HINTS])(const struct profibus_bus_info *) = {
		[HINT_GARBAGE] = explain_garbage,
		[HINT_LATE] = explain_late,
		[HINT_COLLISIONS] = explain_collisions,
		[HINT_JITTER] = explain_jitter,
		[HINT_CLIPPING] = explain_clipping,
		[HINT_PARITY] = explain_parity,
		[HINT_RATE] = explain_rate,
		[HINT_SHORT_CYCLE] = explain_short_cycle,
		[HINT_SCATTER] = explain_scatter,
	};

	return explainers[hint](bus);
}

void report_hints(json_object *report, const struct profibus_bus_info *bus)
{
	json_object *hints = report_list(report, "hints");

	for (enum bus_hint hint = 0; hint < BUS_HINTS; hint++) {
		char *text = explain_hint(bus, hint);

		if (text)
			report_text(hints, NULL, "%s", text);
		free(text);
	}
}

void report_us(json_object *report, const char *key, u64 ns)
{
	report_double(report, key, (double)ns / NSEC_PER_USEC);
}

void report_params(json_object *report, const struct profibus_params *p)
{
	report_int(report, "baud", p->baud);
	report_bool(report, "listen", p->listen);
	report_int(report, "cycle_us", p->cycle_us);
	report_int(report, "latency_us", p->latency_us);
	if (p->listen)
		return;

	report_int(report, "address", p->address);
	report_int(report, "watchdog_ms", p->watchdog_ms);
	report_int(report, "retries", p->retries);
	report_int(report, "min_tsdr_bits", p->min_tsdr_bits);
	report_int(report, "slot_bits", p->slot_bits);
	report_bool(report, "freeze", p->freeze);
	report_text(report, "masters", p->many_masters ? "many" : "one");
	if (p->many_masters) {
		report_int(report, "hsa", p->hsa);
		report_int(report, "ttr_bits", p->ttr_bits);
		report_int(report, "gap_factor", p->gap_factor);
	}
	report_bool(report, "isochronous", p->isochronous);
	if (p->isochronous) {
		report_us(report, "t_dx_us", p->t_dx_ns);
		report_us(report, "t_i_us", p->t_i_ns);
		report_us(report, "t_o_us", p->t_o_ns);
		report_int(report, "t_mapc", p->t_mapc);
		report_int(report, "t_pll_w_ns", p->t_pll_w_ns);
		report_int(report, "t_pll_d_ns", p->t_pll_d_ns);
	}
}

void report_spec(json_object *report, const struct profibus_spec *spec)
{
	report_hex(report, "ident", spec->ident, 4);
	report_bytes(report, "cfg", spec->cfg, spec->cfg_len);
	report_bytes(report, "prm", spec->prm, spec->prm_len);
	report_int(report, "input_bytes", spec->inputs_len);
	report_int(report, "output_bytes", spec->outputs_len);
}

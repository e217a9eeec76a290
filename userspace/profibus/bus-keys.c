// SPDX-License-Identifier: GPL-2.0-only
/* The keys of a [profibus] section. */
#include <sched.h>
#include <sys/stat.h>

#include "profibus/setup.h"
#include "util/parse.h"

#define MAX_T_DP_US	32000
#define MAX_T_PLL_NS	5461000

/* The setting without which a key means nothing */
enum need {
	NEEDS_NOTHING,
	NEEDS_RING,
	NEEDS_CLOCK,
	NEEDS_ANY_CLOCK,	/* also another master's, that is listened to */
};

/* A number in struct profibus_params, which is @factor times the key's */
struct number_key {
	const char *name;
	size_t offset;
	u32 factor;
	u32 low;
	u32 high;
	enum need need;
};

#define KEY(name, member, ...)	{ name, offsetof(struct profibus_params, member), __VA_ARGS__ }
#define PLAIN(member, ...)	KEY(#member, member, 1, __VA_ARGS__)
#define IN_US(stem, ...)	KEY(#stem "_us", stem##_ns, NSEC_PER_USEC, __VA_ARGS__)

static const struct number_key number_keys[] = {
	PLAIN(address,		0,   PROFIBUS_MAX_ADDRESS,	NEEDS_NOTHING),
	PLAIN(cycle_us,		0,   PROFIBUS_MAX_CYCLE_US,	NEEDS_NOTHING),
	PLAIN(latency_us,	0,   PROFIBUS_MAX_LATENCY_US,	NEEDS_NOTHING),
	PLAIN(watchdog_ms,	0,   PROFIBUS_MAX_WATCHDOG_MS,	NEEDS_NOTHING),
	PLAIN(retries,		0,   PROFIBUS_MAX_RETRIES,	NEEDS_NOTHING),
	PLAIN(min_tsdr_bits,	11,  U8_MAX,			NEEDS_NOTHING),
	PLAIN(slot_bits,	26,  16383,			NEEDS_NOTHING),
	PLAIN(priority,		1,   99,			NEEDS_NOTHING),
	PLAIN(cpu,			0,   CPU_SETSIZE - 1,		NEEDS_NOTHING),
	PLAIN(hsa,			0,   126,			NEEDS_RING),
	PLAIN(ttr_bits,		256, BIT(24),			NEEDS_RING),
	PLAIN(gap_factor,	1,   100,			NEEDS_RING),
	IN_US(t_dx,			1,   MAX_T_DP_US,		NEEDS_CLOCK),
	IN_US(t_i,			1,   MAX_T_DP_US,		NEEDS_ANY_CLOCK),
	IN_US(t_o,			1,   MAX_T_DP_US,		NEEDS_CLOCK),
	PLAIN(t_mapc,		1,   14,			NEEDS_CLOCK),
	PLAIN(t_pll_w_ns,	84,  MAX_T_PLL_NS,		NEEDS_CLOCK),
	PLAIN(t_pll_d_ns,	0,   MAX_T_PLL_NS,		NEEDS_CLOCK),
};

static u32 get_number(const struct profibus_params *params, const struct number_key *key)
{
	return *(const u32 *)((const char *)params + key->offset);
}

static void read_numbers(struct config_section *section, struct profibus_params *params)
{
	for (size_t i = 0; i < ARRAY_SIZE(number_keys); i++) {
		const struct number_key *key = &number_keys[i];
		s64 value = config_int(section, key->name, key->low, key->high, -1);

		if (value < 0)
			continue;
		*(u32 *)((char *)params + key->offset) = value * key->factor;
		if (!config_has(section, "baud") && config_has(section, "device") &&
		    strcmp(key->name, "address"))
			config_error(section, key->name,
				     "%s needs \"baud\" beside it; without that the bus is left as it is",
				     key->name);
		if (key->need == NEEDS_RING && !params->many_masters)
			config_warning(section, key->name,
				       "%s has no effect without \"masters = many\"", key->name);
		if (!params->isochronous && (key->need == NEEDS_CLOCK ||
					     (key->need == NEEDS_ANY_CLOCK && !params->listen)))
			config_warning(section, key->name,
				       "%s has no effect without \"isochronous = yes\"", key->name);
	}
}

const char *bus_setup_difference(const struct bus_setup *setup,
				 const struct profibus_params *in_force, u32 *value)
{
	const struct profibus_params *params = &setup->params;
	const struct {
		const char *name;
		u32 wanted, actual;
	} others[] = {
		{ "baud", params->baud, in_force->baud },
		{ "freeze", params->freeze, in_force->freeze },
		{ "listen", params->listen, in_force->listen },
		{ "isochronous", params->isochronous, in_force->isochronous },
		{ "masters", params->many_masters, in_force->many_masters },
	};

	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		*value = others[i].actual;
		if (config_has(setup->section, others[i].name) && others[i].wanted != *value)
			return others[i].name;
	}
	for (size_t i = 0; i < ARRAY_SIZE(number_keys); i++) {
		const struct number_key *key = &number_keys[i];

		*value = get_number(in_force, key) / key->factor;
		if (config_has(setup->section, key->name) &&
		    get_number(params, key) != get_number(in_force, key))
			return key->name;
	}
	return NULL;
}

static void read_baud(struct config_section *section, struct profibus_params *params)
{
	char allowed[PROFIBUS_RATES * sizeof("12000000, ")];
	size_t len = 0;

	params->baud = config_rate(section, "baud", 0);
	if (!params->baud || profibus_find_rate(params->baud))
		return;

	for (size_t i = 0; i < PROFIBUS_RATES; i++)
		len += sprintf(allowed + len, "%s%u", i ? ", " : "", profibus_rates[i].baud);
	config_error(section, "baud", "baud is %u, but must be one of: %s", params->baud, allowed);
}

static void read_port(struct config_section *section, struct bus_setup *setup)
{
	struct stat tty;

	setup->port = config_string(section, "port", NULL);
	if (!setup->port)
		return;

	if (setup->port[0] != '/')
		config_error(section, "port", "port is \"%s\", but must be a path, like /dev/ttyS1",
			     setup->port);
	else if (!stat(setup->port, &tty) && S_ISCHR(tty.st_mode))
		config_claim(section, "port", "this port (device number %#llx)", (u64)tty.st_rdev);
	else
		config_claim(section, "port", "the port %s", setup->port);
}

static void read_device(struct config_section *section, struct bus_setup *setup)
{
	const char *device = config_string(section, "device", NULL);
	size_t len = strlen(PROFIBUS_FAMILY_NAME);

	setup->device = device;
	if (!device)
		return;

	if (strncmp(device, PROFIBUS_FAMILY_NAME, len) || !device[len] ||
	    device[len + strspn(device + len, "0123456789")])
		config_error(section, "device",
			     "device is \"%s\", but must be a bus such as profibus0; a tty goes in \"port\"",
			     device);
	else
		config_claim(section, "device", "%s", device);
}

static void read_rs485(struct config_section *section, struct bus_setup *setup)
{
	static const char *const levels[] = { "high", "low" };

	if (config_has(section, "rs485"))
		setup->rs485 = config_bool(section, "rs485", true) ? RS485_YES : RS485_NO;
	if (!config_has(section, "rs485_rts"))
		return;
	if (setup->rs485 == RS485_NO)
		config_error(section, "rs485_rts",
			     "rs485_rts needs the RS-485 mode, which \"rs485 = no\" turns off");
	setup->rs485 = config_choice(section, "rs485_rts", levels, 0) ? RS485_RTS_LOW :
									 RS485_RTS_HIGH;
}

static void read_attachment(struct config_section *section, struct bus_setup *setup)
{
	read_port(section, setup);
	read_device(section, setup);

	if (config_has(section, "port") == config_has(section, "device"))
		config_error(section, "device",
			     "give either \"port = /dev/tty...\" or \"device = profibusN\"");
	else if (config_has(section, "port"))
		config_require(section, "baud");

	/* The other kind of bus has these from whoever made it. */
	if (config_has(section, "device"))
		return;
	read_rs485(section, setup);
	setup->rx_trigger_bytes = config_int(section, "rx_trigger_bytes", 1, U8_MAX, 0);
}

void *bus_setup_parse(struct config_section *section)
{
	static const char *const masters[] = { "one", "many" };
	struct bus_setup *setup = config_alloc(section, sizeof(*setup));
	struct profibus_params *params = &setup->params;

	setup->section = section;
	setup->name = config_name(section);
	*params = profibus_default_params;

	read_attachment(section, setup);
	read_baud(section, params);
	params->freeze = config_bool(section, "freeze", false);
	params->listen = config_bool(section, "listen", false);
	params->isochronous = config_bool(section, "isochronous", false);
	params->many_masters = config_choice(section, "masters", masters, 0);
	read_numbers(section, params);

	bus_setup_parse_slaves(setup);
	if (params->baud && !config_failed(section))
		bus_setup_plan(setup);
	return setup;
}

static const struct bus_type profibus = {
	.kind = "profibus",
	.has_slaves = true,
	.parse = bus_setup_parse,
	.check = bus_setup_check,
	.start = bus_setup_start,
	.operate = bus_setup_operate,
	.stop = bus_setup_stop,
};

BUS_TYPE(profibus);

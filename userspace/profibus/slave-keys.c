// SPDX-License-Identifier: GPL-2.0-only
/* The keys of [encoder] and [slave] sections on a PROFIBUS line. */
#include "driver/profibus/dp.h"
#include "profibus/setup.h"
#include "profibus/slave-gsd.h"
#include "profiles/doubt.h"
#include "util/excerpt.h"
#include "util/parse.h"

#define MAX_T_DP_US	32000

int parse_groups(const char *text, u8 *mask)
{
	*mask = 0;
	while (*(text += strspn(text, ", \t"))) {
		if (*text < '1' || *text > '8' || (text[1] && !strchr(", \t", text[1])))
			return -EINVAL;
		*mask |= BIT(*text++ - '1');
	}
	return *mask ? 0 : -EINVAL;
}

static bool is_encoder(const struct config_section *section)
{
	return !strcmp(config_kind(section), "encoder");
}

static void read_flag(struct slave_setup *slave, const char *key, u32 flag)
{
	if (config_bool(slave->section, key, slave->spec.flags & flag))
		slave->spec.flags |= flag;
	else
		slave->spec.flags &= ~flag;
}

static void read_address(struct slave_setup *slave, const struct bus_setup *setup)
{
	struct config_section *section = slave->section;
	int address = config_int(section, "address", 0, PROFIBUS_MAX_ADDRESS, -1);

	if (!config_require(section, "address") || address < 0)
		return;
	slave->spec.address = address;
	if (setup->params.baud && !setup->params.listen && (u32)address == setup->params.address)
		config_error(section, "address",
			     "address %d is the master's own on %s; change one of the two", address,
			     setup->name);
	else
		config_claim(section, "address", "address %d on %s", address, setup->name);
}

static void read_gsd(struct slave_setup *slave, const struct bus_setup *setup)
{
	struct config_section *section = slave->section;
	s64 ident = config_int(section, "ident", 0, U16_MAX, -1);

	slave->gsd_path = config_path(section, "gsd");
	if (!slave->gsd_path)
		return;
	if (!profibus_find_rate(setup->params.baud)) {
		config_error(section, "gsd",
			     "a GSD file's limits depend on the rate, so %s needs a valid \"baud\"",
			     setup->name);
		return;
	}

	slave->gsd = slave_gsd_open(slave->gsd_path);
	if (!slave->gsd) {
		config_error(section, "gsd", "cannot use the GSD file %s", slave->gsd_path);
		return;
	}
	slave_gsd_apply(slave->gsd, section, &setup->params, &slave->spec);
	slave->lacks = slave_gsd_lacks(slave->gsd);
	if (ident >= 0 && ident != slave->spec.ident && !config_failed(section))
		config_error(section, "ident", "ident is 0x%04llx, but the GSD file is for 0x%04x",
			     ident, slave->spec.ident);
}

static void read_raw_bytes(struct slave_setup *slave)
{
	struct profibus_spec *spec = &slave->spec;
	struct config_section *section = slave->section;
	const char *why;

	if (!config_has(section, "cfg")) {
		config_error(section, NULL,
			     "the key \"cfg\" is missing; give the Cfg bytes, or \"gsd\" and \"module\"");
		return;
	}
	spec->cfg_len = config_bytes(section, "cfg", spec->cfg, sizeof(spec->cfg));
	spec->prm_len = config_bytes(section, "prm", spec->prm, sizeof(spec->prm));
	why = profibus_cfg_sizes(spec->cfg, spec->cfg_len, &spec->inputs_len, &spec->outputs_len);
	if (why && !config_failed(section))
		config_error(section, "cfg", "%s", why);
}

/* Ident, Cfg and Prm come from a GSD file, from "cfg" and "prm", or from the profile's keys. */
static void read_bytes(struct slave_setup *slave, const struct bus_setup *setup,
		       const struct profile *profile)
{
	struct config_section *section = slave->section;
	bool raw = config_has(section, "cfg") | config_has(section, "prm");

	if (config_has(section, "gsd")) {
		if (raw)
			config_error(section, config_has(section, "cfg") ? "cfg" : "prm",
				     "the bytes come either from \"gsd\" or from \"cfg\" and \"prm\"");
		else
			read_gsd(slave, setup);
		return;
	}

	slave->spec.ident = config_int(section, "ident", 0, U16_MAX, profile ? profile->ident : 0);
	if (!config_has(section, "ident") && (profile ? !profile->ident : !config_failed(section)))
		config_error(section, NULL,
			     "the key \"ident\" is missing; it is the Ident_Number of the device's GSD file, and \"encbus scan\" shows it");

	if (raw || !is_encoder(section))
		read_raw_bytes(slave);
	else if (profile)
		profile->build(section, &setup->params, &slave->spec);
}

static void read_encoder(struct slave_setup *slave, const struct bus_setup *setup)
{
	struct config_section *section = slave->section;
	const struct profile *profile = profile_choose(section);
	struct profibus_spec *spec = &slave->spec;

	if (!config_has(section, "gsd") && !config_has(section, "cfg"))
		config_require(section, "profile");
	read_bytes(slave, setup, profile);
	if (config_failed(section))
		return;

	profile = profile ?: profile_recognise(spec);
	if (!profile) {
		config_error(section, NULL,
			     "ident 0x%04x with the Cfg bytes %s is no known kind of encoder; give \"profile\", or make it a [slave]",
			     spec->ident, hex_text(spec->cfg, spec->cfg_len));
		return;
	}
	snprintf(spec->profile, sizeof(spec->profile), "%s", profile->name);
	profile->finish(section, &setup->params, spec);
	if (!config_has(section, "freeze"))
		slave->follows |= PROFIBUS_SLAVE_FLAGS_FREEZE;
	if (profile->clocked && !config_has(section, "isochronous"))
		slave->follows |= PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS;

	/* Were it frozen by anyone but the master's cycle, old positions would pass for new. */
	if (config_bool(section, "freeze", setup->params.freeze)) {
		spec->flags |= PROFIBUS_SLAVE_FLAGS_FREEZE;
		if (!setup->params.freeze)
			config_error(section, "freeze", "this needs \"freeze = yes\" on %s",
				     setup->name);
	}
}

static void read_groups(struct slave_setup *slave, const struct bus_setup *setup)
{
	const char *groups = config_string(slave->section, "groups", NULL);

	if (groups && parse_groups(groups, &slave->spec.groups))
		config_error(slave->section, "groups",
			     "groups is \"%s\", but must be numbers from 1 to 8, like 1, 3",
			     excerpt(groups));
	else if (setup->params.freeze && (slave->spec.groups & PROFIBUS_FREEZE_GROUP))
		config_error(slave->section, "groups",
			     "group 7 is the master's own on a bus with freeze");
}

#define READ_LIMIT(slave, member, low, high)						\
	((slave)->spec.member = config_int((slave)->section, #member, low, high,	\
					   (slave)->spec.member))

static u32 read_us(struct slave_setup *slave, const char *key, u32 fallback_ns)
{
	s64 us = config_int(slave->section, key, 0, MAX_T_DP_US, -1);

	return us < 0 ? fallback_ns : us * NSEC_PER_USEC;
}

static void read_limits(struct slave_setup *slave, const struct bus_setup *setup)
{
	struct profibus_spec *spec = &slave->spec;

	/* The least that a GSD file can ask for, and what nearly all do */
	if (!slave->gsd)
		spec->min_interval_us = 100;
	READ_LIMIT(slave, max_age_ms, 1, PROFIBUS_MAX_AGE_MS);
	READ_LIMIT(slave, max_tsdr_bits, 11, 16368);
	READ_LIMIT(slave, min_interval_us, 0, U16_MAX * 100);
	READ_LIMIT(slave, max_diag_len, DP_DIAG_LEN, PROFIBUS_MAX_DATA);
	if (spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1) {
		READ_LIMIT(slave, max_record_len, 1, PROFIBUS_MAX_RECORD);
		READ_LIMIT(slave, record_timeout_ms, 1, U16_MAX * 10);
		spec->t_i_min_ns = read_us(slave, "t_i_min_us", spec->t_i_min_ns);
		spec->t_o_min_ns = read_us(slave, "t_o_min_us", spec->t_o_min_ns);
	}

	if (spec->max_age_ms && spec->max_age_ms * USEC_PER_MSEC <= (s64)setup->params.cycle_us)
		config_warning(slave->section, "max_age_ms",
			       "%u ms is no longer than the cycle, so samples expire before the next comes",
			       spec->max_age_ms);
}

static void read_slave(struct slave_setup *slave, const struct bus_setup *setup)
{
	struct config_section *section = slave->section;

	snprintf(slave->spec.label, sizeof(slave->spec.label), "%s", config_name(section));
	read_address(slave, setup);
	if (is_encoder(section)) {
		read_encoder(slave, setup);
	} else {
		read_bytes(slave, setup, NULL);
		read_flag(slave, "sync", PROFIBUS_SLAVE_FLAGS_SYNC);
		read_flag(slave, "freeze", PROFIBUS_SLAVE_FLAGS_FREEZE);
	}
	read_groups(slave, setup);
	read_flag(slave, "fail_safe", PROFIBUS_SLAVE_FLAGS_FAIL_SAFE);
	read_flag(slave, "isochronous", PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS);
	slave_setup_parse_dpv1(slave);
	slave_setup_check_watchdog(slave, setup);
	if (is_encoder(section))
		settle_doubt(section, &slave->spec);
	read_limits(slave, setup);
}

static void complete(struct slave_setup *slave)
{
	const char *why = profibus_spec_complete(&slave->spec);

	if (why && !config_failed(slave->section))
		config_error(slave->section, NULL, "%s", why);
}

const char *slave_setup_join(const struct slave_setup *slave,
			     const struct profibus_params *in_force, struct profibus_spec *spec)
{
	u32 flags = 0;

	if (in_force->freeze)
		flags |= slave->follows & PROFIBUS_SLAVE_FLAGS_FREEZE;
	if (in_force->isochronous)
		flags |= slave->follows & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS;

	*spec = slave->spec;
	spec->flags |= flags;
	if (flags & slave->lacks & PROFIBUS_SLAVE_FLAGS_FREEZE)
		return "the bus uses Freeze, and its GSD file has none; say \"freeze = no\"";
	if (flags & slave->lacks)
		return "the bus has a clock, and its GSD file has none; say \"isochronous = no\"";
	return NULL;
}

void bus_setup_parse_slaves(struct bus_setup *setup)
{
	size_t count = config_count_devices(setup->section);
	struct slave_setup *slave;

	if (count > PROFIBUS_MAX_ADDRESS + 1) {
		config_error(setup->section, NULL, "it has %zu devices, but only 126 addresses",
			     count);
		return;
	}

	setup->slaves = config_alloc(setup->section, count * sizeof(*setup->slaves));
	config_for_each_device(section, setup->section) {
		slave = &setup->slaves[setup->slaves_len++];
		slave->section = section;
		read_slave(slave, setup);
		complete(slave);
	}

	for (slave = setup->slaves; slave < setup->slaves + count; slave++) {
		slave_setup_subscribe(slave, setup);
		complete(slave);
		if (!slave->gsd)
			continue;
		if (!config_failed(slave->section))
			slave_gsd_verify(slave->gsd, slave->section, &setup->params, &slave->spec);
		slave_gsd_close(slave->gsd);
		slave->gsd = NULL;
	}
}

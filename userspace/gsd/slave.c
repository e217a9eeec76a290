// SPDX-License-Identifier: GPL-2.0-only
/* A GSD file in the config: the bytes of a slave, and the limits that it puts on the bus. */
#include "driver/profibus/dp.h"
#include "gsd/station.h"
#include "profibus/slave-gsd.h"

#define TWELFTHS_PER_USEC	12
#define ALARM_ENABLES		GENMASK(7, 2)

struct gsd *slave_gsd_open(const char *path)
{
	return gsd_load(path);
}

void slave_gsd_close(struct gsd *gsd)
{
	gsd_free(gsd);
}

static bool read_station(struct gsd_station *station, struct config_section *section)
{
	struct gsd_error error;
	bool good = true;

	config_has(section, "set");
	config_for_each_entry(entry, section, "module") {
		if (gsd_station_add(station, entry->value, &error)) {
			config_error_at(section, entry->line, "%s", error.text);
			return false;
		}
	}
	if (gsd_station_build(station, &error)) {
		config_error(section, config_has(section, "module") ? "module" : "gsd", "%s",
			     error.text);
		return false;
	}

	config_for_each_entry(entry, section, "set") {
		if (gsd_station_set(station, entry->value, &error)) {
			config_error_at(section, entry->line, "%s", error.text);
			good = false;
		}
	}
	return good;
}

static void apply_rate(const struct gsd *gsd, struct config_section *section, u32 baud,
		       struct profibus_spec *spec)
{
	const struct profibus_rate *rate = profibus_find_rate(baud);
	char rates[PROFIBUS_RATES * sizeof(", 12000000")] = "";
	size_t len = 0;

	/* The bus's section refuses a rate that is not standard. */
	if (!rate)
		return;
	spec->max_tsdr_bits = gsd->keys.max_tsdr[rate - profibus_rates];
	if (gsd->keys.rate_supp[rate - profibus_rates])
		return;

	for (size_t i = 0; i < PROFIBUS_RATES; i++)
		if (gsd->keys.rate_supp[i])
			len += sprintf(rates + len, "%s%u", len ? ", " : "",
				       profibus_rates[i].baud);
	if (len)
		config_error(section, "gsd", "the bus runs at %u baud, but %s supports only %s",
			     baud, gsd->path, rates);
}

/* Sets the bits of a status byte that the file leaves to the master: no parameter has them. */
static void offer_status(const struct gsd_station *station, struct profibus_spec *spec, u8 offset,
			 u8 bits)
{
	gsd_for_each(setting, &station->settings) {
		const struct gsd_parameter *parameter = setting->parameter;

		if (offset >= setting->offset && offset < setting->offset + parameter->size)
			bits &= ~gsd_parameter_mask(parameter);
	}
	spec->prm[offset] |= bits;
}

static u8 alarm_bits(const u32 flags[8])
{
	u8 bits = 0;

	for (unsigned int bit = 0; bit < 8; bit++)
		bits |= flags[bit] ? BIT(bit) : 0;
	return bits;
}

static void apply_dpv1(const struct gsd_station *station, struct profibus_spec *spec)
{
	const struct gsd_keys *keys = &station->gsd->keys;
	u8 alarms = alarm_bits(keys->alarm_required);

	spec->flags |= PROFIBUS_SLAVE_FLAGS_DPV1;
	spec->prm_len = max_t(u8, spec->prm_len, DPV1_STATUS_LEN);
	if (keys->c1_read_write_supp || keys->c1_read_write_required || alarms)
		offer_status(station, spec, DPV1_STATUS1, DPV1_ENABLE);
	if (keys->fail_safe || keys->fail_safe_required)
		offer_status(station, spec, DPV1_STATUS1, DPV1_FAIL_SAFE);
	offer_status(station, spec, DPV1_STATUS2, alarms);
	if (keys->prm_block_structure_req)
		offer_status(station, spec, DPV1_STATUS3, DPV1_PRM_STRUCTURE);

	if (keys->extra_alarm_sap_supp)
		spec->flags |= PROFIBUS_SLAVE_FLAGS_ALARM_SAP;
	spec->max_record_len = min_t(u32, keys->c1_max_data_len, PROFIBUS_MAX_RECORD);
	spec->record_timeout_ms = 10 * keys->c1_response_timeout;
}

/* @count times a base in twelfths of a microsecond */
static u32 clock_ns(u32 count, u32 base)
{
	u64 ns = base ? (u64)count * base * NSEC_PER_USEC / TWELFTHS_PER_USEC :
			(u64)count * PROFIBUS_T_BASE_NS;

	return min_t(u64, ns, U32_MAX);
}

static void apply_clock(const struct gsd_keys *keys, struct profibus_spec *spec)
{
	spec->t_dp_min_ns = clock_ns(keys->tdp_min, keys->tbase_dp);
	spec->t_dp_max_ns = clock_ns(keys->tdp_max, keys->tbase_dp);
	spec->t_i_min_ns = clock_ns(keys->ti_min, keys->tbase_io);
	spec->t_o_min_ns = clock_ns(keys->to_min, keys->tbase_io);
	spec->t_pll_w_max_ns = clock_ns(keys->t_pll_w_max, 1);
	if (keys->isochron_mode_required)
		spec->flags |= PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS;
}

static void apply_station(const struct gsd_station *station, struct profibus_spec *spec)
{
	const struct gsd_keys *keys = &station->gsd->keys;

	spec->ident = keys->ident_number;
	spec->cfg_len = station->cfg_len;
	spec->prm_len = station->prm_len;
	memcpy(spec->cfg, station->cfg, sizeof(spec->cfg));
	memcpy(spec->prm, station->prm, sizeof(spec->prm));

	spec->min_interval_us = 100 * keys->min_slave_intervall;
	spec->max_diag_len = clamp_t(u32, keys->max_diag_data_len, DP_DIAG_LEN, PROFIBUS_MAX_DATA);
	if (keys->dpv1_slave)
		apply_dpv1(station, spec);
	if (keys->isochron_mode_supp || keys->isochron_mode_required)
		apply_clock(keys, spec);

	/* A slave expects empty outputs in Clear only if its Set_Prm has said so. */
	if (keys->fail_safe_required ||
	    (keys->fail_safe && (spec->prm[DPV1_STATUS1] & DPV1_FAIL_SAFE)))
		spec->flags |= PROFIBUS_SLAVE_FLAGS_FAIL_SAFE;
}

void slave_gsd_apply(const struct gsd *gsd, struct config_section *section,
		     const struct profibus_params *bus, struct profibus_spec *spec)
{
	struct gsd_station station = { .gsd = gsd };

	if (read_station(&station, section))
		apply_station(&station, spec);
	apply_rate(gsd, section, bus->baud, spec);
	gsd_station_release(&station);
}

static bool is_clocked(const struct profibus_params *bus, const struct profibus_spec *spec)
{
	return bus->isochronous && (spec->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS);
}

static u8 status_byte(const struct profibus_spec *spec, u8 offset)
{
	return spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1 ? spec->prm[offset] : 0;
}

/* A key's line, or else that of "gsd" */
static const char *blame(struct config_section *section, const char *key)
{
	return config_has(section, key) ? key : "gsd";
}

static void verify_features(const struct gsd *gsd, struct config_section *section,
			    const struct profibus_params *bus, const struct profibus_spec *spec)
{
	const struct gsd_keys *keys = &gsd->keys;
	u8 status = status_byte(spec, DPV1_STATUS1);
	u8 alarms = status_byte(spec, DPV1_STATUS2) & ALARM_ENABLES;
	u8 needed_alarms = keys->dpv1_slave ? alarm_bits(keys->alarm_required) : 0;
	const struct {
		const char *key;
		bool asked;
		bool offered;
		bool needed;
		const char *keyword;
	} features[] = {
		{ "sync", spec->flags & PROFIBUS_SLAVE_FLAGS_SYNC, keys->sync_mode_supp, false,
		  "Sync_Mode_supp" },
		{ "freeze", spec->flags & PROFIBUS_SLAVE_FLAGS_FREEZE, keys->freeze_mode_supp,
		  false, "Freeze_Mode_supp" },
		{ "fail_safe", spec->flags & PROFIBUS_SLAVE_FLAGS_FAIL_SAFE, keys->fail_safe,
		  keys->fail_safe_required, "Fail_Safe" },
		{ "dpv1", status & DPV1_ENABLE, keys->dpv1_slave,
		  keys->dpv1_slave && keys->c1_read_write_required, "DPV1_Slave, C1_Read_Write" },
		{ "isochronous", is_clocked(bus, spec), keys->isochron_mode_supp,
		  keys->isochron_mode_required && !bus->listen, "Isochron_Mode" },
		{ "publisher", status & DPV1_PUBLISHER, keys->publisher_supp, false,
		  "Publisher_supp" },
		{ "subscribe", config_has(section, "subscribe"), keys->subscriber_supp, false,
		  "Subscriber_supp" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(features); i++) {
		const char *key = features[i].key;

		if (features[i].asked && !features[i].offered && !features[i].needed)
			config_error(section, blame(section, key), "%s does not offer \"%s\" (%s)",
				     gsd->path, key, features[i].keyword);
		else if (!features[i].asked && features[i].needed)
			config_error(section, blame(section, key), "%s requires \"%s = yes\" (%s)",
				     gsd->path, key, features[i].keyword);
	}

	if (config_has(section, "alarms") &&
	    (alarms & ~(alarm_bits(keys->alarm_supp) | needed_alarms)))
		config_error(section, "alarms", "%s does not offer all of these (*_Alarm_supp)",
			     gsd->path);
	else if (config_has(section, "alarms") && (needed_alarms & ~alarms))
		config_error(section, "alarms", "%s requires more than these (*_Alarm_required)",
			     gsd->path);
}

/* Keys may be more careful than the file, but not less. */
static void verify_limits(const struct gsd *gsd, struct config_section *section,
			  const struct profibus_params *bus, const struct profibus_spec *spec)
{
	const struct gsd_keys *keys = &gsd->keys;
	const struct profibus_rate *rate = profibus_find_rate(bus->baud);
	u32 prm_len = spec->prm_len + (is_clocked(bus, spec) ? DP_ISOM_LEN : 0);
	const struct {
		const char *key;
		u32 value;
		u32 least;
	} limits[] = {
		{ "max_tsdr_bits", spec->max_tsdr_bits, keys->max_tsdr[rate - profibus_rates] },
		{ "min_interval_us", spec->min_interval_us, 100 * keys->min_slave_intervall },
		{ "t_i_min_us", spec->t_i_min_ns / NSEC_PER_USEC,
		  clock_ns(keys->ti_min, keys->tbase_io) / NSEC_PER_USEC },
		{ "t_o_min_us", spec->t_o_min_ns / NSEC_PER_USEC,
		  clock_ns(keys->to_min, keys->tbase_io) / NSEC_PER_USEC },
	};

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++)
		if (limits[i].value < limits[i].least && config_has(section, limits[i].key))
			config_error(section, limits[i].key,
				     "%s is %u, but %s asks for at least %u",
				     limits[i].key, limits[i].value, gsd->path, limits[i].least);

	if ((is_clocked(bus, spec) || config_has(section, "subscribe")) &&
	    prm_len > keys->max_user_prm_data_len)
		config_error(section, "gsd",
			     "with the master's blocks that makes %u parameter bytes, but %s allows %u (%s)",
			     prm_len, gsd->path, keys->max_user_prm_data_len,
			     "Max_User_Prm_Data_Len");
}

u32 slave_gsd_lacks(const struct gsd *gsd)
{
	const struct gsd_keys *keys = &gsd->keys;
	bool clocked = keys->isochron_mode_supp || keys->isochron_mode_required;

	return (keys->freeze_mode_supp ? 0 : PROFIBUS_SLAVE_FLAGS_FREEZE) |
	       (clocked ? 0 : PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS);
}

bool slave_gsd_has_fine_watchdog(const struct gsd *gsd)
{
	return gsd->keys.wd_base_1ms_supp;
}

void slave_gsd_verify(const struct gsd *gsd, struct config_section *section,
		      const struct profibus_params *bus, const struct profibus_spec *spec)
{
	verify_features(gsd, section, bus, spec);
	verify_limits(gsd, section, bus, spec);
}

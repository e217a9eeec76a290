// SPDX-License-Identifier: GPL-2.0-only
/* The keys that change a slave's DP-V1 status bytes, and its table of publishers. */
#include <strings.h>

#include "driver/profibus/dp.h"
#include "profibus/setup.h"
#include "profibus/slave-gsd.h"
#include "util/alloc.h"
#include "util/excerpt.h"
#include "util/parse.h"

#define SEPARATORS		", \t"
#define ALARM_ENABLES		GENMASK(7, 2)

#define BLOCK_HEADER_LEN	4
#define BLOCK_LINK_TABLE	0x03
#define BLOCK_SUBSCRIBER_TABLE	0x07
#define TABLE_VERSION		1

/* Both factors at their largest, on a base of 1 ms */
#define MAX_FINE_WATCHDOG_MS	(U8_MAX * U8_MAX)

/* The numbers of "subscribe" */
enum {
	LINK_OFFSET,
	LINK_LENGTH,
	LINK_SLOT,
	LINK_SLOT_OFFSET,
	LINK_NUMBERS,
};

/* By their bits in DPV1_Status_2 */
static const char *const alarm_names[] = {
	[2] = "update", "status", "vendor", "diagnostic", "process", "pull-plug",
};

/* Whether the user parameters start with the status bytes, or can be made to for @key */
static bool need_status_bytes(struct slave_setup *slave, const char *key)
{
	struct profibus_spec *spec = &slave->spec;

	if (spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1)
		return true;
	if (config_failed(slave->section))
		return false;

	if (slave->gsd || spec->profile[0]) {
		config_error(slave->section, key, "%s needs a DP-V1 slave, but by its %s this is none",
			     key, slave->gsd ? "GSD file" : "profile");
		return false;
	}
	if (spec->prm_len && spec->prm_len < DPV1_STATUS_LEN) {
		config_error(slave->section, "prm",
			     "with %s, prm must start with the three DP-V1 status bytes", key);
		return false;
	}
	spec->prm_len = spec->prm_len ?: DPV1_STATUS_LEN;
	spec->flags |= PROFIBUS_SLAVE_FLAGS_DPV1;
	return true;
}

/* An absent key leaves the bit as it was given. */
static void read_status_bit(struct slave_setup *slave, const char *key, u8 bit)
{
	u8 *status = &slave->spec.prm[DPV1_STATUS1];

	if (config_bool(slave->section, key, false)) {
		if (need_status_bytes(slave, key))
			*status |= bit;
	} else if (config_has(slave->section, key) &&
		   (slave->spec.flags & PROFIBUS_SLAVE_FLAGS_DPV1)) {
		*status &= ~bit;
	}
}

static int parse_alarms(const char *text, u8 *enables)
{
	*enables = 0;
	if (!strcasecmp(text, "none"))
		return 0;

	while (*(text += strspn(text, SEPARATORS))) {
		size_t len = strcspn(text, SEPARATORS), bit;

		for (bit = 0; bit < ARRAY_SIZE(alarm_names); bit++)
			if (alarm_names[bit] && strlen(alarm_names[bit]) == len &&
			    !strncasecmp(alarm_names[bit], text, len))
				break;
		if (bit == ARRAY_SIZE(alarm_names))
			return -EINVAL;
		*enables |= BIT(bit);
		text += len;
	}
	return 0;
}

static void read_alarms(struct slave_setup *slave)
{
	const char *text = config_string(slave->section, "alarms", NULL);
	u8 *prm = slave->spec.prm, enables;

	if (!text)
		return;
	if (parse_alarms(text, &enables)) {
		config_error(slave->section, "alarms",
			     "alarms is \"%s\", but must be none or some of: diagnostic, process, pull-plug, status, update, vendor",
			     excerpt(text));
		return;
	}
	if (!need_status_bytes(slave, "alarms"))
		return;
	if (enables && !config_bool(slave->section, "dpv1", true))
		config_error(slave->section, "alarms", "alarms cannot go with \"dpv1 = no\"");
	prm[DPV1_STATUS1] |= enables ? DPV1_ENABLE : 0;
	prm[DPV1_STATUS2] = (prm[DPV1_STATUS2] & ~ALARM_ENABLES) | enables;
}

void slave_setup_parse_dpv1(struct slave_setup *slave)
{
	static const char *const saps[] = { "51", "50" };
	struct profibus_spec *spec = &slave->spec;

	/* The bit counts unless a GSD file, or the key, says that the bytes are the vendor's. */
	if (profibus_prm_enables_dpv1(spec) && !slave->gsd &&
	    config_bool(slave->section, "dpv1", true))
		spec->flags |= PROFIBUS_SLAVE_FLAGS_DPV1;

	if (spec->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS)
		need_status_bytes(slave, "isochronous");
	if (config_has(slave->section, "subscribe"))
		need_status_bytes(slave, "subscribe");
	read_status_bit(slave, "publisher", DPV1_PUBLISHER);
	read_alarms(slave);
	read_status_bit(slave, "dpv1", DPV1_ENABLE);
	if (!(spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1)) {
		spec->flags |= profibus_prm_enables_dpv1(spec) ? PROFIBUS_SLAVE_FLAGS_DPV0 : 0;
		return;
	}

	read_status_bit(slave, "fail_safe", DPV1_FAIL_SAFE);
	if (config_choice(slave->section, "alarm_sap", saps,
			  !!(spec->flags & PROFIBUS_SLAVE_FLAGS_ALARM_SAP)))
		spec->flags |= PROFIBUS_SLAVE_FLAGS_ALARM_SAP;
	else
		spec->flags &= ~PROFIBUS_SLAVE_FLAGS_ALARM_SAP;
}

void slave_setup_check_watchdog(const struct slave_setup *slave, const struct bus_setup *setup)
{
	const char *key = slave->gsd ? "gsd" : "prm";
	const struct profibus_spec *spec = &slave->spec;
	u32 watchdog_ms = setup->params.watchdog_ms;

	if (!watchdog_ms || setup->params.listen || config_failed(slave->section) ||
	    !(spec->prm[DPV1_STATUS1] & DPV1_WD_BASE_1MS))
		return;

	if (!profibus_watchdog_in_doubt(spec)) {
		if (watchdog_ms != PROFIBUS_AUTO && watchdog_ms > MAX_FINE_WATCHDOG_MS)
			config_warning(slave->section, key,
				       "its parameters choose a base of 1 ms, so its watchdog is at most %d ms, and not watchdog_ms",
				       MAX_FINE_WATCHDOG_MS);
	} else if (!slave->gsd || slave_gsd_has_fine_watchdog(slave->gsd)) {
		config_warning(slave->section, key,
			       "bit 2 of the first parameter byte is set; a device that takes it for the 1 ms base has a watchdog of a tenth of watchdog_ms; clear it%s",
			       slave->gsd || spec->profile[0] ? "" :
			       ", or say \"dpv1 = yes\" if the device has DP-V1");
	}
}

/* Whether all that follows the status bytes is a chain of blocks, so that more can follow */
static bool is_structured(const struct profibus_spec *spec)
{
	size_t offset = DPV1_STATUS_LEN;

	while (offset < spec->prm_len && spec->prm[offset] >= BLOCK_HEADER_LEN)
		offset += spec->prm[offset];
	return offset == spec->prm_len;
}

/* Returns how many numbers follow the publisher's name, or 0 if the line is wrong. */
static size_t split_link(const char *value, const struct bus_setup *setup,
			 const struct slave_setup **publisher, u8 *numbers)
{
	char *copy = xstrdup(value), *rest, *word = strtok_r(copy, SEPARATORS, &rest);
	size_t count = 0;
	s64 number;

	*publisher = NULL;
	for (size_t i = 0; word && i < setup->slaves_len; i++)
		if (!strcasecmp(setup->slaves[i].spec.label, word))
			*publisher = &setup->slaves[i];

	while ((word = strtok_r(NULL, SEPARATORS, &rest)) && count < LINK_NUMBERS &&
	       !parse_int(word, &number) && number >= 0 && number <= U8_MAX)
		numbers[count++] = number;
	if (word || (count != LINK_SLOT && count != LINK_NUMBERS) || !numbers[LINK_LENGTH])
		count = 0;
	free(copy);
	return count;
}

/* One line of "subscribe" as an entry of the table. Returns its length, or 0. */
static size_t read_link(struct slave_setup *slave, const struct bus_setup *setup,
			const struct config_entry *line, u8 *entry)
{
	struct config_section *section = slave->section;
	const struct slave_setup *publisher;
	u8 numbers[LINK_NUMBERS] = {};
	size_t count = split_link(line->value, setup, &publisher, numbers), len = 0;

	if (!count)
		config_error_at(section, line->line,
				"subscribe is \"%s\", but must be PUBLISHER OFFSET LENGTH [SLOT OFFSET]",
				excerpt(line->value));
	else if (!publisher || publisher == slave)
		config_error_at(section, line->line, "\"%.*s\" is no other device on %s",
				(int)strcspn(line->value, SEPARATORS), line->value, setup->name);
	else if (config_failed(publisher->section))
		return 0;
	else if (!publisher->spec.publisher)
		config_error_at(section, line->line, "%s needs \"publisher = yes\"",
				publisher->spec.label);
	else if (numbers[LINK_OFFSET] + numbers[LINK_LENGTH] > publisher->spec.inputs_len)
		config_error_at(section, line->line,
				"%u bytes at offset %u do not lie in the %u input bytes of %s",
				numbers[LINK_LENGTH], numbers[LINK_OFFSET],
				publisher->spec.inputs_len, publisher->spec.label);
	if (config_failed(section))
		return 0;

	entry[len++] = publisher->spec.address;
	entry[len++] = publisher->spec.inputs_len;
	entry[len++] = numbers[LINK_OFFSET];
	if (count == LINK_NUMBERS) {
		entry[len++] = numbers[LINK_SLOT];
		entry[len++] = numbers[LINK_SLOT_OFFSET];
	}
	entry[len++] = numbers[LINK_LENGTH];
	return len;
}

void slave_setup_subscribe(struct slave_setup *slave, const struct bus_setup *setup)
{
	u8 table[PROFIBUS_MAX_DATA + 8] = { [BLOCK_HEADER_LEN] = TABLE_VERSION };
	bool subscribes = config_has(slave->section, "subscribe");
	size_t len = BLOCK_HEADER_LEN + 1, entry_len = 0;
	struct config_section *section = slave->section;
	struct profibus_spec *spec = &slave->spec;

	if (config_failed(section) ||
	    !(subscribes || (spec->flags & PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS)))
		return;
	if (!is_structured(spec)) {
		config_error(section, subscribes ? "subscribe" : "isochronous",
			     "this adds a block of parameters, so those after the three status bytes must be blocks too: length, type, slot, 00, data");
		return;
	}

	config_for_each_entry(line, section, "subscribe") {
		size_t added = read_link(slave, setup, line, table + len);

		if (added && entry_len && added != entry_len)
			config_error_at(section, line->line,
					"either every subscribe names a slot, or none does");
		else if (spec->prm_len + len + added > PROFIBUS_MAX_PRM)
			config_error_at(section, line->line,
					"the link table takes the parameters past %d bytes",
					PROFIBUS_MAX_PRM);
		if (!added || config_failed(section))
			return;
		entry_len = added;
		len += added;
	}
	if (!subscribes)
		return;

	table[0] = len;
	table[1] = entry_len == 4 ? BLOCK_LINK_TABLE : BLOCK_SUBSCRIBER_TABLE;
	memcpy(spec->prm + spec->prm_len, table, len);
	spec->prm_len += len;
	spec->prm[DPV1_STATUS3] |= DPV1_PRM_STRUCTURE;
}

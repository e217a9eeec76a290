// SPDX-License-Identifier: GPL-2.0-only
/* A GSD file in any encoding: read, shown, and made into a station. */
#include "gsd/show.h"
#include "tests/fuzz/fuzz.h"
#include "util/text.h"

static void set_last(struct gsd_station *station)
{
	const struct gsd_setting *setting = &station->settings.at[station->settings.count - 1];
	char key[GSD_KEY_SIZE], *assignment;
	struct gsd_error error;

	gsd_setting_key(station, setting, key);
	assignment = xasprintf("%s=%lld", key, gsd_setting_get(station, setting));
	gsd_station_set(station, assignment, &error);
	free(assignment);
}

/* Returns whether a station can be made with so many modules named. */
static bool configure(struct gsd_station *station, size_t modules, size_t first)
{
	const struct gsd *gsd = station->gsd;
	char key[GSD_KEY_SIZE];
	struct gsd_error error;

	for (size_t i = 0; i < modules && gsd->modules.count; i++) {
		gsd_module_key(gsd, &gsd->modules.at[(first + i) % gsd->modules.count], key);
		if (gsd_station_add(station, key, &error))
			return false;
	}
	if (gsd_station_build(station, &error))
		return false;

	require(station->cfg_len <= sizeof(station->cfg));
	require(station->prm_len <= sizeof(station->prm));
	if (station->settings.count)
		set_last(station);
	return true;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char *text = text_decode("fuzz.gsd", data, size);
	struct gsd_station station = {};
	struct gsd_error error;
	struct gsd *gsd = text ? gsd_parse("fuzz.gsd", text, &error) : NULL;
	bool built;

	if (!gsd) {
		require(!text || strstr(error.text, "fuzz.gsd"));
		return 0;
	}

	/* The size makes the choices, so that the input stays a plain file. */
	station.gsd = gsd;
	built = configure(&station, size % 3, size / 6);
	(size & 1 ? gsd_show_json : gsd_show_text)(gsd, built ? &station : NULL);
	gsd_station_release(&station);
	gsd_free(gsd);
	return 0;
}

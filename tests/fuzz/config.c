// SPDX-License-Identifier: GPL-2.0-only
/* A config file in any encoding, as far as "encbus check" takes it. */
#include "config/config.h"
#include "gsd/gsd.h"
#include "tests/fuzz/fuzz.h"
#include "util/text.h"

struct gsd *__real_gsd_load(const char *path);
struct gsd *__wrap_gsd_load(const char *path);

/* Whatever path an input makes up, only the tests' own GSD files are opened. */
struct gsd *__wrap_gsd_load(const char *path)
{
	char *ours = xasprintf("tests/gsd/%s", basename(path));
	struct gsd *gsd = __real_gsd_load(ours);

	free(ours);
	return gsd;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char *text = text_decode("fuzz.conf", data, size);
	struct config *config = text ? config_parse("fuzz.conf", text) : NULL;

	for (size_t i = 0; config && i < config_count_buses(config); i++) {
		const struct config_bus *bus = config_bus(config, i);
		json_object *report = report_object(NULL, NULL);

		bus->type->check(bus->bus, report);
		report_print(report, size & 1);
	}
	config_free(config);
	free(text);
	return 0;
}

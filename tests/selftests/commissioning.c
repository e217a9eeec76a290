// SPDX-License-Identifier: GPL-2.0-only
/*
 * From an unknown line to positions: the commands of Documentation/commissioning.rst,
 * taken from that page and held to what it says they print.
 *
 * Guest: --counted
 */
#include <math.h>

#include "lib/plant.h"

#include "kselftest_harness.h"

#define TIMEOUT_S	300
#define TOLERANCE	0.000000001
#define INDENT		"  "
#define PROMPT		INDENT "$ "

FIXTURE(commissioning) {
	struct line *line;
};

FIXTURE_SETUP(commissioning)
{
	self->line = line_open(0);
	sim(self->line, "set bus baud=500000");
	sim(self->line, "add 125 gefran position1=250000");
	sim(self->line, "add 10 ifm steps=4096 position=10240");
	sim(self->line, "add 8 io ident=0x7e57 cfg=1020 prm=008111 inputs=5a");

	ASSERT_EQ(0, chdir(must("mktemp -d")));
	must("mkdir gsd && cp $ENCBUS_TOP/tests/gsd/terminal.gsd gsd && ln -sf %s /dev/ttyRS485",
	     self->line->port);
}

FIXTURE_TEARDOWN(commissioning)
{
	stop_all();
}

static void expect_positions(struct __test_metadata *_metadata, const char *gefran)
{
	encoder_await(gefran, "ok");
	encoder_await("encoder10", "ok");
	EXPECT_LT(fabs(encoder_int(gefran, "in_distance0_raw") *
		       encoder_double(gefran, "in_distance0_scale") - 0.25), TOLERANCE);
	EXPECT_LT(fabs(encoder_int("encoder10", "in_angl0_raw") *
		       encoder_double("encoder10", "in_angl0_scale") - 2.5 * 2 * M_PI), TOLERANCE);
}

/* The start of @wanted up to a "..." must be in @output, after what was found before. */
static bool prints(const char **output, const char *wanted)
{
	char *start = strndup(wanted, (strstr(wanted, "...") ?: strchr(wanted, '\0')) - wanted);

	if (!contains(*output, start))
		return false;
	*output = strstr(*output, start) + strlen(start);
	return true;
}

TEST_F_TIMEOUT(commissioning, the_manual_leads_from_an_unknown_line_to_positions, TIMEOUT_S)
{
	char *page = read_file("%s/Documentation/commissioning.rst", getenv("ENCBUS_TOP")), *row;
	const char *output = NULL;
	unsigned int commands = 0;
	pid_t run = 0;

	while ((row = strsep(&page, "\n"))) {
		bool is_command = !strncmp(row, PROMPT, strlen(PROMPT));

		commands += is_command;
		if (is_command && row[strlen(row) - 1] == '&') {
			row[strlen(row) - 1] = '\0';
			run = start("%s", row + strlen(PROMPT));
			output = NULL;
		} else if (is_command) {
			output = must("%s", row + strlen(PROMPT));
			run = 0;
		} else if (*row && strncmp(row, INDENT, strlen(INDENT))) {
			output = NULL;
			run = 0;
		} else if (*row && run) {
			EXPECT_TRUE(plant_logs(run, row + strlen(INDENT)));
		} else if (*row && output) {
			EXPECT_TRUE(prints(&output, row + strlen(INDENT)));
		}
	}

	EXPECT_GE(commands, 8);
	expect_positions(_metadata, "encoder20");
	EXPECT_TRUE(eventually(PLANT_WAIT_MS, !strcmp(sim(self->line, "get 8 outputs"), "81")));
	/* The new address, and nothing else */
	EXPECT_EQ(1, sim_int(self->line, "get all eeprom_writes"));
	EXPECT_STREQ("no", sim(self->line, "get 20 address_locked"));
	EXPECT_TRUE(sim_no_breach(self->line));
}

/* The files' own defaults would be a single-turn ifm of 8192 steps, and the unsafe error policy. */
TEST_F_TIMEOUT(commissioning, a_folder_of_vendor_files_names_the_devices, TIMEOUT_S)
{
	char *folder = realpath(text("%s/../shared/gsd", getenv("ENCBUS_TOP")), NULL);
	json_object *report;

	if (!folder)
		SKIP(return, "no ../shared");
	must("cp %s/*_0E75.gsd %s/*0F0E.gsd %s/siem0024.* gsd", folder, folder, folder);
	sim(self->line, "add 11 class2 ident=0x0024 steps=4096 position=77");

	report = json_of("encbus scan --json --config --gsd gsd --baud 500k --latency-us 0 %s",
			 self->line->port);
	EXPECT_STREQ("ifm electronic gmbh RN30xx or RM30xx",
		     json_text(report, "/stations/1/device"));
	EXPECT_STREQ("true", json_text(report, "/stations/1/other_modules_fit"));
	EXPECT_STREQ("GEFRAN SPA MK4-P / IK4-P", json_text(report, "/stations/3/device"));
	EXPECT_STREQ("1 magnet, pos only", json_text(report, "/stations/3/modules/0"));

	start("encbus run %s", temp_file("%s", json_text(report, "/config")));
	expect_positions(_metadata, "encoder125");
	encoder_await("encoder11", "ok");
	EXPECT_EQ(77, encoder_int("encoder11", "in_angl0_raw"));
	EXPECT_STREQ("0000000200140101", sim(self->line, "get 125 user_prm"));
}

TEST_HARNESS_MAIN

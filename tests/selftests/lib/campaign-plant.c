// SPDX-License-Identifier: GPL-2.0-only
/* The encoders of the PROFIBUS campaign: every profile, in each of its main set-ups. */
#include <math.h>

#include "campaign.h"

#define TURN		(2 * M_PI)
#define MULTITURN	(8192LL * 4096)
#define STROKE_UM	8000000
#define MAGNET_UM_S	5000

#define CLASS1		"profile = class1\nident = 0x4711\n"
#define CLASS2		"profile = class2\nident = 0x4711\n"
#define IFM21		"profile = ifm-2.1\n"
#define IFM22		"profile = ifm-2.2\n"
#define GEFRAN		"profile = gefran\n"
#define HALVED		"steps_per_turn = 4096\nrange = 16777216\n"

/* A request for P979 that it acknowledges and drops looks slow until its time-out. */
#define PROFIDRIVE	"profile = profidrive\nauto_ack = yes\nmax_diag_len = 32\n" \
			"record_timeout_ms = 300\n"

/* The members from @physical to @scale, for the simulator's usual encoder */
#define AS_IT_IS	MULTITURN, 1, 1, MULTITURN, .scale = TURN / 8192
#define AS_HALVED	MULTITURN, 1, 2, MULTITURN / 2, .scale = TURN / 4096

/* The members from @speed to @linear, for a transducer of this resolution */
#define ROD(um)		MAGNET_UM_S, STROKE_UM, 1, um, 0, (um) / 1e6, .linear = true

const struct campaign_device campaign_devices[CAMPAIGN_DEVICES] = {
	[CAMPAIGN_HASTY] = { "class2", CLASS2, 60001, AS_IT_IS },

	{ "class1", CLASS1, 70001, AS_IT_IS, .impostor = "class1 steps=4096" },
	{ "class1 bits=16", CLASS1 "bits = 16\ndirection = ccw\n", 30011, 8192, 1, 1, 8192,
	  TURN / 8192, .reversed = true, .impostor = "class1" },
	{ "class1 kind=linear", CLASS1 "kind = linear\n", 40009, 1000000, 1, 1, 1000000, 0.000005,
	  .linear = true, .impostor = "class1 kind=linear step_nm=1000" },

	{ "class2", CLASS2 HALVED, -90001, AS_HALVED, .impostor = "class2 kind=linear" },
	{ "class2 preset_ms=30", CLASS2 "steps_per_turn = 1000\nrange = 128000\ndirection = ccw\n",
	  20011, MULTITURN, 1000, 8192, 128000, TURN / 1000, .reversed = true, .preset = "64000" },
	{ "class2 bits=16", CLASS2 "bits = 16\nsteps_per_turn = 3600\nrange = 3600\n", 50021, 8192,
	  3600, 8192, 3600, TURN / 3600, .impostor = "class2 bits=16 steps=1024" },
	{ "class2 kind=linear", CLASS2 "kind = linear\nresolution_um = 20\nrange = 250000\n", 30013,
	  1000000, 1, 4, 250000, 0.00002, .linear = true, .preset = "100000" },

	{ "ifm", IFM21 HALVED "lower_limit = 1000\nupper_limit = 3000000\n", 110001, AS_HALVED,
	  .impostor = "class2" },
	{ "ifm steps=4096", IFM21 "steps = 400\nper_physical_steps = 12288\n", 120011, 4096 * 4096,
	  400, 12288, 546134, 3 * TURN / 400, .preset = "300000" },
	{ "ifm saved_total=4096000", IFM21 "setup_mode = yes\n", 100003, MULTITURN, 1000, 8192,
	  4096000, TURN / 1000, .impostor = "ifm saved_total=409600" },

	{ "ifm", IFM22 "total_steps = 16777216\nspeed_unit = rpm\n", 81920, AS_HALVED,
	  .reported_speed = 600, .speed_scale = TURN / 60, .impostor = "gefran" },
	{ "ifm turns=1", IFM22 "multiturn = no\nscaling = no\ndirection = ccw\nshort_diagnosis = yes\n",
	  20021, 8192, 1, 1, 8192, TURN / 8192, .reversed = true, .reported_speed = -20021,
	  .speed_scale = TURN / 8192, .preset = "4000" },
	/* At 300 rpm its speed does not fit 16 bits. */
	{ "ifm speed_wraps=yes", IFM22, 40960, AS_IT_IS, .reported_speed = CAMPAIGN_NO_SPEED,
	  .speed_scale = TURN / 8192, .impostor = "ifm turns=1" },

	{ "gefran", GEFRAN "magnets = 2\nspeed = yes\nresolution_um = 1\n", ROD(1), .magnets = 2,
	  .reported_speed = 20, .speed_scale = 0.00025, .impostor = "gefran multi_cursor=no" },
	{ "gefran", GEFRAN "speed = yes\npreset = yes\nresolution_um = 5\nformat = motorola\n"
	  "direction = reverse\n", ROD(5), .reversed = true, .magnets = 1, .reported_speed = -4,
	  .speed_scale = 0.00125, .preset = "-4000" },
	{ "gefran", GEFRAN "magnets = 4\nformat = inverse\nresolution_um = 2\non_error = all-old\n",
	  ROD(2), .magnets = 4, .impostor = "ifm" },
	{ "gefran", GEFRAN "format = motorola32\n", ROD(20), .magnets = 1, .impostor = "io" },

	{ "posital", PROFIDRIVE HALVED, 130001, AS_HALVED, .impostor = "io", .has_errors = true },
	{ "posital ack_held=yes", PROFIDRIVE "position_word = xist2\npreset = yes\n", 140009,
	  AS_IT_IS, .preset = "0", .has_errors = true },
	{ "posital ident=0x0aaa p65000=yes",
	  PROFIDRIVE "ident = 0x0aaa\nposition_word = xist1\ndirection = ccw\n", 150001, AS_IT_IS,
	  .reversed = true, .preset = "20000000", .has_errors = true },

	[CAMPAIGN_BYSTANDER] = { "class2", CLASS2, 50001, AS_IT_IS },
};

static s64 origin_ns;

static struct sim_shaft shaft_of(int n, int axis)
{
	return (struct sim_shaft){
		.position = 100000 + 1000000 * (campaign_devices[n].magnets ? axis : n),
		.speed = campaign_devices[n].speed,
		.origin_ns = origin_ns,
	};
}

void campaign_install(struct line *line, int n)
{
	const struct campaign_device *device = &campaign_devices[n];
	const char *keys = device->magnets ? text("range_mm=%d", STROKE_UM / 1000) : "";

	origin_ns = origin_ns ?: now_ns();
	for (int axis = 0; axis < max(device->magnets, 1); axis++) {
		const char *suffix = device->magnets ? text("%d", axis + 1) : "";

		keys = text("%s speed%s=%lld position%s=%lld origin_ns%s=%lld", keys, suffix,
			    device->speed, suffix, shaft_of(n, axis).position, suffix, origin_ns);
	}
	sim(line, "add %d %s %s", CAMPAIGN_ADDRESS(n), device->model, keys);
}

static s64 wrap(s64 value, s64 range)
{
	return range ? (value % range + range) % range : value;
}

s64 campaign_truth(int n, int axis, s64 time_ns, s64 shift)
{
	const struct campaign_device *device = &campaign_devices[n];
	struct sim_shaft shaft = shaft_of(n, axis);
	s64 steps = sim_shaft_at(&shaft, time_ns);

	steps = wrap(device->reversed ? -steps : steps, device->physical);
	return wrap(steps * device->counts / device->steps + shift, device->range);
}

s64 campaign_distance(int n, s64 from, s64 to)
{
	s64 range = campaign_devices[n].range;

	return llabs(wrap(to - from + range / 2, range) - range / 2);
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * A diagnosis, and the inputs after it, as the drivers and "encbus diag" read them.
 * The input has the profile, the ident, and Cfg, Prm, diagnosis and inputs as pieces.
 */
#include "driver/profibus/dp.h"
#include "driver/profiles/class-codec.h"
#include "driver/profiles/gefran-codec.h"
#include "driver/profiles/ifm-codec.h"
#include "gsd/gsd.h"
#include "profibus/diagnosis.h"
#include "tests/fuzz/fuzz.h"

static void as_class(const struct profibus_spec *spec, const u8 *diag, size_t len, const u8 *inputs)
{
	struct class_diag read = class_read_diag(diag, len);
	struct class_setup setup;

	if (class_read_setup(&setup, spec, spec->ident & 1) || *class_check_diag(&setup, &read))
		return;
	class_scale(&setup);
	class_preset_fits(&setup, class_position(&setup, inputs));
}

static void as_gefran(const struct profibus_spec *spec, const u8 *diag, size_t len,
		      const u8 *inputs)
{
	struct encbus_sample sample = {};
	struct gefran_setup setup;
	s32 lowest;

	if (gefran_read_setup(&setup, spec) || *gefran_check_diag(&setup, diag, len))
		return;
	gefran_range(&setup, diag, len, &lowest);
	gefran_decode(&setup, inputs, &sample);
	require(!(sample.valid >> setup.magnets));
}

static void as_ifm(const struct profibus_spec *spec, const u8 *diag, size_t len, const u8 *inputs)
{
	struct class_diag read = class_read_diag(diag, len);
	struct encbus_sample sample = {};
	struct ifm_teach teach = {};
	struct ifm_setup setup;
	const char *why;

	if (ifm_read_setup(&setup, spec) || *ifm_check_diag(&setup, &read))
		return;
	ifm_scale(&setup, &teach, ENCBUS_POSITION);
	ifm_scale(&setup, &teach, ENCBUS_SPEED);
	ifm_range(&setup, &teach);
	ifm_warning(&setup, &teach);
	ifm_follow(&setup, &teach, inputs, 0);
	ifm_decode(&setup, &teach, inputs, &sample, &why);
}

static const struct gsd *texts(void)
{
	static struct gsd *gsd;

	gsd = gsd ?: gsd_load("tests/gsd/terminal.gsd");
	require(gsd);
	return gsd;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static const char *const profiles[] = {
		"", "class1", "class2", "gefran", "ifm-2.1", "ifm-2.2", "profidrive",
	};
	struct input input = { data, size }, piece;
	struct profibus_spec spec = {};
	u8 choice = take_byte(&input), *diag, *inputs;
	json_object *report;

	strcpy(spec.profile, profiles[choice % 8 % ARRAY_SIZE(profiles)]);
	spec.flags = choice & BIT(3) ? PROFIBUS_SLAVE_FLAGS_DPV1 : 0;
	spec.ident = take_byte(&input) << 8;
	spec.ident |= take_byte(&input);
	piece = take_piece(&input, sizeof(spec.cfg));
	memcpy(spec.cfg, piece.data, spec.cfg_len = piece.len);
	piece = take_piece(&input, sizeof(spec.prm));
	memcpy(spec.prm, piece.data, spec.prm_len = piece.len);
	if (profibus_spec_complete(&spec))
		return 0;

	piece = take_piece(&input, PROFIBUS_MAX_DATA);
	diag = exact_copy(piece, piece.len);
	inputs = exact_copy(input, spec.inputs_len);
	if (piece.len >= DP_DIAG_LEN) {
		as_class(&spec, diag, piece.len, inputs);
		as_gefran(&spec, diag, piece.len, inputs);
		as_ifm(&spec, diag, piece.len, inputs);
	}

	report = report_object(NULL, NULL);
	report_diagnosis(report, &spec, diag, piece.len, choice & BIT(4) ? texts() : NULL);
	json_object_put(report);
	free(inputs);
	free(diag);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "driver/profiles/prm-codec.h"
#include "profiles/doubt.h"
#include "util/alloc.h"

bool prm_in_doubt(const struct profibus_spec *spec)
{
	return prm_unknown_octet(spec) && !profile_get_option(spec, PRM_OPTION_TRUST, 0);
}

bool scale_in_doubt(const struct profibus_spec *spec)
{
	return prm_in_doubt(spec) && !profile_get_option(spec, PRM_OPTION_STEPS, 0);
}

char *explain_doubt(const struct profibus_spec *spec)
{
	const struct profile *profile = profile_find(spec->profile);
	unsigned int octet = prm_unknown_octet(spec);
	const char *remedy = "clear them";

	if (!scale_in_doubt(spec))
		return NULL;
	if (profile && profile->state_scale)
		remedy = profile_get_option(spec, "linear", 0) ? "give the true resolution_um" :
								 "give the true steps_per_turn";
	return xasprintf("no scale: octet %u of Set_Prm is %02x, and %s does not know such functions of the vendor's; %s, or say \"trust_prm = yes\" if they do not change the position",
			 octet, spec->prm[octet - PRM_FIRST_OCTET], spec->profile, remedy);
}

void settle_doubt(struct config_section *section, struct profibus_spec *spec)
{
	const struct profile *profile = profile_find(spec->profile);
	bool trusted = config_bool(section, "trust_prm", false);
	char *why;

	if (!profile || !prm_unknown_octet(spec))
		return;
	if (trusted)
		profile_set_option(spec, PRM_OPTION_TRUST, 1);
	if (profile->state_scale)
		profile->state_scale(section, spec);
	if (trusted && profile_get_option(spec, PRM_OPTION_STEPS, 0))
		config_error(section, "trust_prm", "give trust_prm or the true scale, not both");

	why = config_failed(section) ? NULL : explain_doubt(spec);
	if (why)
		config_warning(section, config_has(section, "gsd") ? "gsd" : "prm", "%s", why);
	free(why);
}

void revive_doubt(struct profibus_spec *spec)
{
	static const char *const names[] = { PRM_OPTION_TRUST, PRM_OPTION_STEPS, PRM_OPTION_RANGE };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (profile_get_option(spec, names[i], 0))
			profile_set_option(spec, names[i], 0);
}

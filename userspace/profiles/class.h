/* SPDX-License-Identifier: GPL-2.0-only */
/* The encoder profile's classes 1 and 2, for the vendors' profiles that extend them. */
#ifndef PROFILES_CLASS_H
#define PROFILES_CLASS_H

#include "profiles/profile.h"

/* Offsets in the user parameters, which start at Set_Prm's octet 8 */
#define CLASS_PRM_FLAGS			1
#define CLASS_REVERSE			BIT(0)
#define CLASS_CLASS2			BIT(1)
#define CLASS_COMMISSIONING		BIT(2)
#define CLASS_SCALING			BIT(3)
#define CLASS_VENDOR			GENMASK(7, 6)
#define CLASS_PRM_STEPS			2
#define CLASS_PRM_RANGE			6
#define CLASS_PRM_SCALED_LEN		10
#define CLASS1_PRM_LEN			2
#define CLASS2_PRM_LEN			18

#define CLASS1_DIAG_LEN			16
#define CLASS2_DIAG_LEN			57

/* As &profile.diagnose and &profile.advise */
void class_diagnose(const struct profibus_spec *spec, const u8 *diag, size_t len,
		    json_object *report);
const char *class_advise(const struct profibus_spec *spec, enum profibus_cause cause);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* Encoders whose parameters have bits that their profile does not know, and so have no scale. */
#ifndef PROFILES_DOUBT_H
#define PROFILES_DOUBT_H

#include "profiles/profile.h"

/* Whether there are such bits, and the user has not said that they are harmless */
bool prm_in_doubt(const struct profibus_spec *spec);

/* Whether, moreover, the user has not stated the scale */
bool scale_in_doubt(const struct profibus_spec *spec);

/* Why there is no scale and which key gives one, to free(); NULL if it is not in doubt */
char *explain_doubt(const struct profibus_spec *spec);

/* Read the keys that settle the doubt, once the bytes are final, and warn if it remains. */
void settle_doubt(struct config_section *section, struct profibus_spec *spec);

/* Take back what the user has said of the parameters, as they are about to become others. */
void revive_doubt(struct profibus_spec *spec);

#endif

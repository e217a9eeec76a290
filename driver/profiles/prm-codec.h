/* SPDX-License-Identifier: GPL-2.0-only */
/* Which of an encoder's user parameters its profile understands, and which have no effect. */
#ifndef PROFILES_PRM_CODEC_H
#define PROFILES_PRM_CODEC_H

#include "../profibus/plan.h"

/* An option of every profile: the user vouches that unknown parameters leave the scale alone. */
#define PRM_OPTION_TRUST	"trust-prm"

/* Options of classes 1 and 2: the true steps and range, where the parameters leave doubt */
#define PRM_OPTION_STEPS	"stated-steps"
#define PRM_OPTION_RANGE	"stated-range"

/* Manuals count the octets of Set_Prm from 1, and the user parameters start at this one. */
#define PRM_FIRST_OCTET		8

/**
 * prm_unknown_octet() - look for parameters that the profile cannot interpret
 * @spec: of an encoder
 *
 * Vendors put gears and other scalings in bits that a profile calls reserved. Such a
 * bit is taken to do nothing while it is 0.
 *
 * Return: the first octet of Set_Prm that has one set, or 0 if there is none.
 */
unsigned int prm_unknown_octet(const struct profibus_spec *spec);

/* Fill in @spec->prm_idle. */
void prm_mark_idle(struct profibus_spec *spec);

#endif

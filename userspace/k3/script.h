/* SPDX-License-Identifier: GPL-2.0-only */
/* Between encoder.c, which decides what to do, script.c, which does it, and adopt.c. */
#ifndef K3_SCRIPT_H
#define K3_SCRIPT_H

#include "k3/encoder.h"

#define say(buffer, ...)	snprintf(buffer, K3_MESSAGE_SIZE, __VA_ARGS__)

/* Start reading the parameters that a position depends on; @settle sends 0 first. */
void k3_script_survey(struct k3_encoder *encoder, bool settle);

/* Start the same for an encoder that has been silent, in case it can answer by now. */
void k3_script_probe(struct k3_encoder *encoder);

/* Start reading those that the function button changes. */
void k3_script_recheck(struct k3_encoder *encoder);

/* Start the encoder's job. */
void k3_script_job(struct k3_encoder *encoder);

/* Go on with the encoder's status word. Returns whether the script has ended. */
bool k3_script_step(struct k3_encoder *encoder, s64 now_ns);

/* Draw the conclusions from what the script has read. */
void k3_encoder_adopt(struct k3_encoder *encoder);

#endif

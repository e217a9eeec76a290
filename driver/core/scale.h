/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef ENCBUS_SCALE_H
#define ENCBUS_SCALE_H

#include "sample.h"

#define ENCBUS_SCALE_SIZE	48

/**
 * encbus_format_scale() - write a scale as a plain decimal of 16 significant digits
 * @text: room for ENCBUS_SCALE_SIZE
 * @scale: with no zero in it
 * @turns: it is in turns, and wanted in radians
 *
 * IIO's own formats end after nine decimals, which puts a multi-turn encoder
 * hundreds of counts off at the end of its range.
 */
void encbus_format_scale(char *text, struct encbus_scale scale, bool turns);

#endif

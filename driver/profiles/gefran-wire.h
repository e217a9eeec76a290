/* SPDX-License-Identifier: GPL-2.0-only */
/* The bytes of a Gefran MK4-P or IK4-P, for its driver and for the tools. */
#ifndef PROFILES_GEFRAN_WIRE_H
#define PROFILES_GEFRAN_WIRE_H

#include "../portable.h"

#define GEFRAN_IDENT		0x0f0e
#define GEFRAN_MAX_MAGNETS	4

/* A position or a speed; the control byte alone; the control byte and a preset value */
#define GEFRAN_CFG_VALUE	0x93
#define GEFRAN_CFG_CONTROL	0xa0
#define GEFRAN_CFG_PRESET	0xa3

/* Offsets in the user parameters, which start at Set_Prm's octet 8 */
#define GEFRAN_PRM_FLAGS	3
#define GEFRAN_PRM_RESOLUTION	4
#define GEFRAN_PRM_MAGNETS	6
#define GEFRAN_PRM_MODE		7
#define GEFRAN_PRM_LEN		8

/* The flags */
#define GEFRAN_OLD_VALUE	BIT(0)
#define GEFRAN_ALL_MAGNETS	BIT(1)
#define GEFRAN_POLICY		(GEFRAN_OLD_VALUE | GEFRAN_ALL_MAGNETS)
#define GEFRAN_REVERSE		BIT(2)
#define GEFRAN_FORMAT		GENMASK(7, 6)

enum gefran_format {
	GEFRAN_INTEL,		/* state, low, middle, high */
	GEFRAN_MOTOROLA,	/* state, high, middle, low */
	GEFRAN_INVERSE,		/* low, middle, high, state */
	GEFRAN_MOTOROLA32,	/* high byte first, and no state */
};

/* The mode */
#define GEFRAN_POSITION		BIT(0)
#define GEFRAN_SPEED		BIT(1)
#define GEFRAN_PRESET		BIT(5)

/* The control byte and the state byte. The manual's text has Save Preset in bit 2, wrongly. */
#define GEFRAN_SAVE_PRESET	BIT(1)
#define GEFRAN_PRESET_ON	BIT(2)
#define GEFRAN_MAGNET_ERROR	BIT(3)
#define GEFRAN_MAGNET		GENMASK(7, 4)

/* Offsets in the diagnosis */
#define GEFRAN_DIAG_FLAGS	8
#define GEFRAN_DIAG_RESOLUTION	9
#define GEFRAN_DIAG_HARDWARE	11
#define GEFRAN_DIAG_FIRMWARE	12
#define GEFRAN_DIAG_MAGNETS	13
#define GEFRAN_DIAG_MODE	14
#define GEFRAN_DIAG_RANGE	15
#define GEFRAN_DIAG_PRODUCTION	17
#define GEFRAN_DIAG_PULSE_SPEED	21
#define GEFRAN_DIAG_OFFSETS	24
#define GEFRAN_DIAG_LEN		36

#endif

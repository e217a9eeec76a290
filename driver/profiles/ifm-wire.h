/* SPDX-License-Identifier: GPL-2.0-only */
/* The bytes of the classes ifm 2.1 and ifm 2.2, for their driver and for the tools. */
#ifndef PROFILES_IFM_WIRE_H
#define PROFILES_IFM_WIRE_H

#include "../portable.h"

#define IFM_IDENT		0x0e75

#define IFM_CFG_POSITION	0xf1
#define IFM_CFG_SPEED		0xd0

/* Offsets in the user parameters, which start at Set_Prm's octet 8 */
#define IFM_PRM_FLAGS		1
#define IFM_PRM_STEPS		2
#define IFM_PRM_RANGE		6
#define IFM_PRM_FUNCTIONS	18
#define IFM_PRM_LOWER_LIMIT	19
#define IFM_PRM_UPPER_LIMIT	23
#define IFM_PRM_PHYSICAL	27
#define IFM_PRM_TYPE		31
#define IFM_PRM_LEN		32

/* Among class 2's flags: the functions are in force */
#define IFM_HAS_FUNCTIONS	BIT(6)

/* The functions */
#define IFM_REFERENCE		GENMASK(1, 0)
#define IFM_SETUP_MODE		BIT(2)
#define IFM_SHORT_DIAG		BIT(3)
#define IFM_LOWER_LIMIT		BIT(5)
#define IFM_UPPER_LIMIT		BIT(6)
#define IFM_HAS_REST		BIT(7)

/* What the steps are counted over */
enum ifm_reference {
	IFM_PER_TURN,
	IFM_PER_TOTAL,
	IFM_PER_PHYSICAL,
};

/* The type */
#define IFM_MULTITURN		BIT(1)
#define IFM_SPEED_UNIT		GENMASK(5, 4)

enum ifm_speed_unit {
	IFM_STEPS_PER_S,
	IFM_STEPS_PER_100MS,
	IFM_STEPS_PER_10MS,
	IFM_RPM,
};

/* The input word. The output word has the value and the top four, as commands. */
#define IFM_VALUE		GENMASK(24, 0)
#define IFM_READY		BIT(25)
#define IFM_NORMAL_MODE		BIT(26)
#define IFM_BEYOND_LIMIT	BIT(27)
#define IFM_DIRECTION		BIT(28)
#define IFM_TEACH_STOP		BIT(29)
#define IFM_TEACH_START		BIT(30)
#define IFM_PRESET		BIT(31)

#define IFM_MAX_RANGE		0x2000000U	/* 25 bits */

/* Most multi-turn encoders have so many, and the default range covers as many. */
#define IFM_USUAL_TURNS		4096

/* The driver's options, for what no byte says */
#define IFM_OPTION_UNSIGNED	"speed-unsigned"
#define IFM_OPTION_UNSCALED	"speed-unscaled"
#define IFM_OPTION_STEPS	"physical-steps-per-turn"
#define IFM_OPTION_TURNS	"physical-turns"

/* The driver's commands: with 1 for ccw; with nothing; with the steps, for the total resolution */
#define IFM_COMMAND_DIRECTION	"teach-direction"
#define IFM_COMMAND_START	"teach-start"
#define IFM_COMMAND_STOP	"teach-stop"

#endif

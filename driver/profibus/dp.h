/* SPDX-License-Identifier: GPL-2.0-only */
/* The numbers of PROFIBUS DP. Offsets count from 0, after the SAPs. */
#ifndef PROFIBUS_DP_H
#define PROFIBUS_DP_H

#include "../portable.h"

enum dp_sap {
	DP_SAP_ALARM		= 50,
	DP_SAP_DPV1		= 51,
	DP_SAP_SET_EXT_PRM	= 53,
	DP_SAP_SET_SLAVE_ADD	= 55,
	DP_SAP_RD_INP		= 56,
	DP_SAP_RD_OUTP		= 57,
	DP_SAP_GLOBAL_CONTROL	= 58,
	DP_SAP_GET_CFG		= 59,
	DP_SAP_SLAVE_DIAG	= 60,
	DP_SAP_SET_PRM		= 61,
	DP_SAP_CHK_CFG		= 62,
	DP_SAP_MASTER		= 62,
};

#define DP_SAPS_LEN		2

/* Slave_Diag */
#define DP_DIAG1		0
#define DP_DIAG1_NON_EXISTENT	BIT(0)
#define DP_DIAG1_NOT_READY	BIT(1)
#define DP_DIAG1_CFG_FAULT	BIT(2)
#define DP_DIAG1_EXT_DIAG	BIT(3)
#define DP_DIAG1_NOT_SUPPORTED	BIT(4)
#define DP_DIAG1_INVALID_REPLY	BIT(5)
#define DP_DIAG1_PRM_FAULT	BIT(6)
#define DP_DIAG1_MASTER_LOCK	BIT(7)
#define DP_DIAG2		1
#define DP_DIAG2_PRM_REQ	BIT(0)
#define DP_DIAG2_STAT_DIAG	BIT(1)
#define DP_DIAG2_WD_ON		BIT(3)
#define DP_DIAG2_FREEZE_MODE	BIT(4)
#define DP_DIAG2_SYNC_MODE	BIT(5)
#define DP_DIAG2_DEACTIVATED	BIT(7)
#define DP_DIAG3		2
#define DP_DIAG3_OVERFLOW	BIT(7)
#define DP_DIAG_MASTER		3
#define DP_NO_MASTER		0xff
#define DP_DIAG_IDENT		4
#define DP_DIAG_LEN		6

/* The header of a block of extended diagnosis */
#define DP_BLOCK_KIND		GENMASK(7, 6)
#define DP_BLOCK_LEN		GENMASK(5, 0)

enum dp_block_kind {
	DP_BLOCK_DEVICE,
	DP_BLOCK_IDENTIFIER,
	DP_BLOCK_CHANNEL,
	DP_BLOCK_REVISION,
};

/* A device block of a DP-V1 slave */
#define DP_ALARM_TYPE		1
#define DP_ALARM_IS_STATUS	BIT(7)
#define DP_ALARM_SLOT		2
#define DP_ALARM_SPECIFIER	3
#define DP_ALARM_LEN		4

/* Set_Prm */
#define DP_PRM_STATUS		0
#define DP_PRM_WD_ON		BIT(3)
#define DP_PRM_FREEZE_REQ	BIT(4)
#define DP_PRM_SYNC_REQ		BIT(5)
#define DP_PRM_UNLOCK_REQ	BIT(6)
#define DP_PRM_LOCK_REQ		BIT(7)
#define DP_PRM_WD_FACT_1	1
#define DP_PRM_WD_FACT_2	2
#define DP_PRM_MIN_TSDR		3
#define DP_PRM_IDENT		4
#define DP_PRM_GROUPS		6
#define DP_PRM_LEN		7

/* The first user parameters of a DP-V1 slave */
#define DPV1_STATUS1		0
#define DPV1_WD_BASE_1MS	BIT(2)
#define DPV1_PUBLISHER		BIT(5)
#define DPV1_FAIL_SAFE		BIT(6)
#define DPV1_ENABLE		BIT(7)
#define DPV1_STATUS2		1
#define DPV1_ALARM_ENABLES	GENMASK(7, 2)
#define DPV1_STATUS3		2
#define DPV1_PRM_STRUCTURE	BIT(3)
#define DPV1_ISOM_REQ		BIT(4)
#define DPV1_STATUS_LEN		3

#define DP_ISOM_LEN		28
#define DP_ISOM_TYPE		0x04

/* DP-V1 class 1 services: function, slot, index, length, data */
#define DPV1_ALARM_ACK		0x5c
#define DPV1_READ		0x5e
#define DPV1_WRITE		0x5f
#define DPV1_ERROR		BIT(7)
#define DPV1_HEADER_LEN		4

/* A refusal: the function with DPV1_ERROR, whose codes they are, code 1, code 2 */
#define DPV1_STANDARD_CODES	0x80
#define DPV1_NOT_SUPPORTED	0xa9
#define DPV1_INVALID_INDEX	0xb0
#define DPV1_INVALID_SLOT	0xb2
#define DPV1_STATE_CONFLICT	0xb5
#define DPV1_BUSY		0xc2

/* Global_Control: command, groups */
#define DP_GC_CLEAR_DATA	BIT(1)
#define DP_GC_UNFREEZE		BIT(2)
#define DP_GC_FREEZE		BIT(3)
#define DP_GC_UNSYNC		BIT(4)
#define DP_GC_SYNC		BIT(5)
#define DP_GC_LEN		2

/* Cfg identifiers */
#define DP_CFG_WORDS		BIT(6)
#define DP_CFG_OUTPUT		BIT(5)
#define DP_CFG_INPUT		BIT(4)
#define DP_CFG_COUNT		GENMASK(3, 0)
#define DP_CFG_SPECIAL_OUTPUT	BIT(7)
#define DP_CFG_SPECIAL_INPUT	BIT(6)
#define DP_CFG_SPECIAL_COUNT	GENMASK(5, 0)

/* The length of the block of extended diagnosis at @offset; 0 at the end or if it is broken. */
static inline size_t dp_block_length(const u8 *diag, size_t len, size_t offset)
{
	size_t size;

	if (offset >= len)
		return 0;

	switch (FIELD_GET(DP_BLOCK_KIND, diag[offset])) {
	case DP_BLOCK_CHANNEL:
		size = 3;
		break;
	case DP_BLOCK_REVISION:
		size = 1;
		break;
	default:
		size = FIELD_GET(DP_BLOCK_LEN, diag[offset]);
	}
	return size <= len - offset ? size : 0;
}

#endif

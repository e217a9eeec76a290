/* SPDX-License-Identifier: GPL-2.0-only */
/* What a GSD file says of a DP device. Fields are named after the file's keywords. */
#ifndef GSD_GSD_H
#define GSD_GSD_H

#include "driver/profibus/plan.h"

#define GSD_MAX_SIZE		(16 << 20)
#define GSD_MAX_NAME		255
#define GSD_MAX_RANGES		2048
/* As many as there are bits for */
#define GSD_MAX_SETTINGS	(8 * PROFIBUS_MAX_PRM)
/* A number that the file does not give */
#define GSD_ABSENT		U32_MAX

/* A growing array, as is any struct of these two fields. Zeroed, it is empty. */
#define DECLARE_GSD_LIST(type, name)	struct { typeof(type)(*at); u32 count; } name

#define gsd_for_each(item, list)						\
	for (typeof((list)->at + 0) item = (list)->at;				\
	     (item) && (item) < (list)->at + (list)->count; (item)++)

/* Appends a zeroed item and returns it. */
#define gsd_append(list)	\
	((typeof((list)->at))gsd_grow(&(list)->at, &(list)->count, sizeof(*(list)->at)))

void *gsd_grow(void *items, u32 *count, size_t size);

/* Why something was refused, as a line for people */
struct gsd_error {
	char text[2048];
};

/* Both return -EINVAL. A text that grows too long ends in "...". */
__printf(2, 3) int gsd_fail(struct gsd_error *error, const char *format, ...);
__printf(2, 3) int gsd_fail_more(struct gsd_error *error, const char *format, ...);

struct gsd_range {
	s64 min;
	s64 max;
};

/* The numbers that lie in any of some ranges */
struct gsd_ranges {
	struct gsd_range *at;
	u32 count;
};

bool gsd_in_ranges(const struct gsd_ranges *ranges, s64 value);

struct gsd_text {
	s64 value;
	const char *text;
};

/* PrmText */
struct gsd_text_list {
	u32 number;
	u32 line;
	DECLARE_GSD_LIST(struct gsd_text, texts);
};

/* ExtUserPrmData: @bits bits from @first_bit up, in a big-endian number of @size bytes */
struct gsd_parameter {
	u32 number;
	u32 line;
	const char *name;
	u8 size;		/* 0 if the type is missing or unknown */
	u8 first_bit;
	u8 bits;
	bool is_signed;
	s64 initial;
	struct gsd_ranges allowed;
	u32 text_ref;
	const struct gsd_text_list *text_list;
};

static inline u32 gsd_parameter_mask(const struct gsd_parameter *parameter)
{
	return (BIT_ULL(parameter->bits) - 1) << parameter->first_bit;
}

/* Ext_User_Prm_Data_Const */
struct gsd_const {
	u32 line;
	u32 offset;
	u32 len;
	const u8 *data;
};

/* Ext_User_Prm_Data_Ref */
struct gsd_ref {
	u32 line;
	u32 offset;
	u32 number;
	const struct gsd_parameter *parameter;
};

/* The user parameters of the station itself, or of one module */
struct gsd_block {
	u32 len;
	DECLARE_GSD_LIST(struct gsd_const, consts);
	DECLARE_GSD_LIST(struct gsd_ref, refs);
};

/**
 * struct gsd_module - Module
 * @name: without the blanks around it, like every string here
 * @info: Info_Text, or NULL
 * @line: where it starts
 * @number: its reference number, or GSD_ABSENT
 * @cfg: its identifiers
 * @cfg_len: how many bytes they have
 * @inputs_len: what they describe
 * @outputs_len: likewise
 * @preset: every station has it
 * @block: its user parameters
 * @unsupported: a keyword that asks for what encbus cannot send, or NULL
 * @unsupported_line: where that is
 */
struct gsd_module {
	const char *name;
	const char *info;
	u32 line;
	u32 number;
	const u8 *cfg;
	u8 cfg_len;
	u8 inputs_len;
	u8 outputs_len;
	bool preset;
	struct gsd_block block;
	const char *unsupported;
	u32 unsupported_line;
};

/* Slot: the modules that it takes, by their reference numbers */
struct gsd_slot {
	u32 number;
	u32 line;
	const char *name;
	u32 initial;
	struct gsd_ranges allowed;
};

/**
 * struct gsd_diag_text - what a value in a diagnosis means
 * @type: the UnitDiagType of the DP-V1 block that holds it, or GSD_ABSENT
 * @first_bit: bit 0 is the lowest of the byte after the block's header
 * @last_bit: the value's highest bit
 * @value: for which the text applies
 * @text: the meaning
 * @help: advice, or NULL
 */
struct gsd_diag_text {
	u32 type;
	u16 first_bit;
	u16 last_bit;
	u32 value;
	const char *text;
	const char *help;
};

/* Channel_Diag; @module is an index into the modules, or GSD_ABSENT for them all */
struct gsd_channel_text {
	u32 module;
	u32 error_type;
	const char *text;
	const char *help;
};

/* The keywords that take one number. Limits are GSD_ABSENT if not given, the others 0. */
struct gsd_keys {
	u32 ident_number;
	u32 station_type;
	u32 slave_family;
	u32 dp_encoder_class;
	u32 rate_supp[PROFIBUS_RATES];		/* in the order of profibus_rates */
	u32 max_tsdr[PROFIBUS_RATES];
	u32 min_slave_intervall;		/* 100 us */
	u32 freeze_mode_supp;
	u32 sync_mode_supp;
	u32 auto_baud_supp;
	u32 set_slave_add_supp;
	u32 fail_safe;
	u32 fail_safe_required;
	u32 modular_station;
	u32 modul_offset;
	u32 fix_preset_modules;
	u32 max_module;
	u32 max_input_len;
	u32 max_output_len;
	u32 max_data_len;
	u32 max_diag_data_len;
	u32 max_user_prm_data_len;
	u32 user_prm_data_len;

	u32 dpv1_slave;
	u32 c1_read_write_supp;
	u32 c1_read_write_required;
	u32 c1_max_data_len;
	u32 c1_response_timeout;		/* 10 ms */
	u32 alarm_supp[8];			/* by their bits in DPV1_Status_2 */
	u32 alarm_required[8];
	u32 extra_alarm_sap_supp;
	u32 wd_base_1ms_supp;
	u32 publisher_supp;
	u32 subscriber_supp;
	u32 prm_block_structure_supp;
	u32 prm_block_structure_req;

	u32 isochron_mode_supp;
	u32 isochron_mode_required;
	u32 tbase_dp;				/* 1/12 us */
	u32 tdp_min;				/* tbase_dp */
	u32 tdp_max;
	u32 tbase_io;				/* 1/12 us */
	u32 ti_min;				/* tbase_io */
	u32 to_min;
	u32 t_pll_w_max;			/* 1/12 us */
};

struct gsd {
	char *path;
	char *text;			/* that all strings and bytes point into */
	const char *vendor;
	const char *model;
	const char *revision;
	const char *order_number;
	const char *info;
	struct gsd_keys keys;
	struct gsd_block block;
	const char *unsupported;	/* as in a module */
	u32 unsupported_line;
	DECLARE_GSD_LIST(struct gsd_module, modules);
	DECLARE_GSD_LIST(struct gsd_slot, slots);		/* in rising order */
	DECLARE_GSD_LIST(struct gsd_parameter, parameters);
	DECLARE_GSD_LIST(struct gsd_text_list, text_lists);
	DECLARE_GSD_LIST(struct gsd_diag_text, diag_texts);
	DECLARE_GSD_LIST(struct gsd_channel_text, channel_texts);
};

/**
 * gsd_parse() - read a GSD file from memory
 * @path: its name, for messages
 * @text: what text_decode() made of it. It passes to the result, or is freed.
 * @error: the file, line and cause of a refusal
 *
 * Return: the device, for gsd_free(), or NULL.
 */
struct gsd *gsd_parse(const char *path, char *text, struct gsd_error *error);

/* Reads a file. Returns NULL after logging the cause. */
struct gsd *gsd_load(const char *path);

void gsd_free(struct gsd *gsd);

/* The text of one of a parameter's values, or NULL */
const char *gsd_value_text(const struct gsd_parameter *parameter, s64 value);

#endif

// SPDX-License-Identifier: GPL-2.0-only
/* The keywords that give the station one number or one string. */
#include "gsd/parser.h"

/**
 * struct number_key - a keyword of struct gsd_keys
 * @keyword: in any letter case
 * @offset: of its field
 * @high: the most that it may be, or 0 if it only informs and a flaw is passed over
 * @initial: what holds if the file is silent
 */
struct number_key {
	const char *keyword;
	size_t offset;
	u32 high;
	u32 initial;
};

#define NUMBER(keyword, field, high)	{ keyword, offsetof(struct gsd_keys, field), high, 0 }
#define FLAG(keyword, field)		NUMBER(keyword, field, U8_MAX)
#define HINT(keyword, field)		NUMBER(keyword, field, 0)
#define LIMIT(keyword, field)		\
	{ keyword, offsetof(struct gsd_keys, field), U16_MAX, GSD_ABSENT }

static const struct number_key number_keys[] = {
	LIMIT("Ident_Number", ident_number),
	HINT("Station_Type", station_type),
	HINT("Slave_Family", slave_family),
	HINT("DP_Encoder_class", dp_encoder_class),
	FLAG("9.6_supp", rate_supp[0]), NUMBER("MaxTsdr_9.6", max_tsdr[0], U16_MAX),
	FLAG("19.2_supp", rate_supp[1]), NUMBER("MaxTsdr_19.2", max_tsdr[1], U16_MAX),
	FLAG("45.45_supp", rate_supp[2]), NUMBER("MaxTsdr_45.45", max_tsdr[2], U16_MAX),
	FLAG("93.75_supp", rate_supp[3]), NUMBER("MaxTsdr_93.75", max_tsdr[3], U16_MAX),
	FLAG("187.5_supp", rate_supp[4]), NUMBER("MaxTsdr_187.5", max_tsdr[4], U16_MAX),
	FLAG("500_supp", rate_supp[5]), NUMBER("MaxTsdr_500", max_tsdr[5], U16_MAX),
	FLAG("1.5M_supp", rate_supp[6]), NUMBER("MaxTsdr_1.5M", max_tsdr[6], U16_MAX),
	FLAG("3M_supp", rate_supp[7]), NUMBER("MaxTsdr_3M", max_tsdr[7], U16_MAX),
	FLAG("6M_supp", rate_supp[8]), NUMBER("MaxTsdr_6M", max_tsdr[8], U16_MAX),
	FLAG("12M_supp", rate_supp[9]), NUMBER("MaxTsdr_12M", max_tsdr[9], U16_MAX),
	NUMBER("Min_Slave_Intervall", min_slave_intervall, U16_MAX),
	NUMBER("Min_Slave_Interval", min_slave_intervall, U16_MAX),
	FLAG("Freeze_Mode_supp", freeze_mode_supp),
	FLAG("Sync_Mode_supp", sync_mode_supp),
	HINT("Auto_Baud_supp", auto_baud_supp),
	HINT("Set_Slave_Add_supp", set_slave_add_supp),
	FLAG("Fail_Safe", fail_safe),
	FLAG("Fail_Safe_required", fail_safe_required),
	FLAG("Modular_Station", modular_station),
	HINT("Modul_Offset", modul_offset),
	FLAG("FixPresetModules", fix_preset_modules),
	LIMIT("Max_Module", max_module),
	LIMIT("Max_Input_Len", max_input_len),
	LIMIT("Max_Output_Len", max_output_len),
	LIMIT("Max_Data_Len", max_data_len),
	LIMIT("Max_Diag_Data_Len", max_diag_data_len),
	LIMIT("Max_User_Prm_Data_Len", max_user_prm_data_len),
	LIMIT("User_Prm_Data_Len", user_prm_data_len),

	FLAG("DPV1_Slave", dpv1_slave),
	FLAG("C1_Read_Write_supp", c1_read_write_supp),
	FLAG("C1_Read_Write_required", c1_read_write_required),
	NUMBER("C1_Max_Data_Len", c1_max_data_len, U8_MAX),
	NUMBER("C1_Response_Timeout", c1_response_timeout, U16_MAX),
	FLAG("Update_Alarm_supp", alarm_supp[2]),
	FLAG("Status_Alarm_supp", alarm_supp[3]),
	FLAG("Manufacturer_Specific_Alarm_supp", alarm_supp[4]),
	FLAG("Diagnostic_Alarm_supp", alarm_supp[5]),
	FLAG("Process_Alarm_supp", alarm_supp[6]),
	FLAG("Pull_Plug_Alarm_supp", alarm_supp[7]),
	FLAG("Update_Alarm_required", alarm_required[2]),
	FLAG("Status_Alarm_required", alarm_required[3]),
	FLAG("Manufacturer_Specific_Alarm_required", alarm_required[4]),
	FLAG("Diagnostic_Alarm_required", alarm_required[5]),
	FLAG("Process_Alarm_required", alarm_required[6]),
	FLAG("Pull_Plug_Alarm_required", alarm_required[7]),
	FLAG("Extra_Alarm_SAP_supp", extra_alarm_sap_supp),
	FLAG("WD_Base_1ms_supp", wd_base_1ms_supp),
	FLAG("Publisher_supp", publisher_supp),
	FLAG("Subscriber_supp", subscriber_supp),
	FLAG("Prm_Block_Structure_supp", prm_block_structure_supp),
	FLAG("Prm_Block_Structure_req", prm_block_structure_req),

	FLAG("Isochron_Mode_supp", isochron_mode_supp),
	FLAG("Isochron_Mode_required", isochron_mode_required),
	NUMBER("TBASE_DP", tbase_dp, U16_MAX),
	NUMBER("TDP_MIN", tdp_min, U16_MAX),
	NUMBER("TDP_MAX", tdp_max, U16_MAX),
	NUMBER("TBASE_IO", tbase_io, U16_MAX),
	NUMBER("TI_MIN", ti_min, U16_MAX),
	NUMBER("TO_MIN", to_min, U16_MAX),
	NUMBER("T_PLL_W_MAX", t_pll_w_max, U16_MAX),
};

static const struct {
	const char *keyword;
	size_t offset;
} string_keys[] = {
	{ "Vendor_Name",	offsetof(struct gsd, vendor) },
	{ "Model_Name",		offsetof(struct gsd, model) },
	{ "Revision",		offsetof(struct gsd, revision) },
	{ "OrderNumber",	offsetof(struct gsd, order_number) },
	{ "Info_Text",		offsetof(struct gsd, info) },
};

static u32 *number_field(struct gsd *gsd, const struct number_key *key)
{
	return (void *)&gsd->keys + key->offset;
}

static const char **string_field(struct gsd *gsd, size_t index)
{
	return (void *)gsd + string_keys[index].offset;
}

void gsd_default_keys(struct gsd *gsd)
{
	for (size_t i = 0; i < ARRAY_SIZE(number_keys); i++)
		*number_field(gsd, &number_keys[i]) = number_keys[i].initial;
	for (size_t i = 0; i < ARRAY_SIZE(string_keys); i++)
		*string_field(gsd, i) = "";
}

static int parse_number_key(struct gsd_parser *p, const struct number_key *key)
{
	const struct gsd_keys *keys = &p->gsd->keys;
	u32 *field = number_field(p->gsd, key);
	bool makes_bytes = field == &keys->ident_number || field == &keys->user_prm_data_len;
	s64 value;
	int err;

	gsd_take_char(&p->lexer, '=');
	/* A template's line that was never filled in says nothing. */
	if (gsd_at_end(&p->lexer) && !makes_bytes)
		return 0;
	gsd_take_char(&p->lexer, '"');

	err = gsd_expect_number(p, "a number", 0, key->high ?: U16_MAX, &value);
	if (err)
		return key->high ? err : 0;
	if (makes_bytes && *field != GSD_ABSENT && *field != value)
		return gsd_fail_at(p, p->lexer.line, "%s contradicts an earlier line", p->keyword);

	if (field == &keys->user_prm_data_len)
		p->user_prm_data_len_line = p->lexer.line;
	*field = value;
	return 0;
}

int gsd_parse_key(struct gsd_parser *p)
{
	for (size_t i = 0; i < ARRAY_SIZE(string_keys); i++) {
		const char **field = string_field(p->gsd, i);

		if (!gsd_keyword_is(p, string_keys[i].keyword))
			continue;

		gsd_take_char(&p->lexer, '=');
		if (!p->module)
			*field = gsd_take_text(&p->lexer);
		else if (field == &p->gsd->info)
			p->module->info = gsd_take_text(&p->lexer);
		return 0;
	}

	for (size_t i = 0; i < ARRAY_SIZE(number_keys); i++)
		if (gsd_keyword_is(p, number_keys[i].keyword))
			return parse_number_key(p, &number_keys[i]);
	return -ENOENT;
}

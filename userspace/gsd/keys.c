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
#define RATE(name, i)			\
	FLAG(name "_supp", rate_supp[i]), NUMBER("MaxTsdr_" name, max_tsdr[i], U16_MAX)
#define ALARM(name, bit)		\
	FLAG(name "_Alarm_supp", alarm_supp[bit]), FLAG(name "_Alarm_required", alarm_required[bit])

static const struct number_key number_keys[] = {
	LIMIT("Ident_Number", ident_number),
	HINT("Station_Type", station_type),
	HINT("Slave_Family", slave_family),
	HINT("DP_Encoder_class", dp_encoder_class),
	RATE("9.6", 0), RATE("19.2", 1), RATE("45.45", 2), RATE("93.75", 3), RATE("187.5", 4),
	RATE("500", 5), RATE("1.5M", 6), RATE("3M", 7), RATE("6M", 8), RATE("12M", 9),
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
	ALARM("Update", 2), ALARM("Status", 3), ALARM("Manufacturer_Specific", 4),
	ALARM("Diagnostic", 5), ALARM("Process", 6), ALARM("Pull_Plug", 7),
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

		if (strcasecmp(p->keyword, string_keys[i].keyword))
			continue;

		gsd_take_char(&p->lexer, '=');
		if (!p->module)
			*field = gsd_take_text(&p->lexer);
		else if (field == &p->gsd->info)
			p->module->info = gsd_take_text(&p->lexer);
		return 0;
	}

	for (size_t i = 0; i < ARRAY_SIZE(number_keys); i++)
		if (!strcasecmp(p->keyword, number_keys[i].keyword))
			return parse_number_key(p, &number_keys[i]);
	return -ENOENT;
}

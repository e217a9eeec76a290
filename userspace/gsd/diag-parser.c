// SPDX-License-Identifier: GPL-2.0-only
/* The statements that name diagnoses. They change no bytes, so flawed ones are passed over. */
#include "gsd/parser.h"

#define MAX_BIT		(8 * PROFIBUS_MAX_DATA - 1)
/* How many texts back a help may find its own; it nearly always follows at once. */
#define HELP_REACH	256

/* "(N) = TEXT" */
static const char *take_entry(struct gsd_parser *p, s64 high, s64 *index)
{
	if (!gsd_take_char(&p->lexer, '(') || !gsd_take_number(&p->lexer, index) ||
	    !gsd_take_char(&p->lexer, ')') || *index < 0 || *index > high)
		return NULL;
	gsd_take_char(&p->lexer, '=');
	return gsd_take_text(&p->lexer);
}

static int add_text(struct gsd_parser *p, struct gsd_range bits, u32 value, const char *text,
		    bool is_help)
{
	u32 count = p->gsd->diag_texts.count;
	struct gsd_diag_text *entry;

	if (is_help) {
		for (u32 back = 1; back <= min_t(u32, count, HELP_REACH); back++) {
			entry = &p->gsd->diag_texts.at[count - back];
			if (entry->type == p->diag_type && entry->first_bit == bits.min &&
			    entry->last_bit == bits.max && entry->value == value) {
				entry->help = *text ? text : NULL;
				break;
			}
		}
		return 0;
	}

	entry = gsd_append(&p->gsd->diag_texts);
	*entry = (struct gsd_diag_text){ p->diag_type, bits.min, bits.max, value, text, NULL };
	return 0;
}

static int parse_bit(struct gsd_parser *p, u32 value, bool is_help)
{
	s64 bit;
	const char *text = take_entry(p, MAX_BIT, &bit);

	return text ? add_text(p, (struct gsd_range){ bit, bit }, value, text, is_help) : 0;
}

static int parse_value(struct gsd_parser *p, bool is_help)
{
	s64 value;
	const char *text = take_entry(p, U32_MAX, &value);

	return text && p->in_area ? add_text(p, p->area, value, text, is_help) : 0;
}

static void parse_area(struct gsd_parser *p)
{
	struct gsd_range *area = &p->area;

	gsd_take_char(&p->lexer, '=');
	p->in_area = gsd_take_number(&p->lexer, &area->min);
	if (!gsd_take_char(&p->lexer, '-') || !gsd_take_number(&p->lexer, &area->max))
		area->max = area->min;
	p->in_area &= area->min >= 0 && area->min <= area->max && area->max <= MAX_BIT &&
		      area->max - area->min < 32;
}

static void parse_type(struct gsd_parser *p)
{
	s64 type;

	gsd_take_char(&p->lexer, '=');
	/* The texts of a flawed type go to one that no block has. */
	p->diag_type = gsd_take_number(&p->lexer, &type) && type >= 0 && type <= U8_MAX ?
		       type : U8_MAX + 1;
}

static int parse_channel(struct gsd_parser *p, bool is_help)
{
	u32 module = p->module ? p->gsd->modules.count - 1 : GSD_ABSENT;
	u32 count = p->gsd->channel_texts.count;
	struct gsd_channel_text *entry;
	const char *text;
	s64 type;

	text = take_entry(p, U8_MAX, &type);
	if (!text)
		return 0;

	if (is_help) {
		for (u32 back = 1; back <= min_t(u32, count, HELP_REACH); back++) {
			entry = &p->gsd->channel_texts.at[count - back];
			if (entry->module == module && entry->error_type == type)
				entry->help = *text ? text : NULL;
		}
		return 0;
	}

	entry = gsd_append(&p->gsd->channel_texts);
	*entry = (struct gsd_channel_text){ module, type, text, NULL };
	return 0;
}

int gsd_parse_diag(struct gsd_parser *p)
{
	/* Inside a UnitDiagType the keywords are the same, with "X_" in front. */
	const char *keyword = p->keyword + (strncasecmp(p->keyword, "X_", 2) ? 0 : 2);
	size_t len = strlen(keyword), suffix = strlen("_Help");
	bool is_help = len > suffix && !strcasecmp(keyword + len - suffix, "_Help");
	char stem[sizeof(p->keyword)];

	*(char *)mempcpy(stem, keyword, is_help ? len - suffix : len) = '\0';

	if (!strcasecmp(stem, "Value"))
		return parse_value(p, is_help);
	if (!strcasecmp(stem, "Unit_Diag_Bit"))
		return parse_bit(p, 1, is_help);
	if (!strcasecmp(stem, "Unit_Diag_Not_Bit") || !strcasecmp(stem, "Unit_Diag_!Bit"))
		return parse_bit(p, 0, is_help);
	if (!strcasecmp(stem, "Channel_Diag"))
		return parse_channel(p, is_help);

	if (!strcasecmp(keyword, "Unit_Diag_Area"))
		parse_area(p);
	else if (!strcasecmp(keyword, "Unit_Diag_Area_End"))
		p->in_area = false;
	else if (!strcasecmp(keyword, "UnitDiagType"))
		parse_type(p);
	else if (!strcasecmp(keyword, "EndUnitDiagType"))
		p->diag_type = GSD_ABSENT;
	else
		return -ENOENT;
	return 0;
}

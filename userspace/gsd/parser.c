// SPDX-License-Identifier: GPL-2.0-only
/*
 * The statements that make Prm and Cfg bytes. A flaw in one of these refuses the
 * file. All other keywords, known or not, are given the benefit of the doubt.
 */
#include <ctype.h>

#include "gsd/parser.h"
#include "util/alloc.h"
#include "util/excerpt.h"

/* Refuses the present statement, quoting it from where it went wrong. */
static int refuse(struct gsd_parser *p, const char *what)
{
	if (gsd_at_end(&p->lexer))
		return gsd_fail_at(p, p->lexer.line, "%s: %s is missing", p->keyword, what);
	return gsd_fail_at(p, p->lexer.line, "%s: expected %s, but found '%s'", p->keyword,
			   what, excerpt(p->lexer.at));
}

int gsd_expect_number(struct gsd_parser *p, const char *what, s64 low, s64 high, s64 *value)
{
	char *start = p->lexer.at, wanted[80];

	if (gsd_take_number(&p->lexer, value) && *value >= low && *value <= high)
		return 0;

	p->lexer.at = start;
	snprintf(wanted, sizeof(wanted), "%s from %lld to %lld", what, low, high);
	return refuse(p, wanted);
}

static int expect_u32(struct gsd_parser *p, const char *what, u32 high, u32 *value)
{
	s64 number = 0;
	int err = gsd_expect_number(p, what, 0, high, &number);

	*value = number;
	return err;
}

static int expect_char(struct gsd_parser *p, char c)
{
	const char what[] = { '\'', c, '\'', '\0' };

	return gsd_take_char(&p->lexer, c) ? 0 : refuse(p, what);
}

static int expect_end(struct gsd_parser *p)
{
	return gsd_at_end(&p->lexer) ? 0 : refuse(p, "the end of the line");
}

/* "= N" */
static int expect_value(struct gsd_parser *p, const char *what, u32 high, u32 *value)
{
	return expect_char(p, '=') ?: expect_u32(p, what, high, value);
}

/* "(N) =" */
static int expect_index(struct gsd_parser *p, const char *what, u32 high, u32 *value)
{
	return expect_char(p, '(') ?: expect_u32(p, what, high, value) ?: expect_char(p, ')') ?:
	       expect_char(p, '=');
}

static int expect_name(struct gsd_parser *p, const char **name)
{
	*name = gsd_take_string(&p->lexer);
	if (!*name)
		return refuse(p, "a name between two quotes");
	if (strlen(*name) > GSD_MAX_NAME)
		return gsd_fail_at(p, p->lexer.line, "%s: the name is longer than %u bytes",
				   p->keyword, GSD_MAX_NAME);
	return 0;
}

/* The rest of the statement. The bytes are stored over the text that spelled them. */
static int expect_bytes(struct gsd_parser *p, u32 most, const u8 **bytes, u32 *len)
{
	u8 *out = (u8 *)p->lexer.at;

	*bytes = out;
	*len = 0;
	while (!gsd_at_end(&p->lexer)) {
		u32 byte;
		int err = expect_u32(p, "a byte", U8_MAX, &byte);

		if (err)
			return err;
		if (*len == most)
			return gsd_fail_at(p, p->lexer.line, "%s: there is room for only %u bytes",
					   p->keyword, most);
		out[(*len)++] = byte;
		if (gsd_at_end(&p->lexer))
			return 0;
		if (!gsd_take_char(&p->lexer, ','))
			return refuse(p, "a comma");
	}
	p->open_list_line = p->lexer.line;
	return 0;
}

/* The rest of the statement: "1-5", "1,2,4" or a mixture */
static int expect_ranges(struct gsd_parser *p, struct gsd_ranges *ranges)
{
	while (!gsd_at_end(&p->lexer)) {
		struct gsd_range *range = gsd_append(ranges);

		if (ranges->count > GSD_MAX_RANGES)
			return gsd_fail_at(p, p->lexer.line, "%s: the list has more than %u values",
					   p->keyword, GSD_MAX_RANGES);
		if (!gsd_take_number(&p->lexer, &range->min))
			return refuse(p, "a range or a list of values");
		range->max = range->min;
		if (gsd_take_char(&p->lexer, '-') && !gsd_take_number(&p->lexer, &range->max))
			return refuse(p, "the end of the range");
		if (range->min > range->max)
			return gsd_fail_at(p, p->lexer.line, "%s: the range %lld-%lld is empty",
					   p->keyword, range->min, range->max);
		if (!gsd_take_char(&p->lexer, ','))
			return expect_end(p);
	}
	return 0;
}

static int misplaced(struct gsd_parser *p, const char *block)
{
	return gsd_fail_at(p, p->lexer.line, "%s stands outside any %s", p->keyword, block);
}

static int parse_prm_text(struct gsd_parser *p)
{
	p->text_list = gsd_append(&p->gsd->text_lists);
	p->text_list->line = p->lexer.line;
	return expect_value(p, "a reference number", U16_MAX, &p->text_list->number);
}

/* Cuts a text to the length of a name, between two characters. */
static char *shorten(char *text)
{
	size_t len = strnlen(text, GSD_MAX_NAME);

	while (len && (text[len] & 0xc0) == 0x80)
		len--;
	text[len] = '\0';
	return text;
}

static int parse_text(struct gsd_parser *p)
{
	struct gsd_text *text;
	int err;

	if (!p->text_list)
		return 0;
	text = gsd_append(&p->text_list->texts);

	err = expect_char(p, '(') ?:
	      gsd_expect_number(p, "a value", S32_MIN, U32_MAX, &text->value) ?:
	      expect_char(p, ')') ?: expect_char(p, '=');
	if (!err)
		text->text = shorten(gsd_take_text(&p->lexer));
	return err;
}

static int parse_end_prm_text(struct gsd_parser *p)
{
	p->text_list = NULL;
	return 0;
}

static int parse_parameter(struct gsd_parser *p)
{
	p->parameter = gsd_append(&p->gsd->parameters);
	p->parameter->line = p->lexer.line;
	p->parameter->text_ref = GSD_ABSENT;
	return expect_value(p, "a reference number", U16_MAX, &p->parameter->number) ?:
	       expect_name(p, &p->parameter->name);
}

/* What follows the type: the default, then the allowed values. */
static int parse_values(struct gsd_parser *p, u8 size, u8 first_bit, u8 bits, bool is_signed)
{
	struct gsd_parameter *parameter = p->parameter;
	s64 low = is_signed ? -(1LL << (bits - 1)) : 0, high = low + (1LL << bits) - 1;
	int err;

	if (!parameter)
		return misplaced(p, "ExtUserPrmData");
	if (parameter->size)
		return gsd_fail_at(p, p->lexer.line, "the parameter of line %u has a type already",
				   parameter->line);

	parameter->size = size;
	parameter->first_bit = first_bit;
	parameter->bits = bits;
	parameter->is_signed = is_signed;
	err = gsd_expect_number(p, "a default", low, high, &parameter->initial) ?:
	      expect_ranges(p, &parameter->allowed);
	if (err)
		return err;

	if (!parameter->allowed.count)
		*gsd_append(&parameter->allowed) = (struct gsd_range){ low, high };
	/* Files allow more than the bits hold. A range that is all outside becomes empty. */
	gsd_for_each(range, &parameter->allowed) {
		range->min = max(range->min, low);
		range->max = min(range->max, high);
	}
	return 0;
}

/* Bit and BitArea, which files mix up */
static int parse_bits(struct gsd_parser *p)
{
	s64 first = 0, last;
	int err;

	err = expect_char(p, '(') ?: gsd_expect_number(p, "a bit", 0, 7, &first);
	last = first;
	if (!err && gsd_take_char(&p->lexer, '-'))
		err = gsd_expect_number(p, "a last bit", first, 7, &last);
	return err ?: expect_char(p, ')') ?: parse_values(p, 1, first, last - first + 1, false);
}

static int parse_integer(struct gsd_parser *p)
{
	int bits = atoi(strpbrk(p->keyword, "138"));

	return parse_values(p, bits / 8, 0, bits, tolower(p->keyword[0]) == 's');
}

static int parse_text_ref(struct gsd_parser *p)
{
	if (!p->parameter)
		return 0;
	return expect_value(p, "a reference number", U16_MAX, &p->parameter->text_ref);
}

static int parse_end_parameter(struct gsd_parser *p)
{
	p->parameter = NULL;
	return 0;
}

static struct gsd_block *open_block(struct gsd_parser *p)
{
	return p->module ? &p->module->block : &p->gsd->block;
}

static int parse_user_prm_data(struct gsd_parser *p)
{
	struct gsd_const *data = &p->user_prm_data, first = *data;
	int err;

	if (p->module)
		return gsd_fail_at(p, p->lexer.line, "%s belongs to the station, not to a Module",
				   p->keyword);

	data->line = p->lexer.line;
	err = expect_char(p, '=') ?: expect_bytes(p, PROFIBUS_MAX_PRM, &data->data, &data->len);
	if (!err && first.line &&
	    (first.len != data->len || memcmp(first.data, data->data, data->len)))
		return gsd_fail_at(p, data->line, "%s contradicts line %u", p->keyword, first.line);
	return err;
}

static int parse_const(struct gsd_parser *p)
{
	struct gsd_const *data = gsd_append(&open_block(p)->consts);

	data->line = p->lexer.line;
	return expect_index(p, "an offset", PROFIBUS_MAX_PRM - 1, &data->offset) ?:
	       expect_bytes(p, PROFIBUS_MAX_PRM - data->offset, &data->data, &data->len);
}

static int parse_ref(struct gsd_parser *p)
{
	struct gsd_block *block = open_block(p);
	struct gsd_ref *ref;

	if (block->refs.count == GSD_MAX_SETTINGS)
		return gsd_fail_at(p, p->lexer.line, "there are more parameters than bits");

	ref = gsd_append(&block->refs);
	ref->line = p->lexer.line;
	return expect_index(p, "an offset", PROFIBUS_MAX_PRM - 1, &ref->offset) ?:
	       expect_u32(p, "a reference number", U16_MAX, &ref->number) ?: expect_end(p);
}

static int parse_module(struct gsd_parser *p)
{
	struct gsd_module *module;
	const char *problem;
	u32 len;
	int err;

	if (p->module)
		return gsd_fail_at(p, p->lexer.line, "the Module of line %u has no EndModule",
				   p->module->line);

	module = gsd_append(&p->gsd->modules);
	p->module = module;
	module->line = p->lexer.line;
	module->number = GSD_ABSENT;
	module->block.len = GSD_ABSENT;

	err = expect_char(p, '=') ?: expect_name(p, &module->name);
	if (err)
		return err;
	gsd_take_char(&p->lexer, ',');
	err = expect_bytes(p, PROFIBUS_MAX_DATA, &module->cfg, &len);
	if (err)
		return err;

	module->cfg_len = len;
	problem = profibus_cfg_sizes(module->cfg, len, &module->inputs_len, &module->outputs_len);
	if (problem)
		return gsd_fail_at(p, module->line, "Module \"%s\": %s", module->name,
				   len ? problem : "it has no Cfg bytes");
	return 0;
}

static int parse_module_len(struct gsd_parser *p)
{
	if (!p->module)
		return misplaced(p, "Module");
	return expect_value(p, "a length", PROFIBUS_MAX_PRM, &p->module->block.len) ?:
	       expect_end(p);
}

static int parse_preset(struct gsd_parser *p)
{
	u32 preset = 0;
	int err;

	if (!p->module)
		return misplaced(p, "Module");
	err = expect_value(p, "a number", 1, &preset);
	p->module->preset = preset;
	return err;
}

static int parse_end_module(struct gsd_parser *p)
{
	if (!p->module)
		return misplaced(p, "Module");
	p->module = NULL;
	return 0;
}

static int parse_slot(struct gsd_parser *p)
{
	struct gsd_slot *slot = gsd_append(&p->gsd->slots);

	slot->line = p->lexer.line;
	return expect_index(p, "a slot number", U8_MAX, &slot->number) ?:
	       expect_name(p, &slot->name) ?:
	       expect_u32(p, "the default module's number", U16_MAX, &slot->initial) ?:
	       expect_ranges(p, &slot->allowed);
}

/* Parameters that encbus cannot send bar their module, but not the file's others. */
static int parse_unsupported(struct gsd_parser *p)
{
	const char **what = p->module ? &p->module->unsupported : &p->gsd->unsupported;
	u32 *line = p->module ? &p->module->unsupported_line : &p->gsd->unsupported_line;
	s64 len;

	if (*what || (gsd_take_char(&p->lexer, '=') && gsd_take_number(&p->lexer, &len) && !len))
		return 0;

	*what = tolower(p->keyword[0]) == 'f' ? "PROFIsafe parameters" :
						"parameters by Set_Ext_Prm";
	*line = p->lexer.line;
	return 0;
}

static const struct {
	const char *keyword;
	int (*parse)(struct gsd_parser *p);
} statements[] = {
	{ "Ext_User_Prm_Data_Ref",	parse_ref },
	{ "Ext_User_Prm_Data_Const",	parse_const },
	{ "Module",			parse_module },
	{ "Ext_Module_Prm_Data_Len",	parse_module_len },
	{ "Preset",			parse_preset },
	{ "EndModule",			parse_end_module },
	{ "PrmText",			parse_prm_text },
	{ "Text",			parse_text },
	{ "EndPrmText",			parse_end_prm_text },
	{ "ExtUserPrmData",		parse_parameter },
	{ "Bit",			parse_bits },
	{ "BitArea",			parse_bits },
	{ "Unsigned8",			parse_integer },
	{ "Unsigned16",			parse_integer },
	{ "Unsigned32",			parse_integer },
	{ "Signed8",			parse_integer },
	{ "Signed16",			parse_integer },
	{ "Signed32",			parse_integer },
	{ "Prm_Text_Ref",		parse_text_ref },
	{ "EndExtUserPrmData",		parse_end_parameter },
	{ "User_Prm_Data",		parse_user_prm_data },
	{ "Slot",			parse_slot },
	{ "F_Ext_Module_Prm_Data_Len",	parse_unsupported },
	{ "F_Ext_User_Prm_Data_Const",	parse_unsupported },
	{ "F_Ext_User_Prm_Data_Ref",	parse_unsupported },
	{ "X_Ext_Module_Prm_Data_Len",	parse_unsupported },
	{ "X_Ext_User_Prm_Data_Const",	parse_unsupported },
	{ "X_Ext_User_Prm_Data_Ref",	parse_unsupported },
};

/* An unknown keyword is harmless, unless it looks like one that makes bytes. */
static int parse_unknown(struct gsd_parser *p)
{
	static const char *const stems[] = { "Ext_User", "Ext_Mod", "Ext_Prm", "User_Prm" };
	bool suspect = strcasestr(p->keyword, "Data_Const") || strcasestr(p->keyword, "Data_Ref");

	for (size_t i = 0; i < ARRAY_SIZE(stems); i++)
		suspect |= !strncasecmp(p->keyword, stems[i], strlen(stems[i]));
	if (!suspect)
		return 0;
	return gsd_fail_at(p, p->lexer.line,
			   "%s is no known keyword, and seems to be about the parameter bytes",
			   p->keyword);
}

/* A module's reference number, a PDF's page number, or a list that lost its start */
static int parse_bare_number(struct gsd_parser *p, s64 number, u32 open_list_line)
{
	if (open_list_line || gsd_take_char(&p->lexer, ','))
		return gsd_fail_at(p, p->lexer.line,
				   "numbers with no keyword; does the line before lack its '\\'?");

	if (p->module && p->module->number == GSD_ABSENT && gsd_at_end(&p->lexer) &&
	    number >= 0 && number <= U16_MAX)
		p->module->number = number;
	return 0;
}

static int parse_statement(struct gsd_parser *p)
{
	u32 open_list_line = p->open_list_line;
	s64 number = 0;
	int err;

	p->open_list_line = 0;
	if (*p->lexer.at == ',' || gsd_take_number(&p->lexer, &number))
		return parse_bare_number(p, number, open_list_line);

	gsd_take_keyword(&p->lexer, p->keyword, sizeof(p->keyword));
	for (size_t i = 0; i < ARRAY_SIZE(statements); i++)
		if (gsd_keyword_is(p, statements[i].keyword))
			return statements[i].parse(p);

	err = gsd_parse_diag(p);
	if (err == -ENOENT)
		err = gsd_parse_key(p);
	return err == -ENOENT ? parse_unknown(p) : err;
}

static int parse_file(struct gsd_parser *p)
{
	if (!gsd_lexer_start(&p->lexer, p->gsd->text))
		return gsd_fail_at(p, 1, "this is no GSD file for PROFIBUS DP: %s",
				   strstr(p->gsd->text, "<ISO15745Profile") ?
				   "it is GSDML, for PROFINET" : "no line says #Profibus_DP");

	while (gsd_lexer_next(&p->lexer)) {
		int err;

		if (!strncasecmp(p->lexer.at, "#Profibus_FMS", strlen("#Profibus_FMS")))
			break;
		err = parse_statement(p);
		if (err)
			return err;
	}

	if (p->module)
		return gsd_fail_at(p, p->module->line,
				   "this Module has no EndModule; is the file cut short?");
	return gsd_link(p);
}

struct gsd *gsd_parse(const char *path, char *text, struct gsd_error *error)
{
	struct gsd *gsd = xzalloc(sizeof(*gsd));
	struct gsd_parser parser = { .gsd = gsd, .error = error, .diag_type = GSD_ABSENT };

	gsd->path = xstrdup(path);
	gsd->text = text;
	gsd_default_keys(gsd);
	if (!parse_file(&parser))
		return gsd;
	gsd_free(gsd);
	return NULL;
}

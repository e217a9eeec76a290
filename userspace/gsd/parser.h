/* SPDX-License-Identifier: GPL-2.0-only */
/* Shared by the files that turn statements into a struct gsd. */
#ifndef GSD_PARSER_H
#define GSD_PARSER_H

#include "gsd/gsd.h"
#include "gsd/lexer.h"

/**
 * struct gsd_parser - the state between two statements
 * @lexer: the text
 * @keyword: of the present statement, as written
 * @gsd: the result so far
 * @error: for a refusal
 * @module: the Module that is open, or NULL
 * @parameter: the ExtUserPrmData that is open, or NULL
 * @text_list: the PrmText that is open, or NULL
 * @user_prm_data: User_Prm_Data; its line is 0 if there is none
 * @user_prm_data_len_line: where User_Prm_Data_Len is
 * @open_list_line: the line of the statement before, if its bytes ended in a comma
 * @diag_type: the UnitDiagType that is open, or GSD_ABSENT
 * @area: the bits of the Unit_Diag_Area that is open, if @in_area
 * @in_area: see above
 */
struct gsd_parser {
	struct gsd_lexer lexer;
	char keyword[64];
	struct gsd *gsd;
	struct gsd_error *error;
	struct gsd_module *module;
	struct gsd_parameter *parameter;
	struct gsd_text_list *text_list;
	struct gsd_const user_prm_data;
	u32 user_prm_data_len_line;
	u32 open_list_line;
	u32 diag_type;
	struct gsd_range area;
	bool in_area;
};

/* Each statement meets a hundred keywords, and the first letter rules out most. */
static inline bool gsd_keyword_is(const struct gsd_parser *p, const char *keyword)
{
	return (p->keyword[0] | ' ') == (keyword[0] | ' ') && !strcasecmp(p->keyword, keyword);
}

/* Functions that return an int return 0, or a negative errno with the error filled in. */

#define gsd_fail_at(p, line, format, ...)	\
	gsd_fail((p)->error, "%s:%u: " format, (p)->gsd->path, line, ##__VA_ARGS__)

/* Takes a number from @low to @high; @what names it in the refusal. */
int gsd_expect_number(struct gsd_parser *p, const char *what, s64 low, s64 high, s64 *value);

/* These return -ENOENT, and take nothing, if the keyword is not one of theirs. */
int gsd_parse_key(struct gsd_parser *p);
int gsd_parse_diag(struct gsd_parser *p);

/* What holds where the file is silent */
void gsd_default_keys(struct gsd *gsd);

/* After the last statement: follows the references, and checks the whole. */
int gsd_link(struct gsd_parser *p);

#endif

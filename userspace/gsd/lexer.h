/* SPDX-License-Identifier: GPL-2.0-only */
/* A GSD file's text as statements, and a statement's parts. All work is done in place. */
#ifndef GSD_LEXER_H
#define GSD_LEXER_H

#include "driver/portable.h"

/**
 * struct gsd_lexer - a place in the text
 * @rest: the text after the present statement
 * @rest_line: the line that it starts in
 * @at: what is left of the present statement
 * @line: where that statement starts
 */
struct gsd_lexer {
	char *rest;
	u32 rest_line;
	char *at;
	u32 line;
};

/* Starts after the line "#Profibus_DP". Returns whether there is one. */
bool gsd_lexer_start(struct gsd_lexer *lexer, char *text);

/*
 * Moves to the next statement, which is left with its lines joined, no comments,
 * and plain quotes, blanks and minus signs. Returns false at the end of the text.
 */
bool gsd_lexer_next(struct gsd_lexer *lexer);

/* These skip blanks, and take their part only if it is there. */
bool gsd_take_char(struct gsd_lexer *lexer, char c);
bool gsd_take_number(struct gsd_lexer *lexer, s64 *value);
bool gsd_at_end(struct gsd_lexer *lexer);

/* Copies the statement's first word, cut to @size. */
void gsd_take_keyword(struct gsd_lexer *lexer, char *keyword, size_t size);

/* Up to the statement's last quote, without outer blanks; NULL unless quoted at both ends */
char *gsd_take_string(struct gsd_lexer *lexer);

/* For texts that change no bytes: the string, or else all that is left */
char *gsd_take_text(struct gsd_lexer *lexer);

#endif

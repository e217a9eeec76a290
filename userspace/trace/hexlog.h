/* SPDX-License-Identifier: GPL-2.0-only */
/* Frames out of a log of hex bytes, in the forms that serial monitors and programs print. */
#ifndef TRACE_HEXLOG_H
#define TRACE_HEXLOG_H

#include "trace/follow.h"

#define HEXLOG_MAX_SIZE		(64 << 20)

struct hexlog;

/* @text has \n line ends, and is changed. Returns NULL if it holds no bytes. */
struct hexlog *hexlog_parse(char *text);

/* Returns false at the end. */
bool hexlog_next(struct hexlog *log, struct trace_record *record);

void hexlog_free(struct hexlog *log);

#endif

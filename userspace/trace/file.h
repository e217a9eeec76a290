/* SPDX-License-Identifier: GPL-2.0-only */
/* Traces in files. A path of "-" is standard input or output. What fails says why. */
#ifndef TRACE_FILE_H
#define TRACE_FILE_H

#include "trace/follow.h"

struct trace_reader;
struct trace_writer;

/* pcap, pcapng or a hex log, whichever it is. Returns NULL if it is none. */
struct trace_reader *trace_reader_open(const char *path);

/* Returns 1 for a record, 0 at the end, or -errno. @follower is told of slaves on the way. */
int trace_reader_next(struct trace_reader *reader, struct follower *follower,
		      struct trace_record *record);

void trace_reader_close(struct trace_reader *reader);

/* pcap, or pcapng if @path ends so; with @user_link of link type 147 in place of 257. Or NULL. */
struct trace_writer *trace_writer_open(const char *path, bool user_link);

/* These return 0 or -errno. */
int trace_writer_put(struct trace_writer *writer, const struct telegram *telegram);
int trace_writer_flush(struct trace_writer *writer);
int trace_writer_close(struct trace_writer *writer);

void trace_writer_lose(struct trace_writer *writer, u64 frames);

#endif

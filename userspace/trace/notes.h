/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pcap file of this link type holds bytes and times alone. What else it takes to decode
 * it as it was decoded live goes in a file of notes beside it, a JSON object for each packet
 * that needs one.
 */
#ifndef TRACE_NOTES_H
#define TRACE_NOTES_H

#include "trace/follow.h"

struct notes;

/* These take the pcap file's path, and return NULL after saying why they cannot. */
struct notes *notes_open(const char *path);
struct notes *notes_create(const char *path);

/* For each packet in turn, and then for a record with no bytes: add what was noted of it. */
void notes_apply(struct notes *notes, struct follower *follower, struct trace_record *record);

/* Likewise: note what a reader would not find out. Returns 0, or -errno after saying why. */
int notes_add(struct notes *notes, const struct telegram *telegram, u64 lost);

void notes_close(struct notes *notes);

#endif

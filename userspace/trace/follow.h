/* SPDX-License-Identifier: GPL-2.0-only */
/* Follows a line's traffic: pairs replies with requests, and learns what each slave is. No I/O. */
#ifndef TRACE_FOLLOW_H
#define TRACE_FOLLOW_H

#include "driver/profibus/frame.h"
#include "netlink/profibus.h"

#define TRACE_NOBODY	(-1)

enum trace_damage {
	TRACE_INTACT,
	TRACE_BAD_CHARACTER,
	TRACE_BAD_CHECKSUM,
	TRACE_CUT_SHORT,
	TRACE_NO_FRAME,
	TRACE_DAMAGES,
};

enum trace_service {
	TRACE_DATA_EXCHANGE,
	TRACE_SLAVE_DIAG,
	TRACE_SET_PRM,
	TRACE_SET_EXT_PRM,
	TRACE_CHK_CFG,
	TRACE_GET_CFG,
	TRACE_GLOBAL_CONTROL,
	TRACE_RD_INP,
	TRACE_RD_OUTP,
	TRACE_SET_SLAVE_ADD,
	TRACE_DPV1,
	TRACE_FDL_STATUS,
	TRACE_TOKEN,
	TRACE_OTHER,
	TRACE_DAMAGED,
	TRACE_SERVICES,
};

enum trace_retry {
	TRACE_RETRY_UNKNOWN,
	TRACE_RETRY_NO,
	TRACE_RETRY_YES,
};

/**
 * struct trace_record - what a bus or a file yields: a frame, or bytes that are none
 * @time_ns: of its end, since 1970 or as the file has it; 0 if it is not known
 * @lost: how many were dropped just before it
 * @damage: what is known to be wrong with it, beyond what the bytes show
 * @retry: likewise
 * @bytes: none, if there is only a loss to tell
 */
struct trace_record {
	s64 time_ns;
	u64 lost;
	enum trace_damage damage;
	enum trace_retry retry;
	struct profibus_bytes bytes;
};

/**
 * struct trace_station - what is known of a slave; all else in it is zero
 * @spec: with no Cfg bytes, no profile or no label while those are unknown
 * @has_ident: @spec's is known
 * @diag: its latest diagnosis from a time when it had parameters
 */
struct trace_station {
	struct profibus_spec spec;
	bool has_ident;
	struct profibus_bytes diag;
};

/**
 * struct telegram - a record in its context
 * @record: the bytes
 * @frame: their content, which points into them; valid unless there is @damage
 * @damage: what is wrong with them
 * @service: for damage in place of a reply, that of the request
 * @from: the sender, or TRACE_NOBODY; for such damage, the station that was asked
 * @to: likewise
 * @retry: it repeats the request before it
 * @station: that is asked or answers, or NULL
 */
struct telegram {
	const struct trace_record *record;
	struct fdl_frame frame;
	enum trace_damage damage;
	enum trace_service service;
	int from;
	int to;
	bool retry;
	const struct trace_station *station;
};

/* Start with all zero. @asked is the latest request, and @open that its reply may follow. */
struct follower {
	struct trace_station stations[FDL_ADDRESSES];
	struct profibus_bytes asked;
	bool open;
};

extern const char *const trace_service_names[TRACE_SERVICES];
extern const char *const trace_damage_names[TRACE_DAMAGES];

/* What bytes show by themselves. If it is nothing wrong, @frame is their content. */
enum trace_damage trace_judge(const struct profibus_bytes *bytes, struct fdl_frame *frame);

/* Say what a slave is, as a config does. @diag may be NULL. */
void follow_introduce(struct follower *follower, const struct profibus_spec *spec,
		      const struct profibus_bytes *diag);

/* Take the next record. @telegram lasts as long as that does, and until the next call. */
void follow(struct follower *follower, const struct trace_record *record,
	    struct telegram *telegram);

#endif

// SPDX-License-Identifier: GPL-2.0-only
#include "trace/census.h"

/* A token has no checksum, so noise may make one. */
#define MIN_TOKENS	3

static void add_request(struct census *census, const struct telegram *telegram)
{
	struct census_entry *slave = &census->entries[telegram->to];
	s64 time_ns = telegram->record->time_ns;

	census->entries[telegram->from].is_master = true;
	census->retries += telegram->retry;
	slave->wanted |= telegram->service == TRACE_DATA_EXCHANGE ||
			 telegram->service == TRACE_SLAVE_DIAG;
	if (telegram->service != TRACE_DATA_EXCHANGE || telegram->retry)
		return;

	slave->polls++;
	slave->owner = telegram->from;
	slave->outputs_len = max(slave->outputs_len, telegram->frame.len);
	if (slave->polled_ns)
		slave->intervals_ns[slave->intervals++ % CENSUS_INTERVALS] =
			time_ns - slave->polled_ns;
	slave->polled_ns = time_ns;
}

static void add_reply(struct census *census, const struct telegram *telegram)
{
	struct census_entry *station = &census->entries[telegram->from];
	const struct fdl_frame *reply = &telegram->frame;
	u8 function = reply->kind == FDL_ACK ? FDL_NR : fdl_function(reply);

	station->answered = true;
	if (reply->kind == FDL_REPLY && FIELD_GET(FDL_FC_STATION, reply->fc) != FDL_SLAVE)
		station->is_master = true;
	if (telegram->service != TRACE_DATA_EXCHANGE ||
	    (function != FDL_DL && function != FDL_DH && function != FDL_NR && function != FDL_OK))
		return;

	station->exchanges++;
	station->publisher |= telegram->to == FDL_BROADCAST;
	/* A slave with no inputs announces a diagnosis with a dummy byte. */
	if (function != FDL_DH || reply->len > 1)
		station->inputs_len = max(station->inputs_len, reply->len);
}

void census_add(struct census *census, const struct trace_record *record)
{
	struct telegram telegram;

	census->lost += record->lost;
	follow(&census->follower, record, &telegram);
	if (!record->bytes.len)
		return;

	census->frames += !telegram.damage;
	census->damaged += !!telegram.damage;
	if (telegram.damage || telegram.from == TRACE_NOBODY)
		return;
	if (telegram.frame.kind == FDL_REQUEST)
		add_request(census, &telegram);
	else if (telegram.frame.kind != FDL_TOKEN)
		add_reply(census, &telegram);
	else if (++census->entries[telegram.from].tokens >= MIN_TOKENS)
		census->entries[telegram.from].is_master = true;
}

static int compare_times(const void *a, const void *b)
{
	return (*(const s64 *)a > *(const s64 *)b) - (*(const s64 *)a < *(const s64 *)b);
}

s64 census_cycle_ns(const struct census_entry *entry)
{
	size_t count = min_t(u64, entry->intervals, CENSUS_INTERVALS);
	s64 sorted[CENSUS_INTERVALS];

	memcpy(sorted, entry->intervals_ns, sizeof(sorted));
	qsort(sorted, count, sizeof(*sorted), compare_times);
	return count ? sorted[count / 2] : 0;
}

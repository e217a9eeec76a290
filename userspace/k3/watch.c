// SPDX-License-Identifier: GPL-2.0-only
#include "k3/watch.h"

/* The bits above are messages from the device. */
#define ID_CODE_AND_LENGTH	GENMASK(12, 0)

void k3_watch_init(struct k3_watch *watch, const struct k3_config *config)
{
	*watch = (struct k3_watch){
		.cycle_ns = config->poll_ns,
		.interval_ns = config->poll_ns,
		.pace_ns = config->poll_ns,
	};
}

static u16 word_in(const struct k3_config *config, const u8 *bytes)
{
	return config->low_byte_first ? get_unaligned_le16(bytes) : get_unaligned_be16(bytes);
}

static u16 word_at(const struct k3_config *config, const struct k3_plan *plan, u32 address)
{
	return word_in(config, k3_plan_word(plan, address));
}

/* The shorter of two intervals, so that one stop does not lengthen the age limit */
static void measure_cycle(struct k3_watch *watch, const struct k3_config *config, s64 interval_ns)
{
	s64 polls;

	if (!watch->stood || interval_ns > config->heartbeat_timeout_ns)
		interval_ns = config->poll_ns;
	polls = (min(interval_ns, watch->interval_ns) + config->poll_ns / 2) / config->poll_ns;
	watch->cycle_ns = max(polls, 1) * config->poll_ns;
	watch->interval_ns = interval_ns;
}

static enum k3_verdict judge_heartbeat(struct k3_watch *watch, const struct k3_config *config,
				       u16 beat, s64 now_ns)
{
	s64 interval_ns = now_ns - watch->beat_ns;
	bool doubtful;

	if (watch->has_beat && beat == watch->beat) {
		watch->stood = true;
		if (interval_ns <= config->heartbeat_timeout_ns)
			return K3_NOTHING_NEW;
		snprintf(watch->reason, sizeof(watch->reason),
			 "the ring has stopped: its heartbeat stands still");
		return K3_STOPPED;
	}

	/*
	 * After a stop, the inputs may be from just before the ring moved again. After a stall
	 * of ours, it may have moved long ago, and stopped since.
	 */
	doubtful = !watch->has_beat ||
		   interval_ns > 3 * (watch->stood ? watch->cycle_ns : watch->pace_ns);

	watch->pace_ns = clamp(interval_ns, config->poll_ns, 2 * watch->pace_ns);
	measure_cycle(watch, config, interval_ns);
	watch->has_beat = true;
	watch->beat = beat;
	watch->beat_ns = now_ns;
	watch->stood = false;
	return doubtful ? K3_NOTHING_NEW : K3_FRESH;
}

/* A device more or less moves the others, so one wrong ID puts every address in doubt. */
static enum k3_verdict judge_ids(struct k3_watch *watch, const struct k3_config *config,
				 const struct k3_plan *plan)
{
	for (size_t i = 0; i < config->count; i++) {
		const struct k3_member_config *member = &config->members[i];
		u16 id = word_at(config, plan, k3_id_address(config, member)) & ID_CODE_AND_LENGTH;

		if (id == K3_ID)
			continue;
		snprintf(watch->reason, sizeof(watch->reason),
			 "device %u of the ring has ID 0x%04x, but %s needs 0x%04x; was a device added or removed?",
			 member->place, id, member->name, K3_ID);
		return K3_WRONG_DEVICES;
	}
	return K3_FRESH;
}

bool k3_watch_lacks_segment(const struct k3_watch *watch, const struct k3_config *config)
{
	return config->heeds_segments && watch->status & K3_SEGMENT_OFF;
}

enum k3_verdict k3_watch_judge_status(struct k3_watch *watch, const struct k3_config *config,
				      const u8 *bytes)
{
	bool was_whole = watch->has_status && !k3_watch_lacks_segment(watch, config);

	watch->status = word_in(config, bytes);
	watch->has_status = true;
	if ((watch->status & config->status_mask) != config->status_value) {
		snprintf(watch->reason, sizeof(watch->reason),
			 "the ring has stopped: its status word is 0x%04x, not 0x%04x under the mask 0x%04x",
			 watch->status, config->status_value, config->status_mask);
		return K3_STOPPED;
	}

	/* As after a stop, each encoder has to show by a read-back that it is still there. */
	if (was_whole && k3_watch_lacks_segment(watch, config)) {
		snprintf(watch->reason, sizeof(watch->reason),
			 "the master has switched off a segment");
		return K3_STOPPED;
	}
	return K3_FRESH;
}

enum k3_verdict k3_watch_judge(struct k3_watch *watch, const struct k3_config *config,
			       const struct k3_plan *plan, s64 now_ns)
{
	enum k3_verdict verdict = K3_FRESH;

	if (config->heartbeat != K3_NOWHERE)
		verdict = judge_heartbeat(watch, config, word_at(config, plan, config->heartbeat),
					  now_ns);

	if (config->status != K3_NOWHERE &&
	    k3_watch_judge_status(watch, config, k3_plan_word(plan, config->status)) != K3_FRESH)
		return K3_STOPPED;

	if (verdict == K3_FRESH && config->id_list != K3_NOWHERE)
		return judge_ids(watch, config, plan);
	return verdict;
}

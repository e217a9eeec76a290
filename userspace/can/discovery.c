// SPDX-License-Identifier: GPL-2.0-only
/* Asking a transducer for its settings, and deciding whether it may be polled. */
#include "can/transducer.h"

/* After settings that do not fit */
#define RETRY_NS	(250 * NSEC_PER_MSEC)

bool tempo_can_ask(const struct tempo_transducer *t)
{
	return t->config.serial != TEMPO_UNKNOWN || t->config.setting[TEMPO_NODE] != TEMPO_UNKNOWN;
}

/* What comes back after a silence may be another transducer. */
void tempo_forget(struct tempo_transducer *t)
{
	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++)
		t->setting[setting] = setting == TEMPO_NODE || !tempo_can_ask(t) ?
				      t->config.setting[setting] : TEMPO_UNKNOWN;
	t->status_len = 0;
	t->order.has_word = false;
	t->order.proven = false;
}

void tempo_rediscover(struct tempo_transducer *t, s64 when_ns)
{
	t->phase = TEMPO_WAITING;
	t->wake_ns = when_ns;
}

#define refuse(poller, t, now_ns, ...) do {			\
	tempo_rediscover(t, (now_ns) + RETRY_NS);		\
	tempo_set_state(poller, t, ENCBUS_FAULT, __VA_ARGS__);	\
} while (0)

/* The identifier that both use, or TEMPO_UNKNOWN */
static int shared_id(const struct tempo_transducer *t, const struct tempo_transducer *other)
{
	for (enum tempo_setting setting = TEMPO_POSITION_ID; setting <= TEMPO_STATUS_ID; setting++)
		if (t->setting[setting] == other->setting[TEMPO_POSITION_ID] ||
		    t->setting[setting] == other->setting[TEMPO_STATUS_ID])
			return t->setting[setting];
	return TEMPO_UNKNOWN;
}

static void refuse_clash(struct tempo_poller *poller, struct tempo_transducer *t,
			 const struct tempo_transducer *other, int id, s64 now_ns)
{
	refuse(poller, t, now_ns,
	       "identifier 0x%03x clashes with that of %s; change one with \"encbus can set\"", id,
	       other->config.name);
}

/* Each of two that share an identifier would be read with the other's positions. */
static bool clashes(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	if (t->setting[TEMPO_POSITION_ID] == t->setting[TEMPO_STATUS_ID]) {
		refuse(poller, t, now_ns, "position_id and status_id are both 0x%03x",
		       t->setting[TEMPO_STATUS_ID]);
		return true;
	}

	tempo_for_each(other, poller) {
		int id = other == t ? TEMPO_UNKNOWN : shared_id(t, other);

		if (id == TEMPO_UNKNOWN)
			continue;
		refuse_clash(poller, t, other, id, now_ns);
		if (tempo_is_polled(other))
			refuse_clash(poller, other, t, id, now_ns);
		return true;
	}
	return false;
}

static void accept_settings(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	unsigned int magnets = t->setting[TEMPO_MAGNET_COUNT];
	int err;

	if (clashes(poller, t, now_ns))
		return;
	if (t->axes && t->axes != magnets) {
		refuse(poller, t, now_ns,
		       "it now has %u magnets, but its IIO device has %u; restart to take them",
		       magnets, t->axes);
		return;
	}

	tempo_start_polling(poller, t, now_ns);
	err = poller->ops->found(poller, t);
	if (err)
		refuse(poller, t, now_ns, "it cannot be set up: %s", strerror(-err));
	else
		t->axes = magnets;
}

static struct tempo_service question(const struct tempo_transducer *t, enum tempo_setting setting)
{
	return (struct tempo_service){
		.setting = setting,
		.target = setting == TEMPO_NODE ? t->config.serial : t->setting[TEMPO_NODE],
	};
}

/* A request that cannot be sent times out like any other. */
static void ask(struct tempo_poller *poller, struct tempo_transducer *t,
		enum tempo_setting setting, s64 now_ns)
{
	struct tempo_service request = question(t, setting);
	struct can_frame frame;

	t->phase = TEMPO_ASKING;
	t->asking = setting;
	t->wake_ns = now_ns + poller->timeout_ns + poller->latency_ns;
	tempo_encode_request(&request, &frame);
	poller->ops->send(poller, &frame);
}

void tempo_discover(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	if (!tempo_can_ask(t))
		accept_settings(poller, t, now_ns);
	else if (t->config.serial != TEMPO_UNKNOWN)
		ask(poller, t, TEMPO_NODE, now_ns);
	else
		ask(poller, t, TEMPO_POSITION_ID, now_ns);
}

void tempo_ask_expired(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns)
{
	u32 target = question(t, t->asking).target;

	tempo_forget(t);
	tempo_rediscover(t, now_ns);
	tempo_set_state(poller, t, ENCBUS_OFFLINE, t->asking == TEMPO_NODE ?
			"serial number %08x does not answer; check power, wiring and bit rate" :
			"node %u does not answer; check power, wiring and bit rate", target);
}

static void take_answer(struct tempo_poller *poller, struct tempo_transducer *t, int value,
			s64 now_ns)
{
	enum tempo_setting setting = t->asking;
	const char *problem = tempo_value_problem(setting, value);
	const char *key = tempo_setting_key(setting);
	int wanted = t->config.setting[setting];

	t->setting[setting] = value;
	if (problem)
		refuse(poller, t, now_ns, "it has %s = %s, which %s", key,
		       tempo_value_text(setting, value), problem);
	else if (wanted != TEMPO_UNKNOWN && wanted != value)
		refuse(poller, t, now_ns, "it has %s = %s, but the config expects %s", key,
		       tempo_value_text(setting, value), tempo_value_text(setting, wanted));
	else if (setting + 1 < TEMPO_SETTINGS)
		ask(poller, t, setting + 1, now_ns);
	else
		accept_settings(poller, t, now_ns);
}

/* Replies to others count too: they show that it was programmed, or that there are two. */
void tempo_take_reply(struct tempo_poller *poller, struct tempo_transducer *t,
		      const struct tempo_service *reply, s64 now_ns)
{
	enum tempo_setting setting = reply->setting;
	bool asking = t->phase == TEMPO_ASKING;

	if (reply->target != (setting == TEMPO_NODE ? t->config.serial : t->setting[TEMPO_NODE]))
		return;

	if (asking && setting == t->asking && !reply->program) {
		take_answer(poller, t, reply->value, now_ns);
	} else if ((tempo_is_polled(t) || (asking && setting < t->asking)) &&
		   reply->value != t->setting[setting]) {
		refuse(poller, t, now_ns,
		       "%s was %s and is now %s: it was programmed, or two share a node id",
		       tempo_setting_key(setting), tempo_value_text(setting, t->setting[setting]),
		       tempo_value_text(setting, reply->value));
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/* What a CAN bus tells the commands that report, and the log. */
#include <linux/can/error.h>

#include "can/bus.h"
#include "netlink/feed.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/parse.h"

static const struct {
	canid_t class;
	const char *text;
} error_classes[] = {
	{ CAN_ERR_BUSOFF, "bus-off" },
	{ CAN_ERR_ACK, "no node acknowledged a frame" },
	{ CAN_ERR_TX_TIMEOUT, "transmit time-out" },
	{ CAN_ERR_TRX, "transceiver fault" },
	{ CAN_ERR_PROT | CAN_ERR_BUSERROR, "damaged frame" },
	{ CAN_ERR_RESTARTED, "controller restarted" },
	{ CAN_ERR_CRTL, "controller state" },
};

static const char *error_text(const struct can_frame *frame)
{
	for (size_t i = 0; i < ARRAY_SIZE(error_classes); i++)
		if (frame->can_id & error_classes[i].class)
			return error_classes[i].text;
	return "other";
}

static bool is_identifier(enum tempo_setting setting)
{
	return setting == TEMPO_POSITION_ID || setting == TEMPO_STATUS_ID;
}

/* Identifiers are text in JSON too, as they are typed and as "encbus diag" gives them. */
void can_report_setting(json_object *report, enum tempo_setting setting, int value)
{
	const char *key = tempo_setting_key(setting);

	if (is_identifier(setting))
		report_text(report, key, "%s", tempo_value_text(setting, value));
	else
		report_int(report, key, value);
}

/* Each transducer has grid points of its own, and each of those may be missed. */
static u64 mean_cycle_ns(const struct tempo_poller *poller, u64 cycles)
{
	u64 points = cycles * poller->count;

	if (points <= poller->overruns)
		return 0;
	return poller->period_ns * ((double)points / (points - poller->overruns));
}

void can_report_bus(struct can_bus *bus)
{
	u64 cycles = (clock_now_ns() - bus->poller.epoch_ns) / bus->poller.period_ns;
	const struct can_counters *counters = &bus->counters;
	u32 bitrate = bus->link.bitrate ?: bus->bitrate;
	struct feed_report report = {};

	if (*bus->outage)
		feed_report_status(&report, "%s", bus->outage);
	else if (bus->overloaded)
		feed_report_status(&report, "the bit rate cannot carry the polls; raise poll_us");

	feed_report_number(&report, "poll_us", bus->poller.period_ns / NSEC_PER_USEC);
	if (bitrate) {
		feed_report_number(&report, "bitrate", bitrate);
		feed_report_number(&report, "worst_cycle_us", can_bus_cycle_us(bus, bitrate, true));
	}
	if (bus->controller)
		feed_report_text(&report, "controller", "%s", bus->controller);
	if (counters->error_frames)
		feed_report_text(&report, "last_error", "%s (%03x: %s)",
				 error_text(&bus->last_error),
				 bus->last_error.can_id & CAN_ERR_MASK,
				 hex_text(bus->last_error.data, CAN_ERR_DLC));

	feed_report_counter(&report, "cycles", cycles);
	feed_report_counter(&report, "cycle_mean_ns", mean_cycle_ns(&bus->poller, cycles));
	feed_report_counter(&report, "overruns", bus->poller.overruns);
	feed_report_counter(&report, "jitter_max_ns", bus->poller.jitter_max_ns);
	feed_report_counter(&report, "frames_sent", counters->frames_sent);
	feed_report_counter(&report, "frames_received", counters->frames_received);
	feed_report_counter(&report, "queue_full", counters->queue_full);
	feed_report_counter(&report, "receive_overflows", counters->receive_overflows);
	feed_report_counter(&report, "error_frames", counters->error_frames);
	feed_report_counter(&report, "bus_offs", counters->bus_offs);
	feed_report_counter(&report, "link_losses", counters->link_losses);
	feed_set_bus_report(bus->feed, bus->id, &report);
}

static void add_diagnosis(struct feed_report *report, const struct tempo_transducer *t)
{
	if (t->config.serial != TEMPO_UNKNOWN)
		feed_report_text(report, "serial", "%08llx", t->config.serial);
	for (enum tempo_setting setting = 0; setting < TEMPO_SETTINGS; setting++) {
		const char *key = tempo_setting_key(setting);
		int value = t->setting[setting];

		if (value == TEMPO_UNKNOWN)
			continue;
		if (is_identifier(setting))
			feed_report_text(report, key, "%s", tempo_value_text(setting, value));
		else
			feed_report_number(report, key, value);
	}
	feed_report_number(report, "resolution_um", t->config.resolution_um);
	feed_report_bool(report, "has_preset", false);

	if (!t->status_len)
		return;
	feed_report_number(report, "status", t->status[0]);
	feed_report_text(report, "status_frame", "%s", hex_text(t->status, t->status_len));
	for (enum tempo_status_bit bit = 0; bit < TEMPO_STATUS_BITS; bit++)
		if (t->config.status_bit[bit])
			feed_report_bool(report, tempo_status_bit_key(bit),
					 t->status[0] & t->config.status_bit[bit]);
}

static void add_counters(struct feed_report *report, const struct tempo_counters *counters)
{
	u64 dropped = 0;

	for (enum tempo_flaw flaw = TEMPO_FLAW_NONE + 1; flaw < TEMPO_FLAWS; flaw++)
		dropped += counters->dropped[flaw];

	feed_report_counter(report, "polls", counters->polls);
	feed_report_counter(report, "scans", counters->scans);
	feed_report_counter(report, "held_back", counters->held_back);
	feed_report_counter(report, "faulty", counters->faulty);
	feed_report_counter(report, "unanswered", counters->unanswered);
	feed_report_counter(report, "dropped", dropped);
	for (enum tempo_flaw flaw = TEMPO_FLAW_NONE + 1; flaw < TEMPO_FLAWS; flaw++)
		feed_report_counter(report, tempo_flaw_key(flaw), counters->dropped[flaw]);
	feed_report_counter(report, "skipped_cycles", counters->skipped_cycles);
	feed_report_counter(report, "stray_blocks", counters->stray_blocks);
	feed_report_counter(report, "foreign_polls", counters->foreign_polls);
}

void can_report_transducer(struct can_bus *bus, const struct tempo_transducer *t)
{
	struct feed_report report = {};

	feed_report_status(&report, "%s", t->problem);
	add_diagnosis(&report, t);
	if (tempo_is_polled(t))
		feed_report_bool(&report, "status_first", tempo_has_status_first(&bus->poller, t));
	add_counters(&report, &t->counters);
	feed_set_report(bus->feed, can_encoder_of(bus, t)->id, &report);
}

void can_log_transducer(struct can_bus *bus, const struct tempo_transducer *t)
{
	struct can_encoder *encoder = can_encoder_of(bus, t);

	if (t->state == encoder->logged_state && !strcmp(t->problem, encoder->logged_problem))
		return;
	encoder->logged_state = t->state;
	strcpy(encoder->logged_problem, t->problem);

	/* The bus has said why it is halted. */
	if (t->state == ENCBUS_OK)
		log_info("%s: ok, with %u magnet%s", t->config.name, t->axes, t->axes > 1 ? "s" : "");
	else if (t->state != ENCBUS_STARTING && t->phase != TEMPO_HALTED)
		log_warning("%s: %s: %s", t->config.name,
			    t->state == ENCBUS_FAULT ? "fault" : "offline", t->problem);
}

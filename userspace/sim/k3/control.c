// SPDX-License-Identifier: GPL-2.0-only
#include <strings.h>

#include "sim/k3/control.h"
#include "util/clock.h"
#include "util/parse.h"

#define BLANKS		" \t,"
#define MAX_SETTINGS	32

enum key {
	/* Of an encoder; the first are its parameters, by their numbers. */
	KEY_RPM = TR_RESET,
	KEY_POSITION,
	KEY_EEPROM,
	KEY_POWER,
	KEY_BYPASSED,
	KEY_ID,
	KEY_MALFUNCTION,
	KEY_BUTTON,
	KEY_JUMP,
	KEY_WORN_OUT,
	KEY_DEAF,
	KEY_READ_BACK,
	KEY_ECHO,
	KEY_QUICK_SHIFT,
	KEY_STICKY,
	KEY_SCAN_MS,
	KEY_ACK_MS,
	KEY_STORE_MS,
	/* Of the ring */
	KEY_RUN,
	KEY_CLEAR_INPUTS,
	KEY_ALERTS,
	KEY_BEAT_CYCLES,
	KEY_OUTPUTS,
	/* Of its Modbus server */
	KEY_WATCHDOG_MS,
	KEY_SERVER,
	KEY_DELAY_US,
	KEY_BLINKS,
	KEY_FAULT,
	KEY_TIMES,
	KEY_LATE_MS,
	KEYS,
};

#define WORDS(...)	.words = (const char *const []){ __VA_ARGS__, NULL }
#define YES_NO		WORDS("no", "yes")

/* A value is a number, or the index of one of @words. */
static const struct {
	const char *name;
	s64 low, high;
	const char *const *words;
} keys[KEYS] = {
	[TR_STEPS]		= { "steps_per_turn", 1, TR_MAX_STEPS, NULL },
	[TR_TURNS]		= { "turns", 1, TR_MAX_TURNS, NULL },
	[TR_CODING]		= { "coding", 1, 6, NULL },
	[TR_PRESET]		= { "preset", -0xffffff, 0x1ffffff, NULL },
	[TR_SHIFT]		= { "zero_shift", -0xffffff, 0xffffff, NULL },
	[TR_OFFSET]		= { "offset", -0xffffff, 0xffffff, NULL },
	[KEY_RPM]		= { "rpm", -12000, 12000, NULL },
	[KEY_POSITION]		= { "position", -0x1000000, 0x1ffffff, NULL },
	[KEY_EEPROM]		= { "eeprom", WORDS("factory") },
	[KEY_POWER]		= { "power", WORDS("off", "on") },
	[KEY_BYPASSED]		= { "bypassed", YES_NO },
	[KEY_ID]		= { "id", 0, U16_MAX, NULL },
	[KEY_MALFUNCTION]	= { "malfunction", 0, 15, NULL },
	[KEY_BUTTON]		= { "button", WORDS("short", "long") },
	[KEY_JUMP]		= { "jump", YES_NO },
	[KEY_WORN_OUT]		= { "worn_out", YES_NO },
	[KEY_DEAF]		= { "deaf", YES_NO },
	[KEY_READ_BACK]		= { "read_back", YES_NO },
	[KEY_ECHO]		= { "echo", YES_NO },
	[KEY_QUICK_SHIFT]	= { "quick_shift", YES_NO },
	[KEY_STICKY]		= { "sticky", YES_NO },
	[KEY_SCAN_MS]		= { "scan_ms", 0, 60000, NULL },
	[KEY_ACK_MS]		= { "ack_ms", 0, 60000, NULL },
	[KEY_STORE_MS]		= { "store_ms", 0, 60000, NULL },
	[KEY_RUN]		= { "run", YES_NO },
	[KEY_CLEAR_INPUTS]	= { "clear_inputs", YES_NO },
	[KEY_ALERTS]		= { "alerts", 0, U16_MAX, NULL },
	[KEY_BEAT_CYCLES]	= { "beat_cycles", 1, 60000, NULL },
	[KEY_OUTPUTS]		= { "outputs", WORDS("zero") },
	[KEY_WATCHDOG_MS]	= { "watchdog_ms", 0, 60000, NULL },
	[KEY_SERVER]		= { "server", WORDS("down", "up") },
	[KEY_DELAY_US]		= { "delay_us", 0, 60 * USEC_PER_SEC, NULL },
	[KEY_BLINKS]		= { "blinks", 0, S32_MAX, NULL },
	[KEY_FAULT]		= { "fault", WORDS("drop", "late", "truncate", "double", "wrong-id",
						   "babble", "busy") },
	[KEY_TIMES]		= { "times", 0, S32_MAX, NULL },
	[KEY_LATE_MS]		= { "late_ms", 0, 60000, NULL },
};

struct setting {
	unsigned int key;
	s64 value;
};

static bool read_value(struct setting *setting, const char *text, FILE *reply)
{
	const typeof(*keys) *key = &keys[setting->key];

	if (!key->words) {
		if (!parse_int(text, &setting->value) && setting->value >= key->low &&
		    setting->value <= key->high)
			return true;
		fprintf(reply, "%s takes %lld to %lld", key->name, key->low, key->high);
		return false;
	}

	for (setting->value = 0; key->words[setting->value]; setting->value++)
		if (!strcasecmp(text, key->words[setting->value]))
			return true;
	fprintf(reply, "%s takes one of:", key->name);
	for (const char *const *word = key->words; *word; word++)
		fprintf(reply, " %s", *word);
	return false;
}

/* Keys from @first up to @end are allowed. */
static bool read_setting(struct setting *setting, char *text, unsigned int first, unsigned int end,
			 FILE *reply)
{
	const char *name = strsep(&text, "=");

	for (setting->key = first; setting->key < end; setting->key++)
		if (!strcasecmp(name, keys[setting->key].name))
			return read_value(setting, text ?: "", reply);

	fprintf(reply, "no key \"%s\" here; there are:", name);
	for (unsigned int key = first; key < end; key++)
		fprintf(reply, " %s", keys[key].name);
	return false;
}

static bool set_station(struct ibs_station *station, const struct setting *setting)
{
	struct tr_device *device = &station->device;
	s64 value = setting->value;

	switch (setting->key) {
	case KEY_RPM:
		device->rpm = value;
		break;
	case KEY_POSITION:
		tr_move_to(device, value);
		break;
	case KEY_EEPROM:
		tr_load_factory(device);
		break;
	case KEY_POWER:
		if (station->off && value)
			tr_power_up(device);
		station->off = !value;
		break;
	case KEY_BYPASSED:
		station->bypassed = value;
		break;
	case KEY_ID:
		station->id = value;
		break;
	case KEY_MALFUNCTION:
		tr_break(device, value);
		break;
	case KEY_BUTTON:
		tr_press_button(device, value);
		break;
	case KEY_JUMP:
		device->quirks.jumping = value;
		break;
	case KEY_WORN_OUT:
		device->quirks.worn_out = value;
		break;
	case KEY_DEAF:
		device->quirks.deaf = value;
		break;
	case KEY_READ_BACK:
		device->quirks.no_read_back = !value;
		break;
	case KEY_ECHO:
		device->quirks.echo = value;
		break;
	case KEY_QUICK_SHIFT:
		device->quirks.quick_shift = value;
		break;
	case KEY_STICKY:
		device->quirks.sticky = value;
		break;
	case KEY_SCAN_MS:
		device->timing.scan_ns = value * NSEC_PER_MSEC;
		break;
	case KEY_ACK_MS:
		device->timing.ack_ns = value * NSEC_PER_MSEC;
		break;
	case KEY_STORE_MS:
		device->timing.store_ns = value * NSEC_PER_MSEC;
		break;
	default:
		return tr_store(device, setting->key, value);
	}
	return true;
}

static void set_ring(struct ibs_plant *plant, const struct setting *setting)
{
	struct ibs_ring *ring = &plant->ring;
	struct plc *plc = plant->plc;
	s64 value = setting->value;

	switch (setting->key) {
	case KEY_RUN:
		ring->stopped = !value;
		break;
	case KEY_CLEAR_INPUTS:
		ring->clears_inputs = value;
		break;
	case KEY_ALERTS:
		ring->alerts = value;
		break;
	case KEY_BEAT_CYCLES:
		ring->beat_cycles = value;
		break;
	case KEY_OUTPUTS:
		ibs_zero_outputs(ring);
		break;
	case KEY_WATCHDOG_MS:
		ring->watchdog_ns = value * NSEC_PER_MSEC;
		break;
	case KEY_SERVER:
		plc->down = !value;
		if (plc->down)
			plc_disconnect(plc);
		break;
	case KEY_DELAY_US:
		plc->delay_ns = value * NSEC_PER_USEC;
		break;
	case KEY_BLINKS:
		ring->blinks = value;
		break;
	case KEY_FAULT:
		plc->damage = value;
		plc->damaged = 1;
		break;
	case KEY_TIMES:
		plc->damaged = value;
		break;
	case KEY_LATE_MS:
		plc->late_ns = value * NSEC_PER_MSEC;
		break;
	}
}

static void describe_station(const struct ibs_ring *ring, unsigned int index, FILE *reply)
{
	const struct tr_device *device = &ring->stations[index].device;
	const struct tr_counters *count = &device->counters;

	fprintf(reply, "position=%d status=0x%08x control=0x%08x", tr_position(device),
		tr_status(device), ibs_output(ring, index));
	for (enum tr_parameter number = TR_STEPS; number < TR_RESET; number++)
		fprintf(reply, " %s=%d", keys[number].name, tr_stored(device, number));
	fprintf(reply, " transfers=%llu stores=%llu shifts=%llu aborts=%llu read_backs=%llu breaches=%llu",
		count->transfers, count->stores, count->shifts, count->aborts, count->read_backs,
		count->breaches);
}

static void describe_ring(const struct ibs_plant *plant, FILE *reply)
{
	const struct plc *plc = plant->plc;

	fprintf(reply, "encoders=%u cycles=%llu", plant->ring.count, plant->ring.cycles);
	if (!plc)
		return;
	fprintf(reply, " port=%u connections=%llu reads=%llu writes=%llu", plc->port,
		plc->connections, plc->reads, plc->writes);
	fprintf(reply, " split_requests=%llu stray_writes=%llu watchdog_trips=%llu",
		plc->split_requests, plc->stray_writes, plant->ring.watchdog_trips);
}

/* Each is tried on a copy first, so that a command is carried out whole or not at all. */
static bool set_stations(struct ibs_ring *ring, unsigned int first, unsigned int end,
			 const struct setting *settings, size_t count, FILE *reply)
{
	for (int in_earnest = 0; in_earnest < 2; in_earnest++) {
		for (unsigned int index = first; index < end; index++) {
			struct ibs_station station = ring->stations[index];

			tr_turn(&station.device, clock_now_ns());
			for (size_t i = 0; i < count; i++) {
				if (set_station(&station, &settings[i]))
					continue;
				fprintf(reply, "%s=%lld does not go with the other parameters of encoder %u",
					keys[settings[i].key].name, settings[i].value, index + 1);
				return false;
			}
			if (in_earnest)
				ring->stations[index] = station;
		}
	}
	return true;
}

bool ibs_obey(char *line, FILE *reply, void *context)
{
	struct setting settings[MAX_SETTINGS];
	struct ibs_plant *plant = context;
	struct ibs_ring *ring = &plant->ring;
	const char *who = strtok_r(line, BLANKS, &line) ?: "";
	bool is_ring = !strcmp(who, "ring"), all = !strcmp(who, "all");
	unsigned int end = !is_ring ? KEY_RUN : plant->plc ? KEYS : KEY_WATCHDOG_MS;
	size_t count = 0;
	s64 place = 1;
	char *word;

	if (!is_ring && !all && (parse_int(who, &place) || place < 1 || place > ring->count)) {
		fprintf(reply, "a command starts with \"ring\", \"all\" or an encoder's number, 1 to %u",
			ring->count);
		return false;
	}
	while ((word = strtok_r(NULL, BLANKS, &line))) {
		if (count == MAX_SETTINGS) {
			fprintf(reply, "a command takes %d settings at most", MAX_SETTINGS);
			return false;
		}
		if (!read_setting(&settings[count++], word, is_ring ? KEY_RUN : TR_STEPS, end,
				  reply))
			return false;
	}

	if (!count && (is_ring || all))
		describe_ring(plant, reply);
	else if (!count)
		describe_station(ring, place - 1, reply);
	else if (!is_ring)
		return set_stations(ring, place - 1, all ? ring->count : place, settings, count,
				    reply);

	for (size_t i = 0; i < count; i++)
		set_ring(plant, &settings[i]);
	return true;
}

// SPDX-License-Identifier: GPL-2.0-only
/* What all slaves hear: finds the frames, judges the master's timing, and hands them on. */
#include "bus.h"

#define TSYN_BITS		33
#define SLOT_MARGIN_BITS	15
#define ROUNDING_NS		2
#define PARTIAL_TIMEOUT_NS	(250 * NSEC_PER_MSEC)

static const struct rate {
	u32 baud;
	u16 tid1_bits;
	u16 max_tsdr_bits;
} rates[] = {
	{ 12000000, 76, 800 },
	{ 6000000, 57, 450 },
	{ 3000000, 46, 250 },
	{ 1500000, 37, 150 },
	{ 500000, 37, 100 },
	{ 187500, 37, 60 },
	{ 93750, 37, 60 },
	{ 45450, 225, 400 },
	{ 19200, 37, 60 },
	{ 9600, 37, 60 },
};

static bool same_rate(u32 a, u32 b)
{
	return max(a, b) - min(a, b) <= a / 50;
}

static const struct rate *standard_rate(u32 baud)
{
	for (size_t i = 0; i < ARRAY_SIZE(rates); i++)
		if (same_rate(rates[i].baud, baud))
			return &rates[i];
	return NULL;
}

void dps_breach(struct dps_bus *bus, enum dps_breach breach, const struct dps_frame *frame)
{
	bus->breaches++;
	bus->breaches_of[breach]++;
	bus->last_breach = breach;
	bus->last_breach_address = frame->da;
	bus->last_breach_ns = frame->start_ns;
}

/* Returns the burst's end. */
u64 dps_send(struct dps_bus *bus, const u8 *bytes, size_t length, u64 start_ns, size_t bad_byte)
{
	const struct dps_burst burst = {
		.bytes = bytes,
		.length = length,
		.baud = bus->baud,
		.start_ns = start_ns,
		.end_ns = start_ns + dps_bits_ns(bus, length * DPS_CHAR_BITS),
		.bad_byte = bad_byte,
	};

	bus->host->send(bus->context, &burst);
	return burst.end_ns;
}

static bool idle_for(const struct dps_bus *bus, const struct dps_frame *frame, u32 bits)
{
	return frame->start_ns + ROUNDING_NS >= bus->activity_ns + dps_bits_ns(bus, bits);
}

/*
 * Judge the pause before a request or token. After noise or a faulty reply the master
 * cannot know when the line went idle, so it is not blamed then. Returns false for a
 * frame that a slave would not take as one.
 */
static bool check_pause(struct dps_bus *bus, const struct dps_frame *frame)
{
	const struct rate *rate = standard_rate(bus->baud);
	u32 max_tsdr_bits = bus->max_tsdr_bits ?: rate->max_tsdr_bits;

	if (!bus->host->wire_times || bus->activity == DPS_AFTER_TROUBLE ||
	    frame->start_ns < bus->excused_ns)
		return true;

	if (!idle_for(bus, frame, TSYN_BITS)) {
		dps_breach(bus, DPS_BREACH_TSYN, frame);
		return false;
	}
	if (!idle_for(bus, frame, rate->tid1_bits))
		dps_breach(bus, bus->activity == DPS_AFTER_SDN ? DPS_BREACH_TID2 : DPS_BREACH_TID1,
			   frame);
	else if (bus->activity == DPS_AFTER_SDN && !idle_for(bus, frame, max_tsdr_bits))
		dps_breach(bus, DPS_BREACH_TID2, frame);
	else if (bus->activity == DPS_AFTER_REQUEST &&
		 !idle_for(bus, frame, max_tsdr_bits + SLOT_MARGIN_BITS))
		dps_breach(bus, DPS_BREACH_SLOT, frame);
	return true;
}

static void take_sdn(struct dps_bus *bus, const struct dps_frame *frame)
{
	if (frame->fc & (DPS_FC_FCB | DPS_FC_FCV))
		dps_breach(bus, DPS_BREACH_FCB, frame);
	if (frame->dsap != DPS_SAP_CONTROL || frame->ssap != DPS_SAP_MASTER) {
		dps_breach(bus, DPS_BREACH_SERVICE, frame);
		return;
	}
	if (frame->length != 2) {
		dps_breach(bus, DPS_BREACH_LENGTH, frame);
		return;
	}

	bus->global_controls++;
	for (unsigned int i = 0; i < bus->slave_count; i++)
		if (frame->da == DPS_BROADCAST || frame->da == bus->slaves[i]->address)
			dps_global_control(bus->slaves[i], frame);
}

static void take_request(struct dps_bus *bus, const struct dps_frame *frame, bool may_answer)
{
	switch (frame->fc & DPS_FC_FUNCTION) {
	case DPS_TIME_EVENT:
		bus->activity = DPS_AFTER_SDN;
		break;
	case DPS_SDN_LOW:
	case DPS_SDN_HIGH:
		bus->activity = DPS_AFTER_SDN;
		take_sdn(bus, frame);
		break;
	default:
		/* A master that asks itself, to fill spare time, waits for no answer. */
		bus->activity = frame->da == frame->sa ? DPS_AFTER_REPLY : DPS_AFTER_REQUEST;
		if (frame->da == DPS_BROADCAST)
			dps_breach(bus, DPS_BREACH_SERVICE, frame);
		else if (bus->at_address[frame->da])
			dps_link_request(bus->at_address[frame->da], frame, may_answer);
	}
	bus->addressed = frame->da;
}

static void take_frame(struct dps_bus *bus, const struct dps_frame *frame, bool may_answer)
{
	bool request = frame->fc & DPS_FC_REQUEST, token = frame->raw[0] == DPS_SD4;
	bool in_time = (!request && !token) || check_pause(bus, frame);

	bus->frames++;
	bus->tokens += token;
	bus->activity = in_time ? DPS_AFTER_REPLY : DPS_AFTER_TROUBLE;
	bus->activity_ns = frame->end_ns;

	if (request && in_time)
		take_request(bus, frame, may_answer);
	else if (!request && frame->da == DPS_BROADCAST)
		dps_publish(bus, frame->sa, frame->data, frame->length, frame->end_ns);
}

static void take_garbage(struct dps_bus *bus)
{
	bus->bad_frames += !bus->out_of_step;
	bus->out_of_step = true;
	bus->activity = DPS_AFTER_TROUBLE;
}

/* Take the frames in @bytes, which end with @burst. Returns how many bytes are used up. */
static size_t take_frames(struct dps_bus *bus, const u8 *bytes, size_t length, u64 start_ns,
			  const struct dps_burst *burst)
{
	bool wire_times = bus->host->wire_times;
	struct dps_frame frame;
	size_t used = 0;

	while (used < length) {
		int size = dps_frame_length(bytes + used, length - used);

		if (!size || (size > 0 && (size_t)size > length - used))
			break;
		if (size < 0 || !dps_frame_parse(bytes + used, size, &frame)) {
			take_garbage(bus);
			/* A slave waits for an idle line. Without times, try each byte. */
			used = wire_times ? length : used + 1;
			continue;
		}

		frame.start_ns = start_ns;
		frame.end_ns = burst->end_ns;
		if (wire_times && used)
			frame.start_ns += dps_bits_ns(bus, used * DPS_CHAR_BITS);
		used += size;
		if (wire_times && used < length)
			frame.end_ns = start_ns + dps_bits_ns(bus, used * DPS_CHAR_BITS);

		bus->out_of_step = false;
		take_frame(bus, &frame, used == length);
	}
	return used;
}

/* The line went idle. If that was in the middle of a request, its master is to blame. */
static void take_pause(struct dps_bus *bus, const struct dps_burst *next)
{
	const struct dps_frame frame = { .da = DPS_BROADCAST, .start_ns = bus->partial_start_ns };
	size_t fc_at = bus->partial[0] == DPS_SD2 ? 6 : 3;
	bool reply = bus->partial_length > fc_at && !(bus->partial[fc_at] & DPS_FC_REQUEST);

	if (bus->partial_length) {
		if (bus->host->wire_times && !reply)
			dps_breach(bus, DPS_BREACH_GAP, &frame);
		take_garbage(bus);
		bus->partial_length = 0;
	}
	if (next->start_ns >= bus->heard_ns + dps_bits_ns(bus, DPS_CHAR_BITS))
		bus->out_of_step = false;
}

static bool follows_pause(const struct dps_bus *bus, const struct dps_burst *burst)
{
	u64 pause_ns = bus->host->wire_times ? dps_bits_ns(bus, 1) : PARTIAL_TIMEOUT_NS;

	return burst->start_ns >= bus->heard_ns + pause_ns;
}

static bool can_hear(const struct dps_bus *bus, u32 baud)
{
	return standard_rate(baud) && (!bus->fixed_baud || same_rate(bus->fixed_baud, baud));
}

void dps_receive(struct dps_bus *bus, const struct dps_burst *burst)
{
	bool legible = !burst->bad_byte && can_hear(bus, burst->baud);
	const u8 *bytes = burst->bytes;
	size_t length = burst->length, used;

	if (legible)
		bus->baud = burst->baud;
	if ((bus->partial_length || bus->out_of_step) && follows_pause(bus, burst))
		take_pause(bus, burst);
	bus->heard_ns = burst->end_ns;

	if (!legible || (bus->out_of_step && bus->host->wire_times)) {
		take_garbage(bus);
		bus->partial_length = 0;
		return;
	}

	if (bus->partial_length) {
		memcpy(bus->partial + bus->partial_length, bytes, length);
		bytes = bus->partial;
		length += bus->partial_length;
	} else {
		bus->partial_start_ns = burst->start_ns;
	}

	used = take_frames(bus, bytes, length, bus->partial_start_ns, burst);
	bus->partial_length = length - used;
	if (bus->partial_length) {
		memmove(bus->partial, bytes + used, bus->partial_length);
		if (bus->host->wire_times)
			bus->partial_start_ns += dps_bits_ns(bus, used * DPS_CHAR_BITS);
	}
}

struct dps_bus *dps_create(const struct dps_host *host, void *context)
{
	struct dps_bus *bus = host->alloc(sizeof(*bus));

	if (!bus)
		return NULL;
	bus->host = host;
	bus->context = context;
	bus->random = 1;
	bus->baud = 9600;
	bus->last_breach = DPS_BREACH_NONE;
	return bus;
}

void dps_destroy(struct dps_bus *bus)
{
	for (unsigned int i = 0; i < bus->slave_count; i++)
		bus->host->free(bus->slaves[i]);
	bus->host->free(bus->log.samples);
	bus->host->free(bus);
}

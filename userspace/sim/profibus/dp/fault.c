// SPDX-License-Identifier: GPL-2.0-only
/* Faults, on demand and at random. */
#include "bus.h"

#define PPM			1000000
#define DOUBLE_GAP_BITS		11
#define EXCUSE_BITS		300
#define BABBLE_MAX		2048

enum service { ON_EXCHANGE, ON_DIAG, ON_PRM, ON_CFG, ON_RECORD, ON_OTHER };

static u32 random_below(struct dps_bus *bus, u32 limit)
{
	u32 x = bus->random;

	/* Marsaglia's xorshift, with a multiplication so that small seeds mix at once */
	x ^= x << 13;
	x ^= x >> 17;
	x ^= x << 5;
	bus->random = x;
	return ((u64)(x * 2654435761U) * limit) >> 32;
}

static enum service service_of(const struct dps_frame *request)
{
	if ((request->fc & DPS_FC_FUNCTION) == DPS_FDL_STATUS)
		return ON_OTHER;

	switch (request->dsap) {
	case DPS_NO_SAP:
		return ON_EXCHANGE;
	case DPS_SAP_DIAG:
		return ON_DIAG;
	case DPS_SAP_SET_PRM:
		return ON_PRM;
	case DPS_SAP_CHK_CFG:
		return ON_CFG;
	case DPS_SAP_ALARM:
	case DPS_SAP_RECORD:
		return ON_RECORD;
	default:
		return ON_OTHER;
	}
}

enum dps_fault dps_pick_fault(struct dps_slave *slave, const struct dps_frame *request)
{
	struct dps_faults *faults = &slave->faults;
	enum dps_fault fault;

	if (!(faults->services & BIT(service_of(request))))
		return DPS_FAULT_NONE;

	for (fault = 0; fault < DPS_FAULT_NONE; fault++) {
		if (faults->pending[fault]) {
			faults->pending[fault]--;
			faults->count++;
			return fault;
		}
	}

	faults->armed = faults->random_ppm && faults->random_kinds;
	if (!faults->armed || random_below(slave->bus, PPM) >= faults->random_ppm)
		return DPS_FAULT_NONE;
	do
		fault = random_below(slave->bus, DPS_FAULT_NONE);
	while (!(faults->random_kinds & BIT(fault)));
	faults->count++;
	return fault;
}

/* A frame with a good checksum that is not the reply. Its data are wrong, so that use shows. */
static size_t forge(struct dps_slave *slave, enum dps_fault fault, const u8 *bytes, size_t length)
{
	struct dps_bytes *data = &slave->bus->reply.payload;
	struct dps_frame frame;

	dps_frame_parse(bytes, length, &frame);
	if (bytes[0] == DPS_SC) {
		frame.da = slave->last.master & DPS_BROADCAST;
		frame.sa = slave->address;
		frame.fc = DPS_NR;
	}

	for (size_t i = 0; i < frame.length; i++)
		data->data[i] = frame.data[i] ^ 0x15;
	frame.data = data->data;

	if (fault == DPS_FAULT_MISADDRESS) {
		frame.sa = (frame.sa + 1) % DPS_ADDRESSES;
	} else if (frame.length < DPS_DATA_MAX) {
		frame.fc = frame.length ? frame.fc : DPS_DL;
		data->data[frame.length++] = 0;
	} else {
		frame.length--;
	}
	return dps_frame_build(slave->bus->spoilt, &frame, slave->sd3);
}

static u64 babble(struct dps_bus *bus, size_t length, u64 start_ns)
{
	while (length) {
		size_t count = min_t(size_t, length, DPS_BURST_MAX);

		for (size_t i = 0; i < count; i++)
			bus->spoilt[i] = random_below(bus, 256);
		start_ns = dps_send(bus, bus->spoilt, count, start_ns, 0);
		length -= count;
	}
	return start_ns;
}

/* One flipped bit fails the character's parity. Two pass it, and fail the checksum. */
static u64 flip_bits(struct dps_bus *bus, bool two, const u8 *bytes, size_t length, u64 start_ns)
{
	u32 at = random_below(bus, length), bit = random_below(bus, 8);

	memcpy(bus->spoilt, bytes, length);
	bus->spoilt[at] ^= BIT(bit);
	if (two)
		bus->spoilt[at] ^= BIT((bit + 1 + random_below(bus, 7)) % 8);
	return dps_send(bus, bus->spoilt, length, start_ns, two ? 0 : at + 1);
}

static u64 spoil(struct dps_slave *slave, enum dps_fault fault, const u8 *bytes, size_t length,
		 u64 start_ns)
{
	const struct dps_faults *faults = &slave->faults;
	struct dps_bus *bus = slave->bus;
	size_t part;

	switch (fault) {
	case DPS_FAULT_LATE:
		start_ns += (u64)faults->late_us * NSEC_PER_USEC;
		return dps_send(bus, bytes, length, start_ns, 0);
	case DPS_FAULT_SPLIT:
	case DPS_FAULT_TRUNCATE:
		part = length > 1 ? 1 + random_below(bus, length - 1) : 0;
		if (part)
			start_ns = dps_send(bus, bytes, part, start_ns, 0);
		if (fault == DPS_FAULT_TRUNCATE)
			return start_ns;
		start_ns += (u64)faults->split_us * NSEC_PER_USEC;
		return dps_send(bus, bytes + part, length - part, start_ns, 0);
	case DPS_FAULT_DOUBLE:
		start_ns = dps_send(bus, bytes, length, start_ns, 0);
		start_ns += dps_bits_ns(bus, DOUBLE_GAP_BITS);
		return dps_send(bus, bytes, length, start_ns, 0);
	case DPS_FAULT_MISADDRESS:
	case DPS_FAULT_OVERLONG:
		return dps_send(bus, bus->spoilt, forge(slave, fault, bytes, length), start_ns, 0);
	case DPS_FAULT_FLIP:
	case DPS_FAULT_CORRUPT:
		return flip_bits(bus, fault == DPS_FAULT_CORRUPT, bytes, length, start_ns);
	default:
		return babble(bus, faults->babble_bytes, start_ns);
	}
}

/* Send a reply with one of the faults after DPS_FAULT_MUTE. Returns its end. */
u64 dps_send_faulty(struct dps_slave *slave, enum dps_fault fault, const u8 *bytes, size_t length,
		    u64 start_ns)
{
	u64 end_ns = spoil(slave, fault, bytes, length, start_ns);
	struct dps_bus *bus = slave->bus;

	bus->excused_ns = max(bus->excused_ns, end_ns + dps_bits_ns(bus, EXCUSE_BITS));
	return end_ns;
}

#define PENDING(key, fault)	DPS_NUMBER(key, struct dps_slave, faults.pending[fault], 0, U32_MAX)

const struct dps_setting dps_fault_settings[] = {
	{ PENDING("deaf", DPS_FAULT_DEAF) },
	{ PENDING("brownout", DPS_FAULT_BROWNOUT) },
	{ PENDING("rs", DPS_FAULT_RS) },
	{ PENDING("rr", DPS_FAULT_RR) },
	{ PENDING("ue", DPS_FAULT_UE) },
	{ PENDING("empty", DPS_FAULT_EMPTY) },
	{ PENDING("mute", DPS_FAULT_MUTE) },
	{ PENDING("late", DPS_FAULT_LATE) },
	{ PENDING("split", DPS_FAULT_SPLIT) },
	{ PENDING("truncate", DPS_FAULT_TRUNCATE) },
	{ PENDING("double", DPS_FAULT_DOUBLE) },
	{ PENDING("misaddress", DPS_FAULT_MISADDRESS) },
	{ PENDING("overlong", DPS_FAULT_OVERLONG) },
	{ PENDING("flip", DPS_FAULT_FLIP) },
	{ PENDING("corrupt", DPS_FAULT_CORRUPT) },
	{ PENDING("babble", DPS_FAULT_BABBLE) },
	{ DPS_MASK("fault_on", struct dps_slave, faults.services,
		   "exchange|diag|prm|cfg|record|other") },
	{ DPS_NUMBER("random_ppm", struct dps_slave, faults.random_ppm, 0, PPM) },
	{ DPS_MASK("random", struct dps_slave, faults.random_kinds, DPS_FAULT_WORDS) },
	{ DPS_NUMBER("late_us", struct dps_slave, faults.late_us, 0, 10 * USEC_PER_SEC) },
	{ DPS_NUMBER("split_us", struct dps_slave, faults.split_us, 0, 10 * USEC_PER_SEC) },
	{ DPS_NUMBER("babble_bytes", struct dps_slave, faults.babble_bytes, 1, BABBLE_MAX) },
	{ DPS_COUNTER("faults", struct dps_slave, faults.count) },
	{}
};

// SPDX-License-Identifier: GPL-2.0-only
#include "sim/k3/ring.h"
#include "util/alloc.h"

#define ID_K3		0x0237

/* Phoenix Contact's diagnostic status register */
#define BUS_ERROR	0x0004
#define RUN		0x0020
#define ACTIVE		0x0040
#define READY		0x0080
#define SEGMENT_OFF	0x0100

s64 ibs_cycle_ns(unsigned int count)
{
	const s64 bit_ns = 2000, software_ns = 200000;

	return software_ns + 13 * (6 + 4 * count) * bit_ns + 3 * count * bit_ns / 2;
}

size_t ibs_image_size(const struct ibs_layout *layout, unsigned int count)
{
	return 2 * max3(layout->input + 2 * count, layout->output + 2 * count,
			IBS_IDS(layout) + count);
}

void ibs_populate(struct ibs_ring *ring, const struct tr_timing *timing, s64 now_ns)
{
	ring->stations = xzalloc(ring->count * sizeof(*ring->stations));
	for (unsigned int i = 0; i < ring->count; i++) {
		tr_init(&ring->stations[i].device, timing, now_ns);
		ring->stations[i].id = ID_K3;
	}
}

/* Which of the four bytes in the image holds the word's byte @rank, counted from the top */
static unsigned int place_of(const struct ibs_layout *layout, unsigned int rank)
{
	return rank ^ (layout->low_word_first ? 2 : 0) ^ layout->low_byte_first;
}

/* The registers of the encoders are even, so that a word moves in one access. */
static u32 *word_at(const struct ibs_ring *ring, unsigned int base, unsigned int index)
{
	return (u32 *)ring->image + base / 2 + index;
}

static void put_word(struct ibs_ring *ring, unsigned int base, unsigned int index, u32 word)
{
	u32 raw;

	for (unsigned int rank = 0; rank < 4; rank++)
		((u8 *)&raw)[place_of(&ring->layout, rank)] = word >> (24 - 8 * rank);
	__atomic_store_n(word_at(ring, base, index), raw, __ATOMIC_RELEASE);
}

u32 ibs_output(const struct ibs_ring *ring, unsigned int index)
{
	u32 raw = __atomic_load_n(word_at(ring, ring->layout.output, index), __ATOMIC_ACQUIRE);
	u32 word = 0;

	for (unsigned int rank = 0; rank < 4; rank++)
		word = word << 8 | ((u8 *)&raw)[place_of(&ring->layout, rank)];
	return word;
}

static void put_register(struct ibs_ring *ring, unsigned int number, u16 value)
{
	u16 raw;

	if (ring->layout.low_byte_first)
		put_unaligned_le16(value, &raw);
	else
		put_unaligned_be16(value, &raw);
	__atomic_store_n((u16 *)ring->image + number, raw, __ATOMIC_RELEASE);
}

void ibs_zero_outputs(struct ibs_ring *ring)
{
	for (unsigned int i = 0; i < ring->count; i++)
		put_word(ring, ring->layout.output, i, 0);
}

static void stand_still(struct ibs_ring *ring, bool broken, s64 now_ns)
{
	put_register(ring, ring->layout.status,
		     READY | (broken ? BUS_ERROR : ACTIVE) | ring->alerts);
	for (unsigned int i = 0; i < ring->count; i++) {
		tr_turn(&ring->stations[i].device, now_ns);
		if (ring->clears_inputs)
			put_word(ring, ring->layout.input, i, 0);
	}
}

/* Inputs and outputs move together, so an answer comes no earlier than the next cycle. */
static void exchange(struct ibs_ring *ring, unsigned int index, s64 now_ns)
{
	struct tr_device *device = &ring->stations[index].device;

	tr_turn(device, now_ns);
	if (ring->stations[index].bypassed) {
		if (ring->clears_inputs)
			put_word(ring, ring->layout.input, index, 0);
		return;
	}
	put_word(ring, ring->layout.input, index, tr_status(device));
	if (ring->truth && tr_is_measuring(device))
		fprintf(ring->truth, "%lld %u %d\n", now_ns, index + 1, tr_position(device));
	tr_control(device, ibs_output(ring, index), now_ns);
}

void ibs_cycle(struct ibs_ring *ring, s64 now_ns)
{
	u16 alerts = ring->alerts;
	bool broken = false;

	if (ring->watchdog_ns && ring->written_ns &&
	    now_ns - ring->written_ns > ring->watchdog_ns) {
		ibs_zero_outputs(ring);
		ring->written_ns = 0;
		ring->watchdog_trips++;
	}

	for (unsigned int i = 0; i < ring->count; i++) {
		broken |= ring->stations[i].off;
		alerts |= ring->stations[i].bypassed ? SEGMENT_OFF : 0;
		put_register(ring, IBS_IDS(&ring->layout) + i, ring->stations[i].id);
	}
	if (broken || ring->stopped || ring->blinking) {
		stand_still(ring, broken, now_ns);
		return;
	}

	for (unsigned int i = 0; i < ring->count; i++)
		exchange(ring, i, now_ns);
	ring->cycles++;
	put_register(ring, IBS_HEARTBEAT(&ring->layout), ring->cycles / (ring->beat_cycles ?: 1));
	put_register(ring, ring->layout.status, READY | ACTIVE | RUN | alerts);
}

/*
 * A blink is the stop that is hardest to notice. It begins right after the host has read
 * the status word or the heartbeat, and ends right after the host has read the inputs.
 */
void ibs_note_read(struct ibs_ring *ring, unsigned int first, unsigned int end, s64 now_ns)
{
	const struct ibs_layout *layout = &ring->layout;

	if (ring->blinking) {
		if (first >= layout->input + 2 * ring->count || end <= layout->input)
			return;
		ring->blinking = false;
		ibs_cycle(ring, now_ns);
	} else if (ring->blinks && first <= IBS_HEARTBEAT(layout) && end > layout->status) {
		ring->blinks--;
		ring->blinking = true;
		ibs_cycle(ring, now_ns);
	}
}

// SPDX-License-Identifier: GPL-2.0-only
#include "sim/can/wire.h"

/* With as many stuff bits as there can be */
static s64 duration_ns(const struct can_wire *wire, const struct can_frame *frame)
{
	s64 bits = 55 + (frame->can_id & CAN_RTR_FLAG ? 0 : 10 * frame->len);

	return wire->bitrate ? bits * NSEC_PER_SEC / wire->bitrate : 0;
}

void can_wire_occupy(struct can_wire *wire, const struct can_frame *frame, s64 now_ns)
{
	wire->free_ns = max(wire->free_ns, now_ns) + duration_ns(wire, frame);
}

/* Of the frames that can start first, the lowest identifier wins. */
static struct rod *arbitrate(const struct can_wire *wire, s64 *start_ns)
{
	struct rod *winner = NULL;
	canid_t id = 0;

	*start_ns = S64_MAX;
	for (struct rod *rod = wire->rods; rod < wire->rods + wire->count; rod++) {
		const struct rod_parcel *parcel = rod_peek(rod);
		s64 ready_ns;

		if (!parcel)
			continue;
		ready_ns = max(parcel->due_ns, wire->free_ns);
		if (ready_ns < *start_ns || (ready_ns == *start_ns && parcel->frame.can_id < id)) {
			id = parcel->frame.can_id;
			*start_ns = ready_ns;
			winner = rod;
		}
	}
	return winner;
}

bool can_wire_take(struct can_wire *wire, s64 now_ns, struct can_frame *frame, s64 *wake_ns)
{
	if (!wire->busy) {
		struct rod *winner = arbitrate(wire, wake_ns);

		if (*wake_ns > now_ns)
			return false;
		wire->busy = true;
		wire->frame = rod_peek(winner)->frame;
		wire->frame_end_ns = *wake_ns + duration_ns(wire, &wire->frame);
		wire->free_ns = wire->frame_end_ns;
		rod_pop(winner);
	}

	*wake_ns = wire->frame_end_ns;
	if (*wake_ns > now_ns)
		return false;
	wire->busy = false;
	*frame = wire->frame;
	return true;
}

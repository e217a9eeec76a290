/* SPDX-License-Identifier: GPL-2.0-only */
/* The time that frames take on a CAN bus, and who wins it. vcan has neither. */
#ifndef SIM_CAN_WIRE_H
#define SIM_CAN_WIRE_H

#include "sim/can/transducer.h"

/**
 * struct can_wire - a bus with simulated transducers
 * @rods: those
 * @count: of @rods
 * @bitrate: 0 for frames that take no time
 * @free_ns: when all that has started is over
 * @busy: @frame is on its way
 * @frame: see @busy
 * @frame_end_ns: when it has arrived
 */
struct can_wire {
	struct rod *rods;
	size_t count;
	u32 bitrate;
	s64 free_ns;
	bool busy;
	struct can_frame frame;
	s64 frame_end_ns;
};

/* Another node has sent a frame, which takes its time too. */
void can_wire_occupy(struct can_wire *wire, const struct can_frame *frame, s64 now_ns);

/* Take a frame that has arrived by now; or return false, and when to ask again. */
bool can_wire_take(struct can_wire *wire, s64 now_ns, struct can_frame *frame, s64 *wake_ns);

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* An INTERBUS master with a ring of encoders, and the process image that it keeps. */
#ifndef SIM_K3_RING_H
#define SIM_K3_RING_H

#include "sim/k3/device.h"

#define IBS_MAX_DEVICES	512

/**
 * struct ibs_layout - the image, in 16-bit registers
 * @input: the first encoder's status word; the others follow
 * @output: likewise the control words
 * @status: the master's status word. The heartbeat and the ID list follow it.
 * @low_word_first: the order of an encoder's two registers
 * @low_byte_first: the order within every register
 */
struct ibs_layout {
	unsigned int input;
	unsigned int output;
	unsigned int status;
	bool low_word_first;
	bool low_byte_first;
};

#define IBS_HEARTBEAT(layout)	((layout)->status + 1)
#define IBS_IDS(layout)		((layout)->status + 2)

/**
 * struct ibs_station - a place on the ring
 * @device: the encoder there
 * @id: what the ID list shows for it
 * @off: it has no power, which opens the ring
 * @bypassed: the master has switched its segment off, and runs the ring without it
 */
struct ibs_station {
	struct tr_device device;
	u16 id;
	bool off;
	bool bypassed;
};

/**
 * struct ibs_ring - the master and its ring
 * @layout: of @image
 * @image: ibs_image_size() bytes, aligned to 4, which others may use at any time
 * @stations: @count of them
 * @count: of encoders
 * @stopped: by command
 * @blinks: how many stops are still to come that no read of the status word can meet
 * @blinking: one of those is under way
 * @clears_inputs: they are zeroed while the ring stands, not frozen
 * @alerts: more bits for the status word
 * @beat_cycles: the heartbeat counts once in so many cycles
 * @watchdog_ns: the outputs are zeroed if not written for this long; 0 for never
 * @written_ns: when they last were
 * @truth: gets a line for each position that enters the image, or NULL
 * @cycles: those that ran
 * @watchdog_trips: how often the watchdog has acted
 */
struct ibs_ring {
	struct ibs_layout layout;
	u8 *image;
	struct ibs_station *stations;
	unsigned int count;
	bool stopped;
	unsigned int blinks;
	bool blinking;
	bool clears_inputs;
	u16 alerts;
	unsigned int beat_cycles;
	s64 watchdog_ns;
	s64 written_ns;
	FILE *truth;
	u64 cycles;
	u64 watchdog_trips;
};

/* The time of a cycle at 500 kbit/s */
s64 ibs_cycle_ns(unsigned int count);

size_t ibs_image_size(const struct ibs_layout *layout, unsigned int count);

/* Make the stations, for a ring whose @layout and @count are set. */
void ibs_populate(struct ibs_ring *ring, const struct tr_timing *timing, s64 now_ns);

void ibs_cycle(struct ibs_ring *ring, s64 now_ns);
void ibs_zero_outputs(struct ibs_ring *ring);

/* The host has just read the registers from @first up to @end. */
void ibs_note_read(struct ibs_ring *ring, unsigned int first, unsigned int end, s64 now_ns);

/* An encoder's control word, as the image has it */
u32 ibs_output(const struct ibs_ring *ring, unsigned int index);

#endif

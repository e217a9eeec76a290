/* SPDX-License-Identifier: GPL-2.0-only */
/* Gefran MK4-P and IK4-P: the logic, with no I/O. */
#ifndef PROFILES_GEFRAN_CODEC_H
#define PROFILES_GEFRAN_CODEC_H

#include "../core/sample.h"
#include "../profibus/plan.h"
#include "gefran-wire.h"

/**
 * struct gefran_setup - what the Cfg and Prm bytes say of a transducer
 * @magnets: how many
 * @speed: each has a speed
 * @preset: each has a preset
 * @flags: the error policy, the direction and the format
 * @resolution_um: of a position
 */
struct gefran_setup {
	u8 magnets;
	bool speed;
	bool preset;
	u8 flags;
	u16 resolution_um;
};

enum gefran_preset_step {
	GEFRAN_PRESET_WATCH,	/* the command bit is low, and the magnet's speed is taken */
	GEFRAN_PRESET_RAISE,
	GEFRAN_PRESET_DROP,
};

/**
 * struct gefran_preset - a preset under way; starts as zero but for the first two
 * @axis: the magnet, counted from 0
 * @value: wanted
 * @step: where it stands
 * @samples: since the step began
 * @step_ns: the time of the first of them
 * @position: in the latest of them
 * @cycle: its number
 * @was_on: "Preset ON" was set before the command
 * @stride: how far the magnet moves in a cycle, at most
 * @slack: how far it may have moved since the command
 * @taken: the transducer has shown the value
 */
struct gefran_preset {
	unsigned int axis;
	s32 value;
	enum gefran_preset_step step;
	u32 samples;
	s64 step_ns;
	s32 position;
	u32 cycle;
	bool was_on;
	u64 stride;
	u64 slack;
	bool taken;
};

static inline bool gefran_has_state(const struct gefran_setup *setup)
{
	return FIELD_GET(GEFRAN_FORMAT, setup->flags) != GEFRAN_MOTOROLA32;
}

/* Returns NULL, or why these bytes are no module of this transducer. */
const char *gefran_read_setup(struct gefran_setup *setup, const struct profibus_spec *spec);

/* Returns "", or how the diagnosis of a configured transducer contradicts @setup. */
const char *gefran_check_diag(const struct gefran_setup *setup, const u8 *diag, size_t len);

struct encbus_layout gefran_layout(const struct gefran_setup *setup);

/*
 * Returns how many positions there are from @lowest on, by the stroke in a diagnosis. That
 * is 0 if the diagnosis does not tell, or if presets may shift each magnet anywhere.
 */
u32 gefran_range(const struct gefran_setup *setup, const u8 *diag, size_t len, s32 *lowest);

struct encbus_scale gefran_scale(const struct gefran_setup *setup, enum encbus_quantity quantity);

/* Fill in @sample's values and flags. Returns "", or why a magnet is not valid. */
const char *gefran_decode(const struct gefran_setup *setup, const u8 *inputs,
			  struct encbus_sample *sample);

/* A preset value has 24 bits in every format. */
bool gefran_preset_fits(s64 value);

/* The outputs for a preset, or with NULL for none */
void gefran_put_outputs(const struct gefran_setup *setup, const struct gefran_preset *preset,
			u8 *outputs);

/**
 * gefran_preset_advance() - advance a preset by the reply to its latest outputs
 * @setup: the transducer
 * @preset: the preset
 * @sample: that reply, with its time and cycle
 *
 * Return: -EINPROGRESS; 0 when it is done; -ENODATA if the magnet is in error and no
 * command was sent; -EIO if the error came afterwards.
 */
int gefran_preset_advance(const struct gefran_setup *setup, struct gefran_preset *preset,
			  const struct encbus_sample *sample);

#endif

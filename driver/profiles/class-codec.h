/* SPDX-License-Identifier: GPL-2.0-only */
/* Encoder profile 3.062, classes 1 and 2: the logic, with no I/O. */
#ifndef PROFILES_CLASS_CODEC_H
#define PROFILES_CLASS_CODEC_H

#include "../core/sample.h"
#include "../profibus/plan.h"
#include "class-diag.h"

/**
 * struct class_setup - what the Cfg and Prm bytes and the diagnosis say of an encoder
 * @width: of the position and of the preset value, in bytes
 * @linear: as configured
 * @has_preset: there are outputs, and class 2 functions are on
 * @flags: CLASS_CCW and CLASS_SCALING, as they are to take effect
 * @steps: per turn, or the linear step in nm; 0 until it is known
 * @range: positions are below this; 0 if it is not known
 * @stated: @steps is the user's word, and neither parameters nor diagnosis tell of it
 * @physical_steps: with @stated, those of the first diagnosis
 */
struct class_setup {
	u8 width;
	bool linear;
	bool has_preset;
	u8 flags;
	u32 steps;
	u64 range;
	bool stated;
	u32 physical_steps;
};

enum class_preset_step {
	CLASS_PRESET_WATCH,	/* the top bit is low, and the shaft's speed is taken */
	CLASS_PRESET_RAISE,
	CLASS_PRESET_DROP,
	CLASS_PRESET_DONE,
};

/**
 * struct class_preset - a preset under way
 * @step: where it stands
 * @value: wanted
 * @samples: since the step began
 * @position: in the latest of them
 * @cycle: its number
 * @stride: how far the shaft moves in a cycle, at most
 * @slack: how far it may have moved since the top bit rose
 * @raised_ns: when that was
 * @was_near: no position since then has been further from @value than that
 */
struct class_preset {
	enum class_preset_step step;
	u32 value;
	u32 samples;
	u32 position;
	u32 cycle;
	u64 stride;
	u64 slack;
	s64 raised_ns;
	bool was_near;
};

extern const char *const class_reasons[ENCBUS_DOUBTS];

/* Returns NULL, or why these bytes are no class 1 or class 2 encoder's. */
const char *class_read_setup(struct class_setup *setup, const struct profibus_spec *spec,
			     bool linear);

/* For parameters that the profile does not understand. Either number is 0 if it is not known. */
void class_state_scale(struct class_setup *setup, u32 steps, u32 range);

/**
 * class_check_diag() - hold a diagnosis against the setup, and learn from it
 * @setup: gets the resolution, if it had none
 * @diag: of an encoder that has taken its parameters
 *
 * Return: "", or why the encoder is not the one that @setup describes.
 */
const char *class_check_diag(struct class_setup *setup, const struct class_diag *diag);

struct encbus_scale class_scale(const struct class_setup *setup);
u32 class_position(const struct class_setup *setup, const u8 *inputs);

/* The top bit is the handshake's, and the value must be a position. */
bool class_preset_fits(const struct class_setup *setup, s64 value);

/* The outputs for a preset, or with NULL for none */
void class_put_outputs(const struct class_setup *setup, const struct class_preset *preset,
		       u8 *outputs);

/* Advance a preset by the reply to its latest outputs. */
void class_preset_advance(const struct class_setup *setup, struct class_preset *preset,
			  u32 position, u32 cycle, s64 time_ns);

#endif

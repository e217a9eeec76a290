/* SPDX-License-Identifier: GPL-2.0-only */
/* ifm RM30xx and RN30xx in the classes ifm 2.1 and ifm 2.2: the logic, with no I/O. */
#ifndef PROFILES_IFM_CODEC_H
#define PROFILES_IFM_CODEC_H

#include "../core/sample.h"
#include "../profibus/plan.h"
#include "class-diag.h"
#include "ifm-wire.h"

/**
 * struct ifm_setup - what the Cfg and Prm bytes, the options and the diagnosis say
 * @ccw: it counts up counter-clockwise, outside the set-up mode
 * @scaling: the next four are in force, outside the set-up mode
 * @reference: what @steps are counted over
 * @steps: the measuring steps
 * @per_physical: the physical steps of a gear factor
 * @range: the total measuring range
 * @setup_mode: direction and scaling are the EEPROM's
 * @has_limit: which limit switches are on
 * @limit: where they are
 * @speed: the inputs have a speed
 * @speed_unit: its unit
 * @speed_unsigned: an option: it has no sign
 * @speed_unscaled: an option: its steps are physical ones
 * @physical_steps: per turn; an option, or from the diagnosis, or 0
 * @physical_turns: likewise
 * @turns_given: that was an option
 * @saved_total: in the set-up mode, the total resolution in the latest diagnosis, or 0
 */
struct ifm_setup {
	bool ccw;
	bool scaling;
	enum ifm_reference reference;
	u32 steps;
	u32 per_physical;
	u32 range;
	bool setup_mode;
	bool has_limit[ENCBUS_LIMITS];
	u32 limit[ENCBUS_LIMITS];
	bool speed;
	enum ifm_speed_unit speed_unit;
	bool speed_unsigned;
	bool speed_unscaled;
	u32 physical_steps;
	u32 physical_turns;
	bool turns_given;
	u32 saved_total;
};

enum ifm_teach_phase {
	IFM_TEACH_NONE,
	IFM_TEACH_STARTED,	/* the command is out; positions are about to be physical ones */
	IFM_TEACH_MEASURING,
	IFM_TEACH_DONE,
};

/**
 * struct ifm_teach - what commands have done to the encoder since it last started; zero at first
 * @sent: the commands that went out since the last inputs
 * @unsettled: so many more inputs may still hold the answer to a command
 * @dropped_ns: and so may all for a while after this time, when its bit fell
 * @answer: the latest value under the direction bit; U32_MAX after another command
 * @phase: of the teach
 * @position: the latest physical one, while it measures
 * @travel: in physical steps, since it began to
 * @total: the total resolution that a teach has set, or 0
 * @known_total: that with which positions were last published, or 0. It outlasts a restart.
 */
struct ifm_teach {
	u32 sent;
	u8 unsettled;
	s64 dropped_ns;
	u32 answer;
	enum ifm_teach_phase phase;
	u32 position;
	s64 travel;
	u32 total;
	u32 known_total;
};

enum ifm_command_step {
	IFM_COMMAND_CHECK,
	IFM_COMMAND_RAISE,
	IFM_COMMAND_DROP,
};

/**
 * struct ifm_command - a handshake under way; starts as zero but for the first two
 * @bit: IFM_PRESET, IFM_DIRECTION, IFM_TEACH_START or IFM_TEACH_STOP
 * @value: the preset value, 1 for ccw, or the steps; in the end, a stop's total resolution
 * @step: where it stands
 * @samples: since the bit rose
 * @raised_ns: the time of the first of them
 * @why: it has failed, or NULL where the error number says it all
 */
struct ifm_command {
	u32 bit;
	u32 value;
	enum ifm_command_step step;
	u32 samples;
	s64 raised_ns;
	const char *why;
};

/* Leaves the options zero. Returns NULL, or why these bytes are of neither class. */
const char *ifm_read_setup(struct ifm_setup *setup, const struct profibus_spec *spec);

struct encbus_layout ifm_layout(const struct ifm_setup *setup);

/**
 * ifm_check_diag() - hold a diagnosis against the setup, and learn from it
 * @setup: gets the physical resolution, and the saved one
 * @diag: of an encoder that has taken its parameters
 *
 * Return: "", or why the encoder's positions cannot be used.
 */
const char *ifm_check_diag(struct ifm_setup *setup, const struct class_diag *diag);

/* What is amiss with a setup that has its diagnosis, though the positions are right; or "" */
const char *ifm_warning(const struct ifm_setup *setup, const struct ifm_teach *teach);

/* The total resolution in the EEPROM, which counts in the set-up mode; 0 if it is not known */
u32 ifm_total(const struct ifm_setup *setup, const struct ifm_teach *teach);

/* It has a zero in it while it is not known. */
struct encbus_scale ifm_scale(const struct ifm_setup *setup, const struct ifm_teach *teach,
			      enum encbus_quantity quantity);

/* Positions are below this, as far as is known. */
u64 ifm_range(const struct ifm_setup *setup, const struct ifm_teach *teach);

/* The outputs for a command, or with NULL for none */
void ifm_put_outputs(struct ifm_teach *teach, const struct ifm_command *command, u8 *outputs);

/* Follow a teach through all inputs, before anything else looks at them. */
void ifm_follow(const struct ifm_setup *setup, struct ifm_teach *teach, const u8 *inputs,
		s64 time_ns);

/**
 * ifm_decode() - read the inputs
 * @setup: the encoder
 * @teach: after ifm_follow()
 * @inputs: 4 bytes, or 6 with a speed
 * @sample: gets the values and flags
 * @why: becomes the reason for any other state than ENCBUS_OK
 *
 * Return: ENCBUS_OK if the inputs hold a position; ENCBUS_STARTING while a teach
 * has them hold something else; or ENCBUS_FAULT.
 */
enum encbus_state ifm_decode(const struct ifm_setup *setup, const struct ifm_teach *teach,
			     const u8 *inputs, struct encbus_sample *sample, const char **why);

/**
 * ifm_command_advance() - advance a command by the reply to its latest outputs
 * @setup: the encoder
 * @teach: after ifm_follow()
 * @command: the command
 * @inputs: that reply
 * @time_ns: its time
 *
 * Return: -EINPROGRESS, 0 when it is done, or an error.
 */
int ifm_command_advance(const struct ifm_setup *setup, struct ifm_teach *teach,
			struct ifm_command *command, const u8 *inputs, s64 time_ns);

#endif

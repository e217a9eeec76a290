/* SPDX-License-Identifier: GPL-2.0-only */
/* PROFIdrive's telegram 81: the logic, with no I/O. */
#ifndef PROFILES_PROFIDRIVE_CODEC_H
#define PROFILES_PROFIDRIVE_CODEC_H

#include "../core/sample.h"
#include "../profibus/plan.h"
#include "profidrive-param.h"

/* G1_STW, and at the same places its answers in G1_ZSW */
#define G1_RELATIVE	BIT(11)		/* G1_STW alone */
#define G1_ACKNOWLEDGING BIT(11)	/* G1_ZSW alone; G1_XIST2 may be 0 meanwhile */
#define G1_PRESET	BIT(12)
#define G1_ABSOLUTE	BIT(13)
#define G1_PARK		BIT(14)
#define G1_ERROR	BIT(15)		/* G1_STW: acknowledge it */

/* A sign of life counts from 1 to this, and starts again. */
#define PROFIDRIVE_SIGNS	15

#define PROFIDRIVE_NO_SHIFT	U32_MAX

/**
 * struct profidrive_setup - what the Prm bytes and the options say of an encoder
 * @has_preset: the functions are on
 * @tolerated: failures of a sign of life
 * @steps: per turn; 0 until it is known
 * @range: positions are below this; 0 without scaling
 * @word: that the position comes from
 * @shift: of G1_XIST1 as the user gives it, or PROFIDRIVE_NO_SHIFT
 */
struct profidrive_setup {
	bool has_preset;
	u8 tolerated;
	u32 steps;
	u32 range;
	enum profidrive_word word;
	u32 shift;
};

/**
 * struct profidrive_format - how the two position words are to be read
 * @shift1: of G1_XIST1; PROFIDRIVE_NO_SHIFT if that is no absolute position, as far as is known
 * @shift2: of G1_XIST2
 * @range: positions are below this; 0 if it is not known
 */
struct profidrive_format {
	u32 shift1;
	u32 shift2;
	u64 range;
};

/**
 * struct profidrive_inputs - the inputs of telegram 81
 * @sign: the slave's sign of life
 * @wants_control: the device ignores G1_STW until STW2 claims control
 * @faulty: ZSW2 reports a fault
 * @status: G1_ZSW
 * @xist1: G1_XIST1
 * @xist2: G1_XIST2, a position or an error code
 */
struct profidrive_inputs {
	u8 sign;
	bool wants_control;
	bool faulty;
	u16 status;
	u32 xist1;
	u32 xist2;
};

/**
 * struct profidrive_pacer - the master's sign of life; zero it to start
 * @cycle: of the latest outputs
 * @phase: cycles into the counter's period
 */
struct profidrive_pacer {
	u32 cycle;
	u32 phase;
};

/**
 * struct profidrive_monitor - supervision of the slave's sign of life; zero it to start
 * @cycle: of the latest inputs
 * @sign: in those
 * @expected: in those
 * @run: right steps in a row, until there are enough to lock
 * @misses: wrong values in a row
 * @score: rises by ten with a wrong value, and falls by one with a right one
 */
struct profidrive_monitor {
	u32 cycle;
	u8 sign;
	u8 expected;
	u8 run;
	u8 misses;
	u16 score;
};

enum profidrive_verdict {
	PROFIDRIVE_ALIVE,
	PROFIDRIVE_MISSED,	/* a single tolerated failure: these inputs are dropped */
	PROFIDRIVE_FAILING,	/* more than that */
	PROFIDRIVE_UNLOCKED,	/* there has been no clean pass through the range since */
};

enum profidrive_wish {
	PROFIDRIVE_NO_WISH,
	PROFIDRIVE_SET,
	PROFIDRIVE_SHIFT,
	PROFIDRIVE_ACKNOWLEDGE,
	PROFIDRIVE_PARK,
	PROFIDRIVE_UNPARK,
};

enum profidrive_level {
	PROFIDRIVE_BEFORE,	/* the bit is low, so that there will be an edge */
	PROFIDRIVE_RAISED,
	PROFIDRIVE_AFTER,
	PROFIDRIVE_DONE,
};

/**
 * struct profidrive_pulse - a wish under way in G1_STW; zero all but @wish to start
 * @wish: which
 * @level: where it stands
 * @replies: at that level
 */
struct profidrive_pulse {
	enum profidrive_wish wish;
	enum profidrive_level level;
	u32 replies;
};

extern const char *const profidrive_reasons[ENCBUS_DOUBTS];

/* Functions that return a string return NULL, or what is wrong. */

/* Fill in what the bytes say. @setup comes with the options' @steps, @word and @shift. */
const char *profidrive_read_setup(struct profidrive_setup *setup, const struct profibus_spec *spec);

/* The format of a device whose P979 cannot be read */
struct profidrive_format profidrive_given_format(const struct profidrive_setup *setup);

/* Whether an answer has P979's entries, and the device calls them valid */
bool profidrive_is_sensor_format(const struct profidrive_answer *answer);

/* Take such an answer. @setup gets the steps per turn, if it had none. */
const char *profidrive_take_format(struct profidrive_setup *setup,
				   const struct profidrive_answer *answer,
				   struct profidrive_format *format);

struct profidrive_inputs profidrive_get_inputs(const u8 *data);
void profidrive_put_outputs(u8 *data, u8 sign, bool claims_control, u16 control);

/* Whether G1_XIST2 holds the code of an error */
static inline bool profidrive_has_code(const struct profidrive_inputs *inputs)
{
	return (inputs->status & G1_ERROR) &&
	       (inputs->xist2 || !(inputs->status & G1_ACKNOWLEDGING));
}

/* Why the status words disown the position, other than by parking or an error's code */
const char *profidrive_disowned(const struct profidrive_inputs *inputs);

/* Whether the inputs hold a position word that @format can read, if they have no error */
bool profidrive_has_position(const struct profidrive_setup *setup,
			     const struct profidrive_format *format,
			     const struct profidrive_inputs *inputs);

/* Read it. */
const char *profidrive_position(const struct profidrive_setup *setup,
				const struct profidrive_format *format,
				const struct profidrive_inputs *inputs, u32 *position);

/* Of a code in G1_XIST2; never NULL */
const char *profidrive_error_name(u32 code);

/* The master's sign of life in @cycle. It steps every @t_mapc cycles, sent or not. */
u8 profidrive_next_sign(struct profidrive_pacer *pacer, u32 cycle, u32 t_mapc);

enum profidrive_verdict profidrive_check_sign(struct profidrive_monitor *monitor, u8 sign,
					      u32 cycle, u8 tolerated);

/* The bits of G1_STW that a pulse sets now */
u16 profidrive_pulse_bits(const struct profidrive_pulse *pulse);

/* The replies for which a pulse holds each level, so that the device has seen it */
static inline u32 profidrive_hold(u32 t_mapc)
{
	return t_mapc + 1;
}

/* Advance a pulse by the G1_ZSW that answered its bits. */
void profidrive_pulse_advance(struct profidrive_pulse *pulse, u16 status, u32 t_mapc);

#endif

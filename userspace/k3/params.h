/* SPDX-License-Identifier: GPL-2.0-only */
/* A K3 encoder's parameters: their form on the bus, and the rules for their values. */
#ifndef K3_PARAMS_H
#define K3_PARAMS_H

#include "k3/word.h"

#define K3_MESSAGE_SIZE	256

/* The manual's parameter numbers */
enum k3_parameter {
	K3_STEPS = 1,
	K3_TURNS,
	K3_CODING,
	K3_PRESET,
	K3_ZERO_SHIFT,
	K3_OFFSET,
	K3_RESET,
};

#define K3_ALL_PARAMETERS	GENMASK(K3_OFFSET, K3_STEPS)

#define k3_for_each_parameter(number) \
	for (enum k3_parameter number = K3_STEPS; number <= K3_OFFSET; number++)

/**
 * struct k3_params - some or all of parameters 1 to 6
 * @known: BIT(number) for each that has a value
 * @value: by number
 */
struct k3_params {
	u32 known;
	s32 value[K3_OFFSET + 1];
};

static inline bool k3_has(const struct k3_params *params, enum k3_parameter number)
{
	return params->known & BIT(number);
}

static inline void k3_put(struct k3_params *params, enum k3_parameter number, s32 value)
{
	params->known |= BIT(number);
	params->value[number] = value;
}

/* Lay the values of @changes over those of @params. */
void k3_params_merge(struct k3_params *params, const struct k3_params *changes);

/* As on the command line and in JSON, such as "steps_per_turn" */
const char *k3_parameter_name(enum k3_parameter number);

/* To and from K3_DATA. @coding decides whether the preset has a sign. */
u32 k3_parameter_encode(enum k3_parameter number, s32 value, unsigned int coding);
s32 k3_parameter_decode(enum k3_parameter number, u32 word, unsigned int coding);

/* The positions that an encoder can show, both included */
struct k3_range {
	s32 lowest;
	s32 highest;
};

/* @params must have the coding. Whatever else it lacks makes the range wider. */
struct k3_range k3_params_range(const struct k3_params *params);

/*
 * The two checks return 0, or -ERANGE with the reason in @message, which has
 * K3_MESSAGE_SIZE bytes.
 */

/* Whether a parameter can have this value, whatever the others are */
int k3_parameter_check(enum k3_parameter number, s64 value, char *message);

/**
 * k3_params_check() - whether an encoder will accept a change
 * @current: what it has now, as far as known
 * @changes: what is to be written
 * @message: why not
 *
 * A rule that needs an unknown value is left to the encoder.
 */
int k3_params_check(const struct k3_params *current, const struct k3_params *changes,
		    char *message);

/**
 * k3_params_warning() - what the user should know about a valid change
 * @current: as for k3_params_check()
 * @changes: likewise
 * @index: counts from 0
 *
 * Return: a warning, or NULL after the last.
 */
const char *k3_params_warning(const struct k3_params *current, const struct k3_params *changes,
			      unsigned int index);

#endif

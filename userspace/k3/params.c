// SPDX-License-Identifier: GPL-2.0-only
#include "k3/params.h"

#define UNSIGNED_MAX	((s32)FIELD_MAX(K3_DATA))
#define SIGNED_MAX	((s32)FIELD_MAX(K3_MAGNITUDE))
#define POSITIONS	(UNSIGNED_MAX + 1)
#define SAFE_TURNS	4096

static const struct {
	const char *name;
	s32 min;
	s32 max;
} parameters[] = {
	[K3_STEPS]	= { "steps_per_turn",	1,		UNSIGNED_MAX },
	[K3_TURNS]	= { "turns",		1,		UNSIGNED_MAX },
	[K3_CODING]	= { "coding",		1,		K3_LAST_CODING },
	[K3_PRESET]	= { "preset",		-SIGNED_MAX,	UNSIGNED_MAX },
	[K3_ZERO_SHIFT]	= { "zero_shift",	-SIGNED_MAX,	SIGNED_MAX },
	[K3_OFFSET]	= { "offset",		-SIGNED_MAX,	SIGNED_MAX },
	[K3_RESET]	= { "reset",		0,		0 },
};

void k3_params_merge(struct k3_params *params, const struct k3_params *changes)
{
	k3_for_each_parameter(number)
		if (k3_has(changes, number))
			k3_put(params, number, changes->value[number]);
}

const char *k3_parameter_name(enum k3_parameter number)
{
	return parameters[number].name;
}

static bool has_sign(enum k3_parameter number, unsigned int coding)
{
	if (number == K3_PRESET)
		return k3_code(coding) == K3_SIGNED;
	return number == K3_ZERO_SHIFT || number == K3_OFFSET;
}

u32 k3_parameter_encode(enum k3_parameter number, s32 value, unsigned int coding)
{
	return has_sign(number, coding) ? k3_to_sign_magnitude(value) : FIELD_PREP(K3_DATA, value);
}

s32 k3_parameter_decode(enum k3_parameter number, u32 word, unsigned int coding)
{
	if (has_sign(number, coding))
		return k3_from_sign_magnitude(word);
	return FIELD_GET(K3_DATA, word);
}

#define refuse(message, ...)	(snprintf(message, K3_MESSAGE_SIZE, __VA_ARGS__), -ERANGE)

int k3_parameter_check(enum k3_parameter number, s64 value, char *message)
{
	if (value < parameters[number].min || value > parameters[number].max)
		return refuse(message, "%s must be %d to %d, not %lld", parameters[number].name,
			      parameters[number].min, parameters[number].max, value);
	return 0;
}

static bool is_signed(const struct k3_params *params)
{
	return k3_has(params, K3_CODING) && k3_code(params->value[K3_CODING]) == K3_SIGNED;
}

/* The measuring length in steps; 0 if unknown */
static s64 length(const struct k3_params *params)
{
	if (!k3_has(params, K3_STEPS) || !k3_has(params, K3_TURNS))
		return 0;
	return (s64)params->value[K3_STEPS] * params->value[K3_TURNS];
}

/* The lowest position. With a signed coding the encoder chooses it. */
static bool initial_value(const struct k3_params *params, s64 *initial)
{
	if (is_signed(params)) {
		*initial = -(length(params) / 2);
		return length(params);
	}
	*initial = k3_has(params, K3_OFFSET) ? params->value[K3_OFFSET] : 0;
	return k3_has(params, K3_OFFSET) && k3_has(params, K3_CODING);
}

struct k3_range k3_params_range(const struct k3_params *params)
{
	s64 steps = length(params) ?: POSITIONS, offset = params->value[K3_OFFSET];
	bool has_offset = k3_has(params, K3_OFFSET);

	if (is_signed(params)) {
		if (!has_offset || offset >= 0)
			offset = -(steps / 2);
		return (struct k3_range){
			max_t(s64, offset, -SIGNED_MAX), min_t(s64, offset + steps - 1, SIGNED_MAX),
		};
	}
	return (struct k3_range){
		has_offset ? max_t(s64, offset, 0) : 0,
		min_t(s64, (has_offset ? offset : SIGNED_MAX) + steps - 1, UNSIGNED_MAX),
	};
}

static int check_preset(const struct k3_params *params, bool is_new, char *message)
{
	s64 low = parameters[K3_PRESET].min, high = parameters[K3_PRESET].max, initial;
	s32 preset = params->value[K3_PRESET];

	if (is_signed(params))
		high = SIGNED_MAX;
	else if (k3_has(params, K3_CODING))
		low = 0;

	if (initial_value(params, &initial)) {
		low = max(low, initial);
		if (length(params))
			high = min(high, initial + length(params) - 1);
	}

	if (preset >= low && preset <= high)
		return 0;
	if (is_new)
		return refuse(message, "preset must lie in the measuring range, %lld to %lld, not at %d",
			      low, high, preset);
	return refuse(message,
		      "the stored preset, %d, would lie outside the measuring range, %lld to %lld; set preset too",
		      preset, low, high);
}

int k3_params_check(const struct k3_params *current, const struct k3_params *changes,
		    char *message)
{
	struct k3_params params = *current;
	s64 initial;

	k3_for_each_parameter(number)
		if (k3_has(changes, number) &&
		    k3_parameter_check(number, changes->value[number], message))
			return -ERANGE;

	k3_params_merge(&params, changes);
	initial_value(&params, &initial);

	if (length(&params) > POSITIONS)
		return refuse(message,
			      "%d steps_per_turn x %d turns is %lld, but 25 bits hold %d positions",
			      params.value[K3_STEPS], params.value[K3_TURNS], length(&params),
			      POSITIONS);
	if (initial + length(&params) > POSITIONS)
		return refuse(message,
			      "offset %lld + %d steps_per_turn x %d turns is %lld, but 25 bits hold %d positions",
			      initial, params.value[K3_STEPS], params.value[K3_TURNS],
			      initial + length(&params), POSITIONS);
	if (is_signed(&params) && k3_has(changes, K3_OFFSET) &&
	    (!length(&params) || changes->value[K3_OFFSET] != initial))
		return refuse(message,
			      "with a signed coding the encoder sets the offset itself, to minus half the measuring length");

	if (!k3_has(&params, K3_PRESET))
		return 0;
	return check_preset(&params, k3_has(changes, K3_PRESET), message);
}

static const char odd_turns[] =
	"turns is no power of two up to 4096: over 512 turns unpowered can lose the zero point";
static const char mixed_shifts[] =
	"adjust by preset or by zero_shift, not by both: each preset overwrites zero_shift";
static const char negative_offset[] =
	"the offset is negative, but the coding has no sign: positions below 0 cannot be shown";
static const char full_signed_range[] =
	"the lowest position of this range, -16777216, does not fit a sign and 24 bits";

const char *k3_params_warning(const struct k3_params *current, const struct k3_params *changes,
			      unsigned int index)
{
	bool new_range = changes->known & ~(BIT(K3_PRESET) | BIT(K3_ZERO_SHIFT));
	s32 turns = changes->value[K3_TURNS];
	struct k3_params params = *current;
	s64 initial;

	k3_params_merge(&params, changes);
	initial_value(&params, &initial);

	if (k3_has(changes, K3_TURNS) && (turns & (turns - 1) || turns > SAFE_TURNS) && !index--)
		return odd_turns;
	if (k3_has(changes, K3_ZERO_SHIFT) && !index--)
		return mixed_shifts;
	if (new_range && !is_signed(&params) && initial < 0 && !index--)
		return negative_offset;
	if (new_range && is_signed(&params) && initial < -SIGNED_MAX && !index--)
		return full_signed_range;
	return NULL;
}

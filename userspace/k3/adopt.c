// SPDX-License-Identifier: GPL-2.0-only
/* Which parameters an encoder is known to have: those read back, or else those stated. */
#include "k3/script.h"

static struct k3_params configured(const struct k3_settings *settings)
{
	struct k3_params params = {};

	if (settings->steps)
		k3_put(&params, K3_STEPS, settings->steps);
	if (settings->turns)
		k3_put(&params, K3_TURNS, settings->turns);
	/* The direction has no part in decoding a word, so any will do. */
	if (settings->code != K3_UNSTATED)
		k3_put(&params, K3_CODING,
		       K3_CODING_OF(settings->code, settings->direction == K3_CCW));
	return params;
}

static void compare_with_config(struct k3_encoder *encoder)
{
	const struct k3_settings *settings = &encoder->settings;
	const struct k3_params *params = &encoder->params;
	struct k3_params stated = configured(settings);
	unsigned int coding = params->value[K3_CODING];
	char *mismatch = encoder->mismatch;

	*mismatch = '\0';
	for (enum k3_parameter number = K3_STEPS; number <= K3_CODING; number++) {
		s32 value = params->value[number];
		char unused[K3_MESSAGE_SIZE];

		if (!k3_has(params, number))
			continue;
		if (k3_parameter_check(number, value, unused)) {
			say(mismatch, "%s reads back as %d, which is impossible; check word_order and byte_order",
			    k3_parameter_name(number), value);
			encoder->params.known = 0;
			return;
		}
		if (number != K3_CODING && k3_has(&stated, number) &&
		    value != stated.value[number]) {
			say(mismatch, "the encoder has %s = %d, but the config says %d",
			    k3_parameter_name(number), value, stated.value[number]);
			return;
		}
	}

	if (!k3_has(params, K3_CODING))
		return;
	if (settings->code != K3_UNSTATED && settings->code != (int)k3_code(coding))
		say(mismatch, "the encoder has coding = %s, but the config says %s",
		    k3_code_names[k3_code(coding)], k3_code_names[settings->code]);
	else if (settings->direction != K3_UNSTATED &&
		 settings->direction != (int)k3_direction(coding))
		say(mismatch, "the encoder has direction = %s, but the config says %s",
		    k3_direction_names[k3_direction(coding)],
		    k3_direction_names[settings->direction]);
}

static void notice_changes(struct k3_encoder *encoder, const struct k3_params *read)
{
	k3_for_each_parameter(number) {
		if (!k3_has(read, number) || !k3_has(&encoder->params, number) ||
		    read->value[number] == encoder->params.value[number])
			continue;
		say(encoder->notice, "%s has changed from %d to %d%s", k3_parameter_name(number),
		    encoder->params.value[number], read->value[number],
		    number == K3_CODING || number == K3_ZERO_SHIFT ?
		    "; was the function button pressed?" : "");
		return;
	}
}

static void fall_back_on_config(struct k3_encoder *encoder)
{
	struct k3_params *params = &encoder->params;

	*params = configured(&encoder->settings);
	k3_params_merge(params, &encoder->written);
	params->known &= ~encoder->unsure;

	if (!encoder->silent && encoder->settings.read_back && k3_has(params, K3_CODING))
		say(encoder->notice, "no answer to read-back; taking the coding to be %s%s",
		    k3_code_names[k3_code(params->value[K3_CODING])],
		    k3_has(params, K3_STEPS) ? ", and the config's steps_per_turn" :
		    "; there is no scale without steps_per_turn in the config");
	encoder->silent = true;
}

void k3_encoder_adopt(struct k3_encoder *encoder)
{
	const struct k3_script *script = &encoder->script;
	bool complete = script->read_outcome == K3_DONE;

	encoder->trusted = false;
	encoder->mute = false;
	if (script->read_outcome == K3_INTERRUPTED)
		return;

	if (script->read.known && !encoder->answers) {
		encoder->answers = true;
		encoder->silent = false;
		encoder->params.known = 0;
	}

	/* A part of the answers would leave the range, or even the coding, in doubt. */
	encoder->mute = encoder->answers && !complete;
	if (encoder->mute)
		return;

	if (complete) {
		if (!script->past_undo && !script->recovering)
			notice_changes(encoder, &script->read);
		k3_params_merge(&encoder->params, &script->read);
	} else {
		fall_back_on_config(encoder);
	}
	compare_with_config(encoder);
	encoder->trusted = true;
}

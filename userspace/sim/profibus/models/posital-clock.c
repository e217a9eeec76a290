// SPDX-License-Identifier: GPL-2.0-only
/* POSITAL's DP-V2 encoder: its PLL, and both signs of life. */
#include "posital.h"

/* The block of isochronous parameters, from octet 32 of Set_Prm */
#define TIMING_LENGTH		28
#define TIMING_OCTET(number)	((number) - 32)
#define BASE_TWELFTHS		1500
#define BASE_NS			125000
#define MIN_WINDOW_NS		1000
#define MAX_WINDOW_TWELFTHS	240

/* The window starts 8 times as wide as it was set, and halves with every fourth good pulse. */
#define WIDENING_PULSES		4
#define WIDENING		(3 * WIDENING_PULSES)

/* The timer takes over this share of a good pulse's deviation. */
#define PLL_DIVISOR		8

#define LAST_SIGN		15
#define FAILURE			10

static u32 twelfths_ns(u32 twelfths)
{
	return min_t(u64, div_u64((u64)twelfths * NSEC_PER_USEC, 12), U32_MAX);
}

bool posital_take_timing(struct posital *encoder, const u8 *block)
{
	u32 t_dp, t_i, t_o, t_dx, window, least = encoder->functions ? 3 : 1;
	u8 t_mapc;

	if (block[0] != TIMING_LENGTH || block[2] || block[TIMING_OCTET(36)] != 1 ||
	    get_unaligned_be32(block + TIMING_OCTET(37)) != BASE_TWELFTHS ||
	    get_unaligned_be32(block + TIMING_OCTET(44)) != BASE_TWELFTHS)
		return false;

	t_dp = get_unaligned_be16(block + TIMING_OCTET(41));
	t_mapc = block[TIMING_OCTET(43)];
	t_i = get_unaligned_be16(block + TIMING_OCTET(48));
	t_o = get_unaligned_be16(block + TIMING_OCTET(50));
	t_dx = get_unaligned_be32(block + TIMING_OCTET(52));
	window = get_unaligned_be16(block + TIMING_OCTET(56));
	if (t_dp < 4 || t_dp > 256 || !t_mapc || t_mapc > 14 || window > MAX_WINDOW_TWELFTHS ||
	    t_i < least || t_dp < t_o + least + t_i ||
	    t_o * BASE_TWELFTHS <= (u64)t_dx + BASE_TWELFTHS)
		return false;

	encoder->timing = (struct posital_timing){
		.t_dp_ns = t_dp * BASE_NS,
		.t_mapc = t_mapc,
		.t_i_ns = t_i * BASE_NS,
		.t_o_ns = t_o * BASE_NS,
		.t_dx_ns = twelfths_ns(t_dx),
		.t_pll_w_ns = max_t(u32, twelfths_ns(window), MIN_WINDOW_NS),
		.t_pll_d_ns = twelfths_ns(get_unaligned_be16(block + TIMING_OCTET(58))),
	};
	return true;
}

static u8 next_sign(u8 sign)
{
	return sign % LAST_SIGN + 1;
}

/* Count a check. Returns whether there have now been too many failures. */
static bool trips(u32 *score, bool good, u32 tolerated)
{
	if (!good)
		*score += FAILURE;
	else if (*score)
		--*score;
	return *score > FAILURE * tolerated;
}

static void find_master(struct posital_clock *clock)
{
	clock->phase = POSITAL_FINDING_MASTER;
	clock->master_sign = 0;
	clock->sign_steps = 0;
	clock->sign_score = 0;
	clock->own_sign = 0;
}

static void follow_master(struct posital *encoder, u8 sign)
{
	struct posital_clock *clock = &encoder->clock;
	bool due = ++clock->sign_age == encoder->timing.t_mapc;

	if (sign == clock->master_sign)
		return;

	if (clock->master_sign && sign == next_sign(clock->master_sign) && due)
		clock->sign_steps++;
	else
		clock->sign_steps = 0;
	clock->master_sign = sign;
	clock->sign_age = 0;

	if (clock->sign_steps == LAST_SIGN) {
		clock->phase = POSITAL_RUNNING;
		clock->locks++;
	}
}

static void watch_master(struct posital *encoder, u8 sign)
{
	struct posital_clock *clock = &encoder->clock;

	if (++clock->sign_age < encoder->timing.t_mapc)
		return;

	clock->sign_age = 0;
	clock->master_sign = next_sign(clock->master_sign);
	clock->sign_failures += sign != clock->master_sign;
	if (trips(&clock->sign_score, sign == clock->master_sign, encoder->tolerated_signs)) {
		posital_raise(encoder, POSITAL_ERROR_SIGN);
		find_master(clock);
	}
}

/* The sign of life that goes into the telegram */
static u8 step_own_sign(struct posital_clock *clock)
{
	if (clock->phase != POSITAL_RUNNING)
		return 0;

	if (clock->sign_fault != POSITAL_SIGN_STUCK || !clock->own_sign)
		clock->own_sign = next_sign(clock->own_sign);
	if (clock->sign_fault == POSITAL_SIGN_SKIPS)
		clock->own_sign = next_sign(clock->own_sign);
	if (!clock->sign_glitches)
		return clock->own_sign;
	clock->sign_glitches--;
	return (clock->own_sign + 6) % LAST_SIGN + 1;
}

/* The outputs take effect at T_O, and the position is latched T_I before the end. */
static void end_cycle(struct posital *encoder)
{
	const struct posital_timing *timing = &encoder->timing;
	struct posital_clock *clock = &encoder->clock;
	bool pulsed = clock->pulsed;
	u64 start_ns = clock->tick_ns;

	clock->tick_ns += timing->t_dp_ns;
	clock->pulsed = false;
	if (clock->phase == POSITAL_FINDING_CLOCK) {
		if (!pulsed)
			clock->phase = POSITAL_IDLE;
		else if (!clock->widening)
			find_master(clock);
		if (clock->phase != POSITAL_FINDING_MASTER)
			return;
	}

	clock->missed_pulses += !pulsed;
	if (trips(&clock->score, pulsed, clock->tolerated_pulses)) {
		posital_raise(encoder, POSITAL_ERROR_CLOCK);
		clock->phase = POSITAL_IDLE;
		return;
	}

	posital_obey(encoder, clock->g1_stw, start_ns + timing->t_o_ns);
	if (clock->phase == POSITAL_RUNNING)
		watch_master(encoder, clock->stw2 >> 12);
	else
		follow_master(encoder, clock->stw2 >> 12);
	posital_latch(encoder, step_own_sign(clock), clock->tick_ns - timing->t_i_ns);
}

/* With no pulses this ends after a few cycles, however long the silence was. */
void posital_advance(struct dps_slave *slave, u64 now_ns)
{
	struct posital *encoder = to_posital(slave);

	while (encoder->clock.phase != POSITAL_IDLE &&
	       now_ns >= encoder->clock.tick_ns + encoder->timing.t_dp_ns)
		end_cycle(encoder);
}

static s32 window_ns(const struct posital *encoder)
{
	const struct posital_clock *clock = &encoder->clock;
	u32 width_ns = clock->window_us ? clock->window_us * NSEC_PER_USEC :
					  encoder->timing.t_pll_w_ns;

	return min(width_ns << DIV_ROUND_UP(clock->widening, WIDENING_PULSES),
		   encoder->timing.t_dp_ns / 2);
}

void posital_synch(struct dps_slave *slave, u64 now_ns)
{
	struct posital *encoder = to_posital(slave);
	struct posital_clock *clock = &encoder->clock;
	s32 period_ns = encoder->timing.t_dp_ns, off_ns;

	if (slave->clear)
		return;
	if (clock->phase == POSITAL_IDLE) {
		clock->phase = POSITAL_FINDING_CLOCK;
		clock->tick_ns = now_ns;
		clock->pulsed = true;
		clock->widening = WIDENING;
		clock->score = 0;
		return;
	}

	off_ns = now_ns - clock->tick_ns;
	if (off_ns > period_ns / 2)
		off_ns -= period_ns;
	if (clock->phase != POSITAL_FINDING_CLOCK)
		clock->jitter_ns = max_t(u64, clock->jitter_ns, abs(off_ns));
	if (abs(off_ns) > window_ns(encoder))
		return;

	if (now_ns > clock->tick_ns + period_ns / 2)
		end_cycle(encoder);
	clock->tick_ns += off_ns / PLL_DIVISOR;
	clock->pulsed = true;
	clock->widening -= !!clock->widening;
}

void posital_outputs(struct dps_slave *slave, u64 now_ns)
{
	struct posital *encoder = to_posital(slave);
	struct posital_clock *clock = &encoder->clock;

	posital_advance(slave, now_ns);
	/* It follows the clock only in Operate, and leaving that is no error. */
	if (slave->clear || slave->fail_safe)
		clock->phase = POSITAL_IDLE;

	if (clock->phase >= POSITAL_FINDING_MASTER) {
		clock->late_exchanges += now_ns > clock->tick_ns + encoder->timing.t_dx_ns;
		if (now_ns > clock->tick_ns + encoder->timing.t_o_ns)
			return;
	}
	clock->stw2 = get_unaligned_be16(slave->outputs.data);
	clock->g1_stw = get_unaligned_be16(slave->outputs.data + 2);
	if (clock->phase < POSITAL_FINDING_MASTER)
		posital_obey(encoder, clock->g1_stw, now_ns);
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* Something that moves at a steady speed: a shaft or a magnet. */
#ifndef SIM_PROFIBUS_DP_SHAFT_H
#define SIM_PROFIBUS_DP_SHAFT_H

#include "setting.h"

/* At time t it is at floor(position + speed * (t - origin_ns) / 1e9), in physical steps. */
struct dps_shaft {
	s64 position;
	s64 speed;
	u64 origin_ns;
};

static inline s64 dps_floor_div(s64 dividend, u64 divisor)
{
	if (dividend >= 0)
		return div64_u64(dividend, divisor);
	return -(s64)div64_u64(divisor - 1 - dividend, divisor);
}

/* From 0 to @modulus - 1, for negative values too */
static inline u64 dps_wrap(s64 value, u64 modulus)
{
	return value - dps_floor_div(value, modulus) * (s64)modulus;
}

static inline s64 dps_shaft_at(const struct dps_shaft *shaft, u64 time_ns)
{
	s64 elapsed_ns = time_ns - shaft->origin_ns;
	s64 seconds = dps_floor_div(elapsed_ns, NSEC_PER_SEC);

	return shaft->position + shaft->speed * seconds +
	       dps_floor_div(shaft->speed * (elapsed_ns - seconds * NSEC_PER_SEC), NSEC_PER_SEC);
}

/* Both make now the origin, so that a change of speed is no jump. */
void dps_store_position(void *member, s64 position, u64 now_ns);
void dps_store_speed(void *member, s64 speed, u64 now_ns);

#define DPS_POSITION_MAX	((s64)BIT_ULL(48))
#define DPS_SPEED_MAX		100000000

#define DPS_ENTRIES(...)	__VA_ARGS__

/* The keys position, speed and origin_ns, each followed by @suffix */
#define DPS_SHAFT_SETTINGS(suffix, object, shaft) DPS_ENTRIES(				\
	{ DPS_NUMBER("position" suffix, object, shaft.position, -DPS_POSITION_MAX,	\
		     DPS_POSITION_MAX), .store = dps_store_position },			\
	{ DPS_NUMBER("speed" suffix, object, shaft.speed, -DPS_SPEED_MAX,		\
		     DPS_SPEED_MAX), .store = dps_store_speed },			\
	{ DPS_NUMBER("origin_ns" suffix, object, shaft.origin_ns, 0, S64_MAX) })

#endif

// SPDX-License-Identifier: GPL-2.0-only
#include "shaft.h"

void dps_store_position(void *member, s64 position, u64 now_ns)
{
	struct dps_shaft *shaft = container_of(member, struct dps_shaft, position);

	shaft->position = position;
	shaft->origin_ns = now_ns;
}

void dps_store_speed(void *member, s64 speed, u64 now_ns)
{
	struct dps_shaft *shaft = container_of(member, struct dps_shaft, speed);

	shaft->position = dps_shaft_at(shaft, now_ns);
	shaft->speed = speed;
	shaft->origin_ns = now_ns;
}

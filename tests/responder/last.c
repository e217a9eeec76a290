// SPDX-License-Identifier: GPL-2.0-only
/* A module's link defines no symbol for the end of a section, so its last file does. */
#include "userspace/sim/profibus/dp/command.h"

const struct dps_model *const __stop_dps_models[0] __used __section("dps_models") = {};

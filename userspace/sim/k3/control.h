/* SPDX-License-Identifier: GPL-2.0-only */
/* Settings and faults of the simulated ring, as lines of text. */
#ifndef SIM_K3_CONTROL_H
#define SIM_K3_CONTROL_H

#include "sim/k3/server.h"

/* @plc is NULL where the image is a file. */
struct ibs_plant {
	struct ibs_ring ring;
	struct plc *plc;
};

/* A channel_handler, whose context is a struct ibs_plant */
bool ibs_obey(char *line, FILE *reply, void *context);

#endif

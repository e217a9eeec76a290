/* SPDX-License-Identifier: GPL-2.0-only */
/* The simulated ring's files. Each function says why it fails, and then returns false. */
#ifndef SIM_K3_FILES_H
#define SIM_K3_FILES_H

#include "sim/k3/ring.h"

/* Map a file, which is created if need be, or a UIO device as the ring's image. */
bool ibs_map_image(struct ibs_ring *ring, const char *path, unsigned int uio_map);
void ibs_unmap_image(struct ibs_ring *ring);

/* The encoders' EEPROMs, a line each. With no such file they keep what they have. */
bool ibs_load_eeproms(struct ibs_ring *ring, const char *path);
bool ibs_save_eeproms(const struct ibs_ring *ring, const char *path);

/* A config for "encbus run". @port is the lines for a transport that counts in @unit_bytes. */
bool ibs_write_config(const struct ibs_ring *ring, const char *path, const char *port,
		      unsigned int unit_bytes);

#endif

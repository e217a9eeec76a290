/* SPDX-License-Identifier: GPL-2.0-only */
/* An encoder's IIO device in sysfs, whichever bus it is on. */
#ifndef UTIL_SYSFS_H
#define UTIL_SYSFS_H

#include "driver/portable.h"

#define SYSFS_IIO_DEVICES	"/sys/bus/iio/devices"

/* @id is such as "iio:device0". */
struct sysfs_encoder {
	char id[32];
};

/* Returns 0, or -ENODEV if no encoder has this label. */
int sysfs_encoder_find(const char *label, struct sysfs_encoder *encoder);

/* These return 0 or -errno. What is read loses its newline. */
int sysfs_encoder_read(const struct sysfs_encoder *encoder, const char *attribute, char *text,
		       size_t size);
int sysfs_encoder_write(const struct sysfs_encoder *encoder, const char *attribute,
			const char *text);

/* The number of its positions. @channel becomes "in_angl" or "in_distance". */
unsigned int sysfs_encoder_axes(const struct sysfs_encoder *encoder, const char **channel);

#endif

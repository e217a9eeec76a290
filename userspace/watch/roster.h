/* SPDX-License-Identifier: GPL-2.0-only */
/* The encoders that are there, through libiio, as they come and go. */
#ifndef WATCH_ROSTER_H
#define WATCH_ROSTER_H

#include <iio.h>
#include <sys/types.h>

#include "driver/core/sample.h"
#include "util/sysfs.h"

/**
 * struct watched - one encoder's IIO device
 * @next: by name
 * @sysfs: its id
 * @inode: of its folder; a new device may get an old one's id
 * @view: libiio's picture of all devices from when it came
 * @device: in that
 * @name: its label
 * @linear: it measures a distance, not an angle
 * @axes: how many positions it has
 * @channels: a speed is NULL where it sends none
 * @scale: millimetres or degrees, or those a second, for a count; 0 while unknown
 * @user: for the roster's owner
 */
struct watched {
	struct watched *next;
	struct sysfs_encoder sysfs;
	ino_t inode;
	struct iio_view *view;
	struct iio_device *device;
	char name[128];
	bool linear;
	unsigned int axes;
	struct iio_channel *channels[ENCBUS_QUANTITIES][ENCBUS_AXES];
	double scale[ENCBUS_QUANTITIES];
	void *user;
};

/**
 * struct roster - start with the first three members set, and the rest zero
 * @names: the encoders that are wanted, ending in NULL; if it is empty, all are
 * @came: called for a new one
 * @goes: and before one is freed
 * @first: of the list
 * @digest: of the devices' folders at the latest look that succeeded
 */
struct roster {
	char *const *names;
	void (*came)(struct roster *roster, struct watched *encoder);
	void (*goes)(struct roster *roster, struct watched *encoder);
	struct watched *first;
	u64 digest;
};

#define roster_for_each(encoder, roster) \
	for (struct watched *(encoder) = (roster)->first; encoder; encoder = (encoder)->next)

/* Look again. That is cheap if nothing has changed. */
void roster_update(struct roster *roster);
void roster_release(struct roster *roster);

/* Whether it is still the same device */
bool watched_is_present(const struct watched *encoder);

/* A scale may become known, or be taught anew, at any time. */
void watched_read_scales(struct watched *encoder);

/* The decimals that tell one count from the next */
int watched_decimals(const struct watched *encoder, enum encbus_quantity quantity);

#endif

// SPDX-License-Identifier: GPL-2.0-only
#include <dirent.h>
#include <math.h>
#include <sys/stat.h>

#include "util/alloc.h"
#include "watch/roster.h"

#define MM_PER_M	1000
#define MAX_DECIMALS	9

/* A context never changes, so each arrival takes a new one. It goes with its last encoder. */
struct iio_view {
	struct iio_context *context;
	unsigned int users;
};

static void put_view(struct iio_view *view)
{
	if (--view->users)
		return;
	iio_context_destroy(view->context);
	free(view);
}

static ino_t inode_of(const char *id)
{
	char path[PATH_MAX];
	struct stat status;

	snprintf(path, sizeof(path), SYSFS_IIO_DEVICES "/%s", id);
	return lstat(path, &status) ? 0 : status.st_ino;
}

bool watched_is_present(const struct watched *encoder)
{
	return inode_of(encoder->sysfs.id) == encoder->inode;
}

/* sysfs gives no inode number twice, so any coming or going changes this. */
static u64 digest_devices(void)
{
	DIR *dir = opendir(SYSFS_IIO_DEVICES);
	struct dirent *entry;
	u64 digest = 0;

	if (!dir)
		return 0;
	while ((entry = readdir(dir)))
		if (entry->d_name[0] != '.')
			digest = digest * 1000003 + entry->d_ino;
	closedir(dir);
	return digest;
}

static bool is_wanted(const struct roster *roster, const char *name)
{
	for (char *const *wanted = roster->names; *wanted; wanted++)
		if (!strcmp(*wanted, name))
			return true;
	return !*roster->names;
}

static void find_channels(struct watched *encoder)
{
	static const char *const kinds[2][ENCBUS_QUANTITIES] = {
		{ "angl", "anglvel" }, { "distance", "velocity" },
	};

	encoder->linear = !iio_device_find_channel(encoder->device, "angl0", false);
	for (unsigned int axis = 0; axis < ENCBUS_AXES; axis++) {
		for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++) {
			char id[32];

			snprintf(id, sizeof(id), "%s%u", kinds[encoder->linear][quantity], axis);
			encoder->channels[quantity][axis] =
				iio_device_find_channel(encoder->device, id, false);
		}
		if (!encoder->channels[ENCBUS_POSITION][axis])
			return;
		encoder->axes++;
	}
}

/* Other drivers' devices have labels and angles too. */
static bool is_encoder(const struct iio_device *device)
{
	return iio_device_get_label(device) && iio_device_find_attr(device, "state") &&
	       iio_device_find_channel(device, "count0", false) &&
	       iio_device_find_channel(device, "timestamp", false);
}

static void add_device(struct roster *roster, struct iio_view *view, struct iio_device *device)
{
	const char *id = iio_device_get_id(device);
	struct watched *encoder, **link = &roster->first;

	if (!is_encoder(device) || !is_wanted(roster, iio_device_get_label(device)))
		return;
	roster_for_each(known, roster)
		if (!strcmp(known->sysfs.id, id))
			return;

	encoder = xzalloc(sizeof(*encoder));
	snprintf(encoder->sysfs.id, sizeof(encoder->sysfs.id), "%s", id);
	snprintf(encoder->name, sizeof(encoder->name), "%s", iio_device_get_label(device));
	encoder->inode = inode_of(id);
	encoder->view = view;
	encoder->device = device;
	view->users++;
	find_channels(encoder);
	watched_read_scales(encoder);

	while (*link && strverscmp((*link)->name, encoder->name) < 0)
		link = &(*link)->next;
	encoder->next = *link;
	*link = encoder;
	roster->came(roster, encoder);
}

static void drop_encoders(struct roster *roster, bool all)
{
	for (struct watched **link = &roster->first, *encoder; (encoder = *link);) {
		if (!all && watched_is_present(encoder)) {
			link = &encoder->next;
			continue;
		}
		roster->goes(roster, encoder);
		*link = encoder->next;
		put_view(encoder->view);
		free(encoder);
	}
}

void roster_update(struct roster *roster)
{
	u64 digest = digest_devices();
	struct iio_context *context;
	struct iio_view *view;

	if (digest == roster->digest)
		return;
	drop_encoders(roster, false);

	/* A picture that was taken during a change is of no use; the next look makes another. */
	context = iio_create_local_context();
	if (!context)
		return;
	view = xzalloc(sizeof(*view));
	*view = (struct iio_view){ .context = context, .users = 1 };
	if (digest_devices() == digest) {
		roster->digest = digest;
		for (unsigned int i = 0; i < iio_context_get_devices_count(context); i++)
			add_device(roster, view, iio_context_get_device(context, i));
	}
	put_view(view);
}

void roster_release(struct roster *roster)
{
	drop_encoders(roster, true);
}

void watched_read_scales(struct watched *encoder)
{
	for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++) {
		struct iio_channel *channel = encoder->channels[quantity][0];
		double si;

		if (!channel || iio_channel_attr_read_double(channel, "scale", &si))
			si = 0;
		encoder->scale[quantity] = si * (encoder->linear ? MM_PER_M : 180 / M_PI);
	}
}

int watched_decimals(const struct watched *encoder, enum encbus_quantity quantity)
{
	double scale = encoder->scale[quantity];

	/* The margin keeps a scale of 0.001 from taking a fourth. */
	return scale > 0 ? clamp_t(int, ceil(-log10(scale) - 0.000000001), 0, MAX_DECIMALS) : 0;
}

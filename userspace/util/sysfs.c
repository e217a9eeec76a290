// SPDX-License-Identifier: GPL-2.0-only
#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include "util/sysfs.h"

static int open_attribute(const struct sysfs_encoder *encoder, const char *attribute, int flags)
{
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), SYSFS_IIO_DEVICES "/%s/%s", encoder->id, attribute);
	fd = open(path, flags | O_CLOEXEC);
	return fd < 0 ? -errno : fd;
}

static bool has_attribute(const struct sysfs_encoder *encoder, const char *attribute)
{
	int fd = open_attribute(encoder, attribute, O_PATH);

	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

int sysfs_encoder_read(const struct sysfs_encoder *encoder, const char *attribute, char *text,
		       size_t size)
{
	int fd = open_attribute(encoder, attribute, O_RDONLY), error;
	ssize_t len;

	if (fd < 0)
		return fd;
	len = read(fd, text, size - 1);
	error = errno;
	close(fd);
	if (len < 0)
		return -error;
	text[len && text[len - 1] == '\n' ? len - 1 : len] = '\0';
	return 0;
}

int sysfs_encoder_write(const struct sysfs_encoder *encoder, const char *attribute,
			const char *text)
{
	int fd = open_attribute(encoder, attribute, O_WRONLY), error;

	if (fd < 0)
		return fd;
	error = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);
	return error;
}

int sysfs_encoder_find(const char *label, struct sysfs_encoder *encoder)
{
	DIR *dir = opendir(SYSFS_IIO_DEVICES);
	struct dirent *entry;
	bool found = false;
	char text[128];

	if (!dir)
		return -ENODEV;
	while (!found && (entry = readdir(dir))) {
		snprintf(encoder->id, sizeof(encoder->id), "%.31s", entry->d_name);
		/* Other drivers' devices have labels too. */
		found = !sysfs_encoder_read(encoder, "label", text, sizeof(text)) &&
			!strcmp(text, label) && has_attribute(encoder, "state") &&
			has_attribute(encoder, "in_count0_raw");
	}
	closedir(dir);
	return found ? 0 : -ENODEV;
}

unsigned int sysfs_encoder_axes(const struct sysfs_encoder *encoder, const char **channel)
{
	char attribute[64];

	*channel = has_attribute(encoder, "in_angl0_raw") ? "in_angl" : "in_distance";
	for (unsigned int axis = 0;; axis++) {
		snprintf(attribute, sizeof(attribute), "%s%u_raw", *channel, axis);
		if (!has_attribute(encoder, attribute))
			return axis;
	}
}

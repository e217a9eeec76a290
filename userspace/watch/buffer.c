// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <unistd.h>

#include "util/alloc.h"
#include "watch/buffer.h"

/* The kernel needs it in one piece. */
#define BUFFER_BYTES	(512 << 10)
#define MAX_CHANNELS	(ENCBUS_QUANTITIES * ENCBUS_AXES + 2)

/* An attribute that we change */
struct setting {
	char attribute[64];
	char value[16];
	char found[16];
};

/**
 * struct watch_buffer - an open buffer
 * @encoder: whose it is
 * @fd: its character device. Only one can have that open, which makes it the lock.
 * @scan_size: 32 bits for each channel, and the timestamp at the end
 * @length: in scans
 * @settings: in the order in which they are made
 * @count: how many
 * @data: the scans that were fetched last
 */
struct watch_buffer {
	const struct watched *encoder;
	int fd;
	size_t scan_size;
	size_t length;
	struct setting settings[MAX_CHANNELS + 2];
	size_t count;
	u8 data[BUFFER_BYTES];
};

static int add_setting(struct watch_buffer *buffer, const char *attribute, size_t value)
{
	struct setting *setting = &buffer->settings[buffer->count++];

	snprintf(setting->attribute, sizeof(setting->attribute), "%s", attribute);
	snprintf(setting->value, sizeof(setting->value), "%u", (unsigned int)value);
	return sysfs_encoder_read(&buffer->encoder->sysfs, attribute, setting->found,
				  sizeof(setting->found));
}

static int plan(struct watch_buffer *buffer)
{
	struct iio_device *device = buffer->encoder->device;
	unsigned int channels = iio_device_get_channels_count(device);
	int error = channels > MAX_CHANNELS ? -E2BIG : 0;

	buffer->scan_size = roundup((channels - 1) * sizeof(u32), sizeof(s64)) + sizeof(s64);
	/* The kernel would round it up to a power of two. */
	buffer->length = BIT(fls(BUFFER_BYTES / buffer->scan_size) - 1);

	for (unsigned int i = 0; i < channels && !error; i++) {
		char attribute[64];

		snprintf(attribute, sizeof(attribute), "scan_elements/in_%s_en",
			 iio_channel_get_id(iio_device_get_channel(device, i)));
		error = add_setting(buffer, attribute, 1);
	}
	return error ?: add_setting(buffer, "buffer/length", buffer->length) ?:
	       add_setting(buffer, "buffer/watermark", 1);
}

static int switch_on(struct watch_buffer *buffer)
{
	const struct sysfs_encoder *sysfs = &buffer->encoder->sysfs;
	int error = 0;

	for (size_t i = 0; i < buffer->count && !error; i++)
		error = sysfs_encoder_write(sysfs, buffer->settings[i].attribute,
					    buffer->settings[i].value);
	return error ?: sysfs_encoder_write(sysfs, "buffer/enable", "1");
}

static bool is_enabled(const struct watched *encoder)
{
	char text[8];

	return !sysfs_encoder_read(&encoder->sysfs, "buffer/enable", text, sizeof(text)) &&
	       *text == '1';
}

/*
 * A buffer that is on although nobody has it open was left by a reader that died. A program
 * may also hold it through a descriptor from IIO_BUFFER_GET_FD_IOCTL, and a read then fails.
 */
static int take_over(const struct watch_buffer *buffer)
{
	char unused;

	if (read(buffer->fd, &unused, 0) < 0 && errno == EBUSY)
		return -EBUSY;
	if (!is_enabled(buffer->encoder))
		return 0;
	return sysfs_encoder_write(&buffer->encoder->sysfs, "buffer/enable", "0");
}

struct watch_buffer *watch_buffer_open(const struct watched *encoder)
{
	struct watch_buffer *buffer;
	char path[64];
	int fd, error;

	snprintf(path, sizeof(path), "/dev/%s", encoder->sysfs.id);
	fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return NULL;

	buffer = xzalloc(sizeof(*buffer));
	buffer->encoder = encoder;
	buffer->fd = fd;
	error = take_over(buffer) ?: plan(buffer) ?: switch_on(buffer);
	if (!error)
		return buffer;
	watch_buffer_close(buffer);
	errno = -error;
	return NULL;
}

void watch_buffer_close(struct watch_buffer *buffer)
{
	const struct sysfs_encoder *sysfs = &buffer->encoder->sysfs;

	if (buffer->count && watched_is_present(buffer->encoder) &&
	    !sysfs_encoder_write(sysfs, "buffer/enable", "0"))
		for (size_t i = 0; i < buffer->count; i++)
			sysfs_encoder_write(sysfs, buffer->settings[i].attribute,
					    buffer->settings[i].found);
	close(buffer->fd);
	free(buffer);
}

bool watch_buffer_revive(struct watch_buffer *buffer)
{
	return watched_is_present(buffer->encoder) && !is_enabled(buffer->encoder) &&
	       !switch_on(buffer);
}

size_t watch_buffer_fetch(struct watch_buffer *buffer, bool *full)
{
	ssize_t len = read(buffer->fd, buffer->data, buffer->length * buffer->scan_size);
	size_t scans = len > 0 ? len / buffer->scan_size : 0;

	*full = scans == buffer->length;
	return scans;
}

static s64 get_word(const u8 *scan, const struct iio_channel *channel)
{
	u32 word;

	iio_channel_convert(channel, &word, scan + iio_channel_get_index(channel) * sizeof(word));
	return iio_channel_get_data_format(channel)->is_signed ? (s64)(s32)word : word;
}

void watch_buffer_get(const struct watch_buffer *buffer, size_t index, struct watch_scan *scan)
{
	const u8 *data = buffer->data + index * buffer->scan_size;
	const struct watched *encoder = buffer->encoder;

	memcpy(&scan->time_ns, data + buffer->scan_size - sizeof(s64), sizeof(s64));
	scan->cycle = get_word(data, iio_device_find_channel(encoder->device, "count0", false));
	for (enum encbus_quantity quantity = 0; quantity < ENCBUS_QUANTITIES; quantity++)
		for (unsigned int axis = 0; axis < encoder->axes; axis++)
			if (encoder->channels[quantity][axis])
				scan->counts[quantity][axis] =
					get_word(data, encoder->channels[quantity][axis]);
}

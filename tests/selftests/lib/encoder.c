// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <unistd.h>

#include "encoder.h"

char *encoder_dir(const char *label)
{
	char *dir = NULL;
	glob_t found;

	if (glob("/sys/bus/iio/devices/iio:device*", 0, NULL, &found))
		return NULL;
	for (size_t i = 0; i < found.gl_pathc && !dir; i++) {
		char *its_label = read_file("%s/label", found.gl_pathv[i]);

		if (its_label && !strcmp(its_label, label))
			dir = strdup(found.gl_pathv[i]);
		free(its_label);
	}
	globfree(&found);
	return dir;
}

char *encoder_attr(const char *label, const char *attr)
{
	char *dir = encoder_dir(label);

	if (dir)
		return read_file("%s/%s", dir, attr);
	errno = ENODEV;
	return NULL;
}

int encoder_read(const char *label, const char *attr, s64 *value)
{
	char *content = encoder_attr(label, attr), *end;

	if (!content)
		return -errno;
	*value = strtoll(content, &end, 10);
	if (end == content || *end)
		die("%s of %s is no integer: %s", attr, label, content);
	return 0;
}

int encoder_write(const char *label, const char *attr, s64 value)
{
	char *dir = encoder_dir(label);

	return dir ? write_file(text("%s/%s", dir, attr), text("%lld\n", value)) : -ENODEV;
}

s64 encoder_int(const char *label, const char *attr)
{
	s64 value = 0;
	int ret = encoder_read(label, attr, &value);

	if (ret)
		die("%s of %s: %s", attr, label, strerror(-ret));
	return value;
}

double encoder_double(const char *label, const char *attr)
{
	char *content = encoder_attr(label, attr);

	if (!content)
		die("%s of %s: %m", attr, label);
	return strtod(content, NULL);
}

bool encoder_is(const char *label, const char *state)
{
	return !strcmp(encoder_attr(label, "state") ?: "", state);
}

void encoder_await(const char *label, const char *state)
{
	if (!eventually(20000, encoder_is(label, state)))
		die("%s is %s, not %s", label, encoder_attr(label, "state") ?: "absent", state);
}

static void set(const char *path, const char *value)
{
	int ret = write_file(path, value);

	if (ret)
		die("%s: %s", path, strerror(-ret));
}

struct buffer buffer_open(const char *label, unsigned int length)
{
	char *dir = encoder_dir(label);
	struct buffer buffer;
	glob_t channels;

	if (!dir || glob(text("%s/scan_elements/*_en", dir), 0, NULL, &channels))
		die("%s has no buffer", label);
	set(text("%s/buffer/enable", dir), "0");
	for (size_t i = 0; i < channels.gl_pathc; i++)
		set(channels.gl_pathv[i], "1");
	buffer.words = channels.gl_pathc - 1;
	buffer.scan_size = roundup(buffer.words * sizeof(u32), sizeof(s64)) + sizeof(s64);
	globfree(&channels);

	set(text("%s/current_timestamp_clock", dir), "monotonic\n");
	set(text("%s/buffer/length", dir), text("%u", length));
	buffer.fd = open(text("/dev/%s", basename(dir)), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (buffer.fd < 0)
		die("cannot open the buffer of %s: %m", label);
	set(text("%s/buffer/enable", dir), "1");
	return buffer;
}

int buffer_read(struct buffer *buffer, struct scan *scan, int timeout_ms)
{
	struct pollfd readable = { .fd = buffer->fd, .events = POLLIN };
	u32 words[ARRAY_SIZE(scan->value) + 2];
	ssize_t got = read(buffer->fd, words, buffer->scan_size);

	if (got < 0 && errno == EAGAIN) {
		poll(&readable, 1, timeout_ms);
		got = read(buffer->fd, words, buffer->scan_size);
	}
	if (got < 0)
		return errno == EAGAIN ? -ETIMEDOUT : -errno;
	if ((size_t)got != buffer->scan_size)
		die("a scan has %zd bytes, not %zu", got, buffer->scan_size);

	memcpy(scan->value, words, (buffer->words - 1) * sizeof(u32));
	scan->cycle = words[buffer->words - 1];
	memcpy(&scan->time_ns, (char *)words + got - sizeof(s64), sizeof(s64));
	return 0;
}

void buffer_close(struct buffer *buffer)
{
	close(buffer->fd);
}

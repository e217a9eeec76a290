// SPDX-License-Identifier: GPL-2.0-only
/* The process image of a master card: mapped if it is a UIO device, else read and written. */
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "k3/transport.h"
#include "util/alloc.h"

#define READ_ATTEMPTS	8

/* @memory is NULL unless mapped. It lies within @pages. */
struct image {
	int fd;
	u8 *memory;
	size_t size;
	void *pages;
	size_t pages_size;
};

/* Only UIO devices have a folder "maps". */
static bool map_attribute(dev_t device, unsigned int map, const char *name, size_t *value)
{
	char path[96], text[32];
	bool found;
	FILE *file;

	snprintf(path, sizeof(path), "/sys/dev/char/%u:%u/maps/map%u/%s", major(device),
		 minor(device), map, name);
	file = fopen(path, "re");
	if (!file)
		return false;
	found = fgets(text, sizeof(text), file);
	if (found)
		*value = strtoul(text, NULL, 0);
	fclose(file);
	return found;
}

static int map_uio(struct image *image, dev_t device, unsigned int map)
{
	size_t offset;

	/* The kernel counts the size from the start of the first page. */
	if (!map_attribute(device, map, "size", &image->pages_size) ||
	    !map_attribute(device, map, "offset", &offset) || offset >= image->pages_size)
		return -ECHRNG;

	image->pages = mmap(NULL, image->pages_size, PROT_READ | PROT_WRITE, MAP_SHARED, image->fd,
			    (off_t)map * sysconf(_SC_PAGESIZE));
	if (image->pages == MAP_FAILED)
		return -errno;
	image->memory = (u8 *)image->pages + offset;
	image->size = image->pages_size - offset;
	return 0;
}

static void image_close(void *link)
{
	struct image *image = link;

	if (image->memory)
		munmap(image->pages, image->pages_size);
	close(image->fd);
	free(image);
}

static void *image_open(const struct k3_port *port)
{
	struct image *image;
	struct stat status;
	int fd, ret = 0;
	size_t size;

	fd = open(port->path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	if (fd < 0)
		return NULL;
	image = xzalloc(sizeof(*image));
	image->fd = fd;

	if (fstat(fd, &status))
		ret = -errno;
	else if (S_ISCHR(status.st_mode) && map_attribute(status.st_rdev, 0, "size", &size))
		ret = map_uio(image, status.st_rdev, port->map);
	else if (S_ISBLK(status.st_mode))
		ret = -ESPIPE;
	else if (port->map)
		ret = -ECHRNG;
	if (!ret)
		return image;

	image_close(image);
	errno = -ret;
	return NULL;
}

/* Device memory takes aligned accesses only; the widest keeps an encoder's words together. */
static size_t access_width(const u8 *memory, size_t length)
{
	size_t width = sizeof(u32);

	while (width > length || (uintptr_t)memory % width)
		width /= 2;
	return width;
}

union unit {
	u8 byte;
	u16 half;
	u32 word;
};

static void copy_from_device(u8 *bytes, const u8 *memory, size_t length)
{
	for (size_t done = 0, width; done < length; done += width) {
		const void *from = memory + done;
		union unit unit;

		width = access_width(from, length - done);
		if (width == sizeof(u32))
			unit.word = __atomic_load_n((const u32 *)from, __ATOMIC_RELAXED);
		else if (width == sizeof(u16))
			unit.half = __atomic_load_n((const u16 *)from, __ATOMIC_RELAXED);
		else
			unit.byte = __atomic_load_n((const u8 *)from, __ATOMIC_RELAXED);
		memcpy(bytes + done, &unit, width);
	}
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
}

static void copy_to_device(u8 *memory, const u8 *bytes, size_t length)
{
	for (size_t done = 0, width; done < length; done += width) {
		void *to = memory + done;
		union unit unit = {};

		width = access_width(to, length - done);
		memcpy(&unit, bytes + done, width);
		if (width == sizeof(u32))
			__atomic_store_n((u32 *)to, unit.word, __ATOMIC_RELAXED);
		else if (width == sizeof(u16))
			__atomic_store_n((u16 *)to, unit.half, __ATOMIC_RELAXED);
		else
			__atomic_store_n((u8 *)to, unit.byte, __ATOMIC_RELAXED);
	}
}

/* A device or file that was removed keeps its last content for those who have it open. */
static int check_range(const struct image *image, u32 address, size_t length)
{
	struct stat status;
	u64 size = U64_MAX;

	if (fstat(image->fd, &status))
		return -errno;
	if (!status.st_nlink)
		return -ENOENT;
	if (image->memory)
		size = image->size;
	else if (S_ISREG(status.st_mode))
		size = status.st_size;
	return (u64)address + length > size ? -EFAULT : 0;
}

static int transferred(ssize_t ret, size_t length)
{
	if (ret < 0)
		return -errno;
	return (size_t)ret == length ? 0 : -EFAULT;
}

static int read_once(const struct image *image, u32 address, u8 *bytes, size_t length)
{
	if (!image->memory)
		return transferred(pread(image->fd, bytes, length, address), length);
	copy_from_device(bytes, image->memory + address, length);
	return 0;
}

/*
 * Nothing keeps the master from updating the image while it is read, which would
 * give the high word of one position with the low word of the next. It does so once
 * in a ring cycle, so two readings in a row that agree are whole.
 */
static int image_read(void *link, u32 address, u8 *bytes, size_t length)
{
	u8 before[K3_MAX_TRANSFER];
	int ret;

	ret = check_range(link, address, length) ?: read_once(link, address, bytes, length);
	for (int i = 1; !ret && i < READ_ATTEMPTS; i++) {
		memcpy(before, bytes, length);
		ret = read_once(link, address, bytes, length);
		if (!ret && !memcmp(before, bytes, length))
			return 0;
	}
	return ret ?: -EAGAIN;
}

static int image_write(void *link, u32 address, const u8 *bytes, size_t length)
{
	struct image *image = link;
	int ret = check_range(image, address, length);

	if (ret)
		return ret;
	if (!image->memory)
		return transferred(pwrite(image->fd, bytes, length, address), length);
	copy_to_device(image->memory + address, bytes, length);
	return 0;
}

static const char *image_strerror(int error)
{
	switch (error) {
	case EFAULT:
		return "Beyond the end of the image";
	case EAGAIN:
		return "The image changes faster than it can be read";
	case ECHRNG:
		return "No UIO memory map with the number in image_map";
	case ESPIPE:
		return "Not a UIO device, a character device with offsets, or a file";
	default:
		return strerror(error);
	}
}

const struct k3_transport k3_image_transport = {
	.unit_bytes = 1,
	.unit_name = "byte",
	.open = image_open,
	.close = image_close,
	.read = image_read,
	.write = image_write,
	.strerror = image_strerror,
};

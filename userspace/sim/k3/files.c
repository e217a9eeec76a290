// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sim/k3/files.h"
#include "util/alloc.h"
#include "util/log.h"

bool ibs_map_image(struct ibs_ring *ring, const char *path, unsigned int uio_map)
{
	size_t size = ibs_image_size(&ring->layout, ring->count);
	int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOCTTY, 0644);
	void *image = MAP_FAILED;
	struct stat status;

	if (fd >= 0 && !fstat(fd, &status)) {
		if (!S_ISREG(status.st_mode))
			image = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd,
				     (off_t)uio_map * sysconf(_SC_PAGESIZE));
		else if (status.st_size >= (off_t)size || !ftruncate(fd, size))
			image = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	}
	if (image == MAP_FAILED)
		log_error("cannot map %zu bytes of %s: %m", size, path);
	else
		ring->image = image;
	if (fd >= 0)
		close(fd);
	return image != MAP_FAILED;
}

void ibs_unmap_image(struct ibs_ring *ring)
{
	if (ring->image)
		munmap(ring->image, ibs_image_size(&ring->layout, ring->count));
}

static bool load_line(struct tr_device *device, const char *line)
{
	u32 eeprom[TR_RESET] = {};
	char *end;

	for (int number = TR_STEPS; number < TR_RESET; number++, line = end) {
		eeprom[number] = strtoul(line, &end, 10);
		if (end == line)
			return false;
	}
	return tr_load(device, eeprom);
}

bool ibs_load_eeproms(struct ibs_ring *ring, const char *path)
{
	FILE *file = fopen(path, "re");
	bool good = true;
	char line[128];

	if (!file) {
		if (errno != ENOENT)
			log_error("cannot read %s: %m", path);
		return errno == ENOENT;
	}
	for (unsigned int i = 0; good && i < ring->count && fgets(line, sizeof(line), file); i++) {
		good = load_line(&ring->stations[i].device, line);
		if (!good)
			log_error("%s:%u: not the six parameters of an encoder", path, i + 1);
	}
	fclose(file);
	return good;
}

static bool write_text(const char *path, char *text)
{
	FILE *file = fopen(path, "we");
	bool good = file && ((fputs(text, file) >= 0) & !fclose(file));

	if (!good)
		log_error("cannot write %s: %m", path);
	free(text);
	return good;
}

bool ibs_save_eeproms(const struct ibs_ring *ring, const char *path)
{
	size_t size;
	char *text;
	FILE *stream = xcheck(open_memstream(&text, &size));

	for (unsigned int i = 0; i < ring->count; i++)
		for (int number = TR_STEPS; number < TR_RESET; number++)
			fprintf(stream, "%u%c", ring->stations[i].device.eeprom[number],
				number == TR_OFFSET ? '\n' : ' ');
	fclose(stream);
	return write_text(path, text);
}

bool ibs_write_config(const struct ibs_ring *ring, const char *path, const char *port,
		      unsigned int unit_bytes)
{
	const struct ibs_layout *layout = &ring->layout;
	unsigned int units = 2 / unit_bytes;
	size_t size;
	char *text;
	FILE *stream = xcheck(open_memstream(&text, &size));

	fprintf(stream, "[interbus ring]\n%s", port);
	if (layout->low_word_first)
		fputs("word_order = low-first\n", stream);
	if (layout->low_byte_first)
		fputs("byte_order = low-first\n", stream);
	fprintf(stream, "status_register = %u\nheartbeat_register = %u\nid_register = %u\n",
		layout->status * units, IBS_HEARTBEAT(layout) * units, IBS_IDS(layout) * units);

	for (unsigned int i = 0; i < ring->count; i++)
		fprintf(stream,
			"\n[encoder shaft%u]\nbus = ring\nprofile = k3\ninput = %u\noutput = %u\nring_position = %u\n",
			i + 1, (layout->input + 2 * i) * units, (layout->output + 2 * i) * units,
			i + 1);
	fclose(stream);
	return write_text(path, text);
}

// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "driver/profibus/frame.h"
#include "profibus/trigger.h"

/* Interrupts in a second, while a frame comes in. Each costs a small board about 5 us. */
#define CALM_RATE	20000
#define HURRIED_RATE	140000

static int open_attribute(u32 tty, int flags)
{
	char path[64];

	snprintf(path, sizeof(path), "/sys/dev/char/%u:%u/rx_trig_bytes", major(tty), minor(tty));
	return open(path, flags | O_CLOEXEC);
}

u32 trigger_get(u32 tty)
{
	int fd = open_attribute(tty, O_RDONLY);
	char text[16] = "";

	if (fd < 0)
		return 0;
	if (read(fd, text, sizeof(text) - 1) < 0)
		*text = '\0';
	close(fd);
	return atoi(text);
}

int trigger_set(u32 tty, u32 bytes)
{
	int fd = open_attribute(tty, O_WRONLY), error;

	if (fd < 0)
		return -errno;
	error = dprintf(fd, "%u", bytes) < 0 ? -errno : 0;
	close(fd);
	return error;
}

/*
 * A low level ends a reply soonest, since the rest of a frame waits for a time-out of four
 * characters. Half the FIFO always stays free, for the bytes that come while the interrupt waits.
 */
int trigger_choose(u32 tty, u32 baud, u32 fifo_bytes, bool hurry)
{
	u32 most = clamp_t(u32, fifo_bytes / 2, 1, U8_MAX);
	u32 least = min(DIV_ROUND_UP(baud / FDL_CHAR_BITS, hurry ? HURRIED_RATE : CALM_RATE), most);

	for (u32 bytes = least; bytes <= most; bytes++) {
		int error = trigger_set(tty, bytes);

		if (error || trigger_get(tty) >= least)
			return error;
	}
	return 0;
}

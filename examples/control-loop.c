// SPDX-License-Identifier: GPL-2.0-only
/*
 * A proportional position loop on libiio, paced by the bus: one step for each sample.
 *
 *	cc -o control-loop control-loop.c -liio
 *	./control-loop spindle 3.14 1000	# NAME, target in radians or metres, steps
 */
#include <iio.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define GAIN		2.0
#define MAX_AGE_MS	50

/* Your drive goes here. */
static void drive(double speed)
{
	printf("%.6f\n", speed);
}

static int fail(const char *name, const char *why)
{
	fprintf(stderr, "%s: %s\n", name, why);
	return EXIT_FAILURE;
}

/* A loop that has fallen behind is given old samples first, so look at their age. */
static bool take(struct iio_buffer *buffer, struct iio_channel *axis, struct iio_channel *time,
		 double *counts)
{
	bool is_signed = iio_channel_get_data_format(axis)->is_signed;
	struct timespec now;
	int64_t time_ns;
	int32_t raw;

	iio_channel_read(axis, buffer, &raw, sizeof(raw));
	iio_channel_read(time, buffer, &time_ns, sizeof(time_ns));
	clock_gettime(CLOCK_MONOTONIC, &now);

	*counts = is_signed ? (double)raw : (double)(uint32_t)raw;
	return now.tv_sec * 1000000000LL + now.tv_nsec - time_ns <= MAX_AGE_MS * 1000000LL &&
	       !(is_signed && raw == INT32_MIN);
}

static int control(struct iio_device *device, const char *name, double target, long steps)
{
	struct iio_channel *axis, *time = iio_device_find_channel(device, "timestamp", false);
	struct iio_buffer *buffer;
	double scale, counts;

	axis = iio_device_find_channel(device, "angl0", false) ?:
	       iio_device_find_channel(device, "distance0", false);
	if (!axis || !time || iio_channel_attr_read_double(axis, "scale", &scale))
		return fail(name, "it has no position with a known scale");
	if (iio_device_attr_write(device, "current_timestamp_clock", "monotonic") < 0)
		return fail(name, "it is in use, or you are not in the group encbus");

	iio_channel_enable(axis);
	iio_channel_enable(time);
	buffer = iio_device_create_buffer(device, 1, false);
	if (!buffer)
		return fail(name, "cannot open its buffer");

	/* An encoder with no valid position sends nothing, and the refill times out. */
	for (; steps > 0 && iio_buffer_refill(buffer) > 0; steps--)
		drive(take(buffer, axis, time, &counts) ? GAIN * (target - counts * scale) : 0);
	drive(0);

	iio_buffer_destroy(buffer);
	return steps > 0 ? fail(name, "its position is lost") : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	struct iio_context *context;
	struct iio_device *device;
	int status;

	if (argc != 4)
		return fail("usage", "control-loop NAME TARGET STEPS");
	context = iio_create_local_context();
	if (!context)
		return fail(argv[1], "there are no IIO devices");

	iio_context_set_timeout(context, MAX_AGE_MS);
	device = iio_context_find_device(context, argv[1]);
	status = device ? control(device, argv[1], atof(argv[2]), atol(argv[3])) :
			  fail(argv[1], "no such encoder");
	iio_context_destroy(context);
	return status;
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* A ring of three simulated encoders with the host's ring on it, in made-up time. */
#ifndef TESTS_K3_RING_H
#define TESTS_K3_RING_H

#include <setjmp.h>
#include <stdarg.h>

#include "config/config.h"
#include "k3/ring.h"
#include "sim/k3/device.c"
#include "sim/k3/ring.c"

#include <cmocka.h>

#define ring_test(name)	cmocka_unit_test_setup_teardown(name, setup, teardown)

#define STATUS		"status_register = 300\n"
#define HEARTBEAT	"heartbeat_register = 301\n"
#define POLL_MS		5

static struct ibs_ring plant;
static struct tr_device *tr;
static struct config *file;
static struct k3_config config;
static struct k3_ring ring;
static struct k3_encoder *encoder;
static struct k3_job job;
static s64 now;

static struct {
	bool cut;
	bool restarts;	/* the ring, right before the heartbeat is read */
	bool stops;	/* the ring, right before the inputs are read */
	u32 hole;
	unsigned int samples[3];
	unsigned int shift_words;
} wire;

static void *wire_open(const struct k3_port *port)
{
	errno = ECONNREFUSED;
	return wire.cut ? NULL : &wire;
}

static void wire_close(void *link)
{
}

static int wire_read(void *link, u32 address, u8 *bytes, size_t length)
{
	if (wire.hole && address <= wire.hole && wire.hole < address + length)
		return -EFAULT;
	if (wire.restarts && address >= 600) {
		wire.restarts = false;
		plant.stopped = false;
		ibs_cycle(&plant, now);
	}
	if (wire.stops && address < 200) {
		wire.stops = false;
		plant.stopped = true;
		ibs_cycle(&plant, now);
	}
	memcpy(bytes, plant.image + address, length);
	ibs_note_read(&plant, address / 2, (address + length) / 2, now);
	return wire.cut ? -ECONNRESET : 0;
}

static int wire_write(void *link, u32 address, const u8 *bytes, size_t length)
{
	assert_in_range(address, 200, 212 - length);
	assert_int_equal((address | length) % 4, 0);
	if (wire.cut)
		return -ECONNRESET;
	memcpy(plant.image + address, bytes, length);
	wire.shift_words += address == 200 && ibs_output(&plant, 0) == 0x40000000;
	plant.written_ns = now;
	return 0;
}

static const char *wire_strerror(int error)
{
	return strerror(error);
}

static const struct k3_transport wire_transport = {
	2, "register", wire_open, wire_close, wire_read, wire_write, wire_strerror,
};

static void poll_once(void)
{
	s32 truth[3];

	for (int cycle = 0; cycle < POLL_MS; cycle++) {
		for (int i = 0; i < 3; i++) {
			struct tr_device *device = &plant.stations[i].device;

			tr_turn(device, now + NSEC_PER_MSEC);
			truth[i] = tr_is_measuring(device) && !plant.stations[i].bypassed ?
				   tr_position(device) : S32_MIN;
		}
		ibs_cycle(&plant, now += NSEC_PER_MSEC);
	}
	k3_ring_poll(&ring, now);

	for (size_t i = 0; i < config.count; i++) {
		const struct k3_member *member = &ring.members[i];

		if (member->fresh && member->encoder.condition == K3_MEASURING) {
			assert_int_equal(member->encoder.position,
					 truth[member->config->input / 4]);
			wire.samples[i]++;
		}
	}
}

static void run(int ms)
{
	for (int i = 0; i < ms / POLL_MS; i++)
		poll_once();
}

#define run_until(condition) do {					\
	for (int polls = 0; !(condition); polls++) {			\
		if (polls == 2000)					\
			fail_msg("never %s", #condition);		\
		poll_once();						\
	}								\
} while (0)

static void await(enum k3_condition condition)
{
	run_until(encoder->condition == condition);
}

static int setup(void **state)
{
	static const struct tr_timing timing = {
		10 * NSEC_PER_MSEC, 200 * NSEC_PER_MSEC, 50 * NSEC_PER_MSEC,
	};

	memset(&wire, 0, sizeof(wire));
	now = NSEC_PER_SEC;
	plant = (struct ibs_ring){ .layout = { 0, 100, 300 }, .count = 3 };
	plant.image = xzalloc(ibs_image_size(&plant.layout, plant.count));
	ibs_populate(&plant, &timing, now);
	tr = &plant.stations[0].device;
	tr_move_to(tr, 123456);
	plant.stations[1].device.rpm = 100;
	plant.stations[2].device.rpm = -100;
	return 0;
}

static int teardown(void **state)
{
	u64 breaches = tr->counters.breaches;

	k3_ring_close(&ring);
	config_free(file);
	free(plant.image);
	free(plant.stations);
	return breaches ? -1 : 0;
}

static void again(void)
{
	assert_int_equal(tr->counters.breaches, 0);
	teardown(NULL);
	setup(NULL);
}

/* Encoder a is the one that is tested; c is its neighbour but one. */
static void start(const char *ring_keys, const char *keys)
{
	char *text = xasprintf("[interbus ring]\nmodbus = plc\n%s\n"
			       "[encoder a]\nbus=ring\nprofile=k3\ninput=0\noutput=100\n%s\n"
			       "[encoder c]\nbus=ring\nprofile=k3\ninput=4\noutput=104\n%s\n",
			       ring_keys, keys,
			       strstr(keys, "ring_position") ? "ring_position = 3" : "");

	file = config_parse("test.ini", text);
	free(text);
	assert_non_null(file);
	config = *k3_config_of(config_bus(file, 0)->bus);
	config.transport = &wire_transport;
	k3_ring_init(&ring, &config);
	encoder = &ring.members[0].encoder;
}

static void start_measuring(const char *ring_keys, const char *keys)
{
	start(ring_keys, keys);
	await(K3_MEASURING);
}

/* Pairs of number and value, which end with 0 */
static void submit(enum k3_action action, ...)
{
	va_list args;

	job = (struct k3_job){ .action = action };
	va_start(args, action);
	for (int number; (number = va_arg(args, int));)
		k3_put(&job.values, number, va_arg(args, s32));
	va_end(args);
	k3_encoder_submit(encoder, &job);
}

static void assert_says(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("\"%s\" lacks \"%s\"", text, part);
}

static void finishes(int error, const char *message)
{
	run_until(job.done);
	assert_says(job.message, message);
	assert_int_equal(job.error, error);
}

#endif

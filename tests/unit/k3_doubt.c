// SPDX-License-Identifier: GPL-2.0-only
/*
 * Words that look like a position, but must not be taken for one. The ring is the simulated
 * one, and poll_once() compares every position that the host yields with the encoder's.
 */
#include "k3_ring.h"

static void gives_no_position_for(int ms)
{
	unsigned int samples = wire.samples[0];

	run(ms);
	assert_int_equal(wire.samples[0], samples);
}

static void start_as_gray_at_100000(const char *keys)
{
	assert_true(tr_store(tr, TR_CODING, 5));
	tr_move_to(tr, 100000);
	start(STATUS, keys);
}

static void coding_is_asked_for_until_the_outputs_arrive(void **state)
{
	tr->quirks.deaf = true;
	start_as_gray_at_100000("");
	gives_no_position_for(3000);
	assert_says(encoder->problem, "state coding in the config");
	submit(K3_ACTION_ZERO_SHIFT, K3_PRESET, 1, 0);
	finishes(-EIO, "state coding in the config");

	tr->quirks.deaf = false;
	await(K3_MEASURING);
	assert_int_equal(encoder->position, 100000);
	assert_int_equal(encoder->params.value[K3_STEPS], 4096);
}

static void coding_is_not_guessed_where_read_back_is_off(void **state)
{
	start_as_gray_at_100000("read_back = no\n");
	gives_no_position_for(500);
	assert_says(encoder->problem, "state coding in the config");

	submit(K3_ACTION_SET, K3_CODING, 3, 0);
	finishes(0, "");
	assert_int_equal(encoder->condition, K3_MEASURING);
}

static void stated_values_are_checked_once_the_outputs_arrive(void **state)
{
	unsigned int samples;

	tr->quirks.deaf = true;
	start_as_gray_at_100000("coding = gray\nsteps_per_turn = 1024\n");
	await(K3_MEASURING);

	/* Asking again costs no sample as long as nothing answers. */
	samples = wire.samples[0];
	run(10000);
	assert_int_equal(wire.samples[0] - samples, 10000 / POLL_MS);

	tr->quirks.deaf = false;
	await(K3_FAULTY);
	assert_says(encoder->problem, "steps_per_turn = 4096, but the config says 1024");
}

static void reset_without_read_back_leaves_no_scale(void **state)
{
	assert_true(tr_store(tr, TR_STEPS, 1024));
	start_measuring(STATUS, "read_back = no\ncoding = binary\nsteps_per_turn = 1024\n");
	submit(K3_ACTION_RESET, 0);
	finishes(0, "");
	assert_int_equal(encoder->condition, K3_MEASURING);
	assert_false(k3_has(&encoder->params, K3_STEPS));
}

static void change_that_may_be_stored_leaves_the_coding_open(void **state)
{
	start_measuring(STATUS, "read_back = no\ncoding = binary\n");
	submit(K3_ACTION_SET, K3_CODING, 5, 0);
	run_until(tr->mode == TR_ENABLING);
	wire.cut = true;
	finishes(-ENOTCONN, "may or may not");
	wire.cut = false;
	gives_no_position_for(2000);
	assert_says(encoder->problem, "encbus k3 set");
}

static void encoder_swapped_during_a_stall_is_read_again(void **state)
{
	start_measuring(STATUS, "");
	now += 60LL * NSEC_PER_SEC;
	assert_true(tr_store(tr, TR_CODING, 5));
	poll_once();
	await(K3_MEASURING);
	assert_int_equal(encoder->position, 123456);
}

static void start_with_a_negative_offset(unsigned int coding, const char *keys)
{
	assert_true(tr_store(tr, TR_TURNS, 16) && tr_store(tr, TR_OFFSET, -1000) &&
		    tr_store(tr, TR_CODING, coding));
	tr_move_to(tr, -100);
	start(STATUS, keys);
}

static void word_outside_the_range_is_no_position(void **state)
{
	for (unsigned int coding = 3; coding <= 6; coding++) {
		start_with_a_negative_offset(coding, "");
		await(K3_FAULTY);
		for (int i = 0; i < 200; i++) {
			poll_once();
			assert_int_equal(encoder->condition, K3_FAULTY);
		}
		assert_says(encoder->problem, "outside the measuring range, 0 to 64535");
		assert_says(encoder->problem, "coding=signed");

		tr_move_to(tr, 64535);
		poll_once();
		assert_int_equal(encoder->condition, K3_MEASURING);
		tr_move_to(tr, -1);
		gives_no_position_for(1000);
		if (coding < 6)
			again();
	}
}

static void stated_length_bounds_the_word_without_read_back(void **state)
{
	start_with_a_negative_offset(3, "read_back=no\ncoding=binary\nsteps_per_turn=4096\nturns=16\n");
	gives_no_position_for(500);
	assert_says(encoder->problem, "outside the measuring range");
}

static void range_is_read_whole_or_not_at_all(void **state)
{
	start_with_a_negative_offset(3, "");
	run_until(k3_number(k3_encoder_control(encoder)) == K3_OFFSET);
	tr->quirks.deaf = true;
	gives_no_position_for(3000);
	assert_says(encoder->problem, "read-back");
}

static void word_outside_the_range_has_the_parameters_read_again(void **state)
{
	assert_true(tr_store(tr, TR_TURNS, 16));
	start_measuring(STATUS, "");
	assert_true(tr_store(tr, TR_CODING, 1));
	tr_move_to(tr, -5);
	await(K3_FAULTY);
	await(K3_MEASURING);
	assert_int_equal(encoder->position, -5);
}

/* A sign and 24 bits cannot hold -16777216, and show it as minus zero. */
static void lowest_position_of_the_full_signed_range_is_not_zero(void **state)
{
	assert_true(tr_store(tr, TR_STEPS, 8192) && tr_store(tr, TR_CODING, 1));
	tr_move_to(tr, -16777215);
	start_measuring(STATUS, "");
	tr_move_to(tr, -16777216);
	gives_no_position_for(1000);
	tr_move_to(tr, 16777215);
	await(K3_MEASURING);
}

static void stop_between_two_reads_gives_no_old_or_cleared_word(void **state)
{
	static const char *const keys[] = { STATUS, HEARTBEAT, STATUS HEARTBEAT };

	for (int i = 0; i < 6; i++) {
		unsigned int samples;

		plant.clears_inputs = i % 2;
		start_measuring(keys[i / 2], "");
		samples = wire.samples[0];
		for (int stop = 0; stop < 25; stop++) {
			plant.blinks = 1;
			run(4 * POLL_MS);
		}
		assert_int_equal(wire.samples[0] - samples, plant.clears_inputs ? 75 : 100);
		if (i < 5)
			again();
	}
}

static void zero_costs_one_sample_only_if_all_words_are_zero(void **state)
{
	struct tr_device *neighbour = &plant.stations[2].device;
	unsigned int samples;

	start_measuring(STATUS, "");
	samples = wire.samples[0];
	tr_move_to(tr, 0);
	run(10 * POLL_MS);
	assert_int_equal(wire.samples[0] - samples, 10);

	neighbour->rpm = 0;
	tr_move_to(neighbour, 0);
	run(10 * POLL_MS);
	assert_int_equal(wire.samples[0] - samples, 19);
}

static void true_zero_does_not_vouch_for_a_cleared_one(void **state)
{
	plant.clears_inputs = true;
	start_measuring(STATUS, "");
	tr_move_to(tr, 0);
	poll_once();
	tr_move_to(tr, 50);
	plant.blinks = 1;
	gives_no_position_for(POLL_MS);
}

/* The shaft leaves 0 in the same poll in which the ring stops and clears its inputs. */
static void zero_is_not_believed_from_a_ring_that_has_just_stopped(void **state)
{
	tr_move_to(tr, 0);
	plant.stations[2].device.rpm = 0;
	plant.clears_inputs = true;
	start_measuring(STATUS, "");
	tr_move_to(tr, 50);
	wire.stops = true;
	gives_no_position_for(100);
	assert_int_equal(ring.state, K3_RING_STOPPED);
}

static void encoder_in_a_segment_that_is_off_has_no_position(void **state)
{
	for (int i = 0; i < 4; i++) {
		unsigned int neighbours;

		plant.clears_inputs = i & 1;
		start_measuring(STATUS, i & 2 ? "read_back = no\ncoding = binary\n" : "");
		plant.stations[0].bypassed = true;
		gives_no_position_for(2000);
		assert_says(encoder->problem, i & 2 ? "status_mask" : "read-back");

		neighbours = wire.samples[1];
		run(100);
		assert_int_equal(wire.samples[1] - neighbours, 100 / POLL_MS);
		plant.stations[0].bypassed = false;
		await(K3_MEASURING);
		if (i < 3)
			again();
	}
}

static void stated_mask_decides_about_segments(void **state)
{
	unsigned int samples;

	start_measuring(STATUS "status_mask = 0x00fc\n", "read_back = no\ncoding = binary\n");
	samples = wire.samples[0];
	plant.stations[1].bypassed = true;
	run(100);
	assert_int_equal(wire.samples[0] - samples, 100 / POLL_MS);
}

/* No two readings of this device agree, so none is known to be whole. */
static void image_that_never_holds_still_gives_no_word(void **state)
{
	void *link = k3_image_transport.open(&(struct k3_port){ .path = "/dev/urandom" });
	u8 bytes[16];

	assert_non_null(link);
	assert_int_equal(k3_image_transport.read(link, 0, bytes, sizeof(bytes)), -EAGAIN);
	k3_image_transport.close(link);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ring_test(coding_is_asked_for_until_the_outputs_arrive),
		ring_test(coding_is_not_guessed_where_read_back_is_off),
		ring_test(stated_values_are_checked_once_the_outputs_arrive),
		ring_test(reset_without_read_back_leaves_no_scale),
		ring_test(change_that_may_be_stored_leaves_the_coding_open),
		ring_test(encoder_swapped_during_a_stall_is_read_again),
		ring_test(word_outside_the_range_is_no_position),
		ring_test(stated_length_bounds_the_word_without_read_back),
		ring_test(range_is_read_whole_or_not_at_all),
		ring_test(word_outside_the_range_has_the_parameters_read_again),
		ring_test(lowest_position_of_the_full_signed_range_is_not_zero),
		ring_test(stop_between_two_reads_gives_no_old_or_cleared_word),
		ring_test(zero_costs_one_sample_only_if_all_words_are_zero),
		ring_test(true_zero_does_not_vouch_for_a_cleared_one),
		ring_test(zero_is_not_believed_from_a_ring_that_has_just_stopped),
		ring_test(encoder_in_a_segment_that_is_off_has_no_position),
		ring_test(stated_mask_decides_about_segments),
		cmocka_unit_test(image_that_never_holds_still_gives_no_word),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

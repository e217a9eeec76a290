// SPDX-License-Identifier: GPL-2.0-only
/*
 * The host's ring against the simulated one, in made-up time. Every position that
 * the host yields, in any test, is compared with the encoder's.
 */
#include "k3_ring.h"

static void follows_every_coding_and_order(void **state)
{
	for (int i = 0; i < 6; i++) {
		static const char *const orders[] = {
			STATUS, STATUS "word_order = low-first\n", STATUS "byte_order = low-first\n",
			STATUS "word_order = low-first\nbyte_order = low-first\n",
		};

		plant.layout.low_word_first = i & 1;
		plant.layout.low_byte_first = i & 2;
		assert_true(tr_store(tr, TR_CODING, i + 1));
		tr->rpm = 6000;
		start_measuring(orders[i % 4], "");
		run(500);
		assert_int_equal(wire.samples[0], 101);
		assert_int_equal(encoder->params.value[K3_STEPS], 4096);
		assert_int_equal(tr->counters.transfers + tr->counters.stores, 0);
		if (i < 5)
			again();
	}
}

static void config_that_differs_is_a_fault_naming_both(void **state)
{
	start(STATUS, "steps_per_turn = 1024\ncoding = gray\ndirection = ccw\n");
	await(K3_FAULTY);
	assert_says(encoder->problem, "steps_per_turn = 4096, but the config says 1024");
	submit(K3_ACTION_ZERO_SHIFT, K3_PRESET, 1, 0);
	finishes(-EIO, "config says 1024");

	submit(K3_ACTION_SET, K3_STEPS, 1024, 0);
	finishes(0, "");
	assert_says(encoder->problem, "coding = binary, but the config says gray");
	tr_store(tr, TR_CODING, 5);
	run(3000);
	assert_says(encoder->problem, "direction = cw, but the config says ccw");
	assert_int_equal(wire.samples[0], 0);
	tr_press_button(tr, true);
	await(K3_MEASURING);
}

static void config_serves_where_read_back_is_not_answered(void **state)
{
	tr->quirks.no_read_back = true;
	tr_store(tr, TR_CODING, 5);
	start_measuring(STATUS, "coding = gray\nsteps_per_turn = 4096\n");
	assert_says(encoder->notice, "no answer to read-back");
	assert_int_equal(encoder->params.value[K3_STEPS], 4096);

	submit(K3_ACTION_ZERO_SHIFT, K3_PRESET, 77, 0);
	finishes(0, "");
	assert_int_equal(encoder->position, 77);
	submit(K3_ACTION_SHOW, 0);
	finishes(-ENOMSG, "does not answer");
	submit(K3_ACTION_SET, K3_CODING, 3, 0);
	finishes(0, "");
	assert_says(encoder->problem, "coding = binary, but the config says gray");
}

static void scale_is_never_guessed(void **state)
{
	start_measuring(STATUS, "read_back = no\ncoding = binary\n");
	assert_false(k3_has(&encoder->params, K3_STEPS));
	assert_int_equal(tr->counters.read_backs, 0);
}

static void config_does_not_serve_for_one_that_used_to_answer(void **state)
{
	tr_store(tr, TR_CODING, 5);
	start_measuring(STATUS, "");
	plant.stopped = true;
	run(20);
	plant.stopped = false;
	tr->quirks.deaf = true;
	await(K3_MUTE);
	tr->quirks.deaf = false;
	await(K3_MEASURING);
}

static void unsupervised_ring_that_starts_late_is_asked_again(void **state)
{
	tr_store(tr, TR_CODING, 5);
	tr_move_to(tr, 0);
	plant.stations[2].device.rpm = 0;
	plant.stopped = true;
	start_measuring("", "coding = gray\n");
	plant.stopped = false;
	tr_move_to(tr, 1000);
	run(10);
	await(K3_MEASURING);
	assert_int_equal(encoder->position, 1000);
	assert_int_equal(encoder->params.value[K3_STEPS], 4096);
}

static void faults_have_names_and_no_position(void **state)
{
	start_measuring(STATUS, "");
	tr->quirks.jumping = true;
	await(K3_FAULTY);
	assert_says(encoder->problem, "position jumps");
	tr->quirks.jumping = false;
	await(K3_MEASURING);

	for (int code = 1; code <= 15; code++) {
		tr_break(tr, code);
		run(100);
		assert_int_equal(encoder->condition, K3_FAULTY);
		assert_says(encoder->problem, k3_malfunction_name(code));
	}
	submit(K3_ACTION_ZERO_SHIFT, K3_PRESET, 1, 0);
	finishes(-EIO, "malfunction 15");
}

static void clear_works_either_way_and_stores_nothing(void **state)
{
	start_measuring(STATUS, "");
	for (int sticky = 0; sticky < 2; sticky++) {
		tr->quirks.sticky = sticky;
		tr_break(tr, 2);
		await(K3_FAULTY);
		submit(K3_ACTION_CLEAR, 0);
		finishes(0, "");
		assert_int_equal(encoder->condition, K3_MEASURING);
	}
	tr_break(tr, 3);
	tr->quirks.deaf = true;
	submit(K3_ACTION_CLEAR, 0);
	finishes(-EIO, "memory error, stays");
	assert_int_equal(tr->counters.stores, 0);
}

static void sets_six_parameters_in_one_transaction(void **state)
{
	unsigned int samples;
	s64 start_ns;

	tr->timing.ack_ns = 980 * NSEC_PER_MSEC;
	tr->quirks.echo = true;
	start_measuring(STATUS, "");
	samples = wire.samples[1];
	start_ns = now;
	submit(K3_ACTION_SET, K3_STEPS, 1000, K3_TURNS, 16, K3_CODING, 6, K3_PRESET, 500,
	       K3_ZERO_SHIFT, -20, K3_OFFSET, 100, 0);
	finishes(0, "");
	assert_memory_equal(tr->eeprom + 1, ((u32[]){ 1000, 16, 6, 500, 0x01000014, 100 }), 24);
	assert_memory_equal(&job.params, &job.values, sizeof(job.params));
	assert_int_equal(tr->counters.stores, 1);
	assert_int_equal(encoder->condition, K3_MEASURING);
	assert_int_equal(wire.samples[1] - samples, (now - start_ns) / config.poll_ns);

	submit(K3_ACTION_RESET, 0);
	finishes(0, "");
	assert_int_equal(encoder->params.value[K3_STEPS], 4096);
}

static void refusal_leaves_the_old_parameters_in_operation(void **state)
{
	start_measuring(STATUS, "");
	submit(K3_ACTION_SET, K3_STEPS, 500000, K3_TURNS, 1, 0);
	finishes(-EINVAL, "malfunction 1, invalid parameters");
	assert_int_equal(encoder->condition, K3_MEASURING);
	assert_int_equal(tr->counters.stores, 0);

	tr->quirks.worn_out = true;
	submit(K3_ACTION_SET, K3_TURNS, 1, 0);
	finishes(-EIO, "memory error");
	assert_int_equal(encoder->condition, K3_FAULTY);
}

static void late_acknowledgment_aborts(void **state)
{
	tr->timing.ack_ns = 1300 * NSEC_PER_MSEC;
	start_measuring(STATUS, "");
	submit(K3_ACTION_SET, K3_TURNS, 1, 0);
	finishes(-ETIMEDOUT, "parameter 2, turns, was not acknowledged");
	await(K3_MEASURING);
	assert_int_equal(tr->counters.stores, 0);
}

enum mishap { CANCEL, CUT, STOP, ZERO_OUTPUTS, POWER_CUT, MISHAPS };

static void befall(enum mishap mishap)
{
	if (mishap == CANCEL)
		k3_encoder_cancel(encoder);
	if (mishap == ZERO_OUTPUTS)
		ibs_zero_outputs(&plant);
	wire.cut = mishap == CUT;
	plant.stopped = mishap == STOP;
	plant.stations[0].off = mishap == POWER_CUT;
	run(30);
	if (mishap == POWER_CUT)
		tr_power_up(tr);
	wire.cut = false;
	plant.stopped = false;
	plant.stations[0].off = false;
}

/* Call @check for every mishap at every instant of the job that @begin submits. */
static void at_every_instant(void (*begin)(void), void (*check)(void))
{
	for (enum mishap mishap = 0; mishap < MISHAPS; mishap++) {
		for (int ms = 0, missed = false; !missed; ms += 5) {
			again();
			tr->timing.ack_ns = 40 * NSEC_PER_MSEC;
			start_measuring(STATUS, "");
			begin();
			run(ms);
			missed = job.done;
			befall(mishap);
			run_until(job.done);
			run(10);
			await(K3_MEASURING);
			assert_int_equal(ibs_output(&plant, 0), 0);
			check();

			/* After outputs are zeroed unseen, a number comes with its value. */
			if (mishap == ZERO_OUTPUTS)
				tr->counters.breaches = 0;
		}
	}
}

static void begin_set(void)
{
	submit(K3_ACTION_SET, K3_STEPS, 1000, K3_TURNS, 16, K3_CODING, 5, 0);
}

static void check_set(void)
{
	bool is_new = tr->counters.stores;

	assert_int_equal(tr_stored(tr, TR_STEPS), is_new ? 1000 : 4096);
	assert_int_equal(tr_stored(tr, TR_TURNS), is_new ? 16 : 4096);
	assert_int_equal(tr_stored(tr, TR_CODING), is_new ? 5 : 3);
	assert_int_equal(encoder->params.value[K3_STEPS], tr_stored(tr, TR_STEPS));
	if (!job.error)
		assert_true(is_new);
	if (strstr(job.message, "old parameters stay") || strstr(job.message, "nothing was"))
		assert_false(is_new);
}

static void transaction_is_all_or_nothing(void **state)
{
	start(STATUS, "");
	at_every_instant(begin_set, check_set);
}

static void begin_preset(void)
{
	submit(K3_ACTION_ZERO_SHIFT, K3_PRESET, 4711, 0);
}

static void check_preset(void)
{
	assert_in_range(wire.shift_words, !job.error, 1);
	assert_in_range(tr->counters.shifts, !job.error, 1);
	assert_int_equal(encoder->position, tr->counters.shifts ? 4711 : 123456);
	if (strstr(job.message, "not shifted") || strstr(job.message, "nothing was"))
		assert_int_equal(tr->counters.shifts, 0);
}

static void preset_is_never_repeated(void **state)
{
	start(STATUS, "");
	at_every_instant(begin_preset, check_preset);
}

static void preset_is_checked_and_signed(void **state)
{
	tr_store(tr, TR_CODING, 2);
	start_measuring(STATUS, "");
	submit(K3_ACTION_ZERO_SHIFT, K3_PRESET, 8388608, 0);
	finishes(-ERANGE, "-8388608 to 8388607");
	assert_int_equal(tr->counters.transfers, 0);
	submit(K3_ACTION_ZERO_SHIFT, K3_PRESET, -300, 0);
	finishes(0, "");
	assert_int_equal(encoder->position, -300);
}

static void quick_shift_of_a_turning_shaft_is_confirmed_by_read_back(void **state)
{
	tr->quirks.quick_shift = true;
	tr->rpm = 60;
	start_measuring(STATUS, "");
	submit(K3_ACTION_ZERO_SHIFT, 0);
	finishes(0, "");
	assert_int_equal(tr->counters.shifts, 1);

	submit(K3_ACTION_ZERO_SHIFT, 0);
	run_until(k3_encoder_control(encoder) == K3_SET_ZERO_SHIFT);
	ibs_zero_outputs(&plant);
	finishes(-ETIMEDOUT, "no sign of a zero shift");
	assert_int_equal(tr->counters.shifts, 1);
}

static void periodic_read_back_finds_the_button(void **state)
{
	start_measuring(STATUS, "read_back_ms = 500\ndirection = cw\n");
	run(2000);
	assert_string_equal(encoder->notice, "");
	tr_press_button(tr, false);
	run(1000);
	assert_says(encoder->notice, "zero_shift has changed from 0 to -123456");
	tr_press_button(tr, true);
	await(K3_FAULTY);
	assert_says(encoder->problem, "direction = ccw");
}

static void stopped_ring_gives_no_sample(void **state)
{
	for (int i = 0; i < 4; i++) {
		unsigned int samples;

		plant.clears_inputs = i & 1;
		start_measuring(i & 2 ? HEARTBEAT : STATUS, "");
		samples = wire.samples[0];

		/* One more cycle moves the heartbeat before the ring stands. */
		ibs_cycle(&plant, now);
		plant.stopped = true;
		ring.members[1].encoder.condition = K3_UNREACHABLE;
		run(600);
		assert_int_equal(wire.samples[0], samples + (i == 2));
		assert_int_equal(ring.state, K3_RING_STOPPED);

		tr_store(tr, TR_CODING, 5);
		plant.stopped = false;
		await(K3_MEASURING);
		if (i < 3)
			again();
	}
}

/* poll_once() compares each sample with the truth. */
static void inputs_are_as_new_as_the_heartbeat(void **state)
{
	unsigned int samples;

	start_measuring(HEARTBEAT, "");
	run(100);
	plant.stopped = true;
	poll_once();
	samples = wire.samples[1];
	wire.restarts = true;
	poll_once();
	assert_int_equal(wire.samples[1], samples + 1);
}

static void heartbeat_from_during_a_stall_proves_nothing(void **state)
{
	unsigned int samples;

	start_measuring(HEARTBEAT, "");
	run(100);
	samples = wire.samples[1];
	ibs_cycle(&plant, now);
	plant.stopped = true;
	now += 100 * NSEC_PER_MSEC;
	poll_once();
	assert_int_equal(wire.samples[1], samples);

	/* Polls that are always so far apart are no stall. */
	plant.stopped = false;
	for (int i = 0; i < 20; i++) {
		now += 100 * NSEC_PER_MSEC;
		poll_once();
	}
	assert_in_range(wire.samples[1] - samples, 17, 20);
}

static void slow_heartbeat_sets_the_cycle(void **state)
{
	plant.beat_cycles = 50;
	plant.stations[2].device.rpm = 0;
	start_measuring(HEARTBEAT, "");
	run(1000);
	assert_int_equal(wire.samples[0], 21);
	assert_int_equal(k3_max_age_us(&config, config.members, ring.watch.cycle_ns), 150000);
}

static void wrong_id_stops_all_writing(void **state)
{
	plant.stations[0].id = 0xe237;
	plant.stations[2].id = 0x0233;
	start(STATUS "id_register = 302\n", "ring_position = 1\n");
	run(500);
	assert_says(ring.problem, "device 3 of the ring has ID 0x0233");
	assert_int_equal(ring.writes + wire.samples[0], 0);
	plant.stations[2].id = 0x0237;
	await(K3_MEASURING);
}

static void neighbours_share_a_read_unless_the_gap_is_refused(void **state)
{
	start_measuring(STATUS, "");
	assert_int_equal(ring.plan.count, 2);
	wire.hole = 4;
	run(10);
	assert_int_equal(ring.plan.count, 3);
	assert_int_equal(encoder->condition, K3_MEASURING);
	assert_int_equal(ring.errors, 0);
}

static void refresh_feeds_a_watchdog(void **state)
{
	plant.watchdog_ns = 500 * NSEC_PER_MSEC;
	tr->timing.ack_ns = 900 * NSEC_PER_MSEC;
	start_measuring(STATUS, "");
	begin_set();
	finishes(0, "");
	assert_int_equal(plant.watchdog_trips, 0);

	config.refresh_ns = 0;
	run(600);
	assert_int_equal(plant.watchdog_trips, 1);
}

static void closing_takes_the_control_word_back(void **state)
{
	start_measuring(STATUS, "");
	begin_set();
	run(300);
	assert_int_not_equal(ibs_output(&plant, 0), 0);
	k3_ring_close(&ring);
	assert_int_equal(ibs_output(&plant, 0), 0);
	assert_int_equal(job.error, -ENOTCONN);
	k3_ring_init(&ring, &config);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ring_test(follows_every_coding_and_order),
		ring_test(config_that_differs_is_a_fault_naming_both),
		ring_test(config_serves_where_read_back_is_not_answered),
		ring_test(scale_is_never_guessed),
		ring_test(config_does_not_serve_for_one_that_used_to_answer),
		ring_test(unsupervised_ring_that_starts_late_is_asked_again),
		ring_test(faults_have_names_and_no_position),
		ring_test(clear_works_either_way_and_stores_nothing),
		ring_test(sets_six_parameters_in_one_transaction),
		ring_test(refusal_leaves_the_old_parameters_in_operation),
		ring_test(late_acknowledgment_aborts),
		ring_test(transaction_is_all_or_nothing),
		ring_test(preset_is_never_repeated),
		ring_test(preset_is_checked_and_signed),
		ring_test(quick_shift_of_a_turning_shaft_is_confirmed_by_read_back),
		ring_test(periodic_read_back_finds_the_button),
		ring_test(stopped_ring_gives_no_sample),
		ring_test(inputs_are_as_new_as_the_heartbeat),
		ring_test(heartbeat_from_during_a_stall_proves_nothing),
		ring_test(slow_heartbeat_sets_the_cycle),
		ring_test(wrong_id_stops_all_writing),
		ring_test(neighbours_share_a_read_unless_the_gap_is_refused),
		ring_test(refresh_feeds_a_watchdog),
		ring_test(closing_takes_the_control_word_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

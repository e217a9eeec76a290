// SPDX-License-Identifier: GPL-2.0-only
/* The Temposonics poller, with a clock of its own and frames written by hand. */
#include <setjmp.h>
#include <stdarg.h>

#include "can/poller.h"
#include "util/parse.h"

#include <cmocka.h>

#define MS		((s64)NSEC_PER_MSEC)
#define PERIOD		(10 * MS)
#define EPOCH		(1000 * MS)
#define POSITION_POLL	(0x1e5 | CAN_RTR_FLAG)
#define STATUS_POLL	(0x200 | CAN_RTR_FLAG)

static struct bench {
	struct tempo_poller poller;
	struct tempo_transducer rods[2];
	s64 now, wake;
	struct can_frame sent[64];
	size_t sends, taken;
	int send_error;
	struct encbus_sample sample;
	unsigned int samples;
} bench;

static struct tempo_transducer *const rod = &bench.rods[0], *const second = &bench.rods[1];

static int on_send(struct tempo_poller *poller, const struct can_frame *frame)
{
	if (!bench.send_error)
		bench.sent[bench.sends++ % ARRAY_SIZE(bench.sent)] = *frame;
	return bench.send_error;
}

static int on_found(struct tempo_poller *poller, struct tempo_transducer *t)
{
	return 0;
}

static void on_changed(struct tempo_poller *poller, struct tempo_transducer *t)
{
}

static void on_publish(struct tempo_poller *poller, struct tempo_transducer *t,
		       const struct encbus_sample *sample)
{
	bench.sample = *sample;
	bench.samples++;
}

static const struct tempo_ops ops = { on_send, on_found, on_changed, on_publish };

static void run_at(s64 now)
{
	bench.now = now;
	bench.wake = tempo_poller_run(&bench.poller, now);
}

static void configure(struct tempo_transducer *t, const char *name, s64 serial, int node)
{
	t->config = (struct tempo_config){
		.name = name,
		.serial = serial,
		.setting = { node, TEMPO_UNKNOWN, TEMPO_UNKNOWN, TEMPO_UNKNOWN },
		.position_dlc = 8,
		.status_dlc = 1,
		.status_mask = 0xff,
		.resolution_um = 5,
		.max_age_us = 3 * PERIOD / NSEC_PER_USEC,
	};
	bench.poller.count++;
}

static int set_up(void **state)
{
	bench = (struct bench){
		.poller = {
			.ops = &ops,
			.transducers = bench.rods,
			.period_ns = PERIOD,
			.timeout_ns = 100 * MS,
		},
	};
	return 0;
}

static void start(void)
{
	tempo_poller_init(&bench.poller, EPOCH);
	tempo_poller_resume(&bench.poller, EPOCH);
	run_at(EPOCH);
}

static void expect(canid_t id, const char *hex)
{
	const struct can_frame *frame = &bench.sent[bench.taken++ % ARRAY_SIZE(bench.sent)];

	assert_true(bench.taken <= bench.sends);
	assert_int_equal(frame->can_id, id);
	if (hex)
		assert_string_equal(hex_text(frame->data, frame->len), hex);
	else
		assert_int_equal(frame->len, id == STATUS_POLL ? 1 : 8);
}

static void hear(canid_t id, const char *hex)
{
	struct can_frame frame = { .can_id = id };

	frame.len = parse_hex(hex, frame.data, sizeof(frame.data));
	bench.now += MS / 10;
	tempo_poller_receive(&bench.poller, &frame, id & CAN_RTR_FLAG, bench.now, bench.now);
	run_at(bench.now);
}

static void tell_settings(const char *magnets)
{
	expect(0x7ea, "04 01");
	hear(0x7e9, "04 01 01 e5");
	expect(0x7ea, "04 03");
	hear(0x7e9, "04 03 02 00");
	expect(0x7ea, "04 05");
	hear(0x7e9, magnets);
}

static void next_poll(canid_t id)
{
	assert_int_equal(bench.taken, bench.sends);
	run_at(bench.wake);
	expect(id, NULL);
}

static void hear_block(u8 number, u8 value)
{
	hear(0x1e5, hex_text(((u8[]){ number, 2, 0, number, value, 0, number, 0x80 }), 8));
}

static void hear_status(const char *status)
{
	expect(STATUS_POLL, NULL);
	hear(0x200, status);
}

/* One cycle with whole blocks; returns whether it was published. */
static bool cycle(u8 value, const char *status)
{
	unsigned int before = bench.samples;

	next_poll(POSITION_POLL);
	hear_block(1, value);
	hear_block(2, value);
	assert_int_equal(bench.samples, before);
	hear_status(status);
	return bench.samples > before;
}

static int set_up_running(void **state)
{
	set_up(state);
	configure(rod, "knives", TEMPO_UNKNOWN, 4);
	start();
	tell_settings("04 05 04");
	assert_false(cycle(1, "00"));
	assert_true(cycle(2, "00"));
	return 0;
}

static void assert_state(const struct tempo_transducer *t, enum encbus_state state,
			 const char *words)
{
	assert_int_equal(t->state, state);
	if (!strstr(t->problem, words))
		fail_msg("the problem is \"%s\"", t->problem);
}

static void serial_number_leads_to_node_and_identifiers(void **state)
{
	configure(rod, "knives", 0x97020235, TEMPO_UNKNOWN);
	start();
	expect(0x7e5, "01 97 02 02 35");
	hear(0x7e4, "01 97 02 02 36 09");
	hear(0x7e4, "01 97 02 02 35 04");
	tell_settings("04 05 0a");
	assert_int_equal(rod->axes, 10);
	next_poll(POSITION_POLL);
}

static void configured_identifiers_need_no_questions(void **state)
{
	configure(rod, "knives", TEMPO_UNKNOWN, TEMPO_UNKNOWN);
	memcpy(rod->config.setting, (int[]){ TEMPO_UNKNOWN, 0x1e5, 0x200, 4 }, 4 * sizeof(int));
	start();
	assert_false(cycle(1, "00"));
	assert_true(cycle(2, "00"));
}

static void setting_that_differs_from_the_config_is_a_fault(void **state)
{
	configure(rod, "knives", TEMPO_UNKNOWN, 4);
	rod->config.setting[TEMPO_MAGNET_COUNT] = 4;
	start();
	tell_settings("04 05 0a");
	assert_state(rod, ENCBUS_FAULT, "magnets = 10, but the config expects 4");
	run_at(bench.wake);
	tell_settings("04 05 1f");
	assert_state(rod, ENCBUS_FAULT, "magnets = 31, which is not from 1 to 30");
}

static void one_is_asked_at_a_time_and_an_absent_one_yields(void **state)
{
	configure(rod, "absent", TEMPO_UNKNOWN, 9);
	configure(second, "knives", TEMPO_UNKNOWN, 4);
	start();
	expect(0x7ea, "09 01");
	assert_int_equal(bench.sends, 1);
	assert_int_equal(bench.wake, EPOCH + 100 * MS);

	run_at(bench.wake);
	assert_state(rod, ENCBUS_OFFLINE, "node 9 does not answer");
	tell_settings("04 05 04");
	expect(0x7ea, "09 01");
	assert_int_equal(bench.wake, EPOCH + 100 * MS + PERIOD / 2);
}

static void identifiers_that_clash_stop_both(void **state)
{
	configure(rod, "knives", TEMPO_UNKNOWN, 4);
	configure(second, "ram", TEMPO_UNKNOWN, 5);
	start();
	tell_settings("04 05 04");
	hear(0x7e9, "05 01 02 00");
	hear(0x7e9, "05 03 02 01");
	hear(0x7e9, "05 05 04");
	assert_state(rod, ENCBUS_FAULT, "0x200 clashes with that of ram");
	assert_state(second, ENCBUS_FAULT, "0x200 clashes with that of knives");
	assert_false(tempo_is_polled(rod) || tempo_is_polled(second));
}

static void sample_has_the_end_of_its_request_on_the_grid(void **state)
{
	run_at(bench.wake + MS);
	expect(POSITION_POLL, NULL);
	hear(POSITION_POLL, "");
	hear_block(1, 7);
	hear_block(2, 7);
	hear_status("00");

	assert_int_equal(bench.sample.time_ns, EPOCH + 3 * PERIOD + MS + MS / 10);
	assert_int_equal(bench.sample.cycle, 4);
	assert_int_equal(bench.sample.valid, 0xf);
	assert_memory_equal(bench.sample.position, ((u32[]){ 0x107, 0x180, 0x207, 0x280 }), 16);
	assert_int_equal(bench.wake, EPOCH + 4 * PERIOD);
}

static void missed_cycles_are_not_made_up(void **state)
{
	run_at(bench.wake + 5 * PERIOD + PERIOD / 2);
	hear_status("00");
	expect(POSITION_POLL, NULL);
	assert_int_equal(rod->counters.skipped_cycles, 5);
	assert_int_equal(bench.poller.overruns, 5);
	assert_int_equal(bench.poller.jitter_max_ns, 5 * PERIOD + PERIOD / 2);

	/* That poll has its whole period, so the next grid point is passed over. */
	run_at(bench.wake);
	hear_block(1, 7);
	hear_block(2, 7);
	hear_status("00");
	assert_int_equal(bench.sample.cycle, 9);
	assert_true(cycle(8, "00"));
	assert_int_equal(bench.sample.cycle, 11);
}

static void gap_costs_one_cycle(void **state)
{
	next_poll(POSITION_POLL);
	hear_block(2, 3);
	hear_status("00");
	assert_int_equal(bench.samples, 1);
	assert_int_equal(rod->counters.dropped[TEMPO_FLAW_GAP], 1);
	assert_int_equal(rod->state, ENCBUS_OK);
	assert_true(cycle(4, "00"));
}

static void second_set_before_the_status_drops_both(void **state)
{
	next_poll(POSITION_POLL);
	for (int i = 0; i < 4; i++)
		hear_block(1 + i % 2, i / 2);
	hear_status("00");
	assert_int_equal(bench.samples, 1);
	assert_int_equal(rod->counters.dropped[TEMPO_FLAW_REPEAT], 1);
}

static void late_block_joins_no_other_set(void **state)
{
	next_poll(POSITION_POLL);
	hear_block(1, 3);
	next_poll(STATUS_POLL);
	hear_block(2, 3);
	hear(0x200, "00");
	assert_int_equal(rod->counters.dropped[TEMPO_FLAW_LATE], 1);
	assert_int_equal(rod->counters.stray_blocks, 1);
	assert_false(cycle(5, "00"));
	assert_true(cycle(6, "00"));
}

static void block_stamped_after_the_period_is_late(void **state)
{
	struct can_frame last = { .can_id = 0x1e5, .len = 8, .data = { 2, 2 } };

	next_poll(POSITION_POLL);
	hear_block(1, 3);
	tempo_poller_receive(&bench.poller, &last, false, bench.now + PERIOD, bench.now + PERIOD);
	hear_status("00");
	assert_int_equal(bench.samples, 1);
	assert_int_equal(rod->counters.dropped[TEMPO_FLAW_LATE], 1);
}

/* The status is prompt, and so says nothing about blocks that are still under way. */
static void blocks_that_are_always_late_are_never_published(void **state)
{
	for (unsigned int row = 0; row < 2 * 8; row++) {
		unsigned int lag = 1 + row / 2, first_late = 1 + row % 2;
		bool polled[200] = {};

		set_up_running(state);
		for (unsigned int n = 0; n < ARRAY_SIZE(polled) && tempo_is_polled(rod); n++) {
			run_at(bench.wake);
			polled[n] = bench.sent[bench.taken % ARRAY_SIZE(bench.sent)].can_id ==
				    POSITION_POLL;
			if (polled[n])
				bench.taken++;
			for (unsigned int block = 1; block <= 2; block++)
				if (block < first_late ? polled[n] : n >= lag && polled[n - lag])
					hear_block(block, 0);
			if (tempo_is_polled(rod) && bench.taken < bench.sends)
				hear_status("00");
		}
		if (bench.samples != 1)
			fail_msg("with block %u on late by %u cycles", first_late, lag);
	}
}

static void fault_invalidates_and_the_set_before_its_end_is_held_back(void **state)
{
	rod->config.status_bit[TEMPO_TOO_FEW_MAGNETS] = 0x10;
	assert_false(cycle(3, "10"));
	assert_state(rod, ENCBUS_FAULT, "status 0x10: fewer magnets than programmed");
	assert_false(cycle(4, "00"));
	assert_int_equal(rod->state, ENCBUS_FAULT);
	assert_true(cycle(5, "00"));
	assert_int_equal(rod->state, ENCBUS_OK);

	hear(0x200, "80");
	assert_state(rod, ENCBUS_FAULT, "status 0x80");
}

static void only_masked_bits_of_the_first_byte_are_faults(void **state)
{
	rod->config.status_mask = 0x0f;
	assert_true(cycle(3, "f0 ff"));
	assert_false(cycle(4, ""));
	assert_int_equal(rod->counters.dropped[TEMPO_FLAW_LENGTH], 1);
}

static void set_without_its_status_is_dropped(void **state)
{
	next_poll(POSITION_POLL);
	hear_block(1, 3);
	hear(0x200, "00");
	hear_block(2, 3);
	expect(STATUS_POLL, NULL);
	next_poll(STATUS_POLL);
	hear(0x200, "00");
	assert_int_equal(bench.samples, 1);
}

static void lasting_flaws_are_a_fault(void **state)
{
	for (int i = 0; i < 3; i++) {
		assert_int_equal(rod->state, ENCBUS_OK);
		next_poll(POSITION_POLL);
		hear_block(2, 3);
		hear_status("00");
	}
	assert_state(rod, ENCBUS_FAULT, "a block is missing");
}

static void silence_is_offline_and_another_layout_a_fault(void **state)
{
	next_poll(POSITION_POLL);
	next_poll(STATUS_POLL);
	next_poll(STATUS_POLL);
	run_at(bench.wake);
	assert_state(rod, ENCBUS_OFFLINE, "does not answer");
	tell_settings("04 05 03");
	assert_state(rod, ENCBUS_FAULT, "now has 3 magnets, but its IIO device has 4");
}

static void programming_by_another_stops_the_polls(void **state)
{
	hear(0x7e9, "04 05 04");
	hear(0x7e9, "05 06 03");
	assert_true(cycle(3, "00"));
	hear(0x7e9, "04 06 03");
	assert_state(rod, ENCBUS_FAULT, "magnets was 4 and is now 3");
	assert_false(tempo_is_polled(rod));
}

static void full_queue_skips_a_cycle(void **state)
{
	bench.send_error = -ENOBUFS;
	run_at(bench.wake);
	assert_int_equal(bench.wake, EPOCH + 4 * PERIOD);
	assert_int_equal(rod->counters.skipped_cycles, 1);
	bench.send_error = 0;
	assert_false(cycle(3, "00"));
	assert_true(cycle(4, "00"));
}

static void status_before_the_positions_shows_a_fault_that_ends_after_them(void **state)
{
	bench.poller.status_first = true;
	for (int faulty = 0; faulty < 2; faulty++) {
		next_poll(STATUS_POLL);
		hear(0x200, faulty ? "01" : "00");
		expect(POSITION_POLL, NULL);
		hear_block(1, 3);
		hear_block(2, 3);
		hear_status("00");
		assert_int_equal(bench.samples, 2);
	}
	assert_state(rod, ENCBUS_FAULT, "status 0x01");
	assert_int_equal(rod->counters.polls, 4);
}

static void slow_adapter_gets_no_third_request(void **state)
{
	bench.poller.status_first = true;
	configure(rod, "knives", TEMPO_UNKNOWN, 4);
	start();
	tell_settings("04 05 04");
	for (int i = 0; i < 3; i++) {
		next_poll(POSITION_POLL);
		bench.now += 4 * MS;
		hear_block(1, 3);
		hear_block(2, 3);
		bench.now += 4 * MS;
		hear_status("00");
	}
	assert_int_equal(bench.samples, 2);
}

static void status_from_before_a_stall_vouches_for_nothing(void **state)
{
	run_at(bench.wake + 50 * PERIOD);
	hear_status("01");
	expect(POSITION_POLL, NULL);
	hear_block(1, 3);
	hear_block(2, 3);
	hear_status("00");
	assert_int_equal(bench.samples, 1);
}

static void transducer_swapped_during_a_long_stall_is_noticed(void **state)
{
	run_at(bench.wake + 6000 * PERIOD);
	tell_settings("04 05 03");
	assert_state(rod, ENCBUS_FAULT, "now has 3 magnets");
}

static void set_that_waited_past_its_age_limit_is_dropped(void **state)
{
	struct can_frame status = { .can_id = 0x200, .len = 1 };

	next_poll(POSITION_POLL);
	hear_block(1, 3);
	hear_block(2, 3);
	tempo_poller_receive(&bench.poller, &status, false, bench.now, bench.now + 3 * PERIOD);
	assert_int_equal(bench.samples, 1);
	assert_int_equal(rod->counters.dropped[TEMPO_FLAW_LATE], 1);
}

/* One cycle with these blocks, of which @last may be NULL; returns whether it was published. */
static bool cycle_of(const char *first, const char *last)
{
	unsigned int before = bench.samples;

	next_poll(POSITION_POLL);
	hear(0x1e5, first);
	if (last)
		hear(0x1e5, last);
	hear_status("00");
	return bench.samples > before;
}

static void start_by_identifiers(int magnets)
{
	set_up(NULL);
	configure(rod, "knives", TEMPO_UNKNOWN, TEMPO_UNKNOWN);
	memcpy(rod->config.setting, (int[]){ TEMPO_UNKNOWN, 0x1e5, 0x200, magnets },
	       sizeof(rod->config.setting));
	start();
}

static void spare_half_of_a_block_is_no_magnet(void **state)
{
	static const char first[] = "01 02 00 27 10 00 75 30";
	static const char *const spares[] = {
		"02 02 00 c3 50 00 00 00", "02 02 00 c3 50 ff ff ff", "02 02 00 c3 50 a5 5a a5",
		"02 02 00 c3 50 00 c3 50", "02 02 00 c3 50 00 75 30", "02 02 00 c3 50",
	};

	for (size_t i = 0; i < ARRAY_SIZE(spares); i++) {
		start_by_identifiers(4);
		for (int round = 0; round < 4; round++)
			assert_false(cycle_of(first, spares[i]));
		assert_state(rod, ENCBUS_FAULT, "check magnets");
		cycle_of(first, "02 02 00 c3 50 01 11 70");
		assert_true(cycle_of(first, "02 02 00 c3 50 01 11 70"));
	}

	start_by_identifiers(2);
	cycle_of("01 01 00 27 10 00 00 00", NULL);
	assert_false(cycle_of("01 01 00 27 10 00 00 00", NULL));
	assert_true(cycle_of("01 01 00 75 30 00 27 10", NULL));
}

static void sign_is_not_guessed(void **state)
{
	start_by_identifiers(1);
	cycle_of("01 01 ff ff f9", NULL);
	assert_false(cycle_of("01 01 ff ff f9", NULL));
	assert_state(rod, ENCBUS_FAULT, "state signed");

	rod->config.sign_stated = true;
	assert_true(cycle_of("01 01 ff ff f9", NULL));
	assert_int_equal(bench.sample.position[0], 16777209);
}

static void motion_that_only_the_other_byte_order_explains_is_a_fault(void **state)
{
	start_by_identifiers(1);
	cycle_of("01 01 10 27 00", NULL);
	cycle_of("01 01 10 27 00", NULL);
	assert_false(cycle_of("01 01 11 27 00", NULL));
	assert_false(cycle_of("01 01 10 27 00", NULL));
	assert_false(cycle_of("01 01 10 27 00", NULL));
	assert_state(rod, ENCBUS_FAULT, "state byte_order");

	/* Once a small step has shown the default to be right, any leap is believed. */
	assert_true(cycle_of("01 01 10 27 01", NULL));
	assert_true(cycle_of("01 01 11 27 01", NULL));
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(serial_number_leads_to_node_and_identifiers, set_up),
		cmocka_unit_test_setup(configured_identifiers_need_no_questions, set_up),
		cmocka_unit_test_setup(setting_that_differs_from_the_config_is_a_fault, set_up),
		cmocka_unit_test_setup(one_is_asked_at_a_time_and_an_absent_one_yields, set_up),
		cmocka_unit_test_setup(identifiers_that_clash_stop_both, set_up),
		cmocka_unit_test(blocks_that_are_always_late_are_never_published),
		cmocka_unit_test_setup(slow_adapter_gets_no_third_request, set_up),
		cmocka_unit_test(spare_half_of_a_block_is_no_magnet),
		cmocka_unit_test(sign_is_not_guessed),
		cmocka_unit_test(motion_that_only_the_other_byte_order_explains_is_a_fault),
#define running(test)	cmocka_unit_test_setup(test, set_up_running)
		running(sample_has_the_end_of_its_request_on_the_grid),
		running(missed_cycles_are_not_made_up),
		running(gap_costs_one_cycle),
		running(second_set_before_the_status_drops_both),
		running(late_block_joins_no_other_set),
		running(block_stamped_after_the_period_is_late),
		running(fault_invalidates_and_the_set_before_its_end_is_held_back),
		running(only_masked_bits_of_the_first_byte_are_faults),
		running(set_without_its_status_is_dropped),
		running(lasting_flaws_are_a_fault),
		running(silence_is_offline_and_another_layout_a_fault),
		running(programming_by_another_stops_the_polls),
		running(full_queue_skips_a_cycle),
		running(status_before_the_positions_shows_a_fault_that_ends_after_them),
		running(status_from_before_a_stall_vouches_for_nothing),
		running(transducer_swapped_during_a_long_stall_is_noticed),
		running(set_that_waited_past_its_age_limit_is_dropped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

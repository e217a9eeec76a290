// SPDX-License-Identifier: GPL-2.0-only
/* The faults that the simulated slaves make, and those of a master that they count. */
#include "sim_profibus.h"

#define STATUS		"10 06 02 49 51 16"
#define STATUS_REPLY	"10 02 06 00 08 16"
#define NOBODY		"10 03 02 49 4e 16"
#define OPERATE		"68 07 07 68 ff 82 46 3a 3e 00 00 3f 16"
#define POSITION	"68 07 07 68 02 06 08 00 01 23 45 79 16"

static void start_encoder(void)
{
	sim("add 6 class1 position=0x12345");
	assert_int_equal(start_up(6, "80 01 01 0b 47 11 00 00 00", "d1"), RUNNING);
}

static const char *heard(void)
{
	static char hex[3 * HEX_MAX_BYTES];

	hex[0] = '\0';
	return hex_format(hex, bench.heard, bench.heard_length);
}

static void a_pause_one_bit_short_is_a_breach(void **state)
{
	static const struct {
		u32 baud;
		const char *before;
		u32 bits;
		const char *breach;
	} rows[] = {
		{ 1500000, STATUS, 37, "tid1" },
		{ 12000000, STATUS, 76, "tid1" },
		{ 45450, STATUS, 225, "tid1" },
		{ 3000000, "dc 02 02", 46, "tid1" },
		{ 6000000, "10 02 02 49 4d 16", 57, "tid1" },
		{ 9600, OPERATE, 60, "tid2" },
		{ 1500000, OPERATE, 150, "tid2" },
		{ 12000000, OPERATE, 800, "tid2" },
		{ 500000, NOBODY, 115, "slot" },
	};

	sim("add 6 class1");
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		bench.baud = rows[i].baud;
		for (u32 less = 0; less < 2; less++) {
			sim("reset");
			bench.pause_bits = 1000;
			put(rows[i].before);
			bench.pause_bits = rows[i].bits - less;
			assert_string_equal(put(STATUS), STATUS_REPLY);
			assert_sim("get bus last_breach", less ? rows[i].breach : "none");
			assert_sim("get bus breaches", less ? "1" : "0");
		}
	}
}

static void frames_without_tsyn_or_with_a_gap_are_ignored(void **state)
{
	sim("add 6 class1");
	put(STATUS);
	bench.pause_bits = 32;
	assert_string_equal(put(STATUS), "");
	assert_sim("get bus breach_tsyn", "1");

	bench.pause_bits = 300;
	assert_string_equal(put(OPERATE STATUS), "");
	assert_sim("get bus breach_tsyn", "2");

	for (u32 gap = 0; gap < 2; gap++) {
		bench.pause_bits = 300;
		put("10 06 02");
		bench.pause_bits = gap;
		assert_string_equal(put("49 51 16"), gap ? "" : STATUS_REPLY);
	}
	assert_sim("get bus breach_gap", "1");

	bench.pause_bits = 300;
	assert_string_equal(put("e7 a7 da" STATUS), "");
	assert_string_equal(put("10 06 02 49 52 16"), "");
	assert_string_equal(put(STATUS), STATUS_REPLY);
	assert_sim("get bus breaches", "3");
}

static void without_wire_times_frames_are_found_by_their_bytes(void **state)
{
	open_bench_with(false);
	sim("add 6 class1");
	bench.pause_bits = 0;
	assert_string_equal(put("e7 10 68" OPERATE STATUS), STATUS_REPLY);
	assert_string_equal(put(STATUS STATUS), STATUS_REPLY);
	put("10 06");
	wait_ms(100);
	assert_string_equal(put("02 49 51 16"), STATUS_REPLY);
	put("68 f0 f0 68");
	wait_ms(250);
	assert_string_equal(put(STATUS), STATUS_REPLY);
	assert_sim("get bus breaches", "0");
}

static void polling_too_often_is_a_breach(void **state)
{
	start_encoder();
	/* 66 bits of request, 11 of Tsdr, 143 of reply and 80 of pause are 200 us. */
	sim("set 6 min_interval_us=200");
	ask(6, NO_SAP, "");
	bench.pause_bits = 80;
	ask(6, NO_SAP, "");
	assert_sim("get bus breaches", "0");
	bench.pause_bits = 79;
	ask(6, NO_SAP, "");
	assert_sim("get bus breach_interval", "1");
}

static void a_false_retry_gets_the_old_reply_and_is_a_breach(void **state)
{
	start_encoder();
	sim("log on");
	ask(6, NO_SAP, "");
	sim("set 6 position=1");
	assert_string_equal(ask_again(6, NO_SAP, ""), "08: 00 01 23 45");
	assert_non_null(strstr(sim("samples"), " repeat dl ok 00012345"));
	assert_sim("get bus breach_fcb", "0");

	ask_again(6, SAP_DIAG, "");
	assert_string_equal(heard(), POSITION);
	assert_sim("get bus breach_fcb", "1");
	put(NOBODY);
	assert_string_equal(ask_again(6, NO_SAP, ""), "08: 00 01 23 45");
	assert_sim("get bus breach_fcb", "2");
	put("10 06 02 4d 55 16");
	put("10 06 02 79 81 16");
	assert_sim("get bus breach_fcb", "4");
}

static void each_fault_hits_once(void **state)
{
	static const char *const rows[][3] = {
		{ "deaf", "", POSITION },
		{ "mute", "", POSITION },
		{ "brownout", "", "10 02 06 03 0b 16" },
		{ "rs", "10 02 06 03 0b 16", "10 02 06 03 0b 16" },
		{ "rr", "10 02 06 02 0a 16", POSITION },
		{ "ue", "10 02 06 01 09 16", POSITION },
		{ "empty", "e5", POSITION },
		{ "double", POSITION " " POSITION, POSITION },
		{ "misaddress", "68 07 07 68 02 07 08 15 14 36 50 c0 16", POSITION },
		{ "overlong", "68 08 08 68 02 06 08 15 14 36 50 00 bf 16", POSITION },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		open_bench(state);
		start_encoder();
		sim("set 6 %s=1 fault_on=exchange", rows[i][0]);
		assert_reply(6, SAP_GET_CFG, "", "08: d1");
		ask(6, NO_SAP, "");
		assert_string_equal(heard(), rows[i][1]);
		if (*heard())
			ask(6, NO_SAP, "");
		else
			ask_again(6, NO_SAP, "");
		assert_string_equal(heard(), rows[i][2]);
		assert_sim("get bus breaches", "0");
	}
}

static int flipped_bits(void)
{
	u8 good[13];
	int bits = 0;

	assert_int_equal(parse_hex(POSITION, good, sizeof(good)), bench.heard_length);
	for (size_t i = 0; i < sizeof(good); i++)
		bits += __builtin_popcount(good[i] ^ bench.heard[i]);
	return bits;
}

static void replies_are_delayed_cut_and_damaged(void **state)
{
	start_encoder();
	sim("set 6 late=1 late_us=700 split=1 truncate=1 flip=1 corrupt=1 babble=1");

	ask(6, NO_SAP, "");
	assert_int_equal(bench.bursts[0].start_ns - bench.request_ns, 700000 + bits_ns(11));
	ask(6, NO_SAP, "");
	assert_string_equal(heard(), POSITION);
	assert_int_equal(bench.bursts[1].start_ns - bench.bursts[0].end_ns, 100000);
	put("10 06 02 6d 75 16");
	assert_in_range(bench.heard_length, 1, 12);

	put("10 06 02 6d 75 16");
	assert_int_equal(flipped_bits(), 1);
	assert_in_range(bench.bursts[0].bad_byte, 1, 13);
	put("10 06 02 6d 75 16");
	assert_int_equal(flipped_bits(), 2);
	assert_int_equal(bench.bursts[0].bad_byte, 0);
	put("10 06 02 6d 75 16");
	assert_int_equal(bench.heard_length, 300);
	assert_sim("get 6 faults", "6");
}

static char *random_run(void **state, unsigned int seed)
{
	open_bench(state);
	start_encoder();
	sim("set bus seed=%u", seed);
	sim("set 6 random_ppm=100000 random=late,double");
	sim("log on");
	for (int i = 0; i < 1000; i++)
		ask(6, NO_SAP, "");
	assert_in_range(atoi(sim("get 6 faults")), 70, 130);
	return strdup(sim("samples"));
}

static void random_faults_follow_their_seed(void **state)
{
	char *first = random_run(state, 7), *again = random_run(state, 7);
	char *other = random_run(state, 8);

	assert_string_equal(first, again);
	assert_string_not_equal(first, other);
	assert_true(strstr(first, " late ") && strstr(first, " double ") && !strstr(first, "flip"));
	free(first);
	free(again);
	free(other);
}

static void a_full_log_says_so(void **state)
{
	start_encoder();
	sim("log 2");
	for (int i = 0; i < 5; i++)
		ask(6, NO_SAP, "");
	assert_sim("get bus log_lost", "3");
}

/* The sanitizers watch; afterwards the slaves must start as ever. */
static void wild_requests_do_no_harm(void **state)
{
	static const char *const starts[][2] = {
		{ "80 01 01 0b 12 34 00 e0 fc 08 09 03 00 00 01 04 04 00 04", "c0ffff" },
		{ "80 01 01 0b 47 11 00 00 0a 00001000 01000000", "f1" },
	};
	unsigned short seed[3] = { 1, 2, 3 };
	u8 data[244];

	sim("add 3 io cfg=c0ffff features=all address_locked=yes");
	sim("add 4 class2");
	for (int i = 0; i < 20000; i++) {
		int slave = nrand48(seed) % 2, sap = 48 + nrand48(seed) % 15;
		size_t length = nrand48(seed) % (nrand48(seed) % 2 ? 24 : sizeof(data) + 1);

		if (i % 10 == 0) {
			sim("set all random_ppm=0");
			sim("power-cycle all");
			assert_int_equal(start_up(3 + slave, starts[slave][0], starts[slave][1]),
					 RUNNING);
			sim("set all random_ppm=200000");
		}
		for (size_t j = 0; j < sizeof(data); j++)
			data[j] = nrand48(seed) >> (j < 16 ? 4 : 28);
		if (sap == SAP_PRM)
			parse_hex(slave ? "80 01 01 0b 47 11 00 00" :
				  "80 01 01 0b 12 34 00 80 00 08", data, sizeof(data));
		if (sap == SAP_RECORD)
			memcpy(data, (u8[]){ 0x5e + i % 2, 0, 0, length - 4 }, 4);
		put_frame(3 + slave, i % 7 ? 0x6d : data[20] << 5 | (data[1] & 0x1f),
			  sap < SAP_ALARM ? NO_SAP : sap, data, length);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_pause_one_bit_short_is_a_breach),
		TEST(frames_without_tsyn_or_with_a_gap_are_ignored),
		TEST(without_wire_times_frames_are_found_by_their_bytes),
		TEST(polling_too_often_is_a_breach),
		TEST(a_false_retry_gets_the_old_reply_and_is_a_breach),
		TEST(each_fault_hits_once),
		TEST(replies_are_delayed_cut_and_damaged),
		TEST(random_faults_follow_their_seed),
		TEST(a_full_log_says_so),
		TEST(wild_requests_do_no_harm),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-only
/* The simulated slaves against frames worked out from the protocol, and real slaves' replies. */
#include "sim_profibus.h"

#define assert_frame(request, reply)	assert_string_equal(put(request), reply)

#define CLASS2_PRM \
	"68 1e 1e 68 86 82 5d 3d 3e 88 0a 01 0b 47 11 00 00 0a 00 00 10 00 01 00 00 00 00 00 " \
	"00 00 00 00 00 00 f1 16"
#define CLASS2_READY \
	"68 3e 3e 68 82 86 08 3e 3c 00 0c 00 02 47 11 33 00 0a 01 00 00 20 00 10 00 00 00 10 " \
	"00 00 00 10 01 10 01 00 00 00 00 64 00 00 00 00 00 00 00 00 00 00 10 00 01 00 00 00 " \
	"2a 2a 2a 2a 2a 2a 2a 2a 2a 2a a9 16"
#define CLASS2_WARNING \
	"68 3e 3e 68 82 86 08 3e 3c 08 0c 00 02 47 11 33 00 0a 01 00 00 20 00 10 00 00 00 10 " \
	"00 10 00 10 01 10 01 00 00 00 00 64 00 00 00 00 00 00 00 00 00 00 10 00 01 00 00 00 " \
	"2a 2a 2a 2a 2a 2a 2a 2a 2a 2a c1 16"
#define CLASS2_UNLOCK \
	"68 1e 1e 68 86 82 7d 3d 3e 40 01 01 0b 47 11 00 00 0a 00 00 10 00 01 00 00 00 00 00 " \
	"00 00 00 00 00 00 c0 16"
#define ISOCHRONOUS_PRM \
	"68 40 40 68 87 82 5d 3d 3e 88 0a 01 0b 06 df 00 c0 00 18 15 81 00 00 0a 00 00 20 00 " \
	"02 00 00 00 01 00 00 00 00 00 00 00 1c 04 00 00 01 00 00 05 dc 00 10 01 00 00 05 dc " \
	"00 03 00 05 00 00 15 10 00 0c 00 00 2c 16"
#define SUBSCRIBER_PRM \
	"68 18 18 68 89 82 5d 3d 3e 88 0a 01 0b 12 34 00 80 00 08 09 03 00 00 01 07 0c 04 04 " \
	"77 16"
#define ET200S_BLOCKS \
	"set 8 diag=4900000000000000001482000000000000000000000000000000000000"

static void a_class_2_encoder_from_start_up_to_release(void **state)
{
	sim("add 6 class2 position=0x2468a");
	assert_frame("dc 02 02", "");
	assert_frame("10 06 02 49 51 16", "10 02 06 00 08 16");
	assert_frame("10 03 02 49 4e 16", "");

	assert_frame("68 05 05 68 86 82 6d 3c 3e ef 16",
		     "a2 82 86 08 3e 3c 02 05 00 ff 47 11 e8 16");
	sim("set 6 sd3=no");
	assert_frame("68 05 05 68 86 82 6d 3c 3e ef 16",
		     "68 0b 0b 68 82 86 08 3e 3c 02 05 00 ff 47 11 e8 16");
	assert_frame(CLASS2_PRM, "e5");
	assert_frame("68 06 06 68 86 82 7d 3e 3e f1 f2 16", "e5");
	assert_frame("68 05 05 68 86 82 5d 3c 3e df 16", CLASS2_READY);

	sim("set 6 mute=1");
	assert_frame("68 07 07 68 06 02 7d 00 00 00 00 85 16", "");
	sim("set 6 position=2000");
	assert_frame("68 07 07 68 06 02 7d 00 00 00 00 85 16",
		     "68 07 07 68 02 06 08 00 01 23 45 79 16");
	assert_frame("68 07 07 68 06 02 5d 80 00 03 e8 d0 16",
		     "68 07 07 68 02 06 08 00 00 03 e8 fb 16");
	assert_frame("68 05 05 68 86 82 7d 3b 3e fe 16", "68 06 06 68 82 86 08 3e 3b f1 7a 16");
	assert_frame("68 05 05 68 86 82 5d 38 3e db 16",
		     "68 09 09 68 82 86 08 3e 38 00 00 03 e8 71 16");
	assert_frame("68 05 05 68 86 82 7d 39 3e fc 16",
		     "68 09 09 68 82 86 08 3e 39 80 00 03 e8 f2 16");

	sim("set 6 warnings=0x10");
	assert_frame("68 07 07 68 06 02 5d 00 00 03 e8 50 16",
		     "68 07 07 68 02 06 0a 00 00 03 e8 fd 16");
	assert_frame("68 05 05 68 86 82 7d 3c 3e ff 16", CLASS2_WARNING);

	wait_ms(100);
	assert_frame("68 07 07 68 06 02 5d 00 00 00 00 65 16", "10 02 06 03 0b 16");
	assert_frame(CLASS2_UNLOCK, "e5");

	assert_sim("get 6 watchdog_trips", "1");
	assert_sim("get 6 retries", "1");
	assert_sim("get 6 unlocks", "1");
	assert_sim("get 6 eeprom_writes", "1");
	assert_sim("get bus breaches", "0");
}

static void an_isochronous_slave_takes_its_blocks_and_the_clock(void **state)
{
	sim("add 7 io ident=0x06df cfg=c3c1c5fd0051 features=dpv1,fail_safe,structured,isochronous");
	sim("set 7 inputs=500020000091a28000012345");
	assert_frame("68 05 05 68 87 82 6d 3c 3e f0 16",
		     "a2 82 87 08 3e 3c 02 05 00 ff 06 df 76 16");
	assert_frame(ISOCHRONOUS_PRM, "e5");
	assert_frame("68 0b 0b 68 87 82 7d 3e 3e c3 c1 c5 fd 00 51 99 16", "e5");
	assert_frame("68 05 05 68 87 82 5d 3c 3e e0 16",
		     "a2 82 87 08 3e 3c 00 0c 00 02 06 df 7e 16");

	assert_frame("68 07 07 68 ff 82 46 3a 3e 00 80 bf 16", "");
	assert_frame("68 07 07 68 ff 82 46 3a 3e 00 00 3f 16", "");
	assert_sim("get 7 clock_pulses", "1");
	assert_frame("68 07 07 68 07 02 7d 10 00 20 00 b6 16",
		     "68 0f 0f 68 02 07 08 50 00 20 00 00 91 a2 80 00 01 23 45 9d 16");

	sim("set 7 record_error=0xb5");
	assert_frame("68 09 09 68 87 82 5c 33 33 5e 01 2f f0 49 16", "e5");
	assert_frame("68 05 05 68 87 82 7c 33 33 eb 16",
		     "68 09 09 68 82 87 08 33 33 de 80 b5 00 8a 16");

	sim("set 7 inputs=000000000091a28000012345");
	assert_frame("10 07 02 5d 66 16",
		     "68 0f 0f 68 02 07 08 00 00 00 00 00 91 a2 80 00 01 23 45 2d 16");
	assert_sim("get 7 fail_safe", "yes");
	assert_sim("get bus breaches", "0");
}

static void a_subscriber_hears_its_publisher(void **state)
{
	static const char poll[] = "68 07 07 68 07 02 57 10 00 20 00 90 16";

	sim("add 7 io cfg=c3c1c5fd0051 inputs=500020000091a28000012345 features=dpv1,publisher");
	sim("add 9 io cfg=13 source=subscribed features=dpv1,structured,subscriber");
	assert_frame(SUBSCRIBER_PRM, "e5");
	assert_reply(9, SAP_CFG, "13", "e5");
	assert_reply(9, SAP_DIAG, "", "08: 00 0c 00 02 12 34 06 83 00 00 07 00");

	assert_int_equal(start_up(7, "80 01 01 27 12 34 00 80 00 00", "c3c1c5fd0051"), RUNNING);
	assert_frame(poll, "");
	assert_int_equal(start_up(7, "80 01 01 27 12 34 00 a0 00 00", "c3c1c5fd0051"), RUNNING);
	assert_reply(7, SAP_GET_CFG, "", "08: c3 c1 c5 fd 00 51");
	assert_frame(poll, "68 0f 0f 68 7f 07 08 50 00 20 00 00 91 a2 80 00 01 23 45 1a 16");
	assert_int_equal(bench.bursts[0].start_ns - bench.request_ns, bits_ns(39));
	assert_reply(9, NO_SAP, "", "0a: 00 91 a2 80");
	assert_reply(9, SAP_DIAG, "", "08: 00 0c 00 02 12 34 06 83 00 00 07 81");

	/* The same from a publisher that some other program plays, and then silence */
	put("68 0f 0f 68 7f 07 08 50 00 20 00 01 91 a2 80 00 01 23 45 1b 16");
	wait_ms(60);
	assert_reply(9, NO_SAP, "", "08: 01 91 a2 80");
	wait_ms(60);
	assert_reply(9, SAP_DIAG, "", "08: 00 0c 00 02 12 34 06 83 00 00 07 00");
}

static void an_alarm_stays_until_it_is_acknowledged(void **state)
{
	sim("add 9 io cfg=10 features=dpv1 ext_diag=yes diag=4202814226");
	assert_int_equal(start_up(9, "88 0a 01 0b 12 34 00 80 20 00", "10"), 0x0800 | WATCHED);
	assert_int_equal(try_command("alarm 9 2 2"), -EINVAL);
	sim("alarm 9 1 2 01");
	sim("alarm 9 1 3");

	assert_reply(9, NO_SAP, "", "0a: 00");
	assert_frame("68 05 05 68 89 82 7d 3c 3e 02 16",
		     "68 15 15 68 82 89 08 3e 3c 08 0c 00 02 12 34 42 02 81 42 26 05 01 02 09 01 28 16");
	bench.fcb[9] = 0x30;
	assert_reply(9, SAP_ALARM, "5c 02 01 11", "e5");
	assert_reply(9, SAP_ALARM, "", "08: dc 80 b8 00");
	assert_reply(9, NO_SAP, "", "08: 00");
	assert_frame("68 09 09 68 89 82 7c 33 33 5c 02 01 09 55 16", "e5");
	bench.fcb[9] = 0x30;
	assert_reply(9, SAP_RECORD, "", "08: 5c 02 01 09");

	assert_reply(9, NO_SAP, "", "0a: 00");
	assert_reply(9, SAP_DIAG, "", "08: 08 0c 00 02 12 34 42 02 81 42 26 04 01 03 11");
	assert_sim("get 9 alarms_acknowledged", "1");
}

static void the_address_changes_until_it_is_locked(void **state)
{
	sim("add 125 io ident=0x0f0e features=set_address");
	sim("add 6 class2");
	assert_reply(6, SAP_ADDRESS, "07 47 11 00", "03");
	assert_reply(125, SAP_ADDRESS, "08 0f 0f 00", "e5");
	assert_reply(8, SAP_DIAG, "", "");

	assert_frame("68 09 09 68 fd 82 6d 37 3e 08 0f 0e 00 86 16", "e5");
	assert_sim("list", "6 class2 wait_prm\n8 io wait_prm");
	assert_reply(8, SAP_ADDRESS, "09 0f 0e ff", "e5");
	sim("power-cycle 9");
	assert_reply(9, SAP_ADDRESS, "0a 0f 0e 00", "e5");
	assert_reply(9, SAP_DIAG, "", "08: 02 05 00 ff 0f 0e");
	assert_sim("get 9 eeprom_writes", "2");
}

/* Play a capture's requests; each reply in it must be ours. Returns their number. */
static int replay(const char *name, const char *after_first_reply, int frames)
{
	char path[PATH_MAX], row[1024];
	int replies = 0;
	FILE *file;

	snprintf(path, sizeof(path), "%s/../shared/captures/%s", getenv("ENCBUS_TOP") ?: ".", name);
	file = fopen(path, "r");
	if (!file)
		skip();

	while (frames && fgets(row, sizeof(row), file)) {
		u8 bytes[DPS_BURST_MAX];
		int length;

		row[strcspn(row, "#\r\n")] = '\0';
		length = parse_hex(row, bytes, sizeof(bytes));
		if (length <= 0)
			continue;
		frames--;
		if (length > 1 && (bytes[bytes[0] == 0x68 ? 6 : 3] & 0x40)) {
			put_bytes(bytes, length);
			continue;
		}
		assert_int_equal(bench.heard_length, length);
		assert_memory_equal(bench.heard, bytes, length);
		if (!replies++)
			sim("%s", after_first_reply);
	}
	fclose(file);
	assert_sim("get bus breaches", "0");
	return replies;
}

static void it_answers_as_a_festo_valve_terminal_does(void **state)
{
	sim("add 8 io ident=0x0a35 cfg=21 sd3=no");
	assert_int_equal(replay("festo_cpv_startup.txt", "", 10), 5);
}

static void it_answers_as_an_et_200s_does(void **state)
{
	sim("add 8 io ident=0x80e0 cfg=001010 features=sync,freeze,dpv1,fail_safe");
	sim("set 8 sd3=no stat_diag_polls=4");
	assert_int_equal(replay("et200s_80e0_startup.txt", ET200S_BLOCKS, INT_MAX), 9);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_class_2_encoder_from_start_up_to_release),
		TEST(an_isochronous_slave_takes_its_blocks_and_the_clock),
		TEST(a_subscriber_hears_its_publisher),
		TEST(an_alarm_stays_until_it_is_acknowledged),
		TEST(the_address_changes_until_it_is_locked),
		TEST(it_answers_as_a_festo_valve_terminal_does),
		TEST(it_answers_as_an_et_200s_does),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

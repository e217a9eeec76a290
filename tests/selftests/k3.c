// SPDX-License-Identifier: GPL-2.0-only
/*
 * K3 encoders, from a ring's process image to IIO.
 *
 * Guest: --counted --qemu '-device lsi53c895a'
 */
#include <fcntl.h>
#include <math.h>
#include <unistd.h>

#include "lib/k3.h"

#include "kselftest_harness.h"

#define RAW	"in_angl0_raw"
#define SCALE	"in_angl0_scale"
#define PRESET	"in_angl0_preset"
#define MODBUS	"--modbus 1502 --cycle-us 2500 "
#define AT_REST	" 'all rpm=0 position=123456'"

#define UNSUPERVISED	"/_register/d; /ring_position/d; "
#define OFFSETS		"/^image_map/a input_offset = 16\\noutput_offset = 216"

/* Counted time leaps while the host reads a file, so that is done before any test's clock runs. */
static void __attribute__((constructor)) load_files(void)
{
	must("modprobe -d $ENCBUS_TOP/build/guest/6.12/kernel -a uio_pci_generic mtdram");
	must("modprobe encbus-core && encbus --version && encbus-sim --version && sed --version");
}

FIXTURE(k3) {
};

FIXTURE_SETUP(k3)
{
}

FIXTURE_TEARDOWN(k3)
{
	stop_all();
}

static int read_error(const char *label)
{
	s64 value;

	return encoder_read(label, RAW, &value);
}

static bool has_steps(const char *label, int steps_per_turn)
{
	return fabs(2 * M_PI / encoder_double(label, SCALE) - steps_per_turn) < 0.000001;
}

static bool logs(pid_t pid, const char *words)
{
	return eventually(2000, strstr(output_of(pid), words)) || contains(output_of(pid), words);
}

TEST_F(k3, six_codings_give_position_and_scale)
{
	static const int positions[] = { -5000, 70000, 16777215, 65536, 3, 33554431 };

	ring_start(MODBUS "--encoders 6 'all rpm=0' '1 coding=1 steps_per_turn=3600' '2 coding=2' '4 coding=4' '5 coding=5' '6 coding=6 steps_per_turn=8192'");
	for (int i = 0; i < 6; i++)
		ring_tell("%d position=%d", i + 1, positions[i]);
	ring_run("");

	for (int i = 0; i < 6; i++) {
		encoder_await(text("shaft%d", i + 1), "ok");
		EXPECT_EQ(positions[i], encoder_int(text("shaft%d", i + 1), RAW));
		EXPECT_EQ(0, ring_value(text("%d", i + 1), "transfers"));
	}
	EXPECT_STREQ("k3", encoder_attr("shaft1", "name"));
	EXPECT_TRUE(has_steps("shaft1", 3600));
	EXPECT_TRUE(has_steps("shaft6", 8192));
	EXPECT_EQ(0, ring_value("ring", "split_requests"));
	EXPECT_EQ(0, ring_value("ring", "stray_writes"));
}

TEST_F(k3, list_names_the_key_for_what_is_withheld)
{
	json_object *list;

	ring_start(MODBUS "--encoders 3 'all rpm=0' '1 coding=5 position=100000 deaf=yes' '2 turns=16 offset=-1000 position=-100'");
	ring_run("/shaft3/a read_back = no\\ncoding = binary");
	encoder_await("shaft1", "fault");
	EXPECT_EQ(-ENODATA, read_error("shaft1"));
	EXPECT_EQ(-ENODATA, read_error("shaft2"));
	EXPECT_EQ(0, read_error("shaft3"));

	list = json_of("encbus list --json");
	EXPECT_TRUE(contains(json_text(list, "/devices/0/detail"), "state coding"));
	EXPECT_TRUE(contains(json_text(list, "/devices/1/detail"), "coding=signed"));
	EXPECT_TRUE(contains(json_text(list, "/devices/2/detail"), "state steps_per_turn"));

	ring_tell("1 deaf=no");
	encoder_await("shaft1", "ok");
	EXPECT_EQ(100000, encoder_int("shaft1", RAW));
}

TEST_F(k3, late_reply_reaches_no_buffer)
{
	struct buffer buffer;
	struct scan scan;
	pid_t helper;

	ring_start(MODBUS);
	helper = ring_run("");
	encoder_await("shaft1", "ok");
	buffer = buffer_open("shaft1", 1024);

	ring_tell("ring fault=late late_ms=400 times=1000");
	sleep_ms(100);
	while (!buffer_read(&buffer, &scan, 0))
		;
	EXPECT_EQ(-ETIMEDOUT, buffer_read(&buffer, &scan, 5000));
	EXPECT_TRUE(encoder_is("shaft1", "offline"));
	EXPECT_TRUE(contains(must("encbus list"), "raise latency_us or max_age_ms"));
	EXPECT_TRUE(logs(helper, "longer than the age limit"));
	EXPECT_GT(json_int(json_of("encbus stats --json"), "/buses/0/devices/0/late_replies"), 0);

	ring_tell("ring times=0");
	EXPECT_EQ(0, buffer_read(&buffer, &scan, 2000));
}

static bool preset_fails_with(const char *cause)
{
	return sh("encbus preset shaft1 5") == 1 && contains(sh_output, cause);
}

TEST_F(k3, failed_preset_names_its_cause)
{
	pid_t helper;

	ring_start(MODBUS AT_REST);
	helper = ring_run("");
	encoder_await("shaft1", "ok");

	ring_tell("1 malfunction=3");
	encoder_await("shaft1", "fault");
	EXPECT_TRUE(preset_fails_with("malfunction 3: memory error"));
	ring_tell("ring run=no");
	encoder_await("shaft1", "offline");
	EXPECT_TRUE(preset_fails_with("offline: the ring has stopped"));
	kill(helper, SIGSTOP);
	EXPECT_TRUE(preset_fails_with("did not take the request"));
	kill(helper, SIGCONT);
	EXPECT_EQ(0, ring_value("1", "transfers"));
}

TEST_F(k3, preset_shifts_once_and_survives_a_restart)
{
	pid_t helper;

	ring_start(MODBUS AT_REST " '1 ack_ms=950'");
	helper = ring_run("");
	encoder_await("shaft1", "ok");

	EXPECT_EQ(-ERANGE, encoder_write("shaft1", PRESET, 16777216));
	EXPECT_EQ(-ERANGE, encoder_write("shaft1", PRESET, -1));
	EXPECT_TRUE(logs(helper, "0 to 16777215"));
	ASSERT_EQ(0, encoder_write("shaft1", PRESET, 4711));
	EXPECT_EQ(4711, encoder_int("shaft1", RAW));

	EXPECT_EQ(0, stop(helper, SIGTERM));
	EXPECT_EQ(NULL, encoder_dir("shaft1"));
	ring_run("");
	encoder_await("shaft1", "ok");
	EXPECT_EQ(4711, encoder_int("shaft1", RAW));
	EXPECT_EQ(1, ring_value("1", "shifts"));
	EXPECT_EQ(1, ring_value("1", "transfers"));
	EXPECT_EQ(0, ring_value("1", "breaches"));
}

TEST_F(k3, lost_connection_replays_nothing)
{
	pid_t helper, preset;

	ring_start(MODBUS AT_REST " '1 scan_ms=40'");
	helper = ring_run("");
	encoder_await("shaft1", "ok");

	preset = start("encbus k3 zero-shift shaft1 4711");
	ASSERT_TRUE(eventually(5000, ring_value("1", "control") == 0x40000000));
	ring_tell("ring server=down");
	EXPECT_EQ(1, stop(preset, 0));
	EXPECT_TRUE(contains(output_of(preset), "may or may not"));
	EXPECT_TRUE(encoder_is("shaft1", "offline"));
	EXPECT_EQ(-ENODATA, read_error("shaft1"));
	EXPECT_EQ(-ENOTCONN, encoder_write("shaft1", PRESET, 5));

	sleep_ms(200);
	ring_tell("ring outputs=zero server=up");
	encoder_await("shaft1", "ok");
	sleep_ms(300);
	EXPECT_EQ(1, ring_value("1", "shifts"));
	EXPECT_EQ(4711, encoder_int("shaft1", RAW));
	EXPECT_TRUE(logs(helper, "the ring is back"));
}

TEST_F(k3, waits_for_its_server_and_a_hung_helper_gives_no_position)
{
	pid_t helper = start("encbus run %s/examples/k3.conf", getenv("ENCBUS_TOP"));

	encoder_await("turret", "offline");
	EXPECT_TRUE(contains(must("encbus list"), "Connection refused"));
	EXPECT_EQ(NULL, encoder_attr("turret", SCALE));
	ring_start(MODBUS "--encoders 2");
	encoder_await("turret", "ok");

	kill(helper, SIGSTOP);
	sleep_ms(16);
	EXPECT_EQ(-ENODATA, read_error("turret"));
	EXPECT_EQ(-ETIMEDOUT, encoder_write("turret", PRESET, 5));
	kill(helper, SIGCONT);
	encoder_await("turret", "ok");
	sleep_ms(200);
	EXPECT_EQ(0, ring_value("1", "transfers"));
}

/* The guest has no network, and so no name server. */
TEST_F(k3, unknown_host_is_not_taken_for_a_refusal)
{
	start("encbus run %s", temp_file("[interbus ring]\nmodbus = plc.invalid:502\n"
					 "[encoder turret]\nbus = ring\nprofile = k3\n"
					 "input = 0\noutput = 100\n"));
	encoder_await("turret", "offline");
	EXPECT_TRUE(contains(must("encbus list"), "name cannot be resolved"));
}

TEST_F(k3, faults_are_named_and_spare_the_neighbour)
{
	json_object *diag;
	pid_t helper;

	ring_start(MODBUS "--encoders 3");
	helper = ring_run("/shaft3/a steps_per_turn = 1024");
	encoder_await("shaft1", "ok");
	encoder_await("shaft3", "fault");
	EXPECT_TRUE(logs(helper, "steps_per_turn = 4096, but the config says 1024"));

	ring_tell("1 malfunction=3");
	encoder_await("shaft1", "fault");
	EXPECT_EQ(-ENODATA, read_error("shaft1"));
	EXPECT_EQ(0, read_error("shaft2"));
	diag = json_of("encbus diag --json shaft1");
	EXPECT_EQ(3, json_int(diag, "/malfunction_code"));
	EXPECT_STREQ("memory error", json_text(diag, "/malfunction"));
	must("encbus k3 clear shaft1");
	EXPECT_EQ(0, read_error("shaft1"));

	ring_tell("1 jump=yes");
	encoder_await("shaft1", "fault");
	EXPECT_STREQ("true", json_text(json_of("encbus diag --json shaft1"), "/position_jump"));

	ring_tell("ring alerts=0x0102");
	EXPECT_TRUE(logs(helper, "peripheral fault"));
	EXPECT_TRUE(logs(helper, "switched off a segment"));
	ring_tell("2 id=0x0233");
	encoder_await("shaft2", "fault");
	EXPECT_TRUE(logs(helper, "device 2 of the ring has ID 0x0233"));
}

TEST_F(k3, button_is_noticed_by_periodic_read_back)
{
	pid_t helper;

	ring_start(MODBUS AT_REST);
	helper = ring_run("/shaft1/a read_back_ms = 300\\ndirection = cw");
	encoder_await("shaft1", "ok");
	ring_tell("1 button=short");
	EXPECT_TRUE(logs(helper, "function button"));
	ring_tell("1 button=long");
	encoder_await("shaft1", "fault");
}

TEST_F(k3, interrupted_command_leaves_the_old_parameters)
{
	static const int signals[] = { SIGINT, SIGKILL };

	ring_start(MODBUS AT_REST);
	ring_run("");
	encoder_await("shaft1", "ok");

	for (int i = 0; i < 2; i++) {
		pid_t set = start("encbus k3 set shaft1 steps_per_turn=100 turns=2 coding=gray");

		ASSERT_TRUE(eventually(5000, ring_value("1", "transfers") == 2 * i + 2));
		EXPECT_EQ(-ENODATA, read_error("shaft1"));
		EXPECT_EQ(-EBUSY, encoder_write("shaft1", PRESET, 5));
		EXPECT_EQ(i ? 128 + SIGKILL : 1, stop(set, signals[i]));
		EXPECT_TRUE(i || contains(output_of(set), "the old parameters stay"));
		encoder_await("shaft1", "ok");
		EXPECT_EQ(123456, encoder_int("shaft1", RAW));
		EXPECT_EQ(i + 1, ring_value("1", "aborts"));
	}
	EXPECT_EQ(0, ring_value("1", "stores"));
}

TEST_F(k3, thirty_two_lose_no_cycle_while_another_is_parameterized)
{
	struct buffer buffers[32];
	s64 begin_ns, end_ns;
	json_object *result;

	ring_start("--modbus 1502 --encoders 33 '33 ack_ms=200'");
	ring_run("");
	for (int i = 0; i < 33; i++)
		encoder_await(text("shaft%d", i + 1), "ok");
	for (int i = 0; i < 32; i++)
		buffers[i] = buffer_open(text("shaft%d", i + 1), 4096);

	begin_ns = now_ns();
	result = json_of("encbus k3 set shaft33 --json steps_per_turn=1000 turns=16 coding=6 preset=500 zero_shift=-20 offset=100");
	end_ns = now_ns();
	EXPECT_EQ(-20, json_int(result, "/zero_shift"));
	EXPECT_TRUE(has_steps("shaft33", 1000));
	EXPECT_EQ(1, ring_value("33", "stores"));
	EXPECT_EQ(0, ring_value("33", "breaches"));

	for (int i = 0; i < 32; i++) {
		struct scan scan, last;

		ASSERT_EQ(0, buffer_read(&buffers[i], &last, 100));
		EXPECT_LT(last.time_ns, begin_ns + 5 * NSEC_PER_MSEC);
		for (; last.time_ns < end_ns; last = scan) {
			ASSERT_EQ(0, buffer_read(&buffers[i], &scan, 100));
			ASSERT_EQ(last.cycle + 1, scan.cycle);
		}
		buffer_close(&buffers[i]);
	}
	result = json_of("encbus stats --json ring");
	EXPECT_LT(llabs(json_int(result, "/buses/0/cycle_mean_ns") - 5 * NSEC_PER_MSEC), 100000);
	TH_LOG("%lld cycles; longest poll %lld us", (end_ns - begin_ns) / (5 * NSEC_PER_MSEC),
	       json_int(result, "/buses/0/poll_max_ns") / NSEC_PER_USEC);
}

static void reads_and_presets(struct __test_metadata *_metadata, const char *label)
{
	encoder_await(label, "ok");
	EXPECT_EQ(123456, encoder_int(label, RAW));
	ASSERT_EQ(0, encoder_write(label, PRESET, 70000));
	EXPECT_EQ(70000, encoder_int(label, RAW));
}

TEST_F(k3, unit_function_and_orders)
{
	ring_start(MODBUS "--unit 17 --low-word-first --low-byte-first" AT_REST);
	ring_run("/^modbus/a read_function = 4");
	reads_and_presets(_metadata, "shaft1");
}

TEST_F(k3, image_in_a_file_that_goes_and_comes)
{
	static const char arguments[] =
		"--image /run/image --cycle-us 2500 --encoders 2 --input 8" AT_REST;
	pid_t sim = ring_start(arguments), helper;

	helper = ring_run(UNSUPERVISED "/shaft2/,$d; s/put = .*/put = 0/; " OFFSETS);
	must("printf 'mine' | dd of=/run/image bs=1 seek=220 conv=notrunc");
	reads_and_presets(_metadata, "shaft1");
	EXPECT_TRUE(logs(helper, "a stopped ring looks like a shaft at rest"));
	EXPECT_EQ(0x6d696e65, ring_value("2", "control"));

	stop(sim, SIGTERM);
	unlink("/run/image");
	encoder_await("shaft1", "offline");
	ring_start(arguments);
	encoder_await("shaft1", "ok");
	EXPECT_EQ(123456, encoder_int("shaft1", RAW));
}

/* A SCSI adapter of QEMU's stands in for the card: its second map is 8 KiB of RAM. */
TEST_F(k3, image_in_a_uio_device)
{
	must("echo 1000 0012 >/sys/bus/pci/drivers/uio_pci_generic/new_id");
	ring_start("--image /dev/uio0 --image-map 1 --cycle-us 2500" AT_REST);
	ring_run("");
	reads_and_presets(_metadata, "shaft1");
	stop_all();

	must("sed -i 's/^input.*/input = 8190/' " RING_CONFIG);
	EXPECT_EQ(1, sh("encbus k3 show shaft1 --config " RING_CONFIG));
	EXPECT_TRUE(contains(sh_output, "Beyond the end of the image"));
	must("sed -i 's/^image_map.*/image_map = 3/' " RING_CONFIG);
	EXPECT_EQ(1, sh("encbus k3 show shaft1 --config " RING_CONFIG));
	EXPECT_TRUE(contains(sh_output, "No UIO memory map"));
}

/* RAM behind MTD is a character device with offsets and no mmap. Nothing answers in it. */
TEST_F(k3, image_in_a_character_device)
{
	u8 bytes[8];
	int fd;

	fd = open("/dev/mtd0", O_RDWR);
	ASSERT_EQ(4, pwrite(fd, "\x00\x00\x00\x07", 4, 0x1002));
	start("encbus run %s",
	      temp_file("[interbus card]\nimage = /dev/mtd0\ninput_offset = 0x1000\n"
			"[encoder shaft]\nbus = card\nprofile = k3\ninput = 2\noutput = 2\n"
			"coding = gray\nsteps_per_turn = 360\n"));

	encoder_await("shaft", "ok");
	EXPECT_EQ(5, encoder_int("shaft", RAW));
	EXPECT_TRUE(has_steps("shaft", 360));
	EXPECT_EQ(-ETIMEDOUT, encoder_write("shaft", PRESET, 1));
	ASSERT_EQ(8, pread(fd, bytes, 8, 0));
	EXPECT_EQ(0, memcmp(bytes, "\xff\xff\0\0\0\0\xff\xff", 8));
	close(fd);
}

TEST_HARNESS_MAIN

// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <unistd.h>

#include "driver/portable.h"
#include "util/text.h"

#include <cmocka.h>

#define ROW(bytes, text)	{ bytes, sizeof(bytes) - 1, text }

static void every_encoding_gives_the_same_text(void **state)
{
	static const struct {
		const char *bytes;
		size_t size;
		const char *text;
	} rows[] = {
		ROW("", ""),
		ROW("5 \xc2\xb5m\n", "5 µm\n"),
		ROW("\xef\xbb\2775 \xc2\xb5m\n", "5 µm\n"),
		ROW("5 \xb5m\n", "5 µm\n"),
		ROW("\xef\xbb\2775 \xb5m\n", "5 µm\n"),
		ROW("\xb5m\n\xc2\xb5m\n", "µm\nµm\n"),
		ROW("\x93x\x94 \x80", "“x” €"),
		ROW("\xed\xa0\x80", "í\u00a0€"),
		ROW("\xff\xfe\xb5\0m\0\r\0\n\0", "µm\n"),
		ROW("\xfe\xff\0\xb5\0m\0\r\0\n", "µm\n"),
		ROW("\xb5\0m\0\n\0", "µm\n"),
		ROW("\0\xb5\0m\0\n", "µm\n"),
		ROW("\xff\xfe\x3d\xd8\x00\xde\x3d\xd8x\0", "\U0001f600\ufffdx"),
		ROW("\xff\xfex\0\x1a", "x"),
		ROW("\xff\xfex\0\x1a\0", "x"),
		ROW("a\r\nb\r\r\nc\n\rd", "a\nb\nc\nd"),
		ROW("a\rb\r\rc\r", "a\nb\n\nc\n"),
		ROW("a\r\n\x1a", "a\n"),
		ROW("long enough\n\x1a\r\n\x1a\0\0\0\0", "long enough\n"),
		ROW("a\n\xef\xbb\277b\n", "a\nb\n"),
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		char *text = text_decode("row", rows[i].bytes, rows[i].size);

		assert_non_null(text);
		assert_string_equal(text, rows[i].text);
		free(text);
	}
}

static void binary_data_is_refused(void **state)
{
	static const char elf[] = "\177ELF\2\1\1\0\0\0\0\0\0\0\0\0\3\0>\0\1\0\0\0";

	assert_null(text_decode("elf", elf, sizeof(elf)));
}

static void the_limit_is_exact(void **state)
{
	int fd = memfd_create("text", 0);
	char path[32], *text;

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	assert_int_equal(write(fd, "12345", 5), 5);
	text = text_load(path, 5);
	assert_string_equal(text, "12345");
	free(text);
	assert_null(text_load(path, 4));
	close(fd);
}

static void what_is_no_file_is_refused(void **state)
{
	assert_null(text_load("/dev/zero", 100000));
	assert_null(text_load("/", 100000));
	assert_null(text_load("/no/such/file", 100000));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_encoding_gives_the_same_text),
		cmocka_unit_test(binary_data_is_refused),
		cmocka_unit_test(the_limit_is_exact),
		cmocka_unit_test(what_is_no_file_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

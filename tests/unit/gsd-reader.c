// SPDX-License-Identifier: GPL-2.0-only
/* The kinds of mess in GSD files, the flaws that refuse one, and the vendors' own files. */
#include <sys/mman.h>

#include "gsd.h"
#include "util/text.h"

#define MODULE	"Module=\"M\" 0x10,0x20\nEndModule\n"
#define PRM	"User_Prm_Data=1,2,10\n"

static void mess_gives_the_same_bytes(void **state)
{
	static const char *const files[] = {
		HEAD PRM MODULE,
		"=====\nModule=\"junk\" 1\n; #Profibus_DP\n\"\n" HEAD PRM MODULE,
		"  #PROFIBUS_dp ;x\nident_number = 4660\nUSER_PRM_DATA\t=\t1 , 2 , 0X0a\n"
		"module\t=\"M\"0x10,32\nENDMODULE",
		HEAD "User_Prm_Data=001,02,010\n" MODULE,
		HEAD "User_Prm_Data=1,\\\n 2,\\ ; two\n; a comment\n\n10\n" MODULE,
		HEAD "User_Prm_Data=\\\n1,2,1\\\n0,\n" MODULE,
		HEAD PRM "Module=\"M\" \\\n0x10,0x20 \\\nEndModule\n",
		HEAD "Info_Text=\"x\" \\\n" PRM MODULE,
		HEAD "; see C:\\gsd\\\n" PRM MODULE,
		HEAD "Info_Text=\"3.5\" disk\n" PRM "Info_Text=\"no end\n" MODULE,
		HEAD "Info_Text=\"a;b\\\nUser_Prm_Data=9\"\n" PRM MODULE,
		HEAD PRM "Module=\"  M \" 0x10,0x20 ; \"N\" 0x30\n0x0001\nEndModule\n",
		HEAD PRM "Module=\u00a0“M”\u00a00x10,0x20\nEndModule\n",
		HEAD PRM "Module=„M“ 0x10,0x20\nEndModule\n",
		HEAD PRM "Module=\"M” 0x10,0x20\nEndModule\n",
		HEAD "User_Prm_Data\n=0x01,0x02,\n0x0A\n\n29\n\fSome Manual, page 29\n" MODULE,
		HEAD "Unit_Diag_!Bit(0)=\"x\"\nUnit_Diag_Bit(x)\n24V_Pins=0\nFancy_Key(3)=@\n"
		"X_Max_User_Prm_Data_Len=9\nSlave_Family=x\nMaxTsdr_3M=\n=====\n" PRM MODULE,
		HEAD PRM MODULE "#Profibus_FMS\nUser_Prm_Data=9\n",
		HEAD PRM PRM "Ident_Number=0x1234\n" MODULE,
		HEAD "User_Prm_Data_Len=3\nUser_Prm_Data=1,2,10,99\n" MODULE,
		HEAD "User_Prm_Data=7,7,7,7,7\nExt_User_Prm_Data_Const(0)=1,2,10\n" MODULE,
		HEAD "User_Prm_Data=1,2,0\nExt_User_Prm_Data_Ref( 2 )= 7\n" MODULE
		"ExtUserPrmData=7 \"P\"\nUNSIGNED8 010 00\u201399\nPrm_Text_Ref=99\nEndExtUserPrmData\n",
		HEAD "User_Prm_Data=1\nModule=\"M\" 0x10,0x20\nExt_User_Prm_Data_Const(0)=2,10\n"
		"Data_Area_Beg\nLength=5\nData_Area_End\nF_Ext_Module_Prm_Data_Len=0\nEndModule\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		struct gsd *gsd = must_parse(files[i]);

		assert_int_equal(gsd->keys.ident_number, 0x1234);
		assert_int_equal(gsd->modules.count, 1);
		assert_string_equal(gsd->modules.at[0].name, "M");
		if (strcmp(outcome(gsd, NULL, NULL), "10 20 | 01 02 0a"))
			fail_msg("%s from:\n%s", outcome(gsd, NULL, NULL), files[i]);
		gsd_free(gsd);
	}
}

static void strings_keep_their_text(void **state)
{
	static const char *const rows[][2] = {
		{ "\"a; b\" ; c", "a; b" },
		{ "\"a \\\nb\"", "a b" },
		{ "\"a\\  ; c\nb\"", "ab" },
		{ "\"a\\; b\"", "a\\; b" },
		{ "\"the “big” one – µ\"", "the “big” one – µ" },
		{ "“a; b”", "a; b" },
		{ "\"19\" rack\"", "19\" rack" },
		{ "no quotes ; c", "no quotes" },
		{ "\"no end", "no end" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		char *text = xasprintf(HEAD "Model_Name=%s\n", rows[i][0]);
		struct gsd *gsd = must_parse(text);

		assert_string_equal(gsd->model, rows[i][1]);
		gsd_free(gsd);
		free(text);
	}
}

#define PARAMETER(type)	"ExtUserPrmData=1 \"P\"\n" type "\nEndExtUserPrmData\n"
#define REF		"Ext_User_Prm_Data_Ref(0)=1\n"

static void flaws_give_file_line_and_cause(void **state)
{
	static const char *const rows[][3] = {
		{ "", "t.gsd:1: ", "#Profibus_DP" },
		{ "<?xml?>\n<ISO15745Profile>", "t.gsd:1: ", "PROFINET" },
		{ "#Profibus_DP\n" MODULE, "t.gsd:3: ", "no Ident_Number" },
		{ "#Profibus_DP\nIdent_Number=0x10000\n", "t.gsd:2: ", "0 to 65535" },
		{ "#Profibus_DP\nIdent_Number=0E75\n", "t.gsd:2: ", "'0E75'" },
		{ HEAD "Ident_Number=1\n", "t.gsd:3: ", "contradicts" },
		{ HEAD "Max_Module=many\n", "t.gsd:3: ", "'many'" },
		{ HEAD "User_Prm_Data=1,\\\n2\n\nModule=\"M\" 0x100\n", "t.gsd:6: ", "'0x100'" },
		{ HEAD "Module=\"M\" 0x1G\n", "t.gsd:3: ", "a byte" },
		{ HEAD "Module=\"M\" 0x10 0x20\n", "t.gsd:3: ", "a comma" },
		{ HEAD "Module=\"M\" 0x10\\\n5\nEndModule\n", "t.gsd:3: ", "a byte" },
		{ HEAD "Module=\"M 0x10\n", "t.gsd:3: ", "two quotes" },
		{ HEAD "Module=\"M\"\nEndModule\n", "t.gsd:3: ", "no Cfg bytes" },
		{ HEAD "Module=\"M\" 0xC3,1\nEndModule\n", "t.gsd:3: ", "special format" },
		{ HEAD "Module=\"M\" 0x10\n", "t.gsd:3: ", "cut short" },
		{ HEAD "Module=\"M\" 0x10\n" MODULE, "t.gsd:4: ", "line 3 has no EndModule" },
		{ HEAD "Mod=\"M\" 0x10\nEndModule\n", "t.gsd:4: ", "outside any Module" },
		{ HEAD "User_Prm_Data=1,2,\n3\n", "t.gsd:4: ", "no keyword" },
		{ HEAD "User_Prm_Data=1,2\n3,4\n", "t.gsd:4: ", "no keyword" },
		{ HEAD "User_Prm_Data=1,-2\n", "t.gsd:3: ", "'-2'" },
		{ HEAD PRM "User_Prm_Data=1\n", "t.gsd:4: ", "contradicts line 3" },
		{ HEAD "User_Prm_Data_Len=238\n", "t.gsd:3: ", "only 237" },
		{ HEAD "Ext_User_Prm_Data_Const(236)=1,2\n", "t.gsd:3: ", "room for only 1" },
		{ HEAD "Ext_User_Prm_Data_Cnst(0)=1\n", "t.gsd:3: ", "no known keyword" },
		{ HEAD REF, "t.gsd:3: ", "does not define" },
		{ HEAD PARAMETER("Float32 0 0-1") REF, "t.gsd:3: ", "needs a type" },
		{ HEAD PARAMETER("Bit(8) 0 0-1"), "t.gsd:4: ", "0 to 7" },
		{ HEAD PARAMETER("BitArea(5-2) 0 0-1"), "t.gsd:4: ", "5 to 7" },
		{ HEAD PARAMETER("BitArea(0-1) 4 0-4"), "t.gsd:4: ", "a default from 0 to 3" },
		{ HEAD PARAMETER("Signed8 128 0-1"), "t.gsd:4: ", "-128 to 127" },
		{ HEAD PARAMETER("Unsigned32 18446744073709551617 0-1"), "t.gsd:4: ", "a default" },
		{ HEAD PARAMETER("Unsigned8 0 5-1"), "t.gsd:4: ", "empty" },
		{ HEAD PARAMETER("Bit(0) 0 0-1") PARAMETER("Bit(1) 0 0-1") REF, "t.gsd:6: ",
		  "contradicts line 3" },
		{ HEAD PARAMETER("Unsigned16 0 0-1")
		  "Module=\"M\" 0x10\nExt_Module_Prm_Data_Len=1\n" REF "EndModule\n",
		  "t.gsd:8: ", "needs 2 parameter bytes" },
		{ HEAD "Slot(1)=\"A\" 1 1\nSlot(1)=\"B\" 1 1\n", "t.gsd:4: ", "line 3 too" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct gsd_error error;

		if (gsd_parse("t.gsd", xstrdup(rows[i][0]), &error))
			fail_msg("accepted:\n%s", rows[i][0]);
		assert_contains(error.text, rows[i][1]);
		assert_contains(error.text, rows[i][2]);
	}
}

/* Wherever a file is cut, it is refused or its modules are whole. */
static void a_cut_file_gives_no_wrong_bytes(void **state)
{
	char *whole = text_load(top_path("tests/gsd", "terminal.gsd"), GSD_MAX_SIZE);
	unsigned int usable = 0;

	for (size_t len = 0; whole[len]; len++) {
		struct gsd_error error;
		struct gsd *gsd = gsd_parse("t.gsd", strndup(whole, len), &error);

		if (gsd && gsd->modules.count) {
			assert_string_equal(outcome(gsd, LIST("8 DI"), NULL), "10 | 00 81 11");
			usable++;
		}
		gsd_free(gsd);
	}
	assert_true(usable);
	free(whole);
}

/* A quadratic reader would need hours for this. */
static void the_largest_file_is_read_and_no_larger(void **state)
{
	int fd = memfd_create("gsd", 0);
	FILE *file = fdopen(fd, "w");
	char path[32];
	struct gsd *gsd;
	u32 count = 0;

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	fputs(HEAD "Modular_Station=1\n", file);
	for (u32 i = 0; i <= U16_MAX; i++)
		fprintf(file, "ExtUserPrmData=%u \"P\"\nUnsigned16 %u 0-65535\n", i, i);
	fputs("Info_Text=\"", file);
	for (u32 i = 0; i < 500000; i++)
		fputs("“\\\n", file);
	fputs("\"\n", file);
	for (long size = ftell(file); size < GSD_MAX_SIZE - 100; count++)
		size += fprintf(file,
				"Module=\"M%u\" 0x10\nExt_User_Prm_Data_Ref(0)=%u\nEndModule\n",
				count, count & U16_MAX);
	while (ftell(file) < GSD_MAX_SIZE)
		fputc('\n', file);
	fflush(file);

	gsd = must_load(path);
	assert_int_equal(gsd->modules.count, count);
	assert_string_equal(outcome(gsd, LIST("M131071"), NULL), "10 | ff ff");
	gsd_free(gsd);

	fputc('\n', file);
	fflush(file);
	assert_null(gsd_load(path));
	fclose(file);
}

/* Calls @check with the fields of each row after the heading, and returns how many there were. */
static unsigned int check_rows(const char *table, void (*check)(char **fields))
{
	char *text = text_load(vendor_path(table), GSD_MAX_SIZE), *rest = strchr(text, '\n') + 1;
	unsigned int rows = 0;

	for (char *line; (line = strsep(&rest, "\n")) && *line; rows++) {
		char *fields[5];

		for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
			fields[i] = strsep(&line, "\t");
		check(fields);
	}
	free(text);
	return rows;
}

static void check_index_row(char **fields)
{
	struct gsd *gsd = must_load(vendor_path(fields[0]));

	assert_int_equal(gsd->keys.ident_number, strtoul(fields[1], NULL, 16));
	assert_int_equal(gsd->modules.count, atoi(fields[2]));
	assert_string_equal(gsd->vendor, fields[3]);
	assert_string_equal(gsd->model, fields[4]);
	gsd_free(gsd);
}

static void vendor_files_agree_with_their_index(void **state)
{
	assert_true(check_rows("index.tsv", check_index_row) >= 27);
}

static void check_defaults_row(char **fields)
{
	struct gsd *gsd = must_load(vendor_path(fields[0]));
	char *expected = xasprintf("%s | %s", fields[2], fields[3]);

	assert_string_equal(outcome(gsd, LIST(fields[1]), NULL), expected);
	free(expected);
	gsd_free(gsd);
}

static void vendor_encoders_give_their_defaults(void **state)
{
	assert_true(check_rows("encoder-defaults.tsv", check_defaults_row) >= 36);
}

/* The pages of the manual, as a PDF reader gives them, against the file that was typed from them */
static void the_file_printed_in_the_gefran_manual_is_read(void **state)
{
	struct gsd *typed = must_load(vendor_path("MKIK0F0E.gsd"));
	struct gsd *printed = must_load(vendor_path("../manuals/gefran-mk4-ik4-profibus.txt"));

	assert_int_equal(printed->modules.count, typed->modules.count);
	assert_memory_equal(&printed->keys, &typed->keys, sizeof(typed->keys));
	gsd_for_each(module, &typed->modules) {
		char *expected = xstrdup(outcome(typed, LIST(module->name), NULL));

		assert_string_equal(outcome(printed, LIST(module->name), NULL), expected);
		free(expected);
	}
	gsd_free(printed);
	gsd_free(typed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(mess_gives_the_same_bytes),
		cmocka_unit_test(strings_keep_their_text),
		cmocka_unit_test(flaws_give_file_line_and_cause),
		cmocka_unit_test(a_cut_file_gives_no_wrong_bytes),
		cmocka_unit_test(the_largest_file_is_read_and_no_larger),
		cmocka_unit_test(vendor_files_agree_with_their_index),
		cmocka_unit_test(vendor_encoders_give_their_defaults),
		cmocka_unit_test(the_file_printed_in_the_gefran_manual_is_read),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

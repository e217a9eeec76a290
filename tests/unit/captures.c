// SPDX-License-Identifier: GPL-2.0-only
/* The master against the recorded replies of real slaves, where those files are at hand. */
#include <glob.h>
#include <setjmp.h>
#include <stdarg.h>

#include "tests/kunit/bench.h"

#include <cmocka.h>

#define MAX_LINES	64

struct capture {
	size_t count;
	struct line {
		u8 bytes[FDL_MAX_FRAME];
		size_t len;
		bool bad;
		bool used;
		struct fdl_frame frame;
	} lines[MAX_LINES];
};

static struct capture capture;
static struct bench bench;

static void find_captures(const char *name, glob_t *found)
{
	char pattern[PATH_MAX];

	snprintf(pattern, sizeof(pattern), "%s/../shared/captures/%s", getenv("ENCBUS_TOP") ?: ".",
		 name);
	if (glob(pattern, 0, NULL, found))
		skip();
}

static void load(const char *path)
{
	FILE *file = fopen(path, "re");
	char text[1024];

	assert_non_null(file);
	memset(&capture, 0, sizeof(capture));
	while (fgets(text, sizeof(text), file) && capture.count < MAX_LINES) {
		struct line *line = &capture.lines[capture.count];
		size_t len = strcspn(text, "#\r\n");

		line->bad = strstr(text, "BAD");
		while (len && text[len - 1] == ' ')
			len--;
		text[len] = '\0';
		line->len = bench_parse(text, line->bytes);
		if (!line->len)
			continue;
		assert_int_equal(fdl_decode(&line->frame, line->bytes, line->len),
				 line->bad ? -EPROTO : (int)line->len);
		capture.count++;
	}
	fclose(file);
	assert_true(capture.count > 1);
}

static void every_frame_decodes_and_garbage_does_not(void **state)
{
	glob_t found;

	find_captures("*.txt", &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		load(found.gl_pathv[i]);
	globfree(&found);
}

/* The first recorded request to this SAP that has not been replayed */
static struct line *recorded(u8 sap)
{
	for (size_t i = 0; i + 1 < capture.count; i++) {
		struct line *line = &capture.lines[i];

		if (line->frame.kind == FDL_REQUEST && line->frame.dsap == sap && !line->used)
			return line;
	}
	fail_msg("the capture has no further request to SAP %u", sap);
	return NULL;
}

/* Start the recorded slave with its recorded replies. Returns how many diagnoses that took. */
static unsigned int replay(const char *name)
{
	const struct fdl_frame *prm, *cfg;
	struct profibus_spec *spec;
	unsigned int diagnoses = 0;
	glob_t found;

	find_captures(name, &found);
	load(found.gl_pathv[0]);
	globfree(&found);
	prm = &recorded(DP_SAP_SET_PRM)->frame;
	cfg = &recorded(DP_SAP_CHK_CFG)->frame;

	memset(&bench, 0, sizeof(bench));
	bench_init(&bench);
	bench.params.address = prm->sa;
	spec = &bench_slave(&bench, 0, prm->da, get_unaligned_be16(prm->data + 4), "", "")->spec;
	spec->cfg_len = cfg->len;
	spec->prm_len = prm->len - 7;
	memcpy(spec->cfg, cfg->data, spec->cfg_len);
	memcpy(spec->prm, prm->data + 7, spec->prm_len);
	assert_null(bench_start(&bench));

	while (*bench_request(&bench) && bench.frame.dsap != FDL_NO_SAP) {
		struct line *request = recorded(bench.frame.dsap);

		request->used = true;
		diagnoses += bench.frame.dsap == DP_SAP_SLAVE_DIAG;
		bench_receive(&bench, 11, request[1].bytes, request[1].len);
	}
	return diagnoses;
}

static void et200s_is_waited_for_through_its_static_diagnosis(void **state)
{
	assert_int_equal(replay("et200s_80e0_startup.txt"), 6);
	assert_int_equal(bench.slaves[0].spec.inputs_len, 2);
	assert_int_equal(bench.slaves[0].diag_len, 35);
	assert_int_equal(bench.sent[0], FDL_SD1);
}

static void festo_starts_and_is_diagnosed_after_its_refusal(void **state)
{
	const struct line *refusal;

	assert_int_equal(replay("festo_cpv_startup.txt"), 2);
	assert_int_equal(bench.frame.len, 2);
	bench_reply(&bench, "E5");
	assert_int_equal(bench.slaves[0].state, PROFIBUS_SLAVE_STATE_RUNNING);

	refusal = &capture.lines[capture.count - 1];
	bench_request(&bench);
	bench_receive(&bench, 11, refusal->bytes, refusal->len);
	bench_request(&bench);
	assert_int_equal(bench.slaves[0].cause, PROFIBUS_CAUSE_RESTARTED);
	assert_int_equal(bench.frame.dsap, DP_SAP_SLAVE_DIAG);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_frame_decodes_and_garbage_does_not),
		cmocka_unit_test(et200s_is_waited_for_through_its_static_diagnosis),
		cmocka_unit_test(festo_starts_and_is_diagnosed_after_its_refusal),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

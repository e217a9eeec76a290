// SPDX-License-Identifier: GPL-2.0-only
/* The host's files that "encbus doctor" and "encbus run" parse. Each parser gets the same text. */
#include <stdlib.h>
#include <sys/sysmacros.h>

#include "doctor/host.h"
#include "doctor/preempt.h"
#include "tests/fuzz/fuzz.h"

static char *text_of(const u8 *data, size_t size)
{
	return (char *)exact_copy((struct input){ data, size }, size + 1);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char *text = text_of(data, size), *consoles = text_of(data, size);
	enum preempt_model model = preempt_from_debugfs(text);
	char *inittab = text_of(data, size);

	require(!model || strstr(text, preempt_name(model)));
	require(!preempt_from_cmdline(text) || strchr(text, '='));
	require(!preempt_from_config(text) || strstr(text, "CONFIG_PREEMPT"));
	require(!consoles_have(consoles, makedev(4, 65)) || strstr(text, " 4:65"));
	require(!inittab_has_getty(inittab, "ttyS1") || strstr(text, "ttyS1"));

	free(inittab);
	free(consoles);
	free(text);
	return 0;
}

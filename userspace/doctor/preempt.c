// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <stdlib.h>

#include "doctor/files.h"
#include "doctor/preempt.h"

static const char *const names[] = {
	[PREEMPT_UNKNOWN] = "unknown",
	[PREEMPT_NONE] = "none",
	[PREEMPT_VOLUNTARY] = "voluntary",
	[PREEMPT_NONE_OR_VOLUNTARY] = "none or voluntary",
	[PREEMPT_LAZY] = "lazy",
	[PREEMPT_FULL] = "full",
	[PREEMPT_RT] = "rt",
};

const char *preempt_name(enum preempt_model model)
{
	return names[model];
}

static enum preempt_model find_mode(const char *word, size_t len)
{
	static const enum preempt_model modes[] = {
		PREEMPT_NONE, PREEMPT_VOLUNTARY, PREEMPT_LAZY, PREEMPT_FULL,
	};

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++)
		if (strlen(names[modes[i]]) == len && !memcmp(names[modes[i]], word, len))
			return modes[i];
	return PREEMPT_UNKNOWN;
}

/* The mode in force is in brackets: "none voluntary (full)". */
enum preempt_model preempt_from_debugfs(const char *text)
{
	const char *open = strchr(text, '('), *close = open ? strchr(open, ')') : NULL;

	return close ? find_mode(open + 1, close - open - 1) : PREEMPT_UNKNOWN;
}

/* Copies the next parameter without its quotes, cut to fit. Returns what follows it. */
static const char *next_parameter(const char *text, char *word, size_t size)
{
	bool quoted = false;
	size_t len = 0;

	while (isspace((u8)*text))
		text++;
	for (; *text && (quoted || !isspace((u8)*text)); text++) {
		if (*text == '"')
			quoted = !quoted;
		else if (len + 1 < size)
			word[len++] = *text;
	}
	word[len] = '\0';
	return text;
}

/* As in the kernel, the last valid mode wins, and what follows "--" belongs to init. */
enum preempt_model preempt_from_cmdline(const char *text)
{
	enum preempt_model model = PREEMPT_UNKNOWN;
	size_t len = strlen("preempt=");
	char word[32];

	while (*text) {
		text = next_parameter(text, word, sizeof(word));
		if (!strcmp(word, "--"))
			break;
		if (!strncmp(word, "preempt=", len))
			model = find_mode(word + len, strlen(word + len)) ?: model;
	}
	return model;
}

/* Whether @word stands in @text with nothing but @borders on either side */
static bool has_word(const char *text, const char *word, const char *borders)
{
	for (const char *at = text; (at = strstr(at, word)); at++)
		if ((at == text || strchr(borders, at[-1])) && strchr(borders, at[strlen(word)]))
			return true;
	return false;
}

enum preempt_model preempt_from_config(const char *text)
{
	if (has_word(text, "CONFIG_PREEMPT_NONE=y", "\n"))
		return PREEMPT_NONE;
	if (has_word(text, "CONFIG_PREEMPT_VOLUNTARY=y", "\n"))
		return PREEMPT_VOLUNTARY;
	if (has_word(text, "CONFIG_PREEMPT_LAZY=y", "\n"))
		return PREEMPT_LAZY;
	return has_word(text, "CONFIG_PREEMPT=y", "\n") ? PREEMPT_FULL : PREEMPT_UNKNOWN;
}

/* Frees @text. Returns whether it named a model. */
static bool consult(struct preemption *found, const char *source,
		    enum preempt_model (*parse)(const char *text), char *text)
{
	enum preempt_model model = text ? parse(text) : PREEMPT_UNKNOWN;

	free(text);
	if (model) {
		found->model = model;
		found->source = source;
	}
	return model;
}

struct preemption preempt_find(const char *root, const struct utsname *kernel)
{
	struct preemption found = { .source = "uname" };

	if (has_word(kernel->version, "PREEMPT_RT", " ")) {
		found.model = PREEMPT_RT;
		return found;
	}
	if (has_word(kernel->version, "PREEMPT", " ")) {
		found.model = PREEMPT_FULL;
		return found;
	}

	/* Only root can read debugfs, and only there does a change since the boot show. */
	found.dynamic = has_word(kernel->version, "PREEMPT_DYNAMIC", " ");
	if (!found.dynamic)
		found.model = PREEMPT_NONE_OR_VOLUNTARY;
	else if (consult(&found, "debugfs", preempt_from_debugfs,
			 file_text("%s/sys/kernel/debug/sched/preempt", root)) ||
		 consult(&found, "command line", preempt_from_cmdline,
			 file_text("%s/proc/cmdline", root)))
		return found;

	consult(&found, "kernel config", preempt_from_config,
		file_text("%s/boot/config-%s", root, kernel->release));
	return found;
}

struct preemption preempt_find_here(void)
{
	struct utsname kernel = {};

	uname(&kernel);
	return preempt_find("", &kernel);
}

const char *preempt_problem(const struct preemption *preemption)
{
	if (preemption->model >= PREEMPT_LAZY)
		return NULL;
	if (preemption->model == PREEMPT_UNKNOWN)
		return "the kernel may not be fully preemptible, since its mode cannot be read";
	return "the kernel is not fully preemptible, so cycles can be milliseconds late";
}

const char *preempt_advice(const struct preemption *preemption)
{
	if (preemption->model >= PREEMPT_LAZY)
		return NULL;
	if (preemption->dynamic)
		return "add preempt=full to the kernel's command line, or boot a PREEMPT_RT kernel";
	return "boot a kernel that is built with CONFIG_PREEMPT or CONFIG_PREEMPT_RT";
}

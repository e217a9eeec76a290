// SPDX-License-Identifier: GPL-2.0-only
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "doctor/files.h"
#include "doctor/host.h"
#include "util/alloc.h"

#define CPUS	"/sys/devices/system/cpu"
#define UNIT	"serial-getty@%s.service"

static void add_governor(struct host_cpus *cpus, const char *folder)
{
	char *name = file_text("%s/scaling_governor", folder);
	bool known = !name || !*name;

	for (size_t i = 0; !known && i < cpus->governors_len; i++)
		known = !strncmp(cpus->governors[i], name, HOST_NAME_SIZE - 1);
	if (!known && cpus->governors_len < HOST_MAX_GOVERNORS)
		snprintf(cpus->governors[cpus->governors_len++], HOST_NAME_SIZE, "%s", name);
	free(name);
}

static struct idle_state *place_of(struct host_cpus *cpus, const char *name, u32 exit_us)
{
	struct idle_state *state = cpus->idle_states;

	for (; state < cpus->idle_states + cpus->idle_states_len; state++)
		if (state->exit_us == exit_us && !strncmp(state->name, name, HOST_NAME_SIZE - 1))
			return state;
	if (cpus->idle_states_len == HOST_MAX_IDLE_STATES)
		return NULL;

	cpus->idle_states_len++;
	snprintf(state->name, HOST_NAME_SIZE, "%s", name);
	state->exit_us = exit_us;
	return state;
}

static void add_idle_state(struct host_cpus *cpus, const char *folder)
{
	s64 exit_us = file_number("%s/latency", folder);
	char *name = file_text("%s/name", folder);
	struct idle_state *state = NULL;

	if (name && exit_us >= 0)
		state = place_of(cpus, name, min_t(s64, exit_us, U32_MAX));
	if (state)
		state->enabled |= file_number("%s/disable", folder) < 1;
	free(name);
}

static void add_each(struct host_cpus *cpus, const char *root, const char *folders,
		     void (*add)(struct host_cpus *cpus, const char *folder))
{
	char *pattern = xasprintf("%s" CPUS "/%s", root, folders);
	glob_t found = {};

	if (!glob(pattern, 0, NULL, &found))
		for (size_t i = 0; i < found.gl_pathc; i++)
			add(cpus, found.gl_pathv[i]);
	globfree(&found);
	free(pattern);
}

void host_read_cpus(const char *root, struct host_cpus *cpus)
{
	*cpus = (struct host_cpus){};
	add_each(cpus, root, "cpufreq/policy[0-9]*", add_governor);
	add_each(cpus, root, "cpu[0-9]*/cpuidle/state[0-9]*", add_idle_state);
}

const struct idle_state *host_deepest_idle(const struct host_cpus *cpus)
{
	const struct idle_state *deepest = NULL;

	for (size_t i = 0; i < cpus->idle_states_len; i++) {
		const struct idle_state *state = &cpus->idle_states[i];

		if (state->enabled && (!deepest || state->exit_us > deepest->exit_us))
			deepest = state;
	}
	return deepest;
}

/* Each line ends in its device's MAJOR:MINOR. */
bool consoles_have(char *text, dev_t device)
{
	char number[32], *line;

	snprintf(number, sizeof(number), "%u:%u", major(device), minor(device));
	while ((line = strsep(&text, "\n"))) {
		const char *last = strrchr(line, ' ');

		if (last && !strcmp(last + 1, number))
			return true;
	}
	return false;
}

bool host_is_console(const char *root, dev_t device)
{
	char *text = file_text("%s/proc/consoles", root);
	bool found = consoles_have(text, device);

	free(text);
	return found;
}

static bool names_tty(const char *word, const char *tty)
{
	size_t len = strlen("/dev/");

	return !strcmp(strncmp(word, "/dev/", len) ? word : word + len, tty);
}

/* A line is ID:LEVELS:ACTION:COMMAND. BusyBox has the tty as the ID, and others in the command. */
bool inittab_has_getty(char *text, const char *tty)
{
	char *line, *word;

	while ((line = strsep(&text, "\n"))) {
		const char *id, *action;

		line[strcspn(line, "#")] = '\0';
		line += strspn(line, " \t");
		id = strsep(&line, ":");
		strsep(&line, ":");
		action = strsep(&line, ":");
		if (!line || (strcmp(action, "respawn") && strcmp(action, "askfirst")))
			continue;
		if (names_tty(id, tty))
			return true;
		if (!strstr(line, "getty"))
			continue;
		while ((word = strsep(&line, " \t")))
			if (names_tty(word, tty))
				return true;
	}
	return false;
}

static bool is_wanted(const char *root, const char *folder, const char *tty)
{
	char *path = xasprintf("%s%s/getty.target.wants/" UNIT, root, folder, tty);
	struct stat link;
	bool found = !lstat(path, &link);

	free(path);
	return found;
}

/* A unit that is masked is a link to /dev/null. */
static bool is_masked(const char *root, const char *tty)
{
	char *path = xasprintf("%s/etc/systemd/system/" UNIT, root, tty);
	struct stat unit;
	bool masked = !stat(path, &unit) && S_ISCHR(unit.st_mode);

	free(path);
	return masked;
}

enum host_getty host_find_getty(const char *root, const char *tty)
{
	char *text;
	bool found;

	if ((is_wanted(root, "/etc/systemd/system", tty) ||
	     is_wanted(root, "/run/systemd/generator", tty)) && !is_masked(root, tty))
		return GETTY_SYSTEMD;

	text = file_text("%s/etc/inittab", root);
	found = inittab_has_getty(text, tty);
	free(text);
	return found ? GETTY_INITTAB : GETTY_NONE;
}

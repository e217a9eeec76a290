// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>

#include "k3.h"
#include "tell.h"

pid_t ring_start(const char *arguments)
{
	pid_t pid = start("encbus-sim k3 --control " RING_CONTROL " --write-config " RING_CONFIG " %s",
			  arguments);

	if (!eventually(20000, strstr(output_of(pid), "ready")))
		die("the simulated ring does not start");
	return pid;
}

pid_t ring_run(const char *sed_script)
{
	must("sed -i '%s' " RING_CONFIG, sed_script);
	return start("encbus run " RING_CONFIG);
}

char *ring_tell(const char *format, ...)
{
	char command[256];
	va_list args;

	va_start(args, format);
	vsnprintf(command, sizeof(command), format, args);
	va_end(args);
	return tell(RING_CONTROL, command);
}

s64 ring_value(const char *who, const char *key)
{
	return told_value(ring_tell("%s", who), key);
}

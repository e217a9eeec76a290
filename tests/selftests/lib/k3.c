// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "k3.h"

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

/* Not through "encbus-sim tell", whose start would take longer than some faults are to last. */
char *ring_tell(const char *format, ...)
{
	static const struct sockaddr_un address = { AF_UNIX, RING_CONTROL };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	char command[256], answer[1024] = "";
	va_list args;

	va_start(args, format);
	vsnprintf(command, sizeof(command), format, args);
	va_end(args);

	if (connect(fd, &address, sizeof(address)) || dprintf(fd, "%s\n", command) < 0 ||
	    read(fd, answer, sizeof(answer) - 1) < 0 || strncmp(answer, "ok", 2))
		die("the simulated ring refuses \"%s\": %s", command, answer);
	close(fd);
	return text("%s", answer + 2);
}

s64 ring_value(const char *who, const char *key)
{
	const char *answer = ring_tell("%s", who), *at = strstr(answer, text(" %s=", key));

	if (!at)
		die("no %s in%s", key, answer);
	return strtoll(strchr(at, '=') + 1, NULL, 0);
}

// SPDX-License-Identifier: GPL-2.0-only
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "tell.h"

char *tell(const char *path, const char *command)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	char answer[1024] = "";

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	if (connect(fd, &address, sizeof(address)) || dprintf(fd, "%s\n", command) < 0 ||
	    read(fd, answer, sizeof(answer) - 1) < 0 || strncmp(answer, "ok", 2))
		die("the simulator refuses \"%s\": %s", command, answer);
	close(fd);
	return text("%s", answer + 2);
}

s64 told_value(const char *answer, const char *key)
{
	const char *at = strstr(answer, text(" %s=", key));

	if (!at)
		die("no %s in%s", key, answer);
	return strtoll(strchr(at, '=') + 1, NULL, 0);
}

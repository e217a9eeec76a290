// SPDX-License-Identifier: GPL-2.0-only
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "sim/channel.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/log.h"

#define CLIENTS		8

struct client {
	int fd;
	size_t length;
	char line[CHANNEL_MAX_LINE];
};

struct channel {
	struct sockaddr_un address;
	channel_handler *handler;
	void *context;
	int listener;
	int epoll;
	struct client clients[CLIENTS];
};

static bool make_address(const char *path, struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if (!*path || strlen(path) >= sizeof(address->sun_path)) {
		log_error("the path of a socket has 1 to %zu bytes", sizeof(address->sun_path) - 1);
		return false;
	}
	strcpy(address->sun_path, path);
	return true;
}

/* Returns the socket, or -errno. */
static int connect_to(const struct sockaddr_un *address)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), err;

	if (fd < 0)
		return -errno;
	if (!connect(fd, (const struct sockaddr *)address, sizeof(*address)))
		return fd;
	err = -errno;
	close(fd);
	return err;
}

/* What a simulator that was killed has left; nothing else */
static void remove_stale_socket(const struct sockaddr_un *address)
{
	struct stat status;
	int fd;

	if (lstat(address->sun_path, &status) || !S_ISSOCK(status.st_mode))
		return;
	fd = connect_to(address);
	if (fd == -ECONNREFUSED)
		unlink(address->sun_path);
	else if (fd >= 0)
		close(fd);
}

static int watch(struct channel *channel, int fd, struct client *client)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = client };

	return epoll_ctl(channel->epoll, EPOLL_CTL_ADD, fd, &event);
}

struct channel *channel_open(const char *path, channel_handler *handler, void *context)
{
	struct channel *channel = xzalloc(sizeof(*channel));

	if (!make_address(path, &channel->address))
		goto free;
	channel->handler = handler;
	channel->context = context;
	for (int i = 0; i < CLIENTS; i++)
		channel->clients[i].fd = -1;

	remove_stale_socket(&channel->address);
	channel->epoll = epoll_create1(EPOLL_CLOEXEC);
	channel->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (!fchmod(channel->listener, 0600) && !watch(channel, channel->listener, NULL) &&
	    !bind(channel->listener, (struct sockaddr *)&channel->address,
		  sizeof(channel->address)) &&
	    !listen(channel->listener, CLIENTS))
		return channel;

	log_error("cannot listen at %s: %s", path, strerror(errno));
	close(channel->listener);
	close(channel->epoll);
free:
	free(channel);
	return NULL;
}

static void drop(struct client *client)
{
	if (client->fd >= 0)
		close(client->fd);
	client->fd = -1;
	client->length = 0;
}

void channel_close(struct channel *channel)
{
	if (!channel)
		return;
	for (int i = 0; i < CLIENTS; i++)
		drop(&channel->clients[i]);
	unlink(channel->address.sun_path);
	close(channel->listener);
	close(channel->epoll);
	free(channel);
}

int channel_fd(const struct channel *channel)
{
	return channel ? channel->epoll : -1;
}

/* A client that does not read its replies loses them. */
static void send_reply(int fd, bool good, const char *text)
{
	char *line = xasprintf("%s%s%s\n", good ? "ok" : "error", *text ? " " : "", text);

	send(fd, line, strlen(line), MSG_NOSIGNAL);
	free(line);
}

static void admit(struct channel *channel)
{
	int fd = accept4(channel->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0)
		return;
	for (int i = 0; i < CLIENTS; i++) {
		struct client *client = &channel->clients[i];

		if (client->fd < 0 && !watch(channel, fd, client)) {
			client->fd = fd;
			return;
		}
	}
	send_reply(fd, false, "there are too many connections");
	close(fd);
}

static void obey(struct channel *channel, struct client *client)
{
	char *text;
	size_t size;
	FILE *reply = xcheck(open_memstream(&text, &size));
	bool good;

	client->line[strcspn(client->line, "\r\n")] = '\0';
	good = channel->handler(client->line, reply, channel->context);
	fclose(reply);
	send_reply(client->fd, good, text);
	free(text);
}

static void serve(struct channel *channel, struct client *client)
{
	ssize_t got = read(client->fd, client->line + client->length,
			   sizeof(client->line) - client->length);
	char *end;

	if (got <= 0) {
		if (!got || errno != EAGAIN)
			drop(client);
		return;
	}

	client->length += got;
	while ((end = memchr(client->line, '\n', client->length))) {
		obey(channel, client);
		client->length -= ++end - client->line;
		memmove(client->line, end, client->length);
	}
	if (client->length == sizeof(client->line)) {
		send_reply(client->fd, false, "the line is too long");
		drop(client);
	}
}

void channel_serve(struct channel *channel)
{
	struct epoll_event event;

	if (epoll_wait(channel->epoll, &event, 1, 0) != 1)
		return;
	if (event.data.ptr)
		serve(channel, event.data.ptr);
	else
		admit(channel);
}

static int print_reply(FILE *stream)
{
	int status = EXIT_FAILURE;
	char *line = NULL, *text;
	size_t size;

	if (getline(&line, &size, stream) <= 0) {
		log_error("the simulator did not answer");
	} else {
		line[strcspn(line, "\n")] = '\0';
		text = line;
		if (strcmp(strsep(&text, " "), "ok")) {
			log_error("%s", text ?: "refused");
		} else {
			status = EXIT_SUCCESS;
			if (text)
				puts(text);
		}
	}
	free(line);
	return status;
}

static int tell_main(int argc, char **argv)
{
	char line[CHANNEL_MAX_LINE] = "";
	struct sockaddr_un address;
	size_t length = 0;
	FILE *stream;
	int fd, status;

	for (int i = 2; i < argc && length < sizeof(line); i++)
		length += snprintf(line + length, sizeof(line) - length, "%s%c", argv[i],
				   i + 1 < argc ? ' ' : '\n');
	if (!length || length >= sizeof(line) || strchr(line, '\n') != line + length - 1) {
		log_error("give a socket, and a command of one line under %zu bytes", sizeof(line));
		return EXIT_USAGE;
	}
	if (!make_address(argv[1], &address))
		return EXIT_USAGE;

	fd = connect_to(&address);
	if (fd < 0) {
		log_error("no simulator at %s: %s", argv[1], strerror(-fd));
		return EXIT_FAILURE;
	}
	send(fd, line, length, MSG_NOSIGNAL);
	stream = xcheck(fdopen(fd, "r"));
	status = print_reply(stream);
	fclose(stream);
	return status;
}

static const struct command tell = {
	.name = "tell",
	.summary = "give a command to a running simulator",
	.help = "usage: encbus-sim tell SOCKET WORD...\n"
		"\n"
		"Send one command to the simulator that was started with --control SOCKET, and print\n"
		"its answer. Each simulator's --help lists its commands.\n",
	.main = tell_main,
};

COMMAND(tell);

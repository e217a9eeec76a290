// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sched.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "process.h"

#define FORMATTED(format) ({				\
	va_list _args;					\
	char *_result;					\
	va_start(_args, format);			\
	if (vasprintf(&_result, format, _args) < 0)	\
		abort();				\
	va_end(_args);					\
	_result;					\
})

char *sh_output;

static struct {
	pid_t pid;
	bool running;
	char *log;
} children[256];
static size_t child_count;

static void print_comment(const char *message)
{
	for (const char *end; *message; message = *end ? end + 1 : end) {
		end = strchrnul(message, '\n');
		printf("# %.*s\n", (int)(end - message), message);
	}
	fflush(stdout);
}

void die(const char *format, ...)
{
	print_comment(FORMATTED(format));
	for (size_t i = 0; i < child_count; i++)
		if (children[i].log)
			print_comment(output_of(children[i].pid));
	abort();
}

char *text(const char *format, ...)
{
	return FORMATTED(format);
}

s64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (s64)now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

void sleep_until(s64 ns)
{
	struct timespec until = { ns / NSEC_PER_SEC, ns % NSEC_PER_SEC };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
		;
}

void sleep_ms(unsigned int ms)
{
	sleep_until(now_ns() + (s64)ms * NSEC_PER_MSEC);
}

static char *read_all(int fd)
{
	char chunk[4096], *content;
	size_t size;
	FILE *stream = open_memstream(&content, &size);
	ssize_t got;
	int error;

	while ((got = read(fd, chunk, sizeof(chunk))) > 0)
		fwrite(chunk, 1, got, stream);
	error = errno;
	fclose(stream);
	if (got < 0) {
		free(content);
		errno = error;
		return NULL;
	}
	if (size && content[size - 1] == '\n')
		content[size - 1] = '\0';
	return content;
}

static int shell_status(int status)
{
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static int capture(const char *command)
{
	FILE *pipe = popen(command, "re");

	if (!pipe)
		die("cannot run %s: %m", command);
	sh_output = read_all(fileno(pipe));
	return shell_status(pclose(pipe));
}

int sh(const char *format, ...)
{
	return capture(text("exec 2>&1; %s", FORMATTED(format)));
}

char *must(const char *format, ...)
{
	char *command = FORMATTED(format);
	int status = sh("%s", command);

	if (status)
		die("%s: status %d\n%s", command, status, sh_output);
	return sh_output;
}

bool contains(const char *haystack, const char *needle)
{
	if (haystack && strstr(haystack, needle))
		return true;
	print_comment(text("no \"%s\" in:\n%s", needle, haystack ?: "(nothing)"));
	return false;
}

json_object *json_of(const char *format, ...)
{
	char *command = FORMATTED(format), *errors = temp_file("%s", "");
	/* A write to the console waits for the host with interrupts off, and stalls a bus. */
	int status = capture(text("exec 2>%s; %s", errors, command));
	json_object *root = json_tokener_parse(sh_output);

	if (status || !root)
		die("%s: status %d, and for JSON:\n%s\n%s", command, status, sh_output,
		    read_file("%s", errors));
	return root;
}

json_object *json_at(json_object *root, const char *pointer)
{
	json_object *value;

	if (json_pointer_get(root, pointer, &value))
		die("no %s in %s", pointer, json_object_to_json_string(root));
	return value;
}

s64 json_int(json_object *root, const char *pointer)
{
	json_object *value = json_at(root, pointer);

	if (!json_object_is_type(value, json_type_int))
		die("%s is no integer in %s", pointer, json_object_to_json_string(root));
	return json_object_get_int64(value);
}

const char *json_text(json_object *root, const char *pointer)
{
	return json_object_get_string(json_at(root, pointer)) ?: "null";
}

/* Returns 0 in the child, which does not outlive the test. */
static pid_t fork_child(char *log)
{
	pid_t pid;

	if (child_count == ARRAY_SIZE(children))
		die("too many processes");
	fflush(NULL);
	pid = fork();
	if (pid < 0)
		die("fork: %m");
	if (!pid) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		return 0;
	}
	children[child_count].pid = pid;
	children[child_count].running = true;
	children[child_count++].log = log;
	return pid;
}

pid_t start(const char *format, ...)
{
	char *log = temp_file("%s", "");
	char *command = text("exec %s", FORMATTED(format));
	pid_t pid = fork_child(log);
	int fd;

	if (pid)
		return pid;
	fd = open(log, O_WRONLY | O_APPEND | O_CLOEXEC);
	dup2(fd, STDOUT_FILENO);
	dup2(fd, STDERR_FILENO);
	execl("/bin/sh", "sh", "-c", command, NULL);
	_exit(127);
}

static size_t find_child(pid_t pid)
{
	for (size_t i = child_count; i--;)
		if (children[i].pid == pid)
			return i;
	die("process %d was not started here", pid);
}

char *output_of(pid_t pid)
{
	return read_file("%s", children[find_child(pid)].log);
}

int stop(pid_t pid, int signal)
{
	int status;

	if (signal) {
		kill(pid, signal);
		kill(pid, SIGCONT);
	}
	if (!eventually(20000, waitpid(pid, &status, WNOHANG) == pid))
		die("process %d does not end", pid);
	children[find_child(pid)].running = false;
	return shell_status(status);
}

void stop_all(void)
{
	for (size_t i = child_count; i--;)
		if (children[i].running)
			stop(children[i].pid, SIGTERM);
}

char *read_file(const char *path_format, ...)
{
	char *path = FORMATTED(path_format), *content;
	int fd = open(path, O_RDONLY | O_CLOEXEC);

	free(path);
	if (fd < 0)
		return NULL;
	content = read_all(fd);
	close(fd);
	return content;
}

int write_file(const char *path, const char *content)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
	int ret;

	if (fd < 0)
		return -errno;
	ret = write(fd, content, strlen(content)) < 0 ? -errno : 0;
	close(fd);
	return ret;
}

char *temp_file(const char *format, ...)
{
	char *path = text("%s/selftest-XXXXXX", getenv("TMPDIR") ?: "/tmp");
	int fd = mkstemp(path);

	if (fd < 0 || write_file(path, FORMATTED(format)))
		die("cannot write %s: %m", path);
	close(fd);
	return path;
}

pid_t start_periodic(int priority, s64 period_ns, s64 busy_ns)
{
	struct sched_param param = { .sched_priority = priority };
	pid_t pid = fork_child(NULL);

	if (pid) {
		if (sched_setscheduler(pid, SCHED_FIFO, &param))
			die("cannot make the load real-time: %m");
		return pid;
	}

	/* It must not keep the test's files open. */
	close_range(3, ~0U, 0);
	for (s64 begin = now_ns();; begin += period_ns) {
		sleep_until(begin);
		/* An emulator is slow to read the clock, so do that seldom. */
		while (busy_ns && now_ns() < begin + busy_ns)
			for (int i = 0; i < 200; i++)
				asm volatile(".rept 64; nop; .endr");
	}
}

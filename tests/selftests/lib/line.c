// SPDX-License-Identifier: GPL-2.0-only
#include <asm/termbits.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "line.h"

#define VRS485		"/sys/kernel/debug/vrs485"
#define RESPONDER	"/sys/kernel/debug/dp-test-responder"
#define CHIP		"/sys/module/test_16550a"
#define PORTS		4
#define ANSWER_MAX	(65536 + 16)

char *line_port(struct line *line, unsigned int port)
{
	return text("/dev/ttyVRS%dp%u", line->number, port);
}

void line_set(struct line *line, const char *file, s64 value)
{
	int ret = write_file(text(VRS485 "/line%d/%s", line->number, file), text("%lld", value));

	if (ret)
		die("cannot set %s of line %d: %s", file, line->number, strerror(-ret));
}

s64 line_get(struct line *line, const char *file)
{
	char *content = read_file(VRS485 "/line%d/%s", line->number, file);

	if (!content)
		die("cannot read %s of line %d: %m", file, line->number);
	return *content == 'Y' ? 1 : strtoll(content, NULL, 0);
}

void line_set_model(struct line *line, unsigned int port, const char *model)
{
	int ret = write_file(text(VRS485 "/line%d/port%u/model", line->number, port), model);

	if (ret)
		die("cannot make port %u a \"%s\": %s", port, model, strerror(-ret));
}

static void clear_faults(struct line *line)
{
	static const char *const files[] = {
		"parity_error", "gap_after", "echo", "no_parity", "hide_rate", "baud_base",
		"write_max", "hold_us", "piece", "release_us", "glitch", "errors", "start_us",
		"rts_inverted",
	};

	if (!access(CHIP, F_OK) && atoi(read_file(CHIP "/parameters/line")) == line->number)
		must("rmmod test-16550a");
	for (unsigned int port = 0; port < PORTS; port++) {
		if (strcmp(read_file(VRS485 "/line%d/port%u/model", line->number, port), "ideal"))
			line_set_model(line, port, "ideal");
		for (size_t i = 0; i < ARRAY_SIZE(files); i++)
			line_set(line, text("port%u/%s", port, files[i]), 0);
		line_set(line, text("port%u/plugged", port), 1);
	}
	line_set(line, "device/parity_error", 0);
	line_set(line, "device/gap_after", 0);
	line_set(line, "error_ppm", 0);
	line_set(line, "noise", 0);
	line_set(line, "fifo", 16);
	line_set(line, "seed", 1);
}

static struct line *new_line(int number)
{
	struct line *line = malloc(sizeof(*line));

	if (!line)
		die("out of memory");
	*line = (struct line){ .number = number, .log = -1 };
	return line;
}

struct line *line_open(unsigned int number)
{
	struct line *line = new_line(number);

	if (access(RESPONDER, F_OK))
		must("modprobe dp-test-responder");
	line->port = line_port(line, 0);
	line->control = open(text(RESPONDER "/line%u", number), O_RDWR | O_CLOEXEC);
	if (line->control < 0)
		die("there is no line %u: %m", number);

	clear_faults(line);
	sim(line, "remove all\nlog off\nreset\nset bus baud=0 max_tsdr_bits=0 seed=1");
	return line;
}

struct line *line_open_as(const char *model)
{
	struct line *line = line_open(0);
	size_t length = strlen("16550a");

	if (strncmp(model, "16550a", length)) {
		line_set_model(line, 0, model);
		return line;
	}
	must("modprobe test-16550a %s", model + length);
	line->port = text("/dev/ttyS%s", read_file(CHIP "/parameters/tty"));
	return line;
}

void line_close(struct line *line)
{
	close(line->control);
	close(line->log);
	free(line);
}

static struct line *start_simulator(const char *port, const char *arguments)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct line *line = new_line(-1);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s.socket", temp_file("%s", ""));
	line->port = port;
	line->simulator = start("encbus-sim profibus --control %s %s", address.sun_path, arguments);
	line->control = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (!eventually(20000, !connect(line->control, (void *)&address, sizeof(address))))
		die("the simulator does not start");
	return line;
}

struct line *line_open_pty(void)
{
	char *port = text("%s.tty", temp_file("%s", ""));

	return start_simulator(port, text("--pty %s", port));
}

struct line *line_open_tty(const char *port, const char *simulator_port, u32 baud)
{
	return start_simulator(port, text("--baud %u %s", baud, simulator_port));
}

static bool ask_responder(struct line *line, const char *command, char *answer)
{
	bool good = write(line->control, command, strlen(command)) >= 0;
	ssize_t got = pread(line->control, answer, ANSWER_MAX - 1, 0);

	if (got < 0)
		die("%s: no answer: %m", command);
	answer[got ? got - 1 : 0] = '\0';
	return good;
}

static bool ask_simulator(struct line *line, const char *command, char *answer)
{
	size_t length = 0, skip;
	bool good;

	dprintf(line->control, "%s\n", command);
	do {
		ssize_t got = read(line->control, answer + length, ANSWER_MAX - length);

		if (got <= 0)
			die("%s: the simulator does not answer", command);
		length += got;
	} while (answer[length - 1] != '\n');
	answer[length - 1] = '\0';

	good = !strncmp(answer, "ok", 2);
	skip = strcspn(answer, " ");
	skip += answer[skip] == ' ';
	memmove(answer, answer + skip, length - skip);
	while ((answer = strchr(answer, '\t')))
		*answer = '\n';
	return good;
}

static __printf(3, 0) char *ask(struct line *line, bool wanted, const char *format, va_list args)
{
	static char answer[ANSWER_MAX];
	char *command;

	if (vasprintf(&command, format, args) < 0)
		die("out of memory");
	if ((line->simulator ? ask_simulator : ask_responder)(line, command, answer) != wanted)
		die("%s: %s", command, wanted ? answer : "not refused");
	free(command);
	return strdup(answer);
}

#define ASK(line, wanted, format) ({			\
	va_list _args;					\
	char *_answer;					\
	va_start(_args, format);			\
	_answer = ask(line, wanted, format, _args);	\
	va_end(_args);					\
	_answer;					\
})

char *sim(struct line *line, const char *format, ...)
{
	return ASK(line, true, format);
}

char *sim_refused(struct line *line, const char *format, ...)
{
	return ASK(line, false, format);
}

s64 sim_int(struct line *line, const char *format, ...)
{
	char *answer = ASK(line, true, format), *at = answer, *end;
	s64 sum = 0;

	do {
		sum += strtoll(at, &end, 0);
		if (end == at)
			die("%s: \"%s\" is no number", format, answer);
		at = end;
	} while (*at);
	free(answer);
	return sum;
}

bool sim_no_breach(struct line *line)
{
	return contains(sim(line, "show bus"), "\nbreaches=0\n");
}

struct sim_shaft sim_shaft(struct line *line, unsigned int address)
{
	return (struct sim_shaft){
		.position = sim_int(line, "get %u position", address),
		.speed = sim_int(line, "get %u speed", address),
		.origin_ns = sim_int(line, "get %u origin_ns", address),
	};
}

s64 sim_shaft_at(const struct sim_shaft *shaft, s64 time_ns)
{
	s64 elapsed_ns = time_ns - shaft->origin_ns;
	s64 rest = shaft->speed * (elapsed_ns % NSEC_PER_SEC);

	return shaft->position + shaft->speed * (elapsed_ns / NSEC_PER_SEC) +
	       rest / NSEC_PER_SEC - (rest % NSEC_PER_SEC < 0);
}

static u8 hex_digit(char c)
{
	return c <= '9' ? c - '0' : c - 'a' + 10;
}

static void parse_sample(char *row, struct sim_sample *sample)
{
	*sample = (struct sim_sample){ .address = atoi(strsep(&row, " ")) };
	sample->request_ns = atoll(strsep(&row, " "));
	sample->latch_ns = atoll(strsep(&row, " "));
	sample->repeated = !strcmp(strsep(&row, " "), "repeat");
	sample->diag_pending = !strcmp(strsep(&row, " "), "dh");
	strncpy(sample->fault, strsep(&row, " "), sizeof(sample->fault) - 1);

	for (; *row; row += 2) {
		u8 byte = hex_digit(row[0]) << 4 | hex_digit(row[1]);

		if (sample->length < sizeof(sample->word))
			sample->word = sample->word << 8 | byte;
		sample->data[sample->length++] = byte;
	}
}

size_t sim_samples(struct line *line, struct sim_sample **samples)
{
	size_t size, length;
	FILE *array = open_memstream((char **)samples, &size);
	struct sim_sample sample;

	/* A running bus always has a few more: stop at the first answer that is not full. */
	do {
		char *answer = sim(line, "samples"), *rest = answer;

		length = strlen(answer);
		while (rest && *rest) {
			parse_sample(strsep(&rest, "\n"), &sample);
			fwrite(&sample, sizeof(sample), 1, array);
		}
		free(answer);
	} while (length > ANSWER_MAX - 1024);
	fclose(array);

	if (sim_int(line, "get bus log_lost"))
		die("the simulator's log ran over");
	return size / sizeof(sample);
}

void line_record(struct line *line)
{
	if (line->log >= 0)
		close(line->log);
	line->log = open(text(VRS485 "/line%d/log", line->number), O_RDONLY | O_CLOEXEC);
	if (line->log < 0)
		die("cannot open the log of line %d: %m", line->number);
}

/* One block holds the pointers and, after them, the frames, each only as long as it is. */
size_t line_frames(struct line *line, const struct vrs485_frame ***frames)
{
	const size_t log_size = 16 << 20;
	u8 *log = malloc(log_size), *copy;
	ssize_t got = read(line->log, log, log_size);
	size_t count = 0, at;
	u16 length;

	if (got < 0 || (size_t)got + sizeof(struct vrs485_frame) > log_size)
		die("the log of line %d is not on, or ran over", line->number);

	for (at = 0; at < (size_t)got; at += VRS485_FRAME_HEADER + length, count++)
		memcpy(&length, log + at + offsetof(struct vrs485_frame, length), sizeof(length));

	*frames = malloc(got + count * 2 * sizeof(u64) + sizeof(struct vrs485_frame));
	copy = (u8 *)*frames + count * sizeof(u64);
	at = 0;
	for (size_t i = 0; i < count; i++) {
		memcpy(&length, log + at + offsetof(struct vrs485_frame, length), sizeof(length));
		(*frames)[i] = memcpy(copy, log + at, VRS485_FRAME_HEADER + length);
		at += VRS485_FRAME_HEADER + length;
		copy += roundup(VRS485_FRAME_HEADER + length, sizeof(u64));
	}
	free(log);
	return count;
}

void line_print_frames(struct line *line, size_t count)
{
	const struct vrs485_frame **frames;
	size_t total = line_frames(line, &frames);

	for (size_t i = total - min(count, total); i < total; i++) {
		const struct vrs485_frame *frame = frames[i];

		printf("# %llu %llu %c", frame->start_ns, frame->end_ns,
		       frame->sender == VRS485_FROM_DEVICE ? '<' : '>');
		for (size_t j = 0; j < frame->length; j++)
			printf(" %02x", frame->bytes[j]);
		puts(frame->flags & VRS485_DAMAGED ? " damaged" : "");
	}
	fflush(stdout);
	free(frames);
}

int tty_open_8e1(const char *path, u32 baud, bool mark_errors)
{
	const struct termios2 termios = {
		.c_iflag = INPCK | (mark_errors ? PARMRK : 0),
		.c_cflag = BOTHER | CS8 | PARENB | CREAD | CLOCAL,
		.c_cc[VMIN] = 1,
		.c_ispeed = baud,
		.c_ospeed = baud,
	};
	int fd = open(path, O_RDWR | O_NOCTTY | O_CLOEXEC);

	if (fd < 0 || ioctl(fd, TCSETSF2, &termios))
		die("cannot set up %s: %m", path);
	return fd;
}

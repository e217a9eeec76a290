// SPDX-License-Identifier: GPL-2.0-only
#include "posital.h"

#define WINDOW_NS	1000

char *posital_section(const char *name, unsigned int address, const char *keys)
{
	return text("[encoder %s]\nbus = line\naddress = %u\nprofile = profidrive\n%s\n", name,
		    address, keys);
}

char *terminal_section(const char *name, unsigned int address, const char *keys)
{
	return text("[slave %s]\nbus = line\naddress = %u\nident = 0x1234\ncfg = 13 20\n"
		    "max_diag_len = 32\n%s\n", name, address, keys);
}

pid_t posital_run(const char *port, const char *bus_keys, const char *sections)
{
	char *config = temp_file("[profibus line]\nport = %s\n%s\n%s", port, bus_keys, sections);
	pid_t pid = start("encbus run %s", config);

	if (!eventually(20000, strstr(output_of(pid) ?: "", " bit/s")))
		die("the bus does not start:\n%s", output_of(pid));
	return pid;
}

const char *posital_status(const char *name)
{
	json_object *report = json_of("encbus diag --json %s", name);

	return text("%s: %s", json_text(report, "/state"),
		    json_object_object_get(report, "detail") ? json_text(report, "/detail") : "");
}

void posital_await(const char *name, const char *words)
{
	for (int tries = 0; !strstr(posital_status(name), words); tries++) {
		if (tries == 40)
			die("%s is not \"%s\", but \"%s\"", name, words, posital_status(name));
		sleep_ms(50 + 10 * tries);
	}
}

bool fails(const char *command, const char *words)
{
	int status = sh("%s", command);

	return contains(sh_output, words) && status == 1;
}

s64 posital_bus_counter(const char *name)
{
	return json_int(json_of("encbus stats --json line"), text("/buses/0/%s", name));
}

bool posital_is_at_shaft(const struct scan *scan, const struct sim_shaft *shaft, s64 slack_ns)
{
	s64 before = sim_shaft_at(shaft, scan->time_ns - slack_ns);
	s64 after = sim_shaft_at(shaft, scan->time_ns + slack_ns);

	return (u64)(scan->value[0] - min(before, after)) % POSITAL_RANGE <= llabs(after - before);
}

bool is_synch(const struct vrs485_frame *frame)
{
	static const u8 synch[] = {
		0x68, 0x07, 0x07, 0x68, 0xff, 0x82, 0x46, 0x3a, 0x3e, 0x00, 0x80, 0xbf, 0x16,
	};

	return frame->length == sizeof(synch) && !memcmp(frame->bytes, synch, sizeof(synch)) &&
	       !(frame->flags & (VRS485_DAMAGED | VRS485_COLLIDED));
}

void synch_watch_update(struct synch_watch *watch, struct line *line)
{
	const struct vrs485_frame **frames;
	size_t count = line_frames(line, &frames);

	for (size_t i = 0; i < count; i++) {
		s64 since_ns = frames[i]->end_ns - watch->grid_ns;
		s64 point = (since_ns + (since_ns < 0 ? -1 : 1) * watch->period_ns / 2) /
			    watch->period_ns;
		s64 off_ns = since_ns - point * watch->period_ns;

		if (!is_synch(frames[i]))
			continue;
		if (watch->frames++) {
			watch->missing += point - watch->last - 1;
			watch->earliest_ns = min(watch->earliest_ns, off_ns);
			watch->latest_ns = max(watch->latest_ns, off_ns);
		} else {
			watch->earliest_ns = off_ns;
			watch->latest_ns = off_ns;
		}
		watch->last = point;
	}
	free(frames);
}

void synch_watch_print(const struct synch_watch *watch)
{
	printf("# %lld SYNCH frames, %lld missing, from %lld ns to %lld ns off the grid\n",
	       watch->frames, watch->missing, watch->earliest_ns, watch->latest_ns);
	fflush(stdout);
}

bool synch_is_steady(const struct synch_watch *watch)
{
	if (watch->frames && !watch->missing && watch->earliest_ns >= -WINDOW_NS &&
	    watch->latest_ns <= WINDOW_NS)
		return true;
	synch_watch_print(watch);
	return false;
}

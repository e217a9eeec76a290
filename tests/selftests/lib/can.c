// SPDX-License-Identifier: GPL-2.0-only
#include <net/if.h>

#include "can.h"
#include "tell.h"

/* The poller reports every 100 ms. */
#define CATCH_UP_MS	110

void vcan_add(const char *interface)
{
	/* A test that died has had no teardown. */
	if (if_nametoindex(interface))
		must("ip link del %s", interface);
	must("ip link add %s group 7 up type vcan", interface);
}

void vcan_clean_up(void)
{
	stop_all();
	sh("ip link del group 7");
}

pid_t can_sim_start(const char *interface, const char *arguments)
{
	pid_t pid = start("encbus-sim can --control /run/%s.sim %s %s", interface, interface,
			  arguments);

	if (!eventually(10000, strstr(output_of(pid), "ready")))
		die("the simulator does not start: %s", output_of(pid));
	return pid;
}

char *can_tell(const char *interface, const char *command)
{
	return tell(text("/run/%s.sim", interface), command);
}

s64 can_sim_value(const char *interface, int node, const char *key)
{
	return told_value(can_tell(interface, text("%d", node)), key);
}

pid_t can_run(const char *config)
{
	return start("encbus run %s", temp_file("%s", config));
}

static json_object *find_named(json_object *list, const char *name)
{
	for (size_t i = 0; i < json_object_array_length(list); i++) {
		json_object *entry = json_object_array_get_idx(list, i), *devices;

		if (!strcmp(json_text(entry, "/name"), name))
			return entry;
		entry = json_object_object_get_ex(entry, "devices", &devices) ?
			find_named(devices, name) : NULL;
		if (entry)
			return entry;
	}
	return NULL;
}

s64 can_counter(const char *name, const char *key)
{
	json_object *entry;

	sleep_ms(CATCH_UP_MS);
	entry = find_named(json_at(json_of("encbus stats --json"), "/buses"), name);
	if (!entry)
		die("no %s in %s", name, sh_output);
	return json_int(entry, text("/%s", key));
}

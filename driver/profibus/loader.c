// SPDX-License-Identifier: GPL-2.0-only
/*
 * Loading a profile's driver for a netlink request. While a request runs, no generic
 * netlink family can be registered, which the driver's modules may have to do. So a
 * work item loads them, and the request waits for only so long.
 */
#include <linux/completion.h>
#include <linux/kmod.h>
#include <linux/module.h>

#include "netlink.h"

#define LOAD_WAIT_MS	1000

static DEFINE_MUTEX(loader_lock);	/* guards starting the work, and its profile */
static char loader_profile[sizeof_field(struct profibus_spec, profile)];
static DECLARE_COMPLETION(loader_done);

static void profibus_load(struct work_struct *work)
{
	request_module("profibus:%s", loader_profile);
	complete_all(&loader_done);
}

static DECLARE_WORK(loader_work, profibus_load);

static int driver_has_profile(struct device_driver *driver, void *profile)
{
	return match_string(container_of(driver, struct profibus_driver, driver)->profiles, -1,
			    profile) >= 0;
}

int profibus_load_driver(char *profile, struct netlink_ext_ack *extack)
{
	bool tried;

	if (!*profile || bus_for_each_drv(&profibus_bus_type, NULL, profile, driver_has_profile))
		return 0;

	mutex_lock(&loader_lock);
	if (!*loader_profile || completion_done(&loader_done)) {
		strscpy(loader_profile, profile, sizeof(loader_profile));
		reinit_completion(&loader_done);
		queue_work(system_long_wq, &loader_work);
	}
	tried = wait_for_completion_timeout(&loader_done, msecs_to_jiffies(LOAD_WAIT_MS)) &&
		!strcmp(loader_profile, profile);
	mutex_unlock(&loader_lock);

	if (tried)
		return 0;
	return profibus_refuse(extack, -EAGAIN, "the profile's driver is being loaded; try again");
}

void profibus_loader_exit(void)
{
	cancel_work_sync(&loader_work);
}

/* With that loaded, no request needs a second try. */
MODULE_SOFTDEP("pre: encbus-core");

// SPDX-License-Identifier: GPL-2.0-only
/* Virtual multi-drop RS-485 lines. See Documentation/vrs485.rst. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <uapi/linux/sched/types.h>

#include "line.h"

static unsigned int line_count = 2;
module_param_named(lines, line_count, uint, 0444);
MODULE_PARM_DESC(lines, "number of lines, 1 to 16 (default 2)");

static unsigned int port_count = 4;
module_param_named(ports, port_count, uint, 0444);
MODULE_PARM_DESC(ports, "number of ttys on each line, 1 to 16 (default 4)");

static unsigned int priority = 90;
module_param(priority, uint, 0444);
MODULE_PARM_DESC(priority, "SCHED_FIFO priority of the threads on PREEMPT_RT (default 90)");

static struct vrs485_line *lines[VRS485_LINES_MAX];
static struct dentry *debugfs_root;

struct vrs485_line *vrs485_find_line(unsigned int number)
{
	return number < line_count ? lines[number] : NULL;
}
EXPORT_SYMBOL_GPL(vrs485_find_line);

static int start_worker(struct vrs485_line *line)
{
	struct sched_attr attr = { .sched_policy = SCHED_FIFO, .sched_priority = priority };
	struct kthread_worker *worker = kthread_create_worker(0, "vrs485/%u", line->number);

	if (IS_ERR(worker))
		return PTR_ERR(worker);
	line->worker = worker;
	/* From 6.14 on, a new worker is not yet running. */
	wake_up_process(worker->task);
	return sched_setattr_nocheck(worker->task, &attr);
}

static void destroy_line(struct vrs485_line *line)
{
	vrs485_wire_exit(line);
	if (line->worker)
		kthread_destroy_worker(line->worker);
	if (line->driver)
		vrs485_ports_exit(line);
	kvfree(line->ports);
	kfree(line);
}

static struct vrs485_line *create_line(unsigned int number)
{
	struct vrs485_line *line;
	int ret;

	line = kzalloc(sizeof(*line), GFP_KERNEL);
	if (!line)
		return ERR_PTR(-ENOMEM);
	line->number = number;
	line->port_count = port_count;
	line->ports = kvcalloc(port_count, sizeof(*line->ports), GFP_KERNEL);

	ret = line->ports ? vrs485_wire_init(line) : -ENOMEM;
	if (ret) {
		kvfree(line->ports);
		kfree(line);
		return ERR_PTR(ret);
	}

	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		ret = start_worker(line);
	if (!ret)
		ret = vrs485_ports_init(line);
	if (ret) {
		line->driver = NULL;
		destroy_line(line);
		return ERR_PTR(ret);
	}
	return line;
}

static void destroy_lines(void)
{
	debugfs_remove(debugfs_root);
	for (unsigned int i = 0; i < line_count && lines[i]; i++)
		destroy_line(lines[i]);
	vrs485_models_exit();
}

static int __init vrs485_init(void)
{
	int ret;

	if (!line_count || line_count > VRS485_LINES_MAX ||
	    !port_count || port_count > VRS485_PORTS_MAX) {
		pr_err("lines must be 1 to %d, and ports 1 to %d\n", VRS485_LINES_MAX,
		       VRS485_PORTS_MAX);
		return -EINVAL;
	}

	ret = vrs485_models_init();
	if (ret)
		return ret;
	for (unsigned int i = 0; i < line_count; i++) {
		struct vrs485_line *line = create_line(i);

		if (IS_ERR(line)) {
			destroy_lines();
			return PTR_ERR(line);
		}
		lines[i] = line;
	}

	/* Once a port can be open the module must stay, so nothing fails from here on. */
	debugfs_root = debugfs_create_dir(KBUILD_MODNAME, NULL);
	for (unsigned int i = 0; i < line_count; i++) {
		vrs485_debugfs_add(lines[i], debugfs_root);
		for (unsigned int j = 0; j < port_count; j++)
			if (vrs485_port_plug(&lines[i]->ports[j], true))
				pr_warn("cannot add %s%u\n", lines[i]->tty_name, j);
	}
	return 0;
}
module_init(vrs485_init);

static void __exit vrs485_exit(void)
{
	destroy_lines();
}
module_exit(vrs485_exit);

MODULE_DESCRIPTION("Virtual RS-485 lines");
MODULE_LICENSE("GPL");

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Simulated DP slaves on the device side of every vrs485 line. They answer after exactly
 * min Tsdr, whatever the load. Commands are written to dp-test-responder/lineN in
 * debugfs, and the answer to the last write is read from there.
 */
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "driver/vrs485/device.h"
#include "userspace/sim/profibus/dp/command.h"

const struct dps_model *const __start_dps_models[0] __used __section("dps_models") = {};

struct responder {
	struct vrs485_device device;
	struct dps_bus *bus;
	struct mutex lock;	/* guards the answer, and lets one command run at a time */
	struct dps_text answer;
	char answer_buffer[DPS_ANSWER_MAX];
};

static struct responder *responders[VRS485_LINES_MAX];
static struct dentry *debugfs_root;

static void *host_alloc(size_t size)
{
	return kvzalloc(size, GFP_KERNEL);
}

static void host_free(void *memory)
{
	kvfree(memory);
}

static void host_lock(void *device)
{
	vrs485_lock(device);
}

static void host_unlock(void *device)
{
	vrs485_unlock(device);
}

/* A reply that finds no room is lost, like one that a busy slave never sends. */
static void host_send(void *device, const struct dps_burst *burst)
{
	vrs485_send(device, burst->start_ns, burst->baud, burst->bytes, burst->length,
		    burst->bad_byte);
}

static const struct dps_host host = {
	.wire_times = true,
	.alloc = host_alloc,
	.free = host_free,
	.lock = host_lock,
	.unlock = host_unlock,
	.send = host_send,
};

static void receive(struct vrs485_device *device, const struct vrs485_frame *frame)
{
	const struct dps_burst burst = {
		.bytes = frame->bytes,
		.length = frame->length,
		.baud = frame->baud,
		.start_ns = frame->start_ns,
		.end_ns = frame->end_ns,
		.bad_byte = frame->flags != VRS485_8E1,
	};

	dps_receive(container_of(device, struct responder, device)->bus, &burst);
}

static ssize_t control_write(struct file *file, const char __user *buffer, size_t size,
			     loff_t *position)
{
	struct responder *responder = file->private_data;
	char *commands, *rest, *line;
	int ret = 0;

	if (size > DPS_ANSWER_MAX)
		return -E2BIG;
	commands = memdup_user_nul(buffer, size);
	if (IS_ERR(commands))
		return PTR_ERR(commands);

	mutex_lock(&responder->lock);
	responder->answer.length = 0;
	for (rest = commands; !ret && (line = strsep(&rest, "\n"));)
		if (*line)
			ret = dps_command(responder->bus, line, ktime_get_ns(), &responder->answer);
	*position = 0;
	mutex_unlock(&responder->lock);

	kfree(commands);
	return ret ?: (ssize_t)size;
}

static ssize_t control_read(struct file *file, char __user *buffer, size_t size, loff_t *position)
{
	struct responder *responder = file->private_data;
	ssize_t ret;

	mutex_lock(&responder->lock);
	ret = simple_read_from_buffer(buffer, size, position, responder->answer.buffer,
				      responder->answer.length);
	mutex_unlock(&responder->lock);
	return ret;
}

static const struct file_operations control_fops = {
	.owner = THIS_MODULE,
	.open = simple_open,
	.read = control_read,
	.write = control_write,
	.llseek = default_llseek,
};

static int add_responder(unsigned int line)
{
	struct responder *responder = kvzalloc(sizeof(*responder), GFP_KERNEL);
	int ret = -ENOMEM;

	if (!responder)
		return -ENOMEM;
	mutex_init(&responder->lock);
	responder->answer.buffer = responder->answer_buffer;
	responder->answer.size = sizeof(responder->answer_buffer);
	responder->device.receive = receive;
	responder->bus = dps_create(&host, &responder->device);
	if (!responder->bus)
		goto free;

	ret = vrs485_attach(&responder->device, line);
	if (ret)
		goto destroy;
	responders[line] = responder;
	return 0;

destroy:
	dps_destroy(responder->bus);
free:
	kvfree(responder);
	return ret;
}

static void remove_responders(void)
{
	debugfs_remove(debugfs_root);
	for (unsigned int i = 0; i < VRS485_LINES_MAX && responders[i]; i++) {
		vrs485_detach(&responders[i]->device);
		dps_destroy(responders[i]->bus);
		kvfree(responders[i]);
	}
}
module_exit(remove_responders);

static int __init responder_init(void)
{
	char name[16];
	int ret = 0;

	for (unsigned int i = 0; i < VRS485_LINES_MAX && !ret; i++)
		ret = add_responder(i);
	if (ret && ret != -ENODEV) {
		remove_responders();
		return ret;
	}

	debugfs_root = debugfs_create_dir("dp-test-responder", NULL);
	for (unsigned int i = 0; i < VRS485_LINES_MAX && responders[i]; i++) {
		snprintf(name, sizeof(name), "line%u", i);
		debugfs_create_file(name, 0600, debugfs_root, responders[i], &control_fops);
	}
	return 0;
}
module_init(responder_init);

MODULE_DESCRIPTION("Simulated PROFIBUS DP slaves on vrs485 lines, for tests");
MODULE_LICENSE("GPL");

// SPDX-License-Identifier: GPL-2.0-only
/* A line's faults, quirks, counters and log. Documentation/vrs485.rst lists the files. */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "line.h"

#define LOG_SIZE	SZ_16M
#define TRACE_POLL_MS	20
#define MODEL_NAME_SIZE	32

struct log_reader {
	struct vrs485_line *line;
	struct mutex lock;	/* guards the members below, and the reading end of the log */
	struct vrs485_frame frame;
	char text[80 + 3 * VRS485_FRAME_MAX];
	size_t text_length;
	loff_t text_position;
	u8 ring[];
};

/* Frames are logged only while someone has the log open. */
static int log_open(struct inode *inode, struct file *file)
{
	struct vrs485_line *line = inode->i_private;
	struct log_reader *reader;
	bool busy;

	/* Small pages would be cleared in batches with preemption off, which stalls a bus. */
	reader = vmalloc_huge(struct_size(reader, ring, LOG_SIZE), GFP_KERNEL);
	if (!reader)
		return -ENOMEM;
	memset(reader, 0, sizeof(*reader));
	reader->line = line;
	mutex_init(&reader->lock);

	raw_spin_lock_irq(&line->lock);
	busy = line->logging;
	if (!busy)
		line->logging = !kfifo_init(&line->log, reader->ring, LOG_SIZE);
	raw_spin_unlock_irq(&line->lock);

	if (busy) {
		vfree(reader);
		return -EBUSY;
	}
	file->private_data = reader;
	return nonseekable_open(inode, file);
}

static int log_release(struct inode *inode, struct file *file)
{
	struct log_reader *reader = file->private_data;

	raw_spin_lock_irq(&reader->line->lock);
	reader->line->logging = false;
	raw_spin_unlock_irq(&reader->line->lock);
	vfree(reader);
	return 0;
}

/* Taking the lock makes sure that the frames counted are complete in memory. */
static unsigned int log_length(struct vrs485_line *line)
{
	unsigned int length;

	raw_spin_lock_irq(&line->lock);
	length = kfifo_len(&line->log);
	raw_spin_unlock_irq(&line->lock);
	return length;
}

static ssize_t log_read(struct file *file, char __user *buffer, size_t size, loff_t *position)
{
	struct log_reader *reader = file->private_data;
	unsigned int copied;
	int ret;

	mutex_lock(&reader->lock);
	size = min_t(size_t, size, log_length(reader->line));
	ret = kfifo_to_user(&reader->line->log, buffer, size, &copied);
	mutex_unlock(&reader->lock);
	return ret ?: (ssize_t)copied;
}

static const struct file_operations log_fops = {
	.owner = THIS_MODULE,
	.open = log_open,
	.read = log_read,
	.release = log_release,
};

static bool next_trace_line(struct log_reader *reader)
{
	struct vrs485_frame *frame = &reader->frame;
	struct kfifo *log = &reader->line->log;
	size_t size = sizeof(reader->text), at;
	char *text = reader->text;

	if (!log_length(reader->line) || !kfifo_out(log, frame, VRS485_FRAME_HEADER) ||
	    !kfifo_out(log, frame->bytes, frame->length))
		return false;

	at = scnprintf(text, size, "%llu %llu ", frame->start_ns, frame->end_ns);
	if (frame->sender < VRS485_PORTS_MAX)
		at += scnprintf(text + at, size - at, "port%u", frame->sender);
	else
		at += scnprintf(text + at, size - at, "%s",
				frame->sender == VRS485_FROM_DEVICE ? "device" : "noise");
	for (unsigned int i = 0; i < frame->length; i++)
		at += scnprintf(text + at, size - at, " %02x", frame->bytes[i]);
	if (frame->flags & VRS485_DAMAGED)
		at += scnprintf(text + at, size - at, " %s",
				frame->flags & VRS485_COLLIDED ? "collided" : "damaged");
	at += scnprintf(text + at, size - at, "\n");

	reader->text_length = at;
	reader->text_position = 0;
	return true;
}

/* It polls, so that a reader costs the line no wake-ups. */
static ssize_t trace_read(struct file *file, char __user *buffer, size_t size, loff_t *position)
{
	struct log_reader *reader = file->private_data;
	ssize_t ret = 0;

	if (mutex_lock_interruptible(&reader->lock))
		return -ERESTARTSYS;
	while (!ret && reader->text_position == reader->text_length && !next_trace_line(reader)) {
		if (file->f_flags & O_NONBLOCK)
			ret = -EAGAIN;
		else if (msleep_interruptible(TRACE_POLL_MS) || signal_pending(current))
			ret = -ERESTARTSYS;
	}
	if (!ret)
		ret = simple_read_from_buffer(buffer, size, &reader->text_position, reader->text,
					      reader->text_length);
	mutex_unlock(&reader->lock);
	return ret;
}

static const struct file_operations trace_fops = {
	.owner = THIS_MODULE,
	.open = log_open,
	.read = trace_read,
	.release = log_release,
};

static int noise_set(void *line, u64 bytes)
{
	vrs485_wire_noise(line, bytes);
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(noise_fops, NULL, noise_set, "%llu\n");

static int seed_set(void *data, u64 seed)
{
	struct vrs485_line *line = data;

	raw_spin_lock_irq(&line->lock);
	prandom_seed_state(&line->random, seed);
	raw_spin_unlock_irq(&line->lock);
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(seed_fops, NULL, seed_set, "%llu\n");

static int port_ns_get(void *data, u64 *ns)
{
	struct vrs485_line *line = data;

	*ns = atomic64_read(&line->port_ns);
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(port_ns_fops, port_ns_get, NULL, "%llu\n");

static int plugged_get(void *data, u64 *plugged)
{
	struct vrs485_port *port = data;

	*plugged = READ_ONCE(port->plugged);
	return 0;
}

static int plugged_set(void *port, u64 plugged)
{
	return vrs485_port_plug(port, plugged);
}
DEFINE_DEBUGFS_ATTRIBUTE(plugged_fops, plugged_get, plugged_set, "%llu\n");

static ssize_t model_read(struct file *file, char __user *buffer, size_t size, loff_t *position)
{
	struct vrs485_port *port = file->private_data;
	char name[MODEL_NAME_SIZE];

	return simple_read_from_buffer(buffer, size, position, name,
				       scnprintf(name, sizeof(name), "%s\n",
						 READ_ONCE(port->model)->name));
}

static ssize_t model_write(struct file *file, const char __user *buffer, size_t size,
			   loff_t *position)
{
	const struct vrs485_model *model;
	char name[MODEL_NAME_SIZE] = "";

	if (size >= sizeof(name))
		return -EINVAL;
	if (copy_from_user(name, buffer, size))
		return -EFAULT;
	model = vrs485_find_model(strim(name));
	if (!model)
		return -EINVAL;
	return vrs485_port_remodel(file->private_data, model) ?: (ssize_t)size;
}

static const struct file_operations model_fops = {
	.owner = THIS_MODULE,
	.open = simple_open,
	.read = model_read,
	.write = model_write,
};

static struct dentry *add_sender(struct vrs485_sender *sender, const char *name,
				 struct dentry *parent)
{
	struct dentry *dir = debugfs_create_dir(name, parent);

	debugfs_create_u32("parity_error", 0600, dir, &sender->parity_error);
	debugfs_create_u32("gap_after", 0600, dir, &sender->gap_after);
	debugfs_create_u32("gap_bits", 0600, dir, &sender->gap_bits);
	return dir;
}

static void add_quirks(struct vrs485_quirks *quirks, struct dentry *dir)
{
	debugfs_create_bool("echo", 0600, dir, &quirks->echo);
	debugfs_create_bool("no_parity", 0600, dir, &quirks->no_parity);
	debugfs_create_bool("hide_rate", 0600, dir, &quirks->hide_rate);
	debugfs_create_bool("round_down", 0600, dir, &quirks->round_down);
	debugfs_create_bool("start_by_irq", 0600, dir, &quirks->start_by_irq);
	debugfs_create_bool("blocking", 0600, dir, &quirks->blocking);
	debugfs_create_bool("flush", 0600, dir, &quirks->flush);
	debugfs_create_bool("rts_inverted", 0600, dir, &quirks->rts_inverted);
	debugfs_create_u32("baud_base", 0600, dir, &quirks->baud_base);
	debugfs_create_u32("fraction", 0600, dir, &quirks->fraction);
	debugfs_create_u32("write_max", 0600, dir, &quirks->write_max);
	debugfs_create_u32("hold_us", 0600, dir, &quirks->hold_us);
	debugfs_create_u32("piece", 0600, dir, &quirks->piece);
	debugfs_create_u32("level", 0600, dir, &quirks->level);
	debugfs_create_u32("tail_bits", 0600, dir, &quirks->tail_bits);
	debugfs_create_u32("timer_us", 0600, dir, &quirks->timer_us);
	debugfs_create_u32("irq_us", 0600, dir, &quirks->irq_us);
	debugfs_create_u32("frame_us", 0600, dir, &quirks->frame_us);
	debugfs_create_u32("start_us", 0600, dir, &quirks->start_us);
	debugfs_create_u32("refill", 0600, dir, &quirks->refill);
	debugfs_create_u32("refill_spare", 0600, dir, &quirks->refill_spare);
	debugfs_create_u32("direction", 0600, dir, &quirks->direction);
	debugfs_create_u32("release_bits", 0600, dir, &quirks->release_bits);
	debugfs_create_u32("release_us", 0600, dir, &quirks->release_us);
	debugfs_create_u32("glitch", 0600, dir, &quirks->glitch);
	debugfs_create_u32("errors", 0600, dir, &quirks->errors);
}

static void add_port(struct vrs485_port *port, struct dentry *parent)
{
	struct dentry *dir;
	char name[16];

	snprintf(name, sizeof(name), "port%u", port->sender.id);
	dir = add_sender(&port->sender, name, parent);

	debugfs_create_file_unsafe("plugged", 0600, dir, port, &plugged_fops);
	debugfs_create_file("model", 0600, dir, port, &model_fops);
	add_quirks(&port->quirks, dir);

	debugfs_create_u32("baud", 0400, dir, &port->format.baud);
	debugfs_create_u32("rs485_flags", 0400, dir, &port->rs485.flags);
	debugfs_create_bool("low_latency", 0400, dir, &port->low_latency);
	debugfs_create_u64("sent_bytes", 0400, dir, &port->sent_bytes);
	debugfs_create_u64("irq_writes", 0400, dir, &port->irq_writes);
	debugfs_create_u64("overruns", 0400, dir, &port->overruns);
}

void vrs485_debugfs_add(struct vrs485_line *line, struct dentry *root)
{
	struct dentry *dir;
	char name[16];

	snprintf(name, sizeof(name), "line%u", line->number);
	dir = debugfs_create_dir(name, root);

	debugfs_create_file("log", 0400, dir, line, &log_fops);
	debugfs_create_file("trace", 0400, dir, line, &trace_fops);
	debugfs_create_file_unsafe("noise", 0200, dir, line, &noise_fops);
	debugfs_create_file_unsafe("seed", 0200, dir, line, &seed_fops);
	debugfs_create_u32("error_ppm", 0600, dir, &line->error_ppm);
	debugfs_create_u32("fifo", 0600, dir, &line->fifo);

	debugfs_create_u64("frames", 0400, dir, &line->frames);
	debugfs_create_u64("collisions", 0400, dir, &line->collisions);
	debugfs_create_u64("lost_frames", 0400, dir, &line->lost_frames);
	debugfs_create_u64("interrupts", 0400, dir, &line->interrupts);
	debugfs_create_u64("port_interrupts", 0400, dir, &line->port_interrupts);
	debugfs_create_u64("wire_ns", 0400, dir, &line->wire_ns);
	debugfs_create_file_unsafe("port_ns", 0400, dir, line, &port_ns_fops);

	add_sender(&line->device_sender, "device", dir);
	for (unsigned int i = 0; i < line->port_count; i++)
		add_port(&line->ports[i], dir);
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* The inside of vrs485.ko */
#ifndef VRS485_LINE_H
#define VRS485_LINE_H

#include <linux/hrtimer.h>
#include <linux/kfifo.h>
#include <linux/kthread.h>
#include <linux/mutex.h>
#include <linux/prandom.h>
#include <linux/serial.h>
#include <linux/spinlock.h>
#include <linux/tty.h>

#include "device.h"

#define VRS485_PORTS_MAX	16
#define VRS485_SENDER_BURSTS	16	/* that one sender may have waiting */
#define VRS485_RX_SIZE		4096

/* @cflag has the CSIZE, parity and stop bits of termios. */
struct vrs485_format {
	u32 baud;
	tcflag_t cflag;
	unsigned int char_bits;
};

/**
 * struct vrs485_sender - a port, the device side or the noise
 * @id: for &vrs485_frame.sender
 * @bursts: how many it has on the line or waiting for it
 * @last: the newest of them, or NULL
 * @end_ns: when its newest burst ends, or ended
 * @parity_error: number of the byte to spoil in its next frame, or 0
 * @gap_after: number of the byte after which its next frame pauses, or 0
 * @gap_bits: for how long
 */
struct vrs485_sender {
	u8 id;
	unsigned int bursts;
	struct vrs485_burst *last;
	u64 end_ns;
	u32 parity_error;
	u32 gap_after;
	u32 gap_bits;
};

/**
 * struct vrs485_burst - a frame on its way
 * @node: in the line's @active or @spare
 * @sender: whose it is
 * @format: of its characters
 * @delivered: characters that the receivers have
 * @due: and that they will have at @due_ns
 * @due_ns: the end of the last of those
 * @colliders: ports that were sending at the same time, and so were deaf
 * @errors: TTY_NORMAL, TTY_PARITY, or TTY_FRAME for a collision; one for each character
 * @frame: the characters and their times
 */
struct vrs485_burst {
	struct list_head node;
	struct vrs485_sender *sender;
	struct vrs485_format format;
	unsigned int delivered;
	unsigned int due;
	u64 due_ns;
	unsigned long colliders;
	u8 errors[VRS485_FRAME_MAX];
	struct vrs485_frame frame;
};

/* Documentation/vrs485.rst describes these, and the counters. */
struct vrs485_quirks {
	bool echo;
	bool no_parity;
	bool hide_rate;
	u32 baud_base;
	u32 write_max;
	u32 hold_us;
	u32 piece;
	u32 release_us;
};

/*
 * A ring of received characters. The wire adds at @head and, once they are due,
 * moves @released there. The port takes from @tail without the line's lock.
 */
struct vrs485_rx {
	unsigned int head;
	unsigned int released;
	unsigned int tail;
	u64 due_ns;
	u8 chars[VRS485_RX_SIZE];
	compat_tty_flag flags[VRS485_RX_SIZE];
};

struct vrs485_port {
	struct tty_port tty;
	struct vrs485_line *line;
	struct vrs485_sender sender;
	struct vrs485_format format;
	tcflag_t iflag;
	bool writer_waits;
	struct vrs485_quirks quirks;
	u64 sent_bytes;
	u64 overruns;
	struct vrs485_rx rx;

	struct mutex setup_lock;	/* guards the members below */
	bool plugged;
	bool low_latency;
	struct serial_rs485 rs485;
};

struct vrs485_line {
	unsigned int number;
	char tty_name[16];
	struct tty_driver *driver;
	struct kthread_worker *worker;	/* PREEMPT_RT only */
	struct kthread_work work;
	struct vrs485_burst *pool;

	raw_spinlock_t lock;		/* guards the members below, and the ports' traffic */
	struct hrtimer timer;
	u64 timer_ns;			/* U64_MAX: not armed; 0: running */
	struct list_head active;
	struct list_head spare;
	unsigned long open;		/* these four are masks of ports */
	unsigned long holding;
	unsigned long to_receive;
	unsigned long to_wake;
	struct vrs485_device *device;
	struct vrs485_sender device_sender;
	struct vrs485_sender noise_sender;
	struct vrs485_format last_format;
	u64 noise_bytes;
	struct rnd_state random;
	u32 fifo;
	u32 error_ppm;
	bool logging;
	struct kfifo log;

	u64 frames;
	u64 collisions;
	u64 lost_frames;
	u64 interrupts;
	u64 wire_ns;
	atomic64_t port_ns;

	unsigned int port_count;
	struct vrs485_port *ports;
};

/* main.c */
struct vrs485_line *vrs485_find_line(unsigned int number);

/* wire.c; all but the first three need the line's lock. */
int vrs485_wire_init(struct vrs485_line *line);
void vrs485_wire_exit(struct vrs485_line *line);
void vrs485_wire_noise(struct vrs485_line *line, u64 bytes);
size_t vrs485_wire_write(struct vrs485_port *port, const u8 *bytes, size_t length, u64 now_ns);
void vrs485_wire_wake_writer(struct vrs485_port *port, u64 now_ns);

/* port.c */
int vrs485_ports_init(struct vrs485_line *line);
void vrs485_ports_exit(struct vrs485_line *line);
int vrs485_port_plug(struct vrs485_port *port, bool plugged);
void vrs485_port_hear(struct vrs485_port *port, const struct vrs485_burst *burst);
void vrs485_ports_interrupt(struct vrs485_line *line, unsigned long receive, unsigned long wake);

/* debugfs.c */
void vrs485_debugfs_add(struct vrs485_line *line, struct dentry *root);

#endif

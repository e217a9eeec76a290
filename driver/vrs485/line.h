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

/* What turns the transmitter off after the last bit. All but the first need RS-485 mode. */
enum vrs485_direction {
	VRS485_BY_ITSELF,
	VRS485_BY_UART,		/* after release_bits */
	VRS485_BY_INTERRUPT,
	VRS485_BY_POLLING,	/* the driver looks once in each character time */
};

/* What a port's driver makes of a character with a parity or framing error */
enum vrs485_errors {
	VRS485_FLAGGED,
	VRS485_COUNTED,		/* it passes for good, and only TIOCGICOUNT tells */
	VRS485_LOST,
	VRS485_DROPPED,		/* it is counted, and all that came with it is thrown away */
	VRS485_ALL_FLAGGED,	/* all that came with it is flagged too */
	VRS485_LOST_AT_LEVEL,	/* it is flagged only in the tail, which DMA does not move */
};

/* What a port hears when its transmitter lets go of a line with weak bias */
enum vrs485_glitch {
	VRS485_NO_GLITCH,
	VRS485_BREAK,
	VRS485_ZERO,
	VRS485_JUNK,	/* a byte that no single pulse makes */
};

/* Documentation/vrs485.rst describes these, and the counters. */
struct vrs485_quirks {
	bool echo;
	bool no_parity;
	bool hide_rate;
	bool round_down;
	bool start_by_irq;
	bool blocking;
	bool flush;
	bool rts_inverted;
	u32 baud_base;
	u32 fraction;
	u32 write_max;
	u32 hold_us;
	u32 piece;
	u32 level;
	u32 tail_bits;
	u32 timer_us;
	u32 irq_us;
	u32 frame_us;
	u32 start_us;
	u32 refill;
	u32 refill_spare;
	u32 direction;
	u32 release_bits;
	u32 release_us;
	u32 glitch;
	u32 errors;
};

/**
 * struct vrs485_model - a kind of real port
 * @name: ours for it
 * @driver: the name of its driver in the kernel, which the port's parent device shows
 * @type: for TIOCGSERIAL
 * @dma: that device names a channel for receiving
 * @quirks: how it behaves
 */
struct vrs485_model {
	const char *name;
	const char *driver;
	int type;
	bool dma;
	struct vrs485_quirks quirks;
};

struct vrs485_port;

/**
 * struct vrs485_chip - a UART that another module models, in the place of a port's tty
 * @update: takes note of the time and of the port's ring. It returns whether the chip wants
 *	@interrupt, and lowers *@next_ns to its next event. It has the line's lock.
 * @interrupt: runs in the line's hard interrupt, without that lock
 */
struct vrs485_chip {
	bool (*update)(struct vrs485_chip *chip, u64 now_ns, u64 *next_ns);
	void (*interrupt)(struct vrs485_chip *chip);
};

/*
 * A ring of received characters. The wire adds at @head and, once they are due,
 * moves @released there. The port takes from @tail without the line's lock.
 * The newest ended at @last_ns. With @raised, no further one puts off @due_ns.
 */
struct vrs485_rx {
	unsigned int head;
	unsigned int released;
	unsigned int tail;
	u64 due_ns;
	u64 last_ns;
	bool raised;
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
	bool deaf;			/* a chip has its transmitter on */
	u64 free_ns;			/* when its transmitter lets go of the line */
	struct vrs485_quirks quirks;
	struct vrs485_chip *chip;
	u64 sent_bytes;
	u64 irq_writes;
	u64 overruns;
	struct serial_icounter_struct icount;
	struct vrs485_rx rx;

	struct mutex setup_lock;	/* guards the members below */
	bool plugged;
	bool low_latency;
	struct serial_rs485 rs485;	/* changed under the line's lock too */
	const struct vrs485_model *model;
	struct device *parent;		/* while a model with a driver is plugged */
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
	unsigned long open;		/* these five are masks of ports */
	unsigned long chips;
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
	u64 port_interrupts;
	u64 wire_ns;
	atomic64_t port_ns;

	unsigned int port_count;
	struct vrs485_port *ports;
};

static inline u64 vrs485_bits_ns(u64 bits, u32 baud)
{
	return DIV_ROUND_UP_ULL(bits * NSEC_PER_SEC, baud);
}

/* The end of a burst's first @count characters */
static inline u64 vrs485_chars_end(const struct vrs485_burst *burst, unsigned int count)
{
	return burst->frame.start_ns +
	       vrs485_bits_ns(count * burst->format.char_bits, burst->format.baud);
}

/* main.c */
struct vrs485_line *vrs485_find_line(unsigned int number);

/* wire.c; all but the first three need the line's lock. */
int vrs485_wire_init(struct vrs485_line *line);
void vrs485_wire_exit(struct vrs485_line *line);
void vrs485_wire_noise(struct vrs485_line *line, u64 bytes);

/* Send from @start_ns on, or after what the port is sending. Returns how many found room. */
size_t vrs485_wire_write(struct vrs485_port *port, const u8 *bytes, size_t length, u64 start_ns);

/* The port's transmitter lets go at @free_ns, which may be before or after its last bit. */
void vrs485_wire_release(struct vrs485_port *port, u64 free_ns);

/* Let the ports hear every character that has ended. */
void vrs485_wire_catch_up(struct vrs485_line *line, u64 now_ns);

/* Have the line's timer run at @due_ns, or sooner. */
void vrs485_wire_arm(struct vrs485_line *line, u64 due_ns);

/* port.c */
int vrs485_ports_init(struct vrs485_line *line);
void vrs485_ports_exit(struct vrs485_line *line);
int vrs485_port_plug(struct vrs485_port *port, bool plugged);

/* Pull the port, and plug it in as another model. */
int vrs485_port_remodel(struct vrs485_port *port, const struct vrs485_model *model);

/* receive.c; the first three need the line's lock. */

/* Take the characters of the burst that are due. */
void vrs485_port_hear(struct vrs485_port *port, const struct vrs485_burst *burst);

/* The port's own frame has ended. */
void vrs485_port_turn(struct vrs485_port *port);

/* Let the ports have what they have held for long enough. Returns when there is more. */
u64 vrs485_ports_release(struct vrs485_line *line, u64 now_ns);

/* Runs without the line's lock, and never twice at a time for one line. */
void vrs485_ports_interrupt(struct vrs485_line *line, unsigned long receive, unsigned long wake);

/* send.c */
compat_tty_written vrs485_port_write(struct tty_struct *tty, const u8 *bytes,
				     compat_tty_count length);

/* models.c */
int vrs485_models_init(void);
void vrs485_models_exit(void);

/* The ideal port has the name "ideal". Returns NULL if no model has that name. */
const struct vrs485_model *vrs485_find_model(const char *name);

/* The device that a port of a model hangs on, to be unregistered; NULL for the ideal one */
struct device *vrs485_add_parent(const struct vrs485_port *port);

/* One interrupt's latency, drawn afresh each time. Needs the line's lock. */
u64 vrs485_irq_ns(struct vrs485_port *port);

/* When the USB frame that is under way at @time_ns ends; @time_ns on any other port */
u64 vrs485_frame_end_ns(const struct vrs485_port *port, u64 time_ns);

/* debugfs.c */
void vrs485_debugfs_add(struct vrs485_line *line, struct dentry *root);

#endif

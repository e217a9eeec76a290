/* SPDX-License-Identifier: GPL-2.0-only */
/* Every difference between kernel versions, from 6.1 on. The rest is written for the newest. */
#ifndef ENCBUS_COMPAT_H
#define ENCBUS_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/timer.h>
#include <linux/version.h>

#define KERNEL_BEFORE(major, minor)	(LINUX_VERSION_CODE < KERNEL_VERSION(major, minor, 0))

#if KERNEL_BEFORE(6, 12)
#include <asm/unaligned.h>
#else
#include <linux/unaligned.h>
#endif

/* The types in tty and line discipline operations */
#if KERNEL_BEFORE(6, 6)
#define compat_tty_count	int
#define compat_tty_written	int
#define compat_tty_flag		char
#else
#define compat_tty_count	size_t
#define compat_tty_written	ssize_t
#define compat_tty_flag		u8
#endif

/* The driver in bus_type.match(), and the device in bus_type.uevent() */
#if KERNEL_BEFORE(6, 11)
#define compat_match_const
#else
#define compat_match_const	const
#endif

#if KERNEL_BEFORE(6, 3)
#define compat_uevent_const
#else
#define compat_uevent_const	const
#endif

/* Whether struct bus_type can be constant */
#if KERNEL_BEFORE(6, 4)
#define compat_bus_const
#else
#define compat_bus_const	const
#endif

#if KERNEL_BEFORE(6, 2)
/* What genl_family.pre_doit() is given */
#define compat_genl_op		genl_ops

/* An extended ack has no buffer of its own yet. Two refusals at once may swap their texts. */
#define NL_SET_ERR_MSG_FMT(extack, ...) do {				\
	static char __text[80];						\
									\
	snprintf(__text, sizeof(__text), __VA_ARGS__);			\
	(extack)->_msg = __text;					\
} while (0)
#else
#define compat_genl_op		genl_split_ops
#endif

/* Stable series got this flag in a later release. */
#if KERNEL_BEFORE(6, 8)
#include <net/genetlink.h>
#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN	GENL_UNS_ADMIN_PERM
#endif
#endif

#if KERNEL_BEFORE(6, 13)
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*function)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

/* The work then runs, which for a hint is only a waste. */
#if KERNEL_BEFORE(6, 10)
static inline void disable_work(struct work_struct *work) { }
static inline void enable_work(struct work_struct *work) { }
#endif

#if KERNEL_BEFORE(6, 2)
#define timer_delete		del_timer
#define timer_delete_sync	del_timer_sync
#endif

/* The last argument of iio_info.write_event_config() */
#if KERNEL_BEFORE(6, 13)
#define compat_event_state	int
#else
#define compat_event_state	bool
#endif

#endif

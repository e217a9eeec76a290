/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether the running kernel lets a real-time thread interrupt its own work. */
#ifndef DOCTOR_PREEMPT_H
#define DOCTOR_PREEMPT_H

#include <sys/utsname.h>

#include "driver/portable.h"

/* From PREEMPT_LAZY on, a real-time thread preempts the kernel. */
enum preempt_model {
	PREEMPT_UNKNOWN,
	PREEMPT_NONE,
	PREEMPT_VOLUNTARY,
	PREEMPT_NONE_OR_VOLUNTARY,
	PREEMPT_LAZY,
	PREEMPT_FULL,
	PREEMPT_RT,
};

/* With @dynamic the model can be chosen at boot. @source says where it was read. */
struct preemption {
	enum preempt_model model;
	bool dynamic;
	const char *source;
};

/* These parse debugfs's sched/preempt, the kernel's command line and its config. */
enum preempt_model preempt_from_debugfs(const char *text);
enum preempt_model preempt_from_cmdline(const char *text);
enum preempt_model preempt_from_config(const char *text);

/* It needs no privilege. @root goes before each path, and is "" for this machine. */
struct preemption preempt_find(const char *root, const struct utsname *kernel);
struct preemption preempt_find_here(void);

const char *preempt_name(enum preempt_model model);

/* These return NULL for a kernel that is fully preemptible. */
const char *preempt_problem(const struct preemption *preemption);
const char *preempt_advice(const struct preemption *preemption);

#endif

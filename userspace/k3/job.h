/* SPDX-License-Identifier: GPL-2.0-only */
/* What can be asked of a K3 encoder, beyond its position. */
#ifndef K3_JOB_H
#define K3_JOB_H

#include "k3/params.h"

enum k3_action {
	K3_ACTION_SHOW,
	K3_ACTION_SET,
	K3_ACTION_ZERO_SHIFT,
	K3_ACTION_RESET,
	K3_ACTION_CLEAR,
	K3_ACTIONS,
};

/**
 * struct k3_job - a request and its result
 * @action: what to do
 * @values: for K3_ACTION_SET, the changes; for K3_ACTION_ZERO_SHIFT, optionally
 *	a preset to preselect first
 * @done: the rest is filled in
 * @error: 0 or -errno
 * @message: why it failed, and what became of the encoder
 * @params: what was read back at its end
 */
struct k3_job {
	enum k3_action action;
	struct k3_params values;

	bool done;
	int error;
	char message[K3_MESSAGE_SIZE];
	struct k3_params params;
};

/* Give a job its error, unless it has one. */
__printf(3, 4) void k3_job_fail(struct k3_job *job, int error, const char *format, ...);

/* A request or result between "encbus k3" and a helper, whose word sizes may differ */
#define K3_CALL_VERSION	1

struct k3_call {
	u32 version;
	u32 action;
	struct k3_params params;
};

#endif

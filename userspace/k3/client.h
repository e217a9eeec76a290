/* SPDX-License-Identifier: GPL-2.0-only */
/* Getting jobs done: by the helper that runs an encoder or, if none does, on the ring itself. */
#ifndef K3_CLIENT_H
#define K3_CLIENT_H

#include "k3/job.h"

struct k3_client;

/*
 * @config_path may be NULL, and is read only if no helper runs the encoder. From
 * here on SIGINT, SIGTERM and SIGHUP cancel a job rather than end the process.
 */
struct k3_client *k3_client_open(const char *name, const char *config_path);
void k3_client_close(struct k3_client *client);

/* Returns the job's error. Its message is empty if the cause has been logged. */
int k3_client_run(struct k3_client *client, struct k3_job *job);

#endif

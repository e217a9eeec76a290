/* SPDX-License-Identifier: GPL-2.0-only */
/* DP-V1 records, and PROFIdrive parameters on top of them. */
#ifndef PROFIBUS_PARAMETER_H
#define PROFIBUS_PARAMETER_H

#include "driver/profiles/profidrive-param.h"
#include "netlink/profibus.h"
#include "util/report.h"

#define PARAMETER_ANY_SLOT	(-1)

/* The most bytes of values that one request can change */
#define PARAMETER_MAX_VALUES	(PROFIBUS_MAX_RECORD - PROFIDRIVE_HEADER_LEN - \
				 PROFIDRIVE_ADDRESS_LEN - PROFIDRIVE_FORMAT_LEN)

/**
 * struct parameter_channel - the way to one running slave
 * @netlink: a socket
 * @slave: the slave
 * @slot: of its records; with PARAMETER_ANY_SLOT, that of parameters is searched for
 * @length: the most bytes to read; 0 for what the request needs
 * @reply: the latest, which an answer points into
 * @why: the latest call has failed
 */
struct parameter_channel {
	struct netlink *netlink;
	const struct profibus_slave_info *slave;
	int slot;
	u8 length;
	struct profibus_reply reply;
	char why[256];
};

/* These print nothing. They return 0, or -errno with the reason in &parameter_channel.why. */

/* Read a record into the channel's reply, or with @data write it. -EREMOTEIO is a refusal. */
int record_transfer(struct parameter_channel *channel, u8 index, const struct profibus_bytes *data);

/* Read or change a parameter; the reference is filled in. -EDOM is a refusal of it. */
int parameter_access(struct parameter_channel *channel, struct profidrive_access *access,
		     struct profidrive_answer *answer);

/* Such as "u16", or NULL */
const char *parameter_type_name(u8 type);

/* The type of such a name if values of it can be written, or 0 */
u8 parameter_find_type(const char *name);

/* A typed value as the bytes of its type. Returns false if it is none of that type. */
bool parameter_parse_value(u8 type, const char *text, u8 *bytes);

/* Add an answer's type and values to @report, and their meaning if the parameter is known. */
void parameter_report(json_object *report, const struct profidrive_access *access,
		      const struct profidrive_answer *answer);

/* The parameters that identify a device, and how many elements they may have */
struct known_parameter {
	u16 number;
	u8 least;
	u8 most;
	void (*decode)(json_object *report, const struct profidrive_answer *answer);
};

#define KNOWN_PARAMETERS	5
extern const struct known_parameter known_parameters[KNOWN_PARAMETERS];

/* Or NULL */
const struct known_parameter *parameter_find_known(u16 number);

#endif

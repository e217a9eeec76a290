/* SPDX-License-Identifier: GPL-2.0-only */
/* A [can] section, and the thread that runs it. */
#ifndef CAN_BUS_H
#define CAN_BUS_H

#include <pthread.h>

#include "can/link.h"
#include "can/poller.h"
#include "config/bus.h"

/* Two filters each, of the 512 that a socket takes */
#define CAN_MAX_TRANSDUCERS	128

/* What the bus keeps beside each transducer: its id in the feed, and what was logged last */
struct can_encoder {
	u32 id;
	enum encbus_state logged_state;
	char logged_problem[TEMPO_PROBLEM_SIZE];
};

struct can_counters {
	u64 frames_sent;
	u64 frames_received;
	u64 queue_full;
	u64 receive_overflows;
	u64 error_frames;
	u64 bus_offs;
	u64 link_losses;
};

/**
 * struct can_bus - one interface
 * @name: of the section
 * @interface: its name
 * @bitrate: from the config, or 0
 * @status_first: from the config; @poller has it only while there is room
 * @priority: of @thread
 * @cpu: of @thread, or -1
 * @poller: with the transducers
 * @encoders: one for each of those
 * @feed: owns the IIO devices
 * @id: in @feed
 * @watch: hears of links
 * @socket: negative while the link cannot be used
 * @stop: an eventfd that ends @thread
 * @running: there is a @thread, and all that follows is its alone
 * @thread: polls
 * @link: as last seen
 * @configured: the index of the interface that was given @bitrate
 * @relink_ns: when @link is looked at again
 * @outage: why there is no @socket
 * @controller: the last error state that it announced, or NULL
 * @last_error: the last error frame, if there was one
 * @overflows: the count of @socket that is in @counters
 * @overloaded: the bit rate cannot carry the polls of the magnets that were found
 * @counters: since the start
 */
struct can_bus {
	const char *name;
	const char *interface;
	u32 bitrate;
	bool status_first;
	int priority;
	int cpu;
	struct tempo_poller poller;
	struct can_encoder *encoders;

	struct feed *feed;
	u32 id;
	struct nl_sock *watch;
	int socket;
	int stop;
	bool running;
	pthread_t thread;

	struct can_link link;
	int configured;
	s64 relink_ns;
	char outage[TEMPO_PROBLEM_SIZE];
	const char *controller;
	struct can_frame last_error;
	u32 overflows;
	bool overloaded;
	struct can_counters counters;
};

static inline struct can_encoder *can_encoder_of(struct can_bus *bus,
						 const struct tempo_transducer *transducer)
{
	return &bus->encoders[transducer - bus->poller.transducers];
}

/* The time on the wire of a cycle, counting one block where the magnets are not known */
u32 can_bus_cycle_us(const struct can_bus *bus, u32 bitrate, bool stuffed);

/* Its longest time if each transducer is asked for its status before its positions too */
u32 can_bus_full_cycle_us(const struct can_bus *bus, u32 bitrate);

/* bus.c: as in struct bus_type */
int can_bus_start(void *bus);
int can_bus_operate(void *bus);
void can_bus_stop(void *bus);

/* report.c */
void can_report_setting(json_object *report, enum tempo_setting setting, int value);
void can_report_bus(struct can_bus *bus);
void can_report_transducer(struct can_bus *bus, const struct tempo_transducer *transducer);
void can_log_transducer(struct can_bus *bus, const struct tempo_transducer *transducer);

#endif

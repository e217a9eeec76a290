/* SPDX-License-Identifier: GPL-2.0-only */
/* A PROFIBUS bus by hand, with no "encbus run": the line discipline and raw messages. */
#ifndef SELFTESTS_RAW_BUS_H
#define SELFTESTS_RAW_BUS_H

#include <linux/profibus.h>

#include "feed.h"
#include "line.h"

#define RAW_LDISC	10

/* An encoder of each driver, from address RAW_FIRST on. Its label is its profile. */
#define RAW_FIRST	6
#define RAW_ENCODERS	4
#define RAW_SIMULATED	"add 6 class2\nadd 7 posital speed=0\nadd 8 gefran\nadd 9 ifm"

const char *raw_profile(unsigned int address);

/* Load the master and the drivers of the first @count encoders. Returns a socket. */
struct nl_sock *raw_bus_load(unsigned int count);

/* Open a port. If it is the only one to get the line discipline, it becomes bus 0. */
int raw_port_open(const char *port);

/* Returns 0 or -errno. */
int raw_set_ldisc(int fd, int ldisc);

/* Messages about bus 0 */
struct nl_msg *raw_about_bus(u8 command);
struct nl_msg *raw_about_slave(u8 command, u8 address);
struct nl_msg *raw_bus_set(u32 cycle_us);
struct nl_msg *raw_mode_set(enum profibus_mode mode);
struct nl_msg *raw_encoder_add(u8 address);
struct nl_msg *raw_request(u8 address, enum profibus_service service);

/* Send a message, or die. */
void raw_must(struct nl_sock *socket, struct nl_msg *message);

/* Make bus 0 with so many encoders, in Operate. Returns the port. */
int raw_bus_start(struct nl_sock *socket, const char *port, u32 cycle_us, unsigned int count);

#endif

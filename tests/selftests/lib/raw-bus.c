// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "raw-bus.h"

static const struct raw_encoder {
	const char *profile;
	u16 ident;
	u32 flags;
	u8 cfg_len;
	u8 cfg[6];
	u8 prm_len;
	u8 prm[32];
} encoders[RAW_ENCODERS] = {
	{ "class2", 0x4711, 0, 1, { 0xf1 }, 10, { 0x00, 0x02 } },
	{ "profidrive", 0x06df, PROFIBUS_SLAVE_FLAGS_DPV1,
	  6, { 0xc3, 0xc1, 0xc5, 0xfd, 0x00, 0x51 }, 24, { 0x80, 0, 0x08, 21, 0x81, 0, 0, 0x02 } },
	{ "gefran", 0x0f0e, 0, 2, { 0x93, 0xa3 }, 8, { 0, 0, 0, 0, 0, 20, 1, 0x21 } },
	{ "ifm-2.1", 0x0e75, 0, 1, { 0xf1 }, 32, { [1] = 0x42, [18] = 0x80, [31] = 0x02 } },
};

const char *raw_profile(unsigned int address)
{
	return encoders[address - RAW_FIRST].profile;
}

struct nl_sock *raw_bus_load(unsigned int count)
{
	const char *aliases = "";

	for (unsigned int i = 0; i < count; i++)
		aliases = text("%s profibus:%s", aliases, encoders[i].profile);
	must("modprobe -a profibus%s", aliases);
	return raw_open_family(PROFIBUS_FAMILY_NAME);
}

int raw_port_open(const char *port)
{
	int fd = open(port, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		die("cannot open %s: %m", port);
	return fd;
}

int raw_set_ldisc(int fd, int ldisc)
{
	return ioctl(fd, TIOCSETD, &ldisc) ? -errno : 0;
}

struct nl_msg *raw_about_bus(u8 command)
{
	struct nl_msg *message = raw_message(command);

	nla_put_u32(message, PROFIBUS_A_BUS_ID, 0);
	return message;
}

struct nl_msg *raw_about_slave(u8 command, u8 address)
{
	struct nl_msg *message = raw_about_bus(command);

	nla_put_u8(message, PROFIBUS_A_SLAVE_ADDRESS, address);
	return message;
}

/* The host may keep a guest that is not in counted time waiting. */
struct nl_msg *raw_bus_set(u32 cycle_us)
{
	struct nl_msg *message = raw_about_bus(PROFIBUS_CMD_BUS_SET);

	nla_put_u32(message, PROFIBUS_A_BUS_BAUD, 1500000);
	nla_put_u32(message, PROFIBUS_A_BUS_CYCLE_US, cycle_us);
	nla_put_u32(message, PROFIBUS_A_BUS_LATENCY_US, 200000);
	nla_put_u32(message, PROFIBUS_A_BUS_WATCHDOG_MS, 0);
	return message;
}

struct nl_msg *raw_mode_set(enum profibus_mode mode)
{
	struct nl_msg *message = raw_about_bus(PROFIBUS_CMD_MODE_SET);

	nla_put_u8(message, PROFIBUS_A_BUS_MODE, mode);
	return message;
}

struct nl_msg *raw_encoder_add(u8 address)
{
	struct nl_msg *message = raw_about_slave(PROFIBUS_CMD_SLAVE_ADD, address);
	const struct raw_encoder *encoder = &encoders[address - RAW_FIRST];

	nla_put_string(message, PROFIBUS_A_SLAVE_LABEL, encoder->profile);
	nla_put_string(message, PROFIBUS_A_SLAVE_PROFILE, encoder->profile);
	nla_put_u16(message, PROFIBUS_A_SLAVE_IDENT, encoder->ident);
	nla_put_u32(message, PROFIBUS_A_SLAVE_FLAGS, encoder->flags);
	nla_put(message, PROFIBUS_A_SLAVE_CFG, encoder->cfg_len, encoder->cfg);
	nla_put(message, PROFIBUS_A_SLAVE_PRM, encoder->prm_len, encoder->prm);
	return message;
}

struct nl_msg *raw_request(u8 address, enum profibus_service service)
{
	struct nl_msg *message = raw_about_bus(PROFIBUS_CMD_REQUEST);

	nla_put_u8(message, PROFIBUS_A_REQUEST_ADDRESS, address);
	nla_put_u8(message, PROFIBUS_A_REQUEST_SERVICE, service);
	return message;
}

void raw_must(struct nl_sock *socket, struct nl_msg *message)
{
	u8 command = genlmsg_hdr(nlmsg_hdr(message))->cmd;
	int error = raw_call(socket, message);

	if (error)
		die("command %u: %s: %s", command, strerror(-error), raw_refusal);
}

int raw_bus_start(struct nl_sock *socket, const char *port, u32 cycle_us, unsigned int count)
{
	int fd = raw_port_open(port);

	if (raw_set_ldisc(fd, RAW_LDISC))
		die("cannot attach the line discipline: %m");
	raw_must(socket, raw_bus_set(cycle_us));
	for (unsigned int i = 0; i < count; i++)
		raw_must(socket, raw_encoder_add(RAW_FIRST + i));
	raw_must(socket, raw_mode_set(PROFIBUS_MODE_OPERATE));
	return fd;
}

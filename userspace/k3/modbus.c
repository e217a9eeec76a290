// SPDX-License-Identifier: GPL-2.0-only
/* The process image of a PLC or gateway, over Modbus/TCP. */
#include <arpa/inet.h>
#include <netdb.h>
#include <sys/socket.h>

#include "k3/transport.h"
#include "util/alloc.h"

/* Last, since it brings another roundup(). */
#include <modbus.h>

struct server {
	modbus_t *modbus;
	bool input_registers;
};

static int last_error(void)
{
	return errno == EMBXILADD ? -EFAULT : -errno;
}

/* The resolver refuses even a literal IPv4 address on a host that has only IPv6 up. */
static modbus_t *new_context(const struct k3_port *port)
{
	struct in_addr address;
	char service[8];

	if (inet_pton(AF_INET, port->host, &address) == 1)
		return modbus_new_tcp(port->host, port->tcp_port);
	snprintf(service, sizeof(service), "%u", port->tcp_port);
	return modbus_new_tcp_pi(port->host, service);
}

static bool is_known(const char *host)
{
	struct addrinfo *addresses;

	if (getaddrinfo(host, NULL, NULL, &addresses))
		return false;
	freeaddrinfo(addresses);
	return true;
}

static void *server_open(const struct k3_port *port)
{
	/* A write that we gave up on must not arrive later: close with a reset. */
	static const struct linger reset = { .l_onoff = 1 };
	modbus_t *modbus = new_context(port);
	struct server *server;
	int error;

	if (!modbus)
		return NULL;

	/* With no time-out between bytes, the response time-out covers the whole reply. */
	if (modbus_set_slave(modbus, port->unit) ||
	    modbus_set_response_timeout(modbus, port->timeout_ms / MSEC_PER_SEC,
					port->timeout_ms % MSEC_PER_SEC * USEC_PER_MSEC) ||
	    modbus_set_byte_timeout(modbus, 0, 0) || modbus_connect(modbus) ||
	    setsockopt(modbus_get_socket(modbus), SOL_SOCKET, SO_LINGER, &reset, sizeof(reset)))
		goto err_free;

	server = xzalloc(sizeof(*server));
	server->modbus = modbus;
	server->input_registers = port->read_function == MODBUS_FC_READ_INPUT_REGISTERS;
	return server;

err_free:
	/* libmodbus leaves the errno of its non-blocking connect() when that times out. */
	error = errno == EINPROGRESS ? ETIMEDOUT : errno;
	/* And it takes a name that cannot be resolved for a refused connection. */
	if (error == ECONNREFUSED && !is_known(port->host))
		error = ENXIO;
	modbus_close(modbus);
	modbus_free(modbus);
	errno = error;
	return NULL;
}

static void server_close(void *link)
{
	struct server *server = link;

	modbus_close(server->modbus);
	modbus_free(server->modbus);
	free(server);
}

static int server_read(void *link, u32 address, u8 *bytes, size_t length)
{
	u16 registers[K3_MAX_TRANSFER / 2];
	struct server *server = link;
	int count = length / 2, ret;

	if (server->input_registers)
		ret = modbus_read_input_registers(server->modbus, address / 2, count, registers);
	else
		ret = modbus_read_registers(server->modbus, address / 2, count, registers);
	if (ret != count)
		return ret < 0 ? last_error() : -EMBBADDATA;

	for (int i = 0; i < count; i++)
		put_unaligned_be16(registers[i], bytes + 2 * i);
	return 0;
}

static int server_write(void *link, u32 address, const u8 *bytes, size_t length)
{
	u16 registers[K3_MAX_TRANSFER / 2];
	struct server *server = link;
	int count = length / 2, ret;

	for (int i = 0; i < count; i++)
		registers[i] = get_unaligned_be16(bytes + 2 * i);

	ret = modbus_write_registers(server->modbus, address / 2, count, registers);
	if (ret != count)
		return ret < 0 ? last_error() : -EMBBADDATA;
	return 0;
}

static const char *server_strerror(int error)
{
	if (error == ENXIO)
		return "the host's name cannot be resolved";
	return modbus_strerror(error == EFAULT ? EMBXILADD : error);
}

const struct k3_transport k3_modbus_transport = {
	.unit_bytes = 2,
	.unit_name = "register",
	.open = server_open,
	.close = server_close,
	.read = server_read,
	.write = server_write,
	.strerror = server_strerror,
};

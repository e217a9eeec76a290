// SPDX-License-Identifier: GPL-2.0-only
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "sim/k3/server.h"
#include "util/alloc.h"
#include "util/log.h"

/* Within a Modbus/TCP frame */
#define AT_UNIT		6
#define AT_FUNCTION	7
#define AT_ADDRESS	8
#define AT_COUNT	10
#define AT_READ_DATA	9

struct plc *plc_open(struct ibs_ring *ring, const char *host, unsigned int port, int unit)
{
	int count = ibs_image_size(&ring->layout, ring->count) / 2;
	struct plc *plc = xzalloc(sizeof(*plc));
	struct sockaddr_in address = {};
	socklen_t length = sizeof(address);

	*plc = (struct plc){
		.ring = ring,
		.unit = unit,
		.late_ns = NSEC_PER_SEC,
		.loop = { -1, -1 },
	};
	for (int i = 0; i < PLC_CLIENTS; i++)
		plc->clients[i].fd = -1;
	plc->modbus = xcheck(modbus_new_tcp(host, port));
	plc->registers = xcheck(modbus_mapping_new(0, 0, count, count));

	/* The library sleeps for these at a bad request, and the ring stands meanwhile. */
	modbus_set_response_timeout(plc->modbus, 0, USEC_PER_MSEC);
	modbus_set_byte_timeout(plc->modbus, 0, 50 * USEC_PER_MSEC);

	plc->listener = modbus_tcp_listen(plc->modbus, PLC_CLIENTS);
	if (plc->listener < 0 || getsockname(plc->listener, &address, &length) ||
	    socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0, plc->loop)) {
		log_error("cannot listen on %s:%u: %m", host, port);
		plc_close(plc);
		return NULL;
	}
	plc->port = ntohs(address.sin_port);
	return plc;
}

static void hang_up(struct plc_client *client)
{
	if (client->fd >= 0)
		close(client->fd);
	client->fd = -1;
	client->length = 0;
}

void plc_disconnect(struct plc *plc)
{
	for (int i = 0; i < PLC_CLIENTS; i++)
		hang_up(&plc->clients[i]);
}

void plc_close(struct plc *plc)
{
	plc_disconnect(plc);
	close(plc->listener);
	close(plc->loop[0]);
	close(plc->loop[1]);
	modbus_mapping_free(plc->registers);
	modbus_free(plc->modbus);
	free(plc);
}

static void admit(struct plc *plc)
{
	int fd = accept4(plc->listener, NULL, NULL, SOCK_NONBLOCK), yes = 1;

	if (fd < 0)
		return;
	for (int i = 0; i < PLC_CLIENTS && !plc->down; i++) {
		if (plc->clients[i].fd < 0) {
			setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof(yes));
			plc->clients[i].fd = fd;
			plc->connections++;
			return;
		}
	}
	close(fd);
}

/* Whether a request that starts or ends at register @edge parts one of the words at @base */
static bool parts_word(const struct plc *plc, unsigned int base, unsigned int edge)
{
	return edge > base && edge < base + 2 * plc->ring->count && (edge - base) % 2;
}

static void count_request(struct plc *plc, bool write, unsigned int first, unsigned int end)
{
	const struct ibs_layout *layout = &plc->ring->layout;
	unsigned int base = write ? layout->output : layout->input;

	plc->reads += !write;
	plc->writes += write;
	plc->split_requests += parts_word(plc, base, first) || parts_word(plc, base, end);
	plc->stray_writes += write && (first < base || end > base + 2 * plc->ring->count);
}

/* Functions 3 and 4 see the same registers. */
static void carry_out(struct plc *plc, const u8 *request, int length, s64 now_ns)
{
	unsigned int function = request[AT_FUNCTION], first, end, last;
	bool single = function == MODBUS_FC_WRITE_SINGLE_REGISTER;
	bool write = single || function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
	modbus_mapping_t *registers = plc->registers;
	u8 *image = plc->ring->image;

	if (!write && function != MODBUS_FC_READ_HOLDING_REGISTERS &&
	    function != MODBUS_FC_READ_INPUT_REGISTERS) {
		modbus_reply_exception(plc->modbus, request, MODBUS_EXCEPTION_ILLEGAL_FUNCTION);
		return;
	}

	first = get_unaligned_be16(request + AT_ADDRESS);
	end = first + (single ? 1 : get_unaligned_be16(request + AT_COUNT));
	last = min_t(unsigned int, end, registers->nb_registers);
	count_request(plc, write, first, end);

	for (unsigned int i = first; i < last; i++) {
		registers->tab_registers[i] = get_unaligned_be16(image + 2 * i);
		registers->tab_input_registers[i] = registers->tab_registers[i];
	}
	modbus_reply(plc->modbus, request, length, registers);
	if (!write) {
		ibs_note_read(plc->ring, first, end, now_ns);
		return;
	}
	for (unsigned int i = first; i < last; i++)
		put_unaligned_be16(registers->tab_registers[i], image + 2 * i);
	plc->ring->written_ns = now_ns;
}

static void damage(const struct plc *plc, struct plc_client *client)
{
	switch (plc->damage) {
	case PLC_DROP:
		client->length = 0;
		break;
	case PLC_LATE:
		client->due_ns += plc->late_ns;
		break;
	case PLC_TRUNCATE:
		client->length--;
		break;
	case PLC_DOUBLE:
		memcpy(client->reply + client->length, client->reply, client->length);
		client->length *= 2;
		break;
	case PLC_WRONG_ID:
		client->reply[0] ^= 0x40;
		for (size_t i = AT_READ_DATA + 3; i < client->length; i += 4)
			client->reply[i] ^= 0x55;
		break;
	case PLC_BABBLE:
		client->length = sizeof(client->reply);
		for (size_t i = 0; i < client->length; i++)
			client->reply[i] = random();
		break;
	default:
		break;
	}
}

static void take_request(struct plc *plc, struct plc_client *client, s64 now_ns)
{
	u8 request[MODBUS_TCP_MAX_ADU_LENGTH];
	ssize_t length;

	modbus_set_socket(plc->modbus, client->fd);
	length = modbus_receive(plc->modbus, request);
	if (length <= 0) {
		hang_up(client);
		return;
	}

	modbus_set_socket(plc->modbus, plc->loop[0]);
	if (plc->unit >= 0 && request[AT_UNIT] != plc->unit)
		modbus_reply_exception(plc->modbus, request, MODBUS_EXCEPTION_GATEWAY_TARGET);
	else if (plc->damaged && plc->damage == PLC_BUSY)
		modbus_reply_exception(plc->modbus, request, MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY);
	else
		carry_out(plc, request, length, now_ns);

	length = recv(plc->loop[1], client->reply, MODBUS_TCP_MAX_ADU_LENGTH, 0);
	client->length = max(length, 0);
	client->due_ns = now_ns + plc->delay_ns;
	if (plc->damaged && client->length) {
		plc->damaged--;
		damage(plc, client);
	}
}

/* A client that is owed a reply is not listened to, but its going is noticed. */
void plc_prepare(const struct plc *plc, struct pollfd *fds)
{
	for (int i = 0; i < PLC_CLIENTS; i++)
		fds[i] = (struct pollfd){
			.fd = plc->clients[i].fd,
			.events = plc->clients[i].length ? 0 : POLLIN,
		};
	fds[PLC_CLIENTS] = (struct pollfd){ plc->listener, POLLIN, 0 };
}

s64 plc_due_ns(const struct plc *plc)
{
	s64 due_ns = S64_MAX;

	for (int i = 0; i < PLC_CLIENTS; i++)
		if (plc->clients[i].length)
			due_ns = min(due_ns, plc->clients[i].due_ns);
	return due_ns;
}

void plc_serve(struct plc *plc, const struct pollfd *fds, s64 now_ns)
{
	for (int i = 0; i < PLC_CLIENTS; i++) {
		struct plc_client *client = &plc->clients[i];

		if (fds[i].revents & (POLLERR | POLLHUP))
			hang_up(client);
		else if (fds[i].revents && client->fd >= 0)
			take_request(plc, client, now_ns);

		if (!client->length || now_ns < client->due_ns)
			continue;
		if (send(client->fd, client->reply, client->length, MSG_NOSIGNAL) < 0)
			hang_up(client);
		client->length = 0;
	}
	if (fds[PLC_CLIENTS].revents)
		admit(plc);
}

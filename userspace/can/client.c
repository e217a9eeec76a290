// SPDX-License-Identifier: GPL-2.0-only
#include <linux/can/error.h>
#include <poll.h>
#include <unistd.h>

#include "can/client.h"
#include "can/link.h"
#include "can/socket.h"
#include "util/clock.h"
#include "util/log.h"

static int prepare_link(const char *interface, u32 bitrate, struct can_link *link)
{
	const char *problem = can_link_query(interface, link);

	if (!problem && bitrate && can_link_exists(link))
		problem = can_link_configure(link, bitrate) ?: can_link_query(interface, link);
	if (problem) {
		log_error("cannot set up %s: %s", interface, problem);
		return -EIO;
	}
	if (link->state != CAN_LINK_UP) {
		log_error("%s %s%s", interface, can_link_state_text(link->state),
			  link->state == CAN_LINK_DOWN ? "; --bitrate brings it up" : "");
		return -ENETDOWN;
	}
	return 0;
}

int can_client_open(struct can_client *client, const char *interface, u32 bitrate,
		    unsigned int timeout_ms)
{
	struct can_link link;
	int err;

	err = prepare_link(interface, bitrate, &link);
	if (err)
		return err;

	client->interface = interface;
	client->timeout_ns = (s64)timeout_ms * NSEC_PER_MSEC;
	client->socket = can_socket_open(link.ifindex);
	if (client->socket < 0)
		log_error("cannot open %s: %s", interface, strerror(-client->socket));
	return min(client->socket, 0);
}

void can_client_close(struct can_client *client)
{
	close(client->socket);
}

static int complain(const struct can_client *client, int err)
{
	if (err == -ENOBUFS || err == -EAGAIN)
		log_error("%s: frames do not leave; check power, wiring, termination and bit rate",
			  client->interface);
	else if (err)
		log_error("%s: %s", client->interface, strerror(-err));
	return err;
}

/* Forget all that has come, listen for answers and for others' requests, and send. */
static int send_request(struct can_client *client, const struct can_frame *frame, u16 answer_id)
{
	struct can_filter filters[] = {
		can_socket_filter(answer_id, false),
		can_socket_filter(frame->can_id & CAN_SFF_MASK, false),
	};
	struct can_received old[CAN_BATCH];
	int err;

	err = can_socket_set_filters(client->socket, filters, ARRAY_SIZE(filters));
	while (!err && can_socket_receive(client->socket, old, CAN_BATCH) == CAN_BATCH)
		;
	return complain(client, err ?: can_socket_send(client->socket, frame));
}

static int next_frame(struct can_client *client, s64 end_ns, struct can_frame *frame)
{
	struct pollfd fd = { .fd = client->socket, .events = POLLIN };

	for (;;) {
		s64 left_ns = end_ns - clock_now_ns();
		struct timespec left = ns_to_timespec(max(left_ns, 0LL));
		struct can_received received;
		int count;

		ppoll(&fd, 1, &left, NULL);
		count = can_socket_receive(client->socket, &received, 1);
		if (count < 0)
			return complain(client, count);
		if (count ? received.time_ns > end_ns : left_ns <= 0)
			return -ETIMEDOUT;
		if (!count || received.own)
			continue;

		*frame = received.frame;
		if (!(frame->can_id & CAN_ERR_FLAG))
			return 0;
		if (frame->can_id & CAN_ERR_BUSOFF) {
			log_error("%s %s", client->interface,
				  can_link_state_text(CAN_LINK_BUS_OFF));
			return -ENETDOWN;
		}
	}
}

int can_client_ask(struct can_client *client, const struct tempo_service *request, bool sole,
		   int *value)
{
	unsigned int requests = 1, replies = 0;
	struct can_frame sent, frame;
	struct tempo_service reply;
	s64 end_ns;
	int err;

	tempo_encode_request(request, &sent);
	err = send_request(client, &sent, request->setting == TEMPO_NODE ? TEMPO_ID_NODE_REPLY :
									   TEMPO_ID_SETTING_REPLY);
	end_ns = clock_now_ns() + client->timeout_ns;
	while (!err && (sole || !replies)) {
		err = next_frame(client, end_ns, &frame);
		if (err)
			break;

		/* A running poller may ask the same, and gets its own reply. */
		if (frame.can_id == sent.can_id && !memcmp(frame.data, sent.data, sent.len))
			requests++;
		if (!tempo_decode_reply(&frame, &reply) || !tempo_answers(&reply, request))
			continue;
		if (++replies > requests)
			return -ENOTUNIQ;
		*value = reply.value;
	}
	return replies && err == -ETIMEDOUT ? 0 : err;
}

int can_client_poll(struct can_client *client, u16 id, u8 dlc, struct can_frame *answer)
{
	tempo_encode_poll(id, dlc, answer);
	return send_request(client, answer, id) ?:
	       next_frame(client, clock_now_ns() + client->timeout_ns, answer);
}

int can_client_poll_blocks(struct can_client *client, u16 id, struct tempo_blocks *blocks)
{
	struct can_frame frame;
	int err = can_client_poll(client, id, CAN_MAX_DLEN, &frame);
	s64 end_ns = clock_now_ns() + client->timeout_ns;

	while (!err) {
		tempo_blocks_add(blocks, frame.data, frame.len);
		if (tempo_blocks_ended(blocks))
			break;
		err = next_frame(client, end_ns, &frame);
	}
	return err;
}

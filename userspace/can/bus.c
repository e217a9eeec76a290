// SPDX-License-Identifier: GPL-2.0-only
/* Running a CAN bus: the poller between its socket, its link and the feed. */
#include <linux/can/error.h>
#include <netlink/socket.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "can/bus.h"
#include "can/socket.h"
#include "netlink/feed.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/thread.h"

#define REPORT_NS	(100 * NSEC_PER_MSEC)

/* Between attempts to use a link, and so between restarts after bus-off */
#define RELINK_NS	(250 * NSEC_PER_MSEC)

/* A flood of frames must not keep the polls from going out. */
#define MOST_BATCHES	32

#define bus_of(p)	container_of(p, struct can_bus, poller)

static struct encbus_layout layout_of(unsigned int magnets)
{
	return (struct encbus_layout){ .axes = magnets, .linear = true, .is_signed = true };
}

u32 can_bus_cycle_us(const struct can_bus *bus, u32 bitrate, bool stuffed)
{
	u64 bits = 0;

	tempo_for_each(t, &bus->poller) {
		int magnets = max3((int)t->axes, t->config.setting[TEMPO_MAGNET_COUNT], 1);

		bits += tempo_poll_bits(magnets, stuffed);
	}
	return DIV_ROUND_UP(bits * USEC_PER_SEC, bitrate);
}

u32 can_bus_full_cycle_us(const struct can_bus *bus, u32 bitrate)
{
	u64 bits = (u64)bus->poller.count * tempo_status_bits(true);

	return can_bus_cycle_us(bus, bitrate, true) + DIV_ROUND_UP(bits * USEC_PER_SEC, bitrate);
}

static bool has_room_for_status_first(const struct can_bus *bus)
{
	u32 bitrate = bus->link.bitrate ?: bus->bitrate;

	return !bitrate ||
	       can_bus_full_cycle_us(bus, bitrate) <= bus->poller.period_ns / NSEC_PER_USEC;
}

static bool is_overloaded(const struct can_bus *bus)
{
	u32 bitrate = bus->link.bitrate ?: bus->bitrate;

	return bitrate &&
	       can_bus_cycle_us(bus, bitrate, false) > bus->poller.period_ns / NSEC_PER_USEC;
}

static void log_overload(const struct can_bus *bus)
{
	u32 bitrate = bus->link.bitrate ?: bus->bitrate;

	log_error("%s: %u bit/s cannot carry poll_us = %lld: the polls take at least %u us",
		  bus->name, bitrate, bus->poller.period_ns / NSEC_PER_USEC,
		  can_bus_cycle_us(bus, bitrate, false));
}

/* The poller's operations */

static int send_frame(struct tempo_poller *poller, const struct can_frame *frame)
{
	struct can_bus *bus = bus_of(poller);
	int err = can_socket_send(bus->socket, frame);

	if (!err)
		bus->counters.frames_sent++;
	else if (err == -ENOBUFS || err == -EAGAIN)
		bus->counters.queue_full++;
	else
		bus->relink_ns = 0;
	return err;
}

static int set_filters(struct can_bus *bus)
{
	struct can_filter filters[2 + 2 * CAN_MAX_TRANSDUCERS];
	size_t count = 0;

	filters[count++] = can_socket_filter(TEMPO_ID_NODE_REPLY, false);
	filters[count++] = can_socket_filter(TEMPO_ID_SETTING_REPLY, false);
	tempo_for_each(t, &bus->poller) {
		if (!tempo_is_polled(t))
			continue;
		filters[count++] = can_socket_filter(t->setting[TEMPO_POSITION_ID], true);
		filters[count++] = can_socket_filter(t->setting[TEMPO_STATUS_ID], false);
	}
	return can_socket_set_filters(bus->socket, filters, count);
}

static int found(struct tempo_poller *poller, struct tempo_transducer *t)
{
	struct encbus_layout layout = layout_of(t->setting[TEMPO_MAGNET_COUNT]);
	struct can_bus *bus = bus_of(poller);
	u32 id = can_encoder_of(bus, t)->id;
	int node = t->setting[TEMPO_NODE], err;

	err = set_filters(bus);
	if (!err && t->config.setting[TEMPO_NODE] != node)
		err = feed_set_address(bus->feed, id, tempo_value_text(TEMPO_NODE, node));
	if (!err && !t->axes)
		err = feed_set_layout(bus->feed, id, &layout);
	return err;
}

/* The report goes first, so that whoever sees the new state finds its cause. */
static void changed(struct tempo_poller *poller, struct tempo_transducer *t)
{
	struct can_bus *bus = bus_of(poller);

	can_report_transducer(bus, t);
	if (t->state != ENCBUS_OK)
		feed_invalidate(bus->feed, can_encoder_of(bus, t)->id, t->state);
}

static void publish(struct tempo_poller *poller, struct tempo_transducer *t,
		    const struct encbus_sample *sample)
{
	struct encbus_layout layout = layout_of(t->axes);
	struct can_bus *bus = bus_of(poller);

	feed_push(bus->feed, can_encoder_of(bus, t)->id, &layout, sample);
}

static const struct tempo_ops poller_ops = {
	.send = send_frame,
	.found = found,
	.changed = changed,
	.publish = publish,
};

/* The link */

static void close_socket(struct can_bus *bus)
{
	if (bus->socket < 0)
		return;
	close(bus->socket);
	bus->socket = -1;
	bus->counters.link_losses++;
}

static void lose_link(struct can_bus *bus, const char *what, const char *why)
{
	char outage[sizeof(bus->outage)];

	close_socket(bus);
	bus->relink_ns = clock_now_ns() + RELINK_NS;

	snprintf(outage, sizeof(outage), "%s %s%s%s", bus->interface, what, why ? ": " : "",
		 why ?: "");
	if (!strcmp(outage, bus->outage))
		return;
	strcpy(bus->outage, outage);
	can_report_bus(bus);
	tempo_poller_halt(&bus->poller, outage);
	log_warning("%s: %s", bus->name, outage);
}

static void open_socket(struct can_bus *bus)
{
	int fd = can_socket_open(bus->link.ifindex), err;

	bus->socket = max(fd, -1);
	err = fd < 0 ? fd : set_filters(bus);
	if (err) {
		lose_link(bus, "cannot be opened", strerror(-err));
		return;
	}

	if (*bus->outage)
		log_info("%s: %s is up", bus->name, bus->interface);
	*bus->outage = '\0';
	bus->controller = NULL;
	bus->overflows = 0;
	can_report_bus(bus);
	tempo_poller_resume(&bus->poller, clock_now_ns());
}

/* Each new interface is set up once. One that is taken down later is left so. */
static const char *refresh_link(struct can_bus *bus)
{
	const char *problem = can_link_query(bus->interface, &bus->link);

	if (problem || !bus->bitrate || !can_link_exists(&bus->link) ||
	    bus->link.ifindex == bus->configured)
		return problem;

	problem = can_link_configure(&bus->link, bus->bitrate);
	if (problem)
		return problem;
	bus->configured = bus->link.ifindex;
	return can_link_query(bus->interface, &bus->link);
}

static void relink(struct can_bus *bus)
{
	bool was_bus_off = bus->link.state == CAN_LINK_BUS_OFF;
	bool due = clock_now_ns() >= bus->relink_ns;
	int ifindex = bus->link.ifindex;
	const char *problem = refresh_link(bus);

	if (problem) {
		lose_link(bus, "cannot be set up", problem);
	} else if (bus->link.state == CAN_LINK_UP) {
		bus->relink_ns = S64_MAX;
		if (bus->link.ifindex != ifindex)
			close_socket(bus);
		if (bus->socket < 0)
			open_socket(bus);
	} else {
		if (bus->link.state == CAN_LINK_BUS_OFF) {
			bus->counters.bus_offs += !was_bus_off;
			if (was_bus_off && due && !bus->link.restarts_itself)
				problem = can_link_restart(&bus->link);
		}
		if (problem)
			lose_link(bus, "is bus-off, and cannot be restarted", problem);
		else
			lose_link(bus, can_link_state_text(bus->link.state), NULL);
	}
}

/* Frames */

static void take_error_frame(struct can_bus *bus, const struct can_frame *frame)
{
	u8 detail = frame->can_id & CAN_ERR_CRTL ? frame->data[1] : 0;

	bus->counters.error_frames++;
	bus->last_error = *frame;
	if (detail & CAN_ERR_CRTL_RX_OVERFLOW)
		bus->counters.receive_overflows++;

	if (detail & (CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE))
		bus->controller = "error-passive";
	else if (detail & (CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING))
		bus->controller = "error-warning";
	else if ((detail & CAN_ERR_CRTL_ACTIVE) || (frame->can_id & CAN_ERR_RESTARTED))
		bus->controller = "error-active";

	if (frame->can_id & CAN_ERR_BUSOFF) {
		bus->counters.bus_offs++;
		bus->controller = "bus-off";
		bus->link.state = CAN_LINK_BUS_OFF;
		lose_link(bus, can_link_state_text(CAN_LINK_BUS_OFF), NULL);
	}
}

static void take_frame(struct can_bus *bus, const struct can_received *received, s64 now_ns)
{
	bus->counters.receive_overflows += (u32)(received->overflows - bus->overflows);
	bus->overflows = received->overflows;

	if (received->frame.can_id & CAN_ERR_FLAG) {
		take_error_frame(bus, &received->frame);
		return;
	}
	bus->counters.frames_received += !received->own;
	tempo_poller_receive(&bus->poller, &received->frame, received->own, received->time_ns,
			     now_ns);
}

static void drain(struct can_bus *bus)
{
	struct can_received frames[CAN_BATCH];
	int count = CAN_BATCH;

	for (int batch = 0; batch < MOST_BATCHES && count == CAN_BATCH; batch++) {
		s64 now_ns;

		if (bus->socket < 0)
			return;
		count = can_socket_receive(bus->socket, frames, CAN_BATCH);
		now_ns = clock_now_ns();
		for (int i = 0; i < count && bus->socket >= 0; i++)
			take_frame(bus, &frames[i], now_ns);
	}

	/* It went down or away, if only for a moment. */
	if (count < 0) {
		close_socket(bus);
		relink(bus);
	}
}

/* The thread */

static void refuse_requests(struct can_bus *bus)
{
	struct feed_request request;

	while (feed_receive(bus->feed, &request))
		feed_answer(bus->feed, request.id, -EOPNOTSUPP,
			    "a Temposonics transducer takes no requests", NULL, 0);
}

/* Logging waits until here, so that a state that flaps cannot flood the log. */
static void report(struct can_bus *bus)
{
	bool was_overloaded = bus->overloaded;

	bus->poller.status_first = bus->status_first && has_room_for_status_first(bus);
	bus->overloaded = is_overloaded(bus);
	if (bus->overloaded && !was_overloaded)
		log_overload(bus);

	can_report_bus(bus);
	tempo_for_each(t, &bus->poller) {
		can_report_transducer(bus, t);
		can_log_transducer(bus, t);
	}
	refuse_requests(bus);
}

static void *run_bus(void *argument)
{
	enum { STOP, WATCH, SOCKET, FDS };
	struct can_bus *bus = argument;
	s64 report_ns = 0;
	struct pollfd fds[FDS] = {
		[STOP] = { bus->stop, POLLIN, 0 },
		[WATCH] = { nl_socket_get_fd(bus->watch), POLLIN, 0 },
		[SOCKET] = { -1, POLLIN, 0 },
	};

	tempo_poller_init(&bus->poller, clock_now_ns());
	while (!fds[STOP].revents) {
		struct timespec wait;
		s64 wake_ns, now_ns;

		if ((fds[WATCH].revents && can_link_changed(bus->watch, bus->link.ifindex)) ||
		    clock_now_ns() >= bus->relink_ns)
			relink(bus);

		drain(bus);
		now_ns = clock_now_ns();
		wake_ns = tempo_poller_run(&bus->poller, now_ns);
		if (now_ns >= report_ns) {
			report(bus);
			report_ns = now_ns + REPORT_NS;
		}

		/* Not a timerfd: on PREEMPT_RT that expires in a thread which any load starves. */
		wake_ns = min(wake_ns, min(report_ns, bus->relink_ns));
		wait = ns_to_timespec(max(wake_ns - clock_now_ns(), 0LL));
		fds[SOCKET].fd = bus->socket;
		ppoll(fds, FDS, &wait, NULL);
	}
	return NULL;
}

/* Start and end */

static int check_link(struct can_bus *bus)
{
	const char *problem = refresh_link(bus);
	int fd;

	if (problem) {
		log_error("%s: cannot set up %s: %s", bus->name, bus->interface, problem);
		return -EIO;
	}
	if (!can_link_exists(&bus->link)) {
		log_error("%s: %s %s", bus->name, bus->interface,
			  can_link_state_text(bus->link.state));
		return -ENODEV;
	}
	if (is_overloaded(bus)) {
		log_overload(bus);
		return -ERANGE;
	}

	fd = can_socket_open(bus->link.ifindex);
	if (fd < 0) {
		log_error("%s: cannot open %s: %s", bus->name, bus->interface, strerror(-fd));
		return fd;
	}
	close(fd);
	return 0;
}

static int add_encoder(struct can_bus *bus, const struct tempo_transducer *t)
{
	int magnets = t->config.setting[TEMPO_MAGNET_COUNT], node = t->config.setting[TEMPO_NODE];
	struct encbus_scale scale = { t->config.resolution_um, 1000000 };
	struct can_encoder *encoder = can_encoder_of(bus, t);
	struct encbus_layout layout = layout_of(magnets);
	struct feed_encoder new = {
		.label = t->config.name,
		.profile = "temposonics",
		.bus = bus->id,
		.address = node == TEMPO_UNKNOWN ? NULL : tempo_value_text(TEMPO_NODE, node),
		.max_age_us = t->config.max_age_us,
		.layout = magnets == TEMPO_UNKNOWN ? NULL : &layout,
	};

	encoder->logged_state = ENCBUS_STARTING;
	return feed_add_encoder(bus->feed, &new, &encoder->id) ?:
	       feed_set_scale(bus->feed, encoder->id, ENCBUS_POSITION, scale);
}

static int add_encoders(struct can_bus *bus)
{
	int err;

	bus->feed = feed_open();
	if (!bus->feed)
		return -ENODEV;

	err = feed_add_bus(bus->feed, bus->name, "can", bus->interface, &bus->id);
	tempo_for_each(t, &bus->poller)
		err = err ?: add_encoder(bus, t);
	return err;
}

int can_bus_start(void *context)
{
	struct can_bus *bus = context;
	int err;

	bus->poller.ops = &poller_ops;
	bus->socket = -1;
	bus->stop = eventfd(0, EFD_CLOEXEC);
	bus->watch = bus->stop < 0 ? NULL : can_link_watch();
	if (bus->watch) {
		/* A second "encbus run" fails at the names, before it can touch the link. */
		err = add_encoders(bus) ?: check_link(bus);
	} else {
		err = -errno;
		log_error("%s: cannot start: %s", bus->name, strerror(-err));
	}

	if (err)
		can_bus_stop(bus);
	return err;
}

int can_bus_operate(void *context)
{
	struct can_bus *bus = context;
	int err = thread_start(&bus->thread, bus->name, bus->priority, bus->cpu, run_bus, bus);

	bus->running = !err;
	return err;
}

void can_bus_stop(void *context)
{
	struct can_bus *bus = context;

	if (bus->running) {
		eventfd_write(bus->stop, 1);
		pthread_join(bus->thread, NULL);
	}
	feed_close(bus->feed);
	close_socket(bus);
	nl_socket_free(bus->watch);
	if (bus->stop >= 0)
		close(bus->stop);
}

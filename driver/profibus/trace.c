// SPDX-License-Identifier: GPL-2.0-only
/* Frames for netlink's trace group. The cycle only copies them into a FIFO. */
#include <linux/sizes.h>
#include <linux/vmalloc.h>

#include "netlink.h"
#include "tracepoints.h"

/* About a tenth of a second of a full 12 Mbit/s line */
#define TRACE_BUFFER_SIZE	SZ_256K
#define TRACE_DELAY_MS		5

struct trace_header {
	u64 sequence;
	s64 time_ns;
	u32 flags;
	u32 len;
};

#define TRACE_ATTRS_SIZE	(FDL_RX_SIZE + 64)

void profibus_trace_frame(struct dp_master *master, const u8 *bytes, size_t len, u32 flags,
			  s64 time_ns)
{
	struct trace_header header = { .time_ns = time_ns, .flags = flags, .len = len };
	struct profibus_bus *bus = to_profibus_bus(master);
	struct profibus_trace *trace = &bus->trace;

	if (!(flags & PROFIBUS_FRAME_FLAGS_SENT))
		trace_profibus_reply(bus->id, bytes, len, time_ns);
	if (!genl_has_listeners(&profibus_family, &init_net, PROFIBUS_GROUP_TRACE) || bus->dead)
		return;

	header.sequence = trace->sequence++;
	if (trace->buffer && kfifo_avail(&trace->fifo) >= sizeof(header) + len) {
		kfifo_in(&trace->fifo, &header, sizeof(header));
		kfifo_in(&trace->fifo, bytes, len);
		trace->frames++;
	} else {
		fdl_count(&master->link, TRACE_DROPPED);
	}
	schedule_delayed_work(&trace->work, msecs_to_jiffies(TRACE_DELAY_MS));
}

static u64 profibus_trace_next_sequence(struct profibus_trace *trace)
{
	struct trace_header header = {};

	WARN_ON_ONCE(kfifo_out_peek(&trace->fifo, &header, sizeof(header)) != sizeof(header));
	return header.sequence;
}

/* The caller has made sure of the room. */
static void profibus_trace_put_frame(struct sk_buff *skb, struct profibus_trace *trace)
{
	struct nlattr *nest = nla_nest_start(skb, PROFIBUS_A_TRACE_FRAME);
	struct trace_header header;
	struct nlattr *data;

	if (WARN_ON_ONCE(kfifo_out(&trace->fifo, &header, sizeof(header)) != sizeof(header)))
		return;
	nla_put_u64_64bit(skb, PROFIBUS_A_FRAME_TIME_NS, header.time_ns, PROFIBUS_A_FRAME_PAD);
	nla_put_u32(skb, PROFIBUS_A_FRAME_FLAGS, header.flags);
	data = nla_reserve(skb, PROFIBUS_A_FRAME_DATA, header.len);
	WARN_ON_ONCE(kfifo_out(&trace->fifo, nla_data(data), header.len) != header.len);
	nla_nest_end(skb, nest);
}

/* Send some of @frames, up to the first gap, and return how many; 0 for lack of memory. */
static unsigned int profibus_trace_send(struct profibus_bus *bus, unsigned int frames)
{
	struct sk_buff *skb = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	u64 first = profibus_trace_next_sequence(&bus->trace);
	unsigned int sent = 0;
	void *header;

	if (!skb)
		return 0;
	header = genlmsg_put(skb, 0, 0, &profibus_family, 0, PROFIBUS_CMD_TRACE_NTF);
	nla_put_u32(skb, PROFIBUS_A_TRACE_BUS, bus->id);
	nla_put_u64_64bit(skb, PROFIBUS_A_TRACE_SEQUENCE, first, PROFIBUS_A_TRACE_PAD);
	do {
		profibus_trace_put_frame(skb, &bus->trace);
	} while (++sent < frames && skb_tailroom(skb) >= TRACE_ATTRS_SIZE &&
		 profibus_trace_next_sequence(&bus->trace) == first + sent);
	genlmsg_end(skb, header);
	genlmsg_multicast(&profibus_family, skb, 0, PROFIBUS_GROUP_TRACE, GFP_KERNEL);
	return sent;
}

static void profibus_trace_flush(struct profibus_bus *bus)
{
	struct profibus_trace *trace = &bus->trace;
	unsigned int frames, sent = 1;

	spin_lock(&bus->lock);
	frames = trace->frames;
	spin_unlock(&bus->lock);

	for (; frames && sent; frames -= sent) {
		sent = profibus_trace_send(bus, frames);
		spin_lock(&bus->lock);
		trace->frames -= sent;
		spin_unlock(&bus->lock);
	}
}

static void profibus_trace_work(struct work_struct *work)
{
	profibus_trace_flush(container_of(work, struct profibus_bus, trace.work.work));
}

void profibus_trace_init(struct profibus_bus *bus)
{
	INIT_DELAYED_WORK(&bus->trace.work, profibus_trace_work);
}

/* Not at the first frame that is wanted, which would be lost. With no memory, all are. */
void profibus_trace_start(struct profibus_bus *bus)
{
	void *buffer = __vmalloc(TRACE_BUFFER_SIZE, GFP_KERNEL | __GFP_NOWARN);

	spin_lock(&bus->lock);
	if (buffer && !kfifo_init(&bus->trace.fifo, buffer, TRACE_BUFFER_SIZE))
		bus->trace.buffer = buffer;
	spin_unlock(&bus->lock);
}

void profibus_trace_exit(struct profibus_bus *bus)
{
	cancel_delayed_work_sync(&bus->trace.work);
	profibus_trace_flush(bus);
	vfree(bus->trace.buffer);
}

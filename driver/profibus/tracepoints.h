/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM profibus

#if !defined(PROFIBUS_TRACEPOINTS_H) || defined(TRACE_HEADER_MULTI_READ)
#define PROFIBUS_TRACEPOINTS_H

#include <linux/tracepoint.h>

TRACE_EVENT(profibus_cycle_start,
	TP_PROTO(u32 bus, u32 cycle, s64 late_ns),
	TP_ARGS(bus, cycle, late_ns),
	TP_STRUCT__entry(
		__field(u32, bus)
		__field(u32, cycle)
		__field(s64, late_ns)
	),
	TP_fast_assign(
		__entry->bus = bus;
		__entry->cycle = cycle;
		__entry->late_ns = late_ns;
	),
	TP_printk("bus=%u cycle=%u late_ns=%lld", __entry->bus, __entry->cycle, __entry->late_ns)
);

TRACE_EVENT(profibus_overrun,
	TP_PROTO(u32 bus, u32 cycle, u64 lost),
	TP_ARGS(bus, cycle, lost),
	TP_STRUCT__entry(
		__field(u32, bus)
		__field(u32, cycle)
		__field(u64, lost)
	),
	TP_fast_assign(
		__entry->bus = bus;
		__entry->cycle = cycle;
		__entry->lost = lost;
	),
	TP_printk("bus=%u cycle=%u lost=%llu", __entry->bus, __entry->cycle, __entry->lost)
);

DECLARE_EVENT_CLASS(profibus_frame,
	TP_PROTO(u32 bus, const u8 *bytes, size_t len, s64 time_ns),
	TP_ARGS(bus, bytes, len, time_ns),
	TP_STRUCT__entry(
		__field(s64, time_ns)
		__field(u32, bus)
		__dynamic_array(u8, bytes, len)
	),
	TP_fast_assign(
		__entry->time_ns = time_ns;
		__entry->bus = bus;
		memcpy(__get_dynamic_array(bytes), bytes, len);
	),
	TP_printk("bus=%u time_ns=%lld bytes=%s", __entry->bus, __entry->time_ns,
		  __print_hex(__get_dynamic_array(bytes), __get_dynamic_array_len(bytes)))
);

/* The time is that of the write. */
DEFINE_EVENT(profibus_frame, profibus_send,
	TP_PROTO(u32 bus, const u8 *bytes, size_t len, s64 time_ns),
	TP_ARGS(bus, bytes, len, time_ns)
);

/* Whatever was received but our own echo. The time is that of the fetch. */
DEFINE_EVENT(profibus_frame, profibus_reply,
	TP_PROTO(u32 bus, const u8 *bytes, size_t len, s64 time_ns),
	TP_ARGS(bus, bytes, len, time_ns)
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE tracepoints
#include <trace/define_trace.h>

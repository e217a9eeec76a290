/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Writes pcapng, which libpcap only reads. Wireshark 4.0 and its tools take PROFIBUS's link
 * type in this format, and refuse it in pcap. Errors show in ferror().
 */
#ifndef TRACE_PCAPNG_H
#define TRACE_PCAPNG_H

#include "driver/portable.h"

/* One section with one interface, which counts nanoseconds */
void pcapng_start(FILE *file, u16 link_type, u32 max_len);
void pcapng_put(FILE *file, u64 time_ns, const u8 *bytes, size_t len);

#endif

// SPDX-License-Identifier: GPL-2.0-only
#include "trace/pcapng.h"

#define SECTION_HEADER		0x0a0d0d0a
#define INTERFACE_DESCRIPTION	1
#define ENHANCED_PACKET		6
#define BYTE_ORDER_MAGIC	0x1a2b3c4d
#define OPTION_TSRESOL		9
#define NANOSECOND_DIGITS	9

static void put_block(FILE *file, u32 type, const void *fields, size_t fields_len, const void *data,
		      size_t len)
{
	static const u32 padding;
	const u32 head[] = { type, 3 * sizeof(u32) + fields_len + roundup(len, sizeof(u32)) };

	fwrite(head, sizeof(head), 1, file);
	fwrite(fields, fields_len, 1, file);
	fwrite(data, len, 1, file);
	fwrite(&padding, -len % sizeof(u32), 1, file);
	fwrite(&head[1], sizeof(u32), 1, file);
}

void pcapng_start(FILE *file, u16 link_type, u32 max_len)
{
	const struct {
		u32 magic;
		u16 major;
		u16 minor;
		s64 len;
	} section = { .magic = BYTE_ORDER_MAGIC, .major = 1, .len = -1 };
	const struct {
		u16 link_type;
		u16 reserved;
		u32 max_len;
		u16 option;
		u16 option_len;
		u8 digits[4];
		u32 end_of_options;
	} interface = {
		.link_type = link_type,
		.max_len = max_len,
		.option = OPTION_TSRESOL,
		.option_len = 1,
		.digits = { NANOSECOND_DIGITS },
	};

	put_block(file, SECTION_HEADER, &section, sizeof(section), "", 0);
	put_block(file, INTERFACE_DESCRIPTION, &interface, sizeof(interface), "", 0);
}

void pcapng_put(FILE *file, u64 time_ns, const u8 *bytes, size_t len)
{
	const u32 fields[] = { 0, time_ns >> 32, time_ns, len, len };

	put_block(file, ENHANCED_PACKET, fields, sizeof(fields), bytes, len);
}

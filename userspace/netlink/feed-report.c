// SPDX-License-Identifier: GPL-2.0-only
/* Building a report in place. libnl builds attributes only in messages that it allocates. */
#include <netlink/attr.h>
#include <stdarg.h>

#include "netlink/feed.h"

static struct nlattr *put(struct feed_report *report, int type, const void *data, size_t size)
{
	struct nlattr *attr = (void *)((char *)report->data + report->length);
	size_t total = nla_total_size(size);

	if (report->overflow || total > sizeof(report->data) - report->length) {
		report->overflow = true;
		return NULL;
	}

	memset(attr, 0, total);
	attr->nla_type = type;
	attr->nla_len = nla_attr_size(size);
	memcpy(nla_data(attr), data, size);
	report->length += total;
	return attr;
}

static void put_item(struct feed_report *report, int list, const char *name, int type,
		     const void *value, size_t size)
{
	size_t start = report->length;
	struct nlattr *item = put(report, list | NLA_F_NESTED, "", 0);

	put(report, ENCBUS_A_ITEM_NAME, name, strlen(name) + 1);
	if (put(report, type, value, size))
		item->nla_len = report->length - start;
}

void feed_report_status(struct feed_report *report, const char *format, ...)
{
	char text[ENCBUS_FEED_TEXT_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (*text)
		put(report, ENCBUS_A_REPORT_STATUS, text, strlen(text) + 1);
}

void feed_report_text(struct feed_report *report, const char *name, const char *format, ...)
{
	char text[ENCBUS_FEED_TEXT_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	put_item(report, ENCBUS_A_REPORT_DIAG, name, ENCBUS_A_ITEM_TEXT, text, strlen(text) + 1);
}

void feed_report_number(struct feed_report *report, const char *name, s64 number)
{
	put_item(report, ENCBUS_A_REPORT_DIAG, name, ENCBUS_A_ITEM_NUMBER, &number, sizeof(number));
}

void feed_report_bool(struct feed_report *report, const char *name, bool yes)
{
	u8 byte = yes;

	put_item(report, ENCBUS_A_REPORT_DIAG, name, ENCBUS_A_ITEM_YES_NO, &byte, sizeof(byte));
}

void feed_report_counter(struct feed_report *report, const char *name, u64 count)
{
	put_item(report, ENCBUS_A_REPORT_COUNTER, name, ENCBUS_A_ITEM_NUMBER, &count,
		 sizeof(count));
}

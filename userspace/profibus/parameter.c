// SPDX-License-Identifier: GPL-2.0-only
/* Access to records and parameters, and the reasons that slaves give for a refusal. */
#include <stdarg.h>

#include "driver/profibus/dp.h"
#include "profibus/parameter.h"
#include "util/clock.h"

/* Room for a short string, which any isochronous cycle has */
#define LEAST_VALUES_LEN	24

static const char *const record_errors[U8_MAX + 1] = {
	[0xa0] = "read error",
	[0xa1] = "write error",
	[0xa2] = "module failure",
	[0xa8] = "version conflict",
	[0xa9] = "not supported",
	[0xb0] = "invalid index",
	[0xb1] = "wrong write length",
	[0xb2] = "invalid slot",
	[0xb3] = "type conflict",
	[0xb4] = "invalid area",
	[0xb5] = "state conflict",
	[0xb6] = "access denied",
	[0xb7] = "invalid range",
	[0xb8] = "invalid parameter",
	[0xb9] = "invalid type",
	[0xc0] = "read constraint",
	[0xc1] = "write constraint",
	[0xc2] = "busy",
	[0xc3] = "unavailable",
};

static const char *const parameter_errors[] = {
	[0x00] = "no such parameter",
	[0x01] = "it is read-only",
	[0x02] = "the value is outside its limits",
	[0x03] = "no such subindex",
	[0x04] = "it is not an array",
	[0x05] = "wrong data type",
	[0x06] = "it can only be reset",
	[0x07] = "its description is read-only",
	[0x09] = "it has no description",
	[0x0b] = "no right to change it",
	[0x0f] = "it has no text array",
	[0x11] = "not possible in this state",
	[0x14] = "the value is not allowed",
	[0x15] = "the answer is too long",
	[0x16] = "bad parameter address",
	[0x17] = "bad format",
	[0x18] = "wrong number of values",
	[0x19] = "no such axis",
};

static const char unknown_error[] = "see the device's manual";

static const char *parameter_error(unsigned int code)
{
	return (code < ARRAY_SIZE(parameter_errors) ? parameter_errors[code] : NULL) ?:
	       unknown_error;
}

__printf(3, 4)
static int fail(struct parameter_channel *channel, int error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(channel->why, sizeof(channel->why), format, args);
	va_end(args);
	return error;
}

static int send_request(struct parameter_channel *channel, struct profibus_request *request)
{
	const u8 *codes = channel->reply.error.data;
	int error;

	request->address = channel->slave->spec.address;
	error = profibus_request(channel->netlink, channel->slave->bus, request, &channel->reply);
	if (error == -EMSGSIZE && request->service == PROFIBUS_SERVICE_READ_RECORD)
		return fail(channel, error, "%s; ask for less with --length",
			    netlink_error(channel->netlink));
	if (error == -EOPNOTSUPP)
		return fail(channel, error, "%s; it needs \"dpv1 = yes\"",
			    netlink_error(channel->netlink));
	if (error)
		return fail(channel, error == -EREMOTEIO ? -EIO : error, "%s",
			    netlink_error(channel->netlink));
	if (!channel->reply.error.len)
		return 0;

	return fail(channel, -EREMOTEIO, "slot %u, index %u is refused: %s (error %02X %02X %02X)",
		    request->slot, request->index,
		    (codes[0] == DPV1_STANDARD_CODES ? record_errors[codes[1]] : NULL) ?:
			    unknown_error,
		    codes[0], codes[1], codes[2]);
}

int record_transfer(struct parameter_channel *channel, u8 index, const struct profibus_bytes *data)
{
	struct profibus_request request = {
		.service = data ? PROFIBUS_SERVICE_WRITE_RECORD : PROFIBUS_SERVICE_READ_RECORD,
		.slot = max(channel->slot, 0),
		.index = index,
		.length = channel->length,
	};

	if (data)
		request.data = *data;
	return send_request(channel, &request);
}

static int call(struct parameter_channel *channel, struct profibus_request *request)
{
	const u8 *code = &channel->reply.error.data[1];
	int error;

	request->slot = channel->slot == PARAMETER_ANY_SLOT ? PROFIDRIVE_USUAL_SLOT : channel->slot;
	error = send_request(channel, request);
	if (error == -EREMOTEIO && channel->slot == PARAMETER_ANY_SLOT &&
	    (*code == DPV1_INVALID_SLOT || *code == DPV1_INVALID_INDEX)) {
		request->slot = 0;
		error = send_request(channel, request);
	}
	if (!error)
		channel->slot = request->slot;
	return error;
}

int parameter_access(struct parameter_channel *channel, struct profidrive_access *access,
		     struct profidrive_answer *answer)
{
	size_t values_len = max_t(size_t, access->count * sizeof(u32), LEAST_VALUES_LEN);
	size_t size = profidrive_answer_size(access->values ? 0 : values_len);
	const struct profibus_bytes *data = &channel->reply.data;
	struct profibus_request request = {
		.service = PROFIBUS_SERVICE_CALL_RECORD,
		.index = PROFIDRIVE_RECORD,
		.length = channel->length ?: min_t(size_t, size, PROFIBUS_MAX_RECORD),
	};
	int error;

	access->reference = 1 + clock_now_ns() / NSEC_PER_USEC % U8_MAX;
	request.data.len = profidrive_put_request(access, request.data.data);
	error = call(channel, &request);
	if (error)
		return error;

	if (profidrive_get_answer(access, data->data, data->len, answer))
		return fail(channel, -EPROTO, "%s", data->len == request.length ?
			    "the answer is cut short; give it room with --length" :
			    "the answer does not fit the request");
	if (!answer->failed)
		return 0;
	return fail(channel, -EDOM, "%s (error 0x%02x)", parameter_error(answer->error),
		    answer->error);
}

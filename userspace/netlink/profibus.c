// SPDX-License-Identifier: GPL-2.0-only
#include "netlink/profibus.h"
#include "util/alloc.h"

/* A number that is both an attribute, of @wire_size, and a member of a struct */
struct field {
	u8 attr;
	u8 wire_size;
	u8 size;
	u16 offset;
};

static const struct profibus_spec default_spec;

#define FIELD(object, member, attr, wire)	\
	{ attr, sizeof(wire), sizeof((object).member), offsetof(typeof(object), member) }
#define BUS(member, attr, wire)	\
	FIELD(profibus_default_params, member, PROFIBUS_A_BUS_##attr, wire)
#define SLAVE(member, attr, wire) \
	FIELD(default_spec, member, PROFIBUS_A_SLAVE_##attr, wire)

static const struct field bus_fields[] = {
	BUS(baud,		BAUD,		u32),
	BUS(address,		ADDRESS,	u8),
	BUS(cycle_us,		CYCLE_US,	u32),
	BUS(latency_us,		LATENCY_US,	u32),
	BUS(watchdog_ms,	WATCHDOG_MS,	u32),
	BUS(retries,		RETRIES,	u8),
	BUS(min_tsdr_bits,	MIN_TSDR_BITS,	u8),
	BUS(slot_bits,		SLOT_BITS,	u16),
	BUS(priority,		PRIORITY,	u8),
	BUS(cpu,		CPU,		u32),
	BUS(freeze,		FREEZE,		u8),
	BUS(listen,		LISTEN,		u8),
	BUS(many_masters,	MANY_MASTERS,	u8),
	BUS(hsa,		HSA,		u8),
	BUS(ttr_bits,		TTR_BITS,	u32),
	BUS(gap_factor,		GAP_FACTOR,	u8),
	BUS(isochronous,	ISOCHRONOUS,	u8),
	BUS(t_dx_ns,		T_DX_NS,	u32),
	BUS(t_i_ns,		T_I_NS,		u32),
	BUS(t_o_ns,		T_O_NS,		u32),
	BUS(t_mapc,		T_MAPC,		u8),
	BUS(t_pll_w_ns,		T_PLL_W_NS,	u32),
	BUS(t_pll_d_ns,		T_PLL_D_NS,	u32),
	{}
};

static const struct field slave_fields[] = {
	SLAVE(flags,		 FLAGS,			u32),
	SLAVE(groups,		 GROUPS,		u8),
	SLAVE(max_tsdr_bits,	 MAX_TSDR_BITS,		u16),
	SLAVE(min_interval_us,	 MIN_INTERVAL_US,	u32),
	SLAVE(max_diag_len,	 MAX_DIAG_LEN,		u8),
	SLAVE(max_record_len,	 MAX_RECORD_LEN,	u8),
	SLAVE(record_timeout_ms, RECORD_TIMEOUT_MS,	u32),
	SLAVE(t_i_min_ns,	 T_I_MIN_NS,		u32),
	SLAVE(t_o_min_ns,	 T_O_MIN_NS,		u32),
	SLAVE(t_rest_min_ns,	 T_REST_MIN_NS,		u32),
	SLAVE(t_dp_min_ns,	 T_DP_MIN_NS,		u32),
	SLAVE(t_dp_max_ns,	 T_DP_MAX_NS,		u32),
	SLAVE(t_pll_w_max_ns,	 T_PLL_W_MAX_NS,	u32),
	SLAVE(max_age_ms,	 MAX_AGE_MS,		u32),
	{}
};

static u32 load(const struct field *field, const void *object)
{
	const void *member = object + field->offset;

	return field->size == sizeof(u8) ? *(const u8 *)member :
	       field->size == sizeof(u16) ? *(const u16 *)member : *(const u32 *)member;
}

/* Those that have their default are left out. */
static void put_fields(struct nl_msg *message, const struct field *field, const void *object,
		       const void *defaults)
{
	for (; field->attr; field++) {
		u32 value = load(field, object);

		if (value == load(field, defaults))
			continue;
		if (field->wire_size == sizeof(u8))
			nla_put_u8(message, field->attr, value);
		else if (field->wire_size == sizeof(u16))
			nla_put_u16(message, field->attr, value);
		else
			nla_put_u32(message, field->attr, value);
	}
}

static void get_fields(struct nlattr **attrs, const struct field *field, void *object)
{
	for (; field->attr; field++) {
		u32 value = netlink_get_uint(attrs[field->attr], load(field, object));
		void *member = object + field->offset;

		if (field->size == sizeof(u8))
			*(u8 *)member = value;
		else if (field->size == sizeof(u16))
			*(u16 *)member = value;
		else
			*(u32 *)member = value;
	}
}

static void get_bytes(const struct nlattr *attr, struct profibus_bytes *bytes)
{
	bytes->len = netlink_get_bytes(attr, bytes->data, sizeof(bytes->data));
}

static void get_counters(struct nlattr *nest, u64 *counters, int count)
{
	struct nlattr *attr;
	int left;

	if (!nest)
		return;
	nla_for_each_nested(attr, nest, left)
		if (nla_type(attr) < count)
			counters[nla_type(attr)] = netlink_get_uint(attr, 0);
}

static void get_port_facts(struct nlattr **attrs, struct profibus_bus_info *info)
{
	netlink_get_string(attrs[PROFIBUS_A_BUS_DRIVER], info->driver, sizeof(info->driver));
	info->port_facts = (struct profibus_port_facts){
		.actual_baud = netlink_get_uint(attrs[PROFIBUS_A_BUS_ACTUAL_BAUD], 0),
		.parity = netlink_get_uint(attrs[PROFIBUS_A_BUS_PARITY], 0),
		.flags = netlink_get_uint(attrs[PROFIBUS_A_BUS_PORT_FLAGS], 0),
		.measured_on = netlink_get_uint(attrs[PROFIBUS_A_BUS_MEASURED_ON], 0),
		.lag_ns = netlink_get_uint(attrs[PROFIBUS_A_BUS_PORT_LAG_NS], 0),
		.scatter_ns = netlink_get_uint(attrs[PROFIBUS_A_BUS_PORT_SCATTER_NS], 0),
		.latency_us = netlink_get_uint(attrs[PROFIBUS_A_BUS_LATENCY_US], 0),
		.min_tsdr_bits = netlink_get_uint(attrs[PROFIBUS_A_BUS_MIN_TSDR_BITS], 0),
	};
}

struct profibus_params profibus_unlearnt_params(const struct profibus_bus_info *info)
{
	struct profibus_params params = info->params;

	if (info->port_facts.flags & PROFIBUS_PORT_FLAGS_LEARNS_LATENCY)
		params.latency_us = PROFIBUS_AUTO;
	if (info->port_facts.flags & PROFIBUS_PORT_FLAGS_LEARNS_MIN_TSDR)
		params.min_tsdr_bits = PROFIBUS_AUTO;
	return params;
}

int profibus_parse_bus(struct nlmsghdr *message, struct profibus_bus_info *info)
{
	struct nlattr *attrs[PROFIBUS_A_BUS_MAX + 1], *attr;
	int left, bins = 0;

	if (netlink_parse(message, attrs, PROFIBUS_A_BUS_MAX) || !attrs[PROFIBUS_A_BUS_ID])
		return -EBADMSG;

	*info = (struct profibus_bus_info){
		.id = netlink_get_uint(attrs[PROFIBUS_A_BUS_ID], 0),
		.tty = netlink_get_uint(attrs[PROFIBUS_A_BUS_TTY], 0),
		.params = profibus_default_params,
		.mode = netlink_get_uint(attrs[PROFIBUS_A_BUS_MODE], 0),
		.state = netlink_get_uint(attrs[PROFIBUS_A_BUS_STATE], 0),
		.other_master = netlink_get_uint(attrs[PROFIBUS_A_BUS_OTHER_MASTER], U8_MAX),
		.echo = netlink_get_uint(attrs[PROFIBUS_A_BUS_ECHO], 0),
		.shortest_cycle_ns = netlink_get_uint(attrs[PROFIBUS_A_BUS_SHORTEST_CYCLE_NS], 0),
		.worst_cycle_ns = netlink_get_uint(attrs[PROFIBUS_A_BUS_WORST_CYCLE_NS], 0),
	};
	netlink_get_string(attrs[PROFIBUS_A_BUS_LABEL], info->label, sizeof(info->label));
	netlink_get_string(attrs[PROFIBUS_A_BUS_PORT], info->port, sizeof(info->port));
	get_fields(attrs, bus_fields, &info->params);
	get_port_facts(attrs, info);
	get_bytes(attrs[PROFIBUS_A_BUS_RING], &info->ring);
	get_bytes(attrs[PROFIBUS_A_BUS_GARBAGE], &info->garbage);
	get_counters(attrs[PROFIBUS_A_BUS_STATS], info->stats, ARRAY_SIZE(info->stats));
	netlink_for_each_attr(attr, message, left)
		if (nla_type(attr) == PROFIBUS_A_BUS_JITTER && bins < PROFIBUS_JITTER_BINS)
			info->jitter[bins++] = netlink_get_uint(attr, 0);
	return 0;
}

static void get_options(struct nlmsghdr *message, struct profibus_spec *spec)
{
	struct nlattr *attrs[PROFIBUS_A_OPTION_MAX + 1], *attr;
	struct profibus_option *option;
	int left;

	netlink_for_each_attr(attr, message, left) {
		if (nla_type(attr) != PROFIBUS_A_SLAVE_OPTION ||
		    spec->options_len == PROFIBUS_MAX_OPTIONS ||
		    nla_parse_nested(attrs, PROFIBUS_A_OPTION_MAX, attr, NULL))
			continue;
		option = &spec->options[spec->options_len++];
		netlink_get_string(attrs[PROFIBUS_A_OPTION_NAME], option->name,
				   sizeof(option->name));
		option->value = netlink_get_uint(attrs[PROFIBUS_A_OPTION_VALUE], 0);
	}
}

int profibus_parse_slave(struct nlmsghdr *message, struct profibus_slave_info *info)
{
	struct nlattr *attrs[PROFIBUS_A_SLAVE_MAX + 1];
	struct profibus_spec *spec = &info->spec;

	if (netlink_parse(message, attrs, PROFIBUS_A_SLAVE_MAX) || !attrs[PROFIBUS_A_SLAVE_BUS])
		return -EBADMSG;

	*info = (struct profibus_slave_info){
		.bus = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_BUS], 0),
		.spec.address = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_ADDRESS], 0),
		.spec.ident = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_IDENT], 0),
		.state = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_STATE], 0),
		.cause = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_CAUSE], 0),
		.failure = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_FAILURE], 0),
	};
	netlink_get_string(attrs[PROFIBUS_A_SLAVE_LABEL], spec->label, sizeof(spec->label));
	netlink_get_string(attrs[PROFIBUS_A_SLAVE_PROFILE], spec->profile, sizeof(spec->profile));
	spec->cfg_len = netlink_get_bytes(attrs[PROFIBUS_A_SLAVE_CFG], spec->cfg,
					  sizeof(spec->cfg));
	spec->prm_len = netlink_get_bytes(attrs[PROFIBUS_A_SLAVE_PRM], spec->prm,
					  sizeof(spec->prm));
	get_fields(attrs, slave_fields, spec);
	get_options(message, spec);
	profibus_spec_complete(spec);

	netlink_get_string(attrs[PROFIBUS_A_SLAVE_PROBLEM], info->problem, sizeof(info->problem));
	netlink_get_string(attrs[PROFIBUS_A_SLAVE_WARNING], info->warning, sizeof(info->warning));
	get_bytes(attrs[PROFIBUS_A_SLAVE_DIAG], &info->diag);
	info->diag_time_ns = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_DIAG_TIME_NS], 0);
	get_bytes(attrs[PROFIBUS_A_SLAVE_ACTUAL_CFG], &info->actual_cfg);
	get_bytes(attrs[PROFIBUS_A_SLAVE_ACTUAL_PRM], &info->actual_prm);
	get_bytes(attrs[PROFIBUS_A_SLAVE_ALARM], &info->alarm);
	get_counters(attrs[PROFIBUS_A_SLAVE_STATS], info->stats, ARRAY_SIZE(info->stats));
	return 0;
}

int profibus_parse_trace(struct nlmsghdr *message,
			 int (*handler)(const struct profibus_traced *traced, void *context),
			 void *context)
{
	struct nlattr *attrs[PROFIBUS_A_TRACE_MAX + 1], *frame[PROFIBUS_A_FRAME_MAX + 1], *attr;
	struct profibus_traced traced;
	int left, error;

	if (netlink_parse(message, attrs, PROFIBUS_A_TRACE_MAX))
		return -EBADMSG;
	traced.bus = netlink_get_uint(attrs[PROFIBUS_A_TRACE_BUS], 0);
	traced.sequence = netlink_get_uint(attrs[PROFIBUS_A_TRACE_SEQUENCE], 0);

	netlink_for_each_attr(attr, message, left) {
		if (nla_type(attr) != PROFIBUS_A_TRACE_FRAME)
			continue;
		if (nla_parse_nested(frame, PROFIBUS_A_FRAME_MAX, attr, NULL))
			return -EBADMSG;
		traced.time_ns = netlink_get_uint(frame[PROFIBUS_A_FRAME_TIME_NS], 0);
		traced.flags = netlink_get_uint(frame[PROFIBUS_A_FRAME_FLAGS], 0);
		get_bytes(frame[PROFIBUS_A_FRAME_DATA], &traced.frame);
		error = handler(&traced, context);
		if (error)
			return error;
		traced.sequence++;
	}
	return 0;
}

static int take_bus(struct nlmsghdr *message, void *info)
{
	return profibus_parse_bus(message, info);
}

static int take_slave(struct nlmsghdr *message, void *info)
{
	return profibus_parse_slave(message, info);
}

struct dump {
	netlink_handler *take;
	size_t size;
	void *entries;
	int count;
};

static int take_entry(struct nlmsghdr *message, void *context)
{
	struct dump *dump = context;

	dump->entries = xreallocarray(dump->entries, dump->count + 1, dump->size);
	return dump->take(message, dump->entries + dump->count++ * dump->size);
}

static int run_dump(struct netlink *netlink, struct nl_msg *message, struct dump *dump)
{
	int error = netlink_call(netlink, message, take_entry, dump);

	if (!error)
		return dump->count;
	free(dump->entries);
	dump->entries = NULL;
	return error;
}

static struct nl_msg *bus_message(struct netlink *netlink, u8 command, u32 bus)
{
	struct nl_msg *message = netlink_message(netlink, command, 0);

	nla_put_u32(message, PROFIBUS_A_BUS_ID, bus);
	return message;
}

static struct nl_msg *slave_message(struct netlink *netlink, u8 command, u32 bus, u8 address)
{
	struct nl_msg *message = netlink_message(netlink, command, 0);

	nla_put_u32(message, PROFIBUS_A_SLAVE_BUS, bus);
	nla_put_u8(message, PROFIBUS_A_SLAVE_ADDRESS, address);
	return message;
}

int profibus_bus_get(struct netlink *netlink, u32 bus, struct profibus_bus_info *info)
{
	return netlink_call(netlink, bus_message(netlink, PROFIBUS_CMD_BUS_GET, bus), take_bus,
			    info);
}

int profibus_bus_dump(struct netlink *netlink, struct profibus_bus_info **infos)
{
	struct nl_msg *message = netlink_message(netlink, PROFIBUS_CMD_BUS_GET, NLM_F_DUMP);
	struct dump dump = { .take = take_bus, .size = sizeof(**infos) };
	int count = run_dump(netlink, message, &dump);

	*infos = dump.entries;
	return count;
}

int profibus_bus_set(struct netlink *netlink, u32 bus, const char *label,
		     const struct profibus_params *params)
{
	struct nl_msg *message = bus_message(netlink, PROFIBUS_CMD_BUS_SET, bus);

	if (label)
		nla_put_string(message, PROFIBUS_A_BUS_LABEL, label);
	put_fields(message, bus_fields, params, &profibus_default_params);
	return netlink_call(netlink, message, NULL, NULL);
}

int profibus_mode_set(struct netlink *netlink, u32 bus, enum profibus_mode mode)
{
	struct nl_msg *message = bus_message(netlink, PROFIBUS_CMD_MODE_SET, bus);

	nla_put_u8(message, PROFIBUS_A_BUS_MODE, mode);
	return netlink_call(netlink, message, NULL, NULL);
}

int profibus_stats_reset(struct netlink *netlink, u32 bus)
{
	return netlink_call(netlink, bus_message(netlink, PROFIBUS_CMD_STATS_RESET, bus), NULL,
			    NULL);
}

int profibus_slave_get(struct netlink *netlink, u32 bus, u8 address,
		       struct profibus_slave_info *info)
{
	return netlink_call(netlink, slave_message(netlink, PROFIBUS_CMD_SLAVE_GET, bus, address),
			    take_slave, info);
}

int profibus_slave_dump(struct netlink *netlink, u32 bus, struct profibus_slave_info **infos)
{
	struct nl_msg *message = netlink_message(netlink, PROFIBUS_CMD_SLAVE_GET, NLM_F_DUMP);
	struct dump dump = { .take = take_slave, .size = sizeof(**infos) };
	int count;

	if (bus != PROFIBUS_ALL_BUSES)
		nla_put_u32(message, PROFIBUS_A_SLAVE_BUS, bus);
	count = run_dump(netlink, message, &dump);
	*infos = dump.entries;
	return count;
}

static int try_slave_add(struct netlink *netlink, u32 bus, const struct profibus_spec *spec)
{
	struct nl_msg *message = slave_message(netlink, PROFIBUS_CMD_SLAVE_ADD, bus, spec->address);

	if (spec->label[0])
		nla_put_string(message, PROFIBUS_A_SLAVE_LABEL, spec->label);
	if (spec->profile[0])
		nla_put_string(message, PROFIBUS_A_SLAVE_PROFILE, spec->profile);
	for (unsigned int i = 0; i < spec->options_len; i++) {
		struct nlattr *nest;

		nest = nla_nest_start(message, PROFIBUS_A_SLAVE_OPTION | NLA_F_NESTED);
		nla_put_string(message, PROFIBUS_A_OPTION_NAME, spec->options[i].name);
		nla_put_u32(message, PROFIBUS_A_OPTION_VALUE, spec->options[i].value);
		nla_nest_end(message, nest);
	}
	nla_put_u16(message, PROFIBUS_A_SLAVE_IDENT, spec->ident);
	nla_put(message, PROFIBUS_A_SLAVE_CFG, spec->cfg_len, spec->cfg);
	if (spec->prm_len)
		nla_put(message, PROFIBUS_A_SLAVE_PRM, spec->prm_len, spec->prm);
	put_fields(message, slave_fields, spec, &default_spec);
	return netlink_call(netlink, message, NULL, NULL);
}

/* While the kernel loads the profile's driver, each try takes a second. */
int profibus_slave_add(struct netlink *netlink, u32 bus, const struct profibus_spec *spec)
{
	int ret = -EAGAIN;

	for (int tries = 0; tries < 120 && ret == -EAGAIN; tries++)
		ret = try_slave_add(netlink, bus, spec);
	return ret;
}

int profibus_slave_del(struct netlink *netlink, u32 bus, u8 address)
{
	return netlink_call(netlink, slave_message(netlink, PROFIBUS_CMD_SLAVE_DEL, bus, address),
			    NULL, NULL);
}

static int take_io(struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[PROFIBUS_A_SLAVE_MAX + 1];
	struct profibus_io *io = context;

	if (netlink_parse(message, attrs, PROFIBUS_A_SLAVE_MAX))
		return -EBADMSG;
	io->valid = attrs[PROFIBUS_A_SLAVE_CYCLE];
	io->cycle = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_CYCLE], 0);
	io->time_ns = netlink_get_uint(attrs[PROFIBUS_A_SLAVE_TIME_NS], 0);
	get_bytes(attrs[PROFIBUS_A_SLAVE_INPUTS], &io->inputs);
	get_bytes(attrs[PROFIBUS_A_SLAVE_OUTPUTS], &io->outputs);
	return 0;
}

int profibus_io_get(struct netlink *netlink, u32 bus, u8 address, struct profibus_io *io)
{
	return netlink_call(netlink, slave_message(netlink, PROFIBUS_CMD_IO_GET, bus, address),
			    take_io, io);
}

int profibus_io_set(struct netlink *netlink, u32 bus, u8 address, const u8 *outputs, size_t len)
{
	struct nl_msg *message = slave_message(netlink, PROFIBUS_CMD_IO_SET, bus, address);

	nla_put(message, PROFIBUS_A_SLAVE_OUTPUTS, len, outputs);
	return netlink_call(netlink, message, NULL, NULL);
}

static int take_value(struct nlmsghdr *message, void *result)
{
	*(s64 *)result = netlink_get_uint(nlmsg_find_attr(message, GENL_HDRLEN,
							  PROFIBUS_A_SLAVE_VALUE), 0);
	return 0;
}

int profibus_command(struct netlink *netlink, u32 bus, u8 address, const char *command,
		     const s64 *argument, s64 *result)
{
	struct nl_msg *message = slave_message(netlink, PROFIBUS_CMD_COMMAND, bus, address);

	nla_put_string(message, PROFIBUS_A_SLAVE_COMMAND, command);
	if (argument)
		nla_put_s64(message, PROFIBUS_A_SLAVE_VALUE, *argument);
	return netlink_call(netlink, message, result ? take_value : NULL, result);
}

static int take_reply(struct nlmsghdr *message, void *context)
{
	struct profibus_reply *reply = context;

	get_bytes(nlmsg_find_attr(message, GENL_HDRLEN, PROFIBUS_A_REQUEST_DATA), &reply->data);
	get_bytes(nlmsg_find_attr(message, GENL_HDRLEN, PROFIBUS_A_REQUEST_ERROR), &reply->error);
	return 0;
}

int profibus_request(struct netlink *netlink, u32 bus, const struct profibus_request *request,
		     struct profibus_reply *reply)
{
	struct nl_msg *message = netlink_message(netlink, PROFIBUS_CMD_REQUEST, 0);

	nla_put_u32(message, PROFIBUS_A_REQUEST_BUS, bus);
	nla_put_u8(message, PROFIBUS_A_REQUEST_ADDRESS, request->address);
	nla_put_u8(message, PROFIBUS_A_REQUEST_SERVICE, request->service);
	if (request->data.len)
		nla_put(message, PROFIBUS_A_REQUEST_DATA, request->data.len, request->data.data);
	if (request->service == PROFIBUS_SERVICE_READ_RECORD ||
	    request->service == PROFIBUS_SERVICE_WRITE_RECORD ||
	    request->service == PROFIBUS_SERVICE_CALL_RECORD) {
		nla_put_u8(message, PROFIBUS_A_REQUEST_SLOT, request->slot);
		nla_put_u8(message, PROFIBUS_A_REQUEST_INDEX, request->index);
	}
	if (request->length)
		nla_put_u8(message, PROFIBUS_A_REQUEST_LENGTH, request->length);
	if (request->attempts)
		nla_put_u8(message, PROFIBUS_A_REQUEST_ATTEMPTS, request->attempts);
	if (reply)
		*reply = (struct profibus_reply){};
	return netlink_call(netlink, message, reply ? take_reply : NULL, reply);
}

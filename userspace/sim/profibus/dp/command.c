// SPDX-License-Identifier: GPL-2.0-only
/*
 * The commands. They parse and print outside the host's lock and hold it only to touch
 * one slave, since in the kernel it keeps interrupts off.
 */
#include "command.h"

#define SHOWN_MAX	40

/* Returns the number of words, which is more than WORDS_MAX if they do not fit. */
static size_t split(char *line, char **words)
{
	static const char blanks[] = " \t\r\n";
	size_t count = 0;

	line[strcspn(line, "#")] = '\0';
	for (line += strspn(line, blanks); *line; line += strspn(line, blanks)) {
		if (count == WORDS_MAX)
			return count + 1;
		words[count++] = line;
		line += strcspn(line, blanks);
		if (*line)
			*line++ = '\0';
	}
	return count;
}

/* How much of a word an answer quotes. It does not end inside a UTF-8 character. */
static int shown_length(const char *word)
{
	int length = strnlen(word, SHOWN_MAX);

	while (length && (word[length] & 0xc0) == 0x80)
		length--;
	return length;
}

struct dps_target dps_slave_target(const struct dps_model *model, struct dps_slave *slave)
{
	return (struct dps_target){
		.object = slave,
		.slave = slave,
		.tables = { dps_slave_settings, dps_fault_settings, model->settings[0],
			    model->settings[1] },
	};
}

static int parse_addresses(struct dps_call *call, const char *list)
{
	for (const char *item = list;; item++) {
		size_t length = strcspn(item, ","), dash = strcspn(item, ",-");
		s64 first, last;

		if (!dps_parse_number(item, dash, &first))
			break;
		last = first;
		if (dash < length && !dps_parse_number(item + dash + 1, length - dash - 1, &last))
			break;
		if (last < first || last >= DPS_ADDRESSES)
			break;
		while (first <= last)
			call->addresses[first++] = true;
		item += length;
		if (!*item)
			return 0;
	}
	return refuse(call, "\"%.*s\" is no list of addresses from 0 to 126, such as 3,6-9",
		      shown_length(list), list);
}

int dps_find_targets(struct dps_call *call, const char *list, bool bus_too)
{
	bool all = !strcmp(list, "all");
	struct dps_bus *bus = call->bus;

	if (bus_too && !strcmp(list, "bus")) {
		call->targets[call->target_count++] = (struct dps_target){
			.object = bus, .tables = { dps_bus_settings },
		};
		return 0;
	}
	if (!all && parse_addresses(call, list))
		return -EINVAL;

	for (unsigned int address = 0; address < DPS_ADDRESSES; address++) {
		struct dps_slave *slave;

		if (!all && !call->addresses[address])
			continue;
		dps_lock(bus);
		slave = bus->at_address[address];
		if (slave)
			dps_advance(slave, call->now_ns);
		dps_unlock(bus);

		if (slave)
			call->targets[call->target_count++] = dps_slave_target(slave->model, slave);
		else if (!all)
			return refuse(call, "there is no device at address %u", address);
	}
	return 0;
}

const struct dps_setting *dps_find_key(struct dps_call *call, const struct dps_target *target,
				       const char *word)
{
	const struct dps_setting *setting = dps_find_setting(target->tables, word);
	const char *name = target->slave ? target->slave->model->name : "bus";

	if (!setting)
		dps_print(call->answer, "%s has no key \"%.*s\"; \"help %s\" lists them", name,
			  min_t(int, strcspn(word, "="), 40), word, name);
	return setting;
}

static int parse_assignments(struct dps_call *call, const struct dps_target *target, char **words,
			     size_t count, bool adding)
{
	for (size_t i = 0; i < count; i++) {
		const char *equals = strchr(words[i], '=');
		const struct dps_setting *setting;

		if (!equals)
			return refuse(call, "\"%.*s\" is not KEY=VALUE", shown_length(words[i]),
				      words[i]);
		setting = dps_find_key(call, target, words[i]);
		if (!setting)
			return -EINVAL;
		if (setting->flags & DPS_READ_ONLY)
			return refuse(call, "%s can only be read", setting->name);
		if ((setting->flags & DPS_FIXED) && !adding)
			return refuse(call, "%s can only be given to \"add\"", setting->name);
		if (!dps_parse_value(setting, equals + 1, &call->assignments[i].value)) {
			dps_print(call->answer, "%s cannot be \"%.*s\"; it takes ", setting->name,
				  shown_length(equals + 1), equals + 1);
			dps_print_allowed(call->answer, setting);
			return -EINVAL;
		}
		call->assignments[i].setting = setting;
	}
	return 0;
}

static void assign(struct dps_call *call, const struct dps_target *target, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct dps_assignment *assignment = &call->assignments[i];

		dps_store_value(assignment->setting, target->object, &assignment->value,
				call->now_ns);
		if (assignment->setting->flags & DPS_DIAG)
			target->slave->diag_pending = true;
	}
	if (target->slave)
		target->slave->faults.armed = true;
}

static int set_words(struct dps_call *call, char **words, size_t count)
{
	for (size_t i = 0; i < call->target_count; i++)
		if (parse_assignments(call, &call->targets[i], words, count, false))
			return -EINVAL;

	for (size_t i = 0; i < call->target_count; i++) {
		parse_assignments(call, &call->targets[i], words, count, false);
		dps_lock(call->bus);
		assign(call, &call->targets[i], count);
		dps_unlock(call->bus);
	}
	return 0;
}

static int do_set(struct dps_call *call)
{
	return set_words(call, call->words, call->word_count);
}

static int do_plug(struct dps_call *call)
{
	return set_words(call, (char *[]){ "plugged=yes" }, 1);
}

static int do_unplug(struct dps_call *call)
{
	return set_words(call, (char *[]){ "plugged=no" }, 1);
}

const struct dps_model *dps_find_model(struct dps_call *call, const char *name)
{
	const struct dps_model *const *model;

	for (model = __start_dps_models; model < __stop_dps_models; model++)
		if (!strcmp((*model)->name, name))
			return *model;

	dps_print(call->answer, "there is no model \"%.*s\"; there are", shown_length(name), name);
	for (model = __start_dps_models; model < __stop_dps_models; model++)
		dps_print(call->answer, " %s", (*model)->name);
	return NULL;
}

/* Make the slave of which "add" puts a copy at each address. */
static int make_prototype(struct dps_call *call, struct dps_slave *slave)
{
	const struct dps_model *model = slave->model;
	struct dps_text text = { call->defaults, sizeof(call->defaults), 0 };
	const struct dps_target target = dps_slave_target(model, slave);
	const char *problem = NULL;
	char *words[WORDS_MAX];
	size_t count;
	u8 master;

	dps_print(&text, "%s %s", dps_slave_defaults, model->defaults ?: "");
	count = split(call->defaults, words);
	if (count > WORDS_MAX || parse_assignments(call, &target, words, count, true))
		return -EINVAL;
	assign(call, &target, count);

	if (parse_assignments(call, &target, call->words + 1, call->word_count - 1, true))
		return -EINVAL;
	assign(call, &target, call->word_count - 1);

	if (model->init)
		problem = model->init(slave, call->now_ns);
	if (!problem && !dps_cfg_lengths(slave->cfg.data, slave->cfg.length, &slave->input_length,
					 &slave->output_length))
		problem = "cfg must be whole identifiers, for at most 244 bytes each way";
	if (problem)
		return refuse(call, "%s", problem);

	master = slave->master;
	dps_power_up(slave, call->now_ns);
	slave->master = master;
	slave->state = master == DPS_NO_MASTER ? DPS_WAIT_PRM : DPS_DATA_EXCHANGE;
	return 0;
}

static void unlink_slave(struct dps_bus *bus, struct dps_slave *slave)
{
	struct dps_slave **link = &bus->subscribers;
	unsigned int i = 0;

	while (bus->slaves[i] != slave)
		i++;

	dps_lock(bus);
	bus->slaves[i] = bus->slaves[--bus->slave_count];
	bus->at_address[slave->address] = NULL;
	while (*link && *link != slave)
		link = &(*link)->next_subscriber;
	if (*link)
		*link = slave->next_subscriber;
	dps_unlock(bus);
}

static int do_remove(struct dps_call *call)
{
	for (size_t i = 0; i < call->target_count; i++) {
		unlink_slave(call->bus, call->targets[i].slave);
		call->bus->host->free(call->targets[i].slave);
	}
	return 0;
}

static int add_copy(struct dps_call *call, const struct dps_slave *prototype, u8 address)
{
	struct dps_bus *bus = call->bus;
	struct dps_slave *slave = bus->host->alloc(prototype->model->size);
	bool taken;

	if (!slave)
		return -ENOMEM;
	memcpy(slave, prototype, prototype->model->size);
	slave->address = address;

	dps_lock(bus);
	taken = bus->at_address[address];
	if (!taken) {
		bus->at_address[address] = slave;
		bus->slaves[bus->slave_count++] = slave;
		if (dps_has(slave, DPS_SUBSCRIBER)) {
			slave->next_subscriber = bus->subscribers;
			bus->subscribers = slave;
		}
	}
	dps_unlock(bus);

	if (taken) {
		bus->host->free(slave);
		return refuse(call, "there is a device at address %u already", address);
	}
	call->targets[call->target_count++].slave = slave;
	return 0;
}

static int do_add(struct dps_call *call)
{
	const struct dps_model *model = dps_find_model(call, call->words[0]);
	struct dps_slave *prototype;
	int ret;

	if (!model)
		return -EINVAL;
	prototype = call->bus->host->alloc(model->size);
	if (!prototype)
		return -ENOMEM;
	prototype->model = model;
	prototype->bus = call->bus;
	prototype->master = DPS_NO_MASTER;

	ret = make_prototype(call, prototype);
	for (unsigned int address = 0; !ret && address < DPS_ADDRESSES; address++)
		if (call->addresses[address])
			ret = add_copy(call, prototype, address);
	if (ret)
		do_remove(call);
	call->bus->host->free(prototype);
	return ret;
}

static int do_power_cycle(struct dps_call *call)
{
	for (size_t i = 0; i < call->target_count; i++) {
		dps_lock(call->bus);
		dps_power_up(call->targets[i].slave, call->now_ns);
		dps_unlock(call->bus);
	}
	return 0;
}

static int do_alarm(struct dps_call *call)
{
	struct dps_bytes *data = &call->assignments[0].value.bytes;
	char **words = call->words;
	const char *problem;
	s64 type, slot;

	if (call->target_count != 1)
		return refuse(call, "an alarm is for one device");
	if (!dps_parse_number(words[0], strlen(words[0]), &type) || type < 1 || type > 126 ||
	    !dps_parse_number(words[1], strlen(words[1]), &slot) || slot < 0 || slot > 254 ||
	    !dps_parse_bytes(call->word_count > 2 ? words[2] : "", DPS_DATA_MAX, data))
		return refuse(call, "TYPE is 1 to 126, SLOT is 0 to 254, and BYTES are hex pairs");

	dps_lock(call->bus);
	problem = dps_raise_alarm(call->targets[0].slave, type, slot, data->data, data->length);
	dps_unlock(call->bus);
	return problem ? refuse(call, "%s", problem) : 0;
}

static int do_help(struct dps_call *call);

enum subject { NOTHING, NEW_ADDRESSES, SLAVES, SLAVES_OR_BUS };

static const struct verb {
	const char *name;
	const char *usage;
	enum subject subject;
	size_t min_words;
	size_t max_words;
	int (*run)(struct dps_call *call);
} verbs[] = {
	{ "add", " ADDRESSES MODEL [KEY=VALUE]...", NEW_ADDRESSES, 1, WORDS_MAX, do_add },
	{ "remove", " ADDRESSES", SLAVES, 0, 0, do_remove },
	{ "set", " ADDRESSES|bus KEY=VALUE...", SLAVES_OR_BUS, 1, WORDS_MAX, do_set },
	{ "get", " ADDRESSES|bus KEY", SLAVES_OR_BUS, 1, 1, dps_do_get },
	{ "show", " ADDRESS|bus", SLAVES_OR_BUS, 0, 0, dps_do_show },
	{ "list", "", NOTHING, 0, 0, dps_do_list },
	{ "unplug", " ADDRESSES", SLAVES, 0, 0, do_unplug },
	{ "plug", " ADDRESSES", SLAVES, 0, 0, do_plug },
	{ "power-cycle", " ADDRESSES", SLAVES, 0, 0, do_power_cycle },
	{ "alarm", " ADDRESS TYPE SLOT [BYTES]", SLAVES, 2, 3, do_alarm },
	{ "reset", "", NOTHING, 0, 0, dps_do_reset },
	{ "log", " on|off|SIZE", NOTHING, 1, 1, dps_do_log },
	{ "samples", "", NOTHING, 0, 0, dps_do_samples },
	{ "help", " [MODEL|bus]", NOTHING, 0, 1, do_help },
};

static int do_help(struct dps_call *call)
{
	const struct dps_model *const *model;

	if (call->word_count)
		return dps_help_keys(call, call->words[0]);

	dps_print(call->answer, "Commands:\n");
	for (size_t i = 0; i < ARRAY_SIZE(verbs); i++)
		dps_print(call->answer, "  %s%s\n", verbs[i].name, verbs[i].usage);
	dps_print(call->answer, "Models:\n");
	for (model = __start_dps_models; model < __stop_dps_models; model++)
		dps_print(call->answer, "  %-12s %s\n", (*model)->name, (*model)->summary);
	return 0;
}

static int run(struct dps_call *call, const struct verb *verb, size_t count)
{
	size_t skip = verb->subject == NOTHING ? 1 : 2;
	int ret = 0;

	if (count < skip + verb->min_words || count > skip + verb->max_words)
		return refuse(call, "usage: %s%s", verb->name, verb->usage);
	call->words = call->word_list + skip;
	call->word_count = count - skip;

	if (verb->subject == NEW_ADDRESSES)
		ret = parse_addresses(call, call->word_list[1]);
	else if (verb->subject != NOTHING)
		ret = dps_find_targets(call, call->word_list[1], verb->subject == SLAVES_OR_BUS);
	return ret ?: verb->run(call);
}

static int dispatch(struct dps_call *call, char *line)
{
	size_t count = split(line, call->word_list);

	if (!count)
		return 0;
	if (count > WORDS_MAX)
		return refuse(call, "a command has at most %d words", WORDS_MAX);
	for (size_t i = 0; i < ARRAY_SIZE(verbs); i++)
		if (!strcmp(verbs[i].name, call->word_list[0]))
			return run(call, &verbs[i], count);
	return refuse(call, "there is no command \"%.*s\"; \"help\" lists them",
		      shown_length(call->word_list[0]), call->word_list[0]);
}

int dps_command(struct dps_bus *bus, char *line, u64 now_ns, struct dps_text *answer)
{
	struct dps_call *call = bus->host->alloc(sizeof(*call));
	int ret = -ENOMEM;

	answer->buffer[answer->length] = '\0';
	if (call) {
		call->bus = bus;
		call->now_ns = now_ns;
		call->answer = answer;
		ret = dispatch(call, line);
		bus->host->free(call);
	}
	if (ret)
		dps_print(answer, ret == -ENOMEM ? "out of memory\n" : "\n");
	return ret;
}

// SPDX-License-Identifier: GPL-2.0-only
#include <math.h>

#include "sim/k3/device.h"

#define D31		0x80000000u
#define D30		0x40000000u
#define D24		0x01000000u
#define D0_D24		0x01ffffffu
#define D0_D23		0x00ffffffu
#define NUMBER_SHIFT	25

enum {
	BAD_VALUE = 1,
	BAD_NUMBER,
	BAD_MEMORY,
};

static const u32 factory[TR_RESET] = {
	[TR_STEPS] = 4096,
	[TR_TURNS] = TR_MAX_TURNS,
	[TR_CODING] = 3,
};

static unsigned int number_in(u32 word)
{
	return word >> NUMBER_SHIFT & 15;
}

static bool signed_coding(const u32 *memory)
{
	return memory[TR_CODING] <= 2;
}

static bool carries_sign(const u32 *memory, enum tr_parameter number)
{
	return number >= TR_SHIFT || (number == TR_PRESET && signed_coding(memory));
}

static u32 with_sign(s32 value)
{
	return value < 0 ? D24 | (-value & D0_D23) : value & D0_D23;
}

static s32 value_in(const u32 *memory, enum tr_parameter number)
{
	u32 word = memory[number];

	return carries_sign(memory, number) && word & D24 ? -(s32)(word & D0_D23) : (s32)word;
}

static s64 length_in(const u32 *memory)
{
	return (s64)memory[TR_STEPS] * memory[TR_TURNS];
}

static s64 lowest_in(const u32 *memory)
{
	return signed_coding(memory) ? -(length_in(memory) / 2) : value_in(memory, TR_OFFSET);
}

/* Also sets the offset that a signed coding brings with it. */
static bool validate(u32 *memory)
{
	s64 lowest = lowest_in(memory), end = lowest + length_in(memory);

	if (memory[TR_STEPS] < 1 || memory[TR_STEPS] > TR_MAX_STEPS ||
	    memory[TR_TURNS] < 1 || memory[TR_TURNS] > TR_MAX_TURNS ||
	    memory[TR_CODING] < 1 || memory[TR_CODING] > 6 || end > D0_D24 + 1 ||
	    value_in(memory, TR_PRESET) < lowest || value_in(memory, TR_PRESET) >= end)
		return false;
	if (signed_coding(memory))
		memory[TR_OFFSET] = with_sign(lowest);
	return true;
}

bool tr_load(struct tr_device *device, const u32 *eeprom)
{
	u32 memory[TR_RESET];

	for (int i = 0; i < TR_RESET; i++)
		memory[i] = eeprom[i] & D0_D24;
	if (!validate(memory))
		return false;
	memcpy(device->eeprom, memory, sizeof(memory));
	return true;
}

s32 tr_stored(const struct tr_device *device, enum tr_parameter number)
{
	return value_in(device->eeprom, number);
}

bool tr_store(struct tr_device *device, enum tr_parameter number, s32 value)
{
	u32 memory[TR_RESET];

	memcpy(memory, device->eeprom, sizeof(memory));
	memory[number] = carries_sign(memory, number) ? with_sign(value) : value & D0_D24;
	return value_in(memory, number) == value && tr_load(device, memory);
}

void tr_load_factory(struct tr_device *device)
{
	tr_load(device, factory);
}

void tr_init(struct tr_device *device, const struct tr_timing *timing, s64 now_ns)
{
	*device = (struct tr_device){ .timing = *timing, .angle_ns = now_ns };
	tr_load_factory(device);
}

void tr_turn(struct tr_device *device, s64 now_ns)
{
	device->angle += device->rpm / 60 * (now_ns - device->angle_ns) / NSEC_PER_SEC;
	device->angle_ns = now_ns;
}

/* The codings with even numbers count up anticlockwise. */
static int sense(const struct tr_device *device)
{
	return device->eeprom[TR_CODING] % 2 ? 1 : -1;
}

static s64 wrap(const struct tr_device *device, s64 steps)
{
	s64 length = length_in(device->eeprom);

	return (steps % length + length) % length;
}

static s64 absolute(const struct tr_device *device)
{
	return wrap(device, floor(device->angle * sense(device) * device->eeprom[TR_STEPS]));
}

s32 tr_position(const struct tr_device *device)
{
	return lowest_in(device->eeprom) +
	       wrap(device, absolute(device) + tr_stored(device, TR_SHIFT));
}

void tr_move_to(struct tr_device *device, s32 position)
{
	s64 steps = wrap(device, position - lowest_in(device->eeprom) -
			 tr_stored(device, TR_SHIFT));

	device->angle = sense(device) * (steps + 0.5) / device->eeprom[TR_STEPS];
}

void tr_break(struct tr_device *device, unsigned int code)
{
	device->mode = code ? TR_MALFUNCTION : TR_OPERATION;
	device->malfunction = code;
}

static bool write_eeprom(struct tr_device *device, const u32 *memory)
{
	if (device->quirks.worn_out) {
		tr_break(device, BAD_MEMORY);
		return false;
	}
	memcpy(device->eeprom, memory, sizeof(device->eeprom));
	device->counters.stores++;
	return true;
}

static bool shift_to_preset(struct tr_device *device)
{
	s64 shift = wrap(device, tr_stored(device, TR_PRESET) - lowest_in(device->eeprom) -
			 absolute(device));
	u32 memory[TR_RESET];

	if (shift > length_in(device->eeprom) / 2)
		shift -= length_in(device->eeprom);
	memcpy(memory, device->eeprom, sizeof(memory));
	memory[TR_SHIFT] = with_sign(shift);
	return write_eeprom(device, memory);
}

void tr_press_button(struct tr_device *device, bool five_seconds)
{
	u32 memory[TR_RESET];

	if (!five_seconds) {
		shift_to_preset(device);
		return;
	}
	memcpy(memory, device->eeprom, sizeof(memory));
	memory[TR_CODING] += sense(device);
	write_eeprom(device, memory);
}

void tr_power_up(struct tr_device *device)
{
	tr_break(device, 0);
	device->control = 0;
}

static void work(struct tr_device *device, enum tr_mode mode, s64 until_ns)
{
	device->mode = mode;
	device->busy_ns = until_ns;
}

/* The value counts that was there before the number changed. */
static void take_parameter(struct tr_device *device, u32 control, s64 now_ns)
{
	unsigned int number = number_in(control);
	u32 value = device->control & D0_D24;

	if (device->mode != TR_RECEIVING) {
		memcpy(device->staged, device->eeprom, sizeof(device->staged));
		device->received = 0;
		device->acknowledged = 0;
	}
	device->counters.transfers++;
	device->counters.breaches += value != (control & D0_D24) || device->received & BIT(number);
	device->received |= BIT(number);
	device->taken = number;

	if (number == TR_RESET)
		memcpy(device->staged, factory, sizeof(factory));
	else if (number < TR_RESET)
		device->staged[number] = value;
	work(device, TR_PROCESSING, now_ns + device->timing.ack_ns);
}

/* Only now are the parameters looked at. */
static void finish_enabling(struct tr_device *device)
{
	if (device->received >> (TR_RESET + 1))
		tr_break(device, BAD_NUMBER);
	else if (!validate(device->staged))
		tr_break(device, BAD_VALUE);
	else if (write_eeprom(device, device->staged))
		device->mode = TR_OPERATION;
}

static void set_zero_shift(struct tr_device *device, s64 now_ns)
{
	device->counters.shifts++;
	if (shift_to_preset(device) && !device->quirks.quick_shift)
		work(device, TR_SHIFTING, now_ns + device->timing.store_ns);
}

static void obey(struct tr_device *device, u32 control, s64 now_ns)
{
	bool receiving = device->mode == TR_RECEIVING;
	unsigned int number = number_in(control);
	u32 rising = control & ~device->control;

	if (number && control & D31) {
		device->counters.read_backs += control != device->control;
	} else if (number) {
		if (number != number_in(device->control))
			take_parameter(device, control, now_ns);
	} else if (rising & D31) {
		if (receiving)
			work(device, TR_ENABLING, now_ns + device->timing.store_ns);
		else if (!device->quirks.sticky && !device->quirks.worn_out)
			tr_break(device, 0);
	} else if (receiving) {
		if (!(control & D31)) {
			device->counters.aborts++;
			device->mode = TR_OPERATION;
		}
	} else if (rising & D30 && device->mode == TR_OPERATION) {
		set_zero_shift(device, now_ns);
	}
	device->control = control;
}

static void run_firmware(struct tr_device *device, u32 control, s64 now_ns)
{
	bool done = now_ns >= device->busy_ns;

	switch (device->mode) {
	case TR_PROCESSING:
		if (done) {
			device->acknowledged = device->taken;
			device->mode = TR_RECEIVING;
		}
		break;
	case TR_ENABLING:
		if (done)
			finish_enabling(device);
		break;
	case TR_SHIFTING:
		if (done && !(control & D30))
			device->mode = TR_OPERATION;
		break;
	default:
		obey(device, control, now_ns);
		break;
	}
}

static unsigned int number_to_read_back(const struct tr_device *device)
{
	unsigned int number = number_in(device->control);

	if (device->quirks.no_read_back || !(device->control & D31))
		return 0;
	return number < TR_RESET ? number : 0;
}

bool tr_is_measuring(const struct tr_device *device)
{
	return device->mode == TR_OPERATION && !device->quirks.jumping &&
	       !number_to_read_back(device);
}

static u32 position_bits(const struct tr_device *device)
{
	s32 position = tr_position(device);
	u32 bits = position & D0_D24;

	if (signed_coding(device->eeprom))
		return with_sign(position);
	return device->eeprom[TR_CODING] >= 5 ? bits ^ bits >> 1 : bits;
}

u32 tr_status(const struct tr_device *device)
{
	unsigned int asked = number_to_read_back(device), shown = device->acknowledged;

	switch (device->mode) {
	case TR_OPERATION:
		if (asked)
			return D31 | asked << NUMBER_SHIFT | device->eeprom[asked];
		return (device->quirks.jumping ? D31 : 0) | position_bits(device);
	case TR_MALFUNCTION:
		return D31 | device->malfunction << NUMBER_SHIFT | position_bits(device);
	case TR_SHIFTING:
		return D31 | D30;
	default:
		if (asked)
			return D31 | D30 | asked << NUMBER_SHIFT | device->staged[asked];
		return D31 | D30 | shown << NUMBER_SHIFT |
		       (device->quirks.echo && shown < TR_RESET ? device->staged[shown] : 0);
	}
}

void tr_control(struct tr_device *device, u32 control, s64 now_ns)
{
	if (now_ns < device->scan_ns)
		return;
	device->scan_ns = now_ns + device->timing.scan_ns;
	run_firmware(device, device->quirks.deaf ? 0 : control, now_ns);
}

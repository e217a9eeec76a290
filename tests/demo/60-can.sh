#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/demo/lib.bash
. "$(dirname "$0")/lib.bash"

heading 'Temposonics transducers on CAN'
show ip link add can0 up type vcan
background encbus-sim can can0 --control /run/can.sim node=4,magnets=4 node=5,magnets=1
# An emulated machine answers late.
sed 's/^poll_us.*/&\nlatency_us = 200000/' examples/temposonics.conf >/run/temposonics.conf
background encbus run /run/temposonics.conf

watch_position knives in_distance3 m
show encbus list

dir=$(encoder knives)
show encbus-sim tell /run/can.sim 4 missing=2
await_state "$dir" fault
show encbus diag knives
if show cat "$dir/in_distance0_raw"; then
	echo 'knives has a position although a magnet is missing' >&2
	exit 1
fi

stop_started
ip link del can0
